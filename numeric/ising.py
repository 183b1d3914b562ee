"""The transverse-field Ising chain H = -(1/2) sum (Z Z + g X) under a square pulse or a quench.

The chain is a ring in its even sector, and large g is the paramagnet. These are short cuts to
`numeric.dirac`, which has other drives, states and observables.
"""

from numpy.typing import ArrayLike

from numeric import dirac
from numeric.checks import Reals

__all__ = ["average_return_rate", "critical_times", "return_rate"]


def return_rate(
    g1: ArrayLike,
    g2: ArrayLike,
    period: ArrayLike,
    *,
    sites: int | None = None,
    cycles: ArrayLike = 1,
    tolerance: float = 1e-10,
) -> Reals:
    """ln|P_01| / L: the amplitude per site for all spins to point along the field again.

    Parameters
    ----------
    g1, g2 : array_like
        The field in the first and in the second half of each period.
    period : array_like
        The period T. It broadcasts with the fields and with ``cycles``.
    sites : int, optional
        An even number L; by default the chain is infinite.
    cycles : array_like of int
        The number of periods.
    tolerance : float
        The absolute error allowed on the infinite chain.

    Raises
    ------
    ValueError
        If ``sites`` is odd, or the infinite chain is driven too long to reach the tolerance.

    Examples
    --------
    >>> return_rate(10, [0.5, 2], 2).round(10).tolist()
    [-0.1138177785, -0.0221967109]
    """
    pulse = dirac.square_pulse(g1, g2, period)
    return dirac.return_rate(_chain(sites), pulse, cycles=cycles, tolerance=tolerance)


def average_return_rate(
    g1: ArrayLike,
    g2: ArrayLike,
    periods: tuple[float, float] = (20, 200),
    *,
    sites: int | None = None,
    tolerance: float = 1e-5,
) -> Reals:
    """The mean of `return_rate` over a range of periods (Eq. 92).

    Parameters
    ----------
    g1, g2 : array_like
        The field in the first and in the second half of the period.
    periods : tuple of float
        The shortest and the longest period.
    sites : int, optional
        An even number L; by default the chain is infinite, which is much slower.
    tolerance : float
        The absolute error allowed.

    Raises
    ------
    ValueError
        If the range holds too many oscillations to reach the tolerance.

    Examples
    --------
    >>> round(float(average_return_rate(10, 0.5, periods=(1.9, 2.1), sites=100)), 3)
    -0.113
    """
    return dirac.average_return_rate(_chain(sites), g1, g2, periods=periods, tolerance=tolerance)


def critical_times(g1: float, g2: float, count: int = 1) -> Reals:
    """The first times at which the return rate has a kink after a quench.

    Parameters
    ----------
    g1, g2 : float
        The field before and after. There are no such times unless the quench crosses g = ±1.
    count : int
        How many times to return.

    Examples
    --------
    >>> critical_times(0.5, 2).round(10).tolist()
    [1.1708024552]
    """
    return dirac.critical_times(dirac.ising_chain(), g1, g2, count)


def _chain(sites: int | None) -> dirac.Model | dirac.Modes:
    return dirac.ising_chain() if sites is None else dirac.ising_chain().lattice(sites)
