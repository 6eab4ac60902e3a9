"""A study is held to the catalog reader's limit on expanded size."""

import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from core import InputError
from core._io.zips import zip_bytes
from dashboard.state.settings import File
from dashboard.studies.study import read_study


def test_a_small_study_of_gigabytes_of_repeated_text_is_refused():
    with zipfile.ZipFile(Path(__file__).parents[2] / "released" / "study-1.quakelens") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    texts = pa.DictionaryArray.from_arrays(np.zeros(30_000, dtype=np.int32), ["x" * 100_000])
    pq.write_table(pa.table({"place": texts}), file := pa.BufferOutputStream(), store_schema=False)
    content = zip_bytes(members | {"catalog.parquet": file.getvalue().to_pybytes()}, level=1)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1,024 MB"):
        read_study(File("a.quakelens", content))
