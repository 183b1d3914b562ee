"""What the paper says of its figures, judged by one rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

TOLERANCE = 0.2

RULE = (
    "Each row is one statement of the paper about its numerical results, tested on the paper's own "
    "axes; what an equation's verdict covers is not counted again. A number must be met within "
    f"{TOLERANCE:.0%}. What is said to vanish or to stay constant must do so within "
    f"{TOLERANCE:.0%} of the plotted range. A trend must hold at every computed point. The "
    "tolerance is wide because the paper gives neither its data nor all its parameters. Where we "
    "had to choose a window, a regulator or a parameter, the row names the choices that were "
    "tried. If the outcome depends on them, in the paper's favour or not, it is undetermined."
)

Verdict = Literal["reproduced", "not reproduced", "undetermined"]


@dataclass(frozen=True)
class FigureClaim:
    """Something that the paper states, beside what is found here."""

    statement: str
    paper: str
    ours: str
    deviation: str
    verdict: Verdict
    value: float
    """The number, the residue as a share of the plotted range, or the share of a trend's points."""
    wording: str
    """A format string that describes a range of `value`, from ``low`` to ``high``."""
    explanation: str = ""
    is_too_low: bool = False
    """Whether a number falls short of the paper's."""
    spread: str = ""
    """Our own choices, and the range that they give."""

    @property
    def reproduced(self) -> bool:
        return self.verdict == "reproduced"


def _verdict(is_met: bool | np.bool_) -> Verdict:
    return "reproduced" if is_met else "not reproduced"


def number(statement: str, paper: float, ours: float, explanation: str = "") -> FigureClaim:
    share = abs(ours / paper - 1)
    return FigureClaim(
        statement,
        paper=f"{paper:g}",
        ours=f"{ours:.3g}",
        deviation=f"off by {share:.1%}",
        verdict=_verdict(share <= TOLERANCE),
        value=ours,
        wording="from {low:.3g} to {high:.3g}",
        explanation=explanation,
        is_too_low=bool(ours < paper),
    )


def negligible(
    statement: str, paper: str, residue: ArrayLike, plotted: ArrayLike, explanation: str = ""
) -> FigureClaim:
    """The paper has zero for ``residue``, in a figure that shows the values ``plotted``."""
    size = np.abs(residue).max()
    share = size / np.ptp(plotted)
    return FigureClaim(
        statement,
        paper,
        ours=f"to within {size:.2g}" if share > 1e-12 else "to within rounding",
        deviation=f"{share:.1%} of the plotted range",
        verdict=_verdict(share <= TOLERANCE),
        value=share,
        wording="from {low:.1%} to {high:.1%} of the plotted range",
        explanation=explanation,
    )


def trend(
    statement: str, paper: str, ours: str, holds: ArrayLike, explanation: str = ""
) -> FigureClaim:
    """``holds`` has one truth value for each comparison that the statement implies."""
    holds = np.asarray(holds, dtype=bool)
    if not holds.size:
        raise ValueError(f"Nothing was compared for the claim {statement!r}.")
    return FigureClaim(
        statement,
        paper,
        ours,
        deviation=f"true in {holds.sum()} of {holds.size} comparisons" if holds.size > 1 else "",
        verdict=_verdict(holds.all()),
        value=holds.mean(),
        wording="true in {low:.0%} to {high:.0%} of the comparisons" if holds.size > 1 else "",
        explanation=explanation,
    )


def varied(choices: str, trials: Iterable[FigureClaim]) -> FigureClaim:
    """One claim, judged under each of the ``choices`` that the paper leaves to us.

    The first trial is the one that the figure shows. A verdict stands only if all trials give it.
    Misses on both sides of the paper's number leave it open too, since a choice between may hit.
    """
    shown, *others = trials = list(trials)
    met = sum(trial.reproduced for trial in trials)
    straddles = len({trial.is_too_low for trial in trials}) > 1
    agree = all(trial.verdict == shown.verdict for trial in others)
    verdict: Verdict = shown.verdict if agree and (met or not straddles) else "undetermined"
    low, high = (end(trial.value for trial in trials) for end in (min, max))
    extent = "" if np.isclose(low, high, 0.01, 0) else shown.wording.format(low=low, high=high)
    outcome = "; ".join(filter(None, [extent, f"met in {met} of {len(trials)} trials"]))
    return replace(shown, verdict=verdict, spread=f"For {choices}: {outcome}.")


def listed(values: ArrayLike) -> str:
    return ", ".join(f"{value:.3g}" for value in np.ravel(values))
