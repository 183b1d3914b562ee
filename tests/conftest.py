from functools import cache

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def account_of():
    """The derivation and verdict of an equation, computed once for all tests."""
    from derivations import equation

    return cache(lambda number: equation(number).account())
