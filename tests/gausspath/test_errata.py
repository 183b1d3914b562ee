from collections import Counter
from pathlib import Path

import pytest

from derivations import equation, equations, paper
from gausspath.errata import errata_markdown
from symbolic_core.notebook.source import Copy, Numbered


@pytest.mark.xdist_group("paper")
def test_the_errata_page_is_current(account_of):
    verifications = [account_of(found.number).verification for found in equations()]
    page = Path(__file__).parents[2] / "docs" / "explanation" / "errata.md"
    assert page.read_text(encoding="utf-8") == errata_markdown(paper(), verifications), (
        "run make errata"
    )


@pytest.mark.xdist_group("paper")
def test_the_readme_counts_the_verdicts_and_the_evidence(account_of):
    verifications = [
        account_of(found.number)
        .resting_on(account_of(e.number) for e in found.beneath)
        .verification
        for found in equations()
    ]
    count = Counter(word for found in verifications for word in (found.verdict, found.evidence))
    count.update(found.cause for found in verifications)
    count.update(found.gravity for found in verifications if found.cause == "own")
    readme = " ".join((Path(__file__).parents[2] / "README.md").read_text("utf-8").split())
    for phrase in (
        "{own} have a mistake of their own ({major} major, {moderate} moderate, {minor} minor)",
        "{inherited} inherit one, and {convention} are right under another convention",
        "{holds} hold, {misprint} are misprints",
        "{definition} are definitions",
        "symbolic for {symbolic} equations",
        "time slices for {finite}",
    ):
        assert phrase.format_map(count) in readme
    assert count["open"] == count["numerical"] == 1


@pytest.mark.parametrize(
    ("right_side", "source", "verdict"),
    [
        (r"- \sum_{\ell} \ln ({\rm Min}[1,\nu_{\ell}^T])", "same", "corrected"),
        (r"- \sum_{\ell} \ln ({\rm Min}[1,2\nu_{\ell}^T])", "differs", "holds"),
        (r"\sum_\ell \ln \max(1, \frac{1}{2 \nu^T_\ell})", "differs", "holds"),
        (r"+ \sum_{\ell} \ln ({\rm Min}[1,2\nu_{\ell}^T])", "differs", "corrected"),
    ],
)
def test_a_copy_may_mend_an_erratum(right_side, source, verdict):
    copy = Copy([Numbered("39", 1, f"N_b = {right_side}")])
    found = equation("39").alone(with_steps=False, copy=copy).verification
    assert (found.source, found.verdict) == (source, verdict)
