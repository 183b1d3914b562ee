"""Figs. 7 to 10: the Mott phase with flux and with Rashba coupling."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from numeric.bose_hubbard import Rashba, entanglement, lobe_tip, momentum_distribution
from numeric.checks import Reals
from numeric.figures.bose_hubbard import ENTROPY, NEGATIVITY, RENYI, Measure
from numeric.figures.claims import FigureClaim, listed, trend, varied
from numeric.figures.description import Curve, Figure, Panel, Surface

FLUXES = [Fraction(1, q) for q in range(1, 6)]
FAR, NEAR = np.linspace(0, 0.9, 13), 1 - np.geomspace(0.1, 1e-3, 7)
"""Fractions of the critical hopping; the two ranges share a point."""
FRACTIONS = np.array([*FAR, *NEAR[1:]])

RAYS = 19
RADII = 0.99 * np.sin(np.linspace(0, 1.45, 16)) / np.sin(1.45)
"""Fractions of the way from the origin to the boundary, denser where the values are steep."""

_FLUX_CAPTION = (
    r"Flux $1/q$ on the torus of Fig. 3, in the Mott phase. The last tenth of the way to "
    "$t_c(q)$ has its own, logarithmic axis."
)
_FLUX_INFERRED = (
    r"The values of $q$ and the twist $(0.5, 0)$. $\mu$ follows the line through the tip of each "
    "flux's own lobe, and the band eigenvectors are kept."
)
_RASHBA_CAPTION = (
    "The paper's recipe, from the eigenvalues of Eq. 70, up to 99% of the way to the boundary of "
    "the Mott phase. The colours follow the square root."
)
_RASHBA_INFERRED = (
    r"$\mu = 0.2$ and $\lambda = 0.4$. The paper does not state $\mu$, and with its "
    r"$\lambda = 0.04$ this Mott state is stable only below $\mu = 0.05$. "
    "Equal hopping in both states, and the twist $(0.5, 0)$."
)


def _with_flux(measures: Sequence[Measure]) -> Reals:
    """Indexed by measure, flux and hopping."""
    states = [[entanglement(x * lobe_tip(flux=f).t, flux=f) for x in FRACTIONS] for f in FLUXES]
    return np.array([[list(map(measure, row)) for row in states] for measure in measures])


def _flux_panels(values: Reals, label: str) -> list[Panel]:
    def curves(x: Reals, rows: Reals) -> list[Curve]:
        return [Curve(f"$q = {f.denominator}$", x, y) for f, y in zip(FLUXES, rows, strict=True)]

    far, near = values[:, : len(FAR)], values[:, -len(NEAR) :]
    return [
        Panel("$t/t_c(q)$", label, curves(FAR, far)),
        Panel("$t_c / (t_c - t)$", label, curves(1 / (1 - NEAR), near), x_scale="log"),
    ]


def _peaks_with_flux(statement: str, values: Reals) -> FigureClaim:
    ours = "a rise up to $t_c(q)$; the superfluid is not computed"
    return trend(statement, "a peak for each $q$", ours, np.diff(values) > 0)


def _growth_with_q(values: Reals) -> FigureClaim:
    growing = np.diff(values[..., 1:], axis=1) > 0
    fractions = FRACTIONS[1:]
    last_exception = fractions[~growing.all(axis=(0, 1))].max(initial=0)
    fixed = [entanglement(0.03, flux=flux).von_neumann for flux in FLUXES]
    starts = (0, 0.5, 0.9, 0.99)
    trials = (
        trend(
            "In the Mott phase, all three measures grow with $q$.",
            "they grow",
            f"they do above $t/t_c(q) = {last_exception:.2f}$",
            growing[..., fractions >= start],
            "Further from the transition, a $q$ below 5 has the most. The text says 'at a given "
            f"$t/U$': at $t = 0.03$ the entropies for $q = 1$ to 5 are {listed(fixed)}.",
        )
        for start in starts
    )
    return varied(f"axes that start at $t/t_c(q)$ = {listed(starts)}", trials)


def _momentum_peaks() -> FigureClaim:
    k_y = 2 * np.pi * np.arange(120) / 120
    found = []
    for flux in FLUXES:
        n_k = momentum_distribution(0.9 * lobe_tip(flux=flux).t, 0, k_y, flux=flux)
        found.append(np.flatnonzero(np.isclose(n_k, n_k.max(), rtol=1e-9)).tolist())
    return trend(
        r"The momentum distribution has $q$ equal peaks, at $(0, 2 \pi n/q)$.",
        "$q$ peaks",
        f"{listed([len(peaks) for peaks in found])} along $k_x = 0$, at $t = 0.9\\,t_c(q)$",
        [peaks == [*range(0, 120, int(120 * f))] for f, peaks in zip(FLUXES, found, strict=True)],
    )


def entropies_with_flux() -> Figure:
    entropy, renyi, _ = values = _with_flux([ENTROPY, RENYI, NEGATIVITY])
    claims = [
        _peaks_with_flux("With flux, both entropies peak at the transition.", values[:2]),
        _growth_with_q(values),
        _momentum_peaks(),
    ]
    panels = [*_flux_panels(entropy, "$S_b^A$"), *_flux_panels(renyi, "$S_2^A$")]
    return Figure(7, "Entropies with flux", _FLUX_CAPTION, panels, claims, _FLUX_INFERRED)


def negativity_with_flux() -> Figure:
    negativity, entropy = _with_flux([NEGATIVITY, ENTROPY])
    ratios = negativity[:, 1 : len(FAR)] / entropy[:, 1 : len(FAR)]
    claims = [
        _peaks_with_flux("With flux, the negativity peaks at the transition.", negativity),
        trend(
            "In the Mott phase the negativity depends on $t$ more strongly than the entropy.",
            "slightly stronger",
            f"up to $0.9\\,t_c(q)$ it has risen at least {ratios.min():.1f} times as much",
            ratios > 1,
            r"The negativity starts linearly in $t$, the entropy as $t^2 \ln t$.",
        ),
    ]
    panels = _flux_panels(negativity, "$N_b^A$")
    return Figure(8, "Negativity with flux", _FLUX_CAPTION, panels, claims, _FLUX_INFERRED)


def _stable_model() -> Rashba:
    return Rashba(mu=0.2, omega=0.01, interspecies=0.4)


def _boundary(points: int) -> Reals:
    """The rows t and gamma, from the axis of t to that of gamma."""
    model = _stable_model()
    couplings = model.critical_coupling(0) * np.sin(np.linspace(0, np.pi / 2, points))
    return np.array([[*map(model.critical_hopping, couplings[:-1]), 0], couplings])


def _rashba_mesh() -> Reals:
    """Indexed by t or gamma, ray and radius."""
    return _boundary(RAYS)[..., None] * RADII


def _rashba_surfaces(measures: Sequence[Measure]) -> Reals:
    model, (hoppings, couplings) = _stable_model(), _rashba_mesh()
    states = map(model.entanglement, hoppings.flat, couplings.flat)
    values = [[measure(state) for measure in measures] for state in states]
    return np.transpose(values).reshape(len(measures), *hoppings.shape)


def _rashba_panel(values: Reals, label: str) -> Panel:
    hoppings, couplings = _rashba_mesh()
    surface = Surface(label, hoppings, couplings, values, smooth=True, scale="sqrt")
    return Panel("$t/U$", r"$\gamma/U$", [Curve("boundary", *_boundary(60))], surface)


def _rises_to_boundary(subject: str, values: Reals) -> FigureClaim:
    return trend(
        rf"With Rashba coupling, {subject} towards the boundary, in $t$ and in $\gamma$.",
        "a peak",
        f"a rise along {RAYS} rays from the origin, which include both axes",
        np.diff(values) > 0,
    )


def _stability_at(mu: float) -> FigureClaim:
    try:
        Rashba(mu=mu, omega=0.01, interspecies=0.04)
    except ValueError:
        is_stable = False
    else:
        is_stable = True
    return trend(
        r"$\lambda = 0.04$ and $\Omega = 0.01$ give that Mott state.",
        "one boson on a site",
        rf"{'stable' if is_stable else 'unstable'} at $\mu = {mu:.2f}$",
        [is_stable],
        r"The paper gives $\mu$ only as the tip of the Mott lobe. At the tip for one species a "
        "site holds one boson in each state, which the sign of $E_2$ in Eq. 64 would hide.",
    )


def _paper_parameters() -> FigureClaim:
    tips = (lobe_tip().mu, 0.02)
    choices = rf"$\mu$ = {listed(tips)}, the tips of the lobes of one and of two species"
    return varied(choices, map(_stability_at, tips))


def entropies_with_rashba_coupling() -> Figure:
    entropy, renyi = values = _rashba_surfaces([ENTROPY, RENYI])
    model = _stable_model()
    couplings = RADII * model.critical_coupling(0.01)
    cut = [
        Curve(
            label,
            couplings,
            [model.entanglement(0.01, gamma, eigenvectors=keep).von_neumann for gamma in couplings],
        )
        for label, keep in (("eigenvalues only", False), ("with eigenvectors", True))
    ]
    k = np.linspace(-np.pi, np.pi, 21)
    edge = _rashba_mesh()[..., -1].T
    positive = np.array([(model.poles(t, gamma, k, k[:, None]) > 0).sum(-1) for t, gamma in edge])
    claims = [
        _paper_parameters(),
        trend(
            "Two of the three roots of the cubic are positive in the Mott phase.",
            "two",
            f"{listed(np.unique(positive))}, over the zone and along the edge of the figure",
            positive == 2,
            "With the corrected Eq. 64, in a stable Mott state.",
        ),
        _rises_to_boundary("both entropies peak", values),
    ]
    panels = [
        _rashba_panel(entropy, r"$S_b^{\mathrm{NA}}$"),
        _rashba_panel(renyi, r"$S_2^{\mathrm{NA}}$"),
        Panel(r"$\gamma/U$", r"$S_b^{\mathrm{NA}}$", cut, title="$t/U = 0.01$"),
    ]
    caption = (
        f"{_RASHBA_CAPTION} The last panel goes beyond the paper: the eigenvectors, which the "
        r"recipe drops, turn with $k$ at first order in $\gamma$ and carry most of the entropy."
    )
    return Figure(9, "Entropies with Rashba coupling", caption, panels, claims, _RASHBA_INFERRED)


def negativity_with_rashba_coupling() -> Figure:
    [negativity] = _rashba_surfaces([NEGATIVITY])
    panel = _rashba_panel(negativity, r"$N_b^{\mathrm{NA}}$")
    claim = _rises_to_boundary("the negativity peaks", negativity)
    title = "Negativity with Rashba coupling"
    return Figure(10, title, _RASHBA_CAPTION, [panel], [claim], _RASHBA_INFERRED)


FIGURES = [
    entropies_with_flux,
    negativity_with_flux,
    entropies_with_rashba_coupling,
    negativity_with_rashba_coupling,
]
