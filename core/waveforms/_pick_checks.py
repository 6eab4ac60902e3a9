"""Checks that picks, and what their table says of the events, are physically possible."""

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.wording import first_few
from core._io import Table

_DEEPEST_KM, _HIGHEST_KM = 800, -10
_LONGEST_TRAVEL_S = 1800  # A first S reaches the core's shadow in about 25 minutes.


def refuse_whole_minutes(table: Table, times: pd.Series) -> None:
    """A spreadsheet shows times to the minute, and saves what it shows."""
    on_minute = (times == times.dt.floor("min")).to_numpy()
    unwritten = np.zeros(len(times), dtype=bool)
    if "time" in table.roles and "second" not in table.roles:
        unwritten = ~table.text("time").str.contains(r":\d\d?[:.,]\d|\d{6}|\d\.\d+\.\d+\s*$").to_numpy(bool)
    if on_minute[times.notna()].all() and (on_minute.sum() > 3 or (unwritten & on_minute).any()):
        raise InputError(
            f"{table.name}: the seconds of the picks are lost, since all are on a whole minute, as at line "
            f"{table.grid.lines[on_minute.argmax()]}. A spreadsheet cuts times so. Use the original file, or save "
            "the times in the format yyyy-mm-dd hh:mm:ss.000."
        )
    table.note(unwritten & on_minute, Caution("The seconds are not given in {}, and were taken as 0."))


def event_numbers(table: Table, picks: pd.DataFrame) -> pd.DataFrame:
    """The picks without a place or magnitude that belongs to the station, and with depths in km."""
    for roles in (["longitude", "latitude"], ["depth_km"], ["magnitude"]):
        given = [role for role in roles if role in picks and role not in table.options.columns]
        if given and _follows_stations(table, picks, given):
            labels = " and ".join(table.grid.label(table.roles[role]) for role in given)
            table.notes.append(
                Caution(f"The values of {labels} go with the station and not the event, so they were not used.")
            )
            picks = picks.drop(columns=given)
    if "depth_km" in picks and not table.has_unit("depth_km") and picks["depth_km"].notna().any():
        in_metres = picks["depth_km"].abs().median() > _DEEPEST_KM
        picks["depth_km"] /= 1000 if in_metres else 1
        table.notes.append(
            Caution(
                f"The depths name no unit, and were taken as {'metres' if in_metres else 'km'}. "
                "If they are not, set the depth unit."
            )
        )
    limits = {"latitude": (-90, 90), "longitude": (-360, 360), "depth_km": (_HIGHEST_KM, _DEEPEST_KM)}
    for role, (low, high) in limits.items():
        if role in picks:
            outside = ((picks[role] < low) | (picks[role] > high)).reindex(range(len(table.grid)), fill_value=False)
            table.refuse(outside, role, f"is not from {low} to {high}")
    if "magnitude" in picks and (marks := picks["magnitude"].abs() >= 9.9).any():
        picks["magnitude"] = picks["magnitude"].mask(marks)
        table.notes.append(f"Magnitudes such as −9.9 or 99 were taken to mean none: {marks.sum():,}.")
    return picks


def _follows_stations(table: Table, picks: pd.DataFrame, roles: list[str]) -> bool:
    if (picks.groupby("event_id")[roles].nunique() > 1).any(axis=None):
        return True
    # Where each event has one station, a place that comes back with that station is the station's.
    is_named = table.heading(roles[0]).key.startswith(("ev", "source", "origin"))
    if (
        is_named
        or roles[0] not in ("longitude", "latitude")
        or picks.groupby("event_id")["station"].nunique().max() > 1
    ):
        return False
    by_station = picks.groupby("station")
    return bool(by_station["event_id"].nunique().max() > 1 and (by_station[roles].nunique() == 1).all(axis=None))


def check_order(picks: pd.DataFrame, name: str, notes: list[str]) -> None:
    """P comes after the origin, and S after P."""
    keys = ["event_id", *(["network"] if "network" in picks else []), "station"]
    p, s = (picks[picks["phase"] == phase].groupby(keys)["time"].min() for phase in "PS")
    lags = (s - p).dropna()
    if len(early := lags[lags <= pd.Timedelta(0)]):
        places = first_few([f"{key[-1]} of event {key[0]}" for key in early.index[:20]], 3)
        if len(early) >= 3 and len(early) > len(lags) / 2:
            raise InputError(
                f"{name}: S is not after P in {len(early):,} of {len(lags):,} pairs of picks, as at {places}. "
                "Check that the phases are not swapped, and that the times are those of the picks, with their seconds."
            )
        notes.append(Caution(f"S is not after P in {len(early):,} of {len(lags):,} pairs of picks. Check {places}."))
    if len(picks) > 3 and (picks["time"] == picks["time"].dt.floor("s")).all():
        notes.append(
            Caution("All picks are on a whole second. If a spreadsheet has cut their fractions, use the original.")
        )
    if "origin_time" in picks:
        travel_s = (picks["time"] - picks["origin_time"]).dt.total_seconds()
        if (odd := (travel_s < -1) | (travel_s > _LONGEST_TRAVEL_S)).any():
            notes.append(
                Caution(
                    f"Picks before their origin, or over half an hour after it: {odd.sum():,}, as in event "
                    f"{picks['event_id'][odd].iloc[0]}. Check the time zones and the events' ids."
                )
            )
