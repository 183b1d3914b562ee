"""The one exception by which a sum is refused."""


class MatsubaraError(ValueError):
    """The sum diverges, has a singular term, or is of a kind that is not supported."""
