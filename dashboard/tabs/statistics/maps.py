"""The maps of the tab, and the fits to the populations that are chosen on them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.regions import region_at
from core.statistics import Map as Layers
from core.statistics import frequency_magnitude
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.jobs import Job
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import mercator, statistic_maps
from dashboard.plots import populations as plots
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing
from dashboard.plots.populations import Population
from dashboard.plots.regions import add_regions
from dashboard.plots.statistic_maps import Layer
from dashboard.state.settings import points_of, points_text
from dashboard.state.visitor import Brushed, Pick
from dashboard.tabs.statistics import results, tables
from dashboard.tabs.statistics.comparison import verdict
from dashboard.tabs.statistics.results import ALL_MAGNITUDES, if_possible


class MapsPart(Board):
    _picking: Job | None = None

    @figure("b-value", data="cells", is_grid=True, ignores=ALL_MAGNITUDES)
    def b_map(self, view: View) -> Drawing:
        return _map_of(view, "b")

    @figure("Frequency and magnitude", data="counts", ignores=ALL_MAGNITUDES)
    def magnitudes(self, view: View) -> Drawing:
        chosen = results.populations(view, partial(results.statistics_map, view))
        return magnitude_plot(view, chosen, "Dashed: Mc. Click the map to see a place, and again to compare two.")

    @table("Counts by magnitude", ignores=ALL_MAGNITUDES)
    def counts(self, view: View) -> Table:
        fits = _fits(view, results.populations(view, partial(results.statistics_map, view)))
        return Table(pd.concat({name: fit[0] for name, fit in fits.items()}, names=["population"]).reset_index(0))

    @figure("Fractal dimension of occurrence times", data="fractal_cells", is_grid=True)
    def fractal_map(self, view: View) -> Drawing:
        return _map_of(view, "dimension")

    @figure("Box counting")
    def boxes(self, view: View) -> Drawing:
        chosen = results.populations(view, partial(results.statistics_map, view, fractal=True))
        fits = {each.name: if_possible(results.dimension, view, each) for each in chosen}
        if not any(fits.values()):
            results.dimension(view, chosen[-1])  # It says why.
        return plots.box_counting(fits)

    @table("Populations")
    def populations(self, view: View) -> Table:
        return tables.populations(view)

    @figure("Magnitude of completeness", data="cells", is_grid=True, ignores=ALL_MAGNITUDES)
    def mc_map(self, view: View) -> Drawing:
        return _map_of(view, "mc")

    @table("Mc by every method", ignores=ALL_MAGNITUDES)
    def methods(self, view: View) -> Table:
        return tables.methods(view)

    @figure("Error of b", data="cells", is_grid=True, ignores=ALL_MAGNITUDES)
    def error_map(self, view: View) -> Drawing:
        return _map_of(view, "sigma")

    @figure("Events per cell", data="cells", is_grid=True, ignores=ALL_MAGNITUDES)
    def count_map(self, view: View) -> Drawing:
        return _map_of(view, "count")

    @table("Values of the maps", ignores=ALL_MAGNITUDES)
    def cells(self, view: View) -> Table:
        return Table(results.statistics_map(view).table())

    @table("Values of the map of D")
    def fractal_cells(self, view: View) -> Table:
        return Table(results.statistics_map(view, fractal=True).table())

    def map_card(self, name: str, *, width: int = 620, height: int = 350) -> Any:
        return self.card(name, width=width, height=height, on_click=self._clicked, zoom="maps")

    def map_cards(self) -> Sequence[Any]:
        return (
            controls.row(self.map_card("b_map"), self.card("magnitudes", width=450, height=350)),
            controls.row(self.map_card("fractal_map"), self.card("boxes", width=450, height=330)),
            controls.row(self.card("populations", width=1000, height=60)),
            controls.row(self.map_card("mc_map", height=300), self.card("methods", width=450, height=200)),
            controls.row(*(self.map_card(name, width=535, height=280) for name in ("error_map", "count_map"))),
        )

    def clear_clicks(self) -> None:
        if self._picking:
            self._picking.drop()
        self.options.clicks = self.state.pick = ""

    def _clicked(self, x: float, y: float) -> bool:
        place = mercator.place(x, y)
        self.options.clicks = points_text([*points_of(self.options.clicks)[-1:], place])
        view = View(self.values()).ignoring(*ALL_MAGNITUDES)

        def pick() -> Pick:
            if view["statistics.compare"] == "regions":
                return f"region:{region.name}" if (region := region_at(view.regions, *place)) else ""
            rows = results.populations(view, partial(results.statistics_map, view))[-1].rows
            return Brushed(view.unfiltered(rows)) if len(rows) else ""

        def done(result: Pick | InputError) -> None:
            if not isinstance(result, InputError):  # The maps say what is wrong.
                self.state.pick = result

        if self._picking:
            self._picking.drop()
        self._picking = self.jobs.start("Computing", pick, done)
        return True


def layer_of(view: View, result: Layers, name: str) -> Layer:
    layer = statistic_maps.layer_of(result, name, fade=name in ("b", "dimension") and view["statistics.fade"])
    if layer.is_blank:
        least = f"{view['statistics.min_events']} events" + (
            f", {view['statistics.min_above']} of them above Mc" * (name != "dimension")
        )
        remedy = "Choose a larger radius, or widen" if len(view.catalog) > view["statistics.min_events"] else "Widen"
        raise InputError(f"Too few events: no cell has {least}. {remedy} the selection.")
    return layer


def layered_map(view: View, result: Layers, layer: Layer) -> Map:
    """A map of one value per cell or event of `result`, with the populations on it."""
    chart, events = Map(view.area, view.window), view.catalog.events
    statistic_maps.add_layer(chart, result, layer, events)
    add_regions(chart, view.regions if view["statistics.compare"] == "regions" else (), names=False)
    plots.add_populations(chart, events, results.populations(view, lambda: result))
    return chart


def magnitude_plot(view: View, chosen: list[Population], hint: str) -> Drawing:
    labels = {each.name: each.label or each.name for each in chosen}
    return plots.frequency_magnitude(_fits(view, chosen), labels, caption=verdict(view, chosen) or hint)


def _fits(view: View, chosen: Sequence[Population]) -> dict[str, Any]:
    magnitudes = view.catalog.events["magnitude"].to_numpy()
    if np.isnan(magnitudes).all():
        raise InputError("None of these events has a magnitude.")
    fits: dict[str, Any] = {}
    for each in chosen:
        if fit := if_possible(results.law, view, each):
            fits[each.name] = fit.table, fit
        elif np.isfinite(magnitudes[each.rows]).any():
            fits[each.name] = frequency_magnitude(magnitudes[each.rows]), None
        else:
            fits[each.name] = fits["All"][0].iloc[:0], None
    return fits


def _map_of(view: View, name: str) -> Drawing:
    result = results.statistics_map(view, fractal=name == "dimension")
    layer = layer_of(view, result, name)
    caption = f"{statistic_maps.sampling_of(result)} {statistic_maps.map_note(result, name, layer)}"
    drawing = layered_map(view, result, layer).drawing(caption=caption)
    return replace(drawing, netcdf=partial(result.netcdf, name, *(other for other in result.layers if other != name)))
