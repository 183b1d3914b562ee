"""What a letter stands for, with its accents, indices and arguments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import sympy as sp

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.macros import OPAQUE
from symbolic_core.latex.names import name_of
from symbolic_core.latex.reading import CONSTANTS, MARKS, Match, Reader
from symbolic_core.latex.tree import EMPTY, PRIME, Node, row, script, symbol
from symbolic_core.manuscript import integrals, letters, special, terms
from symbolic_core.manuscript.annotations import HAS_INFINITESIMAL, Assumption, Caveat, Recorder
from symbolic_core.manuscript.letters import is_name, letter
from symbolic_core.manuscript.spelling import function_spelled, mixed_number
from symbolic_core.manuscript.symbols import OBSERVABLES, STARRED_QUANTITIES, Symbols, Trait
from symbolic_core.manuscript.terms import Head

DOUBLE_SIGN = ("double sign", EMPTY)
"""The key of the answer that picks the lower of each double sign."""
_FACTORS = letters.letters("abcejkmpqrstxyzJTUN", "alpha beta gamma hbar lambda mu omega tau")
_FUNCTIONS = letters.letters("fghnFGO", "delta theta Theta Gamma zeta psi Psi chi Pi Sigma rho")
_ELECTRIC = ("m", "c", "A", "B", "h", r"\hbar")
# A principal value, a time ordering, a transform, a derivative or an expectation.
_OPERATION = re.compile(r"\\math(cal|bb|scr|frak)\{[PTFDE]\}")
_ARROWS = {r"\uparrow": terms.UP, r"\downarrow": terms.DOWN}
_SPIN_LABELS = {*_ARROWS, r"\sigma", "s"}
_SIGNS = letters.letters("s", "sigma eta zeta xi")
_NUMBERS: dict[Trait, terms.Role] = {
    Trait.SIGN: "sign",
    Trait.COMPLEX: "complex",
    Trait.POSITIVE: "positive",
    Trait.INTEGER: "integer",
}
_SLOT = Node("wildcard")


@dataclass(frozen=True)
class NameReader(Reader):
    """``values`` are those of indices that a short sum runs through; ``variables`` are bound."""

    symbols: Symbols
    recorder: Recorder
    values: tuple[tuple[Node, Any], ...] = ()
    variables: frozenset[Node] = frozenset()
    signs: frozenset[Node] = frozenset()
    """The indices that run over + and -."""

    def read(self, node: Node) -> Any:
        return self.recorder.remembered(
            (node, self.values, self.variables), lambda: self.read_anew(node)
        )

    def read_anew(self, node: Node) -> Any:
        return super().read(node)

    def bind(self, variables: Mapping[Node, Any]) -> Self:
        return replace(self, values=(*self.values, *variables.items()))

    def choose(self, readings: Ambiguity) -> int:
        return self.recorder.choose(readings)

    def takes(self, kind: str, subject: Node, yes: str, no: str, *, is_likely: bool) -> bool:
        """Whether to take the first of two plausible readings."""
        options = (yes, no) if is_likely else (no, yes)
        return options[self.choose(Ambiguity(kind, subject, options))] == yes

    def supposes(self, kind: str, subject: Node, supposition: str) -> bool:
        """Whether to try a far-fetched reading, which can excuse a statement but not confirm it."""
        return bool(self.choose(Ambiguity(kind, subject, ("", supposition), plausible=1)))

    def known(self, items: Sequence[Node]) -> Match | None:
        item = items[0]
        if item.scripts[0].text == "0" and (side := str(item.scripts[2])) in ("+", "-"):
            return Match(terms.INFINITESIMAL if side == "+" else -terms.INFINITESIMAL)
        value = dict(self.values).get(item)
        return None if value is None else Match(value)

    def entry(self, items: Sequence[Node]) -> None:
        """Whether a name is a matrix is known only once its definition is put in."""

    def respelled(self, items: Sequence[Node]) -> Sequence[Node]:
        if [item.text for item in items[:2]] == ["i", "0"]:
            self.recorder.add(HAS_INFINITESIMAL)
        if items[0].text == r"\slashed" and items[1:] and is_name(items[1]):
            base, sub, sup = items[1].scripts
            return [script(Node("accent", r"\slashed", (base,)), sub, sup), *items[2:]]
        if mixed := mixed_number(items):
            options = "it is a mixed number", ""
            if self.takes("mixed number", EMPTY, *options, is_likely=False):
                return mixed
        if spelled := function_spelled(items):
            name, is_likely, respelled = spelled
            options = f"{name} is a function", f"{name} is a product"
            if self.takes("spelling", symbol(name), *options, is_likely=is_likely):
                return respelled
        return items

    # Names

    def powers(self, item: Node) -> Iterator[tuple[Node, Node]]:
        for name, power in super().powers(item):
            if power == EMPTY or not is_name(item) or not self._is_part_of_name(name, power):
                yield name, power

    def _is_part_of_name(self, name: Node, superscript: Node) -> bool:
        if name in dict(self.values) or superscript in dict(self.values):
            return False
        if superscript.items[0].text == "*":
            is_own = letter(name) in STARRED_QUANTITIES and not self.symbols.has(
                name, Trait.COMPLEX
            )
            return is_own and not self.symbols.has(name, Trait.REAL)
        if any(item.text in MARKS for item in superscript.items):
            return superscript.items[0].text not in MARKS
        return letters.is_tag(name.scripts[0], superscript) or self._is_index(name, superscript)

    def _is_index(self, name: Node, superscript: Node) -> bool:
        """Whether a superscript of letters is an index, as in x^mu, and no power."""
        items = superscript.items
        if name.scripts[0].text == "e" or not all(item.kind == "symbol" for item in items):
            return False
        if all(item.text in letters.TENSOR_INDICES for item in items) or (
            items[1:] and all(item.text in {*"ijkabc", r"\alpha", r"\beta"} for item in items)
        ):
            is_likely = not any(self.symbols.has(item, Trait.VALUE_HERE) for item in items)
            is_likely |= self.symbols.has(name, Trait.OPERATOR)
        elif items[1:] or superscript.text not in {*"ijkabc", r"\alpha", r"\beta", r"\lambda"}:
            return False
        else:
            is_likely = superscript.text == "i" or self.symbols.has(name, Trait.OPERATOR)
            is_likely &= superscript not in self.variables or letters.is_spin(name)
            if not (is_likely or self.symbols.has(superscript, Trait.INDEX_HERE)):
                return False
        options = "a superscript letter is an index", "a superscript letter is a power"
        is_dirac = letter(name) == r"\gamma" and superscript.text in letters.TENSOR_INDICES
        if is_likely and (items[1:] or is_dirac):
            return not self.supposes("superscript", superscript, f"{superscript} is a power")
        return self.takes("superscript", EMPTY, *options, is_likely=is_likely)

    def unknown(self, items: Sequence[Node]) -> Match:
        first = items[0]
        base, sub, sup = first.scripts
        bracket = letters.argument_bracket(items)
        if base.text in CONSTANTS and sub == EMPTY and self._is_constant(first, bracket):
            return Match(self.raised(CONSTANTS[base.text], sup))
        if first.text in _ARROWS:
            return Match(_ARROWS[first.text])
        if not is_name(first):
            shown = first.core.text.replace(OPAQUE, "\\", 1)
            raise UnresolvedError(f"{shown} has no known meaning here.", f"{shown} = ...")
        name, power = min(self.powers(first), key=lambda pair: len(pair[0].scripts[2].items))
        if bracket is not None and self._is_applied(name, bracket):
            arguments = [self.read(entry) for entry in letters.arguments(bracket)]
            has_order = power != EMPTY and special.has_upper_index(base.text, sub != EMPTY)
            value = self._special(first, arguments) if has_order else None
            if value is None:
                value = self.raised(self._called(name, arguments), power)
            return Match(self.raised(value, items[1].scripts[2]), 2)
        if (
            bracket is not None
            and bracket.text == "( )"
            and sub != EMPTY
            and special.is_known(base.text)
            and base.text != "B"
        ):
            arguments = [self.read(entry) for entry in letters.arguments(bracket)]
            if (value := self._special(name, arguments, is_doubtful=True)) is not None:
                return Match(self.raised(self.raised(value, power), items[1].scripts[2]), 2)
        if self._marks_principal_value(items):
            return Match(sp.S.One)
        self._note_notation(name, power, items)
        return Match(self.raised(self._quantity(name), power))

    def _is_constant(self, item: Node, bracket: Node | None) -> bool:
        base, _, sup = item.scripts
        if base in self.variables or (bracket and bracket.children[0].kind == "list"):
            return bracket is not None and bracket.text != "( )" and base not in self.variables
        if base.text == r"\pi" and self.symbols.has(base, Trait.APPLIED_HERE) and bracket:
            return False
        if base.text != "e" or str(sup) not in ("", "*", "2", "3", "4", "-2"):
            return True
        is_likely = bool(self.symbols.having(Trait.BARE_HERE).intersection(_ELECTRIC))
        options = "e is a charge", "e is Euler's number"
        return not self.takes("charge", base, *options, is_likely=is_likely)

    def _marks_principal_value(self, items: Sequence[Node]) -> bool:
        """Where the integral has no pole, its principal value is the integral."""
        is_mark = re.fullmatch(r"(\\math\w+\{)?P\}?|\\wp", items[0].text) is not None
        if not (is_mark and items[1:] and items[1].core.text == r"\int"):
            return False
        self.recorder.add(Caveat(f"{items[0]} may mark a principal value.", grave=True))
        options = f"{items[0]} marks a principal value", f"{items[0]} is a factor"
        return self.takes("principal value", items[0], *options, is_likely=True)

    def _is_applied(self, name: Node, bracket: Node) -> bool:
        """Whether f(x) is a function and no product."""
        inside = bracket.children[0]

        def has(trait: Trait) -> bool:
            return self.symbols.has(name, trait)

        if inside.kind in ("list", "relation"):
            return bracket.text == "( )" or len(inside.entries) != 2 or has(Trait.APPLIED)
        if has(Trait.REAL) or name in letters.names(inside) or inside == EMPTY:
            return False
        is_single = (is_name(inside) and inside.text != "i") or inside.text == "0"
        if name.core.kind == "word" or (is_single and bracket.text == "( )"):
            return True
        is_customary = letter(name) in _FUNCTIONS and bracket.text == "( )"
        if has(Trait.FUNCTION) or has(Trait.APPLIED_HERE):
            is_likely = has(Trait.APPLIED_HERE) or not has(Trait.BARE_HERE)
        elif self.symbols.is_operator(inside):
            return False
        elif has(Trait.APPLIED):
            is_likely = not has(Trait.BARE_HERE) and bracket.text == "( )"
        elif is_customary and not has(Trait.BARE_HERE):
            if not has(Trait.BARE):
                return True
            is_likely = letters.is_argument_like(bracket)
        else:
            if not (has(Trait.BARE) or letter(name) in _FACTORS or bracket.text != "( )"):
                hint = f"function {name}, or real {name}"
                self.recorder.add(Caveat(f"{name}{bracket} may be a function or a product.", hint))
            return False
        options = f"{name} is a function", f"{name} is a factor"
        if is_likely and not has(Trait.BARE):
            return not self.supposes("function", name, options[1])
        return self.takes("function", name, *options, is_likely=is_likely)

    def _called(self, name: Node, arguments: Sequence[Any]) -> Any:
        base, sub, sup = name.scripts
        if not all(isinstance(value, sp.Expr) for value in arguments):
            raise UnresolvedError(f"An argument of {name} is no value.")
        order = letters.primes(name) if len(arguments) == 1 else 0
        if order and self._is_derivative(name):
            x = sp.Symbol(r"\square", real=True)
            slope = terms.Slope(self._called(script(base, sub), [x]), x, sp.Integer(order))
            return terms.At(slope, x, arguments[0])
        if str(sup) == "-1" and base.text in ("f", "g", "h"):
            self.recorder.add(Caveat(f"{name} may be the inverse function.", grave=True))
        value = self._special(name, arguments)
        return self.atom(name, arguments) if value is None else value

    def _is_derivative(self, name: Node) -> bool:
        options = f"{name} is a derivative", f"{name} is a function of its own"
        is_likely = name.scripts[2].kind != "fence"
        return self.takes("prime", name, *options, is_likely=is_likely)

    def _special(self, name: Node, arguments: Sequence[Any], *, is_doubtful: bool = False) -> Any:
        """The special function that it is read as. If ``is_doubtful``, it looks like a product."""
        base, sub, sup = name.scripts
        if self.symbols.has(name, Trait.FUNCTION) and (base.text, sub) != (r"\delta", EMPTY):
            return None
        if not special.is_known(base.text) or not all(map(_is_number, arguments)):
            return None
        if (base.text, sub, len(arguments)) == (r"\delta", EMPTY, 1) and PRIME not in sup.items:
            if self.symbols.has(base, Trait.BARE_HERE):  # it is a variation or a number
                return None
            return integrals.delta(arguments[0], is_spatial=sup != EMPTY)
        try:
            lower, upper = (self._orders_of(label) for label in (sub, sup))
        except UnresolvedError:
            return None
        found = special.meanings(base.text, lower, upper, arguments)
        if not found or any(terms.is_vector(atom) for a in arguments for atom in terms.atoms(a)):
            return None
        if not self._is_special(base, is_likely=found[0].is_likely and not is_doubtful):
            return None
        options = tuple(f"{base} is {each.meaning}" for each in found)
        chosen = self.choose(Ambiguity("convention", base, options))
        self.recorder.add(Assumption(options[chosen]))
        return found[chosen].value

    def _is_special(self, base: Node, *, is_likely: bool) -> bool:
        """A formula that uses one special function unannounced uses the others so too."""
        if is_likely:
            return not self.choose(
                Ambiguity("special function", base, ("", f"{base} is any function"))
            )
        return bool(self.choose(Ambiguity("special functions", EMPTY, ("", ""))))

    def _orders_of(self, label: Node) -> list[Any]:
        """The indices of a special function. A word or a capital is a label instead."""
        label = label.children[0] if label.is_bracketed else label
        shape, indices = self.indices(label)
        if any(node.kind in ("symbol", "word", "sum") for node in shape.walk()):
            raise UnresolvedError(f"{label} is no order.")
        is_one = label.kind == "number" or (label.kind == "row" and label.items[0].kind == "number")
        return [self.index_value(label)] if is_one else indices

    def _note_notation(self, name: Node, power: Node, items: Sequence[Node]) -> None:
        """Notation that looks like algebra, and may be something else."""
        if self.symbols.has(name, Trait.REAL):
            return
        base, sub, _ = name.scripts
        following = items[1] if items[1:] else EMPTY
        if following.kind in ("operator", "empty"):
            following = EMPTY
        if name.text in ("d", r"\delta") and power == EMPTY != following:
            reason = f"{name} {following} may be a differential."
            is_grave = not is_name(following) or self.symbols.has(name, Trait.VARYING_HERE)
            self.recorder.add(Caveat(reason, f"real {name}", grave=is_grave))
        is_operation = _OPERATION.fullmatch(base.text) or base.kind == "word"
        if is_operation and following != EMPTY:
            reason = f"{name} may be an operation on what follows it."
            self.recorder.add(Caveat(reason, f"real {name}", grave=True))
        if base.text in (r"\epsilon", r"\varepsilon", "g", r"\eta") and len(sub.items) > 1:
            self.recorder.add(Caveat(f"{name} may be a fixed tensor.", f"real {name}"))
        if letter(name) in letters.GRASSMANN and power.text == "*":
            self.recorder.add(Caveat(f"{items[0]} may be a Grassmann number."))

    def _quantity(self, name: Node) -> Any:
        base, sub, sup = name.scripts
        if self.symbols.has(name, Trait.REAL):
            return self.atom(name)
        if letters.may_be_identity(name) and self._is_identity(name):
            return sp.S.One
        if (part := self._part_of_vector(name)) is not None:
            return part
        if base.text == r"\bar" and not self.symbols.has(name, Trait.OPERATOR):
            plain = script(base.children[0], sub, sup)
            options = f"{name} is the conjugate of {plain}", f"{name} is a symbol of its own"
            is_complex = self.symbols.has(plain, Trait.COMPLEX)
            if is_complex and self.takes("bar", name, *options, is_likely=True):
                return sp.conjugate(self.atom(plain))
            self.recorder.add(Caveat(f"The bar of {name} may be a conjugate or an average."))
        if base.text == r"\delta" and sup == EMPTY and len(pair := self.indices(sub)[1]) == 2:
            return terms.Kronecker(*pair)
        if base.text == r"\delta" and sup == EMPTY and sub.kind == "sum" and sub.children[1:]:
            return terms.Kronecker(self.index_value(sub), sp.S.Zero)
        return self._customary(name) or self.atom(name)

    def _customary(self, name: Node) -> Any:
        """The value that a letter may have by custom."""
        text = str(name)
        if text in (r"\gamma", r"\gamma_{E}") and not self.symbols.has(name, Trait.OPERATOR):
            options = f"{name} is Euler's constant", ""
            return sp.EulerGamma if self.takes("value", name, *options, is_likely=False) else None
        if re.match(r"[BH]_\{[^a-zA-Z]*[kmnN]", text) and not self.symbols.has(
            name, Trait.OPERATOR
        ):
            return self._special(name, [])
        if text == "j" and not self.symbols.has(name, Trait.INTEGER):
            options = "j is the imaginary unit", ""
            return sp.I if self.takes("value", name, *options, is_likely=False) else None
        if text == "h" and self.symbols.has(hbar := symbol(r"\hbar"), Trait.BARE):
            is_planck = self.takes("value", name, r"h = 2\pi\hbar", "", is_likely=False)
            return 2 * sp.pi * self.read(hbar) if is_planck else None
        if text in (r"\hbar", "k_{B}", "c") and self.supposes("units", EMPTY, "natural units hold"):
            return sp.S.One
        return None

    def _is_identity(self, name: Node) -> bool:
        if name.scripts[0].text == "I" and not self.symbols.having(Trait.OPERATOR):
            return False
        options = f"{name} is the identity", f"{name} is a symbol of its own"
        return self.takes("identity", name, *options, is_likely=True)

    def _part_of_vector(self, name: Node) -> Any:
        """For k or k_x, the length or the component of a vector k that is in use."""
        base, sub, sup = name.scripts
        if base.kind != "symbol" or letters.is_vector(name):
            return None
        is_component = letters.is_component(sub)
        bold = (symbol(rf"\{font}{{{base.text}}}") for font in ("mathbf", "boldsymbol"))
        for form in (Node("accent", r"\vec", (base,)), *bold):
            vector = script(form, EMPTY if is_component else sub, sup)
            if self.symbols.has(vector, Trait.BARE_HERE) and not self.symbols.has(
                vector, Trait.OPERATOR
            ):
                if is_component:
                    if not self.symbols.has(symbol("z"), Trait.INDEX_HERE):
                        self.recorder.add(Caveat("The vectors may lie in a plane."))
                    return terms.Component(self.atom(vector), sp.Integer("xyz".index(sub.text)))
                if name not in self.variables:
                    return terms.Modulus(self.atom(vector))
        return None

    def atom(self, name: Node, arguments: Sequence[Any] = ()) -> Any:
        """The symbol or the `Quantity` of a name."""
        base, sub, sup = name.scripts
        if base.text in (r"\dot", r"\ddot"):
            plain = self.atom(script(base.children[0], sub, sup), arguments)
            return terms.Slope(plain, terms.TIME, sp.Integer(len(base.text) - 3))
        role = self._role(name)
        if (
            letters.is_spin(name)
            and role in ("operator", "hermitian")
            and sup == EMPTY
            and _is_axis(sub)
        ):
            sub, sup = EMPTY, sub
        if (
            letter(name) in (r"\sigma", r"\tau")
            and role in ("operator", "hermitian")
            and sup.text in ("1", "2", "3")
        ):
            sup = symbol("xyz"[int(sup.text) - 1])
        if all(item.text in letters.TENSOR_INDICES for item in sup.items) and sub.kind != "word":
            sub, sup = row([*sub.items, *sup.items]), EMPTY  # the metric is left implicit
        below, lower = self.indices(sub)
        is_index = sup.kind in ("symbol", "row") and all(
            item.kind == "symbol" and is_name(item) and item.text.islower() for item in sup.items
        )
        above, upper = self.indices(sup) if is_index else (sup, [])
        text = name_of(script(base, below, above))
        if self.symbols.has(name, Trait.MATRIX):
            text = f"{{{text}}}"
        return Head(text, role)(*lower, *upper, *arguments)

    def _role(self, name: Node) -> terms.Role:
        base, sub, sup = name.scripts
        if self.symbols.has(name, Trait.OPERATOR) or base.text == r"\slashed":
            is_ladder = {str(sub), str(sup)} & {"+", "-"} or self.symbols.has(name, Trait.DAGGERED)
            return "hermitian" if letter(name) in OBSERVABLES and not is_ladder else "operator"
        return self._number_role(name)

    def _number_role(self, name: Node) -> terms.Role:
        for trait, role in _NUMBERS.items():
            if self.symbols.has(name, trait):
                return role
        is_counting = name.text in letters.COUNTING | {"k"} and not self.symbols.has(
            name, Trait.REAL
        )
        if is_counting and self.takes(
            "integer", name, f"{name} is an integer", "", is_likely=False
        ):
            return "integer"
        is_sign = letter(name) in (_SIGNS if name.scripts[1] == EMPTY else ("s", r"\sigma"))
        if is_sign and self.supposes("sign", symbol(letter(name)), rf"{letter(name)} = \pm 1"):
            return "sign"
        return "real"

    # Indices

    def indices(self, label: Node) -> tuple[Node, list[Any]]:
        """A subscript with a slot for each index in it, and the indices."""
        shape, found = [], []
        for part in (part for entry in label.entries for part in _parts(entry)):
            value = self._index(part)
            if isinstance(value, Node):
                shape.append(value)
            else:
                shape.append(_SLOT)
                found.append(value)
        separators = " ".join("," * (len(shape) - 1))
        return Node("list", separators, tuple(shape)) if shape[1:] else row(shape), found

    def _index(self, part: Node) -> Any:
        """The value of a part of a subscript, or a tree if it is a mere label."""
        if (value := dict(self.values).get(part)) is not None:
            if part not in self.signs:
                return value
            return Node("sum", "", (Node("term", "+" if value > 0 else "-", (EMPTY,)),))
        is_capital = part.kind == "symbol" and part.text.isupper() and part.text != "N"
        is_label = part.kind == "word" or is_capital or letters.is_component(part)
        if is_label and part not in self.variables:
            return symbol(part.text) if len(part.text) == 1 else part
        try:
            return self.index_value(part)
        except UnresolvedError:
            return part

    def index_value(self, node: Node) -> Any:
        """In an index no letter is a constant, an operator or a function."""
        if (value := dict(self.values).get(node)) is not None:
            return value
        if node.text in _ARROWS:
            return _ARROWS[node.text]
        if node.kind == "number":
            return self.read(node)
        if node.kind == "sum" and all(term.text in "+-" for term in node.children):
            signed = ((term.text, self.index_value(term.children[0])) for term in node.children)
            return sp.Add(*(value if sign == "+" else -value for sign, value in signed))
        if node.kind == "group" or node.is_bracketed:
            return self.index_value(node.children[0])
        if node.kind == "row" and not any(item.kind == "operator" for item in node.items):
            return sp.Mul(*map(self.index_value, node.items))
        if is_name(node):
            base, sub, sup = node.scripts
            below, indices = self.indices(sub)
            role = "real" if self.symbols.has(node, Trait.OPERATOR) else self._number_role(node)
            return Head(name_of(script(base, below, sup)), role)(*indices)
        if node.kind in ("row", "stack") and (value := self.read(node)).is_commutative:
            return value
        raise UnresolvedError(f"{node} is no index.")


def _is_number(value: Any) -> bool:
    return isinstance(value, sp.Expr) and bool(value.is_commutative)


def _is_axis(label: Node) -> bool:
    return str(label) in ("x", "y", "z", "+", "-")


def _parts(entry: Node) -> list[Node]:
    """The indices that stand side by side: k+q and sigma in k+q sigma, 1 and 2 in 12."""
    items = entry.items
    if entry.kind == "number" and len(entry.text) == 2:
        return [Node("number", digit) for digit in entry.text]
    if entry.kind == "sum":
        *earlier, last = entry.children
        *rest, spin = (EMPTY, *last.children[0].items)
        if rest[1:] and letter(spin) in _SPIN_LABELS and rest[-1].kind != "number":
            shortened = last._replace(children=(row(rest[1:]),))
            return [entry._replace(children=(*earlier, shortened)), spin]
        return [entry]
    text = "".join(item.text if item.kind == "symbol" else "?" for item in items)
    if len(text) > 2 and text.isalpha() and not set(text) <= set("ijklmnpqrsabcd"):
        return [Node("word", text)]
    is_multiple = len(items) == 2 and items[0].kind == "number" and items[0].text not in "01"
    is_formula = any(item.kind in ("operator", "fence") for item in items)
    return [entry] if is_formula or (is_multiple and letter(items[1]) in "nmj") else list(items)
