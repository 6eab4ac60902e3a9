"""`quakelens relocate`."""

import argparse
from pathlib import Path
from typing import Any

from core import InputError
from dashboard.cli.common import progress_bar, put, say
from dashboard.cli.reading import Answers, add_reading, is_bundled

_OPTIONS = ("bootstrap", "seed", "min_links", "min_weight", "max_separation_km", "max_distance_km")
_PROGRAMS = {"hypodd": "hypoDD", "growclust": "GrowClust"}


def add_commands(commands: Any) -> None:
    command = commands.add_parser("relocate", help="relocate events relative to each other, from differential times")
    command.set_defaults(run=_relocate)
    add = command.add_mutually_exclusive_group(required=True).add_argument
    add("--phases", type=Path, metavar="FILE", help="hypoDD's phase file, with the starting locations")
    add("--events", type=Path, metavar="FILE", help="or any catalog with ids, such as event.dat or GrowClust's evlist")
    add = command.add_argument
    add("--differences", type=Path, required=True, metavar="FILE", help="dt.cc, dt.ct or GrowClust's xcordata")
    add("--stations", type=Path, required=True, metavar="FILE", help="station.dat, a table or StationXML")
    add("--model", required=True, metavar="FILE", help="a CSV of layers, or a bundled model such as ak135")
    add("--out", type=Path, metavar="FILE", help="the catalog as CSV; default: standard output")
    for program, title in _PROGRAMS.items():
        add(f"--{program}", type=Path, metavar="DIR", help=f"also write {title}'s input and result files")

    add = command.add_argument_group("relocation").add_argument
    add("--reverse", action="store_true", help="the times are the second event's less the first's (GrowClust's 21)")
    add("--min-links", type=int, metavar="N", help="differences that link a pair; default: 6")
    add("--min-weight", type=float, metavar="X", help="or correlation, of a difference that is used; default: 0")
    add("--max-separation-km", type=float, metavar="X", help="of a pair; default: 10")
    add("--max-distance-km", type=float, metavar="X", help="of a station; default: 200")
    add("--bootstrap", type=int, metavar="N", help="resamplings for the errors; default: 50")
    add("--seed", type=int, metavar="N", help="of the bootstrap; default: 0")
    add_reading(command, "model", "events", "stations")


def _relocate(options: argparse.Namespace) -> None:
    if options.out is not None and not options.out.parent.is_dir():
        raise InputError(f"{options.out} cannot be written: there is no folder {options.out.parent}.")
    from core._io.writing import csv_bytes
    from core.catalogs import Catalog, read
    from core.location import read_differences, read_hypodd_phases, read_hypodd_stations, relocate, relocation_files

    answers = Answers(options, model=not is_bundled(options.model), events=options.events, stations=options.stations)
    model = answers.model(options.model)
    given = {name: getattr(options, name) for name in _OPTIONS if getattr(options, name) is not None}
    with progress_bar():
        start = read_hypodd_phases(options.phases) if options.phases else answers.read("events", read, options.events)
        stations = answers.read("stations", read_hypodd_stations, options.stations)
        differences = read_differences(options.differences, reverse=options.reverse)
        found = relocate(start.events, differences, stations, model, **given)
    moved = found.events[found.events["relocated"]]
    if moved.empty:
        raise InputError(" ".join(["No event could be relocated.", *found.notes]))
    files = {
        folder / name: content
        for program in _PROGRAMS
        if (folder := getattr(options, program)) is not None
        for name, content in relocation_files(found, program, picks=getattr(start, "picks", None)).items()
    }
    _check_targets([*files, *filter(None, [options.out])], options)
    catalog = Catalog(found.events)
    put(csv_bytes(catalog.events), options.out)
    for path, content in files.items():
        put(content, path)
    clusters = moved["relocation_cluster"].nunique()
    say(
        *start.notes,
        *model.notes,
        *stations.attrs["notes"],
        *differences.attrs["notes"],
        *found.notes,
        *catalog.notes,
        f"Relocated {len(moved):,} of {len(found.events):,} events in {clusters:,} cluster{'s' * (clusters != 1)}. "
        f"The RMS residual went from {1000 * found.rms_before_s:.1f} to {1000 * found.rms_after_s:.1f} ms.",
    )


def _check_targets(paths: list[Path], options: argparse.Namespace) -> None:
    """Makes the folders. The files have the usual names, which the input may have too."""
    inputs = [path for path in (options.phases, options.events, options.differences, options.stations) if path]
    for path in paths:
        if path.is_file() and any(path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and would be overwritten. Write to another place.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The folder {path.parent} cannot be made: {error.strerror}.") from None
