"""The panels and the table of a redrawn figure, from its record in the result."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from comparisons.charts import Chart, Series
from comparisons.formatting import number
from comparisons.reports.document import Panel
from comparisons.reports.plots import COLOURS, panel, plot
from comparisons.reports.tables import to_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Record = dict[str, Any]
COLUMNS = ("panel", "series", "source", "x", "y", "value", "uncertainty", "formula")


def picture(record: Record) -> Panel:
    return _map(record) if record["sort"] == "map" else _plot(record)


def _plot(record: Record) -> Panel:
    lines, circles = [], []
    for curve in record["curves"]:
        label = curve["name"] if curve["listed"] else ""
        if curve["x"]:
            lines.append(
                Series(label, curve["x"], curve["y"], "dashed" if curve["dashed"] else "line", curve["colour"])
            )
        if points := curve["points"]:
            circles.append(
                Series("" if curve["x"] else label, points["at"], points["fem"]["value"], "points", curve["colour"])
            )
    labels = record["title"], record["x_label"], record["y_label"]
    return plot(Chart(*labels, [*lines, *circles], record["log_x"], record["log_y"]))


def _map(record: Record) -> Panel:
    """Both sides of the axis, with the circles on the right."""

    def draw(axes: "Axes") -> None:
        r, z, potential = (np.array(record[key], dtype=float) for key in ("r", "z", "potential"))
        colours = list(COLOURS[: len(record["levels"])])
        for side in (-1, 1):
            axes.contour(side * r, z, potential, record["levels"], colors=colours, linewidths=1.1)
            for across, up in record["outlines"]:
                axes.plot(side * np.array(across), up, color="#222222", lw=0.9)
        axes.plot(*record["points"]["at"], "o", color="#222222", ms=3.5, mfc="white", mew=0.8)
        for level, colour in reversed(list(zip(record["levels"], colours, strict=True))):
            axes.plot([], [], color=colour, lw=1.1, label=number(level))
        axes.legend(title="potential", fontsize=7.5, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        axes.set(xlabel=f"x / {record['unit']}", ylabel=f"z / {record['unit']}", aspect="equal")

    return panel(record["title"], draw, right=0.8)


def _rows(record: Record) -> Iterator[tuple[Any, ...]]:
    def of_points(name: str, points: Record, x: list[float], y: list[Any]) -> Iterator[tuple[Any, ...]]:
        fem, formula = points["fem"], points["formula"] or [None] * len(x)
        for row in zip(x, y, fem["value"], fem["uncertainty"], formula, strict=True):
            yield (name, "fem", *row)

    if record["sort"] == "map":
        for z, values in zip(record["z"], record["potential"], strict=True):
            for r, value in zip(record["r"], values, strict=True):
                yield "potential", "formula", r, z, value, None, None
        yield from of_points("potential", record["points"], *record["points"]["at"])
        return
    for curve in record["curves"]:
        for x, value in zip(curve["x"], curve["y"], strict=True):
            yield curve["name"], "formula", x, None, value, None, None
        if points := curve["points"]:
            yield from of_points(curve["name"], points, points["at"], [None] * len(points["at"]))


def figure_csv(figure: Record) -> str:
    """In the units of the axes. `y` is the second coordinate of a map."""
    return to_csv(COLUMNS, ((record["title"], *row) for record in figure["panels"] for row in _rows(record)))
