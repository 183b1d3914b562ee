"""The zeros of denominators: explicit up to degree two, and kept as a family beyond."""

import itertools
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_core.matsubara import algebra
from symbolic_core.matsubara.algebra import OpaqueParts, Series, multiply_out, tidy
from symbolic_core.matsubara.errors import MatsubaraError, brief
from symbolic_core.matsubara.frequencies import Frequency, StaticCase, frequency_sign, static_cases
from symbolic_core.matsubara.root_sums import numerical_roots
from symbolic_core.named import unfold
from symbolic_core.precision import mp, to_mp
from symbolic_core.proof.points import at_generic_point, fingerprint
from symbolic_core.proof.zeros import vanishes
from symbolic_core.rational import factorised

ROOT = sp.Dummy("r")
_MAX_TERMS = 5000
_PROBE_BITS = 150
_SAME_ROOT = 1e-15


@dataclass(frozen=True)
class Pole:
    """The zeros of a monic polynomial: a single point, or all roots of an irreducible factor."""

    polynomial: tuple[sp.Expr, ...]

    @classmethod
    def at(cls, point: sp.Expr) -> "Pole":
        return cls((-point, sp.S.One))

    @property
    def is_family(self) -> bool:
        return len(self.polynomial) > 2

    @property
    def location(self) -> sp.Expr:
        return ROOT if self.is_family else -self.polynomial[0]


class PoleFinder:
    """Factors polynomials in z, and gives equal poles one spelling however they were written."""

    def __init__(self, z: sp.Symbol, beta: sp.Expr) -> None:
        self.z, self.beta = z, beta
        self.poles: list[Pole] = []
        self._factored: dict[sp.Expr, tuple[sp.Expr, list[Pole]]] = {}

    def factor(self, polynomial: sp.Expr) -> tuple[sp.Expr, list[Pole]]:
        """The leading coefficient, and the zeros repeated by their multiplicity."""
        if polynomial not in self._factored:
            if algebra.expanded_size(polynomial)[0] > _MAX_TERMS:
                raise MatsubaraError(
                    f"Multiplied out, a denominator has more than {_MAX_TERMS} terms; use one "
                    "symbol for a group of parameters, or give them numbers."
                )
            series = algebra.coefficients(polynomial, self.z)
            while series and vanishes(series[-1]):
                series.pop()
            if not series:
                raise MatsubaraError("A denominator of the summand is identically zero.")
            zeros = [self.register(pole) for pole in self._zeros(series)]
            self._factored[polynomial] = series[-1], zeros
        return self._factored[polynomial]

    def register(self, pole: Pole) -> Pole:
        """The known pole that equals this one, which becomes known if there is none."""
        if pole in self.poles:
            return pole
        for known in self.poles:
            if _are_equal(known, pole):
                return known
        self.poles.append(pole)
        return pole

    def require_distinct(self) -> None:
        """Refuse roots that coincide for a reason that factoring did not see."""
        families = [pole.polynomial for pole in self.poles if pole.is_family]
        if not families:
            return
        points = [pole.polynomial for pole in self.poles if not pole.is_family]
        roots = list(itertools.chain(*self._probe(families + points)[0]))
        in_families = len(roots) - len(points)
        for first, second in ((roots[k], r) for k in range(in_families) for r in roots[k + 1 :]):
            if abs(first - second) <= _SAME_ROOT * abs(first):
                raise MatsubaraError(
                    "The denominator has a repeated root that could not be separated exactly; "
                    "write the denominator as a product of its factors."
                )

    def _zeros(self, series: Series) -> list[Pole]:
        if len(series) <= 3:
            return _low_degree_zeros(series)
        # A Green function at z + i nu has the poles of that at z, moved by -i nu.
        shift = _centre(series).as_independent(sp.I, as_Add=True)[1]
        if shift != 0 and frequency_sign(shift, self.beta) is not None:
            zeros = self._zeros(_recentred(series, shift))
            return [Pole(tuple(_recentred(list(pole.polynomial), -shift))) for pole in zeros]
        zeros = []
        for factor, multiplicity in self._irreducible_factors(series):
            zeros += self._zeros_of_irreducible(factor) * multiplicity
        return zeros

    def _irreducible_factors(self, series: Series) -> list[tuple[Series, int]]:
        polynomial = algebra.from_coefficients(series, self.z)
        # In terms of i * frequency the coefficients are usually real, and factor much faster.
        rotated = {w: sp.Dummy(w.name) for w in polynomial.atoms(Frequency)}
        opaque = OpaqueParts()
        hidden = opaque.hide(polynomial).xreplace({w: -sp.I * y for w, y in rotated.items()})
        numerator = sp.expand(sp.numer(sp.together(hidden)))
        restore = {y: sp.I * w for w, y in rotated.items()}
        # FLINT is far faster than SymPy, but knows no complex coefficients.
        is_real = not numerator.has(sp.I)
        factors = factorised(numerator, {})[1].items() if is_real else sp.factor_list(numerator)[1]
        return [
            (algebra.coefficients(opaque.show(factor.xreplace(restore)), self.z), int(multiplicity))
            for factor, multiplicity in factors
            if factor.has(self.z)
        ]

    def _zeros_of_irreducible(self, series: Series) -> list[Pole]:
        if len(series) <= 3:
            return _low_degree_zeros(series)
        if (point := self._hidden_frequency(series)) is not None:
            quotient = [algebra.from_coefficients(series[k:], point) for k in range(1, len(series))]
            return [Pole.at(point), *self._zeros([multiply_out(c) for c in quotient])]
        centre = _centre(series)
        if len(series) == 5 and (moved := _recentred(series, centre))[1] == 0:
            roots = [_square_root(pole.location) for pole in _low_degree_zeros(moved[::2])]
            return [Pole.at(centre + sign * root) for root in roots for sign in (1, -1)]
        return [Pole(tuple(tidy(c / series[-1]) for c in series))]

    def _hidden_frequency(self, series: Series) -> sp.Expr | None:
        """A root of the form i pi n/beta, found numerically and confirmed exactly."""
        if self.beta is sp.oo:
            return None
        (roots,), beta = self._probe([tuple(series)])
        for root in roots:
            with mp.workprec(_PROBE_BITS):
                half_turns = root * beta / (1j * mp.pi)
                nearest = int(mp.nint(half_turns.real))
                if abs(half_turns - nearest) > 1e-6:
                    continue
            point = sp.I * sp.pi * nearest / self.beta
            if vanishes(algebra.from_coefficients(series, point)):
                return point
        return None

    def sample_roots(self, pole: Pole) -> tuple[list[Any], Any]:
        """The roots of a family and beta, at arbitrary values of the parameters."""
        (roots,), beta = self._probe([pole.polynomial])
        return roots, beta

    def _probe(self, polynomials: list[tuple[sp.Expr, ...]]) -> tuple[list[list[Any]], Any]:
        rows = at_generic_point(unfold(sp.Tuple(*polynomials, (self.beta,))))
        with mp.workprec(_PROBE_BITS):
            *numbers, (beta,) = ([to_mp(c, _PROBE_BITS) for c in row] for row in rows)
            return [numerical_roots(row) for row in numbers], beta


def coincidences(poles: list[Pole], beta: sp.Expr, unit: sp.Expr = sp.S.One) -> list[StaticCase]:
    """The values of external frequencies at which two poles in z/unit merge."""
    cases = []
    for first, second in itertools.combinations(poles, 2):
        if len(first.polynomial) != len(second.polynomial):
            continue
        # The second-highest coefficient is minus the sum of the roots.
        shift = unit * (first.polynomial[-2] - second.polynomial[-2]) / (len(first.polynomial) - 1)
        if shift.has(sp.I):
            cases += static_cases(shift, beta)
    return list(dict.fromkeys(cases))


def _are_equal(first: Pole, second: Pole) -> bool:
    if len(first.polynomial) != len(second.polynomial):
        return False
    pairs = list(zip(first.polynomial, second.polynomial, strict=True))
    if any(
        abs(fingerprint(x) - fingerprint(y)) > 1e-9 * (1 + abs(fingerprint(x))) for x, y in pairs
    ):
        return False
    verdicts = [vanishes(x - y) for x, y in pairs]
    if None in verdicts and False not in verdicts:
        raise MatsubaraError(
            f"The poles at {brief(first.location)} and {brief(second.location)} seem to coincide, "
            "but that could not be proved; write both in the same way."
        )
    return all(verdicts)


def _centre(series: Series) -> sp.Expr:
    """The mean of the roots."""
    return multiply_out(-series[-2] / ((len(series) - 1) * series[-1]))


def _recentred(series: Series, centre: sp.Expr) -> Series:
    return [multiply_out(c) for c in algebra.recentre(series, centre)] if centre != 0 else series


def _low_degree_zeros(series: Series) -> list[Pole]:
    if len(series) == 1:
        return []
    if len(series) == 2:
        return [Pole.at(_spread(-series[0] / series[1]))]
    centre = _spread(-series[1] / (2 * series[2]))
    square = centre**2 - series[0] / series[2]
    offset = sp.S.Zero if vanishes(square) else _square_root(square)
    return [Pole.at(_spread(centre + sign * offset)) for sign in (1, -1)]


def _spread(location: sp.Expr) -> sp.Expr:
    """Multiply out where that is no longer, so that differences of poles collapse."""
    if max(algebra.expanded_size(location)) > 20:
        return location
    return min(multiply_out(location), location, key=lambda e: sp.count_ops(e) // 8)


def _square_root(square: sp.Expr) -> sp.Expr:
    """Either square root, with perfect squares taken out; both signs are used in any case."""
    if not algebra.is_cheap_to_factor(square):
        return sp.sqrt(square)
    opaque = OpaqueParts(imaginary_unit=True)
    factored = sp.factor(opaque.hide(multiply_out(square)))
    outside, inside = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(factored):
        base, exponent = (factor, sp.S.One) if factor.is_Number else factor.as_base_exp()
        outside *= base ** (exponent // 2)
        inside *= base ** (exponent % 2)
    content, inside = opaque.show(inside).as_content_primitive()
    # Factoring two groups of terms apart finds forms such as (a - b)**2 + 4*c**2.
    hidden = opaque.hide(inside)
    symbols = sorted(hidden.free_symbols, key=sp.default_sort_key) if hidden.is_Add else []
    groups = [sp.Add(*map(sp.factor, hidden.as_independent(s, as_Add=True))) for s in symbols]
    inside = min([multiply_out(inside), inside, *map(opaque.show, groups)], key=sp.count_ops)
    if all(term.could_extract_minus_sign() for term in sp.Add.make_args(inside)):
        outside, inside = sp.I * outside, -inside
    return opaque.show(outside) * sp.sqrt(content) * sp.sqrt(inside)
