"""The same formulas and points through every way of evaluating, against ball arithmetic."""

import ctypes
from fractions import Fraction
from math import fsum
from random import Random
from typing import NamedTuple

import numpy as np
import pytest
import sympy as sp

from symbolic_core.balls import NoValue, enclose, to_mpmath
from symbolic_core.evaluation import evaluator, grid
from symbolic_core.evaluation.machine import ir, job, kernel
from symbolic_core.occupation import bose, fermi

x, y = sp.symbols("x y", real=True)

SMOOTH = [sp.sin, sp.cos, sp.exp, sp.tanh, sp.atan, sp.sinh, sp.erf, fermi, fermi]
SMOOTH += [lambda u: bose(u + 100), lambda u: sp.sqrt(1 + u**2), lambda u: sp.log(2 + sp.cos(u))]
VANISHING = [sp.sin, sp.tanh, sp.asinh, lambda u: sp.exp(u) - 1, lambda u: 1 / bose(u)]


def random_formula(random):
    """With a removable singularity or a cancellation where y is small."""
    scale = random.choice([1, 3, 40])
    inner = random.choice([sp.cos, sp.sin, lambda u: u / 3, lambda u: sp.sqrt(1 + u**2) / 4])
    u, v, f = inner(x), inner(x + y), random.choice(SMOOTH)
    core = random.choice(
        [
            (f(scale * u) - f(scale * v)) / (u - v),
            (fermi(scale * u) - fermi(scale * v)) / (2 * v - 2 * u),
            random.choice(VANISHING)(scale * (u - v)) / (u - v),
            (u - v) * bose(scale * (u - v)),
            (f(u + y) - 2 * f(u) + f(u - y)) / y**2,
            f(scale * u) - f(scale * v),
            y**2 * sp.log(y**2) + u,
            sp.im(sp.sqrt(u - v + sp.I * (v - u) / 3), evaluate=False),
        ]
    )
    other = random.choice(SMOOTH)(x - y)
    return random.choice([core, core, 1 + core, core * other, core - other])


def random_points(random):
    xs = [random.uniform(-3, 3) for _ in range(6)] + [np.pi / 2, 2 * np.pi * 5.5 / 20]
    ys = [0.0, 0.0, 1e-17, -1e-13, 1e-7, random.uniform(-1, 1), 0.0, 0.0]
    return list(zip(xs, ys, strict=True))


class Truth(NamedTuple):
    value: float
    allowance: float
    """How far eight roundings of an input move it."""


def by_balls(expr, point):
    """A step of 2^-300 aside gives the limit, where the point itself is singular."""
    for step in (0, Fraction(1, 2**300)):
        try:
            ball = enclose(expr, {x: point[0], y: Fraction(point[1]) + step}, 70, 1500)
        except NoValue:
            continue
        if ball.rel_accuracy_bits() >= 70 or ball.rad() < 1e-200:
            return to_mpmath(ball)
    raise AssertionError(f"balls cannot evaluate {expr} at {point}")


def truth(expr, point):
    value, (a, b), factor = by_balls(expr, point), point, 1 + Fraction(8, 2**53)
    moved = [(Fraction(a) * factor, b), (a, Fraction(b) * factor)]
    return Truth(float(value), max(float(abs(by_balls(expr, p) - value)) for p in moved))


def assert_close(found, truths, weights, context):
    """``found`` is the sum of the weighted ``truths``."""
    expected = fsum(np.multiply([t.value for t in truths], weights))
    allowance = np.dot([t.allowance + 4e-16 * abs(t.value) for t in truths], np.abs(weights))
    assert abs(found - expected) <= 1e-11 * abs(expected) + allowance + 1e-40, context


def values_every_way(f, xs, ys):
    """A second call with the same types is prepared, and so differs from the first."""
    yield "first array", f(xs, ys)
    yield "prepared array", f(xs, ys)
    yield "points", [f(a, b) for a, b in zip(xs.tolist(), ys.tolist(), strict=True)]
    yield "lists of one", [f([a], b)[0] for a, b in zip(xs, ys, strict=True)]
    yield "sums of one", f.sum(xs[:, None], ys[:, None])
    integrand = f.integrand().function
    yield "integrand", [integrand(2, (ctypes.c_double * 2)(*p)) for p in zip(xs, ys, strict=True)]


def check(seed, formulas, threads=1, copies=1):
    random = Random(seed)
    for _ in range(formulas):
        expr, points = random_formula(random), random_points(random)
        truths = [truth(expr, point) for point in points]
        f = evaluator((x, y), expr, threads=threads)
        xs, ys = np.transpose(points)
        many_xs = np.tile(xs, (copies, 1))
        for way, values in [*values_every_way(f, xs, ys), ("grid", f(many_xs, ys)[-1])]:
            for point, value, expected in zip(points, values, truths, strict=True):
                assert_close(value, [expected], [1], (way, expr, point))
        weights = np.array([random.uniform(-1, 2) for _ in points])
        assert_close(f.sum(many_xs, ys, axis=None), truths, [copies] * 8, ("sum", expr, points))
        weighted = f.sum(many_xs, ys, weights=weights)[-1]
        assert_close(weighted, truths, weights, ("weighted", expr, points))


@pytest.fixture
def as_if_large(monkeypatch):
    """Any array takes the fast method, with fused loops, tables, tiles and threads."""
    monkeypatch.setattr(grid, "SMALL_GRID", 8)
    monkeypatch.setattr(grid, "TILE_POINTS", 400)
    monkeypatch.setattr(kernel, "FUSE_AFTER_POINTS", 300)
    monkeypatch.setattr(job, "_WORTH_A_THREAD", 1)


def test_small_arrays():
    check(1, formulas=10)


def test_large_arrays_on_several_threads():
    check(2, formulas=3, threads=3, copies=300)


@pytest.mark.usefixtures("as_if_large")
def test_fused_loops():
    check(3, formulas=2, threads=2, copies=70)


def test_without_llvmlite(monkeypatch):
    monkeypatch.setattr(ir, "llvm", lambda: None)
    check(4, formulas=2, copies=300)


def test_without_fma(monkeypatch):
    """The tape then has no exact product, whatever code the processor would run."""
    monkeypatch.setattr("symbolic_core.evaluation.bounds.pipelines.has_fma", lambda: False)
    check(5, formulas=2, copies=300)
