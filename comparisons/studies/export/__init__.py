"""The study behind `export`."""
