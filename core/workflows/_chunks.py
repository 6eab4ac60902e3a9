"""Cuts a job's time into chunks, and gathers what the chunks tell of the records."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core.waveforms import Archive, skipped_rows, skipped_table, utc
from core.workflows._folder import JobFolder

_CHUNK_HOURS = (6, 4, 3, 2, 1)
_MOST_NOTES = 200

Span = tuple[int, int]  # Nanoseconds.


def times_within(archive: Archive, start: Any, end: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    first = archive.start if start is None else max(archive.start, utc(start))
    last = archive.end if end is None else min(archive.end, utc(end))
    if last <= first:
        raise InputError(f"{archive.name} runs from {archive.start} to {archive.end}. Give times between those.")
    return first, last


def whole_hours_s(most_s: float) -> float:
    """A chunk's default length. It does not depend on the machine, so that a job can be resumed on another."""
    return 3600.0 * next((hours for hours in _CHUNK_HOURS if hours * 3600 <= most_s), _CHUNK_HOURS[-1])


def spans_of(archive: Archive, start: pd.Timestamp, end: pd.Timestamp, chunk_s: float, overlap: int) -> list[Span]:
    """Chunks follow the clock. Those far from any record are left out, for one stray file may be dated 1970."""
    numbers: set[int] = set()
    length = round(chunk_s * 1e6) * 1000
    for row in archive.coverage().itertuples():
        since, until = max(row.start.value - overlap, start.value), min(row.end.value, end.value)
        if since < until:
            numbers.update(range(since // length, (until - 1) // length + 1))
    if not numbers:
        raise InputError(f"{archive.name} has no records from {start} to {end}. Give other times.")
    return [(max(number * length, start.value), min((number + 1) * length, end.value)) for number in sorted(numbers)]


def skipped_in(folder: JobFolder, spans: list[Span], whole: Span, channels: tuple[str, ...]) -> pd.DataFrame:
    rows = [row for table in folder.tables("skipped") for row in skipped_rows(table)]
    edges = [whole[0], *(time for span in spans for time in span), whole[1]]
    for since, until in zip(edges[::2], edges[1::2], strict=True):
        rows += [(channel, since, until, "gap") for channel in channels if since < until]
    return skipped_table(rows)


def skipped_note(skipped: pd.DataFrame, total_s: float) -> list[str]:
    shares = ((skipped["end"] - skipped["start"]).dt.total_seconds() / total_s).groupby(skipped["reason"]).sum()
    parts = [f"{reason} {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'}" for reason, share in shares.items()]
    return [f"Skipped, as shares of all channels' time: {', '.join(parts)}. See skipped.csv."] if parts else []


def notes_table(notes: Sequence[str]) -> pd.DataFrame:
    marks = pd.Series([isinstance(note, Caution) for note in notes], dtype=bool)
    return pd.DataFrame({"note": pd.Series(map(str, notes), dtype="str"), "is_caution": marks})


def notes_of(table: pd.DataFrame) -> list[str]:
    """The inverse of `notes_table`. A chunk that an earlier version wrote marks no cautions."""
    marks = table.get("is_caution", [False] * len(table))
    return [Caution(note) if is_caution else note for note, is_caution in zip(table["note"], marks, strict=True)]


def gathered_notes(first: Iterable[str], folder: JobFolder) -> list[str]:
    """Those notes and the chunks', each once."""
    notes = list(dict.fromkeys([*first, *(note for table in folder.tables("notes") for note in notes_of(table))]))
    if len(notes) > _MOST_NOTES:
        notes.sort(key=lambda note: not isinstance(note, Caution))  # Cautions are the last to be cut.
        notes[_MOST_NOTES:] = [f"There are {len(notes) - _MOST_NOTES:,} more notes."]
    return notes
