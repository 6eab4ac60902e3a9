"""The parts "Parents", "Three detectors" and "Finished job"."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
from core.detection import DetectorComparison, ParentClusters, Parents, Subspace, subspace_of
from core.workflows import DetectionJob, open_results, results_from_zip
from dashboard.framework import controls, markup
from dashboard.framework.board import Board
from dashboard.framework.cards import ignore
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import detection as plots
from dashboard.plots.frame import Drawing
from dashboard.state.catalog_sources import server_folder
from dashboard.state.filters import FILTERS
from dashboard.tabs.common.records import skipped_table
from dashboard.tabs.detection import recipes, results
from dashboard.tabs.detection.scanning import highest, listed

_SUMMARY = {
    "detections": "Detections",
    "alone": "By this alone",
    "found": "Known, found",
    "events": "Out of",
    "false_alarms": "False alarms",
}


class ParentsPart(Board):
    @figure("Correlation of the parents", data="pairs")
    def matrix(self, view: View) -> Drawing:
        _, clusters, whose = _clustered(view)
        return plots.correlations(clusters, f"On {', '.join(clusters.channels)}, at the best lag. {whose}")

    @table("Correlation of the parents")
    def pairs(self, view: View) -> Table:
        clusters = _clustered(view)[1]
        frame = pd.DataFrame(clusters.correlation, columns=[f"with {name}" for name in clusters.names])
        return Table(
            pd.concat([pd.DataFrame({"parent": clusters.names, "cluster": clusters.labels + 1}), frame], axis=1)
        )

    @figure("Dendrogram")
    def dendrogram(self, view: View) -> Drawing:
        return plots.tree(_clustered(view)[1])

    @figure("Aligned parents and their bases")
    def basis(self, view: View) -> Drawing:
        subspace, rate_hz = _subspace(view), _clustered(view)[0].rate_hz
        return plots.basis(subspace, rate_hz, f"Cluster {view['detection.cluster']}, of {len(subspace.members)}.")

    @figure("Energy against dimension")
    def captured(self, view: View) -> Drawing:
        return plots.energy(_subspace(view), view["detection.energy"])

    def parent_cards(self) -> Sequence[Any]:
        return (
            controls.row(self.card("matrix", width=535, height=370), self.card("dendrogram", width=535, height=370)),
            controls.row(self.card("basis", width=620, height=330), self.card("captured", width=450, height=330)),
        )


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
        return Table(
            result.summary.reset_index(), markup.table(["", *map(_SUMMARY.__getitem__, columns)], rows), result.verdict
        )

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


class JobPart(Board):
    @figure("The job's detections", data="job_detections")
    def job_statistics(self, view: View) -> Drawing:
        job = job_of(view)
        return plots.statistic_through_time(job.detections, job.start, job.end)

    @figure("The job's cumulative count")
    def job_counts(self, view: View) -> Drawing:
        job = job_of(view)
        return plots.cumulative({job.settings.method: job.detections}, job.start, job.end)

    @table("Detections of the job", ignores=FILTERS)
    def job_detections(self, view: View) -> Table:
        return Table(job_of(view).detections, listed(job_of(view).detections))

    @table("Settings of the job")
    def job_settings(self, view: View) -> Table:
        given = [
            (name, str(value))
            for name, value in asdict(job_of(view).settings).items()
            if value not in (None, (), [], {})
        ]
        return Table(
            pd.DataFrame(given, columns=["setting", "value"]), markup.table(("Setting", "Value"), given, style="raw")
        )

    @table("Stretches that were skipped", ignores=FILTERS)
    def skipped(self, view: View) -> Table:
        return skipped_table(job_of(view) if view["detection.part"] == "job" else results.records(view))

    def job_cards(self) -> Sequence[Any]:
        return (
            controls.row(
                self.card("job_statistics", width=620, height=320), self.card("job_counts", width=450, height=320)
            ),
            controls.row(
                self.card("job_detections", width=700, height=295, on_pick=ignore),
                self.card("job_settings", width=370, height=200),
            ),
        )


def comparison(view: View) -> DetectorComparison:
    scans = [results.scanned(view, method) for method in plots.METHODS]
    rate = view["detection.equal_false_alarms"]
    return view.steps.run(
        "comparison", recipes.side_by_side, *scans, results.example_of(view), false_alarms_per_day=rate
    )


def job_of(view: View) -> DetectionJob:
    if files := view["detection.job_files"]:
        name, key = files[0].label, content_key("job", files[0].key)
        job = remember(key, lambda: results_from_zip(files[0].content, name=name))
    elif name := view["detection.job_folder"]:
        key = content_key("job", name, view["opened"])
        job = remember(key, lambda: open_results(server_folder(name)))
    else:
        raise InputError("Upload a zip of the folder that quakelens detect wrote, or choose that folder on the server.")
    return view.steps.given("job", job, key, open_results, name)


def _clustered(view: View) -> tuple[Parents, ParentClusters, str]:
    parents, whose = results.parents(view), ""
    if len(parents.events) == 1:
        if len(found := results.found(view)) < 2:
            raise InputError("There is one parent, and it has no repeats. Drag more windows, or choose other records.")
        lead = pd.Timedelta(seconds=0 if view["detection.windows"] else results.in_use(view)["lead_s"])
        parents = results.parents_at(view, pd.DatetimeIndex(highest(found, 40)["time"]) - lead)
        whose = "With one parent, its detections are shown as parents."
    return parents, results.clusters_of(view, parents), whose


def _subspace(view: View) -> Subspace:
    parents, clusters, _ = _clustered(view)
    if (number := view["detection.cluster"]) > len(clusters.members):
        raise InputError(f"There is no cluster {number}: the last is {len(clusters.members)}.")
    return subspace_of(parents, clusters, number - 1)
