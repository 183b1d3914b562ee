"""`gausspath sweep`: from the words of the command line to a data file and a plot."""

import math
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from gausspath.assignments import Value, read_assignments
from gausspath.plots import save_plot
from numeric.files import numbered, replacing
from numeric.signals import EXIT_BY_SIGNAL, stop_requests
from numeric.sweeps import sweep
from numeric.sweeps.result import checked_target

_MOST_REASONS = 3
_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf, "infinity": math.inf}


def run_sweep(
    model: str, words: Sequence[str], out: Path, jobs: int | None, processes: bool, force: bool
) -> int:
    """Returns the exit status: 0 unless the sweep was interrupted or every point failed."""
    assigned = read_assignments(words, exact=False)
    given = {name: list(map(_as_argument, values)) for name, values in assigned.items()}
    data, plot = checked_target(out), out.with_suffix(".png")
    for path in (data, plot):
        if path.exists() and not force:
            raise ValueError(f"{path} exists; choose another --out, or replace it with --force.")
    if not os.access(data.parent, os.W_OK):
        raise ValueError(f"Cannot write in {data.parent}; choose another --out.")

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The sweep was interrupted")
        result = sweep(
            model,
            {name: values for name, values in given.items() if len(values) > 1},
            fixed={name: values[0] for name, values in given.items() if len(values) == 1},
            executor="processes" if processes else "threads",
            workers=jobs,
        )
    reasons = Counter(result.errors.values()).most_common(_MOST_REASONS)
    if len(result.errors) == result.finished.size:
        raise ValueError(f"Every point failed, so nothing was written. {reasons[0][0]}")
    if result.finished.any():
        with stop_requests(interrupt=False):
            data = _write(result.save, data, force)
        plot = _write(partial(save_plot, result.figure()), data.with_suffix(".png"), force)
    for reason, count in reasons:
        print(f"{count} failed with {reason}", file=sys.stderr)
    done = f"{result.finished.sum()} of {result.finished.size} points"
    written = f"wrote {data} and {plot}" if result.finished.any() else "nothing was written"
    print(f"{'Interrupted after' if result.interrupted else 'Computed'} {done}; {written}.")
    if (data, plot) != (out, out.with_suffix(".png")):
        taken = out if data != out else out.with_suffix(".png")
        raise ValueError(
            f"{taken} appeared during the sweep and was kept; the results are in {data} and "
            f"{plot}. With --force it would have been replaced."
        )
    return EXIT_BY_SIGNAL + result.signal if result.signal else 0


def _write(save: Callable[[Path], None], wanted: Path, force: bool) -> Path:
    """Save as ``wanted``, or under a numbered name if that is taken. Returns the name used."""
    names = numbered(wanted)
    while True:
        path = next(names)
        if force or not path.exists():
            with suppress(FileExistsError):
                with replacing(path, overwrite=force) as scratch:
                    save(scratch)
                return path


def _as_argument(value: Value) -> object:
    if isinstance(value, str):
        return _WORDS.get(value.lower(), value.lower())
    return value
