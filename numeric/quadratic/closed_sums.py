"""The actions with a closed Matsubara sum: Hamiltonians, and one band with two poles."""

from functools import cache, lru_cache

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from numeric.quadratic.action_form import ActionForm
from numeric.quadratic.model import Model
from symbolic_core import Evaluator, evaluator, matsubara_sum
from symbolic_core.matsubara.algebra import OpaqueParts

BETA = sp.Dummy("beta", positive=True)
_Z = sp.Dummy("z")


def as_model(action: ActionForm) -> Model | None:
    """The model h of a kernel h - i w, or of w**2 + stiffness; None for any other kernel."""
    w, n = action.frequency, action.orbitals
    if action.python_terms or any(map(callable, action.values.values())):
        return None
    terms = {}
    for name, term in action._terms.items():
        entries = term.numbers.astype(object) if term.expressions else term.numbers
        for row, column, index in term.places.T.tolist():
            entries[row, column] = term.expressions[index]
        terms[name] = entries
    static = terms["kernel"] = terms["kernel"].astype(object)
    static[range(n), range(n)] -= w**2 if action.is_real else -sp.I * w
    formulas = (e for part in terms.values() for e in part.flat if isinstance(e, sp.Expr))
    if any(entry.has(w, AppliedUndef) for entry in formulas):
        return None
    if action.is_real:
        model = Model.oscillators(static, action.momenta)
    else:
        model = Model(static, action.momenta, action.statistics, terms.get("pairing"))
    return model.subs({s: value for s, value in action.values.items() if s in model.parameters})


def closed_sums(action: ActionForm, beta: float) -> Evaluator | None:
    """The occupation, or <x x> and <p p> of oscillators, if one band has at most two poles.

    Its arguments are beta, the momenta and the parameters.
    """
    if action.orbitals > 1 or action.is_paired or any(map(callable, action.values.values())):
        return None
    kernel, symbols = action.kernel[0], (*action.momenta, *action.parameters)
    if kernel.has(AppliedUndef):
        return None
    return _compiled(kernel, action.frequency, symbols, action.eta, action.is_real, beta == np.inf)


@lru_cache(64)
def _compiled(
    kernel: sp.Expr,
    w: sp.Symbol,
    symbols: tuple[sp.Symbol, ...],
    eta: int,
    is_real: bool,
    is_cold: bool,
) -> Evaluator | None:
    denominators = [
        power for power in kernel.atoms(sp.Pow) if power.exp.is_negative and power.has(w)
    ]
    if len(denominators) > 3 or not kernel.is_rational_function(w) or kernel.has(sp.Piecewise):
        return None
    opaque = OpaqueParts()
    above, below = sp.fraction(sp.together(opaque.hide(kernel.xreplace({w: -sp.I * _Z}))))
    if not (above.is_polynomial(_Z) and below.is_polynomial(_Z)):
        return None
    # Oscillators have their poles in pairs, and so a rational function of z**2.
    step = 2 if is_real else 1
    top, bottom = (sp.Poly(part, _Z, domain=sp.EXRAW).all_coeffs() for part in (above, below))
    if (len(top), len(bottom)) != (2 * step + 1, step + 1) or (
        is_real and any(top[1::2] + bottom[1::2])
    ):
        return None
    coefficients = bottom[step] / bottom[0], top[step] / top[0], top[2 * step] / top[0]
    generic, sums = _two_poles(eta, is_real, is_cold)
    values = {symbol: opaque.show(c) for symbol, c in zip(generic, coefficients, strict=True)}
    return evaluator((BETA, *symbols), sp.Matrix(sums).xreplace(values))


@cache
def _two_poles(eta: int, is_real: bool, is_cold: bool) -> tuple[list[sp.Symbol], list[sp.Expr]]:
    """The sums for the Green function -(x + c)/(x**2 + b x + d), with x = z or z**2."""
    c, b, d = sp.symbols("c b d", cls=sp.Dummy)
    # For oscillators these are principal roots, whose real parts are positive.
    one, other = sp.symbols("one other", cls=sp.Dummy, positive=is_real or None)
    beta, root = sp.oo if is_cold else BETA, sp.sqrt(b**2 - 4 * d)
    if is_real:
        green = -(_Z**2 + c) / ((_Z**2 - one**2) * (_Z**2 - other**2))
        poles = {one: sp.sqrt((root - b) / 2), other: sp.sqrt((-root - b) / 2)}
        summands = [green, 1 + _Z**2 * green]
    else:
        summands = [-eta * (_Z + c) / ((_Z - one) * (_Z - other))]
        poles = {one: (root - b) / 2, other: (-root - b) / 2}
    sums = [matsubara_sum(summand, _Z, beta, eta, "0-") for summand in summands]
    return [c, b, d], [total.xreplace(poles) for total in sums]
