"""Reads a formula from text by a fixed grammar; nothing in the text is ever executed.

sum     = product {("+" | "-") product}
product = run {"*" run | "/" signed}
run     = signed {signed that starts with a name or a bracket}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | function ["^" number] argument | "(" sum ")" | "|" sum "|"
argument = "(" sum ")" | name | number

No run follows a slash, because people mean different things by 1/2z.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from symbolic_core.occupation import bose, fermi

__all__ = ["ParseError", "parse"]

MAX_LENGTH = 1000
MAX_DEPTH = 30
MAX_EXPONENT = 24
"""Also bounds the degree of the whole formula, so nested powers cannot get around it."""
ROOT_ORDER = 12
MAX_DIGITS = 400
MAX_TERMS = 5000
MAX_ARGUMENT = 1000
"""The largest number in the argument of an exponential, hyperbolic or occupation function."""

_CONSTANTS = {"pi": sp.pi, "I": sp.I, "i": sp.I}
_FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "abs": sp.Abs,
    "acos": sp.acos,
    "asin": sp.asin,
    "atan": sp.atan,
    "bose": bose,
    "cos": sp.cos,
    "cosh": sp.cosh,
    "cot": sp.cot,
    "coth": sp.coth,
    "csch": sp.csch,
    "exp": sp.exp,
    "fermi": fermi,
    "ln": sp.log,
    "log": sp.log,
    "sech": sp.sech,
    "sign": sp.sign,
    "sin": sp.sin,
    "sinh": sp.sinh,
    "sqrt": sp.sqrt,
    "tan": sp.tan,
    "tanh": sp.tanh,
}
_SLOWLY_GROWING = {"abs", "atan", "ln", "log", "sqrt"}
_EULER = sp.Symbol("e")
_OPERATORS = str.maketrans("−–×·⋅÷[]", "--***/()")
_BARS = re.compile(r"\|([^|]+)\|")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_PYTHON_IMAGINARY = re.compile(r"\b([0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)j\b")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>π(?![_0-9])|[A-Za-zΑ-Ωα-ω][A-Za-z0-9]*(?:_[A-Za-z0-9Α-Ωα-ω]+)*)"
    r"|(?P<operator>\*\*|[-+*/^()])|(?P<other>\S))"
)


class ParseError(ValueError):
    """The text is not a formula, or is past one of the limits."""


def parse(text: str, symbols: Iterable[sp.Symbol] = ()) -> sp.Expr:
    """The formula in a plain text such as ``1/(z - a)^2``, with exact numbers.

    Every name but ``pi``, ``i``, ``I`` and the functions is a symbol. A Greek letter is the same
    symbol as its name. Factors may stand side by side, and 2j is imaginary as in Python. The e of
    e^x is Euler's number, unless the exponent is a fraction or e is among ``symbols``.

    Parameters
    ----------
    text : str
        The formula. Nothing in it is executed.
    symbols : iterable of Symbol
        These stand for their names; other names become symbols without assumptions.

    Raises
    ------
    ParseError
        If the text is no formula, is ambiguous, or would take too long to work with.

    Examples
    --------
    >>> parse("1/((z − λ)*(z - 0.5*E)^2)")
    1/((-E/2 + z)**2*(-lambda + z))
    >>> parse("2z(z - 1j)")
    2*z*(z - I)
    >>> parse("sqrt(β²)", [sp.Symbol("beta", positive=True)])
    beta
    """
    if not isinstance(text, str):
        raise TypeError(f"A formula must be given as text, not as {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise ParseError(f"The formula is longer than {MAX_LENGTH} characters; split it up.")
    return _Parser(_tokens(text), {symbol.name: symbol for symbol in symbols}).formula()


def _tokens(text: str) -> list[tuple[str, str]]:
    """(kind, text) of each token, the last one first."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: f"^({match[0]})", text)
    text = unicodedata.normalize("NFKC", text).translate(_OPERATORS)
    text = _PYTHON_IMAGINARY.sub(r"\1i", text).replace("√", " sqrt ")
    while _BARS.search(text):
        text = _BARS.sub(r" abs(\1)", text)
    tokens = [(str(m.lastgroup), m[str(m.lastgroup)]) for m in _TOKEN.finditer(text)]
    for kind, token in tokens:
        if kind == "other":
            raise ParseError(
                f"The character {token!r} is not allowed; a formula has numbers, names, "
                "+ - * / ^ and brackets."
            )
    return [("end", ""), *reversed(tokens)]


def spelt(name: str) -> str:
    """With each Greek letter written out."""
    return re.sub("[Α-Ωα-ω]", _spell_greek, name)


def _spell_greek(letter: re.Match[str]) -> str:
    words = unicodedata.name(letter[0], "").split()
    if not words:
        raise ParseError(f"The character {letter[0]!r} is not a letter.")
    name = words[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if "CAPITAL" in words else name


class _Parser:
    def __init__(self, tokens: list[tuple[str, str]], symbols: dict[str, sp.Symbol]) -> None:
        self.tokens, self.symbols, self.depth = tokens, symbols, 0
        # In z(z - 1), z is a factor and no function, because it also stands alone.
        alone = (t for (_, after), (kind, t) in pairwise(tokens) if kind == "name" and after != "(")
        self.values = {*symbols, *_CONSTANTS, *map(spelt, alone)} - _FUNCTIONS.keys()

    def formula(self) -> sp.Expr:
        expr = self._sum()
        self._close("")
        return expr

    def _take(self, *operators: str) -> str | None:
        return self.tokens.pop()[1] if self.tokens[-1][1] in operators else None

    def _close(self, expected: str) -> None:
        _, token = self.tokens.pop()
        if token == expected:
            return
        if token in ("", ")"):
            raise ParseError("The brackets do not match; close each '(' with one ')'.")
        raise ParseError(f"An operator is missing before {token!r}; write products with '*'.")

    def _sum(self) -> sp.Expr:
        terms = [self._product()]
        while operator := self._take("+", "-"):
            terms.append(self._product() if operator == "+" else -self._product())
        return _checked(sp.Add(*terms))

    def _product(self) -> sp.Expr:
        factors = [self._signed()]
        while (operator := self._take("*", "/")) or self._factor_follows():
            factors.append(_checked(1 / self._signed()) if operator == "/" else self._signed())
            if operator == "/" and self._factor_follows():
                raise ParseError(
                    f"It is unclear whether {self.tokens[-1][1]!r} belongs to the denominator "
                    "before it; put brackets round the denominator, or write '*'."
                )
        return _checked(sp.Mul(*factors))

    def _factor_follows(self) -> bool:
        kind, token = self.tokens[-1]
        return kind == "name" or token == "("

    def _signed(self) -> sp.Expr:
        sign = 1
        while operator := self._take("+", "-"):
            sign *= -1 if operator == "-" else 1
        expr = self._atom()
        if self._take("^", "**"):
            exponent = self._nested(self._signed)
            is_exp = expr == _EULER and "e" not in self.symbols and not exponent.is_Rational
            expr = _call("exp", lambda: exponent) if is_exp else _power(expr, exponent)
        return sign * expr

    def _nested(self, rule: Callable[[], sp.Expr]) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ParseError(f"The formula is nested more than {MAX_DEPTH} deep; flatten it.")
        expr = rule()
        self.depth -= 1
        return expr

    def _bracket(self) -> sp.Expr:
        expr = self._nested(self._sum)
        self._close(")")
        return expr

    def _atom(self) -> sp.Expr:
        kind, token = self.tokens.pop()
        if kind == "number":
            return _number(token)
        if token == "(":
            return self._bracket()
        if kind != "name":
            place = f"before {token!r}" if token else "at the end of the formula"
            raise ParseError(f"A number, a name or a bracket is missing {place}.")
        name = spelt(token)
        function = re.sub("^arc", "a", name.lower())
        if name not in self.values and self._take("("):
            return _call(function if function in _FUNCTIONS else name, self._bracket)
        if name in _FUNCTIONS:
            return self._loose_call(name)
        if name not in self.symbols and name[0] == "i" and name[1:] in self.symbols:
            return sp.I * self.symbols[name[1:]]
        return self.symbols.get(name, _CONSTANTS.get(name, sp.Symbol(name)))

    def _loose_call(self, name: str) -> sp.Expr:
        """sin^2(x), and cos k where it is clear that the argument ends with k."""
        unclear = ParseError(f"{name} is a function; write {name}(...).")
        power = self.tokens.pop()[1] if self._take("^", "**") else "1"
        if not power.isdecimal():
            raise unclear
        if self._take("("):
            return _power(_call(name, self._bracket), _number(power))
        if self.tokens[-1][0] not in ("name", "number"):
            raise unclear
        value = _call(name, lambda: self._nested(self._atom))
        follower = self.tokens[-1][1]
        is_open = follower in ("*", "/", "^", "**") and name != "sqrt"
        if is_open or (self._factor_follows() and follower not in _FUNCTIONS):
            raise unclear
        return _power(value, _number(power))


def _number(token: str) -> sp.Expr:
    _, _, exponent = token.lower().partition("e")
    if abs(int(exponent or 0)) > MAX_DIGITS:
        raise ParseError(f"A number has more than {MAX_DIGITS} digits; use a symbol for it.")
    value = Fraction(token)
    return _checked(sp.Rational(value.numerator, value.denominator))


def _call(name: str, read_argument: Callable[[], sp.Expr]) -> sp.Expr:
    if name not in _FUNCTIONS:
        raise ParseError(
            f"{name} is not a function; write {name}*(...) for a product, or use one of "
            f"{', '.join(_FUNCTIONS)}."
        )
    argument = read_argument()
    if _function_depth(argument) >= 3:
        raise ParseError("Functions are nested more than 3 deep; use a symbol for the inner ones.")
    if name == "sqrt":
        return _power(argument, sp.S.Half)
    # exp(n*log(x)) is a power in disguise.
    limit = MAX_EXPONENT if argument.has(sp.log) else MAX_ARGUMENT
    if name not in _SLOWLY_GROWING and _magnitude(argument) > limit:
        raise ParseError(f"A number in {name}(...) is larger than {limit}; use a symbol for it.")
    if name not in _SLOWLY_GROWING and argument.has(sp.log):
        _require_low_roots(argument)
    return _checked(_FUNCTIONS[name](argument))


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if _magnitude(exponent) > MAX_EXPONENT:
        raise ParseError(f"An exponent is larger than {MAX_EXPONENT}; use a smaller one.")
    _require_low_roots(exponent)
    if not exponent.is_Integer:
        if max(_function_depth(base), _function_depth(exponent)) >= 3:
            raise ParseError("Powers are nested more than 3 deep; use a symbol for the inner ones.")
        # SymPy factors the integers under a root.
        if _size(base).digits > 60:
            raise ParseError("A number under a root has more than 60 digits; use a symbol for it.")
    return _checked(base**exponent)


def _require_low_roots(exponent: sp.Expr) -> None:
    """SymPy takes the n-th root of an integer by way of its n-th power."""
    if any(ROOT_ORDER % number.q for number in exponent.atoms(sp.Rational)):
        raise ParseError(f"The denominator of an exponent must divide {ROOT_ORDER}; change it.")


def _function_depth(expr: sp.Expr) -> int:
    """SymPy's own reasoning about nested functions takes exponential time."""
    is_rational = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)
    return max((_function_depth(part) + (0 if is_rational else 1) for part in expr.args), default=0)


def _magnitude(expr: sp.Expr) -> sp.Expr:
    """A bound on the numbers that multiplying out ``expr`` can produce."""
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(_magnitude, expr.args))
    if expr.is_Pow and expr.exp.is_Rational and expr.exp > 0:
        return _magnitude(expr.base) ** expr.exp
    return abs(expr.evalf(5)) if expr.is_number else sp.S.One


@dataclass(frozen=True)
class _Size:
    """Bounds on what a formula grows to when it is multiplied out."""

    degree: int
    terms: int
    digits: float


def _size(expr: sp.Expr) -> _Size:
    if expr.is_Rational:
        return _Size(0, 1, math.log10(max(abs(expr.p), expr.q)))
    parts = [_size(part) for part in expr.args]
    if expr.is_Pow:
        base, n = parts[0], max(1, math.ceil(_magnitude(expr.exp)))
        return _Size(base.degree * n, math.comb(base.terms + n - 1, n), base.digits * n)
    if expr.is_Mul:
        terms = math.prod(part.terms for part in parts)
        return _Size(sum(p.degree for p in parts), terms, sum(p.digits for p in parts))
    if expr.is_Add:
        terms = sum(part.terms for part in parts)
        return _Size(max(p.degree for p in parts), terms, max(p.digits for p in parts))
    return _Size(int(not expr.is_number), 1, 0)


def _checked(expr: sp.Expr) -> sp.Expr:
    if expr.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise ParseError("The formula divides by zero or is infinite; check its numbers.")
    for power in expr.atoms(sp.Pow):
        _require_low_roots(power.exp)
    size = _size(expr)
    if size.digits > MAX_DIGITS:
        raise ParseError(f"A number has more than {MAX_DIGITS} digits; use a symbol for it.")
    if size.degree > MAX_EXPONENT:
        raise ParseError(
            f"The exponents add up to a degree above {MAX_EXPONENT}; use smaller ones."
        )
    if size.terms > MAX_TERMS:
        raise ParseError(
            f"Multiplied out, the formula has more than {MAX_TERMS} terms; use one symbol for a "
            "group of parameters."
        )
    return expr
