import csv
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import psutil
import pytest
import sympy as sp
from threadpoolctl import threadpool_info

from derivations import formula
from numeric import bose_hubbard, ising, memory
from numeric.parallel import Failure, run_all, workers
from numeric.sweeps import Model, sweep

LOCK, GENERATOR = threading.Lock(), np.random.default_rng(0)


def ratio(x, y=1):
    return {"ratio": x / y, "phase": 1j * x}


def test_values_follow_the_grid_and_failures_keep_their_reason():
    result = sweep(ratio, {"x": range(300), "y": [2, 0, 4]})
    np.testing.assert_array_equal(result.values["ratio"][:, 2], np.arange(300) / 4)
    np.testing.assert_array_equal(result.values["phase"][:, 0], 1j * np.arange(300))
    assert result.finished.sum() == 600
    assert set(result.errors) == {(x, 1) for x in range(300)}
    assert "ZeroDivisionError" in result.status((0, 1))


@pytest.mark.parametrize(
    "returned", [np.nan, None, "3", {"x": 1.0}, [1, None], sp.Symbol("y"), sp.zoo]
)
def test_an_unusable_return_value_is_a_failed_point(returned):
    result = sweep(lambda x: returned, {"x": [1]})
    assert not result.finished.any()
    assert result.errors[(0,)]


def test_built_in_models_agree_with_direct_calls():
    periods = [0.5, 2.0]
    found = sweep("ising", {"period": periods}, fixed={"g1": 10, "g2": 0.5}, executor="processes")
    np.testing.assert_allclose(found.values["return_rate"], ising.return_rate(10, 0.5, periods))
    found = sweep("bose_hubbard", {"t": [0.02, -1]}, fixed={"L": 6})
    direct = bose_hubbard.entanglement(0.02, size=(12, 6), width=6)
    assert found.values["von_neumann"][0] == pytest.approx(direct.von_neumann)
    assert list(found.errors) == [(1,)]


def test_a_formula_is_a_model():
    found = sweep("mott_weight", {"epsilon_k": [-0.1, 0.1]}, fixed={"mu": 0.4})
    expected = formula("mott_weight")(epsilon_k=[-0.1, 0.1], mu=0.4)
    np.testing.assert_allclose(found.values["value"], expected)


def test_workers_do_not_oversubscribe_blas():
    def blas_threads(x):
        return max(pool["num_threads"] for pool in threadpool_info())

    assert sweep(blas_threads, {"x": range(4)}).values["value"].max() == 1


def test_a_foreign_executor_is_used_and_left_running():
    with ThreadPoolExecutor(2) as pool:
        assert sweep(ratio, {"x": range(5)}, executor=pool).finished.all()
        assert pool.submit(abs, -1).result() == 1


def test_a_dask_cluster():
    from distributed import Client, LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        grid = {"period": [2.0, -1.0], "g2": [0.5, 2.0]}
        found = sweep("ising", grid, fixed={"g1": 10}, executor=client.get_executor())
        # Equal points are separate calls, and a generator that travels with them does not repeat.
        for draw in (lambda t: random.random(), lambda t, rng=GENERATOR: rng.random()):
            drawn = sweep(draw, {"t": [1, 1, 1, 1]}, executor=client.get_executor())
            assert len(set(drawn.values["value"][drawn.finished])) == 4
    np.testing.assert_allclose(found.values["return_rate"][0], [-0.1138177785, -0.0221967109])
    assert set(found.errors) == {(1, 0), (1, 1)}


def test_a_worker_that_dies_costs_only_its_own_item():
    # SIGWINCH is ignored, and SIGKILL is not.
    signals = [signal.SIGWINCH, signal.SIGKILL, signal.SIGWINCH]
    outcomes = dict(run_all(signal.raise_signal, signals, "processes", 1))
    assert [isinstance(outcomes[index], Failure) for index in range(3)] == [False, True, False]


def test_ctrl_c_keeps_the_finished_points(tmp_path):
    def slow(x):
        if x == 4:
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.11)
        return x

    with pytest.warns(UserWarning, match="interrupted"):
        result = sweep(slow, {"x": range(50)}, workers=1)
    assert result.interrupted
    np.testing.assert_array_equal(result.values["value"][:3], [0, 1, 2])
    result.save(tmp_path / "partial.csv")
    assert (tmp_path / "partial.csv").read_text().splitlines()[-1] == "49,,not run"


NOTEBOOK = """
import os, signal, sys, time
from numeric.sweeps import sweep

def square(x):
    return x * x

def model(x, parent, number):
    if x == 3:
        time.sleep(0.3)
        print(os.getpid(), flush=True)
        os.kill(parent, number)
        time.sleep(600)
    return square(x)

fixed = {"parent": os.getpid(), "number": int(sys.argv[2])}
result = sweep(model, {"x": range(6)}, fixed=fixed, executor=sys.argv[1], workers=1)
print(result.signal, result.values["value"][result.finished].tolist())
"""


@pytest.mark.parametrize(
    ("executor", "number"), [("threads", signal.SIGINT), ("processes", signal.SIGTERM)]
)
def test_a_signal_ends_a_long_point_and_leaves_no_worker(executor, number):
    command = [sys.executable, "-c", NOTEBOOK, executor, str(number.value)]
    root = Path(memory.__file__).parents[1]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, cwd=root)
    worker, kept = done.stdout.splitlines()
    assert kept == f"{number.value} [0.0, 1.0, 4.0]"
    assert not psutil.pid_exists(int(worker))


def test_points_that_turn_slow_do_not_hold_back_their_batch():
    def model(x):
        time.sleep(0.21 * (x in (100, 101)))
        if x == 102:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while True:
                time.sleep(0.01)
        return x

    before = threading.active_count()
    with pytest.warns(UserWarning, match="interrupted"):
        result = sweep(model, {"x": range(2000)}, workers=1)
    assert result.finished[:101].all()
    assert threading.active_count() <= before


def test_threads_leave_the_precision_as_it_was():
    def careless(x):
        mpmath.mp.prec = 99
        return x

    sweep(careless, {"x": [1]})
    assert mpmath.mp.prec == 53


@pytest.mark.parametrize(
    "number", [1 + 2 * sp.I, mpmath.mpc(1, 2), sp.sqrt(-4) + sp.cos(1) ** 2 + sp.sin(1) ** 2]
)
def test_a_model_may_return_complex_numbers_of_other_libraries(number):
    found = sweep(lambda x: {"z": number, "m": [number, sp.pi]}, {"x": [1]}).values
    np.testing.assert_allclose([found["z"], found["m_0"], found["m_1"]], [[1 + 2j]] * 2 + [[np.pi]])


def test_a_symbol_names_a_parameter_and_complex_values_label_an_axis():
    result = sweep(ratio, {sp.Symbol("x"): [1j, 2j]}, fixed={sp.Symbol("y"): 2})
    assert result.values["ratio"].tolist() == [0.5j, 1j]
    assert result.figure().panels[0].curves[0].x.tolist() == ["1j", "2j"]


def test_any_name_and_any_label_is_saved_as_it_is_meant(tmp_path):
    grid = {"file": ["=1+1", "@a", "-2"], "allow_pickle": [sp.I, -1]}
    result = sweep(lambda **_: {"+y": -1.5}, grid)
    result.save(tmp_path / "a.npz")
    result.save(tmp_path / "a.csv")
    with np.load(tmp_path / "a.npz") as stored:
        assert {name: stored[name].tolist() for name in grid} == {**grid, "allow_pickle": [1j, -1]}
    assert (tmp_path / "a.csv").read_text().splitlines()[::2] == [
        "file,allow_pickle,'+y,status",
        *(f"{label},-1,-1.5,ok" for label in ("'=1+1", "'@a", "-2")),
    ]


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("4:cpu,memory:/job/step", {"memory/job/memory.limit_in_bytes": 5000}),
        ("4:memory:/docker/outside", {"memory/memory.limit_in_bytes": 5000}),
        (
            "0::/job/step",
            {
                "job/step/memory.max": "max",
                "job/memory.max": 9000,
                "job/memory.current": 7000,
                "job/memory.stat": "anon 4000\ninactive_file 3000",
            },
        ),
    ],
)
def test_the_limit_of_a_control_group_is_seen(membership, files, tmp_path, monkeypatch):
    for name, content in {**files, "own": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "own")
    assert memory.available_memory() == 5000


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="the system has no such limit")
def test_ulimit_is_seen():
    process = psutil.Process()
    before = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 10**8, before[1]))
    try:
        assert memory.available_memory() <= 1.1e8
    finally:
        process.rlimit(psutil.RLIMIT_AS, before)


def test_files_hold_the_grid_the_values_and_the_reasons(tmp_path):
    result = sweep(ratio, {"x": [Fraction(1, 2), 3], "y": [0, 2]})
    result.save(tmp_path / "a.csv")
    result.save(tmp_path / "a.npz")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (rows[3]["x"], rows[3]["ratio"], rows[3]["status"]) == ("3", "1.5", "ok")
    with np.load(tmp_path / "a.npz") as stored:
        assert stored["x"].tolist() == [0.5, 3]
        assert stored["ratio"][1, 1] == 1.5
        assert stored["status"][1, 0] == rows[2]["status"] != "ok"


@pytest.mark.parametrize(
    ("model", "grid", "options", "message"),
    [
        (ratio, {"x": range(10**7), "y": range(10**7)}, {}, r"2e\+07 GB"),
        (Model(ratio, lambda point: point["x"] * 1e9), {"x": [1, 5]}, {"memory_limit": 4e9}, "GB"),
        ("bose_hubbard", {"L": [10, 10**5]}, {"fixed": {"t": 0.01}}, "GB of memory"),
        (ratio, {"z": [1]}, {}, "nearest valid"),
        (ratio, {"y": [1]}, {}, "needs a value for x"),
        (ratio, {"x": []}, {}, "no values"),
        (ratio, {"x": 1}, {}, "list of values"),
        (ratio, {"x": [1]}, {"fixed": {"x": 1}}, "both swept and fixed"),
        (ratio, {"x": [1]}, {"executor": "gpu"}, "executor"),
        (lambda x, lock=LOCK: x, {"x": [1]}, {"executor": "processes"}, "top level"),
        ("isnig", {"x": [1]}, {}, "ising"),
    ],
)
def test_a_job_that_cannot_work_is_refused_beforehand(model, grid, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sweep(model, grid, **options)


HIDDEN = np.ma.array([1.0, 2.0], mask=[False, True])


@pytest.mark.parametrize(
    ("returned", "reason"),
    [
        (np.ma.masked, "masked"),
        (HIDDEN, "masked"),
        ({"a": 1, "b": np.ma.log(-1.0)}, "masked"),
        ([HIDDEN, HIDDEN.data], "masked"),
        ((1, np.ma.masked), "masked"),
        ({}, "no number"),
        ([], "no number"),
        ({"a": [1, 2], "a_0": 3}, "two outputs"),
    ],
)
def test_a_point_without_all_its_values_has_failed(returned, reason):
    result = sweep(lambda x: returned if x else np.ma.array(5.0), {"x": [0, 1]})
    assert result.finished.tolist() == [True, False]
    assert reason in result.errors[1,]


@pytest.mark.parametrize("values", [HIDDEN, list(HIDDEN)])
def test_a_masked_value_of_a_parameter_is_refused(values):
    with pytest.raises(ValueError, match="masked"):
        sweep(lambda x: 1, {"x": values})


def test_windows_is_asked_for_no_more_processes_than_it_allows(monkeypatch):
    def pool(count, *_):
        raise LookupError(count)

    monkeypatch.setattr(workers.futures, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(workers.sys, "platform", "win32")
    with pytest.raises(LookupError, match=r"^61$"), workers.processes(abs, 200):
        pass
