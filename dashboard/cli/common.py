"""The options and the output that commands share."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from core import InputError
from dashboard.state.read_options import CATALOG_OPTIONS, ReadOptions

if TYPE_CHECKING:
    from core.catalogs import Catalog


def add_input(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="a catalog, in any format that QuakeLens reads")
    reading = command.add_argument_group("reading (needed only where the file cannot settle the matter)")
    reading.add_argument("--timezone", metavar="ZONE", help="of times that name none, such as Europe/Istanbul")
    reading.add_argument("--date-order", choices=("dmy", "mdy", "ymd"))
    reading.add_argument("--depth-unit", choices=("km", "m"))
    reading.add_argument("--columns", metavar="LIST", help="by heading or number, as in latitude=Enlem,longitude=3")
    reading.add_argument("--set-aside", type=Path, metavar="FILE", help="write the rows that were set aside, and why")


def add_limits(command: argparse.ArgumentParser) -> None:
    limits = command.add_argument_group("selection")
    limits.add_argument("--area", type=float, nargs=4, metavar=("WEST", "EAST", "SOUTH", "NORTH"), help="degrees")
    limits.add_argument("--start", metavar="TIME", help="the first time that counts (UTC)")
    limits.add_argument("--end", metavar="TIME", help="the first time that no longer counts (UTC)")
    for name in ("min-magnitude", "max-magnitude", "min-depth-km", "max-depth-km"):
        limits.add_argument(f"--{name}", type=float, metavar="X")


def given_limits(options: argparse.Namespace) -> dict[str, tuple[Any, Any]]:
    """The selection's flags, as the arguments of `Catalog.select` and `fetch`."""
    area = options.area or [None] * 4
    ranges = {
        "longitude": (area[0], area[1]),
        "latitude": (area[2], area[3]),
        "time": (options.start, options.end),
        "depth_km": (options.min_depth_km, options.max_depth_km),
        "magnitude": (options.min_magnitude, options.max_magnitude),
    }
    return {name: ends for name, ends in ranges.items() if ends != (None, None)}


def selected_events(options: argparse.Namespace) -> "Catalog":
    """The events of the command's file that lie within its limits."""
    from core._io.writing import csv_bytes
    from core.catalogs import Unsettled, read

    given = ReadOptions(**{name: getattr(options, name) or "" for name in CATALOG_OPTIONS})
    try:
        catalog = read(options.file, **given.arguments())
    except Unsettled as error:
        raise InputError(f"{error} The flag is --{error.option.replace('_', '-')}.") from None
    if options.set_aside:
        put(csv_bytes(catalog.set_aside), options.set_aside)
    if (limits := given_limits(options)) and not len(catalog := catalog.select(**limits)):
        raise InputError(f"No event of {options.file.name} matches the selection.")
    return catalog


def put(content: bytes, path: Path | None) -> None:
    """Write to a file, or to standard output."""
    from core._io.writing import write_file

    if path is None:
        with standard_output() as output:
            rest = memoryview(content)
            while rest:  # Unbuffered, a write to a disk that fills takes only a part, and raises nothing.
                rest = rest[output.buffer.write(rest) :]
    else:
        write_file(path, content)


@contextmanager
def standard_output() -> Iterator[TextIO]:
    """Standard output, which is flushed after the block. If it takes no more, that is an InputError."""
    if sys.stdout is None:
        raise InputError("Standard output is closed. Send it to a file.")
    try:
        yield sys.stdout
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        discard(sys.stdout)
        raise InputError(f"Standard output cannot be written: {error.strerror}. What it holds is incomplete.") from None


def discard(stream: TextIO) -> None:
    """Drop what the stream has not yet written. Python would try again as it exits, and complain."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def say(*sentences: str) -> None:
    print(*sentences, sep="\n", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[None]:
    """Shows the progress of the block's work, if it lasts and a person is watching."""
    from tqdm import tqdm

    from core._base.threads import watching

    with tqdm(total=1, bar_format="{l_bar}{bar}| {elapsed}", delay=1, miniters=0, leave=False, disable=None) as bar:

        def show(stage: str, fraction: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(min(max(fraction, 0), 1) - bar.n)

        with watching(show):
            yield
