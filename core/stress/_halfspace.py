"""Stress and displacement from patches in an elastic half-space (Okada 1992)."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.globe import local_axes
from core._base.threads import map_chunks
from core.stress import _kernels
from core.stress._patches import FARTHEST_KM, ON_PLANE, POTENCIES, checked_array, checked_patches

SHEAR_MODULUS_PA = 31.5e9
POISSON_RATIO = 0.25

_EDGE_KM = 1e-6
# Patches that meet on the globe miss each other by a little, so there an edge is up to a metre thick.
_EDGE_ON_GLOBE_KM = 1e-3
_PAIRS_PER_CHUNK = 1_000_000
_MOST_POINTS_PER_CHUNK = 16_384


def stress_change(
    patches: pd.DataFrame,
    points_km: ArrayLike,
    *,
    shear_modulus_pa: float = SHEAR_MODULUS_PA,
    poisson_ratio: float = POISSON_RATIO,
) -> Floats:
    """The stress change in Pa, tension positive, as (n, 3, 3) tensors in east, north and up.

    A point within 1 mm of the edge of a patch that slips, or of a point source, is singular and gets NaN.

    Parameters
    ----------
    patches
        A row per patch: `east_km`, `north_km` and `depth_km` (the centre of the top edge), `strike`, `dip` and `rake`
        in degrees, `length_km`, `width_km`, `slip_m` and, if any, `opening_m`. A point source has no length, width or
        slip, and one or more of `potency_m3` (along the rake), `opening_m3` and `inflation_m3`.
    points_km
        (n, 3) of east, north and depth in km, with depth positive down.
    shear_modulus_pa
        The shear modulus of the half-space in Pa.
    poisson_ratio
        Poisson's ratio of the half-space, below 0.5.
    """
    sources = packed_sources(checked_patches(patches, ON_PLANE))
    return stress_at(sources, _on_plane(points_km), shear_modulus_pa=shear_modulus_pa, poisson_ratio=poisson_ratio)


def displacement(patches: pd.DataFrame, points_km: ArrayLike, *, poisson_ratio: float = POISSON_RATIO) -> Floats:
    """The displacement in m, as (n, 3) of east, north and up.

    A point on a patch gets the mean of its two walls, and one on an edge gets NaN.

    Parameters
    ----------
    patches
        A row per patch, as in `stress_change`.
    points_km
        (n, 3) of east, north and depth in km, with depth positive down.
    poisson_ratio
        Poisson's ratio of the half-space, below 0.5.
    """
    sources = packed_sources(checked_patches(patches, ON_PLANE))
    return displacement_at(sources, _on_plane(points_km), poisson_ratio=poisson_ratio)


def checked_poisson_ratio(poisson_ratio: float) -> float:
    ratio = checked_number("poisson_ratio", poisson_ratio, above=-1)
    if ratio >= 0.5:
        raise InputError(f"poisson_ratio must be below 0.5, not {ratio:g}. Most rock is near 0.25.")
    return ratio


def stress_at(sources: Floats, points: Floats, *, shear_modulus_pa: float, poisson_ratio: float) -> Floats:
    """Hooke's law on the strain of packed sources at packed points."""
    modulus = checked_number("shear_modulus_pa", shear_modulus_pa, above=0) / (2e3 * np.pi)
    ratio = checked_poisson_ratio(poisson_ratio)
    stress = np.empty((len(points), 3, 3))

    def fill(rows: slice) -> None:
        strain = _kernels.sum_strain(sources, points[rows], 0.5 / (1 - ratio))
        strain[:, :3] = 2 * (strain[:, :3] + ratio / (1 - 2 * ratio) * strain[:, :3].sum(axis=1, keepdims=True))
        stress[rows] = (modulus * strain)[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

    _in_chunks(fill, len(sources), len(points), stage="Stress")
    return stress


def displacement_at(sources: Floats, points: Floats, *, poisson_ratio: float) -> Floats:
    alpha = 0.5 / (1 - checked_poisson_ratio(poisson_ratio))
    moved = np.empty((len(points), 3))

    def fill(rows: slice) -> None:
        moved[rows] = _kernels.sum_displacement(sources, points[rows], alpha) / (2 * np.pi)

    _in_chunks(fill, 8 * len(sources), len(points), stage="Displacement")  # A pair costs that much more.
    return moved


def packed_sources(patches: pd.DataFrame, *, on_globe: bool = False) -> Floats:
    """The checked patches that slip, as the rows that the kernels take."""
    strike, dip, rake, length, width = patches[["strike", "dip", "rake", "length_km", "width_km"]].to_numpy().T
    # A potency in m³ is a million times the same in m·km².
    shear, tensile, inflation = (
        patches[name].to_numpy() * 1e-6 if name in patches else np.zeros(len(patches)) for name in POTENCIES
    )
    slip, opening = shear + patches["slip_m"].to_numpy(), tensile + patches["opening_m"].to_numpy()
    sin, cos = sindg(strike)[:, None], cosdg(strike)[:, None]
    if on_globe:
        up, east, north = local_axes(patches["longitude"], patches["latitude"])
        frame = [up, sin * east + cos * north, sin * north - cos * east]
        margin = np.clip(1e-3 * np.minimum(length, width), _EDGE_KM, _EDGE_ON_GLOBE_KM)
    else:
        frame = [patches["east_km"], patches["north_km"], sin, cos]
        margin = np.full(len(patches), _EDGE_KM)
    shape = [patches["depth_km"], sindg(dip), cosdg(dip), length, width]
    rows = np.column_stack([*shape, slip * cosdg(rake), slip * sindg(rake), opening, inflation, margin, *frame])
    return np.ascontiguousarray(rows[(slip != 0) | (opening != 0) | (inflation != 0)])


def checked_depths(depth_km: ArrayLike, *, gaps: bool = False) -> Floats:
    return checked_array("A point's depth_km, which is positive down,", depth_km, low=0, high=FARTHEST_KM, gaps=gaps)


def _on_plane(points_km: ArrayLike) -> Floats:
    try:
        points = np.atleast_2d(np.asarray(points_km, dtype=float))
    except (TypeError, ValueError):
        raise InputError("points_km must be numbers: a row of east, north and depth for each point.") from None
    if points.size == 0:
        return np.empty((0, 3))
    if points.shape[1:] != (3,):
        raise InputError(f"points_km must have the shape (n, 3), for east, north and depth, not {points.shape}.")
    for column, name in enumerate(ON_PLANE):
        checked_array(f"A point's {name}", points[:, column], low=-FARTHEST_KM, high=FARTHEST_KM)
    checked_depths(points[:, 2])
    return np.ascontiguousarray(points[:, [2, 0, 1]])


def _in_chunks(fill: Callable[[slice], None], cost_per_point: int, count: int, *, stage: str) -> None:
    blocks = max(1, min(_PAIRS_PER_CHUNK // max(cost_per_point, 1), _MOST_POINTS_PER_CHUNK) // _kernels.BLOCK)
    size = blocks * _kernels.BLOCK
    map_chunks(fill, [slice(start, start + size) for start in range(0, count, size)], stage=stage)
