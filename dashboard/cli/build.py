"""`quakelens build`."""

import argparse
from pathlib import Path
from typing import Any

from dashboard.cli.common import progress_bar, say
from dashboard.cli.reading import Answers, add_reading, say_notes, station_files


def add_commands(commands: Any) -> None:
    command = commands.add_parser("build", help="build a catalog from continuous records")
    command.set_defaults(run=_build)
    add = command.add_argument
    add("records", type=Path, metavar="RECORDS", help="a folder of miniSEED or SAC files, or an SDS archive")
    add(
        "--stations",
        type=Path,
        required=True,
        metavar="FILE",
        help="StationXML or dataless SEED, with responses, or CSV of station, latitude, longitude, elevation_m",
    )
    add(
        "--model",
        type=Path,
        required=True,
        metavar="FILE",
        help="CSV of top_km, vp_km_s, vs_km_s, or another program's model",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder, or that of a job to resume")
    add("--responses", type=Path, nargs="+", metavar="PATH", help="StationXML, SEED, RESP, or poles and zeros, for Mw")
    add("--settings", type=Path, metavar="FILE", help="TOML, such as the settings.toml of an earlier run")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster; default: this machine's threads")

    add = command.add_argument_group(
        "settings (these override the file's; defaults follow from the network)"
    ).add_argument
    add("--start", metavar="TIME", help="the first time that counts (UTC)")
    add("--end", metavar="TIME", help="the first time that no longer counts (UTC)")
    add("--channels", nargs="+", metavar="PATTERN", help="such as 'HH?', 'KO.*' or a station")
    add("--band-hz", type=float, nargs=2, metavar=("LOW", "HIGH"))
    add("--rate-hz", type=float, metavar="X", help="at which the records are searched")
    add("--area", type=float, nargs=4, metavar=("WEST", "EAST", "SOUTH", "NORTH"), help="of the grid, in degrees")
    add("--depth-km", type=float, nargs=2, metavar=("TOP", "BOTTOM"), help="of the grid and the locations")
    add("--spacing-km", type=float, metavar="X", help="of the grid")
    add("--min-picks", type=int, metavar="N", help="that make an event")
    add("--picker", choices=("aic", "phasenet"), help="default: aic")
    add("--picker-weights", metavar="NAME", help="PhaseNet's: a path, or a name in SeisBench's store")
    add("--chunk-s", type=float, metavar="X", help="default: 1 to 6 hours, by the memory that a chunk takes")
    add_reading(command, "model", "stations")


def _build(options: argparse.Namespace) -> None:
    from dataclasses import fields, replace

    from core.sources import Instruments, read_instruments
    from core.waveforms import open_archive, read_model, read_stations
    from core.workflows import BuildSettings, build_catalog, check_folder

    given = {field.name: getattr(options, field.name, None) for field in fields(BuildSettings)}
    settings = BuildSettings.read(options.settings) if options.settings else BuildSettings()
    settings = replace(settings, **{name: value for name, value in given.items() if value is not None})
    check_folder(options.out)
    answers = Answers(options, model=options.model, stations=options.stations)
    stations = answers.read("stations", read_stations, options.stations)
    model = answers.read("model", read_model, options.model)
    say_notes(stations.attrs["notes"], model.notes)
    responses = read_instruments(*options.responses or ())
    instruments = Instruments(station_files(options.stations, stations) + responses.files)
    with progress_bar():
        archive = open_archive(options.records, start=settings.start, end=settings.end)
        job = build_catalog(
            archive, stations, model, options.out, settings, instruments=instruments, scheduler=options.scheduler
        )
    stages = (f"{row.stage:<18}{row.events:>7,}  {row.summary}" for row in job.stages.itertuples())
    say(*job.notes, *stages, f"Events: {len(job.events):,}, in {options.out / 'catalog.csv'}.")
