"""The evaluator in a process that flushes subnormals, forks, is interrupted or shuts down."""

import ctypes
import os
import platform
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import sympy as sp

from symbolic_core.evaluation import evaluator, repair
from symbolic_core.evaluation.environment import c_library
from symbolic_core.evaluation.machine import ir

x, y = sp.symbols("x y")


@pytest.fixture(
    params=[0x8040, 0x8000, 0x0040, 0x4000], ids=["fast-math", "results", "inputs", "round-up"]
)
def change_mode(request):
    """Sets these bits of the register MXCSR, which is the last word of the environment."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("the layout of fenv_t is known only for x86 Linux")
    saved, now = (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    c_library().fegetenv(saved)

    def change():
        now[:] = [*saved[:7], saved[7] | request.param]
        c_library().fesetenv(now)

    yield change
    c_library().fegetenv(now)
    c_library().fesetenv(saved)
    assert now[7] & request.param == request.param


def test_a_changed_floating_point_mode_changes_no_value(change_mode):
    f = evaluator((x, y), sp.exp(-x) * y + sp.Rational(1, 10**10), threads=2)
    integrand, point = f.integrand().function, (ctypes.c_double * 2)(710, 1e300)

    def values():
        arrays = (f(np.full(size, 710.0), 1e300)[-1] for size in (5, 5, 5000))
        return [f(710.0, 1e300), *arrays, f.sum([710.0], 1e300), integrand(2, point)]

    before = [values() for _ in range(2)][-1]
    change_mode()
    assert values() == before == pytest.approx([4.576286225675e-9] * 6, rel=1e-11)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fork_waits_for_a_thread_that_is_in_llvm():
    has_entered = threading.Event()

    def compile_slowly():
        with ir.llvm().ffi.lib._lock:
            has_entered.set()
            time.sleep(0.3)

    threading.Thread(target=compile_slowly).start()
    has_entered.wait()
    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            os._exit(int(evaluator(x, x + 6)(np.ones(10**6))[0]))
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


def test_an_interruption_stops_the_balls_at_once(monkeypatch):
    threads = []

    def interrupted(*_):
        threads.append(threading.current_thread())
        raise KeyboardInterrupt

    monkeypatch.setattr(repair, "by_balls", interrupted)
    with pytest.raises(KeyboardInterrupt):
        evaluator(x, sp.lerchphi(sp.I * x, 9, 2), threads=2)(np.linspace(0.1, 0.9, 100_000))
    assert threads == [threading.current_thread()]


def test_a_call_works_while_python_shuts_down():
    script = (
        "import atexit, numpy, sympy; from symbolic_core import evaluator; x = sympy.Symbol('x');"
        "f = lambda: print(evaluator(x, x * x, threads=4)(numpy.ones(10**6)).sum());"
        "f(); atexit.register(f)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr, done.stdout.split()) == (0, b"", [b"1000000.0"] * 2)
