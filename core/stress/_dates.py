"""The date of an earthquake, as the headers of slip files give it."""

import re

import pandas as pd

_CLOCK = r"(?:[T ,]+(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)(?P<zone>[-+]\d\d:\d\d)?)?"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR_FIRST = r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
_YEAR_LAST = r"(?P<month>\d\d?)(?P<mark>[-/.])(?P<day>\d\d?)[-/.](?P<year>\d{4})"
_WITH_NAMES = (rf"(?P<day>\d\d?)[- ]{_NAMED}[- ,]+(?P<year>\d{{4}})", rf"{_NAMED} (?P<day>\d\d?),? (?P<year>\d{{4}})")


def time_in(text: str, notes: list[str]) -> pd.Timestamp | None:
    """The first date in a text, with its time of day if it has one. UTC is assumed."""
    for pattern in (_YEAR_FIRST, _YEAR_LAST, *_WITH_NAMES):
        if found := re.search(rf"(?<!\d){pattern}(?!\d){_CLOCK}", text[:400], re.IGNORECASE):
            break
    else:
        return None
    month = int(found["month"]) if found["month"].isdigit() else _MONTHS.index(found["month"].lower()) + 1
    day, is_open = int(found["day"]), False
    if pattern == _YEAR_LAST:  # SRCMOD puts the month first. Dates with points have the day first.
        is_open = month != day and max(month, day) <= 12
        if month > 12 or (found["mark"] == "." and day <= 12):
            month, day = day, month
    try:
        clock = (found["clock"] or "00:00") + (found["zone"] or "+00:00")
        time = pd.Timestamp(f"{found['year']}-{month:02d}-{day:02d} {clock}").tz_convert("UTC")
    except ValueError:
        notes.append(f"The file's date, {found[0]}, is not in the calendar, and was not used.")
        return None
    if is_open:
        notes.append(f"The date {found[0]} was read as {day} {time.month_name()} {time.year}.")
    if not found["clock"]:
        notes.append(f"The file gives the day, {time.date()}, but no time of day. The source is dated 00:00 UTC.")
    return time


def time_text(time: pd.Timestamp) -> str:
    return time.tz_localize(None).isoformat() + "Z"
