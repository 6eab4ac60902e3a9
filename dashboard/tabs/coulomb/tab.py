"""The headlines, controls and layout of the Coulomb stress tab, around its four parts."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from core import InputError
from core.stress import north_anatolian, slip_bytes
from dashboard.framework import controls
from dashboard.framework.cards import ignore
from dashboard.framework.jobs import Jobs
from dashboard.framework.markup import Headline
from dashboard.framework.outputs import text
from dashboard.framework.section_line import SectionDrawer
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.frame import Rows
from dashboard.state.visitor import State, checked_date
from dashboard.tabs.common.leftovers import replace_settings
from dashboard.tabs.common.mechanisms import every_mechanism
from dashboard.tabs.coulomb import recipes
from dashboard.tabs.coulomb.faults import FaultsPart
from dashboard.tabs.coulomb.maps import MapPart, raised
from dashboard.tabs.coulomb.notes import scene_notes, unlike_the_paper
from dashboard.tabs.coulomb.options import OF_THE_PAPER, CoulombOptions
from dashboard.tabs.coulomb.paper import PaperPart, tables_of
from dashboard.tabs.coulomb.probability import (
    ProbabilityPart,
    chance_numbers,
    probability_headlines,
    probability_notes,
    probability_stand_ins,
)
from dashboard.tabs.coulomb.scenes import DEFAULT_PLACE, scene_of
from dashboard.tabs.coulomb.source_bar import SourceBar, source_menu

_MAPPED = ("map", "faults")


class CoulombTab(MapPart, FaultsPart, PaperPart, ProbabilityPart):
    title = "Coulomb stress"
    slug = "coulomb"
    Options = CoulombOptions
    papers = ("stein", "okada")
    opening = ("map",)

    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__(state, jobs)
        self._drawer = SectionDrawer(self.options, "section", self.refresh)
        self._bar: SourceBar | None = None

    def values(self) -> dict[str, Any]:
        return super().values() | {"clicks": self._drawer.clicks, "draft": self._bar.draft if self._bar else None}

    def subject(self, view: View) -> Hashable:
        # A change of dip or magnitude keeps the zoom, and a move to another place does not.
        names = {"drawn": ["trace"], "cmt": ["event"], "mechanism": ["place"], "file": ["place"]}
        files = tuple(file.key for file in view["coulomb.file"])
        return (
            view["coulomb.source"],
            files,
            *(view[f"coulomb.{name}"] for name in names.get(view["coulomb.source"], [])),
        )

    def numbers(self, view: View) -> dict[str, Any]:
        if (part := view["coulomb.part"]) == "probability":
            return chance_numbers(view)
        if part == "tables":
            return view.steps.report(recipes.sequence_numbers, tables_of(view))
        scene = scene_of(view)
        numbers: dict[str, Any] = {}
        with suppress(InputError):  # The headline says which depths the sequence takes.
            recipe = (
                (recipes.sequence_numbers, tables_of(view))
                if scene.is_anatolia
                else (recipes.source_numbers, scene.model)
            )
            numbers |= view.steps.report(*recipe)
        with suppress(InputError):  # The table under the map says why.
            numbers |= raised(view, scene)
        return numbers

    def headlines(self, view: View) -> Sequence[Headline]:
        if view["coulomb.part"] == "probability":
            return probability_headlines(view)
        numbers = self.numbers(view)
        if "patches" in numbers:
            first = _of_the_source(numbers, scene_of(view).model.name)
        elif view["coulomb.part"] in _MAPPED and (coming := scene_of(view).coming):
            first = _of_the_sequence(numbers, coming.name, is_mapped=True, secular=view["coulomb.secular"])
        else:
            first = _of_the_sequence(numbers, "1999 İzmit", is_mapped=False, secular=False)
        return [*first, *_of_the_catalog(numbers)]

    def notes(self, view: View) -> Sequence[str]:
        if (part := view["coulomb.part"]) in _MAPPED:
            return list(scene_notes(view, scene_of(view)))
        notes = probability_notes(view) if part == "probability" else north_anatolian().notes
        return [*notes, *unlike_the_paper(view)]

    @text
    def remarks(self, view: View) -> str:
        """A slip file stays loaded under another source, but its notes would then be about nothing in sight."""
        is_shown = view["coulomb.source"] == "file" and view["coulomb.part"] in _MAPPED
        return super().remarks(view if is_shown else view.supposing({"coulomb.file": ()}))

    def stand_ins(self, view: View) -> dict[str, str]:
        texts = {name: f"{value:g}" for name, value in OF_THE_PAPER.items()} | {"place": DEFAULT_PLACE}
        with suppress(InputError):  # The cards say what is wrong.
            if view["coulomb.part"] == "probability":
                texts |= probability_stand_ins(view)
            elif view["coulomb.part"] in _MAPPED and view["coulomb.source"] == "file":
                own = scene_of(view.supposing({"coulomb.time": "", "coulomb.depth_km": None, "coulomb.friction": None}))
                texts |= {"depth_km": f"{own.depth_km:g}", "friction": f"{own.friction:g}"}
                texts["time"] = "" if own.time is None else checked_date(own.time.isoformat())
        return texts

    def main_controls(self) -> Sequence[Any]:
        options = self.options
        return (
            controls.only_if(source_menu(self), options, "part", *_MAPPED),
            self.hinted(options, "depth_km", width=95),
            self.hinted_slider(options, "friction", usual=OF_THE_PAPER["friction"], width=120),
        )

    def more_controls(self) -> Sequence[Any]:
        options = self.options
        regional = ("azimuth", "compression_bar", "across_bar", "vertical_bar")
        return (
            self.hinted(options, "friction", width=95),
            controls.control(options, "regional", width=190),
            *(
                controls.only_if(controls.typed(options, name, width=105), options, "regional", "turning", "fixed")
                for name in regional
            ),
            controls.control(options, "component", width=155),
            controls.control(options, "limit_bar", width=120),
            controls.typed(options, "section", width=215),
            controls.button("Slip as .inp", partial(self._save_model, "inp"), icon="download"),
            controls.button("Slip as CSV", partial(self._save_model, "csv"), icon="download"),
        )

    def cards(self) -> Sequence[Any]:
        options = self.options
        self._bar = SourceBar(self)
        angles = (controls.typed(options, f"receiver_{name}", width=72) for name in ("strike", "dip", "rake"))
        receivers = controls.toolbar(
            controls.control(options, "receiver", width=175),
            *(controls.only_if(box, options, "receiver", "typed") for box in angles),
            controls.only_if(controls.control(options, "overlay", width=140), options, "part", "map"),
            controls.only_if(self._drawer.button(), options, "part", "faults"),
            styles={"flex": "1 1 330px"},
        )
        parts = {
            "map": self._map_cards,
            "faults": self._fault_cards,
            "tables": lambda: [
                controls.row(self.card(f"table_{number}", width=1000, height=60)) for number in range(1, 6)
            ],
            "probability": self.probability_cards,
        }
        return (
            controls.toolbar(
                controls.segments(options, "part"), controls.only_if(receivers, options, "part", *_MAPPED)
            ),
            controls.only_if(self._bar.layout, options, "part", *_MAPPED),
            self.parts("part", parts),
        )

    def _map_cards(self) -> Sequence[Any]:
        assert self._bar is not None
        return (
            controls.row(self.card("map", width=1000, height=400, on_click=self._bar.clicked, zoom="maps")),
            self.card_if("source", ["anatolia"], "profile", height=230),
            self.card_if("source", ["cmt"], "tensors", height=270, on_pick=self._choose_tensor),
            controls.row(self.card("shares", width=1000, height=60)),
        )

    def _fault_cards(self) -> Sequence[Any]:
        def clicked(x: float, y: float) -> bool:
            return self._drawer.clicked(x, y) or (self._bar is not None and self._bar.clicked(x, y))

        return (
            controls.row(self.card("faults", width=1000, height=400, on_click=clicked, zoom="maps")),
            controls.row(
                self.card("section", width=560, height=295),
                self.card("mechanisms", width=510, height=295, on_pick=ignore),
            ),
            self.card_if("source", ["file"], "receivers", height=270, on_pick=ignore),
        )

    def _choose_tensor(self, rows: Rows) -> None:
        def choose(event: str) -> None:
            if event != self.options.event:
                replace_settings(self, {"event": event}, clearing=("section",), of="the earlier moment tensor")

        self.act(lambda view: str(every_mechanism(view).at[rows[0], "event_id"]), choose)

    def _save_model(self, form: str) -> None:
        view = View(self.values())

        def content() -> bytes:
            scene = scene_of(view)
            model = scene.model
            if scene.is_anatolia:
                patches = pd.concat([rupture.model.patches for rupture in scene.slip.broken], ignore_index=True)
                model = replace(model, patches=patches, name=f"North Anatolian ruptures to {model.name}, approximate")
            settings = replace(model.settings, friction=scene.friction, depth_km=scene.depth_km)
            return slip_bytes(replace(model, settings=settings), format=form)

        self.jobs.save(f"slip.{form}", content)


def _of_the_sequence(numbers: dict[str, Any], rupture: str, *, is_mapped: bool, secular: bool) -> list[Headline]:
    """The stress on a rupture has loading only if the map has."""
    if "promoted" not in numbers:
        return [Headline("Pushed by over 0.1 bar", "–", "needs a depth from 0.5 to 12 km")]
    bars = numbers[f"{rupture}{'_secular' * secular}_bar"]
    if is_mapped:
        detail = "at ◇, on its own plane" + ", loaded" * secular
    else:
        detail = f"{words.decimal(numbers[f'{rupture}_secular_bar'], 1)} bar with loading"
    return [
        Headline(
            "Pushed by over 0.1 bar", f"{numbers['promoted']} of 10", f"epicentres; paper: {numbers['promoted_paper']}"
        ),
        Headline(f"Just before {rupture}", f"{words.decimal(bars)} bar", detail),
    ]


def _of_the_source(numbers: dict[str, Any], name: str) -> list[Headline]:
    patches = words.counted(numbers["patches"], "patch", "patches")
    return [
        Headline(
            words.shortened(name, 26), f"Mw {words.decimal(numbers['magnitude'])}", words.moment(numbers["moment_nm"])
        ),
        Headline("Greatest slip", f"{numbers['greatest_slip_m']:.3g} m", patches),
    ]


def _of_the_catalog(numbers: dict[str, Any]) -> list[Headline]:
    if "later_total" not in numbers:
        return []
    later, earlier = (
        f"{numbers[f'{period}_share']:.0%} of {total:,}" if (total := numbers[f"{period}_total"]) >= 10 else "too few"
        for period in ("later", "earlier")
    )
    return [Headline("Later events in raised stress", later, f"earlier: {earlier}")]
