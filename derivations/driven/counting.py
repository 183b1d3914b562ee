"""Eqs. 93 to 100: the characteristic function of the particle number as a Gaussian integral."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from derivations import fock
from derivations.driven import pair
from derivations.driven.distributions import on_points, transform
from derivations.driven.many_pairs import IS_COUNTED, coherent_states, number_state, propagator
from derivations.driven.meanings import PAIR_OF_MODES
from derivations.driven.pair import (
    EMPTY_OR_FULL,
    FLOQUET,
    PAIRS,
    SPACE,
    in_each_state,
    k,
    normalised,
)
from derivations.driven.state_forms import f, m, x
from derivations.notation import SIGMA
from symbolic_core import facts
from symbolic_core.gaussian import hamiltonian_kernel
from symbolic_core.gaussian.modes import ModeSet, bilinear
from symbolic_core.latex import Meaning
from symbolic_core.matrices import Size, adjoint, matrix
from symbolic_core.notebook import GENERAL, Page, at, derive

COUNTING_FIELD = 0.7

_AT_FIELD = f"$f = {COUNTING_FIELD}$"
_AT_REST = {**pair.NO_DRIVE, f: 0}
_ONE_BODY = {r"\bf k": sp.ImmutableMatrix.diag(1, 0), r"-\bf k": sp.ImmutableMatrix.diag(0, -1)}
"""The one-particle matrices of the operators that count one mode, with their signs."""


def number_operator() -> sp.Matrix:
    return SPACE.number(0) - SPACE.number(1) + SPACE.identity


@cache
def counting_matrix(one_body: sp.ImmutableMatrix) -> sp.Matrix:
    """The kernel of exp(i f O) is that of an evolution for the time -f."""
    return hamiltonian_kernel(one_body, -sp.I * f, "fermion").transfer


def _after_one_period(operator: sp.Matrix | fock.Array) -> fock.Array:
    """U† exp(i f O) U, by matrix exponentials in Fock space."""
    counted = pair.exponential(1j * COUNTING_FIELD * np.array(operator, dtype=complex))
    return pair.sample_evolution().conj().T @ counted @ pair.sample_evolution()


def sample_value(expr: sp.Expr) -> fock.Array:
    return at(expr, {**pair.sample_point(), f: COUNTING_FIELD})


def meet_general_state(
    page: Page, characteristic: sp.Expr, operator: sp.Matrix | fock.Array
) -> None:
    """Check the characteristic function of ``operator`` in a state of Eq. 103."""
    pair.meet(
        page,
        "Matrix exponentials in Fock space",
        sample_value(characteristic),
        pair.sample_state().conj() @ _after_one_period(operator) @ pair.sample_state(),
        at_also=_AT_FIELD,
    )


def meet_number_states(page: Page, characteristics: Sequence[sp.Expr]) -> None:
    diagonal = _after_one_period(number_operator()).diagonal()
    pair.meet(
        page,
        "Matrix exponentials in Fock space",
        [sample_value(value) for value in characteristics],
        diagonal,
        at_also=_AT_FIELD,
    )


def meet_exponential(page: Page, one_body: sp.Matrix) -> None:
    page.independently(
        "A matrix exponential",
        sample_value(counting_matrix(one_body)),
        pair.exponential(1j * COUNTING_FIELD * at(one_body, {})),
        scope=_AT_FIELD,
        tolerance=1e-12,
    )


def _gaussian_integrals(value: sp.Expr) -> sp.Expr:
    """Do them by completing the square. SymPy's own method takes a second for each."""

    def done(integrand: sp.Expr, limits: sp.Tuple) -> sp.Expr:
        variable, lower, upper = limits
        factor, exponential = sp.powsimp(integrand).as_independent(variable)
        a, b, c = sp.Poly(exponential.exp, variable).all_coeffs()
        if {lower, upper} != {-sp.oo, sp.oo}:
            raise ValueError("The integral does not run over the whole line.")
        return sp.sign(upper) * factor * sp.sqrt(-sp.pi / a) * sp.exp(c - b**2 / (4 * a))

    return value.replace(sp.Integral, done)


@derive("93", "The characteristic function", "definition")
def characteristic_function(page: Page) -> None:
    page.defines(
        r"The Fourier transform of $P(O,t) = \mathrm{Tr}[\hat\rho(t) \delta(O - \hat O)]$.",
        r"""P(O,t) = \int_{-\infty}^{\infty} \frac{df}{2\pi} e^{-i f O} C(f,t), \\
        C(f,t) = \int_{-\infty}^{\infty} dO \, e^{i f O} P(O,t)""",
        {
            "P(#1, t)": lambda x: sp.exp(-((x - m) ** 2) / 2) / sp.sqrt(2 * sp.pi),
            "C(#1, t)": lambda f: sp.exp(sp.I * f * m - f**2 / 2),
            "O": x,
            "f": f,
        },
        through=_gaussian_integrals,
        scope="a normal distribution",
    )


@derive("94", "The characteristic function of a pure state", "holds", rests_on=["93"])
def pure_state_characteristic(page: Page) -> None:
    page.assumes(facts.SPECTRAL)
    size, level = Size("D"), sp.Symbol("o", real=True)
    operator, evolution = matrix("O", size, hermitian=True), matrix("U", size, unitary=True)
    initial = matrix("Psi", size, 1)
    final = page.premise(
        "Take any observable $O$, in a space of any dimension $D$.", r"\Psi(t)", evolution * initial
    )
    phase = page.step(
        r"The distribution is the mean of $\delta(x - O)$. For an eigenvalue $o$, Eq. 93 turns "
        "that into",
        r"\int dx \, e^{ifx} \delta(x - o)",
        transform(on_points({level: sp.S.One})),
    )
    derived = adjoint(final) * phase.subs(level, operator) * final
    statement = page.printed(
        r"""C(f,t) = \langle \Psi(t) | e^{i f \hat O} | \Psi(t) \rangle
        = \langle \Psi(0) | \hat U^\dagger(t,0) e^{i f \hat O} \hat U(t,0) | \Psi(0) \rangle""",
        PAIR_OF_MODES
        | {"C(f,t)": derived, r"\hat O": operator, r"\hat U(t,0)": evolution}
        | {r"\Psi(0)": initial, r"\Psi(t)": final, r"\langle #1 |": adjoint},
        scope=GENERAL,
    )
    observable = pair.in_fock_space([[0.9, 0.3 + 0.5j], [0.3 - 0.5j, -0.9]])
    levels, vectors = np.linalg.eigh(observable)
    evolved = pair.sample_evolution() @ pair.sample_state()
    page.reread(
        "Born's rule against matrix exponentials, in the Fock space of one pair",
        statement,
        PAIR_OF_MODES
        | {
            "C(f,t)": np.abs(evolved.conj() @ vectors) ** 2 @ np.exp(1j * COUNTING_FIELD * levels),
            "f": COUNTING_FIELD,
            r"\hat O": sp.Matrix(observable),
            r"\hat U(t,0)": sp.Matrix(pair.sample_evolution()),
            r"\Psi(0)": sp.Matrix(pair.sample_state()),
            r"\Psi(t)": sp.Matrix(evolved),
            r"\exp": lambda exponent: sp.Matrix(pair.exponential(at(exponent, {}))),
        },
        scope=f"{pair.SAMPLE_SCOPE}, {_AT_FIELD}",
        tolerance=1e-12,
    )


@cache
def _matrices() -> Meaning:
    """The matrices of Eqs. 96 and 97."""
    single = {rf"O_{{{mode}}}": counting_matrix(entries) for mode, entries in _ONE_BODY.items()}
    return PAIR_OF_MODES | single | {r"O_{\hat n_{\bf k}}": counting_matrix(SIGMA[3])}


def _counters() -> Meaning:
    """Operators that count in the pair k, and leave all other pairs alone."""
    operators = {
        r"\hat O_{\bf k}": SPACE.number(0),
        r"\hat O_{-\bf k}": -SPACE.number(1),
        r"\hat n_{\bf k}": number_operator(),
    }
    counted = {name: IS_COUNTED * operator for name, operator in operators.items()}
    return coherent_states() | _matrices() | counted


def _meet_kernel(page: Page, one_body: sp.Matrix) -> None:
    modes = ModeSet(4, "fermion")
    transfer, ends = sp.diag(counting_matrix(one_body).subs(f, COUNTING_FIELD), 1, 1), modes.ends
    model = fock.quadratic_model(modes, np.array(sp.diag(one_body, 0, 0), dtype=float))
    page.independently(
        "The exponential of the operator in floats, by diagonalisation",
        fock.kernel_values(modes, sp.exp(bilinear(ends.bar, transfer, ends.value))),
        fock.operator_values(modes, model.exp(-1j * COUNTING_FIELD)),
        scope=f"two pairs of modes, {_AT_FIELD}, $k$ and $-k$ counted as {(*one_body.diagonal(),)}",
        tolerance=1e-12,
    )


@derive("95", "The kernel that counts one mode", "holds", rests_on=["94"])
def mode_kernels(page: Page) -> None:
    page.remark(
        r"The operators $\hat O_{\pm k} = \pm \hat c_{\pm k}^\dagger \hat c_{\pm k}$ are diagonal "
        "in number states, into which the coherent states are expanded."
    )
    page.printed(
        r"""\langle \Phi_1 | e^{i f \hat O_{\bf k}} | \Phi_2 \rangle
        = e^{\sum_{{\bf k}' \neq \bf k} \Phi^\dagger_{1 {\bf k}'} \Phi_{2 {\bf k}'}
        + \Phi_{1 \bf k}^\dagger O_{\bf k} \Phi_{2 \bf k}}, \\
        \langle \Phi_1 | e^{i f \hat O_{-\bf k}} | \Phi_2 \rangle
        = e^{\sum_{{\bf k}' \neq \bf k} \Phi^\dagger_{1 {\bf k}'} \Phi_{2 {\bf k}'}
        + \Phi_{1 \bf k}^\dagger O_{-\bf k} \Phi_{2 \bf k}}""",
        _counters(),
        scope=GENERAL,
    )
    for one_body in _ONE_BODY.values():
        _meet_kernel(page, one_body)


@derive("96", "The matrices of that kernel", "holds", rests_on=["95"])
def mode_matrices(page: Page) -> None:
    page.remark(r"The kernel of $e^{i f \hat O}$ is that of an evolution for the time $-f$.")
    page.printed(
        r"""O_{\bf k} = \begin{pmatrix} e^{if} & 0 \\ 0 & 1 \end{pmatrix}, \quad
        O_{-\bf k} = \begin{pmatrix} 1 & 0 \\ 0 & e^{-if} \end{pmatrix}""",
        _matrices(),
        scope=GENERAL,
    )
    for one_body in _ONE_BODY.values():
        meet_exponential(page, one_body)


@derive("97", "The kernel that counts a pair", "holds", rests_on=["95", "96"])
def pair_kernel(page: Page) -> None:
    page.remark(r"Now $\hat n_k = \hat O_k + \hat O_{-k} + 1$, which is again diagonal.")
    page.printed(
        r"""\langle \Phi_1 | e^{i f \hat n_{\bf k}} | \Phi_2 \rangle
        = e^{i f + \sum_{{\bf k}' \neq \bf k} \Phi^\dagger_{1 {\bf k}'} \Phi_{2 {\bf k}'}
        + \Phi_{1 \bf k}^\dagger O_{\hat n_{\bf k}} \Phi_{2 \bf k}}, \\
        O_{\hat n_{\bf k}} = \begin{pmatrix} e^{if} & 0 \\ 0 & e^{-if} \end{pmatrix}""",
        _counters(),
        scope=GENERAL,
    )
    _meet_kernel(page, SIGMA[3])


@cache
def _counted() -> sp.Matrix:
    evolution = pair.second_quantised(FLOQUET)
    phases = sp.diag(*(sp.exp(sp.I * f * count) for count in number_operator().diagonal()))
    return sp.diag(*(evolution.H * phases * evolution).diagonal())


def _check_integral(page: Page, latex: str, **options: Any) -> None:
    """Against Eq. 94, evaluated with matrices in the number states of the counted pair."""
    page.remark(pair.NORMALISED)
    page.step(
        r"By Eq. 94 every other pair gives a factor 1. In the state 10, the pair $k$ gives",
        "C^{10}",
        _counted()[2, 2],
    )
    characteristic = (number_state().T * _counted() * number_state())[0]
    symbols = {
        r"\hat U(t,0)": pair.second_quantised(FLOQUET),
        r"C_{\hat n_{\bf k}}(f,t)": PAIRS.at(characteristic, k),
    }
    page.printed(
        latex,
        _counters() | propagator(-FLOQUET) | symbols,
        through=normalised,
        scope=GENERAL,
        domain=EMPTY_OR_FULL,
        try_first=_AT_REST,
        **options,
    )
    meet_number_states(page, in_each_state(characteristic))


@derive("98", "The characteristic function in coherent states", "holds", rests_on=["84", "94"])
def counting_integral(page: Page) -> None:
    _check_integral(
        page,
        r"""C_{\hat n_{\bf k}}(f,t) = \int \prod_{\ell=1}^4 D\Phi^\dagger_\ell D\Phi_\ell \,
        e^{-\sum_{\ell, {\bf k}'} |\Phi_{\ell {\bf k}'}|^2} \langle \Psi(0) | \Phi_1 \rangle \\
        \times \langle \Phi_1 | \hat U^\dagger(t,0) | \Phi_2 \rangle
        \langle \Phi_2 | e^{i f \hat n_{\bf k}} | \Phi_3 \rangle \\
        \times \langle \Phi_3 | \hat U(t,0) | \Phi_4 \rangle \langle \Phi_4 | \Psi(0) \rangle""",
        immaterial=["e^{-"],  # as in Eq. 84
    )


@derive(
    "99",
    "The counting integral for a number state",
    "corrected",
    rests_on=["85", "97", "98"],
    affects=["Eq. 100"],
    gravity="minor",
)
def explicit_counting_integral(page: Page) -> None:
    _check_integral(
        page,
        r"""C_{\hat n_{\bf k}}(f,t) = \int \prod_{\ell=1}^4 D\Phi^\dagger_\ell D\Phi_\ell \,
        \prod_{{\bf k}_1, {\bf k}_2} {\Phi_{1 {\bf k}_1}^1}^{n^1_{{\bf k}_1}}
        {\Phi_{1 {\bf k}_1}^2}^{n^2_{{\bf k}_1}} {\Phi_{4 {\bf k}_2}^{2*}}^{n^2_{{\bf k}_2}} \\
        \times {\Phi_{4 {\bf k}_2}^{1*}}^{n^1_{{\bf k}_2}}
        e^{-\sum_{{\bf k}'} [\sum_\ell |\Phi_{\ell {\bf k}'}|^2
        + \Phi^\dagger_{1 {\bf k}'} \mathcal{M}^\dagger_{{\bf k}'}(t) \Phi_{2 {\bf k}'}]} \\
        \times e^{-\sum_{{\bf k}'}
        [\Phi^\dagger_{3 {\bf k}'} \mathcal{M}_{{\bf k}'}(t) \Phi_{4 {\bf k}'}
        - \Phi^\dagger_{2 {\bf k}'} (1 + \delta_{{\bf k}', \bf k} O_{\hat n_{\bf k}})
        \Phi_{3 {\bf k}'}]}""",
        corrected={r"\int": r"e^{if} \int", r"O_{\hat n_{\bf k}}": r"[O_{\hat n_{\bf k}} - 1]"},
        immaterial=[r"\times e^{-"],  # a particle passes both of its matrices
        note=r"By Eq. 97, $O_{\hat n_k}$ replaces the unit matrix and is not added to it, and "
        "there is a factor $e^{if}$. As printed, $C(0)$ is not 1. Eq. 101 is right nonetheless.",
    )


@derive(
    "100", "The integral over the two inner fields", "corrected", rests_on=["99"], gravity="minor"
)
def reduced_counting_integral(page: Page) -> None:
    _check_integral(
        page,
        r"""C_{\hat n_{\bf k}}(f,t) = \int D\Phi^\dagger_1 D\Phi_1 D\Phi^\dagger_4 D\Phi_4 \,
        \prod_{{\bf k}_1, {\bf k}_2} {\Phi_{1 {\bf k}_1}^1}^{n^1_{{\bf k}_1}}
        {\Phi_{1 {\bf k}_1}^2}^{n^2_{{\bf k}_1}} \\
        \times {\Phi_{4 {\bf k}_2}^{2*}}^{n^2_{{\bf k}_2}}
        {\Phi_{4 {\bf k}_2}^{1*}}^{n^1_{{\bf k}_2}}
        e^{-\sum_{{\bf k}'} [|\Phi_{1 {\bf k}'}|^2 + |\Phi_{4 {\bf k}'}|^2]} \\
        \times e^{-\sum_{{\bf k}'} \Phi^\dagger_{1 {\bf k}'} (1 + \delta_{{\bf k}', \bf k}
        \mathcal{M}^\dagger_{\bf k}(t) O_{\hat n_{\bf k}} \mathcal{M}_{\bf k}(t))
        \Phi_{4 {\bf k}'}}""",
        corrected={
            r"\int": r"e^{if} \int",
            r"-\sum_{{\bf k}'} \Phi": r"\sum_{{\bf k}'} \Phi",
            r"\mathcal{M}^\dagger": r"[\mathcal{M}^\dagger",
            "(t))": "(t) - 1])",
        },
        immaterial=["e^{-"],  # as in Eq. 84
        note="The two errors of Eq. 99, and the sign of the last exponent.",
    )
