"""Reads GeoJSON points as USGS, EMSC, a GIS or QuakeLens writes them."""

import json
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._io import decode
from core._io.numbers import number_in
from core._io.options import zone_of
from core._io.records import JSON_GAP, is_json, json_faults
from core.catalogs._catalog import COLUMNS, LIMITS
from core.catalogs._event_types import type_and_certainty
from core.catalogs._structured._columns import plain, restore
from core.catalogs._structured._event_collector import (
    NoUsableEvent,
    Reading,
    Row,
    Rows,
    Unusable,
    iso_microseconds,
    number,
)
from core.catalogs._table._headings import VOCABULARY

# Columns that are used only while reading.
_LINE, _DEPTH, _THIRD, _NO_ZONE = "\0line", "\0depth", "\0third coordinate", "\0no zone"

# Property names in lower case without punctuation, best first.
_SPELLINGS = {
    "time": ("time", "origintime", "datetime", "timeutc", "datetimeutc", "eventtime", "timestamp", "date"),
    "depth_km": ("depthkm",),
    "depth_m": ("depthm",),
    _DEPTH: ("depth",),
    "magnitude": ("magnitude", "mag", "mw", "ml"),
    "magnitude_type": ("magnitudetype", "magtype"),
    "event_id": ("eventid", "unid", "publicid", "id"),
    "event_type": ("eventtype", "evtype", "type"),
    "horizontal_error_km": ("horizontalerrorkm", "horizontalerror"),
    "depth_error_km": ("deptherrorkm", "deptherror"),
    "place": ("place", "flynnregion"),
    "magnitude_error": ("magnitudeerror", "magerror"),
}
_POSITION_NAMES = ("lat", "lon", "latitude", "longitude")
_ZONED = re.compile(r"(Z|UTC|GMT|:\d\d(\.\d*)? ?[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?:\d\d")
_LONE_SURROGATE = re.compile(r"\\\\|\\u[dD][89abAB]..\\u[dD][c-fC-F]..|(\\u[dD][89a-fA-F]..)")
_FARTHEST_MS = 4e14  # About 12,000 years from 1970.


def is_geojson(head: bytes) -> bool:
    return is_json(head) and re.search(rb'"(FeatureCollection|Feature|features)"', head) is not None


def read_geojson(content: bytes, name: str, timezone: str | None = None) -> Reading:
    notes = ["The file was read as GeoJSON."]
    text = decode(content, notes)
    if "\\ud" in text or "\\uD" in text:  # Half a surrogate pair is legal JSON, but no text that can be stored.
        text = _LONE_SURROGATE.sub(lambda found: "\\ufffd" if found[1] else found[0], text)
    rows = Rows(name)
    members: dict[str, Any] = {}
    reader = _FeatureReader(members)
    line, counted_to, count = 1, 0, 0
    with json_faults(text, name):
        for count, (feature, start) in enumerate(_features(text, members), start=1):  # noqa: B007
            line, counted_to = line + text.count("\n", counted_to, start), start
            reader.line = line
            rows.add(reader.row, feature, line=line, text=json.dumps)
            rows.progress(start / len(text))
    _check_members(members, count, name)
    reading = rows.finish(notes, keep_empty=reader.ours)
    if "quakelens" in members and reader.ours:
        return restore(reading, members["quakelens"], name)
    events, _, aside = reading
    notes.extend(reader.assumed)
    if _NO_ZONE in events:
        _localize(events, timezone, notes, name)
    if _LINE in events:
        events, aside = _settle_depths(events, aside, notes, name)
    for column in events:
        events[column] = plain(events[column])
    return events, notes, aside


def _localize(events: pd.DataFrame, timezone: str | None, notes: list[str], name: str) -> None:
    local = events.pop(_NO_ZONE).notna()
    notes.append(f"The times name no zone, and were taken as {timezone or 'UTC'}.")
    if timezone is not None:
        clocks = events.loc[local, "time"].dt.tz_localize(None)
        zone = zone_of(timezone)
        try:
            zoned = clocks.dt.tz_localize(zone, ambiguous=np.ones(len(clocks), bool), nonexistent="shift_forward")
        except (KeyError, ValueError, OverflowError, NotImplementedError):
            raise InputError(f"The times in {name} cannot be put in the zone {timezone!r}. Check its name.") from None
        events.loc[local, "time"] = zoned.dt.tz_convert("UTC")


def _settle_depths(
    events: pd.DataFrame, aside: pd.DataFrame, notes: list[str], name: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fill in the depths that name no unit. The whole file settles their unit, and a third coordinate's sign."""
    lines = events.pop(_LINE)
    for column, source in ((_DEPTH, "The depth"), (_THIRD, "The third coordinate")):
        if column in events:
            values = events.pop(column).astype(float)
            in_metres = values.abs().clip(upper=1e9).quantile(0.75) > LIMITS["depth_km"][1]
            is_height = column == _THIRD and (values < 0).sum() > (values > 0).sum()
            depths = (0 - values if is_height else values) / (1000 if in_metres else 1)
            events["depth_km"] = events["depth_km"].fillna(depths)
            if in_metres or column == _THIRD:
                meaning = "height above sea level" if is_height else "depth"
                notes.append(f"{source} was taken as {meaning} in {'metres' if in_metres else 'km'}.")
    low, high = LIMITS["depth_km"]
    bad = (events["depth_km"] < low) | (events["depth_km"] > high)
    if not bad.any():
        return events, aside
    faults = pd.DataFrame({
        "line": lines[bad].astype("int64"),
        "reason": [f"The depth_km {depth:g} is not from {low} to {high}." for depth in events.loc[bad, "depth_km"]],
        "text": [" ".join(map(str, row)) for row in events.loc[bad, list(COLUMNS)].itertuples(index=False)],
    })  # fmt: skip
    aside = pd.concat([aside, faults]).sort_values("line", kind="stable", ignore_index=True)
    if bad.all():
        raise NoUsableEvent(name, aside)
    return events[~bad].reset_index(drop=True), aside


def _check_members(members: dict[str, Any], count: int, name: str) -> None:
    if "features" not in members and not count:
        raise InputError(f"{name} is JSON, but has no list of features. Export it again as GeoJSON.")
    system = json.dumps(members.get("crs") or "CRS84")
    if not re.search(r"CRS84|4326|4979|4258|4269", system):
        raise InputError(f"{name} has projected coordinates. Export it again in longitude and latitude (EPSG:4326).")


def _features(text: str, members: dict[str, Any]) -> Iterator[tuple[Any, int]]:
    """Each feature and where it starts, one at a time: a whole document as objects takes ten times its size.

    The collection's other members are put in `members` as they are passed. Documents may follow one another.
    """
    decoder = json.JSONDecoder()
    at = 0

    def takes(mark: str, *, must: bool = False) -> bool:
        nonlocal at
        at = JSON_GAP.match(text, at).end()  # type: ignore[union-attr]
        if text.startswith(mark, at):
            at += len(mark)
            return True
        if must:
            raise json.JSONDecodeError(f"Expecting {mark}", text, at)
        return False

    def value() -> tuple[Any, int]:
        nonlocal at
        takes("")
        start = at
        found, at = decoder.raw_decode(text, start)
        return found, start

    if takes("["):  # A bare list of features.
        yield value()
        while takes(","):
            yield value()
        takes("]", must=True)
    while takes("") and at < len(text):
        opening, document = at, {}
        takes("{", must=True)
        while True:
            key = str(value()[0])
            takes(":", must=True)
            if key == "features" and takes("["):
                members[key] = True
                if not takes("]"):
                    yield value()
                    while takes(","):
                        yield value()
                    takes("]", must=True)
            elif key == "features":
                raise json.JSONDecodeError("Expecting [", text, at)
            else:
                document[key] = members[key] = value()[0]
            if not takes(","):
                break
        takes("}", must=True)
        if "geometry" in document or document.get("type") == "Feature":
            yield document, opening


class _FeatureReader:
    def __init__(self, members: dict[str, Any]) -> None:
        self.members = members
        self.assumed: dict[str, None] = {}
        self.line = 1
        self._foreign = False

    @property
    def ours(self) -> bool:
        """Whether our description of the columns came before the features, so that their names stand as they are."""
        return "quakelens" in self.members and not self._foreign

    def row(self, feature: Any) -> Row:
        if not isinstance(feature, dict) or not isinstance(properties := feature.get("properties"), dict):
            raise Unusable("The feature has no properties.")
        geometry = feature.get("geometry")
        place = geometry.get("coordinates") if isinstance(geometry, dict) and geometry.get("type") == "Point" else None
        if not isinstance(place, list) or len(place) < 2:
            raise Unusable("The feature is not a point.")
        row = dict(properties) if self.ours else self._renamed(feature, place)
        row["longitude"], row["latitude"] = place[:2]
        for name in LIMITS:
            row[name] = number(row.get(name), name)
        moment = row.get("time")
        if isinstance(moment, str) and not self.ours and not moment.endswith("Z") and not _ZONED.search(moment):
            row[_NO_ZONE] = 1
        row["time"] = self._time(row.get("time"), usgs=_counts_as_usgs_does(properties))
        return row

    def _renamed(self, feature: dict[str, Any], place: list[Any]) -> Row:
        self._foreign = True
        properties = feature["properties"]
        names = _names(tuple(properties))
        row = {names[key]: value for key, value in properties.items() if key in names}
        if isinstance(clock := row.get("time"), str) and _CLOCK.match(clock):
            date = next((key for key in row if key.lower() == "date"), None)
            row["time"] = f"{row.pop(date)}T{clock}" if date else clock
        self._fill_from_other_names(row, properties, has_third=len(place) > 2 and place[2] != 0)
        if "depth_m" in row:
            metres = number(row.pop("depth_m"), "depth")
            row.setdefault("depth_km", None if metres is None else metres / 1000)
            self.assumed["Depths were converted from metres."] = None
        if _DEPTH in row:
            row[_DEPTH], row[_LINE] = number(row[_DEPTH], "depth"), self.line
        elif "depth_km" not in row and len(place) > 2:
            row[_THIRD], row[_LINE] = number(place[2], "depth"), self.line
        identifier = feature.get("id") if row.get("event_id") is None else row["event_id"]
        row["event_id"] = None if identifier is None else str(identifier)
        if isinstance(row.get("event_type"), str):
            row["event_type"], certainty = type_and_certainty(row["event_type"])
            if certainty:
                row.setdefault("event_type_certainty", certainty)
        return row

    def _fill_from_other_names(self, row: Row, properties: dict[str, Any], *, has_third: bool) -> None:
        """Depths and magnitudes under any name that a table's heading could have. The properties are kept too."""
        wanted = {"depth_km": not has_third and not row.keys() & {"depth_km", "depth_m", _DEPTH}}
        wanted["magnitude"] = row.get("magnitude") is None
        for key, role, column in _other_names(tuple(properties)) if any(wanted.values()) else ():
            value = number_in(str(properties[key]), role) if wanted[role] else None
            if value is not None and not math.isnan(value) and (role == "depth_km" or -5 < value <= 10):
                row[column], wanted[role] = value, False
                self.assumed[f"The {role.removesuffix('_km')} was taken from {key[:40]!r}."] = None

    def _time(self, value: Any, *, usgs: bool) -> int | None:
        if isinstance(value, str):
            return iso_microseconds(value)
        count = number(value, "time")
        if count is None:
            return None
        # Only USGS is known to count milliseconds. As seconds, 4e9 is in 2096; as milliseconds, in February 1970.
        if abs(count) > _FARTHEST_MS or (abs(count) < 1e5 and not usgs):
            raise Unusable(f"{count:g} is not a time. Write it as 1999-08-17T00:01:39Z.")
        in_seconds = not usgs and abs(count) < 4e9
        if not usgs:
            self.assumed[f"Times were taken as {'seconds' if in_seconds else 'milliseconds'} from 1970."] = None
        return round(count * 1000) * 1000 if in_seconds else round(count) * 1000


def _counts_as_usgs_does(properties: dict[str, Any]) -> bool:
    """In milliseconds. The time of the last update is recent, so it shows if they have been turned into seconds."""
    updated = properties.get("updated")
    in_seconds = isinstance(updated, int | float) and 1e8 < updated < 4e9
    return "mag" in properties and "updated" in properties and not in_seconds


@lru_cache(maxsize=64)
def _other_names(keys: tuple[str, ...]) -> list[tuple[str, str, str]]:
    """The properties that may hold a depth or a magnitude, the best first, each with its role and its column."""
    found = []
    for key in sorted(keys, key=lambda key: VOCABULARY.name_of(key).rank):
        name = VOCABULARY.name_of(key)
        if name.meaning in ("magnitude", "scale"):
            found.append((key, "magnitude", "magnitude"))
        elif name.meaning == "depth_km" and name.key != "z" and name.km_per_unit in (None, 0.001, 1):
            found.append((key, "depth_km", "depth_m" if name.km_per_unit == 0.001 else _DEPTH))
    return found


@lru_cache(maxsize=64)
def _names(keys: tuple[str, ...]) -> dict[str, str]:
    """The column for each property. Those that repeat the geometry have none."""
    bare = {re.sub(r"[\W_]", "", key.lower()): key for key in reversed(keys)}
    standard: dict[str, str] = {}
    for column, spellings in _SPELLINGS.items():
        if column == _DEPTH and {"depth_km", "depth_m"} & set(standard.values()):
            continue
        key = column if column in keys else next((bare[spelling] for spelling in spellings if spelling in bare), None)
        if key is not None:
            standard[key] = column
    kept = (
        key for key in keys if key in standard or (key.lower() not in _POSITION_NAMES + COLUMNS and key[:1] != "\0")
    )
    return {key: standard.get(key, key) for key in kept}
