"""Every public function and class of the reference says what it takes, and shows an example."""

import inspect
import re

import pytest

from docs._extensions.reference import public_objects

OBJECTS = {
    f"{module}.{name}": thing
    for module, page in public_objects().items()
    for name, thing in page.items()
}
FUNCTIONS = {name: thing for name, thing in OBJECTS.items() if inspect.isroutine(thing)}


def section(thing, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", inspect.getdoc(thing), re.M | re.S
    )
    return found[1] if found else ""


@pytest.mark.parametrize("name", OBJECTS)
def test_it_has_a_docstring_of_its_own(name):
    assert OBJECTS[name].__doc__


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_and_has_an_example(name):
    function = FUNCTIONS[name]
    heads = re.findall(r"^(\S.*?)(?: :.*)?$", section(function, "Parameters"), re.M)
    described = set(re.findall(r"\w+", " ".join(heads)))
    assert described == set(inspect.signature(function).parameters)
    assert ">>>" in section(function, "Examples")
