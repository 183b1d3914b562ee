"""The exceptions by which a sum is refused."""

_LONGEST_QUOTATION = 60


class MatsubaraError(ValueError):
    """The sum diverges, has a singular term, or is of a kind that is not supported.

    Examples
    --------
    >>> from symbolic_core import frequency, matsubara_sum
    >>> nu = frequency("nu", "boson")
    >>> try:
    ...     matsubara_sum(1 / nu**2, nu, 1)
    ... except MatsubaraError as error:
    ...     print(str(error).rpartition(", or ")[2])
    leave the term out with exclude=[0].
    """


class NoClosedForm(MatsubaraError):
    """The sum may well exist, but only as a number."""


class ValuesNeeded(ValueError):
    """A numerical sum was asked for, but some symbols or functions have no value."""

    def __str__(self) -> str:
        names = brief(", ".join(sorted(map(str, self.args))))
        return f"Give values for {names} to sum numerically."


class OptionNeeded(MatsubaraError):
    """A refusal that a keyword argument lifts.

    The parts are kept apart, so that the command line can name its own flag instead.
    """

    def __init__(self, cause: str, remedy: str, option: str, value: object) -> None:
        super().__init__(cause, remedy, option, value)
        self.cause, self.remedy, self.option, self.value = cause, remedy, option, value

    def advising(self, spelling: str) -> str:
        return f"{self.cause}; {self.remedy} with {spelling}."

    def __str__(self) -> str:
        return self.advising(f"{self.option}={brief(repr(self.value))}")


def jump() -> MatsubaraError:
    return OptionNeeded(
        "The sum jumps where tau is a multiple of beta, since the summand decays too slowly",
        "choose a side (0-, 0+ or symmetric), as",
        "tau",
        "0-",
    )


def rounded_pole() -> MatsubaraError:
    return MatsubaraError(
        "Within rounding, the summand has a pole on a Matsubara frequency; move the pole, or write "
        "it with sympy.pi and exclude it."
    )


def infinite_constant() -> MatsubaraError:
    return OptionNeeded(
        "The sum of this logarithm diverges by a constant that depends on neither the energies nor "
        "the temperature",
        "discard it",
        "drop_constant",
        True,
    )


def brief(expr: object) -> str:
    """``expr`` as text that fits into a sentence."""
    text = " ".join(str(expr).split())
    return text if len(text) <= _LONGEST_QUOTATION else f"{text[: _LONGEST_QUOTATION - 3]}..."
