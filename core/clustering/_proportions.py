"""Whether a proportion differs between regions (Martínez-Garzón et al. 2019, eqs 4 and 5)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.summaries import summarised

Counts = dict[str, tuple[int, int]]

_Z95 = NormalDist().inv_cdf(0.975)


@summarised(table="proportions")
@dataclass(frozen=True, eq=False)
class ProportionComparison:
    """The result of `compare_proportions`. Each `low` and `high` bound a 95% interval.

    Attributes
    ----------
    proportions
        By region: successes, total, proportion (from 0 to 1), and Wilson's low and high.
    coefficients
        By region: beta (log odds over those of the reference), Wald's low, high and p_value, and a note. A region with
        no successes, no failures or no cases is not estimable, and has NaN.
    pairs
        first, second, odds_ratio (the sample odds of the first over those of the second), Woolf's low and high, and the
        two-sided p_value of Fisher's exact test. A zero count gives a ratio of 0 or infinity (NaN for 0/0) and no
        interval. A pair with an empty region has NaN throughout.
    reference
        The first region that is estimable, whose beta is 0. None if there is none.
    """

    proportions: pd.DataFrame
    coefficients: pd.DataFrame
    pairs: pd.DataFrame
    reference: str | None


def compare_proportions(counts: Mapping[str, tuple[int, int]]) -> ProportionComparison:
    """Intervals, a logistic regression on region, and pairwise tests for `{region: (successes, total)}`.

    The first region is the reference. If its own odds are 0, infinite or unknown, no coefficient
    against it is finite, so the first estimable region takes its place, and the notes say so.

    Parameters
    ----------
    counts
        For each region's name, the number of successes and the number of cases, such as `{"TB": (25, 180)}`.
    """
    if not isinstance(counts, Mapping):
        raise InputError("Give the counts as a dict of region: (successes, total), such as {'TB': (25, 180)}.")
    checked = {name: _checked_count(name, count) for name, count in counts.items()}
    estimable = {name: count for name, count in checked.items() if 0 < count[0] < count[1]}
    proportions = pd.DataFrame(
        [(*count, *_wilson(*count)) for count in checked.values()],
        index=pd.Index(list(checked), name="region"),
        columns=["successes", "total", "proportion", "low", "high"],
    )
    pairs = pd.DataFrame(
        [(first, second, *_odds_ratio(checked[first], checked[second])) for first, second in combinations(checked, 2)],
        columns=["first", "second", "odds_ratio", "low", "high", "p_value"],
    )
    return ProportionComparison(
        proportions=proportions.astype(float).astype({"successes": int, "total": int}),
        coefficients=_coefficients(checked, estimable),
        pairs=pairs.astype(dict.fromkeys(pairs.columns[2:], float)),
        reference=next(iter(estimable), None),
    )


def _checked_count(name: str, count: tuple[int, int]) -> tuple[int, int]:
    try:
        successes, total = count
    except (TypeError, ValueError):
        raise InputError(f"{name} needs a pair (successes, total), not {count!r}.") from None
    checked_number(f"The total of {name}", total, low=0, high=1e9)
    checked_number(f"The successes of {name}", successes, low=0, high=total)
    if successes % 1 or total % 1:
        raise InputError(f"The counts of {name} must be whole numbers, not {successes:g} and {total:g}.")
    return int(successes), int(total)


def _wilson(successes: int, total: int) -> tuple[float, float, float]:
    if total == 0:
        return math.nan, math.nan, math.nan
    centre = (successes + _Z95**2 / 2) / (total + _Z95**2)
    half = _Z95 * math.sqrt(successes * (total - successes) / total + _Z95**2 / 4) / (total + _Z95**2)
    return successes / total, centre - half if successes else 0.0, centre + half if successes < total else 1.0


def _odds_ratio(first: tuple[int, int], second: tuple[int, int]) -> tuple[float, float, float, float]:
    from scipy.stats import fisher_exact

    if first[1] == 0 or second[1] == 0:
        return math.nan, math.nan, math.nan, math.nan
    table = np.array([(successes, total - successes) for successes, total in (first, second)])
    ratio, p_value = fisher_exact(table)
    spread = math.exp(_Z95 * math.sqrt((1 / table).sum())) if table.all() else math.nan
    return ratio, ratio / spread, ratio * spread, p_value


def _coefficients(counts: Counts, estimable: Counts) -> pd.DataFrame:
    names = list(estimable)
    fitted = dict(zip(names[1:], _logistic_fit(estimable), strict=True)) if len(names) > 1 else {}
    stand_in = bool(names) and names[0] != next(iter(counts))
    rows = []
    for name, (successes, total) in counts.items():
        if name in fitted:
            rows.append((*fitted[name], f"against {names[0]}" if stand_in else ""))
        elif name in estimable:
            note = f"reference, in place of {next(iter(counts))}" if stand_in else "reference"
            rows.append((0.0, math.nan, math.nan, math.nan, note))
        else:
            reason = "nothing to count" if total == 0 else f"{'all' if successes else 'none'} of {total:,}"
            rows.append((math.nan, math.nan, math.nan, math.nan, f"not estimable: {reason}"))
    numbers = ["beta", "low", "high", "p_value"]
    table = pd.DataFrame(rows, index=pd.Index(list(counts), name="region"), columns=[*numbers, "note"])
    return table.astype(dict.fromkeys(numbers, float))


def _logistic_fit(counts: Counts) -> np.ndarray:
    """Beta, low, high and p-value for each region but the first."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    # A weighted row of successes and one of failures per region stand for all of its Bernoulli trials.
    design = np.eye(len(counts)).repeat(2, axis=0)
    design[:, 0] = 1
    weights = np.ravel([(successes, total - successes) for successes, total in counts.values()])
    model = GLM(np.tile([1.0, 0.0], len(counts)), design, family=Binomial(), freq_weights=weights)
    fit = model.fit(tol_criterion="params", atol=1e-9)
    return np.column_stack([fit.params, fit.conf_int(), fit.pvalues])[1:]
