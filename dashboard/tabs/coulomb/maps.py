"""The part "Stress map": the field, what lies over it, and the stress along the North Anatolian Fault."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.cache import content_key, remember
from core._base.geometry import Floats, distance_km
from core._base.smoothing import Area
from core.stress import main_fault_points, map_cell_centres, nearest_to_epicentre, north_anatolian
from dashboard.framework import markup
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import colors, mercator, words
from dashboard.plots import stress as plots
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing, Key
from dashboard.plots.stress_maps import BAR, label_of, map_drawing
from dashboard.tabs.coulomb import fields, recipes
from dashboard.tabs.coulomb.scenes import Scene, scene_of
from dashboard.tabs.coulomb.source_bar import drawing_prompt

_EVENTS = {"earlier": colors.PAPER, "later": colors.INK}
_LATTICE_CELLS = 44


class MapPart(Board):
    @figure("Stress change", data="grid")
    def map(self, view: View) -> Drawing:
        scene = scene_of(view)
        area, overlay = fields.sheet(scene, view.window), view["coulomb.overlay"]
        chart = Map(scene.area, view.window)
        key: Key = ()
        note = ""
        if overlay == "catalog" and scene.model.settings.located:
            _add_catalog(chart, view, scene)
        elif overlay == "ticks":
            key = _add_ticks(chart, view, scene, area)
        elif overlay == "arrows":
            note = _add_arrows(chart, scene, area)
        result, scale = fields.mapped(view, scene, area, component=view["coulomb.component"]), scale_of(view, scene)
        drawing = map_drawing(result, chart=chart, scale=scale, key=key, note=note, draft=view["draft"] or ())
        return replace(drawing, caption=drawing_prompt(view["draft"]) or drawing.caption)

    @table("Values of the map")
    def grid(self, view: View) -> Table:
        scene = scene_of(view)
        result = fields.mapped(view, scene, fields.sheet(scene, view["window.map"]))
        return Table(fields.cell_table(result, strike=result.strike[..., 0]).assign(depth_km=result.depth_km))

    @figure("Along the North Anatolian Fault", data="profile_points")
    def profile(self, view: View) -> Drawing:
        scene, points = scene_of(view), self.profile_points(view).frame
        marks = {}
        if rupture := scene.coming:
            quoted = nearest_to_epicentre(rupture, scene.depth_km)
            away = distance_km(points["longitude"], points["latitude"], quoted["longitude"], quoted["latitude"])
            marks[rupture.name] = float(points["distance_km"].iloc[away.argmin()])
        points = points.assign(bar=points[f"{view['coulomb.component']}_bar"])
        return plots.along_the_fault(points, label_of(view["coulomb.component"]), marks)

    @table("Stress along the North Anatolian Fault")
    def profile_points(self, view: View) -> Table:
        scene = scene_of(view)
        depth = scene.depth_km
        if not scene.is_anatolia:
            raise InputError("This profile belongs to the North Anatolian sequence.")
        points = remember(content_key("main fault", depth), lambda: main_fault_points(depth_km=depth))
        values = fields.on_own_planes(scene, points)
        return Table(points.assign(**{f"{name}_bar": bars for name, bars in values.items()}))

    @table("Did earthquakes move into raised stress?")
    def shares(self, view: View) -> Table:
        scene = scene_of(view)
        numbers = raised(view, scene)
        assert scene.time is not None
        until = f", until {words.day(scene.coming.time)}" if scene.coming else ""
        periods = {f"Before {words.day(scene.time)}": "earlier", f"After it{until}": "later"}
        columns = ("total", "raised", "share", "low", "high")
        frame = pd.DataFrame(
            [[title, *(numbers[f"{period}_{name}"] for name in columns)] for title, period in periods.items()],
            columns=["period", *columns],
        )
        rows = [
            (row.period, f"{row.total:,}", f"{row.raised:,}", words.percent(row.share), _interval(row.low, row.high))
            for row in frame.itertuples()
        ]
        caption = "Selected events under which the map's Coulomb stress changed by over 0.1 bar. " + (
            "Too few events to compare."
            if np.isnan(numbers["p_value"])
            else f"Fisher's test: {words.p_value(numbers['p_value'])}, which aftershocks make look surer than it is."
        )
        return Table(frame, markup.table(("", "Events", "Where it rose", "Share", "95% interval"), rows), caption)


def scale_of(view: View, scene: Scene, *, clear: bool = True) -> colors.Scale:
    """One range for every figure and zoom, and for every date of the sequence."""
    limit, values = view["coulomb.limit_bar"], np.zeros(0)
    if limit == "auto" and not scene.is_anatolia:
        values = fields.mapped(view, scene, fields.sheet(scene, None)).coulomb_pa / BAR
    return plots.stress_scale(values, limit, label_of(view["coulomb.component"]), clear=clear)


def raised(view: View, scene: Scene) -> dict[str, Any]:
    """The selected events in raised stress, after the last rupture and before it."""
    if not scene.model.settings.located:
        raise InputError("The file gives no place on Earth. Type one to compare the catalog with its stress.")
    if scene.time is None:
        raise InputError("Type the earthquake's date to compare the events after it with those before.")
    steps, depth = view.steps, scene.depth_km
    source = steps.run("sequence", north_anatolian) if scene.is_anatolia else scene.model
    area, most = tuple(round(end, 2) for end in scene.area), min(20_000, 20_000_000 // max(len(scene.model.patches), 1))
    nearby = steps.run("nearby", recipes.events_in, view.catalog, area, most=most)
    if not len(nearby):
        raise InputError("No selected event lies near this source. Open a catalog of the area, or widen the selection.")
    parts = steps.run("parts", recipes.stress_parts, source, nearby, depth_km=depth)
    when = {"time": scene.time, "until": scene.coming and scene.coming.time, "date": scene.slip.time}
    when["secular"] = scene.is_anatolia and view["coulomb.secular"]
    return steps.report(recipes.raised_shares, source, nearby, parts, **when, **fields.planes_of(view, scene, depth))


def _interval(low: float, high: float) -> str:
    return "too few events" if np.isnan(low) else f"{100 * low:.0f} to {100 * high:.0f}%"


def _add_catalog(chart: Map, view: View, scene: Scene) -> None:
    events = view.selected.events
    if scene.coming:
        events = events[events["time"] < scene.coming.time - pd.Timedelta(minutes=1)]
    later = np.ones(len(events), dtype=bool) if scene.time is None else (events["time"] > scene.time).to_numpy()
    key = () if scene.time is None else tuple((f"{name} events", color) for name, color in _EVENTS.items())
    scale = colors.Scale(tuple(_EVENTS.values()), -0.5, 1.5, key=key)
    chart.add_events(Cloud(events, later.astype(float), scale, view.picked, faded=~later), size=0.55)


def _lattice(area: Area) -> tuple[Floats, Floats, float]:
    """Places for ticks and arrows, and their spacing in the map's metres."""
    longitude, latitude = map_cell_centres(area, cells=_LATTICE_CELLS)
    return longitude.ravel(), latitude.ravel(), float(mercator.project(longitude[0, 1] - longitude[0, 0], 0)[0])


def _add_ticks(chart: Map, view: View, scene: Scene, area: Area) -> Key:
    longitude, latitude, spacing = _lattice(area)
    strikes = fields.mapped(view, scene, area, cells=_LATTICE_CELLS).strike.reshape(len(longitude), -1)
    plots.add_ticks(chart, longitude, latitude, strikes, 0.7 * spacing)
    if fields.receiver_of(view, scene) == "strike-slip":
        return ("right-lateral", colors.INK), ("left-lateral", colors.PAPER)
    return (("strike", colors.INK),)


def _add_arrows(chart: Map, scene: Scene, area: Area) -> str:
    longitude, latitude, spacing = _lattice(area)
    moved = np.nan_to_num(scene.slip.displacement(longitude, latitude, 0.0, cache=True)[:, :2])
    longest = max(float(np.hypot(*moved.T).max()), 1e-12)
    plots.add_arrows(chart, longitude, latitude, moved * (1.8 * spacing / longest))
    return f" Arrows: horizontal displacement at the surface, the longest {longest:.2g} m."
