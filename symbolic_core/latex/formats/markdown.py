"""Markdown, in the dialects of GitHub, Jekyll, Jupyter, MyST, Quarto and Documenter."""

import html
import re
from functools import cache

from markdown_it import MarkdownIt
from mdit_py_plugins.admon import admon_plugin
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.deflist import deflist_plugin
from mdit_py_plugins.footnote import footnote_plugin
from mdit_py_plugins.front_matter import front_matter_plugin

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.formats.mathjax import definitions

_DEEPEST_DIRECTIVE = 10
_LONGEST_LINE = 2000
_MARKS_OF_CODE = ("```", "~~~", ":::", "    ", "\t")
_CONTAINER = re.compile(r"<(/?)(?:p|div|details|section|aside|blockquote|center|li)\b")
_MATH = re.compile(r"\{?\s*math\b")
_PROSE_DIRECTIVE = re.compile(
    r"\{(admonition|attention|caution|danger|hint|important|note|seealso|tip|warning|dropdown|"
    r"margin|sidebar|topic|card|tab-\w+|exercise|solution|prf:\w+|=(la)?tex)\}"
)
_OPTION = re.compile(r"\A---\n.*?\n---$|^[ ]*:[\w-]+:[^\n]*", re.DOTALL | re.MULTILINE)
_INLINE = re.compile(
    r"""(?=[<$\\{}`%^\#]) (?:
      <!-- \s* (?:gausspath:(?P<hint>.*?)|.*?) (?:-->|\Z)
    | (?P<script> <script\b.*?</script> ) | <(?P<tag>pre|code|style)\b.*?</(?P=tag)>
    | </?[a-z]+(?:\s+[\w-]+=(?:"[^"]*"|'[^']*'))*\s*/?>
    | \{%-?\s*(?P<liquid>highlight|comment)\b.*?\{%-?\s*end(?P=liquid)\s*-?%\}
    | (?:\{math\}|\$)`(?P<role>[^`]+)`\$?
    | (?P<escaped> \\\\\[.*?\\\\\] | \\\\\(.*?\\\\\) )
    | (?P<formula> \$\$.*?\$\$ | \\\[.*?\\\] | \\begin\{(?P<name>[a-z]+\*?)\}.*?\\end\{(?P=name)\}
        | \$(?=\S)(?:[^$\n]|\n(?!\n))+?(?<=\S)\$(?!\d)
        | \$(?!\d)(?=[^$]{0,200}?[\\=^_])(?:[^$\n`]|\n(?!\n))+\$(?!\d) | \\\(.*?\\\) )
    | (?P<kept> %[ ]*gausspath:[^\n]* | \\(?:eq)?ref\{[^{}\n]*\}
        | ^\\(?:(?:re)?newcommand|def|DeclareMathOperator)[^\n]* )
    | (?P<heading>^\#{1,3}(?=[ ]))
    | (?P<ticks>`+)(?P<code>(?:[^\n]|\n(?!\n))+?)(?P=ticks) | \\[A-Za-z]+ | \\. | [$%{}^] )
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)


@cache
def _block_parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark").disable("inline")
    for plugin in (front_matter_plugin, admon_plugin, colon_fence_plugin, deflist_plugin):
        parser.use(plugin)
    return parser.use(footnote_plugin, inline=False, move_to_end=False)


def from_markdown(text: str) -> str:
    """LaTeX with the same formulas and prose on the same lines."""
    lines, indented = _without_fences(text)
    source = "\n".join(lines)
    is_documenter = "```math" in text  # there, double backticks enclose a formula
    pieces, done, place, line = [], 0, 0, 0
    while found := _INLINE.search(source, place):
        line += source.count("\n", place, found.start())
        # A display may run on into indented lines, but none starts in them.
        if line in indented:
            place = found.start() + 1
            replacement = " "
        else:
            place = found.end()
            replacement = _replacement(found, is_documenter)
            line += found[0].count("\n")
        pieces += [source[done : found.start()], replacement]
        done = place
    return "".join([*pieces, source[done:]])


def displays(content: str) -> str:
    """The body of a ``math`` directive, in which blank lines part the equations."""
    parts = re.split(r"(\n\s*\n)", _OPTION.sub(_line_breaks, content))
    if any(part.count(r"\begin") != part.count(r"\end") for part in parts):
        parts = ["".join(parts)]
    return "".join(_enclosed(part) if part.strip() else part for part in parts)


def _enclosed(formula: str) -> str:
    body = formula.rstrip()
    last_line = re.sub(r"(?<!\\)%[^\n]*\Z", "", body)  # a comment would hide the closing bracket
    return rf"\[{last_line} \]{formula[len(body) :]}"


def _line_breaks(found: re.Match[str]) -> str:
    return "\n" * found[0].count("\n")


def _without_fences(text: str, depth: int = 0) -> tuple[list[str], set[int]]:
    """The lines with every fenced block resolved, and the numbers of those in indented code."""
    lines, indented = text.split("\n"), set[int]()
    if not text.startswith("---") and not any(mark in text for mark in _MARKS_OF_CODE):
        return lines, indented  # the parser takes a second for every two megabytes
    open_elements = 0
    for block in _block_parser().parse(text):
        start, stop = block.map or (0, 0)
        if block.type == "html_block":
            tags = _CONTAINER.findall(block.content)
            open_elements = max(0, open_elements + tags.count("") - tags.count("/"))
        elif block.type == "code_block" and not open_elements:  # in HTML, indenting is layout
            indented.update(range(start, stop))
        elif block.type in ("fence", "colon_fence", "front_matter"):
            info, content = block.info.strip(), list[str]()
            is_prose = _PROSE_DIRECTIVE.match(info) or (
                block.type == "colon_fence" and not info.startswith("{code")
            )
            if block.type == "front_matter":
                content = [definitions(block.content)]
            elif _MATH.match(info):
                content = displays(block.content).split("\n")
            elif is_prose and depth < _DEEPEST_DIRECTIVE:
                content, inner = _without_fences(block.content, depth + 1)
                indented.update(start + 1 + number for number in inner)
            lines[start:stop] = ["", *content, *[""] * (stop - start)][: stop - start]
    return lines, indented


def _replacement(found: re.Match[str], is_documenter: bool) -> str:
    text = found[0]
    if found["formula"] or found["escaped"]:
        formula = text.replace("\\\\", "\\") if found["escaped"] else text
        if _line_so_far(found).lstrip().startswith(">"):
            formula = re.sub(r"\n[ >]*>", "\n", formula)
        formula = re.sub(r"&(lt|gt|amp);", lambda entity: html.unescape(entity[0]), formula)
        formula = re.sub(r"(?<!\\)\\([_*])", r"\1", formula)
        if "\\begin" not in formula:  # Jekyll takes one backslash from an escaped brace
            formula = re.sub(r"(?<!\\)\\(\\[{}])", r"\1", formula)
        return formula[1:-1] if text.startswith("$$") and _is_in_sentence(found) else formula
    if found["role"] or (is_documenter and found["ticks"] == "``" and "`" not in found["code"]):
        return rf"\({found['role'] or found['code']}\)"
    if found["kept"] or text in words.MATH_ONLY - {"^"}:
        return text
    if found["heading"]:
        return r"\section*"
    if found["hint"] is not None:
        return f"% gausspath: {' '.join(found['hint'].split())}{_line_breaks(found)}"
    return f" {definitions(text) if found['script'] else ''}{_line_breaks(found)}"


def _line_so_far(found: re.Match[str]) -> str:
    return found.string[max(0, found.start() - _LONGEST_LINE) : found.start()].rpartition("\n")[2]


def _is_in_sentence(found: re.Match[str]) -> bool:
    """Jekyll writes inline formulas with two dollar signs too."""
    before = _line_so_far(found)
    after = found.string[found.end() : found.end() + 80].partition("\n")[0]
    return "\n" not in found[0] and bool(re.search(r"[a-z]{2}", before) and after.strip())
