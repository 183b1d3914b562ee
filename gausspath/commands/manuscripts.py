"""The command that checks a manuscript."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command(context_settings={"ignore_unknown_options": True})
def check(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="LaTeX, Markdown, .rst, .ipynb, an archive of LaTeX, - for standard input, or "
            "'LHS = RHS'.",
        ),
    ],
    given: Annotated[
        list[str] | None,
        typer.Option(metavar="LATEX", help="A definition, an inequality or a declaration."),
    ] = None,
    preamble: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Take macros from this LaTeX file or MathJax header."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Also write a page with the formulas.")
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every statement, and how it was read.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Let --html replace a page that check did not write.")
    ] = False,
) -> None:
    """Find the wrong equations in LaTeX. Exit status 1 if any fails."""
    from gausspath.checking import check_sources

    if not check_sources(
        sources,
        given or [],
        as_json=as_json,
        page=html,
        everything=everything,
        preambles=preamble or [],
        force=force,
    ):
        raise typer.Exit(1)
