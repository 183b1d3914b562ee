"""All loops of a diagram at once, as a sum over its spanning trees, in integer arithmetic.

Partial fractions in n frequencies turn a product of lines into a sum over the ways to choose n
independent lines, the chords: the product of the chords, times the other lines taken where the
chords are on shell. With the chords' own frequencies as variables, each such term is a product of
n sums of one pole, that is, of occupation functions. What the partial fractions leave over is a
delta function of the convergence factors' times, and so is zero.

Equal energies make some denominators vanish. So each line j gets the energy e_j + t_j, and the
constant term in each t_j is taken in turn.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpz_mat

from symbolic_core.matsubara.errors import MatsubaraError
from symbolic_core.matsubara.lines import Flow, NotADiagram, PropagatorLine
from symbolic_core.matsubara.progress import Progress
from symbolic_core.proof.points import fingerprint
from symbolic_core.proof.zeros import vanishes

MAX_TERMS = 100_000

Slopes = tuple[tuple[int, int], ...]
"""A linear form in the t_j, as pairs of j and its coefficient, by ascending j."""


class Power(NamedTuple):
    """(energy + slopes . t)**exponent; ``energy`` is a place in `Energies.known`."""

    energy: int
    slopes: Slopes
    exponent: int


class Chord(NamedTuple):
    """The Taylor coefficient of this order of the sum of one pole, on one side of tau = 0."""

    energy: int
    eta: int
    side: int
    order: int
    line: int
    """The j of the t_j that it still depends on, or -1."""


class TreeTerm(NamedTuple):
    powers: tuple[Power, ...]
    chords: tuple[Chord, ...]


Terms = dict[TreeTerm, Fraction]
_ZERO = 0


class Energies:
    """Numbers the distinct energies, so that terms are tuples of integers."""

    def __init__(self) -> None:
        self.known: list[sp.Expr] = [sp.S.Zero]
        self._places = {sp.S.Zero: _ZERO}

    def place(self, energy: sp.Expr) -> int:
        if energy not in self._places:
            self._places[energy] = len(self.known)
            self.known.append(energy)
        return self._places[energy]

    def combination(self, parts: Sequence[tuple[int, sp.Expr]]) -> tuple[int, int]:
        """A sign and a place for the sum of coefficient * energy."""
        energy = sp.Add(*(c * e for c, e in parts))
        values = [c * fingerprint(e) for c, e in parts]
        if not abs(sum(values)) > 1e-9 * sum(map(abs, values)):
            if (is_zero := vanishes(energy)) is None:
                raise MatsubaraError(
                    "Two energies seem to coincide, but that could not be proved; write both in "
                    "the same way."
                )
            energy = sp.S.Zero if is_zero else energy
        # With an external frequency, a denominator reads i nu - energy.
        shift = energy.as_independent(sp.I, as_Add=True)[1]
        sign = -1 if (shift or energy).could_extract_minus_sign() else 1
        return sign, self.place(sign * energy)


def tree_count(lines: Sequence[PropagatorLine]) -> int:
    """The number of choices of chords, by the formula of Cauchy and Binet."""
    flows = fmpz_mat([line.flow for line in lines if line.power < 0])
    return int((flows.transpose() * flows).det()) if flows.nrows() else 0


def require_few(count: int) -> None:
    if count > MAX_TERMS:
        raise MatsubaraError(
            f"The formula would have about {count:,} terms, and the limit is {MAX_TERMS:,}; sum a "
            "part of the diagram that has few legs first, or use a numerical method."
        )


def sum_over_trees(
    lines: Sequence[PropagatorLine],
    etas: Sequence[int],
    side: int,
    energies: Energies,
    progress: Progress,
) -> Terms:
    """``etas`` are the statistics of the frequencies, of which the first is summed first."""
    count = tree_count(lines)
    require_few(count)
    terms: Terms = defaultdict(Fraction)
    trees = _trees(lines, etas, side, energies) if count else ()
    for term, sign in progress.over(trees, count, "spanning trees"):
        terms[term] += sign
    for j in progress.over(range(len(lines)), len(lines), "equal energies"):
        terms = _constant_term(terms, j)
    return terms


def line_statistics(flow: Flow, etas: Sequence[int]) -> int:
    return math.prod(eta for eta, entry in zip(etas, flow, strict=True) if entry % 2)


def _trees(
    lines: Sequence[PropagatorLine], etas: Sequence[int], side: int, energies: Energies
) -> Iterator[tuple[TreeTerm, int]]:
    carriers = defaultdict(list)
    for j, line in enumerate(lines):
        if line.power < 0:
            carriers[line.flow].append(j)
    levels = [energies.place(line.energy) for line in lines]
    statistics = [line_statistics(line.flow, etas) for line in lines]
    all_flows = fmpz_mat([line.flow for line in lines])
    on_shell: dict[Slopes, tuple[int, int]] = {}

    for flows in itertools.combinations(carriers, len(etas)):
        matrix: Any = fmpz_mat(flows)
        if (volume := abs(matrix.det())) == 0:
            continue
        if volume != 1:
            raise NotADiagram
        inverse = matrix.inv().numer_denom()[0]
        rows = [[*map(int, row)] for row in (all_flows * inverse).tolist()]
        # The convergence factor of an outer sum outlasts those of the inner ones.
        sides = [
            side if next(filter(None, reversed(column))) > 0 else -side
            for column in inverse.transpose().tolist()
        ]
        for chosen in itertools.product(*(carriers[flow] for flow in flows)):
            sign, powers = 1, []
            for j, (line, row) in enumerate(zip(lines, rows, strict=True)):
                if j in chosen:
                    continue
                cut = [(k, c) for k, c in zip(chosen, row, strict=True) if c]
                slopes = tuple(sorted([*cut, (j, -1)]))
                if slopes not in on_shell:
                    parts = [(c, lines[k].energy) for k, c in slopes]
                    on_shell[slopes] = energies.combination(parts)
                turn, place = on_shell[slopes]
                sign *= turn ** abs(line.power)
                powers.append(Power(place, tuple((k, turn * c) for k, c in slopes), line.power))
            chords = [
                Chord(levels[j], statistics[j], own, 0, j)
                for j, own in zip(chosen, sides, strict=True)
            ]
            if (term := _pruned(powers, chords)) is not None:
                yield term, sign


def _pruned(powers: Sequence[Power], chords: Sequence[Chord]) -> TreeTerm | None:
    """Set to zero each t_j of which the term has no negative power; None if the term vanishes."""
    # In 1/(t_j - t_k) with j < k, the limit of t_j comes first, so only t_k has a pole.
    kept = {p.slopes[-1][0] for p in powers if p.energy == _ZERO and p.exponent < 0}
    exponents = Counter[tuple[int, Slopes]]()
    for energy, slopes, exponent in powers:
        exponents[energy, tuple(s for s in slopes if s[0] in kept) if kept else ()] += exponent
    if exponents.get((_ZERO, ())):
        return None
    return TreeTerm(
        tuple(sorted(Power(*base, k) for base, k in exponents.items() if k)),
        tuple(sorted(c if c.line in kept else Chord(*c[:4], -1) for c in chords)),
    )


def _constant_term(terms: Terms, j: int) -> Terms:
    result: Terms = defaultdict(Fraction)
    for term, coefficient in terms.items():
        if not any(p.slopes and p.slopes[0][0] == j for p in term.powers):
            result[term] += coefficient
            continue
        for new, factor in _expand(term, j):
            result[new] += coefficient * factor
        require_few(len(result))
    return {term: coefficient for term, coefficient in result.items() if coefficient}


def _expand(term: TreeTerm, j: int) -> Iterator[tuple[TreeTerm, Fraction]]:
    """The terms of the coefficient of t_j**0, where j is the first t left."""
    scale, order, fixed, moving = Fraction(1), 0, [], []
    for power in term.powers:
        if not power.slopes or power.slopes[0][0] != j:
            fixed.append(power)
        elif power.energy == _ZERO and len(power.slopes) == 1:
            scale *= Fraction(power.slopes[0][1]) ** power.exponent
            order -= power.exponent
        else:
            moving.append(power)
    others = [chord for chord in term.chords if chord.line != j]
    own = next((chord for chord in term.chords if chord.line == j), None)
    places = range(len(moving) + (own is not None))
    for choice in itertools.combinations_with_replacement(places, order) if order >= 0 else ():
        factor, powers, chords = 1, [*fixed], others
        for place, (energy, slopes, exponent) in enumerate(moving):
            k = choice.count(place)
            factor *= _binomial(exponent, k) * slopes[0][1] ** k
            powers.append(Power(energy, slopes[1:], exponent - k))
        if own is not None:
            k = choice.count(len(moving))
            # The two sides differ by a constant, which a derivative removes.
            chords = [*others, Chord(own.energy, own.eta, -1 if k else own.side, k, -1)]
        if factor and (new := _pruned(powers, chords)) is not None:
            yield new, scale * factor


def _binomial(n: int, k: int) -> int:
    return math.comb(n, k) if n >= 0 else (-1) ** k * math.comb(k - n - 1, k)
