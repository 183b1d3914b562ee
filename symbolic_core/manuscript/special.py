"""The special functions that are written with a letter or a word, in the DLMF's conventions."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from symbolic_core.latex import UnresolvedError

_ORDERS = {*"abklmnrsN", "ell", "alpha", "beta", "kappa", "lambda", "mu", "nu"}
_LARGEST_ORDER = 2000


class Special(NamedTuple):
    """One thing that a name may stand for."""

    meaning: str
    value: sp.Expr
    is_likely: bool


def _hankel(
    first: Callable[..., sp.Expr], second: Callable[..., sp.Expr]
) -> Callable[..., sp.Expr]:
    return lambda n, kind, x: {1: first, 2: second}[kind](n, x)


def _whittaker_m(kappa: sp.Expr, mu: sp.Expr, z: sp.Expr) -> sp.Expr:
    half = sp.S.Half
    return sp.exp(-z / 2) * z ** (mu + half) * sp.hyper([half + mu - kappa], [1 + 2 * mu], z)


def _kummer(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    return sp.hyper([a], [b], z)


def _gauss(a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr:
    return sp.hyper([a, b], [c], z)


# A key is how it is written, with a dot for each lower index, upper index and argument.
_MEANINGS: list[tuple[str, str, Callable[..., sp.Expr]]] = [
    (r"\Gamma(.)", "the gamma function", sp.gamma),
    (r"\Gamma(..)", "the incomplete gamma function", sp.uppergamma),
    (r"\gamma(..)", "the incomplete gamma function", sp.lowergamma),
    ("B(..)", "the beta function", sp.beta),
    (r"\psi(.) \Psi(.)", "the digamma function", sp.digamma),
    (r"\psi^.(.) \psi_.(.)", "a polygamma function", sp.polygamma),
    (r"\zeta(.) \zeta(..)", "the zeta function", sp.zeta),
    (r"\eta(.)", "Dirichlet's eta function", sp.dirichlet_eta),
    (r"\Phi(...)", "Lerch's transcendent", sp.lerchphi),
    ("g_.(.)", "a Bose function", sp.polylog),
    ("f_.(.)", "a Fermi-Dirac function", lambda s, z: -sp.polylog(s, -z)),
    (r"\theta(.) \Theta(.) \vartheta(.)", "the step function", sp.Heaviside),
    (r"\delta(.)", "the delta function", sp.DiracDelta),
    ("J_.(.)", "a Bessel function", sp.besselj),
    ("Y_.(.) N_.(.)", "a Bessel function", sp.bessely),
    ("I_.(.)", "a Bessel function", sp.besseli),
    ("K_.(.)", "a Bessel function", sp.besselk),
    ("H_.^.(.)", "a Hankel function", _hankel(sp.hankel1, sp.hankel2)),
    ("j_.(.)", "a spherical Bessel function", sp.jn),
    ("y_.(.) n_.(.)", "a spherical Bessel function", sp.yn),
    ("h_.^.(.)", "a spherical Hankel function", _hankel(sp.hn1, sp.hn2)),
    ("Ai(.)", "an Airy function", sp.airyai),
    ("Bi(.)", "an Airy function", sp.airybi),
    ("Si(.)", "the sine integral", sp.Si),
    ("si(.)", "the sine integral", lambda x: sp.Si(x) - sp.pi / 2),
    ("Ci(.)", "the cosine integral", sp.Ci),
    ("Shi(.)", "the hyperbolic sine integral", sp.Shi),
    ("Chi(.)", "the hyperbolic cosine integral", sp.Chi),
    ("Ei(.)", "the exponential integral", sp.Ei),
    ("li(.)", "the logarithmic integral", sp.li),
    ("E_.(.)", "an exponential integral", sp.expint),
    ("erfi(.)", "the imaginary error function", sp.erfi),
    ("S(.)", "a Fresnel integral", sp.fresnels),
    ("C(.)", "a Fresnel integral", sp.fresnelc),
    ("sinc(.)", "sin(x)/x", lambda x: sp.sin(x) / x),
    ("sinc(.)", "sin(pi x)/(pi x)", lambda x: sp.sin(sp.pi * x) / (sp.pi * x)),
    ("W(.)", "Lambert's function", sp.LambertW),
    ("K(.)", "the elliptic integral of a modulus", lambda k: sp.elliptic_k(k**2)),
    ("K(.)", "the elliptic integral of a parameter", sp.elliptic_k),
    ("E(.)", "the elliptic integral of a modulus", lambda k: sp.elliptic_e(k**2)),
    ("E(.)", "the elliptic integral of a parameter", sp.elliptic_e),
    ("P_.(.)", "a Legendre polynomial", sp.legendre),
    ("P_.^.(.)", "an associated Legendre function", sp.assoc_legendre),
    (
        "P_.^.(.)",
        "an associated Legendre function without the Condon-Shortley phase",
        lambda n, m, x: (-1) ** m * sp.assoc_legendre(n, m, x),
    ),
    ("Y_.^.(..) Y_..(..)", "a spherical harmonic", sp.Ynm),
    ("H_.(.)", "a Hermite polynomial", sp.hermite),
    ("H_.(.) He_.(.)", "a probabilist's Hermite polynomial", sp.hermite_prob),
    ("L_.(.)", "a Laguerre polynomial", sp.laguerre),
    ("L_.^.(.)", "a Laguerre polynomial", sp.assoc_laguerre),
    ("T_.(.)", "a Chebyshev polynomial", sp.chebyshevt),
    ("U_.(.)", "a Chebyshev polynomial", sp.chebyshevu),
    ("C_.^.(.)", "a Gegenbauer polynomial", sp.gegenbauer),
    ("P_.^..(.)", "a Jacobi polynomial", sp.jacobi),
    ("B_.(.)", "a Bernoulli polynomial", sp.bernoulli),
    ("B_.()", "a Bernoulli number", lambda n: (-1) ** n * sp.bernoulli(n)),
    ("H_.()", "a harmonic number", sp.harmonic),
    ("M(...) F_.(...)", "Kummer's function", lambda *args: _kummer(*args[-3:])),
    ("M_..(.)", "a Whittaker function", _whittaker_m),
    ("F(....) F_.(....)", "the hypergeometric function", lambda *args: _gauss(*args[-4:])),
]
_LIKELY = {r"\Gamma(.)", r"\zeta(.)", r"\zeta(..)", r"\Theta(.)", "F(....)", "F_.(....)"}
_NAMES = {re.split(r"[_^(]", form)[0] for forms, _, _ in _MEANINGS for form in forms.split()}
WORDS = frozenset(name for name in _NAMES if name.isalpha() and len(name) > 1)


def is_known(letter: str) -> bool:
    return letter in _NAMES


def has_upper_index(letter: str, has_lower: bool) -> bool:
    """Whether what looks like a power may be an order or a dimension."""
    return letter in ("P", "L", "C", "Y") if has_lower else letter == r"\delta"


def meanings(
    name: str, lower: Sequence[sp.Expr], upper: Sequence[sp.Expr], arguments: Sequence[sp.Expr]
) -> list[Special]:
    """What a name with these indices and arguments may stand for, the likeliest first.

    >>> [found.value for found in meanings("J", [sp.S.Zero], [], [sp.Symbol("x")])]
    [besselj(0, x)]
    """
    scripts = (f"{mark}{'.' * len(s)}" for mark, s in (("_", lower), ("^", upper)) if s)
    written = f"{name}{''.join(scripts)}({'.' * len(arguments)})"
    values = (*lower, *upper, *arguments)
    found: list[Special] = []
    for forms, meaning, function in _MEANINGS:
        if written in forms.split() and not _is_mode(name, lower):
            _require_moderate(name, (*lower, *upper) or arguments)
            # SymPy refuses an order that the function does not have, such as that of H_{-1}.
            with suppress(ValueError, KeyError):
                is_likely = not found and _is_likely(written, name, values)
                found.append(Special(meaning, function(*values), is_likely))
    return found


def _is_mode(name: str, lower: Sequence[sp.Expr]) -> bool:
    """In f_k(t) or J_q(t), the index labels a mode or a site and is no order."""
    labels = {
        symbol.name for index in lower for symbol in index.free_symbols if not symbol.is_integer
    }
    return not labels <= _ORDERS or (name in ("f", "g") and not labels <= {"nu", "s"})


def _is_likely(written: str, name: str, values: Sequence[sp.Expr]) -> bool:
    if written == r"\psi(.)":
        return bool(values[0].as_coeff_Add()[0])
    if written in ("J_.(.)", "I_.(.)", "K_.(.)", "Y_.(.)"):
        return bool(values[0].is_number)
    return written in _LIKELY or name in WORDS


def _require_moderate(name: str, values: Sequence[sp.Expr]) -> None:
    """SymPy would compute a factorial or a polynomial of a huge order for minutes."""
    if any(value.is_Rational and abs(value) > _LARGEST_ORDER for value in values):
        raise UnresolvedError(f"{name} of so large a number is not worked out.")
