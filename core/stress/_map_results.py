"""A map or a section of stress change, together with what it shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from core._base.geometry import Floats
from core._base.labelled_grids import AXES, MAP_AXES, SECTION_AXES, grid_coordinates, storable
from core._base.smoothing import Grid
from core._base.summaries import summarised
from core._version import __version__
from core.sections import Section
from core.stress._receivers import Receiver, Regional
from core.stress._summed_slip import SlipSource, SummedSlip

if TYPE_CHECKING:
    import xarray as xr

Component = Literal["coulomb", "shear", "normal"]

LONG_NAMES = {
    "coulomb": "Coulomb stress change",
    "shear": "shear stress change in the direction of slip",
    "normal": "normal stress change, positive if it unclamps",
}


@summarised()
@dataclass(frozen=True, kw_only=True)
class StressGrid(Grid):
    """What a map and a section of stress share. The fields are described in `StressMap`."""

    component: Component
    receiver: Receiver
    friction: float
    regional: Regional = field(repr=False)
    coulomb_pa: Floats = field(repr=False)
    shear_pa: Floats = field(repr=False)
    normal_pa: Floats = field(repr=False)
    strike: Floats = field(repr=False)
    longitude: Floats = field(repr=False)
    latitude: Floats = field(repr=False)
    slip: SummedSlip = field(repr=False)
    version: str = __version__

    @property
    def model(self) -> SlipSource:
        """The model, list of models or sequence that was given."""
        return self.slip.source

    @property
    def time(self) -> pd.Timestamp | None:
        """The date at which a sequence was taken, in UTC."""
        return self.slip.time

    def _labelled(self, axes: tuple[str, str], **settings: Any) -> "xr.DataArray":
        import xarray as xr

        slip = self.slip
        attributes = {
            "long_name": LONG_NAMES[self.component],
            "units": "Pa",
            "model": getattr(slip.source, "name", None) or ", ".join(filter(None, (each.name for each in slip.faults))),
            "time": None if slip.time is None else slip.time.isoformat(),
            "secular": None if slip.time is None else slip.secular,
            "friction": self.friction,
            **self._receiver_attributes(),
            **settings,
            "comment": None
            if slip.model.settings.located
            else "The model has no place on Earth, so it lies about 0°, 0°.",
            "source": f"QuakeLens {self.version}",
        }
        coordinates = grid_coordinates(axes, self.area, self.values.shape)
        name = f"{self.component}_pa"
        return xr.DataArray(self.values.copy(), coordinates, axes[::-1], name, storable(attributes))

    def _receiver_attributes(self) -> dict[str, Any]:
        if not isinstance(self.receiver, str):
            angles = zip(("strike", "dip", "rake"), self.receiver or (), strict=True)
            return {
                f"receiver_{name}": "varies" if angle is None or np.ndim(angle) else float(angle)
                for name, angle in angles
            }
        if isinstance(self.regional, Mapping):
            regional = {f"regional_{name}": value for name, value in self.regional.items()}
        else:
            tensor = np.asarray(self.regional, dtype=float)
            regional = {"regional_pa": tensor.ravel() if tensor.shape == (3, 3) else "varies"}
        return {"receiver": f"optimal {self.receiver} planes", **regional}


@dataclass(frozen=True, kw_only=True)
class StressMap(StressGrid):
    """The result of `stress_map`. Its arrays have a row per latitude, from the south, and a column per longitude.

    Attributes
    ----------
    area
        The outer edges of the cells in degrees: west, east, south and north. East exceeds 180 across the dateline.
    values
        The stress change of the chosen `component` in Pa. It is NaN within a metre of a patch's edge.
    component
        "coulomb", "shear" or "normal".
    receiver
        The planes used: a kind of optimal plane, or (strike, dip, rake) in degrees. A strike of None follows the fault.
    friction
        The effective coefficient of friction used.
    regional
        The regional stress that oriented optimal planes, as `stress_map` takes it. It is None for given planes.
    coulomb_pa, shear_pa, normal_pa
        All three components in Pa. Of two optimal planes, shear and normal stress are those of the first.
    strike
        The receivers' strike in degrees, with a last axis of one given plane or two optimal ones.
    longitude, latitude
        The centre of each cell in degrees.
    slip
        What was summed, for the figure. `model` and `time` give the source and its date.
    depth_km
        The depth of the map in km, positive down.
    version
        The QuakeLens that made the result.
    """

    depth_km: float

    def to_xarray(self) -> "xr.DataArray":
        """`values` in Pa by `latitude` and `longitude` at the centres of the cells, with the settings as attributes."""
        return self._labelled(MAP_AXES, depth_km=self.depth_km)


@dataclass(frozen=True, kw_only=True)
class StressSection(StressGrid):
    """The result of `stress_section`. Its arrays have a row per depth, from the surface down.

    Attributes
    ----------
    area
        The outer edges of the cells in km: 0, the section's length, 0 and its bottom.
    values, coulomb_pa, shear_pa, normal_pa
        The stress change in Pa: of the chosen component, and of each.
    component, receiver, friction, regional, strike, longitude, latitude, slip, version
        As in `StressMap`.
    section
        The line under which the stress was computed.
    depth_km
        The depth of each cell's centre in km, positive down.
    """

    section: Section
    depth_km: Floats = field(repr=False)

    def to_xarray(self) -> "xr.DataArray":
        """`values` in Pa by `depth_km` and `along_km`, with each column's longitude and latitude, and the settings."""
        ends = {"section_start": list(self.section.start), "section_end": list(self.section.end)}
        longitude = np.unwrap(self.longitude[0], period=360)
        return self._labelled(SECTION_AXES, **ends).assign_coords(
            longitude=("along_km", longitude, AXES["longitude"]),
            latitude=("along_km", self.latitude[0].copy(), AXES["latitude"]),
        )
