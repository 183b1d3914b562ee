"""No false verdict: on inputs that mislead SymPy, on random identities, and in threads."""

import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import Abs, I, Rational, cos, cosh, exp, floor, log, pi, sin, sinh, sqrt, tanh

from symbolic_core import bose, check_sum, fermi, frequency, matsubara_sum, prove
from symbolic_core.balls import Balls, NoValue
from symbolic_core.balls.functions import _ON_BALLS
from symbolic_core.matsubara import brute_force_sum, series
from symbolic_core.proof import problem
from symbolic_core.proof.masks import masked

x, y = sp.symbols("x y")
r, s = sp.symbols("r s", real=True)
p, beta, b, T, tau = sp.symbols("p beta b T tau", positive=True)
u, k = sp.Symbol("u", nonnegative=True), sp.Symbol("k", integer=True)
nu, omega = frequency("nu", "boson"), frequency("omega", "fermion")
A, B = sp.symbols("A B", commutative=False)
M = sp.MatrixSymbol("M", k, k)
half = sp.S.Half

VERDICTS = {
    "proved": [
        (2.0**-40, Rational(1, 2**40)),
        (1e23 * x**0.5, 10**23 * sqrt(x)),
        (np.eye(2), sp.eye(2)),
        (Abs(r), r, {"assuming": r * s**2 > 0}),
        (Abs(x), x, {"assuming": x > 0}),
        (sp.arg(1 + I * exp(-p)), sp.atan(exp(-p))),
        (sp.jn(0, r), sin(r) / r),
        (floor(log(x, 2)), 30, {"domain": {x: [2**31 - 1]}}),
        (fermi(beta * (r + I * nu)), fermi(beta * r)),
        (fermi(b * (r + I * omega)), -bose(b * r)),
        (tanh((r + I * omega) / (2 * T)), sp.coth(r / (2 * T))),
        (exp(I * nu * (tau + beta)), exp(I * nu * tau)),
        (exp(2 * I * omega), -1, {"beta": 2}),
        (sp.sech(I * x, evaluate=False), 1 / cos(x)),
        (log(8, 2, evaluate=False), sp.Add(1, 2, evaluate=False)),
        (A * sin(x) ** 2 + A * cos(x) ** 2, A),
        (M * sin(x) ** 2 + M * cos(x) ** 2, M),
        (fermi(A) + fermi(-A), 1),
        (1 / (x - A) - 1 / (y - A), (y - x) / (x - A) / (y - A)),
        (sp.hn1(0, r), -I * exp(I * r) / r),
        (sp.uppergamma(y, x * (x + 1)), sp.uppergamma(y, x**2 + x)),
        (sp.besselk(5 * half, p), sqrt(pi / (2 * p)) * exp(-p) * (1 + 3 / p + 3 / p**2)),
    ],
    "refuted": [
        (1.0000000000000002, 1),
        (sp.Float("1.00000000000000000000000001", 40), 1),
        (1 + 1e-17j, 1),
        (Abs(r), r, {"assuming": r * s**2 >= 0}),
        (Abs(r), r, {"assuming": r * (r + 5) ** 2 >= 0}),
        (Abs(r), r, {"assuming": r * (s**2 + u**2) >= 0}),
        (Abs(r), r, {"assuming": r * (s**2 - 2) ** 2 >= 0}),
        (Abs(x) ** 2, x**2, {"assuming": Abs(x) < 1}),
        (Decimal("1.000000000000000000000000000001"), 1),
        (sp.acot(r - 7), -sp.acot((49 - r**2) / (r + 7))),
        (sp.sign(u), 1),
        (floor(r), 0, {"domain": {r: sp.Interval(0, 1)}}),
        (floor(p / 10**30), 0),
        (floor(log(x, 2)), 31, {"domain": {x: [2**31 - 1]}}),
        (floor(sqrt(x)), 10**40, {"domain": {x: [10**80 - 1]}}),
        (fermi(beta * (r + I * nu / 2)), fermi(beta * r)),
        (exp(I * nu * tau), 1),
        (tanh(p + 1000), 1),
        (sp.im(sp.digamma(half + I * r)), pi * tanh(pi * r / 2) / 2),
        (sp.loggamma(x), log(sp.gamma(x))),
        (sp.im(sp.loggamma(r + 100)), 0),
        (sp.im(sp.uppergamma(half / 2, r + 100)), 0),
        (sp.im(sp.legendre(half / 2, r + 100)), 0),
        (Abs(sp.li(r + 100)) ** 2, sp.li(r + 100) ** 2),
        (sp.im(sp.hn1(1, p), evaluate=False), 0),
        (Abs(r), r, {"assuming": r * (exp(s) - 2) ** 2 >= 0}),
        (Abs(r), r, {"assuming": r * (1 + cos(s)) >= 0}),
        (Abs(r), r, {"assuming": r * ((p - 3) ** 2 + (s - 5) ** 2) >= 0}),
        (Abs(log(p) + 100), log(p) + 100),
        (sqrt(x**2), x, {"assuming": sp.re(x) >= 0}),
        (sp.conjugate(sp.atan(x)), sp.atan(sp.conjugate(x))),
        (log(exp(I * r)), I * r, {"domain": {r: sp.Interval(-pi, pi)}}),
        (floor(tanh(x)), 1, {"domain": {x: [1000]}}),
        (exp(I * beta * omega), 1, {"domain": {omega: [3 * pi / 2], beta: [2]}}),
    ],
    "numerical": [
        (sp.zeta(x), 2 * (2 * pi) ** (x - 1) * sin(pi * x / 2) * sp.gamma(1 - x) * sp.zeta(1 - x)),
        (sp.polylog(2, -p) + sp.polylog(2, -1 / p), -(pi**2) / 6 - log(p) ** 2 / 2),
    ],
    "undecided": [
        (A * B, B * A),
        (A**2, 1),
        (exp(A + B), exp(A) * exp(B)),
        (A * sp.adjoint(A), sp.adjoint(A) * A),
        (exp(2 * I * omega), -1),
        (exp(I * beta * omega), -1, {"domain": {omega: [2], beta: [1]}}),
    ],
}


@pytest.mark.parametrize(
    ("status", "case"),
    [(status, case) for status in VERDICTS for case in VERDICTS[status]],
    ids=str,
)
def test_verdict(status, case):
    assert prove(*case[:2], **dict(*case[2:])).status == status


def test_a_counterexample_obeys_the_assumptions():
    point = prove(Abs(r), r, assuming=r * s**2 >= 0).counterexample
    assert point[s] == 0 > point[r]
    assert prove(Abs(r), r).counterexample[r].q <= 3  # easy to redo by hand
    point = prove(fermi(beta * (r + I * omega)), fermi(beta * r)).counterexample
    assert (point[omega] * point[beta] / pi).is_odd


def test_a_difference_by_rounding_is_explained():
    assert "floats count with all their digits" in prove(0.1 + 0.2, 0.3).reason


def test_a_function_without_a_ball_gives_no_certificate():
    proof = prove(sp.elliptic_pi(half / 2, half), 1)
    assert proof.status == "undecided"
    assert "no certificate: elliptic_pi has no ball arithmetic" in proof.reason


def test_the_second_witness_overrules_a_wrong_normal_form(monkeypatch):
    monkeypatch.setattr(problem, "remainder", lambda *_: sp.S.Zero)
    assert prove(sp.sign(u), 1).counterexample == {u: 0}


@pytest.mark.parametrize(
    "options",
    [
        {"rhs": sp.Symbol("r")},
        {"domain": {sp.Symbol("r"): [1]}},
        {"assuming": sp.Symbol("r") > 0},
        {"try_first": {sp.Symbol("r"): 1}},
    ],
)
def test_namesakes_are_refused(options):
    with pytest.raises(ValueError, match=r"Symbol\('r'\) and Symbol\('r', real=True\)"):
        prove(**{"lhs": r, "rhs": 1, **options})


@pytest.mark.parametrize(
    "sides",
    [
        (sp.IndexedBase("a")[0], sp.IndexedBase("a", positive=True)[0]),
        (sp.MatrixSymbol("a", 2, 2)[0, 0], sp.MatrixSymbol("a", 3, 3)[0, 0]),
    ],
)
def test_arrays_of_one_name_are_refused(sides):
    with pytest.raises(ValueError, match="Different symbols are named a"):
        prove(*sides)


def test_a_symbol_with_the_name_of_a_constant_is_pointed_out():
    assert "the symbol E is not SymPy's constant" in prove(sp.Symbol("E"), sp.E).reason


def test_what_sympy_says_of_an_unmasked_function_agrees_with_its_ball():
    points = {r: [-7 * half, -half / 2], p: [half / 2, 7 * half], x: [-7 * half, 7 * half, 2 * I]}
    compared = 0
    for function, first, symbol in itertools.product(_ON_BALLS, [(), (1,), (half / 2,)], points):
        if len(first) + 1 not in function.nargs or function in (sp.lerchphi, sp.exp_polar):
            continue
        with suppress(ValueError, TypeError, NoValue):
            call = masked(function(*first, symbol))
            for value in points[symbol]:
                balls = Balls({symbol: value}, 64)
                assert balls(sp.conjugate(call)).overlaps(balls(call).conjugate(exact=True)), call
                assert not call.is_real or balls(call).imag.contains(0), call
                compared += 1
    assert compared > 500


def test_a_notebook_shows_the_claim_and_keeps_names_as_text():
    assert prove(sqrt(r**2), r)._repr_markdown_().startswith(r"$$\left|{r}\right| \neq r$$")
    assert "differ by" in prove(0.1 + 0.2, 0.3)._repr_markdown_()
    assert "<b>" not in prove(sp.Symbol("<b>"), 1)._repr_markdown_()


# Each entry gives two forms that are equal for all complex a and c.
REWRITES = [
    lambda a, c: (sin(a + c), sin(a) * cos(c) + cos(a) * sin(c)),
    lambda a, c: (cosh(2 * a) * c, c + 2 * c * sinh(a) ** 2),
    lambda a, c: (1 - 2 * fermi(a) + c, tanh(a / 2) + c),
    lambda a, c: ((a + c) ** 2, a**2 + 2 * a * c + c**2),
    lambda a, c: (1 / (a + 7) - 1 / (c + 9), (c - a + 2) / (a + 7) / (c + 9)),
    lambda a, c: (sqrt(p * a) + c, sqrt(p) * sqrt(a) + c),
    lambda a, c: (log(p * (a + 5)) * c, (log(p) + log(a + 5)) * c),
    lambda a, c: (Abs(a * c + a), Abs(a) * Abs(c + 1)),
    lambda a, c: (sp.erf(a) + c, 1 - sp.erfc(a) + c),
    lambda a, c: (sp.digamma(a + Rational(8, 7)), sp.digamma(a + Rational(1, 7)) + 7 / (7 * a + 1)),
]
# Each is nonzero somewhere: everywhere but tiny, on half the line, or across a cut.
CHANGES = [Rational(1, 10**40), exp(-300 - p), Abs(r) - r, log(x**2) - 2 * log(x), sp.sign(u) - 1]


def random_identity(seed):
    choose = random.Random(seed).choice

    def forms(depth):
        if not depth:
            return [choose([x, r, p, I * r, r - p, x / 3, sp.S(2)])] * 2
        (a, same_a), (c, same_c) = forms(depth - 1), forms(choose(range(depth)))
        rewrite = choose(REWRITES)
        return rewrite(a, c)[0], rewrite(same_a, same_c)[1]

    return *forms(2), choose(CHANGES)


def verdicts(seed):
    lhs, rhs, change = random_identity(seed)
    return [prove(lhs, side, seed=seed, timeout=120).status for side in (rhs, rhs + change)]


@pytest.mark.parametrize("seed", range(20))
def test_a_rewritten_form_stands_and_a_planted_change_falls(seed):
    true, false = verdicts(seed)
    assert true in ("proved", "numerical")
    assert false == "refuted"


def test_threads_and_global_precisions_change_no_verdict(monkeypatch):
    seeds = range(20, 28)
    expected = [*map(verdicts, seeds)]
    sp.core.cache.clear_cache()
    monkeypatch.setattr(flint.ctx, "prec", 11)
    with mpmath.workprec(20), ThreadPoolExecutor(4) as pool:
        assert [*pool.map(verdicts, seeds)] == expected
        assert (mpmath.mp.prec, flint.ctx.prec) == (20, 11)


def test_a_check_does_not_rely_on_the_precision_that_another_thread_sets(monkeypatch):
    summand = fermi(x / I) * fermi(-x / I) + 1 / (1 - x**2)
    expected = brute_force_sum(summand, x, 2, "fermion")
    term = series.TermSeries._value

    def disturbed(*args):
        mpmath.mp.prec = 20
        return term(*args)

    monkeypatch.setattr(series.TermSeries, "_value", disturbed)
    assert brute_force_sum(summand, x, 2, "fermion") == expected


def test_sums_checks_and_proofs_run_side_by_side():
    def work(energy):
        summand = 1 / (energy**2 - x**2)
        total = matsubara_sum(summand, x, 2, "boson")
        closed = sp.coth(energy) / (2 * energy)
        return bool(check_sum(total, summand, x, 2, "boson")), prove(total, closed).status

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, [Rational(n, 7) for n in range(1, 9)])) == {(True, "proved")}
    assert mpmath.mp.prec == 53
