"""Real functions of one variable as rows of short polynomials, filled when a point needs them.

Rows lie along a = |x - origin| * density: 64 to an octave, and no longer than 1 up to a = 8192.
Sixteen rows are a cell, over which one polynomial goes through values in ball arithmetic. A row has
seven coefficients in a - edge, and a last float with two bounds. Its high half bounds the error, in
units of 2^-53, and its low half is the high half of a bound on the slope.

A row is written once, while other threads may read it. Until then it holds nan, so whoever reads
only a part of the new row is left flagged.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import cos, pi
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, arb_mat, fmpz_poly

from symbolic_core.balls import NoValue
from symbolic_core.evaluation.bounds.numbers import ROUNDER
from symbolic_core.evaluation.machine.lookup import LAST_FIELD
from symbolic_core.evaluation.machine.memory import LINE, aligned
from symbolic_core.evaluation.machine.tape import Op
from symbolic_core.precision import at_precision

BITS = 64
"""To which a function must be known."""

_OCTAVES = 40  # on either side of 1
_PER_OCTAVE, _DROPPED_BITS = 64, 46
_EVEN_UP_TO = 8192
_ROWS_IN_CELL = 16
_NODES, _NODES_IN_ROW, _TERMS = 20, 9, 7
_CONVERGED = 2.0**-44
_LARGEST_VALUE = 1e200
_REACH = 3  # of the bound on the slope, in rows. No error that counts as small goes further
_UNUSABLE = (1, 0, 0, 0, 0, 0, 0, -1)  # raises no flag

_LOWEST, _HIGHEST = 2.0**-_OCTAVES * (1 - 0.5 / _PER_OCTAVE), 2.0**_OCTAVES


def _bits(x: Any) -> Any:
    return np.asarray(x, float).view(np.int64)


_FIRST = int(_bits(_LOWEST)) >> _DROPPED_BITS


def _row_numbers(edges: Any) -> Any:
    """It rises wherever one of its terms does. Some numbers are skipped."""
    return (_bits(edges) >> _DROPPED_BITS) - _FIRST + np.minimum(edges, _EVEN_UP_TO).astype(int)


_ROWS_PER_SIGN = int(_row_numbers(_HIGHEST)) + 1


@cache
def _edges() -> tuple[Any, Any]:
    """Of the rows that can be filled and of the one above; and the numbers of these."""
    steps = np.arange(1, 2 * _OCTAVES * _PER_OCTAVE + 2) + _FIRST
    edges = np.union1d((steps << _DROPPED_BITS).view(float), np.arange(1, _EVEN_UP_TO))
    return edges, _row_numbers(edges)


def _nodes(count: int) -> list[float]:
    """Near Chebyshev's, between 0 and 1, and short enough that any cell has them as floats."""
    return [round((1 - cos(pi * (k + 0.5) / count)) * 2**19) / 2**20 for k in range(count)]


def _chebyshev(points: list[float], count: int) -> arb_mat:
    return arb_mat([[arb(2 * x - 1).chebyshev_t(k) for k in range(count)] for x in points])


@cache
def _transform() -> arb_mat:
    """From the values at a cell's nodes to its last two Chebyshev coefficients, then to its rows.

    Each of those has the powers of a shortened series, and the coefficients that this leaves out.
    """
    to_cell = _chebyshev(_nodes(_NODES), _NODES).inv()
    to_series = _chebyshev(_nodes(_NODES_IN_ROW), _NODES_IN_ROW).inv()
    to_powers = arb_mat(_NODES_IN_ROW, _NODES_IN_ROW, 1)
    for degree in range(_TERMS):
        for power, c in enumerate(fmpz_poly.chebyshev_t(degree)(fmpz_poly([-1, 2])).coeffs()):
            to_powers[power, degree] = c
    rows = to_cell.tolist()[-2:]
    for row in range(_ROWS_IN_CELL):
        points = [(row + x) / _ROWS_IN_CELL for x in _nodes(_NODES_IN_ROW)]
        rows += (to_powers * to_series * _chebyshev(points, _NODES) * to_cell).tolist()
    return arb_mat(rows).mid()


def _rows(values: list[arb], width: float) -> Any:
    """Of a cell with these values at its nodes, if they show a smooth function."""
    found = np.array([*map(float, (_transform() * arb_mat(_NODES, 1, values)).entries())])
    size, tail = max(abs(float(x)) for x in values), np.abs(found[:2]).sum()
    if not (1 / _LARGEST_VALUE < size < _LARGEST_VALUE and tail < _CONVERGED * size):
        return _UNUSABLE
    series, powers = found[2:].reshape(_ROWS_IN_CELL, _NODES_IN_ROW), np.arange(_TERMS)
    kept, dropped = np.abs(series[:, :_TERMS]), np.abs(series[:, _TERMS:])
    truncation = dropped @ (1, 2) + 4 * (tail + size * 2.0**-BITS)
    # Those of the constant term are left to the reader, as two roundings of the value.
    roundings = kept[:, 1:] @ (3 * powers[1:] + 4)
    slope = kept @ (powers * float(_REACH) ** (powers - 1)) / width
    bounds = (_bits(truncation * 2.0**53 + roundings) >> 32) + 1 << 32 | (_bits(slope) >> 32) + 1
    return np.column_stack([series[:, :_TERMS] / width**powers, bounds.view(float)])


class Row(NamedTuple):
    """The row of a table that each point falls into, as operations on a tape."""

    edge: Op
    coefficients: list[Op]
    """The top power comes first."""
    error: Op
    slope: Op
    is_unusable: Op


class PolynomialTable:
    """``function`` raises `NoValue`, or returns a ball with `BITS` correct bits if it can.

    Rows are finest near the ``origin``, where a singularity does no harm. A function that changes
    much within a unit of x needs a higher ``density``, which is a power of two.
    """

    def __init__(self, function: Callable[[Fraction], acb], origin: int, density: float) -> None:
        self.function, self.origin, self.density = function, origin, density
        self.cells: set[tuple[int, int]] = set()  # that are done, with 1 for those below the origin
        self._rows = aligned((2, _ROWS_PER_SIGN, LINE // 8), float)
        self._rows.view(np.int64)[...] = -1
        self._rows[:, [0, -1]] = _UNUSABLE
        self._requests = np.zeros(2 * _ROWS_PER_SIGN, bool)

    def row(self, a: Op, is_below: Op) -> Row:
        """Even nan gets an address within the table."""
        tape, start = a.tape, self._rows.ctypes.data
        inside = tape("min", tape("max", a, _LOWEST), _HIGHEST)
        steps = tape("shift_right", inside, tape.bits(_DROPPED_BITS))
        whole = tape("floor", tape("min", inside, _EVEN_UP_TO))
        edge = tape("max", tape("shift_left", steps, tape.bits(_DROPPED_BITS)), whole)
        # The low bits of this float count down. Its high ones fall off with the shift.
        countdown = tape("select", is_below, ROUNDER - _ROWS_PER_SIGN, ROUNDER) - whole
        number = tape("subtract_bits", steps, countdown)
        excess = (_FIRST - int(_bits(ROUNDER))) * LINE - start
        offset = tape("shift_left", number, tape.bits(LINE.bit_length() - 1))
        address = tape("subtract_bits", offset, tape.bits(excess % 2**64))
        *coefficients, bounds = (
            tape("field", address, tape.bits(place)) for place in range(0, LAST_FIELD + 1, 8)
        )
        base = tape.bits((self._requests.ctypes.data - start // LINE) % 2**64)
        return Row(
            edge,
            coefficients[::-1],
            bounds.known_nonnegative(),
            tape("shift_left", bounds, tape.bits(32)).known_nonnegative(),
            tape("request", address, base, detail=self),
        )

    def grow(self) -> None:
        """Fill the cells of the rows that were requested."""
        at_precision(2 * BITS, self._grow)  # which also takes turns with other threads

    def _grow(self) -> None:
        requested = np.flatnonzero(self._requests)
        if not requested.size:
            return
        edges, numbers = _edges()
        sides, rows = np.divmod(requested, _ROWS_PER_SIGN)
        cells = (np.searchsorted(numbers, rows, "right") - 1) // _ROWS_IN_CELL
        for side, cell in set(zip(sides.tolist(), cells.tolist(), strict=True)) - self.cells:
            if 0 <= cell < len(edges) // _ROWS_IN_CELL:
                first, stop = cell * _ROWS_IN_CELL, (cell + 1) * _ROWS_IN_CELL
                self._rows[side, numbers[first:stop]] = self._cell(side, edges[first], edges[stop])
                self.cells.add((side, cell))
        self._requests[requested] = False

    def _cell(self, is_below: int, low: float, high: float) -> Any:
        values = []
        for node in _nodes(_NODES):
            distance = Fraction((low + node * (high - low)) / self.density)
            try:
                ball = self.function(self.origin + (-distance if is_below else distance))
            except NoValue:
                return _UNUSABLE
            if not (ball.imag.is_zero() and ball.rel_accuracy_bits() >= BITS):
                return _UNUSABLE
            values.append(ball.real)
        return _rows(values, (high - low) / _ROWS_IN_CELL)
