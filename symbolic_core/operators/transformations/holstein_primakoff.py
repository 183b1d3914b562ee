"""The Holstein-Primakoff transformation of spins about a collinear state."""

from collections.abc import Iterator
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.expression import Operator
from symbolic_core.operators.factors import Position
from symbolic_core.operators.generators import SPIN_KINDS, Generator, Species
from symbolic_core.operators.indices import Label
from symbolic_core.operators.matrices import in_order, written_out
from symbolic_core.operators.setting import ANY_SITE, OperatorSetting
from symbolic_core.operators.terms import Term, as_expression
from symbolic_core.operators.transformations.renaming import in_place_of, new_species

PATTERNS = ("uniform", "staggered", "sublattices")
_TRIAL_SIZE = 4


class _Piece(NamedTuple):
    """A part of the image of a spin."""

    bosons: int
    is_flipped: bool
    """Whether it changes sign on a site whose spin points down."""
    value: sp.Expr


def holstein_primakoff(H: Any, order: int | None = 2, pattern: str | None = None) -> Operator:
    r"""Spins as bosons a, by default to the order of linear spin waves.

    It sets :math:`S^z = S - a^\dagger a` and :math:`S^+ = \sqrt{2S - a^\dagger a}\, a`, after a
    half turn about x of the spins that point down.

    Parameters
    ----------
    H
        A polynomial in spins or Pauli matrices.
    order
        The most bosons in a term, before normal ordering. With None the roots stay whole.
    pattern
        Which spins point down: none if ``"uniform"``, those on odd sites if ``"staggered"``, which
        needs an even N, and every other spin of a cell if ``"sublattices"``. By default it is the
        pattern of lowest classical energy, with every parameter taken as 1.

    Raises
    ------
    ValueError
        If there are no spins, or they stand inside a function.

    Examples
    --------
    >>> from symbolic_core.operators import fourier, read
    >>> magnet = read(r"-J \sum_j \mathbf{S}_j \cdot \mathbf{S}_{j+1}", spins="S")
    >>> fourier(holstein_primakoff(magnet))
    -J*N*S**2 + Sum_k(2*J*S*(1 - cos(k))*a†[k]*a[k])
    """
    operator = Operator(H)
    spins = {g.species for g in operator._tree.atoms(Generator) if g.species.kind in SPIN_KINDS}
    if not spins:
        raise ValueError("holstein_primakoff needs an operator with spins.")
    if not (order is None or (isinstance(order, Integral) and order >= 0)):
        raise ValueError(f"order must be None or an integer of at least 0, not {order!r}.")
    if pattern not in (None, *PATTERNS):
        raise ValueError(f"pattern must be one of {', '.join(PATTERNS)}, not {pattern!r}.")
    bosons = new_species(operator, spins, "boson", "a b f g")
    setting = operator._setting
    terms = Expander(setting).terms(operator._tree)

    def expanded(pattern: str, order: int | None) -> sp.Expr:
        images = (
            image for term in terms for image in _images(term, bosons, setting, pattern, order)
        )
        return as_expression(images, setting)

    pattern = pattern or min(PATTERNS, key=lambda each: _trial_energy(expanded(each, 0), setting))
    result = in_place_of(operator, spins, expanded(pattern, order))
    return result if order is None else result.normal_ordered()


def _trial_energy(classical: sp.Expr, setting: OperatorSetting) -> float:
    limits = sp.Tuple(*setting.sizes, *setting.spans).free_symbols
    energy = written_out(classical, setting, dict.fromkeys(limits, sp.Integer(_TRIAL_SIZE)))
    energy = energy.xreplace(dict.fromkeys(energy.atoms(Generator), 0))
    energy = energy.xreplace(dict.fromkeys(energy.atoms(sp.Symbol, sp.Indexed, AppliedUndef), 1))
    # An operator that is no Hamiltonian, such as one spin, is left as it stands.
    is_extensive = setting.sizes or setting.spans or len(setting.modes) > 1
    return float(sp.re(energy)) if is_extensive and sp.S(energy).is_number else 0.0


def _pieces(spin: Generator, boson: Species, order: int | None) -> Iterator[_Piece]:
    length, a = spin.species.parameter, boson("-", *spin.slots)
    number, scale = a.adjoint() * a, 2 if spin.species.kind == "pauli" else 1
    if spin.part == "z":
        yield from (_Piece(0, True, scale * length), _Piece(2, True, -scale * number))
        return
    # The weights of Sx and Sy.
    x, y = {"x": (scale, 0), "y": (0, scale), "+": (1, sp.I), "-": (1, -sp.I)}[spin.part]
    for n in range(1 if order is None else (order + 1) // 2):
        series = sp.sqrt(2 * length) * sp.binomial(sp.S.Half, n) * (-number / (2 * length)) ** n
        root = sp.sqrt(2 * length - number) if order is None else series
        up, down = root * a, a.adjoint() * root
        if x:
            yield _Piece(2 * n + 1, False, x * (up + down) / 2)
        if y:
            yield _Piece(2 * n + 1, True, y * (up - down) / (2 * sp.I))


def _images(
    term: Term,
    bosons: dict[Species, Species],
    setting: OperatorSetting,
    pattern: str,
    order: int | None,
) -> Iterator[Term]:
    options = []
    for letter in term.word:
        if isinstance(letter, Generator) and letter.species in bosons:
            options.append(list(_pieces(letter, bosons[letter.species], order)))
        elif letter.has(*bosons):
            raise ValueError(f"holstein_primakoff needs a polynomial in the spins, not {letter}.")
        else:
            options.append([_Piece(0, False, letter)])
    for pieces in product(*options):
        if order is None or sum(piece.bosons for piece in pieces) <= order:
            flipped = (g for g, piece in zip(term.word, pieces, strict=True) if piece.is_flipped)
            turns = sp.Add(*(_half_turns(spin, setting, pattern) for spin in flipped))
            coefficient = term.coefficient
            if pattern != "uniform":
                coefficient = _with_signs_combined(coefficient, turns, setting.size)
            yield Term(term.bound, coefficient, tuple(piece.value for piece in pieces))


def _half_turns(spin: Generator, setting: OperatorSetting, pattern: str) -> sp.Expr:
    """Odd for a spin that points down."""
    if pattern == "staggered":
        return sp.Add(*(slot for slot in spin.slots if not slot.has(Label)))
    if pattern == "uniform":
        return sp.S.Zero

    def labels(mode: Generator) -> tuple[Species, tuple[sp.Expr, ...]]:
        return mode.species, tuple(s for s in mode.slots if s.has(Label) and s != ANY_SITE)

    cell = in_order(labels(mode) for mode in setting.modes if mode.species.kind in SPIN_KINDS)
    return sp.Integer(cell.index(labels(spin)))


def _with_signs_combined(coefficient: sp.Expr, turns: sp.Expr, size: sp.Expr) -> sp.Expr:
    """The coefficient times (-1)^turns, on a lattice with an even number of sites."""
    factors = []
    for factor in sp.Mul.make_args(coefficient):
        if factor.is_Pow and factor.base == -1:
            turns += factor.exp.replace(Position, lambda site, _: site)
        else:
            factors.append(factor)
    counts = turns.as_coefficients_dict()
    turns = sp.Add(*(part * (count % 2) for part, count in counts.items() if part != size))
    return sp.Mul(*factors) * sp.S.NegativeOne**turns
