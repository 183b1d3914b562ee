from collections import Counter
from pathlib import Path

import pytest

from derivations import equation, equations, paper
from gausspath.errata import Errata, errata_markdown, text_mark
from symbolic_core.notebook.source import Copy, Numbered


@pytest.fixture(scope="module")
def verifications(account_of):
    return [
        account_of(found.number)
        .resting_on(account_of(e.number) for e in found.beneath)
        .verification
        for found in equations()
    ]


@pytest.mark.xdist_group("paper")
def test_the_errata_page_is_current(verifications):
    page = Path(__file__).parents[2] / "docs" / "explanation" / "errata.md"
    assert page.read_text(encoding="utf-8") == errata_markdown(paper(), verifications), (
        "run make errata"
    )


@pytest.mark.xdist_group("paper")
def test_the_errata_state_the_evidence_that_verify_does(verifications):
    evidence = {found.equation: found.evidence for found in verifications}
    for entries in Errata.of(paper(), verifications).sections.values():
        for entry in entries:
            [stated] = [b.text.split(":")[0] for b in entry.blocks if b.label == "Evidence"]
            limit = evidence[entry.number]  # a sentence may have less, and a definition has none
            assert stated == limit or (entry.in_text and (stated != "symbolic" or limit is None))


@pytest.mark.xdist_group("paper")
def test_a_right_display_under_a_wrong_sentence_holds_and_is_marked(verifications):
    marks = {v.equation: (v.verdict, text_mark(v)) for v in verifications}
    for number, gravity in (("29", "major"), ("34", "moderate"), ("26", "minor")):
        assert marks[number] == ("holds", f"{gravity} erratum in the text")
    assert Errata.of(paper(), verifications).independent[0].place == "Text at Eq. 29"


@pytest.mark.parametrize("command", ["verify B6", "show B6"])
def test_a_judgement_on_the_terminal_says_who_made_it(run, command):
    assert paper().notice in " ".join(run(command)[1].split())


@pytest.mark.xdist_group("paper")
def test_the_readme_counts_the_verdicts_and_the_evidence(verifications):
    count = Counter(word for found in verifications for word in (found.verdict, found.evidence))
    count.update(found.cause for found in verifications)
    count.update(found.gravity for found in verifications if found.cause == "own")
    readme = " ".join((Path(__file__).parents[2] / "README.md").read_text("utf-8").split())
    for phrase in (
        "{own} have a mistake of their own ({major} major, {moderate} moderate, {minor} minor)",
        "{inherited} inherit one, and {convention} are right under another convention",
        "{holds} hold, {misprint} are misprints",
        "{definition} are definitions",
        f"Near {sum(bool(found.text_errata) for found in verifications)} of them",
        "a language model assigned them, and no physicist has reviewed them",
        "symbolic for {symbolic} equations",
        "two modes for {finite}",
    ):
        assert phrase.format_map(count) in readme
    assert (count["open"], count["numerical"]) == (1, 0)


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
