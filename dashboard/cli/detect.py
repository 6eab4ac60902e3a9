"""`quakelens detect`."""

import argparse
from pathlib import Path
from typing import Any

from core import InputError
from dashboard.cli.common import progress_bar, put, say
from dashboard.cli.reading import Answers, add_reading, say_notes

_SUBSPACE_FLAGS = ("min_correlation", "min_parents", "network", "dimension", "energy")


def add_commands(commands: Any) -> None:
    command = commands.add_parser("detect", help="find repeats of known events in continuous records")
    command.set_defaults(run=_detect)
    add = command.add_argument
    add("records", type=Path, metavar="RECORDS", help="a folder of miniSEED or SAC files, or an SDS archive")
    add("--picks", type=Path, required=True, metavar="FILE", help="QuakeML, or CSV of event_id, station, phase, time")
    add("--method", choices=("matched", "empirical", "svd"), help="default: matched")
    add("--band-hz", type=float, nargs=2, required=True, metavar=("LOW", "HIGH"))
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder, or that of a job to resume")
    add("--quakeml", action="store_true", help="also write DIR/detections.xml")

    add = command.add_argument_group("records").add_argument
    add("--start", metavar="TIME", help="the first time that counts (UTC)")
    add("--end", metavar="TIME", help="the first time that no longer counts (UTC)")
    add("--channels", nargs="+", metavar="PATTERN", help="such as 'HH?', 'KO.*' or a station; default: all")
    add("--rate-hz", type=float, metavar="X", help="default: the lowest native rate that holds the band")

    add = command.add_argument_group("templates").add_argument
    add("--events", type=Path, metavar="FILE", help="a catalog with the parents' origins and magnitudes, by event_id")
    add("--length-s", type=float, metavar="X", help="default: 3")
    add("--lead-s", type=float, metavar="X", help="from a window's start to its pick; default: 0.5")
    add("--s-lead-s", type=float, metavar="X", help="the same for S; default: --lead-s")
    add("--weights", nargs="+", metavar="NAME=X", help="of stations or channels; default: 1")
    add("--components", choices=("separate", "vertical", "multiplexed"), help="default: separate")

    add = command.add_argument_group("subspaces").add_argument
    add("--min-correlation", type=float, metavar="X", help="that links two parents; default: 0.8")
    add("--min-parents", type=int, metavar="N", help="in a cluster that is used; default: 1")
    add("--network", choices=("moveouts", "window"), help="how stations are summed; default: moveouts")
    add("--dimension", type=int, metavar="N", help="of an SVD basis; default: from --energy")
    add("--energy", type=float, metavar="X", help="the share that an SVD basis captures; default: 0.9")

    group = command.add_argument_group("threshold (default: --rms 8 for matched, else --false-alarms-per-day 1)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--threshold", type=float, dest="absolute", metavar="X", help="a fixed value of the statistic, up to 1")
    add("--rms", type=float, metavar="X", help="a multiple of its RMS over 30 minutes")
    add("--mad", type=float, metavar="X", help="a multiple of its median absolute deviation")
    add("--false-alarms-per-day", type=float, dest="false_alarm", metavar="X", help="from all detectors together")
    group.add_argument("--min-channels", type=int, metavar="N", help="that correlate above 0.65 (matched only)")
    group.add_argument("--separation-s", type=float, metavar="X", help="of two detections; default: --length-s")

    add = command.add_argument_group("running").add_argument
    add("--chunk-s", type=float, metavar="X", help="default: 1 to 6 hours, by the memory that a chunk takes")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster; default: this machine's threads")
    add_reading(command, "picks", "events")


def _detect(options: argparse.Namespace) -> None:
    _check(options)
    from dataclasses import fields

    from core.catalogs import read
    from core.detection import detections_bytes
    from core.waveforms import open_archive, read_picks
    from core.workflows import DetectionSettings, check_folder, needed_times, run_detection

    given = {field.name: getattr(options, field.name, None) for field in fields(DetectionSettings)}
    given["weights"] = dict(map(_weight, options.weights or ()))
    for rule in ("absolute", "rms", "mad", "false_alarm"):
        if getattr(options, rule) is not None:
            given |= {"rule": rule, "threshold": getattr(options, rule)}
    settings = DetectionSettings(**{name: value for name, value in given.items() if value is not None})
    check_folder(options.out)
    answers = Answers(options, picks=options.picks, events=options.events)
    with progress_bar():
        events = answers.read("events", read, options.events) if options.events else None
        say_notes([f"{options.events.name}: {note}" for note in events.notes] if events is not None else ())
        picks = answers.read("picks", read_picks, options.picks, events=events)
        start, end = needed_times(settings, picks)
        archive = open_archive(options.records, start=start, end=end)
        job = run_detection(archive, picks, options.out, settings, scheduler=options.scheduler)
    if options.quakeml:
        put(detections_bytes(job.detections, "quakeml", picks=job.picks), options.out / "detections.xml")
    say(*job.notes, f"Detections: {len(job.detections):,}, in {options.out / 'detections.csv'}.")


def _weight(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise InputError(f"A weight is written as OBS1=2, not {text!r}.") from None


def _check(options: argparse.Namespace) -> None:
    """Refuse a flag that would do nothing."""
    method = options.method or "matched"
    idle = {"matched": _SUBSPACE_FLAGS, "empirical": ("dimension", "energy", "min_channels"), "svd": ("min_channels",)}
    for name in idle[method]:
        if getattr(options, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} does not apply to --method {method}.")
    if method == "matched" and options.components == "multiplexed":
        raise InputError("Only subspaces are multiplexed. Add --method empirical or --method svd.")
    if options.dimension is not None and options.energy is not None:
        raise InputError("--dimension and --energy both set the size of the basis. Give one.")
