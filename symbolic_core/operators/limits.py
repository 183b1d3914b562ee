"""How large a product may be, and a progress bar for those that take long."""

import time
from collections.abc import Collection, Iterator
from itertools import chain
from typing import TypeVar

T = TypeVar("T")

MOST_PRODUCTS = 300_000
"""Pairs of terms in one multiplication."""
MOST_NUMBERED_PRODUCTS = 1_000_000
"""The same on numbered modes. In a commutator most cancel, so it may have ten times as many."""
HIGHEST_POWER = 60
"""Of a sum of operators. Each factor has few terms, so `require_few` would refuse too late."""
QUIET_SECONDS = 2.0


class TooManyTermsError(ValueError):
    """The result would have too many terms to work out."""


def require_few(count: int, most: int = MOST_PRODUCTS) -> None:
    if count > most:
        raise TooManyTermsError(
            f"This step has {count:,} terms, and at most {most:,} are worked out. Leave the "
            "sums symbolic, or take fewer sites or a lower order."
        )


def with_progress(items: Collection[T], description: str) -> Iterator[T]:
    """The items, with a bar on standard error once they have taken a while."""
    start, remaining = time.monotonic(), iter(items)
    for done, item in enumerate(remaining):
        if time.monotonic() - start > QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import track

            console = Console(stderr=True)
            is_shown = console.is_terminal or console.is_jupyter
            rest, total = chain([item], remaining), len(items) - done
            yield from track(
                rest, description, total, console=console, transient=True, disable=not is_shown
            )
            return
        yield item
