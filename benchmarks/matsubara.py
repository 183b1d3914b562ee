"""Times twelve textbook Matsubara sums and the two-loop sunrise, and checks each by brute force.

Run with ``python -m benchmarks.matsubara``. SymPy's cache is cleared before every sum.
"""

import time
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from rich.console import Console
from rich.table import Table
from sympy.core.cache import clear_cache

from symbolic_core.matsubara import check_sum, frequency, matsubara_sum

z, a, b, c, E, xi, gap, eta = sp.symbols("z a b c E xi Delta eta")
beta = sp.Symbol("beta", positive=True)
nu, p, q = (frequency(name, "boson") for name in ("nu", "p", "q"))
omega = frequency("omega", "fermion")


@dataclass(frozen=True)
class Case:
    name: str
    summand: Any
    statistics: Any
    variables: tuple[sp.Symbol, ...] = (z,)
    options: dict[str, Any] = field(default_factory=dict)
    target_seconds: float = 1.0


def propagator(w: sp.Expr, energy: sp.Expr) -> sp.Expr:
    return 1 / (w**2 + energy**2)


def cases() -> list[Case]:
    nambu = (z * sp.eye(2) - sp.Matrix([[xi, gap], [gap, -xi]])).inv()
    sunrise = propagator(p, a) * propagator(q, b) * propagator(nu - p - q, c)
    return [
        Case("occupation", 1 / (z - E), eta),
        Case("G(tau)", 1 / (z - E), "fermion", options={"tau": beta / 3}),
        Case("oscillator", propagator(p, E), "boson", (p,)),
        Case("two poles", 1 / ((z - a) * (z - b)), "fermion"),
        Case("double pole", 1 / (z - a) ** 2, "boson"),
        Case("third power of a propagator", 1 / (E**2 - z**2) ** 3, "fermion"),
        Case("no zero mode", 1 / z**4, "boson", options={"exclude": [0]}),
        Case("Nambu matrix", nambu, "fermion"),
        Case("boson exchange", propagator(p, E) / (sp.I * (omega - p) - a), "boson", (p,)),
        Case("scalar bubble", propagator(p, a) * propagator(nu - p, b), "boson", (p,)),
        Case("symbolic cubic", 1 / (z**3 + a * z + b), "fermion"),
        Case("free energy", sp.log(E - z), eta),
        Case("sunrise", sunrise, "boson", (p, q), target_seconds=5.0),
    ]


def measure(case: Case) -> tuple[float, float, bool]:
    """Seconds for all loops, the worst relative error of any loop, and whether all agree."""
    clear_cache()
    stages = [case.summand]
    start = time.perf_counter()
    for variable in case.variables:
        stages.append(matsubara_sum(stages[-1], variable, beta, case.statistics, **case.options))
    seconds = time.perf_counter() - start
    checks = [
        check_sum(stages[k + 1], stages[k], variable, beta, case.statistics, **case.options)
        for k, variable in enumerate(case.variables)
    ]
    return seconds, max(check.error for check in checks), all(checks)


def main() -> None:
    table = Table("sum", "seconds", "target", "error against brute force", title="Matsubara sums")
    wrong = []
    for case in cases():
        seconds, error, agrees = measure(case)
        verdict = "met" if seconds < case.target_seconds else "MISSED"
        table.add_row(
            case.name, f"{seconds:.3f}", f"{case.target_seconds:g} s, {verdict}", f"{error:.0e}"
        )
        if not agrees:
            wrong.append(case.name)
    Console().print(table)
    if wrong:
        raise SystemExit(f"These sums disagree with brute force: {', '.join(wrong)}.")


if __name__ == "__main__":
    main()
