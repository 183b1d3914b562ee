"""reStructuredText, with the ``math`` directive and role of Docutils and Sphinx."""

import re

from symbolic_core.latex.formats.markdown import displays

_DIRECTIVE = re.compile(r"\s*(?:[-*] )?\.\.(?:\s+(?P<name>[\w:-]+)::|(?=\s|$))(?P<rest>.*)")
_CODE = re.compile(r"code(-block)?|sourcecode|parsed-literal|raw|plot|ipython|jupyter.*|.*test.*")
_UNDERLINE = re.compile(r"([=\-~^\"*+#])\1{2,}\s*")
_INLINE = re.compile(r"``.+?``|:math:`([^`]+)`|`([^`]+)`:math:|`[^`]+`|\\.|[$%{}^]", re.DOTALL)


def from_rst(text: str) -> str:
    """LaTeX with the same formulas and prose on the same lines."""
    lines, pieces, prose, number = text.expandtabs().split("\n"), [], list[str](), 0
    while number < len(lines):
        line, directive = lines[number], _DIRECTIVE.fullmatch(lines[number])
        name = (directive["name"] or "") if directive else ""
        if directive:
            is_footnote = directive["rest"].lstrip().startswith("[")
            opens_block = name == "math" or bool(_CODE.fullmatch(name)) or not (name or is_footnote)
        else:
            opens_block = line.rstrip().endswith("::")
        if not opens_block and not _UNDERLINE.fullmatch(line):
            prose.append(line + "\n")
            number += 1
            continue
        stop = _end_of_block(lines, number) if opens_block else number + 1
        block = "\n".join([directive["rest"] if directive else line, *lines[number + 1 : stop], ""])
        breaks = "\n" * (stop - number)
        if name == "math":
            latex = displays(block)
        elif directive and block.lstrip().startswith("gausspath:"):
            latex = f"% {' '.join(block.split())}{breaks}"
        else:
            latex = breaks if opens_block else r"\section*" + breaks
        pieces += [_inline("".join(prose)), latex]
        prose, number = [], stop
    return "".join([*pieces, _inline("".join(prose))])


def _end_of_block(lines: list[str], start: int) -> int:
    def indent(line: str) -> int:
        return len(line) - len(line.lstrip())

    margin = len(lines[start]) - len(re.sub(r"^\s*([-*] )?", "", lines[start]))
    later = range(start + 1, len(lines))
    return next((n for n in later if lines[n].strip() and indent(lines[n]) <= margin), len(lines))


def _inline(prose: str) -> str:
    def replaced(found: re.Match[str]) -> str:
        formula = found[1] or found[2]
        return rf"\({formula}\)" if formula else " " + "\n" * found[0].count("\n")

    return _INLINE.sub(replaced, prose)
