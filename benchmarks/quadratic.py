"""Quadratic models beside NumPy, SciPy and QuTiP: drives, entropies and steady states."""

import subprocess
import sys
from functools import partial
from itertools import chain

import numpy as np
import qutip
import sympy as sp
from rich.console import Console
from rich.table import Table
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov
from scipy.special import entr

from benchmarks.timing import best_seconds
from numeric import dirac, quadratic

SIGMA_1, SIGMA_2, SIGMA_3 = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
MOMENTA = np.pi * np.arange(1, 2000, 2) / 2000
PERIOD = 2
# QuTiP takes every 25th momentum, and its time is scaled up.
STRIDE = 25
# Tighter tolerances are tried in turn until the error is below each of these.
ACCURACIES = 1e-10, 1e-12
TOLERANCES = 10.0 ** -np.arange(6, 14.1, 0.5)

# It reads its own peak, since that of a child as the system reports it starts from the parent's.
LARGE_TORUS = """
import threading, time, psutil
peak = [0]
def watch(process=psutil.Process()):
    while True:
        peak[0] = max(peak[0], process.memory_info().rss)
        time.sleep(0.002)
threading.Thread(target=watch, daemon=True).start()
import sympy as sp
from numeric import quadratic
x, y = sp.symbols("x y")
mass, link = 1 + sp.cos(x) + sp.cos(y), sp.sin(x) + sp.I * sp.sin(y)
model = quadratic.Model([[mass, link.xreplace({sp.I: -sp.I})], [link, -mass]], (x, y), "fermion")
start = time.perf_counter()
model.state((600, 300)).strip(300).von_neumann
print(time.perf_counter() - start, peak[0] / 1e6)
"""


def field(t):
    return 1 + np.cos(np.pi * t)


def static_parts(momenta):
    return np.multiply.outer(np.sin(momenta), SIGMA_1) - np.multiply.outer(np.cos(momenta), SIGMA_3)


def reference_propagators():
    static = static_parts(MOMENTA[::STRIDE])

    def slope(t, u):
        return (-1j * (static + field(t) * SIGMA_3) @ u.reshape(static.shape)).ravel()

    start = np.tile(np.eye(2, dtype=complex).ravel(), len(static))
    solution = solve_ivp(slope, (0, PERIOD), start, "DOP853", rtol=3e-14, atol=1e-15)
    return solution.y[:, -1].reshape(static.shape)


def by_qutip(method, tolerance):
    options = {"method": method, "atol": tolerance, "rtol": tolerance, "nsteps": 10**6}
    driven = [qutip.Qobj(SIGMA_3), field]
    return np.array(
        [
            qutip.propagator([qutip.Qobj(static), driven], PERIOD, options=options).full()
            for static in static_parts(MOMENTA[::STRIDE])
        ]
    )


def by_dirac(tolerance):
    drive = dirac.Drive([dirac.Smooth(field, PERIOD, tolerance=tolerance)])
    return dirac.propagator(dirac.ising_chain().at(MOMENTA), drive).matrix[::STRIDE]


def at_equal_accuracy(method, expected, accuracy):
    """The method at the loosest tolerance that reaches the accuracy, and its error there."""
    for tolerance in TOLERANCES:
        if (error := np.abs(method(tolerance) - expected).max()) < accuracy:
            return partial(method, tolerance), error
    raise SystemExit(f"A smooth period is off by {error:.0e} at the tightest tolerance.")


def smooth_period(accuracy):
    k, t = sp.symbols("k t")
    g = 1 + sp.cos(sp.pi * t)
    model = quadratic.Model(g - sp.cos(k), k, "fermion", sp.I * sp.sin(k))
    full = quadratic.Model(-1, k, "fermion").state(2 * len(MOMENTA))

    def by_quadratic(tolerance):
        green = full.evolve(model, PERIOD, time=t, tolerance=tolerance).green
        return green[len(MOMENTA) :: STRIDE, 0, 0]

    expected = reference_propagators()
    tuned = partial(at_equal_accuracy, accuracy=accuracy)
    ours = {
        "dirac.Smooth": tuned(by_dirac, expected),
        "quadratic": tuned(by_quadratic, np.abs(expected[:, 0, 1]) ** 2),
    }
    theirs = {m: tuned(partial(by_qutip, m), expected) for m in ("adams", "vern9")}
    calls = {name: call for name, (call, _) in (ours | theirs).items()}
    seconds = dict(zip(calls, best_seconds(list(calls.values()), rounds=3), strict=True))
    for name, (_, error) in ours.items():
        for method, (_, their_error) in theirs.items():
            yield (
                f"smooth period, 1000 momenta: {name}",
                f"QuTiP propagator, {method}",
                seconds[name],
                seconds[method] * STRIDE,
                f"errors {error:.0e}, {their_error:.0e}",
            )


def dense_entropy(length, height):
    def hops(side):
        return np.eye(side, k=1) - np.eye(side, k=1 - side)

    along_x = np.kron(np.kron(hops(length), np.eye(height)), (SIGMA_3 - 1j * SIGMA_1) / 2)
    along_y = np.kron(np.kron(np.eye(length), hops(height)), (SIGMA_3 - 1j * SIGMA_2) / 2)
    half = along_x + along_y + np.kron(np.eye(length * height), SIGMA_3 / 2)
    return half_entropy(half + half.conj().T)


def half_entropy(h):
    energies, vectors = np.linalg.eigh(h)
    filled = vectors[: len(h) // 2, energies < 0]
    occupations = np.linalg.eigvalsh(filled @ filled.conj().T).clip(0, 1)
    return (entr(occupations) + entr(1 - occupations)).sum()


def two_bands():
    x, y = sp.symbols("k_x k_y")
    mass, link = 1 + sp.cos(x) + sp.cos(y), sp.sin(x) + sp.I * sp.sin(y)
    h = [[mass, sp.sin(x) - sp.I * sp.sin(y)], [link, -mass]]
    found = {}

    def ours():
        found["ours"] = quadratic.Model(h, (x, y), "fermion").state((60, 30)).strip(30).von_neumann

    def dense():
        found["dense"] = dense_entropy(60, 30)

    ours()  # compiles
    seconds = best_seconds([ours, dense], rounds=1)
    if (difference := abs(found["ours"] - found["dense"])) > 1e-9:
        raise SystemExit(f"The entropies of the two-band torus differ by {difference:.0e}.")
    yield "half of a two-band 60 x 30 torus", "dense eigh", *seconds, f"differ by {difference:.0e}"


def compared(work, peer, ours, theirs, rounds=3):
    """A row of the table, for two calls that must give the same numbers."""
    if not (difference := np.abs(ours() - theirs()).max()) < 1e-9:
        raise SystemExit(f"For {work}, {peer} differs by {difference:.0e}.")
    return work, peer, *best_seconds([ours, theirs], rounds), f"differ by {difference:.0e}"


def disordered_chain(sites):
    """The Hamiltonian, and the rates of gain and loss on each site."""
    energies, gain, loss = np.random.default_rng(0).uniform(size=(3, sites))
    return np.diag(2 * energies - 1) - np.eye(sites, k=1) - np.eye(sites, k=-1), gain, loss


def steady_occupations(h, gain, loss):
    state = quadratic.Model(h, (), "fermion").steady_state(gain=gain, loss=loss)
    return 1 - state.green.diagonal()


def steady_by_scipy(h, gain, loss):
    drift = -1j * h - np.diag(gain + loss) / 2
    return solve_continuous_lyapunov(drift, -np.diag(gain + 0j)).diagonal()


def steady_by_qutip(h, gain, loss):
    c = [qutip.fdestroy(len(h), site) for site in range(len(h))]
    hamiltonian = sum(h[i, j] * c[i].dag() * c[j] for i, j in np.argwhere(h))
    jumps = [rate**0.5 * one.dag() for rate, one in zip(gain, c, strict=True)]
    jumps += [rate**0.5 * one for rate, one in zip(loss, c, strict=True)]
    return np.array(qutip.expect([x.dag() * x for x in c], qutip.steadystate(hamiltonian, jumps)))


def plain_matrices():
    h = disordered_chain(500)[0]
    yield compared(
        "half of a chain of 500 sites",
        "NumPy",
        lambda: quadratic.Model(h, (), "fermion").state().region(range(250)).von_neumann,
        partial(half_entropy, h),
    )
    for sites, peer, solve in (
        (500, "SciPy's Lyapunov solver", steady_by_scipy),
        (4, "QuTiP steadystate", steady_by_qutip),
        (7, "QuTiP steadystate", steady_by_qutip),
    ):
        calls = (partial(f, *disordered_chain(sites)) for f in (steady_occupations, solve))
        yield compared(f"steady state of {sites} sites", peer, *calls, rounds=2)


def main() -> None:
    table = Table("work", "peer", "ours, ms", "peer, ms", "ratio", "", title="Quadratic models")
    rows = chain(*map(smooth_period, ACCURACIES), two_bands(), plain_matrices())
    for work, peer, ours, theirs, accuracy in rows:
        times = f"{1e3 * ours:.1f}", f"{1e3 * theirs:.0f}", f"{theirs / ours:.4g}"
        table.add_row(work, peer, *times, accuracy)
    run = subprocess.run([sys.executable, "-c", LARGE_TORUS], check=True, stdout=subprocess.PIPE)
    seconds, megabytes = map(float, run.stdout.split())
    table.caption = (
        f"Half of a 600 x 300 torus: {seconds:.0f} s, in a process of {megabytes:.0f} MB."
    )
    Console(width=140).print(table)


if __name__ == "__main__":
    main()
