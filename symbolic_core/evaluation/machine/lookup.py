"""Machine code that reads rows of eight floats, at an address that differs from point to point.

``field(address, offset)`` is the float that many bytes into the row. ``request(address, base)`` is
the mask of the rows whose last float has its sign bit set; for each of these it also sets the byte
at base + address/64, which asks for the row to be filled.
"""

from collections.abc import Sequence

from symbolic_core.evaluation.machine.ir import Function, Word
from symbolic_core.evaluation.machine.memory import LINE

KINDS = "field", "request"

LAST_FIELD = LINE - 8


def _request(f: Function, address: Word, base: Word) -> Word:
    is_missing = (address + LAST_FIELD)[0] < 0
    with f.when(is_missing):
        f.store("i8", 1, base + address // LINE)
    return is_missing.choose(-1, 0)


def at_one_point(f: Function, kind: str, address: Word, operand: Word) -> Word:
    return (address + operand)[0] if kind == "field" else _request(f, address, operand)


class Rows:
    """The rows at a vector of addresses. Loading pairs of fields is faster than any gather."""

    def __init__(self, f: Function, addresses: str) -> None:
        self.f, self._vector = f, addresses
        self._halves: dict[int, tuple[str, str]] = {}
        lanes = (f.lane(addresses, place) for place in range(f.lanes))
        self._addresses = [f.word(f"bitcast double {lane} to i64") for lane in lanes]

    def _joined(self, pairs: Sequence[str]) -> str:
        if len(pairs) == 1:
            return pairs[0]
        count = len(pairs)
        halves = self._joined(pairs[: count // 2]), self._joined(pairs[count // 2 :])
        return self.f.shuffled(*halves, range(2 * count), lanes=count)

    def field(self, offset: int) -> str:
        f, (pair, side) = self.f, divmod(offset // 8, 2)
        if pair not in self._halves:
            pairs = [f.load("<2 x double>", address + 16 * pair) for address in self._addresses]
            self._halves[pair] = self._joined(pairs[::2]), self._joined(pairs[1::2])
        places = [lane - lane % 2 + side + lane % 2 * f.lanes for lane in range(f.lanes)]
        return f.shuffled(*self._halves[pair], places)

    def request(self, base: int) -> str:
        f = self.f
        mask = f.operation("sign_bit", [self.field(LAST_FIELD)])
        with f.when(f.marked_lanes(mask)):
            addresses = f.local(f.lanes)
            f.store(f.floats, self._vector, addresses)
            with f.loop(0, f.lanes) as lane:
                _request(f, addresses[lane.index], f.number(base))
        return mask
