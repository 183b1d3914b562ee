"""Eqs. 71 to 78: from the thermal Green function to the kernel of half a period."""

from functools import cache, partial
from math import prod

import numpy as np
import sympy as sp

from derivations import fock
from derivations.driven import pair
from derivations.driven import pulse_forms as forms
from derivations.driven.many_pairs import GENERATORS, coherent_states, exponential_of_sum
from derivations.driven.meanings import SQUARE_PULSE
from derivations.driven.pair import (
    PAIR,
    PAIRS,
    SAMPLE,
    SAMPLE_SCOPE,
    SPACE,
    dirac_matrix,
    exponential,
)
from derivations.driven.pulse_forms import Delta_k, T, b_k, g, g_1, g_2, h_1, h_2, h_3, t
from derivations.formalism.symbols import frequency_sum
from derivations.notation import SIGMA, beta, z
from symbolic_core import facts
from symbolic_core.gaussian import hamiltonian_kernel
from symbolic_core.gaussian.modes import bilinear
from symbolic_core.latex import Meaning, statements
from symbolic_core.matsubara import matsubara_sum
from symbolic_core.named import unfold
from symbolic_core.notebook import GENERAL, Page, at, derive

ONE = sp.eye(2)
HALVES = ((g_1, sp.S.Zero, T / 2), (g_2, T / 2, T))
"""The field in each half of the pulse, with its start and its end."""

_E, _H = sp.Symbol("E", positive=True), sp.Symbol("H")
_HAMILTONIAN = SQUARE_PULSE | {r"\hat H[#1]": dirac_matrix}
_EASY = {g_1: 0, b_k: 0, Delta_k: 1, beta: 1}


@cache
def _thermal_weights() -> tuple[sp.Expr, sp.Expr]:
    """G(0+) = even + odd H, for any H whose square is E^2."""
    sums = (matsubara_sum(top / (_E**2 - z**2), z, beta, "fermion", "0+") for top in (z, 1))
    even, odd = (sp.factor(total.rewrite(sp.exp)) for total in sums)
    return even, odd


def _energy(hamiltonian: sp.Matrix) -> sp.Expr:
    """The positive eigenvalue, for a matrix without trace."""
    return sp.sqrt(hamiltonian[0, 0] ** 2 + sp.expand(hamiltonian[0, 1] * hamiltonian[1, 0]))


def thermal_green(hamiltonian: sp.Matrix) -> sp.Matrix:
    """G(0+), the Matsubara sum of (H - z)^-1 = (H + z) / (E^2 - z^2)."""
    even, odd = (weight.subs(_E, _energy(hamiltonian)) for weight in _thermal_weights())
    return even * ONE + odd * hamiltonian


def inverse_green(hamiltonian: sp.Matrix, time: sp.Expr = beta) -> sp.Matrix:
    """G(0+)^-1, continued from beta to ``time``."""
    even, odd = _thermal_weights()
    weights = (sp.expand(sp.cancel(top / (even**2 - odd**2 * _E**2))) for top in (even, -odd))
    even, odd = (weight.subs({_E: _energy(hamiltonian), beta: time}) for weight in weights)
    return even * ONE + odd * hamiltonian


@cache
def half_pulse(field: sp.Expr) -> sp.Matrix:
    """L_k = 1 - G(0+)^-1 at beta = iT/2."""
    return (ONE - inverse_green(dirac_matrix(field), sp.I * T / 2)).as_immutable()


@cache
def half_rotation(j: int) -> sp.ImmutableMatrix:
    """Minus `half_pulse` for the half j, in the paper's abbreviations. Eq. 78 checks it."""
    _, phase, n_1, n_3 = forms.half_period(j)
    axis = n_1 * SIGMA[3] + n_3 * SIGMA[1]
    return (sp.cos(phase) * ONE - sp.I * sp.sin(phase) * axis).as_immutable()


def _evolution(field: sp.Expr, time: sp.Expr) -> sp.Matrix:
    """exp(-time H_k), summed with H_k^2 = E_k^2."""
    hamiltonian = dirac_matrix(field)
    energy = _energy(hamiltonian)
    return sp.cosh(time * energy) * ONE - sp.sinh(time * energy) / energy * hamiltonian


def _exponential(matrix: sp.Matrix) -> sp.Matrix:
    """Of a multiple of a Dirac matrix."""
    time = -matrix[0, 1] / Delta_k
    return _evolution(sp.cancel(b_k - matrix[0, 0] / time), time)


def _kernel(transfer: sp.Matrix) -> sp.Expr:
    """<Φ_1|U|Φ_2>, if U has this matrix for one particle of each pair."""
    return exponential_of_sum(bilinear(GENERATORS[1].bar, transfer, GENERATORS[2].value))


def _kernel_of_first_half(page: Page, time: sp.Expr) -> sp.Expr:
    page.assumes(facts.INDEPENDENT_MODES)
    solution = hamiltonian_kernel(dirac_matrix(g_1), time, "fermion")
    page.lemma(
        "The equations of motion give each pair a kernel with this matrix, and the prefactor 1",
        sp.Matrix([solution.prefactor, *solution.transfer]),
        sp.Matrix([1, *_evolution(g_1, time)]),
        scope=GENERAL,
    )
    return _kernel(_evolution(g_1, time))


def _first_half(time: complex) -> fock.Array:
    """The same operator at `SAMPLE`, in Fock space."""
    return exponential(-time * pair.in_fock_space(pair.sample_hamiltonians()[0]))


@derive("71", "The Dirac Hamiltonian", "definition")
def dirac_hamiltonian(page: Page) -> None:
    page.defines(
        "The model. The sum runs over half the zone, "
        r"with $\hat\psi_k = (\hat c_k, \hat c_{-k})$.",
        r"""\hat H = \sum_{\bf k} \hat\psi^\dagger_{\bf k} \hat H_{\bf k} \hat\psi_{\bf k}, \\
        \hat H_{\bf k} = (g(t) - b_{\bf k}) \sigma_3 + \Delta_{\bf k} \sigma_1""",
        SQUARE_PULSE
        | {
            r"\hat H": SPACE.quadratic(dirac_matrix(g)).applyfunc(PAIRS.sum),
            r"\hat H_{\bf k}": dirac_matrix(g),
            r"\hat\psi^\dagger_{\bf k} #1 \hat\psi_{\bf k}": SPACE.quadratic,
            "g(t)": g,
        },
        scope=GENERAL,
    )


@derive("72", "The square pulse", "definition")
def square_pulse(page: Page) -> None:
    time = sp.Symbol("t", real=True)

    def values_and_margins(pulse: sp.Expr) -> list[list[sp.Expr]]:
        """The margin of a branch is positive exactly where it applies."""
        [branches] = pulse.atoms(sp.Piecewise)
        return [
            [pulse.subs(branches, value), prod(side.gts - side.lts for side in interval.args)]
            for value, interval in branches.args
        ]

    pulse = sp.Piecewise(
        *((field, (start <= time) & (time <= end)) for field, start, end in HALVES)
    )
    page.defines(
        "The drive.",
        r"""g(t) = \left\{ \begin{array}{ccc} g_1 & \text{if} & 0 \leq t \leq T/2, \\
        g_2 & \text{if} & T/2 \leq t \leq T \end{array} \right.""",
        SQUARE_PULSE | {"g(t)": pulse, "t": time},
        through=values_and_margins,
        scope=GENERAL,
    )


@derive("73", "The evolution over one period", "holds", rests_on=["71", "72"])
def one_period(page: Page) -> None:
    hamiltonian = page.premise(
        "During each half the Hamiltonian is constant.", "H", dirac_matrix(g)
    )
    energy, hbar = _energy(hamiltonian), sp.Symbol("hbar", positive=True)
    angle = energy * t / hbar
    solution = sp.cos(angle) * ONE - sp.I * sp.sin(angle) / energy * hamiltonian
    page.remark(
        "The Schrödinger equation has a unique solution, and the second half starts where the "
        r"first has ended. As $H^2 = E^2$, each half is solved by "
        r"$\cos(Et/\hbar) - i \sin(Et/\hbar) H/E$."
    )
    page.lemma(
        "It solves the Schrödinger equation and starts from 1",
        (sp.I * hbar * solution.diff(t)).row_join(solution.subs(t, 0)),
        (hamiltonian * solution).row_join(ONE),
        scope=GENERAL,
    )

    def evolution(final: sp.Expr, initial: sp.Expr) -> sp.Matrix:
        total = ONE
        for field, start, end in HALVES:
            duration = sp.Max(0, sp.Min(final, end) - sp.Max(initial, start))
            total = solution.subs({g: field, t: duration}) * total
        return total

    page.printed(
        r"""\hat U(T,0) = \hat U(T,T/2) \hat U(T/2,0)
        = e^{-i \hat H[g_2] T/(2\hbar)} e^{-i \hat H[g_1] T/(2\hbar)}""",
        _HAMILTONIAN | {r"\hat U(#1, #2)": evolution, r"\hbar": hbar, r"\exp": _exponential},
        scope=GENERAL,
    )
    steps = 2**15
    first, second = (
        np.linalg.solve(np.eye(2) + 0.575j * h / steps, np.eye(2) - 0.575j * h / steps)
        for h in pair.sample_hamiltonians()
    )
    page.independently(
        "Crank-Nicolson steps through the period",
        at(evolution(T, 0), {**SAMPLE, hbar: 1}),
        np.linalg.matrix_power(second, steps) @ np.linalg.matrix_power(first, steps),
        scope=SAMPLE_SCOPE,
        tolerance=1e-8,
    )


@derive(
    "74",
    "The thermal kernel of a pair",
    "corrected",
    rests_on=["19", "71"],
    affects=["Eq. 77"],
    gravity="moderate",
)
def thermal_kernel(page: Page) -> None:
    hamiltonian = page.premise("The first half of the pulse.", "H", dirac_matrix(g_1))
    inverse = ONE + _evolution(g_1, beta)
    even, odd = _thermal_weights()
    page.line(
        r"As $H^2 = E^2$, the Matsubara sum of $(H - i\omega_n)^{-1} = (H + i\omega_n) / "
        r"(E^2 + \omega_n^2)$ is",
        "G(0^+)",
        even + odd * _H,
        (1 + sp.tanh(beta * _E / 2) * _H / _E) / 2,
    )
    page.line(
        r"Its inverse is $1 + e^{-\beta H}$.",
        "[G(0^+)]^{-1}",
        (even - odd * _H) / (even**2 - odd**2 * _E**2),
        1 + sp.cosh(beta * _E) - sp.sinh(beta * _E) * _H / _E,
    )
    page.printed(
        r"""U_{12}(\beta,0) = \langle \phi_1 | e^{-\hat H[g_1] \beta} | \phi_2 \rangle
        = e^{-\sum_{\bf k} \Phi_{1 \bf k}^\dagger
        (\sigma_3 - \sigma_3 [G({\bf k},0^+)]^{-1} \sigma_3) \Phi_{2 \bf k}}""",
        _HAMILTONIAN
        | coherent_states()
        | {
            r"U_{12}(\beta,0)": _kernel_of_first_half(page, beta),
            # The operator is known by what it does to one particle.
            r"\langle \phi_1 | e^{#1} | \phi_2 \rangle": lambda x: _kernel(_exponential(x)),
            r"G({\bf k},0^+)": thermal_green(hamiltonian),
            r"[G({\bf k},0^+)]^{-#1}": lambda power: inverse**power,
        },
        corrected={r"\sigma_3 - \sigma_3": "I -", r"\sigma_3)": ")"},
        note=r"The matrices $\sigma_3$ belong to a Nambu spinor $(\phi, \phi^*)$, but "
        r"$\Phi_k = (\phi_k, \phi_{-k})$ is none. Eq. 77 makes up for the inner two, and "
        "Eq. 78 agrees with the corrected form.",
        scope=GENERAL,
        try_first=_EASY,
    )
    matrix = at(inverse - ONE, {**SAMPLE, beta: 0.9})
    pair.meet_kernel(page, matrix, _first_half(0.9), at_also=r"$\beta = 0.9$")


def _eigenbasis(hamiltonian: sp.Matrix) -> Meaning:
    """The rotation to the eigenvectors, with its entries."""
    projector = (ONE + hamiltonian / _energy(hamiltonian)) / 2
    upper = projector[:, 0] / sp.sqrt(projector[0, 0])
    return (
        SQUARE_PULSE
        | dict.fromkeys([r"\Lambda", r"\Lambda_{\bf k}"], upper.row_join(-sp.I * SIGMA[2] * upper))
        | dict.fromkeys([r"E_{\bf k}", r"E_{\bf k}(g_1)"], _energy(hamiltonian))
        | {r"u_{\bf k}": upper[0], r"v_{\bf k}": upper[1], r"\Delta_{\bf k}": hamiltonian[0, 1]}
    )


@derive(
    "75",
    "The eigenbasis of the Dirac Hamiltonian",
    "corrected",
    rests_on=["71"],
    cause="convention",
    gravity="minor",
)
def eigenbasis(page: Page) -> None:
    hamiltonian = page.premise("The first half of the pulse.", "H", dirac_matrix(g_1))
    level = page.step(
        "It has no trace, so its eigenvalues are plus and minus", "E", _energy(hamiltonian)
    )
    page.remark(r"The columns of $\Lambda_k$ are its eigenvectors, with $u_k > 0$.")
    basis = _eigenbasis(hamiltonian)
    rotation = basis.value(r"\Lambda")
    page.lemma(
        r"$\Lambda_k$ is orthogonal, and turns $E_k \sigma_3$ into $H_k$",
        (rotation * rotation.T).row_join(rotation * level * SIGMA[3] * rotation.T),
        ONE.row_join(hamiltonian),
        scope=GENERAL,
    )
    page.printed(
        r"""\Lambda_{\bf k}
        = \begin{pmatrix} u_{\bf k} & -v_{\bf k} \\ v_{\bf k} & u_{\bf k} \end{pmatrix}, \\
        E_{\bf k}(g_1) = \sqrt{(g_1 - b_{\bf k})^2 + \Delta_{\bf k}^2}""",
        basis,
        scope=GENERAL,
    )

    def both_entries(basis: Meaning, case: str) -> dict[str, Meaning]:
        """Square brackets hold what is to be read for v_k."""
        return {
            f"${name}_k${case}": basis
            | {r"u_{\bf k} [v_{\bf k}]": basis.value(rf"{name}_{{\bf k}}"), "[#1]": bracket}
            for name, bracket in (("u", lambda _: 1), ("v", lambda inside: inside))
        }

    gap = sp.Symbol("Delta", positive=True)
    above, below = (_eigenbasis(hamiltonian.subs(Delta_k, value)) for value in (gap, -gap))
    statement = page.printed(
        r"""u_{\bf k} [v_{\bf k}]
        = \frac{1}{\sqrt{2}} \sqrt{1 + [-] \frac{g_1 - b_{\bf k}}{E_{\bf k}}}""",
        both_entries(above, r", $\Delta_k = \Delta$")
        | both_entries(below, r", $\Delta_k = -\Delta$"),
        corrected={"=": r"= [{\rm sgn} \, \Delta_{\bf k}]"},
        note=r"Right as printed if the phase of $\hat c_{-k}$ is chosen so that $\Delta_k \ge 0$, "
        "as it is in the Ising chain. Otherwise, as in the Kitaev model, $v_k$ must change its "
        "sign. Eqs. 78 to 83 hold for both signs.",
        scope=GENERAL,
        try_first={**_EASY, gap: 1},
    )
    page.result(forms.dirac_energy, _energy(dirac_matrix(g)), scope=GENERAL)
    levels, vectors = np.linalg.eigh([[1.4, 0.8], [0.8, -1.4]])
    u, v = (vectors[:, 1] * np.sign(vectors[0, 1])).tolist()
    numbers = Meaning({r"u_{\bf k}": u, r"v_{\bf k}": v, r"E_{\bf k}": levels[1]})
    page.reread(
        "As printed, with LAPACK's eigenvector for a positive gap",
        statement,
        both_entries(numbers | {"g_1": 1.7, r"b_{\bf k}": 0.3}, ""),
        scope=r"$g_1 - b_k = 1.4$, $\Delta_k = 0.8$",
        tolerance=1e-13,
        as_printed=True,
    )


@derive("76", "The thermal Green function in the eigenbasis", "misprint", rests_on=["19", "75"])
def diagonal_green(page: Page) -> None:
    energy = sp.Symbol("E_k", positive=True)
    levels = energy * SIGMA[3]
    green = page.premise("The Green function of the two levels.", "G_D", (levels - z * ONE).inv())
    summed, empty = thermal_green(levels), 1 / (1 + sp.exp(-beta * energy))
    page.line("Sum each entry as in Eq. 19.", "G_D(0^+)", summed, sp.diag(empty, 1 - empty))
    page.printed(
        r"""G_D({\bf k}; \tau = 0^+)
        = \frac{1}{\beta} \sum_{i \omega_n} G_D({\bf k}; i \omega_n) e^{-i \omega_n 0^+}
        = (I + \exp[-\sigma_3 \beta E_{\bf k}(g_1)]^{-1}""",
        SQUARE_PULSE
        | {
            r"G_D({\bf k}; \tau = 0^+)": summed,
            r"G_D({\bf k}; i \omega_n)": green,
            r"\sum_{i \omega_n} #a": partial(frequency_sum, statistics="fermion"),
            r"E_{\bf k}(g_1)": energy,
        },
        misprint="A parenthesis is not closed.",
        reading={"]^{-1}": "])^{-1}"},
        scope=GENERAL,
    )
    page.independently(
        r"$\langle c \, c^\dagger \rangle$ in Fock space",
        at(summed, {beta: fock.BETA, energy: 0.7}),
        _green_in_fock_space(np.diag([0.7, -0.7])),
        scope=rf"$E_k = 0.7$, $\beta = {fock.BETA}$",
        tolerance=1e-13,
    )


def _green_in_fock_space(hamiltonian: fock.Array) -> fock.Array:
    state = fock.quadratic_model(PAIR, hamiltonian).thermal_state
    return fock.equal_time_green(PAIR, state)[:2, :2]


@derive(
    "77",
    "The inverse thermal Green function",
    "corrected",
    rests_on=["74", "75", "76"],
    cause="inherited",
)
def rotated_green(page: Page) -> None:
    hamiltonian = dirac_matrix(g_1)
    u, v = sp.symbols("u_k v_k", real=True)
    rotation = sp.Matrix([[u, -v], [v, u]])
    diagonal = page.line(
        "Invert the diagonal matrix of Eq. 76.",
        "[G_D(0^+)]^{-1}",
        inverse_green(_E * SIGMA[3]),
        sp.diag(1 + sp.exp(-beta * _E), 1 + sp.exp(beta * _E)),
    )
    page.line(
        r"Rotate it with the $\Lambda$ of Eq. 75. The entry off the diagonal is",
        r"[\Lambda G_D^{-1} \Lambda^\dagger]_{12}",
        (rotation * diagonal * rotation.T)[0, 1],
        -2 * u * v * sp.sinh(beta * _E),
    )
    levels = _energy(hamiltonian) * SIGMA[3]
    statement = page.printed(
        r"""[G({\bf k}; \tau = 0^+)]^{-1}
        = \Lambda [G_D({\bf k}; \tau = 0^+)]^{-1} \Lambda^\dagger \\
        = \begin{pmatrix}
        1 + u_{\bf k}^2 e^{-\beta E_{\bf k}(g_1)} + v_{\bf k}^2 e^{\beta E_{\bf k}(g_1)}
        & 2 u_{\bf k} v_{\bf k} \sinh(\beta E_{\bf k}(g_1)) \\
        2 u_{\bf k} v_{\bf k} \sinh(\beta E_{\bf k}(g_1))
        & 1 + v_{\bf k}^2 e^{-\beta E_{\bf k}(g_1)} + u_{\bf k}^2 e^{\beta E_{\bf k}(g_1)}
        \end{pmatrix}""",
        _eigenbasis(hamiltonian)
        | {
            r"G({\bf k}; \tau = 0^+)": thermal_green(hamiltonian),
            r"[G({\bf k}; \tau = 0^+)]^{-1}": inverse_green(hamiltonian),
            r"G_D({\bf k}; \tau = 0^+)": thermal_green(levels),
            r"^\dagger": lambda real: real.T,
        },
        corrected={"} 2 u": "} & -2 u", ")) 2 u": r")) \\ -2 u"},
        note=r"The printed matrix is $\sigma_3 G^{-1} \sigma_3$. It undoes the two inner "
        r"$\sigma_3$ of Eq. 74, so the two are one mistake, which does not reach Eq. 78.",
        scope=GENERAL,
        try_first=_EASY,
    )
    [printed] = statements(statement.literal)
    page.lemma(
        r"The printed matrix is the inverse, conjugated by $\sigma_3$",
        _eigenbasis(hamiltonian).value(printed.children[-1]),
        SIGMA[3] * inverse_green(hamiltonian) * SIGMA[3],
        scope=GENERAL,
    )
    page.independently(
        r"The inverse of $\langle c \, c^\dagger \rangle$ in Fock space",
        at(inverse_green(hamiltonian), {**SAMPLE, beta: fock.BETA}),
        np.linalg.inv(_green_in_fock_space(pair.sample_hamiltonians()[0])),
        scope=rf"$g_1 - b_k = 1.4$, $\Delta_k = -0.8$, $\beta = {fock.BETA}$",
        tolerance=1e-12,
    )


@derive("78", "The kernel of half a period", "holds", rests_on=["74", "77"])
def real_time_kernel(page: Page) -> None:
    page.remark(
        r"Continue the corrected Eqs. 74 and 77 to $\beta = iT/2$. Then "
        r"$\mathcal{L}_k = I - [G(k, 0^+)]^{-1}$. The continuation is not taken on trust: the left "
        "side comes from the equations of motion in real time."
    )
    page.line(
        r"The hyperbolic functions become circular ones: $-\mathcal{L}_k$ is a rotation.",
        r"-\mathcal{L}_k(g_1, T)",
        -half_pulse(g_1),
        half_rotation(1),
    )
    page.lemma("So it is in the second half", -half_pulse(g_2), half_rotation(2), scope=GENERAL)
    in_real_time = _kernel_of_first_half(page, sp.I * T / 2)
    page.printed(
        r"""U_{12}(T/2,0)
        = e^{-\sum_{\bf k} \Phi_{1 \bf k}^\dagger \mathcal{L}_{\bf k}(g_1,T) \Phi_{2 \bf k}}, \\
        \mathcal{L}_{\bf k}(g_1,T) = \begin{pmatrix}
        -\cos \varphi^{(1)}_{\bf k} + i n_{1 \bf k}^{(1)} \sin \varphi^{(1)}_{\bf k}
        & i n_{3 \bf k}^{(1)} \sin \varphi^{(1)}_{\bf k} \\
        i n_{3 \bf k}^{(1)} \sin \varphi^{(1)}_{\bf k}
        & -\cos \varphi^{(1)}_{\bf k} - i n_{1 \bf k}^{(1)} \sin \varphi^{(1)}_{\bf k}
        \end{pmatrix}""",
        SQUARE_PULSE
        | coherent_states()
        | {
            "U_{12}(#1, 0)": lambda time: in_real_time.subs(T, 2 * time),
            r"\mathcal{L}_{\bf k}(g_1, T)": -unfold(half_rotation(1)),
        },
        note=r"The component $n_1$ multiplies $\sigma_3$, and $n_3$ multiplies $\sigma_1$.",
        scope=GENERAL,
    )
    field = h_1 * SIGMA[1] + h_2 * SIGMA[2] + h_3 * SIGMA[3]
    page.result(forms.two_level_propagator, inverse_green(field, sp.I * t) - ONE, scope=GENERAL)
    pair.meet_kernel(page, at(-half_pulse(g_1), SAMPLE), _first_half(1.15j))
