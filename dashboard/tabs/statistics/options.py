"""The settings of the b-value & fractal tab. Those of Mc and blasts are shared, since the filters use them."""

import param

from core import InputError
from dashboard.plots.statistic_maps import LAYERS
from dashboard.state.settings import Settings, Text, choice, number, points_of, points_text


def _checked_clicks(text: str) -> str:
    if len(points := points_of(text)) > 2:
        raise InputError("Give the longitude and latitude of A, and at most those of B.")
    return points_text(points)


def _checked_spot(text: str) -> str:
    try:
        along, depth = map(float, text.split(","))
        if not (abs(along) < 30_000 and abs(depth) < 7000):
            raise ValueError
    except ValueError:
        raise InputError("Give the distance along the section and the depth in km, as in 120,8.") from None
    return points_text([(along, depth)])


class StatisticsOptions(Settings):
    prefix = "statistics."
    of_the_catalog = ("clicks", "spot", "radius_km", "window_events")

    part = choice(
        {"Maps": "maps", "Through time": "time", "In depth": "depth", "Quarries": "quarries"},
        label="Part",
        doc="The part of the tab that is open.",
    )
    sampling = choice(
        {"Within a radius": "radius", "Nearest N": "nearest"}, label="Events of a cell", doc="How they are gathered."
    )
    radius_km = number(None, 0.01, 5000, 0.01, label="Radius km", doc="By default it suits the catalog.")
    nearest = number(150, 20, 100_000, 1, label="N", doc="The radius is then a limit.")
    at = choice({"On a grid": "grid", "At the events": "events"}, label="Values", doc="Where they are computed.")
    cells = choice({f"{n} cells": n for n in (50, 100, 200, 400)}, default=200, label="Grid", doc="On the longer side.")
    method = choice({"Classic": "classic", "b-positive": "positive"}, label="Estimate of b", doc="The estimator.")
    min_events = number(50, 10, 100_000, 1, label="Least events")
    min_above = number(30, 10, 100_000, 1, label="Least above Mc")
    min_bin_s = number(100.0, 0.01, 1e8, 0.01, label="Shortest bin (s)", doc="Of the fit of D.")
    fade = param.Boolean(default=False, label="Fade if not significant", doc="Against the regional b, or Poisson's D.")
    compare = choice({"Circles": "circles", "Regions": "regions"}, label="Clicks choose", doc="What A and B are.")
    clicks = Text(check=_checked_clicks, label="A and B: lon, lat of each", doc="Where the map was clicked.")
    window_events = number(None, 50, 1e6, 1, label="Events per window", doc="By default a fortieth of them.")
    layer = choice({title: name for name, title in LAYERS.items()}, label="Section of", doc="What the section shows.")
    spot = Text(check=_checked_spot, label="Spot in the section", doc="Where the section was clicked.")
