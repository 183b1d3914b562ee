"""The normal modes of the quadratic form of a trace: Eq. 28."""

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.fields import Modes, both, each, hessian
from symbolic_core.gaussian.linalg import cancel
from symbolic_core.latex import Meaning
from symbolic_core.notebook import GENERAL, Page, derive

_FORM = r"""\frac{1}{2} \sum_\mathbf{k} \Phi^\dagger_\mathbf{k} \mathcal{G}^{-1}_\mathbf{k}(0^+)
    \Phi_\mathbf{k}"""

angle, phase = sp.symbols("theta chi", real=True)


def _bogoliubov(sign: int) -> sp.Matrix:
    even, odd = (sp.cosh, sp.sinh) if sign == 1 else (sp.cos, sp.sin)
    mixing = odd(angle) * sp.exp(sp.I * phase)
    return sp.Matrix([[even(angle), mixing], [sign * mixing.conjugate(), even(angle)]])


def _pair(modes: Modes, green: sp.Matrix, rotation: sp.Matrix, sizes: list[sp.Expr]) -> Meaning:
    """The momenta k and -k, which are numbered 0 and 1. The matrices are those of k."""
    psi = modes.field("psi")
    inverse = green.adjugate() / green.det(method="berkowitz")
    inverses = inverse, modes.eta * inverse[::-1, ::-1].T
    rotations = rotation, rotation[::-1, ::-1].conjugate()
    columns = [sp.Matrix([psi.value[k], psi.bar[1 - k]]) for k in (0, 1)]
    rows = [sp.Matrix([[psi.bar[k], psi.value[1 - k]]]) for k in (0, 1)]
    table = {
        r"\eta": modes.eta,
        r"\mathcal{G}^{-1}_{#1}(0^+)": lambda k: inverses[k],
        r"\Phi_{#1}": lambda k: rotations[k] * columns[k],
        r"\Phi^\dagger_{#1}": lambda k: rows[k] * rotations[k].H,
        r"\Psi_{#1}": lambda k: columns[k],
        r"\Psi^\dagger_{#1}": lambda k: rows[k],
        r"\psi_{#1}": lambda k: psi.value[k],
        r"\psi^*_{#1}": lambda k: psi.bar[k],
        r"\lambda_{#1}": lambda k: sizes[k],
    }
    return Meaning(table, ranges={r"\mathbf{k}": (0, 1)})


def _rotated(modes: Modes, sizes: list[sp.Expr]) -> Meaning:
    rotation = _bogoliubov(modes.eta)
    green = rotation * sp.diag(sizes[0], modes.eta * sizes[1]) * rotation.H
    return _pair(modes, green, rotation, sizes)


def _measured(modes: Modes) -> Meaning:
    """Find the new variables as eigenvectors."""
    model = fock.quadratic_model(modes, 2.2 * np.eye(2), [[0, 0.3j], [0.3j * modes.eta, 0]])
    green = fock.equal_time_green(modes, model.thermal_state)[np.ix_([0, 3], [0, 3])]
    signs = np.diag([1, -modes.eta])
    values, vectors = np.linalg.eig(green @ signs)
    values, vectors = values[np.argsort(-values.real)], vectors[:, np.argsort(-values.real)]
    vectors /= np.sqrt(np.abs(np.diag(vectors.conj().T @ signs @ vectors)))
    return _pair(modes, sp.Matrix(green), sp.Matrix(vectors), list(map(sp.S, np.abs(values))))


def _coefficients(form: sp.Expr) -> sp.Matrix:
    psi = Modes(2, "boson" if form.is_commutative else "fermion").field("psi")
    return hessian(form.rewrite(sp.exp), psi.row, psi.column).applyfunc(cancel)


@derive("28", "The normal modes of the quadratic form", "holds", rests_on=["24"])
def normal_modes(page: Page) -> None:
    size, opposite = sp.symbols("lambda_k lambda_{-k}", positive=True)
    page.remark(
        r"A block of Eq. 24 couples $(\phi_k, \phi_{-k}^*)$ and has four real parameters. Write it "
        r"$R \, \mathrm{diag}(\lambda_k, \eta\lambda_{-k}) R^\dagger$, and put $\Phi_k = R \Psi_k$."
    )
    for modes in both(2):
        rotation = page.step(f"For {modes.statistics}s,", "R", _bogoliubov(modes.eta))
        signs = sp.diag(1, -modes.eta)
        page.lemma(
            f"The change of the {modes.statistics} variables is canonical",
            rotation * signs * rotation.H,
            signs,
            scope=GENERAL,
        )
    statement = page.printed(
        _FORM
        + r""" = \frac{1}{2} \sum_\mathbf{k} \Psi^\dagger_\mathbf{k} \begin{pmatrix}
        \lambda^{-1}_\mathbf{k} & 0 \\ 0 & \eta \lambda^{-1}_\mathbf{k} \end{pmatrix}
        \Psi_\mathbf{k} \\
        = \sum_\mathbf{k} \psi^*_\mathbf{k} \lambda^{-1}_\mathbf{k} \psi_\mathbf{k}""",
        each(both(2), lambda modes: _rotated(modes, [size, size])),
        note=r"The middle form takes $\lambda_k = \lambda_{-k}$, as in the ground states of this "
        r"section. With pairing, $\lambda_k$ is not $\langle \psi \psi^\dagger \rangle$ of a "
        "Bogoliubov operator, since the transformation changes the ordering: in a pure squeezed "
        "state that would be 1.",
        through=_coefficients,
        scope=GENERAL,
    )
    unequal = each(both(2), lambda modes: _rotated(modes, [size, opposite]))
    page.lemma(
        r"The last form also holds if $\lambda_k \ne \lambda_{-k}$",
        {case: _coefficients(meaning.value(_FORM)) for case, meaning in unequal.items()},
        {case: _coefficients(form) for case, form in statement.value(unequal).items()},
        scope=GENERAL,
    )
    page.reread(
        r"LAPACK's normal modes of a $\mathcal{G}_k$ that is measured in Fock space",
        statement,
        each(both(2), _measured),
        through=_coefficients,
        scope="a thermal pair of each statistics",
        tolerance=fock.TOLERANCE,
    )
