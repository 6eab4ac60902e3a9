"""The part "Faults and depth": stress on mapped faults, in section, on mechanisms and on a file's receivers."""

import numpy as np
import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
from core._base.geometry import wrap_longitude
from core.stress import fault_points, receiver_table
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.section_line import prompt
from dashboard.framework.view import View
from dashboard.plots import stress as plots
from dashboard.plots import words
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing
from dashboard.plots.regions import add_draft
from dashboard.plots.stress_maps import BAR, add_sources, diamond_in_words, section_drawing
from dashboard.state.filters import FILTERS
from dashboard.tabs.common.mechanisms import PLANES, every_mechanism, listed, of_mechanisms
from dashboard.tabs.coulomb import fields
from dashboard.tabs.coulomb.maps import scale_of
from dashboard.tabs.coulomb.scenes import chosen_solution, scene_of, section_of
from dashboard.tabs.coulomb.source_bar import drawing_prompt


class FaultsPart(Board):
    @figure("Stress on the mapped faults", data="fault_pieces")
    def faults(self, view: View) -> Drawing:
        scene, found = scene_of(view), self.fault_pieces(view)
        pieces = found.frame.assign(bar=found.frame[f"{view['coulomb.component']}_bar"]).dropna(subset="bar")
        chart = Map(scene.area, view.window)
        plots.add_resolved_faults(chart, pieces, scale_of(view, scene, clear=False))
        add_sources(chart, scene.slip, depth_km=scene.depth_km)
        chart.add_section(section_of(view, scene), view["clicks"], swath=False)
        add_draft(chart, view["draft"] or (), closed=False)
        caption = found.caption + diamond_in_words(scene.slip)
        return chart.drawing(caption=prompt(view["clicks"]) or drawing_prompt(view["draft"]) or caption)

    @table("Stress on the mapped faults")
    def fault_pieces(self, view: View) -> Table:
        scene = scene_of(view)
        depth = scene.depth_km
        area = fields.sheet(scene, None)
        spacing = float(np.clip((area[3] - area[2]) * 1.5, 1, 20))
        key = content_key("fault points", area, depth, spacing)
        points = remember(key, lambda: fault_points(*area, depth_km=depth, spacing_km=spacing)).points
        if points.empty:
            none = points.assign(coulomb_bar=0.0, shear_bar=0.0, normal_bar=0.0)
            return Table(none, caption="GEM maps no active fault here.")
        values = fields.on_own_planes(scene, points)
        caption = f"At {depth:g} km, on each GEM fault's own plane. A dip or rake that GEM lacks is assumed."
        return Table(points.assign(**{f"{name}_bar": bars for name, bars in values.items()}), caption=caption)

    @figure("Depth section A–B", data="section_values")
    def section(self, view: View) -> Drawing:
        scene = scene_of(view)
        result = fields.sectioned(view, scene, section_of(view, scene), component=view["coulomb.component"])
        return section_drawing(result, scale=scale_of(view, scene, clear=False))

    @table("Values of the section")
    def section_values(self, view: View) -> Table:
        scene = scene_of(view)
        result = fields.sectioned(view, scene, section_of(view, scene))
        return Table(fields.cell_table(result, depth_km=result.depth_km))

    @table("Later focal mechanisms", ignores=FILTERS)
    def mechanisms(self, view: View) -> Table:
        scene, events = scene_of(view), every_mechanism(view)
        if not scene.model.settings.located:
            raise InputError("The file gives no place on Earth. Type one to find the mechanisms around it.")
        west, east, south, north = fields.sheet(scene, None)
        longitude = wrap_longitude(events["longitude"], centre=(west + east) / 2)
        wanted = (west <= longitude) & (longitude <= east) & events["latitude"].between(south, north)
        catalog = of_mechanisms(view).source.label
        if not wanted.any():
            raise InputError(f"“{catalog}” has no focal mechanism in this area. Open a catalog that has some here.")
        if scene.time is None:
            raise InputError("Type the earthquake's date to list the focal mechanisms that came after it.")
        first, last = (words.day(time) for time in events.loc[wanted, "time"].agg(["min", "max"]))
        wanted &= events["time"] > scene.time + pd.Timedelta(minutes=1)
        if scene.coming:
            wanted &= events["time"] < scene.coming.time + pd.Timedelta(minutes=1)
        events = events.loc[wanted, ["event_id", "time", "longitude", "latitude", "depth_km", "magnitude", *PLANES]]
        if events.empty:
            until = f" and before the next rupture, on {words.day(scene.coming.time)}" if scene.coming else ""
            raise InputError(
                f"No focal mechanism here comes after {words.day(scene.time)}{until}. "
                f"In this area, those of “{catalog}” run from {first} to {last}."
            )
        events = events.assign(depth_km=events["depth_km"].clip(lower=0))
        for plane in "12":
            events[f"coulomb{plane}_bar"] = fields.on_own_planes(scene, events, plane=plane)["coulomb"].round(4)
        shown = listed(events, {"coulomb1_bar": "Plane 1, bar", "coulomb2_bar": "Plane 2, bar"})
        shown = shown.sort_values("Plane 1, bar", key=np.abs, ascending=False)
        return Table(
            events,
            shown,
            f"After {words.day(scene.time)}. The Coulomb stress change on both nodal planes, at each centroid.",
        )

    @table("Receivers of the file", ignores=FILTERS)
    def receivers(self, view: View) -> Table:
        scene = scene_of(view)
        found = receiver_table(scene.model, friction=scene.friction)
        shown = found[[name for name in ("element", "label", "depth_km", "strike", "dip", "rake") if name in found]]
        names = ("coulomb", "shear", "normal", "right_lateral", "reverse")
        shown = shown.assign(**{f"{name}_bar": found[f"{name}_pa"] / BAR for name in names})
        shown = shown.round(3).rename(columns=lambda name: name.replace("_", " ").capitalize())
        return Table(
            found, shown, "At the centre of each fault that does not slip. Normal stress is positive if it unclamps."
        )

    @table("Moment tensors", ignores=FILTERS)
    def tensors(self, view: View) -> Table:
        events = every_mechanism(view)
        shown = view.steps.run("listed", listed, events)
        try:
            marked = np.array([chosen_solution(view).name])
        except InputError:  # The map says so.
            marked = None
        return Table(events, shown, "Click one to see its lobes.", marked)
