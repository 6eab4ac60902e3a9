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
from dashboard.framework.section_line import SectionDrawer
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.frame import Rows
from dashboard.state.visitor import State
from dashboard.tabs.common.mechanisms import every_mechanism
from dashboard.tabs.coulomb import recipes
from dashboard.tabs.coulomb.faults import FaultsPart
from dashboard.tabs.coulomb.maps import MapPart, raised
from dashboard.tabs.coulomb.options import CoulombOptions
from dashboard.tabs.coulomb.paper import PaperPart, tables_of
from dashboard.tabs.coulomb.probability import (
    ProbabilityPart,
    chance_numbers,
    probability_headlines,
    probability_notes,
    probability_stand_ins,
)
from dashboard.tabs.coulomb.scenes import scene_of
from dashboard.tabs.coulomb.source_bar import SourceBar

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
        first = (
            _of_the_source(numbers, scene_of(view).model.name) if "patches" in numbers else _of_the_sequence(numbers)
        )
        return [*first, *_of_the_catalog(numbers)]

    def notes(self, view: View) -> Sequence[str]:
        if view["coulomb.part"] == "probability":
            return probability_notes(view)
        return scene_of(view).notes if view["coulomb.part"] in _MAPPED else north_anatolian().notes

    def stand_ins(self, view: View) -> dict[str, str]:
        if view["coulomb.part"] != "probability":
            return {}
        return probability_stand_ins(view)

    def main_controls(self) -> Sequence[Any]:
        options = self.options
        return (
            controls.only_if(controls.control(options, "source", width=225), options, "part", *_MAPPED),
            controls.typed(options, "depth_km", width=85),
            controls.control(options, "friction", width=125),
        )

    def more_controls(self) -> Sequence[Any]:
        options = self.options
        regional = ("azimuth", "compression_bar", "across_bar", "vertical_bar")
        return (
            controls.control(options, "regional", width=200),
            *(
                controls.only_if(controls.typed(options, name, width=105), options, "regional", "turning", "fixed")
                for name in regional
            ),
            controls.control(options, "component", width=155),
            controls.control(options, "limit_bar", width=120),
            controls.typed(options, "section", width=250),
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
        self.act(
            lambda view: str(every_mechanism(view).at[rows[0], "event_id"]), partial(setattr, self.options, "event")
        )

    def _save_model(self, form: str) -> None:
        view = View(self.values())

        def content() -> bytes:
            scene = scene_of(view)
            model = scene.model
            if scene.is_anatolia:
                patches = pd.concat([rupture.model.patches for rupture in scene.slip.broken], ignore_index=True)
                model = replace(model, patches=patches, name=f"North Anatolian ruptures to {model.name}, approximate")
            settings = replace(model.settings, friction=view["coulomb.friction"], depth_km=view["coulomb.depth_km"])
            return slip_bytes(replace(model, settings=settings), format=form)

        self.jobs.save(f"slip.{form}", content)


def _of_the_sequence(numbers: dict[str, Any]) -> list[Headline]:
    if "promoted" not in numbers:
        return [Headline("Closer to failure", "–", "needs a depth from 0.5 to 12 km")]
    loaded = f"{words.decimal(numbers['izmit_secular_bar'], 1)} bar with loading"
    return [
        Headline(
            "Closer to failure", f"{numbers['promoted']} of 10", f"epicentres; paper: {numbers['promoted_paper']}"
        ),
        Headline("İzmit, just before 1999", f"{words.decimal(numbers['izmit_bar'])} bar", loaded),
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
