"""One module a command: load the case, study it, and hand the result to its report."""
