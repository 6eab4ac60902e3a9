"""A preview of a table, in which the visitor says what its columns, units, dates and times mean."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from core.catalogs import ROLES, Preview
from dashboard.framework import controls, markup
from dashboard.framework.markup import Cell
from dashboard.plots import words
from dashboard.state.read_options import ReadOptions

_FOUND, _NONE = "found", "none"
_TITLES = {role: role.replace("_", " ").capitalize() for role in ROLES} | {"depth_km": "Depth", "event_id": "Event ID"}
_ORDERS = {"From the file": _FOUND, "Day, month, year": "dmy", "Month, day, year": "mdy", "Year, month, day": "ymd"}
_UNITS = {"From the file": _FOUND, "Kilometres": "km", "Metres": "m"}
_MOST_COLUMNS = 80


class ReadForm:
    """Opens on the `options` that were tried. `asked` names the option that the reader could not settle."""

    def __init__(
        self, preview: Preview, options: ReadOptions, *, fault: str, asked: str, submit: Callable[[ReadOptions], None]
    ) -> None:
        self._preview = preview
        self._headings = list(preview.headings[:_MOST_COLUMNS])
        numbered = {f"{n}: {words.shortened(heading, 24)}": str(n) for n, heading in enumerate(self._headings, 1)}
        self._guessed = {role: str(preview.columns.get(role) or _NONE) for role in ROLES}
        given = {role: self._number(column) for role, column in options.assigned().items()}
        self._roles = {
            role: _menu(_TITLES[role], {"–": _NONE} | numbered, given.get(role, self._guessed[role]), width=117)
            for role in ROLES
        }
        self._order = _menu("Date order", _ORDERS, options.date_order, error_state=asked == "date_order")
        self._unit = _menu("Depth unit", _UNITS, options.depth_unit, error_state=asked == "depth_unit")
        self._zone = pmui.TextInput(
            label="Time zone, as Europe/Istanbul or +03:00",
            value=options.timezone or preview.timezone or "",
            error_state=asked == "timezone",
            size="small",
            width=300,
            margin=0,
        )
        self._table = markup.pane(self._rows())
        for menu in self._roles.values():
            menu.param.watch(lambda _: setattr(self._table, "object", self._rows()), "value")
        read = controls.button("Read the file", lambda: submit(self._options()), variant="contained")
        self.body = (
            markup.pane(markup.paragraph(fault, "message"), visible=bool(fault)),
            self._table,
            controls.toolbar(*self._roles.values(), margin=(6, 0, 0, 0)),
            controls.toolbar(self._order, self._unit, self._zone, read, margin=(6, 0)),
        )

    def _number(self, column: str | int | None) -> str:
        return str(self._headings.index(column) + 1) if column in self._headings else str(column or _NONE)

    def _options(self) -> ReadOptions:
        changed = {role: menu.value for role, menu in self._roles.items() if menu.value != self._guessed[role]}
        zone = self._zone.value.strip()
        return ReadOptions(
            timezone="" if zone == self._preview.timezone else zone,
            date_order=self._order.value.replace(_FOUND, ""),
            depth_unit=self._unit.value.replace(_FOUND, ""),
            columns=",".join(f"{role}={number.replace(_NONE, '')}" for role, number in changed.items()),
        )

    def _rows(self) -> str:
        header = []
        for number, heading in enumerate(self._headings, 1):
            roles = ", ".join(_TITLES[role] for role, menu in self._roles.items() if menu.value == str(number))
            header.append(Cell(f"{number}: {words.shortened(heading, 24)}", roles or " ", shaded=bool(roles)))
        rows = ([words.shortened(cell, 32) for cell in row[:_MOST_COLUMNS]] for row in self._preview.rows[:5] if row)
        return markup.table(header, rows, style="raw")


def _menu(label: str, options: dict[str, str], value: str, *, width: int = 170, **more: Any) -> Any:
    value = value if value in options.values() else next(iter(options.values()))
    return pmui.Select(label=label, options=options, value=value, size="small", width=width, margin=0, **more)
