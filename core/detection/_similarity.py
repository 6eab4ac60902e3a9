"""Parents compared, clustered and aligned, and the bases that span them (De La Hoz et al. 2021, section 3.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from core._base.errors import InputError, checked_number
from core._base.summaries import summarised
from core._base.threads import report
from core.detection._parents import PARENT_MARGIN_S, Parent, Parents, is_horizontal
from core.detection._statistics import orthonormal, unit_vectors


@summarised()
@dataclass(frozen=True)
class ParentClusters:
    """Parents grouped by the likeness of their waveforms. Parents are numbered from 0, in the order of `names`.

    Attributes
    ----------
    names
        The parents' names.
    channels
        Those on which the parents were compared.
    correlation
        (parents, parents), at the best lag. It is 0 for a parent without those channels.
    linkage
        SciPy's linkage matrix of 1 − correlation. It has no rows for one parent.
    order
        The parents along the dendrogram.
    labels
        Each parent's cluster, from 0 for the largest.
    members
        Each cluster's parents, first the one most like the rest.
    min_correlation, max_lag_s
        The correlation that linked two parents, and the largest lag tried, in seconds.
    """

    names: tuple[str, ...]
    channels: tuple[str, ...]
    correlation: np.ndarray
    linkage: np.ndarray
    order: np.ndarray
    labels: np.ndarray
    members: tuple[tuple[int, ...], ...]
    min_correlation: float
    max_lag_s: float


@summarised()
@dataclass(frozen=True)
class Subspace:
    """One cluster on one sensor. Waveforms are (count, components, length), each of unit norm.

    Attributes
    ----------
    channels
        The sensor's channel, or its components that are multiplexed.
    members
        The numbers of the parents that have these channels.
    offsets
        The samples from each one's time to its aligned window.
    aligned
        Their waveforms in those windows.
    empirical
        The stack, and its derivative made orthogonal to it.
    svd
        All singular vectors, the strongest first.
    empirical_energy, svd_energy
        (members, dimensions): the share of each member's energy, from 0 to 1, that so many leading vectors capture.
    """

    channels: tuple[str, ...]
    members: tuple[int, ...]
    offsets: np.ndarray
    aligned: np.ndarray
    empirical: np.ndarray
    svd: np.ndarray
    empirical_energy: np.ndarray
    svd_energy: np.ndarray


def cluster_parents(
    parents: Parents,
    *,
    channel: str | None = None,
    multiplex: bool = False,
    min_correlation: float = 0.8,
    max_lag_s: float = 0.5,
) -> ParentClusters:
    """Single linkage on one channel, or on its sensor's components multiplexed.

    Parameters
    ----------
    parents
        The known events, from `cut_parents`.
    channel
        Where to compare them, as NET.STA.LOC.CHA. By default the vertical that most parents have, and among those the
        clearest.
    multiplex
        Whether to compare all components of that channel's sensor as one waveform.
    min_correlation
        Two parents that correlate so well, from 0 to 1, are in one cluster.
    max_lag_s
        How far one may shift against the other, in seconds, up to 1.
    """
    from scipy.cluster import hierarchy

    min_correlation = checked_number("min_correlation", min_correlation, low=0, high=1)
    max_lag_s = checked_number("max_lag_s", max_lag_s, low=0, high=PARENT_MARGIN_S)
    channel = channel or _clearest(parents)
    if channel not in parents.channels:
        raise InputError(f"No parent has the channel {channel}. Choose from {', '.join(parents.channels)}.")
    everything = sorted({name for parent in parents.events for name in parent.channels})
    channels = components_with(channel, everything) if multiplex else (channel,)
    count, lag = len(parents.events), round(max_lag_s * parents.rate_hz)
    shifted = np.array([_shifted(parent, channels, parents.length, lag)[1] for parent in parents.events])
    correlation = np.zeros((count, count))
    for step in range(2 * lag + 1):
        report("Comparing parents", step / (2 * lag + 1))
        windows = _units(shifted[:, :, step : step + parents.length])
        np.maximum(correlation, _units(shifted[:, :, lag : lag + parents.length]) @ windows.T, out=correlation)
    correlation = np.minimum(np.maximum(correlation, correlation.T), 1)
    np.fill_diagonal(correlation, 1)
    linkage, order, groups = np.zeros((0, 4)), np.zeros(1, dtype=int), np.ones(1, dtype=int)
    if count > 1:
        linkage = hierarchy.linkage(1 - correlation[np.triu_indices(count, 1)], "single")
        order, groups = hierarchy.leaves_list(linkage), hierarchy.fcluster(linkage, 1 - min_correlation, "distance")
    labels, members = np.zeros(count, dtype=int), []
    clusters = sorted((np.flatnonzero(groups == group) for group in set(groups)), key=lambda c: (-len(c), c[0]))
    for label, cluster in enumerate(clusters):
        labels[cluster] = label
        likeness = correlation[np.ix_(cluster, cluster)].sum(axis=1)
        members.append(tuple(cluster[np.argsort(-likeness, kind="stable")].tolist()))
    return ParentClusters(
        tuple(parents.names), channels, correlation, linkage, order, labels, tuple(members), min_correlation, max_lag_s
    )


def subspace_of(
    parents: Parents, clusters: ParentClusters, cluster: int, *, channels: Sequence[str] | None = None
) -> Subspace:
    """A cluster aligned on its most typical parent, with both bases.

    Parameters
    ----------
    parents, clusters
        The known events, and what `cluster_parents` made of them.
    cluster
        The cluster's number, from 0 for the largest.
    channels
        One channel, or a sensor's components to multiplex, as NET.STA.LOC.CHA. By default where it was clustered.
    """
    if clusters.names != tuple(parents.names):
        raise InputError("These clusters were made from other parents. Call cluster_parents again.")
    if cluster not in range(len(clusters.members)):
        raise InputError(f"There is no cluster {cluster}. They run from 0 to {len(clusters.members) - 1}.")
    if channels is None:
        typical = parents.events[clusters.members[cluster][0]]
        own = typical.channels[int(np.argmax(typical.weights))]
        channels = [name for name in clusters.channels if name in typical.channels] or [own]
    lag, length = round(clusters.max_lag_s * parents.rate_hz), parents.length
    members, offsets = [], []
    rows: list[np.ndarray] = []
    for index in clusters.members[cluster]:
        offset, samples = _shifted(parents.events[index], channels, length, lag)
        windows = sliding_window_view(samples, length, axis=1).transpose(1, 0, 2)
        units = _units(windows)
        if units[lag].any():
            best = int(np.argmax(np.where(units.any(axis=1), units @ rows[0], -2))) if rows else lag
            members.append(index)
            offsets.append(offset + best - lag)
            rows.append(units[best])
    if not rows:
        raise InputError(f"No parent of cluster {cluster} has {', '.join(channels)}. Choose another channel.")
    aligned, shape = np.array(rows), (-1, len(channels), length)
    stack = unit_vectors(aligned.mean(axis=0), demean=False)
    slope = np.gradient(stack.reshape(shape), axis=2).ravel()
    empirical = np.array([stack, unit_vectors(slope - (slope @ stack) * stack, demean=False)])
    svd = orthonormal(aligned)
    svd *= np.where(svd @ aligned[0] < 0, -1, 1)[:, None]
    return Subspace(
        tuple(channels),
        tuple(members),
        np.array(offsets),
        *(vectors.reshape(shape) for vectors in (aligned, empirical, svd)),
        *(np.minimum(np.cumsum((aligned @ basis.T) ** 2, axis=1), 1) for basis in (empirical, svd)),
    )


def components_with(channel: str, channels: Sequence[str]) -> tuple[str, ...]:
    """The channels of the same sensor."""
    return tuple(name for name in channels if name[:-1] == channel[:-1])


def _shifted(parent: Parent, channels: Sequence[str], length: int, lag: int) -> tuple[int, np.ndarray]:
    """The offset of the channels' earliest window, and their samples in it and `lag` to either side."""
    if not set(channels) <= set(parent.channels):
        return 0, np.full((len(channels), length + 2 * lag), np.nan, dtype=np.float32)
    rows = [parent.channels.index(name) for name in channels]
    start = int(parent.starts[rows].min())
    return start - parent.anchor, parent.data[rows, start - lag : start + length + lag]


def _units(windows: np.ndarray) -> np.ndarray:
    """(count, components, length) as flat vectors of unit norm and no mean; zeros where there is a gap."""
    centred = (windows - windows.mean(axis=2, keepdims=True, dtype=np.float64)).reshape(len(windows), -1)
    return unit_vectors(np.where(np.isnan(centred).any(axis=1, keepdims=True), 0, centred), demean=False)


def _clearest(parents: Parents) -> str:
    ratios: dict[str, list[float]] = {}
    margin = round(PARENT_MARGIN_S * parents.rate_hz)
    for parent in parents.events:
        for row in np.flatnonzero(parent.weights):
            trace, start = np.nan_to_num(parent.data[row].astype(np.float64)), parent.starts[row]
            noise = trace[:margin].std() if margin else 0.0
            ratio = trace[start : start + parents.length].std() / noise if noise > 0 else 0.0
            ratios.setdefault(parent.channels[row], []).append(ratio)
    return max(sorted(ratios), key=lambda name: (not is_horizontal(name), len(ratios[name]), np.median(ratios[name])))
