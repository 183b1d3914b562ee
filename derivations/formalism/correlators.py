"""Equal-time correlations from the kernel, and its normal modes: Eqs. 25-28."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.pairing import (
    NAMBU,
    ONE_MODE,
    WITH_GREEN,
    F,
    closed_kernel,
    measured,
    meet_entries,
    quadratic,
)
from derivations.formalism.symbols import (
    I_0,
    TRACES,
    G,
    abbreviation,
    final,
    initial,
    phi,
    with_ends,
)
from derivations.notation import either, eta
from symbolic_core.gaussian.modes import ModeSet, both, each
from symbolic_core.matrices import (
    FieldFunction,
    IndexRange,
    OpenMeaning,
    adjoint,
    covariance,
    det,
    evaluate,
    facts,
    field,
    integral,
    inverse,
)
from symbolic_core.notebook import GENERAL, Page, derive, supplement
from symbolic_core.notebook.transcription import edited

_WEIGHT = r"""e^{-\frac{1}{2} \sum_{\ell,\ell'} \Phi^\dagger_\ell \mathcal{G}^{-1}_{\ell\ell'}(0^+)
    \Phi_{\ell'}}"""
_CONSTANT, _NAMBU = r"K = [\det G(0^+)]^{-\eta/2}", {r"\det G": r"\det I_0 \mathcal{G}"}
_NORMAL = (
    r"\langle \hat\phi_i \hat\phi^\dagger_j \rangle = K \int d\phi^* d\phi \, \phi_i \phi_j^*"
    rf" \, {_WEIGHT}"
)
_FORM = r"""\frac{1}{2} \sum_\mathbf{k} \Phi^\dagger_\mathbf{k} \mathcal{G}^{-1}_\mathbf{k}(0^+)
    \Phi_\mathbf{k}"""
_GAUSSIAN = integral(sp.exp(-quadratic(inverse(NAMBU), phi, phi)), phi)
_VACUUM_OCCURS = [det(I_0 * NAMBU) > 0, _GAUSSIAN > 0]

RHO = sp.Symbol(r"\hat\rho", commutative=False)
lowering, raising = (sp.Function(name, commutative=False) for name in ("a", r"a^\dagger"))


def _in_state(element: sp.Expr) -> OpenMeaning:
    """Traces with the operator that has this element between φ_f and φ_i."""

    def traced(product: sp.Expr) -> sp.Expr:
        """Turn the product until each creator acts on the bra and each annihilator on the ket."""
        weight, factors = product.args_cnc()
        place = factors.index(RHO)
        others = factors[place + 1 :] + factors[:place]
        count = sum(factor.func == lowering for factor in others)
        if any(factor.func != lowering for factor in others[:count]):
            raise ValueError(f"In {product}, a creator stands before an annihilator.")
        kets = (phi[factor.args[0]] for factor in others[:count])
        bras = (eta * adjoint(phi[factor.args[0]]) for factor in others[count:])
        closed = sp.exp(-phi.H * phi) * with_ends(element, eta * phi, phi)
        return integral(sp.Mul(*weight, *bras, *kets, closed), phi)

    return TRACES | {
        r"\hat\rho": RHO,
        r"\hat\phi_{#1}": lowering,
        r"\hat\phi^\dagger_{#1}": raising,
        r"\Tr": traced,
        r"\langle #1 \rangle": lambda operator: traced(operator * RHO),
        r"\langle #1 | \hat\rho | #2 \rangle": lambda bra, ket: with_ends(element, bra, ket),
    }


def _meet_traces(page: Page, value: sp.Expr, block: sp.Expr) -> None:
    route = r"Traces of operators in Fock space, with $\mathcal{G}(0^+)$ measured in that state"
    meet_entries(page, route, value, lambda modes: measured(modes)[block][0, 1])


@derive("25", "A correlator as an integral over coherent states", "holds", rests_on=["1"])
def correlator_integral(page: Page) -> None:
    page.assumes(facts.COHERENT_STATES)
    page.remark(
        r"Move $\hat\phi_j^\dagger$ to the front of the trace, where it acts on "
        r"$\langle \eta\phi |$ and gives $\eta \phi_j^*$. Then $\hat\phi_i$ acts on "
        r"$|\phi\rangle$. The elements of $\hat\rho$ may be any function that is even in fermion "
        "fields."
    )
    statement = page.printed(
        r"""\langle \hat\phi_i \hat\phi^\dagger_j \rangle
        = \mathrm{Tr}(\hat\rho \hat\phi_i \hat\phi^\dagger_j) \\
        = \int d\phi^* d\phi \, e^{-\sum_\ell |\phi_\ell|^2} \eta \phi_j^*
        \langle \eta\phi | \hat\rho | \phi \rangle \phi_i""",
        _in_state(sp.exp(FieldFunction(r"\ln\rho", final.H, initial))),
        scope=GENERAL,
    )
    _meet_traces(page, evaluate(statement.value(_in_state(closed_kernel()))), G)


def _correlator(page: Page, latex: str, block: sp.Expr) -> None:
    constant = edited(_CONSTANT, _NAMBU)
    page.assumes(facts.COHERENT_STATES)
    page.step(
        r"Put $\phi_f = \eta\phi$ and $\phi_i = \phi$ in Eq. 22, as Eq. 25 asks. The term $I_0$ of "
        r"$L$ cancels the measure, and leaves a Gaussian weight with the covariance",
        r"\langle \Phi \Phi^\dagger \rangle = \mathcal{G}",
        covariance(-quadratic(inverse(NAMBU), phi, phi), phi),
    )
    statement = page.printed(
        latex,
        _in_state(closed_kernel()) | WITH_GREEN | abbreviation(constant),
        note=f"With ${constant}$, the prefactor of Eq. 22.",
        scope=GENERAL,
        assuming=_VACUUM_OCCURS,
    )
    _meet_traces(page, evaluate(statement.value()), block)


@derive("26", "The normal correlator", "holds", rests_on=["22", "25"])
def normal_correlator(page: Page) -> None:
    _correlator(page, _NORMAL, G)


@supplement("26", "The constant $K$ has the wrong font", gravity="minor", affects=["Eq. 27"])
def constant_in_text(page: Page) -> None:
    page.printed(
        [f"{_NORMAL},", _CONSTANT],
        _in_state(closed_kernel()) | WITH_GREEN,
        corrected=_NAMBU,
        abbreviations=["K"],
        note=r"The text gives $K$ with the block $G$ in place of the Nambu matrix $\mathcal{G}$ of "
        r"Eq. 22. The integral and the conclusion $G_{ij}(0^+)$ are right.",
        try_first=ONE_MODE,
        scope=GENERAL,
        assuming=_VACUUM_OCCURS,
    )


@derive("27", "The anomalous correlator", "holds", rests_on=["26"])
def anomalous_correlator(page: Page) -> None:
    _correlator(
        page,
        r"\langle \hat\phi_i \hat\phi_j \rangle = K \int d\phi^* d\phi \, \phi_i \phi_j \,"
        rf" {_WEIGHT} \\ = F_{{ij}}(0^+)",
        F,
    )


_SIZE, _MIXING = sp.symbols("lambda t", positive=True)
_PHASE = sp.Symbol("chi", real=True)
MOMENTA = IndexRange("k", varying=[_SIZE, _MIXING, _PHASE], symmetric=True)


def _bogoliubov(mixing: sp.Expr, phase: sp.Expr) -> sp.Matrix:
    """With the tangent of half its angle, which is hyperbolic for bosons."""
    even, odd = 1 + eta * mixing**2, 2 * mixing * sp.exp(sp.I * phase)
    return sp.Matrix([[even, odd], [eta * odd.conjugate(), even]]) / (1 - eta * mixing**2)


def _normal_modes(size: Callable[[sp.Expr], sp.Expr]) -> OpenMeaning:
    """The matrix of -k is that of k with particles and holes exchanged."""
    psi = field("psi", 2 * MOMENTA.size + 1, eta)

    def rotation(k: sp.Expr) -> sp.Matrix:
        return _bogoliubov(either(1, k) * MOMENTA.at(_MIXING, k**2), MOMENTA.at(_PHASE, k**2))

    def inverse_green(k: sp.Expr) -> sp.Matrix:
        green = rotation(k) * sp.diag(size(k), eta * size(-k)) * rotation(k).H
        return green.adjugate() / (eta * size(k) * size(-k))

    def column(k: sp.Expr) -> sp.Matrix:
        return sp.Matrix([psi[k], adjoint(psi[-k])])

    def row(k: sp.Expr) -> sp.Matrix:
        return column(k).T.applyfunc(adjoint)

    table = {
        r"\eta": eta,
        r"\mathcal{G}^{-1}_{#1}(0^+)": inverse_green,
        r"\Phi_{#1}": lambda k: rotation(k) * column(k),
        r"\Phi^\dagger_{#1}": lambda k: row(k) * rotation(k).H,
        r"\Psi_{#1}": column,
        r"\Psi^\dagger_{#1}": row,
        r"\psi": psi,
        r"\lambda_{#1}": size,
    }
    return OpenMeaning(table, ranges={r"\mathbf{k}": MOMENTA})


def _normal_form(modes: ModeSet) -> tuple[fock.Array, fock.Array]:
    """The form of Eq. 28 in LAPACK's eigenvectors, and the matrix that it should have there."""
    model = fock.quadratic_model(modes, 2.2 * np.eye(2), [[0, 0.3j], [0.3j * modes.eta, 0]])
    green = fock.equal_time_green(modes, model.thermal_state)[np.ix_([0, 3], [0, 3])]
    signs = np.diag([1, -modes.eta])
    values, vectors = np.linalg.eig(green @ signs)
    values, vectors = values[np.argsort(-values.real)], vectors[:, np.argsort(-values.real)]
    vectors /= np.sqrt(np.abs(np.diag(vectors.conj().T @ signs @ vectors)))
    return vectors.conj().T @ np.linalg.solve(green, vectors), np.diag([1, modes.eta]) / values[0]


@derive("28", "The normal modes of the quadratic form", "holds", rests_on=["24"])
def normal_modes(page: Page) -> None:
    rotation = page.step(
        r"A block of Eq. 24 couples $(\phi_k, \phi_{-k}^*)$ and has four real parameters. Write it "
        r"$R \, \mathrm{diag}(\lambda_k, \eta\lambda_{-k}) R^\dagger$, and put "
        r"$\Phi_k = R \Psi_k$.",
        "R",
        _bogoliubov(_MIXING, _PHASE),
    )
    signs = sp.diag(1, -eta)
    page.lemma("The change is canonical", rotation * signs * rotation.H, signs, scope=GENERAL)
    statement = page.printed(
        _FORM
        + r""" = \frac{1}{2} \sum_\mathbf{k} \Psi^\dagger_\mathbf{k} \begin{pmatrix}
        \lambda^{-1}_\mathbf{k} & 0 \\ 0 & \eta \lambda^{-1}_\mathbf{k} \end{pmatrix}
        \Psi_\mathbf{k} \\
        = \sum_\mathbf{k} \psi^*_\mathbf{k} \lambda^{-1}_\mathbf{k} \psi_\mathbf{k}""",
        _normal_modes(lambda k: MOMENTA.at(_SIZE, k**2)),
        note=r"The middle form takes $\lambda_k = \lambda_{-k}$, as in the ground states of this "
        r"section. With pairing, $\lambda_k$ is not $\langle \psi \psi^\dagger \rangle$ of a "
        "Bogoliubov operator, since the transformation changes the ordering: in a pure squeezed "
        "state that would be 1.",
        scope=GENERAL,
    )
    unequal = _normal_modes(lambda k: MOMENTA.at(_SIZE, k))
    page.lemma(
        r"The last form also holds if $\lambda_k \ne \lambda_{-k}$",
        unequal.value(_FORM),
        statement.value(unequal),
        scope=GENERAL,
    )
    forms = each(both(2), _normal_form)
    page.independently(
        r"LAPACK's normal modes of a $\mathcal{G}_k$ that is measured in Fock space",
        {case: found for case, (found, _) in forms.items()},
        {case: expected for case, (_, expected) in forms.items()},
        scope="a thermal pair of each statistics",
        tolerance=fock.TOLERANCE,
    )
