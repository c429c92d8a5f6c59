"""Divide the edges into the sides of cells.

A thin layer needs few cells only if the points on its two faces stand opposite each other. So every point that is put
on an edge is carried straight across to each edge that passes close by, and from there onwards.
"""

import cmath
import heapq
import math
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass

from meshes.drawing.curves import Arc, Curve
from meshes.drawing.drawing import Drawing
from meshes.drawing.features import Scale
from meshes.drawing.figures import DrawingError

LONGEST = 1.3
"""Of a side, by `Scale`: sides grow e to this power from one to the next, away from a corner."""
WIDEST_TURN = math.radians(50)
SKEW = 0.8
"""A point is carried across if the way is less than this share of the way from there to the next point along."""
MOST_POINTS = 10_000


@dataclass(frozen=True)
class Side:
    edge: int
    first: float
    last: float
    """The values of t between which it follows its edge."""
    curve: Curve


class Division:
    def __init__(self, drawing: Drawing, scale: Scale) -> None:
        self.drawing, self.scale = drawing, scale
        self.stops = [[0.0, 1.0] for _ in drawing.edges]
        self.points = [[edge.curve.start, edge.curve.end] for edge in drawing.edges]
        self.count = len(drawing.vertices)
        self.twins = _twins(drawing)
        for vertex in drawing.vertices:
            self._settle(list(self._opposite(vertex)))
        for number, edge in enumerate(drawing.edges):
            if isinstance(edge.curve, Arc) and len(self.stops[number]) == 2:  # its chord may be another edge
                self._settle([(0.0, number, 0.5)])
        # Arcs go first, so that the points that they need are there for the segments beside them.
        for number in sorted(range(len(self.stops)), key=lambda k: not isinstance(drawing.edges[k].curve, Arc)):
            self._divide(number)

    def sides(self) -> list[Side]:
        return [self._side(number, k) for number, stops in enumerate(self.stops) for k in range(len(stops) - 1)]

    def halve(self, side: Side) -> None:
        """Unless it has been cut since."""
        stops = self.stops[side.edge]
        if stops[bisect(stops, side.first)] == side.last:
            self._settle([(0.0, side.edge, (side.first + side.last) / 2)])

    def _side(self, number: int, k: int) -> Side:
        first, last = self.stops[number][k : k + 2]
        start, end = self.points[number][k : k + 2]
        return Side(number, first, last, self.drawing.edges[number].curve.part(first, last, start, end))

    def _divide(self, number: int) -> None:
        k = 0
        while k < len(self.stops[number]) - 1:
            side = self._side(number, k)
            share = self._cut(side.curve)
            if share is None:
                k += 1
            else:
                self._settle([(0.0, number, side.first + share * (side.last - side.first))])

    def _cut(self, curve: Curve) -> float | None:
        if not isinstance(curve, Arc):
            return self.scale.cut(curve.start, curve.end, LONGEST)
        if (parts := math.ceil(abs(curve.sweep) / WIDEST_TURN)) > 1:
            return (parts // 2) / parts
        if (share := self.scale.cut(curve.start, curve.end, LONGEST)) is not None:
            return next(iter(curve.feet(curve.start + share * (curve.end - curve.start))), 0.5)
        return 0.5 if abs(cmath.phase(curve.tangent(1) / curve.tangent(0))) > WIDEST_TURN else None

    def _opposite(self, point: complex) -> Iterator[tuple[float, int, float]]:
        """The distance, the edge and the t of each place close to a point that stands straight across from it."""
        reach = self.scale.at(point)
        for number in self.drawing.near(point, reach):
            curve = self.drawing.edges[number].curve
            for t in curve.feet(point):
                if self.drawing.tolerance < (distance := abs(curve.at(t) - point)) <= reach:
                    yield distance, number, t

    def _settle(self, waiting: list[tuple[float, int, float]]) -> None:
        """Put points in those places that need one, the nearest first, and carry each across in turn."""
        heapq.heapify(waiting)
        while waiting:
            distance, number, t = heapq.heappop(waiting)
            point, k = self.drawing.edges[number].curve.at(t), bisect(self.stops[number], t)
            along = min(abs(point - neighbour) for neighbour in self.points[number][k - 1 : k + 1])
            if distance >= SKEW * along:
                continue
            places = [(number, t, point)]
            if number in self.twins:
                twin = self.drawing.edges[self.twins[number]].curve
                same_way = twin.start.imag == self.points[number][0].imag
                places.append((self.twins[number], t if same_way else 1 - t, complex(twin.start.real, point.imag)))
            for number, t, point in places:
                self._put(number, t, point, along)
                for place in self._opposite(point):
                    heapq.heappush(waiting, place)

    def _put(self, number: int, t: float, point: complex, along: float) -> None:
        self.count += 1
        if self.count > MOST_POINTS or along <= self.drawing.tolerance:
            raise DrawingError(
                f"the mesh would need more than {MOST_POINTS:,} points on the outlines, or finer ones than can be told "
                f"apart, the last at ({point.real:.6g}, {point.imag:.6g}) m; simplify the drawing"
            )
        k = bisect(self.stops[number], t)
        self.stops[number].insert(k, t)
        self.points[number].insert(k, point)


def _twins(drawing: Drawing) -> dict[int, int]:
    """For each edge on an end of a periodic cell, the one that it is joined to."""
    sides = {k: drawing.side_of(edge) for k, edge in enumerate(drawing.edges) if drawing.periodic}
    ends = {(side, drawing.edges[k].curve.bounds[2:]): k for k, side in sides.items() if side in (0, 1)}
    return {
        k: ends[1 - side, span] for (side, span), k in ends.items() if side is not None and (1 - side, span) in ends
    }
