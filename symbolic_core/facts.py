"""The textbook facts that proofs at every size assume, and a record of their use.

Everything else is algebra. Each fact is tested at small sizes against explicit matrices.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Fact(NamedTuple):
    """A theorem that is assumed. Its statement has mathematics between dollar signs."""

    name: str
    statement: str

    def __str__(self) -> str:
        return f"{self.name}: {self.statement}"


GAUSSIAN = Fact(
    "Gaussian integral",
    r"$\int d\phi^* d\phi \, e^{-\phi^\dagger A \phi + J^\dagger \phi + \phi^\dagger K} = "
    r"(\det A)^{-\eta} e^{J^\dagger A^{-1} K}$ where it converges, and "
    r"$\langle \phi \phi^\dagger \rangle = A^{-1}$, from which Wick's theorem gives all averages.",
)
NAMBU = Fact(
    "Gaussian integral with pairing",
    r"With $\Phi = (\phi, \phi^*)$ and $I_0 = \mathrm{diag}(1, \eta)$, the weight "
    r"$e^{-\Phi^\dagger M \Phi / 2}$ has the integral $\pm (\det I_0 M)^{-\eta/2}$ and the "
    r"covariance $\langle \Phi \Phi^\dagger \rangle = M^{-1}$; sources complete the square.",
)
MULTIPLIER = Fact(
    "Multiplier",
    r"Under an integral over $\phi$, $\int d\lambda^* d\lambda \, e^{\lambda^\dagger (\phi - b) - "
    r"(\phi - a)^\dagger \lambda}$ sets $\phi^\dagger = a^\dagger$ and $\phi = b$.",
)
SCHUR = Fact(
    "Schur complement",
    r"The matrix with the blocks $A, B; C, D$ has the determinant $\det A \det(D - C A^{-1} B)$, "
    r"and the last block of its inverse is $(D - C A^{-1} B)^{-1}$.",
)
JACOBI = Fact("Jacobi's formula", r"$d \ln \det A = \mathrm{Tr}(A^{-1} dA)$.")
SPECTRAL = Fact(
    "Functions of one matrix",
    r"$f(A)$ has the eigenvectors of $A$, and the eigenvalues $f(a_l)$.",
)
CIRCULANT = Fact(
    "Twisted circulant",
    r"For the cyclic shift $T$ with $T^N = \eta$, $\det(1 - a T) = 1 - \eta a^N$ and "
    r"$(1 - a T)^{-1} = \sum_{m=0}^{N-1} a^m T^m / (1 - \eta a^N)$.",
)
COHERENT_STATES = Fact(
    "Coherent states",
    r"$a |\phi\rangle = \phi |\phi\rangle$ and $\langle \phi | \phi' \rangle = e^{\phi^\dagger "
    r"\phi'}$. With the measure $d\phi^* d\phi \, e^{-\phi^\dagger \phi}$, $|\phi\rangle \langle "
    r"\phi|$ integrates to 1, and $\langle \eta\phi | X | \phi \rangle$ to $\mathrm{Tr} X$.",
)
INDEPENDENT_MODES = Fact(
    "Independent modes",
    "For a product of even factors, one for each mode or pair of modes, a trace, an integral or "
    "an element between product states is the product of those of the factors.",
)
NORMAL_MODES = Fact(
    "Normal modes",
    "A canonical linear change of the operators turns a Gaussian state into a product over modes "
    "(for bosons, Williamson's theorem).",
)
TIME_ORDERING = Fact(
    "Time-ordered exponential",
    r"$\mathcal{T} e^{\int_0^t A}$ is the one solution of $\partial_t U = A(t) U$ with $U(0) = 1$, "
    r"and the limit of the product of the factors $1 + \epsilon A + O(\epsilon^2)$.",
)
THERMODYNAMIC_LIMIT = Fact(
    "Thermodynamic limit",
    r"For a continuous $f$, $L^{-d} \sum_k f(k)$ over momenta $2\pi/L$ apart tends to "
    r"$\int d^dk \, f(k) / (2\pi)^d$.",
)

FACTS = (
    GAUSSIAN,
    NAMBU,
    MULTIPLIER,
    SCHUR,
    JACOBI,
    SPECTRAL,
    CIRCULANT,
    COHERENT_STATES,
    INDEPENDENT_MODES,
    NORMAL_MODES,
    TIME_ORDERING,
    THERMODYNAMIC_LIMIT,
)

_record: ContextVar[set[Fact] | None] = ContextVar("facts", default=None)


def use(*used: Fact) -> None:
    """Enter facts in the innermost record that is open, if there is one."""
    if (record := _record.get()) is not None:
        record.update(used)


@contextmanager
def recorded() -> Iterator[set[Fact]]:
    """A set that collects the facts that are used within the block."""
    record: set[Fact] = set()
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def in_order(facts: set[Fact]) -> tuple[Fact, ...]:
    """In the order of `FACTS`, with any others last."""
    return (*(fact for fact in FACTS if fact in facts), *sorted(facts.difference(FACTS)))
