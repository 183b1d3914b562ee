"""Numerical evaluation of SymPy expressions.

An expression is first rewritten into stable forms (`rewrites`). For NumPy it is then lowered to a
graph of real operations (`lowering`, `graph`), which runs block by block (`blocks`) or is printed
as a module (`export`). Doubtful points get a second look (`repair`), if need be in mpmath
(`precise`), which also serves requests for more digits.
"""

from symbolic_core.evaluation.api import Evaluator, evaluator
from symbolic_core.evaluation.errors import EvaluationError, SingularityError
from symbolic_core.evaluation.threads import evaluation_threads

__all__ = ["EvaluationError", "Evaluator", "SingularityError", "evaluation_threads", "evaluator"]
