"""Validation of the arguments that describe a sum."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import sympy as sp

from symbolic_core.floats import without_floats
from symbolic_core.matsubara.algebra import is_singular
from symbolic_core.matsubara.errors import MatsubaraError, NoClosedForm, OptionNeeded, brief
from symbolic_core.matsubara.fractions import irrational_part
from symbolic_core.matsubara.frequencies import Frequency, statistics_sign
from symbolic_core.named import Named, unfold

Z = sp.Dummy("z")
"""i w_n, free of whatever assumptions the caller's symbol has."""

Formula: TypeAlias = sp.Expr | sp.MatrixBase
Scalar: TypeAlias = sp.Expr | complex
Summand: TypeAlias = Formula | complex | Callable[[Any], Any]
Statistics: TypeAlias = str | int | sp.Symbol | None

SIDES = {"0-": -1, "symmetric": 0, "0+": 1}


@dataclass(frozen=True)
class UserSymbols:
    """Puts the caller's symbols into messages; ``variable`` is `Z`/``unit``."""

    variable: sp.Symbol
    unit: sp.Expr
    symbols: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict, compare=False)

    def of(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({Z: self.unit * self.variable, **self.symbols})

    def value(self, point: sp.Expr) -> sp.Expr:
        return self.of(point / self.unit)

    def point(self, point: sp.Expr) -> str:
        return f"{self.variable} = {brief(self.value(point))}"

    def require_rational(self, summand: sp.Expr) -> None:
        if (part := irrational_part(summand, Z)) is None:
            return
        cause = f"The summand is not rational in the frequency: it contains {brief(self.of(part))}"
        if isinstance(part, sp.exp) and not (slope := part.exp.diff(Z)).has(Z, sp.I):
            raise OptionNeeded(cause, "take it out, and give its time", "tau", self.of(-slope))
        raise NoClosedForm(f"{cause}.")

    def not_a_frequency(self, point: sp.Expr) -> MatsubaraError:
        return MatsubaraError(
            f"{self.point(point)} is not a frequency of this sum, so it cannot be excluded; write "
            "it exactly, as 0 or with sympy.pi."
        )

    def infinite_term(self, point: sp.Expr) -> MatsubaraError:
        return OptionNeeded(
            f"The summand has no value at the Matsubara frequency {self.point(point)}",
            "leave that term out",
            "exclude",
            [self.value(point)],
        )


@dataclass(frozen=True)
class Arguments:
    """A sum over `Z`."""

    summand: Formula
    beta: sp.Expr
    eta: sp.Expr
    tau: str | sp.Expr
    exclude: sp.Tuple
    cutoff: sp.Expr
    only_positive: bool
    user_symbols: UserSymbols

    @property
    def parameters(self) -> set[sp.Symbol]:
        """The symbols that the result may depend on."""
        time = sp.S.Zero if isinstance(self.tau, str) else self.tau
        whole = sp.Tuple(self.summand, self.beta, self.eta, time, self.exclude, self.cutoff)
        return unfold(whole).free_symbols - {Z}

    def at(self, point: Mapping[sp.Symbol, sp.Expr]) -> "Arguments":
        """The same sum with values for some symbols, and without names or floats."""
        names = ["summand", "beta", "eta", "exclude", "cutoff"]
        names += [] if isinstance(self.tau, str) else ["tau"]
        exact = {name: without_floats(unfold(getattr(self, name))) for name in names}
        return replace(self, **{name: part.xreplace(point) for name, part in exact.items()})

    def within_range(self, entry: sp.Expr) -> sp.Expr:
        """The summand, made zero at the frequencies that are not summed."""
        w = Z / sp.I
        bounds = [w > 0 if self.only_positive else sp.true]
        if self.cutoff is not sp.oo:
            bounds += [w <= self.cutoff, sp.true if self.only_positive else w >= -self.cutoff]
        return sp.Piecewise((entry, sp.And(*bounds)), (0, True))


def read_arguments(
    summand: Summand,
    z: sp.Symbol,
    beta: Scalar,
    statistics: Statistics,
    tau: str | Scalar,
    real_frequency: bool,
    exclude: Iterable[Scalar],
    cutoff: sp.Expr | None = None,
    only_positive: bool = False,
) -> Arguments:
    if not isinstance(z, sp.Symbol):
        raise TypeError(f"The variable of the sum must be a SymPy symbol, not {brief(repr(z))}.")
    eta = _read_statistics(statistics, z)
    unit = sp.I if real_frequency or isinstance(z, Frequency) else sp.S.One
    if not (only_positive and unit is sp.I and z.is_nonnegative):
        _require_both_signs(z, unit)
    summand, beta = _read_summand(summand), read_scalar(beta, "beta")
    if beta is sp.nan or beta.is_extended_positive is False:
        raise ValueError(f"beta must be positive (or oo for zero temperature), not {brief(beta)}.")
    if not isinstance(tau, str):
        tau = read_scalar(tau, "tau")
        if is_singular(tau) or tau.is_real is False:
            raise ValueError(f"tau must be real and finite, not {brief(tau)}.")
    elif tau not in SIDES:
        raise ValueError(f"tau must be '0-', '0+', 'symmetric' or an expression, not {tau!r}.")
    cutoff = read_scalar(sp.oo if cutoff is None else cutoff, "cutoff")
    if cutoff is sp.nan or cutoff.is_extended_nonnegative is False:
        raise ValueError(f"cutoff is the largest real frequency kept, and not {brief(cutoff)}.")
    if isinstance(exclude, str) or not isinstance(exclude, Iterable):
        raise TypeError(f"exclude must be a list of values of {z}, such as [0].")
    points = sp.Tuple(*(read_scalar(point, "An excluded value") for point in exclude))
    if sp.Tuple(beta, eta, points, cutoff, 0 if isinstance(tau, str) else tau).has(z):
        raise ValueError(f"Only the summand may depend on {z}, the variable of the sum.")
    require_unique_names(summand.free_symbols, sp.Tuple(z, beta, eta, cutoff).free_symbols)

    summand = summand.replace(lambda e: isinstance(e, Named) and e.has(z), lambda e: e.value)
    summand, points = summand.xreplace({z: Z / unit}), sp.Tuple(*(unit * p for p in points))
    return Arguments(summand, beta, eta, tau, points, cutoff, only_positive, UserSymbols(z, unit))


def read_loops(
    zs: sp.Symbol | Sequence[sp.Symbol], statistics: Statistics | Sequence[Statistics]
) -> list[tuple[sp.Symbol, Statistics]]:
    """Each variable of the sum with its statistics."""
    if not isinstance(zs, list | tuple | sp.Tuple):
        return [(zs, statistics)]
    each = statistics if isinstance(statistics, list | tuple) else [statistics] * len(zs)
    if not zs or len(each) != len(zs):
        raise ValueError("Give at least one frequency, and one statistics for all or for each.")
    if any(z in zs[:place] for place, z in enumerate(zs)):
        raise ValueError("A frequency is in the list twice; name each loop's frequency once.")
    return list(zip(zs, each, strict=True))


def _read_statistics(statistics: Statistics, z: sp.Symbol) -> sp.Expr:
    if statistics is None:
        if not isinstance(z, Frequency):
            raise TypeError(
                f"The statistics of {z} are not known; pass 'boson' or 'fermion', or make the "
                "symbol with frequency()."
            )
        return sp.Integer(z.eta)
    eta = statistics_sign(statistics)
    if isinstance(z, Frequency) and eta != z.eta:
        raise ValueError(f"The frequency {z} was declared with other statistics than {statistics}.")
    return eta


def _require_both_signs(z: sp.Symbol, unit: sp.Expr) -> None:
    if not (z.is_nonnegative or z.is_nonpositive):
        return
    cause = f"{z} is declared with one sign, so SymPy has already dropped any abs or sign of it"
    if unit is sp.I:
        raise MatsubaraError(f"{cause}; sum over a symbol that is only real, or a frequency().")
    # As i w_n it is not even real, so such a symbol is more likely borrowed than meant.
    warnings.warn(f"{cause}; use a symbol without assumptions for i w_n.", stacklevel=6)


def _read_summand(summand: Summand) -> Formula:
    if isinstance(summand, sp.MatrixExpr):
        summand = summand.doit().as_explicit()
    if not isinstance(summand, sp.MatrixBase):
        summand = read_scalar(summand, "The summand")
    if is_singular(summand):
        raise ValueError("The summand contains nan or an infinity; check its coefficients.")
    return summand


def read_scalar(value: object, role: str) -> sp.Expr:
    try:
        expr = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expr = None
    if not isinstance(expr, sp.Expr) or expr.is_Matrix or not expr.is_commutative:
        raise TypeError(
            f"{role} must be a number or a commutative SymPy expression, not "
            f"{brief(repr(value))}; use parse() for text and sympy.Matrix for a matrix."
        )
    return expr


def require_unique_names(present: set[sp.Symbol], special: set[sp.Symbol]) -> None:
    """Symbol("z") and Symbol("z", real=True) print alike, but are different symbols."""
    names = {str(symbol) for symbol in special}
    for symbol in present - special:
        if str(symbol) in names and not symbol.is_Dummy:
            raise ValueError(
                f"There are two symbols named {symbol}, with different assumptions; use the same "
                "one in the summand and in the arguments."
            )
