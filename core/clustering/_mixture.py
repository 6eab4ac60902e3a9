"""Two Gaussians fitted to log10 η, and the threshold between them."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.summaries import summarised

MIN_LINKS = 20
MIN_MODE_EVENTS = 3
MIN_SIGMA = 0.1  # Without a floor, a mode can shrink onto one repeated value and win with any likelihood.
# Unclustered events give one skewed mode, about 0.5 wide, to which two Gaussians fit about 0.7 apart.
MIN_GAP = 1.0
MAX_BACKGROUND_SIGMA = 0.65
_GLOBAL_BIN = 0.01


@summarised()
@dataclass(frozen=True)
class Mixture:
    """Two Gaussians in log10 η, the clustered mode first and the background second.

    Attributes
    ----------
    means, sigmas
        The centre and standard deviation of each mode, in log10 η.
    weights
        Each mode's share of the links. They add up to 1.
    threshold
        The log10 η where their weighted densities are equal. If that happens nowhere between the means, it is the point
        that lies equally many standard deviations from both.
    bimodal
        False when the two are only the peak and the tail of one mode, so that the threshold means little.
    """

    means: tuple[float, float]
    sigmas: tuple[float, float]
    weights: tuple[float, float]
    threshold: float
    bimodal: bool

    def density(self, x: ArrayLike) -> Floats:
        """The weighted density of each mode at `x`, shape (2, n). Their sum integrates to 1.

        Parameters
        ----------
        x
            Values of log10 η, with times in years and distances in km.
        """
        means, sigmas, weights = np.array([self.means, self.sigmas, self.weights])[:, :, None]
        return weights / (sigmas * math.sqrt(2 * math.pi)) * np.exp(-0.5 * ((np.ravel(x) - means) / sigmas) ** 2)

    @property
    def parameters(self) -> Floats:
        """The form that the kernels take: the first weight, both means, both sigmas."""
        return np.array([self.weights[0], *self.means, *self.sigmas])


def fit_mixture(log_eta: Floats) -> Mixture:
    """The most likely of the fits that start from several splits of the finite values."""
    values = log_eta[np.isfinite(log_eta)]
    if len(values) < MIN_LINKS:
        raise InputError(
            f"Too few events to fit a threshold: {len(values)} {'has' if len(values) == 1 else 'have'} a parent, "
            f"and at least {MIN_LINKS} are needed. Widen the selection or type a threshold."
        )
    if values.std() < MIN_SIGMA:
        raise InputError(
            f"No threshold can be fitted, because nearly all events have the same proximity "
            f"(log10 η = {values.mean():.2f}). Widen the selection or type a threshold."
        )
    bins = ((values - values.min()) / _GLOBAL_BIN).astype(np.int64)
    counts, sums = np.bincount(bins).astype(float), np.bincount(bins, weights=values)
    centres, counts = sums[counts > 0] / counts[counts > 0], counts[counts > 0]
    shares = np.cumsum(counts) / len(values)
    cuts = np.unique(np.clip(np.searchsorted(shares, [0.1, 0.3, 0.5, 0.7, 0.9]), 1, len(centres) - 1))
    fits = [_fit_binned(centres, counts, _split_at(centres, counts, cut), 1e-8, 2000) for cut in cuts]
    mixtures = [_mixture(fit, float(len(values))) for fit in fits]
    return max(mixtures, key=lambda mixture: counts @ np.log(mixture.density(centres).sum(axis=0) + 1e-300))


def _split_at(centres: Floats, counts: Floats, cut: int) -> Floats:
    halves = (slice(None, cut), slice(cut, None))
    means = [np.average(centres[half], weights=counts[half]) for half in halves]
    variances = [np.cov(centres[half], aweights=counts[half], ddof=0) for half in halves]
    return np.array([counts[:cut].sum() / counts.sum(), *means, *np.maximum(np.sqrt(variances), MIN_SIGMA)])


def _mixture(parameters: Floats, links: float) -> Mixture:
    weight, low, high, low_sigma, high_sigma = parameters.tolist()
    threshold = _equal_density(parameters)
    if math.isnan(threshold):
        threshold = (low * high_sigma + high * low_sigma) / (low_sigma + high_sigma)
    return Mixture((low, high), (low_sigma, high_sigma), (weight, 1 - weight), threshold, _two_modes(parameters, links))


@njit(nogil=True, cache=True, error_model="numpy")
def refitted_thresholds(centres: Floats, histograms: Floats, start: Floats, start_threshold: float) -> Floats:
    """The threshold of each row of `histograms`, refitted from `start`. NaN where a row does not show two modes."""
    thresholds = np.empty(len(histograms))
    filled_centres, counts = np.empty(len(centres)), np.empty(len(centres))
    for row in range(len(histograms)):
        filled, links = 0, 0.0
        for i in range(len(centres)):
            if histograms[row, i] > 0:
                filled_centres[filled], counts[filled] = centres[i], histograms[row, i]
                filled, links = filled + 1, links + histograms[row, i]
        thresholds[row] = math.nan
        if links >= MIN_LINKS:
            fit = _fit_binned(filled_centres[:filled], counts[:filled], start, 1e-4, 500)
            # Inside a large sequence both Gaussians describe clustered events. A background that is merely
            # dense also lies below the global threshold, but is narrow.
            all_clustered = fit[2] < start_threshold and fit[4] > MAX_BACKGROUND_SIGMA
            if _two_modes(fit, links) and not all_clustered:
                thresholds[row] = _equal_density(fit)
    return thresholds


@njit(nogil=True, cache=True)
def _two_modes(parameters: Floats, links: float) -> bool:
    lighter = min(parameters[0], 1 - parameters[0]) * links
    apart = parameters[2] - parameters[1] >= MIN_GAP
    return apart and lighter >= MIN_MODE_EVENTS and not math.isnan(_equal_density(parameters))


@njit(nogil=True, cache=True, error_model="numpy")
def _equal_density(parameters: Floats) -> float:
    """The point between the means at which the weighted densities are equal, or NaN if there is none."""
    weight, low, high, low_sigma, high_sigma = parameters
    # With u measured from the lower mean, the log ratio of the densities is a u² + b u + c.
    gap = high - low
    a = 0.5 / high_sigma**2 - 0.5 / low_sigma**2
    b = -gap / high_sigma**2
    c = math.log(weight * high_sigma / ((1 - weight) * low_sigma)) + 0.5 * (gap / high_sigma) ** 2
    if not c > 0 > (a * gap + b) * gap + c:
        return math.nan
    return low + 2 * c / (math.sqrt(b * b - 4 * a * c) - b)


@njit(nogil=True, cache=True, error_model="numpy")
def _fit_binned(centres: Floats, counts: Floats, start: Floats, tolerance: float, max_steps: int) -> Floats:
    """Expectation–maximisation on a histogram, until no parameter moves by `tolerance` in a step."""
    weight, low, high, low_sigma, high_sigma = start
    # Moments are taken about a point inside the data, so that no digits cancel.
    origin = high
    low, high = low - origin, 0.0
    total = total_x = total_xx = 0.0
    for i in range(len(centres)):
        x = centres[i] - origin
        total, total_x, total_xx = total + counts[i], total_x + counts[i] * x, total_xx + counts[i] * x * x
    for _ in range(max_steps):
        odds = (1 - weight) * low_sigma / (weight * high_sigma)
        low_scale, high_scale = 0.5 / low_sigma**2, 0.5 / high_sigma**2
        mass = mass_x = mass_xx = 0.0
        for i in range(len(centres)):
            x = centres[i] - origin
            share = counts[i] / (1 + odds * math.exp(low_scale * (x - low) ** 2 - high_scale * (x - high) ** 2))
            mass, mass_x, mass_xx = mass + share, mass_x + share * x, mass_xx + share * x * x
        rest = total - mass
        if min(mass, rest) < 1e-6:
            weight = min(max(mass / total, 1e-12), 1 - 1e-12)
            break
        before = weight, low, high, low_sigma, high_sigma
        weight, low, high = mass / total, mass_x / mass, (total_x - mass_x) / rest
        low_sigma = math.sqrt(max(mass_xx / mass - low**2, MIN_SIGMA**2))
        high_sigma = math.sqrt(max((total_xx - mass_xx) / rest - high**2, MIN_SIGMA**2))
        moved = max(abs(weight - before[0]), abs(low - before[1]), abs(high - before[2]))
        if max(moved, abs(low_sigma - before[3]), abs(high_sigma - before[4])) < tolerance:
            break
    if low > high:
        weight, low, high, low_sigma, high_sigma = 1 - weight, high, low, high_sigma, low_sigma
    fit = np.empty(5)
    fit[0], fit[1], fit[2], fit[3], fit[4] = weight, low + origin, high + origin, low_sigma, high_sigma
    return fit
