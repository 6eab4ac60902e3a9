"""Takes the peaks of the network response, the highest first, and picks each."""

import heapq
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from core._base.geometry import Floats
from core._base.threads import report
from core.location._backproject import BLOCK, fill, largest_sums
from core.location._features import Features
from core.location._picker import Pick, limits_of
from core.location._plan import WINDOW_STEPS, Search
from core.location._response import Scan, longest_steps

Picker = Callable[[int, Floats], list[Pick]]  # Of the origin's sample and the travel times.

CODA_WINDOWS = 2  # For so long behind the latest time that an arrival may have, an onset is part of it.
_PHASE_SHARE = 4 / 15  # Of the minimum picks, so many must be P and as many S (Beaucé et al. 2022).
_NEAR_SHARE = 2 / 3  # And so many must be at the nearest stations, of which there are as many as the minimum picks.


class Detection(NamedTuple):
    step: int
    source: int
    response: float
    threshold: float
    picks: list[Pick]
    picked: bool  # Whether its picks may make an event.


def detections_between(
    search: Search, features: Features, scan: Scan, first: int, last: int, picker: Picker
) -> list[Detection]:
    """The detections from one step up to another, in order of time. The features and the scan are used up."""
    zero, found = features.first + scan.column, []
    peaks = _onset_peaks if search.feature == "onset" else _envelope_peaks
    for at, response, column, source in peaks(search, features, scan, first - zero, last - zero):
        travel = search.times.to(*search.grid.positions([source])).ravel()
        picks = picker(column * search._step, travel)
        rows = np.array([pick.row for pick in picks])
        picked = enough(search, rows) and _seen_nearby(search, features, column, travel, rows)
        _wipe(search, features, column, travel, picks if picked else [])
        found.append(Detection(zero + at, source, response, float(scan.threshold[at]), picks, picked))
    return sorted(found)


def enough(search: Search, rows: np.ndarray) -> bool:
    """Whether picks on these rows of the features make an event."""
    each = min(np.count_nonzero(rows % 2), np.count_nonzero(rows % 2 == 0))
    phases = len(rows) >= search.min_picks and each >= round(_PHASE_SHARE * search.min_picks)
    return bool(phases and len(np.unique(rows // 2)) >= search._min_stations)


def _seen_nearby(search: Search, features: Features, column: int, travel: Floats, rows: np.ndarray) -> bool:
    """A weak event is seen at its nearest stations, whereas onsets that line up by chance are anywhere."""
    live = features.valid[np.arange(len(travel)), column + np.rint(travel / search._step_s).astype(int)]
    order = np.argsort(np.repeat(travel[::2], 2), kind="stable")
    nearest = order[live[order]][: 2 * search.min_picks]
    return bool(np.isin(rows, nearest).sum() >= round(_NEAR_SHARE * search.min_picks))


def _onset_peaks(
    search: Search, features: Features, scan: Scan, first: int, last: int
) -> Iterator[tuple[int, float, int, int]]:
    """The place, height, column and source of the highest peak that is left, while the caller wipes each in turn.

    An event's arrivals also line up in part for wrong times and sources. Those side lobes go with the arrivals,
    and weaker events beneath them appear. Wiping only lowers sums, so a block is summed again only when its old
    peak is the highest left.
    """
    moveouts, rows = search._moveouts, np.arange(len(features.tamed))

    def peak_of(block: int) -> list[tuple[float, int]]:
        part = slice(max(block * BLOCK, first), min((block + 1) * BLOCK, last))
        response = scan.sums[part] / scan.scale[part]
        response[~(response > scan.threshold[part])] = 0
        return [(-float(response.max()), part.start + int(response.argmax()))] if response.any() else []

    blocks = np.unique(np.flatnonzero(scan.sums / scan.scale > scan.threshold) // BLOCK)
    queue = sorted(peak for block in blocks.tolist() for peak in peak_of(block))
    total = len(queue)
    while queue:
        report("Picking", 1 - len(queue) / total)
        height, at = heapq.heappop(queue)
        block, column, source = at // BLOCK, scan.column + at, int(scan.source[at])
        # cumsum adds in the kernel's order, so a sum that no wiping has touched is equal to the last bit.
        if np.cumsum(features.tamed[rows, column + moveouts[source]])[-1] == scan.sums[at]:
            yield at, -height, column, source
        else:
            part = slice(block * BLOCK, (block + 1) * BLOCK)
            fill(features.tamed, moveouts, scan.column + part.start, scan.sums[part], scan.source[part])
        for peak in peak_of(block):
            heapq.heappush(queue, peak)


def _envelope_peaks(
    search: Search, features: Features, scan: Scan, first: int, last: int
) -> Iterator[tuple[int, float, int, int]]:
    """The peaks that are the highest nearby. Envelopes align maxima, so onsets say where the arrivals begin."""
    response, reach = scan.sums / scan.scale, max(longest_steps(search) // 6, WINDOW_STEPS)
    peaks = np.flatnonzero((response > scan.threshold) & (response == maximum_filter1d(response, 2 * reach + 1)))
    peaks = peaks[(peaks >= first) & (peaks < last)]
    for done, at in enumerate(peaks[np.argsort(-response[peaks], kind="stable")].tolist()):
        report("Picking", done / len(peaks))
        start, end = max(at - reach, 0), min(at + reach + 1, len(response))
        sums, sources = largest_sums(features.tamed, search._moveouts, scan.column + start, end - start)
        yield at, float(response[at]), scan.column + start + int(sums.argmax()), int(sources[sums.argmax()])


def _wipe(search: Search, features: Features, column: int, travel: Floats, picks: list[Pick]) -> None:
    """Lower a detection's arrivals to the noise. With picks it may be an event, and no other can pick them."""
    arrivals = column + travel / search._step_s
    low, high = arrivals - WINDOW_STEPS, arrivals + WINDOW_STEPS
    if event := bool(picks):
        low, high = (limit / search._step for limit in limits_of(search, column * search._step, travel))
        for pick in picks:
            low[pick.row], high[pick.row] = np.sort([pick.sample / search._step, arrivals[pick.row]])
            low[pick.row] -= WINDOW_STEPS
        low, high = np.minimum(low, arrivals - 1), high + CODA_WINDOWS * WINDOW_STEPS
    for row, (begin, end) in enumerate(zip(np.floor(low).astype(int), np.ceil(high).astype(int) + 1, strict=True)):
        # P also shows on the horizontals, and S on the vertical.
        part = slice(row - row % 2, row - row % 2 + 2) if event else row, slice(begin, end)
        features.tamed[part] = np.minimum(features.tamed[part], 0)
        if event:
            features.onsets[part], features.claimed[part] = 0, True
