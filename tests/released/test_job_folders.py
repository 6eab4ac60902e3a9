"""detect-1.zip and build-1.zip are job folders of format 1, as QuakeLens 0.1.0 wrote them from the tests' samples."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from core._io.writing import csv_bytes
from core.workflows import open_results, results_from_zip
from dashboard.cli import main
from tests.samples import waveform_samples as samples

HERE = Path(__file__).parent


def unpacked(kind, folder):
    with zipfile.ZipFile(HERE / f"{kind}-1.zip") as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("kind", ["detect", "build"])
def test_every_table_of_a_released_job_opens_whole(kind, tmp_path):
    folder = unpacked(kind, tmp_path)
    for job in open_results(folder, kind=kind), results_from_zip((HERE / f"{kind}-1.zip").read_bytes(), kind=kind):
        assert list(job.notes) == json.loads((folder / "summary.json").read_text())["notes"]
        for path in folder.glob("*.csv"):
            table, written = getattr(job, path.stem.replace("catalog", "events")), pd.read_csv(path)
            assert (len(table), list(table)) == (len(written), list(written))
            numbers = [name for name in table if table[name].dtype.kind == "f"]
            pd.testing.assert_frame_equal(table[numbers], written[numbers], check_dtype=False, check_index_type=False)


@pytest.mark.parametrize(("version", "status"), [("0.1.0", 0), ("0.0.9", 2)])
def test_a_job_that_a_release_left_unfinished_is_resumed_unless_its_version_is_unknown(version, status, tmp_path):
    out = unpacked("detect", tmp_path / "out")
    released = pd.read_csv(out / "detections.csv")
    for name in ("chunks/000002.zip", "detections.csv", "summary.json"):
        (out / name).unlink()
    (out / "job.json").write_text((out / "job.json").read_text().replace("0.1.0", version))
    samples.write_folder(tmp_path / "records", samples.spoiled("gap"))
    (tmp_path / "picks.csv").write_bytes(csv_bytes(samples.picks()))
    arguments = ["detect", tmp_path / "records", "--picks", tmp_path / "picks.csv", "--band-hz", 2, 10, "--rate-hz", 25]
    assert main(list(map(str, [*arguments, "--threshold", 0.5, "--chunk-s", 120, "--out", out]))) == status
    assert (out / "detections.csv").exists() == (status == 0)
    if status == 0:
        pd.testing.assert_frame_equal(pd.read_csv(out / "detections.csv"), released, rtol=1e-4)
