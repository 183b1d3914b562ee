"""Figs. 11 to 14: the Ising chain under the square pulse."""

from typing import NamedTuple

import numpy as np

from numeric import dirac, ising
from numeric.checks import Reals
from numeric.figures.claims import TOLERANCE, listed, negligible, number, trend, varied
from numeric.figures.description import Curve, Figure, Panel, Surface

FIRST_FIELD = 0.01
SECOND_FIELDS = (0.01, 0.4, 0.99, 10)
LONGEST_PERIOD = 20
FAST_PERIODS = (0.02, 0.005, 0.05)
"""Short against the period of the strongest field, as a fast drive needs."""
SLOW_PERIODS = (10, 5, 15)
MOMENTA = (np.arange(96) + 0.5) * np.pi / 96
_COUNTING_INFERRED = f"Periods up to {LONGEST_PERIOD}."


def return_rate_against_period() -> Figure:
    fields, periods = np.array([0.25, 0.5, 0.9, 1.1, 2, 5]), np.linspace(0, 30, 601)
    rates = ising.return_rate(10, fields[:, None], periods, tolerance=1e-8)
    crosses, late = fields < 1, rates[:, periods >= 20].mean(axis=1)
    overshoot = late - rates.min(axis=1)
    frequencies = 2 * np.pi / periods[rates[crosses].argmin(axis=1)]
    # The vacuum of the fermions has every spin along the field.
    paramagnet = dirac.evolve(
        dirac.ising_chain().lattice(1000), dirac.quench(10, 0), dirac.GroundState(10)
    )
    along_field = 1 - 2 * paramagnet.total_number.mean / 1000
    claims = [
        trend(
            "Slow drives that cross $g = 1$ return with a lower probability than the others.",
            "lower",
            f"at most {late[crosses].max():.3f}, against at least {late[~crosses].min():.3f}",
            np.less.outer(late[crosses], late[~crosses]),
        ),
        trend(
            "Those drives depend on $T$ less monotonically.",
            "stronger dips",
            f"at least {overshoot[crosses].min():.3f} below the slow value, against at most "
            f"{overshoot[~crosses].max():.3f}",
            np.greater.outer(overshoot[crosses], overshoot[~crosses]),
        ),
        varied(
            f"$g_2$ = {listed(fields[crosses])}",
            (
                number(
                    r"Their dip lies near $\omega_D = 1$, at a place that depends on $g_2$.",
                    1,
                    frequency,
                    "The deepest dip of each curve. The paper does not state its values of $g_2$.",
                )
                for frequency in frequencies
            ),
        ),
        varied(
            f"$g_2$ = {listed(fields[~crosses])}",
            (
                negligible(
                    "A slow drive that does not cross returns with a probability close to 1.",
                    "a rate of 0",
                    rate,
                    rates,
                    "The rate is small only far from $g = 1$. A square pulse is two quenches, "
                    "however long its period.",
                )
                for rate in late[~crosses]
            ),
        ),
        trend(
            "The initial state, at $g_1 = 10$, lies deep in the ferromagnet.",
            "ferromagnet",
            f"the spins follow the field: $\\langle X \\rangle = {along_field:.4f}$",
            [along_field < 0.5],
            "The text has the two phases swapped throughout; no formula depends on it.",
        ),
    ]
    curves = [Curve(f"$g_2 = {g:g}$", periods, row) for g, row in zip(fields, rates, strict=True)]
    panel = Panel("$T$", r"$\ln|\mathcal{P}_{01}(T)| / L$", curves)
    caption = "The infinite chain after one period, with $g_1 = 10$."
    inferred = "The values of $g_2$ and $T$. A slow drive is the mean over $T$ from 20 to 30."
    return Figure(11, "The return amplitude", caption, [panel], claims, inferred)


def average_return_rate() -> Figure:
    inverse = np.array(
        [*np.arange(0.1, 0.85, 0.1), 0.9, 0.95, 0.98, 1, 1.05, 1.1, *np.arange(1.25, 3.1, 0.25)]
    )
    periods = 20 + (np.arange(1800) + 0.5) / 10
    means = ising.return_rate(10, 1 / inverse[:, None], periods, sites=4000).mean(axis=1)
    slopes = np.diff(means) / np.diff(inverse)
    kink = inverse[1:-1][np.abs(np.diff(slopes)).argmax()]
    gapped, starts = means[inverse < 0.55], (2, 1.1, 1.25, 5)
    plateaus = (
        negligible(
            "For large $g_2 > 1$ the average does not change with $g_2$.",
            "constant",
            np.ptp(means[inverse * start < 1.001]),
            means,
            f"It is small rather than constant: {gapped[-1]:.4f} at $g_2 = 2$ and "
            f"{gapped[0]:.4f} at $g_2 = 10$.",
        )
        for start in starts
    )
    claims = [
        number("The average shows the critical point, by a kink at this $g_2$.", 1, 1 / kink),
        varied(f"plateaus that start at $g_2$ = {listed(sorted(starts))}", plateaus),
    ]
    panel = Panel(
        "$1/g_2$",
        r"$\langle \ln|\mathcal{P}_{01}(T)| \rangle / L$",
        [Curve("$g_1 = 10$", inverse, means, "points")],
        markers={"$g_2 = 1$": 1},
    )
    title = "The return amplitude, averaged over slow drives"
    caption = "The mean over 1800 periods from 20 to 200."
    inferred = "A chain of 4000 sites, and the values of $g_2$."
    return Figure(12, title, caption, [panel], claims, inferred)


class Counting(NamedTuple):
    """The characteristic functions at f = i, indexed by period and momentum."""

    periods: Reals
    number: Reals
    order: Reals


def _counting(second_field: float, periods: Reals | None = None) -> Counting:
    if periods is None:
        # The phase of a pair grows as E_k(g_2) T; sixteen points resolve each of its turns.
        turns = LONGEST_PERIOD * (max(second_field, 1.5) + 1) / (2 * np.pi)
        periods = np.linspace(0, LONGEST_PERIOD, int(16 * turns) + 1)
    pulse = dirac.square_pulse(FIRST_FIELD, second_field, periods)
    after = dirac.evolve(dirac.ising_chain().at(MOMENTA), pulse, dirac.GroundState(FIRST_FIELD))
    observables = after.number, after.order("real")
    return Counting(periods, *(each.characteristic(1j).real for each in observables))


def _counting_panels(label: str, observable: str, scans: list[Counting]) -> list[Panel]:
    surfaces = (Surface(label, MOMENTA, s.periods, getattr(s, observable), True) for s in scans)
    return [
        Panel("$k$", "$T$", surface=surface, title=f"$g_2 = {g}$")
        for g, surface in zip(SECOND_FIELDS, surfaces, strict=True)
    ]


def _counting_caption(corrected: str) -> str:
    return (
        "One period from the ground state at $g_1 = 0.01$, with the counting field $f = i$. Drawn "
        f"from the corrected {corrected}."
    )


def _turning_points(values: Reals) -> Reals:
    return np.count_nonzero(np.diff(np.sign(np.diff(values))), axis=-1)


def number_statistics() -> Figure:
    resting, *_, strong = scans = [_counting(g) for g in SECOND_FIELDS]
    plotted = np.concatenate([scan.number for scan in scans])
    fast = [
        np.array([_counting(g, np.array([0, period]))[1:] for g in SECOND_FIELDS])
        for period in FAST_PERIODS
    ]
    turns = _turning_points(np.array([_counting(g, np.array([2, 20]))[1:] for g in (0.4, 0.99)]))
    claims = [
        negligible(
            "For $g_2 = g_1$, neither characteristic function depends on $T$.",
            "constant",
            np.ptp([resting.number, resting.order], axis=1),
            plotted,
        ),
        varied(
            f"$T$ = {listed(FAST_PERIODS)}",
            (
                negligible(
                    "A fast drive leaves both as they were.",
                    "as at $T = 0$",
                    np.diff(values, axis=-2),
                    plotted,
                )
                for values in fast
            ),
        ),
        trend(
            "A slow drive makes both oscillate in $k$.",
            "irregular oscillations",
            f"at least {turns[..., 1].min()} turning points at $T = 20$, and at most "
            f"{turns[..., 0].max()} at $T = 2$, for $g_2 = 0.4$ and 0.99",
            np.diff(turns) > 0,
        ),
        varied(
            f"periods above {listed(SLOW_PERIODS)}",
            (
                negligible(
                    r"For $g_2 = 10$, slow drives leave $C_{\hat n_k}$ without those oscillations.",
                    "absent",
                    np.ptp(strong.number[strong.periods > start], axis=0),
                    plotted,
                )
                for start in SLOW_PERIODS
            ),
        ),
    ]
    return Figure(
        13,
        "Counting statistics of the particle number",
        _counting_caption("Eqs. 104 and 112"),
        _counting_panels(r"$C_{\hat n_k}$", "number", scans),
        claims,
        _COUNTING_INFERRED,
    )


def order_statistics() -> Figure:
    *_, weak, strong = scans = [_counting(g) for g in SECOND_FIELDS]
    weaker, stronger = (np.ptp(s.order[s.periods > 10], axis=0).max() for s in (weak, strong))
    claim = trend(
        r"For $g_2 = 10$, $C_{\hat\Delta'_k}$ still oscillates.",
        "present",
        f"by {stronger:.2f}, against {weaker:.2f} for $g_2 = 0.99$",
        [stronger > TOLERANCE * np.ptp(np.concatenate([scan.order for scan in scans]))],
    )
    return Figure(
        14,
        "Counting statistics of the order parameter",
        _counting_caption("Eqs. 107 and 112"),
        _counting_panels(r"$C_{\hat\Delta'_k}$", "order", scans),
        [claim],
        _COUNTING_INFERRED,
    )


FIGURES = [return_rate_against_period, average_return_rate, number_statistics, order_statistics]
