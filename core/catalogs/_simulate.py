"""A Marmara-like ETAS catalog whose truth is known. docs/simulation.md describes the model."""

from numbers import Integral

import numpy as np
import pandas as pd
from numpy.random import Generator

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.catalogs import _simulate_sources as sources
from core.catalogs._catalog import Catalog
from core.catalogs._simulate_sources import Setting

SIMULATED_NOTES = (
    "This catalog is simulated. None of its events happened.",
    "It is an ETAS model on the faults of Marmara, with swarms, repeaters, a b-value contrast and a quarry.",
    "The columns that start with true_ say how each event was made.",
)

_MAX_EVENTS = 5_000_000
_ALPHA_OVER_B = 0.9
_OMORI_P = 1.1
_OMORI_C_DAYS = 0.002
_LONGEST_DELAY_DAYS = 10 * sources.DAYS_PER_YEAR
_FARTHEST_KM = 100.0
_ZONE_HALF_WIDTH_KM = 3.0
_MICROSECONDS_PER_DAY = 86_400e6


def simulate(
    *,
    seed: int,
    years: float = 10.0,
    min_magnitude: float = 1.0,
    b: float = 1.0,
    productivity: float = 0.5,
    location_error_km: float = 0.5,
) -> Catalog:
    """A simulated catalog for 26.5–30.5°E, 40–41°N from 2010, with about 2,500 events a year by default.

    Beside event_id, the truth is in true_parent (an event_id, missing for none), true_cluster, true_kind
    ("background", "triggered", "swarm", "repeater" or "blast"), true_b and true_site.

    Parameters
    ----------
    seed
        A whole number from 0. The same seed and options give the same catalog.
    years
        The length of the catalog, in years of 365.25 days.
    min_magnitude
        The catalog is complete from this magnitude. Magnitudes come in bins of 0.1.
    b
        The b-value outside two areas that have 0.8 and 1.2 times it.
    productivity
        The branching ratio: the mean number of direct aftershocks of an earthquake, below 1.
    location_error_km
        The standard deviation in km of the error in each of east, north and depth. It changes nothing else, so 0 gives
        the true places of the same events.
    """
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}.")
    setting = Setting(
        years=checked_number("years", years, above=0, high=5000),
        min_magnitude=round(checked_number("min_magnitude", min_magnitude, low=-1, high=5), 1),
        b=checked_number("b", b, low=0.5, high=2),
    )
    productivity = checked_number("productivity", productivity, low=0)
    location_error_km = checked_number("location_error_km", location_error_km, low=0, high=50)
    if productivity >= 1:
        raise InputError(
            f"A productivity of {productivity:g} is supercritical: sequences would never die out. Choose one below 1."
        )
    _check_size(setting.expected_sources / (1 - productivity))

    # Each part has its own random stream, so that an option leaves alone the parts that it does not govern.
    *source_rngs, trigger_rng, error_rng = np.random.default_rng(seed).spawn(6)
    makers = (sources.swarms, sources.background, sources.repeaters, sources.blasts)  # Only the first has parents.
    events = pd.concat([make(rng, setting) for make, rng in zip(makers, source_rngs, strict=True)], ignore_index=True)
    events["root"] = np.maximum.accumulate(np.where(events["parent"] < 0, events.index, 0))

    generations = [events]
    parents = events[events["true_kind"] != "blast"]
    count = len(events)
    while len(parents):
        offspring = trigger_rng.poisson(productivity * _relative_productivity(parents, setting))
        _check_size(count + offspring.sum())
        parents = _aftershocks(trigger_rng, parents.iloc[np.repeat(np.arange(len(parents)), offspring)], setting)
        parents.index = pd.RangeIndex(count, count + len(parents))
        count += len(parents)
        generations.append(parents)
    return _catalog(_mislocated(error_rng, pd.concat(generations), location_error_km))


def _check_size(count: float) -> None:
    if count > _MAX_EVENTS:
        raise InputError(
            f"These options make about {count:,.0f} events or more, and the limit is {_MAX_EVENTS:,}. "
            "Lower years or productivity, or raise min_magnitude."
        )


def _relative_productivity(events: pd.DataFrame, setting: Setting) -> Floats:
    """10^(αm) over its mean under the Gutenberg–Richter law of each event's place."""
    b = events["true_b"].fillna(setting.b).to_numpy()
    values, which = np.unique(b, return_inverse=True)
    frequency = 10 ** -np.outer(values, setting.magnitudes)
    mean = np.average(10 ** np.outer(_ALPHA_OVER_B * values, setting.magnitudes), weights=frequency, axis=1)
    return 10 ** (_ALPHA_OVER_B * b * events["magnitude"].to_numpy()) / mean[which]


def _aftershocks(rng: Generator, parents: pd.DataFrame, setting: Setting) -> pd.DataFrame:
    """One aftershock for each row of `parents`, but for those that fall outside the box or the span."""
    count = len(parents)
    delay_days = _power_law(rng, count, scale=_OMORI_C_DAYS, exponent=_OMORI_P, highest=_LONGEST_DELAY_DAYS)

    # The density over the plane falls as (r² + d²)^−1.5, where d is half the length of the parent's rupture.
    half_length_km = 10 ** (0.5 * parents["magnitude"].to_numpy() - 2.2)
    reach_km = np.sqrt(_power_law(rng, count, scale=half_length_km**2, exponent=1.5, highest=_FARTHEST_KM**2))
    # The zone of a long rupture is squeezed onto its fault.
    half_width_km = np.minimum(half_length_km, _ZONE_HALF_WIDTH_KM)
    angle = rng.uniform(0, 2 * np.pi, count)
    along_km, across_km = reach_km * np.cos(angle), reach_km * np.sin(angle) * half_width_km / half_length_km
    strike = np.radians(parents["strike"].to_numpy())
    place = sources.moved(
        parents["longitude"].to_numpy(),
        parents["latitude"].to_numpy(),
        east_km=along_km * np.sin(strike) + across_km * np.cos(strike),
        north_km=along_km * np.cos(strike) - across_km * np.sin(strike),
    )
    events = pd.DataFrame(
        {
            "day": parents["day"].to_numpy() + delay_days + 0.01 / 86_400,  # Still later once times are rounded.
            **place,
            "depth_km": sources.seismogenic(rng.normal(parents["depth_km"], half_width_km)),
            "strike": parents["strike"].to_numpy(),
            "parent": parents.index.to_numpy(),
            "root": parents["root"].to_numpy(),
        }
    )
    return setting.with_magnitudes(rng, events[sources.observed(events, setting)]).assign(true_kind="triggered")


def _power_law(rng: Generator, count: int, *, scale: Floats | float, exponent: float, highest: float) -> Floats:
    """Draws from the density (x + scale)^−exponent between 0 and `highest`."""
    beyond = (1 + highest / scale) ** (1 - exponent)
    return scale * ((1 - rng.random(count) * (1 - beyond)) ** (1 / (1 - exponent)) - 1)


def _mislocated(rng: Generator, events: pd.DataFrame, error_km: float) -> pd.DataFrame:
    east_km, north_km, down_km = error_km * rng.standard_normal((len(events), 3)).T
    place = sources.moved(
        events["longitude"].to_numpy(), events["latitude"].to_numpy(), east_km=east_km, north_km=north_km
    )
    return events.assign(**place, depth_km=np.abs(events["depth_km"] + down_km))


def _catalog(events: pd.DataFrame) -> Catalog:
    """Puts the events in time order, and turns row numbers into names."""
    events = events.sort_values("day", kind="stable")
    numbers = pd.Series(np.arange(1, len(events) + 1), index=events.index).astype(str)
    event_id = "sim-" + numbers.str.pad(max(6, len(str(len(events)))), fillchar="0")
    elapsed = np.round(events["day"].to_numpy() * _MICROSECONDS_PER_DAY).astype("timedelta64[us]")
    table = pd.DataFrame(
        {
            "time": sources.START + pd.Series(elapsed, index=events.index),
            "latitude": events["latitude"].round(5),
            "longitude": events["longitude"].round(5),
            "depth_km": events["depth_km"].round(3),
            "magnitude": events["magnitude"],
            "event_id": event_id,
            "true_parent": event_id.reindex(events["parent"]).array,
            "true_cluster": pd.factorize(events["root"])[0],
            "true_kind": events["true_kind"].astype(str),
            "true_b": events["true_b"],
            "true_site": events["true_site"].astype(str),
        }
    )
    return Catalog(table, notes=SIMULATED_NOTES)
