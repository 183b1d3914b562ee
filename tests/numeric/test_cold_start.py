"""A short script imports only what its first number needs."""

import subprocess
import sys

import pytest

SLOW_TO_IMPORT = {"scipy", "psutil", "symbolic_core.matsubara", "symbolic_core.proof"}


@pytest.mark.parametrize(
    "script",
    [
        "from numeric import ising; ising.return_rate(10, 0.5, 2)",
        "from numeric import bose_hubbard; bose_hubbard.entanglement(0.03).von_neumann",
        "from derivations import formula; formula('mott_weight')(epsilon_k=-0.1)",
    ],
)
def test_the_first_number_waits_for_no_slow_import(script):
    command = [sys.executable, "-c", f"{script}; import sys; print(*sys.modules)"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not SLOW_TO_IMPORT & set(modules)
