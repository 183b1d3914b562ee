"""A paper that is written in one Python file."""

import inspect
import sys
import traceback
from collections import UserDict
from pathlib import Path
from types import ModuleType
from typing import Any

from symbolic_core.notebook.paper import Entry, Paper, entries_in


class _Namespace(UserDict[str, Any]):
    """A module's variables, and every entry that one of them has held: a name may be reused."""

    def __init__(self, module: ModuleType) -> None:
        self.data = vars(module)
        self.entries: list[Entry] = []

    def __setitem__(self, name: str, value: Any) -> None:
        self.data[name] = value
        self.entries += entries_in([value])


def load_paper(path: str | Path) -> Paper:
    """Run a Python file as a script is run, and return the paper that it holds.

    That is its variable ``paper``, if this is a `Paper`. Otherwise it has all the equations,
    supplements and closed forms of the file; the first line of the docstring is its title, and
    the rest its citation.

    Parameters
    ----------
    path : str or Path
        The ``.py`` file. It is executed, so it must be one that you trust.

    Raises
    ------
    ValueError
        If the file is missing, raises an error, or has no equation.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> source = '''"My notes."
    ... from symbolic_core.notebook import derive
    ... @derive(1, "The model", "definition")
    ... def model(page):
    ...     page.remark("A free mode.")
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "notes.py")
    ...     _ = file.write_text(source)
    ...     load_paper(file)
    <paper 'My notes': 1 equations>
    """
    path = Path(path)
    if not path.is_file() or path.suffix != ".py":
        raise ValueError(f"{path} is no Python file; give the .py file with the derivations.")
    module = ModuleType(f"paper_{path.stem}".replace(".", "_"))
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    namespace = _Namespace(module)
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module), namespace)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f":{frame.lineno}" for frame in frames if frame.filename == module.__file__]
        raise ValueError(f"{path}{''.join(lines[-1:])}: {type(error).__name__}: {error}") from error
    paper = namespace.get("paper")
    if not isinstance(paper, Paper):
        title, _, citation = (inspect.getdoc(module) or path.stem).partition("\n")
        entries = [*namespace.entries, *entries_in(namespace.values())]
        paper = Paper(title.removesuffix("."), entries, citation=" ".join(citation.split()))
    if not paper.equations:
        raise ValueError(f"{path} has no equation; decorate a derivation with @derive.")
    return paper
