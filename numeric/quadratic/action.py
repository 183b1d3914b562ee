"""`Action`: from any Gaussian action to its state, through the Green function at equal times."""

import math
from typing import Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from numeric.quadratic.action_form import ActionForm, KernelLike
from numeric.quadratic.bloch import independent_momenta
from numeric.quadratic.closed_sums import as_model
from numeric.quadratic.densities import Densities, require_room_for_state
from numeric.quadratic.equal_time import equal_time_densities
from numeric.quadratic.equilibrium import as_beta
from numeric.quadratic.form import Momenta
from numeric.quadratic.kernels import ActionKernel
from numeric.quadratic.state import Size, State, as_torus
from numeric.quadratic.system import System

# By how much the summed Green functions may miss being those of a state.
_TOLERANCE = 1e-9


class Action(ActionForm, System):
    """S = Σ_k,w [a*(k, w) kernel a(k, w) + (a*(k, w) pairing a*(-k, -w) + h.c.)/2].

    No Hamiltonian need stand behind it: the state follows from G(0+), the sum of the inverse
    kernel over the Matsubara frequencies. A Hamiltonian h has the kernel h - i w, and a bath adds
    its self-energy.

    Parameters
    ----------
    kernel
        One expression, or a matrix with a row for each orbital of a cell. It tends to -i w at
        high frequency, has the period 2 pi in each momentum, and kernel(k, -w) = kernel(k, w)†.
        A Python function takes the momenta, the frequency and then any parameters; arguments that
        have the names of these symbols may come in any order.
    w
        The real Matsubara frequency, made by `frequency`.
    momenta
        The symbol of each axis, or ``()`` for a single cell. The other symbols are parameters,
        which `subs` sets to numbers or to Python functions of the frequency.
    statistics
        ``"boson"`` or ``"fermion"``.
    pairing
        Like the kernel, with pairing(k, w) = ±pairing(-k, -w).T for bosons and fermions.

    Raises
    ------
    ValueError
        If a matrix is not square, the shapes differ, or w has other statistics.
    TypeError
        If an entry is no number or SymPy expression, or a function has the wrong arguments.

    Examples
    --------
    A level at the end of a half-infinite chain:

    >>> from symbolic_core import frequency
    >>> w = frequency("w", "fermion")
    >>> lead = sp.I * (w - sp.sign(w) * sp.sqrt(w**2 + 4)) / 2
    >>> state = Action(0.3 - sp.I * w + 0.7**2 * lead, w, (), "fermion").state(beta=5)
    >>> round(state.density, 10), round(state.region(0).von_neumann, 10)
    (0.3251171759, 0.6306666395)
    """

    @classmethod
    def oscillators(cls, kernel: KernelLike, w: sp.Symbol, momenta: Momenta = ()) -> Self:
        """Real fields of unit mass, S = (1/2) Σ_k,w x(-k, -w) kernel x(k, w).

        The state is one of the bosons a = (x + i p)/√2, and its `State.cell_covariance` has
        <x²> and <p²>.

        Parameters
        ----------
        kernel
            As for `Action`, but it tends to w**2 at high frequency.
        w, momenta
            A bosonic `frequency`, and the symbol of each axis.

        Raises
        ------
        ValueError, TypeError
            As for `Action`.

        Examples
        --------
        >>> from symbolic_core import frequency
        >>> nu = frequency("nu", "boson")
        >>> bath = 5 * sp.sqrt(abs(nu)) / (10 + abs(nu))
        >>> state = Action.oscillators(nu**2 + 1 + bath, nu).state()
        >>> state.cell_covariance.diagonal().round(10).tolist()
        [0.4330143179, 0.6353516202]
        """
        action = cls(kernel, w, momenta, "boson")
        action.is_real = True
        return action

    def state(self, size: Size = (), beta: float = math.inf, twist: ArrayLike = 0.5) -> State:
        """The state of the fields at the inverse temperature ``beta``, which a bath shares.

        The sum over frequencies is closed for a Hamiltonian and for one band with two poles.
        Otherwise it is numerical, to 1e-10.

        Parameters
        ----------
        size
            The number of cells along each axis. One number stands for all axes.
        beta
            The inverse temperature; by default the temperature is zero.
        twist
            The momenta are 2 pi (j + twist) / size: 0.5 is antiperiodic, and 0 is periodic.

        Raises
        ------
        ZeroModeError
            If a mode of zero energy leaves the state undetermined.
        UnstableError
            If the kernel of bosons is not positive.
        ValueError
            If the fields are not canonical, a variance diverges, the kernel lacks a symmetry or
            gives no valid state, or the sum does not reach its accuracy.

        Examples
        --------
        >>> from symbolic_core import frequency
        >>> k, nu = sp.Symbol("k"), frequency("nu", "boson")
        >>> drude = abs(nu) * 10 / (10 + abs(nu))
        >>> chain = Action.oscillators(nu**2 + 3 - 2 * sp.cos(k) + drude, nu, k)
        >>> round(chain.state(20).strip(10).von_neumann, 6)
        3.042241
        """
        beta, torus = as_beta(beta, self.eta), as_torus(size, twist, len(self.momenta))
        with np.errstate(all="ignore"):
            kernel = ActionKernel(self)
        if (model := as_model(self)) is not None:
            return State(model.state(size, beta, twist)._densities, self)
        is_paired = self.is_paired or self.is_real
        require_room_for_state(torus, self.orbitals * (2 if is_paired else 1))
        momenta = torus.grid()[:, independent_momenta(torus, is_paired)]
        matrices = equal_time_densities(kernel, momenta, beta)
        densities = Densities.unfolded(torus, self.eta, is_paired, matrices)
        densities.require_state(_TOLERANCE)
        return State(densities, self)
