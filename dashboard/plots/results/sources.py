"""The figures of what core.sources returns, and of the magnitudes of a catalog build."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from core import InputError
from core._base.smoothing import Area
from core.catalogs import Catalog
from core.sources import (
    CentroidSolution,
    DynamicStress,
    GreensFunctions,
    MagnitudeCalibration,
    Magnitudes,
    MomentMagnitudes,
    Traces,
    VelocityModel,
    faulting_style,
)
from core.workflows import BuildJob
from dashboard.plots import beachballs, colors, inversion, traces, words
from dashboard.plots import catalog_building as building
from dashboard.plots.bars import bars, histogram
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing
from dashboard.plots.locations import by_depth
from dashboard.plots.results.kinds import TableOf, figure_of
from dashboard.plots.results.options import map_of, one_of, some
from dashboard.plots.velocity import speeds_against_depth

_PLANE = ["strike1", "dip1", "rake1"]
_SWEPT = {"magnitude": "magnitude", "receiver_depth_km": "depth"}
_EXTREMES = TableOf("stress_by_magnitude or stress_by_depth", (*_SWEPT, "maximum_pa", "minimum_pa", "static_pa"))
_SOURCES = {"Z": ("Mzz", "Mrr + Mtt", "Mrz", "Mrr − Mtt"), "T": ("", "", "Mtz", "Mrt")}
_NO_MAGNITUDE = "No event has a magnitude, so there is nothing to plot."


@figure_of(Catalog, "mechanisms", "Focal mechanisms")
def mechanisms(catalog: Catalog, *, area: Area | None = None) -> Drawing:
    events = catalog.events.reindex(columns=["longitude", "latitude", "depth_km", "magnitude", *_PLANE])
    events = events.apply(pd.to_numeric, errors="coerce").dropna(subset=["magnitude", *_PLANE])
    some(events, "No event has a magnitude and a mechanism, in the columns strike1, dip1 and rake1.")
    events = events.assign(style=faulting_style(strike=events["strike1"], dip=events["dip1"], rake=events["rake1"]))
    return beachballs.mechanism_map(map_of(area, events), events, chosen=None, hint="A smaller area shows more balls.")


@figure_of(CentroidSolution, "waveforms", "Observed and synthetic displacement")
def waveforms(solution: CentroidSolution) -> Drawing:
    return inversion.waveforms(solution)


@figure_of(CentroidSolution, "beachball", "The solution and its spread")
def beachball(solution: CentroidSolution) -> Drawing:
    planes = " and ".join("/".join(words.decimal(angle, 0) for angle in plane) for plane in solution.planes)
    return inversion.spread(solution).with_hint(f"Mw {words.decimal(solution.mw)}. Planes {planes}.")


for _kind, _title, _draw in (
    ("moment", "Moment function", lambda solution: inversion.moment_history(solution, None)),
    ("filtered", "The moment function in the band", inversion.band_passed),
    ("stations", "Stations", lambda solution: inversion.network(solution, None)),
    ("places", "Residual over the centroid's place", lambda solution: inversion.residual_map(solution, None)),
    ("depths", "Residual against depth", inversion.depth_curve),
    ("p_axes", "Residual over the P axis", lambda solution: inversion.over_axis(solution, "p")),
    ("t_axes", "Residual over the T axis", lambda solution: inversion.over_axis(solution, "t")),
):
    figure_of(CentroidSolution, _kind, _title)(_draw)


@figure_of(Traces, "traces", "Observed displacement")
def observed(prepared: Traces, *, component: str | None = None) -> Drawing:
    table = prepared.table.reset_index(drop=True)
    components = sorted(set(table["component"]), reverse=True)
    component = components[0] if component is None else one_of("component", component, components)
    shown = table[table["component"] == component].sort_values("distance_km")
    names = [f"{words.shortened(row.station, 9)} {row.distance_km:.0f} km" for row in shown.itertuples()]
    caption = f"Component {component}, band-passed, each at its own scale."
    rows = list(prepared.data[shown.index])
    return traces.lanes(prepared.times_s, rows, names, x_label="Seconds from the origin", caption=caption)


@figure_of(GreensFunctions, "traces", "Green's functions")
def greens(functions: GreensFunctions, *, distance_km: float | None = None) -> Drawing:
    distances = functions.distances_km.tolist()
    at = 0 if distance_km is None else distances.index(one_of("distance_km", distance_km, distances))
    interval_s = 0.125 / functions.frequencies_hz.max()
    found = functions.traces(interval_s=interval_s, rise_s=16 * interval_s)[at]  # A step would ring at the band's end.
    moving = {
        f"{component} of {source}": trace
        for component, of_sources in zip("ZRT", found, strict=True)
        for source, trace in zip(_SOURCES.get(component, _SOURCES["Z"]), of_sources, strict=True)
        if source
    }
    return traces.lanes(
        functions.times(interval_s=interval_s),
        list(moving.values()),
        list(moving),
        x_label="Seconds from the origin",
        caption=f"Displacement {distances[at]:g} km from a source {functions.depth_km:g} km deep that lasts "
        f"{16 * interval_s:.2g} s, each at its own scale.",
    )


@figure_of(TableOf("compare_models", ("model", "residual", "mw")), "residuals", "Velocity models")
def residuals(table: pd.DataFrame) -> Drawing:
    return bars(dict(zip(table["model"], table["residual"], strict=True)), label="Residual", digits=3)


@figure_of(DynamicStress, "history", "Stress on the receiver fault")
def stress_history(stress: DynamicStress) -> Drawing:
    return inversion.stress_history(stress.series)


def _swept(table: pd.DataFrame) -> str:
    """Both tables have both columns, and one of them varies."""
    return "receiver_depth_km" if table["receiver_depth_km"].nunique() > 1 else "magnitude"


@figure_of(_EXTREMES, "extremes", lambda table: f"Extremes against {_SWEPT[_swept(table)]}")
def extremes(table: pd.DataFrame) -> Drawing:
    if len(table) < 2:
        raise InputError("This table has one row, and a curve takes two. Give more magnitudes or depths.")
    return inversion.extremes(table, _swept(table))


figure_of(VelocityModel, "speeds", lambda model: model.name)(speeds_against_depth)


@figure_of((MomentMagnitudes, BuildJob), "spectrum", "Source spectrum")
def spectrum(result: MomentMagnitudes | BuildJob, *, event_id: str | None = None) -> Drawing:
    fitted = result.events[result.events["event_id"].isin(result.spectra["event_id"])]
    fitted = some(fitted, "No event has a spectrum that stands above the noise.").sort_values("mw", ascending=False)
    names = fitted["event_id"].tolist()
    event = fitted.iloc[0 if event_id is None else names.index(one_of("event_id", event_id, names))]
    return building.spectrum(result.spectra, event, f"Event {event['event_id']}")


@figure_of((Magnitudes, BuildJob, MagnitudeCalibration), "calibration", "Mw against ML")
def calibration(result: Magnitudes | BuildJob | MagnitudeCalibration) -> Drawing:
    line = result if isinstance(result, MagnitudeCalibration) else result.calibration
    if isinstance(result, MagnitudeCalibration):
        if np.isnan(result.slope):
            raise InputError(f"This calibration has no line to plot. {result.reason}")
        events = pd.DataFrame(columns=["ml", "mw"], dtype=float)
    else:
        events = some(result.events.dropna(subset=["mw", "ml"]), 'No event has both Mw and ML. Try kind="sizes".')
    if isinstance(line, MagnitudeCalibration):
        line = pd.DataFrame([asdict(line)]).dropna(subset="slope")
    plain = Cloud(events, np.zeros(len(events)), colors.Scale((colors.ACCENT,), 0, 1))
    return building.calibration(by_depth(events) if "depth_km" in events else plain, line, events[:0])


@figure_of((Magnitudes, MomentMagnitudes, BuildJob), "sizes", "Magnitudes")
def sizes(result: Magnitudes | MomentMagnitudes | BuildJob) -> Drawing:
    column, label = ("mw", "Mw") if isinstance(result, MomentMagnitudes) else ("magnitude", "Magnitude")
    events = some(result.events.dropna(subset=column), _NO_MAGNITUDE)
    if isinstance(result, BuildJob):
        return building.magnitude_counts(events)
    return histogram(events[column], label=label, counted="Number of events")


@figure_of(TableOf("local_magnitudes", ("event_id", "relative_magnitude", "ml")), "sizes", "Magnitudes")
def local_sizes(table: pd.DataFrame) -> Drawing:
    return histogram(some(table.dropna(subset="ml"), _NO_MAGNITUDE)["ml"], label="ML", counted="Number of events")
