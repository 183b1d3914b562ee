import gzip
import io
import json
import tarfile
import zipfile

import pytest

from symbolic_core.latex import LatexError, LimitError, parse
from symbolic_core.latex.document import numbered_displays, read_document, read_passages
from symbolic_core.latex.files import MOST_BYTES
from symbolic_core.latex.tokens import text_of, tokenize


def formulas(passages):
    return [parse(text_of(p.tokens)) for p in passages if p.kind in ("display", "inline")]


def omissions(path):
    return [p.tokens[0].text for p in read_document(path) if p.kind == "omission"]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"]
)
def test_encodings_and_line_ends_make_no_difference(tmp_path, encoding, newline):
    text = "Rényi % $x = 0$\n\n\\[ a = b \\]\n".replace("\n", newline)
    (tmp_path / "a.tex").write_bytes(text.encode(encoding))
    (passage,) = read_document(tmp_path / "a.tex")
    assert (passage.tokens[1].line, formulas([passage])) == (3, [parse("a = b")])
    assert passage.before.startswith("Rényi")


@pytest.mark.parametrize(
    "text",
    [
        r"\newcommand\y[1]{\fbox{#1}} \begin{empheq}[box=\y]{equation} a = b \end{empheq}",
        r"\newcommand\y[1][x]{} \[ a = b \] \y [0, 1)",
        r"\def\y#1;{} \[ a = b \] \y never ends",
        r"\[ a = b \] \iffalse \newif\ifdraft $x$ \fi",
    ],
)
def test_an_open_bracket_swallows_no_formula(text):
    passages = read_passages(text + "\n\n$c = d$ [1];")
    assert formulas(passages) == [parse("a = b"), parse("c = d")]


def test_an_open_display_or_brace_is_not_passed_over():
    rest = "\n\nText \\begin{align} c = d \\end{align}"
    assert formulas(read_passages(r"\[ a" + rest)[1:]) == [parse("c = d")]
    with pytest.raises(LatexError, match=r"a\.tex:1: A brace is never closed"):
        read_passages(r"\newcommand{\x}{y" + rest, "a.tex")


@pytest.mark.parametrize(
    ("preamble", "written", "meant"),
    [
        (r"\newcommand{\p}[2][x]{#1^{#2}}", r"\p{2} + \p[y]3", "x^2 + y^3"),
        (r"\newcommand\w{a}\renewcommand*{\w}{b}\providecommand{\w}{c}", r"\w", "b"),
        (r"\def\w{\w@body}\def\w@body{a}", r"\w", "a"),
        (
            r"\def\force{\@star@or@long\force@it}"
            r"\def\force@it#1{\provide@command{#1}{}\renew@command{#1}}\force*{\w}[1]{#1^2}",
            r"\w{a}",
            "a^2",
        ),
        (r"\def\q#1/#2;{\frac{#1}{#2}}", r"\q a+b/c;", r"\frac{a+b}{c}"),
        (r"\let\old\phi\renewcommand{\phi}{\old_0}", r"\phi", r"\phi_0"),
        (r"\DeclareMathOperator{\Sp}{Tr}", r"\Sp A", r"\operatorname{Tr} A"),
        (r"\DeclarePairedDelimiter{\size}{\lvert}{\rvert}", r"\size*{x}", "|x|"),
        ("", r"\pdv{f}{x} \abs{x} \qty(a)", r"\frac{\partial f}{\partial x} |x| (a)"),
    ],
)
def test_macros(preamble, written, meant):
    assert formulas(read_passages(f"{preamble} ${written}$")) == [parse(meant)]


def test_what_tex_would_not_typeset_is_not_read():
    text = r"""\verb|$a$| \$5 \iffalse $b$ \fi \begin{comment} $c$ \end{comment} $x$
        \end{document} $d$"""
    assert formulas(read_passages(text)) == [parse("x")]


def test_markdown(tmp_path):
    text = "It costs $5, 3% of $9.\n\n```sh\necho $$a$$\n```\n`$b$` $x$\n\n$$\ny = 1\n$$\n"
    (tmp_path / "a.md").write_text(text + "```math\nz\n```\n")
    passages = read_document(tmp_path / "a.md")
    assert formulas(passages) == [parse("x"), parse("y = 1"), parse("z")]
    assert next(token.line for token in passages[1].tokens if token.text == "=") == 9


def test_equations_get_their_printed_numbers(tmp_path):
    (tmp_path / "a.tex").write_text(
        r"""\documentclass{revtex4}
        \begin{align} a \nonumber \\ b \\ c \tag{*} \end{align} \[ d \]
        \begin{subequations} \begin{equation} e \end{equation} \end{subequations}
        \appendix \section{A} \begin{equation} f \end{equation}"""
    )
    assert [row[0] for row in numbered_displays(tmp_path / "a.tex")] == ["1", "*", "2a", "A1"]


def test_an_included_file_keeps_its_name_and_shares_macros(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "main.tex").write_text(r"\usepackage{own}\input{parts/one} $\v$")
    (tmp_path / "own.sty").write_text(r"\def\w{a}")
    (tmp_path / "parts/one.tex").write_text("\\def\\v{b}\n$\\w$")
    passages = read_document(tmp_path / "main.tex")
    assert formulas(passages) == [parse("a"), parse("b")]
    first = passages[0].tokens[0]
    assert (first.file, first.line) == (str(tmp_path / "parts/one.tex"), 2)


@pytest.mark.parametrize(
    "command",
    [
        r"\subimport{parts/}{one}",
        r"\includefrom*{parts}{one.tex}",
        r"\subinputfrom{}{parts/one}",
        r"\subimportlevel{./parts/}{one}{1}",
        r"\subfileinclude{parts/one}",
    ],
)
def test_the_includes_of_packages_are_followed(tmp_path, command):
    (tmp_path / "parts").mkdir()
    (tmp_path / "main.tex").write_text(command)
    (tmp_path / "parts/one.tex").write_text("$a = b$")
    assert formulas(read_document(tmp_path / "main.tex")) == [parse("a = b")]


def test_includes_stay_below_the_main_file(tmp_path):
    (tmp_path / "outside.tex").write_text("$x$")
    (folder := tmp_path / "thesis").mkdir()
    (folder / "link.tex").symlink_to(tmp_path / "outside.tex")
    names = ["../outside", (tmp_path / "outside").as_posix(), "link", "absent", "main"]
    (folder / "main.tex").write_text("".join(rf"\input{{{name}}}" for name in names))
    reasons = ["not below"] * 3 + ["not found", "includes itself"]
    said = omissions(folder / "main.tex")
    assert all(reason in text for reason, text in zip(reasons, said, strict=True))
    assert formulas(read_document(folder / "main.tex")) == []


@pytest.mark.parametrize(
    "text", [r"\def\a{\a}$\a$", r"\def\a{\a\a}$\a$", r"\def\a#1{\a{#1#1}}\a x"]
)
def test_runaway_macros_are_refused(text):
    with pytest.raises(LimitError, match=r"\\a"):
        read_passages(text)


def test_size_and_nesting_have_limits(tmp_path):
    (tmp_path / "big.tex").write_bytes(b"x" * (MOST_BYTES + 1))
    with pytest.raises(LimitError, match="larger than"):
        read_document(tmp_path / "big.tex")
    for depth in range(25):
        (tmp_path / f"{depth}.tex").write_text(rf"\input{{{depth + 1}}}")
    with pytest.raises(LimitError, match="deep"):
        read_document(tmp_path / "0.tex")
    with pytest.raises(LatexError, match="nested"):
        parse("(" * 500 + "x" + ")" * 500)


def test_an_unclosed_formula_ends_with_its_paragraph():
    assert formulas(read_passages("$a and more\n\n$b$")) == [parse("b")]


def written(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path / next(iter(files))


def by_line(path, *preambles):
    found = [p for p in read_document(path, preambles) if p.kind in ("display", "inline")]
    lines = [next(t.line for t in p.tokens if t.text.strip()) for p in found]
    return list(zip(lines, map(str, formulas(found)), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        r"\newif\ifdraft \ifdraft $b$ \else $a$ \fi",
        r"\newif\iflong \longtrue \iflong $a$ \ifx\x\y\fi \else $b$ \fi",
        r"\newif\iflong {\longtrue} \iflong $b$ \else $a$ \fi",
        r"\if0 $b$ \fi \if11 $a$ \fi",
        r"\iftrue $a$ \else $b$ \fi",
        r"\def\v{2} \ifnum\v>1 $a$ \else $b$ \fi",
        r"\ifdefined\final $b$ \else $a$ \fi",
        r"\newtoggle{x}\toggletrue{x} \iftoggle{x}{$a$}{$b$}",
        r"\newboolean{x} \ifthenelse{\boolean{x}}{$b$}{$a$}",
        r"\newcommand\p[1][]{\ifthenelse{\equal{#1}{}}{a}{b}} $\p$",
        r"$a$ \endinput $b$",
        r"\def\x{a}\edef\y{\x}\def\x{b} $\y$",
        r"\def\x{a} {\renewcommand\x{b}} \begin{proof}\def\x{c}\end{proof} $\x$",
        r"\def\x{b} {{\gdef\x{a}}} $\x$",
        r"\def\x{b} \AtBeginDocument{\def\x{a}} $\x$",
        r"\def\x{\ifmmode a\else $a$\fi} $\x$",
        r"\NewDocumentCommand\x{O{a}m}{#1} $\x b$",
    ],
)
def test_conditionals_and_groups_go_as_in_tex(text):
    assert formulas(read_passages(text)) == [parse("a")]


@pytest.mark.parametrize(
    "text",
    [
        r"\ifdim\textwidth>3cm \[ a = b \] \fi",
        r"\def\maybe#1{\expandafter\x#1} \maybe{\[ a = b \]}",
        r"\beq a = \frac{b}{c} \eeq",
    ],
)
def test_mathematics_that_is_left_unread_is_reported(text):
    assert [passage.kind for passage in read_passages(text)] == ["omission"]


def test_classes_and_packages_define_but_keep_known_meanings(tmp_path):
    main = {
        "a.tex": r"\documentclass{own}\usepackage{physics} \be \frac12 \abs{x} \w \ee",
        "own.cls": r"""\RequirePackage{short} \def\[{\oops} $b$ \def\loop{\loop}\loop
            \renewcommand\frac[2]{\ifthenelse{\lengthtest{1pt>2pt}}{\@a}{b}}""",
        "short.sty": r"\def\be{\[}\def\ee{\]} \def\w{\omega} \def\omega{\mskip\thinmuskip w}",
        "physics.sty": r"\def\abs{\oops}",
    }
    assert formulas(read_document(written(tmp_path, main))) == [parse(r"\frac12 |x| \omega")]


@pytest.mark.parametrize(
    "start", ["% !TEX root = ../main.tex", r"\documentclass[../main]{subfiles}"]
)
def test_a_chapter_reads_the_preamble_of_its_root(tmp_path, start):
    files = {
        "parts/one.tex": start + "\n$\\w$",
        "main.tex": r"\input{own} \begin{document} $b$ \def\w{c} \end{document}",
        "own.tex": r"\def\w{a}",
    }
    assert by_line(written(tmp_path, files)) == [(2, "a")]


def test_only_macros_come_from_elsewhere_in_the_repository(tmp_path):
    files = {"paper/a.tex": r"\input{../own} $\w$", "own.tex": r"\def\w{a} $b = c$", ".git/x": ""}
    assert by_line(main := written(tmp_path, files)) == [(1, "a")]
    assert "Only the macros" in omissions(main)[0]


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("head.html", r"<script>TeX: {Macros: {w: '\\omega', p: ['#1^2', 1]}}</script>"),
        ("katex.js", r'macros: {"\\w": "\\omega", "\\p": "#1^2"}'),
        ("myst.yml", "math:\n  '\\w': '\\omega'\n  '\\p': '#1^2'"),
        ("defs.md", "$$\n\\newcommand{\\w}{\\omega}\n\\def\\p#1{#1^2}$$"),
    ],
)
def test_a_sites_macros(tmp_path, name, header):
    page = written(tmp_path, {"a.md": r"$\p\w$", name: header})
    assert by_line(page, tmp_path / name) == [(1, r"\omega^{2}")]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.md", "1. So\n\n   ```math\n   a\n   ```\n> ```math\n> b\n> ```", [(4, "a"), (7, "b")]),
        ("a.md", "!!! note\n    ``a`` and\n    ```math\n    b\n    ```", [(2, "a"), (4, "b")]),
        ("a.md", ":::{math}\n:label: one\na\n\nb\n:::", [(3, "a"), (5, "b")]),
        ("a.md", "````{note}\n{math}`a`\n```sh\n$$b$$\n```\n````", [(2, "a")]),
        ("a.md", "Code:\n\n    $$a$$\n\n$$\nb\n\n    + c\n$$", [(6, "b + c")]),
        ("a.md", "> $$\n> a\n> $$\n\n$$\nb\n> c\n$$", [(2, "a"), (6, "b > c")]),
        ("a.md", r"\\[ a\_1 \\] $`b`$ <code>$c$</code>", [(1, "a_{1}"), (1, "b")]),
        ("a.md", "<p>\nSo\n\n\t$$a$$\n\n</p>\n\n\t$$b$$", [(4, "a")]),
        ("a.rst", "So :math:`a`.\n\n.. math::\n   :label: x\n\n   b\n", [(1, "a"), (6, "b")]),
        ("a.rst", "Code::\n\n   :math:`a`\n\n.. :math:`b`\n\n.. math:: c", [(7, "c")]),
    ],
)
def test_markup_keeps_its_formulas_on_their_lines(tmp_path, name, text, expected):
    assert by_line(written(tmp_path, {name: text})) == expected


def test_a_notebooks_lines_are_those_of_its_file(tmp_path):
    cells = [("code", ["'$b$'"]), ("markdown", ["So\n", "$a$"]), ("code", ["%%latex\n", r"\[c\]"])]
    text = json.dumps({"cells": [{"cell_type": k, "source": s} for k, s in cells]}, indent=1)
    found = by_line(written(tmp_path, {"a.ipynb": text}))
    assert [name for _, name in found] == ["a", "c"]
    assert all(name in text.split("\n")[line - 1] for line, name in found)
    with pytest.raises(ValueError, match="no notebook"):
        read_document(written(tmp_path, {"b.ipynb": "[]"}))


@pytest.mark.parametrize("name", ["a.tar.gz", "2101.00001v2", "a.zip"])
def test_an_archive_is_read_in_memory(tmp_path, name):
    files = {"./sub/part.tex": b"$a$", "ms.tex": rb"\documentclass{x}\input{sub/part}\input{../b}"}
    (tmp_path / "b.tex").write_text("$b$")
    if name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member, data in files.items():
                archive.writestr(member, data)
    else:
        with tarfile.open(tmp_path / name, "w:gz") as archive:
            for member, data in files.items():
                (entry := tarfile.TarInfo(member)).size = len(data)
                archive.addfile(entry, io.BytesIO(data))
    assert by_line(tmp_path / name) == [(1, "a")]
    assert "not in the archive" in omissions(tmp_path / name)[0]
    assert len(list(tmp_path.iterdir())) == 2


def test_an_archive_has_limits(tmp_path):
    (tmp_path / "a.gz").write_bytes(packed := gzip.compress(b"x" * (MOST_BYTES + 1), 1))
    with pytest.raises(LimitError, match="unpack it"):
        read_document(tmp_path / "a.gz")
    (tmp_path / "a.gz").write_bytes(packed[:100])
    with pytest.raises(ValueError, match="damaged"):
        read_document(tmp_path / "a.gz")


def test_prose_is_not_cut_into_characters():
    text = "Some plain words, and more.\n\n" * 1000
    assert len(tokenize(text, runs=True)) < 100
    (passage,) = read_passages(text + "Hence\nwe get $a = b + c + d + e + f$ at last.")
    assert (passage.tokens[0].line, passage.after) == (2002, " at last.")
    assert passage.before.endswith("more.\nHence we get ")


def test_a_chapter_finds_the_file_that_includes_it(tmp_path):
    (tmp_path / "parts").mkdir()
    start = r"\documentclass{book}\newcommand{\eps}{%s}\begin{document}"
    (tmp_path / "letter.tex").write_text(start % "x")
    (tmp_path / "thesis.tex").write_text(start % r"\epsilon" + r"\input{parts/one}$z = 1$")
    (tmp_path / "parts" / "one.tex").write_text(r"$\eps = 2$")
    assert formulas(read_document(tmp_path / "parts" / "one.tex")) == [parse(r"\epsilon = 2")]


def test_a_page_finds_the_macros_of_its_site_within_its_repository(tmp_path):
    for folder in ("_includes", "notes", "other/.git"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "_includes" / "head.html").write_text(r'Macros: {eps: "\\epsilon"}')
    for page, meant in (("notes/a.md", r"\epsilon = 2"), ("other/a.md", r"\eps = 2")):
        (tmp_path / page).write_text(r"$\eps = 2$")
        assert formulas(read_document(tmp_path / page)) == [parse(meant)]


def test_braces_that_are_escaped_for_jekyll():
    found = read_passages(r"So $\\{q, p\\} = 1$.", is_markdown=True)
    assert formulas(found) == [parse(r"\{q, p\} = 1")]
