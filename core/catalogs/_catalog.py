"""The validated table of events that every analysis starts from."""

from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.geometry import longitude_limits, longitude_span, wrap_longitude, wrapped_area_note
from core._base.summaries import described, summarised
from core._base.times import checked_time, utc_column

if TYPE_CHECKING:
    import obspy

COLUMNS = ("time", "latitude", "longitude", "depth_km", "magnitude")
LIMITS = {"latitude": (-90, 90), "longitude": (-180, 360), "depth_km": (-10, 1000), "magnitude": (-10, 10)}
PICK_COLUMNS = ("event_id", "station", "phase", "time")
SET_ASIDE = {"line": "int64", "reason": "str", "text": "str"}

Range = tuple[Any, Any]


def _extent(catalog: "Catalog") -> dict[str, Any]:
    """The lowest and highest value of each main column."""
    columns = {name: catalog.events[name].dropna() for name in COLUMNS}
    return {name: f"{described(v.min())} to {described(v.max())}" if len(v) else "none" for name, v in columns.items()}


@summarised("events", "picks", facts=_extent, table="events")
class Catalog:
    """Earthquakes in time order.

    `events` has the columns time (`datetime64[us, UTC]`), latitude, longitude (−180 to 180), depth_km
    (positive down) and magnitude, then any others that were given, and the index 0..n−1. Depth and
    magnitude may be NaN. Events of equal time keep their order. `notes` says in sentences what was
    assumed, converted or set aside. `set_aside` lists the rows of the file that are not among the events:
    line, reason, text. `picks` is None unless some event has a pick.

    Parameters
    ----------
    events
        A row per earthquake, with time (datetimes or ISO 8601 text; UTC unless a zone is named), latitude and
        longitude in degrees, and if known depth_km and magnitude. Other columns are kept.
    notes
        Sentences for whoever uses the catalog.
    set_aside
        The rows of the file that could not be used: line, reason, text.
    picks
        A row per phase pick, as `core.waveforms.read_picks` gives them: event_id, station, phase and time, and if
        known network, location, channel and error_s. The events then need an event_id too. Picks of other events
        are left out, so `Catalog(catalog.events[wanted], picks=catalog.picks)` keeps just the right ones.
    """

    def __init__(
        self,
        events: pd.DataFrame,
        *,
        notes: Iterable[str] = (),
        set_aside: pd.DataFrame | None = None,
        picks: pd.DataFrame | None = None,
    ) -> None:
        _check_columns(events)
        found = list(notes)
        table = events.reset_index(drop=True)
        table["time"] = _times(table["time"], found)
        for name in LIMITS:
            if name not in table:
                table[name] = np.nan
                found.append(f"There is no {name} column, so no event has a {name.removesuffix('_km')}.")
            values = _numbers(table[name], name)
            if table[name].dtype != np.float64:
                table[name] = values
        if (table["longitude"] > 180).any():
            table["longitude"] = wrap_longitude(table["longitude"])
            found.append("Longitudes from 180 to 360 were converted to −180 to 0.")
        if not table["time"].is_monotonic_increasing:
            table = table.sort_values("time", kind="stable", ignore_index=True)
        self.events: pd.DataFrame = table[[*COLUMNS, *(name for name in table if name not in COLUMNS)]]
        self.notes: tuple[str, ...] = tuple(found)
        self.set_aside: pd.DataFrame = _set_aside(set_aside)
        self.picks: pd.DataFrame | None = _picks_of(self.events, picks)

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        return f"<Catalog of {len(self):,} events>"

    def select(
        self,
        *,
        longitude: Range | None = None,
        latitude: Range | None = None,
        time: Range | None = None,
        depth_km: Range | None = None,
        magnitude: Range | None = None,
    ) -> "Catalog":
        """The events within each (lowest, highest) range given. Either end may be None.

        Both ends count, but for the end of `time`. A limit on depth or magnitude leaves out the events that
        have none. The picks follow their events.

        Parameters
        ----------
        longitude
            West and east in degrees. (170, −170) or (170, 190) crosses the dateline. In a catalog that crosses
            it, so does an open end: (179, None) keeps the events at −179.
        latitude
            South and north in degrees.
        time
            The first time that counts and the first that does not, as text, datetimes or years; UTC unless a zone
            is named. A year or a day stands for its first instant, so (1999, 2000) is all of 1999 and none of 2000.
        depth_km
            Shallowest and deepest in km, positive down.
        magnitude
            Smallest and largest, on the catalog's own scale.
        """
        events = self.events
        keep = np.ones(len(events), dtype=bool)
        for name, limits in (("latitude", latitude), ("depth_km", depth_km), ("magnitude", magnitude)):
            if limits is not None:
                keep &= _within(events[name].to_numpy(), *limits)
        notes = self.notes
        if longitude is not None and len(events):
            span = longitude_span(events["longitude"]) if None in longitude else (-180, 180)
            west, east = longitude_limits(*longitude, span)
            notes = (*notes, note) if (note := wrapped_area_note(*longitude)) else notes
            keep &= _within(wrap_longitude(events["longitude"], centre=(west + east) / 2), west, east)
        if time is not None:
            keep &= _during(events["time"], time)
        chosen = events if keep.all() else events[keep]
        return Catalog(chosen, notes=notes, set_aside=self.set_aside, picks=self.picks)

    def to_obspy(self) -> "obspy.Catalog":
        """The events as ObsPy's, each with its origin, magnitude, type, picks, mechanism and moment tensor.

        Depths become metres. An event's resource id ends in its event_id, if that is unique and fit for an id.
        Columns that QuakeML has no place for are in `event.extra`, and the notes in the catalog's `comments`.
        ObsPy needs some milliseconds for each event, so select from a large catalog first.
        """
        from core.catalogs._write import obspy_catalog

        return obspy_catalog(self)


def _within(values: NDArray[np.float64], low: float | None, high: float | None) -> NDArray[np.bool_]:
    slack = 1e-6  # A magnitude of 2.1 that once was a float32 still counts as 2.1.
    keep = np.ones(len(values), dtype=bool)
    if low is not None:
        keep &= values >= low - slack
    if high is not None:
        keep &= values <= high + slack
    return keep


def _during(times: pd.Series, limits: Range) -> NDArray[np.bool_]:
    if isinstance(limits, str) or np.shape(np.array(limits, dtype=object)) != (2,):
        raise InputError(f"time must be a pair, such as (1999, 2000), not {limits!r}. Either end may be None.")
    start, end = limits
    keep = np.ones(len(times), dtype=bool)
    if start is not None:
        keep &= (times >= checked_time("The start", start)).to_numpy()
    if end is not None:
        keep &= (times < checked_time("The end", end)).to_numpy()
    if isinstance(start, Integral) and isinstance(end, Integral) and start == end:
        raise InputError(f"The end of a range of time is left out. For the year {start}, give ({start}, {start + 1}).")
    return keep


def _check_columns(events: pd.DataFrame) -> None:
    if not isinstance(events, pd.DataFrame):
        raise InputError(f"A Catalog is made from a pandas DataFrame, not from a {type(events).__name__}.")
    if events.columns.has_duplicates:
        raise InputError(f"There are two columns named {events.columns[events.columns.duplicated()][0]!r}. Rename one.")
    missing = [name for name in COLUMNS[:3] if name not in events]
    if missing:
        present = ", ".join(map(str, events.columns)) or "none"
        raise InputError(f"The events have no {' or '.join(missing)} column. The columns are: {present}.")


def _set_aside(rows: pd.DataFrame | None) -> pd.DataFrame:
    if rows is None:
        rows = pd.DataFrame(columns=list(SET_ASIDE))
    try:
        return rows[list(SET_ASIDE)].astype(SET_ASIDE).reset_index(drop=True)
    except (KeyError, TypeError, ValueError):
        raise InputError("set_aside must be a DataFrame of line (a whole number), reason and text.") from None


def _picks_of(events: pd.DataFrame, picks: pd.DataFrame | None) -> pd.DataFrame | None:
    """The picks that belong to these events, or None if there are none."""
    if picks is None:
        return None
    if not isinstance(picks, pd.DataFrame) or (len(picks) and not set(PICK_COLUMNS) <= set(picks)):
        raise InputError(f"picks must be a DataFrame with the columns {', '.join(PICK_COLUMNS)}, as from read_picks.")
    if picks.empty:
        return None
    if "event_id" not in events:
        raise InputError("The events have no event_id column by which to match the picks. Add one.")
    try:
        picks = picks.assign(event_id=picks["event_id"].astype("str"), time=_times(picks["time"], []))
    except InputError as error:
        raise InputError(f"The picks cannot be used. {error}") from None
    picks = picks[picks["event_id"].isin(events["event_id"].dropna().astype("str"))]
    return picks.reset_index(drop=True) if len(picks) else None


def _times(column: pd.Series, notes: list[str]) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column) and column.notna().any():
        raise InputError("The time column holds plain numbers. Convert them to datetimes, as with pandas.to_datetime.")
    if pd.api.types.is_datetime64_dtype(column) and len(column):
        notes.append("The times name no zone, and were taken as UTC.")
    times = utc_column(column)
    _refuse(times.isna().to_numpy(), column, "time", "Write it as 1999-08-17T00:01:39, or remove the row.")
    return times


def _numbers(column: pd.Series, name: str) -> NDArray[np.float64]:
    numeric = column if column.dtype == np.float64 else pd.to_numeric(column, errors="coerce")
    values = numeric.to_numpy(dtype=float, na_value=np.nan)
    low, high = LIMITS[name]
    bad = ~((values >= low) & (values <= high))
    if name in ("depth_km", "magnitude"):
        bad &= column.notna().to_numpy()
    _refuse(bad, column, name, f"It must be a number from {low} to {high}.")
    return values


def _refuse(bad: NDArray[np.bool_], column: pd.Series, name: str, remedy: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        value = column.iloc[row]
        fault = f"no {name}" if pd.isna(value) else f"the {name} {str(value)[:60]!r}"
        others = f" ({bad.sum():,} rows have this fault)" if bad.sum() > 1 else ""
        raise InputError(f"Row {row + 1} has {fault}{others}. {remedy}")
