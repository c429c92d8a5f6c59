"""Potential and field of point charges and uniform discs anywhere in a stack, by Hankel integrals.

Each source contributes q/(4πε0) ∫ g(k, z) S(k) J0(kr) dk, with g from `analytic._layered.green`, and S = 1 for a
point or 2 J1(ka)/(ka) for a disc. This extends Rahman (2016), 3.49 to 3.51, to any number of layers and to grounded
planes.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from analytic._layered.discs import disc_transform
from analytic._layered.green import Green
from analytic._layered.sources import COULOMB, Disc, PointCharges, Sources, cartesian, flatten, gather, partition
from analytic._layered.transform import Contour
from analytic.fields import Array, Fields
from analytic.stack import Side, Stack

__all__ = ["Disc", "PointCharges", "potential_and_field"]

_PAIRS = 2**18  # of a source and a point, held at once


def potential_and_field(
    stack: Stack, sources: Sources, x: ArrayLike, y: ArrayLike, z: ArrayLike, *, side: Side = "above"
) -> Fields:
    """Potential and (Ex, Ey, Ez), complex if a permittivity is.

    A point on an interface or on a disc takes the given side. Both are NaN on a point charge and 0 inside a grounded
    half-space, and the field is NaN on the rim of a disc.
    """
    charges = gather(stack, sources)
    shape, (xs, ys, zs) = flatten(x, y, z)
    layers = stack.layer_at(zs, side)
    contour = Contour.clear_of_poles([e for i, e in enumerate(stack.permittivities) if not stack.is_grounded(i)])
    total = np.zeros((4, zs.size), dtype=float if contour.real else complex)
    converged = True
    for group in charges.groups():
        source_layer, height, radius = charges.layer[group[0]], charges.z[group[0]], charges.radius[group[0]]
        above = np.where(
            layers == source_layer, zs >= height if side == "above" else zs > height, layers > source_layer
        )
        for region in partition((2 * layers + above).astype(np.int32)):
            layer, direction = layers[region[0]], 1 if above[region[0]] else -1
            if stack.is_grounded(layer):
                continue
            spectrum = partial(point_spectrum, stack, source_layer, height, layer, direction)
            step = max(_PAIRS // group.size, 1)
            if region.size > step:
                region = region[np.argsort(zs[region])]  # so that each block needs few tables
            for start in range(0, region.size, step):
                block = region[start : start + step]
                dx, dy = (xs[block, None] - charges.x[group]).ravel(), (ys[block, None] - charges.y[group]).ravel()
                at = np.repeat(zs[block], group.size)
                part = disc_transform(spectrum, radius, np.hypot(dx, dy), at, abs(at - height), contour)
                pairs = cartesian(part.value, dx, dy).reshape(4, block.size, group.size)
                for row, pair in zip(total, pairs, strict=True):  # far faster than indexing all rows at once
                    row[block] += pair.dot(COULOMB * charges.charge[group])
                converged &= part.converged
    return Fields(total[0].reshape(shape), total[1:].reshape(3, *shape), converged)


def point_spectrum(
    stack: Stack, source_layer: int, source_z: float, layer: int, direction: int, k: Array, z: Array
) -> Array:
    """`Green.response`, with the arguments of a `Spectrum` last."""
    return Green(stack, k).response(source_layer, source_z, layer, z, direction)
