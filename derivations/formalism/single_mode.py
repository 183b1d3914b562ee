"""One mode on any number of time slices: Eqs. A1-A6."""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp

from derivations import fock
from derivations.formalism.dots import dotted_matrix
from derivations.formalism.fields import (
    Modes,
    Vector,
    both,
    each,
    hessian,
    joined,
)
from derivations.formalism.meanings import Z, path_integrals, split
from derivations.formalism.slices import (
    composed,
    over_multiplier,
    periodic_action,
    with_overlap,
)
from derivations.notation import beta, either, eta
from symbolic_core.gaussian import Gaussian, hamiltonian_kernel
from symbolic_core.gaussian.linalg import invert
from symbolic_core.latex import Meaning
from symbolic_core.notebook import GENERAL, Page, at, closed_form, derive
from symbolic_core.notebook.binding import Printed

omega, a = sp.Symbol("omega", real=True), sp.Symbol("a", positive=True)
N, n = sp.Symbol("N", integer=True, positive=True), sp.Symbol("n", integer=True)

SLICED_SCOPE = "2, 3 and 4 slices, both statistics"
DOTTED_SCOPE = "5 and 7 slices, both statistics"
RENAMED = r"The paper writes $U_{fi}$ here for the $\rho_{fi}$ of Eq. A1."


@closed_form("Z", beta, omega, eta, equation="A1")
def mode_partition_function() -> sp.Expr:
    """Partition function of one mode of energy omega, which is positive for bosons."""
    return (1 - eta * sp.exp(-beta * omega)) ** -eta


def _step(bar: Vector, value: Vector) -> sp.Expr:
    """ε H on a slice, where a = 1 - ε ω."""
    return (1 - a) * bar[0] * value[0]


@cache
def _action_matrix(modes: Modes, count: int) -> sp.Matrix:
    phi = joined(modes.slices(count))
    matrix = hessian(periodic_action(modes, [_step] * count), phi.row, phi.column)
    return matrix[:count, :count].expand()


@cache
def _sliced(modes: Modes, count: int) -> Meaning:
    matrix = _action_matrix(modes, count)
    return path_integrals(modes, count) | {
        "a": a,
        "S": matrix,
        "S^{-1}": invert(matrix),
        "U_{fi}": composed(modes, [_step] * count) / Z,
    }


def _systems(*counts: int) -> dict[str, Meaning]:
    return {f"{m}, $N = {count}$": _sliced(m, count) for m in both(1) for count in counts}


def _dotted() -> dict[str, Meaning]:
    return {name: meaning | {"(#a)": dotted_matrix} for name, meaning in _systems(5, 7).items()}


def in_number_states(modes: Modes) -> Meaning:
    """Operators are functions of the number n. Expand the coherent states in number states."""

    def element(operator: sp.Expr) -> Gaussian:
        ratio = sp.powsimp(sp.expand(operator.subs(n, n + 1) / operator))
        if ratio.has(n):
            raise ValueError(f"{operator} is no exponential of the number of particles.")
        return Gaussian(operator.subs(n, 0), ratio * modes.ends.norm)

    return path_integrals(modes) | {
        r"\hat c^\dagger \hat c": n,
        r"\langle \phi_f | #1 | \phi_i \rangle": element,
    }


def meet_number_states(page: Page, element: Callable[[Modes], Gaussian], ratio: complex) -> None:
    """Compare with the diagonal operator ratio^n."""
    fock.meet(
        page,
        "The diagonal operator in Fock space, between coherent states",
        both(1),
        element,
        lambda modes: np.diag(ratio ** np.arange(fock.fock_space(modes).dimension)),
        scope="both statistics, one value of the energy",
    )


def _meet_three_slices(page: Page, statement: Printed) -> None:
    def element(modes: Modes) -> Gaussian:
        matrix = _action_matrix(modes, 3).subs(a, sp.Rational(4, 5))
        return statement.value(_sliced(modes, 3) | {"Z": 1, "S": matrix, "S^{-1}": invert(matrix)})

    meet_number_states(page, element, 0.8**3)


@derive("A1", "The density matrix of one mode", "holds", rests_on=["1"])
def exact_kernel(page: Page) -> None:
    kernels = {m: hamiltonian_kernel([[omega]], beta, m.statistics) for m in both(1)}
    fermion, boson = kernels.values()
    page.step(
        r"By the Heisenberg equation, $e^{-\beta H}$ keeps the vacuum and turns $c^\dagger$ into "
        r"$q c^\dagger$, so it takes $|\phi\rangle$ to $|q\phi\rangle$.",
        "q",
        boson.transfer[0],
    )
    symbols = {r"\beta": beta, r"\omega": omega, r"\hat H": omega * n}
    statement = page.printed(
        r"""\rho_{fi} = \frac{1}{Z} \langle \phi_f | e^{-\beta \hat H} | \phi_i \rangle
        = \frac{1}{Z} \exp\{ e^{-\beta\omega} \phi^*_f \phi_i \}""",
        each(
            both(1),
            lambda m: (
                in_number_states(m) | symbols | {r"\rho_{fi}": kernels[m].element(*m.ends) / Z}
            ),
        ),
        through=split,
        scope=GENERAL,
    )
    trace = either(boson.trace(), fermion.trace())
    page.printed(
        r"Z = (1 - \eta e^{-\beta\omega})^{-\eta}",
        symbols | {r"\eta": eta, "Z": trace},
        in_text=True,
        scope=GENERAL,
    )
    page.result(mode_partition_function, trace, scope=GENERAL)
    point = {r"\beta": sp.S(1.3), r"\omega": sp.S(0.7), "Z": 1}
    meet_number_states(page, lambda m: statement.value(path_integrals(m) | point), np.exp(-0.91))


@derive("A2", "The sliced path integral of one mode", "holds", rests_on=["7", "A3"])
def sliced_integral(page: Page) -> None:
    page.remark(
        r"Put $H = \omega \phi^* \phi$ in Eq. 7, with $a = 1 - \epsilon\omega$, and compare with "
        "the product of the factors of the slices."
    )
    statement = page.printed(
        r"""U_{fi} = \frac{1}{Z} e^{\eta\phi^*_f\phi_i} \int \prod_{k=1}^N d\phi_k^* d\phi_k
        \int d\lambda^* d\lambda \\
        \times e^{-\sum_{k,k'=1}^N \phi_k^* S_{kk'} \phi_{k'} - (\phi^*_N - \phi^*_f) \lambda
        + \lambda^* (\phi_N - \eta \phi_i)}""",
        _systems(2, 3, 4),
        note=RENAMED,
        through=split,
        scope=SLICED_SCOPE,
    )
    _meet_three_slices(page, statement)


@derive("A3", "The matrix of the sliced action", "holds", rests_on=["7"])
def matrix_of_the_action(page: Page) -> None:
    page.step(
        r"Collect the action of Eq. 7 as $\phi^* S \phi$, with $a = 1 - \beta\omega/N$. For four "
        "slices,",
        "S",
        either(*(_action_matrix(modes, 4) for modes in both(1)[::-1])).expand(),
    )
    statement = page.printed(
        r"""S = \begin{pmatrix} 1 & 0 & \cdots & 0 & -\eta a \\ -a & 1 & 0 & & 0 \\
        0 & -a & \ddots & \ddots & \vdots \\ \vdots & \ddots & \ddots & \ddots & 0 \\
        0 & \cdots & 0 & -a & 1 \end{pmatrix}""",
        _dotted(),
        scope=DOTTED_SCOPE,
    )

    def determinant(modes: Modes) -> complex:
        matrix = statement.value(_sliced(modes, 7) | {"(#a)": dotted_matrix})
        return np.linalg.det(at(matrix, {a: 0.8})) ** -modes.eta

    page.independently(
        r"$(\det S)^{-\eta}$ against the trace of $a^{Nn}$ over number states",
        each(both(1), determinant),
        each(both(1), lambda m: np.sum(0.8 ** (7 * np.arange(fock.fock_space(m).dimension)))),
        scope="7 slices, $a = 0.8$",
        tolerance=1e-12,
    )


@derive("A4", "The integrals over the field and the multiplier", "holds", rests_on=["A2"])
def both_integrals(page: Page) -> None:
    page.remark("Each of the two integrals is Gaussian, with sources.")
    statement = page.printed(
        r"""U_{fi} = (\det S)^{-\eta} \frac{e^{\eta\phi^*_f\phi_i}}{Z} \int d\lambda^* d\lambda \,
        e^{-\lambda^* S^{-1}_{NN} \lambda + \phi^*_f \lambda - \eta \lambda^* \phi_i} \\
        = \frac{1}{Z} (\det S)^{-\eta} (S^{-1}_{NN})^{-\eta} \,
        e^{\eta\phi^*_f\phi_i [1 - (S^{-1}_{NN})^{-1}]}""",
        _systems(2, 3, 4),
        note=RENAMED,
        through=split,
        scope=SLICED_SCOPE,
    )
    _meet_three_slices(page, statement)


def _determinant() -> sp.Expr:
    """det S for any N: the identity, and the one cycle through the corner."""
    three = {m.eta: _action_matrix(m, 3) for m in both(1)}
    below, corner = three[1][1, 0], either(three[1][0, 2], three[-1][0, 2])
    return 1 + sp.powsimp((-1) ** (N - 1) * below ** (N - 1), force=True) * corner


@derive("A5", "The inverse and the determinant of the action", "holds", rests_on=["A3"])
def inverse(page: Page) -> None:
    page.remark("Invert the matrix of Eq. A3 by elimination.")
    statement = page.printed(
        r"""S^{-1} = \frac{1}{1 - \eta a^N} \begin{pmatrix}
        1 & \eta a^{N-1} & \eta a^{N-2} & \cdots & \eta a \\ a & 1 & \ddots & & \vdots \\
        a^2 & \ddots & \ddots & \ddots & \vdots \\ \vdots & & \ddots & 1 & \eta a^{N-1} \\
        a^{N-1} & \cdots & \cdots & a & 1 \end{pmatrix}""",
        _dotted(),
        scope=DOTTED_SCOPE,
    )
    page.remark(
        r"Every permutation but the identity and the full cycle meets a zero of $S$. The cycle has "
        r"the sign $(-1)^{N-1}$, and picks the corner and the $N - 1$ entries below the diagonal."
    )
    page.printed(
        r"\det S = 1 - \eta a^N",
        {r"\det S": _determinant(), r"\eta": eta, "a": a, "N": N},
        in_text=True,
        scope=GENERAL,
    )

    def by_lapack(modes: Modes) -> Meaning:
        matrix = np.linalg.inv(at(_action_matrix(modes, 9), {a: 0.8}))
        table = {"a": sp.S(0.8), "S^{-1}": sp.Matrix(matrix), "(#a)": dotted_matrix}
        return path_integrals(modes, 9) | table

    page.reread(
        "LAPACK's inverse",
        statement,
        each(both(1), by_lapack),
        scope="9 slices, $a = 0.8$",
        tolerance=1e-12,
    )


@derive("A6", "The kernel for any number of slices", "holds", rests_on=["A1", "A4", "A5"])
def many_slices(page: Page) -> None:
    corner = page.step(
        "The minor of the last entry is triangular with a unit diagonal, so by Cramer's rule",
        "S^{-1}_{NN}",
        1 / _determinant(),
    )
    page.remark("Integrate over the multiplier in Eq. A4.")

    def integrated(modes: Modes) -> Meaning:
        variance = corner.subs(eta, modes.eta)
        weight = Gaussian(variance**modes.eta, -variance * modes.multiplier.norm)
        kernel = with_overlap(modes, over_multiplier(modes, weight)) / Z
        return path_integrals(modes) | {"U_{fi}": kernel, "a": a, "N": N}

    statement = page.printed(
        r"U_{fi} = \frac{1}{Z} \, e^{a^N \phi^*_f \phi_i}",
        each(both(1), integrated),
        note=RENAMED,
        through=split,
        scope=GENERAL,
    )
    limit = sp.exp(sp.limit(N * sp.log(1 - beta * omega / N), N, sp.oo))
    page.printed(
        r"\lim_{N\to\infty} a^N = e^{-\beta\omega}",
        {r"\lim_{N\to\infty} a^N": limit, r"\beta": beta, r"\omega": omega},
        in_text=True,
        note="It gives Eq. A1.",
        scope=GENERAL,
    )
    point = {"a": sp.S(0.9), "N": 11, "Z": 1}
    meet_number_states(page, lambda m: statement.value(path_integrals(m) | point), 0.9**11)
