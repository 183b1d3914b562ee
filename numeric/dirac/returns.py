"""The probability of finding the initial state again (Eqs. 84 to 92), always as a logarithm."""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derivations.driven.pulse_forms import PULSE, floquet_alpha
from derivations.driven.state_forms import (
    EVOLVED,
    dephased_log_amplitude,
    escape_amplitude,
    return_amplitude,
)
from numeric.checks import (
    Complexes,
    Integers,
    Reals,
    common_shape,
    real,
    reals,
    require_type,
)
from numeric.dirac._quadrature import MOST_PANELS, NotConvergedError, mean_values
from numeric.dirac.drives import Drive, as_square_pulse, square_pulse
from numeric.dirac.models import Model, Modes, require_modes
from numeric.dirac.propagation import Schedule
from numeric.dirac.states import (
    VACUUM,
    NumberState,
    State,
    amplitudes,
    lists_its_pairs,
    require_state,
)
from symbolic_core.evaluation import Evaluator, evaluator

Measure = Callable[[Complexes, Complexes], Reals]
"""A pair's contribution, from its amplitudes to return and to escape."""

_POINTS_PER_PASS = 2**18
_TIGHTEST_TOLERANCE = 1e-13
# ln|alpha| has an absolute error of 1e-16, so smaller rates are recomputed from both amplitudes.
_SMALLEST_FAST_RATE = 1e-6


def return_rate(
    system: Modes | Model,
    drive: Drive,
    state: State = VACUUM,
    *,
    cycles: ArrayLike = 1,
    time: ArrayLike = 0,
    tolerance: float = 1e-10,
) -> Reals:
    """The logarithm of the amplitude to return to the initial state, per site (Eq. 91).

    Parameters
    ----------
    system : Modes or Model
        Finitely many modes, or a one-dimensional model for the infinite chain.
    drive : Drive
        One period of the field.
    state : NumberState, GroundState or Superposition
        The initial state; by default the paper's |01>.
    cycles, time : array_like
        Whole periods, and a further time of at most one.
    tolerance : float
        The absolute error allowed on the infinite chain. There the work grows in proportion to the
        elapsed time, since the integrand oscillates that fast.

    Returns
    -------
    float or ndarray
        ln|<state|U|state>| / sites, in the shape of the drive, ``cycles`` and ``time``.

    Raises
    ------
    ValueError
        If the integral of the infinite chain oscillates too fast to reach the tolerance.

    Examples
    --------
    >>> from numeric.dirac import ising_chain
    >>> round(float(return_rate(ising_chain(), square_pulse(10, 0.5, 2))), 10)
    -0.1138177785
    """
    schedule = Schedule.checked(drive, cycles, time)
    tolerance = _check(system, state, tolerance)
    pulse = as_square_pulse(drive)
    if isinstance(system, Model):
        return _integrated(system, schedule, state, _log_amplitude, tolerance)[()]
    rates = np.zeros(schedule.shape)
    positions: range | Integers = range(rates.size)
    if pulse and schedule.is_one_period and _swaps_everywhere(state, system):
        g1, g2, period = (parameter[..., None] for parameter in pulse)
        rates += _log_alpha().sum(g1, g2, system.b, system.delta, period) / system.sites
        positions = np.flatnonzero(rates > -_SMALLEST_FAST_RATE)
    _sum_into(rates, positions, system, schedule, state, _log_amplitude)
    return rates[()]


def log_return_probability(
    modes: Modes, drive: Drive, state: State = VACUUM, *, cycles: ArrayLike = 1, time: ArrayLike = 0
) -> Reals:
    """The logarithm of the probability that a finite system returns to its initial state.

    Parameters
    ----------
    modes : Modes
        The pairs of momenta.
    drive, state, cycles, time
        As for `return_rate`.

    Returns
    -------
    float or ndarray
        ln |<state|U|state>|², which is minus infinity if the two states are orthogonal.

    Examples
    --------
    >>> from numeric.dirac import GroundState, ising_chain, quench
    >>> chain = ising_chain().lattice(10**4)
    >>> round(float(log_return_probability(chain, quench(2, 1), GroundState(0.5))), 6)
    -3169.331089
    """
    require_modes(modes)
    return 2 * modes.sites * return_rate(modes, drive, state, cycles=cycles, time=time)


def long_time_return_rate(
    system: Modes | Model, drive: Drive, state: State = VACUUM, *, tolerance: float = 1e-10
) -> Reals:
    """`return_rate` averaged over the Floquet phase of each pair.

    On the infinite chain this is its limit after many cycles, unless the quasienergy is flat.
    In a finite system it is its mean over the cycles, if no quasienergy is a rational multiple
    of pi/T.

    Parameters
    ----------
    system, drive, state, tolerance
        As for `return_rate`.

    Returns
    -------
    float or ndarray
        In the shape of the drive.

    Examples
    --------
    >>> from numeric.dirac import ising_chain
    >>> round(float(long_time_return_rate(ising_chain(), square_pulse(10, 0.5, 2))), 6)
    -0.113879
    """
    schedule = Schedule.checked(drive, 1, 0)
    tolerance = _check(system, state, tolerance)
    if isinstance(system, Model):
        return _integrated(system, schedule, state, _dephased, tolerance)[()]
    rates = np.zeros(schedule.shape)
    _sum_into(rates, range(rates.size), system, schedule, state, _dephased)
    return rates[()]


def average_return_rate(
    system: Modes | Model,
    g1: ArrayLike,
    g2: ArrayLike,
    state: State = VACUUM,
    *,
    periods: tuple[float, float] = (20, 200),
    tolerance: float = 1e-5,
) -> Reals:
    """The mean of `return_rate` after one square pulse, over a range of periods (Eq. 92).

    Parameters
    ----------
    system, state
        As for `return_rate`.
    g1, g2 : array_like
        The field in the first and in the second half of the period.
    periods : tuple of float
        The shortest and the longest period.
    tolerance : float
        The absolute error allowed.

    Returns
    -------
    float or ndarray
        In the shape of the fields.

    Raises
    ------
    ValueError
        If the range holds too many oscillations to reach the tolerance.

    Examples
    --------
    >>> from numeric.dirac import ising_chain
    >>> round(float(average_return_rate(ising_chain(), 10, 0.5, periods=(1.999, 2.001))), 5)
    -0.11382
    """
    tolerance = _check(system, state, tolerance)
    ends = reals("periods", periods, nonnegative=True)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"periods must be the shortest and a longer longest one, not {periods}.")
    g1, g2 = reals("g1", g1), reals("g2", g2)
    shape = common_shape("g1 and g2", g1.shape, g2.shape)
    first, second = (np.broadcast_to(g, shape).ravel() for g in (g1, g2))
    inner_tolerance = max(tolerance / 4, _TIGHTEST_TOLERANCE)

    def rates(owner: Integers, period: Reals) -> Reals:
        values = np.empty_like(period)
        # One pair of fields at a time, so that the energies are not recomputed for each period.
        for i in np.unique(owner):
            pulse = square_pulse(first[i], second[i], period[owner == i])
            values[owner == i] = return_rate(system, pulse, state, tolerance=inner_tolerance)
        return values

    sample = system if isinstance(system, Modes) else system.lattice(256)
    frequency = np.array(
        [sample.energy(fields).max(axis=-1).sum() for fields in zip(first, second, strict=True)]
    )
    try:
        panels = _panels(frequency * (ends[1] - ends[0]) / 2)
        return mean_values(rates, ends[0], ends[1], panels, 0.75 * tolerance).reshape(shape)[()]
    except NotConvergedError as error:
        raise ValueError(f"{error}; loosen the tolerance or narrow the periods.") from None


def _check(system: Modes | Model, state: State, tolerance: float) -> float:
    require_type("system", system, Modes | Model, "a Model or its lattice(size)")
    require_state(state)
    if isinstance(system, Modes):
        if not len(system):
            raise ValueError("There are no modes, and so no rate per site; give at least one.")
    elif system.dimension != 1:
        raise ValueError("Only a chain can be infinite; pass model.lattice(size) instead.")
    elif lists_its_pairs(state):
        raise ValueError(
            "A state listed pair by pair does not fit the infinite chain; give numbers or "
            "functions of k, or pass model.lattice(size)."
        )
    if (tolerance := real("tolerance", tolerance)) < _TIGHTEST_TOLERANCE:
        raise ValueError(f"tolerance must be at least {_TIGHTEST_TOLERANCE}, not {tolerance}.")
    return tolerance


def _swaps_everywhere(state: State, modes: Modes) -> bool:
    """Whether every pair is in |10> or |01>, so that its amplitude to return is |alpha|."""
    return isinstance(state, NumberState) and not amplitudes(state, modes).at_rest.any()


def _sum_into(
    rates: Reals,
    positions: range | Integers,
    modes: Modes,
    schedule: Schedule,
    state: State,
    measure: Measure,
) -> None:
    """Fill these flat positions of ``rates``, a few at a time so that memory stays bounded."""
    if not len(positions):
        return
    a, b, *_ = amplitudes(state, modes)
    rows = max(1, _POINTS_PER_PASS // len(modes))
    for start in range(0, len(positions), rows):
        some = np.asarray(positions[start : start + rows])
        evolution = schedule.take(some).propagate(modes.b, modes.delta)
        terms = measure(*_return_and_escape()(evolution.alpha, evolution.beta, a, b))
        rates.flat[some] = terms.sum(axis=-1) / modes.sites


def _integrated(
    model: Model, schedule: Schedule, state: State, measure: Measure, tolerance: float
) -> Reals:
    def terms(owner: Integers, k: Reals) -> Reals:
        modes = model.at(k)
        band, gap = modes.b.reshape(k.shape), modes.delta.reshape(k.shape)
        a, b = (column.reshape(k.shape) for column in amplitudes(state, modes)[:2])
        evolution = schedule.take(owner).propagate(band, gap)
        # There is half a pair for each site.
        return measure(*_return_and_escape()(evolution.alpha, evolution.beta, a, b)) / 2

    # E_k changes no faster than the point (b_k, Delta_k) moves.
    sample = model.at(np.linspace(0, np.pi, 257))
    path = np.hypot(np.diff(sample.b), np.diff(sample.delta)).sum()
    elapsed = schedule.cycles * schedule.drive.period + schedule.time
    try:
        panels = _panels(np.broadcast_to(path * elapsed, schedule.shape).reshape(-1))
        return mean_values(terms, 0, np.pi, panels, tolerance).reshape(schedule.shape)
    except NotConvergedError as error:
        raise ValueError(
            f"{error} on the infinite chain. Give a number of sites or a looser tolerance; "
            "numeric.dirac.long_time_return_rate is the limit of many cycles."
        ) from None


def _panels(phase: Reals) -> Integers:
    """One panel for each turn of the fastest phase."""
    turns = np.ceil(phase / (2 * np.pi))
    if (turns > MOST_PANELS).any():
        raise NotConvergedError(f"{turns.max():.3g} oscillations are too many to integrate")
    return 2 + turns.astype(np.int64)


def _log_amplitude(returned: Complexes, escaped: Complexes) -> Reals:
    """ln|returned|, from the ratio of the two: that keeps its digits both near 0 and near 1."""
    escape = np.abs(escaped)
    with np.errstate(divide="ignore", over="ignore"):
        ratio = np.divide(escape, np.abs(returned), out=np.zeros_like(escape), where=escape != 0)
        return 0.0 - np.log1p(ratio**2) / 2


def _dephased(returned: Complexes, escaped: Complexes) -> Reals:
    # After n cycles the amplitude is cos(n angle) - i m sin(n angle), and escaped = 0 if |m| = 1.
    sine = np.hypot(returned.imag, np.abs(escaped))
    alignment = np.divide(returned.imag, sine, out=np.ones_like(sine), where=sine != 0)
    return dephased_log_amplitude(alignment)


@cache
def _log_alpha() -> Evaluator:
    return evaluator(PULSE, sp.log(sp.Abs(floquet_alpha.expr, evaluate=False), evaluate=False))


@cache
def _return_and_escape() -> Evaluator:
    return evaluator(EVOLVED, (return_amplitude.expr, escape_amplitude.expr))
