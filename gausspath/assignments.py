"""Read ``name=value`` words of the command line."""

import cmath
import re
from collections.abc import Iterable
from fractions import Fraction

from numeric.memory import require_memory

Value = int | Fraction | complex | str

_WORD = re.compile(r"[A-Za-z_]\w*")
_LONGEST_EXPONENT = 3
_BYTES_PER_VALUE = 200


def read_assignments(words: Iterable[str]) -> dict[str, list[Value]]:
    """The values of each name. Real numbers stay exact, so that 0.1 is a tenth at any precision.

    >>> read_assignments(["n=2,3", "x=0:1:3"])
    {'n': [2, 3], 'x': [0, Fraction(1, 2), 1]}
    """
    found: dict[str, list[Value]] = {}
    for word in words:
        name, _, text = word.replace("−", "-").partition("=")
        if not (name and text):
            raise ValueError(f"Cannot read {word!r}; write name=value, such as x=1 or x=0:1:50.")
        if name in found:
            raise ValueError(f"{name} is given twice; list several values as {name}=1,2.")
        found[name] = (
            _range(name, text) if ":" in text else [_value(name, v) for v in text.split(",")]
        )
    return found


def _range(name: str, text: str) -> list[Value]:
    match [_value(name, part) for part in text.split(":")]:
        case [int() | Fraction() as start, int() | Fraction() as stop, int(count)] if count > 1:
            require_memory(count * _BYTES_PER_VALUE, f"The range of {name}", "ask for fewer values")
            step = Fraction(stop - start, count - 1)
            return [_simplest(start + index * step) for index in range(count)]
    raise ValueError(
        f"Cannot read the range {name}={text}; write start:stop:count, with a whole count above 1."
    )


def _value(name: str, text: str) -> Value:
    if _WORD.fullmatch(text) and text.lower() not in ("nan", "inf", "infinity"):
        return text
    exponent = re.search(r"[eE][-+]?0*([\d_]*)", text)
    if not exponent or len(exponent[1]) <= _LONGEST_EXPONENT:
        try:
            if not text.endswith(("i", "j")):
                number = Fraction(text)
                if cmath.isfinite(number):
                    return _simplest(number)
            elif cmath.isfinite(value := complex(text[:-1] + "j")):
                return value
        except (ValueError, ArithmeticError):
            pass
    raise ValueError(f"{name}={text} is not a finite number; write it like 0.5, 1/3 or 1+2i.")


def _simplest(number: Fraction) -> int | Fraction:
    return int(number) if number.denominator == 1 else number
