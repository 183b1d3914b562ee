"""Which letters are operators, and what else the reader of a text is told."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import sympy as sp

from symbolic_core.latex import parse
from symbolic_core.latex.names import name_of
from symbolic_core.latex.tree import EMPTY, Node, script
from symbolic_core.operators.generators import SPIN_KINDS, Species
from symbolic_core.operators.notation.names import has_accent, letter, plain
from symbolic_core.operators.notation.reach import with_brackets_after_sums

_DECLARATION = re.compile(r"\s*(complex|real|[hH]ermitian)\s+(.*)", re.S)
_NOT_OPERATORS = ("i", "e", "n", r"\pi", r"\hbar", r"\delta")


@dataclass
class Declarations:
    species: dict[str, Species] = field(default_factory=dict)
    """By their letter."""
    definitions: dict[str, list[tuple[Node, Node]]] = field(default_factory=dict)
    """By their letter: the left and the right side."""
    relations: list[tuple[Node, Node]] = field(default_factory=list)
    conjugated: set[str] = field(default_factory=set)

    def declare(self, kind: str, name: str, species: Species | None = None) -> None:
        if (earlier := self.species.get(name)) is not None and earlier.kind != kind:
            raise ValueError(f"{name} is declared twice, as {earlier.kind} and as {kind}.")
        self.species[name] = Species(kind, name) if species is None else species

    def of_kind(self, *kinds: str) -> list[Species]:
        return [
            species for species in dict.fromkeys(self.species.values()) if species.kind in kinds
        ]

    @property
    def spins(self) -> list[Species]:
        return self.of_kind(*SPIN_KINDS)


def letters_of(names: str | Iterable[str], keyword: str) -> list[str]:
    """The letters of a declaration such as ``"c d"``."""
    listed = re.split(r"[\s,]+", names) if isinstance(names, str) else names
    if not isinstance(listed, Iterable) or not all(isinstance(name, str) for name in listed):
        raise TypeError(
            f'{keyword} takes LaTeX names apart by spaces, such as "c d", not {names!r}.'
        )
    found = []
    for name in filter(None, listed):
        node = parse(name)
        if not letter(node):
            raise ValueError(rf"{name!r} in {keyword} is no single letter, such as c or \psi.")
        found.append(letter(node))
    return found


def declarations(text: Node, kinds: Mapping[str, list[str]], given: Iterable[str]) -> Declarations:
    declared, equations = Declarations(), list[Node]()
    for kind, names in kinds.items():
        for name in names:
            is_component = kind == "pauli" and name in ("X", "Y", "Z")
            declared.declare(kind, name, Species(kind, r"\sigma") if is_component else None)
    for species in declared.of_kind("pauli"):  # X, Y and Z are printed as components of sigma
        declared.declare("pauli", species.name, species)
    for statement in given:
        if not isinstance(statement, str):
            raise TypeError(f"given takes LaTeX, not {statement!r}.")
        if (words := _DECLARATION.fullmatch(statement)) is None:
            equations += with_brackets_after_sums(parse(statement)).entries
        elif words[1] == "complex":
            declared.conjugated |= {name_of(parse(name)) for name in letters_of(words[2], "given")}
        elif words[1] != "real":
            declared.species |= {n: Species("hermitian", n) for n in letters_of(words[2], "given")}
    for equation in equations:
        if equation.kind != "relation" or set(equation.text.split()) - {"=", ":=", r"\equiv"}:
            raise ValueError(
                f"{equation} in given is no equation and no declaration; "
                "pass an inequality to prove, as assuming=."
            )
        *lefts, right = equation.children
        for left in lefts:
            if _is_defined(left, declared):
                declared.definitions.setdefault(letter(left), []).append((left, right))
            else:
                declared.relations.append((left, right))
    for left, _ in declared.relations:
        for name in filter(None, map(letter, _factors(left))):
            _declare_as_free(name, declared)
    for node in (node for tree in (text, *equations) for node in tree.walk()):
        _note_marks(node, declared)
    return declared


def _is_defined(left: Node, declared: Declarations) -> bool:
    name, (_, _, sup) = letter(left), left.scripts
    is_spin_length = left.kind == "symbol" and any(s.name == name for s in declared.spins)
    return bool(name) and sup == EMPTY and (name not in declared.species or is_spin_length)


def _factors(node: Node) -> Iterable[Node]:
    """The names that a side is made of, without those in their scripts."""
    if node.core.kind == "symbol":
        return [node]
    children = node.children[:1] if node.kind == "script" else node.children
    return [factor for child in children for factor in _factors(child)]


def _declare_as_free(name: str, declared: Declarations) -> None:
    if name not in (*declared.species, *declared.definitions, *_NOT_OPERATORS):
        declared.declare("free", name)


def _note_marks(node: Node, declared: Declarations) -> None:
    """A hat or a dagger makes an operator, and a star or a bar a complex number."""
    marks = {item.text for item in node.scripts[2].items}
    if letter(node) and (has_accent(node, r"\hat") or r"\dagger" in marks):
        _declare_as_free(letter(node), declared)
    starred = node if "*" in marks else EMPTY
    if node.scripts[0].text == r"\bar":
        starred = script(node.scripts[0].children[0], node.scripts[1])
    calls = (name for name, bracket in pairwise(node.items) if _is_starred_bracket(bracket))
    for name in map(plain, [*_factors(starred), *filter(letter, calls)]):
        declared.conjugated |= {name_of(name), name_of(name.scripts[0])}


def _is_starred_bracket(node: Node) -> bool:
    """As in f(t)^*, where the star may belong to the name before it."""
    bracket, _, sup = node.scripts
    return bracket.text == "( )" and sup.text == "*"


def standard_species(name: str, other: str, bracket: str, value: sp.Expr) -> Species | None:
    """The tabled species that a given bracket of two free operators describes, if there is one.

    ``value`` is the right side without its deltas, and ``other`` is "" for the adjoint of ``name``.
    """
    if not other:
        return Species("boson" if bracket == "[ ]" else "fermion", name) if value == 1 else None
    hbar = value / sp.I
    if bracket != "[ ]" or name == other or value == 0 or hbar.has(sp.I) or not hbar.is_commutative:
        return None
    if hbar.could_extract_minus_sign():
        return Species("canonical", f"{other} {name}", -hbar)
    return Species("canonical", f"{name} {other}", hbar)
