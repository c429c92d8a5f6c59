"""The study behind `run`."""
