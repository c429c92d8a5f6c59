"""`validate`: from the bundled cases and the papers to one report."""

from pathlib import Path
from typing import Any

from comparisons import catalogue
from comparisons.commands.result import Result
from comparisons.output import Content
from comparisons.reports.common import reproduction
from comparisons.reports.document import Document
from comparisons.reports.tables import records_to_csv
from comparisons.studies.progress import Progress, silent
from comparisons.validation import papers, sections, verdicts
from comparisons.validation.drawing import figure_csv
from comparisons.validation.tasks import gather

Record = dict[str, Any]


def validate(*, jobs: int | None = None, out: str | Path | None = None, progress: Progress = silent) -> Result:
    """Verify every bundled case, redraw the papers' figures and test their claims, on `jobs` processes.

    `verified` is false if a case or a figure fails, or anything crashes. A claim that does not hold is only a finding.
    Writes the report if `out` is given.
    """
    data = gather(catalogue.names(), papers.FIGURES, papers.CLAIMS, jobs, progress)
    return Result._of("validate", data, report, out, progress)


def report(data: Record) -> Document:
    blocks = [*sections.cases(data), *sections.claims(data), *sections.figures(data), *reproduction(data)]
    return Document(
        "Validation of Verifield", verdicts.findings(data), blocks, verdicts.tally(data), lambda: _files(data)
    )


def _pick(record: Record, *keys: str) -> Record:
    return {key: record.get(key) for key in keys}


def _claim_rows(claim: Record) -> list[Record]:
    rows = []
    for entry in claim["readings"] or [{}]:
        low, high = entry.get("required") or (None, None)
        rows.append(
            _pick(claim, "number", "paper", "section", "claim", "mark")
            | _pick(entry, "what", "value", "uncertainty")
            | {"unit": "" if entry.get("unit") == "%" else entry.get("unit"), "at_least": low, "at_most": high}
            | {"met": entry.get("met"), "error": claim["error"]}
        )
    return rows


def _files(data: Record) -> dict[str, Content]:
    cases = data["cases"]
    tables = {
        "cases": [
            _pick(case, "name", "kind", "verified", "main_quantity")
            | {"relative_uncertainty": sections.reached(case), "comparisons": len(case["verification"])}
            | {"passed": sum(check["passed"] for check in case["verification"]), "error": case["error"]}
            for case in cases
        ],
        "models": [
            {"case": case["name"], "model": name, **_pick(model, "error", "uncertainty", "verdict", "note")}
            for case in cases
            for name, model in case["models"].items()
        ],
        "assumptions": [
            {"case": case["name"], "assumption": name, **_pick(entry, "effect", "uncertainty", "verdict", "note")}
            for case in cases
            for name, entry in case["assumptions"].items()
        ],
        "verification": [
            {"of": record["name"], **check} for record in (*cases, *data["figures"]) for check in record["verification"]
        ],
        "claims": [row for claim in data["claims"] for row in _claim_rows(claim)],
    }
    return {
        **{f"{name}.csv": records_to_csv(rows) for name, rows in tables.items()},
        **{f"figures/{figure['name']}.csv": figure_csv(figure) for figure in data["figures"] if figure["panels"]},
    }
