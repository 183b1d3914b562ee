"""Threads that run only machine code, since waking one of Python's takes as long as a small grid.

They use the locks and threads of CPython's stable interface, and never its interpreter lock.
"""

import ctypes
import os
import threading
from enum import IntEnum
from functools import cache
from typing import Any

from symbolic_core.evaluation.machine.ir import IS_X86, Function, Word, compiled, python_api

_SPINS = 4000  # a fifth of a millisecond, within which the next stage or tile usually comes


class _Helper(IntEnum):
    """The words of a helper."""

    HIRED = 0  # by a call that is under way
    NEXT = 1
    START = 2  # two locks, each released as a signal
    DONE = 3
    FUNCTION = 4
    ARGUMENT = 5
    COLLEAGUE = 6  # the one hired before it by the same call


def _acquire(f: Function, lock: Word, waits: bool) -> Word:
    return f.call_python("PyThread_acquire_lock", lock, int(waits)) & 1


def _await() -> Function:
    f = Function("await", 1, 1)
    (lock,) = f.parameters
    with f.loop(0, _SPINS):
        with f.when(_acquire(f, lock, waits=False)):
            f.finish()
        if IS_X86:
            f.declarations.add("declare void @llvm.x86.sse2.pause()")
            f.do("call void @llvm.x86.sse2.pause()")
    f.finish(_acquire(f, lock, waits=True))
    return f


def _serve() -> Function:
    f = Function("serve", 1, 1)
    (helper,) = f.parameters
    with f.loop(0, 1, 0):
        f.call("await", helper[_Helper.START])
        f.call(helper[_Helper.FUNCTION], helper[_Helper.ARGUMENT])
        f.call_python("PyThread_release_lock", helper[_Helper.DONE])
    f.finish()
    return f


def _lead() -> Function:
    f = Function("lead", 4, 1)
    first, function, arguments, count = f.parameters
    hired, last = f.local(), f.local()
    hired[0], last[0] = 1, 0
    with f.chain(first, _Helper.NEXT) as helper, f.when(hired[0] < count), f.when(helper.claim()):
        helper[_Helper.FUNCTION], helper[_Helper.ARGUMENT] = function, arguments[hired[0]]
        helper[_Helper.COLLEAGUE], last[0] = last[0], helper
        hired[0] += 1
        f.call_python("PyThread_release_lock", helper[_Helper.START])
    f.call(function, arguments[0])
    with f.chain(last[0], _Helper.COLLEAGUE) as helper:
        # One that has not woken yet is not waited for.
        with f.when(_acquire(f, helper[_Helper.START], waits=False).equals(0)):
            f.call("await", helper[_Helper.DONE])
        helper.release()
    f.finish()
    return f


class Crew:
    def __init__(self) -> None:
        self._engine = compiled(_await(), _serve(), _lead(), effort=0)
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 4)
        self._lead = signature(self._engine.get_function_address("lead"))
        self._helpers: list[Any] = []
        self._first = 0
        self._lock = threading.Lock()
        python_api("Py_IncRef", id(self))  # its threads outlive the interpreter's last collection

    def run(self, function: int, arguments: int, count: int) -> None:
        """Call a function here and in idle helpers, each with one of ``count`` words at an address.

        The calls must share out the work, and any one must be able to do it all.
        """
        if len(self._helpers) < count - 1:
            with self._lock:
                for _ in range(count - 1 - len(self._helpers)):
                    self._start_helper()
        self._lead(self._first, function, arguments, count)

    def _start_helper(self) -> None:
        """Where the system grants no more threads, the others do the work."""
        helper = (ctypes.c_int64 * len(_Helper))()
        self._helpers.append(helper)
        helper[_Helper.NEXT] = self._first
        for signal in (_Helper.START, _Helper.DONE):
            helper[signal] = python_api("PyThread_allocate_lock")
            python_api("PyThread_acquire_lock", helper[signal], 0)
        serve, address = self._engine.get_function_address("serve"), ctypes.addressof(helper)
        python_api("PyThread_start_new_thread", serve, address)
        self._first = address


crew = cache(Crew)

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=crew.cache_clear)
