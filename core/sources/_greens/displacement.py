"""Green's functions of displacement in flat layers, and their combination for a moment tensor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import Complexes, Floats
from core._base.summaries import summarised
from core._base.velocity import VelocityModel
from core.sources._greens.solver import checked_array, checked_depths, solve
from core.sources._greens.synthesis import Window
from core.sources._tensors import source_weights

MAX_DISTANCE_KM = 5000.0


@summarised()
@dataclass(frozen=True, eq=False)
class GreensFunctions:
    """Displacement in m per N m at several distances from one source depth.

    `radiation` gives the strengths of the four fundamental sources for a tensor and an azimuth.

    Attributes
    ----------
    depth_km, receiver_depth_km
        The depths of the source and the receivers in km, positive down from sea level.
    distances_km
        The receivers' horizontal distances from the source, in km.
    spectra
        The axes are distance, component (Z up, R away, T clockwise), fundamental source and frequency.
    window
        The duration and the highest frequency for which they hold.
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
        """The seconds after the origin at which `traces` and `displacement` are sampled.

        Parameters
        ----------
        interval_s
            The seconds between samples.
        start_s
            The time of the first, in seconds after the origin. It may be negative.
        """
        return self.window.times(interval_s, start_s)

    def traces(self, *, interval_s: float, rise_s: float = 0.0, start_s: float = 0.0) -> Floats:
        """Displacement in m per N m, of shape (distance, component, fundamental source, time).

        Parameters
        ----------
        interval_s
            The seconds between samples.
        rise_s
            The seconds for which a triangular moment rate lasts. 0 is a step in moment at the origin time.
        start_s
            The time of the first sample, in seconds after the origin. It may be negative.
        """
        return self.window.series(self.spectra, interval_s=interval_s, rise_s=rise_s, start_s=start_s)

    def displacement(
        self, tensor: ArrayLike, *, azimuths: ArrayLike, interval_s: float, rise_s: float = 0.0, start_s: float = 0.0
    ) -> Floats:
        """Z, R and T in m, of shape (distance, 3, time).

        Parameters
        ----------
        tensor
            The (3, 3) moment tensor in N m, on the axes north, east and down.
        azimuths
            From the source to the receivers, in degrees clockwise from north: one for all, or one per distance.
        interval_s
            The seconds between samples.
        rise_s
            The seconds for which a triangular moment rate lasts. 0 is a step in moment at the origin time.
        start_s
            The time of the first sample, in seconds after the origin. It may be negative.
        """
        angles = checked_array("azimuths", azimuths, low=-720, high=720)
        if len(angles) not in (1, len(self.distances_km)):
            raise InputError(f"There are {len(angles)} azimuths for {len(self.distances_km)} distances. Give one each.")
        spectra = (radiation(tensor, azimuths=angles)[..., None] * self.spectra).sum(axis=-2)
        return self.window.series(spectra, interval_s=interval_s, rise_s=rise_s, start_s=start_s)


def radiation(tensor: ArrayLike, *, azimuths: ArrayLike) -> Floats:
    """The weights (..., 3, 4) of the fundamental sources in Z, R and T. Tensors and azimuths broadcast.

    Parameters
    ----------
    tensor
        Moment tensors (..., 3, 3) in N m, on the axes north, east and down.
    azimuths
        From the source to the receivers, in degrees clockwise from north.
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
    """The displacement that a point source causes in flat layers. Results are cached.

    Parameters
    ----------
    model
        The flat layers, with their density and Q.
    depth_km
        The source's depth in km, positive down from sea level.
    distances_km
        The receivers' horizontal distances from the source, in km, up to 5,000.
    duration_s
        The seconds after the origin for which time series are wanted.
    max_frequency_hz
        Time series are whole, to 0.7%, up to this frequency in Hz, and fade to nothing at 1.6 times that.
    receiver_depth_km
        The receivers' depth in km. By default the model's surface.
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
    """`GreensFunctions.spectra` at just these frequencies, to compare with records times exp(−damping × t).

    Parameters
    ----------
    model
        The flat layers, with their density and Q.
    depth_km
        The source's depth in km, positive down from sea level.
    distances_km
        The receivers' horizontal distances from the source, in km, up to 5,000.
    frequencies_hz
        The frequencies to compute, in Hz.
    damping_per_s
        The rate of that exponential decay, in 1/s. It must be above 0, and a smaller one takes longer.
    receiver_depth_km
        The receivers' depth in km. By default the model's surface.
    """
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
