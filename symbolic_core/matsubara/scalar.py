"""One scalar sum: its special terms, its refusals, and its cases in external frequencies."""

from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.relational import Relational

from symbolic_core.matsubara.algebra import is_singular, multiply_out, tidy
from symbolic_core.matsubara.arguments import UserSymbols, Z
from symbolic_core.matsubara.bands import has_many_bands, with_named_energies
from symbolic_core.matsubara.errors import (
    MatsubaraError,
    NoClosedForm,
    OptionNeeded,
    jump,
    rounded_pole,
)
from symbolic_core.matsubara.fractions import FactoredFraction, split_fractions
from symbolic_core.matsubara.frequencies import (
    StaticCase,
    frequency_sign,
    is_rounded_hit,
    occupation_at,
    static_cases,
)
from symbolic_core.matsubara.grouping import group_by_external_pole
from symbolic_core.matsubara.limits import value_at
from symbolic_core.matsubara.logarithms import split_logarithms, sum_logarithms
from symbolic_core.matsubara.piecewise import PiecewiseSum
from symbolic_core.matsubara.poles import Pole, PoleFinder, coincidences
from symbolic_core.matsubara.residues import (
    ContourKernel,
    expansion_at_infinity,
    pole_order,
    require_off_axis,
    sum_of_residues,
    total,
)
from symbolic_core.matsubara.steps import STEPS, Order, W, has_steps
from symbolic_core.occupation import OccupationFunction
from symbolic_core.proof.zeros import vanishes


@dataclass(frozen=True)
class ScalarSum:
    """The sum of a scalar function of `Z`."""

    summand: sp.Expr
    kernel: ContourKernel
    exclude: tuple[sp.Expr, ...]
    drop_constant: bool
    rounded: bool
    """Whether the input had floats, which cannot hit a frequency exactly."""
    user_symbols: UserSymbols
    order: Order
    large_cutoff: sp.Expr | None
    continuous: bool = False
    """Whether the sum must be the same on both sides of tau = 0."""

    def evaluate(self) -> sp.Expr:
        for cases in sorted(self.summand.atoms(sp.Piecewise), key=sp.default_sort_key):
            if cases.has(Z) and not any(condition.has(Z) for _, condition in cases.args):
                return sp.Piecewise(
                    *((self._with({cases: e}).evaluate(), condition) for e, condition in cases.args)
                )
        if (split := self._split_by_outer_case()) is not None:
            return split
        is_stepped = _is_stepped(self.summand)
        is_plain = not (is_stepped or self.exclude) and not any(
            part.has(Z) for part in self.summand.atoms(OccupationFunction, sp.Piecewise)
        )
        if self.kernel.eta.is_Symbol and not is_plain:
            return self._for_each_statistics()
        return self._evaluate_between_steps() if is_stepped else self._evaluate_with_special_terms()

    def _split_by_outer_case(self) -> sp.Expr | None:
        """Inner sums may mix cases in this frequency with cases in others, which come first."""
        nested = (cases.atoms(sp.Eq) for cases in self.summand.atoms(sp.Piecewise) if cases.has(Z))
        for condition in sp.ordered(set().union(*nested)):
            difference = sp.I * (condition.lhs - condition.rhs)
            if not condition.has(Z) and (cases := static_cases(difference, self.kernel.beta)):
                static, generic = (self._with({condition: holds}) for holds in (sp.true, sp.false))
                if len(cases) == 1:
                    static = static._in_case(cases[0], cases[0].put_into(static.summand))
                return sp.Piecewise((static.evaluate(), condition), (generic.evaluate(), True))
        return None

    def _evaluate_between_steps(self) -> sp.Expr:
        summand = self.summand.xreplace({Z: sp.I * W})
        if not has_steps(summand):
            return replace(
                self, summand=summand.xreplace({W: Z / sp.I})
            )._evaluate_with_special_terms()
        if self.kernel.tau != 0:
            raise NoClosedForm(
                "A summand with abs, sign or a cutoff has a closed sum only at equal times, where "
                "tau is 0-, 0+ or symmetric."
            )
        omitted = [(0, sp.Eq(W, point / sp.I)) for point in self._excluded_points()]
        return PiecewiseSum(
            sp.Piecewise(*omitted, (summand, True)),
            self.kernel,
            self.order,
            self.large_cutoff,
            self.drop_constant,
            self.continuous,
            self.user_symbols,
        ).evaluate()

    def _with(self, values: dict[sp.Expr, sp.Expr]) -> "ScalarSum":
        kernel = self.kernel
        return replace(
            self,
            summand=self.summand.xreplace(values),
            exclude=tuple(point.xreplace(values) for point in self.exclude),
            kernel=replace(kernel, eta=kernel.eta.xreplace(values)),
        )

    def _in_case(self, case: StaticCase, summand: sp.Expr) -> "ScalarSum":
        return replace(self, summand=summand, exclude=tuple(map(case.put_into, self.exclude)))

    def _for_each_statistics(self) -> sp.Expr:
        """Each excluded point is a frequency of one statistics only."""
        eta, beta, result = self.kernel.eta, self.kernel.beta, sp.S.Zero
        for sign in (sp.S.One, sp.S.NegativeOne):
            own = tuple(point for point in self.exclude if frequency_sign(point, beta) != -sign)
            result += (
                (1 + sign * eta) * replace(self, exclude=own)._with({eta: sign}).evaluate() / 2
            )
        return result

    def _evaluate_with_special_terms(self) -> sp.Expr:
        kernel = self.kernel
        generic, special_points = self._generic_term()
        logarithms, rational = split_logarithms(generic, Z)
        self.user_symbols.require_rational(rational)
        finder = PoleFinder(Z, kernel.beta)
        fractions = split_fractions(rational, finder)
        self._require_decay(fractions, has_logarithm=bool(logarithms))

        excluded = [finder.register(Pole.at(point)) for point in self._excluded_points()]
        special = [finder.register(Pole.at(point)) for point in special_points]
        omitted = list(dict.fromkeys(excluded + special))
        poles = [p for p in finder.poles if p not in omitted and self._counts(p, fractions, finder)]
        is_long = has_many_bands(rational, fractions, poles)
        if is_long:
            fractions, poles = with_named_energies(fractions, poles)
        result = sum_of_residues(fractions, poles, omitted, kernel, is_long)
        if logarithms:
            result += sum_logarithms(logarithms, Z, kernel, self.drop_constant)
        for pole in omitted:
            term = -sp.Add(*(w * sp.log(f.subs(Z, pole.location)) for f, w in logarithms.items()))
            if pole not in excluded:
                term += value_at(self.summand, Z, pole.location)
            result += term * sp.exp(-pole.location * kernel.tau) / kernel.beta

        if not is_long:
            result = group_by_external_pole(result, kernel.beta, kernel.eta)
        pieces = []
        for case in coincidences(finder.poles, kernel.beta):
            static = self._in_case(case, case.summand(self.summand))
            if not is_singular(static.summand):
                pieces.append((static.evaluate(), case.condition))
        return sp.Piecewise(*pieces, (result, True))

    def _generic_term(self) -> tuple[sp.Expr, list[sp.Expr]]:
        """The summand at almost all frequencies, and the frequencies where it may differ.

        Inner sums leave both kinds of exception: a case for one frequency, and quotients like
        (n(e + z) - n(e))/z, which vanish at every bosonic frequency but z = 0.
        """
        beta, eta = self.kernel.beta, self.kernel.eta
        points: list[sp.Expr] = []

        def last_piece(cases: sp.Piecewise) -> sp.Expr:
            exceptions = [*sp.ordered(sp.Tuple(*(c for _, c in cases.args)).atoms(Relational))]
            zeros = [_solve_linear(condition) for condition in exceptions]
            if None in zeros or any(frequency_sign(zero, beta) is None for zero in zeros):
                return cases
            points.extend(zeros)
            return cases.xreplace(dict.fromkeys(exceptions, sp.false))

        def shifted(n: OccupationFunction) -> sp.Expr:
            argument = multiply_out(n.args[0] / beta)
            multiple = argument.diff(Z)
            if beta is sp.oo or not multiple.is_Integer:
                return n
            sign = eta ** (multiple % 2)
            return sign * occupation_at(tidy(argument.subs(Z, 0)), beta, sign * n.eta)

        summand = self.summand.replace(lambda e: e.is_Piecewise and e.has(Z), last_piece)
        periodic = {n: shifted(n) for n in summand.atoms(OccupationFunction) if n.has(Z)}
        if periodic:
            finder = PoleFinder(Z, beta)
            for power in sorted(summand.atoms(sp.Pow), key=sp.default_sort_key):
                if power.exp.is_negative and power.has(Z) and power.base.is_polynomial(Z):
                    finder.factor(power.base)
            points += [pole.location for pole in finder.poles if not pole.is_family]
            summand = summand.xreplace(periodic)
            if is_singular(summand):
                raise MatsubaraError(
                    "An occupation function in the summand is infinite at every frequency; give "
                    "its argument an energy."
                )
        if beta is sp.oo:
            # A single frequency has no weight in the integral that the sum has become.
            return summand, []
        return summand, [point for point in points if frequency_sign(point, beta) == eta]

    def _excluded_points(self) -> tuple[sp.Expr, ...]:
        if self.exclude and self.kernel.beta is sp.oo:
            raise MatsubaraError("Single terms cannot be excluded at zero temperature.")
        for point in self.exclude:
            if frequency_sign(point, self.kernel.beta) != self.kernel.eta:
                raise self.user_symbols.not_a_frequency(point)
        return self.exclude

    def _require_decay(self, fractions: list[FactoredFraction], has_logarithm: bool) -> None:
        tail, *growing = map(total, expansion_at_infinity(fractions))
        if not all(map(vanishes, growing)):
            variable = self.user_symbols.variable
            if not self.summand.has(Z):
                raise MatsubaraError(
                    f"The sum diverges: the summand does not contain {variable}. Sum over the "
                    "symbol that stands for the frequency."
                )
            # A polynomial gives delta functions of tau, which are zero on either side.
            if self.continuous or self.kernel.side == 0:
                raise OptionNeeded(
                    f"The sum diverges: the summand does not decay at large {variable}",
                    "subtract its polynomial part, or add a convergence factor",
                    "tau",
                    "0-",
                )
        if self.continuous and (has_logarithm or not vanishes(tail)):
            raise jump()

    def _counts(self, pole: Pole, fractions: list[FactoredFraction], finder: PoleFinder) -> bool:
        """Whether the pole has a residue to add; one on a Matsubara frequency must cancel."""
        beta, eta = self.kernel.beta, self.kernel.eta
        if beta is sp.oo:
            require_off_axis(pole, fractions, self.kernel)
            if pole.is_family and any(abs(r.real) < 1e-30 for r in finder.sample_roots(pole)[0]):
                raise MatsubaraError(
                    "A root of the denominator lies on the imaginary axis, so the sum has no limit "
                    "at zero temperature; keep beta finite."
                )
            return True
        sign = None if pole.is_family else frequency_sign(pole.location, beta)
        if sign is None or eta == -sign:
            if self.rounded:
                self._require_resolved(pole, fractions, finder)
            return True
        if not pole_order(fractions, pole):
            return False
        raise OptionNeeded(
            f"The summand has a pole on the {'bosonic' if sign == 1 else 'fermionic'} Matsubara "
            f"frequency {self.user_symbols.point(pole.location)}, so that term is infinite",
            "move the pole, or leave the term out",
            "exclude",
            [self.user_symbols.value(pole.location)],
        )

    def _require_resolved(
        self, pole: Pole, fractions: list[FactoredFraction], finder: PoleFinder
    ) -> None:
        roots, beta = finder.sample_roots(pole)
        hits = (is_rounded_hit(root * beta, self.kernel.eta) for root in roots)
        if any(hits) and pole_order(fractions, pole):
            raise rounded_pole()


def _is_stepped(summand: sp.Expr) -> bool:
    """Whether the summand is not analytic in `Z`, but for the single terms of inner sums."""
    roots = (power for power in summand.atoms(sp.Pow) if not power.exp.is_Integer)
    parts = (*summand.atoms(*STEPS, sp.im), *roots)
    return any(part.has(Z) and not isinstance(part, sp.Eq) for part in parts)


def _solve_linear(condition: sp.Basic) -> sp.Expr | None:
    """The one value of `Z` that satisfies a linear equation."""
    if not isinstance(condition, sp.Eq):
        return None
    difference = condition.lhs - condition.rhs
    slope = difference.diff(Z)
    return None if slope == 0 or slope.has(Z) else multiply_out(-difference.subs(Z, 0) / slope)
