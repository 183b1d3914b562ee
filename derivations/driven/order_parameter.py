"""Eqs. 105 to 112: counting statistics of the order parameter, and the state of Figs. 13 and 14."""

from functools import cache

import numpy as np
import sympy as sp

from derivations.driven import pair
from derivations.driven import pulse_forms as pulse
from derivations.driven import state_forms as forms
from derivations.driven.counting import (
    counting_matrix,
    meet_exponential,
    meet_general_state,
    sample_value,
)
from derivations.driven.distributions import DELTAS, on_points, over_line, transform, weights_of
from derivations.driven.meanings import GENERAL_STATE
from derivations.driven.pair import FLOQUET, dirac_matrix, normalised
from derivations.driven.particle_number import evolved_average
from derivations.driven.pulse_forms import Delta_k, g, g_1, g_2
from derivations.driven.state_forms import a_k, b_k, f, m, x
from derivations.fock import Array
from derivations.notation import SIGMA
from symbolic_core.latex import Meaning
from symbolic_core.notebook import GENERAL, Page, at, derive, supplement

RAISING = sp.ImmutableMatrix([[0, 1], [0, 0]])
PARTS = {"'": SIGMA[1] / 2, "''": SIGMA[2] / 2}
"""The one-particle matrices of the two parts, by the primes that they carry."""

_STATES = GENERAL_STATE | {
    r"\hat\Delta_{\bf k}": RAISING,
    r"\Psi(T)": FLOQUET * sp.Matrix([a_k, b_k]),
}


@cache
def _characteristic(primes: str) -> sp.Expr:
    return evolved_average(PARTS[primes])


@cache
def _mean(primes: str) -> sp.Expr:
    return -sp.I * _characteristic(primes).diff(f).subs(f, 0)


@cache
def _weights(primes: str) -> dict[sp.Expr, sp.Expr]:
    return weights_of(_characteristic(primes))


@cache
def _part(primes: str) -> Meaning:
    """The symbols of one part of the order parameter."""
    value, operator = rf"\Delta{primes}_{{\bf k}}", rf"\hat\Delta{primes}_{{\bf k}}"
    return (
        _STATES
        | DELTAS
        | {
            value: x,
            operator: PARTS[primes],
            f"O_{{{operator}}}": counting_matrix(PARTS[primes]),
            f"C_{{{operator}}}(f,#1)": lambda _: _characteristic(primes),
            f"P_{{{operator}}}({value},#1)": lambda _: on_points(_weights(primes)),
            rf"\int d{value} #1": over_line,
        }
    )


def _of_mean() -> sp.Expr:
    """The characteristic function of the real part, in any state where its mean is m."""
    others = sp.Symbol("r_2") * SIGMA[2] + sp.Symbol("r_3") * SIGMA[3]
    state = sp.eye(2) / 2 + m * SIGMA[1] + others
    return sp.expand((state * counting_matrix(PARTS["'"])).trace())


def _operator(one_body: sp.Matrix) -> Array:
    return pair.in_fock_space(at(one_body, {}))


def _meet_mean(page: Page, mean: sp.Expr, one_body: sp.Matrix) -> None:
    final = pair.sample_evolution() @ pair.sample_state()
    pair.meet(
        page,
        "The expectation value in Fock space",
        sample_value(mean),
        final.conj() @ _operator(one_body) @ final,
    )


@derive("105", "The two parts of the order parameter", "definition")
def order_parameter_parts(page: Page) -> None:
    page.defines(
        r"With $\hat\Delta_k = \hat c_k^\dagger \hat c_{-k}$.",
        r"""\hat\Delta'_{\bf k} = \frac{1}{2} (\hat\Delta_{\bf k} + \hat\Delta^\dagger_{\bf k}), \\
        \hat\Delta''_{\bf k} = \frac{1}{2i} (\hat\Delta_{\bf k} - \hat\Delta^\dagger_{\bf k})""",
        _part("'") | _part("''"),
        scope=GENERAL,
    )


@derive(
    "106",
    "The matrices that count the order parameter",
    "corrected",
    rests_on=["105"],
    affects=["Eq. 107", "Eq. 108"],
    gravity="major",
)
def order_matrices(page: Page) -> None:
    page.remark(r"As in Eq. 96, the kernel of $e^{i f \hat O}$ is that of an evolution.")
    one_body = page.premise(r"For one particle, $\hat\Delta'_k$ is the matrix", "O", PARTS["'"])
    page.step(
        "Its square is a number, so the exponential series sums to a cosine and a sine.",
        "O^2",
        one_body**2,
    )
    versions = {
        "'": (
            r"O_{\hat\Delta'_{\bf k}} = \begin{pmatrix} 1 & if/2 \\ if/2 & 1 \end{pmatrix}",
            r"""O_{\hat\Delta'_{\bf k}} = \begin{pmatrix}
            \cos(f/2) & i \sin(f/2) \\ i \sin(f/2) & \cos(f/2) \end{pmatrix}""",
        ),
        "''": (
            r"O_{\hat\Delta''_{\bf k}} = \begin{pmatrix} 1 & f/2 \\ -f/2 & 1 \end{pmatrix}",
            r"""O_{\hat\Delta''_{\bf k}} = \begin{pmatrix}
            \cos(f/2) & \sin(f/2) \\ -\sin(f/2) & \cos(f/2) \end{pmatrix}""",
        ),
    }
    for primes, (printed, corrected) in versions.items():
        statement = page.printed(
            printed,
            _part(primes),
            corrected=corrected,
            note="The printed matrix is the first order in $f$ only, and is not unitary.",
            scope=GENERAL,
            try_first={f: sp.pi},
        )
        meet_exponential(page, PARTS[primes])
        page.reread(
            "As printed, it is the first order of the exponential series",
            statement,
            {rf"O_{{\hat\Delta{primes}_{{\bf k}}}}": sp.eye(2) + sp.I * f * PARTS[primes], "f": f},
            scope=GENERAL,
            as_printed=True,
        )


@derive(
    "107",
    "Characteristic functions of the order parameter",
    "corrected",
    rests_on=["100", "103", "106"],
    affects=["Eq. 108"],
    cause="inherited",
)
def order_characteristics(page: Page) -> None:
    page.remark(
        "Do the integral of Eq. 100 with the matrices of Eq. 106, both corrected. "
        + pair.NORMALISED
    )
    page.line(
        r"In any state of one particle, the result depends only on the mean $m$ of the operator.",
        "C",
        _of_mean(),
        sp.cos(f / 2) + 2 * sp.I * m * sp.sin(f / 2),
    )
    statements = {
        "'": r"""C_{\hat\Delta'_{\bf k}}(f,T)
        = 1 + i f \Re[(|b_{\bf k}^2| - |a_{\bf k}^2|) \alpha_{\bf k} \beta_{\bf k} \\
        + a^*_{\bf k} b_{\bf k} (\alpha^*_{\bf k}{}^2 - \beta_{\bf k}^2)]""",
        "''": r"""C_{\hat\Delta''_{\bf k}}(f,T)
        = 1 + i f \Im[(|a_{\bf k}^2| - |b_{\bf k}^2|) \alpha_{\bf k} \beta_{\bf k} \\
        + a^*_{\bf k} b_{\bf k} (\alpha^*_{\bf k}{}^2 + \beta_{\bf k}^2)]""",
    }
    for primes, latex in statements.items():
        page.printed(
            latex,
            _part(primes),
            corrected={"1 + i f": r"\cos(f/2) + 2 i \sin(f/2)"},
            note="First order in $f$ only: a characteristic function is bounded by 1.",
            through=normalised,
            scope=GENERAL,
            try_first={**pair.NO_DRIVE, f: sp.pi},
        )
        meet_general_state(page, _characteristic(primes), _operator(PARTS[primes]))
    exact = _of_mean()
    first_order = exact.subs(f, 0) + f * exact.diff(f).subs(f, 0)
    page.result(forms.order_characteristic, exact, scope=GENERAL)
    page.result(forms.first_order_characteristic, first_order, scope=GENERAL)


@derive(
    "108",
    "Distributions of the order parameter",
    "corrected",
    rests_on=["93", "107"],
    cause="inherited",
)
def order_distributions(page: Page) -> None:
    page.remark(
        r"The corrected Eq. 107 has the two frequencies $\pm 1/2$. The distributions are compared "
        "by their Fourier transforms, Eq. 93. " + pair.NORMALISED
    )
    statements = {
        "'": r"""P_{\hat\Delta'_{\bf k}}(\Delta'_{\bf k},T)
        = \delta(\Delta'_{\bf k}) - \delta'(\Delta'_{\bf k})
        \Re[(|b_{\bf k}^2| - |a_{\bf k}^2|) \alpha_{\bf k} \beta_{\bf k} \\
        + a^*_{\bf k} b_{\bf k} (\alpha^*_{\bf k}{}^2 - \beta_{\bf k}^2)]""",
        "''": r"""P_{\hat\Delta''_{\bf k}}(\Delta''_{\bf k},T)
        = \delta(\Delta''_{\bf k}) - \delta'(\Delta''_{\bf k})
        \Im[(|a_{\bf k}^2| - |b_{\bf k}^2|) \alpha_{\bf k} \beta_{\bf k} \\
        + a^*_{\bf k} b_{\bf k} (\alpha^*_{\bf k}{}^2 + \beta_{\bf k}^2)]""",
    }
    final = pair.sample_evolution() @ pair.sample_state()
    for primes, latex in statements.items():
        value = rf"\Delta{primes}_{{\bf k}}"
        statement = page.printed(
            latex,
            _part(primes),
            corrected={
                rf"\delta({value}) - \delta'({value})": (
                    rf"\sum_{{s = \pm 1}} \delta({value} - s/2) \Big\{{ \frac{{1}}{{2}} + s"
                ),
                ")]": r")] \Big\}",
            },
            note=r"The derivative of a delta function is no probability. The operator has only "
            r"the eigenvalues $\pm 1/2$ in these states. The counterexample compares the "
            "Fourier transforms.",
            through=lambda distribution: normalised(transform(distribution)),
            scope=GENERAL,
            try_first={**pair.NO_DRIVE, f: sp.pi},
        )
        page.reread(
            "As printed, it has the right mean",
            statement,
            _part(primes),
            through=lambda distribution: over_line(x * distribution),
            scope=GENERAL,
            as_printed=True,
        )
        levels, vectors = np.linalg.eigh(_operator(PARTS[primes]))
        pair.meet(
            page,
            rf"Born's rule for $\hat\Delta{primes}_k$ in Fock space",
            [(value, sample_value(weight)) for value, weight in sorted(_weights(primes).items())],
            np.transpose([levels, np.abs(final.conj() @ vectors) ** 2])[[0, -1]],
        )
    page.result(forms.order_probability, sp.interpolate(weights_of(_of_mean()), x), scope=GENERAL)


def _check_mean(page: Page, primes: str, latex: str) -> None:
    page.step(
        "One period takes the amplitudes of Eq. 103 to", r"\Psi(T)", _STATES.value(r"\Psi(T)")
    )
    page.step("Between them stands this matrix. $P$ is the corrected Eq. 108.", "O", PARTS[primes])
    note = "The printed Eq. 108 has the same first moment."
    page.printed(latex, _part(primes), note=note, scope=GENERAL)
    _meet_mean(page, _mean(primes), PARTS[primes])


@derive("109", "The mean of the real part", "holds", rests_on=["107", "108"])
def real_mean(page: Page) -> None:
    _check_mean(
        page,
        "'",
        r"""\langle \Psi(T) | \hat\Delta'_{\bf k} | \Psi(T) \rangle
        = \int d\Delta'_{\bf k} \, P_{\hat\Delta'_{\bf k}}(\Delta'_{\bf k},T) \Delta'_{\bf k} \\
        = \Re[(|b_{\bf k}^2| - |a_{\bf k}^2|) \alpha_{\bf k} \beta_{\bf k}
        + a^*_{\bf k} b_{\bf k} (\alpha^*_{\bf k}{}^2 - \beta_{\bf k}^2)]""",
    )


@derive("110", "The mean of the imaginary part", "holds", rests_on=["107", "108"])
def imaginary_mean(page: Page) -> None:
    _check_mean(
        page,
        "''",
        r"""\langle \Psi(T) | \hat\Delta''_{\bf k} | \Psi(T) \rangle
        = \int d\Delta''_{\bf k} P_{\hat\Delta''_{\bf k}}(\Delta''_{\bf k},T) \Delta''_{\bf k} \\
        = \Im[(|a_{\bf k}^2| - |b_{\bf k}^2|) \alpha_{\bf k} \beta_{\bf k}
        + a^*_{\bf k} b_{\bf k} (\alpha^*_{\bf k}{}^2 + \beta_{\bf k}^2)]""",
    )


@derive("111", "The mean of the order parameter", "holds", rests_on=["105", "109", "110"])
def complex_mean(page: Page) -> None:
    page.remark(r"By Eq. 105, $\hat\Delta_k = \hat\Delta'_k + i \hat\Delta^{\prime\prime}_k$.")
    derived = _mean("'") + sp.I * _mean("''")
    full, empty = FLOQUET * sp.Matrix([a_k, b_k])
    page.line(
        "It turns the state 01 into 10, so its mean is a product of the evolved amplitudes.",
        r"\langle \hat\Delta_k \rangle",
        derived,
        full.conjugate() * empty,
    )
    page.printed(
        r"""\langle \Psi(T) | \hat\Delta_{\bf k} | \Psi(T) \rangle
        = (|b_{\bf k}^2| - |a_{\bf k}^2|) \alpha^*_{\bf k} \beta^*_{\bf k}
        + a^*_{\bf k} b_{\bf k} \alpha^*_{\bf k}{}^2 - a_{\bf k} b^*_{\bf k} \beta^*_{\bf k}{}^2""",
        _STATES,
        scope=GENERAL,
    )
    page.result(forms.pair_order_parameter, derived, scope=GENERAL)
    _meet_mean(page, derived, RAISING)


@derive(
    "112", "The initial state of the figures", "corrected", rests_on=["71", "103"], gravity="minor"
)
def initial_state(page: Page) -> None:
    k = sp.Symbol("k", real=True)
    hamiltonian = page.premise(
        "The Ising chain before the drive.",
        "H_k",
        dirac_matrix(g_1).subs({pulse.b_k: sp.cos(k), Delta_k: sp.sin(k)}),
    )
    energy = sp.sqrt(-hamiltonian.det(method="berkowitz"))
    projector = (sp.eye(2) - hamiltonian / energy) / 2
    page.remark(
        r"The ground state is the first column of the projector $(1 - H_k/E_k)/2$, divided by its "
        r"length $\mathcal{N}/2$."
    )
    length = sp.sqrt(projector[0, 0])
    ising = Meaning({"k": k, "g_1": g_1, "E_k(g_1)": energy, r"\mathcal{N}": 2 * length})
    a, b = projector[:, 0] / length
    statement = page.printed(
        r"""a_k = \frac{E_k(g_1) - g_1 + \cos k}{\mathcal{N} E_k(g_1)}, \\
        b_k = \frac{\sin k}{\mathcal{N} E_k(g_1)}""",
        ising | {"a_k": a, "b_k": b},
        corrected={"b_k =": "b_k = -"},
        note="The text and the captions call this the ground state, which needs the opposite "
        r"relative sign: at $g_1 = 0$ and $k = \pi/2$ it is the excited one. It is the ground "
        r"state for $\Delta_k = -\sin k$. Figs. 13 and 14 are probably not affected: the text "
        "finds them independent of $T$ for $g_2 = g_1$, as only an eigenstate is. Also, small $g$ "
        "is the ferromagnet, not the paramagnet.",
        scope=GENERAL,
        try_first={g_1: 0, k: sp.pi / 2},
    )
    point = {g_1: 0.4, k: 1.1}
    for route, gap in (
        ("LAPACK's lowest eigenvector", 1),
        (r"As printed, for $\Delta_k = -\sin k$", -1),
    ):
        vector = np.linalg.eigh(at(hamiltonian, {**point, k: gap * point[k]}).real)[1][:, 0]
        page.reread(
            route,
            statement,
            ising | dict(zip(["a_k", "b_k"], vector * np.sign(vector[0]), strict=True)),
            through=lambda value: at(value, point),
            scope="$g_1 = 0.4$, $k = 1.1$",
            tolerance=1e-12,
            as_printed=gap < 0,
        )


@supplement("112", "The ground state of any model, and critical quenches")
def ground_state(page: Page) -> None:
    _, _, [vector] = min(
        dirac_matrix(g).eigenvects(), key=lambda found: not found[0].could_extract_minus_sign()
    )
    page.remark("Normalise the lower eigenvector, with its second component negative.")
    page.result(forms.ground_amplitudes, -vector / sp.sqrt(vector.dot(vector)), scope=GENERAL)
    page.remark(
        "After a quench, a mode can become orthogonal to its initial state only if the two "
        "Hamiltonians are orthogonal."
    )
    overlap = (dirac_matrix(g_1) * dirac_matrix(g_2)).trace() / 2
    page.result(forms.quench_alignment, overlap, scope=GENERAL)
