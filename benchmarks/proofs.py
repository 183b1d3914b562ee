"""The polynomial step of `prove` on FLINT, beside SymPy's sparse fractions and factoring."""

from collections.abc import Iterator
from functools import partial

import sympy as sp
from rich.console import Console
from rich.table import Table

from benchmarks.timing import best_seconds
from symbolic_core.rational import factorised, reduced_numerator


def zeros() -> Iterator[tuple[str, sp.Expr]]:
    poles, z = sp.symbols("a:5"), sp.Symbol("z")
    residues = (1 / (z - a) / sp.prod(a - b for b in poles if b != a) for a in poles)
    yield "partial fractions, five poles", sum(residues) - 1 / sp.prod(z - a for a in poles)
    total = sum(poles)
    yield "eighth powers, five symbols", (total + 1) ** 4 * (total - 1) ** 4 - (total**2 - 1) ** 4


def numerator_by_sympy(expr: sp.Expr) -> sp.Expr:
    return sp.field(sorted(expr.free_symbols, key=str), sp.QQ)[0].from_expr(expr).numer.as_expr()


def main() -> None:
    table = Table("work", "FLINT, ms", "SymPy, ms", "ratio", title="Polynomials in proofs")
    races = []
    for name, zero in zeros():
        calls = [partial(reduced_numerator, zero, {}), partial(numerator_by_sympy, zero)]
        if any(call() != 0 for call in calls):
            raise SystemExit(f"No zero was found for: {name}.")
        races.append((name, calls))
    a, b, c, d, e, f = sp.symbols("a:f")
    radicand = sp.expand((a * b + c * d + e * f + 1) ** 2 * (a + b + c + d + e + f))
    calls = [partial(factorised, radicand, {}), partial(sp.factor_list, radicand)]
    races.append(("factors of a radicand, six symbols", calls))
    for name, calls in races:
        ours, theirs = best_seconds(calls, rounds=3)
        table.add_row(name, f"{1e3 * ours:.1f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.3g}")
    Console().print(table)


if __name__ == "__main__":
    main()
