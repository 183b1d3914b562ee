"""The sum of a diagram over all its loops: its refusals, its static terms and its formula."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symbolic_core.matsubara.algebra import is_singular
from symbolic_core.matsubara.errors import MatsubaraError, brief, rounded_pole
from symbolic_core.matsubara.frequencies import (
    StaticCase,
    frequency_sign,
    is_rounded_hit,
    static_cases,
)
from symbolic_core.matsubara.lines import NotADiagram, PropagatorLine, read_diagrams
from symbolic_core.matsubara.progress import Progress
from symbolic_core.matsubara.residues import ContourKernel, total
from symbolic_core.matsubara.trees import (
    Chord,
    Energies,
    Power,
    Terms,
    line_statistics,
    sum_over_trees,
    tree_count,
)
from symbolic_core.named import unfold
from symbolic_core.proof.points import fingerprint


@dataclass(frozen=True)
class LoopSum:
    """A sum over each of ``zs``, which is i times a frequency of the statistics in ``etas``."""

    zs: tuple[sp.Symbol, ...]
    etas: tuple[int, ...]
    beta: sp.Expr
    side: int
    rounded: bool
    progress: Progress

    def evaluate(self, summand: sp.Expr) -> sp.Expr:
        """Raises `NotADiagram` for what only nested sums can do."""
        diagrams = read_diagrams(summand, self.zs, self.beta)
        if summand != 0 and not any(tree_count(diagram.lines) for diagram in diagrams):
            raise MatsubaraError(
                "The sum diverges: the denominators do not depend on every frequency, or on some "
                "only in one combination; sum over as many frequencies as there are loops."
            )
        energies, parts = Energies(), []
        for diagram in diagrams:
            try:
                self._require_finite(diagram.lines)
            except MatsubaraError:
                if len(diagrams) == 1:
                    raise
                raise NotADiagram from None  # the poles of several terms may cancel
            if self.side == 0 and not _converges_without_help(diagram.lines):
                raise NotADiagram
            if tree_count(diagram.lines):
                factors = [
                    self._formula(
                        sum_over_trees(lines, etas, self.side or -1, energies, self.progress),
                        energies,
                    )
                    for lines, etas in _independent_parts(diagram.lines, self.etas)
                ]
                parts.append(sp.Mul(diagram.weight, *factors))
        pieces = []
        for case in self._static_cases(energies):
            if not is_singular(static := case.summand(summand)):
                pieces.append((self.evaluate(static), case.condition))
        return sp.Piecewise(*pieces, (sp.Add(*parts), True))

    def _require_finite(self, lines: Sequence[PropagatorLine]) -> None:
        for line in lines:
            if line.power > 0:
                continue
            eta = line_statistics(line.flow, self.etas)
            if self.beta is sp.oo and sp.re(unfold(line.energy)).is_zero:
                raise MatsubaraError(
                    "A line without energy has no limit at zero temperature; keep beta finite or "
                    "give the line an energy."
                )
            if frequency_sign(line.energy, self.beta) == eta:
                raise MatsubaraError(
                    f"The line with the energy {brief(line.energy)} has a pole on a Matsubara "
                    "frequency, so that term is infinite; give the line a real energy."
                )
            if self.rounded and is_rounded_hit(fingerprint(line.energy * self.beta), eta):
                raise rounded_pole()

    def _static_cases(self, energies: Energies) -> list[StaticCase]:
        """The values of external frequencies at which a denominator vanishes."""
        imaginary = (e for e in energies.known if all(t.has(sp.I) for t in sp.Add.make_args(e)))
        return list(dict.fromkeys(case for e in imaginary for case in static_cases(e, self.beta)))

    def _formula(self, terms: Terms, energies: Energies) -> sp.Expr:
        """One fraction for each product of denominators."""

        @cache
        def chord(factor: Chord) -> sp.Expr:
            kernel = ContourKernel(self.beta, sp.Integer(factor.eta), sp.S.Zero, -1)
            series = kernel.taylor(energies.known[factor.energy], factor.order + 1)
            return total(series[factor.order]) - (1 + factor.side) // 2

        @cache
        def power(factor: Power) -> sp.Expr:
            return energies.known[factor.energy] ** factor.exponent

        weights = defaultdict(list)
        for term, number in self.progress.over(terms.items(), len(terms), "numerators"):
            weights[term.powers].append(sp.Mul(sp.Rational(number), *map(chord, term.chords)))
        groups = self.progress.over(weights.items(), len(weights), "denominators")
        return sp.Add(*(sp.Mul(sp.Add(*tops), *map(power, powers)) for powers, tops in groups))


def _converges_without_help(lines: Sequence[PropagatorLine]) -> bool:
    """Whether every combination of frequencies runs through two lines, with no numerator."""
    return all(
        line.power < 0 and tree_count([*lines[:j], *lines[j + 1 :]]) for j, line in enumerate(lines)
    )


def _independent_parts(
    lines: Sequence[PropagatorLine], etas: Sequence[int]
) -> list[tuple[list[PropagatorLine], list[int]]]:
    """The lines and statistics of each group of frequencies that shares no line with another."""
    groups: list[set[int]] = []
    for line in lines:
        own = {place for place, entry in enumerate(line.flow) if entry}
        linked = own.union(*(group for group in groups if group & own))
        groups = [linked, *(group for group in groups if not group & own)]
    parts = []
    for places in map(sorted, groups):
        cut = (
            PropagatorLine(tuple(line.flow[k] for k in places), line.energy, line.power)
            for line in lines
        )
        parts.append(([line for line in cut if any(line.flow)], [etas[k] for k in places]))
    return parts
