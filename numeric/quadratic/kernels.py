"""The kernel of an action at given frequencies and momenta, checked for its symmetries.

With pairing it acts on Ψ = (a(k, w), a*(-k, -w)), and the action is half the sum of Ψ† 𝓚 Ψ. Momenta
have the axes (component, k or -k, pair), as in `bloch`.
"""

from contextlib import suppress

import numpy as np
import sympy as sp

from numeric.checks import Complexes, Reals
from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import Array, adjoint
from numeric.quadratic.action_form import ActionForm
from numeric.quadratic.kernel_formulas import (
    call_less_the_square,
    compiled_entries,
    local_even_green,
    symbolic_entries,
)
from symbolic_core.matsubara.functions import (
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
        self._entries = {
            name: symbolic_entries(term, square) for name, term in action._terms.items()
        }
        is_scalar = action.orbitals == 1 and not (action.is_paired or self.has_python)
        self._local = (
            local_even_green(action.kernel[0], action.frequency, action.momenta)
            if is_scalar
            else None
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
                call = call_less_the_square(call, action.frequency)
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
        return compiled_entries(symbols, expr, len(momenta))(column, *momenta, *values)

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
