"""Lists the files that a tab holds, and asks how one is to be read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import panel_material_ui as pmui

from core import InputError
from core._base.cautions import reworded
from core._io.options import CHOICES, Unsettled
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.in_sight import InSight
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File, Files, Settings

_FOUND = "found"
_MENUS = {"date_order": "Date order", "depth_unit": "Depth unit", "elevation_unit": "Elevation unit"}


@dataclass(frozen=True)
class _Asked:
    """A reader's question on its way to the form. As a bare error it would only be shown."""

    question: Unsettled


class AnswerBoxes:
    """Boxes for these `names` among the options of a reader. The one that it `asked` about is marked."""

    def __init__(self, names: Sequence[str], given: ReadOptions, *, asked: str = "", zone: str = "") -> None:
        """`zone` is the one that the reader would assume."""
        self._zone = zone
        self.boxes = {
            name: pmui.Select(
                label=label,
                options={"From the file": _FOUND} | {title: value for value, title in CHOICES[name].items()},
                value=getattr(given, name) if getattr(given, name) in CHOICES[name] else _FOUND,
                width=170,
            )
            for name, label in _MENUS.items()
            if name in names
        }
        if "timezone" in names:
            label = "Time zone, as Europe/Istanbul or +03:00"
            self.boxes["timezone"] = pmui.TextInput(label=label, value=given.timezone or zone, width=300)
        for name, box in self.boxes.items():
            box.param.update(size="small", margin=0, error_state=name == asked)

    def answers(self) -> ReadOptions:
        given = {name: box.value.strip() for name, box in self.boxes.items()}
        return ReadOptions(**{name: value for name, value in given.items() if value not in (_FOUND, self._zone)})


class LoadedFiles:
    """`layout` has an entry for each of the board's options that holds files, and below them any open question."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self.settings: dict[str, Files] = {
            name: setting for name in board.options.names() if isinstance(setting := board.options.param[name], Files)
        }
        self._list = controls.row(visible=False, gap=6)
        self._question = controls.column(visible=False, gap=8, **markup.SHEET)
        self.layout = controls.column(self._list, self._question, gap=6, visible=False)
        if self.settings:
            board.options.param.watch(self._fill, list(self.settings))
        self._fill()

    def take(
        self,
        name: str,
        files: Sequence[File],
        check: Callable[..., Any] | None = None,
        then: Callable[[Any], None] | None = None,
    ) -> None:
        """Have the option `name` hold the files once `check(files)`, or else its reader, has passed them.

        `then` gets what was read.
        """

        def checked(_: View) -> Any:
            try:
                return check(files) if check else files[0].read(self.settings[name].reader)
            except Unsettled as question:
                if not (self.settings[name].reader and question.option in (*_MENUS, "timezone")):
                    raise InputError(question.question) from None
                return _Asked(question)

        def done(result: Any) -> None:
            if isinstance(result, _Asked):
                self._ask(name, files[0], partial(self.take, name, check=check, then=then), result.question)
                return
            self._close()
            before = getattr(self._board.options, name)
            with self._board.state.undoable(_replacing(files, before)):
                setattr(self._board.options, name, tuple(files))
                if then:
                    then(result)

        self._board.act(checked, done, stage=f"Reading {_named(files)}")

    def _fill(self, *_: Any) -> None:
        entries = []
        for name, setting in self.settings.items():
            if files := getattr(self._board.options, name):
                label = markup.paragraph(f"{setting.label}: {_named(files)}", "summary")
                buttons = [controls.button("Remove", partial(self._remove, name), variant="text")]
                if setting.reader:
                    buttons.insert(
                        0, controls.button("How it is read", partial(self._reconsider, name), variant="text")
                    )
                entry = controls.toolbar(markup.pane(label, sizing_mode=None), *buttons, sizing_mode=None)
                entry.styles = entry.styles | {"gap": "2px", "background": "var(--hover)", "border-radius": "6px"}
                entry[0].margin = (0, 6, 0, 10)
                entries.append(entry)
        self._list.param.update(objects=entries, visible=bool(entries))
        self._close()

    def _remove(self, name: str) -> None:
        with self._board.state.undoable(f"{_named(getattr(self._board.options, name))} was removed."):
            setattr(self._board.options, name, ())

    def _reconsider(self, name: str) -> None:
        self._ask(name, getattr(self._board.options, name)[0], partial(self.take, name))

    def _ask(self, name: str, file: File, take: Callable[[list[File]], None], asked: Unsettled | None = None) -> None:
        names = ReadOptions.taken_by(self.settings[name].reader)
        boxes = AnswerBoxes(names, file.options, asked=asked.option if asked else "")
        read = controls.button(
            "Read the file", lambda: take([replace(file, options=boxes.answers())]), variant="contained"
        )
        heading = markup.heading(f"How is {file.label} to be read?")
        self._question.objects = [
            markup.pane(heading + markup.paragraph(asked.question if asked else "", "message")),
            controls.toolbar(*boxes.boxes.values(), read, controls.button("Close", self._close, variant="text")),
            InSight(),
        ]
        self._question.visible = self.layout.visible = True

    def _close(self) -> None:
        self._question.param.update(objects=[], visible=False)
        self.layout.visible = self._list.visible


def file_notes(options: Settings, view: View) -> Iterator[str]:
    """What the readers of the files among these options assumed, or left out."""
    for name in options.names():
        if isinstance(setting := options.param[name], Files) and setting.reader:
            for file in view[options.prefix + name]:
                found = file.read(setting.reader)
                notes = found.attrs.get("notes", ()) if hasattr(found, "attrs") else found.notes
                yield from (reworded(note, f"{file.label}: {note}") for note in notes)


def _replacing(files: Sequence[File], before: Sequence[File]) -> str:
    if not before:
        return ""
    if files[0].content is before[0].content:
        return f"{_named(files)} was read again."
    return f"{_named(files)} has replaced {_named(before)}."


def _named(files: Sequence[File]) -> str:
    first = words.shortened(files[0].label, 48)
    return first if len(files) == 1 else f"{first} and {words.counted(len(files) - 1, 'other file')}"
