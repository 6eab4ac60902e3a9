"""Plots that compare regions."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.regions import SIDES, Region
from core.clustering import RegionComparison
from dashboard.plots import colors
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing, Rows, frame, labels_at, lines, links, span
from dashboard.plots.words import shortened

STATISTICS = {
    "families": ("with a family", colors.ACCENT),
    "foreshocks": ("with foreshocks", colors.ROLES["foreshock"]),
}
_PAPER_KEY = (("the paper (diamonds)", colors.PAPER),)
_HOURS = {"1 s": 1 / 3600, "1 min": 1 / 60, "1 h": 1, "1 d": 24, "1 mo": 730.5, "1 yr": 8766, "30 yr": 262_980}
_MOST_DOTS = 3000


def add_regions(chart: Map, regions: Sequence[Region], *, picked: str = "", names: bool = True) -> None:
    """Outlines in the colour of their side, the picked one bolder."""
    outlines = {region: chart.outlines(region) for region in regions}
    if not names:
        chart.layers.append(
            lines([ring for rings in outlines.values() for ring in rings], color=colors.MUTED, line_width=0.7)
        )
        return
    for side, color in colors.SIDES.items():
        rings = [ring for region in regions if region.side == side for ring in outlines[region]]
        chart.layers.append(lines(rings, color=color, line_width=1.8))
    bold = [ring for region in regions if region.name == picked for ring in outlines[region]]
    middles = _label_places([rings[0] for rings in outlines.values()])
    plate = {"background_fill_color": "white", "background_fill_alpha": 0.8, "padding": 2, "border_radius": 3}
    chart.layers += [
        lines(bold, color=colors.PICKED, line_width=3.5),
        labels_at(
            middles[:, 0],
            middles[:, 1],
            [shortened(region.name, 20) for region in regions],
            text_font_style="bold",
            **plate,
        ),
    ]


def _label_places(outlines: Sequence[np.ndarray]) -> np.ndarray:
    """The middle of each outline. Where a region inside it lies there, the name goes above that one."""
    boxes = [(outline.min(axis=0), outline.max(axis=0)) for outline in outlines]
    places = np.array([(low + high) / 2 for low, high in boxes]).reshape(-1, 2)
    for place, (low, high) in zip(places, boxes, strict=True):
        for start, end in boxes:
            if ((low < start) & (start <= place) & (place <= end) & (end < high)).all():
                place[1] = (end[1] + high[1]) / 2
    return places


def region_map(
    chart: Map,
    events: pd.DataFrame,
    regions: Sequence[Region],
    *,
    lit: Rows | None = None,
    picked: str = "",
    draft: Sequence[tuple[float, float]] | None = None,
) -> Drawing:
    """The regions over grey events. `draft` has the corners of one that is being drawn."""
    chart.add_events(Cloud(events, np.zeros(len(events)), colors.Scale((colors.MUTED,), 0, 1), lit), size=0.5)
    add_regions(chart, regions, picked=picked)
    add_draft(chart, draft or ())
    sides = {region.side for region in regions if draft is None}
    return chart.drawing(key=tuple((side or "no side", color) for side, color in colors.SIDES.items() if side in sides))


def add_draft(chart: Map, corners: Sequence[tuple[float, float]], *, closed: bool = True) -> None:
    """The corners of a region or line that is being drawn."""
    points = np.column_stack(chart.project(*np.array(corners).reshape(-1, 2).T))
    chart.layers += [
        lines([np.concatenate([points, points[: int(closed)]])], color=colors.INK, line_dash="dashed", line_width=1.5),
        hv.Points(points).opts(color=colors.INK, size=7),
    ]


def proportions(comparison: RegionComparison, paper: dict[str, pd.DataFrame] | None) -> Drawing:
    """Both shares of each region with their 95% intervals, and below each the paper's."""
    names = comparison.counts.index
    level = np.arange(len(names), dtype=float)
    layers: list[hv.Element] = []
    highest = 5.0
    for (statistic, (label, color)), offset in zip(STATISTICS.items(), (-0.24, 0.16), strict=True):
        ours = getattr(comparison, statistic).proportions
        theirs = paper[statistic] if paper else ours.iloc[:0]
        for table, y, style in (
            (theirs, level[: len(theirs)] + offset + 0.15, {"color": colors.PAPER, "marker": "diamond"}),
            (ours, level + offset, {"color": color}),
        ):
            share, low, high = (100 * table[name].to_numpy(dtype=float) for name in ("proportion", "low", "high"))
            highest = max(highest, np.nan_to_num(high).max(initial=0))
            data = {
                "x": share,
                "y": y,
                "low": low,
                "high": high,
                "successes": table["successes"],
                "total": table["total"],
            }
            tooltips = [
                (label.capitalize(), "@x{0.0}%: @successes of @total"),
                ("95% interval", "@low{0.0} to @high{0.0}%"),
            ]
            layers += [
                links(low, y, high, y, color=style["color"], line_width=2 if table is ours else 1),
                hv.Points({name: np.asarray(column) for name, column in data.items()}, ["x", "y"], list(data)[2:]).opts(
                    size=9, hover_tooltips=tooltips, **style
                ),
            ]
    counts = comparison.counts["clusters"]
    return frame(
        layers,
        home=(-0.02 * highest, 1.05 * highest, len(names) - 0.5, -0.55),
        x_label="Share of clusters (%), with 95% interval",
        y_ticks=[
            (n, f"{shortened(name, 14)} ({f'{count:,}' if count else 'empty'})")
            for n, (name, count) in enumerate(counts.items())
        ],
        y_label="Region (clusters)",
        key=tuple(STATISTICS.values()) + _PAPER_KEY * bool(paper),
        subject=tuple(names),
    )


def durations(comparison: RegionComparison, paper_hours: dict[str, float] | None) -> Drawing:
    """Each family's time from first foreshock to mainshock, and each side's median with its interval."""
    table = comparison.durations.dropna(subset="side")
    table = table.iloc[:: len(table) // _MOST_DOTS + 1]
    level = (table["side"] == SIDES[1]).to_numpy(dtype=float)
    hours = table["foreshock_hours"].to_numpy()
    x = _log_hours(hours)
    data = {"x": x, "y": level + np.random.default_rng(0).uniform(-0.3, 0.05, len(x)), "side": level, "hours": hours}
    summary = comparison.duration_summary
    median, low, high = (_log_hours(summary[name].to_numpy()) for name in ("median_hours", "low", "high"))
    y = np.array([0.2, 1.2])
    theirs = _log_hours(np.array([paper_hours[side] for side in SIDES] if paper_hours else []))
    layers = [
        hv.Points(data, ["x", "y"], ["side", "hours"]).opts(
            color="side",
            cmap=[colors.SIDES[side] for side in SIDES],
            clim=(0, 1),
            size=5,
            alpha=0.55,
            hover_tooltips=[("Duration", "@hours{0,0.00} h")],
        ),
        links(low, y, high, y, color=colors.INK, line_width=2),
        hv.Points((median, y)).opts(color=colors.INK, size=9),
        hv.Points((theirs, y[: len(theirs)] + 0.13)).opts(color=colors.PAPER, marker="diamond", size=11),
    ]
    return frame(
        layers,
        home=(*span(np.append(x, theirs), least=3.5), 1.5, -0.5),
        x_label="First foreshock to mainshock (logarithmic)",
        x_ticks=[(float(np.log10(value)), name) for name, value in _HOURS.items()],
        y_ticks=[(n, f"{side.title()} ({summary.loc[side, 'count']:,})") for n, side in enumerate(SIDES)],
        y_label="Side (families)",
        key=(("median and 95% interval", colors.INK), *_PAPER_KEY * bool(paper_hours)),
    )


def _log_hours(hours: np.ndarray) -> np.ndarray:
    return np.asarray(np.log10(np.maximum(hours, 1e-4)))
