"""`quakelens report`."""

import argparse
from pathlib import Path
from typing import Any

from core import InputError
from dashboard.cli.common import progress_bar, put, say


def add_commands(commands: Any) -> None:
    command = commands.add_parser("report", help="make an HTML report from a saved study")
    command.set_defaults(run=_report)
    command.add_argument("study", type=Path, metavar="STUDY", help="a file from 'Save study'")
    command.add_argument("--out", type=Path, metavar="FILE", help="default: the study's name, ending in .html")
    command.add_argument(
        "--tabs", nargs="+", metavar="TAB", help="as in a link, or all; default: those that were opened"
    )


def _report(options: argparse.Namespace) -> None:
    from dashboard.state.settings import File
    from dashboard.studies.report import report_bytes
    from dashboard.studies.study import read_study
    from dashboard.tabs import TABS

    every, out = [tab.slug for tab in TABS], options.out or options.study.with_suffix(".html")
    if unknown := [name for name in options.tabs or () if name not in (*every, "all")]:
        raise InputError(f"There is no tab {unknown[0]!r}. Choose from {', '.join(every)}, or all.")
    if out.resolve() == options.study.resolve():
        raise InputError(f"The report would overwrite {out}. Give another --out.")
    try:
        snapshot, notes = read_study(File(options.study.name, options.study.read_bytes()))
    except OSError as error:
        raise InputError(f"{options.study} cannot be opened: {error.strerror}.") from None
    wanted = options.tabs or snapshot.opened or [snapshot.tab]
    with progress_bar():
        content = report_bytes(snapshot, [slug for slug in every if slug in wanted or "all" in wanted])
    put(content, out)
    say(*notes, f"Wrote {out}.")
