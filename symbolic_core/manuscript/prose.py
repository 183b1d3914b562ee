"""What the sentence around a formula says about it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.document import Passage
from symbolic_core.latex.tokens import text_of
from symbolic_core.latex.tree import Node
from symbolic_core.manuscript.chains import RelationChain, chains
from symbolic_core.manuscript.letters import is_name
from symbolic_core.manuscript.symbols import Fact, Trait, key

_FARTHEST = 12
_LONGEST_LEAD = 8
_END = re.compile(r"(?<!\bEq)(?<!\bEqs)(?<!\bRef)(?<!\bi\.e)(?<!\be\.g)[.?!](?:\s|$)|\n")
_EXPLAINS = re.compile(r"[\s,.]*(where|with|[Hh]ere|in which)\b")
_INTRODUCES_CASE = re.compile(
    r"\b(at|for|when|if|near|around|unless|limit|case|point)\W*$", re.IGNORECASE
)
_OPERATORS = r"(?:operators?|matri(?:x|ces)|Grassmann (?:numbers?|variables?|fields?))"
_NAMED = re.compile(rf"(?:[\w-]+ ){{0,2}}{_OPERATORS},? (?:\$,? (?:and )?)*$")
_CALLED = re.compile(
    rf" (?:is|are|denotes?) (?:(?:an?|the) )?(?:[\w-]+ ){{0,2}}{_OPERATORS}(?! el)"
)
_BRACKET = re.compile(r"Poisson.bracket|anti-?commut|fermion", re.IGNORECASE)
_SPECIES = {"fermi": Trait.FERMION, "bos": Trait.BOSON}


def _any_of(stems: str) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(stems.split()).replace('_', ' ')})\w*", re.IGNORECASE)


_DENIES = _any_of(
    r"""wrong incorrect erroneous mistak false invalid not_(true|correct|valid|hold|satisf|equal)
    na.{0,3}ive contradict absurd tempt"""
)
_CONTRASTS = _any_of(
    r"""second_(solution|root) other(?!_words) another opposite instead similarly likewise
    analogous whereas convention alternative case replac convert conjugate reverse redefin rescal
    normali[sz]"""
)
_QUALIFIES = _any_of("up_to condition requir impos demand only_(if|when) unless")


def contrasts(sentence: str) -> bool:
    """Whether it sets a formula against an earlier one for the same quantity."""
    return bool(_CONTRASTS.search(sentence))


def excuses(sentence: str, *, opens_chain: bool) -> bool:
    """Whether its words keep an equation from failing, even if a slip of the pen would explain it.

    A condition is stated by the first link of a chain. The later ones work it out.
    """
    return bool(_DENIES.search(sentence) or (opens_chain and _QUALIFIES.search(sentence)))


@dataclass(frozen=True)
class Sentence:
    """The sentence that holds the formula ``passages[place]``, or that leads up to it."""

    passages: Sequence[Passage]
    place: int

    @cached_property
    def _before(self) -> str:
        return _END.split(self.passages[self.place].before.strip().rstrip(".:"))[-1]

    @cached_property
    def later(self) -> list[Passage]:
        """The inline formulas after this one, up to the full stop."""
        found: list[Passage] = []
        last = self.passages[self.place]
        for passage in self.passages[self.place + 1 : self.place + _FARTHEST]:
            is_ended = _is_finished(last) or _END.search(last.after.lstrip())
            if passage.kind != "inline" or (
                is_ended and (found or not _EXPLAINS.match(last.after))
            ):
                break
            found.append(last := passage)
        return found

    @property
    def text(self) -> str:
        passage = self.passages[self.place]
        after = "$".join(each.after for each in [passage, *self.later]).strip()
        return self._before if _is_finished(passage) else f"{self._before} {_END.split(after)[0]}"

    @property
    def formulas(self) -> list[RelationChain]:
        """The other formulas of the sentence that stand in its text."""
        earlier = self.passages[max(0, self.place - self._before.count("$")) : self.place]
        inline = (passage for passage in [*earlier, *self.later] if passage.kind == "inline")
        return [chain for passage in inline for chain in chains(passage.tokens)]

    @property
    def explanations(self) -> list[tuple[Passage, "Sentence"]]:
        """The formulas that follow a "where"."""
        if not _EXPLAINS.match(self.passages[self.place].after):
            return []
        later = list(enumerate(self.later, self.place + 1))
        place = self.place + len(later) + 1
        if place < len(self.passages) and self.passages[place].kind == "display":
            words_before = self.passages[place - 1].after.strip(" \n,.:")
            if not _END.search(words_before) and len(words_before.split()) <= _LONGEST_LEAD:
                later.append((place, self.passages[place]))
        return [(each, Sentence(self.passages, n)) for n, each in later if not is_passing(each)]

    def traits(self, trees: Sequence[Node]) -> list[Fact]:
        """What "the operator $A$" or "$c$ is a fermion" says about the names of this formula."""
        passage = self.passages[self.place]
        said = _NAMED.search(passage.before[-80:]) or _CALLED.match(passage.after)
        names = [entry for tree in trees[:1] for entry in tree.entries if is_name(entry)]
        if said is None:
            return []
        species = [trait for word, trait in _SPECIES.items() if word in said[0].lower()]
        return [(key(name), trait) for name in names for trait in (Trait.OPERATOR, *species)]


def names_poisson_bracket(passage: Passage) -> bool | None:
    """Whether the text before it last spoke of Poisson brackets or of fermions, if of either."""
    found = _BRACKET.findall(passage.before)
    return found[-1].lower().startswith("poisson") if found else None


def is_passing(passage: Passage) -> bool:
    return passage.kind == "inline" and bool(_INTRODUCES_CASE.search(passage.before))


def _is_finished(passage: Passage) -> bool:
    text = text_of(token for token in passage.tokens if token.text not in words.INVISIBLE)
    return bool(re.search(r"(?<!\\right)(?<!\.)\.(\\label\{.*\})?$", text))
