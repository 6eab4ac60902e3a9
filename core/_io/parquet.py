"""Reads the table in a Parquet file."""

import json

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from core._base.errors import InputError
from core._base.threads import report
from core._io.frames import FAULTS, grid_of_frame
from core._io.grid import Grid
from core._io.kinds import TableKind
from core._io.limits import check_bytes, check_table

_QUOTED = "The file says: "


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def grid_of_parquet(content: bytes, name: str, kind: TableKind, notes: list[str]) -> Grid:
    report("Reading the rows", 0.0)
    try:
        table = _table(content, name)
        notes += _saved_notes(table)
        return grid_of_frame(table.to_pandas(use_threads=False), name, kind)
    except InputError:
        raise
    except FAULTS:
        raise InputError(f"{name} is a damaged Parquet file, or is cut short. Write or download it again.") from None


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
    """The notes that the table had when QuakeLens wrote it."""
    saved = json.loads((table.schema.metadata or {}).get(b"quakelens", b"{}"))
    return [_QUOTED + note.removeprefix(_QUOTED) for note in saved.get("notes", [])]
