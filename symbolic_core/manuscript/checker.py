"""Go through a manuscript in reading order, and give each statement its surroundings."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from symbolic_core.latex import LatexError
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.displays import UnparsedStatement, brace_labels
from symbolic_core.latex.document import Passage
from symbolic_core.latex.macros import Macros
from symbolic_core.latex.tokens import HINT, Token, text_of, tokenize
from symbolic_core.latex.tree import EMPTY, Node
from symbolic_core.manuscript import blame, letters
from symbolic_core.manuscript.chains import RelationChain, chains
from symbolic_core.manuscript.context import Context, subject_of
from symbolic_core.manuscript.diagnostics import Check, diagnostic
from symbolic_core.manuscript.hints import declare, parts
from symbolic_core.manuscript.links import Judged, Links, Surroundings, placed
from symbolic_core.manuscript.prose import Sentence, is_passing, names_poisson_bracket
from symbolic_core.manuscript.symbols import key, keys

_QUALIFIES = re.compile(r"(for|if|iff|when|while|as|at|in|on|provided|otherwise|such)\b")
_EXPLAINS = ("where", "with")
_DELIMITER = re.compile(
    r"\$|\\[][()]|\\(begin|end)\{(equation|align|eqnarray|gather|multline)\*?\}"
)
_LOST_BACKSLASH = re.compile(r"[\a\b\f\v]|\t(?=an|au|heta|ext|imes|ilde)|\r(?=ight|ho)")


class Checker:
    """Holds the macros, and the context of the statements met so far."""

    def __init__(self) -> None:
        self.context, self._macros = Context(), Macros()
        self._request = ""
        self._last_side: list[Token] = []
        self._hoisted: dict[int, list[Judged]] = {}

    def tokens(self, text: str, file: str = "", line: int = 1) -> list[Token]:
        """Those of a formula, which may come with its dollar signs or its environment."""
        if lost := _LOST_BACKSLASH.search(_string(text)):
            raise LatexError(f'The text holds the character {lost[0]!r}; write LaTeX as r"...".')
        expanded = self._macros.expand(tokenize(text, file, line))
        return [token for token in expanded if not _DELIMITER.fullmatch(token.text)]

    def give(self, text: str, file: str = "", line: int = 1) -> list[Check]:
        """Take in equations, conditions and declarations. What is none of them is an error."""
        found = []
        for part in parts(_string(text)):
            if said := declare(part, self.context):
                place = {"latex": part.strip(), "file": file or None, "line": line}
                found.append(diagnostic("declaration", said, **place))
            else:
                stated = chains(self.tokens(part, file, line))
                found += [check for chain in stated for check in self._given(chain)]
        return found

    def _given(self, chain: RelationChain) -> list[Check]:
        results = Links(
            chain, self.context, Surroundings(is_given=True, excuse="It is given.")
        ).judged()
        checks = [result.check for result in results]
        limits = [r for r in chain.relations if set(r.text.split()) <= words.LIMITS]
        if chain.conditions or limits:
            self.context.conditions += (*chain.conditions, *limits)
            code, reason = "condition", "Restricts the values."
        elif any(result.equations for result in results) and _is_usable(chain):
            code, reason = "definition", "Is taken as given."
        elif checks and all(found.verdict not in ("definition", "holds") for found in checks):
            why = "It defines no symbol or function." if checks[0].read_as else checks[0].reason
            raise LatexError(
                f"The given {text_of(chain.statement.tokens)} is of no use. {why} Give a "
                r"definition, an inequality, or a declaration such as 'fermionic \omega_n'."
            )
        else:
            return checks
        return [
            replace(c, verdict="definition", code=code, reason=reason, hint=None)
            if c.verdict == "unchecked"
            else c
            for c in checks
        ]

    def claim(self, text: str) -> list[Check]:
        """The verdicts on a statement that is claimed to be an identity."""
        stated = chains(self.tokens(text))
        if not any(chain.signs for chain in stated):
            raise LatexError(f"{text!r} states no relation; write it as LHS = RHS.")
        results = self._display(stated, Surroundings(is_claimed=True))
        found = [replace(result.check, suspects=()) for result in results]
        if broken := [each for each in found if each.code == "unparsed"]:
            raise LatexError(f"{broken[0].latex}: {broken[0].reason}")
        return found

    def document(
        self, passages: Sequence[Passage], advance: Callable[[], None] = lambda: None
    ) -> list[Check]:
        """The verdicts in reading order. ``advance`` is called after each passage."""
        results: list[Judged] = []
        for place, passage in enumerate(passages):
            first = passage.tokens[0]
            if passage.kind == "heading":
                self.context.next_section()
            elif passage.kind == "omission":
                found = diagnostic("unread", first.text, file=first.file or None, line=first.line)
                results.append(Judged(found))
            elif passage.kind == "hint":
                results += map(Judged, self._hint(first))
            elif id(passage) in self._hoisted:
                results += self._hoisted.pop(id(passage))
            else:
                if passage.kind == "display":
                    self.context.display += 1
                results += self._formula(passage, Sentence(passages, place))
            advance()
        return blame.assigned(results)

    def _hint(self, token: Token) -> Iterable[Check]:
        text = token.text.removeprefix(HINT).strip()
        if (request := text.rstrip(".").lower()) in ("skip", "identity"):
            self._request = request
            return []
        try:
            return self.give(re.sub(r"^(given|let|assume)\b:?", "", text), token.file, token.line)
        except LatexError as error:
            return [diagnostic("unparsed", str(error), file=token.file or None, line=token.line)]

    def _formula(self, passage: Passage, sentence: Sentence) -> list[Judged]:
        if (is_poisson := names_poisson_bracket(passage)) is not None:
            self.context.take_braces(as_poisson=is_poisson)
        return (self._in_prose if passage.kind == "display" else self._inline)(passage, sentence)

    def _inline(self, passage: Passage, sentence: Sentence) -> list[Judged]:
        """Of the formulas in the text, only the equations count as statements."""
        found = []
        for chain in chains(passage.tokens):
            self.context.infer(sentence.traits(chain.trees))
            if not set(chain.signs) & {*words.EQUALITIES, r"\in"}:
                self.context.see(chain.trees)
                continue
            passing = is_passing(passage)
            setting = Surroundings(
                is_inline=True,
                is_passing=passing,
                prose=sentence.text,
                remarks=_relations(sentence.formulas),
                excuse="It is stated for a special case." if passing else "",
            )
            results = Links(chain, self.context, setting).judged()
            is_membership = r"\in" in chain.signs
            found += [r for r in results if not is_membership or r.check.verdict == "definition"]
        return found

    def _in_prose(self, passage: Passage, sentence: Sentence) -> list[Judged]:
        stated, request, self._request = chains(passage.tokens), self._request, ""
        if request == "skip":
            skipped = diagnostic("skipped", "A comment says to skip it.")
            statements = (chain.statement for chain in stated if chain.signs)
            return [Judged(placed(skipped, each.tokens, each.signs[0])) for each in statements]
        if stated and stated[0].signs and stated[0].sides[0] == EMPTY and self._last_side:
            statement = stated[0].statement
            sides = [self._last_side, *statement.sides[1:]]
            stated[0] = RelationChain(replace(statement, sides=sides, is_uncertain=True))
        for chain in (*stated, *sentence.formulas):
            self.context.see(chain.trees)
        for later, own in sentence.explanations:  # what follows a "where" is in force before it
            if later.kind == "inline" or _defines_a_part(chains(later.tokens), stated):
                self._hoisted[id(later)] = self._formula(later, own)
        for spanned, label in brace_labels(passage.tokens):
            equals = label[0]._replace(text=r"\equiv")
            Links(
                RelationChain(UnparsedStatement([spanned, label], [[equals]])), self.context
            ).note()
        remarks = _relations(sentence.formulas)
        setting = Surroundings(request == "identity", prose=sentence.text, remarks=remarks)
        self._last_side = stated[-1].statement.sides[-1] if stated else []
        return self._display(stated, setting)

    def _display(self, stated: Sequence[RelationChain], setting: Surroundings) -> list[Judged]:
        asides = [c for c in stated[1:] if c.lead in _EXPLAINS or _is_qualifier(c) or c.conditions]
        if setting.is_claimed:
            defining = (c for c in stated if c not in asides and self._defines_anew(c))
            asides += [*defining][: len(stated) - len(asides) - 1]
        else:
            asides += [c for n, c in enumerate(stated) if self._abbreviates(c, stated[:n])]
        setting = replace(
            setting,
            prose=" ".join([setting.prose, *(chain.lead for chain in stated)]),
            remarks=[*setting.remarks, *_relations(asides)],
        )
        found: dict[int, list[Judged]] = {}
        for place, chain in sorted(enumerate(stated), key=lambda pair: pair[1] not in asides):
            if setting.is_claimed and chain in asides:
                Links(
                    chain, self.context, Surroundings(is_given=True, excuse="It is given.")
                ).judged()
                continue
            own = replace(setting, is_passing=bool(_QUALIFIES.match(chain.lead)))
            if own.is_passing or any(map(_is_qualifier, stated[place + 1 : place + 2])):
                own = replace(own, excuse="It is stated for a special case.")
            found[place] = Links(chain, self.context, own).judged()
        return [result for place in sorted(found) for result in found[place]]

    def _abbreviates(self, chain: RelationChain, earlier: Sequence[RelationChain]) -> bool:
        """Whether it defines a name that the results of the statements before it bring in."""
        if chain.lead not in ("", "and") or not self._defines_anew(chain):
            return False
        name = key(chain.trees[0].items[0])
        return any(name in keys(tree) for each in earlier for tree in each.trees[1:]) and not any(
            name in keys(tree) for each in earlier for tree in each.trees[:1]
        )

    def _defines_anew(self, chain: RelationChain) -> bool:
        name = subject_of(chain.trees[0]) if chain.trees and chain.signs[:1] == ["="] else None
        is_plain = name is not None and chain.trees[0].items[0] == name
        return name is not None and is_plain and not self.context.definitions(key(name))


def _defines_a_part(later: Sequence[RelationChain], stated: Sequence[RelationChain]) -> bool:
    """Whether a later display gives a value to a name in the results of this one."""
    used = {name for chain in stated for tree in chain.trees[1:] for name in keys(tree)}
    used -= {name for chain in stated for tree in chain.trees[:1] for name in keys(tree)}
    subjects = (subject_of(chain.trees[0]) for chain in later if chain.trees and chain.signs)
    return any(subject is not None and key(subject) in used for subject in subjects)


def _relations(stated: Iterable[RelationChain]) -> list[Node]:
    return [relation for chain in stated for relation in chain.relations]


def _is_usable(chain: RelationChain) -> bool:
    """Whether an equation that defines no name could still be solved for a part."""
    marks = ("fence", "list")
    is_opaque = any(node.kind in marks and not node.is_bracketed for node in chain.trees[0].walk())
    names = {name for tree in chain.trees for name in letters.names(tree)}
    bare = {item for tree in chain.trees for term in tree.terms for item in term.children[0].items}
    has_function = any(item.text in words.FUNCTIONS for item in bare)
    return (
        is_opaque or (bool(names & bare) and not has_function) or bool(subject_of(chain.trees[0]))
    )


def _string(text: str) -> str:
    if not isinstance(text, str):
        raise TypeError(f"A formula is a string of LaTeX, not {type(text).__name__}.")
    return text


def _is_qualifier(chain: RelationChain) -> bool:
    r"""Such as "for T = 0" or "(x \ll 1)", but not an inequality, which can be assumed."""
    is_limit = bool(chain.signs) and not set(chain.signs) & words.EQUALITIES
    is_remark = not chain.signs and chain.lead not in ("and", *_EXPLAINS)
    return not chain.conditions and (is_limit or is_remark or bool(_QUALIFIES.match(chain.lead)))
