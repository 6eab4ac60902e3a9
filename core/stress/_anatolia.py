"""An approximate model of the North Anatolian sequence, traced on the bundled faults. See docs/anatolia.md."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from core._base.cautions import Caution
from core._base.errors import checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, distance_km, unit_vectors
from core._base.smoothing import Area
from core.basemap import faults
from core.catalogs import load_bundled
from core.stress._model import SlipModel
from core.stress._sequence import Rupture, RuptureSequence
from core.stress._sources import deep_slip, patches_under, tapered
from core.stress._traces import cut, ends_of, leg_lengths_km, receivers

ANATOLIAN_AREA: Area = (26.0, 42.6, 37.7, 42.7)

_PIECE_KM = 5
_SMOOTHING_KM = 200
_DEEP_TOLERANCE_DEGREES = 0.005

_NOTES = (
    Caution("The model is approximate. The paper used slip measured along each rupture, which is not at hand."),
    "Each rupture is traced on the generalised GEM faults, between ends that may be 10 to 20 km off.",
    "Its slip is a plateau with tapered ends, scaled to the moment in the paper's Table 1, or Global CMT's for 1999.",
    "Stress within about 15 km of a rupture's ends and bends follows from those choices, even in its sign.",
    "Deep slip has the paper's rates. The crust is a uniform half-space, with no afterslip or viscous relaxation.",
    "Epicentres are ISC's, and the early ones lie up to 55 km from their faults.",
    "Other earthquakes are left out, among them 1912 at Ganos and those of 2020 and 2023 on the East Anatolian Fault.",
)


class Reach(NamedTuple):
    """The part of a GEM trace, or of several joined by "+", between two longitudes. Any dip is to the north."""

    code: str
    west: float = -180
    east: float = 180
    dip: float = 90
    rake: float = 180


@dataclass(frozen=True)
class _Earthquake:
    isc_id: int
    magnitude: float
    moment_nm: float
    reaches: tuple[Reach, ...]  # From east to west.
    bottom_km: float = 12.5


_EZINEPAZARI = Reach("004+003", 35.9, 36.97, dip=50, rake=135)
_DUZCE = Reach("010", dip=54, rake=-167)

_EARTHQUAKES = {
    "1939 Erzincan": _Earthquake(902291, 7.9, 52e19, (Reach("003", west=36.97), _EZINEPAZARI)),
    "1942 Niksar–Erbaa": _Earthquake(900592, 6.9, 1.7e19, (Reach("005", east=37.0), Reach("006", west=36.45))),
    "1943 Tosya": _Earthquake(900102, 7.7, 29e19, (Reach("006", east=36.45),)),
    "1944 Bolu–Gerede": _Earthquake(899277, 7.5, 15e19, (Reach("007", east=33.2), Reach("008", west=31.32))),
    "1949 Karlıova": _Earthquake(896772, 7.1, 3.5e19, (Reach("001", east=41.0),)),
    "1951 Kurşunlu": _Earthquake(894620, 6.8, 1.4e19, (Reach("378", dip=60, rake=90),)),
    "1957 Abant": _Earthquake(886602, 6.8, 1.4e19, (Reach("008", east=31.32), Reach("009", west=30.9))),
    "1966 Varto": _Earthquake(844692, 6.6, 0.6e19, (Reach("126"),)),
    "1967 Mudurnu": _Earthquake(833573, 7.0, 2.7e19, (Reach("009"),)),
    "1971 Bingöl": _Earthquake(784837, 6.8, 1.2e19, (Reach("046", east=40.83, rake=0),)),
    "1992 Erzincan": _Earthquake(299638, 6.5, 0.4e19, (Reach("002", east=39.85), Reach("003", west=39.5))),
    "1999 İzmit": _Earthquake(1655218, 7.6, 28.8e19, (Reach("012", west=29.4),), bottom_km=18),
    "1999 Düzce": _Earthquake(1650092, 7.2, 6.65e19, (_DUZCE,), bottom_km=18),
}

# From here on, reaches run from west to east.
_NORTHERN = (Reach("996"), Reach("013"), Reach("012", east=30.27), Reach("009", east=30.78))
_SOUTHERN = (Reach("023", east=29.0), Reach("022"), Reach("009", 30.77, 30.78))
_MAIN = (
    Reach("009", west=30.77),
    Reach("008"),
    Reach("007", 31.6, 33.4),
    Reach("006", west=33.7),
    Reach("005", east=37.0),
    Reach("003", west=37.5),
    Reach("002", west=39.8),
    Reach("001", west=40.6),
    Reach("126"),
)
_EAST = (Reach("052+051"), Reach("049", west=39.7), Reach("046"), Reach("045", west=41))
_NORTHEAST = (Reach("115"), Reach("084", west=41.6))
_DEEP_SLIP = ((_MAIN, 24, 180), (_NORTHERN, 16, 180), (_SOUTHERN, 9, 180), (_EAST, 18, 0), (_NORTHEAST, 5, 0))

RUPTURE_NAMES = tuple(_EARTHQUAKES)
_STRANDS = {
    "Main": (
        *(Reach("996", west=26), Reach("013"), Reach("012", east=30.42), Reach("009"), Reach("008")),
        *(Reach("007", east=33.2), Reach("006"), Reach("005", east=37.06), Reach("003", west=37.06)),
        *(Reach("002"), Reach("001"), Reach("126")),
    ),
    "Düzce": (Reach("012", west=30.42), _DUZCE),
    "İznik–Geyve": (Reach("023"), Reach("022")),
    "Ezinepazarı": (_EZINEPAZARI, Reach("003", 36.97, 37.06)),
}


class AnatolianSequence(RuptureSequence):
    """Marks the built-in sequence, whose maps follow the bends of its fault and take the paper's regional stress."""


def north_anatolian(*, taper: float = 0.2) -> RuptureSequence:
    """The eleven ruptures of Stein et al. (1997), İzmit and Düzce, and the paper's secular loading.

    The model is approximate, and its `notes` say why.

    Parameters
    ----------
    taper
        The share of a rupture's length at each end over which slip falls to zero, from 0 (uniform) to 0.5.
    """
    return _sequence(checked_number("taper", taper, low=0, high=0.5))


def rupture_points(name: str, depth_km: float) -> pd.DataFrame:
    """Receivers on a rupture of the model, with the columns of `fault_points`."""
    return reach_points(_EARTHQUAKES[name].reaches, depth_km)


def nearest_to_epicentre(rupture: Rupture, depth_km: float) -> pd.Series:
    """The row of `rupture_points` at which the stress "at the epicentre" is taken. Early epicentres lie far off."""
    points = rupture_points(rupture.name, depth_km)
    middles = np.mean(ends_of(points), axis=0)
    return points.iloc[int(distance_km(*middles.T, *np.array([rupture.longitude, rupture.latitude])).argmin())]


def reach_points(reaches: tuple[Reach, ...], depth_km: float) -> pd.DataFrame:
    return receivers(_pieces(reaches), checked_number("depth_km", depth_km, low=0, high=700)).drop(columns="leg")


def main_fault_points(*, depth_km: float = 8.0) -> pd.DataFrame:
    """Receivers about 5 km apart along the North Anatolian Fault, for a profile.

    The columns are those of `fault_points` for place and orientation, `strand` ("Main" or one of three branches)
    and `distance_km`, eastward along the fault from 26°E. Each strand runs from west to east.
    """
    strands = [
        reach_points(reaches, depth_km).sort_values("start_longitude").assign(strand=name)
        for name, reaches in _STRANDS.items()
    ]
    points, line = pd.concat(strands, ignore_index=True), _line((*_NORTHERN, *_MAIN))
    along_km = np.append(0, np.cumsum(leg_lengths_km(line)))
    middle = (points["start_longitude"] + points["end_longitude"]) / 2
    return points.assign(distance_km=np.interp(middle, line[:, 0], along_km) - np.interp(26, line[:, 0], along_km))


def anatolian_strike(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """The eastward strike in degrees of the North Anatolian Fault near each point, smoothed over about 100 km.

    Parameters
    ----------
    longitude, latitude
        The points in degrees east and north.
    """
    points = unit_vectors(*np.broadcast_arrays(longitude, latitude))
    total, weights = np.zeros(points.shape[:-1]), np.zeros(points.shape[:-1])
    for centre, strike, length_km in zip(*_course(), strict=True):
        spread = 1 + 2 * (1 - points @ centre) * (EARTH_RADIUS_KM / _SMOOTHING_KM) ** 2
        weight = length_km / (spread * spread * spread)
        total += weight * strike
        weights += weight
    return np.asarray(total / weights)


@cache
def _course() -> tuple[Floats, Floats, Floats]:
    pieces = cut(_line((*_NORTHERN, *_MAIN)), 25)
    centres = unit_vectors(pieces["longitude"].to_numpy(), pieces["latitude"].to_numpy())
    return centres, pieces["strike"].to_numpy(), pieces["length_km"].to_numpy()


@lru_cache(maxsize=8)
def _sequence(taper: float) -> RuptureSequence:
    events = load_bundled("isc").events
    origins = events.set_index(events["event_id"].astype(str))
    ruptures = []
    for name, earthquake in _EARTHQUAKES.items():
        pieces, origin = _pieces(earthquake.reaches), origins.loc[str(earthquake.isc_id)]
        shape = tapered(pieces["length_km"].to_numpy(), taper)
        patches = patches_under(pieces.assign(slip_m=shape), 0.0, earthquake.bottom_km)
        patches["slip_m"] *= earthquake.moment_nm / SlipModel(patches).moment_nm
        trace = np.stack(ends_of(pieces), axis=1).reshape(-1, 2)
        ruptures.append(
            Rupture(
                SlipModel(patches, name=name, notes=_NOTES[:4]),
                origin["time"],
                longitude=float(origin["longitude"]),
                latitude=float(origin["latitude"]),
                magnitude=earthquake.magnitude,
                trace=shapely.get_coordinates(shapely.simplify(shapely.LineString(trace), 5e-4)),
            )
        )
    deep = [deep_slip(_line(reaches), rate_mm_yr=rate, rake=rake).patches for reaches, rate, rake in _DEEP_SLIP]
    loading = SlipModel(pd.concat(deep, ignore_index=True), name="Deep slip in one year", notes=_NOTES[4:5])
    name = "North Anatolian Fault, 1939–1999 (approximate)"
    return AnatolianSequence(ruptures, loading=loading, uniform_pa_per_year=1e3, name=name, notes=_NOTES)


def _pieces(reaches: tuple[Reach, ...]) -> pd.DataFrame:
    """Whole pieces of the traces, running westward.

    A trace is always cut in the same places, so a receiver on it lies midway between the edges of any rupture's
    patches, clear of the singular stress at each step in slip.
    """
    chosen: list[pd.DataFrame] = []
    for reach in reaches:
        pieces = _pieces_of(reach.code)
        pieces = pieces[pieces["longitude"].between(reach.west, reach.east)]
        if reach.dip < 90:
            pieces = _straightened(pieces)
        legs = pieces["leg"] + 1000 * len(chosen)
        chosen.append(pieces.assign(leg=legs, dip=float(reach.dip), rake=float(reach.rake)))
    return pd.concat(chosen, ignore_index=True)


def _straightened(pieces: pd.DataFrame) -> pd.DataFrame:
    """The best straight line. Dipping rectangles would part or overlap under each bend, making spikes of stress."""
    line = np.polyfit(pieces["longitude"], pieces["latitude"], 1, w=np.sqrt(pieces["length_km"]))
    ends = np.array([pieces["start_longitude"].iloc[0], pieces["end_longitude"].iloc[-1]])
    return cut(np.column_stack([ends, np.polyval(line, ends)]), _PIECE_KM)


@cache
def _pieces_of(code: str) -> pd.DataFrame:
    return cut(_corners(code)[::-1], _PIECE_KM)


@cache
def _line(reaches: tuple[Reach, ...]) -> Floats:
    """One unbroken line through the corners of the reaches, as deep slip does not stop at a step in the trace."""
    traces = [(_corners(reach.code), reach) for reach in reaches]
    corners = np.concatenate([xy[(xy[:, 0] >= reach.west) & (xy[:, 0] <= reach.east)] for xy, reach in traces])
    return np.asarray(shapely.get_coordinates(shapely.simplify(shapely.LineString(corners), _DEEP_TOLERANCE_DEGREES)))


@cache
def _corners(code: str) -> Floats:
    """A trace of the EMME compilation, from west to east."""
    if "+" in code:
        return np.concatenate([_corners(part) for part in code.split("+")])
    table = faults()
    corners = shapely.get_coordinates(table.loc[table["fault_id"] == f"ME_TRCS{code}", "geometry"].item())
    return np.asarray(corners if corners[0, 0] < corners[-1, 0] else corners[::-1])
