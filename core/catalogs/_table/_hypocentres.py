"""Reads latitude, longitude and depth."""

import re

import numpy as np

from core._base.geometry import Floats
from core._io.degrees import read_degrees
from core._io.headings import KM_PER_UNIT
from core._io.numbers import as_text, is_numeric, plain_numbers, without_grouping, written_units
from core._io.options import Unsettled
from core.catalogs._catalog import LIMITS
from core.catalogs._table._layouts import EventReading, agency_numbers

_DEEPEST_KM = 800
_NO_DEPTH = (-99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -9999, -99999, 999, 999.9, 9999, 99999)


def read_epicentres(reading: EventReading) -> tuple[Floats, Floats]:
    latitude, longitude = read_degrees(reading, "latitude"), read_degrees(reading, "longitude")
    beyond = (np.abs(latitude) > 90) & (np.abs(latitude) <= 360)
    if beyond.sum() > max(1, 0.05 * len(latitude)) and not (np.abs(longitude) > 90).any():
        raise Unsettled(
            f"{reading.name} has latitudes such as {reading.example('latitude', beyond)}, so if latitude and longitude "
            "are swapped, give them with columns.",
            "columns",
        )
    for role, values in (("latitude", latitude), ("longitude", longitude)):
        low, high = LIMITS[role]
        reading.reject(np.isnan(values), f"The row has no {role}.")
        reading.reject((values < low) | (values > high), f"The {role} {{}} is not from {low} to {high}.", role)
    return latitude, longitude


def read_depths(reading: EventReading) -> tuple[Floats, float]:
    """Depths in km, and how many km the file's unit is."""
    if "depth_km" not in reading.roles:
        reading.notes.append("No column was found for the depth, so no event has one.")
        return np.full(len(reading.grid), np.nan), 1.0
    given, stated = reading.options.depth_unit, reading.heading("depth_km").km_per_unit
    unit = KM_PER_UNIT[given] if given else stated
    values, written = _depth_numbers(reading, unit)
    marks = np.isin(values, _NO_DEPTH)
    bare = values[reading.good & np.isnan(written) & ~marks & np.isfinite(values) & (values != 0)]
    if unit is None:
        unit = _likely_unit(reading, bare)
    elif unit == 1 and not given and not reading.grid.is_own:
        unit = _checked_km(reading, bare)
    elif unit != 1:
        reading.notes.append(
            f"Depths were converted to km from {'metres' if unit == 0.001 else 'the unit in their heading'}."
        )
    if unit != 1:  # In metres most of the marks are possible depths.
        marks &= (np.abs(values) > 99_000) | (values <= (-9999 if (bare < -700).any() else -999))
    reading.note(marks, "Marks such as −999 were taken as no depth, for {}.")
    factor = np.where(np.isnan(written), unit, written)
    depths = values / (1 / factor)  # Dividing by 1000 gives 0.3 where multiplying by 0.001 would not.
    depths[marks] = np.nan
    known = depths[reading.good & np.isfinite(depths) & (depths != 0)]
    if re.match("elev|alt|height", reading.heading("depth_km").key):
        depths = 0.0 - depths
        label = reading.grid.label(reading.roles["depth_km"])
        reading.notes.append(f"The heading {label} counts upwards, so signs were changed to make depths.")
    elif len(known) and (known < 0).mean() > 0.9 and not reading.grid.is_own:
        if np.percentile(known, 5) < -5:  # Hardly any source lies so high.
            depths = 0.0 - depths
            reading.notes.append("The depths are negative downwards, so their signs were changed.")
        else:
            reading.notes.append("The depths are negative, and were taken as heights above sea level.")
    low, high = LIMITS["depth_km"]
    reading.reject((depths < low) | (depths > high), f"The depth {{}} is not from {low} to {high} km.", "depth_km")
    return depths, unit


def _depth_numbers(reading: EventReading, unit: float | None) -> tuple[Floats, Floats]:
    """The numbers in the depth column, and the km per unit of those that name their own (one NaN if none does)."""
    cells = reading.cells("depth_km")
    commas, points = (any(mark in cell for cell in reading.grid.sample(reading.roles["latitude"])) for mark in ",.")
    if not commas and (values := plain_numbers(cells)) is not None:
        return values, np.full(1, np.nan)
    values, bad = agency_numbers(cells, "depth_km")
    if not is_numeric(cells) and (unit != 1 or bad.any()) and not (commas and points):
        cells = without_grouping(as_text(cells), "," if commas else ".")
        values, bad = agency_numbers(cells, "depth_km")
    reading.reject(bad, "The depth {} is not a number.", "depth_km")
    return values, written_units(cells)


def _checked_km(reading: EventReading, depths: Floats) -> float:
    """The km per unit of depths that are said to be in km. A few impossible ones are slips, but many are metres."""
    impossible = np.abs(depths) > _DEEPEST_KM
    if len(depths) > 1 and impossible.mean() > 0.75:
        reading.notes.append("The depths are too large for km, so they were taken as metres, against their heading.")
        return 0.001
    # The shallow events of a catalog in metres would pass for very deep ones.
    if impossible.sum() > max(1, 0.1 * len(depths)) and np.median(np.abs(depths[~impossible])) > 100:
        raise Unsettled(
            f"{reading.name} has many depths too large for the km of their heading, so give depth_unit as km or m.",
            "depth_unit",
        )
    return 1.0


def _likely_unit(reading: EventReading, depths: Floats) -> float:
    """Metres if most depths are impossible as km, and km if nearly none is."""
    if not len(depths):
        return 1.0
    upward = (depths < 0).mean() > 0.9
    impossible = (np.abs(depths) > _DEEPEST_KM) | ((depths < LIMITS["depth_km"][0]) & ~upward)
    if impossible.mean() > 0.5:
        reading.notes.append("The depths name no unit, and are too large for km, so they were taken as metres.")
        return 0.001
    # Among deep events a few that are too deep speak for metres. Among shallow ones they are slips.
    if impossible.any() and np.median(np.abs(depths[~impossible])) > 100:
        raise Unsettled(
            f"{reading.name} has depths that may be in km or in metres, so give depth_unit as km or m.", "depth_unit"
        )
    if impossible.sum() > max(1, 0.1 * len(depths)):
        raise Unsettled(
            f"{reading.name} has depths both in km and too large for km, so give depth_unit as km or m.", "depth_unit"
        )
    if reading.layout is None:
        reading.notes.append("The depths name no unit, and were taken as km.")
    return 1.0
