"""`fit`: a formula, and the finite elements, used backwards."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from comparisons.cases.formula import Formula
from comparisons.commands.result import Result, delivered
from comparisons.loading import CaseLike, load_case
from comparisons.reports.fit import report
from comparisons.studies.fit.data import Columns, Wanted
from comparisons.studies.fit.study import fitted
from comparisons.studies.progress import Progress, silent, solving
from comparisons.studies.varying import Bracket


def fit(
    case: CaseLike,
    table: str | Path | Columns | None = None,
    *,
    vary: str | Sequence[str] | Mapping[str, Bracket | None],
    values: Mapping[str, Wanted] | None = None,
    models: Sequence[Formula] = (),
    out: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Find the keys in `vary` that give the `values`, or best match a `table`: by finite elements, and by each model.

    The table is a file, or columns by heading. A key may come with the range to search, and a value with its
    uncertainty, as in "3.2 pF ± 1 %". The result is verified if there is exactly one answer, and it explains the data.
    """
    loaded = load_case(case, models=models)
    keys = vary if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
    with solving(loaded._source):
        record = fitted(loaded, Path(table) if isinstance(table, str) else table, keys, values or {}, progress)
    return delivered(record, partial(report, record), loaded, out, progress)
