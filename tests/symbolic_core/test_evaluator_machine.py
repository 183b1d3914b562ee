"""Execution plans, threads and repairs change the cost and not the values."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

from symbolic_core.evaluation import SingularityError, evaluator, repair
from symbolic_core.evaluation.machine import job, kernel, pipeline
from symbolic_core.occupation import bose, fermi

x, y = sp.symbols("x y")
POINTS = np.linspace(0.5, 3, 200_001)


@pytest.fixture(autouse=True)
def threads_for_little_work(monkeypatch):
    monkeypatch.setattr(job, "_WORTH_A_THREAD", 1)


def _total_of_roots(queue):
    queue.put(float(evaluator(x, sp.sqrt(x), threads=2)(POINTS).sum()))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_has_helpers_of_its_own():
    expected = evaluator(x, sp.sqrt(x), threads=2)(POINTS).sum()
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    context.Process(target=_total_of_roots, args=(queue,), daemon=True).start()
    assert queue.get(timeout=60) == expected


def test_callers_share_the_helpers_and_one_plan():
    f = evaluator((x, y), x * y, threads=3)
    with ThreadPoolExecutor(4) as pool:
        for scale, found in enumerate(pool.map(lambda n: f(POINTS, n), range(1, 41)), 1):
            np.testing.assert_array_equal(found, POINTS * scale)


def test_a_plan_serves_other_arrays_of_its_shape(monkeypatch):
    f = evaluator((x, y), x / y)
    for _ in range(60):  # until the code is as fast as it gets
        f(POINTS, POINTS)
    monkeypatch.delattr(pipeline, "ExecutionPlan")
    np.testing.assert_array_equal(f(POINTS + 1, POINTS + 2), (POINTS + 1) / (POINTS + 2))


@pytest.mark.parametrize("entries", [[x * y], [x + sp.I * y], [x, y, x * y], [x, sp.I * y, y, x]])
def test_a_fused_loop_interleaves_the_entries(entries, monkeypatch):
    monkeypatch.setattr(kernel, "FUSE_AFTER_POINTS", 0)
    xs, ys = POINTS[:5003], POINTS[-5003:]
    expected = np.stack(sp.lambdify((x, y), entries)(xs, ys), axis=-1)
    np.testing.assert_array_equal(evaluator((x, y), sp.Array(entries))(xs, ys), expected)


def test_double_doubles_settle_a_few_cancellations(monkeypatch):
    monkeypatch.delattr(repair, "by_balls")
    xs = POINTS.copy()
    xs[::1000] = 1 + 2.0**-30
    found = evaluator(x, x**2 - 2 * x + 1)(xs)
    assert set(found[::1000]) == {2.0**-60}


@pytest.mark.parametrize("n", [fermi, bose])
@pytest.mark.parametrize("scale", [1e-7, 1, 400])
@pytest.mark.parametrize("shift", [1e-9, 0.3])
def test_occupations_survive_where_their_plain_forms_overflow_or_cancel(n, scale, shift):
    """A short array takes the stable forms."""
    f = evaluator((x, y), [n(x), n(-x), n(x + y) - n(x), n(-x - y) - n(-x), n(y - x) - n(x)])
    xs = scale * np.linspace(-3, 3, 20_000)
    for many, few in zip(f(xs, shift), f(xs[::97], shift), strict=True):
        np.testing.assert_allclose(many[::97], few, rtol=2e-11, atol=3e-308)


@pytest.mark.parametrize("shape", [None, (1,), (5,), (13,), (100,), (7, 45), (2000,)], ids=str)
def test_a_call_on_few_points_is_fused_later_and_keeps_its_bits(shape, monkeypatch):
    monkeypatch.setattr(kernel, "FUSE_AFTER_POINTS", 5 * max(np.prod(shape or 1), 16))
    entries = [sp.exp(x), x**y * sp.atan(x / y) + sp.besselj(y, 2), sp.exp(sp.I * x) / (x - 1)]
    f = evaluator((x, y), sp.Array(entries))
    xs = np.random.default_rng(0).uniform(2, 3, shape)
    first = f(xs, 0.75)
    for _ in range(12):
        np.testing.assert_array_equal(f(xs, 0.75), first)
    (prepared,) = f._prepared._known.values()
    assert prepared.calls_left[0] < 0
    np.testing.assert_allclose(f(xs + 1, 0.5)[..., 0], np.exp(xs + 1), rtol=1e-15)
    with pytest.raises(SingularityError):
        f(0 * xs + 1, 0.75)
