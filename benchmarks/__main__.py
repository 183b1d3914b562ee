"""Run every benchmark. Exits 1 if two answers disagree."""

import platform

import numpy as np
from rich.console import Console
from rich.table import Table

from benchmarks import actions, evaluator, matsubara, operators, proofs, quadratic
from benchmarks.races import races
from benchmarks.timing import best_seconds, traced
from numeric import bose_hubbard, dirac, ising
from numeric.parallel import usable_cores


def against_peers() -> tuple[Table, list[str]]:
    columns = "work", "peer", "ours, ms", "peer, ms", "ratio", "MB", "peer MB", "differ by"
    table, wrong = Table(*columns, title="Beside the peers"), []
    for race in races():
        race.ours(), race.theirs()  # compile and import, outside all measurements
        (ours, our_memory), (theirs, their_memory) = traced(race.ours), traced(race.theirs)
        our_time, their_time = best_seconds([race.ours, race.theirs])
        their_time /= race.sampled
        ratio, rest = their_time / our_time, ["", "", ""]
        if race.tolerance is not None:
            difference = np.max(np.abs(np.subtract(ours, theirs))) / np.max(np.abs(theirs))
            rest = [f"{our_memory:.1f}", f"{their_memory:.1f}", f"{difference:.0e}"]
            if not difference <= race.tolerance:
                wrong.append(race.work)
        times = (f"{1e3 * seconds:.1f}" for seconds in (our_time, their_time))
        table.add_row(race.work, race.peer, *times, f"{ratio:.4g}", *rest)
    return table, wrong


def growth() -> Table:
    def rates(scale):
        return ising.return_rate(10, 0.5, np.linspace(0.1, 200, 2000 * scale), sites=4000)

    def propagators(scale):
        pulse = dirac.square_pulse(10, 0.5, np.linspace(0.1, 20, 1000 * scale))
        return dirac.propagator(dirac.ising_chain().lattice(2000), pulse)

    def cylinder(scale):
        found = bose_hubbard.entanglement(0.05, size=(60 * scale, 30 * scale), width=30 * scale)
        return found.von_neumann, found.negativity

    table = Table("work", "ms", "ms at 10x", "MB", "MB at 10x", title="At ten times the size")
    for name, work in (
        ("return rate, 2000 to 20000 periods", rates),
        ("propagator, 10^6 to 10^7 points", propagators),
        ("entropy and negativity, L = 30 to 300", cylinder),
    ):
        calls = [lambda work=work, scale=scale: work(scale) for scale in (1, 10)]
        times = [f"{1e3 * seconds:.1f}" for seconds in best_seconds(calls, rounds=2)]
        table.add_row(name, *times, *(f"{traced(call)[1]:.1f}" for call in calls))
    return table


def main() -> None:
    console = Console(width=140)
    console.print(
        f"{platform.machine()}, {usable_cores()} cores; "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
    table, wrong = against_peers()
    console.print(table, growth())
    evaluator.main()
    matsubara.main()
    operators.main()
    proofs.main()
    quadratic.main()
    actions.main()
    if wrong:
        raise SystemExit(f"The answers disagree for: {', '.join(wrong)}.")


if __name__ == "__main__":
    main()
