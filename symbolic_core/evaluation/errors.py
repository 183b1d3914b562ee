"""What an evaluator raises instead of returning nan."""


class EvaluationError(ValueError):
    """The expression has no value that can be returned for this input."""


class SingularityError(EvaluationError):
    """The input is a pole, a logarithmic singularity or a point without a unique limit."""


class DomainError(EvaluationError):
    """No case of a Piecewise covers the input, or a condition there compares complex numbers."""
