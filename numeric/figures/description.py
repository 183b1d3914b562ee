"""What a figure shows, free of any plotting library. Mathematics stands between dollar signs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from numeric.figures.claims import FigureClaim


@dataclass(frozen=True)
class Curve:
    """Points (x, y). The style ``area`` fills the polygon that they outline."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "area"] = "line"
    series: str = ""
    """Its name in a table of the data, if that is not the label of the legend."""


@dataclass(frozen=True)
class Surface:
    """``values[j, i]`` at (x[i], y[j]), drawn in colour; nan marks where it is not defined.

    A ``smooth`` surface is interpolated and ends at its outermost points. Its x and y may have the
    shape of the values, for a mesh that follows a boundary.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    smooth: bool = False
    scale: Literal["linear", "sqrt"] = "linear"


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    curves: Sequence[Curve] = ()
    surface: Surface | None = None
    title: str = ""
    markers: Mapping[str, float] = field(default_factory=dict)
    """Labelled vertical lines."""
    x_scale: Literal["linear", "log"] = "linear"
    y_scale: Literal["linear", "log"] = "linear"
    equal_axes: bool = False


@dataclass(frozen=True)
class Figure:
    number: int
    title: str
    caption: str
    panels: Sequence[Panel]
    claims: Sequence[FigureClaim] = ()
    inferred: str = ""
    """The parameters that the paper does not give, or that had to be changed."""
