"""The macros of a web page, from its configuration of MathJax, KaTeX or MyST."""

import re
from collections.abc import Iterator

_STRING = r"""(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")"""
_TABLE = re.compile(r"""\b(?:macros|math)["']?\s*[:=]\s*\{?""", re.IGNORECASE)
_ENTRY = re.compile(
    rf"""(?:\s|,|//[^\n]*|\#[^\n]*)*+ (?P<name>{_STRING}|\\?[A-Za-z]+) \s*:\s*
    (?: (?P<body>{_STRING})
      | \[ \s* (?P<template>{_STRING}) \s*,\s* (?P<count>\d)
        (?:\s*,\s*(?P<default>{_STRING}))? \s*\]
    )""",
    re.VERBOSE,
)
_DEFINITION = re.compile(r"\\(?:(?:re)?newcommand|providecommand|def|DeclareMathOperator)\b[^\n]*")


def definitions(text: str) -> str:
    r"""One line of LaTeX that defines what a header, a script or front matter does.

    >>> print(definitions(r"macros: {ket: ['|#1\\rangle', 1]}"))
    \renewcommand{\ket}[1]{|#1\rangle}
    """
    written = (re.split(r"(?<!\\)%|\$|</", line)[0] for line in _DEFINITION.findall(text))
    found = (*_configured(text), *written)
    return "".join(each for each in found if each.count("{") == each.count("}"))


def _configured(text: str) -> Iterator[str]:
    for table in _TABLE.finditer(text):
        place = table.end()
        while entry := _ENTRY.match(text, place):
            place = entry.end()
            name, body = entry["name"].strip("'\""), (entry["body"] or entry["template"])[1:-1]
            default = f"[{entry['default'][1:-1]}]" if entry["default"] else ""
            count = entry["count"] or max(re.findall(r"#(\d)", body), default="0")
            arguments = f"[{count}]{default}{{{body}}}"
            if name.count("\\") != 1:  # only YAML leaves its backslashes single
                arguments = arguments.replace("\\\\", "\\")
            command = "\\" + name.lstrip("\\")
            yield rf"\renewcommand{{{command}}}{arguments}"
