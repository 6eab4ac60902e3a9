"""A set of slipping patches on the globe."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import KM_PER_DEGREE, Floats, distance_km, wrap_longitude
from core._base.globe import local_axes, middle, offset, travel
from core._base.smoothing import Area
from core._base.summaries import summarised
from core._base.times import checked_time
from core.sections import Point
from core.stress._coulomb import Plane, plane_angles, plane_vectors
from core.stress._halfspace import (
    POISSON_RATIO,
    SHEAR_MODULUS_PA,
    checked_depths,
    checked_poisson_ratio,
    displacement_at,
    packed_sources,
    stress_at,
)
from core.stress._patches import ON_GLOBE, ON_PLANE, checked_array, checked_patches, same_shape
from core.stress._settings import CoulombSettings

_FARTHEST_TRACE_KM = 1000


@summarised("magnitude", "moment_nm", "mechanism")
@dataclass(frozen=True, eq=False, repr=False)
class SlipModel:
    """Patches that slip, anywhere on Earth.

    Each patch acts in its own half-space, at true distances and azimuths, so no projection distorts a
    long fault, and the stress of two models is exactly the sum of theirs.

    Parameters
    ----------
    patches
        A row per patch: `longitude`, `latitude` and `depth_km` (the centre of the top edge), `strike` (from true north
        there), `dip`, `rake`, `length_km`, `width_km`, `slip_m` and, if any, `opening_m`. Angles are degrees. Point
        sources are as in `stress_change`, and other columns are kept.
    name
        What the model is called in figures, files and messages.
    notes
        Sentences on what was assumed.
    shear_modulus_pa
        The shear modulus of the half-space in Pa.
    poisson_ratio
        Poisson's ratio of the half-space, below 0.5.
    receivers
        Faults on which stress is wanted, with the columns of `patches`.
    settings
        The defaults for the model's maps and tables.
    stated_moment_nm
        The moment in N m that a file gave. No computation uses it.
    time
        When the earthquake happened, if that is known. It is kept in UTC.
    """

    patches: pd.DataFrame
    name: str = ""
    notes: tuple[str, ...] = ()
    shear_modulus_pa: float = field(default=SHEAR_MODULUS_PA, kw_only=True)
    poisson_ratio: float = field(default=POISSON_RATIO, kw_only=True)
    receivers: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    settings: CoulombSettings = field(default_factory=CoulombSettings, kw_only=True)
    stated_moment_nm: float | None = field(default=None, kw_only=True)
    time: pd.Timestamp | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        patches = checked_patches(self.patches, ON_GLOBE)
        receivers = patches[:0]
        if len(self.receivers):
            receivers = checked_patches(self.receivers.assign(slip_m=0.0), ON_GLOBE, where="Receiver {}".format)
        elif patches.empty:
            raise InputError("A slip model needs at least one patch.")
        checked_number("shear_modulus_pa", self.shear_modulus_pa, above=0)
        checked_poisson_ratio(self.poisson_ratio)
        if self.time is not None:
            object.__setattr__(self, "time", checked_time("time", self.time))
        object.__setattr__(self, "patches", patches)
        object.__setattr__(self, "receivers", receivers)
        object.__setattr__(self, "notes", (self.notes,) if isinstance(self.notes, str) else tuple(self.notes))

    def __repr__(self) -> str:
        return f"<SlipModel {self.name!r}: {len(self.patches):,} patches, {self.moment_nm:.3g} N m>"

    def stress(self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike) -> Floats:
        """The stress change in Pa, as (n, 3, 3) tensors in each point's own east, north and up.

        The arguments broadcast, and a 2-D grid gives (rows, columns, 3, 3). A point within a metre of an
        edge gets NaN, and so does one with a NaN coordinate.

        Parameters
        ----------
        longitude, latitude
            The points in degrees east and north.
        depth_km
            Their depths in km, positive down.
        """
        points, shape = _on_globe(longitude, latitude, depth_km)
        sources = packed_sources(self.patches, on_globe=True)
        stress = stress_at(sources, points, shear_modulus_pa=self.shear_modulus_pa, poisson_ratio=self.poisson_ratio)
        return stress.reshape(*shape, 3, 3)

    def displacement(self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike = 0.0) -> Floats:
        """The displacement in m, as (n, 3) of each point's own east, north and up.

        Parameters
        ----------
        longitude, latitude
            The points in degrees east and north.
        depth_km
            Their depths in km, positive down. By default they are at the surface.
        """
        points, shape = _on_globe(longitude, latitude, depth_km)
        sources = packed_sources(self.patches, on_globe=True)
        return displacement_at(sources, points, poisson_ratio=self.poisson_ratio).reshape(*shape, 3)

    @property
    def moment_nm(self) -> float:
        """Shear modulus × area × slip, summed. Opening and inflation do not count."""
        return self.shear_modulus_pa * float(np.abs(_potencies_m3(self.patches)).sum())

    @property
    def magnitude(self) -> float:
        """The moment magnitude, (log10 M0 − 9.1)/1.5, or NaN without shear slip."""
        moment_nm = self.moment_nm
        return (math.log10(moment_nm) - 9.1) / 1.5 if moment_nm > 0 else math.nan

    @property
    def mechanism(self) -> Plane:
        """The mean plane and rake, weighted by moment. It is the default receiver."""
        return mean_plane(self.patches if len(self.patches) else self.receivers)

    @property
    def centre(self) -> Point:
        """The mean longitude and latitude of the patches."""
        patches = self.patches if len(self.patches) else self.receivers
        return middle(patches["longitude"], patches["latitude"])

    @property
    def area(self) -> Area:
        """West, east, south and north of a map: the file's grid, or else the faults with room for their lobes."""
        grid, origin = self.settings.grid, self.settings.origin
        if grid is not None and origin is not None:
            (west, south), (east, north) = grid.start_km, grid.finish_km
            x, y = (west + east) / 2, (south + north) / 2
            sides = travel(*origin, east_km=[west, east, x, x], north_km=[y, y, south, north])
            return _area_around(sides[0], sides[1], margin_km=0)
        longitude, latitude = np.concatenate([_outlines(self.patches), _outlines(self.receivers)]).reshape(-1, 2).T
        patches = self.patches if len(self.patches) else self.receivers
        size_km = 2 * distance_km(longitude, latitude, *self.centre).max()
        size_km = max(size_km, 0.03 * np.abs(_potencies_m3(patches)).sum() ** (1 / 3))  # As if the strain were 4e-5.
        margin_km = max(min(3 * size_km, 8 * math.sqrt(size_km)), 1.5 * patches["depth_km"].min(), 1)
        return _area_around(longitude, latitude, margin_km=margin_km)

    def outlines(self, *, receivers: bool = False) -> Floats:
        """Each patch seen from above, as (patches, 5, 2) closed rings of longitude and latitude.

        The first two corners are the top edge, in the direction of strike. Longitudes are those of `area`.

        Parameters
        ----------
        receivers
            Whether to outline the receivers in place of the slipping patches.
        """
        return self._on_map(_outlines(self.receivers if receivers else self.patches))

    def surface_traces(self, *, receivers: bool = False) -> Floats:
        """Where each patch's plane meets the ground, as (patches, 2, 2). It is NaN for a level patch.

        Parameters
        ----------
        receivers
            Whether to trace the receivers in place of the slipping patches.
        """
        patches = self.receivers if receivers else self.patches
        depth, dip = patches["depth_km"].to_numpy(), patches["dip"].to_numpy()
        back_km = depth * cosdg(dip) / np.maximum(sindg(dip), 1e-30)
        across_km = np.where(back_km < _FARTHEST_TRACE_KM, -back_km, np.nan)[:, None]
        return self._on_map(_corners(patches, np.array([-0.5, 0.5]), across_km))

    def moved_to(self, longitude: float, latitude: float) -> "SlipModel":
        """The same faults with their origin, or else their centre, at another place.

        Parameters
        ----------
        longitude, latitude
            The new place in degrees east and north.
        """
        origin, settings = self.settings.origin or self.centre, self.settings
        settings = replace(settings, origin=(longitude, latitude), located=True)
        patches, receivers = (
            to_globe(to_plane(table, origin), (longitude, latitude)) for table in (self.patches, self.receivers)
        )
        return replace(self, patches=patches, receivers=receivers, settings=settings)

    def _on_map(self, places: Floats) -> Floats:
        west, east, _, _ = self.area
        return np.stack([wrap_longitude(places[..., 0], centre=(west + east) / 2), places[..., 1]], axis=-1)


def to_plane(patches: pd.DataFrame, origin: Point) -> pd.DataFrame:
    """The patches in km east and north of `origin`, with strikes from that plane's north."""
    east, north, turn = offset(origin, patches["longitude"].to_numpy(), patches["latitude"].to_numpy())
    flat = patches.assign(longitude=east, latitude=north, strike=(patches["strike"] - turn) % 360)
    return flat.drop(columns=list(ON_PLANE), errors="ignore").rename(columns=dict(zip(ON_GLOBE, ON_PLANE, strict=True)))


def to_globe(patches: pd.DataFrame, origin: Point) -> pd.DataFrame:
    """The inverse of `to_plane`."""
    lon, lat, turn = travel(*origin, east_km=patches["east_km"].to_numpy(), north_km=patches["north_km"].to_numpy())
    placed = patches.assign(east_km=lon, north_km=lat, strike=(patches["strike"] + turn) % 360)
    return placed.rename(columns=dict(zip(ON_PLANE, ON_GLOBE, strict=True)))


def mean_plane(patches: pd.DataFrame) -> Plane:
    """The plane and rake that best stand for all the patches, whichever way steep ones dip."""
    potencies = _potencies_m3(patches)
    weights = potencies if potencies.any() else np.ones(len(patches))
    normals, slips = plane_vectors(patches["strike"], patches["dip"], patches["rake"])
    normal = np.linalg.eigh((np.abs(weights) * normals.T) @ normals)[1][:, -1].round(12)
    normal *= np.copysign(1, np.abs(weights) @ normals @ normal)
    strike, dip, rake = (round(float(angle), 6) for angle in plane_angles(normal, weights * (normals @ normal) @ slips))
    return Plane(strike % 360, dip, 180.0 if rake == -180 else rake + 0.0)


def _outlines(patches: pd.DataFrame) -> Floats:
    across_km = (patches["width_km"] * cosdg(patches["dip"])).to_numpy()[:, None]
    return _corners(patches, np.array([-0.5, 0.5, 0.5, -0.5, -0.5]), across_km * [0, 0, 1, 1, 0])


def _corners(patches: pd.DataFrame, lengths: Floats, right_km: Floats) -> Floats:
    """The places so many `lengths` along strike from each patch's position, and `right_km` down its dip."""
    lon, lat, strike, length = patches[[*ON_GLOBE, "strike", "length_km"]].to_numpy(dtype=float).T[..., None]
    east, north, along_km = sindg(strike), cosdg(strike), length * lengths
    east_km, north_km = along_km * east + right_km * north, along_km * north - right_km * east
    return np.stack(travel(lon, lat, east_km=east_km, north_km=north_km)[:2], axis=-1)


def _potencies_m3(patches: pd.DataFrame) -> Floats:
    potencies = 1e6 * patches["length_km"] * patches["width_km"] * patches["slip_m"] + patches.get("potency_m3", 0.0)
    return np.asarray(potencies, dtype=float)


def _on_globe(longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """The rows that the kernels take, and the shape in which the points came."""
    longitude, latitude, depth_km = same_shape(
        longitude=np.atleast_1d(checked_array("A point's longitude", longitude, low=-720, high=720, gaps=True)),
        latitude=checked_array("A point's latitude", latitude, low=-90, high=90, gaps=True),
        depth_km=checked_depths(depth_km, gaps=True),
    )
    return np.column_stack([depth_km.ravel(), *local_axes(longitude.ravel(), latitude.ravel())]), longitude.shape


def _area_around(longitude: Floats, latitude: Floats, *, margin_km: float) -> Area:
    margin = margin_km / KM_PER_DEGREE
    south, north = max(float(latitude.min() - margin), -90.0), min(float(latitude.max() + margin), 90.0)
    longitude = wrap_longitude(longitude, centre=middle(longitude, latitude)[0])
    sideways = margin / cosdg((south + north) / 2)
    west, east = float(longitude.min() - sideways), float(longitude.max() + sideways)
    if east - west > 180 and (east - west > 300 or max(-south, north) > 80):
        return (-180.0, 180.0, -90.0 if south < -80 else south, 90.0 if north > 80 else north)
    shift = 360 * (west < -180)
    return west + shift, east + shift, south, north
