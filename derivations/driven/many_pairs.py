"""Coherent states and Berezin integrals of any number of pairs of modes (k, -k).

A state or an operator is given by its factor in the Fock space of one pair. Elements between such
product states, and integrals of products over pairs, are products of what one pair gives.
"""

from collections.abc import Sequence
from functools import cache, partial
from math import prod

import sympy as sp

from derivations.driven.meanings import PAIR_OF_MODES
from derivations.driven.pair import OCCUPATIONS, PAIR, PAIRS, SPACE, k
from symbolic_core import facts, grassmann, matrices
from symbolic_core.gaussian.modes import Components, measure
from symbolic_core.latex import Meaning, Node, Part, parse
from symbolic_core.latex.tree import row
from symbolic_core.matrices.sums import members, outermost
from symbolic_core.matrices.symbols import Field
from symbolic_core.operators.indices import IndexedProduct, IndexedSum

Label = int | str
"""Tells the fields Φ, Φ_1 to Φ_4, Φ_f and Φ_i apart."""

_LABELS: tuple[Label, ...] = ("", 1, 2, 3, 4, "f", "i")
GENERATORS = {label: PAIR.field("phi", label) for label in _LABELS}
"""The Grassmann variables of one pair."""

IS_COUNTED = sp.Symbol(r"\delta_{k'k}", integer=True)
"""In the factor of an operator: 1 for the pair k that a formula singles out, and 0 for the rest."""

_KET, _ONE = r"| \rangle", Node("number", "1")


def spinor(label: Label, index: sp.Expr) -> sp.Matrix:
    """The two fields of the pair ``index``."""
    return sp.Matrix([component.at(index) for component in _components(label)])


def _components(label: Label) -> list[Field]:
    return [matrices.field(f"Phi_{label}^{mode}", 1, -1) for mode in (1, 2)]


def _fields_at(index: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """For each generator, the field of the pair ``index``."""
    return {
        generator: field
        for label, generators in GENERATORS.items()
        for component, bar, value in zip(spinor(label, index), *generators, strict=True)
        for generator, field in ((bar, component.H), (value, component))
    }


def of_pair(element: sp.Expr, index: sp.Expr) -> sp.Expr:
    """A Grassmann element of one pair, in the fields and the parameters of the pair ``index``."""
    fields, delta = _fields_at(index), {IS_COUNTED: sp.KroneckerDelta(index, k)}
    return sp.Add(
        *(
            PAIRS.at(weight, index).xreplace(delta) * sp.Mul(*map(fields.get, monomial))
            for monomial, weight in grassmann.terms(element).items()
        )
    )


def in_generators(value: sp.Expr, index: sp.Expr) -> sp.Expr:
    """The way back from `of_pair`, for the fields alone.

    Raises
    ------
    ValueError
        If the value is no polynomial in the fields of that pair.
    """
    generators = {field: generator for generator, field in _fields_at(index).items()}

    def converted(part: sp.Expr) -> sp.Expr:
        if not part.has(Field):
            return part
        if part in generators:
            return generators[part]
        if part.is_Add or part.is_Mul:
            return (sum if part.is_Add else prod)(map(converted, part.args))
        raise ValueError(f"{part} is no polynomial in the fields of one pair.")

    return converted(powers_written_out(value))


def powers_written_out(value: sp.Expr) -> sp.Expr:
    """The n-th power of a Grassmann variable is 1 - n + n φ, for an occupation n."""
    return value.replace(
        lambda part: part.is_Pow and part.base.has(Field) and hasattr(part.exp, "member"),
        lambda power: 1 - power.exp + power.exp * power.base,
    )


def over_pairs(factor: sp.Expr) -> sp.Expr:
    """The product of a Grassmann element over all pairs."""
    facts.use(facts.INDEPENDENT_MODES)
    index = PAIRS.label()
    return PAIRS.product(of_pair(factor, index), index)


def kernel_of_pairs(factor: sp.Expr) -> sp.Expr:
    """The same for an even element with a constant term, as the exponential of a sum."""
    constant = grassmann.coefficient(factor)
    return over_pairs(constant) * exponential_of_sum(grassmann.log(factor / constant))


def exponential_of_sum(exponent: sp.Expr) -> sp.Expr:
    """exp(Σ_k exponent), with what the counted pair adds outside the sum."""
    elsewhere, counted = (_with_count(exponent, count) for count in (0, 1))
    index = PAIRS.label()
    return sp.exp(PAIRS.sum(of_pair(elsewhere, index), index) + of_pair(counted - elsewhere, k))


def _with_count(element: sp.Expr, count: int) -> sp.Expr:
    terms = grassmann.terms(element).items()
    return sum((w.xreplace({IS_COUNTED: sp.S(count)}) * prod(m) for m, w in terms), sp.S.Zero)


def number_state(occupations: Sequence[sp.Expr] = OCCUPATIONS) -> sp.Matrix:
    """In the order of the creators that Eq. 85 implies."""
    state = SPACE.state((0, 0))
    for n, creator in zip(occupations, SPACE.creators, strict=True):
        state = (1 - n) * state + n * creator * state
    return state


def _monomials(vector: Sequence[sp.Expr], order: int) -> sp.Matrix:
    powers = ([x**n for x, n in zip(vector, state, strict=True)] for state in SPACE.basis)
    return sp.Matrix([prod(factors[::order]) for factors in powers])


@cache
def _coherent_labels() -> dict[Node, Components]:
    names: dict[str, Label] = {r"\Phi": "", r"\phi_1": 1, r"\phi_2": 2}
    names |= {rf"\Phi_{label}": label for label in GENERATORS if label}
    return {parse(name): GENERATORS[label] for name, label in names.items()}


def _element(bra: Part, rest: Part) -> sp.Expr:
    """Between coherent states and number states, times whatever follows the ket."""
    items, meaning = rest.tree.items, rest.meaning
    end = next(place for place, item in enumerate(items) if item.text == _KET)
    ket = items[end].children[0]
    operator, following = (
        meaning.value(row([_ONE, *part])) for part in (items[:end], items[end + 1 :])
    )
    final, initial = (_coherent_labels().get(state) for state in (bra.tree, ket))
    left = _monomials(final.bar, 1).T if final else bra.value().H
    right = _monomials(initial.value, -1) if initial else meaning.value(ket)
    [factor] = left * (operator * right)
    return (kernel_of_pairs(factor) if final and initial else over_pairs(factor)) * following


def _integral(*labels: Label, body: Part) -> sp.Expr:
    """Pair by pair. An integrand that is no product over pairs is left to the small models."""
    integrand, index = body.value(), PAIRS.label()
    outside, exponent, insertions = sp.S.One, sp.S.Zero, []
    for part in sp.Mul.make_args(integrand):
        if not part.has(Field):
            outside *= part
        elif isinstance(part, sp.exp):
            exponent += _summand(part.exp, index)
        elif isinstance(part, IndexedProduct) and isinstance(part.body, sp.exp):
            exponent += _body(part.func(part.body.exp, part.index, part.over), index)
        else:
            insertions.append(part)
    if not all(isinstance(part, IndexedProduct) for part in insertions):
        chains = [(field, *PAIRS.limits) for label in labels for field in _components(label)]
        return matrices.integral(powers_written_out(integrand), *chains)
    facts.use(facts.INDEPENDENT_MODES)
    factor = prod(_body(part, index) for part in insertions)
    variables = measure(GENERATORS[label] for label in labels)
    result = grassmann.berezin(factor, variables, exponent=exponent)
    if result.has(grassmann.Grassmann):
        return outside * kernel_of_pairs(result.xreplace({x: x.member for x in members(result)}))
    return outside * PAIRS.product(result, index)


def _body(total: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """What the pair ``index`` gives to a sum or a product over all pairs."""
    term, bound, *limits = outermost(total)
    if tuple(limits) != PAIRS.limits:
        raise ValueError(f"{total} does not run over the pairs.")
    return in_generators(term.xreplace({bound: index}), index)


def _summand(exponent: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """What the pair ``index`` gives to an exponent. Outside the sums, that is the pair k."""
    if exponent.has(IndexedProduct):
        raise ValueError("With a product over pairs in its exponent, the integral is not Gaussian.")
    if not exponent.has(IndexedSum):
        return sp.KroneckerDelta(index, k) * in_generators(exponent, k)
    if exponent.is_Add:
        return sum(_summand(term, index) for term in exponent.args)
    if isinstance(exponent, IndexedSum):
        return _body(exponent, index)
    weight, rest = exponent.as_coeff_Mul()
    if weight == 1:
        raise ValueError(f"{exponent} is no sum over the pairs.")
    return weight * _summand(rest, index)


def _over_two_labels(body: Part, *, is_product: bool) -> sp.Expr:
    """It ends where the weight begins. In a product, each factor counts once."""
    items, first, second = body.tree.items, PAIRS.label(), PAIRS.label()
    starts_weight = [item.core.text in ("e", r"\exp", r"\prod") for item in items]
    end = starts_weight.index(True) if any(starts_weight) else len(items)
    labels = {r"{\bf k}_1": first, r"{\bf k}_2": first if is_product else second}
    term = (body.meaning | labels).value(row([*items[:end], _ONE]))
    total = PAIRS.product(term, first) if is_product else PAIRS.sum(PAIRS.sum(term, second), first)
    return total * body.meaning.value(row([_ONE, *items[end:]]))


@cache
def coherent_states() -> Meaning:
    """The fields with their states and integrals, and the number state n."""
    n_plus, n_minus = OCCUPATIONS
    table = {
        r"\Phi_{#1 #2}": spinor,
        r"\Phi^1_{#1 #2}": lambda label, index: spinor(label, index)[0],
        r"\Phi^2_{#1 #2}": lambda label, index: spinor(label, index)[1],
        r"\Phi^2_{{1 \bf k}_1}": parse(r"\Phi^2_{1 {\bf k}_1}"),
        r"\Phi_{f #1}": partial(spinor, "f"),
        r"\Phi_{i #1}": partial(spinor, "i"),
        r"\Phi_{\bf k}": parse(r"\Psi_{\bf k}"),
        r"\Psi_{#1}": partial(spinor, ""),
        r"\phi_{#1}": lambda index: spinor("", index)[0],
        r"\phi_{-#1}": lambda index: spinor("", index)[1],
        **dict.fromkeys(["n", r"\Psi(0)"], number_state()),
        **dict.fromkeys(["n_{#1}", "n^1_{#1}"], partial(PAIRS.at, n_plus)),
        **dict.fromkeys(["n_{-#1}", "n^2_{#1}"], partial(PAIRS.at, n_minus)),
        r"\langle #a | #b": _element,
        r"\prod_{{\bf k}_1, {\bf k}_2} #a": partial(_over_two_labels, is_product=True),
        r"\sum_{{\bf k}_1, {\bf k}_2} #a": partial(_over_two_labels, is_product=False),
        r"\int D\Phi^\dagger D\Phi #a": lambda body: _integral("", body=body),
        r"\int D\Phi_{#1}^\dagger D\Phi_{#1} D\Phi_{#2}^\dagger D\Phi_{#2} #a": (
            lambda first, second, body: _integral(first, second, body=body)
        ),
        r"\int \prod_{\ell=1}^{#1} D\Phi_\ell^\dagger D\Phi_\ell #a": (
            lambda last, body: _integral(*range(1, last + 1), body=body)
        ),
        r"\sum_{\ell, {\bf k}'} #1": parse(r"\sum_{{\bf k}'} \sum_\ell #1"),
    }
    return PAIR_OF_MODES | Meaning(table, {r"\ell": range(1, 5)})


def propagator(matrix: sp.Matrix) -> dict[str, object]:
    """The matrix M_k of Eq. 85, at any time."""
    return {
        r"\mathcal{M}_{\bf k}(#1)": parse(r"\mathsf{M}_{\bf k}"),
        r"\mathcal{M}_{{\bf k}'}(#1)": parse(r"\mathsf{M}_{{\bf k}'}"),
        r"\mathsf{M}_{#1}": partial(PAIRS.at, matrix),
        r"\mathcal{M}_{#1, #2 #3}(t)": lambda index, i, j: PAIRS.at(matrix[i - 1, j - 1], index),
    }
