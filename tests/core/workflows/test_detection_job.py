import io
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from core import InputError
from core._base.cautions import Caution
from core._base.threads import Cancelled, watching
from core._io.writing import csv_bytes
from core.detection import find_detections, measure, scan
from core.waveforms import open_archive, open_stream, simulate_swarm
from core.workflows import DetectionSettings, _runner, open_results, results_from_zip, run_detection
from core.workflows._folder import open_job
from dashboard.cli import main
from tests.samples import build_samples
from tests.samples import waveform_samples as samples

SMALL = DetectionSettings(band_hz=samples.BAND, rate_hz=25, rule="absolute", threshold=0.5, chunk_s=60)
RESULTS = ("detections.csv", "picks.csv", "skipped.csv", "summary.json", "job.json")


def assert_finds_the_events(detections, first_pick_s=0.5):
    seconds = (detections["time"] - samples.START).dt.total_seconds()
    np.testing.assert_allclose(seconds, np.array(samples.EVENTS_S) + first_pick_s, atol=0.05)


def assert_same_results(first, second):
    for name in RESULTS:
        assert (first / name).read_bytes() == (second / name).read_bytes(), name


@contextmanager
def running(*command):
    process = subprocess.Popen([sys.executable, *map(str, command)], cwd=Path(__file__).parents[3])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def small():
    return open_stream(samples.spoiled("gap"))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The command's arguments for a job of 36 chunks, and the folder of an undisturbed run."""
    folder = tmp_path_factory.mktemp("job")
    samples.write_folder(folder / "records", samples.spoiled("gap"))
    (folder / "picks.csv").write_bytes(csv_bytes(samples.picks()))
    arguments = ["detect", str(folder / "records"), "--picks", str(folder / "picks.csv"), "--band-hz", "2", "10"]
    arguments += ["--rate-hz", "25", "--threshold", "0.5", "--chunk-s", "10", "--out"]
    assert main([*arguments, str(folder / "out"), "--quakeml"]) == 0
    return arguments, folder / "out"


@pytest.mark.parametrize("fault", samples.FAULTS)
def test_no_fault_makes_a_detection_or_a_statistic_above_one(fault):
    archive = open_stream(samples.spoiled(fault))
    records = archive.read(band_hz=samples.BAND, rate_hz=50)
    for method in ("matched", "empirical", "svd"):
        # With a third of the channels gone, the mean correlation cannot reach 8 times the RMS of all three.
        threshold = 6 if method == "matched" else None
        settings = DetectionSettings(band_hz=samples.BAND, rate_hz=50, method=method, threshold=threshold)
        scanned = scan(settings.detectors(archive, samples.picks()), records)
        assert np.abs(scanned.statistic).max() <= 1
        found = find_detections(scanned, settings.threshold_rule())
        assert_finds_the_events(found, first_pick_s=0.9 if fault == "dead channel" else 0.5)


@pytest.mark.parametrize("chunk_s", [60, 100.5, 20.52, None])
def test_events_across_midnight_and_the_edges_of_chunks_are_found_once(small, tmp_path, chunk_s):
    job = run_detection(small, samples.picks(), tmp_path, replace(SMALL, chunk_s=chunk_s))
    assert_finds_the_events(job.detections)
    whole = small.read(band_hz=samples.BAND, rate_hz=25).skipped
    pd.testing.assert_frame_equal(job.skipped, whole)


@pytest.mark.parametrize("method", ["matched", "svd"])
def test_chunks_give_what_one_pass_gives(tmp_path, method):
    swarm = simulate_swarm(parents=4, children=30)
    settings = DetectionSettings(band_hz=swarm.band_hz, method=method, channels=["SHZ"], chunk_s=1000)
    job = run_detection(swarm.archive, swarm.picks, tmp_path, settings)
    scanned = scan(settings.detectors(swarm.archive, swarm.picks), swarm.archive.read(band_hz=swarm.band_hz))
    whole = measure(scanned, find_detections(scanned))
    assert len(job.detections) > 10
    pd.testing.assert_frame_equal(job.detections, whole.detections, atol=1e-5)
    pd.testing.assert_frame_equal(job.picks, whole.picks, atol=1e-4)


def test_the_command_and_its_files(finished, tmp_path):
    job = open_results(finished[1])
    assert_finds_the_events(job.detections)
    assert job.settings == replace(SMALL, chunk_s=10) and set(job.detections["template"]) == {"007"}
    assert len(obspy.read_events(io.BytesIO((finished[1] / "detections.xml").read_bytes()), format="QUAKEML")) == 4
    for options in ({"root_dir": finished[1]}, {"root_dir": finished[1].parent, "base_dir": "out"}):
        again = results_from_zip(Path(shutil.make_archive(tmp_path / "job", "zip", **options)).read_bytes())
        pd.testing.assert_frame_equal(again.detections, job.detections)


@pytest.mark.parametrize("times", [{}, {"start": samples.at(110), "end": samples.at(170)}])
def test_results_come_back_as_they_were_even_if_there_are_none(small, tmp_path, times):
    job = run_detection(small, samples.picks().assign(event_id="=1"), tmp_path, replace(SMALL, **times))
    again = open_results(tmp_path)
    assert len(job.detections) == (0 if times else 4) and (again.settings, again.notes) == (job.settings, job.notes)
    for name in ("detections", "picks", "skipped"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(job, name))


def test_a_stray_file_from_1970_costs_no_time(tmp_path):
    stray = samples.trace(np.arange(500.0), start_s=-samples.START.timestamp())
    job = run_detection(open_stream([stray, *samples.spoiled("gap")]), samples.picks(), tmp_path, SMALL)
    assert_finds_the_events(job.detections)
    assert len(list(tmp_path.glob("chunks/*"))) < 10 and (job.skipped["end"] - job.skipped["start"]).max().days > 18_000


def test_a_killed_job_resumes_with_nothing_lost_or_doubled(finished, tmp_path):
    arguments, expected = finished
    with running("-c", "from dashboard.cli import main; main()", *arguments, tmp_path) as process:
        wait_for(lambda: process.poll() is not None or len(list(tmp_path.glob("chunks/*"))) >= 3)
    kept = {path: path.stat().st_mtime_ns for path in sorted(tmp_path.glob("chunks/*"))}
    assert 3 <= len(kept) < 36
    with pytest.raises(InputError, match="not finished"):
        open_results(tmp_path)

    damaged, _ = kept.popitem()
    damaged.write_bytes(damaged.read_bytes()[:-30])
    moved = shutil.copytree(arguments[1], tmp_path / ".moved", copy_function=shutil.copy)
    assert main(["detect", str(moved), *arguments[2:], str(tmp_path)]) == 0
    assert_same_results(tmp_path, expected)
    assert kept == {path: path.stat().st_mtime_ns for path in kept} and not list(tmp_path.glob(".*.part"))


def test_a_cancelled_job_keeps_its_chunks_and_refuses_anything_else(small, tmp_path):
    def cancel(stage, fraction):
        if stage == "Detecting" and fraction > 0:
            raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        run_detection(small, samples.picks(), tmp_path, SMALL)
    assert 0 < len(list(tmp_path.glob("chunks/*"))) < 6
    with pytest.raises(InputError, match=r"threshold was 0\.5 and is now 0\.6"):
        run_detection(small, samples.picks(), tmp_path, replace(SMALL, threshold=0.6))
    with pytest.raises(InputError, match="picks differ"):
        run_detection(small, samples.picks()[:2], tmp_path, SMALL)
    changed = samples.spoiled("gap")
    changed[-1].data[-500] += 1
    with pytest.raises(InputError, match="records differ"):
        run_detection(open_stream(changed), samples.picks(), tmp_path, SMALL)
    assert_finds_the_events(run_detection(small, samples.picks(), tmp_path, SMALL).detections)


def test_two_runs_cannot_share_a_folder(tmp_path):
    job = {"kind": "test", "settings": {}, "count": 1}
    with open_job(tmp_path, **job), pytest.raises(InputError, match="Another run"), open_job(tmp_path, **job):
        pass


def test_dask_gives_the_same_results_though_a_worker_is_killed(finished, tmp_path, monkeypatch):
    import distributed

    arguments, expected = finished
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    card = tmp_path / "scheduler.json"
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", os.fspath(tmp_path))
    with ExitStack() as stack:
        stack.enter_context(running("-m", "dask", "scheduler", *local, "--port", 0, "--scheduler-file", card))
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        command = ("-m", "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny")
        workers = [stack.enter_context(running(*command)) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        killed_at = []

        def kill(stage, fraction):
            if stage == "Detecting" and fraction > 0.3 and not killed_at:
                killed_at.append(fraction)
                workers[0].kill()

        with watching(kill):
            archive, settings = open_archive(arguments[1]), replace(SMALL, chunk_s=10)
            run_detection(archive, open_results(expected).parents, tmp_path / "out", settings, scheduler=address)
        assert killed_at[0] < 0.7
        assert_same_results(tmp_path / "out", expected)

        (tmp_path / "out" / "chunks" / "000004.zip").unlink()
        assert main([*arguments, str(tmp_path / "out"), "--scheduler", address]) == 0
        assert_same_results(tmp_path / "out", expected)

        # The same cluster serves for a chunk of each pass of a catalog build.
        command, built = build_samples.finished()
        for chunk in build_samples.one_chunk_of_each_pass(shutil.copytree(built, tmp_path / "build")):
            chunk.unlink()
        assert main([*command, str(tmp_path / "build"), "--scheduler", address]) == 0
        assert build_samples.results(tmp_path / "build") == build_samples.results(built)

    monkeypatch.setattr(_runner, "_CONNECT_S", 0.2)
    with pytest.raises(InputError, match="No Dask scheduler answers"):  # Ours has just been stopped.
        run_detection(archive, samples.picks(), tmp_path / "late", SMALL, scheduler=address)


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("job.json", lambda text: text.replace('"version": 1', '"version": 2'), "later QuakeLens"),
        ("job.json", lambda text: "[]", "damaged"),
        ("summary.json", lambda text: text[:50], "summary.json"),
        ("detections.csv", lambda text: text[: text.rindex("\n", 0, -1)], "detections.csv"),
        ("skipped.csv", lambda text: text.replace("2020", "soon"), "skipped.csv"),
    ],
)
def test_damaged_results_are_refused(finished, tmp_path, file, change, message):
    folder = shutil.copytree(finished[1], tmp_path / "copy")
    (folder / file).write_text(change((folder / file).read_text()))
    with pytest.raises(InputError, match=message):
        open_results(folder)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--band-hz", "2", "80"], "below 50 Hz"),
        (["--dimension", "2"], "does not apply"),
        (["--weights", "AAA"], "OBS1=2"),
        (["--start", "2021-01-01"], "runs from"),
        (["--channels", "BH?"], "No channel"),
        (["--length-s", "nan"], "finite"),
        (["--picks", "nowhere.csv"], "cannot be opened"),
        (["--out", str(Path(__file__).parent)], "holds other files"),
    ],
)
def test_bad_flags_give_one_line_and_write_nothing(finished, tmp_path, capsys, flags, message):
    assert main([*finished[0], str(tmp_path / "out"), *flags]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1 and not (tmp_path / "out").exists()


def test_cautions_are_kept_through_chunks_and_the_summary(small, tmp_path):
    job = run_detection(small, samples.picks(), tmp_path, replace(SMALL, rule="rms", threshold=100))
    for notes in job.notes, open_results(tmp_path).notes:
        marks = {note.split()[0]: isinstance(note, Caution) for note in notes}
        assert marks["The"] and not marks["Skipped,"]  # The threshold is above 1.
    summary = json.loads((tmp_path / "summary.json").read_text())
    del summary["cautions"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert open_results(tmp_path).notes == job.notes
