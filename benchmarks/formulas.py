"""Formulas of different kinds, each with inputs of a million points or more."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

x, y, w, b = sp.symbols("x y w b", real=True)
z = sp.Symbol("z")

POINTS = 2_000_000


class Case(NamedTuple):
    name: str
    inputs: dict[sp.Symbol, Any]
    entries: sp.Expr | sp.Matrix
    is_summed: bool = False
    """Over the last axis."""

    @property
    def is_elementary(self) -> bool:
        return not self.entries.has(sp.erfc, sp.loggamma, sp.polygamma)


def _fermi(energy: sp.Expr) -> sp.Expr:
    return 1 / (sp.exp(b * energy) + 1)


def _band(k_x: sp.Expr, k_y: sp.Expr) -> sp.Expr:
    return sp.Rational(1, 2) - 2 * sp.cos(k_x) - 2 * sp.cos(k_y)


def _lorentzian(gap: sp.Expr) -> sp.Expr:
    return gap / (gap**2 + sp.Rational(1, 100))


def on_flat_arrays() -> Iterator[Case]:
    uniform = np.random.default_rng(0).uniform
    xs, ys, ws = (uniform(*ends, POINTS) for ends in ((0.1, 3), (0.1, 3), (4, 5)))
    root, energy = sp.sqrt(y**2 + 6 * x * y + w**2), sp.sqrt(x**2 + y**2)
    yield Case("Mott weight", {x: xs, y: ys, w: ws}, (3 + y + root) / (2 * root))
    yield Case("gap equation", {x: xs, y: ys, b: 2.0}, sp.tanh(b * energy / 2) / (2 * energy))
    f, g, h = map(_fermi, (x, y, w))
    filled = f * g * (1 - h) + (1 - f) * (1 - g) * h
    yield Case("self-energy", {x: xs, y: ys, w: ws, b: 2.0}, filled * _lorentzian(x + y - w))
    yield Case("free energy", {x: xs, y: ys}, x / 2 + y * sp.log(1 - sp.exp(-x / y)))
    yield Case("wave packet", {x: xs, y: ys}, sp.exp(-(x**2) / 4) * sp.cos(5 * x - y**2))
    yield Case("Lennard-Jones", {x: xs, y: ys}, 4 * ((y / x) ** 12 - (y / x) ** 6))
    yield Case("power law", {x: xs, y: ys}, x**y * sp.atan(x / y) + sp.log(1 + x**2))
    lindhard = (1 - x**2) / (4 * x) * sp.log(sp.Abs((1 + x) / (1 - x)))
    yield Case("Lindhard function", {x: xs}, sp.Rational(1, 2) + lindhard)
    yield Case("complex Green function", {z: xs + 0.1j * ys, w: ws}, 1 / (z - w / 4 - 1 / (z + w)))
    yield Case("complex root and phase", {z: xs + 1j * ys}, sp.exp(sp.I * z) / sp.sqrt(z**2 - 4))
    rotation = sp.Matrix([[x, y], [y, -x]]) * sp.sin(w * energy) / energy
    evolution = sp.cos(w * energy) * sp.eye(2) - sp.I * rotation
    half = POINTS // 2
    yield Case("complex 2 x 2 matrix", {x: xs[:half], y: ys[:half], w: ws[:half]}, evolution)
    yield Case("erfc, Ewald", {x: xs, y: ys}, sp.erfc(x * y) / x + sp.exp(-((x * y) ** 2)))
    yield Case("log gamma", {x: xs, y: ys}, sp.loggamma(x + y) - x * sp.log(y))
    yield Case("digamma", {x: xs, y: ys}, sp.polygamma(0, sp.Rational(1, 2) + x / y) - sp.log(x))


def on_grids() -> Iterator[Case]:
    momenta = np.linspace(-np.pi, np.pi, 200, endpoint=False)
    shifts = np.linspace(0.1, 3, 100)[:, None, None]
    first, second = _band(x, y), _band(x + w, y + 1)
    bubble = (_fermi(first) - _fermi(second)) * _lorentzian(first - second)
    inputs = {x: momenta[:, None], y: momenta, w: shifts, b: 10.0}
    yield Case("bubble, 200 x 200 x 100", inputs, bubble)
    yield Case("the bubble, summed", inputs, bubble, is_summed=True)
    inputs = {x: np.linspace(0, 10, 1000)[:, None], w: np.linspace(-20, 20, 2001), b: 10.0}
    yield Case("thermal kernel, 1000 x 2001", inputs, sp.exp(-x * w) / (1 + sp.exp(-b * w)))
    inputs = {w: np.linspace(-4, 4, 1000)[:, None], x: np.linspace(0, np.pi, 2000)}
    yield Case("complex sum over a band", inputs, 1 / (w + sp.I / 20 + 2 * sp.cos(x)), True)


def of_scipy() -> Iterator[Case]:
    """Functions that `lambdify` takes from SciPy. Only those of one real variable have tables."""
    uniform = np.random.default_rng(0).uniform
    xs, ys = (uniform(*ends, POINTS // 2) for ends in ((0.1, 10), (0.1, 3)))
    yield Case("Bessel J2(x y)", {x: xs, y: ys}, sp.besselj(2, x * y))
    yield Case("Airy", {x: xs}, sp.airyai(x - 6) ** 2)
    yield Case("sine integral", {x: xs}, sp.Si(x) / x)
    yield Case("erfinv", {x: xs / 5.1 - 1}, sp.erfinv(x))
    yield Case("Bessel J of a given order", {x: xs, y: 2.0}, sp.besselj(y, x))
    yield Case("Bessel J of a varying order", {x: xs, y: ys}, sp.besselj(y, x))
    yield Case("complex erfc", {z: xs / 3 + 1j * ys}, sp.erfc(z))


def for_gradients() -> Iterator[Case]:
    """Real formulas whose every input is an array of a million points."""
    for case in on_flat_arrays():
        if case.name in (
            "Mott weight",
            "gap equation",
            "self-energy",
            "free energy",
            "wave packet",
        ):
            inputs = {s: np.resize(values, POINTS // 2) for s, values in case.inputs.items()}
            yield case._replace(inputs=inputs)


def cases() -> Iterator[Case]:
    yield from on_flat_arrays()
    yield from on_grids()
