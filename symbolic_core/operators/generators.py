"""Species of operators, and their generators as non-commuting SymPy objects."""

import sympy as sp
from sympy.core.cache import cacheit
from sympy.core.symbol import Str
from sympy.printing.printer import Printer

from symbolic_core.operators.algebras import ALGEBRAS, algebra
from symbolic_core.operators.factors import Slotted
from symbolic_core.operators.indices import DOWN, as_value

S = sp.Symbol("S", positive=True)
"""The length of a spin for which none is given."""

FREE_KINDS = ("free", "hermitian")
SPIN_KINDS = ("spin", "pauli")


class Species(sp.Basic):
    r"""``Species(kind, name, parameter)``: one family of operators, called to get a generator.

    ===================================== ================== ============================
    kind                                  parts              parameter
    ===================================== ================== ============================
    boson, fermion, grassmann, free       ``-``, ``+``
    majorana, hermitian                   the empty string
    spin, pauli                           ``x y z + -``      the length of a spin
    canonical, with a name like ``"x p"`` ``x``, ``p``       hbar
    ===================================== ================== ============================

    The name is LaTeX. Free and Hermitian operators are not known to commute with anything.

    >>> Species("fermion", "c")("-", 1).adjoint()
    c†[1]
    """

    def __new__(
        cls, kind: str | Str, name: str | Str, parameter: sp.Expr | None = None
    ) -> "Species":
        kind, name = str(kind), str(name)
        if kind not in ALGEBRAS and kind not in FREE_KINDS:
            raise ValueError(f"There is no algebra {kind!r}; choose from {[*ALGEBRAS]}.")
        default = {"spin": S, "pauli": sp.S.Half}.get(kind, sp.S.One)
        parameter = default if parameter is None else as_value(parameter)
        if kind == "spin" and parameter.is_number:
            parameter = sp.nsimplify(parameter)
            if not ((2 * parameter).is_Integer and parameter > 0):
                raise ValueError(f"A spin has the length 1/2, 1, 3/2, ..., not {parameter}.")
        return super().__new__(cls, Str(kind), Str(name), parameter)

    kind = property(lambda self: self.args[0].name)
    name = property(lambda self: self.args[1].name)
    parameter = property(lambda self: self.args[2])

    @property
    def is_free(self) -> bool:
        return self.kind in FREE_KINDS

    @property
    def is_odd(self) -> bool:
        return not self.is_free and algebra(self.kind, self.parameter).is_odd

    def __call__(self, part: str, *slots: sp.Expr) -> "Generator":
        return Generator(self, Str(part), *map(as_value, slots))


class Generator(Slotted):
    """One operator of a species: its part, and the slots that name its mode."""

    is_commutative = False
    is_number = False
    fixed = 2

    @cacheit  # type: ignore[untyped-decorator]
    def __new__(cls, species: Species, part: Str, *slots: sp.Expr) -> "Generator":
        return super().__new__(cls, species, part, *slots)

    species = property(lambda self: self.args[0])
    part = property(lambda self: self.args[1].name)
    slots = property(lambda self: self.args[2:])

    @property
    def head(self) -> str:
        return self.species.name

    @property
    def name(self) -> str:
        """Its letter, in LaTeX."""
        if self.species.kind == "canonical":
            return self.species.name.split()["xp".index(self.part)]
        return self.species.name

    def with_part(self, part: str) -> "Generator":
        return Generator(self.species, Str(part), *self.slots)

    def _eval_adjoint(self) -> "Generator":
        return self.with_part({"+": "-", "-": "+"}.get(self.part, self.part))

    def _eval_conjugate(self) -> "Generator | None":
        return self._eval_adjoint() if self.species.kind == "grassmann" else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero

    def _sympystr(self, printer: Printer) -> str:
        is_spin = self.species.kind in SPIN_KINDS
        mark = self.part if is_spin else "†" if self.part == "+" else ""
        labels = [printer._print(slot).replace("-uparrow", "downarrow") for slot in self.slots]
        return self.name.lstrip("\\") + mark + (f"[{', '.join(labels)}]" if labels else "")

    def _latex(self, printer: Printer) -> str:
        kind, name, above = self.species.kind, self.name, ""
        if kind in SPIN_KINDS:
            above = f"^{{{self.part}}}"
        elif self.part == "+" and kind == "grassmann":
            name = rf"\bar{{{name}}}"
        elif self.part == "+":
            above = r"^{\dagger}"
        return name + above + subscript(self.slots, printer)


def subscript(slots: tuple[sp.Expr, ...], printer: Printer) -> str:
    labels = [r"\downarrow" if slot == DOWN else printer._print(slot) for slot in slots]
    return f"_{{{', '.join(labels)}}}" if labels else ""
