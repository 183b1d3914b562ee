"""The LaTeX sources in an archive, such as arXiv's. Nothing is unpacked onto the disk."""

import gzip
import io
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from symbolic_core.latex.errors import LimitError

MOST_UNPACKED_BYTES = 200_000_000
MOST_MEMBERS = 10_000

_GZIP, _ZIP, _TAR = b"\x1f\x8b", b"PK\x03\x04", b"ustar"
_SOURCES = (".tex", ".ltx", ".sty", ".cls", ".def", ".inc", ".txt", "")


def is_archive(path: Path) -> bool:
    """By its content, since arXiv's downloads have no suffix."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(tarfile.BLOCKSIZE)
    return start.startswith((_GZIP, _ZIP)) or _is_tar(start)


def sources(path: Path, most_bytes: int) -> dict[str, bytes]:
    """The content of each source file, by its name in the archive. Links are not followed."""
    found, room = {}, most_bytes
    try:
        for count, (name, file) in enumerate(_members(path)):
            is_hidden = posixpath.basename(name).startswith(".")
            if file and posixpath.splitext(name)[1].lower() in _SOURCES and not is_hidden:
                found[posixpath.normpath(name).lstrip("/")] = content = file.read(room + 1)
                room -= len(content)
            if room < 0 or count >= MOST_MEMBERS:
                raise LimitError(
                    f"{path} holds more than {MOST_MEMBERS:,} files or {most_bytes:,} bytes of "
                    "LaTeX; unpack it and name its main file."
                )
    except (OSError, EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, zlib.error):
        raise ValueError(f"{path} is a damaged or encrypted archive; fetch it again.") from None
    return found


def _is_tar(start: bytes) -> bool:
    return start[257:262] == _TAR


def _members(path: Path) -> Iterator[tuple[str, IO[bytes] | None]]:
    with path.open("rb") as file:
        signature = file.read(len(_ZIP))
    if signature == _ZIP:
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                with archive.open(entry) as content:
                    yield entry.filename, None if entry.is_dir() else content
        return
    with gzip.open(path) if signature.startswith(_GZIP) else path.open("rb") as packed:
        data = packed.read(MOST_UNPACKED_BYTES + 1)
    if len(data) > MOST_UNPACKED_BYTES:
        raise LimitError(
            f"{path} unpacks to more than {MOST_UNPACKED_BYTES:,} bytes; unpack it and name its "
            "main file."
        )
    if not _is_tar(data):
        yield "main.tex", io.BytesIO(data)
        return
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
        for member in tar:
            yield member.name, tar.extractfile(member) if member.isfile() else None
