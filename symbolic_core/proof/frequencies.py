"""A `frequency` takes only the values 2 n pi/beta or (2 n + 1) pi/beta. But which is beta?"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from symbolic_core.occupation import OccupationFunction

_NAMES_OF_BETA = ("beta", r"\beta", "β")
_NAMES_OF_TIME = ("t", "tau", r"\tau", "τ")
_BOLTZMANN = (OccupationFunction, sp.exp, sp.tanh, sp.coth)


class TemperatureGuess(NamedTuple):
    """A guess at the inverse temperature."""

    beta: sp.Expr
    evident: bool


def is_frequency(symbol: sp.Basic) -> bool:
    return bool(symbol.is_Symbol and getattr(symbol, "eta", None) in (1, -1))


def on_lattice(frequency: sp.Symbol, beta: sp.Expr) -> sp.Expr:
    """The frequency in terms of a new integer."""
    index = sp.Dummy(frequency.name, integer=True)
    return sp.pi * (2 * index + int(frequency.eta == -1)) / beta


def is_off_lattice(frequency: sp.Symbol, beta: sp.Expr, point: Mapping[sp.Basic, sp.Expr]) -> bool:
    values = {symbol: value for symbol, value in point.items() if symbol.is_Symbol is True}
    half_turns = (frequency * beta / sp.pi).subs(values).subs(values)
    return bool(half_turns.is_number and not ((half_turns - int(frequency.eta < 0)) / 2).is_integer)


def named_beta(symbols: Iterable[sp.Basic]) -> sp.Symbol | None:
    return next((s for s in sp.ordered(symbols) if s.is_Symbol and s.name in _NAMES_OF_BETA), None)


def guesses_at_beta(sides: Iterable[sp.Basic]) -> list[TemperatureGuess]:
    """What multiplies a frequency inside a function, the evident inverse temperatures first."""
    calls = set().union(*(side.atoms(sp.Function) for side in sides))
    found = [reading for call in sp.ordered(calls) for reading in _guesses_in(call)]
    return sorted(dict.fromkeys(found), key=lambda reading: not reading.evident)


def _guesses_in(call: sp.Function) -> Iterator[TemperatureGuess]:
    argument, is_thermal = call.args[0], isinstance(call, OccupationFunction)
    if not isinstance(argument, sp.Expr):
        return
    for frequency in sp.ordered(filter(is_frequency, argument.free_symbols)):
        slope = argument.diff(frequency)
        if slope.is_number:
            if isinstance(call, _BOLTZMANN) and (slope / sp.I).is_nonzero:
                yield TemperatureGuess(
                    abs(slope) * (2 if isinstance(call, sp.tanh | sp.coth) else 1), False
                )
            continue
        _, scale = slope.as_independent(*slope.free_symbols, as_Add=False)
        if not any(is_frequency(s) or s.name in _NAMES_OF_TIME for s in scale.atoms(sp.Symbol)):
            yield TemperatureGuess(scale, is_thermal or str(1 / scale) == "T")
