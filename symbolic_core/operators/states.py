"""Bras and kets, what the generators do to them, and their overlaps.

A state is a product of factors, one for each mode that it names. Every other mode of bosons or
fermions is empty, so that ``Ket()`` is the vacuum. A state with an `Abstract` factor is unknown.
"""

import sympy as sp
from sympy.core.symbol import Str
from sympy.printing.printer import Printer

from symbolic_core.operators.algebras import ladder_spin
from symbolic_core.operators.factors import RingDelta, Slotted
from symbolic_core.operators.generators import SPIN_KINDS, Generator, subscript
from symbolic_core.operators.indices import IndexedSum, Sites
from symbolic_core.operators.terms import standard_index

Images = list[tuple[sp.Expr, "Factor"]]


class Factor(sp.Basic):
    """The state of one mode, which is named by its lowering operator."""

    mode = property(lambda self: self.args[0])
    value = property(lambda self: self.args[1])

    def acted_on(self, generator: Generator) -> Images | None:
        """The result as a sum of states, or None if it is no such sum."""
        raise NotImplementedError


class Occupation(Factor):
    """``Occupation(a, n)``: n bosons."""

    def acted_on(self, generator: Generator) -> Images:
        a, n = self.args
        if generator.part == "+":
            return [(sp.sqrt(n + 1), Occupation(a, n + 1))]
        return [(sp.sqrt(n), Occupation(a, n - 1))] if n != 0 else []


class Coherent(Factor):
    """``Coherent(a, z)``, normalised. With an `IndexedBase` z, each site j has its own z[j]."""

    def acted_on(self, generator: Generator) -> Images | None:
        z = self.value[generator.slots] if self.is_field else self.value
        return [(z, self)] if generator.part == "-" else None

    @property
    def is_field(self) -> bool:
        return isinstance(self.value, sp.IndexedBase)


class SpinProjection(Factor):
    """``SpinProjection(S_minus, m)``: the eigenstate of Sz with the value m."""

    def acted_on(self, generator: Generator) -> Images:
        mode, m = self.args
        length, scale = mode.species.parameter, 2 if mode.species.kind == "pauli" else 1
        if generator.part == "z":
            return [(scale * m, self)]
        images: Images = []
        steps = ladder_spin(length, scale).aliases.get(generator.part, {(generator.part,): 1})
        for (part,), weight in steps.items():
            step = 1 if part == "+" else -1
            if (square := sp.expand(length * (length + 1) - m * (m + step))) != 0:
                images.append((weight * sp.sqrt(square), SpinProjection(mode, m + step)))
        return images


class Abstract(Slotted):
    """``Abstract(Str(name), *slots)``: a state of which nothing is known."""

    fixed = 1
    is_commutative = True

    @property
    def head(self) -> str:
        return f"|{self.args[0].name}>"


class BraOrKet(sp.Expr):
    is_commutative = False
    is_number = False
    delimiters: tuple[str, str]

    def __new__(cls, *factors: Factor | Abstract) -> "BraOrKet":
        filled = (f for f in factors if not (isinstance(f, Occupation | Coherent) and f.value == 0))
        return super().__new__(cls, *sorted(filled, key=lambda f: f.args[0].sort_key()))

    @property
    def is_abstract(self) -> bool:
        return any(isinstance(factor, Abstract) for factor in self.args)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        return None if self.has(symbol) else sp.S.Zero

    def _sympystr(self, printer: Printer) -> str:
        labels = (" ".join(map(printer._print, f.args[isinstance(f, Factor) :])) for f in self.args)
        return ("|{}>" if isinstance(self, Ket) else "<{}|").format(", ".join(labels) or 0)

    def _latex(self, printer: Printer) -> str:
        opening, closing = self.delimiters
        return f"{opening} {', '.join(_label(f, printer) for f in self.args) or 0} {closing}"


class Ket(BraOrKet):
    delimiters = (r"\left|", r"\right\rangle")

    def _eval_adjoint(self) -> "Bra":
        return Bra(*self.args)


class Bra(BraOrKet):
    delimiters = (r"\left\langle", r"\right|")

    def _eval_adjoint(self) -> Ket:
        return Ket(*self.args)


class MatrixElement(sp.Expr):
    """``MatrixElement(bra, *word, ket)``: a number that cannot be worked out."""

    is_commutative = True
    is_number = False

    def _eval_conjugate(self) -> "MatrixElement":
        return MatrixElement(*(letter.adjoint() for letter in reversed(self.args)))

    def _sympystr(self, printer: Printer) -> str:
        return " ".join(map(printer._print, self.args))

    def _latex(self, printer: Printer) -> str:
        return " ".join(map(printer._print, self.args))


def abstract_ket(name: str, *slots: sp.Expr) -> Ket:
    return Ket(Abstract(Str(name), *slots))


def _label(factor: Factor | Abstract, printer: Printer) -> str:
    if isinstance(factor, Abstract):
        name, below = factor.args[0].name, subscript(factor.args[1:], printer)
        return name + below if name else below[2:-1]
    mode = factor.mode.with_part("z") if isinstance(factor, SpinProjection) else factor.mode
    value = factor.value * (2 if mode.species.kind == "pauli" else 1)
    operator = mode.adjoint() * mode if isinstance(factor, Occupation) else mode
    return f"{printer._print(operator)} = {printer._print(value)}"


def acting(generator: Generator, state: BraOrKet) -> list[tuple[sp.Expr, BraOrKet]] | None:
    """``generator * ket`` or ``bra * generator`` as a sum of states, or None if it is none."""
    if state.is_abstract:
        return None
    is_bra = isinstance(state, Bra)
    generator = generator.adjoint() if is_bra else generator
    kind, mode = generator.species.kind, generator.with_part("-")
    related = [factor for factor in state.args if factor.mode.species == mode.species]
    own = next((f for f in related if f.mode == mode or getattr(f, "is_field", False)), None)
    if own is None:
        if kind not in ("boson", "fermion") or not all(_differ(f.mode, mode) for f in related):
            return None
        if generator.part == "-":
            return []
        if kind == "fermion" or mode.slots:
            return None
        own = Occupation(mode, sp.S.Zero)
    images = own.acted_on(generator)
    if images is None:
        return None
    others = [factor for factor in state.args if factor != own]
    return [
        (_conjugate(weight, own) if is_bra else weight, state.func(*others, factor))
        for weight, factor in images
    ]


def _conjugate(weight: sp.Expr, factor: Factor) -> sp.Expr:
    # The roots in the matrix elements of ladders are real, which SymPy cannot know.
    return weight.conjugate() if isinstance(factor, Coherent) else weight.xreplace({sp.I: -sp.I})


def _differ(first: Generator, second: Generator) -> bool:
    pairs = zip(first.slots, second.slots, strict=False)
    return len(first.slots) != len(second.slots) or any(RingDelta(a - b, 0) == 0 for a, b in pairs)


def displaced(ket: Ket, exponent: dict[sp.Expr, sp.Expr]) -> sp.Expr | None:
    """exp(x a† + y a) times a coherent state of a, given the weight of each letter; else None."""
    modes = {g.with_part("-") if isinstance(g, Generator) else g for g in exponent}
    a, *others = modes
    if others or not isinstance(a, Generator) or a.species.kind != "boson" or a.slots:
        return None
    own = [factor for factor in ket.args if factor.args[0] == a]
    if ket.is_abstract or not all(isinstance(factor, Coherent) for factor in own):
        return None
    z = sp.Add(*(factor.value for factor in own))
    x, y = (exponent.get(letter, 0) for letter in (a.adjoint(), a))
    norms = (z + x) * (z + x).conjugate() - z * z.conjugate()
    rest = (factor for factor in ket.args if factor not in own)
    return sp.exp(sp.expand(y * z + (x * y + norms) / 2)) * Ket(*rest, Coherent(a, z + x))


def overlap(bra: Bra, ket: Ket) -> sp.Expr | None:
    """``bra * ket``, or None if it is not known."""
    if bra.is_abstract or ket.is_abstract:
        return None
    left, right = ({factor.mode: factor for factor in state.args} for state in (bra, ket))
    modes, product = [*left | right], sp.S.One
    for place, mode in enumerate(modes):
        if any(m.species == mode.species and not _differ(m, mode) for m in modes[:place]):
            return None
        if mode.species.kind in SPIN_KINDS and not (mode in left and mode in right):
            return None
        empty = Occupation(mode, sp.S.Zero)
        if (value := _mode_overlap(left.get(mode, empty), right.get(mode, empty))) is None:
            return None
        product *= value
    return product


def _mode_overlap(left: Factor, right: Factor) -> sp.Expr | None:
    is_coherent = [isinstance(factor, Coherent) for factor in (left, right)]
    fields = [getattr(factor, "is_field", False) for factor in (left, right)]
    if not any(is_coherent):
        return RingDelta(left.value - right.value, 0)
    if any(fields):
        if not all(
            is_field or f.value == 0 for is_field, f in zip(fields, (left, right), strict=True)
        ):
            return None
        j = standard_index("overlap", 0)
        w, z = (f.value[j] if f.value != 0 else f.value for f in (left, right))
        return sp.exp(IndexedSum(_coherent_exponent(w, z), j, Sites()))
    if all(is_coherent):
        return sp.exp(_coherent_exponent(left.value, right.value))
    n, z = (right.value, left.value.conjugate()) if is_coherent[0] else (left.value, right.value)
    return sp.exp(-z * z.conjugate() / 2) * z**n / sp.sqrt(sp.factorial(n))


def _coherent_exponent(w: sp.Expr, z: sp.Expr) -> sp.Expr:
    return sp.expand(w.conjugate() * z - w.conjugate() * w / 2 - z.conjugate() * z / 2)


class OperatorTrace(sp.Expr):
    """``OperatorTrace(operator)``, over the modes that the whole expression names."""

    is_commutative = True
    is_number = False

    def _eval_conjugate(self) -> "OperatorTrace":
        return OperatorTrace(self.args[0].adjoint())

    def _latex(self, printer: Printer) -> str:
        return rf"\operatorname{{Tr}}\left({printer._print(self.args[0])}\right)"
