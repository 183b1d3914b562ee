"""Writes LLVM's assembly language, and turns it into machine code.

Addresses are integers and no optimisation pass is run. So the text means the same to every version
of LLVM, compiles quickly, and gives the same bits whether a tape is interpreted or fused.
"""

import ctypes
import os
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from itertools import accumulate, count
from typing import Any

from symbolic_core.evaluation.environment import range_flags
from symbolic_core.evaluation.threads import FORK_LOCK

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_INTRINSIC = {"fused": "fma", "abs": "fabs"} | {k: k for k in ("fma", "sqrt", "rint", "floor")}
_COMPARISON = {"less": "olt", "at_most": "ole", "equal": "oeq"}
# A mask has all its bits set, which as a float is nan.
_BITWISE = {"both": "and", "either": "or", "poison": "or"}
_INTEGER = {"shift_left": "shl", "shift_right": "lshr", "subtract_bits": "sub"}
_OTHERS = ("neg", "min", "max", "not", "select", "flip", "sign_bit", "copy")

KINDS = (*_ARITHMETIC, *_INTRINSIC, *_COMPARISON, *_BITWISE, *_INTEGER, *_OTHERS)

DENSE_STRIDES = 0, 8, 16
"""In bytes. With these, a vector is loaded whole, and not lane by lane."""


class Word:
    """A 64-bit integer or an address; ``word[i]`` is the i-th word at that address."""

    def __init__(self, function: "Function", name: str) -> None:
        self.function, self.name = function, name

    def __str__(self) -> str:
        return self.name

    def _binary(self, instruction: str, other: "Word | int") -> "Word":
        return self.function.word(f"{instruction} i64 {self}, {other}")

    def __add__(self, other: "Word | int") -> "Word":
        return self._binary("add", other)

    def __sub__(self, other: "Word | int") -> "Word":
        return self._binary("sub", other)

    def __mul__(self, other: "Word | int") -> "Word":
        return self._binary("mul", other)

    def __floordiv__(self, other: "Word | int") -> "Word":
        return self._binary("udiv", other)

    def __mod__(self, other: "Word | int") -> "Word":
        return self._binary("urem", other)

    def __and__(self, other: "Word | int") -> "Word":
        return self._binary("and", other)

    def __or__(self, other: "Word | int") -> "Word":
        return self._binary("or", other)

    def __lshift__(self, other: "Word | int") -> "Word":
        return self._binary("shl", other)

    def _compared(self, relation: str, other: "Word | int") -> "Word":
        return self.function.word(f"zext i1 {self._binary(f'icmp {relation}', other)} to i64")

    def __lt__(self, other: "Word | int") -> "Word":
        return self._compared("slt", other)

    def equals(self, other: "Word | int") -> "Word":
        return self._compared("eq", other)

    def differs(self, other: "Word | int") -> "Word":
        return self._compared("ne", other)

    def choose(self, chosen: "Word | int", otherwise: "Word | int") -> "Word":
        return self.function.word(f"select i1 {self.truth()}, i64 {chosen}, i64 {otherwise}")

    def at_most(self, other: "Word | int") -> "Word":
        return (self < other).choose(self, other)

    def add_atomically(self, amount: "Word | int") -> "Word":
        """To the word at this address. Returns what it was before."""
        pointer = self.function.pointer("i64", self)
        return self.function.word(f"atomicrmw add {pointer}, i64 {amount} monotonic")

    def claim(self) -> "Word":
        """Set the word at this address, and tell whether it was clear."""
        pointer = self.function.pointer("i64", self)
        return self.function.word(f"atomicrmw xchg {pointer}, i64 1 acquire").equals(0)

    def truth(self) -> str:
        return self._binary("icmp ne", 0).name

    def __getitem__(self, index: "Word | int") -> "Word":
        return Word(self.function, self.function.load("i64", self + index * 8))

    def __setitem__(self, index: "Word | int", value: "Word | int") -> None:
        self.function.store("i64", value, self + index * 8)


class Function:
    """A function of words that returns a word, unless ``head`` says otherwise.

    Its vectors have ``lanes`` floats.
    """

    def __init__(self, name: str, parameters: int, lanes: int, head: str = "") -> None:
        self.lanes = lanes
        self.floats, self.integers = f"<{lanes} x double>", f"<{lanes} x i64>"
        self.parameters = [Word(self, f"%p{place}") for place in range(parameters)]
        self.head = head or f"i64 @{name}({', '.join(f'i64 {p}' for p in self.parameters)})"
        self.declarations: set[str] = set()
        self._numbers = count()
        self._stack: list[str] = []
        self._lines: list[str] = []

    def __str__(self) -> str:
        body = "\n".join([*self._stack, *self._lines])
        return f"define {self.head} nounwind {{\n{body}\n}}\n"

    def do(self, line: str) -> None:
        self._lines.append(line)

    def let(self, instruction: str) -> str:
        name = f"%v{next(self._numbers)}"
        self.do(f"{name} = {instruction}")
        return name

    def word(self, instruction: str) -> Word:
        return Word(self, self.let(instruction))

    def number(self, value: int) -> Word:
        return Word(self, str(value))

    def local(self, words: int = 1) -> Word:
        """The address of words on the stack."""
        pointer, address = (f"%v{next(self._numbers)}" for _ in range(2))
        self._stack.append(f"{pointer} = alloca [{words} x i64], align 64")
        self._stack.append(f"{address} = ptrtoint [{words} x i64]* {pointer} to i64")
        return Word(self, address)

    def pointer(self, kind: str, address: Word) -> str:
        return f"{kind}* {self.let(f'inttoptr i64 {address} to {kind}*')}"

    def load(self, kind: str, address: Word) -> str:
        return self.let(f"load {kind}, {self.pointer(kind, address)}, align 1")

    def store(self, kind: str, value: object, address: Word) -> None:
        self.do(f"store {kind} {value}, {self.pointer(kind, address)}, align 1")

    def call(self, target: Word | str, *args: Word | int) -> Word:
        """Call a function of this module by its name, or any by its address."""
        if isinstance(target, Word):
            kind = f"i64 ({', '.join(['i64'] * len(args))})"
            callee = self.let(f"inttoptr i64 {target} to {kind}*")
        else:
            callee = f"@{target}"
        return self.word(f"call i64 {callee}({', '.join(f'i64 {arg}' for arg in args)})")

    def call_python(self, name: str, *args: Word | int) -> Word:
        return self.call(self.number(python_address(name)), *args)

    def finish(self, result: Word | int = 0) -> None:
        self.do(f"ret i64 {result}")

    # Control flow

    def label(self) -> str:
        return f"b{next(self._numbers)}"

    def enter(self, label: str) -> None:
        self.do(f"br label %{label}\n{label}:")

    @contextmanager
    def when(self, condition: Word) -> Iterator[None]:
        inside, after = self.label(), self.label()
        self.do(f"br i1 {condition.truth()}, label %{inside}, label %{after}\n{inside}:")
        yield
        self.enter(after)

    def either(self, condition: Word, then: Callable[[], None], other: Callable[[], None]) -> None:
        first, second, after = self.label(), self.label(), self.label()
        self.do(f"br i1 {condition.truth()}, label %{first}, label %{second}\n{first}:")
        then()
        self.do(f"br label %{after}\n{second}:")
        other()
        self.enter(after)

    @contextmanager
    def loop(
        self, start: Word | int, stop: Word | int, step: Word | int = 1, vectors: Sequence[str] = ()
    ) -> Iterator["Loop"]:
        """Count from ``start`` to below ``stop``; the body may set another `Loop.step`.

        `Loop.vectors` start as given, and stay in registers from turn to turn and beyond the end.
        """
        before, inside, last, after = (self.label() for _ in range(4))
        following, *kept = (f"%v{next(self._numbers)}" for _ in range(1 + len(vectors)))

        def carried() -> list[str]:
            pairs = zip(vectors, kept, strict=True)
            return [
                self.let(f"phi {self.floats} [{a}, %{before}], [{b}, %{last}]") for a, b in pairs
            ]

        self.enter(before)
        entered = self.let(f"icmp slt i64 {start}, {stop}")
        self.do(f"br i1 {entered}, label %{inside}, label %{after}\n{inside}:")
        index = self.word(f"phi i64 [{start}, %{before}], [{following}, %{last}]")
        loop = Loop(index, step, carried())
        yield loop
        self.enter(last)
        for name, value in zip(kept, loop.vectors, strict=True):
            self.do(f"{name} = bitcast {self.floats} {value} to {self.floats}")
        self.do(f"{following} = add i64 {loop.index}, {loop.step}")
        again = self.let(f"icmp slt i64 {following}, {stop}")
        self.do(f"br i1 {again}, label %{inside}, label %{after}\n{after}:")
        loop.vectors = carried()

    # Vectors

    def splat(self, kind: str, literal: object) -> str:
        return f"<{', '.join([f'{kind} {literal}'] * self.lanes)}>"

    def literal(self, values: float | Sequence[float]) -> str:
        lanes = values if isinstance(values, Sequence) else [values] * self.lanes
        texts = (f"double 0x{struct.pack('>d', x).hex()}" for x in lanes)
        return f"<{', '.join(texts)}>"

    def broadcast(self, value: str) -> str:
        first = self.let(f"insertelement {self.floats} undef, double {value}, i32 0")
        places = f"<{self.lanes} x i32> zeroinitializer"
        return self.let(f"shufflevector {self.floats} {first}, {self.floats} undef, {places}")

    def shuffled(self, a: str, b: str, places: Sequence[int], lanes: int = 0) -> str:
        """A vector of these lanes of a, and then of b. Either has ``lanes``, if that is given."""
        kind = f"<{lanes or self.lanes} x double>"
        mask = f"<{len(places)} x i32> <{', '.join(f'i32 {place}' for place in places)}>"
        return self.let(f"shufflevector {kind} {a}, {kind} {b}, {mask}")

    def _signs(self, vector: str) -> str:
        bits = self.let(f"bitcast {self.floats} {vector} to {self.integers}")
        return self.let(f"icmp slt {self.integers} {bits}, zeroinitializer")

    def marked_lanes(self, *masks: str) -> Word:
        """A bit for each lane that any of them marks."""
        mask = reduce(lambda a, b: self.operation("either", [a, b]), masks)
        packed = self.let(f"bitcast <{self.lanes} x i1> {self._signs(mask)} to i{self.lanes}")
        return self.word(f"zext i{self.lanes} {packed} to i64")

    def first_lanes(self, vector: str, count: Word) -> str:
        """The others become zero."""
        places = self.literal(range(self.lanes))
        limit = self.broadcast(self.let(f"sitofp i64 {count} to double"))
        return self.operation("both", [self.operation("less", [places, limit]), vector])

    def prefetch(self, address: Word) -> None:
        self.declarations.add("declare void @llvm.prefetch.p0i8(i8*, i32, i32, i32)")
        self.do(
            f"call void @llvm.prefetch.p0i8({self.pointer('i8', address)}, i32 0, i32 3, i32 1)"
        )

    def lane(self, vector: str, place: int) -> str:
        return self.let(f"extractelement {self.floats} {vector}, i32 {place}")

    def _addresses(self, first: Word, stride: Word | int) -> Iterator[Word]:
        return accumulate([stride] * (self.lanes - 1), Word.__add__, initial=first)

    def load_vector(self, address: Word, stride: Word | int) -> str:
        if stride == 8:
            return self.load(self.floats, address)
        if stride == 0:
            return self.broadcast(self.load("double", address))
        if stride == 16:  # the second half starts early, so that it ends with the last lane
            a, b = (self.load(self.floats, address + 8 * k) for k in (0, self.lanes - 1))
            return self.shuffled(a, b, [2 * k + (2 * k >= self.lanes) for k in range(self.lanes)])
        vector = "undef"
        for lane, source in enumerate(self._addresses(address, stride)):
            value = self.load("double", source)
            vector = self.let(f"insertelement {self.floats} {vector}, double {value}, i32 {lane}")
        return vector

    def store_records(self, parts: Sequence[str], address: Word, stride: Word | int) -> None:
        """The parts of each lane go one behind the other. Unless dense, they are one or two."""
        if stride == 8 * len(parts):
            for number, vector in enumerate(self._interleaved(parts)):
                self.store(self.floats, vector, address + 8 * self.lanes * number)
            return
        for lane, target in enumerate(self._addresses(address, stride)):
            record = self.shuffled(parts[0], parts[-1], [lane, lane + self.lanes][: len(parts)])
            self.store(f"<{len(parts)} x double>", record, target)

    def _interleaved(self, parts: Sequence[str]) -> Sequence[str]:
        """The first lanes of all, then the second, and so on. Their number is a power of two."""
        if len(parts) == 1:
            return parts
        lanes = self.lanes
        zipped = [place // 2 + place % 2 * lanes for place in range(2 * lanes)]
        pairs = zip(self._interleaved(parts[::2]), self._interleaved(parts[1::2]), strict=True)
        return [self.shuffled(a, b, zipped[k : k + lanes]) for a, b in pairs for k in (0, lanes)]

    def operation(self, kind: str, args: Sequence[str]) -> str:
        """One of `KINDS` on vectors of floats."""
        floats, integers, masks = self.floats, self.integers, f"<{self.lanes} x i1>"

        def bits(x: str) -> str:
            return self.let(f"bitcast {floats} {x} to {integers}")

        def on_bits(instruction: str, a: str, b: str) -> str:
            result = self.let(f"{instruction} {integers} {a}, {b}")
            return self.let(f"bitcast {integers} {result} to {floats}")

        def select(mask: str, a: str, b: str) -> str:
            return self.let(f"select {masks} {mask}, {floats} {a}, {floats} {b}")

        def widened(mask: str) -> str:
            result = self.let(f"sext {masks} {mask} to {integers}")
            return self.let(f"bitcast {integers} {result} to {floats}")

        a, b = args[0], args[min(1, len(args) - 1)]
        if kind in _ARITHMETIC:
            return self.let(f"{_ARITHMETIC[kind]} {floats} {a}, {b}")
        if kind in ("fma", "fused") and not has_fma():  # LLVM would call the C library
            return self.operation("add", [self.operation("mul", [a, b]), args[2]])
        if kind in _INTRINSIC:
            head = f"{floats} @llvm.{_INTRINSIC[kind]}.v{self.lanes}f64"
            self.declarations.add(f"declare {head}({', '.join([floats] * len(args))})")
            return self.let(f"call {head}({', '.join(f'{floats} {arg}' for arg in args)})")
        if kind in _COMPARISON:
            return widened(self.let(f"fcmp {_COMPARISON[kind]} {floats} {a}, {b}"))
        if kind in _BITWISE or kind in _INTEGER:
            return on_bits((_BITWISE | _INTEGER)[kind], bits(a), bits(b))
        if kind in ("min", "max"):
            relation = "olt" if kind == "min" else "ogt"
            return select(self.let(f"fcmp {relation} {floats} {a}, {b}"), a, b)
        if kind in ("select", "sign_bit"):
            mask = self._signs(a)
            return select(mask, *args[1:]) if kind == "select" else widened(mask)
        if kind == "flip":
            sign = self.let(f"and {integers} {bits(b)}, {self.splat('i64', -(2**63))}")
            return on_bits("xor", bits(a), sign)
        if kind == "not":
            return on_bits("xor", bits(a), self.splat("i64", -1))
        return self.let(f"fneg {floats} {a}") if kind == "neg" else a


class Loop:
    """What the body of a loop reads, and may set for the next iteration."""

    def __init__(self, index: Word, step: Word | int, vectors: list[str]) -> None:
        self.index, self.step, self.vectors = index, step, vectors


def arity(kind: str) -> int:
    if kind in ("fma", "fused", "select"):
        return 3
    return 1 if kind in (*_INTRINSIC, "neg", "not", "sign_bit", "copy") else 2


@cache
def llvm() -> Any:
    """llvmlite's binding, ready for this processor, or None if it cannot be used here."""
    try:
        with FORK_LOCK:
            from llvmlite import binding

        if binding.llvm_version_info < (20,):
            binding.initialize()
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        binding.check_jit_execution()
    except (ImportError, OSError):
        return None
    return binding if range_flags() else None


@cache
def features() -> str:
    """The instruction sets in use, in LLVM's notation."""
    try:
        found = llvm().get_host_cpu_features().flatten()
    except RuntimeError:  # some platforms do not tell
        return ""
    if os.environ.get("GAUSSPATH_AVX512") == "0":
        return found.replace("+avx512", "-avx512").replace("+avx10", "-avx10")
    return found


def has_fma() -> bool:
    """Whether a b + c takes one instruction and one rounding. Only some x86 processors lack it."""
    return llvm() is not None and "-fma" not in features().split(",")


def has_avx512() -> bool:
    return "+avx512f" in features()


def vector_lanes() -> int:
    """The floats in a register, or in two narrow ones."""
    return 8 if has_avx512() else 4


def python_address(name: str) -> int:
    """Of a function in CPython's stable interface."""
    return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0


def compiled(*functions: Function, effort: int = 2) -> Any:
    """An engine that holds the machine code, for as long as it lives."""
    binding = llvm()
    declarations = sorted(set().union(*(function.declarations for function in functions)))
    text = "\n".join([*map(str, functions), *declarations])
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(
        cpu=binding.get_host_cpu_name(), features=features(), opt=effort, jit=True
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly(text), machine)
    engine.finalize_object()
    return engine
