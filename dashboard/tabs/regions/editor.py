"""Draws, names, changes and deletes the visitor's own regions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import panel_material_ui as pmui

from core import InputError
from core._base.regions import Region, checked_regions
from dashboard.framework import controls, markup
from dashboard.plots.words import shortened
from dashboard.state.region_sets import own_regions, to_outlines
from dashboard.state.visitor import State

Corners = tuple[tuple[float, float], ...]


class RegionEditor:
    """A list of the visitor's own regions, and a bar that appears while one is being drawn or is picked."""

    def __init__(self, state: State, on_draft: Callable[[], None]) -> None:
        self.draft: Corners | None = None
        self._state = state
        self._on_draft = on_draft
        self._name = pmui.TextInput(label="Name", size="small", width=200, margin=0)
        sides = {"Neither": "neither", "West": "west", "East": "east"}
        self._side = pmui.Select(label="Side", options=sides, value="neither", size="small", width=120, margin=0)
        self._undo = controls.button("Undo corner", lambda: self._set_draft((self.draft or ())[:-1]))
        self._delete = controls.button("Delete region", lambda: self._keep(None))
        self._message = markup.pane(styles={"flex": "1 1 200px"})
        save = controls.button("Save region", self._save, variant="contained")
        close = controls.button("Close", self._close, variant="text")
        items = (self._name, self._side, save, self._undo, self._delete, close, self._message)
        self._bar = controls.toolbar(*items, margin=(6, 0))
        self._list = controls.row(gap=6)
        self._buttons: dict[str, Any] = {}
        self.layout = controls.column(self._list, self._bar, gap=4)
        state.param.watch(lambda _: self._set_draft(None), "source")  # Its corners were clicked on another map.
        state.param.watch(self._follow, "pick")
        state.regions.param.watch(self._follow, ["set", "outlines"])
        self._follow()

    @property
    def _own(self) -> tuple[Region, ...]:
        return own_regions(self._state.regions.outlines)

    @property
    def _picked(self) -> Region | None:
        regions = self._own if self._state.regions.set == "own" and self.draft is None else ()
        return next((region for region in regions if self._state.pick == f"region:{region.name}"), None)

    def start_drawing(self) -> None:
        if self.draft is not None:
            return
        taken = {region.name for region in self._own}
        self._name.value = next(name for number in count(1) if (name := f"Region {number}") not in taken)
        self._side.value = "neither"
        self._state.pick = ""
        self._set_draft(())

    def add_corner(self, longitude: float, latitude: float) -> None:
        corner = round(longitude, 4), round(latitude, 4)
        if self.draft is not None and corner not in self.draft:
            self._set_draft((*self.draft, corner))

    def set_own(self, regions: Sequence[Region], *, undoable_as: str = "") -> None:
        outlines = to_outlines(checked_regions(regions))
        with self._state.undoable(undoable_as):
            self._state.regions.param.update(set="own", outlines=outlines)

    def _set_draft(self, corners: Corners | None) -> None:
        self.draft = corners
        self._follow()
        self._on_draft()

    def _follow(self, *_: Any) -> None:
        picked = self._picked
        self._show_list(picked)
        self._bar.visible = self.draft is not None or picked is not None
        self.layout.visible = self._bar.visible or self._list.visible
        self._undo.visible, self._delete.visible = self.draft is not None, picked is not None
        self._message.object = ""
        if picked:
            self._name.value, self._side.value = picked.name, picked.side or "neither"

    def _show_list(self, picked: Region | None) -> None:
        names = [region.name for region in self._own] if self._state.regions.set == "own" else []
        if names != list(self._buttons):
            self._buttons = {name: controls.button(shortened(name, 30), partial(self._pick, name)) for name in names}
            title = markup.pane(markup.paragraph("Rename or delete:", "note"), sizing_mode=None)
            self._list.objects = controls.toolbar(title, *self._buttons.values()).objects
        for name, button in self._buttons.items():
            is_picked = picked is not None and picked.name == name
            button.param.update(variant="contained" if is_picked else "outlined", disabled=self.draft is not None)
        self._list.visible = bool(names)

    def _pick(self, name: str) -> None:
        self._state.pick = f"region:{name}"

    def _save(self) -> None:
        side = None if self._side.value == "neither" else self._side.value
        try:
            if picked := self._picked:
                self._keep(replace(picked, name=self._name.value, side=side))
            else:
                self._keep(Region(self._name.value, self.draft or (), side))
        except InputError as error:
            self._message.object = markup.paragraph(str(error), "message")

    def _keep(self, region: Region | None) -> None:
        """Put `region` in the place of the picked one, or at the end."""
        picked = self._picked
        regions = [region if own == picked else own for own in self._own] + [region] * (picked is None)
        sentence = f"The region {picked.name} was {'changed' if region else 'deleted'}." if picked else ""
        self.set_own([own for own in regions if own is not None], undoable_as=sentence)
        self._close()

    def _close(self) -> None:
        self._state.pick = ""
        self._set_draft(None)
