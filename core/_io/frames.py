"""Takes a pandas DataFrame as a grid."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa

from core._base.errors import InputError
from core._io.grid import Grid
from core._io.kinds import TableKind
from core._io.limits import check_table

FAULTS = (pa.ArrowException, OSError, ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError)


def grid_of_frame(frame: pd.DataFrame, name: str, kind: TableKind) -> Grid:
    """The columns of a frame, and its index if that has a name or holds times. Its rows count as lines from 1."""
    check_table(len(frame), frame.shape[1], name)
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, levels)).strip() for levels in frame.columns], axis=1)
    numbered = list(frame.columns) == list(range(frame.shape[1]))  # What pandas gives a table without headings.
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None and not numbered:
        meanings = {kind.vocabulary.name_of(str(heading)).meaning for heading in frame.columns}
        frame = frame.rename_axis("index" if meanings & {"time", "date"} else "time")
    is_data = any(level and level not in frame for level in frame.index.names) or (
        isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None
    )
    frame = frame.reset_index(drop=not is_data, allow_duplicates=True).infer_objects()
    try:
        for at in np.flatnonzero(frame.dtypes == "object"):
            column = frame.iloc[:, at]
            if pd.api.types.infer_dtype(column) == "boolean":
                frame.isetitem(at, column.astype("boolean"))
            else:
                frame.isetitem(at, column.map(_text, na_action="ignore").astype("str"))
        columns = [_plain(frame.iloc[:, at]) for at in range(frame.shape[1])]
    except FAULTS:
        raise InputError(f"{name} has a column that holds neither numbers, times nor text. Remove it.") from None
    headings = ["" if numbered else str(heading) for heading in frame.columns]
    is_own = bool(kind.own_header) and tuple(headings[: len(kind.own_header)]) == kind.own_header
    lines = np.arange(1, len(frame) + 1)
    return Grid(kind.vocabulary, headings, columns, lines, frame, has_header=not numbered, is_own=is_own)


def _text(value: object) -> str:
    if isinstance(value, np.ndarray | list | dict):
        return json.dumps(value, default=lambda part: part.tolist() if isinstance(part, np.ndarray) else str(part))
    return value.hex() if isinstance(value, bytes) else str(value)


def _plain(column: pd.Series) -> pa.Array:
    """Numbers and times as they are, and anything else as text."""
    kind = column.dtype.kind
    if kind == "m":  # A time of day, beside a column of dates.
        column = column.astype("str").str.removeprefix("0 days ")
    cells = pa.array(column if kind in "iufM" else column.astype("str"))
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    if cells.type == pa.float16():
        return cells.cast(pa.float32())
    return cells if kind in "iufM" else cells.cast(pa.large_string()).fill_null("")
