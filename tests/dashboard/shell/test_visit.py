"""Reloads, Back, links that need files, and Undo, on visits without a browser."""

import os
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from core._base import cache
from core._base.bundled import bundled_path
from core._base.regions import Region
from core._base.threads import Cancelled
from core._io.writing import csv_bytes
from core.catalogs import simulate
from core.workflows import example_build
from dashboard.state import visitor_folder
from dashboard.state.catalog_sources import built_source, from_agency
from dashboard.state.read_options import ReadOptions
from dashboard.state.region_sets import to_outlines
from dashboard.state.settings import File
from dashboard.state.visitor import Brushed
from dashboard.studies.study import study_bytes
from dashboard.tabs.builder import new_run
from tests import services
from tests.dashboard import visits
from tests.dashboard.visits import settle

opened = partial(visits.opened, computes=False)
MINE, OTHER = (
    File(f"{name}.csv", csv_bytes(simulate(seed=seed, years=1).events.iloc[:, :5]))
    for name, seed in (("mine", 3), ("other", 4))
)
PICKS = File("picks.csv", b"event_id,station,phase,time\n1,UH1,P,2010-05-27 16:24:33\n", ReadOptions("Europe/Berlin"))
LESSON = File("own.txt", b"# Own\n## One\nview: min_magnitude=5\nA\n## Two\nview: min_magnitude=6\nanswer: B\n")
OUTLINES = to_outlines([Region("Big", tuple((29 + np.cos(a), 40 + np.sin(a)) for a in np.arange(0, 6, 0.02)), "east")])
WINDOWS = "2010-05-27T16:24:33.000"


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKELENS_CACHE_DIR", str(tmp_path))
    return lambda: sorted(tmp_path.glob("quakelens-visitors-*/*/*"))


def work_of(visit):
    """In plain values, which compare by content."""
    now = visit.workspace.snapshot()
    settings = {
        name: [(file.label, file.content, file.options) for file in value] if isinstance(value, tuple) else value
        for name, value in now.settings.items()
    }
    pick = now.pick if isinstance(now.pick, str) else now.pick.rows.tolist()
    return now.source.label, now.source.options, csv_bytes(now.source.catalog.events), settings, pick, now.tab


def at_work(**options):
    visit = opened(**options)
    visit.chooser.uploaded(MINE, ReadOptions(timezone="Asia/Tokyo"))
    settle(visit)
    visit.state.selection.min_magnitude = 2.5
    visit.state.regions.param.update(set="own", outlines=OUTLINES)
    visit.workspace.tabs["detection"].options.param.update(picks=(PICKS,), windows=WINDOWS)
    visit.state.pick = Brushed(np.array([1, 5, 7]))
    return visit


def said(sheet):
    return " ".join(str(getattr(each, "object", "")) for each in sheet.layout.select())


def test_a_restart_brings_back_a_lesson_and_the_work_that_it_interrupted(kept):
    visit = at_work()
    before = work_of(visit)
    visit.guide.begin(LESSON, 2)
    settle(visit)
    visit.guide.reveal()
    visit.state.clustering.b = 1.5
    entry, files = settle(visit), [(path, path.stat().st_mtime_ns) for path in kept()]
    visit.state.clustering.b = 1.4
    settle(visit)
    assert [(path, path.stat().st_mtime_ns) for path in kept()] == files  # A slider writes nothing.
    assert all(path.parent.stat().st_mode & 0o077 == 0 and visits.SECRET not in str(path) for path in kept())

    cache.forget()
    again = opened(visit.link, entry)
    progress = again.guide.progress
    assert (progress.lesson.title, progress.step, progress.is_answered) == ("Own", 2, True)
    assert (again.state.selection.min_magnitude, again.state.clustering.b, again.state.message) == (6, 1.5, "")
    again.guide.leave()
    assert work_of(again) == before and not again.chooser.sheet.layout.visible


def test_a_download_and_a_run_come_back_with_their_scripts(agency):
    agency("koeri", services.sample_events(50))
    for source in (from_agency("koeri", {"time": ("1990-01-01", None)}), built_source(example_build(), "run.zip", "k")):
        (visit := opened()).chooser.open(source)
        back = opened(visit.link, settle(visit)).state.source
        assert back is not source and back.catalog.events.equals(source.catalog.events)
        assert (back.key, back.agency, repr(back.made_by)) == (source.key, source.agency, repr(source.made_by))
        assert back.catalog.notes == source.catalog.notes


@pytest.mark.parametrize("who", [{"secret": "b" * 64}, {"user": "another"}, {"secret": "../x"}])
def test_nobody_else_gets_the_files_even_with_the_entry(who):
    visit = at_work()
    other = opened(visit.link, settle(visit), **who)
    assert other.missing.wanted.keys() == {"catalog", "detection.picks"} and other.state.regions.outlines == ""
    assert not any(place.visible for place in other.places.values()) and not other.side.is_shown
    assert "Own regions" in said(other.chooser.sheet) and "mine.csv" in said(other.missing.sheet)


def test_a_damaged_or_later_entry_opens_as_its_link():
    entry = settle(visit := at_work())
    outside = entry["work"] | {"source": {"name": "../../x.file", "label": "x"}}
    for change in ({"version": 99}, {"work": outside}, {"work": entry["work"] | {"kept": 3}}, {"work": None}):
        again = opened(visit.link, entry | change)
        assert "catalog" in again.missing.wanted and again.state.selection.min_magnitude == 2.5


@pytest.mark.parametrize(
    ("setting", "value", "why"),
    [("KEEP_DAYS", "0", "keeps no files"), ("KEEP_VISITOR_MB", "0.02", "keeps up to"), ("CACHE_DIR", __file__, "disk")],
)
def test_back_and_forward_work_where_files_cannot_be_kept(setting, value, why, monkeypatch):
    monkeypatch.setenv(f"QUAKELENS_{setting}", value)
    entry = settle(visit := at_work())
    before = work_of(visit)
    assert why in visit.state.message
    visit.go(settle(plain := opened("catalog=gcmt&tab=trees")))
    settle(visit)
    assert work_of(visit) == work_of(plain) and visit.link == plain.link
    visit.go(entry)
    settle(visit)
    assert work_of(visit) == before


def test_files_go_when_forgotten_old_or_crowded_out(kept, monkeypatch):
    settle(at_work())
    theirs = kept()
    settle(second := at_work(secret="b" * 64))
    second.forget()
    settle(second)
    assert kept() == theirs and work_of(second) == work_of(opened()) and second.chooser.own == []
    os.utime(theirs[0], (0, time.time() - 8 * 86400))
    visitor_folder.tidy()
    assert kept() == theirs[1:]
    monkeypatch.setenv("QUAKELENS_KEEP_TOTAL_MB", "0.05")
    for secret in "cde":
        visitor_folder.VisitorFolder(secret * 64).keep({f"{secret * 32}.file": lambda: b"x"})
    assert {path.name[0] for path in kept() if path not in theirs} == set("cde") and len(kept()) == 3


@pytest.mark.parametrize("catalog", [replace(MINE, label="renamed.csv"), OTHER])
def test_a_link_keeps_its_settings_when_its_files_come(catalog):
    maker = at_work()
    maker.state.param.update(pick="event:3", tab="detection")
    maker.state.regions.param.update(set="auto", outlines="")
    visit = opened(maker.link, secret="b" * 64)
    assert visit.link == maker.link
    visit.missing.give("detection.picks", [File(PICKS.label, PICKS.content)])
    settle(visit)
    assert not visit.places["detection"].visible and visit.state.message == ""
    visit.missing.give("catalog", [catalog])
    settle(visit)
    assert visit.places["detection"].visible and work_of(visit)[3] == work_of(maker)[3]
    if catalog is OTHER:
        assert "other.csv is different" in visit.state.message and visit.state.pick == ""
    else:
        assert work_of(visit)[1:] == work_of(maker)[1:] and visit.state.message == ""


def test_a_closed_request_leaves_the_next_upload_alone():
    visit = opened("catalog=upload&file=a.csv&min_magnitude=7&read.timezone=Asia/Tokyo")
    visit.missing.sheet.close()
    assert visit.places["catalog"].visible and visit.state.selection.min_magnitude == 4
    visit.chooser.uploaded(MINE)
    settle(visit)
    assert visit.state.selection.min_magnitude is None and visit.state.source.options == ReadOptions()


@pytest.mark.parametrize("interruption", ["lesson", "lesson and reload", "study"])
def test_a_link_still_waits_for_its_catalog_after_an_interruption(interruption):
    visit = opened("catalog=upload&file=mine.csv&min_magnitude=2.5")
    link = visit.link
    if interruption == "study":
        visit.studies.takes(File("a.quakelens", study_bytes(opened().workspace.snapshot())))
    else:
        visit.guide.begin(LESSON)
    entry = settle(visit)
    assert visit.places["catalog"].visible and not visit.missing.sheet.layout.visible
    if interruption == "lesson and reload":
        visit = opened(visit.link, entry)
    visit.state.undo.undo() if interruption == "study" else visit.guide.leave()
    assert visit.link == link and visit.missing.sheet.layout.visible and not visit.places["catalog"].visible
    visit.missing.give("catalog", [MINE])
    settle(visit)
    assert (visit.state.source.label, visit.state.selection.min_magnitude) == ("mine.csv", 2.5)


def test_a_saved_run_serves_for_its_catalog():
    (maker := opened()).chooser.open(built_source(example_build(), "run.zip", "k"))
    visit = opened(maker.link + "&min_magnitude=1", secret="b" * 64)
    visit.missing.give("catalog", [File("run.zip", bundled_path("data/simulated_build.zip").read_bytes())])
    settle(visit)
    assert visit.link == maker.link + "&min_magnitude=1" and visit.state.message == ""


def test_whatever_replaces_a_catalog_can_be_undone():
    visit, study = at_work(), File("a.quakelens", study_bytes(opened("catalog=gcmt").workspace.snapshot()))
    before, chooser = work_of(visit), visit.chooser
    for action in (partial(chooser.uploaded, OTHER), partial(chooser.uploaded, study), chooser.remove):
        action()
        settle(visit)
        assert visit.state.source.label != "mine.csv"
        visit.state.undo.undo()
        assert work_of(visit) == before
    visit.guide.begin("b-value")
    settle(visit)
    chooser.uploaded(study)
    settle(visit)
    visit.guide.leave()
    assert work_of(visit) == before
    visit.state.undo.undo()
    assert visit.state.source.name == "gcmt"


def test_reading_a_catalog_again_keeps_the_limits_that_still_hold_events():
    visit = at_work()
    visit.state.selection.min_depth_km = 2
    before = work_of(visit)
    visit.chooser.uploaded(MINE, ReadOptions(depth_unit="m"), then=visit.chooser._read_again)
    settle(visit)
    assert (visit.state.selection.min_magnitude, visit.state.selection.min_depth_km) == (2.5, None)
    visit.state.undo.undo()
    assert work_of(visit) == before and visit.chooser.own == [visit.state.source]


def test_a_build_goes_on_after_a_reload_with_the_settings_and_chunks_that_it_had(monkeypatch, kept):
    calls = []

    def build_catalog(archive, stations, model, folder, settings, **_):
        calls.append((settings.min_picks, (folder / "chunks" / "1.parquet").exists()))
        (folder / "chunks").mkdir(parents=True, exist_ok=True)
        (folder / "chunks" / "1.parquet").touch()
        (folder / "catalog.csv").touch()
        if len(calls) == 1:
            visit.jobs.close()
            visit.jobs.soon(lambda: None)
            raise Cancelled

    monkeypatch.setattr(new_run, "build_catalog", build_catalog)
    visit = opened("builder.min_picks=7")
    (tab := visit.workspace.tabs["builder"]).start_run()
    tab.options.min_picks = 9
    entry = visit.entry()
    visit.jobs.settle(until=lambda: calls)
    again = opened(visit.link, entry)
    options = again.workspace.tabs["builder"].options
    assert calls == [(7, False), (7, True)] and options.min_picks == 9 and len(options.job_files) == 1
    assert settle(again)["unfinished"] == {} and not any(path.is_dir() for path in kept())
