"""The part "Response": the network response, and the beam and the records at one time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.geometry import Floats, distance_km
from core.location import Beam, beam_at
from core.waveforms import Records
from dashboard.framework import controls
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import catalog_building as plots
from dashboard.plots import words
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing
from dashboard.plots.locations import before_relocation
from dashboard.tabs.builder import runs
from dashboard.tabs.builder.event_picking import Choosing

_MOST_LANES = 12
_NEAR = 0.005  # Of the time in sight, so a few pixels.


class ResponsePart(Choosing):
    @figure("Network response", data="peaks")
    def response(self, view: View) -> Drawing:
        job = runs.run(view)
        if job.response["response"].isna().all():
            raise InputError("Too few stations had records at any one time to form a response.")
        try:
            moment = _moment(view)[0]
        except InputError:  # The other cards say why. This one stays, so that a click can choose another.
            moment = None
        drawing = plots.response(job.response, job.detections, job.events, moment, view.window)
        return drawing.with_hint("Click any time.")

    @table("Peaks of the network response")
    def peaks(self, view: View) -> Table:
        return Table(runs.run(view).detections)

    @figure("The beam")
    def beam_map(self, view: View) -> Drawing:
        search = runs.search(view)
        return plots.beam_map(Map(search.grid.area, view.window), _beam(view), _place(view), search.stations)

    @figure("In section")
    def beam_section(self, view: View) -> Drawing:
        return plots.beam_section(_beam(view), _place(view))

    @figure("Record section", data="picks")
    def record_section(self, view: View) -> Drawing:
        search, place, (_, event) = runs.search(view), _place(view), _moment(view)
        stations, origin = search.stations, place["time"]
        distances = distance_km(stations["longitude"], stations["latitude"], place["longitude"], place["latitude"])
        arrivals = search.times.to(*place[["longitude", "latitude", "depth_km"]].to_numpy(float)[:, None])[0]
        nearest = np.argsort(distances)[:_MOST_LANES]
        last_s = max(float(np.nan_to_num(arrivals[nearest]).max()), 10 * search.window_s)
        names = set(stations["station"].iloc[nearest])
        records = runs.archive(view).read(
            origin - pd.Timedelta(seconds=0.05 * last_s),
            origin + pd.Timedelta(seconds=1.3 * last_s),
            band_hz=search.band_hz,
            rate_hz=8 * search.band_hz[1],
            channels=[channel for channel in search.channels if channel.split(".")[1] in names],
        )
        lanes = [
            plots.Lane(name, distances[row], arrivals[row], *_components(records, name))
            for row, name in zip(nearest, stations["station"].iloc[nearest], strict=True)
        ]
        picks = runs.run(view).picks
        picks = picks[picks["event_id"].isin(event["event_id"])]
        what = words.magnitude(event["magnitude"].iloc[0]) if len(event) else "no event"
        return plots.record_section(
            (records.start - origin).total_seconds() + np.arange(records.data.shape[1]) / records.rate_hz,
            lanes,
            picks.assign(seconds=(picks["time"] - origin).dt.total_seconds()),
            caption=f"{origin:%H:%M:%S}, {what}. Dotted: the model. Grey: a horizontal.",
            subject=origin,
        )

    @table("Picks")
    def picks(self, view: View) -> Table:
        return Table(runs.run(view).picks)

    def response_cards(self) -> Sequence[Any]:
        return (
            controls.row(self.card("response", width=1070, height=165, on_click=self._clicked)),
            controls.row(
                self.card("beam_map", width=335, height=265),
                self.card("beam_section", width=305, height=265),
                self.card("record_section", width=430, height=265),
            ),
        )

    def _clicked(self, milliseconds: float, _: float) -> bool:
        window = self.figure_card("response").window

        def nearest(view: View) -> dict[str, str]:
            job = runs.run(view)
            time = pd.Timestamp(
                int(np.clip(milliseconds, job.start.value / 1e6, job.end.value / 1e6)), unit="ms", tz="UTC"
            )
            reach = _NEAR * (pd.Timedelta(milliseconds=abs(window[1] - window[0])) if window else job.end - job.start)
            for marks in (job.events, job.detections):
                if len(marks) and (away := (marks["time"] - time).abs()).min() <= reach:
                    if marks is job.events:
                        return {"event": marks["event_id"][away.idxmin()]}
                    time = marks["time"][away.idxmin()]
            return {"time": time.tz_localize(None).isoformat(sep=" ", timespec="milliseconds")}

        self.choose(nearest)
        return True


def _moment(view: View) -> tuple[pd.Timestamp, pd.DataFrame]:
    """The origin time that is shown, and its event as one row or none."""
    job = runs.run(view)
    if typed := view["builder.time"]:
        if not job.start <= (time := pd.Timestamp(typed, tz="UTC")) <= job.end:
            raise InputError(
                f"The run lasts from {job.start:%Y-%m-%d %H:%M} to {job.end:%Y-%m-%d %H:%M}. Give a time in it."
            )
        return time, job.events[:0]
    if job.events.empty:
        return job.response.sort_values("response", na_position="first")["time"].iloc[-1], job.events
    event = before_relocation(runs.chosen(view, job.events, is_needed=True))
    return event["time"].iloc[0], event


def _beam(view: View) -> Beam:
    search = runs.search(view)
    return view.steps.run("beam", beam_at, search, runs.archive(view), _moment(view)[0], within_s=2 * search.window_s)


def _place(view: View) -> pd.Series:
    """The origin of the event, or else the beam's peak."""
    if len(event := _moment(view)[1]):
        return event.iloc[0]
    return plots.peak_of(_beam(view))


def _components(records: Records, station: str) -> list[Floats]:
    """A station's vertical and a horizontal, each the one with most samples, and NaN where there are none."""
    found = []
    for is_vertical in (True, False):
        rows = [
            row
            for row, channel in enumerate(records.channels)
            if channel.split(".")[1] == station and channel.endswith(("Z", "3")) == is_vertical
        ]
        row = max(rows, key=lambda row: records.valid[row].sum(), default=0)
        found.append(np.where(records.valid[row] & bool(rows), records.data[row], np.nan))
    return found
