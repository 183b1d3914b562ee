"""A formula as a rational function of stand-ins for its roots, occupations and other functions."""

from collections import defaultdict
from functools import reduce
from typing import NamedTuple

import sympy as sp

from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.matsubara.grouping import is_written_negative
from symbolic_core.named import Named, parts
from symbolic_core.occupation import bose, fermi, occupation


class Mode(NamedTuple):
    """Stand-ins for n, for 1 + eta n, and for 1 + 2 eta n, which is coth or tanh."""

    eta: int
    n: sp.Dummy
    other: sp.Dummy
    hyperbolic: sp.Dummy


class Skeleton:
    """An expression with a symbol in the place of each part that is not rational.

    ``boltzmann`` is the statistics in whose occupations to write exponentials, or 0.
    """

    def __init__(self, expr: sp.Expr, boltzmann: int = 0) -> None:
        self.meaning: dict[sp.Expr, sp.Expr] = {}
        self.modes: dict[tuple[sp.Expr, int], Mode] = {}
        self.squares: dict[sp.Expr, sp.Expr] = {}
        """The square of each stand-in for a root, inner roots first."""
        self.functions: list[sp.Expr] = []
        self._boltzmann, self._units = boltzmann, _units(expr)
        self._hidden: dict[sp.Expr, sp.Expr] = {}
        self._stand_ins: dict[sp.Expr, sp.Dummy] = {}
        self.unit = self._root(sp.I, sp.S.NegativeOne)
        self.expr = self._hide(expr)
        self._rotate_frequencies()

    def show(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(self.meaning)

    def replacements(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The identities between thermal functions on which the stand-ins rest."""
        found = [(part, new) for part, new in self._hidden.items() if part.is_Function]
        found += [(self.meaning[s], s) for mode in self.modes.values() for s in mode[2:]]
        return [(part, self.show(self.in_occupations(new))) for part, new in found]

    def in_occupations(self, expr: sp.Expr) -> sp.Expr:
        values = {}
        for mode in self.modes.values():
            values[mode.other] = 1 + mode.eta * mode.n
            values[mode.hyperbolic] = 1 + 2 * mode.eta * mode.n
        return expr.xreplace(values)

    def size(self, expr: sp.Expr) -> float:
        """The reading effort. It puts 1 - f - g before two tanh, and one tanh before 1 - 2f."""
        heavier = {mode.hyperbolic: 1.6 for mode in self.modes.values()}
        heavier |= {s: 2.0 for s in self.functions if isinstance(self.meaning[s], sp.exp)}

        def measure(part: sp.Expr) -> float:
            if part.is_Rational:
                return 0.0 if abs(part) == 1 else 0.1
            if part.is_Pow:
                is_upside_down = part.exp < 0 and part.base in heavier
                exponent = 0 if part.exp == -1 else 0.2
                return measure(part.base) + exponent + (0.5 if is_upside_down else 0)
            if part.is_Add:
                constants = sum(term.is_Rational for term in part.args)
                minus_signs = sum(term.could_extract_minus_sign() for term in part.args)
                return sum(map(measure, part.args)) + 0.7 * constants + 0.2 * minus_signs
            return sum(map(measure, part.args)) if part.args else heavier.get(part, 1.0)

        return measure(expr)

    def _hide(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._hidden:
            self._hidden[expr] = self._convert(expr)
        return self._hidden[expr]

    def _convert(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Symbol or expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self._hide, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self._hide(expr.base) ** expr.exp
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.q == 2:
            return self._root(sp.sqrt(expr.base), expr.base) ** expr.exp.p
        if isinstance(expr, Named) and expr.value.is_Pow and expr.value.exp is sp.S.Half:
            return self._root(expr, expr.value.base)
        if isinstance(expr, bose | fermi | sp.tanh | sp.coth):
            return self._thermal(expr)
        if isinstance(expr, sp.exp) and self._boltzmann:
            multiple, energy = _oriented(expr.exp)
            mode = self._mode(self._units[energy] * energy, self._boltzmann)
            return (mode.other / mode.n) ** (multiple / self._units[energy])
        is_new = expr not in self._stand_ins
        stand_in = self._stand_in(expr)
        if is_new and expr.args and not isinstance(expr, Named):
            self.functions.append(stand_in)
        return stand_in

    def _stand_in(self, expr: sp.Expr) -> sp.Dummy:
        if expr not in self._stand_ins:
            self._stand_ins[expr] = symbol = sp.Dummy(f"x{len(self._stand_ins):04}")
            self.meaning[symbol] = expr
        return self._stand_ins[expr]

    def _root(self, root: sp.Expr, square: sp.Expr) -> sp.Dummy:
        hidden = self._hide(square)
        stand_in = self._stand_in(root)
        if hidden.is_polynomial():
            self.squares[stand_in] = hidden
        return stand_in

    def _thermal(self, function: sp.Expr) -> sp.Expr:
        multiple, energy = _oriented(function.args[0])
        if isinstance(function, sp.tanh | sp.coth):
            mode = self._mode(2 * abs(multiple) * energy, 1 if function.func is sp.coth else -1)
            return sp.sign(multiple) * mode.hyperbolic
        mode = self._mode(abs(multiple) * energy, int(function.eta))
        return mode.n if multiple > 0 else -mode.eta * mode.other

    def _mode(self, x: sp.Expr, eta: int) -> Mode:
        if (x, eta) not in self.modes:
            for factor in sp.Mul.make_args(x):
                if isinstance(factor, Named):
                    self._hide(factor)  # its square may occur outside, written out
            n, hyperbolic = occupation(x, eta), sp.coth if eta == 1 else sp.tanh
            meanings = (n, 1 + eta * n, hyperbolic(x / 2))
            self.modes[x, eta] = Mode(eta, *map(self._stand_in, meanings))
        return self.modes[x, eta]

    def _rotate_frequencies(self) -> None:
        """Use i nu as the variable, if the imaginary unit then disappears from the denominators."""
        frequencies = sp.ordered(self.expr.atoms(Frequency))
        turned = {nu: -sp.I * self._stand_in(sp.I * nu) for nu in frequencies}
        if not turned:
            return
        expr = self.expr.xreplace({**turned, self.unit: sp.I})
        expr = expr.replace(lambda e: e.is_Mul and e.has(sp.I), _spread_unit)
        if not any(p.exp < 0 and p.has(sp.I) for p in parts(expr, sp.Pow)):
            self.expr = expr.xreplace({sp.I: self.unit})


def _spread_unit(product: sp.Expr) -> sp.Expr:
    """i (a + b) as i a + i b."""
    number, rest = product.as_independent(sp.Symbol, as_Add=False)
    return sp.Add(*(number * term for term in sp.Add.make_args(rest)))


def _oriented(argument: sp.Expr) -> tuple[sp.Rational, sp.Expr]:
    """A rational number, and a rest that is the same for the argument and its negative."""
    multiple, energy = argument.as_coeff_Mul(rational=True)
    factors = sp.Mul.make_args(energy)
    turned = [factor for factor in factors if factor.is_Add and is_written_negative(factor)]
    energy = sp.Mul(*(-factor if factor in turned else factor for factor in factors))
    return multiple * (-1) ** len(turned), energy


def _units(expr: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """For each exponent, the largest multiple of it of which all exponentials are powers."""
    multiples = defaultdict(list)
    for function in parts(expr, sp.exp, bose, fermi):
        multiple, energy = _oriented(function.args[0])
        multiples[energy].append(abs(multiple))
    return {energy: reduce(sp.gcd, found) for energy, found in multiples.items()}
