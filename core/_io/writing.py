"""Writes tables as CSV that a spreadsheet opens safely, and files that are never left half written."""

import csv
import io
import os
import secrets
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from core._base.errors import InputError

# A spreadsheet runs a cell that starts so as a formula. Apostrophes already in front are matched
# too, so that a reader can always undo the guard by removing one.
FORMULA_START = r"^('*[=+\-@\t\r])"
GUARDED_START = r"^'('*[=+\-@\t\r])"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV without the index. Times are ISO 8601 in UTC. Text that looks like a formula gets an apostrophe."""
    columns = [_cells(table.iloc[:, position]) for position in range(table.shape[1])]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(_guarded(pd.Series(list(map(str, table.columns)), dtype="str")))
    cells = pa.table([_with_point(pa.array(column)) for column in columns], names=list(map(str, range(len(columns)))))
    quoted = any(column.dtype == "str" and column.str.contains('[",\r\n]').any() for column in columns)
    body = io.BytesIO()
    body.write(header.getvalue().encode())
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
    pyarrow.csv.write_csv(cells, body, options)
    return body.getvalue()


def iso_times(times: pd.Series) -> pd.Series:
    """Times as ISO 8601 text in UTC, with as many decimals as the column needs."""
    values = times.to_numpy(dtype="datetime64[us]")
    known = ~np.isnat(values)
    ticks = values[known].view(np.int64)
    if (ticks % 1000).any():
        text = np.datetime_as_string(values, unit="us", timezone="UTC")
    else:
        text = np.datetime_as_string(values, unit="ms" if (ticks % 1_000_000).any() else "s", timezone="UTC")
    return pd.Series(text, index=times.index, dtype="str").where(known)


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Write `content` to `path`. If that fails, a file that was there stays as it was."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # Such as /dev/stdout or a pipe.
            target.write_bytes(content)
            return
        target = target.resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _cells(column: pd.Series) -> pd.Series:
    if pd.api.types.is_datetime64_any_dtype(column):
        return iso_times(column)
    if pd.api.types.is_numeric_dtype(column):
        return column
    return _guarded(column.astype("str"))


def _with_point(cells: pa.Array) -> pa.Array:
    """A column of floats that are all whole is written as 10.0, so that it does not read back as integers."""
    if not pa.types.is_floating(cells.type) or not pc.all(pc.equal(cells, pc.floor(cells))).as_py():
        return cells
    return pc.replace_substring_regex(cells.cast(pa.string()), r"^(-?\d+)$", r"\1.0")


def _guarded(text: pd.Series) -> pd.Series:
    return text.str.replace(FORMULA_START, r"'\1", regex=True)
