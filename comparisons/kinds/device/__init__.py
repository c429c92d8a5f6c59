"""A device drawn with shapes."""
