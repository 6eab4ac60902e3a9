"""The table of which figures each result has, and the choice among them."""

import difflib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from core import InputError
from dashboard.plots.frame import Drawing

Draw = TypeVar("Draw", bound=Callable[..., Drawing])


@dataclass(frozen=True)
class TableOf:
    """A result that is a DataFrame: the `function` that makes it, and the `columns` by which it is known."""

    function: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Kind:
    """One figure of a result. `draw` takes the result, and its options as keywords."""

    title: str | Callable[[Any], str]
    draw: Callable[..., Drawing]

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(self.draw).parameters
        return {name: each for name, each in list(parameters.items())[1:] if each.kind is each.KEYWORD_ONLY}


KINDS: dict[type | TableOf, dict[str, Kind]] = {}


def figure_of(
    results: type | TableOf | tuple[type | TableOf, ...], kind: str, title: str | Callable[[Any], str]
) -> Callable[[Draw], Draw]:
    """Declares a function that draws a figure of these results. A result's first figure is its default."""

    def declare(draw: Draw) -> Draw:
        for result in results if isinstance(results, tuple) else (results,):
            KINDS.setdefault(result, {})[kind] = Kind(title, draw)
        return draw

    return declare


def kinds_of(result: object) -> tuple[str, dict[str, Kind]]:
    """What the result is called in a sentence, and its figures."""
    if isinstance(result, pd.DataFrame):
        tables = [each for each in KINDS if isinstance(each, TableOf) and set(each.columns) <= set(result)]
        if tables:
            table = max(tables, key=lambda each: len(each.columns))
            return f"table of {table.function}", KINDS[table]
    for known in type(result).__mro__:
        if known in KINDS:
            return type(result).__name__, KINDS[known]
    classes = ", ".join(sorted(each.__name__ for each in KINDS if isinstance(each, type)))
    functions = ", ".join(sorted(each.function for each in KINDS if isinstance(each, TableOf)))
    advice = " If its rows are earthquakes, plot read(table)." * isinstance(result, pd.DataFrame)
    raise InputError(
        f"There is no figure of this {type(result).__name__}.{advice} "
        f"These can be plotted: {classes}, and the tables of {functions}."
    )


def drawing_of(result: object, kind: str | None, options: Mapping[str, Any]) -> tuple[Drawing, str]:
    """The figure of this kind, or the result's main one, and its title."""
    name, kinds = kinds_of(result)
    kind = next(iter(kinds)) if kind is None else kind
    if not isinstance(kind, str) or kind not in kinds:
        nearest = "".join(f" Did you mean {each!r}?" for each in difflib.get_close_matches(str(kind), kinds, n=1))
        raise InputError(f"This {name} has no figure {kind!r}. Its kinds are {', '.join(map(repr, kinds))}.{nearest}")
    chosen = kinds[kind]
    for option in options:
        if option not in chosen.options:
            known = ", ".join([*chosen.options, "title", "width", "height"])
            raise InputError(f"The figure {kind!r} of this {name} has no option {option!r}. It takes {known}.")
    for option, parameter in chosen.options.items():
        if parameter.default is parameter.empty and option not in options:
            raise InputError(f"The figure {kind!r} needs more than this {name} holds. Give it {option}= as well.")
    if isinstance(result, pd.DataFrame) and result.empty:
        raise InputError(f"This {name} has no rows, so there is nothing to plot.")
    return chosen.draw(result, **options), chosen.title if isinstance(chosen.title, str) else chosen.title(result)
