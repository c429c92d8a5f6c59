"""The computing. A study takes a case and returns a record."""
