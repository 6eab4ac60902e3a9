"""The spectrum that each part of a moment tensor would leave on each trace, from each trial centroid."""

import numpy as np
import pandas as pd
from scipy.special import cosdg, sindg

from core._base.cache import content_key, remember
from core._base.geometry import Complexes, Floats, bearing, distance_km
from core._base.velocity import VelocityModel
from core.sources._cmt.traces import Traces
from core.sources._cmt.window import Window
from core.sources._greens.displacement import greens_functions, radiation

_BASIS = np.array(  # The tensors that Mxx, Myy, Mxy, Mxz and Myz multiply.
    [
        [[1, 0, 0], [0, 0, 0], [0, 0, -1]],
        [[0, 0, 0], [0, 1, 0], [0, 0, -1]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ],
    dtype=float,
)
_NODE_KM_PER_S = 0.2  # Times the shortest period: a dozen nodes to a wavelength at 2.4 km/s.
_SLOWEST_KM_S = 1.5


class Trials:
    """Kernels in m per N m of a step in moment. Green's functions are interpolated in distance."""

    def __init__(self, traces: Traces, model: VelocityModel, places: pd.DataFrame) -> None:
        self.places, self._model, self._window = places, model, traces.window
        here = places["longitude"].to_numpy()[:, None], places["latitude"].to_numpy()[:, None]
        there = traces.table["longitude"].to_numpy(), traces.table["latitude"].to_numpy()
        self._distances = distance_km(*np.broadcast_arrays(*here, *there))
        # Traces were rotated for the epicentre, so from another centroid each sees both R and T.
        turn = traces.table["direction"].to_numpy() - bearing(*there, *here) - 180
        seen = np.where(
            np.isnan(turn)[..., None], [1, 0, 0], np.stack([np.zeros_like(turn), cosdg(turn), sindg(turn)], -1)
        )
        strengths = radiation(_BASIS, azimuths=bearing(*here, *there)[..., None]) * seen[:, :, None, :, None]
        self._strengths = strengths.reshape(*strengths.shape[:3], 12)
        self._nodes = _nodes(self._distances.min(), self._distances.max(), self._window.band_s[0])
        self._key = content_key("cmt kernels", model.layers, self._window, self._distances, self._strengths)

    def in_band(self, depth_km: float) -> Complexes:
        """(places, frequencies in the band, traces, 5)."""
        key = content_key(self._key, depth_km)
        return remember(key, lambda: self._kernels(slice(None), depth_km, self._window.in_band))

    def at(self, place: int, depth_km: float) -> Complexes:
        """(all the window's frequencies, traces, 5)."""
        return np.asarray(self._kernels(slice(place, place + 1), depth_km, slice(None))[0])

    def _kernels(self, places: slice, depth_km: float, frequencies: slice | np.ndarray) -> Complexes:
        from scipy.interpolate import CubicSpline

        key = content_key(self._key, "table", depth_km)
        table = remember(key, lambda: _step_spectra(self._model, float(depth_km), self._nodes, self._window))
        parts = np.ascontiguousarray(table[..., frequencies]).view(float)
        kernels = (self._strengths[places] @ CubicSpline(self._nodes, parts)(self._distances[places])).view(complex)
        return np.ascontiguousarray(kernels.transpose(0, 3, 1, 2))


def _nodes(nearest_km: float, farthest_km: float, period_s: float) -> Floats:
    """Distances that cover the range. They crowd near the source, where the field changes faster than a wave."""
    nodes = [0.0]
    while len(nodes) < 6 or nodes[-3] < farthest_km:
        nodes.append(nodes[-1] + min(_NODE_KM_PER_S * period_s, 0.5 + 0.15 * nodes[-1]))
    return np.array(nodes[max(0, int(np.searchsorted(nodes, nearest_km)) - 3) :])


def _step_spectra(model: VelocityModel, depth_km: float, distances_km: Floats, window: Window) -> Complexes:
    """(distance, 12, frequency), at real frequencies. Velocity is transformed, since it dies away."""
    (short, long), frequencies = window.band_s, window.frequencies_hz
    duration = float(min(window.times_s[-1], distances_km[-1] / _SLOWEST_KM_S + 3 * long))
    greens = greens_functions(
        model, depth_km=depth_km, distances_km=distances_km, duration_s=duration, max_frequency_hz=frequencies[-1]
    )
    step, start, turn = 0.25 / frequencies[-1], -greens.window.ringing_s, 2j * np.pi * frequencies
    impulse = greens.spectra.reshape(len(distances_km), 12, -1) * greens.window.laplace
    velocity = greens.window.series(impulse, interval_s=step, rise_s=0.0, start_s=start)
    times = greens.times(interval_s=step, start_s=start)
    taper = np.sin(np.pi / 2 * np.clip((duration - times) / short, 0, 1)) ** 2
    return np.asarray((velocity * taper) @ (np.exp(-times[:, None] * turn) * step / turn))
