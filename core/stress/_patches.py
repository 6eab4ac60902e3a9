"""Checks tables of patches and arrays of numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from core._base.errors import InputError
from core._base.geometry import Floats, wrap_longitude

ON_PLANE = ("east_km", "north_km")
ON_GLOBE = ("longitude", "latitude")
SHAPE = ("depth_km", "strike", "dip", "rake", "length_km", "width_km")
SLIPS = ("slip_m", "opening_m")
POTENCIES = ("potency_m3", "opening_m3", "inflation_m3")

# No real value comes near these, and within them no product in the kernels overflows.
FARTHEST_KM = 1e7
_LARGEST = {"slip_m": 1e6, "opening_m": 1e6, "strike": 720, "rake": 720, "longitude": 720, "latitude": 90}
_LARGEST |= dict.fromkeys(POTENCIES, 1e20)
_ROUNDING_KM = 1e-9


def checked_patches(
    patches: pd.DataFrame, position: tuple[str, str], *, where: Callable[[int], str] = "Patch {}".format
) -> pd.DataFrame:
    """A copy with float columns and an index from 0, or an InputError. `where(row)` names a row in a message."""
    if not isinstance(patches, pd.DataFrame):
        raise InputError(f"Patches must be a DataFrame with a row per patch, not a {type(patches).__name__}.")
    if patches.columns.has_duplicates:
        raise InputError(f"The patches have two columns called {patches.columns[patches.columns.duplicated()][0]}.")
    needed = [*position, *SHAPE, "slip_m"]
    if missing := [name for name in needed if name not in patches]:
        raise InputError(f"The patches lack {', '.join(missing)}. They need {', '.join(needed)}.")

    def refuse(bad: NDArray[np.bool_], name: str, remedy: str) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            value = patches[name].iloc[row]
            shown = f"{value:g}" if isinstance(value, float) else repr(str(value)[:40]).strip("'")
            raise InputError(f"{where(row)}: {name} is {shown or 'empty'}. {remedy}")

    values: dict[str, Floats] = {}
    for name in (*needed, "opening_m", *POTENCIES):
        if name in patches:
            column = patches[name]
            numbers = column if column.dtype == float else pd.to_numeric(column, errors="coerce")
            values[name] = numbers.to_numpy(dtype=float, na_value=np.nan)
            if name in POTENCIES:  # Empty where tables with and without point sources were joined.
                values[name] = np.where(column.isna(), 0.0, values[name])
            refuse(~np.isfinite(values[name]), name, "It must be a finite number.")
            largest = _LARGEST.get(name, FARTHEST_KM)
            refuse(np.abs(values[name]) > largest, name, f"It must be within ±{largest:g}; check the column and unit.")
    values.setdefault("opening_m", np.zeros(len(patches)))

    depth, dip, length, width = (values[name] for name in ("depth_km", "dip", "length_km", "width_km"))
    refuse(depth < -_ROUNDING_KM, "depth_km", "That is above the ground: depth is positive down, to the top edge.")
    refuse((dip < 0) | (dip > 90), "dip", "It must be from 0 to 90, to the right of strike. Turn the strike by 180°.")
    potent = np.any([values[name] != 0 for name in POTENCIES if name in values] or [np.zeros(len(dip))], axis=0)
    for name, size in (("length_km", length), ("width_km", width)):
        refuse(~potent & (size <= 0), name, "It must be above 0.")
        refuse(potent & (size != 0), name, "A row with a potency is a point source, whose length and width are 0.")
    for name in SLIPS:
        refuse(potent & (values[name] != 0), name, "A point source has a potency in place of slip; set this to 0.")
    buried = "A point source or a level patch must lie below the ground."
    refuse((depth <= 0) & (potent | (dip == 0)), "depth_km", buried)

    values["depth_km"] = np.maximum(depth, 0.0)
    if "longitude" in values:
        values["longitude"] = wrap_longitude(values["longitude"])
    others = patches.drop(columns=[name for name in values if name in patches]).reset_index(drop=True)
    table = pd.DataFrame(values)
    return pd.concat([table, others], axis=1) if others.shape[1] else table


def checked_array(name: str, value: ArrayLike, *, low: float, high: float, gaps: bool = False) -> Floats:
    """`value` as floats from `low` to `high`, or an InputError that names the first bad one. `gaps` allows NaN."""
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None
    bad = ~((numbers >= low) & (numbers <= high))
    if gaps:
        bad &= ~np.isnan(numbers)
    if bad.any():
        first = int(np.argmax(bad))
        place = f" at index {first}" if numbers.ndim else ""
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {numbers.flat[first]:g}{place}.")
    return numbers


def same_shape(**arrays: Any) -> list[Floats]:
    """The arrays broadcast together, or an InputError that names them."""
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(array)}" for name, array in arrays.items())
        raise InputError(f"These must have one value each, or one per point: {shapes}.") from None
