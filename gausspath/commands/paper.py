"""The commands that audit a paper."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gausspath.commands import Jobs

app = typer.Typer()

PaperFile = Annotated[
    Path | None,
    typer.Option("--paper", metavar="FILE.py", help="Audit a paper of your own in place of ours."),
]


@app.command()
def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("report"),
    jobs: Jobs = None,
    paper: PaperFile = None,
    force: Annotated[
        bool, typer.Option("--force", help="Also replace files that are no earlier report's.")
    ] = False,
) -> None:
    """Verify the paper, compute its figures and write the report."""
    from gausspath.audit import Subject
    from gausspath.report import write_report
    from gausspath.terminal import print_summary

    subject = Subject(paper)
    verifications, failures = write_report(out, jobs, subject=subject, force=force)
    print_summary(subject.paper, verifications)
    for failure in failures:
        print(failure, file=sys.stderr)
    print(f"The report is {out / 'index.html'}")
    raise typer.Exit(int(bool(failures)))


@app.command()
def verify(
    numbers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EQ]...", help="Such as 39 83-90 B5; by default all."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    jobs: Jobs = None,
    source: Annotated[
        Path | None,
        typer.Option(metavar="FILE.tex", help="Judge this copy. Exits 1 unless all is the same."),
    ] = None,
    paper: PaperFile = None,
) -> None:
    """Compute verdicts. Exits 1 if a check fails; a confirmed erratum is no failure."""
    import json

    from gausspath.audit import Subject
    from gausspath.terminal import print_verdicts
    from symbolic_core.notebook.source import Copy

    subject, copy = Subject(paper), Copy.read(source) if source else None
    accounts = subject.audit(numbers, jobs, with_steps=False, copy=copy)
    verifications = [account.verification for account in accounts]
    if as_json:
        print(json.dumps([verification.as_dict() for verification in verifications], indent=2))
    else:
        print_verdicts(subject.paper, verifications)
    raise typer.Exit(int(not all(v.ok and v.source in (None, "same") for v in verifications)))


@app.command()
def show(number: Annotated[str, typer.Argument(metavar="EQ")], paper: PaperFile = None) -> None:
    """Show the premises, steps, result and checks of one equation."""
    from gausspath.audit import Subject
    from gausspath.terminal import print_account

    subject = Subject(paper)
    accounts = subject.audit([number])
    for place, account in enumerate(accounts):
        if place:
            print()
        print_account(subject.paper, account)
    raise typer.Exit(int(not all(account.verification.ok for account in accounts)))


@app.command()
def latex(
    target: Annotated[
        str | None,
        typer.Argument(metavar="[EQ|NAME]", help="Leave out for a document of all derivations."),
    ] = None,
    printed: Annotated[
        bool, typer.Option("--printed", help="The equation as printed, mistakes included.")
    ] = False,
    paper: PaperFile = None,
) -> None:
    """Print a verified equation or a named formula as LaTeX."""
    from gausspath.audit import Subject
    from gausspath.document import latex_of

    text, failures = latex_of(Subject(paper), target, printed=printed)
    print(text)
    for failure in failures:
        print(failure, file=sys.stderr)
    raise typer.Exit(int(bool(failures)))


@app.command()
def errata(paper: PaperFile = None) -> None:
    """Verify the paper and print its errata as Markdown."""
    from gausspath.audit import Subject, failures_in
    from gausspath.errata import errata_markdown

    subject = Subject(paper)
    accounts = subject.audit(with_steps=False)
    if failures := failures_in(accounts):
        sys.exit("\n".join(failures))
    print(errata_markdown(subject.paper, [account.verification for account in accounts]), end="")
