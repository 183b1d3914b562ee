"""What a derivation is written with: closed forms, pages, and the checks that judge them."""

from derivations.notebook.comparison import at
from derivations.notebook.equations import Equation, derive, supplement
from derivations.notebook.formulas import Formula, closed_form
from derivations.notebook.page import GENERAL, Page
from derivations.notebook.verification import Verification

__all__ = [
    "GENERAL",
    "Equation",
    "Formula",
    "Page",
    "Verification",
    "at",
    "closed_form",
    "derive",
    "supplement",
]
