"""Text with mathematics between dollar signs, rendered for LaTeX, HTML or a terminal."""

import html
import re
from functools import cache
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, tostring

import jinja2
from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape
from pylatexenc import latex2text
from pylatexenc.latexencode import unicode_to_latex

from symbolic_core.latex.vocabulary import with_operator_names
from symbolic_core.notebook.prose import rendered
from symbolic_core.notebook.transcription import modernised

# All that the converter may set: no links, no styles.
_ATTRIBUTES = re.compile(
    r"display(style)?|mathvariant|scriptlevel|stretchy|fence|form|separator|accent(under)?|m..size"
    r"|[lr]space|movablelimits|largeop|linethickness|width|(column|row)(align|spacing|lines)"
)
_BEFORE_A_SIGN = ("(", "[", "=", ",")
_WITH_LIMITS = {"msub": "munder", "msubsup": "munderover"}
_UNKNOWN_CHARACTERS = {"unknown_char_policy": "replace", "unknown_char_warning": False}
_FUNCTION = r"\\(?:(?:arc)?(?:sin|cos|tan|cot)h?|exp|ln|log|det|min|max)(?![A-Za-z])"
_SCRIPT = dict(zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", "𝒜ℬ𝒞𝒟ℰℱ𝒢ℋℐ𝒥𝒦ℒℳ𝒩𝒪𝒫𝒬ℛ𝒮𝒯𝒰𝒱𝒲𝒳𝒴𝒵", strict=True))


def text_to_latex(text: str) -> str:
    def prose(part: str) -> str:
        escaped = unicode_to_latex(part, **_UNKNOWN_CHARACTERS)
        return escaped.replace("|", r"\textbar{}").replace(r"\_", r"\_\allowbreak{}")

    return rendered(text, prose, lambda part: f"${math_to_latex(part)}$")


def math_to_latex(latex: str) -> str:
    """The formula with the characters escaped at which pdflatex would stop or drop the rest."""
    return unicode_to_latex(_escaped(latex), non_ascii_only=True, **_UNKNOWN_CHARACTERS)


def _escaped(latex: str) -> str:
    def escape_all(characters: str, text: str) -> str:
        return re.sub(rf"(\\.)|[{characters}]", lambda found: found[1] or "\\" + found[0], text)

    latex = re.sub(r"\\text\{[^{}$]*\}", lambda words: escape_all("&_", words[0]), latex)
    return escape_all("%#" if r"\begin" in latex else "%#&", latex)


def html_templates() -> jinja2.Environment:
    """The pages' templates, which escape all that is not passed through a filter."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gausspath"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(text=text_to_html, math=math_to_html, plain=text_to_terminal)
    return environment


def text_to_html(text: str) -> Markup:
    return Markup(rendered(text, escape, lambda part: math_to_html(part, inline=True)))


def text_to_terminal(text: str) -> str:
    return rendered(text, str, math_to_terminal)


@cache
def math_to_html(latex: str, *, inline: bool = False) -> Markup:
    """MathML, which browsers draw without any script or download."""
    # The converter would print the backslash of a brace that follows a size such as \Big.
    plain = re.sub(r"\\[Bb]igg?[lr]?\s*(?=\\[{}])", "", modernised(_escaped(latex)))
    plain = with_operator_names(plain).replace("{aligned}", "{align*}")
    try:
        mathml = convert_to_element(plain if inline else rf"\displaystyle {plain}")
    except Exception:  # the converter's errors share no base class
        return Markup("<code>{}</code>").format(latex)
    # The converter's own serialisation leaves the content of \text unescaped.
    for element in mathml.iter():
        element.text = re.sub(r"&#x\w+;", lambda code: html.unescape(code[0]), element.text or "")
        element.text = re.sub(r"\\([%&#_$])", r"\1", element.text)
        element.attrib = {k: v for k, v in element.attrib.items() if _ATTRIBUTES.fullmatch(k)}
    for element in mathml.iter():
        _set_as_tex_does(element, inline)
    return Markup(tostring(mathml, encoding="unicode", short_empty_elements=False))


def _set_as_tex_does(element: Element, inline: bool) -> None:
    """Mend the spacing, fonts and limits in which the converter differs from TeX."""
    if element.tag in ("mrow", "mstyle", "mtd"):
        for place, (left, right) in reversed(list(enumerate(pairwise(element), 1))):
            name, argument = (next(part.itertext(), "") for part in (left, right))
            is_function = [re.fullmatch(_FUNCTION, "\\" + word) for word in (name, argument)]
            if (is_function[0] and argument[:1].isalnum()) or (is_function[1] and name.isalnum()):
                element.insert(place, Element("mspace", width="0.167em"))
            elif (
                left.tag == right.tag == "mo" and right.text == "−" and left.text in _BEFORE_A_SIGN
            ):
                right.attrib |= {"lspace": "0", "rspace": "0"}
    elif element.tag == "mo" and element.text in ("|", "/", "det"):
        element.attrib |= {"lspace": "0", "rspace": "0"}
    elif element.tag == "mi" and re.fullmatch("[Γ-Ω]", element.text or ""):
        element.attrib.setdefault("mathvariant", "normal")
    elif element.tag in _WITH_LIMITS and not inline and element[0].text in ("∑", "∏"):
        element.tag = _WITH_LIMITS[element.tag]


def math_to_terminal(latex: str) -> str:
    """One line of Unicode, with every bracket that the meaning needs."""
    plain = re.sub(r"\\[dt]frac", r"\\frac", re.sub(r"\\(left|right)\.", "", modernised(latex)))
    plain = re.sub(rf"(?<=[A-Za-z])\s*(?={_FUNCTION})", r"\\ ", plain)
    visible = _escaped(plain).replace(r"\{", "⦃").replace(r"\}", "⦄")
    text = _without_idle_braces(_converter().latex_to_text(visible))
    text = re.sub(r"\{(\([^{}]*\))\}", r"\1", text).replace("⦃", "{").replace("⦄", "}")
    # The converter swallows the space after a command, as in "\mu - 1" and "\ne x".
    text = re.sub(r"(?<=[^\W\d_])(?=[-+] )|(?<=\S)(?=[≠≤≥→≡])|(?<=[≠≤≥→≡])", " ", text)
    return re.sub(r"(?<=\() | (?=[),;])", "", " ".join(text.split()))


def _without_idle_braces(text: str) -> str:
    """Keep only the braces that enclose an index or an exponent, or that carry an exponent."""
    characters, opened = list(text), []
    for place, character in enumerate(text):
        if character == "{":
            opened.append(place)
        elif character == "}" and opened:
            start = opened.pop()
            if not (text[:start].endswith(("_", "^")) or text[place + 1 :].startswith("^")):
                characters[start] = characters[place] = ""
    return "".join(characters)


@cache
def _converter() -> Any:
    def argument(node: Any, place: int, l2tobj: Any) -> str:
        return l2tobj.node_arg_to_text(node, place).strip()

    def grouped(text: str) -> str:
        return text if re.fullmatch(r"\w+(_\{[^{}]*\})?", text) else f"({text})"

    def fraction(node: Any, l2tobj: Any) -> str:
        text = "/".join(grouped(argument(node, place, l2tobj)) for place in (0, 1))
        source = node.parsing_state.s
        before, after = source[: node.pos].rstrip(), source[node.pos + node.len :].lstrip()
        # Without brackets, a neighbour would seem to be part of the numerator or the denominator.
        starts_term = re.search(r"(^|[-+=,&{(\[]|\\(\\|q?quad|equiv)|matrix\})$", before)
        ends_term = re.match(r"$|[-+=,&})\]]|\\(\\|right|end|q?quad)", after)
        return text if starts_term and ends_term else f"({text})"

    def script(node: Any, l2tobj: Any) -> str:
        return "".join(_SCRIPT.get(letter, letter) for letter in argument(node, 0, l2tobj))

    def matrix(node: Any, l2tobj: Any) -> str:
        def cell(item: Any) -> str:
            separator = {"&": ", ", "\\\\": "; "}.get(item.latex_verbatim().strip())
            return separator or l2tobj.node_to_text(item)

        return f"[{''.join(map(cell, node.nodelist))}]"

    symbols = {"langle": "⟨", "rangle": "⟩", "ast": "*", "det": "det", "coth": "coth", "Re": "Re"}
    symbols |= {"Im": "Im", "mid": "|", "lvert": "|", "rvert": "|", "epsilon": "ε", "top": "T"}
    symbols |= {"ne": "≠", "le": "≤", "ge": "≥"}
    context = latex2text.get_default_latex_context_db()
    context.add_context_category(
        "mathematics",
        prepend=True,
        macros=[
            latex2text.MacroTextSpec("frac", fraction),
            latex2text.MacroTextSpec("mathcal", script),
            latex2text.MacroTextSpec("operatorname", discard=False),
            *(latex2text.MacroTextSpec(name, text) for name, text in symbols.items()),
        ],
        environments=[
            latex2text.EnvironmentTextSpec(name, matrix)
            for name in ("matrix", "pmatrix", "bmatrix", "smallmatrix", "cases", "array")
        ],
    )
    # Spaces are kept as written, since they separate the factors of a product.
    spaces = {"between-macro-and-chars": False, "between-latex-constructs": True}
    return latex2text.LatexNodes2Text(context, keep_braced_groups=True, strict_latex_spaces=spaces)
