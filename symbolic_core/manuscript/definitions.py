"""An equation as a definition: the name that it gives a value, and the uses that it covers."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_core.manuscript import letters, terms
from symbolic_core.manuscript.terms import Quantity, head_of, letter_of


@dataclass(frozen=True, eq=False)
class Definition:
    """``atom = body``. A use of it carries its ``annotations``."""

    atom: Any
    body: Any
    annotations: tuple[Hashable, ...] = ()

    @cached_property
    def parameters(self) -> Sequence[tuple[Any, sp.Expr] | None]:
        """Of each index and argument the variable and its factor, as in -k; None if fixed."""
        count = len(self.atom.indices) if isinstance(self.atom, Quantity) else 0
        found: list[tuple[Any, sp.Expr] | None] = []
        for place, pattern in enumerate(self.atom.args):
            factor, variable = pattern.as_independent(sp.Symbol, Quantity, as_Add=False)
            is_general = terms.is_atom(variable) and variable not in (terms.UP, terms.DOWN)
            may_be_unused = place >= count and variable.is_Symbol
            is_general &= factor in (1, -1, sp.I) and (may_be_unused or self.body.has(variable))
            is_general &= sum(other.has(variable) for other in self.atom.args[count:]) <= 1
            found.append((variable, factor) if is_general else None)
        return found

    @cached_property
    def identity(self) -> tuple[Any, ...]:
        """The same for two definitions of which one replaces the other."""
        pairs = zip(self.parameters, self.atom.args, strict=True)
        patterns = (argument if found is None else found[1] for found, argument in pairs)
        head = head_of(self.atom)
        return head.name, head.is_adjoint, *patterns

    @cached_property
    def mentions(self) -> frozenset[Any]:
        return frozenset(terms.atoms(self.body)) - {p[0] for p in self.parameters if p}

    @cached_property
    def _is_transform(self) -> bool:
        """Whether the name is defined by itself with other indices."""
        return any(head_of(each).name == head_of(self.atom).name for each in self.mentions)

    def match(self, atom: Any, bound: frozenset[Any] = frozenset()) -> dict[Any, Any] | None:
        """The values of the parameters that make it a definition of ``atom``, if any do."""
        own, given = self.atom.args, atom.args
        count = head_of(atom).name.count(terms.SLOT)
        if len(own) > len(given) == count:  # f is short for f(x)
            if head_of(atom).name in letters.COUNTING or None in self.parameters[count:]:
                return None
            given = (*given, *own[count:])
        elif len(given) > len(own) == count:  # E(k), after E = k^2
            if not all(a.is_Symbol and self.body.has(a) for a in given[count:]):
                return None
            given = given[:count]
        if len(own) != len(given):
            return None
        values: dict[Any, Any] = {}
        for place, (parameter, pattern, actual) in enumerate(
            zip(self.parameters, own, given, strict=True)
        ):
            if parameter is None:
                if pattern != actual:
                    return None
                continue
            variable, factor = parameter
            if place < count and not _is_instance(variable, actual, bound, self._is_transform):
                return None
            value = actual if factor == 1 else sp.expand(actual / factor)
            if values.setdefault(variable, value) != value:
                return None
        return {variable: value for variable, value in values.items() if variable != value}


def _is_instance(index: Any, actual: sp.Expr, bound: frozenset[Any], is_transform: bool) -> bool:
    """Whether w_m or w_0 is a case of w_n, and no quantity of its own as w_c is."""
    own, names = letter_of(index), set(terms.atoms(actual)) - bound - {terms.UP, terms.DOWN}
    written = {letter_of(name) for name in terms.atoms(actual)}
    # After c_j = sum_k c_k e^{ikj}, a c_k is the transform. A k among sites is one of them.
    if is_transform and letters.are_conjugate(own, *written):
        return False
    if actual.is_number:
        return own not in ("a", "b") and letters.is_index_letter(own)
    if own in letters.COUNTING and written == {"k"}:  # it counts too, where there are no momenta
        return True
    if own in ("a", "b"):  # these more often name two things than run over many
        return names <= {index}
    return all(letters.are_related(own, letter_of(name)) for name in names)


def without_cycles(definitions: Iterable[Definition]) -> list[Definition]:
    """The definitions, less each that an earlier one replaces or that would close a cycle."""
    kept: dict[str, list[Definition]] = {}
    identities = set()

    def leads_to(new: Definition, atoms: Iterable[Any], seen: set[Definition]) -> bool:
        for atom in atoms:
            name = head_of(atom).name
            if name == head_of(new.atom).name and new.match(atom) is not None:
                return True
            for other in kept.get(name, ()):
                if other not in seen and other.match(atom) is not None:
                    seen.add(other)
                    if leads_to(new, other.mentions, seen):
                        return True
        return False

    for new in definitions:
        if new.identity not in identities and not leads_to(new, new.mentions, set()):
            identities.add(new.identity)
            kept.setdefault(head_of(new.atom).name, []).append(new)
    return [definition for same in kept.values() for definition in same]
