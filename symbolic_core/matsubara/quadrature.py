"""Numerical sums over the positive Matsubara frequencies, for many summands at once.

The first terms are added one by one. The others are an integral plus the end correction of Euler
and Maclaurin, and at zero temperature only the integral is left. It is taken over u = ln w by
adaptive Clenshaw-Curtis panels, since a Green function is analytic in a strip around real u
whatever its scales. A tail that is not negligible at the last panel is a sum of exponentials in u,
which Wynn's epsilon algorithm adds up.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symbolic_core.matsubara.errors import MatsubaraError, rounded_pole
from symbolic_core.matsubara.functions import where_defined

Reals = NDArray[np.float64]
Values = NDArray[np.inexact]

Terms = Callable[[Reals], Values]
"""From frequencies to an array with the axes (frequency, summand, entry of the summand)."""

TOLERANCE = 1e-10
"""The largest estimated error, relative to the sum of the absolute values of the terms."""

_FIRST_TERMS = 18
_MOST_TERMS = 4_000_000
_STENCIL = 7
_NODES = 25
_MOST_PANELS = 2000
_SPACINGS_IN_A_PANEL = 16
_PROBE_STEP = 3.0
_FURTHEST = math.log(1e40)
_NEGLIGIBLE = 1e-14
_LARGEST_NOISE = 5e-13
_EXTRAPOLATED_PANELS = 11
_VALUES_AT_ONCE = 2**19


class Sums(NamedTuple):
    """Values with the axes (summand, entry), and the estimated error of each summand."""

    values: Values
    errors: Reals


class Divergence(MatsubaraError):
    """A sum diverges at the high frequencies, or at zero temperature at the low ones."""

    def __init__(self, is_ultraviolet: bool, summand: int) -> None:
        super().__init__(is_ultraviolet, summand)
        self.is_ultraviolet, self.summand = is_ultraviolet, summand

    def __str__(self) -> str:
        if self.is_ultraviolet:
            return (
                "The sum diverges: the summand does not decay faster than 1/abs(w_n); subtract "
                "what it tends to, or give a cutoff."
            )
        return (
            "The sum has no limit at zero temperature, since the summand is not integrable at "
            "w = 0; keep beta finite."
        )


def sum_over_positive(
    terms: Terms,
    beta: float,
    eta: int,
    *,
    floor: float = 0.0,
    marks: Sequence[float] = (),
    is_noisy: bool = False,
) -> Sums:
    """(1/beta) times the sum of ``terms`` over the Matsubara frequencies w > 0.

    Parameters
    ----------
    terms
        Also called between the Matsubara frequencies, where it must interpolate them smoothly.
    beta, eta
        The inverse temperature, which may be infinite, and 1 for bosons or -1 for fermions.
    floor
        Errors are judged against this size where the terms add up to less.
    marks
        Frequencies near which the terms may have a step or a narrow peak.
    is_noisy
        Whether the terms may lose their digits at large w, as in ``1 - w**2 / (w**2 + 1)``.
    """
    with np.errstate(all="ignore"):
        return _AdaptiveSum(terms, beta, eta, floor, marks, is_noisy).total()


@dataclass
class _AdaptiveSum:
    terms: Terms
    beta: float
    eta: int
    floor: float
    marks: Sequence[float]
    is_noisy: bool

    def __post_init__(self) -> None:
        self.spacing = 2 * math.pi / self.beta
        self.offset = 1.0 if self.eta == 1 else 0.5
        self.frequencies_at_once = _NODES

    def total(self) -> Sums:
        count = _FIRST_TERMS
        if self.spacing:
            near = (mark / self.spacing for mark in self.marks if mark < self.spacing * 10_000)
            count += 2 * math.ceil(max(near, default=0))
        while count <= _MOST_TERMS:
            try:
                sums, size = self._beyond(count)
            except _TooFewTerms as structure:
                count = max(2 * count, math.ceil(1.1 * structure.frequency / self.spacing) + 32)
                continue
            if not (sums.errors <= TOLERANCE * size).all():
                raise _inaccurate(f"its relative error is {np.max(sums.errors / size):.0e}")
            return sums
        raise _inaccurate(f"the terms are not smooth in w within {_MOST_TERMS:,} frequencies")

    def _beyond(self, count: int) -> tuple[Sums, Reals]:
        """The sum with ``count`` terms added one by one, and the size that errors compare with."""
        start = (count - 0.5 + self.offset) * self.spacing
        head, size = self._head(count) if self.spacing else (Sums(np.zeros(1), np.zeros(1)), 0.0)
        u, heights = self._survey(math.log(start) if start else -_FURTHEST, size)
        size = np.maximum(size + heights.sum(axis=0) * _PROBE_STEP, self.floor + 1e-300)
        if (head.errors > TOLERANCE / 10 * size).any():
            raise _TooFewTerms(start)
        ends = [(-1, -2)] if start else [(-1, -2), (0, 1)]
        open_ends = [(e, inner) for e, inner in ends if (heights[e] > _NEGLIGIBLE * size).any()]
        for end, inner in open_ends:
            is_flat = heights[end] > np.maximum(0.999 * heights[inner], _NEGLIGIBLE * size)
            if is_flat.any():
                raise Divergence(end == -1, int(is_flat.argmax()))
        edges = self._first_edges(u, (heights / size).max(axis=1))
        parts = [head, self._integral(edges, size)]
        parts += [self._extrapolated(u[end], u[end] - u[inner]) for end, inner in open_ends]
        values, errors = (sum(column) for column in zip(*parts, strict=True))
        rounding = 20 * _LARGEST_NOISE if self.is_noisy and open_ends else _NEGLIGIBLE
        return Sums(np.asarray(values), errors + rounding * size), size

    def _head(self, count: int) -> tuple[Sums, Reals]:
        """The first terms and the end correction, which is judged by that of one order less."""
        weights = np.zeros((2, count + _STENCIL))
        weights[0, :count] = 1
        weights[:, -2 * _STENCIL :] += _end_correction(_STENCIL)
        weights[1, 1 - 2 * _STENCIL : -1] -= _end_correction(_STENCIL - 1)
        total, size, done = np.zeros(1), np.zeros(1), 0
        while done < weights.shape[1]:
            own = weights[:, done : done + self.frequencies_at_once] / self.beta
            w = (done + np.arange(own.shape[1]) + self.offset) * self.spacing
            values = self._finite(w)
            self._require_no_pole(w, _largest(values))
            total = total + np.tensordot(own, values, 1)
            size, done = size + _largest(values).sum(axis=0) / self.beta, done + own.shape[1]
        return Sums(total[0], _largest(total[1])), size

    def _require_no_pole(self, w: Reals, sizes: Reals) -> None:
        """A term that only rounding keeps finite changes with the last digits of its frequency."""
        place, summand = np.unravel_index(sizes.argmax(), sizes.shape)
        if sizes[place, summand] > 1e4 * np.delete(sizes[:, summand], place).max(initial=0):
            beside = _largest(self.terms(w[[place]] * (1 - 1e-12)))[0, summand]
            if beside < sizes[place, summand] / 2:
                raise rounded_pole()

    def _survey(self, lowest: float, head: Reals | float) -> tuple[Reals, Reals]:
        """Widely spaced u, as far as the terms can be had, and the size of the integrand there."""
        u = lowest + _PROBE_STEP * np.arange(max((_FURTHEST - lowest) / _PROBE_STEP, 12))
        w = np.exp(u)
        heights = where_defined(self._sizes, w) * (w / (2 * math.pi))[:, None]
        (known,) = np.nonzero(np.isfinite(heights).all(axis=1))
        if len(known) < 3 or (self.spacing and known[0]):
            self._finite(w)
        u, heights = (part[known[0] : known[-1] + 1] for part in (u, np.nan_to_num(heights)))
        if self.is_noisy and (end := self._end_of_digits(u, heights, head)) is not None:
            stop = np.searchsorted(u, end - 1) + 1
            return np.append(u[: stop - 1], end), heights[:stop]
        return u, heights

    def _sizes(self, w: Reals) -> Reals:
        batches = np.array_split(w, math.ceil(len(w) / self.frequencies_at_once))
        return np.concatenate([_largest(self.terms(batch)) for batch in batches])

    def _end_of_digits(self, u: Reals, heights: Reals, head: Reals | float) -> float | None:
        """Where in a tail the rounding errors, seen in an eighth difference, begin to matter."""
        so_far = self.floor + head + np.cumsum(heights, axis=0)
        in_tail = (heights > _NEGLIGIBLE * so_far) & (heights < 0.2 * so_far)
        weights = np.array([(-1) ** j * math.comb(8, j) for j in range(9)])
        for place in np.flatnonzero(in_tail[1:].any(axis=1)) + 1:
            for end in u[place] + np.array([-1.9, -0.9, 0]):
                w = math.exp(end) * (1 + 4e-3 * np.arange(-8, 1))
                values = where_defined(self.terms, w) * w[-1] / (2 * math.pi)
                noise = _largest(np.tensordot(weights / np.linalg.norm(weights), values, 1))
                # A larger share of the terms is no noise, but a step or a kink.
                is_lost = (noise > _LARGEST_NOISE * so_far[place]) & (
                    noise < 1e-3 * _largest(values[-1])
                )
                if (is_lost & in_tail[place]).any():
                    return float(end)
        return None

    def _first_edges(self, u: Reals, shares: Reals) -> Reals:
        """Panels over all that is not negligible, the wider the less they hold."""
        marks = np.log([mark for mark in self.marks if mark > 0]) + 1e-9
        (matter,) = np.nonzero(shares > _NEGLIGIBLE)
        reach = [*u[np.maximum(matter - 1, 0)], *u[np.minimum(matter + 1, len(u) - 1)]]
        reach += [*(marks - 1), *(marks + 1), *([u[0]] if self.spacing or not reach else [])]
        edges, last = [max(min(reach), u[0])], min(max(reach), u[-1])
        widths = 2.2 - 1.7 * np.log(np.clip(shares * 10, _NEGLIGIBLE, 1))
        while edges[-1] < last or len(edges) == 1:
            ahead = u > edges[-1] - _PROBE_STEP
            width = np.maximum(widths, u - edges[-1])[ahead].min()
            edges.append(min(edges[-1] + width, u[-1]))
        return np.union1d(edges, marks[(marks > edges[0]) & (marks < edges[-1])])

    def _integral(self, edges: Reals, size: Reals) -> Sums:
        """``size`` is raised in place where the survey has missed a peak."""
        pending, done = np.column_stack([edges[:-1], edges[1:]]), 0
        total, error = np.zeros(1), np.zeros(1)
        while len(pending):
            count = max(1, self.frequencies_at_once // _NODES)
            panels, pending = pending[:count], pending[count:]
            values, errors = self._panels(panels)
            np.maximum(size, _largest(values).max(axis=0), out=size)
            is_good = (errors <= TOLERANCE / 30 * size).all(axis=1)
            total, error = total + values[is_good].sum(axis=0), error + errors[is_good].sum(axis=0)
            lower, upper = panels[~is_good].T
            # The integral stands for the sum only if the terms vary slowly from one to the next.
            is_narrow = np.exp(upper) - np.exp(lower) < 2 * _SPACINGS_IN_A_PANEL * self.spacing
            if is_narrow.any():
                raise _TooFewTerms(float(np.exp(upper[is_narrow].max())))
            if (done := done + len(panels)) > _MOST_PANELS or (upper - lower < 1e-14).any():
                raise _inaccurate(f"the terms are not smooth near w = {math.exp(panels[0, 0]):.6g}")
            middle = (lower + upper) / 2
            halves = np.column_stack([lower, middle, middle, upper]).reshape(-1, 2)
            pending = np.concatenate([halves, pending])
        return Sums(total, error)

    def _panels(self, panels: Reals) -> tuple[Values, Reals]:
        """The integral of terms dw/(2 pi) between each pair of u, and its error."""
        nodes, rule = _clenshaw_curtis()
        half_widths = np.diff(panels) / 2
        w = np.exp(panels[:, :1] + half_widths * (1 + nodes))
        values = self._finite(w.ravel())
        weights = rule * (w * half_widths / (2 * math.pi))[:, None]
        found = weights @ values.reshape(*w.shape, -1)
        found = found.reshape(*found.shape[:2], *values.shape[1:])
        return found[:, 0], _largest(found[:, 1:]).max(axis=1)

    def _extrapolated(self, end: float, outwards: float) -> Sums:
        """The integral beyond ``end``, from those over the last few equal panels before it."""
        is_cut_short = abs(end) < _FURTHEST / 2
        width = math.copysign(0.4 if is_cut_short else _PROBE_STEP, outwards)
        edges = end + width * np.arange(-_EXTRAPOLATED_PANELS, 1)
        panels = np.sort(np.column_stack([edges[:-1], edges[1:]]))
        steps = np.concatenate([self._panels(panel[None])[0] for panel in panels])
        partial_sums = np.concatenate([-np.cumsum(steps[::-1], axis=0)[::-1], 0 * steps[:1]])
        limits, errors = _wynn_limit(partial_sums)
        return Sums(limits, errors.max(axis=-1))

    def _finite(self, w: Reals) -> Values:
        values = np.ascontiguousarray(self.terms(w))
        self.frequencies_at_once = max(_NODES, _VALUES_AT_ONCE // values[0].size)
        if not np.isfinite(values.sum()):
            worst = np.isfinite(values).all(axis=(1, 2)).argmin()
            raise MatsubaraError(f"The summand is not finite at the frequency ±{w[worst]:.6g}.")
        return values


class _TooFewTerms(Exception):
    """Up to this frequency, the terms must be added one by one."""

    def __init__(self, frequency: float) -> None:
        self.frequency = frequency


def _inaccurate(cause: str) -> MatsubaraError:
    return MatsubaraError(
        f"The numerical sum did not reach {TOLERANCE:g}: {cause}. Look for a pole on the axis of "
        "the frequencies, a function that oscillates, or a loss of digits."
    )


def _largest(values: Values) -> Reals:
    """The size of the largest entry of each summand."""
    return np.abs(values[..., 0]) if values.shape[-1] == 1 else np.abs(values).max(axis=-1)


@cache
def _clenshaw_curtis() -> tuple[Reals, Reals]:
    """Nodes in [-1, 1], and rows that give the integral and the last Chebyshev coefficients."""
    nodes = -np.cos(np.linspace(0, math.pi, _NODES))
    to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, _NODES - 1))
    integrals = np.array([0 if n % 2 else 2 / (1 - n**2) for n in range(_NODES)])
    return nodes, np.vstack([integrals @ to_series, to_series[-2:]])


@cache
def _end_correction(reach: int) -> Reals:
    """Weights of the terms around the start of the integral, for the sum minus the integral.

    They make Euler and Maclaurin's midpoint formula exact for polynomials of degree 2 reach.
    """
    odd = range(1, 2 * reach, 2)
    powers = sp.Matrix([[2 * sp.Rational(x, 2) ** p for x in odd] for p in odd])
    exact = sp.Matrix([-sp.bernoulli(p + 1, sp.S.Half) / (p + 1) for p in odd])
    weights = np.array(powers.LUsolve(exact), float).ravel()
    return np.concatenate([-weights[::-1], weights])


def _wynn_limit(sequence: Values) -> tuple[Values, Reals]:
    """The limit along the first axis, from the column of the epsilon table that settles best."""
    limit, error = sequence[-1], np.full(sequence.shape[1:], np.inf)
    before, column = np.zeros_like(sequence), sequence
    while len(column) >= 2:
        change = np.abs(np.diff(column[-3:], axis=0)).sum(axis=0)
        limit, error = np.where(change < error, column[-1], limit), np.fmin(change, error)
        for _ in range(2):
            steps = np.diff(column, axis=0)
            before, column = column, before[1 : len(column)] + 1 / steps
    return limit, error
