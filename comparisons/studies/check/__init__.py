"""The study behind `check`."""
