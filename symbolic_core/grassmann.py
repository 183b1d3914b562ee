"""The Grassmann algebra over SymPy scalars, with its derivatives and Berezin integrals.

An element without generators is a plain SymPy scalar, so every function here takes both.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.symbol import Str
from sympy.printing.printer import Printer

__all__ = [
    "Grassmann",
    "berezin",
    "coefficient",
    "derivative",
    "exp",
    "generators",
    "inverse",
    "log",
    "terms",
]

Operand: TypeAlias = sp.Expr | complex
"""A Grassmann element, a SymPy scalar or a number."""
Monomial = tuple[str, ...]
Terms = dict[Monomial, sp.Expr]
# Bit k of a key stands for generator k of an agreed list, which makes products cheap.
PackedTerms = dict[int, sp.Expr]


class Grassmann(sp.Expr):
    """A polynomial in anticommuting generators. Build one from `generators`.

    It is a non-commutative SymPy expression: ``subs``, ``diff``, ``expand``, ``simplify`` and
    ``evalf`` act on its coefficients. As elsewhere in SymPy, ``==`` compares forms, not values.

    Parameters
    ----------
    *args
        SymPy's way to rebuild an element: each is a coefficient followed by names of generators.

    Examples
    --------
    >>> a, b = generators("a b")
    >>> x = sp.Symbol("x")
    >>> (1 + x * b) * (a + b)
    a + b - x*a*b
    """

    is_commutative = False
    _op_priority = 10.005  # above scalars and below matrices, which multiply entry by entry
    _terms: Terms

    def __new__(cls, *args: sp.Tuple) -> sp.Expr:
        """Rebuild an element from its ``args``, each a coefficient followed by names."""
        return _add(
            _terms_of(factor * _product(_generator(name.name) for name in names))
            if not factor.is_commutative or not _is_ordered([name.name for name in names])
            else {tuple(name.name for name in names): factor}
            for factor, *names in args
        )

    def __add__(self, other: Operand) -> sp.Expr:
        return _add([self._terms, _terms_of(other)]) if _is_operand(other) else NotImplemented

    __radd__ = __add__

    def __neg__(self) -> sp.Expr:
        return self.applyfunc(lambda factor: -factor)

    def __sub__(self, other: Operand) -> sp.Expr:
        return self + -other if _is_operand(other) else NotImplemented

    def __rsub__(self, other: Operand) -> sp.Expr:
        return -self + other if _is_operand(other) else NotImplemented

    def __mul__(self, other: Operand) -> sp.Expr:
        return _multiply(self, other) if _is_operand(other) else NotImplemented

    def __rmul__(self, other: Operand) -> sp.Expr:
        return _multiply(other, self) if _is_operand(other) else NotImplemented

    def __truediv__(self, other: Operand) -> sp.Expr:
        return _multiply(self, inverse(other)) if _is_operand(other) else NotImplemented

    def __rtruediv__(self, other: Operand) -> sp.Expr:
        return _multiply(other, inverse(self)) if _is_operand(other) else NotImplemented

    def __pow__(self, power: Operand) -> sp.Expr:
        power = sp.sympify(power, strict=True)
        if power.is_Integer and power >= 0:
            return _product([self] * int(power))
        if not power.is_commutative:
            raise TypeError(f"The power {power} is not a scalar; write exp(power * log(base)).")
        _require_body(self, f"power {power}")
        return _taylor(lambda body: body**power, self)

    _eval_power = __pow__

    def applyfunc(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """Transform every coefficient.

        Parameters
        ----------
        function : callable
            Maps a scalar to a scalar, as `sympy.factor` does.
        """
        return _element({names: function(factor) for names, factor in self._terms.items()})

    def subs(self, *args: Any, **options: Any) -> sp.Expr:
        """Substitute scalars as SymPy does, and then all generators at once."""
        rules = [args] if len(args) == 2 else args[0]
        rules = list(rules.items() if isinstance(rules, Mapping) else rules)
        images = {_name(old): new for old, new in rules if isinstance(old, Grassmann)}
        scalars = [(old, new) for old, new in rules if not isinstance(old, Grassmann)]
        in_order = len(args) == 2 or not isinstance(args[0], Mapping)
        result = super().subs(scalars if in_order else dict(scalars), **options)
        return _substitute(result, images) if images else result

    def _eval_subs(self, old: sp.Expr, new: sp.Expr) -> sp.Expr | None:
        return _substitute(self, {_name(old): new}) if isinstance(old, Grassmann) else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.applyfunc(lambda factor: factor.diff(symbol))

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return self.applyfunc(lambda factor: sp.simplify(factor, **options))

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.applyfunc(lambda factor: factor._evalf(prec))

    def _print_terms(self, printer: Printer, times: str, brackets: str) -> str:
        text = ""
        for factor, *names in self.args:
            negative = bool(names) and factor.could_extract_minus_sign()
            factor = -factor if negative else factor
            parts = [printer._print(sp.Symbol(name.name)) for name in names]
            if factor != 1 or not names:
                scalar = printer._print(factor)
                parts.insert(0, brackets % scalar if factor.is_Add and names else scalar)
            text += (" - " if negative else " + ") + times.join(parts)
        return text[3:] if text.startswith(" + ") else "-" + text[3:]

    def _sympystr(self, printer: Printer) -> str:
        return self._print_terms(printer, "*", "(%s)")

    def _latex(self, printer: Printer) -> str:
        return self._print_terms(printer, " ", r"\left(%s\right)")


def generators(names: str | Iterable[str]) -> tuple[Grassmann, ...]:
    r"""Anticommuting generators. Equal names are equal generators.

    Parameters
    ----------
    names : str or iterable of str
        A string is read as by `sympy.symbols`.

    Returns
    -------
    tuple of Grassmann
        One for each name.

    Raises
    ------
    TypeError
        If a name is no string, or is empty.

    Examples
    --------
    >>> psibar, psi = generators("psibar psi")
    >>> psi * psibar, psi * psi
    (-psibar*psi, 0)
    >>> print(sp.latex(psibar * psi))
    \bar{\psi} \psi
    """
    if isinstance(names, str):
        names = [symbol.name for symbol in sp.symbols(names, seq=True)]
    names = list(names)
    if not all(isinstance(name, str) and name for name in names):
        raise TypeError(f"Generators are named by non-empty strings, not by {names}.")
    return tuple(_generator(name) for name in names)


def terms(element: Operand) -> dict[tuple[Grassmann, ...], sp.Expr]:
    """The coefficient of each product of generators.

    Parameters
    ----------
    element : Grassmann or scalar
        The polynomial to take apart.

    Returns
    -------
    dict
        Its keys are tuples of generators; the empty one stands for the scalar part.

    Examples
    --------
    >>> a, b = generators("a b")
    >>> terms(2 + 3 * b * a)
    {(): 2, (a, b): -3}
    """
    return {tuple(map(_generator, names)): factor for names, factor in _terms_of(element).items()}


def coefficient(element: Operand, monomial: Operand = 1) -> sp.Expr:
    """The scalar that multiplies exactly one product of generators.

    Parameters
    ----------
    element : Grassmann or scalar
        The polynomial to look in.
    monomial : Grassmann, optional
        The product, whose order sets the sign; by default the scalar part is returned.

    Raises
    ------
    ValueError
        If ``monomial`` is zero or has several terms.

    Examples
    --------
    >>> a, b = generators("a b")
    >>> coefficient(2 + 3 * a * b, b * a), coefficient(2 + 3 * a * b)
    (-3, 2)
    """
    wanted = _terms_of(monomial)
    if len(wanted) != 1:
        raise ValueError(f"{monomial} is not a monomial; give a product of distinct generators.")
    ((names, scale),) = wanted.items()
    return _terms_of(element).get(names, sp.S.Zero) / scale


def exp(element: Operand) -> sp.Expr:
    """The exponential, whose series ends.

    Parameters
    ----------
    element : Grassmann or scalar
        The exponent.

    Examples
    --------
    >>> a, b, c, d = generators("a b c d")
    >>> exp(a * b + c * d)
    1 + a*b + c*d + a*b*c*d
    """
    return berezin(1, [], exponent=element)


def log(element: Operand) -> sp.Expr:
    """The logarithm, on the principal branch of the scalar part.

    Parameters
    ----------
    element : Grassmann or scalar
        The argument.

    Raises
    ------
    ValueError
        If its scalar part is zero.

    Examples
    --------
    >>> a, b, c, d = generators("a b c d")
    >>> log(1 + a * b + c * d)
    a*b + c*d - a*b*c*d
    """
    _require_body(element, "logarithm")
    return _taylor(sp.log, element)


def inverse(element: Operand) -> sp.Expr:
    """The reciprocal.

    Parameters
    ----------
    element : Grassmann or scalar
        What to invert.

    Raises
    ------
    ValueError
        If its scalar part is zero.

    Examples
    --------
    >>> a, b = generators("a b")
    >>> inverse(2 + a * b)
    1/2 - 1/4*a*b
    """
    _require_body(element, "inverse")
    if not any(_terms_of(element)):
        return 1 / coefficient(element)
    return _taylor(lambda body: 1 / body, element)


def derivative(element: Operand, generator: Grassmann, *, side: str = "left") -> sp.Expr:
    """The derivative: move a generator to one side of each term and strike it out.

    Parameters
    ----------
    element : Grassmann or scalar
        What to differentiate.
    generator : Grassmann
        One of `generators`.
    side : {"left", "right"}
        The side from which the derivative acts.

    Raises
    ------
    TypeError
        If ``generator`` is no single generator.

    Examples
    --------
    >>> a, b = generators("a b")
    >>> derivative(a * b, b), derivative(a * b, b, side="right")
    (-a, a)
    """
    if side not in ("left", "right"):
        raise ValueError(f"side must be 'left' or 'right', not {side!r}.")
    name = _name(generator)
    result = {}
    for names, factor in _terms_of(element).items():
        if name in names:
            place = names.index(name)
            passed = place if side == "left" else len(names) - 1 - place
            result[names[:place] + names[place + 1 :]] = -factor if passed % 2 else factor
    return _element(result)


def berezin(
    integrand: Operand, measure: Sequence[Grassmann | Sequence[Grassmann]], *, exponent: Operand = 0
) -> sp.Expr:
    """The integral  ∫ dθ_1 ... dθ_n  integrand * exp(exponent),  with ∫ dθ θ = 1.

    Parameters
    ----------
    integrand : Grassmann or scalar
        The factor in front of the exponential.
    measure : sequence
        The differentials as they are written, so the last one acts first. A pair ``(psibar, psi)``
        in it stands for its two members.
    exponent : Grassmann or scalar, optional
        It may be of any degree. This is much faster than a factor ``exp(...)``, since terms that
        cannot contribute are never formed.

    Raises
    ------
    TypeError
        If the measure has no order, or holds anything but generators.
    ValueError
        If it repeats a generator.

    Examples
    --------
    >>> psibar, psi = generators("psibar psi")
    >>> berezin(psi * psibar, [psibar, psi]), berezin(psi * psibar, [psi, psibar])
    (1, -1)
    >>> berezin(1, [psibar, psi], exponent=-sp.Symbol("a") * psibar * psi)
    a
    """
    if isinstance(measure, (set, frozenset, sp.Expr)):
        raise TypeError("The order of the measure fixes the sign; give it as a list of generators.")
    differentials = sp.flatten(measure)
    integrated = [_name(generator) for generator in differentials]
    if len(set(integrated)) != len(integrated):
        raise ValueError(f"The measure {differentials} repeats a generator; list each one once.")
    start, action = _terms_of(integrand), _terms_of(exponent)
    order = _ordered(integrated, *start, *action)
    (required,) = _pack({tuple(integrated): sp.S.One}, order)
    packed = _pack(action, order)
    body = packed.pop(0, sp.S.Zero)

    # Even monomials are central and square to zero, as does the whole odd part. So the
    # exponential is a product of factors 1 + x.
    odd = {mask: factor for mask, factor in packed.items() if mask.bit_count() % 2}
    even = {mask: factor for mask, factor in packed.items() if mask not in odd}
    result = _packed_product(_pack(start, order), {0: sp.exp(body), **_scaled(odd, sp.exp(body))})
    while required:
        # Finish with the rarest generator first: terms that then lack it can be dropped.
        bits = [1 << place for place in range(len(order)) if required >> place & 1]
        bit = min(bits, key=lambda bit: sum(1 for mask in even if mask & bit))
        holders = {mask: even.pop(mask) for mask in list(even) if mask & bit}
        lacking = {mask: factor for mask, factor in result.items() if not mask & bit}
        result = {mask: factor for mask, factor in result.items() if mask & bit}
        for mask, factor in _packed_product(lacking, holders).items():
            result[mask] = result.get(mask, sp.S.Zero) + factor
        required ^= bit
    for mask, factor in even.items():
        result = _packed_product(result, {0: sp.S.One, mask: factor})
    return reduce(derivative, reversed(differentials), _unpack(result, order))


@lru_cache(maxsize=4096)
def _rank(name: str) -> tuple[bool, str]:
    """Conjugate fields come first, so that elements print in normal order."""
    return not ("bar" in name or "*" in name), name


def _ordered(*groups: Iterable[str]) -> list[str]:
    return sorted(set().union(*groups), key=_rank)


def _is_ordered(names: list[str]) -> bool:
    return all(_rank(first) < _rank(second) for first, second in pairwise(names))


def _is_operand(other: object) -> bool:
    try:
        other = sp.sympify(other, strict=True)
    except sp.SympifyError:
        return False
    return isinstance(other, sp.Expr) and not other.is_Matrix


def _element(parts: Terms) -> sp.Expr:
    parts = {names: sp.sympify(factor, strict=True) for names, factor in parts.items()}
    parts = {n: c for n, c in parts.items() if not (c.is_Number and c.is_zero)}
    if not any(parts):
        return parts.get((), sp.S.Zero)
    parts = {names: parts[names] for names in sorted(parts, key=lambda n: (len(n), n))}
    element = sp.Expr.__new__(
        Grassmann, *(sp.Tuple(c, *map(Str, names), sympify=False) for names, c in parts.items())
    )
    element._terms = parts
    return element


def _generator(name: str) -> Grassmann:
    return _element({(name,): sp.S.One})


def _name(generator: object) -> str:
    if isinstance(generator, Grassmann) and len(generator.args) == 1:
        factor, *names = generator.args[0]
        if factor == 1 and len(names) == 1:
            return names[0].name
    raise TypeError(f"{generator!r} is not a Grassmann generator; make one with generators().")


def _terms_of(value: Operand) -> Terms:
    """The terms of a number, an element, or a SymPy expression in elements."""
    if isinstance(value, Grassmann):
        return value._terms
    if not _is_operand(value):
        raise TypeError(f"Expected a scalar or a Grassmann element, not {value!r}.")
    value = sp.sympify(value, strict=True)
    if value.is_commutative:
        return {} if value == 0 else {(): value}
    if value.is_Add:
        return _terms_of(_add(map(_terms_of, value.args)))
    if value.is_Mul:
        return _terms_of(_product(value.args))
    if value.is_Pow and value.base.has(Grassmann):
        return _terms_of(_element(_terms_of(value.base)) ** value.exp)
    if isinstance(value, (sp.exp, sp.log)):
        return _terms_of((exp if isinstance(value, sp.exp) else log)(value.args[0]))
    raise TypeError(f"{value} is neither a scalar nor a polynomial, exp or log of generators.")


def _add(summands: Iterable[Terms]) -> sp.Expr:
    collected = defaultdict(list)
    for summand in summands:
        for names, factor in summand.items():
            collected[names].append(factor)
    return _element({names: sp.Add(*factors) for names, factors in collected.items()})


def _multiply(left: Operand, right: Operand) -> sp.Expr:
    left, right = _terms_of(left), _terms_of(right)
    order = _ordered(*left, *right)
    return _unpack(_packed_product(_pack(left, order), _pack(right, order)), order)


def _product(factors: Iterable[Operand]) -> sp.Expr:
    return reduce(_multiply, factors, sp.S.One)


def _pack(parts: Terms, order: list[str]) -> PackedTerms:
    bit = {name: 1 << place for place, name in enumerate(order)}
    return {sum(bit[name] for name in names): factor for names, factor in parts.items()}


def _unpack(packed: PackedTerms, order: list[str]) -> sp.Expr:
    return _element(
        {
            tuple(name for place, name in enumerate(order) if mask >> place & 1): factor
            for mask, factor in packed.items()
        }
    )


def _scaled(packed: PackedTerms, scale: sp.Expr) -> PackedTerms:
    return {mask: scale * factor for mask, factor in packed.items()}


def _packed_product(left: PackedTerms, right: PackedTerms) -> PackedTerms:
    collected = defaultdict(list)
    for right_mask, right_factor in right.items():
        # A generator on the left changes the sign if it passes an odd number of those on the right.
        flips = 0
        for place in range(right_mask.bit_length()):
            if right_mask >> place & 1:
                flips ^= -1 << (place + 1)
        signed = (right_factor, -right_factor)
        for left_mask, left_factor in left.items():
            if not left_mask & right_mask:
                factor = signed[(left_mask & flips).bit_count() % 2]
                collected[left_mask | right_mask].append(left_factor * factor)
    return {mask: sp.Add(*factors) for mask, factors in collected.items()}


def _require_body(element: Operand, what: str) -> None:
    body = coefficient(element)
    if body.is_zero or (not body.is_Atom and sp.expand(body).is_zero):
        raise ValueError(f"{element} has no {what}, because its scalar part is zero.")


def _taylor(function: Callable[[sp.Expr], sp.Expr], element: Operand) -> sp.Expr:
    """Expand ``function`` about the scalar part, in powers of the nilpotent rest."""
    body, point = coefficient(element), sp.Dummy()
    rest = _element({names: factor for names, factor in _terms_of(element).items() if names})
    series, power, taylor_coefficient = [], sp.S.One, function(point)
    while power != 0:
        series.append(_terms_of(_multiply(taylor_coefficient.xreplace({point: body}), power)))
        power = _multiply(power, rest)
        taylor_coefficient = taylor_coefficient.diff(point) / len(series)
    return _add(series)


def _substitute(element: Operand, images: Mapping[str, Operand]) -> sp.Expr:
    for name, image in images.items():
        if any(len(names) % 2 == 0 for names in _terms_of(image)):
            raise ValueError(f"{name} anticommutes; replace it by an odd element, not by {image}.")
    return _add(
        _terms_of(_product([factor, *(images.get(name, _generator(name)) for name in names)]))
        for names, factor in _terms_of(element).items()
    )


def _fold(expr: sp.Expr) -> sp.Expr:
    return _element(_terms_of(expr))


# Sums and products that SymPy builds itself, as in a matrix product, become one element too.
sp.Basic._constructor_postprocessor_mapping[Grassmann] = {"Add": [_fold], "Mul": [_fold]}
