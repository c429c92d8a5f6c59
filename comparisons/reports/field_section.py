"""The part of a run's report that compares field by field: maps, line cuts and norms."""

from typing import Any

import numpy as np

from analytic.fields import Array
from comparisons.charts import Chart, Series
from comparisons.formatting import listing, number, prefix, with_unit
from comparisons.reports.document import Block, Figure, Heading, Panel, Table
from comparisons.reports.findings import spoken
from comparisons.reports.maps import Maps, colour_limits
from comparisons.reports.plots import plot
from comparisons.studies.run.assessment import EXACT, Assessment
from comparisons.studies.sampling import Sample


def field_section(data: dict[str, Any], assessment: Assessment, maps: Maps) -> list[Block]:
    sample, words = maps.sample, assessment.case.words
    # The time at which the field is strongest says most; after a switch-off the last says little.
    moment = int(np.nanmean(assessment.maps["fem"][1:] ** 2, axis=(0, 2)).argmax())
    when = f" at {with_unit(sample.times[moment], 's')}" if assessment.case.moments else ""
    fields = {name: values[:, moment] for name, values in assessment.maps.items()}
    ours = fields.pop("fem")
    other = next((name for name in fields if name != EXACT), next(iter(fields), None))
    names = [spoken(name) for name in words.components(sample.view.axes)]
    units = [words.potential_unit, *[words.field_unit] * len(sample.view.axes)]
    rows: list[list[Panel]] = []
    for k, (name, unit) in enumerate(zip(names[:3], units, strict=False)):
        limits = colour_limits(ours[k])
        rows.append([maps.field(f"{name.capitalize()}: finite elements", ours[k], unit, limits, contours=k == 0)])
        if other:
            difference = fields[other][k] - ours[k]
            size = colour_limits(np.abs(difference))[1]
            rows[-1] += [
                maps.field(f"{name.capitalize()}: {other}", fields[other][k], unit, limits, contours=k == 0),
                maps.field(f"Difference: {other} − finite elements", difference, unit, (-size, size)),
            ]
    blocks: list[Block] = [Heading("Field by field")]
    if other:
        blocks += [
            Figure(
                f"map-{k}",
                f"{names[k].capitalize()}{when}{', with lines of equal value' * (k == 0)}."
                + " Grey has no value." * (k == 0),
                row,
            )
            for k, row in enumerate(rows)
        ]
    else:
        blocks.append(Figure("map", f"The fields{when}. Grey has no value.", [row[0] for row in rows]))
    shown = {
        "finite elements": ours,
        **{name: fields[name] for name in dict.fromkeys([EXACT, other]) if name in fields},
    }
    on_cut = [np.take(sample.as_grid(component), _line(sample, 0), axis=0) for component in ours[1:3]]
    stronger = 1 + int(np.nansum(np.square(on_cut), axis=1).argmax())
    cuts = [_cut(sample, shown, along, k, names[k], units[k]) for along, k in ((0, 0), (0, stronger), (1, 0))]
    return [*blocks, Figure("cuts", f"Line cuts{when}.", cuts), *_norms(data["fields"], sample.times[moment])]


def _line(sample: Sample, along: int) -> int:
    """The row or column of the sample that is cut."""
    across = (sample.x, sample.y)[1 - along]
    through = sample.view.cut[1 - along] if sample.view.cut else across.breaks[[0, -1]].mean()
    return int(np.abs(across.middles - through).argmin())


def _cut(sample: Sample, fields: dict[str, Array], along: int, component: int, name: str, unit: str) -> Panel:
    view, axes = sample.view, (sample.x, sample.y)
    across, line = axes[1 - along], _line(sample, along)
    curves = {key: np.take(sample.as_grid(values[component]), line, axis=along) for key, values in fields.items()}
    length, length_unit = prefix(np.abs(axes[along].breaks).max(), "m")
    factor, symbol = prefix(np.abs(np.nan_to_num(curves["finite elements"])).max(), unit)
    series = [
        Series(key, axes[along].middles / length, curve / factor, "dashed" if k else "line")
        for k, (key, curve) in enumerate(curves.items())
    ]
    title = f"{name.capitalize()} at {view.axes[1 - along]} = {with_unit(across.middles[line], 'm')}"
    return plot(Chart(title, f"{view.axes[along]} ({length_unit})", f"{name} ({symbol})", series))


def _norms(fields: dict[str, Any], pictured: float) -> list[Block]:
    if not fields["norms"]:
        return []
    radii = listing(dict.fromkeys(with_unit(radius, "m", 2) for _, _, radius in fields["excluded"]))
    edges = f" The field is infinite at edges and point sources, so discs of radius {radii} round them are left out."
    blocks: list[Block] = [
        f"Fields are compared at {fields['points']:,} points of the window shown, weighted by the volume each stands "
        f"for.{edges * bool(fields['excluded'])} {fields['treatment']} Each entry is L2 / maximum."
    ]
    for k, against in enumerate(dict.fromkeys(row["against"] for row in fields["norms"])):
        places: dict[tuple[str, float | None], dict[str, str]] = {}
        for row in fields["norms"]:
            if row["against"] == against:
                entry = f"{number(row['l2'])} / {number(row['max'])}"
                places.setdefault((row["region"], row["time"]), {})[spoken(row["component"])] = entry
        timed = any(time is not None for _, time in places)
        rows = [
            [region, *[with_unit(time, "s")] * timed, *entries.values()] for (region, time), entries in places.items()
        ]
        caption = (
            "Finite elements against the exact solution" if against == EXACT else f"{against} against finite elements"
        )
        headers = ["region", *["time"] * timed, *next(iter(places.values()))]
        chosen = [row for row, (_, time) in zip(rows, places, strict=True) if time in (None, pictured)]
        if k < 2:
            blocks.append(Table(f"{caption}.", headers, chosen))
        if k >= 2 or len(chosen) < len(rows):
            blocks.append(Table(caption + ", at each time" * timed, headers, rows, folded=True))
    return blocks
