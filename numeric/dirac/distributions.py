"""Probability distributions on finitely many points."""

from dataclasses import dataclass, field
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from numeric.checks import Complexes, Reals, common_shape, complexes, positive_integer

_TERMS_PER_BLOCK = 128
# Products of two smaller probabilities underflow, and slow the convolutions down as they do.
_NEGLIGIBLE = 1e-150


@dataclass(frozen=True, eq=False)
class Distribution:
    """A stack of probability distributions on the same finitely many values.

    Parameters
    ----------
    values : ndarray
        The values that the quantity can take.
    probabilities : ndarray
        ``probabilities[..., j]`` belongs to ``values[j]``.

    Examples
    --------
    >>> coin = Distribution(np.array([-0.5, 0.5]), np.array([0.5, 0.5]))
    >>> coin.cumulants(4).tolist(), complex(coin.characteristic(2 * np.pi))
    ([0.0, 0.25, 0.0, -0.125], (-1+0j))
    """

    values: Reals
    probabilities: Reals
    _terms: "Distribution | None" = field(default=None, repr=False)
    """Independent quantities, along the last axis of their stack, of which this is the sum."""

    @property
    def mean(self) -> Reals:
        """The mean of each distribution."""
        return self.cumulants(1)[..., 0][()]

    @property
    def variance(self) -> Reals:
        """The variance of each distribution."""
        return self.cumulants(2)[..., 1][()]

    def characteristic(self, f: ArrayLike) -> Complexes:
        """The characteristic function <exp(i f O)> of Eq. 93.

        Parameters
        ----------
        f : array_like
            The counting field, real or complex. It broadcasts against the stack.
        """
        f = complexes("f", f)
        common_shape("f and the distributions", f.shape, self.probabilities.shape[:-1])
        try:
            with np.errstate(over="raise", under="ignore"):
                if self._terms is not None:
                    return self._terms.characteristic(f[..., None]).prod(axis=-1)
                waves = np.exp(1j * f[..., None] * self.values)
                return (waves * self.probabilities).sum(axis=-1)
        except FloatingPointError:
            raise ValueError(
                "The characteristic function is too large for a float; reduce the imaginary "
                "part of f."
            ) from None

    def cumulants(self, order: int) -> Reals:
        """The first cumulants, along a last axis.

        Parameters
        ----------
        order : int
            That of the highest.
        """
        order = positive_integer("order", order)
        if self._terms is not None:
            # They add. The moments of a wide distribution would cancel to no digits at all.
            return self._terms.cumulants(order).sum(axis=-2)
        mean = self.probabilities @ self.values
        centred = self.values - mean[..., None]
        moments = {n: (self.probabilities * centred**n).sum(axis=-1) for n in range(2, order + 1)}
        cumulants = {1: mean}
        for n, moment in moments.items():
            lower = (comb(n - 1, j - 1) * cumulants[j] * moments[n - j] for j in range(2, n - 1))
            cumulants[n] = moment - sum(lower)
        return np.stack(list(cumulants.values()), axis=-1)


def sum_of_counts(terms: Distribution) -> Distribution:
    """The sum over the last axis of a stack of independent counts, whose values are 0, 1, 2, ...

    Only positive numbers are multiplied and added, so the tails keep their relative accuracy
    down to 1e-130, which a Fourier transform would not.
    """
    *stack, count, outcomes = terms.probabilities.shape
    total = np.zeros((*stack, count * (outcomes - 1) + 1))
    for index in np.ndindex(*stack):
        pieces = [_trimmed(0, block) for block in _block_sums(terms.probabilities[index])]
        while len(pieces) > 1:
            pairs = zip(pieces[::2], pieces[1::2], strict=False)
            merged = [_trimmed(i + j, np.convolve(p, q)) for (i, p), (j, q) in pairs]
            pieces = merged + pieces[2 * len(merged) :]
        ((lowest, probabilities),) = pieces
        total[index][lowest : lowest + len(probabilities)] = probabilities
    return Distribution(np.arange(total.shape[-1], dtype=float), total, terms)


def _block_sums(terms: Reals) -> Reals:
    """The distributions of the sums over blocks of terms, all blocks in step."""
    count, outcomes = terms.shape
    length = min(max(count, 1), _TERMS_PER_BLOCK)
    blocks = max(1, -(-count // length))
    padded = np.zeros((blocks * length, outcomes))
    padded[:count], padded[count:, 0] = terms, 1
    sums = np.ones((1, blocks))
    for term in padded.reshape(length, blocks, outcomes):
        longer = np.zeros((len(sums) + outcomes - 1, blocks))
        for value in range(outcomes):
            longer[value : value + len(sums)] += sums * term[:, value]
        sums = longer
    return sums.T


def _trimmed(lowest: int, probabilities: Reals) -> tuple[int, Reals]:
    kept = np.flatnonzero(probabilities > _NEGLIGIBLE)
    return lowest + int(kept[0]), probabilities[kept[0] : kept[-1] + 1]
