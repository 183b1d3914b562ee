"""Operators and states to build expressions from in Python."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_core.operators.adjoint import adjoint
from symbolic_core.operators.expression import Operator, OperatorLike
from symbolic_core.operators.generators import SPIN_KINDS, Generator, Species
from symbolic_core.operators.indices import as_value
from symbolic_core.operators.setting import OperatorSetting
from symbolic_core.operators.states import Coherent, Ket, Occupation, SpinProjection, abstract_ket


def _letter(name: str) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[^\s<>]+", name)):
        raise ValueError(rf"An operator is named by LaTeX such as c or \psi, not by {name!r}.")
    return name


def boson(name: str = "a") -> Operator:
    """The annihilator of a species of bosons.

    Parameters
    ----------
    name
        Its letter, in LaTeX.

    Raises
    ------
    ValueError
        If a name is no LaTeX without spaces.

    Examples
    --------
    >>> a = boson("a")
    >>> (a[1] * a[1].adjoint()).normal_ordered()
    1 + a†[1]*a[1]
    """
    return Operator(Species("boson", _letter(name))("-"))


def fermion(name: str = "c") -> Operator:
    """The annihilator of a species of fermions. Different species anticommute.

    Parameters
    ----------
    name
        Its letter, in LaTeX.

    Raises
    ------
    ValueError
        If a name is no LaTeX without spaces.

    Examples
    --------
    >>> fermion("c") * fermion("d") == -fermion("d") * fermion("c")
    True
    """
    return Operator(Species("fermion", _letter(name))("-"))


def majorana(name: str = r"\gamma") -> Operator:
    """A Majorana operator: Hermitian, with the square 1.

    Parameters
    ----------
    name
        Its letter, in LaTeX.

    Raises
    ------
    ValueError
        If a name is no LaTeX without spaces.

    Examples
    --------
    >>> majorana()[1] ** 2 == 1
    True
    """
    return Operator(Species("majorana", _letter(name))(""))


def grassmann(name: str = r"\psi") -> Operator:
    """A Grassmann field. Its adjoint is the independent field with a bar.

    Parameters
    ----------
    name
        Its letter, in LaTeX.

    Raises
    ------
    ValueError
        If a name is no LaTeX without spaces.

    Examples
    --------
    >>> grassmann()[1] ** 2 == 0
    True
    """
    return Operator(Species("grassmann", _letter(name))("-"))


def spin(name: str = "S", length: sp.Expr | float | None = None) -> tuple[Operator, ...]:
    """The components x, y and z of a spin, in units of hbar.

    Parameters
    ----------
    name
        Its letter, in LaTeX.
    length
        1/2, 1, ... or a symbol; by default the symbol S.

    Raises
    ------
    ValueError
        If the length is another number.

    Examples
    --------
    >>> x, y, z = spin("S")
    >>> (x**2 + y**2 + z**2).normal_ordered()
    S*(S + 1)
    """
    return tuple(Operator(Species("spin", _letter(name), length)(axis)) for axis in "xyz")


def pauli(name: str = r"\sigma") -> tuple[Operator, ...]:
    """The Pauli matrices x, y and z.

    Parameters
    ----------
    name
        Their letter, in LaTeX.

    Raises
    ------
    ValueError
        If a name is no LaTeX without spaces.

    Examples
    --------
    >>> x, y, z = pauli()
    >>> x * y == sp.I * z
    True
    """
    return tuple(Operator(Species("pauli", _letter(name))(axis)) for axis in "xyz")


def position_and_momentum(
    x: str = "x", p: str = "p", hbar: sp.Expr | float = 1
) -> tuple[Operator, ...]:
    """A pair of Hermitian operators with the commutator i hbar.

    Parameters
    ----------
    x, p
        Their letters, in LaTeX.
    hbar
        A number or a symbol.

    Raises
    ------
    ValueError
        If a name is no LaTeX without spaces.

    Examples
    --------
    >>> x, p = position_and_momentum()
    >>> (p * x).normal_ordered()
    -I + x*p
    """
    if _letter(x) == _letter(p):
        raise ValueError(f"The position and the momentum need two letters, not {x} twice.")
    return tuple(Operator(Species("canonical", f"{x} {p}", hbar)(part)) for part in "xp")


def free(name: str, hermitian: bool = False) -> Operator:
    """An operator that is not known to commute with anything. `obeying` gives it relations.

    Parameters
    ----------
    name
        Its letter, in LaTeX.
    hermitian
        Whether it is its own adjoint.

    Raises
    ------
    ValueError
        If a name is no LaTeX without spaces.

    Examples
    --------
    >>> A, B = free("A"), free("B")
    >>> (A * B) ** -1 * A == B**-1
    True
    """
    return Operator(
        Species("hermitian", _letter(name))("")
        if hermitian
        else Species("free", _letter(name))("-")
    )


def obeying(operator: OperatorLike, *relations: Any) -> Operator:
    """The operator, under relations that all results made from it inherit.

    Parameters
    ----------
    operator
        Any operator.
    relations
        Expressions that vanish, for all values of their indices. So do their adjoints.

    Raises
    ------
    TypeError
        If an argument is no operator or scalar.

    Examples
    --------
    >>> A, B = free("A"), free("B")
    >>> obeying(B * A, A * B - B * A - A).normal_ordered()
    -A + A*B
    """
    result = Operator(operator)
    trees = [Operator(relation)._tree for relation in relations]
    setting = result._setting | OperatorSetting.of(sp.Tuple(*trees))
    mirrored = [adjoint(tree, setting.real) for tree in trees]
    setting = replace(setting, relations=setting.relations | {*trees, *mirrored})
    return Operator(result._tree, _setting=setting)


def ket(state: str | Mapping[Any, Any] | None = None, *, coherent: bool = False) -> Operator:
    r"""A state; its adjoint is the bra. Without an argument it is the vacuum.

    Parameters
    ----------
    state
        For annihilators their occupations, and for z components of spins their values. Other
        bosons and fermions are absent. Or the name, in LaTeX, of a state that is unspecified.
    coherent
        Whether the numbers are the eigenvalues of the annihilators of a normalised coherent state.

    Raises
    ------
    ValueError
        If a key is of another kind, or there is no such state.

    Examples
    --------
    >>> a, z = boson("a"), sp.Symbol("z")
    >>> state = ket({a: z}, coherent=True)
    >>> (state.adjoint() * a.adjoint() * a * state).normal_ordered()
    z*conjugate(z)
    """
    if isinstance(state, str):
        return Operator(abstract_ket(state))
    if not isinstance(state, Mapping | None):
        raise TypeError(f"ket takes a name, or a dict such as {{a: 3}}, not {state!r}.")
    values = {Operator(mode)._tree: as_value(value) for mode, value in (state or {}).items()}
    return Operator(product_state(values, set(values) if coherent else set()))


def product_state(values: Mapping[sp.Expr, sp.Expr], coherent: set[sp.Expr]) -> sp.Expr:
    """Particles on a lattice, and fermions, are written as creators on the vacuum."""
    creators, factors = [], []
    for mode, value in values.items():
        kind = mode.species.kind if isinstance(mode, Generator) else None
        if kind in SPIN_KINDS and mode.part == "z":
            m, length = value / 2 if kind == "pauli" else value, mode.species.parameter
            if (length - m).is_number and (
                length - m not in range(int(2 * length) + 1) if length.is_number else length - m < 0
            ):
                raise ValueError(f"{mode} does not have the value {value}.")
            factors.append(SpinProjection(mode.with_part("-"), m))
        elif kind not in ("boson", "fermion") or mode.part != "-":
            raise ValueError(f"A state is given by annihilators and z components, not by {mode}.")
        elif mode in coherent and kind == "boson":
            factors.append(Coherent(mode, value))
        elif mode in coherent:
            creators.append(1 - value * mode.adjoint())
        elif value.is_number and not (
            value.is_Integer and 0 <= value <= (1 if kind == "fermion" else value)
        ):
            raise ValueError(f"{mode} cannot have the occupation {value}.")
        elif kind == "boson" and not (mode.slots and value.is_Integer):
            factors.append(Occupation(mode, value))
        else:
            creators.append(mode.adjoint() ** value / sp.sqrt(sp.factorial(value)))
    return sp.Mul(*creators) * Ket(*factors)
