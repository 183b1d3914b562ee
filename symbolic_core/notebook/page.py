"""One page of the notebook: premises, steps, and what is to be checked.

Writing a page runs the derivation but proves nothing; `verification` does that. In all text,
mathematics stands between dollar signs.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, TypeVar

import sympy as sp

from symbolic_core import facts
from symbolic_core.latex import statements
from symbolic_core.latex.layout import latex, stacked, typeset_lines
from symbolic_core.named import Named, names_in
from symbolic_core.notebook.binding import Binding, Meanings, Printed, cases_of
from symbolic_core.notebook.comparison import GENERAL, Comparison, Outcome
from symbolic_core.notebook.findings import UNBOUND
from symbolic_core.notebook.formulas import Formula
from symbolic_core.notebook.outline import Block
from symbolic_core.notebook.prose import as_formula
from symbolic_core.notebook.statistics import eta
from symbolic_core.notebook.transcription import Edits, Lines, as_text, edited

T = TypeVar("T")


@dataclass(frozen=True)
class Display:
    """``lhs = value``, or LaTeX lines for a statement that no SymPy expression can stand for."""

    lhs: Any = None
    value: Any = None
    shown: Lines | None = None

    def lines(self, defined: set[Named] | None = None) -> list[str]:
        """LaTeX lines, with the definitions of all names not yet in ``defined``, which grows."""
        if self.shown is not None:
            return [self.shown] if isinstance(self.shown, str) else list(self.shown)
        if self.value is None:
            return []
        if isinstance(self.value, Mapping):
            return self._cases(set() if defined is None else defined)
        lhs, value = self.lhs, sp.sympify(self.value, strict=True)
        names = names_in(value)
        if isinstance(value, Named) and lhs in (None, value.symbol.name, latex(value)):
            lhs, value = value.symbol, value.value
        new = [name for name in names_in(value) if name not in (defined or ())]
        if defined is not None:
            defined.update(names)
        lines = typeset_lines(lhs, value, new)
        return [line for line in lines if not _is_tautology(line)]

    def _cases(self, defined: set[Named]) -> list[str]:
        """Of many cases, the first stands for all."""
        case, value = next(iter(self.value.items()))
        return [as_formula(f"for {case}:"), *Display(self.lhs, value).lines(defined)]

    def _repr_latex_(self) -> str:
        return f"$$\n{stacked(self.lines())}\n$$"


def _is_tautology(line: str) -> bool:
    """As when a symbol is displayed under its own name."""
    left, _, right = (re.sub(r"[{}\s]", "", part) for part in line.partition(" = "))
    return left == right


def _with_fewer_signs(value: T) -> T:
    """As a reader would write it: 1/(1 - q) for -1/(q - 1), and without the square of eta."""

    def absorbed(product: sp.Expr) -> sp.Expr:
        for factor in product.args:
            base, power = factor.as_base_exp()
            if not (base.is_Add and power.is_odd):
                continue
            excess = sum(1 if term.could_extract_minus_sign() else -1 for term in base.args)
            if excess > 0 or (excess == 0 and power.is_negative):
                others = (other for other in product.args if other != factor)
                return -sp.Mul(*others) * (-base) ** power
        return product

    def is_negated(part: sp.Basic) -> bool:
        return part.is_Mul and part.is_commutative and part.as_coeff_Mul()[0] < 0

    if not isinstance(value, sp.Expr | sp.MatrixBase):
        return value
    return value.xreplace({eta**2: sp.S.One}).replace(is_negated, absorbed)


@dataclass(frozen=True)
class DerivationStep:
    kind: Literal["premise", "step"]
    text: str
    display: Display

    def block(self, defined: set[Named] | None = None) -> Block:
        caveat = "" if self.display.shown is None else f" ({UNBOUND})"
        display = replace(self.display, value=_with_fewer_signs(self.display.value))
        return Block(self.kind.capitalize() + caveat, self.text, display.lines(defined))

    def _repr_markdown_(self) -> str:
        return self.block()._repr_markdown_()


@dataclass(frozen=True, eq=False)
class Claim:
    """A printed statement, a verified one, or both, to be compared with what was derived."""

    printed: Any
    derived: Any
    result: Any
    comparison: Comparison
    printed_display: Display
    verified_display: Display
    formula: Formula | None = None
    misprint: str = ""
    note: str = ""

    def lines(self, *, printed: bool, defined: set[Named] | None = None) -> list[str]:
        return (self.printed_display if printed else self.verified_display).lines(defined)


@dataclass(frozen=True)
class CrossCheck:
    text: str
    run: Callable[[], Outcome]
    independent: bool


@dataclass(frozen=True, eq=False)
class Unchecked:
    """A printed statement that is not checked, with the reason."""

    kind: Literal["definition", "open"]
    text: str
    display: Display

    def lines(self, *, printed: bool, defined: set[Named] | None = None) -> list[str]:
        return self.display.lines(defined)


Assertion = Printed | Claim | Unchecked
"""What gets a verdict."""


def is_bound(entry: Assertion) -> bool:
    """Whether all that is shown of it is read by its check, or printed from what is checked."""
    if isinstance(entry, Claim):
        return entry.printed_display.shown is None and entry.verified_display.shown is None
    return isinstance(entry, Printed)


class Page:
    """Collects one derivation.

    A left-hand side ``lhs`` is LaTeX or an expression. Wherever values are compared, a dict of
    named cases may stand for one, as in ``{"$N = 2$": ..., "$N = 3$": ...}``. ``scope`` is
    `GENERAL`, or says which finite cases or sample points the comparison covers. With a
    ``tolerance`` the values are arrays of floats, compared relative to max(1, abs(value));
    otherwise further keywords (``domain``, ``assuming``, ``try_first``) go to `prove`.

    Attributes
    ----------
    entries
        The steps, statements and checks, in the order of writing.

    Examples
    --------
    >>> x, page = sp.Symbol("x"), Page()
    >>> page.line("Multiply out.", "f", (1 + x) * (1 - x), 1 - x**2)
    1 - x**2
    >>> [check.run().strength for check in page.cross_checks]
    ['symbolic']
    """

    def __init__(self) -> None:
        self.entries: list[DerivationStep | Assertion | CrossCheck] = []

    @property
    def steps(self) -> list[DerivationStep]:
        return [entry for entry in self.entries if isinstance(entry, DerivationStep)]

    @property
    def claims(self) -> list[Claim]:
        return [entry for entry in self.entries if isinstance(entry, Claim)]

    @property
    def assertions(self) -> list[Assertion]:
        return [entry for entry in self.entries if isinstance(entry, Assertion)]

    @property
    def displayed(self) -> list[Assertion]:
        """The statements of the numbered display: none of the text, and no further result."""
        return [
            entry
            for entry in self.assertions
            if not (isinstance(entry, Printed) and entry.in_text)
            and not (isinstance(entry, Claim) and entry.printed is None)
        ]

    @property
    def cross_checks(self) -> list[CrossCheck]:
        return [entry for entry in self.entries if isinstance(entry, CrossCheck)]

    def premise(self, text: str, lhs: Any, value: T) -> T:
        """Record and return what the derivation starts from."""
        self.entries.append(DerivationStep("premise", text, Display(lhs, value)))
        return value

    def step(self, text: str, lhs: Any, value: T) -> T:
        """Record and return an intermediate result that is short enough to read."""
        self.entries.append(DerivationStep("step", text, Display(lhs, value)))
        return value

    def line(self, text: str, lhs: Any, value: Any, shown: T, **options: Any) -> T:
        """Record and return ``shown``, a simpler form of the intermediate result ``value``.

        Parameters
        ----------
        text, lhs
            As for a `step`.
        value, shown
            What the derivation gives, and the form to print. They are compared as in a `lemma`.
        **options
            As for a `lemma`. By default the scope is `GENERAL`.
        """
        self.step(text, lhs, shown)
        self.lemma("", value, shown, **{"scope": GENERAL, **options})
        return shown

    def evaluates(self, text: str, value: sp.Expr, shown: T, **options: Any) -> T:
        """As `line`, with ``value`` itself, such as an integral, on the left side.

        Parameters
        ----------
        text, value, shown, **options
            As for a `line`.
        """
        return self.line(text, value, value, shown, **options)

    def assumes(self, *used: facts.Fact) -> None:
        """Name textbook facts that the argument uses. A proof names its own."""
        facts.use(*used)

    def remark(self, text: str, shown: Lines | None = None) -> None:
        """Record a step in words, for when its result is too long to show."""
        self.entries.append(DerivationStep("step", text, Display(shown=shown)))

    def printed(
        self,
        latex: Lines,
        meaning: Meanings,
        *,
        scope: str,
        corrected: Lines | Edits | None = None,
        note: str = "",
        misprint: str = "",
        reading: Edits | None = None,
        in_text: bool = False,
        abbreviations: Sequence[str] = (),
        lhs: str | None = None,
        through: Callable[[Any], Any] | None = None,
        corrected_meaning: Meanings | None = None,
        immaterial: Sequence[str] = (),
        tolerance: float | None = None,
        **options: Any,
    ) -> Printed:
        r"""Check printed LaTeX: each equals sign in it, with the values that ``meaning`` gives.

        Parameters
        ----------
        latex
            Equations or chains, as printed. ``\\`` or a list separates the lines.
        meaning
            What the symbols stand for. The left sides get the derived values.
        corrected, note
            If it is wrong: the right statement or the edits that make it, and what is wrong.
        misprint, reading
            Why it cannot be read literally, and the edits that make the evident reading.
        in_text
            Whether it stands in the text and not in the numbered display. It then rates nothing.
        abbreviations
            Left sides that are not checked but defined here, for the other equations to use.
        lhs
            What a display without an equals sign should equal.
        through
            Turns the value of a side into what `prove` can compare.
        corrected_meaning
            For a correction that changes what a symbol means, or the cases that it covers.
        immaterial
            Pieces whose signs and numbers cannot change the value; mutation tests spare them.
        """
        if bool(misprint) != bool(reading):
            raise ValueError("A misprint needs both: misprint says why, and reading mends it.")
        if corrected_meaning is not None and corrected is None:
            corrected = {}
        literal = as_text(latex)
        read = edited(literal, reading or {})
        comparison = Comparison(scope, tolerance, options)
        binding = Binding(cases_of(meaning), comparison, abbreviations, lhs, through)
        mended = binding
        if corrected_meaning is not None:
            mended = replace(binding, cases=cases_of(corrected_meaning))
        statement = Printed(
            literal,
            read,
            None if corrected is None else edited(read, corrected),
            binding,
            mended,
            misprint=misprint,
            mending=reading,
            note=note,
            in_text=in_text,
            immaterial=immaterial,
        )
        self.entries.append(statement)
        return statement

    def defines(self, text: str, latex: Lines, meaning: Meanings, **options: Any) -> Printed:
        """Check that a printed definition or model is the one that the derivations start from.

        ``meaning`` gives the defined symbol the value of that premise. The rest is as in `printed`.
        """
        statement = self.printed(latex, meaning, note=text, **options)
        self.entries[-1] = statement = replace(statement, is_definition=True)
        return statement

    def reread(
        self,
        route: str,
        statement: Printed,
        meaning: Meanings,
        *,
        scope: str,
        as_printed: bool = False,
        through: Callable[[Any], Any] | None = None,
        tolerance: float | None = None,
        **options: Any,
    ) -> None:
        """Check the verified LaTeX again, with values from the other method that ``route`` names.

        ``as_printed`` checks the uncorrected LaTeX, as to show that it holds in another convention.
        """
        comparison = Comparison(scope, tolerance, options)
        binding = replace(
            statement.binding, cases=cases_of(meaning), comparison=comparison, through=through
        )
        check = partial(
            binding.compare, statements(statement.reading if as_printed else statement.verified)
        )
        self.entries.append(CrossCheck(route, check, independent=True))

    def claim(
        self,
        lhs: Any,
        *,
        printed: Any,
        derived: Any,
        scope: str,
        result: Any = None,
        shown: Lines | None = None,
        corrected: Lines | None = None,
        misprint: str = "",
        note: str = "",
        tolerance: float | None = None,
        **options: Any,
    ) -> None:
        """Set a printed statement, given as a SymPy object, against the derived one.

        ``result`` is the verified form, a `Formula` or an expression; it is required if the
        printed form is wrong, and ``note`` then says how. ``shown`` and ``corrected`` give the
        printed and the verified statement as LaTeX, where the compared values are only instances
        of them. ``misprint`` says why the statement cannot be read literally; ``shown`` is then
        the literal text and ``printed`` the evident reading.
        """
        formula = result if isinstance(result, Formula) else None
        result = formula.named() if formula else result
        verified = Display(lhs, printed if result is None else result, corrected)
        if result is None and corrected is None and not misprint:
            verified = Display(lhs, printed, shown)
        comparison = Comparison(scope, tolerance, options)
        displays = Display(lhs, printed, shown), verified
        self.entries.append(
            Claim(printed, derived, result, comparison, *displays, formula, misprint, note)
        )

    def result(
        self, formula: Formula, derived: Any, *, scope: str, note: str = "", **options: Any
    ) -> None:
        """Verify a closed form that the paper does not print."""
        self.claim(
            formula.label,
            printed=None,
            derived=derived,
            scope=scope,
            result=formula,
            note=note,
            **options,
        )

    def lemma(
        self,
        text: str,
        left: Any,
        right: Any,
        *,
        scope: str,
        tolerance: float | None = None,
        **options: Any,
    ) -> None:
        """Check a link of the argument, such as an induction step. It limits the evidence."""
        comparison = Comparison(scope, tolerance, options)
        self.entries.append(CrossCheck(text, partial(comparison, left, right), independent=False))

    def independently(
        self,
        route: str,
        left: Any,
        right: Any,
        *,
        scope: str,
        tolerance: float | None = None,
        **options: Any,
    ) -> None:
        """Check a result by a method that shares no algebra with it, and that ``route`` names."""
        comparison = Comparison(scope, tolerance, options)
        self.entries.append(CrossCheck(route, partial(comparison, left, right), independent=True))

    def definition(
        self,
        text: str,
        lhs: Any = None,
        value: Any = None,
        *,
        shown: Lines | None = None,
    ) -> None:
        """Record a printed definition, model or assumption that nothing is compared with."""
        self.entries.append(Unchecked("definition", text, Display(lhs, value, shown)))

    def unchecked(self, reason: str, shown: Lines) -> None:
        """Record a printed statement that could not be checked, which leaves the equation open."""
        self.entries.append(Unchecked("open", reason, Display(shown=shown)))
