"""A printed statement, written once as LaTeX and checked under a meaning of its symbols."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

from symbolic_core.latex import Meaning, Node, parse, statements
from symbolic_core.latex.layout import estimated_width, stacked
from symbolic_core.latex.tree import has_double_sign, with_sign
from symbolic_core.notebook.comparison import Comparison, Outcome, weakest
from symbolic_core.notebook.transcription import Edits, lines_of

Table = Meaning | Mapping[str, Any]
Meanings = Table | Mapping[str, Meaning]
"""A `Meaning` or its table, or a `Meaning` for each of several named cases."""

_EQUALITIES = {"=", r"\equiv", ":=", "=:"}
_WIDEST_NAME = 9


def cases_of(meanings: Meanings) -> dict[str, Meaning]:
    if isinstance(meanings, Meaning):
        return {"": meanings}
    if meanings and all(isinstance(meaning, Meaning) for meaning in meanings.values()):
        return dict(meanings)
    return {"": Meaning(meanings)}


def sides_of(statement: Node) -> tuple[Node, ...]:
    """The members of a chain of equalities. A lone expression has one."""
    if statement.kind != "relation":
        return (statement,)
    if others := set(statement.text.split()) - _EQUALITIES:
        raise ValueError(f"Only equalities can be checked, and {statement} has {others.pop()}.")
    return statement.children


def _signed(chains: Sequence[Node]) -> Iterator[tuple[Node, ...]]:
    """The sides of each chain; one with double signs counts as two."""
    for chain in chains:
        signs = (True, False) if has_double_sign(chain) else (True,)
        yield from (sides_of(with_sign(chain, upper)) for upper in signs)


class _Side(NamedTuple):
    """One member of a chain, with the abbreviations that hold in it."""

    tree: Node
    given: tuple[tuple[Node, Node], ...]


@dataclass(frozen=True, eq=False)
class Binding:
    """How LaTeX is turned into values and compared. See `Page.printed`."""

    cases: Mapping[str, Meaning]
    comparison: Comparison
    abbreviations: Sequence[str] = ()
    lhs: str | None = None
    through: Callable[[Any], Any] | None = None
    # A correction, a mutant or a copy shares most of its sides with the printed statement.
    _values: dict[_Side, dict[str, Any]] = field(default_factory=dict, init=False)
    _outcomes: dict[tuple[_Side, _Side], Outcome] = field(default_factory=dict, init=False)

    def compare(self, chains: Sequence[Node]) -> Outcome:
        """The first link that fails, or else the weakest."""
        outcomes = []
        for sides in self._claims(chains):
            for place, link in enumerate(pairwise(sides), start=1):
                if link not in self._outcomes:
                    self._outcomes[link] = self.comparison(*map(self._value, reversed(link)))
                outcome = self._outcomes[link]
                if example := outcome.counterexample:
                    name = str(link[0].tree)
                    is_name = place == 1 and estimated_width(name) <= _WIDEST_NAME
                    sign = place if len(sides) > 2 else 0
                    example = replace(example, lhs=name if is_name else "", link=sign)
                    return replace(outcome, detail=str(example), counterexample=example)
                outcomes.append(outcome)
        if not outcomes:
            raise ValueError("The statement has only abbreviations, so nothing would be checked.")
        strength = weakest([outcome.strength for outcome in outcomes if outcome.strength])
        undecided = [outcome for outcome in outcomes if outcome.status == "undecided"]
        return next(iter(undecided or (o for o in outcomes if o.strength == strength)))

    def compare_variant(self, chains: Sequence[Node]) -> Outcome:
        """As `compare`, for changed text: one case refutes it even if another has no value.

        A wrong sign may make an integral diverge for bosons, and still give a number for fermions.
        """
        try:
            return self.compare(chains)
        except Exception:  # a meaning's own functions may fail in any way on new text
            for case, meaning in self.cases.items():
                with suppress(Exception):
                    outcome = replace(self, cases={case: meaning}).compare(chains)
                    if outcome.status == "differ":
                        return outcome
            raise

    def ends(self, chains: Sequence[Node]) -> list[tuple[Any, Any]]:
        """The values of the first and the last side of each chain; dicts, if there are cases."""
        return [
            (_single(self._value(sides[0])), _single(self._value(sides[-1])))
            for sides in self._claims(chains)
        ]

    def last_side(self, chains: Sequence[Node], of: str | None) -> Any:
        """The value that ends the chain that starts with ``of``, or the only chain."""
        claimed = self._claims(chains)
        found = [sides for sides in claimed if of is None or sides[0].tree == parse(of)]
        if len(found) != 1:
            names = ", ".join(str(sides[0].tree) for sides in claimed)
            raise ValueError(f"Say which left side is meant, as one of {names}.")
        return _single(self._value(found[0][-1]))

    def _claims(self, chains: Sequence[Node]) -> list[list[_Side]]:
        names = {sides[0] for sides in _signed([parse(name) for name in self.abbreviations])}
        given, claimed = [], []
        for sides in _signed(chains):
            if sides[0] in names and len(sides) > 1:
                given.append((sides[0], sides[1]))
                if len(sides) > 2:
                    claimed.append(sides[1:])
            elif len(sides) > 1:
                claimed.append(sides)
            elif self.lhs is not None:
                claimed.append((parse(self.lhs), *sides))
            else:
                raise ValueError(f"{sides[0]} is no equation; give lhs, which it should equal.")
        return [[_Side(tree, tuple(given)) for tree in sides] for sides in claimed]

    def _value(self, side: _Side) -> dict[str, Any]:
        if side not in self._values:
            given = {str(name): tree for name, tree in side.given}
            through = self.through or (lambda value: value)
            self._values[side] = {
                case: through((meaning | given if given else meaning).value(side.tree))
                for case, meaning in self.cases.items()
            }
        return self._values[side]


@dataclass(frozen=True, eq=False)
class Printed:
    """A statement as it is printed, as it is read, and as it should be."""

    literal: str
    reading: str
    """The same as `literal`, unless that is a misprint."""
    correction: str | None
    binding: Binding
    corrected_binding: Binding
    is_definition: bool = False
    misprint: str = ""
    mending: Edits | None = None
    """The edits that make the reading."""
    note: str = ""
    in_text: bool = False
    immaterial: Sequence[str] = ()

    @property
    def verified(self) -> str:
        return self.reading if self.correction is None else self.correction

    def lines(self, *, printed: bool, defined: object = None) -> list[str]:
        return lines_of(self.literal if printed else self.verified)

    def value(self, meaning: Meanings | None = None, *, of: str | None = None) -> Any:
        """The last side of the verified statement, under its own meaning or another.

        ``of`` is the left side of the one that is wanted among several. With named cases the
        result is a dict.
        """
        binding = replace(self.corrected_binding, through=None)
        if meaning is not None:
            binding = replace(binding, cases=cases_of(meaning))
        return binding.last_side(statements(self.verified), of)

    def _repr_latex_(self) -> str:
        return f"$$\n{stacked(self.lines(printed=False))}\n$$"


def _single(values: dict[str, Any]) -> Any:
    """The values by case, or the one value if there are no cases."""
    return values[""] if list(values) == [""] else values
