"""Traces of terms."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import sympy as sp
from sympy.utilities.iterables import multiset_partitions, rotations

from symbolic_core.operators.generators import SPIN_KINDS, Species
from symbolic_core.operators.indices import DOWN, UP, N
from symbolic_core.operators.ordering import is_odd, is_tabled, rank, same_mode
from symbolic_core.operators.setting import ANY_SITE, OperatorSetting
from symbolic_core.operators.states import Bra, Ket, OperatorTrace, SpinProjection
from symbolic_core.operators.terms import Term, Word

_FINITE = ("fermion", "majorana", *SPIN_KINDS)


def traced(term: Term, setting: OperatorSetting) -> Term:
    """The trace of a term in canonical form. A ket and a bra are left facing each other."""
    word = term.word
    kets = [place for place, letter in enumerate(word) if isinstance(letter, Ket)]
    if kets and any(isinstance(letter, Bra) for letter in word):
        return term._replace(word=word[kets[0] + 1 :] + word[: kets[0] + 1])
    if all(is_tabled(letter) and letter.species.kind in _FINITE for letter in word):
        value = _dimension(setting) * sp.Add(*_by_modes(word, setting))
    elif any(map(is_odd, word)):
        value = OperatorTrace(sp.Mul(*word))
    else:
        cycles = map(tuple, rotations(word))
        value = OperatorTrace(
            sp.Mul(*min(cycles, key=lambda cycle: [rank(letter) for letter in cycle]))
        )
    return Term(term.bound, term.coefficient * value, ())


def _dimension(setting: OperatorSetting) -> sp.Expr:
    if not setting.modes or any(m.species.kind not in _FINITE for m in setting.modes):
        return OperatorTrace(sp.S.One)
    modes = setting.modes | {mode.xreplace({UP: DOWN}) for mode in setting.modes}
    dimension = sp.S.One
    for mode in modes:
        on_lattice = [m for m in modes if m.species == mode.species and m.has(ANY_SITE)]
        if on_lattice and mode not in on_lattice:
            continue
        kind, length = mode.species.kind, mode.species.parameter
        levels = {"fermion": 2, "majorana": sp.sqrt(2)}.get(kind, 2 * length + 1)
        dimension *= levels ** ((setting.size or N) ** mode.slots.count(ANY_SITE))
    return dimension


def _by_modes(word: Word, setting: OperatorSetting) -> Iterator[sp.Expr]:
    """The normalised trace, for each way in which the letters may share their modes."""
    if not word:
        yield sp.S.One
        return
    for blocks in multiset_partitions(list(range(len(word)))):
        # Every single generator is traceless.
        if any(len(b) < 2 or len({word[place].species for place in b}) > 1 for b in blocks):
            continue
        value = sp.S.One
        for block in blocks:
            value *= sp.Mul(*(same_mode(word[block[0]], word[p], setting) for p in block[1:]))
            value *= _on_one_mode(
                word[block[0]].species, "".join(word[p].part or "0" for p in block)
            )
        for first, second in combinations((word[block[0]] for block in blocks), 2):
            if first.species == second.species:
                value *= 1 - same_mode(first, second, setting)
        odd = [place for block in blocks for place in block if is_odd(word[place])]
        yield value * (-1) ** sum(a > b for a, b in combinations(odd, 2))


@cache
def _on_one_mode(species: Species, parts: str) -> sp.Expr:
    if species.kind == "majorana":
        return sp.Integer(len(parts) % 2 == 0)
    if species.kind == "fermion":
        return (
            sp.S.Half
            if parts in ("+-" * (len(parts) // 2), "-+" * (len(parts) // 2))
            else sp.S.Zero
        )
    length, n = species.parameter, sp.Dummy(integer=True)
    amplitudes = {n - length: sp.S.One}
    for letter in map(species, reversed(parts)):
        following: dict[sp.Expr, sp.Expr] = {}
        for m, amplitude in amplitudes.items():
            for weight, state in SpinProjection(letter, m).acted_on(letter):
                following[state.value] = following.get(state.value, 0) + weight * amplitude
        amplitudes = following
    diagonal = sp.expand(amplitudes.get(n - length, 0))
    return sp.factor(sp.summation(diagonal, (n, 0, 2 * length)) / (2 * length + 1))
