"""The sizes and the random parameters of small models."""

import random
from collections.abc import Iterator
from itertools import product

import sympy as sp

from symbolic_core.operators.generators import Generator
from symbolic_core.operators.roles import Roles, Values

_SIZES_TRIED = 4
_LARGEST_SIZE = 40
_DRAWS = 50


def sizes(roles: Roles, longest_word: int) -> Iterator[Values]:
    """Values for the sizes and the lengths of spins, the smallest first.

    Among them is a ring on which no shifts meet, and room for the longest word that is in doubt.
    """
    slots = (s for g in roles.sides.atoms(Generator) for s in g.slots if not s.is_number)
    reach = int(max((abs(slot.as_coeff_Add()[0]) for slot in slots), default=0))

    def allowed(
        symbols: set[sp.Symbol], candidates: list[sp.Expr], wanted: set[sp.Expr]
    ) -> list[sp.Expr]:
        values = [x for x in candidates if roles.admits(dict.fromkeys(symbols, x))]
        further = [x for x in values[_SIZES_TRIED:] if x in wanted]
        return [*values[:_SIZES_TRIED], *further] if symbols else values[:1]

    numbers = [*map(sp.Integer, range(1, _LARGEST_SIZE))]
    roomy = {sp.Integer(n) for n in (2 * reach + 1, longest_word // 2, longest_word)}
    counts = allowed(roles.counts, numbers[roles.smallest_size - 1 :], roomy)
    lengths = allowed(roles.lengths, [n / 2 for n in numbers], {sp.Rational(longest_word, 2)})
    is_mixed = len(roles.counts) > 1 and bool(roles.setting.sizes)
    for count, length in sorted(product(counts, lengths), key=lambda pair: pair[0] + 2 * pair[1]):
        values: Values = dict.fromkeys(roles.lengths, length)
        for place, symbol in enumerate(sp.ordered(roles.counts)):
            # Beside a ring, other ranges stay short of it, so that they do not wrap.
            room = reach + 1 if symbol in roles.setting.sizes else 0
            values[symbol] = count + (room if is_mixed else place % 2)
        yield values


def parameter_values(
    roles: Roles, parameters: list[sp.Expr], known: Values, generator: random.Random
) -> Values | None:
    """Small random fractions that obey what is assumed."""
    for _ in range(_DRAWS):
        values = {parameter: _drawn(parameter, roles, generator) for parameter in parameters}
        if roles.admits(known | values):
            return values
    return None


def _drawn(parameter: sp.Expr, roles: Roles, generator: random.Random) -> sp.Expr:
    def fraction() -> sp.Expr:
        return sp.Rational(generator.choice([-1, 1]) * generator.randint(4, 19), 29)

    allowed = roles.domain.get(parameter)
    if isinstance(allowed, sp.Interval):
        start = allowed.start if allowed.start.is_finite else sp.Min(allowed.end, 0) - 1
        return start + abs(fraction()) * sp.Min(allowed.end - start, 1)
    if allowed is not None:
        return generator.choice(list(allowed))
    powers = (power for power in roles.sides.atoms(sp.Pow) if not power.base.is_commutative)
    if parameter.is_integer or any(power.exp.has(parameter) for power in powers):
        value = sp.Integer(generator.randint(1, 4))
        value = value if parameter.is_odd is None else 2 * value - int(parameter.is_odd)
    elif roles.is_real(parameter):
        value = fraction() * (generator.choice([1, 8]) if roles.conditions else 1)
    else:
        return sp.I * fraction() + (0 if parameter.is_imaginary else fraction())
    if parameter.is_nonpositive:
        return -abs(value)
    return abs(value) if parameter.is_nonnegative or parameter in roles.positive else value
