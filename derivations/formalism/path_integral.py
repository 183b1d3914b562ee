"""Matrix elements as path integrals with a multiplier: Eqs. 1, 5-9, 12 and 41."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.symbols import (
    MODES,
    OVERLAP,
    PATH_INTEGRALS,
    N,
    Z,
    final,
    in_numbers,
    initial,
    k,
    multiplier,
    over_multiplier,
    periodic,
    phi,
    sources,
    with_ends,
)
from derivations.notation import eta
from symbolic_core import grassmann
from symbolic_core.gaussian.modes import ModeSet, both
from symbolic_core.matrices import (
    FieldFunction,
    OpenMeaning,
    evaluate,
    facts,
    integral,
    matrix,
    sum_over,
)
from symbolic_core.notebook import GENERAL, Page, derive
from symbolic_core.notebook.binding import Printed

epsilon = sp.Symbol("epsilon", real=True)

Hamiltonian = Callable[..., sp.Expr]
"""H(φ*, φ') from a row, a column and the number of the slice."""

EQ_9 = r"""\rho_{fi} = e^{\eta\phi^*_f\phi_i} \int \mathcal{D}[\lambda^*,\lambda]
    \exp \Bigl\{ W[\lambda^*,\lambda] \\
    + \sum_\alpha (-\eta \lambda^*_\alpha \phi_{i\alpha} + \phi^*_{f\alpha} \lambda_\alpha) \Bigr\}
    """
EQ_12 = r"\rho_{fi} = \exp\{ \eta\phi^*_f\phi_i + \tilde W[\phi^*_f,\phi_i] \}"
_CONTINUUM = r"""e^{\eta\phi^*_f\phi_i} \int \mathcal{D}[\lambda^*,\lambda]
    \int \mathcal{D}[\phi^*,\phi] \exp \biggl\{ -S[\phi^*,\phi] \\
    + \sum_\alpha \Bigl[ \eta \lambda^*_\alpha (\phi_\alpha(0) - \phi_{i\alpha})
    - (\phi^*_\alpha(\beta) - \phi^*_{f\alpha}) \lambda_\alpha ) \Bigr] \biggr\}"""
_SIGN_OF_MULTIPLIER = [r"+ \sum_\alpha"]  # λ → -λ undoes a change of it
_STRAY_PARENTHESIS: dict[str, Any] = {
    "misprint": r"A closing parenthesis after $\lambda_\alpha$ has no partner.",
    "reading": {r"\lambda_\alpha )": r"\lambda_\alpha"},
    "immaterial": _SIGN_OF_MULTIPLIER,
}


def _static(bra: sp.Expr, ket: sp.Expr, _: object = None) -> sp.Expr:
    return FieldFunction("H", bra, ket)


def _driven(bra: sp.Expr, ket: sp.Expr, time: sp.Expr) -> sp.Expr:
    return FieldFunction("H", bra, ket, time)


def _link(hamiltonian: Hamiltonian, bra: sp.Expr, ket: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The exponent of <bra| :exp(-εH): |ket>."""
    return bra.H * ket - epsilon * hamiltonian(bra.H, ket, time)


def _links(hamiltonian: Hamiltonian) -> sp.Expr:
    return sum_over(_link(hamiltonian, phi.at(k), phi.at(k - 1), k), k, 1, N)


def _norms(last: sp.Expr) -> sp.Expr:
    return sum_over(phi.at(k).H * phi.at(k), k, 1, last)


def _chain(hamiltonian: Hamiltonian) -> sp.Expr:
    """The exponent of N factors between φ_f and φ_i, with the identity resolved between them."""
    links = evaluate(_links(hamiltonian)).xreplace({phi.at(0): initial, phi.at(N): final})
    return links - _norms(N - 1)


def _sliced(hamiltonian: Hamiltonian = _static) -> OpenMeaning:
    element = integral(sp.exp(_chain(hamiltonian)), (phi, 1, N - 1))
    action = periodic(_norms(N) - _links(hamiltonian))
    generating = integral(sp.exp(sources(phi.at(N)) - action), (phi, 1, N)) / Z
    return PATH_INTEGRALS | {
        r"\rho_{fi}": element / Z,
        r"U_{fi}(\beta,0)": element,
        r"\epsilon": epsilon,
        "H(#1,#2)": hamiltonian,
        r"S[\phi^*,\phi]": action,
        r"W[\lambda^*,\lambda]": sp.log(generating),
        r"\tilde W[\phi^*_f,\phi_i]": sp.log(over_multiplier(generating)),
    }


def _induction(page: Page, hamiltonian: Hamiltonian) -> None:
    chain, last, middle = _chain(hamiltonian), phi.at(N), phi.at(1)
    page.lemma(
        "Two factors, with one resolution of the identity between them, have this exponent",
        chain.xreplace({N: sp.S(2)}),
        _link(hamiltonian, final, middle, 2)
        - middle.H * middle
        + _link(hamiltonian, middle, initial, 1),
        scope=GENERAL,
    )
    page.lemma(
        "Induction: a further factor and a further resolution take it from $N$ to $N + 1$",
        chain.xreplace({N: N + 1}),
        _link(hamiltonian, final, last, N + 1) - last.H * last + with_ends(chain, last, initial),
        scope=GENERAL,
    )


def _meet_operators(page: Page, statement: Printed, drift: int = 0) -> None:
    """Three slices of two fermion modes, whose first level moves by ``drift`` on each."""
    modes, one_body = ModeSet(2, "fermion"), matrix("h", MODES.size)
    hopping, space = np.array([[2, 1], [3, 5]]), fock.fock_space(modes)

    def hamiltonian(bra: sp.Expr, ket: sp.Expr, time: sp.Expr = sp.S.Zero) -> sp.Expr:
        return (1 + drift * time) * bra * one_body * ket

    product, pair = space.identity, space.number(0) @ space.number(1)
    for time in (1, 2, 3):
        step = (1 + drift * time) * hopping / 10
        # In normal order, H^2/2 is the determinant times n_1 n_2, and higher powers vanish.
        product = (space.identity - space.quadratic(step) + np.linalg.det(step) * pair) @ product
    values = {N: 3, Z: 1, epsilon: sp.Rational(1, 10), one_body: hopping}
    fock.meet(
        page,
        r"The product of the normal-ordered factors $:\!e^{-\epsilon H}\!:$ in Fock space",
        [modes],
        lambda _: in_numbers(statement.value(_sliced(hamiltonian)), modes, values),
        lambda _: product,
        scope="2 fermion modes on 3 slices",
    )


@derive("1", "The thermal density matrix", "definition")
def density_matrix(page: Page) -> None:
    model = fock.seeded_model(ModeSet(2, "fermion"))
    page.defines(
        "The Gibbs state.",
        r"\hat\rho = \exp[-\beta \hat H]/Z, \quad Z = \mathrm{Tr} \exp[-\beta \hat H]",
        {
            r"\hat\rho": sp.Matrix(model.thermal_state),
            r"\hat H": sp.Matrix(model.hamiltonian),
            r"\beta": sp.Float(fock.BETA),
            r"\exp": lambda x: sp.Matrix(
                fock.QuadraticOperator(model.hopping, -np.array(x, complex)).exp(1)
            ),
        },
        abbreviations=["Z"],
        scope="the state that the checks in Fock space take, for two fermion modes",
        tolerance=fock.TOLERANCE,
    )


@derive("5", "The time-sliced path integral", "holds", rests_on=["1"])
def time_slices(page: Page) -> None:
    page.assumes(facts.COHERENT_STATES, facts.TIME_ORDERING)
    page.premise(
        r"Split $e^{-\beta H}$ into $N$ factors. Each equals its normal-ordered form up to "
        r"$\epsilon^2$, an error that vanishes in the product as $N \to \infty$. For any $H$ that "
        "is even in fermion fields,",
        r"\langle \phi_k | :\!e^{-\epsilon H}\!: | \phi_{k-1} \rangle",
        sp.exp(_link(_static, phi.at(k), phi.at(k - 1), k)),
    )
    page.step(
        r"Resolve the identity between neighbouring factors. With $\phi_0 = \phi_i$ and "
        r"$\phi_N = \phi_f$, the integrand has the exponent",
        "X",
        _links(_static) - _norms(N - 1),
    )
    _induction(page, _static)
    statement = page.printed(
        r"""\rho_{fi} = \frac{1}{Z} \int \prod_{k=1}^{N-1} d\phi_k^* d\phi_k
        \exp \biggl\{ - \sum_{k=1}^{N-1} \sum_\alpha |\phi_{k\alpha}|^2 \\
        + \sum_{k=2}^{N-1} \Bigl[ \sum_\alpha \phi_{k\alpha}^* \phi_{k-1\alpha}
        - \epsilon H(\phi_k^*,\phi_{k-1}) \Bigr] \\
        + \sum_\alpha (\phi_{f\alpha}^* \phi_{N-1\alpha} + \phi_{1\alpha}^* \phi_{i\alpha})
        - \epsilon H(\phi_f^*,\phi_{N-1}) - \epsilon H(\phi_1^*,\phi_i) \biggr\}""",
        _sliced(),
        scope=GENERAL,
    )
    _meet_operators(page, statement)


@derive("6", "The multiplier identity", "holds")
def multiplier_identity(page: Page) -> None:
    last, width = phi.at(N), sp.Symbol("w", positive=True)
    inner = integral(sp.exp(sources(last) - last.H * last), last)
    page.evaluates(
        r"Integrate over $\phi_N$ first, which makes the integral over $\lambda$ converge.",
        inner,
        sp.exp(-multiplier.H * multiplier),
    )
    outer = over_multiplier(sp.exp(-multiplier.H * multiplier))
    page.evaluates("The other integral cancels the factor in front.", outer, 1 / OVERLAP)
    # A pair of delta functions is the limit of a normalised Gaussian, here of any width.
    deltas = {r"\delta(#1) \delta(#2)": lambda x, y: width**-eta * sp.exp(-x * y / width)}
    statement = page.printed(
        r"""1 = \int d\phi^*_N d\phi_N \prod_\alpha [ \delta(\phi^*_{N\alpha} - \phi^*_{f\alpha})
        \delta(\phi_{N\alpha} - \eta\phi_{i\alpha}) ] \\
        = e^{\eta\phi^*_f\phi_i} \int d\phi^*_N d\phi_N \int d\lambda^* d\lambda
        \exp \Bigl\{ -\sum_\alpha \Bigl[ |\phi_{N\alpha}|^2 \\
        + (\phi^*_{N\alpha} - \phi^*_{f\alpha}) \lambda_\alpha
        - \lambda^*_\alpha (\phi_{N\alpha} - \eta\phi_{i\alpha}) \Bigr] \Bigr\}""",
        PATH_INTEGRALS | deltas,
        note="The first line fixes the normalisation of the pair of delta functions, and with it "
        "their sign for fermions.",
        immaterial=[r"- \phi^*_{f\alpha}) \delta(\phi_{N\alpha} - \eta"],
        scope=GENERAL,
    )
    modes = ModeSet(2, "fermion")
    unintegrated = {r"\int d\phi^*_N d\phi_N \int d\lambda^* d\lambda #1": lambda weight: weight}
    integrand = in_numbers(statement.value(PATH_INTEGRALS | unintegrated), modes, {N: 1})
    page.independently(
        "Berezin's rules term by term, with no completed square",
        grassmann.berezin(integrand, [*modes.slices(1)[0].pairs, *modes.multiplier.pairs]),
        1,
        scope="2 fermion modes",
    )


@derive("7", "The path integral with periodic fields", "holds", rests_on=["5", "6"])
def periodic_fields(page: Page) -> None:
    term = phi.at(k).H * phi.at(k) - _link(_static, phi.at(k), phi.at(k - 1), k)
    page.step(
        r"Multiply Eq. 5 by Eq. 6, and use the delta functions to write $\phi_N^*$ for $\phi_f^*$ "
        r"and $\phi_0 = \eta \phi_N$ for $\phi_i$. All slices then enter alike, with the action",
        "S",
        sum_over(term.expand(), k, 1, N),
    )
    page.remark(r"The check integrates over $\lambda$ and $\phi_N$, and compares with Eq. 5.")
    statement = page.printed(
        r"""\rho_{fi} = \frac{1}{Z} e^{\eta\phi^*_f\phi_i} \int d\lambda^* d\lambda
        \int \prod_{k=1}^N d\phi_k^* d\phi_k \\
        \times \exp \biggl\{ - \sum_{k=1}^N \Bigl[ \sum_\alpha \phi_{k\alpha}^*
        (\phi_{k\alpha} - \phi_{k-1\alpha}) + \epsilon H(\phi_k^*,\phi_{k-1}) \Bigr] \\
        - \sum_\alpha \Bigl[ (\phi^*_{N\alpha} - \phi^*_{f\alpha}) \lambda_\alpha
        - \lambda^*_\alpha (\phi_{N\alpha} - \eta\phi_{i\alpha}) \Bigr] \biggr\}""",
        _sliced(),
        immaterial=[r"- \sum_\alpha"],  # λ → -λ
        scope=GENERAL,
    )
    _meet_operators(page, statement)


def slice_limit(rate: sp.Expr, bar: sp.Expr, value: sp.Expr, slope: sp.Expr) -> sp.Expr:
    """The action of a slice of one mode per unit time, when a step is 1 - ε rate."""
    earlier = value - epsilon * slope
    return sp.expand(bar * (value - earlier) + epsilon * rate * bar * earlier).coeff(epsilon)


@derive("8", "The continuum path integral", "misprint", rests_on=["7"])
def continuum(page: Page) -> None:
    page.remark(
        r"The continuum form is a shorthand for Eq. 7, in which $\phi(0)$ is "
        r"$\phi_0 = \eta \phi_N$ and $\phi^*(\beta)$ is $\phi_N^*$."
    )
    page.step(
        r"For a mode of energy $\omega$, a slice adds $\epsilon$ times this to the action:",
        r"\phi^* \partial_\tau \phi + H",
        slice_limit(*sp.symbols(r"omega {\phi^*} \phi \dot\phi")),
    )
    statement = page.printed(
        rf"\rho_{{fi}} = \frac{{1}}{{Z}} {_CONTINUUM}",
        _sliced(),
        **_STRAY_PARENTHESIS,
        scope=GENERAL,
    )
    # In the continuum, the other slices leave the last one the variance G(0+).
    last, factor = phi.at(N), sp.Symbol("q")
    reduced = {
        r"S[\phi^*,\phi]": (1 - eta * factor) * last.H * last,
        r"\int \mathcal{D}[\phi^*,\phi] #1": lambda weight: integral(weight, last),
    }
    kernel = statement.value(PATH_INTEGRALS | reduced)
    fock.meet(
        page,
        r"The matrix $e^{-\beta H}$ of one mode in Fock space",
        both(1),
        lambda modes: in_numbers(kernel, modes, {N: 1, Z: 1, factor: np.exp(-0.7 * fock.BETA)}),
        lambda modes: fock.quadratic_model(modes, [[0.7]]).exp(fock.BETA),
        scope=r"$\beta = 1.3$, $\omega = 0.7$",
    )


@derive("9", "The field integrated out", "holds", rests_on=["8"])
def field_integrated_out(page: Page) -> None:
    page.premise(
        "Collect all that depends on the field in Eq. 8. With the action $S$ of Eq. 7, $e^W$ is "
        r"the average $\langle e^X \rangle_S$ of",
        "e^X",
        sp.exp(sources(phi.at(N))),
    )
    statement = page.printed(EQ_9, _sliced(), immaterial=_SIGN_OF_MULTIPLIER, scope=GENERAL)
    _meet_operators(page, statement)


@derive("12", "The multiplier integrated out", "holds", rests_on=["9"])
def multiplier_integrated_out(page: Page) -> None:
    page.premise(
        r"$\tilde W$ is the logarithm of the integral over the multiplier in Eq. 9.",
        r"e^{\tilde W}",
        over_multiplier(sp.exp(FieldFunction("W", multiplier.H, multiplier))),
    )
    note = "The logarithm exists if the vacuum has a non-zero probability."
    _meet_operators(page, page.printed(EQ_12, _sliced(), note=note, scope=GENERAL))


@derive("41", "The path integral of the evolution operator", "misprint", rests_on=["8", "40"])
def driven_path_integral(page: Page) -> None:
    page.assumes(facts.COHERENT_STATES, facts.TIME_ORDERING)
    page.step(
        "Nothing in Eqs. 5 to 8 needs the slices to share a Hamiltonian. With one for each slice,",
        "X",
        _links(_driven) - _norms(N - 1),
    )
    _induction(page, _driven)
    statement = page.printed(
        rf"U_{{fi}}(\beta,0) = {_CONTINUUM}", _sliced(_driven), **_STRAY_PARENTHESIS, scope=GENERAL
    )
    _meet_operators(page, statement, drift=1)
