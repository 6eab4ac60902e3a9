"""The result of an inversion for the centroid moment tensor, and its files."""

import io
import json
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
import xxhash

from core._base.errors import InputError
from core._base.geometry import Floats
from core._version import __version__
from core.sources._cmt.moment_function import MomentFunction
from core.sources._cmt.traces import Origin
from core.sources._mechanism import PrincipalAxes, faulting_style, principal_axes, unit_tensor
from core.stress import Plane, magnitude_of


@dataclass(frozen=True, eq=False)
class CentroidSolution:
    """A double couple at its centroid. The records cannot tell which of `planes` is the fault.

    `observed` and `synthetic` are displacement in m at `times_s`, a row for each row of `traces`. That has
    station, component, channel, latitude, longitude, distance_km and azimuth from the centroid, weight,
    correlation, and status: "used", "rejected", "outlier" or "off".

    `grid` has every trial centroid: latitude, longitude, depth_km, strike, dip, rake, residual, cost (what the search
    minimises), and kagan_angle from the solution.
    `neighbours` and `left_out` (by station) have the same columns. `axis_residuals` has
    azimuth, plunge, and the least residual with the P axis (p_residual) or the T axis (t_residual) there.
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


def solution_bytes(solution: CentroidSolution, format: str = "json") -> bytes:
    """The content of a "json" or "quakeml" file."""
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
    from obspy import UTCDateTime
    from obspy.core import event as q
    from obspy.io.quakeml.core import _write_quakeml

    root = f"smi:local/quakelens/cmt/{xxhash.xxh3_64_hexdigest(_json(solution))}"
    used, axes, moment = solution.traces[solution.traces["status"] == "used"], solution.axes, solution.moment_nm
    count, gap, start = int(used["station"].nunique()), solution.azimuthal_gap, solution.origin
    epicentre = q.Origin(
        resource_id=f"{root}/start",
        time=UTCDateTime(ns=start.time.value),
        latitude=start.latitude,
        longitude=start.longitude,
    )
    centroid = q.Origin(
        resource_id=f"{root}/centroid",
        time=UTCDateTime(ns=solution.centroid_time.value),
        latitude=solution.latitude,
        longitude=solution.longitude,
        depth=1000 * solution.depth_km,
        depth_type="from moment tensor inversion",
        origin_type="centroid",
        quality=q.OriginQuality(used_station_count=count, azimuthal_gap=gap),
    )
    magnitude = q.Magnitude(
        resource_id=f"{root}/mw",
        mag=round(solution.mw, 3),
        magnitude_type="Mw",
        origin_id=centroid.resource_id,
        station_count=count,
    )
    short, long = solution.settings["band_s"]
    tensor = q.MomentTensor(
        resource_id=f"{root}/tensor",
        derived_origin_id=centroid.resource_id,
        moment_magnitude_id=magnitude.resource_id,
        scalar_moment=moment,
        tensor=q.Tensor(**solution.tensor_nm),
        variance_reduction=100 * (1 - solution.residual),
        double_couple=1.0,
        inversion_type="double couple",
        category="regional",
        data_used=[q.DataUsed("combined", count, len(used), short, long)],
    )
    mechanism = q.FocalMechanism(
        resource_id=f"{root}/mechanism",
        triggering_origin_id=epicentre.resource_id,
        nodal_planes=q.NodalPlanes(*(q.NodalPlane(*plane) for plane in solution.planes)),
        principal_axes=q.PrincipalAxes(
            t_axis=q.Axis(azimuth=float(axes.t_azimuth), plunge=float(axes.t_plunge), length=moment),
            p_axis=q.Axis(azimuth=float(axes.p_azimuth), plunge=float(axes.p_plunge), length=-moment),
            n_axis=q.Axis(azimuth=float(axes.null_azimuth), plunge=float(axes.null_plunge), length=0.0),
        ),
        azimuthal_gap=gap,
        moment_tensor=tensor,
    )
    event = q.Event(
        resource_id=f"{root}/event",
        origins=[centroid, epicentre],
        magnitudes=[magnitude],
        focal_mechanisms=[mechanism],
        preferred_origin_id=centroid.resource_id,
        preferred_magnitude_id=magnitude.resource_id,
        preferred_focal_mechanism_id=mechanism.resource_id,
        comments=[q.Comment(text=_printable(note), force_resource_id=False) for note in solution.notes],
        creation_info=q.CreationInfo(author="QuakeLens", version=__version__),
    )
    file = io.BytesIO()
    _write_quakeml(q.Catalog([event], resource_id=root), file)
    return file.getvalue()


def _printable(text: str) -> str:
    """Notes quote the names of files, and XML has no place for control characters."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
