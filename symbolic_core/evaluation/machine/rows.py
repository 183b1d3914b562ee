"""Machine code that copies a row of floats, or adds it to running sums."""

from symbolic_core.evaluation.machine.interpreter import LANES
from symbolic_core.evaluation.machine.ir import DENSE_STRIDES, Function, Word

_DOUBLINGS = 2
ROUNDINGS_OF_A_SUM = _DOUBLINGS + LANES.bit_length()
"""Unless it is exact, four terms at a time are added plainly, and so are the lanes at the end."""


def copy() -> Function:
    f = Function("copy", 5, LANES)
    target, target_stride, source, source_stride, count = f.parameters
    done = f.local()
    done[0] = 0
    for stride in DENSE_STRIDES:
        with f.when(target_stride.equals(8) & source_stride.equals(stride)):
            done[0] = bulk = count & -LANES
            with f.loop(0, bulk, LANES) as point:
                vector = f.load_vector(source + point.index * stride, stride)
                f.store(f.floats, vector, target + point.index * 8)
    with f.loop(done[0], count) as point:
        (target + point.index * target_stride)[0] = (source + point.index * source_stride)[0]
    f.finish()
    return f


def _add(f: Function, kind: str, pair: list[str], term: str) -> list[str]:
    """Knuth's error-free sum."""
    total, lost = pair

    def do(operation: str, a: str, b: str) -> str:
        return f.let(f"{operation} {kind} {a}, {b}")

    new = do("fadd", total, term)
    part = do("fsub", new, total)
    error = do("fadd", do("fsub", total, do("fsub", new, part)), do("fsub", term, part))
    return [new, do("fadd", lost, error)]


def _plain_sum(f: Function, source: Word, doublings: int) -> str:
    if not doublings:
        return f.load(f.floats, source)
    starts = source, source + (4 * LANES << doublings)
    return f.operation("add", [_plain_sum(f, start, doublings - 1) for start in starts])


def accumulate() -> Function:
    """The targets have the stride 0 or 8. What each has lost to rounding lies ``plane`` beyond."""
    f = Function("accumulate", 6, LANES)
    target, stride, source, count, plane, is_exact = f.parameters

    def add_to(kind: str, address: Word, term: str, loss: str | None = None) -> None:
        total, lost = f.load(kind, address), f.load(kind, address + plane)
        lost = f.let(f"fadd {kind} {lost}, {loss}") if loss else lost
        total, lost = _add(f, kind, [total, lost], term)
        f.store(kind, total, address)
        f.store(kind, lost, address + plane)

    bulk = (count & -LANES) * 8

    def side_by_side() -> None:
        with f.loop(0, bulk, 8 * LANES) as lane:
            add_to(f.floats, target + lane.index, f.load(f.floats, source + lane.index))
        with f.loop(bulk, count * 8, 8) as point:
            add_to("double", target + point.index, f.load("double", source + point.index))

    def along_the_row() -> None:
        group = 8 * LANES << _DOUBLINGS
        grouped = is_exact.choose(0, bulk & -group)
        with f.loop(0, grouped, group, vectors=["zeroinitializer"] * 2) as lane:
            term = _plain_sum(f, source + lane.index, _DOUBLINGS)
            lane.vectors = _add(f, f.floats, lane.vectors, term)
        with f.loop(grouped, count * 8, 8 * LANES, vectors=lane.vectors) as lane:
            term = f.first_lanes(f.load(f.floats, source + lane.index), count - lane.index // 8)
            lane.vectors = _add(f, f.floats, lane.vectors, term)
        f.either(is_exact, lambda: exactly(*lane.vectors), lambda: plainly(*lane.vectors))

    def exactly(total: str, lost: str) -> None:
        for place in range(LANES):
            add_to("double", target, f.lane(total, place), f.lane(lost, place))

    def plainly(total: str, lost: str) -> None:
        total = f.operation("add", [total, lost])
        for bit in reversed(range(LANES.bit_length() - 1)):
            partners = f.shuffled(total, total, [place ^ 1 << bit for place in range(LANES)])
            total = f.operation("add", [total, partners])
        add_to("double", target, f.lane(total, 0))

    f.either(stride, side_by_side, along_the_row)
    f.finish()
    return f
