"""Eqs. B1-B5: Rényi entropies from replicas of the coherent-state kernel.

All matrices here are functions of the Hermitian matrix C. A unitary change of the fields makes
them diagonal and keeps the measure, so one eigenvalue stands for any number of modes.
"""

from collections.abc import Callable
from functools import cache, partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from derivations.entanglement import measures
from derivations.entanglement.entropies import partition_function, q, renyi
from derivations.entanglement.measures import C, n, n_l
from derivations.fock import SIGNS, diagonal, thermal_state, values
from derivations.formalism.fields import Field, Modes, bilinear, parts
from derivations.notation import either, eta
from symbolic_core.gaussian import Kernel, complex_fields, gaussian_integral, green_kernel
from symbolic_core.gaussian.integrals import FieldPair, Gaussian, collect
from symbolic_core.latex import Meaning, Part
from symbolic_core.notebook import GENERAL, Page, derive, supplement
from symbolic_core.notebook.binding import Printed

K = sp.Symbol("K", positive=True)
# A fermion mode holds less than one particle.
BOUNDED = 1 + eta * C > 0
# The second inequality follows from the first, which `prove` cannot see.
PHYSICAL = [BOUNDED, (1 + eta * C) ** n > eta * C**n]
REPLICAS = (2, 3, 4, 5)
ONE_EIGENVALUE = (
    "A unitary change of the fields diagonalises $C$ and keeps the measure, so it is enough to "
    "treat one eigenvalue of $C$."
)
_SYMBOLS = Meaning({"C": C, "I": 1, "n": n, r"\eta": eta})


def both(value: Callable[..., sp.Expr], *args: Any) -> sp.Expr:
    """``value(statistics, *args)`` as one expression in eta."""
    return either(*(value(statistics, *args) for statistics in SIGNS))


@cache
def state(statistics: str) -> Kernel:
    """The normalised kernel of a mode with G(0+) = 1 + ηC."""
    return green_kernel([[1 + SIGNS[statistics] * C]], statistics)


@cache
def _trace_of_power(statistics: str, power: int) -> sp.Expr:
    return state(statistics).replica_trace(int(power))


def replica_exponent(statistics: str, count: int) -> tuple[sp.Expr, list[FieldPair]]:
    """The exponent of <ηφ_1|O|φ_2> ... <φ_n|O|φ_1> exp(-Σ|φ|²), for <φ|O|φ'> = exp(K φ* φ')."""
    fields = complex_fields(f"phi_1:{count + 1}", statistics)
    bras = [SIGNS[statistics] * fields[0][0], *(phibar for phibar, _ in fields[1:])]
    kets = [phi for _, phi in (*fields[1:], fields[0])]
    kernel = Kernel([[K]], statistics)
    links = (kernel.element([bra], [ket]).exponent for bra, ket in zip(bras, kets, strict=True))
    return sp.Add(*links) - sp.Add(*(phibar * phi for phibar, phi in fields)), fields


@cache
def replica_matrix(statistics: str, count: int) -> sp.ImmutableMatrix:
    """The matrix M of that exponent, -Φ† M Φ."""
    exponent, fields = replica_exponent(statistics, count)
    weight = Gaussian(sp.S.One, exponent)
    return sp.ImmutableMatrix(
        count, count, lambda i, j: -weight.coefficient(fields[i][0], fields[j][1])
    )


def replica_integral(page: Page) -> dict[str, sp.Expr]:
    """The integral over any number n of replicas, without normalisation, by induction."""
    page.remark(
        ONE_EIGENVALUE + r" With $K = C / (1 + \eta C)$, each replica gives a factor "
        r"$e^{K \phi_i^* \phi_{i+1}}$. Integrate over the replicas one after the other."
    )
    power = sp.Symbol("K^m", positive=True)
    joined = both(_joined, power)
    page.lemma(
        r"Induction: the integral over the field between $e^{K^m \phi_1^* \phi}$ and "
        r"$e^{K \phi^* \phi'}$ is $e^{K^{m+1} \phi_1^* \phi'}$, with the prefactor 1",
        joined,
        sp.Matrix([power * K, 1]),
        scope=GENERAL,
    )
    return {
        statistics: page.step(
            f"For {statistics}s the last integral, which closes the chain, leaves",
            "I_n",
            Kernel([[power]], statistics).trace().subs(power, K**n),
        )
        for statistics in SIGNS
    }


@cache
def _joined(statistics: str, power: sp.Symbol) -> sp.ImmutableMatrix:
    product = Kernel([[power]], statistics) @ Kernel([[K]], statistics)
    return sp.ImmutableMatrix([product.transfer[0], product.prefactor])


def moments(page: Page) -> dict[str, sp.Expr]:
    """Tr ρ^n in terms of C, for each statistics."""
    return {
        statistics: state(statistics).prefactor ** n
        * integral.subs(K, state(statistics).transfer[0])
        for statistics, integral in replica_integral(page).items()
    }


def replica_entropy(page: Page) -> sp.Expr:
    return either(*map(sp.log, moments(page).values())) / (1 - n)


def meet_in_fock_space(page: Page, statement: Printed) -> None:
    """Compare with powers of an explicit density matrix."""
    for statistics, sign in SIGNS.items():
        thermal = thermal_state(statistics)
        modes = _SYMBOLS | {"C": diagonal(thermal.occupations), r"\eta": sign}
        traces = {k: np.linalg.matrix_power(thermal.rho, k).trace().real for k in REPLICAS}
        page.reread(
            f"Powers of a density matrix of {statistics}s in Fock space",
            statement,
            {f"$n = {k}$": modes | {"n": k, "S_n": np.log(traces[k]) / (1 - k)} for k in traces},
            scope=f"{thermal.space.modes} modes with complex hopping, $n = 2$ to 5",
            tolerance=1e-9,
        )


def _kernel_symbols(modes: Modes, correlation: Any, transfer: Any, vacuum: Any) -> Meaning:
    """Those of Eq. B1, for the state with the elements vacuum * exp(φ* transfer φ')."""
    bra, ket = modes.ends
    element = Gaussian(sp.S(vacuum), bilinear(bra, sp.Matrix(transfer), ket))
    table = {
        r"\rho_A(\phi_f, \phi_i)": element,
        r"\langle \phi_f | \hat\rho | \phi_i \rangle": element,
        r"\phi_{#1}^{f*}": lambda j: bra[j - 1],
        r"\phi_{#1}^i": lambda j: ket[j - 1],
        "Z": 1 / vacuum,
        "G(0^+)": sp.eye(modes.count) + modes.eta * sp.Matrix(correlation),
        "C": sp.Matrix(correlation),
        r"\eta": modes.eta,
        r"\exp": partial(Gaussian, sp.S.One),
    }
    return _SYMBOLS | Meaning(table, ranges={"j": range(1, modes.count + 1)})


def _beside_an_empty_mode(statistics: str) -> Meaning:
    """A complex change of the fields mixes the two, so that the order of the indices shows."""
    wave, rho = sp.Matrix([3, 4 * sp.I]) / 5, state(statistics)
    correlation, transfer = (value * wave * wave.H for value in (C, rho.transfer[0]))
    return _kernel_symbols(Modes(2, statistics), correlation, transfer, rho.prefactor)


def _coefficients(fields: Field, kernel: Gaussian) -> list[sp.Expr]:
    terms = collect(kernel.exponent, fields.row)
    return [kernel.prefactor, *(terms[place] for place in sorted(terms))]


@derive("B1", "The kernel in terms of the correlation matrix", "holds", rests_on=["17"])
def kernel(page: Page) -> None:
    page.premise(ONE_EIGENVALUE + " By its definition,", "G(0^+)", 1 + eta * C)
    for statistics in SIGNS:
        page.step(
            f"The Gaussian state of {statistics}s with this Green function has the exponent "
            r"$K \phi_f^* \phi_i$, where",
            "K",
            state(statistics).transfer[0],
        )
    statement = page.printed(
        r"""\rho_A(\phi_f, \phi_i) = \langle \phi_f | \hat\rho | \phi_i \rangle
        = \frac{1}{Z} e^{\eta \sum_{jj'} \phi_j^{f*} [I - G^{-1}(0^+)]_{jj'} \phi_{j'}^i} \\
        = \frac{1}{Z} e^{\sum_{jj'} \phi_j^{f*} (C [1 + \eta C]^{-1})_{jj'} \phi_{j'}^i}""",
        {statistics: _beside_an_empty_mode(statistics) for statistics in SIGNS},
        through=parts,
        scope=GENERAL,
    )
    for statistics in SIGNS:
        thermal = thermal_state(statistics)
        space, vacuum = thermal.space, thermal.rho[0, 0]
        modes = Modes(space.modes, statistics)
        singles = [space.index(row) for row in np.eye(space.modes, dtype=int).tolist()]
        transfer = thermal.rho[np.ix_(singles, singles)] / vacuum
        page.reread(
            f"In Fock space, the block of one {statistics} in a density matrix is $K/Z$",
            statement,
            _kernel_symbols(modes, thermal.correlation.T, transfer, vacuum),
            through=partial(_coefficients, modes.ends),
            scope=f"{space.modes} modes with complex hopping",
            tolerance=1e-9,
        )


def _replicas(statistics: str, count: int) -> Meaning:
    """The symbols of Eq. B2, for one eigenvalue of C."""
    rho, sign = state(statistics), SIGNS[statistics]
    fields = replica_exponent(statistics, count)[1]
    bars, values = (sp.Matrix(column) for column in zip(*fields, strict=True))

    by_levels = rho.prefactor**count * partition_function(statistics).subs(
        q, rho.transfer[0] ** count
    )

    def star(field: sp.Expr) -> sp.Expr:
        return field.subs(dict(zip(values, bars, strict=True)))

    def chain(first_bra: Any, first_ket: Any, last_bra: Any, last_ket: Any) -> Gaussian:
        links = [(first_bra, first_ket), *pairwise(values[1:]), (last_bra, last_ket)]
        return reduce(Gaussian.__mul__, (rho.element([star(bra)], [ket]) for bra, ket in links))

    def integral(integrand: Part) -> sp.Expr:
        weight = integrand.value()
        return gaussian_integral(weight.exponent, fields, insertion=weight.prefactor).expr

    return Meaning(
        {
            "S_n": sp.log(sp.factor(by_levels)) / (1 - count),
            r"\Tr(\hat\rho^{#1})": partial(_trace_of_power, statistics),
            r"\int d\phi_1^* d\phi_1 \dots d\phi_n^* d\phi_n #a": integral,
            r"\langle #1 | \hat\rho | #2 \rangle \dots \langle #3 | \hat\rho | #4 \rangle": chain,
            r"\mathcal{M}": replica_matrix(statistics, count).subs(K, rho.transfer[0]),
            r"\phi": values,
            r"\Phi": values,
            r"\Phi^\dagger": bars.T,
            "Z": 1 / rho.prefactor,
            "n": count,
            r"\eta": sign,
            "^*": star,
            r"\exp": partial(Gaussian, sp.S.One),
        }
    )


@derive("B2", "The replica integral", "corrected", rests_on=["3", "B1"], gravity="minor")
def replica_trace(page: Page) -> None:
    page.remark(
        r"Write $\mathrm{Tr} \hat\rho^n$ as a coherent-state trace, and put a resolution of the "
        r"identity between neighbouring factors. Each $\langle \phi | \hat\rho | \phi' \rangle$ is "
        r"Eq. B1, which includes $1/Z$. The matrix $\mathcal{M}$ is the corrected Eq. B3."
    )
    cases = {(name, k): _replicas(name, k) for name in SIGNS for k in REPLICAS[:2]}
    page.printed(
        r"""S_n = \frac{1}{1-n} \ln {\rm Tr}(\hat\rho^n) \\
        = \frac{1}{1-n} \ln \Big[ \frac{1}{Z^n} \int d\phi_1^* d\phi_1 \dots d\phi_n^* d\phi_n
        \langle \eta \phi_1 | \hat\rho | \phi_2 \rangle \dots
        \langle \phi_n | \hat\rho | \phi_1 \rangle e^{-\sum_{i=1}^n |\phi_i|^2} \Big] \\
        = \frac{1}{1-n} \ln \Big\{ \frac{1}{Z^n} \int d\phi_1^* d\phi_1 \dots d\phi_n^* d\phi_n
        \, e^{-\Phi^\dagger \mathcal{M} \Phi} \Big\}""",
        {f"{name}s, $n = {k}$": meaning for (name, k), meaning in cases.items()},
        corrected={r"[ \frac{1}{Z^n}": "["},
        note=r"The first integral counts $1/Z^n$ twice, since $\hat\rho$ is already normalised. "
        "The slip does not reach the second one.",
        scope="2 and 3 replicas, any number of modes",
        domain={C: sp.Interval.open(0, 1)},
        try_first={C: sp.S.Half},
    )
    for statistics in SIGNS:
        thermal = thermal_state(statistics)
        traces = {k: _trace_of_power(statistics, k) for k in REPLICAS[:2]}
        page.independently(
            f"Powers of a density matrix of {statistics}s in Fock space",
            [values(trace, C, thermal.occupations).prod() for trace in traces.values()],
            [np.linalg.matrix_power(thermal.rho, k).trace() for k in traces],
            scope=f"{thermal.space.modes} modes with complex hopping",
            tolerance=1e-9,
        )


@derive("B3", "The replica matrix", "corrected", rests_on=["B1", "B2"], gravity="minor")
def matrix_of_replicas(page: Page) -> None:
    derived = {k: both(replica_matrix, k).expand() for k in (3, 2, 4, 5)}
    page.step(
        r"Collect the exponent of Eq. B2 as $-\Phi^\dagger \mathcal{M} \Phi$. With "
        r"$K = C / (I + \eta C)$, three replicas give",
        r"\mathcal{M}",
        derived[3],
    )
    symbols = _SYMBOLS | dict.fromkeys([r"\delta_{#1 #2}", r"\delta_{#1, #2}"], sp.KroneckerDelta)
    page.printed(
        r"""\mathcal{M}_{ij}
        = I \delta_{ij} + \eta \frac{C}{I + \eta C} \delta_{i,1} \delta_{j,2} \\
        + \frac{C}{I + \eta C} \times \delta_{i,j-1} (1 - \delta_{i,1} \delta_{j,2})
        + \frac{C}{I + \eta C} \delta_{n,i} \delta_{j,1}""",
        {
            f"$n = {k}$, $i = {i + 1}$, $j = {j + 1}$": symbols
            | {
                r"\mathcal{M}_{ij}": matrix[i, j].subs(K, C / (1 + eta * C)),
                "n": k,
                "i": i + 1,
                "j": j + 1,
            }
            for k, matrix in derived.items()
            for i, j in np.ndindex(k, k)
        },
        corrected={
            r"_{ij} + \eta": r"_{ij} - \eta",
            r"+ \frac{C}{I + \eta C} \times": r"- \frac{C}{I + \eta C} \times",
            r") + \frac": r") - \frac",
        },
        note=r"The three terms off the diagonal need a minus sign. With $K = C / (I + \eta C)$ the "
        r"printed matrix has the determinant $\det [I - \eta (-K)^n]$, which is wrong for odd $n$. "
        "Eq. B4 has the right one.",
        scope="$n = 2$ to 5 replicas, any number of modes",
        try_first={eta: 1, C: 1},
    )
    page.independently(
        r"For one fermion, the determinant is the trace of $\mathrm{diag}(1, K)^n$ in Fock space",
        sp.Matrix([matrix.subs(eta, -1).det() for matrix in derived.values()]),
        sp.Matrix([(sp.diag(1, K) ** k).trace() for k in derived]),
        scope="$n = 2$ to 5",
    )
    page.independently(
        r"For a boson mode, its inverse is the sum of $K^{nm}$ over the number states $m$",
        [1 / matrix.subs({eta: 1, K: sp.S.Half}).det() for matrix in derived.values()],
        [np.sum(0.5 ** (k * np.arange(40))) for k in derived],
        scope="$K = 1/2$, $n = 2$ to 5",
        tolerance=1e-13,
    )


@derive("B4", "The replica determinant", "holds", rests_on=["3", "B1"])
def replica_determinant(page: Page) -> None:
    entropy = replica_entropy(page)
    page.printed(
        r"Z = \det(1 + \eta C)^\eta",
        _SYMBOLS | {"Z": both(lambda statistics: 1 / state(statistics).prefactor)},
        scope=GENERAL,
        in_text=True,
    )
    statement = page.printed(
        r"""S_n = \frac{1}{1-n} \ln \left\{ \frac{\det[I - \eta (C / (I + \eta C))^n]^{-\eta}}
        {\det(1 + \eta C)^{n \eta}} \right\}""",
        _SYMBOLS | {"S_n": entropy},
        scope=GENERAL,
        assuming=PHYSICAL,
    )
    meet_in_fock_space(page, statement)


@derive(
    "B5",
    "The Rényi entropies from the correlation matrix",
    "corrected",
    rests_on=["B4"],
    gravity="minor",
)
def replica_renyi(page: Page) -> None:
    entropy = replica_entropy(page)
    statement = page.printed(
        r"S_n = \frac{1}{1-n} {\rm Tr} \ln[(I + \eta C)^n - \eta C^n]",
        _SYMBOLS | {"S_n": entropy},
        corrected={r"\frac{1}": r"\frac{-\eta}"},
        note=r"The exponent $-\eta$ of Eq. B4, one line above, is lost. The printed form is "
        "right for fermions, and gives bosons a negative entropy. With pairing, $C$ stands for the "
        "block $n$ of Eq. B6; the whole of $C_d$ would count each mode twice.",
        scope=GENERAL,
        assuming=PHYSICAL,
        try_first={eta: 1, C: 1, n: 2},
    )
    page.result(measures.replica_renyi_entropy, entropy, scope=GENERAL, assuming=PHYSICAL)
    meet_in_fock_space(page, statement)


@supplement("B5", "The replicas agree with the spectral form, and give Eq. 2 in the limit")
def replica_limit(page: Page) -> None:
    traces = moments(Page())
    log_trace = either(*map(sp.log, traces.values()))
    page.lemma(
        r"The replica trace is that of Eq. 36, with $e^{-\epsilon_l} = C / (1 + \eta C)$",
        sp.exp(log_trace),
        sp.exp((1 - n) * renyi(C / (1 + eta * C))),
        scope=GENERAL,
        assuming=PHYSICAL,
    )
    page.remark(
        r"So it holds for every real $n > 0$. At $n = 1$ both $\ln \mathrm{Tr} \hat\rho^n$ and "
        r"$1 - n$ vanish, and the limit is $-\partial_n \ln \mathrm{Tr} \hat\rho^n$."
    )
    page.lemma("The trace is 1", either(*traces.values()).subs(n, 1), sp.S.One, scope=GENERAL)
    page.lemma(
        r"The limit $n \to 1$ is the entropy per mode of Eqs. 33 and 34",
        -log_trace.diff(n).subs(n, 1),
        either(measures.boson_mode_entropy.expr, measures.fermion_mode_entropy.expr).subs(n_l, C),
        scope=GENERAL,
        assuming=PHYSICAL,
    )
