"""Finds each event's best hypocentre: equal differential times on a refined grid, then a robust descent."""

import itertools
import math

import numpy as np

from core._base.geometry import Floats
from core.location._likelihood import Batch

OUTLIER_SIGMAS = 4.0
_KEPT_CELLS = 10
_SPLITS = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))
_BLUR_S_PER_KM = 0.07  # Of a cell's side: about the spread of travel times within it.
_TRIAL_DEPTHS = (0.03, 0.15, 0.4, 0.75)  # Of the range. Layers make false minima in depth.
_STEPS = 12
_FLOOR = math.exp(-(3.0**2) / 2)  # A pick at three sigma has half its weight.


def search(batch: Batch, half_width_km: Floats, limit_km: float, *, cells: int, levels: int) -> tuple[Floats, Floats]:
    """The best east, north, depth and origin time of each event, and the share of its picks that agree there."""
    low, high = batch.depth_km
    layers = 3 if high > low else 1
    across, down = ((np.arange(n) + 0.5) / n for n in (cells, layers))
    unit = np.array(list(itertools.product(across - 0.5, across - 0.5, down)))
    extent = np.column_stack([2 * half_width_km, 2 * half_width_km, np.full(len(half_width_km), high - low)])
    points, size = unit * extent[:, None] + (0, 0, low), extent / (cells, cells, layers)
    leaders = []
    for _ in range(levels):
        scores = batch.agreement(points, _BLUR_S_PER_KM * np.linalg.norm(size, axis=1) / math.sqrt(2))
        best = np.take_along_axis(points, np.argsort(-scores, axis=1, kind="stable")[:, :_KEPT_CELLS, None], axis=1)
        leaders.append(best[:, 0])
        points = (best[:, :, None] + _SPLITS * size[:, None, None]).reshape(len(best), -1, 3)
        size = size / 2
    trials = [leaders[-1], leaders[levels // 2 - 1]]
    trials += [leaders[-1] * (1, 1, 0) + (0, 0, low + share * (high - low)) for share in _TRIAL_DEPTHS]
    solutions, fits = _descend(batch, np.stack(trials, axis=1), limit_km)
    winner = np.arange(len(fits)), fits.argmax(axis=1)
    found = solutions[winner]
    travel = batch.travel(found[:, None, :3])
    sigmas = (batch.seconds - found[:, 3:] - travel[:, 0]) / np.sqrt(batch.variance(travel)[:, 0])
    return found, ((np.abs(sigmas) < OUTLIER_SIGMAS) & batch.valid).sum(axis=1) / batch.count


def normal_equations(slopes: Floats, weights: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    weighted = slopes.swapaxes(-1, -2) * weights[..., None, :]
    return weighted @ slopes, (weighted @ residuals[..., None])[..., 0]


def bounded_step(batch: Batch, depth_km: Floats, matrix: Floats, pull: Floats, damping: Floats) -> Floats:
    """A Levenberg step that stops at the depth limits, with the other unknowns solved for that depth."""
    level = damping * (matrix[..., 0, 0] + matrix[..., 1, 1]) + 1e-9
    matrix = matrix + level[..., None, None] * np.diag([1, 1, 1, 1e-3])
    solved = np.linalg.solve(matrix, np.stack([pull, np.broadcast_to([0, 0, 1, 0], pull.shape)], axis=-1))
    step, with_depth = solved[..., 0], solved[..., 1] / solved[..., 2:3, 1]
    wanted = depth_km + step[..., 2]
    return np.asarray(step + (np.clip(wanted, *batch.depth_km) - wanted)[..., None] * with_depth)


def _descend(batch: Batch, points: Floats, limit_km: float) -> tuple[Floats, Floats]:
    """From each trial point, climb the likelihood of Gaussian picks among outliers. Errors start wide, and narrow."""
    valid, seconds = batch.valid[:, None], batch.seconds[:, None]
    travel, slopes = batch.linearised(points)
    origin = _median(seconds - travel, batch)
    blur = _median(np.abs(seconds - travel - origin[..., None]), batch)[..., None] ** 2
    state = np.concatenate([points, origin[..., None]], axis=-1)
    damping = np.full(origin.shape, 1e-3)
    bounds = np.array([[-limit_km, limit_km], [-limit_km, limit_km], batch.depth_km, [-np.inf, np.inf]]).T

    def bells(state: Floats, travel: Floats, variance: Floats) -> Floats:
        return np.exp(-0.5 * np.minimum((seconds - travel - state[..., 3:]) ** 2 / variance, 100)) * valid

    for step in range(_STEPS):
        variance = batch.variance(travel) + blur * 0.3**step
        before = bells(state, travel, variance)
        equations = normal_equations(slopes, before / (before + _FLOOR) / variance, seconds - travel - state[..., 3:])
        trial = np.clip(state + bounded_step(batch, state[..., 2], *equations, damping), *bounds)
        new_travel, new_slopes = batch.linearised(trial[..., :3])
        better = np.log((bells(trial, new_travel, variance) + _FLOOR) / (before + _FLOOR)).sum(axis=-1) >= 0
        state[better], travel[better], slopes[better] = trial[better], new_travel[better], new_slopes[better]
        damping = np.where(better, damping / 5, np.maximum(damping * 10, 1e-2))
    # The stated errors grow with distance, which must not make a far hypocentre look better.
    variance = batch.variance(travel)
    height = np.sqrt(variance.min(axis=1, keepdims=True) / variance)
    return state, np.log(height * bells(state, travel, variance) + _FLOOR).sum(axis=-1)


def _median(values: Floats, batch: Batch) -> Floats:
    ordered = np.sort(np.where(batch.valid[:, None], values, np.inf), axis=-1)
    return np.take_along_axis(ordered, batch.count[:, None, None] // 2, axis=-1)[..., 0]
