"""Writes the schemas anew: `make schemas`."""

import json
from pathlib import Path

from comparisons.results.schema import result_schema
from comparisons.schemas.cases import case_schema

for name, schema in {"case": case_schema(), "result": result_schema()}.items():
    text = json.dumps(schema, indent=1, ensure_ascii=False, allow_nan=False)
    (Path(__file__).parent / f"{name}.schema.json").write_text(f"{text}\n", encoding="utf-8")
