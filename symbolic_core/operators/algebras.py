"""The algebras, as tables of the relations between the generators of one mode.

A generator is named by its *part*: ``"+"`` creates or raises and ``"-"`` annihilates or lowers.
Generators of different modes commute, or anticommute if both are odd.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import sympy as sp

Parts = tuple[str, ...]
Polynomial = Mapping[Parts, sp.Expr | int]
"""A sum of words in the generators of one mode."""

HALF = sp.S.Half


@dataclass(frozen=True)
class Algebra:
    """The table of one algebra."""

    order: Parts
    """The generators, in normal order. "+" and "-" are adjoints, and all others Hermitian."""
    is_odd: bool = False
    brackets: Mapping[tuple[str, str], Polynomial] = field(default_factory=dict)
    """For a pair out of order: its commutator, or its anticommutator if the algebra is odd."""
    reductions: Mapping[Parts, Polynomial] = field(default_factory=dict)
    """Ordered words on one mode that equal something simpler."""
    aliases: Mapping[str, Polynomial] = field(default_factory=dict)
    """Further generators, in terms of those of ``order``."""


_NILPOTENT: dict[Parts, Polynomial] = {("+", "+"): {}, ("-", "-"): {}}

BOSON = Algebra(("+", "-"), brackets={("-", "+"): {(): 1}})
FERMION = Algebra(("+", "-"), True, {("-", "+"): {(): 1}}, _NILPOTENT)
GRASSMANN = Algebra(("+", "-"), True, reductions=_NILPOTENT)
MAJORANA = Algebra(("",), True, {("", ""): {(): 2}}, {("", ""): {(): 1}})


def position_and_momentum(hbar: sp.Expr) -> Algebra:
    return Algebra(("x", "p"), brackets={("p", "x"): {(): -sp.I * hbar}})


def cartesian_spin(length: sp.Expr, scale: int) -> Algebra:
    """The components of ``scale`` times a spin: 1 for S, and 2 for Pauli matrices."""
    i = sp.I * scale
    reductions: dict[Parts, Polynomial] = {
        ("y", "y"): {(): length * (length + 1), ("x", "x"): -1, ("z", "z"): -1}
    }
    if length == HALF:
        reductions = {(axis, axis): {(): HALF**2 * scale**2} for axis in "xyz"}
        reductions["x", "y"], reductions["y", "z"] = {("z",): i / 2}, {("x",): i / 2}
        reductions["x", "z"] = {("y",): -i / 2}
    return Algebra(
        ("x", "y", "z"),
        brackets={("y", "x"): {("z",): -i}, ("z", "y"): {("x",): -i}, ("z", "x"): {("y",): i}},
        reductions=reductions,
        aliases={
            part: {("x",): sp.S.One / scale, ("y",): sign * sp.I / scale}
            for part, sign in (("+", 1), ("-", -1))
        },
    )


def ladder_spin(length: sp.Expr, scale: int) -> Algebra:
    """The same algebra in the basis of S+, ``scale`` times Sz, and S-."""
    unit = sp.S.One / scale
    casimir = {(): length * (length + 1), ("z",): unit, ("z", "z"): -(unit**2)}
    reductions: dict[Parts, Polynomial] = {("+", "-"): casimir}
    levels = int(2 * length + 1) if length.is_number else -1
    for steps in range(levels + 1):
        # Beside this many steps of the ladder, only the lowest values of Sz survive.
        z, count = sp.Dummy(), levels - steps
        vanishing = sp.Poly(sp.prod(z - scale * (m - length) for m in range(count)), z)
        rest = {("z",) * power: -c for (power,), c in vanishing.terms()[1:]}
        up, down = ("+",) * steps, ("-",) * steps
        reductions[up + ("z",) * count] = {up + word: c for word, c in rest.items()}
        reductions[("z",) * count + down] = {word + down: c for word, c in rest.items()}
    return Algebra(
        ("+", "z", "-"),
        brackets={
            ("z", "+"): {("+",): scale},
            ("-", "z"): {("-",): scale},
            ("-", "+"): {("z",): -2 * unit},
        },
        reductions=reductions,
        aliases={
            "x": {("+",): HALF * scale, ("-",): HALF * scale},
            "y": {("+",): -sp.I * HALF * scale, ("-",): sp.I * HALF * scale},
        },
    )


def _spin(length: sp.Expr, scale: int, in_ladders: bool) -> Algebra:
    # Only in ladders is there a short table for the powers of a spin of a given length.
    needs_ladders = length.is_number and length != HALF
    return (ladder_spin if in_ladders or needs_ladders else cartesian_spin)(length, scale)


ALGEBRAS: dict[str, Callable[[sp.Expr, bool], Algebra]] = {
    "boson": lambda parameter, in_ladders: BOSON,
    "fermion": lambda parameter, in_ladders: FERMION,
    "grassmann": lambda parameter, in_ladders: GRASSMANN,
    "majorana": lambda parameter, in_ladders: MAJORANA,
    "canonical": lambda hbar, in_ladders: position_and_momentum(hbar),
    "spin": lambda length, in_ladders: _spin(length, 1, in_ladders),
    "pauli": lambda parameter, in_ladders: _spin(HALF, 2, in_ladders),
}
"""By the kind of a species. A free operator has no table."""


@cache
def algebra(kind: str, parameter: sp.Expr, in_ladders: bool = False) -> Algebra:
    return ALGEBRAS[kind](parameter, in_ladders)
