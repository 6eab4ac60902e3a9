"""Plots of located events: their ellipses on a map and in section, and what relocation does to them."""

from collections.abc import Hashable
from dataclasses import dataclass

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.geometry import Floats
from core._base.globe import Point, middle, offset, travel
from core.location import ERROR_CONFIDENCE, confidence_sigmas, covariances
from dashboard.plots import colors
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud, cloud_layers
from dashboard.plots.frame import Bounds, Drawing, Key, frame, labels_at, lines, span
from dashboard.plots.words import shortened

MOST_ELLIPSES = 500
_CIRCLE = np.column_stack([np.cos(_ANGLES := np.linspace(0, 2 * np.pi, 33)), np.sin(_ANGLES)])
_CHOSEN: Key = (("chosen", colors.PICKED),)


@dataclass(frozen=True)
class Plane:
    """The vertical plane through `origin` with this `azimuth`."""

    origin: Point
    azimuth: float

    @classmethod
    def through(cls, events: pd.DataFrame) -> "Plane":
        """Along the greatest spread of the epicentres, without the farthest tenth."""
        origin = middle(events["longitude"], events["latitude"])
        flat = np.column_stack(offset(origin, events["longitude"], events["latitude"])[:2])
        away = np.hypot(*(flat - np.median(flat, axis=0)).T)
        flat = flat[away <= np.quantile(away, 0.9)]
        flat -= flat.mean(axis=0)
        east, north = np.linalg.eigh(flat.T @ flat + np.diag([1e-12, 0]))[1][:, -1]
        return cls(origin, round(np.degrees(np.arctan2(east, north))) % 180)

    @property
    def direction(self) -> Floats:
        return np.array([np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))])

    def along_km(self, events: pd.DataFrame) -> Floats:
        return np.column_stack(offset(self.origin, events["longitude"], events["latitude"])[:2]) @ self.direction


def add_stations(chart: Map, stations: pd.DataFrame) -> None:
    x, y = chart.project(stations["longitude"], stations["latitude"])
    clear = _clear_of_others(x, y, chart.bounds)
    names = [f"\n\n{shortened(name, 9)}" * bool(has) for name, has in zip(stations["station"], clear, strict=True)]
    marks = hv.Points({"x": x, "y": y, "station": stations["station"].to_numpy(object)}, ["x", "y"], "station")
    chart.layers += [
        marks.opts(
            marker="triangle", size=11, color=colors.INK, line_color="white", hover_tooltips=[("Station", "@station")]
        ),
        labels_at(x, y, names, text_font_size="10px"),
    ]


def _clear_of_others(x: Floats, y: Floats, bounds: Bounds) -> list[bool]:
    """Which stations have room for a name beneath them. Zooming in makes room for the rest."""
    line = 0.05 * max(bounds[1] - bounds[0], bounds[3] - bounds[2])
    named = np.zeros(len(x), dtype=bool)
    for at in range(len(x)):
        across, below = np.abs(x - x[at]) / line, (y[at] - y) / line
        hidden = (across < 1.6) & (below > 0.2) & (below < 1.7)
        named[at] = not (hidden | (named & (across < 2.8) & (np.abs(below) < 1))).any()
    return named.tolist()


def by_depth(events: pd.DataFrame) -> Cloud:
    depths = events["depth_km"].to_numpy()
    return Cloud(events, depths, colors.fitted_scale(depths, colors.DEPTH, "Depth (km)"))


def before_relocation(events: pd.DataFrame, prefix: str = "initial_") -> pd.DataFrame:
    """The events at the times and places that their columns with this prefix hold."""
    return events.assign(**{name: events[prefix + name] for name in ("latitude", "longitude", "depth_km", "time")})


def dot_size(cloud: Cloud) -> float:
    """Small, so that ellipses show, unless there are no large events to stand out."""
    return 0.75 if "magnitude" in cloud.events and cloud.events["magnitude"].notna().any() else 1.4


def ring(x: Floats, y: Floats) -> hv.Points:
    """Marks the chosen event, if there is one."""
    return hv.Points((x, y)).opts(size=17, fill_alpha=0, line_color=colors.PICKED, line_width=2.5)


def located_map(chart: Map, cloud: Cloud, stations: pd.DataFrame, chosen: pd.DataFrame) -> Drawing:
    """Epicentres with their ellipses. `chosen` has one row of the events, or none."""
    drawn = _with_ellipses(cloud.events)
    for events, style in ((drawn, {"color": colors.MUTED, "line_width": 0.8, "alpha": 0.6}), (chosen, {})):
        outlines = _outlines(covariances(events)[:, :2, :2])
        places = events[["longitude", "latitude"]].to_numpy().T[..., None]
        longitude, latitude, _ = travel(*places, east_km=outlines[..., 0], north_km=outlines[..., 1])
        pieces = list(np.stack([longitude, latitude], axis=-1))
        chart.add_lines(pieces, **(style or {"color": colors.PICKED, "line_width": 2}))
    add_stations(chart, stations)
    chart.add_events(cloud, size=dot_size(cloud))
    chart.layers.append(ring(*chart.project(chosen["longitude"], chosen["latitude"])))
    return chart.drawing(key=_CHOSEN * len(chosen), caption=_about(drawn, cloud.events))


def located_section(cloud: Cloud, chosen: pd.DataFrame, window: Bounds | None) -> Drawing:
    """The same, seen from the side."""
    plane, drawn = Plane.through(cloud.events), _with_ellipses(cloud.events)
    axes = np.array([[*plane.direction, 0], [0, 0, 1]])
    outlines = [
        _outlines(axes @ covariances(events) @ axes.T)
        + np.column_stack([plane.along_km(events), events["depth_km"]])[:, None]
        for events in (drawn, chosen)
    ]
    under = [
        lines(list(outlines[0]), color=colors.MUTED, line_width=0.8, alpha=0.6),
        lines(list(outlines[1]), color=colors.PICKED, line_width=2),
    ]
    room_km = np.ptp(cloud.events["depth_km"]) + 4 * np.nan_to_num(cloud.events["depth_error_km"].median())
    home = section_bounds(plane, cloud.events, least_km=max(room_km, 1), pad=0.1)
    return section(cloud, plane, chosen, home=home, window=window, under=under)


def section_bounds(plane: Plane, events: pd.DataFrame, *, least_km: float, pad: float) -> Bounds:
    top, bottom = span(events["depth_km"], pad=pad, least=least_km)
    return (*span(plane.along_km(events), pad=pad / 2, least=least_km), bottom, top)


def section(
    cloud: Cloud,
    plane: Plane,
    chosen: pd.DataFrame,
    *,
    home: Bounds,
    window: Bounds | None,
    under: list[hv.Element],
    caption: str = "",
    subject: Hashable = None,
) -> Drawing:
    x, y = plane.along_km(cloud.events), cloud.events["depth_km"].to_numpy()
    layers, targets, _ = cloud_layers(
        cloud, x, y, bounds=window or home, pixels=(260, 160), size=dot_size(cloud), bar=False
    )
    return frame(
        [*under, *layers, ring(plane.along_km(chosen), chosen["depth_km"].to_numpy())],
        home=home,
        x_label="Along the section (km)",
        y_label="Depth (km)",
        targets=targets,
        caption=f"{caption} Azimuth {plane.azimuth:.0f}°; not to scale.".strip(),
        subject=subject,
    )


def _with_ellipses(events: pd.DataFrame) -> pd.DataFrame:
    """Events that stand at their template's place have its ellipse, which is drawn once."""
    known = events.dropna(subset="cov_ee_km2").drop_duplicates(["longitude", "latitude", "depth_km"])
    return known.iloc[:: len(known) // MOST_ELLIPSES + 1]


def _about(drawn: pd.DataFrame, events: pd.DataFrame) -> str:
    sample = f" for {len(drawn):,} of the events" * (len(events) > MOST_ELLIPSES)
    return f"{ERROR_CONFIDENCE:.0%} ellipses{sample}."


def _outlines(matrices: Floats) -> Floats:
    """Ellipses around the origin, of shape (events, points, 2)."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices))
    half_axes = confidence_sigmas(ERROR_CONFIDENCE, 2) * np.sqrt(np.maximum(values, 0))
    return np.asarray((_CIRCLE * half_axes[:, None]) @ vectors.swapaxes(1, 2))
