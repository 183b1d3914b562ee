"""The text of a manuscript's files: encodings, and includes that stay in their folder."""

import codecs
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from symbolic_core.latex.errors import LimitError
from symbolic_core.latex.tokens import Token

MOST_BYTES = 10_000_000
MOST_INCLUDES = 1000
DEEPEST_INCLUDE = 20

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decoded(data: bytes, name: str) -> str:
    """UTF-8, UTF-16 or Latin-1, with any line ends."""
    if len(data) > MOST_BYTES:
        raise LimitError(f"{name} is larger than {MOST_BYTES:,} bytes; check its parts one by one.")
    encoding = next((encoding for mark, encoding in _MARKED if data.startswith(mark)), "utf-8-sig")
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding == "utf-8-sig" and max(even, odd) > len(data[:2000]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    if "\0" in text or text.startswith("%PDF-"):
        raise ValueError(f"{name} is not a text file; give the .tex or .md source.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name the manuscript's main file.")
    try:
        with path.open("rb") as file:
            return decoded(file.read(MOST_BYTES + 1), str(path))
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}.") from None


class LeftOutError(Exception):
    """A file cannot be included. The message completes "it is left out, since"."""


class Included(NamedTuple):
    text: str
    file: str
    is_outside: bool
    """Whether it lies outside the manuscript's folder, so that only its macros may be used."""


class Folder:
    """The files that the manuscript ``main`` may include. Without one, there are none.

    They lie below its folder, or are the ``members`` of its archive. Macros may also come from
    the ``.tex`` and ``.sty`` files of the Git repository that holds it.
    """

    def __init__(self, main: Path | None, members: Mapping[Path, bytes] | None = None) -> None:
        self._main, self._members = main, members
        self._parents: dict[str, str] = {}
        self._count = self._size = 0

    def include(self, command: Token, name: str, suffixes: tuple[str, ...]) -> Included:
        """The file that ``command`` names, with the first of the suffixes that exists."""
        if self._main is None:
            raise LeftOutError("only a file can include another")
        folders = (self._main.parent, Path(command.file).parent)
        paths = [folder / (name + suffix) for folder in folders for suffix in suffixes]
        path, is_outside = self._find(self._main.parent, paths)
        chain = list(self._includers(command.file))
        if path.resolve() in (Path(file).resolve() for file in chain):
            raise LeftOutError("it includes itself")
        try:
            text = decoded(self._members[path], str(path)) if self._members else read_text(path)
        except LimitError:
            raise
        except ValueError:
            raise LeftOutError("it cannot be read as text") from None
        self._count, self._size = self._count + 1, self._size + len(text)
        if len(chain) > DEEPEST_INCLUDE or self._count > MOST_INCLUDES or self._size > MOST_BYTES:
            raise LimitError(
                f"{command.place}The manuscript includes more than {MOST_INCLUDES} "
                f"files or {MOST_BYTES:,} bytes, or nests them more than {DEEPEST_INCLUDE} deep."
            )
        self._parents[str(path)] = command.file
        return Included(text, str(path), is_outside)

    def _includers(self, file: str) -> Iterator[str]:
        for _ in range(DEEPEST_INCLUDE + 1):
            yield file
            if file not in self._parents:
                return
            file = self._parents[file]

    def _find(self, folder: Path, paths: list[Path]) -> tuple[Path, bool]:
        if self._members is not None:
            for path in (Path(os.path.normpath(path)) for path in paths):
                if path in self._members:
                    return path, False
            raise LeftOutError("it is not in the archive")
        try:
            root = folder.resolve()
            repository = next((p for p in (root, *root.parents) if (p / ".git").exists()), root)
            targets = [path.resolve() for path in paths]
            for path, target in zip(paths, targets, strict=True):
                is_inside = target.is_relative_to(root)
                is_shared = target.is_relative_to(repository) and target.suffix in (".tex", ".sty")
                if (is_inside or is_shared) and path.is_file():
                    return path, not is_inside
        except (OSError, RuntimeError):  # a name that is too long, or a loop of links
            raise LeftOutError("it is not found") from None
        if all(target.is_relative_to(root) for target in targets):
            raise LeftOutError("it is not found")
        raise LeftOutError(
            "it is not below the main file's folder. If it holds macros, name it with --preamble"
        )
