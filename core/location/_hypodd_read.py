"""Reads hypoDD's phase, station and differential-time files, and GrowClust's, which are laid out alike."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.geometry import Floats, wrap_longitude
from core._base.phases import p_or_s
from core._io import Columns, Options, Source, content_of, is_binary_table, is_text, lines_of, opened
from core.location._travel import checked_stations
from core.waveforms import TIME, is_inventory, small_elevation_factor, stations_from_bytes

Rows = NDArray[np.intp]

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?$"
_NO_CORRECTION = -999.0
_EVENT = "# year month day hour minute second latitude longitude depth magnitude eh ez rms id"
_PICK = "station seconds weight phase"
_PAIR = "# id id correction"
_STATION = "station latitude longitude [elevation in m]"


@dataclass(frozen=True, eq=False)
class Phases:
    """What a phase file holds.

    Attributes
    ----------
    events
        A row per event: event_id, time, latitude, longitude, depth_km, magnitude, horizontal_error_km,
        depth_error_km and rms_s.
    picks
        A row per pick: event_id, station, phase ("P" or "S"), time and weight.
    notes
        What was assumed or left out.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    notes: tuple[str, ...]


class _Lines:
    """The words of each line that is neither blank nor a comment. A heading's # is not among them."""

    def __init__(self, content: bytes, name: str, notes: list[str]) -> None:
        if not is_text(content):
            raise InputError(f"{name} is not a text file. Give the file as hypoDD reads it, plain or gzipped.")
        text = pd.Series(lines_of(content, name, notes), dtype="str")
        if not content.isascii():
            text = text.str.replace("−", "-")
        if b"," in content and not re.search(rb"\d\.\d", content):
            text = text.str.replace(r"(\d),(\d)", r"\1.\2", regex=True)
        if re.search(rb"[,;|\"'\x1a]", content):
            text = text.str.replace("[,;|\"'\x1a]", " ", regex=True)
        text = text.str.strip()
        heading = text.str.startswith("#")
        remark = text.str.match(r"[*!%]|#[#\s]*($|[^\d\s#]\D*$)")
        self.text = text[(text != "") & ~remark]
        self.name, self.heading = name, heading[self.text.index].to_numpy(bool)
        words = pc.utf8_split_whitespace(pa.array(self.text.str.lstrip("# \t"), pa.large_string()))
        words = words.combine_chunks() if isinstance(words, pa.ChunkedArray) else words
        self._words, self._starts = words.values, words.offsets.to_numpy()
        self.width = np.diff(self._starts)

    def refuse(self, rows: Rows, bad: NDArray[np.bool_], fault: str) -> None:
        if np.any(bad):
            row = rows[np.argmax(bad)]
            raise InputError(f"{self.name}, line {self.text.index[row] + 1}: {self.text.iloc[row][:90]!r} {fault}.")

    def words(self, rows: Rows, column: int | NDArray[np.intp]) -> pd.Series:
        return pd.Series(self._words.take(self._starts[rows] + column), dtype="str")

    def numbers(self, rows: Rows, column: int | NDArray[np.intp], role: str, *, limit: float = 1e9) -> Floats:
        """NaN where the file says so, or where Fortran's stars fill the field."""
        words = self.words(rows, column)
        known = words.str.match(_NUMBER).to_numpy(bool)
        blank = words[~known].str.fullmatch(r"(?i)[+-]?nan|\*+|n/?a").to_numpy(bool)
        self.refuse(rows[~known], ~blank, f"has no number for the {role}. Mend the line")
        plain = pa.array(words.where(known).str.lower().str.replace("d", "e"))
        values = np.array(pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False))
        self.refuse(rows, np.abs(values) > limit, f"has a {role} beyond ±{limit:g}. Mend the line")
        return values

    def ids(self, rows: Rows, column: int) -> pd.Series:
        """hypoDD reads them as whole numbers, so leading zeros do not count."""
        return self.words(rows, column).str.replace(r"^0*(\d+)(\.0*)?$", r"\1", regex=True)

    def phases(self, rows: Rows, column: int | NDArray[np.intp], notes: list[str]) -> pd.Series:
        """P, S, or missing for another phase."""
        codes, names = pd.factorize(self.words(rows, column))
        self.refuse(rows, np.asarray(names.str.match(_NUMBER), bool)[codes], "has no phase. End the line with P or S")
        letters = pd.Series(p_or_s(pd.Series(names)).array.take(codes), dtype="str")
        if (other := letters.isna()).any():
            notes.append(f"Phases other than P and S were left out: {other.sum():,}, as {names[codes[other][0]]!r}.")
        return letters

    def blocks(self, layout: str, notes: list[str]) -> tuple[Rows, Rows, Rows]:
        """The headings, the lines under them, and the number of each such line's heading."""
        if not self.heading.any():
            raise InputError(f"{self.name} has no line of the form '{layout}'. Check that it is the right file.")
        owner = np.cumsum(self.heading) - 1
        if len(above := np.flatnonzero(owner < 0)):
            is_data = self.text.iloc[above].str.contains(r"\d\s+[PSps]$").to_numpy(bool)
            self.refuse(above, is_data, f"comes before any line '{layout}'. Add that line")
            notes.append(f"Lines before the first # of {self.name} were passed over: {len(above):,}.")
        body = np.flatnonzero(~self.heading & (owner >= 0))
        return np.flatnonzero(self.heading), body, owner[body]


def read_hypodd_phases(path: Source) -> Phases:
    """The events and picks of a phase file, as ph2dt reads it. Errors of zero are taken to be unknown.

    Parameters
    ----------
    path
        A path or an open file. Each event is a line that starts with #, with its picks below as travel times in s.
    """
    notes: list[str] = []
    content, name = content_of(path)
    lines = _Lines(opened(content, name, notes), name, notes)
    heads, body, owner = lines.blocks(_EVENT, notes)
    lines.refuse(heads, lines.width[heads] < 14, f"is not an event. Write it as '{_EVENT}'")
    lines.refuse(body, lines.width[body] < 4, f"is not a pick. Write it as '{_PICK}'")
    parts = {role: lines.numbers(heads, at, role, limit=9999) for at, role in enumerate(_EVENT.split()[1:7])}
    if (short := parts["year"] < 100).any():
        parts["year"] += short * np.where(parts["year"] < 60, 2000, 1900)
        notes.append("Years of two digits were taken to lie from 1960 to 2059.")
    days = pd.to_datetime(pd.DataFrame(parts)[["year", "month", "day"]], errors="coerce", utc=True).astype(TIME)
    clock = parts["hour"] * 3600 + parts["minute"] * 60 + parts["second"]
    sound = (np.abs(parts["hour"] - 12) <= 12) & (np.abs(parts["minute"] - 30) <= 30) & (np.abs(parts["second"]) < 120)
    lines.refuse(heads, days.isna().to_numpy() | ~sound, f"has no such time. Write it as '{_EVENT}'")
    events = pd.DataFrame(
        {
            "event_id": lines.ids(heads, 13),
            "time": _later(days, clock),
            "latitude": lines.numbers(heads, 6, "latitude", limit=90),
            "longitude": wrap_longitude(lines.numbers(heads, 7, "longitude", limit=360)),
            "depth_km": lines.numbers(heads, 8, "depth in km", limit=800),
            "magnitude": lines.numbers(heads, 9, "magnitude"),
        }
    )
    if (none := events["magnitude"].abs() >= 9.9).any():
        events["magnitude"] = events["magnitude"].mask(none)
        notes.append(f"Magnitudes such as −9.9 or 99 were taken to mean none: {none.sum():,}.")
    for at, column in enumerate(("horizontal_error_km", "depth_error_km", "rms_s"), start=10):
        values = lines.numbers(heads, at, column)
        events[column] = np.where(values > 0, values, np.nan)
    lines.refuse(heads, events["event_id"].duplicated().to_numpy(), "repeats an event's id. Give each its own")
    picks = pd.DataFrame(
        {
            "event_id": events["event_id"].array[owner],
            "station": lines.words(body, 0),
            "phase": lines.phases(body, 3, notes),
            "time": _later(pd.Series(events["time"].array[owner]), lines.numbers(body, 1, "travel time", limit=1e4)),
            "weight": np.abs(lines.numbers(body, 2, "weight")),  # To ph2dt, a minus means "use this in any case".
        }
    )
    if (untimed := picks["time"].isna()).any():
        notes.append(f"Picks without a time were left out: {untimed.sum():,}.")
    return Phases(events, picks.dropna(subset=["phase", "time"], ignore_index=True), tuple(notes))


def read_differences(path: Source, *, reverse: bool = False) -> pd.DataFrame:
    """The differential times of hypoDD's dt.cc or dt.ct, or GrowClust's xcordata, as `relocate` takes them.

    Each is the first event's travel time less the second's, less the pair's correction.
    `attrs["notes"]` tells what was left out.

    Parameters
    ----------
    path
        A path or an open file, with times in s.
    reverse
        Whether the file holds the second event's time less the first's, which GrowClust calls convention 21.
    """
    notes: list[str] = []
    content, name = content_of(path)
    lines = _Lines(opened(content, name, notes), name, notes)
    heads, body, owner = lines.blocks(_PAIR, notes)
    lines.refuse(heads, ~np.isin(lines.width[heads], (2, 3)), f"is not a pair of events. Write it as '{_PAIR}'")
    lines.refuse(body, ~np.isin(lines.width[body], (4, 5)), f"is not a differential time. Write it as '{_PICK}'")
    correction, corrected = np.zeros(len(heads)), lines.width[heads] == 3
    correction[corrected] = lines.numbers(heads[corrected], 2, "correction")
    last, seconds = lines.width[body] - 1, lines.numbers(body, 1, "time")
    phases = lines.phases(body, last, notes)
    seconds[last == 4] -= lines.numbers(body[last == 4], 2, "second time")
    weights = lines.numbers(body, last - 1, "weight")
    if (negative := weights < 0).any():
        notes.append(f"Negative weights count by their size, as in hypoDD: {negative.sum():,}.")
    if (unknown := np.abs(correction - _NO_CORRECTION) < 1e-3).any():
        notes.append(f"Pairs whose correction is −999, and so unknown, were left out: {unknown.sum():,}.")
    table = pd.DataFrame(
        {
            "first_id": pd.Categorical(lines.ids(heads, 0))[owner],
            "second_id": pd.Categorical(lines.ids(heads, 1))[owner],
            "station": pd.Categorical(lines.words(body, 0)),
            "phase": pd.Categorical(phases, categories=["P", "S"]),
            "difference_s": (seconds - correction[owner]) * (-1 if reverse else 1),
            "weight": np.abs(weights),
        }
    )[phases.notna() & ~unknown[owner]].reset_index(drop=True)
    if table.empty:
        raise InputError(" ".join([f"{name} holds no differential times of P or S.", *notes]))
    table.attrs["notes"] = tuple(notes)
    return table


def read_hypodd_stations(
    path: Source, *, elevation_unit: str | None = None, columns: Columns | None = None
) -> pd.DataFrame:
    """The stations of a station.dat or stlist, as `read_stations` gives them. It also reads what that reads.

    Parameters
    ----------
    path
        A path or an open file, with a line per station: its code, latitude and longitude in degrees and, if known,
        elevation in m.
    elevation_unit, columns
        As in `read_stations`.
    """
    Options(elevation_unit=elevation_unit)  # Refuses an unknown unit.
    notes: list[str] = []
    content, name = content_of(path)
    content = opened(content, name, notes)
    if (
        columns
        or is_binary_table(content)
        or is_inventory(content)
        or re.search(
            rb"(?im)^(GT|LOC)SRCE\s|^#Network *\||^[^#*!%\d\n]*(\b|_)(lat|latitude|stla|enlem)(\b|_)",
            content[:4096],
        )
    ):
        return stations_from_bytes(content, name=name, elevation_unit=elevation_unit, columns=columns)
    lines = _Lines(content, name, notes)
    rows = np.flatnonzero(~lines.heading)
    if not len(rows):
        raise InputError(f"{name} holds no station. Write a line for each, as '{_STATION}'.")
    lines.refuse(rows, lines.width[rows] < 3, f"is not a station. Write it as '{_STATION}'")
    # GrowClust allows a network's code in front.
    second = lines.words(rows, 1)
    at = (~second.str.match(_NUMBER) & second.str.fullmatch(r"\w+") & (lines.width[rows] > 3)).to_numpy(np.intp)
    at *= lines.words(rows, 0).str.len().to_numpy() <= 2
    elevation, given = np.full(len(rows), np.nan), lines.width[rows] > at + 3
    elevation[given] = lines.numbers(rows[given], at[given] + 3, "elevation in m", limit=13_000)
    sizes = np.abs(elevation[np.abs(elevation) > 0])
    if elevation_unit == "km":
        elevation = (1000 * elevation).round(6)
    elif elevation_unit is None and 0 < sizes.max(initial=0) < 9:
        elevation = (elevation * small_elevation_factor(sizes, name, notes)).round(6)
    table = pd.DataFrame(
        {
            "station": lines.words(rows, at),
            "latitude": lines.numbers(rows, at + 1, "latitude", limit=90),
            "longitude": wrap_longitude(lines.numbers(rows, at + 2, "longitude", limit=360)),
            "elevation_m": elevation if given.any() else 0.0,
        }
    )
    if not given.any():
        notes.append(Caution(f"{name} gives no elevations, so the stations were put at sea level."))
    stations, remarks = checked_stations(table)
    stations.attrs["notes"] = (*notes, *remarks)
    return stations


def _later(times: pd.Series, seconds: Floats) -> pd.Series:
    return (times + pd.to_timedelta(np.rint(seconds * 1e6), unit="us")).astype(TIME)
