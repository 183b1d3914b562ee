"""The evolution operator of a Gaussian action: Eqs. 42-44."""

from functools import partial
from typing import Any

import sympy as sp

from derivations import fock
from derivations.formalism import actions
from derivations.formalism.fields import (
    Modes,
    Vector,
    both,
    dot,
    each,
    generic_matrix,
    hessian,
    joined,
)
from derivations.formalism.meanings import (
    NORMALISATION,
    abbreviation,
    inverse_of,
    nambu_blocks,
    path_integrals,
    split,
)
from derivations.formalism.pairing import NUMERICAL, NUMERICAL_SCOPE
from derivations.formalism.slices import Step, composed, periodic_action
from symbolic_core.gaussian import Gaussian
from symbolic_core.gaussian.linalg import invert
from symbolic_core.latex import Meaning, parse
from symbolic_core.notebook import Page, derive
from symbolic_core.notebook.binding import Printed

SLICED = {
    f"{modes}, {count} slices": (modes, count)
    for modes, count in [(Modes(1, "fermion"), 3), (Modes(2, "fermion"), 2), (Modes(1, "boson"), 2)]
}
SCOPE = "1 and 2 fermion modes and 1 boson mode, on 2 or 3 slices"

EQ_43 = r"""U_{fi}(\beta,0) = \mathcal{N} e^{\frac{\eta}{2} \sum_{\alpha,\alpha'}
    \Phi^\dagger_\alpha \bar L_{\alpha\alpha'}(\beta) \Phi_{\alpha'}}, \\
    \bar L(\beta) = I_0 \delta_{\alpha\alpha'}
    - I_0 [\mathcal{G}_{\alpha\alpha'}(\tau=0^+,\tau'=0)]^{-1} I_0"""


def _with_green(modes: Modes, green: Any) -> Meaning:
    """The matrix of Eq. 43, and its continuation, for this equal-time Green function."""
    green = sp.Matrix(green)
    return (path_integrals(modes) | abbreviation(EQ_43)) | {
        r"\mathcal{G}(0^+,0)": green,
        r"[\mathcal{G}_{#1 #2}(\tau=0^+,\tau'=0)]^{-1}": nambu_blocks(inverse_of(green)),
        r"\bar L_{\alpha\alpha'}(\beta)": parse(r"\bar L(\beta)"),
        r"L_{\alpha\alpha'}(t)": parse(r"\bar L(\beta)"),
    }


def _rebuilt(statement: Printed, modes: Modes, operator: fock.Array) -> Gaussian:
    """The right side, with the Green function and the vacuum element of an operator."""
    meaning = _with_green(modes, fock.equal_time_green(modes, operator))
    return statement.value(meaning | {r"\mathcal{N}": sp.S(operator[0, 0])})


@derive("42", "Time-dependent Gaussian action", "definition")
def driven_action(page: Page) -> None:
    page.defines(
        "The class of driven models.",
        r"""S[\phi^*,\phi] = \frac{1}{2} \int dt dt' \sum_{\alpha,\alpha'}
        \bigl(\phi^*_\alpha(t), \phi_\alpha(t)\bigr) \\
        \times \mathcal{G}^{-1}_{\alpha\alpha'}(t,t')
        \begin{pmatrix} \phi_{\alpha'}(t') \\ \phi^*_{\alpha'}(t') \end{pmatrix}""",
        each(both(2), lambda modes: actions.meaning(modes, paired=True)),
        scope=actions.SCOPE,
    )


def _two_stages(modes: Modes) -> fock.Array:
    first, second = (fock.seeded_model(modes, paired=True, seed=seed) for seed in (0, 1))
    return second.exp(fock.BETA / 2) @ first.exp(fock.BETA / 2)


def _driven_steps(modes: Modes, count: int) -> list[Step]:
    """Each slice has its own energy and its own two pairing amplitudes, which are independent."""

    def step(k: int, bar: Vector, value: Vector) -> sp.Expr:
        energy, create, destroy = sp.symbols(f"h_{k} c_{k} d_{k}", real=True)
        return energy * dot(bar, value) + create * bar[0] * bar[-1] + destroy * value[-1] * value[0]

    return [partial(step, k + 1) for k in range(count)]


def _sliced(modes: Modes, count: int) -> Meaning:
    """The matrix of Eq. 42 on time slices, and the product of the slices' factors."""
    steps, field = _driven_steps(modes, count), joined(modes.slices(count))
    matrix = hessian(periodic_action(modes, steps), field.row, field.column)
    vacuum, exponent = split(composed(modes, steps))
    last = [field.row.index(x) for x in modes.slices(count)[-1].row]
    return _with_green(modes, invert(matrix).extract(last, last)) | {
        r"\mathcal{G}^{-1}": matrix,
        r"U_{fi}(\beta,0)": Gaussian(vacuum, exponent),
        r"\mathcal{N}": vacuum,
    }


@derive("43", "The evolution operator of a Gaussian action", "holds", rests_on=["24", "41", "42"])
def driven_kernel(page: Page) -> None:
    page.remark(
        "Take time slices, each with its own energy and pairing, and multiply their factors. No "
        r"slice need be Hermitian. $\mathcal{G}^{-1}$ is then a finite matrix, and "
        r"$\mathcal{G}(0^+,0)$ is the block of the last slice in its inverse, as in Eq. 24."
    )
    systems = {name: _sliced(*system) for name, system in SLICED.items()}
    statement = page.printed(
        EQ_43,
        systems,
        abbreviations=[r"\bar L(\beta)"],
        note=r"The inverse is that of the whole matrix, as the text says after Eq. 17.",
        through=split,
        scope=SCOPE,
    )
    page.remark("The prefactor is the vacuum element.")
    page.printed(
        r"\mathcal{N} = (\det \mathcal{G}^{-1})^{-\eta/2} (\det \mathcal{G}(0^+,0))^{-\eta/2}",
        systems,
        in_text=True,
        note="The squares are compared, as the paper names no branch of the roots. For an odd "
        "number of fermion modes each determinant has the phase of Eq. 22, a constant of the "
        "measure; it cancels if the number of slices is odd too.",
        through=lambda value: value**2,
        scope=SCOPE,
    )
    fock.meet(
        page,
        r"The product $e^{-\beta H_2/2} e^{-\beta H_1/2}$ in Fock space, given its vacuum element",
        NUMERICAL,
        lambda modes: _rebuilt(statement, modes, _two_stages(modes)),
        _two_stages,
        scope=NUMERICAL_SCOPE,
        tolerance=1e-8,
    )


def _flow_green(flow: sp.Matrix, sign: int) -> sp.Matrix:
    """The equal-time Nambu matrix of a pair whose spinor (a_1, a†_2) evolves by ``flow``."""
    # The trace is cyclic, so the two orders of a product differ by the flow and by a commutator.
    (first, lowering), (raising, filled) = (
        invert(sp.eye(2) - sign * flow) * sp.diag(1, -sign)
    ).tolist()
    normal = sp.diag(first, 1 + sign * filled)
    above, below = sp.Matrix([[0, 1], [sign, 0]]), sp.Matrix([[0, sign], [1, 0]])
    return sp.Matrix([[normal, lowering * above], [raising * below, sign * normal]])


def _flow_exponent(flow: sp.Matrix, modes: Modes) -> sp.Expr:
    """The exponent of the kernel, by the Heisenberg equation (a_1, a†_2) U = U flow (a_1, a†_2)."""
    final, initial = modes.ends
    # On the kernel, a†_2 to the right of U is the derivative by the initial φ_2.
    raised = (final[1] - flow[1, 0] * initial[0]) / flow[1, 1]
    return final[0] * (flow[0, 0] * initial[0] + flow[0, 1] * raised) + raised * initial[1]


@derive("44", "Back to real time", "holds", rests_on=["40", "43"])
def real_time_kernel(page: Page) -> None:
    flow = page.premise(
        r"Take a pair of modes with any analytic $\hat H(t)$. Its evolution takes the spinor "
        r"$(a_1, a_2^\dagger)$ to $T$ times it, where $i \partial_t T = D(t) T$ and $T(0) = 1$.",
        "T",
        generic_matrix("T", 2),
    )
    page.remark(
        r"By Eq. 40, $\bar T(\beta)$ solves the same equation along $t = -i\beta$, so it continues "
        r"to $T(t)$. The Green function is rational in it, and continues with it. Compare with "
        "the kernel that the Heisenberg equations give in real time."
    )
    statement = page.printed(
        r"""U_{fi}(t,0) = \mathcal{N} e^{\frac{\eta}{2} \sum_{\alpha\alpha'} \Phi^\dagger_\alpha
        L_{\alpha\alpha'}(t) \Phi_{\alpha'}}""",
        each(
            both(2),
            lambda modes: (
                _with_green(modes, _flow_green(flow, modes.eta))
                | {"U_{fi}(t,0)": Gaussian(NORMALISATION, _flow_exponent(flow, modes))}
            ),
        ),
        through=split,
        note=r"With $L(t) = \bar L(\beta = it)$ and $\hbar = 1$. A drive with steps is continued "
        "piece by piece.",
        scope="a pair of bosons or of fermions, with any analytic time dependence",
    )
    modes = Modes(3, "fermion")
    constant, ramp = (fock.seeded_model(modes, paired=True, seed=k).hamiltonian for k in (0, 1))
    fock.meet(
        page,
        r"In Fock space, the series in $\beta$ at $\beta = it$ against steps in real time",
        [modes],
        lambda _: _rebuilt(statement, modes, fock.continued_evolution(constant, ramp, 0.6j)),
        lambda _: fock.real_time_evolution(constant, ramp, 0.6),
        scope="3 fermion modes, $H = H_0 + t H_1$ with seeded complex hopping and pairing",
    )
