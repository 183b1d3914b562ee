"""Convergence and the branch of the square root in bosonic Gaussian integrals.

Both are read off the matrix H of the weight exp(-½ Φ† H Φ), where Φ = (φ_1, φ*_1, φ_2, φ*_2, ...).
"""

from itertools import combinations

import sympy as sp

from symbolic_core.gaussian.linalg import blocks, cancel, determinant, is_inexact, is_zero


class DivergentIntegralError(ValueError):
    """A bosonic Gaussian integral, or the trace that it stands for, does not exist."""


def inverse_root_determinant(form: sp.Matrix) -> sp.Expr:
    """det(H)^(-1/2) on the branch that is the value of the integral."""
    result = sp.S.One
    for block in blocks(form):
        mirror = sorted(index ^ 1 for index in block)
        if mirror < block:
            continue
        part = form.extract(block, block)
        if has_negative_direction(part):
            raise DivergentIntegralError(
                "The bosonic integral diverges: the real part of the exponent grows along some "
                "direction. Check its sign, or integrate the fields one pair after another."
            )
        value = determinant(part)
        if is_zero(value):
            raise DivergentIntegralError(
                "The bosonic integral diverges: the exponent is flat along some direction. Give "
                "that zero mode a mass, or leave it out of the integral."
            )
        # A block that differs from its mirror image shares its determinant with it: no root.
        result /= value if mirror != block else _root_determinant(part, value)
    return result


def has_negative_direction(matrix: sp.Matrix) -> bool:
    """Whether Re(x† matrix x) is provably negative for some x."""
    if not matrix.rows:
        return False
    if is_inexact(matrix):
        import numpy as np

        values = np.array(matrix.evalf(), dtype=complex)
        lowest = np.linalg.eigvalsh(values + values.conj().T)[0]
        return bool(lowest < -1e-12 * np.abs(values).max())
    hermitian = (matrix + matrix.H) / 2
    if hermitian[0, 0].is_positive:
        hermitian /= hermitian[0, 0]  # an overall symbol must not hide the numbers
    indices = range(matrix.rows)
    # Any negative principal minor is a proof. Small ones serve where some entries are unknown.
    minors = [hermitian[i, i] for i in indices] + [
        hermitian[i, i] * hermitian[j, j] - hermitian[i, j] * hermitian[j, i]
        for i, j in combinations(indices, 2)
        if hermitian[i, j] != 0
    ]
    if any(_is_negative(minor) for minor in minors):
        return True
    known = [i for i in indices if not hermitian[i, i].free_symbols]
    known = [i for i in known if not hermitian.extract([i], known).free_symbols]
    if len(known) < 3:
        return False
    # The eigenvalues are real, and none is negative exactly if these coefficients alternate.
    coefficients = hermitian.extract(known, known).expand().charpoly().all_coeffs()
    return any(_is_negative((-1) ** k * value) for k, value in enumerate(coefficients))


def require_convergent_series(matrix: sp.Matrix) -> None:
    """Refuse a trace that sums the powers of an eigenvalue provably outside the unit circle."""
    import numpy as np

    for block in blocks(matrix):
        part = matrix.extract(block, block)
        if part.free_symbols:
            outside = len(block) == 1 and _grows(part[0])
        else:
            radius = np.abs(np.linalg.eigvals(np.array(part.evalf(), dtype=complex))).max()
            outside = bool(radius > 1 + 1e-6)  # a defective eigenvalue is only so accurate
        if outside:
            raise DivergentIntegralError(
                "The bosonic trace diverges: the weight of a mode grows with its occupation. "
                "Check that every energy is positive."
            )


def _grows(ratio: sp.Expr) -> bool:
    return _is_negative(1 - abs(ratio)) or bool(sp.log(abs(ratio)).is_positive)


def _is_negative(value: sp.Expr) -> bool:
    if value.is_negative is None and sp.count_ops(value) < 60:
        value = sp.expand(value)
    return bool(value.is_negative)


def _root_determinant(matrix: sp.Matrix, value: sp.Expr) -> sp.Expr:
    """The root of ``value`` = det(matrix) that is continuous on Re(x† matrix x) >= 0."""
    if matrix == matrix.H or matrix == matrix.conjugate():
        return sp.sqrt(value)
    # Every Schur complement stays in that set, so every pivot lies in the right half plane,
    # where the principal root is continuous. The root of their product would not be.
    root = sp.S.One
    while matrix.rows:
        pivot = next(([i] for i in range(matrix.rows) if not is_zero(matrix[i, i])), None)
        if pivot is None:
            # What is left is anti-Hermitian, and this pair has the eigenvalues ±i|b|.
            pivot = [0, next(j for j in range(matrix.rows) if not is_zero(matrix[0, j]))]
        rest = [i for i in range(matrix.rows) if i not in pivot]
        corner = matrix.extract(pivot, pivot)
        root *= sp.sqrt(determinant(corner))
        update = matrix.extract(rest, pivot) * corner.adjugate() * matrix.extract(pivot, rest)
        matrix = (matrix.extract(rest, rest) - update / determinant(corner)).applyfunc(cancel)
    return root
