"""Event types in QuakeML's words, and the choice among an event's magnitudes."""

import math
from typing import NamedTuple

import pandas as pd

from core._base.geometry import KM_PER_DEGREE
from core.catalogs._structured._event_collector import Row

PLANES = tuple(tuple(f"{angle}{plane}" for angle in ("strike", "dip", "rake")) for plane in (1, 2))
TENSOR = {part: f"{part.lower()}_nm" for part in ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")}

# The second letter of an ISF type. The first says whether it is known, suspected, felt or damaging.
_ISF_KINDS = {
    "e": "earthquake",
    "r": "rock burst",
    "i": "induced or triggered event",
    "m": "mining explosion",
    "h": "chemical explosion",
    "x": "experimental explosion",
    "n": "nuclear explosion",
}
_WORDS: dict[str, str | None] = {
    **{first + second: kind for first in "ksfd" for second, kind in _ISF_KINDS.items()},
    **dict.fromkeys(("uk", "null", "")),
    "ls": "landslide",
    "quarry": "quarry blast",
    "other": "other event",
    "induced earthquake": "induced or triggered event",
}

MAGNITUDE_RULE = "a moment magnitude if there is one, or else the largest of the chosen origin"


class Magnitude(NamedTuple):
    value: float
    kind: str | None
    error: float | None = None
    author: str | None = None
    origin: str | None = None


def event_type(word: str | None) -> str | None:
    """QuakeML's words for an ISF code or an agency's own spelling. Unknown words are kept."""
    words = (word or "").strip().lower().replace("_", " ")
    return _WORDS.get(words, words)


def best_magnitude(magnitudes: list[Magnitude], origin: str | None) -> Magnitude | None:
    """The one to take where the file prefers none. The largest is the least likely to have saturated."""

    def rank(magnitude: Magnitude) -> tuple[bool, bool, float]:
        kind = (magnitude.kind or "").lower()
        moment = kind in ("mw", "mww", "mwc", "mwb", "mwr")
        return moment, magnitude.origin == origin, 0.0 if moment else magnitude.value

    return max(magnitudes, key=rank, default=None)


def magnitude_columns(taken: Magnitude | None, magnitudes: list[Magnitude]) -> Row:
    if taken is None:
        return {}
    others = (
        f"{other.kind or 'M'} {other.value:g}" + (f" ({other.author})" if other.author else "")
        for other in magnitudes
        if other is not taken
    )
    return {
        "magnitude": taken.value,
        "magnitude_type": taken.kind,
        "magnitude_error": taken.error,
        "other_magnitudes": "; ".join(others) or None,
    }


def axis_error_km(north: float | None, east: float | None, latitude: float | None) -> float | None:
    """The larger of the errors of latitude and longitude, which are in degrees."""
    if north is None or east is None or latitude is None or abs(latitude) > 90:
        return None
    return round(max(north, east * math.cos(math.radians(latitude))) * KM_PER_DEGREE, 4)


def mixed_types_note(events: pd.DataFrame) -> list[str]:
    """A note that counts the magnitude types, if there are several."""
    counts = events["magnitude_type"].value_counts() if "magnitude_type" in events else pd.Series()
    if len(counts) < 2:
        return []
    listed = ", ".join(f"{str(kind)[:12]} ({count:,})" for kind, count in counts.head(5).items())
    return [f"The magnitudes are of mixed types: {listed}{' and others' if len(counts) > 5 else ''}."]
