"""The method of Sec. II for any quadratic lattice model of bosons or fermions.

A `Model` is a Bloch Hamiltonian in SymPy, or a plain matrix. Its `State` on a finite lattice may be
thermal, self-consistent, or steady under gain and loss. It has the Green functions, evolves in
time, and has subsystems, which have the entropies. Half of a Kitaev ring:

>>> import sympy as sp
>>> k = sp.Symbol("k")
>>> ring = Model(-2 * sp.cos(k) - 1, k, "fermion", pairing=2 * sp.I * sp.sin(k))
>>> round(ring.state(8).strip(4).von_neumann, 10)
0.6987952387
"""

from numeric.quadratic.action import Action
from numeric.quadratic.errors import ConvergenceError, UnstableError, ZeroModeError
from numeric.quadratic.model import Model
from numeric.quadratic.regions import Region, Strip
from numeric.quadratic.state import State

__all__ = [
    "Action",
    "ConvergenceError",
    "Model",
    "Region",
    "State",
    "Strip",
    "UnstableError",
    "ZeroModeError",
]
