"""From the files of a manuscript, in any format, to its passages."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from symbolic_core.latex.files import MOST_BYTES, Folder, decoded, read_text
from symbolic_core.latex.formats import archives, mathjax
from symbolic_core.latex.macros import Macros
from symbolic_core.latex.passages import Passage, passages
from symbolic_core.latex.projects import DOCUMENT_CLASS, root_of, site_settings
from symbolic_core.latex.tokens import OMITTED, Token, text_of, tokenize

__all__ = ["Passage", "numbered_displays", "read_document", "read_passages", "with_macros_of"]

_MARKDOWN = (".md", ".markdown", ".mdx", ".qmd", ".rmd", ".jmd")
_TEX = (".tex", ".ltx", ".sty", ".cls")
_ROOT = re.compile(
    r"^%\s*!\s*TEX\s+root\s*=\s*(.+?)\s*$|^\s*\\documentclass\[([^]\n]+)\]\{subfiles\}",
    re.IGNORECASE | re.MULTILINE,
)
_START_OF_FILE = 2000


def read_document(path: str | Path, preambles: Sequence[str | Path] = ()) -> list[Passage]:
    """The passages of a manuscript, with those of the files that it includes.

    Parameters
    ----------
    path
        A file of LaTeX, Markdown or reStructuredText, a notebook, or an archive of LaTeX.
    preambles
        Files whose macros are in force from the start.
    """
    path = Path(path)
    try:
        if archives.is_archive(path):
            return list(_read_archive(path, preambles))
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}.") from None
    text, suffix = read_text(path), path.suffix.lower()
    if suffix in (".ipynb", ".rst", *_MARKDOWN):
        preambles = preambles or site_settings(path)
    # The parsers of the other formats are slow to import.
    if suffix == ".ipynb":
        from symbolic_core.latex.formats.notebook import from_notebook

        text = from_notebook(text, str(path))
    elif suffix == ".rst":
        from symbolic_core.latex.formats.rst import from_rst

        text = from_rst(text)
    elif suffix in _MARKDOWN:
        return read_passages(text, str(path), Folder(path), preambles, is_markdown=True)
    else:
        return _read_tex(text, path, preambles)
    return _read(text, str(path), Folder(path), preambles, has_groups=False)


def read_passages(
    text: str,
    file: str = "",
    folder: Folder | None = None,
    preambles: Sequence[str | Path] = (),
    *,
    is_markdown: bool = False,
) -> list[Passage]:
    """As `read_document`, for a text of LaTeX or Markdown."""
    if is_markdown:
        from symbolic_core.latex.formats.markdown import from_markdown

        text = from_markdown(text)
    return _read(text, file, folder or Folder(None), preambles, has_groups=not is_markdown)


def with_macros_of(preambles: Sequence[str | Path], formula: str) -> str:
    """A formula with the macros of these files expanded."""
    _take_macros(macros := Macros(), preambles)
    return text_of(macros.expand(tokenize(formula)))


def numbered_displays(path: str | Path) -> list[tuple[str, int, str]]:
    """The number, the first line and the LaTeX of each numbered equation."""
    return [
        (number, next(t.line for t in (*tokens, *passage.tokens) if t.text != " "), text_of(tokens))
        for passage in read_document(path)
        for number, tokens in passage.numbered
    ]


def _read(
    text: str, file: str, folder: Folder, preambles: Sequence[str | Path], *, has_groups: bool
) -> list[Passage]:
    macros = Macros(has_groups=has_groups)
    notes = _take_macros(macros, preambles)
    macros.folder = folder
    return passages([*notes, *macros.expand(tokenize(text, file, runs=True))])


def _take_macros(macros: Macros, preambles: Sequence[str | Path]) -> list[Token]:
    """Return the hints that the files hold, and notes on what they could not include."""
    notes = []
    for path in map(Path, preambles):
        source = read_text(path)
        if path.suffix.lower() not in _TEX and not source.lstrip().startswith(("\\", "%")):
            source = mathjax.definitions(source)
        macros.folder = Folder(path)
        notes += macros.read_preamble(tokenize(source, str(path), runs=True))
    return notes


def _read_tex(text: str, path: Path, preambles: Sequence[str | Path]) -> list[Passage]:
    """A chapter is read after the preamble of its root, and from its folder if it names it."""
    named = _ROOT.search(text[:_START_OF_FILE])
    if not named:
        if not (preambles or DOCUMENT_CLASS.search(text)) and (root := root_of(path)):
            preambles = [root]
        return read_passages(text, str(path), Folder(path), preambles)
    name = (named[1] or named[2]).strip('"').replace("\\", "/")
    root = path.parent / (name if name.endswith(_TEX) else f"{name}.tex")
    if root.is_file() and root.resolve() == path.resolve():
        return read_passages(text, str(path), Folder(path), preambles)
    if root.is_file() and path.resolve().is_relative_to(root.resolve().parent):
        return read_passages(text, str(path), Folder(root), [root, *preambles])
    note = Token(f"{OMITTED}The root {name} is not in this folder or above it.", 1, str(path))
    return [*passages([note]), *read_passages(text, str(path), Folder(path), preambles)]


def _read_archive(path: Path, preambles: Sequence[str | Path]) -> Iterator[Passage]:
    """Each document in it, the longest first, since a supplement builds on its paper."""
    members = {path / name: data for name, data in archives.sources(path, MOST_BYTES).items()}
    texts = {
        file: data.decode("latin-1")
        for file, data in members.items()
        if file.suffix.lower() in (".tex", ".ltx")
    }
    mains = [file for file, text in texts.items() if len(texts) == 1 or DOCUMENT_CLASS.search(text)]
    if not mains:
        raise ValueError(rf"{path} holds no .tex file with a \documentclass.")
    for main in sorted(mains, key=lambda file: -len(members[file])):
        text = decoded(members[main], str(main))
        yield Passage("heading", [Token(r"\chapter", 1, str(main))])
        yield from read_passages(text, str(main), Folder(main, members), preambles)
