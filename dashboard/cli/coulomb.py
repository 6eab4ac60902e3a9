"""`quakelens coulomb`."""

import argparse
from pathlib import Path
from typing import Any

from core import InputError
from dashboard.cli.common import progress_bar, put, say
from dashboard.cli.reading import Answers, add_reading


def add_commands(commands: Any) -> None:
    command = commands.add_parser("coulomb", help="compute the stress and displacement from a slip model")
    command.set_defaults(run=_coulomb)
    command.add_argument("file", type=Path, metavar="FILE", help="Coulomb's .inp or .inr, an .fsp, or a CSV of patches")
    command.add_argument("--out", type=Path, metavar="FILE", help="default: CSV on standard output")
    command.add_argument("--slip-out", type=Path, metavar="FILE", help="also write the model, as .inp, .inr or .csv")
    where = command.add_argument_group("where (by default, on the file's grid)").add_mutually_exclusive_group()
    where.add_argument("--step-km", type=float, metavar="X", help="the spacing of the grid")
    where.add_argument("--points", type=Path, metavar="FILE", help="a CSV of longitude, latitude and depth_km")
    where.add_argument("--on-receivers", action="store_true", help="on the file's own faults that do not slip")
    method = command.add_argument_group("method (the defaults are the file's)")
    method.add_argument("--depth-km", type=float, metavar="X")
    method.add_argument("--friction", type=float, metavar="X")
    method.add_argument("--rake", type=float, metavar="X", help="with --on-receivers, in place of their own")
    planes = method.add_mutually_exclusive_group()
    planes.add_argument(
        "--receiver", type=float, nargs=3, metavar=("STRIKE", "DIP", "RAKE"), help="default: the source's"
    )
    planes.add_argument(
        "--optimal", choices=("strike-slip", "thrust", "normal", "any"), help="optimally oriented planes"
    )
    method.add_argument(
        "--regional", type=float, nargs=2, metavar=("AZIMUTH", "BAR"), help="with --optimal: a horizontal compression"
    )
    add_reading(command, "points", "slip")


def _coulomb(options: argparse.Namespace) -> None:
    from core._io.writing import csv_bytes
    from core.stress import read_points, read_slip, receiver_table, regional_stress, stress_table, write_slip

    _check(options)
    answers = Answers(options, points=options.points, slip=options.file)
    with progress_bar():
        model = answers.read("slip", read_slip, options.file)
        notes = list(model.notes)
        if options.on_receivers:
            table = receiver_table(model, rake=options.rake, friction=options.friction)
        else:
            points = answers.read("points", read_points, options.points) if options.points else None
            notes += points.attrs.get("notes", ()) if points is not None else ()
            azimuth, bars = options.regional or (0, 0)
            table = stress_table(
                model,
                points,
                depth_km=options.depth_km,
                receiver=options.receiver or options.optimal,
                friction=options.friction,
                regional=regional_stress(azimuth=azimuth, compression_pa=1e5 * bars) if options.regional else None,
                step_km=options.step_km,
            )
    if options.slip_out:
        write_slip(model, options.slip_out)
    put(csv_bytes(table), options.out)
    size = f", moment {model.moment_nm:.3g} N m (Mw {model.magnitude:.2f})" if model.moment_nm else ""
    say(f"Patches: {len(model.patches):,}{size}. Rows: {len(table):,}, with stress in Pa.", *notes)


def _check(options: argparse.Namespace) -> None:
    """Refuse a flag that would do nothing."""
    if options.regional and not options.optimal:
        raise InputError("--regional orients optimal planes. Add --optimal.")
    if options.rake is not None and not options.on_receivers:
        raise InputError("--rake goes with --on-receivers. Elsewhere give --receiver STRIKE DIP RAKE.")
    if options.on_receivers and (options.receiver or options.optimal or options.depth_km is not None):
        raise InputError("The file's receivers have their own depths and planes. Give only --rake and --friction.")
