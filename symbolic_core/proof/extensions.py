"""Provers for kinds of expression that the layers above this one define."""

from collections.abc import Callable
from typing import NamedTuple

from symbolic_core.proof.result import Proof


class Extension(NamedTuple):
    """``concerns`` takes the two sides; ``decide`` takes them with the keywords of `prove`."""

    concerns: Callable[..., bool]
    decide: Callable[..., Proof]


EXTENSIONS: list[Extension] = []
"""A package adds its own on import, before which none of its expressions can exist."""
