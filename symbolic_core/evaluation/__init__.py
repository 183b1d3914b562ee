"""Numerical evaluation of SymPy expressions.

An expression is rewritten into stable forms (`rewrites`) and lowered to a graph of real operations
(`lowering`, `graph`). That is printed as a NumPy module (`export`), or written onto a tape with a
bound on every error (`bounds`) and run as machine code (`machine`, `grid`, `sums`, `frames`).
A large grid first tries shorter forms (`plain`) and tables of special functions (`tabulated`).
Points whose bound is too large get a second look (`repair`), at last in ball arithmetic
(`precise`), which also serves requests for more digits.
"""

from symbolic_core.evaluation.api import Evaluator, evaluator
from symbolic_core.evaluation.errors import EvaluationError, SingularityError
from symbolic_core.evaluation.threads import evaluation_threads

__all__ = ["EvaluationError", "Evaluator", "SingularityError", "evaluation_threads", "evaluator"]
