"""Write files so that a reader sees the old content or the new, never a part."""

import errno
import itertools
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Number
from pathlib import Path

from numeric.signals import exit_on_termination

_STAGING_PREFIX = ".unfinished-"
_OPENS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def replacing(path: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """A scratch path with the same suffix, which takes the place of ``path`` on success.

    Without ``overwrite``, a file that is at ``path`` by then stays, and `FileExistsError` is
    raised. Every `OSError` names ``path``, and no scratch file is left behind.
    """
    target = path.resolve()  # a link stays a link
    scratch = target.with_name(f".{secrets.token_hex(4)}{path.suffix}")
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            yield path  # a pipe or a device is written to, never replaced
            return
        with exit_on_termination():
            try:
                yield scratch
                (_replace if overwrite else _move_if_absent)(scratch, target)
            finally:
                scratch.unlink(missing_ok=True)
    except OSError as error:
        raise _naming(error, path) from error


def write_text(path: Path, text: str, *, overwrite: bool = True) -> None:
    """Write UTF-8 text through `replacing`."""
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def staging_directory(out: Path) -> Iterator[Path]:
    """A hidden directory in ``out``, for files that are to move into ``out`` together.

    It is removed however the work ends, and so is ``out`` if that was made here and stays empty.
    An `OSError` names the place for which its file was meant.
    """
    missing = [folder for folder in (out, *out.parents) if not folder.exists()]
    with exit_on_termination():
        try:
            out.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=out, prefix=_STAGING_PREFIX) as name:
                yield Path(name)
        except OSError as error:
            if _STAGING_PREFIX not in str(error.filename):
                raise
            inside = Path(str(error.filename).rpartition(_STAGING_PREFIX)[2]).parts[1:]
            raise _naming(error, out.joinpath(*inside)) from error
        finally:
            for folder in missing:
                with suppress(OSError):  # it is not empty
                    folder.rmdir()


def numbered(path: Path) -> Iterator[Path]:
    """``path``, and then other names for it without end.

    >>> [path.name for path in itertools.islice(numbered(Path("scan.csv")), 3)]
    ['scan.csv', 'scan-1.csv', 'scan-2.csv']
    """
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(1))


def spreadsheet_cell(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula.

    >>> [spreadsheet_cell(value) for value in ("=1+1", "-x", "-1.5", -2)]
    ["'=1+1", "'-x", '-1.5', -2]
    """
    if isinstance(value, Number) or not (text := str(value)).lstrip(" ").startswith(
        _OPENS_A_FORMULA
    ):
        return value
    try:
        float(text)
    except ValueError:
        return f"'{text}"
    return value


def _replace(scratch: Path, target: Path) -> None:
    if target.is_file():
        shutil.copymode(target, scratch)
    scratch.replace(target)


def _move_if_absent(scratch: Path, target: Path) -> None:
    try:
        os.link(scratch, target)  # unlike a rename, this fails if the name is taken
    except OSError as error:
        if error.errno == errno.EEXIST:
            raise
        target.touch(exist_ok=False)  # some file systems have no hard links
        scratch.replace(target)


def _naming(error: OSError, path: Path) -> OSError:
    return OSError(error.errno, error.strerror or str(error), str(path))
