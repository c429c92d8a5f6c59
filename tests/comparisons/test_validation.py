"""The validation report: what makes it not verified, how claims get their marks, and a sample of each paper."""

import csv
import json
from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest

from analytic import chen, slot
from analytic.rahman import NormalisedFilm
from comparisons import catalogue, load_case, validate
from comparisons.kinds.slot import Slot
from comparisons.reports.validate import sections
from comparisons.validation import papers, tasks
from comparisons.validation.claims import Claim, about, at_least, at_most, judged, mark, reading
from comparisons.validation.estimates import Estimate, joined
from comparisons.validation.figures import Plot, Redrawing, drawn, traced, unchecked
from comparisons.validation.papers import chen_pad, rahman_claims, rahman_film

FIGURES = {figure.name: figure for figure in papers.FIGURES}


def claim_about(words):
    (claim,) = (claim for claim in papers.CLAIMS if words in claim.text)
    return claim


def estimate(value, uncertainty=1e-6, met=True):
    value = np.asarray(value, dtype=float)
    return Estimate(value, np.full(value.shape, uncertainty), np.ones(value.shape), met)


def parabola(fem):
    """y = x², with points at 1, 2 and 3."""
    curve = traced("square", np.square, np.linspace(0, 3, 7), 0, ([1, 2, 3], fem))
    return Redrawing("Nobody (2000)", "1", "A parabola.", lambda: [Plot("Squares", "x", "y", [curve])])


def stated(value):
    return Claim("Nobody (2000)", "2", "It is about 4.", lambda: [reading("it", value, about(4))])


@pytest.fixture
def small(monkeypatch):
    """`validate` over a chosen few, and in this process unless asked otherwise, so that patches reach the tasks."""

    def here(work, jobs):
        for key, task in work.items():
            try:
                yield key, task()
            except Exception as error:
                yield key, error

    def run(cases=(), figures=(), claims=(), out=None, workers=False):
        monkeypatch.setattr(catalogue, "names", lambda: list(cases))
        monkeypatch.setattr(papers, "FIGURES", figures)
        monkeypatch.setattr(papers, "CLAIMS", claims)
        if not workers:
            monkeypatch.setattr(tasks, "complete", here)
        return validate(jobs=1, out=out)

    return run


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_report_from_worker_processes_holds_its_tables_and_survives_a_crash(small, tmp_path):
    result = small(["absent", "slot"], [FIGURES["chen-9"]], [claim_about("box's output")], tmp_path, workers=True)
    crashed, good = result["cases"]
    assert not result.ok
    assert not crashed["verified"]
    assert "absent" in crashed["error"]
    assert good["verified"]
    assert result["figures"][0]["verified"]
    assert json.loads((tmp_path / "result.json").read_text()) == result.data
    assert [row["verified"] for row in rows(tmp_path / "cases.csv")] == ["False", "True"]
    assert {row["mark"] for row in rows(tmp_path / "claims.csv")} == {"holds in part"}
    points = [row for row in rows(tmp_path / "figures/chen-9.csv") if row["source"] == "fem"]
    assert len(points) == result["figures"][0]["points"] == 14
    assert all(abs(float(row["value"]) - float(row["formula"])) <= float(row["uncertainty"]) + 1e-6 for row in points)
    assert (tmp_path / "figures/chen-9.png").is_file()
    for name in ("report.md", "report.html"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert text.index("Not verified: 1 of 2 cases") < text.index("The bundled cases")
        assert "may be the scan" in text


def test_a_claim_that_does_not_hold_is_only_a_finding(small):
    result = small(["slot"], [parabola(estimate([1, 4, 9]))], [stated(3.0)])
    assert result.ok
    assert "claim 1 does not hold" in repr(result)


def test_a_case_that_disagrees_with_its_exact_solution_is_not_verified(small, monkeypatch):
    exact = Slot.exact

    def wrong(case):
        answer = exact(case)
        return replace(answer, values={name: value * 1.00001 for name, value in answer.values.items()})

    monkeypatch.setattr(Slot, "exact", wrong)
    result = small(["slot"])
    assert not result.ok
    assert result["cases"][0]["error"] is None
    assert "Case slot. Not verified" in repr(result)


@pytest.mark.parametrize(
    "fem",
    [estimate([1, 4.00001, 9]), estimate([1, nan, 9]), estimate([1, 4, 9], inf), estimate([1, 4, 9], met=False)],
    ids=["off the curve", "no value", "unbounded", "inaccurate"],
)
def test_one_bad_point_makes_the_report_not_verified(small, fem, tmp_path):
    result = small(figures=[parabola(fem)], out=tmp_path)
    assert not result.ok
    assert result["figures"][0]["error"] is None
    assert "Squares: square" in repr(result)


def test_a_point_is_held_to_its_own_uncertainty_and_not_its_neighbours():
    fem = joined([estimate(1, 0.1), estimate(4.01), estimate(9)])
    assert not drawn(parabola(fem)).verified


def test_points_without_a_formula_are_not_counted_as_compared():
    plot = Plot("Alone", "x", "y", [unchecked("points", [1, 2], estimate([5, 6]), 0)])
    found = drawn(Redrawing("Nobody (2000)", "1", "", lambda: [plot]))
    assert (found.points, found.points_compared, found.verification) == (2, 0, [])


def test_a_wrong_formula_in_a_real_figure_is_caught(monkeypatch):
    poles = chen.poles
    assert drawn(FIGURES["chen-12"]).verified
    monkeypatch.setattr(chen, "poles", lambda pad, n: 1.001 * poles(pad, n))
    assert not drawn(FIGURES["chen-12"]).verified


@pytest.mark.parametrize("part", ["figures", "claims"])
def test_a_crash_in_a_figure_or_claim_is_reported(small, part, tmp_path):
    def crash():
        raise ArithmeticError("no luck")

    broken = {"figures": Redrawing("Nobody (2000)", "1", "", crash), "claims": Claim("Nobody (2000)", "2", "X.", crash)}
    result = small(**{part: [broken[part]]}, out=tmp_path)
    assert not result.ok
    assert "ArithmeticError: no luck" in repr(result)
    assert all(claim["mark"] == "inconclusive" for claim in result["claims"])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([4.3], "holds"),
        ([4.5], "does not hold"),
        ([4.3, 4.5], "holds in part"),
        ([4.4], "inconclusive"),
        ([4.3, 4.4], "inconclusive"),
        ([4.5, 4.4], "inconclusive"),
        ([nan], "inconclusive"),
        ([estimate(4.3, 0.2)], "inconclusive"),
        ([estimate(4.0, met=False)], "inconclusive"),
        ([], "inconclusive"),
    ],
)
def test_a_mark_follows_from_the_numbers(values, expected):
    """About 4 is 3.6 to 4.4. A number without a criterion changes nothing."""
    assert mark([reading("aside", 100.0), *(reading("it", value, about(4)) for value in values)]) == expected


def test_a_real_claim_changes_its_mark_with_its_number(monkeypatch):
    """The slot's first term is low by 4/3 exp(-2πb/a), to leading order in the series."""
    claim = claim_about("slot's output")
    found = judged(claim)
    assert found.mark == "holds"
    assert found.readings[1].value == pytest.approx(-4 / 3 * np.exp(-2 * np.pi), rel=2e-3)
    first = slot.first_term
    monkeypatch.setattr(slot, "first_term", lambda a, b: 1.05 * first(a, b))
    assert judged(claim).mark == "does not hold"


def test_numbers_and_criteria_are_shown_in_their_units():
    def shown(found, required, unit):
        claim = Claim("", "", "", lambda: [reading("", found, required, unit)])
        (entry,) = judged(claim).readings
        return sections.computed(entry), sections.criterion(entry)

    assert shown(0.187471234, at_most(0.01), "%") == ("18.747 %", "at most 1 %")
    assert shown(estimate(2.279e-11, 2e-13), at_least(1e-12), "F") == ("22.8 pF", "at least 1 pF")
    assert shown(estimate(1e-7, 1e-6), about(-0.15), "%") == ("under 0.0002 %", "-16.5 to -13.5 %")


@pytest.mark.parametrize(
    ("words", "index", "expected", "tolerance", "marked"),
    [
        # From separate programs that share no code with this package: image sums and Hankel integrals for Rahman,
        # ring charges for Mandelis, and a Galerkin method with Talbot's contour for Chen.
        ("P1 and P2 become equal", 0, 3.372, 1e-3, "holds"),
        ("falls steadily", 0, 0.39173, 1e-5, "holds"),
        ("13.2 times", 0, 13.3025, 1e-4, "holds"),
        ("about 4 times", 0, 3.3041, 1e-4, "does not hold"),
        ("parallel-plate formula", 1, 0.0034, 1e-4, "does not hold"),
        ("has settled", 0, 0.877, 1e-3, "holds in part"),
        ("cubic or quintic", 3, 3451.13 / 2728.76 - 1, 1e-5, "holds in part"),
        ("calibrating", 0, 1.86286482445e-5, 1e-13, "does not hold"),
        ("overtaken", 2, 3.07, 1e-2, "holds"),
        # Closed forms: the limit −σ/(ε + ε0), and the 8/π² of the box's first term when it is very deep.
        ("pole p2", 2, -1e-11 / (5.1 * 8.8541878188e-12), 1e-8, "does not hold"),
        ("box's output", 4, 8 / np.pi**2 - 1, 2e-3, "holds in part"),
    ],
)
def test_claims_match_independent_values(words, index, expected, tolerance, marked):
    found = judged(claim_about(words))
    assert found.readings[index].value == pytest.approx(expected, abs=tolerance)
    assert found.mark == marked


def test_the_reciprocal_slope_is_the_slope():
    """Against a central difference in the charge's height."""
    low, high = (rahman_film.potentials(NormalisedFilm(d, 0.3, 10))[0] for d in (0.1999, 0.2001))
    assert rahman_claims._slope(0.2, 0.3) == pytest.approx((high - low) / 2e-4, rel=1e-5)


def test_finite_elements_are_put_in_rahmans_units():
    """With one interface, its force balances the image force: (ε31 − 1)/(ε31 + 1)/(1 − d)² in the thesis' unit."""
    found = rahman_film.fem_forces(NormalisedFilm(0.5, 1, 3))
    assert found.value == pytest.approx([0, -2], abs=found.uncertainty.max())


@pytest.mark.parametrize("name", ["rahman-5-1", "rahman-5-6", "petrin-4", "mandelis-4"])
def test_points_lie_on_the_papers_curves(name):
    """Two independent methods: finite elements, and the formulas."""
    found = drawn(FIGURES[name])
    assert found.verified
    assert found.points_compared == found.points > 0


def test_every_figure_with_data_is_listed():
    expected = {
        *(f"rahman-5-{n}" for n in range(1, 8)),
        *(f"rahman-6-{n}" for n in range(2, 10)),
        *(f"mandelis-{n}" for n in range(4, 8)),
        *(f"chen-{n}" for n in range(6, 14)),
        "petrin-4",
        "haus-5-5-5",
    }
    assert sorted(figure.name for figure in papers.FIGURES) == sorted(expected)


@pytest.mark.parametrize("name", chen_pad.PADS)
def test_the_figures_pads_are_the_bundled_ones(name):
    ours, bundled = chen_pad.case_of(chen_pad.PADS[name], [0]), load_case(name, {"times": [0]})
    assert ours.exact().values["pressure"] == pytest.approx(bundled.exact().values["pressure"], rel=1e-12)
    assert ours.substrate.conductivity == pytest.approx(bundled.substrate.conductivity, rel=1e-12, abs=0)
