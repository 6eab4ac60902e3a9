"""The Regions tab: how often clusters are families or have foreshocks, region by region."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from core import InputError
from core._base.regions import SIDES, Region, checked_regions, region_at
from core._base.smoothing import smoothed_density
from core.clustering import (
    MARMARA_REGIONS,
    PAPER_MEDIAN_HOURS,
    PAPER_SHARES,
    RegionComparison,
    compare_regions,
    regions_from_geojson,
    regions_to_geojson,
)
from dashboard.framework import controls
from dashboard.framework.markup import Headline
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.uploads import upload_button
from dashboard.framework.view import View
from dashboard.plots import cluster_maps, mercator, words
from dashboard.plots import regions as plots
from dashboard.plots.areas import smoothing_km
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing
from dashboard.state.region_sets import own_regions
from dashboard.state.settings import File, Settings, smoothing_choice
from dashboard.tabs.common.cluster_tab import ClusterTab
from dashboard.tabs.regions import tables
from dashboard.tabs.regions.editor import RegionEditor


class RegionsOptions(Settings):
    prefix = "regions."

    smoothing_km = smoothing_choice()


class RegionsTab(ClusterTab):
    title = "Regions"
    slug = "regions"
    Options = RegionsOptions

    _editor: RegionEditor | None = None

    def values(self) -> dict[str, Any]:
        return super().values() | {"draft": self._editor.draft if self._editor else None}

    def numbers(self, view: View) -> dict[str, Any]:
        return view.steps.report(region_numbers, _comparison(view))

    def headlines(self, view: View) -> Sequence[Headline]:
        numbers = self.numbers(view)
        total = numbers["clusters"]
        items = [
            Headline(label, words.percent(numbers[name] / total), f"{numbers[name]:,} of {total:,} clusters")
            for label, name in (("With a family", "families"), ("With foreshocks", "with_foreshocks"))
        ]
        if all(numbers[f"{side}_sequences"] for side in SIDES):
            medians = " / ".join(words.duration(numbers[f"{side}_median_hours"]) for side in SIDES)
            counts = " and ".join(f"{numbers[f'{side}_sequences']:,}" for side in SIDES)
            items.append(Headline("Foreshocks last, west / east", medians, f"medians of {counts} families"))
        return items

    def notes(self, view: View) -> Sequence[str]:
        notes = list(_comparison(view).notes)
        if _is_paper(view):
            roles = view.clusters.events["role"].value_counts(normalize=True)
            shares = (roles["single"] + roles["mainshock"], roles["aftershock"], roles["foreshock"])
            ours, theirs = (", ".join(f"{share:.0%}" for share in each) for each in (shares, PAPER_SHARES.values()))
            notes += [
                f"Background, aftershocks and foreshocks are {ours} of the events here, and {theirs} in the paper.",
                "The paper's catalog is another one: 1,625 relocated events of M ≥ 2.1 from 2006 to 2016, without "
                "quarry blasts. Its outlines are not published, so ours are approximate, and its counts are inferred "
                "from its Table 1.",
            ]
        return [*notes, *super().notes(view)]

    @figure("Regions")
    def map(self, view: View) -> Drawing:
        draft, pick = view["draft"], view["pick"]
        drawing = plots.region_map(
            Map(view.area, view.window),
            view.catalog.events,
            view.regions,
            lit=view.picked,
            picked=pick.removeprefix("region:") if isinstance(pick, str) else "",
            draft=draft,
        )
        if draft is None:
            return drawing.with_hint("Click a region to pick it.")
        so_far = words.counted(len(draft), "corner")
        return drawing.with_hint(f"Click the corners in order, then save. {so_far} so far.")

    @figure("Families and foreshocks", data="proportions")
    def shares(self, view: View) -> Drawing:
        return plots.proportions(_comparison(view), tables.paper_proportions() if _is_paper(view) else None)

    @table("Counts and shares")
    def proportions(self, view: View) -> Table:
        return tables.proportions(_comparison(view))

    @table("Pairwise odds ratios")
    def pairs(self, view: View) -> Table:
        return tables.pairs(_comparison(view), with_paper=_is_paper(view))

    @table("Logistic regression")
    def coefficients(self, view: View) -> Table:
        return tables.coefficients(_comparison(view), view.regions, with_paper=_is_paper(view))

    @figure("Foreshock durations, west against east", data="sequences")
    def durations(self, view: View) -> Drawing:
        return plots.durations(_with_durations(view), PAPER_MEDIAN_HOURS if _is_paper(view) else None)

    @table("Foreshock sequences")
    def sequences(self, view: View) -> Table:
        return Table(_comparison(view).durations)

    @table("Duration model")
    def duration_model(self, view: View) -> Table:
        return tables.duration_model(_with_durations(view), with_paper=_is_paper(view))

    @figure("Density of mainshocks")
    def mainshocks(self, view: View) -> Drawing:
        return _density(view, "mainshocks")

    @figure("Density of aftershocks")
    def aftershocks(self, view: View) -> Drawing:
        return _density(view, "aftershocks")

    @figure("Density of foreshocks")
    def foreshocks(self, view: View) -> Drawing:
        return _density(view, "foreshocks")

    def main_controls(self) -> Sequence[Any]:
        self._editor = RegionEditor(self.state, self.refresh)
        menu = controls.control(self.state.regions, "set", width=205)
        return menu, controls.button("Draw region", self._editor.start_drawing), *self.threshold_controls()

    def more_controls(self) -> Sequence[Any]:
        return (
            upload_button(self.state, "Upload GeoJSON", self._uploaded),
            controls.button("Download GeoJSON", self._download_regions, icon="download"),
            controls.button("Copy these to my own", self._adopt),
            controls.control(self.options, "smoothing_km", width=160),
            *self.proximity_controls(),
        )

    def cards(self) -> Sequence[Any]:
        assert self._editor is not None
        rows = (
            self._editor.layout,
            controls.row(self.card("map", width=620, height=350), self.card("shares", width=450, height=350)),
            controls.row(self.card("pairs", width=1000, height=60)),
            controls.row(
                self.card("durations", width=535, height=190), self.card("duration_model", width=535, height=60)
            ),
            controls.row(
                self.card("coefficients", width=535, height=200), self.card("mainshocks", width=535, height=290)
            ),
            controls.row(
                self.card("aftershocks", width=535, height=290), self.card("foreshocks", width=535, height=290)
            ),
        )
        self.figure_card("map").on_click = self._clicked
        return rows

    def _clicked(self, x: float, y: float) -> bool:
        place = mercator.place(x, y)
        if self._editor and self._editor.draft is not None:
            self._editor.add_corner(*place)
            return True

        def pick(regions: Sequence[Region]) -> None:
            self.state.pick = f"region:{region.name}" if (region := region_at(regions, *place)) else ""

        self.act(lambda view: view.regions, pick)
        return True

    def _uploaded(self, file: File) -> None:
        assert self._editor is not None
        sentence = f"Your regions were replaced by those of {file.label}." * bool(self.state.regions.outlines)
        keep = partial(self._editor.set_own, undoable_as=sentence)
        self.act(lambda _: regions_from_geojson(file.content, name=file.label), keep)

    def _adopt(self) -> None:
        def merged(view: View) -> Sequence[Region]:
            own = own_regions(view["regions.outlines"])
            return checked_regions([*own, *(region for region in view.regions if region not in own)])

        assert self._editor is not None
        self.act(merged, self._editor.set_own)

    def _download_regions(self) -> None:
        view = View(self.values())
        self.jobs.save("regions.geojson", lambda: regions_to_geojson(_regions(view)).encode())


def region_numbers(comparison: RegionComparison) -> dict[str, Any]:
    """The totals, then each region's share of clusters with a family, and Fisher's p for each pair."""
    totals = {name: comparison.totals[name] for name in ("clusters", "families", "with_foreshocks")}
    numbers: dict[str, Any] = dict(totals)
    for side, row in comparison.duration_summary.iterrows():
        numbers |= {f"{side}_sequences": int(row["count"]), f"{side}_median_hours": row["median_hours"]}
    for region, row in comparison.families.proportions.iterrows():
        numbers |= {f"{region}.{name}": int(row[name]) for name in ("successes", "total")}
        numbers |= {f"{region}.{name}": row[name] for name in ("proportion", "low", "high")}
    pairs = comparison.families.pairs
    numbers |= {f"{pair.first}.{pair.second}.p_value": pair.p_value for pair in pairs.itertuples()}
    return numbers | {"pairs": len(pairs), "significant_pairs": int((pairs["p_value"] < 0.05).sum())}


def _regions(view: View) -> tuple[Region, ...]:
    if not (regions := view.regions):
        raise InputError("You have no regions yet. Draw one, or upload a GeoJSON file under More.")
    return regions


def _is_paper(view: View) -> bool:
    return view.regions == MARMARA_REGIONS


def _comparison(view: View) -> RegionComparison:
    regions, clusters = _regions(view), view.clusters
    comparison = view.steps.run("comparison", compare_regions, clusters, regions)
    if not comparison.counts["clusters"].any():
        raise InputError("No selected cluster lies in these regions. Choose other regions, or widen the selection.")
    return comparison


def _with_durations(view: View) -> RegionComparison:
    comparison = _comparison(view)
    if not comparison.duration_summary["count"].any():
        remedy = " Pick a region to give it a side." * (view["regions.set"] == "own")
        raise InputError(f"No family with foreshocks lies in a region that is marked west or east.{remedy}")
    return comparison


def _density(view: View, of: str) -> Drawing:
    events, (what, roles) = view.clusters.events, cluster_maps.DENSITIES[of]
    chosen = events.loc[events["role"].isin(roles), ["longitude", "latitude"]]
    if chosen.empty:
        raise InputError(f"There are no {what} in this selection.")
    radius = smoothing_km(view["regions.smoothing_km"], view.area)
    grid = smoothed_density(chosen["longitude"], chosen["latitude"], area=view.area, radius_km=radius)
    chart = Map(view.area, view.window)
    return cluster_maps.density(chart, grid, view.regions, of=of, count=len(chosen), radius_km=radius)
