"""The sum of element matrices, factorised by CHOLMOD.

CVXOPT is used only because its wheels carry CHOLMOD, which on our matrices takes 0.3 to 0.7 of the time of
scipy's SuperLU, conversion included: the larger the matrix, the smaller the share.
"""

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse

from meshes import MeshError
from meshes.shapes import Array

NUDGES = (0.0, 1e-15, 1e-13, 1e-11)
"""Rounding in very thin cells can leave the matrix indefinite. A nudge to its diagonal gives a factor all the same,
and iterative refinement then measures the harm."""


class Cholesky:
    def __init__(self, triangles: Array, index: Array, size: int) -> None:
        """`triangles` holds each element matrix's lower triangle, row by row.

        `index` gives the row of each of an element's unknowns; those given `size` are left out.
        """
        local = np.tril_indices(index.shape[1])
        first, second = (np.take(index.astype(np.int32), part, axis=1) for part in local)
        triangles[(first == second) & (local[0] != local[1])] *= 2  # two unknowns of one floating conductor
        rows, columns = np.maximum(first, second).ravel(), np.minimum(first, second).ravel()
        kept = rows < size
        summed = sparse.csc_array((triangles.ravel()[kept], (rows[kept], columns[kept])), shape=(size, size))
        rows, columns = summed.indices, np.repeat(np.arange(size), np.diff(summed.indptr))
        pattern = [cvxopt.matrix(part.astype(np.int64)) for part in (rows, columns)]
        for nudge in NUDGES if size else ():
            values = summed.data * (1 + nudge * (rows == columns)) if nudge else summed.data
            matrix = cvxopt.spmatrix(cvxopt.matrix(values), *pattern, (size, size))
            self._factor = cholmod.symbolic(matrix)
            try:
                cholmod.numeric(matrix, self._factor)
            except ArithmeticError:
                continue
            return
        if size:
            raise MeshError("the equations are singular: part of the mesh touches no fixed conductor")

    def solve(self, load: Array) -> Array:
        if not len(load):
            return load
        vector = cvxopt.matrix(load)
        cholmod.solve(self._factor, vector)
        return np.asarray(vector)[:, 0]
