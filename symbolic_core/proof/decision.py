"""`prove`: split a claim into scalar problems, and give the verdict of the weakest."""

import cmath
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import sympy as sp
from sympy.core.parameters import evaluate
from sympy.core.relational import Relational

from symbolic_core.deadline import within
from symbolic_core.precision import in_turn
from symbolic_core.proof.domain import Domain, Point, refuse_namesakes
from symbolic_core.proof.extensions import EXTENSIONS
from symbolic_core.proof.frequencies import guesses_at_beta, is_frequency, named_beta
from symbolic_core.proof.preparation import ScalarPair, as_expression, exact, scalar_pairs
from symbolic_core.proof.problem import Problem
from symbolic_core.proof.result import Proof, Status

_WEAKEST_FIRST: tuple[Status, ...] = ("refuted", "undecided", "numerical", "proved")
_UNLESS_RELATED = Proof(
    "undecided", "the sides differ unless the operators obey a relation; use explicit matrices"
)


@in_turn
def prove(
    lhs: Any,
    rhs: Any,
    *,
    domain: Mapping[sp.Symbol, sp.Interval | Iterable[Any]] | None = None,
    assuming: Iterable[Relational] | Relational = (),
    try_first: Mapping[sp.Symbol, Any] | None = None,
    timeout: float = 10,
    seed: int = 0,
    beta: Any = None,
) -> Proof:
    """Decide whether ``lhs == rhs`` wherever both sides are defined.

    Parameters
    ----------
    lhs, rhs
        Expressions, numbers, matrices, operators or Grassmann elements. A plain symbol is complex.
    domain
        For some symbols, an `Interval` or a list of values, such as ``{eta: (1, -1)}``.
    assuming
        Inequalities that the symbols obey.
    try_first
        Values to try before any others, for a counterexample that is easy to redo by hand.
    timeout
        Seconds after which the answer is ``"undecided"``.
    seed
        Selects the sample points.
    beta
        The inverse temperature that spaces the values of a `frequency`; by default the symbol
        of that name.

    Returns
    -------
    Proof
        True only if the identity is proved. A refutation comes with a counterexample.

    Raises
    ------
    TypeError
        If a side is text, or anything else that is no expression.
    ValueError
        If the shapes differ, two different symbols share a name, or a value in ``domain``
        contradicts the assumptions of its symbol.

    Examples
    --------
    >>> x = sp.Symbol("x", real=True)
    >>> prove(sp.coth(x / 2), 1 + 2 / (sp.exp(x) - 1)).status
    'proved'
    >>> prove(sp.sqrt(x**2), x).counterexample[x] < 0
    True
    """
    if not (isinstance(timeout, Real) and timeout > 0):
        raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}.")
    for name, option in (("domain", domain), ("try_first", try_first)):
        if not isinstance(option, Mapping | None):
            raise TypeError(f"{name} is a dict with symbols as its keys, not {option!r}.")
    given = as_expression(lhs), as_expression(rhs)

    deadline = time.monotonic() + timeout

    def work() -> Proof:
        for extension in EXTENSIONS:
            if extension.concerns(lhs, rhs):
                options = {"domain": domain, "assuming": assuming, "try_first": try_first}
                return extension.decide(lhs, rhs, **options, timeout=timeout, seed=seed, beta=beta)
        region = Domain.read(domain or {}, assuming)
        hint = {symbol: exact(value) for symbol, value in (try_first or {}).items()}
        sides = exact(given[0]), exact(given[1])
        scale = [] if beta is None else [_inverse_temperature(beta)]
        parts = [*sides, *region.parts(), *scale]
        refuse_namesakes([*parts, *(key for key in hint if isinstance(key, sp.Basic))])
        pairs = scalar_pairs(*sides)

        def decide(beta: sp.Expr) -> Proof:
            return _decide(pairs, region, beta, hint, deadline, seed)

        symbols = set().union(*(part.free_symbols for part in parts))
        if (known := scale[0] if scale else named_beta(symbols)) is not None:
            return decide(known)
        proof = decide(sp.Symbol("beta", positive=True))
        if proof.status == "refuted" and any(map(is_frequency, symbols)):
            for guess, evident in guesses_at_beta(sides):
                if (other := decide(guess)).status == "refuted":
                    proof = other if evident else proof
                elif evident:
                    return replace(other, reason=f"{other.reason}, with beta = {guess}")
                else:
                    reason = f"it may hold if the inverse temperature is {guess}; pass that as beta"
                    return Proof("undecided", reason)
        return proof

    try:
        with evaluate(True):
            proof = within(timeout, work)
    except TimeoutError:
        proof = Proof("undecided", f"no answer within {timeout:g} s")
    except RecursionError:
        return Proof("undecided", "the sides are nested too deeply")
    if proof.values and any(side.has(sp.Float) for side in given) and _are_close(*proof.values):
        proof = replace(proof, reason=f"{proof.reason}; floats count with all their digits")
    return replace(proof, sides=given)


def _are_close(left: sp.Expr, right: sp.Expr) -> bool:
    return cmath.isclose(complex(left), complex(right), rel_tol=1e-12, abs_tol=1e-15)


def _inverse_temperature(beta: Any) -> sp.Expr:
    value = exact(beta)
    if value.is_Matrix or value.is_positive is False:
        raise ValueError(f"beta must be a finite positive number or a symbol, not {beta}.")
    return value


def _by_tactics(problem: Problem, seconds: float) -> Proof | None:
    try:
        return within(seconds, problem.by_tactics)
    except TimeoutError:
        return None


def _decide(
    pairs: Sequence[ScalarPair],
    region: Domain,
    beta: sp.Expr,
    hint: Point,
    deadline: float,
    seed: int,
) -> Proof:
    cases = list(region.cases())
    if not (cases and pairs):
        return Proof("undecided", "there is nothing to compare under these conditions")
    # Equal entries need no proof, and one of them is enough to show that the region has points.
    different = [pair for pair in pairs if pair.lhs != pair.rhs or pair.lhs.has(sp.nan, sp.zoo)]
    if not (different or region.conditions or region.lists):
        return Proof("proved", "the sides are the same expression")
    problems = []
    for case in cases:
        for pair in different or pairs[:1]:
            problems.append(Problem(pair, case, region, beta, seed))
            if (refutation := problems[-1].quick_refutation(hint)) is not None:
                return _UNLESS_RELATED if pair.formal else refutation
    proofs, share = [], (deadline - time.monotonic()) / 2
    for problem in problems:
        try:
            residual = within(share, problem.residual)
        except TimeoutError:
            residual, share = None, share / 4
        proofs.append(problem.conclude(residual))
        if proofs[-1].status == "refuted":
            return _UNLESS_RELATED if problem.pair.formal else proofs[-1]
    # The slower tactics get part of the time that is left, so that they cannot cost the verdict.
    for place, problem in enumerate(problems):
        if not proofs[place]:
            seconds = (deadline - time.monotonic()) / 4
            if not (problem.is_supported and (proof := _by_tactics(problem, seconds))):
                break
            proofs[place] = proof
    return min(proofs, key=lambda proof: (_WEAKEST_FIRST.index(proof.status), proof.points or 0))
