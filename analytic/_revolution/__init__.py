"""Conductors of revolution, as rings of charge."""
