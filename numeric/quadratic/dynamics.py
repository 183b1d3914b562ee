"""`State.evolve`: from the user's arguments to the later states."""

from collections.abc import Callable, Mapping

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from numeric import magnus
from numeric.checks import Integers, Reals, common_shape, counts, reals, require_type
from numeric.quadratic.bloch import Bloch, independent_momenta
from numeric.quadratic.densities import Densities, require_room_for_state
from numeric.quadratic.evolution import propagated, propagators
from numeric.quadratic.feedback import Feedback
from numeric.quadratic.form import condition_value
from numeric.quadratic.hamiltonian import Hamiltonian

Functions = Mapping[sp.Symbol, Callable[[float, Densities], complex]]

_RUNGE_KUTTA_COPIES = 50


def as_schedule(duration: ArrayLike, cycles: ArrayLike) -> tuple[Reals, Integers]:
    """Both in one shape, which has at most one axis."""
    durations, repeats = reals("duration", duration, nonnegative=True), counts("cycles", cycles)
    shape = common_shape("duration and cycles", durations.shape, repeats.shape)
    if len(shape) > 1 or 0 in shape:
        raise ValueError(f"duration and cycles must be numbers or lists, not of shape {shape}.")
    return np.broadcast_to(durations, shape), np.broadcast_to(repeats, shape)


def as_time(time: sp.Symbol | None, model: Hamiltonian, functions: Functions) -> sp.Symbol | None:
    """The model's own symbol of that name."""
    if time is None:
        return None
    require_type("time", time, sp.Symbol, "the SymPy symbol that stands for the time")
    time = next((s for s in model.parameters if s.name == time.name), time)
    if time in model.momenta or time in model.values or time in functions:
        raise ValueError(f"{time} is a momentum or has a value, so it cannot be the time.")
    return time


def evolved(
    state: Densities,
    model: Hamiltonian,
    time: sp.Symbol | None,
    functions: Functions,
    durations: Reals,
    cycles: Integers,
    tolerance: float,
) -> list[Densities]:
    state = state.with_pairing() if model.is_paired else state
    torus = state.torus
    copies = 4 * len(durations) + (_RUNGE_KUTTA_COPIES if functions else 0)
    require_room_for_state(torus, state.matrices.shape[-1], len(durations), copies)
    if functions:
        return Feedback(model, time, functions, state, tolerance).states(durations, cycles)
    places = independent_momenta(torus, state.is_paired)
    bloch, before = Bloch(model, time, durations.max()), state.matrices[places[0]]
    return [
        Densities.unfolded(torus, state.eta, state.is_paired, propagated(propagator, before))
        for propagator in propagators(bloch, torus.grid()[:, places], durations, cycles, tolerance)
    ]


def frozen(
    model: Hamiltonian, time: sp.Symbol | None, functions: Functions, end: float, state: Densities
) -> Hamiltonian:
    """The static model that acts just before the time ``end``, in this state."""
    now, values = float(end * magnus.interior(np.ones(1))[0]), {}
    for symbol in model.parameters:
        if symbol == time:
            values[symbol] = complex(now)
        elif symbol in functions:
            values[symbol] = condition_value(symbol.name, functions[symbol](now, state))
        elif callable(value := model.values[symbol]):
            # A drive such as sin(t)/t is not defined at 0; see `magnus.interior`.
            values[symbol] = value(now or float(magnus.interior(np.zeros(1))[0]))
    return model.subs(values)
