"""Matsubara sums in closed form."""

from symbolic_core.matsubara.errors import MatsubaraError
from symbolic_core.matsubara.frequencies import frequency
from symbolic_core.matsubara.limits import substitute
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.matsubara.summation import matsubara_sum

__all__ = ["MatsubaraError", "SumOverRoots", "frequency", "matsubara_sum", "substitute"]
