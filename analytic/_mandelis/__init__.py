"""The trial charge of Mandelis (1982), and the sums over it."""
