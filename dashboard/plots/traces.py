"""Draws waveforms and other long series in lanes, one above the other."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.geometry import Floats
from core.waveforms import Records
from dashboard.plots import colors
from dashboard.plots.frame import Bounds, Drawing, Key, frame, lines

_BINS = 700  # About one for each pixel of the part in sight.
_MOST_STATIONS = 6


@dataclass(frozen=True)
class Clock:
    """The times of `count` samples, in the milliseconds of a time axis."""

    start: pd.Timestamp
    rate_hz: float
    count: int

    def at(self, samples: NDArray[np.number] | float) -> Floats:
        return np.asarray(self.start.value / 1e6 + np.asarray(samples) * (1000 / self.rate_hz))

    def seen(self, window: Bounds | None) -> slice:
        ends = (np.sort(window[:2]) - self.at(0)) * self.rate_hz / 1000 if window else np.array([0, self.count])
        first = int(np.clip(ends[0], 0, max(self.count - 2, 0)))
        return slice(first, int(np.clip(ends[1] + 2, first + 1, self.count)))

    def outline(
        self, values: NDArray[np.floating], window: Bounds | None, valid: NDArray[np.bool_] | None = None
    ) -> Floats:
        """Times and values, with room to pan: every sample, or each bin's least and greatest, so no peak is lost."""
        seen = self.seen(window)
        width = seen.stop - seen.start
        first, last = max(seen.start - width // 2, 0), min(seen.stop + width // 2, self.count)
        part, step = values[first:last], width // _BINS
        if step < 2:
            part = part if valid is None else np.where(valid[first:last], part, np.nan)
            return np.column_stack([self.at(np.arange(first, last)), part])
        starts = np.arange(0, len(part), step)
        ends = np.column_stack([np.minimum.reduceat(part, starts), np.maximum.reduceat(part, starts)]).astype(float)
        ends[1::2] = ends[1::2, ::-1]  # Down, along, up, along: the shortest line through them all.
        if valid is not None:
            ends[~np.logical_or.reduceat(valid[first:last], starts)] = np.nan
        return np.column_stack([np.repeat(self.at(first + starts + step / 2), 2), ends.ravel()])


def in_lane(points: Floats, level: float, scale: float) -> Floats:
    return np.column_stack([points[:, 0], level + scale * points[:, 1]])


def waveform_lane(points: Floats, level: float, height: float) -> Floats:
    """Scaled to its peak. Where that would flatten all else, large amplitudes are compressed, but stay the largest."""
    sizes = np.abs(points[np.abs(points[:, 1]) > 0, 1])
    if len(sizes) and sizes.max() > 30 * (usual := np.quantile(sizes, 0.7)):
        points = np.column_stack([points[:, 0], np.arcsinh(points[:, 1] / (3 * usual))])
    return in_lane(points, level, height / peak(points[:, 1]))


def peak(values: NDArray[np.floating]) -> float:
    """The greatest size, or 1 if there is none, to scale a trace by."""
    return float(np.fmax.reduce(np.abs(values), initial=0, axis=None)) or 1.0


def record_lanes(records: Records, rows: Sequence[int], window: Bounds | None) -> Drawing:
    """A lane for each of these `rows` of the records."""
    clock = Clock(records.start, records.rate_hz, records.data.shape[1])
    pieces = [
        waveform_lane(clock.outline(records.data[row], window, records.valid[row]), -n, 0.5)
        for n, row in enumerate(rows)
    ]
    return frame(
        [lines(pieces, color=colors.INK, line_width=0.8)],
        home=(float(clock.at(0)), float(clock.at(clock.count)), 0.4 - len(rows), 0.6),
        x_label=f"Time (UTC) from {records.start:%Y-%m-%d %H:%M}",
        kind="traces",
        y_ticks=[(-n, short_name(records.channels[row])) for n, row in enumerate(rows)],
    )


def rows_to_draw(records: Records, patterns: Sequence[str]) -> list[int]:
    """Of the channels that match any pattern: all of a few, or else one of each station, vertical if there is one."""
    rows = list(range(len(records.channels)))
    if patterns:
        names = [(channel, *channel.split(".")[1::2]) for channel in records.channels]
        rows = [row for row in rows if any(fnmatchcase(name, each) for name in names[row] for each in patterns)]
    if len(rows) <= (12 if patterns else 3):
        return rows
    by_station = {
        records.channels[row].rsplit(".", 2)[0]: row
        for row in sorted(rows, key=lambda row: records.channels[row].endswith("Z"))
    }
    return sorted(by_station.values())[: 12 if patterns else _MOST_STATIONS]


def lanes(x: Floats, traces: Sequence[Floats], names: Sequence[str], *, x_label: str, caption: str) -> Drawing:
    """A lane for each trace, from the top down, each at its own scale."""
    pieces = [np.column_stack([x, 0.48 * trace / peak(trace) - n]) for n, trace in enumerate(traces)]
    return frame(
        [lines(pieces, color=colors.INK, line_width=0.9)],
        home=(x[0], x[-1], 0.4 - len(names), 0.6),
        x_label=x_label,
        y_ticks=[(-n, name) for n, name in enumerate(names)][:: len(names) // 25 + 1],
        caption=caption,
    )


def compared(
    seconds: Sequence[Floats],
    data: Sequence[Floats],
    fits: Sequence[Floats],
    names: Sequence[str],
    *,
    x_label: str,
    key: Key,
    caption: str,
    subject: object = None,
) -> Drawing:
    """A lane for each trace, from the top down, with its fit laid over it at the same scale."""
    scales = [
        0.48 / max(peak(one), peak(fit) if np.isfinite(fit).any() else 0) for one, fit in zip(data, fits, strict=True)
    ]
    layers: list[hv.Element] = []
    for traces, (_, color), width in zip((data, fits), key, (1.1, 1.2), strict=False):
        pieces = [
            np.column_stack([x, -n + scale * y])
            for n, (x, y, scale) in enumerate(zip(seconds, traces, scales, strict=True))
        ]
        layers.append(lines(pieces, color=color, line_width=width))
    return frame(
        layers,
        home=(min(x[0] for x in seconds), max(x[-1] for x in seconds), 0.4 - len(names), 0.6),
        x_label=x_label,
        y_ticks=[(-n, name) for n, name in enumerate(names)][:: len(names) // 25 + 1],
        key=key,
        caption=caption,
        subject=subject,
    )


def short_name(channel: str) -> str:
    """NET.STA.LOC.CHA or NET.STA, without the network."""
    return " ".join(filter(None, channel.split(".")[1:])) or channel


DATA_AND_FIT: Key = (("data", colors.MUTED), ("template", colors.ROLES["mainshock"]))
