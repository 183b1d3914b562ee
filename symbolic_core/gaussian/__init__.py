"""Gaussian integrals over bosonic and Grassmann fields, Wick's theorem and kernels."""

from symbolic_core.gaussian.bosonic import DivergentIntegralError
from symbolic_core.gaussian.hamiltonians import hamiltonian_kernel
from symbolic_core.gaussian.integrals import (
    Gaussian,
    complex_fields,
    gaussian_average,
    gaussian_integral,
)
from symbolic_core.gaussian.kernels import Kernel, green_kernel
from symbolic_core.gaussian.pfaffian import pfaffian
from symbolic_core.gaussian.wick import wick

__all__ = [
    "DivergentIntegralError",
    "Gaussian",
    "Kernel",
    "complex_fields",
    "gaussian_average",
    "gaussian_integral",
    "green_kernel",
    "hamiltonian_kernel",
    "pfaffian",
    "wick",
]
