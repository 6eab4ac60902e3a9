"""Green's functions of displacement in flat layers, and their combination for a moment tensor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import Complexes, Floats
from core._base.velocity import VelocityModel
from core.sources._greens.solver import checked_array, checked_depths, solve
from core.sources._greens.synthesis import Window
from core.sources._tensors import source_weights

MAX_DISTANCE_KM = 5000.0


@dataclass(frozen=True, eq=False)
class GreensFunctions:
    """Displacement in m per N m at several distances from one source depth.

    The axes of `spectra` are distance, component (Z up, R away, T clockwise), fundamental source and frequency.
    `radiation` gives the strengths of the four sources for a tensor and an azimuth.
    """

    depth_km: float
    receiver_depth_km: float
    distances_km: Floats
    spectra: Complexes
    window: Window

    @property
    def frequencies_hz(self) -> Floats:
        return self.window.laplace.imag / (2 * np.pi)

    @property
    def damping_per_s(self) -> float:
        """The spectra are those of the response to an impulse of moment, times exp(−damping × t)."""
        return float(self.window.laplace[0].real)

    def times(self, *, interval_s: float, start_s: float = 0.0) -> Floats:
        """The seconds after the origin at which `traces` and `displacement` are sampled."""
        return self.window.times(interval_s, start_s)

    def traces(self, *, interval_s: float, rise_s: float = 0.0, start_s: float = 0.0) -> Floats:
        """(distance, 3, 4, time), for a step in moment at time 0, or a triangular moment rate lasting `rise_s`."""
        return self.window.series(self.spectra, interval_s=interval_s, rise_s=rise_s, start_s=start_s)

    def displacement(
        self, tensor: ArrayLike, *, azimuths: ArrayLike, interval_s: float, rise_s: float = 0.0, start_s: float = 0.0
    ) -> Floats:
        """Z, R and T in m, of shape (distance, 3, time), for a tensor in N m and one azimuth or one per distance."""
        angles = checked_array("azimuths", azimuths, low=-720, high=720)
        if len(angles) not in (1, len(self.distances_km)):
            raise InputError(f"There are {len(angles)} azimuths for {len(self.distances_km)} distances. Give one each.")
        spectra = (radiation(tensor, azimuths=angles)[..., None] * self.spectra).sum(axis=-2)
        return self.window.series(spectra, interval_s=interval_s, rise_s=rise_s, start_s=start_s)


def radiation(tensor: ArrayLike, *, azimuths: ArrayLike) -> Floats:
    """The weights (..., 3, 4) of the fundamental sources in Z, R and T. Tensors (..., 3, 3) and azimuths broadcast.

    Tensors are in north, east and down axes. Azimuths are degrees clockwise from north, from the source.
    """
    even, odd = source_weights(tensor, azimuths)
    return np.stack([even, even, odd], axis=-2)


def greens_functions(
    model: VelocityModel,
    *,
    depth_km: float,
    distances_km: ArrayLike,
    duration_s: float,
    max_frequency_hz: float,
    receiver_depth_km: float | None = None,
) -> GreensFunctions:
    """Green's functions for `duration_s` after the origin, by default at the model's surface. They are cached.

    Time series are whole, to 0.7%, up to `max_frequency_hz`, and fade to nothing at 1.6 times that.
    """
    window = Window(duration_s, max_frequency_hz)
    receiver = float(model.top_km[0]) if receiver_depth_km is None else receiver_depth_km
    spectra = _spectra(model, depth_km, receiver, distances_km, window.laplace, window.quiet_s)
    return GreensFunctions(depth_km, receiver, np.array(distances_km, dtype=float, ndmin=1), spectra, window)


def greens_spectra(
    model: VelocityModel,
    *,
    depth_km: float,
    distances_km: ArrayLike,
    frequencies_hz: ArrayLike,
    damping_per_s: float,
    receiver_depth_km: float | None = None,
) -> Complexes:
    """`GreensFunctions.spectra` at just these frequencies, to compare with records times exp(−damping × t)."""
    damping = checked_number("damping_per_s", damping_per_s, low=1e-6)
    laplace = damping + 2j * np.pi * checked_array("frequencies_hz", frequencies_hz, low=0, high=1e4)
    receiver = float(model.top_km[0]) if receiver_depth_km is None else receiver_depth_km
    farthest = checked_array("distances_km", distances_km, low=0, high=MAX_DISTANCE_KM).max()
    # False reflections come when the damping has made them 10,000 times weaker than the direct waves.
    return _spectra(model, depth_km, receiver, distances_km, laplace, farthest / model.vp_km_s.min() + 9.2 / damping)


def _spectra(
    model: VelocityModel, depth_km: float, receiver_km: float, distances: ArrayLike, laplace: Complexes, quiet_s: float
) -> Complexes:
    spectra = solve(
        model,
        depth_km=checked_depths("depth_km", model, checked_number("depth_km", depth_km))[0],
        receiver_depths_km=checked_depths("receiver_depth_km", model, checked_number("receiver_depth_km", receiver_km)),
        distances_km=checked_array("distances_km", distances, low=0, high=MAX_DISTANCE_KM),
        laplace=laplace,
        duration_s=float(quiet_s),
        stress=False,
    )
    return spectra[0][:, [2, 0, 1]] * np.array([-1, 1, 1])[:, None, None]
