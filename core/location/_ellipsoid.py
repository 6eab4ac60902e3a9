"""Confidence ellipses and ellipsoids from the covariance columns of located events."""

import math

import numpy as np
import pandas as pd
from scipy.special import chdtri

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats

ERROR_CONFIDENCE = 0.68
_CELLS = {f"cov_{'enz'[row]}{'enz'[column]}_km2": (row, column) for row in range(3) for column in range(row, 3)}


def confidence_sigmas(confidence: float, dimensions: int) -> float:
    """The standard deviations from a Gaussian's centre within which that share of it lies."""
    return math.sqrt(chdtri(dimensions, 1 - checked_number("confidence", confidence, above=0, high=0.9999)))


def covariances(events: pd.DataFrame) -> Floats:
    """Matrices of shape (events, 3, 3) in km², east, north and down."""
    matrices = np.empty((len(events), 3, 3))
    for name, (row, column) in _CELLS.items():
        if name not in events:
            raise InputError(f"The events have no column {name}. Give the events that `locate` returns.")
        matrices[:, row, column] = matrices[:, column, row] = events[name]
    return matrices


def error_columns(matrices: Floats) -> dict[str, Floats]:
    """The 68% ellipse's longer half-axis, half the 68% range of depth, and the covariance itself."""
    return {
        "horizontal_error_km": _axes(matrices[:, :2, :2], ERROR_CONFIDENCE)[0][:, 0],
        "depth_error_km": confidence_sigmas(ERROR_CONFIDENCE, 1) * np.sqrt(matrices[:, 2, 2]),
        **{name: matrices[:, row, column] for name, (row, column) in _CELLS.items()},
    }


def ellipses(events: pd.DataFrame, *, confidence: float = ERROR_CONFIDENCE) -> pd.DataFrame:
    """Each epicentre's ellipse: the half-axes major_km and minor_km, and the major's azimuth from 0 to 180°.

    Parameters
    ----------
    events
        A table with the covariances cov_ee_km2 to cov_zz_km2, as `locate` gives it.
    confidence
        The probability that the epicentre lies within the ellipse, between 0 and 1.
    """
    lengths, vectors = _axes(covariances(events)[:, :2, :2], confidence)
    azimuth = np.degrees(np.arctan2(vectors[:, 0, 0], vectors[:, 1, 0])) % 180
    return pd.DataFrame({"major_km": lengths[:, 0], "minor_km": lengths[:, 1], "azimuth": azimuth}, index=events.index)


def ellipsoids(events: pd.DataFrame, *, confidence: float = ERROR_CONFIDENCE) -> pd.DataFrame:
    """Each hypocentre's ellipsoid: major_km, major_azimuth, major_plunge, and the same for middle and minor.

    Parameters
    ----------
    events
        A table with the covariances cov_ee_km2 to cov_zz_km2, as `locate` gives it.
    confidence
        The probability that the hypocentre lies within the ellipsoid, between 0 and 1.
    """
    lengths, vectors = _axes(covariances(events), confidence)
    east, north, down = (vectors * np.where(vectors[:, 2:] < 0, -1, 1)).swapaxes(0, 1)
    azimuths, plunges = np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arctan2(down, np.hypot(east, north)))
    columns = {
        f"{axis}_{name}": values[:, number]
        for number, axis in enumerate(("major", "middle", "minor"))
        for name, values in (("km", lengths), ("azimuth", azimuths), ("plunge", plunges))
    }
    return pd.DataFrame(columns, index=events.index)


def _axes(matrices: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Half-axes from the longest down, and their directions as columns. NaN where the covariance is unknown."""
    known = np.isfinite(matrices).all(axis=(1, 2))
    values, vectors = np.full(matrices.shape[:2], np.nan), np.full(matrices.shape, np.nan)
    values[known], vectors[known] = np.linalg.eigh(matrices[known])
    return confidence_sigmas(confidence, matrices.shape[1]) * np.sqrt(np.maximum(values[:, ::-1], 0)), vectors[
        :, :, ::-1
    ]
