"""The commands on a user's paper, and on a copy of its manuscript."""

import json
import re
from pathlib import Path

import pytest

from symbolic_core.notebook import load_paper
from symbolic_core.notebook.findings import UNBOUND

PAPER = r'''"""Sums of R&D <b>squares</b>, 100% of $x^2$."""
import sympy as sp
from derivations.notebook import GENERAL, derive

x, y = sp.symbols("x y", positive=True)
MEANING = {"x": x, "y": y, "S": sp.expand((x + y) ** 2), "D": sp.expand((x - y) ** 2), "T": 3}
print("loading")

@derive(1, "A square", "holds")
def _(page):
    page.premise("A symbol.", "x", x)
    page.printed(r"S = x^2 + 2xy + y^2", MEANING, scope=GENERAL)

@derive(2, "A slip", "corrected", gravity="minor")
def _(page):
    page.printed(r"D = \frac{(x - y)^3}{x + y}", MEANING, scope="3 modes", corrected={"+": "-"})

@derive(3, "Its heir", "corrected", rests_on=[2], cause="inherited")
def _(page):
    page.printed(r"S - D = 2xy", MEANING, scope=GENERAL, corrected={"2": "4"})

@derive(4, "A blunder", "corrected", rests_on=[3], gravity="major")
def _(page):
    page.printed(r"T = \sum_{k=1}^3 k", MEANING, scope=GENERAL, corrected={"^3": "^2"})

@derive(5, "A bracket", "misprint")
def _(page):
    mend = {"misprint": "It is never closed.", "reading": {"((": "("}}
    page.printed(r"S + D = 2((x^2 + y^2)", MEANING, scope=GENERAL, **mend)

@derive(6, "A twin", "holds")
def _(page):
    page.claim("S", printed=x, derived=x, shown=r"\mathcal{G} = G", scope=GENERAL)
'''
MANUSCRIPT = r"""\documentclass{article}
\newcommand{\sq}[1]{#1^{2}}
\begin{document}
\begin{eqnarray} S &=& \sq{x} + 2\,x y \nonumber \\ && + \sq y. \label{a} \end{eqnarray}
\begin{equation} D = {\left(x - y\right)^3 \over x + y} \end{equation}
\begin{align} S - D &= 2xy, \\ T &= \sum\limits_{k=1}^{3} k \end{align}
\begin{equation} S + D = 2((x^2 + y^2) \end{equation}
\begin{equation} {\cal G} = G \end{equation}
\end{document}
"""
VERDICTS = ["holds", "corrected", "corrected", "corrected", "misprint", "holds"]


@pytest.fixture
def audit(run, tmp_path):
    (tmp_path / "mine.py").write_text(PAPER)
    return lambda command: run(f"{command} --paper mine.py")


@pytest.fixture
def against(audit, tmp_path):
    def verify(old="", new=""):
        assert old in MANUSCRIPT
        (tmp_path / "copy.tex").write_text(MANUSCRIPT.replace(old, new, 1))
        status, out, _ = audit("verify --source copy.tex --json")
        return status, [(row["source"], row["verdict"]) for row in json.loads(out)]

    return verify


def test_rows_have_causes_and_the_evidence_of_their_foundations(audit):
    status, out, _ = audit("verify --json")
    rows = json.loads(out)
    assert (status, [row["verdict"] for row in rows]) == (0, VERDICTS)
    assert [row["cause"] for row in rows] == [None, "own", "inherited", "own", None, None]
    last = rows[3]
    assert (last["own_evidence"], last["evidence"]) == ("symbolic", "finite")
    assert last["limited_by"] == ["2"]
    assert json.loads(audit("verify 4 --json")[1]) == [last]


@pytest.mark.parametrize("request_", ["2-4", "2..4", "2 – 4", "2,3 4 3", "Eq. 2 '(3)' eq4"])
def test_ranges_and_lists(audit, request_):
    rows = json.loads(audit(f"verify {request_} --json")[1])
    assert [row["equation"] for row in rows] == ["2", "3", "4"]


@pytest.mark.parametrize("command", ["verify", "errata", "latex", "reproduce"])
def test_summaries_lead_with_the_gravest_independent_mistake(audit, command):
    summary = re.split("(?i)independent", audit(command)[1], maxsplit=1)[1]
    assert summary.index("A blunder") < summary.index("A slip") < summary.index("3 (from 2)")


@pytest.mark.parametrize("command", ["verify {}", "verify {} --json", "show {}", "latex {}"])
def test_an_unchecked_display_is_marked(audit, command):
    assert UNBOUND in audit(command.format(6))[1]
    assert UNBOUND not in audit(command.format(1))[1]


def test_show_keeps_symbols_apart_and_prints_no_tautology(audit):
    assert "𝒢 = G" in audit("show 6")[1]
    assert "x = x" not in audit("show 1")[1]


def test_the_report_has_the_papers_own_title_escaped(audit, tmp_path):
    assert audit("reproduce")[0] == 0
    html, tex = (
        (tmp_path / "report" / n).read_text("utf-8") for n in ("index.html", "derivations.tex")
    )
    assert "R&amp;D &lt;b&gt;squares" in html
    assert r"R\&D" in tex
    assert all(UNBOUND in text and "1912" not in text for text in (html, tex))


def test_objects_render_in_jupyter(audit, tmp_path):
    paper = load_paper(tmp_path / "mine.py")
    assert "| 3 | Its heir | 2 |" in paper._repr_markdown_()
    assert "$$\nS - D = 4xy\n$$" in paper.equation(3)._repr_markdown_()
    assert UNBOUND in paper.equation(6).verify()._repr_markdown_()
    assert paper.equation(1).steps[0]._repr_markdown_() == "**Premise.** A symbol."


@pytest.mark.parametrize("name", ["index.html", "derivations.tex"])
def test_a_report_replaces_only_an_earlier_report(audit, tmp_path, name):
    (tmp_path / name).write_text("mine")
    before = set(tmp_path.iterdir())
    status, _, err = audit("reproduce --out .")
    assert (status, name in err, "--force" in err) == (2, True, True)
    assert (set(tmp_path.iterdir()), (tmp_path / name).read_text()) == (before, "mine")
    assert audit("reproduce --out . --force")[0] == 0
    assert audit("reproduce --out .")[0] == 0
    assert (tmp_path / "mine.py").read_text() == PAPER


def test_a_figure_of_the_users_is_not_overwritten(run, tmp_path):
    (tmp_path / "fig03.pdf").write_text("mine")
    status, _, err = run("reproduce --out .")
    assert (status, "fig03.pdf" in err) == (2, True)


def test_a_copy_that_differs_in_typography_is_the_same(against):
    assert against() == (0, [("same", verdict) for verdict in VERDICTS])


@pytest.mark.parametrize(
    ("old", "new", "number", "row"),
    [
        ("+ 2", "- 2", 1, ("differs", "corrected")),
        ("x y", "y x", 1, ("differs", "holds")),
        ("x y", "x w", 1, ("differs", "open")),
        ("x + y}", "x - y}", 2, ("differs", "holds")),
        ("2xy,", "(2x)(2y),", 3, ("differs", "holds")),
        ("2xy,", "3xy,", 3, ("differs", "corrected")),
        ("2xy,", r"4xy, \quad x = y", 3, ("differs", "open")),
        ("2((", "2(", 5, ("differs", "holds")),
        ("+ y^2)", "- y^2)", 5, ("differs", "corrected")),
        ("= G", "= -G", 6, ("differs", "open")),
        (r"\begin{equation} {\cal G} = G \end{equation}", "", 6, ("missing", "open")),
    ],
)
def test_the_verdict_is_on_the_copys_version(against, old, new, number, row):
    expected = [("same", verdict) for verdict in VERDICTS]
    expected[number - 1] = row
    assert against(old, new) == (1, expected)


def test_renumbered_equations_are_found(against):
    inserted = r"\begin{document} \begin{equation} E = mc^2 \end{equation}"
    assert against(r"\begin{document}", inserted) == (0, [("same", v) for v in VERDICTS])


@pytest.mark.parametrize(
    ("command", "addition", "hint"),
    [
        ("verify 4-2", "", "backwards"),
        ("verify 83", "", "83"),
        ("verify --source none.tex", "", "cannot be read"),
        ("verify --source mine.py", "", "no numbered equation"),
        ("verify", "1/0", "ZeroDivisionError"),
        ("verify", "a = derive(1, '', 'holds')(id)", "two derivations"),
        ("verify", "a = derive(7, '', 'holds', rests_on=[7])(id)", "circular"),
        ("verify", "a = derive(7, '', 'holds', rests_on=[9])(id)", "Eq. 9"),
        ("verify", "a = derive(7, '', 'true')(id)", "holds, corrected"),
    ],
)
def test_bad_input_names_its_cause(audit, tmp_path, command, addition, hint):
    (tmp_path / "mine.py").write_text(PAPER + addition)
    status, out, err = audit(command)
    assert (status, out, hint in err) == (2, "", True)


def test_the_tutorial_prints_what_it_says(run, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "tutorials" / "own-model.md").read_text("utf-8")
    script = re.search(r"`my_paper.py`:\s+```python\n(.*?)```", page, re.S)[1]
    (tmp_path / "my_paper.py").write_text(script, "utf-8")
    commands = re.findall(r"^\$ gausspath (.*)\n((?:[^$`.].*\n)*)", page, re.M)
    assert len(commands) == 5
    for command, shown in commands:
        status, out, _ = run(command)
        assert (status, out.split()[: len(shown.split())]) == (0, shown.split())
