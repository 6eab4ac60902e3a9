"""The figures of what core.stress returns."""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.smoothing import Area
from core.stress import (
    AnatolianTables,
    OptimalPlanes,
    RaisedShare,
    ResolvedStress,
    RuptureProbability,
    RuptureSequence,
    SlipModel,
    StressMap,
    StressSection,
)
from dashboard.plots import colors, slip, stress, stress_maps, words
from dashboard.plots.areas import area_around
from dashboard.plots.bars import bars, histogram
from dashboard.plots.catalog import ends_of
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing
from dashboard.plots.results.kinds import TableOf, figure_of
from dashboard.plots.results.options import map_of, some
from dashboard.plots.stress_maps import BAR, COMPONENTS, label_of

_CURVE = TableOf("probability_curve", ("years", "poisson", "before", "permanent", "net"))
_POINTS = TableOf("stress_table or receiver_table", ("longitude", "latitude", "coulomb_pa", "shear_pa", "normal_pa"))
_NO_FORECAST = "This is a model for study, not a forecast."


@figure_of(StressMap, "map", "Stress change")
def stress_map(result: StressMap, *, limit_bar: float | None = None, area: Area | None = None) -> Drawing:
    scale = _scale(result, limit_bar, clear=True)
    return stress_maps.map_drawing(result, chart=map_of(area, result.area), scale=scale)


@figure_of(StressSection, "section", "Stress change in section")
def stress_section(result: StressSection, *, limit_bar: float | None = None) -> Drawing:
    drawing = stress_maps.section_drawing(result, scale=_scale(result, limit_bar, clear=False))
    return drawing.with_hint(ends_of(result.section))


@figure_of(SlipModel, "map", lambda model: model.name or "Slip model")
def slip_map(model: SlipModel, *, area: Area | None = None) -> Drawing:
    corners = np.concatenate([model.outlines(), model.outlines(receivers=True)]).reshape(-1, 2)
    placeless = "The model has no place on Earth, so it is drawn about 0°, 0°." * (not model.settings.located)
    return slip.slip_map(map_of(area, _around(corners)), model).with_hint(placeless)


@figure_of(RuptureSequence, "map", lambda sequence: sequence.name)
def rupture_map(sequence: RuptureSequence, *, area: Area | None = None) -> Drawing:
    corners = np.concatenate([each.model.outlines().reshape(-1, 2) for each in sequence.ruptures])
    return slip.rupture_map(map_of(area, _around(corners)), sequence)


@figure_of(RuptureProbability, "effects", "Chance of a rupture")
def effects(chances: RuptureProbability) -> Drawing:
    titles = {
        "poisson": "Poisson",
        "before": "Without the step",
        "permanent": "Permanent effect alone",
        "transient": "Transient alone",
        "net": "With the step",
    }
    values = {title: 100 * asdict(chances)[name] for name, title in titles.items()}
    caption = f"The gain is {words.decimal(chances.gain)}. {_NO_FORECAST}"
    return bars(values, label="Chance within the window (%)", caption=caption)


@figure_of(_CURVE, "curve", "Chance of a rupture")
def curve(table: pd.DataFrame) -> Drawing:
    drawing = stress.probabilities(table.assign(year=table["years"]), window_years=np.nan, opens=0, step_year=0)
    # The table knows neither the year of the step nor the length of the window.
    drawing.plot.opts(xlabel="Years from the step until the window opens", ylabel="Chance within the window (%)")
    return drawing.with_hint(_NO_FORECAST)


@figure_of(RaisedShare, "shares", "Did earthquakes move into raised stress?")
def raised(result: RaisedShare) -> Drawing:
    periods = {f"Before ({result.earlier.total:,})": result.earlier, f"After ({result.later.total:,})": result.later}
    test = f"Fisher's test: {words.p_value(result.p_value)}, which aftershocks make look surer than it is."
    return bars(
        {name: 100 * each.share for name, each in periods.items()},
        intervals=[(100 * each.low, 100 * each.high) for each in periods.values()],
        label="Events where the stress rose (%), with 95% interval",
        caption="Too few events to compare." if np.isnan(result.p_value) else test,
    )


@figure_of(AnatolianTables, "transfer", "Coulomb stress on future ruptures")
def transfer(tables: AnatolianTables) -> Drawing:
    caption = "From the earlier earthquakes, without secular loading."
    return bars(tables.transfer["mean_bar"].to_dict(), label="Mean along the rupture (bar)", caption=caption, digits=2)


@figure_of((ResolvedStress, OptimalPlanes), "histogram", "Coulomb stress change")
def resolved(result: ResolvedStress | OptimalPlanes) -> Drawing:
    values = np.ravel(result.coulomb_pa) / BAR
    if not len(values := values[np.isfinite(values)]):
        raise InputError("No point has a stress, so there is nothing to plot.")
    # The few points beside a fault's edge would leave all others in one bin.
    low, high = np.quantile(values, [0.02, 0.98], method="nearest")
    shown = values[(low <= values) & (values <= high)]
    caption = f"It rose at {words.percent((values > 0).mean())} of {words.counted(len(values), 'point')}."
    caption += " The 2% at either end are not drawn." * (len(shown) < len(values))
    return histogram(shown, label=label_of("coulomb"), counted="Points", caption=caption)


def _at_points(
    component: str, table: pd.DataFrame, *, limit_bar: float | None = None, area: Area | None = None
) -> Drawing:
    known = table.dropna(subset=["longitude", "latitude", f"{component}_pa"]).reset_index(drop=True)
    points = some(known, "No row has both a place and a stress.").filter(["longitude", "latitude", "depth_km"])
    values, chart = known[f"{component}_pa"].to_numpy() / BAR, map_of(area, area_around(points))
    scale = stress.stress_scale(values, _limit(limit_bar), label_of(component), clear=False)
    chart.add_events(Cloud(points, values, scale, rank=np.abs(values)), size=1.6)
    return chart.drawing()


for _component, _title in COMPONENTS.items():
    figure_of(_POINTS, _component, _title)(partial(_at_points, _component))


def _limit(limit_bar: float | None) -> float | str:
    return "auto" if limit_bar is None else checked_number("limit_bar", limit_bar, above=0)


def _scale(result: StressMap | StressSection, limit_bar: float | None, *, clear: bool) -> colors.Scale | None:
    if limit_bar is None:
        return None
    return stress.stress_scale(np.zeros(0), _limit(limit_bar), label_of(result.component), clear=clear)


def _around(corners: np.ndarray) -> Area:
    return area_around(pd.DataFrame(corners, columns=["longitude", "latitude"]))
