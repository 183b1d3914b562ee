"""The evaluator beside lambdify, JAX, numba, numexpr and SymEngine.

Ratios are their time over ours.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from statistics import geometric_mean
from typing import Any

import jax
import numba
import numexpr
import numpy as np
import symengine
import sympy as sp
from rich.console import Console
from rich.table import Table
from scipy.integrate import quad
from sympy.printing.lambdarepr import NumExprPrinter

from benchmarks.formulas import Case, cases, for_gradients, of_scipy
from benchmarks.timing import Call, best_seconds, traced
from symbolic_core import evaluator
from symbolic_core.evaluation.machine.ir import has_avx512

_CALLS = 200  # of a function of a few points, between two looks at the clock
_AGREEMENT = 1e-9  # relative to the largest value

_JAX_SPECIAL = {
    "erfc": jax.scipy.special.erfc,
    "loggamma": jax.scipy.special.gammaln,
    "polygamma": lambda _, x: jax.scipy.special.digamma(x),
}

jax.config.update("jax_enable_x64", True)


def _entries(case: Case) -> list[sp.Expr]:
    return list(case.entries) if case.entries.is_Matrix else [case.entries]


def _finished(case: Case, entries: Sequence[Any]) -> list[Any]:
    """Peers return the entries of a matrix apart, which saves them a copy."""
    return [entry.sum(axis=-1) if case.is_summed else entry for entry in entries]


def ours(case: Case) -> Call:
    f = evaluator(list(case.inputs), case.entries)
    return partial(f.sum if case.is_summed else f, *case.inputs.values())


def by_lambdify(case: Case, cse: bool = False) -> Call:
    f = sp.lambdify(list(case.inputs), _entries(case), cse=cse)
    return lambda: _finished(case, f(*case.inputs.values()))


def by_jax(case: Case) -> Call:
    f = sp.lambdify(list(case.inputs), _entries(case), [_JAX_SPECIAL, "jax"])
    compiled = jax.jit(lambda *values: _finished(case, f(*values)))
    values = [jax.numpy.asarray(value) for value in case.inputs.values()]
    return lambda: jax.block_until_ready(compiled(*values))


def by_numba(case: Case) -> Call | None:
    if case.entries.has(sp.polygamma):
        return None
    kinds = [numba.from_dtype(np.asarray(value).dtype) for value in case.inputs.values()]
    loops = []
    for entry in _entries(case):
        is_complex = entry.has(sp.I) or numba.complex128 in kinds
        result = numba.complex128 if is_complex else numba.float64
        f = sp.lambdify(list(case.inputs), entry, "numpy" if is_complex else "math", cse=True)
        loops.append(numba.vectorize([result(*kinds)], target="parallel")(f))
    return lambda: _finished(case, [loop(*case.inputs.values()) for loop in loops])


def by_numexpr(case: Case) -> Call | None:
    if not case.is_elementary:
        return None
    texts = [NumExprPrinter()._print(entry) for entry in _entries(case)]
    values = {symbol.name: value for symbol, value in case.inputs.items()}
    return lambda: _finished(case, [numexpr.evaluate(text, values) for text in texts])


def by_symengine(case: Case) -> Call | None:
    """Its LLVM backend has no complex numbers. It gets the points ready made, as rows."""
    values = list(case.inputs.values())
    if case.entries.has(sp.I, sp.polygamma) or any(map(np.iscomplexobj, values)):
        return None
    f = symengine.Lambdify(list(case.inputs), _entries(case), backend="llvm", cse=True)
    points = np.stack(np.broadcast_arrays(*values), axis=-1)
    return lambda: _finished(case, np.moveaxis(f(points), -1, 0))


def by_jax_grad(case: Case) -> Call:
    """Reverse-mode differentiation, which needs no symbolic derivative."""
    f = sp.lambdify(list(case.inputs), case.entries, "jax")
    compiled = jax.jit(jax.vmap(jax.grad(f, range(len(case.inputs)))))
    values = [jax.numpy.asarray(value) for value in case.inputs.values()]
    return lambda: jax.block_until_ready(compiled(*values))


PEERS: dict[str, Callable[[Case], Call | None]] = {
    "lambdify": by_lambdify,
    "jax.jit": by_jax,
    "numba": by_numba,
    "numexpr": by_numexpr,
    "SymEngine": by_symengine,
}


def _require_agreement(case: Case, peer: str, our_result: Any, entries: Sequence[Any]) -> None:
    theirs = np.stack(entries, axis=-1).reshape(our_result.shape)
    if not np.abs(our_result - theirs).max() <= _AGREEMENT * np.abs(theirs).max():
        raise SystemExit(f"The evaluator and {peer} disagree on: {case.name}.")


def _summarise(table: Table, ratios: dict[str, list[float]], blanks: int) -> None:
    table.add_section()
    for name, summary in (("geometric mean", geometric_mean), ("worst", min)):
        cells = (f"{summary(r):.2f}" if r else "" for r in ratios.values())
        table.add_row(name, *[""] * blanks, *cells)


def large_arrays(title: str, chosen: Iterable[Case]) -> Table:
    table = Table("formula", "ours, ms", "MB beyond the result", *PEERS, title=title)
    ratios: dict[str, list[float]] = {peer: [] for peer in PEERS}
    for case in chosen:
        our_call = ours(case)
        our_call()
        result, megabytes = traced(our_call)
        calls = {peer: call for peer, make in PEERS.items() if (call := make(case))}
        for peer, call in calls.items():
            _require_agreement(case, peer, result, call())
        our_time, *times = best_seconds([our_call, *calls.values()], rounds=3, turn=0.1)
        for peer, seconds in zip(calls, times, strict=True):
            ratios[peer].append(seconds / our_time)
        row = (f"{ratios[peer][-1]:.2f}" if peer in calls else "" for peer in PEERS)
        extra = megabytes - result.nbytes / 1e6
        table.add_row(case.name, f"{1e3 * our_time:.1f}", f"{extra:.0f}", *row)
    _summarise(table, ratios, blanks=2)
    return table


def gradients() -> Table:
    """The derivatives by all arguments. Only JAX finds them itself; SymPy does for the others."""
    peers = "lambdify", "jax.grad", "SymEngine"
    table = Table("formula", "ours, ms", *peers, title="Gradients on large arrays")
    ratios: dict[str, list[float]] = {peer: [] for peer in peers}
    for case in for_gradients():
        gradient = case._replace(entries=sp.Matrix([case.entries.diff(s) for s in case.inputs]))
        our_call = ours(gradient)
        calls = [by_lambdify(gradient, cse=True), by_jax_grad(case), by_symengine(gradient)]
        for peer, call in zip(peers, calls, strict=True):
            _require_agreement(case, peer, our_call(), call())
        our_time, *times = best_seconds([our_call, *calls], rounds=3, turn=0.1)
        for peer, seconds in zip(peers, times, strict=True):
            ratios[peer].append(seconds / our_time)
        table.add_row(
            case.name, f"{1e3 * our_time:.1f}", *(f"{r[-1]:.2f}" for r in ratios.values())
        )
    _summarise(table, ratios, blanks=1)
    return table


def special_functions() -> Table:
    """Apart from the mean, which ratios as far from the others as these would decide."""
    table = Table("formula", "first call, s", "ours, ms", "lambdify", title="SciPy's functions")
    for case in of_scipy():
        our_call, their_call, start = ours(case), by_lambdify(case), time.perf_counter()
        result = our_call()
        first = time.perf_counter() - start
        _require_agreement(case, "lambdify", result, their_call())
        our_time, their_time = best_seconds([our_call, their_call], rounds=2, turn=0.1)
        table.add_row(
            case.name, f"{first:.2f}", f"{1e3 * our_time:.1f}", f"{their_time / our_time:.2f}"
        )
    return table


def _repeated(function: Callable[..., Any], values: Sequence[Any]) -> None:
    for _ in range(_CALLS):
        function(*values)


def few_points() -> Table:
    sizes = {"one point": (), "100 points": (100,)}
    table = Table("formula", "one point, µs", *sizes, title="Few points, beside lambdify")
    ratios: dict[str, list[float]] = {size: [] for size in sizes}
    for case in (case for case in cases() if not case.is_summed):
        symbols, our_times = list(case.inputs), []
        functions = evaluator(symbols, case.entries), sp.lambdify(symbols, case.entries)
        for size, shape in sizes.items():
            values = [np.resize(v, shape) if np.ndim(v) else v for v in case.inputs.values()]
            values = [v if np.ndim(v) else np.asarray(v).item() for v in values]
            calls = [partial(_repeated, function, values) for function in functions]
            our_time, their_time = best_seconds(calls, rounds=3, turn=0.03)
            ratios[size].append(their_time / our_time)
            our_times.append(1e6 * our_time / _CALLS)
        table.add_row(case.name, f"{our_times[0]:.1f}", *(f"{r[-1]:.2f}" for r in ratios.values()))
    _summarise(table, ratios, blanks=1)
    x = sp.Symbol("x")
    planck = x**3 / (sp.exp(x) - 1)
    integrands = evaluator(x, planck).integrand(), sp.lambdify(x, planck)
    our_time, their_time = best_seconds([partial(quad, f, 0, 50) for f in integrands], turn=0.03)
    table.caption = f"quad of Planck's law with .integrand(): {their_time / our_time:.1f}"
    return table


def main() -> None:
    console = Console(width=140)
    console.print(
        large_arrays("Elementary formulas", (case for case in cases() if case.is_elementary)),
        large_arrays("With tables or fits", (case for case in cases() if not case.is_elementary)),
        gradients(),
        special_functions(),
        few_points(),
    )
    if has_avx512():
        console.print("Again with our code limited to AVX2; the peers keep AVX-512.")
        narrow = {**os.environ, "GAUSSPATH_AVX512": "0"}
        subprocess.run([sys.executable, "-m", "benchmarks.evaluator"], env=narrow, check=True)


if __name__ == "__main__":
    main()
