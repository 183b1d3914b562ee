"""An index that is free in one term of an equation, and nowhere else, is a slip.

The evidence is the same as for any slip: another index of the statement, over which that term is
summed, was plainly meant.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tree import EMPTY, Node, row, script
from symbolic_core.manuscript import letters
from symbolic_core.manuscript.diagnostics import Check, diagnostic
from symbolic_core.manuscript.letters import is_name, letter
from symbolic_core.manuscript.step import WrittenStep

_SERIES = (r"\sum", r"\prod")


class Use(NamedTuple):
    """A letter at one place, and the variables of the sums around it."""

    letter: Node
    is_index: bool
    bound: tuple[Node, ...]


def judge(step: WrittenStep) -> Check | None:
    if step.sign != "=" or step.excuse:
        return None
    if (found := _limit_of_itself(step)) is not None or any(map(_is_open, (step.left, step.right))):
        return found
    for side, other in ((step.right, step.left), (step.left, step.right)):
        uses, others = list(_uses(side)), list(_uses(other))
        mentioned = {use.letter for use in others if use.is_index or use.letter.text != "i"}
        mentioned |= {n for r in step.remarks for n in r.walk()}
        # A Kronecker delta ties a summed index to a free one.
        deltas = (node for node in side.walk() if node.core.text == r"\delta")
        mentioned |= {index for delta in deltas for index in delta.scripts[1].walk()}
        for use in uses:
            if use.letter in use.bound or use.letter in mentioned or not use.is_index:
                continue
            same = [each for each in uses if each.letter == use.letter]
            same = [each for each in same if each.is_index or each.letter.text != "i"]
            if any(each.letter in each.bound or not each.is_index for each in same):
                continue
            if (meant := _meant(use, uses, others)) is not None:
                return _stray(step, side, use.letter, meant)
    return None


def _limit_of_itself(step: WrittenStep) -> Check | None:
    """An inner integral that ends at its own variable was meant to end at that of the outer one."""
    rows = ((side, items) for side in (step.right, step.left) for items in letters.rows(side))
    for side, items in rows:
        integrals = [
            (sign, name)
            for sign, mark, name in zip(items, items[1:], items[2:], strict=False)
            if sign.core.text == r"\int" and mark.text == "d" and name.kind == "script"
        ]
        for (outer, meant), (inner, own) in pairwise(integrals):
            is_stray = own == inner.scripts[2] and own not in (meant, *outer.scripts)
            if is_stray and letter(own) == letter(meant):
                ended = script(inner.core, inner.scripts[1], meant)
                mended = row(ended if item is inner else item for item in items)
                reason = f"The integral over {own} ends at {own}. To mend it, end it at {meant}."
                return _free_index(step, side, side.rewritten({row(items): mended}.get), reason)
    return None


def _meant(stray: Use, uses: list[Use], others: list[Use]) -> Node | None:
    """The related index that is summed over though nothing uses it, or that all else has."""
    used = {use.letter for use in uses}
    free = [use.letter for use in others if use.is_index and use.letter not in use.bound]
    idle = [name for name in dict.fromkeys(stray.bound) if name not in used]
    related = [name for name in idle if _are_alike(name, stray.letter)]
    if len(related) == 1:
        return related[0]
    # Under a sum whose every other index is the summed one, as in (w_p - e_q) summed over p.
    inside = {
        u.letter for u in uses if u.bound == stray.bound and _are_alike(u.letter, stray.letter)
    }
    is_lone = sum(use.letter == stray.letter for use in uses) == 1
    has_no_index = not any(_are_alike(name, stray.letter) for name in free)
    if is_lone and has_no_index and len(inside) == 2 and letters.is_vector(stray.letter):
        (other,) = inside - {stray.letter}
        return other if other in stray.bound else None
    return None


def _are_alike(first: Node, second: Node) -> bool:
    is_same_type = letters.is_vector(first) == letters.is_vector(second)
    return is_same_type and letters.are_related(letter(first), letter(second))


def _is_open(side: Node) -> bool:
    """Whether it has a sum or an integral whose variables are not plain to see."""
    return any(
        item.core.text in words.LARGE - {*_SERIES}
        or item.text in _SERIES
        or (item.core.text in _SERIES and _is_word(item.scripts[1]))
        or item.text == r"\dots"
        for items in letters.rows(side)
        for item in items
    )


def _is_word(label: Node) -> bool:
    """As "bonds" is, though it is written in italics."""
    return label.kind == "row" and not all(map(_is_letter, label.items))


def _uses(tree: Node, bound: tuple[Node, ...] = (), is_index: bool = False) -> Iterator[Use]:
    for item in tree.items:
        base, sub, sup = item.scripts
        if base.text in _SERIES:
            bound += tuple(name for name in sub.walk() if _is_letter(name))
        elif _is_letter(item):
            yield Use(item, is_index or letters.is_vector(item), bound)
        elif is_name(item):
            if _is_letter(base) and sub == EMPTY:
                yield Use(base, is_index, bound)
            yield from _uses(sub, bound, is_index=True)
            yield from _uses(sup, bound)
        else:
            for part in item.children:
                yield from _uses(part, bound, is_index)


def _is_letter(node: Node) -> bool:
    is_plain = node.kind in ("symbol", "accent") or (
        node.kind == "script" and letters.primes(node) and node.scripts[1] == EMPTY
    )
    return bool(is_plain) and is_name(node) and letters.is_index_letter(letter(node))


def _stray(step: WrittenStep, side: Node, stray: Node, meant: Node) -> Check:
    def renamed(node: Node) -> Node | None:
        if node.kind == "script" and is_name(node) and node != stray:
            base, sub, sup = node.scripts
            return script(base, sub.rewritten(lambda index: meant if index == stray else None), sup)
        return meant if node == stray and stray.text != "i" else None

    reason = f"The index {stray} is free on one side only, under a sum over {meant}."
    mended = side.rewritten(renamed)
    return _free_index(step, side, mended, f"{reason} To mend it, write {meant} for {stray}.")


def _free_index(step: WrittenStep, side: Node, mended: Node, reason: str) -> Check:
    left, right = (step.left, mended) if side is step.right else (mended, step.right)
    repair = words.with_operator_names(f"{left} = {right}")
    return diagnostic("free-index", reason, evidence="symbolic", counterexample={}, repair=repair)
