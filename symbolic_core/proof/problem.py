"""One scalar identity: look for a counterexample, then for a proof, then sample thoroughly."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.balls import NoValue, enclose
from symbolic_core.proof.domain import Domain, Point
from symbolic_core.proof.frequencies import is_frequency, is_off_lattice, on_lattice
from symbolic_core.proof.masks import masked
from symbolic_core.proof.normal_form import Inequality, agree_inside, remainder
from symbolic_core.proof.preparation import ScalarPair, element_symbols, exact
from symbolic_core.proof.result import Proof
from symbolic_core.proof.sampling import Sampler
from symbolic_core.proof.tactics import proof_by_tactics
from symbolic_core.proof.witness import DIGITS, Observation, SympyEstimates, Witness
from symbolic_core.rational import TooLarge
from symbolic_core.trees import atoms

_FEWEST_POINTS = 12
_REFINED_POINTS = 3
_EDGES_WITNESSED = 8
_TRIES_AT_THE_ONLY_POINT = 5
_LARGEST_SUBSTITUTED_BITS = 10**6
_CONSTANTS = {"pi": sp.pi, "E": sp.E, "I": sp.I}
_STEPS = (sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.sign, sp.Heaviside, sp.KroneckerDelta)


class Problem:
    """The claim that two scalars are equal, for one ``case`` of the symbols with listed values."""

    def __init__(
        self, pair: ScalarPair, case: Point, region: Domain, beta: sp.Expr, seed: int
    ) -> None:
        self.pair, self.case, self.region, self.beta, self.seed = pair, case, region, beta, seed
        parts = [pair.lhs, pair.rhs, *region.conditions]
        self.elements = {e: s for e, s in element_symbols(*parts).items() if e not in case}
        # Numbers are left for the balls to substitute: SymPy's own evaluation can be wrong.
        self.numbers = {s: value for s, value in case.items() if s.is_Symbol and _is_number(value)}
        others = {s: value for s, value in case.items() if s not in self.numbers}
        with_symbols = [_rewritten(part, self.elements, others) for part in parts]
        self.sides, self.conditions = with_symbols[:2], with_symbols[2:]
        free = set().union(*(part.free_symbols for part in with_symbols)) - self.numbers.keys()
        self.lattice = {s: on_lattice(s, beta) for s in sp.ordered(filter(is_frequency, free))}
        if self.lattice and not beta.is_positive:
            self.conditions.append(sp.Gt(beta, 0, evaluate=False))
        free = free.union(*(value.free_symbols for value in self.lattice.values()))
        self.free = free - self.lattice.keys() - self.numbers.keys()
        # One stand-in for each unknown function can refute an identity, but not support it.
        self.stand_ins = _stand_ins(with_symbols)
        self.witness = Witness(*map(self._with_stand_ins, self.sides))
        self.observations: list[Observation] = []

    def _with_stand_ins(self, part: sp.Basic) -> sp.Basic:
        if not self.stand_ins:
            return part
        if part.is_Relational:
            return part.func(*map(self._with_stand_ins, part.args), evaluate=False)
        # SymPy's subs fails on a function inside a sum or an integral.
        return exact(
            part.replace(
                lambda call: call.func in self.stand_ins,
                lambda call: self.stand_ins[call.func](*call.args),
            )
        )

    @cached_property
    def sampler(self) -> Sampler:
        symbols = [s for s in self.free if isinstance(s, sp.Symbol) and s.is_commutative]
        series = atoms(sp.Tuple(*self.sides), sp.Sum, sp.Product)
        limits = sp.Tuple(*(limit for each in series for limit in each.limits))
        return Sampler(
            sorted(symbols, key=lambda symbol: symbol.sort_key()),
            {self.elements.get(s, s): interval for s, interval in self.region.intervals.items()},
            [*map(self._with_stand_ins, self.conditions)],
            {**self.numbers, **self.lattice},
            self.seed,
            counts=limits.free_symbols,
        )

    def quick_refutation(self, hint: Point) -> Proof | None:
        simple, generic = [*self.sampler.simple(3)], [*self.sampler.generic(1)]
        points = [*simple, *generic]
        if hint and points:
            hinted = {symbol: hint.get(symbol, value) for symbol, value in points[0].items()}
            simple[:0] = [hinted] if self.sampler.admits(hinted) else []
        tries = 1 if self.sampler.symbols else _TRIES_AT_THE_ONLY_POINT
        found = self._search(simple, tries)
        if found is None and (found := self._search(generic, tries)) is not None:
            # A reader would rather redo a simple point, if there is one.
            simpler = self._search(self.sampler.negative(), tries)
            return found if simpler is None else simpler
        return found

    # The proof

    def residual(self) -> sp.Expr | None:
        """The normal form's numerator: 0 for a proof, None if there is no normal form."""
        try:
            (left, right), facts = self._claim()
            residual = _residual(left, right, facts)
            if residual != 0 and self.lattice:
                (left, right), facts = self._claim(self.lattice)
                residual = _residual(left, right, facts)
        except Exception:  # SymPy gives up in many ways, and each only means that there is no proof
            return None
        return residual and residual.xreplace({real: s for s, real in self._reals.items()})

    def by_tactics(self) -> Proof | None:
        """A proof by the slower tactics, for a claim that sampling has not refuted."""
        with suppress(Exception):
            (left, right), facts = self._claim(self.lattice)
            if reason := proof_by_tactics(left, right, facts):
                return Proof("proved", reason)
        return None

    @cached_property
    def _reals(self) -> dict[sp.Symbol, sp.Dummy]:
        """What stands alone on one side of an inequality is real."""
        sides = {side for c in self.conditions if not isinstance(c, sp.Ne) for side in c.args}
        return {
            side: sp.Dummy(**{**side.assumptions0, "real": True})
            for side in sides & self.free
            if side.is_real is None
        }

    def _claim(self, lattice: Point | None = None) -> tuple[list[sp.Expr], list[Inequality]]:
        spans = (observation.balls.span() for observation in self.observations)
        if self.numbers and min(spans, default=0) > _LARGEST_SUBSTITUTED_BITS:
            raise TooLarge

        ordered = [c for c in self.conditions if not isinstance(c, sp.Ne)]
        parts = [*self.sides, *(c.gts - c.lts for c in ordered)]
        parts = [self._with_numbers(part.subs(lattice) if lattice else part) for part in parts]
        left, right, *gaps = masked(sp.Tuple(*parts)).xreplace(self._reals).args
        strict = (isinstance(c, sp.Gt | sp.Lt) for c in ordered)
        return [left, right], [*map(Inequality, gaps, strict)]

    def _with_numbers(self, expr: sp.Expr) -> sp.Expr:
        if not self.numbers:
            return expr
        # SymPy takes floor(log(x, 2)) for 31 at x = 2**31 - 1.
        steps = {}
        for step in () if expr.has(sp.Sum, sp.Product, sp.Integral) else atoms(expr, *_STEPS):
            with suppress(NoValue):
                ball = enclose(step, self.numbers)
                if ball.is_exact() and (whole := ball.unique_fmpz()) is not None:
                    steps[step] = sp.Integer(int(whole))
        return expr.xreplace(steps).subs(self.numbers)

    # The verdict

    @property
    def is_supported(self) -> bool:
        """Whether the balls have found the sides to agree somewhere."""
        return any(observation.kind != "unknown" for observation in self.observations)

    def conclude(self, residual: sp.Expr | None) -> Proof:
        if residual == 0:
            return self._witnessed()
        self.observations = []
        if (refutation := self._search(self._thorough_points(), tries=3, refine=True)) is not None:
            return refutation
        if not self.observations:
            return Proof("undecided", "no point was found that meets the assumptions")
        if self.stand_ins:
            return Proof("undecided", "there is no proof, and unknown functions cannot be sampled")
        if not self.sampler.symbols and self.observations[0].kind == "equal":
            return Proof("proved", "the sides are exactly equal")
        agreeing = [s for s in self.observations if s.kind != "unknown"]
        needed = _FEWEST_POINTS if self.sampler.symbols else 1
        if self.witness.without_ball and len(agreeing) < needed:
            return self._estimated(needed)
        if len(agreeing) < needed:
            return Proof("undecided", "no normal form applies, and sampling settles nothing")
        for observation in agreeing[:_REFINED_POINTS]:
            # In the residual the large terms have cancelled, so it shows how many bits it takes.
            if residual is not None and _excludes_zero(observation, residual):
                if (finer := self.witness.refined(observation)).kind == "differ":
                    return self._refutation(self.witness, finer)
                reason = "the normal form leaves a difference, too small for a certificate"
                return Proof("undecided", reason)
        return _numerical(len(agreeing))

    def _witnessed(self) -> Proof:
        """A proof stands only if the sides as given, at the edges too, do not contradict it."""
        edges = itertools.islice(self.sampler.edges(1), _EDGES_WITNESSED)
        points = [*edges, *self.sampler.negative(), *self.sampler.generic(1, 2)]
        # These have a value at zero, where the logarithms that stand for them have none.
        if jumps := atoms(sp.Tuple(*self.witness.sides), sp.acot, sp.acoth):
            points += self.sampler.near_switches([*jumps])
        if (refutation := self._search(points, tries=1)) is not None:
            return refutation
        if self.conditions and not self.observations:
            return Proof("undecided", "no point was found that meets the assumptions")
        reason = "the difference reduces to zero in normal form"
        if not self.is_supported:
            missing = self.witness.without_ball
            cause = f"{missing} has no ball arithmetic" if missing else "no point gave a value"
            reason += f"; there is no second witness, as {cause}"
        return Proof("proved", reason)

    def _estimated(self, needed: int) -> Proof:
        caveat = f"{self.witness.without_ball} has no ball arithmetic"
        witness, agreeing = Witness(*self.witness.sides, SympyEstimates), 0
        for point in [observation.balls.point for observation in self.observations]:
            observation = witness.compare_at(point)
            if observation.kind == "differ":
                seen = self._refutation(witness, observation).reason.replace("are", "seem to be", 1)
                return Proof("undecided", f"{seen}, but there is no certificate: {caveat}")
            if observation.kind != "unknown":
                agreeing += 1
            if agreeing == needed:
                return _numerical(agreeing, f", by SymPy's values: {caveat}")
            if witness.without_ball and not agreeing:
                break
        return Proof("undecided", f"there is no proof, and no certificate either: {caveat}")

    def _thorough_points(self) -> Iterator[Point]:
        yield from self.sampler.simple(8)
        if self.sampler.symbols:
            yield from self.sampler.edges(4)
            yield from self.sampler.imaginary()
            yield from self.sampler.near_switches(self.witness.sides)
            for count, decades in ((20, 0), (12, 1), (12, 3), (8, 9)):
                yield from self.sampler.generic(count, decades)

    def _search(self, points: Iterable[Point], tries: int, refine: bool = False) -> Proof | None:
        seen = {tuple(observation.balls.point.items()) for observation in self.observations}
        refinements = _REFINED_POINTS if refine else 0
        for point in map(self.sampler.completed, points):
            if tuple(point.items()) in seen:
                continue
            seen.add(tuple(point.items()))
            observation = self.witness.compare_at(point, tries=tries, refine=refinements > 0)
            if observation.kind == "differ":
                return self._refutation(self.witness, observation)
            if observation.kind == "agree":
                refinements -= 1
            self.observations.append(observation)
        return None

    def _refutation(self, witness: Witness, observation: Observation) -> Proof:
        point = observation.balls.point
        originals = {symbol: element for element, symbol in self.elements.items()}
        indices = set().union(*(value.free_symbols for value in self.lattice.values()))
        indices -= self.beta.free_symbols
        located = {
            originals.get(symbol, symbol): value.xreplace(point)
            if symbol in self.lattice
            else value
            for symbol, value in point.items()
            if symbol not in indices
        }
        example = {**self.case, **self.stand_ins, **located}
        for symbol in filter(is_frequency, self.case):
            if is_off_lattice(symbol, self.beta, example):
                reason = f"{symbol} = {self.case[symbol]} is not one of its Matsubara values"
                return Proof("undecided", f"{reason}; list multiples of pi/beta in the domain")
        left, right = witness.values(observation)
        where = ", ".join(f"{symbol} = {_short(value)}" for symbol, value in example.items())
        reason = f"the sides are {left} and {right}" + (f" at {where}" if where else "")
        if str(left) == str(right):
            reason += f", and differ by {witness.gap(observation)}"
        for symbol in example:
            if (constant := _CONSTANTS.get(str(symbol))) and sp.Tuple(*self.sides).has(constant):
                reason += f"; the symbol {symbol} is not SymPy's constant {constant}"
        return Proof("refuted", reason, example, (left, right), self.pair.entry)


def _is_number(value: sp.Expr) -> bool:
    return bool(value.is_number and value.is_finite)


def _short(value: sp.Expr) -> str:
    """Python refuses to print integers of thousands of digits."""
    is_long = any((r.p * r.q).bit_length() > 1000 for r in atoms(value, sp.Rational))
    return f"about {value.evalf(15)}" if is_long else str(value)


def _rewritten(part: sp.Basic, elements: Point, values: Point) -> sp.Basic:
    if part.is_Relational:
        return part.func(
            *(_rewritten(side, elements, values) for side in part.args), evaluate=False
        )
    return (part.subs(values) if values else part).xreplace(elements)


def _residual(lhs: sp.Expr, rhs: sp.Expr, facts: Sequence[Inequality]) -> sp.Expr | None:
    difference = lhs - rhs
    if any(part.has(sp.nan, sp.zoo) for part in (lhs, rhs, difference)):
        return None
    if difference == 0:
        return sp.S.Zero
    if difference.has(sp.Piecewise):
        folded = sp.piecewise_fold(difference)
        if isinstance(folded, sp.Piecewise) and not any(
            remainder(piece, facts) != 0 for piece, _ in folded.args
        ):
            return sp.S.Zero
    return sp.S.Zero if agree_inside(lhs, rhs, facts) else remainder(difference, facts)


def _excludes_zero(observation: Observation, residual: sp.Expr) -> bool:
    try:
        return not observation.balls(residual).contains(0)
    except NoValue:
        return False


def _numerical(points: int, caveat: str = "") -> Proof:
    where = "1 point" if points == 1 else f"{points} points"
    reason = f"no proof, but the sides agree to {DIGITS} digits at {where}{caveat}"
    return Proof("numerical", reason, digits=DIGITS, points=points)


def _stand_ins(parts: Sequence[sp.Basic]) -> dict[sp.Basic, sp.Lambda]:
    """A smooth function in the place of each unknown one, if it is sure to obey the assumptions."""
    calls = [*sp.ordered(set().union(*(atoms(part, AppliedUndef) for part in parts)))]
    derivatives = set().union(*(atoms(part, sp.Derivative) for part in parts))
    variables = {variable.func for each in derivatives for variable in each.variables}
    stand_ins = {}
    for index, function in enumerate(dict.fromkeys(call.func for call in calls)):
        if function in variables:  # as in the derivative of a Lagrangian by q(t)
            continue
        own = [call.args for call in calls if call.func == function]
        assumed = {name for name, value in function._kwargs.items() if value is not None}
        if any(len(args) != len(own[0]) for args in own) or not all(function._kwargs.values()):
            continue
        is_real = all(getattr(arg, "is_real", False) for args in own for arg in args)
        if assumed - ({"real", "positive", "nonnegative"} if is_real else set()):
            continue
        args = sp.symbols(f"x:{len(own[0])}", cls=sp.Dummy)
        body = sp.Add(*((arg + place + index + 1) ** (place + 2) for place, arg in enumerate(args)))
        if derivatives:
            body += sp.exp(sum(args) / (index + 2))  # no derivative of it vanishes
        stand_ins[function] = sp.Lambda(args, 1 + body**2 if assumed - {"real"} else body)
    return stand_ins
