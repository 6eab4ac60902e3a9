"""An index of waveform files, from which any stretch of time can be read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xxhash
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.summaries import summarised
from core._base.threads import map_chunks
from core._base.wording import first_few
from core.waveforms._bad_samples import UNREADABLE
from core.waveforms._blocks import Block, Damaged, Entry, Piece
from core.waveforms._channel import Cause, SampleGrid, explain, fill, margin_ns, nominal
from core.waveforms._filter import bandpass_filter
from core.waveforms._records import SECOND_NS, Records, Skip, skipped_table, stamp_of, utc

if TYPE_CHECKING:
    import obspy

MAX_SAMPLES = 2**29  # In one read, over all channels: 2.5 GB with the flags.
_SPAN_SAMPLES = 2**20  # Native samples of one channel that are worked on at once.
_MOST_DECIMATION = 1000
_LOWEST_CORNER = 1e-5  # Of the native rate. Lower, the filter's memory and rounding errors grow too large.


@dataclass(frozen=True)
class Holdings:
    """Which block holds each stretch of one channel."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    rates: NDArray[np.float64]  # Nominal.
    blocks: NDArray[np.object_]

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> "Holdings":
        rows = [(piece.start_ns, piece.end_ns, nominal(piece.rate_hz), block) for piece, block in entries]
        starts, ends, rates, blocks = zip(*rows, strict=True)
        return cls(np.array(starts), np.array(ends), np.array(rates), np.array(blocks, dtype=object))

    def within(self, since: int, until: int, rate_hz: float | None = None) -> "Holdings":
        keep = (self.starts < until) & (self.ends > since) & (True if rate_hz is None else self.rates == rate_hz)
        return Holdings(self.starts[keep], self.ends[keep], self.rates[keep], self.blocks[keep])


@summarised()
@dataclass(frozen=True, eq=False, repr=False)
class Archive:
    """Continuous records, of which only the headers have been read. `open_archive` makes one.

    Attributes
    ----------
    name
        What messages call these records.
    key
        A hash of the samples and their times.
    start, end
        The time of the first sample, and the time that follows the last, in UTC.
    rates_hz
        For each channel, named NET.STA.LOC.CHA, its native sampling rates in Hz, highest first.
    notes
        Sentences on files that were left out or are damaged.
    """

    name: str
    key: str
    start: pd.Timestamp
    end: pd.Timestamp
    rates_hz: dict[str, tuple[float, ...]]
    notes: tuple[str, ...]
    _holdings: dict[str, Holdings]

    def __repr__(self) -> str:
        return f"<Archive {self.name!r}: {len(self.channels)} channels from {self.start} to {self.end}>"

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.rates_hz)

    def select(self, *patterns: str) -> "Archive":
        """The channels that match any pattern. A pattern that matches none is an InputError.

        Parameters
        ----------
        *patterns
            Whole names with the wildcards * and ?, such as "KO.*" or "*.HH?", or a bare station or channel code.
        """
        chosen: set[str] = set()
        for pattern in patterns:
            found = {c for c in self.channels if any(fnmatchcase(text, pattern) for text in (c, *c.split(".")[1::2]))}
            if not found:
                raise InputError(f"No channel of {self.name} matches {pattern!r}. It has {first_few(self.channels)}.")
            chosen |= found
        holdings = {channel: self._holdings[channel] for channel in sorted(chosen)}
        return archive_of(self.name, holdings, self.notes)

    def rate_for(self, band_hz: Sequence[float]) -> float:
        """The rate that `read` takes by default: the lowest native one that can hold the band.

        Parameters
        ----------
        band_hz
            The low and high corners of the band-pass filter, in Hz.
        """
        high = checked_band(band_hz)[1]
        rates = {rate for rates in self.rates_hz.values() for rate in rates}
        if max(rates) <= 2 * high:
            raise InputError(
                f"{self.name} is sampled at {max(rates):g} Hz at most, but the band reaches {high:g} Hz. "
                f"Keep the band below {max(rates) / 2:g} Hz."
            )
        return min(rate for rate in rates if rate > 2 * high)

    def read(
        self,
        start: Any = None,
        end: Any = None,
        *,
        band_hz: Sequence[float],
        rate_hz: float | None = None,
        channels: Sequence[str] | None = None,
    ) -> Records:
        """The samples from `start` up to `end`, band-passed without phase shift and put on one grid.

        The grid depends only on the rate, and the samples not on `start` and `end`, beyond rounding.

        Parameters
        ----------
        start, end
            By default the archive's own. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a zone.
        band_hz
            The low and high corners of the band-pass filter, in Hz.
        rate_hz
            Samples per second, above twice the band's top. By default the lowest native rate that is.
        channels
            Whole names, in the order of the rows. By default all. One that the archive lacks gives a row with nothing
            valid.
        """
        band, rate = self.checked_filter(band_hz, rate_hz)
        names = self.channels if channels is None else (channels,) if isinstance(channels, str) else tuple(channels)
        grid = SampleGrid(rate)
        since, until = self._span(start, end)
        first, count = grid.index(since), grid.index(until) - grid.index(since)
        if count * len(names) > MAX_SAMPLES:
            raise InputError(
                f"{count / rate / 3600:,.1f} hours of {len(names)} channels at {rate:g} Hz do not fit in memory at "
                "once. Read less time or fewer channels, lower the rate, or use `quakelens detect`."
            )
        data, valid = np.zeros((len(names), count), np.float32), np.zeros((len(names), count), bool)

        def work(task: tuple[int, slice]) -> tuple[list[Skip], list[str]]:
            row, part = task
            notes: list[str] = []
            skips = self._fill(names[row], data[row, part], valid[row, part], grid, first + part.start, band, notes)
            return [(names[row], *skip) for skip in skips], notes

        tasks = []
        for row, name in enumerate(names):
            span = max(1, int(_SPAN_SAMPLES * min(1, rate / self.rates_hz.get(name, (rate,))[0])))
            tasks += [(row, slice(at, at + span)) for at in range(0, count, span)]
        results = map_chunks(work, tasks, stage="Reading the records")
        notes = [*self.notes, *self._rate_notes(names, band, rate), *(note for _, some in results for note in some)]
        skipped = skipped_table(skip for skips, _ in results for skip in skips)
        return Records(data, valid, names, stamp_of(grid.time(first)), rate, band, tuple(dict.fromkeys(notes)), skipped)

    def stream(self, start: Any = None, end: Any = None) -> "obspy.Stream":
        """The raw samples as an ObsPy Stream, with no filter and no check for faults.

        Parameters
        ----------
        start, end
            The samples from `start` up to `end`, by default all. Text, a datetime or an ObsPy UTCDateTime, in UTC
            unless it names a zone.
        """
        import obspy

        since, until = self._span(start, end)
        stream = obspy.Stream()
        for channel, holdings in self._holdings.items():
            codes = dict(zip(("network", "station", "location", "channel"), channel.split(".", 3), strict=True))
            for piece in _decoded(channel, holdings.within(since, until), [], []):
                header = {"starttime": obspy.UTCDateTime(ns=piece.start_ns), "sampling_rate": piece.rate_hz}
                stream += obspy.Trace(piece.samples.astype(float), codes | header)
        stream.trim(obspy.UTCDateTime(ns=since), obspy.UTCDateTime(ns=until - 1000), nearest_sample=False)
        return stream.merge(-1)

    def around(self, start: Any, end: Any, *, band_hz: Sequence[float], rate_hz: float | None = None) -> "Archive":
        """The small part of the index that reads between two times need, to send to another machine.

        Parameters
        ----------
        start, end
            The times between which it will be read. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a
            zone.
        band_hz
            The corners of that read's filter, in Hz. A lower or narrower band needs more records on each side.
        rate_hz
            Samples per second, above twice the band's top. By default the lowest native rate that is.
        """
        band, rate = self.checked_filter(band_hz, rate_hz)
        since, until = self._span(start, end)
        natives = {native for rates in self.rates_hz.values() for native in rates if native > 2 * band[1]}
        margin = max(margin_ns(band, native, rate) for native in natives) + round(2 * SECOND_NS / rate)
        holdings = {channel: held.within(since - margin, until + margin) for channel, held in self._holdings.items()}
        return replace(self, key=_key(holdings), _holdings=holdings)

    def coverage(self) -> pd.DataFrame:
        """The stretches, as start and end, in which any channel has samples."""
        starts = np.sort(np.concatenate([held.starts for held in self._holdings.values()]))
        ends = np.sort(np.concatenate([held.ends for held in self._holdings.values()]))
        breaks = np.flatnonzero(starts[1:] > ends[:-1] + 1000)
        spans = zip([*starts[:1], *starts[breaks + 1]], [*ends[breaks], *ends[-1:]], strict=True)
        return skipped_table(("", start, end, "") for start, end in spans)[["start", "end"]]

    def checked_filter(self, band_hz: Sequence[float], rate_hz: float | None) -> tuple[tuple[float, float], float]:
        """The band and rate that `read` would use, or the InputError that it would raise.

        Parameters
        ----------
        band_hz
            The low and high corners of the band-pass filter, in Hz.
        rate_hz
            Samples per second, or None for the rate that `rate_for` gives.
        """
        band, default = checked_band(band_hz), self.rate_for(band_hz)
        rate = default if rate_hz is None else checked_number("rate_hz", rate_hz, above=0)
        if rate <= 2 * band[1]:
            raise InputError(f"A rate of {rate:g} Hz cannot hold {band[1]:g} Hz. Give a rate above {2 * band[1]:g} Hz.")
        fastest = max(rates[0] for rates in self.rates_hz.values())
        if min(band[0], band[1] - band[0]) < _LOWEST_CORNER * fastest or fastest > _MOST_DECIMATION * rate:
            raise InputError(
                f"Records at {fastest:g} Hz are too fast for {band[0]:g} to {band[1]:g} Hz at a rate of {rate:g} Hz. "
                "Choose slower channels, a higher rate, or a higher and wider band."
            )
        return band, rate

    def _span(self, start: Any, end: Any) -> tuple[int, int]:
        since = self.start if start is None else utc(start, "start")
        until = self.end if end is None else utc(end, "end")
        if until <= since:
            raise InputError(f"The end, {until:%Y-%m-%d %H:%M:%S}, must follow the start, {since:%Y-%m-%d %H:%M:%S}.")
        return since.value, until.value

    def _fill(
        self,
        channel: str,
        out: NDArray[np.float32],
        valid: NDArray[np.bool_],
        grid: SampleGrid,
        first: int,
        band: tuple[float, float],
        notes: list[str],
    ) -> list[tuple[int, int, str]]:
        since, until = grid.time(first), grid.time(first + len(out))
        natives = [native for native in self.rates_hz.get(channel, ()) if native > 2 * band[1]]
        if not natives:
            return [(since, until, "rate too low" if channel in self.rates_hz else "missing channel")]
        causes: list[Cause] = []
        for native in natives:
            margin = margin_ns(band, native, grid.rate_hz)
            held = self._holdings[channel].within(since - margin, until + margin, native)
            if pieces := [p for p in _decoded(channel, held, causes, notes) if nominal(p.rate_hz) == native]:
                causes += fill(out, valid, pieces, grid=grid, first=first, band_hz=band, notes=notes)
        guard_s = max((bandpass_filter(band, native, grid.rate_hz).guard + 2) / native for native in natives)
        return explain(valid, causes, grid=grid, first=first, guard_ns=round(guard_s * SECOND_NS))

    def _rate_notes(self, channels: Sequence[str], band: tuple[float, float], rate: float) -> list[str]:
        natives = sorted({native for channel in channels for native in self.rates_hz.get(channel, ())})
        notes = []
        if others := [f"{native:g}" for native in natives if native > 2 * band[1] and native != rate]:
            notes.append(f"Records at {first_few(others)} Hz were resampled to {rate:g} Hz.")
        if slow := [f"{native:g}" for native in natives if native <= 2 * band[1]]:
            notes.append(Caution(f"Records at {first_few(slow)} Hz cannot hold {band[1]:g} Hz, and were skipped."))
        return notes


def archive_of(name: str, holdings: dict[str, Holdings], notes: Iterable[str]) -> Archive:
    if not holdings:
        raise InputError(" ".join([f"{name} holds no miniSEED or SAC records.", *list(notes)[:3]]))
    start = stamp_of(min(held.starts.min() for held in holdings.values()))
    end = stamp_of(max(held.ends.max() for held in holdings.values()))
    rates = {channel: tuple(np.unique(holdings[channel].rates)[::-1].tolist()) for channel in sorted(holdings)}
    return Archive(name, _key(holdings), start, end, rates, tuple(dict.fromkeys(notes)), holdings)


def _key(holdings: dict[str, Holdings]) -> str:
    """A hash of the samples and their times, which does not change when files are moved or copied."""
    digest = xxhash.xxh3_128()
    for channel, held in sorted(holdings.items()):
        stretches = zip(held.starts.tolist(), held.ends.tolist(), (block.digest for block in held.blocks), strict=True)
        digest.update(ascii((channel, sorted(stretches))).encode())
    return digest.hexdigest()


def checked_band(band_hz: Sequence[float]) -> tuple[float, float]:
    try:
        low, high = band_hz
    except (TypeError, ValueError):
        raise InputError(f"band_hz must be two frequencies, such as (2, 12), not {band_hz!r}.") from None
    low = checked_number("The band's low corner", low, above=0)
    return low, checked_number("The band's high corner", high, above=low)


def _decoded(channel: str, held: Holdings, causes: list[Cause], notes: list[str]) -> list[Piece]:
    pieces: list[Piece] = []
    blocks: dict[int, Block] = {id(block): block for block in held.blocks}
    for block in blocks.values():
        try:
            pieces += block.pieces(channel, notes)
        except Damaged as damage:
            pieces += damage.saved
            lost = [at for at, other in enumerate(held.blocks) if other is block]
            causes += [(int(held.starts[at]), int(held.ends[at]), UNREADABLE) for at in lost]
    return pieces
