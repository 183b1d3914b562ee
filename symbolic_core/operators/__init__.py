"""Operators and indexed sums: second quantisation for any number of sites.

`read` takes LaTeX, and `fermion`, `spin` and the like build the same in Python. The canonical form
of an `Operator` proves identities for every size, and small explicit models refute them.
"""

from symbolic_core.operators.calculus import (
    anticommutator,
    commutator,
    exp,
    product,
    similarity,
    summation,
    trace,
)
from symbolic_core.operators.decision import OPERATORS
from symbolic_core.operators.expression import Operator
from symbolic_core.operators.generators import S
from symbolic_core.operators.indices import DOWN, UP, Integers, Momenta, N, Sites
from symbolic_core.operators.reading import read
from symbolic_core.operators.species import (
    boson,
    fermion,
    free,
    grassmann,
    ket,
    majorana,
    obeying,
    pauli,
    position_and_momentum,
    spin,
)
from symbolic_core.operators.transformations.bogoliubov import Diagonalised, bogoliubov
from symbolic_core.operators.transformations.fourier import fourier
from symbolic_core.operators.transformations.holstein_primakoff import holstein_primakoff
from symbolic_core.operators.transformations.jordan_wigner import jordan_wigner
from symbolic_core.operators.wick import average
from symbolic_core.proof.extensions import EXTENSIONS

__all__ = [
    "DOWN",
    "UP",
    "Diagonalised",
    "Integers",
    "Momenta",
    "N",
    "Operator",
    "S",
    "Sites",
    "anticommutator",
    "average",
    "bogoliubov",
    "boson",
    "commutator",
    "exp",
    "fermion",
    "fourier",
    "free",
    "grassmann",
    "holstein_primakoff",
    "jordan_wigner",
    "ket",
    "majorana",
    "obeying",
    "pauli",
    "position_and_momentum",
    "product",
    "read",
    "similarity",
    "spin",
    "summation",
    "trace",
]

EXTENSIONS.append(OPERATORS)
