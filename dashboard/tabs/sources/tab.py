"""The headlines, controls and layout of the Sources tab, around its four parts."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from core.sources import dynamic_stress, instruments_from_bytes, solution_bytes
from dashboard.framework import controls
from dashboard.framework.jobs import Jobs
from dashboard.framework.markup import Headline
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.state.catalog_sources import credits_of
from dashboard.state.settings import File, points_text
from dashboard.state.visitor import State
from dashboard.tabs.common.leftovers import clearing_after_upload, replace_settings, switching_menu
from dashboard.tabs.common.mechanisms import of_mechanisms
from dashboard.tabs.common.networks import model_of
from dashboard.tabs.common.records import RecordsTab, archive_of
from dashboard.tabs.sources import inversion, mechanisms, recipes
from dashboard.tabs.sources.dynamic import DynamicPart, computed
from dashboard.tabs.sources.inversion import InversionPart
from dashboard.tabs.sources.mechanisms import MechanismsPart, planes_text
from dashboard.tabs.sources.options import SourcesOptions

_INVERTING = ("inversion", "stability")


class SourcesTab(MechanismsPart, InversionPart, DynamicPart, RecordsTab):
    title = "Sources"
    slug = "sources"
    Options = SourcesOptions
    opening = ("map",)
    papers = ("nakano", "de_la_hoz")

    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__(state, jobs)
        # Of an event named here and one picked in another tab, the later choice counts.
        state.param.watch(lambda event: self.forget(*["event"] * bool(event.new)), "pick")

    def subject(self, view: View) -> Hashable:
        if view["sources.part"] == "mechanisms":
            return super().subject(of_mechanisms(view))
        return view["sources.records"], view["sources.place"], view["sources.time"]

    def provenance(self, view: View, *, is_map: bool = False) -> tuple[bool, list[dict[str, str]]]:
        if (part := view["sources.part"]) == "mechanisms":
            return False, credits_of(of_mechanisms(view).source, *["faults", "coast"] * is_map)
        return part in _INVERTING and view["sources.records"] == "simulated", []

    def numbers(self, view: View) -> dict[str, Any]:
        if (part := view["sources.part"]) == "mechanisms":
            return view.steps.report(
                recipes.mechanism_numbers, mechanisms.selected(view), event_id=mechanisms.chosen(view)["event_id"]
            )
        if part == "dynamic":
            return view.steps.report(recipes.stress_numbers, computed(view, dynamic_stress))
        return view.steps.report(recipes.solution_numbers, inversion.solution(view), inversion.simulated(view))

    def headlines(self, view: View) -> Sequence[Headline]:
        numbers, part = self.numbers(view), view["sources.part"]
        if part == "mechanisms":
            style = max(("strike-slip", "normal", "thrust", "oblique"), key=numbers.__getitem__)
            return (
                Headline(
                    "Mechanisms", f"{numbers['mechanisms']:,}", words.shortened(of_mechanisms(view).source.label, 28)
                ),
                Headline(
                    f"Commonest: {style}",
                    words.percent(numbers[style] / numbers["mechanisms"]),
                    f"{numbers[style]:,} of them",
                ),
                Headline(f"Chosen: {numbers['style']}", f"Mw {numbers['magnitude']:.1f}", words.day(numbers["time"])),
            )
        if part == "dynamic":
            peaks = (("Greatest Coulomb stress", "maximum"), ("Least", "minimum"))
            return (
                *(
                    Headline(label, _kpa(numbers[f"{name}_pa"]), f"at {numbers[f'{name}_time_s']:.1f} s")
                    for label, name in peaks
                ),
                Headline("Static", _kpa(numbers["static_pa"]), "once the waves have passed"),
            )
        first, second = planes_text(numbers).split(" and ")
        used = f"{numbers['traces']} traces, gap {numbers['gap']:.0f}°"
        return (
            Headline(
                "Magnitude" + " (simulated)" * ("true_mw" in numbers),
                f"Mw {numbers['mw']:.2f}",
                f"at {numbers['depth_km']:g} km",
            ),
            Headline("Strike/dip/rake", first, f"or {second}; spread {words.decimal(numbers['spread'], 0)}°"),
            Headline("Residual", words.decimal(numbers["residual"]), used),
        )

    def notes(self, view: View) -> Sequence[str]:
        if (part := view["sources.part"]) == "mechanisms":
            return mechanisms.choice_notes(view)
        model = model_of(view, view["sources.basin" if part == "dynamic" else "sources.model"], tab="sources")
        source = "" if model.source == model.name else model.source  # A file is its own source.
        about = [f"Velocity model: {model.name}. {source}".strip(), *model.notes]
        if part == "dynamic":
            return [*computed(view, dynamic_stress).notes, *about]
        numbers, notes = self.numbers(view), [*inversion.solution(view).notes, *about]
        if event := inversion.simulated(view):
            truth = f"The truth has Mw {event.mw}, and lies {numbers['error']:.0f}° from this solution."
            notes[:0] = [f"{event.title}.", truth]
        return notes

    def main_controls(self) -> Sequence[Any]:
        options = self.options
        sending = (
            controls.control(options, "plane", width=115),
            controls.button("To Coulomb stress", partial(self._send, _to_coulomb, "Coulomb stress")),
            controls.button("To dynamic stress", partial(self._send, _to_dynamic, "Dynamic stress")),
        )
        return (
            *(controls.only_if(widget, options, "part", "mechanisms", *_INVERTING) for widget in sending),
            *(
                controls.only_if(controls.control(options, name, width=150), options, "part", "dynamic")
                for name in ("friction", "skempton")
            ),
        )

    def more_controls(self) -> Sequence[Any]:
        options = self.options
        of_inversion = (
            *(controls.typed(options, name, width=125) for name in ("band_s", "hypocentre_km", "duration_s")),
            *(controls.control(options, name, width=175) for name in ("horizontal_weight", "min_correlation")),
            controls.button("As JSON", partial(self._save, "json", "json"), icon="download"),
            controls.button("As QuakeML", partial(self._save, "quakeml", "xml"), icon="download"),
        )
        return (
            controls.only_if(controls.typed(options, "event", width=200), options, "part", "mechanisms"),
            *(controls.only_if(widget, options, "part", *_INVERTING) for widget in of_inversion),
            controls.only_if(
                self.file_upload("My own model", "model_file", basin="own"),
                options,
                "part",
                "dynamic",
            ),
        )

    def cards(self) -> Sequence[Any]:
        options = self.options
        uploaded = clearing_after_upload(self, "files", ("off",))

        def switch(name: str, value: str) -> None:
            replace_settings(self, {name: value}, clearing=("off",), of="the earlier records")

        def within(widget: Any, *parts: str) -> Any:
            return controls.only_if(widget, options, "part", *parts)

        own = controls.toolbar(
            controls.only_if(
                self.file_upload("Choose records", "files", _archive_in, then=uploaded, multiple=True),
                options,
                "records",
                "upload",
            ),
            controls.only_if(self.folder_menu("folder", partial(switch, "folder")), options, "records", "server"),
            self.file_upload("Responses", "instruments", _instruments_in, multiple=True),
            self.file_upload("Model", "model_file", model="own"),
            controls.typed(options, "time", width=205),
            controls.typed(options, "place", width=175),
            controls.control(options, "units", width=100),
        )
        bar = controls.toolbar(
            controls.segments(options, "part"),
            within(switching_menu(self, "records", partial(switch, "records"), width=205), *_INVERTING),
            within(controls.control(options, "model", width=175), *_INVERTING),
            within(controls.control(options, "basin", width=175), "dynamic"),
            within(controls.typed(options, "off", width=230), *_INVERTING),
        )
        parts = {
            "mechanisms": self.mechanism_cards,
            "inversion": self.inversion_cards,
            "stability": self.stability_cards,
        }
        return (
            bar,
            within(controls.column(controls.only_if(own, options, "records", "upload", "server")), *_INVERTING),
            self.parts("part", parts | {"dynamic": self.dynamic_cards}),
        )

    def _send(self, to: Any, title: str) -> None:
        def link(view: View) -> dict[str, str]:
            plane = view["sources.plane"]
            if view["sources.part"] == "mechanisms":
                event = mechanisms.chosen(view)
                source = {name: event[name] for name in ("longitude", "latitude", "depth_km", "magnitude", "time")}
                source |= {name: event[f"{name}{plane}"] for name in ("strike", "dip", "rake")}
            else:
                found = inversion.solution(view)
                source = {name: getattr(found, name) for name in ("longitude", "latitude", "depth_km")}
                source |= {"magnitude": found.mw, "time": found.origin.time, **found.planes[plane - 1]._asdict()}
            source |= {"strike": source["strike"] % 360, "rake": 180 - (180 - source["rake"]) % 360}
            return {name: str(value) for name, value in to(source, view).items()}

        def go(query: dict[str, str]) -> None:
            with self.state.undoable(f"This mechanism has replaced the source of {title}."):
                self.state.go_to(query)

        self.act(link, go)

    def _save(self, form: str, ending: str) -> None:
        view = View(self.values())
        name = f"{'simulated_' * self.provenance(view)[0]}solution.{ending}"
        self.jobs.save(name, lambda: solution_bytes(inversion.solution(view), form))


def _to_coulomb(source: dict[str, Any], _: View) -> dict[str, Any]:
    values = {name: source[name] for name in ("strike", "rake", "magnitude", "time")} | {
        "part": "map",
        "source": "mechanism",
        "section": "",
        "dip": max(source["dip"], 1),
        "place": points_text([(source["longitude"], source["latitude"])]),
        "source_depth_km": max(source["depth_km"], 0),
        "depth_km": max(source["depth_km"], 0),
    }
    return {"tab": "coulomb"} | {f"coulomb.{name}": value for name, value in values.items()}


def _to_dynamic(source: dict[str, Any], view: View) -> dict[str, Any]:
    values = {name: source[name] for name in ("strike", "dip", "rake", "magnitude")}
    # A point source means little within two lengths of the rupture, which is about 1 km long at Mw 3.9.
    away_km = float(f"{min(max(2.2 * 10 ** ((source['magnitude'] - 3.9) / 2), 5), 500):.2g}")
    values |= {"part": "dynamic", "depth_km": max(source["depth_km"], 0.1), "distance_km": away_km}
    if view["sources.basin"] != "own" and (view["sources.model"] == "own" or view["sources.part"] in _INVERTING):
        values["basin"] = view["sources.model"]
    return {f"sources.{name}": value for name, value in values.items()}


def _kpa(pascals: float) -> str:
    return f"{words.decimal(pascals / 1000, 0 if abs(pascals) >= 1e4 else 2)} kPa"


def _archive_in(files: Sequence[File]) -> Any:
    return archive_of(View({}), files=files)


def _instruments_in(files: Sequence[File]) -> Any:
    return instruments_from_bytes((file.label, file.content) for file in files)
