"""Times textbook Matsubara sums and diagrams of many loops, and checks each by another route.

Run with ``python -m benchmarks.matsubara``. SymPy's cache is cleared before every sum.
"""

import random
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from rich.console import Console
from rich.table import Table
from sympy.core.cache import clear_cache

from benchmarks.diagrams import SELF_ENERGIES, Line, ordered_times, self_energy
from symbolic_core import check_sum, evaluator, frequency, matsubara_sum

z, a, b, c, E, xi, gap, eta = sp.symbols("z a b c E xi Delta eta")
beta = sp.Symbol("beta", positive=True)
nu, p, q = (frequency(name, "boson") for name in ("nu", "p", "q"))
omega = frequency("omega", "fermion")


@dataclass(frozen=True)
class TextbookSum:
    name: str
    summand: Any
    statistics: Any
    variables: tuple[sp.Symbol, ...] = (z,)
    options: dict[str, Any] = field(default_factory=dict)


def propagator(w: sp.Expr, energy: sp.Expr) -> sp.Expr:
    return 1 / (w**2 + energy**2)


def cases() -> list[TextbookSum]:
    nambu = (z * sp.eye(2) - sp.Matrix([[xi, gap], [gap, -xi]])).inv()
    sunrise = propagator(p, a) * propagator(q, b) * propagator(nu - p - q, c)
    return [
        TextbookSum("occupation", 1 / (z - E), eta),
        TextbookSum("G(tau)", 1 / (z - E), "fermion", options={"tau": beta / 3}),
        TextbookSum("oscillator", propagator(p, E), "boson", (p,)),
        TextbookSum("two poles", 1 / ((z - a) * (z - b)), "fermion"),
        TextbookSum("double pole", 1 / (z - a) ** 2, "boson"),
        TextbookSum("third power of a propagator", 1 / (E**2 - z**2) ** 3, "fermion"),
        TextbookSum("no zero mode", 1 / z**4, "boson", options={"exclude": [0]}),
        TextbookSum("Nambu matrix", nambu, "fermion"),
        TextbookSum("boson exchange", propagator(p, E) / (sp.I * (omega - p) - a), "boson", (p,)),
        TextbookSum("scalar bubble", propagator(p, a) * propagator(nu - p, b), "boson", (p,)),
        TextbookSum("symbolic cubic", 1 / (z**3 + a * z + b), "fermion"),
        TextbookSum("free energy", sp.log(E - z), eta),
        TextbookSum("Ohmic damping", 1 / (p**2 + E**2 + a * abs(p)), "boson", (p,)),
        TextbookSum("Drude damping", 1 / (p**2 + E**2 + a * abs(p) / (b + abs(p))), "boson", (p,)),
        TextbookSum("sunrise", sunrise, "boson", (p, q)),
    ]


def measure(case: TextbookSum) -> tuple[float, float, bool]:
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


def measure_diagram(lines: list[Line], seed: int) -> tuple[float, float, float]:
    """Seconds from the summand to a number, with float and with symbolic energies; the error.

    The seed chooses the names of the frequencies and the order of the sums.
    """
    generator = random.Random(seed)
    flows, loops = self_energy(lines, omega, generator.sample("klmnprstuvwxy", 13))
    generator.shuffle(loops)
    numbers, symbols = [line.energy for line in lines], sp.symbols(f"e:{len(lines)}", real=True)

    def summand(energies: Any) -> sp.Expr:
        return sp.prod(1 / (sp.I * flow - e) for flow, e in zip(flows, energies, strict=True))

    def with_floats() -> complex:
        return complex(matsubara_sum(summand(numbers).subs(omega, sp.pi), loops, 1))

    def with_symbols() -> complex:
        formula = matsubara_sum(summand(symbols), loops, beta)
        return complex(evaluator([beta, omega, *symbols], formula)(1, np.pi, *numbers))

    expected, seconds, errors = ordered_times(lines, np.pi), [], []
    for method in (with_floats, with_symbols):
        clear_cache()
        start = time.perf_counter()
        errors.append(abs(method() / expected - 1))
        seconds.append(time.perf_counter() - start)
    return seconds[0], seconds[1], max(errors)


def diagram_table() -> tuple[Table, list[str]]:
    columns = ("order", "floats, s", "symbols and evaluator, s", "error")
    table, wrong = Table(*columns, title="Self-energies: the worst of three namings"), []
    for order in (4, 6):
        runs = [measure_diagram(SELF_ENERGIES[order], seed) for seed in range(3)]
        floats, symbols, error = map(max, zip(*runs, strict=True))
        table.add_row(str(order), f"{floats:.2f}", f"{symbols:.2f}", f"{error:.0e}")
        if not error < 1e-8:
            wrong.append(f"order {order}")
    return table, wrong


def main() -> None:
    table = Table("sum", "seconds", "error against brute force", title="Matsubara sums")
    wrong = []
    for case in cases():
        seconds, error, agrees = measure(case)
        table.add_row(case.name, f"{seconds:.3f}", f"{error:.0e}")
        if not agrees:
            wrong.append(case.name)
    diagrams, wrong_diagrams = diagram_table()
    Console().print(table, diagrams)
    wrong += wrong_diagrams
    if wrong:
        raise SystemExit(f"These sums disagree with their checks: {', '.join(wrong)}.")


if __name__ == "__main__":
    main()
