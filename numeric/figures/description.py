"""What a figure shows, free of any plotting library. Mathematics stands between dollar signs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Curve:
    """Points (x, y). The style ``area`` fills the polygon that they outline."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "area"] = "line"


@dataclass(frozen=True)
class Surface:
    """``values[j, i]`` at (x[i], y[j]), drawn in colour; nan marks where it is not defined."""

    label: str
    x: ArrayLike
    y: ArrayLike
    values: ArrayLike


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
class Claim:
    """Something that the paper reports, beside what is found here."""

    statement: str
    paper: str
    ours: str
    criterion: str
    """What would count as agreement."""
    reproduced: bool
    """The criterion, evaluated on the computed data."""
    explanation: str = ""


def close_to(
    statement: str, paper: float, ours: float, within: float, explanation: str = ""
) -> Claim:
    """A number of the paper, which ours should meet ``within`` that fraction of it."""
    agrees = bool(abs(ours - paper) <= within * abs(paper))
    return Claim(
        statement, f"{paper:g}", f"{ours:.3g}", f"within {within:.0%}", agrees, explanation
    )


@dataclass(frozen=True)
class Figure:
    number: int
    title: str
    caption: str
    panels: Sequence[Panel]
    claims: Sequence[Claim] = ()
