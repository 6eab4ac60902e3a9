"""The figures of records, of what core.detection returns, and of a finished detection job."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core.detection import (
    DetectorComparison,
    Measured,
    ParentClusters,
    Parents,
    Rule,
    Scan,
    Stack,
    Subspace,
    aligned_waveforms,
    find_detections,
    overlay,
    thresholds,
)
from core.waveforms import Records
from core.workflows import DetectionJob
from dashboard.plots import colors, traces, words
from dashboard.plots import detection as plots
from dashboard.plots.events import milliseconds
from dashboard.plots.frame import Bounds, Drawing, span
from dashboard.plots.results.kinds import TableOf, figure_of
from dashboard.plots.results.options import one_of, some

_DETECTIONS = TableOf("find_detections", ("time", "template", "statistic"))
_NONE_FOUND = "Nothing reaches the threshold. Give a rule with a lower one."
_CLOSER = "Very large amplitudes are compressed. Give start and end to see a stretch in full detail."
_MOST_TRACES = 40
_MOST_IN_GALLERY = 500


@figure_of(Records, "traces", "Records")
def record_lanes(records: Records, *, channels: Sequence[str] = (), start: Any = None, end: Any = None) -> Drawing:
    window, rows = _window(records, start, end), _rows(records, channels)
    drawing = _opened_on(traces.record_lanes(records, rows, window), window)
    some_of = f"{len(rows)} of {len(records.channels)} channels." * (len(rows) < len(records.channels))
    return drawing.with_hint(some_of).with_hint(_CLOSER)


@figure_of(Scan, "scan", "Records and detection statistics")
def scan(
    scanned: Scan,
    *,
    rule: Rule | None = None,
    template: str | int = 0,
    channels: Sequence[str] = (),
    start: Any = None,
    end: Any = None,
) -> Drawing:
    detector, window = scanned.index(template), _window(scanned.records, start, end)
    drawing = plots.scanned(
        scanned,
        window,
        channels=_rows(scanned.records, channels),
        stations=scanned.station_statistics(detector),
        detector=detector,
        best=scanned.statistic.max(axis=0),
        threshold=thresholds(scanned, _checked(rule))[detector],
        detections=find_detections(scanned, rule).assign(review=""),
        chosen=None,
    )
    which = "" if rule else "The threshold is that of the default rule."
    return _opened_on(drawing, window).with_hint(which).with_hint(_CLOSER)


@figure_of(Scan, "fit", "The template over the data")
def fit(scanned: Scan, *, rule: Rule | None = None, time: Any = None) -> Drawing:
    found = some(find_detections(scanned, _checked(rule)), _NONE_FOUND)
    if time is None:
        # A parent finds itself perfectly, which shows nothing.
        parents = pd.Series([parent.time for each in scanned.detectors.members for parent in each.members])
        is_parent = np.abs(milliseconds(found["time"])[:, None] - milliseconds(parents)).min(axis=1) < 500
        row = (found["statistic"] - is_parent).argmax()
    else:
        row = (found["time"] - scanned.records.time_of(scanned.records.sample_of(time))).abs().argmin()
    chosen = found.iloc[row]
    return plots.template_over_data(overlay(scanned, chosen["template"], chosen["time"]), chosen)


@figure_of(Scan, "gallery", "Aligned detections")
def gallery(scanned: Scan, *, rule: Rule | None = None, channel: str | None = None) -> Drawing:
    found = some(find_detections(scanned, _checked(rule)), _NONE_FOUND)
    shown, own = (
        found.nlargest(_MOST_IN_GALLERY, "statistic").sort_index(),
        scanned.detectors.members[0].parent.channels,
    )
    if channel is None:
        channel = max((each for each in scanned.records.channels if each in own), key=lambda each: each.endswith("Z"))
    seconds, aligned = aligned_waveforms(scanned, shown, one_of("channel", channel, scanned.records.channels))
    more = f"The {len(shown)} highest." * (len(shown) < len(found))
    return plots.gallery(seconds, aligned, channel, chosen=None).with_hint(more)


@figure_of(Parents, "traces", "Parent events")
def parent_lanes(parents: Parents, *, channel: str | None = None) -> Drawing:
    def suits(name: str) -> tuple[int, bool]:
        return sum(name in each.channels for each in parents.events), name.endswith("Z")

    channel = max(parents.channels, key=suits) if channel is None else one_of("channel", channel, parents.channels)
    having = [each for each in parents.events if channel in each.channels]
    shown = having[:_MOST_TRACES]
    rows = [each.channels.index(channel) for each in shown]
    windows = [each.data[row, each.starts[row] :][: parents.length] for each, row in zip(shown, rows, strict=True)]
    return traces.lanes(
        np.arange(parents.length) / parents.rate_hz,
        windows,
        [plots.end_of_name(each.name) for each in shown],
        x_label="Seconds from the start of the window",
        caption=f"On {channel}, each at its own scale." + f" The first {len(shown)}." * (len(shown) < len(having)),
    )


@figure_of(ParentClusters, "matrix", "Correlation of the parents")
def matrix(clusters: ParentClusters) -> Drawing:
    return plots.correlations(clusters)


@figure_of(ParentClusters, "dendrogram", "Dendrogram")
def dendrogram(clusters: ParentClusters) -> Drawing:
    if len(clusters.names) < 2:
        raise InputError("There is one parent, and a dendrogram takes two.")
    return plots.tree(clusters)


@figure_of(Subspace, "basis", "Aligned parents and their bases")
def basis(subspace: Subspace, *, rate_hz: float | None = None) -> Drawing:
    rate_hz = None if rate_hz is None else checked_number("rate_hz", rate_hz, above=0)
    return plots.basis(subspace, rate_hz, f"{words.counted(len(subspace.members), 'parent')}.")


@figure_of(Subspace, "energy", "Energy against dimension")
def captured(subspace: Subspace, *, energy: float = 0.9) -> Drawing:
    return plots.energy(subspace, checked_number("energy", energy, low=0, high=1))


@figure_of(Stack, "traces", "Stacked waveforms")
def stacked(stack: Stack) -> Drawing:
    count, samples = stack.plain.shape
    return traces.compared(
        [np.arange(samples, dtype=float)] * count,
        list(stack.plain),
        list(stack.filtered),
        [f"channel {row}" for row in range(count)],
        x_label="Samples",
        key=(("plain", colors.MUTED), ("filtered", colors.ROLES["mainshock"])),
        caption="Each channel at its own scale.",
    )


@figure_of(DetectorComparison, "cumulative", "Cumulative detections")
def side_by_side(comparison: DetectorComparison) -> Drawing:
    period = _period(pd.concat(comparison.detections.values()))
    return plots.cumulative(comparison.detections, *period).with_hint(comparison.verdict)


@figure_of(DetectorComparison, "rates", "Detection rate against signal-to-noise")
def rates(comparison: DetectorComparison) -> Drawing:
    if comparison.rates is None:
        raise InputError("A detection rate needs a known truth. Give truth= to compare_detectors.")
    return plots.rates(comparison.rates)


@figure_of((DetectionJob, Measured, _DETECTIONS), "statistics", "Detections")
def statistics(result: DetectionJob | Measured | pd.DataFrame) -> Drawing:
    return plots.statistic_through_time(*_found(result))


@figure_of((DetectionJob, Measured, _DETECTIONS), "cumulative", "Cumulative detections")
def cumulative(result: DetectionJob | Measured | pd.DataFrame) -> Drawing:
    found, start, end = _found(result)
    name = result.settings.method if isinstance(result, DetectionJob) else "Detections"
    return plots.cumulative({name: found.sort_values("time")}, start, end)


def _found(result: DetectionJob | Measured | pd.DataFrame) -> tuple[pd.DataFrame, pd.Timestamp, pd.Timestamp]:
    """The detections, and the start and end of the time to show."""
    if isinstance(result, DetectionJob):
        return result.detections, result.start, result.end
    found = result.detections if isinstance(result, Measured) else result
    return found, *_period(found)


def _period(detections: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    times = milliseconds(some(detections, "There are no detections, so there is nothing to plot.")["time"])
    start, end = (pd.Timestamp(round(each), unit="ms", tz="UTC") for each in span(times, least=60_000))
    return start, end


def _checked(rule: Rule | None) -> Rule | None:
    if rule is not None and not isinstance(rule, Rule):
        raise InputError(f'rule cannot be {rule!r}. Give a Rule, such as Rule("rms", 8).')
    return rule


def _rows(records: Records, channels: Sequence[str]) -> list[int]:
    if not (rows := traces.rows_to_draw(records, [channels] if isinstance(channels, str) else channels)):
        raise InputError(f"No channel matches {channels!r}. The first is {records.channels[0]}.")
    return rows


def _window(records: Records, start: Any, end: Any) -> Bounds | None:
    if start is None and end is None:
        return None
    count = records.data.shape[1]
    first = 0 if start is None else max(records.sample_of(start), 0)
    last = count if end is None else min(records.sample_of(end), count)
    if last - first < 2:
        period = f"{records.start:%Y-%m-%d %H:%M:%S} to {records.end:%Y-%m-%d %H:%M:%S}"
        raise InputError(f"No samples lie between start and end. The records run from {period}.")
    return records.time_of(first).value / 1e6, records.time_of(last).value / 1e6, 0, 1


def _opened_on(drawing: Drawing, window: Bounds | None) -> Drawing:
    return drawing if window is None else replace(drawing, home=(*window[:2], *drawing.home[2:]))
