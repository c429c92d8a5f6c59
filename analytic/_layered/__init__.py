"""Charges in a flat stack: its Green's function, and the sums and integrals that take it to points."""
