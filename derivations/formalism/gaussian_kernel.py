"""The density matrix of a Gaussian action that conserves the particle number: Eqs. 15-19."""

from functools import cache

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism import symbols
from derivations.formalism.symbols import (
    INDICES,
    MODES,
    NUMERICAL,
    NUMERICAL_SCOPE,
    OVERLAP,
    PATH_INTEGRALS,
    TRACES,
    Z,
    average,
    final,
    frequency_sum,
    in_numbers,
    initial,
    meet_operator,
    multiplier,
    over_multiplier,
    phi,
    sources,
    with_ends,
)
from derivations.notation import beta, eta, z
from symbolic_core.gaussian import Kernel
from symbolic_core.gaussian.modes import ModeSet, both, each
from symbolic_core.matrices import (
    IndexRange,
    OpenMeaning,
    Size,
    covariance,
    det,
    evaluate,
    facts,
    field,
    matrix,
)
from symbolic_core.matsubara import brute_force_sum, matsubara_sum
from symbolic_core.named import Named
from symbolic_core.notebook import GENERAL, Page, closed_form, derive, supplement

omega, tau = sp.symbols("omega tau", real=True)
G = sp.Symbol("G", positive=True)
GREEN = symbols.G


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


def _generating_function(green: sp.Expr) -> sp.Expr:
    """exp(W): the average of the sources over the last slice, whose covariance is G(0+)."""
    return average(sp.exp(sources(phi)), phi.H * green**-1 * phi, phi)


def kernel(green: sp.Expr = GREEN) -> sp.Expr:
    """The density matrix by Eq. 9, with both integrals still to be done."""
    return OVERLAP * over_multiplier(_generating_function(green))


@cache
def measured_green(modes: ModeSet) -> dict[sp.Expr, fock.Array]:
    """<a a†> in the thermal state of the seeded model."""
    green = fock.equal_time_green(modes, fock.seeded_model(modes).thermal_state)
    return {GREEN: green[: modes.count, : modes.count]}


_WITH_GREEN = {"G(0^+)": GREEN, "G(0^-)": GREEN - 1}


def _meet_thermal_state(page: Page, value: sp.Expr) -> None:
    route = r"The matrix $e^{-\beta H}/Z$ in Fock space, with $G(0^+)$ measured in that state"
    meet_operator(page, route, value, lambda m: fock.seeded_model(m).thermal_state, measured_green)


def _over_multiplier(page: Page) -> sp.Expr:
    reduced = over_multiplier(sp.exp(-multiplier.H * GREEN * multiplier))
    return page.evaluates(
        "The integral over the multiplier is Gaussian too, with the matrix $G$ and the sources "
        r"$\phi_f^\dagger$ and $-\eta \phi_i$. For bosons it converges, as $G \geq 1$.",
        reduced,
        det(GREEN) ** -eta * sp.exp(-eta * final.H * GREEN**-1 * initial),
    )


def on_all_slices(action: sp.Expr, table: dict[str, object]) -> OpenMeaning:
    """For the definition of an action: a mode and a time together are one index."""
    return INDICES | {
        r"S[\phi^*,\phi]": action,
        r"\int_0^\beta d\tau d\tau' #1": lambda integrand: integrand,
        r"\int dt dt' #1": lambda integrand: integrand,
        **dict.fromkeys([r"\phi(\tau)", r"\phi(\tau')", r"\phi(t)", r"\phi(t')"], phi),
        **table,
    }


@derive("15", "Gaussian action", "definition")
def gaussian_action(page: Page) -> None:
    action = phi.H * matrix("S", MODES.size) * phi
    page.defines(
        r"The class of models. The sign is that of $G = +\langle \phi \phi^* \rangle$.",
        r"""S[\phi^*,\phi] = \int_0^\beta d\tau d\tau' \sum_{\alpha,\alpha'} \phi^*_\alpha(\tau)
        G^{-1}_{\alpha\alpha'}(\tau-\tau') \phi_{\alpha'}(\tau')""",
        on_all_slices(action, {r"G(\tau-\tau')": covariance(-action, phi)[0]}),
        scope=GENERAL,
    )


@derive("16", "Generating functionals of a Gaussian action", "holds", rests_on=["9", "12", "15"])
def generating_functionals(page: Page) -> None:
    total = Size("M")
    paths, action = field("Phi", total, eta), matrix("S", total)
    last = matrix("P", MODES.size, total, real=True)
    generating = average(sp.exp(sources(last * paths)), paths.H * action * paths, paths)
    green = last * action**-1 * last.T
    page.line(
        r"Put all modes on all slices into one column $\Phi$, so that the action of Eq. 15 is "
        r"$\Phi^\dagger S \Phi$. The multiplier couples to the last slice alone, "
        r"$\phi_N = P \Phi$. Completing the square gives",
        "e^W",
        generating,
        sp.exp(-multiplier.H * green * multiplier),
    )
    page.step("So only the last diagonal block of the inverse enters.", "G = G(0^+)", green)
    page.printed(
        r"""e^{W[\lambda^*,\lambda]} = e^{-\sum_{\alpha,\alpha'} \lambda^*_\alpha
        G_{\alpha\alpha'}(0^+) \lambda_{\alpha'}}""",
        PATH_INTEGRALS | {r"W[\lambda^*,\lambda]": sp.log(generating), "G(0^+)": green},
        scope=GENERAL,
    )
    _over_multiplier(page)
    reduced = {r"\tilde W[\phi^*_f,\phi_i]": sp.log(kernel() / OVERLAP)}
    statement = page.printed(
        r"""e^{\tilde W[\phi^*_f,\phi_i]} = [\det G(0^+)]^{-\eta} \, e^{-\eta \sum_{\alpha,\alpha'}
        \phi^*_{f\alpha} G^{-1}_{\alpha\alpha'}(0^+) \phi_{i\alpha'}}""",
        PATH_INTEGRALS | _WITH_GREEN | reduced,
        scope=GENERAL,
    )
    _meet_thermal_state(page, OVERLAP * statement.value())


@derive("17", "Density matrix of a Gaussian action", "holds", rests_on=["12", "16"])
def density_matrix(page: Page) -> None:
    page.line(
        r"The last slice is a Gaussian variable with the covariance $G = G(0^+)$. Average "
        r"$e^{\lambda^\dagger \phi_N - \phi_N^\dagger \lambda}$ over it.",
        "e^W",
        _generating_function(GREEN),
        sp.exp(-multiplier.H * GREEN * multiplier),
    )
    reduced = _over_multiplier(page)
    derived = page.line(
        r"Restore the factor $e^{\eta \phi_f^\dagger \phi_i}$ of Eq. 12.",
        r"\rho_{fi}",
        OVERLAP * reduced,
        evaluate(kernel()),
    )
    statement = page.printed(
        r"""\rho_{fi} = [\det G(0^+)]^{-\eta} \, e^{\eta \sum_{\alpha,\alpha'} \phi^*_{f\alpha}
        L_{\alpha\alpha'} \phi_{i\alpha'}}, \\
        L_{\alpha\alpha'} = \delta_{\alpha\alpha'} - G^{-1}_{\alpha\alpha'}(0^+)""",
        PATH_INTEGRALS | _WITH_GREEN | {r"\rho_{fi}": kernel()},
        abbreviations=[r"L_{\alpha\alpha'}"],
        note="A fermion mode that is filled with certainty makes $G(0^+)$ singular, and the "
        "formula then holds as a limit.",
        scope=GENERAL,
    )
    page.remark(
        "For an eigenmode of $G(0^+)$ with eigenvalue $G$ this is "
        r"$\rho_{00} \, e^{M \phi_f^* \phi_i}$."
    )
    mode = in_numbers(
        derived, ModeSet(1, "boson"), {GREEN: [[G]], eta: eta, final: 1, initial: tau}
    )
    page.result(kernel_coefficient, mode.diff(tau) / mode, scope=GENERAL)
    page.result(kernel_prefactor, mode.subs(tau, 0), scope=GENERAL)
    _meet_thermal_state(page, statement.value())


@derive("18", "The density matrix has unit trace", "holds", rests_on=["17"])
def unit_trace(page: Page) -> None:
    page.assumes(facts.COHERENT_STATES)
    state = evaluate(kernel())
    page.line(
        r"Put $\phi_f = \eta \phi$ and $\phi_i = \phi$ in Eq. 17. The unit matrix in $L$ cancels "
        "the measure.",
        r"e^{-\phi^\dagger \phi} \langle \eta\phi | \hat\rho | \phi \rangle",
        sp.exp(-phi.H * phi) * with_ends(state, eta * phi, phi),
        det(GREEN) ** -eta * sp.exp(-phi.H * GREEN**-1 * phi),
    )
    element = r"\langle #1 | e^{-\beta \hat H} | #2 \rangle"
    statement = page.printed(
        r"""\frac{1}{Z} \int d\phi^* d\phi \, e^{-\sum_\alpha |\phi_\alpha|^2}
        \langle \eta\phi | e^{-\beta \hat H} | \phi \rangle \\
        = [\det G(0^+)]^{-\eta} \int d\phi^* d\phi \,
        e^{-\sum_{\alpha,\alpha'} \phi^*_\alpha G^{-1}_{\alpha\alpha'}(0^+) \phi_{\alpha'}}""",
        TRACES | _WITH_GREEN | {element: lambda bra, ket: Z * with_ends(state, bra, ket)},
        scope=GENERAL,
    )
    page.lemma("The value is 1, as the text says", statement.value(), 1, scope=GENERAL)

    fermions = ModeSet(3, "fermion")
    green = sp.Matrix([[5, 1, 2], [3, 7, 1], [1, 2, 6]]) / 10
    explicit = Kernel(green.inv() - sp.eye(3), "fermion", prefactor=green.det())
    page.independently(
        "The sum of the diagonal elements between number states",
        sp.Add(
            *(explicit.amplitude(numbers, numbers) for numbers in fock.fock_space(fermions).basis)
        ),
        1,
        scope="3 fermion modes, one matrix $G(0^+)$",
    )
    ratio, vacuum = (
        form.expr.subs({G: 2.5, eta: 1}) for form in (kernel_coefficient, kernel_prefactor)
    )
    page.independently(
        r"The sum of the boson probabilities $\rho_{00} M^n$",
        np.sum(float(vacuum) * float(ratio) ** np.arange(200)),
        1,
        scope="1 boson mode with $G = 2.5$",
        tolerance=1e-12,
    )


@derive("19", "Equal-time Green functions from Matsubara sums", "holds", rests_on=["15"])
def equal_times(page: Page) -> None:
    residue = sp.Symbol(r"A_{\alpha\alpha'}")
    poles = IndexRange("p", varying=[omega, residue])
    pole = page.premise(
        r"By its spectral representation, $G_{\alpha\alpha'}(i\omega_n)$ is a sum of simple poles "
        r"at energies $\omega$, whose weights add up to $\delta_{\alpha\alpha'}$. A pole of unit "
        "weight is",
        r"g(i\omega_n)",
        1 / (omega - z),
    )
    w = sp.Symbol("z")
    weights = {"0-": eta / (sp.exp(beta * w) - eta), "0+": 1 / (1 - eta * sp.exp(-beta * w))}
    sums = {}
    for side, sign, falls in (("0-", "+", "right"), ("0+", "-", "left")):
        weight = page.step(
            rf"For the factor $e^{{{sign}i\omega_n 0^+}}$ take a weight that has the residue "
            rf"$1/\beta$ at each $z = i\omega_n$, and that falls off to the {falls}.",
            "h(z)",
            weights[side],
        )
        slope = (1 / weight).diff(w).subs(sp.exp(beta * w), eta)
        page.lemma("", slope, beta, scope=GENERAL)
        sums[side] = page.line(
            "The integral over a large circle then vanishes, so the sum is minus the residue at "
            "the pole of $g$.",
            rf"g(0^{side[1]}) = -\operatorname{{Res}}_{{z = \omega}} \frac{{h(z)}}{{\omega - z}}",
            matsubara_sum(pole, z, beta, eta, side),
            weight.subs(w, omega),
        )
    plus, minus = sums["0+"], sums["0-"]
    page.line(
        "The two differ by the weight of the pole.", "g(0^+) - g(0^-)", plus - minus, sp.S.One
    )

    # In time, g = c exp(-ωτ) on each side of a unit jump, and g(β-) = η g(0-). That needs no sum.
    later, earlier = sp.symbols("c_+ c_-", real=True)
    jump, periodic = later - earlier - 1, later * sp.exp(-beta * omega) - eta * earlier
    in_time = sp.solve_linear(periodic.subs(later, later - jump), 0, [earlier])[1]
    page.printed(
        r"""G_{\alpha\alpha'}(0^+) = \delta_{\alpha\alpha'} + G_{\alpha\alpha'}(0^-), \\
        G_{\alpha\alpha'}(0^-) = \frac{1}{\beta} \sum_{\omega_n} G_{\alpha\alpha'}(i\omega_n)
        e^{i\omega_n 0^+}""",
        {
            r"G_{\alpha\alpha'}(0^+)": poles.sum(residue * plus),
            r"G_{\alpha\alpha'}(0^-)": poles.sum(residue * in_time),
            r"G_{\alpha\alpha'}(#1)": lambda argument: residue * pole.subs(z, argument),
            r"\delta_{\alpha\alpha'}": poles.sum(residue),
            r"\sum_{\omega_n} #a": lambda term: poles.sum(frequency_sum(term)),
            r"\beta": beta,
            r"\eta": eta,
        },
        scope=GENERAL,
    )
    page.result(mode_green_plus, matsubara_sum(pole, z, beta, eta, "0+"), scope=GENERAL)
    page.result(mode_green_minus, in_time, scope=GENERAL)

    def summed(modes: ModeSet) -> fock.Array:
        energies, states = np.linalg.eigh(fock.seeded_model(modes).hopping)
        values = fock.values(plus.subs({beta: fock.BETA, eta: modes.eta}), omega, energies)
        return (states * values) @ states.conj().T

    page.independently(
        r"$\mathrm{Tr} \, \hat\rho \, a_\alpha a^\dagger_{\alpha'}$ in Fock space",
        each(NUMERICAL, summed),
        each(NUMERICAL, lambda modes: measured_green(modes)[GREEN]),
        scope=NUMERICAL_SCOPE,
        tolerance=fock.TOLERANCE,
    )
    point = {beta: sp.Rational(13, 10), omega: sp.Rational(7, 10)}
    page.independently(
        "The Matsubara sum added up term by term",
        each(both(1), lambda m: complex(minus.subs({**point, eta: m.eta}))),
        each(
            both(1), lambda m: complex(brute_force_sum(pole, z, beta, m.statistics, values=point))
        ),
        scope=r"$\beta = 1.3$, $\omega = 0.7$, both statistics",
        tolerance=1e-14,
    )


@supplement("19", "The Green function of one mode at any imaginary time")
def any_time(page: Page) -> None:
    inside = sp.Symbol("tau_0", positive=True)
    first_period = page.line(
        r"The same sum with the factor $e^{-i\omega_n \tau_0}$, for $0 < \tau_0 < \beta$.",
        r"G(\tau_0)",
        matsubara_sum(1 / (omega - z), z, beta, eta, inside, within_period=True),
        sp.exp(-omega * inside) / (1 - eta * sp.exp(-beta * omega)),
    )
    page.remark(r"Each further period of $\tau$ multiplies every term by $\eta$.")
    periods = sp.floor(tau / beta)
    derived = eta**periods * first_period.subs(inside, tau - periods * beta)
    page.result(mode_green_function, derived, scope=GENERAL)

    def time_ordered(modes: ModeSet, time: float) -> complex:
        model, space = fock.quadratic_model(modes, [[0.7]]), fock.fock_space(modes)
        operators = [space.annihilators[0], space.creators[0]]
        left, right = operators if time > 0 else operators[::-1]
        product = model.exp(fock.BETA - abs(time)) @ left @ model.exp(abs(time)) @ right
        return (1 if time > 0 else modes.eta) * np.trace(product) / np.trace(model.exp(fock.BETA))

    times, point = [-1.1, -0.3, 0.2, 0.9], {beta: fock.BETA, omega: 0.7}
    page.independently(
        "The time-ordered product of operators in Fock space",
        each(both(1), lambda m: fock.values(derived.subs({**point, eta: m.eta}), tau, times)),
        each(both(1), lambda m: [time_ordered(m, time) for time in times]),
        scope=r"$\beta = 1.3$, $\omega = 0.7$, four times of both signs",
        tolerance=fock.TOLERANCE,
    )
