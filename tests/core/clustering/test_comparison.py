import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from core import InputError
from core.catalogs import Catalog
from core.clustering import MARMARA_REGIONS, Region, compare_proportions, compare_regions, find_clusters
from core.clustering._paper import PAPER_COEFFICIENTS, PAPER_COUNTS, PAPER_PAIRS

pytestmark = pytest.mark.filterwarnings("error")


def paper(statistic):
    column = {"families": "families", "foreshocks": "with_foreshocks"}[statistic]
    return compare_proportions({name: (row[column], row["clusters"]) for name, row in PAPER_COUNTS.iterrows()})


def strip(name, west, east, side=None):
    return Region(name, ((west, -1), (east, -1), (east, 1), (west, 1)), side)


def clusters_of(*sequences):
    """Each sequence is (hours, longitude, magnitude) of its events. Sequences are ten years apart."""
    rows = [(87_660 * number + hours, *rest) for number, events in enumerate(sequences) for hours, *rest in events]
    table = pd.DataFrame(rows, columns=["hours", "longitude", "magnitude"], dtype=float)
    time = pd.Timestamp("1800", tz="UTC") + pd.to_timedelta(table["hours"], unit="h").dt.as_unit("us")
    return find_clusters(Catalog(table.assign(time=time, latitude=0.0)), threshold=-2.5, min_distance_km=1)


def with_foreshock(longitude, hours):
    return [(0, longitude, 2), (hours, longitude, 3)]


SIDES = (strip("A", 0, 1, "west"), strip("B", 1, 2, "east"))


@pytest.mark.parametrize("statistic", ["families", "foreshocks"])
def test_the_inferred_counts_give_table_1(statistic):
    published = PAPER_PAIRS[PAPER_PAIRS["statistic"] == statistic].set_index(["first", "second"])
    ours = paper(statistic).pairs.set_index(["first", "second"]).loc[published.index]
    np.testing.assert_allclose(ours["odds_ratio"], published["odds_ratio"], rtol=0.01, atol=0.005)
    np.testing.assert_allclose(ours["p_value"], published["p_value"], atol=0.01)


def test_the_inferred_counts_give_the_published_coefficients():
    for row in PAPER_COEFFICIENTS.itertuples():
        assert paper(row.statistic).coefficients.loc[row.region, "beta"] == pytest.approx(row.beta, abs=0.01)
    assert paper("families").coefficients.query("p_value < 0.05").index.tolist() == ["WH", "CF"]
    kumburgaz = paper("foreshocks").coefficients.loc["KB"]
    assert math.isnan(kumburgaz["beta"]) and kumburgaz["note"].startswith("not estimable")


@pytest.mark.parametrize("cells", [(25, 155, 30, 95), (1, 1, 1, 1), (1, 400_000, 90_000, 2)])
def test_the_logistic_fit_equals_its_closed_form(cells):
    a, b, c, d = cells
    result = compare_proportions({"first": (a, a + b), "second": (c, c + d), "third": (5, 9)})
    beta, error = math.log(c * b / (d * a)), math.sqrt(1 / a + 1 / b + 1 / c + 1 / d)
    expected = [beta, beta - 1.959964 * error, beta + 1.959964 * error, 2 * stats.norm.sf(abs(beta) / error)]
    assert result.coefficients.loc["second"].iloc[:4].tolist() == pytest.approx(expected, abs=1e-5)
    assert result.coefficients.loc["first", "beta"] == 0 and result.reference == "first"
    ratios = result.pairs.loc[0, ["odds_ratio", "high", "low"]].tolist()
    assert ratios == pytest.approx(np.exp(-np.array(expected[:3])), rel=1e-5)


def test_fishers_test_of_the_tea_tasting():
    (pair,) = compare_proportions({"milk first": (3, 4), "tea first": (1, 4)}).pairs.itertuples()
    assert (pair.odds_ratio, pair.p_value) == pytest.approx((9, 34 / 70))


@pytest.mark.parametrize("count", [(0, 24), (2, 24), (24, 24), (1, 1), (450, 1000)])
def test_intervals_are_wilsons(count):
    row = compare_proportions({"only": count}).proportions.loc["only"]
    assert (row["low"], row["high"]) == pytest.approx(stats.binomtest(*count).proportion_ci(method="wilson"))


@pytest.mark.parametrize("count", [(0, 0), (0, 9), (9, 9)])
def test_a_reference_that_is_not_estimable_gives_way(count):
    result = compare_proportions({"A": count, "B": (1, 3), "C": (2, 4)})
    np.testing.assert_allclose(result.coefficients["beta"], [np.nan, 0, math.log(2)])
    assert result.reference == "B"
    assert result.coefficients["note"].tolist()[1:] == ["reference, in place of A", "against B"]


def test_zero_counts_give_extreme_ratios_and_empty_regions_none():
    pairs = compare_proportions({"some": (3, 9), "none": (0, 9), "all": (9, 9), "empty": (0, 0)}).pairs
    np.testing.assert_equal(pairs["odds_ratio"].to_numpy(), [np.inf, 0, np.nan, 0, np.nan, np.nan])
    assert pairs["p_value"].isna().tolist() == (pairs["second"] == "empty").tolist()
    assert pairs[["low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize("counts", [{}, {"A": (0, 0)}, {"A": (1, 2)}])
def test_fewer_than_two_regions_give_no_pairs(counts):
    result = compare_proportions(counts)
    assert result.pairs.empty and len(result.coefficients) == len(result.proportions) == len(counts)


@pytest.mark.parametrize("count", [(5, 4), (-1, 4), (0.5, 4), (1, np.nan), 3, (1, 2, 3), ("1", "2")])
def test_impossible_counts_name_their_region(count):
    with pytest.raises(InputError, match="WH"):
        compare_proportions({"TB": (1, 2), "WH": count})


def test_a_cluster_counts_where_its_mainshock_is():
    clusters = clusters_of(
        [(0, 0.5, 1)],
        [(0, 0.999, 2), (1, 1.001, 3), (2, 0.999, 1)],
        [(0, 0.2, 3), (1, 0.2, 2)],
        [(0, 1.0, 1)],
        with_foreshock(5, 1),
    )
    result = compare_regions(clusters, SIDES)
    assert result.counts.to_dict("index") == {
        "A": {"side": "west", "events": 6, "clusters": 3, "families": 1, "with_foreshocks": 0},
        "B": {"side": "east", "events": 1, "clusters": 1, "families": 1, "with_foreshocks": 1},
    }
    assert result.families.proportions["proportion"].tolist() == [1 / 3, 1]
    assert result.foreshocks.proportions["proportion"].tolist() == [0, 1]
    assert result.durations.to_numpy().tolist() == [[1, "B", "east", 1.0]]
    assert result.duration_model["beta_hours"].isna().all()
    assert "0 in the west and 1 in the east" in result.notes[-1]
    assert not any("overlap" in note for note in result.notes)


def test_the_duration_model_is_the_two_sample_t_test():
    west, east = [1, 2, 4, 9, 3], [3, 20, 7, 12, 5, 30, 2, 8, 16, 11]
    sequences = [with_foreshock(0.5, hours) for hours in west] + [with_foreshock(1.5, hours) for hours in east]
    result = compare_regions(clusters_of(*sequences), SIDES[::-1])
    test = stats.ttest_ind(east, west)
    expected = [np.mean(east) - np.mean(west), *test.confidence_interval(), test.pvalue]
    assert result.duration_model.loc["east"].iloc[:4].tolist() == pytest.approx(expected)
    assert result.duration_model.loc["west", "beta_hours"] == 0
    # Of ten values the 2nd and 9th bound the median with 97.9%; of five, even the extremes reach only 93.8%.
    np.testing.assert_allclose(result.duration_summary, [[5, 3, np.nan, np.nan, 3.8], [10, 9.5, 3, 20, 11.4]])


def test_durations_that_do_not_vary_are_not_estimable():
    result = compare_regions(clusters_of(*[with_foreshock(longitude, 2) for longitude in (0.5, 1.5) * 3]), SIDES)
    assert result.duration_model["note"].str.contains("do not vary").all()


def test_a_region_inside_another_has_its_own_counts_and_is_not_tested_against_it():
    single = [with_foreshock(longitude, 1)[:1] for longitude in (0.5, 1.5, 2.5) * 2]
    clusters = clusters_of(*single, *(with_foreshock(longitude, 1) for longitude in (0.5, 1.5, 2.5)))
    result = compare_regions(clusters, [strip("Wide", 0, 2, "west"), strip("Inner", 0, 1), strip("Apart", 2, 3)])
    assert result.counts["clusters"].tolist() == [6, 3, 3] and result.counts["families"].tolist() == [2, 1, 1]
    assert result.totals["clusters"] == 9 and result.shared == {("Wide", "Inner"): 3}
    assert result.families.pairs["p_value"].isna().tolist() == [True, False, False]
    assert result.families.coefficients["note"].tolist() == ["reference", "not tested: overlaps Wide", ""]
    assert result.durations["region"].tolist() == ["Inner", "Wide", "Apart"]
    assert result.duration_summary["count"].tolist() == [2, 0]
    assert "Wide overlaps Inner" in " ".join(result.notes)

    opposed = compare_regions(clusters, [strip("Wide", 0, 2, "west"), strip("Inner", 0, 1, "east")])
    assert opposed.duration_summary["count"].tolist() == [1, 0] and "left out" in " ".join(opposed.notes)


@pytest.mark.parametrize("regions", [(), SIDES[:1], MARMARA_REGIONS])
def test_an_empty_catalog_compares_to_zeros_and_a_sentence(regions):
    result = compare_regions(clusters_of(), regions)
    assert result.counts["events"].tolist() == [0] * len(regions)
    assert result.durations.empty and result.duration_summary["count"].tolist() == [0, 0]
    assert result.notes[0].startswith("No cluster" if regions else "There are no regions")


def test_the_papers_counts_have_the_layout_of_ours():
    ours = compare_regions(clusters_of(), MARMARA_REGIONS).counts
    assert ours.columns.equals(PAPER_COUNTS.columns) and ours["side"].equals(PAPER_COUNTS["side"])
