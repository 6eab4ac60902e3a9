"""The stress tensor at depth around a point source in flat layers, through time and at rest."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from core._base.geometry import Complexes, Floats
from core._base.velocity import VelocityModel
from core.sources._greens.solver import solve
from core.sources._greens.synthesis import Window
from core.sources._tensors import receiver_axes, source_weights

_PLACES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])  # Of the solver's six components in a tensor.


def stress_spectra(
    model: VelocityModel, *, depth_km: float, receiver_depths_km: Floats, distance_km: float, window: Window
) -> Complexes:
    """(receiver depth, component, source, frequency). No mechanism, azimuth or magnitude enters."""
    return solve(
        model,
        depth_km=depth_km,
        receiver_depths_km=receiver_depths_km,
        distances_km=np.array([distance_km]),
        laplace=window.laplace,
        duration_s=float(window.quiet_s),
        stress=True,
    )[:, 0]


def static_spectra(model: VelocityModel, *, depth_km: float, receiver_depths_km: Floats, distance_km: float) -> Floats:
    """Like `stress_spectra`, at the one frequency zero, in elastic rock with the model's speeds."""
    size_km = float(np.hypot(distance_km, max(depth_km, receiver_depths_km.max()) - model.top_km[0])) + 1
    # Inertia enters as (s × travel time)², which is 1e-6 here. A slower s would only lose digits.
    rate = 1e-3 * model.vs_km_s[model.layer_at(depth_km)] / size_km
    return solve(
        dataclasses.replace(model, qp=np.array(np.inf), qs=np.array(np.inf)),
        depth_km=depth_km,
        receiver_depths_km=receiver_depths_km,
        distances_km=np.array([distance_km]),
        laplace=np.array([complex(rate)]),
        duration_s=float(60 * size_km / model.vp_km_s[model.layer_at(depth_km)]),
        stress=True,
    )[:, 0].real


def combined(spectra: np.ndarray, tensor: ArrayLike, azimuth: float) -> np.ndarray:
    """The stress (receiver depth, 3, 3, frequency) of a moment tensor. Both have axes north, east and down."""
    even, odd = source_weights(tensor, azimuth)
    parts = np.einsum("cs,dcsf->dcf", np.stack([even, even, even, odd, even, odd]), spectra)
    axes = receiver_axes(azimuth)
    return np.einsum("ai,bj,dabf->dijf", axes, axes, parts[:, _PLACES])
