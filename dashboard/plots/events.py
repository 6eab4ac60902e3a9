"""Draws any number of events: each as a circle, or as an image with the largest on top."""

from collections.abc import Sequence
from dataclasses import dataclass

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.geometry import Floats
from dashboard.plots import colors
from dashboard.plots.frame import Bounds, Rows, Targets, color_options, column

MOST_CIRCLES = 12_000  # Beyond this a browser's pan and zoom begin to stutter.
_CIRCLES_OVER_IMAGE = 1_500
_FADED = 0.16
ZOOM_HINT = "zoom in to see each one"

_TOOLTIPS = {
    "time": ("Time (UTC)", "@time{%Y-%m-%d %H:%M:%S}"),
    "magnitude": ("Magnitude", "@magnitude{0.0[0]}"),
    "depth_km": ("Depth", "@depth_km{0.0} km"),
    "latitude": ("Place", "@latitude{0.000}°, @longitude{0.000}°"),
}
_NUMBERS = ("magnitude", "depth_km", "latitude", "longitude")


@dataclass(frozen=True)
class Cloud:
    """Events to draw. Their index holds their rows in the selection, and `picked` the rows to light."""

    events: pd.DataFrame
    values: Floats
    scale: colors.Scale
    picked: Rows | None = None
    rank: Floats | None = None  # Higher ones lie on top. By default, the magnitude.
    faded: NDArray[np.bool_] | None = None


def milliseconds(times: pd.Series) -> Floats:
    """Times as Bokeh counts them."""
    return np.asarray(times.to_numpy(dtype="datetime64[us]").view(np.int64) / 1000)


def cloud_layers(
    cloud: Cloud, x: Floats, y: Floats, *, bounds: Bounds, pixels: tuple[int, int], size: float = 1.0, bar: bool = True
) -> tuple[Sequence[hv.Element], Targets, str]:
    """The layers that show the cloud within `bounds`, what can be picked, and a caption if it is drawn as an image."""
    events = cloud.events
    rows = events.index.to_numpy()
    magnitude = events["magnitude"].to_numpy() if "magnitude" in events else np.full(len(rows), np.nan)
    lit = np.ones(len(rows), dtype=bool) if cloud.picked is None else np.isin(rows, cloud.picked, kind="table")
    if cloud.faded is not None:
        lit &= ~cloud.faded
    shown = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(shown) > MOST_CIRCLES:
        (left, right), (bottom, top) = sorted(bounds[:2]), sorted(bounds[2:])
        shown = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))

    rank = np.nan_to_num((magnitude if cloud.rank is None else cloud.rank)[shown], nan=-99) + 1000 * lit[shown]
    image, caption = np.zeros((2, 2, 4), dtype=np.uint8), ""
    if len(shown) > MOST_CIRCLES:
        image = _image(x[shown], y[shown], cloud.values[shown], lit[shown], cloud.scale, bounds, pixels)
        caption = f"{len(shown):,} events in view; {ZOOM_HINT}."
        top_ones = np.argpartition(rank, -_CIRCLES_OVER_IMAGE)[-_CIRCLES_OVER_IMAGE:]
        shown, rank = shown[top_ones], rank[top_ones]
    shown = shown[np.argsort(rank, kind="stable")]

    marked = lit[shown] & (cloud.picked is not None)
    diameters = size * _diameters(magnitude, shown)
    columns = {
        "value": cloud.values[shown],
        "size": np.maximum(diameters, marked * (11 if marked.sum() <= 3 else 4.5)),
        "alpha": np.where(lit[shown], 0.85, _FADED),
        "edge": np.where(marked, 0.9, np.where(lit[shown] & (diameters > 6), 0.55, 0)),
        **{name: events[name].to_numpy()[shown] for name in _NUMBERS if name in events},
    }
    data = {name: values.astype(np.float32) for name, values in columns.items()}
    if "time" in events:
        data |= {"time": milliseconds(events["time"].iloc[shown])}
    scale = cloud.scale if bar else colors.Scale(cloud.scale.palette, cloud.scale.low, cloud.scale.high)
    circles = hv.Points({"x": x[shown], "y": y[shown], **data}, ["x", "y"], list(data)).opts(
        fill_color="value",
        size=column("size"),
        fill_alpha=column("alpha"),
        line_alpha=column("edge"),
        line_color=colors.INK,
        line_width=0.7,
        clipping_colors={"NaN": colors.PAPER},
        hover_tooltips=[line for name, line in _TOOLTIPS.items() if name in events]
        + ([(cloud.scale.label, "@value{0.00}")] if cloud.rank is not None and bar and scale.label else []),
        hover_formatters={"@{time}": "datetime"},
        **color_options(scale),
    )
    return [picture(image, bounds), circles], Targets(x, y, rows, shown, columns["size"]), caption


def picture(rgba: NDArray[np.uint8], bounds: Bounds) -> hv.RGB:
    """An image whose first row lies at the lowest y."""
    (left, right), (bottom, top) = sorted(bounds[:2]), sorted(bounds[2:])
    return hv.RGB(rgba[::-1], vdims=list("RGBA"), bounds=(left, bottom, right, top), rtol=1)


def _diameters(magnitude: Floats, shown: Rows) -> Floats:
    """Pixels, from the smallest to the largest magnitude of all the events, so that zooming keeps them in order."""
    if np.isnan(magnitude).all():
        return np.full(len(shown), 4.0)
    low, high = np.nanmin(magnitude), np.nanmax(magnitude)
    share = np.nan_to_num((magnitude[shown] - low) / max(high - low, 2.0))
    smallest = float(np.interp(np.log10(max(len(shown), 1)), [1.5, 3.8], [7.0, 2.6]))
    return np.asarray(smallest + (19 - smallest) * share**1.8)


def _image(
    x: Floats,
    y: Floats,
    values: Floats,
    lit: NDArray[np.bool_],
    scale: colors.Scale,
    bounds: Bounds,
    pixels: tuple[int, int],
) -> NDArray[np.uint8]:
    """Each cell has the mean colour of its events, or of its lit ones, and is the more opaque the more it holds."""
    (left, right), (bottom, top) = sorted(bounds[:2]), sorted(bounds[2:])
    width, height = pixels
    across = np.minimum(((x - left) * (width / (right - left))).astype(np.intp), width - 1)
    cell = across + width * np.minimum(((y - bottom) * (height / (top - bottom))).astype(np.intp), height - 1)
    palette = np.array([list(bytes.fromhex(color[1:7])) for color in (*scale.palette, colors.PAPER)], dtype=float)
    steps = len(scale.palette)
    steps_up = np.clip((values - scale.low) * (steps / (scale.high - scale.low)), 0, steps - 1)
    shade = np.nan_to_num(steps_up, nan=steps).astype(np.intp)

    count = np.bincount(cell, minlength=width * height)
    has_lit = count > 0
    if not lit.all():
        has_lit = np.bincount(cell[lit], minlength=width * height) > 0
        counted = lit | ~has_lit[cell]
        cell, shade = cell[counted], shade[counted]
        count = np.bincount(cell, minlength=width * height)
    image = np.empty((width * height, 4), dtype=np.uint8)
    for channel in range(3):
        image[:, channel] = np.bincount(cell, palette[:, channel][shade], width * height) / np.maximum(count, 1)
    fullness = np.log(np.maximum(count, 1)) / np.log(max(np.quantile(count[count > 0], 0.97), 2))
    image[:, 3] = 255 * (count > 0) * np.minimum(0.45 + 0.55 * fullness, 1) * np.where(has_lit, 1, 1.5 * _FADED)
    return image.reshape(height, width, 4)
