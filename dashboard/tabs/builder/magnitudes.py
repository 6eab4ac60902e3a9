"""The part "Magnitudes": a source spectrum, the calibration of ML, and the sizes that each detector reached."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from core import InputError
from dashboard.framework import controls
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import building as plots
from dashboard.plots import words
from dashboard.plots.frame import Drawing
from dashboard.tabs.builder import runs
from dashboard.tabs.builder.event_picking import Choosing


class MagnitudesPart(Choosing):
    @figure("Source spectrum", data="spectra")
    def spectrum(self, view: View) -> Drawing:
        events, spectra = _measured(view), runs.run(view).spectra
        fitted = events[events["event_id"].isin(spectra["event_id"])]
        if fitted.empty:
            raise InputError("No event has a spectrum that stands above the noise.")
        own = runs.chosen(view, fitted)
        event = (own if len(own) else fitted.nlargest(1, "mw")).iloc[0]
        spectra = spectra[spectra["event_id"] == event["event_id"]]
        corner = spectra["corner_hz"].iloc[-1]
        caption = (
            "The chosen event has none. " * own.empty + f"{event['time']:%H:%M:%S}, Mw {words.decimal(event['mw'])}, "
        )
        caption += "corner beyond the band." if pd.isna(corner) else f"corner at {corner:.1f} Hz."
        return plots.spectrum(
            spectra, caption=f"{caption} Line: Brune's fit. Dotted: noise.", subject=event["event_id"]
        )

    @table("Source spectra")
    def spectra(self, view: View) -> Table:
        return Table(runs.run(view).spectra)

    @figure("Mw against ML", data="events")
    def calibration(self, view: View) -> Drawing:
        if (both := _measured(view).dropna(subset=["mw", "ml"])).empty:
            raise InputError("No event has both Mw and ML. That takes a family with more than one clear event.")
        return plots.calibration(runs.cloud(both), runs.run(view).calibration, runs.chosen(view, both))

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
