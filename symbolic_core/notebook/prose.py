"""Text with mathematics between dollar signs."""

import re
from collections.abc import Callable, Iterable, Sequence

# Pandoc's rule, which leaves prices such as "$5 and $6" and a stray dollar sign alone.
_MATHEMATICS = re.compile(r"(?<!\\)\$(?=\S)((?:\\.|[^$\\])+)(?<!\s)\$(?!\d)", re.S)
# An underscore within a word is no emphasis.
_MARKDOWN = re.compile(r"[\\`*\[$]|(?<![^\W_])_|_(?![^\W_])")


def rendered(text: str, prose: Callable[[str], str], mathematics: Callable[[str], str]) -> str:
    """``text`` with one function applied outside the dollar signs, and the other inside."""
    parts = enumerate(_MATHEMATICS.split(text))
    return "".join(mathematics(p) if n % 2 else prose(p.replace(r"\$", "$")) for n, p in parts)


def text_to_markdown(text: str) -> str:
    def prose(part: str) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", part).replace("&", "&amp;").replace("<", "&lt;")

    return rendered(text, prose, lambda part: f"${without_tags(part)}$")


def markdown_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        text = rendered(text, lambda part: part.replace("$", r"\$"), bars_as_words)
        return " ".join(text_to_markdown(text).split()).replace("|", r"\|")

    def bars_as_words(part: str) -> str:
        return "$" + part.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}") + "$"

    lines = [heads, ["---"] * len(heads), *(list(map(cell, row)) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def without_tags(latex: str) -> str:
    """The same formula, in which a Markdown renderer that knows no mathematics sees no HTML."""
    return re.sub(r"<(?=[A-Za-z/!?])", "< ", latex)


def as_formula(text: str) -> str:
    r"""The text as LaTeX for a display, with its words in ``\text``."""

    def words(part: str) -> str:
        escaped = re.sub(r"[%&#_${}]", r"\\\g<0>", re.sub(r"[\\^~]", " ", part))
        return rf"\text{{{escaped}}}" if part else ""

    return rendered(text, words, str)
