"""Eqs. 2, 3 and 33-36: entropies from the spectrum of the entanglement Hamiltonian."""

from functools import cache, partial

import numpy as np
import sympy as sp

from derivations.entanglement import forms
from derivations.entanglement.forms import epsilon_l, n, n_l
from derivations.fock import (
    SIGNS,
    coupled_oscillators,
    each_mode,
    kitaev_ring,
    thermal_state,
    values,
)
from derivations.notation import either, eta
from symbolic_core.gaussian import Kernel
from symbolic_core.latex import Meaning
from symbolic_core.matrices import IndexRange, OpenMeaning, facts
from symbolic_core.notebook import GENERAL, Page, derive, supplement

q = sp.Symbol("q", positive=True)
# The level of a fermion mode has either sign, that of a boson mode is positive.
NORMALISABLE = [sp.exp(epsilon_l) > eta, sp.exp(n * epsilon_l) > eta]
number = sp.Symbol("m", integer=True, nonnegative=True)
LEVELS = IndexRange("l", varying=[epsilon_l, n_l, number])
NORMAL_MODES = OpenMeaning(
    {r"\epsilon_\ell": epsilon_l, r"n_\ell": n_l, "n": n, r"\eta": eta}, ranges={r"\ell": LEVELS}
)

_FERMION_ENTROPY = r"S_f = -\sum_\ell [\nu_\ell \ln \nu_\ell + (1 - \nu_\ell) \ln(1 - \nu_\ell)]"
_TWO_LEVELS = sp.diag(1, q) / (1 + q)
_BY_EIGENVALUES = "The eigenvalues of the reduced density matrix in Fock space"


def _diagonal(spectrum: np.ndarray) -> sp.Matrix:
    return sp.diag(*spectrum.tolist())


@cache
def partition_function(statistics: str) -> sp.Expr:
    """Tr q^(a†a) for one mode, as a coherent-state integral."""
    return Kernel([[q]], statistics).trace()


@cache
def weight_of(statistics: str) -> sp.Expr:
    """The q for which the occupation is n_l."""
    trace = partition_function(statistics)
    return sp.solve_linear(sp.cancel(q * trace.diff(q) / trace), n_l, [q])[1]


def log_moment(statistics: str, weight: sp.Expr) -> sp.Expr:
    """ln Tr ρ^n for the normalised ρ ∝ weight^(a†a)."""
    trace = partition_function(statistics)
    return sp.log(trace.subs(q, weight**n)) - n * sp.log(trace.subs(q, weight))


def renyi(weight: sp.Expr) -> sp.Expr:
    """Eq. 3 for one mode of either statistics."""
    return either(*(log_moment(statistics, weight) for statistics in SIGNS)) / (1 - n)


def _first_order(statistics: str) -> sp.Expr:
    return -log_moment(statistics, q).diff(n).subs(n, 1)


def von_neumann(page: Page, statistics: str) -> tuple[sp.Expr, sp.Expr]:
    """The level and the entropy of a mode, in terms of its occupation."""
    page.assumes(facts.INDEPENDENT_MODES)
    page.premise(
        r"By Eq. 35 the state is a product over modes, so the entropies add. With "
        r"$q = e^{-\epsilon_l}$, the coherent-state trace of $q^{a^\dagger a}$ is",
        "Z",
        partition_function(statistics),
    )
    weight = weight_of(statistics)
    page.step(r"The occupation $n_l = q \, \partial_q \ln Z$ fixes", "q", weight)
    sign = SIGNS[statistics]
    entropy = page.line(
        r"Eq. 2 is $-\partial_n \ln \mathrm{Tr} \rho^n$ at $n = 1$, where "
        r"$\mathrm{Tr} \rho^n = Z(q^n) / Z(q)^n$.",
        "s",
        _first_order(statistics),
        sp.log(partition_function(statistics)) - q / (1 - sign * q) * sp.log(q),
    )
    return -sp.log(weight), entropy.subs(q, weight)


@derive("2", "The von Neumann entropy", "definition")
def von_neumann_entropy(page: Page) -> None:
    page.defines(
        "The entropy of the reduced density matrix.",
        r"S = -{\rm Tr} [\hat\rho_{\rm red} \ln \hat\rho_{\rm red}]",
        {"S": _first_order("fermion"), r"\hat\rho_{\rm red}": _TWO_LEVELS},
        scope="two levels",
    )


@derive("3", "The Rényi entropies", "definition")
def renyi_entropies(page: Page) -> None:
    page.defines(
        r"Their limit $n \to 1$ is Eq. 2; for Gaussian states it is checked with Eq. B5.",
        r"S_n = \frac{1}{1-n} \ln [{\rm Tr} (\hat\rho_{\rm red}^n)]",
        {"S_n": renyi(q).subs(eta, -1), r"\hat\rho_{\rm red}": _TWO_LEVELS, "n": n},
        scope="two levels",
    )


@derive("33", "The von Neumann entropy of bosons", "holds", rests_on=["2", "31", "32", "35"])
def boson_entropy(page: Page) -> None:
    level, entropy = von_neumann(page, "boson")
    page.assumes(facts.NORMAL_MODES)
    page.remark(
        r"By Williamson's theorem a canonical transformation takes $\Lambda$ to independent modes "
        r"with $\langle x^2 \rangle = \langle p^2 \rangle = \nu_l$, so $n_l = \nu_l - 1/2$. Each "
        "of the two oscillators of Eq. 31 has these modes."
    )
    mode = NORMAL_MODES | {
        "S_b": 2 * LEVELS.sum(entropy),
        r"\nu_\ell": n_l + sp.S.Half,
        r"\epsilon_\ell": level,
    }
    statement = page.printed(
        r"""S_b = -2 \sum_\ell [n_\ell \ln n_\ell - (n_\ell + 1) \ln(n_\ell + 1)] \\
        = 2 \sum_\ell \sum_{s = \pm 1} s \left( \nu_\ell + \frac{s}{2} \right)
        \ln \left( \nu_\ell + \frac{s}{2} \right)""",
        mode,
        scope=GENERAL,
    )
    page.printed(
        r"\epsilon_\ell = 2 \, {\rm arcoth}(2 \nu_\ell)", mode, scope=GENERAL, in_text=True
    )
    page.result(forms.boson_level, level, scope=GENERAL)
    page.result(forms.boson_mode_entropy, entropy, scope=GENERAL)
    site = coupled_oscillators().without_last_mode()
    nu = sp.sqrt(np.prod(site.quadratures()))
    page.reread(
        _BY_EIGENVALUES,
        statement,
        each_mode(r"\nu", np.array([nu])) | {"S_b": 2 * site.entropy(), r"n_\ell": nu - 0.5},
        scope="one of two coupled oscillators",
        tolerance=1e-9,
    )


def _kitaev_entropies(sites: int) -> sp.Matrix:
    """For half of the ring: from the eigenvalues of A, and from the density matrix."""
    ring, half = kitaev_ring(sites), sites // 2
    green, anomalous = np.hsplit(ring.nambu[:sites].real, 2)
    squares, waves = np.linalg.eigh(green @ green + anomalous @ anomalous.T)
    spectrum = np.linalg.eigvalsh(((waves * np.sqrt(squares)) @ waves.T)[:half, :half])
    from_a = values(forms.fermion_mode_entropy.expr, n_l, 1 - spectrum).sum().real
    return sp.Matrix([[from_a, ring.first(half).entropy()]]).evalf(4)


@derive("34", "The von Neumann entropy of fermions", "holds", rests_on=["2", "35"])
def fermion_entropy(page: Page) -> None:
    level, entropy = von_neumann(page, "fermion")
    mixed = {n_l: sp.Interval.open(0, 1)}
    page.result(forms.fermion_level, level, scope=GENERAL, domain=mixed)
    page.result(forms.fermion_mode_entropy, entropy, scope=GENERAL, domain=mixed)
    page.printed(
        r"\epsilon_\ell = 2 \, {\rm arctanh}(2 \nu_\ell - 1)",
        {r"\epsilon_\ell": level, r"\nu_\ell": 1 - n_l},
        scope=GENERAL,
        domain=mixed,
        in_text=True,
    )
    statement = page.printed(
        _FERMION_ENTROPY,
        NORMAL_MODES | {r"\nu_\ell": 1 - n_l, "S_f": LEVELS.sum(entropy)},
        note=r"With $\nu_\ell = 1 - n_\ell$, for the occupations of the entanglement Hamiltonian.",
        scope=GENERAL,
        domain=mixed,
    )
    unpaired = thermal_state("fermion").without_last_mode()
    page.reread(
        _BY_EIGENVALUES,
        statement,
        each_mode(r"\nu", 1 - unpaired.occupations) | {"S_f": unpaired.entropy()},
        scope="2 of 3 modes",
        tolerance=1e-12,
    )


@supplement(
    "34", "With pairing, the eigenvalues of $A$ do not give the entropy", gravity="moderate"
)
def paired_fermions(page: Page) -> None:
    _, entropy = von_neumann(Page(), "fermion")
    theta = sp.Symbol("theta", real=True)
    rotation = sp.rot_axis3(theta)[:2, :2]
    nambu = page.step(
        r"Take as the subsystem two modes $\pm k$ with pairing, whose normal modes have the "
        r"occupation $n_l$. The correlations $\Gamma$ of $(a_k, a_{-k}^\dagger)$, and likewise "
        r"those of $(a_{-k}, a_k^\dagger)$, are",
        r"\Gamma_k",
        (rotation * sp.diag(1 - n_l, n_l) * rotation.T).expand(),
    )
    weight = page.line(
        r"By Eqs. 28 and 32 both eigenvalues of $A$ are",
        r"\nu_\ell",
        sp.sqrt(nambu[0, 0] ** 2 + nambu[0, 1] * nambu[1, 0]),
        sp.sqrt(((1 - n_l) * sp.cos(theta)) ** 2 + (n_l * sp.sin(theta)) ** 2),
    )
    both_blocks = {
        r"\Gamma": nambu,
        r"\ln \Gamma": rotation * sp.diag(sp.log(1 - n_l), sp.log(n_l)) * rotation.T,
        r"\Tr": lambda block: 2 * block.trace(),
    }
    statement = page.printed(
        _FERMION_ENTROPY,
        Meaning({"S_f": 2 * entropy, r"\nu_\ell": weight, **both_blocks}, {r"\ell": [1, 2]}),
        corrected=r"S_f = -{\rm Tr} [\Gamma \ln \Gamma]",
        note=r"The text takes the $\nu_\ell$ to be the eigenvalues of $A$, which is right for "
        r"$F = 0$. With pairing, which this section assumes, it takes the Nambu matrix $\Gamma$ of "
        "the subsystem, the corrected Eq. B7. No figure rests on this.",
        scope="one pair of modes",
        domain={n_l: sp.Interval.open(0, 1)},
        try_first={theta: sp.pi / 4, n_l: sp.Rational(1, 4)},
    )
    page.step(
        "For half of a Kitaev ring of 8 sites, the eigenvalues of $A$ and the density matrix give",
        r"(S_A, S)",
        _kitaev_entropies(8),
    )
    part = kitaev_ring(8).first(4)
    page.reread(
        _BY_EIGENVALUES,
        statement,
        {"S_f": part.entropy(), r"\Gamma": _diagonal(np.linalg.eigvalsh(part.nambu))},
        scope="half a Kitaev ring of 8 sites",
        tolerance=1e-12,
    )


@derive("35", "The reduced density matrix in its normal modes", "holds", rests_on=["17"])
def normal_form(page: Page) -> None:
    page.assumes(facts.NORMAL_MODES, facts.INDEPENDENT_MODES)
    page.remark(
        r"The trace of $e^{-\hat H_e}$ is a product over modes. Between coherent states the factor "
        r"of one mode is $\exp (q \phi^* \phi')$, with $q = e^{-\epsilon_l}$. The operators are "
        "compared in the state with any number $m$ of particles in each mode."
    )
    traces = [
        page.step(f"Its trace for {statistics}s is", "Z_l", partition_function(statistics))
        for statistics in SIGNS
    ]
    weight = sp.exp(-epsilon_l)
    trace = either(*traces).subs(q, weight)
    statement = page.printed(
        r"""\hat\rho_{\rm red} = \frac{e^{-\hat H_e}}{Z} = \prod_\ell
        (1 - \eta e^{-\epsilon_\ell})^\eta e^{-\epsilon_\ell \hat a^\dagger_\ell \hat a_\ell}""",
        NORMAL_MODES
        | {
            r"\hat\rho_{\rm red}": LEVELS.product(weight**number / trace),
            r"\hat H_e": LEVELS.sum(epsilon_l * number),
            "Z": LEVELS.product(trace),
            r"\hat a^\dagger_\ell \hat a_\ell": number,
        },
        scope=GENERAL,
    )
    for statistics, sign in SIGNS.items():
        part = thermal_state(statistics).without_last_mode()
        levels, basis = np.log(sign + 1 / part.occupations), np.array(part.space.basis)
        numbers = {r"\hat a^\dagger_{#1} \hat a_{#1}": lambda k, n=basis.T: _diagonal(n[k - 1])}
        page.reread(
            f"The eigenvalues of a reduced density matrix of {statistics}s in Fock space",
            statement,
            each_mode(r"\epsilon", levels)
            | numbers
            | {
                r"\hat\rho_{\rm red}": _diagonal(np.linalg.eigvalsh(part.rho)),
                r"\hat H_e": _diagonal(basis @ levels),
                "Z": np.exp(-basis @ levels).sum(),
                r"\eta": sign,
            },
            through=lambda operator: sorted(operator.diagonal()),
            scope=f"{part.space.modes} of {part.space.modes + 1} modes",
            tolerance=1e-9,
        )


@derive("36", "The Rényi entropies of a Gaussian state", "holds", rests_on=["3", "35"])
def spectral_renyi(page: Page) -> None:
    page.assumes(facts.INDEPENDENT_MODES)
    page.remark(
        r"The $n$-th power of Eq. 35 is again a product over modes, with $q = e^{-\epsilon_l}$ "
        "replaced by $q^n$. This needs no integer $n$."
    )
    for statistics in SIGNS:
        page.step(
            f"For one {statistics} mode,", r"\ln \mathrm{Tr} \rho^n", log_moment(statistics, q)
        )
    statement = page.printed(
        r"""S_n = -\frac{\eta}{1-n} \sum_\ell
        \ln \frac{1 - \eta e^{-n \epsilon_\ell}}{(1 - \eta e^{-\epsilon_\ell})^n}""",
        NORMAL_MODES | {"S_n": LEVELS.sum(renyi(sp.exp(-epsilon_l)))},
        note="For the bosons of Eq. 31 the sum runs over the modes of both oscillators; Eq. 33 "
        "writes that factor of 2 out.",
        through=partial(sp.expand_log, force=True),
        scope=GENERAL,
        assuming=NORMALISABLE,
    )
    for statistics, sign in SIGNS.items():
        part = thermal_state(statistics).without_last_mode()
        modes = each_mode(r"\epsilon", np.log(sign + 1 / part.occupations)) | {r"\eta": sign}
        page.reread(
            f"The eigenvalues of a reduced density matrix of {statistics}s in Fock space",
            statement,
            {f"$n = {k}$": modes | {"n": k, "S_n": part.entropy(k)} for k in (0.75, 2, 3.5)},
            scope="orders 0.75, 2 and 3.5",
            tolerance=1e-9,
        )


@supplement("36", "Forms without cancellation, and infinite order")
def stable_renyi(page: Page) -> None:
    entropy = renyi(sp.exp(-epsilon_l))
    for form in (forms.mode_renyi_entropy, forms.mode_renyi_entropy_low_order):
        page.result(form, entropy, scope=GENERAL, assuming=NORMALISABLE)
    page.remark(
        r"At infinite order only the largest eigenvalue of $\rho$ counts. For $\epsilon_l \ge 0$ "
        "it is that of the empty mode, $1/Z_l$."
    )
    traces = (partition_function(statistics).subs(q, sp.exp(-epsilon_l)) for statistics in SIGNS)
    page.result(
        forms.mode_min_entropy,
        either(*map(sp.log, traces)),
        note=r"For a fermion mode, use $|\epsilon_l|$.",
        scope=GENERAL,
        domain={epsilon_l: sp.Interval.open(0, sp.oo)},
    )
