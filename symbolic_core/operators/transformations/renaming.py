"""What the transformations share: new species take the place of old ones."""

from collections.abc import Iterable

import sympy as sp

from symbolic_core.operators.expression import Operator
from symbolic_core.operators.generators import Species
from symbolic_core.operators.setting import OperatorSetting


def new_species(
    operator: Operator, old: Iterable[Species], kind: str, names: str
) -> dict[Species, Species]:
    """For each old species one of this kind, under the first name that is not in use."""
    taken = {species.name for species in operator._setting.species}
    taken |= {*operator._names, *(f"\\{name}" for name in operator._names)}
    unused = [name for name in names.split() if name not in taken]
    replaced = list(sp.ordered(old))
    if len(unused) < len(replaced):
        raise ValueError(f"The new operators need {len(replaced)} of the letters {names}.")
    return {species: Species(kind, name) for species, name in zip(replaced, unused, strict=False)}


def in_place_of(operator: Operator, gone: Iterable[Species], expr: sp.Expr) -> Operator:
    """A transformed expression, on the lattice and with the symbols of the operator."""
    return Operator(expr, _setting=operator._setting.without(set(gone)) | OperatorSetting.of(expr))
