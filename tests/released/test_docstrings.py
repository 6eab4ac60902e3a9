"""Every public function, method and class that users build describes each of its arguments."""

import inspect
import re

import pytest

from tests.released.interface import members_of, public_names


def callables():
    for name, thing in public_names().items():
        if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            yield name, thing
        if inspect.isclass(thing):
            methods = (member for member, arguments in members_of(thing).items() if arguments and member[0] != "_")
            yield from ((f"{name}.{method}", getattr(thing, method)) for method in methods)


def described_in(docstring):
    """The names that head an indented description, in the sections Parameters and Attributes."""
    sections = re.findall(r"^(?:Parameters|Attributes)\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", docstring, re.M | re.S)
    headings = re.findall(r"^(\S[^:\n]*).*\n +\S", "\n".join(sections), re.M)
    return {name.strip(" *") for heading in headings for name in heading.split(",")}


CALLABLES = {name: thing for thing, name in {thing: name for name, thing in callables()}.items()}  # Each only once.


@pytest.mark.parametrize("name", CALLABLES)
def test_each_argument_is_described(name):
    thing = CALLABLES[name]
    arguments = {each for each in inspect.signature(thing).parameters if each != "self" and each[0] != "_"}
    assert inspect.getdoc(thing), name
    assert sorted(arguments - described_in(inspect.getdoc(thing))) == [], name
