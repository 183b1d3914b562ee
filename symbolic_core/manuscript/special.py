"""The special functions that physicists write with a letter."""

from collections.abc import Sequence

import sympy as sp

from symbolic_core.latex import operations

_OF_ONE_ARGUMENT = {
    r"\Gamma": ("the gamma function", operations.bounded(sp.gamma)),
    r"\zeta": ("the zeta function", operations.bounded(sp.zeta)),
    r"\psi": ("the digamma function", operations.bounded(sp.digamma)),
    r"\Psi": ("the digamma function", operations.bounded(sp.digamma)),
    r"\theta": ("the step function", sp.Heaviside),
    r"\Theta": ("the step function", sp.Heaviside),
}
_BESSEL = {"J": sp.besselj, "Y": sp.bessely, "I": sp.besseli, "K": sp.besselk}


def special_function(
    letter: str, indices: Sequence[sp.Expr], arguments: Sequence[sp.Expr]
) -> tuple[str, sp.Expr, bool] | None:
    """What the letter may stand for, its value, and whether that is the likely reading."""
    if len(arguments) != 1:
        return None
    (x,) = arguments
    if letter in _BESSEL and len(indices) == 1:
        return "a Bessel function", _BESSEL[letter](indices[0], x), indices[0].is_number
    if letter not in _OF_ONE_ARGUMENT or indices:
        return None
    meaning, function = _OF_ONE_ARGUMENT[letter]
    is_digamma = letter == r"\psi" and x.as_coeff_Add()[0] != 0
    return meaning, function(x), letter in (r"\Gamma", r"\zeta", r"\Theta") or is_digamma
