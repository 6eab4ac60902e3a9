"""The Detection tab."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from obspy import read_events

from core.waveforms import example
from dashboard.cli import main

REPEAT_MS = pd.Timestamp("2010-05-27T16:27:01.82Z").value / 1e6


def test_real_repeats_are_found_reviewed_zoomed_to_and_downloaded(visit):
    visitor = visit("?tab=detection")
    visitor.sees_opening("Detection")
    visitor.page.mouse.click(*visitor.pixel("scan", REPEAT_MS, 1))
    visitor.says("16:27:01, statistic 0.72: not reviewed")
    visitor.press("Reject")
    visitor.says("16:27:30, statistic 0.89")
    visitor.press("Accept")
    visitor.says("1 accepted, 1 rejected")
    table = pd.read_csv(io.BytesIO(visitor.download("Download Detections as CSV")[1]))
    assert table["review"].fillna("").tolist() == ["", "rejected", "accepted"]
    visitor.press("More")
    assert len(read_events(io.BytesIO(visitor.download("Detections as QuakeML")[1]))) == 3
    with visitor.changing(visitor.headlines):
        visitor.slider("× RMS").press("End")

    visitor.drag("scan", "box-zoom", (REPEAT_MS - 2000, 1), (REPEAT_MS + 5000, 2))
    times = visitor.figure("scan", "return [...figure.renderers[2].data_source.data.xs[0].slice(0, 50)]")
    assert np.diff(times) == pytest.approx(20, abs=0.01)  # Every sample.
    visitor.drag("scan", "box-select", (REPEAT_MS, 1), (REPEAT_MS + 2500, 2))
    visitor.says("A template of 3 s from 16:27:01 was added", visitor.notices)
    visitor.says("from 2 parents")


def test_own_records_a_finished_job_and_the_three_detectors(visit, server_folder, tmp_path):
    sample, records = example("uh"), server_folder / "catalogs" / "records"
    records.mkdir()
    for trace in sample.archive.stream():
        trace.data = trace.data.astype(np.float32)
        trace.write(records / f"{trace.id}.mseed", format="MSEED", encoding="FLOAT32")
    sample.picks.to_csv(picks := tmp_path / "picks.csv", index=False)
    assert (
        main(["detect", str(records), "--picks", str(picks), "--band-hz", "10", "20", "--out", str(tmp_path / "job")])
        == 0
    )
    found = len(pd.read_csv(tmp_path / "job" / "detections.csv"))

    visitor = visit("?tab=detection&detection.records=upload")
    visitor.says("Upload records")
    visitor.upload(sorted(records.iterdir()), "Choose records")
    visitor.says("drag the box tool over an event")
    visitor.upload(picks, "Choose picks")
    visitor.says("from 1 parent")
    uploaded = visitor.headlines.inner_text()
    visitor.choose("Records", "On the server")
    visitor.says("Choose a folder of records")
    visitor.choose("Folder", "records")
    visitor.says("from 1 parent")
    assert visitor.headlines.inner_text() == uploaded

    visitor.press("Finished job")
    visitor.upload(shutil.make_archive(tmp_path / "job", "zip", tmp_path / "job"), "Choose a zip")
    visitor.says(f"Matched filter: {found}")
    visitor.press("Three detectors")
    visitor.says("A detection rate needs a known truth")
    visitor.choose("Records", "Simulated swarm, 1 h")
    visitor.says("Found of 180 known events")
