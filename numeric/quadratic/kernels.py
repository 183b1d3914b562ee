"""The kernel of an action at given frequencies and momenta, checked for its symmetries.

With pairing it acts on Ψ = (a(k, w), a*(-k, -w)), and the action is half the sum of Ψ† 𝓚 Ψ. Momenta
have the axes (component, k or -k, pair), as in `bloch`.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from numeric.checks import Complexes, Integers, Reals
from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import Array, adjoint
from numeric.quadratic.action_form import ActionForm
from numeric.quadratic.matrices import ModelMatrix
from symbolic_core.matsubara.algebra import multiply_out
from symbolic_core.matsubara.functions import (
    compiled,
    implemented,
    on_arrays,
    python_calls,
    where_defined,
)

_TOLERANCE = 1e-10  # of a symmetry, relative to the largest entry
_PROBED_FREQUENCIES = np.array([0.0137, 0.371, 2.93, 41.7])
_HIGH_FREQUENCIES = 10.0 ** np.array([2, 4, 8, 16, 24, 32, 40])
_ALMOST_ZERO = 1e-100


class ActionKernel:
    """Evaluates an action whose parameters all have values.

    Attributes
    ----------
    has_python
        Whether a part of the kernel is a Python function, whose rounding errors are not known.
    scale
        The size of the static kernel at generic momenta.
    """

    def __init__(self, action: ActionForm) -> None:
        if unset := [str(s) for s in action.parameters if s not in action.values]:
            raise ValueError(
                f"The action needs a value for {', '.join(unset)}; give one as in "
                f"action.subs({unset[0]}=1)."
            )
        self.action = action
        entries = [entry for term in action._terms.values() for entry in term.expressions]
        self.has_python = any(map(callable, action.values.values())) or bool(
            python_calls(sp.Tuple(*entries))
        )
        square = action.frequency if action.is_real else None
        self._entries = {name: _symbolic(term, square) for name, term in action._terms.items()}
        is_scalar = action.orbitals == 1 and not (action.is_paired or self.has_python)
        self._local = (
            _even_green(action.kernel[0], action.frequency, action.momenta) if is_scalar else None
        )
        dimension = len(action.momenta)
        angles = np.sqrt(np.arange(2, 3 * dimension + 2)) * 17 % (2 * np.pi) - np.pi
        self._generic = angles.reshape(dimension, 3) if dimension else np.empty((0, 1))
        self._require_symmetries()
        self._require_canonical()
        self.scale = float(np.abs(self.static(self._with_opposites(self._generic))).max())

    def matrices(self, w: Reals, momenta: Reals) -> Array:
        """The kernel, or 𝓚 with pairing, with the axes (frequency, momentum, row, column).

        For oscillators it is the kernel less w**2, which keeps its digits at high frequencies.
        """
        action = self.action
        normal = self._term("kernel", w, momenta[:, 0])
        if not action.is_paired:
            return normal
        n, both = action.orbitals, np.concatenate([w, -w])
        nambu = np.empty((*normal.shape[:2], 2 * n, 2 * n), complex)
        forward, backward = np.split(self._term("pairing", both, momenta[:, 0]), 2)
        nambu[..., :n, :n], nambu[..., :n, n:], nambu[..., n:, :n] = (
            normal,
            forward,
            adjoint(backward),
        )
        nambu[..., n:, n:] = action.eta * self._term("kernel", -w, momenta[:, 1]).mT
        return nambu

    def even_green(self, w: Reals, momenta: Reals) -> Array:
        """The mean of the inverses of `matrices` at w and -w, which is the Hermitian part."""
        if self._local is not None:
            found = self._values(self._local, w, momenta)
            return np.broadcast_to(found, (len(w), momenta.shape[2]))[..., None, None]
        green = inverse(self.matrices(w, momenta))
        return green.real if green.shape[-1] == 1 else (green + adjoint(green)) / 2

    def static(self, momenta: Reals) -> Array:
        """The Hermitian kernel at w = 0, or its limit where a formula has no value there."""
        with suppress(ArithmeticError, ValueError):
            if np.isfinite(found := self.matrices(np.zeros(1), momenta)[0]).all():
                return (found + adjoint(found)) / 2
        found = self.matrices(np.array([_ALMOST_ZERO]), momenta)[0]
        if not np.isfinite(found).all():
            raise ValueError("The kernel has no finite value near the frequency 0.")
        return (found + adjoint(found)) / 2

    def where(self, momentum: Reals) -> str:
        """For messages, as in " at k = 0.5"."""
        parts = [f"{k} = {x:.6g}" for k, x in zip(self.action.momenta, momentum, strict=True)]
        return f" at {', '.join(parts)}" if parts else ""

    def _term(self, name: str, w: Reals, momenta: Reals) -> Array:
        action, term = self.action, self.action._terms[name]
        shape, n = (len(w), momenta.shape[1], *term.shape), action.orbitals
        if name in action.python_terms:
            (call,) = term.expressions
            if action.is_real:
                call = _call_less_the_square(call, action.frequency)
            found = self._values(call, w, momenta)
            return np.broadcast_to(found.reshape(*found.shape[:2], n, n), shape)
        entries = self._entries[name]
        if entries is None:
            return np.broadcast_to(term.numbers, shape)
        found = self._values(entries.expressions, w, momenta)
        if n == 1:
            return np.broadcast_to(found, shape)
        whole = np.empty(shape, np.result_type(found, term.numbers))
        whole[...] = term.numbers
        whole[..., entries.rows, entries.columns] = found[..., entries.indices, 0]
        return whole

    def _values(self, expr: sp.Expr | sp.ImmutableMatrix, w: Reals, momenta: Reals) -> Array:
        action, column = self.action, w[:, None]
        symbols = action.frequency, *action.momenta, *action.parameters
        given = (action.values[symbol] for symbol in action.parameters)
        values = (on_arrays(value, column) if callable(value) else value for value in given)
        return _compiled(symbols, expr, len(momenta))(column, *momenta, *values)

    def _with_opposites(self, momenta: Reals) -> Reals:
        return np.stack([momenta, -momenta], axis=1)

    def _require_symmetries(self) -> None:
        action, w, k = self.action, _PROBED_FREQUENCIES, self._generic
        found = {name: self._term(name, w, k) for name in action._terms}
        if not all(np.isfinite(part).all() for part in found.values()):
            raise ValueError("The kernel or the pairing is not finite; look for nan or a 1/0.")
        sizes = sum(np.abs(part).max(axis=(1, 2, 3), keepdims=True) for part in found.values())
        sizes += w[:, None, None, None] ** (2 if action.is_real else 1)

        def require(name: str, other: Complexes, law: str, remedy: str = "") -> None:
            excess = np.abs(found[name] - other) / sizes
            if not excess.max() <= _TOLERANCE:
                at = f, p, i, j = np.unravel_index(excess.argmax(), excess.shape)
                raise ValueError(
                    f"The {name} must obey {law}, but at {action.frequency} = {w[f]}"
                    f"{self.where(k[:, p]).replace(' at', ',')} the two sides differ by "
                    f"{abs(found[name][at] - other[at]):.3g} in the entry ({i}, {j}).{remedy}"
                )

        for axis, symbol in enumerate(action.momenta):
            shifted = k + 2 * np.pi * np.eye(len(k))[:, [axis]]
            for name in found:
                remedy = f" For a continuum band, put Mod({symbol} + pi, 2*pi) - pi for {symbol}."
                require(name, self._term(name, w, shifted), f"the period 2 pi in {symbol}", remedy)
        remedy = " The frequency is real, and a bath brings abs(w) or I*sign(w)."
        reflected = adjoint(self._term("kernel", -w, k))
        require("kernel", reflected, "kernel(k, w) = kernel(k, -w)†", remedy)
        if action.is_real:
            law = "kernel(k, w) = kernel(-k, -w).T for real fields"
            require("kernel", self._term("kernel", -w, -k).mT, law)
        if action.is_paired:
            law = f"pairing(k, w) = {'' if action.eta == BOSON else '-'}pairing(-k, -w).T"
            require("pairing", action.eta * self._term("pairing", -w, -k).mT, law)

    def _require_canonical(self) -> None:
        """The commutators of the fields are fixed by the limit of the kernel at high frequency."""
        action, momenta = self.action, self._with_opposites(self._generic)
        found = where_defined(lambda w: self.matrices(w, momenta), _HIGH_FREQUENCIES)
        high = _HIGH_FREQUENCIES[:, None, None, None]
        if action.is_real:
            parts = [found / high**2, (found - adjoint(found)) / (2 * high)]
        else:
            free = np.repeat([-1j, action.eta * 1j], action.orbitals)[: found.shape[-1]]
            parts = [found / high - np.diag(free), 0 * found]
        excesses = np.abs(parts).max(axis=(2, 3, 4)).T
        known = excesses[np.isfinite(excesses).all(axis=1)]
        before, last = np.concatenate([np.full((2, 2), np.inf), known])[-2:]
        has_excess, has_field = ~((last < 1e-9) | (last < before / 2))
        w, excess = action.frequency, f"{last[0]:.3g}"
        if has_excess and action.is_real:
            raise ValueError(
                f"The fields are not canonical: at high frequency the kernel of oscillators must "
                f"tend to {w}**2, but kernel/{w}**2 differs from 1 by {excess}. Rescale the fields "
                "to unit mass."
            )
        if has_excess:
            raise ValueError(
                f"The fields are not canonical: at high frequency the kernel must tend to -I*{w}, "
                f"as h - I*{w} does, but kernel/(-I*{w}) differs from 1 by {excess}. Check the "
                f"sign, give the bath a cutoff, or for {w}**2 use Action.oscillators."
            )
        if has_field:
            raise ValueError(
                f"The velocities of these oscillators are not canonical momenta, since the kernel "
                f"has a magnetic term linear in {w}; write the action in bosons, with pairing."
            )


def inverse(matrices: Array) -> Array:
    """LAPACK takes many times longer than a formula for a stack of the smallest matrices."""
    if matrices.shape[-1] == 1:
        return 1 / matrices
    if matrices.shape[-1] > 2:
        return np.linalg.inv(matrices)
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    scale, result = 1 / (a * d - b * c), np.empty(matrices.shape, matrices.dtype)
    result[..., 0, 0], result[..., 1, 1] = d * scale, a * scale
    result[..., 0, 1], result[..., 1, 0] = -b * scale, -c * scale
    return result


class _SymbolicEntries(NamedTuple):
    """A column of distinct expressions, and the index into it for each row and column."""

    expressions: sp.ImmutableMatrix
    rows: Integers
    columns: Integers
    indices: Integers


@lru_cache(64)
def _symbolic(term: ModelMatrix, w: sp.Symbol | None) -> _SymbolicEntries | None:
    """If ``w`` is given, its square is taken off the diagonal."""
    entries = {(i, j): term.expressions[index] for i, j, index in term.places.T.tolist()}
    for i in range(term.shape[0]) if w is not None else ():
        entries[i, i] = _less_the_square(entries.get((i, i), sp.sympify(term.numbers[i, i])), w)
    if not entries:
        return None
    distinct = {entry: index for index, entry in enumerate(dict.fromkeys(entries.values()))}
    places = np.array([(*place, distinct[entry]) for place, entry in entries.items()])
    return _SymbolicEntries(sp.ImmutableMatrix(list(distinct)), *places.T)


def _even_green(kernel: sp.Expr, w: sp.Symbol, momenta: tuple[sp.Symbol, ...]) -> sp.Expr | None:
    """One formula for one band with a local bath, which takes a third of the time of arrays.

    With any other bath, the evaluator might labour for digits of the real part that no sum needs.
    """
    is_local = not any(term.has(w) and term.has(*momenta) for term in sp.Add.make_args(kernel))
    return sp.re(1 / kernel, evaluate=False) if is_local else None


def _less_the_square(entry: sp.Expr, w: sp.Symbol) -> sp.Expr:
    rest = entry - w**2
    return multiply_out(rest) if -(w**2) in sp.Add.make_args(rest) else rest


@lru_cache(64)
def _call_less_the_square(call: sp.Expr, w: sp.Symbol) -> sp.Expr:
    """A Python kernel is called in extended precision if it can be, to keep digits of the rest."""
    place = call.args.index(w)

    def rest(*arguments: Any) -> Any:
        frequency = np.longdouble(arguments[place])
        try:
            found = np.asarray(call._imp_(*arguments[:place], frequency, *arguments[place + 1 :]))
        except TypeError:
            found = np.asarray(call._imp_(*arguments))
        one = np.ones_like(frequency)
        if found.shape != one.shape:
            found = np.moveaxis(found, 0, -1) if found.shape[:-2] == one.shape != () else found
            one = np.multiply.outer(np.eye(len(found)), one)
        # Unlike a plain difference, this shows the sum where its digits run out, as noise.
        return (found / frequency**2 - one) * frequency**2

    return implemented("kernel", rest)(*call.args)


@lru_cache(64)
def _compiled(
    symbols: tuple[sp.Symbol, ...], expr: sp.Expr | sp.ImmutableMatrix, dimension: int
) -> Callable[..., Array]:
    """The frequency and the momenta come first among the ``symbols``, and are real."""
    plain = {s: sp.Symbol(s.name, real=True) for s in symbols[: 1 + dimension]}
    arguments = [plain.get(s, s) for s in symbols]
    if isinstance(expr, sp.re):  # which SymPy would write out, and so mix the bath with the band
        expr = sp.re(expr.args[0].xreplace(plain), evaluate=False)
    else:
        expr = expr.xreplace(plain)
    w, *momenta = plain.values()
    if not expr.has(*momenta) or python_calls(expr):
        return compiled(arguments, expr)
    # A bath often cancels at high frequencies. Apart, its digits are restored once for all momenta.
    baths: dict[sp.Expr, sp.Dummy] = {}

    def split(part: sp.Basic) -> sp.Basic:
        if not (part.has(w) and part.has(*momenta)):
            return part
        if isinstance(part, sp.re):
            return sp.re(split(part.args[0]), evaluate=False)
        if not part.is_Add:
            return part.func(*map(split, part.args))
        bath, rest = part.as_independent(*momenta, as_Add=True)
        if bath.has(w) and not bath.is_polynomial(w):
            bath = baths.setdefault(bath, sp.Dummy())
        return sp.Add(bath, *map(split, sp.Add.make_args(rest)))

    expr = expr.applyfunc(split) if expr.is_Matrix else split(expr)
    inner = [compiled([w, *arguments[1 + dimension :]], bath) for bath in baths]
    outer = compiled([*arguments, *baths.values()], expr)
    return lambda *values: outer(
        *values, *(bath(values[0], *values[1 + dimension :]) for bath in inner)
    )
