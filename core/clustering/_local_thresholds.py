"""The threshold of each event, fitted to the events around it (Martínez-Garzón et al. 2019, section 3.2)."""

import math

import numpy as np
import pandas as pd

from core._base.geometry import Floats, unit_vectors
from core._base.threads import map_chunks
from core.clustering._circles import Integers, circle_histograms, split_into_cells
from core.clustering._mixture import Mixture, refitted_thresholds

BIN_WIDTH = 0.1
MAX_ANCHORS = 6000
_PROBES = 300
_CHUNK = 150


def local_thresholds(
    longitude: Floats,
    latitude: Floats,
    log_eta: Floats,
    mixture: Mixture,
    *,
    share: float,
    max_anchors: int = MAX_ANCHORS,
) -> pd.DataFrame:
    """A row per event: threshold, fallback (it took the global threshold) and radius_km of its circle.

    With more than `max_anchors` distinct epicentres, neighbouring events share the fit at one anchor.
    A sample is then fitted exactly as well, and `attrs["notes"]` gives the difference.
    """
    points = unit_vectors(longitude, latitude).T
    count = len(log_eta)
    cells = split_into_cells(points, math.isqrt(count))
    bins, bin_centres = _binned(log_eta[cells.order])
    needed = min(math.floor(share * count + 1e-9) + 1, count)

    def fit_chunk(centres: Floats) -> Floats:
        radii_km, histograms = circle_histograms(cells, centres, needed, bins, len(bin_centres) + 1)
        thresholds = refitted_thresholds(bin_centres, histograms, mixture.parameters, mixture.threshold)
        return np.column_stack([thresholds, radii_km])

    def fit_around(centres: Floats, stage: str) -> tuple[Floats, Floats]:
        chunks = [np.ascontiguousarray(centres[:, i : i + _CHUNK].T) for i in range(0, centres.shape[1], _CHUNK)]
        fits = map_chunks(fit_chunk, chunks, stage=stage)
        thresholds, radii_km = np.concatenate(fits).T
        return thresholds, radii_km

    groups = split_into_cells(points, min(max_anchors, count))
    anchor = np.empty(count, dtype=np.int64)
    anchor[groups.order] = np.repeat(np.arange(len(groups.edges) - 1), np.diff(groups.edges))
    sums = np.add.reduceat(groups.points, groups.edges[:-1], axis=1)
    fitted, radii_km = fit_around(sums / np.linalg.norm(sums, axis=0), "Fitting local thresholds")
    thresholds = np.nan_to_num(fitted, nan=mixture.threshold)[anchor]
    frame = pd.DataFrame({"threshold": thresholds, "fallback": np.isnan(fitted)[anchor], "radius_km": radii_km[anchor]})
    frame.attrs["notes"] = []
    if (groups.high - groups.low).max() > 1e-12:
        probes = groups.order[np.linspace(0, count - 1, min(_PROBES, count)).astype(int)]
        exact = np.nan_to_num(fit_around(points[:, probes], "Checking local thresholds")[0], nan=mixture.threshold)
        median, most = np.quantile(np.abs(exact - thresholds[probes]), [0.5, 0.95])
        frame.attrs["notes"].append(
            f"Local thresholds were fitted at {len(fitted):,} anchor points, each shared by the events around it. "
            f"For {len(probes)} events that were also fitted one by one, the median difference in log10 η is "
            f"{median:.3f}, and 95% are within {most:.3f}."
        )
    return frame


def _binned(log_eta: Floats) -> tuple[Integers, Floats]:
    """The bin of each event, and the centres of the bins. Events with no parent go to one more bin, past the end."""
    steps = np.floor(log_eta / BIN_WIDTH)
    linked = np.isfinite(steps)
    first, last = steps[linked].min(), steps[linked].max()
    return (np.where(linked, steps, last + 1) - first).astype(np.int64), (np.arange(first, last + 1) + 0.5) * BIN_WIDTH
