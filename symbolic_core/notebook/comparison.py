"""Two values that should be equal, and how strong their agreement is."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
import sympy as sp

import symbolic_core  # whose proofs load on first use, which the closed forms do not wait for
from symbolic_core import facts
from symbolic_core.balls import Balls, NoValue
from symbolic_core.latex.layout import latex
from symbolic_core.named import unfold
from symbolic_core.notebook.statistics import STATISTICS

Strength = Literal["numerical", "finite", "symbolic"]

GENERAL = "all parameter values"
"""The scope of a check that is not limited to some number of modes, replicas or slices.

A condition may follow it, as in ``GENERAL + " with $x > 0$"``.
"""

_WEAKEST_FIRST: tuple[Strength, ...] = ("numerical", "finite", "symbolic")
# Generous, so that a loaded machine does not turn a proof into "undecided".
_PROOF_SECONDS = 60
_BITS = 128


def at(expr: Any, point: Mapping[sp.Symbol, Any]) -> Any:
    """An expression or a matrix as complex floats, without the evaluator.

    Parameters
    ----------
    expr
        A SymPy expression or matrix.
    point
        A number for each of its symbols.

    Raises
    ------
    TypeError
        If a symbol has no value.

    Examples
    --------
    >>> x = sp.Symbol("x")
    >>> complex(at(x**2, {x: 1j}))
    (-1+0j)
    """
    value, balls = unfold(expr), Balls(point, _BITS)
    with suppress(NoValue):
        found = [balls(entry) for entry in (value if isinstance(value, sp.MatrixBase) else [value])]
        if all(ball.rel_accuracy_bits() > _BITS // 2 for ball in found):
            return np.array([*map(complex, found)]).reshape(getattr(value, "shape", ()))
    value = value.xreplace({symbol: sp.S(number) for symbol, number in point.items()})
    return np.array(value.evalf(), dtype=complex)


def weakest(strengths: list[Strength]) -> Strength | None:
    return min(strengths, key=_WEAKEST_FIRST.index, default=None)


@dataclass(frozen=True)
class Counterexample:
    """Where a printed form fails. ``point`` maps symbols to values; all of it is LaTeX."""

    case: str
    point: dict[str, str]
    entry: str
    printed: str
    derived: str
    _: KW_ONLY
    lhs: str | None = None
    """For a statement that was read from LaTeX, its left side, or "" if that is long."""
    link: int = 0
    """Which equals sign of a chain fails, counting from 1."""

    def __str__(self) -> str:
        """A sentence, with mathematics between dollar signs."""
        values = [f"${symbol} = {value}$" for symbol, value in self.point.items()]
        where = ", ".join(filter(None, [self.case, *values, self.entry]))
        sides = f"printed ${self.printed}$, derived ${self.derived}$."
        if self.lhs:
            sides = f"${self.lhs} = {self.derived}$, but the right side is ${self.printed}$."
        elif self.lhs is not None:
            sides = f"the left side is ${self.derived}$ and the right side ${self.printed}$."
        if self.link:
            sides = f"at equals sign {self.link}, {sides}"
        return f"With {where}: {sides}" if where else f"Always: {sides}"


@dataclass(frozen=True)
class Outcome:
    status: Literal["agree", "differ", "undecided"]
    strength: Strength | None
    detail: str
    counterexample: Counterexample | None = None


@dataclass(frozen=True)
class Comparison:
    """How to compare: exactly through `prove`, or as arrays of floats if there is a tolerance."""

    scope: str
    tolerance: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, left: Any, right: Any) -> Outcome:
        cases = _cases(left, right)
        if self.tolerance is not None:
            return self._within_tolerance(cases, self.tolerance)
        options = {"timeout": _PROOF_SECONDS, **self.options}
        sampled = []
        for case, (lhs, rhs) in cases.items():
            # Running over eta where it is absent would only repeat the proof.
            both = {s: v for s, v in STATISTICS.items() if _has(lhs, s) or _has(rhs, s)}
            domain = {**both, **options.get("domain", {})}
            proof = symbolic_core.prove(lhs, rhs, **{**options, "domain": domain})
            if proof.status == "refuted":
                example = _counterexample(case, proof)
                return Outcome("differ", None, str(example), example)
            if proof.status == "undecided":
                return Outcome("undecided", None, f"{case} {proof.reason}".strip())
            facts.use(*proof.facts)
            if proof.status == "numerical":
                sampled.append(proof)
        if sampled:
            points = min(proof.points or 0 for proof in sampled)
            detail = f"{sampled[0].digits} digits at {points} points; {self.scope}"
            return Outcome("agree", "numerical", detail)
        strength: Strength = "symbolic" if self.scope.startswith(GENERAL) else "finite"
        return Outcome("agree", strength, self.scope)

    def _within_tolerance(self, cases: dict[str, tuple[Any, Any]], tolerance: float) -> Outcome:
        count = 0
        for case, sides in cases.items():
            lhs, rhs = (np.asarray(side, dtype=complex) for side in sides)
            if lhs.shape != rhs.shape or not lhs.size:
                raise ValueError(f"Cannot compare arrays of shapes {lhs.shape} and {rhs.shape}.")
            if not (np.isfinite(lhs).all() and np.isfinite(rhs).all()):
                return Outcome("undecided", None, f"{case} a value is not finite".strip())
            errors = np.abs(lhs - rhs) / np.maximum(1, np.abs(rhs))
            if errors.max() > tolerance:
                values = (_decimal(side.flat[errors.argmax()]) for side in (lhs, rhs))
                example = Counterexample(case or self.scope, {}, "", *values)
                return Outcome("differ", None, str(example), example)
            count += lhs.size
        extent = "1 value" if count == 1 else f"{count} values"
        digits = math.floor(-math.log10(tolerance) + 1e-9)
        return Outcome("agree", "numerical", f"{digits} digits in {extent}; {self.scope}")


def _has(side: Any, symbol: Any) -> bool:
    if isinstance(side, list | tuple):
        return any(_has(item, symbol) for item in side)
    return symbol in getattr(side, "free_symbols", ())


def _cases(left: Any, right: Any) -> dict[str, tuple[Any, Any]]:
    """Either side may map case names to values; a single value stands for every case."""
    names = [list(side) for side in (left, right) if isinstance(side, Mapping)] or [[""]]
    if not names[0] or set(names[0]) != set(names[-1]):
        raise ValueError(f"The two sides must list the same cases, not {names}.")

    def value(side: Any, name: str) -> Any:
        return side[name] if isinstance(side, Mapping) else side

    return {name: (value(left, name), value(right, name)) for name in names[0]}


def _counterexample(case: str, proof: "symbolic_core.Proof") -> Counterexample:
    # A condition may bring in the symbols of other cases.
    shown = set().union(*(unfold(side).free_symbols for side in proof.sides or ()))
    is_model = any(map(_is_of_any_size, shown))
    values = (proof.counterexample or {}).items()
    point = {latex(x): latex(v) for x, v in values if is_model or x in shown}
    indices = [str(index + 1) for index in proof.entry or () if isinstance(index, int)]
    generators = [latex(part) for part in proof.entry or () if not isinstance(part, int)]
    entry = [f"entry ({', '.join(indices)})"] if indices else []
    if generators:
        entry.append(f"coefficient of ${' '.join(generators)}$")
    return Counterexample(case, point, ", ".join(entry), *map(_decimal, proof.values or ()))


def _is_of_any_size(symbol: sp.Basic) -> bool:
    return getattr(symbol, "is_size", False)


def _decimal(number: Any) -> str:
    value = complex(number)
    real, imaginary = (f"{part:.6g}" for part in (value.real + 0.0, value.imag))
    if abs(value.imag) <= 1e-13 * abs(value):
        return real
    if abs(value.real) <= 1e-13 * abs(value):
        return {"1": "i", "-1": "-i"}.get(imaginary, f"{imaginary} i")
    return f"{real} {'+' if value.imag > 0 else ''}{imaginary} i"
