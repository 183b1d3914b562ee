"""The notation of coherent-state path integrals, for any number of modes and of slices."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from derivations import fock
from derivations.notation import beta, eta, z
from symbolic_core.gaussian.modes import ModeSet
from symbolic_core.latex import Node, Part, parse, statements
from symbolic_core.latex.tree import row
from symbolic_core.matrices import (
    IndexRange,
    Length,
    OpenMeaning,
    adjoint,
    entry,
    evaluate,
    explicit,
    field,
    integral,
    matrix,
)
from symbolic_core.matrices.symbols import Field
from symbolic_core.matsubara import matsubara_sum
from symbolic_core.notebook import Page

MODES, N = IndexRange("alpha"), Length("N")
Z, NORMALISATION = sp.Symbol("Z", positive=True), sp.Symbol(r"\mathcal{N}", positive=True)
k, first, second = sp.symbols("k i j", integer=True)
phi, multiplier, final, initial = (
    field(name, MODES.size, eta) for name in ("phi", "lambda", "phi_f", "phi_i")
)
G = matrix("G", MODES.size)
"""The Green function G(0+)."""
I_0 = sp.ImmutableMatrix([[1, 0], [0, eta]])

OVERLAP = sp.exp(eta * final.H * initial)
"""The factor that stands in front of the integral from Eq. 6 on."""

NUMERICAL = [ModeSet(3, "fermion"), ModeSet(2, "boson")]
NUMERICAL_SCOPE = "3 fermion and 2 boson modes with seeded complex couplings"


def with_ends(value: sp.Expr, bra: sp.Expr, ket: sp.Expr) -> sp.Expr:
    """A function of φ*_f and φ_i, as the element between two other coherent states."""
    return value.xreplace({final: sp.S(bra), initial: sp.S(ket)})


def periodic(value: sp.Expr, slices: Field = phi) -> sp.Expr:
    """With φ_0 = η φ_N."""
    return evaluate(value).xreplace({slices.at(0): eta * slices.at(N)})


def sources(last: sp.Expr) -> sp.Expr:
    """The terms of Eq. 7 that couple the multiplier to φ_N."""
    return multiplier.H * last - adjoint(last) * multiplier


def average(observable: sp.Expr, action: sp.Expr, variable: Field) -> sp.Expr:
    weight = sp.exp(-action)
    return integral(observable * weight, variable) / integral(weight, variable)


def over_multiplier(weight: sp.Expr) -> sp.Expr:
    """The integral of Eq. 9, for the weight exp(W)."""
    linear = -eta * multiplier.H * initial + final.H * multiplier
    return integral(weight * sp.exp(linear), multiplier)


def spinors(bra: sp.Expr, ket: sp.Expr) -> tuple[sp.Matrix, sp.Matrix]:
    """The Nambu spinors Φ† = (φ*, φ) and Φ = (φ, φ*), with φ* from ``bra``."""
    return sp.Matrix([[bra.H, ket.T]]), sp.Matrix([ket, bra.C])


def _spinor_entries(bra: Field, ket: Field) -> dict[str, sp.Matrix]:
    return dict(zip((r"\Phi^\dagger", r"\Phi"), spinors(bra, ket), strict=True))


def without_mode(subscript: Node) -> tuple[Node, Node | None]:
    r"""Split a subscript such as ``k-1 \alpha`` into the labels of the slice and the mode."""
    if subscript.kind in ("sum", "term"):
        last, mode = without_mode(subscript.children[-1])
        return subscript._replace(children=(*subscript.children[:-1], last)), mode
    *label, mode = subscript.items
    return (row(label), mode) if label else (subscript, None)


def _labelled(subscript: Part) -> sp.Expr:
    label, mode = without_mode(subscript.tree)
    ends = {parse("f"): final, parse("i"): initial}
    vector = ends[label] if label in ends else phi.at(subscript.meaning.value(label))
    return vector if mode is None else vector[subscript.meaning.value(mode)]


INDICES = OpenMeaning(
    {
        r"\eta": eta,
        r"\alpha": first,
        r"\alpha'": second,
        r"\delta_{#1 #2}": lambda a, b: entry(1, a, b),
        r"\times #1": lambda rest: rest,  # also where it continues a line after a measure
        "I_0": I_0,
        "Z": Z,
        r"\mathcal{N}": NORMALISATION,
    },
    ranges=dict.fromkeys([r"\alpha", r"\ell", "j"], MODES),
)

PATH_INTEGRALS = INDICES | {
    **_spinor_entries(final, initial),
    "N": N,
    r"\phi_{#a}": _labelled,
    r"\phi_{#1}(0)": lambda a: eta * phi.at(N)[a],
    r"\phi_{#1}(\beta)": lambda a: phi.at(N)[a],
    r"\lambda": multiplier,
    r"\int d\phi^*_N d\phi_N #1": lambda weight: integral(weight, phi.at(N)),
    r"\int \prod_{k=#1}^{#2} d\phi_k^* d\phi_k #3": (
        lambda start, end, weight: integral(periodic(weight), (phi, start, end))
    ),
    r"\int \mathcal{D}[\phi^*,\phi] #1": lambda weight: integral(periodic(weight), (phi, 1, N)),
    r"\int d\lambda^* d\lambda #1": lambda weight: integral(weight, multiplier),
    r"\int \mathcal{D}[\lambda^*,\lambda] #1": lambda weight: integral(weight, multiplier),
}
"""The fields φ_1 to φ_N, φ_f, φ_i and λ, with their measures."""

TRACES = INDICES | {
    **_spinor_entries(phi, phi),
    "i": first,
    "j": second,
    r"\phi": phi,
    r"\int d\phi^* d\phi #1": lambda weight: integral(weight, phi),
}
"""The one field φ of a trace over coherent states."""


def abbreviation(latex: str) -> dict[Node, Node]:
    """The left side of each equation stands for its right side."""
    return {chain.children[0]: chain.children[-1] for chain in statements(latex)}


def frequency_sum(term: Part, statistics: Any = eta) -> sp.Expr:
    """The sign of the exponent in the convergence factor says from which side τ tends to 0."""
    small = sp.Dummy(positive=True)
    summand = term.value({r"\omega_n": z / sp.I, r"i \omega_n": z, "0^+": small, "0^-": -small})
    [factor] = summand.atoms(sp.exp)
    side = {sp.exp(-z * small): "0+", sp.exp(z * small): "0-"}[factor]
    return beta * matsubara_sum(summand.subs(small, 0), z, beta, statistics, side)


def in_numbers(value: sp.Expr, modes: ModeSet, values: Mapping[sp.Expr, Any]) -> sp.Expr:
    """Written out for these modes."""
    return explicit(value, {MODES.size: modes.count, eta: modes.eta, **values})


def meet_operator(
    page: Page,
    route: str,
    kernel: sp.Expr,
    operator: Callable[[ModeSet], fock.Array],
    values: Callable[[ModeSet], Mapping[sp.Expr, Any]],
    tolerance: float = fock.TOLERANCE,
) -> None:
    """Compare a function of φ*_f and φ_i, at these ``values``, with the elements of an operator."""
    fock.meet(
        page,
        route,
        NUMERICAL,
        lambda modes: in_numbers(kernel, modes, values(modes)),
        operator,
        scope=NUMERICAL_SCOPE,
        tolerance=tolerance,
    )
