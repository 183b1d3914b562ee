"""The entanglement of the cylinder, as a sum over the momenta around it."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from numeric.bose_hubbard.lattice import Lattice
from numeric.bose_hubbard.sectors import Sector
from numeric.checks import Reals
from numeric.gaussian.measures import BOSON, levels, occupation_entropy
from numeric.memory import require_memory

# The matrix entries of one batch: enough to hide Python's overhead, and a few megabytes.
_ENTRIES_PER_BATCH = 2**18
# Complex matrices that are alive at once, LAPACK's workspace included.
_BYTES_PER_ENTRY = 16 * 14
_SURELY_FITS = 10**8


def memory_needed(size: tuple[int, ...], width: int, orbitals: int = 1, cell: int = 1) -> float:
    """An upper estimate, in bytes."""
    entries = max(_entries(size, width, orbitals, cell), _ENTRIES_PER_BATCH)
    return _BYTES_PER_ENTRY * entries + 48.0 * width * (size[0] + orbitals * size[1])


def _entries(size: tuple[int, ...], width: int, orbitals: int, cell: int) -> int:
    """Of the largest array for one k_y."""
    return max(orbitals**2 * max(width**2, size[0] * cell), 2 * width * cell**2)


class Entanglement:
    """The measures of one state, each computed when it is first asked for."""

    def __init__(
        self,
        lattice: Lattice,
        sector: Callable[[Reals], Sector],
        *,
        copies: int,
        even: bool,
        orbitals: int = 1,
    ) -> None:
        """``sector`` gives the state at some k_y; it counts ``copies`` times. See `Lattice.k_y`."""
        shape = lattice.size, lattice.width, orbitals, lattice.cell
        if (needed := memory_needed(*shape)) > _SURELY_FITS:
            require_memory(needed, "This lattice", "use a smaller size or width")
        self._sector, self._width = sector, lattice.width
        self._k_y, repeats = lattice.k_y(even=even)
        self._weights = copies * repeats
        self._batch = max(1, _ENTRIES_PER_BATCH // _entries(*shape))

    @cached_property
    def von_neumann(self) -> float:
        """The entropy of the cylinder."""
        return self.renyi(1)

    def renyi(self, n: float) -> float:
        """Its Rényi entropy of any order above 0, or ``math.inf``."""
        return float(self._weights @ occupation_entropy(self._occupations, BOSON, n))

    @cached_property
    def negativity(self) -> float:
        """The logarithmic negativity between the first width // 2 columns and the others."""
        if self._width == 1:
            return 0.0
        return float(self._weights @ np.concatenate([s.negativity() for s in self._sectors()]))

    @cached_property
    def spectrum(self) -> Reals:
        """All one-particle entanglement energies, ascending; infinite for pure modes."""
        energies = levels(self._occupations, BOSON)
        return np.sort(energies.repeat(self._weights, axis=0), axis=None)

    @cached_property
    def _occupations(self) -> Reals:
        return np.concatenate([sector.occupations() for sector in self._sectors()])

    def _sectors(self) -> Iterator[Sector]:
        for start in range(0, len(self._k_y), self._batch):
            yield self._sector(self._k_y[start : start + self._batch, None])

    def __repr__(self) -> str:
        return f"<Entanglement of a cylinder of {self._width} columns>"
