"""Matsubara sums: recognise their frequencies and ranges, and do them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import EMPTY
from symbolic_core.manuscript.annotations import Assumption, Recorder
from symbolic_core.manuscript.terms import INFINITESIMAL, head_of
from symbolic_core.matsubara import MatsubaraError, matsubara_sum

_REGULATORS = {"eta", "delta", "epsilon", "varepsilon"}
_LETTERS = (r"\omega", r"\Omega", r"\nu")
_SIDES = {
    "symmetric": "the sum is taken symmetrically",
    "0-": r"the sum has the factor e^{i\omega_n 0^+}",
    "0+": r"the sum has the factor e^{-i\omega_n 0^+}",
}
_FREQUENCY = sp.Dummy("omega", real=True)


class FrequencyLattice(NamedTuple):
    """A value that is 2n or 2n + 1 times pi T, where n is the ``index``."""

    index: sp.Symbol
    value: sp.Expr


class Summed(NamedTuple):
    """An annotation: a sum over these frequencies was done."""

    statistics: str


class IntegerRange(NamedTuple):
    """The integers from ``first`` to ``last``, less the ``gaps``."""

    first: sp.Expr = -sp.oo
    last: sp.Expr = sp.oo
    gaps: tuple[sp.Expr, ...] = ()


def frequency(value: Any) -> FrequencyLattice | None:
    """The value as a Matsubara frequency, if it is one."""
    if value.is_Matrix or (not value.is_Mul and not value.is_Add) or not value.has(sp.pi):
        return None
    symbols = value.free_symbols
    if len(symbols) > 4 or not {s.name for s in symbols} & {"beta", "T"}:
        return None
    for index in sorted((s for s in symbols if s.is_integer), key=str):
        step = value.diff(index)
        if not step.has(index) and sp.cancel(2 * value.subs(index, 0) / step).is_Integer:
            return FrequencyLattice(index, value)
    return None


def is_frequency(variable: Any) -> bool:
    """Whether a variable of summation is written as a frequency or as its index."""
    return bool(variable.is_integer) or head_of(variable).name.startswith(_LETTERS)


def limited(
    known: IntegerRange, index: sp.Symbol, conditions: Sequence[sp.Basic], recorder: Recorder
) -> IntegerRange:
    """The range that is left by conditions such as |w_n| < L, with the frequencies put in."""
    first, last, gaps = known
    for condition in conditions:
        small, large = (
            condition.args[::-1] if isinstance(condition, sp.Gt | sp.Ge) else condition.args
        )
        moduli = [modulus for modulus in small.atoms(sp.Abs) if modulus.has(index)]
        signed = [{m: s * m.args[0] if m.has(index) else m for m in moduli} for s in (1, -1)]
        for signs in signed if moduli else [{}]:
            margin = _unsigned(large - small.xreplace(signs))
            slope = margin.diff(index)
            if slope == 0 or slope.has(index):
                raise UnresolvedError("The range of a sum is not understood.")
            edge = sp.expand(index - margin / slope)
            if not edge.is_number:
                recorder.add(
                    Assumption("", sp.Gt(_unsigned(large.subs(index, 1)), 0, evaluate=False))
                )
            is_strict = isinstance(condition, sp.Gt | sp.Lt)
            if isinstance(condition, sp.Ne):
                gaps += (edge,) if edge.is_integer else ()
            elif isinstance(condition, sp.Eq):
                raise UnresolvedError("The range of a sum is not understood.")
            elif slope.could_extract_minus_sign():
                last = sp.ceiling(edge) - 1 if is_strict else sp.floor(edge)
            else:
                first = sp.floor(edge) + 1 if is_strict else sp.ceiling(edge)
    return IntegerRange(first, last, gaps)


def _unsigned(term: sp.Expr) -> sp.Expr:
    """A temperature is positive."""
    return term.replace(sp.Abs, lambda x: x)


def closed_form(
    term: Any, lattice: FrequencyLattice, span: IntegerRange, recorder: Recorder
) -> Any:
    """The sum over all integers, or over those from some point on; None if it is not found."""
    index, value = lattice
    if span.last != sp.oo or term.has(sp.Sum, sp.Integral):
        return None
    if span.first != -sp.oo:
        if not span.first.is_Integer or value == index:
            return None
        term = sp.Piecewise((term, index > span.first - sp.S.Half), (0, True))
    value = value / sp.I if value.has(sp.I) else value
    step, offset = value.diff(index), value.subs(index, 0)
    beta = 2 * sp.pi / step
    statistics = "fermion" if sp.cancel(2 * offset / step).is_odd else "boson"
    gaps = tuple(value.subs(index, gap) for gap in span.gaps)
    term = term.xreplace({index: _FREQUENCY / step - sp.cancel(offset / step)})
    total = sp.S.Zero
    for time, summand in _by_time(term).items():
        small = [s for s in time.free_symbols if s.name in _REGULATORS and not summand.has(s)]
        for regulator in small:
            recorder.add(Assumption(f"\\{regulator.name} is infinitesimal"))
        moment = time.subs(dict.fromkeys(small, INFINITESIMAL))
        try:
            total += beta * _at_time(summand, moment, (beta, statistics, gaps), recorder)
        except (MatsubaraError, TypeError, ValueError):
            return None
    recorder.add(Summed(statistics))
    return total


def _by_time(term: Any) -> dict[Any, Any]:
    """Split the summand into parts of the form f(w) exp(-i w time)."""
    waves = [f for f in term.atoms(sp.cos, sp.sin) if f.has(_FREQUENCY)]
    term = term.xreplace({wave: wave.rewrite(sp.exp) for wave in waves})
    phases = {f: sp.Dummy() for f in term.atoms(sp.exp) if f.has(_FREQUENCY)}
    plain = term.xreplace(phases)
    if not phases or not plain.is_polynomial(*phases.values()):
        return {sp.S.Zero: term}
    parts: dict[Any, Any] = {}
    for powers, factor in sp.Poly(plain, *phases.values(), domain="EX").terms():
        exponent = sp.expand(sum(n * phase.exp for n, phase in zip(powers, phases, strict=True)))
        time = sp.I * exponent.diff(_FREQUENCY)
        rest = exponent.subs({_FREQUENCY: 0, INFINITESIMAL: 0})
        parts[time] = parts.get(time, 0) + factor * sp.exp(rest)
    return parts


def _at_time(summand: Any, time: Any, lattice: tuple[Any, ...], recorder: Recorder) -> Any:
    if time == 0:
        sums = {side: _sum(summand, side, *lattice) for side in ("0-", "0+")}
        if sums["0-"] == sums["0+"]:
            return sums["0-"]
        side = list(_SIDES)[
            recorder.choose(Ambiguity("convergence", EMPTY, (*_SIDES.values(),), 3))
        ]
        recorder.add(Assumption(_SIDES[side]))
        return _sum(summand, side, *lattice)
    if time.has(INFINITESIMAL) and time.subs(INFINITESIMAL, 0) == 0:
        return _sum(summand, "0-" if time.could_extract_minus_sign() else "0+", *lattice)
    if time.is_number or not time.is_real or sp.cancel(time / lattice[0]).is_number:
        return _sum(summand, time, *lattice)
    size, beta = -time if time.could_extract_minus_sign() else time, lattice[0]
    ranges = tuple(f"{sp.latex(s)} lies between 0 and {sp.latex(beta)}" for s in (size, -size))
    choice = recorder.choose(Ambiguity("time", EMPTY, ranges))
    size *= (-1) ** choice
    recorder.add(Assumption(ranges[choice], sp.Gt(size, 0, evaluate=False)))
    recorder.add(Assumption(ranges[choice], sp.Lt(size, beta, evaluate=False)))
    positive = sp.Dummy(positive=True)
    return _sum(summand, positive * sp.cancel(time / size), *lattice).subs(positive, size)


@lru_cache(maxsize=256)
def _sum(summand: Any, tau: Any, beta: Any, statistics: str, gaps: tuple[Any, ...]) -> Any:
    options: dict[str, Any] = {"real_frequency": True, "exclude": gaps, "within_period": True}
    return matsubara_sum(summand, _FREQUENCY, beta, statistics, tau, numerical=False, **options)
