"""The matrices of a Hamiltonian at given momenta and times, checked for their symmetries.

With pairing they act on Ψ_k = (a_k, a†_-k), and H is half the sum of Ψ†_k 𝓗(k) Ψ_k. Momenta then
come in pairs: their axes are (component, k or -k, pair). Without it the middle axis has length 1.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from numeric.checks import Complexes, Integers, Reals, numbers
from numeric.gaussian.measures import BOSON
from numeric.gaussian.symplectic import Array
from numeric.quadratic.hamiltonian import Hamiltonian
from numeric.torus import Torus
from symbolic_core.evaluation import Evaluator, evaluator

# Relative to the largest entry. A compiled formula may err by a tenth of this.
_TOLERANCE = 1e-10
_PROBES = 5
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_START = np.zeros(1)


def nambu_signs(orbitals: int) -> Reals:
    """The commutators [Ψ_i, Ψ†_i] of bosons."""
    return np.repeat([1.0, -1.0], orbitals)


@lru_cache(4)
def independent_momenta(torus: Torus, is_paired: bool) -> Integers:
    """Places in the grid of the torus: a row for k and, with pairing, a row for -k.

    The result is shared between calls, and must not be changed.
    """
    if not is_paired:
        return np.arange(torus.cells)[None]
    if not all(map(torus.is_mirrored, range(len(torus.size)))):
        raise ValueError(
            f"Pairing joins k with -k, so each twist must be 0 or 0.5, not {torus.twist}."
        )
    return torus.pairs()


class Bloch:
    """Evaluates a Hamiltonian whose parameters all have values, but for any ``time``."""

    def __init__(
        self, model: Hamiltonian, time: sp.Symbol | None = None, duration: float | None = None
    ) -> None:
        """The model will be used from the time 0 to ``duration``; None if it must be static."""
        self.model, self._time = model, time
        if unset := [str(s) for s in model.parameters if s not in model.values and s != time]:
            remedy = "" if duration is None or time else f", or name it as in time={unset[0]}"
            raise ValueError(
                f"The model needs a value for {', '.join(unset)}; give one as in "
                f"model.subs({unset[0]}=1){remedy}."
            )
        driven = [s for s in model.parameters if s == time or callable(model.values[s])]
        if driven and duration is None:
            raise ValueError(
                f"{driven[0]} is a function of the time, but this needs a static model; give it "
                f"one value, as in model.subs({driven[0]}=1)."
            )
        self.is_static, self.is_open = not driven, "loss" in model._terms
        self._terms = model._terms
        expressions = tuple(entry for term in self._terms.values() for entry in term.expressions)
        ends = np.cumsum([0, *(len(term.expressions) for term in self._terms.values())]).tolist()
        self._spans = dict(zip(self._terms, map(slice, ends, ends[1:]), strict=True))
        self._compiled = _compiled(model.momenta, model.parameters, expressions)
        self._scales = self._probed_scales(duration or 0.0)
        self.scale = max(self._scales["h"], self._scales.get("pairing", 0))
        self.fastest_rate = max(size for name, size in self._scales.items() if name != "constant")

    def matrices(self, momenta: Reals, times: Reals = _START) -> Array:
        """h(k), or 𝓗(k) for pairs of momenta, with the axes (time, row, column, momentum)."""
        return self._hamiltonian(self.symbolic_entries(momenta, times), momenta, times)

    def signs(self, momenta: Reals) -> Reals:
        """The diagonal of τ, which is 1 but for the creators of paired bosons."""
        n, sides = self.model.orbitals, momenta.shape[1]
        return nambu_signs(n) if sides == 2 and self.model.eta == BOSON else np.ones(sides * n)

    def generator(self, momenta: Reals, times: Reals = _START, duration: float = 1) -> Complexes:
        """The drift A of dΨ/dt = A Ψ, with the axes of `matrices`.

        For an open system the source S follows in further rows. The matrix C = <Ψ†_j Ψ_i> then
        obeys dC/dt = A C + C A† + S. Both are for a time that is counted in units of ``duration``.
        """
        entries, factors = (
            self.symbolic_entries(momenta, times),
            -1j * duration * self.signs(momenta),
        )
        drift = factors[:, None, None] * self._hamiltonian(entries, momenta, times)
        if not self.is_open:
            return drift
        gain, loss = (
            duration * self._rates(name, entries, momenta, times) for name in ("gain", "loss")
        )
        damping = (loss - self.model.eta * gain) / 2
        drift -= _nambu(damping, damping)
        return np.concatenate([drift, _nambu(gain, loss)], axis=1)

    def constant(self, momenta: Reals) -> float:
        """The sum of the constant term over these momenta."""
        if "constant" not in self._terms:
            return 0.0
        entries = self.symbolic_entries(momenta, _START)
        return float(self._hermitian("constant", entries, momenta, _START).real.sum())

    def where(self, momentum: Reals, time: float = 0) -> str:
        """For messages, as in " at k = 0.5"."""
        parts = [f"{k} = {x:.6g}" for k, x in zip(self.model.momenta, momentum, strict=True)]
        parts += [] if self.is_static else [f"the time {time:.6g}"]
        return f" at {', '.join(parts)}" if parts else ""

    def _value(self, symbol: sp.Symbol, times: Reals) -> Array | complex:
        if symbol == self._time:
            return times[:, None, None]
        if not callable(value := self.model.values[symbol]):
            return value
        found = numbers(f"{symbol}(t)", [value(time) for time in times.tolist()])
        if found.ndim > 1:
            raise TypeError(f"{symbol}(t) must be one number; for many drives, use sweep.")
        return found[:, None, None]

    def symbolic_entries(self, momenta: Reals, times: Reals) -> Array:
        """Those of all terms, with the axes (time, k or -k, entry, pair)."""
        found = np.empty((0, 1))
        if self._compiled is not None:
            values = (self._value(symbol, times) for symbol in self.model.parameters)
            found = self._compiled(*momenta, *values)
        found = np.broadcast_to(found, (len(times), *momenta.shape[1:], *found.shape[-2:]))
        return found[..., 0].swapaxes(2, 3)

    def _term(self, name: str, entries: Array) -> Array:
        """With the axes (time, k or -k, row, column, pair)."""
        term, (times, sides, _, pairs) = self._terms[name], entries.shape
        shape = times, sides, *term.shape, pairs
        if not term.expressions:
            return np.broadcast_to(term.numbers[..., None], shape)
        found = np.empty(shape, np.result_type(term.numbers, entries))
        if term.places.shape[1] < term.numbers.size:
            found[...] = term.numbers[..., None]
        own = entries[:, :, self._spans[name]]
        for row, column, index in term.places.T.tolist():
            found[:, :, row, column] = own[:, :, index]
        return found

    def _hamiltonian(self, entries: Array, momenta: Reals, times: Reals) -> Array:
        h = self._hermitian("h", entries, momenta, times)
        pairing = self._pairing(entries, momenta, times)[:, 0] if self.model.is_paired else None
        return _nambu(h, h, self.model.eta, pairing)

    def _hermitian(self, name: str, entries: Array, momenta: Reals, times: Reals) -> Array:
        h = self._term(name, entries)
        if wrong := _mismatch(h, h.swapaxes(2, 3).conj(), max(self.scale, self._scales[name])):
            time, side, i, j, k = wrong
            raise ValueError(
                f"{name} must be Hermitian, but{self.where(momenta[:, side, k], times[time])} its "
                f"entry ({i}, {j}) is {h[wrong]:.6g} and the conjugate of its entry ({j}, {i}) is "
                f"{h[time, side, j, i, k].conj():.6g}."
            )
        return h

    def _pairing(self, entries: Array, momenta: Reals, times: Reals) -> Array:
        pairing, eta = self._term("pairing", entries), self.model.eta
        if wrong := _mismatch(pairing[:, :1], eta * pairing[:, 1:].swapaxes(2, 3), self.scale):
            time, _, i, j, k = wrong
            kind, sign = ("symmetric", "") if eta == BOSON else ("antisymmetric", "-")
            raise ValueError(
                f"The pairing of {self.model.statistics}s must be {kind}, pairing(k) = "
                f"{sign}pairing(-k).T, but{self.where(momenta[:, 0, k], times[time])} its entry "
                f"({i}, {j}) is {pairing[wrong]:.6g}, and at -k its entry ({j}, {i}) is "
                f"{pairing[time, 1, j, i, k]:.6g}."
            )
        return pairing

    def _rates(self, name: str, entries: Array, momenta: Reals, times: Reals) -> Array:
        rates = self._hermitian(name, entries, momenta, times)
        stack = np.moveaxis(rates, -1, 2)
        # Gershgorin's bound settles the usual, diagonal rates without an eigenproblem.
        lowest = (2 * stack.diagonal(0, -2, -1).real - np.abs(stack).sum(axis=-1)).min(axis=-1)
        allowed = -_TOLERANCE * max(self._scales[name], np.abs(stack).max())
        if lowest.min() < allowed and (lowest := np.linalg.eigvalsh(stack)[..., 0]).min() < allowed:
            time, side, k = map(int, np.unravel_index(lowest.argmin(), lowest.shape))
            raise ValueError(
                f"Rates cannot be negative, but{self.where(momenta[:, side, k], times[time])} "
                f"{name} has the eigenvalue {lowest.min():.6g}."
            )
        return rates

    def _probed_scales(self, duration: float) -> dict[str, float]:
        """The size of each term at generic points, where it is also checked to be periodic.

        The momenta of a small lattice could all be zeros of the model, and then tell no scale.
        """
        dimension = len(self.model.momenta)
        steps = np.arange(1, (dimension + 1) * _PROBES + 1).reshape(-1, 1, _PROBES)
        angles = steps**1.5 * _GOLDEN_ANGLE % (2 * np.pi)
        shifts = 2 * np.pi * np.eye(dimension, dimension + 1, k=1)[..., None]
        times = duration * angles[0, 0, : 1 if self.is_static else None] / (2 * np.pi)
        entries = numbers("The model", self.symbolic_entries(angles[1:] - np.pi + shifts, times))
        parts = {name: entries[:, :, span] for name, span in self._spans.items()}
        scales = {
            name: float(np.abs(parts[name]).max(initial=np.abs(term.numbers).max()))
            for name, term in self._terms.items()
        }
        for name, part in parts.items():
            for axis, k in enumerate(self.model.momenta, 1):
                change = np.abs(part[:, axis] - part[:, 0]).max(initial=0)
                if change > _TOLERANCE * max(scales.values()):
                    raise ValueError(
                        f"{name} must have the period 2 pi in {k}, or it describes no lattice. "
                        "Take the momenta along the lattice vectors, with phases only between "
                        f"cells; for a continuum band, put Mod({k} + pi, 2*pi) - pi for {k}."
                    )
        return scales


def _nambu(upper: Array, lower: Array, sign: int = 1, pairing: Array | None = None) -> Array:
    """upper(k); for pairs of momenta, [[upper(k), pairing], [pairing†, sign lower(-k).T]]."""
    times, sides, n, _, pairs = upper.shape
    if sides == 1:
        return upper[:, 0]
    blocks = np.zeros(
        (times, 2 * n, 2 * n, pairs),
        np.result_type(upper, lower, 0 if pairing is None else pairing),
    )
    blocks[:, :n, :n], blocks[:, n:, n:] = upper[:, 0], sign * lower[:, 1].swapaxes(1, 2)
    if pairing is not None:
        blocks[:, :n, n:], blocks[:, n:, :n] = pairing, pairing.swapaxes(1, 2).conj()
    return blocks


def _mismatch(one: Array, other: Array, scale: float) -> tuple[int, ...]:
    """The place of the largest difference, if that is more than rounding."""
    difference = np.abs(one - other)
    largest = difference.max()
    if largest <= _TOLERANCE * scale or largest <= _TOLERANCE * np.abs(one).max():
        return ()
    return tuple(map(int, np.unravel_index(difference.argmax(), one.shape)))


@lru_cache(64)
def _compiled(
    momenta: tuple[sp.Symbol, ...], parameters: tuple[sp.Symbol, ...], entries: tuple[sp.Expr, ...]
) -> Evaluator | None:
    if not entries:
        return None
    real = {k: sp.Symbol(k.name, real=True) for k in momenta}
    return evaluator((*real.values(), *parameters), sp.ImmutableMatrix(entries).xreplace(real))
