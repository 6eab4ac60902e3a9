"""The part "Scan": the records over their statistics, and the review of detections."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from core import InputError
from core.detection import Scan, aligned_waveforms, overlay, thresholds
from core.waveforms import EXAMPLES, Records
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.cards import TableCard
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import detection as plots
from dashboard.plots import traces, words
from dashboard.plots.frame import Drawing, Rows
from dashboard.state.filters import FILTERS
from dashboard.tabs.detection import results
from dashboard.tabs.detection.options import times_of, times_text

_MOST_IN_GALLERY = 500
_TITLES = {"time": "Time (UTC)", "statistic": "Statistic", "relative_magnitude": "ΔM", "review": "Review"}
_TITLES |= {"template": "Template", "magnitude": "M"}


class ScanPart(Board):
    @figure("Records and detection statistics", data="detections")
    def scan(self, view: View) -> Drawing:
        try:
            scanned, chosen = results.scanned(view), results.chosen(view)
        except InputError:  # The headline says why there is no scan.
            return _records_alone(view)
        detector = 0 if chosen is None else scanned.index(chosen["template"])
        return plots.scanned(
            scanned,
            view.window,
            channels=_drawn(view, scanned.records),
            stations=view.steps.run("stations", Scan.station_statistics, scanned, detector),
            detector=detector,
            best=view.steps.run("best", _best, scanned),
            threshold=thresholds(scanned, results.rule(view))[detector],
            detections=results.reviewed(view, results.found(view)),
            chosen=None if chosen is None else chosen["time"],
        ).with_hint("Click a detection. The box tool adds a template. Very large amplitudes are compressed.")

    @figure("The template over the data")
    def fit(self, view: View) -> Drawing:
        chosen = _chosen(view)
        every = overlay(results.scanned(view), chosen["template"], chosen["time"])
        review = results.reviewed(view, chosen.to_frame().T.astype({"time": "datetime64[us, UTC]"}))["review"].iloc[0]
        return plots.template_over_data(every, chosen, review or "not reviewed")

    @table("Detections", ignores=FILTERS)
    def detections(self, view: View) -> Table:
        found = results.reviewed(view, results.measured(view).detections)
        chosen = results.chosen(view)
        marked = None if chosen is None else np.array([chosen.name])
        return Table(found, listed(found), "ΔM is against the template's parent. Click a row to see it.", marked)

    @figure("Aligned detections")
    def gallery(self, view: View) -> Drawing:
        chosen, scanned, shown = _chosen(view), results.scanned(view), _in_gallery(view)
        channel = results.clusters_of(view, results.parents(view)).channels[-1]
        seconds, aligned = view.steps.run("aligned", aligned_waveforms, scanned, shown, channel)
        place = int(shown.index.get_indexer([chosen.name])[0])
        more = f"The {len(shown)} highest." * (len(shown) < len(results.found(view)))
        return plots.gallery(seconds, aligned, channel, chosen=None if place < 0 else place).with_hint(more)

    @table("Picks of the detections")
    def refined_picks(self, view: View) -> Table:
        return Table(results.measured(view).picks)

    def scan_cards(self) -> Sequence[Any]:
        main = self.card("scan", width=700, height=430, on_click=self._clicked)
        self.figure_card("scan").on_brush = self._dragged
        return (
            controls.row(main, self.card("fit", width=370, height=430)),
            controls.row(
                self.card("detections", width=600, height=320, on_pick=self._listed),
                self.card("gallery", width=470, height=320, on_click=self._in_gallery),
            ),
        )

    def review(self, verdict: str) -> None:
        """Mark the chosen detection as "accepted", "rejected" or "", and go on to the next in the list."""
        rows = cast(TableCard, self.slots["detections"]).rows

        def changes(view: View) -> tuple[pd.Timestamp, dict[str, str]]:
            time, times = _chosen(view)["time"], pd.DatetimeIndex(results.found(view)["time"])
            lists = {}
            for kind in ("accepted", "rejected"):
                marked = times_of(view[f"detection.{kind}"])
                others = marked[~results.near(marked, pd.DatetimeIndex([time]))]
                lists[kind] = times_text([*others, *[time] * (kind == verdict)])
            if rows is not None:
                in_list = pd.DatetimeIndex(rows[_TITLES["time"]]).tz_localize("UTC")
                times = in_list if time in in_list else times  # Else the list is yet to be updated.
            place = min(np.flatnonzero(times == time)[-1] + bool(verdict), len(times) - 1)
            return time, lists | {"chosen": times_text([times[place]])}

        def mark(result: tuple[pd.Timestamp, dict[str, str]]) -> None:
            with self.state.undoable(f"The detection at {result[0]:%H:%M:%S} was {verdict or 'unmarked'}."):
                self.options.param.update(result[1])

        self.act(changes, mark)

    def clear_windows(self) -> None:
        """The length goes too, unless the picks' templates share it."""
        count = len(times_of(self.options.windows))
        has_picks = self.options.templates == "both" and (self.options.picks or self.options.records in EXAMPLES)
        with self.state.undoable(f"{words.counted(count, 'window was', 'windows were')} cleared."):
            self.forget("windows", "templates", *["length_s"] * (not has_picks))

    def _set(self, changes: Callable[[View], dict[str, str]]) -> None:
        self.act(changes, lambda values: self.options.param.update(values))

    def _clicked(self, milliseconds: float, _: float) -> bool:
        self.options.chosen = times_text([_time_of(milliseconds)])
        return True

    def _listed(self, rows: Rows) -> None:
        self._set(lambda view: {"chosen": times_text(list(results.found(view)["time"].iloc[rows]))})

    def _in_gallery(self, _: float, place: float) -> bool:
        def nearest(view: View) -> dict[str, str]:
            times = _in_gallery(view)["time"]
            return {"chosen": times_text([times.iloc[int(np.clip(round(place) - 1, 0, len(times) - 1))]])}

        self._set(nearest)
        return True

    def _dragged(self, geometry: dict[str, Any]) -> bool:
        first, last = sorted((geometry["x0"], geometry["x1"]))
        start, dragged_s = _time_of(first), round((last - first) / 1000, 2)
        low, high = self.options.param.length_s.bounds

        def with_window(view: View) -> tuple[float, dict[str, Any]]:
            """All templates are equally long, so only the very first takes its length from the drag."""
            if not low <= dragged_s <= high:
                raise InputError(f"That window lasts {dragged_s:g} s. Zoom in, and drag one of {low:g} to {high:g} s.")
            changes: dict[str, Any] = {"windows": times_text([*times_of(view["detection.windows"]), start])}
            if not len(results.windows(view)):
                changes["templates"] = "both"
                if not results.has_picks(view) or results.unfit_picks(view):
                    changes["length_s"] = dragged_s
            changed = view.supposing({f"detection.{name}": value for name, value in changes.items()})
            results.parents_at(changed, pd.DatetimeIndex([start]))  # A window that gives no template is refused.
            return results.in_use(changed)["length_s"], changes | {"chosen": times_text([start])}

        def add(result: tuple[float, dict[str, Any]]) -> None:
            length_s, changes = result
            why = " It is as long as the others." * (length_s != dragged_s)
            with self.state.undoable(f"A template of {length_s:g} s from {start:%H:%M:%S} was added.{why}"):
                self.options.param.update(changes)

        self.act(with_window, add)
        return True


def listed(detections: pd.DataFrame) -> pd.DataFrame:
    shown = detections[
        [name for name in _TITLES if (name in detections and detections[name].notna().any()) or name == "time"]
    ]
    numbers = shown.select_dtypes("floating").astype(float).round(3)
    shown = shown.assign(time=shown["time"].dt.tz_localize(None), **numbers).rename(columns=_TITLES)
    shown.attrs |= {"time_format": "%Y-%m-%d %H:%M:%S.%2N", "number_format": "0.00"}
    return shown


def _best(scanned: Scan) -> np.ndarray:
    return np.asarray(scanned.statistic.max(axis=0))


def _time_of(milliseconds: float) -> pd.Timestamp:
    return pd.Timestamp(int(np.clip(milliseconds, -9e12, 9e12)), unit="ms", tz="UTC")


def _chosen(view: View) -> pd.Series:
    if (chosen := results.chosen(view)) is None:
        raise InputError("Nothing reaches the threshold. Lower it to see the best that there is.")
    return chosen


def highest(detections: pd.DataFrame, count: int) -> pd.DataFrame:
    return detections.nlargest(count, "statistic").sort_index()


def _in_gallery(view: View) -> pd.DataFrame:
    return view.steps.run("highest", highest, results.found(view), _MOST_IN_GALLERY)


def _drawn(view: View, records: Records) -> list[int]:
    patterns = view["detection.shown"]
    if not (rows := traces.rows_to_draw(records, patterns.split(", ") if patterns else ())):
        raise InputError(f"No channel matches {patterns!r}. Empty the box “Stations drawn” under More.")
    return rows


def _records_alone(view: View) -> Drawing:
    records = results.records(view)
    drawing = traces.record_lanes(records, _drawn(view, records), view.window)
    return drawing.with_hint("Zoom with Ctrl and the wheel, and drag the box tool over an event to make a template.")
