"""Checks the tables of events and picks that location and relocation take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.times import utc_column

PHASES = pd.Index(["P", "S"])


def require_columns(table: pd.DataFrame, columns: Sequence[str], name: str) -> None:
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"The {name} have no column {missing[0]}. They need {', '.join(columns)}.")


def utc_times(values: pd.Series, name: str) -> pd.Series:
    """The times in UTC, to the microsecond. Those without a zone are taken to be UTC."""
    if len(values) and pd.api.types.is_numeric_dtype(values):
        raise InputError(f"The times of the {name} are numbers, such as {values.iloc[0]}. Give dates and times.")
    times = utc_column(values)
    if (bad := times.isna() & values.notna()).any():
        raise InputError(f"The {name} hold the time {values[bad].iloc[0]!r}. Write it as 2011-07-25T17:57:34.")
    return times


def microseconds(times: pd.Series) -> NDArray[np.int64]:
    return np.asarray(times.to_numpy("datetime64[us]").view(np.int64))


def numbers_in(labels: pd.Series, among: pd.Series | pd.Index) -> NDArray[np.int64]:
    """The place of each label among distinct names, or -1. Both are compared as text."""
    codes, distinct = pd.factorize(labels)
    places = pd.Index(among).astype("str").get_indexer(np.asarray(distinct).astype(str))
    return np.append(places, -1).astype(np.int64)[codes]


def station_numbers(labels: pd.Series, stations: pd.DataFrame) -> NDArray[np.int64]:
    """The row of each label among the stations, or -1. A label is a station's code, or NET.STA."""
    rows = numbers_in(labels, stations["station"])
    if "network" not in stations or (rows >= 0).all():
        return rows
    codes = stations["station"].astype("str")
    return np.where(rows >= 0, rows, numbers_in(labels, stations["network"].astype("str").fillna("") + "." + codes))


def phase_numbers(phases: pd.Series, name: str) -> NDArray[np.int64]:
    numbers = numbers_in(phases, PHASES)
    if (numbers < 0).any():
        raise InputError(f"The {name} hold the phase {phases[numbers < 0].iloc[0]!r}. Keep only P and S.")
    return numbers


def checked_events(events: pd.DataFrame, name: str = "events", *, timed: bool = True) -> pd.DataFrame:
    """The events with a fresh index, each with its own event_id."""
    require_columns(events, ("event_id", *(["time"] if timed else []), "latitude", "longitude", "depth_km"), name)
    events = events.reset_index(drop=True)
    if (again := events["event_id"].astype("str").duplicated()).any():
        raise InputError(f"Two of the {name} have the event_id {events['event_id'][again].iloc[0]}. Rename one.")
    for column, limit in (("latitude", 90), ("longitude", 360), ("depth_km", 800)):
        values = pd.to_numeric(events[column], errors="coerce").astype(float)
        if (bad := events[column].notna() & ~(values.abs() <= limit)).any():
            event, value = events.loc[bad, ["event_id", column]].iloc[0]
            raise InputError(f"Event {event}: {column} {value} is not a number within ±{limit}. Mend it.")
        events[column] = values
    return events.assign(time=utc_times(events["time"], name)) if timed else events
