"""Detections as files."""

import io
import re

import pandas as pd

from core._base.errors import InputError
from core._io.writing import csv_bytes

_IDS = "smi:local/quakelens/detection"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def detections_bytes(detections: pd.DataFrame, format: str = "csv", *, picks: pd.DataFrame | None = None) -> bytes:
    """Detections as "csv" or "quakeml".

    A detection has no location, so its QuakeML event has no origin. It has its `picks`, its magnitude if known,
    and every column as a comment of the form name=value.
    """
    if format == "csv":
        return csv_bytes(detections)
    if format != "quakeml":
        raise InputError(f"Detections are written as csv or quakeml, not {format!r}.")
    from obspy import UTCDateTime
    from obspy.core import event as quakeml

    if picks is not None and "event_id" not in detections:
        raise InputError("The detections have no event_id to join the picks on. Use those that `measure` returns.")
    by_event: dict[str, list[dict]] = {}
    for pick in [] if picks is None else picks.to_dict("records"):
        by_event.setdefault(pick["event_id"], []).append(pick)
    catalog = quakeml.Catalog(resource_id=_IDS)
    for number, row in enumerate(detections.to_dict("records")):
        key = f"{_IDS}/{row['time']:%Y%m%dT%H%M%S.%f}/{number}"
        event = quakeml.Event(resource_id=key)
        for name, value in row.items():
            if pd.notna(value):
                text = _NOT_IN_XML.sub(
                    "\ufffd", f"{name}={value.isoformat() if hasattr(value, 'isoformat') else value}"
                )
                event.comments.append(quakeml.Comment(text=text, force_resource_id=False))
        if pd.notna(row.get("magnitude")):
            event.magnitudes.append(quakeml.Magnitude(resource_id=f"{key}/magnitude", mag=row["magnitude"]))
        for index, pick in enumerate(by_event.get(row.get("event_id", ""), [])):
            event.picks.append(
                quakeml.Pick(
                    resource_id=f"{key}/pick/{index}",
                    time=UTCDateTime(pick["time"].to_pydatetime()),
                    waveform_id=quakeml.WaveformStreamID(seed_string=pick["channel"]),
                    phase_hint=pick["phase"] if pick["phase"] in ("P", "S") else None,
                    evaluation_mode="automatic",
                    comments=[quakeml.Comment(text=f"correlation={pick['correlation']}", force_resource_id=False)],
                )
            )
        catalog.append(event)
    file = io.BytesIO()
    catalog.write(file, format="QUAKEML")
    return file.getvalue()
