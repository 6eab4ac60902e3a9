"""A preview of a table, in which the visitor says what its columns, units, dates and times mean."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import panel_material_ui as pmui

from core.catalogs import ROLES, Preview
from dashboard.framework import controls, markup
from dashboard.framework.loaded_files import AnswerBoxes
from dashboard.framework.markup import Cell
from dashboard.plots import words
from dashboard.state.read_options import CATALOG_OPTIONS, ReadOptions

_NONE = "none"
_TITLES = {role: role.replace("_", " ").capitalize() for role in ROLES} | {"depth_km": "Depth", "event_id": "Event ID"}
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
        self._answers = AnswerBoxes(CATALOG_OPTIONS, options, asked=asked, zone=preview.timezone or "")
        self._table = markup.pane(self._rows())
        for menu in self._roles.values():
            menu.param.watch(lambda _: setattr(self._table, "object", self._rows()), "value")
        read = controls.button("Read the file", lambda: submit(self._options()), variant="contained")
        self.body = (
            markup.pane(markup.paragraph(fault, "message"), visible=bool(fault)),
            self._table,
            controls.toolbar(*self._roles.values(), margin=(6, 0, 0, 0)),
            controls.toolbar(*self._answers.boxes.values(), read, margin=(6, 0)),
        )

    def _number(self, column: str | int | None) -> str:
        return str(self._headings.index(column) + 1) if column in self._headings else str(column or _NONE)

    def _options(self) -> ReadOptions:
        changed = {role: menu.value for role, menu in self._roles.items() if menu.value != self._guessed[role]}
        columns = ",".join(f"{role}={number.replace(_NONE, '')}" for role, number in changed.items())
        return replace(self._answers.answers(), columns=columns)

    def _rows(self) -> str:
        header = []
        for number, heading in enumerate(self._headings, 1):
            roles = ", ".join(_TITLES[role] for role, menu in self._roles.items() if menu.value == str(number))
            header.append(Cell(f"{number}: {words.shortened(heading, 24)}", roles or " ", shaded=bool(roles)))
        rows = ([words.shortened(cell, 32) for cell in row[:_MOST_COLUMNS]] for row in self._preview.rows[:5] if row)
        return markup.table(header, rows, style="raw")


def _menu(label: str, options: dict[str, str], value: str, *, width: int) -> Any:
    value = value if value in options.values() else next(iter(options.values()))
    return pmui.Select(label=label, options=options, value=value, size="small", width=width, margin=0)
