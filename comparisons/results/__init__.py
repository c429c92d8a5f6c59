"""Typed records of everything that a study finds. `result.json` is written from them."""
