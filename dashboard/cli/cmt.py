"""`quakelens cmt`."""

import argparse
from pathlib import Path
from typing import Any

from core import InputError
from dashboard.cli.common import progress_bar, put, say
from dashboard.cli.reading import Answers, add_reading, is_bundled, say_notes, station_files

_PREPARING = ("time", "latitude", "longitude", "units", "band_s", "window_s", "interval_s")
_INVERTING = (
    *("off", "horizontal_weight", "min_correlation", "damping", "pull_per_km"),
    *("depth_km", "depths_km", "spacing_deg", "reach_deg", "duration_s"),
)


def add_commands(commands: Any) -> None:
    command = commands.add_parser("cmt", help="invert waveforms for an earthquake's centroid moment tensor")
    command.set_defaults(run=_cmt)
    add = command.add_argument
    add("records", type=Path, metavar="RECORDS", help="a folder of miniSEED or SAC files, or an SDS archive")
    add("--time", required=True, metavar="T", help="of the origin (UTC)")
    add("--latitude", type=float, required=True, metavar="Y", help="of the epicentre")
    add("--longitude", type=float, required=True, metavar="X")
    add("--model", required=True, metavar="FILE", help="a CSV of layers, or a bundled model such as ak135")
    add("--band-s", type=float, nargs=2, metavar=("SHORT", "LONG"), help="periods; default: 20 50")
    add("--out", type=Path, metavar="FILE", help="JSON, or QuakeML if it ends in .xml; default: standard output")
    add("--quakeml", type=Path, metavar="FILE", help="also write QuakeML")

    add = command.add_argument_group("records").add_argument
    add(
        "--units", choices=("counts", "displacement", "velocity", "acceleration"), help="default: counts; others are SI"
    )
    add(
        "--responses",
        type=Path,
        nargs="+",
        default=[],
        metavar="PATH",
        help="StationXML, dataless SEED, RESP, or poles and zeros",
    )
    add("--stations", type=Path, metavar="FILE", help="StationXML or a table; both flags default to files in RECORDS")
    add("--channels", nargs="+", metavar="PATTERN", help="such as 'BH?', 'KO.*' or a station; default: all")
    add("--window-s", type=float, metavar="X", help="default: 10.24 long periods")
    add("--interval-s", type=float, metavar="X", help="default: a tenth of the short period")

    add = command.add_argument_group("inversion").add_argument
    add("--off", nargs="+", metavar="NAME", help="stations, components or traces to leave out, as in ISK T YLV.Z")
    add("--horizontal-weight", type=float, metavar="X", help="on amplitudes; default: 0.1")
    add("--weights", nargs="+", default=[], metavar="NAME=X", help="further factors, named as for --off")
    add("--min-correlation", type=float, metavar="X", help="of a trace that is kept; default: 0.5")
    add("--spacing-deg", type=float, metavar="X", help="of trial centroids; default: 0.1")
    add("--reach-deg", type=float, metavar="X", help="from the epicentre; default: 0.4")
    add("--duration-s", type=float, metavar="X", help="of the moment rate's window; default: the shortest that fits")
    add("--damping", type=float, metavar="X", help="against mechanisms that radiate weakly; default: 0.1")
    add("--pull-per-km", type=float, metavar="X", help="of the centroid towards the epicentre; default: 0.02")
    add("--compare", nargs="+", default=[], metavar="MODEL", help="also print the residuals of these models")
    add = command.add_argument_group("depth (default: every 5 km from 5 to 30, and deeper if need be)")
    add = add.add_mutually_exclusive_group().add_argument
    add("--depth-km", type=float, metavar="X", help="of the hypocentre, around which to search")
    add("--depths-km", type=float, nargs="+", metavar="X", help="the only depths to try")
    add_reading(command, "model", "stations")


def _cmt(options: argparse.Namespace) -> None:
    for path in (options.out, options.quakeml):
        if path is not None and not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
    import pandas as pd

    from core.sources import checked_window, compare_models, invert_cmt, prepare_traces, solution_bytes
    from core.waveforms import open_archive, utc

    def given(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(options, name) for name in names if getattr(options, name) is not None}

    inverting: dict[str, Any] = given(_INVERTING) | {"weights": dict(map(_weight, options.weights))}
    names = (options.model, *options.compare)
    answers = Answers(options, model=not all(map(is_bundled, names)), stations=options.stations)
    models = {name: answers.model(name) for name in names}
    say_notes(*([f"{name}: {note}" for note in model.notes] for name, model in models.items()))
    window = checked_window(options.band_s or (20, 50), options.window_s, options.interval_s)
    time, reach = utc(options.time, "--time"), pd.Timedelta(seconds=window.length_s)
    with progress_bar():
        archive = open_archive(options.records, start=time - reach, end=time + reach)
        archive = archive.select(*options.channels) if options.channels else archive
        traces = prepare_traces(archive, instruments=_instruments(options, answers), **given(_PREPARING))
        found = invert_cmt(traces, models[options.model], **inverting)
        compared = compare_models(traces, models, **inverting) if options.compare else None
    is_xml = options.out is not None and options.out.suffix.lower() in (".xml", ".qml", ".quakeml")
    put(solution_bytes(found, "quakeml" if is_xml else "json"), options.out)
    if options.quakeml:
        put(solution_bytes(found, "quakeml"), options.quakeml)
    say(
        *found.notes,
        f"Mw {found.mw:.2f}, {found.style}, with planes "
        + " and ".join("/".join(f"{angle:.0f}" for angle in plane) for plane in found.planes)
        + f", at {found.latitude:.3f}, {found.longitude:.3f} and {found.depth_km:g} km. Residual {found.residual:.3f} "
        f"on {(found.traces['status'] == 'used').sum()} traces, with a gap of {found.azimuthal_gap:.0f}°.",
    )
    if compared is not None:
        say(compared.round(3).to_string(index=False))


def _stations(path: Path, answers: Answers) -> tuple[tuple[str, bytes], ...]:
    from core.waveforms import read_instruments, read_stations

    try:
        stations = answers.read("stations", read_stations, path)
    except InputError as fault:
        try:  # Files of responses may give the places too.
            return read_instruments(path).files
        except InputError:
            raise fault from None
    say_notes(stations.attrs["notes"])
    return station_files(path, stations)


def _instruments(options: argparse.Namespace, answers: Answers) -> Any:
    from core.sources import Instruments, instruments_from_bytes, read_instruments
    from core.waveforms import ZIP_START

    places = _stations(options.stations, answers) if options.stations else ()
    named = Instruments(places + read_instruments(*options.responses).files)
    if options.responses:
        return named
    if options.records.is_dir():
        return Instruments(named.files + read_instruments(options.records).files)
    with options.records.open("rb") as file:
        if not file.read(4).startswith(ZIP_START):
            return named
    return Instruments(
        named.files + instruments_from_bytes([(options.records.name, options.records.read_bytes())]).files
    )


def _weight(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise InputError(f"A weight is written as ISK=2, not {text!r}.") from None
