"""The part "Stress map": the field, what lies over it, and the stress along the North Anatolian Fault."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from core import InputError
from core._base.cache import content_key, remember
from core._base.geometry import Floats, distance_km, wrap_longitude
from core._base.smoothing import Area
from core.stress import SlipModel, main_fault_points, map_points, north_anatolian
from dashboard.framework import markup
from dashboard.framework.board import Board
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import colors, mercator, words
from dashboard.plots import stress as plots
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing, Key
from dashboard.plots.regions import add_draft
from dashboard.tabs.coulomb import fields, recipes
from dashboard.tabs.coulomb.scenes import Scene, scene_of

_EVENTS = {"earlier": colors.PAPER, "later": colors.INK}
_MOST_OUTLINES = 40


class MapPart(Board):
    @figure("Stress change", data="grid")
    def map(self, view: View) -> Drawing:
        scene = scene_of(view)
        area, overlay = fields.sheet(scene, view.window), view["coulomb.overlay"]
        chart = Map(scene.area, view.window)
        chart.add_grid(fields.field(view, scene, area, view["coulomb.component"]), scale_of(view, scene))
        key: Key = ()
        caption = f"At {view['coulomb.depth_km']:g} km, on {fields.described(view, scene)}."
        if overlay == "catalog" and scene.model.settings.located:
            _add_catalog(chart, view, scene)
        elif overlay == "ticks":
            key = _add_ticks(chart, view, scene, area)
        elif overlay == "arrows":
            caption += _add_arrows(chart, scene, area)
        add_sources(chart, scene)
        add_draft(chart, view["draft"] or (), closed=False)
        if view["draft"] is not None:
            so_far = words.counted(len(view["draft"]), "point")
            caption = f"Click along the fault, so that it dips to your right, then press Finish. {so_far} so far."
        elif scene.coming:
            caption = (
                f"{words.day(pd.Timestamp(view['coulomb.date']))}, before {scene.coming.name} (circled). {caption}"
            )
        return chart.drawing(
            caption=caption, key=(("last rupture", colors.ROLES["mainshock"]),) * scene.is_anatolia + key
        )

    @table("Values of the map")
    def grid(self, view: View) -> Table:
        scene, depth = scene_of(view), view["coulomb.depth_km"]
        longitude, latitude = fields.grid_points(scene, fields.sheet(scene, view["window.map"]))
        values = fields.resolved(view, scene, longitude, latitude, depth)
        columns = {"longitude": wrap_longitude(longitude), "latitude": latitude, "strike": values.pop("strike")[..., 0]}
        columns |= {f"{name}_bar": bars for name, bars in values.items()}
        return Table(pd.DataFrame({name: column.ravel() for name, column in columns.items()}).assign(depth_km=depth))

    @figure("Along the North Anatolian Fault", data="profile_points")
    def profile(self, view: View) -> Drawing:
        scene, points = scene_of(view), self.profile_points(view).frame
        marks = {}
        if (rupture := scene.coming) and rupture.longitude is not None and rupture.latitude is not None:
            away = distance_km(points["longitude"], points["latitude"], rupture.longitude, rupture.latitude)
            marks[rupture.name] = float(points["distance_km"].iloc[away.argmin()])
        points = points.assign(bar=points[f"{view['coulomb.component']}_bar"])
        return plots.along_the_fault(points, fields.label_of(view), marks)

    @table("Stress along the North Anatolian Fault")
    def profile_points(self, view: View) -> Table:
        scene, depth = scene_of(view), view["coulomb.depth_km"]
        if not scene.is_anatolia:
            raise InputError("This profile belongs to the North Anatolian sequence.")
        points = remember(content_key("main fault", depth), lambda: main_fault_points(depth_km=depth))
        values = fields.on_own_planes(view, scene, points)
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
        values = fields.field(view, scene, fields.sheet(scene, None), "coulomb").values
    return plots.stress_scale(values, limit, fields.label_of(view), clear=clear)


def add_sources(chart: Map, scene: Scene) -> None:
    if scene.is_anatolia:
        *earlier, latest = (rupture.trace for rupture in scene.broken if rupture.trace is not None)
        plots.add_faults(chart, earlier, [latest], [])
    else:
        sources, receivers = (
            remember(
                content_key("outline", scene.parts[0].key, scene.model.receivers, wanted),
                partial(_outline, scene.model, wanted),
            )
            for wanted in (False, True)
        )
        plots.add_faults(chart, [], sources, receivers)
    coming: Sequence[Any] = [scene.coming] if scene.coming else []
    plots.add_epicentre(chart, [(each.longitude, each.latitude) for each in coming], [each.name for each in coming])


def raised(view: View, scene: Scene) -> dict[str, Any]:
    """The selected events in raised stress, after the last rupture and before it."""
    if not scene.model.settings.located:
        raise InputError("The file gives no place on Earth. Type one to compare the catalog with its stress.")
    if scene.time is None:
        raise InputError("Type the earthquake's date to compare the events after it with those before.")
    steps, depth = view.steps, view["coulomb.depth_km"]
    source = steps.run("sequence", north_anatolian) if scene.is_anatolia else scene.model
    area, most = tuple(round(end, 2) for end in scene.area), min(20_000, 20_000_000 // max(len(scene.model.patches), 1))
    nearby = steps.run("nearby", recipes.events_in, view.catalog, area, most=most)
    if not len(nearby):
        raise InputError("No selected event lies near this source. Open a catalog of the area, or widen the selection.")
    parts = steps.run("parts", recipes.stress_parts, source, nearby, depth_km=depth)
    when = {"time": scene.time, "until": scene.coming and scene.coming.time, "date": scene.date}
    when["secular"] = scene.is_anatolia and view["coulomb.secular"]
    return steps.report(recipes.raised_shares, source, nearby, parts, **when, **fields.planes_of(view, scene, depth))


def _interval(low: float, high: float) -> str:
    return "too few events" if np.isnan(low) else f"{100 * low:.0f} to {100 * high:.0f}%"


def _outline(model: SlipModel, of_receivers: bool) -> list[Floats]:
    """Each patch, or if they are so many as to hide the stress, the edge of what they cover."""
    outlines = model.outlines(receivers=of_receivers)
    if len(outlines) <= _MOST_OUTLINES:
        return list(outlines)
    margin = np.ptp(outlines.reshape(-1, 2), axis=0).max() / 400
    shapes = shapely.buffer(
        shapely.convex_hull(shapely.multipoints(outlines[:: len(outlines) // 20_000 + 1])), margin, quad_segs=1
    )
    return [
        shapely.get_coordinates(part.exterior)
        for part in shapely.get_parts(shapely.union_all(shapes).simplify(margin / 2))
    ]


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
    longitude, latitude = map_points(area, cells=44)
    return longitude.ravel(), latitude.ravel(), float(mercator.project(longitude[0, 1] - longitude[0, 0], 0)[0])


def _add_ticks(chart: Map, view: View, scene: Scene, area: Area) -> Key:
    longitude, latitude, spacing = _lattice(area)
    strikes = fields.resolved(view, scene, longitude, latitude, view["coulomb.depth_km"])["strike"]
    plots.add_ticks(chart, longitude, latitude, strikes, 0.7 * spacing)
    if fields.receiver_of(view, scene) == "strike-slip":
        return ("right-lateral", colors.INK), ("left-lateral", colors.PAPER)
    return (("strike", colors.INK),)


def _add_arrows(chart: Map, scene: Scene, area: Area) -> str:
    longitude, latitude, spacing = _lattice(area)
    moved = np.nan_to_num(fields.summed(scene, "displacement", longitude, latitude, 0.0)[:, :2])
    longest = max(float(np.hypot(*moved.T).max()), 1e-12)
    plots.add_arrows(chart, longitude, latitude, moved * (1.8 * spacing / longest))
    return f" Arrows: horizontal displacement at the surface, the longest {longest:.2g} m."
