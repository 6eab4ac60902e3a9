"""Quarries and mines, from the time of day (Beaucé et al. 2022, section 3.1.6)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray
from scipy import sparse, spatial, special

from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, unit_vectors
from core._base.smoothing import Area
from core._base.summaries import summarised
from core._version import __version__
from core.catalogs import Catalog
from core.statistics._circles import circles_of, degrees_of, events_of, in_chunks, in_order, tallier
from core.statistics._clock import MICROSECONDS_PER_DAY, MICROSECONDS_PER_HOUR, by_hour, local_microseconds
from core.statistics._layers import Map, places_of, visits
from core.statistics._magnitudes import checked_count
from core.statistics._times import Ticks, ticks_of
from core.statistics._tree import Rows, Tree, build_tree, rows_within, scratch_for

Mask = NDArray[np.bool_]

_CELLS_PER_RADIUS = 3


@summarised(table="sites")
@dataclass(frozen=True)
class Blasts:
    """The result of `find_blasts`.

    Attributes
    ----------
    suspected
        For each event of the catalog, whether it is a suspected blast.
    site
        For each event, its row of `sites`, or −1.
    sites
        Most blasts first: site, template (if found by template), longitude, latitude; the count, blasts, day_share and
        p_value of the site's own events; and the median magnitude and depth_km of the blasts. A place is judged with
        the events around it, so circle_count and circle_p_value describe its most significant circle.
    hours
        The `count` of all events in each local `hour`, and how many of them are `blasts`.
    timezone
        The zone of the local hours.
    notes
        Sentences on what a reader of the result should know.
    version
        The QuakeLens that made the result.
    day_hours
        The start and end of the day, in local hours.
    """

    suspected: Mask = field(repr=False)
    site: Rows = field(repr=False)
    sites: pd.DataFrame
    hours: pd.DataFrame = field(repr=False)
    timezone: str
    notes: tuple[str, ...]
    version: str = __version__
    day_hours: tuple[float, float] = (6, 18)


def find_blasts(
    catalog: Catalog,
    *,
    by: str | None = None,
    radius_km: float = 3.0,
    timezone: str | None = None,
    day_hours: tuple[float, float] = (6, 18),
    day_share: float = 0.8,
    min_events: int = 10,
    significance: float = 0.01,
    max_magnitude: float = 4.0,
) -> Blasts:
    """Sources with over `day_share` of their events within `day_hours`, local time, and not by chance.

    A source is the events near a place, or those of one template. All events of such a template are suspected, but
    at a place only those by day and up to `max_magnitude`. Each date casts one vote, for day or night, so that an
    afternoon's aftershocks make no quarry.

    Parameters
    ----------
    catalog
        The events, with their times of day.
    by
        The column whose values name the sources, such as a template's number. By default sources are places.
    radius_km
        The radius in km of the circle around a place.
    timezone
        A name such as "Europe/Istanbul", an offset such as "UTC+3", or "solar". By default `local_timezone`.
    day_hours
        The start and end of the day in local hours, from 0 to 24. They may pass midnight.
    day_share
        The share of a source's events by day that must be exceeded, up to 1.
    min_events
        Sources with fewer events are not tested.
    significance
        The false discovery rate of the test over all sources, up to 1.
    max_magnitude
        At a place, larger events are never suspected.
    """
    events = events_of(catalog)
    radius_km = checked_number("radius_km", radius_km, low=0.01, high=500)
    day_share = checked_number("day_share", day_share, above=0, high=1)
    significance = checked_number("significance", significance, above=0, high=1)
    max_magnitude = checked_number("max_magnitude", max_magnitude)
    min_events = checked_count("min_events", min_events, low=1)
    if by is not None and by not in events:
        raise InputError(f"There is no column {by!r} of templates. The columns are: {', '.join(map(str, events))}.")
    _require_times_of_day(events)
    local, timezone = local_microseconds(catalog, timezone)
    by_day, chance = _daytime(local, day_hours)
    if day_share <= chance:
        raise InputError(f"The share by day must exceed {chance:.2f}, which those hours hold by chance. Raise it.")
    dates, votes = local // MICROSECONDS_PER_DAY, np.where(by_day, 1 - chance, -chance)
    points = EARTH_RADIUS_KM * unit_vectors(events["longitude"].to_numpy(), events["latitude"].to_numpy())

    if by is None and len(events):
        source, centres = _cells(points, radius_km / _CELLS_PER_RADIUS)
        tree, squares = build_tree(points), np.full(len(centres), radius_km**2)
        tally = tallier(tree, by_day.astype(np.int32), 2)
        night, day = in_chunks(lambda part: tally(centres[part], squares[part]), len(centres), "Finding blasts").T
    else:
        source, templates = pd.factorize(events[by or "time"])
        night, day = (np.bincount(source[(source >= 0) & when], minlength=len(templates)) for when in (~by_day, by_day))
    tested = day + night >= min_events
    likely = np.flatnonzero(tested & (day > day_share * (day + night) + 1e-9))
    p_values = np.ones(len(day))
    if len(likely):
        if by is None:
            wins, losses = in_chunks(
                lambda part: _votes_around(tree, centres[likely[part]], radius_km**2, dates, votes),
                len(likely),
                "Testing sites",
                chunk=128,
            ).T
        else:
            wins, losses = _votes_by_source(source, len(day), dates, votes)[:, likely]
        p_values[likely] = _chance_of(wins, losses, chance)
    flagged = np.intersect1d(likely, np.flatnonzero(p_values <= _discovery_limit(p_values[tested], significance)))

    site_of = np.full(len(day) + 1, -1)  # The last entry serves the events without a template.
    site_of[flagged] = _joined(centres[flagged], radius_km) if by is None and len(flagged) else np.arange(len(flagged))
    site = site_of[source]
    suspected = site >= 0
    if by is None:
        suspected &= by_day & ~(events["magnitude"].to_numpy() > max_magnitude + 1e-6)
    sites = _sites(events, points, site, suspected, by_day, by)
    wins, losses = _votes_by_source(site[site >= 0], len(flagged), dates[site >= 0], votes[site >= 0])[:, sites.index]
    sites.insert(list(sites).index("day_share") + 1, "p_value", _chance_of(wins, losses, chance))
    if by is None:
        best = pd.Series(p_values[flagged], flagged).groupby(site_of[flagged]).idxmin()[sites.index].to_numpy(np.intp)
        sites = sites.assign(circle_count=(day + night)[best], circle_p_value=p_values[best])
    ranks = np.full(len(day) + 1, -1)
    ranks[sites.index] = sites["site"]
    hours = by_hour(local).assign(blasts=by_hour(local[suspected])["count"])
    notes = []
    if by is not None and (source < 0).any():
        notes.append(f"Events without a value of {by} were not tested: {(source < 0).sum():,} of {len(events):,}.")
    if not tested.any():
        notes.append(f"Too few events to look for blasts: no source has {min_events}.")
    return Blasts(
        suspected,
        ranks[site],
        sites.reset_index(drop=True),
        hours,
        timezone,
        tuple(notes),
        day_hours=(day_hours[0], day_hours[1]),
    )


def day_night_map(
    catalog: Catalog,
    *,
    radius_km: float | None = None,
    nearest: int | None = None,
    at: str = "grid",
    area: Area | None = None,
    cells: int | tuple[int, int] = 100,
    timezone: str | None = None,
    day_hours: tuple[float, float] = (6, 18),
    min_events: int = 20,
) -> Map:
    """A `Map` of ratio, day_share, p_value, count and radius_km, sampled as in `map_statistics`.

    ratio is the hourly rate by day over that by night, with one event added evenly over the 24 hours so that
    it is finite. p_value is the chance of so many events by day if they were independent.

    Parameters
    ----------
    catalog
        The events, with their times of day.
    radius_km
        The radius of each circle in km. With `nearest` it is their limit. Given neither, it is chosen to suit the
        catalog.
    nearest
        The number of events out to which each circle reaches.
    at
        "grid" for a value per cell, or "events" for one around each event.
    area
        West, east, south and north of the grid in degrees. By default it lies around the events.
    cells
        The number of near-square cells along the longer side, or (rows, columns). At most 2,000 each way.
    timezone
        A name such as "Europe/Istanbul", an offset such as "UTC+3", or "solar". By default `local_timezone`.
    day_hours
        The start and end of the day in local hours, from 0 to 24. They may pass midnight.
    min_events
        A circle with fewer events has NaN for ratio, day_share and p_value.
    """
    events, min_events = events_of(catalog), checked_count("min_events", min_events, low=1)
    circles = circles_of(events, radius_km=radius_km, nearest=nearest)
    places = places_of(circles, at=at, area=area, cells=cells)
    _require_times_of_day(events)
    local, timezone = local_microseconds(catalog, timezone)
    by_day, chance = _daytime(local, day_hours)
    centres, which = visits(circles, places)
    squares, tally = circles.squares(centres), tallier(circles.tree, by_day.astype(np.int32), 2)
    night, day = in_chunks(lambda part: tally(centres[part], squares[part]), len(centres), "Mapping day and night").T
    count = day + night
    layers = {
        "ratio": (day / chance + 1) / (night / (1 - chance) + 1),
        "day_share": day / np.maximum(count, 1),
        "p_value": special.bdtrc(day - 1, count, chance),
    }
    layers = {name: np.where(count >= min_events, values, np.nan) for name, values in layers.items()}
    layers |= {"count": count, "radius_km": circles.radii_km(squares)}
    notes = [f"Day is from {day_hours[0]:g} to {day_hours[1]:g} h, {timezone} time."]
    if not (count >= min_events).any():
        notes.append("Too few events for a ratio anywhere. Widen the circles, or select more events.")
    layers = {name: values[which] for name, values in layers.items()}
    settings = {"timezone": timezone, "day_hours": tuple(day_hours), "min_events": min_events}
    return Map(layers=layers, notes=tuple(notes), settings=settings, _places=places, _circles=circles)


def _require_times_of_day(events: pd.DataFrame) -> None:
    clock = ticks_of(events["time"].iloc[:: len(events) // 1000 + 1]) % MICROSECONDS_PER_DAY
    if len(clock) >= 10 and (clock == clock[0]).all():
        raise InputError("All events have the same time of day, so day cannot be told from night. Add the hours.")


def _daytime(local: Ticks, day_hours: tuple[float, float]) -> tuple[Mask, float]:
    """Whether each event falls in those hours, which may pass midnight, and their share of the 24."""
    if np.shape(day_hours) != (2,):
        raise InputError(f"day_hours must be a start and an end, such as (6, 18), not {day_hours!r}.")
    start, end = (
        round(checked_number("day_hours", hour, low=0, high=24) * MICROSECONDS_PER_HOUR) for hour in day_hours
    )
    length = (end - start) % MICROSECONDS_PER_DAY
    if not length:
        raise InputError(f"A day from {day_hours[0]:g} to {day_hours[1]:g} h leaves no day or no night. Try 6 to 18 h.")
    return (local - start) % MICROSECONDS_PER_DAY < length, length / MICROSECONDS_PER_DAY


def _cells(points: Floats, side_km: float) -> tuple[Rows, Floats]:
    """Each event's cube, and the mean place of the events of each cube."""
    x, y, z = np.floor(points / side_km).astype(np.int64).T
    columns = pd.factorize(x * 2**31 + y, sort=True)[0]
    cell = pd.factorize(columns * 2**31 + z, sort=True)[0]
    centres = np.column_stack([np.bincount(cell, axis) for axis in points.T]) / np.bincount(cell)[:, None]
    return cell, centres


@njit(nogil=True, cache=True)
def _votes_around(tree: Tree, centres: Floats, square: float, dates: Ticks, votes: Floats) -> Rows:
    """For each circle, on how many dates the rate was higher by day, and on how many by night."""
    found, result = scratch_for(tree), np.zeros((len(centres), 2), np.int64)
    for c in range(len(centres)):
        rows = in_order(rows_within(tree, centres[c], square, found), len(dates))
        balance = 0.0
        for i, row in enumerate(rows):
            balance += votes[row]
            if i == len(rows) - 1 or dates[rows[i + 1]] != dates[row]:
                result[c, 0] += balance > 1e-6
                result[c, 1] += balance < -1e-6
                balance = 0.0
    return result


def _votes_by_source(source: Rows, size: int, dates: Ticks, votes: Floats) -> Rows:
    balances = pd.Series(votes).groupby([source, dates], sort=False).sum()
    owner, balance = balances.index.get_level_values(0).to_numpy(), balances.to_numpy()
    return np.array(
        [np.bincount(owner[(owner >= 0) & won], minlength=size) for won in (balance > 1e-6, balance < -1e-6)]
    )


def _chance_of(wins: Rows, losses: Rows, day_share: float) -> Floats:
    """Of so many dates won by day. A busy date is won half the time by chance, however short the day is."""
    return np.asarray(special.bdtrc(wins - 1, wins + losses, max(day_share, 0.5)))


def _discovery_limit(p_values: Floats, rate: float) -> float:
    """The largest p-value that Benjamini and Hochberg's rule accepts, or −1."""
    ordered = np.sort(p_values)
    return float(ordered[ordered * len(ordered) <= rate * np.arange(1, len(ordered) + 1)].max(initial=-1))


def _joined(centres: Floats, radius_km: float) -> Rows:
    """One number for each chain of centres that lie within the radius of the next."""
    first, second = spatial.KDTree(centres).query_pairs(radius_km, output_type="ndarray").T
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(centres),) * 2)
    return np.asarray(sparse.csgraph.connected_components(links, directed=False)[1])


def _sites(
    events: pd.DataFrame, points: Floats, site: Rows, suspected: Mask, by_day: Mask, by: str | None
) -> pd.DataFrame:
    """The sites that have a suspected event, indexed by their numbers in `site`."""
    inside = site >= 0
    columns = {"blasts": suspected, "by_day": by_day, **dict(zip("xyz", points.T, strict=True))}
    members = pd.DataFrame({name: values[inside] for name, values in columns.items()})
    for name in ("magnitude", "depth_km"):
        members[name] = np.where(suspected[inside], events[name].to_numpy()[inside], np.nan)
    groups = members.groupby(site[inside])
    table = groups.agg(
        count=("blasts", "size"),
        blasts=("blasts", "sum"),
        day_share=("by_day", "mean"),
        magnitude=("magnitude", "median"),
        depth_km=("depth_km", "median"),
    )
    longitude, latitude = degrees_of(groups[["x", "y", "z"]].mean().to_numpy())
    table.insert(0, "latitude", latitude)
    table.insert(0, "longitude", longitude)
    if by is not None:
        table.insert(0, "template", events[by][inside].groupby(site[inside]).first())
    table = table[table["blasts"] > 0].sort_values("blasts", ascending=False, kind="stable")
    table.insert(0, "site", np.arange(len(table)))
    return table
