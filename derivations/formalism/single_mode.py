"""One mode on any number of time slices: Eqs. A1-A6."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.symbols import INDICES, N, Z, in_numbers, k, periodic
from derivations.notation import beta, either, eta
from symbolic_core.gaussian import hamiltonian_kernel
from symbolic_core.gaussian.modes import both, each
from symbolic_core.latex import Part, UnresolvedError, parse
from symbolic_core.matrices import (
    Shift,
    det,
    entry,
    evaluate,
    facts,
    field,
    integral,
    slice_matrix,
    sum_over,
)
from symbolic_core.matrices.dots import dotted_matrix
from symbolic_core.notebook import GENERAL, Page, closed_form, derive

omega, a = sp.Symbol("omega", real=True), sp.Symbol("a", positive=True)
n = sp.Symbol("n", integer=True)
phi, multiplier, final, initial = (
    field(name, 1, eta) for name in ("phi", "lambda", "phi_f", "phi_i")
)
path = field("phi", N, eta)
"""The values of the field on all slices, as one column."""

ACTION = 1 - a * Shift(N, eta)
"""The matrix S, as Eq. A3 finds it."""
RENAMED = r"The paper writes $U_{fi}$ here for the $\rho_{fi}$ of Eq. A1."


@closed_form("Z", beta, omega, eta, equation="A1")
def mode_partition_function() -> sp.Expr:
    """Partition function of one mode of energy omega, which is positive for bosons."""
    return (1 - eta * sp.exp(-beta * omega)) ** -eta


def element(ratio: sp.Expr) -> sp.Expr:
    """That of the operator ratio^n between φ_f and φ_i."""
    return sp.exp(ratio * final.H * initial)


def over_multiplier(variance: sp.Expr) -> sp.Expr:
    """The integral of Eq. 9 with the factor in front of it, if φ_N has this variance."""
    exponent = -multiplier.H * (variance * multiplier + eta * initial) + final.H * multiplier
    return element(eta) * integral(sp.exp(exponent), multiplier)


def _in_number_states(operator: sp.Expr) -> sp.Expr:
    """An operator is a function of the number n. Expand the coherent states in number states."""
    ratio = sp.powsimp(sp.expand(operator.subs(n, n + 1) / operator))
    if ratio.has(n):
        raise ValueError(f"{operator} is no exponential of the number of particles.")
    return operator.subs(n, 0) * element(ratio)


def _labelled(label: Part) -> sp.Expr:
    ends = {parse("f"): final, parse("i"): initial}
    return ends[label.tree] if label.tree in ends else path[label.value()]


def _over_slices(first: sp.Expr, last: sp.Expr, weight: sp.Expr) -> sp.Expr:
    if (first, last) != (1, N):
        raise UnresolvedError("The integral leaves out slices on which the integrand depends.")
    return integral(weight, path)


ONE_MODE = INDICES | {
    "N": N,
    "a": a,
    "S": ACTION,
    r"\phi_{#a}": _labelled,
    r"\lambda": multiplier,
    r"\hat c^\dagger \hat c": n,
    r"\langle \phi_f | #1 | \phi_i \rangle": _in_number_states,
    r"\int \prod_{k=#1}^{#2} d\phi_k^* d\phi_k #3": _over_slices,
    r"\int d\lambda^* d\lambda #1": lambda weight: integral(weight, multiplier),
}


def meet_number_states(
    page: Page, kernel: sp.Expr, values: Mapping[sp.Expr, complex], ratio: complex
) -> None:
    """Compare with the diagonal operator ratio^n."""
    fock.meet(
        page,
        "The diagonal operator in Fock space, between coherent states",
        both(1),
        lambda modes: in_numbers(kernel, modes, {Z: 1, **values}),
        lambda modes: np.diag(ratio ** np.arange(fock.fock_space(modes).dimension)),
        scope="both statistics, one value of the energy",
    )


@derive("A1", "The density matrix of one mode", "holds", rests_on=["1"])
def exact_kernel(page: Page) -> None:
    page.assumes(facts.COHERENT_STATES)
    fermion, boson = (hamiltonian_kernel([[omega]], beta, m.statistics) for m in both(1))
    ratio = page.line(
        r"By the Heisenberg equation, $e^{-\beta H}$ keeps the vacuum and turns $c^\dagger$ into "
        r"$q c^\dagger$, so it takes $|\phi\rangle$ to $|q\phi\rangle$.",
        "q",
        fermion.transfer[0],
        boson.transfer[0],
    )
    derived = page.step(
        "The overlap of two coherent states then gives",
        r"\langle \phi_f | q \phi_i \rangle",
        element(ratio),
    )
    symbols = ONE_MODE | {r"\beta": beta, r"\omega": omega, r"\hat H": omega * n}
    statement = page.printed(
        r"""\rho_{fi} = \frac{1}{Z} \langle \phi_f | e^{-\beta \hat H} | \phi_i \rangle
        = \frac{1}{Z} \exp\{ e^{-\beta\omega} \phi^*_f \phi_i \}""",
        symbols | {r"\rho_{fi}": derived / Z},
        scope=GENERAL,
    )
    closed = integral(sp.exp((eta * ratio - 1) * phi.H * phi), phi)
    trace = page.step("Its trace is a Gaussian integral.", closed, evaluate(closed))
    page.printed(
        r"Z = (1 - \eta e^{-\beta\omega})^{-\eta}",
        symbols | {"Z": closed},
        in_text=True,
        scope=GENERAL,
    )
    page.lemma("", trace, either(boson.trace(), fermion.trace()), scope=GENERAL)
    page.result(mode_partition_function, trace, scope=GENERAL)
    meet_number_states(page, statement.value(), {beta: 1.3, omega: 0.7}, np.exp(-0.91))


def _product_of_slices(page: Page) -> dict[str, sp.Expr]:
    """The left side of Eqs. A2 and A4, without the multiplier."""
    earlier = sp.Symbol("a^m", positive=True)
    joined = integral(sp.exp(a * final.H * phi - phi.H * phi + earlier * phi.H * initial), phi)
    page.evaluates(
        r"With $a = 1 - \epsilon\omega$, each slice gives a factor $e^{a \phi_k^* \phi_{k-1}}$. "
        "One more slice multiplies the coefficient by $a$, so by induction $N$ slices give $a^N$.",
        joined,
        element(a * earlier),
    )
    return {"U_{fi}": element(a**N) / Z}


_THREE_SLICES = {N: 3, a: sp.Rational(4, 5)}, 0.8**3


@derive("A2", "The sliced path integral of one mode", "holds", rests_on=["7", "A3"])
def sliced_integral(page: Page) -> None:
    page.remark(
        r"Put $H = \omega \phi^* \phi$ in Eq. 7, and compare with the product of the slices."
    )
    statement = page.printed(
        r"""U_{fi} = \frac{1}{Z} e^{\eta\phi^*_f\phi_i} \int \prod_{k=1}^N d\phi_k^* d\phi_k
        \int d\lambda^* d\lambda \\
        \times e^{-\sum_{k,k'=1}^N \phi_k^* S_{kk'} \phi_{k'} - (\phi^*_N - \phi^*_f) \lambda
        + \lambda^* (\phi_N - \eta \phi_i)}""",
        ONE_MODE | _product_of_slices(page),
        note=RENAMED,
        scope=GENERAL,
    )
    meet_number_states(page, statement.value(), *_THREE_SLICES)


@derive("A3", "The matrix of the sliced action", "holds", rests_on=["7"])
def matrix_of_the_action(page: Page) -> None:
    action = page.premise(
        r"The action of Eq. 7, with $a = 1 - \beta\omega/N$ and $\phi_0 = \eta \phi_N$.",
        r"\phi^\dagger S \phi",
        sum_over(phi.at(k).H * (phi.at(k) - a * phi.at(k - 1)), k, 1, N),
    )
    derived = slice_matrix(periodic(action, phi), phi, N)
    page.line(
        r"Let $T$ move each slice to the next, and the last to the first with the sign $\eta$.",
        "S",
        derived,
        ACTION,
    )
    statement = page.printed(
        r"""S = \begin{pmatrix} 1 & 0 & \cdots & 0 & -\eta a \\ -a & 1 & 0 & & 0 \\
        0 & -a & \ddots & \ddots & \vdots \\ \vdots & \ddots & \ddots & \ddots & 0 \\
        0 & \cdots & 0 & -a & 1 \end{pmatrix}""",
        ONE_MODE | {"S": derived, "(#a)": dotted_matrix},
        scope=GENERAL,
    )
    page.independently(
        r"$(\det S)^{-\eta}$ against the trace of $a^{Nn}$ over number states",
        each(both(1), lambda m: in_numbers(det(statement.value()) ** -eta, m, {N: 7, a: 0.8})),
        each(both(1), lambda m: np.sum(0.8 ** (7 * np.arange(fock.fock_space(m).dimension)))),
        scope="7 slices, $a = 0.8$",
        tolerance=1e-12,
    )


@derive("A4", "The integrals over the field and the multiplier", "holds", rests_on=["A2"])
def both_integrals(page: Page) -> None:
    left = _product_of_slices(page)
    page.remark(
        r"In Eq. A2 the multiplier is a source for the last slice alone, so the integral over the "
        r"field leaves $(\det S)^{-\eta}$ and the last entry of $S^{-1}$. That is the matrix of "
        "the integral over the multiplier."
    )
    statement = page.printed(
        r"""U_{fi} = (\det S)^{-\eta} \frac{e^{\eta\phi^*_f\phi_i}}{Z} \int d\lambda^* d\lambda \,
        e^{-\lambda^* S^{-1}_{NN} \lambda + \phi^*_f \lambda - \eta \lambda^* \phi_i} \\
        = \frac{1}{Z} (\det S)^{-\eta} (S^{-1}_{NN})^{-\eta} \,
        e^{\eta\phi^*_f\phi_i [1 - (S^{-1}_{NN})^{-1}]}""",
        ONE_MODE | left,
        note=RENAMED,
        scope=GENERAL,
    )
    meet_number_states(page, statement.value(), *_THREE_SLICES)


@derive("A5", "The inverse and the determinant of the action", "holds", rests_on=["A3"])
def inverse(page: Page) -> None:
    page.step(
        r"$N$ shifts return every slice with the sign $\eta$, so $T^N = \eta$ and the geometric "
        "series of the inverse closes.",
        r"(1 - a T) \sum_{m=0}^{N-1} a^m T^m",
        1 - eta * a**N,
    )
    statement = page.printed(
        r"""S^{-1} = \frac{1}{1 - \eta a^N} \begin{pmatrix}
        1 & \eta a^{N-1} & \eta a^{N-2} & \cdots & \eta a \\ a & 1 & \ddots & & \vdots \\
        a^2 & \ddots & \ddots & \ddots & \vdots \\ \vdots & & \ddots & 1 & \eta a^{N-1} \\
        a^{N-1} & \cdots & \cdots & a & 1 \end{pmatrix}""",
        ONE_MODE | {"(#a)": dotted_matrix},
        scope=GENERAL,
    )
    page.lemma(
        "Entry by entry, $S$ times the printed matrix is the identity",
        ACTION * statement.value(),
        1,
        scope=GENERAL,
    )
    page.remark(
        r"Every permutation but the identity and the full cycle meets a zero of $S$. The cycle has "
        r"the sign $(-1)^{N-1}$, and picks the corner and the $N - 1$ entries below the diagonal."
    )
    page.printed(r"\det S = 1 - \eta a^N", ONE_MODE, in_text=True, scope=GENERAL)

    def written_out(value: sp.Expr) -> dict[str, fock.Array]:
        return each(both(1), lambda m: np.array(in_numbers(value, m, {N: 7, a: 0.8}), float))

    page.independently(
        "LAPACK's inverse",
        written_out(statement.value()),
        {case: np.linalg.inv(action) for case, action in written_out(ACTION).items()},
        scope="7 slices, $a = 0.8$",
        tolerance=1e-12,
    )


@derive("A6", "The kernel for any number of slices", "holds", rests_on=["A1", "A4", "A5"])
def many_slices(page: Page) -> None:
    corner = entry(ACTION**-1, N, N)
    page.line("By Eq. A5,", "S^{-1}_{NN}", corner, 1 / (1 - eta * a**N))
    page.line(
        "So the prefactors of Eq. A4 cancel,", r"S^{-1}_{NN} \det S", corner * det(ACTION), sp.S.One
    )
    page.line(
        "and the coefficient in its exponent is",
        r"\eta [1 - (S^{-1}_{NN})^{-1}]",
        eta * (1 - 1 / corner),
        a**N,
    )
    statement = page.printed(
        r"U_{fi} = \frac{1}{Z} \, e^{a^N \phi^*_f \phi_i}",
        ONE_MODE | {"U_{fi}": det(ACTION) ** -eta * over_multiplier(corner) / Z},
        note=RENAMED,
        scope=GENERAL,
    )
    epsilon = sp.Dummy(positive=True)
    # With ε = β/N, the logarithm of a^N is β times a difference quotient at ε = 0.
    limit = sp.exp(beta * sp.log(1 - epsilon * omega).diff(epsilon).subs(epsilon, 0))
    page.printed(
        r"\lim_{N\to\infty} a^N = e^{-\beta\omega}",
        {r"\lim_{N\to\infty} a^N": limit, r"\beta": beta, r"\omega": omega},
        in_text=True,
        note="It gives Eq. A1.",
        scope=GENERAL,
    )
    meet_number_states(page, statement.value(), {a: 0.9, N: 11}, 0.9**11)
