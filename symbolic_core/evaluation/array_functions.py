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


def _sinpi(x: Any) -> Any:
    whole = np.rint(x)
    return np.sin(np.pi * (x - whole)) * (1 - 2 * (whole % 2))


def _cospi(x: Any) -> Any:
    whole = np.rint(x)
    return np.sin(np.pi * (0.5 - np.abs(x - whole))) * (1 - 2 * (whole % 2))


def _flip(x: Any, source: Any) -> Any:
    return x * np.copysign(1.0, source)


def _is_negative(x: Any) -> Any:
    if np.isnan(x).any():
        raise ValueError("A side of a condition is nan or outside the real domain.")
    return x < 0


def _special(name: str, *args: Any) -> Any:
    import scipy.special

    return getattr(scipy.special, name)(*args)


def _lambert(branch: Any, z: Any) -> Any:
    import scipy.special

    value = scipy.special.lambertw(z, np.asarray(branch, int), tol=1e-12)
    return value if np.iscomplexobj(z) else np.where(value.imag == 0, value.real, np.nan)


def _airy(place: Any, z: Any) -> Any:
    import scipy.special

    return scipy.special.airy(z)[int(np.ravel(place)[0])]


def _fresnel(place: Any, x: Any) -> Any:
    import scipy.special

    return scipy.special.fresnel(x)[int(np.ravel(place)[0])]


def _incomplete_gamma(is_upper: Any, order: Any, x: Any) -> Any:
    import scipy.special

    share = (scipy.special.gammaincc if np.ravel(is_upper)[0] else scipy.special.gammainc)(order, x)
    return np.where(share > 1e-290, share * scipy.special.gamma(order), np.nan)


def _exponential_integral(order: Any, x: Any) -> Any:
    import scipy.special

    return np.where(order % 1 == 0, scipy.special.expn(np.asarray(order, int), x), np.nan)


def _ei(z: Any) -> Any:
    import scipy.special

    # On its cut SymPy's Ei is the mean of both sides, as only SciPy's real function is.
    value = scipy.special.expi(z)
    if np.iscomplexobj(z):
        return np.where((z.imag == 0) & (z.real < 0), scipy.special.expi(z.real), value)
    return value


def _polygamma(order: Any, x: Any) -> Any:
    import scipy.special

    value = (
        (-1.0) ** (order + 1) * scipy.special.gamma(order + 1) * scipy.special.zeta(order + 1, x)
    )
    return np.where(order == 0, scipy.special.psi(x), np.where(order % 1 == 0, value, np.nan))


def _polynomial(place: Any, degree: Any, x: Any) -> Any:
    import scipy.special

    name = ("legendre", "chebyt", "chebyu", "hermite", "laguerre")[int(np.ravel(place)[0])]
    is_usable = (degree % 1 == 0) & (degree >= 0) & (degree <= 1000)
    value = getattr(scipy.special, f"eval_{name}")(np.where(is_usable, degree, 0).astype(int), x)
    return np.where(is_usable, value, np.nan)


def _sine_integrals(place: Any, x: Any) -> Any:
    import scipy.special

    # Si, Ci, Shi and Chi. SciPy drops the imaginary part of Ci and Chi at negative x.
    pair, is_even = divmod(int(np.ravel(place)[0]), 2)
    value = (scipy.special.shichi if pair else scipy.special.sici)(x)[is_even]
    return np.where(x < 0, np.nan, value) if is_even and not np.iscomplexobj(x) else value


def _spherical_bessel(kind: Any, order: Any, x: Any) -> Any:
    import scipy.special

    function = scipy.special.spherical_yn if np.ravel(kind)[0] else scipy.special.spherical_jn
    value = function(np.asarray(order, int), np.abs(x))
    return value * np.where(
        order % 1 == 0, np.where(x < 0, 1 - 2 * ((order + kind) % 2), 1), np.nan
    )
