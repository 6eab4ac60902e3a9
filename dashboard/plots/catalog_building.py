"""Plots of a catalog build: the network response and its beam, a record section, magnitudes, and the stages."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.geometry import KM_PER_DEGREE, Floats, wrap_longitude
from core._base.smoothing import Area, Grid
from core.location import Beam
from dashboard.plots import colors, ticks, words
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud, cloud_layers, milliseconds
from dashboard.plots.frame import Bounds, Drawing, Key, column, frame, labels_at, lines, links, span
from dashboard.plots.grids import grid_layers
from dashboard.plots.locations import add_stations, ring
from dashboard.plots.traces import peak

FOUND_BY = {"beam": colors.SERIES[0], "template": colors.SERIES[1]}
PHASES = {"P": colors.SERIES[0], "S": colors.SERIES[4]}
_SUBSETS = {"relocation": "Relocated", "magnitudes": "With a magnitude", "mining": "Not from mining"}
_USUAL_MAGNITUDES = (-1.0, 4.0)
_BINS = 1400
_MOST_MARKS = 5000


@dataclass(frozen=True)
class Lane:
    """One station of a record section. `arrivals` are the model's P and S times."""

    station: str
    distance_km: float
    arrivals: Floats
    vertical: Floats
    horizontal: Floats


def response(
    series: pd.DataFrame,
    detections: pd.DataFrame,
    events: pd.DataFrame | None,
    at: pd.Timestamp | None,
    window: Bounds | None,
) -> Drawing:
    """The response with its threshold and peaks, over a tick for each event that only a template found."""
    times, values, threshold = milliseconds(series["time"]), series["response"].to_numpy(), series["threshold"]
    bottom, top = span(np.r_[values, threshold], pad=0.08)
    floor = bottom - 0.08 * (top - bottom)
    first, last = sorted(window[:2]) if window else (times[0], times[-1])
    seen = np.arange(*np.searchsorted(times, [1.5 * first - last / 2, 1.5 * last - first / 2]))
    step = len(seen) // (_BINS * (2 if window else 1)) + 1
    bins = seen[: len(seen) // step * step].reshape(-1, step)
    seen = bins[np.arange(len(bins)), np.nan_to_num(values[bins], nan=-np.inf).argmax(axis=1)]

    marks = detections[
        detections["time"].between(*series["time"].iloc[seen[[0, -1]] if window and len(seen) else [0, -1]])
    ]
    marks = marks.nlargest(_MOST_MARKS, "response")
    shade = np.where(marks["outcome"] == "located", FOUND_BY["beam"], colors.PAPER).astype(object)
    data = {"x": milliseconds(marks["time"]), "y": marks["response"].to_numpy(), "shade": shade}
    points = hv.Points(data | {"outcome": marks["outcome"].to_numpy(object)}, ["x", "y"], ["shade", "outcome"]).opts(
        size=7 if len(marks) < 500 else 4,
        fill_color=column("shade"),
        line_color=None,
        hover_tooltips=[("Origin (UTC)", "@x{%Y-%m-%d %H:%M:%S.%3N}"), ("Response", "@y{0.0}"), ("", "@outcome")],
        hover_formatters={"@{x}": "datetime"},
    )
    added = np.zeros(0) if events is None else milliseconds(events["time"][events["found_by"] == "template"])
    added = added[(added >= 1.5 * first - last / 2) & (added <= 1.5 * last - first / 2)]
    added = added[:: len(added) // _MOST_MARKS + 1]
    chosen = [] if at is None else [at.value / 1e6]
    layers = [
        links(chosen, floor, chosen, top, color=colors.PICKED, line_width=1.5),
        lines([np.column_stack([times[seen], values[seen]])], color=colors.INK, line_width=0.7),
        lines([np.column_stack([times[seen], threshold.to_numpy()[seen]])], color=colors.THRESHOLD, line_width=1.5),
        links(added, floor, added, bottom, color=FOUND_BY["template"], line_width=1.5),
        points,
    ]
    key: Key = ()
    if len(detections) or events is not None:
        key = ("located", FOUND_BY["beam"]), ("dropped", colors.PAPER)
    key += (("added by a template", FOUND_BY["template"]),) * (events is not None)
    return frame(
        layers,
        home=(times[0], max(times[-1], times[0] + 1), floor, top),
        x_label=f"Origin time (UTC) from {series['time'].iloc[0]:%Y-%m-%d %H:%M}",
        y_label="Response",
        kind="traces",
        key=(*key, ("threshold", colors.THRESHOLD)),
    )


def peak_of(beam: Beam) -> pd.Series:
    """The place and time of the beam's greatest value."""
    i, j, k = np.unravel_index(beam.values.argmax(), beam.values.shape)
    place = {"longitude": beam.longitudes[i], "latitude": beam.latitudes[j], "depth_km": beam.depths_km[k]}
    return pd.Series(place | {"time": beam.time})


def beam_area(beam: Beam) -> Area:
    return (*_edges(beam.longitudes), *_edges(beam.latitudes))


def beam_map(chart: Map, beam: Beam, place: pd.Series, stations: pd.DataFrame, *, bar: bool = False) -> Drawing:
    """The level of the grid that is nearest to `place`. On the page the section beside it has the colour `bar`."""
    level = int(np.abs(beam.depths_km - place["depth_km"]).argmin())
    chart.add_grid(Grid(beam_area(beam), beam.values[:, :, level].T.astype(float)), _scale(beam, "Response" * bar))
    add_stations(chart, stations)
    chart.layers.append(ring(*chart.project([place["longitude"]], [place["latitude"]])))
    return chart.drawing(caption=f"At {words.decimal(beam.depths_km[level], 1)} km.")


def beam_section(beam: Beam, place: pd.Series) -> Drawing:
    """The same from west to east."""
    row = int(np.abs(beam.latitudes - place["latitude"]).argmin())
    (west, east), (top, bottom) = _edges(beam.longitudes), _edges(beam.depths_km)
    km = KM_PER_DEGREE * np.cos(np.radians(beam.latitudes[row]))
    longitude = float(wrap_longitude(place["longitude"], centre=(west + east) / 2))
    west, east = km * (west - longitude), km * (east - longitude)
    layers = grid_layers(beam.values[:, row].T.astype(float), (west, east, top, bottom), _scale(beam, "Response"))
    return frame(
        [*layers, ring(np.zeros(1), np.array([place["depth_km"]]))],
        home=(west, east, bottom, top),
        x_label="To the east (km)",
        y_label="Depth (km)",
        grid=False,
        caption=f"Along {words.place(0, beam.latitudes[row]).split()[0]}.",
    )


def _scale(beam: Beam, label: str) -> colors.Scale:
    return colors.Scale(colors.BEAM, 0, max(float(beam.values.max()), 8.0), label)


def _edges(centres: Floats) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 1e-3
    return float(centres[0] - half), float(centres[-1] + half)


def record_section(
    seconds: Floats, lanes: Sequence[Lane], picks: pd.DataFrame, *, caption: str, subject: Hashable
) -> Drawing:
    """A lane for each station, the nearest on top. `picks` have station, phase, seconds, error_s and residual_s."""
    layers: list[hv.Element] = []
    for name, color in (("horizontal", colors.COAST), ("vertical", colors.INK)):
        pieces = [
            np.column_stack([seconds, 0.6 * getattr(lane, name) / peak(np.r_[lane.vertical, lane.horizontal]) - n])
            for n, lane in enumerate(lanes)
        ]
        layers.append(lines(pieces, color=color, line_width=0.8))
    levels = -np.arange(len(lanes), dtype=float)
    picks = picks.assign(y=picks["station"].map({lane.station: -float(n) for n, lane in enumerate(lanes)}))
    for number, (phase, color) in enumerate(PHASES.items()):
        own = picks[picks["phase"] == phase].dropna(subset="y")
        x, y, error = own[["seconds", "y", "error_s"]].to_numpy(float).T
        data = {"x": x, "y": y, "error": error, "residual": own["residual_s"].to_numpy(float)}
        tooltips = [(phase, "@x{0.00} ± @error{0.00} s"), ("Residual", "@residual{+0.00} s")]
        model = np.column_stack([[lane.arrivals[number] for lane in lanes], levels])
        layers += [
            lines([model], color=color, line_dash="dotted", line_width=1.2),
            links(
                np.r_[x, x - error],
                np.r_[y - 0.4, y + 0.4],
                np.r_[x, x + error],
                np.r_[y, y] + 0.4,
                color=color,
                line_width=2,
            ),
            hv.Points(data, ["x", "y"], ["error", "residual"]).opts(size=14, alpha=0, hover_tooltips=tooltips),
        ]
    names = [
        f"{words.shortened(lane.station, 8)} {lane.distance_km:.{int(lane.distance_km < 10)}f} km" for lane in lanes
    ]
    return frame(
        layers,
        home=(seconds[0], seconds[-1], 0.3 - len(lanes), 0.7),
        x_label="Seconds after the origin",
        y_ticks=list(zip(levels, names, strict=True)),
        grid=False,
        key=tuple(PHASES.items()),
        caption=caption,
        subject=subject,
    )


def spectrum(spectra: pd.DataFrame, event: pd.Series, name: str) -> Drawing:
    """One event's source spectra, with their noise and Brune's fit. The caption calls it by `name`."""
    spectra = spectra[spectra["event_id"] == event["event_id"]]
    corner_hz = spectra["corner_hz"].iloc[-1]
    corner = "beyond the band" if pd.isna(corner_hz) else f"at {corner_hz:.1f} Hz"
    with np.errstate(divide="ignore"):
        logs = np.log10(spectra[["frequency_hz", "moment_nm", "noise_nm", "fit_nm"]].where(lambda values: values > 0))
    layers: list[hv.Element] = []
    for phase, color in PHASES.items():
        rows = spectra["phase"] == phase
        x, signal, noise, fit = logs[rows].to_numpy().T
        data = {"x": x, "y": signal, "hz": 10**x, "moment": 10**signal}
        tooltips = [(phase, "@hz{0.0} Hz"), ("Moment", "@moment{%.2e} N m")]
        layers += [
            lines([np.column_stack([x, noise])], color=color, alpha=0.5, line_dash="dotted", line_width=1.5),
            lines([np.column_stack([x, fit])], color=color, line_width=2),
            hv.Points(data, ["x", "y"], ["hz", "moment"]).opts(
                color=color, size=5, hover_tooltips=tooltips, hover_formatters={"@{moment}": "printf"}
            ),
        ]
    left, right = span(logs["frequency_hz"], least=0.5)
    bottom, top = span(logs.iloc[:, 1:], pad=0.08, least=1.5)
    return frame(
        layers,
        home=(left, right, bottom, top),
        x_label="Frequency (Hz)",
        y_label="Source spectrum (N m)",
        x_ticks=ticks.decades(left, right),
        y_ticks=ticks.decades(bottom, top),
        key=tuple((phase, color) for phase, color in PHASES.items() if (spectra["phase"] == phase).any()),
        caption=f"{name}, Mw {words.decimal(event['mw'])}, corner {corner}. Line: Brune's fit. Dotted: noise.",
        subject=event["event_id"],
    )


def calibration(cloud: Cloud, line: pd.DataFrame, chosen: pd.DataFrame) -> Drawing:
    """Mw against ML, with the fitted `line` if it has a row."""
    x, y = cloud.events["ml"].to_numpy(), cloud.events["mw"].to_numpy()
    ends = np.array(span(np.r_[x, y], pad=0.08) if len(x) else _USUAL_MAGNITUDES)
    home = (ends[0], ends[1], ends[0], ends[1])
    layers, targets, _ = cloud_layers(cloud, x, y, bounds=home, pixels=(200, 160), size=0.6)
    caption = "Too few events for a line."
    for fit in line.itertuples():
        intercept, slope = (
            words.plus_minus(fit.intercept, fit.intercept_error),
            words.plus_minus(fit.slope, fit.slope_error),
        )
        caption = f"Mw = ({intercept}) + ({slope}) ML, from {fit.count:,} events."
    fitted = [np.column_stack([ends, fit.intercept + fit.slope * ends]) for fit in line.itertuples()]
    under = [
        lines([np.column_stack([ends, ends])], color=colors.PAPER, line_dash="dashed"),
        lines(fitted, color=colors.INK, line_width=1.6),
    ]
    return frame(
        [*under, *(layers if len(x) else ()), ring(chosen["ml"].to_numpy(), chosen["mw"].to_numpy())],
        home=home,
        x_label="ML, from amplitude ratios",
        y_label="Mw, from the spectrum",
        targets=targets,
        caption=f"{caption} Dashed: equal.",
    )


def magnitude_counts(events: pd.DataFrame) -> Drawing:
    """How many events of each magnitude the beam found, and how many the templates added."""
    edges = np.arange(np.floor(5 * events["magnitude"].min()), np.floor(5 * events["magnitude"].max()) + 2) / 5
    below, layers = np.zeros(len(edges) - 1), []
    for name, color in FOUND_BY.items():
        counts = np.histogram(events["magnitude"][events["found_by"] == name], edges)[0]
        layers.append(_boxes(edges[:-1], below, edges[1:], below + counts, counts, color=color))
        below = below + counts
    return frame(
        layers,
        home=(*span(edges), 0, 1.08 * below.max()),
        x_label="Magnitude",
        y_label="Number of events",
        key=(("found by the beam", FOUND_BY["beam"]), ("added by templates", FOUND_BY["template"])),
    )


def stage_counts(stages: pd.DataFrame) -> Drawing:
    counts, y = stages["events"].to_numpy(float), -np.arange(len(stages), dtype=float)
    most, is_subset = max(counts.max(), 1), stages["stage"].str.lower().isin(_SUBSETS).to_numpy()
    layers = [
        *(
            _boxes(0 * y[rows], y[rows] - 0.33, counts[rows], y[rows] + 0.33, counts[rows], color=color)
            for rows, color in ((~is_subset, FOUND_BY["beam"]), (is_subset, colors.PAPER))
        ),
        labels_at(counts + 0.015 * most, y, [f"{count:,.0f}" for count in counts], text_align="left"),
    ]
    return frame(
        layers,
        home=(0, 1.15 * most, y[-1] - 0.6, 0.6),
        x_label="Number of events",
        y_ticks=[
            (level, words.shortened(_SUBSETS.get(name.lower(), name.capitalize()), 28))
            for level, name in zip(y, stages["stage"], strict=True)
        ],
        grid=False,
        key=(("kept so far", FOUND_BY["beam"]), ("of the final catalog", colors.PAPER)),
    )


def _boxes(left: Floats, bottom: Floats, right: Floats, top: Floats, counts: Floats, *, color: str) -> hv.Rectangles:
    return hv.Rectangles((left, bottom, right, top, counts), vdims="count").opts(
        color=color, line_color="white", hover_tooltips=[("Events", "@count{0,0}")]
    )
