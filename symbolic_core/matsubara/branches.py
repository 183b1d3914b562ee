"""Roots, logarithms and other functions with a cut, on the branch that continuation reaches.

SymPy's functions are principal values. The principal value equals the continued one at the
Matsubara frequencies, but leaves it wherever its argument crosses the cut. So each such function
is followed numerically from the imaginary axis down to the real one, and is replaced by a closed
form only if that agrees all the way, at several values of the parameters.
"""

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.hyperbolic import InverseHyperbolicFunction
from sympy.functions.elementary.trigonometric import InverseTrigonometricFunction

from symbolic_core.evaluation import EvaluationError, evaluator
from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import coefficients, from_coefficients, multiply_out
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.matsubara.fractions import irrational_part, one_product
from symbolic_core.matsubara.poles import ROOT, Pole, PoleFinder
from symbolic_core.matsubara.root_sums import SumOverRoots
from symbolic_core.named import parts, unfold

Complexes = NDArray[np.complex128]
Point = dict[sp.Expr, sp.Expr]

_SINGLE_VALUED = (sp.polygamma, sp.gamma, sp.exp, sp.erf, sp.erfc, sp.erfi, AppliedUndef)
_INVERSES = (InverseTrigonometricFunction, InverseHyperbolicFunction)
_SAMPLES = 6
_STEPS = 160
_FAR = 1e4
"""A path begins this many times above the largest scale, and ends as far below the smallest."""


def with_continued_branches(expr: sp.Expr, nu: sp.Symbol) -> sp.Expr:
    """``expr`` at nu > 0, in a form that is analytic wherever the real part of nu is positive.

    Its roots and logarithms also have their limits from that side on the real axis of i nu.
    """
    if not any(has_cut(part, nu) for part in parts(expr, sp.Pow, sp.Function)):
        return expr
    positive = sp.Dummy(positive=True)
    in_logarithms = expr.xreplace({nu: positive}).replace(
        lambda e: isinstance(e, _INVERSES) and e.has(positive), lambda e: e.rewrite(sp.log)
    )
    # SymPy must not simplify the new forms as if the frequency were real.
    free = sp.Dummy(nu.name)
    chooser = _BranchChooser(free, _sample_points(expr, nu))
    in_logarithms = in_logarithms.xreplace({positive: free})
    result = in_logarithms.replace(lambda part: has_cut(part, free), chooser.continued)
    return result.xreplace({free: nu})


def has_cut(part: sp.Basic, variable: sp.Symbol) -> bool:
    """Whether this may be a many-valued function of the variable."""
    if part.is_Pow:
        return not part.exp.is_integer and part.base.has(variable)
    is_call = isinstance(part, sp.Function) and not isinstance(
        part, (*_SINGLE_VALUED, sp.Piecewise)
    )
    return is_call and part.has(variable)


def from_above(call: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A special function at x + i 0, in a form that is right where its argument lies on a cut."""
    point = _sample_points(call, x)[0]
    argument = next(a for a in call.args if a.has(x))
    real, imaginary = sp.re(call, evaluate=False), sp.im(call, evaluate=False)
    # The value on a cut is its limit from one side, and its conjugate that from the other.
    side = sp.sign(argument.diff(x))
    forms = [real + sp.I * sign * imaginary for sign in (side, -side, 1)]
    if argument.has(sp.I):
        forms.insert(0, call)
    omegas = -_BranchChooser(x, [point]).paths(call.xreplace({x: sp.I * x}), point)[1:, -1].imag
    with suppress(EvaluationError):
        expected = _values(call, x, point, omegas + 1e-11j * np.abs(omegas))
        for form in forms:
            if _agree(_values(form, x, point, omegas), expected):
                return form
    raise MatsubaraError(
        f"The limit of {call.func} on the real axis was not found in closed form; use retarded "
        "with a small broadening."
    )


@dataclass
class _BranchChooser:
    nu: sp.Symbol
    points: list[Point]
    """Values of the parameters at which everything seen so far has a continuation."""

    def continued(self, part: sp.Expr) -> sp.Expr:
        """A function whose argument has been continued already."""
        if not (part.is_Pow or isinstance(part, sp.log)):
            self._require_uncrossed(part)
            return part
        argument = part.args[0]
        zeros = self._zeros_and_poles(argument)
        paths = [(point, self.paths(argument, point)) for point in self.points]
        followed = [self._followed_logarithm(argument, *path) for path in paths]
        for form in self._logarithms(argument, zeros, paths[0][1][0, :2], followed[0][0, :2]):
            if all(
                self._is_witnessed(form.logarithm(), *path, expected)
                for path, expected in zip(paths, followed, strict=True)
            ):
                return form.power(part.exp) if part.is_Pow else form.logarithm()
        raise self._refusal(part)

    def _zeros_and_poles(self, argument: sp.Expr) -> tuple[sp.Expr, dict[Pole, int]] | None:
        """The leading coefficient and the orders in z = i nu, if the argument is rational."""
        if irrational_part(argument, self.nu) is not None:
            return None
        z, leading, orders = sp.Dummy(), sp.S.One, dict[Pole, int]()
        finder = PoleFinder(z, sp.oo)
        for base, power in one_product(without_floats(argument).xreplace({self.nu: -sp.I * z}), z):
            scale, zeros = finder.factor(base) if base.has(z) else (base, [])
            leading *= scale**power
            for zero in zeros:
                orders[zero] = orders.get(zero, 0) + power
        orders = {zero: order for zero, order in orders.items() if order}
        self.points = [p for p in self.points if not any(_is_above_axis(q, p) for q in orders)]
        if not self.points:
            raise MatsubaraError(
                f"{self._quoted(argument)} stands under a root or a logarithm, and is zero or "
                "infinite in the upper half plane, where a retarded function has no branch point; "
                "check the signs of its parameters, or if it cancels, write a form without it."
            )
        return leading, orders

    def _logarithms(
        self,
        argument: sp.Expr,
        zeros: tuple[sp.Expr, dict[Pole, int]] | None,
        far: Complexes,
        far_values: Complexes,
    ) -> Iterator["_BranchForm"]:
        """Candidates for the continued logarithm of the argument, the simplest first.

        ``far_values`` is that logarithm at two large values of nu, ``far``.
        """
        if (
            zeros is not None
            and sum(abs(k) * (len(p.polynomial) - 1) for p, k in zeros[1].items()) < 2
        ):
            yield _BranchForm({argument: 1})
        if zeros is None:
            # The cut is avoided by turning the argument, and by taking out its growth.
            growth = (np.diff(far_values) / np.diff(np.log(far))).real.item()
            powers = dict.fromkeys([0, sp.Rational(round(2 * growth), 2)])
            for turn, power in product(map(sp.Rational, (0, "1/2", "-1/2", 1, -1)), powers):
                rest = argument * sp.exp(-sp.I * sp.pi * turn) / (1 + self.nu) ** power
                yield _BranchForm({rest: 1, 1 + self.nu: power}, turn)
            return
        # With its zero on or below the real axis, log(z - zero) has no cut above it.
        leading, orders = zeros
        z = sp.I * self.nu
        factors = {(p if p.is_family else z - p.location): k for p, k in orders.items()}
        for unit in (1, -1, sp.I, -sp.I):
            scale = multiply_out(leading / unit)
            if complex(unfold(scale).xreplace(self.points[0])).real > 0:
                form = _BranchForm({**factors, scale: 1}, z=z)
                phase = (far_values - _values(form.logarithm(), self.nu, self.points[0], far))[0]
                yield _BranchForm(form.factors, sp.Rational(round(2 * phase.imag / np.pi), 2), z)
        # Where the phase depends on the parameters, it is taken from the value at nu = 1.
        if not any(pole.is_family for pole in orders):
            at_one = {sp.I - pole.location: -k for pole, k in orders.items()}
            yield _BranchForm({**factors, **at_one, argument.xreplace({self.nu: sp.S.One}): 1})

    def paths(self, expr: sp.Expr, point: Point) -> Complexes:
        """Values of nu on vertical lines in z = i nu, one in each row, that end on the real axis.

        The first row is the Matsubara axis. The others pass between and beside all zeros of the
        polynomials in ``expr``, in steps that shrink with the distance from the real axis.
        """
        roots = [1j * root for root in _polynomial_roots(expr, self.nu, point)]
        sizes = [abs(root) for root in roots if abs(root) > 1e-12] or [1.0]
        marks = np.unique(np.round([0.0, *np.real(roots)], 9))
        between = marks[:-1, None] + np.diff(marks)[:, None] * [0.137, 0.859]
        beside = np.geomspace(min(sizes) / 31, max(sizes) * 29, 8)
        omegas = np.concatenate([[0], between.ravel(), beside, -beside])
        heights = np.geomspace(max(sizes) * _FAR, min(sizes) / _FAR**2, _STEPS)
        paths = np.append(heights, 0) - 1j * omegas[:, None]
        paths[0, -1] = paths[0, -2]
        return paths

    def _followed_logarithm(self, argument: sp.Expr, point: Point, paths: Complexes) -> Complexes:
        try:
            values = _values(sp.log(argument) + 1000, self.nu, point, paths) - 1000
        except ValueError as error:  # a singular point, or a function without a formula
            raise self._refusal(argument) from error
        starts = np.unwrap(values[:, 0].imag)
        phases = np.unwrap(np.column_stack([starts, values.imag[:, 1:]]))
        if not _agree(phases[0], values[0].imag):
            raise MatsubaraError(
                f"{self._quoted(argument)} crosses the cut of its root or logarithm at a positive "
                f"{self.nu.name}, so its values there belong to no one analytic function; write it "
                "with factors that have a positive real part."
            )
        return values.real + 1j * phases

    def _is_witnessed(self, form: sp.Expr, point: Point, paths: Complexes, log: Complexes) -> bool:
        try:
            # The offset spares the evaluator the relative accuracy of a logarithm near zero.
            return _agree(_values(form + 1000, self.nu, point, paths) - 1000, log)
        except EvaluationError:
            return False

    def _require_uncrossed(self, call: sp.Expr) -> None:
        """A special function stays as it is, if its argument never crosses a cut."""
        t = sp.Dummy()
        for argument in (a for a in call.args if a.has(self.nu)):
            function = call.xreplace({argument: t})
            for point in self.points:
                try:
                    paths = self.paths(argument, point)[:, :-1]
                    crossings = _real_crossings(_values(argument, self.nu, point, paths))
                    if not crossings.size:
                        continue
                    if not function.has(self.nu):
                        sides = crossings * (1 + 1e-12j * np.array([[1], [-1]]))
                        if _agree(*_values(function, t, point, sides)):
                            continue
                except EvaluationError:
                    pass
                raise self._refusal(call)

    def _quoted(self, part: sp.Expr) -> str:
        return brief(part.xreplace({self.nu: sp.Symbol(self.nu.name)}))

    def _refusal(self, part: sp.Expr) -> MatsubaraError:
        return MatsubaraError(
            f"No closed form was found that follows {self._quoted(part)} from the Matsubara "
            "frequencies through the upper half plane; declare the signs of its parameters, or "
            "write it with roots and logarithms of linear factors."
        )


@dataclass(frozen=True)
class _BranchForm:
    """i pi half_turns, plus multiples of the principal logarithms of some factors.

    A factor that is a `Pole` stands for all z - root.
    """

    factors: dict[sp.Expr | Pole, int]
    half_turns: sp.Expr = sp.S.Zero
    z: sp.Expr = sp.S.Zero

    def logarithm(self) -> sp.Expr:
        terms = (k * self._log(factor) for factor, k in self.factors.items())
        return sp.Add(sp.I * sp.pi * self.half_turns, *terms)

    def power(self, exponent: sp.Expr) -> sp.Expr:
        angle = sp.pi * self.half_turns * exponent
        powers = (
            sp.exp(k * exponent * self._log(f)) if isinstance(f, Pole) else f ** (k * exponent)
            for f, k in self.factors.items()
        )
        return sp.Mul(sp.cos(angle) + sp.I * sp.sin(angle), *powers)

    def _log(self, factor: sp.Expr | Pole) -> sp.Expr:
        if not isinstance(factor, Pole):
            return sp.log(factor)
        return SumOverRoots(sp.log(self.z - ROOT), ROOT, from_coefficients(factor.polynomial, ROOT))


def _sample_points(expr: sp.Expr, variable: sp.Symbol) -> list[Point]:
    """Real values of the parameters, of either sign unless declared; the first are positive."""
    expr = unfold(expr)
    constants = {call for call in parts(expr, AppliedUndef) if not call.has(variable)}
    unknowns = [*sp.ordered((expr.free_symbols - {variable}) | constants)]
    exponents = {s for power in parts(expr, sp.Pow) for s in power.exp.free_symbols}
    generator, points = random.Random(0), []
    for count in range(_SAMPLES if unknowns else 1):
        point = {}
        for place, unknown in enumerate(unknowns):
            value = sp.Float(10 ** generator.uniform(-0.7, 0 if unknown in exponents else 0.7))
            if unknown.is_integer:
                value = sp.Integer(2 * generator.randrange(1, 3) + bool(unknown.is_odd))
            is_flipped = count % 2 == 1 and (count == 1 or (place + count // 2) % 2 == 0)
            if unknown.is_nonpositive or (is_flipped and not unknown.is_nonnegative):
                value = -value
            point[unknown] = value * sp.I if unknown.is_imaginary else value
        points.append(point)
    for roots in sp.ordered(parts(expr, SumOverRoots)):
        _, root, polynomial = roots.args
        if not polynomial.has(variable):
            points = [
                {**point, root: sp.sympify(value)}
                for point in points
                for value in _roots(coefficients(polynomial, root), point)
            ][: 8 * _SAMPLES]
    return points


def _roots(series: list[sp.Expr], point: Point) -> Complexes:
    return np.roots([complex(unfold(c).xreplace(point)) for c in reversed(series)]).astype(complex)


def _is_above_axis(pole: Pole, point: Point) -> bool:
    return any(root.imag > 1e-7 * abs(root) for root in _roots(list(pole.polynomial), point))


def _polynomial_roots(expr: sp.Expr, nu: sp.Symbol, point: Point) -> Iterator[complex]:
    for part in parts(expr, sp.Add):
        if part.has(nu) and irrational_part(part, nu) is None:
            for base, _ in one_product(part, nu):
                yield from _roots(coefficients(base, nu), point)


def _real_crossings(values: Complexes) -> NDArray[np.float64]:
    """Where paths, one in each row, cross the real axis, and some points where they follow it."""
    along = values.real[(np.abs(values.imag) <= 1e-14 * np.abs(values)) & (np.abs(values) < 30)]
    before, after = values[:, :-1], values[:, 1:]
    crosses = before.imag * after.imag < 0
    before, after = before[crosses], after[crosses]
    across = (before.real * after.imag - after.real * before.imag) / (after.imag - before.imag)
    return np.concatenate([across, along[np.abs(along) > 1e-3][::3]])


def _values(expr: sp.Expr, variable: sp.Symbol, point: Point, at: ArrayLike) -> Complexes:
    plain = {unknown: sp.Dummy() for unknown in (variable, *point)}
    function = evaluator(list(plain.values()), unfold(expr).xreplace(plain))
    return np.asarray(function(at, *map(complex, point.values())), complex)


def _agree(one: NDArray[np.inexact], other: NDArray[np.inexact]) -> bool:
    return bool(np.allclose(one, other, rtol=1e-6, atol=1e-6))
