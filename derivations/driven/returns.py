"""Eqs. 84 to 92: the amplitude to return to the initial state, for any number of pairs of modes."""

from collections.abc import Sequence
from functools import cache
from math import prod

import numpy as np
import sympy as sp

from derivations import fock
from derivations.driven import pair
from derivations.driven import pulse_forms as pulse
from derivations.driven import state_forms as forms
from derivations.driven.floquet import floquet_product
from derivations.driven.many_pairs import (
    coherent_states,
    in_generators,
    number_state,
    of_pair,
    over_pairs,
    powers_written_out,
    propagator,
)
from derivations.driven.meanings import PAIR_OF_MODES
from derivations.driven.pair import (
    EMPTY_OR_FULL,
    FLOQUET,
    PAIR,
    PAIRS,
    SPACE,
    M,
    each_state,
    in_each_state,
    k,
)
from derivations.driven.pulse_forms import T, alpha_k
from derivations.driven.state_forms import a_k, b_k, m
from symbolic_core import facts
from symbolic_core.gaussian import Kernel, gaussian_average, gaussian_integral
from symbolic_core.gaussian.modes import bilinear, measure
from symbolic_core.latex import Meaning, Part
from symbolic_core.named import unfold
from symbolic_core.notebook import GENERAL, Page, at, derive, supplement

FIRST, SECOND = PAIR.slices(2)


def _action() -> sp.Expr:
    return FIRST.norm + SECOND.norm + bilinear(FIRST.bar, M, SECOND.value)


def _action_matrix() -> sp.Matrix:
    bars, values = zip(*measure([FIRST, SECOND]), strict=True)
    gaussian = gaussian_integral(_action(), [])
    return sp.Matrix([[gaussian.coefficient(bar, value) for value in values] for bar in bars])


@cache
def _amplitude() -> sp.Expr:
    """That of one pair, with any occupations."""
    return (number_state().T * pair.second_quantised(-M) * number_state())[0]


def _evolution(page: Page) -> Meaning:
    operator = page.premise(
        r"An evolution that conserves the particle number keeps the vacuum, and turns "
        r"$\hat c_i^\dagger$ into $-\sum_j \hat c_j^\dagger M_{ji}$. So $\hat U$ is a product over "
        "pairs, with this factor in the states 00, 01, 10 and 11 of each.",
        r"\hat U_k",
        pair.second_quantised(-M),
    )
    symbols = {r"\hat U(t,0)": operator, r"\mathcal{P}_n(t)": over_pairs(_amplitude())}
    return coherent_states() | propagator(M) | symbols


def _sample_matrix() -> dict[sp.Symbol, complex]:
    return dict(zip(M, -pair.sample_period().ravel(), strict=True))


def _meet_fock_space(page: Page, amplitudes: Sequence[sp.Expr] = ()) -> None:
    point = {**_sample_matrix(), **pair.sample_point()}
    pair.meet(
        page,
        "The diagonal of a product of matrix exponentials in Fock space",
        [at(amplitude, point) for amplitude in amplitudes or in_each_state(_amplitude())],
        each_state(lambda state: pair.sample_evolution().diagonal()[SPACE.index(state)]),
    )


@derive("84", "The return amplitude in coherent states", "misprint")
def return_integral(page: Page) -> None:
    page.printed(
        r"""\mathcal{P}_n(t) = \langle n | \hat U(t,0) | n \rangle \\
        = \int D\Phi_1^\dagger D\Phi_1 D\Phi_2^\dagger D\Phi_2 \langle n | \Phi_1 \rangle
        \, e^{-\sum_{\bf k} (|\Phi_{1 \bf k}|^2 + |\Phi_{1 \bf k}|^2)} \\
        \times \langle \Phi_1 | \hat U(t,0) | \Phi_2 \rangle \langle \Phi_2 | n \rangle""",
        _evolution(page),
        misprint=r"The weight names $\Phi_1$ twice, and $\Phi_2$ not at all.",
        immaterial=["e^{-"],  # each of the two fields would change the sign once for each mode
        reading={r"+ |\Phi_{1": r"+ |\Phi_{2"},
        scope=GENERAL,
        domain=EMPTY_OR_FULL,
    )
    _meet_fock_space(page)


@derive("85", "The kernel and the number states", "holds")
def kernel_and_overlap(page: Page) -> None:
    states = _evolution(page)
    page.printed(
        r"""\langle \phi_1 | \hat U(t,0) | \phi_2 \rangle
        = e^{-\sum_{\bf k} \Phi_{1 \bf k}^\dagger \mathcal{M}_{\bf k}(t) \Phi_{2 \bf k}}""",
        states,
        scope=GENERAL,
    )
    page.printed(
        r"""\langle n | \Phi \rangle
        = \prod_{\bf k} \phi_{\bf k}^{n_{\bf k}} \phi_{-\bf k}^{n_{-\bf k}}""",
        states,
        note=r"For $|11\rangle = \hat c_{-k}^\dagger \hat c_k^\dagger |0\rangle$, and the pairs in "
        "one fixed order. Another order changes a sign that cancels in every amplitude.",
        through=lambda value: powers_written_out(value).expand().as_dummy(),
        scope=GENERAL,
        domain=EMPTY_OR_FULL,
    )
    pair.meet_kernel(page, pair.sample_period(), pair.sample_evolution())


@derive("86", "The return amplitude as a Gaussian integral", "holds", rests_on=["84", "85"])
def gaussian_return(page: Page) -> None:
    page.printed(
        r"""\mathcal{P}_n(t) = \int D\Phi_1^\dagger D\Phi_1 D\Phi_2^\dagger D\Phi_2
        \prod_{{\bf k}_1, {\bf k}_2} {\Phi^1_{1 {\bf k}_1}}^{n_{{\bf k}_1}^1}
        {\Phi^2_{{1 \bf k}_1}}^{n_{{\bf k}_1}^2} \\
        \times {\Phi^{2*}_{2 {\bf k}_2}}^{n_{{\bf k}_2}^2}
        {\Phi^{1*}_{2 {\bf k}_2}}^{n_{{\bf k}_2}^1}
        e^{-\sum_{\bf k} (|\Phi_{1 \bf k}|^2 + |\Phi_{2 \bf k}|^2
        + \Phi^\dagger_{1 \bf k} \mathcal{M}_{\bf k}(t) \Phi_{2 \bf k})}""",
        _evolution(page),
        note="The product is read with each factor once, those of different $k$ nested so that "
        "the pairs of modes commute.",
        scope=GENERAL,
        domain=EMPTY_OR_FULL,
    )
    _meet_fock_space(page)


def _from_propagator(propagator: sp.Matrix) -> list[sp.Expr]:
    """Wick's theorem: the minor of <Φ_1 Φ_2†> on the occupied modes."""

    def minor(state: Sequence[int]) -> sp.Expr:
        occupied = [mode for mode in (0, 1) if state[mode]]
        return propagator[:2, 2:].extract(occupied, occupied).det()

    return each_state(minor)


@derive("87", "The action of the return amplitude", "holds", rests_on=["86"])
def return_action(page: Page) -> None:
    action = page.premise("The exponent of Eq. 86, for one pair of modes.", "S", _action())
    inverse, index = _action_matrix().inv(), PAIRS.label()
    page.printed(
        r"""\sum_{\bf k}
        (\Phi^{1*}_{1 \bf k}, \Phi^{2*}_{1 \bf k}, \Phi^{1*}_{2 \bf k}, \Phi^{2*}_{2 \bf k})
        \mathcal{D}_{\bf k}^{-1}(t) \begin{pmatrix} \Phi^1_{1 \bf k} \\ \Phi^2_{1 \bf k} \\
        \Phi^1_{2 \bf k} \\ \Phi^2_{2 \bf k} \end{pmatrix}""",
        coherent_states()
        | {"S": PAIRS.sum(of_pair(action, index), index), r"\mathcal{D}_{\bf k}(t)": inverse},
        lhs="S",
        note="With the matrix of Eq. 88.",
        scope=GENERAL,
    )
    _meet_fock_space(page, _from_propagator(inverse))


@derive("88", "The matrix of that action", "holds", rests_on=["86", "87"])
def return_action_matrix(page: Page) -> None:
    page.premise("The exponent of Eq. 86, for one pair of modes.", "S", _action())
    matrix = _action_matrix()
    inverse = matrix.inv()
    symbols = PAIR_OF_MODES | propagator(M) | {r"\mathcal{D}_{\bf k}(t)": PAIRS.at(inverse, k)}
    page.printed(
        r"""\mathcal{D}_{\bf k}^{-1}(t) = \begin{pmatrix}
        1 & 0 & \mathcal{M}_{{\bf k},11}(t) & \mathcal{M}_{{\bf k},12}(t) \\
        0 & 1 & \mathcal{M}_{{\bf k},21}(t) & \mathcal{M}_{{\bf k},22}(t) \\
        0 & 0 & 1 & 0 \\ 0 & 0 & 0 & 1 \end{pmatrix}""",
        symbols,
        scope=GENERAL,
    )
    page.lemma(
        r"As the text says, the determinant is 1, and the inverse has $-\mathcal{M}$ for "
        r"$\mathcal{M}$",
        [matrix.det(), *inverse],
        [1, *matrix.xreplace({entry: -entry for entry in M})],
        scope=GENERAL,
    )
    _meet_fock_space(page, _from_propagator(inverse))


@derive("89", "The return amplitude by Wick's theorem", "holds", rests_on=["86", "88"])
def wick_return(page: Page) -> None:
    variables = measure([FIRST, SECOND])

    def average(fields: Part) -> sp.Expr:
        index = fields.meaning.value(r"\bf k")
        return PAIRS.at(
            gaussian_average(in_generators(fields.value(), index), -_action(), variables), index
        )

    states = _evolution(page)
    page.step(
        r"The action of Eq. 87 has the determinant 1, and by Eq. 88 its contractions are",
        r"\langle \Phi_1 \Phi_2^\dagger \rangle",
        _action_matrix().inv()[:2, 2:],
    )
    page.line(
        "A pair with one particle has one contraction. With two, Wick's theorem gives",
        r"\langle \Phi^1_1 \Phi^2_1 \Phi^{2*}_2 \Phi^{1*}_2 \rangle",
        gaussian_average(prod([*FIRST.value, *SECOND.bar[::-1]]), -_action(), variables),
        M[0, 0] * M[1, 1] - M[0, 1] * M[1, 0],
    )
    page.printed(
        r"""\mathcal{P}_n(t) = \prod_{\bf k} \langle
        {\Phi^1_{1 \bf k}}^{n_{\bf k}^1} {\Phi^2_{1 \bf k}}^{n_{\bf k}^2}
        {\Phi^{2*}_{2 \bf k}}^{n_{\bf k}^2} {\Phi^{1*}_{2 \bf k}}^{n_{\bf k}^1} \rangle \\
        = \prod_{\bf k} \bigl[ (-\mathcal{M}_{{\bf k},11}(t))^{n^1_{\bf k}}
        (-\mathcal{M}_{{\bf k},22}(t))^{n^2_{\bf k}} \\
        - \delta_{n^1_{\bf k},1} \delta_{n^2_{\bf k},1}
        \mathcal{M}_{{\bf k},12}(t) \mathcal{M}_{{\bf k},21}(t) \bigr]""",
        states | {r"\langle #a \rangle": average},
        scope=GENERAL,
        domain=EMPTY_OR_FULL,
    )
    _meet_fock_space(page)


@derive("90", "Return amplitudes after one period", "holds", rests_on=["80", "89"])
def period_returns(page: Page) -> None:
    matrix = page.premise("By Eqs. 79 and 80,", r"\mathcal{M}_k(T)", -FLOQUET)
    page.remark(pair.NORMALISED)
    kernel = Kernel(-matrix, "fermion")
    page.step(
        "By Eq. 89, one pair in the state 00, 01, 10 or 11 gives the factor",
        r"\mathcal{P}_k",
        sp.Matrix([each_state(lambda state: kernel.amplitude(state, state))]),
    )
    page.printed(
        r"""\mathcal{P}_{00}(T) = 1, \quad
        \mathcal{P}_{11}(T) = \prod_{\bf k} \det \mathcal{M}_{\bf k}(T) = 1, \\
        \mathcal{P}_{10}(T) = \prod_{\bf k} \alpha_{\bf k}, \quad
        \mathcal{P}_{01}(T) = \prod_{\bf k} \alpha^*_{\bf k}""",
        PAIR_OF_MODES
        | propagator(matrix)
        | {r"\mathcal{P}_{#1 #2}(T)": lambda *state: over_pairs(kernel.amplitude(state, state))},
        through=pair.normalised,
        scope=GENERAL,
    )
    _meet_fock_space(page, each_state(lambda state: kernel.amplitude(state, state)))


@supplement("90", "Any state of Eq. 103")
def general_returns(page: Page) -> None:
    page.remark(
        r"The same integral, with the overlaps of $(a_k, b_k)$ and of the orthogonal state "
        r"$(-b_k^*, a_k^*)$."
    )
    finals = (a_k, b_k), (-sp.conjugate(b_k), sp.conjugate(a_k))
    stay, leave = (pair.between(final, FLOQUET, (a_k, b_k)) for final in finals)
    page.result(forms.return_amplitude, stay, scope=GENERAL)
    page.result(forms.escape_amplitude, leave, scope=GENERAL)
    point = pair.sample_point()
    states = [pair.sample_state(at(sp.Matrix(final), point)[:, 0]) for final in finals]
    pair.meet(
        page,
        "Overlaps in Fock space",
        [at(stay, point), at(leave, point)],
        np.conj(states) @ pair.sample_evolution() @ pair.sample_state(),
    )


@derive("91", "The return amplitude of a large system", "holds", rests_on=["90", "92"])
def return_density(page: Page) -> None:
    page.assumes(facts.THERMODYNAMIC_LIMIT)
    size, dimension = sp.symbols("L d", integer=True, positive=True)
    modulus = sp.Abs(alpha_k)
    amplitude = PAIRS.product(modulus)
    page.premise(
        "By Eq. 90, each pair gives the amplitude a factor of this modulus.",
        r"|\mathcal{P}_k|",
        modulus,
    )
    page.remark(
        r"The logarithm is a sum over momenta $2\pi/L$ apart, which tends to an integral. As in "
        "Eq. 71, both run over half the zone only."
    )
    cell = (2 * sp.pi / size) ** dimension
    statement = page.printed(
        r"\ln |\mathcal{P}_{01}(T)| = L^d \int \frac{d^d k}{(2\pi)^d} \ln |\alpha_{\bf k}|",
        PAIR_OF_MODES
        | {
            r"|\mathcal{P}_{01}(T)|": amplitude,
            r"\int \frac{d^d k}{#1} #2": lambda volume, term: cell / volume * PAIRS.sum(term),
            "L": size,
            "d": dimension,
        },
        note="Over the whole zone, the integral would give the probability, twice as much.",
        scope=GENERAL + r", to leading order in $L$",
        assuming=[modulus > 0],
    )
    k, sites = sp.Symbol("k", real=True), 48
    ising = {pulse.g_1: 3, pulse.g_2: 2, T: 1, pulse.b_k: sp.cos(k), pulse.Delta_k: sp.sin(k)}
    alpha = sp.lambdify(k, unfold(floquet_product()[0, 0]).xreplace(ising), [vars(np)])
    momenta = np.arange(1, sites, 2) * np.pi / sites

    def over_half_zone(volume: sp.Expr, integrand: Part) -> sp.Expr:
        nodes, weights = np.polynomial.legendre.leggauss(40)
        term = sp.lambdify(alpha_k, integrand.value(), [vars(np)])
        return weights @ term(alpha((nodes + 1) * np.pi / 2)) * sp.pi / 2 / volume

    def pair_amplitude(momentum: float) -> complex:
        cosine, sine = np.cos(momentum), np.sin(momentum)
        first, second = ([[g - cosine, sine], [sine, cosine - g]] for g in (3, 2))
        halves = [fock.quadratic_model(PAIR, h).exp(0.5j) for h in (second, first)]
        return complex((halves[0] @ halves[1]).diagonal()[SPACE.index((0, 1))])

    chain = PAIR_OF_MODES | {"L": sites, "d": 1, r"\int \frac{d^d k}{#1} #a": over_half_zone}
    scope = f"the Ising chain of {sites} sites, $g_1 = 3$, $g_2 = 2$, $T = 1$"
    page.reread(
        "Gauss quadrature, against the product of the amplitudes of all pairs in Fock space",
        statement,
        chain | {r"\mathcal{P}_{01}(T)": np.prod([*map(pair_amplitude, momenta)])},
        scope=scope,
        tolerance=1e-12,
    )


@supplement("91", "The average of Eq. 92 over a phase that turns fast")
def dephased_return(page: Page) -> None:
    phi, w = sp.Symbol("phi", real=True), sp.Symbol("w")
    amplitude = page.premise(
        r"A state at the angle $\arccos m$ to the axis of a rotation returns with the amplitude",
        "P",
        sp.cos(phi) - sp.I * m * sp.sin(phi),
    )
    in_w = sp.expand(amplitude.rewrite(sp.exp) * sp.exp(sp.I * phi)).subs(sp.exp(2 * sp.I * phi), w)
    linear = page.step(
        r"Up to a phase it is linear in $w = e^{2 i \phi}$. By Jensen's formula, the mean of its "
        "logarithm on the unit circle is that of the larger coefficient.",
        "P e^{i \\phi}",
        sp.collect(in_w, w),
    )
    mean = sp.log(sp.Max(*sp.Poly(linear, w).all_coeffs()))
    page.result(forms.dephased_log_amplitude, mean, scope=GENERAL, domain={m: sp.Interval(-1, 1)})
    angles = np.arange(200) * np.pi / 200
    page.independently(
        "The mean over a grid of angles",
        at(mean, {m: -0.4}),
        np.log(np.abs(np.cos(angles) + 0.4j * np.sin(angles))).mean(),
        scope="$m = -0.4$",
        tolerance=1e-13,
    )


@derive("92", "The average over periods", "definition")
def period_average(page: Page) -> None:
    first, last, rate = sp.symbols("T_i T_f r", positive=True)
    page.defines(
        "The quantity of Fig. 12.",
        r"""\langle \ln[|\mathcal{P}_{01}(T)|] \rangle
        = \frac{1}{T_f - T_i} \int_{T_i}^{T_f} dT \ln[|\mathcal{P}_{01}(T)|]""",
        {
            r"\mathcal{P}_{01}(#1)": lambda period: sp.exp(-rate * period),
            r"\langle #1 \rangle": lambda linear: linear.subs(T, (first + last) / 2),
            "T": T,
            "T_i": first,
            "T_f": last,
        },
        through=lambda value: value.doit(),
        scope="an amplitude that decays exponentially",
    )
