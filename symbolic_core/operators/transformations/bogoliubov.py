"""The Bogoliubov transformation of a quadratic Hamiltonian whose modes mix in pairs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.adjoint import adjoint, name_of
from symbolic_core.operators.expression import Operator
from symbolic_core.operators.factors import slots
from symbolic_core.operators.generators import Generator
from symbolic_core.operators.indices import IndexedSum
from symbolic_core.operators.setting import ANY_SITE
from symbolic_core.operators.terms import multiplied_out, readable
from symbolic_core.operators.transformations.bloch import BlochForm, bloch_form
from symbolic_core.operators.transformations.renaming import in_place_of, new_species

_NAMES = {"boson": r"\alpha \beta \gamma \eta \chi", "fermion": r"\gamma \eta \chi \alpha \beta"}


class Diagonalised(Operator):
    """A Hamiltonian as free quasiparticles, with the transformation that leads to them.

    Where they differ, ``E`` is a tuple with an entry for each mode, and ``u`` and ``v`` have one
    for each pair of modes. The second of a Bogoliubov pair is taken at -k.

    Attributes
    ----------
    E
        The energy of a quasiparticle, as a function of the momentum ``k``.
    u, v
        A fermion is u γ(k) + v γ†(-k), and a boson u α(k) - v α†(-k). u is positive.
    constant
        The energy of the vacuum of quasiparticles, for each momentum.
    substitution
        Each old annihilator in terms of the new operators, ready for `Operator.subs`.
    assumptions
        The symmetries in k that were taken for granted of unspecified coefficients.

    Examples
    --------
    >>> from symbolic_core.operators import read
    >>> bogoliubov(read(r"5 a^\\dagger a + 2 (a a + \\mathrm{h.c.})", bosons="a")).E
    3
    """

    E: Any
    u: Any
    v: Any
    constant: sp.Expr
    substitution: dict[Operator, Operator]
    assumptions: list[sp.Eq]


class _Mode(NamedTuple):
    """An old annihilator is ``u`` times its quasiparticle, plus ``rest``."""

    energy: sp.Expr
    u: sp.Expr
    v: sp.Expr
    rest: sp.Expr
    constant: sp.Expr
    partner: int


def bogoliubov(H: Any) -> Diagonalised:
    r"""A quadratic Hamiltonian in terms of its quasiparticles.

    An unspecified energy is taken to be even in k, and the pairing of a species with itself to
    have the parity that its statistics require; the result lists these ``assumptions``.
    Modes that a sum over k != 0 or k > 0 leaves out are only renamed.

    Parameters
    ----------
    H
        Bosons or fermions in real or momentum space, each mode of which mixes with at most one
        other.

    Raises
    ------
    ValueError
        If a term is not quadratic, more modes mix, or bosons are unstable.

    Examples
    --------
    >>> from symbolic_core.operators import read
    >>> bcs = r"\sum_{k\sigma} \xi_k n_{k\sigma}"
    >>> bcs += r"- \Delta \sum_k (c^\dagger_{k\uparrow} c^\dagger_{-k\downarrow} + \mathrm{h.c.})"
    >>> bogoliubov(read(bcs, fermions="c")).E
    sqrt(Delta**2 + xi[k]**2)
    """
    operator = Operator(H)
    form, assumptions = _with_symmetries(bloch_form(operator))
    renamed = new_species(
        operator, {g.species for g in form.orbitals}, form.statistics, _NAMES[form.statistics]
    )
    old = [_at_momenta(orbital, form) for orbital in form.orbitals]
    new = [renamed[a.species]("-", *a.slots) for a in old]
    solver = _PairSolver(form, new, operator._setting.real)
    modes = [solver.mode(place) for place in range(len(new))]
    constant = sp.factor_terms(form.constant + sum(mode.constant for mode in modes))
    body = constant + sum(m.energy * g.adjoint() * g for m, g in zip(modes, new, strict=True))
    for k in form.momenta:
        body = IndexedSum((1 - form.left_out) * body, k, form.over)
    result = Diagonalised(
        in_place_of(operator, operator._setting.species, body + form.rest.xreplace(renamed))
    )
    firsts = [mode for place, mode in enumerate(modes) if mode.partner >= place]
    result.u, result.v = _one_or_all([m.u for m in firsts]), _one_or_all([m.v for m in firsts])
    energies = [mode.energy for mode in modes]
    for place, mode in enumerate(modes):
        if mode.partner < place and any(form.pairing[place, :]):
            energies[place] = solver.mirrored_evenly(mode.energy)
    result.E = _one_or_all(energies)
    result.constant, result.assumptions = constant, assumptions
    result.substitution = {
        Operator(a): in_place_of(operator, operator._setting.species, mode.u * g + mode.rest)
        for a, g, mode in zip(old, new, modes, strict=True)
    }
    return result


def _one_or_all(values: list[sp.Expr]) -> Any:
    return values[0] if len(set(values)) == 1 else tuple(values)


def _at_momenta(orbital: Generator, form: BlochForm) -> Generator:
    momenta = iter(form.momenta)
    return orbital.species("-", *(next(momenta) if x == ANY_SITE else x for x in orbital.slots))


def _unspecified(expr: sp.Basic, momenta: tuple[sp.Symbol, ...]) -> Iterator[sp.Expr]:
    """The unspecified coefficients at k."""
    for part in sp.ordered(expr.atoms(sp.Indexed, AppliedUndef)):
        if momenta and any(slot in momenta for slot in slots(part)):
            yield part


def _with_symmetries(form: BlochForm) -> tuple[BlochForm, list[sp.Eq]]:
    mirror = {k: -k for k in form.momenta}
    eta = 1 if form.statistics == "boson" else -1
    signs = dict.fromkeys(_unspecified(form.pairing.diagonal(), form.momenta), eta)
    if any(form.pairing):
        signs |= dict.fromkeys(_unspecified(form.h.diagonal(), form.momenta), 1)
    rules = {part.xreplace(mirror): sign * part for part, sign in signs.items()}
    h, pairing = (
        matrix.xreplace(rules).applyfunc(lambda x: readable(multiplied_out(x)))
        for matrix in (form.h, form.pairing)
    )
    return form._replace(h=h, pairing=pairing), [sp.Eq(*rule) for rule in rules.items()]


class _PairSolver:
    def __init__(
        self, form: BlochForm, quasiparticles: list[Generator], real: frozenset[str]
    ) -> None:
        self.form, self.quasiparticles = form, quasiparticles
        self.eta = 1 if form.statistics == "boson" else -1
        named = sp.Tuple(*form.h, *form.pairing).atoms(sp.Symbol, sp.Indexed, AppliedUndef)
        self.real = real | {k.name for k in form.momenta}
        self._as_real = {
            part: sp.Dummy(real=True)
            for part in named
            if name_of(part) in self.real and part.is_real is None
        }

    def mode(self, place: int) -> _Mode:
        h, pairing = self.form.h, self.form.pairing
        paired = [other for other in range(h.rows) if pairing[place, other] != 0]
        mixed = [other for other in range(h.rows) if other != place and h[place, other] != 0]
        if len(paired + mixed) > 1:
            raise ValueError(
                f"{self.quasiparticles[place]} would mix more than two modes, which has no short "
                "closed form; quadratic.Model.from_operator solves it numerically."
            )
        if paired:
            return self._paired(place, paired[0])
        if mixed:
            return self._mixed(place, mixed[0])
        return _Mode(h[place, place], sp.S.One, sp.S.Zero, sp.S.Zero, sp.S.Zero, place)

    def mirrored(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({k: -k for k in self.form.momenta})

    def mirrored_evenly(self, energy: sp.Expr) -> sp.Expr:
        """At -k, given that the unspecified energies are even."""
        even = {part: part for part in _unspecified(self.form.h.diagonal(), self.form.momenta)}
        return energy.xreplace(even | {k: -k for k in self.form.momenta})

    def _paired(self, place: int, other: int) -> _Mode:
        own, partner = self.form.h[place, place], self.mirrored_evenly(self.form.h[other, other])
        xi, shift = (sp.factor_terms(sp.expand((own + sign * partner) / 2)) for sign in (1, -1))
        gap = self.eta * self.form.pairing[place, other]
        root = self._root(xi, gap, -self.eta)
        if self.eta == 1 and (xi.is_negative or root.is_imaginary):
            raise ValueError(
                f"These bosons are unstable: their energy would be {sp.sign(xi) * root}."
            )
        u = sp.sqrt((xi / root + 1) / 2)
        v = self._phase(gap) * sp.sqrt(self.eta * (xi / root - 1) / 2)
        rest = -self.eta * v * self.mirrored(self.quasiparticles[other]).adjoint()
        return _Mode(root + shift, u, v, rest, self.eta * (root - xi) / 2, other)

    def _mixed(self, place: int, other: int) -> _Mode:
        """Hopping between two orbitals: the first becomes the upper band."""
        h, sign = self.form.h, 1 if place < other else -1
        mean, half = (
            (h[place, place] + h[other, other]) / 2,
            sign * (h[place, place] - h[other, other]) / 2,
        )
        root = self._root(half, h[place, other], 1)
        u = sp.sqrt((1 + half / root) / 2)
        v = -sign * self._phase(h[place, other]) * sp.sqrt((1 - half / root) / 2)
        return _Mode(mean + sign * root, u, v, v * self.quasiparticles[other], sp.S.Zero, other)

    def _in_reals(self, function: Any, expr: sp.Expr) -> sp.Expr:
        back = {dummy: part for part, dummy in self._as_real.items()}
        return function(expr.xreplace(self._as_real)).xreplace(back)

    def _phase(self, gap: sp.Expr) -> sp.Expr:
        def phase(z: sp.Expr) -> sp.Expr:
            if z.is_real and self.eta == 1:
                return sp.sign(z)
            # Where the gap of fermions vanishes v need not, and its phase is not defined.
            return z / sp.Abs(z, evaluate=bool(z.is_real or (z / sp.I).is_real))

        return self._in_reals(phase, gap)

    def _root(self, xi: sp.Expr, gap: sp.Expr, sign: int) -> sp.Expr:
        """The root of xi squared plus ``sign`` times the squared modulus of the gap, kept short."""
        modulus = gap * adjoint(gap, self.real)

        def root(square: sp.Expr) -> sp.Expr:
            waves = sp.expand(square).replace(
                sp.exp, lambda x: sp.exp(x).rewrite(sp.cos) if x.has(sp.I) else sp.exp(x)
            )
            shortest = min(
                sp.factor_terms(square), sp.factor(sp.trigsimp(sp.expand(waves))), key=sp.count_ops
            )
            products = {
                z * sp.conjugate(z): sp.Abs(z) ** 2
                for c in shortest.atoms(sp.conjugate)
                for z in c.args
            }
            return sp.sqrt(shortest.subs(products))

        return self._in_reals(root, xi**2 + sign * modulus)
