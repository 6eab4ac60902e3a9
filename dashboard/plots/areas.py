"""The part of the Earth that a map opens on, and the smoothing that suits it."""

import numpy as np
import pandas as pd

from core._base.geometry import KM_PER_DEGREE, distance_km, longitude_span
from core._base.smoothing import Area


def padded_area(area: Area, *, share: float = 0.02) -> Area:
    """The area with a margin, and at least a few kilometres each way."""
    west, east, south, north = area
    across = min(max(share * (east - west), 0.02), max(360 - (east - west), 0) / 2)
    up = max(share * (north - south), 0.015)
    return west - across, east + across, min(max(south - up, -89), 88), max(min(north + up, 89), -88)


def area_of(events: pd.DataFrame, *, share: float) -> Area:
    """The area around some events, without the few far ones that a large earthquake always claims."""
    if len(events) > 50:
        centre = events.iloc[events["magnitude"].fillna(-99).argmax()]
        distance = distance_km(events["longitude"], events["latitude"], centre["longitude"], centre["latitude"])
        events = events[distance <= 1.5 * np.quantile(distance, 0.95)]
    latitude = events["latitude"]
    return padded_area((*longitude_span(events["longitude"]), latitude.min(), latitude.max()), share=share)


def area_around(*tables: pd.DataFrame) -> Area:
    """The area that holds every row's longitude and latitude, with a margin, down to a few hundred metres."""
    places = pd.concat(table[["longitude", "latitude"]] for table in tables)
    (west, east), south, north = longitude_span(places["longitude"]), places["latitude"].min(), places["latitude"].max()
    across, up = max(0.09 * (east - west), 0.001), max(0.09 * (north - south), 0.001)
    return west - across, east + across, max(south - up, -89), min(north + up, 89)


def smoothing_km(setting: float | str, area: Area) -> float:
    """The kernel radius that a `smoothing_choice` stands for."""
    if not isinstance(setting, str):
        return setting
    width = (area[1] - area[0]) * np.cos(np.radians((area[2] + area[3]) / 2))
    return float(f"{max(width, 2 * (area[3] - area[2])) * KM_PER_DEGREE / 100:.1g}")


def whole_area(events: pd.DataFrame) -> Area:
    """The area that holds every event, with a narrow margin."""
    latitude = events["latitude"]
    return padded_area((*longitude_span(events["longitude"]), latitude.min(), latitude.max()))
