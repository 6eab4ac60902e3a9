"""Reads the positions of stations from a table, another program's list or StationXML."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.geometry import Floats, distance_km, wrap_longitude
from core._base.wording import first_few
from core._io import (
    PLACE_HEADINGS,
    TEXT_HEADINGS,
    Columns,
    Options,
    Source,
    Table,
    TableKind,
    Unsettled,
    Vocabulary,
    content_of,
    lengths_in,
    opened,
    read_table,
    text_lines,
)
from core._io.grid import Grid
from core.waveforms._inventory import inventory_epochs, is_inventory
from core.waveforms._station_lists import NONLINLOC, bare_columns, nonlinloc_stations

if TYPE_CHECKING:
    import obspy

_HEADINGS = {
    "station": "station sta stationcode stacode stationname stationid stn code kstnm istasyon istasyonkodu kod "
    "istasyonadi estacion stazione sitecode site seedid name id",
    "network": "network net networkcode netcode knetwk ag agkodu",
    "latitude": "stationlatitude stationlat stla latn latituden stationlatitudedeg stationlatdeg",
    "longitude": "stationlongitude stationlon stationlong stlo lone longe longitudee stationlongitudedeg stationlondeg",
    "elevation_m": "elevation elev ele elv elevations altitude alt height stel stationelevation stationelev "
    "yukseklik rakim kot hohe altura altitud elevacion quota",
    "start": "starttime startdate ondate",
}
_STATIONS = TableKind(
    Vocabulary(
        _HEADINGS,
        PLACE_HEADINGS,
        TEXT_HEADINGS,
        units={"elevation_m": dict.fromkeys(("m", "masl", "mamsl", "mabovesealevel"), 1.0) | lengths_in("m")},
    ),
    keys=(("latitude", "longitude"),),
    required=("station", "latitude", "longitude"),
    optional=("network", "elevation_m", "start"),
    labels=("station", "network", "start"),
    large=("elevation_m",),
    least_values=2,
)
_WANTED = "It needs a row of headings with station, latitude and longitude, and rows below it."
_NUMBERS = ("latitude", "longitude", "elevation_m")
_MOVED_KM = 0.05
_HIGHEST_KM = 9
_NO_ELEVATION = (-99999, -12345, -9999, 9999, 99999)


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
        The lists of ISOLA, hypoDD, REAL and NonLinLoc are read too.
    elevation_unit
        "m" or "km", for a table whose heading names no unit. By default metres, unless all are under 9.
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
    if is_inventory(content):
        stations = _from_inventory(content, name, notes)
    elif NONLINLOC.search(content):
        stations = nonlinloc_stations(text_lines(content, notes), name, notes)
    else:
        stations = _from_table(content, name, options, notes)
    if (unplaced := stations[["latitude", "longitude"]].isna().any(axis=1)).any():
        notes.append(
            Caution(f"Stations without coordinates were left out: {first_few(list(stations['station'][unplaced]))}.")
        )
    if (stations := stations[~unplaced]).empty:
        raise InputError(f"{name} holds no station with coordinates.")
    if (low := stations["elevation_m"].isna()).any():
        notes.append(
            Caution(
                f"Stations without an elevation were put at sea level: {first_few(list(stations['station'][low]))}."
            )
        )
    codes = [code for code in ("network", "station") if code in stations]
    last = stations.groupby(codes)[["longitude", "latitude"]].transform("last")
    moved = distance_km(stations["longitude"], stations["latitude"], last["longitude"], last["latitude"]) > _MOVED_KM
    if moved.any():
        notes.append(
            Caution(
                f"Of several positions, the last was taken for {first_few(sorted(set(stations['station'][moved])))}."
            )
        )
    stations = stations.drop_duplicates(codes, keep="last").fillna({"elevation_m": 0.0}).reset_index(drop=True)
    stations = stations.assign(longitude=wrap_longitude(stations["longitude"]))[["station", *_NUMBERS, *codes[:-1]]]
    stations.attrs["notes"] = tuple(notes)
    return stations


def _from_table(content: bytes, name: str, options: Options, notes: list[str]) -> pd.DataFrame:
    table = read_table(content, name, _STATIONS, notes, wanted=_WANTED, options=options, guess=_guess)
    if len(rivals := table.candidates["station"]) > 1:
        table.roles["station"] = max(rivals, key=lambda at: _likeness_to_codes(table.text(at)))
        notes.append(f"The stations' codes were taken from the column {table.grid.label(table.roles['station'])}.")
    stations = pd.DataFrame({code: table.text(code) for code in ("station", "network") if code in table.roles})
    table.refuse(stations["station"] == "", "station", "is empty")
    for role, limit in (("latitude", 90), ("longitude", 360)):
        stations[role] = table.degrees(role)
        table.refuse(stations[role].abs() > limit, role, f"is not within ±{limit}°")
    stations["elevation_m"] = _elevations_m(table) if "elevation_m" in table.roles else np.nan
    # GaMMA and PyOcto write NET.STA.LOC.CHA or NET.STA.LOC, and ISOLA's Python version NET:STA:LOC:CHA.
    parts = stations["station"].str.extract(r"^(\w{0,8})[.:]([\w-]+)[.:][\w-]*(?:[.:][\w?*]*)?$")
    # NET.STA is split as in picks, unless two networks share a code that would then name both.
    pairs = stations["station"].str.extract(r"^(\w{0,8})\.([\w-]+)$")
    if pairs[1].fillna(stations["station"]).nunique() == stations["station"].nunique():
        parts = parts.fillna(pairs)
    if parts[1].notna().any():
        stations["network"], stations["station"] = (
            parts[0].fillna(stations.get("network", "")),
            parts[1].fillna(stations["station"]),
        )
    if (nowhere := (stations["latitude"] == 0) & (stations["longitude"] == 0)).any():
        notes.append(
            Caution(f"Check the stations at latitude 0 and longitude 0: {first_few(stations['station'][nowhere])}.")
        )
    table.note_unused("elev|^alt|height|depth|derinlik|^z($|[^a-z])")
    if "start" in table.roles and (starts := table.text("start")).str.match(r"\d{4}-\d\d-\d\d").all():
        order = stations.assign(start=starts, first=pd.factorize(stations["station"])[0])
        return stations.loc[order.sort_values(["first", "start"]).index]
    return stations


def _guess(grid: Grid, name: str, notes: list[str]) -> Columns:
    return {} if any(grid.headings) else bare_columns(grid, name, notes)


def _likeness_to_codes(cells: pd.Series) -> tuple[bool, ...]:
    """Codes are short, in capitals and no mere row numbers, and tell the stations apart."""
    return (
        bool((cells != "").all()) and (cells.nunique() > 1 or len(cells) == 1),
        bool(cells.str.fullmatch(r"[A-Z0-9_.:-]+").mean() > 0.8 and cells.str.contains("[A-Z]").any()),
        bool(cells.str.fullmatch(r"\S{3,6}").mean() > 0.8),
    )


def _elevations_m(table: Table) -> Floats:
    values = table.numbers("elevation_m")
    as_written = values / table.factor(table.roles["elevation_m"])
    # A station may lie 999 m under the sea, but hardly as the only one that is under it at all.
    marks = np.isin(as_written, _NO_ELEVATION) | (
        (as_written == -999) & ~((values < -100) & (as_written != -999)).any() & (values > 0).any()
    )
    table.note(marks, "Marks such as −999 were taken as no elevation, in {}.")
    values = np.where(marks, np.nan, values)
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    is_small = bool(len(sizes)) and sizes.max() < _HIGHEST_KM
    if is_small and not table.has_unit("elevation_m"):
        values = (values * small_elevation_factor(sizes, table.name, table.notes)).round(6)
    elif is_small and (sizes % 1).any() and table.options.elevation_unit is None:
        table.notes.append(
            Caution(f"All elevations are under {_HIGHEST_KM} m. If they are in km, say so in their heading.")
        )
    elif not is_small and len(sizes) and np.median(sizes) > 100:
        is_odd = (np.abs(values) < _HIGHEST_KM) & (values.round(2) != values)
        table.note(
            is_odd,
            Caution("The elevation is a few metres in {}, far below the rest. Check for km, or marked thousands."),
        )
    table.refuse((values > 1000 * _HIGHEST_KM) | (values < -13_000), "elevation_m", "is not on the Earth")
    return values


def small_elevation_factor(sizes: Floats, name: str, notes: list[str]) -> float:
    """Metres per unit, for elevations that name none and are all under 9. `sizes` has those other than 0, unsigned.

    Few networks lie wholly within 9 m of sea level, and those are seldom surveyed to the centimetre.
    """
    if not (sizes % 1).any():
        notes.append(
            Caution("The elevations are all under 9, and were taken as metres. If they are km, set the elevation unit.")
        )
        return 1.0
    if (sizes.round(1) == sizes).all() or np.median(sizes) > 2.5:
        raise Unsettled(
            f"{name} has elevations such as {sizes.max():g} that may be in km or in metres, "
            "so give elevation_unit as km or m.",
            "elevation_unit",
        )
    notes.append(
        Caution(
            "The elevations name no unit, and were taken as km, since all are under 9 and have decimals. "
            "If they are in metres, set the elevation unit."
        )
    )
    return 1000.0


def _from_inventory(content: bytes, name: str, notes: list[str]) -> pd.DataFrame:
    epochs = inventory_epochs(content, name, notes, channels=False)
    rows = [(each.since_s, *each.codes[:2], each.latitude, each.longitude, each.elevation_m) for each in epochs]
    stations = pd.DataFrame(rows, columns=["since", "network", "station", *_NUMBERS])
    return stations.sort_values(["network", "station", "since"])
