"""The picks of a batch of events as padded arrays, and the two kernels that evaluate trial hypocentres."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.geometry import EARTH_RADIUS_KM, Floats
from core._base.globe import local_axes, to_degrees
from core.location._travel import Tables, arc_km, seconds_at

_PARTNERS = 12  # Of each pick in the pair sum, which is therefore complete up to 25 picks.


@dataclass(frozen=True)
class Batch:
    """Arrays of (events, picks), of which the first `count` in a row are real.

    Points are (events, trials, 3): km east and north on the plane that touches the globe at the event's
    `frame` (up, east, north), and depth.
    """

    tables: Tables
    station: NDArray[np.int64]
    phase: NDArray[np.int64]
    seconds: Floats
    error_s: Floats
    valid: NDArray[np.bool_]
    count: NDArray[np.int64]
    frame: Floats
    model_error: float
    depth_km: tuple[float, float]

    def take(self, rows: NDArray[np.intp]) -> "Batch":
        names = ("station", "phase", "seconds", "error_s", "valid", "count", "frame")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def places(self, points: Floats) -> tuple[Floats, Floats]:
        """The longitude and latitude of one point for each event."""
        shift = np.einsum("ea,eak->ek", points[:, :2] / EARTH_RADIUS_KM, self.frame[:, 1:])
        return to_degrees(self.frame[:, 0] + shift)

    def centred(self, longitude: Floats, latitude: Floats) -> "Batch":
        return replace(self, frame=np.stack(local_axes(longitude, latitude), axis=1))

    def travel(self, points: Floats) -> Floats:
        """Travel times of shape (events, trials, picks)."""
        out = np.zeros((*points.shape[:2], self.seconds.shape[1]))
        _predict(self.tables, self.station, self.phase, self.count, self.frame, np.ascontiguousarray(points), out)
        return out

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """Travel times, and arrival times' derivatives by east, north, depth and origin time on a last axis."""
        step = self.tables.spacing_km / 8
        shifted = points[:, :, None] + step * np.eye(4, 3, -1)
        times = self.travel(shifted.reshape(len(points), -1, 3)).reshape(*shifted.shape[:3], -1)
        slopes = np.ones_like(times)
        slopes[:, :, :3] = (times[:, :, 1:] - times[:, :, :1]) / step
        return times[:, :, 0], slopes.swapaxes(2, 3)

    def variance(self, travel: Floats) -> Floats:
        """Of each pick at its stated error, with the model's share of the travel time added in quadrature."""
        return np.asarray(self.error_s[:, None] ** 2 + (self.model_error * travel) ** 2)

    def agreement(self, points: Floats, blur_s: Floats) -> Floats:
        """The equal-differential-time sum of each point, with `blur_s` more error to stand for its whole cell."""
        travel, out = self.travel(points), np.zeros(points.shape[:2])
        _pair_sums(travel, self.seconds, self.error_s**2 + blur_s[:, None] ** 2, self.count, self.model_error, out)
        return out


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _predict(
    tables: Tables,
    station: NDArray[np.int64],
    phase: NDArray[np.int64],
    count: NDArray[np.int64],
    frame: Floats,
    points: Floats,
    out: Floats,
) -> None:
    vectors = tables.station_vectors
    for event in range(len(points)):
        for trial in range(points.shape[1]):
            east, north = points[event, trial, 0] / EARTH_RADIUS_KM, points[event, trial, 1] / EARTH_RADIUS_KM
            scale = 1 / math.sqrt(1 + east * east + north * north)
            x = scale * (frame[event, 0, 0] + east * frame[event, 1, 0] + north * frame[event, 2, 0])
            y = scale * (frame[event, 0, 1] + east * frame[event, 1, 1] + north * frame[event, 2, 1])
            z = scale * (frame[event, 0, 2] + east * frame[event, 1, 2] + north * frame[event, 2, 2])
            for pick in range(count[event]):
                s = station[event, pick]
                distance = arc_km(x - vectors[s, 0], y - vectors[s, 1], z - vectors[s, 2])
                out[event, trial, pick] = seconds_at(tables, s, phase[event, pick], distance, points[event, trial, 2])


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _pair_sums(
    travel: Floats, seconds: Floats, variance: Floats, count: NDArray[np.int64], model_error: float, out: Floats
) -> None:
    """Σ exp(−(rₐ − r_b)² / 2v) / √v over pairs of picks, where r is time less travel time and v = vₐ + v_b."""
    origin, spread = np.empty(2 * seconds.shape[1], np.float32), np.empty(2 * seconds.shape[1], np.float32)
    one, zero, scale = np.float32(1), np.float32(0), np.float32(1 / 16)
    for event in range(len(travel)):
        n = count[event]
        partners = min(_PARTNERS, n // 2)
        for trial in range(travel.shape[1]):
            for a in range(n):
                origin[a] = origin[a + n] = seconds[event, a] - travel[event, trial, a]
                spread[a] = spread[a + n] = variance[event, a] + (model_error * travel[event, trial, a]) ** 2
            total = zero
            for partner in range(partners):
                lag = np.uint64((partner + 1) * (n // 2) // partners)
                for b in range(np.uint64(n)):
                    precision, gap = one / (spread[b] + spread[b + lag]), origin[b] - origin[b + lag]
                    bell = max(one - scale * gap * gap * precision, zero)  # Its 8th power is the Gaussian, nearly.
                    bell *= bell
                    bell *= bell
                    total += bell * bell * np.sqrt(precision)
            out[event, trial] = total
