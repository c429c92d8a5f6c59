"""A run's verdicts in plain words."""

from typing import Any

import numpy as np

from comparisons.formatting import listing, number, percent, rounded_up, with_unit
from comparisons.reports.document import TONES, Finding, Tone

WIDE = 'The tolerance is 100 % or more. A bare number is a fraction: write "5 %" for five per cent.'


def spoken(name: str) -> str:
    return name.replace("_", " ")


def findings(data: dict[str, Any]) -> list[Finding]:
    assumptions = {name: entry for name, entry in data["assumptions"].items() if not entry["minor"]}
    already = [name for name, entry in assumptions.items() if entry["note"] and entry["verdict"] == "holds"]
    return [
        verification(data),
        *(Finding("plain", note) for note in [*data["notes"], *[WIDE] * (data["tolerance"] >= 1)]),
        *(_model(data, name, model) for name, model in data["models"].items()),
        *(_assumption(data, name, entry) for name, entry in assumptions.items() if name not in already),
        *([Finding("good", f"Already true of this device: {listing(already)}.")] if already else []),
    ]


def verification(data: dict[str, Any]) -> Finding:
    checks, accuracy = data["verification"], data["accuracy"]
    if data["verified"]:
        main = data["quantities"][data["main_quantity"]]
        values, doubts, scales = (
            np.abs(np.nan_to_num(np.array(main[key], dtype=float))) for key in ("fem", "uncertainty", "scale")
        )
        reached = f"{with_unit(float(rounded_up(doubts.max())), main['unit'])}"
        if values.max() > doubts.max():  # against its own size, even where a larger force sets the scale
            reached = f"a relative {rounded_up((doubts / np.minimum(scales, values.max())).max())}"
        evidence = f"and passes all {len(checks)} comparisons with independent solutions"
        evidence = evidence if checks else "by refinement alone: there is no independent solution to compare with"
        return Finding(
            "good",
            f"Verified. The finite-element {spoken(data['main_quantity'])} is good to {reached} {evidence}.",
        )
    reasons = [
        f"the uncertainty of {spoken(name)} is {number(q['reached']) if q['reached'] else 'unknown'} against a target "
        f"of {number(q['target'])}"
        for name, q in accuracy["quantities"].items()
        if q["reached"] is None or q["reached"] > q["target"]
    ]
    if failed := [check for check in checks if not check["passed"]]:
        first = failed[0]
        reasons.append(
            f"{len(failed)} of {len(checks)} comparisons failed, the first being {spoken(first['what'])} against "
            f"{first['against']} (off by {number(first['error'])}, with {number(first['allowed'])} allowed)"
        )
    remedy = "" if accuracy["met"] else " Check the units (a bare number is SI), or try a looser `accuracy`."
    return Finding("bad", f"Not verified: {listing(reasons)}. Treat the numbers below with care.{remedy}")


def is_floored(quantity: dict[str, Any], k: int) -> bool:
    """Whether an entry's relative errors are measured against something larger than itself."""
    return bool(np.ravel(quantity["scale"])[k] > 1.001 * abs(np.ravel(quantity["fem"])[k] or 0))


def _of_scale(quantity: dict[str, Any], k: int, share: float) -> str:
    if not is_floored(quantity, k):
        return ""
    scale, value = np.ravel(quantity["scale"])[k], abs(np.ravel(quantity["fem"])[k] or 0)
    resolved = value > 10 * (np.ravel(quantity["uncertainty"])[k] or 0)
    own = (
        f"that is {percent(abs(share) * scale / value, False)} of the value itself"
        if resolved
        else "the value is about 0"
    )
    return f" (as a share of the scale, {with_unit(scale, quantity['unit'], 3)}; {own})"


def _tone(data: dict[str, Any], verdict: str, shares: list[float] | None) -> Tone:
    """A verdict that holds only because a larger force sets the scale deserves no tick."""
    quantity = data["quantities"][data["main_quantity"]]
    if verdict == "holds" and shares and "times" not in data["case"]:
        change, values = (np.abs(np.array(x, dtype=float)).max() for x in (shares, quantity["fem"]))
        if change * np.max(quantity["scale"]) > data["tolerance"] * values > np.max(quantity["uncertainty"]) / 10:
            return "unsure"
    return TONES[verdict]


def _model(data: dict[str, Any], name: str, model: dict[str, Any]) -> Finding:
    if model["error"] is None:
        return Finding("unsure", f"The model {name} cannot be judged: {model['note']}.")
    quantity, errors = data["quantities"][data["main_quantity"]], np.array(model["errors"], dtype=float)
    worst, doubt = int(np.nanargmax(np.abs(errors))), model["uncertainty"] or 0.0

    def at(k: int) -> str:
        words = ("too weak", "too strong") if np.ravel(quantity["fem"])[k] < 0 else ("high", "low")
        size = f"{percent(abs(errors[k]), signed=False)} {words[int(errors[k] < 0)]}"
        return size + (f" at {quantity['labels'][k]}" if quantity["labels"] else "") + _of_scale(quantity, k, errors[k])

    entries = [k for k in (sorted({0, worst}) if "times" in data["case"] else [worst]) if abs(errors[k]) > doubt]
    tolerance = percent(data["tolerance"], signed=False)
    relation = {"holds": "within", "fails": "outside", "inconclusive": "too close to call against"}[model["verdict"]]
    says = f"puts the {spoken(data['main_quantity'])} {listing(map(at, entries))}"
    says = says if entries else f"agrees with the finite elements to {rounded_up(100 * doubt)} %"
    text = f"The model {name} {says}: {relation} the tolerance of {tolerance}."
    if model["verdict"] != "holds":
        causes = [line for line in model["budget"] if line["sort"] != "interaction" and line["effect"] is not None]
        if cause := max(causes, key=lambda line: line["effect"] * np.sign(model["error"]), default=None):
            text += f" The main cause is {cause['cause']}."
    return Finding(_tone(data, model["verdict"], model["errors"]), text)


def _assumption(data: dict[str, Any], name: str, entry: dict[str, Any]) -> Finding:
    state = {"holds": "holds", "fails": "fails", "inconclusive": "is inconclusive"}[entry["verdict"]]
    reason = entry["note"]
    if not reason and entry["effect"] is None:
        reason = "the finite elements gave no number"
    if not reason:
        effect, uncertainty = entry["effect"], entry["uncertainty"]
        size = percent(effect) + (f" ± {percent(uncertainty, False)}" if entry["verdict"] == "inconclusive" else "")
        if uncertainty is not None and abs(effect) <= uncertainty:
            size = f"less than {rounded_up(100 * (abs(effect) + uncertainty))} %"
        reason = f"alone it changes the {spoken(data['main_quantity'])} by {size}"
        worst = int(np.nanargmax(np.abs(np.array(entry["effects"], dtype=float))))
        reason += _of_scale(data["quantities"][data["main_quantity"]], worst, effect)
    return Finding(_tone(data, entry["verdict"], entry["effects"]), f"The assumption {name} {state}: {reason}.")
