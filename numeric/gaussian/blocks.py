"""The measures of a subsystem whose state is a product of blocks, such as one for each momentum."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from numeric.checks import Integers, Reals
from numeric.gaussian.measures import FERMION, levels, occupation_entropy, signed_levels
from numeric.gaussian.symplectic import Array

# The matrix entries of one batch: enough to hide Python's overhead, and a few megabytes.
_ENTRIES_PER_BATCH = 2**18
# Complex matrices that are alive at once, LAPACK's workspace included.
_BYTES_PER_ENTRY = 16 * 14
_SURELY_FITS = 10**8


class Batch(Protocol):
    """Some of the blocks. Results have one row for each."""

    def occupations(self) -> Array: ...

    def negativity(self) -> Array: ...


BatchT = TypeVar("BatchT", bound=Batch)


def batch_memory(entries: int) -> float:
    """An upper estimate in bytes, if the largest array of one block has this many entries."""
    return _BYTES_PER_ENTRY * float(max(entries, _ENTRIES_PER_BATCH))


def require_room(needed: float, job: str, remedy: str) -> None:
    """`require_memory`, without asking the system about a small job."""
    if needed > _SURELY_FITS:
        from numeric.memory import require_memory

        require_memory(needed, job, remedy)


class BlockMeasures(ABC, Generic[BatchT]):
    """Each measure is computed when it is first asked for, a few blocks at a time."""

    def __init__(
        self, repeats: Integers, *, entries: int, eta: int, is_doubled: bool = False
    ) -> None:
        """Block b counts ``repeats[b]`` times. Nambu matrices are doubled: each mode is twice."""
        self._repeats, self._eta, self._is_doubled = repeats, eta, is_doubled
        self._weights = repeats / (1 + is_doubled)
        self._at_once = max(1, _ENTRIES_PER_BATCH // max(entries, 1))

    @cached_property
    def von_neumann(self) -> float:
        """The von Neumann entropy."""
        return self.renyi(1)

    def renyi(self, n: float) -> float:
        """The Rényi entropy.

        Parameters
        ----------
        n
            The order: any number above 0, or ``math.inf``.

        Raises
        ------
        ValueError
            If the order is not positive.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> round(Model(0, (), "fermion").state(beta=1).region(0).renyi(2), 6)  # ln 2
        0.693147
        """
        occupations = self._occupations
        if self._eta == FERMION:
            occupations = np.minimum(occupations, 1 - occupations)
        return float(self._weights @ occupation_entropy(occupations, self._eta, n))

    @cached_property
    def spectrum(self) -> Reals:
        """All one-particle entanglement energies, ascending; infinite for pure modes.

        With pairing, particles and holes are chosen such that no energy is negative.
        """
        energies = self._levels().repeat(self._repeats, axis=0).ravel()
        return np.sort(np.abs(energies))[::2] if self._is_doubled else np.sort(energies)

    @abstractmethod
    def _batch(self, blocks: slice) -> BatchT: ...

    def _levels(self) -> Reals:
        if self._eta == FERMION:
            return signed_levels(self._occupations)
        return levels(self._occupations, self._eta)

    @cached_property
    def _negativity(self) -> float:
        return float(self._weights @ self._of_blocks(lambda batch: batch.negativity()))

    @cached_property
    def _occupations(self) -> Reals:
        return self._of_blocks(lambda batch: batch.occupations())

    def _of_blocks(self, measure: Callable[[BatchT], Array]) -> Array:
        starts = range(0, len(self._repeats), self._at_once)
        batches = (self._batch(slice(start, start + self._at_once)) for start in starts)
        return np.concatenate([measure(batch) for batch in batches])
