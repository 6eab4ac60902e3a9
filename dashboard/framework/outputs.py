"""How a tab declares its figures and tables. Cards, downloads and updates all follow from the declaration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import pandas as pd

from dashboard.plots.frame import Rows

Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Output:
    """A method of a tab that takes a `View`, runs on a worker thread, and touches no widget."""

    name: str
    kind: Literal["figure", "table", "text"]
    title: str = ""
    data: str = ""  # The table that a figure's CSV button downloads.
    is_grid: bool = False  # Whether the figure also downloads as NetCDF.
    ignores: tuple[str, ...] = ()  # The filters whose labels it makes.


@dataclass(frozen=True)
class Table:
    """`frame` is what is downloaded, and `shown` a small table's markup or a sortable list's columns.

    The index of a list holds the rows of the selection that a click picks, and `marked` those to highlight.
    """

    frame: pd.DataFrame
    shown: str | pd.DataFrame = ""
    caption: str = ""
    marked: Rows | None = None
    of_the_selection: bool = True  # Whether the index holds rows of the selection, and not rows of its own.
    unfiltered: Rows | None = None  # `View.rows`, which the board fills in.


def figure(
    title: str, *, data: str = "", is_grid: bool = False, ignores: tuple[str, ...] = ()
) -> Callable[[Method], Method]:
    """Declares a method that returns a `Drawing`."""
    return lambda method: _declared(method, Output(method.__name__, "figure", title, data, is_grid, ignores))


def table(title: str, *, ignores: tuple[str, ...] = ()) -> Callable[[Method], Method]:
    """Declares a method that returns a `Table`."""
    return lambda method: _declared(method, Output(method.__name__, "table", title, ignores=ignores))


def text(method: Method) -> Method:
    """Declares a method that returns markup."""
    return _declared(method, Output(method.__name__, "text"))


def declared_outputs(owner: type) -> dict[str, Output]:
    members = (member for base in reversed(owner.__mro__) for member in vars(base).values())
    return {member.output.name: member.output for member in members if isinstance(getattr(member, "output", 0), Output)}


def _declared(method: Method, output: Output) -> Method:
    method.__dict__["output"] = output
    return method
