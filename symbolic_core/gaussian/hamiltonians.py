"""The kernel of exp(-βH) for a quadratic Hamiltonian, in imaginary or real time.

The Nambu spinor Ψ = (a, a†) obeys [Ψ, H] = D Ψ. The blocks of T = exp(-βD) fix the three matrices
of the kernel. The prefactor is a square root of det T_22, and most of the work is to get its sign.
"""

from dataclasses import replace
from math import ceil, log2

import sympy as sp

from symbolic_core.gaussian.bosonic import DivergentIntegralError, has_negative_direction
from symbolic_core.gaussian.kernels import Kernel, as_pairing
from symbolic_core.gaussian.linalg import (
    MatrixLike,
    Scalar,
    agree,
    as_scalar,
    as_square,
    blocks,
    cancel,
    determinant,
    invert,
    is_inexact,
    is_zero,
    rounded,
)
from symbolic_core.gaussian.spectrum import eigenvalues
from symbolic_core.gaussian.wick import statistics_sign

__all__ = ["hamiltonian_kernel"]


def hamiltonian_kernel(
    hopping: MatrixLike, beta: Scalar, statistics: str, *, pairing: MatrixLike | None = None
) -> Kernel:
    """The kernel of exp(-βH) for  H = Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.).

    Parameters
    ----------
    hopping : Matrix
        The matrix h. It must be Hermitian if there is pairing.
    beta : Expr
        The inverse temperature, or ``I * t`` for the evolution operator.
    statistics : {"boson", "fermion"}
        The kind of particle.
    pairing : Matrix, optional
        The matrix Δ, symmetric for bosons and antisymmetric for fermions.

    Returns
    -------
    Kernel
        The operator, not normalised.

    Raises
    ------
    DivergentIntegralError
        If a bosonic Hamiltonian with pairing is unbounded below.
    ValueError
        If the operator has no vacuum element, or no closed form.

    Examples
    --------
    >>> beta, omega = sp.symbols("beta omega", positive=True)
    >>> hamiltonian_kernel([[omega]], beta, "fermion").transfer
    Matrix([[exp(-beta*omega)]])
    """
    eta, beta = statistics_sign(statistics), as_scalar(beta, "beta")
    h = as_square(hopping, "hopping")
    n = h.rows
    delta = as_pairing(pairing, "pairing", n, statistics)
    if delta.is_zero_matrix:
        return Kernel(_exponential(h, beta, hyperbolic=bool(beta.is_imaginary)), statistics)
    if not agree(h, h.H):
        raise ValueError("With pairing, hopping must be Hermitian; declare its symbols real=True.")
    nambu = sp.Matrix.vstack(h.row_join(delta), -delta.conjugate().row_join(h.T))
    if eta == 1 and sp.re(beta).is_zero is not True:
        energy = sp.sign(sp.re(beta)) * sp.Matrix.vstack(nambu[:n, :], -nambu[n:, :])
        if has_negative_direction(energy):
            raise DivergentIntegralError(
                "The bosonic Hamiltonian is unbounded below, so exp(-βH) is unbounded; "
                "reduce the pairing, or use real time, beta = I*t."
            )
    if not is_inexact(beta * nambu):
        return _kernel(nambu, beta, statistics, principal=bool(beta.is_real))
    # A short step is near the identity, where the root is principal and T_22 well conditioned.
    # Composition then carries the sign along.
    size = max(sum(abs(complex(beta * entry)) for entry in row) for row in nambu.tolist())
    steps = 2 ** ceil(log2(max(size * (n + 1), 1.0)))
    return _kernel(nambu, beta / steps, statistics, principal=True) ** steps


def _kernel(nambu: sp.Matrix, beta: sp.Expr, statistics: str, *, principal: bool) -> Kernel:
    eta, n = statistics_sign(statistics), nambu.rows // 2
    flow = _exponential(nambu, beta, hyperbolic=False)
    if is_zero(determinant(flow[n:, n:])):
        raise ValueError(
            "exp(-βH) has no vacuum element at this time and so no Gaussian kernel; keep the "
            "time symbolic, or exchange particles and holes."
        )
    inverse = invert(flow[n:, n:])
    creation = _from_upper_triangle(flow[:n, n:] * inverse, eta)
    annihilation = _from_upper_triangle(-eta * inverse * flow[n:, :n], eta)
    kernel = Kernel(inverse.T, statistics, creation, annihilation)
    prefactor = sp.S.One
    for block in blocks(nambu):
        mirror = sorted((index + n) % (2 * n) for index in block)
        if mirror < block:
            continue
        holes = [index for index in block if index >= n]
        value = determinant(flow.extract(holes, holes))
        shift = sp.exp(-eta * beta * nambu.extract(holes, holes).trace() / 2)
        if mirror != block:
            # Exchanging particles and holes in some modes conserves the number: no root.
            prefactor *= shift**2 / value**eta
        elif principal or _stays_positive(nambu.extract(block, block), beta):
            prefactor *= shift / sp.sqrt(value) ** eta
        else:
            modes = [index - n for index in holes]
            prefactor *= shift * _from_spectrum(kernel, modes, nambu.extract(block, block), beta)
    return replace(kernel, prefactor=rounded(prefactor))


def _from_upper_triangle(matrix: sp.Matrix, eta: int) -> sp.Matrix:
    """Make plain a symmetry that rounding or an algebraic identity would hide."""
    upper = matrix.upper_triangular(1).applyfunc(cancel)
    diagonal = [cancel(entry) if eta == 1 else 0 for entry in matrix.diagonal()]
    return upper + eta * upper.T + sp.diag(*diagonal)


def _stays_positive(nambu: sp.Matrix, beta: sp.Expr) -> bool:
    """Whether det T_22 is provably positive all the way from 0 to ``beta``."""
    n = nambu.rows // 2
    flow = _exponential(nambu, beta * sp.Dummy(positive=True), hyperbolic=True)
    return bool(determinant(flow[n:, n:]).is_positive)


def _from_spectrum(kernel: Kernel, modes: list[int], nambu: sp.Matrix, beta: sp.Expr) -> sp.Expr:
    """The prefactor that makes the trace the partition function of the normal modes."""
    n = len(modes)
    eta, spectrum, energies = statistics_sign(kernel.statistics), eigenvalues(nambu), []
    while spectrum:
        # Energies come in pairs ±E. Either member serves for fermions, and bosons need E > 0.
        energy = spectrum.pop()
        spectrum.remove(next(other for other in spectrum if is_zero(other + energy)))
        energies.append(abs(energy) if eta == 1 else energy)
    partition = sp.Mul(
        *((sp.exp(beta * e / 2) * (1 - eta * sp.exp(-beta * e))) ** -eta for e in energies)
    )
    stable = sp.Matrix.vstack(nambu[:n, :], -nambu[n:, :]).is_positive_definite
    if (eta == 1 and not stable) or partition.has(sp.zoo) or partition.is_zero:
        raise ValueError(
            "The sign of the prefactor of exp(-βH) cannot be fixed in closed form here; declare "
            "beta positive, or give the parameters as floats."
        )
    transfer, creation, annihilation = (
        part.extract(modes, modes)
        for part in (kernel.transfer, kernel.creation, kernel.annihilation)
    )
    unit = Kernel(transfer, kernel.statistics, creation, annihilation)
    return cancel(partition / unit.trace(), factor=True)


def _exponential(matrix: sp.Matrix, beta: sp.Expr, *, hyperbolic: bool) -> sp.Matrix:
    """exp(-beta * matrix), block by block.

    A two-level block reads best in cosh and sinh, but only in exponentials do fractions cancel.
    """
    result = sp.zeros(matrix.rows)
    for block in blocks(matrix):
        part = _block_exponential(matrix.extract(block, block), beta, hyperbolic)
        for (row, column), entry in part.todok().items():
            result[block[row], block[column]] = entry
    return result


def _block_exponential(matrix: sp.Matrix, beta: sp.Expr, hyperbolic: bool) -> sp.Matrix:
    if is_inexact(beta * matrix):
        import mpmath

        context = mpmath.MPContext()
        context.dps = 30
        exponent = context.matrix((-beta * matrix).evalf(30).expand().tolist())
        return sp.Matrix(context.expm(exponent).tolist()).evalf()
    identity = sp.eye(matrix.rows)
    centre = matrix.trace() / matrix.rows
    traceless = (matrix - centre * identity).applyfunc(cancel)
    square = (traceless * traceless).applyfunc(cancel)
    if agree(square, square[0] * identity):
        energy = sp.sqrt(sp.factor_terms(sp.trigsimp(sp.expand(square[0]))))
        if hyperbolic:
            even, odd = sp.cosh(beta * energy), sp.sinh(beta * energy)
        else:
            growing, decaying = sp.exp(beta * energy), sp.exp(-beta * energy)
            even, odd = (growing + decaying) / 2, (growing - decaying) / 2
        slope = beta if energy == 0 else odd / energy
        return sp.exp(-beta * centre) * (even * identity - slope * traceless)
    # Newton's interpolation of the exponential at the eigenvalues; equal ones take derivatives.
    nodes = eigenvalues(matrix)
    differences = [sp.exp(-beta * node) for node in nodes]
    result, basis = sp.zeros(matrix.rows), identity
    for order, node in enumerate(nodes, start=1):
        result += differences[0] * basis
        basis = (basis * (matrix - node * identity)).expand()
        differences = [
            (-beta) ** order * sp.exp(-beta * first) / sp.factorial(order)
            if first == last
            else (differences[k + 1] - differences[k]) / (last - first)
            for k, (first, last) in enumerate(zip(nodes, nodes[order:], strict=False))
        ]
    return result
