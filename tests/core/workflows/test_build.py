import io
import json
import re
import shutil
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from benchmarks.build_recovery import compared, figures, misses_km, partners
from core import InputError
from core._base.bundled import bundled_path
from core._base.threads import Cancelled, watching
from core.catalogs import read
from core.location import beam_at, network_response, read_differences, read_hypodd_phases
from core.sources import simulate_array
from core.waveforms import open_archive, open_stream, read_model, read_stations
from core.workflows import BuildJob, BuildSettings, build_catalog, example_build, open_results, results_from_zip
from core.workflows._build_result import COLUMNS
from core.workflows._folder import JobFolder
from dashboard.cli import main
from tests.samples import build_samples as samples
from tests.samples.quakeml_schema import is_valid_quakeml

PASSES = {"beam", "cut", "thin", "match", "stack", "rethin", "rematch", "windows", "relocate", "measure"}
QUICK = BuildSettings(spacing_km=1.5, bootstrap=0)


@pytest.fixture(scope="module")
def job():
    return open_results(samples.finished()[1], kind="build")


def test_a_small_network_gives_its_true_events(job):
    found = figures(compared(job, samples.array().events), 26)
    assert found["false"] == 0 and found["in all"] >= 19 and found["in all"] >= found["by beam"] + 3
    assert found["before m"] < 150 and found["relative after m"] < found["relative before m"] / 2
    assert 0.5 <= found["68% beam"] <= 0.95
    assert found["Mw"] >= 5 and found["magnitudes"] > found["Mw"] and found["error"] < 0.1


def test_the_tables_agree_with_each_other(job):
    events, counts = job.events, job.stages.set_index("stage")["events"]
    located = job.detections["event_id"][job.detections["outcome"] == "located"]
    assert set(located) == set(events["event_id"][events["found_by"] == "beam"]) and len(located) == counts["Location"]
    assert events["event_id"].is_unique and len(events) == counts["Stacking"] >= counts["Template matching"]
    assert job.templates["events"].sum() == len(events) and (job.templates["stacked"] > 1).any()
    assert set(job.spectra["event_id"]) == set(events["event_id"][events["mw"].notna()])
    assert job.settings.chunk_s == 100 and job.settings.spacing_km == 1.0 and not job.events["mining"].any()
    assert job.simulated and any("No template was tested for mining" in note for note in job.notes)


def test_the_picks_of_both_stages_are_at_the_true_arrivals(job):
    truth = samples.array()
    names = dict(zip(job.events["event_id"], truth.events["event_id"][partners(job.events, truth.events)], strict=True))
    picks = job.picks[job.picks["weight"] > 0].replace({"event_id": names})
    picks = picks.merge(truth.arrivals, on=["event_id", "station", "phase"], suffixes=("", "_true"))
    misses = (picks["time"] - picks["time_true"]).dt.total_seconds().abs().groupby(picks["correlation"].isna()).median()
    assert len(misses) == 2 and misses.max() < 0.03


def test_the_search_is_rebuilt_and_no_peak_of_its_response_is_lost(job):
    archive = samples.array().archive
    search, top = job.search(archive), job.detections.loc[job.detections["response"].idxmax()]
    assert beam_at(search, archive, top["time"]).values.max() == pytest.approx(top["response"], abs=0.01)
    whole = network_response(search, archive).response
    assert len(job.response) < len(whole) / 2
    assert job.response["response"].max() == pytest.approx(whole.max(), abs=0.01)


def test_other_programs_read_the_files(job):
    folder = samples.finished()[1]
    for name in ("catalog.csv", "catalog.xml"):
        columns = ["time", "latitude", "longitude", "depth_km", "magnitude", "event_id", "mw", "cov_zz_km2"]
        pd.testing.assert_frame_equal(read(folder / name).events[columns], job.catalog.events[columns])
    assert is_valid_quakeml((folder / "catalog.xml").read_bytes())
    events = obspy.read_events(io.BytesIO((folder / "catalog.xml").read_bytes()), format="QUAKEML")
    picks = [pick for event in events for pick in event.picks]
    assert [pick.time_errors.uncertainty for pick in picks] == pytest.approx(list(job.picks["error_s"]), abs=1e-4)
    assert [len(event.origins[0].arrivals) for event in events] == [len(event.picks) for event in events]
    ellipses = [event.origins[0].origin_uncertainty.max_horizontal_uncertainty / 1000 for event in events]
    assert ellipses == pytest.approx(list(job.events["horizontal_error_km"]), rel=1e-3)
    assert len(read_hypodd_phases(folder / "hypodd" / "phase.dat").events) == len(job.events)
    assert len(read_differences(folder / "growclust" / "xcordata.txt")) > 100


def test_one_chunk_gives_what_three_give(job, tmp_path):
    array = samples.array()
    settings = replace(job.settings, chunk_s=3600, relocation=False, simulated=None)
    whole = build_catalog(array.archive, array.stations, array.model, tmp_path, settings)
    same = ["event_id", "found_by", "template", "correlation", "initial_time", "initial_depth_km", "phase_count"]
    pd.testing.assert_frame_equal(whole.events[same], job.events[same], atol=2e-3)
    pd.testing.assert_frame_equal(whole.response, job.response, atol=0.011)
    assert whole.simulated and whole.events["magnitude"].isna().all() and not whole.events["relocated"].any()
    again = results_from_zip(Path(shutil.make_archive(tmp_path / ".job", "zip", tmp_path)).read_bytes(), kind="build")
    for name in COLUMNS:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(whole, name))
    assert (again.settings, again.notes, again.simulated) == (whole.settings, whole.notes, True)


def test_a_job_resumes_in_every_pass_from_its_own_settings_file(tmp_path):
    arguments, expected = samples.finished()
    folder = shutil.copytree(expected, tmp_path / "out")
    damaged = samples.one_chunk_of_each_pass(folder)
    assert {path.name.partition("-")[0] for path in damaged} == PASSES
    for path in damaged:
        path.write_bytes(path.read_bytes()[:-30])
    for name in ("summary.json", "catalog.csv", "hypodd/dt.cc"):
        (folder / name).unlink()
    kept = {path: path.stat().st_mtime_ns for path in folder.glob("chunks/*") if path not in damaged}
    command = [*arguments[:6], "--settings", str(expected / "settings.toml"), "--out", str(folder)]

    def cancel(stage, fraction):
        if stage == "Stacking families":
            raise Cancelled

    with watching(cancel), pytest.raises(Cancelled), pytest.MonkeyPatch.context() as patch:
        patch.setattr("dashboard.cli.build.progress_bar", lambda: watching(cancel))
        main(command)
    with pytest.raises(InputError, match="not finished"):
        open_results(folder, kind="build")
    assert main(command) == 0
    assert samples.results(folder) == samples.results(expected)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_a_pass_is_done_again_if_the_one_before_has_changed(tmp_path):
    first = JobFolder(tmp_path, 0).then("first", 1)
    first.save(0, {"x": pd.DataFrame({"x": [1]}), "seconds": pd.DataFrame({"seconds": [1]})})
    first.then("second", 1).save(0, {})
    first.save(0, {"x": pd.DataFrame({"x": [1]}), "seconds": pd.DataFrame({"seconds": [2]})})
    assert first.then("second", 1).unfinished() == []
    first.save(0, {"x": pd.DataFrame({"x": [2]})})
    assert first.then("second", 1).unfinished() == [0]


def test_each_kind_of_job_refuses_the_other(tmp_path):
    with pytest.raises(InputError, match=r"`quakelens build`, not of `quakelens detect`\. Open it in the Catalog"):
        open_results(samples.finished()[1])
    manifest = json.loads((samples.finished()[1] / "job.json").read_text()) | {"kind": "detect"}
    (tmp_path / "job.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="Open it in the Detection tab"):
        open_results(tmp_path, kind="build")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--channels", "SA01", "SA02", "SA03"], "at least 4 stations"),
        (["--spacing-km", "0.002"], "grid"),
        (["--start", "2021-01-01"], "runs from"),
        (["--depth-km", "5", "2"], "above 5"),
        (["--settings", "nowhere.toml"], "cannot be read"),
        (["--out", str(Path(__file__).parent)], "holds other files"),
    ],
)
def test_bad_input_gives_one_line_and_makes_no_folder(tmp_path, capsys, flags, message):
    arguments = samples.finished()[0]
    capsys.readouterr()
    assert main([*arguments, str(tmp_path / "out"), *flags]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1 and not (tmp_path / "out").exists()


def test_other_settings_are_refused(capsys):
    arguments, folder = samples.finished()
    before = samples.results(folder)
    assert main([*arguments, str(folder), "--min-picks", "9"]) == 2
    assert "min_picks was" in capsys.readouterr().err and samples.results(folder) == before


def test_faults_are_reported_and_the_run_goes_on(tmp_path):
    array = samples.array()
    stream = array.archive.stream()
    stream.select(station="SA02", component="N")[0].data[:] = 7
    middle = stream[0].stats.starttime + 60
    early, late = stream.slice(None, middle).copy(), stream.slice(middle, middle + 60).copy()
    for trace in late:
        trace.stats.starttime += 2 * 86_400
    stations = array.stations.assign(latitude=array.stations["latitude"].mask(array.stations["station"] == "SA06"))
    job = build_catalog(open_stream(early + late), stations, array.model, tmp_path, replace(QUICK, chunk_s=300))
    notes = " ".join(job.notes)
    assert re.search("without coordinates.*SA06", notes) and re.search(
        r"dead or absent throughout: XX\.SA02\.\.BHN\.", notes
    )
    assert "No station has records from 2012-07-07 00:01 to 2012-07-09 00:01" in notes
    events = job.events.assign(time=job.events["time"] - pd.to_timedelta(job.events["time"].dt.day - 7, "D"))
    assert set(job.events["time"].dt.day) == {7, 9} and (partners(events, array.events) >= 0).all()


def test_without_matching_the_catalog_is_the_located_events(job, tmp_path):
    array, settings = samples.array(), replace(job.settings, matching=False, end="2012-07-07T00:01:40")
    short = build_catalog(array.archive, array.stations, array.model, tmp_path, settings)
    located = job.detections[(job.detections["outcome"] == "located") & (job.detections["time"] < short.end)]
    assert list(short.events["event_id"]) == list(located["event_id"]) != [] and short.templates.empty


def test_noise_alone_gives_a_valid_result_without_events(tmp_path):
    array = simulate_array(stations=6, aperture_km=20, duration_s=600, events=0, noise=2)
    build_catalog(array.archive, array.stations, array.model, tmp_path, QUICK, instruments=array.instruments)
    job = open_results(tmp_path, kind="build")
    assert len(job.catalog) == 0 and job.templates.empty and len(job.response) > 1000
    assert not job.stages["events"][1:].any() and is_valid_quakeml((tmp_path / "catalog.xml").read_bytes())


def test_the_bundled_run_opens():
    """It is also the sample of format 1, which must always open."""
    old = example_build()
    assert old.simulated and "simulated" in old.catalog.notes[0]
    assert set(old.picks["event_id"]) <= set(old.events["event_id"]) and len(old.catalog) == len(old.events) > 100
    assert bundled_path("data/simulated_build.zip").stat().st_size < 400_000


def test_the_bundled_run_is_what_a_fresh_one_gives(tmp_path):
    array, old = simulate_array(), example_build()
    new = build_catalog(array.archive, array.stations, array.model, tmp_path, instruments=array.instruments)
    assert old.settings == new.settings
    np.testing.assert_allclose(new.stages["events"], old.stages["events"], rtol=0.04)
    rows = partners(new.events, old.events, within_s=0.1)
    mine, theirs = new.events[rows >= 0], old.events.iloc[rows[rows >= 0]]
    assert len(mine) > 0.96 * len(old.events) and np.median(np.linalg.norm(misses_km(mine, theirs), axis=1)) < 0.02
    assert np.nanmedian(np.abs(mine["magnitude"].to_numpy() - theirs["magnitude"].to_numpy())) < 0.02


def test_iceland_from_raw_counts_with_defaults(reference_data, tmp_path):
    folder = reference_data / "iceland_dike"
    inputs = open_archive(folder / "records"), read_stations(folder / "stations.csv"), read_model(folder / "model.csv")
    events = build_catalog(*inputs, tmp_path).events
    reference = pd.read_csv(folder / "quakemigrate_events.csv", parse_dates=["time"])
    rows = partners(events, reference, within_km=np.inf)
    apart_km = np.linalg.norm(misses_km(events[rows >= 0], reference.iloc[rows[rows >= 0]]), axis=1)
    assert len(apart_km) >= 22 and np.median(apart_km) < 2 and len(events) <= 80


def test_settings_come_back_from_their_file(job):
    odd = BuildSettings(start="2020-01-01 03:00+03:00", channels="HH?", picker_weights='C:\\ağ "1"\x7f', matching=False)
    for settings in (BuildSettings(), job.settings, odd):
        text = settings.to_toml().decode()
        for content in (text.encode(), text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16")):
            assert BuildSettings.from_toml(content) == settings
    assert BuildSettings.from_toml(b"start = 2020-01-01").start == odd.start


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min_pick = 8", "unknown key, 'min_pick'. The nearest one is min_picks"),
        ("[grid]\nspacing_km = 1", r"section \[grid\]"),
        ("feature = onset", "line 1"),
        ('matching = "no"', "true or false"),
        ('spacing_km = "1,5"', "finite number"),
        ("min_picks = 7.5", "whole number"),
        ("band_hz = 12", r"\[low, high\]"),
        ("area = [30, 31, 41, 40]", "west, east, south, north"),
        ('start = "01/02/2024"', "ambiguous"),
        ('timezone = "Mars"', "Mars"),
        ("template_length_s = 2\ntemplate_lead_s = 3", "less than template_length_s"),
    ],
)
def test_bad_settings_name_the_file_and_the_fault(text, message):
    with pytest.raises(InputError, match=f"^mine.toml.*{message}"):
        BuildSettings.from_toml(text.encode(), name="mine.toml")


def test_every_key_and_column_is_documented():
    manual = (Path(__file__).parents[3] / "docs" / "building.md").read_text(encoding="utf-8")
    assert [field.name for field in fields(BuildSettings) if f"`{field.name}`" not in manual] == []
    columns = {column for table in COLUMNS if table != "model" for column in COLUMNS[table]}
    assert [name for name in columns if name not in BuildJob.__doc__ or f"`{name}`" not in manual] == []
