"""Nested commutators with a Hamiltonian, beside OpenFermion, SymPy and pymablock."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import openfermion
import sympy as sp
from pymablock.number_ordered_form import NumberOrderedForm
from rich.console import Console
from rich.table import Table
from sympy.core.cache import clear_cache
from sympy.physics.quantum import Dagger, pauli
from sympy.physics.quantum.boson import BosonOp
from sympy.physics.quantum.fermion import FermionOp
from sympy.physics.quantum.operatorordering import normal_ordered_form

from benchmarks.timing import best_seconds
from symbolic_core import operators


class Peer(NamedTuple):
    """How a library names a mode's annihilator or a Pauli matrix, and how it takes a commutator."""

    name: str
    letter: Callable[..., Any]
    adjoint: Callable[[Any], Any]
    commutator: Callable[[Any, Any], Any]
    count: Callable[[Any], int] | None
    """The number of terms, where its normal form is ours."""
    prepared: Callable[[Any], Any] = lambda operator: operator


def hubbard(peer: Peer, sites: int) -> tuple[Any, Any]:
    c, dagger = peer.letter, peer.adjoint
    terms = []
    for j in range(sites):
        for spin in (0, 1):
            here, there = c(2 * j + spin), c(2 * ((j + 1) % sites) + spin)
            terms += [-1 * dagger(here) * there, -1 * dagger(there) * here]
        terms.append(4 * dagger(c(2 * j)) * c(2 * j) * dagger(c(2 * j + 1)) * c(2 * j + 1))
    return reduce(lambda a, b: a + b, terms), c(0)


def bose_hubbard(peer: Peer, sites: int) -> tuple[Any, Any]:
    b, dagger = peer.letter, peer.adjoint
    terms = []
    for j in range(sites):
        here, there = b(j), b((j + 1) % sites)
        terms += [-1 * dagger(here) * there, -1 * dagger(there) * here]
        terms.append(2 * dagger(here) * dagger(here) * here * here)
    return reduce(lambda a, b: a + b, terms), b(0)


def heisenberg(peer: Peer, sites: int) -> tuple[Any, Any]:
    s = peer.letter
    bonds = (s(axis, j) * s(axis, (j + 1) % sites) for j in range(sites) for axis in "xyz")
    return reduce(lambda a, b: a + b, bonds), s("z", 0)


def ours(letter: Callable[..., Any]) -> Peer:
    adjoint, ordered = operators.Operator.adjoint, operators.Operator.normal_ordered
    return Peer("gausspath", letter, adjoint, operators.commutator, lambda A: len(A.terms), ordered)


def in_openfermion(letter: Callable[..., Any], is_ordered: bool = False) -> Peer:
    def commutator(A: Any, B: Any) -> Any:
        result = openfermion.commutator(A, B)
        return result if is_ordered else openfermion.normal_ordered(result)

    def count(A: Any) -> int:
        return sum(value != 0 for value in A.terms.values())

    return Peer("OpenFermion", letter, openfermion.hermitian_conjugated, commutator, count)


def in_sympy(letter: Callable[..., Any], ordered: Callable[[Any], Any]) -> Peer:
    return Peer("SymPy", letter, Dagger, lambda A, B: ordered(sp.expand(A * B - B * A)), None)


def in_pymablock(letter: Callable[..., Any]) -> Peer:
    return Peer(
        "pymablock", letter, Dagger, lambda A, B: A * B - B * A, None, NumberOrderedForm.from_expr
    )


def races() -> Iterator[tuple[str, Callable[[Peer, int], Any], Peer, Peer, int, int]]:
    """Each ends with the numbers of sites and commutators, which are less for the slower peers."""
    ladders = partial(normal_ordered_form, independent=True, recursive_limit=100)
    c, b = operators.fermion("c"), operators.boson("b")
    fermions, bosons = ours(c.__getitem__), ours(b.__getitem__)
    spins = ours(lambda axis, j: operators.pauli()["xyz".index(axis)][j])

    def sigma(axis: str, j: int) -> Any:
        return getattr(pauli, f"Sigma{axis.upper()}")(f"s{j}")

    def named(kind: type) -> Callable[[int], Any]:
        return lambda mode: kind(f"a{mode:02}")

    def lowering(kind: type) -> Callable[[int], Any]:
        return lambda mode: kind(((mode, 0),))

    def qubit(axis: str, j: int) -> Any:
        return openfermion.QubitOperator(((j, axis.upper()),))

    yield "Hubbard", hubbard, fermions, in_openfermion(lowering(openfermion.FermionOperator)), 12, 7
    yield "Hubbard", hubbard, fermions, in_sympy(named(FermionOp), ladders), 12, 2
    yield "Hubbard", hubbard, fermions, in_pymablock(named(FermionOp)), 4, 2
    yield (
        "Bose-Hubbard",
        bose_hubbard,
        bosons,
        in_openfermion(lowering(openfermion.BosonOperator)),
        12,
        6,
    )
    yield "Bose-Hubbard", bose_hubbard, bosons, in_sympy(named(BosonOp), ladders), 12, 2
    yield "Bose-Hubbard", bose_hubbard, bosons, in_pymablock(named(BosonOp)), 4, 2
    yield "Heisenberg", heisenberg, spins, in_openfermion(qubit, is_ordered=True), 12, 6
    yield "Heisenberg", heisenberg, spins, in_sympy(sigma, pauli.qsimplify_pauli), 12, 2


def nested(commutator: Callable[[Any, Any], Any], H: Any, A: Any, depth: int) -> Any:
    clear_cache()  # or SymPy would remember its products from the last run
    for _ in range(depth):
        A = commutator(H, A)
    return A


def for_any_size() -> str:
    text = r"-\sum_{j\sigma} (c^\dagger_{j\sigma} c_{j+1,\sigma} + h.c.)"
    H = operators.read(text + r"+ 4 \sum_j n_{j\uparrow} n_{j\downarrow}", fermions="c")
    work = partial(
        nested, operators.commutator, H, operators.read(r"c_{l\uparrow}", fermions="c"), 4
    )
    (seconds,) = best_seconds([work], rounds=2)
    return f"Four nested commutators of the Hubbard ring for every N: {1e3 * seconds:.0f} ms."


def main() -> None:
    columns = "model", "sites", "commutators", "terms", "peer", "ours, ms", "peer, ms", "ratio"
    table = Table(*columns, title="Nested commutators on a ring")
    for name, model, own, peer, sites, depth in races():
        calls = [
            partial(nested, side.commutator, *map(side.prepared, model(side, sites)), depth)
            for side in (own, peer)
        ]
        terms = len(calls[0]().terms)
        if peer.count is not None and peer.count(calls[1]()) != terms:
            raise SystemExit(f"{peer.name} finds another number of terms for {name}.")
        our_time, their_time = best_seconds(calls, rounds=2)
        times = (f"{1e3 * seconds:.1f}" for seconds in (our_time, their_time))
        table.add_row(
            name,
            *map(str, (sites, depth, terms)),
            peer.name,
            *times,
            f"{their_time / our_time:.3g}",
        )
    Console().print(table, for_any_size())


if __name__ == "__main__":
    main()
