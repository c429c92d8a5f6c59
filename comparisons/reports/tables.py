"""Tables for other programs: CSV and LaTeX."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from comparisons.formatting import NONE, plain
from comparisons.reports.document import Table

Row = Mapping[str, object]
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


def to_csv(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers at full precision. Text that a spreadsheet would take for a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, list):
            value = " + ".join(map(str, value))
        if not isinstance(value, str):
            return "" if isinstance(value, float) and not math.isfinite(value) else value
        text = plain(value)
        return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") else text

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in (headers, *rows))
    return buffer.getvalue()


def records_to_csv(records: Sequence[Row]) -> str:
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
