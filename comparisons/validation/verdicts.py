"""The verdicts that open the validation report."""

from collections import Counter
from typing import Any

from comparisons.formatting import listing, number
from comparisons.reports.document import Finding, Table, Tone
from comparisons.reports.findings import verification
from comparisons.validation.claims import FAILS, HOLDS, IN_PART, INCONCLUSIVE, MARKS

Record = dict[str, Any]
MOST_FAULTS = 12


def figure_title(figure: Record) -> str:
    return f"{figure['paper']}, figure {figure['number']}"


def figure_fault(figure: Record) -> str:
    if figure["error"]:
        return f"It stopped with {figure['error']}."
    faults = [f"The finite elements missed their accuracy in {what}." for what in figure["accuracy_missed"]]
    faults += [
        f"The points of {check['what']} are off by {number(check['error'])}, with {number(check['allowed'])} allowed."
        for check in figure["verification"]
        if not check["passed"]
    ]
    return " ".join(faults[:3])


def _faults(data: Record) -> list[str]:
    return [
        *(
            f"Case {case['name']}. "
            + (f"It stopped with {case['error']}." if case["error"] else verification(case).text)
            for case in data["cases"]
            if not case["verified"]
        ),
        *(f"{figure_title(figure)}. {figure_fault(figure)}" for figure in data["figures"] if not figure["verified"]),
        *(f"Claim {claim['number']}. It stopped with {claim['error']}." for claim in data["claims"] if claim["error"]),
    ]


def _overall(data: Record) -> Finding:
    cases, figures = data["cases"], data["figures"]
    if not data["verified"]:
        counts = {
            f"{len(cases)} cases": sum(not case["verified"] for case in cases),
            f"{len(figures)} figures": sum(not figure["verified"] for figure in figures),
            f"the computations behind {len(data['claims'])} claims": sum(bool(c["error"]) for c in data["claims"]),
        }
        failed = listing(f"{count} of {what}" for what, count in counts.items() if count)
        return Finding("bad", f"Not verified: {failed} failed. Treat their numbers with care.")
    alone = [case["name"] for case in cases if not case["verification"]]
    return Finding(
        "good",
        f"Verified. All {len(cases)} bundled cases meet their accuracy and pass "
        f"{sum(len(case['verification']) for case in cases)} comparisons. In {len(figures)} redrawn figures, all "
        f"{sum(figure['points_compared'] for figure in figures)} finite-element points that have a formula to meet "
        "agree with it within their uncertainty."
        + (f" With nothing to compare with, refinement alone supports {listing(alone)}." if alone else ""),
    )


def _models(data: Record) -> Finding:
    verdicts = Counter(model["verdict"] for case in data["cases"] for model in case["models"].values())
    return Finding(
        "plain",
        f"Of {verdicts.total()} uses of a published formula on these cases, {verdicts['holds']} are within the case's "
        f"tolerance, {verdicts['fails']} outside it and {verdicts['inconclusive']} inconclusive.",
    )


def _claims(paper: str, claims: list[Record]) -> Finding:
    words = {HOLDS: "hold", IN_PART: "hold in part", FAILS: "do not hold", INCONCLUSIVE: "are inconclusive"}
    parts = []
    for mark in MARKS:
        if found := [str(claim["number"]) for claim in claims if claim["mark"] == mark]:
            single = f"is {mark}" if mark == INCONCLUSIVE else mark
            parts.append(f"claims {listing(found)} {words[mark]}" if found[1:] else f"claim {found[0]} {single}")
    marks = {claim["mark"] for claim in claims}
    tone: Tone = "good" if marks == {HOLDS} else "bad" if marks == {FAILS} else "unsure"
    return Finding(tone, f"{paper}: {'; '.join(parts)}.")


def by_paper(records: list[Record]) -> dict[str, list[Record]]:
    papers = dict.fromkeys(record["paper"] for record in records)
    return {paper: [record for record in records if record["paper"] == paper] for paper in papers}


def findings(data: Record) -> list[Finding]:
    return [
        _overall(data),
        *(Finding("bad", fault) for fault in _faults(data)[:MOST_FAULTS]),
        _models(data),
        *(_claims(paper, claims) for paper, claims in by_paper(data["claims"]).items()),
    ]


def tally(data: Record) -> Table:
    rows = [
        [paper, *(str(sum(claim["mark"] == mark for claim in claims)) for mark in MARKS)]
        for paper, claims in by_paper(data["claims"]).items()
    ]
    return Table("The papers' claims", ["Paper", *(mark.capitalize() for mark in MARKS)], rows)
