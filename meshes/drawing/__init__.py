"""From shapes, painted one over another, to a coarse mesh that follows their outlines exactly."""

from meshes.drawing.curves import Arc, Segment
from meshes.drawing.drawing import Drawing, Edge
from meshes.drawing.figures import DrawingError, Oval, Polygon, Shape, box, line, shifted
from meshes.drawing.filling import OPEN, mesh
from meshes.drawing.painting import paint

__all__ = [
    "OPEN",
    "Arc",
    "Drawing",
    "DrawingError",
    "Edge",
    "Oval",
    "Polygon",
    "Segment",
    "Shape",
    "box",
    "line",
    "mesh",
    "paint",
    "shifted",
]
