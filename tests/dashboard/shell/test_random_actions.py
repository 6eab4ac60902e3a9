"""Whatever a visitor does, in any order, the page is then the one that a fresh visit in the same state would show.

QUAKELENS_TEST_SEEDS=20 tries more sequences than CI has time for.
"""

import os
import random
import re
from difflib import ndiff

import panel as pn
import panel_material_ui as pmui
import param
import pytest
from panel.util import edit_readonly

from core._io.writing import csv_bytes
from core.catalogs import simulate
from core.stress import from_trace, slip_bytes
from dashboard.framework.cards import FigureCard
from dashboard.framework.components import CardView
from dashboard.framework.uploads import Upload
from dashboard.lessons.text import bundled_lessons
from dashboard.state.settings import File
from dashboard.tabs import TABS
from tests.dashboard.visits import opened, settle

KINDS = ["set"] * 5 + ["reset", "reset", "upload", "play", "link", "lesson", "back", "reload", "undo"]
SLIDERS = (pmui.FloatSlider, pmui.IntSlider, pmui.RangeSlider)
RESETS = re.compile("All events|Marmara|Remove|Clear .*|Reset.*|Back to the example|Accept|Reject|Unmark|Delete.*")
SLOW = re.compile("swarm|kw1|sandbox|fetch:.*|ks|goodness_of_fit|dynamic|stability|tables|compare|isc")
TYPED = {
    "From (UTC)": ["1990", "2010-03-01", ""],
    "Before (UTC)": ["2011", "2020-06-01", ""],
    "West °E": ["27", ""],
    "North °N": ["40.9", ""],
    "Date (UTC)": ["1944", "1999-10-01", "2005"],
}
EVENTS = [csv_bytes(simulate(seed=seed, years=1).events.iloc[:, :5]) for seed in (3, 4)]
MODELS = [b"top_km,vp_km_s,vs_km_s\n0,5.5,3.2\n%d,6.5,3.7\n" % depth for depth in (10, 20)]
FILES = {  # By the words on the button that takes them.
    "^Upload$": EVENTS,
    "slip": [slip_bytes(from_trace([(x, 40.8), (x + 0.5, 40.85)], slip_m=2), format="csv") for x in (28, 29)],
    "(?i)model": MODELS,
    "picks": [b"event_id,station,phase,time\n1,UH%d,P,2010-05-27 16:24:33.3\n" % number for number in (1, 3)],
    "stations": [b"station,latitude,longitude,elevation_m\nUH1,48.08,11.64,%d\n" % metres for metres in (400, 500)],
}
ARGUMENT = re.compile(r"\b[a-z]+_[a-z_]+ (must|cannot)\b|\{[a-z_.]+\}|a fault in QuakeLens")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKELENS_CACHE_DIR", str(tmp_path))


def in_sight(visit):
    """All that the sidebar, the lesson and the open tab show, in the order of the page."""

    def walk(item):
        if item.visible:
            yield item
            for child in item.objects if isinstance(item, pn.layout.ListLike) else ():
                yield from walk(child)

    return [item for part in (visit.side_layout, visit.guide.layout, *visit.places.values()) for item in walk(part)]


def buttons(visit, pattern):
    found = (item for item in in_sight(visit) if type(item) is pmui.Button and not item.disabled)
    return [button for button in found if re.fullmatch(pattern, button.label)]


def press(button):
    button.clicks += 1


def unfolded(visit):
    settle(visit)
    for button in buttons(visit, "More"):
        if button.end_icon == "expand_more":
            press(button)
    settle(visit)
    return visit


def page_of(visit):
    """Every widget, text, table and figure, in plain values."""
    shown = [visit.link]
    for item in in_sight(visit):
        if isinstance(item, CardView):
            shown.append((item.title, item.caption, item.key, item.html, item.stale))
        elif isinstance(item, pn.widgets.Tabulator):
            shown.append((item.value.head(50).to_csv(), len(item.value), item.selection))
        elif isinstance(item, pn.pane.HTML):
            shown += [(item.object, list(item.css_classes))] * bool(item.object)
        elif isinstance(item, pn.widgets.WidgetBase):
            names = ("label", "value", "start", "end", "disabled", "error_state", "placeholder")
            shown.append(
                [getattr(item, name, None) for name in names] if "Button" not in item.name[:10] else item.label
            )
    tab = visit.workspace.tabs[visit.state.tab]
    for name, card in tab.slots.items():
        if isinstance(card, FigureCard) and name not in tab.hidden and card._picture:
            data = (attributes.get("data", "") for _, attributes in card._picture.rendering.models.values())
            shown.append((name, card._picture.drawing.home, hash(tuple(sorted(data)))))
    return shown


class Visitor:
    """Acts on the widgets as a browser would, and holds the browser's history."""

    def __init__(self, slug, seed):
        self.random, self.slug, self.done = random.Random(f"{slug} {seed}"), slug, []
        self.visit = unfolded(opened(f"?tab={slug}&catalog=simulated&end=2011"))
        self.history = [(settle(self.visit), page_of(self.visit))]
        self._releases = {}

    def act(self, kind):
        self.done.append(kind)
        getattr(self, kind)()
        entry = settle(unfolded(self.visit))
        if entry != self.history[-1][0]:
            self.history.append((entry, page_of(self.visit)))
        return entry

    def set(self):
        kinds = (*SLIDERS, pmui.Select, pmui.RadioButtonGroup, pmui.Switch, pmui.TextInput)
        widgets = [item for item in in_sight(self.visit) if isinstance(item, kinds) and not item.disabled]
        of_tab = widgets[len(self.visit.side_layout.select(lambda item: item in widgets)) :]
        widget = self.random.choice(of_tab if of_tab and self.random.random() < 0.7 else widgets)
        if isinstance(widget, SLIDERS):
            self._slide(widget)
        elif isinstance(widget, pmui.Switch):
            widget.value = not widget.value
        elif isinstance(widget, pmui.TextInput):
            widget.value = self.random.choice(TYPED.get(widget.label) or self._near(widget))
        else:
            quick = [value for value in widget.values if not SLOW.fullmatch(str(value))]
            widget.value = self.random.choice(quick or [widget.value])
        self.done.append((widget.label, widget.value))

    def _slide(self, slider):
        """Always to the same place, since that is the move which a slider can take for no move at all."""
        place = slider.start + slider.step * max(round(0.3 * (slider.end - slider.start) / slider.step), 1)
        place = round(place, 6)
        slider.value = (place, slider.value[1]) if isinstance(slider.value, tuple) else place
        with edit_readonly(slider):
            slider.value_throttled = slider.value
        self._releases[slider.label] = slider

    def _near(self, box):
        """Values that the box takes, near the one that it holds."""
        tab = self.visit.workspace.tabs[self.visit.state.tab]
        declared = (group.param[name] for group in (tab.options, *self.visit.state.groups) for name in group.names())
        setting = next((each for each in declared if each.label == box.label), None)
        if not isinstance(setting, param.Number) or not box.value:
            return [box.value]
        return [f"{min(max(float(box.value) * by, setting.bounds[0]), setting.bounds[1]):g}" for by in (0.8, 1.2)]

    def reset(self):
        button = self.random.choice(buttons(self.visit, RESETS))
        self.done.append(button.label)
        press(button)
        settle(self.visit)
        for slider in (each for each in self._releases.values() if each in in_sight(self.visit) and not each.disabled):
            self._slide(slider)
            settle(self.visit)

    def upload(self):
        offered = (item for item in in_sight(self.visit) if isinstance(item, Upload))
        pairs = [
            (button, files) for button in offered for words, files in FILES.items() if re.search(words, button.label)
        ]
        button, files = pairs[-1] if self.random.random() < 0.7 else pairs[0]
        self.done.append((button.label, number := self.random.randrange(len(files))))
        button._received([File(f"file {number}.csv", files[number])])

    def play(self):
        """For a few frames, if the tab has such a button."""
        if found := buttons(self.visit, "Play"):
            press(found[0])
            frames = set()
            self.visit.jobs.settle(until=lambda: frames.add(self.visit.link) or len(frames) > 2)
            if found[0].label == "Pause":
                press(found[0])

    def link(self):
        """Paste the link of an earlier view into this tab of the browser."""
        self.done.append(link := self.random.choice(self.history)[1][0])
        self.visit, self._releases = opened(link), {}
        if self.visit.missing.wanted:
            self.visit.missing.sheet.close()

    def lesson(self):
        if self.visit.guide.progress:
            button = self.random.choice(buttons(self.visit, "Show the answer|Leave the lesson"))
            self.done.append(button.label)
            return press(button)
        steps = [
            (name, number)
            for name, lesson in bundled_lessons().items()
            for number, step in enumerate(lesson.steps, 1)
            if step.view["tab"] == self.slug
        ]
        self.done.append(step := self.random.choice(steps or [("b-value", 1)]))
        self.visit.guide.begin(*step)

    def back(self):
        del self.history[max(len(self.history) - 1, 1) :]
        self.visit.go(self.history[-1][0])
        settle(self.visit)
        assert self.visit.link == self.history[-1][1][0], self.done

    def reload(self):
        self.visit, self._releases = opened(self.visit.link, settle(self.visit)), {}

    def undo(self):
        self.visit.state.undo.undo()


@pytest.mark.parametrize("seed", range(int(os.environ.get("QUAKELENS_TEST_SEEDS", 1))))
@pytest.mark.parametrize("slug", [tab.slug for tab in TABS])
def test_after_any_actions_the_page_is_that_of_a_fresh_visit(slug, seed):
    visitor = Visitor(slug, seed)
    for kind in visitor.random.sample(KINDS, len(KINDS)):
        entry = visitor.act(kind)
        shown, link = page_of(visitor.visit), visitor.visit.link
        is_whole = not re.search("fingerprint=|left_out=", link)  # Then it is enough, even in another browser.
        fresh = opened(link, secret="b" * 64) if is_whole else opened(link, entry)
        anew = page_of(unfolded(fresh))
        compared = ndiff(*([str(item)[-400:] for item in page] for page in (shown, anew)))
        assert shown == anew, "\n".join([str(visitor.done), link, *(line for line in compared if line[0] in "+-")])
        assert not ARGUMENT.search(f"{shown} {visitor.visit.state.message}"), visitor.done
        if visitor.visit.state.tab != slug and not visitor.visit.guide.progress:
            visitor.visit.state.tab = slug
