"""Quadratic models as sweeps run them: from parameters to the entanglement of a strip."""

import keyword
import math
from collections.abc import Mapping
from inspect import Parameter, Signature
from typing import Any

import sympy as sp

from numeric import quadratic
from numeric.checks import lengths, positive_integer
from numeric.gaussian.blocks import batch_memory
from numeric.quadratic.densities import state_memory
from numeric.quadratic.system import System

_OPTIONS = {"size": 60, "width": None, "beta": math.inf, "twist": 0.5}


class StripMeasures:
    """A function of a model's parameters and of size, width, beta and twist.

    By default the strip is half of the lattice.
    """

    def __init__(self, model: System, description: str = "") -> None:
        self._model, self.__doc__ = model, description
        defaults = {s.name: model.values.get(s, Parameter.empty) for s in model.parameters}
        if taken := sorted(defaults.keys() & _OPTIONS):
            raise ValueError(f"A sweep uses the name {taken[0]} itself; rename that parameter.")
        named = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=default)
            for name, default in (defaults | _OPTIONS).items()
            if name.isidentifier() and not keyword.iskeyword(name)
        ]
        if len(named) < len(defaults | _OPTIONS):  # such as lambda, or one in LaTeX
            named.append(Parameter("_others", Parameter.VAR_KEYWORD))
        self.__signature__ = Signature(named)

    def __call__(self, /, **arguments: Any) -> dict[str, float]:
        size, width, beta, twist = (arguments.pop(*option) for option in _OPTIONS.items())
        state = self._model.subs(arguments).state(size, beta, twist)
        return measures(state.strip(_half(state.size) if width is None else width))

    def memory(self, arguments: Mapping[str, Any]) -> float:
        """A bad size counts as small here, and is refused when its point runs."""
        model, width = self._model, arguments.get("width")
        try:
            size = lengths("size", arguments.get("size", _OPTIONS["size"]), len(model.momenta))
            width = _half(size) if width is None else positive_integer("width", width)
        except (TypeError, ValueError):
            return 0
        is_paired = model.is_paired or (isinstance(model, quadratic.Action) and model.is_real)
        rows = (2 if is_paired else 1) * model.orbitals
        return state_memory(math.prod(size), rows) + batch_memory((width * rows) ** 2)


def measures(found: Any) -> dict[str, float]:
    """Of a strip, or of a cylinder of the Bose-Hubbard model."""
    return {
        "von_neumann": found.von_neumann,
        "renyi_2": found.renyi(2),
        "negativity": found.negativity,
    }


def textbook_models() -> dict[str, StripMeasures]:
    """Those that a sweep knows by name."""
    k, q, v, mu, delta, m = sp.symbols("k_x k_y v mu delta m", real=True)

    def two_bands(x: sp.Expr, y: sp.Expr, z: sp.Expr, *momenta: sp.Symbol) -> quadratic.Model:
        return quadratic.Model([[z, x - sp.I * y], [x + sp.I * y, -z]], momenta, "fermion")

    kitaev = quadratic.Model(-2 * sp.cos(k) - mu, k, "fermion", 2 * sp.I * delta * sp.sin(k))
    return {
        "ssh": StripMeasures(
            two_bands(v + sp.cos(k), sp.sin(k), 0, k),
            "Entanglement of an SSH ring, with the hopping v within a cell and 1 between cells.",
        ),
        "kitaev_chain": StripMeasures(
            kitaev.subs(delta=1),
            "Entanglement of a Kitaev ring, with h = -2 cos k - mu and pairing 2i delta sin k.",
        ),
        "chern": StripMeasures(
            two_bands(sp.sin(k), sp.sin(q), m + sp.cos(k) + sp.cos(q), k, q),
            "Entanglement of a strip of a Chern insulator, which is topological for 0 < |m| < 2.",
        ),
    }


def _half(size: tuple[int, ...]) -> int:
    return max(size[0] // 2, 1) if size else 1
