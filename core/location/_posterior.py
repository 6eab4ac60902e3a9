"""Weighs each pick, settles the hypocentre, and finds the ellipsoid that holds 68% of its probability.

The pair sum of equal differential times finds events well, but it is no probability density: its width is
wrong. Here each pick is sound or an outlier, and the true size and tails of the errors are further unknowns.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import beta, chdtri, ndtr, ndtri, softmax, stdtrit

from core._base.geometry import Floats
from core.location._descent import OUTLIER_SIGMAS, bounded_step, normal_equations
from core.location._ellipsoid import ERROR_CONFIDENCE, confidence_sigmas
from core.location._likelihood import Batch
from core.location._station_delays import added_covariance

# Factors on the stated pick errors and on the model's error, and how likely each is beforehand.
_PICK_FACTORS = {0.125: 0.03, 0.25: 0.06, 0.5: 0.12, 0.71: 0.13, 1.0: 0.28, 1.41: 0.17, 2.0: 0.15, 4.0: 0.06}
_MODEL_FACTORS = {0.0: 0.45, 0.25: 0.1, 0.5: 0.15, 1.0: 0.22, 2.0: 0.08}
_FREEDOMS = {2.0: 0.5, 100.0: 0.5}  # Of Student's density: long tails, as real residuals have, or Gaussian ones.
_OUTLIER_SHARE = 0.05
_OUTLIER_WIDTH = 10.0  # In stated errors.
_SAMPLES = (256, 768)
_GOLDEN = 1.1127756842787055  # The root of x⁷ = x + 1, whose powers spread points evenly in six dimensions.
_TAILS = 3  # Degrees of freedom of the Student density that points are drawn from.


@dataclass(frozen=True)
class Posterior:
    solution: Floats  # East, north, depth and origin time.
    covariance: Floats
    residual_s: Floats
    used: NDArray[np.bool_]


@dataclass(frozen=True)
class _Errors:
    """Kinds of errors, as arrays that broadcast to (events, kinds, picks)."""

    variance: Floats
    freedom: Floats
    peak: Floats
    stated_s: Floats
    valid: NDArray[np.bool_]
    log_prior: Floats

    def take(self, kinds: NDArray[np.intp]) -> "_Errors":
        at = np.arange(len(kinds))[:, None], kinds
        return _Errors(
            self.variance[at], self.freedom[kinds], self.peak[at], self.stated_s, self.valid, self.log_prior[kinds]
        )

    def densities(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Of each pick: being sound with that residual, and being an outlier."""
        squares, width = residuals**2, _OUTLIER_WIDTH * self.stated_s
        sound = self.peak * np.exp(-(self.freedom + 1) / 2 * np.log1p(squares / (self.variance * self.freedom)))
        return sound, _OUTLIER_SHARE / np.pi * width / (width**2 + squares)

    def log_density(self, residuals: Floats) -> Floats:
        return np.asarray((np.log(np.add(*self.densities(residuals))) * self.valid).sum(axis=-1) + self.log_prior)


def posterior(batch: Batch, start: Floats, *, rescale: bool, reach_km: float) -> Posterior:
    """From the `start` of each event, which must lie near its best hypocentre."""
    low, high = batch.depth_km
    spans = np.array([reach_km, reach_km, max(high - low, 1e-4) / 2])
    state, vague = start, np.diag([*spans**-2, 1e-6])
    for _ in range(2):
        errors, chance, matrices, weights, inlier = _weigh(batch, state, vague, rescale)
        state, residuals = _settle(batch, state, weights)

    # Importance sampling. Each point has a kind of errors, and is drawn as the linearised problem would have it.
    roots, rows = np.linalg.inv(np.linalg.cholesky(matrices)).swapaxes(2, 3), np.arange(len(state))[:, None]
    shape = np.broadcast_to(np.eye(4), (len(state), 4, 4))
    for count in _SAMPLES:
        draws, log_density, quantiles = _draws(count)
        kinds = np.array([np.searchsorted(row, quantiles) for row in chance.cumsum(axis=1)])
        standard = draws @ np.linalg.cholesky(shape).swapaxes(1, 2)
        offsets = np.einsum("esij,esj->esi", roots[rows, kinds], standard)
        points = state[:, None] + offsets
        logs = errors.take(kinds).log_density(batch.seconds[:, None] - points[..., 3:] - batch.travel(points[..., :3]))
        logs += np.log(np.diagonal(roots, axis1=2, axis2=3).prod(axis=-1)[rows, kinds] / chance[rows, kinds])
        outside = (np.abs(points[..., :3] - (0, 0, (low + high) / 2)) > spans * (1 + 1e-9)).any(axis=-1)
        mass = softmax(logs - log_density - 1e9 * outside, axis=1)
        shape = _moments(standard, mass) + 0.05 * shape
    covariance, used = _fitted_ellipsoid(offsets[..., :3], mass), inlier > 0.5
    if rescale:
        covariance += added_covariance(
            batch, state, residuals, used / np.einsum("ek,ekp->ep", chance, errors.variance), vague
        )
    return Posterior(state, covariance, residuals, used)


def _weigh(batch: Batch, state: Floats, vague: Floats, rescale: bool) -> tuple[_Errors, Floats, Floats, Floats, Floats]:
    """The kinds of errors, the chance and normal matrix of each, and the picks' mean weights and chances of being
    sound. Expectation–maximisation on the linearised problem gives them."""
    factors = (_PICK_FACTORS, _MODEL_FACTORS) if rescale else ({1.0: 1.0}, {1.0: 1.0})
    kinds = np.array(list(itertools.product(*(choices.items() for choices in (*factors, _FREEDOMS)))))
    pick, model, freedom = kinds[:, :, :1].swapaxes(0, 1)
    travel, slopes = batch.linearised(state[:, None, :3])
    # Student's scale is set so that the same share of picks lies within one stated error.
    variance = (pick * batch.error_s[:, None]) ** 2 + (model * batch.model_error * travel) ** 2
    variance /= stdtrit(freedom, ndtr(1)) ** 2
    stated, valid = np.sqrt(batch.variance(travel)), batch.valid[:, None]
    first = batch.seconds[:, None] - travel - state[:, None, 3:]
    peak = (1 - _OUTLIER_SHARE) / (beta(0.5, freedom / 2) * np.sqrt(freedom * variance))
    peak *= valid & (np.abs(first) < OUTLIER_SIGMAS * stated)
    errors = _Errors(variance, freedom, peak, stated, valid, np.log(kinds[:, :, 1]).sum(axis=1))
    slopes = slopes[:, 0]
    products = (slopes[..., None] * slopes[..., None, :]).reshape(*slopes.shape[:2], 16)
    residuals = first / 2  # Leniently at first.
    for _ in range(3):
        sound, wild = errors.densities(residuals)
        inlier = sound / (sound + wild)
        weights = inlier * (freedom + 1) / (freedom * variance + residuals**2)
        matrix = (weights @ products).reshape(*weights.shape[:2], 4, 4)
        step = bounded_step(batch, state[:, 2:3], matrix + vague, (weights * first) @ slopes, np.array(1e-4))
        residuals = first - step @ slopes.swapaxes(1, 2)
    # Long tails make the peak blunter than these weights would have it.
    matrix = matrix * ((freedom + 1) / (freedom + 3))[..., None] + vague
    matrix *= 1 + 1e-8 * np.eye(4)  # Sharp picks that leave a direction free would make it singular.
    chance = softmax(errors.log_density(residuals) - 0.5 * np.linalg.slogdet(matrix)[1], axis=1)
    weights, inlier = (np.einsum("ek,ekp->ep", chance, values) for values in (weights, inlier))
    return errors, chance, matrix, weights, inlier


def _settle(batch: Batch, state: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Least squares with fixed weights. Gives the solution and its residuals."""
    state, damping = state.copy(), np.full(len(state), 1e-4)
    travel, slopes = (values[:, 0] for values in batch.linearised(state[:, None, :3]))
    residuals = batch.seconds - travel - state[:, 3:]
    for _ in range(5):
        trial = state + bounded_step(batch, state[:, 2], *normal_equations(slopes, weights, residuals), damping)
        trial[:, 2] = np.clip(trial[:, 2], *batch.depth_km)
        travel, new_slopes = (values[:, 0] for values in batch.linearised(trial[:, None, :3]))
        new = batch.seconds - travel - trial[:, 3:]
        better = (weights * (new**2 - residuals**2)).sum(axis=1) <= 0
        state[better], residuals[better], slopes[better] = trial[better], new[better], new_slopes[better]
        damping = np.where(better, damping / 5, np.maximum(damping * 10, 1e-2))
    return state, residuals


@cache
def _draws(count: int) -> tuple[Floats, Floats, Floats]:
    """Evenly spread points of a Student density in four dimensions, its logarithm there, and a uniform number each."""
    even = (0.5 + np.outer(np.arange(1, count + 1), _GOLDEN ** -np.arange(1.0, 7))) % 1
    points = ndtri(even[:, :4]) * np.sqrt(_TAILS / chdtri(_TAILS, even[:, 4:5]))
    return points, -(_TAILS + 4) / 2 * np.log1p((points**2).sum(axis=1) / _TAILS), np.asarray(even[:, 5], dtype=float)


def _moments(offsets: Floats, mass: Floats) -> Floats:
    return np.asarray((offsets.swapaxes(1, 2) * mass[:, None]) @ offsets)


def _fitted_ellipsoid(offsets: Floats, mass: Floats) -> Floats:
    """The covariance of the Gaussian whose 68% ellipsoid has the shape of these points, and holds 68% of their mass."""
    shape = _moments(offsets, mass + 1e-3 / mass.shape[1])
    radii = ((offsets @ np.linalg.inv(shape)) * offsets).sum(axis=-1)
    order = np.argsort(radii, axis=1)
    inside = (np.take_along_axis(mass, order, axis=1).cumsum(axis=1) < ERROR_CONFIDENCE).sum(axis=1)
    rows = np.arange(len(radii))
    return np.asarray(
        shape * (radii[rows, order[rows, inside]] / confidence_sigmas(ERROR_CONFIDENCE, 3) ** 2)[:, None, None]
    )
