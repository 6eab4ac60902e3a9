"""The sidebar: the catalog and the selection that all tabs share."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import panel_material_ui as pmui

from core import InputError
from core._base.geometry import wrapped_area_note
from core.catalogs import FORMATS, Catalog, catalog_bytes, losses
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.outputs import text
from dashboard.framework.uploads import upload_button
from dashboard.framework.view import View
from dashboard.intake import Chooser
from dashboard.plots import words
from dashboard.state.catalog_sources import SANDBOX, credits_of
from dashboard.state.filters import FILTERS
from dashboard.state.visitor import MARMARA, OPENING_CATALOG

WIDTH = 264
_HALF = (WIDTH - 2 * 14 - 10) // 2
_TYPED = ("start", "end", "west", "east", "south", "north")
_DAY = pd.Timedelta(days=1)
_EXPORTS = {"CSV": "csv", "Parquet": "parquet", "QuakeML": "quakeml", "ZMAP": "zmap", "GeoJSON": "geojson"}


class Sidebar(Board):
    slug = "catalog"

    @text
    def count(self, view: View) -> str:
        total = words.counted(len(view.source.catalog), "event")
        badge = ' <span class="badge">Simulated</span>' * view.source.simulated
        caution = markup.paragraph(wrapped_area_note(view["west"], view["east"]), "note caution")
        return f'<p class="summary"><b>{len(view.selected):,}</b> of {total} selected{badge}</p>{caution}'

    @text
    def filtered(self, view: View) -> str:
        removed = []
        for number, name in enumerate(FILTERS):
            if view[f"filter.{name}"] and len((before := view.before(name)).selected):
                count = len(before.selected) - len(view.ignoring(*FILTERS[number + 1 :]).selected)
                if name == "above_mc":
                    removed.append(f"{count:,} under M {words.decimal(before.completeness['mc'], 1)}")
                else:
                    removed.append(words.counted(count, "blast" if name == "no_blasts" else "fore- or aftershock"))
        return markup.paragraph(f"Left out: {'; '.join(removed)}." if removed else "", "note")

    @text
    def credits(self, view: View) -> str:
        used = credits_of(view.source, "faults", "coast")
        cited = markup.bullets(f"{item['credit']}. {item['terms']} Cite: {item['citation']}" for item in used)
        return markup.folded("Credits and terms", cited)

    @text
    def picked(self, view: View) -> str:
        rows = view.picked
        if rows is None:
            return markup.paragraph("What is picked is not among the selected events." * bool(view["pick"]), "summary")
        kind, _, name = view["pick"].partition(":") if isinstance(view["pick"], str) else ("", "", "")
        what = words.counted(len(rows), "event") + {"family": " of one family", "region": f" in {name}"}.get(kind, "")
        if len(rows) == 1:
            event = view.selected.events.iloc[rows[0]]
            what = f"{words.magnitude(event['magnitude'])} on {words.day(event['time'])}"
        return markup.paragraph(f"Picked: {what}", "summary")

    def build(self, chooser: Chooser, study_menu: Callable[..., Any]) -> Any:
        state, selection = self.state, self.state.selection
        exports = {label: partial(self._export, form) for label, form in _EXPORTS.items()}
        sandbox = controls.column(visible=False, gap=4)
        pick_text = self.text_slot("picked", quiet=True, styles={"flex": "1 1 185px"})
        picked = controls.toolbar(styles={"row-gap": "0"})

        def follow(*_: Any) -> None:
            picked.visible = bool(state.pick)
            if picked.visible and not len(picked):
                unpick = controls.button("Clear pick", lambda: setattr(state, "pick", ""), variant="text")
                picked.objects = controls.toolbar(pick_text, unpick).objects
            sandbox.visible = state.source.name == SANDBOX
            if sandbox.visible and not len(sandbox):
                sliders = (controls.control(state.sandbox, name, width=2 * _HALF) for name in state.sandbox.names()[:3])
                sandbox.objects = [*sliders, controls.typed(state.sandbox, "seed", width=_HALF)]

        state.param.watch(follow, ["pick", "source"])
        follow()

        items = (
            chooser.menu,
            upload_button(state, "Upload", chooser.uploaded, width=_HALF),
            controls.button("Download", chooser.show_download_form, width=_HALF, icon="public"),
            sandbox,
            self.text_slot("count"),
            picked,
            controls.button("Marmara", self._marmara, width=_HALF),
            controls.button("All events", selection.reset, width=_HALF),
            self._range("Magnitude", "min_magnitude", "max_magnitude", lambda: self._numbers("magnitude", 0.1)),
            self._range("Depth (km)", "min_depth_km", "max_depth_km", lambda: self._numbers("depth_km", 1)),
            self._dates(),
            *(controls.typed(selection, name, width=_HALF) for name in _TYPED),
            controls.column(*(controls.control(state.filters, name, width=2 * _HALF) for name in FILTERS), gap=0),
            self.text_slot("filtered", quiet=True),
            study_menu(width=_HALF),
            controls.menu("Export", exports, width=_HALF),
            controls.button("How this catalog came in", chooser.show_report, variant="text"),
            self.text_slot("credits"),
        )
        # One row that wraps costs a visit less than a row for each pair.
        for item in items:
            if item.sizing_mode == "stretch_width":
                item.styles = item.styles | {"flex": "1 1 90%"}
        return controls.row(*items, sizing_mode=None, width=WIDTH - 2 * 14, margin=(20, 14))

    def _marmara(self) -> None:
        # A catalog made for all Anatolia is thin there, so every event is wanted.
        if self.state.source.name == OPENING_CATALOG and self.state.selection.min_magnitude == 4:
            self.state.selection.min_magnitude = None
        self.state.selection.set_area(MARMARA)

    def _export(self, form: str) -> None:
        view = View(self.values())

        def content() -> bytes:
            catalog, said = view.catalog, []
            try:
                events = view.before("background").clusters.events
                if renamed := [name for name in events if name.startswith("original_") and name not in catalog.events]:
                    said.append(f"Your own columns are kept beside the cluster labels, as {', '.join(renamed)}.")
                if view["filter.background"]:  # A parent is a row number, and the rows are no longer the same.
                    events = events[events["role"].isin(["single", "mainshock"])].drop(columns="parent")
                catalog = Catalog(events, notes=view.source.catalog.notes, picks=catalog.picks)
            except InputError as error:
                said.append(f"The exported events have no cluster labels. {error}")
            said += losses(catalog, form)
            self.jobs.soon(lambda: setattr(self.state, "message", " ".join(said)))
            return catalog_bytes(catalog, form)

        self.jobs.save(f"{'simulated_' * view.source.simulated}catalog{FORMATS[form]}", content)

    def _numbers(self, column: str, step: float) -> tuple[float, float, float] | None:
        limits = self.state.source.limits(column)
        if limits is None:
            return None
        low, high = math.floor(limits[0] / step + 1e-6), math.ceil(limits[1] / step - 1e-6)
        return round(low * step, 6), round(max(high, low + 1) * step, 6), step

    def _dates(self) -> Any:
        epoch = pd.Timestamp(0).as_unit("s")

        def scale() -> tuple[float, float, float]:
            first, last = self.state.source.catalog.events["time"].iloc[[0, -1]].dt.tz_localize(None)
            start, end = (first.floor("D") - epoch) / _DAY, (last.floor("D") - epoch) / _DAY + 1
            return start, end, 1 if end - start > 60 else 1 / 24

        def date(days: float) -> str:
            return str(
                self.state.selection.param.start.check(str(epoch + pd.Timedelta(round(days * 24), "h").as_unit("s")))
            )

        return self._range("Dates", "start", "end", scale, date, lambda text: (pd.Timestamp(text) - epoch) / _DAY)

    def _range(
        self,
        label: str,
        low: str,
        high: str,
        scale: Callable[[], tuple[float, float, float] | None],
        to_setting: Callable[[float], Any] | None = None,
        to_slider: Callable[[Any], float] = float,
    ) -> Any:
        """A slider over the catalog's own range. A handle at its end sets no limit."""
        selection = self.state.selection
        is_plain = to_setting is None
        convert = to_setting or (lambda value: round(value, 2))
        slider = pmui.RangeSlider(
            label=label,
            show_value=is_plain,
            tooltips=is_plain and "auto",
            size="small",
            format="0[.]0",
            margin=(0, 10, 0, 4),
        )
        slider.sizing_mode = "stretch_width"

        def follow(*_: Any) -> None:
            start, end, step = (found := scale()) or (0, 1, 1)
            given = [getattr(selection, name) for name in (low, high)]
            ends = [
                own if value in (None, "") else to_slider(value) for value, own in zip(given, (start, end), strict=True)
            ]
            value = tuple(sorted(min(max(value, start), end) for value in ends))
            slider.param.update(start=start, end=end, step=step, value=value, disabled=found is None)

        def released(handles: tuple[float, float]) -> None:
            for name, value, end in zip((low, high), handles, (slider.start, slider.end), strict=True):
                now = getattr(selection, name)
                at = end if now in (None, "") else to_slider(now)
                if abs(value - at) > slider.step / 2:  # The other handle keeps what was typed, to the minute.
                    is_at_end = abs(value - end) < slider.step / 2
                    setattr(selection, name, selection.param[name].default if is_at_end else convert(value))

        follow()
        controls.on_release(slider, released)
        selection.param.watch(follow, [low, high])
        self.state.param.watch(follow, "source")
        return slider
