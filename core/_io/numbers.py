"""Reads columns of numbers as people write them."""

import math
import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from core._base.geometry import Floats
from core._io.headings import KM_PER_UNIT, SCALES

Mask = NDArray[np.bool_]

MISSING: tuple[str, ...] = ("", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#yok", "<na>", "null", "none", "nil")
MISSING += ("\\n", "yok", "unknown", "-", "--", "---", "–", "—", "-.-", "-,-", ".", "?", "*")
NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"

_UNSIGNED = r"\d+(?:\.\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[a-z])? ?(?P<minus>-)?(?P<degrees>{_UNSIGNED}) ?[°od]?"
    rf"(?:(?<=[°od ])|(?=:)|(?![\d.]))(?::? ?(?P<minutes>{_UNSIGNED}) ?['′’]?"
    rf"(?:(?<=['′’ ])|(?=:)|(?![\d.]))(?::? ?(?P<seconds>{_UNSIGNED}) ?(?:[\"”]|''|′′)?)?)? ?(?P<after>[a-z])?"
)
# English and Turkish: kuzey, güney, doğu, batı.
_HEMISPHERES = {"latitude": {"n": 1, "k": 1, "s": -1, "g": -1}, "longitude": {"e": 1, "d": 1, "w": -1, "b": -1}}
_SCALE = "|".join([*SCALES, "m"])
_DECORATED = {
    "depth_km": re.compile(rf"({NUMBER}) ?(?:km|m|f|g|\*)"),  # The last three mark a fixed depth.
    "magnitude": re.compile(rf"(?:(?:{_SCALE}) ?=? ?)?({NUMBER}) ?(?:{_SCALE})?"),
}
_LONGEST = 60


def mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def is_numeric(cells: pa.Array) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


def as_text(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(cells.cast(pa.large_string())).fill_null("")


def is_missing(text: pa.Array) -> Mask:
    return mask(pc.is_in(pc.ascii_lower(text), pa.array(MISSING, text.type)))


def numbers_of(cells: pa.Array, role: str = "") -> tuple[Floats, Mask]:
    """The numbers in a column, NaN where there is none, and which cells hold something else than a number."""
    if is_numeric(cells) and cells.type != pa.float32():  # A float32 goes by way of text, so that 2.1 stays 2.1.
        return np.array(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)), np.zeros(len(cells), bool)
    bad = np.zeros(len(cells), dtype=bool)
    if (quick := plain_numbers(cells)) is not None:
        return quick, bad
    text = pc.replace_substring(as_text(cells), ",", ".")
    if (quick := plain_numbers(text)) is not None:
        return quick, bad
    plain = mask(pc.match_substring_regex(text, f"^{NUMBER}$"))
    values = np.full(len(cells), np.nan)
    values[plain] = text.filter(plain).cast(pa.float64()).to_numpy()
    rest = text.filter(~plain).dictionary_encode()
    found = [number_in(cell, role) for cell in rest.dictionary.to_pylist()]
    which = rest.indices.to_numpy()
    values[~plain] = np.array(found, dtype=float)[which]
    bad[~plain] = np.array([value is None for value in found], dtype=bool)[which]
    return values, bad


def plain_numbers(cells: pa.Array) -> Floats | None:
    """The quick way, for text in which every cell is empty or a number with a decimal point."""
    if not pa.types.is_large_string(cells.type):
        return None
    if pc.min(pc.binary_length(cells)).as_py() == 0:
        cells = pc.if_else(pc.equal(cells, ""), pa.scalar(None, cells.type), cells)
    try:
        cells[:100].cast(pa.float64())  # A failure costs more than a success, so a few cells go first.
        return np.array(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def number_in(cell: str, role: str = "") -> float | None:
    """The number in one cell: NaN if the cell says that there is none, and None if it cannot be read."""
    if len(cell) > _LONGEST:
        return None
    text = unicodedata.normalize("NFKC", cell).strip().lower()
    if text in MISSING or not text.strip("*"):  # Fortran fills a field with stars when a number does not fit.
        return math.nan
    text = text.removeprefix("'").replace(",", ".").replace("−", "-").replace("–", "-")
    if re.fullmatch(NUMBER, fortran := re.sub(r"d(?=[+-]\d)", "e", text)):
        return float(fortran)
    if role in _HEMISPHERES:
        return _angle(text, _HEMISPHERES[role])
    found = _DECORATED[role].fullmatch(text) if role in _DECORATED else None
    return float(found[1]) if found else None


def without_grouping(cells: pa.Array, decimal_mark: str) -> pa.Array:
    """Text without the marks between thousands, if that is all that the other mark is used for."""
    other = "," if decimal_mark == "." else r"\."
    marked = mask(pc.match_substring_regex(cells, rf"\d[{other} \x{{a0}}\x{{202f}}'’]\d"))
    if not marked.any():
        return cells
    gap = rf"[{other} \x{{a0}}\x{{202f}}'’]"
    grouped = rf"^\s*-?[1-9]\d{{0,2}}({gap}\d{{3}})+([{decimal_mark}]\d*)?( ?m)?\s*$"
    if mask(pc.match_substring_regex(cells.filter(marked), grouped)).all():
        return pc.replace_substring_regex(cells, gap, "")
    return cells


def written_units(cells: pa.Array) -> Floats:
    """Kilometres per unit for each cell that ends in a unit, and NaN for the others."""
    factors = np.full(len(cells), np.nan)
    if not is_numeric(cells):
        text = pc.ascii_lower(as_text(cells))
        for unit in ("m", "km"):
            factors[mask(pc.ends_with(text, unit))] = KM_PER_UNIT[unit]
    return factors


def _angle(text: str, signs: dict[str, int]) -> float | None:
    """Degrees written as 40.5°N, N40.5 or 40°30'00"N."""
    found = _ANGLE.fullmatch(text)
    if found is None:
        return None
    letter = (found["before"] or "") + (found["after"] or "")
    minutes, seconds = float(found["minutes"] or 0), float(found["seconds"] or 0)
    if (letter and letter not in signs) or max(minutes, seconds) > 60:
        return None
    if (found["minutes"] and "." in found["degrees"]) or (found["minus"] and signs.get(letter) == 1):
        return None
    return (-1 if found["minus"] else signs.get(letter, 1)) * (float(found["degrees"]) + minutes / 60 + seconds / 3600)
