import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp
from sympy import Abs, I, Rational, cos, cosh, coth, exp, log, pi, sin, sinh, sqrt, tan, tanh

from symbolic_core.deadline import within
from symbolic_core.grassmann import generators
from symbolic_core.named import Named
from symbolic_core.occupation import bose, fermi, occupation
from symbolic_core.proof import prove
from symbolic_core.proof.normal_form import remainder

x, y = sp.symbols("x y", real=True)
p, q = sp.symbols("p q", positive=True)
z, w, eta = sp.symbols("z w eta")
n = sp.Symbol("n", integer=True, positive=True)
f = sp.Function("f")
A, B = sp.MatrixSymbol("A", 2, 2), sp.MatrixSymbol("B", 2, 2)
energy = sqrt((x - p) ** 2 + y**2)
rotation = sp.Matrix([[cos(x), -sin(x)], [sin(x), cos(x)]])
tiny = Rational(1, 10**30)

IDENTITIES = [
    ((z**3 - w**3) / (z - w), z**2 + z * w + w**2),
    (coth(z / 2), 1 + 2 / (exp(z) - 1)),
    (tan(z + w), (tan(z) + tan(w)) / (1 - tan(z) * tan(w))),
    (sin(3 * z), 3 * sin(z) - 4 * sin(z) ** 3),
    (cosh(z / 3) ** 2, (1 + cosh(2 * z / 3)) / 2),
    (sin(z + pi / 3), sin(z) / 2 + sqrt(3) * cos(z) / 2),
    (sp.sec(z) ** 2, 1 + tan(z) ** 2),
    (1 - 2 * fermi(z), tanh(z / 2)),
    (bose(z) - fermi(z), 2 * bose(2 * z)),
    (sqrt(p**2 + 2 * p * q + q**2), p + q),
    (sqrt(x**2 + 2 * x * y + y**2), Abs(x + y)),
    (sqrt(p * z), sqrt(p) * sqrt(z)),
    (1 / (sqrt(p + 1) - sqrt(p)), sqrt(p + 1) + sqrt(p)),
    (sqrt(3 + 2 * sqrt(2)), 1 + sqrt(2)),
    (sqrt(1 + (x - p) / energy) * sqrt(1 - (x - p) / energy), Abs(y) / energy),
    ((p ** Rational(1, 3) + sqrt(p)) ** 2, p ** Rational(2, 3) + 2 * p ** Rational(5, 6) + p),
    (sqrt(cosh(x) ** 2 - 1), Abs(sinh(x))),
    (sqrt(cosh(p) ** 2 - 1), sinh(p)),
    (log(1 + exp(x)), x + log(1 + exp(-x))),
    (log(1 - exp(-p)), log(exp(p) - 1) - p),
    (log(p * q**2 / 6), log(p) + 2 * log(q) - log(2) - log(3)),
    ((p / (1 + p)) ** n * (1 + p) ** n, p**n),
    (z ** (n + 1), z * z**n),
    (Abs(z * w + z) ** 2, z * sp.conjugate(z) * Abs(w + 1) ** 2),
    (sp.re(z * exp(I * x)), sp.re(z) * cos(x) - sp.im(z) * sin(x)),
    (sp.asinh(x), log(x + sqrt(x**2 + 1))),
    (sp.Max(x, y) + sp.Min(x, y), x + y),
    (f(sin(z) ** 2), f(1 - cos(z) ** 2)),
    (sp.Derivative(sin(z) ** 2, z), sin(2 * z)),
    (Named("E", energy) ** 2, (x - p) ** 2 + y**2),
    (0.1 * z + w / 5, (z + 2 * w) / 10),
    (rotation * rotation, rotation.subs(x, 2 * x)),
    (rotation * rotation.T - sp.eye(2), 0),
    (sp.Determinant(A * B), sp.Determinant(A) * sp.Determinant(B)),
    ((A * B).I, B.I * A.I),
]

NON_IDENTITIES = [
    (sqrt(x**2), x),
    (sqrt(x * y), sqrt(x) * sqrt(y)),
    (sqrt(1 / x), 1 / sqrt(x)),
    (sqrt(3 - 2 * sqrt(2)), 1 - sqrt(2)),
    (log(x**2), 2 * log(x)),
    (log(exp(z)), z),
    (sqrt(exp(z)), exp(z / 2)),
    (Abs(z) ** 2, z**2),
    (sp.conjugate(sqrt(x)), sqrt(x)),
    (sp.atan(tan(p)), p),
    (sp.acos(cos(p / 1000)), p / 1000),
    (sin(x) ** 2 + cos(x) ** 2, 1 + tiny),
    (sin(x) ** 2 + cos(x) ** 2, 1 + tiny**20 * x),
    (sin(x) ** 2 + cos(x) ** 2, 1 + exp(-2000 - x**2)),
    (sp.atan(p) + sp.atan(1 / p), pi / 2 + tiny**5),
    (Abs(p - 10**15), 10**15 - p),
    (sp.Max(x, -(10**20)), x),
    (sp.Piecewise((0, (x > 7) & (x < 7 + tiny)), (x, True)), x),
    (sp.Piecewise((0, sp.Eq(x, Rational(22, 7))), (x, True)), x),
    (sp.sign(x) ** 2, 1),
    (sqrt(exp(2 * I * x)), exp(I * x)),
    ((-1) ** n, 1),
    (sin(pi * x), 0),
]


@pytest.mark.parametrize(("lhs", "rhs"), IDENTITIES, ids=str)
def test_identities_are_proved(lhs, rhs):
    assert prove(lhs, rhs).status == "proved"


@pytest.mark.parametrize(("lhs", "rhs"), NON_IDENTITIES, ids=lambda side: str(side)[:40])
def test_a_refutation_has_a_point_that_sympy_confirms(lhs, rhs):
    proof = prove(lhs, rhs)
    assert proof.status == "refuted"
    assert not proof
    gap = (lhs - rhs).subs(proof.counterexample).evalf(20, maxn=3000, strict=True)
    assert gap != 0


@pytest.mark.parametrize(("lhs", "rhs"), NON_IDENTITIES, ids=lambda side: str(side)[:40])
def test_the_normal_form_alone_never_accepts_a_false_identity(lhs, rhs):
    assert remainder(lhs - rhs) != 0


def test_a_matrix_refutation_names_the_entry():
    proof = prove(rotation, rotation.T)
    assert (proof.status, proof.entry) == ("refuted", (0, 1))
    assert prove(A * B, B * A).status == "refuted"


def test_unknown_functions_can_be_refuted():
    assert prove(f(z + w), f(z) + f(w)).status == "refuted"
    assert prove(sp.Integral(f(x), (x, 0, 1)), f(0)).status == "refuted"
    assert prove(f(z**2).diff(z), f(z).diff(z)).status == "refuted"
    force = sp.Function("V")(f(x)).diff(f(x))
    assert prove(force * (sin(z) ** 2 + cos(z) ** 2), force)


def test_a_sum_that_rounds_to_one_at_every_precision_refutes_nothing():
    proof = prove(exp(p) * log(1 + exp(-p)), 2 * exp(p) * sp.atanh(1 / (2 * exp(p) + 1)))
    assert proof.status in {"numerical", "proved"}


def test_numerical_evidence_is_labelled_and_seeded():
    sides = sp.LambertW(p) * exp(sp.LambertW(p)), p
    proof = prove(*sides)
    assert (proof.status, proof.digits) == ("numerical", 50)
    assert proof.points >= 12
    assert proof == prove(*sides)
    assert not proof


def test_domains_and_inequalities_restrict_the_claim():
    assert prove(1 + eta * occupation(z, eta), 1 / (1 - eta * exp(-z)), domain={eta: (1, -1)})
    assert prove(eta, 1, domain={eta: (1, -1)}).counterexample == {eta: -1}
    assert prove(Abs(x - y), x - y, assuming=x > y)
    assert prove(Abs(x - y), x - y, assuming=x < y).status == "refuted"
    unit = {x: sp.Interval.open(0, 1)}
    assert prove(log(x / (1 - x)), log(x) - log(1 - x), domain=unit)


def test_a_suggested_counterexample_is_used_only_if_admissible():
    assert prove(p, 2 * p, try_first={p: 7}).counterexample == {p: 7}
    assert prove(sqrt(p**2 + 2 * p + 1), p + 1, try_first={p: -7})


@pytest.mark.parametrize(
    ("lhs", "rhs", "options"),
    [
        (1 / (sin(x) ** 2 + cos(x) ** 2 - 1), 0, {}),
        (sp.nan, sp.nan, {}),
        (Abs(x), -x, {"assuming": [x > 1, x < 0]}),
        (sp.Sum(1 / ((n + 3) ** 4 + 1), (n, -sp.oo, sp.oo)), 0, {}),
    ],
)
def test_what_has_no_value_is_undecided(lhs, rhs, options):
    assert prove(lhs, rhs, **options).status == "undecided"


def test_endless_work_is_stopped_on_any_thread_and_through_nested_deadlines():
    def spin():
        while True:
            pass

    def nested():
        with contextlib.suppress(TimeoutError):
            within(60, spin)

    with ThreadPoolExecutor(1) as pool, pytest.raises(TimeoutError, match=r"after 0\.02 s"):
        pool.submit(within, 0.02, nested).result()


def test_a_huge_problem_is_undecided():
    terms = sp.symbols("a:400")
    proof = prove(sum(sin(a) ** 2 + cos(a) ** 2 for a in terms) ** 9, 400**9, timeout=0.01)
    assert proof.status == "undecided"


def test_bad_input_is_refused():
    with pytest.raises(TypeError, match="not str"):
        prove("x", x)
    with pytest.raises(ValueError, match="different shapes"):
        prove(sp.eye(2), 1)
    with pytest.raises(ValueError, match="inequalities"):
        prove(x, y, assuming=sp.Eq(x, y))


def test_grassmann_elements_are_compared_by_coefficient():
    a, b = generators("a b")
    assert prove(1 + (sin(z) ** 2 + cos(z) ** 2) * a * b, 1 - b * a)
    assert prove(1 + a * b, 1 + b * a).entry == (a, b)


def test_equal_arguments_prove_a_function_of_them_and_unequal_ones_do_not():
    u, v = sp.symbols("u v", real=True)
    radicand = (u + v) ** 2 + sp.sin(u) ** 2
    same = sp.expand(radicand).subs(sp.sin(u) ** 2, 1 - sp.cos(u) ** 2)
    assert (
        prove(sp.atan2(sp.sqrt(radicand), v) / u, sp.atan2(sp.sqrt(same), v) / u).status == "proved"
    )
    assert prove(sp.atan2(sp.sqrt(radicand), v), sp.atan2(sp.sqrt(same), -v)).status == "refuted"
    assert prove(2 * sp.sqrt(radicand), 3 * sp.sqrt(same)).status == "refuted"


def test_the_modulus_of_a_power():
    w = sp.Symbol("w")
    assert prove(sp.Abs(w**2), w * sp.conjugate(w)).status == "proved"
