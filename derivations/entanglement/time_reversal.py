"""A supplement to Eq. 39: the negativity of fermions, by partial time reversal."""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product

import numpy as np
import sympy as sp

from derivations.entanglement.forms import c_l, fermion_mode_negativity, q_l, s_l
from derivations.fock import Array, thermal_state
from symbolic_core import grassmann
from symbolic_core.fock.states import DensityMatrix
from symbolic_core.gaussian import complex_fields, gaussian_integral
from symbolic_core.gaussian.modes import generic_matrix
from symbolic_core.notebook import GENERAL, Page, at, supplement

Fields = Sequence[tuple[sp.Expr, sp.Expr]]

_TWO_MODES = "two modes, any kernel"


def bilinear(left: Fields, matrix: sp.Matrix, right: Fields) -> sp.Expr:
    """The sum of φ*_i M_ij φ'_j."""
    places = product(range(matrix.rows), repeat=2)
    return sp.Add(*(matrix[i, j] * left[i][0] * right[j][1] for i, j in places))


def trace(exponent: sp.Expr, fields: Fields, insertion: sp.Expr = sp.S.One) -> sp.Expr:
    """Of the operator with the kernel exp(exponent). The bra changes sign, as for all fermions."""
    closed = exponent.subs({phibar: -phibar for phibar, _ in fields})
    overlap = bilinear(fields, sp.eye(len(fields)), fields)
    return grassmann.berezin(insertion, fields, exponent=closed - overlap)


def centred_nambu(exponent: sp.Expr, fields: Fields) -> sp.Matrix:
    """Tr ρ (Ψ Ψ† - 1/2) for Ψ = (a, a†), where ρ has the kernel exp(exponent)."""
    conjugates, amplitudes = zip(*fields, strict=True)
    # a acts on the ket and a† on the bra, so the integral puts each a before each a†.
    rows, columns = (*amplitudes, *conjugates), (*conjugates, *amplitudes)
    ordered = sp.Matrix([[trace(exponent, fields, x * y) for y in columns] for x in rows])
    half = trace(exponent, fields) * sp.eye(len(fields)) / 2
    return ordered - sp.diag(half, -half)


@supplement("39", "The negativity of fermions")
def fermion_negativity(page: Page) -> None:
    reversed_state(page)
    two_copies(page)
    trace_norm(page)
    for paired in (False, True):
        state = thermal_state("fermion", paired=paired)
        page.independently(
            "The singular values of the reversed density matrix in Fock space",
            from_correlations(state, mode=1, paired=paired),
            in_fock_space(paired, mode=1),
            scope=f"the second of three thermal modes {'with' if paired else 'without'} pairing",
            tolerance=1e-10,
        )


def reversed_state(page: Page) -> None:
    fields = (phibar_1, phi_1), (phibar_2, phi_2) = complex_fields("phi_1:3", "fermion")
    created, destroyed = sp.symbols("Delta Deltabar")
    exponent = page.premise(
        r"The exchange of Eq. 37 turns a Gaussian state of fermions into a sum of two Gaussian "
        r"operators. With a factor $i$ for each exchanged field it gives one, the partial time "
        r"reversal $\rho^R$ of Shapourian, Shiozaki and Ryu, and $N_f = \ln \mathrm{Tr} "
        r"\sqrt{\rho^R \rho^{R \dagger}}$. Take one mode in each part and, up to its norm,",
        r"\ln \rho_{fi}",
        bilinear(fields, generic_matrix("K", 2), fields)
        + created * phibar_1 * phibar_2
        + destroyed * phi_2 * phi_1,
    )
    exchanged = page.step(
        r"In $L_2$, put $i \phi$ for $\bar\phi$ and $i \bar\phi$ for $\phi$.",
        r"\ln \rho^R_{fi}",
        exponent.subs({phibar_2: sp.I * phi_2, phi_2: sp.I * phibar_2}),
    )
    page.lemma(
        "The reversal keeps the trace",
        trace(exchanged, fields),
        trace(exponent, fields),
        scope=_TWO_MODES,
    )
    page.remark(
        r"Berezin integrals give $\mathcal{G} = \langle \Psi \Psi^\dagger \rangle$ for $\Psi = "
        r"(a, a^\dagger)$. Let $P$ be 1 in $L_1$ and $i$ in $L_2$. The unitary exchange of $a$ and "
        r"$a^\dagger$ in $L_2$ changes no singular value, and after it $\rho^R$ has",
        r"A = \frac{1}{2} + P \left( \mathcal{G} - \frac{1}{2} \right) P",
    )
    phases, holes_first = sp.diag(1, sp.I, 1, sp.I), [0, 3, 2, 1]
    page.lemma(
        "The reversed kernel has this matrix $A$",
        centred_nambu(exchanged, fields).extract(holes_first, holes_first),
        phases * centred_nambu(exponent, fields) * phases,
        scope=_TWO_MODES,
    )


def two_copies(page: Page) -> None:
    page.remark(
        r"Pairing is removed by taking two copies of the state, which have twice its negativity. "
        r"Their modes $d = (\Psi' + i \Psi'') / \sqrt{2}$ each lie within one part, have no "
        r"anomalous average, and have $\langle d d^\dagger \rangle = \mathcal{G}$. So it is "
        r"enough to treat a state without pairing, and to form $A$ from $\langle a a^\dagger "
        r"\rangle$ alone."
    )
    nambu = generic_matrix(r"\mathcal{G}", 2)
    anomalous = nambu * sp.Matrix([[0, 1], [1, 0]])
    mixing = sp.Matrix.hstack(sp.eye(2), sp.I * sp.eye(2)) / sp.sqrt(2)
    page.lemma(
        r"The copies have $\langle d d^\dagger \rangle = \mathcal{G}$ and no $\langle d d \rangle$",
        sp.Matrix.hstack(
            mixing * sp.diag(nambu, nambu) * mixing.H,
            mixing * sp.diag(anomalous, anomalous) * mixing.T,
        ),
        sp.Matrix.hstack(nambu, sp.zeros(2)),
        scope=GENERAL,
    )


def trace_norm(page: Page) -> None:
    outer, inner = (complex_fields(f"{name}_1:3", "fermion") for name in ("phi", "chi"))
    first, second = generic_matrix("K", 2), generic_matrix("L", 2)
    exponent = bilinear(outer, first, outer)
    page.remark(
        r"Then $\rho^R$ has the kernel $\det A \, e^{\bar\phi K \phi}$ with $K = A^{-1} B$ and "
        r"$B = 1 - A$, and $\rho^R \rho^{R \dagger}$ has $|\det A|^2 e^{\bar\phi K K^\dagger "
        r"\phi}$. The root of that has the singular values of $K$ in its exponent."
    )
    norm = trace(exponent, outer)
    page.lemma(
        r"The kernel $e^{\bar\phi K \phi}$ has $A = (1 + K)^{-1}$ and the trace $1 / \det A$",
        sp.diag(centred_nambu(exponent, outer)[:2, :2] / norm + sp.eye(2) / 2, norm),
        sp.diag((sp.eye(2) + first).inv(), (sp.eye(2) + first).det()),
        scope=_TWO_MODES,
    )
    joined = gaussian_integral(
        bilinear(outer, first, inner)
        - bilinear(inner, sp.eye(2), inner)
        + bilinear(inner, second, outer),
        inner,
    )
    entries = [[joined.coefficient(phibar, phi) for _, phi in outer] for phibar, _ in outer]
    page.lemma(
        "A product of two such operators has the product of their matrices",
        sp.diag(sp.Matrix(entries), joined.prefactor),
        sp.diag(first * second, 1),
        scope=_TWO_MODES,
    )
    singular_value = page.step(
        r"Write $A A^\dagger + B B^\dagger = Q Q^\dagger$ with a triangular $Q$ of diagonal $q_l$. "
        r"Then $Q^{-1} A$ and $Q^{-1} B$ share their left singular vectors, with singular values "
        r"$c_l^2 + s_l^2 = 1$. So $|\det A|$ is the product of all $q_l c_l$, and $K$ has",
        r"\sigma_l",
        s_l / c_l,
    )
    mode = outer[:1]
    one_mode = trace(bilinear(mode, sp.Matrix([singular_value]), mode), mode)
    page.result(
        fermion_mode_negativity,
        sp.log(q_l * c_l * one_mode),
        note=r"$N_f$ is the sum over $l$; with pairing, half of that sum for $\mathcal{G}$. The "
        r"result is continuous at $c_l = 0$, and so covers pure modes.",
        scope="one normal mode, by lemmas that are proved for two modes",
        domain={symbol: sp.Interval.open(0, sp.oo) for symbol in (q_l, c_l, s_l)},
    )


def from_correlations(state: DensityMatrix, mode: int, *, paired: bool) -> float:
    """The result of this page, in floats."""
    modes, copies = state.space.modes, 2 if paired else 1
    phases = np.tile(np.where(np.arange(modes) == mode, 1j, 1), copies)
    one = np.eye(len(phases))
    a = one / 2 + np.outer(phases, phases) * (state.nambu[: len(one), : len(one)] - one / 2)
    b = one - a
    triangle = np.linalg.cholesky(a @ a.conj().T + b @ b.conj().T)
    cosines, sines = (np.linalg.svdvals(np.linalg.solve(triangle, part)) for part in (a, b))
    terms = zip(triangle.diagonal().real, cosines, sines[::-1], strict=True)
    form = fermion_mode_negativity.expr
    return sum(at(form, {q_l: q, c_l: c, s_l: s}) for q, c, s in terms).real / copies


def reversed_density_matrix(state: DensityMatrix, modes: Sequence[int]) -> Array:
    """ρ as a polynomial in Majorana operators, with a factor i for each that acts on ``modes``."""
    pairs = zip(state.space.annihilators, state.space.creators, strict=True)
    factors = [
        [(state.space.identity, 1), (majorana, 1j if mode in modes else 1)]
        for mode, (a, a_dagger) in enumerate(pairs)
        for majorana in (a + a_dagger, 1j * (a - a_dagger))
    ]
    total = np.zeros(state.rho.shape, complex)
    for choice in product(*factors):
        operators, phases = zip(*choice, strict=True)
        monomial = reduce(np.matmul, operators)
        total += np.prod(phases) * np.vdot(monomial, state.rho) * monomial
    return total / len(total)


@cache
def in_fock_space(paired: bool, mode: int) -> float:
    reversed_rho = reversed_density_matrix(thermal_state("fermion", paired=paired), [mode])
    return float(np.log(np.linalg.svdvals(reversed_rho).sum()))
