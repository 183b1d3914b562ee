"""Numerical evaluation of SymPy expressions, with a bound on every error.

An expression is rewritten into stable forms (`rewrites`) and lowered to a graph of real operations
(`lowering`, `graph`). That is printed as a NumPy module (`export`), or written onto a tape with a
bound beside each value (`bounds`), which runs as machine code (`machine`).

A call (`api`) goes one of three ways: through buffers prepared for its types (`prepared`), tile by
tile over a grid (`grid`, `sums`), or in ball arithmetic (`precise`). Points whose bound is too
large are flagged and computed again (`repair`).
"""

from symbolic_core.evaluation.api import Evaluator, evaluator
from symbolic_core.evaluation.errors import EvaluationError, SingularityError
from symbolic_core.evaluation.threads import evaluation_threads

__all__ = ["EvaluationError", "Evaluator", "SingularityError", "evaluation_threads", "evaluator"]
