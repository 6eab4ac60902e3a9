"""Reads phase picks from a table or QuakeML."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core.catalogs import OUR_IDS, Catalog, is_quakeml, opened
from core.waveforms._records import TIME
from core.waveforms._tables import Table, content_of, xml_root

_REQUIRED = ("event_id", "station", "phase", "time")
_CODES = ("network", "location", "channel")
_NUMBERS = ("magnitude", "longitude", "latitude", "depth_km", "error_s")
_ZONE = r"(utc|gmt|z|local)?\d*"
_HEADINGS = {
    "event_id": "eventid event evid event(no|number|name|index|idx) eqid id template parent",
    "station": "station sta station(code|name|id) stn seedid traceid",
    "phase": "phase phase(type|hint|name) type pha",
    "time": f"(pick|phase|arrival|peak)time{_ZONE} time{_ZONE} (datetime|timestamp|arrival|pick){_ZONE}",
    "date": f"(pick|arrival)?date{_ZONE}",
    "network": "network net networkcode",
    "location": "locationcode loc location",
    "channel": "channel chan? channelcode",
    "origin_time": f"(origin|event)time{_ZONE} origin",
    "magnitude": "magnitude mag m[lw]?",
    "longitude": "(event)?longitude long?",
    "latitude": "(event)?latitude lat",
    "depth_km": "depthkm depth",
    "error_s": "errors? uncertaintys? pickerrors?",
}


def read_picks(
    path: str | os.PathLike[str], *, events: Catalog | None = None, timezone: str | None = None
) -> pd.DataFrame:
    """A row per pick: event_id, station, phase ("P" or "S") and time. `attrs["notes"]` tells what was left out.

    Where the file gives them there are also network, location, channel, error_s, and the event's origin_time,
    magnitude, longitude, latitude and depth_km. A catalog of `events` supplies the last five, by event_id.
    """
    return picks_from_bytes(content_of(path), name=Path(path).name, events=events, timezone=timezone)


def picks_from_bytes(
    content: bytes, *, name: str = "The file", events: Catalog | None = None, timezone: str | None = None
) -> pd.DataFrame:
    """`read_picks` for the content of a file."""
    notes: list[str] = []
    content = opened(content, name, notes)
    if is_quakeml(content[:8192].removeprefix(b"\xef\xbb\xbf")):
        picks = _from_quakeml(content, name, notes)
    else:
        picks = _from_table(content, name, timezone, notes)

    # Pg, Pn and IP are first arrivals of P, but PcP and pP are other phases.
    letters = picks["phase"].str.extract(r"^[IEie]?([PSps])[gnbGNB*1]?$")[0].str.upper()
    if others := sorted(set(picks["phase"][letters.isna()].fillna(""))):
        notes.append(f"Picks of phases other than P and S were left out: {letters.isna().sum():,}, as {others[0]!r}.")
    picks = picks.assign(phase=letters)[letters.notna()]
    if picks.empty:
        raise InputError(f"{name} holds no P or S picks. Export the events with their picks.")
    same = ["event_id", "station", "phase", *(code for code in _CODES if code in picks)]
    if (again := picks.sort_values("time", kind="stable").duplicated(same).sort_index()).any():
        notes.append(f"Of repeated picks of one phase, the earliest was kept, and {again.sum():,} left out.")
    picks = picks[~again].reset_index(drop=True)
    if events is not None:
        picks = _with_origins(picks, events, name, notes)
    picks = picks[[column for column in (*_REQUIRED, *_CODES, "origin_time", *_NUMBERS) if _given(picks, column)]]
    picks.attrs["notes"] = tuple(dict.fromkeys(notes))
    return picks


def _given(picks: pd.DataFrame, column: str) -> bool:
    return column in picks and bool(picks[column].replace("", None).notna().any())


def _from_table(content: bytes, name: str, timezone: str | None, notes: list[str]) -> pd.DataFrame:
    table = Table(content, name, _HEADINGS, _REQUIRED)
    picks = pd.DataFrame({role: table.text(role) for role in (*_REQUIRED[:3], *_CODES) if role in table.columns})
    picks["time"] = table.times("time", timezone=timezone, date="date")
    for role in ("event_id", "station"):
        table.refuse(picks[role] == "", role, "is empty")
    rounded = picks["event_id"].str.fullmatch(r"\d[.,]\d+E\+\d+")
    table.refuse(rounded, "event_id", "was rounded by a spreadsheet, which must keep that column as text")
    if "origin_time" in table.columns:
        picks["origin_time"] = table.times("origin_time", timezone=timezone)
    for role in _NUMBERS:
        if role in table.columns:
            picks[role] = table.numbers(role)
    # A station may be written NET.STA, or NET.STA.LOC.CHA.
    parts = picks["station"].str.extract(r"^(?P<network>\w*)\.(?P<station>[^.]+)(?:\.(?P<location>[^.]*))?(?:\.(.*))?$")
    for role, codes in parts.rename(columns={3: "channel"}).items():
        picks[role] = codes.fillna(picks.get(role, "")).astype("str")
    notes += table.notes
    if (untimed := picks["time"].isna()).any():
        notes.append(f"Rows without a time were left out: {untimed.sum():,}.")
    return picks[~untimed]


def _from_quakeml(content: bytes, name: str, notes: list[str]) -> pd.DataFrame:
    rows, rejected = [], 0
    for number, event in enumerate(xml_root(content, name).iterfind(".//{*}event"), start=1):
        origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
        arrivals = [] if origin is None else origin.iterfind("{*}arrival")
        phases = {_text(arrival, "pickID"): _text(arrival, "phase") for arrival in arrivals}
        shared = {
            "event_id": (event.get("publicID") or str(number)).removeprefix(f"{OUR_IDS}event/"),
            "origin_time": _text(origin, "time/value"),
            "magnitude": _text(magnitude, "mag/value"),
            "longitude": _text(origin, "longitude/value"),
            "latitude": _text(origin, "latitude/value"),
            "depth_km": _text(origin, "depth/value"),
        }
        for pick in event.iterfind("{*}pick"):
            if _text(pick, "evaluationStatus") == "rejected":
                rejected += 1
                continue
            stream = pick.find("{*}waveformID")
            row = {code: "" if stream is None else stream.get(f"{code}Code", "") for code in ("station", *_CODES)}
            row |= {"time": _text(pick, "time/value"), "error_s": _text(pick, "time/uncertainty")}
            if not row["station"] or not row["time"]:
                raise InputError(
                    f"{name}, line {pick.sourceline}: a pick has no station or no time. Mend or remove it."
                )
            phase = phases.get(pick.get("publicID")) or _text(pick, "phaseHint")
            rows.append(shared | row | {"phase": phase, "line": pick.sourceline})
    if rejected:
        notes.append(f"Picks marked as rejected were left out: {rejected:,}.")
    picks = pd.DataFrame(rows, columns=[*_REQUIRED, *_CODES, "origin_time", *_NUMBERS, "line"], dtype="str")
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
    wanted = _text(event, f"preferred{kind.title()}ID")
    return next((element for element in found if element.get("publicID") == wanted), found[0] if found else None)


def _text(element: Any, path: str) -> str:
    return "" if element is None else (element.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()


def _with_origins(picks: pd.DataFrame, events: Catalog, name: str, notes: list[str]) -> pd.DataFrame:
    column = next((column for column in ("event_id", "event") if column in events.events), None)
    if column is None:
        raise InputError(f"The catalog has no event_id column by which to match the picks of {name}. Add one.")
    origins = events.events.rename(columns={"time": "origin_time"}).set_index(events.events[column].astype("str"))
    origins = origins[~origins.index.duplicated()].reindex(picks["event_id"]).reset_index(drop=True)
    unknown = np.unique(picks["event_id"][origins["origin_time"].isna()])
    if origins["origin_time"].isna().all():
        raise InputError(f"No event of {name}, such as {unknown[0]!r}, is in the catalog. Give both the same event_id.")
    if len(unknown):
        notes.append(f"Events with picks that are not in the catalog: {len(unknown):,}, as {unknown[0]!r}.")
    given = ("origin_time", *_NUMBERS[:4])
    return picks.assign(**{c: origins[c].fillna(picks[c]) if c in picks else origins[c] for c in given})
