"""Evolution in which some parameters are functions of the present state.

The equation of motion is then not linear, so Magnus steps, which sample the model ahead of the
state, do not apply. SciPy's Runge-Kutta method integrates the same equation for the propagator.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise

import numpy as np
import sympy as sp

from numeric import magnus
from numeric.checks import Complexes, Integers, Reals
from numeric.quadratic.bloch import Bloch, independent_momenta
from numeric.quadratic.densities import Densities
from numeric.quadratic.evolution import (
    derivative,
    first_mesh,
    on_group,
    propagated,
    require_bounded,
)
from numeric.quadratic.form import condition_value
from numeric.quadratic.hamiltonian import Hamiltonian

# The tolerance of one step, relative to that of the whole, and its bounds.
_STEP_SHARE = 0.1
_STEP_TOLERANCES = 3e-14, 1e-8
# A jump takes a few dozen steps below this fraction of the duration; a singularity never ends them.
_NARROW = 1e-7
_MOST_NARROW_STEPS = 100


class Feedback:
    """Integrates from a state. Each of the ``functions`` takes the time and the `Densities`."""

    def __init__(
        self,
        model: Hamiltonian,
        time: sp.Symbol | None,
        functions: Mapping[sp.Symbol, Callable[[float, Densities], complex]],
        start: Densities,
        tolerance: float,
    ) -> None:
        self._start = self._present = start
        self._functions, self._time = functions, time
        self._model = model.subs({symbol: partial(self._value, symbol) for symbol in functions})
        self._places = independent_momenta(start.torus, start.is_paired)
        self._momenta = start.torus.grid()[:, self._places]
        self._meshes: dict[float, Reals] = {}
        self._tolerance = float(np.clip(_STEP_SHARE * tolerance, *_STEP_TOLERANCES))

    def states(self, durations: Reals, cycles: Integers) -> list[Densities]:
        """Each cycle starts from where the last one ended, at the time 0 again."""
        found = {(duration, 0): self._start for duration in durations}
        times = np.unique(durations[cycles > 0])
        for duration, state in zip(times, self._pass(self._start, times), strict=True):
            found[duration, 1] = state
        for duration in times:
            wanted, state = set(cycles[durations == duration].tolist()), found[duration, 1]
            for cycle in range(2, max(wanted) + 1):
                (state,) = self._pass(state, np.array([duration]))
                if cycle in wanted:
                    found[duration, cycle] = state
        return [found[key] for key in zip(durations, cycles.tolist(), strict=True)]

    def _value(self, symbol: sp.Symbol, time: float) -> complex:
        return condition_value(symbol.name, self._functions[symbol](time, self._present))

    def _pass(self, start: Densities, times: Reals) -> Iterator[Densities]:
        """The states at the ascending ``times``."""
        duration, momenta = times.max(initial=0), self._momenta
        self._present, before = start, start.matrices[self._places[0]]
        bloch, rows = Bloch(self._model, self._time, duration), before.shape[-1]
        if not duration:
            yield from [start] * len(times)
            return
        one = np.eye((1 + bloch.is_open) * rows, rows, dtype=complex)
        stack = np.repeat(one[None, ..., None], len(before), axis=-1)

        def state(propagator: Complexes) -> Densities:
            after = propagated(propagator, before)
            return Densities.unfolded(start.torus, start.eta, start.is_paired, after)

        def by_momentum(flat: Complexes) -> Complexes:
            return np.moveaxis(flat.reshape(stack.shape[1:]), -1, 0)

        def slope(fraction: float, flat: Complexes) -> Complexes:
            require_bounded(flat)
            self._present = state(by_momentum(flat))
            now = duration * magnus.interior(np.array([fraction]))
            return derivative(
                bloch.generator(momenta, now, duration), flat.reshape(stack.shape)
            ).ravel()

        if duration not in self._meshes:
            self._meshes[duration] = first_mesh(bloch, momenta, duration)
        mesh = self._meshes[duration]
        for flat in _solutions(slope, stack.ravel(), mesh, times / duration, self._tolerance):
            yield state(on_group(by_momentum(flat), bloch.signs(momenta)))


def _solutions(
    slope: Callable[[float, Complexes], Complexes],
    start: Complexes,
    mesh: Reals,
    stops: Reals,
    tolerance: float,
) -> Iterator[Complexes]:
    """At the ascending ``stops``, from 0 to 1. No step crosses a point of the mesh."""
    from scipy.integrate import DOP853

    done = narrow_steps = 0
    # A first step that is far too long would show the user's functions absurd states.
    step = 1 / max(np.abs(slope(0, start)).max(), 1)
    for begin, end in pairwise([*mesh, 1]):
        first_step = min(step, end - begin)
        solver = DOP853(
            slope, begin, start, end, rtol=tolerance, atol=tolerance, first_step=first_step
        )
        while solver.status == "running":
            step = solver.h_abs
            solver.step()
            narrow_steps = narrow_steps + 1 if step < _NARROW else 0
            if solver.status == "failed" or narrow_steps > _MOST_NARROW_STEPS:
                raise magnus.too_rough(solver.t)
            if (reached := np.searchsorted(stops, solver.t, "right")) > done:
                yield from solver.dense_output()(stops[done:reached]).T
                done = int(reached)
        start, step = solver.y, max(step, solver.h_abs)
