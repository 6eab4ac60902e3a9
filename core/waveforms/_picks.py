"""Reads phase picks from a table or QuakeML."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.phases import p_or_s
from core._base.times import TIME
from core._io import (
    PLACE_HEADINGS,
    TIME_HEADINGS,
    Columns,
    Options,
    Source,
    Table,
    TableKind,
    Vocabulary,
    content_of,
    lengths_in,
    opened,
    read_table,
    xml_root,
    xml_text,
)
from core._io.grid import Grid
from core.catalogs import OUR_IDS, Catalog, QuakeMLPicks, is_quakeml
from core.waveforms._pick_checks import check_order, event_numbers, refuse_whole_minutes

if TYPE_CHECKING:
    import obspy

_REQUIRED = ("event_id", "station", "phase", "time")
_CODES = ("network", "location", "channel")
_NUMBERS = ("magnitude", "longitude", "latitude", "depth_km", "error_s")
# The time and the date are spelled anew, since in a catalog they are those of the origin.
_HEADINGS = {
    "event_id": "eventid event evid eventno eventnumber eventname eventindex eventidx eqid "
    "evtid olay olayno depremno id template parent",
    "station": "station sta stationcode stationname stationid stn seedid traceid istasyon istasyonkodu",
    "phase": "phase phasetype phasehint phasename type pha phaselabel faz",
    "time": "picktime phasetime arrivaltime peaktime time datetime timestamp arrival pick zaman saat",
    "date": "pickdate arrivaldate date tarih",
    "network": "network net networkcode",
    "location": "locationcode loc location",
    "channel": "channel chan cha channelcode",
    "origin_time": "origintime eventtime origin origintimes origindatetime eventdatetime otime",
    "magnitude": "eventmagnitude eventmag sourcemagnitude magnitude mag m ml mw buyukluk",
    "longitude": "eventlongitude eventlon evlon evlo sourcelongitude originlongitude",
    "latitude": "eventlatitude eventlat evlat evla sourcelatitude originlatitude",
    "depth_km": "eventdepth evdp sourcedepth origindepth depth derinlik",
    "error_s": "error errors uncertainty pickerror pickuncertainty timeerror timeuncertainty",
}
_UNITS = {"depth_km": lengths_in("km"), "error_s": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001}}
_PICKS = TableKind(
    Vocabulary(TIME_HEADINGS | _HEADINGS, PLACE_HEADINGS, units=_UNITS),
    keys=(("station", "time"), ("station", "date"), ("station", "year")),
    required=_REQUIRED[:3],
    optional=(*_CODES, "origin_time", *_NUMBERS),
    labels=(*_REQUIRED[:3], *_CODES),
    names_may_be_marked=True,
)
_WANTED = "It needs a row of headings with event_id, station, phase and time, and rows below it."


def read_picks(
    path: "Source | obspy.Catalog",
    *,
    events: Catalog | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
    columns: Columns | None = None,
) -> pd.DataFrame:
    """A row per pick: event_id, station, phase ("P" or "S") and time. `attrs["notes"]` tells what was left out.

    Where the file gives them there are also network, location, channel, error_s, and the event's origin_time,
    magnitude, longitude, latitude and depth_km.

    Parameters
    ----------
    path
        A path or an open file, of QuakeML or of a table with those four columns. Or an `obspy.Catalog`.
    events
        A catalog that supplies origin_time, magnitude, longitude, latitude and depth_km, matched by event_id.
    timezone
        An IANA name or an offset such as "+03:00", for a table's times that name no zone. By default UTC.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 03/04/2014 that fit several orders.
    depth_unit
        "km" or "m", for events' depths whose heading names no unit.
    columns
        The heading, or number from 1, of each column that is not found, as in {"event_id": "Olay", "time": 4}.
        None says that the table has no such column.
    """
    content, name = content_of(path)
    return picks_from_bytes(
        content,
        name=name,
        events=events,
        timezone=timezone,
        date_order=date_order,
        depth_unit=depth_unit,
        columns=columns,
    )


def picks_from_bytes(
    content: bytes,
    *,
    name: str = "The file",
    events: Catalog | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
    columns: Columns | None = None,
) -> pd.DataFrame:
    """`read_picks` for the content of a file.

    Parameters
    ----------
    content
        The bytes of the file, which may be compressed.
    name
        What to call the file in messages.
    events, timezone, date_order, depth_unit, columns
        As in `read_picks`.
    """
    notes: list[str] = []
    options = Options(timezone, columns or {}, date_order, depth_unit)
    content = opened(content, name, notes)
    if is_quakeml(content[:8192].removeprefix(b"\xef\xbb\xbf")):
        picks = _from_quakeml(content, name, notes)
    else:
        picks = _from_table(content, name, options, notes)

    picks = first_arrivals(picks, name, notes)
    if events is not None:
        picks = _with_origins(picks, events, name, notes)
    check_order(picks, name, notes)
    picks = picks[[column for column in (*_REQUIRED, *_CODES, "origin_time", *_NUMBERS) if _given(picks, column)]]
    picks.attrs["notes"] = tuple(dict.fromkeys(notes))
    return picks


def first_arrivals(picks: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """The earliest P and S of each event on each channel, under those two names."""
    letters = p_or_s(picks["phase"])
    if others := sorted(set(picks["phase"][letters.isna()].fillna(""))):
        notes.append(f"Picks of phases other than P and S were left out: {letters.isna().sum():,}, as {others[0]!r}.")
    picks = picks.assign(phase=letters)[letters.notna()]
    if picks.empty:
        raise InputError(f"{name} holds no P or S picks. Export the events with their picks.")
    same = ["event_id", "station", "phase", *(code for code in _CODES if code in picks)]
    if (again := picks.sort_values("time", kind="stable").duplicated(same).sort_index()).any():
        notes.append(f"Of repeated picks of one phase, the earliest was kept, and {again.sum():,} left out.")
    return picks[~again].reset_index(drop=True)


def _given(picks: pd.DataFrame, column: str) -> bool:
    return column in picks and bool(picks[column].replace("", None).notna().any())


def _from_table(content: bytes, name: str, options: Options, notes: list[str]) -> pd.DataFrame:
    table = read_table(content, name, _PICKS, notes, wanted=_WANTED, options=options, guess=_guess)
    picks = pd.DataFrame({role: table.text(role) for role in (*_REQUIRED[:3], *_CODES) if role in table.roles})
    if not table.roles.keys() & {"time", "hour"}:
        raise InputError(f"{name} has no column for time. {_WANTED}")
    picks["time"] = table.times()
    refuse_whole_minutes(table, picks["time"])
    for role in ("event_id", "station"):
        table.refuse(picks[role] == "", role, "is empty")
    rounded = picks["event_id"].str.fullmatch(r"\d[.,]\d+E\+\d+")
    table.refuse(rounded, "event_id", "was rounded by a spreadsheet, which must keep that column as text")
    picks["event_id"] = _plain_ids(picks["event_id"])
    if "origin_time" in table.roles:
        picks["origin_time"] = table.times({"time": table.roles["origin_time"]})
    for role in _NUMBERS:
        if role in table.roles:
            picks[role] = table.degrees(role) if role in PLACE_HEADINGS else table.numbers(role)
    # A station may be written NET.STA, or NET.STA.LOC.CHA.
    parts = picks["station"].str.extract(r"^(?P<network>\w*)\.(?P<station>[^.]+)(?:\.(?P<location>[^.]*))?(?:\.(.*))?$")
    for role, codes in parts.rename(columns={3: "channel"}).items():
        picks[role] = codes.fillna(picks.get(role, "")).astype("str")
    if (untimed := picks["time"].isna()).any():
        notes.append(Caution(f"Rows without a time were left out: {untimed.sum():,}."))
    table.note_unused(r"time|^sec|arriv|magn|depth|^lat|^lon")
    return event_numbers(table, picks[~untimed & _in_events(table, picks["event_id"])].copy())


def _guess(grid: Grid, name: str, notes: list[str]) -> Columns:
    """GaMMA's older tables head the station "id", beside the event's own column."""
    meanings, keys = [each.meaning for each in grid.names], [each.key for each in grid.names]
    if "station" not in meanings and "id" in keys and meanings.count("event_id") > 1:
        notes.append("The stations were taken from the column 'id'.")
        return {"station": keys.index("id") + 1}
    return {}


def _plain_ids(ids: pd.Series) -> pd.Series:
    """Whole numbers without the ".0" that pandas adds, or the marks that a spreadsheet puts between thousands."""
    names = pd.Series(ids.unique(), dtype="str")
    if names.str.fullmatch(r"-?\d+\.0").all():
        return ids.str.removesuffix(".0")
    if names.str.fullmatch(r"-?\d{1,3}(?:(?:[, \xa0]\d{3})*|(?:\.\d{3}){2,})").all():
        return ids.str.replace(r"[^\d-]", "", regex=True)
    return ids


def _in_events(table: Table, ids: pd.Series) -> pd.Series:
    """Which rows belong to an event. Associators such as GaMMA give the others the number −1."""
    loose = ids.str.fullmatch(r"[-−]1([.,]0*)?")
    if loose.all():
        raise InputError(f"No pick of {table.name} belongs to an event, since all have the event −1. Associate them.")
    if loose.any():
        table.notes.append(f"Unassociated picks, whose event is −1, were left out: {loose.sum():,}.")
    # "#1" is a name, unless there is also an event 1, of which this row was then struck out.
    bare = ids.str.replace(r"^(#+|%|!|//|\*)", "", regex=True)
    struck = (bare != ids) & (bare.isin(ids) | ~ids.str.match(r"#\w"))
    table.note(struck.to_numpy(bool), "Taken as comments, and left out: {}.")
    return ~loose & ~struck


def _from_quakeml(content: bytes, name: str, notes: list[str]) -> pd.DataFrame:
    origins, found = [], QuakeMLPicks()
    for number, event in enumerate(xml_root(content, name, notes).iterfind(".//{*}event")):
        origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
        found.add(number, event.findall("{*}pick"), origin)
        event_id = (event.get("publicID") or str(number + 1)).removeprefix(f"{OUR_IDS}event/")
        time, *place = (xml_text(origin, f"{tag}/value") for tag in ("time", "longitude", "latitude", "depth"))
        origins.append((event_id, time, xml_text(magnitude, "mag/value"), *place))
    shared = pd.DataFrame(origins, columns=["event_id", "origin_time", *_NUMBERS[:4]], dtype="str")
    picks = found.as_written(notes).join(shared, on="event")
    if (bare := (picks[["station", "time"]] == "").any(axis=1)).any():
        line = picks["line"][bare.idxmax()]
        raise InputError(f"{name}, line {line}: a pick has no station or no time. Mend or remove it.")
    for column in ("time", "origin_time", *_NUMBERS):
        text = picks[column].replace("", None)
        if column in _NUMBERS:
            picks[column] = pd.to_numeric(text, errors="coerce").astype(float)
        else:
            picks[column] = pd.to_datetime(text, utc=True, format="ISO8601", errors="coerce").astype(TIME)
        if (bad := picks[column].isna() & text.notna() & (text != "NaN")).any():
            row = bad.idxmax()
            raise InputError(f"{name}, near line {picks['line'][row]}: the {column} {text[row][:60]!r} cannot be read.")
    return picks.assign(depth_km=picks["depth_km"] / 1000)


def _preferred(event: Any, kind: str) -> Any:
    found = event.findall(f"{{*}}{kind}")
    wanted = xml_text(event, f"preferred{kind.title()}ID")
    return next((element for element in found if element.get("publicID") == wanted), found[0] if found else None)


def _with_origins(picks: pd.DataFrame, events: Catalog, name: str, notes: list[str]) -> pd.DataFrame:
    column = next((column for column in ("event_id", "event") if column in events.events), None)
    if column is None:
        raise InputError(f"The catalog has no event_id column by which to match the picks of {name}. Add one.")
    origins = events.events.rename(columns={"time": "origin_time"}).set_index(events.events[column].astype("str"))
    if not origins.index.isin(picks["event_id"]).any():
        origins.index = pd.Index(_plain_ids(origins.index.to_series()))
    origins = origins[~origins.index.duplicated()].reindex(picks["event_id"]).reset_index(drop=True)
    unknown = np.unique(picks["event_id"][origins["origin_time"].isna()])
    if origins["origin_time"].isna().all():
        raise InputError(f"No event of {name}, such as {unknown[0]!r}, is in the catalog. Give both the same event_id.")
    if len(unknown):
        notes.append(Caution(f"Events with picks that are not in the catalog: {len(unknown):,}, as {unknown[0]!r}."))
    given = ("origin_time", *_NUMBERS[:4])
    return picks.assign(**{c: origins[c].fillna(picks[c]) if c in picks else origins[c] for c in given})
