"""Matsubara sums in closed form and as numbers, and their continuation to real frequencies."""

from symbolic_core.matsubara.brute_force import SumCheck, brute_force_sum, check_sum
from symbolic_core.matsubara.continuation import retarded
from symbolic_core.matsubara.errors import MatsubaraError
from symbolic_core.matsubara.frequencies import frequency
from symbolic_core.matsubara.limits import substitute
from symbolic_core.matsubara.numerical import NumericalSum, numerical_sum
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.matsubara.spectra import spectral_function
from symbolic_core.matsubara.summation import matsubara_sum

__all__ = [
    "MatsubaraError",
    "NumericalSum",
    "SumCheck",
    "SumOverRoots",
    "brute_force_sum",
    "check_sum",
    "frequency",
    "matsubara_sum",
    "numerical_sum",
    "retarded",
    "spectral_function",
    "substitute",
]
