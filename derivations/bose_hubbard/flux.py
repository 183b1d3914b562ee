"""Eqs. 56 to 61: the Mott phase in an Abelian gauge field, with flux p/q through a plaquette."""

from functools import cache, partial

import numpy as np
import sympy as sp

import symbolic_core
from derivations import fock
from derivations.bose_hubbard import forms
from derivations.bose_hubbard.action import FREQUENCIES, local_green
from derivations.bose_hubbard.meanings import (
    BONDS,
    MATSUBARA,
    MOMENTA,
    SITES,
    notation,
    on_plane_wave,
)
from derivations.bose_hubbard.mott import MODE, equal_time_weight, free_mode, free_state, mott_poles
from derivations.bose_hubbard.symbols import U, epsilon_k, k_x, k_y, mu, n_0, t, x, y
from derivations.fock import Array
from derivations.notation import beta, z
from symbolic_core.latex import parse
from symbolic_core.matrices import (
    IndexRange,
    OpenMeaning,
    Size,
    adjoint,
    field,
    matrix,
    product_over,
    sum_over,
)
from symbolic_core.matrices.sums import family
from symbolic_core.notebook import GENERAL, Page, at, derive, supplement

SAMPLE = {U: 1, n_0: 1, mu: 0.4, t: 0.03, k_x: 0.3, k_y: 0.8}
SAMPLE_SCOPE = r"flux 1/3, $t = 0.03 U$, $\mu = 0.4 U$, $k = (0.3, 0.8)$"

_Q = Size("q")
_BANDS = IndexRange("alpha", _Q, varying=[epsilon_k, sp.Symbol("P")])
_ROTATION = matrix("U_q", _Q, unitary=True)


@cache
def scattered_wave() -> sp.Expr:
    """The hopping of Eq. 56 on a plane wave, divided by it; w is the phase exp(2 pi i x p/q)."""
    wave, phase = sp.exp(sp.I * (k_x * x + k_y * y)), sp.Symbol("w")
    hops = ((x, 1, 1), (x, -1, 1), (y, 1, phase), (y, -1, 1 / phase))
    total = sum(factor * wave.subs(axis, axis + step) for axis, step, factor in hops)
    return sp.collect(sp.expand(-t * total / wave), phase)


def _amplitude(shift: int) -> sp.Expr:
    return scattered_wave().coeff(sp.Symbol("w"), shift)


def bloch_matrix(q: int) -> sp.Matrix:
    """J_q for the flux 1/q."""
    hopping = sp.zeros(q)
    for alpha in range(q):
        for shift in (-1, 0, 1):
            amplitude = _amplitude(shift).subs(k_x, k_x + 2 * sp.pi * alpha / q)
            hopping[(alpha + shift) % q, alpha] += amplitude
    return hopping


def harper_matrix() -> Array:
    """The hopping at `SAMPLE` between the three sites of a magnetic cell, not plane waves."""
    along_x = np.roll(np.eye(3), 1, axis=1) * np.exp(0.3j)
    along_y = np.diag(2 * np.cos(0.8 + 2 * np.pi * np.arange(3) / 3))
    return -0.03 * (along_x + along_x.conj().T + along_y)


def _sample_green(frequencies: Array) -> Array:
    local = np.array([2 / (w - 0.6) - 1 / (w + 0.4) for w in frequencies])
    return np.linalg.inv(np.eye(3) / local[:, None, None] - harper_matrix())


def _through_bands(scalar: sp.Expr, point: dict[sp.Symbol, complex]) -> Array:
    bands, vectors = np.linalg.eigh(harper_matrix())
    values = [at(scalar, {**SAMPLE, **point, epsilon_k: band}) for band in bands]
    return (vectors * values) @ vectors.conj().T


@derive("56", "Bosons in an Abelian gauge field", "definition", rests_on=["45"])
def peierls_hamiltonian(page: Page) -> None:
    local, strength, charge, hbar, c = sp.symbols("H_0 B_0 {e^*} hbar c", positive=True)
    phase = sp.exp(sp.I * charge * strength * x / (hbar * c))
    page.defines(
        r"The model, in the gauge $A = B_0 (0, x)$.",
        r"""\hat H = \hat H_0 - \sum_{\langle {\bf r} {\bf r}' \rangle} \left(
            \hat b_{\bf r}^\dagger \hat b_{{\bf r}'} \, t \,
            e^{i e^* \int_{\bf r}^{{\bf r}'} d\vec l \cdot \vec A / \hbar c}
            + {\rm h.c.} \right)""",
        on_plane_wave(BONDS)
        | {
            r"\hat H": local + SITES.sum(scattered_wave().subs(sp.Symbol("w"), phase)),
            r"\hat H_0": local,
            r"\int_{#1}^{#2} d\vec l \cdot \vec A": lambda r, end: strength * r[0] * (end - r)[1],
            "e^*": charge,
            r"\hbar": hbar,
            "c": c,
        },
        scope="a plane wave",
    )


@supplement("56", "The flux through a plaquette", gravity="minor")
def plaquette_flux(page: Page) -> None:
    p, q, charge, h, c, a = sp.symbols("p q {e^*} h c a", positive=True)
    flux = page.premise(r"The text asks for $p/q$ flux quanta.", "B_0 a^2", p / q * h * c / charge)
    page.printed(
        r"e^* B^* a^2 / (h c) = 2 \pi p/q",
        {symbol.name: symbol for symbol in (p, q, charge, h, c, a)}
        | {"B^*": flux / a**2, r"\hbar": h / (2 * sp.pi)},
        corrected={"h c": r"\hbar c"},
        note=r"With $B^*$ for $B_0$. The phase $2 \pi p/q$ needs $\hbar$ for $h$.",
        in_text=True,
        scope=GENERAL,
        try_first={p: 1, q: 2},
    )


@derive("57", "The action in the magnetic zone", "holds", rests_on=["46", "56"])
def magnetic_action(page: Page) -> None:
    frequency, local = MATSUBARA.label(), family(sp.Symbol("G_0"))
    hopping, waves = matrix("T", _Q, hermitian=True), matrix("W", _Q, unitary=True)
    psi = field("Psi", _Q, 1).at(frequency)
    phi = page.premise(
        "A unitary matrix takes $q$ plane waves to the $q$ sites of a magnetic cell.",
        r"\phi",
        waves * psi,
    )
    mode = adjoint(phi) * (hopping - 1 / local(frequency)) * phi
    bloch = page.step(
        "Put this into Eq. 46, with the hopping $T$ between the sites. The local part is a "
        "multiple of the unit matrix and stays, and the hopping becomes",
        "J_q",
        adjoint(waves) * hopping * waves,
    )
    page.printed(
        r"""S_0 = \frac{1}{\beta} \sum_{\omega_n} \int \frac{d^2k}{(2\pi)^2} \Psi^\dagger(k)
            \left[ -G_0^{-1}(\omega_n) I + J_q({\bf k}) \right] \Psi(k)""",
        notation()
        | {
            "S_0": MATSUBARA.sum(mode, frequency) / beta,
            r"\Psi(k)": parse(r"\Psi_{\omega_n}"),
            r"\Psi_{#1}": field("Psi", _Q, 1).at,
            r"G_0(#1)": local,
            r"J_q({\bf k})": bloch,
        },
        note="$J_q$ is the matrix of the hopping, which the text describes wrongly.",
        scope=GENERAL,
    )


@supplement("57", "The entries of $J_q$, as the text gives them", gravity="moderate")
def magnetic_hopping(page: Page) -> None:
    page.premise(
        r"The hopping of Eq. 56 multiplies a plane wave by this factor. As "
        r"$w = e^{2 \pi i x p/q}$ shifts $k_x$, only $q$ waves mix, and they do so in a cycle.",
        "J",
        scattered_wave(),
    )
    alpha, q = sp.symbols("alpha q", positive=True)
    half_flux = bloch_matrix(2)
    page.lemma("The two bands at half flux are opposite", half_flux.trace(), 0, scope="$q = 2$")
    meaning = notation() | {
        r"[J_q]_{\alpha\alpha}": _amplitude(0).subs(k_x, k_x + 2 * sp.pi * alpha / q),
        r"[J_q]_{\alpha, \alpha + 1}": _amplitude(-1),
        "[J_3]_{20}": bloch_matrix(3)[2, 0],
        r"\epsilon_0^{(2)}": sp.sqrt(sp.trigsimp(sp.expand_complex(-half_flux.det()))),
        r"\alpha": alpha,
        "q": q,
        "a": 1,
    }
    in_text = partial(page.printed, in_text=True, try_first={t: 1, k_x: 0, k_y: 0})
    in_text(
        r"[J_q]_{\alpha\alpha} = -t \cos[k_x a + 2 \pi \alpha/q]",
        meaning,
        corrected={"-t": "-2t"},
        note="The text that defines $J_q$ lacks a factor 2 on the diagonal.",
        scope=GENERAL,
        try_first={t: 1, k_x: 0, alpha: 1, q: 2},
    )
    in_text(r"[J_q]_{\alpha, \alpha + 1} = -t e^{-i k_y a}", meaning, scope=GENERAL + ", $p = 1$")
    in_text(
        "[J_3]_{20} = 0",
        meaning,
        corrected={"= 0": "= -t e^{-i k_y a}"},
        note="The text calls $J_q$ tridiagonal, but the cycle closes through its corners.",
        scope="$q = 3$",
    )
    in_text(
        r"\epsilon_0^{(2)} = t \sqrt{\cos^2 k_x + \cos k_y^2}",
        meaning,
        reading={r"\cos k_y^2": r"\cos^2 k_y"},
        misprint="The second square is that of the cosine.",
        corrected={"= t": "= 2t"},
        note="The upper band at half flux lacks a factor 2.",
        scope="$q = 2$",
    )
    page.result(forms.flux_diagonal, _amplitude(0), scope=GENERAL)
    page.result(forms.flux_link, _amplitude(-1), scope=GENERAL)
    page.independently(
        "The bands of the hopping between the sites of a magnetic unit cell",
        np.linalg.eigvalsh(at(bloch_matrix(3), SAMPLE)),
        np.linalg.eigvalsh(harper_matrix()),
        scope=SAMPLE_SCOPE,
        tolerance=1e-13,
    )


@derive("58", "The Green function with flux", "misprint", rests_on=["49", "57"])
def magnetic_green_function(page: Page) -> None:
    local = sp.Symbol("{G_0^{-1}}")
    page.premise(
        r"By Eq. 57, $G^{-1} = G_0^{-1} I - J_q$. The first term is a multiple of the unit matrix, "
        r"so each band $\epsilon_\alpha^q$ of $J_q$ poses the problem of Eq. 49.",
        r"[G_D]_{\alpha\alpha}",
        1 / (local - epsilon_k),
    )
    green = 1 / (1 / local_green() - epsilon_k)
    bands = matrix("epsilon", _Q, real=True, diagonal=True)
    hopping = page.premise(
        "$U_q$ diagonalises the hopping.", "J_q", _ROTATION.H * bands * _ROTATION
    )
    page.printed(
        r"G(\omega_n, {\bf k}) = U_q({\bf k})^\dagger G_D(\omega_n, {\bf k}) U_q({\bf k})",
        OpenMeaning(
            {
                r"G(\omega_n, {\bf k})": (local - hopping) ** -1,
                r"G_D(\omega_n, {\bf k})": (local - bands) ** -1,
                r"U_q({\bf k})": _ROTATION,
            }
        ),
        scope=GENERAL,
    )
    upper, lower = mott_poles()
    projector, alpha = sp.Symbol("P"), _BANDS.label()
    page.printed(
        r"""G_D(\omega_n, {\bf k}) = \sum_{\alpha=0}^{q-1} \left(
            \frac{1 - z_\alpha^q({\bf k})}{i\omega_n - E_\alpha^{q-}({\bf k})}
            + \frac{z_\alpha^q({\bf k})}{i\omega_n - E_\alpha^{q+}({\bf k})} \right)""",
        notation()
        | {
            "q": _Q,
            r"G_D(\omega_n, {\bf k})": sum_over(
                _BANDS.at(projector * green, alpha), alpha, 0, _Q - 1
            ),
            r"z_{#1}^q({\bf k})": partial(_BANDS.at, equal_time_weight()),
            r"E_{#1}^{q+}({\bf k})": partial(_BANDS.at, upper),
            r"E_{#1}^{q-}({\bf k})": partial(_BANDS.at, lower),
            r"|#1\rangle \langle#1|": partial(_BANDS.at, projector),
        },
        reading={"^{q-1}": r"^{q-1} |\alpha\rangle \langle\alpha|"},
        misprint="As a sum, $G_D$ would be a number. The terms are the entries of a diagonal "
        "matrix, as for $Z_q$ in Eq. 59.",
        scope=GENERAL,
    )
    page.independently(
        "LAPACK's inverse of the matrix of the action",
        [_through_bands(green, {z: w}) for w in FREQUENCIES],
        _sample_green(FREQUENCIES),
        scope=SAMPLE_SCOPE,
        tolerance=1e-12,
    )


@derive("59", "Equal-time correlations with flux", "holds", rests_on=["49", "58"])
def magnetic_correlations(page: Page) -> None:
    weight, particle, hole = sp.symbols("z P H", positive=True)
    band = page.premise(
        "In a stable Mott state, each band of Eq. 58 has one pole on either side of the origin.",
        r"[G_D]_{\alpha\alpha}",
        weight / (z - particle) + (1 - weight) / (z + hole),
    )
    summed = page.step(
        r"Sum $-G$ at $\tau = 0^+$ and zero temperature. $U_q$ does not depend on the frequency.",
        r"[G_D(0^+)]_{\alpha\alpha}",
        -symbolic_core.matsubara_sum(band, z, sp.oo, "boson", "0+"),
    )
    weights = matrix("Z_q", _Q, real=True, diagonal=True)
    page.printed(
        r"G(\tau = 0^+, {\bf k}) = U_q({\bf k})^\dagger Z_q({\bf k}) U_q({\bf k})",
        OpenMeaning(
            {
                r"G(\tau = 0^+, {\bf k})": _ROTATION**-1 * summed.subs(weight, weights) * _ROTATION,
                r"Z_q({\bf k})": weights,
                r"U_q({\bf k})": _ROTATION,
            }
        ),
        note=r"With the sign of Sec. II, $G(0^+) = +\langle \Psi \Psi^\dagger \rangle$.",
        scope=GENERAL,
    )
    page.independently(
        "Quadrature of the inverse matrix over all frequencies",
        _through_bands(equal_time_weight(), {}),
        fock.by_quadrature(_sample_green),
        scope=SAMPLE_SCOPE,
        tolerance=1e-11,
    )


@derive("60", "The density matrix with flux", "corrected", rests_on=["17", "59"], gravity="minor")
def magnetic_density_matrix(page: Page) -> None:
    prefactor, exponent = free_state(
        page, r"In $\Psi' = U_q \Psi$ the bands are independent. Each has"
    )
    weight, final, initial = map(family, MODE)
    alpha, momentum = _BANDS.label(), MOMENTA.label()
    mode = {symbol: family(symbol)(alpha, momentum) for symbol in MODE}
    bands = alpha, 0, _Q - 1
    state = MOMENTA.product(product_over(prefactor.subs(mode), *bands), momentum)
    state *= sp.exp(MOMENTA.sum(sum_over(exponent.subs(mode), *bands), momentum))
    page.printed(
        r"""\rho_{fi}^{(1)} = e^{\sum_{\bf k} \sum_{\alpha=0,1..q-1} \psi'^*_\alpha({\bf k})
            [1 - 1/z_\alpha^q({\bf k})] \psi'_\alpha({\bf k})}""",
        notation()
        | {
            "q": _Q,
            r"\rho_{fi}^{(1)}": state,
            "K": parse(r"\Big[ \prod_{\bf k} \det Z_q({\bf k}) \Big]^{-1}"),
            r"\det Z_q(#1)": lambda k: product_over(weight(alpha, k), *bands),
            r"z_{#1}^q(#2)": weight,
            r"\psi'^*_{#1}(#2)": final,
            r"\psi'_{#1}(#2)": initial,
        },
        corrected={"= e": r"= \Big[ \prod_{\bf k} \det Z_q({\bf k}) \Big]^{-1} e"},
        note="The normalisation $K$ of Eq. 50 is missing, so the trace is not 1. The starred field "
        "is read as the final one and the other as the initial. No entropy is computed from this.",
        scope=GENERAL,
        try_first=dict(zip(MODE, (2, 0, 0), strict=True)),
    )


@derive("61", "The oscillator weights with flux", "holds", rests_on=["28", "60"])
def magnetic_weights(page: Page) -> None:
    average, weight, oscillator = free_mode(page, "The trace of a factor of Eq. 60 has the weight")
    page.printed(
        r"""\langle \psi'_\alpha({\bf k}) \psi'^*_\alpha({\bf k}) \rangle = z_\alpha^q({\bf k})
            = \lambda_\alpha^{q \rm Mott}({\bf k})""",
        {
            r"\langle \psi'_\alpha({\bf k}) \psi'^*_\alpha({\bf k}) \rangle": average,
            r"z_\alpha^q({\bf k})": weight,
            r"\lambda_\alpha^{q \rm Mott}({\bf k})": oscillator,
        },
        note=r"The fields $\psi'$ are not local. The covariance matrix in real space needs "
        "$U_q$ as well as these weights.",
        scope=GENERAL,
    )
