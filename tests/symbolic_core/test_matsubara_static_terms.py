"""Poles that merge for some integers only, and floats that are read as `prove` reads them."""

import itertools

import pytest
import sympy as sp

from symbolic_core import matsubara_sum, prove

z, a = sp.symbols("z a")
n, m = sp.symbols("n m", integer=True)


@pytest.mark.parametrize(
    "shift",
    [n * (n - 1), n * m, n**2 - m**2, n * (m + 1) - 2, sp.floor(n / 2), abs(n) - 1, n**2 + 1],
    ids=str,
)
def test_a_shift_that_vanishes_for_some_integers(shift):
    result = matsubara_sum(1 / ((z - a) * (z + 2 * sp.pi * sp.I * shift - a)), z, 1, "fermion")
    for values in itertools.product(range(-1, 3), repeat=2):
        point = dict(zip((n, m, a), (*values, 0), strict=True))
        assert result.subs(point) == (-sp.S(1) / 4 if shift.subs(point) == 0 else 0)


@pytest.mark.parametrize("number", [2.0**-40, 0.1, 1 / 3, 1e-20])
def test_sums_and_proofs_read_a_float_alike(number):
    result = matsubara_sum(number * a / (z - a), z, 1, "fermion", "0-")
    assert prove(result, number * a / (sp.exp(a) + 1)).status == "proved"
