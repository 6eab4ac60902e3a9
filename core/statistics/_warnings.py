"""Sentences on what makes one b-value for a whole catalog misleading."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.geometry import longitude_span, wrap_longitude
from core.catalogs import Catalog
from core.statistics._circles import events_of
from core.statistics._completeness import resample, spread
from core.statistics._magnitudes import Bins
from core.statistics._options import prepared
from core.statistics._tree import Codes, Rows

_MINOR_SHARE = 0.05
_PART_EVENTS = 150
_MC_CHANGE = 0.3


class _Part(NamedTuple):
    mc: float
    low: float
    high: float
    rows: Rows


def magnitude_warnings(catalog: Catalog) -> tuple[str, ...]:
    """Sentences that warn of mixed magnitude types, and of an Mc that changes with time or place.

    Parameters
    ----------
    catalog
        The events. Types are read from the column `magnitude_type`, and a change of Mc needs 300 magnitudes.
    """
    events = events_of(catalog)
    events = events[
        [name for name in ("time", "longitude", "latitude", "magnitude", "magnitude_type") if name in events]
    ]
    events = events[events["magnitude"].notna()]
    warnings = _mixed_types(events["magnitude_type"]) if "magnitude_type" in events else []
    parts = len(events) // _PART_EVENTS
    if parts < 2:
        return tuple(warnings)
    bins = prepared(events["magnitude"].to_numpy(), None)[1]
    codes = bins.codes()
    if change := _extremes(np.array_split(np.arange(len(events)), min(parts, 12)), codes, bins):
        low, high = (f"M {part.mc:g} from {_dates(events['time'], part.rows)}" for part in change)
        warnings.append(
            Caution(
                f"Mc changes with time: the commonest magnitude is {low}, but {high}. "
                f"Select a shorter period, or set Mc to {change[1].mc + 0.2:.3g} or more."
            )
        )
    longitude = wrap_longitude(events["longitude"], centre=sum(longitude_span(events["longitude"])) / 2)
    latitude, side = events["latitude"].to_numpy(), min(int(parts**0.5), 3)
    strips = _split(np.arange(len(events)), longitude, max(side, 2))
    if change := _extremes([tile for strip in strips for tile in _split(strip, latitude, side)], codes, bins):
        low, high = (f"M {part.mc:g} around {_place(longitude[part.rows], latitude[part.rows])}" for part in change)
        warnings.append(
            Caution(
                f"Mc changes with place: the commonest magnitude is {low}, but {high}. "
                f"Select a smaller area, or set Mc to {change[1].mc + 0.2:.3g} or more."
            )
        )
    return tuple(warnings)


def _mixed_types(column: pd.Series) -> list[str]:
    shares: dict[str, float] = {}
    spellings: dict[str, str] = {}
    for name, count in column.value_counts().items():
        text = str(name).strip()
        # Agencies spell one scale in many ways: ML, ml and MLv, or Mw, Mww and Mwc. mB is not mb.
        key = text[:2].lower() if text[:2].lower() in ("ml", "mw") else text if text == "mB" else text.lower()
        if key and count:
            spellings.setdefault(key, text[:20])
            shares[key] = shares.get(key, 0) + count / len(column)
    if not shares or max(shares.values()) > (1 - _MINOR_SHARE) * sum(shares.values()):
        return []
    ranked = sorted(shares, key=lambda key: -shares[key])
    listed = ", ".join(f"{spellings[key]} {shares[key]:.0%}" for key in ranked[:4]) + (
        ", and others" if ranked[4:] else ""
    )
    return [
        Caution(
            f"The magnitudes are of mixed types: {listed}. "
            "Their scales differ, which can bend the distribution and bias b."
        )
    ]


def _split(rows: Rows, values: np.ndarray, parts: int) -> list[Rows]:
    """Parts of about equal size, by value. Equal values stay together."""
    if not len(rows):
        return []
    own = values[rows]
    part = np.searchsorted(np.quantile(own[:: len(own) // 10_000 + 1], np.arange(1, parts) / parts), own)
    return [rows[part == number] for number in range(parts)]


def _extremes(groups: list[Rows], codes: Codes, bins: Bins) -> tuple[_Part, _Part] | None:
    """The groups of lowest and highest maximum curvature, if those differ much and beyond their intervals."""
    parts = []
    for rows in groups:
        if len(rows) >= _PART_EVENTS / 2:
            counts = np.bincount(codes[rows])
            (low, high), _ = spread(bins.magnitude(resample(counts, 200, 0).argmax(axis=1)))
            parts.append(_Part(float(bins.magnitude(counts.argmax())), low, high, rows))
    pairs = [(a, b) for a in parts for b in parts if b.low > a.high and b.mc - a.mc > _MC_CHANGE - 1e-6]
    return max(pairs, key=lambda pair: pair[1].mc - pair[0].mc, default=None)


def _dates(times: pd.Series, rows: Rows) -> str:
    first, last = times.iloc[rows[0]], times.iloc[rows[-1]]
    length = 10 if (last - first).days >= 3 else 16
    return f"{str(first)[:length]} to {str(last)[:length]}"


def _place(longitude: np.ndarray, latitude: np.ndarray) -> str:
    x, y = float(wrap_longitude(np.median(longitude))), float(np.median(latitude))
    return f"{abs(y):.2f}°{'S' if y < 0 else 'N'} {abs(x):.2f}°{'W' if x < 0 else 'E'}"
