"""Matrices, fields, sums and products of any size, and their Gaussian integrals.

Build expressions from these symbols, and hand them to `evaluate` or to `symbolic_core.prove`. A
proof holds at every size and names the `facts` that it assumes; a refutation comes with an
explicit model of a few modes.
"""

from symbolic_core import facts
from symbolic_core.matrices import proving  # noqa: F401 (it extends prove)
from symbolic_core.matrices.circulants import Shift, Table
from symbolic_core.matrices.determinants import det, inverse, trace
from symbolic_core.matrices.evaluation import evaluate
from symbolic_core.matrices.integrals import covariance, integral
from symbolic_core.matrices.models import explicit
from symbolic_core.matrices.reading import OpenMeaning
from symbolic_core.matrices.slices import slice_matrix
from symbolic_core.matrices.sums import IndexRange, product_over, sum_over
from symbolic_core.matrices.symbols import (
    FieldFunction,
    Length,
    Size,
    adjoint,
    conjugate,
    entry,
    field,
    matrix,
    transpose,
)

__all__ = [
    "FieldFunction",
    "IndexRange",
    "Length",
    "OpenMeaning",
    "Shift",
    "Size",
    "Table",
    "adjoint",
    "conjugate",
    "covariance",
    "det",
    "entry",
    "evaluate",
    "explicit",
    "facts",
    "field",
    "integral",
    "inverse",
    "matrix",
    "product_over",
    "slice_matrix",
    "sum_over",
    "trace",
    "transpose",
]
