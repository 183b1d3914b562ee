"""What one normal mode contributes to each measure. The other modules here verify these forms.

A mode is given by its occupation n_l or by its level epsilon_l in the entanglement Hamiltonian,
since the symplectic eigenvalue n_l + 1/2 cannot hold the digits of a nearly pure mode. Each entropy
is arranged so that its terms do not cancel.
"""

import sympy as sp

from derivations.notation import eta
from symbolic_core.named import Named
from symbolic_core.notebook import closed_form

lambda_k = sp.Symbol("lambda_k", positive=True)
n_l = sp.Symbol("n_l", positive=True)
nu_l = sp.Symbol("nu_l", positive=True)
epsilon_l = sp.Symbol("epsilon_l", real=True)
n = sp.Symbol("n", positive=True)
"""The order of a Rényi entropy."""
C = sp.Symbol("C", positive=True)
q_l, c_l, s_l = sp.symbols("q_l c_l s_l", nonnegative=True)
"""An eigenvalue of the correlation matrix."""


def occupation(level: sp.Expr) -> sp.Expr:
    return 1 / (sp.exp(level) - eta)


@closed_form("A_k", lambda_k, equation="32")
def field_variance() -> sp.Expr:
    """Variance of the field of one oscillator in its ground state."""
    return lambda_k


@closed_form("B_k", lambda_k, equation="32")
def momentum_variance() -> sp.Expr:
    """Variance of the momentum of one oscillator in its ground state."""
    return 1 / (4 * lambda_k)


@closed_form(r"\epsilon_l", n_l, equation="33")
def boson_level() -> sp.Expr:
    """Entanglement energy of a boson mode with the occupation n_l = nu_l - 1/2."""
    return sp.log(1 + 1 / n_l)


@closed_form("s_b", n_l, equation="33")
def boson_mode_entropy() -> sp.Expr:
    """Von Neumann entropy of one boson mode with the occupation n_l = nu_l - 1/2."""
    return sp.log(1 + n_l) + n_l * boson_level.named()


@closed_form(r"\epsilon_l", n_l, equation="34")
def fermion_level() -> sp.Expr:
    """Entanglement energy of a fermion mode with the occupation n_l."""
    return sp.log(1 + (1 - 2 * n_l) / n_l)


@closed_form("s_f", n_l, equation="34")
def fermion_mode_entropy() -> sp.Expr:
    """Von Neumann entropy of one fermion mode with the occupation n_l."""
    return -n_l * sp.log(n_l) - (1 - n_l) * sp.log(1 - n_l)


@closed_form(r"s_\infty", epsilon_l, eta, equation="36")
def mode_min_entropy() -> sp.Expr:
    """Rényi entropy of infinite order of one mode."""
    return eta * sp.log(1 + eta * Named("n_l", occupation(epsilon_l)))


@closed_form("s_n", epsilon_l, n, eta, equation="36")
def mode_renyi_entropy() -> sp.Expr:
    """Rényi entropy of one mode, in the form that keeps its digits for orders from 1/2 up."""
    excess = eta * Named("n_l", occupation(epsilon_l)) * (1 - sp.exp((1 - n) * epsilon_l))
    return mode_min_entropy.named() + eta * sp.log(1 + excess) / (n - 1)


@closed_form("s_n", epsilon_l, n, eta, equation="36")
def mode_renyi_entropy_low_order() -> sp.Expr:
    """Rényi entropy of one mode, in the form that keeps its digits for orders up to 1/2."""
    log_partition = eta * sp.log(1 + eta * occupation(n * epsilon_l))
    return (log_partition - n * mode_min_entropy.named()) / (1 - n)


@closed_form("N_l", nu_l, equation="39")
def mode_negativity() -> sp.Expr:
    """Logarithmic negativity from one symplectic eigenvalue of the partial transpose."""
    return -sp.log(sp.Min(1, 2 * nu_l))


@closed_form("S_n", C, n, eta, equation="B5")
def replica_renyi_entropy() -> sp.Expr:
    """Rényi entropy from one eigenvalue of the correlation matrix, as the replicas give it."""
    return -eta / (1 - n) * sp.log((1 + eta * C) ** n - eta * C**n)


@closed_form("N_l^f", q_l, c_l, s_l, equation="39")
def fermion_mode_negativity() -> sp.Expr:
    """Logarithmic negativity from one fermion mode of a partially time-reversed state."""
    return sp.log(q_l * (c_l + s_l))
