import csv
import errno
import json
import shlex
import subprocess
import sys

import mpmath
import numpy as np
import pytest

from derivations import equation, formula, formulas, paper
from gausspath import __version__
from numeric.sweeps import Model, sweep
from numeric.sweeps.models import MODELS


def test_help_and_version_do_not_import_sympy():
    for flag, expected in (("--help", "reproduce"), ("--version", __version__)):
        command = [sys.executable, "-X", "importtime", "-m", "gausspath", flag]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert expected in done.stdout
        assert "sympy" not in done.stderr


def test_verify_prints_json_and_accepts_a_confirmed_erratum(run):
    status, out, _ = run("verify b5 83 --json")
    verdicts = [(entry["equation"], entry["verdict"]) for entry in json.loads(out)]
    assert (status, verdicts) == (0, [("B5", "corrected"), ("83", "holds")])


def test_a_wrong_closed_form_fails_verify_and_is_not_typeset(run):
    weight = formula("mott_weight")
    with paper().mutated(weight, -weight.body):
        status, out, _ = run(f"verify {weight.equation}")
        assert (status, "FAILED" in out) == (1, True)
        status, out, _ = run(f"latex {weight.equation}")
        assert (status, out.strip()) == (1, "")


def test_a_crash_is_reported_and_the_rest_go_on(run, monkeypatch):
    monkeypatch.setitem(vars(equation("1")), "derivation", lambda _: 1 / 0)
    status, out, _ = run("verify 1 2 --json")
    first, second = json.loads(out)
    assert (status, first["crashed"], second["ok"]) == (1, True, True)


def test_show_gives_premises_and_checks_without_latex_commands(run):
    status, out, _ = run("show 83")
    assert status == 0
    assert all(word in out for word in ("Premise", "holds", "Independent check"))
    assert "\\" not in out


def test_latex_of_an_erratum_is_the_corrected_form_unless_asked(run):
    verified, printed = (run(f"latex B5 {flag}")[1].splitlines()[1:] for flag in ("", "--printed"))
    assert verified != printed
    assert run("latex mott_weight")[1].strip() == formula("mott_weight").latex()


def test_list_names_every_formula(run):
    out = run("list")[1]
    assert all(f"{found.name}(" in out for found in formulas())


def test_eval_on_a_grid(run):
    out = run("eval mott_weight epsilon_k=−0.1:0.1:3 mu=0.4 n_0=1 U=1,2")[1]
    rows = list(csv.DictReader(out.splitlines()))
    assert len(rows) == 6
    for row in rows:
        expected = formula("mott_weight")(
            epsilon_k=float(row["epsilon_k"]), mu=0.4, U=int(row["U"])
        )
        assert float(row["mott_weight"]) == pytest.approx(expected, rel=1e-14)


def test_eval_reads_decimals_exactly_when_digits_are_asked_for(run):
    out = run("eval mott_weight epsilon_k=0.1 mu=0.4 --digits 40")[1]
    with mpmath.workdps(50):
        expected = (1 + mpmath.mpf("3.1") / mpmath.sqrt(mpmath.mpf("1.61"))) / 2
        assert abs(mpmath.mpf(out) - expected) < 1e-38


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("'1/(E^2 - z^2)' --boson", 1.67672574766),
        ("'1/(E² + ω²)' --fermion --frequency ω", 0.304285946789),
        ("'-1/((z−a)*(b−z))' --fermion", -0.256790784934),
    ],
)
def test_sum_meets_the_reference_values(run, arguments, expected):
    for name, value in {"E": "0.7", "a": "0.4", "b": "1.1"}.items():
        summand, *rest = shlex.split(arguments)
        arguments = shlex.join([summand.replace(name, value), *rest])
    out = run(f"sum {arguments} --beta 1.3")[1]
    assert float(out.splitlines()[-1].removeprefix("= ")) == pytest.approx(expected, abs=1e-10)


def test_sum_prints_text_or_latex(run):
    assert run("sum 1/(z-lambda) --fermion")[1] == "fermi(beta*lambda)\n"
    assert r"\beta \lambda" in run("sum 1/(z-λ) --fermion --latex")[1]


def test_sweep_writes_data_and_a_plot_and_overwrites_only_on_request(run, tmp_path):
    command = "sweep ising g1=10 g2=0.5,2 period=2,-1 --out rate.npz"
    status, _, err = run(command)
    assert (status, "2 failed" in err) == (0, True)
    with np.load(tmp_path / "rate.npz") as stored:
        np.testing.assert_allclose(stored["return_rate"][:, 0], [-0.1138177785, -0.0221967109])
    assert (tmp_path / "rate.png").read_bytes().startswith(b"\x89PNG")
    assert run(command)[0] == 2
    assert run(f"{command} --force")[0] == 0


@pytest.mark.parametrize(
    ("command", "hint"),
    [
        ("verify 83 113", "112"),
        ("show B15", "B1"),
        ("latex 0", "nearest"),
        ("latex mot_weight", "mott_weight"),
        ("latex mott_weight --printed", "printed form"),
        ("eval mott_weight epsilon=1", "epsilon_k"),
        ("eval mott_weight mu=0.4", "epsilon_k"),
        ("eval mott_weight mu", "name=value"),
        ("eval mott_weight mu=1 mu=2", "twice"),
        ("eval mott_weight mu=nan epsilon_k=0", "finite"),
        ("eval mott_weight mu=1e999999999 epsilon_k=0", "finite"),
        ("eval mott_weight mu=1/0 epsilon_k=0", "finite"),
        ("eval mott_weight mu=abc epsilon_k=0", "not a finite number"),
        ("eval mott_weight mu=0:1 epsilon_k=0", "start:stop:count"),
        ("eval mott_weight mu=0:1:1e15 epsilon_k=0", "GB"),
        ("sum 1/z", "--boson"),
        ("sum 1/z --boson", "frequency"),
        ("sum 1/(w-a) --boson", "--frequency"),
        ("sum __import__('os') --boson", ""),
        ("sum z^9^9^9 --boson", "exponent"),
        ("sweep ising g1=1 g2=2 period=-1,-2", "Every point failed"),
        ("sweep ising g1=1 g2=2 period=1,2 --out a.txt", ".csv"),
        ("sweep ising g1=1 g2=2 period=1,2 --out missing/a.csv", "does not exist"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, tmp_path, command, hint):
    status, out, err = run(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert hint in err
    assert not list(tmp_path.iterdir())


def test_a_sweep_reads_true_and_false(run, tmp_path):
    assert run("sweep rashba t=0.01 gamma=0.03 L=4 eigenvectors=False,true")[0] == 0
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert 2 * float(rows[0]["von_neumann"]) < float(rows[1]["von_neumann"])


def test_a_refused_sum_names_the_flag_that_allows_it(run):
    command = "sum log(w^2+E^2) --boson --frequency w --positive E"
    assert "--drop-constant" in run(command)[2]
    assert run(f"{command} --drop-constant")[0] == 0


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("a.csv", {"a-1.csv", "a-1.png"}), ("a.png", {"a.csv", "a-1.png"})],
)
def test_a_file_that_appears_during_a_sweep_is_kept_and_so_are_the_results(
    theirs, ours, run, tmp_path, monkeypatch
):
    model = Model(lambda x: (tmp_path / theirs).write_text("mine"))
    monkeypatch.setitem(MODELS, "writer", model)
    status, _, err = run("sweep writer x=1,2 --out a.csv")
    assert (status, f"{theirs} appeared" in err) == (2, True)
    assert {path.name for path in tmp_path.iterdir()} == {theirs, *ours}
    assert (tmp_path / theirs).read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "named"),
    [("sweep ising g1=10 g2=1,2 period=2", "sweep.png"), ("reproduce --jobs 1", "report/fig")],
)
def test_a_full_disk_is_reported_with_the_name_of_the_file(
    command, named, run, tmp_path, monkeypatch
):
    def fill(_, path, **options):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    figure = sweep(lambda x: x, {"x": [1, 2]}).figure()
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fill)
    monkeypatch.setattr("gausspath.audit.Subject.audit", lambda *_, **options: [])
    for module in ("bose_hubbard", "driven", "gauge_fields"):
        monkeypatch.setattr(f"numeric.figures.{module}.FIGURES", [lambda: figure])
    status, _, err = run(command)
    assert (status, err.startswith(f"Cannot write {named}")) == (2, True)
    assert {path.name for path in tmp_path.iterdir()} <= {"sweep.csv"}
