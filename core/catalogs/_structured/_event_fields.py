"""What the formats share: event types in QuakeML's words, the choice among magnitudes, and names of columns."""

import math
from typing import NamedTuple

import pandas as pd

from core._base.geometry import KM_PER_DEGREE
from core._io.reading import counted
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
# Second letters that ISC, NEIC and EMSC added (Storchak et al. 2012). With them came u, for an unknown certainty.
_NEWER_KINDS = {
    "a": "anthropogenic event",
    "c": "collapse",
    "l": "landslide",
    "o": "other event",
    "v": "volcanic eruption",
    "z": "ice quake",
}
_CODES = {
    **{first + second: kind for first in "ksfdu" for second, kind in _ISF_KINDS.items()},
    **{first + second: kind for first in "ksu" for second, kind in _NEWER_KINDS.items()},
}
_CERTAINTIES = {"k": "known", "s": "suspected"}
_WORDS: dict[str, str | None] = {
    **_CODES,
    **dict.fromkeys(("uk", "null", "")),
    "ls": "landslide",
    "quarry": "quarry blast",
    "other": "other event",
    "induced earthquake": "induced or triggered event",
    "induced event": "induced or triggered event",
    "felt earthquake": "earthquake",
    "damaging earthquake": "earthquake",
    "mine explosion": "mining explosion",
    "rockburst": "rock burst",
}

MAGNITUDE_RULE = (
    "a moment magnitude if there is one (Global CMT's first), or else the chosen origin's Ms of 6 or more, mb or ML"
)
_MOMENT_KINDS = ("mw", "mww", "mwc", "mwb", "mwr")
_GLOBAL_CMT = ("GCMT", "HRVD", "HRV")
# The IDC's working values, which are not on the usual scales.
_LAST_RESORTS = ("mb1", "mb1mx", "mbtmp", "ms1", "ms1mx")
_SATURATION = 6.0  # Above this mb and ML fall short, and Ms is the better measure.


class Magnitude(NamedTuple):
    value: float
    kind: str | None
    error: float | None = None
    author: str | None = None
    origin: str | None = None


def type_columns(word: str | None) -> Row:
    """The event's type, and the certainty that a code such as "se" or words such as "suspected explosion" hold."""
    words = (word or "").strip().lower().replace("_", " ")
    certainty = _CERTAINTIES.get(words[0]) if words in _CODES else None
    if words.startswith(("known ", "suspected ")):
        certainty, words = words.split(None, 1)
    return {"event_type": _WORDS.get(words, words), "event_type_certainty": certainty}


def best_magnitude(magnitudes: list[Magnitude], origin: str | None) -> Magnitude | None:
    """The one to take where the file prefers none. docs/structured-formats.md gives the steps.

    Of equals the median is taken, since the largest of many reports grows with their number.
    """
    if len(magnitudes) < 2:
        return magnitudes[0] if magnitudes else None
    left = [one for one in magnitudes if _scale(one) not in _LAST_RESORTS] or magnitudes
    if moments := [one for one in left if _scale(one) in _MOMENT_KINDS]:
        left = [one for one in moments if (one.author or "").upper() in _GLOBAL_CMT] or moments
    left = [one for one in left if one.origin == origin] or left
    by_scale = {
        scale: _median(found)
        for scale in ("mb", "ml", "ms", "md")
        if (found := [one for one in left if _scale(one).startswith(scale)])
    }
    if "ms" in by_scale and by_scale["ms"].value >= _SATURATION:
        return by_scale["ms"]
    return next(iter(by_scale.values()), None) or _median(left)


def _scale(magnitude: Magnitude) -> str:
    return (magnitude.kind or "").lower()


def _median(magnitudes: list[Magnitude]) -> Magnitude:
    """Of an even number the lower of the middle two, so that it is a value that someone reported."""
    return sorted(magnitudes, key=lambda one: one.value)[(len(magnitudes) - 1) // 2]


def is_borrowed(magnitude: Magnitude | None, origin: str | None) -> bool:
    """Whether the magnitude was measured for another origin than this one."""
    return bool(magnitude and magnitude.origin and origin and magnitude.origin != origin)


def borrowed_note(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"For {counted(count)} the magnitude is another origin's: a moment magnitude, or else, where the chosen "
        "origin has no usual magnitude, the median of those on one scale."
    ]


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
