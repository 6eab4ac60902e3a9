"""Detectors of the three methods, in one form: a basis, a moveout and a weight for each sensor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.summaries import summarised
from core._base.threads import report
from core.detection._parents import Parent, Parents, is_horizontal, names_of
from core.detection._similarity import ParentClusters, cluster_parents, components_with, subspace_of
from core.detection._statistics import unit_vectors

METHODS = ("matched", "empirical", "svd")
COMPONENTS = ("separate", "vertical", "multiplexed")
NETWORKS = ("moveouts", "window")


@dataclass(frozen=True)
class Sensor:
    channels: tuple[str, ...]  # one, or the components that are multiplexed
    basis: np.ndarray  # (vectors, components, length), orthonormal
    offset: int  # samples from a detection's time to the window
    weight: float  # a detector's weights sum to 1


@dataclass(frozen=True)
class Detector:
    name: str
    parent: Parent  # to which times, picks and magnitudes refer
    members: tuple[Parent, ...]
    sensors: tuple[Sensor, ...]


@summarised("names", "length_s")
@dataclass(frozen=True)
class Detectors:
    """What `build_detectors` gives, and `scan` runs.

    Attributes
    ----------
    method
        "matched", "empirical" or "svd".
    members
        The detectors, each with its name, its parents, and a basis, moveout and weight for each sensor.
    length
        The samples in every window.
    rate_hz, band_hz
        The sampling rate and the filter's corners in Hz, which the records to scan must share.
    window_s
        The length of the sliding maximum in seconds, or 0 for a sum by moveouts.
    floor
        The share of energy under which a sliding maximum counts as 0.
    notes
        Sentences on what was assumed or left out.
    """

    method: str
    members: tuple[Detector, ...]
    length: int
    rate_hz: float
    band_hz: tuple[float, float] | None
    window_s: float
    floor: float
    notes: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [detector.name for detector in self.members]

    @property
    def length_s(self) -> float:
        return self.length / self.rate_hz


def build_detectors(
    parents: Parents,
    method: str = "matched",
    *,
    stations: Sequence[str] | None = None,
    components: str = "separate",
    clusters: ParentClusters | None = None,
    min_parents: int = 1,
    dimension: int | None = None,
    energy: float = 0.9,
    network: str = "moveouts",
    window_s: float = 2.0,
    floor: float = 0.25,
) -> Detectors:
    """A matched filter for each parent, or an "empirical" or "svd" subspace for each cluster.

    The matched filter ignores multiplexing and the options from `clusters` on, so that one set of options serves all
    three methods.

    Parameters
    ----------
    parents
        The known events, from `cut_parents` or `window_parent`.
    method
        "matched" correlates with each parent. "empirical" projects on a cluster's stack and its derivative, and "svd"
        on its leading singular vectors.
    stations
        The stations (STA or NET.STA) or whole channel names to keep. By default all.
    components
        "separate" for each channel by itself, "vertical" for no horizontals, or "multiplexed" for a sensor's components
        as one waveform.
    clusters
        The parents' groups, from `cluster_parents`. By default that is called with its defaults.
    min_parents
        A cluster with fewer parents makes no detector.
    dimension
        The number of vectors in an SVD basis. By default the fewest that capture `energy`.
    energy
        The share of the parents' energy, up to 1, that an SVD basis must capture on average.
    network
        "moveouts" sums the sensors at the parents' delays. "window" sums each sensor's maximum within `window_s`.
    window_s
        The length of that sliding window, in seconds.
    floor
        A sensor's maximum under this share of energy, from 0 to 1, counts as 0.
    """
    choices = (("method", method, METHODS), ("components", components, COMPONENTS), ("network", network, NETWORKS))
    for name, value, allowed in choices:
        if value not in allowed:
            raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}.")
    energy, floor = checked_number("energy", energy, above=0, high=1), checked_number("floor", floor, low=0, high=1)
    window_s = checked_number("window_s", window_s, above=0, high=60)
    min_parents = int(checked_number("min_parents", min_parents, low=1))
    dimension = None if dimension is None else int(checked_number("dimension", dimension, low=1))
    notes = list(parents.notes)
    parents = _restricted(parents, stations, vertical=components == "vertical")
    notes += [
        Caution(f"Event {p.name} has no window on the chosen channels.") for p in parents.events if not p.weights.any()
    ]
    if method == "matched":
        detectors = [_matched(parent, parents.length) for parent in parents.events if parent.weights.any()]
    else:
        multiplex = components == "multiplexed"
        clusters = clusters or cluster_parents(parents, multiplex=multiplex)
        detectors = []
        for cluster, members in enumerate(clusters.members):
            report("Building subspaces", cluster / len(clusters.members))
            if len(members) >= min_parents:
                detectors += _subspace(parents, clusters, cluster, method, multiplex, dimension, energy)
        if few := sum(len(members) for members in clusters.members if len(members) < min_parents):
            notes.append(Caution(f"{few} parents are in clusters of fewer than {min_parents}, and are not used."))
        if not detectors:
            raise InputError(f"No cluster has {min_parents} usable parents. Lower min_parents or min_correlation.")
    sliding = (window_s, floor) if method != "matched" and network == "window" else (0.0, 0.0)
    return Detectors(method, tuple(detectors), parents.length, parents.rate_hz, parents.band_hz, *sliding, tuple(notes))


def _restricted(parents: Parents, stations: Sequence[str] | None, *, vertical: bool) -> Parents:
    wanted = None if stations is None else {stations} if isinstance(stations, str) else set(stations)
    if unknown := (wanted or set()) - {name for channel in parents.channels for name in names_of(channel)}:
        raise InputError(f"No parent has {', '.join(sorted(unknown))}. Choose from {', '.join(parents.channels)}.")

    def kept(channel: str) -> bool:
        return not (vertical and is_horizontal(channel)) and (wanted is None or bool(wanted & set(names_of(channel))))

    events = tuple(replace(p, weights=p.weights * [kept(name) for name in p.channels]) for p in parents.events)
    if not any(parent.weights.any() for parent in events):
        raise InputError("No parent has a window on the chosen stations and components. Choose more.")
    return replace(parents, events=events)


def _matched(parent: Parent, length: int) -> Detector:
    sensors = []
    for row in np.flatnonzero(parent.weights):
        start = int(parent.starts[row])
        basis = unit_vectors(parent.data[None, None, row, start : start + length], demean=True)
        share = float(parent.weights[row] / parent.weights.sum())
        sensors.append(Sensor((parent.channels[row],), basis, start - parent.anchor, share))
    return Detector(parent.name, parent, (parent,), tuple(sensors))


def _subspace(
    parents: Parents,
    clusters: ParentClusters,
    cluster: int,
    method: str,
    multiplex: bool,
    dimension: int | None,
    energy: float,
) -> list[Detector]:
    members = [index for index in clusters.members[cluster] if parents.events[index].weights.any()]
    weights: dict[tuple[str, ...], float] = {}
    taken: set[str] = set()
    for parent in (parents.events[index] for index in members):
        for row in np.flatnonzero(parent.weights):
            if parent.channels[row] not in taken:
                channels = _unbroken(parent, int(row), parents.length) if multiplex else (parent.channels[row],)
                weights[channels] = float(parent.weights[row])
                taken.update((parent.channels[row],) if not multiplex else _same_sensor(parents, channels[0]))
    if not weights:
        return []
    spaces = [subspace_of(parents, clusters, cluster, channels=channels) for channels in weights]
    # A parent's time is its first pick, at whichever station. Bring all to the time of the most typical one.
    offsets = np.array([[dict(zip(s.members, s.offsets, strict=True)).get(i, np.nan) for s in spaces] for i in members])
    offsets = offsets.astype(float)
    for row in offsets[1:]:
        shared = (row - offsets[0])[np.isfinite(row - offsets[0])]
        row -= np.median(shared) if len(shared) else 0
    sensors = []
    for space, weight, column in zip(spaces, weights.values(), offsets.T, strict=True):
        size = dimension or 1 + int(np.searchsorted(space.svd_energy.mean(axis=0), energy - 1e-9))
        basis = space.empirical if method == "empirical" else space.svd[:size]
        sensors.append(Sensor(space.channels, basis, round(np.nanmedian(column)), weight / sum(weights.values())))
    family = tuple(parents.events[index] for index in members)
    name = family[0].name + (f" +{len(family) - 1}" if len(family) > 1 else "")
    return [Detector(name, family[0], family, tuple(sensors))]


def _same_sensor(parents: Parents, channel: str) -> set[str]:
    return {name for parent in parents.events for name in components_with(channel, parent.channels)}


def _unbroken(parent: Parent, row: int, length: int) -> tuple[str, ...]:
    """The components of a channel's sensor that have no gap in its earliest window."""
    rows = [parent.channels.index(name) for name in components_with(parent.channels[row], parent.channels)]
    start = parent.starts[rows].min()
    return tuple(parent.channels[row] for row in rows if np.isfinite(parent.data[row, start : start + length]).all())
