"""One symbol for both statistics."""

from typing import Any

import sympy as sp

eta = sp.Symbol("eta", integer=True, nonzero=True)
"""+1 for bosons and -1 for fermions. Checks run over both values, and formulas accept no other."""

STATISTICS = {eta: (1, -1)}


def either(boson: Any, fermion: Any) -> Any:
    """One expression for both statistics, in the symbol ``eta``, which is +1 or -1.

    Parameters
    ----------
    boson, fermion : Expr
        Its values for each.

    Examples
    --------
    >>> either(boson=3, fermion=1).expand()
    eta + 2
    """
    return (1 + eta) / 2 * boson + (1 - eta) / 2 * fermion
