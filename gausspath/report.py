"""`gausspath reproduce`: verdicts, figures and the pages that show them."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gausspath.audit import Subject, failures_in, run_with_progress
from gausspath.document import document, template_values
from gausspath.markup import html_templates
from gausspath.plots import save_figure, stem_of
from numeric.figures import bose_hubbard, driven, gauge_fields
from numeric.figures.claims import RULE
from numeric.figures.description import Figure
from numeric.files import staging_directory, write_text
from numeric.parallel import Failure
from numeric.signals import uninterrupted
from symbolic_core.latex.layout import stacked
from symbolic_core.notebook import Paper, Verification
from symbolic_core.notebook.equations import Account

_PAGE, _DOCUMENT = "index.html", "derivations.tex"
_PICTURE_KINDS = ("png", "pdf", "csv")
# How a later run knows these two files for its own. The templates must keep saying so.
_SIGNATURES = {_PAGE: b"<title>gausspath: an audit of ", _DOCUMENT: rb"\author{gausspath "}


def write_report(
    out: Path, jobs: int | None = None, *, subject: Subject | None = None, force: bool = False
) -> tuple[list[Verification], list[str]]:
    """Write everything into ``out``; return the verdicts and whatever failed.

    Only an earlier report is replaced, unless ``force`` is set.
    """
    subject = subject or Subject()
    makers = [] if subject.file else [*gauge_fields.FIGURES, *bose_hubbard.FIGURES, *driven.FIGURES]
    if out.exists() and not out.is_dir():
        raise ValueError(f"{out} is a file; give --out a directory.")
    pictures = (f"fig{n + 1:02d}.{kind}" for n in range(len(makers)) for kind in _PICTURE_KINDS)
    _require_room(out, [_PAGE, _DOCUMENT, *pictures], force=force)
    # An earlier report stays whole until the new one is complete.
    with staging_directory(out) as staging:
        accounts = subject.audit(jobs=jobs)
        outcomes = run_with_progress("Drawing", [partial(_draw, m, staging) for m in makers], jobs)
        if unwritten := [outcome for outcome in outcomes if isinstance(outcome, OSError)]:
            raise unwritten[0]
        failures = failures_in(accounts) + [
            f"The figure {maker.__name__} crashed with {outcome.reason}"
            for maker, outcome in zip(makers, outcomes, strict=True)
            if isinstance(outcome, Failure)
        ]
        figures = sorted((f for f in outcomes if isinstance(f, Figure)), key=stem_of)
        write_text(staging / _DOCUMENT, document(subject.paper, accounts))
        write_text(staging / _PAGE, web_page(subject.paper, accounts, figures, failures))
        with uninterrupted():
            _move_in(staging, out, force=force)
    return [account.verification for account in accounts], failures


def _earlier_report(out: Path) -> set[str]:
    """The names of its files: those with a signature, and the figures that its page links to."""
    texts = {name: (out / name).read_bytes() for name in _SIGNATURES if (out / name).is_file()}
    signed = {name for name, text in texts.items() if _SIGNATURES[name] in text[:2000]}
    links = re.findall(rb'(?:src|href)="(fig\d\d\.\w+)"', texts[_PAGE]) if _PAGE in signed else []
    return signed | {link.decode() for link in links}


def _require_room(out: Path, names: Iterable[str], *, force: bool) -> None:
    taken = [name for name in names if os.path.lexists(out / name)]
    if folders := [name for name in taken if (out / name).is_dir()]:
        raise ValueError(f"{out / folders[0]} is a directory; give --out another place.")
    if not force and (foreign := sorted(set(taken) - _earlier_report(out))):
        listed = ", ".join(foreign[:3])
        if len(foreign) > 3:
            listed += f" and {len(foreign) - 3} more"
        raise ValueError(
            f"The report would overwrite {listed} in {out}, which no earlier report wrote; give "
            "--out another directory, or add --force."
        )


def _move_in(staging: Path, out: Path, *, force: bool) -> None:
    # The page goes first, since it is what marks the figures as a report's.
    names = sorted((path.name for path in staging.iterdir()), key=lambda name: name != _PAGE)
    _require_room(out, names, force=force)
    outdated = _earlier_report(out) - set(names)
    for name in names:
        (staging / name).replace(out / name)
    for name in outdated:
        (out / name).unlink(missing_ok=True)


def _draw(maker: Callable[[], Figure], directory: Path) -> Figure | OSError:
    figure = maker()
    try:
        save_figure(figure, directory)
    except OSError as error:  # a full disk ends the run, and is no fault of the figure
        return error
    return replace(figure, panels=())


def web_page(
    paper: Paper, accounts: Sequence[Account], figures: Sequence[Figure], failures: Sequence[str]
) -> str:
    """One page that loads nothing but the pictures beside it."""
    environment = html_templates()
    environment.filters.update(stacked=stacked, stem=stem_of)
    anchors = {f"Eq. {found.number}": f"eq{found.number}" for found in paper.equations}
    anchors |= {f"Fig. {figure.number}": f"fig{figure.number}" for figure in figures}
    return environment.get_template(_PAGE).render(
        template_values(paper, accounts),
        figures=figures,
        rule=RULE,
        failures=failures,
        anchors=anchors,
    )
