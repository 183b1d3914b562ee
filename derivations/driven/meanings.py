"""The notation of Sec. IV. Sums and products run over any number of pairs of modes (k, -k)."""

import sympy as sp

from derivations.driven import pulse_forms as pulse
from derivations.driven.pair import PAIRS, k
from derivations.driven.pulse_forms import Delta_k, T, alpha_k, beta_k, g_1, g_2, t
from derivations.driven.state_forms import a_k, b_k, f
from derivations.notation import SIGMA, beta
from symbolic_core.matrices import OpenMeaning

PAIR_OF_MODES = OpenMeaning(
    {
        r"\bf k": k,
        "t": t,
        "T": T,
        "f": f,
        "I": 1,
        r"\sigma_{#1}": lambda axis: SIGMA.get(axis),
        r"\alpha_{\bf k}": alpha_k,
        r"\beta_{\bf k}": beta_k,
        r"\delta_{#1, #2}": sp.KroneckerDelta,
        r"\langle #1 |": lambda vector: vector.H,
        r"| #1 \rangle": lambda vector: vector,
        # SymPy's own re and im would expand each product into the parts of its factors.
        r"\Re": lambda z: (z + z.conjugate()) / 2,
        r"\Im": lambda z: (z - z.conjugate()) / (2 * sp.I),
    },
    ranges={r"\bf k": PAIRS},
)

GENERAL_STATE = PAIR_OF_MODES | {r"a_{\bf k}": a_k, r"b_{\bf k}": b_k}
"""From Eq. 103 on, b_k is an amplitude."""

SQUARE_PULSE = PAIR_OF_MODES | {
    "g_1": g_1,
    "g_2": g_2,
    r"b_{\bf k}": pulse.b_k,
    r"\Delta_{\bf k}": Delta_k,
    r"\beta": beta,
    r"\varphi_{\bf k}^{(#1)}": lambda j: pulse.half_period(j).phase,
    r"n_{1 \bf k}^{(#1)}": lambda j: pulse.half_period(j).n_1,
    r"n_{3 \bf k}^{(#1)}": lambda j: pulse.half_period(j).n_3,
    r"\vec n_{\bf k}^{(#1)}": lambda j: sp.Matrix(pulse.half_period(j)[2:]),
}
"""With the abbreviations below Eq. 78."""
