"""What all the tabs of one visitor share."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
import param

from core import InputError
from core._base.smoothing import Area
from core._base.times import checked_time
from core.catalogs import SERVICES
from core.clustering import SWARM_DEPTH, SWARM_SLOPE
from core.sections import Section
from dashboard.plots.frame import Rows
from dashboard.state.catalog_sources import Source, open_source
from dashboard.state.filters import BlastSearch, Filters, Magnitudes
from dashboard.state.region_sets import REGION_SETS, checked_outlines
from dashboard.state.settings import Settings, Text, choice, number, points_of, points_text
from dashboard.state.undo import Undo

MARMARA: Area = (26.5, 30.5, 40.0, 41.0)  # The box of Martínez-Garzón et al. (2019).
OPENING_CATALOG = "isc"
OPENING_SELECTION = {"start": "1964-01-01", "min_magnitude": 4.0}  # Where the ISC Bulletin is fairly even.
HALF_WIDTHS_KM = (0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
LIMITS = {
    "longitude": ("west", "east"),
    "latitude": ("south", "north"),
    "time": ("start", "end"),
    "depth_km": ("min_depth_km", "max_depth_km"),
    "magnitude": ("min_magnitude", "max_magnitude"),
}


def checked_date(text: str) -> str:
    """A time in UTC to the second, without the zeros that it ends in."""
    moment = checked_time("", text).tz_localize(None)
    return str(moment.isoformat(sep=" ", timespec="seconds")).removesuffix(":00").removesuffix(" 00:00")


def checked_moment(text: str) -> str:
    """A time in UTC to the millisecond."""
    return str(checked_time("", text).tz_localize(None).isoformat(sep=" ", timespec="milliseconds"))


class Selection(Settings):
    """Limits on the catalog. An empty one limits nothing."""

    west = number(None, -360, 360, 1e-4, label="West °E")
    east = number(None, -360, 360, 1e-4, label="East °E")
    south = number(None, -90, 90, 1e-4, label="South °N")
    north = number(None, -90, 90, 1e-4, label="North °N")
    start = Text(check=checked_date, label="From (UTC)")
    end = Text(check=checked_date, label="Before (UTC)")
    min_depth_km = number(None, -10, 1000, 0.01, label="Least depth")
    max_depth_km = number(None, -10, 1000, 0.01, label="Greatest depth")
    min_magnitude = number(None, -10, 10, 0.01, label="Least magnitude")
    max_magnitude = number(None, -10, 10, 0.01, label="Greatest magnitude")

    def set_area(self, area: Area | None) -> None:
        ends = [None] * 4 if area is None else [round(end, 4) for end in area]
        self.param.update(dict(zip(("west", "east", "south", "north"), ends, strict=True)))

    def reset(self, **limits: Any) -> None:
        self.param.update({name: self.param[name].default for name in self.names()} | limits)
        self.param.trigger(*self.names())  # Clears the boxes whose text was refused, and so never became a limit.


def ranges_of(limit: Callable[[str], Any]) -> dict[str, tuple[Any, Any]]:
    """The limits of a selection that are set, as the arguments of `Catalog.select` and `fetch`."""
    ends = {column: [None if limit(name) == "" else limit(name) for name in names] for column, names in LIMITS.items()}
    return {column: (low, high) for column, (low, high) in ends.items() if (low, high) != (None, None)}


class Request(Selection):
    """What an agency is asked for."""

    prefix = "download."

    agency = choice({name.upper(): name for name in SERVICES}, label="Agency", doc="Whose catalog is fetched.")


class Sandbox(Settings):
    """The arguments of `simulate`."""

    prefix = "sandbox."

    b = number(1.0, 0.6, 1.6, 0.05, label="True b-value")
    productivity = number(0.5, 0, 0.85, 0.05, label="Productivity", doc="Direct aftershocks per earthquake.")
    location_error_km = number(0.5, 0, 20, 0.5, label="Location error (km)")
    seed = number(1, 0, 1_000_000, 1, label="Seed", doc="Other random numbers for the same model.")

    def arguments(self, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
        return {name: (given or {}).get(self.prefix + name, getattr(self, name)) for name in self.names()}


class Clustering(Settings):
    """The arguments of `find_clusters`."""

    prefix = "cluster."
    of_the_catalog = ("log_eta",)

    threshold = choice(
        {"Local": "local", "Global": "global", "Typed in": "typed"},
        label="Threshold",
        doc="How short links are told from long ones.",
    )
    log_eta = number(-5.0, -20, 10, 0.01, label="log₁₀ η", doc="The threshold, when it is typed in.")
    b = number(1.0, 0, 2, 0.05, label="b-value", doc="How much a parent's magnitude counts.")
    d = number(1.0, 0, 3, 0.05, label="Dimension d", doc="The fractal dimension of the locations.")
    q = number(0.5, 0, 1, 0.05, label="Weight q", doc="The share of the magnitude term that goes to time.")
    min_distance_km = number(0.1, 0.001, 100, 0.001, label="Least km", doc="Shorter distances count as this.")
    hypocentral = param.Boolean(default=False, label="Use depths", doc="Measure between hypocentres.")
    local_share = number(0.05, 0.01, 0.5, 0.01, label="Local share", doc="The share of events in each local fit.")
    swarm_depth = number(SWARM_DEPTH, 1, 10, 0.1, label="Swarm line at size 10", doc="Its leaf depth there.")
    swarm_slope = number(SWARM_SLOPE, 0, 1, 0.05, label="Swarm line's slope", doc="On logarithmic axes.")

    def leave_catalog(self) -> None:
        if self.threshold == "typed":
            self.threshold = self.param["threshold"].default
        super().leave_catalog()


def checked_ends(text: str) -> str:
    if len(ends := points_of(text)) != 2:
        raise InputError("Give the longitude and latitude of A, then of B, as in 27,40.8,30,40.7.")
    Section(ends[0], ends[1], half_width_km=1)
    return points_text(ends)


class SectionLine(Settings):
    """Where depth sections run."""

    prefix = "section."
    of_the_catalog = ("ends", "half_width_km")

    ends = Text(check=checked_ends, label="Section: lon, lat of A and B", doc="By default, along the events.")
    half_width_km = choice(
        {"Automatic": "auto"} | {f"{width:g} km": width for width in HALF_WIDTHS_KM},
        label="Section half-width",
        doc="How far from the line events are taken.",
    )


class Regions(Settings):
    """The regions that are compared."""

    prefix = "regions."

    set = choice(REGION_SETS, label="Regions", doc="A preset, or the visitor's own.")
    outlines = Text(check=checked_outlines, label="Own regions", doc="The visitor's own regions, as GeoJSON.")


@dataclass(frozen=True, eq=False)
class Brushed:
    """Rows of the selection that were picked with a box, a lasso or a click on a cell."""

    rows: Rows


# What is lit in every view: nothing (""), "event:ROW", "family:ROW" (of that event), "region:NAME", or brushed rows.
# Its rows count within the limits of the selection, before any filter, so a pick outlasts a change of filter.
Pick = str | Brushed


def pick_of(rows: Rows) -> Pick:
    return "" if not len(rows) else f"event:{rows[0]}" if len(rows) == 1 else Brushed(np.sort(rows))


class State(param.Parameterized):
    """The catalog, the selection, the shared settings and what is picked."""

    source: Source = param.Parameter()
    pick: Pick = param.Parameter(default="")
    tab: str = param.String(default="catalog", doc="The slug of the open tab.")
    errand: dict[str, str] = param.Dict()
    message: str = param.String(doc="What went wrong with the visitor's last action.")

    def __init__(self) -> None:
        super().__init__(source=open_source(OPENING_CATALOG))
        self.selection = Selection(**OPENING_SELECTION)
        self.clustering = Clustering()
        self.regions = Regions()
        self.request = Request()
        self.sandbox = Sandbox()
        self.filters = Filters()
        self.magnitudes = Magnitudes()
        self.blasts = BlastSearch()
        self.section = SectionLine()
        self.groups = tuple(group for group in vars(self).values() if isinstance(group, Settings))
        self.of_tabs: list[Settings] = []
        self.undo = Undo()
        self.selection.param.watch(self._drop_pick, self.selection.names())

    def open(self, source: Source, **limits: Any) -> None:
        """Change the catalog. The old limits, and the settings that belong to a catalog, would make no sense for it."""
        self.param.update(source=source, pick="", message="")
        self.selection.reset(**limits)
        for group in (*self.groups, *self.of_tabs):
            group.leave_catalog()

    def undoable(self, sentence: str) -> AbstractContextManager[None]:
        """What the block changes can be undone. `sentence` tells the visitor what was replaced or deleted."""
        return self.undo.recording(sentence)

    def go_to(self, query: Mapping[str, str]) -> None:
        """Have the workspace set what a link would, and leave the rest. So one tab hands work to another."""
        self.errand = dict(query)

    def values(self) -> dict[str, Any]:
        shared = {name: value for group in self.groups for name, value in group.values().items()}
        return {"source": self.source, "pick": self.pick, **shared}

    def _drop_pick(self, *_: Any) -> None:
        # Rows count within the selection, so they now mean other events.
        if not (isinstance(self.pick, str) and self.pick.startswith("region:")):
            self.pick = ""
