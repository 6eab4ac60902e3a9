"""The simulated events that no aftershock law makes: background, swarms, repeaters and blasts.

Each source returns a table of day (since the start), longitude, latitude, depth_km, magnitude, true_kind and
parent (a row of that table, or −1), with strike, true_b and true_site where they apply.
docs/simulation.md describes the model.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator

from core._base.geometry import KM_PER_DEGREE, Floats, distance_km
from core.basemap import faults

START = pd.Timestamp("2010-01-01", tz="UTC")
DAYS_PER_YEAR = 365.25
WEST, EAST, SOUTH, NORTH = 26.5, 30.5, 40.0, 41.0
SEISMOGENIC_DEPTH_KM = 18.0
MAX_MAGNITUDE = 7.4
BIN_WIDTH = 0.1

# West, east, south, north, and the factor on b.
_B_AREAS = (
    (28.25, 29.35, 40.72, 41.0, 0.8),  # Kumburgaz Basin and Princes' Islands
    (28.75, 29.35, 40.5, 40.7, 1.2),  # Çınarcık Fault and Armutlu
)

# Rates and sizes count events from M 1.
_BACKGROUND_PER_YEAR = 1300
_OFF_FAULT_SHARE = 0.15
_SWARMS_PER_YEAR = 2.5
_MEAN_SWARM_SIZE = 60
_SWARM_SITES = {"Armutlu": (28.9, 40.57), "Yalova": (29.2, 40.63), "Tekirdağ": (27.52, 40.8)}
_REPEATER_PATCHES = 12
_REPEATER_LONGITUDES = (27.72, 28.2)
_BLASTS_PER_YEAR = 80
_QUARRY = (29.55, 40.86)


@dataclass(frozen=True)
class Setting:
    """The span of a simulation, and its law of magnitudes."""

    years: float
    min_magnitude: float
    b: float

    @property
    def days(self) -> float:
        return self.years * DAYS_PER_YEAR

    @property
    def abundance(self) -> float:
        """Events from `min_magnitude` per event from M 1."""
        return float(10 ** (-self.b * (self.min_magnitude - 1)))

    @property
    def expected_sources(self) -> float:
        """About how many events the four sources make, at most."""
        earthquakes = (_BACKGROUND_PER_YEAR + _SWARMS_PER_YEAR * _MEAN_SWARM_SIZE) * self.abundance
        return self.years * (earthquakes + _BLASTS_PER_YEAR + 4 * _REPEATER_PATCHES)

    @property
    def magnitudes(self) -> Floats:
        """The centres of the magnitude bins."""
        bins = round((MAX_MAGNITUDE - self.min_magnitude) / BIN_WIDTH) + 1
        return np.round(self.min_magnitude + BIN_WIDTH * np.arange(bins, dtype=np.float64), 6)

    def b_at(self, longitude: Floats, latitude: Floats) -> Floats:
        b = np.full(len(longitude), self.b)
        for west, east, south, north, factor in _B_AREAS:
            inside = (longitude >= west) & (longitude <= east) & (latitude >= south) & (latitude <= north)
            b[inside] = round(self.b * factor, 6)
        return b

    def with_magnitudes(self, rng: Generator, events: pd.DataFrame) -> pd.DataFrame:
        """Adds true_b, and magnitudes from the truncated Gutenberg–Richter law of each event's place."""
        b = self.b_at(events["longitude"].to_numpy(), events["latitude"].to_numpy())
        bins = self.magnitudes
        excess = -np.log10(1 - rng.random(len(b)) * (1 - 10 ** (-b * BIN_WIDTH * len(bins)))) / b
        return events.assign(magnitude=bins[np.minimum(excess / BIN_WIDTH, len(bins) - 1).astype(int)], true_b=b)


def moved(longitude: Floats, latitude: Floats, *, east_km: Floats, north_km: Floats) -> dict[str, Floats]:
    """The longitude and latitude columns of points that took a short step."""
    return {
        "longitude": longitude + east_km / (KM_PER_DEGREE * np.cos(np.radians(latitude))),
        "latitude": latitude + north_km / KM_PER_DEGREE,
    }


def seismogenic(depth_km: Floats) -> Floats:
    """Depths folded back into the brittle crust at its top and bottom."""
    return SEISMOGENIC_DEPTH_KM - np.abs(depth_km % (2 * SEISMOGENIC_DEPTH_KM) - SEISMOGENIC_DEPTH_KM)


def observed(events: pd.DataFrame, setting: Setting) -> pd.Series:
    """Which events fall within the box and the span."""
    inside = events["longitude"].between(WEST, EAST) & events["latitude"].between(SOUTH, NORTH)
    return inside & (events["day"] < setting.days)


@cache
def fault_points() -> pd.DataFrame:
    """The faults in the box as steps of about 500 m: longitude, latitude, strike, length_km, slip_rate_mm_yr."""
    table = faults()
    traces = shapely.clip_by_rect(table["geometry"].to_numpy(), WEST, SOUTH, EAST, NORTH)
    lines, fault = shapely.get_parts(traces, return_index=True)
    points, line = shapely.get_coordinates(shapely.segmentize(lines, 0.005), return_index=True)
    joined = line[1:] == line[:-1]
    start, end = points[:-1][joined].T, points[1:][joined].T
    longitude, latitude = (start + end) / 2
    return pd.DataFrame(
        {
            "longitude": longitude,
            "latitude": latitude,
            "strike": np.degrees(np.arctan2((end[0] - start[0]) * np.cos(np.radians(latitude)), end[1] - start[1])),
            "length_km": distance_km(*start, *end),
            "slip_rate_mm_yr": table["slip_rate_mm_yr"].fillna(1.0).to_numpy()[fault[line[1:][joined]]],
        }
    )


def background(rng: Generator, setting: Setting) -> pd.DataFrame:
    """A steady Poisson process, mostly near the faults, and denser near the fast ones."""
    count = rng.poisson(_BACKGROUND_PER_YEAR * setting.years * setting.abundance)
    points = fault_points()
    weight = (points["length_km"] * np.sqrt(points["slip_rate_mm_yr"])).to_numpy()
    anchors = points.iloc[rng.choice(len(points), count, p=weight / weight.sum())]
    east_km, north_km = rng.laplace(0, 2.0, (2, count))
    place = moved(anchors["longitude"].to_numpy(), anchors["latitude"].to_numpy(), east_km=east_km, north_km=north_km)
    off_fault = rng.random(count) < _OFF_FAULT_SHARE
    events = pd.DataFrame(
        {
            "day": rng.uniform(0, setting.days, count),
            "longitude": np.where(off_fault, rng.uniform(WEST, EAST, count), place["longitude"]),
            "latitude": np.where(off_fault, rng.uniform(SOUTH, NORTH, count), place["latitude"]),
            "depth_km": SEISMOGENIC_DEPTH_KM * rng.beta(4, 3, count),
            "strike": anchors["strike"].to_numpy(),
        }
    )
    return setting.with_magnitudes(rng, events[observed(events, setting)]).assign(true_kind="background", parent=-1)


def swarms(rng: Generator, setting: Setting) -> pd.DataFrame:
    """Chains that creep through the crust for days. Each event sets off the next, whatever its magnitude."""
    count = rng.poisson(_SWARMS_PER_YEAR * setting.years)
    sizes = rng.poisson(rng.gamma(2, _MEAN_SWARM_SIZE / 2, count) * setting.abundance)
    swarm = np.repeat(np.arange(count), sizes)
    site = rng.integers(len(_SWARM_SITES), size=count)[swarm]

    def walk(start: Floats, steps: Floats) -> Floats:
        return start[swarm] + pd.Series(steps).groupby(swarm).cumsum().to_numpy()

    # Where more events are counted the steps are shorter, so that a swarm keeps its duration and extent.
    pace = max(setting.abundance, 1 / _MEAN_SWARM_SIZE)
    gap_days = rng.lognormal(np.log(0.03), 1.5, len(swarm)) / pace
    east_km, north_km, down_km = (
        walk(rng.normal(0, 2.0, count), rng.normal(0, 0.15 / np.sqrt(pace), len(swarm))) for _ in range(3)
    )
    longitude, latitude = np.array(list(_SWARM_SITES.values()))[site].T
    events = pd.DataFrame(
        {
            "day": walk(rng.uniform(0, setting.days, count), gap_days),
            **moved(longitude, latitude, east_km=east_km, north_km=north_km),
            "depth_km": seismogenic(8 + down_km),
            "true_site": np.array(list(_SWARM_SITES))[site],
        }
    )
    kept = observed(events, setting).to_numpy()
    follows = np.diff(swarm[kept], prepend=-1) == 0
    parent = np.where(follows, np.arange(kept.sum()) - 1, -1)
    return setting.with_magnitudes(rng, events[kept]).assign(strike=90.0, true_kind="swarm", parent=parent)


def repeaters(rng: Generator, setting: Setting) -> pd.DataFrame:
    """Small patches of the main fault that creep loads, and that break again and again at one magnitude."""
    points = fault_points()
    creeping = points[points["longitude"].between(*_REPEATER_LONGITUDES) & (points["latitude"] > 40.7)]
    patches = creeping.iloc[rng.choice(len(creeping), _REPEATER_PATCHES, replace=False)].assign(
        depth_km=rng.uniform(6, 16, _REPEATER_PATCHES),
        magnitude=rng.uniform(1.5, 2.8, _REPEATER_PATCHES),
        true_site=[f"Patch {number + 1}" for number in range(_REPEATER_PATCHES)],
    )
    # Recurrence grows as the sixth root of moment.
    mean_days = 120 * 10 ** (0.25 * (patches["magnitude"].to_numpy()[:, None] - 1.5))
    cycles = int(2 * setting.days / mean_days.min()) + 3
    intervals = mean_days * rng.lognormal(0, 0.2, (_REPEATER_PATCHES, cycles))
    intervals[:, 0] *= rng.random(_REPEATER_PATCHES)
    events = patches.iloc[np.repeat(np.arange(_REPEATER_PATCHES), cycles)].assign(day=intervals.cumsum(axis=1).ravel())
    events["magnitude"] = np.round(events["magnitude"] + rng.normal(0, 0.05, len(events)), 1)
    events = events[(events["day"] < setting.days) & (events["magnitude"] >= setting.min_magnitude)]
    return events.drop(columns=["length_km", "slip_rate_mm_yr"]).assign(true_kind="repeater", parent=-1)


def blasts(rng: Generator, setting: Setting) -> pd.DataFrame:
    """Shots at one quarry from 07:00 to 14:00 UTC, which is working time in Turkey in any season and year."""
    count = rng.poisson(_BLASTS_PER_YEAR * setting.years)
    east_km, north_km = rng.normal(0, 0.3, (2, count))
    events = pd.DataFrame(
        {
            "day": np.floor(rng.uniform(0, setting.days, count)) + rng.triangular(7, 10, 14, count) / 24,
            **moved(np.full(count, _QUARRY[0]), np.full(count, _QUARRY[1]), east_km=east_km, north_km=north_km),
            "depth_km": 0.0,
            "magnitude": np.round(rng.normal(1.7, 0.25, count), 1),
        }
    )
    events = events[(events["day"] < setting.days) & (events["magnitude"] >= setting.min_magnitude)]
    return events.assign(true_kind="blast", true_site="Quarry", parent=-1)
