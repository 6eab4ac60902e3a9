"""Plots of a catalog itself."""

import holoviews as hv
import numpy as np
import pandas as pd

from core import InputError
from core._base.geometry import Floats
from core.sections import Section
from dashboard.plots import colors, words
from dashboard.plots.events import Cloud, cloud_layers, milliseconds
from dashboard.plots.frame import Bounds, Drawing, Rows, frame, span

_DAY_MS = 86_400_000
_CURVE_POINTS = 1500


def colored_cloud(events: pd.DataFrame, by: str, picked: Rows | None) -> Cloud:
    """The events, coloured by "depth", "time" or "magnitude"."""
    if by == "time":
        days = milliseconds(events["time"]) / _DAY_MS
        if days[-1] - days[0] > 4 * 365:
            values, label = 1970 + days / 365.2425, "Year"
        else:
            values, label = days - np.floor(days[0]), f"Days from {events['time'].iloc[0].isoformat()[:10]}"
        return Cloud(events, values, colors.fitted_scale(values, colors.TIME, label), picked)
    if by == "magnitude":
        values = events["magnitude"].to_numpy()
        return Cloud(events, values, colors.fitted_scale(values, colors.MAGNITUDE, "Magnitude"), picked)
    values = events["depth_km"].to_numpy()
    return Cloud(events, values, colors.fitted_scale(values, colors.DEPTH, "Depth (km)", trim=0.04), picked)


def magnitude_against_time(cloud: Cloud, window: Bounds | None, *, bar: bool = False) -> Drawing:
    """On the page the map beside it has the colour `bar`."""
    if cloud.events["magnitude"].isna().all():
        raise InputError("None of these events has a magnitude.")
    x, y = milliseconds(cloud.events["time"]), cloud.events["magnitude"].to_numpy()
    home = (*span(x, pad=0.02, least=3.6e6), *span(y, pad=0.06))
    layers, targets, caption = cloud_layers(cloud, x, y, bounds=window or home, pixels=(260, 70), size=0.65, bar=bar)
    return frame(
        layers, home=home, x_label="Time (UTC)", y_label="Magnitude", kind="time", targets=targets, caption=caption
    )


def cumulative_count(events: pd.DataFrame, picked: Rows | None, window: Bounds | None) -> Drawing:
    times = milliseconds(events["time"])
    home = (*span(times, pad=0.02, least=3.6e6), 0.0, 1.04 * len(times))
    options = {"hover_tooltips": [("Time (UTC)", "@x{%Y-%m-%d %H:%M}"), ("Events", "@y{0,0}")]}
    curves = [
        _steps(times[rows], window or home).opts(color=color, hover_formatters={"@{x}": "datetime"}, **options)
        for rows, color in ((slice(None), colors.ACCENT), ([] if picked is None else picked, colors.PICKED))
    ]
    key = () if picked is None else (("selected", colors.ACCENT), ("picked", colors.PICKED))
    return frame(curves, home=home, x_label="Time (UTC)", y_label="Number of events", kind="time", key=key)


def depth_section(
    cloud: Cloud, along_km: Floats, section: Section, window: Bounds | None, *, bar: bool = False
) -> Drawing:
    depth = cloud.events["depth_km"].to_numpy()
    top, bottom = span(np.append(depth, 0), least=5)
    home = (-0.01 * section.length_km, 1.01 * section.length_km, bottom, top)
    layers, targets, _ = cloud_layers(
        cloud, along_km, depth, bounds=window or home, pixels=(260, 110), size=0.7, bar=bar
    )
    return frame(
        layers,
        home=home,
        x_label="Distance from A towards B (km)",
        y_label="Depth (km)",
        targets=targets,
        caption=f"{np.isfinite(depth).sum():,} within {section.half_width_km:g} km of the line. Not to scale.",
        subject=(section.start, section.end),
    )


def ends_of(section: Section) -> str:
    """Where a section lies, for a figure that has no map beside it."""
    return f"A is at {words.place(*section.start)}, and B at {words.place(*section.end)}."


def _steps(times: Floats, bounds: Bounds) -> hv.Curve:
    """The count through time, exact at each of a bounded number of points."""
    if not len(times):
        return hv.Curve((times, times))
    first, last = np.searchsorted(times, bounds[:2])
    evenly_in_time = np.searchsorted(times, np.linspace(*bounds[:2], _CURVE_POINTS // 3))
    evenly_in_count = np.linspace(first - 1, last, _CURVE_POINTS).astype(int)
    kept = np.unique(np.concatenate([[0, len(times) - 1], evenly_in_time, evenly_in_count]).clip(0, len(times) - 1))
    return hv.Curve((np.repeat(times[kept], 2), np.column_stack([kept, kept + 1.0]).ravel()))
