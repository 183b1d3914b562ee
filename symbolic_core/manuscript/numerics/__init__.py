"""Values of integrals, infinite series and limits, each with an error.

An integral of a meromorphic function over a finite range is enclosed rigorously by Arb. The error
of everything else is an estimate, relative to the integral or the sum of the absolute values. Work
is limited by the number of evaluations, so a busy machine gets the same results.
"""

from symbolic_core.manuscript.numerics.estimates import (
    DIGITS,
    Estimates,
    needs_estimate,
    with_standard_variables,
)
from symbolic_core.manuscript.numerics.extrapolation import Divergent

__all__ = ["DIGITS", "Divergent", "Estimates", "needs_estimate", "with_standard_variables"]
