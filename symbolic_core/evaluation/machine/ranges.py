"""What is known of an operation before the run: a range that holds its value, unless that is nan.

Rounding is monotonic, so the ends of a range need no rounding of their own.
"""

from collections.abc import Callable
from math import copysign, inf, sqrt

from symbolic_core.evaluation.environment import SMALLEST_SUBNORMAL

Range = tuple[float, float]

ANYTHING: Range = -inf, inf


def widened(low: float, high: float, share: float) -> Range:
    """Each end moves by a share of itself, and so keeps its sign."""
    return min(low * (1 - share), low * (1 + share)), max(high * (1 - share), high * (1 + share))


def _sum(a: Range, b: Range) -> Range:
    return a[0] + b[0], a[1] + b[1]


def _negative(a: Range) -> Range:
    return -a[1], -a[0]


def _size(a: Range) -> Range:
    return max(0, a[0], -a[1]), max(-a[0], a[1])


def _product(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0 for x in a for y in b]
    if 0 in corners:  # an underflow must not decide a sign
        corners += [
            copysign(SMALLEST_SUBNORMAL, x * y) for x in a for y in b if x and y and not x * y
        ]
    return min(corners), max(corners)


def _quotient(a: Range, b: Range) -> Range:
    if b[0] < 0:
        return ANYTHING
    inverse = 1 / b[1] if b[1] else inf, 1 / b[0] if b[0] else inf
    return widened(*_product(a, inverse), 2.0**-48)


def _multiply_add(a: Range, b: Range, c: Range) -> Range:
    return _sum(widened(*_product(a, b), 2.0**-48), c)


_RULES: dict[str, Callable[..., Range]] = {
    "add": _sum,
    "sub": lambda a, b: _sum(a, _negative(b)),
    "mul": _product,
    "div": _quotient,
    "fma": _multiply_add,
    "neg": _negative,
    "abs": _size,
    "sqrt": lambda a: (sqrt(max(a[0], 0)), sqrt(max(a[1], 0))),
    # Both return their second operand if the first is nan.
    "min": lambda a, b: (min(a[0], b[0]), min(a[1], b[1]) if a[0] == a[1] else b[1]),
    "max": lambda a, b: (max(a[0], b[0]) if a[0] == a[1] else b[0], max(a[1], b[1])),
    "select": lambda _, a, b: (min(a[0], b[0]), max(a[1], b[1])),
    "poison": lambda _, a: a,
    "flip": lambda a, _: (-_size(a)[1], _size(a)[1]),
}
_SPREADS_IGNORANCE = frozenset(["add", "sub", "mul", "div", "fma"])


def range_of(kind: str, operands: list[Range], is_square: bool) -> Range:
    """With ``is_square``, the first two operands are the same."""
    if is_square and kind in ("mul", "fma"):
        operands[:2] = [_size(operands[0])] * 2
    if kind not in _RULES or (kind in _SPREADS_IGNORANCE and ANYTHING in operands):
        return ANYTHING
    low, high = _RULES[kind](*operands)
    return (low, high) if low <= high else ANYTHING
