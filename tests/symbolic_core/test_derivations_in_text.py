"""`check` on short manuscripts: what follows from what, and where a slip is reported."""

import pytest

from symbolic_core.latex.document import read_passages
from symbolic_core.manuscript.checker import Checker
from symbolic_core.manuscript.diagnostics import CODES


def checked(*lines):
    """Each line is a display, unless it has dollar signs of its own."""
    text = "\n".join(line if "$" in line else f"$${line}$$" for line in lines)
    found = Checker().document(read_passages(text, "notes.tex"))
    assert all(CODES[each.code] == each.verdict for each in found)
    return found


def codes(*lines):
    return [each.code for each in checked(*lines)]


def test_a_consequence_names_only_the_lines_that_it_needs():
    last = checked("v = u + gt", r"g = GM/R^2", "s = (u + v)t/2", "s = ut + gt^2/2")[-1]
    assert last.code == "consequence"
    assert last.as_dict()["uses"] == [{"file": "notes.tex", "line": n} for n in (1, 3)]


def test_a_quantity_that_is_given_again_is_compared():
    last = checked(r"Z = \sum_{s=\pm1} e^{hs}", r"We get $$Z = 2\sinh h$$")[-1]
    assert (last.verdict, [place.line for place in last.uses]) == ("fails", [1])
    assert r"\cosh" in last.repair


def test_a_new_meaning_of_a_letter_is_no_slip():
    assert codes(r"E = \sqrt{p^2 + m^2}", r"E = \hbar\omega(n + 1/2)") == ["definition"] * 2


def test_another_case_in_the_next_line_is_no_slip():
    found = codes(r"n = \frac{1}{e^{\beta E} + 1}", r"n = \frac{1}{e^{\beta E} - 1}")
    assert found == ["definition"] * 2


def test_an_equation_is_rearranged():
    lines = r"a x + b = c x - d", r"x (c - a) = b + d", r"x = \frac{b - d}{c - a}"
    assert codes(*lines) == ["not-derived", "consequence", "slip"]


def test_a_slip_in_the_middle_of_a_chain_is_reported_once():
    assert codes("(a + b)^2 - b^2 = a^2 - 2ab = a(a + 2b)") == ["slip", "same-slip"]


def test_a_slip_that_is_carried_on_is_reported_once():
    lines = "y = (x + 1)^2", "y = x^2 + 4x + 1", "y - 1 = x(x + 4)"
    assert codes(*lines) == ["definition", "slip", "consequence"]


def test_a_slip_in_a_definition_is_reported_there():
    found = checked(
        r"f(x) = \frac{1}{e^{x} - 1}", "f(x) + f(-x) = 1", r"1 - 2f(x) = \tanh\frac{x}{2}"
    )
    assert [each.code for each in found] == ["slip", "same-slip", "same-slip"]
    assert "e^{x} + 1" in found[0].repair


def test_a_special_case_ends_with_its_passage():
    found = checked("Let $u(x) = 0$ at the wall.", "a = b + c", "d = b - c", "u(x)^2 = 5 u(x)")
    assert found[-1].verdict == "unchecked"


def test_sides_that_merely_vanish_confirm_nothing():
    found = checked("Only terms with $c_p = 0$ count:", r"c_p^\dagger c_p = 5 c_p")
    assert found[-1].code == "vacuous"


def test_what_a_state_is_read_to_be_is_not_confirmed():
    start = r"Let $[b, b^\dagger] = 1$."
    assert codes(start, r"b|z\rangle = z|z\rangle")[-1] == "vacuous"
    assert codes(start, r"b|n\rangle = \sqrt{n}|n-1\rangle")[-1] == "identity"


def test_a_stated_commutator_orders_the_operators():
    start = r"Let $b = Q + iP$, with $[b, b^\dagger] = 1$."
    assert codes(start, r"b^\dagger b = b b^\dagger")[-1] == "not-derived"
    assert codes(start, r"b^\dagger b b = b b^\dagger b - b")[-1] in ("identity", "consequence")
    assert codes(start, r"b^\dagger b b = b b^\dagger b + b")[-1] == "slip"


def test_the_text_can_name_operators():
    assert codes("The matrices $A$ and $B$ obey", "(A + B)^2 = A^2 + 2AB + B^2") == ["not-derived"]


def test_a_definition_may_hide_the_variable_of_a_derivative():
    assert codes("g = x^2 + 1", r"\frac{d}{dx}(x g) = g")[-1] == "not-derived"


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        (r"E = \sum_p \frac{1}{\omega_q + \epsilon_q}", "free-index"),
        (r"E = \sum_{\vec p} [\omega(\vec p) - \epsilon(\vec q)]", "free-index"),
        (r"E_q = \sum_p [\omega_p - \epsilon_q]", "definition"),
        (r"E = \sum_p [\omega_p - \epsilon_F]", "definition"),
    ],
)
def test_an_index_that_is_free_on_one_side(statement, code):
    assert codes(statement) == [code]


def test_unknown_notation_still_equals_itself():
    lines = r"\square\phi + m^2 (\phi - 1) = m^2\phi - m^2 + \square\phi", r"\square\phi = 0"
    assert codes(*lines) == ["identity", "not-derived"]


def test_a_second_branch_is_no_slip():
    lines = (
        r"E^\pm = a \pm \sqrt{b^2 + c^2}",
        r"One is $\omega = E^- + a$ and one $\omega = E^+ + a$.",
    )
    assert "slip" not in codes(*lines)


def test_a_quantity_for_other_statistics_casts_no_doubt_on_its_parts():
    bosons = r"b(x) = \frac{1}{e^x - 1}", r"s(x) = \frac{1 + 2b(x)}{2x}"
    fermions = r"f(x) = \frac{1}{e^x + 1}", r"s(x) = \frac{1 - 2f(x)}{2x}"
    assert codes(*bosons, *fermions) == ["definition"] * 4


FOURIER = r"c_j = \frac{1}{\sqrt N}\sum_k e^{ikja} c_k"
HOPPING = r"\sum_j (c_j^\dagger c_{j+1} + \text{h.c.}) = %s\sum_k \cos(ka) c_k^\dagger c_k"
CANONICAL = r"[x_j, p_k] = i\delta_{jk}"
POISSON = r"The Poisson bracket is $$\{q_j, p_k\} = \delta_{jk}$$", r"z_j = (q_j + i p_j)/\sqrt2"


@pytest.mark.parametrize(
    ("earlier", "statement", "right", "wrong"),
    [
        ([FOURIER], HOPPING, "2", "-2"),
        ([], r"\frac1V\sum_k f(k) g(k) = \int\frac{d^3k}{(%s\pi)^3} f(k) g(k)", "2", "4"),
        (
            [r"N = \sum_k e^{-k^2}"],
            r"N = \frac{V}{%s\pi}\int_{-\infty}^\infty e^{-k^2}dk",
            "2",
            "-2",
        ),
        ([], r"\sum_{j=1}^N \sum_k e^{i(k - q)j} f_k = %s f_q", "N", "2N"),
        ([], r"\sum_{k,p} f_k g_p \delta_{k+p} = \sum_k f_k g_{%s}", "-k", "+k"),
        (
            ["u_k^2 + v_k^2 = 1"],
            r"\sum_k w_k (u_k^2 - v_k^2) = \sum_k w_k (1 - %s v_k^2)",
            "2",
            "4",
        ),
        ([CANONICAL, r"H = \sum_j p_j^2/2m"], "[x_l, H] = %s p_l/m", "i", "-i"),
        (
            [r"[\phi(x), \pi(y)] = i\delta(x - y)"],
            r"[\phi(z)^2, \pi(w)] = %s i\phi(z)\delta(z - w)",
            "2",
            "4",
        ),
        (POISSON, r"\{z_j, z_k^*\} = %s\delta_{jk}", "-i", ""),
        ([], r"[n_j, c_j^\dagger] + c_j = c_j %s c_j^\dagger", "+", "-"),
        ([], r"g\sigma_x + h\sigma_z = \begin{pmatrix} h & g \\ g & %s h\end{pmatrix}", "-", ""),
        ([], "g(t)(x + y) - h(t) x = x(g %s h) + g y", "-", "+"),
        ([r"z = \underbrace{a^2 + b}_{w} + c"], "z (z - c) = w^2 %s cw", "+", "-"),
        ([], r"f(y)\int_0^\infty x e^{-x^2} dx = \frac{f(y)}{%s}", "2", "4"),
        (["F = ma", "a = v^2/r", r"F = GMm/r^2"], "v^2 r = %s GM", "", "2"),
    ],
)
def test_a_step_holds_and_a_slip_in_it_fails(earlier, statement, right, wrong):
    assert checked(*earlier, statement % right)[-1].verdict == "holds"
    assert "slip" in codes(*earlier, statement % wrong)


def test_a_display_after_where_is_in_force_before_it():
    lines = r"(a + b)x + (a - b)y = s x + t y", r"where $$s = a + b, \quad t = a - b$$"
    assert codes(*lines) == ["consequence", "definition", "definition"]


def test_a_solution_does_not_confirm_its_own_equation():
    assert codes(r"m v^2 = 2E", r"with the root $$v = \sqrt{2E/m}$$")[0] == "not-derived"


def test_a_slip_in_a_system_of_equations_is_reported_there():
    system = "A u + F v = -n u", "-F u + A v = n v", r"f = u + v", r"g = u - v"
    found = codes(*system, "(A - F) f = -n g", "(A + F) g = -n f")
    assert (found[0], found.count("slip")) == ("slip", 1)


def test_an_equation_that_other_steps_confirm_is_not_blamed():
    confirmed = r"f(x) = \frac{1}{e^{x} - 1}", "f(x) + f(-x) = -1"
    assert codes(*confirmed, r"1 - 2f(x) = \tanh\frac{x}{2}")[0] == "definition"


@pytest.mark.parametrize(
    "lines",
    [
        [r"S(\omega) = e^{-\omega}/\omega", r"S(\omega) = S(-\omega)"],
        [r"c_j^\dagger c_l^\dagger (-1)^{m_j} = c_j^\dagger c_l^\dagger"],
        [r"(\hat K - m) u(k) = 0", r"(\hat K + m) v(k) = 0"],
        [r"For $p \ne q$, $$[b_p^\dagger, b_q^\dagger] = [b_p^\dagger, b_q]$$"],
        [r"(x + y)^2 = x^2 + 2xy + y^2 \blacksquare"],
        [r"\frac{\delta}{\delta g}(FG) = G\frac{\delta F}{\delta g}+F\frac{\delta G}{\delta g}"],
        [r"\mathrm{Pf}[iH(0)] = -2t - m", r"\mathrm{Pf}[iH(\pi)] = 2t - m"],
        [r"\cos(x - y) = 0", r"y = x - \pi/2", "a = b", r"y = x + \pi/2"],
        [r"\sum_{k > k_F} = \sum_{p > k_F} + \sum_{q > k_F}"],
        [r"Some write $w^\pm = u \pm i v$ and some $w^\pm = u \mp i v$."],
        [r"Y = \frac{y}{2(x - i/Q)}", r"The opposite convention has $$Y = \frac{yQ}{2(xQ + i)}$$"],
        [r"\frac1V\sum_k f(k) = 2\int\frac{d^3k}{(2\pi)^3} f(k)"],
        [r"A = \sum_{loop} k_i^+/k_i^-"],
        [r"Let $\gamma_j = \gamma_j^\dagger$.", r"\{\gamma_j, \gamma_l\} = 2\delta_{jl}"],
        [r"G = \begin{pmatrix} 0 & \mathbb{1} \\ \mathbb{1} & 0 \end{pmatrix}", r"\Tr[G G] = 4"],
        ["In one process $p + q = k$.", "In the next $p = q + k$."],
        [r"|w| = 1", r"\frac{a - b}{a + b} = |w|^2"],
        ["A = xy", r"\delta A = x \delta y + y \delta x"],
        [r"\sum_{\vec n} w^0 \delta_{\vec n, \vec m} = 1"],
        [r"b - K \bar K = b (1 + \bar K b^{-1} K)"],
        [r"h(t) = h_0 + g(t) e^{a - |t|} + t^2", "x = y", r"h(t) = h_0 + g(t) e^{a + t} + t^2 + 0"],
        [r"a_j^\dagger e^{i\pi n_j} a_{j+1} = a_j^\dagger a_{j+1}"],
    ],
)
def test_symmetries_and_other_equations_are_no_slips(lines):
    assert "fails" not in [each.verdict for each in checked(*lines)]


def test_a_letter_in_a_denominator_is_no_operator_any_more():
    lines = r"H = \omega a^\dagger a", r"(x + a)(x - a)/a = x^2/a - a"
    assert codes(*lines)[-1] == "identity"


def test_the_arguments_of_a_functional_are_no_commutator():
    assert codes(r"S[u, v] = uv", r"(u + v)^2 = u^2 + 2uv + v^2")[-1] == "identity"


def test_an_inner_integral_that_ends_at_its_own_variable():
    (found,) = checked(r"U = \int_0^t dt_2 \int_0^{t_1} dt_1 V(t_2) V(t_1)")
    assert found.code == "free-index"
    assert r"\int_{0}^{t_{2}}" in found.repair


@pytest.mark.parametrize(
    "statement",
    [
        r"T^{\mu\nu} = T^{\nu\mu}",
        r"\frac{dH}{dt} = \frac{\partial H}{\partial t}",
        r"p \to p",
        r"a_j^\dagger a_j = N, \quad [a_j, a_l] = 0",
        r"w = u + v, \quad w = w^*",
        r"\gamma_0^\dagger = \gamma_0, \quad \gamma^\mu \gamma_5 = -\gamma_5 \gamma^\mu",
        r"j = f^* \partial_x f - f \partial_x f^*, \quad f(x) = r(x) e^{i s(x)}",
        r"a^\dagger a = N, \quad a|0\rangle = 0",
        r"\frac{d\mathcal O}{d\lambda} = i[\mathcal O(\lambda), \sigma_x]",
    ],
)
def test_what_only_the_reading_makes_true_does_not_hold(statement):
    assert checked(statement)[-1].verdict in ("unchecked", "definition")


@pytest.mark.parametrize(
    ("equation", "solution", "right", "wrong"),
    [
        (r"\dot z = -i\omega z", r"z(t) = z(0) e^{%s i\omega t}", "-", "+"),
        (r"\frac{dy}{dt} = -ky", r"y(t) = A e^{%s kt}", "-", ""),
        (r"\xi^2 \frac{d^2 f}{dx^2} = f^3 - f", r"f(x) = \tanh\frac{x}{\sqrt{%s}\xi}", "2", "4"),
        (r"\partial_t u = D\partial_x^2 u", r"u(x, t) = e^{-x^2/(%s Dt)}/\sqrt{t}", "4", "2"),
    ],
)
def test_a_solution_is_put_into_its_equation(equation, solution, right, wrong):
    assert checked(equation, solution % right)[-1].uses == (("notes.tex", 1),)
    assert codes(equation, solution % wrong)[-1] == "slip"


def test_a_solution_under_which_every_term_vanishes_is_not_confirmed():
    laplace = r"\partial_x^2 u + \partial_t^2 u = 0"
    assert checked(laplace, r"u(x, t) = u_\text{in}(t + x)")[-1].verdict != "holds"


@pytest.mark.parametrize(
    ("step", "right", "wrong"),
    [
        (r"(a + b + c)^2 %s (a - b - c)^2 = 4a(b + c)", "-", "+"),
        (r"\frac{(a + b)^2 %s (a - b)^2}{4} + c^2 + d^2 = ab + (c + id)(c - id)", "-", "+"),
        (r"J[(\vec a + \vec b)^2 %s (\vec a - \vec b)^2] = 4J\vec a\cdot\vec b", "-", "+"),
    ],
)
def test_a_slip_that_keeps_terms_from_cancelling(step, right, wrong):
    assert codes(step % right) == ["identity"]
    assert codes(step % wrong) == ["slip"]


def test_a_common_factor_is_not_solved_for():
    lines = "(2S + 1) f(x) = (2S + 1) g(x)^2", "(2S + 1) f(x)^3 = (2S + 1) g(x)"
    assert codes(*lines)[-1] == "not-derived"
