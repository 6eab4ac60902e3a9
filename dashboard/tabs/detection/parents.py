"""The part "Parents": how alike the parent events are, and the bases that their clusters give."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from core import InputError
from core.detection import ParentClusters, Parents, Subspace, subspace_of
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import detection as plots
from dashboard.plots.frame import Drawing
from dashboard.tabs.detection import results
from dashboard.tabs.detection.scanning import highest


class ParentsPart(Board):
    @figure("Correlation of the parents", data="pairs")
    def matrix(self, view: View) -> Drawing:
        _, clusters, whose = _clustered(view)
        return plots.correlations(clusters, whose)

    @table("Correlation of the parents")
    def pairs(self, view: View) -> Table:
        clusters = _clustered(view)[1]
        frame = pd.DataFrame(clusters.correlation, columns=[f"with {name}" for name in clusters.names])
        return Table(
            pd.concat([pd.DataFrame({"parent": clusters.names, "cluster": clusters.labels + 1}), frame], axis=1)
        )

    @figure("Dendrogram")
    def dendrogram(self, view: View) -> Drawing:
        return plots.tree(_clustered(view)[1])

    @figure("Aligned parents and their bases")
    def basis(self, view: View) -> Drawing:
        subspace, rate_hz = _subspace(view), _clustered(view)[0].rate_hz
        return plots.basis(subspace, rate_hz, f"Cluster {view['detection.cluster']}, of {len(subspace.members)}.")

    @figure("Energy against dimension")
    def captured(self, view: View) -> Drawing:
        return plots.energy(_subspace(view), view["detection.energy"])

    def parent_cards(self) -> Sequence[Any]:
        return (
            controls.row(self.card("matrix", width=535, height=370), self.card("dendrogram", width=535, height=370)),
            controls.row(self.card("basis", width=620, height=330), self.card("captured", width=450, height=330)),
        )


def _clustered(view: View) -> tuple[Parents, ParentClusters, str]:
    parents, whose = results.parents(view), ""
    if len(parents.events) == 1:
        if len(found := results.found(view)) < 2:
            raise InputError("There is one parent, and it has no repeats. Drag more windows, or choose other records.")
        lead = pd.Timedelta(seconds=0 if len(results.windows(view)) else results.in_use(view)["lead_s"])
        parents = results.parents_at(view, pd.DatetimeIndex(highest(found, 40)["time"]) - lead)
        whose = "With one parent, its detections are shown as parents."
    return parents, results.clusters_of(view, parents), whose


def _subspace(view: View) -> Subspace:
    parents, clusters, _ = _clustered(view)
    if (number := view["detection.cluster"]) > len(clusters.members):
        raise InputError(f"There is no cluster {number}: the last is {len(clusters.members)}.")
    return subspace_of(parents, clusters, number - 1)
