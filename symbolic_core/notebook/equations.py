"""The numbered equations, each with the function that derives it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from symbolic_core import facts
from symbolic_core.latex import statements
from symbolic_core.latex.layout import stacked
from symbolic_core.named import Named
from symbolic_core.notebook.binding import Printed
from symbolic_core.notebook.findings import (
    UNBOUND,
    Cause,
    CheckResult,
    Finding,
    Gravity,
    TextErratum,
    Verdict,
    gravest_first,
)
from symbolic_core.notebook.judging import checks_on, findings_on, narrative
from symbolic_core.notebook.outline import Block, as_markdown
from symbolic_core.notebook.page import Claim, DerivationStep, Page, is_bound
from symbolic_core.notebook.source import Copy
from symbolic_core.notebook.verification import Verification

Derivation = Callable[[Page], None]


@dataclass(frozen=True)
class Supplement:
    """Results beyond the paper, or from its text: checked with an equation, but not rating it."""

    number: str
    title: str
    derivation: Derivation
    gravity: Gravity | None = None
    affects: tuple[str, ...] = ()

    def __call__(self, page: Page) -> None:
        self.derivation(page)


@dataclass(frozen=True)
class Account:
    """A derivation and its verdict as plain text and LaTeX, ready for any output format."""

    verification: Verification
    steps: Sequence[Block]
    """Premises, steps, statements and checks in the order of writing, then any failures."""

    def resting_on(self, foundations: Iterable["Account"]) -> "Account":
        verification = self.verification.resting_on([found.verification for found in foundations])
        return replace(self, verification=verification)

    def _repr_markdown_(self) -> str:
        found = self.verification
        evidence = f", {found.evidence} evidence" if found.evidence else ""
        heading = f"Eq. {found.equation}: {found.title} ({found.verdict}{evidence})"
        return as_markdown(heading, self.steps)


@dataclass(frozen=True, repr=False, eq=False)
class Equation:
    """One numbered equation, as `~derivations.notebook.derive` makes it.

    Each use runs the derivation anew; nothing is stored.

    Attributes
    ----------
    number, title : str
        Its number in the paper, and its subject.
    declared : str
        The verdict that its checks are expected to give.
    rests_on, used_by : tuple of str
        The numbers of the equations that it uses, and of those that use it.
    affects, cause, gravity
        For an erratum; see `~derivations.notebook.derive`.

    Examples
    --------
    >>> from gausspath import equation
    >>> print(equation("83").verify())
    Eq. 83: holds (symbolic: all parameter values)
    """

    number: str
    title: str
    declared: Verdict
    rests_on: tuple[str, ...]
    affects: tuple[str, ...]
    """For an erratum: the later equations and figures that inherit it."""
    derivation: Derivation
    cause: Cause = "own"
    gravity: Gravity | None = None
    # A `Paper` fills in the rest.
    foundations: tuple["Equation", ...] = ()
    used_by: tuple[str, ...] = ()
    supplements: tuple[Supplement, ...] = ()

    def __post_init__(self) -> None:
        words = {"verdict": Verdict, "cause": Cause, "gravity": Gravity}
        given = (self.declared, self.cause, self.gravity)
        for (name, kind), word in zip(words.items(), given, strict=True):
            if word not in get_args(kind) and (kind, word) != (Gravity, None):
                choices = ", ".join(get_args(kind))
                raise ValueError(f"The {name} of Eq. {self.number} is {word!r}; use {choices}.")

    def __call__(self, page: Page) -> None:
        """Write the derivation on ``page``."""
        self.derivation(page)

    @property
    def beneath(self) -> list["Equation"]:
        """All that this equation rests on, directly or not, the nearest first."""
        found = list(self.foundations)
        for equation in found:
            found += [other for other in equation.foundations if other not in found]
        return found

    @property
    def inherited_from(self) -> list[str]:
        """For an inherited mistake, the wrong equations beneath this one that began it."""
        sources = [e for e in self.beneath if e.declared == "corrected" and e.cause != "inherited"]
        named = [source for source in sources if f"Eq. {self.number}" in source.affects]
        return [source.number for source in named or sources] if self.cause == "inherited" else []

    @property
    def steps(self) -> list[DerivationStep]:
        """The premises and steps, each with ``.text`` and ``.display.value``."""
        return _written(self.derivation).steps

    @property
    def printed(self) -> tuple[Any, ...]:
        """The values of the checked statements as printed, mistakes included."""
        return tuple(printed for _, printed in self._compared())

    @property
    def derived(self) -> tuple[Any, ...]:
        """What the engine finds for each of `printed`."""
        return tuple(derived for derived, _ in self._compared())

    def _compared(self) -> list[tuple[Any, Any]]:
        pairs = []
        for entry in _written(self.derivation).displayed:
            if isinstance(entry, Claim):
                pairs.append((entry.derived, entry.printed))
            elif isinstance(entry, Printed) and not entry.is_definition:
                pairs += entry.binding.ends(statements(entry.reading))
        return pairs

    def latex(self, *, printed: bool = False) -> str:
        """The statements as LaTeX. This runs no proof.

        Parameters
        ----------
        printed : bool
            Whether to give them as printed, mistakes included, and not in their verified form.
        """
        displayed, defined = _written(self.derivation).displayed, set[Named]()
        lines = [entry.lines(printed=printed, defined=defined) for entry in displayed]
        caveat = "" if all(map(is_bound, displayed)) else f"% {UNBOUND}\n"
        return caveat + stacked([line for some in lines for line in some])

    def verify(self) -> Verification:
        """Derive, compare and return the verdict. A crash is reported in it, not raised."""
        return self.account(with_steps=False).verification

    def account(self, *, with_steps: bool = True) -> Account:
        """The verdict together with the typeset steps."""
        own = self.alone(with_steps=with_steps)
        beneath = self.beneath if own.verification.evidence else []
        return own.resting_on(found.as_foundation() for found in beneath)

    def as_foundation(self) -> Account:
        """Only what the evidence of another equation needs."""
        return replace(self, supplements=()).alone(with_steps=False)

    def alone(self, *, with_steps: bool = True, copy: Copy | None = None) -> Account:
        """The account of this equation with all that it rests on taken for granted.

        With a ``copy`` of the paper, the verdict is on what that prints.
        """
        try:
            return self._run(with_steps, copy)
        except Exception as error:  # one broken check must not hide the verdicts on the others
            return self.crashed(f"{type(error).__name__}: {error}")

    def _run(self, with_steps: bool, copy: Copy | None) -> Account:
        with facts.recorded() as record:
            account = self._checked(with_steps, copy)
        assumed = facts.in_order(record)
        blocks = [Block("Assumed", str(fact)) for fact in assumed] if with_steps else []
        verification = replace(account.verification, facts=[fact.name for fact in assumed])
        return Account(verification, [*account.steps, *blocks])

    def _checked(self, with_steps: bool, copy: Copy | None) -> Account:
        page = _written(self.derivation)
        extras = [(extra.title, _written(extra)) for extra in self.supplements]
        defined: set[Named] = set()
        findings, checks = findings_on(page, defined), checks_on(page)
        if self.cause == "convention":
            findings = [
                replace(f, is_conventional=f.verdict == "corrected" and not f.supplementary)
                for f in findings
            ]
        count, lemmas = len(findings), [check for check in checks if not check.independent]
        for title, extra in extras:
            findings += [
                replace(finding, supplementary=True, supplement=title)
                for finding in findings_on(extra, defined)
            ]
            checks += checks_on(extra)
        failures = [finding.failure for finding in findings if finding.failure]
        failures += [_complaint(check) for check in checks if not check.passed]
        result = Verification(
            self.number, self.title, self.declared, "open", checks=checks, failures=failures
        ).rated(findings, lemmas)
        if result.ok and result.verdict != self.declared:
            words = f"declares '{self.declared}', but the checks give '{result.verdict}'"
            result = replace(result, failures=[f"The derivation {words}."])
        is_known = self.declared == "corrected"
        if copy is not None:
            copied = copy.compare(self.number, page, findings[:count])
            line = copied.display and copied.display.line
            result = replace(result, source=copied.status, source_line=line)
            result = result.rated([*copied.findings, *findings[count:]], lemmas)
            is_known = all(f in findings for f in copied.findings if f.verdict == "corrected")
        if result.verdict == "corrected":
            result = replace(result, cause="own")
            if is_known:
                result = replace(result, cause=self.cause, gravity=self.gravity)
        result = replace(result, text_errata=self._text_errata(findings))
        steps = narrative([("", page), *extras], findings, checks) if with_steps else []
        return Account(result, [*steps, *_failure_blocks(result)])

    def _text_errata(self, findings: Sequence[Finding]) -> list[TextErratum]:
        """One for each supplement with a refuted statement, and one for those of the main page."""
        faulty = {finding.supplement for finding in findings if finding.is_text_erratum}
        errata = [
            TextErratum(s.title, s.gravity, s.affects)
            for s in self.supplements
            if s.title in faulty
        ]
        if "" in faulty:
            errata.append(TextErratum(self.title))
        return sorted(errata, key=lambda erratum: gravest_first(erratum.gravity))

    def crashed(self, reason: str) -> Account:
        """The account of a run that ended in an error."""
        failures = [f"The check crashed with {reason}"]
        verification = Verification(
            self.number, self.title, self.declared, "open", failures=failures, crashed=True
        )
        return Account(verification, _failure_blocks(verification))

    def _repr_markdown_(self) -> str:
        return self.account()._repr_markdown_()

    def __repr__(self) -> str:
        return f"<Eq. {self.number}: {self.title}>"


def _complaint(check: CheckResult) -> str:
    return f"Failed: {check.text or 'an intermediate line'} ({check.detail})"


def _failure_blocks(verification: Verification) -> list[Block]:
    return [Block("Failure", failure) for failure in verification.failures]


def _written(derivation: Derivation) -> Page:
    page = Page()
    derivation(page)
    return page


def derive(
    number: str | int,
    title: str,
    verdict: Verdict,
    *,
    rests_on: Iterable[str | int] = (),
    affects: Iterable[str] = (),
    cause: Cause = "own",
    gravity: Gravity | None = None,
) -> Callable[[Derivation], Equation]:
    """Turn a function that writes on a `Page` into an `~derivations.Equation`.

    Parameters
    ----------
    number : str or int
        The number of the equation in its paper.
    title : str
        Its subject.
    verdict : {"holds", "corrected", "misprint", "definition", "open"}
        What the checks should give. Verification fails if they give another.
    rests_on : iterable
        The numbers of the equations that it uses. Its evidence is no stronger than theirs.
    affects : iterable of str
        If it is ``corrected``: the later equations and figures that inherit the mistake.
    cause : {"own", "inherited", "convention"}
        If it is ``corrected``: where the mistake comes from.
    gravity : {"major", "moderate", "minor"}, optional
        If it is ``corrected``: how much the mistake matters.

    Raises
    ------
    TypeError
        If ``rests_on`` or ``affects`` is a string and no list.

    Examples
    --------
    >>> import sympy as sp
    >>> from symbolic_core.notebook import GENERAL
    >>> x = sp.Symbol("x")
    >>> @derive(1, "A square", "holds")
    ... def square(page):
    ...     page.printed("S = x^2 + 2x + 1", {"x": x, "S": (x + 1) ** 2}, scope=GENERAL)
    >>> square.verify().verdict
    'holds'
    """
    if isinstance(rests_on, str) or isinstance(affects, str):
        raise TypeError(f"rests_on and affects of Eq. {number} are lists; add brackets.")
    links = tuple(map(str, rests_on)), tuple(affects)
    return lambda write: Equation(str(number), title, verdict, *links, write, cause, gravity)


def supplement(
    number: str | int, title: str, *, gravity: Gravity | None = None, affects: Iterable[str] = ()
) -> Callable[[Derivation], Supplement]:
    """Turn a derivation into an addition to an equation: checked with it, but not rating it.

    A refuted statement in it is an erratum in the text of the paper.

    Parameters
    ----------
    number : str or int
        The equation to which it belongs.
    title : str
        Its subject.
    gravity, affects
        These describe such an erratum, as in `derive`.

    Examples
    --------
    >>> @supplement(1, "The value at x = 1")
    ... def value(page):
    ...     page.printed("S = 4", {"S": (1 + 1) ** 2}, scope="at x = 1")
    >>> value.number
    '1'
    """
    if gravity not in (*get_args(Gravity), None):
        choices = ", ".join(get_args(Gravity))
        raise ValueError(f"The gravity of {title!r} is {gravity!r}; use {choices}.")
    if isinstance(affects, str):
        raise TypeError(f"affects of {title!r} is a list; add brackets.")
    return lambda write: Supplement(str(number), title, write, gravity, tuple(affects))
