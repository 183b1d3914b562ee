"""A job on one point as a built-in function, since Python and ctypes take longer than the work.

It uses only the stable interface of CPython.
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
_NAME = ctypes.create_string_buffer(b"at_point")


class _Field(IntEnum):
    """The words of a record. Each argument then has its type, its room, and its number of parts."""

    BUSY = 0
    WORKER = 1
    FETCH = 2
    CALLS_LEFT = 3  # the address of their number
    COUNT = 4
    ARGUMENTS = 5


def _entry() -> Function:
    f = Function("entry", 2, 1)
    (owners, args), python = f.parameters, f.call_python

    def store(reader: str, number: Word, room: Word) -> None:
        callee = f.let(f"inttoptr i64 {python_address(reader)} to double (i64)*")
        f.store("double", f.let(f"call double {callee}(i64 {number})"), room)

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
        kind, room, parts = (record[argument.index * 3 + _Field.ARGUMENTS + k] for k in range(3))
        with f.when(number[_TYPE_OF_OBJECT].differs(kind)):
            leave(none())
        with f.when(parts.equals(2)):
            store("PyComplex_RealAsDouble", number, room)
            store("PyComplex_ImagAsDouble", number, room + 8)
        with f.when(parts.equals(1)):
            store("PyFloat_AsDouble", number, room)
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


def at_point(
    worker: int,
    memory: Any,
    types: Sequence[type],
    rooms: Sequence[Any],
    fetch: Callable[[], Any],
    calls_left: "array[int]",
) -> Callable[[tuple[Any, ...]], Any]:
    """Puts a tuple of numbers into ``rooms``, runs the worker's job, and returns ``fetch()``.

    It returns None if the numbers have other types, the point is in doubt, the job is busy, or no
    calls are left.
    """
    words = [0, worker, id(fetch), calls_left.buffer_info()[0], len(types)]
    for kind, room in zip(types, rooms, strict=True):
        words += [id(kind), room.ctypes.data, room.itemsize // 8]
    record, method = (ctypes.c_int64 * len(words))(*words), _method()
    owners = ctypes.addressof(record), record, method, memory, rooms, fetch, calls_left
    signature = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
    )
    return signature(python_address("PyCFunction_NewEx"))(method[0], owners, None)
