from pathlib import Path

import pytest

from derivations import equations
from gausspath.errata import errata_markdown


@pytest.mark.xdist_group("paper")
def test_the_errata_page_is_current(account_of):
    verifications = [account_of(found.number).verification for found in equations()]
    page = Path(__file__).parents[2] / "docs" / "errata.md"
    assert page.read_text(encoding="utf-8") == errata_markdown(verifications), "run make errata"
