"""Small models: a random value for everything that a term leaves unspecified.

Symbols get numbers, unspecified functions get smooth random ones, operators get small matrices,
and a sum or an integral that is not worked out becomes a weighted sum over two points. What holds
whatever these are holds in every model. That makes a model a quick test, in floating point, of
whether two terms may be equal. It knows no commutators; see `ordering`.
"""

import cmath
import math
import random
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from symbolic_core.balls import Balls, NoValue
from symbolic_core.manuscript import terms
from symbolic_core.manuscript.terms import Quantity, head_of

Value = Any
"""A complex number, or an array: a square one for an operator, a column for a ket."""

_DIMENSION = 3
_TOLERANCE = 1e-9
_MOST_TERMS = 24
_DEEPEST_NESTING = 4
_MOST_EVALUATIONS = 20_000
_WAVES = 3
_FUNCTIONS: dict[Any, Callable[..., complex]] = {
    **{
        getattr(sp, name): getattr(cmath, name)
        for name in [
            "exp",
            "log",
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "asin",
            "acos",
            "atan",
            "asinh",
            "acosh",
            "atanh",
        ]
    },
    sp.cot: lambda z: 1 / cmath.tan(z),
    sp.coth: lambda z: 1 / cmath.tanh(z),
    sp.Abs: abs,
    sp.conjugate: lambda z: z.conjugate(),
    sp.re: lambda z: z.real,
    sp.im: lambda z: z.imag,
}
_BASIS = {terms.UP: 1, terms.DOWN: 2, **{sp.Integer(n): n for n in range(_DIMENSION)}}
"""The labels of the kets that are orthonormal."""
_MOMENTA = ("k", "p", "q", r"\mathbf", r"\vec", r"\boldsymbol")


class NoModel(Exception):
    """The term has no value in this model."""


class RandomModel:
    """``symmetric`` makes every range that is not stated symmetric about zero."""

    def __init__(
        self, seed: int, symmetric: bool = False, point: Mapping[Any, complex] | None = None
    ) -> None:
        self._seed, self._symmetric, self._point = seed, symmetric, point or {}
        self._known: dict[Any, Value] = {}
        self._integers: dict[str, int] = {}
        self._outer: RandomModel | None = None
        self._variable: Any = None
        self._inner: dict[tuple[Any, complex], RandomModel] = {}

    def agree(self, left: Any, right: Any) -> bool | None:
        """Whether two terms, or two matrices of one shape, have one value; None if one has none."""
        pairs = zip(left, right, strict=True) if left.is_Matrix else [(left, right)]
        if cost(left) + cost(right) > _MOST_EVALUATIONS:
            return None
        try:
            with np.errstate(all="raise"):
                return all(self._agree(*pair) for pair in pairs)
        except (NoModel, NoValue, ArithmeticError, ValueError):
            return None

    def _agree(self, left: Any, right: Any) -> bool:
        gap = _norm(_add(self.value(left), -self.value(right)))
        parts = (part for side in (left, right) for part in sp.Add.make_args(side))
        scale = max(_norm(self.value(part)) for part in parts)
        if not math.isfinite(gap):
            raise NoModel
        return gap <= _TOLERANCE * scale or (0 in (left, right) and gap < 1e-13)

    def ratio(self, left: Any, right: Any) -> complex | None:
        """The number that ``left`` is of ``right``, if they are proportional."""
        if cost(left) + cost(right) > _MOST_EVALUATIONS:
            return None
        try:
            with np.errstate(all="raise"):
                a, b = self._entries(left), self._entries(right)
                factor = complex(np.vdot(b, a)) / complex(np.vdot(b, b))
                return factor if _norm(a - factor * b) < _TOLERANCE * _norm(a) else None
        except (NoModel, NoValue, ArithmeticError, ValueError):
            return None

    def _entries(self, term: Any) -> Value:
        return np.concatenate(
            [np.ravel(self.value(e)) for e in (term if term.is_Matrix else [term])]
        )

    def value(self, term: Any) -> Value:
        if (found := self._known.get(term)) is None:
            if self._outer is not None and not terms.contains(term, self._variable):
                return self._outer.value(term)
            found = self._known[term] = self._computed(term)
        return found

    def _computed(self, term: Any) -> Value:
        if term.is_Symbol:
            found = self._point.get(term)
            return self._symbol(head_of(term)) if found is None else found
        if term.is_Atom:
            if not term.is_finite:
                raise NoModel
            return complex(term.p / term.q) if term.is_Rational else _constant(term)
        if term.is_Add:
            return reduce(_add, map(self.value, term.args))
        if term.is_Mul:
            return reduce(_multiply, map(self.value, term.args))
        if term.is_Pow:
            return _power(*map(self.value, term.args))
        if isinstance(term, Quantity):
            return self._quantity(term)
        if isinstance(term, terms.Over):
            return self._over(type(term), term.body, term.variable, term.ends)
        if isinstance(term, sp.Sum | sp.Product | sp.Integral):
            kinds = {sp.Sum: terms.SumOver, sp.Product: terms.ProductOver}
            (variable, *ends), inner = term.limits[-1], term.limits[:-1]
            body = term.func(term.function, *inner) if inner else term.function
            return self._over(kinds.get(term.func, terms.IntegralOver), body, variable, ends)
        if isinstance(term, sp.Limit):
            return self._at(term.args[1], self._random(f"limit {term.args[2:]}")).value(
                term.args[0]
            )
        if isinstance(term, sp.Piecewise):
            return next((self.value(e) for e, c in term.args if self._holds(c)), math.nan)
        if isinstance(term, terms.Average | terms.OpaqueIntegral):
            return self._average(term)
        if not isinstance(term, sp.Function | terms.Operation):
            return complex(Balls({s: self.value(s) for s in term.free_symbols}, 64)(term))
        return self._function(term, [self.value(part) for part in term.args])

    def _symbol(self, head: terms.Head) -> complex:
        if head.role != "integer":
            return _number(head, self._seed)
        if head.name not in self._integers:  # two indices must not coincide by chance
            taken = set(self._integers.values())
            free = [n for n in range(2, 7 + len(taken)) if n not in taken]
            self._integers[head.name] = free[int(997 * self._random(head.name).real) % len(free)]
        return complex(self._integers[head.name])

    def _holds(self, condition: Any) -> bool:
        if condition.is_Relational:
            gap = self.value(condition.lhs - condition.rhs).real
            return bool(condition.func(round(gap, 9), 0))
        combine = {sp.And: all, sp.Or: any}.get(condition.func)
        return combine(map(self._holds, condition.args)) if combine else bool(condition)

    def _function(self, term: Any, values: list[Value]) -> Value:
        first, kind = values[0], term.func
        if any(isinstance(value, np.ndarray) for value in values):
            return self._of_matrices(term, values)
        if kind in _FUNCTIONS:
            return complex(_FUNCTIONS[kind](first))
        if kind is terms.Bracket:
            return first
        if kind is terms.Component:
            return first * self._wave(f"component {term.args[1]}", [first * first])
        if kind is terms.Kronecker:
            return 1 / (1 + self._random("delta") * (first - values[1]) ** 2)
        if kind is sp.DiracDelta:
            # Like the delta function, 1/|x| is even and has the degree -1.
            order = int(term.args[1]) if term.args[1:] else 0
            return self._random("Dirac") * math.factorial(order) / abs(first) / (-first) ** order
        if isinstance(term, terms.Operation):
            return self._wave(kind.__name__, values)
        slots = [terms.bound("slot", -2 - place, False) for place in range(len(values))]
        exact = [int(v.real) if v == int(v.real) else v for v in values]
        return complex(
            Balls(dict(zip(slots, exact, strict=True)), 64)(kind(*slots, evaluate=False))
        )

    def _of_matrices(self, term: Any, values: list[Value]) -> Value:
        first = values[0]
        match term:
            case terms.TensorProduct():
                left, right = (
                    v if isinstance(v, np.ndarray) else v * np.eye(_DIMENSION) for v in values
                )
                return _tensor(left, right)
            case terms.TraceOf():
                return complex(np.trace(first))
            case terms.DeterminantOf():
                return complex(np.linalg.det(first))
            case terms.Transpose():
                return first.T
            case sp.conjugate():
                return first.conj()
            case sp.adjoint():
                return first.conj().T
            case terms.EntryOf():
                return complex(np.sum(first * self._matrix("entry", values[1:], first.shape)))
            case terms.Modulus():
                return complex(np.linalg.norm(first))
        if term.func not in _FUNCTIONS:
            raise NoModel
        return _analytic(_FUNCTIONS[term.func], first)

    def _average(self, term: Any) -> Value:
        value, name = self.value(term.args[0]), f"average {term.args[1]}"
        if not isinstance(value, np.ndarray):
            return self._wave(name, [value])
        weights = _draw(name, self._seed, value.shape, 0)[0][0]
        return complex(np.sum(weights * value) / np.trace(weights))

    def _quantity(self, term: Quantity) -> Value:
        head, values = term.head, [self.value(part) for part in term.args]
        if any(isinstance(value, np.ndarray) for value in values):
            if len(values) > 1 or head.derivatives:
                raise NoModel
            return _analytic(lambda z: self._wave(head.name, [z]), values[0])
        if head.name == "|#" and len(values) == 1 and term.args[0] in _BASIS:
            ket = np.eye(_DIMENSION, dtype=complex)[:, [_BASIS[term.args[0]]]]
            return ket.T if head.is_adjoint else ket
        if not term.is_commutative:
            shape = (_DIMENSION, 1 if head.role == "state" else _DIMENSION)
            values = [value.conjugate() for value in values] if head.is_adjoint else values
            matrix = self._matrix(head.name, values, shape, head.derivatives)
            if head.role == "hermitian":
                return matrix + matrix.conj().T
            return matrix.conj().T if head.is_adjoint else matrix
        value = self._wave(head.name, values, head.derivatives)
        if head.role == "complex":
            return value + 1j * self._wave(f"Im {head.name}", values, head.derivatives)
        if head.role in ("integer", "sign") and not head.derivatives:
            count = round(997 * value.real)
            return complex((-1) ** count if head.role == "sign" else 2 + count % 5)
        return value

    def _wave(self, name: str, values: list[complex], derivatives: tuple[int, ...] = ()) -> complex:
        """A sum of a few exponentials, which is positive for real arguments."""
        total = 0j
        for amplitude, rates in _waves(name, self._seed, len(values)):
            factor = math.prod(rates[place] for place in derivatives)
            phase = sum(rate * value for rate, value in zip(rates, values, strict=True))
            total += amplitude * factor * cmath.exp(phase)
        return total

    def _matrix(
        self, name: str, values: list[complex], shape: tuple[int, ...], slopes: tuple[int, ...] = ()
    ) -> Value:
        amplitudes, rates = _draw(name, self._seed, shape, len(values))
        waves = amplitudes * np.exp(rates @ values) if values else amplitudes
        for place in slopes:
            waves = waves * rates[..., place]
        return waves.sum(axis=0)

    def _random(self, name: str) -> complex:
        return _number(terms.Head(name), self._seed)

    def _at(self, variable: Any, value: complex) -> "RandomModel":
        if len(self._point) >= _DEEPEST_NESTING:
            raise NoModel
        if (variable, value) not in self._inner:
            inner = RandomModel(self._seed, self._symmetric, {**self._point, variable: value})
            inner._outer, inner._variable = self, variable
            self._inner[variable, value] = inner
        return self._inner[variable, value]

    def _over(self, kind: type, body: Any, variable: Any, ends: Any) -> Value:
        nodes = self._nodes(kind is not terms.IntegralOver, variable, ends)
        values = [(self._at(variable, x).value(body), weight) for x, weight in nodes]
        if kind is terms.ProductOver:
            return reduce(_multiply, (value for value, _ in values), 1 + 0j)
        return reduce(_add, (value * weight for value, weight in values), 0j)

    def _nodes(self, is_series: bool, variable: Any, ends: Any) -> list[tuple[complex, complex]]:
        """The points at which a sum or an integral is sampled, with their weights."""
        label = f"{is_series} {[end is sp.oo for end in ends if end.is_infinite]}"
        a, b, v, w = (self._random(f"{label} {name}") for name in "abvw")
        finite = [self.value(end) for end in ends if not end.is_infinite]
        if len(finite) == 2:
            first, last = finite
            if (
                is_series
                and (count := round((last - first).real)) < _MOST_TERMS
                and (
                    abs(last - first - count) < 1e-9
                    and terms.height(ends[0]) == 0
                    and len(self._point) < 3
                )
            ):
                return [(first + step, 1) for step in range(count + 1)]
            if self._symmetric:
                return [
                    ((first + last + s * a / 2 * (last - first)) / 2, last - first) for s in (1, -1)
                ]
            low, high = sorted(finite, key=lambda end: end.real)
            return [(low + t / 2 * (high - low), u * (last - first)) for t, u in ((a, v), (b, w))]
        if is_series and ends:
            a, b = (2, 3) if not finite or ends[1].is_infinite else (-2, -3)
        if finite:
            return [(finite[0] + a, v), (finite[0] + b, w)]
        is_even = self._symmetric or bool(ends) or variable.name.startswith(_MOMENTA)
        nodes = [(a + 0j, v), (b + 0j, w)]
        return [*nodes, *((-x, weight) for x, weight in nodes)] if is_even else nodes


@lru_cache(maxsize=8192)
def cost(term: Any) -> int:
    """About how many evaluations its value takes."""
    inner = 1 + sum(map(cost, term.args))
    return 4 * inner if isinstance(term, terms.Over | sp.Sum | sp.Integral) else inner


@lru_cache(maxsize=4096)
def _number(head: terms.Head, seed: int) -> complex:
    draw = random.Random(f"{head.name} {seed}")
    if head.role == "sign":
        return complex((-1) ** (seed + len(head.name) * (seed // 2)))
    real, imaginary = draw.uniform(0.4, 1.6), draw.uniform(0.4, 1.6)
    return complex(real, imaginary if head.role == "complex" else 0)


@cache
def _constant(term: sp.Expr) -> complex:
    return complex(term)


@lru_cache(maxsize=4096)
def _waves(name: str, seed: int, count: int) -> list[tuple[float, list[float]]]:
    draw = random.Random(f"{name} {seed} {count}")
    return [
        (draw.uniform(0.1, 0.5), [draw.uniform(-0.4, 0.4) for _ in range(count)])
        for _ in range(_WAVES)
    ]


@lru_cache(maxsize=1024)
def _draw(name: str, seed: int, shape: tuple[int, ...], count: int) -> tuple[Value, Value]:
    draw = np.random.default_rng(random.Random(f"{name} {seed} {count}").getrandbits(64))
    real, imaginary = draw.uniform(-0.4, 0.4, (2, _WAVES, *shape))
    return real + 1j * imaginary, draw.uniform(-0.4, 0.4, (_WAVES, *shape, count))


def _norm(value: Value) -> float:
    return float(np.abs(value).max()) if isinstance(value, np.ndarray) else abs(value)


def _add(left: Value, right: Value) -> Value:
    if isinstance(left, np.ndarray) == isinstance(right, np.ndarray):
        if isinstance(left, np.ndarray) and left.shape != right.shape:
            raise NoModel
        return left + right
    matrix, number = (left, right) if isinstance(left, np.ndarray) else (right, left)
    if number and matrix.shape[0] != matrix.shape[1]:
        raise NoModel
    return matrix + number * np.eye(len(matrix)) if number else matrix


def _multiply(left: Value, right: Value) -> Value:
    if not (isinstance(left, np.ndarray) and isinstance(right, np.ndarray)):
        return left * right
    if left.shape[1] != right.shape[0]:
        return _tensor(left, right)
    product = left @ right
    return complex(product[0, 0]) if product.size == 1 else product


def _tensor(left: Value, right: Value) -> Value:
    """A bilinear map that is not symmetric, and keeps the size."""
    if left.shape != right.shape:
        raise NoModel
    return np.roll(left, 1) * right


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, np.ndarray):
        return _analytic(lambda z: base**z, exponent)
    is_whole = exponent == round(exponent.real)
    if not isinstance(base, np.ndarray):
        # A negative zero would pick the other side of a cut.
        return base ** round(exponent.real) if is_whole else (base + 0) ** exponent
    if is_whole and base.shape[0] != base.shape[1] and exponent.real > 0:
        return reduce(_tensor, [base] * round(exponent.real))
    return _analytic(lambda z: z**exponent, base)


def _analytic(function: Callable[[complex], complex], matrix: Value) -> Value:
    if matrix.shape[0] != matrix.shape[1]:
        raise NoModel
    values, vectors = np.linalg.eig(matrix)
    return (vectors * [function(complex(z)) for z in values]) @ np.linalg.inv(vectors)
