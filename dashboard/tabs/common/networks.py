"""What the tabs that read waveforms share about a network: its stations and its velocity model."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from core import InputError
from core.sources import VelocityModel, bundled_model, read_model, read_model_bytes
from core.waveforms import read_stations, stations_from_bytes
from dashboard.framework.view import View
from dashboard.state.settings import File, choice

MODELS = {"wus": "Crust: western US", "ak135": "Global: ak135", "basin": "Basin (invented)", "own": "My own"}


def model_choice(*, default: str, doc: str = "") -> Any:
    return choice({title: name for name, title in MODELS.items()}, label="Velocity model", doc=doc, default=default)


def model_of(view: View, name: str, *, tab: str) -> VelocityModel:
    """A bundled model, or for "own" the one in the tab's setting `model_file`."""
    if name != "own":
        return view.steps.run("model", bundled_model, name)
    if not (files := view[f"{tab}.model_file"]):
        raise InputError(
            "Upload a velocity model: a CSV of top_km, vp_km_s, vs_km_s and, if known, density_g_cm3, qp and qs."
        )
    return view.read("model", files[0], read_model_bytes, read_model)


def stations_of(view: View, files: Sequence[File]) -> pd.DataFrame:
    if not files:
        raise InputError("Upload the stations: StationXML, or a CSV of station, latitude, longitude and elevation_m.")
    return view.read("stations", files[0], stations_from_bytes, read_stations)


def stations_of_simulation(simulation: Any) -> pd.DataFrame:
    return simulation.stations


def model_of_simulation(simulation: Any) -> VelocityModel:
    return simulation.model


def simulated_network(view: View, simulation: Any) -> tuple[pd.DataFrame, VelocityModel]:
    stations = view.steps.run("stations", stations_of_simulation, simulation)
    return stations, view.steps.run("model", model_of_simulation, simulation)
