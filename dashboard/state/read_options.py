"""What a person has said about how to read a file, as the page, its links and the command line take it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from inspect import signature
from typing import Any

from core import InputError

CATALOG_OPTIONS = ("timezone", "date_order", "depth_unit", "columns")


@dataclass(frozen=True)
class ReadOptions:
    """The options of the readers, as text. An empty one leaves the matter to the reader."""

    timezone: str = ""
    date_order: str = ""
    depth_unit: str = ""
    columns: str = ""  # As in "latitude=Enlem,longitude=3,depth_km=".
    elevation_unit: str = ""

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> "ReadOptions":
        return cls(**{field.name: query.get(f"read.{field.name}", "") for field in fields(cls)})

    def query(self) -> dict[str, str]:
        return {f"read.{name}": value for name, value in vars(self).items() if value}

    @classmethod
    def taken_by(cls, reader: Callable[..., Any]) -> tuple[str, ...]:
        """The names of the options that a reader has."""
        return tuple(field.name for field in fields(cls) if field.name in signature(reader).parameters)

    def arguments(self, reader: Callable[..., Any] | None = None) -> dict[str, Any]:
        """The given options that `reader` takes, as its keyword arguments. By default those of a catalog's reader."""
        names = self.taken_by(reader) if reader else CATALOG_OPTIONS
        given: dict[str, Any] = {name: value for name, value in vars(self).items() if value and name in names}
        return given | ({"columns": self.assigned()} if "columns" in given else {})

    def assigned(self) -> dict[str, str | int | None]:
        """The heading or number of each role's column, or None if the file is said to have none."""
        assigned: dict[str, str | int | None] = {}
        role = ""
        for part in self.columns.split(",") if self.columns else ():
            name, equals, column = (piece.strip() for piece in part.partition("="))
            if equals:
                role = name
                assigned[role] = int(column) if column.isdecimal() and len(column) < 9 else column or None
            elif isinstance(assigned.get(role), str):  # A heading with a comma in it.
                assigned[role] = f"{assigned[role]},{part.rstrip()}"
            else:
                raise InputError(f"Assign columns as in latitude=Enlem,longitude=3, and not as {part[:40]!r}.")
        return assigned
