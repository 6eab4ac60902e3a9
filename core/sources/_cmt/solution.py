"""The result of an inversion for the centroid moment tensor, and its files."""

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
import xxhash

from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.summaries import summarised
from core._version import __version__
from core.catalogs import OUR_IDS, event_tree, quakeml_bytes, read_by_obspy
from core.sources._cmt.moment_function import MomentFunction
from core.sources._cmt.traces import Origin
from core.sources._mechanism import PrincipalAxes, faulting_style, principal_axes, unit_tensor
from core.stress import Plane, magnitude_of

if TYPE_CHECKING:
    import obspy


@summarised("mw", "moment_nm", "style", "centroid_time")
@dataclass(frozen=True, eq=False)
class CentroidSolution:
    """A double couple at its centroid. The records cannot tell which of `planes` is the fault.

    Attributes
    ----------
    planes
        The two nodal planes: strike, dip and rake in degrees, after Aki and Richards.
    latitude, longitude, depth_km
        The centroid, in degrees and km, positive down.
    residual
        The share of the weighted records' power that the synthetics leave unexplained; 0 is a perfect fit.
    azimuthal_gap
        The widest angle without a used station, in degrees.
    moment_function
        How the moment grew with time.
    origin
        The origin time and epicentre that the search began from.
    traces
        A row per trace: station, component, channel, latitude, longitude, distance_km and azimuth from the
        centroid, weight, correlation, and status: "used", "rejected", "outlier" or "off".
    times_s
        The times of the samples, in seconds after the origin time.
    observed, synthetic
        Displacement in m at `times_s`, a row for each row of `traces`.
    grid
        Every trial centroid: latitude, longitude, depth_km, strike, dip, rake, residual, cost (what the search
        minimises), and kagan_angle from the solution, in degrees.
    neighbours, left_out
        With the columns of `grid`: the centroids beside the best, and the solution without each station in turn.
    axis_residuals
        Azimuth and plunge in degrees, and the least residual with the P axis (p_residual) or the T axis
        (t_residual) there.
    set_aside
        The channels that could not be used, and why.
    settings
        The options of the inversion.
    notes
        Sentences on what was assumed, and on reasons for doubt.
    """

    planes: tuple[Plane, Plane]
    latitude: float
    longitude: float
    depth_km: float
    residual: float
    azimuthal_gap: float
    moment_function: MomentFunction
    origin: Origin
    traces: pd.DataFrame
    times_s: Floats
    observed: Floats
    synthetic: Floats
    grid: pd.DataFrame
    neighbours: pd.DataFrame
    left_out: pd.DataFrame
    axis_residuals: pd.DataFrame
    set_aside: pd.DataFrame
    settings: dict[str, Any]
    notes: tuple[str, ...]

    @property
    def moment_nm(self) -> float:
        return self.moment_function.moment_nm

    @property
    def mw(self) -> float:
        return magnitude_of(self.moment_nm)

    @property
    def centroid_time(self) -> pd.Timestamp:
        return self.origin.time + pd.Timedelta(milliseconds=round(1000 * self.moment_function.centroid_time_s))

    @property
    def axes(self) -> PrincipalAxes:
        return principal_axes(**self.planes[0]._asdict())

    @property
    def style(self) -> str:
        return str(faulting_style(**self.planes[0]._asdict()))

    @property
    def tensor_nm(self) -> dict[str, float]:
        """As Global CMT gives it: r is up, t south and p east."""
        (nn, ne, nd), (_, ee, ed), (_, _, dd) = (self.moment_nm * unit_tensor(*self.planes[0])).tolist()
        return {"m_rr": dd, "m_tt": nn, "m_pp": ee, "m_rt": nd, "m_rp": -ed, "m_tp": -ne}

    @property
    def residual_map(self) -> pd.DataFrame:
        """The rows of `grid` at the centroid's depth."""
        return self.grid[self.grid["depth_km"] == self.depth_km].reset_index(drop=True)

    @property
    def depth_curve(self) -> pd.DataFrame:
        """The best row of `grid` at each depth."""
        return self.grid.loc[self.grid.groupby("depth_km")["cost"].idxmin()].reset_index(drop=True)

    def to_obspy(self) -> "obspy.Catalog":
        """One event, with the centroid and the starting origin, Mw, the planes, the axes and the moment tensor."""
        return read_by_obspy(_quakeml(self))


def solution_bytes(solution: CentroidSolution, format: str = "json") -> bytes:
    """The content of a file that holds the solution.

    Parameters
    ----------
    solution
        The result of `invert_cmt`.
    format
        "json", which also has the tables and settings, or "quakeml".
    """
    if format not in ("json", "quakeml"):
        raise InputError(f"format must be json or quakeml, not {format!r}.")
    return _json(solution) if format == "json" else _quakeml(solution)


def _json(solution: CentroidSolution) -> bytes:
    def rows(table: pd.DataFrame) -> Any:
        return table.astype(object).where(table.notna(), None).to_dict("records")

    def iso(time: pd.Timestamp) -> str:
        return f"{time:%Y-%m-%dT%H:%M:%S.%fZ}"

    source = solution.moment_function
    scalars = ("mw", "moment_nm", "latitude", "longitude", "depth_km", "residual", "azimuthal_gap", "style")
    tables = ("traces", "set_aside", "depth_curve", "residual_map", "neighbours", "left_out")
    content = {
        **solution.planes[0]._asdict(),
        **{name: getattr(solution, name) for name in scalars},
        "centroid_time": iso(solution.centroid_time),
        "planes": [plane._asdict() for plane in solution.planes],
        "axes": {name: float(angle) for name, angle in asdict(solution.axes).items()},
        "tensor_nm": solution.tensor_nm,
        "origin": vars(solution.origin) | {"time": iso(solution.origin.time)},
        "notes": solution.notes,
        "settings": solution.settings,
        "version": __version__,
        "moment_function": {
            name: rows(value) if isinstance(value, pd.DataFrame) else value
            for name, value in vars(source).items()
            if name != "band_passed"
        },
        **{name: rows(getattr(solution, name)) for name in tables},
    }
    return (json.dumps(content, indent=1, allow_nan=False) + "\n").encode()


def _quakeml(solution: CentroidSolution) -> bytes:
    root = f"{OUR_IDS}cmt/{xxhash.xxh3_64_hexdigest(_json(solution))}"
    used, axes, moment = solution.traces[solution.traces["status"] == "used"], solution.axes, solution.moment_nm
    count, (short, long) = int(used["station"].nunique()), solution.settings["band_s"]
    row = {name: getattr(solution, name) for name in ("latitude", "longitude", "depth_km", "azimuthal_gap")}
    row |= {"time": solution.centroid_time, "magnitude": round(solution.mw, 3), "magnitude_type": "Mw"}
    row |= {"station_count": count, "scalar_moment_nm": moment}
    row |= {f"{name.replace('_', '')}_nm": value for name, value in solution.tensor_nm.items()}
    for number, plane in enumerate(solution.planes, start=1):
        row |= {f"{name}{number}": angle for name, angle in plane._asdict().items()}
    names = {"event": "event", "origin": "centroid", "magnitude": "mw", "mechanism": "mechanism", "tensor": "tensor"}
    events = pd.DataFrame([row])
    tree = event_tree(events, ids={kind: f"{root}/{name}" for kind, name in names.items()})

    def values(**quantities: Any) -> dict[str, Any]:
        return {name: {"value": value} for name, value in quantities.items()}

    start = values(time=solution.origin.time, latitude=solution.origin.latitude, longitude=solution.origin.longitude)
    centroid = tree["origin"] | {"depthType": "from moment tensor inversion", "type": "centroid"}
    tree["origin"] = [centroid, {"@publicID": f"{root}/start", **start}]
    tree["magnitude"]["stationCount"] = count
    tree["focalMechanism"] |= {
        "triggeringOriginID": f"{root}/start",
        "azimuthalGap": solution.azimuthal_gap,
        "principalAxes": {
            "tAxis": values(azimuth=float(axes.t_azimuth), plunge=float(axes.t_plunge), length=moment),
            "pAxis": values(azimuth=float(axes.p_azimuth), plunge=float(axes.p_plunge), length=-moment),
            "nAxis": values(azimuth=float(axes.null_azimuth), plunge=float(axes.null_plunge), length=0.0),
        },
    }
    tree["focalMechanism"]["momentTensor"] |= {
        "momentMagnitudeID": f"{root}/mw",
        "varianceReduction": 100 * (1 - solution.residual),
        "doubleCouple": 1.0,
        "inversionType": "double couple",
        "category": "regional",
        "dataUsed": {"waveType": "combined", "stationCount": count, "componentCount": len(used)}
        | {"shortestPeriod": short, "longestPeriod": long},
    }
    tree["comment"] = [{"text": note} for note in solution.notes]
    tree["creationInfo"] = {"author": "QuakeLens", "version": __version__}
    return quakeml_bytes(events, tree, public_id=root)
