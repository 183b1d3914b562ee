"""Symbolic tools for Gaussian path integrals. Nothing here knows the paper.

Grassmann numbers are in `symbolic_core.grassmann`, Gaussian integrals and kernels in
`symbolic_core.gaussian`, and operators in Fock space in `symbolic_core.fock`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from symbolic_core.evaluation import Evaluator, evaluator
from symbolic_core.named import Named, unfold
from symbolic_core.occupation import bose, fermi

if TYPE_CHECKING:
    from symbolic_core.manuscript import Check, check, read_latex
    from symbolic_core.matsubara import (
        check_sum,
        frequency,
        matsubara_sum,
        numerical_sum,
        retarded,
        spectral_function,
    )
    from symbolic_core.proof import Proof, prove
    from symbolic_core.textbook import compact

# A script that only evaluates formulas should not wait for these.
_ON_FIRST_USE = {
    "manuscript": ("Check", "check", "read_latex"),
    "matsubara": (
        "check_sum",
        "frequency",
        "matsubara_sum",
        "numerical_sum",
        "retarded",
        "spectral_function",
    ),
    "proof": ("Proof", "prove"),
    "textbook": ("compact",),
}

__all__ = [
    "Check",
    "Evaluator",
    "Named",
    "Proof",
    "bose",
    "check",
    "check_sum",
    "compact",
    "evaluator",
    "fermi",
    "frequency",
    "matsubara_sum",
    "numerical_sum",
    "prove",
    "read_latex",
    "retarded",
    "spectral_function",
    "unfold",
]


def __getattr__(name: str) -> Any:
    for package, names in _ON_FIRST_USE.items():
        if name == package or name in names:
            module = importlib.import_module(f"{__name__}.{package}")
            return module if name == package else getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
