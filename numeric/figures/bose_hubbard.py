"""Figs. 1 to 6, on the plain Bose-Hubbard model, and a comparison with exact diagonalisation."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter, methodcaller

import numpy as np

from numeric import bose_hubbard
from numeric.bose_hubbard import Entanglement, entanglement, lobe_tip
from numeric.checks import Reals
from numeric.figures.description import Claim, Curve, Figure, Panel, close_to

Measure = Callable[[Entanglement], float]

ENTROPY: Measure = attrgetter("von_neumann")
RENYI: Measure = methodcaller("renyi", 2)
NEGATIVITY: Measure = attrgetter("negativity")

SIZES = np.arange(6, 31, 2)
TWISTS = (0.5, 0.1, 0.01)
SETTING = (
    r"A cylinder of $30 \times 30$ sites on a torus of $60 \times 30$, with "
    r"$\mu = U/2 - 2t$ and the twist $(0.5, 0)$."
)
_ZERO_MODE = "The paper does not say how it treats the zero mode."


def _against_hopping(measure: Measure, name: str, label: str) -> tuple[Panel, Claim]:
    tip = lobe_tip().t
    approach = np.geomspace(1e-6, 2e-3, 8)
    hoppings = np.sort([*np.linspace(0, 0.08, 41), *(tip - approach), tip, *(tip + approach)])
    paper, pairs = (
        np.array([measure(entanglement(t, prescription=way)) for t in hoppings])
        for way in ("oscillator", "particle_hole")
    )
    curves = [
        Curve("oscillator (the paper's)", hoppings, paper),
        Curve("particle_hole", hoppings, pairs, "dashed"),
    ]
    peak = hoppings[paper.argmax()]
    claim = Claim(
        f"The {name} peaks at the transition.",
        "at $t_c$",
        f"at $t = {peak:.5f}$, and $t_c = {tip:.5f}$",
        r"within $10^{-4}$ of $t_c$",
        bool(abs(peak - tip) < 1e-4),
    )
    return Panel("$t/U$", label, curves, markers={"$t_c$": tip}), claim


def _against_size(measure: Measure, t: float, twist: float = 0.5) -> Reals:
    states = (entanglement(t, size=(2 * L, L), width=L, twist=(twist, 0)) for L in SIZES.tolist())
    return np.array([measure(state) for state in states])


def _fit(values: Reals, *, constant: bool = False) -> Reals:
    """The coefficients of L, ln L and perhaps 1."""
    terms = [SIZES, np.log(SIZES), np.ones(len(SIZES))][: 2 + constant]
    return np.linalg.lstsq(np.transpose(terms), values)[0]


def _fitted_panel(values: Reals, label: str, t: float, paper: tuple[float, float] | None) -> Panel:
    def line(name: str, a: float, b: float) -> Curve:
        return Curve(rf"{name}: ${a:.3f} L {b:+.3f} \ln L$", SIZES, a * SIZES + b * np.log(SIZES))

    curves = [line("fit", *_fit(values))]
    if paper:
        curves.append(replace(line("the paper's fit", *paper), style="dashed"))
    return Panel(
        "$L$", label, [Curve("computed", SIZES, values, "points"), *curves], title=f"$t/U = {t}$"
    )


def _logarithm_claim(measure: Measure, statement: str, paper: float) -> Claim:
    scans = [_against_size(measure, 0.05, twist) for twist in TWISTS]
    plain, with_constant = (
        ", ".join(f"{_fit(scan, constant=constant)[1]:.3f}" for scan in scans)
        for constant in (False, True)
    )
    explanation = (
        f"{_ZERO_MODE} The twists {', '.join(map(str, TWISTS))} give {plain}. With a constant in "
        f"the fit they give {with_constant}: the logarithm mostly stands in for a constant that "
        "depends on the twist."
    )
    return close_to(statement, paper, _fit(scans[0])[1], 0.2, explanation)


def entropy_across_transition() -> Figure:
    panel, peak = _against_hopping(ENTROPY, "entropy", "$S_b$")
    tip = lobe_tip()
    printed_mu = 0.5 + 2 * tip.t
    line = Claim(
        r"The line $\mu = U/2 + 2t$ of the caption passes through the tip of the lobe.",
        rf"$\mu = {printed_mu:.4f}$ at $t_c$",
        rf"the tip has $\mu = {tip.mu:.4f}$",
        "within 0.01",
        bool(abs(printed_mu - tip.mu) < 0.01),
        r"The sign of $2t$. All figures here follow $\mu = U/2 - 2t$.",
    )
    caption = f"{SETTING} The dashed curve goes beyond the paper; see Fig. 15."
    return Figure(1, "Entropy across the transition", caption, [panel], [peak, line])


def entropy_against_size() -> Figure:
    mott, superfluid = (_against_size(ENTROPY, t) for t in (0.03, 0.05))
    spread = np.ptp(mott / SIZES) / np.mean(mott / SIZES)
    claims = [
        Claim(
            "The entropy of the Mott phase obeys an area law (Eq. 55).",
            "$S_b = A L$",
            f"$A = {_fit(mott)[0]:.4f}$; $S_b/L$ varies by {100 * spread:.2g}%",
            "$S_b/L$ constant within 1%",
            bool(spread < 0.01),
        ),
        close_to("The slope $A'$ in the superfluid.", 0.122, _fit(superfluid)[0], 0.05),
        _logarithm_claim(ENTROPY, "The coefficient $B'$ of the logarithm.", 0.335),
    ]
    panels = [
        _fitted_panel(mott, "$S_b$", 0.03, None),
        _fitted_panel(superfluid, "$S_b$", 0.05, (0.122, 0.335)),
    ]
    caption = r"Half of a torus of $2L \times L$ sites, in the Mott phase and in the superfluid."
    return Figure(2, "Entropy against size", caption, panels, claims)


def geometry() -> Figure:
    def columns(label: str, start: int, stop: int) -> Curve:
        return Curve(label, [start, stop, stop, start], [0, 0, 30, 30], "area")

    regions = [
        columns("cylinder, first half", 0, 15),
        columns("cylinder, second half", 15, 30),
        columns("traced out", 30, 60),
        Curve("cuts for the entropy", [0, 0, np.nan, 30, 30], [0, 30, np.nan, 0, 30]),
        Curve("cut for the negativity", [15, 15], [0, 30], "dashed"),
    ]
    panel = Panel("$x/a$ (periodic)", "$y/a$ (periodic)", regions, equal_axes=True)
    caption = (
        "The torus, cut open: opposite edges are joined. Entropies are those of the cylinder, and "
        "the negativity is between its two halves."
    )
    return Figure(3, "The geometry", caption, [panel])


def logarithm_against_hopping() -> Figure:
    hoppings = np.array([0.043, 0.0435, 0.044, 0.045, 0.047, 0.05, 0.055, 0.06, 0.07, 0.08])
    found = {
        twist: np.array([_fit(_against_size(ENTROPY, t, twist))[1] for t in hoppings])
        for twist in TWISTS
    }
    curves = [Curve(f"twist {twist}", hoppings, b, "points") for twist, b in found.items()]
    curves.append(Curve("the paper's fit", hoppings, 0.165 + 1.23e-6 / hoppings**4, "dashed"))
    terms = np.transpose([np.ones(len(hoppings)), hoppings**-4])
    c_1, c_2 = np.linalg.lstsq(terms, np.transpose(list(found.values())))[0]
    critical = [_fit(_against_size(ENTROPY, lobe_tip().t, twist))[1] for twist in TWISTS]

    def by_twist(values: Reals | list[float]) -> str:
        listed = ", ".join(f"{value:.3g}" for value in values)
        return f"{_ZERO_MODE} The twists {', '.join(map(str, TWISTS))} give {listed}."

    falling = [bool((np.diff(b) < 0).all()) for b in found.values()]
    gapped, sound = bose_hubbard.spectrum(0.05, [0, 1e-4, 2e-4], 0)
    claims = [
        Claim(
            "$B'$ is a monotonic function of $t$.",
            "it falls",
            f"it falls for {sum(falling)} of {len(falling)} twists",
            "at every step, for every twist",
            all(falling),
        ),
        close_to(
            "The constant $c_1$ in $B' = c_1 + c_2 (U/t)^4$.", 0.165, c_1[0], 0.2, by_twist(c_1)
        ),
        close_to("The coefficient $c_2$ of that fit.", 1.23e-6, c_2[0], 0.2, by_twist(c_2)),
        close_to("$B'$ at the critical point.", 0.5, critical[0], 0.2, by_twist(critical)),
        Claim(
            "The superfluid has a gapped mode and a gapless, linear one.",
            "sound and Higgs modes",
            f"at $t = 0.05$ the gap is {gapped[0]:.4f} and the velocity {sound[1] / 1e-4:.4f}",
            r"a positive gap, and $E(2k) = 2 E(k)$ within $10^{-6}$ at $k = 10^{-4}$",
            bool(gapped[0] > 0 and abs(sound[2] / sound[1] / 2 - 1) < 1e-6),
        ),
    ]
    caption = (
        r"$B'$ from fits of $A' L + B' \ln L$ over even $L$ from 6 to 30. It depends on the twist "
        "that avoids the zero mode more than on the hopping."
    )
    return Figure(4, "The logarithmic term", caption, [Panel("$t/U$", "$B'$", curves)], claims)


def renyi_across_transition() -> Figure:
    panel, peak = _against_hopping(RENYI, "second Rényi entropy", "$S_2$")
    return Figure(5, "The second Rényi entropy", SETTING, [panel], [peak])


def negativity_across_transition() -> Figure:
    panel, peak = _against_hopping(NEGATIVITY, "negativity", "$N_b$")
    values = _against_size(NEGATIVITY, 0.05)
    slope, entropy_slope = _fit(values)[0], _fit(_against_size(ENTROPY, 0.05))[0]
    deep = entanglement(1e-6).negativity
    claims = [
        peak,
        Claim(
            r"The negativity vanishes as $t \to 0$.",
            "0",
            f"{deep:.2g} at $t = 10^{{-6}}$",
            "below 0.001",
            deep < 1e-3,
            r"This needs the corrected Eq. 39; the printed one leaves $\ln 2$ for each mode.",
        ),
        close_to("The slope of the negativity in the superfluid.", 0.244, slope, 0.05),
        _logarithm_claim(NEGATIVITY, "The coefficient of its logarithm.", 0.05),
        Claim(
            "The negativity depends on the size more weakly than the entropy, and oppositely.",
            "weaker and opposite",
            f"slope {slope:.3f}, against {entropy_slope:.3f} for the entropy",
            "a slope that is smaller or negative",
            bool(slope < entropy_slope),
            "The paper's own fits have the slopes 0.244 and 0.122. Only its logarithm is weaker.",
        ),
    ]
    panels = [panel, _fitted_panel(values, "$N_b$", 0.05, (0.244, 0.05))]
    return Figure(6, "Negativity between the halves of the cylinder", SETTING, panels, claims)


def prescriptions_against_exact() -> Figure:
    hoppings = np.geomspace(0.001, 0.04, 12)
    exact = np.array([bose_hubbard.exact_ring_entropy(t) for t in hoppings])
    # At k_y = pi/2 the hopping along y drops out, which leaves a ring.
    ring = {
        way: np.array(
            [
                entanglement(t, size=(8, 1), width=4, twist=(0, 0.25), prescription=way).von_neumann
                for t in hoppings
            ]
        )
        for way in ("oscillator", "particle_hole", "kernel")
    }
    entropies = [Curve(way, hoppings, values) for way, values in ring.items()]
    entropies.append(Curve("exact diagonalisation", hoppings, exact, "points"))
    ratios = [Curve(way, hoppings, ring[way] / exact) for way in list(ring)[:2]]
    panels = [
        Panel("$t/U$", "$S$", entropies, x_scale="log", y_scale="log"),
        Panel("$t/U$", r"$S / S_{\mathrm{exact}}$", ratios, x_scale="log"),
    ]
    oscillator, pairs, kernel = (values[0] for values in ring.values())
    claims = [
        Claim(
            "The oscillators have the entropy of the density matrix (text after Eq. 29).",
            "equal",
            f"{oscillator:.3g} and {kernel:.3g} at $t = 0.001$",
            "within 5%",
            bool(abs(oscillator / kernel - 1) < 0.05),
            "The density matrix of Eq. 50 is mixed, and obeys a volume law.",
        ),
        Claim(
            "The method gives the entanglement of the Bose-Hubbard ground state.",
            "implied",
            f"{oscillator / exact[0]:.3f} of the exact entropy at $t = 0.001$",
            "within 5% deep in the Mott phase",
            bool(abs(oscillator / exact[0] - 1) < 0.05),
            f"The pure state of particles and holes gives {pairs / exact[0]:.4f} of it.",
        ),
    ]
    caption = "Not in the paper: half of a ring of 8 sites at unit filling, by all prescriptions."
    return Figure(15, "The prescriptions against exact diagonalisation", caption, panels, claims)


FIGURES = [
    entropy_across_transition,
    entropy_against_size,
    geometry,
    logarithm_against_hopping,
    renyi_across_transition,
    negativity_across_transition,
    prescriptions_against_exact,
]
