"""Recomputes the points at which the error bound of floats is too large.

Each step takes what the one before has left: double-doubles, then three tests for kinds of point
that come by the thousand, and at last ball arithmetic, one point at a time. Each of those tests
makes its kind of point several hundred times cheaper.
"""

from collections.abc import Hashable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from symbolic_core.evaluation.arguments import check_values, exact_number, is_admitted
from symbolic_core.evaluation.bounds.hints import NO_HINTS, Hints
from symbolic_core.evaluation.bounds.numbers import SMALLEST_NORMAL
from symbolic_core.evaluation.bounds.pipelines import TOLERANCE, Method, enclosures
from symbolic_core.evaluation.formula import CompiledFormula
from symbolic_core.evaluation.machine.memory import Array
from symbolic_core.evaluation.machine.numpy_executor import real_parts
from symbolic_core.evaluation.precise import is_discrete, ordinary_values
from symbolic_core.named import unfold

ROUNDING = 2.0**-53

_LARGE_GRAPH = 1500  # writing its double-doubles takes longer than a few balls
_FEW_POINTS = 16
_NUDGE = 2.0**-51
_NUDGE_FOR_SCIPY = 2.0**-47  # whose bounds are ten times its errors


class NeedsComplex(Exception):
    """Real arithmetic has met a point outside a real domain."""


class Enclosures(NamedTuple):
    """Values and bounds on their errors. Both have the shape (entries, points)."""

    values: Array
    errors: Array

    @property
    def sizes(self) -> Array:
        return reduce(np.add, map(np.abs, real_parts([self.values])))

    @property
    def is_accurate(self) -> Array:
        sizes = self.sizes
        if (is_close := self.errors <= TOLERANCE * sizes).all():
            return is_close
        return is_close | (sizes + self.errors < SMALLEST_NORMAL)


@np.errstate(all="ignore")
def repaired(
    formula: CompiledFormula,
    columns: Sequence[Array],
    count: int,
    as_complex: bool,
    has_tables: bool,
    threads: int,
) -> Enclosures:
    """Reliable values at the ``count`` points with these coordinates.

    If the formula is restricted to real values, a point outside its domain gets nan, with an
    infinite error.
    """
    try:
        found = _Repair(formula, columns, count, as_complex, threads).run(has_tables)
    except NeedsComplex:
        if not formula.real:
            raise
        found = _Repair(formula, columns, count, True, threads).run(has_tables=False)
        outputs = formula.program(formula.slots(columns, [1] * len(columns)), False).outputs
        for parts, values in zip(outputs, found.values, strict=True):
            if len(parts) == 1:
                values[...] = real_or_nan(values)
    found.errors[np.isnan(found.values)] = np.inf
    return found


def real_or_nan(values: Array) -> Array:
    """An imaginary part within the promised accuracy is taken for a rounding error."""
    return np.where(np.abs(values.imag) <= TOLERANCE * np.abs(values.real), values.real, np.nan)


class _Repair:
    """The values ``found`` at some points, and the mask of the entries that are still ``open``."""

    def __init__(
        self,
        formula: CompiledFormula,
        columns: Sequence[Array],
        count: int,
        as_complex: bool,
        threads: int,
    ) -> None:
        self.formula, self.columns = formula, columns
        self.as_complex, self.threads = as_complex, threads
        self.slots = formula.slots(columns, [1] * len(columns))
        self.program = formula.program(self.slots, as_complex)
        self._is_cheap = self.program.size < _LARGE_GRAPH or count > _FEW_POINTS
        shape = len(formula.entries), count
        self.found = Enclosures(np.zeros(shape, complex), np.full(shape, np.nan))
        self.open = np.ones(shape, bool)

    def run(self, has_tables: bool) -> Enclosures:
        formula = self.formula
        # Near a zero a table is more accurate than SciPy, but it does not reach everywhere.
        for hints in (Hints(has_tables=True), NO_HINTS) if has_tables else (NO_HINTS,):
            if self._is_cheap and self.open.any():
                self._use_double_doubles(hints)
        if not self.open.any():  # a bad input would have left its point open
            return self.found
        for name, column, symbol in zip(formula.names, self.columns, formula.symbols, strict=True):
            if formula.real:
                is_outside = ~is_admitted(column, symbol)
                self.found.values[:, is_outside], self.open[:, is_outside] = np.nan, False
            else:
                check_values(name, column, symbol)
        steps = self._accept_ill_conditioned, self._take_limits, self._find_exact_zeros
        for step in (self._require_real_domain, *steps):
            if self._is_cheap and self.open.any():
                step()
        self._use_balls()
        return self.found

    def _enclose(
        self,
        columns: Sequence[Array],
        count: int,
        as_complex: bool,
        method: Method = Method.EXTENDED,
        hints: Hints = NO_HINTS,
    ) -> Enclosures:
        pipeline = self.formula.pipeline(enclosures, self.slots, as_complex, 1, method, hints)
        entries = self.formula.program(self.slots, as_complex).outputs
        shape = len(entries), count
        found = Enclosures(np.zeros(shape, complex), np.empty(shape))
        outputs = []
        for parts, values, errors in zip(entries, *found, strict=True):
            outputs += [values if len(parts) == 2 else values.real, errors]
        pipeline.run([*columns, *outputs], (count,), self.threads)
        found.errors[~np.isfinite(found.values + found.errors)] = np.nan
        return Enclosures(found.values, found.errors * ROUNDING)

    def _points(self, mask: Array) -> tuple[Array, list[Array]]:
        """The positions where any entry is open and in ``mask``, and their coordinates."""
        positions = np.flatnonzero((self.open & mask).any(axis=0))
        return positions, [column[positions] for column in self.columns]

    def _use_double_doubles(self, hints: Hints) -> None:
        positions, columns = self._points(self.open)
        found = self._enclose(columns, positions.size, self.as_complex, hints=hints)
        for old, new in zip((*self.found, self.open), (*found, ~found.is_accurate), strict=True):
            old[:, positions] = new

    def _require_real_domain(self) -> None:
        """Raise `NeedsComplex` if a point has a value in complex arithmetic only."""
        if self.as_complex or not self.program.assumes_real:
            return
        lost = np.isnan(self.found.errors)
        positions, columns = self._points(lost)
        if positions.size:
            wide = self._enclose(columns, positions.size, as_complex=True)
            if (self.open[:, positions] & lost[:, positions] & ~np.isnan(wide.errors)).any():
                raise NeedsComplex

    def _accept_ill_conditioned(self) -> None:
        """Accept a value, such as a hidden zero, that a few roundings of an input move further."""
        values, errors = self.found
        factor = 1 + (_NUDGE_FOR_SCIPY if self.program.routines else _NUDGE)
        for place, symbol in enumerate(self.formula.symbols):
            positions, columns = self._points(~np.isnan(errors))
            if positions.size and not symbol.is_integer:
                columns[place] = columns[place] * factor
                beside = self._enclose(columns, positions.size, self.as_complex)
                moved = np.abs(beside.values - values[:, positions]) - beside.errors
                self.open[:, positions] &= ~(moved >= 2 * errors[:, positions])
        values[~self.open & (self.found.sizes <= errors)] = 0

    def _take_limits(self) -> None:
        """At zero temperature and the like, accept a value that stays put on the way there."""
        ends, is_moderate = [], True
        for symbol, column in zip(self.formula.symbols, self.columns, strict=True):
            side = 1 if symbol.is_positive else -1 if symbol.is_negative else 0
            is_zero = (column == 0) & (not is_discrete(symbol))
            at_zero = np.where(is_zero, side, 0)
            ends.append(np.where(np.isinf(column.real), np.sign(column.real), at_zero))
            is_moderate &= (ends[-1] != 0) | (column == 0) | (np.abs(np.log10(np.abs(column))) < 30)
        positions, columns = self._points(np.any(ends, axis=0) & is_moderate)
        if not positions.size or self.formula.is_discrete:
            return

        def towards_the_ends(scale: float) -> Enclosures:
            moved = [
                np.where(end[positions], end[positions] * np.where(x, scale, 1 / scale), x)
                for x, end in zip(columns, ends, strict=True)
            ]
            return self._enclose(moved, positions.size, self.as_complex, Method.CAREFUL)

        far, near = towards_the_ends(2.0**250), towards_the_ends(2.0**500)
        settled = (
            self.open[:, positions]
            & far.is_accurate
            & near.is_accurate
            & (far.values == near.values)
        )
        for old, new in zip(self.found, near, strict=True):
            old[:, positions] = np.where(settled, new, old[:, positions])
        self.open[:, positions] &= ~settled

    def _find_exact_zeros(self) -> None:
        """Where arguments vanish or are equal, as at q = 0, SymPy may see that an entry is zero."""
        may_vanish = self.open & (self.found.sizes <= self.found.errors)
        positions, columns = self._points(may_vanish)
        if positions.size <= _FEW_POINTS or not columns:
            return
        stand_ins = [sp.S.Zero, *self.formula.symbols]
        table = np.array([np.zeros(positions.size), *columns])
        firsts = np.array([(table == column).argmax(axis=0) for column in columns])
        patterns, which, counts = np.unique(firsts, axis=1, return_inverse=True, return_counts=True)
        for number in np.flatnonzero(counts > _FEW_POINTS):
            equal = {
                s: stand_ins[k] for s, k in zip(stand_ins[1:], patterns[:, number], strict=True)
            }
            group = positions[which.ravel() == number]
            for entry in np.flatnonzero(may_vanish[:, group].any(axis=1)):
                if unfold(self.formula.written[entry]).xreplace(equal) == 0:
                    zeros = entry, group[may_vanish[entry, group]]
                    self.found.values[zeros] = self.found.errors[zeros] = self.open[zeros] = 0

    def _use_balls(self) -> None:
        done: dict[Hashable, list[complex]] = {}
        for position in np.flatnonzero(self.open.any(axis=0)):
            coordinates = tuple(column[position].item() for column in self.columns)
            which = np.flatnonzero(self.open[:, position]).tolist()
            if (key := (coordinates, *which)) not in done:
                done[key] = by_balls(self.formula, coordinates, which)
            for entry, value in zip(which, done[key], strict=True):
                if value.imag and len(self.program.outputs[entry]) == 1:
                    raise NeedsComplex
                self.found.values[entry, position], self.found.errors[entry, position] = value, 0


def by_balls(
    formula: CompiledFormula, coordinates: Sequence[complex], which: list[int]
) -> list[complex]:
    entries = [formula.entries[index] for index in which]
    if values := ordinary_values(entries, dict(zip(formula.symbols, coordinates, strict=True))):
        return values
    point = [exact_number("", x) for x in coordinates]
    found = formula.precisely(point, 60, which, for_floats=True)
    return [formula.as_float(value, point) for value in found]
