"""Maps and sections of stress change. Options left at None take the model's settings."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import KM_PER_DEGREE, Floats
from core._base.globe import offset, travel
from core._base.labelled_grids import cell_centres
from core._base.smoothing import Area
from core.sections import Section
from core.stress._coulomb import checked_friction
from core.stress._map_results import LONG_NAMES, Component, StressMap, StressSection
from core.stress._patches import checked_array
from core.stress._receivers import Receiver, Regional, angles_of, default_regional_stress, on_receivers, regional_tensor
from core.stress._settings import MOST_NODES
from core.stress._summed_slip import SlipSource, SummedSlip, summed_slip

MOST_CELLS = math.isqrt(MOST_NODES)
ANATOLIAN_REGIONAL = {"azimuth": 55, "from_strike": True}  # Stein et al. (1997).


def stress_map(
    model: SlipSource,
    *,
    area: Area | None = None,
    depth_km: float | None = None,
    receiver: Receiver = None,
    friction: float | None = None,
    regional: Regional = None,
    component: Component = "coulomb",
    cells: int = 200,
    time: Any = None,
    secular: bool = True,
    cache: bool = False,
) -> StressMap:
    """A component of the stress change in Pa, at the centres of square cells.

    Of several models, the last that slipped gives the defaults. `north_anatolian()` is mapped as by Stein et al.
    (1997): on optimal strike-slip planes, under 100 bar of compression 55° clockwise from the fault nearby.

    Parameters
    ----------
    model
        What slips: a `SlipModel`, a list of them to be summed, or a `RuptureSequence`.
    area
        West, east, south and north in degrees, with east over 180 past the dateline. By default the file's grid,
        or else the faults with room for their lobes.
    depth_km
        Depth of the map in km, positive down. By default the model's own, which is 8 km unless its file says.
    receiver
        The planes on which stress is resolved: (strike, dip, rake) in degrees, or "strike-slip", "thrust", "normal"
        or "any" for optimal planes. By default the model's own mechanism. A strike of None is the source's, which
        for `north_anatolian()` follows the fault.
    friction
        The effective coefficient of friction, from 0 to 2. By default the model's own, 0.4 unless its file says.
    regional
        The stress that orients optimal planes: a tensor in Pa, or a dict of the arguments of `regional_stress`.
        With `"from_strike": True` in the dict, its azimuth counts clockwise from the source's strike. By default
        the file's, or else 100 bar of differential stress that makes the model's own plane optimal.
    component
        What `values` holds: "coulomb", "shear" (in the direction of slip) or "normal" (positive unclamps).
    cells
        The number of cells along the longer side, from 2 to 2,000.
    time
        For a sequence, the date in UTC, such as "1999-08-17". Ruptures strictly before it count. By default just
        after the last.
    secular
        Whether a sequence's steady loading up to `time` is added.
    cache
        Whether to keep each model's stress in memory, to 7 digits, so that a call that changes only the time,
        the receiver or the friction is quick.
    """
    slip = summed_slip(model, time=time, secular=secular)
    area = slip.area if area is None else area
    depth = slip.model.settings.depth_km if depth_km is None else checked_number("depth_km", depth_km, low=0)
    fields = _fields(slip, *map_cell_centres(area, cells=cells), depth, receiver, friction, regional, component, cache)
    return StressMap(area, **fields)


def stress_section(
    model: SlipSource,
    section: Section | None = None,
    *,
    bottom_km: float | None = None,
    receiver: Receiver = None,
    friction: float | None = None,
    regional: Regional = None,
    component: Component = "coulomb",
    cells: int = 200,
    time: Any = None,
    secular: bool = True,
    cache: bool = False,
) -> StressSection:
    """As `stress_map`, under a line. The result's area is (0, length, 0, bottom) in km, and its rows run down.

    Parameters
    ----------
    model
        What slips: a `SlipModel`, a list of them to be summed, or a `RuptureSequence`.
    section
        The line, whose width plays no part. By default that of the model's file.
    bottom_km
        Depth of the lower edge in km. By default the file's, or else 1.5 times the deepest slip and at least 30 km.
    receiver
        (strike, dip, rake) in degrees, or a kind of optimal plane, as in `stress_map`.
    friction
        The effective coefficient of friction. By default the model's own.
    regional
        The stress that orients optimal planes, in Pa, as in `stress_map`.
    component
        What `values` holds: "coulomb", "shear" or "normal".
    cells
        The number of columns, from 2 to 2,000. There are half as many rows.
    time, secular
        For a sequence, the date in UTC and whether steady loading is added, as in `stress_map`.
    cache
        Whether to keep each model's stress in memory, as in `stress_map`.
    """
    slip = summed_slip(model, time=time, secular=secular)
    settings = slip.model.settings
    section = section or settings.section_on_map()
    if section is None:
        raise InputError(f"{slip.model.name or 'The model'} has no section of its own. Give one.")
    if bottom_km is None:
        bottom_km = settings.section.bottom_km if settings.section else max(30.0, 1.5 * _deepest_km(slip))
    points = _section_points(section, bottom_km=bottom_km, cells=cells)
    fields = _fields(slip, *points, receiver, friction, regional, component, cache)
    return StressSection((0.0, section.length_km, 0.0, float(bottom_km)), section=section, **fields)


def _fields(
    slip: SummedSlip,
    longitude: Floats,
    latitude: Floats,
    depth_km: Floats | float,
    receiver: Receiver,
    friction: float | None,
    regional: Regional,
    component: Component,
    cache: bool,
) -> dict[str, Any]:
    """What a map and a section share, with the defaults filled in."""
    if component not in tuple(LONG_NAMES):
        raise InputError(f"component must be coulomb, shear or normal, not {component!r}.")
    model = slip.model
    friction = checked_friction(model.settings.friction if friction is None else friction)
    if receiver is None:
        receiver = "strike-slip" if slip.is_anatolia else model.mechanism
    planes: Receiver = receiver
    tensor: Any = None
    if isinstance(receiver, str):
        if regional is None:
            regional = (
                dict(ANATOLIAN_REGIONAL) if slip.is_anatolia else default_regional_stress(model, depth_km, friction)
            )
        if isinstance(regional, Mapping):
            tensor = regional_tensor(regional, slip.strike_near(longitude, latitude, cache=cache))
        else:
            tensor = regional
    else:
        regional = None
        strike, dip, rake = receiver = angles_of(receiver)
        planes = (slip.strike_near(longitude, latitude, cache=cache) if strike is None else strike, dip, rake)
    stress = slip.stress(longitude, latitude, depth_km, cache=cache)
    on = on_receivers(model, stress, depth_km, planes, friction=friction, regional=tensor, both_strikes=True)
    stresses = {
        "coulomb_pa": on["coulomb_pa"] + slip.uniform_pa,
        "shear_pa": on["shear_pa"],
        "normal_pa": on["normal_pa"],
    }
    return {
        "values": stresses[f"{component}_pa"],
        **stresses,
        "strike": on.get("strikes", on["strike"][..., None]),
        "longitude": longitude,
        "latitude": latitude,
        "depth_km": depth_km,
        "component": component,
        "receiver": receiver,
        "friction": friction,
        "regional": regional,
        "slip": slip,
    }


def _deepest_km(slip: SummedSlip) -> float:
    tables = [model.patches for model in slip.faults if len(model.patches)]
    return max(((each["depth_km"] + each["width_km"] * sindg(each["dip"])).max() for each in tables), default=0.0)


def map_cell_centres(area: Area, *, cells: int = 200) -> tuple[Floats, Floats]:
    """Longitude and latitude of the cells' centres, in the rows and columns of a Grid."""
    width_km, height_km = size_km(area)
    longest, cells = max(width_km, height_km), _checked_cells(cells)
    columns, rows = (max(2, round(cells * side / longest)) for side in (width_km, height_km))
    longitude, latitude = np.meshgrid(cell_centres(*area[:2], columns), cell_centres(*area[2:], rows))
    return longitude, latitude


def _section_points(section: Section, *, bottom_km: float, cells: int = 200) -> tuple[Floats, Floats, Floats]:
    """Longitude, latitude and depth of `cells` columns and half as many rows, from the surface down."""
    cells, bottom_km = _checked_cells(cells), checked_number("bottom_km", bottom_km, above=0, high=6371)
    east, north, _ = offset(section.start, *section.end)
    share, depth = np.meshgrid(cell_centres(0, 1, cells), cell_centres(0, bottom_km, max(2, cells // 2)))
    longitude, latitude, _ = travel(*section.start, east_km=share * east, north_km=share * north)
    return longitude, latitude, depth


def size_km(area: Area) -> tuple[float, float]:
    edges = checked_array("Each edge of the area", area, low=-540, high=540)
    if edges.shape != (4,) or not (edges[0] < edges[1] <= edges[0] + 360 and -90 <= edges[2] < edges[3] <= 90):
        raise InputError(f"area must be west, east, south and north, with east over 180 past the dateline, not {area}.")
    west, east, south, north = edges
    return (east - west) * KM_PER_DEGREE * cosdg((south + north) / 2), (north - south) * KM_PER_DEGREE


def _checked_cells(cells: int) -> int:
    return round(checked_number("cells", cells, low=2, high=MOST_CELLS))
