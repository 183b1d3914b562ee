"""The evidence behind the notes on Eqs. 34, 39, 104 and 112."""

import numpy as np
import pytest
import sympy as sp

from derivations import equation
from derivations.driven.distributions import on_points, over_line, transform, weights_of
from derivations.driven.pulse_forms import alpha_k, beta_k, floquet_matrix, g_1
from derivations.driven.state_forms import a_k, b_k, f, x
from symbolic_core.matrices import IndexRange, evaluate
from symbolic_core.notebook import Page, at, source

FIELD, MOMENTUM = 0.01, 1.1


def test_the_matrix_of_eq_34_misses_the_entropy_of_a_kitaev_ring():
    page = Page()
    equation("34").supplements[0](page)
    [step] = [step for step in page.steps if "Kitaev" in step.text]
    np.testing.assert_allclose(at(step.display.value, {}), [[2.178, 0.699]], atol=5e-4)


def test_eq_39_as_printed_entangles_the_vacuum():
    [printed], [derived] = equation("39").printed, equation("39").derived
    vacuum = next(iter(printed))
    assert (evaluate(printed[vacuum]), derived[vacuum]) == (IndexRange("l").size * sp.log(2), 0)


@pytest.mark.parametrize("count", ["printed", "derived"])
@pytest.mark.parametrize("state", ["printed", "derived"])
def test_only_with_both_corrections_does_fig_13_stand_still_without_a_drive(count, state):
    [characteristic] = getattr(equation("104"), count)
    point = {g_1: FIELD, sp.Symbol("k", real=True): MOMENTUM}
    a, b = (complex(at(amplitude, point)) for amplitude in getattr(equation("112"), state))
    values = []
    for period in (0.5, 2.0):
        alpha, beta = floquet_matrix(FIELD, FIELD, np.cos(MOMENTUM), np.sin(MOMENTUM), period)[0]
        values.append(at(characteristic, {a_k: a, b_k: b, alpha_k: alpha, beta_k: beta, f: 1j}))
    assert (abs(values[0] - values[1]) < 1e-9) == (count == state == "derived")


def test_delta_functions_are_integrated_as_sympy_does():
    for delta in (sp.DiracDelta(2 * x - 3), sp.DiracDelta(x + 1, 1), sp.DiracDelta(x, 2)):
        assert over_line(sp.cos(x) * delta) == sp.integrate(sp.cos(x) * delta, (x, -sp.oo, sp.oo))
    with pytest.raises(ValueError, match="without a delta function"):
        over_line(1 + sp.DiracDelta(x))


def test_the_weights_come_back_from_a_characteristic_function():
    weights = dict(zip((-sp.S.Half, 0, 2), sp.symbols("p q r"), strict=True))
    assert weights_of(transform(on_points(weights))) == weights


def _eq_77_with(old, new):
    latex = equation("77").latex(printed=True).replace(old, new)
    copy = source.Copy([source.Numbered("77", 1, latex)])
    return equation("77").alone(with_steps=False, copy=copy).verification


def test_a_wrong_power_of_a_matrix_is_refuted_in_good_time():
    assert _eq_77_with(r"]^{-1} = ", r"]^{-2} = ").verdict == "corrected"


def test_a_copy_that_takes_too_long_is_left_open(monkeypatch):
    monkeypatch.setattr(source, "_SECONDS_FOR_A_STATEMENT", 0.001)
    found = _eq_77_with(r"]^{-1} = ", r"]^{-3} = ")
    assert "stopped after" in " ".join(finding.note for finding in found.findings)
