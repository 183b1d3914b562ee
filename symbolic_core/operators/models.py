"""Small explicit models, in which two expressions are compared at random values.

A model can refute an identity, but never prove one.
"""

import random
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, product
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from symbolic_core.operators.adjoint import name_of
from symbolic_core.operators.basis import (
    FREE_MODE,
    Mode,
    NoModelError,
    Vectors,
    added,
    basis_vectors,
)
from symbolic_core.operators.draws import parameter_values, sizes
from symbolic_core.operators.functions import OperatorFunction
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.hilbert import HilbertSpace
from symbolic_core.operators.indices import Label
from symbolic_core.operators.matrices import in_order, with_fields_by_site, written_out
from symbolic_core.operators.roles import Roles, Values
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.states import Bra, BraOrKet, Ket

DIGITS = 7
"""Sides that agree to fewer digits differ. Rounding leaves about twice as many."""
_MOST_COLUMNS = 48
_DEGREE = 4
_CHOICES_OF_INDICES = 24


class ModelResult(NamedTuple):
    """One model, and the matrix element in which the sides differ most, if they do."""

    values: Values
    elements: tuple[complex, complex] | None = None
    between: tuple[str, ...] = ()
    """The occupations of the two basis states."""


def comparisons(roles: Roles, longest_word: int, seed: int) -> Iterator[ModelResult]:
    """The sides in models of growing size. A model in which one has no value is left out."""
    generator = random.Random(seed)
    for counts in sizes(roles, longest_word):
        domains = roles.index_domains(counts)
        choices = list(islice(product(*domains.values()), 5000))
        if len(choices) > _CHOICES_OF_INDICES:
            choices = [*choices[:4], *generator.sample(choices, _CHOICES_OF_INDICES - 4)]
        for choice in choices * (2 if len(choices) == 1 else 1):
            values = counts | dict(zip(domains, choice, strict=True))
            with suppress(NoModelError, ZeroDivisionError):
                if found := _compared(roles, values, generator):
                    yield found


def _compared(roles: Roles, values: Values, generator: random.Random) -> ModelResult | None:
    setting = roles.setting
    both = _with_random_functions(written_out(roles.sides, setting, values), generator)
    modes = _modes(both, setting, values)
    both = with_fields_by_site(both, modes)
    drawn = parameter_values(roles, _parameters(both), values, generator)
    if drawn is None:
        return None
    both = both.xreplace(drawn)
    if both.has(sp.nan, sp.zoo):
        return None
    levels = 2 + max(2, *map(_degree, both))  # so that no power of an annihilator empties them all
    salt = generator.getrandbits(32)

    def unspecified(thing: sp.Expr, shape: tuple[int, ...]) -> NDArray[np.complex128]:
        normal = np.random.default_rng([salt, zlib.crc32(str(thing).encode())]).normal
        return np.asarray(normal(size=shape) + 1j * normal(size=shape), complex) / 2

    space = HilbertSpace([(s.xreplace(drawn), slots) for s, slots in modes], levels, unspecified)
    count = min(space.shape(side)[1] for side in both)
    numbers = (
        range(count)
        if count <= _MOST_COLUMNS
        else [generator.randrange(count) for _ in range(_MOST_COLUMNS)]
    )
    start = basis_vectors(space.keys(np.array(sorted({0, count - 1, *numbers}), np.int64)))
    parts = [[space.applied(term, start) for term in sp.Add.make_args(side)] for side in both]
    left, right = map(added, parts)
    gap = added([left, right.scaled(-1)])
    scale = max(part.largest for side in parts for part in side)
    # Terms may cancel inside a product, so that nothing of their size is seen here.
    if not gap.largest > 10.0**-DIGITS * max(scale, 1e-3):
        return ModelResult(values | drawn)
    place = np.flatnonzero(np.abs(gap.amplitude) > gap.largest / 1000)[0]
    column, key = gap.column[place], gap.key[place]
    states = () if not space.levels else (_named(space, key), _named(space, start.key[column]))
    elements = _element(left, column, key), _element(right, column, key)
    return ModelResult(values | drawn, elements, states)


def _with_random_functions(both: sp.Tuple, generator: random.Random) -> sp.Tuple:
    """With a polynomial for each unspecified function of an operator, wherever its name is used."""
    z, polynomials = sp.Dummy(), {}
    for name in sorted({function.name for function in both.atoms(OperatorFunction)}):
        weights = (sp.Rational(generator.randint(4, 19), 29) for _ in range(_DEGREE + 1))
        polynomials[name] = sp.Lambda(z, sum(w * z**n for n, w in enumerate(weights)))

    def at_a_number(call: AppliedUndef) -> sp.Expr:
        if (polynomial := polynomials.get(call.name.rstrip("'"))) is None or call.args[1:]:
            return call
        return polynomial.expr.diff(z, call.name.count("'")).xreplace({z: call.args[0]})

    both = both.replace(
        lambda part: isinstance(part, OperatorFunction), lambda f: f.specified(polynomials[f.name])
    )
    return both.replace(lambda part: isinstance(part, AppliedUndef), at_a_number)


def _modes(both: sp.Tuple, setting: OperatorSetting, values: Values) -> list[Mode]:
    modes = [(g.species, g.slots) for g in both.atoms(Generator)]
    fields = {f.mode for s in both.atoms(BraOrKet) for f in s.args if getattr(f, "is_field", False)}
    modes = [mode for mode in modes if mode[0]("-", *mode[1]) not in fields]
    size = setting.size.xreplace(values)
    if size != 0:
        # A trace or the norm of a field counts the sites on which nothing acts, too.
        on_ring = [(s, slots) for s, slots in modes if slots and setting.ring_size(s("-"), 0) != 0]
        modes += [(s, (sp.Integer(j), *slots[1:])) for s, slots in on_ring for j in range(size)]
    if any(state.is_abstract for state in both.atoms(Bra, Ket)) and not modes:
        modes.append(FREE_MODE)
    return in_order(modes)


def _degree(expr: sp.Expr) -> int:
    """The most generators that one term multiplies."""
    if expr.is_commutative or isinstance(expr, Generator):
        return int(not expr.is_commutative)
    if expr.is_Pow and expr.exp.is_Integer:
        return max(int(expr.exp), 1) * _degree(expr.base)
    return (sum if expr.is_Mul else max)(
        [0, *map(_degree, expr.args if expr.is_Add or expr.is_Mul else ())]
    )


def _parameters(expr: sp.Basic) -> list[sp.Expr]:
    """Its symbols and the values of its unspecified functions, without those inside these."""
    if isinstance(expr, sp.Indexed | AppliedUndef) and expr.is_commutative:
        return [expr]
    if expr.is_Symbol:
        return [] if isinstance(expr, Label) or expr.is_Dummy else [expr]
    found = (part for arg in expr.args for part in _parameters(arg))
    return sorted(set(found), key=lambda part: (name_of(part), part.sort_key()))


def _element(vectors: Vectors, column: int, key: int) -> complex:
    return complex(vectors.where((vectors.column == column) & (vectors.key == key)).amplitude.sum())


def _named(space: HilbertSpace, key: int) -> str:
    return " ".join(str(space.digit(key, place)) for place in range(len(space.levels)))
