"""The coordinates of maps and sections as xarray holds them, and the NetCDF file that GMT reads."""

from typing import TYPE_CHECKING, Any

import numpy as np

from core._base.geometry import Floats
from core._base.smoothing import Area

if TYPE_CHECKING:
    import xarray as xr

AXES = {
    "longitude": {"long_name": "longitude", "standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"long_name": "latitude", "standard_name": "latitude", "units": "degrees_north"},
    "along_km": {"long_name": "distance along the section", "units": "km"},
    "depth_km": {"long_name": "depth", "units": "km", "positive": "down"},
}
MAP_AXES, SECTION_AXES = ("longitude", "latitude"), ("along_km", "depth_km")

_NAMES_IN_FILES = {"longitude": "lon", "latitude": "lat", "along_km": "x", "depth_km": "depth"}


def cell_centres(low: float, high: float, count: int) -> Floats:
    return np.asarray(low + (np.arange(count) + 0.5) * (high - low) / count)


def grid_coordinates(axes: tuple[str, str], area: Area, shape: tuple[int, ...]) -> dict[str, Any]:
    """xarray's `coords` for the rows and then the columns of a grid. `axes` names its x and y.

    Longitudes go on rising past 180 across the dateline, since plots and slices need them in order.
    """
    sides = (axes[1], area[2:], shape[0]), (axes[0], area[:2], shape[1])
    return {
        name: (name, cell_centres(edges[0], edges[1], count), AXES[name] | {"actual_range": np.array(edges, float)})
        for name, edges, count in sides
    }


def storable(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings as attributes that NetCDF can hold: none that is None or empty, and 1 or 0 for true or false."""
    given = {name: value for name, value in settings.items() if value is not None and not _is_empty_text(value)}
    return {name: int(value) if isinstance(value, bool) else value for name, value in given.items()}


def netcdf_bytes(grids: "xr.Dataset") -> bytes:
    """A COARDS/CF file in the classic format, with 32-bit values."""
    grids = grids.rename({name: short for name, short in _NAMES_IN_FILES.items() if name in grids.dims})
    grids = grids.astype(np.float32).assign_attrs(
        Conventions="COARDS, CF-1.7",
        node_offset=np.int32(1),  # GMT's mark for values that stand for whole cells.
    )
    for layer in grids.data_vars.values():
        known = layer.to_numpy()[np.isfinite(layer.to_numpy())]
        layer.attrs["actual_range"] = np.array([known.min(), known.max()] if len(known) else [np.nan] * 2, dtype=float)
        if layer.attrs.get("units") == "1":  # GMT would print it after the name, as "b-value [1]".
            del layer.attrs["units"]
    no_gaps = {name: {"_FillValue": None} for name in grids.coords}
    return bytes(grids.to_netcdf(engine="scipy", format="NETCDF3_CLASSIC", encoding=no_gaps))


def _is_empty_text(value: Any) -> bool:
    return isinstance(value, str) and not value
