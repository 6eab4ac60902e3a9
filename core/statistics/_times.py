"""Checks times, and counts them in microseconds."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.times import checked_time, utc_column
from core.catalogs import Catalog

Ticks = NDArray[np.int64]
Span = tuple[Any, Any]

TICKS_PER_S = 1_000_000


def ticks_of(times: Any) -> Ticks:
    """Microseconds since 1970. Times that name no zone are UTC."""
    if isinstance(times, Catalog):
        times = times.events["time"]
    if np.ndim(times) != 1:
        raise InputError("Times must be one column of datetimes.")
    column = pd.Series(times)
    if not pd.api.types.is_datetime64_any_dtype(column):
        if len(column) and pd.api.types.infer_dtype(column) not in ("datetime", "datetime64", "date", "string"):
            raise InputError("Times must be datetimes. Convert them, as with pandas.to_datetime(seconds, unit='s').")
        column = utc_column(column)
    moments = column.to_numpy(dtype="datetime64[us]")
    missing = np.isnat(moments)
    if missing.any():
        raise InputError(
            f"Row {missing.argmax() + 1} has no valid time. Write it as 1999-08-17T00:01:39, or remove it."
        )
    return moments.view(np.int64)


def times_of(ticks: Ticks) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(ticks, dtype=np.int64).view("datetime64[us]"), tz="UTC")


def span_of(ticks: Ticks, span: Span | None) -> tuple[int, int]:
    """The period of observation of sorted times: `span`, or else from the first to the last."""
    if span is None:
        start, end = int(ticks[0]), int(ticks[-1])
    elif np.shape(span) != (2,):
        raise InputError(f"span must be a start and an end, not {span!r}.")
    else:
        start, end = (int(ticks_of([checked_time("span", moment)])[0]) for moment in span)
    if ticks[0] < start or ticks[-1] > end:
        first, last = times_of(ticks[[0, -1]])
        raise InputError(f"The events run from {first} to {last}, beyond the span. Widen it, or select the events.")
    if end == start:
        raise InputError("All events have the same time, so they form no series.")
    return start, end
