"""Programs written against the last release keep working: names, arguments, flags and JSON keys.

Additions and new optional arguments pass. At a release, record its interface anew with
``python -m tests.test_released_interface > tests/released_interface.json``.
"""

import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import pytest
import typer

from derivations import equation, formulas
from gausspath.cli import app
from numeric.sweeps.models import MODELS
from symbolic_core import check

MODULES = """gausspath gausspath.plots derivations derivations.notebook numeric.bose_hubbard
numeric.dirac numeric.gaussian numeric.ising numeric.quadratic numeric.sweeps symbolic_core
symbolic_core.evaluation symbolic_core.fock symbolic_core.gaussian symbolic_core.grassmann
symbolic_core.latex symbolic_core.manuscript symbolic_core.matsubara symbolic_core.notebook
symbolic_core.occupation symbolic_core.parser symbolic_core.proof symbolic_core.typeset"""
RECORD = Path(__file__).with_name("released_interface.json")
PACKAGES = ("gausspath", "derivations", "numeric", "symbolic_core")


def parameters(function):
    """``name`` or ``name=default``, behind ``*`` for varargs and ``:`` if only a keyword."""
    words = []
    for p in inspect.signature(function).parameters.values():
        mark = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**", p.KEYWORD_ONLY: ":"}.get(p.kind, "")
        plain = isinstance(p.default, int | float | str | None)
        default = "" if p.default is p.empty else f"={p.default!r}" if plain else "=..."
        words.append(mark + p.name + default)
    return words


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith(PACKAGES)


def described(name, thing):
    """(name, parameters or None) for a public object and for each of its public members."""
    is_class = inspect.isclass(thing)
    has_signature = is_ours(thing) and callable(thing)
    yield name, parameters(thing) if has_signature and not is_error(thing) else None
    if is_class and is_ours(thing):
        for member in sorted({m for base in filter(is_ours, thing.__mro__) for m in vars(base)}):
            if member == "__call__" or not member.startswith("_"):
                yield from described(f"{name}.{member}", getattr(thing, member))
        for field in dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ():
            yield f"{name}.{field.name}", None


def is_error(thing):
    return inspect.isclass(thing) and issubclass(thing, Exception)


def python_names():
    for module in map(pkgutil.resolve_name, MODULES.split()):
        # A module without __all__ exports the function that it is named after.
        for name in getattr(module, "__all__", [module.__name__.rpartition(".")[2]]):
            yield from described(f"{module.__name__}:{name}", getattr(module, name))


def commands():
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        yield f"gausspath {name}".strip(), None
        for p in command.params:
            for flag in (*p.opts, *p.secondary_opts):
                if flag.startswith("-"):
                    yield f"gausspath {name} {flag}" + ("" if p.is_flag else " VALUE"), None


def json_keys(value, path):
    for item in value if isinstance(value, list) else ():
        yield from json_keys(item, path)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{path} {key}", None
        if key != "point":
            yield from json_keys(item, f"{path} {key}")


def interface():
    rows = [equation(number).verify().as_dict() for number in ("22", "83")]
    return dict(
        [
            *python_names(),
            *commands(),
            *json_keys(json.loads(json.dumps(rows)), "verify --json"),
            *((f"check --json {key}", None) for key in check("1 + 1 = 3").as_dict()),
            *((f"sweep {name}", parameters(model.function)) for name, model in MODELS.items()),
            *((f"formula {f.name}", [symbol.name for symbol in f.args]) for f in formulas()),
        ]
    )


def breaks(old, new):
    """How calls that suit the parameters ``old`` could fail or change with ``new``."""
    before, after = ({w.partition("=")[0]: w.partition("=")[2] for w in ws} for ws in (old, new))
    positional = [name for name in before if name[0] not in ":*"]
    if list(after)[: len(positional)] != positional:
        yield f"the arguments no longer start with {positional}"
    for name, default in before.items():
        now = after.pop(name, None) if name in after else after.pop(name.lstrip(":"), None)
        # None as a new default leaves the choice to the function, and other tests watch that.
        if now is None or (default and now not in (default, "None")):
            yield f"{name} is gone, or its default is no longer {default}"
    yield from (
        f"{name} is new and required" for name in after if name[0] != "*" and not after[name]
    )


def test_nothing_that_was_released_is_gone_or_changed():
    current, problems = interface(), []
    for name, old in json.loads(RECORD.read_text()).items():
        if name not in current:
            problems.append(f"{name} is gone")
        elif old is not None:
            problems += [f"{name}: {problem}" for problem in breaks(old, current[name] or [])]
    assert problems == []


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ("a b=1 :c=2 :d=3", True),
        ("a=0 b=1 c=2", True),
        ("b=1 a :c=2", False),
        ("a b :c=2", False),
        ("a b=5 :c=2", False),
        ("a b=1", False),
        ("a b=1 :c=2 :d", False),
    ],
)
def test_only_additions_count_as_compatible(new, compatible):
    assert (not list(breaks(["a", "b=1", ":c=2"], new.split()))) == compatible


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(words)}" for name, words in interface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
