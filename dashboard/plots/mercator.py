"""The projection of every map. Web Mercator keeps shapes true, and web tiles fit it."""

from typing import Any

import numpy as np
from bokeh import events, models
from numpy.typing import ArrayLike

from core._base.bundled import bundled_path
from core._base.geometry import EARTH_RADIUS_KM, Floats, wrap_longitude
from dashboard.plots import colors

RADIUS_M = 6378137.0
LAST_LATITUDE = 89.0  # The poles themselves lie at infinity.

_SCRIPT = bundled_path("assets/map.js").read_text(encoding="utf-8")


def project(longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
    """x and y in metres. Longitudes beyond ±180 carry on past the edge of the world."""
    latitude = np.clip(np.asarray(latitude), -LAST_LATITUDE, LAST_LATITUDE)
    return RADIUS_M * np.radians(longitude), RADIUS_M * np.arctanh(np.sin(np.radians(latitude)))


def unproject(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Longitude and latitude."""
    return np.degrees(np.asarray(x) / RADIUS_M), np.degrees(np.arctan(np.sinh(np.asarray(y) / RADIUS_M)))


def place(x: float, y: float) -> tuple[float, float]:
    """The longitude, from −180 to 180, and the latitude of a click."""
    longitude, latitude = unproject(x, y)
    return float(wrap_longitude(longitude)), float(latitude)


def to_bounds(area: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    """(west, east, south, north) as (left, right, bottom, top)."""
    x, y = project(area[:2], area[2:])
    return float(x[0]), float(x[1]), float(y[0]), float(y[1])


def to_area(bounds: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    """(left, right, bottom, top) as (west, east, south, north)."""
    longitude, latitude = unproject(bounds[:2], bounds[2:])
    return float(longitude[0]), float(longitude[1]), float(latitude[0]), float(latitude[1])


def ground_km_per_metre(y: float) -> float:
    """The true length of one metre of the map at height `y`."""
    return float(EARTH_RADIUS_KM / RADIUS_M / np.cosh(y / RADIUS_M))


def dress(figure: Any) -> None:
    """Give a Bokeh figure ticks in degrees, a scale bar, and true proportions at any size."""
    for name, axis in (("x", figure.xaxis[0]), ("y", figure.yaxis[0])):
        arguments = {"axis": name, "radius": RADIUS_M, "figure": figure}
        axis.ticker = models.CustomJSTicker(args=arguments, major_code=f"{_SCRIPT}\nreturn degreeTicks(cb_data)")
        axis.formatter = models.CustomJSTickFormatter(args=arguments, code=f"{_SCRIPT}\nreturn degreeLabel(tick)")

    figure.background_fill_color = colors.SEA
    ground = models.Range1d(0, 1, syncable=False)
    bar = models.ScaleBar(
        range=ground,
        unit="km",
        dimensional=models.MetricLength(
            include=["m", "km"], ticks=[1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000]
        ),
        location="bottom_right",
        bar_length=0.13,
        bar_line_color=colors.INK,
        label_text_font_size="11px",
        label_text_color=colors.INK,
        background_fill_color="white",
        background_fill_alpha=0.7,
        border_line_color=None,
        margin=14,
        padding=3,
        label_standoff=2,
    )
    figure.add_layout(bar)
    keep_proportions(figure, ground)


def open_on(figure: Any, bounds: tuple[float, float, float, float]) -> None:
    """Give a figure that keeps its proportions its home view. On the page, assets/card.js does this."""
    left, right, bottom, top = map(float, bounds)
    figure.tags = [left, right, bottom, top] * 2
    for bar in figure.select(models.ScaleBar):
        bar.range.end = (right - left) * ground_km_per_metre((bottom + top) / 2)


def keep_proportions(figure: Any, ground: Any = None) -> None:
    """The figure fits itself around the bounds in its `tags`: those of its home view, then those of its present one.

    The range `ground` follows the width of a map in km.
    """

    def script(call: str) -> models.CustomJS:
        arguments = {"figure": figure, "ground": ground, "radius": RADIUS_M, "earth_km": EARTH_RADIUS_KM}
        return models.CustomJS(args=arguments, code=f"{_SCRIPT}\n{call}")

    resized, moved = script("fit(figure._wanted ?? figure.tags.slice(4))"), script("measure()")
    figure.js_on_change("inner_width", resized)
    figure.js_on_change("inner_height", resized)
    figure.js_on_change("tags", script("fit(figure.tags.slice(4))"))
    figure.js_on_event(events.Reset, script("fit(figure.tags.slice(0, 4))"))
    figure.js_on_event(events.RangesUpdate, script("figure._wanted = shownBounds()"))
    figure.y_range.js_on_change("end", moved)
