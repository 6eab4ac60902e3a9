"""The T–R proximity tab: how near each event is to its parent, and where clustered events part from background."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from core import InputError
from core._base.smoothing import smoothed_mean
from core.clustering import Clusters
from dashboard.framework import controls
from dashboard.framework.markup import Headline
from dashboard.framework.outputs import figure
from dashboard.framework.view import View
from dashboard.plots import cluster_maps, words
from dashboard.plots import proximity as plots
from dashboard.plots.areas import smoothing_km
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing
from dashboard.state.settings import Settings, choice, smoothing_choice
from dashboard.tabs.common.cluster_tab import ClusterTab


class ProximityOptions(Settings):
    prefix = "proximity."

    maps = choice(
        {"By event": "events", "Smoothed": "smoothed"}, label="Threshold and T/R maps", doc="How they are drawn."
    )
    ratio_of = choice(
        {"Background, as in the paper": "background", "All events": "all"}, label="T/R of", doc="Whose T/R is mapped."
    )
    smoothing_km = smoothing_choice()


class ProximityTab(ClusterTab):
    title = "T–R proximity"
    slug = "proximity"
    Options = ProximityOptions

    def numbers(self, view: View) -> dict[str, Any]:
        return view.steps.report(role_numbers, _linked(view))

    def headlines(self, view: View) -> Sequence[Headline]:
        numbers = self.numbers(view)
        low, median, high = (words.decimal(numbers[f"threshold{end}"]) for end in ("_low", "", "_high"))
        rules = {"local": f"median; 90% from {low} to {high}", "global": "one fit for all events", "typed": "typed in"}
        background, after, fore = (
            words.percent(numbers[f"{role}_share"]) for role in ("background", "aftershock", "foreshock")
        )
        return (
            Headline("Background", background, f"{numbers['background']:,} of {numbers['events']:,} events"),
            Headline("Aftershocks", after, f"foreshocks {fore}"),
            Headline("Threshold, log₁₀ η", median, rules[view["cluster.threshold"]]),
        )

    @figure("Distance and time to the parent", data="events")
    def density(self, view: View) -> Drawing:
        clusters = _linked(view)
        return plots.joint_density(clusters.events, plots.thresholds_of(clusters), view.picked)

    @figure("Roles", data="events")
    def roles(self, view: View) -> Drawing:
        return cluster_maps.roles(Map(view.area, view.window), _linked(view).events, view.picked)

    @figure("Proximity η and its two modes")
    def histogram(self, view: View) -> Drawing:
        clusters = _linked(view)
        return plots.eta_histogram(clusters.events, plots.thresholds_of(clusters), clusters.mixture)

    @figure("Distance and time, by region")
    def by_region(self, view: View) -> Drawing:
        clusters, regions = _linked(view), view.regions
        if not regions:
            raise InputError("There are no regions yet. Draw some in the Regions tab, or choose a preset there.")
        members = {region.name: view.inside(region) for region in regions[: plots.MOST_PANELS + 1]}
        return plots.regional_densities(clusters, members, view.picked)

    @figure("Local threshold", data="events")
    def thresholds(self, view: View) -> Drawing:
        clusters = _linked(view)
        if clusters.settings["threshold"] != "local":
            raise InputError("The threshold is the same everywhere. Choose the local threshold to map it.")
        if view["proximity.maps"] == "smoothed":
            return _smoothed(view, clusters.events, "threshold")
        return cluster_maps.thresholds(Map(view.area, view.window), clusters, view.picked)

    @figure("T/R, a sign of repeaters", data="events")
    def repeaters(self, view: View) -> Drawing:
        events = _linked(view).events
        wanted = events["parent"] >= 0
        if view["proximity.ratio_of"] == "background":
            wanted &= events["generation"] == 0
        if not wanted.any():
            raise InputError("No background event has a parent. Under More, map T/R of all events.")
        if view["proximity.maps"] == "smoothed":
            return _smoothed(view, events[wanted], "log_t_over_r")
        return cluster_maps.repeaters(Map(view.area, view.window), events[wanted], view.picked)

    def main_controls(self) -> Sequence[Any]:
        return *self.threshold_controls(), *self.proximity_controls("b", "d")

    def more_controls(self) -> Sequence[Any]:
        return self.proximity_controls("q", "local_share", "min_distance_km", "hypocentral")

    def cards(self) -> Sequence[Any]:
        return (
            controls.row(self.card("density", width=470, height=370), self.card("roles", width=600, height=370)),
            controls.row(self.card("histogram", width=470, height=310), self.card("by_region", width=600, height=310)),
            controls.toolbar(
                *(controls.control(self.options, name, width=220) for name in self.options.names()), margin=(8, 0, 0, 0)
            ),
            controls.row(self.card("thresholds", width=535, height=290), self.card("repeaters", width=535, height=290)),
        )


def role_numbers(clusters: Clusters) -> dict[str, Any]:
    events = clusters.events
    roles = events["role"].value_counts()
    background = roles["single"] + roles["mainshock"]
    low, median, high = events["threshold"].quantile([0.05, 0.5, 0.95])
    numbers = {"events": len(events), "background": background, "background_share": background / len(events)}
    numbers |= {f"{role}_share": roles[role] / len(events) for role in ("aftershock", "foreshock")}
    numbers |= {"threshold": median, "threshold_low": low, "threshold_high": high}
    if "true_parent" in events:  # A simulation knows which events were triggered.
        linked, triggered = events["generation"] > 0, events["true_parent"].notna()
        numbers |= {"linked_share": linked.mean(), "true_triggered_share": triggered.mean()}
        numbers["right_share"] = (linked == triggered).mean()
    return numbers


def _linked(view: View) -> Clusters:
    clusters = view.clusters
    if not (clusters.events["parent"] >= 0).any():
        raise InputError("No event here has an earlier one to be its parent. Widen the selection.")
    return clusters


def _smoothed(view: View, events: pd.DataFrame, column: str) -> Drawing:
    radius = smoothing_km(view["proximity.smoothing_km"], view.area)
    grid = smoothed_mean(events["longitude"], events["latitude"], events[column], area=view.area, radius_km=radius)
    return cluster_maps.smoothed(Map(view.area, view.window), grid, column, radius)
