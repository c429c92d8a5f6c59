"""The sum of element matrices, factorised by CHOLMOD.

CVXOPT is used only because its wheels carry CHOLMOD, which on our matrices takes 0.3 to 0.7 of the time of
scipy's SuperLU, conversion included: the larger the matrix, the smaller the share.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse

from meshes import MeshError
from meshes.shapes import Array

NUDGES = (0.0, 1e-15, 1e-13, 1e-11)
"""Rounding in very thin cells can leave the matrix indefinite. A nudge to its diagonal gives a factor all the same,
and iterative refinement then measures the harm."""

_LOCK = threading.Lock()


@contextmanager
def _own_options() -> Iterator[None]:
    """`cholmod.options` is the whole process's: keep the caller's from us, and give them back."""
    with _LOCK:
        theirs, cholmod.options = cholmod.options, {}
        try:
            yield
        finally:
            cholmod.options = theirs


class Pattern:
    """Where the entries of element matrices go.

    `index` gives the row of each of an element's unknowns; those given `size` are left out.
    """

    def __init__(self, index: Array, size: int) -> None:
        self.size = size
        local = np.tril_indices(index.shape[1])
        first, second = (np.take(index.astype(np.int32), part, axis=1) for part in local)
        self.doubled = (first == second) & (local[0] != local[1])
        rows, columns = np.maximum(first, second).ravel(), np.minimum(first, second).ravel()
        self.kept = rows < size
        self.rows, self.columns = rows[self.kept], columns[self.kept]


class Cholesky:
    def __init__(self, pattern: Pattern, triangles: Array) -> None:
        """`triangles` holds each element matrix's lower triangle, row by row."""
        size = pattern.size
        if not size:
            return
        triangles[pattern.doubled] *= 2
        summed = sparse.csc_array(
            (triangles.ravel()[pattern.kept], (pattern.rows, pattern.columns)), shape=(size, size)
        )
        rows, columns = summed.indices, np.repeat(np.arange(size), np.diff(summed.indptr))
        places = [cvxopt.matrix(part.astype(np.int64)) for part in (rows, columns)]
        for nudge in NUDGES:
            values = summed.data * (1 + nudge * (rows == columns)) if nudge else summed.data
            matrix = cvxopt.spmatrix(cvxopt.matrix(values), *places, (size, size))
            with _own_options():
                self._factor = cholmod.symbolic(matrix)
                try:
                    cholmod.numeric(matrix, self._factor)
                except ArithmeticError:
                    continue
            return
        raise MeshError("the equations are singular: part of the mesh touches no fixed conductor")

    def solve(self, load: Array) -> Array:
        if not len(load):
            return load
        vector = cvxopt.matrix(load)
        with _own_options():
            cholmod.solve(self._factor, vector)
        return np.asarray(vector)[:, 0]
