"""Temporal clustering against the height above the bottom of the seismogenic zone (Beaucé et al. 2022, Figure 12)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit

from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats
from core._base.regions import Region
from core._base.summaries import summarised
from core.catalogs import Catalog
from core.statistics._circles import circles_of, events_of, in_chunks, in_order
from core.statistics._completeness import MIN_EVENTS
from core.statistics._fractal import MIN_TIMES, checked_min_bin, dimension_of, poisson_range, rounding_notes
from core.statistics._magnitudes import checked_count
from core.statistics._times import TICKS_PER_S, ticks_of
from core.statistics._tree import Rows, Tree, rows_within, scratch_for

_TOP_SHARE = 0.1
_SPACING_SAMPLE = 100


@summarised(table="bins")
@dataclass(frozen=True)
class DepthProfile:
    """D around single events, and its summary by their height above the locally deepest event.

    Attributes
    ----------
    points
        region, row, depth_km, height_km, dimension, poisson_high, count, and spacing_km, the mean distance between the
        events of the sample.
    bins
        region, height_km (the middle), points, `dimension` (the mean of the largest tenth, as in the paper), `median`,
        and the poisson_high and spacing_km of that tenth.
    radius_km
        The radius of the spheres in km.
    notes
        Sentences on what a reader of the result should know.
    """

    points: pd.DataFrame
    bins: pd.DataFrame
    radius_km: float
    notes: tuple[str, ...]


def dimension_by_depth(
    catalog: Catalog,
    *,
    regions: Sequence[Region] = (),
    radius_km: float | None = None,
    step_km: float = 1.0,
    min_events: int = MIN_EVENTS,
    min_bin_s: float = 100.0,
    max_points: int = 2000,
) -> DepthProfile:
    """D of the events within a sphere around each event, by their height above the bottom of the seismogenic zone.

    The bottom is the deepest event within the sphere's radius on the map.

    Parameters
    ----------
    catalog
        The events. Those without a depth are left out.
    regions
        Each is summarised apart. By default the whole catalog is, as "All".
    radius_km
        The radius of the spheres in km. By default it is chosen to suit the catalog.
    step_km
        The height of a bin in km.
    min_events
        A sphere with fewer events is left out. At least 10.
    min_bin_s
        The shortest bin of time for the fractal dimension, in seconds.
    max_points
        The most events probed in each region, spread evenly over its list.
    """
    events = events_of(catalog)
    step_km, min_bin_s = checked_number("step_km", step_km, low=0.001), checked_min_bin(min_bin_s)
    min_events = checked_count("min_events", min_events, low=MIN_TIMES)
    max_points = checked_count("max_points", max_points, low=1)
    rows = np.flatnonzero(events["depth_km"].notna())
    if len(rows) < min_events:
        raise InputError(f"Too few events for D against depth: {len(rows)} with a depth, of {min_events} needed.")
    located = events[["longitude", "latitude", "depth_km"]].iloc[rows]
    circles = circles_of(located, radius_km=radius_km)
    radius_km = float(circles.radius_km or 0)
    members = {region.name: np.flatnonzero(region.contains(circles.x, circles.y)) for region in regions}
    members = members or {"All": np.arange(len(rows))}
    chosen = [
        found[np.linspace(0, len(found) - 1, min(len(found), max_points)).astype(int)] for found in members.values()
    ]
    probes = np.concatenate(chosen)

    ticks, depths = ticks_of(events["time"]), np.array(located["depth_km"])
    seconds, span_s = (ticks[rows] - ticks[0]) / TICKS_PER_S, (ticks[-1] - ticks[0]) / TICKS_PER_S
    surface = circles.centres(circles.x, circles.y)
    hypocentres = surface * (1 - depths / EARTH_RADIUS_KM)[:, None]
    settings = radius_km, min_events, span_s, min_bin_s
    bottom, count, dimension, spacing = in_chunks(
        lambda part: _probe(circles.tree, probes[part], surface, hypocentres, depths, seconds, *settings),
        len(probes),
        "D against depth",
        chunk=128,
    ).T
    points = pd.DataFrame(
        {
            "region": np.repeat(list(members), [len(found) for found in chosen]),
            "row": rows[probes],
            "depth_km": depths[probes],
            "height_km": bottom - depths[probes],
            "dimension": dimension,
            "poisson_high": poisson_range(np.where(np.isnan(dimension), 0, count), span_s, min_bin_s)[1],
            "count": count.astype(int),
            "spacing_km": spacing,
        }
    ).dropna(ignore_index=True)
    if points.empty:
        raise InputError(
            f"Too few events for D against depth: none has {min_events} within {radius_km:g} km "
            f"that are at least {2 * min_bin_s:g} s apart on average. Change the radius."
        )
    notes = rounding_notes(ticks, min_bin_s)
    if len(rows) < len(events):
        notes.append(f"Events without a depth were left out: {len(events) - len(rows):,} of {len(events):,}.")
    commonest = located["depth_km"].value_counts(normalize=True)
    if commonest.iloc[0] > 0.1:
        notes.append(f"{commonest.iloc[0]:.0%} of the depths are {commonest.index[0]:g} km, and were probably fixed.")
    notes += [f"{name} has too few events." for name in members if not points["region"].eq(name).any()]
    return DepthProfile(points, _summary(points, step_km), radius_km, tuple(notes))


def _summary(points: pd.DataFrame, step_km: float) -> pd.DataFrame:
    middles = (np.floor(points["height_km"] / step_km + 1e-9) + 0.5) * step_km
    lines = []
    for region, inside in points.groupby("region", sort=False):
        for height_km, group in inside.groupby(middles):
            top = group.nlargest(math.ceil(_TOP_SHARE * len(group) - 1e-9), "dimension")
            means = top[["dimension", "poisson_high", "spacing_km"]].mean().to_dict()
            line = {"region": region, "height_km": height_km, "points": len(group)}
            lines.append({**line, "median": group["dimension"].median(), **means})
    return pd.DataFrame(lines)


@njit(nogil=True, cache=True)
def _probe(
    tree: Tree,
    probes: Rows,
    surface: Floats,
    hypocentres: Floats,
    depths: Floats,
    seconds: Floats,
    radius_km: float,
    min_events: int,
    span_s: float,
    min_bin_s: float,
) -> Floats:
    """The bottom, the count, D and the mean spacing around each probe."""
    found, result = scratch_for(tree), np.full((len(probes), 4), np.nan)
    for p, probe in enumerate(probes):
        rows = rows_within(tree, surface[probe], radius_km**2, found)
        bottom, count = -np.inf, 0
        for i in range(len(rows)):
            bottom = max(bottom, depths[rows[i]])
            rows[count] = rows[i]
            count += _square(hypocentres, probe, rows[i]) <= radius_km**2
        result[p, 0], result[p, 1] = bottom, count
        if count >= min_events:
            rows = in_order(rows[:count], len(depths))
            result[p, 2] = dimension_of(seconds[rows], span_s, min_bin_s)
            few, total = rows[:: (count - 1) // _SPACING_SAMPLE + 1], 0.0
            for i in range(len(few)):
                for j in range(i):
                    total += math.sqrt(_square(hypocentres, few[i], few[j]))
            result[p, 3] = 2 * total / (len(few) * (len(few) - 1))
    return result


@njit(nogil=True, cache=True, inline="always")
def _square(points: Floats, i: int, j: int) -> float:
    return (points[i, 0] - points[j, 0]) ** 2 + (points[i, 1] - points[j, 1]) ** 2 + (points[i, 2] - points[j, 2]) ** 2
