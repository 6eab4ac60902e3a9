"""The three filters of the sidebar, and the settings of the labels that they act on."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import param

from core import InputError
from core.catalogs import Catalog
from core.clustering import Clusters
from core.statistics import (
    SOLAR_TIME,
    Blasts,
    FitOptions,
    above_mc,
    find_blasts,
    gutenberg_richter,
    magnitude_step,
    zone_named,
)
from dashboard.state.settings import Settings, Text, choice, number

FILTERS = ("no_blasts", "above_mc", "background")  # In the order in which they apply.
MC_TITLES = {
    "max_curvature": "Maximum curvature",
    "kernel_density": "Kernel density",
    "goodness_of_fit": "Goodness of fit",
    "b_stability": "b-value stability",
    "ks": "Kolmogorov–Smirnov",
}
TEMPLATE_COLUMNS = ("template", "template_id", "tid", "tids")

Lookup = Callable[[str], Any]


class Filters(Settings):
    prefix = "filter."

    no_blasts = param.Boolean(default=False, label="Without suspected blasts")
    above_mc = param.Boolean(default=False, label="Above Mc")
    background = param.Boolean(default=False, label="Background events only")


class Magnitudes(Settings):
    """How Mc is found."""

    prefix = "mc."
    of_the_catalog = ("value", "correction", "bin_width")

    method = choice(
        {title: name for name, title in MC_TITLES.items()} | {"Typed in": "typed"},
        label="Completeness, Mc",
        doc="How the magnitude of completeness is found.",
    )
    value = number(2.0, -10, 10, 0.01, label="Mc", doc="When it is typed in.")
    correction = number(None, -1, 2, 0.01, label="Added to Mc", doc="By default 0.2 for maximum curvature, else 0.")
    bin_width = number(None, 0, 1, 0.001, label="Bin width", doc="By default the catalog's step, but at least 0.1.")

    def leave_catalog(self) -> None:
        if self.method == "typed":
            self.method = self.param["method"].default
        super().leave_catalog()


def _checked_zone(text: str) -> str:
    if text != SOLAR_TIME:
        zone_named(text)
    return text


class BlastSearch(Settings):
    """How blasts are found."""

    prefix = "blasts."
    of_the_catalog = ("timezone", "by")

    timezone = Text(check=_checked_zone, label="Time zone", doc="By default, that of the events' place.")
    by = choice({"Place": "place", "Template": "template"}, label="A source is a", doc="What events are grouped by.")
    radius_km = number(3.0, 0.1, 50, 0.1, label="Source radius (km)")
    day_share = number(0.8, 0.55, 0.99, 0.01, label="Share by day", doc="A source with more is a quarry or mine.")
    day_from = number(6, 0, 23, 1, label="Day from (h)")
    day_to = number(18, 1, 24, 1, label="Day until (h)")
    flagged = param.Boolean(default=True, label="Also the catalog's own flags", doc="Its event_type column.")


def fit_options(setting: Lookup, **more: Any) -> FitOptions:
    if (method := setting("mc.method")) == "typed":
        return FitOptions(mc=setting("mc.value"), bin_width=setting("mc.bin_width"), **more)
    return FitOptions(mc=method, correction=setting("mc.correction"), bin_width=setting("mc.bin_width"), **more)


def blast_options(setting: Lookup) -> dict[str, Any]:
    options = {name: setting(f"blasts.{name}") for name in ("timezone", "by", "radius_km", "day_share", "flagged")}
    return options | {"day_hours": (setting("blasts.day_from"), setting("blasts.day_to"))}


def suspected_blasts(catalog: Catalog, *, timezone: str, by: str, flagged: bool, **options: Any) -> Blasts:
    """`find_blasts`, and if `flagged` also the events that the catalog itself calls blasts or explosions."""
    events, column = catalog.events, None
    if by == "template":
        column = next((name for name in events if str(name).lower() in TEMPLATE_COLUMNS), None)
        if column is None:
            raise InputError(f"Templates need a column named {' or '.join(TEMPLATE_COLUMNS)}. Group by place instead.")
    blasts = find_blasts(catalog, by=column, timezone=timezone or None, **options)
    if not flagged or "event_type" not in events:
        return blasts
    kinds = [kind for kind in events["event_type"].unique() if "blast" in str(kind) or "explosion" in str(kind)]
    own = events["event_type"].isin(kinds).to_numpy()
    both = (own & blasts.suspected).sum()
    note = f"The catalog itself flags {own.sum():,} as blasts, and the time of day finds {both:,} of them."
    return replace(blasts, suspected=blasts.suspected | own, notes=(note,) * bool(kinds) + blasts.notes)


def mc_and_bin_width(catalog: Catalog, options: FitOptions) -> dict[str, float]:
    magnitudes = catalog.events["magnitude"]
    if isinstance(options.mc, str):
        fit = gutenberg_richter(magnitudes, options=options, bootstrap=0)
        return {"mc": fit.mc, "bin_width": fit.bin_width}
    width = max(magnitude_step(magnitudes), 0.1) if options.bin_width is None else options.bin_width
    return {"mc": options.mc, "bin_width": width}


def is_no_blast(blasts: Blasts) -> Any:
    return ~blasts.suspected


def is_above_mc(catalog: Catalog, completeness: dict[str, float]) -> Any:
    return above_mc(catalog.events["magnitude"], **completeness)


def is_background(clusters: Clusters) -> Any:
    return clusters.events["role"].isin(["single", "mainshock"]).to_numpy()


def only(catalog: Catalog, wanted: Any) -> Catalog:
    return Catalog(catalog.events[wanted], picks=catalog.picks)
