"""Simulates the long-period records of an earthquake, and the example that the page opens with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, bearing, distance_km, wrap_longitude
from core._base.summaries import summarised
from core._base.velocity import VelocityModel, bundled_model
from core.sources._cmt.traces import Origin, checked_origin
from core.sources._greens.displacement import greens_functions
from core.sources._tensors import moment_tensor
from core.stress import Plane, moment_of
from core.waveforms import Archive, Piece, StationsLike, as_stations, open_pieces

_LEAD_S, _AFTER_S = 100, 460  # Records have a sample a second.
_HIGHEST_HZ = 0.125
_NOISE_BAND_HZ = (1 / 50, 1 / 20)


@summarised()
@dataclass(frozen=True, eq=False)
class SimulatedEvent:
    """Simulated displacement on Z, N and E, with the truth.

    Attributes
    ----------
    title, credit
        What to call the records, and where they come from.
    archive
        The displacement in m, at one sample a second.
    stations, model
        Where it was recorded, and the layers that the waves crossed.
    centroid, depth_km
        The true origin time, latitude and longitude, and the depth in km.
    plane, mw
        The true strike, dip and rake in degrees, and the moment magnitude.
    moment_rate
        A table of time_s after the origin, and rate_nm_s in N m/s.
    settings
        The arguments of `prepare_traces` for `archive`.
    """

    title: str
    credit: str
    archive: Archive
    stations: pd.DataFrame
    model: VelocityModel
    centroid: Origin
    depth_km: float
    plane: Plane
    mw: float
    moment_rate: pd.DataFrame
    settings: dict[str, Any]


def simulate_event(
    model: VelocityModel,
    stations: StationsLike,
    *,
    time: Any,
    latitude: float,
    longitude: float,
    depth_km: float,
    strike: float,
    dip: float,
    rake: float,
    mw: float,
    subevents: Sequence[tuple[float, float, float]] = ((0.0, 4.0, 1.0),),
    noise: float = 0.1,
    path_error: float = 0.0,
    seed: int = 0,
) -> SimulatedEvent:
    """Records of a point source, whole at periods above 8 s.

    Parameters
    ----------
    model
        The flat layers, with their density and Q.
    stations
        A table of station, latitude and longitude in degrees, or an ObsPy Inventory.
    time
        The origin time. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a zone.
    latitude, longitude
        The source's position, in degrees.
    depth_km
        Its depth in km, positive down from sea level.
    strike, dip, rake
        Its fault plane and slip in degrees, after Aki and Richards.
    mw
        Its moment magnitude.
    subevents
        Triangles of moment rate, each as its start in s, its duration in s, and its share of the moment.
    noise
        The ratio of RMS noise to the median RMS signal of that component, both from 20 to 50 s.
    path_error
        Stands for an uneven Earth: each path is longer or shorter by a share with this standard deviation.
    seed
        Fixes the random numbers: the same seed gives the same result.
    """
    stations = as_stations(stations)
    origin, noise = checked_origin(time, latitude, longitude), checked_number("noise", noise, low=0, high=1e3)
    tensor, pulses = moment_tensor(strike=strike, dip=dip, rake=rake, moment_nm=moment_of(mw)), _pulses(subevents)
    if not {"station", "latitude", "longitude"} <= set(stations) or stations.empty or not stations["station"].is_unique:
        raise InputError("stations must have one row for each station, with its station, latitude and longitude.")
    here, there = (
        (origin.longitude, origin.latitude),
        (stations["longitude"].to_numpy(), stations["latitude"].to_numpy()),
    )
    rng = np.random.default_rng(seed)
    stretch = rng.lognormal(0, checked_number("path_error", path_error, low=0, high=0.2), len(stations))
    greens = greens_functions(
        model,
        depth_km=depth_km,
        distances_km=distance_km(*here, *there) * stretch,
        duration_s=_AFTER_S,
        max_frequency_hz=_HIGHEST_HZ,
    )
    azimuths, size = bearing(*here, *there), _LEAD_S + _AFTER_S
    motion, times, rate = np.zeros((len(stations), 3, size)), np.arange(0, pulses[:, :2].sum(1).max() + 0.5, 0.25), 0.0
    for start, duration, share in pulses:
        waves = greens.displacement(
            tensor * share, azimuths=azimuths, interval_s=1, rise_s=duration, start_s=-_LEAD_S - start
        )
        motion += waves[..., :size]
        rate += np.interp(times, start + duration * np.array([0, 0.5, 1]), [0, 2 * share * moment_of(mw) / duration, 0])
    (up, radial, transverse), away = motion.swapaxes(0, 1), bearing(*there, *here)[:, None] + 180
    north, east = radial * cosdg(away) - transverse * sindg(away), radial * sindg(away) + transverse * cosdg(away)
    records = _noisy(np.stack([up, north, east], axis=1), noise, rng)
    first = origin.time.value - _LEAD_S * 10**9
    pieces = [
        Piece(f"XX.{station}..LH{component}", first, 1.0, size, samples)
        for station, three in zip(stations["station"], records, strict=True)
        for component, samples in zip("ZNE", three, strict=True)
    ]
    placed = stations.drop(columns="network", errors="ignore")
    return SimulatedEvent(
        title=f"Simulated Mw {mw:g} earthquake",
        credit=f"Simulated by QuakeLens in the model {model.name}. These are not real records.",
        archive=open_pieces(pieces, "The simulated event"),
        stations=placed,
        model=model,
        centroid=origin,
        depth_km=float(depth_km),
        plane=Plane(float(strike), float(dip), float(rake)),
        mw=float(mw),
        moment_rate=pd.DataFrame({"time_s": times, "rate_nm_s": rate}),
        settings=vars(origin) | {"units": "displacement", "stations": placed, "band_s": (20.0, 50.0)},
    )


def simulate_aegean(*, noise: float = 0.25, path_error: float = 0.015, seed: int = 0) -> SimulatedEvent:
    """A right-lateral Mw 6.9 event of two subevents, after that of 24 May 2014 in the North Aegean.

    Its stations are invented: ST01 to ST12, about 30° apart, clockwise from just east of north. The epicentre
    in `settings` lies 0.1° south and east of the centroid, so that the search has something to find.

    Parameters
    ----------
    noise
        The ratio of RMS noise to the median RMS signal of that component, both from 20 to 50 s.
    path_error
        Each path is longer or shorter by a share with this standard deviation.
    seed
        Fixes the random numbers: the same seed gives the same result.
    """
    latitude, longitude = 40.4, 25.3
    distances = [190, 310, 230, 340, 170, 280, 210, 330, 180, 260, 300, 220]
    azimuths = np.arange(15, 360, 30) + np.array([-3, 2, 4, -2, 1, -4, 3, -1, 2, -3, 0, 2])
    event = simulate_event(
        bundled_model("ak135"),
        stations_around(latitude, longitude, np.array(distances, dtype=float), azimuths),
        time="2014-05-24T09:25:03",
        latitude=latitude,
        longitude=longitude,
        depth_km=15,
        strike=75,
        dip=80,
        rake=-170,
        mw=6.9,
        subevents=((0, 12, 0.35), (16, 14, 0.65)),
        noise=noise,
        path_error=path_error,
        seed=seed,
    )
    settings = event.settings | {"latitude": 40.3, "longitude": 25.4}
    return replace(event, title="Simulated Mw 6.9 in the North Aegean", settings=settings)


def stations_around(latitude: float, longitude: float, distances_km: Floats, azimuths: Floats) -> pd.DataFrame:
    """Stations ST01, ST02 and so on, at those distances and azimuths from a point."""
    arc = distances_km / EARTH_RADIUS_KM
    sine = sindg(latitude) * np.cos(arc) + cosdg(latitude) * np.sin(arc) * cosdg(azimuths)
    east = np.arctan2(sindg(azimuths) * np.sin(arc) * cosdg(latitude), np.cos(arc) - sindg(latitude) * sine)
    return pd.DataFrame(
        {
            "station": [f"ST{number + 1:02d}" for number in range(len(arc))],
            "latitude": np.degrees(np.arcsin(sine)),
            "longitude": wrap_longitude(longitude + np.degrees(east)),
            "elevation_m": 0.0,
        }
    )


def _pulses(subevents: Sequence[tuple[float, float, float]]) -> Floats:
    try:
        rows = [(start, duration, share) for start, duration, share in subevents]
    except (TypeError, ValueError):
        rows = []
    if not rows:
        raise InputError("subevents must list a start in s, a duration in s and a share of the moment for each.")
    for start, duration, share in rows:
        checked_number("A subevent's start", start, low=0, high=200)
        checked_number("A subevent's duration", duration, low=0.5, high=200)
        checked_number("A subevent's share", share, above=0)
    pulses = np.array(rows, dtype=float)
    pulses[:, 2] /= pulses[:, 2].sum()
    return pulses


def _noisy(records: Floats, level: float, rng: np.random.Generator) -> Floats:
    """The noise is white in velocity, so that it grows with period in displacement, as real noise does."""
    frequencies = fft.rfftfreq(records.shape[-1])
    band = (frequencies >= _NOISE_BAND_HZ[0]) & (frequencies <= _NOISE_BAND_HZ[1])
    noise = fft.rfft(rng.standard_normal(records.shape)) / np.maximum(frequencies, 0.005)
    steps = fft.rfft(np.diff(records, prepend=records[..., :1]))  # A static offset would leak into the band.
    signal = np.median(np.linalg.norm(steps[..., band] / (2 * np.pi * frequencies[band]), axis=-1), axis=0)
    scale = level * signal[:, None] / np.linalg.norm(noise[..., band], axis=-1, keepdims=True)
    return np.asarray(records + fft.irfft(noise * scale, records.shape[-1]))
