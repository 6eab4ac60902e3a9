"""Writes ZMAP's ten columns, as the ASCII import filter of ZMAP 7 and ObsPy both read them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core._base.errors import InputError
from core.catalogs._write_text import as_text, in_blocks, joined


def zmap_bytes(events: pd.DataFrame) -> bytes:
    """The events that have a magnitude. One NaN makes ZMAP 7 refuse the file, and it would count any stand-in value."""
    sized = events[events["magnitude"].notna()]
    if sized.empty and len(events):
        raise InputError("ZMAP needs magnitudes, and no event has one. Choose another format.")
    return b"".join(in_blocks(sized, _lines))


def events_left_out(events: pd.DataFrame) -> list[str]:
    """A sentence on the events that `zmap_bytes` leaves out, if there are any."""
    if not (count := events["magnitude"].isna().sum()):
        return []
    return [f"Events without a magnitude ({count:,} of {len(events):,}) are left out, since ZMAP refuses them."]


def import_advice(events: pd.DataFrame) -> list[str]:
    """A sentence each on what ZMAP 7 will have trouble with."""
    sized, sentences = events[events["magnitude"].notna()], []
    if count := sized["depth_km"].isna().sum():
        sentences.append(f"Missing depths ({count:,}) are written as NaN. A limit on depth in ZMAP drops those events.")
    if (sized[["longitude", "latitude"]] < 0).any(axis=None):
        sentences.append(
            "ZMAP 7's import filter does not recognise negative longitudes or latitudes without headings. For it, add "
            "a first line of these, with tabs between: lon lat year month day mag depth hour minute second."
        )
    return sentences


def _lines(events: pd.DataFrame) -> pa.Array:
    times = events["time"].to_numpy(dtype="datetime64[us]")
    year, month, day, hour, minute = (times.astype(f"datetime64[{unit}]") for unit in "YMDhm")
    columns = [
        events["longitude"],
        events["latitude"],
        year.astype(np.int64) + 1970,  # ZMAP 7 hands it to MATLAB's datetime, which refuses a decimal year.
        (month - year).astype(np.int64) + 1,
        (day - month).astype(np.int64) + 1,
        events["magnitude"],
        events["depth_km"],
        (hour - day).astype(np.int64),
        (minute - hour).astype(np.int64),
        (times - minute).astype(np.int64) / 1e6,
    ]
    cells = [as_text(pd.Series(column)).fill_null("NaN") for column in columns]
    return joined(pc.binary_join_element_wise(*cells, "\t"), "\n")
