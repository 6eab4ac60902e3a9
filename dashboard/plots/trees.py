"""Plots of one family, and of all families' shapes."""

from dataclasses import dataclass
from functools import cached_property

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.geometry import Floats
from dashboard.plots import colors
from dashboard.plots.basemap import Map
from dashboard.plots.events import MOST_CIRCLES, Cloud, cloud_layers, milliseconds
from dashboard.plots.frame import Bounds, Drawing, Rows, Targets, Ticks, column, frame, labels_at, lines, links, span
from dashboard.plots.ticks import SECONDS, decades
from dashboard.plots.tree_layout import lay_out
from dashboard.plots.words import counted

_ROLES = {role: color for role, color in colors.ROLES.items() if role != "single"}
_MOST_LINKS = 400
_MOST_FOLD_LABELS = 12


@dataclass(frozen=True)
class Family:
    """The rows of `Clusters.events` that make one family, and the rows to light among them."""

    events: pd.DataFrame
    picked: Rows | None = None
    played: float = 1.0  # The share of the events that have happened. The others are faded.

    @cached_property
    def parents(self) -> Rows:
        """Positions within the family. The root's is its own."""
        return np.searchsorted(self.events.index, self.events["parent"].clip(lower=self.events.index[0]))

    @property
    def mainshock(self) -> int:
        return int((self.events["role"] == "mainshock").argmax())

    @property
    def cloud(self) -> Cloud:
        later = np.arange(len(self.events)) >= max(self.played * len(self.events), 1)
        return Cloud(self.events, *colors.by_category(self.events["role"], _ROLES), self.picked, faded=later)

    @property
    def subject(self) -> int:
        return int(self.events.index[self.mainshock])


def tree(family: Family, window: Bounds | None, *, most: int) -> Drawing:
    """The family from its first event down, a level for each generation."""
    layout = lay_out(family.parents, family.events["magnitude"].to_numpy(), most=most, keep=family.mainshock)
    x, y = layout.x, family.events["generation"].to_numpy(dtype=float)
    fold_y = y[layout.fold_parents] + 1
    drawn = np.flatnonzero(np.isfinite(x))[1:]
    deepest = max(y[drawn].max(initial=1), fold_y.max(initial=1))
    home = (*span(np.append(x, layout.fold_x), pad=0.05, least=4), deepest * 1.08 + 0.2, -0.05 * deepest - 0.15)
    above = np.concatenate([family.parents[drawn], layout.fold_parents])
    named = np.argsort(-layout.fold_sizes, kind="stable")[:_MOST_FOLD_LABELS]
    events, targets, _ = cloud_layers(family.cloud, x, y, bounds=window or home, pixels=(260, 160))
    folds = {"x": layout.fold_x, "y": fold_y, "count": layout.fold_sizes, "size": 5 + 3.5 * np.log10(layout.fold_sizes)}
    layers = [
        _links(x[above], y[above], np.append(x[drawn], layout.fold_x), np.append(y[drawn], fold_y)),
        hv.Points(folds, ["x", "y"], ["count", "size"]).opts(
            marker="square", size=column("size"), color=colors.PAPER, hover_tooltips=[("Folded events", "@count")]
        ),
        labels_at(
            layout.fold_x[named],
            fold_y[named],
            [f"\n\n{size:,}" for size in layout.fold_sizes[named]],
            text_font_size="10px",
        ),
        *events,
    ]
    hidden = int(layout.fold_sizes.sum())
    step = max(1, int(np.ceil(deepest / 8)))
    return frame(
        layers,
        home=home,
        y_label="Links from the first event",
        x_ticks=[],
        y_ticks=[(level, str(level)) for level in range(0, int(deepest) + 1, step)],
        targets=targets,
        key=family.cloud.scale.key + ((f"{hidden:,} smaller events, folded", colors.PAPER),) * (hidden > 0),
        subject=(family.subject, most),
    )


def history(family: Family, window: Bounds | None, *, logarithmic: bool) -> Drawing:
    """Magnitude against the time from the mainshock, with each event linked to its parent."""
    times = milliseconds(family.events["time"])
    seconds, y = (times - times[family.mainshock]) / 1000, family.events["magnitude"].to_numpy()
    ticks: Ticks | None = None
    if logarithmic:
        x, label = _stretched(seconds), "Time from the mainshock (logarithmic)"
        sides = ((-1, "−"), (1, ""))
        marks = [
            (sign * float(_stretched(value)), mark + name) for name, value in SECONDS.items() for sign, mark in sides
        ]
        ticks = sorted([(0.0, "0"), *marks])
    else:
        x, label = seconds / 86_400, "Days from the mainshock"
    home = (*span(x, least=2.2 if logarithmic else 1e-3), *span(y, pad=0.08))
    events, targets, _ = cloud_layers(family.cloud, x, y, bounds=window or home, pixels=(260, 130), size=0.85)
    layer, caption = _family_links(family, x, y, window or home)
    return frame(
        [layer, *events],
        home=home,
        x_label=label,
        y_label="Magnitude",
        x_ticks=ticks,
        targets=targets,
        caption=caption,
        subject=(family.subject, logarithmic),
    )


def family_map(family: Family, chart: Map) -> Drawing:
    layer, caption = _family_links(
        family, *chart.project(family.events["longitude"], family.events["latitude"]), chart.bounds
    )
    chart.layers.append(layer)
    chart.add_events(family.cloud, size=0.85)
    return chart.drawing(caption=caption, subject=family.subject)


def shapes(families: pd.DataFrame, *, chosen: int, swarm_depth: float, swarm_slope: float) -> Drawing:
    """Leaf depth against size on logarithmic axes, with the line between bursts and swarms."""
    distinct = families.sort_values("magnitude", ascending=False).drop_duplicates(["size", "leaf_depth"])
    distinct = distinct.nlargest(MOST_CIRCLES, "size")[::-1]
    x, y = np.log10(distinct["size"].to_numpy()), np.log10(distinct["leaf_depth"].to_numpy())
    left, right = span(np.append(x, [0.3, 1.5]))
    home = (left, right, *span(np.append(y, [0, np.log10(swarm_depth) + 0.2]), pad=0.07))
    codes, scale = colors.by_category(distinct["kind"], colors.KINDS)
    diameters = np.where(distinct["kind"] == "small", 5.0, 9.0)
    data = {"x": x, "y": y, "kind": codes, "diameter": diameters, "time": milliseconds(distinct["time"])}
    data |= {name: distinct[name].to_numpy() for name in ("size", "leaf_depth", "magnitude")}
    tooltips = [
        ("Mainshock", "M @magnitude{0.0} on @time{%F}"),
        ("Events", "@size"),
        ("Leaf depth", "@leaf_depth{0.0}"),
    ]
    ring = np.log10(families.loc[families["cluster"] == chosen, ["size", "leaf_depth"]].to_numpy(dtype=float))
    line_x = np.array([1.0, right])
    layers = [
        lines(
            [np.column_stack([line_x, np.log10(swarm_depth) + swarm_slope * (line_x - 1)])],
            color=colors.MUTED,
            line_dash="dashed",
            line_width=1.2,
        ),
        hv.Points(data, ["x", "y"], list(data)[2:]).opts(
            color="kind",
            cmap=list(scale.palette),
            clim=(scale.low, scale.high),
            size=column("diameter"),
            alpha=0.85,
            hover_tooltips=tooltips,
            hover_formatters={"@{time}": "datetime"},
        ),
        hv.Points(ring).opts(size=17, fill_alpha=0, line_color=colors.INK, line_width=1.8),
    ]
    kinds = families["kind"].value_counts()
    return frame(
        layers,
        home=home,
        x_label="Size (events)",
        y_label="Mean leaf depth (links)",
        x_ticks=decades(0, home[1]),
        y_ticks=decades(0, home[3]),
        targets=Targets(x, y, distinct["mainshock"].to_numpy(), np.arange(len(x)), diameters),
        key=tuple(
            (f"{kinds.get(kind, 0):,} {kind}" if kind == "small" else counted(kinds.get(kind, 0), kind), color)
            for kind, color in scale.key
        ),
    )


def _stretched(seconds: Floats | float) -> Floats:
    """Logarithmic on both sides of zero, and linear within a few seconds of it."""
    return np.asarray(np.arcsinh(np.asarray(seconds) / 4) / np.log(10))


def _family_links(family: Family, x: Floats, y: Floats, bounds: Bounds) -> tuple[hv.Segments, str]:
    """The links of the largest events in view. Thousands of them would hide the events."""
    children = np.flatnonzero((x >= bounds[0]) & (x <= bounds[1]) & (y >= bounds[2]) & (y <= bounds[3]))
    caption = ""
    if len(x) <= _MOST_LINKS:
        children = np.arange(len(x))
    elif len(children) > _MOST_LINKS:
        children = children[np.argsort(-family.events["magnitude"].to_numpy()[children], kind="stable")[:_MOST_LINKS]]
        caption = f"Links of the {_MOST_LINKS} largest in view."
    parents = family.parents[children]
    return _links(x[parents], y[parents], x[children], y[children]), caption


def _links(x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> hv.Segments:
    return links(
        x0, y0, x1, y1, color=colors.LINK, line_width=0.8, alpha=float(np.interp(len(x0), [30, 400], [0.8, 0.22]))
    )
