"""What the waveforms of detections show: picks, magnitudes, and their likeness to the template."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from core._base.errors import InputError, checked_number
from core._base.summaries import summarised
from core._base.threads import report
from core.detection._detectors import Sensor
from core.detection._parents import PARENT_MARGIN_S, Parent, as_timedelta, excerpt, names_of
from core.detection._scan import Scan
from core.detection._statistics import unit_vectors

_PICK_TYPES = {
    **dict.fromkeys(("event_id", "station", "channel", "phase"), "str"),
    "time": "datetime64[us, UTC]",
    **dict.fromkeys(("correlation", "shift_s"), "float64"),
}


@summarised()
@dataclass(frozen=True)
class Measured:
    """What `measure` gives.

    Attributes
    ----------
    detections
        Those given, with event_id, relative_magnitude (from peak amplitudes), fitted_relative_magnitude (from the
        least-squares scale) and magnitude (the parent's plus the relative one).
    picks
        event_id, station, channel, phase, time, correlation, and shift_s, the seconds by which the pick is later than
        the template predicts.
    """

    detections: pd.DataFrame
    picks: pd.DataFrame


@dataclass(frozen=True)
class Overlay:
    """One channel at one detection. `seconds` count from the detection's time."""

    channel: str
    seconds: np.ndarray
    data: np.ndarray  # NaN in gaps
    fit: np.ndarray  # the scaled template or the projection; NaN outside its window
    statistic: float  # of the channel, or of its multiplexed sensor; NaN in a gap


def measure(
    scan: Scan, detections: pd.DataFrame, *, max_shift_s: float = 0.2, min_correlation: float = 0.5
) -> Measured:
    """Picks and magnitudes, by comparing each detection with its detector's parent.

    The relative magnitude is the median log10 ratio of peak amplitudes.

    Parameters
    ----------
    scan
        What `scan` gave.
    detections
        Rows of `find_detections` for that scan.
    max_shift_s
        How far a pick may move to the peak of its channels' mean correlation, in seconds, up to 1.
    min_correlation
        A pick is kept if that peak reaches this, from −1 to 1.
    """
    max_shift_s = checked_number("max_shift_s", max_shift_s, above=0, high=PARENT_MARGIN_S)
    min_correlation = checked_number("min_correlation", min_correlation, low=-1, high=1)
    lag = max(1, round((max_shift_s + scan.detectors.window_s / 2) * scan.rate_hz))
    ids = detections["time"].dt.strftime("%Y%m%dT%H%M%S.%f").str[:-3].astype("str")
    repeats = ids.groupby(ids.to_numpy()).cumcount()
    ids = ids.where(repeats == 0, ids + "-" + repeats.astype("str"))
    sizes, picks = np.full((len(detections), 3), np.nan), []
    for row, (name, time, template) in enumerate(zip(ids, detections["time"], detections["template"], strict=True)):
        report("Refining picks", row / len(detections))
        parent = scan.detectors.members[scan.index(template)].parent
        arrivals, ratios = _compare(scan, parent, scan.records.sample_of(time), lag)
        for channel, phase, delay_s, correlation, shift_s in arrivals:
            if correlation >= min_correlation:
                arrival = time + as_timedelta(delay_s + shift_s)
                picks.append((name, names_of(channel)[2], channel, phase, arrival, correlation, shift_s))
        if ratios:
            peak, fitted = np.median(np.log10(np.array(ratios)[:, 0])), np.median(np.array(ratios)[:, 1])
            sizes[row] = peak, np.log10(fitted) if fitted > 0 else np.nan, parent.magnitude + peak
    columns = dict(zip(("relative_magnitude", "fitted_relative_magnitude", "magnitude"), sizes.T.round(3), strict=True))
    table = detections.assign(event_id=ids, **columns)
    table = table[["event_id", *table.columns.drop("event_id")]]
    found = pd.DataFrame(picks, columns=list(_PICK_TYPES)).astype(_PICK_TYPES)
    return Measured(table, found.round({"correlation": 4, "shift_s": 5}))


def _compare(
    scan: Scan, parent: Parent, sample: int, lag: int
) -> tuple[list[tuple[str, str, float, float, float]], list[tuple[float, float]]]:
    """Each arrival's channel, phase, delay, correlation and shift; each channel's peak and fitted amplitude ratios."""
    length, names = scan.detectors.length, scan.records.channels
    rows = np.array([row for row in np.flatnonzero(parent.weights) if parent.channels[row] in names], dtype=int)
    firsts = sample + parent.starts[rows] - parent.anchor - lag
    cuts = [
        excerpt(scan.records, names.index(parent.channels[row]), first, length + 2 * lag)
        for row, first in zip(rows, firsts, strict=True)
    ]
    traces = np.array(cuts, dtype=np.float64).reshape(len(rows), length + 2 * lag)
    shapes = parent.data[rows[:, None], parent.starts[rows, None] + np.arange(length)].astype(np.float64)
    shapes -= shapes.mean(axis=1, keepdims=True)
    windows = sliding_window_view(traces, length, axis=1)
    windows = windows - windows.mean(axis=2, keepdims=True)
    products, energies = np.einsum("cwl,cl->cw", windows, shapes), (shapes**2).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        curves = products / np.sqrt(np.einsum("cwl,cwl->cw", windows, windows) * energies[:, None])
    groups: dict[tuple[str, str], list[int]] = {}
    for index in np.flatnonzero(np.isfinite(curves[:, lag])).tolist():
        groups.setdefault((names_of(parent.channels[rows[index]])[1], parent.phases[rows[index]]), []).append(index)
    arrivals, ratios = [], []
    for (_, phase), group in groups.items():
        curve = curves[group].mean(axis=0)
        best = int(np.nanargmax(curve))
        for index in group:
            peak = np.abs(windows[index, best]).max() / np.abs(shapes[index]).max()
            ratios.append((peak, products[index, best] / energies[index]))
        if 0 < best < 2 * lag and (bend := curve[best - 1] - 2 * curve[best] + curve[best + 1]) < 0:
            shift_s = (best - lag + (curve[best - 1] - curve[best + 1]) / (2 * bend)) / scan.rate_hz
            row = rows[group[int(np.argmax(curves[group, best]))]]
            arrivals.append((parent.channels[row], phase, parent.pick_delays_s[row], min(curve[best], 1.0), shift_s))
    return arrivals, ratios


def aligned_waveforms(
    scan: Scan, detections: pd.DataFrame, channel: str, *, margin_s: float = 0.5
) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from the window's start, and (detections, samples) scaled to a peak of 1, with NaN in gaps.

    A detector without the channel is aligned on its own time. The traces of each template then move together
    by up to 0.5 s, so that its strongest detection matches the strongest of all.

    Parameters
    ----------
    scan
        What `scan` gave.
    detections
        Rows of `find_detections` for that scan.
    channel
        The channel to cut, as NET.STA.LOC.CHA.
    margin_s
        The seconds to add before and after the template's window.
    """
    if channel not in scan.records.channels:
        raise InputError(f"The records have no channel {channel}. Choose from {', '.join(scan.records.channels)}.")
    margin = round(checked_number("margin_s", margin_s, low=0, high=600) * scan.rate_hz)
    row, length, lag = scan.records.channels.index(channel), scan.detectors.length, round(0.5 * scan.rate_hz)
    traces = np.full((len(detections), length + 2 * margin), np.nan, dtype=np.float32)
    shifts: dict[str, int] = {}
    strongest = None
    for index in np.argsort(-detections["statistic"].to_numpy(), kind="stable"):
        template, sample = detections["template"].iloc[index], scan.records.sample_of(detections["time"].iloc[index])
        sensors = scan.detectors.members[scan.index(template)].sensors
        own = next((sensor for sensor in sensors if channel in sensor.channels), None)
        first = sample + (_best_offset(scan, own, sample) if own else min(sensor.offset for sensor in sensors))
        if template not in shifts:
            windows = sliding_window_view(excerpt(scan.records, row, first - lag, length + 2 * lag), length)
            units = np.nan_to_num(unit_vectors(windows, demean=True))
            if units[lag].any():
                strongest = units[lag] if strongest is None else strongest
                shifts[template] = int(np.argmax(units @ strongest)) - lag
        traces[index] = excerpt(scan.records, row, first + shifts.get(template, 0) - margin, traces.shape[1])
    peaks = np.fmax.reduce(np.abs(traces), axis=1, keepdims=True)
    return (np.arange(traces.shape[1]) - margin) / scan.rate_hz, traces / np.where(peaks > 0, peaks, 1)


def overlay(scan: Scan, template: str | int, time: Any, *, margin_s: float = 1.0) -> list[Overlay]:
    """The least-squares fit of a detector to the data at one time, on each of its channels that the records have.

    Parameters
    ----------
    scan
        What `scan` gave.
    template
        A detector's name, or its number from 0.
    time
        A detection's time, which is that of its first pick. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it
        names a zone.
    margin_s
        The seconds of data to add before and after the detector's windows.
    """
    margin = round(checked_number("margin_s", margin_s, low=0, high=600) * scan.rate_hz)
    sample, length, names = scan.records.sample_of(time), scan.detectors.length, scan.records.channels
    sensors = [s for s in scan.detectors.members[scan.index(template)].sensors if set(s.channels) <= set(names)]
    offsets = [_best_offset(scan, sensor, sample) for sensor in sensors]
    steps = np.arange(min(offsets, default=0) - margin, max(offsets, default=0) + length + margin)
    layers = []
    for sensor, offset in zip(sensors, offsets, strict=True):
        data = _excerpts(scan, sensor, sample + steps[0], len(steps))
        part = np.s_[:, offset - steps[0] : offset - steps[0] + length]
        level = data[part].mean() if scan.detectors.method == "matched" else 0.0
        amplitudes, norm = np.tensordot(sensor.basis, data[part] - level), np.linalg.norm(data[part] - level)
        fit = np.full(data.shape, np.nan)
        fit[part] = level + np.tensordot(amplitudes, sensor.basis, 1)
        cosines = amplitudes / (norm or 1)
        statistic = float(np.clip(cosines[0] if scan.detectors.method == "matched" else cosines @ cosines, -1, 1))
        for channel, trace, line in zip(sensor.channels, data, fit, strict=True):
            layers.append(Overlay(channel, steps / scan.rate_hz, trace, line, statistic))
    return layers


def _excerpts(scan: Scan, sensor: Sensor, first: int, count: int) -> np.ndarray:
    rows = [scan.records.channels.index(name) for name in sensor.channels]
    return np.array([excerpt(scan.records, row, first, count) for row in rows], dtype=np.float64)


def _best_offset(scan: Scan, sensor: Sensor, sample: int) -> int:
    """Where the sensor's window opened: at its moveout, or anywhere within the sliding window."""
    lag, length = round(scan.detectors.window_s * scan.rate_hz / 2), scan.detectors.length
    if not lag or not set(sensor.channels) <= set(scan.records.channels):
        return sensor.offset
    windows = sliding_window_view(_excerpts(scan, sensor, sample + sensor.offset - lag, length + 2 * lag), length, 1)
    units = np.nan_to_num(unit_vectors(windows.transpose(1, 0, 2).reshape(2 * lag + 1, -1), demean=False))
    shares = ((units @ sensor.basis.reshape(len(sensor.basis), -1).T) ** 2).sum(axis=1)
    return sensor.offset + (int(np.argmax(shares)) - lag if shares.any() else 0)
