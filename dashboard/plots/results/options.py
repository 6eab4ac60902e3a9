"""Checks of the options that many figures share."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.smoothing import Area
from dashboard.plots.areas import whole_area
from dashboard.plots.basemap import Map


def one_of(option: str, value: Any, allowed: Collection[Any]) -> Any:
    if value not in list(allowed):
        listed = ", ".join(map(repr, list(allowed)[:12])) + ", …" * (len(allowed) > 12)
        raise InputError(f"{option} cannot be {value!r}. Choose from {listed}.")
    return value


def some(rows: pd.DataFrame, otherwise: str) -> pd.DataFrame:
    """The rows, of which there must be at least one."""
    if rows.empty:
        raise InputError(otherwise)
    return rows


def map_of(area: Area | None, default: Area | pd.DataFrame) -> Map:
    """An empty map of the user's `area`, or else of the default: an area, or the events that it must hold."""
    if area is None:
        return Map(whole_area(default) if isinstance(default, pd.DataFrame) else default)
    try:
        west, east, south, north = map(float, area)
    except (TypeError, ValueError):
        west = east = south = north = np.nan
    east += 360 * (east < west)
    if not (0 < east - west <= 360 and -90 <= south < north <= 90):
        raise InputError(f"area cannot be {area!r}. Give (west, east, south, north) in degrees.")
    return Map((west, east, south, north))
