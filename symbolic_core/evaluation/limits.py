"""Arguments that are the limit of a Sum or Product. Each number of terms is compiled apart."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symbolic_core.evaluation.arguments import (
    broadcast_shape,
    check_labels,
    check_values,
    exact_array,
    float_array,
    parameter_names,
)
from symbolic_core.evaluation.parameters import mapped


class VariableLimits:
    """The evaluators of ``expr`` for given integers at these ``places`` of its arguments.

    ``build(args, expr)`` makes one, which takes a list of values and what to sum over.
    """

    def __init__(
        self,
        args: Sequence[Any],
        expr: Any,
        places: Sequence[int],
        build: Callable[[list[Any], Any], Callable[..., Any]],
        is_exact: bool,
    ) -> None:
        self.args, self.expr, self.places, self.build = args, expr, places, build
        self.names = parameter_names(args)
        self.others = [place for place in range(len(args)) if place not in places]
        self.convert = exact_array if is_exact else float_array
        self._built: dict[tuple[int, ...], Callable[..., Any]] = {}

    def _with(self, ends: tuple[int, ...]) -> Callable[..., Any]:
        if ends not in self._built:
            given = {self.args[k]: sp.Integer(n) for k, n in zip(self.places, ends, strict=True)}
            expr = mapped(lambda part: part.subs(given), self.expr)
            self._built[ends] = self.build([self.args[place] for place in self.others], expr)
        return self._built[ends]

    def evaluate(self, args: Sequence[Any], summing: Any) -> Any:
        integer = sp.Dummy(integer=True)
        limits = [float_array(self.names[place], args[place], integer) for place in self.places]
        for place, array in zip(self.places, limits, strict=True):
            check_values(self.names[place], array, self.args[place])
            check_values(self.names[place], array, integer)
        values = [args[place] for place in self.others]
        if not any(array.ndim for array in limits):
            return self._with(tuple(map(int, limits)))(values, summing)
        if summing or not all(isinstance(self.args[place], sp.Symbol) for place in self.others):
            raise ValueError("Here the limit of a Sum must be one integer; loop over its values.")
        check_labels(self.names, args)
        shape = broadcast_shape(self.names, list(map(self.convert, self.names, args)))
        return self._in_groups(limits, values, shape)

    def _in_groups(self, limits: list[Any], values: list[Any], shape: tuple[int, ...]) -> Any:
        """Evaluate the points with equal limits together."""
        table = np.stack([np.broadcast_to(array, shape).ravel() for array in limits], axis=-1)
        distinct, which = np.unique(table.astype(int), axis=0, return_inverse=True)
        columns = [np.broadcast_to(value, shape).ravel() for value in values]
        groups = [np.flatnonzero(which.ravel() == number) for number in range(len(distinct))]
        if not groups:
            return np.empty(shape)
        parts = [
            self._with(tuple(ends))([column[group] for column in columns])
            for ends, group in zip(distinct.tolist(), groups, strict=True)
        ]
        order = np.argsort(np.concatenate(groups))

        def merged(*pieces: Any) -> Any:
            if isinstance(pieces[0], list | tuple):
                return type(pieces[0])(map(merged, *pieces))
            trailing = np.shape(pieces[0])[bool(columns) :]
            rows = (
                np.broadcast_to(x, (len(g), *trailing)) for x, g in zip(pieces, groups, strict=True)
            )
            return np.concatenate(list(rows))[order].reshape(shape + trailing)

        return merged(*parts)
