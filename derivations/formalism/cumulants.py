"""The density matrix of an interacting system from its connected correlations: Eqs. 10-14.

The checks take two modes in any state that conserves the particle number and has at most one
particle in each. For fermions that covers every such Hamiltonian, at any temperature.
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
    logarithm,
    moments,
    over_multiplier,
    series_notation,
    vertices,
)
from derivations.formalism.symbols import abbreviation
from symbolic_core.fock import FockSpace
from symbolic_core.gaussian import Gaussian
from symbolic_core.gaussian.modes import ModeSet, both, dot, each
from symbolic_core.latex import Meaning
from symbolic_core.matrices.models import integrated_exactly
from symbolic_core.notebook import Page, derive

FERMIONS, BOSONS = SYSTEMS = both(2)
SCOPE = (
    "2 fermion modes with any interaction that conserves the particle number, and such a state of "
    "2 boson modes to $n = 2$"
)

_SINGLE, _BOTH = (
    sp.Matrix(2, 2, sp.symbols("p_1:3(1:3)", real=True)),
    sp.Symbol("p_2", positive=True),
)
STATE = sp.diag(1 - _SINGLE.trace() - _BOTH, _SINGLE, _BOTH)

EQ_10 = r"""W[\lambda^*,\lambda] = \sum_{n=1}^\infty \frac{1}{(n!)^2} \sum_{\{\alpha_i,\alpha'_i\}}
    \lambda^*_{\alpha_n} \cdots \lambda^*_{\alpha_1} \\
    \times W^{(2n)}_{\alpha_1\cdots\alpha_n,\alpha'_n\cdots\alpha'_1}
    \lambda_{\alpha'_1} \cdots \lambda_{\alpha'_n}"""
EQ_11 = r"""W^{(2n)}_{\alpha_1\cdots\alpha_n,\alpha'_n\cdots\alpha'_1} = (-\eta)^n
    \langle \phi_{\alpha_1}(0) \cdots \phi_{\alpha_n}(0) \\
    \times \phi^*_{\alpha'_n}(\beta) \cdots \phi^*_{\alpha'_1}(\beta) \rangle_{S[\phi^*,\phi],c}"""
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


@cache
def _derived(modes: ModeSet) -> Meaning:
    """Both functionals, with their coefficients and the connected averages, in `STATE`."""
    [last], multiplier = modes.slices(1), modes.multiplier
    space = FockSpace(2, modes.statistics, cutoff=1 if modes == BOSONS else None)
    closed = space.coherent_element(STATE, last.bar, [modes.eta * x for x in last.value])
    weight = Gaussian(closed, -last.norm)
    sources = dot(multiplier.bar, last.value) - dot(last.bar, multiplier.value)
    generating = integrated_exactly(weight * Gaussian(sp.S.One, sources), last.pairs)
    functional = logarithm(generating, multiplier)
    reduced = logarithm(over_multiplier(modes, generating), modes.ends)
    return series_notation(modes) | {
        _W: functional,
        f"e^{{{_W}}}": generating,
        _W_TILDE: reduced,
        _OF_FIELD: connected(moments(weight, last), modes.eta),
        _OF_MULTIPLIER: connected(moments(generating, multiplier), modes.eta),
        "W^{(2n)}_{#a,#b}": vertices(functional, multiplier),
        r"\tilde W^{(2n)}_{#a,#b}": vertices(reduced, modes.ends),
    }


def _each_label() -> dict[str, Meaning]:
    return {
        f"{modes}, {name}": _derived(modes) | {"n": n} | labels
        for modes, n in product(SYSTEMS, ORDERS)
        for name, labels in label_choices(modes, n).items()
    }


def _expanded(modes: ModeSet) -> Meaning:
    """With the coefficients as Eqs. 11 and 14 give them."""
    return _derived(modes) | abbreviation(EQ_11) | abbreviation(EQ_14)


@cache
def _from_operators() -> tuple[dict[str, sp.Expr], fock.Array]:
    """The kernel by each functional, from the operator averages of an interacting state."""
    space, free = FockSpace(2, "fermion"), fock.seeded_model(FERMIONS)
    interaction = 1.7 * np.array(space.number(0) @ space.number(1), dtype=float)
    state = fock.QuadraticOperator(free.hopping, free.hamiltonian + interaction).thermal_state

    def moment(operators: Factors) -> sp.Expr:
        return sp.S(np.trace(state @ np.array(sp.prod(operators), dtype=float)))

    meaning = (series_notation(FERMIONS) | abbreviation(EQ_10) | abbreviation(EQ_11)) | {
        r"\phi_{#1}(0)": lambda a: FERMIONS.eta * space.annihilators[a - 1],
        r"\phi^*_{#1}(\beta)": lambda a: space.creators[a - 1],
        _OF_FIELD: connected(moment, FERMIONS.eta),
    }
    weight = Gaussian(sp.S.One, sp.expand(meaning.value(_W)))
    averages = connected(moments(weight, FERMIONS.multiplier), FERMIONS.eta)
    meaning |= abbreviation(EQ_13) | abbreviation(EQ_14)
    meaning |= {f"e^{{{_W}}}": weight, _OF_MULTIPLIER: averages}
    reduced = {
        _W: over_multiplier(FERMIONS, weight),
        _W_TILDE: Gaussian(sp.S.One, meaning.value(_W_TILDE)),
    }
    overlap = Gaussian(sp.S.One, -FERMIONS.ends.norm)
    return {name: (overlap * value).expr for name, value in reduced.items()}, state


def _meet_fock_space(page: Page, functional: str) -> None:
    kernels, state = _from_operators()
    fock.meet(
        page,
        "Connected correlations of operators in Fock space give back the density matrix there",
        [FERMIONS],
        lambda _: kernels[functional],
        lambda _: state,
        scope="2 fermion modes with complex hopping and $U = 1.7$",
    )


def _state_premise(page: Page) -> None:
    page.premise("Two modes, in a state that conserves the particle number.", r"\rho", STATE)
    page.remark(
        r"However many slices there are, those before the last leave $\phi_N$ with the weight "
        r"$e^{-|\phi_N|^2} \langle \phi_N | \hat\rho | \eta \phi_N \rangle$. Then $e^W$ is the "
        r"average of $\exp[\eta \lambda^* \phi(0) - \phi^*(\beta) \lambda]$."
    )


@derive("10", "The generating functional", "holds", rests_on=["9", "11"])
def expansion(page: Page) -> None:
    _state_premise(page)
    page.printed(
        EQ_10,
        each(SYSTEMS, _expanded),
        note=r"It presupposes a conserved particle number; pairing adds terms in $\lambda^2$.",
        scope=SCOPE,
    )
    _meet_fock_space(page, _W)


@derive("11", "The connected correlations of the field", "holds", rests_on=["9"])
def field_vertices(page: Page) -> None:
    _state_premise(page)
    page.remark("Read the coefficients off $W$, and compare them with the cumulants of the field.")
    page.printed(EQ_11, _each_label(), scope=SCOPE)
    _meet_fock_space(page, _W)


@derive("13", "The logarithm of the density matrix", "holds", rests_on=["9", "14"])
def reduced_expansion(page: Page) -> None:
    _state_premise(page)
    page.remark(r"$\tilde W$ is the logarithm of the integral over the multiplier in Eq. 9.")
    page.printed(EQ_13, each(SYSTEMS, _expanded), scope=SCOPE)
    _meet_fock_space(page, _W_TILDE)


@derive("14", "The connected correlations of the multiplier", "holds", rests_on=["9"])
def multiplier_vertices(page: Page) -> None:
    _state_premise(page)
    page.remark(
        r"Read the coefficients off $\tilde W$, and compare them with the cumulants of the "
        "multiplier in the weight $e^W$."
    )
    page.printed(EQ_14, _each_label(), scope=SCOPE)
    _meet_fock_space(page, _W_TILDE)
