"""The LaTeX of a printed statement: its lines, and small edits of it."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

Lines = str | Sequence[str]
Edits = Mapping[str, str]
"""Pieces of LaTeX, each with what takes its place."""

_STRUCTURE = re.compile(r"\\(?:begin|end)\{\w+\*?\}|\\(?:left|right)(?![a-z])|\\\\|\\.|[{}&]", re.S)
_FONT_SWITCH = re.compile(r"\\(bf|cal|rm|it|sf)(?![A-Za-z])((?:[^{}]|\{[^{}]*\})*)")
_SYNONYMS = {"hdots": "dots", "mbox": "text"}
_CONTINUES = re.compile(r"[-+=]|\\(times|equiv)\b")
_GAP = r"(?:\s|&|\\\\|\\nonumber|\\[,;!]|\\q?quad)*"
_SIZE = r"\\(?:left|right|[Bb]igg?[lr]?)(?![A-Za-z])"
_TOKEN = r"(?<=[_^])\{ ?(?:\\[A-Za-z]+|[^{}\\ ]) ?\}|\\[A-Za-z]+|\\.|\S"
_SPELLINGS = dict.fromkeys(["*", r"\ast"], r"(?:\*|\\ast(?![A-Za-z]))")


def as_text(lines: Lines) -> str:
    return lines if isinstance(lines, str) else r" \\ ".join(lines)


def lines_of(text: str) -> list[str]:
    r"""The lines that ``\\`` separates, without alignment marks. A matrix stays on one line."""
    lines, depth, end = [""], 0, 0
    for mark in _STRUCTURE.finditer(text):
        if mark[0].startswith(("{", r"\begin", r"\left")):
            depth += 1
        elif mark[0].startswith(("}", r"\end", r"\right")):
            depth -= 1
        if depth == 0 and mark[0] in ("&", r"\\"):
            lines[-1] += text[end : mark.start()]
            if mark[0] != "&":
                lines.append("")
            end = mark.end()
    lines[-1] += text[end:]
    lines = [line for raw in lines if (line := " ".join(modernised(raw).split()))]
    return lines[:1] + [rf"\qquad {{}} {x}" if _CONTINUES.match(x) else x for x in lines[1:]]


def modernised(latex: str) -> str:
    """Without labels, the font switches of plain TeX and spellings that only TeX itself knows."""
    latex = re.sub(r"\\(nonumber|notag)\b|\\label\{[^{}]*\}", " ", latex)
    latex = re.sub(rf"\\({'|'.join(_SYNONYMS)})\b", lambda name: "\\" + _SYNONYMS[name[1]], latex)
    while switch := _FONT_SWITCH.search(latex):
        styled = rf"\math{switch[1]}{{{switch[2].strip()}}}"
        latex = latex[: switch.start()] + styled + latex[switch.end() :]
    return latex


def occurrences(piece: str, text: str) -> list[re.Match[str]]:
    """Where ``piece`` stands in ``text``, whatever their spacing, sizes and idle braces."""
    tokens = re.findall(_TOKEN, re.sub(_GAP, lambda m: " " if m[0] else "", piece))
    patterns = []
    for before, token in pairwise(["", *tokens]):
        bare = token[1:-1].strip() if token[:-1].startswith("{") else token
        ending = "(?![A-Za-z])" if bare[1:].isalpha() else ""
        pattern = _SPELLINGS.get(bare) or re.escape(bare) + ending
        is_argument = before in ("_", "^") or before[1:].isalpha()
        patterns.append(rf"(?:\{{\s*{pattern}\s*\}}|{pattern})" if is_argument else pattern)
    return list(re.finditer(f"{_GAP}(?:{_SIZE}\\s*)?".join(patterns), text))


def edited(text: str, change: Lines | Edits) -> str:
    """``text`` with the edits made; or a new text, if that is what ``change`` is."""
    if not isinstance(change, Mapping):
        return as_text(change)
    for old, new in change.items():
        if len(found := occurrences(old, text)) != 1:
            raise ValueError(
                f"The piece {old} occurs {len(found)} times in the statement; an edit needs a "
                "piece that occurs once."
            )
        text = text[: found[0].start()] + new + text[found[0].end() :]
    return text
