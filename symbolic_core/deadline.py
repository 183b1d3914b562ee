"""Stop a pure-Python computation after a given time, on any thread and platform."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_REMINDER_SECONDS = 0.5


def raise_in(thread: threading.Thread, exception: type[BaseException]) -> None:
    """Raise ``exception`` in a live thread, as soon as that runs Python code."""
    identity = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(identity, ctypes.py_object(exception))


def within(seconds: float, work: Callable[[], T]) -> T:
    """Return ``work()``, or raise TimeoutError once it has run for ``seconds``.

    Signals would serve only the main thread on Unix, and a subprocess would cost more than most
    proofs, so a watchdog asks the interpreter to raise inside the working thread.
    """

    class Expired(BaseException):
        """One class a call, so that neither a nested deadline nor SymPy catches it."""

    worker = threading.current_thread()
    finished, guard = threading.Event(), threading.Lock()
    running = True

    def watch() -> None:
        delay = min(seconds, threading.TIMEOUT_MAX)
        # Finalisers swallow exceptions, so keep raising until the work has stopped.
        while running and not finished.wait(delay):
            with guard:
                if running:
                    raise_in(worker, Expired)
            delay = _REMINDER_SECONDS

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            # An outer deadline can interrupt any call, but not a plain assignment.
            running = False
            with guard:
                finished.set()
    except Expired:
        finished.set()
        raise TimeoutError(f"stopped after {seconds:g} s") from None
