"""The names of SymPy symbols for written ones, chosen so that SymPy prints them as they were."""

import re

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tree import PRIME, Node

_PRINTED_BY_SYMPY = (words.LETTERS | words.commands("ell")) - words.commands("varkappa varpi")


def name_of(node: Node, subscript: str | None = None) -> str:
    r"""``subscript`` replaces the one that is written.

    >>> from symbolic_core.latex import parse
    >>> [name_of(parse(text)) for text in (r"\omega_n", "x'", r"\tilde{A}_{k+q}")]
    ['omega_n', "x'", '\\tilde{A}_{k + q}']
    """
    base, sub, sup = node.scripts
    below = str(sub) if subscript is None else subscript
    primes = sup.items.count(PRIME)
    if sup.items == (PRIME,) * primes and base.kind == "symbol":
        stem, index = _plain(base.text), _plain(below)
        name = f"{stem}_{index}" if index else stem
        if re.fullmatch(r"[A-Za-z]+(_[A-Za-z0-9]+)?", name) and (not primes or len(name) == 1):
            return name + "'" * primes
    scripts = (f"{mark}{{{text}}}" for mark, text in (("_", below), ("^", str(sup))) if text)
    return str(base) + "".join(scripts)


def _plain(text: str) -> str:
    return text[1:] if text in _PRINTED_BY_SYMPY else text
