"""A job on one point as a built-in function, which uses only the stable interface of CPython.

The same steps in Python and ctypes make a call between three and four times as long.
"""

import ctypes
from array import array
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cache
from typing import Any

from symbolic_core.evaluation.machine.ir import Function, Word, compiled, python_address
from symbolic_core.evaluation.machine.runtime import runtime

_TYPE_OF_OBJECT = object.__basicsize__ // 8 - 1
_ONE_ARGUMENT = 8  # METH_O
_NAME = ctypes.create_string_buffer(b"point_call")


class _Field(IntEnum):
    """The words of a record. Then each argument has its type, its buffer, and 1 or 2 parts."""

    BUSY = 0
    WORKER = 1
    FETCH = 2
    CALLS_LEFT = 3  # the address of their number
    COUNT = 4
    ARGUMENTS = 5


def _entry() -> Function:
    f = Function("entry", 2, 1)
    (owners, args), python = f.parameters, f.call_python

    def store(reader: str, number: Word, buffer: Word) -> None:
        callee = f.let(f"inttoptr i64 {python_address(reader)} to double (i64)*")
        f.store("double", f.let(f"call double {callee}(i64 {number})"), buffer)

    def none() -> int:
        python("Py_IncRef", id(None))
        return id(None)

    def leave(result: Word | int) -> None:
        record[_Field.BUSY] = 0
        f.finish(result)

    record = python("PyLong_AsVoidPtr", python("PyTuple_GetItem", owners, 0))
    with f.when(python("PyTuple_Size", args).differs(record[_Field.COUNT])):
        f.finish(none())
    calls_left = record[_Field.CALLS_LEFT]
    with f.when(calls_left[0].equals(0)):
        f.finish(none())
    with f.when(record.claim().equals(0)):
        f.finish(none())
    calls_left[0] -= 1
    with f.loop(0, record[_Field.COUNT]) as argument:
        number = python("PyTuple_GetItem", args, argument.index)
        kind, buffer, parts = (record[argument.index * 3 + _Field.ARGUMENTS + k] for k in range(3))
        with f.when(number[_TYPE_OF_OBJECT].differs(kind)):
            leave(none())
        with f.when(parts.equals(2)):
            store("PyComplex_RealAsDouble", number, buffer)
            store("PyComplex_ImagAsDouble", number, buffer + 8)
        with f.when(parts.equals(1)):
            store("PyFloat_AsDouble", number, buffer)
            with f.when(kind.equals(id(int))), f.when(python("PyErr_Occurred")):
                python("PyErr_Clear")  # an integer beyond floats
                leave(none())
    with f.when(f.call(f.number(runtime().drive_address), record[_Field.WORKER])):
        leave(none())
    leave(python("PyObject_CallNoArgs", record[_Field.FETCH]))
    return f


@cache
def _method() -> tuple[Any, Any]:
    """A PyMethodDef, and the engine that holds its code."""
    engine = compiled(_entry(), effort=1)
    fields = ctypes.addressof(_NAME), engine.get_function_address("entry"), _ONE_ARGUMENT, 0
    return (ctypes.c_uint64 * 4)(*fields), engine


def point_call(
    worker: int,
    memory: Any,
    types: Sequence[type],
    buffers: Sequence[Any],
    fetch: Callable[[], Any],
    calls_left: "array[int]",
) -> Callable[[tuple[Any, ...]], Any]:
    """Puts a tuple of numbers into ``buffers``, runs the worker's job, and returns ``fetch()``.

    It returns None if the numbers have other types, the point is flagged, the job is busy, or no
    calls are left.
    """
    words = [0, worker, id(fetch), calls_left.buffer_info()[0], len(types)]
    for kind, buffer in zip(types, buffers, strict=True):
        words += [id(kind), buffer.ctypes.data, buffer.itemsize // 8]
    record, method = (ctypes.c_int64 * len(words))(*words), _method()
    owners = ctypes.addressof(record), record, method, memory, buffers, fetch, calls_left
    signature = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
    )
    return signature(python_address("PyCFunction_NewEx"))(method[0], owners, None)
