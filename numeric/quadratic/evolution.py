"""The propagator of i dΨ/dt = τ 𝓗(k, t) Ψ (Eqs. 42 to 44), where τ is 1 but for paired bosons.

A propagator U takes the matrix C = <Ψ†_j Ψ_i> to U C U†. That of an open system has further rows,
the noise N of U C U† + N. Such pairs form a group too, so the same integrator serves both.

Stacks have the axes (interval, row, column, momentum). With the momenta innermost, a product of
small matrices is a few operations on long arrays.
"""

from math import factorial

import numpy as np

from numeric import magnus
from numeric.checks import Complexes, Integers, Reals
from numeric.gaussian.symplectic import Array, adjoint
from numeric.quadratic.bloch import Bloch

# From this many rows on, one call to BLAS for each matrix is the faster product.
_LARGE = 6
_ENTRIES_PER_BATCH = 2**12
_SCANNED_MOMENTA = 16
# Below this norm, the Taylor series to degree 12 is the exponential to within rounding.
_SMALL_NORM = 0.3
_NOISE_DEGREE = 14
_MOST_SQUARINGS = 60
_LARGEST_DEFECT = 1e-4
_LARGEST_PHASE = _LARGEST_DEFECT / np.finfo(float).eps
_LARGEST_ENTRY = 1e100
# The projection onto the symplectic group amplifies rounding by the square of the entries.
_MILD_ENTRY = 4


def propagators(
    bloch: Bloch, momenta: Reals, durations: Reals, cycles: Integers, tolerance: float
) -> Complexes:
    """U(duration)^cycles, with the axes (duration, momentum, row, column)."""
    signs, count = bloch.signs(momenta), momenta.shape[-1]
    rows = len(signs)
    if bloch.is_static and not bloch.is_open and rows >= _LARGE and (signs > 0).all():
        return _from_normal_modes(bloch, momenta, durations * cycles)
    if bloch.is_open:
        _require_phases(bloch.fastest_rate * (durations * cycles).max())
    times, order = np.unique(durations, return_inverse=True)
    found = np.empty((len(durations), count, (1 + bloch.is_open) * rows, rows), complex)
    at_once = max(1, _ENTRIES_PER_BATCH // rows**2)
    with np.errstate(over="ignore", invalid="ignore"):  # `on_group` refuses what overflows
        for start in range(0, count, at_once):
            some = slice(start, start + at_once)
            stack = _until(times, bloch, momenta[..., some], tolerance)
            stack = on_group(np.moveaxis(stack, -1, 1), signs)
            for target, place, power in zip(found, order, cycles.tolist(), strict=True):
                target[some] = _power(stack[place], power)
        return on_group(found, signs) if (cycles > 1).any() else found


def propagated(propagator: Complexes, matrices: Array) -> Complexes:
    """U C U† + N, where both have the axes (momentum, row, column)."""
    rows = propagator.shape[-1]
    u, noise = propagator[:, :rows], propagator[:, rows:]
    after = u @ matrices @ adjoint(u)
    return after + noise if noise.size else after


def first_mesh(bloch: Bloch, momenta: Reals, duration: float) -> Reals:
    """`magnus.first_mesh`, from the entries of the model at some of the momenta."""
    places = np.linspace(0, momenta.shape[-1] - 1, _SCANNED_MOMENTA).round().astype(int)
    scanned = momenta[..., np.unique(places)]

    def sample(fractions: Reals) -> Reals:
        entries = bloch.symbolic_entries(scanned, duration * fractions)
        return np.ascontiguousarray(entries, complex).view(float)

    return magnus.first_mesh(sample)


def derivative(generator: Complexes, stack: Complexes) -> Complexes:
    """The rate of change of a stack of propagators."""
    if not _has_noise(stack):
        return _product(generator, stack)
    (drift, source), (u, noise) = _halves(generator), _halves(stack)
    return np.hstack([_product(drift, u), _plus_adjoint(_product(drift, noise)) + source])


def _from_normal_modes(bloch: Bloch, momenta: Reals, times: Reals) -> Complexes:
    energies, vectors = np.linalg.eigh(np.moveaxis(bloch.matrices(momenta)[0], -1, 0))
    _require_phases(np.abs(energies).max() * times.max())
    return vectors * np.exp(-1j * np.multiply.outer(times, energies[:, None])) @ adjoint(vectors)


def _until(times: Reals, bloch: Bloch, momenta: Reals, tolerance: float) -> Complexes:
    """The stack of propagators from 0 to each of the ascending ``times``."""
    duration = times[-1]
    if bloch.is_static or not duration:
        return _exponential(bloch.generator(momenta) * times[:, None, None, None])

    def generator(fractions: Reals) -> Complexes:
        return bloch.generator(momenta, duration * fractions, duration)

    def step(starts: Reals, widths: Reals) -> Complexes:
        value, slope, curvature = magnus.taylor_terms(generator, starts, widths)
        return _exponential(magnus.exponent(value, slope, curvature, _commutator))

    mesh = first_mesh(bloch, momenta, duration)
    entries = (1 + bloch.is_open) * len(bloch.signs(momenta)) ** 2 * momenta.shape[-1]
    products = magnus.ordered_products(step, _composed, mesh, times / duration, tolerance, entries)
    return np.concatenate(list(products))


def _power(propagator: Complexes, exponent: int) -> Complexes:
    """With the axes (momentum, row, column)."""
    rows = propagator.shape[-1]
    if propagator.shape[-2] == rows:
        return np.linalg.matrix_power(propagator, exponent)
    factor = np.moveaxis(propagator, 0, -1)[None]
    total = np.zeros_like(factor) + np.eye(2 * rows, rows)[..., None]
    for bit in f"{exponent:b}":
        total = _composed(total, total)
        if bit == "1":
            total = _composed(factor, total)
    return np.moveaxis(total[0], -1, 0)


def _has_noise(stack: Complexes) -> bool:
    return bool(stack.shape[1] > stack.shape[2])


def _halves(stack: Complexes) -> tuple[Complexes, Complexes]:
    rows = stack.shape[2]
    return stack[:, :rows], stack[:, rows:]


def _plus_adjoint(stack: Complexes) -> Complexes:
    return stack + stack.swapaxes(1, 2).conj()


def _transformed(u: Complexes, noise: Complexes) -> Complexes:
    return _product(_product(u, noise), u.swapaxes(1, 2).conj())


def _composed(later: Complexes, earlier: Complexes) -> Complexes:
    if not _has_noise(later):
        return _product(later, earlier)
    (u, noise), (earlier_u, earlier_noise) = _halves(later), _halves(earlier)
    return np.hstack([_product(u, earlier_u), _transformed(u, earlier_noise) + noise])


def _product(left: Complexes, right: Complexes) -> Complexes:
    if left.shape[1] >= _LARGE:
        first, second = (np.ascontiguousarray(np.moveaxis(part, -1, 1)) for part in (left, right))
        return np.moveaxis(first @ second, 1, -1)
    total = left[:, :, :1] * right[:, None, 0]
    for j in range(1, left.shape[1]):
        total += left[:, :, j, None] * right[:, None, j]
    return total


def _commutator(left: Complexes, right: Complexes) -> Complexes:
    if not _has_noise(left):
        return _product(left, right) - _product(right, left)
    (drift, source), (other_drift, other_source) = _halves(left), _halves(right)
    mixed = _product(drift, other_source) - _product(other_drift, source)
    return np.hstack([_commutator(drift, other_drift), _plus_adjoint(mixed)])


def _exponential(stack: Complexes) -> Complexes:
    """By scaling and squaring. `scipy.linalg.expm` would loop over the matrices in Python."""
    norms = np.abs(_halves(stack)[0]).sum(axis=2).max(axis=(1, 2))
    squarings = np.frexp(norms / _SMALL_NORM)[1].clip(0, _MOST_SQUARINGS)
    first, source = _halves(stack * (0.5**squarings)[:, None, None, None])
    second = _product(first, first)
    third = _product(second, first)
    # Horner's rule in the cube, for exp - 1, which keeps the digits of a small step.
    total = third * (1 / factorial(12))
    for degree in (9, 6, 3, 0):
        total += first * (1 / factorial(degree + 1))
        total += second * (1 / factorial(degree + 2))
        if degree:
            np.einsum("tiik->tik", total)[...] += 1 / factorial(degree)
            total = _product(third, total)
    noise, one = source, np.eye(stack.shape[2])[..., None]
    for degree in range(_NOISE_DEGREE, 0, -1) if source.size else ():
        noise = source + _plus_adjoint(_product(first, noise)) * (1 / (degree + 1))
    for done in range(squarings.max()):
        is_left = squarings > done
        part = total[is_left]
        if source.size:
            noise[is_left] += _transformed(part + one, noise[is_left])
        total[is_left] = 2 * part + _product(part, part)
    np.einsum("tiik->tik", total)[...] += 1
    return np.hstack([total, noise]) if source.size else total


def on_group(matrices: Complexes, signs: Reals) -> Complexes:
    """Without the drift from U† τ U = τ that rounding builds up in a closed system.

    The last two axes are the row and the column.
    """
    sizes = np.abs(matrices).max(axis=(-2, -1), keepdims=True)
    is_open, is_symplectic = matrices.shape[-2] > len(signs), (signs < 0).any()
    if is_open or is_symplectic:
        require_bounded(sizes)
    for _ in range(0 if is_open else 2):
        defect = (signs[:, None] * adjoint(matrices) * signs) @ matrices - np.eye(len(signs))
        if not (np.abs(defect) <= _LARGEST_DEFECT * (sizes**2 if is_symplectic else 1)).all():
            raise _too_long()
        matrices = matrices - matrices @ np.where(sizes < _MILD_ENTRY, defect / 2, 0)
    return matrices


def require_bounded(entries: Array) -> None:
    if not np.abs(entries).max() < _LARGEST_ENTRY:
        raise ValueError(
            "The number of bosons grows beyond what floats can hold; evolve for a shorter time."
        )


def _require_phases(phase: float) -> None:
    if phase > _LARGEST_PHASE:
        raise _too_long()


def _too_long() -> ValueError:
    return ValueError(
        "Floats cannot hold the phases of so long an evolution; use a shorter time or fewer cycles."
    )
