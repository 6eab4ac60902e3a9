"""Families, foreshocks and foreshock durations by region (Martínez-Garzón et al. 2019, sections 4.1 and 4.3)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.regions import SIDES, Region, checked_regions, members_of, square_degrees
from core._base.summaries import summarised
from core.clustering._clusters import Clusters
from core.clustering._proportions import ProportionComparison, compare_proportions

FEW_CLUSTERS = 20
MIN_DURATIONS = 3


@summarised(table="counts")
@dataclass(frozen=True, eq=False)
class RegionComparison:
    """The result of `compare_regions`. Each `low` and `high` bound a 95% interval.

    Attributes
    ----------
    counts
        By region: side; events (by their own epicentres); clusters, families and with_foreshocks (by the epicentres of
        their mainshocks).
    families, foreshocks
        `compare_proportions` of the clusters that are families, and of those with a foreshock. Both are out of all
        clusters, singles included.
    durations
        A row per family with foreshocks in a region: cluster, region (the smallest that holds it), side and
        foreshock_hours. A family that lies in both a western and an eastern region has no side.
    duration_summary
        By side: count, median_hours, its low and high (NaN under 6 families), mean_hours.
    duration_model
        By side: beta_hours (the mean duration less that of the west, eq. 6), low, high, p_value and a note. It is NaN
        unless each side has 3 families with foreshocks.
    notes
        Sentences on empty, thin and overlapping regions.
    regions
        The regions that were compared, in order.
    totals
        The events, clusters, families and with_foreshocks in any region, each counted once.
    shared
        For each pair of names, in the order of the regions, the number of clusters that lie in both, if there are any.
    """

    counts: pd.DataFrame
    families: ProportionComparison
    foreshocks: ProportionComparison
    durations: pd.DataFrame
    duration_summary: pd.DataFrame
    duration_model: pd.DataFrame
    notes: tuple[str, ...]
    regions: tuple[Region, ...] = field(default=(), repr=False)
    totals: dict[str, int] = field(default_factory=dict)
    shared: dict[tuple[str, str], int] = field(default_factory=dict)


def compare_regions(clusters: Clusters, regions: Iterable[Region]) -> RegionComparison:
    """How often clusters are families, how often they have foreshocks, and how long those last.

    A cluster belongs to every region that holds its mainshock, but on an edge between two only to the first listed.
    The tests need separate samples, so two regions that share clusters get no p-value or interval against each other.
    The first region is the reference of both logistic regressions.

    Parameters
    ----------
    clusters
        The result of `find_clusters`.
    regions
        Such as `MARMARA_REGIONS`. Foreshock durations are compared between those whose side is west and east.
    """
    if not isinstance(clusters, Clusters):
        raise InputError(f"compare_regions needs the result of find_clusters, not a {type(clusters).__name__}.")
    regions = checked_regions(regions)
    events, families = clusters.events, clusters.families
    of_event = members_of(regions, events["longitude"], events["latitude"])
    of_family = of_event[:, families["mainshock"].to_numpy()]
    preceded = families["foreshocks"].to_numpy() > 0
    members = {
        "events": of_event,
        "clusters": of_event[:, events["role"].isin(["single", "mainshock"]).to_numpy()],
        "families": of_family,
        "with_foreshocks": of_family[:, preceded],
    }
    counts = pd.DataFrame(
        {name: inside.sum(axis=1) for name, inside in members.items()},
        index=pd.Index([region.name for region in regions], name="region", dtype=str),
    )
    counts.insert(0, "side", pd.array([region.side for region in regions], dtype="str"))
    shared = {
        (first, second): both
        for (first, one), (second, other) in combinations(zip(counts.index, members["clusters"], strict=True), 2)
        if (both := int(np.count_nonzero(one & other)))
    }

    chosen = preceded & of_family.any(axis=0)
    durations = _durations(families[chosen], regions, of_family[:, chosen])
    hours = {side: durations.loc[durations["side"] == side, "foreshock_hours"].to_numpy() for side in SIDES}
    sides = pd.Index(SIDES, name="side")
    summary = [_summary(values) for values in hours.values()]
    model = _duration_model(hours["west"], hours["east"])

    def share_of_clusters(column: str) -> ProportionComparison:
        found = compare_proportions({name: (row[column], row["clusters"]) for name, row in counts.iterrows()})
        return _untested_where_shared(found, shared)

    return RegionComparison(
        counts=counts,
        families=share_of_clusters("families"),
        foreshocks=share_of_clusters("with_foreshocks"),
        durations=durations,
        duration_summary=pd.DataFrame(summary, sides, ["count", "median_hours", "low", "high", "mean_hours"]),
        duration_model=pd.DataFrame(model, sides, ["beta_hours", "low", "high", "p_value", "note"]),
        notes=(*_region_notes(regions, counts), *_overlap_notes(regions, shared), *_duration_notes(regions, hours)),
        regions=regions,
        totals={name: int(inside.any(axis=0).sum()) for name, inside in members.items()},
        shared=shared,
    )


def _durations(families: pd.DataFrame, regions: tuple[Region, ...], inside: NDArray[np.bool_]) -> pd.DataFrame:
    names, sides = np.full((2, len(families)), None, dtype=object)
    for region, held in sorted(zip(regions, inside, strict=True), key=lambda pair: -square_degrees(pair[0])):
        names[held] = region.name
    west, east = (inside[[region.side == side for region in regions]].any(axis=0) for side in SIDES)
    sides[west & ~east], sides[east & ~west] = SIDES
    return pd.DataFrame(
        {
            "cluster": families["cluster"].to_numpy(),
            "region": pd.array(names, dtype="str"),
            "side": pd.array(sides, dtype="str"),
            "foreshock_hours": families["foreshock_hours"].to_numpy(),
        }
    )


def _untested_where_shared(found: ProportionComparison, shared: dict[tuple[str, str], int]) -> ProportionComparison:
    pairs, coefficients, tests = found.pairs.copy(), found.coefficients.copy(), ["low", "high", "p_value"]
    for first, second in shared:
        pairs.loc[(pairs["first"] == first) & (pairs["second"] == second), tests] = math.nan
        other = {first: second, second: first}.get(found.reference or "")
        if other and not math.isnan(coefficients["beta"][other]):
            coefficients.loc[other, tests] = math.nan
            coefficients.loc[other, "note"] = f"not tested: overlaps {found.reference}"
    return replace(found, pairs=pairs, coefficients=coefficients)


def _summary(hours: Floats) -> tuple[int, float, float, float, float]:
    from scipy.stats import binom

    if not len(hours):
        return 0, math.nan, math.nan, math.nan, math.nan
    # The number of values below the true median is binomial, whatever their distribution.
    rank = int(binom.ppf(0.025, len(hours), 0.5))
    low, high = np.sort(hours)[[rank - 1, -rank]] if rank else (math.nan, math.nan)
    return len(hours), float(np.median(hours)), low, high, float(hours.mean())


def _duration_model(west: Floats, east: Floats) -> list[tuple[float, float, float, float, str]]:
    if min(len(west), len(east)) < MIN_DURATIONS:
        return [(math.nan, math.nan, math.nan, math.nan, "not estimable: too few families with foreshocks")] * 2
    if max(np.ptp(west), np.ptp(east)) < 1e-6:
        return [(math.nan, math.nan, math.nan, math.nan, "not estimable: the durations do not vary")] * 2

    from statsmodels.regression.linear_model import OLS

    design = np.repeat([[1.0, 0.0], [1.0, 1.0]], [len(west), len(east)], axis=0)
    fit = OLS(np.concatenate([west, east]), design).fit()
    low, high = fit.conf_int()[1]
    return [(0.0, math.nan, math.nan, math.nan, "reference"), (fit.params[1], low, high, fit.pvalues[1], "")]


def _region_notes(regions: tuple[Region, ...], counts: pd.DataFrame) -> list[str]:
    if not regions:
        return ["There are no regions to compare."]
    notes: list[str] = []
    empty = counts.index[counts["clusters"] == 0]
    if len(empty):
        notes.append(Caution(f"No cluster has its mainshock in {_listed(empty, 'or')}."))
    thin = counts.index[counts["clusters"].between(1, FEW_CLUSTERS - 1)]
    if len(thin):
        verb = "has" if len(thin) == 1 else "have"
        notes.append(
            Caution(f"{_listed(thin, 'and')} {verb} under {FEW_CLUSTERS} clusters, too few for a firm proportion.")
        )
    return notes


def _overlap_notes(regions: tuple[Region, ...], shared: dict[tuple[str, str], int]) -> list[str]:
    if not shared:
        return []
    overlaps = _listed((f"{first} overlaps {second}" for first, second in shared), "and")
    notes: list[str] = [
        Caution(f"{overlaps}. Shared clusters count for both, so such a pair is not tested: a test needs them apart.")
    ]
    side = {region.name: region.side for region in regions}
    if any({side[first], side[second]} == set(SIDES) for first, second in shared):
        notes.append(
            Caution("Families in both a western and an eastern region are left out of the foreshock durations.")
        )
    return notes


def _duration_notes(regions: tuple[Region, ...], hours: dict[str, Floats]) -> list[str]:
    if not {region.side for region in regions} >= set(SIDES):
        return ["To compare foreshock durations, give at least one region the side west and one the side east."]
    if min(map(len, hours.values())) < MIN_DURATIONS:
        return [
            f"Too few families with foreshocks to compare durations: {len(hours['west']):,} in the west and "
            f"{len(hours['east']):,} in the east, and each side needs {MIN_DURATIONS}."
        ]
    return []


def _listed(items: Iterable[str], conjunction: str) -> str:
    *others, last = items
    if len(others) > 7:
        others, last = others[:6], f"{len(others) - 5} more"
    return f"{', '.join(others)} {conjunction} {last}" if others else last
