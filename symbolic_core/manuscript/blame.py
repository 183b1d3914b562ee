"""One slip gives one report: choose the fewest edits that explain all the steps that fail."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

from symbolic_core.manuscript.diagnostics import Check, Place, diagnostic
from symbolic_core.manuscript.links import Judged


def assigned(results: Sequence[Judged]) -> list[Check]:
    """The verdicts, with each slip reported at the statement that its edit changes."""
    checks = [result.check for result in results]
    owners: dict[Hashable, int] = {
        e: place for place, result in enumerate(results) for e in result.equations
    }
    waiting = {}
    confirmed = {place for check in checks if check.verdict == "holds" for place in check.uses}
    for place, check in enumerate(checks):
        # An edit of an equation on which other steps hold would only spoil those.
        likely = [s for s in check.suspects if getattr(s.premise, "place", None) not in confirmed]
        if likely:
            waiting[place] = likely
        elif check.suspects:
            reason = "It does not follow from the earlier equations."
            checks[place] = _at(diagnostic("not-derived", reason), check)
    while waiting:
        counts = Counter(change for own in waiting.values() for change in {s.change for s in own})
        # Of edits that explain equally much, the first found is the likeliest.
        best = max((s.change for own in waiting.values() for s in own), key=counts.__getitem__)
        explained = {p: s for p, own in waiting.items() for s in reversed(own) if s.change == best}
        first = next((p for p, s in explained.items() if s.premise is None), min(explained))
        suspect = explained[first]
        doubted = set(suspect.check.uses) - confirmed
        culprit = owners.get(suspect.premise, first)
        witnesses = [Place(checks[p].file, checks[p].line) for p in explained if p != culprit]
        found = suspect.check
        if suspect.premise is not None:
            lines = ", ".join(dict.fromkeys(str(place.line) for place in witnesses))
            own = Place(checks[culprit].file, checks[culprit].line)
            found = replace(
                found,
                reason=found.reason.replace("A later step", f"The step in line {lines}", 1),
                uses=tuple(place for place in (*found.uses, *witnesses) if place != own),
            )
        checks[culprit] = _at(found, checks[culprit])
        for place in explained:
            del waiting[place]
            if place != culprit:
                at = Place(checks[culprit].file, checks[culprit].line)
                reason = f"It follows once the slip in line {at.line} is mended."
                checks[place] = _at(diagnostic("same-slip", reason, uses=(at,)), checks[place])
        # The slip may lie in a line that it uses, and then others that use that line fail too.
        for place in [p for p in waiting if p > first and doubted.intersection(checks[p].uses)]:
            del waiting[place]
            at = Place(checks[culprit].file, checks[culprit].line)
            reason = f"It does not follow, perhaps for the slip that is reported in line {at.line}."
            checks[place] = _at(diagnostic("same-slip", reason, uses=(at,)), checks[place])
    return checks


def _at(found: Check, statement: Check) -> Check:
    return replace(
        found,
        latex=statement.latex,
        file=statement.file,
        line=statement.line,
        read_as=found.read_as or statement.read_as,
    )
