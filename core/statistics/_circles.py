"""The events around any point of a map or a section."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, unit_vectors, wrap_longitude
from core._base.summaries import summarised
from core._base.threads import map_chunks
from core.catalogs import Catalog
from core.sections import Section
from core.statistics._magnitudes import checked_count
from core.statistics._tree import (
    Codes,
    Rows,
    Tree,
    build_tree,
    nearest_squares,
    node_tallies,
    rows_within,
    scratch_for,
    tally_circles,
)

_SLACK_KM = 1e-9  # Rounding must not part events that are equally far away.
_CHUNK = 1024
_USUAL_SAMPLE = 200
_ROUND_RADII = np.outer(10.0 ** np.arange(-2, 5), [1, 1.5, 2, 3, 5, 7.5]).ravel().round(3)


@summarised()
@dataclass(frozen=True)
class Sample:
    """The events that a map uses at one point.

    Attributes
    ----------
    rows
        Their rows in the catalog, in time order.
    radius_km
        The radius of their circle in km.
    outline
        The closed circle, as rows of longitude and latitude in degrees, or on a section of distance and depth in km.
    """

    rows: Rows
    radius_km: float
    outline: Floats


@dataclass(frozen=True)
class Circles:
    """Positions are longitude and latitude, or on a `section` the distance along it and the depth."""

    section: Section | None
    rows: Rows  # The catalog's row of each event that takes part.
    x: Floats
    y: Floats
    tree: Tree
    counted: Tree  # The events that count towards `nearest`.
    radius_km: float | None
    nearest: int | None

    def centres(self, x: ArrayLike, y: ArrayLike) -> Floats:
        return _points(x, y, self.section)

    def squares(self, centres: Floats) -> Floats:
        """The straight-line radius² of each circle."""
        most = math.inf if self.radius_km is None else self.radius_km
        if self.section is None and self.radius_km is not None:
            most = 2 * EARTH_RADIUS_KM * math.sin(min(most / (2 * EARTH_RADIUS_KM), math.pi / 2))
        most = (most + _SLACK_KM) ** 2
        if self.nearest is None:
            return np.full(len(centres), most)
        count = min(self.nearest, len(self.counted.rows))
        squares = in_chunks(
            lambda part: nearest_squares(self.counted, centres[part], count, most), len(centres), "Finding neighbours"
        )
        return np.asarray(np.minimum((np.sqrt(squares) + _SLACK_KM) ** 2, most))

    def radii_km(self, squares: Floats) -> Floats:
        radii = np.sqrt(squares)
        if self.section is None:
            radii = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(radii / (2 * EARTH_RADIUS_KM), 1))
        return radii.round(6)

    def sample(self, x: float, y: float) -> Sample:
        limit = 90 if self.section is None else math.inf
        x, y = checked_number("x", x), checked_number("y", y, low=-limit, high=limit)
        centre = self.centres([x], [y])
        squares = self.squares(centre)
        rows = np.sort(rows_within(self.tree, centre[0], squares[0], scratch_for(self.tree)))
        radius_km = float(self.radii_km(squares)[0])
        turn = np.linspace(0, 2 * np.pi, 121)
        if self.section is not None:
            outline = np.column_stack([x + radius_km * np.sin(turn), y + radius_km * np.cos(turn)])
        else:
            arc = radius_km / EARTH_RADIUS_KM
            across = np.outer(np.sin(turn), unit_vectors(x + 90, 0)) + np.outer(np.cos(turn), unit_vectors(x, y + 90))
            longitude, latitude = degrees_of(np.cos(arc) * unit_vectors(x, y) + np.sin(arc) * across)
            outline = np.column_stack([wrap_longitude(longitude, centre=x), latitude])
        return Sample(self.rows[rows], radius_km, outline)


def events_of(catalog: Catalog) -> pd.DataFrame:
    if not isinstance(catalog, Catalog):
        raise InputError(f"This needs a Catalog, not a {type(catalog).__name__}. Make one with Catalog(events).")
    return catalog.events


def circles_of(
    events: pd.DataFrame,
    *,
    section: Section | None = None,
    radius_km: float | None = None,
    nearest: int | None = None,
    counted: ArrayLike | None = None,
) -> Circles:
    """Circles of `radius_km`, or out to the `nearest` events among those `counted` but no wider than that.

    Given neither, the radius is a round one that holds about 200 events around the median event.
    """
    if radius_km is not None:
        radius_km = checked_number("radius_km", radius_km, above=0, high=1e5)
    if nearest is not None:
        nearest = checked_count("nearest", nearest, low=1)
    x, y, rows = events["longitude"].to_numpy(), events["latitude"].to_numpy(), np.arange(len(events))
    if section is not None:
        x, y = section.along_km(x, y), events["depth_km"].to_numpy()
        rows = np.flatnonzero(~np.isnan(x + y))
        x, y = x[rows], y[rows]
    if not len(rows):
        raise InputError(f"Too few events: {'none with a depth lies in the section' if section else 'there are none'}.")
    points = _points(x, y, section)
    tree = fewer = build_tree(points)
    if counted is not None and (nearest is not None or radius_km is None):
        keep = np.asarray(counted)[rows]
        if keep.any() and not keep.all():
            fewer = build_tree(points[keep])
    if radius_km is None and nearest is None:
        probes = np.ascontiguousarray(fewer.points[:: len(fewer.rows) // 200 + 1])
        usual = np.sqrt(np.median(nearest_squares(fewer, probes, min(_USUAL_SAMPLE, len(fewer.rows)), math.inf)))
        # On a very dense catalog, circles much smaller than a cell would leave most events unused.
        usual = max(usual, np.linalg.norm(np.subtract(*np.quantile(probes, [0.95, 0.05], axis=0))) / 100)
        radius_km = float(_ROUND_RADII[np.searchsorted(_ROUND_RADII[:-1], usual)])
    return Circles(section, rows, x, y, tree, fewer, radius_km, nearest)


def automatic_radius_km(events: pd.DataFrame, section: Section | None) -> float:
    """The round radius that holds about 200 events around the median event, on a map or in a section."""
    return float(circles_of(events, section=section).radius_km or 0)


def in_chunks(work: Callable[[slice], np.ndarray], size: int, stage: str, *, chunk: int = _CHUNK) -> np.ndarray:
    parts = [slice(start, start + chunk) for start in range(0, max(size, 1), chunk)]
    return np.concatenate(map_chunks(work, parts, stage=stage))


def tallier(tree: Tree, codes: Codes, size: int) -> Callable[[Floats, Floats], Rows]:
    """A function of centres and radii² that counts each code, from 0 to `size` − 1, in each circle."""
    ordered = codes.astype(np.int32)[tree.rows]
    tallies = node_tallies(tree, ordered, size)
    return lambda centres, squares: tally_circles(tree, ordered, tallies, centres, squares)


@njit(nogil=True, cache=True)
def in_order(rows: Rows, limit: int) -> Rows:
    """Rows below `limit`, sorted by their digits in two or three passes. `rows` is overwritten."""
    bits = max(int(math.log2(limit)) + 1, 2)
    passes = 2 if len(rows) > 1 << (bits // 2 - 1) else 3
    width = (bits + passes - 1) // passes
    mask, spare = (1 << width) - 1, np.empty_like(rows)
    for shift in range(0, bits, width):
        places = np.zeros(mask + 2, np.int64)
        for row in rows:
            places[((row >> shift) & mask) + 1] += 1
        for digit in range(mask):
            places[digit + 1] += places[digit]
        for row in rows:
            digit = (row >> shift) & mask
            spare[places[digit]] = row
            places[digit] += 1
        rows, spare = spare, rows
    return rows


def degrees_of(vectors: Floats) -> tuple[Floats, Floats]:
    """The longitudes and latitudes that Earth-centred vectors of any length point to."""
    x, y, z = vectors.T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def _points(x: ArrayLike, y: ArrayLike, section: Section | None) -> Floats:
    if section is None:
        return EARTH_RADIUS_KM * unit_vectors(wrap_longitude(x), y)
    return np.column_stack([x, y, np.zeros(np.shape(x))])
