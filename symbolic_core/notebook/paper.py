"""A paper as a value: its title, its numbered equations and its closed forms."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from types import ModuleType
from typing import Any, Self

from symbolic_core.notebook.equations import Equation, Supplement
from symbolic_core.notebook.formulas import Formula
from symbolic_core.notebook.prose import markdown_table, text_to_markdown
from symbolic_core.suggestions import unknown

Entry = Equation | Supplement | Formula


class Paper:
    """Equations, supplements and closed forms that refer to one another by number.

    Parameters
    ----------
    title, citation : str
        What reports call the paper, and a line that identifies it.
    entries : iterable
        What `~derivations.notebook.derive`, `~derivations.notebook.supplement` and
        `~derivations.notebook.closed_form` made.
    notice : str
        Who made the judgements that are not computed. Every report states it.

    Attributes
    ----------
    equations, formulas : tuple
        In the paper's order.

    Raises
    ------
    ValueError
        If a number or a name occurs twice, or an equation rests on one that is missing or on
        itself.

    Examples
    --------
    >>> from symbolic_core.notebook import derive
    >>> first = derive(1, "The model", "definition")(lambda page: page.remark("A free mode."))
    >>> Paper("My notes", [first]).equation("Eq. (1)")
    <Eq. 1: The model>
    """

    def __init__(
        self, title: str, entries: Iterable[Entry], *, citation: str = "", notice: str = ""
    ) -> None:
        self.title, self.citation, self.notice = title, citation, notice
        distinct = list({id(entry): entry for entry in entries}.values())
        equations = [entry for entry in distinct if isinstance(entry, Equation)]
        formulas = [entry for entry in distinct if isinstance(entry, Formula)]
        _require_distinct("Eq. {} has two derivations", [eq.number.upper() for eq in equations])
        _require_distinct("Two formulas are called {}", [form.name for form in formulas])
        supplements = [entry for entry in distinct if isinstance(entry, Supplement)]
        self.equations = _linked(
            sorted(equations, key=lambda e: reading_order(e.number)), supplements
        )
        self.formulas = tuple(sorted(formulas, key=lambda form: reading_order(form.equation)))
        self._by_number = {found.number.upper(): found for found in self.equations}
        self._by_name = {found.name: found for found in self.formulas}

    @classmethod
    def of(cls, *modules: ModuleType, title: str, citation: str = "", notice: str = "") -> Self:
        """The paper whose entries the modules hold, under names of their own or in lists.

        Parameters
        ----------
        *modules : module
            Where to look.
        title, citation, notice : str
            As for `Paper`.
        """
        values = (value for module in modules for value in vars(module).values())
        return cls(title, entries_in(values), citation=citation, notice=notice)

    def equation(self, number: str | int) -> Equation:
        """One equation.

        Parameters
        ----------
        number : str or int
            Such as ``83``, ``"b5"`` or ``"Eq. (2.1)"``.

        Raises
        ------
        ValueError
            If there is no such equation.
        """
        if (found := self._by_number.get(_key(number))) is None:
            raise unknown("equation", str(number), [found.number for found in self.equations])
        return found

    def select(self, requests: Iterable[str | int]) -> list[Equation]:
        """Several equations, each once.

        Parameters
        ----------
        requests : iterable of str or int
            Numbers, lists and ranges, such as ``"5,83-90"``.
        """
        text = re.sub(r"(?i)\beqs?\b\.?|\beq(?=\d)", " ", " ".join(map(str, requests)))
        parts = re.sub(rf"\s*({_DASH})\s*", r"\1", text).replace(",", " ").split()
        chosen = [found for part in parts or [text] for found in self._range(part)]
        return list({found.number: found for found in chosen}.values())

    def _range(self, request: str) -> tuple[Equation, ...]:
        ends = re.split(_DASH, request)
        if _key(request) in self._by_number or len(ends) != 2 or not all(ends):
            return (self.equation(request),)
        first = self.equation(ends[0])
        # B5-9 means B5 to B9.
        in_same_part = first.number.rstrip("0123456789") + ends[1]
        last = self.equation(in_same_part if _key(in_same_part) in self._by_number else ends[1])
        start, stop = self.equations.index(first), self.equations.index(last)
        if stop < start:
            raise ValueError(f"{request} runs backwards; write {last.number}-{first.number}.")
        return self.equations[start : stop + 1]

    def formula(self, name: str) -> Formula:
        """One verified closed form.

        Parameters
        ----------
        name : str
            That of the function that defines it.

        Raises
        ------
        ValueError
            If there is no such formula.
        """
        if name not in self._by_name:
            raise unknown("formula", str(name), self._by_name)
        return self._by_name[name]

    @contextmanager
    def mutated(self, formula: Formula, body: Any) -> Iterator[None]:
        """Let ``formula`` and the forms built on it be wrong for a while: a test of the checks."""
        original = formula.build
        try:
            self._rebuild(formula, lambda: body)
            yield
        finally:
            self._rebuild(formula, original)

    def _rebuild(self, formula: Formula, build: Any) -> None:
        formula.build = build
        for other in (formula, *self.formulas):
            other.forget()

    def _repr_markdown_(self) -> str:
        """The contents. No check runs, so there is no verdict."""
        rows = [(found.number, found.title, ", ".join(found.rests_on)) for found in self.equations]
        table = markdown_table(["Eq.", "Subject", "Rests on"], rows)
        return f"### {text_to_markdown(self.title)}\n\n{table}"

    def __repr__(self) -> str:
        return f"<paper {self.title!r}: {len(self.equations)} equations>"


def entries_in(values: Iterable[Any]) -> list[Entry]:
    """The entries of a paper among the values, and in those that are lists."""
    items = (item for v in values for item in (v if isinstance(v, list | tuple) else [v]))
    return [item for item in items if isinstance(item, Entry)]


_DASH = "--?|\N{EN DASH}|\\.\\."


def _key(number: str | int) -> str:
    return re.sub(r"^EQ\.?\s*|[()]", "", str(number).strip().upper())


def reading_order(number: str) -> list[tuple[str, int]]:
    """Sorts 2 before 10, 2.9 before 2.10, and the appendices last."""
    return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d*)", number)]


def _require_distinct(complaint: str, names: list[str]) -> None:
    for place, name in enumerate(names):
        if name in names[:place]:
            raise ValueError(f"{complaint.format(name)}; keep one, or rename the other.")


def _linked(equations: list[Equation], supplements: list[Supplement]) -> tuple[Equation, ...]:
    """The equations, each with its supplements and with those that it rests on and serves."""
    given = {found.number: found for found in equations}
    references = [(f"Eq. {e.number} rests on", n) for e in equations for n in e.rests_on]
    references += [(f"The supplement {s.title!r} belongs to", s.number) for s in supplements]
    for referrer, number in references:
        if number not in given:
            raise ValueError(f"{referrer} Eq. {number}, which has no derivation; add one.")
    try:
        order = list(TopologicalSorter({e.number: e.rests_on for e in equations}).static_order())
    except CycleError as error:
        circle = ", ".join(error.args[1][1:])
        raise ValueError(f"The argument of Eqs. {circle} is circular; check rests_on.") from None
    linked: dict[str, Equation] = {}
    for number in order:
        linked[number] = replace(
            given[number],
            foundations=tuple(linked[other] for other in given[number].rests_on),
            used_by=tuple(other.number for other in equations if number in other.rests_on),
            supplements=tuple(extra for extra in supplements if extra.number == number),
        )
    return tuple(linked[number] for number in given)
