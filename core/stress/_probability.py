"""The chance of a rupture, and how a stress step changes it (Stein et al. 1997, eqs 2–12)."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised

_LONGEST_YEARS = 1e9
_MOST_SUBINTERVALS = 100_000
_CHANCES = ("poisson", "before", "permanent", "transient", "net", "gain")


@summarised()
@dataclass(frozen=True)
class RuptureProbability:
    """Chances of a rupture within the window, from 0 to 1.

    Attributes
    ----------
    poisson
        Without the step, at a constant rate (eq. 2).
    before
        Without the step, for lognormal recurrence and no rupture so far (eq. 4).
    permanent
        With the clock advanced by the step (eq. 6 or 7).
    transient
        With the rate-and-state response alone, and the clock left as it was.
    net
        With both effects (eqs 8–12).
    gain
        `net` over `before`. It is NaN if `before` is zero.
    inputs
        The arguments of `rupture_probability` that gave these chances.
    """

    poisson: float
    before: float
    permanent: float
    transient: float
    net: float
    gain: float
    inputs: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)


def chances_of(result: RuptureProbability) -> dict[str, float]:
    """The fields without the inputs, as a row of a table."""
    return {name: getattr(result, name) for name in _CHANCES}


def rupture_probability(
    *,
    median_years: float,
    sigma: float,
    elapsed_years: float,
    window_years: float,
    advance_years: float,
    stress_step_pa: float,
    method: Literal["recurrence", "elapsed"] = "recurrence",
    delay_years: float = 0.0,
    subintervals: int | None = None,
    a_sigma_pa: float = 1e5,
    transient_years: float = 10.2,
    mean_years: float | None = None,
) -> RuptureProbability:
    """The chance that a fault segment ruptures within a window, without and with a step in Coulomb stress.

    Parameters
    ----------
    median_years
        The median of the lognormal recurrence times, in years.
    sigma
        The standard deviation of their natural logarithm.
    elapsed_years
        The years from the last rupture to the step.
    window_years
        The length of the window in years.
    advance_years
        The step over the secular stressing rate, in years. It is negative in a stress shadow.
    stress_step_pa
        The step in Coulomb stress in Pa, to which the transient is Dieterich's response (eq. 9).
    method
        Whether the advance shortens the median ("recurrence", eq. 7) or adds to the time elapsed ("elapsed", eq. 6).
    delay_years
        The years from the step until the window opens, given no rupture until then.
    subintervals
        The number of equal parts of the window, in each of which the rate that the transient multiplies is constant
        (eqs 11 and 12). By default a new part begins every 10 years, or every twentieth of the median if that is less.
    a_sigma_pa
        Aσ of rate-and-state friction in Pa. The smaller it is, the larger the transient.
    transient_years
        The duration of the transient in years.
    mean_years
        The Poisson rate is one over this many years. By default `median_years`, as in the paper's tables.
    """
    median = checked_number("median_years", median_years, low=1e-9, high=_LONGEST_YEARS)
    sigma = checked_number("sigma", sigma, low=1e-3, high=100)
    elapsed = checked_number("elapsed_years", elapsed_years, low=0, high=_LONGEST_YEARS)
    window = checked_number("window_years", window_years, low=1e-9, high=_LONGEST_YEARS)
    advance = checked_number("advance_years", advance_years, low=-_LONGEST_YEARS, high=_LONGEST_YEARS)
    delay = checked_number("delay_years", delay_years, low=0, high=_LONGEST_YEARS)
    mean = median if mean_years is None else checked_number("mean_years", mean_years, above=0)
    duration = checked_number("transient_years", transient_years, low=1e-9, high=_LONGEST_YEARS)
    step_pa = checked_number("stress_step_pa", stress_step_pa, low=-1e15, high=1e15)
    step = step_pa / checked_number("a_sigma_pa", a_sigma_pa, low=1e-3)
    if method not in ("recurrence", "elapsed"):
        raise InputError(f"method must be 'recurrence' (eq. 7) or 'elapsed' (eq. 6), not {method!r}.")
    if method == "recurrence" and advance >= median:
        raise InputError(
            f"advance_years of {advance:g} leaves nothing of the median recurrence time of {median:g} years. "
            "Give a smaller advance, or add it to the time elapsed with method='elapsed' (eq. 6)."
        )

    offsets = _subinterval_edges(window, median, subintervals)
    edges = delay + offsets
    undisturbed = _expected_ruptures(elapsed + edges, median, sigma)
    if method == "recurrence":
        advanced = _expected_ruptures(elapsed + edges, median - advance, sigma)
    else:
        advanced = _expected_ruptures(elapsed + advance + edges, median, sigma)
    ratio = _mean_rate_ratio(edges[:-1] / duration, np.diff(offsets) / duration, step)
    before, net = _chance(undisturbed.sum()), _chance((advanced * ratio).sum())
    return RuptureProbability(
        poisson=_chance(window / mean),
        before=before,
        permanent=_chance(advanced.sum()),
        transient=_chance((undisturbed * ratio).sum()),
        net=net,
        gain=net / before if before > 0 else math.nan,
        inputs={
            "median_years": median,
            "sigma": sigma,
            "elapsed_years": elapsed,
            "window_years": window,
            "advance_years": advance,
            "stress_step_pa": step_pa,
            "method": method,
            "delay_years": delay,
            "subintervals": subintervals,
            "a_sigma_pa": a_sigma_pa,
            "transient_years": duration,
            "mean_years": mean_years,
        },
    )


def probability_curve(years: ArrayLike | None = None, **inputs: Any) -> pd.DataFrame:
    """`rupture_probability(**inputs)` for a window that opens at each of `years` after the step.

    The columns are `years` and the chances and gain of `RuptureProbability`.

    Parameters
    ----------
    years
        When each window opens, in years after the step. One that opens before the step knows nothing of it. By default
        the curve runs from 20 years before the step to 80 after.
    **inputs
        The arguments of `rupture_probability`, without `delay_years`.
    """
    if "delay_years" in inputs:
        raise InputError("A curve takes its delays from `years`, so leave out delay_years.")
    rupture_probability(**inputs)  # Refuses bad inputs even if no window comes after the step.
    elapsed = inputs["elapsed_years"]
    if years is None:
        # Closely spaced just after the step, where the curve is steepest.
        earlier = np.linspace(-min(20, elapsed), -1e-6 * min(1, elapsed), 21) if elapsed > 0 else np.empty(0)
        years = np.concatenate([earlier, 80 * np.linspace(0, 1, 161) ** 2])
    starts = [checked_number("Each of years", year, low=-elapsed) for year in np.ravel(years).tolist()]

    def opening_at(year: float) -> RuptureProbability:
        if year >= 0:
            return rupture_probability(**inputs, delay_years=year)
        unaware: dict[str, Any] = {"elapsed_years": elapsed + year, "advance_years": 0, "stress_step_pa": 0}
        return rupture_probability(**inputs | unaware)

    rows = [{"years": year, **chances_of(opening_at(year))} for year in starts]
    return pd.DataFrame(rows, columns=["years", *_CHANCES])


def _subinterval_edges(window: float, median: float, count: int | None) -> Floats:
    if count is None:
        # Parts of fixed length, and not a fixed number of them, keep the chance continuous in the window's length.
        part = max(min(10, median / 20), window / _MOST_SUBINTERVALS)
        return np.append(part * np.arange(math.ceil(window / part * (1 - 1e-12))), window)
    if checked_number("subintervals", count, low=1, high=_MOST_SUBINTERVALS) % 1:
        raise InputError(f"subintervals must be a whole number, not {count:g}.")
    return np.linspace(0, window, int(count) + 1)


def _chance(expected: float) -> float:
    return -math.expm1(-expected) + 0.0


def _expected_ruptures(ages: Floats, median: float, sigma: float) -> Floats:
    """The lognormal hazard integrated between successive ages, which is r Δt of eq. 10.

    Logarithms of the survival function keep their digits on a fault that is long overdue. A stress shadow
    can set the clock back past zero, and no rupture comes until it has caught up.
    """
    with np.errstate(divide="ignore"):
        log_survival = log_ndtr((math.log(median) - np.log(np.maximum(ages, 0))) / sigma)
    return np.maximum(-np.diff(log_survival), 0)


def _mean_rate_ratio(starts: Floats, length: Floats, step: float) -> Floats:
    """The mean of Dieterich's R/r over intervals, with times in units of t_a and the step in units of Aσ.

    Eq. 9 from any start is ln(1 + (R/r at the start) (exp(length) − 1)). It is summed in logarithms,
    because exp(step) overflows beyond about 700 bar.
    """
    with np.errstate(divide="ignore"):
        log_ratio = -np.logaddexp(-step - starts, np.log(-np.expm1(-starts)))
    return np.logaddexp(0, log_ratio + length + np.log(-np.expm1(-length))) / length
