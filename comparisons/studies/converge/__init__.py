"""The study behind `converge`."""
