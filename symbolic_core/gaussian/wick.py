"""Wick's theorem."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import TypeVar

import sympy as sp

__all__ = ["wick"]

Label = TypeVar("Label", bound=Hashable)


def statistics_sign(statistics: str) -> int:
    """The sign η of an exchange: 1 for bosons and -1 for fermions."""
    if statistics not in ("boson", "fermion"):
        raise ValueError(f"statistics must be 'boson' or 'fermion', not {statistics!r}.")
    return 1 if statistics == "boson" else -1


def wick(
    factors: Sequence[Label],
    contraction: Callable[[Label, Label], sp.Expr],
    statistics: str,
    *,
    mean: Callable[[Label], sp.Expr] | None = None,
) -> sp.Expr:
    """The Gaussian average of a product: the signed sum over all its pairings.

    Parameters
    ----------
    factors : sequence
        Labels of the fields or operators, in the order of the product.
    contraction : callable
        The connected average <x y>, called with ``x`` to the left of ``y``.
    statistics : {"boson", "fermion"}
        Whether an exchange gives a sign.
    mean : callable, optional
        The average <x> of a single factor, if sources make it non-zero.

    Examples
    --------
    >>> wick([1, 2, 3, 4], sp.Function("G"), "fermion")
    G(1, 2)*G(3, 4) - G(1, 3)*G(2, 4) + G(1, 4)*G(2, 3)
    """
    eta = statistics_sign(statistics)

    @cache
    def average(product: tuple[Label, ...]) -> sp.Expr:
        if not product:
            return sp.S.One
        first, rest = product[0], product[1:]
        choices = [] if mean is None else [(mean(first), rest)]
        for place, partner in enumerate(rest):
            others = rest[:place] + rest[place + 1 :]
            choices.append((eta**place * contraction(first, partner), others))
        return sp.Add(*(weight * average(others) for weight, others in choices if weight != 0))

    return average(tuple(factors))
