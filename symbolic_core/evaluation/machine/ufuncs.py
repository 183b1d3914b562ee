"""Calls from machine code to the inner loops of NumPy's and SciPy's functions."""

import ctypes
from functools import cache

import numpy as np

from symbolic_core.evaluation.machine.ir import Function, Word
from symbolic_core.evaluation.machine.tape import Routine

MOST_COLUMNS = 4


class _UFunc(ctypes.Structure):
    """The start of NumPy's PyUFuncObject, which is part of its stable binary interface."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
    )


@cache
def inner_loop(routine: Routine) -> tuple[int, int] | None:
    """The address and the data of a ufunc's loop over floats, if the routine is such."""
    function = routine.function
    if not isinstance(function, np.ufunc) or function.nin >= MOST_COLUMNS:
        return None
    if (signature := f"{'d' * function.nin}->d") not in function.types:
        return None
    ufunc, place = _UFunc.from_address(id(function)), function.types.index(signature)
    if not (ufunc.functions and ufunc.functions[place]):
        return None
    return ufunc.functions[place], (ufunc.data[place] if ufunc.data else 0) or 0


def call_loop(f: Function, address: Word, data: Word | int, columns: Word, count: Word) -> None:
    """``columns`` is a table of dense ones: the arguments, and then the result."""
    steps, length = f.local(MOST_COLUMNS), f.local()
    for place in range(MOST_COLUMNS):
        steps[place] = 8
    length[0] = count
    f.call(address, columns, length, steps, data)
