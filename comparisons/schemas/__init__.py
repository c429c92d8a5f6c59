"""JSON Schemas for case files and for `result.json`, generated from the types."""
