"""G(0+) of a band in a semicircular bath, beside the intermediate representation of sparse-ir."""

import time

import numpy as np
import sparse_ir
import sympy as sp
from rich.console import Console
from rich.table import Table

from benchmarks.timing import best_seconds, traced
from numeric.quadratic import Action
from symbolic_core import frequency

BETA, COUPLING, MOMENTA = 50, 0.7, 10_000
LARGEST_ENERGY = 3  # of the band, the bath and their bound states


def damped_band() -> Action:
    k, w = sp.Symbol("k"), frequency("w", "fermion")
    bath = sp.I * (w - sp.sign(w) * sp.sqrt(w**2 + 4)) / 2
    return Action(0.3 - 2 * sp.cos(k) - sp.I * w + COUPLING**2 * bath, w, k, "fermion")


def with_ready_basis(momenta):
    """The fit and the value at tau = 0+ are linear, but are applied as its manual does."""
    basis = sparse_ir.FiniteTempBasis("F", BETA, LARGEST_ENERGY, eps=1e-12)
    sampling, at_zero = sparse_ir.MatsubaraSampling(basis), basis.u(0.0)
    w = np.pi / BETA * sampling.sampling_points[:, None]

    def green():
        bath = 1j * (w - np.sign(w) * np.sqrt(w**2 + 4)) / 2
        values = 1 / (1j * w - 0.3 + 2 * np.cos(momenta) - COUPLING**2 * bath)
        return -(at_zero @ sampling.fit(values, axis=0)).real

    return green


def main() -> None:
    action = damped_band()

    def ours(size=MOMENTA):
        return action.state(size, BETA).green[:, 0, 0].real

    marks = [time.perf_counter()]
    (momenta,) = action.state(MOMENTA, BETA).momenta
    marks.append(time.perf_counter())
    theirs = with_ready_basis(momenta)
    marks.append(time.perf_counter())
    difference = np.abs(ours() - theirs()).max()
    our_time, their_time = best_seconds([ours, theirs])

    table = Table("", "ours", "sparse-ir", title=f"G(0+) on {MOMENTA} momenta, beta = {BETA}")
    table.add_row("first call, or basis, s", *(f"{seconds:.2f}" for seconds in np.diff(marks)))
    table.add_row("later calls, ms", f"{1e3 * our_time:.1f}", f"{1e3 * their_time:.1f}")
    table.add_row("peak MB", *(f"{traced(call)[1]:.1f}" for call in (ours, theirs)))
    table.add_row("the same at 10x the momenta", f"{traced(lambda: ours(10 * MOMENTA))[1]:.1f}", "")
    table.caption = f"ratio {their_time / our_time:.2f}; differ by {difference:.0e}"
    Console().print(table)
    if not difference < 1e-9:
        raise SystemExit("The Green functions of the action and of sparse-ir disagree.")


if __name__ == "__main__":
    main()
