"""Equal-time correlations from the kernel: Eqs. 25-27."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import sympy as sp

from derivations import fock
from derivations.formalism.fields import (
    ANY_STATE,
    Field,
    Modes,
    any_state,
    both,
    covariance,
    element,
    exact_space,
    scaled,
)
from derivations.formalism.meanings import (
    abbreviation,
    between,
    for_labels,
    multiplied_out,
    nambu_symbols,
    traces,
)
from derivations.formalism.pairing import (
    SCOPE,
    SYMBOLIC,
    derived_kernel,
    nambu_green,
    paired_state,
    physical,
)
from symbolic_core.gaussian import Gaussian
from symbolic_core.latex import Meaning
from symbolic_core.notebook import Page, derive, supplement
from symbolic_core.notebook.transcription import edited

_WEIGHT = r"""e^{-\frac{1}{2} \sum_{\ell,\ell'} \Phi^\dagger_\ell \mathcal{G}^{-1}_{\ell\ell'}(0^+)
    \Phi_{\ell'}}"""
_CONSTANT, _NAMBU = r"K = [\det G(0^+)]^{-\eta/2}", {r"\det G": r"\det I_0 \mathcal{G}"}
_NORMAL = (
    r"\langle \hat\phi_i \hat\phi^\dagger_j \rangle = K \int d\phi^* d\phi \, \phi_i \phi_j^*"
    rf" \, {_WEIGHT}"
)
_SITES = ("i", "j")


def _averages(normal: Any, anomalous: Any) -> dict[str, Any]:
    return {
        r"\langle \hat\phi_{#1} \hat\phi^\dagger_{#2} \rangle": lambda i, j: normal[i - 1, j - 1],
        r"\langle \hat\phi_{#1} \hat\phi_{#2} \rangle": lambda i, j: anomalous[i - 1, j - 1],
    }


@cache
def _traced(modes: Modes) -> Meaning:
    """The averages of Eq. 25, in the kernel that the path integral gives."""
    phi, count = modes.field("phi"), modes.count
    closed = between(modes, derived_kernel(modes))(scaled(modes.eta, phi.value), phi.value)
    averages = covariance(closed.exponent - phi.norm, phi)
    derived = _averages(averages[:count, :count], averages[:count, count:])
    return traces(modes) | nambu_symbols(modes, nambu_green(modes)) | derived


@cache
def _measured(modes: Modes) -> Meaning:
    green = sp.Matrix(fock.equal_time_green(modes, paired_state(modes)))
    averages = _averages(green[:, : modes.count], green[:, modes.count :])
    return traces(modes) | nambu_symbols(modes, green) | averages


def _with_constant(constant: str, state: Callable[[Modes], Meaning], modes: Modes) -> Meaning:
    return state(modes) | abbreviation(constant)


def _correlator(page: Page, latex: str) -> None:
    constant = edited(_CONSTANT, _NAMBU)
    page.remark(
        r"Put $\phi_f^* = \eta\phi^*$ and $\phi_i = \phi$ in Eq. 22. The term $I_0$ of $L$ cancels "
        "the measure, and $K$ is the prefactor of Eq. 22."
    )
    statement = page.printed(
        latex,
        for_labels(SYMBOLIC, partial(_with_constant, constant, _traced), _SITES),
        note=f"With ${constant}$, the prefactor of Eq. 22.",
        through=multiplied_out,
        scope=SCOPE,
        **physical(),
    )
    page.reread(
        r"Traces of operators in Fock space, with $\mathcal{G}(0^+)$ measured in that state",
        statement,
        for_labels(both(2), partial(_with_constant, constant, _measured), _SITES),
        through=multiplied_out,
        scope="2 modes of both statistics, with seeded complex hopping and pairing",
        tolerance=1e-8,
    )


def _in_state(modes: Modes, state: sp.Matrix) -> Meaning:
    space, conjugate = exact_space(modes), traces(modes).function("^*")

    def closed(bra: Any, ket: Any) -> sp.Expr:
        return element(modes, state, Field(conjugate(sp.Matrix([bra])), sp.Matrix([ket])))

    return traces(modes) | {
        r"\hat\rho": state,
        r"\hat\phi_{#1}": lambda i: space.annihilators[i - 1],
        r"\langle #1 \rangle": lambda operator: (operator * state).trace(),
        r"\langle #1 | \hat\rho | #2 \rangle": closed,
    }


@derive("25", "A correlator as an integral over coherent states", "holds", rests_on=["1"])
def correlator_integral(page: Page) -> None:
    page.remark(
        r"Move $\hat\phi_j^\dagger$ to the front of the trace, where it acts on "
        r"$\langle \eta\phi |$. The check takes any operator $\hat\rho$ that keeps the fermion "
        "parity, and any on the lowest three states of a boson."
    )

    statement = page.printed(
        r"""\langle \hat\phi_i \hat\phi^\dagger_j \rangle
        = \mathrm{Tr}(\hat\rho \hat\phi_i \hat\phi^\dagger_j) \\
        = \int d\phi^* d\phi \, e^{-\sum_\ell |\phi_\ell|^2} \eta \phi_j^*
        \langle \eta\phi | \hat\rho | \phi \rangle \phi_i""",
        for_labels(
            [Modes(2, "fermion"), Modes(1, "boson")], lambda m: _in_state(m, any_state(m)), _SITES
        ),
        through=multiplied_out,
        scope=ANY_STATE,
    )

    def by_quadrature(modes: Modes) -> Meaning:
        phi = modes.field("phi")
        return _in_state(modes, sp.Matrix(fock.few_bosons(modes))) | {
            r"\int d\phi^* d\phi #1": lambda weight: sp.S(
                fock.over_plane(multiplied_out(weight * Gaussian(sp.S.One, phi.norm)), phi)
            )
        }

    page.reread(
        "Quadrature over the complex plane, against traces in Fock space",
        statement,
        for_labels([Modes(2, "boson")], by_quadrature, _SITES),
        scope="a seeded state of 2 boson modes, with complex coherences",
        tolerance=fock.TOLERANCE,
    )


@derive("26", "The normal correlator", "holds", rests_on=["22", "25"])
def normal_correlator(page: Page) -> None:
    _correlator(page, _NORMAL)


@supplement("26", "The constant $K$ has the wrong font", gravity="minor", affects=["Eq. 27"])
def constant_in_text(page: Page) -> None:
    page.printed(
        [f"{_NORMAL},", _CONSTANT],
        for_labels(SYMBOLIC, _traced, _SITES),
        corrected=_NAMBU,
        abbreviations=["K"],
        note=r"The text gives $K$ with the block $G$ in place of the Nambu matrix $\mathcal{G}$ of "
        r"Eq. 22. The integral and the conclusion $G_{ij}(0^+)$ are right.",
        through=multiplied_out,
        scope=SCOPE,
        **physical(),
    )


@derive("27", "The anomalous correlator", "holds", rests_on=["26"])
def anomalous_correlator(page: Page) -> None:
    _correlator(
        page,
        r"\langle \hat\phi_i \hat\phi_j \rangle = K \int d\phi^* d\phi \, \phi_i \phi_j \,"
        rf" {_WEIGHT} \\ = F_{{ij}}(0^+)",
    )
