"""Matrix elements as path integrals with a multiplier: Eqs. 1, 5-8 and 41."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy as sp

from derivations import fock
from derivations.formalism.fields import Field, Modes, Vector, bilinear, both, each, generic_matrix
from derivations.formalism.meanings import Z, multiplied_out, path_integrals
from derivations.formalism.slices import Step, composed, constraint, periodic_action, slice_action
from symbolic_core import grassmann
from symbolic_core.fock import FockSpace
from symbolic_core.gaussian import Gaussian, gaussian_integral
from symbolic_core.latex import Meaning
from symbolic_core.notebook import GENERAL, Page, derive
from symbolic_core.notebook.binding import Printed

epsilon, omega, U = sp.symbols("epsilon omega U", real=True)

FERMIONS, BOSON = Modes(2, "fermion"), Modes(1, "boson")
HOPPING = generic_matrix("h", 2)
SYSTEMS = {
    "2 interacting fermion modes, 2 slices": (FERMIONS, 2),
    "1 boson mode, 3 slices": (BOSON, 3),
}
SCOPE = "2 interacting fermion modes on 2 slices, and a free boson on 3"
UNSHIFTED = (sp.S.Zero,) * 3

_CONTINUUM = r"""e^{\eta\phi^*_f\phi_i} \int \mathcal{D}[\lambda^*,\lambda]
    \int \mathcal{D}[\phi^*,\phi] \exp \biggl\{ -S[\phi^*,\phi] \\
    + \sum_\alpha \Bigl[ \eta \lambda^*_\alpha (\phi_\alpha(0) - \phi_{i\alpha})
    - (\phi^*_\alpha(\beta) - \phi^*_{f\alpha}) \lambda_\alpha ) \Bigr] \biggr\}"""


def hamiltonian(modes: Modes, shift: sp.Expr = sp.S.Zero) -> Step:
    """ε H(φ*, φ'), with the level of the first mode moved by ``shift``."""

    def step(bar: Vector, value: Vector) -> sp.Expr:
        if modes == BOSON:
            return epsilon * (omega + shift) * bar[0] * value[0]
        interaction = U * bar[0] * bar[1] * value[1] * value[0]
        return epsilon * (bilinear(bar, HOPPING + sp.diag(shift, 0), value) + interaction)

    return step


@cache
def _sliced(modes: Modes, count: int, shifts: Sequence[sp.Expr]) -> Meaning:
    """The left sides are the product of the factors, one for each slice."""
    steps = [hamiltonian(modes, shift) for shift in shifts[:count]]
    element = composed(modes, steps)

    def energy(bar: Any, value: Any) -> sp.Expr:
        return hamiltonian(modes)(sp.Matrix([bar]), sp.Matrix([value])) / epsilon

    return path_integrals(modes, count) | {
        r"\rho_{fi}": element / Z,
        r"U_{fi}(\beta,0)": element,
        r"\epsilon": epsilon,
        "H(#1,#2)": energy,
        r"S[\phi^*,\phi]": periodic_action(modes, steps),
    }


def _check(
    page: Page, latex: str, shifts: Sequence[sp.Expr] = UNSHIFTED, **options: Any
) -> Printed:
    systems = {name: _sliced(*system, shifts) for name, system in SYSTEMS.items()}
    return page.printed(latex, systems, scope=SCOPE, through=multiplied_out, **options)


def _check_continuum(page: Page, start: str, shifts: Sequence[sp.Expr] = UNSHIFTED) -> Printed:
    return _check(
        page,
        f"{start} {_CONTINUUM}",
        shifts,
        misprint=r"A closing parenthesis after $\lambda_\alpha$ has no partner.",
        reading={r"\lambda_\alpha )": r"\lambda_\alpha"},
        immaterial=[r"+ \sum_\alpha"],  # λ → -λ
    )


def _meet_operators(page: Page, statement: Printed, shifts: Sequence[sp.Expr] = UNSHIFTED) -> None:
    """Compare the fermionic integral with a product of 4 by 4 matrices, the latest leftmost."""
    space = FockSpace(2, "fermion")
    pair = space.number(0) @ space.number(1)
    product = space.identity
    for shift in shifts[:2]:
        hopping = HOPPING + sp.diag(shift, 0)
        # In normal order, H^2/2 is the determinant times n_1 n_2, and higher powers vanish.
        step = space.identity - epsilon * (space.quadratic(hopping) + U * pair)
        product = (step + epsilon**2 * hopping.det() * pair) @ product
    element = space.coherent_element(product, *FERMIONS.ends)
    page.reread(
        r"The product of the normal-ordered factors $:\!e^{-\epsilon H}\!:$ in Fock space",
        statement,
        _sliced(FERMIONS, 2, shifts) | {r"\rho_{fi}": element / Z, r"U_{fi}(\beta,0)": element},
        scope="2 interacting fermion modes, 2 slices",
        through=multiplied_out,
    )


@derive("1", "The thermal density matrix", "definition")
def density_matrix(page: Page) -> None:
    model = fock.seeded_model(Modes(1, "fermion"))
    page.defines(
        "The Gibbs state.",
        r"\hat\rho = \exp[-\beta \hat H]/Z, \quad Z = \mathrm{Tr} \exp[-\beta \hat H]",
        {
            r"\hat\rho": sp.Matrix(model.thermal_state),
            r"\hat H": sp.Matrix(model.hamiltonian),
            r"\beta": sp.Float(fock.BETA),
        },
        abbreviations=["Z"],
        scope="the state that the checks in Fock space take, for one fermion mode",
        tolerance=fock.TOLERANCE,
    )


@derive("5", "The time-sliced path integral", "holds", rests_on=["1"])
def time_slices(page: Page) -> None:
    page.remark(
        r"Split $e^{-\beta H}$ into $N$ factors. Each equals its normal-ordered form up to "
        r"$\epsilon^2$, an error that vanishes in the product as $N \to \infty$. Between coherent "
        r"states that form is $e^{\phi^* \phi' - \epsilon H(\phi^*, \phi')}$."
    )
    page.remark(
        "Insert a resolution of the identity between neighbouring factors. The fermions of the "
        "check have any hopping matrix $h$ and the interaction $U n_1 n_2$."
    )
    statement = _check(
        page,
        r"""\rho_{fi} = \frac{1}{Z} \int \prod_{k=1}^{N-1} d\phi_k^* d\phi_k
        \exp \biggl\{ - \sum_{k=1}^{N-1} \sum_\alpha |\phi_{k\alpha}|^2 \\
        + \sum_{k=2}^{N-1} \Bigl[ \sum_\alpha \phi_{k\alpha}^* \phi_{k-1\alpha}
        - \epsilon H(\phi_k^*,\phi_{k-1}) \Bigr] \\
        + \sum_\alpha (\phi_{f\alpha}^* \phi_{N-1\alpha} + \phi_{1\alpha}^* \phi_{i\alpha})
        - \epsilon H(\phi_f^*,\phi_{N-1}) - \epsilon H(\phi_1^*,\phi_i) \biggr\}""",
    )
    _meet_operators(page, statement)


def _delta_functions(modes: Modes) -> Meaning:
    """A pair of delta functions is the limit of a normalised Gaussian, here of any width."""
    width = sp.Symbol("w", positive=True)
    return path_integrals(modes) | {
        r"\delta(#1) \delta(#2)": lambda x, y: Gaussian(width**-modes.eta, -x * y / width)
    }


@derive("6", "The multiplier identity", "holds")
def multiplier_identity(page: Page) -> None:
    page.remark(
        r"The integrand is a product over $\alpha$ of even factors, so one mode settles it. "
        r"Integrate over $\phi_N$ first, which makes the integral over $\lambda$ converge."
    )
    for modes in both(1):
        last = modes.field("phi", "N")
        inner = gaussian_integral(constraint(modes, last) - last.norm, last.pairs)
        page.step(f"For a {modes.statistics} this leaves the exponent", "X", inner.exponent)
    statement = page.printed(
        r"""1 = \int d\phi^*_N d\phi_N \prod_\alpha [ \delta(\phi^*_{N\alpha} - \phi^*_{f\alpha})
        \delta(\phi_{N\alpha} - \eta\phi_{i\alpha}) ] \\
        = e^{\eta\phi^*_f\phi_i} \int d\phi^*_N d\phi_N \int d\lambda^* d\lambda
        \exp \Bigl\{ -\sum_\alpha \Bigl[ |\phi_{N\alpha}|^2 \\
        + (\phi^*_{N\alpha} - \phi^*_{f\alpha}) \lambda_\alpha
        - \lambda^*_\alpha (\phi_{N\alpha} - \eta\phi_{i\alpha}) \Bigr] \Bigr\}""",
        each(both(1), _delta_functions),
        note="The first line fixes the normalisation of the pair of delta functions, and with it "
        "their sign for fermions.",
        immaterial=[r"- \phi^*_{f\alpha}) \delta(\phi_{N\alpha} - \eta"],
        through=multiplied_out,
        scope=GENERAL,
    )
    pairs = [*FERMIONS.slices(1)[0].pairs, *FERMIONS.multiplier.pairs]
    in_written_order = {
        r"\int d\phi^*_N d\phi_N \int d\lambda^* d\lambda #1": lambda weight: grassmann.berezin(
            weight.prefactor, pairs, exponent=weight.exponent
        )
    }
    page.reread(
        "Berezin's rules term by term, with no completed square",
        statement,
        _delta_functions(FERMIONS) | in_written_order,
        through=multiplied_out,
        scope="2 fermion modes",
    )


@derive("7", "The path integral with periodic fields", "holds", rests_on=["5", "6"])
def periodic_fields(page: Page) -> None:
    page.remark(
        r"Multiply Eq. 5 by Eq. 6, and use the delta functions to write $\phi_N^*$ for $\phi_f^*$ "
        r"and $\phi_0 = \eta \phi_N$ for $\phi_i$. The result must equal Eq. 5 for every $N$."
    )
    statement = _check(
        page,
        r"""\rho_{fi} = \frac{1}{Z} e^{\eta\phi^*_f\phi_i} \int d\lambda^* d\lambda
        \int \prod_{k=1}^N d\phi_k^* d\phi_k \\
        \times \exp \biggl\{ - \sum_{k=1}^N \Bigl[ \sum_\alpha \phi_{k\alpha}^*
        (\phi_{k\alpha} - \phi_{k-1\alpha}) + \epsilon H(\phi_k^*,\phi_{k-1}) \Bigr] \\
        - \sum_\alpha \Bigl[ (\phi^*_{N\alpha} - \phi^*_{f\alpha}) \lambda_\alpha
        - \lambda^*_\alpha (\phi_{N\alpha} - \eta\phi_{i\alpha}) \Bigr] \biggr\}""",
        immaterial=[r"- \sum_\alpha"],  # λ → -λ
    )
    _meet_operators(page, statement)


@derive("8", "The continuum path integral", "misprint", rests_on=["7"])
def continuum(page: Page) -> None:
    page.remark(
        r"The continuum form is a shorthand for Eq. 7, in which $\phi(0)$ is "
        r"$\phi_0 = \eta \phi_N$ and $\phi^*(\beta)$ is $\phi_N^*$."
    )
    bar, value, slope = sp.symbols(r"{\phi^*} \phi \dot\phi")
    action = slice_action(hamiltonian(BOSON), Field([bar], [value]), [value - epsilon * slope])
    page.lemma(
        r"The action of a slice is $\epsilon (\phi^* \partial_\tau \phi + H)$ to first order",
        sp.expand(action).coeff(epsilon, 1),
        bar * slope + omega * bar * value,
        scope=GENERAL,
    )
    statement = _check_continuum(page, r"\rho_{fi} = \frac{1}{Z}")

    def in_the_continuum(modes: Modes) -> Gaussian:
        # The slices before the last leave it the variance G(0+).
        action = (1 - modes.eta * sp.exp(-fock.BETA * 0.7)) * modes.slices(1)[0].norm
        return statement.value(path_integrals(modes) | {r"S[\phi^*,\phi]": action, "Z": 1})

    fock.meet(
        page,
        r"The matrix $e^{-\beta H}$ of one mode in Fock space",
        both(1),
        in_the_continuum,
        lambda modes: fock.quadratic_model(modes, [[0.7]]).exp(fock.BETA),
        scope=r"$\beta = 1.3$, $\omega = 0.7$",
    )


@derive("41", "The path integral of the evolution operator", "misprint", rests_on=["8", "40"])
def driven_path_integral(page: Page) -> None:
    page.remark(
        "Nothing in Eqs. 5 to 8 needs the slices to share a Hamiltonian. In the check, the level "
        "of one mode is shifted by its own amount $s_k$ on each slice."
    )
    shifts = sp.symbols("s_1:4", real=True)
    _meet_operators(page, _check_continuum(page, r"U_{fi}(\beta,0) =", shifts), shifts)
