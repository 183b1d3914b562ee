import csv

import numpy as np
import pytest

from gausspath.plots import save_figure
from numeric.bose_hubbard import Rashba
from numeric.figures import bose_hubbard, driven, gauge_fields
from numeric.figures.claims import negligible, number, trend, varied
from numeric.figures.description import Figure, Panel, Surface


@pytest.mark.parametrize(("share", "reproduced"), [(0.19, True), (-0.19, True), (0.21, False)])
def test_one_tolerance_judges_numbers_and_residues(share, reproduced):
    assert number("", -3, -3 * (1 + share)).reproduced is reproduced
    assert negligible("", "0", [0, 5 * share], plotted=[100, 105]).reproduced is reproduced


def test_a_trend_allows_no_exception_and_needs_data():
    assert trend("", "", "", [[True] * 50]).reproduced
    assert not trend("", "", "", [True] * 50 + [False]).reproduced
    with pytest.raises(ValueError, match="Nothing was compared"):
        trend("", "", "", [])


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ((1, 0.9, 1.1), "reproduced"),
        ((1, 2), "undetermined"),
        ((2, 1), "undetermined"),
        ((0.5, 2), "undetermined"),
        ((2, 3), "not reproduced"),
    ],
)
def test_a_verdict_stands_only_if_no_choice_of_ours_changes_it(values, verdict):
    claim = varied("our choices", [number("", 1, value) for value in values])
    assert claim.verdict == verdict
    assert f"from {min(values)} to {max(values)}" in claim.spread


def test_the_regulator_decides_the_logarithm_of_fig_2_but_not_its_slope():
    figure = bose_hubbard.entropy_against_size()
    assert [claim.ours for claim in figure.claims[1:]] == ["0.124", "0.375"]
    assert [claim.verdict for claim in figure.claims[1:]] == ["reproduced", "undetermined"]
    assert "tower" in figure.inferred


def test_the_rashba_surface_fills_the_mott_phase_and_no_more():
    model, mesh = Rashba(0.2, 0.01, 0.4), gauge_fields._rashba_mesh()
    for t, gamma in mesh[..., -1].T:
        assert model.is_stable(t, gamma)
        assert not model.is_stable(1.02 * t, 1.02 * gamma)


def test_the_counting_figures_resolve_every_oscillation():
    for panel in driven.order_statistics().panels:
        values = panel.surface.values
        bend = max(np.abs(np.diff(values, 2, axis)).max() for axis in (0, 1))
        assert bend / 8 < 0.05 * np.ptp(values)  # the error of linear interpolation


@pytest.mark.parametrize(
    ("x", "y"), [([1, 2], [3, 4]), ([[1, 2], [1, 2]], [[3, 3], [4, 4]])], ids=["axes", "mesh"]
)
def test_a_surface_is_written_point_by_point(x, y, tmp_path):
    surface = Surface("s", x, y, [[5.0, 6.0], [7.0, np.nan]], smooth=True)
    save_figure(Figure(1, "", "", [Panel("x", "y", surface=surface)]), tmp_path)
    rows = list(csv.reader((tmp_path / "fig01.csv").read_text().splitlines()))
    assert [row[2:] for row in rows[1:]] == [
        ["1", "3", "5.0"],
        ["2", "3", "6.0"],
        ["1", "4", "7.0"],
    ]
