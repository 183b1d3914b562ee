"""The main job: what `gausspath reproduce` writes, read as its users will read it."""

import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from gausspath.report import write_report

INSPECTION = """<script>addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const firstButton = document.querySelector(".equation .display button");
  firstButton.click();
  const scrollsSideways = document.documentElement.scrollWidth > innerWidth;
  document.body.style.width = "360px";
  document.title = JSON.stringify({
    equations: all("section.equation").length,
    deadLinks: all("a[href^='#']").filter((a) => !document.getElementById(a.hash.slice(1))).length,
    brokenImages: all("img").filter((image) => !image.naturalWidth).length,
    rawCommands: all("math").map((m) => m.textContent).filter((text) => text.includes("\\\\")),
    undrawn: all(".equation .line math").filter((m) => !m.getBoundingClientRect().width).length,
    scrollsSideways,
    verdictsOffAPhone: all(".badge").filter((b) => b.getBoundingClientRect().right > 360).length,
    showsLatex: !firstButton.parentElement.querySelector("pre").hidden,
  });
});</script>"""

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    if ready_made := os.environ.get("GAUSSPATH_TEST_REPORT"):
        return Path(ready_made)
    out = tmp_path_factory.mktemp("report")
    assert write_report(out)[1] == []
    return out


def test_every_figure_comes_as_png_pdf_and_csv(report):
    stems = [f"fig{number:02d}" for number in range(1, 16)]
    files = {f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf", "csv")}
    assert {path.name for path in report.iterdir()} == files | {"index.html", "derivations.tex"}
    for stem in stems:
        rows = list(csv.DictReader((report / f"{stem}.csv").read_text().splitlines()))
        assert rows
        assert all(abs(float(row["value"] or row["y"])) < float("inf") for row in rows)


@pytest.mark.parametrize(
    ("statement", "verdict"),
    [
        ("The entropy peaks at the transition", "reproduced"),
        ("obeys an area law", "reproduced"),
        ("The slope of the negativity", "reproduced"),
        ("The coefficient of its logarithm", "undetermined"),
        ("give that Mott state", "undetermined"),
        ("roots of the cubic are positive", "reproduced"),
        ("of the logarithm", "undetermined"),
        ("the average does not change", "undetermined"),
        ("Their dip lies near", "undetermined"),
        ("more weakly than the entropy", "not reproduced"),
        ("The average shows the critical point", "reproduced"),
    ],
)
def test_the_table_of_claims(report, statement, verdict):
    html = (report / "index.html").read_text(encoding="utf-8")
    rows = [
        row
        for row in re.findall(r'<article class="claim">.*?</article>', html, re.S)
        if statement in row
    ]
    assert {re.search(r'class="badge \w+">(.*?)<', row)[1] for row in rows} == {verdict}


def test_the_document_compiles_with_no_overfull_line(report, tmp_path, program):
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error"]
    done = subprocess.run(
        [*command, report / "derivations.tex"], cwd=tmp_path, capture_output=True, check=False
    )
    log = (tmp_path / "derivations.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert re.findall(r"Overfull.*", log) == []


def test_the_page_works_offline_in_a_browser(report, tmp_path, inspect_page):
    copy = shutil.copytree(report, tmp_path / "copy") / "index.html"
    assert inspect_page(copy, INSPECTION) == {
        "equations": 139,
        "deadLinks": 0,
        "brokenImages": 0,
        "rawCommands": [],
        "undrawn": 0,
        "scrollsSideways": False,
        "verdictsOffAPhone": 0,
        "showsLatex": True,
    }
