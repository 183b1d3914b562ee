"""Eqs. 37-39: partial transposition and the logarithmic negativity of bosons."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy as sp

from derivations.entanglement.entropies import partition_function, q, weight_of
from derivations.entanglement.forms import mode_negativity, n_l, nu_l
from derivations.fock import Array, coupled_oscillators, each_mode, thermal_state
from symbolic_core.fock import FockSpace
from symbolic_core.gaussian import complex_fields
from symbolic_core.latex import Meaning
from symbolic_core.matrices import IndexRange, OpenMeaning, facts
from symbolic_core.notebook import GENERAL, Page, derive

Vector = Sequence[sp.Expr]

# The amplitudes of the final and the initial state, in the parts L_1 and L_2.
FINAL, INITIAL = sp.symbols("phi_f1 phi_f2"), sp.symbols("phi_i1 phi_i2")


def _between_coherent_states(element: Callable[..., sp.Expr], transposed: sp.Expr) -> Meaning:
    """``element`` takes the amplitudes of the bra and of the ket."""
    return Meaning(
        {
            r"\rho^T_{fi}": transposed,
            r"\langle #1, #2 | \hat\rho | #3 #4 \rangle": lambda *phi: element(phi[:2], phi[2:]),
            **{rf"\phi_f^{{L_{part}}}": phi for part, phi in enumerate(FINAL, start=1)},
            **{rf"\phi_i^{{L_{part}}}": phi for part, phi in enumerate(INITIAL, start=1)},
        }
    )


@derive("37", "Partial transposition between coherent states", "holds")
def partial_transposition(page: Page) -> None:
    m_1, m_2, n_1, n_2 = sp.symbols("m_1:3 n_1:3", integer=True, nonnegative=True)

    parts = [
        IndexRange(index, varying=[m, n, final, initial])
        for index, m, n, final, initial in zip(
            "12", (m_1, m_2), (n_1, n_2), FINAL, INITIAL, strict=True
        )
    ]

    def element(numbers: Vector, bra: Vector, ket: Vector) -> sp.Expr:
        powers = zip((*map(sp.conjugate, bra), *ket), numbers, strict=True)
        factors = [field**m / sp.sqrt(sp.factorial(m)) for field, m in powers]
        return sp.Mul(*(part.product(sp.Mul(*factors[k::2])) for k, part in enumerate(parts)))

    page.premise(
        r"By linearity it is enough to take $\hat\rho = |m_1 m_2\rangle \langle n_1 n_2|$, with "
        "any number of particles in each mode of $L_1$ and of $L_2$.",
        r"\rho_{fi}",
        element((m_1, m_2, n_1, n_2), FINAL, INITIAL),
    )
    transposed = page.step(
        "Transposing $L_2$ in the number basis exchanges $m_2$ and $n_2$.",
        r"\rho^T_{fi}",
        element((m_1, n_2, n_1, m_2), FINAL, INITIAL),
    )
    statement = page.printed(
        r"""\rho^T_{fi} = \langle \phi_f^{L_1}, \phi_i^{L_2 *} | \hat\rho |
        \phi_i^{L_1} \phi_f^{L_2 *} \rangle""",
        _between_coherent_states(partial(element, (m_1, m_2, n_1, n_2)), transposed),
        note="Introduced as a definition; it is the usual partial transpose in the number basis.",
        scope=GENERAL,
    )

    def in_fock_space(operator: Array, bra: Vector, ket: Vector) -> sp.Expr:
        space = FockSpace(2, "boson", cutoff=2)
        return space.coherent_element(operator.reshape(9, 9), [*map(sp.conjugate, bra)], ket)

    rho = np.random.default_rng(0).integers(1, 100, (3, 3, 3, 3))
    exchanged = in_fock_space(rho.transpose(0, 3, 2, 1), FINAL, INITIAL)
    page.reread(
        "An explicit matrix in Fock space, with two of its indices exchanged",
        statement,
        _between_coherent_states(partial(in_fock_space, rho), exchanged),
        scope="a random operator on two modes with up to 2 bosons each",
    )


def quadratures(fields: list[tuple[sp.Expr, sp.Expr]]) -> sp.Matrix:
    """The column (x_1, x_2, ..., p_1, p_2, ...) for pairs (φ*, φ)."""
    x = [phi + phibar for phibar, phi in fields]
    p = [sp.I * (phibar - phi) for phibar, phi in fields]
    return sp.Matrix(x + p) / sp.sqrt(2)


def _blocks(fields: sp.Matrix, momenta: sp.Matrix, transposed: sp.Matrix) -> Meaning:
    return Meaning(
        {
            r"\Lambda^T": transposed,
            "A_{jj'}^{L_{#1} L_{#2}}": lambda i, j: fields[i - 1, j - 1],
            "B_{jj'}^{L_{#1} L_{#2}}": lambda i, j: momenta[i - 1, j - 1],
        }
    )


@derive("38", "The covariance after partial transposition", "holds", rests_on=["32", "37"])
def transposed_state(page: Page) -> None:
    page.remark(
        r"Averages are integrals with the weight $e^{-|\phi|^2} \langle \phi | \hat\rho | \phi"
        r" \rangle$. In it, Eq. 37 exchanges $\phi$ and $\phi^*$ in $L_2$. That is a linear change "
        r"$R$ of the variables $(\psi, \Pi)$, which acts on each mode by itself."
    )
    fields = complex_fields("phi_1:3", "boson")
    amplitudes = [field for pair in fields for field in pair]
    before = quadratures(fields).jacobian(amplitudes)
    after = quadratures([fields[0], fields[1][::-1]]).jacobian(amplitudes)
    change = page.step(
        "With the blocks in the order $L_1$, $L_2$ of the fields, then of the momenta,",
        "R",
        (after * before.inv()).expand(),
    )
    page.lemma(
        "$R$ is orthogonal, so it keeps the measure and the term $1/2$ by which averages with "
        "this weight exceed the symmetrised ones",
        change * change.T,
        sp.eye(4),
        scope=GENERAL,
    )
    a, b = (
        sp.Matrix(2, 2, lambda i, j, name=name: sp.Symbol(f"{name}^{{L_{i + 1} L_{j + 1}}}"))
        for name in "AB"
    )
    exchange = sp.Matrix(4, 4, lambda i, j: int(abs(i - j) == 2))
    statement = page.printed(
        r"""\Lambda^T = \begin{pmatrix}
        0 & 0 & A_{jj'}^{L_1 L_1} & A_{jj'}^{L_1 L_2} \\
        0 & 0 & A_{jj'}^{L_2 L_1} & A_{jj'}^{L_2 L_2} \\
        B_{jj'}^{L_1 L_1} & -B_{jj'}^{L_1 L_2} & 0 & 0 \\
        -B_{jj'}^{L_2 L_1} & B_{jj'}^{L_2 L_2} & 0 & 0 \end{pmatrix}""",
        _blocks(a, b, change * sp.diag(a, b) * change.T * exchange),
        note="The columns of fields and momenta are exchanged with respect to Eq. 32. This is a "
        r"convention, with which the ordinary eigenvalues are $\pm \nu_l^T$.",
        scope=GENERAL,
    )
    state = thermal_state("boson", paired=True, real=True)
    fields, momenta = map(sp.Matrix, state.quadratures())
    transposed = sp.diag(*map(sp.Matrix, state.transposed().quadratures()))
    page.reread(
        "Traces with the partially transposed density matrix in Fock space",
        statement,
        _blocks(fields, momenta, transposed * exchange),
        scope="a thermal state of two modes with pairing",
        tolerance=1e-8,
    )


@derive("39", "The logarithmic negativity", "corrected", rests_on=["35", "38"], gravity="major")
def logarithmic_negativity(page: Page) -> None:
    page.assumes(facts.NORMAL_MODES, facts.INDEPENDENT_MODES)
    trace = page.premise(
        r"The negativity is $\ln \mathrm{Tr} |\rho^T|$. In its normal modes $\rho^T$ is a product "
        r"of factors $q^{a^\dagger a} / Z(q)$ as in Eq. 35, but $q$ may now be negative.",
        "Z(q)",
        partition_function("boson"),
    )
    signed = sp.Symbol("q", real=True)
    trace = trace.subs(q, signed)
    weight = sp.factor(weight_of("boson").subs(n_l, nu_l - sp.S.Half))
    page.step(r"The variance $\nu_l = q \, \partial_q \ln Z + 1/2$ fixes", "q", weight)
    norm = page.step(
        "The moduli of the eigenvalues add up to",
        r"\mathrm{Tr} |\rho^T_l|",
        trace.subs(signed, sp.Abs(signed)) / trace,
    )

    def negativity(nu: sp.Expr) -> sp.Expr:
        return sp.log(sp.factor(norm.subs(signed, sp.factor(weight.subs(nu_l, nu)))))

    x = sp.Symbol("x", positive=True)
    # The sums agree term by term, so the modes may also lie on different sides of the threshold.
    sides, levels = (sp.S.Half, sp.S.Half + x, 1 / (2 + x)), IndexRange("l", varying=[x])
    statement = page.printed(
        r"N_b = -\sum_\ell \ln ({\rm Min}[1, \nu_\ell^T])",
        {
            rf"$\nu_l^T = {sp.latex(nu)}$": OpenMeaning(
                {"N_b": levels.sum(negativity(nu)), r"\nu_\ell^T": nu}, ranges={r"\ell": levels}
            )
            for nu in sides
        },
        corrected={r"\nu_\ell^T": r"2 \nu_\ell^T"},
        note=r"The threshold is $1/2$, not 1: in the units of Eqs. 32 and 33 the vacuum has "
        r"$\nu = 1/2$. As printed, a product of vacua has the negativity $\ln 2$ per mode. The "
        "sum runs over the positive eigenvalues of Eq. 38, and over both oscillators of Eq. 31. "
        r"The figures are not affected: the paper's negativity vanishes as $t \to 0$ and is fitted "
        "by an area law, and the printed form gives neither.",
        scope=GENERAL,
    )
    for side in (sp.Interval(sp.S.Half, sp.oo), sp.Interval.open(0, sp.S.Half)):
        scope = GENERAL + rf" with $\nu_l \in {sp.latex(side)}$"
        page.result(mode_negativity, negativity(nu_l), scope=scope, domain={nu_l: side})
    state = coupled_oscillators()
    xx, pp = state.quadratures()
    spectrum = np.sqrt(np.linalg.eigvals(xx @ (pp * [[1, -1], [-1, 1]])))
    trace_norm = np.abs(np.linalg.eigvalsh(state.transposed().rho)).sum()
    page.reread(
        "The trace norm of the partially transposed density matrix in Fock space",
        statement,
        each_mode(r"\nu^T", spectrum) | {"N_b": np.log(trace_norm)},
        scope="two coupled oscillators",
        tolerance=1e-7,
    )
