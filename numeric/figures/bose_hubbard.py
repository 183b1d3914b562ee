"""Figs. 1 to 6, on the plain Bose-Hubbard model, and a comparison with exact diagonalisation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from operator import attrgetter, methodcaller

import numpy as np

from numeric import bose_hubbard
from numeric.bose_hubbard import Entanglement, entanglement, lobe_tip
from numeric.bose_hubbard.prescriptions import Prescription
from numeric.checks import Reals
from numeric.figures.claims import FigureClaim, listed, negligible, number, trend, varied
from numeric.figures.description import Curve, Figure, Panel

Measure = Callable[[Entanglement], float]

ENTROPY: Measure = attrgetter("von_neumann")
RENYI: Measure = methodcaller("renyi", 2)
NEGATIVITY: Measure = attrgetter("negativity")

SIZES = range(6, 31, 2)
LARGE_SIZES = (20, 40, 80)
REGULATORS = (1, 0.5, 2, 2 * np.pi)
"""The lowest momentum in units of 1/L^2. The first is that of ``zero_mode="tower"``."""
LAST_HOPPINGS = (0.08, 0.06, 0.05)
"""Where the fit of Fig. 4 may end."""

_PRESCRIPTIONS: dict[Prescription, str] = {
    "oscillator": "the paper's oscillators",
    "particle_hole": "particles and holes",
    "kernel": "the kernel of Eq. 50",
}

_CYLINDER = (
    r"A cylinder of $30 \times 30$ sites on a torus of $60 \times 30$. The curves stop "
    r"$10^{-4}\,U$ short of $t_c$, where the height depends on the regulator. The solid one is the "
    "paper's prescription, and the dashed one goes beyond it; see Fig. 15."
)
_INFERRED = (
    r"Unit filling. The line $\mu = U/2 - 2t$ through the tip of the lobe; the caption of Fig. 1 "
    "has $+2t$. The tower of states as the regulator of the zero mode."
)
_INFERRED_FOR_FITS = rf"{_INFERRED} Tori of $2L \times L$ sites, with even $L$ from 6 to 30."
_REGULATORS = r"a lowest momentum of $1/2$, 1, 2 and $2\pi$ times $1/L^2$"
_UNSTATED = "The paper states neither its regulator of the zero mode nor its sizes."


def _curve(prescription: Prescription, hoppings: Reals, values: Reals) -> Curve:
    return Curve(_PRESCRIPTIONS[prescription], hoppings, values, series=prescription)


def _against_hopping(measure: Measure, name: str, label: str) -> tuple[Panel, FigureClaim]:
    tip = lobe_tip().t
    approach = np.geomspace(1e-4, 2e-3, 6)
    hoppings = np.sort([*np.linspace(0, 0.08, 41), *(tip - approach), *(tip + approach)])
    paper, pairs = (
        np.array([measure(entanglement(t, zero_mode="tower", prescription=way)) for t in hoppings])
        for way in ("oscillator", "particle_hole")
    )
    curves = [
        _curve("oscillator", hoppings, paper),
        replace(_curve("particle_hole", hoppings, pairs), style="dashed"),
    ]
    peak = trend(
        f"The {name} peaks at the transition.",
        "at $t_c$",
        f"largest at $t = {hoppings[paper.argmax()]:.4f}$, and $t_c = {tip:.4f}$",
        [*(np.diff(paper[hoppings < tip]) > 0), *(np.diff(paper[hoppings > tip]) < 0)],
    )
    return Panel("$t/U$", label, curves, markers={"$t_c$": tip}), peak


@cache
def _against_size(
    measure: Measure, t: float, regulator: float = 1, sizes: Sequence[int] = SIZES
) -> Reals:
    def state(L: int) -> Entanglement:
        if regulator == 1:
            return entanglement(t, size=(2 * L, L), width=L, zero_mode="tower")
        return entanglement(t, size=(2 * L, L), width=L, twist=(regulator / (np.pi * L), 0))

    return np.array([measure(state(L)) for L in sizes])


def _with_each_regulator(judge: Callable[[float], FigureClaim]) -> FigureClaim:
    return varied(_REGULATORS, map(judge, REGULATORS))


def _fit(values: Reals, terms: int = 2, sizes: Sequence[int] = SIZES) -> Reals:
    """The coefficients of the first ``terms`` of L, ln L and 1."""
    basis = np.array([sizes, np.log(sizes), np.ones(len(sizes))])
    return np.linalg.lstsq(basis[:terms].T, values)[0]


def _slope(t: float, regulator: float = 1, measure: Measure = ENTROPY) -> float:
    """A' as the paper fits it."""
    return _fit(_against_size(measure, t, regulator))[0]


def _logarithm(t: float, regulator: float = 1, measure: Measure = ENTROPY) -> float:
    """B' as the paper fits it."""
    return _fit(_against_size(measure, t, regulator))[1]


def _asymptotic_logarithm(t: float) -> float:
    return _fit(_against_size(ENTROPY, t, sizes=LARGE_SIZES), 3, LARGE_SIZES)[1]


def _fitted_panel(values: Reals, label: str, t: float, paper: tuple[float, float] | None) -> Panel:
    sizes = np.array(SIZES)

    def line(name: str, a: float, b: float = 0) -> Curve:
        formula = f"{a:.3f} L" + (rf" {b:+.3f} \ln L" if b else "")
        return Curve(f"{name}: ${formula}$", sizes, a * sizes + b * np.log(sizes))

    curves = [
        Curve("computed", sizes, values, "points"),
        line("fit", *_fit(values, 2 if paper else 1)),
    ]
    if paper:
        curves.append(replace(line("the paper's fit", *paper), style="dashed"))
    return Panel("$L$", label, curves, title=f"$t/U = {t}$")


def entropy_across_transition() -> Figure:
    panel, peak = _against_hopping(ENTROPY, "entropy", "$S_b$")
    return Figure(1, "Entropy across the transition", _CYLINDER, [panel], [peak], _INFERRED)


def entropy_against_size() -> Figure:
    mott, superfluid = (_against_size(ENTROPY, t) for t in (0.03, 0.05))
    without_constant = (
        "A fit without a constant takes the regulator into $B'$. Larger tori and a constant give "
        f"{_asymptotic_logarithm(0.05):.2f}, on the way to the $1/2$ of one Goldstone mode."
    )
    claims = [
        negligible(
            "The entropy of the Mott phase obeys an area law (Eq. 55).",
            "$S_b = A L$",
            mott - _fit(mott, 1) * SIZES,
            mott,
        ),
        _with_each_regulator(
            lambda c: number("The slope $A'$ in the superfluid.", 0.122, _slope(0.05, c))
        ),
        _with_each_regulator(
            lambda c: number(
                "The coefficient $B'$ of the logarithm.",
                0.335,
                _logarithm(0.05, c),
                without_constant,
            )
        ),
    ]
    panels = [
        _fitted_panel(mott, "$S_b$", 0.03, None),
        _fitted_panel(superfluid, "$S_b$", 0.05, (0.122, 0.335)),
    ]
    caption = "Half of the torus, in the Mott phase and in the superfluid."
    return Figure(2, "Entropy against size", caption, panels, claims, _INFERRED_FOR_FITS)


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
    found, asymptotic = (
        np.array([fit(t) for t in hoppings]) for fit in (_logarithm, _asymptotic_logarithm)
    )
    fine = np.linspace(hoppings[0], hoppings[-1], 50)
    curves = [
        Curve(r"$A' L + B' \ln L$, $L$ = 6 to 30", hoppings, found, "points"),
        Curve("the paper's fit", fine, 0.165 + 1.23e-6 / fine**4, "dashed"),
        Curve("with a constant, $L$ = 20, 40, 80", hoppings, asymptotic, "points"),
    ]
    by_regulator = [np.array([_logarithm(t, c) for t in hoppings]) for c in REGULATORS]
    fits = [
        np.polyfit(hoppings[hoppings <= last] ** -4, values[hoppings <= last], 1)
        for values in by_regulator
        for last in LAST_HOPPINGS
    ]
    choices = f"{_REGULATORS}, and fits up to $t$ = {listed(LAST_HOPPINGS)}"
    falls = (
        trend(
            "$B'$ is a monotonic function of $t$.",
            "it falls",
            f"from {values[0]:.3f} to {values[-1]:.3f}",
            np.diff(values) < 0,
            "The paper ascribes this to the gapped mode. Here it is an effect of small sizes and "
            "of the fit's missing constant: on larger tori $B'$ tends to $1/2$ at every $t > t_c$.",
        )
        for values in by_regulator
    )
    constant = "The constant $c_1$ in $B' = c_1 + c_2 (U/t)^4$."
    claims = [
        varied(_REGULATORS, falls),
        varied(choices, (number(constant, 0.165, c_1, _UNSTATED) for _, c_1 in fits)),
        varied(
            choices, (number("The coefficient $c_2$ of that fit.", 1.23e-6, c_2) for c_2, _ in fits)
        ),
        _with_each_regulator(
            lambda c: number(
                "$B'$ at the critical point.",
                0.5,
                _logarithm(lobe_tip().t, c),
                "At $t_c$ itself both modes are gapless, and the tower counts twice; "
                f"$t = {hoppings[0]}$ already gives {found[0]:.2f}.",
            )
        ),
    ]
    caption = (
        "$B'$ fitted as in the paper, and on larger tori with a constant term, which brings it "
        "close to the universal $1/2$."
    )
    panel = Panel("$t/U$", "$B'$", curves, markers={"$t_c$": lobe_tip().t})
    inferred = f"{_INFERRED_FOR_FITS} The values of $t$."
    return Figure(4, "The logarithmic term", caption, [panel], claims, inferred)


def renyi_across_transition() -> Figure:
    panel, peak = _against_hopping(RENYI, "second Rényi entropy", "$S_2$")
    return Figure(5, "The second Rényi entropy", _CYLINDER, [panel], [peak], _INFERRED)


def _opposite_size_dependence(regulator: float) -> FigureClaim:
    measures = (NEGATIVITY, ENTROPY)
    slope, entropy_slope = (_slope(0.05, regulator, measure) for measure in measures)
    growth, entropy_growth = (np.diff(_against_size(m, 0.05, regulator)) for m in measures)
    return trend(
        "The negativity depends on the size more weakly than the entropy, and oppositely.",
        "weaker and opposite",
        f"slope {slope:.3f}, against {entropy_slope:.3f} for the entropy",
        growth * entropy_growth < 0,
        "The paper's own fits have the slopes 0.244 and 0.122. Only its logarithm is weaker.",
    )


def negativity_across_transition() -> Figure:
    panel, peak = _against_hopping(NEGATIVITY, "negativity", "$N_b$")
    claims = [
        peak,
        negligible(
            r"The negativity vanishes as $t \to 0$.",
            "0",
            entanglement(1e-6, zero_mode="tower").negativity,
            panel.curves[0].y,
            r"At $t = 10^{-6}$. The printed Eq. 39 would leave $\ln 2$ for each mode, so the "
            "paper's figure was computed with the right formula.",
        ),
        _with_each_regulator(
            lambda c: number(
                "The slope of the negativity in the superfluid.", 0.244, _slope(0.05, c, NEGATIVITY)
            )
        ),
        _with_each_regulator(
            lambda c: number(
                "The coefficient of its logarithm.",
                0.05,
                _logarithm(0.05, c, NEGATIVITY),
                _UNSTATED,
            )
        ),
        _with_each_regulator(_opposite_size_dependence),
    ]
    panels = [panel, _fitted_panel(_against_size(NEGATIVITY, 0.05), "$N_b$", 0.05, (0.244, 0.05))]
    title = "Negativity between the halves of the cylinder"
    inferred = f"{_INFERRED_FOR_FITS} The cut through the middle of the cylinder."
    return Figure(6, title, _CYLINDER, panels, claims, inferred)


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
        for way in _PRESCRIPTIONS
    }
    entropies = [_curve(way, hoppings, values) for way, values in ring.items()]
    entropies.append(Curve("exact diagonalisation", hoppings, exact, "points"))
    ratios = [_curve(way, hoppings, ring[way] / exact) for way in list(ring)[:2]]
    panels = [
        Panel("$t/U$", "$S$", entropies, x_scale="log", y_scale="log"),
        Panel("$t/U$", r"$S / S_{\mathrm{exact}}$", ratios, x_scale="log"),
    ]
    oscillator, pairs, _ = (values[0] / exact[0] for values in ring.values())
    caption = (
        "Not in the paper: half of a ring of 8 sites at unit filling. At $t = 0.001$ the paper's "
        f"oscillators give {oscillator:.3f} of the exact entropy, and the pure state of particles "
        f"and holes {pairs:.4f}. The kernel of Eq. 50 is a mixed state, with a volume law."
    )
    return Figure(15, "The prescriptions against exact diagonalisation", caption, panels)


FIGURES = [
    entropy_across_transition,
    entropy_against_size,
    geometry,
    logarithm_against_hopping,
    renyi_across_transition,
    negativity_across_transition,
    prescriptions_against_exact,
]
