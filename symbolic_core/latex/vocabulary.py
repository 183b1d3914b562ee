"""The commands of mathematical LaTeX by their role, and their alternative spellings."""

import re
import unicodedata


def commands(names: str) -> frozenset[str]:
    return frozenset(f"\\{name}" for name in names.split())


GREEK = commands(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa varkappa lambda "
    "mu nu xi pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta "
    "Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
LETTERS = GREEK | commands("hbar ell aleph wp")
FUNCTIONS = commands(
    "sin cos tan cot sec csc sinh cosh tanh coth sech csch arcsin arccos arctan arccot arcsec "
    "arccsc arsinh arcosh artanh arcoth exp ln log lg Re Im arg sgn det Tr min max erf erfc Li "
    "diag atan"
)
LARGE = commands("sum prod int iint iiint oint lim")
ACCENTS = commands("hat bar tilde vec dot ddot check breve acute grave mathring underline")
OPPOSITE = {"+": "-", "-": "+", r"\pm": r"\mp", r"\mp": r"\pm"}
SIGNS = frozenset(OPPOSITE)
OPERATORS = frozenset("/!*") | commands("cdot times dots otimes oplus wedge circ")
EQUALITIES = frozenset({"=", ":=", "=:", r"\equiv"})
INEQUALITIES = frozenset("<>") | commands("le ge ne")
APPROXIMATIONS = commands("approx sim propto to ll gg lesssim gtrsim")
LIMITS = commands("ll gg to")
"""The relations that name a small quantity."""
RELATIONS = EQUALITIES | INEQUALITIES | APPROXIMATIONS | commands("in notin subset overset")
IMPLICATIONS = commands(
    "Rightarrow Longrightarrow Leftrightarrow Longleftrightarrow implies iff therefore Leftarrow"
)
OPENING = {"(": ")", "[": "]", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil"}
CLOSING = frozenset(OPENING.values())
SIZES = commands("left right middle") | {
    f"\\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
}
WIDE_SPACES = commands("quad qquad hfill")
INVISIBLE = (
    {" ", "~", "\\ "}
    | WIDE_SPACES
    | commands(
        ", ; : ! > / - displaystyle textstyle scriptstyle scriptscriptstyle limits nolimits "
        "nonumber notag thinspace medspace thickspace enspace negthinspace relax strut mathstrut "
        "allowbreak protect xspace par displaybreak hline noindent small large Large footnotesize "
        "normalsize scriptsize tiny boldmath unboldmath qedhere mathop mathrel mathbin mathord "
        "mathopen mathclose mathinner boxed smash mathclap mathllap mathrlap lefteqn shoveleft "
        "shoveright it mit cancel bcancel xcancel blacksquare qed qedsymbol checkmark"
    )
)
INVISIBLE_WITH_ARGUMENT = commands(
    "label tag hspace vspace mspace phantom hphantom vphantom color textcolor footnote marginnote "
    "marginpar sidenote todo index"
)
TEXTS = commands("text textrm textnormal textup textit textbf textsf mbox hbox emph")
FONTS = {
    **dict.fromkeys(
        commands("mathrm operatorname mathsf mathtt mathup rm sf tt") | TEXTS, "upright"
    ),
    **dict.fromkeys(commands("mathbf bf"), r"\mathbf"),
    **dict.fromkeys(commands("boldsymbol bm pmb symbf"), r"\boldsymbol"),
    **dict.fromkeys(commands("mathcal cal"), r"\mathcal"),
    **dict.fromkeys(commands("mathbb mathds mathbbm Bbb"), r"\mathbb"),
    r"\mathscr": r"\mathscr",
    r"\mathfrak": r"\mathfrak",
}
FONT_SWITCHES = commands("rm sf tt bf cal")
MATH_ONLY = GREEK | LARGE | {"^"} | commands("frac sqrt partial left hbar infty exp sin cos ln")
"""What TeX refuses outside a formula."""
IDENTITY = r"\mathbb{1}"

_SPELLINGS = {
    r"\frac": r"\dfrac \tfrac \cfrac",
    r"\binom": r"\dbinom \tbinom",
    "*": r"\ast \star ∗",
    r"\dagger": r"\dag †",
    r"\dots": r"\ldots \cdots \hdots \vdots \ddots \dotsb \dotsc \dotsm … ⋯",
    r"\le": r"\leq \leqslant ≤",
    r"\ge": r"\geq \geqslant ≥",
    r"\ne": r"\neq ≠",
    r"\approx": r"\simeq \cong \approxeq \doteq ≈ ≃",
    r"\to": r"\rightarrow \longrightarrow \mapsto \longmapsto \searrow \leftrightarrow →",
    ":=": r"\coloneqq \coloneq \triangleq \defeq ≔",
    "=:": r"\eqqcolon \eqcolon",
    r"\overset": r"\stackrel \underset",
    r"\bar": r"\overline",
    r"\hat": r"\widehat",
    r"\tilde": r"\widetilde",
    r"\vec": r"\overrightarrow",
    "|": r"\vert \mid",
    r"\|": r"\Vert \lVert \rVert",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    "[": r"\lbrack",
    "]": r"\rbrack",
    ":": r"\colon",
    "d": r"\d \dif \diff \ud \upd \rmd",
    "e": r"\upe \rme",
    "i": r"\imath \upi \rmi",
    r"\pi": r"\uppi",
    "j": r"\jmath",
    "-": "− –",
    "/": r"\div",
    "'": "′ ’",
    r"\\": r"\cr \newline",
    r"\hbar": r"\hslash ħ ℏ",
    r"\cdot": "· ⋅",
    r"\times": "×",
    r"\pm": "±",
    r"\mp": "∓",
    r"\infty": "∞",
    r"\partial": "∂",
    r"\sum": "∑",
    r"\int": "∫",
    r"\equiv": "≡",
    r"\prod": "∏",
    r"\sqrt": "√",
    r"\nabla": "∇",
    r"\langle": "⟨ 〈",
    r"\rangle": "⟩ 〉",
    r"\ell": "ℓ",
    r"\sim": "∼",
    r"\propto": "∝",
    r"\ll": "≪",
    r"\gg": "≫",
    r"\in": "∈",
    r"\otimes": "⊗",
    r"\Rightarrow": "⇒ ⟹",
    r"\vartheta": "ϑ",
    r"\Delta": "∆",
    r"\mu": "µ",
    r"\lambda": "λ",
    r"\Lambda": "Λ",
    r"\Tr": r"\tr \trace \Trace \Sp",
    r"\det": r"\Det",
    r"\sgn": r"\sign \Sgn \Sign",
    r"\Re": r"\re \real ℜ",
    r"\Im": r"\im \imaginary ℑ",
    r"\min": r"\Min",
    r"\max": r"\Max",
    r"\exp": r"\Exp",
    r"\ln": r"\Ln",
    r"\tan": r"\tg",
    r"\sinh": r"\sh",
    r"\cosh": r"\ch",
    r"\tanh": r"\th \tgh",
    r"\coth": r"\cth \cotanh",
    r"\cot": r"\ctg \cotan",
    r"\csc": r"\cosec",
    r"\csch": r"\cosech",
    r"\arctan": r"\arctg",
    IDENTITY: r"\openone",
    **{rf"\arc{f}": rf"\a{f}" for f in ("sin", "cos", "cot", "sec", "csc")},
    **{rf"\ar{f}": rf"\a{f} \arc{f}" for f in ("sinh", "cosh", "tanh", "coth")},
}


def _greek_character(command: str) -> str:
    name = command[1:]
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {name.upper()}")
    except KeyError:
        return command


STANDARD_SPELLING = {
    **{_greek_character(letter): letter for letter in GREEK},
    **{rf"\up{letter[1:]}": letter for letter in GREEK},
    **{rf"\var{letter[1:]}": letter for letter in GREEK if letter[1].isupper()},
    **{other: standard for standard, others in _SPELLINGS.items() for other in others.split()},
}

KNOWN = frozenset().union(
    *(LETTERS, FUNCTIONS, LARGE, ACCENTS, OPERATORS, RELATIONS, IMPLICATIONS, SIZES, FONTS),
    *(INVISIBLE, INVISIBLE_WITH_ARGUMENT, MATH_ONLY, STANDARD_SPELLING, STANDARD_SPELLING.values()),
    commands("mathit mathnormal underbrace overbrace substack over choose lvert rvert intertext"),
)
"""The commands that have a meaning without any definition."""

_BUILT_IN = commands(
    "sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan exp ln log lg Re Im arg det "
    "min max"
)


def with_operator_names(latex: str) -> str:
    """Spell out the functions, such as Tr and sech, that LaTeX lacks without a package."""

    def spelled(found: re.Match[str]) -> str:
        command = found[0]
        is_lacking = STANDARD_SPELLING.get(command, command) in FUNCTIONS
        return (
            rf"\operatorname{{{command[1:]}}}"
            if is_lacking and command not in _BUILT_IN
            else command
        )

    return re.sub(r"\\(?:[A-Za-z]+|.)", spelled, latex)
