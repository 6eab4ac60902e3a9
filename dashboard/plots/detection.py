"""Plots of detection: the scanned records, the parents, and the detectors side by side."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import dendrogram

from core._base.geometry import Floats
from core.detection import ParentClusters, Scan, Subspace
from dashboard.plots import colors, ticks
from dashboard.plots.events import milliseconds
from dashboard.plots.frame import Bounds, Drawing, band, color_options, column, frame, lines, links, span
from dashboard.plots.traces import DATA_AND_FIT, Clock, compared, in_lane, peak, short_name, waveform_lane
from dashboard.plots.words import decimal, shortened

METHODS = {
    "matched": ("Matched filter", "#0072b2"),
    "empirical": ("Empirical subspace", "#e69f00"),
    "svd": ("SVD subspace", "#009e73"),
}
REVIEWS = {"": colors.ROLES["foreshock"], "accepted": colors.ROLES["aftershock"], "rejected": colors.PAPER}
_NETWORK_LANES = 3.4
_MOST_WIGGLES = 40
_MOST_MARKS = 10_000
_MOST_OVERLAYS = 12


def scanned(
    scan: Scan,
    window: Bounds | None,
    *,
    channels: Sequence[int],
    stations: Mapping[str, np.ndarray],
    detector: int,
    best: np.ndarray,
    threshold: Floats,
    detections: pd.DataFrame,
    chosen: pd.Timestamp | None,
) -> Drawing:
    """From the top: waveforms, each station's statistic, and the network's with its threshold and the detections.

    The statistics are those of one `detector`, over the `best` of all.
    """
    records, detections = scan.records, detections.nlargest(_MOST_MARKS, "statistic")
    drawn = {records.channels[row].rsplit(".", 2)[0] for row in channels}
    stations = {name: values for name, values in stations.items() if name in drawn and len(stations) > 1}
    clock = Clock(records.start, records.rate_hz, records.data.shape[1])
    scale = _NETWORK_LANES * max(1, (len(channels) + len(stations)) / 10)
    floor, top = -0.35 * scale * (scan.detectors.method == "matched"), scale + 0.3
    marks = [(0.0, "network 0"), (scale / 2, "0.5"), (scale, "1")]
    waves, statistics = [], []
    for name, values in reversed(list(stations.items())):
        statistics.append(in_lane(clock.outline(values, window), top + 0.35, 0.62))
        marks.append((top + 0.5, short_name(name)))
        top += 1
    for row in reversed(channels):
        points = clock.outline(records.data[row], window, records.valid[row])
        waves.append(waveform_lane(points, top + 0.85, 0.65))
        marks.append((top + 0.85, short_name(records.channels[row])))
        top += 1.35
    steps = np.column_stack([np.repeat(clock.at(scan.edges), 2)[1:-1], np.repeat(threshold, 2)])
    opened = np.array([parent.time.value / 1e6 for parent in scan.detectors.members[detector].members])
    at = [] if chosen is None else [chosen.value / 1e6]
    layers = [
        links(opened, floor, opened, top, color=colors.ROLES["mainshock"], alpha=0.35, line_width=3),
        links(at, floor, at, top, color=colors.PICKED, line_width=1.5),
        lines(waves, color=colors.INK, line_width=0.8),
        lines([in_lane(clock.outline(best, window), 0, scale)], color=colors.COAST, line_width=0.8),
        lines(statistics, color=colors.LINK, line_width=0.8),
        lines(
            [in_lane(clock.outline(scan.statistic[detector], window), 0, scale)], color=colors.ACCENT, line_width=0.9
        ),
        lines([in_lane(steps, 0, scale)], color=colors.THRESHOLD, line_width=1.6),
        detection_marks(detections, scale),
    ]
    return frame(
        layers,
        home=(float(clock.at(0)), float(clock.at(clock.count)), floor, top + 0.25),
        x_label=f"Time (UTC) from {records.start:%Y-%m-%d %H:%M}",
        kind="traces",
        y_ticks=marks,
        grid=False,
        key=(("parent", colors.ROLES["mainshock"]), ("threshold", colors.THRESHOLD), *_review_key(detections)),
        caption=f"Statistics of {shortened(scan.detectors.names[detector], 20)}.",
    )


def template_over_data(overlays: Sequence[Any], detection: pd.Series, verdict: str = "") -> Drawing:
    """The best channels among the `overlays` of one detection, as `core.detection.overlay` gives them."""
    best = sorted(overlays, key=lambda each: -np.nan_to_num(each.statistic))[:_MOST_OVERLAYS]
    shown = sorted(best, key=lambda each: each.channel)
    return compared(
        [each.seconds for each in shown],
        [each.data for each in shown],
        [each.fit for each in shown],
        [f"{short_name(each.channel)}  {decimal(each.statistic)}" for each in shown],
        x_label="Seconds from the detection",
        key=DATA_AND_FIT,
        caption=f"{detection['time']:%H:%M:%S}, statistic {detection['statistic']:.2f}{': ' * bool(verdict)}{verdict}."
        + f" The best {_MOST_OVERLAYS} of {len(overlays)} channels." * (len(overlays) > _MOST_OVERLAYS),
        subject=detection["time"],
    )


def detection_marks(detections: pd.DataFrame, scale: float = 1) -> hv.Points:
    data = {"statistic": detections["statistic"].to_numpy(float), "template": detections["template"].to_numpy(object)}
    data["shade"] = detections["review"].map(REVIEWS).to_numpy(object)
    points = hv.Points(
        {"x": milliseconds(detections["time"]), "y": scale * data["statistic"], **data}, ["x", "y"], list(data)
    )
    return points.opts(
        size=8 if len(detections) < 500 else 4,
        fill_color=column("shade"),
        line_color=colors.INK,
        line_width=0.6,
        hover_tooltips=[
            ("Time (UTC)", "@x{%Y-%m-%d %H:%M:%S.%3N}"),
            ("Statistic", "@statistic{0.000}"),
            ("Template", "@template"),
        ],
        hover_formatters={"@{x}": "datetime"},
    )


def _review_key(detections: pd.DataFrame) -> list[tuple[str, str]]:
    return [(name or "detection", color) for name, color in REVIEWS.items() if (detections["review"] == name).any()]


def statistic_through_time(detections: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Drawing:
    shown = detections.nlargest(_MOST_MARKS, "statistic").assign(review="")
    home = (start.value / 1e6, end.value / 1e6, 0, 1.05)
    caption = f"The {_MOST_MARKS:,} highest." * (len(shown) < len(detections))
    return frame(
        [detection_marks(shown)], home=home, x_label="Time (UTC)", y_label="Statistic", kind="time", caption=caption
    )


def gallery(seconds: Floats, traces: Floats, channel: str, *, chosen: int | None) -> Drawing:
    """Aligned traces from the top down: as lines, or as an image if they are many."""
    is_image = len(traces) > _MOST_WIGGLES
    rows = np.arange(1, len(traces) + 1)
    bounds = (seconds[0], 0.5, seconds[-1], len(traces) + 0.5)
    shading = color_options(colors.Scale(colors.DIVERGING, -1, 1))
    wiggles = [np.column_stack([seconds, row - 0.55 * trace]) for row, trace in zip(rows, traces, strict=True)]
    layers = [
        *([hv.Image(traces[::-1].astype(np.float32), bounds=bounds, rtol=1).opts(**shading)] if is_image else []),
        lines([] if is_image else wiggles, color=colors.INK, line_width=0.9),
        lines([] if chosen is None else [wiggles[chosen]], color=colors.PICKED, line_width=1.6),
    ]
    return frame(
        layers,
        home=(seconds[0], seconds[-1], len(traces) + 0.7, 0.3),
        x_label="Seconds from the start of the window",
        y_label="Detection, in order of time",
        y_ticks=[(row, str(row)) for row in rows[:: len(rows) // 9 + 1]],
        grid=False,
        caption=f"On {channel}, each at its own scale.",
    )


def correlations(clusters: ParentClusters, note: str = "") -> Drawing:
    caption = f"On {', '.join(clusters.channels)}, at the best lag. {note}"
    count, order = len(clusters.names), clusters.order
    matrix = clusters.correlation[np.ix_(order, order)]
    lacking = np.diag(matrix) == 0
    matrix = np.where(lacking | lacking[:, None], np.nan, matrix)
    caption += f" Blank: {lacking.sum()} without a window there, each a cluster of its own." * bool(lacking.any())
    scale = colors.Scale(colors.SEQUENTIAL, 0, 1, "Correlation")
    image = hv.Image(matrix[::-1].astype(np.float32), bounds=(-0.5, -0.5, count - 0.5, count - 0.5), rtol=1)
    names = _names(clusters)
    return frame(
        [image.opts(hover_tooltips=[("Correlation", "@image{0.00}")], **color_options(scale))],
        home=(-0.5, count - 0.5, count - 0.5, -0.5),
        x_label="The same parents, in the same order",
        x_ticks=[],
        y_ticks=names,
        grid=False,
        caption=caption,
    )


def tree(clusters: ParentClusters) -> Drawing:
    drawn = dendrogram(clusters.linkage, no_plot=True)
    forks = [
        np.column_stack([x, (np.array(y) - 5) / 10]) for x, y in zip(drawn["dcoord"], drawn["icoord"], strict=True)
    ]
    cut, count = 1 - clusters.min_correlation, len(clusters.names)
    names = [(place, end_of_name(clusters.names[leaf])) for place, leaf in enumerate(drawn["leaves"])]
    layers = [
        lines([fork for fork in forks if fork[1, 0] > cut], color=colors.PAPER, line_width=1.3),
        lines([fork for fork in forks if fork[1, 0] <= cut], color=colors.ACCENT, line_width=1.8),
        links(cut, -1, cut, count, color=colors.THRESHOLD, line_dash="dashed", line_width=1.5),
    ]
    sizes = ", ".join(str(len(members)) for members in clusters.members[:8]) + "…" * (len(clusters.members) > 8)
    return frame(
        layers,
        home=(0, 1.08 * max(clusters.linkage[:, 2].max(), cut), count - 0.5, -0.5),
        x_label="1 − correlation, by single linkage",
        y_ticks=names[:: count // 20 + 1],
        key=(("the cut", colors.THRESHOLD),),
        caption=f"Sizes of the clusters: {sizes}.",
    )


def end_of_name(name: str) -> str:
    """Names are often times, which differ at their ends."""
    return name if len(name) <= 14 else f"…{name[-13:]}"


def _names(clusters: ParentClusters) -> list[tuple[float, str]]:
    names = [(float(place), end_of_name(clusters.names[parent])) for place, parent in enumerate(clusters.order)]
    return names[:: len(names) // 20 + 1]


def basis(subspace: Subspace, rate_hz: float | None, caption: str) -> Drawing:
    """The aligned parents on top of each other, then the vectors of both bases. Components follow one another."""
    groups: list[tuple[Any, list[str], str]] = [
        ([subspace.aligned[:_MOST_WIGGLES]], ["parents"], colors.MUTED),
        (subspace.empirical[:, None], ["stack", "derivative"], METHODS["empirical"][1]),
        (subspace.svd[:4, None], [f"SVD {n}" for n in range(1, 5)], METHODS["svd"][1]),
    ]
    seconds = np.arange(subspace.aligned[0].size) / (rate_hz or 1)
    layers: list[hv.Element] = []
    marks: list[tuple[float, str]] = []
    for lanes, names, color in groups:
        pieces = []
        for traces, name in zip(lanes, names, strict=False):
            pieces += [np.column_stack([seconds, 0.5 * trace.ravel() / peak(traces) - len(marks)]) for trace in traces]
            marks.append((-len(marks), name))
        layers.append(lines(pieces, color=color, line_width=1, alpha=0.6 if names == ["parents"] else 1))
    home = (0, seconds[-1], 0.4 - len(marks), 0.6)
    return frame(layers, home=home, x_label="Seconds" if rate_hz else "Samples", y_ticks=marks, caption=caption)


def energy(subspace: Subspace, wanted: float) -> Drawing:
    layers: list[hv.Element] = []
    for method, shares in (("svd", subspace.svd_energy[:, :20]), ("empirical", subspace.empirical_energy)):
        x, (title, color) = np.arange(1, shares.shape[1] + 1), METHODS[method]
        layers += [
            lines([np.column_stack([x, row]) for row in shares[:_MOST_WIGGLES]], color=color, alpha=0.25, line_width=1),
            lines([np.column_stack([x, shares.mean(axis=0)])], color=color, line_width=2.2),
            hv.Points((x, shares.mean(axis=0))).opts(color=color, size=7, hover_tooltips=[(title, "@y{0.0%}")]),
        ]
    last = max(min(subspace.svd_energy.shape[1], 20), 2)
    return frame(
        [*layers, links(0, wanted, last + 1, wanted, color=colors.MUTED, line_dash="dashed")],
        home=(0.8, last + 0.2, min(subspace.svd_energy.min(), subspace.empirical_energy.min(), wanted) - 0.04, 1.02),
        x_label="Dimension of the basis",
        y_label="Share of a parent's energy captured",
        x_ticks=[(n, str(n)) for n in range(1, last + 1)],
        key=(METHODS["empirical"], METHODS["svd"]),
        caption="Thin: each parent. Thick: their mean.",
    )


def _styles(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """A title and a colour for each detector. A script may call its detectors what it likes."""
    spare = cycle(colors.SERIES[len(METHODS) :])
    return {name: METHODS.get(name) or (str(name), next(spare)) for name in names}


def cumulative(detections: Mapping[str, pd.DataFrame], start: pd.Timestamp, end: pd.Timestamp) -> Drawing:
    layers, styles = [], _styles(detections)
    for method, found in detections.items():
        kept = np.unique(np.linspace(0, len(found) - 1, min(len(found), 2000)).astype(int))
        x = np.concatenate([[start.value / 1e6], np.repeat(milliseconds(found["time"])[kept], 2), [end.value / 1e6]])
        y = np.concatenate([[0], np.column_stack([kept, kept + 1]).ravel(), [len(found)]])
        title, color = styles[method]
        layers.append(
            hv.Curve((x, y)).opts(color=color, line_width=1.8, alpha=0.85, hover_tooltips=[(title, "@y{0,0}")])
        )
    return frame(
        layers,
        home=(start.value / 1e6, end.value / 1e6, 0, 1.05 * max(1, *map(len, detections.values()))),
        x_label="Time (UTC)",
        y_label="Detections so far",
        kind="time",
        key=tuple((f"{styles[method][0]}: {len(found):,}", styles[method][1]) for method, found in detections.items()),
    )


def rates(table: pd.DataFrame) -> Drawing:
    layers: list[Any] = []
    styles = _styles(table["method"].unique())
    for method, rows in table.groupby("method", sort=False):
        x, (title, color) = np.log10(rows["snr"].to_numpy()), styles[str(method)]
        data = {"x": x, **{name: rows[name].to_numpy(float) for name in ("rate", "found", "events")}}
        layers += [
            band(x, rows["low"].to_numpy(), rows["high"].to_numpy(), color=color),
            lines([np.column_stack([x, data["rate"]])], color=color, line_width=2),
            hv.Points(data, ["x", "rate"], ["found", "events"]).opts(
                color=color, size=6, hover_tooltips=[(title, "@found of @events")]
            ),
        ]
    left, right = span(np.log10(table["snr"]))
    return frame(
        layers,
        home=(left, right, -0.02, 1.04),
        x_label="Signal-to-noise ratio, in RMS amplitude",
        y_label="Share of the events found",
        x_ticks=ticks.decades(left, right),
        key=tuple(styles.values()),
        caption="Shaded: 95% intervals.",
    )
