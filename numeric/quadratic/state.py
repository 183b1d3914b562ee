"""A Gaussian state on a finite lattice: its Green functions, its subsystems and its evolution."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from numeric.checks import (
    Complexes,
    Integers,
    Reals,
    counts,
    lengths,
    positive_integer,
    reals,
    require_type,
)
from numeric.gaussian import validation
from numeric.gaussian.bosons import quadratures
from numeric.gaussian.measures import BOSON, as_order
from numeric.magnus import as_tolerance
from numeric.quadratic import dynamics, observables, regions, topology
from numeric.quadratic.densities import Densities
from numeric.quadratic.equilibrium import thermal_state
from numeric.quadratic.fidelity import log_fidelity
from numeric.quadratic.form import QuadraticForm, Statistics, as_eta
from numeric.quadratic.hamiltonian import Hamiltonian
from numeric.quadratic.matrices import MatrixLike
from numeric.quadratic.regions import Region, Strip
from numeric.torus import Torus, reduced_twist

Size = int | Sequence[int] | Integers
Sites = Region | ArrayLike | Iterable[int | Sequence[int]]


def as_torus(size: Size, twist: ArrayLike, dimension: int) -> Torus:
    """The lattice for a user's size and twist."""
    size = tuple(size) if isinstance(size, np.ndarray) and size.ndim else size
    sides, twists = lengths("size", size, dimension), reals("twist", twist)
    if twists.shape not in ((), (dimension,)):
        raise ValueError(f"The lattice has the dimension {dimension}, but twist is {twist!r}.")
    return Torus(sides, reduced_twist(np.broadcast_to(twists, dimension)))


class State:
    """A Gaussian state on a lattice, from a model, an action, an evolution or `from_green`.

    Attributes
    ----------
    size
        The number of cells along each axis.
    model
        The model or action that gave the state. After a drive it is the model at the last moment.

    Examples
    --------
    >>> from numeric.quadratic import Model
    >>> k = sp.Symbol("k")
    >>> state = Model(-2 * sp.cos(k), k, "fermion").state(8)
    >>> state.density, round(state.energy, 6), round(state.strip(4).von_neumann, 6)
    (0.5, -5.226252, 1.043738)
    """

    model: QuadraticForm | None = None

    def __init__(self, densities: Densities, model: QuadraticForm | None = None) -> None:
        self._densities, self._torus = densities, densities.torus
        self.size, self.model = densities.torus.size, model

    @classmethod
    def from_green(
        cls,
        green: ArrayLike,
        statistics: Statistics,
        anomalous: ArrayLike | None = None,
        twist: ArrayLike = 0.5,
    ) -> Self:
        """The state that has these Green functions at equal times.

        Parameters
        ----------
        green
            G(0+) = <a_k a†_k>, with an axis for each of the `momenta` and two for the orbitals.
        statistics
            ``"boson"`` or ``"fermion"``.
        anomalous
            F(0+) = <a_k a_-k> in the same shape, if there is pairing.
        twist
            The boundary conditions, as for `Model.state`.

        Raises
        ------
        ValueError
            If the functions describe no state.

        Examples
        --------
        >>> round(State.from_green([[2]], "boson").region(0).von_neumann, 6)  # 2 ln 2
        1.386294
        """
        eta, tolerance = as_eta(statistics), validation.tolerance_of(green, anomalous)
        parts = [validation.square_matrices("green", green)]
        if anomalous is not None:
            parts = list(validation.matching(parts[0], "anomalous", anomalous))
        *size, n, _ = parts[0].shape
        torus = as_torus(size, twist, len(size))
        densities = Densities.from_green(torus, eta, *(part.reshape(-1, n, n) for part in parts))
        densities.require_state(tolerance)
        return cls(densities)

    @property
    def parameters(self) -> dict[str, complex]:
        """The values of the parameters of `model`, by name."""
        values = {} if self.model is None else self.model.values
        return {symbol.name: value for symbol, value in values.items() if not callable(value)}

    @property
    def momenta(self) -> tuple[Reals, ...]:
        """An ascending array for each axis."""
        return tuple(map(self._torus.momenta, range(len(self.size))))

    @property
    def green(self) -> Complexes:
        """G(0+) = <a_k a†_k>, with an axis for each of the `momenta` and two for the orbitals."""
        return self._green_functions()[0]

    @property
    def anomalous(self) -> Complexes:
        """F(0+) = <a_k a_-k>, with the axes of `green`."""
        return self._green_functions()[1]

    @property
    def density(self) -> float:
        """The mean number of particles in a cell."""
        n = self._densities.orbitals
        return float(np.linalg.trace(self._densities.matrices[:, :n, :n]).real.mean())

    @property
    def cell_covariance(self) -> Reals:
        """For bosons, <{r_i, r_j}>/2 within one cell, where r lists all x and then all p.

        With a = (x + i p)/√2, one orbital has <x²> at [0, 0] and <p²> at [1, 1].
        """
        state = self._densities
        if state.eta != BOSON:
            raise ValueError("Only bosons have a covariance; for fermions, use green.")
        return quadratures(*state.green_functions(state.matrices.mean(axis=0)))

    @property
    def energy(self) -> float:
        """<H> of the whole lattice, for the Hamiltonian `model`."""
        if not isinstance(self.model, Hamiltonian):
            raise ValueError(
                "This state does not come from a Hamiltonian, so it has no energy of its own; "
                "use state.expectation(model)."
            )
        return self.expectation(self.model)

    @property
    def chern_number(self) -> int:
        """That of the bands which are more than half filled, for fermions in two dimensions.

        It is the flux over 2π of the Berry connection i<u|∇u>. With pairing, the bands are those
        of Bogoliubov and de Gennes, so that a p + ip superconductor has ±1. A metal, or a lattice
        too coarse for the Berry curvature, raises a `ValueError`.
        """
        return topology.chern_number(self._densities)

    def expectation(self, model: Hamiltonian) -> float:
        """The mean of any quadratic operator on the whole lattice.

        Parameters
        ----------
        model
            The operator, as a static `Model` with the orbitals and statistics of the state.

        Raises
        ------
        ValueError
            If the model does not fit the state, or a parameter has no value.

        Examples
        --------
        The number of particles:

        >>> from numeric.quadratic import Model
        >>> k = sp.Symbol("k")
        >>> Model(-2 * sp.cos(k), k, "fermion").state(8).expectation(Model(1, k, "fermion"))
        4.0
        """
        self._require_fitting(model)
        return observables.expectation(self._densities, model)

    def fidelity(self, other: "State") -> float:
        """|<self|other>|² for pure states, and Uhlmann's (tr √(√ρ σ √ρ))² for mixed ones.

        Parameters
        ----------
        other
            A state of the same particles on the same lattice.

        Raises
        ------
        ValueError
            If the lattices, the orbitals or the statistics differ.

        Examples
        --------
        An oscillator whose frequency jumps from 1 to 2:

        >>> from numeric.quadratic import Model
        >>> vacuum = Model.oscillators(1).state()
        >>> round(vacuum.evolve(Model.oscillators(4), 0.6).fidelity(vacuum), 10)
        0.8196055086
        """
        return math.exp(self._log_fidelity(other))

    def return_rate(self, other: "State") -> float:
        """ln|<self|other>| for each cell (Eq. 91), which stays finite where `fidelity` underflows.

        It is ln(fidelity)/(2 cells): never positive, and -inf for orthogonal states.

        Parameters
        ----------
        other
            A state of the same particles on the same lattice, such as the one before a quench.

        Raises
        ------
        ValueError
            If the lattices, the orbitals or the statistics differ.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> k, g = sp.symbols("k g")
        >>> ising = Model(g - sp.cos(k), k, "fermion", sp.I * sp.sin(k))
        >>> start = ising.subs(g=0.5).state(10_000)
        >>> round(start.evolve(ising.subs(g=2), 1).return_rate(start), 8)
        -0.15846655
        """
        return self._log_fidelity(other) / (2 * self._torus.cells)

    def defect_density(self, model: Hamiltonian) -> float:
        """The mean number of quasiparticles in a cell, above the ground state of ``model``.

        Without pairing, both the particles and the holes of fermions count.

        Parameters
        ----------
        model
            A static `Model` with the orbitals and statistics of the state.

        Raises
        ------
        ValueError
            If the model does not fit the state, or has no unique ground state.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> round(Model.oscillators(1).state().defect_density(Model.oscillators(9)), 6)
        0.333333
        """
        self._require_fitting(model)
        state, ground = self._densities.beside(thermal_state(model, self._torus, math.inf))
        # The number is linear in the state, and zero in the ground state.
        if state.eta == BOSON:
            weights = 2 * np.outer(ground.signs, ground.signs) * ground.symmetrised
        else:
            weights = np.eye(state.matrices.shape[-1]) - 2 * ground.matrices
        total = np.vdot(weights, state.matrices - ground.matrices).real
        return max(float(total), 0.0) / self._torus.cells / (1 + state.is_paired)

    def strip(self, width: int, start: int = 0) -> Strip:
        """Whole layers of cells along the first axis.

        Parameters
        ----------
        width
            The number of layers.
        start
            The first of them. A strip may wrap around the end of the lattice.

        Raises
        ------
        ValueError
            If the strip does not fit, or the model has no momenta.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> k = sp.Symbol("k")
        >>> Model(-2 * sp.cos(k), k, "fermion").state(8).strip(3, start=6).sites[:, 0].tolist()
        [6, 7, 0]
        """
        if not self.size:
            raise ValueError("A model without momenta has no strips; use region.")
        length, width = self.size[0], positive_integer("width", width)
        if width > length:
            raise ValueError(f"width = {width} lies outside the lattice, whose length is {length}.")
        if (first := counts("start", start, length - 1)).ndim:
            raise TypeError(f"start must be one integer, not {start!r}.")
        layers, orbitals = (first + np.arange(width)) % length, self._densities.orbitals
        modes = regions.with_orbitals(layers[None], orbitals)
        return Strip(self._densities, modes, cut=width // 2 * orbitals)

    def region(self, sites: Sites) -> Region:
        """Any set of sites.

        Parameters
        ----------
        sites
            A list of coordinates, or a boolean mask of the lattice. A site is a whole cell, unless
            one more coordinate or axis picks an orbital.

        Raises
        ------
        ValueError
            If there is no site, or one is repeated or lies outside the lattice.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> k = sp.Symbol("k")
        >>> round(Model(-2 * sp.cos(k), k, "fermion").state(8).region([0, 2]).von_neumann, 6)
        1.386294
        """
        if isinstance(sites, Region):
            if sites._densities is not self._densities:
                raise ValueError("This region belongs to another state; pass its .sites instead.")
            return sites
        return Region(self._densities, regions.as_modes(sites, self.size, self._densities.orbitals))

    def mutual_information(self, first: Sites, second: Sites, *, order: float = 1) -> float:
        """S(first) + S(second) - S(both).

        Parameters
        ----------
        first, second
            Strips, regions or lists of sites.
        order
            The order of the Rényi entropies S.

        Raises
        ------
        ValueError
            If the two overlap, or belong to another state.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> round(Model([[0, 1], [1, 0]], (), "fermion").state().mutual_information([0], [1]), 6)
        1.386294
        """
        order, one, other = as_order(order), self.region(first), self.region(second)
        both = regions.joined(one, other)
        return one.renyi(order) + other.renyi(order) - both.renyi(order)

    def negativity(self, first: Sites, second: Sites | None = None) -> float:
        """The logarithmic negativity; for fermions, that of the partial time reversal.

        Parameters
        ----------
        first, second
            Strips, regions or lists of sites. By default, ``second`` is all the rest.

        Raises
        ------
        ValueError
            If the two overlap, or belong to another state.

        Examples
        --------
        >>> from numeric.quadratic import Model
        >>> round(Model([[0, 1], [1, 0]], (), "fermion").state().negativity([0]), 6)
        0.693147
        """
        other = None if second is None else self.region(second)
        return regions.negativity_between(self.region(first), other)

    def evolve(
        self,
        model: Hamiltonian,
        duration: ArrayLike,
        *,
        time: sp.Symbol | None = None,
        cycles: ArrayLike = 1,
        tolerance: float = 1e-10,
        feedback: Mapping[str | sp.Symbol, Callable[[float, "State"], complex]] | None = None,
        gain: MatrixLike = None,
        loss: MatrixLike = None,
    ) -> Any:
        """The state after ``model`` has acted from the time 0 to ``duration``.

        Parameters
        ----------
        model
            A `Model`: static, as in a quench, or dependent on the time.
        duration
            A number, or a list for a list of states from one pass.
        time
            The symbol that stands for the time in the model or the rates, if any does.
        cycles
            How often the whole is repeated; a list gives a list of states.
        tolerance
            The error allowed in the propagator of one cycle, relative to its size.
        feedback
            For some parameters, by name, a function of the time and of the state at that time.
            It is also called at trial points, so it should not keep a record.
        gain, loss
            The rates of an open system, as for `Model.steady_state`.

        Returns
        -------
        State or list of State

        Raises
        ------
        ValueError
            If the model does not fit the state, a parameter has no value, the drive is singular,
            or floats cannot hold the result.

        Examples
        --------
        An oscillator whose stiffness follows its own fluctuations, and one that fills up:

        >>> from numeric.quadratic import Model
        >>> m = sp.Symbol("m")
        >>> oscillator = Model.oscillators(m).subs(m=1)
        >>> stiffness = {"m": lambda t, state: 1 + state.cell_covariance[0, 0]}
        >>> round(oscillator.state().evolve(oscillator, 1, feedback=stiffness).parameters["m"], 6)
        1.362813
        >>> round(oscillator.state().evolve(oscillator, 1, gain=1, loss=2).density, 6)  # 1 - 1/e
        0.632121
        """
        self._require_fitting(model)
        feedback = {} if feedback is None else feedback
        require_type("feedback", feedback, Mapping, "a dict from names to functions")
        supplied = {getattr(key, "name", str(key)) for key in (*feedback, time)}
        whole = model._with_rates(gain, loss, supplied)
        # The functions see the fixed parameters only, not the stale values of those that they set.
        trial = copy(model)
        trial.values = {s: value for s, value in model.values.items() if s.name not in supplied}

        def of_densities(function: Callable[..., complex]) -> Callable[[float, Densities], complex]:
            require_type("Each feedback", function, Callable, "a function of the time and state")
            return lambda now, densities: function(now, State(densities, trial))

        functions = {whole._parameter(key): of_densities(f) for key, f in feedback.items()}
        time, tolerance = dynamics.as_time(time, whole, functions), as_tolerance(tolerance)
        durations, repeats = dynamics.as_schedule(duration, cycles)
        ends = durations.ravel()
        found = dynamics.evolved(
            self._densities, whole, time, functions, ends, repeats.ravel(), tolerance
        )
        states = [
            State(densities, dynamics.frozen(model, time, functions, end, densities))
            for densities, end in zip(found, ends, strict=True)
        ]
        return states if durations.ndim else states[0]

    def _log_fidelity(self, other: "State") -> float:
        require_type("other", other, State, "a quadratic.State")
        ours, theirs = self._densities, other._densities
        _require_equal(
            "The two states",
            statistics=(self._statistics, other._statistics),
            size=(self.size, other.size),
            twist=(ours.torus.twist, theirs.torus.twist),
            number_of_orbitals=(ours.orbitals, theirs.orbitals),
        )
        return log_fidelity(ours, theirs)

    def _green_functions(self) -> tuple[Complexes, Complexes]:
        matrices = self._densities.matrices.astype(complex, copy=False)
        return self._densities.green_functions(matrices.reshape(*self.size, *matrices.shape[1:]))

    def _require_fitting(self, model: Hamiltonian) -> None:
        require_type("model", model, Hamiltonian, "a quadratic.Model")
        _require_equal(
            "The model and the state",
            statistics=(model.statistics, self._statistics),
            number_of_momenta=(len(model.momenta), len(self.size)),
            number_of_orbitals=(model.orbitals, self._densities.orbitals),
        )

    @property
    def _statistics(self) -> str:
        return "boson" if self._densities.eta == BOSON else "fermion"

    def __repr__(self) -> str:
        return f"<State of {self._statistics}s on a lattice of size {self.size}>"


def _require_equal(both: str, **pairs: tuple[object, object]) -> None:
    for what, (one, other) in pairs.items():
        if one != other:
            raise ValueError(f"{both} differ in their {what.replace('_', ' ')}: {one}, {other}.")
