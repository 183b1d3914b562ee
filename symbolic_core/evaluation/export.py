"""Prints a program as a Python module that needs only NumPy."""

import inspect
import keyword
import re
import sys
from collections.abc import Sequence
from functools import reduce
from math import isfinite
from typing import Any

from symbolic_core.evaluation import array_functions
from symbolic_core.evaluation.bounds.fits import Smooth, fit
from symbolic_core.evaluation.formula import CompiledFormula, OutputArray
from symbolic_core.evaluation.graph import GraphNode, Pair, schedule
from symbolic_core.evaluation.lowering import Slot, lower
from symbolic_core.evaluation.scipy_functions import FromSciPy
from symbolic_core.evaluation.special import Lower, SpecialGraph

_TEMPLATES = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "np.divide({}, {})",
    "negative": "-{}",
    "nearest_integer": "np.rint({})",
    "atan2": "np.arctan2({} + 0.0, {} + 0.0)",
    "power": "np.power({}, {})",
    "seems_negative": "np.less({}, 0)",
    "is_zero": "np.equal({}, 0)",
    "is_known": "np.isfinite({})",
    "negation": "np.logical_not({})",
    "both": "np.logical_and({}, {})",
}
_RESTRICTED = ("sqrt", "log", "log1p", "asin", "acos", "acosh", "atanh")
_CUTS = dict.fromkeys(["asin", "acos", "atanh"], "beside_real_cut")
_CUTS |= dict.fromkeys(["atan", "asinh"], "beside_imaginary_cut")

_SUPPORT = """\
def _arguments(dtype, *values):
    arrays = [np.asarray(value) for value in values]
    if dtype is float and any(np.iscomplexobj(array) for array in arrays):
        raise TypeError("This function was exported for real arguments.")
    return [array.astype(dtype) for array in arrays]


def _result(arguments, trailing, *entries):
    shape = np.broadcast_shapes(*(array.shape for array in arguments))
    result = np.stack([np.broadcast_to(entry, shape) for entry in entries], axis=-1)
    if not np.isfinite(result).all():
        raise ValueError(
            "A value is not finite: the input is nan, a singular point, outside the real domain "
            "or beyond the range of floats."
        )
    return result.reshape(shape + trailing)[()]
"""


class _NumPyGraph(SpecialGraph):
    """Has NumPy's own functions, whose range is wider than that of a formula, and no errors."""

    def _packed(self, z: Pair) -> GraphNode:
        return self.apply("complex", *z)

    def _unpacked(self, z: GraphNode) -> Pair:
        return Pair(self.apply("real", z), self.apply("imag", z))

    def function(self, name: str, z: Pair) -> Pair:
        kind = re.sub("^a", "arc", name)
        if self.stays_real(z) if name in _RESTRICTED else self.is_real(z):
            return self.real(self.apply(kind, z.re))
        if name == "exp":
            return super().function(name, z)
        packed = self.apply(_CUTS[name], self._packed(z)) if name in _CUTS else self._packed(z)
        return self._unpacked(self.apply("complex_log1p" if name == "log1p" else kind, packed))

    def length(self, sides: Sequence[GraphNode]) -> GraphNode:
        return reduce(lambda a, b: self.apply("hypot", a, b), sides)

    def log_modulus(self, z: Pair) -> GraphNode:
        return self.apply("log", self.modulus(z))

    def inverse(self, z: Pair) -> Pair:
        return self._unpacked(self.apply("reciprocal", self._packed(z)))

    def power(self, z: Pair, w: Pair) -> Pair:
        if self.stays_real(z, w):
            return self.real(self.apply("power", z.re, w.re))
        return self._unpacked(self.apply("power", self._packed(z), self._packed(w)))

    def maximum(self, a: GraphNode, b: GraphNode) -> GraphNode:
        return self.apply("maximum", a, b)

    def floor_division(self, x: GraphNode, y: GraphNode) -> tuple[GraphNode, GraphNode]:
        return self.apply("floor_divide", x, y), self.apply("mod", x, y)

    def radius(self, x: GraphNode) -> GraphNode:
        return self.zero

    def blurred(self, x: GraphNode, amount: GraphNode) -> GraphNode:
        return x

    def fitted(self, function: Smooth, t: GraphNode) -> GraphNode:
        coefficients = tuple(map(float, fit(function, 53).coefficients))
        return self.apply("polyval", t, value=coefficients)

    def from_scipy(
        self, function: FromSciPy, parameters: Sequence[GraphNode], z: Pair, lower: Lower
    ) -> Pair:
        if not self.is_real(z) and function.complex_roundings is None:
            return self.real(self.unknown)
        variable = z.re if self.is_real(z) else self._packed(z)
        args = *function.arguments(self.constant, parameters), variable
        if _is_array_function(function.name):
            value = self.apply(function.name.lstrip("_"), *args)
        else:
            value = self.apply("special", *args, value=function.name)
        return self.real(value) if self.is_real(z) else self._unpacked(value)

    def roots(self, coefficients: Sequence[Pair]) -> list[Pair]:
        is_real = self.is_real(*coefficients)
        roots = self.apply("roots", *(z.re if is_real else self._packed(z) for z in coefficients))
        return [self._unpacked(self.apply("entry", roots, k)) for k in range(len(coefficients) - 1)]


def numpy_module(formula: CompiledFormula, name: str, complex_arguments: bool) -> str:
    """No text of the user's reaches the source except identifiers."""
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        raise ValueError(f"The function's name must be a Python identifier, not {name!r}.")
    reserved = {
        "np",
        "float",
        "complex",
        "_arguments",
        "_result",
        *filter(_is_array_function, vars(array_functions)),
    }
    if name.startswith("_") or name in {*reserved, "any", "divmod", "getattr", "int", "len"}:
        raise ValueError(f"The exported module needs the name {name!r} itself; choose another.")
    slots = [Slot(complex_arguments, 1)] * len(formula.symbols)
    graph = _NumPyGraph(as_complex=complex_arguments)
    program = lower(graph, formula.symbols, formula.entries, slots)
    parts = [part for entry in program.outputs for part in entry]
    nodes = schedule(parts)
    if graph.unknown in parts or any(
        graph.unknown in node.args[: 2 if node.kind == "where" else None] for node in nodes
    ):
        raise ValueError(
            "Part of this expression is evaluated by python-flint or mpmath alone, so it has no "
            "NumPy source; use the evaluator itself."
        )
    suffixes = (".real", ".imag") if complex_arguments else ("",)
    inputs = (f"x[{place}]{suffix}" for place in range(len(slots)) for suffix in suffixes)
    text = dict(zip(program.inputs, inputs, strict=True))
    lines: list[str] = []
    for node in nodes:
        if node.args:
            text[node] = f"t{len(lines)}"
            lines.append(f"{text[node]} = {_operation(node, [text[arg] for arg in node.args])}")
        elif node not in text:
            text[node] = _literal(node.value)

    def result(tensor: OutputArray) -> _Code:
        entries = [
            text[z[0]] if z[1:] in ((), (graph.zero,)) else f"_complex({text[z[0]]}, {text[z[1]]})"
            for z in (program.outputs[entry] for entry in tensor.entries)
        ]
        return _Code(f"_result(x, {tensor.shape}, {', '.join(entries)})")

    lines.append(f"return {formula.arrange(result)!r}")
    body = "\n    ".join(lines)
    names = ", ".join(formula.names)
    dtype = "complex" if complex_arguments else "float"
    sections = [
        '"""Generated by gausspath."""\n\nimport numpy as np\n',
        # The body stands apart, so that no parameter can shadow a name that it uses.
        f"def {name}({names}):\n    return {_free_name('_evaluate', formula)}({names})\n",
        f'@np.errstate(all="ignore")\ndef {_free_name("_evaluate", formula)}(*values):\n'
        f"    x = _arguments({dtype}, *values)\n    {body}\n",
        _SUPPORT,
    ]
    for function in filter(_is_array_function, vars(array_functions)):
        if f"{function}(" in body:
            source = inspect.getsource(getattr(array_functions, function))
            sections.append(source.replace(": Any", "").replace(" -> Any", ""))
    return "\n\n".join(sections)


class _Code(str):
    """Source text that stays unquoted inside a printed list or tuple."""

    def __repr__(self) -> str:
        return str(self)


def _free_name(name: str, formula: CompiledFormula) -> str:
    return _free_name(f"{name}_", formula) if name in formula.names else name


def _is_array_function(name: str) -> bool:
    return inspect.isfunction(getattr(array_functions, name, None))


def _literal(value: Any) -> str:
    if value > sys.float_info.max or 0 < value < sys.float_info.min:
        raise ValueError("A constant is beyond the range of floats; use the evaluator itself.")
    return repr(float(value)) if isfinite(value) else "np.nan"


def _operation(node: GraphNode, args: list[str]) -> str:
    if node.kind in _TEMPLATES:
        return _TEMPLATES[node.kind].format(*args)
    prefix = "_" if _is_array_function(f"_{node.kind}") else "np."
    return f"{prefix}{node.kind}({', '.join([repr(node.value), *args] if node.value else args)})"
