"""What a figure or table is made from: a snapshot of the settings, and the shared results that follow from them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from core import InputError
from core._base.cache import content_key, remember
from core._base.geometry import distance_km, longitude_limits
from core._base.regions import Region
from core._base.smoothing import Area
from core.catalogs import Catalog, read
from core.clustering import Clusters, find_clusters
from core.sections import Section, main_axis
from core.statistics import Blasts
from dashboard.framework.steps import Steps
from dashboard.plots.areas import padded_area
from dashboard.plots.frame import Bounds, Rows
from dashboard.state import filters
from dashboard.state.catalog_sources import Source
from dashboard.state.filters import FILTERS, Filters, blast_options, fit_options
from dashboard.state.region_sets import own_regions, preset_regions
from dashboard.state.settings import File, points_of
from dashboard.state.visitor import HALF_WIDTHS_KM, Brushed, ranges_of

Result = TypeVar("Result")

_CLUSTERING = ("b", "d", "q", "min_distance_km", "hypocentral", "local_share", "swarm_depth", "swarm_slope")


class View:
    """A snapshot that notes which settings are read from it.

    An output is remade only when a setting that it read has changed, so none has to list what it depends on.
    """

    def __init__(self, values: Mapping[str, Any], output: str = "") -> None:
        self._values = values
        self._output = output
        self._ignored: frozenset[str] = frozenset()
        self.used: dict[str, Any] = {}
        self.steps = Steps()
        self._supposed: frozenset[str] = frozenset()

    def __getitem__(self, name: str) -> Any:
        value = self._values.get(name) if name.startswith("window.") else self._values[name]
        if name not in self._supposed:
            self.used[name] = value
        return value

    def ignoring(self, *names: str) -> "View":
        """This view without some more filters or limits. What is read from it is noted here too."""
        return self._only_without(*self._ignored, *names)

    def supposing(self, values: Mapping[str, Any]) -> "View":
        """This view with other values for some settings. What else is read from it is noted here too."""
        other = View({**self._values, **values}, self._output)
        other.used, other.steps, other._supposed = self.used, self.steps, self._supposed | frozenset(values)
        other._ignored = self._ignored
        return other

    def shared(self, compute: Callable[[], Result], *parts: object) -> Result:
        """`compute()`, done once for all visitors who have this selection and these `parts`."""
        return remember(content_key(self.source.key, self._limits, self._filters, *parts), compute)

    def read(self, name: str, file: File, from_bytes: Callable[..., Result], from_path: Callable[..., Any]) -> Result:
        """What `from_bytes` makes of an uploaded file. A script calls `from_path`, and names the result `name`."""
        options = file.options.arguments(from_path)
        return self.steps.given(name, file.read(from_bytes), file.key, from_path, file.label, **options)

    @property
    def source(self) -> Source:
        source: Source = self["source"]
        return source

    @property
    def window(self) -> Bounds | None:
        """The part of this figure that the visitor has zoomed to."""
        window: Bounds | None = self[f"window.{self._output}"]
        return window

    @property
    def whole(self) -> Catalog:
        """The open catalog, before any limit."""
        source = self.source
        call = source.made_by or partial(read, source.label, **source.options.arguments())
        return self.steps.given("catalog", source.catalog, source.key, call.func, *call.args, **call.keywords)

    @property
    def selected(self) -> Catalog:
        """The events within the limits that pass the filters, which may be none."""
        return self._filtered[0]

    @property
    def rows(self) -> Rows | None:
        """The rows that the selected events have before the filters, or None if no filter is on."""
        return self._filtered[1]

    @property
    def catalog(self) -> Catalog:
        """The selected events, of which there is at least one."""
        if not len(catalog := self.selected):
            remedy = ", or turn off a filter" * bool(self._filters)
            raise InputError(f"No events match the selection. Widen the area, dates, depths or magnitudes{remedy}.")
        return catalog

    def before(self, name: str) -> "View":
        """The events from which a filter's label is computed: those that the earlier filters leave."""
        return self._only_without(*FILTERS[FILTERS.index(name) :])

    @property
    def blasts(self) -> Blasts:
        return self.steps.run("blasts", filters.suspected_blasts, self.catalog, **blast_options(self.__getitem__))

    @property
    def completeness(self) -> dict[str, float]:
        """`mc` and `bin_width`."""
        return self.steps.run("completeness", filters.mc_and_bin_width, self.catalog, fit_options(self.__getitem__))

    @property
    def section(self) -> Section:
        if self["section.ends"]:
            start, end = points_of(self["section.ends"])
        else:
            within = self._only_without(*FILTERS)  # So that a filter does not move the line.
            events = within.catalog.events
            sample = events.iloc[:: max(1, len(events) // 20_000)]
            start, end = within.shared(lambda: main_axis(sample["longitude"], sample["latitude"]), "axis")
        if (width := self["section.half_width_km"]) == "auto":
            wanted = distance_km(*start, *end) / 25
            width = min(HALF_WIDTHS_KM, key=lambda option: abs(np.log(option / wanted)))
        return Section(start, end, width)

    @property
    def area(self) -> Area:
        """What a map opens on: the area of the selection, or else of the whole catalog."""
        west, east, south, north = self.source.area
        if (self["west"], self["east"]) != (None, None):
            low, high = longitude_limits(self["west"], self["east"], (west, east))
            west, east = west if self["west"] is None else low, east if self["east"] is None else high
        south, north = (own if self[name] is None else self[name] for name, own in (("south", south), ("north", north)))
        return padded_area((west, max(west, east), south, max(south, north)))

    @property
    def clusters(self) -> Clusters:
        return self.steps.run("clusters", find_clusters, self.catalog, cache=True, **self.cluster_options)

    @property
    def cluster_options(self) -> dict[str, Any]:
        rule = self["cluster.threshold"]
        options = {name: self[f"cluster.{name}"] for name in _CLUSTERING}
        return {"threshold": self["cluster.log_eta"] if rule == "typed" else rule, **options}

    @property
    def regions(self) -> tuple[Region, ...]:
        if (name := self["regions.set"]) == "own":
            return own_regions(self["regions.outlines"])
        within = self._only_without(*FILTERS)
        catalog = within.selected if len(within.selected) else self.source.catalog
        return within.shared(lambda: preset_regions(name, catalog), "regions", name)

    def inside(self, region: Region) -> NDArray[np.bool_]:
        """Whether each selected event lies in the region."""
        events = self.selected.events
        return self.shared(lambda: region.contains(events["longitude"], events["latitude"]), "inside", region)

    @property
    def picked(self) -> Rows | None:
        """The rows of the selection that are lit, or None."""
        pick = self["pick"]
        if isinstance(pick, Brushed):
            return self._among_selected(pick.rows)
        kind, _, name = pick.partition(":")
        if kind == "region":
            region = next((region for region in self.regions if region.name == name), None)
            return None if region is None else np.flatnonzero(self.inside(region))
        if not name.isdecimal() or int(name) >= len(self._only_without(*FILTERS).selected):
            return None
        rows = np.array([int(name)])
        if kind == "family":
            clustered = self.before("background")
            with suppress(InputError):  # The clustering tabs say why there are no families.
                if (member := clustered._among_selected(rows)) is not None:
                    cluster = clustered.clusters.events["cluster"].to_numpy()
                    rows = clustered.unfiltered(np.flatnonzero(cluster == cluster[member[0]]))
        return self._among_selected(rows)

    def unfiltered(self, rows: Rows) -> Rows:
        """Rows of the selection as a pick holds them."""
        return rows if self.rows is None else self.rows[rows]

    def _among_selected(self, rows: Rows) -> Rows | None:
        found = rows if self.rows is None else np.flatnonzero(np.isin(self.rows, rows, kind="table"))
        return found if len(found) else None

    def _only_without(self, *names: str) -> "View":
        other = View(self._values, self._output)
        other._ignored, other.used, other.steps = frozenset(names), self.used, self.steps
        other._supposed = self._supposed
        return other

    @property
    def _limits(self) -> dict[str, tuple[Any, Any]]:
        return ranges_of(lambda name: None if name in self._ignored else self[name])

    @property
    def _filters(self) -> dict[str, Any]:
        """The filters that apply, each with all that decides its label."""
        settings: dict[str, Callable[[], Any]] = {
            "no_blasts": lambda: blast_options(self.__getitem__),
            "above_mc": lambda: (fit_options(self.__getitem__), self.before("above_mc")._filters),
            "background": lambda: self.cluster_options,
        }
        return {name: settings[name]() for name in FILTERS if name not in self._ignored and self[f"filter.{name}"]}

    @cached_property
    def _filtered(self) -> tuple[Catalog, Rows | None]:
        if not (names := list(self._filters)):
            limits, whole = self._limits, self.whole
            return self.steps.run("selected", Catalog.select, whole, **limits) if limits else whole, None
        earlier = self.ignoring(names[-1])
        if not len(events := earlier.selected):
            return events, np.zeros(0, dtype=np.intp)
        wanted = earlier._passes(names[-1])
        rows = self.shared(lambda: earlier.unfiltered(np.flatnonzero(wanted)), "rows")
        return self.steps.run(names[-1].replace("above_mc", "complete"), filters.only, events, wanted), rows

    def _passes(self, name: str) -> NDArray[np.bool_]:
        try:
            if name == "no_blasts":
                return self.steps.run("wanted", filters.is_no_blast, self.blasts)
            if name == "above_mc":
                return self.steps.run("wanted", filters.is_above_mc, self.selected, self.before(name).completeness)
            return self.steps.run("wanted", filters.is_background, self.clusters)
        except InputError as error:
            raise InputError(f"The filter “{Filters.param[name].label}” cannot be applied. {error}") from None


def is_outdated(used: dict[str, Any], values: Mapping[str, Any]) -> bool:
    """Whether any of the settings that an output read has changed."""
    return any(values.get(name) != value for name, value in used.copy().items())
