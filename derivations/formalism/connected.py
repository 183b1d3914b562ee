"""Connected averages of a few modes, and functionals as series in them."""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product
from math import factorial
from typing import Any

import sympy as sp

from symbolic_core import grassmann
from symbolic_core.gaussian import Gaussian
from symbolic_core.gaussian.integrals import collect
from symbolic_core.gaussian.modes import Components, ModeSet, dot
from symbolic_core.latex import Meaning, Part, UnresolvedError
from symbolic_core.latex.tree import row
from symbolic_core.matrices.dots import written_out
from symbolic_core.matrices.models import integrated_exactly

ORDERS = (1, 2)
"""Two fermion modes have no higher terms."""

Factors = tuple[sp.Expr, ...]


def connected(moment: Callable[[Factors], sp.Expr], eta: int) -> Callable[[Part], sp.Expr]:
    """The connected average of a product: its moment, less every way to split off a cluster."""
    moment = cache(moment)

    @cache
    def cumulant(factors: Factors) -> sp.Expr:
        total, others = moment(factors), range(1, len(factors))
        for size in range(1, len(factors) - 1, 2):
            for chosen in combinations(others, size):
                sign = eta ** (sum(chosen) - sum(range(size + 1)))
                cluster = tuple(factors[k] for k in (0, *chosen))
                rest = tuple(factors[k] for k in others if k not in chosen)
                total -= sign * cumulant(cluster) * moment(rest)
        return total

    return lambda part: cumulant(tuple(_factors(part)))


def _factors(part: Part) -> list[sp.Expr]:
    """Each field of a product, with its time if it has one."""
    groups: list[list[Any]] = []
    for item in written_out(part):
        if item.is_bracketed:
            groups[-1].append(item)
        elif item.kind != "operator":
            groups.append([item])
    return [part.meaning.value(row(group)) for group in groups]


def over_multiplier(modes: ModeSet, weight: Gaussian) -> Gaussian:
    """The integral of Eq. 9, for the weight exp(W)."""
    multiplier, ends = modes.multiplier, modes.ends
    linear = -modes.eta * dot(multiplier.bar, ends.value) + dot(ends.bar, multiplier.value)
    return integrated_exactly(weight * Gaussian(sp.S.One, linear), multiplier.pairs)


def moments(weight: Gaussian, field: Components) -> Callable[[Factors], sp.Expr]:
    norm = integrated_exactly(weight, field.pairs).expr
    average = cache(
        lambda insertion: integrated_exactly(insertion * weight, field.pairs).expr / norm
    )
    return lambda factors: average(sp.Mul(*factors))


def label_choices(modes: ModeSet, n: int) -> dict[str, dict[str, Any]]:
    """Each choice of α_1 to α_n and α'_1 to α'_n."""
    choices = product(product(range(1, modes.count + 1), repeat=n), repeat=2)
    return {
        rf"$\alpha = {list(a)}$, $\alpha' = {list(b)}$": {
            r"\alpha_{#1}": lambda k, a=a: a[k - 1],
            r"\alpha'_{#1}": lambda k, b=b: b[k - 1],
        }
        for a, b in choices
    }


def series_notation(modes: ModeSet) -> Meaning:
    """The sums of Eqs. 10 and 13."""

    def over_orders(first: int, term: Part) -> sp.Expr:
        if first < ORDERS[0]:
            raise UnresolvedError(f"No coefficient is defined for n = {first}.")
        return sp.Add(*(term.value({"n": n}) for n in ORDERS if n >= first))

    def over_labels(term: Part) -> sp.Expr:
        full = term._replace(tree=row(written_out(term)))
        return sp.Add(*map(full.value, label_choices(modes, term.meaning.value("n")).values()))

    [last], multiplier, ends = modes.slices(1), modes.multiplier, modes.ends
    table = {
        r"\eta": modes.eta,
        r"\times #1": lambda rest: rest,
        r"\lambda_{#1}": lambda a: multiplier.value[a - 1],
        r"\lambda^*_{#1}": lambda a: multiplier.bar[a - 1],
        r"\phi_{i #1}": lambda a: ends.value[a - 1],
        r"\phi^*_{f #1}": lambda a: ends.bar[a - 1],
        r"\phi_{#1}(0)": lambda a: modes.eta * last.value[a - 1],
        r"\phi^*_{#1}(\beta)": lambda a: last.bar[a - 1],
        r"\int \mathcal{D}[\lambda^*,\lambda] #1": lambda weight: (
            integrated_exactly(weight, multiplier.pairs).expr
        ),
        r"\sum_{n=#1}^\infty #a": over_orders,
        r"\sum_{\{\alpha_i,\alpha'_i\}} #a": over_labels,
    }
    return Meaning(table)


def logarithm(value: Gaussian, field: Components) -> sp.Expr:
    """Its series in a field and its conjugate, to the last of `ORDERS`; fermions have no more."""
    prefactor = sp.expand(value.prefactor)
    if not prefactor.is_commutative:
        return grassmann.log(prefactor) + value.exponent
    terms = collect(prefactor, field.row)
    constant, first, second = (
        sp.Add(
            *(
                c * sp.Mul(*(field.row[k] for k in key))
                for key, c in terms.items()
                if len(key) == 2 * n
            )
        )
        for n in (0, *ORDERS)
    )
    series = (first + second) / constant - (first / constant) ** 2 / 2
    return sp.log(constant) + series + value.exponent


def vertices(functional: sp.Expr, field: Components) -> Callable[[Part, Part], sp.Expr]:
    """The derivatives of a functional, at zero."""
    series = Gaussian(sp.S.One, functional)

    def vertex(left: Part, right: Part) -> sp.Expr:
        a, b = ([p.meaning.value(i) - 1 for i in written_out(p)[::-1]] for p in (left, right))
        factors = [*(field.bar[k] for k in a), *(field.value[k] for k in b)]
        if sp.Mul(*factors) == 0:
            return sp.S.Zero
        repeats = sp.prod(factorial(factors.count(factor)) for factor in set(factors))
        coefficient = series.coefficient(*factors)
        return repeats * coefficient.xreplace(dict.fromkeys(field.row, sp.S.Zero))

    return vertex
