"""Finds events that a catalog holds twice."""

import numpy as np
import pandas as pd

from core._base.geometry import distance_km
from core._io.grid import Rows
from core._io.reading import counted

NEAR_S = 2
NEAR_KM = 20
NEAR_MAGNITUDE = 0.5
_NEIGHBOURS = 10


def exact_repeats(events: pd.DataFrame, *, but_for: list[str]) -> tuple[Rows, Rows]:
    """The rows that repeat an earlier one in every column but those named, and the rows that they repeat.

    The events are in time order.
    """
    same = np.diff(_ticks(events)) == 0
    rows = np.flatnonzero(np.append(same, False) | np.append(False, same))
    if not len(rows):
        return rows, rows
    suspects = events.iloc[rows].drop(columns=but_for, errors="ignore")
    group = np.zeros(len(rows), dtype=np.int64)
    for _, column in suspects.items():
        group = pd.factorize(group * (len(rows) + 1) + pd.factorize(column)[0] + 1)[0]
    first = rows[np.unique(group, return_index=True)[1]][group]
    return rows[first != rows], first[first != rows]


def near_repeats_note(events: pd.DataFrame) -> list[str]:
    """A note on the events that lie so close after another that they may be the same. They are in time order."""
    ticks = _ticks(events)
    longitude, latitude, magnitude = (events[name].to_numpy() for name in ("longitude", "latitude", "magnitude"))
    # Where only days or minutes are given, equal times say little, and the places must be equal too.
    reach_km = NEAR_KM if (ticks % 60_000_000).any() else 1e-6
    near = np.zeros(len(ticks), dtype=bool)
    later = np.arange(len(ticks))
    for lag in range(1, _NEIGHBOURS + 1):
        later = later[later >= lag]
        later = later[(ticks[later] - ticks[later - lag] <= NEAR_S * 1_000_000) & ~near[later]]
        earlier = later - lag
        close = distance_km(longitude[later], latitude[later], longitude[earlier], latitude[earlier]) <= reach_km
        near[later] = close & ~(np.abs(magnitude[later] - magnitude[earlier]) > NEAR_MAGNITUDE + 1e-9)
    if not near.any():
        return []
    first = np.datetime_as_string(ticks[near][:1].view("datetime64[us]"), unit="s")[0].replace("T", " ")
    return [
        f"Possible duplicates were kept: {counted(int(near.sum()), 'event')} within {NEAR_S} s, {NEAR_KM} km and "
        f"{NEAR_MAGNITUDE} in magnitude of an earlier one, the first at {first}."
    ]


def _ticks(events: pd.DataFrame) -> np.ndarray:
    return events["time"].to_numpy(dtype="datetime64[us]").view(np.int64)
