"""The report of `run`."""

from typing import Any

import numpy as np

from comparisons.formatting import NONE, listing, number, percent, prefix, rounded_up, supported, with_unit
from comparisons.output import Content
from comparisons.reports.common import case_file, reproduction, title_of
from comparisons.reports.document import Block, Document, Figure, Heading, Table
from comparisons.reports.field_section import field_section
from comparisons.reports.findings import findings, is_floored, spoken
from comparisons.reports.maps import Maps
from comparisons.reports.plots import plot
from comparisons.reports.tables import records_to_csv
from comparisons.reports.vtu import field_files
from comparisons.studies.cells import cell_fields
from comparisons.studies.run.assessment import Assessment
from comparisons.studies.sampling import some_of

MOST_ROWS = 12


def report(data: dict[str, Any], assessment: Assessment) -> Document:
    assert assessment.sample is not None
    solution, last = assessment.real.solutions[-1], data["mesh"][-1]
    maps = Maps(assessment.sample, solution.problem)
    tables = {name: _quantity(name, quantity) for name, quantity in data["quantities"].items()}
    charts = assessment.supplement.charts
    blocks: list[Block] = [
        Heading("The device and its mesh"),
        Figure(
            "device",
            f"{data['fields']['frame']} The whole mesh has {last['cells']:,} cells of order {last['order']}, and "
            f"{last['unknowns']:,} unknowns.",
            [maps.device(), maps.cells()],
        ),
        Heading("Results"),
        *(
            [Figure("curves", " ".join(text for _, text in charts), [plot(chart) for chart, _ in charts])]
            if charts
            else []
        ),
        *tables.values(),
        *field_section(data, assessment, maps),
        *_budget(data),
        *_verification(data),
        *reproduction(data),
    ]

    def files() -> dict[str, Content]:
        return {**_tables(data, assessment), **case_file(data), **field_files(cell_fields(assessment.case, solution))}

    return Document(title_of(data), findings(data), blocks, tables[data["main_quantity"]], files)


def _columns(quantity: dict[str, Any]) -> dict[str, list[float | None]]:
    """Each answer as a flat list, leaving out those that have no value."""
    answers = {key: quantity[key] for key in ("fem", "uncertainty", "exact")} | quantity["models"]
    return {
        key: np.ravel(np.array(value, dtype=object)).tolist()
        for key, value in answers.items()
        if value is not None or key == "uncertainty"
    }


def _quantity(name: str, quantity: dict[str, Any]) -> Table:
    columns, scales = _columns(quantity), np.ravel(quantity["scale"])
    factor, unit = prefix(np.sqrt(scales.max() * scales.min()) or scales.max(), quantity["unit"])
    values, uncertainties = columns.pop("fem"), columns.pop("uncertainty")
    rows = []
    for k in some_of(len(values), MOST_ROWS):
        value, uncertainty = values[k], uncertainties[k]
        bar = None if uncertainty is None else uncertainty / factor
        row = [NONE if value is None else f"{supported(value / factor, bar)} ± {rounded_up(bar)}"]
        for key, column in columns.items():
            if (other := column[k]) is None or value is None:
                row.append(NONE)
            elif key == "exact":
                row.append(supported(other / factor, bar))
            else:
                error = _share((other - value) / scales[k], (uncertainty or 0) / scales[k]) if scales[k] else NONE
                shown = supported(other / factor, max(bar or 0, 1e-4 * scales[k] / factor))
                row.append(f"{shown} ({error}{'†' * is_floored(quantity, k)})")
        rows.append([*quantity["labels"][k : k + 1], *row])
    caption = spoken(name).capitalize() + (f", in {unit}" if unit else "")
    if len(rows) < len(values):
        caption += f" ({len(rows)} of {len(values)} entries; quantities.csv has all)"
    if any("†" in cell for row in rows for cell in row[1:]):
        floor = min(scale for k, scale in enumerate(scales) if is_floored(quantity, k))
        caption += f". † marks a share of {with_unit(floor, quantity['unit'], 3)}, for a value smaller than that"
    if "bounds" in quantity:
        lower, upper = (bound / factor for bound in quantity["bounds"])
        step = 10.0 ** (np.floor(np.log10(upper)) - 9)
        lower, upper = np.floor(lower / step) * step, np.ceil(upper / step) * step
        caption += f". The energy principles put it between {lower:#.10g} and {upper:#.10g}"
    answers = ["finite elements", *columns]
    if not quantity["labels"]:  # one number: a row for each answer fits a narrow screen
        return Table(caption + ".", ["answer", "value"], list(zip(answers, rows[0], strict=True)))
    return Table(caption + ".", ["", *answers], rows)


def _share(effect: float | None, uncertainty: float | None) -> str:
    """An effect smaller than the uncertainty has no digits to show."""
    return "≈ 0" if effect and abs(effect) < max(uncertainty or 0, 1e-14) else percent(effect)


def _budget(data: dict[str, Any]) -> list[Block]:
    if not data["models"] and not data["assumptions"]:
        return []
    labels = data["quantities"][data["main_quantity"]]["labels"] or ["effect"]
    blocks: list[Block] = [
        Heading("Error budget"),
        f"An assumption's effect is the change in {spoken(data['main_quantity'])} when it alone is imposed; "
        "what the effects do not add up to is their interaction. A model's own approximations follow.",
    ]
    for name, model in data["models"].items():
        if model["budget"]:
            worst = np.nanargmax(np.abs(np.array(model["errors"], dtype=float)))
            shown = sorted({*some_of(len(labels), 6), worst})
            lines = [(line["cause"], line["effects"]) for line in model["budget"]] + [("total", model["errors"])]
            rows = [[cause, *(_share(effects[k], model["uncertainty"]) for k in shown)] for cause, effects in lines]
            blocks.append(Table(f"{name}: {model['description']}.", ["cause", *(labels[k] for k in shown)], rows))
    if data["assumptions"]:
        rows = [
            [name, a["verdict"], percent(a["effect"]), percent(a["uncertainty"], False, 1), a["description"]]
            for name, a in data["assumptions"].items()
        ]
        blocks.append(
            Table("The assumptions.", ["assumption", "verdict", "largest effect", "uncertainty", "meaning"], rows)
        )
    return [*blocks, f"Not assessed, because the finite elements assume it too: {listing(data['not_assessed'])}."]


def _verification(data: dict[str, Any]) -> list[Block]:
    accuracy = data["accuracy"]
    rows = [
        [
            f"uncertainty of {spoken(name)}",
            "its target",
            number(q["reached"]),
            number(q["target"]),
            "pass" if q["reached"] is not None and q["reached"] <= q["target"] else "FAIL",
        ]
        for name, q in accuracy["quantities"].items()
    ]
    rows += [
        [spoken(c["what"]), c["against"], number(c["error"]), number(c["allowed"]), "pass" if c["passed"] else "FAIL"]
        for c in data["verification"]
    ]
    omitted = f" It leaves out {listing(accuracy['not_covered'])}." if accuracy["not_covered"] else ""
    levels = [[str(level["order"]), f"{level['cells']:,}", f"{level['unknowns']:,}"] for level in data["mesh"]]
    return [
        Heading("Verification"),
        "The uncertainty comes from refining the finite elements alone, and covers the errors of the elements, of open "
        f"boundaries, of time and of rounding.{omitted} A comparison allows that uncertainty plus the formula's own.",
        Table("Relative errors.", ["what", "against", "error", "allowed", ""], rows),
        Table("The levels of refinement", ["order", "cells", "unknowns"], levels, folded=True),
    ]


def _tables(data: dict[str, Any], assessment: Assessment) -> dict[str, Content]:
    quantities = []
    for name, quantity in data["quantities"].items():
        columns = _columns(quantity)
        for k, label in enumerate(quantity["labels"] or [""]):
            values = {key: column[k] for key, column in columns.items()}
            quantities.append({"quantity": name, "entry": label, "unit": quantity["unit"], **values})
    labels = data["quantities"][data["main_quantity"]]["labels"] or [""]
    records = {
        "quantities": quantities,
        "assumptions": [
            {"assumption": name, **{key: entry[key] for key in ("effect", "uncertainty", "verdict")}}
            for name, entry in data["assumptions"].items()
        ],
        "budget": [
            {"model": name, "cause": line["cause"], "entry": label, "effect": effect}
            for name, model in data["models"].items()
            for line in model["budget"]
            for label, effect in zip(labels, line["effects"], strict=True)
        ],
        "verification": data["verification"],
        "norms": data["fields"]["norms"],
        "curves": [
            {
                "chart": chart.title,
                "series": series.label,
                "x_label": chart.x_label,
                "x": x,
                "y_label": chart.y_label,
                "y": y,
            }
            for chart, _ in assessment.supplement.charts
            for series in chart.series
            for x, y in zip(np.ravel(series.x).tolist(), np.ravel(series.y).tolist(), strict=True)
        ],
    }
    return {f"{name}.csv": records_to_csv(rows) for name, rows in records.items() if rows}
