"""Double-double numbers on a tape: unevaluated sums of two floats, good to 101 bits."""

from dataclasses import dataclass

from symbolic_core.evaluation.machine.tape import Op, two_sum


def _renormalised(large: Op, small: Op) -> "DoubleDouble":
    total = large + small
    return DoubleDouble(total, small - (total - large))


def _residual(a: Op, b: Op, c: Op) -> Op:
    """a b - c, rounded once."""
    return a.exact_times_plus(b, -c)


@dataclass(frozen=True, eq=False, slots=True)
class DoubleDouble:
    """hi + lo. Without ``lo`` it is a plain float, which saves work."""

    hi: Op
    lo: Op | None = None

    def _like(self, x: "DoubleDouble | float") -> "DoubleDouble":
        return x if isinstance(x, DoubleDouble) else DoubleDouble(self.hi.tape.constant(x))

    def _signed_as(self, estimate: Op) -> "DoubleDouble":
        return self.known_nonnegative() if estimate.nonnegative else self

    @property
    def tail(self) -> Op:
        return self.hi.tape.constant(0) if self.lo is None else self.lo

    def __neg__(self) -> "DoubleDouble":
        return DoubleDouble(-self.hi, None if self.lo is None else -self.lo)

    def __abs__(self) -> "DoubleDouble":
        return DoubleDouble(abs(self.hi), None if self.lo is None else self.lo.flipped(self.hi))

    def __add__(self, term: "DoubleDouble | float") -> "DoubleDouble":
        other = self._like(term)
        hi, lo = two_sum(self.hi, other.hi)
        if self.lo is None and other.lo is None:
            total = DoubleDouble(hi, lo)
        elif self.lo is None or other.lo is None:
            total = _renormalised(hi, lo + (other if self.lo is None else self).tail)
        else:
            middle, least = two_sum(self.lo, other.lo)
            total = _renormalised(hi, lo + middle)
            total = _renormalised(total.hi, total.tail + least)
        return total._signed_as(hi)

    def __sub__(self, other: "DoubleDouble | float") -> "DoubleDouble":
        return self + -self._like(other)

    def _product(self, other: "DoubleDouble") -> tuple[Op, Op]:
        hi = self.hi * other.hi
        lo = _residual(self.hi, other.hi, hi)
        for a, b in ((self, other), (other, self)):
            if a.lo is not None:
                lo = a.lo.times_plus(b.hi, lo)
        return hi, lo

    def __mul__(self, factor: "DoubleDouble | float") -> "DoubleDouble":
        other = self._like(factor)
        hi, lo = self._product(other)
        product = (
            DoubleDouble(hi, lo) if self.lo is None and other.lo is None else _renormalised(hi, lo)
        )
        return product._signed_as(hi)

    def times_plus(self, factor: "DoubleDouble", term: "DoubleDouble") -> "DoubleDouble":
        """For series, whose ``term`` is the larger of the two."""
        hi, lo = self._product(factor)
        total = _renormalised(term.hi, hi)
        return _renormalised(total.hi, total.tail + (lo if term.lo is None else lo + term.lo))

    def __truediv__(self, other: "DoubleDouble") -> "DoubleDouble":
        first = self.hi / other.hi
        rest = self.tail - _residual(first, other.hi, self.hi)
        if other.lo is not None:
            rest = (-first).times_plus(other.lo, rest)
        return _renormalised(first, rest / other.hi)._signed_as(first)

    def sqrt(self) -> "DoubleDouble":
        root = self.hi.sqrt()
        rest = self.tail - _residual(root, root, self.hi)
        return _renormalised(root, rest / (root + root).clamped(1e-300, None)).known_nonnegative()

    def scaled(self, power_of_two: Op | float) -> "DoubleDouble":
        return DoubleDouble(
            self.hi * power_of_two, None if self.lo is None else self.lo * power_of_two
        )

    def flipped(self, source: Op) -> "DoubleDouble":
        return DoubleDouble(
            self.hi.flipped(source), None if self.lo is None else self.lo.flipped(source)
        )

    def where(self, mask: Op, alternative: "DoubleDouble | float") -> "DoubleDouble":
        other = self._like(alternative)
        is_plain = self.lo is None and other.lo is None
        lo = None if is_plain else self.tail.where(mask, other.tail)
        return DoubleDouble(self.hi.where(mask, other.hi), lo)

    def clamped(self, low: float | None, high: float | None) -> "DoubleDouble":
        hi = self.hi.clamped(low, high)
        return DoubleDouble(hi, None if self.lo is None else self.lo.where(hi.equals(self.hi), 0))

    def known_nonnegative(self) -> "DoubleDouble":
        self.hi.known_nonnegative()
        return self
