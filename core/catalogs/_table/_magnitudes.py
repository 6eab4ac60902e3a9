"""Reads each event's magnitude and its type, and chooses where there are several."""

import numpy as np
import pandas as pd

from core._base.geometry import Floats
from core._io.headings import SCALES
from core._io.numbers import numbers_of
from core.catalogs._catalog import LIMITS
from core.catalogs._table._layouts import EventReading, agency_numbers

_NO_MAGNITUDE = (-9, -9.9, -9.99, -10, 9.9, 9.99, -99, -99.9, -99.99, 99, 99.9, 99.99, -999, -999.9, 999, -9999, 9999)


def read_magnitudes(reading: EventReading, scales: list[int]) -> tuple[Floats, pd.Series | None]:
    """The magnitudes, and their types as far as headings tell them."""
    grid = reading.grid
    if "magnitude" in reading.roles:
        column = reading.roles["magnitude"]
        magnitudes = _values(reading, column, taken=reading.good.copy())
        if scale := grid.names[column].scale:
            return magnitudes, _types([scale], np.where(np.isnan(magnitudes), -1, 0))
        if not scales or not np.isnan(magnitudes).all():
            return magnitudes, _matching_types(reading, magnitudes, scales)
    if not scales:
        reading.notes.append("No column was found for the magnitude, so no event has one.")
        return np.full(len(grid), np.nan), None
    columns = np.array([numbers_of(grid.columns[column], "magnitude")[0] for column in scales])
    real = ~np.isnan(columns) & ~np.isin(columns, _NO_MAGNITUDE)
    # Beside a magnitude on another scale, 0 stands for none.
    rank = np.where(real, np.where(columns == 0, 1, 2), 0)
    choice = rank.argmax(axis=0)
    magnitudes = np.full(len(grid), np.nan)
    for at, column in enumerate(scales):
        magnitudes = np.where(choice == at, _values(reading, column, taken=choice == at), magnitudes)
    if len(scales) > 1:
        listed = ", ".join(map(grid.label, scales))
        reading.notes.append(f"Each event takes the first magnitude that it has of {listed}.")
    return magnitudes, _types(
        [SCALES[grid.names[column].key] for column in scales], np.where(np.isnan(magnitudes), -1, choice)
    )


def _values(reading: EventReading, column: int, *, taken: np.ndarray) -> Floats:
    """The magnitudes in a column. Only the rows that are `taken` from it can be faulted or counted."""
    values, bad = agency_numbers(reading.grid.columns[column], "magnitude")
    reading.reject(bad & taken, "The magnitude {} is not a number.", column)
    marks = np.isin(values, _NO_MAGNITUDE)
    for mark in np.unique(values[marks]):
        if (np.abs(values[~marks] - mark) < 0.35).any():  # Laboratory events do reach −9.
            marks &= values != mark
    reading.note(marks & taken, "Marks such as −9.9 or 99 were taken as no magnitude, for {}.")
    if reading.layout and reading.layout.zero_is_no_magnitude:
        reading.note((values == 0) & taken, "A magnitude of 0.0 was taken as none, for {}.")
        marks |= values == 0
    values[marks] = np.nan
    low, high = LIMITS["magnitude"]
    reading.reject(
        ((values < low) | (values > high)) & taken, f"The magnitude {{}} is not from {low} to {high}.", column
    )
    zeros = (values == 0) & taken
    if zeros.sum() > max(10, 5 * ((values != 0) & (np.abs(values) <= 0.25)).sum()) and not reading.grid.is_own:
        reading.note(zeros, "The magnitude is exactly 0 for {}. It was kept, but may stand for none.")
    return values


def _matching_types(reading: EventReading, magnitudes: Floats, scales: list[int]) -> pd.Series | None:
    """The scale of the first column that has the same value as the magnitude."""
    if not scales:
        return None
    grid = reading.grid
    others = ", ".join(map(grid.label, scales))
    reading.notes.append(f"The magnitude was taken from {grid.label(reading.roles['magnitude'])}. Also kept: {others}.")
    same = np.array([numbers_of(grid.columns[column], "magnitude")[0] == magnitudes for column in scales])
    if np.sum(same[:, reading.good].any(axis=0)) < 0.9 * np.isfinite(magnitudes[reading.good]).sum():
        return None  # It is on a scale of its own, and any match is by chance.
    return _types(
        [SCALES[grid.names[column].key] for column in scales], np.where(same.any(axis=0), same.argmax(axis=0), -1)
    )


def _types(names: list[str], which: np.ndarray) -> pd.Series:
    return pd.Series(pd.array(names, dtype="str").take(which, allow_fill=True))
