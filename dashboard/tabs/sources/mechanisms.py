"""The part "Mechanisms": beachballs on a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.cautions import Caution
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.picking import nearest_row
from dashboard.framework.view import View
from dashboard.plots import beachballs, words
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, Rows
from dashboard.tabs.common.mechanisms import every_mechanism, listed, of_mechanisms, with_mechanisms
from dashboard.tabs.sources import recipes

_SAME_EVENT = pd.Timedelta(seconds=90)  # A centroid's time lags the origin's.
_MAP_PIXELS = (760, 440)


class MechanismsPart(Board):
    @figure("Focal mechanisms", data="solutions")
    def map(self, view: View) -> Drawing:
        events, chart = selected(view), Map(of_mechanisms(view).area, view.window)
        return beachballs.mechanism_map(chart, events, chosen=chosen(view).name, hint="Zoom in for more balls.")

    @figure("The chosen mechanism")
    def ball(self, view: View) -> Drawing:
        event = chosen(view)
        caption = f"Mw {event['magnitude']:.1f} on {words.day(event['time'])}. Planes {planes_text(event)}."
        return beachballs.beachball((event["strike1"], event["dip1"], event["rake1"]), event["style"], caption=caption)

    @table("Moment tensors")
    def solutions(self, view: View) -> Table:
        events = selected(view)
        shown = view.steps.run("listed", listed, events)
        return Table(
            events, shown, "Click a row or a ball to choose it.", np.array([chosen(view).name]), of_the_selection=False
        )

    def mechanism_cards(self) -> Sequence[Any]:
        return (
            controls.row(
                self.card("map", width=_MAP_PIXELS[0], height=_MAP_PIXELS[1], on_click=self._clicked),
                self.card("ball", width=310, height=400),
            ),
            controls.row(self.card("solutions", width=1000, height=295, on_pick=self._listed)),
        )

    def _clicked(self, x: float, y: float) -> bool:
        self.act(lambda view: clicked_event(view, x, y), self._choose)
        return True

    def _listed(self, rows: Rows) -> None:
        self.act(lambda view: str(selected(view).at[rows[0], "event_id"]), self._choose)

    def _choose(self, event_id: str) -> None:
        self.options.event = event_id or self.options.event


def clicked_event(view: View, x: float, y: float) -> str:
    """The ID of the topmost ball or dot at a point of the map, or of one close by. It is empty if there is none."""
    events, chart = selected(view), Map(of_mechanisms(view).area, view["window.map"])
    left, right, bottom, top = chart.bounds
    # Balls are drawn in the map's own units. Only the dots need the size of a pixel, which this comes close to.
    per_pixel = max((right - left) / _MAP_PIXELS[0], (top - bottom) / _MAP_PIXELS[1])
    shapes = beachballs.shapes_of(chart, events, chosen=chosen(view).name, per_pixel=per_pixel)
    rows = nearest_row(shapes, x, y, per_pixel=(per_pixel, per_pixel))
    return str(events["event_id"].iloc[rows[0]]) if len(rows) else ""


def selected(view: View) -> pd.DataFrame:
    events = view.steps.run("mechanisms", with_mechanisms, of_mechanisms(view).selected)
    if events.empty:
        raise InputError(
            "No moment tensor matches the selection. The bundled ones cover Anatolia and the Aegean since 1976."
        )
    return view.steps.run("styled", recipes.with_styles, events)


def chosen(view: View) -> pd.Series:
    """The event that is named, or else the largest of those picked in the catalog, or else of all."""
    events = selected(view)
    wanted = events["event_id"] == view["sources.event"]
    if not wanted.any() and (picked := _are_picked(view, events)) is not None:
        wanted = picked
    events = events[wanted] if wanted.any() else events
    return events.loc[events["magnitude"].idxmax()]


def choice_notes(view: View) -> list[str]:
    """Says so if the event that is shown is not the one that was asked for."""
    event, wanted = chosen(view), view["sources.event"]
    instead = f"Shown instead is {event['event_id']}, Mw {event['magnitude']:.1f} on {words.day(event['time'])}."
    if wanted and wanted != event["event_id"]:
        if (every_mechanism(view)["event_id"] == wanted).any():
            return [Caution(f"The event “{wanted}” lies outside the selection. {instead}")]
        return [Caution(f"No moment tensor has the ID “{wanted}”. {instead}")]
    if not wanted and (picked := _are_picked(view, selected(view))) is not None and not picked.any():
        return [Caution(f"Nothing that is picked in the catalog has a moment tensor here. {instead}")]
    return []


def _are_picked(view: View, events: pd.DataFrame) -> Any:
    """Whether each mechanism belongs to an event that is picked in the catalog, or None if none is picked."""
    if (rows := view.picked) is None or not len(rows):
        return None
    times = pd.DatetimeIndex(view.selected.events["time"].iloc[rows]).unique().sort_values()
    return times.get_indexer(pd.DatetimeIndex(events["time"]), method="nearest", tolerance=_SAME_EVENT) >= 0


def planes_text(angles: Any) -> str:
    """Both planes as strike/dip/rake."""
    return " and ".join(
        "/".join(words.decimal(angles[f"{name}{n}"], 0) for name in ("strike", "dip", "rake")) for n in (1, 2)
    )
