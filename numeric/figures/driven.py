"""Figs. 11 to 14: the Ising chain under the square pulse."""

from collections.abc import Callable
from typing import Any

import numpy as np

from derivations import equation
from derivations.driven.state_forms import EVOLVED, f
from numeric import dirac, ising
from numeric.checks import Reals
from numeric.dirac.states import State, amplitudes
from numeric.figures.description import Claim, Curve, Figure, Panel, Surface
from symbolic_core.evaluation import evaluator

FIRST_FIELD = 0.01
SECOND_FIELDS = (0.01, 0.4, 0.99, 10)
PERIODS = np.linspace(0, 20, 161)
MOMENTA = (np.arange(80) + 0.5) * np.pi / 80
_COUNTING_SETTING = (
    r"One period from the ground state at $g_1 = 0.01$, with the counting field $f = i$. "
)

Characteristic = Callable[[dirac.EvolvedState, State], Any]


def return_rate_against_period() -> Figure:
    fields, periods = np.array([0.25, 0.5, 0.9, 1.1, 2, 5]), np.linspace(0, 30, 601)
    rates = ising.return_rate(10, fields[:, None], periods, tolerance=1e-8)
    crosses, slow = fields < 1, rates[:, periods >= 20]
    late = slow.mean(axis=1)
    overshoot = late - rates.min(axis=1)
    frequencies = 2 * np.pi / periods[rates[crosses].argmin(axis=1)]
    # The vacuum of the fermions has every spin along the field.
    paramagnet = dirac.evolve(
        dirac.ising_chain().lattice(1000), dirac.quench(10, 0), dirac.GroundState(10)
    )
    along_field = 1 - 2 * paramagnet.total_number.mean / 1000
    claims = [
        Claim(
            "Slow drives that cross $g = 1$ return with a lower probability than the others.",
            "lower",
            f"at most {late[crosses].max():.3f}, against at least {late[~crosses].min():.3f}",
            "the means over $T$ from 20 to 30 do not overlap",
            bool(late[crosses].max() < late[~crosses].min()),
        ),
        Claim(
            "Those drives depend on $T$ less monotonically.",
            "stronger",
            f"dips at least {overshoot[crosses].min():.3f} below that mean, against at most "
            f"{overshoot[~crosses].max():.3f}",
            "each has a deeper dip than any of the others",
            bool(overshoot[crosses].min() > overshoot[~crosses].max()),
        ),
        Claim(
            r"Their dip lies near $\omega_D = 1$, and moves with $g_2$.",
            r"$\omega_D \simeq 1$",
            r"$\omega_D$ = " + ", ".join(f"{frequency:.2f}" for frequency in frequencies),
            "within a factor 2",
            bool((np.abs(np.log2(frequencies)) <= 1).all()),
        ),
        Claim(
            "A slow drive that does not cross returns with a probability close to 1.",
            "adiabatic",
            f"the rate stays at {late[fields == 2][0]:.4f} per site for $g_2 = 2$",
            "within a tenth of its deepest value",
            bool((late / rates.min(axis=1))[~crosses].max() < 0.1),
            "A square pulse is two sudden quenches, however long its period.",
        ),
        Claim(
            "The initial state, at $g_1 = 10$, lies deep in the ferromagnet.",
            "ferromagnet",
            f"the spins follow the field: $\\langle X \\rangle = {along_field:.4f}$",
            r"$\langle X \rangle$ below 1/2",
            bool(along_field < 0.5),
            "The text has the two phases swapped throughout; no formula depends on it.",
        ),
    ]
    curves = [Curve(f"$g_2 = {g:g}$", periods, row) for g, row in zip(fields, rates, strict=True)]
    panel = Panel("$T$", r"$\ln|\mathcal{P}_{01}(T)| / L$", curves)
    caption = "The infinite chain after one period, with $g_1 = 10$."
    return Figure(11, "The return amplitude", caption, [panel], claims)


def average_return_rate() -> Figure:
    inverse = np.array(
        [*np.arange(0.1, 0.85, 0.1), 0.9, 0.95, 0.98, 1, 1.05, 1.1, *np.arange(1.25, 3.1, 0.25)]
    )
    periods = 20 + (np.arange(1800) + 0.5) / 10
    means = ising.return_rate(10, 1 / inverse[:, None], periods, sites=4000).mean(axis=1)
    slopes = np.diff(means) / np.diff(inverse)
    kink = inverse[1:-1][np.abs(np.diff(slopes)).argmax()]
    gapped, crossing = means[inverse < 0.55], means[inverse > 1]
    claims = [
        Claim(
            "The average shows the critical point.",
            "at $g_2 = 1$",
            f"the slope changes most at $g_2 = {1 / kink:.3f}$",
            "within 3%",
            bool(abs(kink - 1) < 0.03),
        ),
        Claim(
            "For large $g_2 > 1$ the average does not change with $g_2$.",
            "constant",
            f"from {gapped[-1]:.4f} at $g_2 = 2$ to {gapped[0]:.4f} at $g_2 = 10$",
            "it varies by less than a tenth of its size there",
            bool(np.ptp(gapped) < 0.1 * np.abs(gapped).max()),
            "It is only small there. The plateau lies at $g_2 < 1$, where it varies by "
            f"{100 * np.ptp(crossing) / np.abs(crossing).max():.0f}%.",
        ),
    ]
    panel = Panel(
        "$1/g_2$",
        r"$\langle \ln|\mathcal{P}_{01}(T)| \rangle / L$",
        [Curve("$g_1 = 10$", inverse, means, "points")],
        markers={"$g_2 = 1$": 1},
    )
    caption = "The mean over 1800 periods from 20 to 200, for a chain of 4000 sites."
    return Figure(12, "The return amplitude, averaged over slow drives", caption, [panel], claims)


def _on_grid(characteristic: Characteristic, *, printed_state: bool = False) -> Reals:
    """Indexed by g_2, period and momentum."""
    modes = dirac.ising_chain().at(MOMENTA)
    a, b, *_ = amplitudes(dirac.GroundState(FIRST_FIELD), modes)
    state = dirac.Superposition(a, -b if printed_state else b)
    pulse = dirac.square_pulse(FIRST_FIELD, np.array(SECOND_FIELDS)[:, None], PERIODS)
    return characteristic(dirac.evolve(modes, pulse, state), state).real


def _printed_number_characteristic(after: dirac.EvolvedState, state: State) -> Reals:
    [printed] = equation("104").printed
    a, b, *_ = amplitudes(state, after.modes)
    return evaluator((f, *EVOLVED), printed)(
        1j, after.propagator.alpha, after.propagator.beta, a, b
    )


def _counting_figure(
    number: int, title: str, label: str, ours: Reals, printed: Reals, errata: str, extra: Claim
) -> Figure:
    panels = [
        Panel("$k$", "$T$", surface=Surface(label, MOMENTA, PERIODS, values), title=f"$g_2 = {g}$")
        for g, values in zip(SECOND_FIELDS, ours, strict=True)
    ]
    drift, printed_drift = (np.ptp(values[0], axis=0).max() for values in (ours, printed))
    early = np.abs(ours[:3, 1] - ours[:3, 0]).max() / np.ptp(ours[:3], axis=1).max()
    turns = [_turning_points(ours[2, row]) for row in (len(PERIODS) // 10, -1)]
    difference = np.abs(ours - printed).max()
    claims = [
        Claim(
            f"The printed formulas give {label}.",
            errata,
            f"they are off by up to {difference:.2f}",
            "within 0.01",
            bool(difference < 0.01),
            "The figure is drawn from the corrected ones.",
        ),
        Claim(
            f"For $g_2 = g_1$, {label} does not depend on $T$.",
            "constant",
            f"it varies by {drift:.0e}",
            "within $10^{-12}$",
            bool(drift < 1e-12),
            f"With the printed formulas it varies by {printed_drift:.2f}.",
        ),
        Claim(
            f"A fast drive leaves {label} as it was.",
            "as at $T = 0$",
            f"{100 * early:.1f}% of its largest change at $T = {PERIODS[1]}$, for $g_2 < 1$",
            "below 5%",
            bool(early < 0.05),
        ),
        Claim(
            f"A slow drive makes {label} oscillate in $k$.",
            "irregular oscillations",
            f"{turns[0]} turning points at $T = 2$ and {turns[1]} at $T = 20$, for $g_2 = 0.99$",
            "more than twice as many",
            turns[1] > 2 * turns[0],
        ),
        extra,
    ]
    caption = (
        f"{_COUNTING_SETTING}Drawn from the corrected {errata}; the printed ones differ by up to "
        f"{difference:.2f}."
    )
    return Figure(number, title, caption, panels, claims)


def _turning_points(values: Reals) -> int:
    return int(np.count_nonzero(np.diff(np.sign(np.diff(values)))))


def _swing(values: Reals) -> float:
    """How far the strongest drive moves the values at slow periods, relative to the next one."""
    slow = np.ptp(values[:, PERIODS > 10], axis=1).max(axis=-1)
    return float(slow[3] / slow[2])


def number_statistics() -> Figure:
    ours = _on_grid(lambda after, _: after.number.characteristic(1j))
    printed = _on_grid(_printed_number_characteristic, printed_state=True)
    label = r"$C_{\hat n_k}$"
    quiet = Claim(
        f"For $g_2 = 10$, slow drives leave {label} without those oscillations.",
        "absent",
        f"{_swing(ours):.2f} of their size at $g_2 = 0.99$",
        "less than a quarter",
        _swing(ours) < 0.25,
    )
    title = "Counting statistics of the particle number"
    return _counting_figure(13, title, label, ours, printed, "Eqs. 104 and 112", quiet)


def order_statistics() -> Figure:
    ours = _on_grid(lambda after, _: after.order("real").characteristic(1j))
    printed = _on_grid(
        lambda after, _: after.first_order_characteristic(1j, "real"), printed_state=True
    )
    label = r"$C_{\hat\Delta'_k}$"
    loud = Claim(
        f"For $g_2 = 10$, {label} still oscillates.",
        "present",
        f"{_swing(ours):.2f} of the size at $g_2 = 0.99$",
        "more than a quarter",
        _swing(ours) > 0.25,
    )
    title = "Counting statistics of the order parameter"
    return _counting_figure(14, title, label, ours, printed, "Eqs. 107 and 112", loud)


FIGURES = [return_rate_against_period, average_return_rate, number_statistics, order_statistics]
