"""What the formats with one line of fixed columns to an event share."""

import re
from collections.abc import Callable, Iterable

from core.catalogs._structured._event_collector import Reading, Row, Rows, Unusable, number


def read_lines(
    lines: Iterable[tuple[int, str]], parse: Callable[[str], Row], *, count: int, name: str, notes: list[str]
) -> Reading:
    """An event from each numbered line that is neither blank nor a comment. The file has `count` lines."""
    rows = Rows(name)
    for line, text in lines:
        if text.strip() and not text.lstrip().startswith("#"):
            rows.add(parse, text, line=line, text=str)
            rows.progress(line / count)
    return rows.finish(notes)


def starts_a_line(pattern: re.Pattern[str], head: bytes) -> bool:
    """Whether one of a file's first lines starts so. A title or a damaged line may stand before it."""
    return any(pattern.match(line.decode("latin-1")) for line in head.lstrip(b"\r\n").splitlines()[:30])


def scaled(field: str, decimals: int, name: str) -> float | None:
    """The number in a Fortran field, whose last digits are decimals unless it has a point."""
    value = number(field, name)
    return value if value is None or "." in field else value / 10**decimals


def optional_scaled(field: str, decimals: int) -> float | None:
    try:
        return scaled(field, decimals, "value")
    except Unusable:
        return None


def degrees(whole: float | None, minutes: float | None, *, negative: bool) -> float | None:
    if whole is None and minutes is None:
        return None
    if not 0 <= (minutes or 0) <= 60:
        raise Unusable(f"{minutes:g} is not a number of minutes of arc.")
    return round((abs(whole or 0) + (minutes or 0) / 60) * (-1 if negative else 1), 6)
