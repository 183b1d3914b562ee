"""The distribution of the number of particles, from its generating function <z^N>.

For a Gaussian state that function is a product of factors (1 + η q (1 - z))^(-η p). Without pairing
the q are the occupations of the normal modes. With pairing they may be negative or complex, and
p = 1/2 where each comes twice.
"""

from collections.abc import Callable

import numpy as np

from numeric.checks import Reals
from numeric.gaussian.blocks import require_room
from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import Array

_LOG_NEGLIGIBLE = np.log(1e-17)
_NEGLIGIBLE_WEIGHT = 1e-18
_ENTRIES_PER_BATCH = 2**18
# An irrational offset keeps the sampled z off the branch cuts of the logarithms, across which
# rounding could split the two copies of a q and so change the sign of the product.
_OFFSET = (3 - 5**0.5) / 2


def number_distribution(weights: Array, powers: Reals, eta: int) -> Reals:
    """The probabilities of 0, 1, 2, ... ``weights`` has a row of q for each of the ``powers`` p."""
    modes = round(powers.sum() * weights.shape[1])
    is_needed = np.abs(weights) > _NEGLIGIBLE_WEIGHT
    powers, weights = np.broadcast_to(powers[:, None], weights.shape)[is_needed], weights[is_needed]

    def logarithm(z: Array) -> Array:
        batches = np.array_split(z, 1 + len(z) * len(weights) // _ENTRIES_PER_BATCH)
        factors = (1 + np.multiply.outer(eta * (1 - some + 0j), weights) for some in batches)
        return -eta * np.concatenate([np.log(some) @ powers for some in factors])

    # For bosons the function has a pole on the positive axis, at z = 1 + 1/q.
    reach = np.log1p(1 / weights.max(initial=_NEGLIGIBLE_WEIGHT)) if eta == BOSON else 20
    lowest = max(0, int(-_tail(logarithm, -20)))
    highest = int(_tail(logarithm, reach))
    highest = highest if eta == BOSON else min(highest, modes)
    require_room(100.0 * highest, "This distribution", "use a smaller region or fewer bosons")

    count = highest - lowest + 1
    angles = 2 * np.pi * (np.arange(count) - count // 2 + _OFFSET) / count
    samples = np.exp(logarithm(np.exp(1j * angles)) - 1j * lowest * angles)
    window = np.fft.fft(samples) * np.exp(-1j * np.arange(count) * angles[0]) / count
    found = np.zeros(1 + (highest if eta == BOSON else modes))
    found[lowest : highest + 1] = window.real.clip(0, 1)
    return found


def _tail(logarithm: Callable[[Array], Array], reach: float) -> float:
    """Chernoff's bound on N, or on -N if ``reach`` is negative; ln z lies between 0 and that."""
    exponents = reach * np.concatenate([0.5 ** np.arange(1, 16), [0.7, 0.85, 0.95]])
    bounds = (logarithm(np.exp(exponents)).real - _LOG_NEGLIGIBLE) / np.abs(exponents)
    return float(bounds.min())
