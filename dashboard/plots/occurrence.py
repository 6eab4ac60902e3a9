"""Plots of when events occur: through the years, from one to the next, and through the day."""

import holoviews as hv
import numpy as np
import pandas as pd

from core.statistics import Occurrence
from dashboard.plots import colors, ticks
from dashboard.plots.events import Cloud, cloud_layers, milliseconds
from dashboard.plots.frame import Bounds, Drawing, band, frame, lines, links, span
from dashboard.plots.words import decimal, duration

_TIME = ("Time (UTC)", "@x{%Y-%m-%d %H:%M}")
_DATES = {"hover_formatters": {"@{x}": "datetime"}}


def windows(table: pd.DataFrame, name: str, label: str, overall: float) -> Drawing:
    """`name`, "b" or "mc", in sliding windows, with its 95% interval and its `overall` value."""
    x, y, low, high = milliseconds(table["time"]), *(table[name + end].to_numpy() for end in ("", "_low", "_high"))
    home = (*span(x, pad=0.03, least=3.6e6), *span(np.concatenate([y, low, high, [overall]]), least=0.3, pad=0.08))
    curve = hv.Curve({"x": x, "y": y, "count": table["count"].to_numpy()}, "x", ["y", "count"])
    layers = [
        band(x, low, high, color=colors.ACCENT),
        links(home[0], overall, home[1], overall, color=colors.MUTED, line_dash="dashed"),
        curve.opts(color=colors.ACCENT, hover_tooltips=[_TIME, (label, "@y{0.00}"), ("Events", "@count")], **_DATES),
    ]
    caption = f"Windows of {table['count'].median():,.0f} events, with the 95% interval."
    caption += " Dashed: all events." * bool(np.isfinite(overall))
    return frame(layers, home=home, x_label="Time (UTC)", y_label=label, kind="time", caption=caption)


def series(result: Occurrence, color: str, caption: str) -> Drawing:
    x, y = milliseconds(result.series["time"]), result.series["count"].to_numpy()
    curve = hv.Curve((x, y)).opts(color=color, line_width=1, hover_tooltips=[_TIME, ("Events", "@y")], **_DATES)
    return frame(
        [curve],
        home=(*span(x, pad=0.02, least=3.6e6), 0, 1.06 * y.max()),
        x_label="Time (UTC)",
        y_label="Events per bin",
        kind="time",
        caption=f"{caption} Bins of {duration(result.bin_s / 3600)}.",
    )


def recurrence(events: pd.DataFrame, color: str, window: Bounds | None) -> Drawing:
    """Each event's time since the one before. Equal times are left out, as the axis is logarithmic."""
    x = milliseconds(events["time"])
    gaps = np.diff(x, prepend=x[0]) / 1000
    y = np.log10(np.where(gaps > 0, gaps, np.nan))
    home = (*span(x, pad=0.02, least=3.6e6), *span(y, least=2))
    cloud = Cloud(events, np.zeros(len(x)), colors.Scale((color,), 0, 1))
    layers, targets, _ = cloud_layers(cloud, x, y, bounds=window or home, pixels=(260, 90), size=0.55)
    return frame(
        layers,
        home=home,
        x_label="Time (UTC)",
        y_label="Since the event before",
        kind="time",
        y_ticks=ticks.durations(*home[2:]),
        targets=targets,
        caption="A burst hangs down as a column.",
    )


def autocorrelation(result: Occurrence, color: str) -> Drawing:
    table = result.autocorrelation[result.autocorrelation["lag_s"] > 0]
    x, y = np.log10(table["lag_s"].to_numpy()), table["correlation"].to_numpy()
    home = (*span(x), *span(np.append(y, [0, result.threshold]), least=0.3, pad=0.08))
    tooltips = [("Lag", "@days{0,0.0[0]} d"), ("Correlation", "@y{0.000}")]
    curve = hv.Curve({"x": x, "y": y, "days": 10**x / 86_400}, "x", ["y", "days"])
    layers = [
        links(home[0], result.threshold, home[1], result.threshold, color=colors.THRESHOLD, line_dash="dashed"),
        curve.opts(color=color, line_width=1.3, hover_tooltips=tooltips),
    ]
    when = "never" if np.isnan(result.correlation_time_s) else f"after {duration(result.correlation_time_s / 3600)}"
    caption = f"It falls below {result.threshold:g} {when}."
    return frame(
        layers, home=home, x_label="Lag", y_label="Autocorrelation", x_ticks=ticks.durations(*home[:2]), caption=caption
    )


def spectrum(result: Occurrence, color: str) -> Drawing:
    table = np.log10(result.spectrum[result.spectrum["power"] > 0])
    x = table["frequency_hz"].to_numpy()
    home = (*span(x), *span(table[["power", "poisson"]], pad=0.1))
    tooltips = [("Period", "@days{0,0.0[0]} d"), ("log₁₀ power", "@y{0.00}")]
    points = hv.Points({"x": x, "y": table["power"].to_numpy(), "days": 10**-x / 86_400}, ["x", "y"], "days")
    layers = [
        lines([table[["frequency_hz", "poisson"]]], color=colors.MUTED, line_dash="dashed", line_width=1.2),
        lines([table[["frequency_hz", "fitted"]]], color=color, line_width=1.6),
        points.opts(color=color, size=5, hover_tooltips=tooltips),
    ]
    return frame(
        layers,
        home=home,
        x_label="Frequency (Hz)",
        y_label="Power (events²/Hz)",
        x_ticks=ticks.decades(*home[:2]),
        y_ticks=ticks.decades(*home[2:]),
        caption=f"Power falls with the exponent β = {decimal(result.exponent)}. Dashed: Poisson times, with β = 0.",
    )


def hours(table: pd.DataFrame, *, day_hours: tuple[float, float], caption: str) -> Drawing:
    """The `count` of events in each local hour, with the suspected `blasts` among them on top, if they are known."""
    hour, count, blasts = table.reindex(columns=["hour", "count", "blasts"], fill_value=0).to_numpy(dtype=float).T
    tooltips = [
        ("Hour", "@hour{00}:00"),
        ("Events", "@count"),
        *[("Suspected blasts", "@blasts")] * ("blasts" in table),
    ]
    data = {"x": hour + 0.06, "x1": hour + 0.94, "hour": hour, "count": count, "blasts": blasts}
    top = 1.08 * max(count.max(), 1)
    dawn, dusk = day_hours
    night = [(0, 0, dawn, top), (dusk, 0, 24, top)] if dawn < dusk else [(dusk, 0, dawn, top)]
    layers = [hv.Rectangles(night).opts(color=colors.GRID, alpha=0.7, line_color=None)]
    for low, high, color in ((0 * count, count - blasts, colors.ACCENT), (count - blasts, count, colors.BLAST)):
        bars = hv.Rectangles(data | {"y": low, "y1": high}, ["x", "y", "x1", "y1"], ["hour", "count", "blasts"])
        layers.append(bars.opts(color=color, line_color=None, hover_tooltips=tooltips))
    return frame(
        layers,
        home=(0, 24, 0, top),
        x_label="Local hour",
        y_label="Events",
        x_ticks=[(hour, f"{hour:02}:00") for hour in range(0, 25, 6)],
        key=(("earthquakes", colors.ACCENT), ("suspected blasts", colors.BLAST)) * ("blasts" in table),
        caption=caption,
    )
