"""Limits on input, far above real use, so that a slip of the hand is refused at once rather than run for a day."""

CASE_BYTES = 1_000_000
DATA_BYTES = 1_000_000_000
NESTING = 8
UNIT_CHARACTERS = 80
LAYERS = 30
CHARGES = 30
PROBES = 10_000
TIMES = 2_000
WAVEFORM_ENTRIES = 200
SWEEP_POINTS = 10_000
FINEST_ACCURACY = 1e-10
