"""Calls that are cached for all visitors and written down, so that the same calls can be handed out as a script."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from core._base.cache import content_key, remember

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Step:
    """`name = function(*arguments, **options)`, where an argument may be the result of an earlier step."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    key: str


class Steps:
    """`reported` lists the steps whose results are dicts of numbers, which a script prints."""

    def __init__(self) -> None:
        self.reported: list[Step] = []
        self._made: dict[int, tuple[Step, Any]] = {}  # By id. The result is held so that its id stays its own.

    def run(self, name: str, function: Callable[..., Result], /, *arguments: Any, **options: Any) -> Result:
        """`function` is public in `core`, or is a plain function that uses only what is."""
        step = self._step(name, function, arguments, options)
        return self._note(step, remember(step.key, lambda: function(*arguments, **options)))

    def report(self, function: Callable[..., dict[str, Any]], /, *arguments: Any, **options: Any) -> dict[str, Any]:
        step = self._step("numbers", function, arguments, options)
        numbers = remember(step.key, lambda: function(*arguments, **options))
        if all(step.key != other.key for other in self.reported):
            self.reported.append(step)
        return numbers

    def given(
        self, name: str, value: Result, key: str, function: Callable[..., Any], /, *arguments: Any, **options: Any
    ) -> Result:
        """`value`, which is at hand, and which a script would get by this call. `key` stands for its content."""
        return self._note(Step(name, function, arguments, options, key), value)

    def _step(
        self, name: str, function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> Step:
        def known(value: Any) -> Any:
            return self._made[id(value)][0] if id(value) in self._made else value

        def keyed(value: Any) -> Any:
            return ("step", value.key) if isinstance(value, Step) else value

        arguments, options = tuple(map(known, arguments)), {option: known(value) for option, value in options.items()}
        named = sorted((option, keyed(value)) for option, value in options.items())
        key = content_key(function.__module__, function.__qualname__, list(map(keyed, arguments)), named)
        return Step(name, function, arguments, options, key)

    def _note(self, step: Step, value: Result) -> Result:
        if not isinstance(value, str | int | float | tuple | None):  # Those are written out as they are.
            self._made.setdefault(id(value), (step, value))
        return value
