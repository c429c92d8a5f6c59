"""Panels: one set of axes each, all of one size, so that they wrap on a phone."""

import io
import textwrap
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from comparisons.charts import Chart
from comparisons.formatting import number, plain
from comparisons.reports.document import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#777777")
"""Told apart with any colour vision (after Okabe and Ito)."""
SIZE = (4.6, 3.6)


def label(text: str, width: int = 52) -> str:
    """A user's text as text: short, and never read as mathematics."""
    return "\n".join(textwrap.wrap(plain(text), width, max_lines=2, placeholder=" …")).replace("$", r"\$")


def panel(title: str, draw: Callable[["Axes"], None], right: float = 0.96) -> Panel:
    def png() -> bytes:
        import matplotlib.style
        from matplotlib.figure import Figure

        style = {"font.size": 9, "axes.titlesize": 10, "axes.formatter.limits": (-3, 5), "axes.titley": 1.04}
        with matplotlib.style.context(["default", style]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure = Figure(figsize=SIZE, dpi=140)
            # A fixed frame: matplotlib's own layout would draw everything twice.
            axes = figure.add_axes((0.16, 0.17, right - 0.16, 0.70))
            axes.set_title(label(title))
            draw(axes)
            buffer = io.BytesIO()
            figure.savefig(buffer, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        return buffer.getvalue()

    return Panel(title, png)


def plot(chart: Chart) -> Panel:
    def draw(axes: "Axes") -> None:
        styles = {"line": "-", "dashed": "--", "points": "o", "both": "o-"}
        handles, labels, drawn = [], [], False
        for k, series in enumerate(chart.series):
            x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
            shown = np.isfinite(y) & ((y > 0) | (not chart.log_y)) & ((x > 0) | (not chart.log_x))
            drawn |= bool(shown.any())
            colour = COLOURS[(k if series.colour is None else series.colour) % len(COLOURS)]
            (line,) = axes.plot(
                x, np.where(shown, y, np.nan), styles[series.style], color=colour, lw=1.4, ms=4, mfc="white"
            )
            if series.label:
                handles.append(line)
                labels.append(label(series.label, 36))
        for level in chart.levels:
            axes.axhline(level, color="#444444", lw=0.9, ls=":")
        if drawn:
            axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
            for axis, log, ends in (
                (axes.xaxis, chart.log_x, axes.get_xlim()),
                (axes.yaxis, chart.log_y, axes.get_ylim()),
            ):
                if log:
                    _log_ticks(axis, *ends)
        axes.set(xlabel=label(chart.x_label), ylabel=label(chart.y_label, 44))
        axes.grid(alpha=0.25, lw=0.6)
        if handles:
            axes.legend(handles, labels, fontsize=7.5, framealpha=0.85, ncols=1 + (len(handles) > 6))

    return panel(chart.title, draw)


def _log_ticks(axis: "Axis", low: float, high: float) -> None:
    """Plain labels, few of them: matplotlib's own go through its slow mathematics typesetter."""
    first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
    steps = (1, 2, 5) if high / low < 300 else (1,)
    ticks = [s * 10.0**n for n in range(first, last + 1, 1 + (last - first) // 8) for s in steps]
    ticks = [tick for tick in ticks if low <= tick <= high]
    ticks = ticks if len(ticks) > 1 else list(np.geomspace(low, high, 5)[1:-1])
    axis.set_ticks(ticks, [number(tick, 3) for tick in ticks])
    axis.set_ticks([], minor=True)
