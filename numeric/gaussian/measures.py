"""From spectra to entropies and negativity, summed over the last axis.

Only the order is validated here. Every formula is a closed form of `derivations.entanglement`.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from derivations.entanglement import forms
from numeric.gaussian.symplectic import VACUUM, Array, Measure, adjoint, rounding

BOSON, FERMION = 1, -1

_LEVEL = {BOSON: forms.boson_level, FERMION: forms.fermion_level}
_VON_NEUMANN = {BOSON: forms.boson_mode_entropy, FERMION: forms.fermion_mode_entropy}
# S_n lies between S_∞ and S_∞ n/(n - 1), which from here on are the same float.
_PRACTICALLY_INFINITE = 2.0**54
_SMALLEST = float(np.finfo(float).tiny)


def spectrum_entropy(spectrum: Array, order: float = 1) -> Measure:
    """The Rényi entropy of boson modes with the given symplectic eigenvalues.

    >>> round(float(spectrum_entropy(np.array([0.5, 1.5]), order=2)), 12)  # ln 3
    1.098612288668
    """
    return occupation_entropy(spectrum - VACUUM, BOSON, order)


def spectrum_negativity(spectrum: Array) -> Measure:
    """The logarithmic negativity, from the symplectic eigenvalues of the partial transpose.

    >>> round(float(spectrum_negativity(np.array([0.25, 1.0]))), 12)  # ln 2
    0.69314718056
    """
    return _where(spectrum < VACUUM, forms.mode_negativity.evaluator(), spectrum).sum(axis=-1)


def reversal_negativity(correlation: Array, reversed_modes: Array) -> Measure:
    """The negativity of fermions by partial time reversal; twice that for a Nambu matrix.

    The reversed state has the correlation matrix A and B = 1 - A. With A A† + B B† = Q Q†, the
    singular values of Q⁻¹A and Q⁻¹B are the roots of the occupations and vacancies of the state
    times its adjoint. Taking those roots afterwards would lose half the digits of pure modes.
    """
    size = correlation.shape[-1]
    half, phases = np.eye(size) / 2, np.ones(size, complex)
    phases[reversed_modes] = 1j
    centred = adjoint((correlation - half) * phases * phases[:, None])
    isometry, triangle = np.linalg.qr(np.concatenate([half + centred, half - centred], axis=-2))
    filled, empty = (np.linalg.svdvals(part) for part in np.split(isometry, 2, axis=-2))
    scales = np.abs(triangle.diagonal(axis1=-2, axis2=-1))
    total = forms.fermion_mode_negativity.evaluator()(scales, filled, empty[..., ::-1]).sum(axis=-1)
    return np.where(total > 2 * rounding(size) * size**0.5, total, 0.0)[()]


def occupation_entropy(occupations: Array, eta: int, order: float = 1) -> Measure:
    """The Rényi entropy of independent modes; for fermions give the lesser of n and 1 - n."""
    order = as_order(order)

    def entropies(mixed: Array) -> Array:
        if order == 1:
            return _VON_NEUMANN[eta].evaluator()(mixed)
        energies = _LEVEL[eta].evaluator()(mixed)
        if order > _PRACTICALLY_INFINITE:
            return forms.mode_min_entropy.evaluator()(energies, eta)
        form = forms.mode_renyi_entropy if order > 0.5 else forms.mode_renyi_entropy_low_order
        return form.evaluator()(energies, order, eta)

    return _where(occupations >= _SMALLEST, entropies, occupations).sum(axis=-1)


def levels(occupations: Array, eta: int) -> Array:
    """The entanglement energy of each mode, which is infinite if the mode is empty."""
    return _where(occupations >= _SMALLEST, _LEVEL[eta].evaluator(), occupations, np.inf)


def signed_levels(occupations: Array) -> Array:
    """`levels` of fermion modes with any occupation: negative above half filling."""
    energies = levels(np.minimum(occupations, 1 - occupations), FERMION)
    return np.where(occupations > 0.5, -energies, energies)


def as_order(order: Any) -> float:
    """A user's Rényi order, as a float."""
    if order is sp.oo:
        return math.inf
    if isinstance(order, bool) or not isinstance(order, Real):
        raise TypeError(f"order must be one real number, such as 1, 2 or math.inf, not {order!r}.")
    value: Any = order
    if not value > 0:
        raise ValueError(f"order must be above 0 (1 is the von Neumann entropy), not {order}.")
    return math.inf if value > _PRACTICALLY_INFINITE else float(value)


def _where(
    selected: Array, function: Callable[[Array], Array], values: Array, otherwise: float = 0.0
) -> Array:
    result = np.full(values.shape, otherwise)
    if selected.any():
        result[selected] = function(values[selected])
    return result
