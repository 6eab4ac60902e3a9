"""Plots of a moment tensor inversion, and of dynamic stress."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.geometry import Floats
from core._base.smoothing import Area
from core.sources import CentroidSolution
from dashboard.plots import beachballs, colors
from dashboard.plots.areas import area_of
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Bounds, Drawing, color_options, frame, labels_at, lines, links, span
from dashboard.plots.traces import peak
from dashboard.plots.words import decimal, moment, power_of_ten, shortened

_SYNTHETIC = colors.ROLES["mainshock"]
_PARTS = {
    "shear_pa": ("shear", colors.SERIES[0]),
    "normal_pa": ("unclamping", colors.SERIES[2]),
    "pore_pressure_pa": ("pore pressure", colors.SERIES[1]),
    "coulomb_pa": ("Coulomb", colors.INK),
}
_EXTREMES = {
    "maximum_pa": ("greatest", colors.SERIES[4]),
    "minimum_pa": ("least", colors.SERIES[0]),
    "static_pa": ("static", colors.MUTED),
}


def stations_in_order(solution: CentroidSolution) -> pd.DataFrame:
    """A row per station, clockwise from north, with whether any of its traces is `used`."""
    traces = solution.traces.assign(used=solution.traces["status"] == "used")
    columns = dict.fromkeys(("latitude", "longitude", "azimuth", "distance_km"), "first") | {"used": "any"}
    return traces.groupby("station", as_index=False).agg(columns).sort_values(["azimuth", "station"], ignore_index=True)


def waveforms(solution: CentroidSolution) -> Drawing:
    """A row for each station and a column for each component. The traces of a station share a scale."""
    stations, traces = stations_in_order(solution), solution.traces
    energy = np.cumsum(
        ((solution.synthetic / np.abs(solution.synthetic).max(axis=1, keepdims=True).clip(1e-300)) ** 2).sum(axis=0)
    )
    shown = (solution.times_s >= -20) & (
        solution.times_s <= solution.times_s[np.searchsorted(energy, 0.997 * energy[-1])] + 20
    )
    seconds = solution.times_s[shown]
    width = 1.16 * (seconds[-1] - seconds[0])
    lefts = width * traces["component"].map({"Z": 0, "R": 1, "T": 2, "E": 2, "2": 2}).fillna(1).to_numpy(dtype=float)
    levels = -pd.Index(stations["station"]).get_indexer(traces["station"])
    scales = [0.52 / peak(solution.observed[levels == level][:, shown]) for level in levels]
    used = (traces["status"] == "used").to_numpy()

    def drawn(values: Floats, rows: np.ndarray) -> list[Floats]:
        return [
            np.column_stack([lefts[n] + seconds, levels[n] + scales[n] * values[n, shown]])
            for n in np.flatnonzero(rows)
        ]

    marks = [
        decimal(cc) if status == "used" else "off" if status == "off" else f"({decimal(cc)})"
        for cc, status in traces[["correlation", "status"]].to_numpy()
    ]
    step = float(f"{seconds[-1] / 2.5:.1g}")
    layers = [
        lines(drawn(solution.observed, ~used), color=colors.COAST, line_width=1),
        lines(drawn(solution.observed, used), color=colors.INK, line_width=1.2),
        lines(drawn(solution.synthetic, used), color=_SYNTHETIC, line_width=1.1),
        lines(drawn(solution.synthetic, ~used), color=_SYNTHETIC, line_width=1, alpha=0.3),
        labels_at(lefts + seconds[-1], levels + 0.24, marks, text_font_size="10px", text_color=colors.MUTED),
        labels_at(width * np.arange(3) + seconds.mean(), [0.85] * 3, ["Vertical", "Radial", "Transverse"]),
    ]
    return frame(
        layers,
        home=(seconds[0], seconds[0] + 3 * width, 0.35 - len(stations), 1.2),
        x_label="Seconds from the origin",
        x_ticks=[(n * width + at, f"{at:g}") for n in range(3) for at in np.arange(0, seconds[-1], step)],
        y_ticks=[
            (-n, f"{shortened(row.station, 9)} {row.azimuth:.0f}°") for n, row in enumerate(stations.itertuples())
        ],
        grid=False,
        key=(("observed", colors.INK), ("synthetic", _SYNTHETIC), ("not used", colors.COAST)),
        caption="Correlations, in brackets if rejected.",
        subject=tuple(stations["station"]),
    )


def spread(solution: CentroidSolution) -> Drawing:
    """The beachball, under the nodal planes of the solutions that nearly won."""
    others = (
        ("nearby centroids", colors.MUTED, solution.neighbours),
        ("one station left out", colors.ROLES["mainshock"], solution.left_out),
    )
    return beachballs.beachball(solution.planes[0], solution.style, spread=others, caption="")


def over_axis(solution: CentroidSolution, axis: str) -> Drawing:
    """The residual over the directions of the "p" or "t" axis."""
    caption = "The best fit with this axis in each direction."
    return beachballs.axis_residuals(solution.axis_residuals, f"{axis}_residual", solution.planes[0], caption)


def network(solution: CentroidSolution, window: Bounds | None) -> Drawing:
    chart = Map(_area_of(pd.concat([solution.traces, solution.grid.head(1)]), share=0.13), window)
    stations = stations_in_order(solution)
    x, y = chart.project(stations["longitude"], stations["latitude"])
    centre, used = chart.project([solution.longitude], [solution.latitude]), stations["used"].to_numpy()
    chart.layers += [
        links(*centre, x[used], y[used], color=colors.LINK, line_width=0.8),
        *(
            hv.Points((x[rows], y[rows])).opts(marker="triangle", size=12, color=color)
            for rows, color in ((used, colors.ACCENT), (~used, colors.COAST))
        ),
        hv.Points(centre).opts(size=11, color=_SYNTHETIC),
        labels_at(x, y, [f"\n\n{shortened(name, 9)}" for name in stations["station"]], text_font_size="11px"),
    ]
    return chart.drawing(caption=f"{used.sum()} used; the widest gap is {solution.azimuthal_gap:.0f}°.")


def residual_map(solution: CentroidSolution, window: Bounds | None) -> Drawing:
    chart = Map(_area_of(solution.grid, share=0.1), window)
    trials = solution.residual_map
    scale = colors.fitted_scale(trials["residual"], colors.SEQUENTIAL[::-1], "Residual")
    data = dict(zip("xy", chart.project(trials["longitude"], trials["latitude"]), strict=True))
    data |= {name: trials[name].to_numpy() for name in ("residual", "kagan_angle")}
    tooltips = [("Residual", "@residual{0.000}"), ("From the solution", "@kagan_angle{0}°")]
    chart.layers += [
        hv.Points(data, ["x", "y"], ["residual", "kagan_angle"]).opts(
            marker="square", size=17, color="residual", hover_tooltips=tooltips, **color_options(scale)
        ),
        hv.Points(chart.project([solution.origin.longitude], [solution.origin.latitude])).opts(
            size=8, color="white", line_color=colors.INK
        ),
        hv.Points(chart.project([solution.longitude], [solution.latitude])).opts(size=10, color=_SYNTHETIC),
    ]
    key = (("centroid", _SYNTHETIC),)
    return chart.drawing(
        key=key,
        caption=f"Trial centroids at {solution.depth_km:g} km. White: the epicentre, to which a slight pull acts.",
        subject=chart.area,
    )


def _area_of(places: pd.DataFrame, *, share: float) -> Area:
    return area_of(places[["longitude", "latitude"]].drop_duplicates().assign(magnitude=0.0), share=share)


def depth_curve(solution: CentroidSolution) -> Drawing:
    curve = solution.depth_curve.sort_values("depth_km")
    data = {name: curve[name].to_numpy() for name in ("residual", "depth_km", "strike", "dip", "rake")}
    tooltips = [("Residual", "@residual{0.000}"), ("Strike, dip, rake", "@strike{0}°, @dip{0}°, @rake{0}°")]
    layers = [
        lines([curve[["residual", "depth_km"]]], color=colors.ACCENT, line_width=1.8),
        hv.Points(data, ["residual", "depth_km"], ["strike", "dip", "rake"]).opts(
            color=colors.ACCENT, size=7, hover_tooltips=tooltips
        ),
        hv.Points(([solution.residual], [solution.depth_km])).opts(color=_SYNTHETIC, size=11),
    ]
    home = (*span(curve["residual"], least=0.02, pad=0.08), *span(np.append(curve["depth_km"], 0), pad=0.05)[::-1])
    return frame(
        layers,
        home=home,
        x_label="Residual",
        y_label="Centroid depth (km)",
        caption="A flat curve does not fix the depth.",
    )


def moment_history(solution: CentroidSolution, truth: pd.DataFrame | None) -> Drawing:
    function = solution.moment_function
    history, unit = function.history, 10.0 ** int(np.log10(function.history["rate_nm_s"].max()))
    rates = [
        table[["time_s", "rate_nm_s"]].to_numpy() / [1, unit]
        for table in (history, *([] if truth is None else [truth]))
    ]
    top = max(rate[:, 1].max() for rate in rates)
    tooltips = [("Time", "@x{0.0} s"), ("Moment so far", "@share{0%}")]
    share = (history["moment_nm"] / function.moment_nm).to_numpy()
    layers = [
        lines(rates[1:], color=colors.PAPER, line_dash="dashed", line_width=1.5),
        hv.Curve({"x": rates[0][:, 0], "y": top * share, "share": share}, "x", ["y", "share"]).opts(
            color=colors.THRESHOLD, line_width=1.6, hover_tooltips=tooltips
        ),
        lines(rates[:1], color=colors.ACCENT, line_width=2.2),
    ]
    key = (("rate", colors.ACCENT), (f"moment, up to {moment(function.moment_nm)}", colors.THRESHOLD))
    return frame(
        layers,
        home=(*span(np.concatenate([rate[:, 0] for rate in rates]), least=5), 0, 1.08 * top),
        x_label="Seconds from the origin",
        y_label=f"Moment rate ({power_of_ten(round(np.log10(unit)))} N m/s)",
        key=key + (("true rate", colors.PAPER),) * (truth is not None),
        caption=f"The band cannot part pulses under {function.resolution_s:.0f} s apart.",
    )


def band_passed(solution: CentroidSolution) -> Drawing:
    table = solution.moment_function.band_passed
    table = table[table["time_s"].between(-100, 150)]
    curves = {
        "inverted_nm": ("from the waveforms", colors.INK),
        "fitted_nm": ("the moment function, filtered", _SYNTHETIC),
    }
    size = peak(table[list(curves)].to_numpy())
    return _curves(
        table.assign(**{name: table[name] / size for name in curves}),
        "time_s",
        curves,
        "Seconds from the origin",
        "Share of the peak",
    )


def stress_history(series: pd.DataFrame) -> Drawing:
    return _curves(_in_kpa(series), "time_s", _PARTS, "Seconds from the origin", "Stress change (kPa)")


def extremes(table: pd.DataFrame, against: str) -> Drawing:
    label = {"magnitude": "Moment magnitude of the source", "receiver_depth_km": "Depth of the receiver (km)"}[against]
    return _curves(_in_kpa(table), against, _EXTREMES, label, "Coulomb stress change (kPa)")


def _in_kpa(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{str(name): table[name] / 1000 for name in table if str(name).endswith("_pa")})


def _curves(table: pd.DataFrame, x: str, curves: Mapping[str, tuple[str, str]], x_label: str, y_label: str) -> Drawing:
    layers = [
        hv.Curve((table[x].to_numpy(), table[name].to_numpy())).opts(
            color=color,
            line_width=2 if color == colors.INK or len(table) < 60 else 1.1,
            hover_tooltips=[(x_label, "@x{0.0[0]}"), (title.capitalize(), "@y{0.0[00]}")],
        )
        for name, (title, color) in curves.items()
    ]
    home = (*span(table[x], pad=0.01, least=0.1), *span(table[list(curves)], pad=0.06, least=1e-9))
    return frame(layers, home=home, x_label=x_label, y_label=y_label, key=tuple(curves.values()))
