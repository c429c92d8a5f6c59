"""Finite elements on scikit-fem, for any mesh with named regions and boundaries. Knows no particular device."""

from fem.forces import conductor_force
from fem.problem import Problem
from fem.solution import Solution
from fem.solver import solve

__all__ = ["Problem", "Solution", "conductor_force", "solve"]
