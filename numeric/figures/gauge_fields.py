"""Figs. 7 to 10: the Mott phase with flux and with Rashba coupling."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from numeric.bose_hubbard import Rashba, entanglement, lobe_tip, momentum_distribution
from numeric.checks import Reals
from numeric.figures.bose_hubbard import ENTROPY, NEGATIVITY, RENYI, Measure
from numeric.figures.description import Claim, Curve, Figure, Panel, Surface

DENOMINATORS = (1, 2, 3, 4, 5)
FRACTIONS = np.array([*np.linspace(0, 0.9, 10), 0.95, 0.98, 0.995, 1])
"""Of the critical hopping."""

HOPPINGS, COUPLINGS = np.linspace(0, 0.035, 22), np.linspace(0, 0.063, 22)
_FLUX_SETTING = (
    r"Flux $1/q$ on the torus of Fig. 3. The chemical potential follows the line through the tip "
    "of each flux's own lobe, and the band eigenvectors are kept."
)
_RASHBA_SETTING = (
    r"The paper's recipe, from the eigenvalues of Eq. 70, at $\mu = 0.2$, $\Omega = 0.01$ and "
    r"$\lambda = 0.4$; its own parameters have no such Mott state. White is beyond the boundary."
)


def _with_flux(measures: Sequence[Measure]) -> Reals:
    """Indexed by measure, flux and hopping."""
    fluxes = [Fraction(1, q) for q in DENOMINATORS]
    states = [[entanglement(x * lobe_tip(flux=f).t, flux=f) for x in FRACTIONS] for f in fluxes]
    return np.array([[list(map(measure, row)) for row in states] for measure in measures])


def _flux_panel(values: Reals, label: str) -> Panel:
    curves = [
        Curve(f"$q = {q}$", FRACTIONS, row) for q, row in zip(DENOMINATORS, values, strict=True)
    ]
    return Panel("$t/t_c(q)$", label, curves)


def _listed(values: Sequence[float] | Reals) -> str:
    return ", ".join(f"{value:.3f}" for value in values)


def _flux_claims(name: str, measure: Measure, values: Reals) -> list[Claim]:
    fixed = [measure(entanglement(0.03, flux=Fraction(1, q))) for q in DENOMINATORS]
    rising = (np.diff(values) > 0).all(axis=-1)
    return [
        Claim(
            f"With flux, the {name} peaks at the transition.",
            "a peak for each $q$",
            f"it rises up to $t_c(q)$ for {rising.sum()} of {len(values)} fluxes",
            "at every step, for every $q$",
            bool(rising.all()),
        ),
        Claim(
            f"At a given $t/U$, the {name} grows with $q$.",
            "it grows",
            f"{_listed(fixed)} for $q = 1$ to 5 at $t = 0.03$",
            "at every step in $q$",
            bool((np.diff(fixed) > 0).all()),
            "The first step fails: flux raises the bottom of the band, and so moves a given $t$ "
            "away from the transition. The paper plots against $t/t_c(q)$; at $t_c(q)$ the values "
            f"are {_listed(values[:, -1])}.",
        ),
    ]


def entropies_with_flux() -> Figure:
    entropy, renyi = _with_flux([ENTROPY, RENYI])
    k_y = 2 * np.pi * np.arange(120) / 120
    occupations = momentum_distribution(0.05, 0, k_y, flux=Fraction(1, 3))
    is_peak = (occupations > np.roll(occupations, 1)) & (occupations > np.roll(occupations, -1))
    peaks = Claim(
        r"The momentum distribution has $q$ equal peaks, at $(0, 2 \pi n/q)$.",
        "$q$ peaks",
        rf"for $q = 3$ at $k_y / 2\pi$ = {_listed(k_y[is_peak] / 2 / np.pi)}, of heights "
        f"{_listed(occupations[is_peak])}",
        "three equal maxima at those momenta, along $k_x = 0$",
        np.flatnonzero(is_peak).tolist() == [0, 40, 80]
        and bool(np.ptp(occupations[is_peak]) < 1e-9),
    )
    claims = [
        *_flux_claims("entropy", ENTROPY, entropy),
        *_flux_claims("second Rényi entropy", RENYI, renyi),
        peaks,
    ]
    panels = [_flux_panel(entropy, "$S_b^A$"), _flux_panel(renyi, "$S_2^A$")]
    return Figure(7, "Entropies with flux", _FLUX_SETTING, panels, claims)


def negativity_with_flux() -> Figure:
    negativity, entropy = _with_flux([NEGATIVITY, ENTROPY])
    ratios = negativity[:, 5] / entropy[:, 5]
    steeper = Claim(
        "In the Mott phase the negativity depends on $t$ more strongly than the entropy.",
        "slightly stronger",
        f"up to $t_c/2$ it rises {ratios.min():.1f} to {ratios.max():.1f} times as much",
        "a larger rise for every $q$",
        bool((ratios > 1).all()),
        "The negativity starts linearly in $t$, the entropy as $t^2 \\ln t$.",
    )
    claims = [*_flux_claims("negativity", NEGATIVITY, negativity), steeper]
    return Figure(
        8, "Negativity with flux", _FLUX_SETTING, [_flux_panel(negativity, "$N_b^A$")], claims
    )


def _stable_model() -> Rashba:
    return Rashba(mu=0.2, omega=0.01, interspecies=0.4)


def _rashba_surfaces(measures: Sequence[Measure]) -> Reals:
    model = _stable_model()
    values = np.full((len(measures), len(COUPLINGS), len(HOPPINGS)), np.nan)
    for row, column in np.ndindex(values.shape[1:]):
        t, gamma = HOPPINGS.item(column), COUPLINGS.item(row)
        if model.is_stable(t, gamma):
            state = model.entanglement(t, gamma)
            values[:, row, column] = [measure(state) for measure in measures]
    return values


def _rashba_panel(values: Reals, label: str) -> Panel:
    model = _stable_model()
    hoppings = np.sin(np.linspace(0, 1.57, 40)) * model.critical_hopping(0)
    couplings = [model.critical_coupling(t) for t in hoppings]
    boundary = Curve("boundary", [*hoppings, hoppings[-1]], [*couplings, 0])
    return Panel("$t/U$", r"$\gamma/U$", [boundary], Surface(label, HOPPINGS, COUPLINGS, values))


def _rises_to_boundary(name: str, values: Reals) -> Claim:
    lines = [line[~np.isnan(line)] for line in (*values, *values.T)]
    at_end = [line.argmax() == len(line) - 1 for line in lines if len(line) > 1]
    return Claim(
        rf"With Rashba coupling, the {name} peaks towards the boundary in $t$ and in $\gamma$.",
        "it peaks",
        f"on {sum(at_end)} of {len(at_end)} rows and columns of the figure",
        "largest at the last stable point of each",
        all(at_end),
    )


def _paper_parameters() -> Claim:
    try:
        Rashba(mu=lobe_tip().mu, omega=0.01, interspecies=0.04)
    except ValueError as refusal:
        is_stable, ours = False, str(refusal).partition(" Try")[0]
    else:
        is_stable, ours = True, "It is stable."
    return Claim(
        r"$\lambda = 0.04$ and $\Omega = 0.01$, with $\mu$ at the tip, give that Mott state.",
        "one boson on a site",
        ours,
        "the ground state of a site is $(1, 0)$",
        is_stable,
        "The wrong sign of $E_2$ in Eq. 64 hides this.",
    )


def entropies_with_rashba_coupling() -> Figure:
    entropy, renyi = _rashba_surfaces([ENTROPY, RENYI])
    model = _stable_model()
    couplings = np.linspace(0, 0.98, 12) * model.critical_coupling(0.01)
    recipe, complete = (
        [model.entanglement(0.01, gamma, eigenvectors=keep).von_neumann for gamma in couplings]
        for keep in (False, True)
    )
    cut = [
        Curve("eigenvalues only", couplings, recipe),
        Curve("with eigenvectors", couplings, complete),
    ]
    k = np.linspace(-np.pi, np.pi, 41)
    poles = model.poles(0.01, 0.03, k, k[:, None])
    weights = np.linalg.eigvalsh(model.correlations(0.01, 0.03, k, k[:, None]))
    with_two = ((poles > 0).sum(axis=-1) == 2).mean()
    limit = model.poles(0, 0, 0, 0)[1:]
    printed_limit = sorted([1 - 0.21, 0.2 - 0.01 - 0.4])
    claims = [
        _paper_parameters(),
        Claim(
            "Two of the three roots of the cubic are positive in the Mott phase.",
            "two",
            rf"two at {100 * with_two:.0f}% of {poles[..., 0].size} momenta, for $t = 0.01$ and "
            r"$\gamma = 0.03$",
            "at every momentum",
            bool(with_two == 1),
            "With the corrected Eq. 64, in a stable Mott state.",
        ),
        Claim(
            "Without hopping, those roots are $E_2$ and $U - E_1$.",
            _listed(printed_limit),
            _listed(limit),
            "equal",
            bool(np.allclose(limit, printed_limit)),
            "The first is $-E_2$; see Eq. 64.",
        ),
        Claim(
            "One eigenvalue of $G(0^+)$ is 1 throughout the Mott phase (Eq. 70).",
            "1",
            f"it departs from 1 by at most {np.abs(weights[..., 0] - 1).max():.0e}",
            "within $10^{-12}$",
            bool(np.abs(weights[..., 0] - 1).max() < 1e-12),
        ),
        Claim(
            "The eigenvalues of Eq. 70 suffice for the covariance matrix.",
            "implied",
            f"eigenvectors raise the entropy {complete[6] / recipe[6]:.1f} times at $t = 0.01$, "
            rf"$\gamma = {couplings[6]:.3f}$",
            "a change below 5%",
            bool(abs(complete[6] / recipe[6] - 1) < 0.05),
            r"They turn with $k$ at first order in $\gamma$, the eigenvalues at second order.",
        ),
        _rises_to_boundary("entropy", entropy),
        _rises_to_boundary("second Rényi entropy", renyi),
    ]
    panels = [
        _rashba_panel(entropy, r"$S_b^{\mathrm{NA}}$"),
        _rashba_panel(renyi, r"$S_2^{\mathrm{NA}}$"),
        Panel(r"$\gamma/U$", r"$S_b^{\mathrm{NA}}$", cut, title="$t/U = 0.01$"),
    ]
    caption = f"{_RASHBA_SETTING} The last panel shows what dropping the eigenvectors changes."
    return Figure(9, "Entropies with Rashba coupling", caption, panels, claims)


def negativity_with_rashba_coupling() -> Figure:
    [negativity] = _rashba_surfaces([NEGATIVITY])
    panel = _rashba_panel(negativity, r"$N_b^{\mathrm{NA}}$")
    claim = _rises_to_boundary("negativity", negativity)
    return Figure(10, "Negativity with Rashba coupling", _RASHBA_SETTING, [panel], [claim])


FIGURES = [
    entropies_with_flux,
    negativity_with_flux,
    entropies_with_rashba_coupling,
    negativity_with_rashba_coupling,
]
