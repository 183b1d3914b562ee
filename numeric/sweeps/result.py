"""What a sweep found, as arrays, as a file and as a figure."""

import csv
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numeric.figures.description import Curve, Figure, Panel, Surface
from numeric.files import replacing, spreadsheet_cell

Index = tuple[int, ...]

_MOST_CURVES = 8


@dataclass
class SweepResult:
    """What `sweep` found.

    Attributes
    ----------
    axes, fixed : dict
        The values of each swept parameter, and the value of each other one.
    values : dict of ndarray
        ``values[name][i, j]`` belongs to the i-th value of the first axis and the j-th of the next.
        It is nan exactly where ``finished`` is false.
    finished : ndarray of bool
        Which points have values.
    errors : dict
        The reason for each point that failed, by its index.
    interrupted : bool
        Whether the sweep was stopped before its end.
    signal : int or None
        The signal that stopped it.

    Examples
    --------
    >>> from numeric.sweeps import sweep
    >>> result = sweep(lambda x: {"inverse": 1 / x}, {"x": [0, 2]})
    >>> result.values["inverse"].tolist(), result.status((0,))
    ([nan, 0.5], 'ZeroDivisionError: division by zero')
    """

    axes: Mapping[str, list[Any]]
    fixed: Mapping[str, Any]
    finished: NDArray[np.bool_]
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    errors: dict[Index, str] = field(default_factory=dict)
    interrupted: bool = False
    signal: int | None = None

    def status(self, index: Index) -> str:
        """``"ok"``, ``"not run"``, or the reason why the point failed.

        Parameters
        ----------
        index : tuple of int
            The place of the point along each axis.
        """
        return "ok" if self.finished[index] else self.errors.get(index, "not run")

    def save(self, path: str | PathLike[str]) -> None:
        """Write the data, atomically.

        Parameters
        ----------
        path : str or Path
            A ``.csv`` file gets one row a point, and a ``.npz`` file one array a name. An existing
            file is replaced.

        Raises
        ------
        ValueError
            For another suffix, or a directory that does not exist.
        """
        target = checked_target(path)
        with replacing(target) as scratch:
            (self._write_csv if target.suffix == ".csv" else self._write_npz)(scratch)

    def _write_csv(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(
                map(spreadsheet_cell, [*self.axes, *self.fixed, *self.values, "status"])
            )
            for index in np.ndindex(self.finished.shape):
                point = [axis[i] for axis, i in zip(self.axes.values(), index, strict=True)]
                found = [v[index] if self.finished[index] else "" for v in self.values.values()]
                row = [*point, *self.fixed.values(), *found, self.status(index)]
                writer.writerow(map(spreadsheet_cell, row))

    def _write_npz(self, path: Path) -> None:
        shape = self.finished.shape
        arrays: dict[str, Any] = {
            **{name: _plain_array(axis) for name, axis in self.axes.items()},
            **{name: _plain_array([value])[0] for name, value in self.fixed.items()},
            **self.values,
            "status": np.reshape([self.status(index) for index in np.ndindex(shape)], shape),
        }
        # np.savez takes names as keywords, so it would mistake "file" for its own.
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)

    def figure(self) -> Figure:
        """One panel an output: curves along the longest axis, or colour if there are many."""
        if not self.values:
            raise ValueError("No point of the sweep has finished, so there is nothing to draw.")
        names = list(self.axes)
        along = max(names, key=lambda name: len(self.axes[name]))
        others = [name for name in names if name != along]
        outputs: dict[str, NDArray[Any]] = {}
        for name, array in self.values.items():
            if np.iscomplexobj(array):
                missing = np.where(self.finished, 0, np.nan)
                outputs |= {f"Re {name}": array.real, f"Im {name}": array.imag + missing}
            else:
                outputs[name] = array
        x = _positions(self.axes[along])
        panels = [
            self._panel(along, x, others, name, np.moveaxis(array, names.index(along), -1))
            for name, array in outputs.items()
        ]
        return Figure(0, ", ".join(f"{k} = {v}" for k, v in self.fixed.items()), "", panels)

    def _panel(
        self, along: str, x: NDArray[Any], others: list[str], output: str, array: NDArray[Any]
    ) -> Panel:
        if len(others) == 1 and len(array) > _MOST_CURVES:
            y = _positions(self.axes[others[0]])
            return Panel(along, others[0], surface=Surface(output, x, y, array))
        rows = list(np.ndindex(array.shape[:-1]))
        shown = rows[:: -(-len(rows) // _MOST_CURVES)]

        def label(row: Index) -> str:
            values = (self.axes[name][i] for name, i in zip(others, row, strict=True))
            texts = (f"{v:.4g}" if isinstance(v, float) else str(v) for v in values)
            return ", ".join(map(" = ".join, zip(others, texts, strict=True)))

        title = f"{len(shown)} of {len(rows)} curves" if len(shown) < len(rows) else ""
        style: Any = "line" if len(x) > 12 else "points"
        curves = [Curve(label(row), x, array[row], style) for row in shown]
        return Panel(along, output, curves, title=title)


def checked_target(path: str | PathLike[str]) -> Path:
    """``path``, if a sweep can be saved there."""
    target = Path(path)
    if target.suffix not in (".csv", ".npz") or target.is_dir():
        raise ValueError(f"Cannot save a sweep as {target}; name a .csv or .npz file.")
    if not target.parent.is_dir():
        raise ValueError(f"The directory {target.parent} does not exist; create it first.")
    return target


def as_numbers(value: Any) -> NDArray[Any] | None:
    """A numeric array of the numbers of NumPy, Python, SymPy or mpmath; None for anything else."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufc":
            return array
        # NumPy would parse text, and take None for nan.
        if array.dtype != object or any(isinstance(v, str | bytes | None) for v in array.flat):
            return None
        array = array.astype(complex)
    except (TypeError, ValueError, OverflowError):
        return None
    return array if array.imag.any() else array.real


def _positions(values: list[Any]) -> NDArray[Any]:
    """Along an axis of a plot, all but finite real numbers are labels."""
    array = _plain_array(values)
    is_infinite = array.dtype.kind == "f" and not np.isfinite(array).all()
    is_label = array.ndim > 1 or np.iscomplexobj(array) or is_infinite
    return np.array([str(value) for value in values]) if is_label else array


def _plain_array(values: list[Any]) -> NDArray[Any]:
    """Numbers if possible, else text: never objects, which would need pickle to be read."""
    numbers = as_numbers(values)
    return np.array([str(value) for value in values]) if numbers is None else numbers
