"""What a Coulomb input file says beside its faults. x and y are km east and north of the origin."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.globe import travel
from core.sections import Point, Section
from core.stress._coulomb import FRICTION, checked_friction

DEPTH_KM = 8.0
MOST_NODES = 4_000_000


class PrincipalStress(NamedTuple):
    """An axis of the regional stress. Plunge is positive down, and the gradient is per km of depth."""

    azimuth: float
    plunge: float
    compression_pa: float
    gradient_pa_km: float = 0.0

    def direction(self) -> Floats:
        level = cosdg(self.plunge)
        return np.array([level * sindg(self.azimuth), level * cosdg(self.azimuth), -sindg(self.plunge)])


@dataclass(frozen=True)
class NodeGrid:
    """Nodes at even steps from the start, as far as the finish."""

    start_km: tuple[float, float]
    finish_km: tuple[float, float]
    step_km: tuple[float, float]

    def __post_init__(self) -> None:
        for axis, start, finish, step in zip("xy", self.start_km, self.finish_km, self.step_km, strict=True):
            checked_number(f"The grid's {axis}-increment", step, low=1e-6)
            checked_number(f"The grid's Start-{axis}", start, low=-1e4, high=1e4)
            checked_number(f"The grid's Finish-{axis}", finish, above=start, high=1e4)
        columns, rows = self.counts
        if columns * rows > MOST_NODES:
            raise InputError(
                f"Increments of {self.step_km[0]:g} and {self.step_km[1]:g} km make a grid of {columns:,} × {rows:,} "
                f"nodes, over the limit of {MOST_NODES:,}. Use larger increments or a smaller area."
            )

    @property
    def counts(self) -> tuple[int, int]:
        # Files round their increments, so a last node may overshoot the finish by a hair.
        spans = zip(self.start_km, self.finish_km, self.step_km, strict=True)
        columns, rows = (math.floor((finish - start) / step + 1e-3) + 1 for start, finish, step in spans)
        return columns, rows

    def nodes_km(self) -> tuple[Floats, Floats]:
        """x and y of every node, row by row from the south-west."""
        spans = zip(self.start_km, self.step_km, self.counts, strict=True)
        x, y = np.meshgrid(*(start + step * np.arange(count) for start, step, count in spans))
        return x.ravel(), y.ravel()


@dataclass(frozen=True)
class SectionLine:
    """A vertical section from the surface to `bottom_km`."""

    start_km: tuple[float, float]
    finish_km: tuple[float, float]
    step_km: float
    bottom_km: float
    depth_step_km: float


@dataclass(frozen=True)
class CoulombSettings:
    """The defaults for a model's maps and tables.

    Parameters
    ----------
    friction
        The effective coefficient of friction μ′, from 0 to 2.
    depth_km
        The depth of maps in km, positive down.
    regional
        The principal axes of the regional stress, with azimuth and plunge in degrees and compression in Pa.
    origin
        The longitude and latitude of x = y = 0, in degrees.
    located
        False for a file that gives no origin. It is drawn about 0°E, 0°N: keep coasts and catalogs off its map.
    grid
        The file's grid of nodes, in km east and north of the origin.
    section
        The file's vertical section, in km from the origin.
    """

    friction: float = FRICTION
    depth_km: float = DEPTH_KM
    regional: tuple[PrincipalStress, ...] = ()
    origin: Point | None = None
    located: bool = True
    grid: NodeGrid | None = None
    section: SectionLine | None = None

    def __post_init__(self) -> None:
        checked_friction(self.friction)
        checked_number("depth_km", self.depth_km, low=0, high=6371)
        if self.origin is not None:
            checked_number("The origin's longitude", self.origin[0], low=-360, high=360)
            checked_number("The origin's latitude", self.origin[1], low=-90, high=90)
        elif self.grid is not None or self.section is not None:
            raise InputError("A grid or a section needs an origin.")

    def regional_stress(self, depth_km: ArrayLike) -> Floats | None:
        """The regional tensor in Pa at each depth, tension positive, or None if there is none.

        Parameters
        ----------
        depth_km
            One depth or an array of them, in km, positive down.
        """
        if not self.regional:
            return None
        depths = np.asarray(depth_km, dtype=float)[..., None, None]
        parts = [
            (axis.compression_pa + axis.gradient_pa_km * depths) * np.outer(axis.direction(), axis.direction())
            for axis in self.regional
        ]
        return np.asarray(-np.sum(parts, axis=0))

    def section_on_map(self) -> Section | None:
        """The section's line in longitude and latitude."""
        if self.section is None or self.origin is None:
            return None
        x, y = np.transpose([self.section.start_km, self.section.finish_km])
        start, end = np.column_stack(travel(*self.origin, east_km=x, north_km=y)[:2]).tolist()
        return Section((start[0], start[1]), (end[0], end[1]), half_width_km=max(self.section.step_km, 1.0))
