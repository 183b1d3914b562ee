"""Symbols that several topics share."""

from typing import Any

import sympy as sp

eta = sp.Symbol("eta", integer=True, nonzero=True)
"""+1 for bosons and -1 for fermions. Checks run over both values, and formulas accept no other."""

beta = sp.Symbol("beta", positive=True)

z = sp.Symbol(r"{i\omega_n}")
"""The Matsubara variable."""

STATISTICS = {eta: (1, -1)}

SIGMA = {
    1: sp.ImmutableMatrix([[0, 1], [1, 0]]),
    2: sp.ImmutableMatrix([[0, -sp.I], [sp.I, 0]]),
    3: sp.ImmutableMatrix([[1, 0], [0, -1]]),
}
"""The Pauli matrices. Those of sympy.physics would add a third to the time of a first import."""


def either(boson: Any, fermion: Any) -> Any:
    """One expression in eta that takes the two given values."""
    return (1 + eta) / 2 * boson + (1 - eta) / 2 * fermion
