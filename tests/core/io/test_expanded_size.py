"""Small files that expand beyond the limit are refused before the memory is spent."""

import io
import struct
import tracemalloc
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from core import InputError
from core._io import limits, opened, parquet

LIMIT = 2**21
TEXTS = pa.array(["x" * 2**12] * 2**12)
DELTA = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}


@pytest.fixture(autouse=True)
def low_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", LIMIT)
    monkeypatch.setattr(parquet, "_BATCH_BYTES", LIMIT // 8)


def written(column, **options):
    pq.write_table(pa.table({"a": column}), file := io.BytesIO(), compression="zstd", **options)
    return file.getvalue()


def in_one_list(values):
    return pa.ListArray.from_arrays([0, len(values)], values)


def understated():
    """A page of 8 MB in a file whose footer gives every size of that order as 1 MB."""
    content = written(pa.array(["x" * 2**23]), use_dictionary=False, write_statistics=False)
    group, footer = pq.read_metadata(io.BytesIO(content)).row_group(0), len(content) - 8
    footer -= struct.unpack("<i", content[-8:-4])[0]

    def thrift(size):
        return bytes([(2 * size >> shift) & 127 | 128 * (shift < 21) for shift in (0, 7, 14, 21)])

    content = content[:footer] + content[footer:].replace(thrift(group.total_byte_size), thrift(2**20))
    assert pq.read_metadata(io.BytesIO(content)).row_group(0).total_byte_size == 2**20
    return content


@pytest.mark.parametrize(
    "make",
    [
        lambda: written(TEXTS),
        lambda: written(TEXTS, **DELTA),
        lambda: written(TEXTS.cast(pa.binary(2**12))),
        lambda: written(in_one_list(TEXTS)),
        lambda: written(in_one_list(TEXTS), **DELTA),
        lambda: written(pa.StructArray.from_arrays([TEXTS], ["b"])),
        lambda: written(in_one_list(pa.array(np.zeros(2**21)))),
        understated,
    ],
)
def test_parquet(make):
    content, before = make(), pa.default_memory_pool().total_bytes_allocated()
    with pytest.raises(InputError, match="unpacks to more than the limit of 2 MB"):
        parquet.read_parquet(content, "a")
    assert len(content) < LIMIT / 10 and pa.default_memory_pool().total_bytes_allocated() - before < 4 * LIMIT


@pytest.mark.parametrize("options", [{}, DELTA, {"data_page_version": "2.0", "row_group_size": 2}])
@pytest.mark.parametrize("column", [pa.array(["a", None, "ab"]), pa.array([["a", "b"], None, []]), TEXTS[:0]])
def test_parquet_within_the_limit_is_read_as_it_was_written(column, options):
    assert parquet.read_parquet(written(column, **options), "a")["a"].to_pylist() == column.to_pylist()


def test_a_zip_that_understates_its_member():
    def packed(member):
        with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as archive:
            archive.writestr("a.csv", member)
        return file.getvalue()

    assert opened(packed(b"a,b"), "a", []) == b"a,b"
    content = packed(bytes(2**26)).replace(struct.pack("<I", 2**26), struct.pack("<I", 100))
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more"):
        opened(content, "a", [])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**26
