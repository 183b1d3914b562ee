"""Entanglement measures of Gaussian states: Eqs. 2, 3, 29-39 and Appendix B."""

from derivations.entanglement.measures import (
    boson_level,
    boson_mode_entropy,
    fermion_level,
    fermion_mode_entropy,
    field_variance,
    mode_min_entropy,
    mode_negativity,
    mode_renyi_entropy,
    mode_renyi_entropy_low_order,
    momentum_variance,
)

__all__ = [
    "boson_level",
    "boson_mode_entropy",
    "fermion_level",
    "fermion_mode_entropy",
    "field_variance",
    "mode_min_entropy",
    "mode_negativity",
    "mode_renyi_entropy",
    "mode_renyi_entropy_low_order",
    "momentum_variance",
]
