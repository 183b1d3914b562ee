"""The evolution operator, in real and in imaginary time: Eqs. 4, 40 and 42-44."""

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.pairing import (
    NAMBU,
    any_exponent,
    integrate_out,
    kernel,
    measured_in,
    paired_action,
    quadratic,
    traced_green,
)
from derivations.formalism.symbols import (
    MODES,
    NORMALISATION,
    PATH_INTEGRALS,
    Z,
    abbreviation,
    in_numbers,
    meet_operator,
)
from derivations.notation import SIGMA, beta, eta
from symbolic_core.gaussian.modes import ModeSet
from symbolic_core.latex import Meaning, parse
from symbolic_core.matrices import (
    OpenMeaning,
    Size,
    entry,
    evaluate,
    facts,
    field,
    integral,
    inverse,
    matrix,
)
from symbolic_core.matrices.integrals import Weight
from symbolic_core.notebook import GENERAL, Page, derive

t, hbar = sp.Symbol("t", real=True), sp.Symbol("hbar", positive=True)
H = sp.Function("H")
"""Any entry of the Hamiltonian, as a function of time."""

EQ_43 = r"""U_{fi}(\beta,0) = \mathcal{N} e^{\frac{\eta}{2} \sum_{\alpha,\alpha'}
    \Phi^\dagger_\alpha \bar L_{\alpha\alpha'}(\beta) \Phi_{\alpha'}}, \\
    \bar L(\beta) = I_0 \delta_{\alpha\alpha'}
    - I_0 [\mathcal{G}_{\alpha\alpha'}(\tau=0^+,\tau'=0)]^{-1} I_0"""


def _ordered_exponential(exponent: sp.Expr, end: sp.Symbol) -> sp.Matrix:
    """What fixes it: the matrix A of dU = A U, and the exponent at the start."""
    return sp.Matrix([exponent.diff(end).doit(), exponent.subs(end, 0).doit()])


@derive("4", "The evolution operator", "definition")
def evolution_operator(page: Page) -> None:
    page.assumes(facts.TIME_ORDERING)
    page.defines(
        r"The solution of $i \hbar \, \partial_t \hat U = \hat H \hat U$ that starts from 1.",
        r"\hat U(t,0) = \mathcal{T} e^{-i \int_0^t dt' \hat H(t')/\hbar}",
        {
            r"\hat U(t,0)": sp.Matrix([H(t) / (sp.I * hbar), 0]),
            r"\mathcal{T} e^{#1}": lambda exponent: _ordered_exponential(exponent, t),
            r"\hat H(#1)": H,
            r"\hbar": hbar,
            "t": t,
        },
        scope=GENERAL,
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
    page.assumes(facts.TIME_ORDERING)
    time = -sp.I * beta * hbar
    rate = page.step(
        r"Put $t = -i\beta\hbar$ in the Schrödinger equation. It becomes "
        r"$\partial_\beta U = A U$, with",
        "A",
        time.diff(beta) * H(time) / (sp.I * hbar),
    )
    page.remark(
        r"The printed operator, with $\bar H(\tau) = H(-i\tau)$, also starts from 1 and obeys such "
        "an equation. So the two matrices $A$ are compared, entry by entry."
    )
    energy, left = sp.Symbol("E", real=True), r"U_{fi}(\beta,0)"
    common = Meaning(
        {
            r"\langle \phi_f | #1 | \phi_i \rangle": lambda operator: operator,
            r"\beta": beta,
            r"\hbar": hbar,
        }
    )
    constant_energy = common | {
        left: sp.exp(-sp.I * energy * time / hbar),
        r"\mathcal{T}_\tau e^{#1}": lambda exponent: sp.exp(exponent.doit()),
        r"\bar H(#1)": energy,
    }
    any_energy = common | {
        left: sp.Matrix([rate, 0]),
        r"\mathcal{T}_\tau e^{#1}": lambda exponent: _ordered_exponential(exponent, beta),
        r"\bar H(#1)": lambda tau: H(-sp.I * tau),
    }
    statement = page.printed(
        r"""U_{fi}(\beta,0) = \langle \phi_f | \mathcal{T}_\tau
        e^{-\int_0^{\beta\hbar} d\tau \bar H(\tau)} | \phi_i \rangle""",
        {"a constant $H = E$": constant_energy, "any $H$, comparing $A$": any_energy},
        corrected={r"\bar H(\tau)": r"\bar H(\tau)/\hbar"},
        note=r"The exponent lacks the $1/\hbar$ of Eq. 4, although its upper limit keeps $\hbar$. "
        r"It holds for $\hbar = 1$, the units of all later equations.",
        scope=GENERAL,
        try_first={hbar: 2, beta: 1, energy: 1},
    )
    constant, ramp = (np.array(SIGMA[k], dtype=float) for k in (3, 1))
    ours = statement.value(any_energy)[0].subs({hbar: 2, beta: 1})
    rates = (complex(ours.replace(H, lambda time, k=k: time**k)) for k in (0, 1))
    page.independently(
        r"Small steps in $\beta$, against the power series of Eq. 4 at $t = -i\beta\hbar$",
        fock.real_time_evolution(1j * next(rates) * constant, 1j * next(rates) * ramp, 0.3),
        fock.continued_evolution(constant / 2, ramp / 2, 0.6),
        scope=r"$H = \sigma_3 + t \sigma_1$, $\hbar = 2$, $\beta = 0.3$",
        tolerance=1e-10,
    )


def _with_green(green: sp.MatrixBase) -> OpenMeaning:
    """The matrix of Eq. 43, and its continuation, for this equal-time Green function."""
    return (PATH_INTEGRALS | abbreviation(EQ_43)) | {
        r"\mathcal{G}(0^+,0)": green,
        r"[\mathcal{G}_{#1 #2}(\tau=0^+,\tau'=0)]^{-1}": (
            lambda a, b: inverse(green).applyfunc(lambda block: entry(block, a, b))
        ),
        r"\bar L_{\alpha\alpha'}(\beta)": parse(r"\bar L(\beta)"),
        r"L_{\alpha\alpha'}(t)": parse(r"\bar L(\beta)"),
    }


def _measured(modes: ModeSet, operator: fock.Array) -> dict[sp.Expr, object]:
    """The Green function and the vacuum element of an operator."""
    return {**measured_in(modes, operator), NORMALISATION: operator[0, 0]}


@derive("42", "Time-dependent Gaussian action", "definition")
def driven_action(page: Page) -> None:
    page.defines(
        "The class of driven models.",
        r"""S[\phi^*,\phi] = \frac{1}{2} \int dt dt' \sum_{\alpha,\alpha'}
        \bigl(\phi^*_\alpha(t), \phi_\alpha(t)\bigr) \\
        \times \mathcal{G}^{-1}_{\alpha\alpha'}(t,t')
        \begin{pmatrix} \phi_{\alpha'}(t') \\ \phi^*_{\alpha'}(t') \end{pmatrix}""",
        paired_action("t", ","),
        scope=GENERAL,
    )


def _two_stages(modes: ModeSet) -> fock.Array:
    first, second = (fock.seeded_model(modes, paired=True, seed=seed) for seed in (0, 1))
    return second.exp(fock.BETA / 2) @ first.exp(fock.BETA / 2)


@derive("43", "The evolution operator of a Gaussian action", "holds", rests_on=["24", "41", "42"])
def driven_kernel(page: Page) -> None:
    page.remark(
        r"The integral of Eq. 41 is $Z = \int e^{-S}$ times an average. Nothing in Eq. 22 needs "
        r"the action to be Hermitian or constant in time, and $\mathcal{G}(0^+,0)$ is the block of "
        "the last slice in the inverse of its matrix."
    )
    integrate_out(page)
    vacuum = Z * Weight.of(evaluate(kernel())).prefactor
    statement = page.printed(
        EQ_43,
        _with_green(NAMBU) | {r"U_{fi}(\beta,0)": Z * kernel(), r"\mathcal{N}": vacuum},
        abbreviations=[r"\bar L(\beta)"],
        note=r"The inverse is that of the whole matrix, as the text says after Eq. 17.",
        scope=GENERAL,
    )
    page.remark("The prefactor is the vacuum element.")
    page.printed(
        r"\mathcal{N} = (\det \mathcal{G}^{-1})^{-\eta/2} (\det \mathcal{G}(0^+,0))^{-\eta/2}",
        _prefactor(vacuum),
        in_text=True,
        note="The squares are compared, as the paper names no branch of the roots. For an odd "
        "number of fermion modes each determinant has the phase of Eq. 22, a constant of the "
        "measure; it cancels if the number of slices is odd too.",
        through=lambda value: value**2,
        immaterial=[r"\mathcal{N} ="],
        scope=GENERAL + " with an odd number of slices",
    )
    meet_operator(
        page,
        r"The product $e^{-\beta H_2/2} e^{-\beta H_1/2}$ in Fock space, given its vacuum element",
        statement.value(_with_green(NAMBU)),
        _two_stages,
        lambda modes: _measured(modes, _two_stages(modes)),
        tolerance=1e-8,
    )


def _prefactor(vacuum: sp.Expr) -> OpenMeaning:
    """The action is any Nambu matrix in all modes on all slices."""
    size = MODES.size * (2 * Size("M") - 1)
    paths, normal = field("Phi", size, eta), matrix("S", size)
    above, below = (matrix(name, size, symmetry=eta) for name in "PQ")
    action = sp.Matrix([[normal, above], [below, eta * normal.T]])
    weight = integral(sp.exp(-quadratic(action, paths, paths)), paths)
    return _with_green(NAMBU) | {
        r"\mathcal{N}": vacuum.subs(Z, weight),
        r"\mathcal{G}^{-1}": action,
    }


@derive("44", "Back to real time", "holds", rests_on=["40", "43"])
def real_time_kernel(page: Page) -> None:
    exponent = page.premise(
        r"The evolution operator is Gaussian at all times, with $\Delta$ and $\Gamma$ of the "
        r"symmetry $\eta$ and no relation between them.",
        r"\ln (U_{fi} / \mathcal{N})",
        any_exponent(hermitian=False),
    )
    page.remark(
        r"By Eq. 40 these matrices are analytic in $\beta = it$. The Green function is rational in "
        r"them, and so continues with them. Compute it as $\mathrm{Tr} (U \Phi \Phi^\dagger) / "
        r"\mathrm{Tr} U$, for any complex $K$, $\Delta$ and $\Gamma$."
    )
    statement = page.printed(
        r"""U_{fi}(t,0) = \mathcal{N} e^{\frac{\eta}{2} \sum_{\alpha\alpha'} \Phi^\dagger_\alpha
        L_{\alpha\alpha'}(t) \Phi_{\alpha'}}""",
        _with_green(traced_green(exponent)) | {"U_{fi}(t,0)": NORMALISATION * sp.exp(exponent)},
        note=r"With $L(t) = \bar L(\beta = it)$ and $\hbar = 1$. A drive with steps is continued "
        "piece by piece.",
        scope=GENERAL,
    )
    modes = ModeSet(3, "fermion")
    constant, ramp = (fock.seeded_model(modes, paired=True, seed=k).hamiltonian for k in (0, 1))
    continued = _measured(modes, fock.continued_evolution(constant, ramp, 0.6j))
    fock.meet(
        page,
        r"In Fock space, the series in $\beta$ at $\beta = it$ against steps in real time",
        [modes],
        lambda _: in_numbers(statement.value(_with_green(NAMBU)), modes, continued),
        lambda _: fock.real_time_evolution(constant, ramp, 0.6),
        scope="3 fermion modes, $H = H_0 + t H_1$ with seeded complex hopping and pairing",
    )
