"""Eqs. 66 to 70: the Green function with Rashba coupling, and the state that it defines."""

from functools import cache
from itertools import product

import numpy as np
import sympy as sp

import symbolic_core
from derivations import fock
from derivations.bose_hubbard import forms
from derivations.bose_hubbard.action import FREQUENCIES
from derivations.bose_hubbard.forms import E_1, Delta_k, Lambda_0
from derivations.bose_hubbard.rashba import (
    ACTION_MATRIX,
    EASY,
    ROOTS,
    SAMPLE,
    SAMPLE_SCOPE,
    Lambda_1,
    Lambda_2,
    inverse_green,
    rashba_notation,
    sample_green,
    site_greens,
)
from derivations.bose_hubbard.symbols import U, n_0
from derivations.notation import SIGMA, z
from symbolic_core import facts
from symbolic_core.gaussian import complex_fields, gaussian_average, green_kernel
from symbolic_core.latex import Meaning, parse
from symbolic_core.matrices import IndexRange, OpenMeaning
from symbolic_core.notebook import GENERAL, Page, at, derive

_POLES = (z - Lambda_0) * (z - Lambda_1) * (z - Lambda_2)

_GREEN = r"""\frac{i\omega_n + U + E_1}{\prod_{i=0..2} (i\omega_n - \Lambda_{i {\bf k}})}
    \begin{pmatrix} -G_2^{-1}(\omega_n) + \epsilon_{\bf k} & \Delta_{\bf k} \\
    \Delta_{\bf k} & -G_1^{-1}(\omega_n) + \epsilon_{\bf k} \end{pmatrix}"""
_CORRELATIONS = r"""\sum_{j=1,2} \frac{\Lambda_{j {\bf k}} + U + E_1}
    {(\Lambda_{j {\bf k}} - \Lambda_{j+1 {\bf k}}) (\Lambda_{j {\bf k}} - \Lambda_{j+2, {\bf k}})}
    \begin{pmatrix} -G_2^{-1}(\Lambda_{j, {\bf k}}) + \epsilon_{\bf k} & \Delta_{\bf k} \\
    \Delta_{\bf k} & -G_1^{-1}(\Lambda_{j {\bf k}}) + \epsilon_{\bf k} \end{pmatrix}"""
"""The right sides of Eqs. 66 and 67, as printed. Each is also set against the one before it."""


def _mended(first: str, second: str) -> dict[str, str]:
    """Flip the two diagonal entries that start thus, and conjugate the lower left one."""
    edits = {rf"-{entry} + \epsilon": rf"{entry} - \epsilon" for entry in (first, second)}
    return edits | {rf"\Delta_{{\bf k}} {second}": rf"\Delta_{{\bf k}}^* & {second}"}


@cache
def numerator_and_cubic() -> tuple[sp.ImmutableMatrix, sp.Expr]:
    """G = numerator / cubic, by Cramer's rule."""
    inverse = inverse_green(site_greens()).applyfunc(sp.cancel)
    clear = sp.denom(inverse[0, 0])
    cubic = sp.expand(sp.cancel(clear * inverse[0, 0]) * inverse[1, 1])
    cubic -= sp.expand(clear * inverse[0, 1] * inverse[1, 0])
    leading = sp.Poly(cubic, z).LC()
    numerator = (clear * inverse.adjugate() / leading).applyfunc(sp.cancel)
    return sp.ImmutableMatrix(numerator), cubic / leading


@cache
def _moments() -> list[sp.Expr]:
    return [
        -symbolic_core.matsubara_sum(z**power / _POLES, z, sp.oo, "boson", "0+")
        for power in range(3)
    ]


def equal_time(numerator: sp.Matrix) -> sp.Matrix:
    """Minus the sum of numerator / cubic at tau = 0+ and T = 0, in terms of the three roots."""
    return numerator.applyfunc(
        lambda entry: sum(entry.coeff(z, power) * _moments()[power] for power in range(3))
    )


@cache
def correlations() -> sp.ImmutableMatrix:
    """<Φ Φ†> at zero temperature."""
    return equal_time(numerator_and_cubic()[0])


def _sample_with_roots() -> dict[sp.Symbol, complex]:
    cubic = sp.Matrix(sp.Poly(numerator_and_cubic()[1], z).all_coeffs())
    roots = np.sort(np.roots(at(cubic, SAMPLE).ravel()).real)
    return {**SAMPLE, **dict(zip(ROOTS, roots, strict=True))}


def spin_entries(matrix: sp.Matrix) -> dict[str, object]:
    return {r"\uparrow": 0, r"\downarrow": 1, r"S_{\bf k}^{#1 #2}": lambda a, b: matrix[a, b]}


@derive(
    "66",
    "The Green function with Rashba coupling",
    "corrected",
    rests_on=["64", "65"],
    affects=["Eq. 67"],
    gravity="minor",
)
def rashba_green_function(page: Page) -> None:
    numerator, cubic = numerator_and_cubic()
    G_1, G_2 = sp.symbols("G_1 G_2")
    inverse = page.premise("The corrected Eq. 65.", "G^{-1}", inverse_green((G_1, G_2)))
    page.step(
        r"By Cramer's rule, $G$ is this matrix divided by the determinant, which is "
        r"$P(i\omega_n)/(i\omega_n + U + E_1)$ with a monic cubic $P$.",
        r"\mathrm{adj} \, G^{-1}",
        sp.Matrix([[inverse[1, 1], -inverse[0, 1]], [-inverse[1, 0], inverse[0, 0]]]),
    )
    page.result(forms.rashba_cubic, sp.Matrix(sp.Poly(cubic, z).all_coeffs()[1:]), scope=GENERAL)
    page.printed(
        r"G_{\rm NA}(\omega_n, {\bf k}) = " + _GREEN,
        rashba_notation() | {r"G_{\rm NA}(\omega_n, {\bf k})": numerator.subs(n_0, 1) / _POLES},
        corrected=_mended(r"G_2^{-1}(\omega_n)", r"G_1^{-1}(\omega_n)"),
        note="Its own slip is that inverting Eq. 65 must flip the sign of the off-diagonal "
        "entries. The overall sign and the missing conjugate come from Eq. 65. It is read with "
        "the corrected $G_2$.",
        scope=GENERAL,
        try_first=EASY,
    )
    action, green = (rashba_notation().value(side) for side in (ACTION_MATRIX, _GREEN))
    page.lemma(
        "With that one flip, the printed Eq. 66 would be the adjugate of the printed Eq. 65",
        SIGMA[3] * green * SIGMA[3] * _POLES / (z + U + E_1),
        action.adjugate(),
        scope=GENERAL,
    )
    page.independently(
        "LAPACK's inverse, with the Green function of a site from Fock space",
        [at(numerator / cubic, {**SAMPLE, z: w}) for w in FREQUENCIES],
        sample_green(FREQUENCIES),
        scope=SAMPLE_SCOPE,
        tolerance=1e-12,
    )


@derive(
    "67",
    "Equal-time correlations with Rashba coupling",
    "corrected",
    rests_on=["66"],
    cause="inherited",
)
def rashba_correlations(page: Page) -> None:
    page.premise(
        r"In a stable Mott state, one root $\Lambda_0$ is negative and two are positive.",
        "P",
        _POLES,
    )
    page.remark(
        r"Sum $-G$ of Eq. 66 over frequencies at $\tau = 0^+$ and zero temperature. The three "
        "residues add up to the unit matrix, so the negative root alone also gives the result."
    )
    page.line(
        r"The two positive roots contribute their residues. For a numerator 1, that is",
        "I_0",
        _moments()[0],
        sum((_POLES.diff(z).subs(z, root)) ** -1 for root in ROOTS[1:]),
    )
    found = correlations().subs(n_0, 1)
    page.printed(
        [
            r"G_{\rm NA}(0^+, {\bf k}) = " + _CORRELATIONS,
            r"""= \begin{pmatrix} S_{\bf k}^{\uparrow\uparrow} & S_{\bf k}^{\uparrow\downarrow} \\
                S_{\bf k}^{\downarrow\uparrow} & S_{\bf k}^{\downarrow\downarrow} \end{pmatrix}""",
        ],
        rashba_notation() | spin_entries(found) | {r"G_{\rm NA}(0^+, {\bf k})": found},
        corrected=_mended(r"G_2^{-1}(\Lambda_{j, {\bf k}})", r"G_1^{-1}(\Lambda_{j {\bf k}})"),
        note=r"Inherited from Eq. 66, and read with the corrected $G_2$. As printed, "
        r"$\langle b b^\dagger \rangle$ is negative and the matrix is not Hermitian.",
        scope=GENERAL,
        try_first=EASY,
    )
    page.lemma(
        "No mistake is its own: it follows from the printed Eq. 66, with the sign of Eq. 59",
        rashba_notation().value(_CORRELATIONS),
        equal_time((rashba_notation().value(_GREEN) * _POLES).applyfunc(sp.cancel)),
        scope=GENERAL,
    )
    slope = (Lambda_0 - Lambda_1) * (Lambda_0 - Lambda_2)
    residue = ((correlations() - sp.eye(2)) * slope).applyfunc(sp.cancel)
    cubic, second = numerator_and_cubic()[1], inverse_green(site_greens())[1, 1]
    page.remark(r"A multiple of $P(\Lambda_0) = 0$ is added to the last entry, to keep its digits.")
    residue += sp.diag(0, (cubic / second).subs(z, Lambda_0))
    page.result(forms.rashba_occupations, residue / cubic.diff(z).subs(z, Lambda_0), scope=GENERAL)
    page.independently(
        "Quadrature over all frequencies, with the Green function of a site from Fock space",
        at(correlations(), _sample_with_roots()),
        fock.by_quadrature(sample_green),
        scope=SAMPLE_SCOPE,
        tolerance=1e-10,
    )


def _spin_matrix() -> sp.Matrix:
    up, down = sp.symbols(r"{S^{\uparrow\uparrow}} {S^{\downarrow\downarrow}}", positive=True)
    mixed = sp.Symbol(r"{S^{\uparrow\downarrow}}")
    return sp.Matrix([[up, mixed], [sp.conjugate(mixed), down]])


_NEARLY_EMPTY = np.array([[1.12, 0.03 + 0.05j], [0.03 - 0.05j, 1.08]])
_SPINS = ((0, 0), (0, 1), (1, 1))


@derive(
    "68",
    "The density matrix with Rashba coupling",
    "corrected",
    rests_on=["17", "67"],
    gravity="minor",
)
def rashba_density_matrix(page: Page) -> None:
    S = page.premise("Each momentum has the correlations", "G(0^+)", _spin_matrix())
    final, initial = (sp.Matrix(sp.symbols(f"phi_{end}1 phi_{end}2")) for end in "fi")
    element = green_kernel(S, "boson").element(list(final), list(initial))
    page.assumes(facts.INDEPENDENT_MODES)
    page.step(
        "The Gaussian state of unit trace with these correlations has the prefactor",
        "K_k",
        element.prefactor,
    )
    momenta = IndexRange("k", varying=[*S.free_symbols, *final, *initial])
    page.printed(
        r"""\rho_{fi}^{\rm NA} = e^{\sum_{\bf k} \Phi_f^\dagger({\bf k})
            \left( I - [G(0^+, {\bf k})]^{-1} \right) \Phi_i({\bf k})}""",
        OpenMeaning(ranges={r"\bf k": momenta})
        | {
            r"\rho_{fi}^{\rm NA}": momenta.product(element.expr),
            "K": momenta.product(element.prefactor),
            "I": 1,
            r"G(0^+, {\bf k})": S,
            r"\Phi_f^\dagger({\bf k})": final.T,
            r"\Phi_i({\bf k})": initial,
        },
        corrected={"= e": r"= \Big[ \prod_{\bf k} \det G(0^+, {\bf k}) \Big]^{-1} e"},
        note="As in Eq. 60, the normalisation is missing.",
        scope=GENERAL,
        try_first={S[0, 0]: 2, S[1, 1]: 1, **dict.fromkeys([S[0, 1], *final, *initial], 0)},
    )
    gibbs = fock.bosons_with_green(_NEARLY_EMPTY, cutoff=14)
    bra, ket = np.array([0.2j, 0.3]), np.array([0.1, -0.4j])
    point = dict(zip([*final, *initial], [*bra.conj(), *ket], strict=True))
    page.independently(
        "A Gibbs state between coherent states in Fock space",
        at(element.expr, {**point, **{S[spins]: _NEARLY_EMPTY[spins] for spins in _SPINS}}),
        fock.between_coherent_states(gibbs, bra, ket),
        scope="one complex correlation matrix",
        tolerance=1e-9,
    )


@derive(
    "69",
    "The correlation matrix with Rashba coupling",
    "corrected",
    rests_on=["68"],
    gravity="minor",
)
def rashba_correlation_matrix(page: Page) -> None:
    S = page.premise(
        "The trace of Eq. 68 has the weight $e^{-\\Phi^* S^{-1} \\Phi}$.", "S", _spin_matrix()
    )
    fields = complex_fields("phi_1 phi_2", "boson")
    bars, values = (sp.Matrix(part) for part in zip(*fields, strict=True))
    exponent = -(bars.T * S.adjugate("berkowitz") * values)[0] / S.det("berkowitz")
    averages = (bars * values.T).applyfunc(lambda pair: gaussian_average(pair, exponent, fields))
    meaning = Meaning(spin_entries(S)) | {
        r"\langle \phi_{#1}^*({\bf k}) \phi_{#2}({\bf k}) \rangle": lambda a, b: averages[a, b]
    }
    page.printed(
        r"""\langle \phi_\sigma^*({\bf k}) \phi_{\sigma'}({\bf k}) \rangle
            = S_{\bf k}^{\sigma \sigma'}""",
        {
            rf"$\sigma = {a}$, $\sigma' = {b}$": meaning
            | {r"\sigma": parse(a), r"\sigma'": parse(b)}
            for a, b in product((r"\uparrow", r"\downarrow"), repeat=2)
        },
        corrected={r"\sigma \sigma'": r"\sigma' \sigma"},
        note=r"The indices are transposed, and $S^{\uparrow\downarrow}$ is complex. The "
        "eigenvalues are unaffected.",
        scope=GENERAL,
        try_first={S[0, 0]: 2, S[1, 1]: 2, S[0, 1]: sp.I},
    )
    gibbs = fock.bosons_with_green(_NEARLY_EMPTY, cutoff=14)
    page.independently(
        r"$\langle \hat b_{\sigma'} \hat b_\sigma^\dagger \rangle$ of a Gibbs state in Fock space",
        at(averages, {S[spins]: _NEARLY_EMPTY[spins] for spins in _SPINS}),
        gibbs.averages(gibbs.space.annihilators, gibbs.space.creators).T,
        scope="one complex correlation matrix",
        tolerance=1e-9,
    )


@derive("70", "The oscillator weights with Rashba coupling", "holds", rests_on=["28", "67"])
def rashba_weights(page: Page) -> None:
    conjugate = sp.Symbol(r"{\Delta_k^*}")
    S, cubic = (
        part.subs(sp.conjugate(Delta_k), conjugate).subs(n_0, 1)
        for part in (correlations(), numerator_and_cubic()[1])
    )
    slope, offset = (cubic.xreplace({z: Lambda_0}).coeff(conjugate, power) for power in (1, 0))
    page.remark(
        r"Take the corrected Eq. 67, with $P(\Lambda_0) = 0$. Two numbers are its eigenvalues if "
        r"their sum is its trace and their product its determinant. So it is enough that "
        r"$\det S_k$ and $\mathrm{Tr}\, S_k - \det S_k$ have the printed values."
    )
    S = S.applyfunc(sp.factor).subs(conjugate, -offset / slope)
    determinant = S[0, 0] * S[1, 1] - S[0, 1] * S[1, 0]
    page.line("Indeed,", r"\mathrm{Tr} \, S_k - \det S_k", S.trace() - determinant, sp.S.One)
    page.printed(
        r"""\lambda_{\bf k}^{(1)} = -1 + \sum_\sigma S_{\bf k}^{\sigma \sigma}, \quad
            \lambda_{\bf k}^{(2)} = 1""",
        Meaning(spin_entries(S), ranges={r"\sigma": range(2)})
        | {
            r"\lambda_{\bf k}^{(1)}": determinant,
            r"\lambda_{\bf k}^{(2)}": S.trace() - determinant,
        },
        note="The eigenvectors depend on $k$, so these weights alone do not fix the covariance "
        "matrix in real space.",
        scope=GENERAL,
    )
    found = fock.by_quadrature(sample_green)
    page.independently(
        "Eigenvalues of the correlations found by quadrature",
        [1, np.trace(found) - 1],
        np.linalg.eigvalsh(found),
        scope=SAMPLE_SCOPE,
        tolerance=1e-10,
    )
