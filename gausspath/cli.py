"""The command line."""

import errno
import os
import sys
from typing import Annotated

import typer

from gausspath import __version__
from gausspath.commands import manuscripts, numbers, paper, sums
from gausspath.shadowing import shadowing

app = typer.Typer(
    help="Check manuscripts, and derive, typeset and evaluate Gaussian path integrals.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

app.add_typer(manuscripts.app)
app.add_typer(paper.app)
app.add_typer(numbers.app)
app.add_typer(sums.app)


def _print_version(requested: bool) -> None:
    if requested:
        print(f"gausspath {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    if complaint := shadowing():
        raise ValueError(complaint)


def main() -> None:
    """Run the command line. Bad input ends in one sentence and exit status 2."""
    # SymPy reads this when it is imported, in workers too. Derivations outgrow its 1000 entries.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")
    # A console that lacks Greek letters should show escapes, not a traceback.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        # Windows would write redirected output in a code page that lacks them too.
        has_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
        reconfigure(encoding="utf-8" if has_code_page else None, errors="backslashreplace")
    try:
        try:
            app(prog_name="gausspath")
        finally:
            sys.stdout.flush()  # at exit, an error could no longer be reported
    except BrokenPipeError:
        _discard_output()
        sys.exit(1)
    except (ValueError, TypeError, OSError) as error:
        print(" ".join(_message(error).split()), file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        sys.exit(2)


def _message(error: Exception) -> str:
    if not (isinstance(error, OSError) and error.strerror):
        return str(error)
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        place = error.filename or "the output"
        return f"Cannot write {place}: {error.strerror}; free some space, or write elsewhere."
    return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."


def _discard_output() -> None:
    """Keep Python from failing again on what is still buffered when it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
