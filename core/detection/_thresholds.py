"""Thresholds and merged detections, from a finished scan."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core.detection._detectors import Detectors
from core.detection._noise import STEP_S, STEPS_EACH_SIDE, false_alarm_level
from core.detection._parents import PARENT_MARGIN_S, as_timedelta
from core.detection._scan import PEAK_RADIUS_S, Scan

RULES = {"rms": 8.0, "mad": 10.0, "absolute": 0.5, "false_alarm": 1.0}  # with their default values


@dataclass(frozen=True)
class Rule:
    """When a peak is a detection.

    Parameters
    ----------
    kind
        "rms" or "mad" for a multiple of the statistic's running spread, "absolute" for a fixed statistic, or
        "false_alarm" for a modelled rate of false alarms.
    value
        That multiple, statistic (up to 1), or number a day from all detectors together. By default 8 for "rms", 10 for
        "mad", 0.5 for "absolute" and 1 for "false_alarm".
    separation_s
        Of detections within so many seconds, the highest stays. By default a template's length.
    min_channels
        How many channels of a matched filter must correlate above 0.65. By default 0, but for "mad" half of them, at
        most 3.
    """

    kind: str = "rms"
    value: float | None = None
    _: KW_ONLY
    separation_s: float | None = None
    min_channels: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in RULES:
            raise InputError(f"The threshold rule must be one of {', '.join(RULES)}, not {self.kind!r}.")
        high = 1 if self.kind == "absolute" else math.inf
        value = RULES[self.kind] if self.value is None else self.value
        object.__setattr__(self, "value", checked_number(f"The {self.kind} threshold", value, above=0, high=high))
        if self.separation_s is not None:
            checked_number("separation_s", self.separation_s, low=PEAK_RADIUS_S, high=3600)
        if self.min_channels is not None:
            checked_number("min_channels", self.min_channels, low=0, high=255)


def default_rule(method: str) -> Rule:
    """A share of energy is too skewed for multiples of its spread, so subspaces get a false-alarm rate."""
    return Rule("rms" if method == "matched" else "false_alarm")


def thresholds(scan: Scan, rule: Rule | None = None) -> np.ndarray:
    """(detectors, steps): the threshold between successive `scan.edges`. NaN where there is too little data.

    Parameters
    ----------
    scan
        What `scan` gave.
    rule
        When a peak is a detection. By default 8 RMS for a matched filter, and one false alarm a day for subspaces.
    """
    rule = rule or default_rule(scan.detectors.method)
    value, signed = rule.value or RULES[rule.kind], scan.detectors.method == "matched"
    median, mad, mean, variance, _ = np.moveaxis(scan.background, 2, 0)
    match rule.kind:
        case "absolute":
            return np.full(mad.shape, value)
        case "mad":
            return value * mad + (0 if signed else median)
        case "rms":
            return value * np.sqrt(variance + mean**2) if signed else mean + value * np.sqrt(variance)
    return false_alarm_level(scan.background, value / (86400 * scan.rate_hz * len(mad)), signed=signed)


def find_detections(scan: Scan, rule: Rule | None = None, *, merge: bool = True) -> pd.DataFrame:
    """The detections in order of time.

    Columns: time (of the first pick), origin_time (if the parent has one), template, statistic, threshold,
    channels (that have data), channels_above (0.65; matched filter only) and templates (how many saw it).

    Parameters
    ----------
    scan
        What `scan` gave.
    rule
        When a peak is a detection. By default 8 RMS for a matched filter, and one false alarm a day for subspaces.
    merge
        Whether an event that several templates see is listed once, under the best. If not, each keeps its own.
    """
    rule = rule or default_rule(scan.detectors.method)
    levels, members = thresholds(scan, rule), scan.detectors.members
    separation = (rule.separation_s or scan.detectors.length_s) * scan.rate_hz
    parts = []
    for row, (detector, peaks) in enumerate(zip(members, scan.peaks, strict=True)):
        at = np.flatnonzero(peaks.statistic >= np.fmin.reduce(levels[row]) - 1e-6)
        at = at[peaks.statistic[at] >= levels[row, peaks.step[at]] - 1e-6]
        if scan.detectors.method == "matched":
            usual = min(3, -(-len(detector.sensors) // 2)) if rule.kind == "mad" else 0
            at = at[peaks.channels_above[at] >= (usual if rule.min_channels is None else rule.min_channels)]
        at = at[_highest(peaks.sample[at], peaks.rank[at], separation)[0]]
        fields = (peaks.sample, peaks.statistic, peaks.rank, peaks.channels, peaks.channels_above)
        parts.append([np.full(len(at), row), levels[row, peaks.step[at]], *(field[at] for field in fields)])
    rows, level, sample, statistic, rank, channels, above = map(np.concatenate, zip(*parts, strict=True))
    travel_s = travel_times_s(scan.detectors)
    # Templates differ in their first station, so origin times match best where all have them.
    moment = sample - (travel_s[rows] * scan.rate_hz if np.isfinite(travel_s).all() else 0)
    order = np.argsort(moment, kind="stable")
    kept, seen = _highest(moment[order], rank[order], separation)
    order, seen = (order[kept], seen[kept]) if merge else (order, seen)
    times = scan.times(sample[order])
    table = pd.DataFrame(
        {
            "time": times,
            "origin_time": times - as_timedelta(travel_s[rows[order]]),
            "template": pd.array(np.array(scan.detectors.names)[rows[order]], dtype="str"),
            "statistic": statistic[order].astype(float).round(6),
            "threshold": level[order].round(6),
            "channels": channels[order].astype(int),
            "channels_above": above[order].astype(int),
            "templates": np.minimum(seen, len(members)),
        }
    )
    table = table if scan.detectors.method == "matched" else table.drop(columns="channels_above")
    return table.sort_values("time", kind="stable", ignore_index=True)


def threshold_notes(scan: Scan, rule: Rule | None = None) -> list[str]:
    """A warning if the rule lets some detector find nothing at all.

    Parameters
    ----------
    scan
        What `scan` gave.
    rule
        When a peak is a detection. By default 8 RMS for a matched filter, and one false alarm a day for subspaces.
    """
    count = int((np.fmin.reduce(thresholds(scan, rule), axis=1) > 1).sum())
    advice = "so they can detect nothing. Use an absolute or false-alarm threshold, or longer templates."
    return [Caution(f"The threshold is above 1 for {count} of {len(scan.peaks)} detectors, {advice}")] * bool(count)


def overlap_s(detectors: Detectors, rule: Rule | None = None) -> float:
    """The seconds of records needed on each side of a chunk for its detections to be those of a whole run.

    Parameters
    ----------
    detectors
        What `build_detectors` gave.
    rule
        When a peak is a detection. By default 8 RMS for a matched filter, and one false alarm a day for subspaces.
    """
    rule = rule or default_rule(detectors.method)
    reach = max(abs(sensor.offset) for detector in detectors.members for sensor in detector.sensors)
    travel_s = travel_times_s(detectors)
    merging_s = 2 * (rule.separation_s or detectors.length_s) + (np.ptp(travel_s) if np.isfinite(travel_s).all() else 0)
    noise_s = 0 if rule.kind == "absolute" else (STEPS_EACH_SIDE + 1) * STEP_S
    windows_s = reach / detectors.rate_hz + detectors.length_s + detectors.window_s + 2 * PARENT_MARGIN_S
    return float(math.ceil(noise_s + merging_s + windows_s))


def travel_times_s(detectors: Detectors) -> np.ndarray:
    """From each detector's origin time to its first pick, or NaN."""
    parents = [detector.parent for detector in detectors.members]
    return np.array([np.nan if pd.isna(p.origin_time) else (p.time - p.origin_time).total_seconds() for p in parents])


def _highest(moments: np.ndarray, ranks: np.ndarray, separation: float) -> tuple[np.ndarray, np.ndarray]:
    """Which of these peaks, in order of time, have no higher one within `separation`, and how many lie that near.

    A greedy choice would let a chain of peaks carry a decision across any overlap between chunks.
    """
    kept, near = np.ones(len(moments), dtype=bool), np.ones(len(moments), dtype=int)
    early, apart = np.arange(len(moments)), 0
    while len(early):
        apart += 1
        early = early[early + apart < len(moments)]
        early = early[moments[early + apart] - moments[early] <= separation]
        kept[np.where(ranks[early + apart] > ranks[early], early, early + apart)] = False
        near[early] += 1
        near[early + apart] += 1
    return kept, near
