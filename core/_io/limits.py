"""The most that one file may hold."""

from core._base.errors import InputError

MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 500
MAX_CELLS = 200_000_000
MAX_LINE_BYTES = 100_000


def check_bytes(size: int, name: str, *, unpacked: bool = False, most_bytes: int | None = None) -> None:
    """`most_bytes` is the lower limit of a kind of file that is always small."""
    if size > (limit := most_bytes or MAX_BYTES):
        verb = "unpacks to" if unpacked else "has"
        remedy = "Check that it is the right file, or simplify it" if most_bytes else "Split it by time"
        raise InputError(f"{name} {verb} more than the limit of {limit / 2**20:,.0f} MB. {remedy}.")


def check_table(rows: int, columns: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has {rows:,} rows, and the limit is {MAX_ROWS:,}. Split it by time.")
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Remove some.")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{name} has {rows * columns:,} cells, and the limit is {MAX_CELLS:,}. Remove some columns.")
