"""Compare a transcription with someone's copy of the paper, and judge the copy's version."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

from symbolic_core.deadline import within
from symbolic_core.latex import Node, UnresolvedError, statements
from symbolic_core.latex.document import numbered_displays
from symbolic_core.notebook.binding import Printed
from symbolic_core.notebook.comparison import Outcome
from symbolic_core.notebook.findings import Finding, Source
from symbolic_core.notebook.page import Assertion, Page
from symbolic_core.notebook.transcription import as_text, edited, modernised

_ALL_BUT_A_SLIP, _RELATED = 0.9, 0.6
_SECONDS_FOR_A_STATEMENT = 180


class Numbered(NamedTuple):
    """One numbered display, with its macros expanded."""

    number: str
    line: int
    latex: str


class Copied(NamedTuple):
    """How a copy has an equation: where, and with which findings."""

    status: Source
    display: Numbered | None
    findings: Sequence[Finding]


@dataclass(frozen=True)
class Copy:
    """The numbered displays of a LaTeX source."""

    displays: Sequence[Numbered]

    @classmethod
    def read(cls, path: str | Path) -> Self:
        if not (displays := numbered_displays(path)):
            raise ValueError(f"{path} has no numbered equation; give the paper's main .tex file.")
        return cls([Numbered(*display) for display in displays])

    def compare(self, number: str, page: Page, findings: Sequence[Finding]) -> Copied:
        """The ``findings`` on the statements of ``page``, revised for this copy."""
        pairs = list(zip(page.assertions, findings, strict=True))
        ours = [entry for entry, _ in pairs if entry in page.displayed]
        display = self._display(number, ours)
        if display is None:
            return Copied("missing", None, [_open(f"The copy has nothing like Eq. {number}.", [])])
        if _is_same(ours, display.latex):
            return Copied("same", display, findings)
        text, mended = _with_misprints_mended(ours, display.latex)
        try:
            theirs, unknown = _shared_out(ours, statements(text))
        except ValueError as error:
            return Copied("differs", display, [_open(f"The copy cannot be read. {error}", [])])
        revised = [
            _revised(entry, finding, theirs[entry], misprinted=entry in mended)
            if entry in ours
            else finding
            for entry, finding in pairs
            if entry not in ours or theirs[entry]
        ]
        if unknown:
            revised.append(_open("The derivation has nothing to compare this with.", unknown))
        return Copied("differs", display, revised)

    def _display(self, number: str, ours: Sequence[Assertion]) -> Numbered | None:
        """The one with this number, unless the copy has renumbered ours or dropped it."""
        numbered = next((found for found in self.displays if found.number == number), None)
        likeness = partial(_likeness, as_text(list(map(_literal, ours))))
        if not ours or (numbered and _is_same(ours, numbered.latex)):
            return numbered
        others = [found for found in self.displays if found is not numbered]
        nearest = max(others, key=lambda found: likeness(found.latex), default=None)
        here = likeness(numbered.latex) if numbered else 0.0
        if nearest and here < _ALL_BUT_A_SLIP and _is_same(ours, nearest.latex):
            return nearest
        left_sides = {_left(chain) for entry in ours for chain in _chains(_reading(entry))}
        if numbered and (here > _RELATED or left_sides & set(map(_left, _chains(numbered.latex)))):
            return numbered
        return nearest if nearest and likeness(nearest.latex) > _ALL_BUT_A_SLIP else None


def _likeness(one: str, other: str) -> float:
    """The share of symbols that two displays have in common, in order."""
    return SequenceMatcher(None, _symbols(one), _symbols(other), autojunk=False).ratio()


def _symbols(latex: str) -> list[str]:
    words = re.findall(r"\\[A-Za-z]+|[^\s{}&\\,.]", modernised(latex))
    return [word for word in words if not re.match(r"\\(left|right|[Bb]ig|math|q?quad)", word)]


def _literal(entry: Assertion) -> str:
    return entry.literal if isinstance(entry, Printed) else as_text(entry.lines(printed=True))


def _reading(entry: Assertion) -> str:
    return entry.reading if isinstance(entry, Printed) else _literal(entry)


def _chains(text: str) -> list[Node]:
    with suppress(ValueError):
        return list(statements(text))
    return []


def _left(chain: Node) -> Node:
    return chain.children[0] if chain.kind == "relation" else chain


def _is_same(ours: Sequence[Assertion], text: str) -> bool:
    def has(written: Callable[[Assertion], str], copy: str) -> bool:
        chains = [_chains(written(entry)) for entry in ours]
        return all(chains) and sorted(c for some in chains for c in some) == sorted(_chains(copy))

    # A misprint may have no syntax tree. It is the same if the same edits give the same reading.
    reading, mended = _with_misprints_mended(ours, text)
    misprints = [entry for entry in ours if isinstance(entry, Printed) and entry.misprint]
    return bool(ours) and (has(_literal, text) or (mended == misprints and has(_reading, reading)))


def _with_misprints_mended(ours: Sequence[Assertion], text: str) -> tuple[str, list[Printed]]:
    """The copy with the evident reading of each misprint that it shares, and those statements."""
    mended = []
    for entry in ours:
        if isinstance(entry, Printed) and entry.mending:
            reading = _chains(entry.reading)
            if not set(reading) <= set(_chains(text)):
                with suppress(ValueError):
                    text = edited(text, entry.mending)
                    mended.append(entry)
    return text, mended


def _shared_out(
    ours: Sequence[Assertion], chains: Sequence[Node]
) -> tuple[dict[Assertion, list[Node]], list[Node]]:
    """Give each chain of the copy to the statement that it resembles most; return the rest too."""
    slots = [(entry, chain) for entry in ours for chain in _chains(_reading(entry))]
    # A correction may add a line, which a mended copy then has too.
    slots += [
        (entry, chain)
        for entry in ours
        if isinstance(entry, Printed)
        for chain in _chains(entry.verified)[len(_chains(entry.reading)) :]
    ]
    left_over, taken = list(chains), {}
    likenesses: list[Callable[[Node, Node], bool]] = [
        lambda mine, theirs: mine == theirs,
        lambda mine, theirs: _left(mine) == _left(theirs),
        lambda mine, theirs: True,
    ]
    for is_like in likenesses:
        for place, (_, mine) in enumerate(slots):
            alike = [theirs for theirs in left_over if is_like(mine, theirs)]
            if alike and place not in taken:
                taken[place] = alike[0]
                left_over.remove(alike[0])
    shares = {
        entry: [taken[place] for place in sorted(taken) if slots[place][0] is entry]
        for entry in ours
    }
    return shares, left_over


def _revised(entry: Assertion, ours: Finding, chains: list[Node], *, misprinted: bool) -> Finding:
    is_ours = chains == _chains(_reading(entry))
    if is_ours and (misprinted or ours.verdict != "misprint"):
        return ours
    if not isinstance(entry, Printed):
        return _open("The copy differs, and this display is not bound to a check.", chains)
    try:
        outcome = within(_SECONDS_FOR_A_STATEMENT, partial(_judged, entry, chains))
    except TimeoutError as error:
        return _open(f"The copy differs, and its check was {error}.", chains)
    except ValueError as error:
        return _open(f"The copy differs, and could not be evaluated: {error}", chains)
    except Exception:  # a meaning's own functions may fail in any way on new symbols
        return _open("The copy uses a symbol in a way that the derivation does not know.", chains)
    lines = list(map(str, chains))
    if outcome.status == "undecided":
        return _open(f"The copy differs, and could not be decided ({outcome.detail})", chains)
    if outcome.status == "differ":
        return replace(
            ours,
            verdict="corrected",
            printed=lines,
            verified=entry.lines(printed=False),
            note="The copy differs from the transcription, and its version is refuted.",
            counterexample=outcome.counterexample,
            is_conventional=False,
        )
    note = "The copy differs from the transcription, and its version is right."
    return Finding(
        "misprint" if misprinted else "definition" if entry.is_definition else "holds",
        lines,
        evidence=outcome.strength,
        detail=outcome.detail,
        note=note,
    )


def _judged(entry: Printed, chains: list[Node]) -> Outcome:
    """Under the printed meanings, unless the copy has the correction or symbols of it."""
    if chains != _chains(entry.verified):
        with suppress(UnresolvedError):
            return entry.binding.compare_variant(chains)
    return entry.corrected_binding.compare_variant(chains)


def _open(reason: str, chains: Sequence[Node]) -> Finding:
    return Finding("open", list(map(str, chains)), note=reason)
