"""The part "Mechanisms": beachballs on a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.geometry import distance_km
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import beachballs, mercator, words
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, Rows
from dashboard.tabs.common.mechanisms import listed, of_mechanisms, with_mechanisms
from dashboard.tabs.sources import recipes

_SAME_EVENT = pd.Timedelta(seconds=90)  # A centroid's time lags the origin's.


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
                self.card("map", width=760, height=440, on_click=self._clicked),
                self.card("ball", width=310, height=400),
            ),
            controls.row(self.card("solutions", width=1000, height=295, on_pick=self._listed)),
        )

    def _clicked(self, x: float, y: float) -> bool:
        def nearest(view: View) -> str:
            events = selected(view)
            away = distance_km(events["longitude"], events["latitude"], *mercator.place(x, y))
            return str(
                events["event_id"].iloc[np.argmin(away / 2 ** events["magnitude"].to_numpy())]
            )  # A large ball reaches far.

        self.act(nearest, self._choose)
        return True

    def _listed(self, rows: Rows) -> None:
        self.act(lambda view: str(selected(view).at[rows[0], "event_id"]), self._choose)

    def _choose(self, event_id: str) -> None:
        self.options.event = event_id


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
    if not wanted.any() and (rows := view.picked) is not None and len(rows):
        times = pd.DatetimeIndex(view.selected.events["time"].iloc[rows]).unique()
        wanted = times.get_indexer(pd.DatetimeIndex(events["time"]), method="nearest", tolerance=_SAME_EVENT) >= 0
    events = events[wanted] if wanted.any() else events
    return events.loc[events["magnitude"].idxmax()]


def planes_text(angles: Any) -> str:
    """Both planes as strike/dip/rake."""
    return " and ".join(
        "/".join(words.decimal(angles[f"{name}{n}"], 0) for name in ("strike", "dip", "rake")) for n in (1, 2)
    )
