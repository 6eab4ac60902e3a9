"""Filtered records of several channels on one time grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.summaries import summarised
from core._base.times import TIME as TIME
from core._base.times import checked_time

SECOND_NS = 1_000_000_000
Skip = tuple[str, int, int, str]  # Channel, start and end in nanoseconds, and reason.


def utc(time: Any, name: str = "time") -> pd.Timestamp:
    """`checked_time` for records, whose times are counted in nanoseconds and so span fewer years."""
    moment = checked_time(name, time)
    if not 1678 <= moment.year <= 2261:
        raise InputError(f"{name} lies in the year {moment.year}. Times of records must lie from 1678 to 2261.")
    return moment


def stamp_of(nanoseconds: int) -> pd.Timestamp:
    return pd.Timestamp((int(nanoseconds) + 500) // 1000, unit="us", tz="UTC")


def skipped_table(rows: Iterable[Skip] = ()) -> pd.DataFrame:
    """The table of skipped stretches, in which those that touch and share a channel and reason are one."""
    joined: list[Skip] = []
    for channel, start, end, reason in sorted(rows):
        if joined and joined[-1][::3] == (channel, reason) and start <= joined[-1][2] + 1000:
            joined[-1] = (channel, joined[-1][1], max(end, joined[-1][2]), reason)
        else:
            joined.append((channel, start, end, reason))
    channels, starts, ends, reasons = zip(*joined, strict=True) if joined else ((),) * 4
    first, last = (pd.Series((np.array(ticks, np.int64) + 500) // 1000).astype(TIME) for ticks in (starts, ends))
    return pd.DataFrame(
        {
            "channel": pd.Series(channels, dtype="str"),
            "start": first,
            "end": last,
            "reason": pd.Series(reasons, dtype="str"),
        }
    )


def skipped_rows(table: pd.DataFrame) -> list[Skip]:
    first, last = (table[name].to_numpy("datetime64[ns]").view(np.int64).tolist() for name in ("start", "end"))
    return list(zip(table["channel"], first, last, table["reason"], strict=True))


@summarised("start", "end")
@dataclass(frozen=True, eq=False)
class Records:
    """Band-passed samples in the files' own units. Sample i of every channel is at `start` + i / `rate_hz`.

    Attributes
    ----------
    data
        A row of samples for each of `channels`. It is zero wherever `valid` is false.
    valid
        For each sample, whether it can be used.
    channels
        Their names, as NET.STA.LOC.CHA.
    start
        The time of the first sample, in UTC.
    rate_hz
        Samples per second.
    band_hz
        The low and high corner of the filter, in Hz.
    notes
        Sentences on what was assumed or left out.
    skipped
        The stretches that are not valid: channel, start, end and reason.
    """

    data: NDArray[np.float32]
    valid: NDArray[np.bool_]
    channels: tuple[str, ...]
    start: pd.Timestamp
    rate_hz: float
    band_hz: tuple[float, float]
    notes: tuple[str, ...] = ()
    skipped: pd.DataFrame = field(default_factory=skipped_table)

    @property
    def end(self) -> pd.Timestamp:
        """The time that follows the last sample."""
        return self.time_of(self.data.shape[1])

    def time_of(self, sample: float) -> pd.Timestamp:
        """The time of a sample, in UTC to the microsecond.

        Parameters
        ----------
        sample
            Its number, from 0. It may be a fraction, or lie outside the records.
        """
        return stamp_of(self.start.value + round(sample * SECOND_NS / self.rate_hz))

    def sample_of(self, time: Any) -> int:
        """The number of the sample nearest to a time, which may lie outside the records.

        Parameters
        ----------
        time
            Text, a datetime or ObsPy's UTCDateTime; UTC unless it names a zone.
        """
        return round((utc(time).value - self.start.value) * self.rate_hz / SECOND_NS)
