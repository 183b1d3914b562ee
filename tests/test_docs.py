"""Run every example in the README and the docs."""

import doctest
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
# These take minutes and have tests of their own, in test_report.py and test_errata.py.
WHOLE_PAPER = re.compile(r"(reproduce( --out \S+)?|errata|verify|latex)\s*(>.*|#.*)?")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@each_page
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for block in blocks(page, "python"):
        if ">>>" in block:
            examples = doctest.DocTestParser().get_doctest(block, {}, page.name, None, 0)
            examples.globs = namespace
            assert runner.run(examples, clear_globs=False).failed == 0
        else:
            exec(compile(block, page.name, "exec"), namespace)


@each_page
def test_commands(page, run):
    for arguments in re.findall(r"^gausspath (.*)", "".join(blocks(page, "sh")), re.M):
        if not WHOLE_PAPER.fullmatch(arguments):
            status, out, err = run(arguments.partition(" > ")[0])
            assert (status, bool(out)) == (0, True), f"{arguments}: {err}"


def anchors(page):
    """Those of the headings, as GitHub and the built manual spell them."""
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    seen = Counter()
    for title in re.findall(r"^#+ +(.*?) *$", text, re.M):
        slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
        yield f"{slug}-{seen[slug]}" if seen[slug] else slug
        seen[slug] += 1


def dead_links(page):
    text = re.sub(r"```.*?```|`.*?`|\$\$.*?\$\$|\$.*?\$", "", page.read_text("utf-8"), flags=re.S)
    for link in re.findall(r"\]\((?!https:)([^)]+)", text):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@each_page
def test_links_lead_to_files_and_headings(page):
    assert list(dead_links(page)) == []


def test_a_dead_link_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# One `x`, two\n[a](a.md#one-x-two) [b](a.md#speed) [c](#gone) [d](b.md)")
    assert list(dead_links(page)) == ["a.md#speed", "#gone", "b.md"]
