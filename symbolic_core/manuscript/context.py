"""What is in force at one place in a manuscript: earlier equations, conditions and kinds."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tree import EMPTY, Node, row
from symbolic_core.manuscript import letters
from symbolic_core.manuscript.diagnostics import Place
from symbolic_core.manuscript.symbols import BRACES, USAGE, Fact, Symbols, Trait, key, keys

UNITS = frozenset({r"\hbar", "k_B", "c"})
_EQUATIONS_SEARCHED = 60
_DEFINITIONS_KEPT = 12
_SECTIONS_A_TRAIT_LASTS = 3
_OPERATIONS = words.LARGE | {r"\Tr", r"\det", r"\partial", r"\nabla"}


@dataclass(frozen=True, eq=False)
class StatedEquation:
    """An equation that has been stated, with the symbols as they were known then."""

    left: Node
    right: Node
    symbols: Symbols
    place: Place | None = None
    order: int = 0
    """Later equations have higher numbers."""
    display: int = 0
    """How many displays there are up to it."""
    is_given: bool = False
    is_derived: bool = False
    """Whether it was found to follow from earlier ones."""
    expires: int | None = None
    """For a special case, the last display in which it is in force."""

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(value_keys(self.left)).union(value_keys(self.right))

    @cached_property
    def body_keys(self) -> frozenset[str]:
        """Those that take the place of its subject."""
        return (self.keys - {self.subject}).union(value_keys(self.right))

    @cached_property
    def subject(self) -> str | None:
        """The key of the name that it could define."""
        name = subject_of(self.left)
        return None if name is None or name in letters.names(self.right) else key(name)

    @cached_property
    def is_relation(self) -> bool:
        """Whether it states a commutator or an anticommutator."""
        base = self.left.scripts[0]
        return base.text in ("[ ]", r"\{ \}") and len(base.children[0].entries) == 2

    @cached_property
    def _all_keys(self) -> frozenset[str]:
        return keys(self.left) | keys(self.right)

    def symbols_beside(self, current: Symbols) -> Symbols:
        """Its symbols, with the kinds that they have in a later statement."""
        own = self._all_keys
        return self._with_kinds(frozenset(f for f in current.kinds if f[0] in own))

    @lru_cache(maxsize=2048)  # noqa: B019
    def _with_kinds(self, kinds: frozenset[Fact]) -> Symbols:
        return Symbols(kinds | self._usage).seeing([self.left, self.right])

    @cached_property
    def _usage(self) -> frozenset[Fact]:
        own = USAGE | {Trait.POISSON}
        return frozenset(fact for fact in self.symbols.facts if fact[1] in own)


@lru_cache(maxsize=8192)
def value_keys(tree: Node) -> Sequence[str]:
    """The key of each name that a formula uses as a value, once for each use."""
    names = letters.names(tree)
    return [key(name) for name in names if name.text not in letters.CONSTANTS and name.text != "d"]


@lru_cache(maxsize=4096)
def subject_of(side: Node) -> Node | None:
    """The only name in a side such as E_k, f(x), u^2 or tan 2x."""
    items = side.items
    name = letters.without_power(items[0]) if letters.is_single(items) else EMPTY
    if letters.is_name(name) and name.text not in letters.CONSTANTS:
        return name
    names = [name for name in letters.names(side) if name.text not in letters.CONSTANTS]
    names = [name for name in names if key(name) not in UNITS] or names
    is_opaque = any(
        _is_unknown(node)
        or node.text in _OPERATIONS
        or "angle" in node.text
        or node.kind in ("list", "table")
        for node in side.rewritten(_without_subscript).walk()
    )
    return names[0] if len(names) == 1 and not is_opaque else None


def _is_unknown(node: Node) -> bool:
    is_known = letters.is_name(node) or node.text in words.FUNCTIONS | {r"\dagger", r"\prime"}
    return node.kind == "symbol" and not is_known


def _without_subscript(node: Node) -> Node | None:
    return row([node.core]) if letters.is_name(node) and node.scripts[1] != EMPTY else None


@dataclass
class Context:
    """``display`` and ``section`` count those that have been passed."""

    conditions: list[Node] = field(default_factory=list)
    """The inequalities that hints have given."""
    display: int = 0
    section: int = 0
    _declared: set[Fact] = field(default_factory=set)
    _seen: dict[Fact, int] = field(default_factory=dict)
    _given: list[StatedEquation] = field(default_factory=list)
    _recent: deque[StatedEquation] = field(
        default_factory=lambda: deque(maxlen=_EQUATIONS_SEARCHED)
    )
    _relations: deque[StatedEquation] = field(
        default_factory=lambda: deque(maxlen=_DEFINITIONS_KEPT)
    )
    _by_subject: dict[str, deque[StatedEquation]] = field(
        default_factory=lambda: defaultdict(lambda: deque(maxlen=_DEFINITIONS_KEPT))
    )
    _count: int = 0

    def next_section(self) -> None:
        self.section += 1
        oldest = self.section - _SECTIONS_A_TRAIT_LASTS
        self._seen = {fact: section for fact, section in self._seen.items() if section >= oldest}

    def see(self, sides: Sequence[Node]) -> Symbols:
        """The symbols of a statement. What it shows about them is kept for later ones."""
        settled = {name for name, trait in self._declared if trait is Trait.REAL}
        inferred = (fact for fact in self._seen if fact[0] not in settled)
        symbols = Symbols(frozenset(self._declared.union(inferred))).seeing(sides)
        own = frozenset().union(*map(keys, sides))
        for fact in self._seen.keys() - symbols.facts:
            del self._seen[fact]
        self.infer(fact for fact in symbols.lasting if fact[0] in own or fact not in self._seen)
        return symbols

    def infer(self, facts: Iterable[Fact]) -> None:
        for name, trait in facts:
            self._seen[name, trait] = self.section

    def take_braces(self, *, as_poisson: bool) -> None:
        self._declared.discard((BRACES, Trait.POISSON))
        if as_poisson:
            self._declared.add((BRACES, Trait.POISSON))

    def give_statistics(self, facts: Iterable[Fact]) -> None:
        """A letter is that of a boson or of a fermion, with or without indices, until told anew."""
        for name, trait in facts:
            for each in (name.rstrip("_"), f"{name.rstrip('_')}_"):
                self._declared -= {(each, Trait.BOSON), (each, Trait.FERMION)}
                self._declared.add((each, trait))

    def declare(self, name: Node, traits: Sequence[Trait]) -> None:
        """A declaration of a bare letter covers its indexed forms too."""
        names = {key(name), f"{name}_"} if name.kind == "symbol" else {key(name)}
        self._declared -= {fact for fact in self._declared if fact[0] in names}
        self._seen = {fact: section for fact, section in self._seen.items() if fact[0] not in names}
        if traits:
            self._declared |= {(each, t) for each in names for t in (*traits, Trait.DECLARED)}

    def forget(self, name: Node) -> None:
        self.declare(name, ())
        self._by_subject.pop(key(name), None)
        self._given = [each for each in self._given if each.subject != key(name)]
        for equation in [each for each in self._recent if each.subject == key(name)]:
            self._recent.remove(equation)

    def next_order(self) -> int:
        self._count += 1
        return self._count

    def add(self, equation: StatedEquation) -> None:
        (self._given if equation.is_given else self._recent).append(equation)
        if equation.is_relation:
            self._relations.append(equation)
        elif equation.subject and not equation.is_given:
            self._by_subject[equation.subject].append(equation)

    def _in_force(self, equations: Iterable[StatedEquation]) -> Iterator[StatedEquation]:
        return (e for e in equations if e.expires is None or e.expires >= self.display)

    def definitions(self, name: str) -> list[StatedEquation]:
        """The equations that could define a name: hints first, and otherwise the latest first."""
        given = [each for each in reversed(self._given) if each.subject == name]
        return [*given, *self._in_force(reversed(self._by_subject.get(name, ())))]

    def equations(self) -> list[StatedEquation]:
        """The hints, and the equations of the last pages with the latest first."""
        return [*reversed(self._given), *self._in_force(reversed(self._recent))]

    def relations(self) -> list[StatedEquation]:
        """The stated commutators, the latest first."""
        return list(reversed(self._relations))
