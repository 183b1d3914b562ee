"""Ball arithmetic that also gives values to integrals, infinite series and limits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from typing import Any
from zlib import crc32

import sympy as sp
from flint import acb, arb, fmpq
from sympy.core.function import AppliedUndef

from symbolic_core.balls import Balls, Imprecise, NoBall, NoValue, Undefined
from symbolic_core.balls.numbers import Value, integer, real
from symbolic_core.manuscript.numerics import cubature, functions, quadrature, series
from symbolic_core.manuscript.numerics.extrapolation import Divergent, Estimate
from symbolic_core.manuscript.numerics.functions import Function
from symbolic_core.precision import at_precision

DIGITS = 8
"""How many digits of an estimate are to be trusted."""

_BITS, _LIMIT_BITS = 256, 4000
_MOST_EVALUATIONS = 80_000
_INFINITIES = (sp.oo, -sp.oo)


def needs_estimate(expr: sp.Basic) -> bool:
    infinite = any(s.has(*_INFINITIES) for s in expr.atoms(sp.Sum, sp.Product))
    return infinite or expr.has(sp.Integral, sp.Limit)


@dataclass
class _Tally:
    """What the estimates at one point share, however deeply they are nested."""

    evaluations: int = 0
    size: arb = field(default_factory=arb)
    is_nested: bool = False

    def count(self) -> None:
        self.evaluations += 1
        if self.evaluations > _MOST_EVALUATIONS:
            raise NoBall("so costly an integral or series")


class Estimates(Balls):
    """Balls whose radii, around integrals, series and limits, may be estimates of the error.

    What diverges raises `Divergent`; what has no reliable value raises another `NoValue`.

    >>> x = sp.Dummy("x", real=True)
    >>> peak = sp.Integral(sp.exp(-((x - 100) ** 2)), (x, -sp.oo, sp.oo))
    >>> Estimates({}, 128)(peak**2).str(8, radius=False)
    '3.1415927'
    """

    def __init__(self, point: Mapping[Any, Any], bits: int) -> None:
        super().__init__(point, bits)
        self._tally = _Tally()

    @property
    def size(self) -> arb:
        """The largest integral or sum of absolute values so far: the scale of a zero's error."""
        return self._tally.size

    def unknown(self, expr: Any) -> Any:
        """Stand-ins. What holds for all functions and operators holds for these too."""
        if isinstance(expr, sp.adjoint):
            return acb(self.value(expr.args[0])).conjugate()
        if not isinstance(expr, AppliedUndef):
            return super().unknown(expr)
        shift = fmpq(crc32(expr.func.__name__.encode()), 2**32)
        terms = (self.value(arg) / (place + 2 + shift) for place, arg in enumerate(expr.args))
        return acb(shift + sum(terms)).cosh()

    def given(self, values: Mapping[Any, Any]) -> Balls:
        if self._tally.is_nested:
            self._tally.count()
        return super().given(values)

    def compute(self, expr: Any) -> Any:
        if not isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.Limit) or expr in self.point:
            return super().compute(expr)
        if not needs_estimate(expr):
            return super().compute(expr)
        if isinstance(expr, sp.Sum | sp.Product) and not expr.limits[-1].has(*_INFINITIES):
            inner = expr.limits[:-1]
            body = sp.UnevaluatedExpr(expr.func(expr.function, *inner)) if inner else expr.function
            return self._series(expr.func(body, expr.limits[-1]), expr.limits[-1:])
        if self._tally.is_nested:
            return self._estimate(expr).value
        # A repair changes one side at a time, and the other need not be computed again.
        point = {s: v for s, v in self.point.items() if not s.is_Symbol or s in expr.free_symbols}
        if all(isinstance(value, sp.Basic) and not value.free_symbols for value in point.values()):
            found = _remembered(with_standard_variables(expr), frozenset(point.items()))
        else:
            found = self._outermost(expr)
        if isinstance(found, NoValue):
            raise found.with_traceback(None)
        self._tally.size = self._tally.size.max(found.size)
        return found.value

    def _outermost(self, expr: Any) -> Estimate | NoValue:
        balls = Estimates(self.point, _BITS)
        balls._tally.is_nested = True
        try:
            return at_precision(_BITS, lambda: balls._estimate(expr))
        except NoValue as error:
            return error

    def _estimate(self, expr: Any) -> Estimate:
        if isinstance(expr, sp.Limit):
            return at_precision(_LIMIT_BITS, lambda: self._limit(*expr.args))
        (variable, *ends), body, factor = _outer_operation(expr)
        if len(ends) != 2:
            raise NoBall("an antiderivative")
        if isinstance(expr, sp.Integral) and body.has(sp.Integral):
            return cubature.multiple_integral(expr, self)
        try:
            if isinstance(expr, sp.Integral):
                found = self._definite_integral(body, variable, *ends)
            else:
                found = self._infinite_series(body, variable, ends, isinstance(expr, sp.Product))
        except Divergent as divergence:
            if (weight := acb(self.value(factor))).contains(0):
                raise Undefined("zero times a divergence") from None
            raise Divergent(divergence.phase * complex(weight.sgn())) from None
        weight = acb(self.value(factor))
        return Estimate(found.value * weight, found.size * abs(weight))

    def _counted(self, body: sp.Expr, variable: sp.Symbol) -> Function:
        function = functions.function_of(body, variable, self)

        def counted(x: Value) -> acb:
            self._tally.count()
            try:
                value = acb(function(x))
            except Divergent:  # one point of an outer integral says nothing about the whole
                raise Imprecise("an inner integral or series diverges") from None
            if not value.is_finite():
                raise Imprecise("a value is not finite")
            return value

        return counted

    def _definite_integral(self, body: sp.Expr, variable: sp.Symbol, *ends: sp.Expr) -> Estimate:
        f = self._counted(body, variable)
        infinite = {sp.oo: arb.pos_inf(), -sp.oo: arb.neg_inf()}
        start, stop = (acb(infinite[e] if e in infinite else self.value(e)) for e in ends)
        is_finite = start.is_finite() and stop.is_finite()
        if is_finite and functions.is_meromorphic(body, variable):  # noqa: SIM102
            if found := quadrature.enclosed(f, start, stop):
                return found
        a, b = (real(end).mid() for end in (start, stop))
        if a == b:
            return Estimate(acb(0), arb(0))
        if a > b:
            return self._definite_integral(-body, variable, *reversed(ends))
        cuts = functions.breakpoints(body, variable, self)
        rates = partial(functions.frequencies, body, variable, self)
        return quadrature.integral(f, a, b, cuts, rates)

    def _infinite_series(
        self, body: sp.Expr, index: sp.Symbol, ends: list[sp.Expr], is_product: bool
    ) -> Estimate:
        f = self._counted(sp.log(body, evaluate=False) if is_product else body, index)
        finite = [integer(self.value(end)) for end in ends if end not in _INFINITIES]
        if None in finite or ends[0] == sp.oo or ends[1] == -sp.oo:
            raise Undefined("the limits are no range of integers")

        def term(n: int) -> acb:
            if finite and finite[0] is not None:
                return f(fmpq(finite[0] + (n if ends[1] == sp.oo else -n)))
            return f(fmpq(n)) + f(fmpq(-n)) if n else f(fmpq(0))

        features = functions.breakpoints(body, index, self)
        last = max(abs(float(feature) - (finite[0] or 0 if finite else 0)) for feature in features)
        try:
            may_probe = not body.has(sp.Sum, sp.Product, sp.Integral)
            found = series.series(term, last, may_probe=may_probe)
        except Divergent as divergence:
            if is_product and divergence.phase.real < 0:
                return Estimate(acb(0), arb(0))
            raise
        return Estimate(value := found.value.exp(), abs(value)) if is_product else found

    def _limit(self, body: sp.Expr, variable: sp.Symbol, target: sp.Expr, sides: Any) -> Estimate:
        balls = self.given({})
        assert isinstance(balls, Estimates)
        balls.bits = _LIMIT_BITS
        f = balls._counted(body, variable)
        places: list[Callable[[fmpq], Value]]
        if target in _INFINITIES:
            # Even and odd numbers, and others between them, may lead to different values.
            offsets = [0, 1] if variable.is_integer or body.has(sp.Sum, sp.Product) else [0, 0.3]
            sign = 1 if target == sp.oo else -1
            shifts = [fmpq(round(10 * offset), 10) for offset in offsets]
            places = [lambda h, shift=shift: sign * (1 / h + shift) for shift in shifts]  # type: ignore[misc]
        else:
            centre = balls.value(target)
            signs = [1 if side == "+" else -1 for side in str(sides)]
            places = [lambda h, sign=sign: centre + sign * h for sign in signs]  # type: ignore[misc]
        approaches = [partial(_composed, f, place) for place in places]
        if body.has(sp.Sum, sp.Product, sp.Integral):
            steps = [fmpq(1, 2**n) for n in range(1, 12)]
            return at_precision(_BITS, lambda: series.limit_from_afar(approaches, steps))
        return series.limit(approaches)


def _composed(f: Function, place: Callable[[fmpq], Value], step: fmpq) -> acb:
    return f(place(step))


@lru_cache(maxsize=512)
def _outer_operation(expr: Any) -> tuple[sp.Tuple, sp.Expr, sp.Expr]:
    """Its variable with the limits, its body, and the constant factor that is taken out of it."""
    body, factor = expr.function, sp.S.One
    for place, limits in enumerate(expr.limits):
        if place:
            body = factor * expr.func(body, expr.limits[place - 1])
        if not isinstance(expr, sp.Product):
            factor, body = _separated(body, limits[0])
    return expr.limits[-1], body, factor


def _separated(body: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """With the constants taken out, a multiple integral of a product costs only its factors."""
    constant, moving = [], []
    for factor in sp.Mul.make_args(body):
        parts = [factor]
        if isinstance(factor, sp.exp):
            terms = sp.expand_mul(factor.exp, deep=False).as_independent(variable, as_Add=True)
            parts = [sp.exp(each) for each in terms] if terms[0].has(sp.Dummy) else parts
        constant += [part for part in parts if variable not in part.free_symbols]
        moving += [part for part in parts if variable in part.free_symbols]
    return sp.Mul(*constant), sp.Mul(*moving)


def with_standard_variables(expr: Any) -> Any:
    """Equal for two expressions that differ only in their bound variables."""
    bound = sorted(expr.atoms(sp.Dummy) - expr.free_symbols, key=lambda dummy: dummy.dummy_index)
    return expr.xreplace({s: _standard(n, s.is_integer) for n, s in enumerate(bound)})


@cache
def _standard(_: int, is_integer: bool | None) -> sp.Dummy:
    return sp.Dummy(integer=is_integer, real=True)


@lru_cache(maxsize=1024)
def _remembered(expr: sp.Expr, point: frozenset[tuple[sp.Expr, sp.Expr]]) -> Estimate | NoValue:
    return Estimates(dict(point), _BITS)._outermost(expr)
