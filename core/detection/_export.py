"""Detections as files."""

import pandas as pd

from core._base.errors import InputError
from core._base.phases import p_or_s
from core._io.writing import csv_bytes
from core.catalogs import event_tree, quakeml_bytes

_IDS = "smi:local/quakelens/detection"
_CHANNEL = r"^(?P<network>[^.]*)\.(?P<station>[^.]*)\.(?P<location>[^.]*)\.(?P<channel>[^.]*)$"


def detections_bytes(detections: pd.DataFrame, format: str = "csv", *, picks: pd.DataFrame | None = None) -> bytes:
    """Detections as "csv" or "quakeml".

    A detection has no location, so its QuakeML event has no origin. It has its `picks`, its magnitude if known,
    and every column as a comment of the form name=value.

    Parameters
    ----------
    detections
        A row per detection, from `find_detections` or `measure`.
    format
        "csv" or "quakeml".
    picks
        The picks that `measure` gives with these detections. Only QuakeML holds them.
    """
    if format == "csv":
        return csv_bytes(detections)
    if format != "quakeml":
        raise InputError(f"Detections are written as csv or quakeml, not {format!r}.")
    if picks is not None and "event_id" not in detections:
        raise InputError("The detections have no event_id to join the picks on. Use those that `measure` returns.")
    detections = detections.reset_index(drop=True)
    times = detections["time"].dt.strftime("%Y%m%dT%H%M%S.%f").astype("str")
    key = f"{_IDS}/" + times + "/" + detections.index.astype("str")
    if picks is not None:
        codes = picks["channel"].astype("str").str.extract(_CHANNEL)
        picks = picks[["event_id", "time"]].assign(
            **codes,
            phase=p_or_s(picks["phase"]),
            evaluation_mode="automatic",
            comment=_comments(picks["correlation"]),
        )
    events = detections.filter(["time", "magnitude", "event_id"])
    tree = event_tree(events, picks, ids={"event": key, "magnitude": key + "/magnitude", "pick": key + "/pick"})
    tree.pop("ql:event_id", None)  # It is among the comments.
    tree["comment"] = [{"text": _comments(column)} for _, column in detections.items()]
    return quakeml_bytes(events, tree, public_id=_IDS)


def _comments(column: pd.Series) -> pd.Series:
    texts = [f"{column.name}={value.isoformat() if hasattr(value, 'isoformat') else value}" for value in column]
    return pd.Series(texts, column.index, "str").where(column.notna())
