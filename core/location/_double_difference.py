"""Solves for the relative positions of linked events (Waldhauser and Ellsworth's double differences)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from core._base.geometry import EARTH_RADIUS_KM, Floats
from core._base.globe import local_axes, travel
from core._base.threads import map_chunks, report
from core.location._travel import Tables, seconds_at

Integers = NDArray[np.int64]

_FIRST_SPREAD = np.array([2.0, 2.0, 2.0, 1.0])  # Of the starts about the truth, in km and s, until shifts tell.
_LEAST_SPREAD = _FIRST_SPREAD / 20
_CAUCHY = 2.385  # In sigmas. It keeps 95% of the efficiency of least squares.
_LEAST_SCALE_S = 5e-4
_MOST_STEPS = 15
_SETTLED_KM = 1e-3
_LONGEST_STEP_KM = 2.0


@dataclass(frozen=True)
class Links:
    """Differences, in order of their pair of events. Each joins two arrivals, and an arrival is an event's slot.

    A slot is twice the station's number plus the phase. The first event of a pair has the lower number.
    """

    events: int
    arrival_event: Integers
    arrival_slot: Integers
    pair_events: Integers  # (pairs, 2)
    pair: Integers
    first: Integers
    second: Integers
    seconds: Floats

    @classmethod
    def of(cls, events: int, first: Integers, second: Integers, slot: Integers, seconds: Floats) -> "Links":
        slots = int(slot.max(initial=0)) + 1
        held = np.zeros(events * slots, bool)
        held[first * slots + slot] = held[second * slots + slot] = True
        number = np.cumsum(held) - 1
        opens = np.diff(first * events + second, prepend=-1) > 0
        ends = np.column_stack([first[opens], second[opens]])
        arrivals = number[first * slots + slot], number[second * slots + slot]
        return cls(events, *np.divmod(np.flatnonzero(held), slots), ends, np.cumsum(opens) - 1, *arrivals, seconds)

    def well_linked(self, usable: NDArray[np.bool_], least: int) -> NDArray[np.bool_]:
        """The usable differences within clusters. A pair that has them in `least` distinct slots joins a cluster."""
        rows = np.flatnonzero(usable)
        distinct = rows[(np.diff(self.pair[rows], prepend=-1) > 0) | (np.diff(self.first[rows], prepend=-1) != 0)]
        strong = np.bincount(self.pair[distinct], minlength=len(self.pair_events)) >= least
        ends = self.clusters(strong[self.pair])[self.pair_events]
        return np.asarray(usable & (ends[:, 0] == ends[:, 1])[self.pair])

    def clusters(self, used: NDArray[np.bool_]) -> Integers:
        ends = self.pair_events[np.bincount(self.pair[used], minlength=len(self.pair_events)) > 0].T
        graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self.events, self.events))
        return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)

    def by_arrival(self, values: Floats, sign: float) -> Floats:
        count = len(self.arrival_event)
        sums = np.bincount(self.first, values, count) + sign * np.bincount(self.second, values, count)
        return np.asarray(sums, dtype=float)

    def by_event(self, values: Floats) -> Floats:
        """Sums of the arrivals' rows."""
        columns = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
        sums = np.column_stack([np.bincount(self.arrival_event, column, self.events) for column in columns])
        return np.asarray(sums, dtype=float).reshape(self.events, *values.shape[1:])


@dataclass(frozen=True)
class Problem:
    """`start` is the longitude, latitude and depth of each event. A shift is km east, north and down, and seconds."""

    tables: Tables
    links: Links
    start: Floats
    surface_km: float

    def places(self, shift: Floats) -> tuple[Floats, Floats, Floats]:
        longitude, latitude, _ = travel(*self.start[:, :2].T, east_km=shift[:, 0], north_km=shift[:, 1])
        return longitude, latitude, self.start[:, 2] + shift[:, 2]

    def linearised(self, shift: Floats) -> tuple[Floats, Floats]:
        """The residual of each difference, and each arrival time's derivatives by its event's shift."""
        longitude, latitude, depth = self.places(shift)
        links, event = self.links, self.links.arrival_event
        frames, out = np.stack(local_axes(longitude, latitude), axis=1), np.ones((len(event), 5))
        _arrival_times(self.tables, frames, depth, event, links.arrival_slot, out)
        arrivals = out[:, 4] + shift[event, 3]
        return links.seconds - arrivals[links.first] + arrivals[links.second], np.ascontiguousarray(out[:, :4])

    def solve(self, weights: Floats, shift: Floats) -> tuple[Floats, float]:
        """The shifts that fit best, by reweighted least squares, and the robust scale of the weighted residuals.

        Each cluster keeps its mean place and time, which differences hardly constrain.
        """
        cluster, scale = self.links.clusters(weights > 0), _LEAST_SCALE_S
        fresh, shift = not shift.any(), _without_means(shift, cluster)
        ceiling = np.minimum(self.surface_km - self.start[:, 2], 0)
        stride, previous = np.ones((len(shift), 1)), np.zeros_like(shift)
        for number in range(_MOST_STEPS if weights.any() else 0):
            report("Relocating", number / _MOST_STEPS)
            spread = np.maximum(self._spread(weights, shift), _FIRST_SPREAD * 0.5**number * fresh)
            residuals, slopes = self.linearised(shift)
            precision, scale = _precision(residuals, weights)
            pull = self.links.by_event(slopes * self.links.by_arrival(precision * residuals, -1)[:, None])
            hold = self._hold(weights, shift, spread)
            step = self._inverse(slopes, precision, hold, cluster)[0](pull - hold * shift)
            # An event that swings across an interface takes ever shorter steps.
            swings = (step * previous)[:, :3].sum(axis=1, keepdims=True) < -0.5 * (previous[:, :3] ** 2).sum(1)[:, None]
            stride = np.where(swings, stride / 2, np.minimum(stride * 1.2, 1))
            lengths = np.linalg.norm(step[:, :3], axis=1, keepdims=True)
            previous = step * np.minimum(stride, _LONGEST_STEP_KM / (lengths + 1e-12))
            shift = _without_means(shift + previous, cluster)
            shift[:, 2] = np.maximum(shift[:, 2], ceiling)
            if np.abs(previous[:, :3]).max() < _SETTLED_KM:
                break
        return shift, scale

    def bootstrap(self, weights: Floats, shift: Floats, count: int, seed: int) -> Floats:
        """The standard errors of the shifts, from a wild bootstrap over stations and phases.

        Noise in one event's record enters all its pairs at that station. Resampling single differences would
        miss that, so all residuals of a slot change sign together. The starts are drawn afresh too.
        """
        links = self.links
        residuals, slopes = self.linearised(shift)
        precision, scale = _precision(residuals, weights)
        spread = self._spread(weights, shift)
        hold = self._hold(weights, shift, spread)
        inverse, own_inverse = self._inverse(slopes, precision, hold, links.clusters(weights > 0))
        leverage = links.by_arrival(precision, 1) * np.einsum(
            "ai,aij,aj->a", slopes, own_inverse[links.arrival_event], slopes
        )
        # A fit leaves residuals that are too small, and robust weights make the matrix too stiff.
        freedom = np.maximum(1 - (leverage[links.first] + leverage[links.second]) / 2, 0.05)
        softening = 2 / (1 + (weights * residuals / (_CAUCHY * scale)) ** 2) - 1
        stiffness = max(np.average(softening, weights=precision), 0.3)
        pulls = links.by_arrival(precision * residuals / np.sqrt(freedom), -1) / stiffness

        def again(number: int) -> Floats:
            random = np.random.default_rng([seed, number])
            signs = random.choice([-1.0, 1.0], links.arrival_slot.max() + 1)[links.arrival_slot]
            return inverse(
                links.by_event(slopes * (pulls * signs)[:, None]) + hold * random.normal(0, spread, hold.shape)
            )

        return np.asarray(np.sqrt(np.mean(np.square(map_chunks(again, range(count), stage="Bootstrap")), axis=0)))

    def _spread(self, weights: Floats, shift: Floats) -> Floats:
        """How far the starts lie from the truth, to judge by the shifts of the linked events."""
        linked = self.links.by_event(self.links.by_arrival(weights, 1)) > 0
        return np.maximum(1.4826 * np.median(np.abs(shift[linked]), axis=0), _LEAST_SPREAD)

    def _hold(self, weights: Floats, shift: Floats, spread: Floats) -> Floats:
        """The precision with which each start holds its event, as in a Student density, so that a far one lets go.

        Without it, errors of the model push loosely linked groups apart by kilometres. An arrival is counted
        once in each of its pairs, and the start must count as often.
        """
        pairs = self.links.by_arrival((weights > 0).astype(float), 1)
        repeats = self.links.by_event(pairs) / np.maximum(self.links.by_event((pairs > 0).astype(float)), 1)
        return np.asarray((repeats[:, None] + 1) / 2 * 4 / (3 * spread**2 + shift**2))

    def _inverse(
        self, slopes: Floats, precision: Floats, hold: Floats, cluster: Integers
    ) -> tuple[Callable[[Floats], Floats], Floats]:
        """A solver of the normal equations, and the inverse of each event's own block."""
        links, size = self.links, 4 * self.links.events
        own = links.by_event(links.by_arrival(precision, 1)[:, None, None] * slopes[:, :, None] * slopes[:, None])
        own += hold[:, None] * np.eye(4)
        shared = np.zeros((len(links.pair_events), 4, 4))
        _pair_blocks(links.pair, links.first, links.second, slopes, precision, shared)
        rows = np.searchsorted(links.pair_events[:, 0], np.arange(links.events + 1))
        upper = sparse.bsr_array((shared, links.pair_events[:, 1], rows), shape=(size, size))
        own_inverse = np.asarray(np.linalg.inv(own), dtype=float)
        diagonal, easy = (
            sparse.bsr_array((blocks, np.arange(links.events), np.arange(links.events + 1)))
            for blocks in (own, own_inverse)
        )
        matrix = diagonal - upper - upper.T
        # Conjugate gradients stay among shifts without a mean if the preconditioner gives only those.
        members = sparse.kron(sparse.eye_array(cluster.max() + 1, format="csr")[cluster], np.eye(4), format="csr")
        totals = np.zeros((cluster.max() + 1, 4, 4))
        np.add.at(totals, cluster, own_inverse)
        spread = (easy @ members).tocsr()
        gather = (
            sparse.bsr_array((np.linalg.inv(totals), np.arange(len(totals)), np.arange(len(totals) + 1)))
        ) @ spread.T

        def unbound(forces: Floats) -> Floats:
            """The forces, less what holding the clusters' means takes up."""
            return np.asarray(forces - members @ (gather @ forces))

        operator = LinearOperator((size, size), lambda shifts: unbound(matrix @ shifts), dtype=float)

        def inverse(pull: Floats) -> Floats:
            return np.asarray(cg(operator, unbound(pull.ravel()), rtol=1e-4, maxiter=500, M=easy)[0].reshape(-1, 4))

        return inverse, own_inverse


def _precision(residuals: Floats, weights: Floats) -> tuple[Floats, float]:
    """Cauchy weights over the variance, and the scale that they assume."""
    scaled = weights * residuals
    scale = max(1.4826 * float(np.median(np.abs(scaled[weights > 0]))), _LEAST_SCALE_S)
    return weights**2 / (scale**2 + (scaled / _CAUCHY) ** 2), scale


def _without_means(shift: Floats, cluster: Integers) -> Floats:
    means = np.column_stack([np.bincount(cluster, column) / np.bincount(cluster) for column in shift.T])
    return np.asarray(shift - means[cluster])


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _arrival_times(
    tables: Tables, frames: Floats, depths_km: Floats, events: Integers, slots: Integers, out: Floats
) -> None:
    """Fills columns 0 to 2 with the derivatives east, north and down, and column 4 with the travel time."""
    step, vectors = tables.spacing_km / 2, tables.station_vectors
    for arrival in range(len(events)):
        event, station, phase = events[arrival], slots[arrival] // 2, slots[arrival] % 2
        up = east = north = 0.0
        for k in range(3):
            up += frames[event, 0, k] * vectors[station, k]
            east += frames[event, 1, k] * vectors[station, k]
            north += frames[event, 2, k] * vectors[station, k]
        across = np.sqrt(east * east + north * north) + 1e-15
        distance, depth = EARTH_RADIUS_KM * np.arctan2(across, up), depths_km[event]
        outward = seconds_at(tables, station, phase, distance + step, depth)
        outward -= seconds_at(tables, station, phase, abs(distance - step), depth)
        downward = seconds_at(tables, station, phase, distance, depth + step)
        downward -= seconds_at(tables, station, phase, distance, depth - step)
        out[arrival, 0], out[arrival, 1] = -outward * east / across / (2 * step), -outward * north / across / (2 * step)
        out[arrival, 2], out[arrival, 4] = downward / (2 * step), seconds_at(tables, station, phase, distance, depth)


@njit(nogil=True, cache=True, fastmath=True)
def _pair_blocks(
    pair: Integers, first: Integers, second: Integers, slopes: Floats, precision: Floats, out: Floats
) -> None:
    for row in range(len(pair)):
        for i in range(4):
            for j in range(4):
                out[pair[row], i, j] += precision[row] * slopes[first[row], i] * slopes[second[row], j]
