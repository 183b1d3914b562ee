"""The entanglement of the cylinder, as a sum over the momenta around it."""

from collections.abc import Callable

from numeric.bose_hubbard.lattice import Lattice
from numeric.bose_hubbard.sectors import Sector
from numeric.checks import Reals
from numeric.gaussian.blocks import BlockMeasures, batch_memory, require_room
from numeric.gaussian.measures import BOSON


def memory_needed(size: tuple[int, ...], width: int, orbitals: int = 1, cell: int = 1) -> float:
    """An upper estimate, in bytes."""
    entries = _entries(size, width, orbitals, cell)
    return batch_memory(entries) + 48.0 * width * orbitals * size[1]


def _entries(size: tuple[int, ...], width: int, orbitals: int, cell: int) -> int:
    """Of the largest array for one k_y."""
    return max((orbitals * width) ** 2, max(size[0], 2 * width) * (orbitals * cell) ** 2)


class Entanglement(BlockMeasures[Sector]):
    """The entanglement of a cylinder, which `entanglement` returns. It is computed on demand.

    Attributes
    ----------
    von_neumann : float
        The entanglement entropy.
    spectrum : ndarray
        The entanglement energies.

    Examples
    --------
    >>> from numeric.bose_hubbard import entanglement
    >>> found = entanglement(0.03, size=(20, 10), width=10)
    >>> found.renyi(2) < found.von_neumann
    True
    """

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
        require_room(memory_needed(*shape), "This lattice", "use a smaller size or width")
        self._width, self._sector = lattice.width, sector
        self._k_y, repeats = lattice.k_y(even=even)
        super().__init__(copies * repeats, entries=_entries(*shape), eta=BOSON)

    @property
    def negativity(self) -> float:
        """The logarithmic negativity between the first width // 2 columns and the others."""
        return self._negativity if self._width > 1 else 0.0

    def _batch(self, blocks: slice) -> Sector:
        return self._sector(self._k_y[blocks, None])

    def __repr__(self) -> str:
        return f"<Entanglement of a cylinder of {self._width} columns>"
