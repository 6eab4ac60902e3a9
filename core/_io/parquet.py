"""Reads the table in a Parquet file."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from core._base.errors import InputError
from core._base.threads import report
from core._io.grid import Grid
from core._io.limits import check_bytes, check_table
from core.catalogs._catalog import COLUMNS

_QUOTED = "The file says: "
_FAULTS = (pa.ArrowException, OSError, ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError)


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def grid_of_parquet(content: bytes, name: str, notes: list[str]) -> Grid:
    report("Reading the rows", 0.0)
    try:
        table = _table(content, name)
        notes += _saved_notes(table)
        frame = _frame(table)
        columns = [_plain(frame.iloc[:, at]) for at in range(frame.shape[1])]
    except InputError:
        raise
    except _FAULTS:
        raise InputError(f"{name} is a damaged Parquet file, or is cut short. Write or download it again.") from None
    headings = list(map(str, frame.columns))
    lines = np.arange(1, len(frame) + 1)
    return Grid(headings, columns, lines, frame, is_own=tuple(headings[: len(COLUMNS)]) == COLUMNS)


def _table(content: bytes, name: str) -> pa.Table:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
    about, schema = file.metadata, file.schema_arrow
    groups = [about.row_group(group) for group in range(about.num_row_groups)]
    check_table(max(about.num_rows, sum(group.num_rows for group in groups)), about.num_columns, name)
    check_bytes(sum(group.total_byte_size for group in groups), name, unpacked=True)
    # One long text, repeated, is small in the file. So texts are measured before they are spelled out.
    texts = [
        leaf.path for leaf in map(file.schema.column, range(about.num_columns)) if leaf.physical_type == "BYTE_ARRAY"
    ]
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts, page_checksum_verification=True)
    table = file.read(use_threads=False)
    table.validate(full=True)
    size = table.nbytes
    for chunk in (chunk for column in table.columns if pa.types.is_dictionary(column.type) for chunk in column.chunks):
        size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    check_bytes(size, name, unpacked=True)
    return table.cast(schema)


def _saved_notes(table: pa.Table) -> list[str]:
    """The notes that the catalog had when QuakeLens wrote it."""
    saved = json.loads((table.schema.metadata or {}).get(b"quakelens", b"{}"))
    return [_QUOTED + note.removeprefix(_QUOTED) for note in saved.get("notes", [])]


def _frame(table: pa.Table) -> pd.DataFrame:
    frame = table.to_pandas(use_threads=False)
    frame = frame.reset_index(drop=not any(frame.index.names) and not isinstance(frame.index, pd.DatetimeIndex))
    for at in np.flatnonzero(frame.dtypes == "object"):
        column = frame.iloc[:, at]
        if pd.api.types.infer_dtype(column) == "boolean":
            frame.isetitem(at, column.astype("boolean"))
        else:
            frame.isetitem(at, column.map(_text, na_action="ignore").astype("str"))
    return frame


def _text(value: object) -> str:
    if isinstance(value, np.ndarray | list | dict):
        return json.dumps(value, default=lambda part: part.tolist() if isinstance(part, np.ndarray) else str(part))
    return value.hex() if isinstance(value, bytes) else str(value)


def _plain(column: pd.Series) -> pa.Array:
    """Numbers and times as they are, and anything else as text."""
    kind = column.dtype.kind
    cells = pa.array(column if kind in "iufM" else column.astype("str"))
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    if cells.type == pa.float16():
        return cells.cast(pa.float32())
    return cells if kind in "iufM" else cells.cast(pa.large_string()).fill_null("")
