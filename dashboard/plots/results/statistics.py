"""The figures of what core.statistics returns."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from core import InputError
from core._base.smoothing import Area
from core.statistics import (
    Blasts,
    BValue,
    Completeness,
    DepthProfile,
    FractalDimension,
    Map,
    Occurrence,
    StatisticsMap,
    UtsuTest,
)
from dashboard.plots import colors, occurrence, populations, sections, statistic_maps, words
from dashboard.plots.areas import padded_area, whole_area
from dashboard.plots.bars import bars
from dashboard.plots.catalog import ends_of
from dashboard.plots.events import Cloud, cloud_layers
from dashboard.plots.frame import Drawing, span
from dashboard.plots.grids import grid_layers
from dashboard.plots.results.kinds import TableOf, figure_of
from dashboard.plots.results.options import map_of, some

_COUNTS = TableOf("frequency_magnitude", ("magnitude", "count", "cumulative"))
_WINDOWS = TableOf("through_time", ("time", "count", "mc", "mc_low", "mc_high", "b", "b_low", "b_high"))
_HOURS = TableOf("hour_histogram", ("hour", "count"))
_LAW = "Frequency and magnitude"
_COLOR = colors.POPULATIONS["All"]


@figure_of(BValue, "magnitudes", _LAW)
def law(fit: BValue) -> Drawing:
    caption = f"Dashed: Mc {words.decimal(fit.mc)}, which {fit.above:,} of {fit.events:,} events reach."
    return populations.frequency_magnitude({"All": (fit.table, fit)}, {"All": "All"}, caption=caption)


@figure_of(Completeness, "magnitudes", "Magnitude of completeness")
def completeness(found: Completeness) -> Drawing:
    if found.table is None:
        raise InputError("This Completeness holds no counts to plot. Plot one that completeness() returned.")
    low, high = map(words.decimal, found.interval)
    caption = f"95% interval of Mc: {low} to {high}." * bool(np.isfinite(found.interval).all())
    return populations.counts_by_magnitude(found.table, mc=found.mc, caption=caption)


@figure_of(_COUNTS, "magnitudes", _LAW)
def counts(table: pd.DataFrame) -> Drawing:
    return populations.counts_by_magnitude(table)


@figure_of(UtsuTest, "evidence", "Utsu's test of two b-values")
def evidence(test: UtsuTest) -> Drawing:
    label = "Gain in Akaike's criterion over one b-value"
    caption = f"{_verdict(test)} Dashed: a gain over 2 is taken as significant."
    return bars({"Two b-values": test.delta_aic}, label=label, limit=2, caption=caption)


@figure_of(UtsuTest, "magnitudes", _LAW)
def two_laws(test: UtsuTest, *, fits: Sequence[BValue]) -> Drawing:
    if not isinstance(fits, Sequence) or [type(fit) for fit in fits] != [BValue, BValue]:
        raise InputError("fits must be the two results of b_value that were tested, as (first, second).")
    named = {name: (fit.table, fit) for name, fit in zip("AB", fits, strict=True)}
    return populations.frequency_magnitude(named, {"A": "First", "B": "Second"}, caption=_verdict(test))


@figure_of(FractalDimension, "boxes", "Box counting")
def boxes(fit: FractalDimension) -> Drawing:
    return populations.box_counting({"All": fit})


@figure_of(Occurrence, "series", "Occurrence series")
def series(result: Occurrence) -> Drawing:
    return occurrence.series(result, _COLOR, f"{words.counted(int(result.series['count'].sum()), 'event')}.")


@figure_of(Occurrence, "recurrence", "Recurrence times")
def recurrence(result: Occurrence) -> Drawing:
    times, gaps = result.recurrence["time"], result.recurrence["recurrence_s"]
    first = times[:1] - pd.Timedelta(seconds=gaps.iloc[0]).round("us").as_unit("us")  # The table starts at the second.
    return occurrence.recurrence(pd.concat([first, times], ignore_index=True).to_frame(), _COLOR, None)


@figure_of(Occurrence, "autocorrelation", "Autocorrelation")
def autocorrelation(result: Occurrence) -> Drawing:
    return occurrence.autocorrelation(result, _COLOR)


@figure_of(Occurrence, "spectrum", "Spectrum")
def spectrum(result: Occurrence) -> Drawing:
    return occurrence.spectrum(result, _COLOR)


def _through_time(name: str, table: pd.DataFrame) -> Drawing:
    if table[name].notna().sum() < 2:
        raise InputError("Too few events for two windows. Give more events, or make the windows smaller.")
    return occurrence.windows(table, name, statistic_maps.LAYERS[name], np.nan)


for _name in ("b", "mc"):
    figure_of(_WINDOWS, _name, f"{statistic_maps.LAYERS[_name]} through time")(partial(_through_time, _name))


@figure_of(Blasts, "hours", "Time of day")
def blast_hours(blasts: Blasts) -> Drawing:
    return occurrence.hours(blasts.hours, day_hours=blasts.day_hours, caption=f"Time zone: {blasts.timezone}.")


@figure_of(Blasts, "map", "Suspected quarries and mines")
def sites(blasts: Blasts, *, area: Area | None = None) -> Drawing:
    found = some(blasts.sites, "No source has significantly many events by day, so there is none to map.")
    west, east, south, north = whole_area(found)
    chart = map_of(area, padded_area((west - 0.2, east + 0.2, south - 0.15, north + 0.15)))
    return chart.drawing(key=statistic_maps.add_sites(chart, found))


@figure_of(_HOURS, "hours", "Time of day")
def hours(table: pd.DataFrame) -> Drawing:
    return occurrence.hours(table, day_hours=(0, 24), caption="")


@figure_of(DepthProfile, "profile", "Fractal dimension against depth")
def profile(result: DepthProfile) -> Drawing:
    too_few = f"Too few events: no sphere of {result.radius_km:g} km holds enough. Give a larger radius_km."
    some(result.points.dropna(subset="dimension"), too_few)
    return sections.dimension_against_height(result)


def _layer(name: str, result: Map, *, fade: bool = False, area: Area | None = None) -> Drawing:
    if name not in result.layers:
        raise InputError(f"This map has no layer {name!r}. Make it with fractal=True.")
    if (layer := statistic_maps.layer_of(result, name, fade=bool(fade))).is_blank:
        raise InputError("Too few events: no cell has enough for a value. Give a larger radius_km, or more events.")
    caption = f"{statistic_maps.sampling_of(result)} {statistic_maps.map_note(result, name, layer)}"
    if result.section is None:
        places = result.table()[["longitude", "latitude"]]
        chart = map_of(area, result.area or places)
        statistic_maps.add_layer(chart, result, layer, places)
        return chart.drawing(caption=caption)
    if area is not None:
        raise InputError("A section has no area on the map. Give its extent to map_statistics.")
    if (extent := result.area) is not None:
        layers = grid_layers(layer.values, extent, layer.scale, faded=layer.faded)
    else:
        known = np.isfinite(layer.values)
        events, values = result.table()[known], layer.values[known]
        x, y = events["along_km"].to_numpy(), events["depth_km"].to_numpy()
        cloud = Cloud(events, values, layer.scale, rank=values, faded=layer.faded[known])
        extent = (0, result.section.length_km, *span(y))
        layers = list(cloud_layers(cloud, x, y, bounds=extent, pixels=(260, 130), size=0.8)[0])
    caption += f" Events within {result.section.half_width_km:g} km. Not to scale. {ends_of(result.section)}"
    return sections.section_frame(layers, extent, caption=caption, subject=None)


for _result, _titles in {
    StatisticsMap: {
        "b": "b-value",
        "mc": "Magnitude of completeness",
        "sigma": "Error of b",
        "a": "a-value",
        "dimension": "Fractal dimension of occurrence times",
        "count": "Events per cell",
        "radius_km": "Radius of the samples",
    },
    Map: {"ratio": "Day against night", "day_share": "Share of events by day", "count": "Events per cell"},
}.items():
    for _name, _title in _titles.items():
        figure_of(_result, _name, _title)(partial(_layer, _name))


def _verdict(test: UtsuTest) -> str:
    found = f"The first b less the second is {words.decimal(test.difference)}, {words.p_value(test.p_value)}."
    return " ".join([found, *test.notes])
