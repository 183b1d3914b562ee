"""`matsubara_sum`: the arguments, the imaginary time, and the statistics."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import tidy
from symbolic_core.matsubara.arguments import (
    SIDES,
    Arguments,
    Formula,
    Scalar,
    Statistics,
    Summand,
    Z,
    read_arguments,
    read_loops,
)
from symbolic_core.matsubara.bands import number_energies
from symbolic_core.matsubara.errors import MatsubaraError, NoClosedForm, ValuesNeeded
from symbolic_core.matsubara.frequencies import Frequency, frequency
from symbolic_core.matsubara.lines import NotADiagram
from symbolic_core.matsubara.loops import LoopSum
from symbolic_core.matsubara.numbers import to_float
from symbolic_core.matsubara.numerical import add_up, as_expression
from symbolic_core.matsubara.progress import Progress
from symbolic_core.matsubara.residues import ContourKernel
from symbolic_core.matsubara.scalar import ScalarSum
from symbolic_core.matsubara.steps import Order
from symbolic_core.named import Named
from symbolic_core.occupation import OccupationFunction
from symbolic_core.precision import in_turn

_LINES_OF_A_LARGE_DIAGRAM = 6


@in_turn
def matsubara_sum(
    summand: Summand,
    z: sp.Symbol | Sequence[sp.Symbol],
    beta: Scalar,
    statistics: Statistics | Sequence[Statistics] = None,
    tau: str | Scalar = "0-",
    *,
    real_frequency: bool = False,
    exclude: Iterable[Scalar] = (),
    within_period: bool = False,
    drop_constant: bool = False,
    cutoff: Scalar | None = None,
    large_cutoff: bool = False,
    only_positive: bool = False,
    progress: bool = True,
    numerical: bool = True,
) -> Formula:
    """(1/beta) times the sum of summand * exp(-z tau) over z = i w_n, in closed form.

    A sum that has no closed form is given as a float by `numerical_sum`, if it has no symbols.

    Parameters
    ----------
    summand : expression, matrix or callable
        For a closed form, a rational function of z plus logarithms of such, or a matrix of these.
        It may contain abs, sign, Heaviside and Piecewise of the real frequency.
    z : Symbol or list of Symbol
        The symbol summed over, or one for each loop, the innermost first. A symbol made by
        `frequency` stands for the real w_n.
    beta : expression
        The inverse temperature; ``sympy.oo`` gives the limit of zero temperature.
    statistics : "boson", "fermion", Symbol or list, optional
        A symbol stands for +1 or -1, and a list has an entry for each loop. A `frequency` needs
        none.
    tau : "0-", "0+", "symmetric" or expression
        The imaginary time, which may be any real number.
    real_frequency : bool
        Whether a plain symbol z stands for w_n instead of i w_n.
    exclude : list
        Values of z whose terms are left out, such as ``[0]`` for the zero mode.
    within_period : bool
        A promise that -beta < tau < beta, which shortens the result for a symbolic tau. Without
        it the result is piecewise and holds for every real tau.
    drop_constant : bool
        Discard the infinite constant in a sum such as that of ``log(w**2 + E**2)``.
    cutoff : expression, optional
        Keep only the terms with abs(w_n) <= cutoff.
    large_cutoff : bool
        Drop what vanishes as the cutoff grows, which leaves its logarithm.
    only_positive : bool
        Keep only the terms with w_n > 0.
    progress : bool
        Whether a sum of many loops that takes long reports on standard error.
    numerical : bool
        Whether a float may stand in where there is no closed form.

    Raises
    ------
    MatsubaraError
        If the sum diverges, a term is infinite, or there are symbols and no closed form.

    Examples
    --------
    >>> z, E, beta = sp.symbols("z E beta")
    >>> matsubara_sum(1 / (z - E), z, beta, "fermion")
    fermi(E*beta)
    >>> matsubara_sum(1 / (E**2 - z**2), z, beta, "boson")
    (2*bose(E*beta) + 1)/(2*E)
    >>> w = frequency("w", "fermion")
    >>> matsubara_sum(1 / abs(w) ** 3, w, beta)
    7*beta**2*zeta(3)/(4*pi**3)
    >>> round(matsubara_sum((w**2 + 1) ** -1.5, w, 2), 10)
    0.1675705292
    """
    loops = read_loops(z, statistics)
    summand = as_expression(summand, loops[0][0])
    exclude = list(exclude) if isinstance(exclude, Iterator) else exclude
    sums = [
        read_arguments(summand, z, beta, own, tau, real_frequency, exclude, cutoff, only_positive)
        for z, own in loops
    ]
    given = sums[0]
    if large_cutoff and given.cutoff is sp.oo:
        raise ValueError("large_cutoff says how to treat a cutoff; give the cutoff too.")
    if len(sums) > 1 and not isinstance(tau, str):
        raise ValueError("Several loops take no time tau; sum the loop that has one by itself.")
    inputs = sp.Tuple(given.summand, given.beta, given.exclude, given.cutoff)
    # A plain symbol for beta is positive all the same, which signs and logarithms rely on.
    positive = _positive_symbols(given.beta) | _positive_symbols(given.cutoff)
    closed = _ClosedSum(
        positive,
        inputs.has(sp.Float),
        within_period,
        drop_constant,
        large_cutoff,
        Progress(progress),
    )
    is_approximate = closed.rounded or (not isinstance(given.tau, str) and given.tau.has(sp.Float))

    def sum_entry(entry: sp.Expr) -> sp.Expr:
        result = closed.all_loops(closed.prepare(entry), sums).xreplace(closed.restore)
        return to_float(result) if is_approximate and not result.free_symbols else result

    try:
        if isinstance(given.summand, sp.MatrixBase):
            return number_energies(given.summand.applyfunc(sum_entry))
        return number_energies(sum_entry(given.summand))
    except NoClosedForm as refusal:
        if not numerical or large_cutoff:
            raise
        if len(sums) > 1:
            raise NoClosedForm(
                f"{refusal} Sum the other loops first, and then the one that has this part by "
                "itself, which is done numerically."
            ) from None
        try:
            return add_up(given, {}).as_sympy()
        except ValuesNeeded as needed:
            raise NoClosedForm(f"{refusal} {needed}") from None


def _positive_symbols(scale: sp.Expr) -> dict[sp.Symbol, sp.Dummy]:
    unsigned = [s for s in scale.free_symbols if not s.is_positive]
    if len(unsigned) != 1 or unsigned[0].is_integer or isinstance(unsigned[0], Frequency):
        return {}
    positive = {unsigned[0]: sp.Dummy(unsigned[0].name, positive=True)}
    return positive if scale.xreplace(positive).is_positive else {}


@dataclass(frozen=True)
class _ClosedSum:
    """What all loops of one call share."""

    positive: dict[sp.Symbol, sp.Dummy]
    rounded: bool
    within_period: bool
    drop_constant: bool
    large_cutoff: bool
    progress: Progress

    @property
    def restore(self) -> dict[sp.Expr, sp.Expr]:
        return {dummy: symbol for symbol, dummy in self.positive.items()}

    def prepare(self, expr: Any) -> Any:
        return expr if isinstance(expr, str) else without_floats(expr).xreplace(self.positive)

    def all_loops(self, summand: sp.Expr, sums: list[Arguments]) -> sp.Expr:
        """``summand`` is in terms of `Z` for the first loop, and of the caller's other symbols."""
        first, *outer = sums
        if not outer and not _is_part_of_a_diagram(summand):
            return self._one_loop(summand, first)
        variables = [given.user_symbols.variable for given in outer]
        summand = summand.replace(
            lambda e: isinstance(e, Named) and e.has(*variables), lambda e: e.value
        )
        with suppress(NotADiagram):
            return self._as_diagram(summand, sums)
        # The inner sums are shorter if they know the outer symbols for frequencies.
        known = [_as_frequency(given) for given in outer]
        summand = summand.xreplace(
            {
                v: z / given.user_symbols.unit
                for v, z, given in zip(variables, known, outer, strict=True)
            }
        )
        result = self._one_loop(summand, first)
        for z, given in self.progress.over(zip(known, outer, strict=True), len(outer), "loops"):
            (symbol,) = z.free_symbols
            if any(call.has(symbol) for call in result.atoms(sp.polygamma, sp.loggamma)):
                raise MatsubaraError(
                    f"An inner loop with abs, sign or a cutoff leaves {symbol} inside a digamma "
                    "function, which cannot be summed; list that loop last, if it is the only one."
                )
            result = self.all_loops(result.xreplace({symbol: Z * symbol / z}), [given])
        return result

    def _as_diagram(self, summand: sp.Expr, sums: list[Arguments]) -> sp.Expr:
        first = sums[0]
        is_whole = not (first.exclude or first.only_positive) and first.cutoff is sp.oo
        if not (is_whole and isinstance(first.tau, str) and all(s.eta.is_Number for s in sums)):
            raise NotADiagram
        zs = {given.user_symbols: sp.Dummy("z") for given in sums[1:]}
        summand = summand.xreplace({own.variable: z / own.unit for own, z in zs.items()})
        for own, z in ((first.user_symbols, Z), *zs.items()):
            if summand != 0 and not summand.has(z):
                raise MatsubaraError(
                    f"The sum diverges: the summand does not contain {own.variable}."
                )
        etas = tuple(int(given.eta) for given in sums)
        beta, side = self.prepare(first.beta), SIDES[first.tau]
        loops = LoopSum((Z, *zs.values()), etas, beta, side, self.rounded, self.progress)
        return loops.evaluate(summand)

    def _one_loop(self, summand: sp.Expr, given: Arguments) -> sp.Expr:
        cutoff = self.prepare(given.cutoff)
        given = replace(given, cutoff=sp.oo if self.large_cutoff else cutoff)
        problem = ScalarSum(
            given.within_range(summand),
            ContourKernel(self.prepare(given.beta), given.eta, sp.S.Zero, -1),
            tuple(self.prepare(given.exclude)),
            drop_constant=self.drop_constant,
            rounded=self.rounded,
            user_symbols=replace(given.user_symbols, symbols=self.restore),
            order=Order(() if cutoff.is_extended_nonnegative else (cutoff,)),
            large_cutoff=cutoff if self.large_cutoff else None,
        )
        tau = self.prepare(given.tau)
        if self.large_cutoff and (isinstance(tau, str) or tau.is_zero):
            tau = "symmetric"
        return _at_time(problem, tau, self.within_period)


def _is_part_of_a_diagram(summand: sp.Expr) -> bool:
    """Whether this is one of the nested sums of so many lines that tidying would take long."""
    lines = {p.base for p in summand.atoms(sp.Pow) if p.exp.is_negative and p.has(Z, Frequency)}
    is_nested = summand.has(OccupationFunction) or len(summand.atoms(Frequency)) > 1
    return is_nested and summand.has(Z) and len(lines) >= _LINES_OF_A_LARGE_DIAGRAM


def _as_frequency(given: Arguments) -> sp.Expr:
    """i w_n, in terms of a `frequency` if the statistics are known."""
    variable = given.user_symbols.variable
    if isinstance(variable, Frequency) or not given.eta.is_Number:
        return given.user_symbols.unit * variable
    return sp.I * frequency(variable.name, "boson" if given.eta == 1 else "fermion")


def _at_time(problem: ScalarSum, tau: str | sp.Expr, within_period: bool) -> sp.Expr:
    """Bring tau into (-beta, beta) by G(tau + beta) = eta G(tau)."""
    beta, eta = problem.kernel.beta, problem.kernel.eta

    def at(time: sp.Expr, side: int) -> sp.Expr:
        return replace(problem, kernel=ContourKernel(beta, eta, time, side)).evaluate()

    if isinstance(tau, str):
        return at(sp.S.Zero, SIDES[tau])
    periods = sp.S.Zero if beta is sp.oo else tidy(tau / beta)
    if tau.is_zero or (beta is not sp.oo and periods.is_integer):
        return eta ** (periods % 2) * replace(problem, continuous=True).evaluate()
    whole = sp.floor(periods)
    if beta is not sp.oo and whole.is_Integer:
        if whole == -1:
            return at(tau, -1)
        return eta ** (whole % 2) * at(tau - whole * beta, 1)
    pieces = []
    if within_period or beta is sp.oo:
        for side, condition in ((1, tau >= 0), (-1, sp.true)):
            if condition is not sp.false and not (side < 0 and tau.is_nonnegative):
                pieces.append((at(tau, side), condition))
        return sp.Piecewise(*pieces)
    for side, condition in ((1, (tau >= 0) & (tau < beta)), (-1, (tau < 0) & (tau >= -beta))):
        if condition is not sp.false:
            pieces.append((at(tau, side), condition))
    return sp.Piecewise(*pieces, (eta**whole * at(tau - whole * beta, 1), True))
