"""The Catalog builder's outputs, for runs that lack something, and the geometry of its plots."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import InputError
from core._base.bundled import bundled_path
from core.workflows import example_build
from dashboard.framework.view import View
from dashboard.plots import locations
from dashboard.state.catalog_sources import built_source, open_source
from dashboard.state.settings import File
from dashboard.state.visitor import State
from dashboard.tabs.builder import BuilderTab, new_run, runs
from tests.dashboard.tabs.actions import cautions, opened


def outputs(tab, *names):
    results = {}
    for name in names or tab.outputs:
        try:
            results[name] = tab.make(name, View(tab.values(), name))
        except InputError as error:
            assert re.fullmatch(r"[A-Z].{15,250}\.", str(error)), error
            results[name] = error
    return results


def without(job, *tables, **columns):
    job = replace(job, **{name: getattr(job, name)[:0] for name in tables})
    return replace(job, events=job.events.assign(**columns))


LACKING = {
    "events": (lambda job: without(job, "events", "picks", "detections", "templates", "spectra"), "located"),
    "magnitudes": (lambda job: without(job, "spectra", magnitude=np.nan, mw=np.nan, ml=np.nan), "spectrum"),
    "relocation": (lambda job: without(job, relocated=False), "after"),
    "company": (
        lambda job: replace(without(job, "calibration"), events=job.events[:1].assign(ml=np.nan)),
        "calibration",
    ),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", LACKING)
def test_a_run_that_lacks_something_says_so_and_shows_the_rest(case, monkeypatch):
    change, refused = LACKING[case]
    job = change(example_build())
    monkeypatch.setattr(runs, "run", lambda view: job)
    results = outputs(BuilderTab(State(), None))
    assert isinstance(results[refused], InputError)
    for name in ("response", "beam_map", "record_section", "counts", "summary"):
        assert not isinstance(results[name], InputError), name
    for name, result in results.items():
        assert np.isfinite(getattr(result, "home", 0)).all(), name
        assert not re.search(r"\bnan\b", result if isinstance(result, str) else getattr(result, "caption", "")), name


def test_a_run_without_its_records_asks_for_them_and_shows_the_rest(monkeypatch):
    tab = BuilderTab(State(), None)
    tab.options.records = "upload"
    assert "no run of these records" in str(outputs(tab, "summary")["summary"])
    monkeypatch.setattr(runs, "run", lambda view: example_build())
    results = outputs(tab, "beam_map", "response")
    assert "keeps no waveforms" in str(results["beam_map"]) and results["response"].caption


def test_the_simulated_records_serve_only_a_run_of_their_own_stations(monkeypatch):
    job = example_build()
    monkeypatch.setattr(runs, "run", lambda view: replace(job, stations=job.stations.assign(latitude=10.0)))
    assert "not those of the run" in str(outputs(BuilderTab(State(), None), "beam_map")["beam_map"])


def test_an_unknown_event_is_named_and_no_other_is_shown_for_it():
    tab = opened("builder", event="nope")
    assert "no event “nope”" in cautions(tab)
    results = outputs(tab, "beam_map", "record_section", "close_up", "spectrum", "after", "events", "response")
    assert not len(results.pop("events").marked) and results.pop("response").caption
    assert all("no event “nope”" in str(result) for result in results.values())


def test_the_catalog_is_handed_over_with_its_chosen_event_and_that_can_be_undone():
    ids = example_build().events["event_id"]
    tab = opened("builder", event=ids[5])
    state, earlier = tab.state, tab.state.source
    tab.hand_over()
    assert state.pick == "event:5" and outputs(tab, "events")["events"].marked.tolist() == [5]
    tab.choose_rows(np.array([3]))
    state.pick = "event:7"  # In another tab.
    assert outputs(tab, "events")["events"].marked.tolist() == [7]
    state.undo.undo()
    assert state.source is earlier and state.selection.min_magnitude == 4 and tab.options.event == ids[5]


def test_an_opened_run_is_shown_keeps_the_event_of_a_link_and_comes_back_after_it_is_closed():
    job, file = example_build(), File("mine.zip", bundled_path("data/simulated_build.zip").read_bytes())
    tab = opened("builder", part="new", event=job.events["event_id"][5], time="2001-01-01 00:00:00.000")
    tab.open_job(file.label, job_files=(file,), **tab.changes_for(job))
    assert (tab.options.part, tab.options.event, tab.options.time) == ("locations", job.events["event_id"][5], "")
    assert "mine.zip" in outputs(tab, "summary")["summary"]
    before = tab.options.values()
    tab.close_run()
    assert not tab.options.job_files and tab.state.undo.changes[-1].sentence == "mine.zip was closed."
    tab.state.undo.undo()
    assert tab.options.values() == before


def test_the_beam_at_a_typed_time_peaks_where_that_event_is():
    tab, events = BuilderTab(State(), None), example_build().events
    event = events.nlargest(3, "magnitude").iloc[2]
    tab.options.time = f"{event['time']:%Y-%m-%d %H:%M:%S.%f}"[:-3]
    level = float(re.search(r"[\d.]+(?= km)", outputs(tab, "beam_map")["beam_map"].caption)[0])
    assert level == pytest.approx(event["depth_km"], abs=2.5)
    tab.options.time = "2020-01-01 00:00:00.000"
    assert "Give a time in it" in str(outputs(tab, "beam_map")["beam_map"])


def test_an_event_picked_in_another_tab_is_chosen_only_if_the_catalog_is_the_runs():
    state, events = State(), example_build().events
    tab = BuilderTab(state, None)
    state.pick = "event:7"
    assert outputs(tab, "events")["events"].marked.tolist() == [events["magnitude"].idxmax()]
    state.open(open_source("built"))
    state.pick = "event:7"
    assert outputs(tab, "events")["events"].marked.tolist() == [7]
    assert state.source.simulated and built_source(example_build(), "mine.zip", "key").simulated


def test_typed_settings_override_the_file_which_may_name_no_path():
    tab = BuilderTab(State(), None)
    file = File("mine.toml", b"band_hz = [3, 9]\nmin_picks = 11\nspacing_km = 4\n")
    tab.options.param.update(part="new", settings_file=(file,), high_hz=10, spacing_km=5, bottom_km=15)
    settings = new_run.plan(View(tab.values())).settings
    assert (settings.band_hz, settings.min_picks, settings.spacing_km, settings.depth_km[1]) == ((3, 10), 11, 5, 15)
    with pytest.raises(InputError, match="only quakelens build reads"):
        new_run.settings_in(File("mine.toml", b'picker_weights = "weights"'))


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"min_picks": 400}, "“Least picks” must be at most"),
        ({"spacing_km": 0.01}, "Raise “Grid step km”"),
        ({"settings_file": (File("mine.toml", b"min_picks = 400"),)}, "min_picks must be at most"),
    ],
)
def test_a_wrong_setting_is_named_as_the_user_gave_it(given, named):
    tab = BuilderTab(State(), None)
    tab.options.param.update(part="new", **given)
    with pytest.raises(InputError, match=named):
        new_run.plan(View(tab.values()))


@pytest.mark.parametrize(
    ("given", "label"),
    [({"spacing_km": 0.01}, "Deepest km"), ({"low_hz": 50}, "To Hz"), ({"end": "1500-01-01"}, "End")],
)
def test_an_error_names_the_box_that_mends_it(given, label):
    tab = BuilderTab(State(), None)
    tab.options.param.update(part="new", **given)
    with pytest.raises(InputError) as error:
        new_run.plan(View(tab.values()))
    sentence = tab.plain(error.value)
    assert f"“{label}" in sentence and "_" not in sentence


def test_a_drawn_ellipse_holds_68_percent_of_its_gaussian():
    covariance = np.array([[4, 1.5], [1.5, 1]])
    (outline,) = locations._outlines(covariance[None])
    assert np.einsum("pi,ij,pj->p", outline, np.linalg.inv(covariance), outline) == pytest.approx(-2 * np.log(0.32))


def test_a_section_follows_the_events_across_the_dateline_and_ignores_a_stray():
    steps = np.linspace(-0.1, 0.1, 20)
    events = pd.DataFrame({"longitude": (np.r_[steps, 0.5] + 360) % 360 - 180, "latitude": np.r_[steps, -0.5]})
    plane = locations.Plane.through(events)
    assert plane.azimuth == 45
    assert np.ptp(plane.along_km(events[:20])) == pytest.approx(0.2 * 111.19 * 2**0.5, rel=1e-3)
