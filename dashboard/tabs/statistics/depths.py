"""The part "In depth": sections of the statistics, and the fractal dimension against depth."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from core import InputError
from core.statistics import DepthProfile, StatisticsMap, dimension_by_depth
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.section_line import SectionDrawer, prompt
from dashboard.framework.view import View
from dashboard.plots import sections as plots
from dashboard.plots import statistic_maps
from dashboard.plots.basemap import Map
from dashboard.plots.catalog import colored_cloud
from dashboard.plots.frame import Drawing
from dashboard.plots.grids import grid_layers
from dashboard.plots.populations import Population, population_layers
from dashboard.state.settings import points_text
from dashboard.tabs.statistics import results
from dashboard.tabs.statistics.maps import layer_of, magnitude_plot
from dashboard.tabs.statistics.results import ALL_MAGNITUDES


class DepthsPart(Board):
    drawer: SectionDrawer

    @figure("Depth section A–B", data="section_cells", is_grid=True)
    def section(self, view: View) -> Drawing:
        layer, line = view["statistics.layer"], view.section
        view, result = _section(view)
        shown = layer_of(view, result, layer)
        assert result.area is not None
        events, chosen = view.catalog.events, _populations(view, result)
        along = view.shared(lambda: line.along_km(events["longitude"], events["latitude"]), "along", line)
        layers = [
            *grid_layers(shown.values, result.area, shown.scale, faded=shown.faded),
            *population_layers(
                chosen, along, events["depth_km"].to_numpy(), {each.name: each.rings for each in chosen}
            )[:2],
        ]
        caption = f"{statistic_maps.sampling_of(result)} Events within {line.half_width_km:g} km. Not to scale."
        drawing = plots.section_frame(layers, result.area, caption=caption, subject=line).with_hint(shown.note)
        return replace(
            drawing, netcdf=partial(result.netcdf, layer, *(name for name in result.layers if name != layer))
        )

    @table("Values of the section")
    def section_cells(self, view: View) -> Table:
        return Table(_section(view)[1].table())

    @figure("Frequency and magnitude in the section", ignores=ALL_MAGNITUDES)
    def section_magnitudes(self, view: View) -> Drawing:
        chosen = _populations(view, results.statistics_map(view, section=view.section))
        return magnitude_plot(view, chosen, "Click the section to see a place.")

    @figure("Line of the section")
    def line(self, view: View) -> Drawing:
        chart = Map(view.area, view.window)
        chart.add_events(colored_cloud(view.catalog.events, "depth", view.picked), size=0.55)
        chart.add_section(view.section, view["clicks"])
        return chart.drawing(caption=prompt(view["clicks"]))

    @figure("Fractal dimension against depth", data="heights")
    def depth_profile(self, view: View) -> Drawing:
        return plots.dimension_against_height(_profile(view))

    @table("Fractal dimension by height")
    def heights(self, view: View) -> Table:
        return Table(_profile(view).bins)

    def depth_cards(self) -> Sequence[Any]:
        return (
            controls.row(
                self.card("section", width=620, height=260, on_click=self._spotted),
                self.card("section_magnitudes", width=450, height=260),
            ),
            controls.row(
                self.card("line", width=620, height=320, on_click=self.drawer.clicked, zoom="maps"),
                self.card("depth_profile", width=450, height=320),
            ),
        )

    def _spotted(self, along_km: float, depth_km: float) -> bool:
        self.options.spot = points_text([(along_km, depth_km)])
        return True


def _section(view: View) -> tuple[View, StatisticsMap]:
    is_fractal = view["statistics.layer"] == "dimension"
    view = view if is_fractal else view.ignoring(*ALL_MAGNITUDES)
    return view, results.statistics_map(view, fractal=is_fractal, section=view.section)


def _populations(view: View, result: StatisticsMap) -> list[Population]:
    events, line = view.catalog.events, view.section
    along = view.shared(lambda: line.along_km(events["longitude"], events["latitude"]), "along", line)
    chosen = [
        Population("All", "", np.flatnonzero(np.isfinite(along) & events["depth_km"].notna()), label="The section")
    ]
    if spot := view["statistics.spot"]:
        sample = result.sample(*result.snap(*map(float, spot.split(","))))
        chosen.append(Population("A", "", sample.rows, [sample.outline], label="The circle"))
    return chosen


def _profile(view: View) -> DepthProfile:
    catalog = view.catalog
    arguments = {name: view[f"statistics.{name}"] for name in ("radius_km", "min_events", "min_bin_s")}
    arguments["regions"] = view.regions if view["statistics.compare"] == "regions" else ()
    profile = view.shared(lambda: dimension_by_depth(catalog, **arguments), "profile", arguments)
    if profile.points["dimension"].isna().all():
        raise InputError(f"Too few events: no sphere of {profile.radius_km:g} km holds enough. Choose a larger radius.")
    return profile
