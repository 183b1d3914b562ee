"""Dynamical critical times: where the return rate of an infinite chain has kinks after a quench."""

import numpy as np

from derivations.driven.state_forms import quench_alignment
from numeric.checks import Reals, positive_integer, real, require_type
from numeric.dirac.models import Model

_SAMPLES = 4097
_ROUNDING = 4 * np.finfo(float).eps


def critical_times(model: Model, g1: float, g2: float, count: int = 1) -> Reals:
    """The first critical times after a quench: the kinks in the return rate of an infinite chain.

    A pair returns with zero amplitude, whenever cos(E_k t) = 0, if its two Hamiltonians
    anticommute. Such momenta are sought as changes of sign on a fine grid, so two that nearly
    coincide can be missed.

    Parameters
    ----------
    model : Model
        A one-dimensional model.
    g1, g2 : float
        The chain starts in the ground state at the field ``g1``, and evolves at ``g2``.
    count : int
        How many times to return.

    Returns
    -------
    ndarray
        The times, ascending; empty if no pair is critical.

    Raises
    ------
    ValueError
        If the model is no chain, or every momentum is critical.

    Examples
    --------
    >>> from numeric.dirac import ising_chain
    >>> critical_times(ising_chain(), 0.5, 2, count=2).round(8).tolist()
    [1.17080246, 3.51240737]
    >>> critical_times(ising_chain(), 3, 2).tolist()
    []
    """
    from scipy.optimize import brentq

    require_type("model", model, Model, "a Model, such as ising_chain()")
    if model.dimension != 1:
        raise ValueError("Critical times are isolated only in a chain; this model is not one.")
    g1, g2, count = real("g1", g1), real("g2", g2), positive_integer("count", count)

    def alignment(k: float | Reals) -> Reals:
        modes = model.at(k)
        return quench_alignment(g1, g2, modes.b, modes.delta)

    # Near a critical field, the critical momentum comes arbitrarily close to an end of the zone.
    edge = np.geomspace(1e-9, np.pi / _SAMPLES, 40)
    k = np.sort(np.concatenate([np.linspace(0, np.pi, _SAMPLES), edge, np.pi - edge]))
    values, modes = alignment(k), model.at(k)
    first, second = modes.energy([g1, g2])
    # An error of one rounding in b_k moves the alignment by this much.
    noise = _ROUNDING * (first * second + np.abs(modes.b) * (first + second))
    signed = np.abs(values) > noise
    if not signed.any():
        raise ValueError("Every momentum is critical in this quench; move g1 or g2 slightly.")
    k, signs = k[signed], np.sign(values[signed])
    roots = [
        brentq(lambda q: alignment(q)[0], k[i], k[i + 1], xtol=1e-18)
        for i in np.flatnonzero(signs[:-1] != signs[1:])
    ]
    energies = np.sort(model.at(roots).energy(g2))
    # Where the final gap closes the alignment vanishes too, but nothing oscillates.
    energies = energies[energies > 1e-12 * second.max()]
    distinct = np.diff(energies, prepend=0) > 1e-12 * energies
    return np.sort((np.arange(count) + 0.5)[:, None] * np.pi / energies[distinct], None)[:count]
