"""The `verifield` command. Options are read here; the work is done by the public functions of `comparisons`."""

import os
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import comparisons
from comparisons.errors import InputError

app = typer.Typer(
    help="How wrong is a published formula for your device, and which assumption is to blame?\n\n"
    "Exit status: 0 verified, 1 not verified or a failed check, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

CaseName = Annotated[str, Argument(metavar="CASE", help="A TOML file, or the name of a bundled case.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where the report goes. By default a folder in results/.")]
Json = Annotated[bool, Option("--json", help="Print the result alone, as JSON.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key, as in substrate.thickness=100um.")
]
Strict = Annotated[bool, Option("--strict", help="Also exit with 1 unless every verdict is that it holds.")]


def _pairs(texts: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    pairs = [text.partition("=") for text in texts or ()]
    for key, equals, _ in pairs:
        if not equals or not key.strip():
            raise InputError(f'{flag}: "{key}" is not KEY=VALUE; write it like {example}')
    return [(key.strip(), value.strip()) for key, _, value in pairs]


def _value(text: str) -> Any:
    """A TOML value if it is one, such as a list; otherwise text, such as 100um."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _load(case: str, settings: list[str] | None) -> "comparisons.Case":
    pairs = _pairs(settings, "--set", "substrate.thickness=100um")
    return comparisons.load_case(case, {key: _value(text) if text else None for key, text in pairs})


def _finish(study: Any, name: str, out: Path | None, as_json: bool, strict: bool = False) -> None:
    from comparisons.terminal import finish

    finish(study, out or Path("results", name), as_json, strict)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"verifield {version('verifield')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    case: CaseName, settings: Settings = None, out: Out = None, as_json: Json = False, strict: Strict = False
) -> None:
    """Solve a case, verify it, measure model error and write the report."""
    _finish(
        lambda out, progress: comparisons.run(_load(case, settings), out=out, progress=progress),
        Path(case).stem,
        out,
        as_json,
        strict,
    )


@app.command()
def examples(name: Annotated[str | None, Argument(help="The case to print.")] = None) -> None:
    """List the bundled cases, or print one as a commented template."""
    from comparisons.reports.document import Table
    from comparisons.terminal import refusing, show_table

    with refusing():
        if name:
            typer.echo(comparisons.template(name).encode(), nl=False)
        else:
            rows = [[key, case["kind"], case["title"]] for key, case in comparisons.examples().items()]
            show_table(
                Table(
                    "Try `verifield run NAME`, or `verifield examples NAME > mine.toml`.",
                    ["name", "kind", "title"],
                    rows,
                )
            )


@app.command()
def converge(
    case: CaseName,
    study: Annotated[list[str] | None, Option(help="mesh, order, domain or time. By default all that apply.")] = None,
    order: Annotated[int, Option(help="The order of the elements in the mesh study.")] = 2,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Study mesh size, element order, domain size and time step."""
    _finish(
        lambda out, progress: comparisons.converge(
            _load(case, settings), studies=study, order=order, out=out, progress=progress
        ),
        f"{Path(case).stem}-converge",
        out,
        as_json,
        strict,
    )


@app.command()
def limit(
    case: CaseName,
    assumption: Annotated[str, Option(metavar="NAME", help="Such as infinite-substrate.")],
    vary: Annotated[str, Option(metavar="KEY[=FROM:TO]", help="The key, and if you wish the range to search.")],
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Find the value of a key at which an assumption stops holding."""

    def study(out: Path, progress: Any) -> "comparisons.Result":
        key, given, span = vary.partition("=")
        low, colon, high = span.partition(":")
        if given and (not colon or ":" in high):
            raise InputError(f'--vary: "{span}" is not FROM:TO; write it like substrate.thickness=0.1mm:10mm')
        bracket = (low, high) if given else None
        return comparisons.limit(
            _load(case, settings), assumption, key.strip(), bracket=bracket, out=out, progress=progress
        )

    _finish(study, f"{Path(case).stem}-limit", out, as_json, strict)


@app.command()
def sweep(
    case: CaseName,
    vary: Annotated[list[str], Option(metavar="KEY=VALUES", help="FROM:TO:N, FROM:TO:N:log, or a list A,B,C.")],
    jobs: Annotated[int | None, Option(help="Local processes. By default one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster instead.")] = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Model error over a grid of parameters. The same command resumes an interrupted sweep."""

    def study(out: Path, progress: Any) -> "comparisons.Result":
        pairs = _pairs(vary, "--vary", "air_gap=5um:50um:10")
        if len(dict(pairs)) < len(pairs):
            raise InputError("--vary: a key is given twice; give each once")
        return comparisons.sweep(
            _load(case, settings), dict(pairs), jobs=jobs, scheduler=scheduler, out=out, progress=progress
        )

    _finish(study, f"{Path(case).stem}-sweep", out, as_json, strict)


@app.command()
def validate(
    jobs: Annotated[int | None, Option(help="Local processes. By default one for each core.")] = None,
    out: Out = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """One report over all bundled cases and the papers' figures and claims."""
    _finish(
        lambda out, progress: comparisons.validate(jobs=jobs, out=out, progress=progress),
        "validation",
        out,
        as_json,
        strict,
    )


@app.command()
def check(
    case: CaseName,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Exports; several are successive meshes.")],
    tolerance: Annotated[str | None, Option(help="Such as 0.1%. By default the case's.")] = None,
    coordinates: Annotated[str | None, Option(metavar="X,Y", help="The columns of the coordinates.")] = None,
    potential: Annotated[str | None, Option(metavar="NAME", help="The column or array of the potential.")] = None,
    field: Annotated[str | None, Option(metavar="EX,EY", help="The field's columns, or its one array.")] = None,
    length_unit: Annotated[str | None, Option(metavar="UNIT", help="If the file does not say.")] = None,
    potential_unit: Annotated[str | None, Option(metavar="UNIT", help="If the file does not say.")] = None,
    field_unit: Annotated[str | None, Option(metavar="UNIT", help="If the file does not say.")] = None,
    time_unit: Annotated[str | None, Option(metavar="UNIT", help="If the file does not say.")] = None,
    ratio: Annotated[float | None, Option(help="How much finer each file's mesh is than the last.")] = None,
    origin: Annotated[str | None, Option(metavar="X,Y", help="The case's origin, in the file's coordinates.")] = None,
    time: Annotated[str | None, Option(help="The time of a file that names none, such as 10s.")] = None,
    axis: Annotated[
        str | None, Option(metavar="x|y|z", help="The axis of symmetry in a 3-D file. By default z.")
    ] = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Compare another solver's exported field with the reference."""

    def items(text: str | None) -> list[str] | None:
        return None if text is None else [item.strip() for item in text.split(",")]

    _finish(
        lambda out, progress: comparisons.check(
            _load(case, settings),
            files,
            tolerance=tolerance,
            coordinates=items(coordinates),
            potential=potential,
            field=items(field),
            length_unit=length_unit,
            potential_unit=potential_unit,
            field_unit=field_unit,
            time_unit=time_unit,
            ratio=ratio,
            origin=items(origin),
            time=time,
            axis=axis,
            out=out,
            progress=progress,
        ),
        f"{Path(case).stem}-check",
        out,
        as_json,
    )


@app.command()
def gci(
    file: Annotated[Path, Argument(metavar="FILE", help="A table with a column h or cells, and the quantities.")],
    dimension: Annotated[int | None, Option(help="Of the grids, with a column cells.")] = None,
    column: Annotated[list[str] | None, Option(metavar="NAME", help="Analyse only these.")] = None,
    out: Out = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Order, extrapolation and grid convergence index from a table of results."""
    _finish(
        lambda out, progress: comparisons.gci(file, dimension=dimension, columns=column, out=out, progress=progress),
        f"{file.stem}-gci",
        out,
        as_json,
        strict,
    )


def main() -> None:
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # see `studies.progress.solving`; this also spares their start-up
    app()
