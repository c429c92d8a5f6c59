"""Where two curves cross, touch, or come closest."""

import math
from itertools import pairwise

import scipy  # which loads a package on first use, so that a mistake in a case is refused sooner

from meshes.drawing.curves import Arc, Curve, Segment, cross, dot, nearest, turning_points


def meetings(first: Curve, second: Curve, tolerance: float) -> list[complex]:
    """The points that two curves share, apart from their ends.

    Curves that pass within `tolerance` of each other are tangent, and meet once. Were they left to cross, a rounding
    error of 1e-16 would part the two crossings by 1e-8.
    """
    if isinstance(first, Arc) and isinstance(second, Arc):
        points = _ellipses(first, second, tolerance)
    elif isinstance(first, Segment) and isinstance(second, Segment):
        points = _lines(first, second, tolerance)
    elif isinstance(first, Segment) and isinstance(second, Arc):
        points = _line_and_ellipse(first, second, tolerance)
    else:
        return meetings(second, first, tolerance)
    return [point for point in points if max(nearest(first, point)[0], nearest(second, point)[0]) <= tolerance]


def approaches(arc: Arc, other: Curve) -> list[complex]:
    """Points of the arc's whole ellipse, among which is any that faces the other curve across a narrow gap."""
    if isinstance(other, Arc):
        return [arc.point(angle) for angle in _extremes(arc, other)]
    angle = arc.support(1j * other.tangent(0))[0]
    return [arc.point(angle), arc.point(angle + math.pi)]


def same_ellipse(first: Arc, second: Arc, tolerance: float) -> bool:
    return abs(first.centre - second.centre) + math.dist(first.radii, second.radii) <= 2 * tolerance


def _lines(first: Segment, second: Segment, tolerance: float) -> list[complex]:
    for line, other in ((first, second), (second, first)):
        before, after = (cross(line.tangent(0), point - line.start) for point in (other.start, other.end))
        if min(before, after) >= -tolerance or max(before, after) <= tolerance:
            return []
    return [first.at(before / (before - after))]


def _line_and_ellipse(line: Segment, arc: Arc, tolerance: float) -> list[complex]:
    normal = 1j * line.tangent(0)
    distance = dot(normal, line.start - arc.centre)
    angle, reach = arc.support(math.copysign(1, distance) * normal)
    if abs(distance) > reach + tolerance:
        return []
    if abs(distance) >= reach - tolerance:
        return [arc.point(angle)]
    half = math.acos(abs(distance) / reach)
    return [arc.point(angle - half), arc.point(angle + half)]


def _extremes(arc: Arc, other: Arc) -> list[float]:
    """The angles at which the arc's ellipse is furthest inside or outside the other's, by the other's equation."""
    (a, b), (c, d), offset = arc.radii, other.radii, arc.centre - other.centre
    first = 2 * complex(a * offset.real / c**2, -b * offset.imag / d**2)
    least, greatest = turning_points(first, ((a / c) ** 2 - (b / d) ** 2) / 2)
    return sorted(angle % math.tau for angle in least + greatest)


def _ellipses(first: Arc, second: Arc, tolerance: float) -> list[complex]:
    """Between two neighbouring extremes there is at most one crossing."""
    small, large = sorted((first, second), key=lambda arc: max(arc.radii))
    angles = _extremes(small, large)
    if same_ellipse(first, second, tolerance) or not angles:
        return []

    def height(angle: float) -> float:
        return float(large.height(small.point(angle)))

    found = [angle for angle in angles if abs(height(angle)) <= tolerance]
    for low, high in pairwise([*angles, angles[0] + math.tau]):
        if min(height(low), height(high)) < -tolerance and max(height(low), height(high)) > tolerance:
            found.append(scipy.optimize.brentq(height, low, high, xtol=1e-16, rtol=1e-15, disp=False))
    return [small.point(angle) for angle in found]
