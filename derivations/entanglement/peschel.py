"""Eqs. B6 to B14: from the Nambu correlation matrix to Peschel's eigenvalue equation.

Throughout, C_ij = <a†_j a_i> as defined below Eq. B1, and F_ij = <a_i a_j> as in Eq. 21. Peschel
has the transpose of this C, and <a†_i a†_j> for F; some of the printed equations follow him. All
equations are read with the same states, so their corrections hold together.
"""

from collections.abc import Callable
from functools import cache, partial
from math import factorial
from typing import Any

import numpy as np
import sympy as sp

from derivations.fock import SIGNS, thermal_state
from derivations.formalism.symbols import MODES
from derivations.notation import SIGMA, beta, eta, z
from symbolic_core.latex import Meaning, parse
from symbolic_core.matrices import OpenMeaning, facts, inverse, matrix
from symbolic_core.matsubara import matsubara_sum
from symbolic_core.notebook import GENERAL, Page, derive, supplement

OCCUPATIONS = matrix("n", MODES.size, real=True, diagonal=True)
n_l = sp.Symbol("n_l", positive=True)
A, B = matrix("A", MODES.size, hermitian=True), matrix("B", MODES.size, symmetry=eta)
P, Q = (matrix(name, MODES.size, real=True, unitary=True) for name in "PQ")

_ONE_BOSON = {A: 0, B: sp.S.Half, OCCUPATIONS: 1}
_TWO_BOSONS = {A: SIGMA[1], B: sp.diag(1, 0), OCCUPATIONS: sp.diag(1, 0)}
_TWO_FERMIONS = {P: sp.I * SIGMA[2], Q: sp.eye(2), OCCUPATIONS: sp.diag(0, sp.S.Half)}

_by_convention = partial(derive, verdict="corrected", cause="convention", gravity="minor")
_LOWER_ROW = r"-F u + \left( C - \frac{1}{2} \right) v = \left( n - \frac{1}{2} \right) v"


def _symbols(C: Any, F: Any, u: Any, v: Any, n: Any, sign: Any) -> OpenMeaning:
    """The blocks of <Ψ Ψ†>, with the eigenvector (u, v) for the occupation n."""
    vectors = {"u": u, "v": v, r"\phi": parse("u + v"), r"\psi": parse("u - v")}
    return OpenMeaning({"C": C, "F": F, "I": 1, "n": n, r"\eta": sign, **vectors})


def _nambu(U: Any, V: Any, empty: Any, filled: Any) -> list[list[Any]]:
    """<Ψ Ψ†> for a = U d + V d†, from <d d†> and <d† d> of uncorrelated normal modes."""
    rows = (U, V), (V.conjugate(), U.conjugate())
    return [[a * empty * c.adjoint() + b * filled * d.adjoint() for c, d in rows] for a, b in rows]


@cache
def any_state(*, real: bool) -> OpenMeaning:
    """All eigenvectors at once, as the columns of u and v. The real states are of fermions."""
    if real:
        U, V, sign = (P + Q) / 2, (P - Q) / 2, -1
    else:
        blocks = inverse(sp.Matrix([[1 - sp.I * A, -B], [-B.C, 1 + sp.I * A.C]]))
        U, V, sign = 2 * blocks[0] - 1, 2 * blocks[1], eta
    empty = 1 + sign * OCCUPATIONS
    nambu, C = _nambu(U, V, empty, OCCUPATIONS), _nambu(U, V, OCCUPATIONS, empty)[0][0]
    symbols = _symbols(C, nambu[0][1], V, -sign * U.conjugate(), n_l, sign)
    return symbols | {r"\Gamma": sp.Matrix(nambu)}


def _for_all_columns(side: sp.Expr) -> sp.Expr:
    """Each column has its own n_l, so that the matrix of them multiplies from the right."""
    total, order = side.subs(n_l, 0), 0
    while side.has(n_l):
        side, order = side.diff(n_l), order + 1
        total += side.subs(n_l, 0) * OCCUPATIONS**order / factorial(order)
    return total


@cache
def in_fock_space(statistics: str, *, real: bool) -> Meaning:
    """The same from traces over a Gibbs state, with LAPACK's eigenvector."""
    state, sign = thermal_state(statistics, paired=True, real=real), SIGNS[statistics]
    values, vectors = np.linalg.eig(np.repeat([-sign, 1], state.space.modes)[:, None] * state.nambu)
    chosen = np.argmax(values.real)
    nambu, (u, v) = sp.Matrix(state.nambu), map(sp.Matrix, np.split(vectors[:, chosen], 2))
    C, F = sp.Matrix(state.correlation.T), sp.Matrix(state.pairing)
    return _symbols(C, F, u, v, values[chosen].real, sign) | {r"\Gamma": nambu}


def _normal_modes(page: Page, *, real: bool) -> None:
    page.assumes(facts.NORMAL_MODES)
    page.remark(
        r"Write $a = U d + V d^\dagger$ in normal modes, whose occupations are the diagonal matrix "
        r"$n$ of Eq. B6. The columns of $u = V$ and $v = -\eta U^*$ are the eigenvectors."
    )
    if real:
        page.remark("For real fermions, $U + V = P$ and $U - V = Q$ are any orthogonal matrices.")
        lhs, product = r"C - \frac{1}{2} + F", P * (OCCUPATIONS - sp.S.Half) * Q.T
        page.line("Insert them.", lhs, any_state(real=True).value(parse(lhs)), product)
        return
    U, V = (matrix(name, MODES.size) for name in "UV")
    rows = _nambu(U, V, 1 + eta * OCCUPATIONS, OCCUPATIONS)
    page.step(r"The upper row of $\langle \Psi \Psi^\dagger \rangle$ is", None, sp.Matrix(rows[:1]))
    page.remark(
        r"$(U, V)$ is the upper row of $(1 + g) / (1 - g)$, where $g$ has the rows $(iA, B)$ "
        r"and $(B^*, -iA^*)$, with $A^\dagger = A$ and $B^T = \eta B$. That is canonical."
    )


def _check(
    page: Page,
    latex: str,
    *,
    real: bool,
    rename: Callable[[Meaning], Meaning] = lambda state: state,
    peschels: dict[str, str] | None = None,
    **options: Any,
) -> None:
    """With ``peschels`` in the place of its symbols, the statement should hold as printed."""
    _normal_modes(page, real=real)
    state = rename(any_state(real=real))
    scope = GENERAL + " with real $C$ and $F$" if real else GENERAL
    if "corrected" in options:
        options.setdefault("try_first", _TWO_FERMIONS if real else _ONE_BOSON)
        letters = "$P = U + V$ and $Q = U - V$ give" if real else "$A$ and $B$ generate"
        options["note"] += rf" In the counterexample, {letters} the modes $a = U d + V d^\dagger$."
    statement = page.printed(latex, state, through=_for_all_columns, scope=scope, **options)
    names = ["fermion"] if real else ["fermion", "boson"]
    numerical = {name: rename(in_fock_space(name, real=real)) for name in names}
    in_floats: dict[str, Any] = {
        "scope": "a real paired state of three fermion modes"
        if real
        else "complex paired states of three fermion modes and of two boson modes",
        "through": lambda matrix: np.array(matrix.expand(), dtype=complex),
        "tolerance": 1e-8,
    }
    route = "Correlations of a Gibbs state in Fock space, with an eigenvector from LAPACK"
    page.reread(route, statement, numerical, **in_floats)
    if peschels:
        converted = {
            name: state | {symbol: state.value(value) for symbol, value in peschels.items()}
            for name, state in numerical.items()
        }
        route = "As printed, in Peschel's convention"
        page.reread(route, statement, converted, as_printed=True, **in_floats)


@derive(
    "B6",
    "Correlations of a normal mode",
    "corrected",
    rests_on=["19"],
    affects=["Eq. B7", "Eq. B8"],
    gravity="minor",
)
def diagonal_correlations(page: Page) -> None:
    level = sp.Symbol("epsilon", positive=True)
    green = page.premise("A normal mode has the Green function", "G", 1 / (level - z))
    after, before = (matsubara_sum(green, z, beta, eta, side) for side in ("0+", "0-"))
    derived = page.step(
        r"The Matsubara sums give $\langle d d^\dagger \rangle = G(0^+)$ and "
        r"$\langle d^\dagger d \rangle = \eta G(0^-)$.",
        "C_d",
        sp.diag(after, eta * before),
    )
    statement = page.printed(
        r"C_d = \begin{pmatrix} 1 - \eta n & 0 \\ 0 & n \end{pmatrix}",
        {"C_d": derived, "n": 1 / (sp.exp(beta * level) - eta), r"\eta": eta},
        corrected={"-": "+"},
        note=r"With $\eta = 1$ for bosons, as this appendix has it, "
        r"$\langle d d^\dagger \rangle = 1 + \eta n$.",
        scope=GENERAL,
        try_first={beta: 1, level: sp.log(2)},
    )
    sites = {name: thermal_state(name).first(1) for name in SIGNS}
    page.reread(
        "Traces over a thermal mode in Fock space",
        statement,
        {
            name: Meaning({"C_d": site.nambu, "n": site.occupations[0], r"\eta": SIGNS[name]})
            for name, site in sites.items()
        },
        scope="one mode of either statistics",
        tolerance=1e-9,
    )


@derive(
    "B7",
    "The Nambu correlation matrix",
    "corrected",
    rests_on=["B6"],
    affects=["Eq. B8"],
    cause="inherited",
)
def nambu_correlations(page: Page) -> None:
    def whole_outside_brackets(state: Meaning) -> Meaning:
        return state | {"C": parse(r"\Gamma"), "(#a)": lambda inside: state.value(inside.tree)}

    _check(
        page,
        r"C = \begin{pmatrix} I - \eta C & F \\ \eta F^* & C \end{pmatrix}",
        real=False,
        rename=whole_outside_brackets,
        corrected=r"\Gamma = \begin{pmatrix} I + \eta C & F \\ \eta F^* & C^T \end{pmatrix}",
        note=r"The sign of Eq. B6 again. The opposite convention for $\eta$ would spoil the "
        r"block $\eta F^*$ instead. The transpose matters only for complex $C$. The whole matrix "
        r"is called $\Gamma$ here, to keep it apart from its block.",
    )


@derive(
    "B8",
    "The upper row of the eigenvalue equation",
    "corrected",
    rests_on=["B6", "B7"],
    gravity="moderate",
)
def upper_equation(page: Page) -> None:
    _check(
        page,
        r"(1 - \eta C) u + F v = (1 - \eta n) u",
        real=False,
        corrected=r"(1 + \eta C) u + F v = -\eta n u",
        note="Besides the sign of Eq. B6: both rows of one eigenvector belong to the same "
        r"eigenvalue, and for bosons the metric $\sigma_3$ enters.",
    )


@_by_convention("B9", "The lower row of the eigenvalue equation", rests_on=["B6", "B7"])
def lower_equation(page: Page) -> None:
    _check(
        page,
        r"\eta F^* u + C v = n v",
        real=False,
        corrected={"C": "C^T"},
        peschels={"C": "C^T"},
        try_first=_TWO_BOSONS,
        note=r"Right as printed if $C$ is real, or is Peschel's $\langle a_i^\dagger a_j \rangle$. "
        "The $C$ defined below Eq. B1 is the transpose of that.",
    )


@derive("B10", "The upper row for fermions", "corrected", rests_on=["B8"], gravity="minor")
def centred_upper_equation(page: Page) -> None:
    _check(
        page,
        r"\left( C - \frac{1}{2} \right) u + F v = -\left( n - \frac{1}{2} \right) u",
        real=True,
        corrected={"+ F": "- F"},
        note="The sign of $F$. No convention mends it, since the opposite sign of $F$ or of $v$ "
        "would spoil Eq. B11. Eqs. B12 and B13 follow from the corrected form.",
    )


@derive("B11", "The lower row for fermions", "holds", rests_on=["B9"])
def centred_lower_equation(page: Page) -> None:
    page.remark(r"Set $\eta = -1$ in Eq. B9 and subtract $v/2$.")
    _check(page, _LOWER_ROW, real=True, note="For real $C$ and $F$, which is Peschel's case.")


@supplement("B11", "A real $F$ is not enough", gravity="minor")
def complex_hopping(page: Page) -> None:
    page.remark(
        r"The text assumes only that $F$ is real. Opposite phases $\pm\chi$ on two modes keep it "
        r"so, and make $C$ complex. Before that, $U \pm V$ are rotations by $\theta_1$ and "
        r"$\theta_2$."
    )
    chi, theta_1, theta_2 = sp.symbols("chi theta_1 theta_2", real=True)
    p, q = (sp.rot_axis3(angle)[:2, :2] for angle in (theta_1, theta_2))
    U, V = (sp.diag(sp.exp(sp.I * chi), sp.exp(-sp.I * chi)) * part / 2 for part in (p + q, p - q))
    n = sp.diag(*sp.symbols("n_1 n_2", positive=True))
    C, F = _nambu(U, V, n, sp.eye(2) - n)[0][0], _nambu(U, V, sp.eye(2) - n, n)[0][1]
    easy = {n[0]: sp.S.One / 4, n[3]: sp.S.Half, theta_1: 0, theta_2: sp.pi / 4, chi: sp.pi / 4}
    page.printed(
        _LOWER_ROW,
        _symbols(C, F, V[:, 0], U.C[:, 0], n[0], -1),
        corrected={"C": "C^T"},
        note="Eqs. B11 to B14 also need a real $C$, as in the work of Peschel that they recover.",
        scope=r"two modes, in any real Gaussian state with the phases $\pm\chi$",
        try_first=easy,
    )


@derive("B12", "The sum of the two rows", "holds", rests_on=["B10", "B11"])
def sum_of_rows(page: Page) -> None:
    page.remark(r"Add Eq. B11 to the corrected Eq. B10, with $\phi = u + v$ and $\psi = u - v$.")
    _check(
        page,
        r"\left( C - \frac{1}{2} - F \right) \phi = -\left( n - \frac{1}{2} \right) \psi",
        real=True,
    )


@derive("B13", "The difference of the two rows", "holds", rests_on=["B10", "B11"])
def difference_of_rows(page: Page) -> None:
    page.remark("Subtract Eq. B11 from the corrected Eq. B10.")
    _check(
        page,
        r"\left( C - \frac{1}{2} + F \right) \psi = -\left( n - \frac{1}{2} \right) \phi",
        real=True,
    )


@_by_convention("B14", "Peschel's equation", rests_on=["B12", "B13"])
def peschel_equation(page: Page) -> None:
    _check(
        page,
        r"""\left( C - \frac{1}{2} - F \right) \left( C - \frac{1}{2} + F \right) \phi
        = \left( n - \frac{1}{2} \right)^2 \phi""",
        real=True,
        corrected={r"\phi =": r"\psi =", r"^2 \phi": r"^2 \psi"},
        peschels={"F": "-F"},
        note=r"Right as printed if $F$ is Peschel's $\langle a^\dagger a^\dagger \rangle$. With "
        r"the $F$ of Eqs. B12 and B13 this product acts on $\psi$. The eigenvalues, and so all "
        "entropies, are unaffected.",
    )
    level = sp.Symbol("epsilon_l", real=True)
    page.printed(
        r"\left( n_\ell - \frac{1}{2} \right)^2 = \frac{1}{4} \tanh^2(\epsilon_\ell / 2)",
        {r"n_\ell": matsubara_sum(1 / (z - level), z, 1, "fermion"), r"\epsilon_\ell": level},
        scope=GENERAL,
        in_text=True,
    )
