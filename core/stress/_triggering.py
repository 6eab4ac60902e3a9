"""Whether earthquakes moved into the places where stress rose."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from core._base.errors import InputError, checked_number
from core._base.summaries import summarised
from core._base.times import checked_time
from core.catalogs import Catalog


@dataclass(frozen=True)
class Share:
    """`raised` of `total` events, their `share`, and its 95% Wilson interval. Without events the last three are NaN."""

    raised: int
    total: int
    share: float
    low: float
    high: float


@summarised()
@dataclass(frozen=True)
class RaisedShare:
    """The events in raised stress before and after a stress change.

    `p_value` is from Fisher's two-sided exact test, and NaN if either period is empty. It and the intervals take
    events as independent, so aftershocks make them look surer than they are. `without_stress` counts the events
    of the two periods that were left out for having no stress value.
    """

    earlier: Share
    later: Share
    p_value: float
    without_stress: int


def raised_share(
    catalog: Catalog,
    coulomb_pa: ArrayLike,
    *,
    time: Any,
    since: Any = None,
    until: Any = None,
    threshold_pa: float = 0.0,
    margin_s: float = 60.0,
) -> RaisedShare:
    """The share of events after `time` that lie where Coulomb stress rose, and the share before.

    Parameters
    ----------
    catalog
        The events, both earlier and later.
    coulomb_pa
        One and the same stress change in Pa at each event of the catalog, and NaN for those to leave out.
    time
        When the stress changed, in UTC, such as "1999-08-17 00:01:39".
    since, until
        The start of the earlier period and the end of the later, in UTC. By default those of the catalog.
    threshold_pa
        Stress counts as raised where it rose by over this many Pa.
    margin_s
        Events within so many seconds of `time` or `until` count in neither period, since agencies give one mainshock
        slightly different times.
    """
    from scipy.stats import fisher_exact

    try:
        stress = np.asarray(coulomb_pa, dtype=float)
    except (TypeError, ValueError):
        raise InputError("coulomb_pa must be numbers, one for each event.") from None
    if stress.shape != (len(catalog),):
        raise InputError(
            f"coulomb_pa has the shape {stress.shape}. Give one value for each of {len(catalog):,} events."
        )
    raised = stress > checked_number("threshold_pa", threshold_pa)
    margin = pd.Timedelta(microseconds=round(1e6 * checked_number("margin_s", margin_s, low=0, high=1e9)))
    times, moment = catalog.events["time"], checked_time("time", time)
    earlier, later = times < moment - margin, times > moment + margin
    if since is not None:
        if checked_time("since", since) > moment:
            raise InputError(f"since ({since}) must not come after time ({time}).")
        earlier &= times >= checked_time("since", since)
    if until is not None:
        if checked_time("until", until) < moment:
            raise InputError(f"until ({until}) must not come before time ({time}).")
        later &= times < checked_time("until", until) - margin

    known = np.isfinite(stress)
    shares = [_share(raised[period.to_numpy() & known]) for period in (earlier, later)]
    counts = [[share.raised, share.total - share.raised] for share in shares]
    p_value = float(fisher_exact(counts).pvalue) if all(share.total for share in shares) else math.nan
    return RaisedShare(shares[0], shares[1], p_value, int(((earlier | later) & ~known).sum()))


def _share(raised: NDArray[np.bool_]) -> Share:
    from scipy.stats import binomtest

    count, total = int(raised.sum()), len(raised)
    if not total:
        return Share(0, 0, math.nan, math.nan, math.nan)
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return Share(count, total, count / total, float(low), float(high))
