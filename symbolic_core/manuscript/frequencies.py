"""Matsubara sums: recognise their spellings, and do them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp

from symbolic_core.latex import UnresolvedError, parse, series
from symbolic_core.latex.series import Index
from symbolic_core.latex.tree import EMPTY, Node, row, script, symbol
from symbolic_core.manuscript import letters
from symbolic_core.manuscript.notes import INFINITESIMAL, Notes
from symbolic_core.matsubara import MatsubaraError, matsubara_sum

if TYPE_CHECKING:
    from symbolic_core.manuscript.interpreter import Interpreter

_REGULATORS = {"eta", "delta", "epsilon", "varepsilon"}
_SIDES = {
    "symmetric": "the sum is taken symmetrically",
    "0-": r"the sum has the factor e^{i\omega_n 0^+}",
    "0+": r"the sum has the factor e^{-i\omega_n 0^+}",
}
_FREQUENCY = sp.Dummy("omega", real=True)


def _is_lattice(value: Any, index: sp.Symbol) -> bool:
    """Whether a value is 2n or 2n + 1 times something that holds pi."""
    if value.is_Matrix or not value.has(index) or not value.has(sp.pi):
        return False
    step = value.diff(index)
    return (
        not step.has(index) and step != 0 and sp.cancel(2 * value.subs(index, 0) / step).is_Integer
    )


def record(value: Any, notes: Notes) -> None:
    """Note a defined quantity that turns out to be a frequency of a running index."""
    for index in value.atoms(sp.Dummy):
        if index.is_integer and _is_lattice(value, index):
            notes.lattices.setdefault(index, value)


def total(reader: "Interpreter", operator: Node, body: Sequence[Node]) -> Any:
    r"""A sum whose index may be a frequency, as in \sum_{i\omega_n}, or lack its limits."""

    def without_i(node: Node) -> Node | None:
        is_imaginary = node.items[:1] == (symbol("i"),) and len(node.items) == 2
        if is_imaginary and node.items[1].text not in ("j", "k", "l", r"\sigma", r"\alpha"):
            return node.items[1]
        return None

    base, below, above = operator.scripts
    unbounded: list[tuple[Node, sp.Dummy]] = []
    below = below.rewritten(without_i)
    if (value := _up_to_cutoff(reader, script(base, below, above), body)) is not None:
        return value
    found = series.indices(script(base, below, above))
    value = series.nested(reader, True, [_placed(reader, i, unbounded) for i in found], row(body))
    for name, index in unbounded:
        if index in reader.notes.lattices:
            continue
        terms = [s.function for s in value.atoms(sp.Sum) if s.limits[0][0] == index]
        skips_zero = any(i.name == name and i.excluded == (parse("0"),) for i in found)
        is_lattice_sum = all(t.has(sp.pi) and t.is_rational_function(index) for t in terms)
        if not terms or not (is_lattice_sum or skips_zero):
            named = (n for item in body for n in item.walk() if name == n.scripts[1])
            raise UnresolvedError(f"The range of {name} is not stated.", hint(next(named, None)))
        reader.notes.doubt(f"The range of {name} is not stated.", hint(None), is_mild=True)
        reader.notes.remarks[f"{name} runs over all integers"] = None
    return value


def _up_to_cutoff(reader: "Interpreter", operator: Node, body: Sequence[Node]) -> Any:
    r"""A sum over |\omega_n| < L or 0 < \omega_n < L; None if the range is of another kind."""
    _, below, above = operator.scripts
    signs = below.text.split()
    if below.kind != "relation" or above != EMPTY or not set(signs) <= {"<", r"\le"}:
        return None
    *lower, middle, bound = below.children
    name = next((node for node in middle.walk() if node.scripts[1].text in letters.COUNTING), None)
    if name is None or name.core.text not in (r"\omega", r"\Omega", r"\nu"):
        return None
    is_positive = middle == name and list(map(str, lower)) == ["0"] and signs[0] == "<"
    if not is_positive and (lower or middle != parse(f"|{name}|")):
        return None
    index = _placed(reader, Index(name), [])
    step, offset = index.value_at(1) - index.value_at(0), index.value_at(0)
    cutoff = reader.read(bound)
    reach = sp.expand((cutoff - offset) / step)
    if not reach.is_number:
        reader.notes.conditions.append(sp.Gt(cutoff, 0, evaluate=False))
    last = sp.ceiling(reach) - 1 if signs[-1] == "<" else sp.floor(reach)
    is_odd = int(offset != 0)
    first = 1 - is_odd if is_positive else -last - is_odd
    ends = {symbol("first"): sp.S(first), symbol("last"): last}
    limited = index._replace(first=symbol("first"), last=symbol("last"))
    return series.nested(reader.bind(ends), True, [limited], row(body))


def hint(frequency: Node | None) -> str:
    if frequency is None:
        return "write the limits of the sum"
    name = letters.without_power(frequency)
    return f"fermionic {name}, or bosonic {name}"


def _placed(reader: "Interpreter", index: Index, unbounded: list[tuple[Node, sp.Dummy]]) -> Index:
    whole = index._replace(first=parse(r"-\infty"), last=parse(r"\infty"))
    is_counting = letters.letter(index.name) in letters.COUNTING | {"i"}
    is_finite = index.first != EMPTY and r"\infty" not in str(index.last)
    if index.values or is_finite or index.stride > 1:
        return index
    if is_counting:

        def counted(step: sp.Dummy) -> sp.Dummy:
            unbounded.append((index.name, step))
            return step

        return index if index.first != EMPTY else whole._replace(value_at=counted)
    value = reader.read(index.name)
    counters = (s for s in sp.ordered(value.free_symbols) if s.name[0] in letters.COUNTING)
    counter = next((s for s in counters if _is_lattice(value, s)), None)
    if counter is None:
        if index.first != EMPTY and index.name.scripts[1].text not in letters.COUNTING:
            return index
        is_frequency = (
            index.name.scripts[1].text in letters.COUNTING or "mega" in index.name.core.text
        )
        raise UnresolvedError(
            f"The values of {index.name} are not stated.",
            hint(index.name if is_frequency else None),
        )
    step = value.diff(counter)
    is_odd = sp.cancel(2 * value.subs(counter, 0) / step).is_odd

    def frequency(count: Any) -> Any:
        at = (2 * count + int(is_odd)) * step / 2
        record(at, reader.notes)
        return at

    first, last = (reader.read(e) for e in (whole if index.first == EMPTY else index)[2:4])
    if last != sp.oo or first not in (-sp.oo, 0, 1) or set(map(str, index.excluded)) - {"0"}:
        raise UnresolvedError(f"The limits on {index.name} are not understood.")
    start = whole.first if first == -sp.oo else parse(str(0 if is_odd else first))
    return whole._replace(first=start, excluded=index.excluded * (not is_odd), value_at=frequency)


def summed(sides: Sequence[Any], notes: Notes) -> list[Any]:
    """The sides with a closed form for each sum over all integers that has one."""

    def closed(expr: Any) -> Any:
        if isinstance(expr, sp.Limit) and expr.args[2] == 0 and expr.args[0].has(sp.Sum):
            inside, variable, _, direction = expr.args
            near = closed(inside.subs(variable, INFINITESIMAL * (-1) ** (str(direction) == "-")))
            return expr if near.has(INFINITESIMAL, sp.Sum) else near
        if not expr.has(sp.Sum):
            return expr
        if not isinstance(expr, sp.Sum):
            return expr.func(*map(closed, expr.args))
        term = closed(expr.function)
        for limits in expr.limits:
            index, first, last = limits
            is_half = first.is_Integer and index in notes.lattices
            found = None
            if last == sp.oo and (first == -sp.oo or is_half) and not term.has(sp.Sum, sp.Integral):
                whole = sp.Piecewise((term, index > first - sp.S.Half), (0, True))
                found = _whole_sum(whole, index, sides, notes)
            term = sp.Sum(term, limits) if found is None else found
        return term

    return [side.applyfunc(closed) if side.is_Matrix else closed(side) for side in sides]


def _whole_sum(term: Any, index: sp.Dummy, sides: Sequence[Any], notes: Notes) -> Any:
    lattice = notes.lattices.get(index, index)
    lattice = lattice / sp.I if lattice.has(sp.I) else lattice
    step, offset = lattice.diff(index), lattice.subs(index, 0)
    beta = 2 * sp.pi / step
    statistics = "fermion" if sp.cancel(2 * offset / step).is_odd else "boson"
    gaps: list[Any] = []
    if isinstance(term, sp.Piecewise) and term.args[0].expr == 0 and len(term.args) == 2:
        conditions = sp.Or.make_args(term.args[0].cond)
        if all(isinstance(c, sp.Eq) and c.lhs == index for c in conditions):
            gaps, term = [lattice.subs(index, c.rhs) for c in conditions], term.args[1].expr
    term = term.xreplace({index: _FREQUENCY / step - sp.cancel(offset / step)})
    value = sp.S.Zero
    for time, summand in _by_time(term).items():
        others = [s for s in time.free_symbols if sum(side.has(s) for side in sides) < 2]
        regulators = {
            s: INFINITESIMAL for s in others if s.name in _REGULATORS and not summand.has(s)
        }
        notes.remarks |= {f"\\{s.name} is infinitesimal": None for s in regulators}
        try:
            value += beta * _at_time(
                summand, time.subs(regulators), (beta, statistics, tuple(gaps)), notes
            )
        except (MatsubaraError, TypeError, ValueError):
            return None
    return value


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


def _at_time(summand: Any, time: Any, lattice: tuple[Any, ...], notes: Notes) -> Any:
    if time == 0:
        sums = {side: _sum(summand, side, *lattice) for side in ("0-", "0+")}
        if sums["0-"] == sums["0+"]:
            return sums["0-"]
        side = list(_SIDES)[notes.choose(list(_SIDES.values()), says=True)]
        return _sum(summand, side, *lattice)
    if time.has(INFINITESIMAL) and time.subs(INFINITESIMAL, 0) == 0:
        return _sum(summand, "0-" if time.could_extract_minus_sign() else "0+", *lattice)
    if time.is_number or not time.is_real or sp.cancel(time / lattice[0]).is_number:
        return _sum(summand, time, *lattice)
    size, beta = -time if time.could_extract_minus_sign() else time, lattice[0]
    ranges = [f"{sp.latex(s)} lies between 0 and {sp.latex(beta)}" for s in (size, -size)]
    size *= (-1) ** notes.choose(ranges, says=True)
    notes.conditions += [sp.Gt(size, 0, evaluate=False), sp.Lt(size, beta, evaluate=False)]
    positive = sp.Dummy(positive=True)
    return _sum(summand, positive * sp.cancel(time / size), *lattice).subs(positive, size)


@lru_cache(maxsize=256)
def _sum(summand: Any, tau: Any, beta: Any, statistics: str, gaps: tuple[Any, ...]) -> Any:
    options: dict[str, Any] = {"real_frequency": True, "exclude": gaps, "within_period": True}
    return matsubara_sum(summand, _FREQUENCY, beta, statistics, tau, numerical=False, **options)
