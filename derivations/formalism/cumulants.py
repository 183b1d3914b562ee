"""The density matrix of an interacting system from its connected correlations: Eqs. 9-14.

The checks take two fermion modes in any state that conserves the particle number, which covers
every Hamiltonian of two modes that does, at any temperature, and one mode of up to two bosons.
"""

from functools import cache
from itertools import product

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.connected import (
    ORDERS,
    Factors,
    connected,
    label_choices,
    moments,
    series_notation,
    taylor,
    vertices,
)
from derivations.formalism.fields import (
    ANY_STATE,
    Field,
    Modes,
    any_state,
    each,
    element,
    exact_space,
    generic_matrix,
    integral,
    scaled,
)
from derivations.formalism.meanings import (
    abbreviation,
    logarithm,
    multiplied_out,
)
from derivations.formalism.slices import over_multiplier, sources
from symbolic_core.gaussian import Gaussian
from symbolic_core.latex import Meaning
from symbolic_core.notebook import Page, derive

FERMIONS, BOSON = SYSTEMS = Modes(2, "fermion"), Modes(1, "boson")
SCOPE = (
    "2 fermion modes with any interaction that conserves the particle number, and any mixture of "
    "up to 2 bosons in one mode to $n = 2$"
)

_SINGLE, (_ONE, _TWO) = generic_matrix("p", 2), sp.symbols("p_1 p_2", positive=True)
STATES = {
    FERMIONS: sp.diag(1 - _SINGLE.trace() - _TWO, _SINGLE, _TWO),
    BOSON: sp.diag(1 - _ONE - _TWO, _ONE, _TWO, 0),
}

EQ_9 = r"""\rho_{fi} = e^{\eta\phi^*_f\phi_i} \int \mathcal{D}[\lambda^*,\lambda]
    \exp \Bigl\{ W[\lambda^*,\lambda] \\
    + \sum_\alpha (-\eta \lambda^*_\alpha \phi_{i\alpha} + \phi^*_{f\alpha} \lambda_\alpha) \Bigr\}
    """
EQ_10 = r"""W[\lambda^*,\lambda] = \sum_{n=1}^\infty \frac{1}{(n!)^2} \sum_{\{\alpha_i,\alpha'_i\}}
    \lambda^*_{\alpha_n} \cdots \lambda^*_{\alpha_1} \\
    \times W^{(2n)}_{\alpha_1\cdots\alpha_n,\alpha'_n\cdots\alpha'_1}
    \lambda_{\alpha'_1} \cdots \lambda_{\alpha'_n}"""
EQ_11 = r"""W^{(2n)}_{\alpha_1\cdots\alpha_n,\alpha'_n\cdots\alpha'_1} = (-\eta)^n
    \langle \phi_{\alpha_1}(0) \cdots \phi_{\alpha_n}(0) \\
    \times \phi^*_{\alpha'_n}(\beta) \cdots \phi^*_{\alpha'_1}(\beta) \rangle_{S[\phi^*,\phi],c}"""
EQ_12 = r"\rho_{fi} = \exp\{ \eta\phi^*_f\phi_i + \tilde W[\phi^*_f,\phi_i] \}"
EQ_13 = r"""\tilde W[\phi^*_f,\phi_i] = \ln \int \mathcal{D}[\lambda^*,\lambda] \,
    e^{W[\lambda^*,\lambda]} + \sum_{n=1}^\infty \frac{1}{(n!)^2} \\
    \times \sum_{\{\alpha_i,\alpha'_i\}} \phi^*_{f\alpha_n} \cdots \phi^*_{f\alpha_1}
    \tilde W^{(2n)}_{\alpha_1\cdots\alpha_n,\alpha'_n\cdots\alpha'_1}
    \phi_{i\alpha'_1} \cdots \phi_{i\alpha'_n}"""
EQ_14 = r"""\tilde W^{(2n)}_{\alpha_1\cdots\alpha_n,\alpha'_n\cdots\alpha'_1} = (-\eta)^n
    \langle \lambda_{\alpha_1} \cdots \lambda_{\alpha_n} \\
    \times \lambda^*_{\alpha'_n} \cdots \lambda^*_{\alpha'_1}
    \rangle_{S_\mathrm{eff}[\lambda^*,\lambda],c}"""

_W, _W_TILDE = r"W[\lambda^*,\lambda]", r"\tilde W[\phi^*_f,\phi_i]"
_OF_FIELD = r"\langle #a \rangle_{S[\phi^*,\phi],c}"
_OF_MULTIPLIER = r"\langle #a \rangle_{S_\mathrm{eff}[\lambda^*,\lambda],c}"
_WEIGHT = (
    r"The slices before the last leave $\phi_N$ with the weight "
    r"$e^{-|\phi_N|^2} \langle \phi_N | \hat\rho | \eta \phi_N \rangle$. Then $e^W$ is the "
    r"average of $\exp[\eta \lambda^* \phi(0) - \phi^*(\beta) \lambda]$."
)
_REDUCED = r"$\tilde W$ is the logarithm of the integral over the multiplier in Eq. 9."


@cache
def _derived(modes: Modes, state: sp.ImmutableMatrix) -> Meaning:
    """ρ and W, for a state that is given as a matrix."""
    [last] = modes.slices(1)
    closed = element(modes, state, Field(last.bar, scaled(modes.eta, last.value)))
    weight = Gaussian(closed, -last.norm)
    generating = integral(weight * Gaussian(sp.S.One, sources(modes, last)), [last])
    return series_notation(modes) | {
        r"\rho_{fi}": element(modes, state, modes.ends),
        _W: logarithm(generating),
        _OF_FIELD: connected(moments(weight, last), modes.eta),
    }


@cache
def _conserving(modes: Modes) -> Meaning:
    """Also the W with a tilde, which is the logarithm of the integral in Eq. 9."""
    meaning = _derived(modes, STATES[modes].as_immutable())
    weight = meaning.value(f"e^{{{_W}}}")
    reduced = logarithm(over_multiplier(modes, weight))
    return meaning | {
        _W_TILDE: reduced,
        _OF_MULTIPLIER: connected(moments(weight, modes.multiplier), modes.eta),
        "W^{(2n)}_{#a,#b}": vertices(meaning.value(_W), modes.multiplier),
        r"\tilde W^{(2n)}_{#a,#b}": vertices(reduced, modes.ends),
    }


def _each_label() -> dict[str, Meaning]:
    return {
        f"{modes}, {name}": _conserving(modes) | {"n": n} | labels
        for modes, n in product(SYSTEMS, ORDERS)
        for name, labels in label_choices(modes, n).items()
    }


def _expanded(modes: Modes, name: str, field: Field) -> Meaning:
    """A functional as its Taylor series, and the coefficients as Eqs. 11 and 14 give them."""
    meaning = _conserving(modes)
    series = {name: taylor(meaning.value(name), field)}
    return meaning | series | abbreviation(EQ_11) | abbreviation(EQ_14)


@cache
def _from_operators() -> tuple[Meaning, fock.Array]:
    """An interacting thermal state, and the W that Eqs. 10 and 11 make of its operator averages."""
    space, free = exact_space(FERMIONS), fock.seeded_model(FERMIONS)
    interaction = 1.7 * np.array(space.number(0) @ space.number(1), dtype=float)
    state = fock.Model(free.hopping, free.hamiltonian + interaction).thermal_state

    def moment(operators: Factors) -> sp.Expr:
        return sp.S(np.trace(state @ np.array(sp.prod(operators), dtype=float)))

    meaning = (series_notation(FERMIONS) | abbreviation(EQ_10) | abbreviation(EQ_11)) | {
        r"\phi_{#1}(0)": lambda a: FERMIONS.eta * space.annihilators[a - 1],
        r"\phi^*_{#1}(\beta)": lambda a: space.creators[a - 1],
        _OF_FIELD: connected(moment, FERMIONS.eta),
    }
    generating = sp.expand(meaning.value(_W))
    averages = moments(Gaussian(sp.S.One, generating), FERMIONS.multiplier)
    return meaning | {_W: generating, _OF_MULTIPLIER: connected(averages, FERMIONS.eta)}, state


@cache
def _rebuilt(*equations: str) -> Gaussian:
    meaning = _from_operators()[0]
    for latex in equations:
        meaning |= abbreviation(latex)
    return meaning.value(r"\rho_{fi}")


def _meet_fock_space(page: Page, *equations: str) -> None:
    fock.meet(
        page,
        "Connected correlations of operators in Fock space give back the density matrix there",
        [FERMIONS],
        lambda _: _rebuilt(*equations),
        lambda _: _from_operators()[1],
        scope="2 fermion modes with complex hopping and $U = 1.7$",
    )


def _state_premise(page: Page) -> None:
    page.premise(
        "Two fermion modes, in any state that conserves the particle number.",
        r"\rho",
        STATES[FERMIONS],
    )
    page.remark(_WEIGHT)


@derive("9", "The field integrated out", "holds", rests_on=["8"])
def field_integrated_out(page: Page) -> None:
    page.remark(_WEIGHT)

    def normalised(modes: Modes) -> Meaning:
        state = any_state(modes)
        state[0, 0] += 1 - state.trace()
        return _derived(modes, state.as_immutable())

    page.printed(EQ_9, each(SYSTEMS, normalised), scope=ANY_STATE, through=multiplied_out)
    _meet_fock_space(page, EQ_9)


@derive("10", "The generating functional", "holds", rests_on=["9", "11"])
def expansion(page: Page) -> None:
    _state_premise(page)
    page.printed(
        EQ_10,
        each(SYSTEMS, lambda modes: _expanded(modes, _W, modes.multiplier)),
        note=r"It presupposes a conserved particle number; pairing adds terms in $\lambda^2$.",
        scope=SCOPE,
    )
    _meet_fock_space(page, EQ_9)


@derive("11", "The connected correlations of the field", "holds", rests_on=["9"])
def field_vertices(page: Page) -> None:
    _state_premise(page)
    page.remark("Read the coefficients off $W$, and compare them with the cumulants of the field.")
    page.printed(EQ_11, _each_label(), scope=SCOPE)
    _meet_fock_space(page, EQ_9)


@derive("12", "The multiplier integrated out", "holds", rests_on=["9"])
def multiplier_integrated_out(page: Page) -> None:
    _state_premise(page)
    page.remark(_REDUCED)
    page.printed(
        EQ_12,
        each(SYSTEMS, _conserving),
        note="The logarithm exists if the vacuum has a non-zero probability.",
        scope=SCOPE,
        through=multiplied_out,
    )
    _meet_fock_space(page, EQ_12, EQ_13, EQ_14)


@derive("13", "The logarithm of the density matrix", "holds", rests_on=["9", "14"])
def reduced_expansion(page: Page) -> None:
    _state_premise(page)
    page.remark(_REDUCED)
    page.printed(
        EQ_13, each(SYSTEMS, lambda modes: _expanded(modes, _W_TILDE, modes.ends)), scope=SCOPE
    )
    _meet_fock_space(page, EQ_12, EQ_13, EQ_14)


@derive("14", "The connected correlations of the multiplier", "holds", rests_on=["9"])
def multiplier_vertices(page: Page) -> None:
    _state_premise(page)
    page.remark(
        r"Read the coefficients off $\tilde W$, and compare them with the cumulants of the "
        "multiplier in the weight $e^W$."
    )
    page.printed(EQ_14, _each_label(), scope=SCOPE)
    _meet_fock_space(page, EQ_12, EQ_13, EQ_14)
