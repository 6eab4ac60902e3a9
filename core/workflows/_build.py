"""The catalog builder: from continuous records to relocated events with magnitudes (Beaucé et al. 2022, 3.1)."""

import os
from dataclasses import asdict, replace

import pandas as pd
import xxhash

from core._base.velocity import VelocityModel
from core._io.writing import csv_bytes
from core.sources import ARRAY_CREDIT
from core.waveforms import ArchiveLike, InstrumentsLike, StationsLike, as_archive, as_instruments, as_stations
from core.workflows._build_beam import fault_notes, search_archive
from core.workflows._build_files import exported
from core.workflows._build_magnitudes import with_magnitudes
from core.workflows._build_passes import Passes
from core.workflows._build_plan import BuildPlan, plan_build
from core.workflows._build_relocation import relocated, with_relocation
from core.workflows._build_result import COVARIANCE, KIND, SIMULATED_NOTE, BuildJob, shaped
from core.workflows._build_settings import BuildSettings
from core.workflows._build_stages import stages_table
from core.workflows._chunks import gathered_notes
from core.workflows._folder import open_job
from core.workflows._matching import find_families
from core.workflows._results import save_results

_DIGITS = {"latitude": 6, "longitude": 6, "initial_latitude": 6, "initial_longitude": 6, "response": 2, "threshold": 2}


def build_catalog(
    archive: ArchiveLike,
    stations: StationsLike,
    model: VelocityModel,
    out: str | os.PathLike[str],
    settings: BuildSettings | None = None,
    *,
    instruments: InstrumentsLike | None = None,
    scheduler: str | None = None,
) -> BuildJob:
    """Detect, locate, match, relocate and measure the events in continuous records.

    Parameters
    ----------
    archive
        The continuous records in counts: an `Archive`, or an ObsPy Stream or Trace.
    stations
        A table of station, latitude and longitude in degrees, and elevation_m above sea level, or an ObsPy Inventory.
    model
        The flat layers, from `read_model` or `bundled_model`.
    out
        The folder to write to. One that holds part of the same job is resumed.
    settings
        What is not set there follows from the network.
    instruments
        The sensors' responses, from `read_instruments` or as an ObsPy Inventory. Magnitudes need them, so give an
        Inventory here as well as in `stations`.
    scheduler
        The address of a Dask cluster that does the chunks. By default this process does them.
    """
    archive, instruments = as_archive(archive, in_counts=instruments is not None), as_instruments(instruments)
    stations = as_stations(stations)
    plan = plan_build(archive, stations, model, settings)
    described = [content for _, content in instruments.files] if instruments else []
    if (settings is None or settings.simulated is None) and any(ARRAY_CREDIT.encode() in file for file in described):
        plan = replace(plan, settings=replace(plan.settings, simulated=True))
    search, settings = plan.search, plan.settings
    inputs = {
        "stations_key": [csv_bytes(search.stations[["station", "latitude", "longitude", "elevation_m"]])],
        "layers_key": [csv_bytes(model.layers)],
        "responses_key": described,
    }
    identity = asdict(settings) | {name: xxhash.xxh3_128_hexdigest(b"".join(parts)) for name, parts in inputs.items()}
    identity["records_key"] = search.around(archive, plan.start, plan.end).key
    with open_job(out, kind=KIND, settings=identity, count=len(plan.spans)) as folder:
        folder.write("settings.toml", settings.to_toml())
        passes = Passes(folder.path, scheduler)
        searched, tables = search_archive(passes, plan, archive)
        families = find_families(passes, plan, archive, tables)
        relocation = relocated(passes, plan, archive, families.events, families.picks)
        events = with_relocation(families.events, relocation)
        sized, told = with_magnitudes(passes, plan, archive, instruments, events, families)
        if relocation:
            relocation = replace(relocation, events=relocation.events.assign(magnitude=sized["events"]["magnitude"]))
        tables |= sized | {"picks": families.picks, "templates": families.templates}
        tables["events"] = tables["events"].sort_values("time", kind="stable")
        tables["stages"] = stages_table(plan, passes.seconds, tables, families, relocation)
        notes = [
            *[SIMULATED_NOTE] * bool(settings.simulated),
            *gathered_notes([*archive.notes, *search.notes, *search.times.notes], searched),
            *fault_notes(plan, archive, tables["skipped"]),
            *families.notes,
            *(relocation.notes if relocation else ()),
            *told,
        ]
        tables = {name: _rounded(shaped(name, table)) for name, table in tables.items()}
        tables |= {"stations": shaped("stations", _stations(plan, stations)), "model": model.layers}
        facts = {"notes": tuple(dict.fromkeys(notes)), "simulated": bool(settings.simulated)}
        job = BuildJob(settings, plan.start, plan.end, **tables, **facts)  # type: ignore[arg-type]
        for name, content in exported(job, relocation).items():
            folder.write(name, content)
        save_results(folder, job)
    return job


def _stations(plan: BuildPlan, given: pd.DataFrame) -> pd.DataFrame:
    """Those in use, and then the rest that have a position."""
    used = plan.search.stations
    networks = {name.split(".")[1]: name.split(".")[0] for name in plan.search.channels[::-1]}
    rest = given.astype({"station": "str"}).dropna(subset=["latitude", "longitude"])
    rest = rest[~rest["station"].isin(used["station"])].drop_duplicates("station")
    used = used if "network" in used else used.assign(network=used["station"].map(networks))
    return pd.concat([shaped("stations", used.assign(used=True)), shaped("stations", rest.assign(used=False))])


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Digits that mean nothing would double the files."""
    rounded = {
        name: column.round(_DIGITS[name]) if name in _DIGITS else column.map("{:.5g}".format).astype("float64")
        for name, column in table.items()
        if column.dtype.kind == "f" and name not in COVARIANCE
    }
    return table.assign(**rounded)
