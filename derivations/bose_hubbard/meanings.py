"""What the LaTeX of Sec. III stands for, wherever several equations agree on it."""

from collections.abc import Sequence
from functools import cache

import sympy as sp

from derivations.bose_hubbard.symbols import (
    U,
    epsilon_k,
    k_x,
    k_y,
    mu,
    mu_0,
    n,
    n_0,
    n_1,
    n_2,
    t,
    x,
    y,
)
from derivations.notation import beta, z
from symbolic_core.latex import Meaning, Part
from symbolic_core.matrices import IndexRange, OpenMeaning

BONDS = ((1, 0), (0, 1))
NEIGHBOURS = (*BONDS, (-1, 0), (0, -1))

SPINOR = sp.ImmutableMatrix(sp.symbols("u_1 u_2"))
SITES = IndexRange("r", varying=[x, y, n, n_1, n_2, *SPINOR])
_SITE = sp.ImmutableMatrix([x, y])
MOMENTA = IndexRange("k", varying=[epsilon_k, k_x, k_y])
MATSUBARA = IndexRange("omega")


@cache
def notation() -> Meaning:
    """The parameters, with any number of sites, momenta and frequencies."""
    return OpenMeaning(
        {
            "U": U,
            "t": t,
            "z": len(NEIGHBOURS),
            "n_0": n_0,
            "k_x": k_x,
            "k_y": k_y,
            "I": 1,
            r"\mu": mu,
            r"\mu_0": mu_0.value,
            r"\beta": beta,
            r"\omega_n": -sp.I * z,
            r"i \omega_n": z,
            r"\epsilon_{\bf k}": epsilon_k,
            r"\int \frac{d^2k}{#1} #2": lambda norm, mode: (2 * sp.pi) ** 2 / norm * mode,
        },
        ranges={r"{\bf r}": SITES, r"{\bf k}": MOMENTA, r"\omega_n": MATSUBARA},
    )


def on_plane_wave(steps: Sequence[tuple[int, int]]) -> Meaning:
    """Sums over bonds: ``steps`` lead from each site to the other end of a bond."""

    def over_bonds(term: Part) -> sp.Expr:
        ends = (
            {r"{\bf r}": _SITE, r"{\bf r}'": _SITE + sp.ImmutableMatrix(step)} for step in steps
        )
        return SITES.sum(sp.Add(*(sp.expand(term.value(bond)) for bond in ends)))

    lattice = {
        r"\sum_{\langle {\bf r} {\bf r}' \rangle} #a": over_bonds,
        r"(#1 + {\rm h.c.})": lambda term: term + sp.conjugate(term),
        r"(#1 - {\rm h.c.})": lambda term: term - sp.conjugate(term),
        r"\hat b_{#1}": plane_wave,
    }
    return notation() | lattice


def plane_wave(site: sp.Matrix) -> sp.Expr:
    return sp.exp(sp.I * (k_x * site[0] + k_y * site[1]))
