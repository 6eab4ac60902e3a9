"""The lessons' texts: that they are read, and that what they claim is so."""

import re

import pytest

from core import InputError
from dashboard.framework.view import View
from dashboard.lessons.guide import Guide, opening_of, step_markup
from dashboard.lessons.text import bundled_lessons, filled, lesson_called, read_lesson, server_lessons
from dashboard.state.catalog_sources import server_files
from dashboard.state.links import source_in
from dashboard.state.settings import File
from dashboard.studies.workspace import Workspace

# What each answer says in words, in terms of the numbers that it quotes.
CLAIMS = {
    ("b-value", 1): lambda b, sigma, count: 0.9 < b < 1.1,
    ("b-value", 2): lambda before, after, few, many, sigma: after > before + 0.2 and few < many,
    ("b-value", 3): lambda blasts, events: blasts > events / 2,
    ("b-value", 4): lambda before, after, sigma: before > 2 and abs(after - 1) < 2 * sigma,
    ("families", 2): lambda right, linked, true: abs(linked - true) < 100 - right,
    ("families", 3): lambda before, after, right, now: after < before and now < right,
    ("chance", 1): lambda a, of_a, b, of_b, p_value: p_value > 0.05,
    ("detection", 1): lambda count, statistic: count == 3,
    ("detection", 2): lambda threshold, before, after: threshold < 0.5 and after > before,
    ("detection", 3): lambda count: count > 400,
    ("beachballs", 3): lambda every, normal, thrust: normal > every / 2,
    ("beachballs", 4): lambda error, mw, true, gap, spread: error < 10 and abs(mw - true) < 0.1,
    ("beachballs", 5): lambda before, after, gap, spread, now: (
        after < 1.2 * before and gap > 270 and now > 1.5 * spread
    ),
    ("dominoes", 2): lambda bar: 0.5 < bar < 1.5,
    ("dominoes", 3): lambda count: count == 7,
    ("dominoes", 4): lambda earthquakes, all_told: all_told > 10 * earthquakes > 0,
    ("dominoes", 5): lambda gain, chance: 1 < gain < 1.3,
}


@pytest.mark.parametrize("name", bundled_lessons())
def test_every_step_computes_its_numbers_and_they_bear_out_its_words(name):
    lesson, workspace = bundled_lessons()[name], Workspace()
    guide = Guide(workspace, None, None)
    for count, step in enumerate(lesson.steps, 1):
        assert step.point and step.predict and step.answer
        workspace.restore(opening_of(step, source_in(step.view), workspace))
        question = step_markup(lesson, count, workspace, View(guide.values()), is_answered=False)
        workspace.state.go_to(step.then)
        answer = step_markup(lesson, count, workspace, View(guide.values()), is_answered=True).partition("Answer.")[2]
        assert "You have changed" not in answer
        assert answer and "Answer." not in question and not re.search("[{}]|<b>–", question + answer)
        quoted = [float(text.replace(",", "").replace("−", "-")) for text in re.findall(r"<b>([−\d.,]+)%?</b>", answer)]
        assert CLAIMS.get((name, count), lambda *_: True)(*quoted), (count, quoted)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1254"])
def test_a_teachers_file_is_read_as_editors_save_it(encoding):
    text = "# Ölçüm ışığı\r\n\r\n##Bir \r\n"
    text += "View: http://a/?tab=trees&min_magnitude=4\r\nSöz\r\ndaha\r\nPredict: ne?\r\n"
    lesson = read_lesson(File("a.txt", text.encode(encoding)))
    (step,) = lesson.steps
    assert (lesson.title, step.text, step.predict) == ("Ölçüm ışığı", "Söz daha", "ne?")
    assert step.view == {"catalog": "isc", "tab": "trees", "min_magnitude": "4"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hello", "line 1: a lesson starts with its title"),
        ("# A", "no steps"),
        ("# A\n## B\nview: tab=maps", "line 2: there is no tab 'maps'"),
        ("# A\n## B\nview: colour=red", "no setting 'colour'"),
        ("# A\n## B\nthen: cluster.b=9", "cluster.b=9 cannot be used"),
        ("# A\n## B\nthen: catalog=gcmt", "cannot change catalog"),
        ("# A\n## B\npoint: tree", "no figure or table 'tree'"),
    ],
)
def test_a_fault_in_a_lesson_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read_lesson(File("a.txt", text.encode()))


def test_a_lessons_words_stay_text():
    html = filled("<i>**{a}** {t.x} {t.y:.1%} {t.y.__class__", lambda *_: {"x": "<u>", "y": -0.5})
    assert html == "&lt;i&gt;<b>{a}</b> <b>&lt;u&gt;</b> <b>−50.0%</b> {t.y.__class__"
    with pytest.raises(InputError, match="has only: x"):
        filled("{t.z}", lambda *_: {"x": 1})


def test_a_lab_offers_the_lessons_in_its_data_folder(tmp_path, monkeypatch):
    (tmp_path / "lessons").mkdir()
    (tmp_path / "lessons" / "ours.txt").write_text("# Ours\n## One\n")
    monkeypatch.setenv("QUAKELENS_DATA_DIR", str(tmp_path))
    assert server_files() == {} and server_lessons() == ["file:lessons/ours.txt"]
    assert lesson_called("file:lessons/ours.txt").title == "Ours"
    with pytest.raises(InputError, match="no lesson called"):
        lesson_called("file:lessons/../lessons/ours.txt")
