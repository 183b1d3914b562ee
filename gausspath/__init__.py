"""The front door to the everyday names of all four packages, and the command line.

Each name is imported when it is first used, so that ``gausspath --help`` answers at once.
"""

import importlib
from typing import Any

from gausspath.shadowing import PACKAGES, shadowing

__version__ = "0.1.0"

_NAMES = {
    "symbolic_core": "Check Evaluator Named Proof bose check check_sum compact evaluator fermi "
    "frequency matsubara_sum numerical_sum prove read_latex retarded spectral_function unfold",
    "symbolic_core.typeset": "latex typeset",
    "derivations": "equation equations formula formulas",
    "numeric.sweeps": "sweep",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
_MODULES = {
    **{
        name: f"numeric.{name}"
        for name in ("bose_hubbard", "dirac", "gaussian", "ising", "quadratic")
    },
    "operators": "symbolic_core.operators",
}

__all__ = ["__version__", *_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES and name not in _HOMES:
        raise AttributeError(f"module 'gausspath' has no attribute {name!r}")
    home = (_HOMES | _MODULES)[name]
    if complaint := shadowing(PACKAGES[PACKAGES.index(home.partition(".")[0]) :]):
        raise ImportError(complaint)
    module = importlib.import_module(home)
    return module if name in _MODULES else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
