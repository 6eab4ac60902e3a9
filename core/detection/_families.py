"""Located events as templates: their likeness, their detections, and one event for all that see the same.

This follows Beaucé et al. (2022, section 3.1.3), and adds two tests that a detection must pass.
"""

from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from core.detection._detectors import Detectors, _matched
from core.detection._measure import _compare
from core.detection._parents import PARENT_MARGIN_S, Parent
from core.detection._scan import scan
from core.detection._statistics import unit_vectors
from core.detection._thresholds import Rule, find_detections
from core.waveforms import Records

DUPLICATE_S, DUPLICATE_KM, DUPLICATE_SIMILARITY = 3.0, 5.0, 0.33  # The paper's rule.
REDUNDANT_SIMILARITY = 0.8
MIN_MATCH_STATIONS = 3

_CHI2_68 = 3.53  # In three dimensions.
_NEIGHBOURS = 20  # The templates with which a new one is compared.
_LEAST_AGREEMENT = 0.6  # Mean over RMS of the channels' correlations. One station in three gives 0.58.
_LEAST_REMAINDER = 0.5  # Of the threshold, without the best station.
_LEAST_PICK_CORRELATION = 0.5
_BATCH_SAMPLES = 2**25  # Of the statistics that are held at once.


@dataclass(frozen=True, eq=False)
class LocatedEvent:
    """A located event, or a stack. Positions are east, north and down from any fixed point."""

    name: str
    time: pd.Timestamp
    position_km: np.ndarray
    covariance_km2: np.ndarray
    arrivals_s: np.ndarray  # (stations of the network, 2): P and S after `time`, picked or else computed


@dataclass(frozen=True, eq=False)
class Template:
    source: LocatedEvent
    parent: Parent

    @cached_property
    def rows(self) -> np.ndarray:
        """Those of the parent's channels that have a window."""
        return np.flatnonzero(self.parent.weights)

    @cached_property
    def channels(self) -> dict[str, int]:
        return {self.parent.channels[row]: index for index, row in enumerate(self.rows)}

    def windows(self, length: int) -> np.ndarray:
        return self.parent.data[self.rows[:, None], self.parent.starts[self.rows, None] + np.arange(length)]


@dataclass(frozen=True, eq=False)
class TemplateBank:
    """Templates with what they share. `stations` are the codes that `LocatedEvent.arrivals_s` follows."""

    templates: tuple[Template, ...]
    stations: tuple[str, ...]
    length: int
    rate_hz: float
    band_hz: tuple[float, float]
    located_s: np.ndarray = field(default_factory=lambda: np.zeros(0))  # All located events, in order, since 1970.

    @property
    def lag(self) -> int:
        """Half the longest period, by which picks of like events may differ."""
        return max(1, int(min(0.5 / self.band_hz[0], PARENT_MARGIN_S) * self.rate_hz))

    def detectors(self, templates: Sequence[Template]) -> Detectors:
        members = tuple(_matched(template.parent, self.length) for template in templates)
        return Detectors("matched", members, self.length, self.rate_hz, self.band_hz, 0.0, 0.0, ())

    def similarity(self, first: Template, second: Template) -> float:
        """The network correlation with which the first would detect the second, on the channels that both have.

        With a shift of its own for each channel, any two short signals would seem alike.
        """
        pairs = [(index, second.channels[name]) for name, index in first.channels.items() if name in second.channels]
        if not pairs:
            return 0.0
        mine, theirs = np.transpose(pairs)
        rows, moveouts = second.rows[theirs], first.parent.starts[first.rows[mine]]
        starts = moveouts + int(np.median(second.parent.starts[rows] - moveouts))
        samples = starts[:, None] + np.arange(-self.lag, self.length + self.lag)
        traces = np.nan_to_num(second.parent.data[rows[:, None], samples.clip(0, second.parent.data.shape[1] - 1)])
        moved = sliding_window_view(traces.astype(float), self.length, axis=1)
        norms = np.sqrt(np.einsum("cwl,cwl->cw", moved, moved))
        fixed = unit_vectors(first.windows(self.length)[mine], demean=True)
        curves = np.einsum("cwl,cl->cw", moved, fixed) / np.where(norms > 0, norms, 1)
        return float(curves.mean(axis=0).max())


@dataclass
class TemplateMatch:
    """A detection, or a located event. `event` is the one that stands for it, which may be itself."""

    source: LocatedEvent
    template: Template | None
    origin_s: float  # After the start of the records.
    correlation: float = np.nan
    threshold: float = np.nan
    sample: int = 0
    shares: np.ndarray = field(default_factory=lambda: np.zeros(0))  # Of each channel in the correlation.
    located: bool = False
    outcome: str = "kept"
    event: "TemplateMatch | None" = None
    picks: list[tuple[str, str, float, float]] = field(default_factory=list)  # Station, phase, shift, correlation.


def separation_km(first: LocatedEvent, second: LocatedEvent) -> float:
    """The gap between two 68% ellipsoids, along the line through their centres. It is 0 if they overlap there."""
    line = second.position_km - first.position_km
    if not (distance := float(np.linalg.norm(line))):
        return 0.0
    spreads = (np.nan_to_num(source.covariance_km2) + 1e-9 * np.eye(3) for source in (first, second))
    shares = (np.sqrt(_CHI2_68 / abs(line @ np.linalg.solve(spread, line))) for spread in spreads)
    return max(0.0, distance * (1 - float(sum(shares))))


def choose_representatives(bank: TemplateBank, candidates: Iterable[Template], *, most: int) -> dict[str, str]:
    """For each candidate, the one that stands for it: an earlier one that is nearly the same, or itself.

    Once `most` stand for themselves, one that is like none of them gets "". Only those that stay are held.
    """
    kept: list[Template] = []
    positions, found = np.empty((most, 3)), {}
    for template in candidates:
        distances = np.sum((positions[: len(kept)] - template.source.position_km) ** 2, axis=1)
        nearest = (kept[at] for at in np.argsort(distances, kind="stable")[:_NEIGHBOURS])
        leader = next((other.source.name for other in nearest if _alike(bank, other, template)), "")
        if not leader and len(kept) < most:
            leader, positions[len(kept)] = template.source.name, template.source.position_km
            kept.append(template)
        found[template.source.name] = leader
    return found


def _alike(bank: TemplateBank, first: Template, second: Template) -> bool:
    return (
        2 * len(first.channels.keys() & second.channels.keys()) > len(second.channels)
        and separation_km(first.source, second.source) < DUPLICATE_KM
        and bank.similarity(first, second) > REDUNDANT_SIMILARITY
    )


def matching_rule(bank: TemplateBank, rms: float) -> Rule:
    return Rule("rms", rms, separation_s=max(0.25, min(DUPLICATE_S, bank.length / bank.rate_hz)))


def find_matches(
    bank: TemplateBank,
    records: Records,
    located: Sequence[tuple[LocatedEvent, Template | None]],
    *,
    rms: float,
    between: tuple[pd.Timestamp, pd.Timestamp],
) -> list[TemplateMatch]:
    """The `located` events, each with its family's template, and then the detections `between` two origin times."""
    matches = [TemplateMatch(s, t, (s.time - records.start).total_seconds(), located=True) for s, t in located]
    if records.data.shape[1] < bank.length:
        return matches
    named = {template.source.name: template for template in bank.templates}
    rows = {name: row for row, name in enumerate(records.channels)}
    size = max(1, _BATCH_SAMPLES // records.data.shape[1])
    # Neighbours share their channels, whose transforms a batch then needs only once.
    order = KDTree(np.reshape([template.source.position_km for template in bank.templates], (-1, 3))).indices
    for first in range(0, len(order), size):
        scanned = scan(bank.detectors([bank.templates[at] for at in order[first : first + size]]), records)
        found = find_detections(scanned, matching_rule(bank, rms), merge=False)
        for row in found[found["origin_time"].between(*between)].itertuples():
            template, sample = named[row.template], records.sample_of(row.time)
            origin_s = (row.origin_time - records.start).total_seconds()
            match = TemplateMatch(template.source, template, origin_s, row.statistic, row.threshold, sample)
            match.shares = _shares(bank, template, records, rows, sample)
            match.outcome = "kept" if _widely_seen(match, template) else "few channels"
            matches.append(match)
    _merge(bank, matches)
    for match in matches:
        if match.outcome == "kept" and not match.located and match.template:
            arrivals, _ = _compare(scanned, match.template.parent, match.sample, bank.lag)
            match.picks = [
                (channel.split(".")[1], phase, shift_s, correlation)
                for channel, phase, _, correlation, shift_s in arrivals
                if correlation >= _LEAST_PICK_CORRELATION
            ]
    return matches


def _shares(bank: TemplateBank, template: Template, records: Records, rows: dict[str, int], sample: int) -> np.ndarray:
    """What each channel adds to the network's correlation, or NaN in a gap."""
    parent = template.parent
    samples = sample + parent.starts[template.rows, None] - parent.anchor + np.arange(bank.length)
    inside = np.clip(samples, 0, records.data.shape[1] - 1)
    where = np.array([rows[name] for name in template.channels])[:, None], inside
    units = [unit_vectors(windows, demean=True) for windows in (records.data[where], template.windows(bank.length))]
    shares = np.sum(units[0] * units[1], axis=1) * parent.weights[template.rows] / parent.weights.sum()
    return np.where((records.valid[where] & (samples == inside)).all(axis=1), shares, np.nan)


def _widely_seen(match: TemplateMatch, template: Template) -> bool:
    """A loud signal that is not the template's correlates on a few channels, or on many but with either sign."""
    live = np.isfinite(match.shares)
    shares = match.shares[live]
    codes = np.unique([name.split(".")[1] for name in template.channels], return_inverse=True)[1][live]
    return bool(
        len(set(codes)) >= MIN_MATCH_STATIONS
        and shares.mean() >= _LEAST_AGREEMENT * np.sqrt(np.mean(shares**2))
        and shares.sum() - np.bincount(codes, shares).max() >= _LEAST_REMAINDER * match.threshold
    )


def _merge(bank: TemplateBank, matches: list[TemplateMatch]) -> None:
    """Located events all stay. Detections follow from the highest down, and stay unless an event accounts for them."""
    reach_s = DUPLICATE_S + max((float(np.max(match.source.arrivals_s)) for match in matches), default=0.0)
    codes = {code: index for index, code in enumerate(bank.stations)}
    ranked = sorted(matches, key=lambda match: -np.inf if match.located else -match.correlation)
    kept: list[tuple[float, int]] = []
    for rank, match in enumerate(ranked):
        if not match.located and match.outcome == "kept":
            span = kept[bisect_left(kept, (match.origin_s - reach_s,)) : bisect_left(kept, (match.origin_s + reach_s,))]
            near = sorted((ranked[at] for _, at in span), key=lambda other: abs(other.origin_s - match.origin_s))
            _judge(bank, match, near, codes)
        if match.outcome == "kept":
            match.event = match
            insort(kept, (match.origin_s, rank))


def _judge(bank: TemplateBank, match: TemplateMatch, near: list[TemplateMatch], codes: dict[str, int]) -> None:
    template = match.template
    assert template is not None
    stations = np.array([codes[name.split(".")[1]] for name in template.channels])
    phases = np.array([template.parent.phases[row] == "S" for row in template.rows], dtype=int)
    mine = match.origin_s + match.source.arrivals_s[stations, phases]
    tolerance_s, shares = 3 * bank.lag / bank.rate_hz, np.nan_to_num(match.shares)
    taken = np.zeros(len(mine), dtype=bool)
    for other in near:
        close = np.abs(other.origin_s + other.source.arrivals_s[stations] - mine[:, None]) <= tolerance_s
        taken |= close.any(axis=1)
        # A located event may be ill placed or have no template, but its picks still tell that it is the same.
        same = other.located and shares[close[np.arange(len(mine)), phases]].sum() > 0.75 * shares.sum()
        if same or _duplicates(bank, match, other):
            match.outcome, match.event = "duplicate", other
            if same and np.isnan(other.correlation):
                other.template, other.correlation = template, match.correlation
            return
    # Windows that hold a second event also detect that one's repeats, as if the parent had come with them.
    parent_s, held_s = match.source.time.timestamp(), bank.length / bank.rate_hz + np.ptp(mine)
    first, end = np.searchsorted(bank.located_s, [parent_s - held_s, parent_s + held_s])
    others_s = bank.located_s[first:end] - parent_s
    echoes_s = match.origin_s + others_s[np.abs(others_s) > tolerance_s]
    echo = any((np.abs(other.origin_s - echoes_s) < tolerance_s / 2).any() for other in near)
    if echo or shares[taken].sum() > 0.5 * shares.sum():
        match.outcome = "part of another event"


def _duplicates(bank: TemplateBank, first: TemplateMatch, second: TemplateMatch) -> bool:
    if abs(first.origin_s - second.origin_s) > DUPLICATE_S or first.template is None or second.template is None:
        return False
    return first.template is second.template or (
        separation_km(first.template.source, second.template.source) < DUPLICATE_KM
        and bank.similarity(first.template, second.template) > DUPLICATE_SIMILARITY
    )
