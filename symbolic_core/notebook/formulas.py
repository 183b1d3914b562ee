"""Verified closed forms: written once, then typeset and evaluated from that one expression."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symbolic_core.evaluation import Evaluator, evaluator
from symbolic_core.latex.layout import typeset
from symbolic_core.named import Named, unfold
from symbolic_core.notebook.statistics import eta
from symbolic_core.suggestions import unknown


class Formula:
    """A closed form with a name, as `closed_form` makes it.

    It is built on first use, and calling it runs no proof.

    Attributes
    ----------
    name, summary : str
        What its paper knows it by, and what it is.
    label : str
        Its symbol in LaTeX.
    args : tuple of Symbol
        The symbols it depends on, in the order of a positional call.
    equation : str
        The number of the equation whose derivation verifies it.

    Examples
    --------
    >>> from gausspath import formula
    >>> energy = formula("dirac_energy")
    >>> energy.equation, energy([3, 0], 0, 4).tolist()
    ('75', [5.0, 4.0])
    """

    def __init__(
        self,
        build: Callable[[], Any],
        label: str,
        args: Sequence[sp.Symbol],
        equation: str,
        defaults: Mapping[sp.Symbol, Any],
    ) -> None:
        self.build = build
        self.name, self.__module__ = build.__name__, build.__module__
        self.summary = (inspect.getdoc(build) or "").partition("\n")[0]
        self.label, self.args, self.equation = label, tuple(args), equation
        self._takes_eta = eta in self.args
        self.defaults = {symbol.name: value for symbol, value in defaults.items()}

    @cached_property
    def body(self) -> Any:
        """The expression as written, with named sub-expressions."""
        body = sp.sympify(self.build(), strict=True)
        return sp.ImmutableMatrix(body) if isinstance(body, sp.MatrixBase) else body

    @cached_property
    def expr(self) -> Any:
        """The expression in terms of `args` alone."""
        return unfold(self.body)

    def named(self, label: str | None = None, /, **values: Any) -> Any:
        """This form as a part of another, optionally relabelled and with arguments replaced.

        A scalar prints as its label. A matrix has no one-symbol form and is returned as written.

        Parameters
        ----------
        label : str, optional
            The symbol to print; by default its own.
        **values : Expr
            What to put in the place of some arguments.
        """
        self._reject_unknown(values)
        replacements = {arg: values[arg.name] for arg in self.args if arg.name in values}
        body = self.body.xreplace(sp.sympify(replacements, strict=True))
        return body if body.is_Matrix else Named(label or self.label, body)

    def latex(self, *, definitions: bool = True) -> str:
        """The formula as LaTeX for a display.

        Parameters
        ----------
        definitions : bool
            Whether to add the definitions of the names that it uses.
        """
        return typeset(self.label, self.body, definitions=definitions)

    def evaluator(self, *, digits: int | None = None, real: bool = False) -> Evaluator:
        """The compiled function of all of `args`, without their defaults.

        Parameters
        ----------
        digits
            Return mpmath numbers with this many correct digits instead of floats.
        real
            Return real values only, and nan outside the real domain, as ``curve_fit`` needs.

        Examples
        --------
        >>> from gausspath import formula
        >>> formula("mott_gap").evaluator(real=True)([0, -1], 1, 1).tolist()
        [1.0, nan]
        """
        if digits is not None:
            return evaluator(self.args, self.expr, digits=digits, real=real)
        return self._compiled_for_reals if real else self._compiled

    def __call__(self, *args: Any, **values: Any) -> Any:
        """Evaluate in floats, broadcasting over arrays.

        ``real=True`` is as for `evaluator`, unless an argument has that name.
        """
        is_option = "real" in values and all(arg.name != "real" for arg in self.args)
        compiled = self.evaluator(real=values.pop("real") if is_option else False)
        return compiled(*self.arguments(*args, **values))

    def arguments(self, *args: Any, **values: Any) -> list[Any]:
        """The checked values of `args` for a call, with defaults filled in."""
        self._reject_unknown(values)
        names = [arg.name for arg in self.args]
        if len(args) > len(names) or any(name in values for name in names[: len(args)]):
            raise TypeError(f"{self.name} takes {', '.join(names)}; give each of them once.")
        given = {**self.defaults, **dict(zip(names, args, strict=False)), **values}
        if missing := [name for name in names if name not in given]:
            raise TypeError(f"{self.name} needs a value for {', '.join(missing)}.")
        if self._takes_eta and not np.isin(given[eta.name], (1, -1)).all():
            raise ValueError("eta must be 1 (bosons) or -1 (fermions).")
        return [given[name] for name in names]

    def forget(self) -> None:
        """Build the expression anew on its next use."""
        for cache in ("body", "expr", "_compiled", "_compiled_for_reals"):
            vars(self).pop(cache, None)

    def _reject_unknown(self, values: Mapping[str, Any]) -> None:
        names = [arg.name for arg in self.args]
        for name in values:
            if name not in names:
                raise unknown(f"argument of {self.name} called", name, names)

    @cached_property
    def _compiled(self) -> Evaluator:
        return evaluator(self.args, self.expr)

    @cached_property
    def _compiled_for_reals(self) -> Evaluator:
        return evaluator(self.args, self.expr, real=True)

    def _repr_latex_(self) -> str:
        return f"$$\n{self.latex()}\n$$"

    def __repr__(self) -> str:
        return f"<formula {self.name}({', '.join(arg.name for arg in self.args)})>"

    def __reduce__(self) -> str:
        """Pickle by name, as a function is."""
        return self.name


def closed_form(
    label: str,
    *args: sp.Symbol,
    equation: str,
    defaults: Mapping[sp.Symbol, Any] | None = None,
) -> Callable[[Callable[[], Any]], Formula]:
    """Turn a function that returns an expression into the `Formula` of the same name.

    Parameters
    ----------
    label : str
        Its symbol in LaTeX.
    *args : Symbol
        The symbols it depends on, in the order of a positional call.
    equation : str
        The number of the equation whose derivation verifies it.
    defaults : dict, optional
        Values for those of ``args`` that a call may leave out.

    Examples
    --------
    >>> xi, gap = sp.symbols("xi Delta", real=True)
    >>> @closed_form("E", xi, gap, equation="1", defaults={gap: 4})
    ... def energy():
    ...     return sp.sqrt(xi**2 + gap**2)
    >>> float(energy(xi=3))
    5.0
    """

    return lambda build: Formula(build, label, args, equation, defaults or {})
