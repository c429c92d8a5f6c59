"""`validate`: every bundled case, and the papers' figures and claims, in one report."""
