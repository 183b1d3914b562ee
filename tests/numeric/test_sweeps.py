import csv
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from derivations import formula
from numeric import bose_hubbard, ising
from numeric.files import replacing
from numeric.parallel import Failure, run_all
from numeric.sweeps import Model, sweep


def ratio(x, y=1):
    return {"ratio": x / y, "phase": 1j * x}


def test_values_follow_the_grid_and_failures_keep_their_reason():
    result = sweep(ratio, {"x": range(300), "y": [2, 0, 4]})
    np.testing.assert_array_equal(result.values["ratio"][:, 2], np.arange(300) / 4)
    np.testing.assert_array_equal(result.values["phase"][:, 0], 1j * np.arange(300))
    assert result.finished.sum() == 600
    assert set(result.errors) == {(x, 1) for x in range(300)}
    assert "ZeroDivisionError" in result.status((0, 1))


@pytest.mark.parametrize("returned", [np.nan, None, "3", {"x": 1.0}])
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


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "a.csv"
    target.write_text("old")

    def write_half():
        with replacing(target) as scratch:
            scratch.write_text("half")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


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
        (lambda x: x, {"x": [1]}, {"executor": "processes"}, "top level"),
        ("isnig", {"x": [1]}, {}, "ising"),
    ],
)
def test_a_job_that_cannot_work_is_refused_beforehand(model, grid, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sweep(model, grid, **options)
