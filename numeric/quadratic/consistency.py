"""Solve x = f(state(x)) for some parameters x of a model.

A root finder alone would jump to masses at which bosons have no state, and is drawn to unstable
solutions such as a vanishing gap. So x first relaxes along dx/dt = f - x, by SciPy's stiff
integrator at a loose tolerance, and a root finder supplies the last digits.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from numeric.checks import Complexes, Reals, require_type
from numeric.gaussian.symplectic import Array
from numeric.magnus import as_tolerance
from numeric.quadratic.errors import ConvergenceError
from numeric.quadratic.form import condition_value
from numeric.quadratic.state import State

_RELAXATION_TIME = 1e9
_RELAXATION_TOLERANCE = 1e-2
_MOST_STEPS = 300
# The root finder takes over at this relative distance from a solution.
_NEAR = 0.1
# Relative to the starting values: smaller parameters are not resolved during the relaxation.
_NEGLIGIBLE = 1e-9
# The relative step of finite differences. It is large, since a light boson's state is noisy.
_DIFFERENCE = 1e-5
# However steep the conditions are, a larger relative residual is no solution.
_LARGEST_RESIDUAL = 1e-5
_IMAGINARY_NOISE = 1e-12


def self_consistent_state(
    state_at: Callable[[dict[str, complex]], State],
    conditions: Mapping[str, Callable[[State], Any]],
    start: Mapping[str, complex],
    tolerance: float,
) -> State:
    if not conditions:
        raise TypeError("Name at least one parameter, as in m=lambda state: state.density.")
    for name, function in conditions.items():
        require_type(name, function, Callable, "a function of the state")
    tolerance, values = as_tolerance(tolerance), np.array([start[name] for name in conditions])
    is_complex = values.imag != 0
    while True:
        equations = _Equations(state_at, conditions, values, is_complex)
        for guess in chain(_relaxed(equations), [equations.start]):
            _find_root(equations, guess)
            if equations.is_solved(tolerance):
                return equations.state(equations.best)
        if not (equations.seen_complex & ~is_complex).any():
            raise equations.failure()
        is_complex = is_complex | equations.seen_complex


class _Equations:
    """The residual f - x as a function of real unknowns, with the best point seen so far.

    The unknowns are the real parts, and then the imaginary parts of the parameters in
    ``is_complex``. `seen_complex` tells whose functions have returned a complex number.
    """

    def __init__(
        self,
        state_at: Callable[[dict[str, complex]], State],
        conditions: Mapping[str, Callable[[State], Any]],
        start: Complexes,
        is_complex: Array,
    ) -> None:
        self._state_at, self._conditions = state_at, conditions
        first = self._targets(state_at(dict(zip(conditions, start.tolist(), strict=True))))
        self.scale = float(np.abs(start).max() or np.abs(first).max() or 1)
        self.seen_complex = self._has_imaginary_part(first)
        self._is_complex = is_complex | self.seen_complex
        self.start = self.best = self._unknowns(start)
        self._best_residual = first - start
        self.last_jacobian = -np.eye(len(self.start))

    def state(self, unknowns: Reals) -> State:
        values = self._values(unknowns).tolist()
        return self._state_at(dict(zip(self._conditions, values, strict=True)))

    def residual(self, unknowns: Reals) -> Reals:
        """It is nan where the model has no state, which makes the solvers take a shorter step."""
        try:
            state = self.state(unknowns)
        except ValueError:
            return np.full(len(unknowns), np.nan)
        targets = self._targets(state)
        self.seen_complex |= self._has_imaginary_part(targets)
        residual = targets - self._values(unknowns)
        if np.abs(residual).max() < np.abs(self._best_residual).max():
            self.best, self._best_residual = unknowns.copy(), residual
        return self._unknowns(residual)

    def jacobian(self, unknowns: Reals) -> Reals:
        """By finite differences; the previous one where the model has no state."""
        from scipy.optimize import approx_fprime

        steps = _DIFFERENCE * np.abs(unknowns).clip(_DIFFERENCE * self.scale)
        found = approx_fprime(unknowns, self.residual, np.copysign(steps, unknowns))
        if np.isfinite(found).all():
            self.last_jacobian = found.reshape(self.last_jacobian.shape)
        return self.last_jacobian

    def is_near_root(self, unknowns: Reals, residual: Reals, jacobian: Reals) -> bool:
        """Whether Newton's step is small beside each parameter."""
        if not np.isfinite(residual).all():
            return False
        steps = np.abs(self._values(np.linalg.lstsq(jacobian, residual)[0]))
        allowed = _NEAR * np.abs(self._values(unknowns)) + _NEGLIGIBLE * self.scale
        return bool((steps <= allowed).all())

    def is_solved(self, tolerance: float) -> bool:
        """Where the conditions are steep, a small error in x leaves a larger residual."""
        slopes = np.abs(self.last_jacobian).sum(axis=1)[: len(self._conditions)].clip(1)
        allowed = np.minimum(tolerance * slopes, max(tolerance, _LARGEST_RESIDUAL))
        scale = max(self.scale, np.abs(self.best).max())
        return bool((np.abs(self._best_residual) <= allowed * scale).all())

    def failure(self) -> ConvergenceError:
        worst = int(np.abs(self._best_residual).argmax())
        name, residual = list(self._conditions)[worst], self._best_residual[worst]
        value = self._values(self.best)[worst]
        return ConvergenceError(
            f"No self-consistent solution was found: the smallest residual is {abs(residual):.3g}, "
            f"at {name} = {value if value.imag else value.real:.6g}. Try other starting values, "
            "or a finite beta if a level crosses zero."
        )

    def _has_imaginary_part(self, values: Complexes) -> Array:
        return np.abs(values.imag) > _IMAGINARY_NOISE * max(self.scale, np.abs(values).max())

    def _targets(self, state: State) -> Complexes:
        found = [condition_value(name, f(state)) for name, f in self._conditions.items()]
        return np.array(found, complex)

    def _unknowns(self, values: Complexes) -> Reals:
        return np.concatenate([values.real, values.imag[self._is_complex]])

    def _values(self, unknowns: Array) -> Complexes:
        values = unknowns[: len(self._conditions)].astype(complex)
        values.imag[self._is_complex] = unknowns[len(self._conditions) :]
        return values


def _relaxed(equations: _Equations) -> Iterator[Reals]:
    """Points of the relaxation that seem close to a solution, each later than the last."""
    from scipy.integrate import BDF

    solver = BDF(
        lambda _, x: equations.residual(x),
        0,
        equations.start,
        _RELAXATION_TIME,
        rtol=_RELAXATION_TOLERANCE,
        atol=_NEGLIGIBLE * equations.scale,
        jac=lambda _, x: equations.jacobian(x),
        first_step=_RELAXATION_TOLERANCE,
    )
    next_guess = 0.0
    for _ in range(_MOST_STEPS):
        before = solver.y
        solver.step()
        if solver.status == "failed":
            return
        x, velocity = solver.y, (solver.y - before) / solver.step_size
        if solver.status == "finished":
            yield x
            return
        if (
            solver.t > next_guess
            and equations.is_near_root(x, velocity, equations.last_jacobian)  # needs no new state
            and equations.is_near_root(x, equations.residual(x), equations.jacobian(x))
        ):
            next_guess = 2 * solver.t
            yield x


def _find_root(equations: _Equations, start: Reals) -> None:
    from scipy.optimize import root

    root(equations.residual, start, jac=equations.jacobian, options={"xtol": 1e-13, "factor": 1})
