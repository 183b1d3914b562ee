"""Replacing symbols, coefficients and operators in an expression, and differentiating it."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_core.operators.adjoint import adjoint, name_of, without_stars
from symbolic_core.operators.expansion import Expander
from symbolic_core.operators.factors import RingDelta, Slotted, slots, with_kronecker_deltas
from symbolic_core.operators.functions import OperatorFunction
from symbolic_core.operators.generators import SPIN_KINDS, Generator
from symbolic_core.operators.indices import Binder, as_value, with_new_indices
from symbolic_core.operators.relations import Matches, matched
from symbolic_core.operators.setting import (
    OperatorSetting,
    constant_delta,
    reduced_slot,
    with_ring_deltas,
)
from symbolic_core.operators.states import BraOrKet, OperatorTrace

NUMBERED = re.compile(r"(.+)_(\d+)")

Rule = Callable[[sp.Basic], sp.Expr | None]


class Tabulated(Slotted):
    """``Tabulated(values, *slots)``: an entry of an array. Site 1 is its first, and it wraps."""

    fixed = 1
    is_commutative = True

    def __new__(cls, values: sp.ImmutableDenseNDimArray, *slots: sp.Expr) -> sp.Expr:
        if all(slot.is_number for slot in slots):
            sizes = [*map(sp.Integer, values.shape)]
            labels = (reduced_slot(slot, n, n) for slot, n in zip(slots, sizes, strict=True))
            return values[tuple((sp.floor(x) - 1) % n for x, n in zip(labels, sizes, strict=True))]
        return super().__new__(cls, values, *slots)

    @property
    def head(self) -> str:
        return str(self.args[0])

    def _eval_conjugate(self) -> sp.Expr:
        return Tabulated(self.args[0].applyfunc(sp.conjugate), *self.args[1:])


def unified(
    trees: Sequence[sp.Expr], setting: OperatorSetting
) -> tuple[list[sp.Expr], OperatorSetting]:
    """With one symbol for each name: that of which the most is known. Beside t_j, t_1 is t[1]."""
    symbols = [s for tree in trees for s in tree.atoms(sp.Symbol) if type(s) is sp.Symbol]
    best = {s.name: s for s in sorted(symbols, key=lambda s: (len(s.assumptions0), s.sort_key()))}
    same = {s: best[s.name] for s in symbols if s != best[s.name]}
    bases = {entry.base.name: entry.base for tree in trees for entry in tree.atoms(sp.Indexed)}
    for symbol in symbols:
        if (numbered := NUMBERED.fullmatch(symbol.name)) and numbered[1] in bases:
            same[symbol] = bases[numbered[1]].xreplace(same)[int(numbered[2])]
    return [tree.xreplace(same) for tree in trees], setting.mapped(lambda x: x.xreplace(same))


def substituted(
    expr: sp.Expr, setting: OperatorSetting, pairs: Sequence[tuple[Any, ...]]
) -> tuple[sp.Expr, OperatorSetting]:
    """The expression and its setting, with each key replaced by its value."""
    rules: list[Rule] = []
    operator_rules: list[Rule] = []
    adjoint_rules: list[Rule] = []
    for key, value in pairs:
        if isinstance(key, Generator):
            operator_rules.append(_by_pattern(key, as_value(value)))
            adjoint_rules.append(_by_pattern(key.adjoint(), adjoint(as_value(value), setting.real)))
        elif isinstance(key, sp.Indexed | AppliedUndef):
            rules.append(_by_pattern(key, as_value(value)))
        elif isinstance(key, str) or hasattr(key, "name"):
            rules.append(_by_name(getattr(key, "name", key).lstrip("\\"), value))
        else:
            raise ValueError(f"{key} cannot be replaced: it is no symbol or single operator.")

    keys = [key for key, _ in pairs]
    expr = _with_matching_components(with_ring_deltas(expr, setting), keys)
    result = _changed(expr, rules + operator_rules + adjoint_rules).replace(
        RingDelta, _as_kronecker
    )
    if result.has(sp.nan, sp.zoo):
        raise ValueError("With these values the operator is not defined; it may divide by zero.")
    setting = setting.mapped(lambda part: _changed(part, rules))
    replaced = {key.species for key in keys if isinstance(key, Generator)}
    gone = replaced - {generator.species for generator in result.atoms(Generator)}
    (result,), setting = unified([result], setting.without(gone) | OperatorSetting.of(result))
    return result, setting


def _as_kronecker(form: sp.Expr, size: sp.Expr) -> sp.Expr:
    value = constant_delta(form, size)
    return with_kronecker_deltas(RingDelta(form, size) if value is None else value)


def _changed(part: sp.Basic, rules: list[Rule]) -> sp.Basic:
    # The name of an indexed coefficient is not a symbol of its own.
    kept = 1 if isinstance(part, sp.Indexed) else 0
    args = (*part.args[:kept], *(_changed(arg, rules) for arg in part.args[kept:]))
    if args != part.args:
        rebuilt = part.func(*args)
        if rebuilt.func != part.func:
            return rebuilt
        part = rebuilt
    return next((value for rule in rules if (value := rule(part)) is not None), part)


def _with_matching_components(expr: sp.Expr, keys: list[Any]) -> sp.Expr:
    """Spins in the components that the keys use, S+ and S- or Sx and Sy."""
    for key in keys:
        if isinstance(key, Generator) and key.species.kind in SPIN_KINDS and key.part != "z":
            table = OperatorSetting(in_ladders=frozenset([key.head] if key.part in "+-" else []))
            aliases = table.algebra(key.species).aliases
            expr = expr.xreplace(
                {
                    g: sp.Add(*(w * g.with_part(part) for (part,), w in aliases[g.part].items()))
                    for g in expr.atoms(Generator)
                    if g.species == key.species and g.part in aliases and key.part not in aliases
                }
            )
    return expr


def _by_pattern(key: sp.Expr, value: sp.Expr) -> Rule:
    def rule(part: sp.Basic) -> sp.Expr | None:
        found = Matches()
        if not matched(key, part, found):
            return None
        by_name = {symbol.name: slot for symbol, slot in found.items()}
        named = (s for s in value.atoms(sp.Symbol) if type(s) is sp.Symbol and s.name in by_name)
        return with_new_indices(value).xreplace({s: by_name[s.name] for s in named})

    return rule


def _by_name(name: str, value: Any) -> Rule:
    is_function = callable(value) and (isinstance(value, sp.Lambda) or not hasattr(value, "args"))
    is_array = isinstance(value, list | tuple | sp.MatrixBase) or np.ndim(value) > 0
    entries = _as_array(value) if is_array else None

    def rule(part: sp.Basic) -> sp.Expr | None:
        if type(part) is sp.Symbol:
            is_named = part.name.lstrip("\\") == name and not (is_function or is_array)
            return as_value(value) if is_named else None
        if isinstance(part, OperatorFunction) and part.name.lstrip("\\") == name:
            if not is_function:
                raise ValueError(f"{name} is a function in {part}; give it as lambda x: ...")
            return part.specified(sp.Lambda(z := sp.Dummy(), as_value(value(z))))
        if not isinstance(part, sp.Indexed | AppliedUndef):
            return None
        if name_of(part).lstrip("\\") != name:
            labels = "".join(map(str, slots(part)))
            return as_value(value) if f"{name_of(part)}_{labels}" == name else None
        if entries is not None:
            if entries.rank() != len(slots(part)):
                raise ValueError(f"{part} needs an array with {len(slots(part))} axes.")
            return Tabulated(entries, *slots(part))
        return as_value(value(*slots(part)) if is_function else value)

    return rule


def _as_array(values: Any) -> sp.ImmutableDenseNDimArray:
    array = np.array(values, dtype=object)
    return sp.ImmutableDenseNDimArray([as_value(entry) for entry in array.flat], array.shape)


def derivative(expr: sp.Expr, symbol: Any, expander: Expander) -> sp.Expr:
    """The derivative by a parameter, which keeps the order of the factors."""
    name = getattr(symbol, "name", symbol)
    if not isinstance(name, str):
        raise TypeError(f"Differentiate by a symbol or its name, not by {symbol!r}.")
    own = [s for s in expr.atoms(sp.Symbol) if type(s) is sp.Symbol and s.name == name.lstrip("\\")]

    def slope(part: sp.Expr) -> sp.Expr:
        if not part.has(*own):
            return sp.S.Zero
        if not part.has(Generator, BraOrKet, Binder):
            return part.diff(own[0])
        if part.is_Add:
            return sp.Add(*map(slope, part.args))
        if part.is_Mul or (part.is_Pow and part.exp.is_Integer and part.exp > 0):
            factors = part.args if part.is_Mul else (part.base,) * int(part.exp)
            return sp.Add(
                *(sp.Mul(*factors[:n], slope(f), *factors[n + 1 :]) for n, f in enumerate(factors))
            )
        if part.is_Pow and part.exp.is_Integer:
            return -part * slope(part.base**-part.exp) * part
        if isinstance(part, OperatorTrace):
            return OperatorTrace(slope(part.args[0]))
        if isinstance(part, Binder) and part.written_out is sp.Add and not part.over.has(*own):
            return part.with_body(slope(part.body))
        if (part.is_Pow or isinstance(part, sp.Function)) and not sp.Tuple(*part.args[1:]).has(
            *own
        ):
            inner, z = slope(part.args[0]), sp.Dummy()
            bracket = expander.form(inner * part.args[0] - part.args[0] * inner)
            if without_stars(expander.expression(bracket), expander.setting.real) == 0:
                return inner * part.func(z, *part.args[1:]).diff(z).xreplace({z: part.args[0]})
            if (closed := expander.expression(expander.form(part))).func != part.func:
                return slope(closed)
        raise ValueError(f"The derivative of {part} by {name} has no closed form here.")

    return slope(expr)
