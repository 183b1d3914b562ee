"""Refuse a job that cannot fit, before it starts."""

from pathlib import Path

import psutil

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_memory() -> int:
    """Free bytes, or the limit of this container if that is lower."""
    available = psutil.virtual_memory().available
    try:
        return min(available, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):  # no container, or "max"
        return available


def require_memory(needed: float, job: str, remedy: str, limit: float | None = None) -> None:
    limit = available_memory() if limit is None else limit
    if needed > limit:
        raise ValueError(
            f"{job} needs about {needed / 1e9:.3g} GB of memory and {limit / 1e9:.3g} GB are "
            f"available; {remedy}."
        )
