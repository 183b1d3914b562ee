import io
import json
from pathlib import Path

import pytest

NOTES = r"""Let $f(x) = 1/(e^{\beta x} + 1)$. Then
\begin{align}
  f(-x) &= 1 - f(x), \\
  1 - 2f(x)
    &= \tanh(\beta x).
\end{align}
Also $\sin x \approx x = y$.
"""
INSPECTION = """<script>document.title = JSON.stringify({
  fails: document.querySelectorAll(".badge.fails").length,
  undrawn: [...document.querySelectorAll("section > .display math")]
    .filter(math => math.getBoundingClientRect().width < 20).length,
  rawCommands: [...document.querySelectorAll("math")].some(m => m.textContent.includes("\\\\")),
  injected: document.querySelectorAll("img").length,
  scrollsSideways: document.documentElement.scrollWidth > window.innerWidth,
})</script>"""


@pytest.fixture
def notes(tmp_path):
    (tmp_path / "notes.tex").write_text(NOTES)
    return "notes.tex"


def test_a_failure_is_printed_as_a_compiler_would(run, notes):
    status, out, _ = run(f"check {notes}")
    assert status == 1
    assert out.startswith("notes.tex:5: fails: ")
    assert "holds:" not in out
    assert "notes.tex:3: holds: " in run(f"check {notes} --all")[1]


def test_json_is_in_reading_order(run, notes):
    rows = json.loads(run(f"check {notes} --json")[1])
    assert [(row["line"], row["verdict"]) for row in rows[:4]] == [
        (1, "definition"),
        (3, "holds"),
        (5, "fails"),
        (7, "holds"),
    ]
    assert [*rows[0]][:7] == ["file", "line", "latex", "verdict", "evidence", "read_as", "reason"]


def test_the_givens_come_before_a_statement(run):
    status, out, _ = run("check '-f(x) = f(-x)' --given 'f(x) = x^3' --json")
    assert (status, [row["verdict"] for row in json.loads(out)]) == (0, ["definition", "holds"])


@pytest.mark.parametrize("text", [NOTES, r"\sin 2x = \sin x", r"# A\n$$\sin 2x = \sin x\cos x$$"])
def test_standard_input(run, monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    assert run("check -")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("absent.tex", "cannot be read"),
        (".", "is a folder"),
        ("notes.tex --jsno", "no option"),
        (r"'\sin x'", "states no relation"),
        ("notes.tex --html notes.tex", "might overwrite"),
        ("notes.tex --html absent/page.html", "existing folder"),
    ],
)
def test_bad_arguments(run, notes, arguments, complaint):
    status, out, err = run(f"check {arguments}")
    assert (status, out) == (2, "")
    assert complaint in " ".join(err.split())
    assert Path(notes).read_text() == NOTES


def test_a_users_page_is_replaced_only_by_force(run, notes):
    Path("page.html").write_text("mine")
    status, _, err = run(f"check {notes} --html page.html")
    assert (status, "--force" in err, Path("page.html").read_text()) == (2, True, "mine")
    assert run(f"check {notes} --html page.html --force")[0] == 1
    assert run("check 'x = x' --html page.html")[0] == 0
    assert "a check of a statement" in Path("page.html").read_text()


def test_the_summary_says_what_was_not_read(run, tmp_path):
    (tmp_path / "a.tex").write_text("\\be \\sin 2x = \\sin x \\ee\n\n$1 + 1 = 2$ $\\w = (1$")
    (tmp_path / "own.tex").write_text(r"\def\be{\[}\def\ee{\]}\def\w{\omega}")
    status, out, _ = run("check a.tex")
    assert status == 0
    for said in ("a.tex:1:", "Checked: 1 of 2", "Unread: 1 statement", "Unread: 1 passage", r"\w."):
        assert said in out
    out = run("check a.tex --preamble own.tex")[1]
    assert "3 statements" in out
    assert "passage" not in out
    assert run(r"check '\w + \omega = 2\omega' --preamble own.tex")[1].startswith("holds")


def test_the_page_works_offline_in_a_browser(run, notes, inspect_page):
    markup = "<img src=x>"
    Path(notes).write_text(
        rf"{NOTES} $$\text{{{markup}}} = 1$$ $$({markup} = 1$$" r"$$\sech 0 = 1$$"
    )
    run(f"check {notes} --html page.html")
    page = Path("page.html").resolve()
    html = page.read_text(encoding="utf-8")
    assert "default-src 'none'" in html
    page.write_text(html.replace("default-src 'none';", ""), encoding="utf-8")  # for the inspection
    assert inspect_page(page, INSPECTION) == {
        "fails": 1,
        "undrawn": 0,
        "rawCommands": False,
        "injected": 0,
        "scrollsSideways": False,
    }
