"""Eigenvalues of small matrices, and the normal modes of a Gaussian state."""

import sympy as sp

from symbolic_core.gaussian.linalg import blocks, cancel, determinant, is_inexact

ROUNDING = 1e-9


def eigenvalues(matrix: sp.Matrix) -> list[sp.Expr]:
    """All eigenvalues, equal ones adjacent: numerical for floats, else from quadratic factors."""
    if is_inexact(matrix):
        import numpy as np

        values = np.sort_complex(np.linalg.eigvals(np.array(matrix.evalf(), dtype=complex)))
        return [sp.sympify(complex(value)) for value in values]
    x = sp.Dummy("x")
    found: dict[sp.Expr, int] = {}
    for block in blocks(matrix):
        part = matrix.extract(block, block)
        if len(block) == 1:
            roots = {cancel(part[0]): 1}
        else:
            polynomial = determinant(x * sp.eye(len(block)) - part).as_numer_denom()[0]
            roots = sp.roots(sp.expand(polynomial), x, cubics=False, quartics=False)
        if sum(roots.values()) != len(block):
            raise ValueError(
                f"The eigenvalues of a {len(block)} by {len(block)} block have no closed form in "
                "square roots; give the parameters as floats, or work in momentum space."
            )
        for root, multiplicity in roots.items():
            found[root] = found.get(root, 0) + multiplicity
    return [root for root, multiplicity in found.items() for _ in range(multiplicity)]


def normal_occupations(covariance: sp.Matrix, eta: int) -> list[sp.Expr]:
    """The occupations of a state whose antinormally ordered averages of (a, a†) are given."""
    n = covariance.rows // 2
    green, anomalous, conjugate = covariance[:n, n:], covariance[:n, :n], covariance[n:, n:]
    if anomalous.is_zero_matrix and conjugate.is_zero_matrix:
        values = eigenvalues(eta * (green - sp.eye(n)))
    else:
        # This matrix has the eigenvalues ±(n + η/2), so its square has each of its own twice.
        centred = green - sp.eye(n) / 2
        nambu = sp.Matrix.vstack(centred.row_join(-eta * anomalous), conjugate.row_join(-centred.T))
        if is_inexact(nambu):
            magnitudes = eigenvalues(nambu)[n:]
        else:
            magnitudes = [sp.sqrt(x) for x in eigenvalues((nambu * nambu).applyfunc(cancel))[::2]]
        values = [eta * (magnitude - sp.S.Half) for magnitude in magnitudes]
    return [_physical(value, sp.oo if eta == 1 else sp.S.One) for value in values]


def _physical(occupation: sp.Expr, highest: sp.Expr) -> sp.Expr:
    """Refuse a number outside [0, highest], and bring one back that rounding has pushed out."""
    if not occupation.is_number:
        return occupation
    value = complex(occupation)
    nearest = min(max(value.real, 0.0), float(highest))
    if abs(value - nearest) > ROUNDING * max(1.0, nearest):
        raise ValueError(f"The kernel is no density matrix: a mode has the occupation {value:.6g}.")
    return sp.Float(nearest) if occupation.has(sp.Float) else occupation
