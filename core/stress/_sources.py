"""Slip models made from a trace, from a focal mechanism, or from a rate of deep slip."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.stress._halfspace import SHEAR_MODULUS_PA
from core.stress._model import SlipModel
from core.stress._traces import checked_trace, cut, ends_of, leg_lengths_km, moved, spanning

Law = Literal["blaser", "wells_coppersmith"]

_LONGEST_PATCH_KM = 100
_DEEP_STEPS = 4

# log10 of the subsurface length and of the down-dip width in km are a + b Mw. These are (a, b) for each.
_LAWS = {
    "blaser": {
        "strike-slip": ((-2.69, 0.64), (-1.12, 0.33)),
        "reverse": ((-2.37, 0.57), (-1.86, 0.46)),
        "normal": ((-1.91, 0.52), (-1.20, 0.36)),
    },
    "wells_coppersmith": {
        "strike-slip": ((-2.57, 0.62), (-0.76, 0.27)),
        "reverse": ((-2.42, 0.58), (-1.61, 0.41)),
        "normal": ((-1.88, 0.50), (-1.14, 0.35)),
    },
}
_CITATIONS = {"blaser": "Blaser et al. (2010)", "wells_coppersmith": "Wells and Coppersmith (1994)"}


def moment_of(magnitude: float) -> float:
    return float(10 ** (1.5 * checked_number("magnitude", magnitude, low=0, high=10) + 9.1))


def magnitude_of(moment_nm: float) -> float:
    return (math.log10(moment_nm) - 9.1) / 1.5


def from_trace(
    trace: ArrayLike,
    *,
    dip: float = 90.0,
    rake: float = 180.0,
    top_km: float = 0.0,
    bottom_km: float = 12.5,
    slip_m: float | None = None,
    magnitude: float | None = None,
    taper: float = 0.0,
    name: str = "Drawn fault",
) -> SlipModel:
    """A rupture whose top edge lies under `trace`, and which dips to the right of it. Slip is uniform with depth.

    Parameters
    ----------
    trace
        The fault's corners in the direction of strike, as a list of (longitude, latitude) in degrees.
    dip, rake
        In degrees, after Aki and Richards. By default the fault is vertical and right-lateral.
    top_km, bottom_km
        The depths of its upper and lower edges in km.
    slip_m
        The mean slip in m. Give either this or `magnitude`.
    magnitude
        The moment magnitude, from which the slip follows.
    taper
        The share of the length at each end over which slip falls linearly to zero, from 0 (uniform) to 0.5 (a
        triangle).
    name
        What the model is called in figures, files and messages.
    """
    corners = checked_trace(trace)
    dip, rake = _checked_plane(dip, rake)
    top_km = checked_number("top_km", top_km, low=0, high=700)
    bottom_km = checked_number("bottom_km", bottom_km, above=top_km, high=800)
    taper = checked_number("taper", taper, low=0, high=0.5)
    if (slip_m is None) == (magnitude is None):
        raise InputError("Give either slip_m or magnitude for the fault, and not both.")

    length_km = float(leg_lengths_km(corners).sum())
    area_m2 = 1e6 * length_km * (bottom_km - top_km) / math.sin(math.radians(dip))
    if magnitude is None:
        mean_m = checked_number("slip_m", slip_m, above=0, high=1000)
    else:
        mean_m = moment_of(magnitude) / (SHEAR_MODULUS_PA * area_m2)
    # A taper takes about eight steps, however short it is.
    pieces = cut(corners, max(taper, 0.01) * length_km / 8 if taper else length_km).assign(dip=dip, rake=rake)
    pieces["slip_m"] = mean_m * tapered(pieces["length_km"].to_numpy(), taper)

    notes = [
        f"The fault is {length_km:.3g} km long, with a mean slip of {mean_m:.3g} m and "
        f"Mw {magnitude_of(SHEAR_MODULUS_PA * area_m2 * mean_m):.2f}."
    ]
    if mean_m > min(length_km, bottom_km - top_km) * 2:
        notes.append(
            Caution(
                f"{mean_m:.3g} m is far more slip than faults of this size have. Enlarge the fault or lessen the slip."
            )
        )
    if dip < 90 and len(corners) > 2:
        notes.append(
            Caution("The rectangles of a dipping fault part or overlap beneath its bends, where stress is unreliable.")
        )
    return SlipModel(patches_under(pieces, top_km, bottom_km), name=name, notes=tuple(notes))


def from_mechanism(
    *,
    longitude: float,
    latitude: float,
    depth_km: float,
    strike: float,
    dip: float,
    rake: float,
    magnitude: float,
    law: Law = "blaser",
    name: str = "Focal mechanism",
) -> SlipModel:
    """A rectangle of uniform slip centred on a point, with the moment of `magnitude` and the size given by `law`.

    The laws are those of Blaser et al. (2010), which takes in subduction earthquakes, and Wells and Coppersmith
    (1994). A rectangle that would stand above the ground slides down its own plane until it does not.

    Parameters
    ----------
    longitude, latitude
        The centre of the rectangle in degrees east and north.
    depth_km
        The depth of that centre in km, positive down.
    strike, dip, rake
        The plane that slipped, in degrees after Aki and Richards.
    magnitude
        The moment magnitude.
    law
        The scaling of length and width with magnitude: "blaser" or "wells_coppersmith".
    name
        What the model is called in figures, files and messages.
    """
    longitude = checked_number("longitude", longitude, low=-720, high=720)
    latitude = checked_number("latitude", latitude, low=-89.9, high=89.9)
    depth_km = checked_number("depth_km", depth_km, low=0, high=800)
    strike = checked_number("strike", strike, low=-360, high=360) % 360
    dip, rake = _checked_plane(dip, rake, shallowest=0)
    moment_nm = moment_of(magnitude)
    if not isinstance(law, str) or law not in _LAWS:
        raise InputError(f"law must be {' or '.join(map(repr, _LAWS))}, not {law!r}.")
    if dip == 0 and depth_km == 0:
        raise InputError("A fault with a dip of 0 and a depth_km of 0 lies on the ground. Give it a depth.")

    style = "reverse" if 45 < rake < 135 else "normal" if -135 < rake < -45 else "strike-slip"
    length_km, width_km = (10 ** (a + b * magnitude) for a, b in _LAWS[law][style])
    slip_m = moment_nm / (SHEAR_MODULUS_PA * 1e6 * length_km * width_km)
    notes = [
        f"By {_CITATIONS[law]}, a {style} earthquake of Mw {magnitude:.2f} is about {length_km:.3g} km long and "
        f"{width_km:.3g} km wide, which takes {slip_m:.3g} m of slip.",
        "Real slip is uneven, so stress within a fault's width of the rupture is unreliable.",
    ]
    if magnitude < 5 or (law == "wells_coppersmith" and magnitude > 8):
        notes.append(
            Caution("The scaling law is stretched at this magnitude, beyond most of the earthquakes behind it.")
        )
    sin_dip, cos_dip = math.sin(math.radians(dip)), math.cos(math.radians(dip))
    up_dip_km = width_km / 2
    if up_dip_km * sin_dip > depth_km:
        up_dip_km = depth_km / sin_dip
        notes.append(
            Caution(f"The fault was moved {width_km / 2 - up_dip_km:.2g} km down its dip, to keep it below ground.")
        )

    top_longitude, top_latitude, turn = moved(longitude, latitude, strike - 90, up_dip_km * cos_dip)
    patch = {
        "longitude": float(top_longitude),
        "latitude": float(top_latitude),
        "depth_km": max(depth_km - up_dip_km * sin_dip, 0.0),
        "strike": float(strike + turn) % 360,
        "dip": dip,
        "rake": rake,
        "length_km": length_km,
        "width_km": width_km,
        "slip_m": slip_m,
        "opening_m": 0.0,
    }
    return SlipModel(pd.DataFrame([patch]), name=name, notes=tuple(notes))


def from_cmt(event: Mapping[str, Any] | pd.Series, *, plane: int = 1, law: Law = "blaser") -> SlipModel:
    """`from_mechanism` on nodal plane 1 or 2 of a row of a catalog such as `load_bundled("gcmt").events`.

    Parameters
    ----------
    event
        It has longitude, latitude, depth_km, magnitude, and the plane's strike1, dip1 and rake1 (or 2) in degrees. If
        it has scalar_moment_nm, that sets the moment.
    plane
        Which nodal plane slipped: 1 or 2.
    law
        The scaling of length and width with magnitude: "blaser" or "wells_coppersmith".
    """
    if plane not in (1, 2):
        raise InputError(f"plane must be 1 or 2, not {plane!r}.")
    columns = {name: name for name in ("longitude", "latitude", "depth_km", "magnitude")}
    columns |= {name: f"{name}{plane:.0f}" for name in ("strike", "dip", "rake")}
    if missing := [column for column in columns.values() if pd.isna(event.get(column))]:
        raise InputError(f"The event has no {' or '.join(missing)}. Pick one with a focal mechanism and a magnitude.")
    values = {name: event[column] for name, column in columns.items()}
    if not pd.isna(event.get("scalar_moment_nm")):
        values["magnitude"] = magnitude_of(checked_number("scalar_moment_nm", event["scalar_moment_nm"], above=0))
    label = "Focal mechanism" if pd.isna(event.get("event_id")) else event["event_id"]
    return from_mechanism(**values, law=law, name=f"{label}, plane {plane:.0f}")


def deep_slip(
    trace: ArrayLike,
    *,
    rate_mm_yr: float,
    rake: float = 180.0,
    locked_km: float = 12.5,
    full_km: float = 24.0,
    bottom_km: float = 100.0,
    name: str = "Deep slip",
) -> SlipModel:
    """One year of steady slip on a vertical fault under `trace`, so that its stress is a rate in Pa per year.

    Parameters
    ----------
    trace
        The fault's corners, as a list of (longitude, latitude) in degrees.
    rate_mm_yr
        The full rate of slip in mm per year.
    rake
        The direction of slip in degrees: 180 is right-lateral and 0 left-lateral.
    locked_km, full_km
        The depths in km between which the rate rises linearly from zero to the full rate.
    bottom_km
        The depth in km down to which the full rate goes on.
    name
        What the model is called in figures, files and messages.
    """
    corners = checked_trace(trace)
    slip_m = checked_number("rate_mm_yr", rate_mm_yr, above=0, high=1000) / 1000
    _, rake = _checked_plane(90, rake)
    locked_km = checked_number("locked_km", locked_km, low=0)
    full_km = checked_number("full_km", full_km, low=locked_km)
    bottom_km = checked_number("bottom_km", bottom_km, above=full_km, high=1e5)

    # A ramp is an integral over steps. With steps at the Gauss points, four do the work of about a hundred even ones.
    nodes, weights = np.polynomial.legendre.leggauss(_DEEP_STEPS if full_km > locked_km else 1)
    depths = np.append(locked_km + (full_km - locked_km) * (nodes + 1) / 2, bottom_km)
    pieces = cut(corners, _LONGEST_PATCH_KM).assign(dip=90.0, rake=rake)
    layers = [
        patches_under(pieces.assign(slip_m=slip_m * share), top, bottom)
        for share, top, bottom in zip(np.cumsum(weights) / 2, depths[:-1], depths[1:], strict=True)
    ]
    return SlipModel(pd.concat(layers, ignore_index=True), name=name, notes=("This is the slip of one year.",))


def tapered(lengths_km: Floats, taper: float) -> Floats:
    """The slip at the middle of successive pieces, over the mean slip."""
    along = (np.cumsum(lengths_km) - lengths_km / 2) / lengths_km.sum()
    shape = np.minimum(np.minimum(along, 1 - along), taper) if taper else np.ones(len(along))
    return np.asarray(shape / np.average(shape, weights=lengths_km))


def patches_under(pieces: pd.DataFrame, top_km: float, bottom_km: float) -> pd.DataFrame:
    """The patches under pieces of trace with a dip, rake and slip_m. Like pieces of one leg share a patch."""
    stretch = (pieces["length_km"].cumsum() - pieces["length_km"] / 2) // _LONGEST_PATCH_KM
    alike = np.column_stack([pieces[["leg", "dip", "rake", "slip_m"]], stretch])
    first = np.flatnonzero(np.append(True, (alike[1:] != alike[:-1]).any(axis=1)))
    starts, ends = ends_of(pieces)
    spans = spanning(starts[first], ends[np.append(first[1:], len(pieces)) - 1])
    dip, rake, slip_m = pieces[["dip", "rake", "slip_m"]].to_numpy()[first].T
    return spans[["longitude", "latitude", "strike", "length_km"]].assign(
        depth_km=top_km,
        dip=dip,
        rake=rake,
        width_km=(bottom_km - top_km) / np.sin(np.radians(dip)),
        slip_m=slip_m,
        opening_m=0.0,
    )


def _checked_plane(dip: float, rake: float, *, shallowest: float = 1) -> tuple[float, float]:
    rake = checked_number("rake", rake, low=-360, high=360)
    return checked_number("dip", dip, low=shallowest, high=90), 180 - (180 - rake) % 360
