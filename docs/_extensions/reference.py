"""Write the reference into docs/reference: a page for each public module, and the commands."""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import gausspath
from gausspath.cli import app as command_line

if TYPE_CHECKING:
    from sphinx.application import Sphinx

# An object that several of these export is described on the page of the first.
TITLES = {
    "symbolic_core.manuscript": "Checking manuscripts",
    "symbolic_core.proof": "Proofs",
    "symbolic_core.operators": "Operators",
    "symbolic_core.matsubara": "Matsubara sums",
    "symbolic_core.occupation": "Occupation functions",
    "symbolic_core.gaussian": "Gaussian integrals",
    "symbolic_core.matrices": "Matrices and integrals of any size",
    "symbolic_core.grassmann": "Grassmann numbers",
    "symbolic_core.fock": "Fock space",
    "symbolic_core.evaluation": "The evaluator",
    "symbolic_core.typeset": "Writing LaTeX",
    "symbolic_core.latex": "Reading LaTeX",
    "symbolic_core.parser": "Reading plain formulas",
    "symbolic_core": "Names and compact forms",
    "derivations": "The paper",
    "derivations.notebook": "Adding to the paper",
    "symbolic_core.notebook": "A paper of your own",
    "numeric.quadratic": "Quadratic models",
    "numeric.gaussian": "Gaussian states",
    "numeric.bose_hubbard": "The Bose-Hubbard model",
    "numeric.dirac": "Driven fermions",
    "numeric.ising": "The Ising chain",
    "numeric.sweeps": "Sweeps",
    "gausspath.plots": "Plots",
}

_INTRODUCTION = """\
The examples assume ``import numpy as np``, ``import sympy as sp`` and the names of their own page.
Bad input raises `ValueError` or `TypeError`, with a sentence that names the cause and the remedy.

These names can also be imported from ``gausspath`` itself:
"""


def public_objects() -> dict[str, dict[str, object]]:
    """For each module of `TITLES`, the functions and classes that its page describes."""
    seen: set[int] = set()
    pages: dict[str, dict[str, object]] = {}
    for module in map(importlib.import_module, TITLES):
        exported = {name: getattr(module, name) for name in module.__all__}
        pages[module.__name__] = {
            name: thing
            for name, thing in sorted(exported.items(), key=lambda item: item[0].lower())
            if (inspect.isroutine(thing) or inspect.isclass(thing)) and id(thing) not in seen
        }
        seen |= set(map(id, exported.values()))
    return pages


def _heading(title: str, rule: str = "=") -> str:
    return f"{title}\n{rule * len(title)}"


def _directive(head: str, *lines: str) -> str:
    return f".. {head}\n" + textwrap.indent("\n".join(lines), "   ")


def _module_page(module: str, objects: dict[str, object]) -> Iterator[str]:
    yield _heading(TITLES[module])
    yield f"Module ``{module}``"
    yield _directive(f"automodule:: {module}")
    yield _directive("autosummary::", ":signatures: none", "", *objects)
    for name, thing in objects.items():
        if not inspect.isclass(thing):
            yield _directive(f"autofunction:: {name}")
        elif issubclass(thing, BaseException):
            yield _directive(f"autoexception:: {name}", ":show-inheritance:")
        else:
            members = f":members: {', '.join(_members(thing))}" if _members(thing) else ""
            yield _directive(f"autoclass:: {name}", members)


def _members(kind: type) -> list[str]:
    """The documented methods and properties, with those inherited from classes of ours."""
    ours = (base for base in kind.__mro__ if base.__module__.startswith(gausspath.PACKAGES))
    names = [
        name
        for base in ours
        for name, member in vars(base).items()
        if name == "__call__" or not name.startswith("_")
        if hasattr(member, "__get__") and member.__doc__
        if not member.__doc__.startswith("Alias for field")  # of a NamedTuple
    ]
    return list(dict.fromkeys(names))


def _commands_page() -> Iterator[str]:
    yield _heading("The command line")
    program = typer.main.get_command(command_line)
    for name, command in program.commands.items():
        context = command.context_class(command, info_name=f"gausspath {name}", terminal_width=88)
        yield _heading(name, "-")
        yield _directive("code-block:: text", "", command.get_help(context))


def _index_page(pages: dict[str, dict[str, object]]) -> Iterator[str]:
    homes = {id(thing): f"{m}.{name}" for m, page in pages.items() for name, thing in page.items()}
    things = {name: getattr(gausspath, name) for name in sorted(gausspath.__all__, key=str.lower)}
    del things["__version__"]
    links = (f"`{name} <{homes.get(id(t)) or t.__name__}>`" for name, t in things.items())
    yield _heading("Reference")
    yield _INTRODUCTION + ", ".join(links) + "."
    yield _directive("toctree::", ":maxdepth: 1", "", "commands", *pages)


def _write_pages(app: "Sphinx") -> None:
    folder, objects = Path(app.srcdir, "reference"), public_objects()
    pages = {module: _module_page(module, page) for module, page in objects.items()}
    pages |= {"commands": _commands_page(), "index": _index_page(objects)}
    folder.mkdir(exist_ok=True)
    for outdated in folder.glob("*.rst"):
        outdated.unlink()
    for name, paragraphs in pages.items():
        (folder / f"{name}.rst").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")


def _escape_notation(_app, _kind, _name, _object, _options, lines: list[str]) -> None:
    """Keep reStructuredText from taking kets, absolute values and a_-k for its own markup."""
    in_code = False
    for place, line in enumerate(lines):
        in_code = line.lstrip().startswith((">>>", ".. math::")) or (in_code and bool(line))
        if not in_code:
            lines[place] = re.sub(r"(``.*?``|`.*?`|\\.)|\||_(?!\w)", _escaped, line)
            # A summary would otherwise end at the full stop of "Eq. 72".
            lines[place] = re.sub(r"\b(Eqs?|Figs?|Sec)\. ", "\\1.\N{NO-BREAK SPACE}", lines[place])


def _escaped(match: re.Match[str]) -> str:
    return match[1] or "\\" + match[0]


def setup(app: "Sphinx") -> None:
    app.connect("autodoc-process-docstring", _escape_notation, priority=400)  # before napoleon
    app.connect("builder-inited", _write_pages)
