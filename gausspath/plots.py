"""Draw a figure's description, and write it with its data."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from numeric.figures.description import Figure, Panel
from numeric.files import replacing

__all__ = ["save_figure", "save_plot"]

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.2, "linestyle": "--"},
    "points": {"linestyle": "", "marker": "o", "markersize": 4},
}


def stem_of(figure: Figure) -> str:
    return f"fig{figure.number:02d}"


def save_figure(figure: Figure, directory: str | Path) -> None:
    """Write a figure as figNN.png and figNN.pdf, and its data as figNN.csv.

    Parameters
    ----------
    figure
        What to draw. NN is its number.
    directory
        An existing directory. Files of these names in it are replaced.

    Raises
    ------
    OSError
        If a file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from numeric.figures.description import Curve
    >>> figure = Figure(1, "Squares", "", [Panel("$x$", "$x^2$", [Curve("", [1, 2], [1, 4])])])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_figure(figure, folder)
    ...     sorted(path.name for path in Path(folder).iterdir())
    ['fig01.csv', 'fig01.pdf', 'fig01.png']
    """
    stem = Path(directory) / stem_of(figure)
    save_plot(figure, stem.with_suffix(".png"), stem.with_suffix(".pdf"))
    with (
        replacing(stem.with_suffix(".csv")) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file).writerows(_rows(figure))


def save_plot(figure: Figure, *paths: str | Path) -> None:
    """Draw a figure, such as that of a sweep, into one or more files.

    Parameters
    ----------
    figure
        What to draw.
    *paths
        The files, which are replaced if they exist. Each suffix names a format of Matplotlib.

    Raises
    ------
    ValueError
        If a suffix names no such format.
    OSError
        If a file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from numeric.figures.description import Curve
    >>> figure = Figure(1, "Squares", "", [Panel("$x$", "$x^2$", [Curve("", [1, 2], [1, 4])])])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_plot(figure, Path(folder, "squares.svg"))
    ...     Path(folder, "squares.svg").is_file()
    True
    """
    count = len(figure.panels)
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    size = (6.4, 4.2) if count == 1 else (4.8 * columns, 3.7 * rows)
    is_fixed = any(panel.equal_axes for panel in figure.panels)
    canvas = matplotlib.figure.Figure(size, layout="compressed" if is_fixed else "constrained")
    title = f"Fig. {figure.number}: {figure.title}" if figure.number else figure.title
    canvas.suptitle(title, fontsize=11)
    for place, panel in enumerate(figure.panels, 1):
        _draw(canvas.add_subplot(rows, columns, place), panel)
    for path in paths:
        with replacing(Path(path)) as scratch:
            canvas.savefig(scratch, dpi=150)


def _draw(axes: Axes, panel: Panel) -> None:
    if surface := panel.surface:
        x, y, values = map(np.asarray, (surface.x, surface.y, surface.values))
        mesh = axes.pcolormesh(
            x,
            y,
            values,
            shading="gouraud" if surface.smooth else "nearest",
            norm=PowerNorm(0.5) if surface.scale == "sqrt" else None,
            rasterized=True,
        )
        axes.figure.colorbar(mesh, ax=axes, label=surface.label)
        if surface.smooth:
            axes.locator_params(nbins=6)
    for place, curve in enumerate(panel.curves):
        colour = "C3" if panel.surface and not place else f"C{place}"
        if curve.style == "area":
            axes.fill(curve.x, curve.y, label=curve.label, color=colour, alpha=0.35)
        else:
            axes.plot(curve.x, curve.y, label=curve.label, color=colour, **_STYLES[curve.style])
    for place, (label, position) in enumerate(panel.markers.items()):
        style = (":", "-.", "--")[place % 3]
        axes.axvline(position, color="0.4", linewidth=1, linestyle=style, label=label)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    # Setting a scale would discard the labels of a categorical axis.
    if panel.x_scale != "linear":
        axes.set_xscale(panel.x_scale)
    if panel.y_scale != "linear":
        axes.set_yscale(panel.y_scale)
    axes.set_title(panel.title, fontsize=10)
    if panel.equal_axes:
        axes.set_aspect("equal")
    if any(curve.style == "area" for curve in panel.curves):  # no free corner is left
        axes.legend(fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1.01), ncols=3)
    elif axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, framealpha=0.9)


def _rows(figure: Figure) -> Iterator[list[str | float]]:
    """One row a point. ``value`` is the colour of a surface, and empty for a curve."""
    yield ["panel", "series", "x", "y", "value"]
    for panel in figure.panels:
        axes = f"{panel.y_label} against {panel.x_label}"
        name = _plain(f"{panel.title}: {axes}" if panel.title else axes)
        for curve in panel.curves:
            for x, y in zip(np.asarray(curve.x), np.asarray(curve.y), strict=True):
                if not np.isnan(y):
                    yield [name, curve.series or _plain(curve.label), x, y, ""]
        if surface := panel.surface:
            x, y, values = map(np.asarray, (surface.x, surface.y, surface.values))
            mesh = np.broadcast_arrays(x, y if y.ndim == 2 else y[:, None], values)
            label, defined = _plain(surface.label), ~np.isnan(values)
            for point in zip(*(part[defined].tolist() for part in mesh), strict=True):
                yield [name, label, *point]


def _plain(label: str) -> str:
    return label.replace("$", "").replace("\\", "")
