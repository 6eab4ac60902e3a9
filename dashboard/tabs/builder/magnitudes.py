"""The part "Magnitudes": a source spectrum, the calibration of ML, and the sizes that each detector reached."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from core import InputError
from dashboard.framework import controls
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import catalog_building as plots
from dashboard.plots.frame import Drawing
from dashboard.plots.locations import by_depth
from dashboard.tabs.builder import runs
from dashboard.tabs.builder.event_picking import Choosing


class MagnitudesPart(Choosing):
    @figure("Source spectrum", data="spectra")
    def spectrum(self, view: View) -> Drawing:
        events, spectra = _measured(view), runs.run(view).spectra
        fitted = events[events["event_id"].isin(spectra["event_id"])]
        if fitted.empty:
            raise InputError("No event has a spectrum that stands above the noise.")
        own = runs.chosen(view, fitted, is_needed=True)
        event = (own if len(own) else fitted.nlargest(1, "mw")).iloc[0]
        drawing = plots.spectrum(spectra, event, f"{event['time']:%H:%M:%S}")
        return replace(drawing, caption="The chosen event has none. " * own.empty + drawing.caption)

    @table("Source spectra")
    def spectra(self, view: View) -> Table:
        return Table(runs.run(view).spectra)

    @figure("Mw against ML", data="events")
    def calibration(self, view: View) -> Drawing:
        if (both := _measured(view).dropna(subset=["mw", "ml"])).empty:
            raise InputError("No event has both Mw and ML. That takes a family with more than one clear event.")
        return plots.calibration(by_depth(both), runs.run(view).calibration, runs.chosen(view, both))

    @figure("Magnitudes", data="events")
    def sizes(self, view: View) -> Drawing:
        return plots.magnitude_counts(_measured(view))

    def magnitude_cards(self) -> Sequence[Any]:
        return (
            controls.row(
                self.card("spectrum", width=600, height=400),
                self.card("calibration", width=470, height=400, on_pick=self.choose_rows),
            ),
            controls.row(self.card("sizes", width=1070, height=230)),
        )


def _measured(view: View) -> pd.DataFrame:
    if (events := runs.events(view).dropna(subset="magnitude")).empty:
        raise InputError(
            "No event has a magnitude. That takes StationXML with responses, and an event clear of the noise."
        )
    return events
