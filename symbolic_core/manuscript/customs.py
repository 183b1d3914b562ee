"""What physicists take for granted: beta = 1/T, the number operator, and the Pauli matrices."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import EMPTY, script, symbol
from symbolic_core.manuscript import terms
from symbolic_core.manuscript.annotations import Assumption, Recorder
from symbolic_core.manuscript.definitions import Definition
from symbolic_core.manuscript.elaboration import elaborate
from symbolic_core.manuscript.ordering import PAULI_LADDER
from symbolic_core.manuscript.substitution import Substitution
from symbolic_core.manuscript.symbols import Symbols, Trait
from symbolic_core.manuscript.terms import Quantity, head_of

_TEMPERATURE = symbol(r"\beta"), symbol("T"), script(symbol("k"), symbol("B"))
_NUMBER_OPERATOR = re.compile(r"n(_\{[#, ]+\})|\\hat\{n\}(_\{[#, ]+\})?")
_PAULI = {"x": (0, 1, 1, 0), "y": (0, -sp.I, sp.I, 0), "z": (1, 0, 0, -1)}
_PAULI_NAME = re.compile(r"(\\sigma|\\tau)\^\{([xyz+-])\}")


def temperature(names: frozenset[str], symbols: Symbols) -> Iterator[Definition]:
    """Where beta and T meet, one is the inverse of the other."""
    if {r"\beta", "T"} <= names and not symbols.has(symbol("T"), Trait.OPERATOR):
        beta, value, unit = (elaborate(tree, symbols).term for tree in _TEMPERATURE)
        if "k_B" in names:
            yield Definition(beta, 1 / (unit * value), (Assumption("beta = 1/(k_B T)"),))
        else:
            yield Definition(beta, 1 / value, (Assumption("beta = 1/T"),))


def number_operators(sides: Iterable[Any]) -> Iterator[Definition]:
    """Beside one kind of ladder operator with as many indices, n counts its particles."""
    atoms = {a for side in sides for a in terms.atoms(side) if isinstance(a, Quantity)}
    ladders = {a.head for a in atoms if a.head.is_adjoint and a.head.role == "operator"}
    numbers = [atom for atom in atoms if _NUMBER_OPERATOR.fullmatch(atom.head.name)]
    for number in sp.ordered(each for each in numbers if not each.is_commutative):
        alike = [each for each in ladders if each.name.count(terms.SLOT) == len(number.args)]
        if (
            len(alike) == 1
            and 0 not in number.args
            and not any(a.arguments for a in atoms if a.head in alike)
        ):
            creation = alike[0](*number.args)
            remark = Assumption("n is the number operator")
            yield Definition(number, creation * creation.adjoint(), (remark,))


def pauli_matrices(sides: Iterable[Any], recorder: Recorder) -> list[Definition]:
    """Their entries, if they are the only operators and act on one spin."""
    operators = set().union(*map(terms.operators, sides))
    named = {a: found for a in operators if (found := _PAULI_NAME.fullmatch(a.head.name))}
    if len(named) < len(operators) or len({found[1] for found in named.values()}) != 1:
        return []
    entries = dict(_PAULI)
    if any(found[2] in "+-" for found in named.values()):
        raised = ((0, 1, 0, 0), (0, 0, 1, 0), (0, 2, 0, 0))[recorder.choose(PAULI_LADDER)]
        entries |= {"+": raised, "-": raised[::-1]}
    return [
        Definition(atom, terms.Array(sp.Integer(2), *map(sp.S, entries[found[2]])))
        for atom, found in named.items()
        if not (atom.args or atom.head.is_adjoint)
    ]


def with_pauli_matrices(sides: Sequence[Any]) -> Sequence[Any]:
    """Write out those that stand beside no ladder operator, which the algebra would order."""
    operators = set().union(*map(terms.operators, sides))
    if any(atom.args or atom.head.name[-2:] in ("+}", "-}") for atom in operators):
        return sides
    if definitions := pauli_matrices(sides, Recorder(frozenset())):
        written = Substitution(definitions)
        with suppress(UnresolvedError, TypeError):
            return [side if side.is_Matrix else written(side).term for side in sides]
    return sides


def with_arguments_restored(sides: tuple[Any, Any], recorder: Recorder) -> tuple[Any, Any]:
    """If one side has only f(t) and the other only f, they are the same."""
    if not all(terms.contains(side, sp.Add, sp.Mul) for side in sides):
        return sides
    uses: list[dict[str, set[Any]]] = [{}, {}]
    for found, side in zip(uses, sides, strict=True):
        for atom in terms.atoms(side):
            found.setdefault(head_of(atom).name, set()).add(atom)
    values = {}
    for name in uses[0].keys() & uses[1].keys():
        if len(uses[0][name]) == 1 == len(uses[1][name]):
            short, full = sorted([*uses[0][name], *uses[1][name]], key=lambda a: len(a.args))
            is_variable = isinstance(full, Quantity) and all(a.is_Symbol for a in full.arguments)
            is_short = is_variable and full.arguments and full.indices == short.args
            if is_short and head_of(short) == full.head and short.is_commutative:
                values[short] = full
    options = "a function is also written without its arguments", ""
    if not values or recorder.choose(Ambiguity("arguments", EMPTY, options)):
        return sides
    recorder.add(Assumption(options[0]))
    return terms.replaced(sides[0], values), terms.replaced(sides[1], values)


def with_parities(sides: tuple[Any, Any], recorder: Recorder) -> tuple[Any, Any]:
    """The coefficients of pairs of operators, such as u_k and u_{-k}, are usually even."""
    if not any(map(terms.operators, sides)):
        return sides
    found = {a for side in sides for a in terms.atoms(side) if a.is_real and len(a.args) == 1}
    values = {}
    for atom in (a for a in found if a.args[0].could_extract_minus_sign()):
        if (mirror := atom.func(-atom.args[0])) in found:
            name = atom.head.name.partition("_")[0]
            options = f"{name} is even", f"{name} has no parity", f"{name} is odd"
            choice = recorder.choose(Ambiguity("parity", symbol(name), options))
            recorder.add(Assumption(options[choice]))
            values[atom] = (mirror, atom, -mirror)[choice]
    return terms.replaced(sides[0], values), terms.replaced(sides[1], values)
