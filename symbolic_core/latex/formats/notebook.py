"""Jupyter notebooks. A formula's line is that of the JSON file."""

import json
import re

from symbolic_core.latex.formats.markdown import from_markdown

_SOURCE = re.compile(r'(?<!\\)"source"\s*:\s*(?:\[\s*)?')
_MAGIC = re.compile(r"%%(latex|markdown)\b")


def from_notebook(text: str, name: str) -> str:
    """LaTeX of the Markdown cells, and of those that start with ``%%latex``."""
    try:
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(
            f"{name} is no notebook of format 4; open and save it in Jupyter."
        ) from None
    pieces, written, line, place = list[str](), 0, 0, 0
    for kind, source in cells:
        if start := _SOURCE.search(text, place):
            line, place = line + text.count("\n", place, start.end()), start.end()
        if magic := _MAGIC.match(source):
            kind, source = magic[1], source[magic.end() :]
        if kind in ("markdown", "latex"):
            cell = source if kind == "latex" else from_markdown(source)
            pieces.append("\n" * max(line - written, 2 if pieces else 0) + cell)
            written += pieces[-1].count("\n")
    return "".join(pieces)
