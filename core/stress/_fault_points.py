"""Receivers along the bundled active faults."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from core._base.errors import InputError, checked_number
from core._base.geometry import distance_km, wrap_longitude
from core._base.summaries import summarised
from core.basemap import faults
from core.stress._traces import cut_legs, receivers, spanning

_MOST_POINTS = 500_000
_SHALLOWEST_DIP = 5

# The rake and dip of each slip type, for the faults to which GEM gives none. The first word is the main sense.
_TYPICAL = {
    "Dextral": (180, 90),
    "Dextral_Transform": (180, 90),
    "Dextral-Oblique": (180, 90),
    "Sinistral": (0, 90),
    "Sinistral_Transform": (0, 90),
    "Normal": (-90, 55),
    "Normal-Strike-Slip": (-90, 55),
    "Spreading_Ridge": (-90, 55),
    "Reverse": (90, 45),
    "Reverse-Strike-Slip": (90, 45),
    "Blind Thrust": (90, 30),
    "Subduction_Thrust": (90, 20),
    "Dextral-Normal": (-150, 70),
    "Dextral-Reverse": (150, 70),
    "Sinistral-Normal": (-30, 70),
    "Sinistral-Reverse": (30, 70),
    "Normal-Dextral": (-120, 60),
    "Normal-Sinistral": (-60, 60),
    "Reverse-Dextral": (120, 60),
    "Reverse-Sinistral": (60, 60),
}
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_AZIMUTHS = {name: 22.5 * place for place, name in enumerate(_COMPASS.split())}


@summarised()
@dataclass(frozen=True)
class FaultPoints:
    """Receivers on mapped faults, and what had to be assumed for them.

    `points` has a row per piece of trace: longitude, latitude and depth_km of the receiver, its strike, dip and
    rake, the piece's length_km, its ends on the map (start_longitude, start_latitude, end_longitude, end_latitude),
    the fault's fault_id, name and slip_type, and `assumed`, which is true where GEM leaves the orientation open.
    """

    points: pd.DataFrame
    notes: tuple[str, ...]


def fault_points(
    west: float, east: float, south: float, north: float, *, depth_km: float = 8.0, spacing_km: float = 5.0
) -> FaultPoints:
    """Receivers on the GEM faults whose traces lie in a box.

    Parameters
    ----------
    west, east, south, north
        The box in degrees. Across the dateline, write 170 to 190. Longitudes come back in the same range.
    depth_km
        The depth of the receivers in km, positive down.
    spacing_km
        The greatest distance between them along a trace, in km.
    """
    west, east = (checked_number(name, value, low=-720, high=720) for name, value in (("west", west), ("east", east)))
    south, north = checked_number("south", south), checked_number("north", north)
    if east < west or north < south:
        raise InputError(
            f"The box from {west:g} to {east:g}°E and {south:g} to {north:g}°N is reversed. "
            "Give west before east and south before north; across the dateline, write 170 to 190."
        )
    depth_km = checked_number("depth_km", depth_km, low=0, high=700)
    spacing_km = checked_number("spacing_km", spacing_km, low=0.01)

    table = faults()
    boxes = shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in range(-720, 721, 360)])
    table = table[shapely.intersects(table["geometry"].to_numpy(), boxes)]
    planes = _planes(table)
    usable = planes[planes["rake"].notna()].reset_index(drop=True)

    corners, owner = shapely.get_coordinates(usable["geometry"].to_numpy(), return_index=True)
    joined = owner[1:] == owner[:-1]
    starts, ends, owner = corners[:-1][joined], corners[1:][joined], owner[1:][joined]
    if (count := distance_km(*starts.T, *ends.T).sum() / spacing_km) > _MOST_POINTS:
        raise InputError(
            f"A spacing_km of {spacing_km:g} puts {count:,.0f} points on these faults, and the limit is "
            f"{_MOST_POINTS:,}. Widen the spacing or shrink the box."
        )
    flip = usable["flip"].to_numpy(dtype=bool)[owner, None]
    pieces = cut_legs(np.where(flip, ends, starts), np.where(flip, starts, ends), spacing_km)
    of_piece = usable.iloc[owner[pieces.pop("leg").to_numpy()]].reset_index(drop=True)
    pieces = pieces.join(of_piece[["dip", "rake", "fault_id", "name", "slip_type", "assumed"]])

    centre = (west + east) / 2
    inside = (wrap_longitude(pieces["longitude"], centre=centre) - centre) ** 2 <= (east - centre) ** 2
    inside &= pieces["latitude"].between(south, north).to_numpy()
    points = receivers(pieces, depth_km)
    # With the side of the dip unknown, the point beneath the trace is the least wrong.
    place = ["longitude", "latitude", "strike"]
    points[place] = points[place].where(of_piece["sided"], pieces[place], axis=0)
    points["longitude"] = wrap_longitude(points["longitude"], centre=centre)
    for name in ("start_longitude", "end_longitude"):
        points[name] = points["longitude"] + wrap_longitude(points[name] - points["longitude"])
    return FaultPoints(points[inside].reset_index(drop=True), _notes(planes))


def _planes(table: pd.DataFrame) -> pd.DataFrame:
    """Each fault's dip and rake, and whether its trace must be flipped for it to dip to the right."""
    typical = np.array([_TYPICAL.get(kind, (np.nan, 90)) for kind in table["slip_type"]], dtype=float).reshape(-1, 2)
    rake, dip = table["rake"].to_numpy(), table["dip"].to_numpy()
    # EMME and SHARE derive the slip type from the rake. New Zealand's rakes are not those of Aki and Richards.
    agrees = ~(np.cos(np.radians(rake - typical[:, 0])) < 0.5) | table["source"].isin(["EMME", "SHARE"]).to_numpy()
    has_rake = np.isfinite(rake) & agrees & (table["source"] != "Litchfield_NZ_2013").to_numpy()
    has_dip = dip >= _SHALLOWEST_DIP
    rake, dip = np.where(has_rake, rake, typical[:, 0]), np.where(has_dip, dip, typical[:, 1])

    lines = table["geometry"].to_numpy()
    chord = spanning(*(shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)))
    direction = table["dip_direction"].str.extract(r"^(\w+)", expand=False)
    azimuth = direction.map(_AZIMUTHS).astype(float).fillna(pd.to_numeric(direction, errors="coerce")).to_numpy()
    rightward = np.sin(np.radians(azimuth - chord["strike"].to_numpy()))
    sided = (np.abs(rightward) > 0.2) | (dip == 90)
    upright = ~sided & (np.abs(np.sin(np.radians(rake))) < np.sqrt(0.5))
    return table.assign(
        rake=np.where(upright, np.where(np.cos(np.radians(rake)) > 0, 0.0, 180.0), rake),
        dip=np.where(upright, 90.0, dip),
        flip=rightward < -0.2,
        sided=sided | upright,
        upright=upright,
        typical=~(has_rake & has_dip),
        assumed=~(has_rake & has_dip & sided),
    )


def _notes(planes: pd.DataFrame) -> tuple[str, ...]:
    usable = planes[planes["rake"].notna()]
    counts = {
        "Left out, because GEM gives no sense of slip": len(planes) - len(usable),
        "Given the usual dip or rake of their slip type": usable["typical"].sum(),
        "Taken as vertical and purely strike-slip, because GEM gives no dip direction": usable["upright"].sum(),
        "Taken to dip to the right of the trace as drawn, which may be the wrong side": (~usable["sided"]).sum(),
    }
    return tuple(f"{what}: {count:,} of {len(planes):,} faults." for what, count in counts.items() if count)
