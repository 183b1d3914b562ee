"""Eqs. 29-32: the oscillators that stand in for a Gaussian bosonic action."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from derivations.entanglement.forms import field_variance, lambda_k, momentum_variance
from derivations.fock import Array, thermal_state, values
from derivations.notation import z
from symbolic_core.gaussian import green_kernel
from symbolic_core.latex import Meaning
from symbolic_core.matrices import IndexRange, OpenMeaning
from symbolic_core.matrices.sums import members
from symbolic_core.matsubara import matsubara_sum
from symbolic_core.notebook import GENERAL, Page, derive, supplement

omega_k = sp.Symbol("omega_k", positive=True)

k = sp.Symbol("k", integer=True)
PSI, PI = ({i: sp.Symbol(f"{name}_{i}") for i in (1, 2)} for name in ("psi", "Pi"))
"""The real fields and momenta of Eq. 30, by oscillator."""
MOMENTA = IndexRange("k", varying=[*PSI.values(), *PI.values(), lambda_k], symmetric=True)


def complex_field(momentum: sp.Expr) -> sp.Expr:
    return MOMENTA.at(PSI[1] + sp.I * PSI[2], momentum) / sp.sqrt(2)


def complex_momentum(momentum: sp.Expr) -> sp.Expr:
    return MOMENTA.at(PI[1] - sp.I * PI[2], momentum) / sp.sqrt(2)


def even(value: sp.Expr, momentum: sp.Expr) -> sp.Expr:
    """A function of λ_k, which is the same for k and -k."""
    return MOMENTA.at(value, momentum**2)


def adjoint(operator: sp.Expr) -> sp.Expr:
    """Of a linear combination of real fields, whose adjoints have the opposite momentum."""
    opposite = {field: field.func(-field.args[0]) for field in members(operator)}
    return operator.xreplace({**opposite, sp.I: -sp.I})


def commutator(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """Of linear combinations of real fields at ±k, from [ψ_ik, Π_jk'] = i δ_ij δ_k,-k'."""
    pairs = [(MOMENTA.at(PSI[i], s), MOMENTA.at(PI[i], -s)) for i in PSI for s in (k, -k)]
    return sp.I * sum(left.diff(x) * right.diff(p) - left.diff(p) * right.diff(x) for x, p in pairs)


def energy(frequency: sp.Expr) -> sp.Expr:
    """Of a complex field of unit mass."""
    kinetic, potential = (adjoint(x) * x for x in (complex_momentum(k), complex_field(k)))
    return MOMENTA.sum(kinetic + even(frequency, k) ** 2 * potential, k)


def ground_state(page: Page) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The frequency of the mode whose field has the variance λ_k, then <ψ ψ†> and <Π Π†>."""
    propagator = page.premise(
        "Each mode is an oscillator of unit mass. The propagator of its field is",
        "D",
        1 / (omega_k**2 - z**2),
    )
    field, momentum = (
        matsubara_sum(summand, z, sp.oo, "boson")
        for summand in (propagator, omega_k**2 * propagator)
    )
    page.step(
        r"The momentum has the propagator $\omega_k^2 D$. Summed over Matsubara frequencies at "
        "zero temperature, the two give the variances of field and momentum.",
        "(A_k, B_k)",
        sp.Matrix([[field, momentum]]),
    )
    _, frequency = sp.solve_linear(field, lambda_k, [omega_k])
    page.step(r"The field has the variance $\lambda_k$ of Eq. 28 for", omega_k, frequency)
    return frequency, field.subs(omega_k, frequency), momentum.subs(omega_k, frequency)


_MODES = Meaning({r"\lambda_{\bf k}": lambda_k})
_REAL_FIELDS = OpenMeaning(
    {
        r"\lambda_{#1}": lambda s: even(lambda_k, s),
        r"\hat\psi_{#1 #2}": lambda i, s: MOMENTA.at(PSI[i], s),
        r"\hat\Pi_{#1 #2}": lambda i, s: MOMENTA.at(PI[i], s),
        r"\hat\psi_{#1 - #2}": lambda i, s: MOMENTA.at(PSI[i], -s),
        r"\hat\Pi_{#1 - #2}": lambda i, s: MOMENTA.at(PI[i], -s),
    },
    ranges={r"\bf k": MOMENTA},
)


def ring(dispersion: Callable[[Array], Array], sites: int = 7) -> tuple[Array, Array]:
    """A function of momentum on a ring, and the plane waves as columns."""
    momenta = 2 * np.pi * np.arange(sites) / sites
    return dispersion(momenta), np.exp(1j * np.outer(np.arange(sites), momenta)) / sites**0.5


@derive("29", "The charged scalar field with the same correlations", "holds")
def scalar_field(page: Page) -> None:
    frequency, field, momentum = ground_state(page)
    operators = {r"\hat\psi_{#1}": complex_field, r"\hat\Pi_{#1}": complex_momentum}
    page.printed(
        r"""\hat H_{\rm scalar} = \sum_{\bf k} \left( \hat\Pi_{\bf k}^\dagger \hat\Pi_{\bf k}
        + \frac{1}{4 \lambda_{\bf k}^2} \hat\psi^\dagger_{\bf k} \hat\psi_{\bf k} \right)""",
        _REAL_FIELDS
        | operators
        | {r"\hat H_{\rm scalar}": energy(frequency), r"^\dagger": adjoint},
        note=r"An auxiliary model. It presupposes $\lambda_k = \lambda_{-k}$, as Eq. 28 does.",
        scope=GENERAL,
    )
    page.printed(
        r"\langle \hat\Pi_{\bf k} \hat\Pi^\dagger_{\bf k} \rangle = 1 / 4 \lambda_{\bf k}",
        _MODES | {r"\langle \hat\Pi_{\bf k} \hat\Pi^\dagger_{\bf k} \rangle": momentum},
        scope=GENERAL,
        in_text=True,
    )
    x = sp.Symbol("x", real=True)
    wave = sp.exp(-(x**2) / (4 * field))
    page.independently(
        "The nodeless Gaussian with this variance solves the Schrödinger equation of the "
        "oscillator, and half of its energy is kinetic",
        -wave.diff(x, 2) / 2 + (frequency * x) ** 2 / 2 * wave,
        momentum * wave,
        scope=GENERAL,
    )


@supplement(
    "29",
    "The oscillators do not have the entropy of the state that they replace",
    gravity="major",
    affects=[f"Fig. {number}" for number in (1, 2, *range(4, 11))],
)
def entropies_differ(page: Page) -> None:
    page.remark(
        r"The text concludes that the action and $\hat H_{\mathrm{scalar}}$ share their entropies, "
        r"because they share $\langle \psi \psi^\dagger \rangle$. But $\psi$ and $\psi^\dagger$ "
        "are conjugate in the first and commute in the second, whose state also depends on "
        r"$\langle \Pi \Pi^\dagger \rangle$. Take the whole system as the subsystem."
    )
    _, field, momentum = ground_state(Page())
    nu = page.step(
        "The oscillators have the symplectic eigenvalue", r"\nu", sp.sqrt(field * momentum)
    )
    oscillators = page.step(
        r"So they are pure: each is a mode with $G(0^+) = \nu + 1/2$.",
        r"S_2^{\mathrm{scalar}}",
        2 * green_kernel([[nu + sp.S.Half]], "boson").renyi_entropy(2),
    )
    entropy = green_kernel([[lambda_k]], "boson").renyi_entropy(2)
    modes = IndexRange("k", varying=[lambda_k])
    statement = page.printed(
        r"S_2 = S_2^{\rm scalar}",
        OpenMeaning(ranges={r"\bf k": modes})
        | _MODES
        | {"S_2": modes.sum(entropy), r"S_2^{\rm scalar}": modes.sum(oscillators)},
        corrected=r"S_2 = \sum_{\bf k} \ln(2 \lambda_{\bf k} - 1)",
        scope=GENERAL,
        note=r"The state of Eq. 17 with $G(0^+) = \lambda_k > 1$ is mixed and obeys a volume law; "
        "the oscillators are pure and obey an area law. Figs. 1, 2 and 4 to 10 show the "
        "entanglement of the oscillators, which is a prescription and no consequence of Eq. 17.",
        domain={lambda_k: sp.Interval.open(1, sp.oo)},
        try_first={lambda_k: 2},
    )
    site = thermal_state("boson").without_last_mode()
    page.reread(
        "The purity of a density matrix in Fock space",
        statement,
        Meaning(
            {"S_2": site.entropy(2), r"\lambda_{\bf k}": site.nambu[0, 0].real}, {r"\bf k": [0]}
        ),
        scope="one thermal mode",
        tolerance=1e-9,
    )
    _paired_sites(page, field, momentum)


def _paired_sites(page: Page, field: sp.Expr, momentum: sp.Expr) -> None:
    """The route of Eqs. 28 and 32 for a pure state, which the oscillators might hope to match."""
    r = sp.Symbol("r", positive=True)
    normal, anomalous = sp.cosh(r) ** 2, sp.sinh(r) * sp.cosh(r)
    weight = page.line(
        r"Now take two sites in a squeezed vacuum, with $G = \cosh^2 r$ on each and "
        r"$F = \sinh r \cosh r$ between them. The momenta 0 and $\pi$ have $F_k = \pm F$, so "
        "Eq. 28 gives both the same weight,",
        lambda_k,
        sp.sqrt(normal**2 - anomalous**2),
        sp.cosh(r),
    )
    nu = page.step(
        "The matrices $A$ and $B$ of Eq. 32 are then diagonal, and one site has",
        r"\nu",
        sp.sqrt(field.subs(lambda_k, weight) * momentum.subs(lambda_k, weight)),
    )
    entropy, oscillator = (
        green_kernel([[green]], "boson").renyi_entropy(2) for green in (normal, nu + sp.S.Half)
    )
    statement = page.printed(
        r"S_2 = S_2^{\rm scalar}",
        {"S_2": entropy, r"S_2^{\rm scalar}": 2 * oscillator, "r": r},
        corrected=r"S_2 = \ln \cosh(2 r)",
        note="Eqs. 28 and 32 give two paired bosons no entropy, however entangled they are.",
        scope="one of two sites",
        try_first={r: 1},
    )
    schmidt = np.tanh(0.5) ** (2 * np.arange(40)) / np.cosh(0.5) ** 2
    page.reread(
        "The Schmidt weights of the squeezed vacuum in number states",
        statement,
        {"S_2": -np.log(schmidt @ schmidt), "r": 0.5},
        scope="$r = 0.5$",
        tolerance=1e-12,
    )


@derive("30", "Real and imaginary parts of the field", "definition")
def real_fields(page: Page) -> None:
    complex_fields = {
        r"\hat\psi_{\bf k}": complex_field(k),
        r"\hat\Pi_{\bf k}": complex_momentum(k),
    }
    page.defines(
        r"Two real fields and their momenta, with $\hat\psi_{ik}^\dagger = \hat\psi_{i,-k}$ and "
        r"$[\hat\psi_{ik}, \hat\Pi_{jk'}] = i \delta_{ij} \delta_{k,-k'}$.",
        r"""\hat\psi_{\bf k} = \frac{1}{\sqrt{2}} (\hat\psi_{1 \bf k} + i \hat\psi_{2 \bf k}), \\
        \hat\Pi_{\bf k} = \frac{1}{\sqrt{2}} (\hat\Pi_{1 \bf k} - i \hat\Pi_{2 \bf k})""",
        _REAL_FIELDS | complex_fields | {r"\bf k": k},
        scope=GENERAL,
    )


@derive("31", "Two uncoupled oscillators", "holds", rests_on=["29", "30"])
def two_oscillators(page: Page) -> None:
    psi = page.premise("The field of Eq. 30,", r"\psi_k", complex_field(k))
    page.premise("and its momentum.", r"\Pi_k", complex_momentum(k))
    page.step(
        "Fields commute with fields, and momenta with momenta. The terms that mix the two "
        "oscillators are odd in $k$, and cancel between $k$ and $-k$.",
        r"\psi_k^\dagger \psi_k",
        sp.expand(adjoint(psi) * psi),
    )
    momenta = [complex_momentum(-k), complex_momentum(k), adjoint(complex_momentum(k))]
    page.lemma(
        r"Eq. 30 keeps $[\psi_k, \Pi_{-k}] = i$, and $\psi_k$ commutes with the other momenta",
        sp.Matrix([commutator(psi, other) for other in (*momenta, adjoint(momenta[0]))]),
        sp.Matrix([sp.I, 0, 0, 0]),
        scope=GENERAL,
    )
    page.printed(
        r"""\hat H_{\rm scalar} = \frac{1}{2} \sum_{i=1}^2 \sum_{\bf k}
        \left( \hat\Pi_{i - \bf k} \hat\Pi_{i \bf k}
        + \frac{1}{4 \lambda_{\bf k}^2} \hat\psi_{i - \bf k} \hat\psi_{i \bf k} \right)""",
        _REAL_FIELDS | {r"\hat H_{\rm scalar}": energy(ground_state(Page())[0])},
        note=r"It needs $\lambda_k = \lambda_{-k}$.",
        scope=GENERAL,
    )
    weights, waves = ring(lambda k: 3 - 2 * np.cos(k))
    first, second = np.random.default_rng(0).normal(size=(2, len(weights)))
    amplitudes = waves.conj().T @ (first + 1j * second) / 2**0.5
    page.independently(
        "The potential energy of a complex field in momentum space is that of two chains of "
        "masses and springs",
        weights @ np.abs(amplitudes) ** 2,
        sum(np.sum(x**2 + (x - np.roll(x, 1)) ** 2) / 2 for x in (first, second)),
        scope="a random field on a ring of 7 sites",
        tolerance=1e-12,
    )


@derive("32", "The covariance matrix of one oscillator field", "holds", rests_on=["31"])
def covariance(page: Page) -> None:
    _, field, momentum = ground_state(page)
    page.result(field_variance, field, scope=GENERAL)
    page.result(momentum_variance, momentum, scope=GENERAL)
    mixed = page.step(
        "The symmetrised correlation of field and momentum vanishes.",
        r"\langle \psi \Pi + \Pi \psi \rangle / 2",
        matsubara_sum(z / (omega_k**2 - z**2), z, sp.oo, "boson", "symmetric"),
    )
    page.remark(
        r"Different momenta are uncorrelated, so each pair $\pm k$ adds the term of two standing "
        "waves. The integral is read as a sum over any number of momenta."
    )
    here, there = sp.symbols("r_j r_j'", real=True)
    waves = sum(wave(k * here) * wave(k * there) for wave in (sp.cos, sp.sin))
    field_sum, momentum_sum, mixed_sum = (
        MOMENTA.sum(even(variance, k) * waves, k) for variance in (field, momentum, mixed)
    )
    page.printed(
        r"""\Lambda_{jj'} = \begin{pmatrix} \langle \psi_j \psi_{j'} \rangle & 0 \\
        0 & \langle \Pi_j \Pi_{j'} \rangle \end{pmatrix}
        = \begin{pmatrix} A_{jj'} & 0 \\ 0 & B_{jj'} \end{pmatrix}, \\
        A_{jj'} = \int_{\bf k} \lambda_{\bf k} \,
        e^{i {\bf k} \cdot ({\bf r}_j - {\bf r}_{j'})}, \\
        B_{jj'} = \int_{\bf k} \frac{1}{4 \lambda_{\bf k}} \,
        e^{i {\bf k} \cdot ({\bf r}_j - {\bf r}_{j'})}""",
        _REAL_FIELDS
        | dict.fromkeys(["A_{jj'}", r"\langle \psi_j \psi_{j'} \rangle"], field_sum)
        | dict.fromkeys(["B_{jj'}", r"\langle \Pi_j \Pi_{j'} \rangle"], momentum_sum)
        | {
            r"\Lambda_{jj'}": sp.Matrix([[field_sum, mixed_sum], [mixed_sum, momentum_sum]]),
            r"\int_{\bf k} #a": lambda term: MOMENTA.sum(term.value({r"\bf k": k}), k),
            r"{\bf r}_j": here,
            r"{\bf r}_{j'}": there,
        },
        scope=GENERAL,
    )
    lambdas, planes = ring(lambda k: 1 / (2 * np.sqrt(3 - 2 * np.cos(k))))
    hop = np.roll(np.eye(len(lambdas)), 1, axis=0)
    squares, modes = np.linalg.eigh(3 * np.eye(len(hop)) - hop - hop.T)
    page.independently(
        r"The ground state of a chain with the spring matrix $K$ has $A = K^{-1/2}/2$ and "
        r"$B = K^{1/2}/2$",
        [
            (planes * values(form, lambda_k, lambdas)) @ planes.conj().T
            for form in (field, momentum)
        ],
        [(modes * squares**power) @ modes.T / 2 for power in (-0.5, 0.5)],
        scope="a ring of 7 sites",
        tolerance=1e-12,
    )
