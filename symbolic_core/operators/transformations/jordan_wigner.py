"""The Jordan-Wigner transformation of spins 1/2 on a chain or a ring."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.expression import Operator
from symbolic_core.operators.factors import before
from symbolic_core.operators.generators import SPIN_KINDS, Generator, Species
from symbolic_core.operators.indices import IndexedSum, Integers, N, Sites
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.terms import Term, as_expression, terms_of
from symbolic_core.operators.transformations.boundaries import (
    closing_values,
    crosses,
    offsets,
    on_long_rings,
    parity_operator,
)
from symbolic_core.operators.transformations.renaming import in_place_of, new_species

# For each axis of the strings, a rotation that makes it z: each old axis as a sign and a new one.
_ROTATIONS = {
    "z": {"x": (1, "x"), "y": (1, "y"), "z": (1, "z")},
    "x": {"x": (1, "z"), "y": (-1, "y"), "z": (1, "x")},
    "y": {"x": (1, "x"), "y": (1, "z"), "z": (-1, "y")},
}
_LONGEST_STRING_MULTIPLIED_OUT = 6


def jordan_wigner(H: Any, axis: str | None = None, parity: int | None = None) -> Operator:
    r"""Spins 1/2 on a chain, as fermions c.

    Pauli matrices become :math:`\sigma^z = 1 - 2n`, and spins :math:`S^z = n - 1/2`. On a ring the
    bond from site N to site 1 gets the factor :math:`-P`, with the parity :math:`P = (-1)^n` of
    all fermions. So the even states are antiperiodic, and the odd ones periodic:
    a model of the result needs ``state(size, twist=0, parity=-1)`` for these.

    Parameters
    ----------
    H
        An operator in one species of Pauli matrices or spins 1/2, with one site index.
    axis
        The component that counts the fermions. It is z, unless only another axis leaves a
        Hamiltonian free of strings, as x does for the Ising chain with bonds along z. Give it
        to transform observables in the same way.
    parity
        1 or -1, to keep to the states of one parity. By default P stays an operator.

    Raises
    ------
    ValueError
        If there is no such species, or more than one.

    Examples
    --------
    >>> from symbolic_core.operators import read
    >>> chain = read(r"\sum_{j=1}^{L-1} (S^+_j S^-_{j+1} + h.c.)", spins="S", given="S = 1/2")
    >>> jordan_wigner(chain) == read(r"\sum_{j=1}^{L-1} (c^\dagger_j c_{j+1} + h.c.)", fermions="c")
    True
    """
    operator = Operator(H)
    spin = _the_spin(operator)
    if axis not in (None, *_ROTATIONS) or parity not in (None, 1, -1):
        raise ValueError(
            f"axis is 'x', 'y' or 'z' and parity 1 or -1, not {axis!r} and {parity!r}."
        )
    setting = replace(operator._setting, in_ladders=frozenset())
    terms = list(terms_of(on_long_rings(Expander(setting).form(operator._tree), setting.size)))
    (fermion,) = new_species(operator, [spin], "fermion", r"c d f \psi").values()
    mapping = _Mapping(spin, fermion, setting, axis or _axis_without_strings(terms, spin), parity)
    tree = as_expression((image for term in terms for image in mapping.images(term)), setting)
    result = in_place_of(operator, [spin], tree)
    if mapping.longest_string > _LONGEST_STRING_MULTIPLIED_OUT:
        return result
    # On a ring shorter than a term, its sites are not all different.
    size = setting.size
    for short in range(2, mapping.reach + 1) if size.is_Symbol and parity is None else ():
        exact = jordan_wigner(operator.subs(size, short), mapping.axis)
        correction = (exact - result.subs(size, short)).normal_ordered()._tree
        tree += sp.KroneckerDelta(size, short) * correction
    return in_place_of(operator, [spin], tree).normal_ordered()


def _the_spin(operator: Operator) -> Species:
    spins = [g for g in operator._tree.atoms(Generator) if g.species.kind in SPIN_KINDS]
    species = {g.species for g in spins}
    if len(species) != 1 or any(len(g.slots) != 1 for g in spins):
        raise ValueError("jordan_wigner needs one species of spins, each with one site index.")
    if any(s.is_odd for s in operator._setting.species):
        raise ValueError("jordan_wigner needs an operator without fermions.")
    (spin,) = species
    if spin.parameter != sp.S.Half:
        raise ValueError(f"jordan_wigner needs spins 1/2, not {spin.parameter}; give S = 1/2.")
    return spin


def _spins(term: Term, spin: Species) -> list[Generator]:
    return [g for g in term.word if isinstance(g, Generator) and g.species == spin]


def _axis_without_strings(terms: list[Term], spin: Species) -> str:
    words = [_spins(term, spin) for term in terms]

    def cost(axis: str) -> tuple[bool, int]:
        flips = [sum(g.part != axis for g in word) for word in words]
        degrees = (2 * len(word) - count for word, count in zip(words, flips, strict=True))
        return any(count % 2 for count in flips), max(degrees, default=0)

    is_hamiltonian = any(len(word) > 1 for word in words) and len(words) > 1
    best = min(_ROTATIONS, key=cost)
    return best if is_hamiltonian and cost("z")[0] and not cost(best)[0] else "z"


def _closest_together(sites: list[int], size: int) -> list[int]:
    """The sites of a ring, counted on past its end if that is the shorter way round."""
    ways = ([site + size if site < cut else site for site in sites] for cut in sorted(sites))
    return min(ways, key=lambda way: max(way) - min(way))


class _Mapping:
    def __init__(
        self,
        spin: Species,
        fermion: Species,
        setting: OperatorSetting,
        axis: str,
        parity: int | None,
    ) -> None:
        self.spin, self.fermion, self.setting, self.axis = spin, fermion, setting, axis
        self.size = setting.ring_size(spin("z", 0), 0)
        self.parity = parity or parity_operator(fermion, self.size or N)
        numbers = [m.slots[0] for m in setting.modes if m.species == spin and m.slots[0].is_Integer]
        starts = [over.first for over in setting.spans if over.first.is_Integer]
        self.origin = 1 if self.size != 0 else int(min([1, *numbers, *starts]))
        self.reach = self.longest_string = 0

    def images(self, term: Term) -> list[Term]:
        letters = _spins(term, self.spin)
        others = tuple(letter for letter in term.word if letter not in letters)
        if any(letter.has(self.spin) for letter in others):
            return [term._replace(word=tuple(map(self._with_whole_strings, term.word)))]
        base, sites = offsets(letters) or (None, [])
        flips = [site for site, g in zip(sites, letters, strict=False) if g.part != self.axis]
        is_on_ring = self.size.is_Symbol
        is_summed = base in dict(term.bound)
        if (
            base is None
            or (len(flips) % 2 and (base != 0 or is_on_ring))
            or (is_on_ring and base != 0 and not is_summed and flips)
        ):
            return [term._replace(word=tuple(map(self._with_whole_strings, term.word)))]
        if self.size.is_Integer and self.size != 0:
            sites = [(site - 1) % int(self.size) + 1 for site in sites]
            if isinstance(self.parity, int) and flips and len(flips) % 2 == 0:
                sites = _closest_together(sites, int(self.size))
                beyond = [g for site, g in zip(sites, letters, strict=True) if site > self.size]
                term = term.scaled((-self.parity) ** sum(g.part != self.axis for g in beyond))
        self.reach = max(self.reach, max(sites, default=0) - min(sites, default=0))
        local = term._replace(
            word=(self._on_a_line(base, dict(zip(sites, letters, strict=True))), *others)
        )
        if not is_on_ring:
            return [local]
        if base == 0:
            return [local._replace(word=(*local.word, -self.parity))] if crosses(flips) else [local]
        closing = (local.replaced({base: sp.Integer(j)}) for j in closing_values(flips))
        return [local, *(bond._replace(word=(*bond.word, -1 - self.parity)) for bond in closing)]

    def _on_site(self, letter: Generator, site: sp.Expr) -> sp.Expr:
        """Without its string."""
        c = self.fermion("-", site)
        sign, part = _ROTATIONS[self.axis][letter.part]
        if self.spin.kind == "spin":
            sign = sign * (sp.S.Half if part == "x" else -sp.S.Half)
        forms = {"x": c + c.adjoint(), "y": sp.I * (c.adjoint() - c), "z": self._sign(site)}
        return sign * forms[part]

    def _sign(self, site: sp.Expr) -> sp.Expr:
        return 1 - 2 * self.fermion("+", site) * self.fermion("-", site)

    def _on_a_line(self, base: sp.Expr, letters: dict[int, Generator]) -> sp.Expr:
        """Strings cancel in pairs, so a site has one if an odd number of flips lie to its right."""
        flips = [site for site, letter in letters.items() if letter.part != self.axis]
        start = self.origin if len(flips) % 2 else min(letters, default=0)
        factors, length = [], 0
        for site in range(start, max(letters, default=-1) + 1):
            is_beyond = self.size.is_Integer and 0 < self.size < site
            place = base + site - (self.size if is_beyond else 0)
            if site in letters:
                factors.append(self._on_site(letters[site], place))
            if sum(flip > site for flip in flips) % 2:
                factors.append(self._sign(place))
                length += 1
        self.longest_string = max(self.longest_string, length)
        return sp.Mul(*factors)

    def _with_whole_strings(self, expr: sp.Expr) -> sp.Expr:
        def image(letter: Generator) -> sp.Expr:
            (site,), j = letter.slots, sp.Dummy("j", integer=True)
            if letter.part == self.axis:
                return self._on_site(letter, site)
            number = self.fermion("+", j) * self.fermion("-", j)
            if self.size == 0:
                count = IndexedSum(number, j, Integers(self.origin, site - 1))
            else:
                count = IndexedSum(before(j, site, self.size) * number, j, Sites(self.size))
            return sp.exp(sp.I * sp.pi * count) * self._on_site(letter, site)

        self.longest_string = _LONGEST_STRING_MULTIPLIED_OUT + 1
        return expr.xreplace({g: image(g) for g in expr.atoms(Generator) if g.species == self.spin})
