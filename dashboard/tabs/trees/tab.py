"""The Cluster trees tab: the families, and the chosen one from three sides."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.cautions import Caution
from core.clustering import Clusters
from dashboard.framework import controls
from dashboard.framework.markup import Headline
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.player import playing_controls
from dashboard.framework.view import View
from dashboard.plots import trees as plots
from dashboard.plots import words
from dashboard.plots.areas import area_of
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, Rows
from dashboard.state.settings import Settings, choice, number
from dashboard.tabs.common.cluster_tab import ClusterTab

_TITLES = {
    "time": "Mainshock",
    "magnitude": "M",
    "size": "Size",
    "foreshocks": "Fore",
    "leaf_depth": "Leaf depth",
    "kind": "Kind",
}


class TreesOptions(Settings):
    prefix = "trees."
    of_the_catalog = ("played",)

    time_axis = choice({"Logarithmic": "log", "Linear": "linear"}, label="Time axis", doc="Of the family's history.")
    played = number(100, 0, 100, 1, label="Played %", doc="The share of the family's events that have happened.")
    drawn = choice(
        {f"{count:,} events": count for count in (50, 100, 300, 1000, 10_000)},
        default=100,
        label="Tree shows",
        doc="The rest of a larger family is folded.",
    )


class TreesTab(ClusterTab):
    title = "Cluster trees"
    slug = "trees"
    Options = TreesOptions

    def numbers(self, view: View) -> dict[str, Any]:
        return view.steps.report(family_numbers, view.clusters, cluster=int(_chosen(view)["cluster"]))

    def headlines(self, view: View) -> Sequence[Headline]:
        chosen = self.numbers(view)
        large = " and ".join(words.counted(chosen[f"{kind}s"], kind) for kind in ("burst", "swarm"))
        which = "This family" if _picked_family(view) is not None else "The largest family"
        lasting = words.duration(24 * chosen["duration_days"])
        return (
            Headline("Families", f"{chosen['families']:,}", large),
            Headline(
                which,
                words.counted(chosen["size"], "event"),
                f"{words.magnitude(chosen['magnitude'])} on {words.day(chosen['time'])}",
            ),
            Headline(
                "Its foreshocks",
                f"{chosen['foreshocks']:,}",
                f"over {words.duration(chosen['foreshock_hours'])} of {lasting} in all"
                if chosen["foreshocks"]
                else f"it lasts {lasting}",
            ),
        )

    def notes(self, view: View) -> Sequence[str]:
        is_lost = view.picked is not None and _picked_family(view) is None
        lost = Caution("What is picked belongs to no family, so the largest family is shown.")
        return [*[lost] * is_lost, *super().notes(view)]

    @figure("Tree", data="family_events")
    def tree(self, view: View) -> Drawing:
        return plots.tree(_family(view), view.window, most=view["trees.drawn"])

    @table("Families")
    def families(self, view: View) -> Table:
        families = _families(view)
        listed = view.shared(lambda: _listed(families), "families", view.cluster_options)
        return Table(
            families, listed, "Click a row to open it, and a heading to sort.", np.array([_chosen(view)["mainshock"]])
        )

    @figure("Time against magnitude", data="family_events")
    def history(self, view: View) -> Drawing:
        return plots.history(_family(view), view.window, logarithmic=view["trees.time_axis"] == "log")

    @figure("Epicentres", data="family_events")
    def map(self, view: View) -> Drawing:
        family = _family(view)
        return plots.family_map(family, Map(area_of(family.events, share=0.08), view.window))

    @figure("Bursts and swarms", data="families")
    def shapes(self, view: View) -> Drawing:
        line = {name: view[f"cluster.{name}"] for name in ("swarm_depth", "swarm_slope")}
        return plots.shapes(_families(view), chosen=_chosen(view)["cluster"], **line).with_hint(
            "Click a family to open it."
        )

    @table("Events of the family")
    def family_events(self, view: View) -> Table:
        return Table(_family(view).events)

    def main_controls(self) -> Sequence[Any]:
        return *playing_controls(self), *self.threshold_controls()

    def more_controls(self) -> Sequence[Any]:
        return *(
            controls.control(self.options, name, width=135) for name in ("drawn", "time_axis")
        ), *self.proximity_controls()

    def cards(self) -> Sequence[Any]:
        tree = self.card("tree", width=600, height=340)
        line = [controls.control(self.state.clustering, name, width=230) for name in ("swarm_depth", "swarm_slope")]
        return (
            controls.row(self.card("families", width=470, height=340, on_pick=self._open), tree),
            controls.row(self.card("history", width=600, height=260), self.card("map", width=470, height=260)),
            controls.row(self.card("shapes", width=1000, height=300, on_pick=self._open)),
            controls.toolbar(*line),
        )

    def _open(self, mainshocks: Rows) -> None:
        if len(mainshocks):
            self.state.pick = f"family:{mainshocks[0]}"


def family_numbers(clusters: Clusters, *, cluster: int) -> dict[str, Any]:
    """The counts of families, and all about one of them."""
    families = clusters.families
    counts = {f"{kind}s": int((families["kind"] == kind).sum()) for kind in ("burst", "swarm")}
    return {"families": len(families), **counts, **families[families["cluster"] == cluster].iloc[0]}


def _families(view: View) -> pd.DataFrame:
    families = view.clusters.families
    if families.empty:
        raise InputError(
            "There are no families: no link is shorter than the threshold. Widen the selection or raise it."
        )
    return families


def _picked_family(view: View) -> pd.Series | None:
    """The largest family that has a picked event."""
    families, picked = _families(view), view.picked
    if picked is None:
        return None
    touched = families[families["cluster"].isin(view.clusters.events["cluster"].to_numpy()[picked])]
    return None if touched.empty else touched.loc[touched["size"].idxmax()]


def _chosen(view: View) -> pd.Series:
    families, picked = _families(view), _picked_family(view)
    return families.loc[families["size"].idxmax()] if picked is None else picked


def _family(view: View) -> plots.Family:
    events, picked = view.clusters.events, view.picked
    members = events[events["cluster"] == _chosen(view)["cluster"]]
    lit = members.index.isin([] if picked is None else picked)
    return plots.Family(members, picked if lit.any() and not lit.all() else None, view["trees.played"] / 100)


def _listed(families: pd.DataFrame) -> pd.DataFrame:
    listed = families.set_index("mainshock")[list(_TITLES)].sort_values("size", ascending=False, kind="stable")
    listed = listed.assign(time=listed["time"].dt.tz_localize(None), leaf_depth=listed["leaf_depth"].round(1))
    listed = listed.astype({"kind": "str"}).rename(columns=_TITLES).rename_axis(None)
    listed.attrs["time_format"] = "%Y-%m-%d"
    return listed
