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
from core._io.parquet_pages import pages_of

_QUOTED = "The file says: "
_VALUE_BYTES = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "BYTE_ARRAY": 4}
_OBJECT_BYTES = 100  # A value within a list or a structure becomes an object of Python's.
_LEAST_PAGE_BYTES = 1024  # So that countless empty pages reach the limit too.
_BATCH_BYTES = 2**27


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def grid_of_parquet(content: bytes, name: str, kind: TableKind, notes: list[str]) -> Grid:
    report("Reading the rows", 0.0)
    try:
        table = read_parquet(content, name)
        notes += _saved_notes(table)
        return grid_of_frame(table.to_pandas(use_threads=False), name, kind)
    except InputError:
        raise
    except FAULTS:
        raise InputError(f"{name} is a damaged Parquet file, or is cut short. Write or download it again.") from None


def read_parquet(content: bytes, name: str) -> pa.Table:
    """The table, whose size is checked before it is spelled out. Damage raises one of `FAULTS`."""
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
    about, schema = file.metadata, file.schema_arrow
    groups = [about.row_group(group) for group in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    check_table(rows, about.num_columns, name)
    size, texts = rows * sum(_fixed_values(field.type) for field in schema), []
    for at in range(about.num_columns):
        leaf, pages = file.schema.column(at), []
        is_nested = leaf.max_repetition_level > 0 or leaf.path != leaf.name
        width = max(leaf.length, _VALUE_BYTES.get(leaf.physical_type, 8)) + _OBJECT_BYTES * is_nested
        for page in (page for group in groups for page in pages_of(content, group.column(at))):
            pages.append(page)
            size += max(page.unpacked_bytes, page.values * width, _LEAST_PAGE_BYTES)
            check_bytes(size, name, unpacked=True)
        if leaf.physical_type != "BYTE_ARRAY":
            continue
        longest = max((page.unpacked_bytes for page in pages), default=0)  # No text is longer than its page.
        if not any(page.is_delta_text for page in pages):
            texts.append(at)
        elif is_nested:
            size += longest * sum(page.values for page in pages)
        else:
            step = max(_BATCH_BYTES // max(longest, 1), 1)
            for batch in file.reader.iter_batches(step, range(len(groups)), [at], use_threads=False):
                check_bytes(size := size + batch.nbytes, name, unpacked=True)
    check_bytes(size, name, unpacked=True)
    # One long text, repeated, is small in the file. So texts are read as dictionaries, and measured.
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts, page_checksum_verification=True)
    table = file.read(use_threads=False)
    table.validate(full=True)
    spelled_out = sum(_text_bytes(chunk) for column in table.columns for chunk in column.chunks)
    check_bytes(max(size, table.nbytes + spelled_out), name, unpacked=True)
    return table.cast(schema)


def _fixed_values(kind: pa.DataType) -> int:
    """How many values a row holds in lists of a fixed size. They take room even where the row has no list."""
    inner = sum(_fixed_values(kind.field(at).type) for at in range(kind.num_fields))
    return int(kind.list_size * max(inner, 1)) if pa.types.is_fixed_size_list(kind) else inner


def _text_bytes(cells: pa.Array) -> int:
    """The size of the texts that dictionaries stand for, also within lists and structures."""
    if pa.types.is_dictionary(cells.type):
        return int(pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0)
    if pa.types.is_struct(cells.type):
        return sum(map(_text_bytes, cells.flatten()))
    return _text_bytes(cells.values) if pa.types.is_nested(cells.type) else 0


def _saved_notes(table: pa.Table) -> list[str]:
    """The notes that the table had when QuakeLens wrote it."""
    saved = json.loads((table.schema.metadata or {}).get(b"quakelens", b"{}"))
    return [_QUOTED + note.removeprefix(_QUOTED) for note in saved.get("notes", [])]
