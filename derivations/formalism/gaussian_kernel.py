"""The density matrix of a Gaussian action that conserves the particle number: Eqs. 15-19."""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism import actions
from derivations.formalism.fields import (
    Modes,
    bilinear,
    both,
    complete_the_square,
    each,
    generic_matrix,
    measure,
)
from derivations.formalism.meanings import (
    Z,
    between,
    frequency_sum,
    inverse_of,
    multiplied_out,
    path_integrals,
    split,
    traces,
)
from derivations.formalism.slices import over_multiplier, sources, with_overlap
from derivations.notation import beta, either, eta, z
from symbolic_core.gaussian import Gaussian, Kernel, gaussian_integral
from symbolic_core.gaussian.linalg import invert
from symbolic_core.latex import Meaning
from symbolic_core.matsubara import brute_force_sum, matsubara_sum
from symbolic_core.named import Named
from symbolic_core.notebook import GENERAL, Page, closed_form, derive, supplement

omega, tau = sp.symbols("omega tau", real=True)
G = sp.Symbol("G", positive=True)

SYMBOLIC = both(1, 2)
SCOPE = "1 and 2 modes of both statistics, with any correlations"
NUMERICAL = [Modes(3, "fermion"), Modes(2, "boson")]
NUMERICAL_SCOPE = "3 fermion and 2 boson modes with seeded complex hopping"


@closed_form("M", G, eta, equation="17")
def kernel_coefficient() -> sp.Expr:
    """Coefficient of the fields in the exponent of the density matrix, for a mode with G(0+)."""
    return eta * (1 - 1 / G)


@closed_form(r"\rho_{00}", G, eta, equation="17")
def kernel_prefactor() -> sp.Expr:
    """Probability of the vacuum, the prefactor of the density matrix, for a mode with G(0+) = G."""
    return G**-eta


@closed_form("G(0^+)", beta, omega, eta, equation="19")
def mode_green_plus() -> sp.Expr:
    """G(0+) = <c c+> of one mode of energy omega, which is positive for bosons."""
    return 1 / (1 - eta * sp.exp(-beta * omega))


@closed_form("G(0^-)", beta, omega, eta, equation="19")
def mode_green_minus() -> sp.Expr:
    """G(0-) = eta <c+ c> of one mode of energy omega, which is positive for bosons."""
    return eta / (sp.exp(beta * omega) - eta)


@closed_form(r"G(\tau)", tau, beta, omega, eta, equation="19")
def mode_green_function() -> sp.Expr:
    """G(tau) = <T c(tau) c+(0)> of one mode at any real tau; at a jump, the limit from above."""
    periods = Named("m", sp.floor(tau / beta))
    rest = Named(r"\tau_0", tau - periods * beta)
    return eta**periods / (sp.exp(omega * rest) - eta * sp.exp(-omega * (beta - rest)))


def _green(modes: Modes) -> sp.Matrix:
    return generic_matrix("G", modes.count)


def _generating_function(modes: Modes, green: sp.Matrix) -> Gaussian:
    """exp(W): the average of the sources over the last slice, whose covariance is G(0+)."""
    last = modes.field("phi", "N")
    exponent = -bilinear(last.bar, inverse_of(green), last.value) + sources(modes, last)
    return Gaussian(sp.S.One, gaussian_integral(exponent, last.pairs).exponent)


def _derived_kernel(modes: Modes, green: sp.Matrix) -> Gaussian:
    return with_overlap(modes, over_multiplier(modes, _generating_function(modes, green)))


@cache
def _measured_green(modes: Modes) -> sp.Matrix:
    """<a a†> in the thermal state of the seeded model."""
    green = fock.equal_time_green(modes, fock.seeded_model(modes).thermal_state)
    return sp.Matrix(green[: modes.count, : modes.count])


def _with_green(green: sp.Matrix) -> dict[str, sp.Matrix]:
    return {"G(0^+)": green, "G^{-1}(0^+)": inverse_of(green), "G(0^-)": green - sp.eye(green.rows)}


@cache
def _integrated(modes: Modes) -> Meaning:
    """The left sides of Eqs. 16 and 17, for any G(0+)."""
    reduced = over_multiplier(modes, _generating_function(modes, _green(modes)))
    derived = {
        r"\tilde W[\phi^*_f,\phi_i]": sp.log(reduced.prefactor) + reduced.exponent,
        r"\rho_{fi}": with_overlap(modes, reduced),
    }
    return path_integrals(modes) | _with_green(_green(modes)) | derived


def _meet_thermal_state(page: Page, kernel: Callable[[Modes, Meaning], Gaussian]) -> None:
    fock.meet(
        page,
        r"The matrix $e^{-\beta H}/Z$ in Fock space, with $G(0^+)$ measured in that state",
        NUMERICAL,
        lambda modes: kernel(modes, path_integrals(modes) | _with_green(_measured_green(modes))),
        lambda modes: fock.seeded_model(modes).thermal_state,
        scope=NUMERICAL_SCOPE,
    )


@derive("15", "Gaussian action", "definition")
def gaussian_action(page: Page) -> None:
    page.defines(
        r"The class of models. The sign is that of $G = +\langle \phi \phi^* \rangle$.",
        r"""S[\phi^*,\phi] = \int_0^\beta d\tau d\tau' \sum_{\alpha,\alpha'} \phi^*_\alpha(\tau)
        G^{-1}_{\alpha\alpha'}(\tau-\tau') \phi_{\alpha'}(\tau')""",
        each(both(2), lambda modes: actions.meaning(modes, paired=False)),
        scope=actions.SCOPE,
    )


@derive("16", "Generating functionals of a Gaussian action", "holds", rests_on=["9", "12", "15"])
def generating_functionals(page: Page) -> None:
    page.remark(
        "On time slices the action of Eq. 15 is a matrix. The multiplier couples to the last "
        "slice alone, so only the diagonal block of the inverse enters: this is $G(0^+)$."
    )
    complete_the_square(page)

    def sliced(modes: Modes) -> Meaning:
        count = 2 if modes.count == 1 else 1
        fields, matrix = modes.slices(count), generic_matrix("S", modes.count * count)
        bar, value = zip(*measure(fields), strict=True)
        exponent = -bilinear(bar, matrix, value) + sources(modes, fields[-1])
        return path_integrals(modes) | {
            r"W[\lambda^*,\lambda]": gaussian_integral(exponent, measure(fields)).exponent,
            "G(0^+)": invert(matrix)[-modes.count :, -modes.count :],
        }

    page.printed(
        r"""e^{W[\lambda^*,\lambda]} = e^{-\sum_{\alpha,\alpha'} \lambda^*_\alpha
        G_{\alpha\alpha'}(0^+) \lambda_{\alpha'}}""",
        each(SYMBOLIC, sliced),
        scope=SCOPE,
        through=split,
    )
    page.remark(
        "The integral over the multiplier is of the same kind, with $A = G(0^+)$, "
        r"$J^* = \phi_f^*$ and $J = -\eta \phi_i$. For bosons it converges, as $G(0^+) \geq 1$."
    )
    reduced = page.printed(
        r"""e^{\tilde W[\phi^*_f,\phi_i]} = [\det G(0^+)]^{-\eta} \, e^{-\eta \sum_{\alpha,\alpha'}
        \phi^*_{f\alpha} G^{-1}_{\alpha\alpha'}(0^+) \phi_{i\alpha'}}""",
        each(SYMBOLIC, _integrated),
        scope=SCOPE,
        through=split,
    )
    _meet_thermal_state(page, lambda modes, meaning: with_overlap(modes, reduced.value(meaning)))


@derive("17", "Density matrix of a Gaussian action", "holds", rests_on=["12", "16"])
def density_matrix(page: Page) -> None:
    page.remark(
        r"Integrate out the field and the multiplier, and restore $e^{\eta \phi_f^* \phi_i}$."
    )
    complete_the_square(page)
    statement = page.printed(
        r"""\rho_{fi} = [\det G(0^+)]^{-\eta} \, e^{\eta \sum_{\alpha,\alpha'} \phi^*_{f\alpha}
        L_{\alpha\alpha'} \phi_{i\alpha'}}, \\
        L_{\alpha\alpha'} = \delta_{\alpha\alpha'} - G^{-1}_{\alpha\alpha'}(0^+)""",
        each(SYMBOLIC, _integrated),
        abbreviations=[r"L_{\alpha\alpha'}"],
        through=split,
        note="A fermion mode that is filled with certainty makes $G(0^+)$ singular, and the "
        "formula then holds as a limit.",
        scope=SCOPE,
    )

    page.remark(
        "For an eigenmode of $G(0^+)$ with eigenvalue $G$ this is "
        r"$\rho_{00} \, e^{M \phi_f^* \phi_i}$."
    )
    kernels = {modes: _derived_kernel(modes, sp.Matrix([G])) for modes in both(1)}
    coefficients = {m.eta: kernel.coefficient(*m.ends.row) for m, kernel in kernels.items()}
    page.result(kernel_coefficient, either(coefficients[1], coefficients[-1]), scope=GENERAL)
    prefactors = {modes.eta: kernel.prefactor for modes, kernel in kernels.items()}
    page.result(kernel_prefactor, either(prefactors[1], prefactors[-1]), scope=GENERAL)
    _meet_thermal_state(page, lambda _, meaning: statement.value(meaning))


@derive("18", "The density matrix has unit trace", "holds", rests_on=["17"])
def unit_trace(page: Page) -> None:
    def traced(modes: Modes) -> Meaning:
        kernel = Z * _integrated(modes).value(r"\rho_{fi}")
        element = {r"\langle #1 | e^{-\beta \hat H} | #2 \rangle": between(modes, kernel)}
        return traces(modes) | _with_green(_green(modes)) | element

    page.remark(
        r"Put $\phi_f^* = \eta \phi^*$ and $\phi_i = \phi$ in Eq. 17. The unit matrix in $L$ "
        r"cancels the measure, and the integral is the textbook $[\det G^{-1}(0^+)]^{-\eta}$."
    )
    size = sp.Symbol("M", integer=True, positive=True)
    green, one = sp.MatrixSymbol("G", size, size), sp.Identity(size)
    page.lemma(
        "The measure cancels for any number of modes",
        {f"$\\eta = {sign}$": sign * sign * (one - green.I) - one for sign in (1, -1)},
        -green.I,
        scope=GENERAL,
    )
    statement = page.printed(
        r"""\frac{1}{Z} \int d\phi^* d\phi \, e^{-\sum_\alpha |\phi_\alpha|^2}
        \langle \eta\phi | e^{-\beta \hat H} | \phi \rangle \\
        = [\det G(0^+)]^{-\eta} \int d\phi^* d\phi \,
        e^{-\sum_{\alpha,\alpha'} \phi^*_\alpha G^{-1}_{\alpha\alpha'}(0^+) \phi_{\alpha'}}""",
        each(SYMBOLIC, traced),
        scope=SCOPE,
        through=multiplied_out,
    )
    values = {case: value.expr for case, value in statement.value().items()}
    page.lemma("The value is 1, as the text says", values, 1, scope=SCOPE)

    fermions = Modes(3, "fermion")
    matrix = _green(fermions)
    kernel = Kernel(invert(matrix) - sp.eye(3), "fermion", prefactor=matrix.det())
    page.independently(
        "The sum of the diagonal elements between number states",
        sp.Add(*(kernel.amplitude(state, state) for state in fock.fock_space(fermions).basis)),
        1,
        scope="3 fermion modes, any matrix $G(0^+)$",
    )
    levels = np.arange(200)
    page.independently(
        r"The sum of the boson probabilities $\rho_{00} M^n$",
        np.sum(kernel_prefactor(G=2.5, eta=1) * kernel_coefficient(G=2.5, eta=1) ** levels),
        1,
        scope="1 boson mode with $G = 2.5$",
        tolerance=1e-12,
    )


@derive("19", "Equal-time Green functions from Matsubara sums", "holds", rests_on=["15"])
def equal_times(page: Page) -> None:
    page.remark(
        r"By its spectral representation, $G_{\alpha\alpha'}(i\omega_n)$ is a sum of simple poles "
        r"whose weights add up to $\delta_{\alpha\alpha'}$. The equation is linear, so one pole of "
        "unit weight settles it."
    )
    pole = page.premise(r"A pole at the energy $\omega$.", r"G(i\omega_n)", 1 / (omega - z))
    plus = page.step(
        r"Sum with the factor $e^{-i\omega_n 0^+}$.",
        "G(0^+)",
        matsubara_sum(pole, z, beta, eta, "0+"),
    )
    minus = page.step(
        r"Sum with the factor $e^{+i\omega_n 0^+}$.",
        "G(0^-)",
        matsubara_sum(pole, z, beta, eta, "0-"),
    )

    later, earlier = sp.symbols("c_+ c_-", real=True)
    jump, periodic = later - earlier - 1, later * sp.exp(-beta * omega) - eta * earlier
    in_time = page.step(
        r"In the time domain, $G = c_\pm e^{-\omega\tau}$ jumps by 1 at $\tau = 0$, and "
        r"$G(\beta^-) = \eta G(0^-)$. That fixes $c_-$ with no sum.",
        "G(0^-)",
        sp.solve([jump, periodic], [later, earlier])[earlier],
    )
    page.printed(
        r"""G_{\alpha\alpha'}(0^+) = \delta_{\alpha\alpha'} + G_{\alpha\alpha'}(0^-), \\
        G_{\alpha\alpha'}(0^-) = \frac{1}{\beta} \sum_{\omega_n} G_{\alpha\alpha'}(i\omega_n)
        e^{i\omega_n 0^+}""",
        {
            r"G_{\alpha\alpha'}(0^+)": plus,
            r"G_{\alpha\alpha'}(0^-)": in_time,
            r"G_{\alpha\alpha'}(#1)": lambda argument: pole.subs(z, argument),
            r"\delta_{\alpha\alpha'}": 1,
            r"\sum_{\omega_n} #a": frequency_sum,
            r"\beta": beta,
        },
        scope=GENERAL,
    )
    page.result(mode_green_plus, plus, scope=GENERAL)
    page.result(mode_green_minus, minus, scope=GENERAL)

    def summed(modes: Modes) -> fock.Array:
        energies, states = np.linalg.eigh(fock.seeded_model(modes).hopping)
        values = mode_green_plus(beta=fock.BETA, omega=energies, eta=modes.eta)
        return (states * values) @ states.conj().T

    page.independently(
        r"$\mathrm{Tr} \, \hat\rho \, a_\alpha a^\dagger_{\alpha'}$ in Fock space",
        each(NUMERICAL, summed),
        each(NUMERICAL, lambda modes: np.array(_measured_green(modes), dtype=complex)),
        scope=NUMERICAL_SCOPE,
        tolerance=fock.TOLERANCE,
    )
    point = {beta: sp.Rational(13, 10), omega: sp.Rational(7, 10)}
    page.independently(
        "The Matsubara sum added up term by term",
        [complex(minus.subs({**point, eta: sign})) for sign in (1, -1)],
        [complex(brute_force_sum(pole, z, beta, m.statistics, values=point)) for m in both(1)][
            ::-1
        ],
        scope=r"$\beta = 1.3$, $\omega = 0.7$, both statistics",
        tolerance=1e-14,
    )


@supplement("19", "The Green function of one mode at any imaginary time")
def any_time(page: Page) -> None:
    inside = sp.Symbol("tau_0", positive=True)
    first_period = page.step(
        r"The same sum with the factor $e^{-i\omega_n \tau_0}$, for $0 < \tau_0 < \beta$.",
        r"G(\tau_0)",
        matsubara_sum(1 / (omega - z), z, beta, eta, inside, within_period=True),
    )
    page.remark(r"Each further period of $\tau$ multiplies every term by $\eta$.")
    periods = sp.floor(tau / beta)
    derived = eta**periods * first_period.subs(inside, tau - periods * beta)
    page.result(mode_green_function, derived, scope=GENERAL)

    def time_ordered(modes: Modes, time: float) -> complex:
        model, space = fock.quadratic_model(modes, [[0.7]]), fock.fock_space(modes)
        operators = [space.annihilators[0], space.creators[0]]
        left, right = operators if time > 0 else operators[::-1]
        product = model.exp(fock.BETA - abs(time)) @ left @ model.exp(abs(time)) @ right
        return (1 if time > 0 else modes.eta) * np.trace(product) / np.trace(model.exp(fock.BETA))

    times = [-1.1, -0.3, 0.2, 0.9]
    page.independently(
        "The time-ordered product of operators in Fock space",
        each(both(1), lambda m: mode_green_function(times, fock.BETA, 0.7, m.eta)),
        each(both(1), lambda m: [time_ordered(m, time) for time in times]),
        scope=r"$\beta = 1.3$, $\omega = 0.7$, four times of both signs",
        tolerance=fock.TOLERANCE,
    )
