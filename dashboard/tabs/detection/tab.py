"""The headlines, controls and layout of the Detection tab, around its five parts."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from core import InputError
from core._io.writing import csv_bytes
from core.detection import detections_bytes
from core.workflows import results_from_zip
from dashboard.framework import controls
from dashboard.framework.cards import ignore
from dashboard.framework.markup import Headline
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.detection import METHODS
from dashboard.state.catalog_sources import credits
from dashboard.state.settings import File
from dashboard.tabs.detection import recipes, results
from dashboard.tabs.detection.choosing_records import AUTOMATIC, ChoosingRecords
from dashboard.tabs.detection.comparison import ComparePart, comparison, measured_together
from dashboard.tabs.detection.finished_job import JobPart, job_of
from dashboard.tabs.detection.locating import LocationsPart, locations
from dashboard.tabs.detection.notes import scan_notes
from dashboard.tabs.detection.options import RULES, DetectionOptions
from dashboard.tabs.detection.parents import ParentsPart
from dashboard.tabs.detection.scanning import ScanPart

_OF_RECORDS = ("scan", "parents", "compare", "locations")


class DetectionTab(ScanPart, ParentsPart, ComparePart, JobPart, LocationsPart, ChoosingRecords):
    title = "Detection"
    slug = "detection"
    Options = DetectionOptions
    opening = ("scan",)
    papers = ("de_la_hoz", "beauce")

    def subject(self, view: View) -> Hashable:
        names = ("job_folder",) if view["detection.part"] == "job" else ("records", "folder", "start", "hours")
        files = (*view["detection.files"], *view["detection.job_files"])
        return *(view[f"detection.{name}"] for name in names), *(file.key for file in files)

    def provenance(self, view: View, *, is_map: bool = False) -> tuple[bool, list[dict[str, str]]]:
        sample = None if view["detection.part"] == "job" else results.example_of(view)
        used = [{"credit": sample.credit.rstrip(".")}] if sample else []
        return bool(sample and sample.simulated), used + [credits()[name] for name in ("faults", "coast") if is_map]

    def numbers(self, view: View) -> dict[str, Any]:
        if (part := view["detection.part"]) == "job":
            return view.steps.report(recipes.job_numbers, job_of(view))
        if part == "locations":
            return view.steps.report(recipes.location_numbers, locations(view))
        if part == "compare":
            return view.steps.report(recipes.comparison_numbers, comparison(view))
        return view.steps.report(recipes.scan_numbers, results.scanned(view), results.rule(view), results.found(view))

    def headlines(self, view: View) -> Sequence[Headline]:
        numbers, part = self.numbers(view), view["detection.part"]
        if part == "compare":
            return [
                Headline(title, f"{numbers[f'{name}_detections']:,}", f"{numbers[f'{name}_alone']:,} by this alone")
                for name, (title, _) in METHODS.items()
            ]
        if part == "locations":
            label, tried = (
                "Located" + " (simulated)" * self.provenance(view)[0],
                numbers["located"] + numbers["unlocated"],
            )
            return (
                Headline(label, f"{numbers['located']:,}", f"of {tried:,} with picks"),
                Headline("Epicentre error", words.length(numbers["horizontal_error_km"]), "the median, at 68%"),
                Headline("Depth error", words.length(numbers["depth_error_km"]), "the median, at 68%"),
            )
        size = f"{words.counted(numbers['channels'], 'channel')}, {words.duration(numbers['hours'])}"
        if part == "job":
            return Headline("Detections", f"{numbers['detections']:,}", size), Headline(
                "Detectors", f"{numbers['detectors']:,}"
            )
        reviews, rule = results.reviewed(view, results.found(view))["review"].value_counts(), results.rule(view)
        marked = f"{reviews.get('accepted', 0)} accepted, {reviews.get('rejected', 0)} rejected"
        label = "Detections" + " (simulated)" * self.provenance(view)[0]
        return (
            Headline(label, f"{numbers['detections']:,}", marked),
            Headline("Detectors", f"{numbers['detectors']:,}", f"from {words.counted(numbers['parents'], 'parent')}"),
            Headline(
                "Threshold",
                words.decimal(numbers["threshold"]),
                "typed in" if rule.kind == "absolute" else "the median",
            ),
        )

    def notes(self, view: View) -> Sequence[str]:
        if view["detection.part"] == "job":
            return job_of(view).notes
        notes = []
        with suppress(InputError):  # The headline says why there is no scan.
            for note in scan_notes(view):
                notes.append(note)  # Those before a failure are kept.
        return notes

    def stand_ins(self, view: View) -> dict[str, str]:
        values = results.in_use(view)
        return {name: f"{values[name]:.4g}" for name in AUTOMATIC} | {"start": f"{values['start']:%Y-%m-%d %H:%M}"}

    def main_controls(self) -> Sequence[Any]:
        options = self.options
        values = {kind: controls.control(options, kind, width=130) for kind in RULES if kind != "false_alarm"}
        values["false_alarm"] = controls.typed(options, "false_alarm", width=130)
        menus = controls.control(options, "method", width=180), controls.control(options, "rule", width=140)

        def follow(*_: Any) -> None:
            for kind, widget in values.items():
                widget.visible = options.part in ("scan", "parents") and kind == results.rule_kind(
                    options.rule, options.method, options.records
                )

        follow()
        options.param.watch(follow, ["part", "rule", "method", "records"])
        return (
            *(controls.only_if(menu, options, "part", "scan", "parents") for menu in menus),
            *values.values(),
            *(
                controls.only_if(controls.typed(options, name, width=110), options, "part", "locations")
                for name in ("min_picks", "bottom_km")
            ),
            controls.only_if(controls.typed(options, "equal_false_alarms", width=150), options, "part", "compare"),
        )

    def more_controls(self) -> Sequence[Any]:
        options = self.options
        return (
            *(self.hinted(options, name, width=105) for name in AUTOMATIC),
            self.hinted(options, "start", width=160),
            *(
                controls.control(options, name, width=150)
                for name in ("components", "network", "min_correlation", "energy")
            ),
            controls.typed(options, "min_channels", width=165),
            *(controls.typed(options, name, width=220) for name in ("channels", "shown", "windows")),
            controls.button("Detections as QuakeML", partial(self._save, "xml"), icon="download"),
            controls.button("Picks as CSV", partial(self._save, "csv"), icon="download"),
        )

    def cards(self) -> Sequence[Any]:
        options = self.options

        def within(widget: Any, *parts: str) -> Any:
            return controls.only_if(widget, options, "part", *parts)

        clear = controls.button("Clear windows", self.clear_windows, variant="text")
        of_windows = controls.control(options, "templates", width=175), clear
        own = controls.toolbar(*self.own_records(), *of_windows, margin=(4, 0, 0, 0))

        def follow(*_: Any) -> None:
            for widget in of_windows:
                widget.visible = bool(options.windows)
            own.visible = options.part != "job" and bool(options.windows or options.records in ("upload", "server"))

        follow()
        options.param.watch(follow, ["windows", "part", "records"])
        folders = self.folder_menu("job_folder", lambda folder: self.open_job(folder, job_folder=folder))
        bar = controls.toolbar(
            controls.segments(options, "part"),
            within(self.records_menu(), *_OF_RECORDS),
            within(controls.button("Accept", partial(self.review, "accepted"), icon="check"), "scan"),
            within(controls.button("Reject", partial(self.review, "rejected"), icon="close"), "scan"),
            within(controls.button("Unmark", partial(self.review, ""), variant="text"), "scan"),
            within(controls.typed(options, "cluster", width=80), "parents"),
            within(self.job_upload("Choose a zip", _job_in), "job"),
            within(folders, "job"),
        )
        parts = {
            "scan": self.scan_cards,
            "parents": self.parent_cards,
            "compare": self.compare_cards,
            "locations": self.location_cards,
            "job": self.job_cards,
        }
        return (
            bar,
            own,
            self.parts("part", parts),
            self.card_if("part", ["scan", "job"], "skipped", height=220, on_pick=ignore),
        )

    def export(self, view: View, ending: str) -> bytes:
        """The detections of the open part as "xml", or their picks as "csv"."""
        part = view["detection.part"]
        result = (
            job_of(view) if part == "job" else measured_together(view) if part == "compare" else results.measured(view)
        )
        if ending == "csv":
            return csv_bytes(result.picks)
        return detections_bytes(results.reviewed(view, result.detections), "quakeml", picks=result.picks)

    def _save(self, ending: str) -> None:
        simulated = "simulated_" * (self.options.records == "swarm" and self.options.part != "job")
        name = f"{simulated}{'picks' if ending == 'csv' else 'detections'}.{ending}"
        self.jobs.save(name, partial(self.export, View(self.values()), ending))


def _job_in(file: File) -> Any:
    return results_from_zip(file.content, name=file.label)
