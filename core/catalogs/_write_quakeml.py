"""Writes QuakeML 1.2 that is valid against its schema, for catalogs, builds, detections and moment tensors.

`event_tree` describes the events as a tree of columns (see `_write_xml`), to which a caller may add elements, and
`quakeml_bytes` writes it. A value goes in QuakeML's own element where there is one that can hold it. A column with
any value that has no such place is written in our namespace as well, so that it reads back whole.
"""

import json
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.catalogs._catalog import COLUMNS
from core.catalogs._structured._columns import describe, kind_of
from core.catalogs._structured._event_fields import PLANES, TENSOR
from core.catalogs._structured._quakeml import NAMESPACE, OUR_IDS, QUALITY, element_names
from core.catalogs._write_text import as_text, in_blocks, joined
from core.catalogs._write_xml import Each, Tree, When, elements

_RESOURCE_ID = r"(smi|quakeml):[A-Za-z0-9][\w\-.*()~']{2,}/[\w\-.*()~'][\w\-.*()+?~'=,;/&]*"
_CODES = ("network", "station", "location", "channel")
_LONGEST = {"magnitude_type": 32, "agency": 64, "place": 10_000}
_FACTORS = {"depth_km": 1000, "horizontal_error_km": 1000, "depth_error_km": 1000, "half_duration_s": 2}
_NUMBERS = (
    *COLUMNS[1:],
    *("horizontal_error_km", "depth_error_km", "time_error_s", "magnitude_error", *QUALITY.values()),
    *(*PLANES[0], *PLANES[1], *TENSOR.values(), "scalar_moment_nm", "half_duration_s"),
)
# Elements that QuakeML allows only together with others.
_NEEDS: dict[str, tuple[str, ...]] = {
    "magnitude_type": ("magnitude",),
    "magnitude_error": ("magnitude",),
    "depth_error_km": ("depth_km",),
    **{name: group for group in (*PLANES, tuple(TENSOR.values())) for name in group},
}


def quakeml_bytes(
    events: pd.DataFrame, tree: Tree, *, notes: tuple[str, ...] | None = None, public_id: str = f"{OUR_IDS}catalog"
) -> bytes:
    """The document of `tree`. With `notes`, its head lists them and the columns of `events`, for `read` to restore."""
    description = "" if notes is None else f" ql:catalog={quoteattr(json.dumps(describe(events, notes)))}"
    head = (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2"'
        f' xmlns:ql="{NAMESPACE}">\n<eventParameters publicID="{public_id}"{description}>\n'
    )

    # The schema wants the elements of other namespaces last.
    tree = dict(sorted(tree.items(), key=lambda item: item[0].startswith("ql:")))

    def lines(block: pd.DataFrame) -> pa.Array:
        return joined(elements("event", tree, block.index[0], block.index[-1] + 1), "\n")

    blocks = in_blocks(events.reset_index(drop=True), lines)
    return b"".join([head.encode(), *blocks, b"</eventParameters>\n</q:quakeml>\n"])


def event_tree(events: pd.DataFrame, picks: pd.DataFrame | None = None, *, ids: Mapping[str, Any] = {}) -> Tree:
    """Each event's origin, magnitude, mechanism and picks, as far as there are columns for them.

    `events` has the index 0..n−1. `ids` replaces the publicID of each "event", "origin", "magnitude", "mechanism"
    or "tensor", or the start of those of its "pick"s and "arrival"s. An event_id that is a valid publicID stays.
    """
    held, times = _standard(events), as_text(events["time"])
    # With the time in them, ids differ between files as well as between rows.
    key = joined(pc.replace_substring(times, ":", ""), "/", as_text(events.index.to_series()))

    def id_of(kind: str) -> pa.Array:
        if kind not in ids:
            return joined(f"{OUR_IDS}{kind}/", key)
        return pc.coalesce(as_text(pd.Series(ids[kind], events.index, "str")), joined(f"{OUR_IDS}{kind}/", key))

    def given(*names: str) -> pd.Series:
        return held[[name for name in names if name in held]].notna().any(axis="columns")

    def quantity(name: str, error: str = "") -> Tree:
        return {"value": held.get(name), "uncertainty": held.get(error)}

    event_id, origin_id, magnitude_id = map(id_of, ("event", "origin", "magnitude"))
    located, sized = given("latitude"), given("magnitude")
    tree: Tree = {
        "@publicID": held["event_id"].fillna(event_id.to_pandas()) if given("event_id").any() else event_id,
        "preferredOriginID": When(located, origin_id),
        "preferredMagnitudeID": When(sized, magnitude_id),
        "type": held.get("event_type"),
        "typeCertainty": held.get("event_type_certainty"),
        "description": {"text": held.get("place")},
        "magnitude": {
            "@publicID": magnitude_id,
            "mag": quantity("magnitude", "magnitude_error"),
            "type": held.get("magnitude_type"),
            "originID": When(located & sized, origin_id),
        },
    }
    if "latitude" in events:
        tree["origin"] = {
            "@publicID": origin_id,
            "time": {"value": times, "uncertainty": held.get("time_error_s")},
            "latitude": quantity("latitude"),
            "longitude": quantity("longitude"),
            "depth": quantity("depth_km", "depth_error_km"),
            "originUncertainty": {"horizontalUncertainty": held.get("horizontal_error_km")},
            "quality": {tag: held.get(name) for tag, name in QUALITY.items()},
            "creationInfo": {"agencyID": held.get("agency")},
        }
    has_tensor = given(*TENSOR.values(), "scalar_moment_nm", "half_duration_s")
    if (has_mechanism := has_tensor | given(*PLANES[0], *PLANES[1])).any():
        tree["preferredFocalMechanismID"] = When(has_mechanism, mechanism_id := id_of("mechanism"))
        tree["focalMechanism"] = {
            "@publicID": mechanism_id,
            "nodalPlanes": {
                f"nodalPlane{number}": {name[:-1]: quantity(name) for name in names}
                for number, names in enumerate(PLANES, start=1)
            },
            "momentTensor": {
                "@publicID": id_of("tensor"),
                "derivedOriginID": When(has_tensor, origin_id),
                "scalarMoment": quantity("scalar_moment_nm"),
                "tensor": {tag: quantity(name) for tag, name in TENSOR.items()},
                "sourceTimeFunction": When(
                    given("half_duration_s"), {"type": "unknown", "duration": held.get("half_duration_s")}
                ),
            },
        }
    if picks is not None and len(picks):
        tree["pick"], arrivals = _picks(events, picks, id_of("pick"), id_of("arrival"))
        if "origin" in tree:
            tree["origin"]["arrival"] = arrivals
    for name, tag in element_names(list(events)).items():
        if name not in COLUMNS and events[name].count() > (held[name].count() if name in held else 0):
            tree[f"ql:{tag}"] = events[name]
    return tree


def named_ids(events: pd.DataFrame) -> dict[str, pd.Series]:
    """`ids` that end in the event_id, where it is fit for that. `read_picks` takes it from there."""
    if "event_id" not in events:
        return {}
    names = events["event_id"].astype("str")
    ids = f"{OUR_IDS}event/" + names
    return {"event": ids.where(ids.str.fullmatch(_RESOURCE_ID) & ~names.duplicated(keep=False))}


def _picks(events: pd.DataFrame, picks: pd.DataFrame, pick_ids: pa.Array, arrival_ids: pa.Array) -> tuple[Each, Each]:
    """The picks of each event, and the arrivals that tie them to its origin."""
    owners = pd.DataFrame({"event_id": events["event_id"].astype("str"), "event_row": events.index})
    picks = owners.merge(picks.astype({"event_id": "str"}), on="event_id")
    rows, counter = picks["event_row"].to_numpy(), as_text(picks.groupby("event_row").cumcount())
    pick_id, arrival_id = (joined(start.take(rows), "/", counter) for start in (pick_ids, arrival_ids))
    text = picks.reindex(columns=[*_CODES, "phase", "evaluation_mode", "comment"]).astype("str")
    numbers = picks.reindex(columns=["error_s", "residual_s", "weight"]).apply(pd.to_numeric, errors="coerce")
    numbers = numbers.astype(float).replace([np.inf, -np.inf], np.nan)
    if "relocated" in events:  # A residual is that of the position before relocation, which the origin no longer is.
        numbers["residual_s"] = numbers["residual_s"].mask(events["relocated"].isin([True]).to_numpy()[rows])
    text[["network", "station"]] = text[["network", "station"]].fillna("")
    pick = {
        "@publicID": pick_id,
        "time": {"value": picks["time"], "uncertainty": numbers["error_s"]},
        "waveformID": {f"@{code}Code": text[code] for code in _CODES} | {".": ""},
        "phaseHint": text["phase"],
        "evaluationMode": When(text["evaluation_mode"].isin(["manual", "automatic"]), text["evaluation_mode"]),
        "comment": {"text": text["comment"]},
    }
    arrival = {
        "@publicID": arrival_id,
        "pickID": pick_id,
        "phase": text["phase"].fillna(""),
        "timeResidual": numbers["residual_s"],
        "timeWeight": numbers["weight"],
    }
    return Each(rows, pick), Each(rows, arrival)


def _standard(events: pd.DataFrame) -> pd.DataFrame:
    """The values that QuakeML's own elements can hold, in its units. The others are missing."""
    held = events[["time"]]
    for name in _NUMBERS:
        if name in events and kind_of(events[name]) in ("float", "integer"):
            values = pd.Series(events[name].to_numpy(dtype=float, na_value=np.nan))
            if name.endswith("_count"):
                values = values.where((values == values.round()) & (values.abs() < 1e9)).astype("Int64")
            else:
                values = values.where(values.abs() < 1e200)
            held[name] = (values * _FACTORS[name]).round(9) if name in _FACTORS else values
    for name in (*_LONGEST, "event_id", "event_type", "event_type_certainty"):
        if name in events and kind_of(events[name]) in ("text", "category"):
            text = events[name].astype("str")
            held[name] = text.where(_fits(name, text))
    for name, others in _NEEDS.items():
        if name in held:
            held[name] = held[name].where(held.reindex(columns=others).notna().all(axis="columns"))
    return held


def _fits(name: str, text: pd.Series) -> pd.Series:
    if name == "event_id":
        return text.str.fullmatch(_RESOURCE_ID) & ~text.str.startswith(OUR_IDS) & ~text.duplicated()
    if name == "event_type":
        from obspy.core.event.header import EventType

        return text.isin(list(EventType))
    if name == "event_type_certainty":
        return text == "suspected"
    return text.str.len().between(1, _LONGEST[name]) & (text == text.str.strip())
