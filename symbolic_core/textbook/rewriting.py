"""`compact`: try several arrangements of a formula, and keep the shortest that is proved equal."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import sympy as sp

from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.named import Named, fresh_labels, parts, unfold
from symbolic_core.precision import in_turn
from symbolic_core.proof.normal_form import remainder
from symbolic_core.rational import RationalFunction, TooLarge, reduced_numerator
from symbolic_core.textbook.forms import FractionWriter
from symbolic_core.textbook.naming import name_repeats, name_roots
from symbolic_core.textbook.partial_fractions import partial_fractions
from symbolic_core.textbook.skeleton import Skeleton

_SINGULAR = {sp.nan, sp.zoo, sp.oo, -sp.oo}
_MANY_TERMS = 30
_MOST_TERMS = 400
_SPECTRAL_DISCOUNT = 0.35
"""Many poles read better one by one, even at three times the length."""
_REWRITTEN_INSIDE = (sp.log, sp.atan, sp.atanh, sp.Abs, sp.re, sp.im)


class Candidate(NamedTuple):
    """A form in the stand-ins of a skeleton."""

    skeleton: Skeleton
    form: sp.Expr
    steps: Callable[[], Iterable[tuple[sp.Expr, sp.Expr]]]
    """Equalities from which it follows that the form is equal to the original."""
    discount: float = 1.0

    def size(self) -> float:
        return round(self.discount * self.skeleton.size(self.form), 6)

    def is_proved(self) -> bool:
        """Whether each step, read again from its SymPy expressions, reduces to zero."""
        skeleton = self.skeleton
        roots = {root: (2, skeleton.in_occupations(s)) for root, s in skeleton.squares.items()}
        differences = (skeleton.in_occupations(before - after) for before, after in self.steps())
        with suppress(TooLarge, ZeroDivisionError):
            return all(reduced_numerator(d, roots) == 0 for d in differences) and all(
                _holds(*identity) for identity in skeleton.replacements()
            )
        return False


@in_turn
def compact(expr: sp.Basic) -> sp.Basic:
    """The same value, as a textbook would write it.

    Terms are grouped by their poles, occupations are written with f, 1 - f, tanh or coth, and
    repeated roots and long parts become `Named`. A step is taken only if it is proved.

    Parameters
    ----------
    expr : Expr, Eq or Matrix
        The entries of a matrix, and the sides of an equation, share their names.

    Raises
    ------
    TypeError
        For text, and for an expression that does not commute.

    Examples
    --------
    >>> from symbolic_core import fermi
    >>> xi, gap, beta = sp.symbols("xi Delta beta")
    >>> energy = sp.sqrt(xi**2 + gap**2)
    >>> compact(gap * (fermi(-beta * energy) - fermi(beta * energy)) / (2 * energy))
    Delta*tanh(beta*E/2)/(2*E)
    """
    if isinstance(expr, sp.MatrixBase):
        return type(expr)(*expr.shape, _compact_all(list(expr)))
    try:
        expr = sp.sympify(expr, strict=True)
    except sp.SympifyError:
        expr = None
    if isinstance(expr, sp.Eq):
        return sp.Eq(*_compact_all(expr.args), evaluate=False)
    if not isinstance(expr, sp.Expr) or expr.is_Matrix or not expr.is_commutative:
        raise TypeError(
            "compact takes a commutative SymPy expression, an equation or a Matrix; read text "
            "with read_latex first."
        )
    return _compact_all([expr])[0]


def _compact_all(entries: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The entries share their names."""

    @cache
    def shorten(expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.Piecewise):
            return sp.Piecewise(*((shorten(value), case) for value, case in expr.args))
        if parts(expr, sp.DiracDelta):
            return sp.Add(*(line * shorten(weight) for line, weight in _spectral_lines(expr)))
        inner = {part: inside(part) for part in _outermost_calls(expr)}
        return _joined_logarithms(_shortest(expr.xreplace(inner)))

    def inside(call: sp.Expr) -> sp.Expr:
        if isinstance(call, sp.Piecewise):
            return shorten(call)
        return call.func(shorten(call.args[0])) if isinstance(call, _REWRITTEN_INSIDE) else call

    original = sp.Tuple(*entries)
    # A float is kept as it is written, so it must not be rounded by arithmetic on the way.
    floats = {
        x: sp.Dummy(positive=True) for x in sp.ordered(map(abs, parts(original, sp.Float))) if x
    }
    masked = original.xreplace(floats | {-x: -symbol for x, symbol in floats.items()})
    short = sp.Tuple(*map(shorten, name_roots(masked, shorten)))
    short = short.xreplace({symbol: x for x, symbol in floats.items()})
    return list(name_repeats(_with_dressed_occupations(short)))


def _spectral_lines(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each factor that holds delta functions, and its weight."""
    weights = defaultdict(list)
    for term in sp.Add.make_args(expr):
        weight, line = term.as_independent(sp.DiracDelta, as_Add=False)
        weights[line].append(weight)
    return [(line, sp.Add(*own)) for line, own in weights.items()]


def _outermost_calls(expr: sp.Expr) -> set[sp.Expr]:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return set().union(*map(_outermost_calls, expr.args))
    return {expr} if expr.is_Function else set()


def _shortest(expr: sp.Expr) -> sp.Expr:
    if expr.is_Atom or _SINGULAR & parts(expr, sp.Atom):
        return expr
    below = (p.base for p in parts(expr, sp.Pow) if p.exp.is_negative and p.base.is_Add)
    statistics = (0, -1, 1) if any(base.has(sp.exp) for base in below) else (0,)
    skeletons = [Skeleton(expr, eta) for eta in statistics]
    candidates = [candidate for skeleton in skeletons for candidate in _candidates(skeleton)]
    candidates.append(Candidate(skeletons[0], skeletons[0].expr, list))
    best = next(filter(Candidate.is_proved, sorted(candidates, key=Candidate.size)), None)
    return expr if best is None else best.skeleton.show(best.form)


def _holds(before: sp.Expr, after: sp.Expr) -> bool:
    try:
        return bool(before == after or remainder(unfold(before - after)) == 0)
    except (TooLarge, ZeroDivisionError):
        return False


def _candidates(skeleton: Skeleton) -> Iterator[Candidate]:
    """One fraction; one for each pole; and one for each denominator."""
    variable, terms = _pole_variable(skeleton), _terms(skeleton.expr)
    hopeless = suppress(TooLarge, ZeroDivisionError)
    with hopeless:
        writer = FractionWriter(skeleton, variable)
        with hopeless:
            whole = writer.write(writer.read(skeleton.expr))
            yield Candidate(skeleton, whole, lambda: [(skeleton.expr, whole)])
        if len(terms) > _MOST_TERMS:
            return
        with hopeless:
            if variable is not None:
                yield _grouped(writer, terms, variable)
                if len(terms) > _MANY_TERMS:
                    return
        if len(terms) > 1:
            yield _grouped(writer, terms, None)


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """A product is multiplied out over one factor, if that is a sum of different fractions."""
    if expr.is_Add:
        return [term for part in expr.args for term in _terms(part)]
    sums = [f for f in sp.Mul.make_args(expr) if f.is_Add and any(_denominators(f))]
    if len(sums) != 1:
        return [expr]
    rest = [factor for factor in expr.args if factor != sums[0]]
    return [sp.Mul(*rest, term) for term in _terms(sums[0])]


def _denominators(expr: sp.Expr) -> Iterator[sp.Expr]:
    return (p.base for p in parts(expr, sp.Pow) if p.exp.is_negative and p.base.is_Add)


def _pole_variable(skeleton: Skeleton) -> sp.Expr | None:
    """An external frequency; else a symbol that is in the denominators and in no function."""
    counts = Counter(s for base in _denominators(skeleton.expr) for s in base.free_symbols)
    hidden = sp.Tuple(*skeleton.meaning.values()).free_symbols

    def is_frequency(symbol: sp.Expr) -> bool:
        return symbol not in skeleton.functions and skeleton.show(symbol).has(Frequency)

    free = [s for s in counts if is_frequency(s) or not (s in hidden or s in skeleton.meaning)]
    return max(sp.ordered(free), key=lambda s: (is_frequency(s), counts[s]), default=None)


def _grouped(writer: FractionWriter, terms: list[sp.Expr], variable: sp.Expr | None) -> Candidate:
    """One term for each denominator; with a variable, for each of its poles."""
    field, skeleton = writer.field, writer.skeleton

    def key(ratio: RationalFunction) -> frozenset[tuple[int, int]]:
        return frozenset(
            (place, power)
            for place, power in ratio.denominator.items()
            if (writer.is_pole(place) if variable else len(field.divisors[place]) > 1)
        )

    split = [[writer.read(term)] for term in terms]
    if variable is not None:
        # Terms with the same poles are split together, which is much less to prove.
        alike = defaultdict(list)
        for term, (ratio,) in zip(terms, split, strict=True):
            alike[key(ratio)].append(term)
        terms = [sp.Add(*group) for group in alike.values()]
        split = [list(partial_fractions(field, writer.read(term), variable)) for term in terms]
    groups: dict[frozenset[tuple[int, int]], list[RationalFunction]] = defaultdict(list)
    for part in itertools.chain(*split):
        groups[key(part)].append(part)
    forms = [writer.write(field.sum(group)) for group in groups.values()]
    form = sp.Add(*forms)

    def total(ratios: list[RationalFunction]) -> sp.Expr:
        return sp.Add(*map(field.write_fraction, ratios))

    def steps() -> Iterator[tuple[sp.Expr, sp.Expr]]:
        yield from zip(terms, map(total, split), strict=True)
        yield from zip(map(total, groups.values()), forms, strict=True)

    if variable is None:
        return Candidate(skeleton, form, steps)
    # Partial fractions divide by differences of poles, which may be frequencies that can be zero.
    new = {p.base for p in parts(form, sp.Pow) if p.exp < 0} - {*_denominators(skeleton.expr)}
    if any(not base.has(variable) and skeleton.show(base).has(Frequency) for base in new):
        raise ZeroDivisionError
    is_spectral = len(forms) > (1 if skeleton.modes else 2)
    return Candidate(skeleton, form, steps, _SPECTRAL_DISCOUNT if is_spectral else 1)


def _joined_logarithms(expr: sp.Expr) -> sp.Expr:
    """Take Euler's constant and the logarithms of numbers into the one logarithm beside them."""

    def join(total: sp.Expr) -> sp.Expr:
        weights = total.as_coefficients_dict()
        logarithms = [part for part in weights if isinstance(part, sp.log)]
        main = [part for part in logarithms if not part.is_number]
        if len(main) != 1 or sp.EulerGamma not in weights:
            return total
        scale = weights[main[0]]
        factors = [part.args[0] ** (weights[part] / scale) for part in logarithms]
        joined = sp.log(sp.Mul(*factors, sp.exp(sp.EulerGamma * weights[sp.EulerGamma] / scale)))
        rest = total.xreplace(dict.fromkeys([*logarithms, sp.EulerGamma], sp.S.Zero))
        return rest + scale * joined if _holds(total, rest + scale * joined) else total

    return (
        expr.replace(lambda part: part.is_Add, join) if parts(expr, type(sp.EulerGamma)) else expr
    )


def _with_dressed_occupations(expr: sp.Basic) -> sp.Basic:
    """The entropy of a squeezed mode, ln(c coth), is written ln(2n + 1) in its occupation n."""
    for logarithm in sp.ordered(parts(expr, sp.log)):
        factors = sp.Mul.make_args(argument := logarithm.args[0])
        if sum(isinstance(f, sp.coth) for f in factors) == 1 and len(factors) > 1:
            n = Named(fresh_labels("n", 1, expr)[0], (argument - 1) / 2)
            if _holds(argument, 2 * n + 1):
                expr = expr.xreplace({logarithm: sp.log(2 * n + 1)})
    return expr
