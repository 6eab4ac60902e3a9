"""The finished run that is shown, its records, and the event that is chosen in it."""

import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
from core.location import Search
from core.sources import SimulatedArray, simulate_array
from core.waveforms import Archive
from core.workflows import BuildJob, example_build, open_results, results_from_zip
from dashboard.framework.view import View
from dashboard.state.catalog_sources import BUILT, Source, built_source, open_source, server_folder
from dashboard.state.settings import File
from dashboard.tabs.builder import recipes
from dashboard.tabs.common.records import archive_of


def run_in(file: File) -> BuildJob:
    return remember(
        content_key("build", file.key), lambda: results_from_zip(file.content, name=file.label, kind="build")
    )


def name_of(view: View) -> str:
    """The run's file or folder, or "" for the example."""
    files = view["builder.job_files"]
    return str(files[0].label if files else view["builder.job_folder"])


def key_of(view: View) -> str:
    files, folder = view["builder.job_files"], view["builder.job_folder"]
    return content_key("build", files[0].key) if files else content_key("build", folder, folder and view["opened"])


def run(view: View) -> BuildJob:
    if files := view["builder.job_files"]:
        job = run_in(files[0])
    elif folder := view["builder.job_folder"]:
        job = remember(key_of(view), lambda: open_results(server_folder(folder), kind="build"))
    elif view["builder.records"] == "simulated":
        return view.steps.run("job", example_build)
    else:
        raise InputError("There is no run of these records yet. Start one under “New run”, or open a finished one.")
    return view.steps.given("job", job, key_of(view), open_results, name_of(view), kind="build")


def source(view: View) -> Source:
    """The run's catalog, for the other tabs."""
    events(view)
    return built_source(run(view), name_of(view), key_of(view)) if name_of(view) else open_source(BUILT)


def array(view: View) -> SimulatedArray | None:
    return view.steps.run("array", simulate_array) if view["builder.records"] == "simulated" else None


def archive(view: View) -> Archive:
    if simulated := array(view):
        return view.steps.run("archive", recipes.archive_in, simulated)
    if view["builder.records"] == "upload":
        return archive_of(view, files=view["builder.files"])
    return archive_of(view, folder=view["builder.folder"])


def search(view: View) -> Search:
    """The run's grid on the chosen records, which must be its own."""
    job, kind = run(view), view["builder.records"]
    advice = "Choose the run's records under “New run”."
    if kind != "simulated" and not view["builder.files" if kind == "upload" else "builder.folder"]:
        raise InputError(f"A run keeps no waveforms. {advice}")
    records = archive(view)
    stations = {channel.split(".")[1] for channel in records.channels}
    shared = job.stations["station"].isin(stations)
    if simulated := array(view):  # Every simulated array has the same names.
        shared &= job.stations["latitude"].round(4).isin(simulated.stations["latitude"].round(4))
    if records.end <= job.start or job.end <= records.start or not shared.any():
        raise InputError(f"These records are not those of the run. {advice}")
    return view.steps.run("search", BuildJob.search, job, records)


def events(view: View) -> pd.DataFrame:
    if (found := run(view).events).empty:
        if run(view).detections.empty:
            raise InputError("This run found no events: its response never passed the threshold.")
        raise InputError("This run found no events. “Stages” tells where its detections were dropped.")
    return found


def unknown_event(view: View) -> str:
    """A sentence if the run has no event with the ID that was given, and else ""."""
    name = view["builder.event"]
    if not name or (run(view).events["event_id"] == name).any():
        return ""
    return f"This run has no event “{name}”. Click an event, or empty “Event ID” under More."


def chosen(view: View, among: pd.DataFrame, *, is_needed: bool = False) -> pd.DataFrame:
    """One row of `among`: the event named here or picked elsewhere, or else the largest. None, if it is not there.

    An unknown ID chooses none, and is refused if the event `is_needed`.
    """
    if is_needed and (sentence := unknown_event(view)):
        raise InputError(sentence)
    if not (name := view["builder.event"]) and view["pick"] and view.source.key == source(view).key:
        rows = view.picked
        name = "" if rows is None else view.selected.events["event_id"].iloc[rows[0]]
    if not name:
        name = events(view).sort_values(["magnitude", "phase_count"], ascending=False)["event_id"].iloc[0]
    return among[among["event_id"] == name].head(1)
