"""An evaluator as a C function, for SciPy's quadrature."""

import ctypes
import warnings
from collections.abc import Callable
from contextlib import suppress
from math import nan
from typing import Any

import numpy as np
from scipy import LowLevelCallable

from symbolic_core.evaluation.formula import CompiledFormula, OutputArray
from symbolic_core.evaluation.machine.ir import Function, compiled
from symbolic_core.evaluation.machine.runtime import runtime
from symbolic_core.evaluation.prepared import PreparedCall

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))


def low_level_callable(formula: CompiledFormula, evaluate: Callable[..., Any]) -> LowLevelCallable:
    """Flagged points go back to ``evaluate``. C cannot raise, so an error is a warning and nan."""
    point = [np.zeros(())] * len(formula.symbols)
    outputs = formula.program(formula.slots(point, [0] * len(point)), False).outputs
    if formula.layout != OutputArray(0, ()) or len(outputs[0]) > 1 or not point:
        raise ValueError(
            "An integrand is one real expression with at least one argument; "
            "integrate the entries, or the real and imaginary parts, one by one."
        )

    def slowly(count: int, values: Any) -> float:
        try:
            value = evaluate(*values[:count])
            if value.imag:
                raise ValueError(f"The integrand is complex at {values[:count]}.")
        except (ValueError, TypeError) as error:
            with suppress(Warning):  # if warnings are errors, nan must still be returned
                warnings.warn(str(error), RuntimeWarning, stacklevel=2)
            return nan
        return float(value.real)

    in_python = _SIGNATURE(slowly)
    prepared = PreparedCall(formula, point, [np.ndarray] * len(point))
    if not prepared.worker:
        return LowLevelCallable(in_python)
    f = Function("integrand", 0, 1, head="double @integrand(i32 %count, double* %values)")
    count, values = f.word("sext i32 %count to i64"), f.word("ptrtoint double* %values to i64")
    with f.when(count.equals(len(point))):
        for place in range(len(point)):
            f.number(prepared.buffers[place].ctypes.data)[0] = values[place]
        flagged = f.call(f.number(runtime().drive_address), prepared.worker)
        with f.when(flagged.equals(0)):
            result = f.number(prepared.results[formula.layout].ctypes.data)
            f.do(f"ret double {f.load('double', result)}")
    address = ctypes.cast(in_python, ctypes.c_void_p).value
    slow = f.let(f"inttoptr i64 {address} to double (i32, double*)*")
    f.do(f"ret double {f.let(f'call double {slow}(i32 %count, double* %values)')}")
    engine = compiled(f)
    function: Any = _SIGNATURE(engine.get_function_address("integrand"))
    function.owners = engine, prepared, in_python
    return LowLevelCallable(function)
