"""Machine code that runs any tape, one operation at a time on a column of points."""

from symbolic_core.evaluation.machine import ir, lookup
from symbolic_core.evaluation.machine.ir import Function, Word, arity
from symbolic_core.evaluation.machine.ufuncs import MOST_COLUMNS, call_loop

KINDS = *ir.KINDS, *lookup.KINDS

LANES = 8
"""The interpreter works on up to the next multiple of this many points."""

INSTRUCTION_BYTES = 20  # five 32-bit fields: the kind, the result and three operands
CALL, STOP = len(KINDS), len(KINDS) + 1


def interpreter() -> Function:
    """It takes a count, a table of columns and its code."""
    f = Function("interpret", 3, LANES)
    count, table, code = f.parameters
    size, arguments = count * 8, f.local(MOST_COLUMNS)
    with f.loop(code, 2**63 - 1, INSTRUCTION_BYTES) as instruction:

        def field(place: int) -> Word:
            return f.word(f"zext i32 {f.load('i32', instruction.index + 4 * place)} to i64")

        result, *operands = (table[field(place)] for place in range(1, 5))
        labels = [f.label() for _ in range(CALL + 1)]
        cases = " ".join(f"i64 {number}, label %{label}" for number, label in enumerate(labels))
        stop, done = f.label(), f.label()
        step = f.local()
        step[0] = INSTRUCTION_BYTES
        f.do(f"switch i64 {field(0)}, label %{stop} [{cases}]\n{stop}:")
        f.finish()
        for kind, label in zip(KINDS, labels, strict=False):
            f.do(f"{label}:")
            if kind in lookup.KINDS:
                with f.loop(0, (count + (LANES - 1)) & -LANES) as point:
                    words = (x[point.index] for x in operands[:2])
                    result[point.index] = lookup.at_one_point(f, kind, *words)
            else:
                with f.loop(0, size, 8 * LANES) as lane:
                    args = [f.load(f.floats, x + lane.index) for x in operands[: arity(kind)]]
                    f.store(f.floats, f.operation(kind, args), result + lane.index)
            f.do(f"br label %{done}")
        # The inner loop of a ufunc. The next record has its arity, its address and its data.
        f.do(f"{labels[CALL]}:")
        for place, operand in enumerate(operands):
            arguments[place] = operand
        arguments[field(5)] = result
        routine = instruction.index + INSTRUCTION_BYTES + 4
        call_loop(f, routine[0], routine[1], arguments, count)
        step[0] = 2 * INSTRUCTION_BYTES
        f.enter(done)
        instruction.step = step[0]
    f.finish()
    return f
