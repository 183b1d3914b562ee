"""Integrals that rules work out: those over a delta function, of a plane wave, and over angles."""

import re
from collections.abc import Iterator, Sequence

import sympy as sp

from symbolic_core.manuscript import terms
from symbolic_core.manuscript.models import RandomModel
from symbolic_core.manuscript.terms import Component, Head, Quantity, head_of

_SPATIAL_DELTA = Head(r"\delta^{(d)}")
_RADII = ("r", "k", "p", "q")
_LARGEST_OPENED = 500
_UNIT_VECTOR = tuple(sp.Rational(n, 7) for n in (2, 3, 6))


def delta(argument: sp.Expr, *, is_spatial: bool = False) -> sp.Expr:
    """The delta function of a number, or that of a point in space."""
    if not is_spatial and not any(map(terms.is_vector, terms.atoms(argument))):
        return sp.DiracDelta(argument)
    return _SPATIAL_DELTA(-argument if argument.could_extract_minus_sign() else argument)


def _is_spatial_delta(term: sp.Basic) -> bool:
    return isinstance(term, Quantity) and term.head == _SPATIAL_DELTA


def has_delta(term: sp.Expr) -> bool:
    return terms.contains(term, sp.DiracDelta, _SPATIAL_DELTA(sp.S.Zero).func)


def _deltas(term: sp.Expr) -> list[sp.Expr]:
    if not has_delta(term):
        return []
    return [f for f in term.atoms(sp.Function) if f.func is sp.DiracDelta or _is_spatial_delta(f)]


def _summands(term: sp.Expr) -> list[sp.Expr]:
    """With only those brackets opened that hold a delta function."""
    if term.is_Add:
        return [each for part in term.args for each in _summands(part)]
    factors = list(sp.Mul.make_args(term))
    for place, factor in enumerate(factors):
        if factor.is_Add and _deltas(factor) and terms.size(term) < _LARGEST_OPENED:
            opened = (sp.Mul(*factors[:place], part, *factors[place + 1 :]) for part in factor.args)
            return [each for product in opened for each in _summands(product)]
    return [term]


def on_support(term: sp.Expr) -> sp.Expr:
    """Write f(a) δ(x - a) for f(x) δ(x - a), so that equal distributions look alike."""
    if not isinstance(term, sp.Expr) or term.is_Matrix or not _deltas(term):
        return term

    def restricted(product: sp.Expr) -> sp.Expr:
        for own, rest in _split_off_a_delta(product):
            for symbol in sp.ordered(own.free_symbols if len(own.args) == 1 else ()):
                roots = _roots(own.args[0], symbol)
                if len(roots) == 1 and roots[0][1].is_number:
                    value = rest.xreplace({symbol: roots[0][0]})
                    return product if value.has(sp.nan, sp.zoo) else own * value
        return product

    return sp.Add(*map(restricted, _summands(term)))


def _split_off_a_delta(product: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    factors = sp.Mul.make_args(product)
    for place, factor in enumerate(factors):
        if factor.func is sp.DiracDelta or _is_spatial_delta(factor):
            yield factor, sp.Mul(*factors[:place], *factors[place + 1 :])


def _roots(argument: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each zero of a polynomial of the first or second degree, with the slope there."""
    if not argument.has(x) or not argument.is_polynomial(x) or argument.has(Component):
        return []
    slope = argument.diff(x)
    constant, linear, curvature = argument.subs(x, 0), slope.subs(x, 0), slope.diff(x)
    if curvature == 0:
        return [(-constant / linear, linear)]
    if curvature.has(x):
        return []
    root = sp.sqrt(linear**2 - 2 * curvature * constant)
    return [] if root == 0 else [((s * root - linear) / curvature, root) for s in (1, -1)]


def worked_out(body: sp.Expr, x: sp.Symbol, rest: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """The integral of the terms that a rule applies to, and the sum of the others.

    ``rest`` holds the two limits, or else the number of dimensions.
    """
    done, others = [], []
    for product in _summands(body) if _deltas(body) else [body]:
        value = _sifted(product, x, rest)
        value = _of_plane_wave(product, x, rest) if value is None else value
        if value is None or value.has(sp.nan, sp.zoo):
            others.append(product)
        else:
            done.append(value)
    return sp.Add(*done), sp.Add(*others)


def _is_spatial(x: sp.Symbol, rest: Sequence[sp.Expr]) -> bool:
    return terms.is_vector(x) or (len(rest) == 1 and rest[0] != 1)


def _sifted(product: sp.Expr, x: sp.Symbol, rest: Sequence[sp.Expr]) -> sp.Expr | None:
    for own, other in _split_off_a_delta(product):
        roots = _roots(own.args[0], x)
        if not roots or _is_spatial_delta(own) != _is_spatial(x, rest):
            continue
        if _is_spatial_delta(own):
            if len(roots) == 1 and roots[0][1] in (1, -1):
                return _at(other, x, roots[0][0])
            continue
        order = own.args[1] if own.args[1:] else 0
        if (order and roots[1:]) or any(root in rest for root, _ in roots if len(rest) == 2):
            return None  # at an end of the range, the weight is a convention
        return sp.Add(
            *(
                _at(other.diff(x, order), x, root) / abs(slope) / (-slope) ** order * weight
                for root, slope in roots
                if (weight := _inside(root, slope, rest)) != 0
            )
        )
    return None


def _at(term: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
    moved = terms.replaced(term, {x: value})
    return moved.xreplace(
        {d: delta(d.args[0], is_spatial=True) for d in _deltas(moved) if _is_spatial_delta(d)}
    )


def _inside(root: sp.Expr, slope: sp.Expr, rest: Sequence[sp.Expr]) -> sp.Expr:
    """1 if a zero is real and lies in the range."""
    weight = sp.Heaviside(slope**2) if not slope.is_real and slope.is_Pow else sp.S.One
    if len(rest) == 2:
        start, stop = (
            sp.Heaviside(root - e) if e.is_finite is not False else int(e == -sp.oo) for e in rest
        )
        weight *= start - stop
    return weight


def _plane_wave(body: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The exponent of the factors that are exp(i a x), and the other factors."""
    phase, others = sp.S.Zero, []
    coordinates = [Component(x, sp.Integer(n)) for n in range(3)] if terms.is_vector(x) else [x]
    for factor in sp.Mul.make_args(body):
        if not (isinstance(factor, sp.exp) and factor.has(x) and factor.is_commutative):
            others.append(factor)
            continue
        parts = sp.Add.make_args(sp.expand_mul(factor.exp))
        linear = [p for p in parts if p.has(sp.I) and any(not (p / c).has(x) for c in coordinates)]
        phase += sp.Add(*linear)
        others.append(sp.exp(sp.Add(*(part for part in parts if part not in linear))))
    return sp.expand_mul(phase / sp.I), sp.Mul(*others)


def _of_plane_wave(body: sp.Expr, x: sp.Symbol, rest: Sequence[sp.Expr]) -> sp.Expr | None:
    """Over all of space it is a delta function. Without limits, a line may be a finite ring."""
    is_unbounded = tuple(rest) == (-sp.oo, sp.oo) or (len(rest) == 1 and rest[0] != 1)
    if not is_unbounded or not body.has(sp.exp):
        return None
    phase, constant = _plane_wave(body, x)
    if phase == 0 or constant.has(x) or phase.has(sp.I):
        return None
    dimension = rest[0] if len(rest) == 1 else 1
    if terms.is_vector(x):
        first = phase.coeff(Component(x, sp.S.Zero))
        wave_vector = first.xreplace({c: c.args[0] for c in first.atoms(Component)})
    else:
        wave_vector = sp.expand_mul(phase / x)
    parts = sp.Add.make_args(wave_vector)
    if dimension != 1 and not all(terms.is_atom(part) or terms.is_atom(-part) for part in parts):
        return None
    return constant * (2 * sp.pi) ** dimension * delta(wave_vector, is_spatial=dimension != 1)


def radial_integrand(
    body: sp.Expr, x: sp.Symbol, dimension: sp.Expr, r: sp.Symbol
) -> sp.Expr | None:
    """The integral over all directions at the radius ``r``, if the body allows one.

    It does if it is isotropic, but for a plane wave in three dimensions.
    """
    if dimension == 1 or not body.is_commutative or (dimension == 4 and body.has(sp.I)):
        return None
    phase, rest = _plane_wave(body, x)
    if terms.is_vector(x):
        coordinates = [Component(x, sp.Integer(n)) for n in range(3)]
        along, across = (
            rest.xreplace({c: r * n for c, n in zip(coordinates, direction, strict=True)})
            for direction in ((1, 0, 0), _UNIT_VECTOR)
        )
        probe = {r: sp.Symbol(r.name, real=True)}
        if along.has(x) or not RandomModel(0).agree(along.xreplace(probe), across.xreplace(probe)):
            return None
        if phase != 0:
            if dimension != 3:
                return None
            length = sp.sqrt(sp.Add(*(phase.coeff(c) ** 2 for c in coordinates)))
            along *= sp.sin(length * r) / (length * r)
    else:
        if phase != 0 or not _is_radius(x, body):
            return None
        along = body.xreplace({x: r})
    sphere = 2 * sp.pi ** (dimension / 2) / sp.gamma(dimension / 2)
    return sphere * r ** (dimension - 1) * along


def _is_radius(x: sp.Symbol, body: sp.Expr) -> bool:
    """Whether a plain letter under d^3 stands for its length, and nothing hides an angle."""
    names = {head_of(atom).name for atom in terms.atoms(body)}
    if any(re.fullmatch(rf"theta|(var)?phi|{re.escape(x.name)}_(?!F).*", name) for name in names):
        return False
    if any(_is_spatial_delta(each) and each.has(x) for each in _deltas(body)):
        return False
    return body == body.xreplace({x: -x}) or (x.name in _RADII and not _is_shifted(x, body))


def _is_shifted(x: sp.Symbol, body: sp.Expr) -> bool:
    """As in f(k + q) or exp(k x), where the letters stand for vectors."""
    vectors = {s for s in body.free_symbols if s != x and s.name[0] in (*_RADII, "x", "y")}
    return any(not vector.name.endswith(("_F", "_0")) for vector in vectors)
