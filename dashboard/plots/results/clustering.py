"""The figures of what core.clustering returns."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.regions import Region, checked_regions
from core._base.smoothing import Area, smoothed_density
from core.clustering import Clusters, Mixture, ProportionComparison, RegionComparison
from dashboard.plots import areas, cluster_maps, proximity, trees
from dashboard.plots import regions as region_plots
from dashboard.plots.bars import bars
from dashboard.plots.frame import Drawing
from dashboard.plots.results.kinds import TableOf, figure_of
from dashboard.plots.results.options import map_of, one_of, some

_NEIGHBORS = TableOf("nearest_neighbors", ("parent", "log_t", "log_r", "log_eta"))
_DENSITY, _HISTOGRAM = "Distance and time to the parent", "Proximity η and its two modes"


@figure_of(Clusters, "density", _DENSITY)
def density(clusters: Clusters) -> Drawing:
    return proximity.joint_density(_linked(clusters.events), proximity.thresholds_of(clusters), None)


@figure_of(Clusters, "histogram", _HISTOGRAM)
def histogram(clusters: Clusters) -> Drawing:
    return proximity.eta_histogram(_linked(clusters.events), proximity.thresholds_of(clusters), clusters.mixture)


@figure_of(Clusters, "map", "Roles")
def roles(clusters: Clusters, *, area: Area | None = None) -> Drawing:
    return cluster_maps.roles(map_of(area, clusters.events), clusters.events, None)


@figure_of(Clusters, "thresholds", "Local threshold")
def thresholds(clusters: Clusters, *, area: Area | None = None) -> Drawing:
    if clusters.settings["threshold"] != "local":
        raise InputError('The threshold is the same everywhere. Find the clusters with threshold="local" to map it.')
    return cluster_maps.thresholds(map_of(area, clusters.events), clusters, None)


@figure_of(Clusters, "repeaters", "T/R, a sign of repeaters")
def repeaters(clusters: Clusters, *, area: Area | None = None) -> Drawing:
    events = clusters.events
    background = some(
        events[(events["parent"] >= 0) & (events["generation"] == 0)], "No background event has a parent."
    )
    return cluster_maps.repeaters(map_of(area, events), background, None)


@figure_of(Clusters, "tree", "Tree")
def tree(clusters: Clusters, *, cluster: int | None = None, max_events: int = 100) -> Drawing:
    return trees.tree(_family(clusters, cluster), None, most=int(checked_number("max_events", max_events, low=2)))


@figure_of(Clusters, "history", "Time against magnitude")
def history(clusters: Clusters, *, cluster: int | None = None, logarithmic: bool = True) -> Drawing:
    return trees.history(_family(clusters, cluster), None, logarithmic=logarithmic)


@figure_of(Clusters, "family_map", "Epicentres of the family")
def family_map(clusters: Clusters, *, cluster: int | None = None, area: Area | None = None) -> Drawing:
    family = _family(clusters, cluster)
    return trees.family_map(family, map_of(area, areas.area_of(family.events, share=0.08)))


@figure_of(Clusters, "shapes", "Bursts and swarms")
def shapes(clusters: Clusters, *, cluster: int | None = None) -> Drawing:
    line = {name: clusters.settings[name] for name in ("swarm_depth", "swarm_slope")}
    return trees.shapes(_families(clusters), chosen=-1 if cluster is None else _number(clusters, cluster), **line)


@figure_of(Clusters, "regions", "Regions")
def region_map(clusters: Clusters, *, regions: Sequence[Region], area: Area | None = None) -> Drawing:
    return region_plots.region_map(map_of(area, clusters.events), clusters.events, checked_regions(regions))


@figure_of(Clusters, "by_region", "Distance and time, by region")
def by_region(clusters: Clusters, *, regions: Sequence[Region]) -> Drawing:
    events = _linked(clusters.events)
    members = {each.name: each.contains(events["longitude"], events["latitude"]) for each in checked_regions(regions)}
    if not members:
        raise InputError("regions is empty. Give at least one Region.")
    return proximity.regional_densities(clusters, members, None)


def _density_map(
    of: str, clusters: Clusters, *, smoothing_km: float | None = None, area: Area | None = None
) -> Drawing:
    events, (what, wanted) = clusters.events, cluster_maps.DENSITIES[of]
    chosen, chart = some(events[events["role"].isin(wanted)], f"There are no {what} here."), map_of(area, events)
    given = "auto" if smoothing_km is None else checked_number("smoothing_km", smoothing_km, above=0)
    radius = areas.smoothing_km(given, chart.area)
    grid = smoothed_density(chosen["longitude"], chosen["latitude"], area=chart.area, radius_km=radius)
    return cluster_maps.density(chart, grid, (), of=of, count=len(chosen), radius_km=radius)


for _of in cluster_maps.DENSITIES:
    figure_of(Clusters, _of, f"Density of {_of}")(partial(_density_map, _of))


@figure_of(_NEIGHBORS, "density", _DENSITY)
def neighbor_density(neighbors: pd.DataFrame) -> Drawing:
    return proximity.joint_density(_linked(neighbors), proximity.Thresholds(), None)


@figure_of(_NEIGHBORS, "histogram", "Proximity η")
def neighbor_histogram(neighbors: pd.DataFrame) -> Drawing:
    return proximity.eta_histogram(_linked(neighbors), proximity.Thresholds(), None)


figure_of(Mixture, "modes", _HISTOGRAM)(proximity.modes_alone)


@figure_of(RegionComparison, "shares", "Families and foreshocks")
def shares(comparison: RegionComparison) -> Drawing:
    return region_plots.proportions(comparison, None)


@figure_of(RegionComparison, "durations", "Foreshock durations, west against east")
def durations(comparison: RegionComparison) -> Drawing:
    if not comparison.duration_summary["count"].any():
        raise InputError("No family with foreshocks lies in a region that is marked west or east.")
    return region_plots.durations(comparison, None)


@figure_of(ProportionComparison, "shares", "Shares by region")
def proportions(comparison: ProportionComparison) -> Drawing:
    table = comparison.proportions
    values = {f"{name} ({row['total']:,.0f})": 100 * row["proportion"] for name, row in table.iterrows()}
    return bars(values, intervals=100 * table[["low", "high"]], label="Share (%), with 95% interval")


def _linked(events: pd.DataFrame) -> pd.DataFrame:
    some(events[events["parent"] >= 0], "No event here has an earlier one to be its parent.")
    return events


def _families(clusters: Clusters) -> pd.DataFrame:
    return some(clusters.families, "There are no families: no link is shorter than the threshold.")


def _number(clusters: Clusters, cluster: int | None) -> int:
    """The family that is asked for, or else the largest."""
    numbers = _families(clusters).sort_values("size", ascending=False, kind="stable")["cluster"].tolist()
    return int(numbers[0] if cluster is None else one_of("cluster", cluster, numbers))


def _family(clusters: Clusters, cluster: int | None) -> trees.Family:
    return trees.Family(clusters.events[clusters.events["cluster"] == _number(clusters, cluster)])
