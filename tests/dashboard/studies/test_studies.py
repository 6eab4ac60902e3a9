"""Studies and reports. released/study-1.quakelens was saved by 0.1.0, and must open in every later release."""

import io
import json
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from core import InputError
from core._base.regions import Region
from core._io.writing import csv_bytes
from core.catalogs import simulate
from core.stress import from_trace, slip_bytes
from dashboard.cli import main
from dashboard.framework.view import View
from dashboard.state.catalog_sources import from_file, open_source
from dashboard.state.read_options import ReadOptions
from dashboard.state.region_sets import to_outlines
from dashboard.state.settings import File
from dashboard.state.visitor import Brushed
from dashboard.studies.study import is_study, read_study, study_bytes
from dashboard.studies.workspace import Snapshot, Workspace

VERSION_1 = Path(__file__).parents[2] / "released" / "study-1.quakelens"
MARKUP = "<img src=x onerror=alert(1)>"


def some_work():
    """A simulated upload with a bad row, own regions, a slip file, reviews, filters and a pick."""
    events = simulate(seed=3, years=1.5, min_magnitude=1.5).events.iloc[:, :6].assign(**{MARKUP: MARKUP})
    source = from_file(File(f"{MARKUP}.csv", csv_bytes(events) + b"soon,40,29,5,2,x,y\n"), ReadOptions())
    west, east = (((x, 40), (x + 2, 40), (x + 2, 41), (x, 41)) for x in (26.5, 28.5))
    fault = File("fault.csv", slip_bytes(from_trace([(28, 40.8), (28.5, 40.85)], slip_m=2), format="csv"))
    settings = {
        "max_depth_km": 16.0,
        "filter.no_blasts": True,
        "cluster.threshold": "typed",
        "cluster.log_eta": -5.25,
        "regions.set": "own",
        "regions.outlines": to_outlines([Region(MARKUP, west, "west"), Region("Çınarcık", east, "east")]),
        "coulomb.source": "file",
        "coulomb.file": (fault,),
        "coulomb.time": "2010-09-01",
        "statistics.clicks": "28,40.8",
        "detection.records": "kw1",
        "detection.hours": 0.6,
        "detection.rejected": "2011-03-31T00:33:31.690",
    }
    return Snapshot(source, settings, Brushed(np.arange(5, 50)), "regions", ("catalog", "regions"))


@pytest.fixture(scope="module")
def work():
    return Workspace.of(some_work()).snapshot()


def numbers(snapshot, slugs=("catalog", "proximity", "trees", "regions", "statistics", "detection", "coulomb")):
    tabs = Workspace.of(snapshot).tabs
    found = {slug: tabs[slug].numbers(View(tabs[slug].values()).ignoring(*tabs[slug].ignores)) for slug in slugs}
    return {f"{slug}.{name}": value for slug in found for name, value in found[slug].items()}


def test_a_study_keeps_the_picks_of_its_catalog():
    built = open_source("built")
    back, _ = read_study(File("a", study_bytes(Snapshot(replace(built, name="upload")))))
    assert len(built.catalog.picks) > 1000 and back.source.catalog.picks.equals(built.catalog.picks)


def test_a_study_holds_all_the_work_and_gives_the_same_numbers(work):
    file = File("renamed.zip", study_bytes(work))
    back, notes = read_study(file)
    assert is_study(file) and notes == []
    assert back.source.catalog.events.equals(work.source.catalog.events) and back.source.label == work.source.label
    assert back.source.catalog.notes == work.source.catalog.notes and len(back.source.catalog.set_aside) == 1
    assert (back.tab, back.opened, back.pick.rows.tolist()) == (work.tab, work.opened, work.pick.rows.tolist())
    restored = Workspace.of(back).snapshot().settings
    assert restored.pop("coulomb.file")[0].content == work.settings["coulomb.file"][0].content
    assert restored == {name: value for name, value in work.settings.items() if name != "coulomb.file"}
    assert str(numbers(back)) == str(numbers(work))


def test_a_study_opens_over_other_work_in_tabs_that_have_been_built(work):
    workspace, upload = Workspace(), (File("records.zip", b""),)
    for tab in workspace.tabs.values():
        tab.build()
    own = {
        f"{tab}.{name}": value
        for tab in ("detection", "sources")
        for name, value in (("records", "upload"), ("files", upload))
    }
    for snapshot in (replace(work, settings={**work.settings, **own, "sources.off": "A", "coulomb.sigma": 0.3}), work):
        workspace.restore(snapshot)
        assert workspace.snapshot().settings == snapshot.settings


def test_version_1_opens_whole():
    study, notes = read_study(File("a", VERSION_1.read_bytes()))
    with zipfile.ZipFile(VERSION_1) as archive:
        saved = json.loads(archive.read("study.json"))
    assert notes == [] and set(saved["settings"]) | set(saved["files"]) == set(study.settings)
    assert study.settings["detection.rejected"] == "2011-03-31T00:33:31.690" and len(study.pick.rows) == 45
    then = json.loads(VERSION_1.with_suffix(".json").read_text(encoding="utf-8"))
    now = numbers(study)
    assert {name: now[name] for name in then} == pytest.approx(then, rel=1e-5)


def test_a_bundled_catalog_is_known_again():
    assert read_study(File("a", study_bytes(Snapshot(open_source("gcmt")))))[0].source is open_source("gcmt")


def changed(work, change):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(study_bytes(work))) as old, zipfile.ZipFile(content, "w") as new:
        change(index := json.loads(old.read("study.json")))
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "study.json" else old.read(name))
    return File("my.quakelens", content.getvalue())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda index: index.update(version=2, quakelens="9.0"), "saved by QuakeLens 9.0 in format 2"),
        (lambda index: index["settings"].update(colour="red"), "has 'colour'"),
        (lambda index: index["settings"].update({"cluster.b": "99"}), "cluster.b is damaged"),
        (lambda index: index.update(pick=[10**9]), "is damaged"),
        (lambda index: index.pop("catalog"), "is damaged"),
    ],
)
def test_a_newer_or_wrong_study_is_refused(work, change, cause):
    with pytest.raises(InputError, match=f"my.quakelens.*{cause}"):
        read_study(changed(work, change))


def test_a_folder_of_another_server_is_named_and_the_rest_opens(work):
    study, notes = read_study(changed(work, lambda index: index["settings"].update({"detection.folder": "sds"})))
    assert "no folder called 'sds'" in notes[0] and study.settings["cluster.log_eta"] == -5.25


def test_damaged_bytes_are_refused_or_change_nothing(work):
    content, rng = study_bytes(work), np.random.default_rng(0)
    for place in [*rng.integers(len(content), size=25), *range(len(content) - 300, len(content), 12)]:
        for damaged in (content[:place], content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :]):
            try:
                assert read_study(File("a", damaged))[0].source.catalog.events.equals(work.source.catalog.events)
            except InputError as error:
                assert "damaged" in str(error) or "cannot be opened" in str(error)


def test_a_report_stands_alone_and_keeps_text_as_text(work, tmp_path):
    (tmp_path / "a.quakelens").write_bytes(study_bytes(replace(work, pick="")))
    assert main(["report", str(tmp_path / "a.quakelens")]) == 0
    html = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert html.count('src="data:image/png') == 10 and not re.search(r'(src|href)="(?!data:|#)|url\(|<script', html)
    assert MARKUP not in html and html.count("&lt;img src=x") > 4
    found = numbers(work, ["regions"])
    for text in (
        f"{found['regions.families']:,} of {found['regions.clusters']:,} clusters",
        "-5.25",
        "Tectonophysics",
        "GSHHG",
    ):
        assert text in html
    assert main(["report", str(tmp_path / "a.quakelens"), "--tabs", "nowhere"]) == 2
