"""Initial states. Each is a product over the pairs (k, -k)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derivations.driven.state_forms import ground_amplitudes
from numeric.checks import Complexes, Integers, Reals, complexes, counts, real, require_type
from numeric.dirac.models import Modes, per_mode

Amplitude = ArrayLike | Callable[..., ArrayLike]

_NORM_TOLERANCE = 1e-8


class Amplitudes(NamedTuple):
    """Each pair is in a |10> + b |01>, or else at rest in |00> or |11>, with a = b = 0."""

    a: Reals | Complexes
    b: Reals | Complexes
    at_rest: NDArray[np.bool_]
    full: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class NumberState:
    """The state in which each mode has a definite occupation.

    As in the paper, ``n_minus_k`` counts holes in a superconductor or a spin chain. There
    ``NumberState(0, 1)`` is the vacuum, the ground state at infinite field.

    Parameters
    ----------
    n_k, n_minus_k : array_like of int
        The occupations of k and -k: 0 or 1, for all pairs alike or listed by pair.

    Raises
    ------
    ValueError
        For any other occupation.

    Examples
    --------
    >>> NumberState(n_k=[0, 1, 1], n_minus_k=1).n_k.tolist()
    [0, 1, 1]
    """

    n_k: Integers
    n_minus_k: Integers

    def __init__(self, n_k: ArrayLike, n_minus_k: ArrayLike) -> None:
        vars(self).update(n_k=counts("n_k", n_k, 1), n_minus_k=counts("n_minus_k", n_minus_k, 1))


@dataclass(frozen=True)
class GroundState:
    """The ground state at a given field. A pair with E_k = 0 takes its limit from larger fields.

    Parameters
    ----------
    g : float
        The field.

    Examples
    --------
    >>> from numeric.dirac import evolve, ising_chain, quench
    >>> at_rest = evolve(ising_chain().lattice(10), quench(2, time=1), GroundState(2))
    >>> round(float(at_rest.defect_density(2)), 12)
    0.0
    """

    g: float

    def __post_init__(self) -> None:
        vars(self).update(g=real("g", self.g))


@dataclass(frozen=True, eq=False)
class Superposition:
    """The state a_k |10> + b_k |01> of Eq. 103.

    Parameters
    ----------
    a, b : array_like or callable
        Each is a number, a list with an entry for each pair, or a function of the momentum.

    Raises
    ------
    ValueError
        Unless |a_k|² + |b_k|² = 1.

    Examples
    --------
    >>> from numeric.dirac import evolve, ising_chain, quench
    >>> state = Superposition(a=np.cos, b=np.sin)
    >>> evolve(ising_chain().lattice(4), quench(1, time=0), state).number.mean.round(12).tolist()
    [1.0, 1.0]
    """

    a: Amplitude
    b: Amplitude

    def __post_init__(self) -> None:
        given = vars(self)
        given.update({name: complexes(name, x) for name, x in given.items() if not callable(x)})
        if not any(map(callable, given.values())):
            pairs = max(amplitude.size for amplitude in given.values())
            _normalised(*(per_mode(name, given[name], pairs) for name in "ab"))


State = NumberState | GroundState | Superposition

VACUUM = NumberState(0, 1)


def require_state(state: object) -> None:
    require_type("state", state, State, "a NumberState, a GroundState or a Superposition")


def lists_its_pairs(state: State) -> bool:
    """Whether the state is given pair by pair, and so fits only one set of modes."""
    return any(not callable(part) and np.ndim(part) for part in vars(state).values())


def amplitudes(state: State, modes: Modes) -> Amplitudes:
    nowhere = np.zeros(len(modes), bool)
    if isinstance(state, GroundState):
        columns = ground_amplitudes(state.g, modes.b, modes.delta)
        return Amplitudes(columns[:, 0, 0], columns[:, 1, 0], nowhere, nowhere)
    if isinstance(state, Superposition):
        a, b = _normalised(_sampled("a", state.a, modes), _sampled("b", state.b, modes))
        return Amplitudes(a, b, nowhere, nowhere)
    first, second = (per_mode(name, n, len(modes)) for name, n in vars(state).items())
    return Amplitudes(
        (first > second).astype(float),
        (first < second).astype(float),
        first == second,
        first + second == 2,
    )


def _sampled(name: str, amplitude: Amplitude, modes: Modes) -> Complexes:
    if callable(amplitude):
        if modes.momenta is None:
            raise ValueError(f"{name} is a function, but the modes have no momenta; give a list.")
        amplitude = amplitude(*modes.momenta)
    return per_mode(name, complexes(name, amplitude), len(modes))


def _normalised(a: Complexes, b: Complexes) -> tuple[Complexes, Complexes]:
    norm = np.hypot(np.abs(a), np.abs(b))
    if (wrong := np.abs(norm - 1) > _NORM_TOLERANCE).any():
        worst = float(norm[wrong][0])
        raise ValueError(
            f"The state is not normalised: |a|^2 + |b|^2 is {worst * worst:.10g} for some pair; "
            "divide by its root."
        )
    return a / norm, b / norm
