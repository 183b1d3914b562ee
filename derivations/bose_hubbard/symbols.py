"""The symbols of Sec. III."""

import sympy as sp

from symbolic_core.named import Named

U, n_0, g_0 = sp.symbols("U n_0 g_0", positive=True)
t = sp.Symbol("t", nonnegative=True)
n, n_1, n_2 = sp.symbols("n n_1 n_2", real=True)
mu, epsilon_k, k_x, k_y, x, y = sp.symbols("mu epsilon_k k_x k_y x y", real=True)

xi_k = sp.Symbol("xi_k", nonnegative=True)
"""The kinetic energy above the bottom of the band."""

Sigma = sp.Symbol("Sigma", nonnegative=True)
"""The paper's g_0 Delta_0^2, the only combination in which the condensate appears."""

HALF = sp.Rational(1, 2)
UNIT_FILLING = {U: 1, n_0: 1}

mu_0 = Named(r"\mu_0", mu - U * (n_0 - HALF))
E_p = Named("E_p", U * n_0 - mu)
E_h = Named("E_h", mu - U * (n_0 - 1))
