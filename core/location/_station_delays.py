"""Widens ellipsoids for delays that the P and S picks of a station share.

Slow ground under a station delays both, much as a greater distance would. A location absorbs most of that, so its
residuals look small, and independent errors of their size would give too small an ellipsoid.
"""

import numpy as np
from scipy.special import softmax

from core._base.geometry import Floats
from core.location._likelihood import Batch

# The variance of a station's delay over that of its picks' mean, and how likely each is beforehand.
_RATIOS = {0.0: 0.7, 1.0: 0.05, 3.0: 0.05, 10.0: 0.05, 30.0: 0.05, 100.0: 0.05, 300.0: 0.05}
_S_OVER_P = 1.75
_LEAST_FREEDOM = 4  # With fewer picks to spare, residuals cannot tell.


def added_covariance(batch: Batch, state: Floats, residuals: Floats, weights: Floats, vague: Floats) -> Floats:
    """What such delays add to each event's (3, 3) covariance, by restricted likelihood on the linearised problem."""
    rows = np.concatenate([batch.linearised(state[:, None, :3])[1][:, 0], residuals[..., None]], axis=-1)
    rows, delay = np.where(weights[..., None] > 0, rows, 0), np.where(batch.phase == 1, _S_OVER_P, 1.0)
    at = np.arange(len(state))[:, None], batch.station
    sums = np.zeros((len(state), batch.station.max() + 1, 6))
    np.add.at(sums, at, (weights * delay)[..., None] * np.concatenate([rows, delay[..., None]], axis=-1))
    shared, precision = sums[..., :5], sums[:, None, :, 5]
    mean = precision.sum(axis=-1, keepdims=True) / np.maximum((precision > 0).sum(axis=-1, keepdims=True), 1)
    variance = np.array(list(_RATIOS))[:, None] / np.maximum(mean, 1e-12)

    # Woodbury's identity, a station at a time, gives the normal equations for each ratio.
    normal = np.einsum("ep,epi,epj->eij", weights, rows, rows)[:, None]
    normal = normal - np.einsum("eks,esi,esj->ekij", variance / (1 + variance * precision), shared, shared)
    inverse = np.linalg.inv(normal[..., :4, :4] * (1 + 1e-8 * np.eye(4)) + vague)
    shift = (inverse @ normal[..., :4, 4:])[..., 0]
    squares = np.maximum(normal[..., 4, 4] - (shift * normal[..., :4, 4]).sum(axis=-1), 1e-12)
    freedom = (weights > 0).sum(axis=1)[:, None] - 4
    logs = np.linalg.slogdet(inverse)[1] - np.log1p(variance * precision).sum(axis=-1) - freedom * np.log(squares)
    chance = softmax(logs / 2 + np.log(list(_RATIOS.values())), axis=1)

    shift -= shift[:, :1]
    moments = inverse * (squares / np.maximum(freedom, 1))[..., None, None] + shift[..., None] * shift[..., None, :]
    values, vectors = np.linalg.eigh((np.einsum("ek,ekij->eij", chance, moments) - moments[:, 0])[:, :3, :3])
    # An unlikely delay adds to the tails of the mixture, and hardly moves its 68% limit.
    values = np.maximum(values, 0) * (freedom >= _LEAST_FREEDOM) * (1 - chance[:, :1])
    return np.asarray((vectors * values[:, None]) @ vectors.swapaxes(1, 2))
