"""Pictures over the device's window: its materials, its mesh, and fields. Thin layers are drawn wide enough to see."""

from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.fields import Array
from comparisons.formatting import number, prefix
from comparisons.reports.document import Panel
from comparisons.reports.plots import label, panel
from comparisons.studies.sampling import Axis, Sample
from fem import Problem
from meshes.shapes import CORNERS, SIDES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FILLS = ("#eef3f8", "#f6dcae", "#b9dcc8", "#c9c3e6", "#f2bfb6", "#bcd8f0", "#e3e3a8", "#dcc8b4")
CONDUCTOR = "#b3541e"
MOST_SIDES = 60_000


class Maps:
    def __init__(self, sample: Sample, problem: Problem) -> None:
        self.sample, self.mesh, self.materials = sample, sample.mesh, problem.permittivity
        mesh, sides = self.mesh, SIDES[self.mesh.shape]
        if mesh.dimension == 3:  # a cut through a brick looks like its face
            flat = CORNERS[mesh.shape][sides][:, :, 2].max(axis=1) == 0
            face = mesh.points[mesh.cells[:, sides[flat][0]], :2]
            self.grid = np.concatenate([face, face[:, :1]], axis=1)
            self.interfaces = self.conductors = self.grid[:0]
            return
        pairs = np.unique(mesh.side_owners, axis=0)
        regions = mesh.region_of[pairs // len(sides)]
        named = [mesh.owners(mesh.boundaries[name])[:, 0] for name in (*problem.fixed, *problem.floating)]
        self.grid = self._trace(pairs[:MOST_SIDES, 0])
        self.interfaces = self._trace(pairs[regions[:, 0] != regions[:, 1], 0])
        conductors = self._trace(np.concatenate([np.zeros(0, int), *named]))
        self.conductors = conductors[(conductors[..., 0] != sample.view.mirror).any(axis=1)]

    def _trace(self, owners: Array) -> Array:
        mesh = self.mesh
        cells, sides = np.divmod(owners, len(SIDES[mesh.shape]))
        ends = CORNERS[mesh.shape][SIDES[mesh.shape][sides]]
        at = ends[:, :1] + np.linspace(0, 1, 7)[:, None] * (ends[:, 1:] - ends[:, :1])
        return mesh.transform_each(np.repeat(cells, 7), at.reshape(-1, 2))[0].reshape(at.shape)

    def _lines(self, axes: "Axes", lines: Array, colour: str, width: float) -> None:
        if (mirror := self.sample.view.mirror) is not None:
            lines = np.concatenate([lines, lines * [-1, 1] + [2 * mirror, 0]])
        drawn = np.stack([self.sample.x.draw(lines[..., 0]), self.sample.y.draw(lines[..., 1])])
        drawn = drawn[:, ((drawn.max(axis=2) >= -0.01) & (drawn.min(axis=2) <= 1.01)).all(axis=0)]
        axes.plot(
            *np.pad(drawn, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).reshape(2, -1), color=colour, lw=width
        )

    def _frame(self, axes: "Axes") -> None:
        x, y = self.sample.x, self.sample.y
        self._lines(axes, self.interfaces, "#222222", 0.6)
        self._lines(axes, self.conductors, CONDUCTOR, 2.2)
        for axis, along, name in zip((axes.xaxis, axes.yaxis), (x, y), self.sample.view.axes, strict=False):
            factor, unit = prefix(np.abs(along.breaks).max(), "m")
            ticks, labels = _ticks(along, factor)
            crowded = axis is axes.xaxis and along.stretched
            axis.set_ticks(
                along.draw(ticks), labels, rotation=35 if crowded else 0, fontsize=7 if along.stretched else 9
            )
            axis.set_label_text(f"{name} ({unit}){', not to scale' if along.stretched else ''}")
        axes.set(xlim=(-0.006, 1.006), ylim=(-0.008, 1.008))  # room for a conductor along the edge
        if not (x.stretched or y.stretched) and 1 / 3 < (aspect := np.ptp(y.breaks) / np.ptp(x.breaks)) < 3:
            axes.set_box_aspect(aspect)

    def _fill(self, axes: "Axes", values: Array, **style: Any) -> Any:
        x, y = self.sample.x, self.sample.y
        axes.set_facecolor("#d9d4d0")
        return axes.pcolormesh(x.draw(x.edges), y.draw(y.edges), self.sample.as_grid(values), **style)

    def _materials(self, axes: "Axes") -> None:
        from matplotlib.colors import ListedColormap

        self._fill(axes, self.sample.region % len(FILLS), cmap=ListedColormap(FILLS), vmin=-0.5, vmax=len(FILLS) - 0.5)

    def device(self) -> Panel:
        def draw(axes: "Axes") -> None:
            from matplotlib.lines import Line2D
            from matplotlib.patches import Patch

            self._materials(axes)
            self._frame(axes)
            shown = np.unique(self.sample.region)[:7]
            handles: list[Any] = [Patch(fc=FILLS[k % len(FILLS)], ec="#222222", lw=0.5) for k in shown]
            regions, symbol = list(self.mesh.regions), self.sample.case.words.material
            names = [f"{label(regions[k], 14)}\n{symbol} = {number(self.materials[regions[k]], 4)}" for k in shown]
            if len(self.conductors):
                handles, names = (
                    [*handles, Line2D([], [], color=CONDUCTOR, lw=2.2)],
                    [*names, label(self.sample.case.words.conductor, 12)],
                )
            for x, y in self.sample.view.sources:
                (mark,) = axes.plot(
                    self.sample.x.draw(np.array([0, x])),
                    self.sample.y.draw(np.array([y, y])),
                    "o-" if x == 0 else "-",
                    lw=3,
                    color="#222222",
                    ms=5,
                    clip_on=False,
                )
            if self.sample.view.sources:
                handles, names = [*handles, mark], [*names, "source"]
            axes.legend(
                handles, names, fontsize=7.5, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1
            )

        return panel("The device", draw, right=0.78)

    def cells(self) -> Panel:
        def draw(axes: "Axes") -> None:
            self._materials(axes)
            self._lines(axes, self.grid, "#4a5564", 0.35)
            self._frame(axes)

        return panel("The mesh", draw, right=0.78)

    def field(
        self, title: str, values: Array, unit: str, limits: tuple[float, float], *, contours: bool = False
    ) -> Panel:
        def draw(axes: "Axes") -> None:
            factor, symbol = prefix(max(map(abs, limits)), unit)
            low, high = np.array(limits) / factor
            signed = low < -0.02 * high and high > -0.02 * low
            low, high = (-max(-low, high), max(-low, high)) if signed else (low, high)
            image = self._fill(axes, values / factor, cmap="RdBu_r" if signed else "viridis", vmin=low, vmax=high)
            if contours and high > low:
                x, y = self.sample.x, self.sample.y
                grid, levels = self.sample.as_grid(values / factor), np.linspace(low, high, 16)[1:-1]
                style: dict[str, Any] = {
                    "colors": "#444444" if signed else "white",
                    "linewidths": 0.5,
                    "linestyles": "-",
                }
                axes.contour(x.draw(x.middles), y.draw(y.middles), grid, levels, **style)
            self._frame(axes)
            axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=symbol)

        return panel(title, draw, right=0.78)

    def errors(self, points: Array, errors: Array) -> list[Panel]:
        """Scattered relative errors, in the window and, if any lie outside it, over their whole extent."""
        x, y = self.sample.x.draw(points[0]), self.sample.y.draw(points[1])
        decades = np.log10(np.maximum(errors, 1e-4 * errors.max() or 1e-16))

        def scatter(axes: "Axes", x: Array, y: Array) -> None:
            size = float(np.clip(2e4 / len(x), 3, 30))
            dots = axes.scatter(x, y, size, decades, cmap="magma_r", vmin=decades.max() - 4, linewidths=0)
            axes.figure.colorbar(dots, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label="log₁₀ of the relative error")

        def near(axes: "Axes") -> None:
            scatter(axes, x, y)
            self._frame(axes)

        def whole(axes: "Axes") -> None:
            factor, unit = prefix(np.abs(points[:2]).max(), "m")
            scatter(axes, *points[:2] / factor)
            axes.set(xlabel=f"{self.sample.view.axes[0]} ({unit})", ylabel=f"{self.sample.view.axes[1]} ({unit})")

        outside = (np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) > 0.51).any()
        return [panel("Error near the device", near, 0.78), *[panel("Error at all points", whole, 0.78)] * int(outside)]


def colour_limits(values: Array) -> tuple[float, float]:
    """Nearly the whole range: a few points beside a singular edge would otherwise take all the colours."""
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [0.3, 99.7]) if len(finite) else (0.0, 0.0)
    return float(low), float(high)


def _ticks(axis: Axis, factor: float) -> tuple[Array, list[str]]:
    from matplotlib.ticker import MaxNLocator

    ticks = axis.breaks
    if not axis.stretched:
        ticks = np.asarray(MaxNLocator(5).tick_values(*ticks[[0, -1]] / factor)) * factor
        ticks = ticks[np.abs(axis.draw(ticks) - 0.5) <= 0.5 + 1e-9]
    for digits in range(4, 13):
        labels = [number(round(tick / factor, 12), digits) for tick in ticks]
        if len(set(labels)) == len(labels):
            break
    return ticks, labels
