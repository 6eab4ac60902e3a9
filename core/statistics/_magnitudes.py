"""Checks magnitudes, finds their step, and puts them in bins."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.catalogs import Catalog

SLACK = 1e-6  # Twice the error of a magnitude that once was a float32.
USUAL_BIN = 0.1

_STEPS = (1.0, 0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01, 0.001)
_LIMIT = 30.0
_STEP_SAMPLE = 20_000


def checked_magnitudes(magnitudes: ArrayLike | Catalog) -> Floats:
    """A flat float array, with NaN for the missing."""
    if isinstance(magnitudes, Catalog):
        magnitudes = magnitudes.events["magnitude"]
    try:
        if np.ma.isMaskedArray(magnitudes):
            magnitudes = np.ma.filled(np.ma.asarray(magnitudes).astype(float), np.nan)
        values = np.asarray(magnitudes, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Magnitudes must be numbers, with NaN for the missing ({error}).") from None
    if values.ndim != 1:
        raise InputError(f"Magnitudes must be one column of numbers, not an array of shape {values.shape}.")
    wild = np.abs(values) > _LIMIT
    if wild.any():
        row = int(wild.argmax())
        raise InputError(f"Row {row + 1} has the magnitude {values[row]:g}. Write a missing magnitude as NaN.")
    return values


def checked_bin_width(bin_width: float) -> float:
    width = checked_number("bin_width", bin_width, low=0, high=2)
    if 0 < width < 0.000999:
        raise InputError(f"bin_width must be at least 0.001, not {width:g}. Use 0 for continuous magnitudes.")
    return round(width, 7)


def checked_mc(mc: float) -> float:
    return checked_number("mc", mc, low=-_LIMIT, high=_LIMIT)


def checked_count(name: str, value: object, *, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    checked_number(name, value, low=low, high=high)
    return int(value)


def magnitude_step(magnitudes: ArrayLike | Catalog) -> float:
    """The step that the magnitudes were rounded to, such as 0.1, or 0 if they are continuous.

    It is the largest usual step that fits 99% of them, so that a few finer values do not hide it.

    Parameters
    ----------
    magnitudes
        A Catalog, or one magnitude per event. Missing ones are NaN, and are left out.
    """
    values = checked_magnitudes(magnitudes)
    values = values[~np.isnan(values)]
    if not len(values):
        raise InputError("No event has a magnitude.")
    values = values[:: len(values) // _STEP_SAMPLE + 1]
    distinct = len(np.unique(values))
    for step in _STEPS:
        if step > USUAL_BIN and distinct < 3:  # One or two values fit a coarse step by chance.
            continue
        if np.mean(np.abs(values - step * np.round(values / step)) <= SLACK) >= 0.99:
            return step
    return 0.0


def above_mc(magnitudes: ArrayLike | Catalog, *, mc: float, bin_width: float = USUAL_BIN) -> NDArray[np.bool_]:
    """Whether each magnitude is at least `mc` − `bin_width`/2. A missing one is not.

    Parameters
    ----------
    magnitudes
        A Catalog, or one magnitude per event, with NaN for the missing.
    mc
        The magnitude of completeness, which is the centre of the lowest bin kept.
    bin_width
        The step to which the magnitudes are rounded, or 0 for continuous magnitudes.
    """
    return checked_magnitudes(magnitudes) >= checked_mc(mc) - checked_bin_width(bin_width) / 2 - SLACK


@dataclass(frozen=True)
class Bins:
    """Magnitudes counted in bins from the centre of the lowest.

    `levels` are whole numbers, but keep their fractions if `continuous`. They are NaN for the missing.
    """

    levels: Floats
    lowest: float
    width: float
    size: int
    continuous: bool

    def magnitude(self, level: ArrayLike) -> Floats:
        return np.round(self.lowest + np.asarray(level) * self.width, 9) + 0.0  # The sum turns −0.0 into 0.0.

    def level(self, magnitude: float) -> int:
        return round((magnitude - self.lowest) / self.width)

    def codes(self) -> NDArray[np.int32]:
        """Each event's bin, or `size` if it has no magnitude."""
        return np.where(np.isnan(self.levels), self.size, np.floor(self.levels + 0.5)).astype(np.int32)

    def counts(self) -> NDArray[np.int64]:
        return np.bincount(self.codes(), minlength=self.size + 1)[:-1]


def binned(values: Floats, bin_width: float, *, centre: float | None = None, search_width: float = USUAL_BIN) -> Bins:
    """Bins with one centred on `centre`, or else on 0. Halves round up. Continuous values get `search_width`."""
    width, origin = bin_width or search_width, centre or 0.0
    exact = (values - origin + SLACK) / width
    whole = np.floor(exact + 0.5)
    ends = [] if centre is None else [0.0]
    if not np.isnan(whole).all():
        ends += [np.nanmin(whole), np.nanmax(whole)]
    first, last = min(ends, default=0.0), max(ends, default=0.0)
    levels = (whole if bin_width else exact) - first
    return Bins(levels, origin + first * width, width, int(last - first) + 1, not bin_width)


def binning_notes(values: Floats, bin_width: float) -> list[str]:
    """Sentences on missing magnitudes, and on bins that do not suit the magnitudes' step."""
    notes = []
    missing = int(np.isnan(values).sum())
    if missing:
        notes.append(f"Events without a magnitude were left out: {missing:,} of {len(values):,}.")
    step = magnitude_step(values) if missing < len(values) else 0.0
    steps_per_bin = bin_width / step if step else math.inf
    if step >= 0.01 and steps_per_bin < 10 and (steps_per_bin < 0.99 or abs((steps_per_bin + 0.5) % 1 - 0.5) > 0.01):
        notes.append(
            Caution(
                f"The magnitudes come in steps of {step:g}, so a bin width of {bin_width:g} biases the result. "
                f"Use {step:g} or a multiple of it."
            )
        )
    return notes
