"""`gausspath check`: from the arguments to verdicts, on a terminal, as JSON or as a page."""

import gc
import json
import re
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from gausspath.check_report import PAGE_SIGNATURE, print_checks, web_page
from numeric.files import write_text
from symbolic_core.latex.document import Passage, read_document, read_passages, with_macros_of
from symbolic_core.latex.files import MOST_BYTES, decoded
from symbolic_core.manuscript import Check
from symbolic_core.manuscript.checker import Checker

_RELATION = re.compile(r"[=<>≈≡≤≥]|\\(equiv|approx|sim|simeq|propto|to|leq?|geq?|neq?)\b")
_IS_TEX = re.compile(r"\\documentclass|\\begin\{document\}|\\section|^\s*%", re.MULTILINE)
_STANDARD_INPUT = "<stdin>"


def check_sources(
    sources: Sequence[str],
    givens: Sequence[str],
    *,
    as_json: bool = False,
    page: Path | None = None,
    everything: bool = False,
    preambles: Sequence[Path] = (),
    force: bool = False,
) -> bool:
    """Print the verdicts, and return whether none fails."""
    texts = [_read(source, preambles) for source in sources]
    inputs = [*sources, *map(str, preambles)]
    may_replace = page is not None and _require_writable(page, inputs, force=force)
    expand = partial(with_macros_of, preambles) if preambles else str
    # The caches hold millions of small objects and few cycles, so collecting often only costs time.
    gc.set_threshold(100_000, 20, 20)
    checks: list[Check] = []
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(
            "Checking", total=sum(len(t) for t in texts if isinstance(t, list)) or None
        )
        for place, text in enumerate(texts):
            checker = Checker()
            given = [found for each in givens for found in checker.give(expand(each))]
            if place == 0:
                checks += given
            if isinstance(text, str):
                checks += checker.claim(expand(text))
            else:
                checks += checker.document(text, lambda: bar.advance(task))
    if page is not None:
        files = [s for s, text in zip(sources, texts, strict=True) if not isinstance(text, str)]
        write_text(page, web_page(checks, ", ".join(files) or "a statement"), overwrite=may_replace)
    if as_json:
        print(json.dumps([found.as_dict() for found in checks], indent=2))
    else:
        print_checks(checks, everything=everything or all(isinstance(t, str) for t in texts))
    return all(found.verdict != "fails" for found in checks)


def _read(source: str, preambles: Sequence[Path]) -> str | list[Passage]:
    """The passages of a file, or else the statement that the argument is."""
    if source == "-":
        text = decoded(sys.stdin.buffer.read(MOST_BYTES + 1), "The standard input")
        is_markdown = not _IS_TEX.search(text) and ("$$" in text or "```math" in text)
        passages = read_passages(text, _STANDARD_INPUT, None, preambles, is_markdown=is_markdown)
        is_bare = not any(p.kind in ("display", "inline") for p in passages) and _RELATION.search(
            text
        )
        return text if is_bare and not _IS_TEX.search(text) else passages
    if re.fullmatch(r"--[a-z][-a-z]+(=.*)?", source):
        raise ValueError(f"There is no option {source}; see gausspath check --help.")
    is_named_as_file = re.search(
        r"\.(tex|ltx|md|markdown|rst|ipynb|gz|zip)$", source, re.IGNORECASE
    )
    if _RELATION.search(source) and not is_named_as_file:
        return source
    if "\\" in source and not is_named_as_file and not Path(source[:255]).exists():
        raise ValueError(f"{source} is no file, and states no relation; write it as LHS = RHS.")
    return read_document(source, preambles)


def _require_writable(page: Path, sources: Sequence[str], *, force: bool) -> bool:
    """Return whether a file may be replaced. Only an earlier page may, unless forced."""
    is_source = any(page.resolve() == Path(source[:255]).resolve() for source in sources)
    if page.suffix.lower() not in (".html", ".htm") or is_source:
        raise ValueError(f"The page {page} might overwrite a manuscript; give a name in .html.")
    if page.is_dir() or not page.parent.is_dir():
        raise ValueError(f"The page {page} cannot be written; name a file in an existing folder.")
    if force or not page.exists():
        return force
    with page.open("rb") as file:
        if PAGE_SIGNATURE not in file.read(2000):
            raise ValueError(
                f"{page} exists, and no earlier check wrote it; give another name, or add --force."
            )
    return True
