"""The nearest-neighbour proximity of earthquakes in space, time and magnitude."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, unit_vectors
from core._base.threads import report
from core.catalogs import Catalog
from core.clustering._search import find_parents

_MICROSECONDS_PER_YEAR = 365.25 * 86_400 * 1e6


def nearest_neighbors(
    catalog: Catalog,
    *,
    b: float = 1.0,
    d: float = 1.0,
    q: float = 0.5,
    min_distance_km: float = 0.1,
    hypocentral: bool = False,
) -> pd.DataFrame:
    """Each event's parent: the strictly earlier event of least proximity η (Martínez-Garzón et al. 2019, eqs 1–3).

        η = T·R,    T = t·10^(−q·b·m),    R = r^d·10^(−(1−q)·b·m)

    Here t is the time between the two in years, m is the earlier one's magnitude, and r is the
    great-circle distance in km. If `hypocentral`, r is the root of that distance squared plus the
    difference in depth squared. Real catalogs repeat epicentres, so r is at least `min_distance_km`.
    That may be 0 only where no repeat would make η zero.

    The result has a row per event: `parent` (a row number, −1 if none), and the base-10 logarithms
    `log_t`, `log_r` and `log_eta` (NaN if none). The search is exact. Proximities that agree to about
    two parts in 10¹¹ are tied, so that rounding does not decide, and a tie goes to the lowest row.
    An event without a magnitude can have a parent but never be one; `attrs["notes"]` says so.

    Parameters
    ----------
    catalog
        The events, of which at least one has a magnitude.
    b
        The b-value that weights the earlier event's magnitude. With 0, magnitude plays no part.
    d
        The fractal dimension of the locations, which is the power of distance in η.
    q
        The share of the magnitude's weight that goes to T, from 0 to 1. It moves T and R, but not η.
    min_distance_km
        Shorter distances count as this many km, since real catalogs repeat epicentres.
    hypocentral
        Whether distance includes the difference in depth.
    """
    b = checked_number("b", b, low=0)
    d = checked_number("d", d, low=0)
    q = checked_number("q", q, low=0, high=1)
    min_distance_km = checked_number("min_distance_km", min_distance_km, low=0)
    events = catalog.events
    magnitudes = events["magnitude"].to_numpy()
    notes = _notes_on_magnitudes(magnitudes)
    times_us = events["time"].to_numpy(dtype="datetime64[us]").view(np.int64)
    places = _places(events, hypocentral=hypocentral)
    report("Indexing events", 0.0)
    if min_distance_km == 0 and d > 0:
        _refuse_repeated_places(times_us, places, magnitudes)

    parents, distances_km = find_parents(times_us, places, magnitudes, b=b, d=d, min_distance_km=min_distance_km)

    orphan = parents < 0
    years = np.where(orphan, np.nan, (times_us - times_us[parents]) / _MICROSECONDS_PER_YEAR)
    log_weight = np.where(orphan, np.nan, -b * magnitudes[parents])
    log_t = np.log10(years) + q * log_weight
    log_r = (1 - q) * log_weight
    if d > 0:  # r⁰ is 1 even where r is 0.
        log_r += d * np.log10(np.maximum(distances_km, min_distance_km))
    neighbors = pd.DataFrame({"parent": parents, "log_t": log_t, "log_r": log_r, "log_eta": log_t + log_r})
    neighbors.attrs["notes"] = notes
    return neighbors


def _notes_on_magnitudes(magnitudes: Floats) -> tuple[str, ...]:
    missing = int(np.isnan(magnitudes).sum())
    if missing == 0:
        return ()
    if missing == len(magnitudes):
        raise InputError("No event has a magnitude, and proximity needs the parent's. Add a magnitude column.")
    return (Caution(f"{_events_have(missing)} no magnitude. Such an event can have a parent, but is never one."),)


def _places(events: pd.DataFrame, *, hypocentral: bool) -> Floats:
    """Earth-centred epicentres and depth in km, shape (events, 4). Depth is 0 unless `hypocentral`."""
    places = np.zeros((len(events), 4))
    places[:, :3] = EARTH_RADIUS_KM * unit_vectors(events["longitude"].to_numpy(), events["latitude"].to_numpy())
    if hypocentral:
        missing = int(events["depth_km"].isna().sum())
        if missing:
            raise InputError(
                f"{_events_have(missing)} no depth, which hypocentral distance needs. "
                "Use epicentral distance, or select a depth range to leave out events without one."
            )
        places[:, 3] = events["depth_km"].to_numpy()
    return places


def _refuse_repeated_places(times_us: NDArray[np.int64], places: Floats, magnitudes: Floats) -> None:
    as_parent = pd.Series(np.where(np.isnan(magnitudes), times_us.max(initial=0), times_us))
    repeats = int((as_parent.groupby(list(places.T)).transform("min") < times_us).sum())
    if repeats:
        raise InputError(
            f"{_events_have(repeats)} the same location as an earlier event, which makes η zero. "
            "Set min_distance_km above 0, to about the error of the locations."
        )


def _events_have(count: int) -> str:
    return "1 event has" if count == 1 else f"{count:,} events have"
