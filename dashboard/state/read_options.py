"""What a person has said about how to read a file, as the page, its links and the command line take it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from core import InputError


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`, as text. An empty one leaves the matter to the reader."""

    timezone: str = ""
    date_order: str = ""
    depth_unit: str = ""
    columns: str = ""  # As in "latitude=Enlem,longitude=3,depth_km=".

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> "ReadOptions":
        return cls(**{field.name: query.get(f"read.{field.name}", "") for field in fields(cls)})

    def query(self) -> dict[str, str]:
        return {f"read.{name}": value for name, value in vars(self).items() if value}

    def arguments(self) -> dict[str, Any]:
        given: dict[str, Any] = {name: value for name, value in vars(self).items() if value}
        return given | ({"columns": self.assigned()} if self.columns else {})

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
