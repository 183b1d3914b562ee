"""Run many derivations side by side, with a progress bar."""

import atexit
import gc
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, redirect_stdout
from functools import cache, partial
from operator import call
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

import derivations
from numeric.parallel import Failure, Where, run_all, usable_cores
from symbolic_core.notebook import load_paper
from symbolic_core.notebook.equations import Account
from symbolic_core.notebook.source import Copy

T = TypeVar("T")

# Below this, starting processes costs more than it saves.
_FEWEST_FOR_PROCESSES = 8
_LINES_OF_PROGRESS = 5
_OBJECTS_PER_COLLECTION = 100_000


class Subject:
    """The paper under audit: that of a Python file, or else ours. A worker loads it anew."""

    def __init__(self, file: Path | None = None) -> None:
        self.file = file and file.resolve()
        # What a user's file prints must not end up in JSON or LaTeX.
        with redirect_stdout(sys.stderr):
            self.paper = derivations.paper() if file is None else load_paper(file)

    def __reduce__(self) -> tuple[Callable[[Path | None], "Subject"], tuple[Path | None]]:
        return _in_worker, (self.file,)

    def audit(
        self,
        numbers: Iterable[str] | None = None,
        jobs: int | None = None,
        *,
        with_steps: bool = True,
        copy: Copy | None = None,
    ) -> list[Account]:
        """The accounts of the given equations, by default of all."""
        chosen = self.paper.select(numbers) if numbers else self.paper.equations
        needed = list(dict.fromkeys([*chosen, *(other for e in chosen for other in e.beneath)]))
        tasks = [
            partial(self._account, found.number, with_steps, copy)
            if found in chosen
            else partial(self._foundation, found.number)
            for found in needed
        ]
        outcomes = run_with_progress("Verifying", tasks, jobs)
        alone = {
            found: found.crashed(outcome.reason) if isinstance(outcome, Failure) else outcome
            for found, outcome in zip(needed, outcomes, strict=True)
        }
        return [alone[found].resting_on([alone[e] for e in found.beneath]) for found in chosen]

    def _account(self, number: str, with_steps: bool, copy: Copy | None) -> Account:
        with redirect_stdout(sys.stderr):
            return self.paper.equation(number).alone(with_steps=with_steps, copy=copy)

    def _foundation(self, number: str) -> Account:
        with redirect_stdout(sys.stderr):
            return self.paper.equation(number).as_foundation()


@cache
def _in_worker(file: Path | None) -> Subject:
    # Expressions hold few cycles, and searching SymPy's cache for them takes long, at exit too.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    return Subject(file)


def failures_in(accounts: Iterable[Account]) -> list[str]:
    verifications = (account.verification for account in accounts)
    return [f"Eq. {v.equation}: {failure}" for v in verifications for failure in v.failures]


def run_with_progress(
    label: str, tasks: Sequence[Callable[[], T]], jobs: int | None
) -> list[T | Failure]:
    """The result of each task, or a `Failure`. Progress goes to standard error."""
    workers = min(jobs or usable_cores(), len(tasks))
    in_processes = workers > 1 and len(tasks) >= _FEWEST_FOR_PROCESSES
    where: Where = "processes" if in_processes else "threads"
    workers = workers if in_processes else 1
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    # A log file gets a few plain lines in place of the bar.
    every = max(len(tasks) // _LINES_OF_PROGRESS, _FEWEST_FOR_PROCESSES)
    results = {}
    with bar, closing(run_all(call, tasks, where, workers, batched=False)) as outcomes:
        for index, outcome in bar.track(outcomes, len(tasks), description=label):
            results[index] = outcome
            if bar.disable and len(results) % every == 0:
                console.print(f"{label} {len(results)}/{len(tasks)}")
    return [results[index] for index in range(len(tasks))]
