"""Reads the positions of stations from a table or StationXML."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.geometry import distance_km, wrap_longitude
from core._base.wording import first_few
from core.catalogs import opened
from core.waveforms._tables import Table, content_of, xml_root

_HEADINGS = {
    "station": "station sta station(code|name|id) stn code name",
    "network": "network net networkcode",
    "latitude": "(station)?lat(itude)?(deg|n)? stla",
    "longitude": "(station)?lon(g|gitude)?(deg|e)? stlo",
    "elevation_m": "(elev|elevation|altitude|height)(m|masl)? stel",
    "elevation_km": "(elev|elevation|altitude|height)km",
}
_NUMBERS = ("latitude", "longitude", "elevation_m")
_MOVED_KM = 0.05


def read_stations(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A row per station: station, latitude, longitude, elevation_m (up from sea level), and network where given.

    `attrs["notes"]` tells what was assumed or left out.
    """
    return stations_from_bytes(content_of(path), name=Path(path).name)


def stations_from_bytes(content: bytes, *, name: str = "The file") -> pd.DataFrame:
    """`read_stations` for the content of a file."""
    notes: list[str] = []
    content = opened(content, name, notes)
    is_xml = re.search(rb"<([\w.-]+:)?FDSNStationXML[\s>]", content[:8192])
    stations = _from_xml(content, name) if is_xml else _from_table(content, name, notes)
    if (unplaced := stations[["latitude", "longitude"]].isna().any(axis=1)).any():
        notes.append(f"Stations without coordinates were left out: {first_few(list(stations['station'][unplaced]))}.")
    if (stations := stations[~unplaced]).empty:
        raise InputError(f"{name} holds no station with coordinates.")
    if (low := stations["elevation_m"].isna()).any():
        notes.append(
            f"Stations without an elevation were put at sea level: {first_few(list(stations['station'][low]))}."
        )
    codes = [code for code in ("network", "station") if code in stations]
    last = stations.groupby(codes)[["longitude", "latitude"]].transform("last")
    moved = distance_km(stations["longitude"], stations["latitude"], last["longitude"], last["latitude"]) > _MOVED_KM
    if moved.any():
        notes.append(
            f"Of several positions, the last was taken for {first_few(sorted(set(stations['station'][moved])))}."
        )
    stations = stations.drop_duplicates(codes, keep="last").fillna({"elevation_m": 0.0}).reset_index(drop=True)
    stations = stations.assign(longitude=wrap_longitude(stations["longitude"]))[["station", *_NUMBERS, *codes[:-1]]]
    stations.attrs["notes"] = tuple(notes)
    return stations


def _from_table(content: bytes, name: str, notes: list[str]) -> pd.DataFrame:
    table = Table(content, name, _HEADINGS, ("station", "latitude", "longitude"))
    stations = pd.DataFrame({code: table.text(code) for code in ("station", "network") if code in table.columns})
    table.refuse(stations["station"] == "", "station", "is empty")
    for role, limit in (("latitude", 90), ("longitude", 360)):
        stations[role] = table.numbers(role)
        table.refuse(stations[role].abs() > limit, role, f"is not within ±{limit}°")
    stations["elevation_m"] = np.nan
    for role, metres in (("elevation_km", 1000), ("elevation_m", 1)):
        if role in table.columns:
            stations["elevation_m"] = metres * table.numbers(role)
            table.refuse(stations["elevation_m"].abs() > 13_000, role, "is not on the Earth")
    notes += table.notes
    return stations


def _from_xml(content: bytes, name: str) -> pd.DataFrame:
    rows = []
    for station in xml_root(content, name).iterfind("{*}Network/{*}Station"):
        texts = [(station.findtext(f"{{*}}{tag}") or "").strip() for tag in ("Latitude", "Longitude", "Elevation")]
        try:
            latitude, longitude, elevation = (float(text or "nan") for text in texts)
        except ValueError:
            latitude = longitude = elevation = np.inf
        if abs(latitude) > 90 or abs(longitude) > 360 or np.isinf(elevation):
            raise InputError(f"{name}, line {station.sourceline}: {', '.join(texts)[:80]} is not a position. Mend it.")
        codes = (station.get("startDate", ""), station.getparent().get("code", ""), station.get("code", ""))
        rows.append((*codes, latitude, longitude, elevation))
    stations = pd.DataFrame(rows, columns=["since", "network", "station", *_NUMBERS])
    return stations.sort_values(["network", "station", "since"])
