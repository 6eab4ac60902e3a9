"""Tables of a slip model's stress. Options left at None take the model's settings."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats, wrap_longitude
from core._base.globe import offset, travel
from core.stress._coulomb import Plane, resolve
from core.stress._halfspace import displacement, stress_change
from core.stress._maps import MOST_CELLS, map_cell_centres, size_km
from core.stress._model import SlipModel, mean_plane, to_plane
from core.stress._patches import ON_GLOBE, ON_PLANE
from core.stress._receivers import Receiver, on_receivers
from core.stress._settings import NodeGrid

_TENSOR = {"ee": (0, 0), "nn": (1, 1), "uu": (2, 2), "en": (0, 1), "eu": (0, 2), "nu": (1, 2)}


def stress_table(
    model: SlipModel,
    points: pd.DataFrame | None = None,
    *,
    depth_km: float | None = None,
    receiver: Receiver = None,
    friction: float | None = None,
    regional: ArrayLike | None = None,
    step_km: float | None = None,
) -> pd.DataFrame:
    """Stress and displacement, a row per point: by default the file's grid, or else one over the model's area.

    The result adds the receiver's `strike`, `dip` and `rake`; `shear_pa`, `normal_pa` and `coulomb_pa`;
    `stress_ee_pa` to `stress_nu_pa`; `east_m`, `north_m` and `up_m`; and `singular`, true on an edge.

    Parameters
    ----------
    model
        What slips.
    points
        It has `longitude` and `latitude` in degrees, or `east_km` and `north_km` from the model's origin. It may have
        `depth_km`, and `strike`, `dip` and `rake`, which serve unless the option is given. Its other columns are kept.
        Points in km are worked in the file's plane and axes, as Coulomb does.
    depth_km
        One depth in km for all points, positive down. By default their own, or else the model's.
    receiver
        (strike, dip, rake) in degrees, or "strike-slip", "thrust", "normal" or "any" for optimal planes. By default the
        points' own planes, or else the model's mechanism.
    friction
        The effective coefficient of friction. By default the model's own.
    regional
        The tensor in Pa that orients optimal planes. The default is that of `stress_map`.
    step_km
        The spacing of the default grid in km. It cannot be given with `points`.
    """
    if points is not None and step_km is not None:
        raise InputError("step_km spaces a grid, and cannot be given with points.")
    table = _grid_points(model, step_km) if points is None else pd.DataFrame(points)
    if depth_km is not None or "depth_km" not in table:
        table["depth_km"] = model.settings.depth_km if depth_km is None else checked_number("depth_km", depth_km, low=0)
    given = [name for name in Plane._fields if name in table]
    if receiver is None and given:
        if len(given) < 3:
            raise InputError(f"The points have {' and '.join(given)}, but a receiver needs strike, dip and rake.")
        receiver = [table[name] for name in given]

    origin = model.settings.origin
    if set(ON_GLOBE) <= set(table) and (model.settings.located or not set(ON_PLANE) <= set(table)):
        if not model.settings.located:
            raise InputError(f"{model.name} has no longitude and latitude. Give the points as east_km and north_km.")
        place = [table[name] for name in (*ON_GLOBE, "depth_km")]
        stress, moved = model.stress(*place), model.displacement(*place)
    elif set(ON_PLANE) <= set(table) and origin is not None:
        patches, place_km = to_plane(model.patches, origin), table[[*ON_PLANE, "depth_km"]]
        stress = _in_plane(model, patches, place_km)
        moved = displacement(patches, place_km, poisson_ratio=model.poisson_ratio)
        receiver = mean_plane(patches) if receiver is None and len(patches) else receiver
        table = _with_degrees(model, table)
    else:
        raise InputError("The points need longitude and latitude; or east_km and north_km, if the model has an origin.")
    columns = on_receivers(model, stress, table["depth_km"], receiver, friction=friction, regional=regional)
    columns |= {f"stress_{name}_pa": stress[:, row, column] for name, (row, column) in _TENSOR.items()}
    columns |= dict(zip(("east_m", "north_m", "up_m"), moved.T, strict=True))
    known = table[[name for name in (*ON_GLOBE, "depth_km") if name in table]].notna().all(axis=1)
    return table.assign(**columns, singular=known & np.isnan(stress[:, 0, 0]))


def receiver_table(
    model: SlipModel, *, rake: float | None = None, friction: float | None = None, include_sources: bool = False
) -> pd.DataFrame:
    """The stress change at the centre of each of the model's receivers, and if asked on its slipping patches.

    `shear_pa` and `coulomb_pa` are along each fault's own rake, or along `rake`. `right_lateral_pa` and
    `reverse_pa` are the two parts of the shear, and `optimal_rake` and `optimal_coulomb_pa` follow their sum.

    Parameters
    ----------
    model
        A slip model with receivers, which are faults without slip.
    rake
        One rake in degrees for all faults. By default each has its own.
    friction
        The effective coefficient of friction. By default the model's own.
    include_sources
        Whether to add a row for each slipping patch, which shows its stress drop.
    """
    sources = [model.patches.assign(role="source")] if include_sources else []
    faults = pd.concat([*sources, model.receivers.assign(role="receiver")], ignore_index=True)
    if faults.empty:
        raise InputError(f"{model.name or 'The model'} has no receivers, which are faults without slip. Add some.")
    friction = model.settings.friction if friction is None else friction
    origin = model.settings.origin
    if origin is not None:
        faults = to_plane(faults, origin)
    strike, dip, width = faults[["strike", "dip", "width_km"]].to_numpy(dtype=float).T
    east, north = width / 2 * cosdg(dip) * cosdg(strike), -width / 2 * cosdg(dip) * sindg(strike)
    depth = faults["depth_km"] + width / 2 * sindg(dip)
    if origin is not None:
        table = pd.DataFrame({"east_km": faults["east_km"] + east, "north_km": faults["north_km"] + north})
        stress = _in_plane(model, to_plane(model.patches, origin), table.assign(depth_km=depth))
        table = _with_degrees(model, table)
    else:
        longitude, latitude, turn = travel(*faults[list(ON_GLOBE)].to_numpy().T, east_km=east, north_km=north)
        table, strike = pd.DataFrame({"longitude": longitude, "latitude": latitude}), (strike + turn) % 360
        stress = model.stress(longitude, latitude, depth)
    rakes = faults["rake"] if rake is None else checked_number("rake", rake)
    own, right, up = (
        resolve(stress, strike=strike, dip=dip, rake=angle, friction=friction) for angle in (rakes, 180, 90)
    )
    names = faults[[name for name in ("element", "label", "role") if name in faults]]
    return pd.concat([names, table], axis=1).assign(
        depth_km=depth,
        length_km=faults["length_km"],
        width_km=width,
        strike=strike,
        dip=dip,
        rake=rakes,
        shear_pa=own.shear_pa,
        normal_pa=own.normal_pa,
        coulomb_pa=own.coulomb_pa,
        right_lateral_pa=right.shear_pa,
        reverse_pa=up.shear_pa,
        optimal_rake=np.degrees(np.arctan2(up.shear_pa, -right.shear_pa)),
        optimal_coulomb_pa=np.hypot(up.shear_pa, right.shear_pa) + friction * own.normal_pa,
        singular=np.isnan(own.normal_pa),
    )


def _grid_points(model: SlipModel, step_km: float | None) -> pd.DataFrame:
    grid, origin, area = model.settings.grid, model.settings.origin, model.area
    if step_km is not None:
        checked_number("step_km", step_km, low=1e-6)
    if grid is None and origin is not None:
        x, y, _ = offset(origin, area[:2], area[2:])
        grid = NodeGrid((x[0], y[0]), (x[1], y[1]), (max(size_km(area)) / 100,) * 2)
    if grid is not None:
        grid = grid if step_km is None else NodeGrid(grid.start_km, grid.finish_km, (step_km, step_km))
        return pd.DataFrame(dict(zip(ON_PLANE, grid.nodes_km(), strict=True)))
    cells = 100 if step_km is None else max(2, round(max(size_km(area)) / step_km))
    if cells > MOST_CELLS:
        raise InputError(f"A step of {step_km:g} km makes a grid {cells:,} wide, over the limit of {MOST_CELLS:,}.")
    longitude, latitude = map_cell_centres(area, cells=cells)
    return pd.DataFrame({"longitude": wrap_longitude(longitude.ravel()), "latitude": latitude.ravel()})


def _in_plane(model: SlipModel, patches: pd.DataFrame, points_km: pd.DataFrame) -> Floats:
    return stress_change(patches, points_km, shear_modulus_pa=model.shear_modulus_pa, poisson_ratio=model.poisson_ratio)


def _with_degrees(model: SlipModel, table: pd.DataFrame) -> pd.DataFrame:
    if not model.settings.located or model.settings.origin is None:
        return table
    east, north = table[list(ON_PLANE)].to_numpy(dtype=float).T
    longitude, latitude, _ = travel(*model.settings.origin, east_km=east, north_km=north)
    return table.assign(longitude=longitude, latitude=latitude)
