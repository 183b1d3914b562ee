"""Identities between logarithms, inverse functions and roots, which hold up to a branch.

If exp(d) = 1, then d is a multiple of 2 pi i, and it is zero if bounds keep its imaginary part
inside (-2 pi, 2 pi). Angles are counted in quarter turns.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symbolic_core.balls import enclose
from symbolic_core.proof.finer_form import is_nonnegative, reduces_to_zero
from symbolic_core.proof.normal_form import EXPONENTIAL, LOGARITHMIC, Inequality
from symbolic_core.proof.signs import follows_from

_TURN = 4
_LARGEST_MULTIPLE = 24
_MARGIN = 1e-9


class _Bounds(NamedTuple):
    low: float
    high: float


def signs_of_sinusoids(expr: sp.Expr, facts: Sequence[Inequality]) -> Iterator[Inequality]:
    """The signs that the facts give to sines and cosines of the angles, and of their halves."""
    angles = {call.args[0] for call in expr.atoms(sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)}
    for angle in sp.ordered({a / n for a in angles if facts and a.is_real for n in (1, 2)}):
        low, high = _bounds(angle, facts)
        for start in range(-_TURN, _TURN):
            if start <= low and high <= start + 2 and not angle.is_number:
                yield Inequality(sp.sin(angle - start * sp.pi / 2), strict=False)


def logarithms_cancel(difference: sp.Expr, facts: Sequence[Inequality]) -> bool:
    """For a sum of logarithms whose weights are in rational proportions, and other terms."""
    expr = difference.replace(lambda part: isinstance(part, (*LOGARITHMIC, sp.arg)), _as_logarithm)
    expr = expr.replace(sp.im, _imaginary_part).replace(sp.conjugate, _conjugate)
    names = {call: sp.Dummy() for call in sp.ordered(expr.atoms(sp.log))}
    linear = expr.xreplace(names)
    if expr == 0 or not (names and linear.is_polynomial(*names.values())):
        return expr == 0
    weights = {call.args[0]: linear.diff(name) for call, name in names.items() if linear.has(name)}
    weights = {base: weight for base, weight in weights.items() if weight != 0}
    if not weights or any(weight.has(*names.values()) for weight in weights.values()):
        return False
    unit = next(iter(weights.values()))
    ratios = {base: sp.cancel(weight / unit) for base, weight in weights.items()}
    if not all(ratio.is_Rational for ratio in ratios.values()):
        return False
    scale = math.lcm(*(ratio.q for ratio in ratios.values()))
    powers = {base: ratio * scale for base, ratio in ratios.items()}
    rest = sp.expand_mul(linear.xreplace(dict.fromkeys(names.values(), sp.S.Zero)) * scale / unit)
    return _is_zero(powers, rest, facts)


def roots_agree(lhs: sp.Expr, rhs: sp.Expr, facts: Sequence[Inequality]) -> bool:
    """For two products whose squares, or higher powers, are equal."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(lhs / rhs)]
    powers = {b if n.is_Rational else b**n: n if n.is_Rational else sp.S.One for b, n in factors}
    if 0 in (lhs, rhs) or len(powers) < len(factors):
        return False
    order = math.lcm(2, *(power.q for power in powers.values()))
    return _is_zero({base: order * power for base, power in powers.items()}, sp.S.Zero, facts)


def _is_zero(
    powers: Mapping[sp.Expr, sp.Integer], rest: sp.Expr, facts: Sequence[Inequality]
) -> bool:
    """Whether ``rest`` and the logarithms of the bases, times their powers, add up to zero."""
    if max(map(abs, powers.values())) > _LARGEST_MULTIPLE:
        return False
    above, below = (
        sp.Mul(*(base ** (sign * n) for base, n in powers.items() if sign * n > 0))
        for sign in (1, -1)
    )
    if not reduces_to_zero(above * sp.exp(rest) - below, facts):
        return False
    low, high = _bounds(sp.im(rest), facts)
    for base, power in powers.items():
        least, most = sorted(int(power) * end for end in _phase(base, facts))
        low, high = low + least, high + most
    return max(-low, high) < _TURN - _MARGIN


def _as_logarithm(call: sp.Function) -> sp.Expr:
    x = call.args[0]
    if isinstance(call, sp.arg):
        return -sp.I * sp.log(x / abs(x))
    # One logarithm in the place of two halves, so that only whole turns stay open.
    if isinstance(call, sp.atan) and _is_real_where_defined(x):
        return -sp.I * sp.log((1 + sp.I * x) / sp.sqrt(1 + x**2))
    return call.rewrite(sp.log, deep=False)


def _is_real_where_defined(x: sp.Expr) -> bool:
    """SymPy does not call 1/x or tan(x) real, since they may be infinite."""
    if x.is_Add or x.is_Mul or (x.is_Pow and x.exp.is_Integer) or isinstance(x, EXPONENTIAL):
        return bool(x.is_real) or all(map(_is_real_where_defined, x.args))
    return bool(x.is_real)


def _imaginary_part(z: sp.Expr) -> sp.Expr:
    return (z - _conjugate(z)) / (2 * sp.I)


def _conjugate(z: sp.Expr) -> sp.Expr:
    return 2 * sp.log(abs(z.args[0])) - z if isinstance(z, sp.log) else sp.conjugate(z)


def _phase(z: sp.Expr, facts: Sequence[Inequality]) -> _Bounds:
    """Of the principal argument of ``z``, where that is not zero."""
    if z.is_number:
        return _bounds(sp.arg(z, evaluate=False), facts)
    if is_nonnegative(z, facts):
        return _Bounds(0, 0)
    if z.is_Pow and z.exp.is_Rational and 0 < z.exp < 1:
        return _Bounds(*(float(z.exp) * end for end in _phase(z.base, facts)))
    if isinstance(z, sp.conjugate) and (mirrored := _phase(z.args[0], facts)).high < 2:
        return _Bounds(-mirrored.high, -mirrored.low)
    x, y = sp.re(z, evaluate=False), sp.im(z, evaluate=False)
    reach = 1 if is_nonnegative(x, facts) else 2
    if is_nonnegative(y, facts):
        return _Bounds(0, reach)
    # The negative real axis has the phase pi, so it must be kept out of the lower half plane.
    is_below = is_nonnegative(-y, facts) and (reach == 1 or sp.im(z).is_negative)
    return _Bounds(-reach, 0 if is_below else reach)


def _bounds(angle: sp.Expr, facts: Sequence[Inequality]) -> _Bounds:
    if angle.is_number:
        ball = enclose(angle, {}, most_bits=300).real
        quarters, error = float(ball.mid()) / (math.pi / 2), float(ball.rad())
        return _Bounds(quarters - error, quarters + error)

    def furthest(sign: int) -> float:
        ends = range(-_TURN, _TURN + 1)
        holding = (n for n in ends if follows_from(facts, n * sp.pi / 2 - sign * angle))
        return next(holding, math.inf)

    return _Bounds(-furthest(-1), furthest(1))
