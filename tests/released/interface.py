"""Describes what programs may rely on: Python names and arguments, commands and flags, and URL parameters.

At each release, `python -m tests.released.interface > tests/released/interface-VERSION.json` records it.
A record is never edited afterwards.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re

import param

import core

# The manual names these too, though their modules have no `__all__`.
DOCUMENTED = {"core.sections": ["Section"], "core.basemap": ["faults", "land"]}


def public_names():
    """Every public object, by its full name."""
    packages = [f"core.{each.name}" for each in pkgutil.iter_modules(core.__path__) if each.ispkg]
    names = {name: importlib.import_module(name).__all__ for name in ["core", *packages] if "._" not in name}
    names |= DOCUMENTED | {"quakelens": importlib.import_module("quakelens").__all__}
    return {
        f"{module}.{name}": getattr(importlib.import_module(module), name) for module in names for name in names[module]
    }


def arguments_of(function):
    """Each argument as "name kind", followed by "=default" if it may be left out."""
    described = []
    for each in inspect.signature(function).parameters.values():
        is_plain = isinstance(each.default, str | int | float | tuple | None) and each.default != core.__version__
        default = "" if each.default is each.empty else f"={each.default!r}" if is_plain else "=..."
        described.append(f"{each.name} {each.kind.name.lower()}{default}")
    return described


def source_of(kind):
    return inspect.getsource(kind) if kind.__qualname__ in vars(inspect.getmodule(kind)) else ""


def members_of(kind):
    """The public fields, properties and methods that QuakeLens gives a class."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("core")]
    names = {name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    names |= {name for base in ours for name in re.findall(r"\bself\.(\w+)(?=[^()\n]* = )", source_of(base))}
    names = {name for name in names if name[0] != "_" or name in ("__len__", "__iter__", "__getitem__", "__add__")}
    members = {name: getattr(kind, name, None) for name in sorted(names)}
    return {
        name: arguments_of(member) if inspect.isroutine(member) and callable(member) else None
        for name, member in members.items()
    }


def describe(thing):
    if inspect.isclass(thing):
        is_built = dataclasses.is_dataclass(thing) or not issubclass(thing, Exception)
        return {"arguments": arguments_of(thing) if is_built else [], "members": members_of(thing)}
    if callable(thing):
        result = inspect.signature(thing).return_annotation
        is_ours = inspect.isclass(result) and result.__module__.startswith("core")
        return {"arguments": arguments_of(thing), "members": dict.fromkeys(members_of(result)) if is_ours else {}}
    return {"keys": sorted(thing)} if isinstance(thing, dict) else {}


def commands():
    """Each command's flags, and its positional arguments by their number."""
    from dashboard.cli import _parser

    parsers = next(each for each in _parser()._actions if isinstance(each, argparse._SubParsersAction)).choices
    described = {}
    for command, parser in parsers.items():
        flags = described[command] = {}
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                choices = action.choices and sorted(map(str, action.choices))
                flags[flag] = {"values": action.nargs, "required": action.required, "choices": choices}
    return described


def url_parameters():
    """The choices, or the range, of each."""
    from dashboard.lessons.guide import Place
    from dashboard.lessons.text import bundled_lessons
    from dashboard.shell.themes import Look
    from dashboard.state.catalog_sources import BUNDLED, DOWNLOAD, SANDBOX, UPLOAD
    from dashboard.state.read_options import ReadOptions
    from dashboard.state.settings import to_text
    from dashboard.studies.workspace import Workspace

    workspace, described = Workspace(), {}
    for group in (*workspace.groups, Look(), Place()):
        for name in group.linked():
            setting = type(group).param[name]
            choices = sorted(map(to_text, setting.objects)) if isinstance(setting, param.Selector) else None
            bounds = getattr(setting, "bounds", None)
            described[group.prefix + name] = {"choices": choices, "range": bounds and list(bounds)}
    listed = {"tab": workspace.tabs, "catalog": [*BUNDLED, DOWNLOAD, SANDBOX, UPLOAD], "lesson": bundled_lessons()}
    described |= {name: {"choices": sorted(choices), "range": None} for name, choices in listed.items()}
    return described | {f"read.{name}": {"choices": None, "range": None} for name in vars(ReadOptions())}


if __name__ == "__main__":
    parts = {
        "python": {name: describe(thing) for name, thing in public_names().items()},
        "commands": commands(),
        "url": url_parameters(),
    }
    lines = (
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(entries.items())) + "\n}"
        for part, entries in parts.items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")  # noqa: T201
