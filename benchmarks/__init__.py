"""Measurements of speed and of the stated uncertainty. Not part of the installed package."""
