"""`python -m verifield`."""

from comparisons.cli import main

main()
