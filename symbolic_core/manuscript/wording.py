"""Put what a search has found into the words of a diagnostic."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.layout import latex
from symbolic_core.manuscript import terms
from symbolic_core.manuscript.annotations import Assumption, Caveat, Unread
from symbolic_core.manuscript.comparison import Sample
from symbolic_core.manuscript.context import StatedEquation
from symbolic_core.manuscript.diagnostics import Check, Place, diagnostic
from symbolic_core.manuscript.search import Attempt, Search
from symbolic_core.manuscript.slips import Slip
from symbolic_core.manuscript.step import WrittenStep

_LONGEST_SHOWN = 400
_OCCUPATIONS = {"n_F": "+", "n_B": "-"}


def holds(search: Search, attempt: Attempt) -> Check:
    comparison = search.comparison(attempt)
    both = ", for both signs" if len(attempt.cases) > 1 else ""
    return diagnostic(
        "consequence" if _places(attempt) else "identity",
        f"{comparison.reason}{both}{_circumstances(search, attempt)}.",
        evidence=comparison.evidence,
        read_as=shown(attempt),
        uses=_places(attempt),
    )


def fails(search: Search, slip: Slip) -> Check:
    """The verdict on the step, or on its premise if the edit is one of that."""
    attempt, lines = slip.wrong, _lines(_places(slip.mended))
    case = min(attempt.cases, key=lambda c: search.compared(c, attempt).kind == "equal")
    sides = search.sides(case, attempt)
    sample = sides.counterexample() if sides is not None and not search.is_approximate else None
    where = "at the order that is shown" if search.is_approximate else "in a random model"
    found = _described(sample) if sample else f"The sides differ {where}"
    if slip.premise is not None:
        opening = "A later step follows from this only after an edit."
    elif lines:
        opening = f"It does not follow from {lines}, so the slip is here or there. {found}"
    else:
        opening = found
    circumstances = "" if slip.premise else f"{_assumed(search, attempt)}."
    is_placed = slip.premise or "right side" in slip.edit.description
    side = "" if is_placed else " on the left" if slip.tree is search.step.left else " on the right"
    return diagnostic(
        "slip",
        f"{opening}{circumstances} To mend it, {slip.edit.description}{side}.",
        evidence="numerical",
        read_as=None if slip.premise else shown(attempt),
        counterexample=_point(sample) if sample else {},
        repair=words.with_operator_names(f"{slip.sides[0]} {_sign(search, slip)} {slip.sides[1]}"),
        uses=_places(slip.mended),
    )


def solves(search: Search, attempt: Attempt, equation: StatedEquation) -> Check:
    found = holds(search, attempt)
    uses = (*filter(None, [equation.place]), *found.uses)
    reason = f"It solves {_named(equation)}. {found.reason}"
    return replace(found, code="consequence", reason=reason, uses=uses)


def solves_not(step: WrittenStep, slip: Slip, equation: StatedEquation) -> Check:
    """The verdict on a solution that an edit makes solve its equation."""
    opening = f"It does not solve {_named(equation)}, so the slip is here or there."
    return diagnostic(
        "slip",
        f"{opening} To mend it, {slip.edit.description}.",
        evidence="numerical",
        read_as=shown(slip.wrong),
        counterexample={},
        repair=words.with_operator_names(f"{step.left} = {slip.edit.tree}"),
        uses=(*filter(None, [equation.place]), *_places(slip.mended)),
    )


def _named(equation: StatedEquation) -> str:
    return f"the equation in line {equation.place.line}" if equation.place else "a given equation"


def _sign(search: Search, slip: Slip) -> str:
    return "=" if slip.premise or search.step.sign in words.EQUALITIES else search.step.sign


def refuted(search: Search, attempt: Attempt, sample: Sample) -> Check:
    return diagnostic(
        "counterexample",
        f"{_described(sample)}{_circumstances(search, attempt)}.",
        evidence="numerical",
        read_as=shown(attempt),
        counterexample=_point(sample),
        uses=_places(attempt),
    )


def not_derived(search: Search, attempt: Attempt) -> Check:
    """Names what would settle it, if anything is plainly missing."""
    for unread in attempt.having(Unread):
        return unchecked("unresolved", unread.reason, unread.hint)
    reason = search.step.excuse or "It does not follow from the earlier equations."
    hints = [caveat.hint for caveat in attempt.having(Caveat) if caveat.hint]
    hints += [h for case in attempt.cases for s in (case.left, case.right) for h in _missing(s)]
    if search.step.is_claimed:
        reason = "It has a function, an operator or a range that is not specified."
    return unchecked("not-derived", reason, next(iter(hints), ""))


def _missing(term: Any) -> Iterable[str]:
    for atom in terms.atoms(term):
        name = terms.head_of(atom).name
        if isinstance(atom, terms.Quantity) and name in _OCCUPATIONS:
            yield rf"{name}(x) = 1/(e^{{\beta x}} {_OCCUPATIONS[name]} 1)"
        elif name.startswith((r"\omega_", r"\nu_", r"\Omega_")) and atom.has(sp.Dummy):
            frequency = name.replace(terms.SLOT, "n")
            yield f"fermionic {frequency}, or bosonic {frequency}"


def unchecked(code: str, reason: str, hint: str = "") -> Check:
    return diagnostic(code, reason, hint=hint or None)


def shown(attempt: Attempt) -> str | None:
    case = attempt.cases[0]
    if terms.size(case.left) + terms.size(case.right) > _LONGEST_SHOWN:
        return None
    sides = [terms.flattened(side) for side in (case.left, case.right)]
    named = {d: sp.Symbol(d.name) for side in sides for d in side.atoms(sp.Dummy)}
    if any(abs(n.p) > 10**_LONGEST_SHOWN for side in sides for n in side.atoms(sp.Rational)):
        return None
    return " = ".join(latex(side.xreplace(named)) for side in sides)


def _places(attempt: Attempt) -> tuple[Place, ...]:
    return tuple(dict.fromkeys(each.place for each in attempt.uses if each.place))


def _lines(places: Iterable[Place]) -> str:
    numbers = [str(line) for line in sorted({place.line for place in places})]
    return f"line{'s' if numbers[1:] else ''} {listed(numbers)}" if numbers else ""


def _assumed(search: Search, attempt: Attempt) -> str:
    remarks = [*search.readings(attempt), *(each.text for each in attempt.having(Assumption))]
    remarks = list(dict.fromkeys(filter(None, remarks)))
    return f", where {listed(remarks)}" if remarks else ""


def _circumstances(search: Search, attempt: Attempt) -> str:
    lines = _lines(_places(attempt))
    return _assumed(search, attempt) + (f"; it uses {lines}" if lines else "")


def listed(parts: Iterable[str]) -> str:
    *first, last = [*parts] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _point(sample: Sample) -> dict[str, str]:
    return {str(symbol): str(value).replace("I", "i") for symbol, value in sample.point.items()}


def _described(sample: Sample) -> str:
    left, right = _number(sample.left, 6), _number(sample.right, 6)
    if left == right:
        left, right = _number(sample.left, 16), _number(sample.right, 16)
    what = f"entries {tuple(n + 1 for n in sample.entry)}" if sample.entry else "sides"
    where = ", ".join(f"{name} = {value}" for name, value in _point(sample).items())
    return f"The {what} are {left} and {right}" + (f" at {where}" if where else "")


def _number(value: complex, digits: int) -> str:
    real, imaginary = f"{value.real:.{digits}g}", f"{value.imag:+.{digits}g}i"
    return real if not value.imag else real + imaginary if value.real else imaginary.lstrip("+")
