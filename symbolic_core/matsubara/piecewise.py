"""The sum of a function that is rational between steps: baths, disorder and cutoffs."""

import cmath
from collections import Counter
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_core.matsubara.algebra import from_coefficients, is_singular, multiply_out, tidy
from symbolic_core.matsubara.arguments import UserSymbols, Z
from symbolic_core.matsubara.errors import (
    MatsubaraError,
    OptionNeeded,
    infinite_constant,
    jump,
)
from symbolic_core.matsubara.fractions import FactoredFraction, one_product, split_fractions
from symbolic_core.matsubara.frequencies import (
    StaticCase,
    frequency_sign,
    is_rounded_hit,
    static_cases,
)
from symbolic_core.matsubara.intervals import (
    Growth,
    IntervalTotal,
    Logarithm,
    growth,
    nearer_border,
)
from symbolic_core.matsubara.limits import value_at
from symbolic_core.matsubara.logarithms import split_logarithms
from symbolic_core.matsubara.poles import Pole, PoleFinder, coincidences
from symbolic_core.matsubara.residues import ContourKernel, pole_order
from symbolic_core.matsubara.steps import (
    NO_SIGN,
    SIDE,
    AxisSegment,
    Order,
    Undecided,
    W,
    at_point,
    cut,
    too_many_cases,
)
from symbolic_core.named import unfold
from symbolic_core.proof.points import at_generic_point, fingerprint
from symbolic_core.proof.zeros import vanishes

_MAX_FACTS = 5

Borders = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class PiecewiseSum:
    """The sum of a function of the real frequency `W`, at tau = 0."""

    summand: sp.Expr
    kernel: ContourKernel
    order: Order
    large_cutoff: sp.Expr | None
    """Kept only in the logarithm of a sum that would diverge without it."""
    drop_constant: bool
    continuous: bool
    user_symbols: UserSymbols

    def evaluate(self) -> sp.Expr:
        try:
            result, cases = self._in_known_order()
        except Undecided as undecided:
            difference = undecided.difference
            if len(self.order.facts) == _MAX_FACTS:
                raise too_many_cases(self.user_symbols.of(difference)) from None
            above, below = (
                replace(self, order=Order((*self.order.facts, sign * difference))).evaluate()
                for sign in (1, -1)
            )
            result = sp.Piecewise((above, difference > 0), (below, True))
            cases = static_cases(sp.I * difference, self.kernel.beta)
        pieces = []
        for case in cases:
            facts = tuple(map(case.put_into, self.order.facts))
            static = case.summand(self.summand)
            if not is_singular(static) and not any(fact.is_nonpositive for fact in facts):
                static = replace(self, summand=static, order=Order(facts)).evaluate()
                pieces.append((static, case.condition))
        return sp.Piecewise(*pieces, (result, True))

    def _in_known_order(self) -> tuple[sp.Expr, list[StaticCase]]:
        """The sum, and the external frequencies at which two of its poles merge."""
        pieces = list(cut(self.summand, self.order))
        intervals, running = pieces[::2], IntervalTotal(self.kernel.beta)
        borders = [-sp.oo]
        for below, point, above in zip(intervals, pieces[1::2], intervals[1:], strict=False):
            borders += self._borders(below, point, above, running)
        borders.append(sp.oo)
        ends, cases = {}, []
        for piece, lower, upper in zip(intervals, borders[::2], borders[1::2], strict=True):
            side = -1 if lower is -sp.oo or self.order.known_sign(piece.upper) in (0, -1) else 1
            if side < 0:
                piece = AxisSegment(piece.summand.xreplace({W: -W}), -piece.upper, -piece.lower)
                lower, upper = -upper, -lower
            if lower == upper:
                continue
            finder = PoleFinder(W, self.kernel.beta)
            far = self._add_interval(piece, (lower, upper), side, finder, running)
            cases += coincidences(finder.poles, self.kernel.beta, unit=sp.I)
            if upper is sp.oo:
                ends[side] = far
        self._add_far_ends(ends[1], ends[-1], running)
        return running.total(), list(dict.fromkeys(cases))

    def _borders(
        self, below: AxisSegment, point: AxisSegment, above: AxisSegment, running: IntervalTotal
    ) -> Borders:
        """Where the intervals beside a point end. If it is a frequency, its term is added."""
        beta, eta, at = self.kernel.beta, self.kernel.eta, point.lower
        if beta is sp.oo:
            return at, at
        spacing = 2 * sp.pi / beta
        if (sign := frequency_sign(sp.I * at, beta)) == -eta:
            return at, at
        term = at_point(point.summand, self.order, at)
        if sign == eta:
            running.add(self._value(term, at) / beta)
            return at - spacing / 2, at + spacing / 2
        is_negative = self.order.known_sign(at) == -1
        side = -1 if term == above.summand or (term != below.summand and is_negative) else 1
        offset = (1 - eta) / 4
        count = sp.floor(multiply_out(side * at / spacing + offset))
        border = side * spacing * (count + sp.S.Half - offset)
        return border, border

    def _value(self, term: sp.Expr, at: sp.Expr) -> sp.Expr:
        try:
            value = value_at(term, W, at).xreplace({NO_SIGN: sp.S.Zero})
        except MatsubaraError:
            raise self._infinite_term(at) from None
        above, below = (value.xreplace({SIDE: sp.Integer(side)}) for side in (1, -1))
        if is_singular(above) or not vanishes(above - below):
            raise self._infinite_term(at)
        return above

    def _infinite_term(self, at: sp.Expr) -> MatsubaraError:
        return self.user_symbols.infinite_term(sp.I * at)

    def _add_interval(
        self,
        piece: AxisSegment,
        borders: Borders,
        side: int,
        finder: PoleFinder,
        running: IntervalTotal,
    ) -> Growth:
        weights, rational = split_logarithms(piece.summand, W)
        self.user_symbols.require_rational(rational.xreplace({W: side * Z / sp.I}))
        fractions = split_fractions(rational, finder)
        for pole in list(finder.poles):
            direction = self._direction(pole, piece, borders, side, fractions, finder)
            if direction:
                running.add_pole(fractions, pole, borders, direction)
        logarithms = [self._logarithm(*item, borders, finder) for item in weights.items()]
        for logarithm in logarithms:
            running.add_logarithm(logarithm, borders)
        far = growth(fractions, logarithms)
        running.add_polynomial(far, borders)
        return far

    def _direction(
        self,
        pole: Pole,
        piece: AxisSegment,
        borders: Borders,
        side: int,
        fractions: list[FactoredFraction],
        finder: PoleFinder,
    ) -> int:
        """From which border to count so as not to meet the pole; 0 if it has cancelled."""
        beta, eta, root = self.kernel.beta, self.kernel.eta, pole.location
        is_cold = beta is sp.oo
        is_real = not pole.is_family and unfold(root).is_real
        is_exact = not pole.is_family and frequency_sign(sp.I * root, beta) == eta
        if is_exact or (is_cold and is_real):
            for direction, gap in ((1, piece.lower - root), (-1, root - piece.upper)):
                sign = self.order.sign(gap) if is_exact else self.order.known_sign(gap)
                if sign == 1 or (sign == 0 and not is_cold):
                    return direction
                if sign is None:
                    return nearer_border(pole, borders)
            hits = [root]
        elif from_coefficients(pole.polynomial, W).free_symbols - {W} or (
            beta.free_symbols and not is_cold
        ):
            hits = []
        else:
            roots, number = finder.sample_roots(pole)
            inside = (r for r in roots if self._may_hold(piece, sp.Float(r.real)))
            hits = [
                sp.Float(r.real, 15)
                for r in inside
                if (abs(r.imag) < 1e-30 if is_cold else is_rounded_hit(1j * r * number, eta))
            ]
        if not hits:
            return nearer_border(pole, borders)
        if not pole_order(fractions, pole):
            return 0
        if is_cold:
            raise MatsubaraError(
                f"The pole at {self.user_symbols.point(sp.I * side * hits[0])} lies on the axis of "
                "the frequencies, so the sum has no limit at zero temperature; keep beta finite."
            )
        raise self._infinite_term(side * hits[0])

    def _may_hold(self, piece: AxisSegment, w: sp.Expr) -> bool:
        return all(self.order.known_sign(gap) != -1 for gap in (w - piece.lower, piece.upper - w))

    def _logarithm(
        self, argument: sp.Expr, weight: sp.Expr, borders: Borders, finder: PoleFinder
    ) -> Logarithm:
        scale, orders = sp.S.One, Counter[Pole]()
        for base, exponent in one_product(argument, W):
            leading, zeros = finder.factor(base)
            scale *= leading**exponent
            for zero in zeros:
                orders[zero] += exponent
        logarithm = Logarithm(weight, tidy(scale), {p: k for p, k in orders.items() if k})
        # The logarithm of a product is the sum of those of its factors only away from the cut.
        first = borders[0] + (sp.pi / self.kernel.beta if self.kernel.beta is not sp.oo else 1e-6)
        start = fingerprint(first).real
        roots = [(complex(r), k) for p, k in orders.items() for r in finder.sample_roots(p)[0]]
        for w in {start, *(max(start, root.real) for root, _ in roots)}:
            if borders[1] is not sp.oo and w > fingerprint(borders[1]).real:
                continue
            whole = at_generic_point(sp.log(unfold(argument)).xreplace({W: sp.Float(w)})).evalf()
            if is_singular(whole) or any(abs(w - root) <= 1e-12 * abs(w) for root, _ in roots):
                is_safe = False
            else:
                parts = sum(k * cmath.log(w - root) for root, k in roots)
                is_safe = abs((complex(whole) - parts - fingerprint(sp.log(scale))).imag) < 1
            if not is_safe:
                raise MatsubaraError(
                    "The logarithm's argument vanishes or crosses the branch cut among the "
                    "frequencies; write it with factors that have a positive real part."
                )
        return logarithm

    def _add_far_ends(self, above: Growth, below: Growth, running: IntervalTotal) -> None:
        """Refuse what diverges, and add what a cutoff or a convergence factor leaves."""
        side = self.kernel.side
        highest = max(len(above.powers), len(below.powers))
        # A convergence factor removes a polynomial, and a symmetric sum an odd function.
        signs = {k: 1 if side == 0 else -((-1) ** k) for k in range(highest)}
        excess = [above.coefficient(k) + sign * below.coefficient(k) for k, sign in signs.items()]
        degree = above.logarithm + below.logarithm
        constants = [degree, excess[0]]
        if side:
            # Both ln|w| and sign(w) sum to 1/tau times a constant; for ln(e - z) at 0- they cancel.
            imbalance = above.logarithm - below.logarithm
            constants = [imbalance, sp.pi * degree / 2 + side * sp.I * excess[0]]
        tail, odd_tail = (above.coefficient(-1) + sign * below.coefficient(-1) for sign in (1, -1))
        rest = [*above.powers, *below.powers, above.logarithm, below.logarithm]
        if self.large_cutoff is None and not vanishes(tail):
            raise OptionNeeded(
                "The sum diverges as a logarithm, since the summand falls off as 1/abs(w_n)",
                "subtract that part, or keep the frequencies up to some L",
                "cutoff",
                sp.Symbol("L"),
            )
        is_constant_fine = all(map(vanishes, constants))
        if not all(map(vanishes, excess[1:])) or not (is_constant_fine or degree != 0):
            raise MatsubaraError(
                "The sum diverges: the summand does not decay at large frequency; subtract what "
                "it tends to, or give an exact cutoff."
            )
        if self.continuous and not all(map(vanishes, rest)):
            raise jump()
        if not (is_constant_fine or self.drop_constant):
            raise infinite_constant()
        running.add(-side * sp.I * odd_tail / 4)
        if self.large_cutoff is not None:
            scale = 1 if self.kernel.beta is sp.oo else self.kernel.beta / (2 * sp.pi)
            running.add(tail / (2 * sp.pi), sp.log(scale * self.large_cutoff))
