"""What the three clustering tabs share: the threshold and its parameters, and the labelled events."""

from collections.abc import Sequence
from typing import Any

from core import InputError
from core._base.cautions import Caution
from dashboard.framework import controls
from dashboard.framework.outputs import Table, table
from dashboard.framework.tab import Tab
from dashboard.framework.view import View
from dashboard.plots import words


class ClusterTab(Tab):
    papers = ("martinez_garzon",)
    ignores = ("background",)

    def notes(self, view: View) -> Sequence[str]:
        return *_incompleteness(view), *view.clusters.notes

    @table("Events with their cluster labels")
    def events(self, view: View) -> Table:
        return Table(view.clusters.events)

    def threshold_controls(self) -> Sequence[Any]:
        clustering = self.state.clustering
        value = controls.only_if(controls.typed(clustering, "log_eta", width=80), clustering, "threshold", "typed")
        return controls.control(clustering, "threshold", width=115), value

    def proximity_controls(self, *names: str) -> Sequence[Any]:
        """The controls of these parameters, or of all that are left."""
        clustering = self.state.clustering
        return [
            controls.typed(clustering, name, width=85)
            if name == "min_distance_km"
            else controls.control(clustering, name, width=125)
            for name in names or ("b", "d", "q", "local_share", "min_distance_km", "hypocentral")
        ]


def _incompleteness(view: View) -> Sequence[str]:
    """A warning if the selection reaches below Mc."""
    if view["filter.above_mc"]:
        return ()
    try:
        # A catalog that has been cut always seems to be complete only from just above the cut.
        mc, width = view.ignoring("min_magnitude").completeness.values()
    except InputError:
        return ()
    below = (view.catalog.events["magnitude"] < mc - width / 2 - 1e-6).mean()
    warning = (
        f"The selection reaches below Mc {words.decimal(mc, 1)} ({words.percent(below)} of its events). "
        "Missing events break families up: try the filter “Above Mc”."
    )
    return [Caution(warning)] * bool(below)
