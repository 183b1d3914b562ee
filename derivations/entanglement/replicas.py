"""Eqs. B1-B5: Rényi entropies from replicas of the coherent-state kernel."""

from functools import cache

import numpy as np
import sympy as sp

from derivations import fock
from derivations.entanglement import forms
from derivations.entanglement.entropies import renyi
from derivations.entanglement.forms import n, n_l
from derivations.formalism import gaussian_kernel
from derivations.formalism.symbols import (
    INDICES,
    MODES,
    NUMERICAL,
    NUMERICAL_SCOPE,
    G,
    final,
    in_numbers,
    initial,
    k,
    meet_operator,
    phi,
    with_ends,
)
from derivations.notation import either, eta
from symbolic_core.gaussian.modes import ModeSet, both, each
from symbolic_core.matrices import (
    Length,
    Table,
    det,
    evaluate,
    explicit,
    facts,
    integral,
    matrix,
    product_over,
    slice_matrix,
    sum_over,
)
from symbolic_core.notebook import GENERAL, Page, derive, supplement

C = matrix("C", MODES.size, positive=True)
K = C * (1 + eta * C) ** -1
VACUUM = det(1 + eta * C) ** -eta
KERNEL = VACUUM * sp.exp(final.H * K * initial)
"""The density matrix, as Eq. B1 finds it."""

REPLICAS = Length("n")
c = C.eigenvalue
# A fermion mode holds less than one particle. The rest follows, which `prove` cannot see.
BOUNDED = 1 + eta * c > 0
PHYSICAL = [BOUNDED, (1 + eta * c) ** n > eta * c**n, eta * (c / (1 + eta * c)) ** n < 1]
_SYMBOLS = INDICES | {"C": C, "I": 1, "n": n}


def _link(bra: sp.Expr, ket: sp.Expr, transfer: sp.Expr = K) -> sp.Expr:
    return with_ends(final.H * transfer * initial, bra, ket)


def _replica_action(transfer: sp.Expr = K) -> sp.Expr:
    """Φ† M Φ: a trace over φ_1, and the identity resolved between neighbouring factors."""
    links = sum_over(_link(phi.at(k), phi.at(k + 1), transfer), k, 2, REPLICAS)
    links = evaluate(links).xreplace({phi.at(REPLICAS + 1): phi.at(1)})
    norms = sum_over(phi.at(k).H * phi.at(k), k, 1, REPLICAS)
    return norms - _link(eta * phi.at(1), phi.at(2), transfer) - links


def _trace(transfer: sp.Expr) -> sp.Expr:
    return integral(sp.exp(_link(eta * phi, phi, transfer) - phi.H * phi), phi)


def replica_entropy(page: Page) -> sp.Expr:
    """S_n for any number of replicas, by induction."""
    page.assumes(facts.COHERENT_STATES)
    transfer, power = matrix("K", MODES.size), matrix("K^m", MODES.size)
    joined = integral(
        sp.exp(_link(final, phi, power) - phi.H * phi + _link(phi, initial, transfer)), phi
    )
    page.evaluates(
        r"With $K = C (1 + \eta C)^{-1}$, each replica gives a factor $e^{\phi^\dagger K \phi'}$. "
        "One integral joins a further replica to $m$ of them, so by induction $n$ give $K^n$.",
        joined,
        sp.exp(_link(final, initial, power * transfer)),
    )
    closed = _trace(transfer**n)
    page.evaluates(
        "The last integral closes the chain.", closed, det(1 - eta * transfer**n) ** -eta
    )
    moment = page.step(
        "Each replica also brings the prefactor of Eq. B1. Eq. 3 takes the logarithm of",
        r"\mathrm{Tr} \hat\rho^n",
        VACUUM**n * evaluate(closed),
    )
    return sp.log(moment.xreplace({transfer: K})) / (1 - n)


@cache
def _moment_of_one_mode() -> sp.Expr:
    return explicit(VACUUM**n * evaluate(_trace(K**n)), {C: [[c]]})


@cache
def _measured(modes: ModeSet) -> dict[sp.Expr, fock.Array]:
    return {C: fock.thermal_state(modes.statistics).correlation.T}


def _meet_powers(page: Page, entropy: sp.Expr, order: sp.Symbol, orders: list[int]) -> None:
    def traces(modes: ModeSet) -> list[float]:
        return [fock.thermal_state(modes.statistics).entropy(count) for count in orders]

    def ours(modes: ModeSet) -> list[sp.Expr]:
        diagonal = {C: np.diag(np.linalg.eigvalsh(_measured(modes)[C]))}
        return [in_numbers(entropy, modes, {order: count, **diagonal}) for count in orders]

    page.independently(
        "Powers of a density matrix in Fock space",
        each(NUMERICAL, ours),
        each(NUMERICAL, traces),
        scope=f"{NUMERICAL_SCOPE}, $n = {', '.join(map(str, orders))}$",
        tolerance=fock.TOLERANCE,
    )


@derive("B1", "The kernel in terms of the correlation matrix", "holds", rests_on=["17"])
def kernel(page: Page) -> None:
    green = page.premise("By the definition of $C$,", "G(0^+)", 1 + eta * C)
    page.line(
        "So the exponent of Eq. 17 has the matrix",
        r"K = \eta [1 - G^{-1}(0^+)]",
        eta * (1 - green**-1),
        K,
    )
    derived = evaluate(gaussian_kernel.kernel()).xreplace({G: green})
    page.line("With its prefactor,", r"\rho_{fi}", derived, KERNEL)
    statement = page.printed(
        r"""\rho_A(\phi_f, \phi_i) = \langle \phi_f | \hat\rho | \phi_i \rangle
        = \frac{1}{Z} e^{\eta \sum_{jj'} \phi_j^{f*} [I - G^{-1}(0^+)]_{jj'} \phi_{j'}^i} \\
        = \frac{1}{Z} e^{\sum_{jj'} \phi_j^{f*} (C [1 + \eta C]^{-1})_{jj'} \phi_{j'}^i}""",
        _SYMBOLS
        | {
            r"\rho_A(\phi_f, \phi_i)": derived,
            r"\langle \phi_f | \hat\rho | \phi_i \rangle": derived,
            r"\phi^f": final,
            r"\phi^i": initial,
            "Z": 1 / with_ends(derived, 0, 0),
            "G(0^+)": green,
        },
        scope=GENERAL,
        assuming=BOUNDED,
    )
    meet_operator(
        page,
        "A thermal density matrix in Fock space, with $C$ measured in that state",
        statement.value(),
        lambda modes: fock.thermal_state(modes.statistics).rho,
        _measured,
    )


@derive("B2", "The replica integral", "corrected", rests_on=["3", "B1"], gravity="minor")
def replica_trace(page: Page) -> None:
    page.assumes(facts.COHERENT_STATES)
    page.remark(
        r"Write $\mathrm{Tr} \hat\rho^n$ as a coherent-state trace, and put a resolution of the "
        r"identity between neighbouring factors. Each $\langle \phi | \hat\rho | \phi' \rangle$ is "
        r"Eq. B1, which includes $1/Z$. The matrix $\mathcal{M}$ is the corrected Eq. B3."
    )
    replicas, action = (phi, 1, REPLICAS), _replica_action()
    moment = VACUUM**REPLICAS * integral(sp.exp(-action), replicas)

    def chain(
        first_bra: sp.Expr, first_ket: sp.Expr, last_bra: sp.Expr, last_ket: sp.Expr
    ) -> sp.Expr:
        dots = product_over(with_ends(KERNEL, phi.at(k), phi.at(k + 1)), k, 2, REPLICAS - 1)
        return (
            with_ends(KERNEL, first_bra, first_ket) * dots * with_ends(KERNEL, last_bra, last_ket)
        )

    statement = page.printed(
        r"""S_n = \frac{1}{1-n} \ln {\rm Tr}(\hat\rho^n) \\
        = \frac{1}{1-n} \ln \Big[ \frac{1}{Z^n} \int d\phi_1^* d\phi_1 \dots d\phi_n^* d\phi_n
        \langle \eta \phi_1 | \hat\rho | \phi_2 \rangle \dots
        \langle \phi_n | \hat\rho | \phi_1 \rangle e^{-\sum_{i=1}^n |\phi_i|^2} \Big] \\
        = \frac{1}{1-n} \ln \Big\{ \frac{1}{Z^n} \int d\phi_1^* d\phi_1 \dots d\phi_n^* d\phi_n
        \, e^{-\Phi^\dagger \mathcal{M} \Phi} \Big\}""",
        _SYMBOLS
        | {
            "S_n": sp.log(moment) / (1 - REPLICAS),
            r"\Tr(\hat\rho^n)": moment,
            r"\int d\phi_1^* d\phi_1 \dots d\phi_n^* d\phi_n #1": lambda x: integral(x, replicas),
            r"\langle #1 | \hat\rho | #2 \rangle \dots \langle #3 | \hat\rho | #4 \rangle": chain,
            r"\Phi^\dagger \mathcal{M} \Phi": action,
            r"\phi_{#1}": phi.at,
            "Z": 1 / VACUUM,
            "n": REPLICAS,
        },
        corrected={r"[ \frac{1}{Z^n}": "["},
        note=r"The first integral counts $1/Z^n$ twice, since $\hat\rho$ is already normalised. "
        "The slip does not reach the second one.",
        scope=GENERAL,
        assuming=BOUNDED,
        try_first={C: 1},
    )
    _meet_powers(page, statement.value(), REPLICAS, [3])


@derive("B3", "The replica matrix", "corrected", rests_on=["B1", "B2"], gravity="minor")
def matrix_of_replicas(page: Page) -> None:
    transfer, (i, j) = matrix("K", MODES.size), sp.symbols("i j", integer=True)
    links = sum_over(_link(phi.at(k), phi.at(k + 1), transfer), k, 2, REPLICAS - 1)
    page.line(
        r"Collect the exponent of Eq. B2. With $K = C / (I + \eta C)$,",
        r"\Phi^\dagger \mathcal{M} \Phi",
        _replica_action(transfer),
        sum_over(phi.at(k).H * phi.at(k), k, 1, REPLICAS)
        - _link(eta * phi.at(1), phi.at(2), transfer)
        - links
        - _link(phi.at(REPLICAS), phi.at(1), transfer),
    )
    derived = slice_matrix(_replica_action(transfer), phi, REPLICAS).at(i, j)
    derived = derived.xreplace({transfer: K})
    deltas = dict.fromkeys([r"\delta_{#1 #2}", r"\delta_{#1, #2}"], sp.KroneckerDelta)
    statement = page.printed(
        r"""\mathcal{M}_{ij}
        = I \delta_{ij} + \eta \frac{C}{I + \eta C} \delta_{i,1} \delta_{j,2} \\
        + \frac{C}{I + \eta C} \times \delta_{i,j-1} (1 - \delta_{i,1} \delta_{j,2})
        + \frac{C}{I + \eta C} \delta_{n,i} \delta_{j,1}""",
        _SYMBOLS | deltas | {r"\mathcal{M}_{ij}": derived, "n": REPLICAS, "i": i, "j": j},
        through=lambda formula: Table(REPLICAS, i, j, formula),
        corrected={
            r"_{ij} + \eta": r"_{ij} - \eta",
            r"+ \frac{C}{I + \eta C} \times": r"- \frac{C}{I + \eta C} \times",
            r") + \frac": r") - \frac",
        },
        note=r"The three terms off the diagonal need a minus sign. With $K = C / (I + \eta C)$ the "
        r"printed matrix has the determinant $\det [I - \eta (-K)^n]$, which is wrong for odd $n$. "
        "Eq. B4 has the right one.",
        scope=GENERAL,
        assuming=BOUNDED,
        immaterial=[r"\delta_{i,1} \delta_{j,2})"],  # with j = i + 1, either delta suffices
        try_first={c: 1},
    )
    determinant = det(Table(REPLICAS, i, j, statement.value()), REPLICAS) ** -eta
    orders = range(2, 6)

    def by_determinant(modes: ModeSet) -> list[sp.Expr]:
        occupation = {C: [[sp.S.One / (2 - modes.eta)]]}
        return [in_numbers(determinant, modes, {REPLICAS: k, **occupation}) for k in orders]

    page.independently(
        r"$(\det \mathcal{M})^{-\eta}$ is the sum of $K^{nm}$ over the number states $m$ of a mode",
        each(both(1), by_determinant),
        each(
            both(1),
            lambda m: [np.sum(0.5 ** (k * np.array(fock.fock_space(m).basis))) for k in orders],
        ),
        scope="$K = 1/2$, $n = 2$ to 5",
        tolerance=1e-13,
    )


@derive("B4", "The replica determinant", "holds", rests_on=["3", "B1"])
def replica_determinant(page: Page) -> None:
    entropy = replica_entropy(page)
    page.printed(
        r"Z = \det(1 + \eta C)^\eta",
        _SYMBOLS | {"Z": _trace(K)},
        scope=GENERAL,
        in_text=True,
        assuming=BOUNDED,
    )
    statement = page.printed(
        r"""S_n = \frac{1}{1-n} \ln \left\{ \frac{\det[I - \eta (C / (I + \eta C))^n]^{-\eta}}
        {\det(1 + \eta C)^{n \eta}} \right\}""",
        _SYMBOLS | {"S_n": entropy},
        scope=GENERAL,
        assuming=PHYSICAL,
    )
    _meet_powers(page, statement.value(), n, [2, 3, 5])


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
        try_first={c: 1, n: 2},
    )
    one_mode = sp.log(_moment_of_one_mode()) / (1 - n)
    page.result(forms.replica_renyi_entropy, one_mode, scope=GENERAL, assuming=PHYSICAL[:2])
    _meet_powers(page, statement.value(), n, [2, 3, 5])


@supplement("B5", "The replicas agree with the spectral form, and give Eq. 2 in the limit")
def replica_limit(page: Page) -> None:
    log_trace = sp.log(_moment_of_one_mode())
    page.lemma(
        r"The replica trace is that of Eq. 36, with $e^{-\epsilon_l} = C / (1 + \eta C)$",
        sp.exp(log_trace),
        sp.exp((1 - n) * renyi(c / (1 + eta * c))),
        scope=GENERAL,
        assuming=PHYSICAL,
    )
    page.remark(
        r"So it holds for every real $n > 0$. At $n = 1$ both $\ln \mathrm{Tr} \hat\rho^n$ and "
        r"$1 - n$ vanish, and the limit is $-\partial_n \ln \mathrm{Tr} \hat\rho^n$."
    )
    page.lemma("The trace is 1", _moment_of_one_mode().subs(n, 1), sp.S.One, scope=GENERAL)
    page.lemma(
        r"The limit $n \to 1$ is the entropy per mode of Eqs. 33 and 34",
        -log_trace.diff(n).subs(n, 1),
        either(forms.boson_mode_entropy.expr, forms.fermion_mode_entropy.expr).subs(n_l, c),
        scope=GENERAL,
        assuming=PHYSICAL,
    )
