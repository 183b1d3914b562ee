"""Gaussian actions with pairing: Eqs. 20-24."""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism import actions
from derivations.formalism.fields import (
    Field,
    Modes,
    bilinear,
    both,
    covariance,
    each,
    generic_matrix,
    hessian,
    scaled,
)
from derivations.formalism.meanings import (
    abbreviation,
    for_labels,
    indices,
    inverse_of,
    nambu_blocks,
    nambu_entries,
    nambu_symbols,
    path_integrals,
    split,
)
from derivations.formalism.slices import constraint
from derivations.notation import beta, eta
from symbolic_core.gaussian import Gaussian, Kernel
from symbolic_core.latex import Meaning
from symbolic_core.notebook import GENERAL, Page, derive

SYMBOLIC = [Modes(1, "fermion"), Modes(2, "fermion"), Modes(1, "boson")]
SCOPE = "1 and 2 fermion modes and 1 boson mode, with any correlations"
NUMERICAL = [Modes(3, "fermion"), Modes(2, "boson")]
NUMERICAL_SCOPE = "3 fermion and 2 boson modes with seeded complex hopping and pairing"

EQ_23 = r"""L_{\alpha\alpha'} = I_0 \delta_{\alpha\alpha'} - I_0
    \mathcal{G}^{-1}_{\alpha\alpha'}(0^+) I_0, \quad
    I_0 = \begin{pmatrix} 1 & 0 \\ 0 & \eta \end{pmatrix}"""


def nambu_green(modes: Modes) -> sp.Matrix:
    """Any matrix <Φ Φ†>, with no more symmetry than the exchange of two fields imposes."""
    normal = generic_matrix("G", modes.count)
    lowering, raising = (generic_matrix(letter, modes.count).upper_triangular() for letter in "FH")
    lowering, raising = (block + modes.eta * block.T for block in (lowering, raising))
    return sp.Matrix([[normal, lowering], [raising, modes.eta * normal.T]])


def weight(field: Field, green: sp.Matrix) -> sp.Expr:
    """The exponent of the Gaussian whose covariance is ``green``."""
    return -bilinear(field.row, inverse_of(green), field.column) / 2


@cache
def derived_kernel(modes: Modes) -> Gaussian:
    """Eq. 7, when the earlier slices leave the last one with the covariance `nambu_green`."""
    last = modes.field("phi", "N")
    gaussian = Gaussian(sp.S.One, weight(last, nambu_green(modes)))
    sourced = Gaussian(sp.S.One, gaussian.exponent + constraint(modes, last)).integrate(last.pairs)
    kernel = Gaussian(sp.S.One, sourced.exponent).integrate(modes.multiplier.pairs)
    return Gaussian(kernel.prefactor, kernel.exponent + modes.eta * modes.ends.norm)


@cache
def paired_state(modes: Modes) -> fock.Array:
    return fock.seeded_model(modes, paired=True).thermal_state


def physical() -> dict[str, Any]:
    """The options of a proof with roots: the probability of the vacuum is positive."""
    positive = [derived_kernel(m).prefactor ** (1 if m.eta == -1 else -2) for m in SYMBOLIC]
    point = dict.fromkeys(sp.Tuple(*positive).free_symbols, sp.Rational(1, 10))
    point |= dict.fromkeys(generic_matrix("G", 2).diagonal(), sp.S.Half)
    return {"assuming": [value > 0 for value in positive], "try_first": point}


def with_green(modes: Modes, green: Any) -> Meaning:
    return path_integrals(modes) | nambu_symbols(modes, sp.Matrix(green))


@cache
def _measured(modes: Modes) -> Meaning:
    return with_green(modes, fock.equal_time_green(modes, paired_state(modes)))


def _integrate_out(page: Page) -> None:
    page.remark(
        r"The earlier slices leave $\Phi_N$ a Gaussian variable whose covariance is the equal-time "
        "Green function. Integrate over it and then over the multiplier, as for Eq. 16."
    )
    page.step("For one boson mode the covariance is", r"\mathcal{G}", nambu_green(SYMBOLIC[-1]))


@derive("20", "Gaussian action with pairing", "definition")
def paired_action(page: Page) -> None:
    page.defines(
        "The class of models that do not conserve the particle number.",
        r"""S[\phi^*,\phi] = \frac{1}{2} \int_0^\beta d\tau d\tau' \sum_{\alpha,\alpha'}
        \bigl(\phi^*_\alpha(\tau), \phi_\alpha(\tau)\bigr) \\
        \times \mathcal{G}^{-1}_{\alpha\alpha'}(\tau-\tau')
        \begin{pmatrix} \phi_{\alpha'}(\tau') \\ \phi^*_{\alpha'}(\tau') \end{pmatrix}""",
        each(both(2), lambda modes: actions.meaning(modes, paired=True)),
        scope=actions.SCOPE,
    )


@derive("21", "The Nambu Green function", "holds", rests_on=["20"])
def nambu_green_function(page: Page) -> None:
    tau, start = sp.symbols("s tau_0", positive=True)
    energies = sp.symbols("E_1 E_2", real=True)
    a, b = (sp.Matrix(2, 2, sp.symbols(f"{name}_1:3(1:3)")) for name in "ab")
    page.remark(
        "Each term of the spectral representation involves two eigenstates, so two levels with "
        r"any matrix elements of $a = \hat\phi_\alpha$ and $b = \hat\phi_{\alpha'}$ settle it."
    )

    def ordered(left: sp.Matrix, right: sp.Matrix, time: sp.Expr) -> sp.Expr:
        """Z <T left(time) right(0)>."""
        if time.is_negative:
            return eta * ordered(right, left, -time)
        late, early = (sp.diag(*(sp.exp(-s * e) for e in energies)) for s in (beta - time, time))
        return (late * left * early * right).trace()

    def nambu(x: sp.Matrix, y: sp.Matrix, time: sp.Expr) -> sp.Matrix:
        return sp.Matrix([[ordered(p, q, time) for q in (y.H, y)] for p in (x, x.H)])

    meaning = Meaning(
        {
            r"\eta": eta,
            r"\alpha": a,
            r"\alpha'": b,
            r"\phi_{#1}": lambda operator: operator,
            r"\phi^*_{#1}": lambda operator: operator.H,
            r"\langle #1 (#2) #3 (#4) \rangle": lambda x, t, y, s: ordered(x, y, t - s),
            r"\mathcal{G}_{#1 #2}(#3)": nambu,
            "G_{#1 #2}(#3)": lambda x, y, time: ordered(x, y.H, time),
            "F_{#1 #2}(#3)": ordered,
            r"F^\dagger_{#1 #2}(#3)": lambda x, y, time: ordered(y, x, time).conjugate(),
        }
    )
    page.printed(
        r"""\mathcal{G}_{\alpha\alpha'}(\tau-\tau') = \begin{pmatrix}
        \langle \phi_\alpha(\tau) \phi^*_{\alpha'}(\tau') \rangle &
        \langle \phi_\alpha(\tau) \phi_{\alpha'}(\tau') \rangle \\
        \langle \phi^*_\alpha(\tau) \phi^*_{\alpha'}(\tau') \rangle &
        \langle \phi^*_\alpha(\tau) \phi_{\alpha'}(\tau') \rangle \end{pmatrix} \\
        \equiv \begin{pmatrix} G_{\alpha\alpha'}(\tau-\tau') & F_{\alpha\alpha'}(\tau-\tau') \\
        F^\dagger_{\alpha\alpha'}(\tau-\tau') & \eta G_{\alpha'\alpha}(\tau'-\tau) \end{pmatrix}""",
        {
            r"$\tau > \tau'$": meaning | {r"\tau": start + tau, r"\tau'": start},
            r"$\tau < \tau'$": meaning | {r"\tau": start, r"\tau'": start + tau},
        },
        note="The first row defines $G$ and $F$; the second follows from it.",
        scope=GENERAL,
    )
    modes = Modes(3, "fermion")
    model, space = fock.seeded_model(modes, paired=True), fock.fock_space(modes)

    def correlations(operators: tuple[fock.Array, ...]) -> fock.Array:
        late, early = model.exp(fock.BETA - 0.4), model.exp(0.4)
        return np.einsum("ij,ajk,kl,bli->ab", late, operators, early, operators)

    page.independently(
        "Anomalous correlations of operators in Fock space",
        correlations(space.creators),
        correlations(space.annihilators).conj().T,
        scope=r"3 fermion modes, $\tau = 0.4$",
        tolerance=1e-12,
    )


@derive(
    "22",
    "Density matrix of a Gaussian action with pairing",
    "corrected",
    rests_on=["7", "20", "23"],
    cause="convention",
    gravity="minor",
)
def paired_density_matrix(page: Page) -> None:
    _integrate_out(page)
    statement = page.printed(
        r"""\rho_{fi} = [\det \mathcal{G}(0^+)]^{-\eta/2} \, e^{\frac{\eta}{2}
        \sum_{\alpha,\alpha'} \Phi^\dagger_\alpha L_{\alpha\alpha'} \Phi_{\alpha'}}""",
        each(
            SYMBOLIC,
            lambda modes: (
                with_green(modes, nambu_green(modes))
                | abbreviation(EQ_23)
                | {r"\rho_{fi}": derived_kernel(modes)}
            ),
        ),
        corrected={r"\det": r"\det I_0"},
        note=r"For an odd number of fermion modes $\det \mathcal{G}$ is negative, so the trace is "
        r"$\pm i$ unless the determinant absorbs that phase. The counterexample compares the "
        "prefactors.",
        through=split,
        scope=SCOPE,
        **physical(),
    )
    fock.meet(
        page,
        r"The matrix $e^{-\beta H}/Z$ in Fock space, with $\mathcal{G}(0^+)$ measured there",
        NUMERICAL,
        lambda modes: statement.value(_measured(modes) | abbreviation(EQ_23)),
        paired_state,
        scope=NUMERICAL_SCOPE,
        tolerance=1e-8,
    )


@derive("23", "The matrix of the kernel with pairing", "holds", rests_on=["7", "20", "24"])
def paired_matrix(page: Page) -> None:
    _integrate_out(page)
    page.remark(r"Read $L$ off the exponent, which is $\frac{\eta}{2} \Phi^\dagger L \Phi$.")

    def matrix(modes: Modes, exponent: sp.Expr) -> dict[str, Any]:
        ends = modes.ends
        return {"L_{#1 #2}": nambu_blocks(hessian(modes.eta * exponent, ends.row, ends.column))}

    statement = page.printed(
        EQ_23,
        for_labels(
            SYMBOLIC,
            lambda m: with_green(m, nambu_green(m)) | matrix(m, derived_kernel(m).exponent),
        ),
        abbreviations=["I_0"],
        scope=SCOPE,
    )
    page.reread(
        r"The elements of $e^{-\beta H}$ between states of up to two particles in Fock space",
        statement,
        for_labels(
            NUMERICAL, lambda m: _measured(m) | matrix(m, fock.exponent(m, paired_state(m)))
        ),
        scope=NUMERICAL_SCOPE,
        tolerance=1e-8,
    )


@derive("24", "The equal-time Nambu Green function", "holds", rests_on=["21"])
def equal_time_matrix(page: Page) -> None:
    page.remark(
        r"Both fields belong to the last slice, so $\phi \phi^*$ and $\phi^* \phi$ differ by "
        r"$\eta$ alone. Take any Hermitian Gaussian kernel, and average with the weight "
        r"$e^{-|\phi|^2} \langle \eta\phi | \hat\rho | \phi \rangle$."
    )
    m_1, m_2, u, v, x, y = sp.symbols("m_1 m_2 u v x y", real=True)
    mixing, pair = u + sp.I * v, x + sp.I * y
    fermions = sp.Matrix([[m_1, mixing], [mixing.conjugate(), m_2]]), sp.Matrix([[0, 1], [-1, 0]])
    cases = {Modes(2, "fermion"): fermions, Modes(1, "boson"): (sp.Matrix([m_1]), sp.eye(1))}

    def averaged(modes: Modes) -> Meaning:
        (transfer, shape), phi = cases[modes], modes.field("phi")
        kernel = Kernel(transfer, modes.statistics, pair * shape, (pair * shape).H)
        exponent = kernel.element(scaled(modes.eta, phi.bar), phi.value).exponent
        symbols = nambu_entries(modes, covariance(exponent - phi.norm, phi))
        return indices(modes) | symbols | {"^*": lambda value: value.xreplace({sp.I: -sp.I})}

    statement = page.printed(
        r"""\mathcal{G}_{\alpha\alpha'}(0^+) = \begin{pmatrix}
        G_{\alpha\alpha'}(0^+) & F_{\alpha\alpha'}(0^+) \\
        \eta F^*_{\alpha\alpha'}(0^+) & \eta G_{\alpha'\alpha}(0^+) \end{pmatrix}""",
        for_labels(cases, averaged),
        note=r"The last entry is not the limit $\tau \to 0^+$ of Eq. 21, which would give "
        r"$G(0^-)$. It is the one that Eq. 22 needs.",
        scope="2 fermion modes and 1 boson mode, any Hermitian kernel",
    )
    page.reread(
        r"$\langle a^\dagger a^\dagger \rangle$ and $\langle a a \rangle$ in Fock space",
        statement,
        for_labels(NUMERICAL, lambda modes: _measured(modes) | {"^*": sp.conjugate}),
        scope=NUMERICAL_SCOPE,
        tolerance=1e-10,
    )
