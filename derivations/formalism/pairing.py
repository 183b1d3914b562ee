"""Gaussian actions with pairing: Eqs. 20-24."""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.gaussian_kernel import on_all_slices
from derivations.formalism.symbols import (
    I_0,
    MODES,
    NUMERICAL,
    NUMERICAL_SCOPE,
    OVERLAP,
    PATH_INTEGRALS,
    G,
    abbreviation,
    average,
    final,
    first,
    in_numbers,
    initial,
    meet_operator,
    multiplier,
    over_multiplier,
    phi,
    second,
    sources,
    spinors,
    with_ends,
)
from derivations.notation import beta, either, eta
from symbolic_core.gaussian.modes import ModeSet, each
from symbolic_core.matrices import (
    OpenMeaning,
    Size,
    adjoint,
    conjugate,
    covariance,
    det,
    evaluate,
    inverse,
    matrix,
    trace,
)
from symbolic_core.matrices.integrals import Weight
from symbolic_core.matrices.words import quadratic_form
from symbolic_core.notebook import GENERAL, Page, derive

F, F_BAR = (matrix(name, MODES.size, symmetry=eta) for name in ("F", r"\bar{F}"))
NAMBU = sp.ImmutableMatrix([[G, F], [F_BAR, eta * G.T]])
"""Any matrix <Φ Φ†>, with no more symmetry than the exchange of two fields imposes."""

ONE_MODE = {G: either(2, sp.S.Half), F: either(1, 0), F_BAR: either(1, 0)}
"""The blocks in a physical state, for counterexamples."""

EQ_22 = r"""\rho_{fi} = [\det \mathcal{G}(0^+)]^{-\eta/2} \, e^{\frac{\eta}{2}
    \sum_{\alpha,\alpha'} \Phi^\dagger_\alpha L_{\alpha\alpha'} \Phi_{\alpha'}}"""
EQ_23 = r"""L_{\alpha\alpha'} = I_0 \delta_{\alpha\alpha'} - I_0
    \mathcal{G}^{-1}_{\alpha\alpha'}(0^+) I_0, \quad
    I_0 = \begin{pmatrix} 1 & 0 \\ 0 & \eta \end{pmatrix}"""
WITH_GREEN = {
    r"\mathcal{G}(0^+)": NAMBU,
    r"I_0 \mathcal{G}(0^+)": I_0 * NAMBU,
    "G(0^+)": G,
    "F(0^+)": F,
}


def quadratic(blocks: sp.MatrixBase, bra: sp.Expr, ket: sp.Expr) -> sp.Expr:
    """Half of Φ† blocks Φ."""
    row, column = spinors(bra, ket)
    return (row * blocks * column)[0] / 2


def _generating_function(green: sp.MatrixBase) -> sp.Expr:
    return average(sp.exp(sources(phi)), quadratic(inverse(green), phi, phi), phi)


def kernel(green: sp.MatrixBase = NAMBU) -> sp.Expr:
    """Eq. 7, when the earlier slices leave the last one with the covariance ``green``."""
    return OVERLAP * over_multiplier(_generating_function(green))


def closed_kernel() -> sp.Expr:
    """The corrected Eq. 22."""
    blocks = I_0 - I_0 * inverse(NAMBU) * I_0
    return det(I_0 * NAMBU) ** (-eta / 2) * sp.exp(eta * quadratic(blocks, final, initial))


def any_exponent(*, hermitian: bool) -> sp.Expr:
    """That of the elements of any Gaussian operator between coherent states."""
    transfer = matrix("K", MODES.size, hermitian=hermitian)
    creating, removing = (matrix(name, MODES.size, symmetry=eta) for name in ("Delta", "Gamma"))
    removing = creating.H if hermitian else removing
    pairs = final.H * creating * final.C + initial.T * removing * initial
    return final.H * transfer * initial + pairs / 2


def traced_green(exponent: sp.Expr) -> sp.ImmutableMatrix:
    """<Φ Φ†> in the weight of a trace, for an operator with this exponent."""
    return covariance(with_ends(exponent, eta * phi, phi) - phi.H * phi, phi)


def measured_in(modes: ModeSet, operator: fock.Array) -> dict[sp.Expr, fock.Array]:
    """The blocks of `NAMBU`, as traces with an operator in Fock space."""
    upper, lower = np.vsplit(fock.equal_time_green(modes, operator), 2)
    return dict(zip((G, F, F_BAR), (*np.hsplit(upper, 2), np.hsplit(lower, 2)[0]), strict=True))


@cache
def paired_state(modes: ModeSet) -> fock.Array:
    return fock.seeded_model(modes, paired=True).thermal_state


@cache
def measured(modes: ModeSet) -> dict[sp.Expr, fock.Array]:
    return measured_in(modes, paired_state(modes))


def meet_entries(
    page: Page, route: str, value: sp.Expr, theirs: Callable[[ModeSet], fock.Array]
) -> None:
    """Compare a value for the modes 1 and 2, with the Green function of a thermal state."""
    page.independently(
        route,
        each(
            NUMERICAL,
            lambda m: np.array(in_numbers(value, m, {first: 1, second: 2, **measured(m)}), complex),
        ),
        each(NUMERICAL, theirs),
        scope=NUMERICAL_SCOPE,
        tolerance=1e-8,
    )


def integrate_out(page: Page) -> None:
    """The two integrals of Eq. 7, with the result of the first."""
    page.premise(
        r"The earlier slices leave $\Phi_N = (\phi_N, \phi_N^*)$ a Gaussian variable whose "
        r"covariance is the equal-time Green function, with $F^T = \eta F$ and likewise $\bar F$.",
        r"\mathcal{G}",
        NAMBU,
    )
    row, column = multiplier.H, multiplier
    page.line(
        r"The average of $e^{\lambda^\dagger \phi_N - \phi_N^\dagger \lambda}$ is the exponential "
        "of half the variance of its exponent.",
        "e^W",
        _generating_function(NAMBU),
        sp.exp(-row * G * column + eta * (row * F * column.C + column.T * F_BAR * column) / 2),
    )
    page.remark(
        r"That is $e^{-\Lambda^\dagger \mathcal{G} \Lambda / 2}$ up to the signs of $F$ and "
        r"$\bar F$, for $\Lambda = (\lambda, \lambda^*)$. The integral over the multiplier inverts "
        r"this matrix, and the factor $e^{\eta \phi_f^\dagger \phi_i}$ adds $I_0$."
    )


def paired_action(time: str, difference: str) -> OpenMeaning:
    """The meaning of Eqs. 20 and 42."""
    action = quadratic(NAMBU, phi, phi)
    return on_all_slices(
        action, {rf"\mathcal{{G}}({time}{difference}{time}')": covariance(-action, phi)}
    )


@derive("20", "Gaussian action with pairing", "definition")
def action_with_pairing(page: Page) -> None:
    page.defines(
        "The class of models that do not conserve the particle number.",
        r"""S[\phi^*,\phi] = \frac{1}{2} \int_0^\beta d\tau d\tau' \sum_{\alpha,\alpha'}
        \bigl(\phi^*_\alpha(\tau), \phi_\alpha(\tau)\bigr) \\
        \times \mathcal{G}^{-1}_{\alpha\alpha'}(\tau-\tau')
        \begin{pmatrix} \phi_{\alpha'}(\tau') \\ \phi^*_{\alpha'}(\tau') \end{pmatrix}""",
        paired_action(r"\tau", "-"),
        scope=GENERAL,
    )


@derive("21", "The Nambu Green function", "holds", rests_on=["20"])
def nambu_green_function(page: Page) -> None:
    tau, start = sp.symbols("s tau_0", positive=True)
    states = Size("D")
    a, b, energy = matrix("a", states), matrix("b", states), matrix("H", states, hermitian=True)

    def ordered(left: sp.Expr, right: sp.Expr, time: sp.Expr) -> sp.Expr:
        """Z <T left(time) right(0)>."""
        if time.is_negative:
            return eta * ordered(right, left, -time)
        return trace(sp.exp((time - beta) * energy) * left * sp.exp(-time * energy) * right)

    def nambu(x: sp.Expr, y: sp.Expr, time: sp.Expr) -> sp.Matrix:
        return sp.Matrix([[ordered(p, q, time) for q in (y.H, y)] for p in (x, x.H)])

    page.premise(
        r"Take any operators $a = \hat\phi_\alpha$ and $b = \hat\phi_{\alpha'}$ and any "
        "Hamiltonian, as matrices in Fock space. For $s > 0$,",
        r"Z \langle a(s) b(0) \rangle",
        ordered(a, b, tau),
    )
    page.line(
        "Conjugate it, and use that the trace is cyclic.",
        r"Z \langle a(s) b(0) \rangle^*",
        conjugate(ordered(a, b, tau)),
        ordered(adjoint(b), adjoint(a), tau),
    )
    meaning = OpenMeaning(
        {
            r"\eta": eta,
            r"\alpha": a,
            r"\alpha'": b,
            r"\phi_{#1}": lambda operator: operator,
            r"\phi^*_{#1}": adjoint,
            r"\langle #1 (#2) #3 (#4) \rangle": lambda x, t, y, s: ordered(x, y, t - s),
            r"\mathcal{G}_{#1 #2}(#3)": nambu,
            "G_{#1 #2}(#3)": lambda x, y, time: ordered(x, y.H, time),
            "F_{#1 #2}(#3)": ordered,
            r"F^\dagger_{#1 #2}(#3)": lambda x, y, time: conjugate(ordered(y, x, time)),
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
    modes = ModeSet(3, "fermion")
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
    integrate_out(page)
    statement = page.printed(
        EQ_22,
        PATH_INTEGRALS | WITH_GREEN | abbreviation(EQ_23) | {r"\rho_{fi}": kernel()},
        corrected={r"\det": r"\det I_0"},
        note=r"For an odd number of fermion modes $\det \mathcal{G}$ is negative, so the trace is "
        r"$\pm i$ unless the determinant absorbs that phase. The root is the positive one, as it "
        "is the probability of the vacuum.",
        scope=GENERAL,
        assuming=with_ends(kernel(), 0, 0) > 0,
        try_first=ONE_MODE,
    )
    page.lemma("", statement.value(), closed_kernel(), scope=GENERAL)
    route = r"The matrix $e^{-\beta H}/Z$ in Fock space, with $\mathcal{G}(0^+)$ measured there"
    meet_operator(page, route, statement.value(), paired_state, measured, tolerance=1e-8)


@derive("23", "The matrix of the kernel with pairing", "holds", rests_on=["7", "20", "24"])
def paired_matrix(page: Page) -> None:
    integrate_out(page)
    page.remark(r"Read $L$ off the exponent, which is $\frac{\eta}{2} \Phi^\dagger L \Phi$.")
    form = quadratic_form(eta * Weight.of(evaluate(kernel())).exponent)
    blocks = [[form.between(u, v) for v in (initial, final.C)] for u in (final.C, initial)]
    statement = page.printed(
        EQ_23,
        PATH_INTEGRALS | WITH_GREEN | {"L": sp.Matrix(blocks)},
        abbreviations=["I_0"],
        scope=GENERAL,
    )

    def amplitudes(modes: ModeSet) -> fock.Array:
        one, other = np.eye(modes.count, dtype=int)[:2]
        states = [(one, other), (one + other, 0 * one), (0 * one, one + other), (other, one)]
        places = [[fock.fock_space(modes).index(side.tolist()) for side in pair] for pair in states]
        signs = np.array([modes.eta, modes.eta, 1, 1])
        rho = paired_state(modes)
        return (signs * [rho[*place] for place in places]).reshape(2, 2) / rho[0, 0]

    route = r"The elements of $e^{-\beta H}$ between states of up to two particles in Fock space"
    meet_entries(page, route, statement.value(), amplitudes)


@derive("24", "The equal-time Nambu Green function", "holds", rests_on=["21"])
def equal_time_matrix(page: Page) -> None:
    exponent = page.premise(
        r"Take any Hermitian Gaussian state, with $K^\dagger = K$ and $\Delta^T = \eta \Delta$. Up "
        "to a constant,",
        r"\ln \rho_{fi}",
        any_exponent(hermitian=True),
    )
    page.remark(
        r"Average with the weight $e^{-|\phi|^2} \langle \eta\phi | \hat\rho | \phi \rangle$. Both "
        r"fields belong to the last slice, so $\phi \phi^*$ and $\phi^* \phi$ differ by $\eta$ "
        "alone."
    )
    green = traced_green(exponent)
    statement = page.printed(
        r"""\mathcal{G}_{\alpha\alpha'}(0^+) = \begin{pmatrix}
        G_{\alpha\alpha'}(0^+) & F_{\alpha\alpha'}(0^+) \\
        \eta F^*_{\alpha\alpha'}(0^+) & \eta G_{\alpha'\alpha}(0^+) \end{pmatrix}""",
        PATH_INTEGRALS | {r"\mathcal{G}(0^+)": green, "G(0^+)": green[0], "F(0^+)": green[1]},
        note=r"The last entry is not the limit $\tau \to 0^+$ of Eq. 21, which would give "
        r"$G(0^-)$. It is the one that Eq. 22 needs.",
        scope=GENERAL,
    )
    meet_entries(
        page,
        r"$\langle a^\dagger a^\dagger \rangle$ and $\langle a a \rangle$ in Fock space",
        statement.value(PATH_INTEGRALS | WITH_GREEN),
        lambda m: fock.equal_time_green(m, paired_state(m))[:: m.count, 1 :: m.count],
    )
