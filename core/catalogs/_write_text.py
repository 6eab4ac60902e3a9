"""Builds the text of many events at once, a column at a time."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core._base.threads import report
from core.catalogs._structured._columns import kind_of

_BLOCK = 20_000


def in_blocks(events: pd.DataFrame, render: Callable[[pd.DataFrame], pa.Array]) -> list[bytes]:
    """The UTF-8 text of each block of rows. `render` gives a string for each row of a block."""
    blocks = []
    for start in range(0, len(events), _BLOCK):
        report("Writing events", start / len(events))
        rows = render(events.iloc[start : start + _BLOCK])
        blocks.append(b"".join(rows.cast(pa.binary()).to_pylist()))
    return blocks


def joined(*parts: pa.Array | str) -> pa.Array:
    """The parts end to end, row by row. A row is null where any of its parts is."""
    return pc.binary_join_element_wise(*parts, "")


def as_text(column: pd.Series) -> pa.Array:
    """The values as XML Schema spells them, with null for missing. Numbers and times keep every digit."""
    kind = kind_of(column)
    if kind == "time":
        times = column.to_numpy(dtype="datetime64[us]")
        text = pc.strftime(pa.array(times, from_pandas=True), "%Y-%m-%dT%H:%M:%SZ")
        return pc.replace_substring_regex(text, r"(?:\.0+|(\.\d*[1-9])0+)Z$", r"\1Z")
    if kind == "float":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        text = pa.array(values, from_pandas=True).cast(pa.string())
        # Without its point, a whole number would make a GIS take the column for integers.
        text = pc.if_else((values == np.floor(values)) & (np.abs(values) < 1e9), joined(text, ".0"), text)
        return pc.replace_substring(text, "inf", "INF") if np.isinf(values).any() else text
    text = pa.array(column.astype("str") if kind == "category" else column).cast(pa.string())
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
