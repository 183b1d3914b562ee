"""The verdicts of `gausspath check` for people: on a terminal, and as a page."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from latex2mathml import commands as typeset
from latex2mathml.symbols_parser import convert_symbol
from rich.console import Console
from rich.text import Text

from gausspath.markup import html_templates, math_to_terminal
from symbolic_core.latex import vocabulary
from symbolic_core.latex.macros import OPAQUE
from symbolic_core.manuscript import Check
from symbolic_core.manuscript.diagnostics import VERDICTS

PAGE_SIGNATURE = b"<title>gausspath: a check of "

_COLOURS = {"fails": "bold red", "holds": "green", "unchecked": "yellow", "definition": "dim"}
_COMMANDS_NAMED = 5


def summary(checks: Sequence[Check]) -> list[str]:
    """The counts, how much was really checked, and what could not be read."""
    statements = [found for found in checks if found.latex]
    counts = Counter(found.verdict for found in statements)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)
    lines = [f"{_counted(len(statements), 'statement')}: {tally}."]
    decided = counts["holds"] + counts["fails"]
    if not statements:
        lines.append("No equation was found, so nothing was checked.")
    elif decided < len(statements):
        share = f"{decided} of {len(statements)} ({decided / len(statements):.0%})"
        lines.append(f"Checked: {share}. A mistake in one of the others would go unnoticed.")
    codes = Counter(found.code for found in statements if found.verdict == "unchecked")
    unread = sum(codes.pop(code, 0) for code in ("unparsed", "unresolved"))
    if codes:
        reasons = ", ".join(f"{count} {code}" for code, count in codes.most_common())
        lines.append(f"Read but left open: {reasons}.")
    if unread:
        lines.append(f"Unread: {_counted(unread, 'statement')}, malformed or in unknown notation.")
    if omitted := len(checks) - len(statements):
        lines.append(f"Unread: {_counted(omitted, 'passage')}, listed with the reason.")
    if unknown := _undefined_commands(found.latex for found in statements):
        names = ", ".join(unknown[:_COMMANDS_NAMED])
        more = f" and {len(unknown) - _COMMANDS_NAMED} more" if unknown[_COMMANDS_NAMED:] else ""
        lines.append(f"Unknown commands: {names}{more}. --preamble names a file that defines them.")
    return lines


def print_checks(checks: Sequence[Check], *, everything: bool) -> None:
    """Print what fails or is left unread, in the manner of a compiler, and then the summary."""
    console = Console(highlight=False, soft_wrap=True)
    for found in checks:
        if not (everything or not found.latex or found.verdict == "fails"):
            continue
        place = _printable(f"{found.file}:{found.line}: ") if found.file else ""
        verdict = (f"{found.verdict}:", _COLOURS[found.verdict])
        console.print(Text.assemble((place, "bold"), verdict, " ", _printable(found.reason)))
        read_as = found.read_as if found.verdict != "definition" else None
        details = {
            "written": found.latex,
            "read as": read_as and _as_text(read_as),
            "uses": ", ".join(f"{file}:{line}" for file, line in found.uses if file),
            "repair": found.repair,
            "hint": found.hint,
        }
        for label, text in details.items():
            if text:
                console.print(Text.assemble((f"    {label:8}", "dim"), _printable(text)))
    if any(found.file for found in checks) or not checks:
        counts, *remarks = summary(checks)
        more = "" if everything or not checks else " --all lists each, with its reason."
        console.print(Text("\n".join([counts + more, *remarks])))


def web_page(checks: Sequence[Check], title: str) -> str:
    """A page that needs no script or download, with the gravest verdicts first."""
    groups: dict[str, list[tuple[int, Check]]] = {
        name: [] for name in ("fails", "unread", "holds", "unchecked", "definition")
    }
    for number, found in enumerate(checks):
        groups[found.verdict if found.latex else "unread"].append((number, found))
    template = html_templates().get_template("check.html")
    at_place: dict[tuple[str | None, int], list[tuple[int, Check]]] = {}
    for number, found in enumerate(checks):
        at_place.setdefault((found.file, found.line), []).append((number, found))
    premises = [
        [each for place in found.uses for each in at_place.get(place, ()) if each[0] != number]
        for number, found in enumerate(checks)
    ]
    return template.render(title=title, groups=groups, summary=summary(checks), premises=premises)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _undefined_commands(formulas: Iterable[str]) -> list[str]:
    """Those that neither LaTeX nor the manuscript defines, the most frequent first."""
    uses = Counter(name for text in formulas for name in re.findall(r"\\(?:[A-Za-z]+|.)", text))
    standard = {value for value in vars(typeset).values() if isinstance(value, str)}
    return [
        name
        for name, _ in uses.most_common()
        if name[1].isalpha() and name not in vocabulary.KNOWN and name not in standard
        if not name.startswith(OPAQUE) and convert_symbol(name) is None
    ]


def _as_text(latex: str) -> str:
    try:
        return math_to_terminal(latex)
    except Exception:  # the converter's errors share no base class
        return latex


def _printable(text: str) -> str:
    """A manuscript's control characters must not reach the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
