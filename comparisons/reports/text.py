"""Numbers in words and digits, and users' text made harmless for each output."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from comparisons.reports.document import Table

NONE = "–"
_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
    NONE: "--",
}


def plain(text: str) -> str:
    """One line, without control characters: no terminal escapes, and no marks that reorder text."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") else c for c in text)


def number(value: float | None, digits: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return NONE
    if 10**digits <= abs(rounded := float(f"{value:.{digits}g}")) < 1e6:
        return f"{rounded:.0f}"
    return _short(f"{value + 0.0:.{digits}g}")


def _short(text: str) -> str:
    """1e-05 as 1e-5."""
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def percent(fraction: float | None, signed: bool = True, digits: int = 3) -> str:
    if fraction is None or not math.isfinite(fraction):
        return NONE
    text = number(100 * fraction, digits if abs(fraction) >= 1e-3 else 2)
    return f"{'+' if signed and fraction > 0 else ''}{text} %"


def prefix(size: float, unit: str) -> tuple[float, str]:
    """A factor to divide by and the unit with its prefix, for numbers of about this size."""
    if not unit or not size or not math.isfinite(size) or "^" in unit.split("/")[0] or unit == "rad":
        return 1.0, unit
    power = min(max(3 * math.floor(math.log10(abs(size)) / 3 + 1e-9), -18), 0 if unit == "s" else 12)
    return 10.0**power, _PREFIXES[power] + unit


def with_unit(value: float | None, unit: str, digits: int = 4) -> str:
    factor, symbol = prefix(value or 0.0, unit)
    return NONE if value is None else f"{number(value / factor, digits)} {symbol}".strip()


def supported(value: float | None, uncertainty: float | None) -> str:
    """With digits down to the first of its uncertainty, and no more than ten."""
    if value is None or not uncertainty:
        return number(value, 3 if uncertainty is None else 10)
    place = max(math.floor(math.log10(uncertainty)), math.floor(math.log10(abs(value) or uncertainty)) - 9)
    rounded = round(value, -place) + 0.0
    if not rounded:
        return "0"
    digits = math.floor(math.log10(abs(rounded))) - place
    return f"{rounded:.{-place}f}" if place <= 0 and abs(rounded) >= 1e-4 else _short(f"{rounded:.{max(digits, 0)}e}")


def rounded_up(uncertainty: float | None) -> str:
    """One digit, never smaller than the truth."""
    if not uncertainty:
        return number(uncertainty)
    unit = 10.0 ** math.floor(math.log10(uncertainty))
    return number(math.ceil(uncertainty / unit - 1e-9) * unit, 1)


def listing(items: Iterable[str]) -> str:
    *first, last = list(items) or ["nothing"]
    return f"{', '.join(first)} and {last}" if first else last


def to_csv(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers at full precision. Text that a spreadsheet would take for a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return "" if isinstance(value, float) and not math.isfinite(value) else value
        text = plain(value)
        return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") else text

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in (headers, *rows))
    return buffer.getvalue()


def records_to_csv(records: Sequence[dict[str, Any]]) -> str:
    headers = list(dict.fromkeys(key for record in records for key in record))
    return to_csv(headers, ([record.get(key) for key in headers] for record in records))


def to_latex(table: Table) -> str:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(c, c) for c in plain(text))

    head, *body = (" & ".join(map(escape, row)) + r" \\" for row in (table.headers, *table.rows))
    columns = "l" + "r" * (len(table.headers) - 1)
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape(table.caption)}}}",
        rf"\begin{{tabular}}{{{columns}}}",
    ]
    return "\n".join([*lines, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", r"\end{table}", ""])
