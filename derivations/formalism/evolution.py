"""The evolution operator, in real and in imaginary time: Eqs. 4 and 40."""

import numpy as np
import sympy as sp

from derivations import fock
from derivations.notation import SIGMA, beta
from symbolic_core.latex import Meaning
from symbolic_core.notebook import Page, at, derive

t, hbar = sp.Symbol("t", real=True), sp.Symbol("hbar", positive=True)
energy, ramp = sp.symbols("E r", real=True)

ORDER = 4
SCOPE = rf"$H = E \sigma_3 + r t \sigma_1$, to order {ORDER} in the time"


def hamiltonian(time: sp.Expr) -> sp.Matrix:
    return energy * SIGMA[3] + ramp * time * SIGMA[1]


def schroedinger_series() -> sp.Matrix:
    """The power series of the solution of iħ dU/dt = H U that starts from 1."""
    terms = [sp.zeros(2), sp.eye(2)]
    for n in range(1, ORDER + 1):
        force = hamiltonian(sp.S.Zero) * terms[-1] + hamiltonian(t).diff(t) * terms[-2]
        terms.append(force / (sp.I * hbar * n))
    return sum((term * t**n for n, term in enumerate(terms[1:])), sp.zeros(2))


def ordered_exponential(exponent: sp.Matrix, end: sp.Symbol) -> sp.Matrix:
    """Dyson's nested integrals, for an exponent that is an integral up to a multiple of ``end``."""

    def integrated(entry: sp.Expr) -> sp.Expr:
        terms = sp.Poly(entry, end).terms()
        return sp.Add(*(c * end ** (n + 1) / (n + 1) for (n,), c in terms if n < ORDER))

    rate = exponent.diff(end).doit()
    term = total = sp.eye(2)
    for _ in range(ORDER):
        term = (rate * term).applyfunc(integrated)
        total += term
    return total


@derive("4", "The evolution operator", "definition")
def evolution_operator(page: Page) -> None:
    page.defines(
        r"The solution of $i \hbar \, \partial_t \hat U = \hat H \hat U$ that starts from 1.",
        r"\hat U(t,0) = \mathcal{T} e^{-i \int_0^t dt' \hat H(t')/\hbar}",
        {
            r"\hat U(t,0)": schroedinger_series(),
            r"\mathcal{T} e^{#1}": lambda exponent: ordered_exponential(exponent, t),
            r"\hat H(#1)": hamiltonian,
            r"\hbar": hbar,
            "t": t,
        },
        scope=SCOPE,
    )


@derive(
    "40",
    "Evolution in imaginary time",
    "corrected",
    rests_on=["4"],
    cause="convention",
    gravity="minor",
)
def wick_rotation(page: Page) -> None:
    page.premise(
        "Two levels whose Hamiltonians at different times do not commute.", "H", hamiltonian(t)
    )
    page.remark(
        r"Put $t = -i\beta\hbar$ in the power series of Eq. 4. The elements between all coherent "
        "states fix an operator, so the operators are compared."
    )
    meaning = Meaning(
        {
            r"U_{fi}(\beta,0)": schroedinger_series().subs(t, -sp.I * beta * hbar),
            r"\langle \phi_f | #1 | \phi_i \rangle": lambda operator: operator,
            r"\mathcal{T}_\tau e^{#1}": lambda exponent: ordered_exponential(exponent, beta),
            r"\bar H(#1)": lambda tau: hamiltonian(-sp.I * tau),
            r"\beta": beta,
            r"\hbar": hbar,
        }
    )
    statement = page.printed(
        r"""U_{fi}(\beta,0) = \langle \phi_f | \mathcal{T}_\tau
        e^{-\int_0^{\beta\hbar} d\tau \bar H(\tau)} | \phi_i \rangle""",
        meaning,
        corrected={r"\bar H(\tau)": r"\bar H(\tau)/\hbar"},
        note=r"The exponent lacks the $1/\hbar$ of Eq. 4, although its upper limit keeps $\hbar$. "
        r"It holds for $\hbar = 1$, the units of all later equations.",
        scope=SCOPE,
        try_first={hbar: 2, beta: sp.Rational(1, 100), energy: 1, ramp: 0},
    )
    constant, slope = (np.array(SIGMA[k], dtype=float) / 2 for k in (3, 1))
    page.independently(
        r"At $\beta\hbar = it$, small steps of the Schrödinger equation in real time",
        at(statement.value(), {beta: 0.005j, hbar: 2, energy: 1, ramp: 1}),
        fock.real_time_evolution(constant, slope, 0.01, steps=5),
        scope=r"$H = \sigma_3 + t \sigma_1$, $\hbar = 2$, $t = 0.01$",
        tolerance=1e-10,
    )
