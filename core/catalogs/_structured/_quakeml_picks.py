"""Gathers the picks of QuakeML events, for a catalog and for `read_picks`."""

from typing import Any

import pandas as pd

from core._base.times import TIME

_CODES = ("station", "network", "location", "channel")
_COLUMNS = ("event", "line", *_CODES, "phase", "time", "error_s", "mode", "residual_s", "weight")


class QuakeMLPicks:
    """The picks that are not marked as rejected. An arrival's phase is preferred to the pick's own hint."""

    def __init__(self) -> None:
        self._rows: list[tuple[Any, ...]] = []
        self._rejected = 0

    def add(self, event: int, picks: list[Any], origin: Any) -> None:
        """Take the pick elements of the event with this number, and the arrivals of its chosen origin, if any."""
        found = () if origin is None else map(_texts, origin.iterfind("{*}arrival"))
        arrivals = {arrival.get("pickID"): arrival for arrival in found}
        for pick in picks:
            parts = {child.tag.rpartition("}")[2]: child for child in pick[:]}
            own = {tag: (child.text or "").strip() for tag, child in parts.items()}
            arrival = arrivals.get(pick.get("publicID"), {})
            if own.get("evaluationStatus") == "rejected":
                self._rejected += 1
                continue
            stream = parts.get("waveformID")
            codes = ("" if stream is None else stream.get(f"{code}Code", "") for code in _CODES)
            phase = arrival.get("phase") or own.get("phaseHint", "")
            moment = _texts(parts["time"]) if "time" in parts else {}
            time = moment.get("value", ""), moment.get("uncertainty", "")
            weight = arrival.get("timeWeight") or arrival.get("weight", "")  # The second is SeisComP's name.
            more = own.get("evaluationMode", ""), arrival.get("timeResidual", ""), weight
            self._rows.append((event, pick.sourceline, *codes, phase, *time, *more))

    def as_written(self, notes: list[str]) -> pd.DataFrame:
        """A row per pick: the number of its event, its line, and its values as text."""
        if self._rejected:
            notes.append(f"Picks marked as rejected were left out: {self._rejected:,}.")
        table = pd.DataFrame(self._rows, columns=list(_COLUMNS))
        return table.astype(dict.fromkeys(_COLUMNS[2:], "str") | {"event": "int64"})

    def of_events(self, events: pd.DataFrame, notes: list[str]) -> pd.DataFrame | None:
        """The picks for a Catalog of these events, numbered from 0. A bad pick does not cost the user the catalog."""
        if not self._rows and not self._rejected:
            return None
        picks = self.as_written(notes)
        ids = events.reindex(columns=["event_id"])["event_id"].astype("str")
        picks["event_id"] = ids.mask(ids.duplicated(keep=False)).array.take(picks["event"].to_numpy())
        picks["time"] = pd.to_datetime(picks["time"], utc=True, format="ISO8601", errors="coerce").astype(TIME)
        for column in ("error_s", "residual_s", "weight"):
            picks[column] = pd.to_numeric(picks[column], errors="coerce").astype(float)
        if (bad := picks[["event_id", "time"]].isna().any(axis=1) | (picks["station"] == "")).any():
            notes.append(
                f"Picks without a station, a time or an event with an id of its own were left out: {bad.sum():,}, "
                f"the first at line {picks['line'][bad].iloc[0]}."
            )
        given = [name for name in _COLUMNS[3:] if name not in ("phase", "time") and _is_given(picks[name])]
        return picks.loc[~bad, ["event_id", "station", "phase", "time", *given]]


def _is_given(column: pd.Series) -> bool:
    return bool((column.notna() & (column != "")).any())


def _texts(element: Any) -> dict[str, str]:
    return {child.tag.rpartition("}")[2]: (child.text or "").strip() for child in element[:]}
