"""The Hamiltonians H_k = (g - b_k) sigma_3 + Delta_k sigma_1 of Eq. 71, and their momenta."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from derivations.driven.pulse_forms import dirac_energy
from numeric.checks import (
    Reals,
    common_shape,
    lengths,
    positive_integer,
    real,
    reals,
    require_type,
)

# About 25 GB for the arrays of one evolved state.
_MOST_SITES = 5 * 10**8


@dataclass(frozen=True, eq=False)
class Modes:
    """Finitely many pairs of momenta (k, -k); `Model.lattice` and `Model.at` make them.

    In every result the pairs run along the last axis of a stack.

    Parameters
    ----------
    b, delta : array_like
        The band b_k and the gap Δ_k of each pair.

    Raises
    ------
    ValueError
        If they do not broadcast to one list.

    Examples
    --------
    >>> Modes(b=[3, 0], delta=[4, -1]).energy(0).tolist()
    [5.0, 1.0]
    """

    b: Reals
    delta: Reals
    momenta: Reals | None
    """One row for each axis of the lattice, if known."""
    size: tuple[int, ...] | None
    """The sides of the lattice, if the modes are half of its Brillouin zone."""

    def __init__(self, b: ArrayLike, delta: ArrayLike) -> None:
        b, delta = reals("b", b), reals("delta", delta)
        shape = common_shape("b and delta", b.shape, delta.shape, (1,))
        if len(shape) != 1:
            raise ValueError(f"b and delta list one value for each pair; flatten shape {shape}.")
        bands = {"b": np.broadcast_to(b, shape), "delta": np.broadcast_to(delta, shape)}
        vars(self).update(bands, momenta=None, size=None)

    def __len__(self) -> int:
        return len(self.b)

    @property
    def sites(self) -> int:
        """The number of unit cells: two for each pair."""
        return 2 * len(self)

    def energy(self, g: ArrayLike) -> Reals:
        """The energy E_k of Eq. 75.

        Parameters
        ----------
        g : array_like
            The field.
        """
        return dirac_energy(reals("g", g)[..., None], self.b, self.delta)


@dataclass(frozen=True)
class Model:
    """The Hamiltonians H_k = (g - b_k) σ₃ + Δ_k σ₁ of Eq. 71, in which a drive sets the field g.

    A model pickles if its functions do. Those made by `symbolic_core.evaluation.evaluator` do;
    lambdas do not.

    Parameters
    ----------
    b, delta : callable
        The band and the gap: real functions of one array for each component of the momentum.
    dimension : int
        The number of those components.

    Raises
    ------
    TypeError
        If ``b`` or ``delta`` is not callable.

    Examples
    --------
    >>> Model(b=lambda kx, ky: np.cos(kx) + np.cos(ky), delta=lambda kx, ky: np.sin(kx),
    ...       dimension=2).lattice((4, 6)).sites
    24
    """

    b: Callable[..., ArrayLike]
    delta: Callable[..., ArrayLike]
    dimension: int = 1

    def __post_init__(self) -> None:
        if not (callable(self.b) and callable(self.delta)):
            raise TypeError("b and delta must be functions of the momentum; for arrays use Modes.")
        positive_integer("dimension", self.dimension)

    def at(self, *momentum: ArrayLike) -> Modes:
        """The pairs at any momenta.

        Parameters
        ----------
        *momentum : array_like
            One list for each component.
        """
        if len(momentum) != self.dimension:
            raise ValueError(
                f"A momentum of this model has {self.dimension} components, not {len(momentum)}."
            )
        parts = [np.atleast_1d(reals("momentum", part)) for part in momentum]
        common_shape("The components of the momentum", *(part.shape for part in parts))
        momenta = np.stack([part.ravel() for part in np.broadcast_arrays(*parts)])
        b, delta = (
            per_mode(name, reals(name, band(*momenta)), momenta.shape[1])
            for name, band in (("b", self.b), ("delta", self.delta))
        )
        modes = Modes(b, delta)
        vars(modes).update(momenta=momenta)
        return modes

    def lattice(self, size: int | tuple[int, ...]) -> Modes:
        """The half k_x > 0 of the zone of an antiperiodic lattice: k = (2j + 1) pi / L per axis.

        Parameters
        ----------
        size : int or tuple of int
            The number of sites L along each axis.

        Raises
        ------
        ValueError
            If one is odd.
        """
        sides = lengths("The number of sites", size, self.dimension)
        if any(side % 2 for side in sides):
            raise ValueError(
                f"The number of sites must be even, so that each k has a partner -k, not {size}."
            )
        if prod(sides) > _MOST_SITES:
            raise ValueError(f"{prod(sides)} sites would not fit in memory; use a smaller lattice.")
        axes = [np.pi * np.arange(1 - side, side, 2) / side for side in sides]
        axes[0] = axes[0][sides[0] // 2 :]
        modes = self.at(*np.meshgrid(*axes, indexing="ij", sparse=True))
        vars(modes).update(size=sides)
        return modes


def per_mode(name: str, values: Any, pairs: int) -> Any:
    """One value for each pair, from that or from a single value."""
    if values.shape not in ((), (pairs,)):
        raise ValueError(
            f"{name} has shape {values.shape}; give one value, or one for each of the "
            f"{pairs} pairs of modes."
        )
    return np.broadcast_to(values, pairs)


def require_modes(modes: object) -> None:
    require_type("modes", modes, Modes, "a set of Modes, such as model.lattice(100)")


def ising_chain() -> Model:
    """The transverse-field Ising chain H = -(1/2) Σ (Z Z + g X), in its even sector.

    Returns
    -------
    Model
        It has b_k = cos k and Δ_k = sin k.

    Examples
    --------
    >>> ising_chain().at(0).energy(g=3).tolist()
    [2.0]
    """
    return Model(np.cos, np.sin)


def kitaev_honeycomb(j_x: float = 1, j_y: float = 1) -> Model:
    """The flux-free sector of H = -(1/2) sum (j_x X X + j_y Y Y + g Z Z) on the honeycomb.

    The momentum components are taken along the two lattice vectors, so that
    E_k = |g + j_x exp(i k_1) + j_y exp(i k_2)|. A site of the lattice is one z bond.

    Parameters
    ----------
    j_x, j_y : float
        The couplings on the x and y bonds.

    Returns
    -------
    Model
        A two-dimensional model.

    Examples
    --------
    >>> round(float(kitaev_honeycomb().at(2 * np.pi / 3, -2 * np.pi / 3).energy(1)[0]), 12)
    0.0
    """
    j_x, j_y = real("j_x", j_x), real("j_y", j_y)
    return Model(partial(_bonds, np.cos, -j_x, -j_y), partial(_bonds, np.sin, j_x, j_y), 2)


def _bonds(wave: Callable[[Reals], Reals], j_x: float, j_y: float, k_1: Reals, k_2: Reals) -> Reals:
    return j_x * wave(k_1) + j_y * wave(k_2)
