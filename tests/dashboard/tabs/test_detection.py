"""What the visitor's actions do in the Detection tab."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from obspy import read_events

from core import InputError
from core._io.writing import csv_bytes
from core.waveforms import example
from dashboard.framework.view import View
from dashboard.state.settings import File
from dashboard.tabs.detection import results
from tests.dashboard.tabs.actions import cautions, made, opened

REPEAT = "2010-05-27T16:27:01.820"


@pytest.fixture(scope="module")
def records():
    stream, content = example("uh").archive.stream(), io.BytesIO()
    for trace in stream:
        trace.data = trace.data.astype(np.float32)
    stream.write(content, format="MSEED", encoding="FLOAT32")
    return File("uh.mseed", content.getvalue())


def picks_of(name, **columns):
    return File(f"{name}.csv", csv_bytes(example(name).picks.assign(**columns)))


def drag(tab, start, seconds):
    first = pd.Timestamp(start).value / 1e6
    tab.figure_card("scan").on_brush({"x0": first, "x1": first + 1000 * seconds})


def numbers(tab):
    return tab.numbers(View(tab.values()))


@pytest.mark.parametrize("method", ["matched", "svd"])
def test_a_dragged_template_joins_those_from_picks_and_can_be_undone(method):
    tab = opened("detection", method=method)
    before = numbers(tab)
    drag(tab, REPEAT, 2)
    assert numbers(tab)["parents"] == 2 and tab.options.length_s is None
    tab.clear_windows()
    assert numbers(tab) == before
    tab.state.undo.undo()
    assert numbers(tab)["parents"] == 2
    tab.state.undo.undo()
    assert numbers(tab) == before


def test_the_windows_of_a_released_link_still_stand_alone_and_say_so():
    tab = opened("detection", windows=REPEAT)
    assert numbers(tab)["parents"] == 1 and "picks are not used" in cautions(tab)


def test_detections_by_picks_are_located_beside_those_by_windows():
    tab = opened("detection", records="swarm", part="locations", windows="2011-07-26T00:36:00.640", hours=0.2)
    tab.options.start = "2011-07-26 00:30"
    with pytest.raises(InputError, match="marks no P or S"):
        numbers(tab)
    tab.options.templates = "both"
    assert numbers(tab)["located"] > 5 and "are not located" in cautions(tab)


def test_a_window_that_gives_no_template_is_refused():
    tab = opened("detection")
    drag(tab, "2010-05-27T18:00", 2)
    assert "Choose another window" in tab.state.message and not tab.options.windows


def test_a_link_keeps_its_settings_when_its_files_come(records):
    link = {"windows": REPEAT, "templates": "both", "low_hz": 10, "high_hz": 20, "start": "2010-05-27 16:24:20"}
    link |= {"accepted": REPEAT, "chosen": REPEAT}
    tab = opened("detection", records="upload", **link)
    tab.files.take("files", [records], check=len)
    tab.files.take("picks", [picks_of("uh")])
    assert {name: getattr(tab.options, name) for name in link} == link
    assert numbers(tab)["parents"] == 2 and "“From Hz” is 10" in cautions(tab)


def test_choosing_other_records_clears_what_was_set_for_the_old_until_it_is_undone():
    tab = opened("detection", windows=REPEAT, low_hz=12)
    before = tab.options.values()
    tab.records_menu().value = "kw1"
    assert (tab.options.records, tab.options.windows, tab.options.low_hz) == ("kw1", "", None)
    tab.state.undo.undo()
    assert tab.options.values() == before


@pytest.mark.parametrize(("name", "columns"), [("kw1", {}), ("uh", {"station": "ELSE"})])
def test_picks_and_windows_of_other_records_are_named_and_the_records_still_show(records, name, columns):
    picks = (picks_of(name, **columns),)
    tab = opened("detection", records="upload", files=(records,), picks=picks, windows="2011-03-31T00:33:31.690")
    assert "make a template" in made(tab, "scan").caption
    assert f"{name}.csv do not fit these records" in cautions(tab) and "1 window lies outside" in cautions(tab)
    drag(tab, REPEAT, 2)
    assert numbers(tab)["parents"] == 1 and tab.options.length_s == 2


def test_a_review_goes_on_in_the_order_of_the_list_and_can_be_undone():
    tab = opened("detection", chosen="2010-05-27T16:24:33.000")
    card = tab.slots["detections"]
    card.show(made(tab, "detections"))
    card._list.sorters = [{"field": "Statistic", "dir": "desc"}]
    card._list.get_root()
    tab.review("accepted")
    assert tab.options.chosen.startswith("2010-05-27T16:27:30")  # By time, the weak repeat would be next.
    tab.review("rejected")
    tab.state.undo.undo()
    assert made(tab, "detections").frame["review"].tolist() == ["accepted", "", ""]


def test_the_downloads_of_three_detectors_hold_the_detections_that_are_compared():
    tab = opened("detection", part="compare", rms=20)
    compared, view = made(tab, "compared").frame, View(tab.values())
    assert len(results.found(view)) < len(compared) == len(events := read_events(io.BytesIO(tab.export(view, "xml"))))
    picks = pd.read_csv(io.BytesIO(tab.export(view, "csv")))
    assert set(picks["method"]) == {"matched", "empirical", "svd"}
    assert sum(len(event.picks) for event in events) == len(picks)


@pytest.mark.parametrize(
    "typed",
    [
        {"low_hz": 30},
        {"high_hz": 900},
        {"rate_hz": 1},
        {"rate_hz": 500},
        {"lead_s": 9},
        {"length_s": 0.05},
        {"start": "2001-01-01"},
    ],
)
def test_a_wrong_value_is_refused_in_the_words_of_the_page(typed):
    with pytest.raises(InputError) as error:
        numbers(opened("detection", **typed))
    assert not re.search(r"\w_\w|[{}]", str(error.value))
