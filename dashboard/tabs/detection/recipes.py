"""The tab's numbers, from the public interface of `core`. "Copy as Python" hands these functions out."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core.detection import (
    DetectorComparison,
    Measured,
    Parents,
    Rule,
    Scan,
    compare_detectors,
    measure,
    thresholds,
    window_parent,
)
from core.location import Locations, locate, travel_times
from core.sources import VelocityModel
from core.waveforms import Archive, Example
from core.workflows import DetectionJob


def archive_in(records: Example) -> Archive:
    return records.archive


def picks_in(records: Example) -> pd.DataFrame:
    return records.picks


def window_parents(archive: Archive, starts: tuple[pd.Timestamp, ...], **options: Any) -> Parents:
    """A parent from each window, on every channel."""
    each = [
        window_parent(archive, start, name=f"{n}: {pd.Timestamp(start):%H:%M:%S}", **options)
        for n, start in enumerate(starts, 1)
    ]
    return replace(each[0], events=tuple(parents.events[0] for parents in each))


def both_kinds(picked: Parents, dragged: Parents) -> Parents:
    return replace(picked, events=picked.events + dragged.events, notes=picked.notes + dragged.notes)


def scan_numbers(scanned: Scan, rule: Rule, detections: pd.DataFrame) -> dict[str, Any]:
    limits = thresholds(scanned, rule)
    return {
        "detections": len(detections),
        "detectors": len(scanned.detectors.members),
        "parents": sum(len(detector.members) for detector in scanned.detectors.members),
        "channels": len(scanned.records.channels),
        "hours": scanned.statistic.shape[1] / scanned.rate_hz / 3600,
        "threshold": np.nanmedian(limits) if np.isfinite(limits).any() else np.nan,
        "lowest_statistic": detections["statistic"].min(),
    }


def side_by_side(
    matched: Scan, empirical: Scan, svd: Scan, records: Example | None, *, false_alarms_per_day: float
) -> DetectorComparison:
    scans = {"matched": matched, "empirical": empirical, "svd": svd}
    return compare_detectors(
        scans, false_alarms_per_day=false_alarms_per_day, truth=records.events if records else None
    )


def measured_together(comparison: DetectorComparison, matched: Scan, empirical: Scan, svd: Scan) -> Measured:
    """The detections of all three with their picks. An event has a row, and an ID, for each method that found it."""
    detections, picks = [], []
    for method, scanned in {"matched": matched, "empirical": empirical, "svd": svd}.items():
        own = measure(scanned, comparison.detections[method])
        detections.append(own.detections.assign(event_id=method + "-" + own.detections["event_id"], method=method))
        picks.append(own.picks.assign(event_id=method + "-" + own.picks["event_id"], method=method))
    return Measured(pd.concat(detections, ignore_index=True), pd.concat(picks, ignore_index=True))


def comparison_numbers(comparison: DetectorComparison) -> dict[str, Any]:
    return {f"{method}_{name}": count for method, row in comparison.summary.iterrows() for name, count in row.items()}


def job_numbers(job: DetectionJob) -> dict[str, Any]:
    hours = (job.end - job.start).total_seconds() / 3600
    return {
        "detections": len(job.detections),
        "detectors": len(job.templates),
        "channels": len(job.channels),
        "hours": hours,
    }


def located(
    measured: Measured,
    stations: pd.DataFrame,
    model: VelocityModel,
    rejected_rows: tuple[int, ...],
    *,
    min_picks: int,
    bottom_km: float,
) -> Locations:
    """As in De La Hoz et al., a location with an error over 10 km is dropped."""
    picks = measured.picks[~measured.picks["event_id"].isin(measured.detections["event_id"].iloc[list(rejected_rows)])]
    picks = picks[picks["phase"].isin(["P", "S"])]  # A dragged window marks neither.
    used = stations[stations["station"].isin(picks["station"])]
    times = travel_times(model, used if len(used) else stations, max_distance_km=250, max_depth_km=bottom_km)
    return locate(picks, times, min_picks=min_picks, max_error_km=10)


def location_numbers(locations: Locations) -> dict[str, Any]:
    errors = locations.events[["horizontal_error_km", "depth_error_km"]].median().to_dict()
    return {"located": len(locations.events), "unlocated": len(locations.unlocated), **errors}
