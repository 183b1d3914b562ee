"""Judge each link of a chain by the rules, and keep what it states for the steps after it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from symbolic_core.deadline import within
from symbolic_core.latex import LatexError
from symbolic_core.latex import vocabulary as words
from symbolic_core.latex.tokens import Token, text_of
from symbolic_core.latex.tree import EMPTY, Node, has_double_sign, with_sign
from symbolic_core.manuscript import letters
from symbolic_core.manuscript.chains import RelationChain
from symbolic_core.manuscript.context import UNITS, Context, StatedEquation, subject_of, value_keys
from symbolic_core.manuscript.diagnostics import Check, Place, diagnostic
from symbolic_core.manuscript.hints import TRAITS, declared_by
from symbolic_core.manuscript.prose import contrasts, excuses
from symbolic_core.manuscript.rules import RULES
from symbolic_core.manuscript.search import GIVING_UP
from symbolic_core.manuscript.step import WrittenStep
from symbolic_core.manuscript.symbols import Symbols, Trait, key, statistics
from symbolic_core.precision import in_turn

_BACKSTOP_SECONDS = 60


@dataclass(frozen=True)
class Surroundings:
    """What the surroundings say about a statement."""

    is_claimed: bool = False
    is_given: bool = False
    is_inline: bool = False
    is_passing: bool = False
    """Whether a word such as "at" or "for" introduces it."""
    prose: str = ""
    remarks: Sequence[Node] = ()
    excuse: str = ""
    """A reason why it must not fail."""


class Judged(NamedTuple):
    """A verdict, and the equations that its link has added to the context."""

    check: Check
    equations: Sequence[StatedEquation] = ()


@dataclass
class Links:
    """The links of one chain."""

    chain: RelationChain
    context: Context
    setting: Surroundings = field(default_factory=Surroundings)

    def __post_init__(self) -> None:
        self._symbols: Symbols = self.context.see(self.chain.trees)

    def judged(self) -> list[Judged]:
        """What the chain states takes effect at its end."""
        chain, statement = self.chain, self.chain.statement
        if not chain.signs and (tree := chain.sides[0]) != EMPTY:
            found = diagnostic("no-equation", "It states no relation.", read_as=str(tree))
            return [
                Judged(
                    placed(
                        _unparsed(tree) if isinstance(tree, LatexError) else found, statement.tokens
                    )
                )
            ]
        results = []
        for link, sign in enumerate(statement.signs):
            left, right = chain.sides[link : link + 2]
            if isinstance(left, Node) and isinstance(right, Node):
                found = self._verdict(link, left, right)
                found = replace(
                    found, read_as=found.read_as or f"{left} {chain.signs[link]} {right}"
                )
            else:
                found = _unparsed(left if isinstance(left, LatexError) else right)
            found = placed(found, [*statement.sides[link], *sign, *statement.sides[link + 1]], sign)
            results.append(Judged(found, list(self.equations(link, found))))
        for equation in (equation for result in results for equation in result.equations):
            self.context.add(equation)
        return results

    def note(self) -> None:
        """Keep what a link states without judging it."""
        if len(self.chain.trees) == 2 and all(tree.kind != "list" for tree in self.chain.trees):
            for equation in self.equations(0, diagnostic("definition", "")):
                self.context.add(equation)

    def _verdict(self, link: int, left: Node, right: Node) -> Check:
        sign, setting = self.chain.signs[link], self.setting
        if not setting.is_claimed and (kinds := declared_by(left, sign, right)):
            for each, kind in kinds.items():
                self.context.forget(each)
                if setting.is_given or kind == "sign":
                    self.context.declare(each, TRAITS[kind])
                else:
                    self.context.infer([(key(each), TRAITS[kind][0])])
            return diagnostic("declaration", f"Says which values {left} takes.")
        if sign == "=" and not setting.is_claimed and (facts := statistics(left, right)):
            self.context.give_statistics(facts)
            return diagnostic(
                "definition", f"Makes {facts[0][0].rstrip('_')} a {facts[0][1].name.lower()}."
            )
        if EMPTY in (left, right):
            return diagnostic("no-equation", "A side is missing.")
        name, opens_chain = self._defined(link), link == 0 or right.text == "0"
        is_announced = sign in (":=", "=:") and not setting.is_claimed
        if not (name and (setting.is_given or is_announced or self._is_special(link))):
            found = _by_the_rules(
                WrittenStep(
                    left,
                    sign,
                    right,
                    self._symbols,
                    self.context,
                    setting.is_claimed,
                    not setting.is_claimed and excuses(setting.prose, opens_chain=opens_chain),
                    contrasts(setting.prose),
                    setting.remarks,
                    self._excuse(link),
                    setting.is_inline,
                )
            )
            if found.code == "consequence" and self._is_repeated(left, right, found):
                return diagnostic("repeated", "Repeats an earlier equation.", uses=found.uses)
            is_new = not setting.is_claimed or sign != "="
            if not (name and is_new and found.verdict == "unchecked"):
                return found
        if letters.argument_bracket(self._oriented(link)[0].items):
            self.context.infer([(key(name), Trait.FUNCTION)])
        if self._is_special(link):
            return diagnostic("special-case", f"Sets {name} for this passage.")
        return diagnostic("definition", f"Defines {name}.")

    def _excuse(self, link: int) -> str:
        statement, sign = self.chain.statement, self.chain.signs[link]
        if statement.is_uncertain:
            return "It is not clear where the statement ends."
        if any(token.text.endswith("cancel") for token in statement.tokens):
            return "What is struck out may have been dropped."
        if sign in words.EQUALITIES and sign != "=" and not self.setting.is_claimed:
            return f"The sign {sign} may define something."
        return self.setting.excuse

    def _is_repeated(self, left: Node, right: Node, found: Check) -> bool:
        earlier = self.context.equations() + self.context.relations()
        earlier += [e for name in value_keys(left)[:1] for e in self.context.definitions(name)]
        return any({e.left, e.right} == {left, right} for e in earlier)

    def _oriented(self, link: int) -> tuple[Node, Node]:
        """The sides of a link, with a name that it could define on the left."""
        left, right = self.chain.sides[link : link + 2]
        assert isinstance(left, Node) and isinstance(right, Node)  # noqa: PT018
        may_turn = self.setting.is_given or self.chain.signs[link] in ("=:", r"\equiv")
        is_turned = may_turn and _is_bare_name(right) and not _is_bare_name(left)
        return (right, left) if is_turned or self.chain.signs[link] == "=:" else (left, right)

    def _defined(self, link: int) -> Node | None:
        """The name that a link gives a value."""
        left, right = self._oriented(link)
        name = subject_of(left)
        if self.chain.signs[link] not in words.EQUALITIES or name is None:
            return None
        is_own = any(each == name for each in letters.names(right))
        return None if is_own or right.kind == "list" else name

    def _is_special(self, link: int) -> bool:
        """Whether it sets a name to a number or to a multiple of another name."""
        if self.setting.is_given or self.setting.is_claimed:
            return False
        left, right = self._oriented(link)
        name, used = subject_of(left), value_keys(right)
        if name is None or key(name) in UNITS:
            return self.setting.is_passing and name is None
        if self.setting.is_passing:
            return True
        if len(self.chain.signs) > link + 1 and _is_bare_name(right):
            later = self.chain.sides[link + 2]
            return isinstance(later, Node) and not value_keys(later)
        if any(node.kind == "table" or node.text in words.LARGE for node in right.walk()):
            return False
        plain = [item for item in right.items if item.kind != "number"]
        return not used or (len(plain) == 1 and _is_bare_name(plain[0]) and _is_bare_name(left))

    def equations(self, link: int, found: Check) -> Iterator[StatedEquation]:
        """What a link states: itself, and that the first side of its chain equals its second."""
        chain = self.chain
        left, right = chain.sides[link : link + 2]
        if chain.signs[link] not in words.EQUALITIES or found.code == "declaration":
            return
        if not isinstance(right, Node) or right == EMPTY or self.setting.is_claimed:
            return
        pairs = []
        if isinstance(left, Node) and left != EMPTY and found.code != "identity":
            pairs.append(self._oriented(link))
        first = chain.sides[0]
        if link and set(chain.signs[:link]) <= words.EQUALITIES and isinstance(first, Node):
            pairs += [(first, right)] if first != EMPTY and not _is_bare_name(right) else []
        if found.suspects and found.suspects[0].premise is None:
            pairs.insert(0, found.suspects[0].mended)
        is_special = isinstance(left, Node) and left != EMPTY and self._is_special(link)
        token = chain.statement.signs[link][0]
        last_display = self.context.display + (1 if self.setting.is_inline else 0)
        for sides in pairs:
            signs = (True, False) if has_double_sign(sides[0]) else ()
            for pair in [[with_sign(side, upper) for side in sides] for upper in signs] or [
                list(sides)
            ]:
                yield StatedEquation(
                    pair[0],
                    pair[1],
                    self._symbols,
                    Place(token.file or None, token.line)
                    if token.file or not self.setting.is_given
                    else None,
                    self.context.next_order(),
                    self.context.display,
                    is_given=self.setting.is_given,
                    is_derived=found.verdict == "holds" and (link == 0 or sides[0] is not first),
                    expires=last_display if is_special else None,
                )


def _is_bare_name(side: Node) -> bool:
    """Whether it is a name, perhaps with arguments."""
    name = subject_of(side)
    return name is not None and side.items[0] == name


def placed(found: Check, tokens: Sequence[Token], sign: Sequence[Token] = ()) -> Check:
    first = next((token for token in (*sign, *tokens) if token.text.strip()), tokens[0])
    return replace(found, latex=text_of(tokens), file=first.file or None, line=first.line)


def _unparsed(error: object) -> Check:
    return diagnostic("unparsed", f"It cannot be parsed. {error}")


@in_turn
def _by_the_rules(step: WrittenStep) -> Check:
    """Work is limited by counts. The clock only keeps a runaway step from costing the others."""

    def first_verdict() -> Check | None:
        return next((found for rule in RULES if (found := rule(step)) is not None), None)

    try:
        return _or_else(within(_BACKSTOP_SECONDS, first_verdict), step)
    except (TimeoutError, RecursionError, MemoryError):
        return diagnostic("too-costly", "It is too large to work out.")
    except GIVING_UP:
        return diagnostic("unresolved", "Its notation is not understood.")


def _or_else(found: Check | None, step: WrittenStep) -> Check:
    if found is not None:
        return found
    if step.sign in words.APPROXIMATIONS:
        return diagnostic("approximation", "It is an approximation, a limit or a proportionality.")
    if step.sign in words.INEQUALITIES:
        return diagnostic("inequality", "It is an inequality.")
    if step.sign not in words.EQUALITIES:
        return diagnostic("no-equation", f"The relation {step.sign} is not an equality.")
    return diagnostic("approximation", "Some of its terms are left out.")
