"""Formulas: arrays of SI numbers in, arrays out. Permittivities are relative."""
