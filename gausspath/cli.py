"""The command line. Commands import their work when they run, so that --help answers at once."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from gausspath import __version__

app = typer.Typer(
    help="Derive, check, typeset and evaluate the Gaussian path integrals of arXiv:1912.05564.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Jobs = Annotated[int | None, typer.Option(min=1, help="Workers; by default one for each core.")]
Assignments = Annotated[
    list[str] | None,
    typer.Argument(metavar="NAME=VALUE...", help="x=0.5, x=1/3, x=1,2,4 or x=start:stop:count."),
]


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
    pass


@app.command()
def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("report"),
    jobs: Jobs = None,
) -> None:
    """Verify the paper, compute its figures and write the report."""
    from gausspath.report import write_report
    from gausspath.terminal import print_summary

    verifications, failures = write_report(out, jobs)
    print_summary(verifications)
    for failure in failures:
        print(failure, file=sys.stderr)
    print(f"The report is {out / 'index.html'}")
    raise typer.Exit(int(bool(failures)))


@app.command()
def verify(
    numbers: Annotated[
        list[str] | None, typer.Argument(metavar="[EQ]...", help="Such as 83 B5; by default all.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    jobs: Jobs = None,
) -> None:
    """Compute verdicts. Exits 1 if a check fails; a confirmed erratum is no failure."""
    import json

    from gausspath.audit import audit
    from gausspath.terminal import print_verdicts

    verifications = [account.verification for account in audit(numbers, jobs, with_steps=False)]
    if as_json:
        print(json.dumps([verification.as_dict() for verification in verifications], indent=2))
    else:
        print_verdicts(verifications)
    raise typer.Exit(int(not all(verification.ok for verification in verifications)))


@app.command()
def show(number: Annotated[str, typer.Argument(metavar="EQ")]) -> None:
    """Show the premises, steps, result and checks of one equation."""
    from derivations import equation
    from gausspath.terminal import print_account

    account = equation(number).account()
    print_account(account)
    raise typer.Exit(int(not account.verification.ok))


@app.command()
def latex(
    target: Annotated[
        str | None,
        typer.Argument(metavar="[EQ|NAME]", help="Leave out for a document of all derivations."),
    ] = None,
    printed: Annotated[
        bool, typer.Option("--printed", help="The equation as printed, mistakes included.")
    ] = False,
) -> None:
    """Print a verified equation or a named formula as LaTeX."""
    from gausspath.document import latex_of

    text, failures = latex_of(target, printed=printed)
    print(text)
    for failure in failures:
        print(failure, file=sys.stderr)
    raise typer.Exit(int(bool(failures)))


@app.command()
def errata() -> None:
    """Verify the paper and print its errata as Markdown."""
    from gausspath.audit import audit, failures_in
    from gausspath.errata import errata_markdown

    accounts = audit(with_steps=False)
    if failures := failures_in(accounts):
        sys.exit("\n".join(failures))
    print(errata_markdown([account.verification for account in accounts]), end="")


@app.command("list")
def list_formulas() -> None:
    """List the named formulas and their arguments."""
    from gausspath.terminal import print_formulas

    print_formulas()


@app.command("eval")
def evaluate(
    name: Annotated[str, typer.Argument(metavar="NAME", help="See gausspath list.")],
    assignments: Assignments = None,
    digits: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="Use mpmath, to this many digits.")
    ] = None,
) -> None:
    """Evaluate a named formula. Several values give CSV, one row for each combination."""
    from gausspath.calculator import print_values

    print_values(name, assignments or [], digits)


@app.command("sum", context_settings={"ignore_unknown_options": True})
def matsubara(
    summand: Annotated[str, typer.Argument(metavar="EXPR", help="A function of z = i w_n.")],
    boson: Annotated[bool, typer.Option("--boson", help="Even frequencies.")] = False,
    fermion: Annotated[bool, typer.Option("--fermion", help="Odd frequencies.")] = False,
    tau: Annotated[str, typer.Option(help="0-, 0+, symmetric, or a time.")] = "0-",
    beta: Annotated[str, typer.Option(help="The inverse temperature, or inf.")] = "beta",
    frequency: Annotated[
        str | None, typer.Option(metavar="NAME", help="Sum over this real w_n instead of z.")
    ] = None,
    positive: Annotated[
        str, typer.Option(metavar="NAMES", help="Symbols known to be positive, such as a,b.")
    ] = "",
    skip_zero: Annotated[bool, typer.Option("--skip-zero", help="Leave out w_n = 0.")] = False,
    drop_constant: Annotated[
        bool, typer.Option("--drop-constant", help="Discard the infinite constant of a logarithm.")
    ] = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
) -> None:
    """Do the Matsubara sum (1/beta) sum_n EXPR exp(-z tau)."""
    if boson == fermion:
        raise ValueError("The statistics are not settled; give either --boson or --fermion.")
    from gausspath.sums import sum_as_text

    statistics = "boson" if boson else "fermion"
    print(
        sum_as_text(
            summand,
            statistics,
            tau=tau,
            beta=beta,
            frequency=frequency,
            positive=positive,
            skip_zero=skip_zero,
            drop_constant=drop_constant,
            as_latex=as_latex,
        )
    )


@app.command()
def sweep(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A model or formula; see gausspath list.")
    ],
    assignments: Assignments = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .csv or .npz file; the plot goes beside it.")
    ] = Path("sweep.csv"),
    jobs: Jobs = None,
    processes: Annotated[bool, typer.Option("--processes", help="Instead of threads.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
) -> None:
    """Run a model over a grid of parameters, and write the data and a plot."""
    from gausspath.sweeping import run_sweep

    raise typer.Exit(run_sweep(model, assignments or [], out, jobs, processes, force))


def main() -> None:
    """Run the command line. Bad input ends in one sentence and exit status 2."""
    # A console that lacks Greek letters should show escapes, not a traceback.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        app(prog_name="gausspath")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (ValueError, TypeError, OSError) as error:
        print(" ".join(str(error).split()), file=sys.stderr)
        sys.exit(2)
