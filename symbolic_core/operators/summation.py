"""Doing the sums that can be done: over deltas, over plane waves, and over nothing."""

from collections.abc import Iterator

import sympy as sp

from symbolic_core.operators.factors import (
    Angle,
    Position,
    RingDelta,
    Within,
    ZoneMomentum,
    is_linear,
    outside_slots,
    slot_places,
)
from symbolic_core.operators.indices import (
    IndexedSum,
    Integers,
    Label,
    Momenta,
    SumRange,
    is_momentum,
)
from symbolic_core.operators.setting import OperatorSetting, constant_delta
from symbolic_core.operators.terms import Term, monomials, multiplied_out

_WAVES = (sp.cos, sp.sin)


def periodic(expr: sp.Basic, index: sp.Dummy, size: sp.Expr) -> sp.Basic:
    """The same summand, written so that it has the period ``size`` in a lattice index."""
    if not expr.has(index):
        return expr
    angle = Angle(index, size)
    if expr in (index, angle):
        return Position(index, size) if expr == index else ZoneMomentum(index, size)
    if isinstance(expr, (sp.exp, *_WAVES, sp.tan, sp.cot)):
        phase = expr.args[0] / sp.I if isinstance(expr, sp.exp) else expr.args[0]
        if _wave_number(phase, index, size) is not None:
            return expr
    places = slot_places(expr)
    return expr.func(
        *(
            arg if place in places and is_linear(arg) else periodic(arg, index, size)
            for place, arg in enumerate(expr.args)
        )
    )


def without_whole_turns(expr: sp.Expr, total: IndexedSum) -> sp.Expr:
    """With e^(iqN) = 1 for each momentum q in a sum over sites, which may be written 2 pi m/N."""
    size = total.over.size
    phases = (wave.args[0] for wave in total.atoms(sp.exp, *_WAVES))
    waves_of_sites = (t for p in phases for t in monomials(p) if t.has(total.index) and t.has(size))
    labels = {symbol for term in waves_of_sites for symbol in term.free_symbols}

    def is_whole(term: sp.Expr) -> bool:
        count, rest = (term / size).as_coeff_Mul()
        is_wave_number = isinstance(rest, Angle) or (is_momentum(rest) and not rest.is_integer)
        turns, label = (term / (2 * sp.pi)).as_coeff_Mul()
        is_label = turns.is_Integer and label in labels
        return is_label or (count.is_Integer and is_wave_number)

    def shortened(wave: sp.Expr) -> sp.Expr:
        unit = sp.I if isinstance(wave, sp.exp) else 1
        terms = monomials(wave.args[0] / unit)
        kept = [term for term in terms if not is_whole(term)]
        return wave if len(kept) == len(terms) else wave.func(unit * sp.Add(*kept))

    waves = (wave for wave in expr.atoms(sp.exp, *_WAVES) if wave.is_commutative)
    return expr.xreplace({wave: shortened(wave) for wave in waves})


def with_plane_waves(coefficient: sp.Expr) -> sp.Expr:
    """Cosines and sines of bound indices as exponentials, where they are plain factors."""
    if isinstance(coefficient, _WAVES) and coefficient.has(sp.Dummy):
        return coefficient.rewrite(sp.exp, deep=False)
    is_power = coefficient.is_Pow and coefficient.exp.is_Integer and coefficient.exp > 0
    if coefficient.is_Add or coefficient.is_Mul or is_power:
        return coefficient.func(*map(with_plane_waves, coefficient.args))
    return coefficient


def _wave_number(phase: sp.Expr, index: sp.Dummy, size: sp.Expr) -> sp.Expr | None:
    """The label m for which ``phase`` is 2 pi m index / size, plus something constant."""
    angle, total = Angle(index, size), sp.S.Zero
    for term in monomials(phase):
        if not term.has(index):
            continue
        count, rest = term.as_coeff_Mul()
        factors = set(sp.Mul.make_args(rest))
        if angle in factors and not (other := rest / angle).has(index):
            is_lattice_vector = other == 1 or (
                isinstance(other, sp.Symbol) and not is_momentum(other)
            )
        elif index in factors and not (other := rest / index).has(index):
            is_lattice_vector = is_momentum(other) and not other.is_integer
            if isinstance(other, Angle) and other.size == size:
                is_lattice_vector, other = True, other.args[0]
            elif not is_lattice_vector:
                count, other = (count * other * size / (2 * sp.pi)).as_coeff_Mul()
                is_lattice_vector = other == 1 or (isinstance(other, sp.Symbol) and other != size)
        else:
            return None
        if not (is_lattice_vector and count.is_Integer):
            return None
        total += count * other
    return total


def summed(term: Term, setting: OperatorSetting) -> Iterator[Term]:
    """Terms of the same total, in which no delta or sum can be resolved any further."""
    if not (term.bound or term.coefficient.has(RingDelta)):
        yield term
        return
    for monomial in monomials(term.coefficient):
        if monomial == 0:
            continue
        single = term._replace(coefficient=monomial)
        step = _constant_delta(single) or _sum_over_delta(single) or _plain_sum(single)
        if step is None:
            yield from _with_free_deltas_used(single, setting)
        else:
            yield from summed(step, setting)


def _deltas(term: Term) -> list[RingDelta]:
    return [
        factor for factor in sp.Mul.make_args(term.coefficient) if isinstance(factor, RingDelta)
    ]


def known_sizes(term: Term, setting: OperatorSetting) -> dict[sp.Expr, sp.Expr]:
    """The lattices whose size a delta of this term fixes."""
    known = {}
    for delta in _deltas(term):
        constant, rest = delta.args[0].as_coeff_Add()
        if delta.size == 0 and rest in setting.sizes:
            known[rest] = -constant
    return known


def _constant_delta(term: Term) -> Term | None:
    for delta in _deltas(term):
        if (value := constant_delta(*delta.args)) is not None:
            return term._replace(coefficient=term.coefficient.xreplace({delta: value}))
    return None


def _solved(delta: RingDelta, symbol: sp.Symbol) -> sp.Expr | None:
    form = delta.args[0]
    sign = form.as_coefficients_dict().get(symbol)
    if sign not in (1, -1) or (value := symbol - sign * form).has(symbol):
        return None
    return value


def _sum_over_delta(term: Term) -> Term | None:
    ranges = dict(term.bound)
    limits = sp.Tuple(*ranges.values())
    for delta in _deltas(term):
        for index, over in reversed(term.bound):
            if limits.has(index) or (value := _solved(delta, index)) is None:
                continue
            rest = term._replace(coefficient=term.coefficient.xreplace({delta: sp.S.One}))
            if isinstance(over, Integers):
                if delta.size == 0:
                    return rest.replaced({index: value}).scaled(_inside(value, over, ranges))
            elif delta.size == over.size:
                return rest.replaced({index: value})
    return None


def _inside(value: sp.Expr, over: Integers, ranges: dict[sp.Dummy, SumRange]) -> sp.Expr:
    """1 if ``value`` lies in a range. For a bound index that is 1 less a few deltas."""
    shift, index = value.as_coeff_Add()
    if index == 0:
        return Within(value, over.first, over.last)
    own = ranges.get(index)
    base = own if isinstance(own, Integers) else without_constants(over)
    shifted = Integers(over.first - shift, over.last - shift)
    if (edges := boundary(shifted, base)) is None:
        return Within(value, over.first, over.last)
    if own == base:
        return 1 - sp.Add(*(RingDelta(index - site, 0) for site, sign in edges if sign < 0))
    inside = Within(index, base.first, base.last)
    return inside + sp.Add(*(sign * RingDelta(index - site, 0) for site, sign in edges))


def without_constants(over: Integers) -> Integers:
    """The standard range, such as 1 to M, that differs from this one by a few values."""
    first, last = (end if end.is_infinite else end.as_coeff_Add()[1] for end in over.args)
    return Integers(first + 1, last)


def boundary(over: SumRange, base: SumRange) -> list[tuple[sp.Expr, int]] | None:
    """The values, with signs, by which a sum over one range exceeds that over the base."""
    values = []
    for start, stop in ((over.first, base.first), (base.last + 1, over.last + 1)):
        if start == stop:
            continue
        if not (count := stop - start).is_Integer or abs(count) > 20:
            return None
        values += [(start + step, 1) for step in range(count)]
        values += [(stop + step, -1) for step in range(-count)]
    return values


def _plain_sum(term: Term) -> Term | None:
    """Sum over an index on which nothing depends, or only a plane wave."""
    elsewhere = sp.Tuple(*term.word, *(over for _, over in term.bound))
    for index, over in term.bound:
        if elsewhere.has(index):
            continue
        constant, dependent = term.coefficient.as_independent(index, as_Add=False)
        if (total := _total(dependent, index, over)) is not None:
            bound = tuple(pair for pair in term.bound if pair[0] != index)
            return Term(bound, constant * total, term.word)
    return None


def _total(summand: sp.Expr, index: sp.Dummy, over: SumRange) -> sp.Expr | None:
    if isinstance(over, Integers):
        if over.has(sp.oo, -sp.oo) or not summand.is_polynomial(index):
            return None
        return sp.summation(summand, (index, over.first, over.last))
    if summand == 1:
        return over.size
    position = Position(index, over.size)
    if summand.as_base_exp()[0] == position and summand.is_polynomial(position):
        return sp.summation(summand.xreplace({position: index}), (index, 1, over.size))
    waves = sp.Mul.make_args(summand)
    if isinstance(over, Momenta) or not all(isinstance(wave, sp.exp) for wave in waves):
        return None
    phase = multiplied_out(sp.Add(*(wave.exp for wave in waves)) / sp.I)
    if (number := _wave_number(phase, index, over.size)) is None:
        return None
    return over.size * RingDelta(number, over.size) * sp.exp(sp.I * phase.xreplace({index: 0}))


def _with_free_deltas_used(term: Term, setting: OperatorSetting) -> Iterator[Term]:
    """Under a delta of free indices, write the last of them in terms of the others."""
    bound = {index for index, _ in term.bound}
    used: list[RingDelta] = []
    while choices := [
        (symbol.sort_key(), delta.sort_key(), symbol, delta)
        for delta in _deltas(term)
        if not delta.free_symbols & bound
        for symbol in delta.args[0].free_symbols
        if not isinstance(symbol, Label)
        and symbol not in setting.sizes
        and _solved(delta, symbol) is not None
        and not (delta.size != 0 and _would_wrap(term, symbol, _solved(delta, symbol)))
    ]:
        *_, symbol, delta = max(choices, key=lambda choice: choice[:2])
        value = {symbol: _solved(delta, symbol)}
        rest = term._replace(coefficient=term.coefficient.xreplace({delta: sp.S.One}))
        term, used = rest.replaced(value), [*(d.xreplace(value) for d in used), delta]
    if used:
        factor = sp.Mul(*(RingDelta(delta.args[0], _common_size(delta, setting)) for delta in used))
        yield from (part.scaled(factor) for part in summed(term, setting))
    elif not _has_two_sizes(term, setting):
        yield term


def _has_two_sizes(term: Term, setting: OperatorSetting) -> bool:
    """Whether deltas give one lattice two different sizes."""
    forms = [delta.args[0].as_coeff_Add()[1] for delta in _deltas(term) if delta.size == 0]
    return any(forms.count(size) > 1 for size in setting.sizes)


def _common_size(delta: RingDelta, setting: OperatorSetting) -> sp.Expr:
    return setting.size if delta.size == 0 else delta.size


def _would_wrap(term: Term, symbol: sp.Symbol, value: sp.Expr) -> bool:
    """Whether a site counts by its number here, so that it may not be shifted around the ring."""
    if is_momentum(symbol) or value.is_Symbol:
        return False
    factors = (f for f in sp.Mul.make_args(term.coefficient) if not isinstance(f, sp.exp))
    return any(symbol in outside_slots(factor) for factor in factors)
