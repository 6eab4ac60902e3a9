"""Coulomb stress through time on a receiver fault (De La Hoz et al. 2021, section 5.2)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core._base.velocity import VelocityModel
from core.sources._greens.displacement import MAX_DISTANCE_KM
from core.sources._greens.solver import checked_array, checked_depths
from core.sources._greens.stress import combined, static_spectra, stress_spectra
from core.sources._greens.synthesis import Window
from core.sources._mechanism import plane_vectors_ned
from core.sources._tensors import checked_plane, moment_tensor

# The mechanisms, friction and Skempton's coefficient of the paper's Table 1, and the magnitude and depths of its
# Figure 7. The paper gives no position for the receiver, so the distance and azimuth are ours.
WESTERN_HIGH_2011: dict[str, Any] = {
    "strike": 113.0,
    "dip": 83.0,
    "rake": -148.0,
    "magnitude": 5.0,
    "depth_km": 11.5,
    "receiver_strike": 300.0,
    "receiver_dip": 34.0,
    "receiver_rake": -143.0,
    "receiver_depth_km": 1.5,
    "distance_km": 5.0,
    "azimuth": 60.0,
    "friction": 0.25,
    "skempton": 0.6,
}

_LOG_RISE_S = make_interp_spline([3.0, 4.0, 5.0, 7.0], np.log([0.07, 0.14, 0.3, 3.0]), k=1)
_MAGNITUDES = {"low": -2.0, "high": 9.5}
_SAMPLES_PER_CYCLE = 16
_MOST_SWEPT = 200
_STRESS_DROP_PA = 3e6
_TENSOR_COLUMNS = {"nn": (0, 0), "ee": (1, 1), "dd": (2, 2), "ne": (0, 1), "nd": (0, 2), "ed": (1, 2)}


@summarised()
@dataclass(frozen=True, eq=False)
class DynamicStress:
    """Stress through time on a receiver fault, in Pa with tension positive. Times count from the origin.

    Attributes
    ----------
    series
        time_s, shear_pa, normal_pa, pore_pressure_pa, coulomb_pa, and the tensor on the axes north, east and down, as
        in s_ne_pa.
    maximum_pa, maximum_time_s
        The highest Coulomb stress, and when it comes, in seconds.
    minimum_pa, minimum_time_s
        The same for the lowest.
    static_pa
        The Coulomb stress that stays once the waves have passed.
    rise_s, max_frequency_hz
        The source's rise time in seconds, and the top of the band in Hz, as they were used.
    notes
        Sentences on where the result may mislead.
    """

    series: pd.DataFrame
    maximum_pa: float
    maximum_time_s: float
    minimum_pa: float
    minimum_time_s: float
    static_pa: float
    rise_s: float
    max_frequency_hz: float
    notes: tuple[str, ...]


def rise_time(magnitude: float) -> float:
    """Seconds: Table 1's 0.07, 0.14 and 0.3 at Mw 3, 4 and 5, with a logarithm that is linear between and below.

    Above, it grows with the cube root of the moment, as for a constant stress drop.
    """
    return float(np.exp(_LOG_RISE_S(checked_number("magnitude", magnitude, **_MAGNITUDES))))


def _moment_nm(magnitude: float) -> float:
    return 10 ** (1.5 * checked_number("magnitude", magnitude, **_MAGNITUDES) + 9.1)


@dataclass(frozen=True, kw_only=True)
class _Setting:
    """The keywords that the three functions share."""

    strike: float
    dip: float
    rake: float
    magnitude: float
    depth_km: float
    receiver_strike: float
    receiver_dip: float
    receiver_rake: float
    receiver_depth_km: float
    distance_km: float
    azimuth: float
    friction: float = 0.25
    skempton: float = 0.6
    rise_s: float | None = None
    duration_s: float | None = None
    max_frequency_hz: float | None = None

    def rise(self, magnitude: float) -> float:
        return rise_time(magnitude) if self.rise_s is None else checked_number("rise_s", self.rise_s, above=0)

    def projections(self) -> Floats:
        """The tensors whose products with a stress give its shear, normal, pore-pressure and Coulomb parts."""
        plane = checked_plane(self.receiver_strike, self.receiver_dip, self.receiver_rake, prefix="receiver_")
        normal, slip = plane_vectors_ned(*plane)
        shear, unclamping = np.outer(slip, normal), np.outer(normal, normal)
        pressure = -checked_number("skempton", self.skempton, low=0, high=1) * np.eye(3) / 3
        friction = checked_number("friction", self.friction, low=0, high=2)
        return np.stack([shear, unclamping, pressure, shear + friction * (unclamping + pressure)])


class _Field:
    """The stress of 1 N m at some receiver depths."""

    def __init__(self, model: VelocityModel, setting: _Setting, depths_km: ArrayLike) -> None:
        self.setting, self.projections = setting, setting.projections()
        tensor = moment_tensor(strike=setting.strike, dip=setting.dip, rake=setting.rake)
        azimuth = checked_number("azimuth", setting.azimuth)
        depth = checked_depths("depth_km", model, checked_number("depth_km", setting.depth_km))[0]
        distance = checked_number("distance_km", setting.distance_km, low=0, high=MAX_DISTANCE_KM)
        self.depths_km = checked_depths("receiver_depth_km", model, depths_km)
        self.ranges_km = np.hypot(distance, self.depths_km - depth)

        duration, highest = setting.duration_s, setting.max_frequency_hz
        if duration is None:
            duration = _duration_s(model, depth, self.depths_km, self.ranges_km)
        if highest is None:
            highest = min(20.0, 600 / checked_number("duration_s", duration, above=0))
        self.window = Window(duration, highest)
        self.interval_s = 1 / (_SAMPLES_PER_CYCLE * highest)
        where: dict[str, Any] = {"depth_km": depth, "receiver_depths_km": self.depths_km, "distance_km": distance}
        self.spectra = combined(stress_spectra(model, **where, window=self.window), tensor, azimuth)
        static = combined(static_spectra(model, **where), tensor, azimuth)[..., 0]
        self.static = (self.projections[3] * static).sum(axis=(1, 2))

    def extremes(self, magnitude: float) -> pd.DataFrame:
        """A row per depth."""
        moment, rise = _moment_nm(magnitude), self.setting.rise(magnitude)
        spectra = np.einsum("ij,dijf->df", self.projections[3], self.spectra)
        coulomb = moment * self.window.series(spectra, interval_s=self.interval_s, rise_s=rise)
        return pd.DataFrame(
            {
                "receiver_depth_km": self.depths_km,
                "magnitude": float(magnitude),
                "rise_s": rise,
                "minimum_pa": coulomb.min(axis=1),
                "maximum_pa": coulomb.max(axis=1),
                "static_pa": moment * self.static,
                "minimum_time_s": coulomb.argmin(axis=1) * self.interval_s,
                "maximum_time_s": coulomb.argmax(axis=1) * self.interval_s,
            }
        )

    def notes(self, extremes: pd.DataFrame) -> tuple[str, ...]:
        notes = []
        if (rise := extremes["rise_s"].min()) * self.window.max_frequency_hz < 2:
            notes.append(
                Caution(
                    f"The band ends at {self.window.max_frequency_hz:.3g} Hz, and a rise time of {rise:.2g} s needs "
                    f"{2 / rise:.3g} Hz, so its peaks may be too low."
                )
            )
        magnitude = extremes["magnitude"].max()
        diameter_km = 2e-3 * (7 * _moment_nm(magnitude) / (16 * _STRESS_DROP_PA)) ** (1 / 3)
        if self.ranges_km.min() < 2 * diameter_km:
            notes.append(
                Caution(
                    f"An Mw {magnitude:g} rupture is about {_rounded(diameter_km)} km across and the receiver is "
                    f"as near as {_rounded(self.ranges_km.min())} km, so a point source is only a rough guide."
                )
            )
        if magnitude > 6 and self.setting.rise_s is None:
            usual_s = 4.8e-6 * _moment_nm(magnitude) ** (1 / 3)  # Twice the half-duration of Dahlen and Tromp (1998).
            notes.append(
                Caution(
                    f"The moment is released in {rise_time(magnitude):.1f} s, scaled up from Table 1. A rupture of "
                    f"this size usually takes about {usual_s:.0f} s, so the peaks are likely too high."
                )
            )
        if extremes[["minimum_time_s", "maximum_time_s"]].to_numpy().max() > 0.9 * self.window.duration_s:
            notes.append(
                Caution("An extreme falls at the end of the time window. A longer duration may hold a larger one.")
            )
        return tuple(notes)


def _rounded(km: float) -> str:
    return f"{km:.2g}" if km < 10 else f"{km:.0f}"


def _duration_s(model: VelocityModel, depth_km: float, depths_km: Floats, ranges_km: Floats) -> float:
    """Twice the time of S along the straight line, and a few echoes from the surface."""
    bottoms = np.append(model.top_km[1:], np.inf)
    levels = np.append(depths_km, depth_km)[:, None]
    vertical_s = ((np.clip(levels, model.top_km, bottoms) - model.top_km) / model.vs_km_s).sum(axis=1)
    apart = np.abs(depths_km - depth_km)
    mean_slowness = np.abs(vertical_s[:-1] - vertical_s[-1]) / np.maximum(apart, 1e-6)
    slowness = np.where(apart > 1e-6, mean_slowness, 1 / model.vs_km_s[model.layer_at(depth_km)])
    return float(math.ceil((2 * ranges_km * slowness + 2 * np.minimum(vertical_s[:-1], vertical_s[-1])).max() + 4))


def dynamic_stress(model: VelocityModel, **setting: Any) -> DynamicStress:
    """The stress that an earthquake's waves put on a fault: Δτ + μ (Δσn + Δp), with Δp = −B Δσkk / 3.

    Tension is positive, so a positive value brings the fault closer to failure. Only the model, the depths, the
    distance, the duration and the band reach the solver, whose results are cached.

    Parameters
    ----------
    model
        The flat layers, with their density and Q.
    **setting
        `WESTERN_HIGH_2011` is an example. The source has `strike`, `dip` and `rake` in degrees, `magnitude` (Mw) and
        `depth_km`. The receiver fault has `receiver_strike`, `receiver_dip` and `receiver_rake` in degrees and
        `receiver_depth_km`, and lies `distance_km` from the epicentre at `azimuth` degrees clockwise from north.
        Optional are `friction` (μ, 0.25), `skempton` (B, 0.6), the source's `rise_s` (by default from its magnitude),
        the `duration_s` of the series (by default until the waves have passed) and `max_frequency_hz` (by default 20,
        and less for a series of over 30 s).
    """
    given = _Setting(**setting)
    field = _Field(model, given, checked_number("receiver_depth_km", given.receiver_depth_km))
    extremes = field.extremes(given.magnitude)
    rise = given.rise(given.magnitude)
    stress = _moment_nm(given.magnitude) * field.window.series(
        field.spectra[0], interval_s=field.interval_s, rise_s=rise
    )
    names = ("shear_pa", "normal_pa", "pore_pressure_pa", "coulomb_pa")
    series = pd.DataFrame(
        {"time_s": field.window.times(field.interval_s)}
        | dict(zip(names, np.einsum("pij,ijt->pt", field.projections, stress), strict=True))
        | {f"s_{axes}_pa": stress[place] for axes, place in _TENSOR_COLUMNS.items()}
    )
    values = extremes.drop(columns=["receiver_depth_km", "magnitude"]).iloc[0].to_dict()
    return DynamicStress(series, **values, max_frequency_hz=field.window.max_frequency_hz, notes=field.notes(extremes))


def stress_by_depth(
    model: VelocityModel, *, receiver_depths_km: ArrayLike | None = None, **setting: Any
) -> pd.DataFrame:
    """The extremes of `dynamic_stress` against the receiver's depth (Figure 7a), with notes in `attrs["notes"]`.

    Parameters
    ----------
    model
        The flat layers, with their density and Q.
    receiver_depths_km
        Up to 200 depths in km, positive down from sea level. By default 0.5, 1.5, … 14.5 km below the surface, less any
        within 0.5 km of the source.
    **setting
        As for `dynamic_stress`. `receiver_depth_km` is not needed.
    """
    given = _Setting(**{"receiver_depth_km": math.nan} | setting)
    if receiver_depths_km is None:
        depths = model.top_km[0] + np.arange(0.5, 15)
        apart = depths - checked_number("depth_km", given.depth_km)
        receiver_depths_km = depths[np.hypot(checked_number("distance_km", given.distance_km), apart) >= 0.5]
    field = _Field(model, given, _swept("receiver_depths_km", receiver_depths_km, low=-10, high=6371))
    table = field.extremes(given.magnitude)
    table.attrs["notes"] = field.notes(table)
    return table


def stress_by_magnitude(model: VelocityModel, *, magnitudes: ArrayLike | None = None, **setting: Any) -> pd.DataFrame:
    """The extremes of `dynamic_stress` against Mw (Figure 7b), with notes in `attrs["notes"]`.

    Parameters
    ----------
    model
        The flat layers, with their density and Q.
    magnitudes
        Up to 200 moment magnitudes. By default 3 to 5 in steps of 0.25.
    **setting
        As for `dynamic_stress`. `magnitude` is not needed.
    """
    given = _Setting(**{"magnitude": math.nan} | setting)
    swept = _swept("magnitudes", np.linspace(3, 5, 9) if magnitudes is None else magnitudes, **_MAGNITUDES)
    field = _Field(model, given, checked_number("receiver_depth_km", given.receiver_depth_km))
    table = pd.concat([field.extremes(magnitude) for magnitude in swept], ignore_index=True)
    table.attrs["notes"] = field.notes(table)
    return table


def _swept(name: str, values: ArrayLike, *, low: float, high: float) -> Floats:
    array = checked_array(name, values, low=low, high=high)
    if len(array) > _MOST_SWEPT:
        raise InputError(f"{name} has {len(array):,} values. Give at most {_MOST_SWEPT}.")
    return array
