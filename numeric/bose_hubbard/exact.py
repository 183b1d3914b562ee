"""Exact diagonalisation of Eq. 45 on a small ring: the truth that the prescriptions aim at."""

from itertools import combinations
from math import comb

import numpy as np

from numeric.checks import positive_integer, real

_MOST_STATES = 200_000


def exact_ring_entropy(t: float, sites: int = 8, *, filling: int = 1) -> float:
    """The entanglement entropy of half a periodic ring, by exact diagonalisation.

    Parameters
    ----------
    t : float
        The hopping, in units of U.
    sites : int
        The length of the ring.
    filling : int
        The mean number of bosons on a site.

    Raises
    ------
    ValueError
        If the ring has fewer than 3 sites or too many states: more than 10 sites at unit filling.

    Examples
    --------
    >>> round(exact_ring_entropy(0.03), 5)
    0.05291
    """
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import eigsh
    from scipy.special import entr

    t, sites = real("t", t, nonnegative=True), positive_integer("sites", sites)
    bosons = sites * positive_integer("filling", filling)
    if sites < 3 or bosons > 200 or comb(bosons + sites - 1, bosons) > _MOST_STATES:
        raise ValueError(
            f"The ring needs at least 3 sites and at most {_MOST_STATES} states, which is 10 sites "
            f"at unit filling; {sites} sites at filling {filling} do not qualify."
        )
    if t == 0:
        return 0.0
    walls = np.array(list(combinations(range(bosons + sites - 1), sites - 1)))
    states = np.diff(walls, axis=1, prepend=-1, append=bosons + sites - 1) - 1
    places = (bosons + 1) ** np.arange(sites - 1, -1, -1)
    codes = states @ places  # ascending, as combinations come in lexicographic order

    source, site = np.nonzero(states)
    neighbour = (site + 1) % sites
    target = np.searchsorted(codes, codes[source] - places[site] + places[neighbour])
    amplitudes = np.sqrt(states[source, site] * (states[source, neighbour] + 1))
    hops = coo_array((-t * amplitudes, (target, source)), shape=(len(states),) * 2)
    # Shifted by 1, since ARPACK's tolerance is relative to the eigenvalue.
    repulsion = diags_array(((states - filling) ** 2).sum(axis=1) / 2 - 1)
    ground = eigsh(repulsion + hops + hops.T, 1, which="SA", v0=np.ones(len(states)))[1][:, 0]

    on_left, entropy = states[:, : sites // 2].sum(axis=1), 0.0
    for count in range(bosons + 1):
        columns = comb(bosons - count + sites - sites // 2 - 1, bosons - count)
        entropy += entr(np.linalg.svdvals(ground[on_left == count].reshape(-1, columns)) ** 2).sum()
    return float(entropy)
