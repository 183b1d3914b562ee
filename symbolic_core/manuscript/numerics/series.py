"""Infinite series and limits."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from flint import acb, arb, fmpq

from symbolic_core.balls import Imprecise, NoValue
from symbolic_core.manuscript.numerics.extrapolation import (
    TOLERANCE,
    Divergent,
    Estimate,
    direction,
    extrapolated,
    smoothly_cut_off,
)
from symbolic_core.manuscript.numerics.functions import Function

_COUNTS = (40, 160, 640, 2560, 10240)
_SHORTEST_CUTOFF = 16
_NEGLIGIBLE = 1e-16
_FAR = (10**3, 10**4, 10**5, 10**6, 10**8, 10**10, 10**12)
_NEIGHBOURS = 6
_ROUGHLY = 1e-4
_LIMIT_DIGITS = (30, 60, 90)


def series(term: Callable[[int], acb], last_feature: float, *, may_probe: bool) -> Estimate:
    """The sum of ``term(n)`` from 0 on, in which no peak lies beyond ``last_feature``.

    Unless it ``may_probe``, far terms are too costly to look at.
    """
    far = _far_terms(term) if may_probe else []
    envelope = [n * max(t.abs_upper() for t in near) for n, near in zip(_FAR, far, strict=False)]
    if len(far) > 2 and envelope[-1] > envelope[-2] * (1 - 1e-6) > 0:
        if phase := direction([*far[-2], *far[-1]]):
            raise Divergent(phase)
        if envelope[-1] / _FAR[len(far) - 1] > envelope[0] / _FAR[0] / 2:
            raise Imprecise("the terms do not vanish")
    terms: list[acb] = []
    for count in (count for count in _COUNTS if count > 2 * last_feature):
        terms += [term(n) for n in range(len(terms), count)]
        unit = max(t.abs_upper() for t in terms)
        if unit == 0:
            continue
        values = np.array([complex(t / unit) for t in terms])
        size, noise = float(abs(values).sum()), sum(float((t / unit).rad()) for t in terms)
        last = float(abs(values[-count // 4 :]).max())
        later = [e / n for n, e in zip(_FAR, envelope, strict=False) if n > count]
        if last * count < _NEGLIGIBLE and all(e < unit * _NEGLIGIBLE for e in later):
            return Estimate.scaled(complex(values.sum()), noise, size, unit)
        is_decaying = last < 0.9 * abs(values[count // 16 : count // 4]).max()
        if is_decaying and all(e <= unit * last for e in later):
            places = np.arange(count, dtype=np.float64)
            value, error = smoothly_cut_off(places, values, _SHORTEST_CUTOFF, size)
            if error <= TOLERANCE * size:
                return Estimate.scaled(value, 3 * error + noise, size, unit)
    if terms and unit == 0 and all(e == 0 for e in envelope):
        return Estimate(acb(0), arb(0))
    raise Imprecise("the series does not converge quickly enough")


def _far_terms(term: Callable[[int], acb]) -> list[list[acb]]:
    """Some neighbours at each distance, for as far as they can be computed and matter."""
    found: list[list[acb]] = []
    for n in _FAR:
        try:
            found.append([term(n + step) for step in range(_NEIGHBOURS)])
        except NoValue:
            break
        if all(0 < t.abs_upper() < arb(10) ** -1000 for t in found[-1]):
            break
    return found


def limit(approaches: Sequence[Function]) -> Estimate:
    """The value that each function tends to as its argument vanishes."""
    first, *others = map(_close_by, approaches)
    if any(abs(other.value - first.value) > 10 * TOLERANCE * first.size for other in others):
        raise Imprecise("the limit depends on the approach")
    return first


def _close_by(approach: Function) -> Estimate:
    values = [approach(fmpq(1, 10**digits)) for digits in _LIMIT_DIGITS]
    sizes = [value.abs_upper() for value in values]
    if all(later <= earlier * 1e-3 for earlier, later in pairwise(sizes)):
        return Estimate(acb(0), arb(0))
    if all(b > a * 1.2 for a, b in pairwise(sizes)) and (phase := direction(values)):
        raise Divergent(phase)
    if sizes[-1] == 0:
        raise Imprecise("the limit is not reached smoothly")
    error = (values[-1] - values[-2]).abs_upper() / sizes[-1]
    return Estimate.scaled(complex(values[-1] / sizes[-1]), float(error), 1, sizes[-1])


def limit_from_afar(approaches: Sequence[Function], steps: Sequence[fmpq]) -> Estimate:
    """As `limit`, for functions that are too costly close by. The ``steps`` shrink by a ratio."""
    sequences = [[approach(step) for step in steps] for approach in approaches]
    unit = max(value.abs_upper() for value in sequences[0])
    if unit == 0:
        raise Imprecise("the limit is not reached smoothly")
    (value, error), *others = (extrapolated([complex(v / unit) for v in s], 1) for s in sequences)
    if any(abs(other - value) > _ROUGHLY for other, _ in others):
        raise Imprecise("the limit depends on the approach")
    return Estimate.scaled(value, 3 * error, 1, unit)
