"""The part "New run": its inputs, what it would search, and the button that starts it."""

import io
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from core import InputError
from core._base.cache import content_key, one_process, remember
from core._io import opened
from core.location import Search, plan_search
from core.sources import Instruments, instruments_from_bytes
from core.waveforms import Archive, is_inventory
from core.workflows import BuildPlan, BuildSettings, build_catalog, plan_build
from dashboard.framework import controls
from dashboard.framework.jobs import CANCELLED
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import colors, words
from dashboard.plots.areas import area_around
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing
from dashboard.plots.locations import add_stations
from dashboard.state.settings import File
from dashboard.state.visitor_folder import VisitorFolder
from dashboard.tabs.builder import runs
from dashboard.tabs.builder.options import BuilderOptions
from dashboard.tabs.builder.stages import settings_table
from dashboard.tabs.common import networks
from dashboard.tabs.common.records import RecordsTab

TYPED = ("low_hz", "high_hz", "spacing_km", "bottom_km", "beam_threshold", "min_picks")
_SETTINGS = (*TYPED, "start", "end", "channels", "settings_file")
_BOXES = {"The bottom of depth_km": "bottom_km"} | {name: name for name in ("spacing_km", "min_picks")}
_MOST_HOURS = 48


class NewRunPart(RecordsTab):
    @figure("Stations and the area to search")
    def network(self, view: View) -> Drawing:
        search = plan(view).search
        west, east, south, north = search.grid.area
        corners = pd.DataFrame(
            {"longitude": [west, east, east, west, west], "latitude": [south, south, north, north, south]}
        )
        chart = Map(area_around(corners, search.stations), view.window)
        chart.add_lines([corners.to_numpy()], color=colors.ACCENT, line_dash="dashed", line_width=1.5)
        add_stations(chart, search.stations)
        top, bottom = (words.decimal(depth, 1) for depth in search.depth_km)
        return chart.drawing(
            caption=f"Dashed: the grid, which reaches from {top} to {bottom} km below sea level.",
            subject=search.grid.area,
        )

    @table("Settings of the new run")
    def planned(self, view: View) -> Table:
        return settings_table(plan(view).settings)

    def new_run_cards(self) -> Sequence[Any]:
        options = self.options
        own = (
            self.file_upload("Choose stations", "stations_file"),
            controls.control(options, "model", width=170),
            self.file_upload("Choose a model", "model_file", model="own"),
        )
        inputs = controls.toolbar(
            controls.control(options, "records", width=215),
            controls.only_if(self.records_upload("files"), options, "records", "upload"),
            controls.only_if(self.folder_menu("folder"), options, "records", "server"),
            *(controls.only_if(widget, options, "records", "upload", "server") for widget in own),
        )
        settings = controls.toolbar(
            *(self.hinted(options, name, width=125 if name == "beam_threshold" else 92) for name in TYPED),
            *(self.hinted(options, name, width=142) for name in ("start", "end")),
            controls.button("Defaults", self._use_defaults, variant="text"),
        )
        cards = controls.row(self.card("network", width=620, height=340), self.card("planned", width=450, height=340))
        return controls.column(inputs, settings, gap=14, margin=(8, 0, 0, 0)), cards

    def _use_defaults(self) -> None:
        with self.state.undoable("The settings of the new run are the defaults again."):
            self.reset(*_SETTINGS)

    def start_run(self) -> None:
        """It goes on while other tabs are used. Its result is kept as a zip, as if that had been uploaded."""
        self.state.message = ""
        self.resume(self.values())

    def resume(self, values: dict[str, Any]) -> None:
        def done(result: File | InputError) -> None:
            if isinstance(result, InputError):
                self.state.message = "" if result is CANCELLED else str(result)
            else:
                self.open_job(result.label, job_files=(result,), part="response", event="", time="")

        self.jobs.start_lasting(self.slug, "Planning the run", partial(_built, View(values), self.jobs.folder), done)


def plan(view: View) -> BuildPlan:
    inputs, typed = (*_inputs(view), _settings_given(view)), {name: view[f"builder.{name}"] for name in TYPED}
    try:
        return view.steps.run("plan", _plan, *inputs, typed)
    except InputError as error:
        raise InputError(_with_labels(str(error), typed)) from None


def _with_labels(message: str, typed: dict[str, Any]) -> str:
    """A value that was typed is named as on its box, and one from the settings file by its key."""
    for key, name in _BOXES.items():
        if typed[name] is not None:
            message = message.replace(key, f"“{BuilderOptions.param[name].label}”")
    return message


def search(view: View) -> Search:
    """The plan's search, by calls that a script can make."""
    (archive, stations, model), planned = _inputs(view), plan(view)
    if patterns := planned.settings.channels:
        archive = view.steps.run("chosen", Archive.select, archive, *patterns)
    return view.steps.run("search", plan_search, archive, stations, model, **planned.search.settings)


def instruments(view: View) -> Instruments | None:
    if array := runs.array(view):
        return array.instruments
    files = [(file.label, file.content) for file in view["builder.stations_file"]]
    return instruments_from_bytes(files) if is_inventory(opened(files[0][1], files[0][0], [])) else None


def _inputs(view: View) -> tuple[Any, Any, Any]:
    archive = runs.archive(view)
    if array := runs.array(view):
        return archive, *networks.simulated_network(view, array)
    stations = networks.stations_of(view, view["builder.stations_file"])
    return archive, stations, networks.model_of(view, view["builder.model"], tab="builder")


def settings_in(file: File) -> BuildSettings:
    settings = BuildSettings.from_toml(file.content, name=file.label)
    if settings.picker == "phasenet" or settings.picker_weights:  # They would be read from the server's disk.
        raise InputError(
            f"{file.label} asks for PhaseNet's weights, which only quakelens build reads. Remove those keys."
        )
    return settings


def _settings_given(view: View) -> BuildSettings:
    files = view["builder.settings_file"]
    typed = {name: view[f"builder.{name}"] for name in ("start", "end", "spacing_km", "beam_threshold", "min_picks")}
    typed["channels"] = view["builder.channels"] and view["builder.channels"].split(", ")
    settings = settings_in(files[0]) if files else BuildSettings()
    return replace(settings, **{name: value for name, value in typed.items() if value})


def _plan(archive: Archive, stations: Any, model: Any, settings: BuildSettings, typed: dict[str, Any]) -> BuildPlan:
    """One end of a range may be typed, and the other then follows from the network."""
    planned = plan_build(archive, stations, model, settings)
    (low, high), (top, _) = planned.search.band_hz, planned.search.depth_km
    changes: dict[str, Any] = {} if typed["bottom_km"] is None else {"depth_km": (top, typed["bottom_km"])}
    if typed["low_hz"] or typed["high_hz"]:
        changes["band_hz"] = (typed["low_hz"] or low, typed["high_hz"] or high)
    return plan_build(archive, stations, model, replace(settings, **changes)) if changes else planned


def _built(view: View, kept: VisitorFolder | None) -> File:
    planned, inputs = plan(view), _inputs(view)
    if (hours := sum(until - since for since, until in planned.spans) / 3.6e12) > _MOST_HOURS:
        raise InputError(
            f"These records last {words.duration(hours)}, and the page builds up to {_MOST_HOURS} hours. "
            "Set Start and End, or run quakelens build."
        )

    def build_in(folder: Path) -> bytes:
        build_catalog(*inputs, folder, planned.settings, instruments=instruments(view))
        content = _zipped(folder)
        shutil.rmtree(folder, ignore_errors=True)
        return content

    def build() -> bytes:
        if folder := kept and kept.work_folder(key):  # Its finished chunks outlast the visit, and the server.
            # Its disk may be full. A fault of the inputs is raised again below.
            with suppress(InputError, OSError), one_process(folder.with_suffix(".lock")):
                return build_in(folder)
        with tempfile.TemporaryDirectory(prefix="quakelens-") as scratch:
            return build_in(Path(scratch, "run"))

    described = [file.key for file in view["builder.stations_file"]]
    key = content_key("built", inputs[0].key, inputs[1], inputs[2].layers, described, planned.settings)
    return File(f"{'simulated_' * bool(planned.settings.simulated)}run.zip", remember(key, build))


def _zipped(folder: Path) -> bytes:
    """The results, without the chunks that serve only for resuming."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("[!.]*.*")):
            if (name := path.relative_to(folder)).parts[0] != "chunks":
                archive.write(path, name)
    return content.getvalue()
