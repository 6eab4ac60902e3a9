"""The part "Three detectors": the matched filter and both subspaces, at an equal rate of false alarms."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from core import InputError
from core.detection import DetectorComparison, Measured
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.cards import ignore
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import detection as plots
from dashboard.plots.frame import Drawing
from dashboard.state.filters import FILTERS
from dashboard.tabs.detection import recipes, results
from dashboard.tabs.detection.scanning import listed

_SUMMARY = {
    "detections": "Detections",
    "alone": "By this alone",
    "found": "Known, found",
    "events": "Out of",
    "false_alarms": "False alarms",
}
_IN_A_SENTENCE = {"matched": "the matched filter", "empirical": "the empirical subspace", "svd": "the SVD subspace"}


class ComparePart(Board):
    @figure("Cumulative detections", data="compared")
    def counts(self, view: View) -> Drawing:
        records = results.records(view)
        return plots.cumulative(comparison(view).detections, records.start, records.end)

    @figure("Detection rate against signal-to-noise", data="rate_values")
    def rates(self, view: View) -> Drawing:
        return plots.rates(self.rate_values(view).frame)

    @table("Detection rates")
    def rate_values(self, view: View) -> Table:
        if (rates := comparison(view).rates) is None:
            if view["detection.records"] == "swarm":
                raise InputError("A dragged window has no origin time to match with the truth. Press Clear windows.")
            raise InputError("A detection rate needs a known truth. Choose the simulated swarm.")
        return Table(rates)

    @table("At an equal rate of false alarms")
    def scores(self, view: View) -> Table:
        result = comparison(view)
        columns = [name for name in _SUMMARY if name in result.summary]
        rows = [
            [plots.METHODS[method][0], *(f"{row[name]:,}" for name in columns)]
            for method, row in result.summary.iterrows()
        ]
        verdict = re.sub(r"“?\b(matched|empirical|svd)\b”?", lambda name: _IN_A_SENTENCE[name[1]], result.verdict)
        header = ["", *map(_SUMMARY.__getitem__, columns)]
        return Table(result.summary.reset_index(), markup.table(header, rows), verdict)

    @table("Detections of the three")
    def compared(self, view: View) -> Table:
        return Table(pd.concat(comparison(view).detections, names=["method"]).reset_index(0).reset_index(drop=True))

    @table("Found by one detector alone", ignores=FILTERS)
    def alone(self, view: View) -> Table:
        every = self.compared(view).frame
        if (found := every[every["alone"]]).empty:
            raise InputError("Each detection was made by at least two of the detectors.")
        shown = listed(found[["time", "statistic"]]).assign(
            Detector=[plots.METHODS[name][0] for name in found["method"]]
        )
        if "true" in found:
            shown["Truth"] = found["true"].map({True: "an event", False: "false alarm"})
        return Table(found, shown)

    def compare_cards(self) -> Sequence[Any]:
        return (
            controls.row(self.card("counts", width=535, height=340), self.card("rates", width=535, height=340)),
            controls.row(
                self.card("scores", width=535, height=120),
                self.card("alone", width=535, height=245, on_pick=ignore),
            ),
        )


def comparison(view: View) -> DetectorComparison:
    scans = [results.scanned(view, method) for method in plots.METHODS]
    rate = view["detection.equal_false_alarms"]
    truth = None if len(results.windows(view)) else results.example_of(view)  # It is matched by origin times.
    return view.steps.run("comparison", recipes.side_by_side, *scans, truth, false_alarms_per_day=rate)


def measured_together(view: View) -> Measured:
    scans = [results.scanned(view, method) for method in plots.METHODS]
    return view.steps.run("measured", recipes.measured_together, comparison(view), *scans)
