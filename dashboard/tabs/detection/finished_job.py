"""The part "Finished job": what a run of `quakelens detect` found."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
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
from dashboard.tabs.detection import results
from dashboard.tabs.detection.scanning import listed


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
