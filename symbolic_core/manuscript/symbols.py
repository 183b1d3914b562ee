"""The kind of each symbol, inferred from daggers, hats, kets, brackets and how it is used."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property, lru_cache
from itertools import pairwise

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tree import EMPTY, PRIME, Node, symbol
from symbolic_core.manuscript import letters
from symbolic_core.manuscript.letters import is_name, letter

BRA, KET, ANGLES = r"\langle |", r"| \rangle", r"\langle \rangle"
BRACES = r"\{ \}"
STARRED_QUANTITIES = letters.letters("meTg")
"""Those whose star is part of their name, as that of an effective mass is."""
OBSERVABLES = letters.letters("xypqsuvnXYPQHVNLJS", "sigma tau phi varphi Phi pi Pi rho theta")
"""Operators with these letters are Hermitian, unless the text puts a dagger on them."""
_COHERENT = letters.letters("z", "alpha")
_INVERTED_OPERATORS = letters.letters("H", "rho")
_MATRIX_FUNCTIONS = (r"\Tr", r"\det")


class Trait(IntEnum):
    """One thing that is known about a symbol."""

    REAL = auto()
    POSITIVE = auto()
    INTEGER = auto()
    SIGN = auto()
    COMPLEX = auto()
    FUNCTION = auto()
    OPERATOR = auto()
    DAGGERED = auto()
    MATRIX = auto()
    """In bold type, yet no vector."""
    FERMION = auto()
    BOSON = auto()
    SPIN = auto()
    NUMBER = auto()
    """Seen where no operator would stand, as in a denominator."""
    POISSON = auto()
    """Of `BRACES`: they are a Poisson bracket, and no anticommutator."""
    DECLARED = auto()
    """Its kind is that of a hint, and is not revised."""
    APPLIED = auto()
    """Seen with arguments, in this statement or near it."""
    BARE = auto()
    # These describe one statement, and do not outlast it.
    APPLIED_HERE = auto()
    BARE_HERE = auto()
    FREE_HERE = auto()
    """Seen outside of every sum and integral."""
    INDEX_HERE = auto()
    PRIMED_HERE = auto()
    VARYING_HERE = auto()
    """Seen before two different names, as the sign of a variation is."""
    VALUE_HERE = auto()
    """Seen outside of the scripts of other names."""


LOCAL = frozenset(trait for trait in Trait if trait.name.endswith("_HERE"))
USAGE = LOCAL | {Trait.APPLIED, Trait.BARE}
"""The traits that say how a letter is written, and not what it is."""
Fact = tuple[str, Trait]


@lru_cache(maxsize=8192)
def key(name: Node) -> str:
    """What c_k and c_{q}^\\dagger share, and c and c_{sound} do not."""
    base, sub, _ = name.scripts
    while base.kind == "script" or base.text in (r"\dot", r"\ddot"):
        base = base.children[0]
    is_label = sub.kind == "word" or (sub.text.isupper() and sub.text != "N")
    return f"{base}_{sub.text}" if is_label else str(base) if sub == EMPTY else f"{base}_"


@dataclass(frozen=True)
class Symbols:
    """The traits of the symbols at one place in a manuscript."""

    facts: frozenset[Fact] = frozenset()

    def has(self, name: Node, trait: Trait) -> bool:
        return (key(name), trait) in self.facts

    def __or__(self, facts: Iterable[Fact]) -> "Symbols":
        return Symbols(self.facts.union(facts))

    def having(self, trait: Trait) -> set[str]:
        return self._by_trait[trait]

    @cached_property
    def _by_trait(self) -> dict[Trait, set[str]]:
        found: dict[Trait, set[str]] = {trait: set() for trait in Trait}
        for name, trait in self.facts:
            found[trait].add(name)
        return found

    @cached_property
    def kinds(self) -> frozenset[Fact]:
        return frozenset(fact for fact in self.facts if fact[1] not in USAGE)

    @property
    def lasting(self) -> Iterator[Fact]:
        return (fact for fact in self.facts if fact[1] not in LOCAL)

    def seeing(self, sides: Sequence[Node]) -> "Symbols":
        """With what the sides of one statement show."""
        evident = frozenset().union(*map(_evident, sides))
        found = (self | evident)._revised(numbers=set().union(*map(_numbers, sides)), by=evident)
        for side in sides:
            found = found._revised(numbers=set(), by=frozenset(_demanded(side, found)))
        found |= ((mark, Trait.VARYING_HERE) for mark in ("d", r"\delta") if _varies(mark, sides))
        found = found._balanced(sides, is_evident=any(map(_shows_operators, sides)))
        declared = self.having(Trait.REAL)
        return Symbols(
            frozenset(f for f in found.facts if f[1] is not Trait.COMPLEX or f[0] not in declared)
        )

    def _revised(self, numbers: set[str], by: frozenset[Fact]) -> "Symbols":
        """A letter may change its kind, as a does from an operator to a lattice constant."""
        operators = {name for name, trait in by if trait is Trait.OPERATOR}
        if not (numbers or operators):
            return self
        numbers -= operators | self.having(Trait.DECLARED)
        outdated = {(name, trait) for name in numbers for trait in (Trait.OPERATOR, Trait.DAGGERED)}
        outdated |= {(name, Trait.NUMBER) for name in operators}
        return Symbols((self.facts - outdated).union(by, ((n, Trait.NUMBER) for n in numbers)))

    def _balanced(self, sides: Sequence[Node], *, is_evident: bool) -> "Symbols":
        """What equals an operator is one, and a name that is set to a number is none."""
        if not any(map(self.is_operator, sides)):
            return self
        first, *others = sides
        name = (
            first.items[0] if letters.is_single(first.items) and is_name(first.items[0]) else None
        )
        found = {key(name)} if name is not None and name.text != "e" else set()
        if len(first.items) == 2 and first.items[1].core.text == KET:
            found |= {key(n) for n in first.items[:1] if is_name(n) and letter(n) != "E"}
        has_matrix = any(node.kind == "table" for side in sides for node in side.walk())
        is_plain = name is not None and (self.has(name, Trait.DAGGERED) or letter(name) == "H")
        if (is_evident or is_plain) and not has_matrix:
            last = {
                key(n) for side in (others if found else sides) for n in _last_letters(side, self)
            }
            found |= last - self.having(Trait.NUMBER)
        if is_evident:
            found |= {key(n) for side in sides for n in _values(side) if _counts_particles(n)}
        result = self | ((each, Trait.OPERATOR) for each in found)
        if name is None or is_evident or not others or any(map(result.is_operator, others)):
            return result
        is_scalar = any(map(_values, others)) and not self.has(name, Trait.DECLARED)
        is_scalar &= name == letters.without_power(name)
        outdated = {(key(name), Trait.OPERATOR), (key(name), Trait.DAGGERED)}
        return Symbols(self.facts - outdated) if is_scalar and letter(name) != "H" else self

    def is_operator(self, tree: Node) -> bool:
        """Whether a formula has an operator, a matrix or a state for its value."""
        return any(self._has_operator(term.children[0].items) for term in tree.terms)

    def _has_operator(self, items: Sequence[Node]) -> bool:
        for item in _outside_brackets(items):
            base, _, sup = item.scripts
            if base.text in _MATRIX_FUNCTIONS:
                return False
            if base.text in (BRA, KET, "matrix") or self.has(item, Trait.OPERATOR):
                return True
            inner = () if is_name(item) or base.text in (ANGLES, "| |") else base.children
            parts = [sup] if base.text == "e" else [e for part in inner for e in part.entries]
            if any(self.is_operator(part) for part in parts if part.kind != "relation"):
                return True
        return False


@lru_cache(maxsize=8192)
def keys(tree: Node) -> frozenset[str]:
    """Those of all names in a formula, indices too."""
    return frozenset(key(node) for node in tree.walk() if is_name(node))


def _outside_brackets(items: Sequence[Node]) -> Sequence[Node]:
    """The row without each stretch from a bra to a ket."""
    kept: list[Node] = []
    for item in items:
        bras = [place for place, earlier in enumerate(kept) if earlier.core.text == BRA]
        if item.core.text == KET and bras:
            del kept[bras[-1] :]
        else:
            kept.append(item)
    return kept


def _values(tree: Node) -> list[Node]:
    return [name for name in letters.names(tree) if name.text not in letters.CONSTANTS]


@lru_cache(maxsize=4096)
def _evident(tree: Node) -> frozenset[Fact]:
    """What the notation of each name shows by itself."""
    found = {(key(name), Trait.FREE_HERE) for name in _free(tree)}
    found |= {(key(name), Trait.VALUE_HERE) for name in _unscripted(tree)}
    for node in tree.walk():
        base, sub, sup = node.scripts
        if node.kind == "script" and base.text in (r"\sum", r"\prod"):
            found |= {(key(name), Trait.INTEGER) for name in _values(sup)}
            found |= {(key(i), Trait.INTEGER) for i in sub.walk() if i.text in letters.COUNTING}
        elif node.kind == "script" and base.kind != "fence":
            indices = [index for index in sub.walk() if index.kind == "symbol"]
            found |= {(key(index), Trait.INDEX_HERE) for index in indices}
            found |= {(key(i), Trait.INTEGER) for i in indices if i.text in letters.COUNTING}
    for items in letters.rows(tree):
        for place, item in enumerate(items):
            if is_name(item):
                found |= {(key(item), trait) for trait in _traits(items[place:])}
            elif item.core.text == KET and (label := item.core.children[0]).text in _COHERENT:
                found.add((key(label), Trait.COMPLEX))
            found |= {(key(name), Trait.COMPLEX) for name in _conjugated(items[place:])}
            if item.scripts[0].text == r"\bar" and letter(item) in letters.GRASSMANN:
                plain = item.scripts[0].children[0]
                found |= {(key(item), Trait.OPERATOR)}
                found |= {(key(item).replace(str(item.scripts[0]), str(plain)), Trait.OPERATOR)}
        for pair in pairwise(items):
            if all(is_name(n) and letters.is_vector(n) for n in pair) and letter(pair[0]).isupper():
                found |= {(key(n), t) for n in pair for t in (Trait.MATRIX, Trait.OPERATOR)}
    return frozenset(found)


@lru_cache(maxsize=4096)
def _numbers(tree: Node) -> frozenset[str]:
    """The names that count terms, or are plain factors of a denominator or under a root."""
    found: list[Node] = []
    for node in tree.walk():
        base, sub, sup = node.scripts
        if base.text in words.LARGE:
            found += (name for limit in (sub, sup) for name in letters.names(limit))
        elif node.text == r"\frac" or node.kind == "root":
            found += node.children[1].items
        elif node.kind == "script":
            found += (index for index in sub.walk() if index.text in letters.COUNTING)
        found += (item for slash, item in pairwise(node.items) if slash.text == "/")
    return frozenset(key(n) for n in found if is_name(n) and letter(n) not in _INVERTED_OPERATORS)


def _traits(items: Sequence[Node]) -> Iterator[Trait]:
    base, sub, sup = (item := items[0]).scripts
    if any(node.text == r"\dagger" for node in sup.walk()) and base.text != "e":
        yield from (Trait.OPERATOR, Trait.DAGGERED)
    is_direction = letters.is_vector(item) and letter(item) in "enrxyzk"
    is_spin = letter(item) in (r"\sigma", r"\tau") or (letter(item) in "sS" and sub != EMPTY)
    is_pauli = is_spin and letters.is_vector(item)
    axes = [str(script) for script in (sup, sub) if script != EMPTY and script.text != "2"]
    if axes and letter(item) in (r"\sigma", r"\tau", "S", "L", "s" if sup != EMPTY else "S"):
        is_pauli |= axes[0][0] in "xyz" or axes[0] in ("+", "-", r"\pm", r"\mp")
    is_dirac = letter(item) == r"\gamma" and (sup.text in {*"05", *letters.TENSOR_INDICES})
    if (base.text == r"\hat" and not is_direction) or is_pauli or is_dirac:
        yield Trait.OPERATOR
    if sup.text in (r"\top", r"\intercal", "T") and base.text != "e":
        yield Trait.OPERATOR
    if sup == PRIME:
        yield Trait.PRIMED_HERE
    bracket = letters.argument_bracket(items)
    if bracket is None:
        yield from (Trait.BARE, Trait.BARE_HERE)
    elif _is_functional(item, bracket) or (
        bracket.text == "( )" and _is_argument(bracket.children[0])
    ):
        yield from (Trait.APPLIED, Trait.APPLIED_HERE)


def _is_functional(name: Node, bracket: Node) -> bool:
    """Whether it is like S[u, v], and no factor before a commutator."""
    inside = bracket.children[0]
    is_capital = letter(name).isupper() or letter(name).startswith((r"\mathcal", r"\Gamma"))
    has_operators = any(
        node.text in (r"\dagger", r"\hat") or (node.text.isupper() and node.text != "J")
        for node in inside.walk()
    )
    return is_capital and inside.kind == "list" and not has_operators


def _is_argument(inside: Node) -> bool:
    """Whether nobody would put it in brackets as a factor."""
    if inside.kind == "sum" and len(inside.children) == 1:
        inside = inside.children[0].children[0]
    is_plain = is_name(inside) and inside.text != "i" and letters.without_power(inside) == inside
    return is_plain or inside.kind in ("list", "relation") or inside.text == "0"


def _conjugated(items: Sequence[Node]) -> Sequence[Node]:
    """The names under a star or a real part. Beside a written i they are meant to be real."""
    base, _, sup = (item := items[0]).scripts
    has_star = any(part.text == "*" for part in sup.items)
    if is_name(item):
        is_applied_star = items[1:] and items[1].scripts[2].text == "*"
        is_complex = has_star or (is_applied_star and letters.is_argument_like_row(items))
        return [item] if is_complex and letter(item) not in STARRED_QUANTITIES else []
    if base.text in (r"\Re", r"\Im", r"\arg") and items[1:]:
        inside = items[1]
    elif has_star and base.is_bracketed and not _is_argument(base.children[0]):
        inside = base
    else:
        return []
    if any(node.text in ("i", "*") for node in inside.walk()):
        return []
    return [i for term in _inside(inside).terms for i in term.children[0].items if is_name(i)]


def _inside(item: Node) -> Node:
    return item.children[0] if item.is_bracketed or item.kind == "group" else item


def _unscripted(tree: Node) -> Iterator[Node]:
    if is_name(tree) and tree.core.text != "e":
        yield tree
    elif tree.core.text != r"\partial":
        yield from (name for part in tree.children for name in _unscripted(part))


def _free(tree: Node) -> Iterator[Node]:
    for item in tree.items:
        if item.core.text in words.LARGE:
            return
        if is_name(item):
            yield item
        for part in item.children:
            yield from _free(part)


def _demanded(tree: Node, known: Symbols) -> Iterator[Fact]:
    """An operator must stand in a commutator, under a dagger or a trace, and in a bracket."""
    for items in letters.rows(tree):
        for place, item in enumerate(items):
            base, _, sup = item.scripts
            places: Sequence[Node] = ()
            if base.text in ("[ ]", r"\{ \}") and len(base.children[0].entries) == 2:
                is_call = place and known.has(items[place - 1], Trait.APPLIED)
                places = () if is_call else base.children[0].entries
            elif base.is_bracketed and sup.text in (r"\dagger", "T", r"\top"):
                places = () if _is_argument(base.children[0]) else base.children
            elif base.text in _MATRIX_FUNCTIONS and items[place + 1 :]:
                places = [_inside(items[place + 1].scripts[0])]
            elif base.text == KET and place > 1 and items[place - 2].core.text == BRA:
                places = [_inside(items[place - 1])]
            for part in (part for part in places if not known.is_operator(part)):
                for term in part.terms:
                    names = [i for i in term.children[0].items if is_name(i) and i.text != "i"]
                    names = [name for name in names if not known.has(name, Trait.NUMBER)] or names
                    capitals = [name for name in names if letter(name).isupper()]
                    for name in capitals or names[-1:]:
                        if name.scripts[0].text != "e":
                            yield key(name), Trait.OPERATOR


def statistics(left: Node, right: Node) -> list[Fact]:
    """What a canonical commutator or anticommutator of a name with its adjoint declares."""
    base, sub, _ = left.scripts
    pair = base.children[0].entries if base.text in ("[ ]", r"\{ \}") else ()
    is_canonical = right.text == "1" or all(i.core.text == r"\delta" for i in right.items)
    if len(pair) != 2 or not (all(map(is_name, pair)) and is_canonical):
        return []
    if key(pair[0]) != key(pair[1]) or pair[1].scripts[2].text != r"\dagger":
        return []
    is_fermion = base.text != "[ ]" or str(sub) == "+"
    return [(key(pair[0]), Trait.FERMION if is_fermion else Trait.BOSON)]


@lru_cache(maxsize=4096)
def _shows_operators(tree: Node) -> bool:
    """Whether its notation alone does."""
    shown = Symbols(_evident(tree))
    return (shown | _demanded(tree, shown)).is_operator(tree)


def _varies(mark: str, sides: Sequence[Node]) -> bool:
    pairs = (pair for side in sides for items in letters.rows(side) for pair in pairwise(items))
    return len({second for first, second in pairs if first.text == mark and is_name(second)}) > 1


def _counts_particles(name: Node) -> bool:
    indices = letters.names(name.scripts[1])
    return name.core.text == "n" and any(letters.is_index_letter(letter(i)) for i in indices)


def _last_letters(tree: Node, known: Symbols) -> Iterator[Node]:
    for term in tree.terms:
        body = term.children[0]
        if body == EMPTY or body.kind in ("list", "relation"):
            continue
        last = body.items[-1]
        if any(item.core.text in words.FUNCTIONS for item in body.items[-3:]):
            continue
        base = last.scripts[0]
        if base.is_bracketed and any(item.core.text == r"\delta" for item in body.items[-2:]):
            continue
        if (base.is_bracketed and not _is_argument(base.children[0])) or base.text == r"\frac":
            if not any(known.is_operator(item) for item in body.items[:-1]):
                yield from _last_letters(base.children[0], known)
        elif is_name(last) and not known.is_operator(body) and last != symbol(r"\pi"):
            is_customary = letter(last) in OBSERVABLES | letters.LADDERS
            is_customary &= last.scripts[2] == EMPTY or letter(last) not in letters.LADDERS
            if is_customary and last.scripts[1].text != "0" and not known.has(last, Trait.REAL):
                yield last
