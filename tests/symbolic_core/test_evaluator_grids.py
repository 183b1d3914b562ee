"""The passes for large grids change the cost and not the values."""

import gc
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from symbolic_core.evaluation import EvaluationError, SingularityError, evaluator, grid
from symbolic_core.evaluation.bounds.hints import sampled
from symbolic_core.evaluation.bounds.pipelines import values
from symbolic_core.evaluation.machine import kernel, runtime
from symbolic_core.named import Named

x, y, z = sp.symbols("x y z")
k, period = sp.symbols("k T", real=True)


def pulse(g):
    field = sp.Matrix([[g - sp.cos(k), sp.sin(k)], [sp.sin(k), sp.cos(k) - g]])
    energy = Named("E", sp.sqrt((g - sp.cos(k)) ** 2 + sp.sin(k) ** 2))
    angle = energy * period / 2
    return sp.cos(angle) * sp.eye(2) - sp.I * sp.sin(angle) / energy * field


PROPAGATOR = pulse(3) * pulse(1)
LOG_AMPLITUDE = sp.log(sp.Abs(PROPAGATOR[0, 0], evaluate=False), evaluate=False)


def by_exponentials(momentum, time):
    def step(g):
        c, s = mp.cos(momentum), mp.sin(momentum)
        return mp.expm(-0.5j * time * mp.matrix([[g - c, s], [s, c - g]]))

    with mp.workdps(25):
        return np.array((step(3) * step(1)).tolist(), complex)


def inner_loop(f, *arrays):
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    whole = grid.Grid(f._formula, arrays, shape, False, values)
    return [op.kind for op in whole.pipeline.stages[-1].work.steps]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(grid, "SMALL_GRID", 0)
    monkeypatch.setattr(grid, "TILE_POINTS", 4)


@pytest.mark.usefixtures("small_blocks")
def test_all_passes_together_match_matrix_exponentials():
    momenta, periods = np.linspace(0, np.pi, 7), np.array([[0], [1e-9], [0.4], [7], [200]])
    expected = np.array([[by_exponentials(q, time) for q in momenta] for time in periods[:, 0]])
    matrices = evaluator((k, period), PROPAGATOR, threads=2)(momenta, periods)
    np.testing.assert_allclose(matrices, expected, rtol=0, atol=2e-13)
    sums = evaluator((k, period), LOG_AMPLITUDE, threads=2).sum(momenta, periods)
    np.testing.assert_allclose(sums, np.log(abs(expected[..., 0, 0])).sum(-1), rtol=0, atol=1e-12)


def test_sine_and_cosine_of_a_product_err_by_a_rounding_of_the_angle():
    random = np.random.default_rng(2)
    xs = np.array([*random.uniform(-4, 4, 500), *np.pi / 2 * np.arange(9), 1e-9, 1e-150, 1e9])
    sines, cosines = evaluator((x, y), [sp.sin(x * y), sp.cos(x * y)])(xs, np.ones_like(xs))
    with mp.workdps(30):
        exact = np.array([[float(f(angle)) for angle in xs] for f in (mp.sin, mp.cos)])
    assert (np.abs(sines - exact[0]) <= 7e-16 * np.abs(xs)).all()
    assert (np.abs(cosines - exact[1]) <= 7e-16 * np.maximum(np.abs(xs), 1)).all()


@pytest.mark.parametrize("scale", [1, 1e-30, 1e30, 1e-200, 1e200])
@pytest.mark.parametrize("count", [1, 15, 16, 37])
def test_sums_of_logarithms_match_mpmath(scale, count):
    xs, ys = scale * np.random.default_rng(count).normal(size=(2, 2100 // count, count))
    f = evaluator((k, period), sp.log(sp.Abs(k + sp.I * period, evaluate=False), evaluate=False))
    exact = [mp.fsum(map(mp.log, map(mp.hypot, *row))) for row in zip(xs, ys, strict=True)]
    np.testing.assert_allclose(f.sum(xs, ys), np.array(exact, float), rtol=1e-14, atol=3e-14)
    xs[1, -1] = ys[1, -1] = 0
    with pytest.raises(SingularityError):
        f.sum(xs, ys)


def test_the_inner_loop_holds_nothing_that_could_leave_it():
    f = evaluator((k, period), LOG_AMPLITUDE)
    operations = inner_loop(f, np.linspace(1, 2, 50), np.ones((60, 1)))
    assert (operations.count("sqrt"), operations.count("sign_bit")) == (0, 2)  # two angles


def test_functions_of_a_sum_along_different_axes_leave_the_loop():
    f = evaluator((x, y), sp.cos(x - y) / (sp.exp(3 * (x + y)) + 1))
    xs, ys = np.linspace(-2, 2, 400), np.linspace(-1, 3, 350)[:, None]
    assert "shift_left" not in inner_loop(f, xs, ys)
    np.testing.assert_allclose(f(xs, ys), np.cos(xs - ys) / (np.exp(3 * (xs + ys)) + 1), 1e-11)
    # Each factor alone would overflow.
    np.testing.assert_allclose(
        evaluator((x, y), sp.exp(x - y))(xs + 1e4, ys + 1e4), np.exp(xs - ys), 1e-11
    )


@pytest.mark.parametrize("is_summed", [False, True])
def test_a_wrong_guess_of_the_signs_needs_no_repair(is_summed, monkeypatch):
    monkeypatch.delattr(grid, "repaired")
    xs = -np.linspace(1, 2, 200_000)
    xs[sampled(xs.size)] *= -1
    f, expected = evaluator(k, sp.Abs(k) + 1 / (sp.exp(k) + 1)), abs(xs) + 1 / (np.exp(xs) + 1)
    found, expected = (f.sum(xs), expected.sum()) if is_summed else (f(xs), expected)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.parametrize("bad", [np.nan, -1.0])
def test_a_bad_value_is_found_among_many_good_ones(bad):
    xs, positive = np.ones(200_000), sp.Symbol("p", positive=True)
    xs[777] = bad
    with pytest.raises(EvaluationError, match=r"nan|declared positive"):
        evaluator(positive, positive + 1)(xs)


@pytest.mark.parametrize("inner", [2 + 1 / x, -2 - 1 / x, 1 + sp.atan(1 / x)], ids=str)
def test_a_step_that_the_signs_decide_still_meets_its_pole(inner):
    with pytest.raises(SingularityError, match="x = 0"):
        evaluator(x, sp.sign(inner, evaluate=False))(np.linspace(0, 1, 200_000))


def test_constants_that_were_computed_once_serve_any_number_of_axes():
    f, xs = evaluator(x, sp.loggamma(x) + sp.erf(x / sp.pi)), np.linspace(3, 4, 3000)
    flat = f(xs)
    assert np.array_equal(f(xs[:, None]), flat[:, None])


def test_outputs_share_subexpressions():
    f = evaluator(x, [sp.sqrt(x + 1) * x, sp.Matrix([sp.sqrt(x + 1), x**2 * sp.sqrt(x + 1)])])
    assert inner_loop(f, np.ones(9000)).count("sqrt") == 1


def test_optimising_and_fusing_change_no_bit(monkeypatch):
    arrays = np.linspace(0.1, 3, 333), np.linspace(0, 90, 17)[:, None]
    f = evaluator((k, period), [LOG_AMPLITUDE, sp.atan2(k, period - 5) * sp.exp(k - period)])
    monkeypatch.setattr(runtime, "_WORTH_OPTIMISING", np.inf)
    interpreted = f(*arrays)
    monkeypatch.setattr(runtime, "_WORTH_OPTIMISING", 0)
    assert np.array_equal(f(*arrays), interpreted)
    monkeypatch.setattr(kernel, "FUSE_AFTER_POINTS", 5000)
    assert np.array_equal(f(*arrays), interpreted)


def scattered(random, shape, dtype):
    """Varies along some axes, and lies in any order, direction and spacing among nan."""
    lengths = [length if random.random() < 0.7 else 1 for length in shape]
    order = random.permutation(len(shape))
    steps = random.choice([1, 1, 1, -1, 2, -3], len(shape))
    room = np.full([lengths[axis] * abs(steps[axis]) + 2 for axis in order], np.nan, dtype)
    room = room[(slice(1, -1),) * len(shape)].transpose(np.argsort(order))
    array = room[tuple(slice(None, None, step) for step in steps)]
    array[...] = random.integers(1, 99, lengths) * (1 + 2j if dtype is complex else 1)
    return array


@pytest.mark.parametrize("fuse_after", [0, np.inf])
@pytest.mark.parametrize(
    "shape",
    [(2049,), (3, 1025), (63, 65), (64, 64), (5, 33, 65), (70, 2, 31), (7,) * 5, (1100, 3)],
    ids=str,
)
def test_arrays_may_lie_in_memory_in_any_way(monkeypatch, shape, fuse_after):
    monkeypatch.setattr(kernel, "FUSE_AFTER_POINTS", fuse_after)
    f = evaluator((x, y, z), sp.Matrix([x * y + z, (x - y) / 3 - (x - y) / 4 + x / 7 - y / 7]))
    random = np.random.default_rng(shape)
    for _ in range(4):
        a, b, c = (scattered(random, shape, dtype) for dtype in (float, float, complex))
        a = np.broadcast_to(a, shape)
        exact = np.stack(np.broadcast_arrays(a * b + c, (a - b) * 19 / 84), axis=-1)[..., None]
        # Where x = y the second entry is flagged, and must be mended in the right place.
        np.testing.assert_allclose(f(a, b, c), exact, rtol=1e-11)
        axis = int(random.integers(len(shape)))
        sums = f.sum(a, b, c, axis=axis)
        np.testing.assert_allclose(sums, exact.sum(axis), rtol=1e-11, atol=1e-11)


def test_a_fused_loop_fills_a_matrix_of_many_entries(monkeypatch):
    monkeypatch.setattr(kernel, "FUSE_AFTER_POINTS", 0)
    xs, (rows, columns) = np.arange(3001.0), np.indices((3, 3))
    f = evaluator(x, sp.Matrix(3, 3, lambda row, column: (x + row) * (column + sp.I)))
    assert np.array_equal(f(xs), (xs[:, None, None] + rows) * (columns + 1j))


@pytest.mark.parametrize("count", [1, 3000])
def test_a_negative_base_takes_its_sign_from_a_whole_exponent(count):
    f, ones = evaluator((x, y), x**y), np.ones(count)
    for exponent in (-3, 0, 4, 2**52 + 1, 2**53 - 1, 2**53, 1e300):
        assert (f(-ones, exponent * ones) == (-1) ** (int(exponent) % 2)).all()
    np.testing.assert_allclose(f(-4 * ones, 2.5 * ones), 32j, rtol=1e-14)


def test_sine_and_cosine_keep_relative_accuracy_at_their_zeros():
    random = np.random.default_rng(0)
    zeros = np.pi / 2 * np.arange(-8, 9)
    angles = [*zeros, *(zeros + 1e-9), *random.uniform(-7, 7, 300), 1e-300, 1e22, 1e300]
    values = evaluator(x, [sp.sin(x), sp.cos(x)])(angles)
    with mp.workdps(30):
        expected = [[float(f(angle)) for angle in angles] for f in (mp.sin, mp.cos)]
    np.testing.assert_allclose(values, expected, rtol=2e-14)


@pytest.mark.parametrize("part", [sp.re, sp.im, sp.Abs])
def test_parts_of_complex_expressions_are_real_arithmetic(part):
    inner = (x + sp.I * y) ** 3 * sp.exp(y - sp.I * x) * (2 - sp.I * sp.sin(y))
    f = evaluator((x, y), part(inner, evaluate=False))
    xs, ys = np.random.default_rng(1).normal(size=(2, 20))
    assert f(xs, ys).dtype == float
    exact = sp.lambdify((x, y), part(inner, evaluate=False), "mpmath")
    with mp.workdps(30):
        expected = [float(exact(*map(mp.mpf, point))) for point in zip(xs, ys, strict=True)]
    np.testing.assert_allclose(f(xs, ys), expected, rtol=1e-12)


# Repaired by balls at z = 1, complex for x < 0.
AWKWARD = [sp.sqrt(x) * sp.cos(y * z) + (z**2 - 1) / (z - 1), sp.Matrix([[1, sp.I * y]])]


@pytest.mark.parametrize("points", [1, 4, 7, 30, 1000])
@pytest.mark.parametrize("axis", [0, -1, (0, 2), None])
def test_any_blocks_axes_and_threads_give_the_same_numbers(monkeypatch, points, axis):
    monkeypatch.setattr(grid, "SMALL_GRID", 0)
    monkeypatch.setattr(grid, "TILE_POINTS", points)
    xs, ys, zs = (
        np.array([-1.0, 0, 2])[:, None, None],
        np.array([[0.5], [2]]),
        np.arange(0.5, 3, 0.5),
    )
    weights = np.arange(1.0, 6)
    scalars = np.emath.sqrt(xs) * np.cos(ys * zs) + zs + 1
    f = evaluator((x, y, z), AWKWARD, threads=3)
    stored, matrices = f(xs, ys, zs)
    np.testing.assert_allclose(stored, scalars, rtol=1e-14)
    summed, summed_matrices = f.sum(xs, ys, zs, axis=axis, weights=weights)
    np.testing.assert_allclose(summed, (scalars * weights).sum(axis), rtol=1e-14)
    for column in range(2):
        expected = (matrices[..., 0, column] * weights).sum(axis)
        np.testing.assert_allclose(summed_matrices[..., 0, column], expected, rtol=1e-14)


def test_threads_change_no_bit():
    axes = np.linspace(0.1, 3, 900), np.linspace(0, 9, 600)[:, None]
    one, many = (evaluator((k, period), LOG_AMPLITUDE, threads=n) for n in (1, 4))
    assert np.array_equal(one(*axes), many(*axes))
    assert np.array_equal(one.sum(*axes, axis=0), many.sum(*axes, axis=0))


@pytest.mark.usefixtures("small_blocks")
def test_an_error_in_any_thread_reaches_the_caller():
    with pytest.raises(SingularityError, match="x = 0"):
        evaluator(x, 1 / x, threads=4)(np.arange(-150, 150))


def test_one_evaluator_serves_several_threads():
    f = evaluator(x, (x**2 - 1) / (x - 1))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda n: f([1, n]).tolist(), range(2, 30)))
    assert results == [[2, n + 1] for n in range(2, 30)]


def test_a_sum_never_stores_its_grid():
    f = evaluator((k, period), LOG_AMPLITUDE, threads=1)
    peaks = []
    for rows in (1000, 4000):
        tracemalloc.start()
        f.sum(np.linspace(0.1, 3, 2000), np.linspace(1, 2, rows)[:, None])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0] < 2000 * 2000 * 8 / 2


@pytest.mark.parametrize("is_summed", [False, True])
def test_a_result_is_freed_without_the_garbage_collector(is_summed):
    f, xs = evaluator(x, [(x**2 - 1) / (x - 1)]), np.arange(9000.0).reshape(-1, 3)
    gc.disable()
    try:
        memory = weakref.ref((f.sum if is_summed else f)(xs)[0].base)
        assert memory() is None
    finally:
        gc.enable()


def test_edges_of_sums():
    f = evaluator(x, x)
    assert f.sum([]) == 0
    assert f.sum(2, weights=[1, 1j]) == 2 + 2j
    with pytest.raises(ValueError, match="no axis"):
        f.sum(1)
    with pytest.raises(ValueError, match="axis 1"):
        f.sum([1], axis=1)
    with pytest.raises(ValueError, match=r"weights \(3,\)"):
        f.sum([1, 2], weights=[1, 2, 3])
    with pytest.raises(EvaluationError, match="too large"):
        f.sum([1e308, 1e308])


def test_numpy_settings_are_left_alone():
    with np.errstate(all="raise"):
        before = np.geterr(), np.getbufsize()
        assert evaluator(x, sp.exp(-x))(np.linspace(700, 900, 300))[-1] == 0
        assert (np.geterr(), np.getbufsize()) == before


@pytest.mark.parametrize("harmonic", [1, 3])
def test_right_angles_of_a_lattice_need_no_repair(harmonic, monkeypatch):
    monkeypatch.delattr(grid, "repaired")
    k = np.linspace(-np.pi, np.pi, 96, endpoint=False)
    found = evaluator((x, y), 3 + sp.cos(harmonic * x) + sp.sin(y))(k[:, None], k)
    assert found == pytest.approx(3 + np.cos(harmonic * k)[:, None] + np.sin(k), rel=1e-14)


def test_a_cosine_at_a_right_angle_keeps_its_digits():
    angles = np.pi / 2 * np.arange(1, 6001, 2)
    assert evaluator(x, sp.cos(x))(angles) == pytest.approx(np.cos(angles), rel=1e-12, abs=0)


@pytest.mark.parametrize("count", [11, 201])
def test_quotients_of_sums_that_overflow_need_no_repair(count, monkeypatch):
    monkeypatch.delattr(grid, "repaired")
    times, energies = np.linspace(0, 100, count)[:, None], np.linspace(-20, 20, count)
    kernel = (sp.exp(-x * y) + sp.exp((x - 100) * y)) / (1 + sp.exp(-100 * y))
    weight = sp.exp(x * y) / (sp.exp(x * y) + 3 * sp.exp(2 * y) + sp.exp(-x * y))
    f, module = evaluator((x, y), [kernel, weight]), {}
    exec(f.source(), module)
    u, v = times * energies, 100 * energies
    expected = np.exp(
        [
            np.logaddexp(-u, u - v) - np.logaddexp(0, -v),
            u - np.logaddexp(np.logaddexp(u, -u), np.log(3) + 2 * energies),
        ]
    )
    for function in (f, module["formula"]):
        np.testing.assert_allclose(function(times, energies), expected, rtol=1e-11, atol=3e-308)
