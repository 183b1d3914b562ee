"""`sweep`: check the job, spread its points over workers, and collect what comes back."""

import inspect
import math
import signal
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import Progress

from derivations import Formula
from numeric import quadratic
from numeric.memory import require_memory
from numeric.parallel import Failure, Where, run_all, usable_cores
from numeric.signals import stop_requests
from numeric.sweeps.models import Model, as_model
from numeric.sweeps.result import Index, SweepResult, as_numbers
from symbolic_core.suggestions import unknown

# A few complex outputs, a status text when saving, and an entry of a list of axis values.
BYTES_PER_POINT = 200
_LONGEST_SHOWN = 80


def sweep(
    model: str | Model | quadratic.Model | quadratic.Action | Formula | Callable[..., Any],
    grid: Mapping[str, Iterable[Any]],
    *,
    fixed: Mapping[str, Any] | None = None,
    executor: Where = "threads",
    workers: int | None = None,
    progress: bool = True,
    memory_limit: float | None = None,
) -> SweepResult:
    """Evaluate a model at every combination of parameter values.

    A point that raises, or gives nan or a masked value, is recorded with its reason. On Ctrl-C,
    SIGTERM or SIGHUP the finished points are returned, with ``interrupted`` set and a warning.

    Parameters
    ----------
    model : str, Model or callable
        The name of a built-in model or of a formula, a model or action of `numeric.quadratic`, or a
        function of keyword arguments that returns a number, an array or a dict of them.
    grid : dict
        The list of values of each swept parameter.
    fixed : dict, optional
        Arguments that are the same at every point.
    executor : {"threads", "processes"} or concurrent.futures.Executor
        Where the points run.
    workers : int, optional
        How many run at a time; by default one for each core.
    progress : bool
        Whether to draw a bar on a terminal or in a notebook.
    memory_limit : float, optional
        Bytes that the job may use; by default all that are free.

    Returns
    -------
    SweepResult
        The values as arrays, which it can save and draw.

    Raises
    ------
    ValueError
        If the model or a parameter is unknown, or the job would not fit in memory.
    TypeError
        If a parameter has no value, or the model cannot be sent to other processes.

    Examples
    --------
    >>> found = sweep(lambda x, y: x / y, {"x": [1, 2], "y": [0, 4]}, progress=False)
    >>> found.values["value"][:, 1].tolist(), found.errors[0, 0]
    ([0.25, 0.5], 'ZeroDivisionError: division by zero')
    """
    job, fixed = as_model(model), {str(name): value for name, value in dict(fixed or {}).items()}
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise ValueError(f"workers must be a positive integer, not {workers!r}.")
    axes = _axes(grid, memory_limit)
    _check_arguments(job, axes, fixed)
    points = _Points(axes)
    # The memory of other machines is not known here.
    if isinstance(executor, str):
        at_once = min(workers or usable_cores(), len(points))
        _check_memory(job, points, fixed, at_once, memory_limit)
    task = partial(_evaluate, job.function, fixed)

    result = SweepResult(axes, fixed, np.zeros(points.shape, dtype=bool))
    console = Console(stderr=True)
    visible = progress and (console.is_terminal or console.is_jupyter)
    bar = Progress(console=console, disable=not visible, transient=True)
    with stop_requests(interrupt=True) as signals:
        try:
            with bar, closing(run_all(task, points, executor, workers)) as outcomes:
                for position, outcome in bar.track(outcomes, len(points), description="Sweeping"):
                    _record(result, points.index_of(position), outcome)
        except KeyboardInterrupt:
            result.interrupted, result.signal = True, signals[0] if signals else signal.SIGINT
            kept = f"{result.finished.sum()} of {len(points)}"
            warnings.warn(f"The sweep was interrupted; {kept} points are kept.", stacklevel=2)
    return result


@dataclass(frozen=True)
class _Points(Sequence[Any]):
    """The points of a grid in C order, made on demand."""

    axes: Mapping[str, list[Any]]

    @property
    def shape(self) -> Index:
        return tuple(map(len, self.axes.values()))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def index_of(self, position: int) -> Index:
        return tuple(map(int, np.unravel_index(position, self.shape)))

    def __getitem__(self, position: Any) -> Any:
        places = zip(self.axes.items(), self.index_of(position), strict=True)
        return {name: values[place] for (name, values), place in places}


def _axes(grid: Mapping[str, Iterable[Any]], memory_limit: float | None) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping) or not grid:
        raise ValueError("There is nothing to sweep; give at least one parameter a list of values.")
    sized: dict[str, Any] = {}
    for name, values in zip(map(str, grid), grid.values(), strict=True):  # a key may be a symbol
        if isinstance(values, str) or not np.iterable(values):
            raise TypeError(f"{name} needs a list of values; pass a single value in fixed.")
        sized[name] = values if isinstance(values, Sized) else list(values)
        if not len(sized[name]):
            raise ValueError(f"{name} has no values; give it at least one.")
    count = math.prod(map(len, sized.values()))
    job = f"A sweep of {count:,} points"
    require_memory(count * BYTES_PER_POINT, job, "use a coarser grid", memory_limit)
    _refuse_masked(sized)
    return {name: v.tolist() if isinstance(v, np.ndarray) else list(v) for name, v in sized.items()}


def _refuse_masked(axes: Mapping[str, Iterable[Any]]) -> None:
    """NumPy would hand the model None for a masked value, which it may take for a default."""
    for name, values in axes.items():
        if np.ma.is_masked(values) or any(value is np.ma.masked for value in values):
            raise ValueError(f"Some values of {name} are masked; drop them with .compressed().")


def _check_arguments(model: Model, axes: Mapping[str, Any], fixed: Mapping[str, Any]) -> None:
    for name in axes.keys() & fixed.keys():
        raise ValueError(f"{name} is both swept and fixed; give it once.")
    given = {**axes, **fixed}
    if "status" in given:
        raise ValueError("The name status is taken by a column of the output; choose another.")
    if isinstance(model.function, Formula):
        names = [arg.name for arg in model.function.args]
        required = [name for name in names if name not in model.function.defaults]
    else:
        parameters = inspect.signature(model.function).parameters.values()
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
        names = [*given] if takes_any else [p.name for p in named]
        required = [p.name for p in named if p.default is p.empty]
    for name in given:
        if name not in names:
            raise unknown("parameter", name, names)
    if missing := [name for name in required if name not in given]:
        raise TypeError(f"The model needs a value for {', '.join(missing)}.")


def _check_memory(
    model: Model, points: _Points, fixed: Mapping[str, Any], at_once: int, limit: float | None
) -> None:
    if model.memory is None:
        return
    # Sizes grow with each parameter, so the most costly point has every number at its largest.
    largest = {
        name: max(values) if all(isinstance(v, int | float) for v in values) else values[-1]
        for name, values in points.axes.items()
    }
    needed = len(points) * BYTES_PER_POINT + at_once * model.memory({**largest, **fixed})
    job = f"This sweep, on {at_once} {'worker' if at_once == 1 else 'workers'},"
    require_memory(needed, job, "use fewer workers or a smaller system", limit)


def _evaluate(
    function: Callable[..., Any], fixed: Mapping[str, Any], point: Mapping[str, Any]
) -> dict[str, complex]:
    returned = function(**point, **fixed)
    outputs: dict[str, complex] = {}
    for name, value in (returned if isinstance(returned, Mapping) else {"value": returned}).items():
        if _has_masked(value):
            raise ValueError(f"The model returned a masked value for {name}.")
        if (numbers := as_numbers(value)) is None:
            shown = textwrap.shorten(repr(value), _LONGEST_SHOWN)
            raise TypeError(f"The model returned {shown} for {name}, which is not a number.")
        for place, number in np.ndenumerate(numbers):
            if np.isnan(number):
                raise ValueError(f"The model returned nan for {name}.")
            if (column := "_".join([str(name), *map(str, place)])) in outputs:
                raise ValueError(f"The model returned two outputs that are named {column}.")
            outputs[column] = complex(number) if np.iscomplexobj(number) else float(number)
    if not outputs:
        raise ValueError("The model returned no number.")
    return outputs


def _has_masked(value: object) -> bool:
    """Whether an entry is masked, at any depth. Conversion to an array would drop the mask."""
    if isinstance(value, np.ndarray) and value.dtype == object and not np.ma.is_masked(value):
        return any(map(_has_masked, value.flat))
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return any(map(_has_masked, value))
    return bool(np.ma.is_masked(value))


def _record(result: SweepResult, index: Index, outcome: dict[str, complex] | Failure) -> None:
    if isinstance(outcome, Failure):
        result.errors[index] = outcome.reason
    elif clashes := outcome.keys() & {*result.axes, *result.fixed, "status"}:
        result.errors[index] = f"The output {min(clashes)} is named like another column."
    elif result.values and outcome.keys() != result.values.keys():
        result.errors[index] = f"The outputs {list(outcome)} differ from {list(result.values)}."
    else:
        for name, number in outcome.items():
            if name not in result.values:
                result.values[name] = np.full(result.finished.shape, np.nan)
            if isinstance(number, complex):
                result.values[name] = result.values[name].astype(complex, copy=False)
            result.values[name][index] = number
        result.finished[index] = True
