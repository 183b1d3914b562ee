"""Match a formula against a pattern with wildcards."""

from collections.abc import Sequence

from symbolic_core.latex.tree import EMPTY, Node, row, script

Found = dict[str, Node]


def matches(pattern: Node, node: Node, found: Found) -> bool:
    """Whether ``node`` has the shape of ``pattern``; ``found`` receives the wildcards' parts.

    In a row a wildcard takes as few items as it can. All grouping brackets count as alike.
    """
    if pattern.kind == "wildcard":
        return node != EMPTY and found.setdefault(pattern.text, node) == node
    if pattern.kind == "row":
        return _row_matches(pattern.children, node.items, found)
    is_alike = pattern[:2] == node[:2] or (pattern.is_bracketed and node.is_bracketed)
    if pattern.kind == node.kind == "list":
        is_alike = True  # commas and semicolons alternate freely
    return (
        is_alike
        and len(pattern.children) == len(node.children)
        and all(matches(p, n, found) for p, n in zip(pattern.children, node.children, strict=True))
    )


def _row_matches(pattern: Sequence[Node], items: Sequence[Node], found: Found) -> bool:
    if not pattern or not items:
        return not pattern and not items
    first, rest = pattern[0], pattern[1:]
    is_split = first.kind in ("wildcard", "number") and items[0].kind == "number" and bool(rest)
    if is_split and len(items) < len(pattern) and len(digits := items[0].text) > 1:
        items = [Node("number", digits[0]), Node("number", digits[1:]), *items[1:]]  # as in M_{12}
    for count in range(1, len(items) - len(rest) + 1) if first.kind == "wildcard" else (1,):
        trial = dict(found)
        if matches(first, row(items[:count]), trial) and _row_matches(rest, items[count:], trial):
            found.update(trial)
            return True
    return False


def match_start(pattern: Node, items: Sequence[Node]) -> tuple[Found, int, Node] | None:
    """Match the start of a row: the parts, the number of items used, and a leftover superscript.

    A pattern that ends in a wildcard takes the whole rest of the row.
    """
    wanted = pattern.items
    if len(items) < len(wanted):
        return None
    if wanted[-1].kind == "wildcard":
        counts = range(len(items), len(items) + 1)
    elif any(item.kind == "wildcard" for item in wanted):
        counts = range(len(wanted), len(items) + 1)
    else:
        counts = range(len(wanted), len(wanted) + 1)
    for count in counts:
        *before, last = items[:count]
        base, sub, sup = last.scripts
        endings = [(last, EMPTY)]
        if sup != EMPTY and count > 1:
            endings.append((script(base, sub), sup))
        for ending, leftover in endings:
            found: Found = {}
            if _row_matches(wanted, [*before, ending], found):
                return found, count, leftover
    return None
