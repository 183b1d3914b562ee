"""Eqs. 79 to 83: the Floquet matrix of the square pulse."""

from functools import cache

import numpy as np
import sympy as sp

from derivations.driven import pair
from derivations.driven import pulse_forms as forms
from derivations.driven.half_period import HALVES, ONE, half_rotation
from derivations.driven.many_pairs import GENERATORS, coherent_states, kernel_of_pairs
from derivations.driven.meanings import PAIR_OF_MODES, SQUARE_PULSE
from derivations.driven.pair import L_1, L_2, SAMPLE, SPACE, dirac_matrix
from derivations.driven.pulse_forms import T, g_1, g_2
from symbolic_core.latex import Meaning
from symbolic_core.matrices import Size, field, integral, matrix
from symbolic_core.named import unfold
from symbolic_core.notebook import GENERAL, Page, at, derive, supplement

_BY_EXPONENTIALS = "The product of two matrix exponentials"


@cache
def floquet_product() -> sp.ImmutableMatrix:
    return half_rotation(2) * half_rotation(1)


def _first_row() -> Meaning:
    alpha, beta = floquet_product()[0, :]
    return SQUARE_PULSE | {r"\alpha_{\bf k}": alpha, r"\beta_{\bf k}": beta}


@derive("79", "Composing the two halves", "holds", rests_on=["73", "78"])
def composition(page: Page) -> None:
    page.remark(
        r"Take any matrices $L$ and $K$ for $\mathcal{L}_k(g_1,T)$ and $\mathcal{L}_k(g_2,T)$. "
        "By Eq. 78 they fix the operators of the two halves, whose product is the left side."
    )
    size = Size("n")
    L, K = (matrix(name, size) for name in "LK")
    final, inner, initial = (field(name, size, -1) for name in ("Phi_f", "Phi", "Phi_i"))
    exponent = -inner.H * inner - final.H * K * inner - inner.H * L * initial
    page.evaluates(
        r"For each pair, the exponent is Gaussian in $\Phi$. Complete the square.",
        integral(sp.exp(exponent), inner),
        sp.exp(final.H * K * L * initial),
    )
    matrices = {g_1: L_1, g_2: L_2}
    halves = {(end, start): pair.second_quantised(-matrices[g]) for g, start, end in HALVES}
    first, second = halves.values()
    page.printed(
        r"""U_{fi}(T,0) = \int D\Phi^\dagger D\Phi \, e^{-\sum_{\bf k} |\Phi_{\bf k}|^2} \\
        \times \langle \Phi_f | \hat U(T,T/2) | \Phi \rangle
        \langle \Phi | \hat U(T/2,0) | \Phi_i \rangle \\
        = e^{\sum_{\bf k} \Phi^\dagger_{f \bf k}
        \mathcal{L}_{\bf k}(g_2,T) \mathcal{L}_{\bf k}(g_1,T) \Phi_{i \bf k}}""",
        SQUARE_PULSE
        | coherent_states()
        | {
            "U_{fi}(T,0)": kernel_of_pairs(
                SPACE.coherent_element(second * first, GENERATORS["f"].bar, GENERATORS["i"].value)
            ),
            r"\hat U(#1, #2)": lambda *times: halves.get(times),
            r"\mathcal{L}_{\bf k}(#1, T)": matrices.get,
        },
        scope=GENERAL,
    )
    pair.meet_kernel(page, at(floquet_product(), SAMPLE), pair.sample_evolution())


@derive("80", "The Floquet matrix", "holds", rests_on=["78", "79"])
def floquet_structure(page: Page) -> None:
    page.remark(
        r"Multiply the two matrices of Eq. 78, and call the first row $(\alpha_k, \beta_k)$."
    )
    product = floquet_product()
    # Every symbol is real, so this is complex conjugation.
    star = {"^*": lambda entry: unfold(entry).xreplace({sp.I: -sp.I})}
    page.printed(
        r"""\mathcal{L}_{\bf k}(g_2,T) \mathcal{L}_{\bf k}(g_1,T) = \begin{pmatrix}
        \alpha_{\bf k} & \beta_{\bf k} \\ -\beta_{\bf k}^* & \alpha_{\bf k}^* \end{pmatrix}""",
        _first_row()
        | star
        | {r"\mathcal{L}_{\bf k}(#1, T)": {g_1: -half_rotation(1), g_2: -half_rotation(2)}.get},
        scope=GENERAL,
    )
    page.result(forms.floquet_matrix, product, scope=GENERAL)
    half = half_rotation(1)
    page.lemma(
        r"Each factor has the determinant 1, so $|\alpha_k|^2 + |\beta_k|^2 = 1$",
        half[0, 0] * half[1, 1] - half[0, 1] * half[1, 0],
        1,
        scope=GENERAL,
    )
    pair.meet(page, _BY_EXPONENTIALS, at(product, SAMPLE), pair.sample_period())


@derive("81", "The entries of the Floquet matrix", "holds", rests_on=["78", "80"])
def floquet_entries(page: Page) -> None:
    for j, half in ((1, "first"), (2, "second")):
        page.premise(
            f"By Eq. 78, the {half} half of the period is the rotation",
            rf"-\mathcal{{L}}_k(g_{j}, T)",
            half_rotation(j),
        )
    alpha, beta = floquet_product()[0, :]
    page.step(
        "The first row of the later one, times the first column of the earlier, is",
        r"\alpha_k",
        alpha,
    )
    page.step("With the second column it is", r"\beta_k", beta)
    page.remark(
        r"Multiply out $\alpha_k$: its two terms in $\sin\varphi_k^{(1)} \sin\varphi_k^{(2)}$ join "
        r"to the scalar product $\vec n_k^{(1)} \cdot \vec n_k^{(2)}$."
    )
    page.printed(
        r"""\beta_{\bf k} = -i [n_{3 \bf k}^{(1)} \sin \varphi_{\bf k}^{(1)}
        (\cos \varphi_{\bf k}^{(2)} - i n_{1 \bf k}^{(2)} \sin \varphi_{\bf k}^{(2)}) \\
        + n_{3 \bf k}^{(2)} \sin \varphi_{\bf k}^{(2)}
        (\cos \varphi_{\bf k}^{(1)} + i n_{1 \bf k}^{(1)} \sin \varphi_{\bf k}^{(1)})], \\
        \alpha_{\bf k} = \cos \varphi_{\bf k}^{(1)} \cos \varphi_{\bf k}^{(2)}
        - \vec n_{\bf k}^{(1)} \cdot \vec n_{\bf k}^{(2)}
        \sin \varphi_{\bf k}^{(1)} \sin \varphi_{\bf k}^{(2)} \\
        - i (n_{1 \bf k}^{(1)} \sin \varphi_{\bf k}^{(1)} \cos \varphi_{\bf k}^{(2)}
        + n_{1 \bf k}^{(2)} \cos \varphi_{\bf k}^{(1)} \sin \varphi_{\bf k}^{(2)})""",
        _first_row(),
        scope=GENERAL,
    )
    page.result(forms.floquet_alpha, floquet_product()[0, 0], scope=GENERAL)
    page.result(forms.floquet_beta, floquet_product()[0, 1], scope=GENERAL)
    pair.meet(page, _BY_EXPONENTIALS, at(floquet_product(), SAMPLE)[0], pair.sample_period()[0])


@derive("82", "Floquet eigenvalues and eigenvectors", "holds", rests_on=["80"])
def floquet_eigenvectors(page: Page) -> None:
    angle, tilt, phase = sp.symbols("theta chi phi", real=True)
    height, width = sp.sin(angle) * sp.cos(tilt), sp.sin(angle) * sp.sin(tilt)
    entries = {
        forms.alpha_k: sp.cos(angle) + sp.I * height,
        forms.beta_k: width * sp.exp(sp.I * phase),
    }
    floquet = page.premise(
        r"Every matrix of Eq. 80 has this form, where $\theta = \epsilon_k^F T$ by Eq. 83.",
        "U",
        pair.FLOQUET.xreplace(entries),
    )
    roots = {sign: floquet.trace() / 2 + sign * sp.I * sp.sin(angle) for sign in (1, -1)}
    page.lemma(
        r"The eigenvalues are $\cos\theta \pm i \sin\theta$",
        [(root * ONE - floquet).det(method="berkowitz") for root in roots.values()],
        [0, 0],
        scope=GENERAL,
    )
    page.remark(r"The second row of $U - \nu$ fixes the ratio of the components.")

    def eigenstate(sign: int, value: sp.Expr, u: sp.Expr, v: sp.Expr) -> Meaning:
        return PAIR_OF_MODES | {
            "a": sign,
            r"\nu_{\bf k}^a": value,
            r"u_{\bf k}^a": u,
            r"v_{\bf k}^a": v,
            r"\epsilon_{\bf k}^F": angle / T,
            r"\alpha_{\bf k}": floquet[0, 0],
            r"\beta_{\bf k}": floquet[0, 1],
        }

    statement = page.printed(
        r"""\nu_{\bf k}^a = e^{i a \epsilon_{\bf k}^F T}, \\
        \frac{u_{\bf k}^a}{v_{\bf k}^a}
        = i \frac{\beta_{\bf k}}{{\rm Im}(\alpha_{\bf k}) - a \sin[\epsilon^F_{\bf k} T]}""",
        {
            f"$a = {sign}$": eigenstate(sign, root, root - floquet[1, 1], floquet[1, 0])
            for sign, root in roots.items()
        },
        note=r"As $U = e^{-i H_F T}$, the state $a$ has the quasienergy $-a \epsilon_k^F$. One of "
        r"the two ratios is $0/0$ where $\beta_k = 0$.",
        scope=GENERAL,
    )
    point = {angle: 0.7, tilt: 1.9, phase: 0.4}
    values, vectors = np.linalg.eig(at(floquet, point))
    page.reread(
        "LAPACK's eigenvalues and eigenvectors",
        statement,
        {
            f"$a = {sign}$": eigenstate(sign, values[place], *vectors[:, place])
            for sign, place in zip((-1, 1), np.argsort(values.imag), strict=True)
        },
        through=lambda value: at(value, point),
        scope=r"$\theta = 0.7$, $\chi = 1.9$, $\phi = 0.4$",
        tolerance=1e-12,
    )


@derive("83", "The quasienergy", "holds", rests_on=["80", "81"])
def floquet_quasienergy(page: Page) -> None:
    page.premise("The first half of the pulse, and likewise the second.", "H", dirac_matrix(g_1))
    first, second = (forms.half_period(j) for j in (1, 2))
    overlap = first.n_1 * second.n_1 + first.n_3 * second.n_3
    cosines, sines = (wave(first.phase) * wave(second.phase) for wave in (sp.cos, sp.sin))
    cosine = floquet_product().trace() / 2
    page.line(
        r"The Floquet matrix is unitary with the determinant 1, so its eigenvalues are "
        r"$e^{\pm i \epsilon_k^F T}$. Half its trace is the real part of $\alpha_k$ in Eq. 81.",
        r"\cos (\epsilon_k^F T)",
        cosine,
        cosines - overlap * sines,
    )
    angle = sp.acos(cosine)
    page.printed(
        r"""\epsilon^F_{\bf k} T = \arccos[\cos \varphi^{(1)}_{\bf k} \cos \varphi^{(2)}_{\bf k}
        - \vec n_{\bf k}^{(1)} \cdot \vec n_{\bf k}^{(2)}
        \sin \varphi^{(1)}_{\bf k} \sin \varphi^{(2)}_{\bf k}]""",
        SQUARE_PULSE | {r"\epsilon^F_{\bf k}": angle / T},
        scope=GENERAL,
    )
    pair.meet(
        page,
        "The eigenvalues of a product of two matrix exponentials",
        at(angle, SAMPLE),
        np.angle(np.linalg.eigvals(pair.sample_period())).max(),
    )


@supplement("83", r"The same angle without loss of digits near 0 and $\pi$")
def stable_quasienergy(page: Page) -> None:
    def phase_of_eigenvalue(unitary: sp.Matrix) -> sp.Expr:
        (a, b), (c, d) = unitary.tolist()
        return sp.atan2(sp.sqrt(-((a - d) ** 2) / 4 - b * c), (a + d) / 2)

    page.remark("Take the phase of a root of the characteristic polynomial, not its real part.")
    page.result(forms.floquet_angle, phase_of_eigenvalue(pair.FLOQUET), scope=GENERAL)
    page.result(forms.quasienergy, phase_of_eigenvalue(floquet_product()) / T, scope=GENERAL)
