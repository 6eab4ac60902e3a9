"""The headlines, warnings and controls of the b-value & fractal tab, around its four parts."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from core import InputError
from core._base.cautions import Caution
from core.statistics import magnitude_warnings
from dashboard.framework import controls
from dashboard.framework.jobs import Jobs
from dashboard.framework.markup import Headline
from dashboard.framework.section_line import SectionDrawer, line_controls
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.populations import poisson_range
from dashboard.state.filters import MC_TITLES
from dashboard.state.visitor import State
from dashboard.tabs.statistics import recipes, results
from dashboard.tabs.statistics.depths import DepthsPart
from dashboard.tabs.statistics.history import HistoryPart
from dashboard.tabs.statistics.options import StatisticsOptions
from dashboard.tabs.statistics.quarries import QuarriesPart
from dashboard.tabs.statistics.results import ALL_MAGNITUDES


class StatisticsTab(QuarriesPart, HistoryPart, DepthsPart):
    title = "b-value & fractal"
    slug = "statistics"
    Options = StatisticsOptions
    papers = ("beauce",)
    opening = ("b_map", "fractal_map")

    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__(state, jobs)
        self.drawer = SectionDrawer(state.section, "ends", self.refresh)

    def values(self) -> dict[str, Any]:
        return super().values() | {"clicks": self.drawer.clicks}

    def numbers(self, view: View) -> dict[str, Any]:
        numbers = _overall(view)
        if view["statistics.part"] == "quarries":
            return numbers | view.steps.report(recipes.blast_numbers, view.before("no_blasts").blasts)
        return numbers | view.steps.report(recipes.map_numbers, results.statistics_map(view.ignoring(*ALL_MAGNITUDES)))

    def headlines(self, view: View) -> Sequence[Headline]:
        numbers = _overall(view)
        items = [Headline("b-value", "–", "too few magnitudes")]
        if "b" in numbers:
            name = "b-positive" if view["statistics.method"] == "positive" else "b-value"
            mc, low, high = (
                f"{numbers[f'mc{end}']:.2f}".removesuffix("0").replace("-", "−") for end in ("", "_low", "_high")
            )
            counts = f"{numbers['above']:,} of {numbers['events']:,} above Mc"
            items = [
                Headline(name, words.plus_minus(numbers["b"], numbers["sigma"]), counts),
                Headline(
                    "Mc", mc, "typed in" if view["mc.method"] == "typed" else f"95%: {low} to {high}" * (low != "nan")
                ),
            ]
        if "dimension" not in numbers:
            return [*items, Headline("Fractal dimension D", "–", "the note below says why")]
        detail = f"Poisson: {poisson_range((numbers['poisson_low'], numbers['poisson_high']))}"
        return [*items, Headline("Fractal dimension D", words.decimal(numbers["dimension"]), detail)]

    def notes(self, view: View) -> Sequence[str]:
        whole = view.ignoring(*ALL_MAGNITUDES)
        catalog = whole.catalog
        notes: list[str] = list(whole.shared(lambda: magnitude_warnings(catalog), "warnings"))
        for fit, events in ((results.law, whole), (results.dimension, view)):
            try:
                notes += fit(events, results.everything(events)).notes
            except InputError as error:
                notes.insert(0, Caution(str(error) + " That bin is under More." * ("bin" in str(error))))
        if view["filter.above_mc"]:
            notes.append("b and Mc ignore the filter “Above Mc”, which they define. D and the times obey it.")
            if view["filter.background"]:
                notes.append(
                    "For b and Mc, the background is found among all magnitudes, so its count is not the sidebar's."
                )
        return notes

    def stand_ins(self, view: View) -> dict[str, str]:
        whole, part = view.ignoring(*ALL_MAGNITUDES), view["statistics.part"]
        if part == "quarries":
            radius = results.day_night(view.ignoring("no_blasts")).radius_km
            return {"radius_km": f"{radius:g}", "timezone": view.before("no_blasts").blasts.timezone}
        result = results.statistics_map(whole, section=view.section if part == "depth" else None)
        values = {
            "radius_km": result.radius_km,
            **{name: vars(result.options)[name] for name in ("correction", "bin_width")},
        }
        return {name: f"{value:g}" for name, value in values.items() if value is not None}

    def main_controls(self) -> Sequence[Any]:
        options, magnitudes = self.options, self.state.magnitudes
        return (
            controls.control(magnitudes, "method", width=190),
            controls.only_if(controls.typed(magnitudes, "value", width=60), magnitudes, "method", "typed"),
            controls.control(options, "sampling", width=150),
            controls.only_if(controls.typed(options, "nearest", width=65), options, "sampling", "nearest"),
            self.hinted(options, "radius_km", width=100),
        )

    def more_controls(self) -> Sequence[Any]:
        options, magnitudes = self.options, self.state.magnitudes
        return (
            *(controls.control(options, name, width=135) for name in ("method", "at", "cells")),
            controls.only_if(self.hinted(magnitudes, "correction", width=115), magnitudes, "method", *MC_TITLES),
            self.hinted(magnitudes, "bin_width", width=95),
            *(controls.typed(options, name, width=125) for name in ("min_events", "min_above", "min_bin_s")),
            controls.typed(options, "clicks", width=280),
            *line_controls(self.state.section),
        )

    def cards(self) -> Sequence[Any]:
        options = self.options

        def within(widget: Any, *parts: str) -> Any:
            return controls.only_if(widget, options, "part", *parts)

        bar = controls.toolbar(
            controls.segments(options, "part"),
            within(controls.control(options, "layer", width=180), "depth"),
            within(self.drawer.button(), "depth"),
            within(controls.typed(options, "window_events", width=160), "time"),
            within(controls.control(options, "compare", width=120), "maps", "quarries"),
            within(controls.button("Clear A and B", self.clear_clicks, variant="text"), "maps", "time", "quarries"),
            within(controls.control(options, "fade", width=220), "maps", "depth", "quarries"),
        )
        parts = {"maps": self.map_cards, "time": self.history_cards, "depth": self.depth_cards}
        return bar, self.parts("part", parts | {"quarries": self.quarry_cards})


def _overall(view: View) -> dict[str, Any]:
    """b, Mc and D of the whole selection, as far as there are enough events for them."""
    numbers: dict[str, Any] = {}
    with suppress(InputError):
        if len(view.catalog) >= view["statistics.min_events"]:
            numbers |= view.steps.report(recipes.fractal_numbers, view.catalog, min_bin_s=view["statistics.min_bin_s"])
    try:
        return numbers | view.steps.report(
            recipes.law_numbers, view.ignoring(*ALL_MAGNITUDES).catalog, results.options_of(view)
        )
    except InputError:
        if not numbers:
            raise
    return numbers
