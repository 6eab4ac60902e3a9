"""Reads the positions of stations from a table or StationXML."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.geometry import distance_km, wrap_longitude
from core._base.wording import first_few
from core._io import (
    PLACE_HEADINGS,
    TEXT_HEADINGS,
    Columns,
    Options,
    Source,
    TableKind,
    Vocabulary,
    content_of,
    lengths_in,
    opened,
    read_table,
)
from core.waveforms._stationxml import is_stationxml, stationxml_epochs

if TYPE_CHECKING:
    import obspy

_HEADINGS = {
    "station": "station sta stationcode stationname stationid stn code name",
    "network": "network net networkcode",
    "latitude": "stationlatitude stationlat stla latn latituden stationlatitudedeg stationlatdeg",
    "longitude": "stationlongitude stationlon stationlong stlo lone longe longitudee stationlongitudedeg stationlondeg",
    "elevation_m": "elevation elev altitude height stel",
}
_STATIONS = TableKind(
    Vocabulary(
        _HEADINGS, PLACE_HEADINGS, TEXT_HEADINGS, units={"elevation_m": {"m": 1.0, "masl": 1.0} | lengths_in("m")}
    ),
    keys=(("latitude", "longitude"),),
    required=("station", "latitude", "longitude"),
    optional=("network", "elevation_m"),
    labels=("station", "network"),
    large=("elevation_m",),
    least_values=2,
)
_WANTED = "It needs a row of headings with station, latitude and longitude, and rows below it."
_NUMBERS = ("latitude", "longitude", "elevation_m")
_MOVED_KM = 0.05


def read_stations(
    path: "Source | obspy.Inventory", *, elevation_unit: str | None = None, columns: Columns | None = None
) -> pd.DataFrame:
    """A row per station: station, latitude, longitude, elevation_m (up from sea level), and network where given.

    `attrs["notes"]` tells what was assumed or left out.

    Parameters
    ----------
    path
        A path or an open file, of StationXML or of a table with those columns in degrees and metres, unless a
        heading names another unit. Or an `obspy.Inventory`. Of a station's several positions, the last is taken.
    elevation_unit
        "m" or "km", for a table whose heading names no unit.
    columns
        The heading, or number from 1, of each column that is not found, as in {"station": "Kod", "latitude": 2}.
        None says that the table has no such column.
    """
    content, name = content_of(path)
    return stations_from_bytes(content, name=name, elevation_unit=elevation_unit, columns=columns)


def stations_from_bytes(
    content: bytes, *, name: str = "The file", elevation_unit: str | None = None, columns: Columns | None = None
) -> pd.DataFrame:
    """`read_stations` for the content of a file.

    Parameters
    ----------
    content
        The bytes of the file, which may be compressed.
    name
        What to call the file in messages.
    elevation_unit, columns
        As in `read_stations`.
    """
    notes: list[str] = []
    content = opened(content, name, notes)
    options = Options(columns=columns or {}, elevation_unit=elevation_unit)
    stations = _from_xml(content, name, notes) if is_stationxml(content) else _from_table(content, name, options, notes)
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


def _from_table(content: bytes, name: str, options: Options, notes: list[str]) -> pd.DataFrame:
    table = read_table(content, name, _STATIONS, notes, wanted=_WANTED, options=options)
    stations = pd.DataFrame({code: table.text(code) for code in ("station", "network") if code in table.roles})
    table.refuse(stations["station"] == "", "station", "is empty")
    for role, limit in (("latitude", 90), ("longitude", 360)):
        stations[role] = table.degrees(role)
        table.refuse(stations[role].abs() > limit, role, f"is not within ±{limit}°")
    stations["elevation_m"] = table.numbers("elevation_m") if "elevation_m" in table.roles else np.nan
    table.refuse(stations["elevation_m"].abs() > 13_000, "elevation_m", "is not on the Earth")
    return stations


def _from_xml(content: bytes, name: str, notes: list[str]) -> pd.DataFrame:
    epochs = stationxml_epochs(content, name, notes, channels=False)
    rows = [(each.since_s, *each.codes[:2], each.latitude, each.longitude, each.elevation_m) for each in epochs]
    stations = pd.DataFrame(rows, columns=["since", "network", "station", *_NUMBERS])
    return stations.sort_values(["network", "station", "since"])
