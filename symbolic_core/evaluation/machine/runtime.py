"""The machine code that all formulas share.

It takes a grid in blocks of rows, and hands each to a kernel: the interpreter, which needs no
further compilation, or one fused loop for a tape. An operand is copied to or from a column of its
own, unless it is lent to a fused loop where it lies. No block depends on another, so that any
thread may take any.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, NamedTuple

from symbolic_core.evaluation.environment import MODE_PROBE, c_library, range_flags
from symbolic_core.evaluation.machine.interpreter import LANES, interpreter
from symbolic_core.evaluation.machine.ir import Function, Word, compiled
from symbolic_core.evaluation.machine.rows import accumulate, copy
from symbolic_core.evaluation.machine.traversal import Axis

POINTS_PER_MARK = 64
"""A kernel returns a word of marks: bit k, if any of the k-th so many points may be flagged."""

_WORTH_OPTIMISING = 1e7  # operations


class JobField(IntEnum):
    """The words of a job. Its operands are the inputs, the outputs, and the flat position."""

    KERNEL = 0
    CODE = 1  # the instructions of the interpreter
    STRIP = 2  # the most points for one call of the interpreter, or 0 for a fused loop
    INPUTS = 3
    OPERANDS = 4
    LENT = 5  # the number of operands, from the first on
    AXES = 6  # these four are the addresses of a `Traversal`'s tables
    STRIDES = 7
    OFFSETS = 8
    STRETCHES = 9
    BLOCKS = 10
    PLANE = 11  # if the outputs are sums, the distance to their second floats
    IS_EXACT = 12
    WATCHING = 13  # a block that raises a flag is flagged as a whole
    FLAGGED = 14  # where to list the flagged positions, in 32 bits
    CAPACITY = 15  # with more than this many, the job is given up
    THREADS = 16
    SHARE = 17  # the fewest blocks that a thread takes at a time
    COUNTERS = 18  # an address, since threads write to them
    ADDRESSES = 19  # one for each operand


class Counter(IntEnum):
    """The words that the threads of a job update atomically."""

    FOUND = 0  # flagged points
    TAKEN = 1  # blocks


class Worker(IntEnum):
    """The words of one thread. Three tables follow, with an address for each operand.

    They are those of the block, of the columns, and for the interpreter, whose own come last.
    The column of the position is that of the error mask.
    """

    JOB = 0
    TABLES = 1


class _Block:
    """Writes the steps for one block."""

    def __init__(self, f: Function, worker: Word, number: Word) -> None:
        self.f, self.job = f, worker[Worker.JOB]
        self.width = self.job[JobField.OPERANDS]
        self.origins = worker + 8 * Worker.TABLES
        self.columns = self.origins + self.width * 8
        self.table = self.columns + self.width * 8
        self.position = self.width - 1
        self.length, self.rows = self._locate(number)
        self.points = self.length * self.rows
        self.error_mask = self.columns[self.position]

    def _locate(self, number: Word) -> tuple[Word, Word]:
        """Set the origins, and return the length and the number of the rows."""
        f, first = self.f, self.job[JobField.AXES]
        with f.loop(0, self.width) as operand:
            self.origins[operand.index] = self.job[operand.index + JobField.ADDRESSES]
        rest, length, rows, end = f.local(), f.local(), f.local(), 2**63 - 1
        rest[0], length[0], rows[0] = number, 0, 1
        with f.loop(first, end) as axes:
            axis = axes.index
            count, is_row = axis[Axis.BLOCKS], axis[Axis.IS_ROW]
            index, rest[0] = rest[0] % count, rest[0] // count
            extent = (index + 1).equals(count).choose(axis[Axis.LAST_EXTENT], axis[Axis.EXTENT])
            length[0] = is_row.choose(extent, length[0])
            rows[0] *= is_row.choose(1, extent)
            with f.when(index), f.loop(0, self.width) as operand:
                place = operand.index
                self.origins[place] = self.origins[place] + index * axis[place + Axis.JUMPS]
            step = (self.width + Axis.JUMPS) * 8
            axes.step = (axis + step)[Axis.BLOCKS].choose(step, f.number(end) - axis)
        return length[0], rows[0]

    def _address(self, place: Word, row: Word) -> Word:
        return self.origins[place] + self.job[JobField.OFFSETS][row * self.width + place]

    @contextmanager
    def _stretches(self, first: Word, stop: Word) -> Iterator[tuple[Word, Word, Word, Word]]:
        """For each of these operands: address, stride, place in the column, and length."""
        with self.f.loop(first, stop) as operand:
            place = operand.index
            rows, stride = self.job[JobField.STRETCHES][place], self.job[JobField.STRIDES][place]
            with self.f.loop(0, self.rows, rows) as row:
                column = self.columns[place] + row.index * self.length * 8
                length = (self.rows - row.index).at_most(rows) * self.length
                yield self._address(place, row.index), stride, column, length

    def gather(self) -> None:
        f, operands = self.f, (self.job[JobField.LENT], self.job[JobField.INPUTS])
        with self._stretches(*operands) as (source, stride, column, length):
            f.call("copy", column, 8, source, stride, length)
            # Stale padding could raise a flag.
            f.store(f.floats, f.load_vector(source, 0), column + length * 8)

    def compute(self, marks: Word) -> None:
        f, job = self.f, self.job
        kernel, lent, strip = job[JobField.KERNEL], job[JobField.LENT], job[JobField.STRIP]

        def interpret() -> None:
            with f.loop(0, self.points, strip) as start:
                with f.loop(0, self.width) as operand:
                    self.table[operand.index] = self.columns[operand.index] + start.index * 8
                count = (self.points - start.index).at_most(strip)
                f.call(kernel, count, self.table, job[JobField.CODE])
            marks[0] = -1

        def loop() -> None:
            sides = lent.choose(self.length, self.points), lent.choose(self.rows, 1)
            tables = self.origins, self.columns, job[JobField.OFFSETS], job[JobField.STRIDES]
            marks[0] = f.call(kernel, *sides, *tables)

        f.either(strip, interpret, loop)

    @contextmanager
    def _flagged_points(self, marks: Word) -> Iterator[Word]:
        f, end = self.f, self.points
        with (
            f.loop(0, end, POINTS_PER_MARK) as part,
            f.when(marks & f.number(1) << part.index // POINTS_PER_MARK % 64),
            f.loop(part.index, (part.index + POINTS_PER_MARK).at_most(end), LANES) as group,
            f.when(f.marked_lanes(f.load(f.floats, self.error_mask + group.index * 8))),
            f.loop(group.index, (group.index + LANES).at_most(end)) as point,
            f.when(self.error_mask[point.index]),
        ):
            yield point.index

    def list_flagged(self, marks: Word) -> None:
        """Clear their marks, which a fused loop relies on, and leave them out of sums."""
        f, job, slot = self.f, self.job, self.f.local()
        slot[0] = 0
        with self._flagged_points(marks):
            slot[0] += 1
        with f.when(count := slot[0]):
            slot[0] = (job[JobField.COUNTERS] + 8 * Counter.FOUND).add_atomically(count)
            with f.when(job[JobField.CAPACITY] < slot[0] + count):
                f.finish()
            with self._flagged_points(marks) as point:
                row = self._address(self.position, point // self.length)
                position = row + point % self.length * job[JobField.STRIDES][self.position]
                target = job[JobField.FLAGGED] + slot[0] * 4
                f.store("i32", f.let(f"trunc i64 {position} to i32"), target)
                slot[0] += 1
                first = job[JobField.PLANE].choose(job[JobField.INPUTS], self.position)
                with f.loop(first, self.width) as operand:
                    self.columns[operand.index][point] = 0

    def scatter(self) -> None:
        f, job = self.f, self.job
        lent, inputs, plane = job[JobField.LENT], job[JobField.INPUTS], job[JobField.PLANE]
        first = (lent < inputs).choose(inputs, lent)
        with self._stretches(first, self.position) as (target, stride, column, length):
            with f.when(plane):
                f.call("accumulate", target, stride, column, length, plane, job[JobField.IS_EXACT])
            with f.when(plane.equals(0)):
                f.call("copy", target, stride, column, 8, length)


def _take_flags() -> Function:
    """Returns the flags that are raised, and lowers them."""
    f = Function("take_flags", 0, 1)

    def call(name: str) -> Word:
        address = ctypes.cast(c_library()[name], ctypes.c_void_p).value or 0
        return f.call(f.number(address), range_flags())

    flags = call("fetestexcept") & range_flags()
    with f.when(flags):
        call("feclearexcept")
    f.finish(flags)
    return f


def _is_default_mode(f: Function) -> Word:
    """Whether floats round to nearest and are not flushed to zero."""
    start = f.number(ctypes.addressof(MODE_PROBE))
    tiny, one, more, less = (f.load("double", start + 8 * k) for k in range(4))

    def bits_of_sum(a: str, b: str) -> Word:
        return f.word(f"bitcast double {f.let(f'fadd double {a}, {b}')} to i64")

    keeps_subnormals = bits_of_sum(tiny, tiny).differs(0)
    return keeps_subnormals & bits_of_sum(one, more).differs(bits_of_sum(one, less))


def _sweep() -> Function:
    """Does a range of blocks."""
    f = Function("sweep", 3, LANES)
    worker, first, stop = f.parameters
    watching, marks = worker[Worker.JOB][JobField.WATCHING], f.local()
    with f.loop(first, stop) as number:
        block = _Block(f, worker, number.index)
        block.gather()
        with f.when(watching):
            f.call("take_flags")
        block.compute(marks)
        with f.when(watching), f.when(f.call("take_flags")), f.loop(0, block.points) as point:
            block.error_mask[point.index] = marks[0] = -1
        with f.when(marks[0]):
            block.list_flagged(marks[0])
        block.scatter()
    f.finish()
    return f


def _drive() -> Function:
    """Does a whole job, as often as it is called. Returns 0 if all its values can be used."""
    f = Function("drive", 1, 1)
    with f.when(_is_default_mode(f).equals(0)):
        f.finish(1)
    job = f.parameters[0][Worker.JOB]
    job[JobField.COUNTERS][Counter.FOUND] = 0
    f.call("sweep", *f.parameters, 0, job[JobField.BLOCKS])
    f.finish(job[JobField.COUNTERS][Counter.FOUND])
    return f


def _share() -> Function:
    """Does blocks of a job for as long as other threads have left any.

    The first shares are large, so that two threads rarely wait for the same fresh page of memory.
    """
    f = Function("share", 1, 1)
    job = f.parameters[0][Worker.JOB]
    blocks, counters = job[JobField.BLOCKS], job[JobField.COUNTERS]
    with f.loop(0, 1, 0):
        left = blocks - counters[Counter.TAKEN].at_most(blocks)
        share = left // (job[JobField.THREADS] * 2) + job[JobField.SHARE]
        first = (counters + 8 * Counter.TAKEN).add_atomically(share)
        with f.when(
            (first < blocks).equals(0) | (job[JobField.CAPACITY] < counters[Counter.FOUND])
        ):
            f.finish()
        f.call("sweep", *f.parameters, first, (first + share).at_most(blocks))
    f.finish()
    return f


class Runtime(NamedTuple):
    """The compiled runtime. ``drive`` and ``share`` take the address of a worker."""

    engine: Any
    interpret: int
    drive_address: int
    drive: Any
    """It holds the interpreter lock."""
    share: Any
    """It lets other threads run meanwhile."""


class _Runtimes:
    """Compiles the runtime quickly at first, and with optimisation once there is enough work."""

    def __init__(self) -> None:
        self._work = 0.0
        self._made: dict[int, Runtime] = {}

    def __call__(self, work: float = 0) -> Runtime:
        """Announce so many operations. Of two threads' compilations, the first one is kept."""
        self._work += work
        effort = 2 if self._work > _WORTH_OPTIMISING else 0
        return self._made.get(effort) or self._made.setdefault(effort, _compiled_runtime(effort))


runtime = _Runtimes()


def _compiled_runtime(effort: int) -> Runtime:
    parts = interpreter, copy, accumulate, _take_flags, _sweep, _drive, _share
    engine = compiled(*(part() for part in parts), effort=effort)
    interpret, drive, share = map(engine.get_function_address, ("interpret", "drive", "share"))
    signature = ctypes.c_int64, ctypes.c_void_p
    held, released = ctypes.PYFUNCTYPE(*signature), ctypes.CFUNCTYPE(*signature)
    return Runtime(engine, interpret, drive, held(drive), released(share))
