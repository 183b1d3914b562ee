"""What a `Model` and an action have in common: a state on a lattice, also a self-consistent one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from numpy.typing import ArrayLike

from numeric.quadratic.consistency import self_consistent_state
from numeric.quadratic.form import QuadraticForm
from numeric.quadratic.state import Size, State, as_torus

__all__ = ["System", "as_torus"]


class System(QuadraticForm, ABC):
    """A quadratic form that has thermal states."""

    @abstractmethod
    def state(self, size: Size = (), beta: float = math.inf, twist: ArrayLike = 0.5) -> State:
        """The state at the inverse temperature ``beta``."""

    def self_consistent(
        self,
        size: Size = (),
        beta: float = math.inf,
        twist: ArrayLike = 0.5,
        *,
        tolerance: float = 1e-10,
        **conditions: Callable[[State], complex],
    ) -> State:
        """The state in which each named parameter equals its function of that state.

        The parameters start from their present values and relax towards their functions. Of
        several solutions this finds the stable one, such as a gap rather than the normal state,
        unless it starts at another. Where they do not settle, Powell's method is tried.

        Parameters
        ----------
        size, beta, twist
            As for `state`.
        tolerance
            The residual allowed, relative to the largest parameter. Where a function is steep, the
            residual is first divided by its slope.
        **conditions
            For each parameter, a function from a `State` to a real or complex number.

        Returns
        -------
        State
            Its `State.parameters` hold the solution.

        Raises
        ------
        ConvergenceError
            If no solution is found. The message gives the smallest residual.
        ValueError
            If a parameter has no starting value, or the start has no state.

        Examples
        --------
        A level that is repelled by its own occupation:

        >>> import sympy as sp
        >>> from numeric.quadratic import Model
        >>> level = Model(sp.Symbol("e"), (), "fermion").subs(e=0)
        >>> state = level.self_consistent(beta=1, e=lambda state: 2 * state.density)
        >>> round(state.parameters["e"], 8)
        0.67483161
        """
        start = {}
        for name in conditions:
            value = self.values.get(self._parameter(name))
            if value is None or callable(value):
                raise ValueError(
                    f"{name} needs a number to start from, as in model.subs({name}=1)."
                )
            start[name] = value
        return self_consistent_state(
            lambda values: self.subs(values).state(size, beta, twist), conditions, start, tolerance
        )
