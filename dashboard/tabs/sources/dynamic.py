"""The part "Dynamic stress": what the passing waves do to a fault."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from core.sources import WESTERN_HIGH_2011, dynamic_stress, stress_by_depth, stress_by_magnitude
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import inversion as plots
from dashboard.plots.frame import Drawing
from dashboard.tabs.common.networks import model_of

Result = TypeVar("Result")


class DynamicPart(Board):
    @figure("Stress on the receiver fault", data="series")
    def history(self, view: View) -> Drawing:
        return plots.stress_history(self.series(view).frame)

    @table("Stress through time")
    def series(self, view: View) -> Table:
        return Table(computed(view, dynamic_stress).series)

    @figure("Extremes against magnitude", data="magnitude_values")
    def by_magnitude(self, view: View) -> Drawing:
        return plots.extremes(self.magnitude_values(view).frame, "magnitude")

    @table("Extremes against magnitude")
    def magnitude_values(self, view: View) -> Table:
        magnitude = view["sources.magnitude"]
        least = min(magnitude, max(3, magnitude - 2))  # The paper's 3 to 5, moved so as to hold the source's.
        magnitudes = [round(least + step / 4, 2) for step in range(9)]
        return Table(computed(view, stress_by_magnitude, magnitudes=magnitudes))

    @figure("Extremes against depth", data="depth_values")
    def by_depth(self, view: View) -> Drawing:
        return plots.extremes(self.depth_values(view).frame, "receiver_depth_km")

    @table("Extremes against depth")
    def depth_values(self, view: View) -> Table:
        return Table(computed(view, stress_by_depth))

    def dynamic_cards(self) -> Sequence[Any]:
        def boxes(first: str, *others: str) -> list[Any]:
            return [controls.typed(self.options, name, width=125 if name == first else 95) for name in (first, *others)]

        source = boxes("strike", "dip", "rake", "depth_km", "magnitude")
        receiver = boxes(
            "receiver_strike", "receiver_dip", "receiver_rake", "receiver_depth_km", "distance_km", "azimuth"
        )
        preset = controls.button("The paper's Table 1", lambda: self.reset("basin", *WESTERN_HIGH_2011))
        return (
            controls.toolbar(*source, preset, margin=(4, 0, 0, 0)),
            controls.toolbar(*receiver, margin=(4, 0, 0, 0)),
            controls.row(self.card("history", width=1000, height=340)),
            controls.row(
                self.card("by_magnitude", width=535, height=270), self.card("by_depth", width=535, height=270)
            ),
        )


def computed(view: View, function: Callable[..., Result], **more: Any) -> Result:
    setting = {name: view[f"sources.{name}"] for name in WESTERN_HIGH_2011} | more
    return view.steps.run("stress", function, model_of(view, view["sources.basin"], tab="sources"), **setting)
