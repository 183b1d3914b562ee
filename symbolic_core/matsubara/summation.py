"""`matsubara_sum`: the arguments, the imaginary time, and the statistics."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.matsubara.algebra import exact, tidy
from symbolic_core.matsubara.arguments import SIDES, Arguments, read_arguments
from symbolic_core.matsubara.residues import Kernel
from symbolic_core.matsubara.scalar import ScalarSum


def matsubara_sum(
    summand: Any,
    z: sp.Symbol,
    beta: Any,
    statistics: Any,
    tau: Any = "0-",
    *,
    real_frequency: bool = False,
    exclude: Iterable[Any] = (),
    within_period: bool = False,
    drop_constant: bool = False,
) -> Any:
    """(1/beta) times the sum of summand * exp(-z tau) over z = i w_n, in closed form.

    Args:
        summand: a rational function of z plus logarithms of such, or a matrix of these.
        z: the symbol summed over. One made by `frequency` stands for the real w_n.
        beta: the inverse temperature; ``sympy.oo`` gives the limit of zero temperature.
        statistics: "boson", "fermion", or a symbol that stands for +1 or -1.
        tau: "0-", "0+", "symmetric", or any real expression.
        real_frequency: whether a plain symbol z stands for w_n instead of i w_n.
        exclude: values of z whose terms are left out, such as ``[0]`` for the zero mode.
        within_period: a promise that -beta < tau < beta, which shortens the result for a
            symbolic tau. Without it the result is piecewise and holds for every real tau.
        drop_constant: discard the infinite constant in a sum such as that of ln(w**2 + E**2).

    Raises:
        MatsubaraError: if the sum diverges, a term is infinite, or the summand is unsupported.

    >>> z, E, beta = sp.symbols("z E beta")
    >>> matsubara_sum(1 / (z - E), z, beta, "fermion")
    fermi(E*beta)
    >>> matsubara_sum(1 / (E**2 - z**2), z, beta, "boson")
    (2*bose(E*beta) + 1)/(2*E)
    """
    given = read_arguments(summand, z, beta, statistics, tau, real_frequency, exclude)
    inputs = sp.Tuple(given.summand, given.beta, given.exclude)
    # A plain symbol for beta is positive all the same, which signs and logarithms rely on.
    unsigned = given.beta.free_symbols if not given.beta.is_extended_positive else set()
    positive = {s: sp.Dummy(s.name, positive=True) for s in unsigned if len(unsigned) == 1}
    positive = positive if given.beta.xreplace(positive).is_positive else {}
    restore = {dummy: symbol for symbol, dummy in positive.items()}

    def prepare(expr: Any) -> Any:
        return expr if isinstance(expr, str) else exact(expr).xreplace(positive)

    def sum_entry(entry: sp.Expr) -> sp.Expr:
        problem = ScalarSum(
            prepare(entry),
            Kernel(prepare(given.beta), given.eta, sp.S.Zero, -1),
            tuple(prepare(given.exclude)),
            drop_constant=drop_constant,
            rounded=inputs.has(sp.Float),
            spelling=(given.variable_of_z, restore),
        )
        result = _at_time(problem, prepare(given.tau), within_period).xreplace(restore)
        return result.evalf() if _is_approximate(given) and result.is_number else result

    if isinstance(given.summand, sp.MatrixBase):
        return given.summand.applyfunc(sum_entry)
    return sum_entry(given.summand)


def _is_approximate(given: Arguments) -> bool:
    parts = (given.summand, given.beta, given.tau)
    return any(part.has(sp.Float) for part in parts if not isinstance(part, str))


def _at_time(problem: ScalarSum, tau: str | sp.Expr, within_period: bool) -> sp.Expr:
    """Bring tau into (-beta, beta) by G(tau + beta) = eta G(tau)."""
    beta, eta = problem.kernel.beta, problem.kernel.eta

    def at(time: sp.Expr, side: int) -> sp.Expr:
        return replace(problem, kernel=Kernel(beta, eta, time, side)).evaluate()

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
