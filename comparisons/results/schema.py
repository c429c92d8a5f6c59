"""The JSON Schema of `result.json`."""

from typing import Annotated, Any

from pydantic import Field, TypeAdapter

from comparisons.results.check import Check
from comparisons.results.converge import Converge
from comparisons.results.export import Export
from comparisons.results.fit import Fit
from comparisons.results.gci import Gci
from comparisons.results.limit import Limit
from comparisons.results.run import Run
from comparisons.results.sweep import Sweep
from comparisons.results.validate import Validate

AnyOutcome = Annotated[
    Run | Converge | Limit | Sweep | Fit | Validate | Check | Gci | Export, Field(discriminator="command")
]


def result_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A result of Verifield",
        **TypeAdapter(AnyOutcome).json_schema(),
    }
