"""Array functions that NumPy lacks. Exported modules copy them, so each needs only ``np``."""

from typing import Any

import numpy as np


def _complex(real: Any, imag: Any) -> Any:
    # Adding 0.0 clears negative zeros, which would choose the far side of a branch cut.
    z = np.empty(np.broadcast(real, imag).shape, complex)
    z.real, z.imag = real + 0.0, imag + 0.0
    return z


def _beside_real_cut(z: Any) -> Any:
    # SymPy continues asin, acos and atanh from below for x > 1; NumPy would from above.
    return np.where((z.imag == 0) & (z.real > 1), np.conj(z), z)


def _beside_imaginary_cut(z: Any) -> Any:
    # SymPy continues atan and asinh from the left for y < -1; NumPy would from the right.
    return np.where((z.real == 0) & (z.imag < -1), -np.conj(z), z)


def _complex_log1p(z: Any) -> Any:
    # NumPy's complex log1p forms 1 + z and so loses a small z.
    small = np.abs(z) < 0.5
    w = np.where(small, z, 0)
    near = np.log1p(w.real * (2 + w.real) + w.imag**2) / 2 + 1j * np.arctan2(w.imag, 1 + w.real)
    return np.where(small, near, np.log(1 + z))


def _hypot(x: Any, y: Any) -> Any:
    # np.hypot is several times slower, and only needed if a square leaves the range of floats.
    try:
        with np.errstate(over="raise", under="raise"):
            return np.sqrt(np.square(x) + np.square(y))
    except FloatingPointError:
        return np.hypot(x, y)


def _log_hypot(x: Any, y: Any) -> Any:
    try:
        with np.errstate(over="raise", under="raise"):
            value = np.log(np.square(x) + np.square(y))
    except FloatingPointError:
        return np.log(np.hypot(x, y))
    value *= 0.5
    return value


def _polished_cosine(rough: Any, angle: Any) -> Any:
    # A cosine made from a tangent has a small absolute error, which matters near its zeros.
    return np.cos(angle, out=np.array(rough), where=np.abs(rough) < 0.03)


def _roots(*coefficients: Any) -> Any:
    # Eigenvalues of the companion matrices, along a new last axis.
    top, *rest = np.broadcast_arrays(*coefficients)
    row = -np.stack(rest, axis=-1) / top[..., None]
    usable = np.isfinite(row).all(axis=-1, keepdims=True)
    companion = np.zeros((*row.shape, len(rest)), row.dtype) + np.eye(len(rest), k=-1)
    companion[..., 0, :] = np.where(usable, row, 0)
    return np.where(usable, np.linalg.eigvals(companion), np.nan).astype(complex)


def _entry(stack: Any, index: Any) -> Any:
    return stack[..., int(index)]


def _special(name: str, *args: Any) -> Any:
    import scipy.special

    value = getattr(scipy.special, name)(*args)
    # SciPy raises no floating-point flags; this square reports an underflow or overflow for it.
    size = np.abs(value)
    np.square(np.where(size < 1e-307, 1e-300, np.where(size > 1e308, 1e300, 1.0)))
    return value


# The only functions that hand a complex array to a NumPy ufunc.
COMPLEX_VALUED = (_complex, _beside_real_cut, _beside_imaginary_cut)
