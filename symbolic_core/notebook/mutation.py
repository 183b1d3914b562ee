"""Spoil the LaTeX of a statement, one slip at a time: its check must notice."""

import random
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from symbolic_core.latex import UnresolvedError, statements
from symbolic_core.notebook.binding import Printed
from symbolic_core.notebook.transcription import occurrences

_TOKEN = re.compile(r"\\(?:begin|end|text|mbox)\{[^{}]*\}|\\[A-Za-z]+|\\.|\d+|\S", re.S)
_OPPOSITE = {"+": "-", "-": "+", r"\pm": r"\mp", r"\mp": r"\pm"}
_SWAPPED = {r"\sum": r"\prod", r"\prod": r"\sum"}
_SCRIPT = r"(\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}|\\[A-Za-z]+|\w)"
_LARGE = re.compile(rf"(\\sum|\\prod)(?![A-Za-z])(?:_{_SCRIPT})?(?:\^{_SCRIPT})?")
_DELTA = re.compile(rf"\\delta_{_SCRIPT}")
_CONSTRAINT = re.compile(r"\s*(?:\\neq?(?![A-Za-z])|[<>]).*(?=\}$)", re.S)
_CONTEXT = 24

Fate = Literal["refuted", "unreadable", "survived"]
Kind = Literal["value", "sum or product", "range", "delta", "statistics"]
"""What a slip changes. A ``value`` is a sign or a number."""


@dataclass(frozen=True)
class Mutant:
    """One change, in its context, and what the check made of it.

    It is ``unreadable`` if the changed symbol has no meaning, which a check also reports.
    """

    change: str
    fate: Fate
    kind: Kind = "value"


class _Change(NamedTuple):
    kind: Kind
    start: int
    end: int
    new: str


def mutants(statement: Printed, sample: int | None = None) -> Iterator[Mutant]:
    """Each mutant of the verified LaTeX, or a seeded choice of them.

    The choice stops once ``sample`` changes of a value are refuted, and as many of other kinds.
    """
    text, changes = statement.verified, list(_changes(statement))
    spared = [found.span() for piece in statement.immaterial for found in occurrences(piece, text)]
    if sample is not None:
        random.Random(text).shuffle(changes)
    refuted = Counter[str]()
    for kind, start, end, new in changes:
        group = "values" if kind == "value" else "others"
        if refuted[group] == sample or any(first <= start < last for first, last in spared):
            continue
        before, after = text[:start], text[end:]
        shown = f"{before[-_CONTEXT:]}«{text[start:end]} → {new}»{after[:_CONTEXT]}"
        mutant = Mutant(" ".join(shown.split()), _fate(statement, before + new + after), kind)
        if mutant.fate == "refuted":
            refuted[group] += 1
        yield mutant


def _fate(statement: Printed, text: str) -> Fate:
    try:
        outcome = statement.corrected_binding.compare_variant(statements(text))
    except Exception:  # a meaning's own functions may fail in any way on what they do not expect
        return "unreadable"
    if outcome.status == "undecided":
        return "unreadable"
    return "refuted" if outcome.status == "differ" else "survived"


def _changes(statement: Printed) -> Iterator[_Change]:
    text = statement.verified
    yield from (_Change("value", *change) for change in _values(text))
    for large in _LARGE.finditer(text):
        yield _Change("sum or product", *large.span(1), _SWAPPED[large[1]])
        yield from (_Change("range", *change) for change in _ranges(large))
    yield from (_Change("delta", *delta.span(), "{1}") for delta in _DELTA.finditer(text))
    if _has_fermions(statement):
        yield from (_Change("statistics", *change) for change in _statistics(text))


def _ranges(large: re.Match[str]) -> Iterator[tuple[int, int, str]]:
    """Start later, end earlier, or drop a constraint."""
    below, above, offset = large[2] or "", large[3], large.start(2)
    if start := re.search(r"=\s*(\d+)", below):
        yield offset + start.start(1), offset + start.end(1), str(int(start[1]) + 1)
    if constraint := _CONSTRAINT.search(below):
        yield offset + constraint.start(), offset + constraint.end(), ""
    if above and above != r"\infty":
        yield *large.span(3), f"{{{above} - 1}}"


def _has_fermions(statement: Printed) -> bool:
    """Whether eta has a meaning, and can be other than 1."""
    try:
        return any(case.value(r"\eta") != 1 for case in statement.corrected_binding.cases.values())
    except UnresolvedError:
        return False


def _statistics(text: str) -> Iterator[tuple[int, int, str]]:
    """Drop an eta, or put one in front of a term."""
    for token, following in _outside_subscripts(text):
        if token[0] == r"\eta":
            yield *token.span(), "{1}"
        elif token[0] in ("=", r"\equiv", *_OPPOSITE) and following not in (*_OPPOSITE, *"0})"):
            yield *token.span(), rf"{token[0]} \eta \,"


def _outside_subscripts(text: str) -> Iterator[tuple[re.Match[str], str]]:
    """The tokens that are no part of an index, each with the one that follows it."""
    tokens = list(_TOKEN.finditer(text))
    depth, index_depth, previous = 0, None, ""
    for token, following in zip(tokens, [*(t[0] for t in tokens[1:]), ""], strict=True):
        if previous == "_" and token[0] == "{" and index_depth is None:
            index_depth = depth
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if index_depth is not None or previous == "_":
            index_depth = None if depth == index_depth else index_depth
        else:
            yield token, following
        previous = token[0]


def _values(text: str) -> Iterator[tuple[int, int, str]]:
    """Flip a sign, raise a number, or double what follows an equals sign."""
    for token, following in _outside_subscripts(text):
        if token[0] in _OPPOSITE:
            yield *token.span(), _OPPOSITE[token[0]]
        elif token[0].isdecimal():
            are_arguments = text[: token.start()].endswith(r"\frac") and len(token[0]) > 1
            if not are_arguments:  # as in \frac12
                yield *token.span(), str(int(token[0]) + 1)
        elif token[0] in ("=", r"\equiv") and following not in _OPPOSITE and following != "0":
            yield *token.span(), rf"{token[0]} 2 \,"
