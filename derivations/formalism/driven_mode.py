"""One mode with a time-dependent energy: Eqs. A7-A13."""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp

from derivations.formalism.path_integral import slice_limit
from derivations.formalism.single_mode import (
    ONE_MODE,
    element,
    meet_number_states,
    n,
    over_multiplier,
)
from derivations.formalism.symbols import NORMALISATION
from derivations.notation import beta, eta
from symbolic_core.gaussian.modes import both, each
from symbolic_core.latex import Meaning
from symbolic_core.matrices import facts
from symbolic_core.notebook import GENERAL, Page, at, derive

t, tau, source = sp.symbols("t tau tau_0", real=True)
omega, phi, phi_bar = sp.symbols(r"omega phi {\phi^*}", cls=sp.Function)
f_bar = sp.Function(r"\bar{f}")
"""The integral of the energy from 0, by which the energy in imaginary time is given."""

# The independent checks take the energy 1 + t, or 1 + τ, for a time of 1.
_SLICES = 400
_TIMES = (np.arange(_SLICES) + 0.5) / _SLICES
_PHASE = 1.5


def _real_time_factor() -> complex:
    """The amplitude of one particle, by fourth-order steps of the Schrödinger equation."""
    step = -1j * (1 + _TIMES) / _SLICES
    return complex(np.prod(1 + step + step**2 / 2 + step**3 / 6 + step**4 / 24))


def _sliced_green(sign: int, count: int = 40) -> np.ndarray:
    """The inverse of the action's matrix; entry (k, j) joins the ends of slices k and j."""
    factors = np.exp(-(1 + (np.arange(count) + 0.5) / count) / count)
    action = np.eye(count) - np.diag(factors[1:], -1)
    action[0, -1] = -sign * factors[0]
    return np.linalg.inv(action)


def _meet_sliced_action(page: Page, green: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> None:
    early, late = sp.Rational(1, 4), sp.Rational(3, 4)
    values = sp.Matrix([green(late, early), green(early, late)]).doit()
    values = values.replace(f_bar, lambda time: time + time**2 / 2)
    page.independently(
        "LAPACK's inverse of the sliced action",
        each(both(1), lambda m: at(values, {beta: 1, eta: m.eta}).ravel()),
        each(both(1), lambda m: _sliced_green(m.eta)[[29, 9], [9, 29]]),
        scope=r"$\bar\omega = 1 + \tau$, $\beta = 1$, 40 slices, both time orders",
        tolerance=1e-10,
    )


@cache
def _occupation() -> sp.Expr:
    """The n for which G(β, τ') = η G(0, τ')."""
    end, start = _green(beta, source, n, later=True), _green(sp.S.Zero, source, n, later=False)
    _, solution = sp.solve_linear(sp.expand((end - eta * start) * sp.exp(-f_bar(source))), 0, [n])
    return solution.subs(f_bar(0), 0)


def _green(time: sp.Expr, start: sp.Expr, occupation: sp.Expr, *, later: bool) -> sp.Expr:
    """The solution of Eq. A10: it decays with the energy on both sides, and jumps by 1."""
    return sp.exp(f_bar(start) - f_bar(time)) * (eta * occupation + (1 if later else 0))


def _periodic_green(time: sp.Expr, start: sp.Expr) -> sp.Expr:
    return _green(time, start, _occupation(), later=bool(time > start))


def _energy(time: sp.Symbol) -> sp.Expr:
    return f_bar(time).diff(time)


_IMAGINARY = {
    r"\eta": eta,
    r"\beta": beta,
    r"\bar\omega(#1)": _energy,
    r"\int_{#1}^{#2} d#a \bar\omega(#a)": lambda start, end, _: f_bar(end) - f_bar(start),
}


def _from_zero(value: sp.Expr) -> sp.Expr:
    return value.doit().subs(f_bar(0), 0)


@derive("A7", "The evolution operator of one mode", "holds", rests_on=["4"])
def evolution(page: Page) -> None:
    amplitude, earlier = sp.Function("u"), sp.Symbol("s", real=True)
    equation = page.premise(
        r"$\hat H(t)$ is diagonal in the number $n$ at all times, so each number state obeys",
        "0",
        sp.I * amplitude(t).diff(t) - n * omega(t) * amplitude(t),
    )
    rate = sp.solve(equation, amplitude(t).diff(t))[0] / amplitude(t)
    statement = page.printed(
        r"\hat U(t,0) = e^{-f(t) \hat c^\dagger \hat c}, \quad f(t) = i \int_0^t dt' \omega(t')",
        {
            r"\hat U(t,0)": sp.exp(sp.Integral(rate.subs(t, earlier), (earlier, 0, t))),
            r"\hat c^\dagger \hat c": n,
            r"\omega(#1)": omega,
            "t": t,
        },
        abbreviations=["f(t)"],
        through=lambda u: [(u.diff(t) / u).doit(), u.subs(t, 0).doit()],
        scope=GENERAL,
    )
    ramp = statement.value().replace(omega, lambda time: 1 + time).doit()
    page.independently(
        "Small steps of the Schrödinger equation",
        at(ramp, {n: 1, t: 1}),
        _real_time_factor(),
        scope=r"$\omega = 1 + t$, one particle, $t = 1$",
        tolerance=1e-10,
    )


@derive("A8", "Its elements between coherent states", "holds", rests_on=["A7"])
def evolution_kernel(page: Page) -> None:
    page.remark(
        r"Expand both coherent states in number states. A boson has all of them, with the weights "
        r"$(\phi_f^* \phi_i)^m / m!$; for a fermion the same series ends after $m = 1$."
    )
    page.assumes(facts.COHERENT_STATES)
    f, overlap, ratio = sp.symbols("f x q")
    series = page.step(
        r"With $x = \phi_f^* \phi_i$ and $q = e^{-f}$ the sum is",
        "U_{fi}",
        sp.summation((ratio * overlap) ** n / sp.factorial(n), (n, 0, sp.oo)),
    )
    derived = element(series.exp.subs(ratio, sp.exp(-f)).coeff(overlap))
    statement = page.printed(
        r"""U_{fi}(t,0) = \langle \phi_f | \hat U(t,0) | \phi_i \rangle
        = \exp\{ e^{-f(t)} \phi^*_f \phi_i \}""",
        ONE_MODE | {"U_{fi}(t,0)": derived, r"\hat U(t,0)": sp.exp(-f * n), "f(t)": f},
        scope=GENERAL,
    )
    meet_number_states(page, statement.value(), {f: 1j * _PHASE}, _real_time_factor())


@derive("A9", "The action in real time", "holds", rests_on=["7"])
def real_time_action(page: Page) -> None:
    exponent = page.step(
        r"A slice of real time carries $1 - i\epsilon H$. To first order in $\epsilon$ it adds "
        r"$-\epsilon X$ to the exponent, which is called $iS$. The integrands are compared.",
        "X",
        slice_limit(sp.I * omega(t), phi_bar(t), phi(t), phi(t).diff(t)),
    )
    statement = page.printed(
        r"S = \int dt \, \phi^*(t) [i\partial_t - \omega(t)] \phi(t)",
        {
            "S": -exponent / sp.I,
            r"\int dt #1": lambda integrand: integrand,
            "t": t,
            r"\phi(#1)": phi,
            r"\phi^*(t)": phi_bar(t),
            r"\omega(#1)": omega,
        },
        scope=GENERAL,
    )
    stationary = sp.solve(statement.value().diff(phi_bar(t)), phi(t).diff(t))[0] / phi(t)
    page.independently(
        "The stationary path is the amplitude that the Schrödinger equation gives",
        at(sp.exp(sp.integrate(stationary.subs(omega(t), 1 + t), (t, 0, 1))), {}),
        _real_time_factor(),
        scope=r"$\omega = 1 + t$, $t = 1$",
        tolerance=1e-10,
    )


@derive("A10", "The equation of the Green function", "holds", rests_on=["A9", "40"])
def green_equation(page: Page) -> None:
    energy = sp.Function(r"\bar\omega")(tau)
    operator = page.step(
        r"In imaginary time the action is $\int d\tau \, \phi^* D \phi$. The covariance of a "
        "Gaussian is the inverse of its matrix, so $D G$ is the unit kernel.",
        r"D \phi",
        slice_limit(energy, phi_bar(tau), phi(tau), phi(tau).diff(tau)).diff(phi_bar(tau)),
    )
    page.printed(
        r"[\partial_\tau + \bar\omega(\tau)] G(\tau,\tau') = \delta(\tau-\tau')",
        {
            r"\tau": tau,
            r"G(#1,\tau')": phi,
            r"\bar\omega(\tau)": energy,
            r"\delta(\tau-\tau')": operator,
        },
        scope=GENERAL,
    )
    _meet_sliced_action(page, _periodic_green)


@derive("A11", "The Green function of the driven mode", "holds", rests_on=["A10"])
def green_function(page: Page) -> None:
    page.remark(
        r"Eq. A10 asks for $(\partial_\tau + \bar\omega) G = 0$ on both sides of $\tau'$, and a "
        "jump by 1 there. One constant remains free."
    )
    sides = [_green(tau, source, n, later=later) for later in (True, False)]
    page.lemma(
        "The solution decays with the energy, and has the jump",
        [*(g.diff(tau) + _energy(tau) * g for g in sides), (sides[0] - sides[1]).subs(tau, source)],
        [0, 0, 1],
        scope=GENERAL,
    )

    def between(time: sp.Expr, start: sp.Expr, occupation: sp.Expr = n) -> Meaning:
        return Meaning(_IMAGINARY) | {
            r"G(\tau,\tau')": _green(time, start, occupation, later=bool(time > start)),
            r"\theta(#1)": sp.Heaviside,
            r"\tau": time,
            r"\tau'": start,
            "n": occupation,
        }

    gap = sp.Symbol("s", positive=True)
    statement = page.printed(
        r"""G(\tau,\tau') = e^{-\int_{\tau'}^\tau d\tau'' \bar\omega(\tau'')}
        [\theta(\tau-\tau') (1 + \eta n) + \theta(-\tau+\tau') \eta n]""",
        {r"$\tau > \tau'$": between(tau + gap, tau), r"$\tau < \tau'$": between(tau, tau + gap)},
        through=_from_zero,
        scope=GENERAL,
    )
    _meet_sliced_action(page, lambda x, y: statement.value(between(x, y, _occupation())))


@derive("A12", "The occupation from the boundary condition", "holds", rests_on=["A11"])
def boundary_condition(page: Page) -> None:
    occupation = page.step(
        r"Impose $G(\beta,\tau') = \eta G(0,\tau')$ on Eq. A11. The condition in the second "
        "argument is the same equation.",
        "n",
        _occupation(),
    )
    statement = page.printed(
        r"""n = \frac{1}{e^{\bar f(\beta)} - \eta}, \quad
        \bar f(\beta) = \int_0^\beta d\tau \, \bar\omega(\tau)""",
        _IMAGINARY | {"n": occupation},
        abbreviations=[r"\bar f(\beta)"],
        through=_from_zero,
        scope=GENERAL,
    )
    printed = statement.value()
    _meet_sliced_action(page, lambda x, y: _green(x, y, printed, later=bool(x > y)))


@derive("A13", "The kernel from the Green function", "misprint", rests_on=["43", "A12"])
def kernel_from_green(page: Page) -> None:
    green = page.premise(
        "By Eqs. A11 and A12,", "G(0^+,0)", _green(tau, tau, _occupation(), later=True)
    )
    derived = NORMALISATION * green**eta * over_multiplier(green)
    page.line(
        "Integrate over the multiplier, whose matrix this is. The exponent has the coefficient",
        r"\eta (1 - 1 / G)",
        eta * (1 - 1 / green),
        sp.exp(-f_bar(beta)),
    )
    statement = page.printed(
        r"U_{fi}(\beta,0) = \mathcal{N} \exp\{ e^{-\bar f(\beta) \phi^*_f \phi_i} \}",
        ONE_MODE | {r"U_{fi}(\beta,0)": derived, r"\bar f(\beta)": f_bar(beta)},
        misprint="A brace closes too late, and puts the fields into the inner exponent.",
        reading={r"\bar f(\beta) \phi^*_f \phi_i}": r"\bar f(\beta)} \phi^*_f \phi_i"},
        scope=GENERAL,
    )
    point = {f_bar(beta): 1j * _PHASE, NORMALISATION: 1}
    meet_number_states(page, statement.value(), point, _real_time_factor())
