"""Detectors side by side, at an equal rate of false alarms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.summaries import summarised
from core._base.threads import report
from core.detection._detectors import Detectors
from core.detection._scan import Scan
from core.detection._thresholds import Rule, find_detections, travel_times_s

_LOG_RATES = (-60.0, 5.0)  # between which the modelled false alarms a day are sought


@summarised(table="summary")
@dataclass(frozen=True)
class DetectorComparison:
    """What `compare_detectors` gives. The keys and the column `method` hold the names of the scans.

    Attributes
    ----------
    detections
        Each method's table from `find_detections`, with `alone` (no other method has it) and, given a truth, `true`.
    rules
        The threshold that each method was given.
    summary
        A row per method: detections, alone and, given a truth, found, events and false_alarms.
    rates
        Given a truth, a row per method and bin of signal-to-noise ratio: method, snr_low, snr_high, snr (the median),
        events, found, rate (0 to 1), and its 95% interval from low to high.
    verdict
        Which method found most, in words.
    """

    detections: dict[str, pd.DataFrame]
    rules: dict[str, Rule]
    summary: pd.DataFrame
    rates: pd.DataFrame | None
    verdict: str


def compare_detectors(
    scans: Mapping[str, Scan],
    *,
    false_alarms_per_day: float = 24.0,
    truth: pd.DataFrame | None = None,
    tolerance_s: float = 1.5,
    snr_edges: Sequence[float] | None = None,
) -> DetectorComparison:
    """Each scan's detections at the same false-alarm rate, and those that no other has within `tolerance_s`.

    The parents themselves do not count as found. Intervals are Wilson's, at 95%.

    Parameters
    ----------
    scans
        Scans of the same records, each under the name of its method.
    false_alarms_per_day
        The rate that each method is allowed. Without `truth` it is modelled. With it, false alarms are counted, and
        each threshold is lowered as far as the rate allows.
    truth
        The known events, with the columns time and snr. The times are origin times if the parents have them, and
        otherwise first arrivals.
    tolerance_s
        Two times within so many seconds are the same event.
    snr_edges
        Rising signal-to-noise ratios that bound the bins of `rates`. By default up to 8 bins of equal counts.
    """
    per_day = checked_number("false_alarms_per_day", false_alarms_per_day, above=0)
    tolerance_s = checked_number("tolerance_s", tolerance_s, above=0)
    if not scans:
        raise InputError("There are no scans to compare. Give at least one.")
    if truth is not None and not {"time", "snr"} <= set(truth):
        raise InputError(f"The truth needs the columns time and snr, and has {', '.join(map(str, truth))}.")
    clock = "origin_time" if all(np.isfinite(travel_times_s(s.detectors)).all() for s in scans.values()) else "time"
    known = None if truth is None else _seconds(truth["time"])
    rules = {}
    for done, (name, scan) in enumerate(scans.items()):
        report("Matching the false alarms", done / len(scans))
        rules[name] = (
            Rule("false_alarm", per_day) if known is None else _lowest(scan, known, clock, per_day, tolerance_s)
        )
    tables = {name: find_detections(scan, rules[name]) for name, scan in scans.items()}
    moments = {name: _seconds(table[clock]) for name, table in tables.items()}
    for name, table in tables.items():
        others = np.concatenate([[], *(times for other, times in moments.items() if other != name)])
        table["alone"] = _nearest(moments[name], others, tolerance_s) < 0
        if known is not None:
            table["true"] = _nearest(moments[name], known, tolerance_s) >= 0
    counts = {name: {"detections": len(table), "alone": table["alone"].sum()} for name, table in tables.items()}
    summary = pd.DataFrame.from_dict(counts, orient="index").rename_axis("method")
    if truth is None or known is None:
        most = summary.index[summary["detections"] == summary["detections"].max()]
        verdict = (
            f"The most detections come from “{'” and “'.join(most)}”. Without a known truth, some of them may be false."
        )
        return DetectorComparison(tables, rules, summary, None, verdict)

    first = next(iter(scans.values()))
    start, end = _seconds(first.times([0, first.statistic.shape[1]]))
    parents = np.concatenate([_parent_seconds(scan.detectors, clock) for scan in scans.values()])
    counted = (known >= start) & (known < end) & ~np.isin(np.arange(len(known)), _nearest(parents, known, tolerance_s))
    hits = {
        name: np.isin(np.arange(len(known)), _nearest(times, known, tolerance_s))[counted]
        for name, times in moments.items()
    }
    summary["found"], summary["events"] = [hit.sum() for hit in hits.values()], counted.sum()
    summary["false_alarms"] = [(~table["true"]).sum() for table in tables.values()]
    rates = _rates(hits, truth["snr"].to_numpy(dtype=float)[counted], snr_edges)
    return DetectorComparison(tables, rules, summary, rates, _verdict(hits))


def _seconds(times: pd.Series | pd.Index | list[pd.Timestamp]) -> np.ndarray:
    return pd.DatetimeIndex(pd.to_datetime(times, utc=True)).as_unit("us").asi8 / 1e6


def _parent_seconds(detectors: Detectors, clock: str) -> np.ndarray:
    return _seconds([getattr(parent, clock) for detector in detectors.members for parent in detector.members])


def _nearest(times: np.ndarray, others: np.ndarray, tolerance_s: float) -> np.ndarray:
    """For each time, the index of the nearest of the others within the tolerance, or -1."""
    if not len(others):
        return np.full(len(times), -1)
    order = np.argsort(others)
    nearest = order[np.searchsorted((others[order][1:] + others[order][:-1]) / 2, times)]
    return np.where(np.abs(others[nearest] - times) <= tolerance_s, nearest, -1)


def _lowest(scan: Scan, known: np.ndarray, clock: str, per_day: float, tolerance_s: float) -> Rule:
    """The most lenient rule whose counted false alarms keep to the rate."""
    allowed = round(per_day * scan.covered_s / 86400)
    low, high = _LOG_RATES
    for _ in range(12):
        middle = (low + high) / 2
        times = _seconds(find_detections(scan, Rule("false_alarm", 10**middle))[clock])
        low, high = (middle, high) if (_nearest(times, known, tolerance_s) < 0).sum() <= allowed else (low, middle)
    return Rule("false_alarm", 10**low)


def _rates(hits: Mapping[str, np.ndarray], snr: np.ndarray, edges: Sequence[float] | None) -> pd.DataFrame:
    from scipy.stats import binomtest

    usable = np.isfinite(snr)
    if edges is None:  # Bins of equal counts.
        shares = np.linspace(0, 1, int(np.clip(usable.sum() // 15, 1, 8)) + 1)
        edges = np.quantile(snr[usable], shares).tolist() if usable.any() else [0, 1]
    elif len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError(f"snr_edges must be two or more rising numbers, not {list(edges)}.")
    bins = np.where(snr == edges[-1], len(edges) - 2, np.searchsorted(edges, snr, side="right") - 1)
    rows = []
    for name, hit in hits.items():
        for index in range(len(edges) - 1):
            if count := int((inside := bins == index).sum()):
                found = int(hit[inside].sum())
                interval = binomtest(found, count).proportion_ci(method="wilson")
                span = (edges[index], edges[index + 1], np.median(snr[inside]))
                rows.append((name, *span, count, found, found / count, *interval))
    return pd.DataFrame(
        rows, columns=["method", "snr_low", "snr_high", "snr", "events", "found", "rate", "low", "high"]
    )


def _verdict(hits: Mapping[str, np.ndarray]) -> str:
    """Who found most, with McNemar's exact test of the lead."""
    from scipy.stats import binomtest

    ranked = sorted(hits, key=lambda name: -hits[name].sum())
    counts = ", ".join(f"{name} {hits[name].sum()}" for name in ranked)
    sentence = f"Found of {len(hits[ranked[0]])} known events: {counts}."
    if len(ranked) == 1:
        return sentence
    best, second = hits[ranked[0]], hits[ranked[1]]
    if best.sum() == second.sum():
        return f"{sentence} The lead is shared."
    chance = binomtest(int((best & ~second).sum()), int((best ^ second).sum())).pvalue
    judgement = "is significant" if chance < 0.05 else "could be chance"
    return f"{sentence} The lead of {ranked[0]} over {ranked[1]} {judgement} (p = {chance:.2g})."
