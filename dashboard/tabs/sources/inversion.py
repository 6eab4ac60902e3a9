"""The parts "Inversion" and "Stability": a centroid moment tensor from waveforms, and how firm it is."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
from core._base.geometry import distance_km
from core.sources import (
    CentroidSolution,
    SimulatedEvent,
    Traces,
    compare_models,
    instruments_from_bytes,
    invert_cmt,
    prepare_traces,
    read_instruments,
    simulate_aegean,
)
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import inversion as plots
from dashboard.plots import mercator, words
from dashboard.plots.frame import Drawing
from dashboard.state.catalog_sources import server_folder
from dashboard.state.settings import points_of
from dashboard.tabs.common.networks import MODELS, model_of
from dashboard.tabs.common.records import archive_of
from dashboard.tabs.sources import recipes


class InversionPart(Board):
    @figure("Observed and synthetic displacement", data="fits")
    def waveforms(self, view: View) -> Drawing:
        return plots.waveforms(solution(view)).with_hint("Click a row to switch it off or on.")

    @table("Fit of each trace")
    def fits(self, view: View) -> Table:
        return Table(solution(view).traces)

    @figure("The solution and its spread")
    def spread(self, view: View) -> Drawing:
        return plots.spread(solution(view))

    @figure("Moment function", data="moment_values")
    def moment(self, view: View) -> Drawing:
        truth = simulated(view)
        return plots.moment_history(solution(view), truth.moment_rate if truth else None)

    @table("Moment function")
    def moment_values(self, view: View) -> Table:
        return Table(solution(view).moment_function.history)

    @figure("Stations", data="fits")
    def stations(self, view: View) -> Drawing:
        return plots.network(solution(view), view.window).with_hint("Click one to switch it.")

    @figure("Residual over the centroid's place", data="trials")
    def places(self, view: View) -> Drawing:
        return plots.residual_map(solution(view), view.window)

    @figure("Residual against depth", data="trials")
    def depths(self, view: View) -> Drawing:
        return plots.depth_curve(solution(view))

    @table("Trial centroids")
    def trials(self, view: View) -> Table:
        return Table(solution(view).grid)

    @table("Channels set aside")
    def set_aside(self, view: View) -> Table:
        aside = traces(view).set_aside
        shown = markup.table(
            ("Channel", "Reason"), aside[["channel", "reason"]].astype(str).to_numpy().tolist(), style="raw"
        )
        return Table(
            aside,
            shown if len(aside) else markup.paragraph("None was clipped, gapped or without a response.", "summary"),
        )

    @figure("Residual over the P axis", data="axis_values")
    def p_axes(self, view: View) -> Drawing:
        return plots.over_axis(solution(view), "p")

    @figure("Residual over the T axis", data="axis_values")
    def t_axes(self, view: View) -> Drawing:
        return plots.over_axis(solution(view), "t")

    @table("Residual over the directions of the axes")
    def axis_values(self, view: View) -> Table:
        return Table(solution(view).axis_residuals)

    @table("With one station left out")
    def left_out(self, view: View) -> Table:
        found = solution(view).left_out
        found = found if "station" in found else found.rename_axis("station").reset_index()
        rows = [
            (row.station, words.decimal(row.residual, 3), words.decimal(row.depth_km, 0), f"{row.kagan_angle:.0f}°")
            for row in found.sort_values("station").itertuples()
        ]
        header = ("Without", "Residual", "Depth km", "Turned by")
        return Table(
            found, markup.table(header, rows), "A station that turns the solution far is one that it leans on."
        )

    @figure("The moment function in the band")
    def filtered(self, view: View) -> Drawing:
        return plots.band_passed(solution(view))

    @table("Velocity models")
    def models(self, view: View) -> Table:
        names = ["wus", "ak135", *["own"] * bool(view["sources.model_file"])]
        each = {MODELS[name]: model_of(view, name, tab="sources") for name in names}
        found = view.steps.run("models", compare_models, traces(view), each, **_options(view))
        found = found if "model" in found else found.rename_axis("model").reset_index()
        rows = [
            (
                row.model,
                words.decimal(row.residual, 3),
                _angles(row),
                words.decimal(row.mw),
                words.decimal(row.depth_km, 0),
            )
            for row in found.itertuples()
        ]
        header = ("Model", "Residual", "Strike/dip/rake", "Mw", "Depth km")
        return Table(found, markup.table(header, rows), "The best first. All are judged on the same traces.")

    def inversion_cards(self) -> Sequence[Any]:
        return (
            controls.row(
                self.card("waveforms", width=740, height=440, on_click=self._row_clicked),
                self.card("spread", width=330, height=400),
            ),
            controls.row(
                self.card("moment", width=600, height=320),
                self.card("stations", width=470, height=320, on_click=self._map_clicked),
            ),
            controls.row(self.card("places", width=600, height=320), self.card("depths", width=470, height=320)),
            controls.row(self.card("set_aside", width=1000, height=30)),
        )

    def stability_cards(self) -> Sequence[Any]:
        return (
            controls.row(*(self.card(name, width=355, height=340) for name in ("p_axes", "t_axes", "left_out"))),
            controls.row(self.card("filtered", width=535, height=240), self.card("models", width=535, height=100)),
        )

    def _row_clicked(self, _: float, level: float) -> bool:
        return self._switch(lambda stations: np.abs(stations.index + level) / 0.5)

    def _map_clicked(self, x: float, y: float) -> bool:
        def away(stations: pd.DataFrame) -> Any:
            reach_km = 0.12 * stations["distance_km"].max()  # A little more than a station's symbol.
            return distance_km(stations["longitude"], stations["latitude"], *mercator.place(x, y)) / reach_km

        return self._switch(away)

    def _switch(self, away: Callable[[pd.DataFrame], Any]) -> bool:
        """`away` gives each station's distance from the click, where 1 is as far as a click reaches."""

        def nearest(view: View) -> set[str]:
            stations = plots.stations_in_order(solution(view))
            distances = np.asarray(away(stations))
            return {str(stations["station"].iloc[distances.argmin()])} if distances.min() <= 1 else set()

        def toggle(clicked: set[str]) -> None:
            self.options.off = ", ".join(sorted(set(filter(None, self.options.off.split(", "))) ^ clicked))

        self.act(nearest, toggle)
        return True


def simulated(view: View) -> SimulatedEvent | None:
    return view.steps.run("event", simulate_aegean) if view["sources.records"] == "simulated" else None


def traces(view: View) -> Traces:
    band = tuple(map(float, (view["sources.band_s"] or "20, 50").split(",")))
    if event := simulated(view):
        return view.steps.run("traces", recipes.simulated_traces, event, band_s=band)
    is_upload, folder = view["sources.records"] == "upload", view["sources.folder"]
    archive = archive_of(view, files=view["sources.files"]) if is_upload else archive_of(view, folder=folder)
    if not view["sources.time"] or not view["sources.place"]:
        raise InputError("Type the origin time and the epicentre of the earthquake.")
    files = (*view["sources.instruments"], *(view["sources.files"] if is_upload else ()))
    if files:  # Responses may be among the records.
        key, names = (
            content_key("instruments", [file.key for file in files]),
            [file.label for file in view["sources.instruments"] or files],
        )
        found = remember(key, lambda: instruments_from_bytes((file.label, file.content) for file in files))
    else:
        key, names = content_key("instruments", folder, view["opened"]), [folder]
        found = remember(key, lambda: read_instruments(server_folder(folder)))
    ((longitude, latitude),) = points_of(view["sources.place"])
    origin = {"time": view["sources.time"], "latitude": latitude, "longitude": longitude}
    instruments = view.steps.given("instruments", found, key, read_instruments, *names)
    return view.steps.run(
        "traces", prepare_traces, archive, **origin, units=view["sources.units"], instruments=instruments, band_s=band
    )


def solution(view: View) -> CentroidSolution:
    return view.steps.run(
        "solution", invert_cmt, traces(view), model_of(view, view["sources.model"], tab="sources"), **_options(view)
    )


def _options(view: View) -> dict[str, Any]:
    options = {name: view[f"sources.{name}"] for name in ("horizontal_weight", "min_correlation", "duration_s")}
    return options | {
        "off": tuple(filter(None, view["sources.off"].split(", "))),
        "depth_km": view["sources.hypocentre_km"],
    }


def _angles(row: Any) -> str:
    return "/".join(words.decimal(angle, 0) for angle in (row.strike, row.dip, row.rake))
