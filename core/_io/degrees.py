"""Reads latitudes and longitudes, whose minutes and hemispheres may have columns of their own."""

import re

import numpy as np
import pyarrow.compute as pc

from core._base.cautions import Caution
from core._base.geometry import Floats
from core._io.headings import SIDE_WORDS
from core._io.numbers import as_text, mask
from core._io.reading import Reading

_FAR_SIDE = {"latitude": ("north_south", "south", "sg"), "longitude": ("east_west", "west", "wb")}


def read_degrees(reading: Reading, role: str) -> Floats:
    """The "latitude" or "longitude" in degrees north or east."""
    if any(re.search(r"\d ?(L[US]|B[TB])$", cell) for cell in reading.grid.sample(reading.roles[role])):
        for indonesian, letter in {"LU": "N", "LS": "S", "BT": "E", "BB": "W"}.items():
            reading.grid.columns[reading.roles[role]] = pc.replace_substring(reading.cells(role), indonesian, letter)
    values = reading.numbers(role)
    letters, far_side, far_letters = _FAR_SIDE[role]
    if f"{role}_minutes" not in reading.roles or (values[np.isfinite(values)] % 1).any():
        for part in ("minutes", "seconds"):  # Such columns mean something else, and are kept.
            reading.roles.pop(f"{role}_{part}", None)
    else:
        minutes = reading.numbers(f"{role}_minutes")
        if f"{role}_seconds" in reading.roles:
            minutes += np.copysign(reading.numbers(f"{role}_seconds") / 60, minutes)
        reading.reject(np.abs(minutes) > 60, f"The {role} {{}} is not in degrees and minutes.", role, f"{role}_minutes")
        values = np.copysign(np.abs(values) + np.abs(minutes) / 60, values)
        reading.notes.append(Caution(f"The {role} was taken as degrees and minutes."))
    if letters in reading.roles:
        first = pc.ascii_lower(pc.utf8_slice_codeunits(as_text(reading.cells(letters)), 0, 1))
        return np.where(mask(pc.match_substring_regex(first, f"[{far_letters}]")), -np.abs(values), values)
    if _sides_in_heading(reading, role) == {far_side} and not (values < 0).any():
        reading.notes.append(
            f"The heading {reading.grid.label(reading.roles[role])} counts {far_side}, so signs were changed."
        )
        return -values
    return values


def _sides_in_heading(reading: Reading, role: str) -> set[str]:
    sides = {side for side, words in SIDE_WORDS.items() if words & reading.heading(role).words}
    # A capital O is west in the Romance languages, and east in German. A small one stands for degrees.
    if role == "longitude" and not sides and re.search(r"[(\[°º] ?O\b", reading.grid.headings[reading.roles[role]]):
        is_german = any(name.key in ("breite", "lange", "tiefe") for name in reading.grid.names)
        return {"east" if is_german else "west"}
    return sides
