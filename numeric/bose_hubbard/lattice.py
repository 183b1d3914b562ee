"""The torus of Sec. III, with its cylinder, its magnetic unit cell and its zero mode."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, get_args

import numpy as np

from numeric.checks import Integers, Reals, lengths, positive_integer, reals
from numeric.gaussian.symplectic import Array
from numeric.torus import Torus, reduced_twist

ZeroMode = Literal["twist", "tower"]


@dataclass(frozen=True)
class Lattice(Torus):
    """A torus with a subsystem of ``width`` columns, and a unit cell of ``cell`` columns."""

    width: int
    cell: int = 1
    zero_mode: ZeroMode = "twist"

    @classmethod
    def checked(
        cls, size: Any, width: Any, twist: Any, cell: int = 1, zero_mode: Any = "twist"
    ) -> "Lattice":
        if zero_mode not in get_args(ZeroMode):
            raise ValueError(f"zero_mode must be 'twist' or 'tower', not {zero_mode!r}.")
        if not isinstance(size, tuple | list | np.ndarray):
            raise TypeError(f"size must be a pair (Lx, Ly), not {size!r}.")
        size, width = lengths("size", tuple(size), 2), positive_integer("width", width)
        if width > size[0]:
            raise ValueError(
                f"width = {width} lies outside the lattice, which has Lx = {size[0]} columns."
            )
        if size[0] % cell:
            raise ValueError(
                f"A flux with the denominator {cell} does not fit Lx = {size[0]}; make Lx a "
                f"multiple of {cell}."
            )
        if twist is None:
            twist = (0.0, 0.0) if zero_mode == "tower" else (0.5, 0.0)
        elif (shape := reals("twist", twist).shape) != (2,):
            raise ValueError(f"twist must be a pair of numbers, not of shape {shape}.")
        else:
            twist = reduced_twist(twist)
        if zero_mode == "tower" and any(twist):
            raise ValueError(
                "zero_mode='tower' needs a periodic lattice, since a twist removes the zero mode; "
                "leave out one of the two."
            )
        return cls(size, twist, width, cell, zero_mode)

    @property
    def lowest_momentum(self) -> float:
        """Sound at this momentum stands in for the tower, whose levels are spaced as 1/sites."""
        return 2 / self.cells if self.zero_mode == "tower" else 0.0

    @property
    def k_x(self) -> Reals:
        """One for each unit cell."""
        return self.momenta(0, self.size[0] // self.cell)

    def k_y(self, *, even: bool) -> tuple[Reals, Integers]:
        """The momenta and their multiplicities. For an ``even`` model, -k_y repeats k_y."""
        return _k_y(self, even)

    def blocks(self, symbol: Array) -> Array:
        """For each k_y, the matrix on the cylinder's columns whose transform is ``symbol``.

        The axes are (k_y, k_x) for a number at each momentum, which must be even in k_x. Two more
        axes hold a matrix: between the plane waves of a unit cell, or else between the orbitals
        of a site. In the result, the orbitals of a site are adjacent.
        """
        if symbol.ndim == 2:
            table = self.by_distance(symbol, 0, self.width - 1)
            column = np.arange(self.width)
            places = column[:, None] - column + self.width - 1
            return (table.real if self.is_mirrored(0) else table).take(places, axis=1)
        if self.cell > 1:
            symbol = np.fft.fft(np.fft.ifft(symbol, axis=-2), axis=-1)
            column = np.arange(self.width)
            orbital = column % self.cell
        else:
            column, orbital = np.indices((self.width, symbol.shape[-1])).reshape(2, -1)
        return self.on_sites(symbol, column[None], orbital)

    def by_parity(self, blocks: Array) -> Array:
        """Real blocks of one orbital split under the cylinder's reflection, along a new axis."""
        half, is_odd = divmod(self.width, 2)
        if is_odd or self.cell > 1 or blocks.shape[-1] != self.width or np.iscomplexobj(blocks):
            return blocks[:, None]
        # Dense copies add faster than views with such short rows.
        direct, mirrored = blocks[:, :half, :half].copy(), blocks[:, :half, : half - 1 : -1].copy()
        return np.stack([direct + mirrored, direct - mirrored], axis=1)


@lru_cache(8)
def _k_y(lattice: Lattice, even: bool) -> tuple[Reals, Integers]:
    """A sweep over the hopping asks for the same at each point."""
    momenta = lattice.momenta(1)
    if not (even and lattice.is_mirrored(1)):
        return momenta, np.ones(len(momenta), int)
    first, second = lattice.across(1).pairs()
    return np.abs(momenta[first]), 1 + (first != second)
