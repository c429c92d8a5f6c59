"""The study behind `fit`, and behind a key that a case leaves to be found from a measurement."""
