"""Eqs. 101 to 104: counting statistics of the particle number of a pair of modes."""

from functools import cache

import numpy as np
import sympy as sp

from derivations.driven import pair
from derivations.driven import state_forms as forms
from derivations.driven.counting import (
    counting_matrix,
    meet_general_state,
    meet_number_states,
    number_operator,
    sample_value,
)
from derivations.driven.distributions import DELTAS, on_points, transform, weights_of
from derivations.driven.meanings import GENERAL_STATE, PAIR_OF_MODES
from derivations.driven.pair import FLOQUET, KETS, PAIRS, SPACE, each_state, normalised
from derivations.driven.pulse_forms import alpha_k, beta_k
from derivations.driven.state_forms import a_k, b_k, f, x
from derivations.notation import SIGMA
from symbolic_core.gaussian import Kernel
from symbolic_core.notebook import GENERAL, Page, derive


def evolved(one_body: sp.Matrix) -> sp.Matrix:
    """The matrix between Φ_1 and Φ_4 in the corrected Eq. 100."""
    return FLOQUET.H * counting_matrix(one_body) * FLOQUET


def evolved_average(one_body: sp.Matrix) -> sp.Expr:
    """The corrected Eq. 100 for the state of Eq. 103, and any quadratic operator."""
    return pair.between((a_k, b_k), evolved(one_body), (a_k, b_k))


@cache
def _characteristic(state: tuple[int, ...]) -> sp.Expr:
    return Kernel(evolved(SIGMA[3]), "fermion", prefactor=sp.exp(sp.I * f)).amplitude(state, state)


@derive("101", "Characteristic functions of the number states", "holds", rests_on=["80", "100"])
def number_state_characteristics(page: Page) -> None:
    page.step(
        r"The corrected Eq. 100 is the integral of Eq. 86 with this matrix for $-\mathcal{M}_k$, "
        "times $e^{if}$. By Eq. 89 its diagonal gives the states 10 and 01, and its determinant, "
        "which is 1, the state 11.",
        r"\mathcal{M}^\dagger O \mathcal{M}",
        evolved(SIGMA[3]),
    )
    page.remark(pair.NORMALISED)
    page.printed(
        r"""C^{00}_{\hat n_{\bf k}}(f,T) = C^{11}_{\hat n_{\bf k}}(f,T) = e^{if}, \\
        C^{10}_{\hat n_{\bf k}}(f,T) = |\alpha_{\bf k}^2| e^{2if} + |\beta_{\bf k}^2|, \\
        C^{01}_{\hat n_{\bf k}}(f,T) = |\alpha_{\bf k}^2| + |\beta_{\bf k}^2| e^{2if}""",
        PAIR_OF_MODES | {r"C^{#1 #2}_{\hat n_{\bf k}}(f,T)": lambda *state: _characteristic(state)},
        through=normalised,
        scope=GENERAL,
    )
    meet_number_states(page, each_state(_characteristic))


@derive("102", "Distributions of the number states", "holds", rests_on=["93", "101"])
def number_state_distributions(page: Page) -> None:
    page.remark(
        r"By Eq. 93, the coefficient of $e^{i f n}$ is the weight of $\delta(n_k - n)$. The "
        "distributions are compared by their Fourier transforms. " + pair.NORMALISED
    )
    weights = {state: weights_of(_characteristic(state)) for state in SPACE.basis}
    page.printed(
        r"""P^{00}_{\hat n_{\bf k}}(n_{\bf k},T) = P^{11}_{\hat n_{\bf k}}(n_{\bf k},T)
        = \delta(n_{\bf k} - 1), \\
        P^{10}_{\hat n_{\bf k}}(n_{\bf k},T)
        = |\alpha_{\bf k}^2| \delta(n_{\bf k} - 2) + |\beta_{\bf k}^2| \delta(n_{\bf k}), \\
        P^{01}_{\hat n_{\bf k}}(n_{\bf k},T)
        = |\alpha_{\bf k}^2| \delta(n_{\bf k}) + |\beta_{\bf k}^2| \delta(n_{\bf k} - 2)""",
        PAIR_OF_MODES
        | DELTAS
        | {
            r"P^{#1 #2}_{\hat n_{\bf k}}(n_{\bf k},T)": lambda *state: on_points(weights[state]),
            r"n_{\bf k}": x,
        },
        through=lambda distribution: normalised(transform(distribution)),
        scope=GENERAL,
    )
    counts = np.array(number_operator().diagonal(), dtype=int)[0]
    pair.meet(
        page,
        "Born's rule in Fock space",
        each_state(lambda n: [sample_value(weights[n].get(k, sp.S.Zero)) for k in range(3)]),
        each_state(
            lambda n: np.bincount(counts, np.abs(pair.sample_evolution()[:, SPACE.index(n)]) ** 2)
        ),
    )


@derive("103", "A general initial state", "definition")
def general_state(page: Page) -> None:
    page.defines(
        r"With $|a_k|^2 + |b_k|^2 = 1$. This $b_k$ is not the band of Eq. 71.",
        r"""|\Psi(0)\rangle = \prod_{\bf k}
        (a_{\bf k} \hat c^\dagger_{\bf k} + b_{\bf k} \hat c^\dagger_{-\bf k})
        |\{0_{{\bf k}'}, 0_{-{\bf k}'}\}\rangle""",
        GENERAL_STATE
        | {
            r"\Psi(0)": PAIRS.product(KETS.dot(pair.sample_state((a_k, b_k)))),
            # A creator is known by the state that it makes from the vacuum of its pair.
            r"\hat c^\dagger_{\bf k}": KETS.dot(SPACE.creators[0] * SPACE.state((0, 0))),
            r"\hat c^\dagger_{-\bf k}": KETS.dot(SPACE.creators[1] * SPACE.state((0, 0))),
            r"\{0_{{\bf k}'}, 0_{-{\bf k}'}\}": 1,
        },
        scope=GENERAL,
    )


@derive(
    "104",
    "The characteristic function of a general state",
    "corrected",
    rests_on=["100", "103"],
    gravity="major",
)
def general_characteristic(page: Page) -> None:
    derived = sp.exp(sp.I * f) * evolved_average(SIGMA[3])
    full, empty = page.step(
        "One period takes the amplitudes of the states 10 and 01 in Eq. 103 to",
        r"\Psi_k(T)",
        FLOQUET * sp.Matrix([a_k, b_k]),
    )
    page.line(
        "These states have $n_k = 2$ and 0. So the integral of the corrected Eq. 100 is",
        "C",
        derived,
        forms.modulus_squared(empty) + sp.exp(2 * sp.I * f) * forms.modulus_squared(full),
    )
    page.printed(
        r"""C_{\hat n_{\bf k}}(f,T) = |a_{\bf k} \beta^*_{\bf k} - b_{\bf k} \alpha^*_{\bf k}|^2
        + e^{2if} |a_{\bf k} \beta^*_{\bf k} + b_{\bf k} \alpha^*_{\bf k}|^2""",
        GENERAL_STATE | {r"C_{\hat n_{\bf k}}(f,T)": derived},
        corrected={
            r"\beta^*_{\bf k} +": r"\alpha_{\bf k} +",
            r"+ b_{\bf k} \alpha^*": r"+ b_{\bf k} \beta",
        },
        note="The second weight is wrong. The printed form is not normalised, and does not give "
        "back Eq. 101 for $a_k = 1$. Fig. 13 is probably not affected: the text finds it "
        "independent of $T$ for $g_2 = g_1$, which the printed form is not.",
        scope=GENERAL,
        try_first={a_k: 1, b_k: 0, alpha_k: 1, beta_k: 0, f: 0},
    )
    weights = weights_of(derived)
    page.result(forms.number_characteristic, derived, scope=GENERAL)
    page.result(forms.vacancy_probability, weights[0], scope=GENERAL)
    page.result(forms.pair_probability, weights[2], scope=GENERAL)
    meet_general_state(page, derived, number_operator())
