"""Gaussian operators, represented by their matrix elements between coherent states."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial, prod
from numbers import Integral
from typing import Any

import sympy as sp
from sympy.printing.printer import Printer

from symbolic_core.gaussian.bosonic import has_negative_direction, require_convergent_series
from symbolic_core.gaussian.integrals import (
    FieldPair,
    Gaussian,
    complex_fields,
    gaussian_integral,
    quadratic_form,
)
from symbolic_core.gaussian.linalg import (
    MatrixLike,
    Scalar,
    agree,
    as_scalar,
    as_square,
    cancel,
    determinant,
    invert,
    is_zero,
    rounded,
)
from symbolic_core.gaussian.spectrum import normal_occupations
from symbolic_core.gaussian.wick import statistics_sign, wick
from symbolic_core.grassmann import Grassmann

__all__ = ["Kernel", "green_kernel"]


@dataclass(frozen=True)
class Kernel:
    """The operator O with  <φ|O|φ'> = prefactor * exp(φ* M φ' + ½ φ* A φ* + ½ φ' B φ').

    `hamiltonian_kernel` and `green_kernel` make one from a model. ``@`` multiplies operators.

    Parameters
    ----------
    transfer : Matrix
        The matrix M.
    statistics : {"boson", "fermion"}
        The kind of particle.
    creation, annihilation : Matrix, optional
        The matrices A and B, symmetric for bosons and antisymmetric for fermions.
    prefactor : Expr
        The vacuum element <0|O|0>.

    Raises
    ------
    ValueError
        If the matrices differ in size, or A or B lacks its symmetry.

    Examples
    --------
    >>> q = sp.Symbol("q")
    >>> Kernel([[q]], "fermion").trace(), Kernel([[q]], "fermion").replica_trace(2)
    (q + 1, q**2 + 1)
    """

    transfer: sp.ImmutableMatrix
    statistics: str
    creation: sp.ImmutableMatrix = None
    annihilation: sp.ImmutableMatrix = None
    prefactor: sp.Expr = sp.S.One

    def __post_init__(self) -> None:
        transfer = as_square(self.transfer, "transfer")
        checked = {"transfer": transfer, "prefactor": as_scalar(self.prefactor, "prefactor")}
        for name in ("creation", "annihilation"):
            checked[name] = as_pairing(getattr(self, name), name, transfer.rows, self.statistics)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def modes(self) -> int:
        """The number of modes."""
        return self.transfer.rows

    @classmethod
    def from_gaussian(
        cls, gaussian: Gaussian, bra: Sequence[sp.Expr], ket: Sequence[sp.Expr], statistics: str
    ) -> "Kernel":
        """Read a kernel off the result of an integral.

        Parameters
        ----------
        gaussian : Gaussian
            The matrix element <φ|O|φ'>.
        bra, ket : sequence
            The fields φ* and φ' in it.
        statistics : {"boson", "fermion"}
            The kind of particle.

        Raises
        ------
        ValueError
            If the exponent has linear terms, or the prefactor depends on the fields.
        """
        _check_fields(bra, ket, len(bra), statistics)
        constant, sources, form = quadratic_form(gaussian.exponent, [*bra, *ket], statistics)
        if any(cancel(source) != 0 for source in sources):
            raise ValueError("A kernel has no terms linear in the fields; set the sources to zero.")
        if isinstance(gaussian.prefactor, Grassmann) or gaussian.prefactor.has(*bra, *ket):
            raise ValueError("The prefactor depends on the fields, so this is no Gaussian kernel.")
        form, n = form.applyfunc(cancel), len(bra)
        prefactor = rounded(cancel(gaussian.prefactor * sp.exp(constant), factor=True))
        return cls(form[:n, n:], statistics, form[:n, :n], form[n:, n:], prefactor)

    def element(self, bra: Sequence[Scalar], ket: Sequence[Scalar]) -> Gaussian:
        """The matrix element <φ|O|φ'> between coherent states.

        Parameters
        ----------
        bra, ket : sequence
            The conjugate fields φ* and the fields φ', one for each mode.

        Examples
        --------
        >>> [(psibar, psi)] = complex_fields("psi", "fermion")
        >>> Kernel([[sp.Symbol("q")]], "fermion").element([psibar], [psi]).expr
        1 + q*psibar*psi
        """
        _check_fields(bra, ket, self.modes, self.statistics)
        fields = [*bra, *ket]
        exponent = sp.Add(
            *(
                (value / 2 if i == j else value) * fields[i] * fields[j]
                for (i, j), value in self._form().todok().items()
                if i <= j
            )
        )
        return Gaussian(self.prefactor, exponent)

    def amplitude(self, final: Sequence[int], initial: Sequence[int]) -> sp.Expr:
        """The matrix element between normalised number states (a†_0)^n_0 (a†_1)^n_1 ... |0>.

        Parameters
        ----------
        final, initial : sequence of int
            The occupation of each mode in the bra and in the ket.

        Examples
        --------
        >>> Kernel(sp.Matrix(2, 2, sp.symbols("a b c d")), "fermion").amplitude([1, 1], [1, 1])
        a*d - b*c
        """
        for state in (final, initial):
            if len(state) != self.modes or not all(self._is_occupation(n) for n in state):
                raise ValueError(
                    f"{state} is not a list of {self.modes} occupation numbers of "
                    f"{self.statistics}s."
                )
        # The coefficient of a monomial in the exponential is a sum over its pairings.
        factors = [mode for mode, n in enumerate(final) for _ in range(n)]
        factors += [self.modes + m for m, n in enumerate(initial) for _ in range(n)][::-1]
        form = self._form()
        pairings = wick(factors, lambda i, j: form[i, j], self.statistics)
        return self.prefactor * pairings / sp.sqrt(prod(map(factorial, [*final, *initial])))

    def __matmul__(self, other: "Kernel") -> "Kernel":
        if not isinstance(other, Kernel):
            return NotImplemented
        if (self.statistics, self.modes) != (other.statistics, other.modes):
            raise ValueError(
                f"Cannot compose kernels of {self.modes} {self.statistics} and {other.modes} "
                f"{other.statistics} modes; both must act on the same space."
            )
        outer, inner = self._fields("outer"), self._fields("inner")
        (bra, ket), (inner_bra, inner_ket) = _unzip(outer), _unzip(inner)
        exponent = self.element(bra, inner_ket).exponent + other.element(inner_bra, ket).exponent
        result = gaussian_integral(
            exponent - _overlap(inner), inner, insertion=self.prefactor * other.prefactor
        )
        return Kernel.from_gaussian(result, bra, ket, self.statistics)

    def __pow__(self, power: int) -> "Kernel":
        if not isinstance(power, Integral) or power < 0:
            raise ValueError(f"The power of a kernel is a non-negative integer, not {power}.")
        if power < 2:
            return self if power else Kernel(sp.eye(self.modes), self.statistics)
        half = self ** (power // 2)
        return half @ half @ self if power % 2 else half @ half

    def adjoint(self) -> "Kernel":
        """The kernel of the Hermitian conjugate."""
        return Kernel(
            self.transfer.H,
            self.statistics,
            self.annihilation.H,
            self.creation.H,
            sp.conjugate(self.prefactor),
        )

    def partial_trace(self, modes: Iterable[int]) -> "Kernel":
        """Trace out some modes, by  ∫ dφ* dφ exp(-φ* φ) <ηφ|O|φ>.

        Parameters
        ----------
        modes : iterable of int
            Those to remove. The others keep their order.

        Raises
        ------
        DivergentIntegralError
            If a bosonic trace provably diverges.
        ValueError
            If the result has no vacuum element.
        """
        modes = list(modes)
        if len(set(modes)) != len(modes) or any(mode not in range(self.modes) for mode in modes):
            raise ValueError(f"Modes are distinct integers below {self.modes}, not {modes}.")
        if self.statistics == "boson":
            # Tr z^N O is a power series in z. Its integral can exist where the series diverges.
            bra, ket = modes, [self.modes + mode for mode in modes]
            require_convergent_series(self._form().extract(bra + ket, ket + bra))
        fields = self._fields("phi")
        traced = [fields[mode] for mode in modes]
        result = gaussian_integral(self._closed(fields, traced), traced, insertion=self.prefactor)
        if isinstance(result.prefactor, Grassmann):
            raise ValueError(
                "The partial trace has no vacuum element and so no Gaussian kernel; exchange "
                "particles and holes in the modes that are kept."
            )
        kept = [pair for pair in fields if pair not in traced]
        return Kernel.from_gaussian(result, *_unzip(kept), self.statistics)

    def trace(self) -> sp.Expr:
        """Tr O."""
        return self.partial_trace(range(self.modes)).prefactor

    def replica_trace(self, replicas: int) -> sp.Expr:
        """Tr O^n.

        Parameters
        ----------
        replicas : int
            The positive number n.
        """
        if not isinstance(replicas, Integral) or replicas < 1:
            raise ValueError(f"The number of replicas is a positive integer, not {replicas}.")
        return (self**replicas).trace()

    def normalized(self) -> "Kernel":
        """O / Tr O."""
        return replace(self, prefactor=rounded(1 / self._unit_trace))

    def green_function(self) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
        """The averages G_ij = <a_i a†_j> and F_ij = <a_i a_j> in the state O / Tr O.

        >>> Kernel([[sp.Symbol("q")]], "fermion").green_function()[0]
        Matrix([[1/(q + 1)]])
        """
        n, covariance = self.modes, self._covariance
        return covariance[:n, n:], covariance[:n, :n]

    def renyi_entropy(self, order: Scalar = 2) -> sp.Expr:
        """ln(Tr ρ^n) / (1 - n) for the state ρ = O / Tr O.

        Parameters
        ----------
        order : Expr or number
            The positive n; 1 gives the von Neumann entropy. An integer from 2 on is a replica
            trace, and any other order needs the `occupations` in closed form.

        Examples
        --------
        >>> Kernel([[1]], "fermion").renyi_entropy(2)
        log(2)
        """
        order = as_scalar(order, "order")
        if order.is_positive is False:
            raise ValueError(f"The order of a Rényi entropy is positive, not {order}.")
        if order.is_Integer and order > 1:
            unit = replace(self, prefactor=1)
            ratio = self._unit_trace**order / unit.replica_trace(order)
            # Paired bosons give a product of roots, positive for a state, whose square is rational.
            power = 2 if self.statistics == "boson" and not self.creation.is_zero_matrix else 1
            logarithm = sp.log(rounded(cancel(ratio**power, factor=True)))
            return rounded(logarithm / (power * (order - 1)))
        eta = statistics_sign(self.statistics)
        # An empty mode adds nothing, but would be written 0 log 0.
        mixed = [n for n in self.occupations() if not is_zero(n * (1 + eta * n))]
        if (order - 1).is_zero:
            return sp.Add(*((n + eta) * sp.log(1 + eta * n) - n * sp.log(n) for n in mixed))
        logarithms = (sp.log((1 + eta * n) ** order - eta * n**order) for n in mixed)
        return eta * sp.Add(*logarithms) / (order - 1)

    def occupations(self) -> list[sp.Expr]:
        """The mean occupations of the normal modes of the state O / Tr O.

        With pairing, a fermion mode's n and 1 - n are equivalent, and the smaller is given.

        >>> Kernel([[sp.Rational(1, 3)]], "boson").occupations()
        [1/2]
        """
        return normal_occupations(self._covariance, statistics_sign(self.statistics))

    def subs(self, *args: Any, **options: Any) -> "Kernel":
        """Substitute in every entry, as `sympy.Basic.subs` does."""

        def substitute(entry: sp.Expr) -> sp.Expr:
            return rounded(entry.subs(*args, **options))

        transfer, creation, annihilation = (
            part.applyfunc(substitute) for part in (self.transfer, self.creation, self.annihilation)
        )
        return Kernel(transfer, self.statistics, creation, annihilation, substitute(self.prefactor))

    def _latex(self, printer: Printer) -> str:
        bra = [complex_fields(f"phi_{k}", self.statistics)[0][0] for k in range(self.modes)]
        ket = [complex_fields(f"phiprime_{k}", self.statistics)[0][1] for k in range(self.modes)]
        return printer._print(self.element(bra, ket))

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {sp.latex(self)}$"

    def _form(self) -> sp.Matrix:
        """The matrix K of the exponent ½ x K x, where x = (φ*, φ')."""
        eta = statistics_sign(self.statistics)
        return sp.Matrix.vstack(
            self.creation.row_join(self.transfer),
            (eta * self.transfer.T).row_join(self.annihilation),
        )

    def _fields(self, name: str) -> list[FieldPair]:
        if self.statistics == "boson":
            # Dummies cannot collide with the user's own symbols.
            return [
                (sp.Dummy(f"{name}bar_{k}"), sp.Dummy(f"{name}_{k}")) for k in range(self.modes)
            ]
        return [complex_fields(f"{name}_{k}", "fermion")[0] for k in range(self.modes)]

    def _closed(self, fields: list[FieldPair], traced: list[FieldPair]) -> sp.Expr:
        """The exponent of the integrand that traces out some of the fields."""
        eta = statistics_sign(self.statistics)
        bra = [eta * pair[0] if pair in traced else pair[0] for pair in fields]
        return self.element(bra, _unzip(fields)[1]).exponent - _overlap(traced)

    @cached_property
    def _unit_trace(self) -> sp.Expr:
        """The trace without the prefactor."""
        trace = replace(self, prefactor=1).trace()
        if is_zero(trace) or is_zero(self.prefactor):
            raise ValueError("The operator has zero trace, so it cannot be normalised to a state.")
        return trace

    @cached_property
    def _covariance(self) -> sp.ImmutableMatrix:
        """<x_a x_b> for x = (φ, φ*) in the trace: the antinormally ordered averages."""
        _ = self._unit_trace  # refuses a trace that diverges or vanishes
        fields = self._fields("phi")
        bra, ket = _unzip(fields)
        form = quadratic_form(self._closed(fields, fields), [*ket, *bra], self.statistics)[2]
        return sp.ImmutableMatrix(-invert(form))

    def _is_occupation(self, n: object) -> bool:
        return (
            isinstance(n, Integral) and int(n) >= 0 and (self.statistics == "boson" or n in (0, 1))
        )


def green_kernel(
    green: MatrixLike, statistics: str, *, anomalous: MatrixLike | None = None
) -> Kernel:
    """The Gaussian state, of unit trace, with the given equal-time Green functions.

    Parameters
    ----------
    green : Matrix
        G_ij = <a_i a†_j>, which is G(τ = 0+) for G(τ) = <T a(τ) a†(0)>.
    statistics : {"boson", "fermion"}
        The kind of particle.
    anomalous : Matrix, optional
        F_ij = <a_i a_j>; zero if omitted.

    Returns
    -------
    Kernel
        The density matrix.

    Raises
    ------
    ValueError
        If no state has these Green functions, or a mode is filled with certainty.

    Examples
    --------
    >>> n = sp.Symbol("n", positive=True)
    >>> state = green_kernel([[1 + n]], "boson")
    >>> state.transfer, state.prefactor, state.renyi_entropy(2)
    (Matrix([[n/(n + 1)]]), 1/(n + 1), log(2*n + 1))
    """
    eta, normal = statistics_sign(statistics), as_square(green, "green")
    n = normal.rows
    paired = as_pairing(anomalous, "anomalous", n, statistics)
    _check_state(normal, paired, eta)
    covariance = sp.Matrix.vstack(paired.row_join(normal), (eta * normal.T).row_join(paired.H))
    if is_zero(determinant(covariance)):
        raise ValueError(
            "The Green function is singular: a mode is filled with certainty, so the state has "
            "no vacuum element. Exchange particles and holes in that mode."
        )
    # The weight in the trace is the Gaussian that has this covariance.
    form = -invert(covariance)
    transfer = (eta * (sp.eye(n) + form[n:, :n])).applyfunc(cancel)
    return Kernel(transfer, statistics, form[n:, n:], form[:n, :n]).normalized()


def as_pairing(
    matrix: MatrixLike | None, name: str, size: int, statistics: str
) -> sp.ImmutableMatrix:
    """A user's matrix of pair amplitudes, which has the symmetry of the statistics."""
    eta = statistics_sign(statistics)
    if matrix is None:
        return sp.ImmutableMatrix.zeros(size)
    square = as_square(matrix, name, size)
    if not agree(square, eta * square.T):
        symmetry = "symmetric" if eta == 1 else "antisymmetric"
        raise ValueError(f"{name} must be {symmetry} for {statistics}s, not {square.tolist()}.")
    # Rounding may have broken the symmetry, on which Pfaffians rely.
    return (square + eta * square.T) / 2 if square.has(sp.Float) else square


def _check_state(green: sp.Matrix, anomalous: sp.Matrix, eta: int) -> None:
    """Refuse averages for which some <X X†> is provably negative."""
    density = eta * (green.T - sp.eye(green.rows))
    gram = sp.Matrix.vstack(green.row_join(anomalous), anomalous.H.row_join(density))
    numeric = not gram.free_symbols
    if (numeric and not agree(green, green.H)) or has_negative_direction(gram):
        raise ValueError(
            "No state has these Green functions. G_ij = <a_i a†_j> is Hermitian, with eigenvalues "
            "from 0 to 1 for fermions and from 1 up for bosons, and it bounds F_ij = <a_i a_j>."
        )


def _check_fields(
    bra: Sequence[Scalar], ket: Sequence[Scalar], modes: int, statistics: str
) -> None:
    if len(bra) != modes or len(ket) != modes:
        raise ValueError(f"bra and ket each need {modes} fields, not {len(bra)} and {len(ket)}.")
    fermionic = statistics_sign(statistics) == -1
    if any(isinstance(field, Grassmann) != fermionic for field in [*bra, *ket] if field != 0):
        kind = "Grassmann generators" if fermionic else "commuting scalars"
        raise TypeError(f"The fields of {statistics}s are {kind}, not {[*bra, *ket]}.")


def _unzip(fields: list[FieldPair]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    return [pair[0] for pair in fields], [pair[1] for pair in fields]


def _overlap(fields: list[FieldPair]) -> sp.Expr:
    return sp.Add(*(conjugate * field for conjugate, field in fields))
