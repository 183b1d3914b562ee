"""Operators as explicit matrices in Fock space: the brute-force check on Gaussian formulas.

Nothing here uses a determinant, a Pfaffian or Wick's theorem.
"""

from symbolic_core.fock.space import FockSpace

__all__ = ["FockSpace"]
