"""The SymPy nodes of a manuscript's terms, beyond those that SymPy has.

A plain name is a `Symbol`. A name with indices or arguments, an operator and a state are each a
`Quantity`. Sums, integrals, derivatives and matrices stay unevaluated until the definitions of
their parts have been put in; see `substitution`.
"""

import copyreg
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, cast

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symbolic_core.latex import LatexError, UnresolvedError, parse
from symbolic_core.latex.names import name_of

Role = Literal["real", "positive", "integer", "sign", "complex", "operator", "hermitian", "state"]
_NUMBERS: dict[str, dict[str, bool]] = {
    "sign": {"integer": True, "nonzero": True},
    **{role: {role: True} for role in ("integer", "positive", "real", "complex")},
}
SLOT = "#"
_SPIN_PART = re.compile(r"\^\{[xyz+-]\}$")
_SHORT = 8
_SLOW_TO_EVALUATE = frozenset(
    getattr(sp, name)
    for name in [
        "exp",
        "log",
        "sin",
        "cos",
        "tan",
        "cot",
        "sinh",
        "cosh",
        "tanh",
        "coth",
        "asin",
        "acos",
        "atan",
        "atan2",
        "Abs",
        "re",
        "im",
        "arg",
    ]
) | {sp.DiracDelta, sp.Heaviside, sp.sign}
_LONGEST_POWER = 6
_MOST_MONOMIALS = 200
_VECTOR = re.compile(r"(\\(hat|tilde|bar)\{)?\\(vec|mathbf|boldsymbol)")
INFINITESIMAL = sp.Symbol("0^{+}", positive=True)
UP, DOWN = sp.Symbol(r"\uparrow", real=True), sp.Symbol(r"\downarrow", real=True)
TIME = sp.Symbol("t", real=True)
AXES = sp.symbols("x y z", real=True)


class Head(NamedTuple):
    """What a `Quantity` is, apart from the values of its indices and arguments."""

    name: str
    """Its LaTeX, with `SLOT` in the place of each index."""
    role: Role = "real"
    is_adjoint: bool = False
    """Whether an operator has a dagger, or a state is a bra."""
    derivatives: tuple[int, ...] = ()
    """The places of the arguments by which it is differentiated, once for each order."""

    def __call__(self, *args: sp.Expr) -> Any:
        if not args and self.role in _NUMBERS:
            return sp.Symbol(self.name, **_NUMBERS[self.role])
        return _function(self)(*args)


class Quantity(AppliedUndef):
    """An unspecified function of its indices and then its arguments."""

    head: Head

    @property
    def indices(self) -> tuple[sp.Expr, ...]:
        return self.args[: self.head.name.count(SLOT)]

    @property
    def arguments(self) -> tuple[sp.Expr, ...]:
        return self.args[self.head.name.count(SLOT) :]

    def fdiff(self, argindex: int = 1) -> Any:
        derivatives = tuple(sorted((*self.head.derivatives, argindex - 1)))
        return self.head._replace(derivatives=derivatives)(*self.args)

    def _eval_adjoint(self) -> Any:
        if self.is_commutative:
            return sp.conjugate(self)
        if self.head.role == "hermitian":
            return self
        return self.head._replace(is_adjoint=not self.head.is_adjoint)(*self.args)

    def _eval_conjugate(self) -> Any:
        return super()._eval_conjugate() if self.is_commutative else self._eval_adjoint()

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        head, text = self.head, _filled(self.head.name, self.indices)
        if head.role == "state":
            inside = text.removeprefix("|")
            return rf"\langle {inside}|" if head.is_adjoint else rf"|{inside}\rangle"
        text = sp.latex(sp.Symbol(text))
        if head.is_adjoint:
            text = rf"{{{text}}}^{{\dagger}}"
        if self.arguments:
            text += rf"\left({', '.join(map(printer._print, self.arguments))}\right)"
        if head.derivatives:
            partials = (rf"\partial_{{{printer._print(self.args[n])}}}" for n in head.derivatives)
            text = rf"\left({' '.join(partials)} {text}\right)"
        return f"{{{text}}}^{{{exp}}}" if exp else text


class _HeadClass(UndefinedFunction):
    """There is one for each head, so identity can stand in for SymPy's slow comparison."""

    __hash__ = type.__hash__

    def __eq__(cls, other: object) -> bool:
        return cls is other

    def __ne__(cls, other: object) -> bool:
        return cls is not other


@cache
def _function(head: Head) -> Any:
    assumptions = _NUMBERS.get(head.role, {"commutative": False})
    marks = ("+" if head.is_adjoint else "") + "".join(f",{place}" for place in head.derivatives)
    return _HeadClass(head.name + marks, (Quantity,), head=head, **assumptions)


copyreg.pickle(_HeadClass, lambda function: (_function, (function.head,)))


@lru_cache(maxsize=4096)
def head_of(atom: Any) -> Head:
    if isinstance(atom, Quantity):
        return atom.head
    facts = atom.assumptions0
    roles = (role for role, needs in _NUMBERS.items() if all(map(facts.get, needs)))
    return Head(atom.name, cast(Role, next(roles, "complex")))


@lru_cache(maxsize=4096)
def letter_of(atom: Any) -> str:
    """Its LaTeX without bold type, primes and scripts."""
    name = head_of(atom).name
    for mark in (r"\mathbf{", r"\boldsymbol{", r"\vec{"):
        name = name.removeprefix(mark)
    stem = name.rstrip("'").partition("_")[0].partition("^")[0].rstrip("}")
    return stem if len(stem) == 1 or stem.startswith("\\") else f"\\{stem}"


def is_atom(term: Any) -> bool:
    """Whether it is a name, with or without indices and arguments."""
    return isinstance(term, Quantity) or (term.is_Symbol and not term.is_Dummy)


def is_vector(atom: Any) -> bool:
    return _VECTOR.match(head_of(atom).name) is not None


def atoms(term: Any) -> Iterator[Any]:
    """Each use of a name as a value. Indices are none."""
    if is_atom(term):
        yield term
    for part in term.arguments if isinstance(term, Quantity) else term.args:
        yield from atoms(part)


@lru_cache(maxsize=8192)
def name_counts(term: Any) -> Counter[str]:
    """How often each name is used as a value. The components of a spin are one name."""
    if isinstance(term, Kronecker) or (isinstance(term, Quantity) and term.head.role == "state"):
        return Counter()
    if is_atom(term):
        return Counter([_SPIN_PART.sub("", head_of(term).name)])
    return sum(map(name_counts, term if term.is_Matrix else term.args), Counter())


@lru_cache(maxsize=16384)
def parts(term: Any) -> frozenset[Any]:
    """The atoms and operators in a term, and the class of each other node.

    Unlike SymPy's own searches, this visits a shared part only once.
    """
    is_kept = not term.args or (isinstance(term, Quantity) and not term.is_commutative)
    inner = term if term.is_Matrix else term.args
    return frozenset([term if is_kept else term.func, type(term)]).union(*map(parts, inner))


def contains(term: Any, *wanted: Any) -> bool:
    """Whether it has one of these symbols, numbers or classes."""
    return not parts(term).isdisjoint(wanted)


def operators(term: Any) -> set[Any]:
    return {p for p in parts(term) if isinstance(p, Quantity) and not p.is_commutative}


def built(function: Any, arguments: Sequence[Any]) -> Any:
    """``function(*arguments)``, without SymPy's slow and futile attempts on a long argument."""
    first = arguments[0]
    if function is sp.Pow:
        is_futile = first.is_Add and arguments[1] not in (0, 1) and size(first) > _SHORT
    else:
        is_futile = function in _SLOW_TO_EVALUATE and size(first) > _SHORT
    return function(*arguments, evaluate=False) if is_futile else function(*arguments)


def replaced(term: Any, values: Mapping[Any, Any]) -> Any:
    """As ``xreplace``, but a shared part is visited once, and rebuilt by `built`."""
    done = dict(values)

    def visit(part: Any) -> Any:
        if (found := done.get(part)) is None:
            arguments = tuple(map(visit, part.args))
            is_same = all(new is old for new, old in zip(arguments, part.args, strict=True))
            found = done[part] = part if is_same else built(part.func, arguments)
        return found

    if not values:
        return term
    return term.applyfunc(visit) if term.is_Matrix else visit(term)


def _filled(name: str, indices: Sequence[sp.Expr]) -> str:
    for index in indices:
        name = name.replace(SLOT, sp.latex(index), 1)
    return name


@lru_cache(maxsize=4096)
def flattened(term: Any) -> Any:
    """The term with a plain symbol for each indexed number whose indices are not summed over."""
    if not term.args:
        return term
    if isinstance(term, Quantity) and not (term.head.derivatives or term.has(sp.Dummy)):
        name = _symbol_name(_filled(term.head.name, term.indices))
        if term.is_commutative:
            return Head(name, term.head.role)(*map(flattened, term.arguments))
        return term
    if isinstance(term, Component) and not term.has(sp.Dummy):
        return sp.Symbol(sp.latex(term), real=term.is_real, complex=True)
    if term.is_Matrix:
        return term.applyfunc(flattened)
    inner = tuple(map(flattened, term.args))
    return term if inner == term.args else built(term.func, inner)


def _symbol_name(text: str) -> str:
    if "\\" not in text and "{" not in text:
        return text
    try:
        tree = parse(text)
    except LatexError:
        return text
    return name_of(tree) if tree.kind == "script" else text


class Operation(sp.Expr):
    """An unevaluated operation, which commutes if its first argument does."""

    def _eval_is_commutative(self) -> bool:
        return bool(self.args[0].is_commutative)


class Over(Operation):
    """A sum, a product or an integral: ``(body, variable)``, and its two limits if it has any."""

    sign = ""

    @property
    def body(self) -> sp.Expr:
        return self.args[0]

    @property
    def variable(self) -> sp.Expr:
        return self.args[1]

    @property
    def ends(self) -> tuple[sp.Expr, ...]:
        return self.args[2:4] if len(self.args) == 4 else ()

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return super().free_symbols - {self.variable}

    def _eval_adjoint(self) -> Any:
        return self.func(self.body.adjoint(), *self.args[1:])

    def _eval_conjugate(self) -> Any:
        return self.func(self.body.conjugate(), *self.args[1:])

    def _eval_derivative(self, x: sp.Symbol) -> Any:
        return self.func(self.body.diff(x), *self.args[1:])

    def _latex(self, printer: Any) -> str:
        body, variable = map(printer._print, self.args[:2])
        return rf"\left[{self.sign}_{{{variable}}} \left({body}\right)\right]"


class SumOver(Over):
    sign = r"\sum"


class ProductOver(Over):
    sign = r"\prod"

    def _eval_derivative(self, x: sp.Symbol) -> Any:
        return self * SumOver(self.body.diff(x) / self.body, *self.args[1:])


class IntegralOver(Over):
    """Without limits it is an antiderivative, unless a third argument gives the dimension."""

    sign = r"\int"

    @property
    def dimension(self) -> sp.Expr:
        return self.args[2] if len(self.args) == 3 else sp.S.One


class Slope(Operation):
    """``(body, variable, order, *held)``: a derivative, perhaps with some variables held fixed."""

    def _eval_adjoint(self) -> Any:
        return Slope(self.args[0].adjoint(), *self.args[1:])

    def _eval_conjugate(self) -> Any:
        return Slope(self.args[0].conjugate(), *self.args[1:])


class Gradient(Operation):
    """``(body, power)``: nabla or its square. `NABLA` itself stands in a `Dot` or a `Cross`."""


class At(Operation):
    """``(body, variable, value)``: a value at a point. A fourth argument asks for a limit there."""


class Approach(Operation):
    """``(body, variable, value, side)``: a limit from above (1), below (-1) or both sides (0)."""


class Dot(Operation):
    """``(left, right)``: a product with a dot, which is a scalar product of vectors."""

    def _eval_is_commutative(self) -> bool:
        return all(part.is_commutative for part in self.args)


class Cross(Dot):
    """``(left, right)``: a product with a cross, which is a vector product of vectors."""


class TensorProduct(Dot):
    """``(left, right)``: a tensor product."""

    def _latex(self, printer: Any) -> str:
        return r" \otimes ".join(rf"\left({printer._print(part)}\right)" for part in self.args)


class Array(Operation):
    """``(columns, *entries)``: a matrix that is written out."""

    is_commutative = False


class Transpose(Operation):
    """``(matrix,)``"""

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer._print(self.args[0])}\right)^T"


class Scalar(Operation):
    """A number that is made from a matrix, an operator or a random variable."""

    is_commutative = True
    form = "{}"

    def _latex(self, printer: Any) -> str:
        return "{" + self.form.replace("{}", printer._print(self.args[0])) + "}"


class DeterminantOf(Scalar):
    form = r"\det\left({}\right)"


class Modulus(Scalar):
    """Bars: a modulus, a length or a determinant."""

    form = r"\left|{}\right|"


class EntryOf(Scalar):
    """``(matrix, *indices)``"""


class Linear(Scalar):
    """A `Scalar` that is linear in its first argument."""


class TraceOf(Linear):
    form = r"\operatorname{Tr}\left({}\right)"


class Average(Linear):
    """``(body, label)``"""

    form = r"\left\langle {} \right\rangle"


class Bracket(Linear):
    """``(bra * operators * ket,)``"""

    def _eval_conjugate(self) -> Any:
        return Bracket(self.args[0].adjoint())

    _eval_adjoint = _eval_conjugate


class Where(Scalar):
    """``(relation,)``: a factor that is 1 on the range of a sum and 0 outside it."""

    form = r"\left[{}\right]"


class OpaqueIntegral(Linear):
    """``(body, label)``: an integral or a sum whose variable is not written in its body."""

    def _latex(self, printer: Any) -> str:
        return rf"\left[{self.args[1].name} \left({printer._print(self.args[0])}\right)\right]"


class Kronecker(sp.Function):
    """A Kronecker delta. Unlike SymPy's, it is quick to build and tells up from down."""

    is_real = True

    @classmethod
    def eval(cls, first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
        gap = first - second
        if gap.is_number or {first, second} == {UP, DOWN}:
            return sp.S.One if gap == 0 else sp.S.Zero
        return cls(second, first) if first.compare(second) > 0 else None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\delta_{{{','.join(map(printer._print, self.args))}}}"


class Component(sp.Function):
    """``(vector, axis)``, where the vector is a linear combination of names."""

    @classmethod
    def eval(cls, vector: sp.Expr, axis: sp.Expr) -> sp.Expr | None:
        if vector.is_Add:
            return sp.Add(*(cls(part, axis) for part in vector.args))
        if vector.is_Mul and len(found := [f for f in vector.args if _has_vector(f)]) == 1:
            return vector / found[0] * cls(found[0], axis)
        return sp.S.Zero if vector == 0 else None

    def _eval_is_real(self) -> bool | None:
        return self.args[0].is_real

    def _eval_derivative(self, x: sp.Symbol) -> Any:
        return Component(self.args[0].diff(x), self.args[1])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = f"{{{printer._print(self.args[0])}}}_{'xyz'[self.args[1]]}"
        return f"{text}^{{{exp}}}" if exp else text


def _has_vector(term: sp.Expr) -> bool:
    if term.is_Add or term.is_Mul:
        return any(map(_has_vector, term.args))
    return (term.is_Symbol or isinstance(term, Quantity)) and is_vector(term)


NABLA = sp.Symbol(r"\nabla", real=True)


@lru_cache(maxsize=8192)
def is_explicit(term: Any) -> bool:
    """Whether it has a value once its symbols have, with no unspecified function or range."""
    if isinstance(term, Quantity) and (term.arguments or not term.is_commutative):
        return False
    if isinstance(term, Quantity | Component):
        return not term.has(sp.Dummy)
    if isinstance(term, Operation | Kronecker | sp.DiracDelta):
        return False
    return all(map(is_explicit, term if term.is_Matrix else term.args))


@lru_cache(maxsize=1024)
def with_plain_factors(term: Any) -> Any:
    """With a symbol for each delta or unspecified function that no bound variable enters."""
    if is_explicit(term) or not term.is_commutative:
        return term
    if isinstance(term, Kronecker | Quantity) and not term.has(sp.Dummy):
        return Head(sp.latex(term), "real" if term.is_real else "complex")()
    return term.func(*map(with_plain_factors, term.args)) if term.is_Add or term.is_Mul else term


@lru_cache(maxsize=4096)
def monomials(term: sp.Expr) -> Mapping[tuple[sp.Expr, ...], sp.Expr]:
    """The coefficient of each product of operators, once brackets of operators are opened."""
    if term.is_commutative:
        return {(): term}
    found: dict[tuple[sp.Expr, ...], sp.Expr] = {}
    if term.is_Add:
        for word, coefficient in (pair for part in term.args for pair in monomials(part).items()):
            found[word] = found.get(word, 0) + coefficient
        return found
    if term.is_Pow and term.exp.is_Integer and 0 < term.exp <= _LONGEST_POWER:
        factors = [term.base] * int(term.exp)
    elif term.is_Mul:
        factors = list(term.args)
    else:
        return {(term,): sp.S.One}
    found = {(): sp.S.One}
    for factor in factors:
        pairs = itertools.product(found.items(), monomials(factor).items())
        found = {}
        for (first, a), (second, b) in pairs:
            found[first + second] = found.get(first + second, 0) + a * b
        if len(found) > _MOST_MONOMIALS:
            raise UnresolvedError("A product of operators is too large to work out.")
    return found


@lru_cache(maxsize=8192)
def size(term: Any) -> int:
    return 1 + sum(map(size, term.args))


@cache
def bound(name: str, height: int, is_integer: bool) -> sp.Dummy:
    """The variable of a sum or an integral that has ``height`` others inside it."""
    return sp.Dummy(name, integer=is_integer or None, real=True)


@lru_cache(maxsize=4096)
def height(term: Any) -> int:
    """How deeply sums, integrals and limits are nested in it."""
    is_binder = isinstance(term, Over | sp.Sum | sp.Product | sp.Integral | sp.Limit)
    own = len(getattr(term, "limits", "1")) if is_binder else 0
    return own + max(map(height, term.args), default=0)


def operator_component(vector: Quantity, axis: str) -> Any:
    """S^x for the vector S."""
    head = vector.head
    plain = re.sub(r"\\(?:vec|mathbf|boldsymbol)\{([^{}]*)\}", r"\1", head.name, count=1)
    return head._replace(name=f"{plain}^{{{axis}}}")(*vector.args)


def distributed(linear: Linear, body: sp.Expr) -> sp.Expr:
    """A trace, an average or a bracket with another body, taken product by product."""
    return sp.Add(
        *(
            coefficient * linear.func(sp.Mul(*word), *linear.args[1:])
            if word or not isinstance(linear, Average)
            else coefficient
            for word, coefficient in monomials(body).items()
        )
    )
