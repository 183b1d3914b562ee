"""`Model`: from a Bloch Hamiltonian to its state on a lattice."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from numeric.quadratic.equilibrium import as_beta, as_parity, thermal_state
from numeric.quadratic.form import Momenta
from numeric.quadratic.hamiltonian import Hamiltonian
from numeric.quadratic.matrices import MatrixLike, as_entries
from numeric.quadratic.state import Size, State, as_torus
from numeric.quadratic.steady import steady_state
from numeric.quadratic.system import System


class Model(Hamiltonian, System):
    """H = Σ_k [a†_k h(k) a_k + (a†_k pairing(k) a†_-k + h.c.)/2 + constant].

    Parameters
    ----------
    h
        A Hermitian matrix with a row for each orbital of a cell, or one expression. It includes
        the chemical potential, and has the period 2 pi in each momentum. It may be a SymPy
        matrix, nested lists, a NumPy array or a sparse matrix; plain numbers never enter SymPy.
    momenta
        The symbol of each axis, or ``()`` for a single cell such as an open chain. The other
        symbols are the parameters, which `subs` sets.
    statistics
        ``"boson"`` or ``"fermion"``.
    pairing
        Of the shape of h, with pairing(k) = ±pairing(-k).T for bosons and fermions.
    constant
        The energy of each cell in the vacuum. Only `State.energy` depends on it.

    Raises
    ------
    ValueError
        If a matrix is not square or not finite, or the shapes differ.
    TypeError
        If an entry is neither a number nor a SymPy expression.

    Examples
    --------
    >>> import sympy as sp
    >>> k, v = sp.symbols("k v")
    >>> ssh = Model([[0, v + sp.exp(-sp.I * k)], [v + sp.exp(sp.I * k), 0]], k, "fermion")
    >>> [round(ssh.subs(v=value).state(40).strip(20).von_neumann, 6) for value in (0.5, 2)]
    [1.397975, 0.355372]
    """

    @classmethod
    def from_operator(cls, H: object) -> Self:
        r"""The model of a quadratic Hamiltonian from `operators`, in real or momentum space.

        A sum over the N sites of a ring gives a model with momenta, whose size and boundary
        condition `state` sets; after `jordan_wigner` its default twist is that of the even
        states. With numbered sites, or a value for N, the model is one cell. The orbitals are in
        the order of their letters and labels. An x and a p are the boson (x + i p)/√(2ħ).

        Parameters
        ----------
        H
            An operator in bosons, fermions, Majorana operators, or x and p.

        Raises
        ------
        ValueError
            If a term is not quadratic or breaks the translation symmetry, which is then named, or
            if the operator is not Hermitian.

        Examples
        --------
        >>> from symbolic_core import operators
        >>> H = operators.read(r"-t \sum_j (c_j^\dagger c_{j+1} + \mathrm{h.c.})", fermions="c")
        >>> Model.from_operator(H).h
        Matrix([[-2*t*cos(k)]])
        """
        # A script that has its matrices should not wait for the algebra.
        from symbolic_core.operators import Operator
        from symbolic_core.operators.transformations.bloch import model_arguments

        return cls(**model_arguments(Operator(H)))

    @classmethod
    def oscillators(
        cls, stiffness: MatrixLike, momenta: Momenta = (), inverse_mass: MatrixLike = None
    ) -> Self:
        """Real fields, H = Σ_k [p†_k inverse_mass(k) p_k + x†_k stiffness(k) x_k]/2.

        The bosons are a = (x + i p)/√2, and `State.energy` includes the zero-point energy.

        Parameters
        ----------
        stiffness
            The squared frequency at unit mass: one expression or a matrix, as h is.
        momenta
            The symbol of each axis.
        inverse_mass
            Of the same shape; by default the unit matrix.

        Raises
        ------
        ValueError
            If a matrix is not square, or the shapes differ.

        Examples
        --------
        >>> state = Model.oscillators(4).state()
        >>> round(state.energy, 12), state.cell_covariance.round(12).tolist()
        (1.0, [[0.25, 0.0], [0.0, 1.0]])
        """
        potential = as_entries("stiffness", stiffness)
        one = np.eye(len(potential), dtype=int)
        kinetic = one if inverse_mass is None else as_entries("inverse_mass", inverse_mass)
        if kinetic.shape != potential.shape:
            raise ValueError(
                f"inverse_mass has the shape {kinetic.shape}, but stiffness has {potential.shape}."
            )
        h, pairing = (potential + kinetic) / 2, (potential - kinetic) / 2
        return cls(h, momenta, "boson", pairing, constant=h.trace() / 2)

    def state(
        self,
        size: Size = (),
        beta: float = math.inf,
        twist: ArrayLike = 0.5,
        *,
        parity: int | None = None,
    ) -> State:
        """The ground state, or a thermal state.

        Parameters
        ----------
        size
            The number of cells along each axis. One number stands for all axes.
        beta
            The inverse temperature.
        twist
            The momenta are 2 pi (j + twist) / size: 0.5 is antiperiodic, and 0 is periodic. One
            number, or one for each axis.
        parity
            1 or -1 for the lowest state with an even or odd number of fermions. This settles one
            zero mode, such as that of two Majorana ends.

        Raises
        ------
        ZeroModeError
            If a mode of zero energy leaves the state undetermined.
        UnstableError
            If the energy of bosons has no lower bound.
        ValueError
            If a parameter has no value, or the matrices lack their symmetry or their period.

        Examples
        --------
        An open Ising chain in its ordered phase, whose ends hold a zero mode:

        >>> import numpy as np
        >>> bonds = np.eye(60, k=1)
        >>> chain = Model(np.eye(60) - bonds - bonds.T, (), "fermion", bonds.T - bonds)
        >>> round(chain.state(parity=1).region(range(30)).von_neumann, 8)
        0.69606735
        """
        beta, torus = as_beta(beta, self.eta), as_torus(size, twist, len(self.momenta))
        return State(thermal_state(self, torus, beta, as_parity(parity, self.eta, beta)), self)

    def steady_state(
        self,
        size: Size = (),
        twist: ArrayLike = 0.5,
        *,
        gain: MatrixLike = None,
        loss: MatrixLike = None,
    ) -> State:
        """The state that linear gain and loss lead to from any start.

        The Lindblad equation has the terms loss_ij (a_j ρ a†_i - {a†_i a_j, ρ}/2) and
        gain_ij (a†_i ρ a_j - {a_j a†_i, ρ}/2). For diagonal rates, the jump operators are
        sqrt(loss_ii) a_i and sqrt(gain_ii) a†_i.

        Parameters
        ----------
        size, twist
            As for `state`.
        gain, loss
            Positive semidefinite matrices of the shape of h, which may depend on the momenta and
            on the model's parameters. A list is a diagonal, and one rate holds for all orbitals.

        Raises
        ------
        ZeroModeError
            If a mode is not damped, so that the steady state is not unique.
        UnstableError
            If bosons are amplified faster than they are lost.
        ValueError
            If a rate is negative, or has the wrong shape.

        Examples
        --------
        A current through four sites, which leaves 9/17 of a fermion on the first:

        >>> import numpy as np
        >>> chain = Model(-np.eye(4, k=1) - np.eye(4, k=-1), (), "fermion")
        >>> state = chain.steady_state(gain=[0.5, 0, 0, 0], loss=[0, 0, 0, 0.5])
        >>> round(17 * float(1 - state.green[0, 0].real), 10)
        9.0
        """
        if gain is None and loss is None:
            raise ValueError("Without gain or loss there is no unique steady state; give a rate.")
        torus = as_torus(size, twist, len(self.momenta))
        return State(steady_state(self._with_rates(gain, loss, set()), torus), self)
