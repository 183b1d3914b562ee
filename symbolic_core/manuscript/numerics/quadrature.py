"""Integrals over a real range, at any scale.

The range is cut wherever the integrand may have a feature. Each piece is mapped onto the whole
line, logarithmically towards its ends, so that a peak of any width at an end gets a width near 1
and a power law becomes an exponential.
"""

import cmath
import heapq
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from symbolic_core.balls import Imprecise, NoValue, Undefined
from symbolic_core.manuscript.numerics.extrapolation import (
    RADIANS_TO_FADE,
    TOLERANCE,
    Divergent,
    Estimate,
    direction,
    smoothly_cut_off,
    total,
)
from symbolic_core.manuscript.numerics.functions import Function

_ORDER = 32
_MOST_PANELS = 150
_MOST_ARB_CALLS = 1500
# The scan reaches e^92 = 1e40. Its offset keeps it off the round numbers, where integrands vanish.
_SCAN_STEP, _SCAN_STEPS, _SCAN_OFFSET = 4, 23, 0.1372
_NEGLIGIBLE = 1e-13
_CUTOFFS_APART = (6, 40)


def enclosed(f: Function, start: acb, stop: acb) -> Estimate | None:
    """Arb's rigorous integral of a meromorphic function, unless a pole is in the way."""

    def integrand(x: acb, _: bool = False) -> acb:
        try:
            return f(x)
        except (Imprecise, Undefined):
            return acb("nan")

    samples = [integrand(start + (stop - start) * t) for t in (0, 0.137, 0.419, 0.771, 1)]
    if not all(sample.is_finite() for sample in samples):
        return None
    size = sorted(sample.abs_upper() for sample in samples)[2] * abs(stop - start)
    goal = arb(TOLERANCE) / 1000
    value = acb.integral(
        integrand, start, stop, rel_tol=goal, abs_tol=size * goal, eval_limit=_MOST_ARB_CALLS
    )
    size = size.max(abs(value))
    return Estimate(value, size) if value.is_finite() and value.rad() <= TOLERANCE * size else None


def integral(
    f: Function, start: arb, stop: arb, cuts: Sequence[arb], rates: Callable[[arb], list[float]]
) -> Estimate:
    """The ends are in order, and may be infinite. ``rates`` gives the frequencies near a point."""
    points = [start]
    for cut in sorted(cuts):
        if points[-1] < cut < stop and not any(_coincide(cut, p) for p in (points[-1], stop)):
            points.append(cut)
    parts, divergences = [], []
    for a, b in pairwise([*points, stop]):
        try:
            parts.append(_piece(f, a, b, rates))
        except Divergent as divergence:
            divergences.append(divergence)
    if any(abs(each.phase - divergences[0].phase) > 0.1 for each in divergences):
        raise Imprecise("the integral may be a principal value")
    if divergences:
        raise divergences[0]
    return total(parts)


def _coincide(a: arb, b: arb) -> bool:
    return b.is_finite() and abs(a - b) <= abs(b) * 1e-50


def _piece(f: Function, a: arb, b: arb, rates: Callable[[arb], list[float]]) -> Estimate:
    if a.is_finite() and b.is_finite():

        def mapped(u: float) -> acb:
            t = arb(u).exp()
            return f(acb((a + b * t) / (1 + t))) * ((b - a) * t / (1 + t) ** 2)

        return _over_the_line(mapped)
    edge, outwards = (a, 1) if a.is_finite() else (b, -1)

    def outside(distance: float | arb) -> acb:
        return f(acb(edge + outwards * distance))

    found = rates(edge + outwards * 10)
    if found and not _is_damped(outside, found[0]):
        return _oscillating_tail(outside, found, partial(_piece, rates=rates))
    return _over_the_line(lambda u: outside(t := arb(u).exp()) * t)


def _over_the_line(g: Callable[[float], acb]) -> Estimate:
    """The integral of a function that decays at least exponentially on both sides."""
    below, above = (_scan(g, side) for side in (-1, 1))
    samples = sorted({**below, **above}.items())
    unit = max((value.abs_upper() for _, value in samples), default=arb(0))
    if min(len(below), len(above)) < 2 and unit == 0:
        raise Imprecise("the integrand has no value")
    if unit == 0:
        return _vanishing(g)
    places = [u for u, _ in samples]
    large = [n for n, (_, value) in enumerate(samples) if value.abs_upper() > unit * _NEGLIGIBLE]
    first, last = max(large[0] - 1, 0), min(large[-1] + 1, len(places) - 1)
    ends = {-1: large[0] == 0, 1: large[-1] == len(places) - 1}
    tails, divergences = [], []
    for side in (side for side, is_large in ends.items() if is_large):
        try:
            tails.append(_exponential_tail(g, places[0] if side < 0 else places[-1], side, unit))
        except Divergent as divergence:
            divergences.append(divergence)
    if divergences:
        is_alike = abs(divergences[0].phase - divergences[-1].phase) < 0.1
        raise divergences[0] if is_alike else Imprecise("the integral may be a principal value")
    panels = _adaptive(lambda u: g(u) / unit, places[first : last + 1])
    value = sum(panel.value for panel in panels) + sum(value for value, _ in tails)
    error = sum(panel.error + panel.noise for panel in panels) + sum(error for _, error in tails)
    return Estimate.scaled(value, error, sum(panel.size for panel in panels), unit)


def _vanishing(g: Callable[[float], acb]) -> Estimate:
    """Zero, as on one side of a step, unless a closer look finds something."""
    if any(g(_SCAN_OFFSET + n / 16) != 0 for n in range(-100, 100)):
        raise Imprecise("the integrand is zero almost everywhere")
    return Estimate(acb(0), arb(0))


def _scan(g: Callable[[float], acb], side: int) -> dict[float, acb]:
    """Values from the middle outwards, for as long as they are accurate or negligible."""
    found: dict[float, acb] = {}
    largest = arb(0)
    for step in range(_SCAN_STEPS):
        u = _SCAN_OFFSET + side * _SCAN_STEP * (step + 0.5)
        try:
            value = g(u)
        except NoValue:
            break
        is_vanishing = value.abs_upper() < largest * _NEGLIGIBLE
        if value.rel_accuracy_bits() < 25 and not is_vanishing:
            break
        found[u], largest = value, largest.max(value.abs_upper())
    return found


def _exponential_tail(
    g: Callable[[float], acb], end: float, side: int, unit: arb
) -> tuple[complex, float]:
    """The integral beyond the end of the scan, and its error."""
    values = [g(end - side * back) for back in (0, 1, 2, 3.3, 4.9)]
    if (phase := direction(values)) is None or abs(end) < 2 * _SCAN_STEP:
        raise Imprecise("the integrand does not decay")
    if all(abs(outer) > abs(inner) * (1 - 1e-9) for outer, inner in pairwise(values)):
        raise Divergent(phase)
    rate, earlier = (cmath.log(complex(values[n + 1] / values[n])) for n in (0, 1))
    if not rate.real > 0.01:
        raise Imprecise("the integrand decays too slowly")
    tail = complex(values[0] / unit) / rate
    return tail, 10 * abs(tail * (rate - earlier) / rate**2)


class _Panel(NamedTuple):
    """A stretch with Clenshaw-Curtis nodes. They include its ends, so no step can hide there."""

    error: float
    places: NDArray[np.float64]
    terms: NDArray[np.complex128]
    """The values times their weights."""
    noise: float
    """The error of the values themselves."""

    @property
    def value(self) -> complex:
        return complex(self.terms.sum())

    @property
    def size(self) -> float:
        return float(abs(self.terms).sum())

    def __lt__(self, other: tuple[object, ...]) -> bool:
        return isinstance(other, _Panel) and self.error > other.error


@cache
def _clenshaw_curtis(order: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Nodes and weights on [0, 1]."""
    angles, degrees = np.linspace(np.pi, 0, order + 1), np.arange(order + 1)
    moments = [1 / (1 - n**2) if n % 2 == 0 else 0 for n in range(order + 1)]
    return (np.cos(angles) + 1) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), moments)


def _panel(g: Callable[[float], acb], a: float, b: float) -> _Panel:
    (nodes, weights), (_, coarse) = _clenshaw_curtis(_ORDER), _clenshaw_curtis(_ORDER // 2)
    places = a + (b - a) * nodes
    balls = [g(float(place)) for place in places]
    values = [complex(ball) for ball in balls]
    if not all(abs(value.real) + abs(value.imag) < 1e200 for value in values):
        raise Imprecise("the integrand overflows")
    scaled = np.array(values) * (b - a)
    error = abs(scaled @ weights - scaled[::2] @ coarse)
    noise = (b - a) * sum(w * float(ball.rad()) for w, ball in zip(weights, balls, strict=True))
    return _Panel(float(error), places, scaled * weights, float(noise))


def _adaptive(g: Callable[[float], acb], edges: Sequence[float]) -> list[_Panel]:
    panels = [_panel(g, a, b) for a, b in pairwise(edges)]
    heapq.heapify(panels)
    for _ in range(_MOST_PANELS):
        if sum(p.error for p in panels) <= TOLERANCE * sum(p.size for p in panels):
            return panels
        a, *_, b = heapq.heappop(panels).places
        for half in pairwise((a, (a + b) / 2, b)):
            heapq.heappush(panels, _panel(g, *half))
    raise Imprecise("the quadrature does not converge")


def _envelope(f: Callable[[arb], acb], place: float, rate: float) -> arb:
    return max(f(arb(place) + n / rate).abs_upper() for n in range(3))


def _is_damped(f: Callable[[arb], acb], rate: float) -> bool:
    """Whether it is gone after a few dozen periods, or else grows too fast to oscillate."""
    near, far = (_envelope(f, radians / rate, rate) for radians in (1.37, 300))
    return not near * _NEGLIGIBLE < far < near / _NEGLIGIBLE


def _oscillating_tail(
    f: Callable[[float | arb], acb],
    rates: Sequence[float],
    finite: Callable[[Function, arb, arb], Estimate],
) -> Estimate:
    """The integral from 0 to infinity. The first radian, which may be singular, is done apart."""
    slowest, start = rates[0], 1 / rates[-1]
    if not _envelope(f, 1e12 / slowest, slowest) < _envelope(f, 1e3 / slowest, slowest) / 10:
        raise Imprecise("the integrand does not decay")
    head = finite(lambda x: f(acb(x).real), arb(0), arb(start))
    unit, shortest = head.size.mid(), RADIANS_TO_FADE / slowest
    if unit == 0:
        raise Imprecise("the integrand vanishes near the end of its range")
    panels, reached, width = list[_Panel](), start, 8 / rates[-1]
    for cutoffs_apart in _CUTOFFS_APART:
        edges = np.arange(reached, 2 * cutoffs_apart * shortest + width, width)
        if len(edges) > 10 * _MOST_PANELS:
            break
        panels += _adaptive(lambda x: f(arb(x)) / unit, list(edges))
        reached = edges[-1]
        places, terms = (
            np.concatenate(each) for each in zip(*(p[1:3] for p in panels), strict=True)
        )
        size = sum(panel.size for panel in panels)
        value, error = smoothly_cut_off(places, terms, shortest, size)
        if error <= TOLERANCE * size:
            noise = sum(panel.noise for panel in panels)
            return total([head, Estimate.scaled(value, 3 * error + noise, size, unit)])
    raise Imprecise("the oscillating tail does not converge")
