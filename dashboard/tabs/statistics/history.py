"""The part "Through time": b and Mc in sliding windows, and the panels of Figure 3 of Beaucé et al. (2022)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from core import InputError
from core.statistics import Occurrence, occurrence, through_time
from dashboard.framework import controls
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import occurrence as plots
from dashboard.plots import words
from dashboard.plots.frame import Drawing
from dashboard.plots.populations import Population
from dashboard.tabs.statistics import results
from dashboard.tabs.statistics.results import ALL_MAGNITUDES


class HistoryPart(Board):
    @figure("b-value through time", data="windows", ignores=ALL_MAGNITUDES)
    def b_history(self, view: View) -> Drawing:
        drawing = plots.windows(_windows(view), "b", "b-value", results.law(view, results.everything(view)).b)
        if view["mc.method"] == "typed":
            return drawing
        return replace(drawing, caption=f"{drawing.caption} Each has its own Mc: type one in to compare them.")

    @figure("Mc through time", data="windows", ignores=ALL_MAGNITUDES)
    def mc_history(self, view: View) -> Drawing:
        return plots.windows(_windows(view), "mc", "Mc", results.law(view, results.everything(view)).mc)

    @table("Sliding windows", ignores=ALL_MAGNITUDES)
    def windows(self, view: View) -> Table:
        return Table(_windows(view))

    @figure("Occurrence series", data="series_values")
    def series(self, view: View) -> Drawing:
        focus, result = _occurrence(view)
        whose = f"{words.counted(len(focus.rows), 'event')}: {words.shortened(focus.description, 50)}."
        return plots.series(result, focus.color, whose)

    @figure("Recurrence times", data="recurrence_values")
    def recurrence(self, view: View) -> Drawing:
        focus, _ = _occurrence(view)
        return plots.recurrence(view.catalog.events.iloc[focus.rows], focus.color, view.window)

    @figure("Autocorrelation", data="autocorrelation_values")
    def autocorrelation(self, view: View) -> Drawing:
        focus, result = _occurrence(view)
        return plots.autocorrelation(result, focus.color)

    @figure("Spectrum", data="spectrum_values")
    def spectrum(self, view: View) -> Drawing:
        focus, result = _occurrence(view)
        return plots.spectrum(result, focus.color)

    @table("Occurrence series")
    def series_values(self, view: View) -> Table:
        return Table(_occurrence(view)[1].series)

    @table("Recurrence times")
    def recurrence_values(self, view: View) -> Table:
        return Table(_occurrence(view)[1].recurrence)

    @table("Autocorrelation")
    def autocorrelation_values(self, view: View) -> Table:
        return Table(_occurrence(view)[1].autocorrelation)

    @table("Spectrum")
    def spectrum_values(self, view: View) -> Table:
        return Table(_occurrence(view)[1].spectrum)

    def history_cards(self) -> Sequence[Any]:
        pairs = (("b_history", "mc_history"), ("series", "recurrence"), ("autocorrelation", "spectrum"))
        return [controls.row(*(self.card(name, width=535, height=220) for name in pair)) for pair in pairs]


def _windows(view: View) -> pd.DataFrame:
    catalog, options, size = view.catalog, results.options_of(view), view["statistics.window_events"]
    arguments: dict[str, Any] = {"options": options, "window_events": size and int(size)}
    found = view.shared(lambda: through_time(catalog, **arguments), "windows", arguments)
    if found["b"].notna().sum() < 2:
        raise InputError("Too few events for two windows. Widen the selection, or make the windows smaller.")
    return found


def _occurrence(view: View) -> tuple[Population, Occurrence]:
    """The population that was chosen last, and its occurrence series."""
    focus = results.populations(view, partial(results.statistics_map, view))[-1]
    times = view.catalog.events["time"]
    compute = partial(occurrence, times.iloc[focus.rows], span=tuple(times.iloc[[0, -1]]))
    return focus, view.shared(compute, "occurrence", focus.rows)
