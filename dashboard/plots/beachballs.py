"""Focal mechanisms on the lower hemisphere, in equal area, with x east and y north on a disc of radius 1."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from contourpy import contour_generator
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from core._base.geometry import Floats
from core.sources import moment_tensor, principal_axes
from core.stress import auxiliary_plane
from dashboard.plots import colors
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, Key, Rows, Targets, frame, labels_at, lines, links
from dashboard.plots.grids import grid_layers

Plane = tuple[float, float, float]

STYLES = {"strike-slip": "#009e73", "normal": "#d55e00", "thrust": "#0072b2", "oblique": "#8b95a1"}
_TURN = np.linspace(0, 2 * np.pi, 121)
_RIM = np.column_stack([np.sin(_TURN), np.cos(_TURN)])
_HOME = (-1.12, 1.12, -1.08, 1.16)
_MOST_BALLS = 160
_DOT_PIXELS = 5


def on_disc(azimuth: ArrayLike, plunge: ArrayLike) -> Floats:
    radius, angle = np.sqrt(2) * np.sin(np.radians(90 - np.asarray(plunge)) / 2), np.radians(azimuth)
    return np.stack([radius * np.sin(angle), radius * np.cos(angle)], axis=-1)


def _rays(x: Floats, y: Floats) -> Floats:
    """The unit vectors, north, east and down, at points of the disc."""
    squares = np.minimum(x**2 + y**2, 1)
    return np.stack([y * np.sqrt(2 - squares), x * np.sqrt(2 - squares), 1 - squares], axis=-1)


@lru_cache(maxsize=4096)
def quadrants(plane: Plane, steps: int = 16) -> tuple[Floats, ...]:
    """The outlines of the quadrants whose first motion is outward, which hold the T axis."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, 2 * steps)] * 2)
    x, y = u * np.sqrt(1 - v**2 / 2), v * np.sqrt(1 - u**2 / 2)  # A square grid, bent to fill the disc.
    rays, tensor = _rays(x, y), moment_tensor(strike=plane[0], dip=plane[1], rake=plane[2])
    first_motion = np.einsum("...i,ij,...j", rays, tensor, rays)
    outlines: Any = contour_generator(x, y, first_motion, fill_type="OuterOffset").filled(0, 2)[0]
    return tuple(np.asarray(outline) for outline in outlines)


def trace_of(strike: float, dip: float) -> Floats:
    """Where a plane cuts the hemisphere."""
    along, (strike, dip) = np.linspace(0, np.pi, 61), np.radians([strike, dip])
    azimuth = strike + np.arctan2(np.sin(along) * np.cos(dip), np.cos(along))
    return on_disc(np.degrees(azimuth), np.degrees(np.arcsin(np.sin(along) * np.sin(dip))))


def both_traces(planes: pd.DataFrame) -> list[Floats]:
    angles = {name: planes[name].to_numpy(dtype=float) for name in ("strike", "dip", "rake")}
    strikes, dips, _ = auxiliary_plane(**angles)
    return [trace_of(*plane) for plane in zip([*angles["strike"], *strikes], [*angles["dip"], *dips], strict=True)]


def _filled(outlines: Sequence[Floats], **style: Any) -> hv.Polygons:
    joined = np.concatenate([np.vstack([outline, [np.nan] * 2]) for outline in outlines] or [np.zeros((4, 2))])[:-1]
    return hv.Polygons([{"x": joined[:, 0], "y": joined[:, 1]}]).opts(**({"line_alpha": 0} | style))


def _outline_and_axes(plane: Plane) -> list[hv.Element]:
    axes = principal_axes(strike=plane[0], dip=plane[1], rake=plane[2])
    points = 0.94 * on_disc([axes.p_azimuth, axes.t_azimuth], [axes.p_plunge, axes.t_plunge]).reshape(2, 2)
    plate = {"background_fill_color": "white", "padding": 3, "border_radius": 9, "text_font_style": "bold"}
    traces = both_traces(pd.DataFrame([plane], columns=["strike", "dip", "rake"]))
    return [
        lines([_RIM, *traces, [(0, 1), (0, 1.04)]], color=colors.INK, line_width=1.6),
        labels_at(points[:, 0], points[:, 1], ["P", "T"], **plate),
        labels_at([0], [1.1], ["N"]),
    ]


def beachball(
    plane: Plane, style: str, *, spread: Sequence[tuple[str, str, pd.DataFrame]] = (), caption: str
) -> Drawing:
    """`spread` has a label, a colour and the other solutions whose nodal planes are drawn over it."""
    color = STYLES[style]
    layers = [
        _filled(quadrants(plane, 160), fill_color=color, fill_alpha=0.5 if spread else 0.85),
        *(lines(both_traces(planes), color=shade, line_width=0.8, alpha=0.7) for _, shade, planes in spread),
        *_outline_and_axes(plane),
    ]
    key: Key = ((style, color), *((label, shade) for label, shade, _ in spread))
    return frame(layers, home=_HOME, kind="disc", key=key, caption=caption)


def axis_residuals(table: pd.DataFrame, column: str, plane: Plane, caption: str) -> Drawing:
    """Each point of the disc takes the residual of the nearest direction that was tried."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 160)] * 2)
    tried = _rays(*on_disc(table["azimuth"], table["plunge"]).T)
    _, nearest = cKDTree(np.vstack([tried, -tried])).query(_rays(x, y))
    values = np.where(x**2 + y**2 <= 1, table[column].to_numpy()[nearest % len(table)], np.nan)
    scale = colors.fitted_scale(values, colors.SEQUENTIAL[::-1], "Residual")
    return frame(
        [*grid_layers(values, (-1, 1, -1, 1), scale), *_outline_and_axes(plane)],
        home=_HOME,
        kind="disc",
        caption=caption,
    )


def mechanism_map(chart: Map, events: pd.DataFrame, *, chosen: Any, hint: str) -> Drawing:
    """`events` have strike1, dip1, rake1 and style. The `hint` is shown if some have no room for a ball."""
    count = _add_beachballs(chart, events, chosen=chosen)
    key = tuple((f"{(events['style'] == style).sum():,} {style}", color) for style, color in STYLES.items())
    return chart.drawing(key=key, caption="Bars are T axes.").with_hint(hint * (count < len(events)))


def shapes_of(chart: Map, events: pd.DataFrame, *, chosen: Any, per_pixel: float) -> Targets:
    """The dots and balls of `mechanism_map`, for a click to find. Its rows are positions in `events`."""
    centres, radii, balls, dots = _laid_out(chart, events, chosen)
    diameters = np.concatenate([np.full(len(dots), _DOT_PIXELS), 2 * radii[balls] / per_pixel])
    drawn = np.concatenate([dots, balls]).astype(np.intp)
    return Targets(centres[drawn, 0], centres[drawn, 1], drawn, np.arange(len(drawn)), diameters)


def _laid_out(chart: Map, events: pd.DataFrame, chosen: Any) -> tuple[Floats, Floats, list[int], Rows]:
    """Each event's centre and radius, the largest events whose balls do not overlap, and the dots, bottom one first."""
    left, right, bottom, top = chart.bounds
    centres = np.column_stack(chart.project(events["longitude"], events["latitude"]))
    radii = max(right - left, 1.7 * (top - bottom)) / 120 * np.interp(events["magnitude"], [4.5, 8], [1.1, 2.7])
    seen = (
        np.abs(centres - [(left + right) / 2, (bottom + top) / 2]) < [0.8 * (right - left), 0.9 * (top - bottom)]
    ).all(axis=1)
    is_chosen = events.index == chosen
    balls: list[int] = []
    for row in np.argsort(-(events["magnitude"].to_numpy() + 99 * is_chosen + 50 * seen), kind="stable")[
        : min(seen.sum(), 3000)
    ]:
        if (
            len(balls) < _MOST_BALLS
            and (np.hypot(*(centres[balls] - centres[row]).T) > radii[balls] + radii[row]).all()
        ):
            balls.append(row)
    dots = np.argsort(events["magnitude"].to_numpy(), kind="stable")[-10_000:]
    # A dot under another event's ball cannot be seen, but would still answer the pointer.
    is_covered = (cdist(centres[dots], centres[balls]) <= radii[balls]).any(axis=1)
    return centres, radii, balls, dots[~is_covered | np.isin(dots, balls)]


def _add_beachballs(chart: Map, events: pd.DataFrame, *, chosen: Any) -> int:
    """Dots, and over them balls with T axes. Returns how many balls."""
    centres, radii, balls, dotted = _laid_out(chart, events, chosen)
    planes, styles = events[["strike1", "dip1", "rake1"]].to_numpy(dtype=float), events["style"].to_numpy()
    axes = principal_axes(strike=planes[balls, 0], dip=planes[balls, 1], rake=planes[balls, 2])
    reach = (1.95 * radii[balls] * np.cos(np.radians(axes.t_plunge)))[:, None] * on_disc(axes.t_azimuth, 0)
    dots = events.iloc[dotted]
    data = {
        name: dots[name].to_numpy(dtype=object if name == "style" else float)
        for name in ("style", "magnitude", "depth_km")
    }
    data |= dict(zip("xy", chart.project(dots["longitude"], dots["latitude"]), strict=True))
    tooltips = [("Style", "@style"), ("Mw", "@magnitude{0.0}"), ("Depth", "@depth_km{0} km")]
    start, end = centres[balls] - reach, centres[balls] + reach
    chart.layers += [
        hv.Points(data, ["x", "y"], ["style", "magnitude", "depth_km"]).opts(
            color="style", cmap=STYLES, size=_DOT_PIXELS, alpha=0.75, hover_tooltips=tooltips
        ),
        links(start[:, 0], start[:, 1], end[:, 0], end[:, 1], color=colors.INK, line_width=1.5),
        _filled([centres[row] + radii[row] * _RIM[::5] for row in balls], fill_color="#ffffff"),
        *(
            _filled(
                [
                    centres[row] + radii[row] * part
                    for row in balls
                    if styles[row] == style
                    for part in quadrants(tuple(planes[row]))
                ],
                fill_color=color,
            )
            for style, color in STYLES.items()
        ),
        lines([centres[row] + radii[row] * _RIM[::5] for row in balls], color=colors.INK, line_width=0.6),
        lines(
            [centres[row] + 1.25 * radii[row] * _RIM for row in np.flatnonzero(events.index == chosen)],
            color=colors.PICKED,
            line_width=2.5,
        ),
    ]
    return len(balls)
