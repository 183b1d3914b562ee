"""Bring terms into the canonical form of `symbolic_core.operators`, and back.

That orders bosons, fermions and spins, lets them act on the states that are known, resolves
Kronecker deltas, and shifts the indices of sums. Other numbers pass through as placeholders.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.latex import UnresolvedError, parse
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import EMPTY, symbol
from symbolic_core.manuscript import lattices, letters, terms
from symbolic_core.manuscript.annotations import Assumption, Recorder
from symbolic_core.manuscript.symbols import Symbols, Trait
from symbolic_core.manuscript.terms import Head, Quantity
from symbolic_core.operators import DOWN, UP, Integers, N, Operator, S, factors, states
from symbolic_core.operators.generators import Generator, Species
from symbolic_core.operators.indices import IndexedSum

_LARGEST_ORDERED = 300
_LARGEST_SHIFTED = 100
_MOST_INDICES = 5
_MOST_WORDS, _MOST_WORDS_OF_AN_EXPONENT = 64, 6
_SPIN = re.compile(r"(?P<name>.*)\^\{(?P<part>[xyz+-])\}")
_VACUUM = re.compile(r"\|\\mathrm\{(vac|VAC|vacuum)\}")
_COHERENT = {"alpha", "beta", "z", "w", "phi", "zeta"}
_DIRAC_INDICES = {"mu", "nu", "rho", "sigma", "5"}
_BOSONS = letters.letters("ab")
_LADDERS = letters.letters("abcdf", "alpha beta gamma eta psi Psi")
_EVERYWHERE = Integers(-sp.oo, sp.oo)
PAULI_LADDER = Ambiguity(
    "ladder",
    EMPTY,
    ("", r"\sigma^+ lowers \sigma^z", r"\sigma^\pm = \sigma^x \pm i\sigma^y"),
    plausible=1,
)


class KnownOperators(NamedTuple):
    """The species of each operator that has one, by its name, and what the kets are."""

    species: tuple[tuple[str, Species], ...]
    mode: Generator | None
    """The one boson whose number states and coherent states the kets name."""
    convention: int
    """The Pauli ladder operators are this multiple of the usual ones; -1 swaps them instead."""
    size: sp.Expr | None
    """The number of sites, if the sums run over a lattice."""


@dataclass(frozen=True)
class Ordered:
    """An annotation: the sides are in canonical form, which is costly for sums."""

    has_sums: bool


def ordered(sides: tuple[Any, Any], symbols: Symbols, recorder: Recorder) -> tuple[Any, Any]:
    """Both sides in canonical form, if they have anything to which it applies."""
    if sides[0] == sides[1] or sum(map(terms.size, sides)) > _LARGEST_ORDERED:
        return sides
    operators = sorted(set().union(*map(terms.operators, sides)), key=lambda atom: atom.head)
    species = {a.head.name: s for a in operators if (s := _species(a, symbols, recorder))}
    has_sums = all(terms.contains(side, terms.SumOver) for side in sides)
    has_deltas = any({terms.SumOver, terms.Kronecker} <= terms.parts(side) for side in sides)
    is_short = sum(map(terms.size, sides)) < _LARGEST_SHIFTED
    is_shifted = has_sums and is_short and any(map(_has_shift, sides))
    if ring := lattices.on_a_ring(sides):
        sides = ring.sides
        recorder.add(Assumption(f"the sums run over a ring of {ring.size} sites and its momenta"))
    elif not (species or has_deltas or is_shifted):
        return sides
    recorder.add(Ordered(has_sums))
    modes = [s("-") for name, s in species.items() if s.kind == "boson" and terms.SLOT not in name]
    raises = 1
    if any(s.kind == "pauli" and name[-2] in "+-" for name, s in species.items()):
        raises = (1, -1, 2)[recorder.choose(PAULI_LADDER)]
    mode = modes[0] if modes and len(species) == 1 else None
    algebra = KnownOperators(tuple(species.items()), mode, raises, ring.size if ring else None)

    def canonical(term: Any) -> Any:
        parts = (part.as_coeff_Mul() for part in sp.Add.make_args(term))
        return sp.Add(*(number * _canonical(rest, algebra) for number, rest in parts))

    left, right = (s.applyfunc(canonical) if s.is_Matrix else canonical(s) for s in sides)
    return left, right


@lru_cache(maxsize=4096)
def _has_shift(term: Any) -> bool:
    if isinstance(term, Quantity):
        return any(index.is_Add and terms.contains(index, sp.Dummy) for index in term.args)
    return any(map(_has_shift, term.args))


def _species(atom: Quantity, symbols: Symbols, recorder: Recorder) -> Species | None:
    name = atom.head.name
    if atom.head.role == "state" or atom.arguments or atom.head.derivatives:
        return None
    written = _written(name)
    if spin := _SPIN.fullmatch(name):
        if letters.letter(written) in (r"\sigma", r"\tau"):
            return Species("pauli", spin["name"])
        if not (letters.is_spin(written) or symbols.has(written, Trait.SPIN)):
            return None
        lengths = "", "the spins have the length 1/2"
        is_half = recorder.choose(Ambiguity("spin", EMPTY, lengths))
        return Species("spin", spin["name"], sp.S.Half if is_half else None)
    stated = [kind for kind in ("boson", "fermion") if symbols.has(written, Trait[kind.upper()])]
    is_ladder = letters.letter(written) in _LADDERS and symbols.has(written, Trait.DAGGERED)
    is_dirac = any(str(index) in _DIRAC_INDICES for index in atom.args) or "^" in name
    is_ladder &= not (letters.letter(written) == r"\gamma" and is_dirac)
    if not (stated or is_ladder) or letters.is_vector(written):
        return None
    is_boson = stated == ["boson"] or (not stated and letters.letter(written) in _BOSONS)
    kinds = ("boson", "fermion") if is_boson else ("fermion", "boson")
    shown = symbol(letters.letter(written))
    options = tuple(f"{shown} is a {kind}" for kind in kinds)
    choice = recorder.choose(Ambiguity("statistics", shown, options, 1 if len(stated) == 1 else 2))
    if not stated:
        recorder.add(Assumption(options[choice]))
    return Species(kinds[choice], name)


@lru_cache(maxsize=1024)
def _written(name: str) -> Any:
    """A tree whose key is that of the name."""
    return parse(sp.latex(sp.Symbol(name)) if name.isalpha() else name.replace(terms.SLOT, "j"))


@lru_cache(maxsize=4096)
def _canonical(term: sp.Expr, algebra: KnownOperators) -> sp.Expr:
    if not (terms.operators(term) or terms.contains(term, terms.SumOver)):
        return term
    if not term.is_commutative and len(terms.monomials(term)) > _MOST_WORDS:
        raise UnresolvedError("A product of operators is too large to work out.")
    if _most_indices(term) > _MOST_INDICES:
        return term
    translation = _Translation(algebra)
    try:
        found = translation.back(Operator(translation.forth(term)).normal_ordered().expression)
    except ValueError:
        return term
    return term if terms.contains(found, sp.nan, sp.zoo) else found


def _most_indices(term: Any) -> int:
    """How many sums one of its products has, once brackets are opened."""
    counts = [_most_indices(part) for part in term.args]
    if term.is_Pow and term.exp.is_Integer:
        return counts[0] * abs(int(term.exp))
    inner = sum(counts) if term.is_Mul else max(counts, default=0)
    return inner + 1 if isinstance(term, terms.SumOver) else inner


class _Translation:
    """Remembers what each placeholder and each free operator stands for."""

    def __init__(self, algebra: KnownOperators) -> None:
        self._algebra, self._species = algebra, dict(algebra.species)
        self._meanings: dict[str, Any] = {}
        self._has_particles = any(s.kind in ("boson", "fermion") for s in self._species.values())

    def forth(self, term: Any) -> Any:
        size = self._algebra.size
        if term.is_Atom:
            return term
        if isinstance(term, sp.exp) and term.is_commutative and size is not None:
            phases = sp.Add.make_args(term.exp)
            waves = sp.Add(*filter(lattices.is_plane_wave, phases))
            return sp.exp(waves) * self._placeholder(sp.exp(term.exp - waves))
        if isinstance(term, Quantity) and not term.is_commutative:
            return self._operator(term)
        if isinstance(term, terms.Kronecker):
            return factors.kronecker_delta(*map(_label, term.args))
        if isinstance(term, terms.SumOver):
            over = None if size is None else lattices.range_of(term, size)
            if over is None:
                over = Integers(*term.ends) if term.ends else _EVERYWHERE
            return IndexedSum(self.forth(term.body), term.variable, over)
        if isinstance(term, terms.Bracket):
            return self.forth(term.args[0])
        if isinstance(term, terms.Average) and term.args[1].name == "0" and self._has_particles:
            return states.Bra() * self.forth(term.args[0]) * states.Ket()
        is_algebraic = (
            term.is_Add or term.is_Mul or (term.is_Pow and term.exp.is_Integer and term.exp > 0)
        )
        is_reached = terms.operators(term) or terms.contains(term, terms.SumOver, terms.Kronecker)
        if is_algebraic and (is_reached or term.is_Mul or size is not None):
            return term.func(*map(self.forth, term.args))
        if isinstance(term, sp.exp) and not term.is_commutative and _is_simple(term.exp):
            return sp.exp(self.forth(term.exp))
        return self._placeholder(term)

    def _placeholder(self, term: Any) -> Any:
        if isinstance(term, terms.Linear) and not term.args[0].is_commutative:
            term = terms.distributed(term, _canonical(term.args[0], self._algebra))
        elif not term.is_commutative:
            inner = (
                part if part.is_commutative else _canonical(part, self._algebra)
                for part in term.args
            )
            term = term.func(*inner)
        slots = list(dict.fromkeys(_slots(term)))
        variables = [terms.bound("slot", -20 - n, False) for n in range(len(slots))]
        shape = terms.replaced(term, dict(zip(slots, variables, strict=True)))
        name = _placeholder_name(shape)
        self._meanings[name] = lambda *values: terms.replaced(
            shape, dict(zip(variables, values, strict=True))
        )
        if not term.is_commutative:
            return Species("free", name)("-", *slots)
        return sp.Function(name)(*slots) if slots else sp.Symbol(name)

    def _operator(self, atom: Quantity) -> Any:
        head, slots = atom.head, [_label(index) for index in atom.args]
        if head.role == "state":
            ket = self._ket(atom)
            return ket.adjoint() if head.is_adjoint else ket
        if (species := self._species.get(head.name)) is None or atom.arguments:
            name = _placeholder_name(head._replace(is_adjoint=False))
            self._meanings[name] = head._replace(is_adjoint=False)
            if head.role == "hermitian":
                return Species("hermitian", name)("", *slots)
            return Species("free", name)("+" if head.is_adjoint else "-", *slots)
        spin = _SPIN.fullmatch(head.name)
        if spin and spin["part"] in "xy":  # every term must be ordered in one basis
            up, down = species("+", *slots), species("-", *slots)
            scale = 1 if species.kind == "pauli" else sp.S.Half
            return scale * (up + down if spin["part"] == "x" else sp.I * (down - up))
        generator = species(spin["part"] if spin else "-", *slots)
        if species.kind == "pauli" and generator.part in "+-":
            factor = self._algebra.convention
            is_raising = (generator.part == "+") != head.is_adjoint
            return abs(factor) * generator.with_part("+" if is_raising == (factor > 0) else "-")
        return generator.adjoint() if head.is_adjoint else generator

    def _ket(self, atom: Quantity) -> Any:
        name, mode = atom.head.name, self._algebra.mode
        label = atom.args[0] if name == f"|{terms.SLOT}" and len(atom.args) == 1 else None
        if self._has_particles and (label == 0 or _VACUUM.fullmatch(name)):
            return states.Ket()
        if mode is not None and label is not None:
            if all(s.name.rstrip("'") in letters.COUNTING for s in label.free_symbols):
                return states.Ket(states.Occupation(mode, label))
            if label.is_Symbol and label.name in _COHERENT and not label.is_real:
                return states.Ket(states.Coherent(mode, label))
        self._meanings[name] = atom.head._replace(is_adjoint=False)
        return states.abstract_ket(name, *map(_label, atom.args))

    def back(self, term: Any) -> Any:
        if term.is_Symbol:
            known = {UP: terms.UP, S: sp.Symbol("S", real=True), N: self._algebra.size or N}
            return (
                self._meanings[term.name]() if term.name.startswith("@") else known.get(term, term)
            )
        if term == DOWN:
            return terms.DOWN
        if isinstance(term, Generator):
            return self._generator(term)
        if isinstance(term, states.BraOrKet):
            ket = self._state(term)
            return ket.adjoint() if isinstance(term, states.Bra) else ket
        if isinstance(term, IndexedSum):
            body = self.back(term.body)
            variable = terms.bound("k", terms.height(body), False)
            has_ends = isinstance(term.over, Integers) and term.over != _EVERYWHERE
            ends = map(self.back, term.over.args) if has_ends else ()
            return terms.SumOver(terms.replaced(body, {term.index: variable}), variable, *ends)
        parts = [self.back(part) for part in term.args]
        if isinstance(term, states.MatrixElement):
            return terms.Bracket(sp.Mul(*parts))
        if isinstance(term, sp.KroneckerDelta):
            return terms.Kronecker(*parts[:2])
        if isinstance(term, factors.RingDelta):
            return terms.Kronecker(parts[0], sp.S.Zero)
        if isinstance(term, AppliedUndef) and term.name in self._meanings:
            return self._meanings[term.name](*parts)
        return term.func(*parts) if parts else term

    def _generator(self, generator: Generator) -> Any:
        species, slots = generator.species, [self.back(slot) for slot in generator.slots]
        if species.kind in ("spin", "pauli"):
            role: terms.Role = "hermitian" if generator.part in "xyz" else "operator"
            return Head(f"{species.name}^{{{generator.part}}}", role)(*slots)
        plain = self._meanings.get(species.name, Head(species.name, "operator"))(*slots)
        return plain.adjoint() if generator.part == "+" else plain

    def _state(self, state: Any) -> Any:
        if state.is_abstract:
            name, *slots = state.args[0].args
            return self._meanings[name.name](*map(self.back, slots))
        kinds = " ".join(f"{type(factor).__name__} {terms.SLOT}" for factor in state.args)
        return Head(f"|{kinds or 'vacuum'}", "state")(*(self.back(f.value) for f in state.args))


def _is_simple(exponent: sp.Expr) -> bool:
    """Whether it is a short polynomial in operators. Others take the algebra too long."""
    words = terms.monomials(exponent)
    has_functions = any(not isinstance(each, Quantity) for word in words for each in word)
    return len(words) <= _MOST_WORDS_OF_AN_EXPONENT and not has_functions


def _label(index: sp.Expr) -> sp.Expr:
    return index.xreplace({terms.UP: UP, terms.DOWN: DOWN})


def _slots(term: Any) -> list[Any]:
    """The indices in a number that hold the variable of a sum around it."""
    free = {s for s in term.free_symbols if s.is_Dummy}
    if not free:
        return []
    if isinstance(term, Quantity):
        is_linear = all(not (a.atoms(sp.Function, sp.Pow)) for a in term.args)
        if is_linear:
            return [a for a in term.args if a.free_symbols & free]
    if isinstance(term, terms.Over | sp.Sum | sp.Integral) or term.is_Dummy:
        return sorted(free, key=lambda s: s.dummy_index)
    return [slot for part in term.args for slot in _slots(part)]


def _placeholder_name(shape: Any) -> str:
    """One that does not depend on what was checked before, since it decides the order of sums."""
    return f"@{_digest(shape)}"


@lru_cache(maxsize=8192)
def _digest(term: Any) -> str:
    if isinstance(term, Head) or not term.args:
        text = str(term if isinstance(term, Head) else getattr(term, "name", term))
    else:
        text = " ".join([term.func.__name__, *map(_digest, term.args)])
    return blake2b(text.encode(), digest_size=8).hexdigest()
