"""`gausspath sum`: from the text of a summand to the text of its Matsubara sum."""

import re
import sys
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp

from gausspath.summands import INFINITY, SummandReader, items, name_of
from symbolic_core import compact, frequency, matsubara_sum, retarded, spectral_function
from symbolic_core.deadline import within
from symbolic_core.latex.layout import typeset
from symbolic_core.matsubara import NumericalSum, numerical_sum
from symbolic_core.matsubara.arguments import SIDES
from symbolic_core.matsubara.errors import NoClosedForm, OptionNeeded, ValuesNeeded, brief
from symbolic_core.matsubara.frequencies import Frequency
from symbolic_core.matsubara.numbers import to_float
from symbolic_core.named import names_in
from symbolic_core.occupation import OccupationFunction

_SECONDS = 30
_POSITIVE = re.compile(r"\s*(\\?[A-Za-z]+(_\w|_\{[^}]*\})?)\s*>\s*0\s*")
_FREQUENCY_NAMES = ("omega", "nu", "Omega", "w")
_LOOKS_LIKE_A_FREQUENCY = re.compile(f"({'|'.join(_FREQUENCY_NAMES)}|(var)?epsilon)_[lmn]")


@dataclass(frozen=True)
class Request:
    """The arguments of the command, as typed."""

    summand: str
    statistics: str | None
    tau: str
    beta: str
    frequency: str
    external: str
    positive: str
    given: Sequence[str]
    skip_zero: bool
    drop_constant: bool
    cutoff: str | None
    large_cutoff: bool
    only_positive: bool
    retarded: bool
    spectral: bool
    as_latex: bool


def sum_as_text(request: Request) -> str:
    try:
        result = within(_SECONDS, lambda: _result(request))
    except OptionNeeded as refusal:
        raise ValueError(_in_terms_of_flags(refusal)) from None
    except TimeoutError:
        raise ValueError(
            f"The sum was not done within {_SECONDS} s; split the summand, "
            "or call gausspath.matsubara_sum, which has no time limit."
        ) from None
    if isinstance(result, NumericalSum):
        shown = typeset(None, result.as_sympy()) if request.as_latex else str(result.as_sympy())
        print(f"No closed form; summed numerically, to within {result.error:.0e}.", file=sys.stderr)
        return shown
    with suppress(TimeoutError):
        result = within(_SECONDS, lambda: compact(result))
    _point_out_undeclared_frequencies(result)
    if request.as_latex:
        return typeset(None, result)
    lines = [str(result), *(f"where {name} = {name.value}" for name in names_in(result))]
    if isinstance(result, sp.Expr) and not result.free_symbols and not result.is_Integer:
        lines.append(f"= {to_float(result)!s}")
    return "\n".join(lines)


def _point_out_undeclared_frequencies(result: Any) -> None:
    arguments = [call.args[0] for call in result.atoms(OccupationFunction)]
    for symbol in sp.ordered(result.free_symbols):
        is_plain = symbol == sp.Symbol(symbol.name) and symbol.name.startswith(_FREQUENCY_NAMES)
        if is_plain and any(argument.diff(symbol).has(sp.I) for argument in arguments):
            print(
                f"If {symbol} is a Matsubara frequency, say so with --external {symbol}:boson or "
                f"{symbol}:fermion.",
                file=sys.stderr,
            )


def _result(request: Request) -> sp.Expr | NumericalSum:
    loops = _frequencies(request.frequency, request.statistics, "--frequency")
    external = _frequencies(request.external, None, "--external")
    signed = [match[1] for text in request.given if (match := _POSITIVE.fullmatch(text))]
    names = [name_of(text) for text in (*items(request.positive), *signed)]
    positive = [sp.Symbol(name, positive=True) for name in names]
    _require_one_role(loops, external, positive)
    reader = SummandReader([*loops, *external, *positive], request.given)
    summand = reader.read(request.summand)
    if not loops:
        loops = [_evident_variable(summand, request)]
        summand = summand.xreplace({sp.Symbol(loops[0].name): loops[0]})
    summand, tau = _without_convergence_factor(summand, loops[0], _time(request.tau, reader))
    is_infinite = request.beta.strip().lower().removeprefix("+") in INFINITY
    beta = sp.oo if is_infinite else reader.read(request.beta)
    statistics = None if request.frequency else request.statistics
    options: dict[str, Any] = {
        "exclude": [0] if request.skip_zero else [],
        "cutoff": None if request.cutoff is None else reader.read(request.cutoff),
        "only_positive": request.only_positive,
    }
    regulators: dict[str, Any] = {
        "drop_constant": request.drop_constant,
        "large_cutoff": request.large_cutoff,
    }
    try:
        result = matsubara_sum(
            summand, loops, beta, statistics, tau, numerical=False, **regulators, **options
        )
    except NoClosedForm as refusal:
        if len(loops) > 1 or request.large_cutoff or request.retarded or request.spectral:
            raise
        try:
            return numerical_sum(summand, loops[0], beta, statistics, tau, **options)
        except ValuesNeeded as needed:
            raise ValueError(f"{refusal} {needed}") from None
    if not (request.retarded or request.spectral):
        return result
    if len(external) != 1:
        raise ValueError("Name the one frequency to continue, as with --external nu:boson.")
    taken = {symbol.name for symbol in result.free_symbols - {*external}}
    omega = sp.Symbol(next(n for n in ("omega", "Omega", "omega_r") if n not in taken), real=True)
    continued = spectral_function if request.spectral else retarded
    return continued(result, external[0], omega, beta=None if is_infinite else beta)


def _time(text: str, reader: SummandReader) -> str | sp.Expr:
    word = re.sub(r"[\s^{}$]", "", unicodedata.normalize("NFKC", text)).replace("−", "-").lower()
    word = "symmetric" if word.startswith("sym") else {"+0": "0+", "-0": "0-"}.get(word, word)
    return word if word in SIDES else reader.read(text)


def _without_convergence_factor(summand: Any, variable: sp.Symbol, tau: Any) -> tuple[Any, Any]:
    """A factor exp(z 0+) or exp(-z 0+) in the summand says what --tau would."""
    z = sp.I * variable if isinstance(variable, Frequency) else variable
    zeros = [symbol for symbol in summand.free_symbols if symbol.name == "0^{+}"]
    if not zeros:
        return summand, tau
    for sign, side in ((1, "0-"), (-1, "0+")):
        rest = summand * sp.exp(-sign * z * zeros[0])
        if not rest.has(*zeros) and tau in ("0-", side):
            return rest, side
    raise ValueError(
        r"0^+ may stand only in one overall factor e^{i\omega_n 0^+} or its inverse, which "
        "replaces --tau."
    )


def _evident_variable(summand: sp.Expr, request: Request) -> sp.Symbol:
    """z, or else the one symbol with a name such as omega_n."""
    if request.statistics is None:
        raise ValueError("The statistics are not settled; give either --boson or --fermion.")
    z = sp.Symbol("z")
    if summand.has(z) or not summand.free_symbols:
        return z
    plain = (symbol for symbol in summand.free_symbols if symbol == sp.Symbol(symbol.name))
    found = [symbol for symbol in plain if _LOOKS_LIKE_A_FREQUENCY.fullmatch(symbol.name)]
    if len(found) > 1:
        raise ValueError(
            f"{' and '.join(sorted(map(str, found)))} look like frequencies; name the summed "
            "ones with --frequency, and the others with --external."
        )
    if not found:
        raise ValueError(
            "The summand does not contain z; write it in z = i w_n, or name the real frequency "
            "with --frequency."
        )
    return frequency(found[0].name, request.statistics)


def _frequencies(text: str, statistics: str | None, flag: str) -> list[sp.Symbol]:
    found = []
    for item in items(text):
        name, _, own = item.partition(":")
        if not (kind := own.strip().lower() or statistics):
            other = ", or --boson or --fermion" if flag == "--frequency" else ""
            raise ValueError(
                f"The statistics of {name} are not settled; give {flag} {name}:boson or "
                f"{name}:fermion{other}."
            )
        found.append(frequency(name_of(name), kind))
    return found


def _require_one_role(
    loops: list[sp.Symbol], external: list[sp.Symbol], positive: list[sp.Symbol]
) -> None:
    summed, outer = [symbol.name for symbol in loops] or ["z"], [s.name for s in external]
    for name in (symbol.name for symbol in positive):
        if name in summed:
            raise ValueError(
                f"{name} is summed over both signs, so it cannot be in --positive; to sum over the "
                "positive frequencies alone, use --only-positive."
            )
        if name in outer:
            raise ValueError(f"{name} is a frequency of either sign; take it out of --positive.")
    for place, name in enumerate(outer):
        if name in summed or name in outer[:place]:
            raise ValueError(f"{name} is named twice as a frequency; name it once.")


def _in_terms_of_flags(refusal: OptionNeeded) -> str:
    if refusal.option == "exclude":
        return refusal.advising("--skip-zero") if refusal.value == [0] else f"{refusal.cause}."
    flag = f"--{refusal.option.replace('_', '-')}"
    return refusal.advising(flag if refusal.value is True else f"{flag} {brief(refusal.value)}")
