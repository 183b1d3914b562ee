"""Adaptive quadrature of many integrals at once, for oscillating integrands with logarithms.

SciPy's `quad_vec` refines all integrals on one mesh and calls the integrand point by point. Here
each integral has its own panels, and thousands of them are evaluated in one call.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from numeric.checks import Integers, Reals

Integrand = Callable[[Integers, Reals], Reals]
"""Maps the numbers of n integrals, and one row of points for each, to the values there."""

MOST_PANELS = 2**19
"""The most panels that one integral may start from."""

_NODES = 17
_PANELS_PER_CALL = 2048
_MOST_SPLITS = 2**22
# An error halves with the panel at a logarithm, so it never falls below a share by width. Such
# panels are few, and get this fraction of a first panel's share instead.
_SHARE_AT_SINGULARITY = 2.0**-10
_ROUNDING = 1e-16
# Stands in for the logarithm of an exact zero, which has no weight in the integral.
_LOWEST = -750.0


class NotConvergedError(ValueError):
    """An integral cannot be brought within its tolerance."""


class _Panels(NamedTuple):
    """Parts of the unit interval, with the integrals of f and of (x - centre) f / width."""

    owner: Integers
    left: Reals
    width: Reals
    area: Reals
    moment: Reals

    def part(self, selection: slice | np.ndarray) -> "_Panels":
        return _Panels._make(column[selection] for column in self)


def mean_values(
    integrand: Integrand, start: float, stop: float, panels: Integers, tolerance: float
) -> Reals:
    """The means over [start, stop], each to an estimated absolute error below ``tolerance``.

    Integral i starts from ``panels[i]`` equal panels, which should resolve its oscillations. A
    panel is halved until that changes neither its area nor its first moment: one of the two
    can agree by accident, but hardly both.

    >>> logarithm = lambda owner, x: np.log(np.abs(x - 1 / 3))
    >>> mean = mean_values(logarithm, 0, 1, np.array([1]), 1e-12)
    >>> bool(abs(mean[0] - (np.log(4 / 27) / 3 - 1)) < 1e-12)
    True
    """
    nodes, weights = _lobatto()

    def measure(owner: Integers, left: Reals, width: Reals) -> _Panels:
        points = start + (stop - start) * (left[:, None] + width[:, None] * nodes)
        values = np.maximum(integrand(owner, points), _LOWEST)
        # Sums along rows, unlike BLAS, round alike whichever other rows are present.
        area, moment = (np.einsum("pn,n->p", values, w) for w in (weights, weights * (nodes - 0.5)))
        return _Panels(owner, left, width, width * area, width * moment)

    means, errors, splits = np.zeros((3, len(panels)))
    ends = np.cumsum(panels)
    for first in range(0, int(panels.sum()), _PANELS_PER_CALL):
        index = np.arange(first, min(first + _PANELS_PER_CALL, ends[-1]))
        owner = np.searchsorted(ends, index, side="right")
        count = panels[owner]
        pending = [measure(owner, (index - ends[owner] + count) / count, 1 / count)]
        while pending:
            whole = pending.pop()
            if len(whole.owner) > _PANELS_PER_CALL:
                pending.append(whole.part(slice(_PANELS_PER_CALL, None)))
                whole = whole.part(slice(_PANELS_PER_CALL))
            left = np.column_stack([whole.left, whole.left + whole.width / 2]).ravel()
            halves = measure(whole.owner.repeat(2), left, whole.width.repeat(2) / 2)
            area, error = _compare(whole, halves)
            share = np.maximum(whole.width / 2, _SHARE_AT_SINGULARITY / panels[whole.owner])
            done = error <= np.maximum(tolerance * share, _ROUNDING)
            np.add.at(means, whole.owner[done], area[done])
            np.add.at(errors, whole.owner[done], error[done])
            np.add.at(splits, whole.owner, 1)
            if (errors[whole.owner] > tolerance).any() or splits[whole.owner].max() > _MOST_SPLITS:
                raise NotConvergedError(f"The integral does not converge to {tolerance:g}")
            if not done.all():
                pending.append(halves.part(~done.repeat(2)))
    return means


def _compare(whole: _Panels, halves: _Panels) -> tuple[Reals, Reals]:
    """The area of both halves, and how far they disagree with the whole."""
    first, second = halves.part(slice(0, None, 2)), halves.part(slice(1, None, 2))
    area = first.area + second.area
    moment = (first.moment + second.moment) / 2 + (second.area - first.area) / 4
    return area, np.abs(area - whole.area) + 2 * np.abs(moment - whole.moment)


@cache
def _lobatto() -> tuple[Reals, Reals]:
    """Nodes and weights on [0, 1]. With the ends among them, no kink can hide at an edge."""
    order = np.arange(1, _NODES - 2)
    couplings = np.sqrt(order * (order + 2) / ((2 * order + 1) * (2 * order + 3)))
    nodes = np.array([-1, *np.linalg.eigvalsh(np.diag(couplings, -1)), 1])
    weights = np.polynomial.Legendre.basis(_NODES - 1)(nodes) ** -2.0
    return (nodes + 1) / 2, weights / weights.sum()
