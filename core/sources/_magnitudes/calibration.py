"""Calibrates local magnitudes against moment magnitudes, and gives each event the best that it has."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.summaries import summarised
from core.location import numbers_in, require_columns
from core.sources._magnitudes.amplitudes import families_of, local_magnitudes, numbers_of

_FEWEST_SPARE = 5  # Events beyond the first of each family.
_LEAST_RANGE = 0.5
_WORST_SLOPE_ERROR = 0.15
_MOST_EVENTS = 1500  # The slope compares all pairs.
_UNKNOWN_SLOPE = 1 / 3  # Below the corner frequency amplitude grows as the moment, so Mw grows as ⅔ ML.


@summarised()
@dataclass(frozen=True)
class MagnitudeCalibration:
    """The line Mw = intercept + slope · ML. Where a line would mislead, its numbers are NaN.

    Attributes
    ----------
    intercept, slope
        The line, with the intercept in units of magnitude.
    intercept_error, slope_error
        Their standard errors.
    scatter
        How far events stray from the line within their families, as a standard deviation of Mw.
    count
        The number of events that it rests on.
    reason
        Why there is no line, or "".
    """

    intercept: float = np.nan
    slope: float = np.nan
    intercept_error: float = np.nan
    slope_error: float = np.nan
    scatter: float = np.nan
    count: int = 0
    reason: str = ""


@summarised(table="events")
@dataclass(frozen=True, eq=False)
class Magnitudes:
    """What `assign_magnitudes` gives.

    Attributes
    ----------
    events
        A row for each event given: event_id, magnitude, magnitude_type, magnitude_error, mw, mw_error, ml, ml_error,
        relative_magnitude, and the reason where there is no magnitude.
    calibration
        The line that turned ML into Mw.
    """

    events: pd.DataFrame
    calibration: MagnitudeCalibration


def calibrate_magnitudes(events: pd.DataFrame) -> MagnitudeCalibration:
    """The Theil–Sen line through the events with both mw and ml.

    The slope is measured within families. Each family's ML is tied to its own Mw, so between them it is 1 by design.

    Parameters
    ----------
    events
        A table of event_id, family, mw and ml, as `local_magnitudes` gives it.
    """
    from scipy.stats import theilslopes

    require_columns(events, ("event_id", "family", "mw", "ml"), "events")
    family, mw, ml = families_of(events), numbers_of(events, "mw"), numbers_of(events, "ml")
    both = np.flatnonzero(np.isfinite(mw + ml) & (family >= 0))
    both = both[np.bincount(family[both])[family[both]] > 1]
    family, mw, ml = family[both], mw[both], ml[both]
    count, spare = len(both), len(both) - len(set(family))
    if spare < _FEWEST_SPARE:
        reason = f"Too few events for a line: {count} have an Mw and an ML, and share a family with another that has."
        return MagnitudeCalibration(count=count, reason=reason)
    x = ml - _by_family(ml, family, "median")
    if np.ptp(x) < _LEAST_RANGE:
        return MagnitudeCalibration(count=count, reason=f"Within families, ML spans only {np.ptp(x):.2f} units.")
    some, slope = np.argsort(x, kind="stable")[:: -(-count // _MOST_EVENTS)], 1.0
    for _ in range(4):
        y = mw - _by_family(mw - slope * x, family, "median")
        slope, _, low, high = map(float, theilslopes(y[some], x[some], alpha=0.95))
    residuals = mw - slope * ml - _by_family(mw - slope * ml, family, "median")
    slope_error = (high - low) / (2 * 1.96) * float(np.sqrt((count - 1) / spare))
    if not (slope_error <= _WORST_SLOPE_ERROR and slope > 3 * slope_error):
        reason = f"Mw and ML agree too poorly for a line: its slope would be {slope:.2f} ± {slope_error:.2f}."
        return MagnitudeCalibration(count=count, reason=reason)
    offsets = mw - slope * ml
    intercept = float(np.median(offsets))
    level_error = _deviation(offsets - intercept) * np.sqrt(np.pi / 2 / count)
    intercept_error = float(np.hypot(level_error, slope_error * np.median(ml)))
    scatter = _deviation(residuals) * float(np.sqrt(count / spare))
    return MagnitudeCalibration(intercept, slope, intercept_error, slope_error, scatter, count)


def assign_magnitudes(
    events: pd.DataFrame, *, moments: pd.DataFrame | None = None, amplitudes: pd.DataFrame | None = None
) -> Magnitudes:
    """The best magnitude that each event has.

    Its type is "Mw" where that was measured, else "Mw(ML)" by the calibration's slope from the family's own events
    with an Mw, else "ML" if there is no calibration, else "".

    Parameters
    ----------
    events
        A table of event_id and family. Amplitudes are compared only within a family.
    moments
        `MomentMagnitudes.events`, or any table of event_id, mw and, if known, mw_error.
    amplitudes
        What `peak_amplitudes` gave. Without it, only events with an Mw get a magnitude.
    """
    family, table = families_of(events), events[["event_id", "family"]].reset_index(drop=True)
    mw, mw_error = np.full((2, len(table)), np.nan)
    why = np.full(len(table), "not measured", dtype=object)
    if moments is not None:
        require_columns(moments, ("event_id", "mw"), "moment magnitudes")
        if (again := moments["event_id"].duplicated()).any():
            raise InputError(f"Event {moments['event_id'][again].iloc[0]} has two moment magnitudes. Keep one.")
        row = numbers_in(table["event_id"], moments["event_id"])
        mw, mw_error = (np.append(numbers_of(moments, column), np.nan)[row] for column in ("mw", "mw_error"))
        if "reason" in moments:
            why = np.append(moments["reason"].fillna("").to_numpy(object), "not measured")[row]
    if amplitudes is None:
        amplitudes = pd.DataFrame(columns=["event_id", "channel", "amplitude", "noise"])
    local = local_magnitudes(table.assign(mw=mw), amplitudes)
    calibration = calibrate_magnitudes(local)

    ml, ml_error = local["ml"].to_numpy(), local["ml_error"].to_numpy()
    reference = np.isfinite(mw + ml)
    pivot = _by_family(np.where(reference, ml, np.nan), family, "median")
    references = np.maximum(_by_family(reference.astype(float), family, "sum"), 1)
    # A family's events share their paths and sites, so more of them do not lessen the error of its level.
    level_error = np.nan_to_num(_by_family(np.where(reference, mw_error, np.nan), family, "median"))
    if calibration.reason:
        kind, scaled = "ML", ml
        variance = ml_error**2 + (_UNKNOWN_SLOPE * (ml - pivot)) ** 2
    else:
        kind = "Mw(ML)"
        scaled = calibration.slope * ml
        scaled += _by_family(mw - scaled, family, "median")
        variance = (calibration.slope * ml_error) ** 2 + (calibration.slope_error * (ml - pivot)) ** 2
        variance += calibration.scatter**2 * (1 + 1 / references)
    measured, magnitude = np.isfinite(mw), np.where(np.isfinite(mw), mw, scaled)
    reasons = [f"Mw: {one}; ML: {other}" for one, other in zip(why, local["reason"], strict=True)]
    result = table[["event_id"]].assign(
        magnitude=magnitude,
        magnitude_type=pd.Series(np.select([measured, np.isfinite(ml)], ["Mw", kind], ""), dtype="str"),
        magnitude_error=np.where(measured, mw_error, np.sqrt(variance + level_error**2)),
        mw=mw,
        mw_error=mw_error,
        ml=ml,
        ml_error=ml_error,
        relative_magnitude=local["relative_magnitude"],
        reason=pd.Series(reasons, dtype="str").where(np.isnan(magnitude), ""),
    )
    return Magnitudes(result, calibration)


def _deviation(residuals: Floats) -> float:
    """The standard deviation, were they Gaussian, but blind to a few wild ones."""
    return float(np.quantile(np.abs(residuals), 0.683))


def _by_family(values: Floats, family: NDArray[np.intp], statistic: str) -> Floats:
    """For each event, a statistic of its family's values that are not NaN."""
    return np.asarray(pd.Series(values).groupby(family).transform(statistic), dtype=float)
