"""`read`: from LaTeX to an operator."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

import sympy as sp

from symbolic_core.latex import UnresolvedError, parse
from symbolic_core.latex.tree import EMPTY, Node, symbol
from symbolic_core.operators.adjoint import adjoint
from symbolic_core.operators.expression import Operator
from symbolic_core.operators.indices import AXES
from symbolic_core.operators.notation.declarations import (
    Declarations,
    declarations,
    letters_of,
    standard_species,
)
from symbolic_core.operators.notation.names import letter, levi_civita_indices
from symbolic_core.operators.notation.reach import with_brackets_after_sums
from symbolic_core.operators.notation.reader import OperatorReader
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.substitution import unified

Names = str | Iterable[str]


def read(
    text: str,
    *,
    fermions: Names = "",
    bosons: Names = "",
    majoranas: Names = "",
    spins: Names = "",
    paulis: Names = "",
    grassmann: Names = "",
    operators: Names = "",
    given: Names = (),
) -> Operator:
    r"""The operator that a formula in LaTeX stands for. A text without one is a scalar.

    A sum without limits runs over the N sites of a ring, or over its momenta if the index is k, q
    or p; ``\sigma`` runs over up and down. Symbols are real unless a text conjugates them.

    Parameters
    ----------
    text
        One formula. Of ``H = ... = ...`` the last side is read.
    fermions, bosons, majoranas, spins, paulis, grassmann
        The letters of each kind, in LaTeX and apart by spaces. A spin has any length S.
    operators
        Letters that are not known to commute with anything. A hat or a dagger says so too.
    given
        Definitions such as ``S = 1/2`` or ``B_j = c_j^\dagger c_{j+1}``, relations such as
        ``[x, p] = i\hbar`` or ``U^\dagger U = 1``, and ``complex z`` or ``hermitian A``.

    Raises
    ------
    ValueError
        If the text is not well formed, or a part of it has no known meaning.

    Examples
    --------
    >>> read(r"-t \sum_j (c_j^\dagger c_{j+1} + \mathrm{h.c.})", fermions="c")
    -t*Sum_j(c†[j]*c[j + 1] + c†[j + 1]*c[j])
    >>> read("p x^2", given=r"[x, p] = i\hbar").normal_ordered()
    -2*I*hbar*x + x**2*p
    """
    if not isinstance(text, str):
        raise TypeError(f"read takes LaTeX, not {text!r}.")
    keywords = {
        "fermion": letters_of(fermions, "fermions"),
        "boson": letters_of(bosons, "bosons"),
        "majorana": letters_of(majoranas, "majoranas"),
        "spin": letters_of(spins, "spins"),
        "pauli": letters_of(paulis, "paulis"),
        "grassmann": letters_of(grassmann, "grassmann"),
        "free": letters_of(operators, "operators"),
    }
    if not isinstance(given, Iterable):
        raise TypeError(f"given takes LaTeX, not {given!r}.")
    tree = with_brackets_after_sums(_formula(text))
    if has_length := _counts_sites_by_length(tree):
        tree = tree.rewritten(lambda node: symbol("N") if node == symbol("L") else None)
    declared = declarations(tree, keywords, [given] if isinstance(given, str) else given)
    _recognise_tabled_species(declared, tree)
    reader = OperatorReader(declared, tree)
    value = _scalar_or_operator(reader, tree)
    relations = [
        relation
        for left, right in declared.relations
        for relation in _instances(reader, left, right)
    ]
    real = frozenset(reader.names - declared.conjugated)
    relations += [adjoint(relation, real) for relation in relations]
    setting = OperatorSetting.of(value) | OperatorSetting(
        species=frozenset(declared.species.values()),
        relations=frozenset(relations) - {sp.S.Zero},
        presumed_real=frozenset(reader.names),
        conjugated=frozenset(declared.conjugated),
    )
    (value, *_), setting = unified([value, *relations], setting)
    operator = Operator(value, _setting=setting | OperatorSetting.of(value))
    if has_length:
        operator = operator.subs(N=sp.Symbol("L", integer=True, positive=True))
    # Sizes, lengths of spins and limits of sums get their values last.
    sizes = {
        name: reader.read(right)
        for name in {"N", "S", *operator._names}
        for left, right in declared.definitions.get(name, ())
        if left.kind == "symbol"
    }
    return operator.subs(sizes) if sizes else operator


def _formula(text: str) -> Node:
    tree = parse(text.strip().strip("$").rstrip(" ,") or "{}")
    if tree.kind == "relation" and set(tree.text.split()) <= {"=", r"\equiv", ":="}:
        name, *arguments = tree.children[0].items or [EMPTY]
        if letter(name) and [bracket.text for bracket in arguments] in ([], ["( )"]):
            return tree.children[-1]
    if tree.kind == "list" and ":" in tree.text:
        raise UnresolvedError("Colons are not read, since normal order depends on the vacuum.")
    if tree.kind in ("relation", "list"):
        raise UnresolvedError("read takes one expression; read the sides apart, and use prove.")
    return tree


def _counts_sites_by_length(tree: Node) -> bool:
    """Whether L plays the part of N, as the upper limit of a sum."""
    limits = (node.scripts[2] for node in tree.walk() if node.core.text in (r"\sum", r"\prod"))
    is_taken = {symbol("N"), symbol("R")} & {*tree.walk()}  # beside R, L is the left lead
    return not is_taken and any(symbol("L") in top.walk() for top in limits)


def _scalar_or_operator(reader: OperatorReader, tree: Node) -> sp.Expr:
    value = reader.read(tree)
    if not isinstance(value, sp.Expr) or value.is_Matrix:
        raise UnresolvedError(f"{tree} is a vector or a matrix; read one of its components.")
    if value.has(sp.nan, sp.zoo):
        raise UnresolvedError(f"{tree} has no value; it may divide by zero.")
    return value


def _instances(reader: OperatorReader, left: Node, right: Node) -> Iterator[sp.Expr]:
    """A relation as something that vanishes, for each axis if it has a Levi-Civita symbol."""
    named = {index for node in right.walk() for index in levi_civita_indices(node)}
    axes = sorted(index for index in named & {*left.walk()} if index.text not in "xyz123")
    for values in product(AXES, repeat=len(axes)):
        inner = reader.bind(dict(zip(axes, values, strict=True)))
        yield _scalar_or_operator(inner, left) - _scalar_or_operator(inner, right)


def _recognise_tabled_species(declared: Declarations, text: Node) -> None:
    """A canonical commutator makes bosons, fermions or an x and a p, which have matrices."""
    for left, right in declared.relations:
        if left.kind != "fence" or len(pair := left.children[0].entries) != 2:
            continue
        first, second = names = [letter(entry) for entry in pair]
        if not all(name in declared.species and declared.species[name].is_free for name in names):
            continue
        marks = [str(entry.scripts[2]) for entry in pair]
        value = _scalar_or_operator(OperatorReader(declared, text), right)
        deltas = value.atoms(sp.KroneckerDelta)
        is_local = bool(deltas) or all(entry.scripts[1] == EMPTY for entry in pair)
        is_adjoint = first == second and marks == ["", r"\dagger"]
        if not is_local or not (is_adjoint or marks == ["", ""]):
            continue
        value = value.xreplace(dict.fromkeys(deltas, 1))
        species = standard_species(first, "" if is_adjoint else second, left.text, value)
        if species is not None and _holds_for(species, names, declared, text):
            declared.species |= dict.fromkeys(names, species)
            declared.relations = [r for r in declared.relations if not _mentions(r, names)]


def _holds_for(species: sp.Basic, names: list[str], declared: Declarations, text: Node) -> bool:
    """Whether all relations that mention these letters are true of that species."""
    trial = replace(declared, species=declared.species | dict.fromkeys(names, species))
    reader = OperatorReader(trial, text)
    return all(
        Operator(relation) == 0
        for left, right in declared.relations
        if _mentions((left, right), names)
        for relation in _instances(reader, left, right)
    )


def _mentions(relation: tuple[Node, Node], names: list[str]) -> bool:
    return any(letter(node) in names for side in relation for node in side.walk())
