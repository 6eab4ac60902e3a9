"""A program written against any release still finds its names, arguments, flags and URL parameters."""

import json
from pathlib import Path

import pytest

from tests.released import interface

RECORDS = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("interface-*.json"))}
each_release = pytest.mark.parametrize("released", RECORDS.values(), ids=RECORDS)


def parsed(arguments):
    """The kind and the default of each argument, by its name."""
    words = (argument.partition("=") for argument in arguments)
    return {start.split()[0]: (start.split()[1], default) for start, _, default in words}


def broken_arguments(released, present):
    """Why a call that was right may now fail, or mean something else."""
    old, new = parsed(released), parsed(present)
    for place, (name, (kind, default)) in enumerate(old.items()):
        if kind.startswith("var_"):
            if kind not in (each for each, _ in new.values()):
                yield f"no longer takes *{name}"
        elif name not in new:
            yield f"has lost {name}"
        elif "positional" in kind and (list(new).index(name) != place or "positional" not in new[name][0]):
            yield f"has moved {name}"
        elif "keyword" in kind and "keyword" not in new[name][0]:
            yield f"no longer takes {name} by name"
        elif default and default != new[name][1]:
            yield f"has changed the default of {name}"
    for name, (kind, default) in new.items():
        if name not in old and not default and not kind.startswith("var_"):
            yield f"now needs {name}"


def broken_object(released, present):
    yield from broken_arguments(released.get("arguments", []), present.get("arguments", []))
    yield from (f"has lost {key}" for key in set(released.get("keys", ())) - set(present.get("keys", ())))
    for name, arguments in released.get("members", {}).items():
        if name not in present["members"] or (arguments is None) != (present["members"][name] is None):
            yield f"has lost .{name}"
        elif arguments is not None:
            yield from (f".{name} {why}" for why in broken_arguments(arguments, present["members"][name]))


def keeps_choices(released, present):
    return present["choices"] is None or set(released["choices"] or [None]) <= set(present["choices"])


@each_release
def test_python_names_and_arguments_are_kept(released):
    present = interface.public_names()
    assert sorted(released["python"].keys() - present.keys()) == []
    described = {name: interface.describe(present[name]) for name in released["python"]}
    assert [
        f"{name} {why}" for name, old in released["python"].items() for why in broken_object(old, described[name])
    ] == []


@each_release
def test_commands_and_flags_are_kept(released):
    present = interface.commands()
    for command, flags in released["commands"].items():
        for flag, old in flags.items():
            new = present[command][flag]
            takes_as_many = new["values"] == old["values"] or (
                old["values"] is None and new["values"] in ("?", "+", "*")
            )
            assert takes_as_many and keeps_choices(old, new), (command, flag)
        needed = [flag for flag, new in present[command].items() if new["required"]]
        assert [flag for flag in needed if not flags.get(flag, {}).get("required")] == [], command


@each_release
def test_url_parameters_are_kept_with_their_values(released):
    present = interface.url_parameters()
    for name, old in released["url"].items():
        assert keeps_choices(old, present[name]), name
        if new := present[name]["range"]:
            assert new[0] <= old["range"][0] and old["range"][1] <= new[1], name


@pytest.mark.parametrize(
    ("later", "why"),
    [
        (lambda catalog, b=1.0, *, d=1.6, more=None: None, []),
        (lambda catalog, b=1.0: None, ["has lost d"]),
        (lambda catalog, more=None, b=1.0, *, d=1.6: None, ["has moved b"]),
        (lambda catalog, b=1.0, *, d=2.0: None, ["has changed the default of d"]),
        (lambda catalog, b=1.0, *, d=1.6, more: None, ["now needs more"]),
        (lambda catalog, /, b=1.0, *, d=1.6: None, ["no longer takes catalog by name"]),
    ],
)
def test_each_kind_of_break_is_seen(later, why):
    first = interface.arguments_of(lambda catalog, b=1.0, *, d=1.6: None)
    assert list(broken_arguments(first, interface.arguments_of(later))) == why
