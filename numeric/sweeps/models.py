"""The models that a sweep knows by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from derivations import Formula, formula, formulas
from numeric import bose_hubbard, dirac, ising
from numeric.bose_hubbard.cylinder import memory_needed
from numeric.bose_hubbard.lattice import ZeroMode
from numeric.bose_hubbard.prescriptions import Prescription
from numeric.checks import Reals, positive_integer
from numeric.quadratic.system import System
from numeric.sweeps.strips import StripMeasures, measures, textbook_models
from symbolic_core.suggestions import unknown

_BYTES_PER_SITE = 100


@dataclass(frozen=True)
class Model:
    """A function to sweep, together with its need of memory.

    Parameters
    ----------
    function : callable
        Takes keyword arguments, and returns a number, an array or a dict of them.
    memory : callable, optional
        Maps a dict of those arguments to bytes. A sweep that would not fit is refused before it
        starts.

    Examples
    --------
    >>> from numeric.sweeps import Model, sweep
    >>> model = Model(lambda n: sum(range(n)), memory=lambda given: 8 * given["n"])
    >>> sweep(model, {"n": [3, 4]}).values["value"].tolist()
    [3.0, 6.0]
    """

    function: Callable[..., Any]
    memory: Callable[[Mapping[str, Any]], float] | None = None


def bose_hubbard_entanglement(
    t: float,
    L: int = 30,
    mu: float | None = None,
    filling: int = 1,
    flux: float = 0,
    twist: float = 0.5,
    prescription: Prescription = "oscillator",
    zero_mode: ZeroMode = "twist",
) -> dict[str, float]:
    """Entanglement of half a (2L, L) torus of the Bose-Hubbard model."""
    torus = _half_torus(L, twist)
    if zero_mode == "tower" and twist == 0.5:  # the default, which the tower replaces
        torus["twist"] = None
    found = bose_hubbard.entanglement(
        t, mu, filling=filling, flux=flux, prescription=prescription, zero_mode=zero_mode, **torus
    )
    return measures(found)


def rashba_entanglement(
    t: float,
    gamma: float,
    L: int = 30,
    mu: float = 0.2,
    omega: float = 0.01,
    interspecies: float = 0.4,
    twist: float = 0.5,
    eigenvectors: bool = False,
) -> dict[str, float]:
    """The same for the Mott phase with Rashba coupling."""
    model = bose_hubbard.Rashba(mu, omega, interspecies)
    return measures(
        model.entanglement(t, gamma, eigenvectors=eigenvectors, **_half_torus(L, twist))
    )


def ising_return_rate(
    g1: float, g2: float, period: float, sites: int | None = None, cycles: int = 1
) -> dict[str, Reals]:
    """Return rate of the Ising chain under the square pulse; infinite unless sites is given."""
    return {"return_rate": ising.return_rate(g1, g2, period, sites=sites, cycles=cycles)}


def kitaev_return_rate(
    g1: float,
    g2: float,
    period: float,
    L: int = 100,
    cycles: int = 1,
    j_x: float = 1,
    j_y: float = 1,
) -> dict[str, Reals]:
    """Return rate of an L by L Kitaev honeycomb model under the square pulse."""
    modes, pulse = dirac.kitaev_honeycomb(j_x, j_y).lattice(L), dirac.square_pulse(g1, g2, period)
    return {"return_rate": dirac.return_rate(modes, pulse, cycles=cycles)}


def _half_torus(L: int, twist: float) -> dict[str, Any]:
    L = positive_integer("L", L)
    return {"size": (2 * L, L), "width": L, "twist": (twist, 0)}


def _length(arguments: Mapping[str, Any], name: str) -> int:
    """A bad value counts as small here, and is refused when its point runs."""
    value = arguments.get(name)
    return int(value) if isinstance(value, Integral) and int(value) > 0 else 1


def _cylinder_memory(arguments: Mapping[str, Any]) -> float:
    L = _length(arguments, "L")
    has_two = arguments.get("prescription") == "particle_hole" or arguments.get("eigenvectors")
    return memory_needed((2 * L, L), L, orbitals=2 if has_two else 1)


MODELS: dict[str, Model] = {
    "bose_hubbard": Model(bose_hubbard_entanglement, _cylinder_memory),
    "rashba": Model(rashba_entanglement, _cylinder_memory),
    "ising": Model(ising_return_rate, lambda given: _BYTES_PER_SITE * _length(given, "sites")),
    "kitaev": Model(kitaev_return_rate, lambda given: _BYTES_PER_SITE * _length(given, "L") ** 2),
    **{name: Model(strip, strip.memory) for name, strip in textbook_models().items()},
}


def as_model(model: str | Model | System | Formula | Callable[..., Any]) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, System):
        strip = StripMeasures(model)
        return Model(strip, strip.memory)
    if callable(model):
        return Model(model)
    if not isinstance(model, str):
        raise TypeError(f"A model is a name or a function, not {type(model).__name__}.")
    if model in MODELS:
        return MODELS[model]
    names = [found.name for found in formulas()]
    if model not in names:
        raise unknown("model or formula", model, [*MODELS, *names])
    return Model(formula(model))
