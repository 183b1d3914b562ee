"""Where an identity is claimed to hold: listed values, intervals and inequalities."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from sympy.core.assumptions import check_assumptions
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symbolic_core.balls import Balls, Imprecise, NoValue
from symbolic_core.proof.preparation import exact
from symbolic_core.trees import atoms

Point = Mapping[sp.Basic, sp.Expr]

_NAMED = (type, sp.Symbol, sp.MatrixSymbol)
_BITS_FOR_CONDITIONS = (128, 2048)
_EXACT = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan)
_BINDERS = (sp.Sum, sp.Product, sp.Integral)


@dataclass(frozen=True)
class Domain:
    """The ``domain`` and ``assuming`` of `prove`, checked and made exact."""

    lists: Mapping[sp.Symbol, list[sp.Expr]]
    intervals: Mapping[sp.Symbol, sp.Interval]
    conditions: list[Relational]
    """The inequalities, with the ends of the intervals among them."""

    @classmethod
    def read(
        cls, domain: Mapping[sp.Symbol, object], assuming: Iterable[Relational] | Relational
    ) -> "Domain":
        lists, intervals, conditions = {}, {}, _conditions(assuming)
        for symbol, values in domain.items():
            if not isinstance(symbol, sp.Expr) or symbol.is_number:
                raise TypeError(f"The keys of domain are SymPy symbols, and {symbol!r} is none.")
            if isinstance(values, sp.Interval):
                ends = exact(values.inf), exact(values.sup)
                intervals[symbol] = sp.Interval(*ends, values.left_open, values.right_open)
                conditions += _bounds(symbol, intervals[symbol])
            else:
                lists[symbol] = _listed(symbol, values)
        return cls(lists, intervals, conditions)

    def cases(self) -> Iterator[Point]:
        """The combinations of listed values that no inequality rules out."""
        for values in itertools.product(*self.lists.values()):
            case = dict(zip(self.lists, values, strict=True))
            settled = (c for c in self.conditions if c.free_symbols <= case.keys())
            if all(truth(condition, case) is not False for condition in settled):
                yield case

    def parts(self) -> list[sp.Basic]:
        listed = itertools.chain(*self.lists.values())
        return [*self.lists, *listed, *self.intervals, *self.conditions]


def truth(condition: Relational, point: Point) -> bool | None:
    """Whether ``condition`` holds at ``point``, or None if that is not certain."""
    for bits in _BITS_FOR_CONDITIONS:
        try:
            return Balls(point, bits).holds(condition)
        except Imprecise:
            continue
        except NoValue:
            return None
    # Balls cannot show that pi <= pi, and SymPy has exact rules for these functions.
    is_exact = all(isinstance(call, _EXACT) for call in atoms(condition, sp.Function))
    with suppress(TypeError):
        if is_exact and (condition.lhs - condition.rhs).subs(point) == 0:
            return condition.rel_op in ("<=", ">=")
    return None


def refuse_namesakes(parts: Iterable[sp.Basic]) -> None:
    """Two different symbols of one name are nearly always meant to be the same."""
    parts = list(parts)
    found = set().union(*(atoms(part, AppliedUndef, sp.Indexed, *_BINDERS) for part in parts))
    labels = {part.base.label for part in found if isinstance(part, sp.Indexed)}
    groups = [
        set().union(*(part.free_symbols for part in parts)) - labels,
        labels,
        {part.func for part in found if isinstance(part, AppliedUndef)},
        *({*b.variables, *b.function.free_symbols} for b in found if isinstance(b, _BINDERS)),
    ]
    for group in groups:
        by_name = defaultdict(list)
        for thing in group:
            if isinstance(thing, _NAMED) and not isinstance(thing, sp.Dummy):
                by_name[str(thing)].append(thing)
        for name, things in sorted(by_name.items()):
            if len(things) > 1:
                spelt = " and ".join(sorted(map(_spelt, things)))
                raise ValueError(
                    f"Different symbols are named {name}: {spelt}; "
                    "create it once and use that one throughout."
                )


def _spelt(thing: sp.Basic) -> str:
    if isinstance(thing, sp.Symbol):
        return type(thing).__name__ + sp.srepr(thing).removeprefix(type(thing).__name__)
    if isinstance(thing, sp.MatrixSymbol):
        return f"MatrixSymbol({thing.name!r}, {thing.rows}, {thing.cols})"
    assumptions = "".join(f", {key}={value}" for key, value in thing._kwargs.items())
    return f"Function({thing.name!r}{assumptions})"


def _bounds(symbol: sp.Symbol, interval: sp.Interval) -> list[Relational]:
    above = (sp.Gt if interval.left_open else sp.Ge)(symbol, interval.inf, evaluate=False)
    below = (sp.Lt if interval.right_open else sp.Le)(symbol, interval.sup, evaluate=False)
    return [bound for bound in (above, below) if not bound.rhs.is_infinite]


def _listed(symbol: sp.Symbol, values: object) -> list[sp.Expr]:
    is_endless = isinstance(values, sp.Set) and not values.is_finite_set
    if is_endless or isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(
            f"The domain of {symbol} is an Interval or a list of values, not {values!r}; "
            "say more through the assumptions of the symbol."
        )
    listed = [*map(exact, values)]
    if not listed:
        raise ValueError(f"The domain of {symbol} is empty; give it at least one value.")
    for value in listed:
        if value.is_number and value.is_finite and check_assumptions(value, symbol) is False:
            raise ValueError(
                f"{symbol} = {value} contradicts the assumptions of {symbol}; "
                "leave that value out of the domain, or assume less."
            )
    return listed


def _conditions(assuming: Iterable[Relational] | Relational) -> list[Relational]:
    given = [assuming] if isinstance(assuming, sp.Basic | bool | str) else list(assuming)
    parts = (c for whole in given for c in (whole.args if isinstance(whole, sp.And) else [whole]))
    conditions: list[Relational] = [c for c in parts if c is not sp.true and c is not True]
    for condition in conditions:
        if not isinstance(condition, Relational) or isinstance(condition, sp.Eq):
            raise ValueError(
                f"assuming takes inequalities that can hold, such as x > 1, not {condition}; "
                "substitute an equality into both sides, and prove alternatives one by one."
            )
    return [c.func(exact(c.lhs), exact(c.rhs), evaluate=False) for c in conditions]
