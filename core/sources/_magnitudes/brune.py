"""Averages the stations' source spectra, and fits Brune's spectrum, M0 / (1 + (f/fc)²), to the average."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core._base.geometry import Floats

Flags = NDArray[np.bool_]

STEPS_PER_OCTAVE = 4
_FEWEST_FREQUENCIES = STEPS_PER_OCTAVE + 1
_TURNS = 4
_OUTLYING = 0.7  # In log10. Radiation and site seldom put a station this far from the rest, but a wrong gain does.
_STATION_SCATTER = 0.2  # In log10: what is assumed, with the weight of two stations, beside the measured scatter.
_LEAST_MISFIT = 0.03
_MODEL_ERROR = 0.07  # In log10: of the speed at the source and the mean radiation, which no station averages out.
_Q_ERROR = 0.3  # The relative error taken for t*.
_PLATEAU_RATIO = 1.5  # The corner must be this far above the lowest frequency used.


@dataclass(frozen=True)
class BruneFit:
    """Spectra are in N m. `corner_hz` is NaN where it lies above the band, and `error` is that of log10 moment."""

    moment_nm: float
    error: float
    corner_hz: float
    has_plateau: bool
    stations: int
    spectrum: Floats
    noise: Floats
    curve: Floats
    counts: NDArray[np.int64]  # Stations averaged at each frequency, and 0 outside the band that was fitted.


def fit_brune(
    frequencies_hz: Floats, signal: Floats, noise: Floats, t_star_s: Floats, *, min_snr: float, min_stations: int
) -> BruneFit | None:
    """From spectra (stations, frequencies) in N m, NaN where unknown. None if too little stands above the noise."""
    known = np.isfinite(signal) & (noise > 0)
    noise = np.where(known, noise, np.inf)
    logs = np.where(known, 0.5 * np.log10(np.maximum(signal**2 - noise**2, noise**2 / 4)), 0)
    used = known & (signal >= min_snr * noise)
    for turn in range(_TURNS):
        if not (used := _banded(used, min_stations)).any():
            return None
        mean, terms = _average(logs, used)
        outlying = np.abs(terms - np.median(terms[used.any(axis=1)])) > _OUTLYING
        if turn and used[outlying].any():
            if not (used := _banded(used & ~outlying[:, None], min_stations)).any():
                return None
            mean, terms = _average(logs, used)
        counts = used.sum(axis=0)
        level, corner, spread, resolved = _fitted(frequencies_hz, mean, counts)
        curve = 10**level / (1 + (frequencies_hz / corner) ** 2)
        if turn < _TURNS - 1:
            # Choosing by its own signal keeps a station only when it is loud. So choose again by the network's.
            used = known & (curve / noise >= np.sqrt(min_snr**2 - 1))

    heard, band = used.sum(axis=1) > 0, counts > 0
    stations = int(heard.sum())
    scatter = (np.sum(terms[heard] ** 2) + 2 * _STATION_SCATTER**2) / (stations + 1)
    tilt = _Q_ERROR * np.pi * frequencies_hz * t_star_s[heard].mean() / np.log(10)
    by_q = np.diff([_fitted(frequencies_hz, mean + sign * tilt, counts)[0] for sign in (-1, 1)])[0] / 2
    shown = np.where(band, used, known & heard[:, None])
    with np.errstate(invalid="ignore", divide="ignore"):
        raw, floor = (np.where(shown, np.log10(each), 0).sum(axis=0) / shown.sum(axis=0) for each in (signal, noise))
    return BruneFit(
        moment_nm=10**level,
        error=float(np.sqrt(scatter / stations + spread**2 + by_q**2 + _MODEL_ERROR**2)),
        corner_hz=corner if resolved else np.nan,
        has_plateau=bool(corner >= _PLATEAU_RATIO * frequencies_hz[band][0]),
        stations=stations,
        spectrum=10 ** np.where(band, mean, raw),
        noise=10**floor,
        curve=curve,
        counts=counts,
    )


def _banded(used: Flags, min_stations: int) -> Flags:
    """Only the longest run of frequencies with enough stations, if it spans an octave, and stations that stay in it."""
    used = used & (used.sum(axis=1, keepdims=True) >= 3)
    edges = np.flatnonzero(np.diff(used.sum(axis=0) >= min_stations, prepend=False, append=False)).reshape(-1, 2)
    start, stop = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    numbers = np.arange(used.shape[1])
    return np.asarray(used & (numbers >= start) & (numbers < stop) & (stop - start >= _FEWEST_FREQUENCIES))


def _average(logs: Floats, used: Flags) -> tuple[Floats, Floats]:
    """The mean spectrum and each station's offset from it, so that the mean takes no step where a station drops out."""
    terms, across, along = np.zeros(len(logs)), np.maximum(used.sum(axis=0), 1), np.maximum(used.sum(axis=1), 1)
    heard = used.any(axis=1)
    for _ in range(8):
        mean = np.sum(logs - terms[:, None], axis=0, where=used) / across
        terms = np.sum(logs - mean, axis=1, where=used) / along
    shift = terms[heard].mean()
    return mean + shift, terms - shift


def _fitted(frequencies_hz: Floats, logs: Floats, counts: NDArray[np.int64]) -> tuple[float, float, float, bool]:
    """The log10 plateau, the corner, the plateau's error, and whether the band shows the corner."""
    f, logs, weights = frequencies_hz[counts > 0], logs[counts > 0], counts[counts > 0] / counts.sum()
    corners = f[0] * 2 ** np.arange(-2, np.log2(f[-1] / f[0]) + 4, 1 / 32)
    plateaus = logs + np.log10(1 + (f / corners[:, None]) ** 2)
    levels = plateaus @ weights
    misfits = (plateaus - levels[:, None]) ** 2 @ weights
    best = int(np.argmin(misfits))
    # Neighbouring frequencies share half their bands, so only every second one is new.
    variance = max(misfits[best], _LEAST_MISFIT**2) / max(len(f) / 2 - 2, 1)
    chances = np.exp((misfits[best] - misfits) / (2 * variance))
    spread = np.sqrt(np.average((levels - levels[best]) ** 2, weights=chances) + variance)
    return float(levels[best]), float(corners[best]), float(spread), bool(corners[best] <= f[-1] and chances[-1] < 0.05)
