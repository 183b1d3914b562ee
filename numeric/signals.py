"""Handle requests to end the process, so that work is kept and scratch files are removed.

A signal that the program handles or ignores by itself, as under nohup, is left alone.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

EXIT_BY_SIGNAL = 128
"""A shell reports this plus the number of the signal."""

_TERMINATIONS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
# Tools such as timeout send their signal twice, and the second must not spoil the cleaning up.
_SAME_REQUEST_SECONDS = 2


@contextmanager
def stop_requests(*, interrupt: bool) -> Iterator[list[int]]:
    """Collect the signals that would end the process; with ``interrupt``, act as on Ctrl-C."""

    def react(_: int) -> None:
        if interrupt:
            raise KeyboardInterrupt

    with _handling([signal.SIGINT, *_TERMINATIONS], react) as received:
        yield received


@contextmanager
def exit_on_termination() -> Iterator[None]:
    """Let SIGTERM and its like raise `SystemExit`, so that ``finally`` blocks run."""
    with _handling(_TERMINATIONS, _exit):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and termination until the end of a short block."""
    try:
        with stop_requests(interrupt=False) as received:
            yield
    finally:
        for number in received[:1]:
            signal.raise_signal(number)


def _exit(number: int) -> None:
    raise SystemExit(EXIT_BY_SIGNAL + number)


class _Handler:
    def __init__(self, react: Callable[[int], None]) -> None:
        self.react = react
        self.received: list[int] = []
        self.deaf_until = 0.0

    def __call__(self, number: int, _frame: object) -> None:
        self.received.append(number)
        if time.monotonic() >= self.deaf_until:
            self.deaf_until = time.monotonic() + _SAME_REQUEST_SECONDS
            self.react(number)


@contextmanager
def _handling(numbers: Sequence[int], react: Callable[[int], None]) -> Iterator[list[int]]:
    def may_take_over(handler: object) -> bool:
        if isinstance(handler, _Handler):
            return handler.react is _exit and react is not _exit
        return handler in (signal.SIG_DFL, signal.default_int_handler)

    before = {}
    if threading.current_thread() is threading.main_thread():
        before = {n: signal.getsignal(n) for n in numbers if may_take_over(signal.getsignal(n))}
    handler = _Handler(react)
    try:
        for number in before:
            signal.signal(number, handler)
        yield handler.received
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
