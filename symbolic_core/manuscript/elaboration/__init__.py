"""From a syntax tree to a term, with no definition put in yet.

The reader has three layers: `names` says what a letter is, `algebra` reads matrices, states and
vectors, and `analysis` reads sums, integrals and derivatives.
"""

from contextlib import suppress
from functools import lru_cache

from symbolic_core.latex import UnresolvedError
from symbolic_core.latex.interface import Ambiguity
from symbolic_core.latex.tree import Node, with_sign
from symbolic_core.manuscript.annotations import Annotated, Answers, Recorder
from symbolic_core.manuscript.elaboration.analysis import AnalysisReader
from symbolic_core.manuscript.elaboration.names import DOUBLE_SIGN
from symbolic_core.manuscript.symbols import Symbols

__all__ = ["DOUBLE_SIGN", "elaborate"]


def elaborate(tree: Node, symbols: Symbols, answers: Answers = frozenset()) -> Annotated:
    """The term that a formula stands for. Raises `UnresolvedError` if a part has no meaning."""
    if answers and (DOUBLE_SIGN, 1) not in answers:
        with suppress(UnresolvedError):
            likeliest = elaborate(tree, symbols)
            met = {each.key for each in likeliest.annotations if isinstance(each, Ambiguity)}
            if met.isdisjoint(key for key, _ in answers):
                return likeliest
    reader = _reader(symbols, answers)
    is_upper = (DOUBLE_SIGN, 1) not in answers
    return reader.recorder.annotated(lambda: reader.read(with_sign(tree, is_upper)))


@lru_cache(maxsize=512)
def _reader(symbols: Symbols, answers: Answers) -> AnalysisReader:
    """A reader remembers the parts that it has read, so an edited formula costs little."""
    return AnalysisReader(symbols, Recorder(answers))
