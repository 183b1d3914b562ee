"""Find the files that define the macros of a chapter or of a page of a site, which names none."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from symbolic_core.latex.files import read_text

DOCUMENT_CLASS = re.compile(
    r"^[^%\n]*\\document(class|style)(?![^\n]*\{(standalone|subfiles)\})", re.MULTILINE
)
_INCLUDE = re.compile(r"^[^%\n]*\\(?:input|include|subfile)\s*\{([^}]+)\}", re.MULTILINE)
# Where Jekyll, Jupyter Book, MyST, Sphinx, Quarto, MkDocs and Hugo configure their formulas.
_SITE_SETTINGS = (
    "_config.yml",
    "_includes/*.html",
    "_layouts/*.html",
    "myst.yml",
    "conf.py",
    "_quarto.yml",
    "javascripts/*.js",
    "layouts/partials/*.html",
)
_FOLDERS_ABOVE = 3
_MOST_CANDIDATES = 100


def root_of(chapter: Path) -> Path | None:
    """The nearest main file that includes a chapter, or else shares or draws on its folder."""
    chapter = chapter.resolve()
    for folder in _folders(chapter):
        included = {
            file: [(folder / name.strip()).with_suffix(".tex") for name in _INCLUDE.findall(text)]
            for file, text in _texts(folder, "*.tex")
            if DOCUMENT_CLASS.search(text)
        }
        roots = [file for file, parts in included.items() if chapter in parts] or [
            file
            for file, parts in included.items()
            if any(part.parent == chapter.parent for part in (file, *parts))
        ]
        if roots:
            return roots[0]
    return None


def site_settings(page: Path) -> list[Path]:
    """The settings of the nearest site that holds a page."""
    for folder in _folders(page.resolve()):
        if found := [file for pattern in _SITE_SETTINGS for file, _ in _texts(folder, pattern)]:
            return found
    return []


def _folders(file: Path) -> Iterator[Path]:
    """Its own and a few above it, but none outside its Git repository."""
    for folder in file.parents[: _FOLDERS_ABOVE + 1]:
        yield folder
        if (folder / ".git").exists():
            return


def _texts(folder: Path, pattern: str) -> Iterator[tuple[Path, str]]:
    with suppress(OSError):
        for file in sorted(folder.glob(pattern))[:_MOST_CANDIDATES]:
            if file.is_file() and not file.is_symlink():
                with suppress(ValueError):
                    yield file, read_text(file)
