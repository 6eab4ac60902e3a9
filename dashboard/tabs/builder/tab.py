"""The headlines, controls and layout of the Catalog builder tab, around its six parts."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.cautions import Caution
from core.workflows import SIMULATED_NOTE, BuildJob
from dashboard.framework import controls
from dashboard.framework.markup import Headline
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.state.catalog_sources import Source, credits
from dashboard.state.visitor import pick_of
from dashboard.tabs.builder import new_run, recipes, runs
from dashboard.tabs.builder.locations import LocationsPart
from dashboard.tabs.builder.magnitudes import MagnitudesPart
from dashboard.tabs.builder.network_response import ResponsePart
from dashboard.tabs.builder.new_run import NewRunPart
from dashboard.tabs.builder.options import BuilderOptions
from dashboard.tabs.builder.stages import StagesPart

_OF_THE_RUN = ("response", "locations", "relocation", "magnitudes", "stages")
_PAGE_WORDS = {  # For what the errors of `core` call by other names than the boxes have.
    "narrow area or depth_km": "lower “Deepest km”",
    "The band's high corner": "“To Hz”",
    "start lies in": "“Start (UTC)” lies in",
    "end lies in": "“End (UTC)” lies in",
}


class BuilderTab(ResponsePart, LocationsPart, MagnitudesPart, StagesPart, NewRunPart):
    title = "Catalog builder"
    slug = "builder"
    Options = BuilderOptions
    opening = ("beam_map",)
    papers = ("beauce",)

    def subject(self, view: View) -> Hashable:
        return runs.key_of(view), view["builder.records"]

    def provenance(self, view: View, *, is_map: bool = False) -> tuple[bool, list[dict[str, str]]]:
        is_run = view["builder.part"] != "new" and runs.name_of(view)
        simulated = runs.run(view).simulated if is_run else view["builder.records"] == "simulated"
        return simulated, [credits()[name] for name in ("faults", "coast") if is_map]

    def numbers(self, view: View) -> dict[str, Any]:
        if view["builder.part"] == "new":
            return view.steps.report(recipes.search_numbers, new_run.search(view))
        return view.steps.report(recipes.run_numbers, runs.run(view))

    def headlines(self, view: View) -> Sequence[Headline]:
        numbers, part, simulated = self.numbers(view), view["builder.part"], " (simulated)" * self.provenance(view)[0]
        if part == "new":
            plan = new_run.plan(view)
            hours = (plan.end - plan.start).total_seconds() / 3600
            return (
                Headline(
                    f"Stations{simulated}", f"{numbers['stations']:,}", words.counted(numbers["channels"], "channel")
                ),
                Headline("Records", words.duration(hours), f"from {words.day(plan.start)}"),
                Headline("Trial sources", f"{numbers['sources']:,}", f"{numbers['spacing_km']:.2g} km apart"),
            )
        size = f"{words.counted(numbers['stations'], 'station')}, {words.duration(numbers['hours'])}"
        if name := runs.name_of(view):
            size = f"{words.shortened(name, 24)}: {size}"
        sizes = " to ".join(words.decimal(numbers[f"{end}_magnitude"], 1) for end in ("least", "greatest"))
        median = f"median of the beam's {words.counted(numbers['by_beam'], 'event')}"
        others = {
            "locations": (
                Headline("Epicentre error at 68%", words.length(numbers["horizontal_error_km"]), median),
                Headline("Depth error at 68%", words.length(numbers["depth_error_km"]), median),
            ),
            "relocation": (
                Headline("Relocated", f"{numbers['relocated']:,}", f"in {words.counted(numbers['groups'], 'group')}"),
                Headline("Relative error", words.length(numbers["bootstrap_horizontal_km"]), "horizontal, the median"),
            ),
            "magnitudes": (
                Headline(
                    "With a magnitude", f"{numbers['with_magnitude']:,}", f"M {sizes}" * bool(numbers["with_magnitude"])
                ),
                Headline("With Mw", f"{numbers['with_mw']:,}", "from their spectra"),
            ),
        }
        found = (
            Headline("Found by the beam", f"{numbers['by_beam']:,}", "located from their picks"),
            Headline(
                "Added by templates",
                f"{numbers['by_template']:,}",
                f"from {words.counted(numbers['templates'], 'template')}",
            ),
        )
        return Headline(f"Events{simulated}", f"{numbers['events']:,}", size), *others.get(part, found)

    def notes(self, view: View) -> Sequence[str]:
        if view["builder.part"] == "new":
            plan = new_run.plan(view)
            lacking = [Caution("The stations come without responses, so the events will get no magnitudes.")]
            kinds = ("settings", "stations", "model") if view["builder.records"] != "simulated" else ("settings",)
            given = [f"{kind.capitalize()}: {file.label}." for kind in kinds for file in view[f"builder.{kind}_file"]]
            return [
                *plan.search.notes,
                *lacking * (new_run.instruments(view) is None),
                " ".join([*given, "Grey values are in use until you type others."]),
                *runs.archive(view).notes,
            ]
        name, job = runs.name_of(view), runs.run(view)
        about = (
            f"Notes on “{words.shortened(name, 60)}”." if name else "A finished run of a simulated array near Sapanca."
        )
        notes = [Caution(sentence)] if (sentence := runs.unknown_event(view)) else []
        if view["builder.part"] == "response" and view["builder.time"] and view["builder.event"]:
            notes.append(Caution("The beam and the records are those of the time under More, and not of the event."))
        return [
            *notes,
            f"{about} {SIMULATED_NOTE * job.simulated}".strip(),
            *(note for note in job.notes if note != SIMULATED_NOTE),
        ]

    def plain(self, error: InputError) -> str:
        sentence = super().plain(error)
        for said, label in _PAGE_WORDS.items():
            sentence = sentence.replace(said, label)
        return sentence

    def stand_ins(self, view: View) -> dict[str, str]:
        if view["builder.part"] != "new":
            return {}
        plan = new_run.plan(view)
        search = plan.search
        values = (*search.band_hz, search.grid.spacing_km, search.depth_km[1], search.threshold, search.min_picks)
        times = {"start": f"{plan.start:%Y-%m-%d %H:%M}", "end": f"{plan.end:%Y-%m-%d %H:%M}"}
        return {name: f"{value:.3g}" for name, value in zip(new_run.TYPED, values, strict=True)} | times

    def main_controls(self) -> Sequence[Any]:
        options = self.options
        use = controls.button("Use this catalog", self.hand_over, variant="contained")
        build = controls.button("Build the catalog", self.start_run, variant="contained", icon="play_arrow")
        return controls.only_if(use, options, "part", *_OF_THE_RUN), controls.only_if(build, options, "part", "new")

    def more_controls(self) -> Sequence[Any]:
        options = self.options
        return (
            controls.only_if(controls.typed(options, "event", width=220), options, "part", *_OF_THE_RUN),
            controls.only_if(controls.typed(options, "time", width=220), options, "part", "response"),
            controls.only_if(controls.typed(options, "channels", width=220), options, "part", "new"),
            self.folder_menu("job_folder", self._open_folder),
        )

    def cards(self) -> Sequence[Any]:
        options = self.options
        save = controls.button("Save the run", self._save, icon="download")
        close = controls.button("Back to the example", self.close_run, variant="text")

        def follow(*_: Any) -> None:
            save.visible = bool(options.job_files)
            close.visible = bool(options.job_files or options.job_folder)

        follow()
        options.param.watch(follow, ["job_files", "job_folder"])
        bar = controls.toolbar(
            controls.segments(options, "part"),
            controls.only_if(controls.control(options, "scope", width=215), options, "part", "relocation"),
            controls.only_if(
                self.file_upload("Settings file", "settings_file", lambda files: new_run.settings_in(files[0])),
                options,
                "part",
                "new",
            ),
            self.job_upload("Open a run", runs.run_in, self.changes_for),
            save,
            controls.only_if(controls.row(close, sizing_mode=None), options, "part", *_OF_THE_RUN),
        )
        parts = {
            "response": self.response_cards,
            "locations": self.location_cards,
            "relocation": self.relocation_cards,
            "magnitudes": self.magnitude_cards,
            "stages": self.stage_cards,
            "new": self.new_run_cards,
        }
        return bar, self.parts("part", parts)

    def changes_for(self, job: BuildJob) -> dict[str, Any]:
        """What opening this run changes. The event and time stay if it has them, since a link may have named them."""
        options, changes = self.options, {}
        if not (job.events["event_id"] == options.event).any():
            changes["event"] = ""
        if options.time and not job.start <= pd.Timestamp(options.time, tz="UTC") <= job.end:
            changes["time"] = ""
        lacks_records = options.records == "simulated" and not job.simulated
        if options.part == "new" or (options.part == "response" and lacks_records):  # These would show little of it.
            changes["part"] = "locations"
        return changes

    def close_run(self) -> None:
        self.open_job("", records="simulated", event="", time="")

    def _open_folder(self, folder: str) -> None:
        had_run = self.options.job_files or self.options.job_folder  # Else a link may have named the event or time.
        changes = {"event": "", "time": ""} if had_run else {}
        part = "locations" if self.options.part == "new" else self.options.part
        self.open_job(folder, job_folder=folder, part=part, **changes)

    def _save(self) -> None:
        for file in self.options.job_files:
            self.jobs.save(file.label, partial(bytes, file.content))

    def hand_over(self) -> None:
        """Open the run's catalog in the other tabs. The chosen event becomes their pick."""

        def use(source: Source) -> None:
            rows = np.flatnonzero(source.catalog.events["event_id"] == self.options.event)
            if source.key != self.state.source.key:
                with self.state.undoable(
                    f"The run's catalog has replaced {words.shortened(self.state.source.label, 48)}."
                ):
                    self.state.open(source)
                    self.state.pick, self.options.event = pick_of(rows), ""
            self.state.tab = "catalog"

        self.act(runs.source, use, stage="Reading the catalog")
