"""Maps and depth sections of b, Mc and the fractal dimension (Beaucé et al. 2022, sections 3.2 and 3.3)."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from numba import njit

from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.smoothing import Area
from core.catalogs import Catalog
from core.sections import Section
from core.statistics._b_value import BValue, gutenberg_richter
from core.statistics._circles import circles_of, events_of, in_chunks, in_order, tallier
from core.statistics._fractal import checked_min_bin, dimension_of, poisson_range, rounding_notes
from core.statistics._layers import Map, places_of, visits
from core.statistics._likelihood import (
    ABOVE,
    COUNT,
    LEVEL,
    SUMS,
    Rule,
    estimates,
    sum_histogram,
    sum_sample,
    utsu_p_value,
)
from core.statistics._magnitudes import Bins
from core.statistics._mc_search import given
from core.statistics._options import FitOptions, prepared
from core.statistics._times import TICKS_PER_S, ticks_of
from core.statistics._tree import Rows, Tree, rows_within, scratch_for

# The columns beside the sums of a cell's own fit. The last are its sums from the regional Mc, if that is higher.
_ALL, _DIMENSION, _COMMON = SUMS, SUMS + 1, SUMS + 2


@dataclass(frozen=True, kw_only=True)
class StatisticsMap(Map):
    """A `Map` with the layers b, sigma, p_value, a, mc, above, count and radius_km.

    With `fractal` it also has dimension, poisson_low, poisson_high and clustered (1 or 0). Values are NaN
    where events are too few. p_value is Utsu's, of the cell against all events, both from the higher of their two Mc.

    Attributes
    ----------
    layers, notes, version, settings
        As in `Map`.
    regional
        The fit to all events of the map or section, or None if they allow none.
    options
        Pass them to `gutenberg_richter` to get a cell's b from its sample.
    span, min_bin_s
        The times of the first and last event, and the shortest bin in seconds. Pass them to `fractal_dimension` to get
        a cell's D from its sample.
    """

    regional: BValue | None
    options: FitOptions
    span: tuple[pd.Timestamp, pd.Timestamp]
    min_bin_s: float


def map_statistics(
    catalog: Catalog,
    *,
    radius_km: float | None = None,
    nearest: int | None = None,
    at: str = "grid",
    area: Area | None = None,
    cells: int | tuple[int, int] = 100,
    section: Section | None = None,
    options: FitOptions | None = None,
    fractal: bool = False,
    min_bin_s: float = 100.0,
) -> StatisticsMap:
    """Mc, b and, if `fractal`, D of the events around each cell of a grid, or around each event.

    Parameters
    ----------
    catalog
        The events, including those below Mc, since each circle finds its own.
    radius_km
        The radius of each circle in km. With `nearest` it is their limit. Given neither, it is chosen to suit the
        catalog.
    nearest
        Each circle reaches out to so many events with a magnitude, and takes any as near as the last.
    at
        "grid" for a value per cell, or "events" for one around each event.
    area
        West, east, south and north of the grid in degrees, or on a section (from, to, top, bottom) in km. By default it
        lies around the events.
    cells
        The number of near-square cells along the longer side, or (rows, columns). At most 2,000 each way.
    section
        Makes a depth section of the events in this swath. Distances are then measured in its plane.
    options
        How Mc is found and b is fitted. By default `FitOptions()`.
    fractal
        Whether to add the fractal dimension D of occurrence times, which takes longer.
    min_bin_s
        The shortest bin of time for the fractal dimension, in seconds.
    """
    events, min_bin_s = events_of(catalog), checked_min_bin(min_bin_s)
    magnitudes = events["magnitude"].to_numpy()
    circles = circles_of(events, section=section, radius_km=radius_km, nearest=nearest, counted=~np.isnan(magnitudes))
    places = places_of(circles, at=at, area=area, cells=cells)
    magnitudes = magnitudes[circles.rows]
    options, bins, rule = prepared(magnitudes, options)
    if nearest is not None and nearest < options.min_events:
        raise InputError(f"The nearest {nearest} events are fewer than the {options.min_events} that a fit needs.")
    centres, which = visits(circles, places)
    squares = circles.squares(centres)
    ticks = ticks_of(events["time"])
    span_s = (ticks[-1] - ticks[0]) / TICKS_PER_S
    seconds = (ticks[circles.rows] - ticks[0]) / TICKS_PER_S if fractal else np.empty(0)

    regional = None
    notes: list[str] = []
    try:
        regional = gutenberg_richter(magnitudes, options=options)
        notes += regional.notes
    except InputError as error:
        notes.append(f"There is no regional b to compare with. {error}")
    level = bins.level(regional.mc) if regional else 0
    sums = _sums(circles.tree, centres, squares, bins, rule, level, seconds, span_s, min_bin_s)
    fit = estimates(sums, bins, options.min_above)
    p_value, fitted = np.full(len(sums), np.nan), ~np.isnan(fit["b"])
    if regional is not None:
        p_value[fitted] = _against_all(sums[fitted, _COMMON:], bins, rule, options.min_above)
    if not fitted.any():
        notes.append("Too few events for a b-value anywhere. Widen the circles, or select more events.")
    layers = {"b": fit["b"], "sigma": fit["sigma"], "p_value": p_value, "a": fit["a"], "mc": fit["mc"]}
    layers |= {"above": sums[:, ABOVE].astype(int), "count": sums[:, _ALL].astype(int)}
    layers["radius_km"] = circles.radii_km(squares)
    if fractal:
        dimension = sums[:, _DIMENSION]
        low, high = poisson_range(np.where(np.isnan(dimension), 0, sums[:, _ALL]), span_s, min_bin_s)
        clustered = np.where(np.isnan(dimension), np.nan, dimension > high)
        layers |= {"dimension": dimension, "poisson_low": low, "poisson_high": high, "clustered": clustered}
        notes += rounding_notes(ticks, min_bin_s)
        if (np.isnan(dimension) & (sums[:, _ALL] >= max(options.min_events, 10))).any():
            notes.append(f"D is blank where events are under {2 * min_bin_s:g} s apart. Lower the smallest bin.")
    if section is not None and (unknown := int(events["depth_km"].isna().sum())):
        notes.append(f"Events without a depth were left out: {unknown:,} of {len(events):,}.")
    return StatisticsMap(
        layers={name: values[which] for name, values in layers.items()},
        notes=tuple(notes),
        regional=regional,
        options=options,
        span=(events["time"].iloc[0], events["time"].iloc[-1]),
        min_bin_s=min_bin_s,
        settings=asdict(options) | ({"min_bin_s": min_bin_s} if fractal else {}),
        _places=places,
        _circles=circles,
    )


def _against_all(sums: Floats, bins: Bins, rule: Rule, min_above: int) -> Floats:
    """Utsu's p of each sample against all events, which are fitted from that sample's Mc."""
    levels, which = np.unique(sums[:, LEVEL], return_inverse=True)
    of_all = np.empty((len(levels), SUMS))
    for level, row in zip(levels, of_all, strict=True):
        sum_sample(bins.levels, rule._replace(search=given(int(level))), row)
    b, b_of_all = (estimates(each, bins, min_above)["b"] for each in (sums, of_all))
    return utsu_p_value(b, sums[:, COUNT], b_of_all[which], of_all[which, COUNT])


def _sums(
    tree: Tree,
    centres: Floats,
    squares: Floats,
    bins: Bins,
    rule: Rule,
    regional_level: int,
    seconds: Floats,
    span_s: float,
    min_bin_s: float,
) -> Floats:
    rules = rule, rule._replace(search=given(regional_level)), regional_level
    if len(seconds) or rule.min_rise or bins.continuous:
        return in_chunks(
            lambda part: _from_events(
                tree, centres[part], squares[part], bins.levels, *rules, seconds, span_s, min_bin_s
            ),
            len(centres),
            "Mapping",
            chunk=256,
        )
    tally = tallier(tree, bins.codes(), bins.size + 1)
    return in_chunks(
        lambda part: _from_histograms(tally(centres[part], squares[part]), *rules), len(centres), "Mapping"
    )


@njit(nogil=True, cache=True)
def _from_histograms(histograms: Rows, rule: Rule, regional_rule: Rule, regional_level: int) -> Floats:
    """The last column counts the events without a magnitude."""
    sums = np.full((len(histograms), _COMMON + SUMS), np.nan)
    for c in range(len(histograms)):
        sum_histogram(histograms[c, :-1], rule, sums[c, :SUMS])
        sums[c, _ALL] = histograms[c].sum()
        if sums[c, LEVEL] < regional_level:
            sum_histogram(histograms[c, :-1], regional_rule, sums[c, _COMMON:])
        else:
            for column in range(SUMS):
                sums[c, _COMMON + column] = sums[c, column]
    return sums


@njit(nogil=True, cache=True)
def _from_events(
    tree: Tree,
    centres: Floats,
    squares: Floats,
    levels: Floats,
    rule: Rule,
    regional_rule: Rule,
    regional_level: int,
    seconds: Floats,
    span_s: float,
    min_bin_s: float,
) -> Floats:
    """For what a histogram cannot tell: the order of the events, or their exact magnitudes."""
    found, sums = scratch_for(tree), np.full((len(centres), _COMMON + SUMS), np.nan)
    for c in range(len(centres)):
        rows = rows_within(tree, centres[c], squares[c], found)
        sums[c, _ALL] = len(rows)
        if len(rows) >= rule.min_events:
            rows = in_order(rows, len(levels))
            if len(seconds):
                sums[c, _DIMENSION] = dimension_of(seconds[rows], span_s, min_bin_s)
        sample = levels[rows]
        sum_sample(sample, rule, sums[c, :SUMS])
        if sums[c, LEVEL] < regional_level:
            sum_sample(sample, regional_rule, sums[c, _COMMON:])
        else:
            for column in range(SUMS):
                sums[c, _COMMON + column] = sums[c, column]
    return sums
