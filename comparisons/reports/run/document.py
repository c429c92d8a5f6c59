"""The report of `run`: the verdict, the blame, the numbers, and then the evidence."""

from collections.abc import Sequence

import numpy as np

from comparisons.charts import Chart
from comparisons.formatting import listing, number, spoken
from comparisons.output import Content
from comparisons.reports.document import Block, Document, Figure, Heading, Table
from comparisons.reports.pictures import Pictures
from comparisons.reports.plots import plot
from comparisons.reports.provenance import case_file, reproduction
from comparisons.reports.run.budget import budget_section
from comparisons.reports.run.fields import field_section
from comparisons.reports.run.findings import findings
from comparisons.reports.run.quantities import columns, histories, quantity_blocks, summary
from comparisons.reports.tables import Row, records_to_csv
from comparisons.reports.vtu import field_files
from comparisons.results.cells import CellFields
from comparisons.results.run import Run
from comparisons.results.sampled import Sampled

LONG = 6
"""A table of more passed checks than this is folded."""


def report(run: Run, sampled: Sampled, charts: Sequence[tuple[Chart, str]], cells: CellFields) -> Document:
    pictures, last = Pictures(sampled.sketch), run.mesh[-1]
    charts = [*charts, *histories(run, [chart for chart, _ in charts])]
    blocks = [*budget_section(run), Heading("Results")]
    if charts:
        caption = " ".join(dict.fromkeys(text for _, text in charts))
        blocks.append(Figure("curves", caption, [plot(chart) for chart, _ in charts]))
    blocks += [
        *quantity_blocks(run),
        Heading("The device and its mesh"),
        Figure(
            "device",
            f"{sampled.sketch.view.frame} The whole mesh has {last.cells:,} cells. The potential in each is a "
            f"polynomial of degree {last.order}, which makes {last.unknowns:,} unknowns.",
            [pictures.device(), *pictures.insets(), pictures.cells()],
        ),
        *field_section(run, sampled, pictures),
        *_verification(run),
        *reproduction(run),
    ]

    def files() -> dict[str, Content]:
        return {**_tables(run, [chart for chart, _ in charts]), **case_file(run), **field_files(cells)}

    return Document(run.title, findings(run), blocks, summary(run), files)


def _verification(run: Run) -> list[Block]:
    passed, failed = [], []
    for name, target in run.accuracy.quantities.items():
        row = [f"uncertainty of {spoken(name)}", "its target", number(target.reached), number(target.target)]
        if target.met or not target.required:
            passed.append([*row, "pass" if target.met else "not asked for"])
        else:
            failed.append([*row, "FAIL"])
    for check in run.verification:
        row = [spoken(check.what), check.against, number(check.error), number(check.allowed)]
        if check.passed:
            passed.append([*row, "pass"])
        else:
            failed.append([*row, "FAIL"])
    omitted = f" It leaves out {listing(run.accuracy.not_covered)}." if run.accuracy.not_covered else ""
    headers = ["what", "against", "error", "allowed", ""]
    blocks: list[Block] = [
        Heading("Verification"),
        "The uncertainty comes from the finite elements alone, and covers the errors of the elements, of open "
        f"boundaries, of time and of rounding.{omitted} A comparison allows that uncertainty plus the formula's own.",
    ]
    if failed:
        blocks.append(Table("The checks that failed, as relative errors.", headers, failed))
    if passed:
        caption = f"The {'other ' if failed else ''}checks, as relative errors ({len(passed)})"
        blocks.append(Table(caption, headers, passed, folded=len(passed) > LONG))
    levels = [[str(level.order), f"{level.cells:,}", f"{level.unknowns:,}"] for level in run.mesh]
    return [*blocks, Table("The levels of refinement", ["degree", "cells", "unknowns"], levels, folded=True)]


def _tables(run: Run, charts: Sequence[Chart]) -> dict[str, Content]:
    quantities: list[Row] = []
    for name, quantity in run.quantities.items():
        answers = columns(quantity)
        for k, label in enumerate(quantity.labels or [""]):
            values = {key: float(column[k]) for key, column in answers.items()}
            quantities.append({"quantity": name, "entry": label, "unit": quantity.unit, **values})
    records: dict[str, Sequence[Row]] = {
        "quantities": quantities,
        "assumptions": [
            {"assumption": name, "effect": entry.effect, "uncertainty": entry.uncertainty, "verdict": entry.verdict}
            for name, entry in run.assumptions.items()
        ],
        "budget": [
            {"model": name, "cause": line.cause, "entry": label, "effect": effect}
            for name, model in run.models.items()
            for line in model.budget
            for label, effect in zip(run.main.labels or [""], line.effects.tolist(), strict=True)
        ],
        "verification": [check.data() for check in run.verification],
        "norms": [{"against": norm.against, **norm.data()} for norm in run.fields.norms] if run.fields else [],
        "curves": [
            {"chart": chart.title, "series": series.label, "x_label": chart.x_label, "x": x}
            | {"y_label": chart.y_label, "y": y}
            for chart in charts
            for series in chart.series
            for x, y in zip(np.ravel(series.x).tolist(), np.ravel(series.y).tolist(), strict=True)
        ],
    }
    return {f"{name}.csv": records_to_csv(rows) for name, rows in records.items() if rows}
