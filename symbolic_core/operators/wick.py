"""Averages in Gaussian states."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symbolic_core.operators.adjoint import adjoint
from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.expression import Operator, form_in
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import Label
from symbolic_core.operators.ordering import is_odd, same_mode
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.substitution import unified
from symbolic_core.operators.terms import Word, terms_of

Pairs = list[tuple[Word, sp.Expr]]


def average(A: Any, correlations: Mapping[Any, Any] | None = None) -> Operator:
    r"""The average in a Gaussian state of bosons and fermions, by Wick's theorem.

    Parameters
    ----------
    A
        A polynomial in creators and annihilators.
    correlations
        The averages of normal-ordered pairs, such as ``{c[i].adjoint() * c[j]: G[i, j]}``, for all
        values of their indices. ``c[k].adjoint() * c[k]`` means that other momenta give zero.
        Adjoints follow, and pairs that are not named vanish, so the default is the
        vacuum. For displaced bosons, substitute a + alpha first.

    Raises
    ------
    ValueError
        If there are other operators, or a key is no normal-ordered pair.

    Examples
    --------
    >>> from symbolic_core.operators import boson
    >>> a, n = boson("a"), sp.Symbol("n", real=True)
    >>> average((a.adjoint() * a) ** 2, {a.adjoint() * a: n})
    n*(2*n + 1)
    """
    if not isinstance(correlations, Mapping | None):
        raise TypeError(f"correlations is a dict from pairs to averages, not {correlations!r}.")
    operator = Operator(A)
    setting, pairs = operator._setting, Pairs()
    for key, value in (correlations or {}).items():
        given = Operator(value)
        (word, value), setting = unified(
            [Operator(key)._tree, given._tree], setting | given._setting
        )
        letters = (word.base,) * 2 if word.is_Pow and word.exp == 2 else word.args
        parts = "".join(getattr(letter, "part", "?") for letter in letters)
        if not (word.is_Mul or word.is_Pow) or parts not in ("+-", "--", "++"):
            raise ValueError(f"{key} is no normal-ordered pair, such as a†[i]*a[j] or a[i]*a[j].")
        pairs.append((letters, value))
    pairs += [((b.adjoint(), a.adjoint()), adjoint(value, setting.real)) for (a, b), value in pairs]
    expander, terms = Expander(setting), []
    for bound, coefficient, word in terms_of(form_in(operator, setting)):
        for letter in word:
            if not (isinstance(letter, Generator) and letter.species.kind in ("boson", "fermion")):
                raise ValueError(f"Wick's theorem is for bosons and fermions, not for {letter}.")
        # As an expression, so that a momentum in a slot is one in the correlations too.
        whole = expander.expression({(bound, (_Word(*word),)): coefficient})
        terms.append(whole.replace(_Word, lambda *w: sp.Add(*_pairings(w, pairs, setting))))
    (tree,), setting = unified([sp.Add(*terms)], setting)
    return Operator(tree, _setting=setting | OperatorSetting.of(tree)).normal_ordered()


class _Word(sp.Expr):
    is_commutative = False


def _pairings(word: Word, pairs: Pairs, setting: OperatorSetting) -> Iterator[sp.Expr]:
    if not word:
        yield sp.S.One
    for place in range(1, len(word)):
        if (value := _contraction(word[0], word[place], pairs, setting)) != 0:
            sign = (-1) ** sum(map(is_odd, word[1:place])) if is_odd(word[place]) else 1
            rest = word[1:place] + word[place + 1 :]
            yield from (sign * value * others for others in _pairings(rest, pairs, setting))


def _contraction(
    first: Generator, second: Generator, pairs: Pairs, setting: OperatorSetting
) -> sp.Expr:
    """The value of the first given pair that applies, where indices decide which does."""
    orders = [(1, (first, second))]
    if first.part == second.part:
        orders.append((-1 if is_odd(first) and is_odd(second) else 1, (second, first)))
    total, none_yet = sp.S.Zero, sp.S.One
    for pattern, value in pairs:
        for sign, letters in orders:
            applies, indices = _fit(pattern, letters, setting)
            total += none_yet * applies * sign * value.xreplace(indices)
            none_yet *= 1 - applies
    return total


def _fit(
    pattern: Word, letters: Word, setting: OperatorSetting
) -> tuple[sp.Expr, dict[sp.Basic, sp.Expr]]:
    """The deltas under which the letters are those of the pattern, and its indices then."""
    indices: dict[sp.Basic, sp.Expr] = {}
    applies = sp.S.One
    for wanted, letter in zip(pattern, letters, strict=True):
        if wanted.args[:2] != letter.args[:2] or len(wanted.slots) != len(letter.slots):
            return sp.S.Zero, {}
        for slot, given in zip(wanted.slots, letter.slots, strict=True):
            unknown = [s for s in slot.free_symbols - indices.keys() if not isinstance(s, Label)]
            if len(unknown) == 1 and (sign := slot.coeff(unknown[0])) in (1, -1):
                indices[unknown[0]] = sign * (given - (slot - sign * unknown[0]).xreplace(indices))
        applies *= same_mode(wanted.xreplace(indices), letter, setting)
    return applies, indices
