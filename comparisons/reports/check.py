"""The report of `check`."""

from typing import Any

from analytic.fields import Array
from comparisons.charts import Chart, Series
from comparisons.formatting import listing, number, percent, with_unit
from comparisons.output import Content
from comparisons.reports.common import case_file, reproduction, title_of
from comparisons.reports.document import Block, Document, Figure, Finding, Heading, Table
from comparisons.reports.findings import spoken
from comparisons.reports.gci import BEHAVIOURS
from comparisons.reports.maps import Maps
from comparisons.reports.plots import plot
from comparisons.reports.tables import records_to_csv
from comparisons.studies.norms import TREATMENT
from comparisons.studies.sampling import Sample
from fem import Problem

REFERENCES = {"exact": "the exact solution", "fem": "our finite elements"}


def _verdict(data: dict[str, Any], entry: dict[str, Any]) -> Finding:
    name, tolerance = entry["file"], percent(data["tolerance"], False)
    if not entry["used"]:
        return Finding(
            "bad", f"{name} fails: none of its {entry['points']:,} points can be used. Check its units and its origin."
        )
    where = entry["where"]
    place = f"{spoken(where['component'])} in {where['region']}" + (
        "" if where["time"] is None else f" at {with_unit(where['time'], 's')}"
    )
    norm = "L2" if where["norm"] == "l2" else "maximum"
    size = f"{percent(entry['error'], False)} from {REFERENCES[entry['reference']]} ({place}, {norm} norm)"
    if entry["verdict"] == "holds":
        return Finding("good", f"{name} passes: it is at most {size}, within the tolerance of {tolerance}.")
    if entry["verdict"] == "fails":
        return Finding("bad", f"{name} fails: it is {size}, beyond the tolerance of {tolerance}.")
    doubt = f"the reference is only good to {percent(entry['uncertainty'], False)} here; lower the case's `accuracy`"
    return Finding("unsure", f"{name} is inconclusive: it is {size} against a tolerance of {tolerance}, but {doubt}.")


def _findings(data: dict[str, Any]) -> list[Finding]:
    finest = data["files"][data["finest"]]
    found = []
    for entry in data["files"]:
        if entry is finest or data["orders"] is None or not entry["used"]:
            found += [_verdict(data, entry), *(Finding("bad", mistake["text"]) for mistake in entry["mistakes"])]
    for name, order in (data["orders"] or {}).items():
        rate = "" if order["order"] is None else f", at order {number(order['order'], 3)}"
        found.append(Finding("plain", f"Over the meshes the {spoken(name)} {BEHAVIOURS[order['behaviour']]}{rate}."))
    if len(data["files"]) > 1 and data["orders"] is None:
        found.append(
            Finding(
                "plain", "Some files have the same size, so there is no order; give --ratio if their meshes differ."
            )
        )
    skipped = [f"{count:,} ({reason})" for reason, count in finest["skipped"].items()]
    text = f"{finest['used']:,} of {finest['points']:,} points were used." + f" Skipped: {listing(skipped)}." * bool(
        skipped
    )
    if count := finest["field_skipped_on_interfaces"]:
        text += f" The field is not compared at {count:,} points on interfaces and conductors, where it has two values."
    return [
        *found,
        Finding("plain" if 2 * finest["used"] >= finest["points"] else "unsure", text),
        *([Finding("plain", " ".join(finest["notes"]))] if finest["notes"] else []),
    ]


def report(data: dict[str, Any], sample: Sample, problem: Problem, drawn: tuple[Array, Array]) -> Document:
    finest, words = data["files"][data["finest"]], sample.case.words
    timed = sample.case.moments is not None
    rows = [
        [
            row["region"],
            *[with_unit(row["time"], "s")] * timed,
            spoken(row["component"]),
            f"{row['points']:,}",
            number(row["l2"]),
            number(row["max"]),
        ]
        for row in finest["norms"]
    ]
    weighting = "weighted by the size of the file's cells" if finest["weighted"] else "with every point counting alike"
    norms = Table(
        f"Relative errors, {weighting}.", ["region", *["time"] * timed, "component", "points", "L2", "maximum"], rows
    )
    blocks: list[Block] = []
    if finest["used"]:
        worst = [
            [
                f"({', '.join(with_unit(x, 'm') for x in point['point'])})",
                point["region"],
                *[with_unit(point["time"], "s")] * timed,
                *(
                    with_unit(
                        point[key],
                        words.field_unit
                        if point["component"].startswith(words.field.replace(" ", "_"))
                        else words.potential_unit,
                        6,
                    )
                    for key in ("value", "reference")
                ),
                percent(point["error"], False),
            ]
            for point in finest["worst_points"]
        ]
        name = spoken(finest["worst_points"][0]["component"])
        blocks += [
            Heading("Where the error is"),
            Figure(
                "errors",
                f"The error in {name}, over its peak. {sample.view.frame}",
                Maps(sample, problem).errors(*drawn),
            ),
            Table(
                f"The worst points, by {name}.",
                ["point", "region", *["time"] * timed, "file", "reference", "error"],
                worst,
            ),
            Heading("Norms"),
            f"{TREATMENT} Points outside the window of the first picture are called far, and are measured against the "
            f"field within it. To pass, every L2 norm and the maximum norm of the {words.potential} must be within the "
            "tolerance.",
            norms,
        ]
    if data["orders"]:
        files = sorted(data["files"], key=lambda entry: entry["h"])
        series = [
            Series(spoken(name), [e["h"] for e in files], [e["l2"][name] for e in files], "both")
            for name in data["orders"]
        ]
        meshes = [
            [e["file"], f"{e['cells'] or e['points']:,}", *(number(e["l2"][name]) for name in data["orders"])]
            for e in files
        ]
        blocks += [
            Heading("Successive meshes"),
            Figure(
                "order",
                "The L2 error near the device.",
                [plot(Chart("Error against mesh size", "relative size h", "relative error", series, True, True))],
            ),
            Table("Finest first.", ["file", "cells or points", *map(spoken, data["orders"])], meshes),
        ]
    flags = [
        f"--{name.replace('_', '-')}={','.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in {"tolerance": data["tolerance"], **data["options"]}.items()
    ]
    blocks += reproduction(data, [*(entry["file"] for entry in data["files"]), *flags])

    def tables() -> dict[str, Content]:
        records = {
            key: [{"file": e["file"], **row} for e in data["files"] for row in e[key]]
            for key in ("norms", "worst_points")
        }
        records["worst_points"] = [
            {**dict(zip(sample.view.axes, r.pop("point"), strict=True)), **r} for r in records["worst_points"]
        ]
        return {
            f"{key.replace('_', '-')}.csv": records_to_csv(rows) for key, rows in records.items() if rows
        } | case_file(data)

    return Document(title_of(data, "Check"), _findings(data), blocks, norms if 0 < len(rows) <= 15 else None, tables)
