"""Writes the steps behind a tab's numbers as a Python script on the public interface of `core`."""

import ast
import dataclasses
import importlib
import inspect
import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from core import __version__
from dashboard.framework.steps import Step

_LONGEST_LINE = 100
_PRINTING = 'for name, value in numbers.items():\n    print(f"{name}: {value}")\n'


def script_of(title: str, reported: Sequence[Step]) -> str:
    """It leaves the numbers in the dict `numbers`, and prints them."""
    writer = _Writer()
    for number, step in enumerate(reported):
        writer.lines.append(writer.statement("numbers |= " if number else "numbers = ", step))
    imports = [f"from {module} import {', '.join(sorted(names))}" for module, names in sorted(writer.names.items())]
    ours = [line for line in imports if line.startswith("from core")]
    head = [
        f'"""The numbers of the {title} tab of QuakeLens {__version__}."""',
        "\n".join([*(line for line in imports if line not in ours), *sorted(writer.modules)]),
        "\n".join(ours),
        "\n".join(writer.constants.values()),
    ]
    body = "\n".join([*writer.lines, _PRINTING])
    return "\n\n\n".join(["\n\n".join(filter(None, head)), *writer.functions.values(), body])


class _Writer:
    def __init__(self) -> None:
        self.names: defaultdict[str, set[str]] = defaultdict(set)
        self.modules: set[str] = set()
        self.constants: dict[str, str] = {}
        self.functions: dict[str, str] = {}
        self.lines: list[str] = []
        self._variables: dict[str, str] = {}

    def statement(self, start: str, step: Step) -> str:
        arguments = [self._literal(value) for value in step.arguments]
        arguments += self._options(step.function, step.options)
        is_method = "." in step.function.__qualname__
        callee = f"{arguments.pop(0)}.{step.function.__name__}" if is_method else self._name(step.function)
        line = f"{start}{callee}({', '.join(arguments)})"
        if len(line) <= _LONGEST_LINE:
            return line
        return "".join([f"{start}{callee}(\n", *(f"    {argument},\n" for argument in arguments), ")"])

    def _options(self, function: Callable[..., Any], options: dict[str, Any]) -> list[str]:
        """Those that differ from their defaults."""
        defaults = {name: parameter.default for name, parameter in inspect.signature(function).parameters.items()}
        given = {name: value for name, value in options.items() if not _is_same(value, defaults.get(name, ...))}
        return [f"{name}={self._literal(value)}" for name, value in given.items()]

    def _literal(self, value: Any) -> str:
        """Text from visitors and files gets into a script only here, by `repr`."""
        if isinstance(value, Step):
            return self._variable(value)
        if isinstance(value, np.ndarray | np.generic):
            return self._literal(value.tolist())
        if isinstance(value, pd.Timestamp):
            return repr(value.isoformat())
        if isinstance(value, float) and not math.isfinite(value):
            return f"float('{value}')"
        if isinstance(value, str | int | float | None):
            return repr(value)
        if isinstance(value, dict):
            return "{" + ", ".join(f"{self._literal(key)}: {self._literal(item)}" for key, item in value.items()) + "}"
        if isinstance(value, tuple | list):
            items = ", ".join(map(self._literal, value))
            return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
        return f"{self._name(type(value))}({', '.join(self._options(type(value), fields))})"

    def _variable(self, step: Step) -> str:
        if step.key not in self._variables:
            self.statement("", step)  # Its inputs come first, and so have the first choice of names.
            taken = {
                *self._variables.values(),
                *self.functions,
                *(name for names in self.names.values() for name in names),
            }
            name = next(name for n in range(1, 99) if (name := step.name + f"_{n}" * (n > 1)) not in taken)
            self.lines.append(self.statement(f"{name} = ", step))
            self._variables[step.key] = name
        return self._variables[step.key]

    def _name(self, thing: Any) -> str:
        """The name of a function or class, which is imported or else written out."""
        name, module = str(thing.__name__), thing.__module__.split("._")[0]
        if module.startswith("dashboard."):
            self._write_out(thing)
            return name
        if module.split(".")[0] == "core":
            packages = ("core", ".".join(module.split(".")[:2]), "core.clustering", "core.sources")
            public = (each for each in packages if name in getattr(importlib.import_module(each), "__all__", ()))
            if (module := next(public, None)) is None:
                raise TypeError(f"{thing.__module__}.{name} is not public, and so cannot be part of a script.")
        self.names[module].add(name)
        return name

    def _write_out(self, function: Any) -> None:
        if function.__name__ in self.functions:
            return
        source = self.functions[function.__name__] = textwrap.dedent(inspect.getsource(function)).rstrip()
        used = {node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
        for name in sorted(used & function.__globals__.keys()):
            value = function.__globals__[name]
            if inspect.ismodule(value):
                self.modules.add(f"import {value.__name__}" + f" as {name}" * (name != value.__name__))
            elif callable(value):
                self._name(value)
            else:
                self.constants[name] = f"{name} = {self._literal(value)}"


def _is_same(value: Any, default: Any) -> bool:
    return isinstance(value, str | int | float | tuple | None) and bool(value == default)
