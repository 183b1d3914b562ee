"""The numbers that LaTeX gives to equations."""

import re
from string import ascii_lowercase, ascii_uppercase

from symbolic_core.latex.tokens import Stream


class EquationCounter:
    """Equation numbers as the standard classes and REVTeX print them."""

    def __init__(self) -> None:
        self.count = self.section = 0
        self.within, self.is_appendix, self.letters_appendices = "", False, False
        self.letter: int | None = None

    def see(self, command: str, stream: Stream) -> None:
        if command == r"\documentclass":
            stream.optional()
            name = stream.name()
            self.letters_appendices = name.startswith(("revtex", "aastex", "iopart", "elsarticle"))
            self.within = r"\chapter" if re.search("book|rep|thesis|memoir", name) else ""
        elif command in (r"\numberwithin", r"\counterwithin") and stream.name() == "equation":
            self.within = "\\" + stream.name()
        elif command == r"\setcounter" and stream.name() == "equation":
            self.count = int(value) if (value := stream.name()).isdecimal() else self.count
        elif command in (r"\appendix", r"\begin{appendix}", r"\begin{appendices}"):
            self.is_appendix, self.section = True, 0
        elif command == r"\begin{subequations}":
            self.count, self.letter = self.count + 1, 0
        elif command == r"\end{subequations}":
            self.letter = None
        elif command == self._unit and stream.peek() != "*":
            self.count, self.section = 0, self.section + 1

    @property
    def _unit(self) -> str:
        return self.within or (r"\section" if self.is_appendix and self.letters_appendices else "")

    def next(self) -> str:
        if self.letter is None:
            self.count += 1
        else:
            self.letter += 1
        section = ascii_uppercase[(self.section - 1) % 26] if self.is_appendix else self.section
        prefix = f"{section}{'.' if self.within else ''}" if self._unit else ""
        return (
            f"{prefix}{self.count}{ascii_lowercase[(self.letter - 1) % 26] if self.letter else ''}"
        )
