"""How far a solution moves when the centroid or the stations change, and how sharply its axes are fixed."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import cosdg, sindg

from core._base.geometry import Complexes, Floats
from core.sources._cmt.search import best_mechanisms, damped, explained_by, five_of, normal_equations, products_of
from core.sources._cmt.traces import FEWEST_STATIONS, FEWEST_TRACES
from core.sources._mechanism import kagan_angle, unit_tensor
from core.stress import Plane

_AXIS_DEGREES = 5


@dataclass(frozen=True, eq=False)
class Restraint:
    """What keeps errors of the model from choosing the solution: a `damping`, and a factor for each centroid."""

    damping: float
    factors: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """The best mechanism, of either sign, at each of some centroids. `b` and `a` are over the records' power."""

    b: Complexes
    a: Floats
    angles: Floats
    residuals: Floats
    costs: Floats

    @classmethod
    def of(cls, kernels: Complexes, observed: Complexes, weights: Floats, restraint: Restraint) -> "Fit":
        total = np.sum(np.abs(observed * weights[:, None]) ** 2)
        b, a = normal_equations(kernels, observed, weights / np.sqrt(total))
        angles = best_mechanisms(b, damped(a, restraint.damping))[0]
        residuals = np.clip(1 - explained_by(angles, b, a), 0, 1)
        return cls(b, a, angles, residuals, residuals * restraint.factors)

    @property
    def best(self) -> int:
        return int(self.costs.argmin())

    def table(self, centroids: pd.DataFrame, plane: Plane, source: Complexes) -> pd.DataFrame:
        """Each mechanism takes the sign for which its source is in phase with the solution's `source`."""
        strike, dip, rake = self.angles.T
        agreement = np.einsum("ck,cfk,f->c", five_of(unit_tensor(strike, dip, rake)), self.b, source.conj()).real
        rake = np.where(agreement < 0, reversed_rake(rake), rake)
        turned = kagan_angle(plane, (strike, dip, rake))
        return centroids.assign(
            strike=strike, dip=dip, rake=rake, residual=self.residuals, cost=self.costs, kagan_angle=turned
        )


def reversed_rake(rake: Floats) -> Floats:
    """Of a rake from 0° to 180°."""
    return np.where(rake == 0, 180.0, rake - 180)


def leave_out_each(
    stations: NDArray[np.str_],
    centroids: pd.DataFrame,
    kernels: Complexes,
    observed: Complexes,
    weights: Floats,
    restraint: Restraint,
    plane: Plane,
    source: Complexes,
) -> pd.DataFrame:
    """The best mechanism and centroid without each station in turn, where enough traces remain."""
    rows = []
    for station in dict.fromkeys(stations[weights > 0].tolist()):
        fewer = np.where(stations == station, 0.0, weights)
        if np.count_nonzero(fewer) >= FEWEST_TRACES and len(set(stations[fewer > 0])) >= FEWEST_STATIONS:
            fit = Fit.of(kernels, observed, fewer, restraint)
            rows.append((station, *fit.table(centroids, plane, source).iloc[fit.best]))
    return pd.DataFrame(
        rows, columns=["station", *centroids, "strike", "dip", "rake", "residual", "cost", "kagan_angle"]
    )


def axis_residuals(b: Complexes, a: Floats, source: Complexes) -> pd.DataFrame:
    """The least residual with the P or the T axis in each direction, at one centroid.

    A mechanism whose source would be out of phase with the solution's explains nothing; its negative does.
    """
    azimuth, plunge, five, products = _around_axes()
    explained, agreement = np.zeros(len(five)), five @ (source.conj() @ b).real
    for real, imaginary, form in zip(b.real.copy(), b.imag.copy(), a, strict=True):
        explained += ((five @ real) ** 2 + (five @ imaginary) ** 2) / (products @ form + 1e-12 * form[0] + 1e-300)
    p, t = (1 - np.where(sign * agreement > 0, explained, 0).reshape(len(azimuth), -1).max(axis=1) for sign in (-1, 1))
    return pd.DataFrame({"azimuth": azimuth, "plunge": plunge, "p_residual": p.clip(0), "t_residual": t.clip(0)})


@cache
def _around_axes() -> tuple[Floats, Floats, Floats, Floats]:
    """For a T axis in each direction, the tensors with the P axis at each turn about it."""
    grids = np.meshgrid(np.arange(0.0, 360, _AXIS_DEGREES), np.arange(0.0, 91, _AXIS_DEGREES))
    azimuth, plunge = (grid.ravel() for grid in grids)
    t = np.stack([cosdg(azimuth) * cosdg(plunge), sindg(azimuth) * cosdg(plunge), sindg(plunge)], axis=-1)[:, None]
    level = np.stack([-sindg(azimuth), cosdg(azimuth), np.zeros_like(azimuth)], axis=-1)[:, None]
    turn = np.arange(0.0, 180, _AXIS_DEGREES)[:, None]
    p = cosdg(turn) * level + sindg(turn) * np.cross(t, level)
    five = five_of(t[..., :, None] * t[..., None, :] - p[..., :, None] * p[..., None, :]).reshape(-1, 5)
    return azimuth, plunge, np.ascontiguousarray(five), np.ascontiguousarray(products_of(five))
