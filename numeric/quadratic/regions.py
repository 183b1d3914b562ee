"""Subsystems of a state: any set of sites, or a strip, which has a block for each momentum."""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from numeric.checks import Integers, Reals, counts
from numeric.gaussian.blocks import BlockMeasures, batch_memory, require_room
from numeric.gaussian.fermions import snapped
from numeric.gaussian.measures import BOSON, reversal_negativity, spectrum_negativity
from numeric.gaussian.symplectic import VACUUM, Array, nambu_spectrum, rounding
from numeric.quadratic.bloch import independent_momenta, nambu_signs
from numeric.quadratic.counting import number_distribution
from numeric.quadratic.densities import Densities

# The largest relative error that rounding may put into a symplectic eigenvalue.
_LARGEST_ERROR = 1e-3


@dataclass(frozen=True, eq=False)
class _Blocks:
    """A stack of matrices <Ψ†_j Ψ_i>. The negativity is that of the rows in ``is_first``."""

    matrices: Array
    eta: int
    is_paired: bool
    is_first: Array

    def occupations(self) -> Array:
        if self.eta == BOSON and self.is_paired:
            return np.maximum(self._symplectic(self._signs) - VACUUM, 0)
        values = np.linalg.eigvalsh(self.matrices)
        noise = 2 * rounding(values.shape[-1]) * (values[:, -1:] if self.eta == BOSON else 1)
        return np.where(values > noise, values, 0) if self.eta == BOSON else snapped(values, noise)

    def negativity(self) -> Array:
        if self.eta != BOSON:
            return reversal_negativity(self.matrices, self.is_first)
        if not self.is_paired:  # a mixture of coherent states, and so separable
            return np.zeros(len(self.matrices))
        # Transposition exchanges a and a†.
        return spectrum_negativity(self._symplectic(np.where(self.is_first, -1, 1) * self._signs))

    def counting_weights(self) -> Array:
        """The q in the generating function of `number_distribution`."""
        if not self.is_paired:
            return self.occupations()
        creators = np.diag(self._signs < 0)
        if self.eta == BOSON:
            return np.linalg.eigvalsh(self.matrices - creators)  # <:Ψ†_j Ψ_i:>
        return np.linalg.eigvals(self._signs[:, None] * self.matrices + creators)

    @property
    def _signs(self) -> Reals:
        return nambu_signs(self.matrices.shape[-1] // 2)

    def _symplectic(self, signs: Reals) -> Array:
        """Those of -k in the first half of each row, and those of k in the second."""
        try:
            values, errors = nambu_spectrum(self.matrices + np.diag(VACUUM * self._signs), signs)
            values = np.abs(values)
            if (errors <= _LARGEST_ERROR * values).all():
                return np.where(np.abs(values - VACUUM) <= errors, VACUUM, values)
        except np.linalg.LinAlgError:
            pass
        raise ValueError(
            "Floats cannot hold the entanglement of bosons that are squeezed this strongly; use "
            "a larger mass or a shorter time."
        )


class Region(BlockMeasures[_Blocks]):
    """Some modes of a state, from `State.region`. Each measure is computed when first asked for.

    Examples
    --------
    One of two sites that share a fermion:

    >>> from numeric.quadratic import Model
    >>> site = Model([[0, -1], [-1, 0]], (), "fermion").state().region([0])
    >>> round(site.von_neumann, 6), site.counting().round(6).tolist()
    (0.693147, [0.5, 0.5])
    """

    def __init__(self, densities: Densities, modes: Integers, cut: int = 0) -> None:
        """``modes`` has a row for each of the first axes, and one for the orbital.

        The region covers the further axes, whose momenta label its blocks. Its first ``cut``
        modes are one side of its negativity.
        """
        self._densities, self._modes, self._cut = densities, modes, cut
        torus, is_paired, axes = densities.torus, densities.is_paired, len(modes) - 1
        self._across = torus.across(axes)
        self._blocks = independent_momenta(self._across, is_paired)
        table = 2**axes * densities.matrices.size // self._across.cells
        entries = max(((1 + is_paired) * modes.shape[1]) ** 2, table // 4)
        require_room(batch_memory(entries), "This region", "use fewer sites")
        repeats = 1 + (self._blocks[0] != self._blocks[-1])
        super().__init__(repeats, entries=entries, eta=densities.eta, is_doubled=is_paired)

    @property
    def sites(self) -> Integers:
        """A row for each mode: the coordinates of its cell, and then its orbital."""
        others = np.indices(self._across.size).reshape(-1, self._across.cells)
        known = self._modes.repeat(self._across.cells, axis=1)
        others = np.tile(others, self._modes.shape[1])
        return np.concatenate([known[:-1], others, known[-1:]]).T

    @property
    def green(self) -> Array:
        """G(0+) = <a_i a†_j> between the `sites`."""
        return self._green_functions[0]

    @property
    def anomalous(self) -> Array:
        """F(0+) = <a_i a_j> between the `sites`."""
        return self._green_functions[1]

    def counting(self) -> Reals:
        """The probabilities that the region holds 0, 1, 2, ... particles.

        Each has an absolute error of about 1e-15. For fermions the array ends with the full region,
        and for bosons where the remaining probability is below 1e-17.

        Raises
        ------
        ValueError
            If there are so many bosons that the array would not fit into the memory.

        Examples
        --------
        Squeezing creates bosons in pairs:

        >>> from numeric.quadratic import Model
        >>> Model(5, (), "boson", pairing=3).state().region(0).counting()[:5].round(6).tolist()
        [0.942809, 0.0, 0.052378, 0.0, 0.004365]
        """
        weights = self._of_blocks(lambda blocks: blocks.counting_weights())
        return number_distribution(weights, self._weights, self._eta)

    @cached_property
    def _green_functions(self) -> tuple[Array, Array]:
        whole = Region(self._densities, self.sites.T)
        return self._densities.green_functions(whole._batch(slice(1)).matrices[0])

    def _batch(self, blocks: slice) -> _Blocks:
        state, cells, orbitals = self._densities, self._modes[:-1], self._modes[-1]
        is_first = np.arange(len(orbitals)) < self._cut
        if state.is_paired:
            cells, is_first = np.tile(cells, 2), np.tile(is_first, 2)
            orbitals = np.concatenate([orbitals, orbitals + state.orbitals])
        shape = *state.torus.size[: len(cells)], -1, *state.matrices.shape[1:]
        symbol = np.moveaxis(state.matrices.reshape(shape), -3, 0)[self._blocks[0, blocks]]
        matrices = state.torus.on_sites(symbol, cells, orbitals)
        return _Blocks(matrices, state.eta, state.is_paired, is_first)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._modes.shape[1] * self._across.cells} modes>"


class Strip(Region):
    """Whole layers of cells across the first axis, from `State.strip`.

    Examples
    --------
    >>> import sympy as sp
    >>> from numeric.quadratic import Model
    >>> x, y = sp.symbols("k_x k_y")
    >>> strip = Model(sp.cos(x) + sp.cos(y) - 0.1, (x, y), "fermion").state((12, 8)).strip(3)
    >>> strip.spectrum_by_momentum.shape
    (8, 3)
    """

    @property
    def momenta(self) -> tuple[Reals, ...]:
        """The momenta along the cut: an ascending array for each axis but the first."""
        return tuple(map(self._across.momenta, range(len(self._across.size))))

    @property
    def negativity(self) -> float:
        """The logarithmic negativity between the first width // 2 layers and the others."""
        return self._negativity if self._cut else 0.0

    @cached_property
    def spectrum_by_momentum(self) -> Reals:
        """The entanglement energies at each of the `momenta`, ascending along a last axis.

        For fermions with pairing this is a spectrum of Bogoliubov and de Gennes: twice as long,
        since it has -e at k for each energy e at -k.
        """
        at_k = at_minus_k = self._levels()
        if self._is_doubled:
            at_minus_k, at_k = np.split(at_k, 2, axis=1) if self._eta == BOSON else (-at_k, at_k)
        energies = np.empty((self._across.cells, at_k.shape[1]))
        energies[self._blocks[-1]], energies[self._blocks[0]] = at_minus_k, at_k
        return np.sort(energies).reshape(*self._across.size, -1)


def joined(first: Region, second: Region | None) -> Region:
    """Both regions, cut between them. None stands for all other modes."""
    state, one = first._densities, first._modes
    other = one[:, :0] if second is None else second._modes
    if second is not None and len(one) != len(other):
        one, other = first.sites.T, second.sites.T
    shape = *state.torus.size[: len(one) - 1], state.orbitals
    is_free = np.ones(shape, bool)
    is_free[*one] = False
    if second is None:
        other = np.argwhere(is_free).T
    elif not (is_apart := is_free[*other]).all():
        *cell, orbital = other[:, is_apart.argmin()].tolist()
        raise ValueError(
            f"The two regions must be disjoint, but both hold orbital {orbital} at {cell}."
        )
    return Region(state, np.concatenate([one, other], axis=1), cut=one.shape[1])


def negativity_between(first: Region, second: Region | None) -> float:
    both = joined(first, second)
    return both._negativity if both._cut < both._modes.shape[1] else 0.0


def as_modes(sites: Any, size: tuple[int, ...], orbitals: int) -> Integers:
    """A user's sites, as `Region` takes them."""
    shape = *size, orbitals
    listed = sorted(sites) if isinstance(sites, Set) else sites
    listed = list(listed) if isinstance(listed, Iterator) else listed
    if _is_mask(listed):
        if np.shape(listed) not in (size, shape):
            raise ValueError(
                f"A mask of sites needs the shape {size} or {shape}, not {np.shape(listed)}."
            )
        listed = np.argwhere(listed)
    rows = counts("sites", listed, max(shape) - 1)
    if not rows.size:
        raise ValueError("sites is empty; a region needs at least one.")
    if rows.ndim < 2 and len(size) < 2:
        rows = rows.reshape(-1, 1)
    if rows.ndim != 2 or rows.shape[1] not in (len(size), len(shape)):
        raise ValueError(
            f"sites must be a list in which each site has {len(size)} coordinates, and may have "
            f"an orbital after them, but it has the shape {rows.shape}."
        )
    if (outside := (rows >= shape[: rows.shape[1]]).any(axis=1)).any():
        raise ValueError(
            f"The site {rows[outside][0].tolist()} lies outside the lattice, which has the size "
            f"{size} and {orbitals} {'orbitals' if orbitals > 1 else 'orbital'} in a cell."
        )
    distinct, repeats = np.unique(rows, axis=0, return_counts=True)
    if len(distinct) < len(rows):
        raise ValueError(f"sites lists {distinct[repeats.argmax()].tolist()} more than once.")
    return rows.T if rows.shape[1] == len(shape) else with_orbitals(rows.T, orbitals)


def with_orbitals(cells: Integers, orbitals: int) -> Integers:
    """All modes of these cells."""
    return np.vstack([cells.repeat(orbitals, axis=1), np.tile(np.arange(orbitals), cells.shape[1])])


def _is_mask(sites: Any) -> bool:
    try:
        return np.asarray(sites).dtype == bool
    except ValueError:  # ragged, which `counts` explains
        return False
