"""Completeness and b-values of one sample, against check values, slow versions and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from core import InputError
from core.catalogs import read
from core.statistics import (
    MC_METHODS,
    FitOptions,
    above_mc,
    b_value,
    compare_b_values,
    completeness,
    frequency_magnitude,
    gutenberg_richter,
    magnitude_step,
    utsu_test,
)

LN10 = np.log(10)


def sample(seed, count, *, b=1.0, mc=1.0, step=0.1):
    values = mc - step / 2 + np.random.default_rng(seed).exponential(1 / (b * LN10), count)
    return np.round(np.round(values / step) * step, 6) if step else values


def thinned(seed, count):
    """b = 1, with half detected at M 1.7 and nearly all from M 2."""
    values = sample(seed, count, step=0)
    return values[np.random.default_rng([seed, 1]).random(count) < stats.norm.cdf(values, 1.7, 0.15)].round(1)


def plain_b(values, mc):
    return np.log10(1 + 0.1 / (values[values > mc - 0.05].mean() - mc)) / 0.1


def plain_sigma(values, mc):
    return LN10 * plain_b(values, mc) ** 2 * stats.sem(values[values > mc - 0.05])


def test_check_values(reference_data):
    values = pd.read_csv(reference_data / "catalogs" / "hundred_magnitudes.csv")["magnitude"]
    assert completeness(values).mc == 1.1
    assert completeness(values, correction=0.2).mc == 1.3
    assert b_value(values, mc=1.1).b * LN10 == pytest.approx(2.242125, abs=1e-6)
    assert b_value(values, mc=1.5, method="positive").b * LN10 == pytest.approx(3.254224, abs=1e-6)


def test_b_its_error_and_a_follow_their_equations():
    values = sample(0, 500)
    fit = b_value(values, mc=1.2)
    assert (fit.b, fit.sigma) == pytest.approx((plain_b(values, 1.2), plain_sigma(values, 1.2)))
    assert 10 ** (fit.a - fit.b * 1.2) == pytest.approx((values > 1.15).sum())
    assert fit.bootstrap_sigma == pytest.approx(fit.sigma, rel=0.2)
    assert fit == b_value(values, mc=1.2)


def test_bin_width_of_zero_is_akis_estimate():
    values = sample(1, 2000, step=0)
    fit = b_value(values, mc=1.234, bin_width=0)
    assert fit.count == (values >= 1.234).sum()
    assert fit.b == pytest.approx(1 / (LN10 * (values[values >= 1.234].mean() - 1.234)), rel=1e-5)
    rises = np.diff(values)
    positive = b_value(values, mc=1, bin_width=0, method="positive")
    assert positive.b == pytest.approx(1 / (LN10 * rises[rises > 0].mean()), rel=1e-5)
    for method in MC_METHODS:
        assert 1 <= completeness(values, bin_width=0, method=method).mc <= 1.4


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_halves_round_up_at_every_bin_edge(dtype):
    edges = ((np.arange(-30, 90) + 0.5) / 10).astype(dtype)
    table = frequency_magnitude(edges)
    assert table["magnitude"].tolist() == (np.arange(-29, 91) / 10).tolist()
    assert (table["count"] == 1).all()
    for k in range(-29, 85, 7):
        assert b_value(edges, mc=dtype(k / 10), bootstrap=0).count == above_mc(edges, mc=k / 10).sum() == 91 - k


def test_float32_changes_nothing():
    values = thinned(2, 5000)
    single = values.astype(np.float32)
    assert magnitude_step(single) == 0.1
    for method in ("classic", "positive"):
        assert b_value(single, mc=2.1, method=method).b == b_value(values, mc=2.1, method=method).b
    assert b_value(single, mc=2.1, bin_width=0).count == (values > 2.05).sum()


@pytest.mark.parametrize("method", MC_METHODS)
def test_mc_of_zero_and_negative_magnitudes(method):
    values = thinned(3, 8000)
    found = completeness(values, method=method).mc
    assert 1.8 <= found <= 2.2
    for target in (0.0, -1.3):
        shifted = values - found + target
        assert str(completeness(shifted, method=method).mc) == str(target)
        assert b_value(shifted, mc=target).b == pytest.approx(b_value(values, mc=found).b)
    assert gutenberg_richter(values - 2.5, options=FitOptions(mc=0)).mc == 0


@pytest.mark.parametrize("method", ["classic", "positive"])
def test_missing_and_small_magnitudes_are_left_out(method):
    values = sample(4, 400)
    mixed = np.column_stack([values, np.full(400, np.nan), np.full(400, 0.3)]).ravel()
    clean, fit = b_value(values, mc=1, method=method), b_value(mixed, mc=1, method=method)
    assert (fit.b, fit.sigma, fit.count) == pytest.approx((clean.b, clean.sigma, clean.count))
    assert "400 of 1,200" in fit.notes[0]
    assert b_value(pd.Series(mixed, dtype="Float64"), mc=1, method=method).b == fit.b
    assert b_value(np.ma.masked_equal(np.nan_to_num(mixed, nan=9), 9), mc=1, method=method).b == fit.b
    assert above_mc(mixed, mc=1).sum() == 400


def test_b_positive_sorts_by_time():
    values, times = sample(5, 600), pd.date_range("2020", periods=600, freq="h")
    order = np.random.default_rng(0).permutation(600)
    right = b_value(values, mc=1, method="positive").b
    assert b_value(values[order], mc=1, method="positive", times=times[order]).b == right
    assert b_value(values[order], mc=1, method="positive").b != right
    with pytest.raises(InputError, match="sorted by size"):
        b_value(np.sort(values), mc=1, method="positive")


def test_b_positive_resists_a_changing_mc():
    values = np.concatenate([sample(6, 3000, mc=2), sample(7, 3000, mc=1)])
    assert b_value(values, mc=1).b < 0.6
    assert b_value(values, mc=1, method="positive").b == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("values", [[], [np.nan] * 80, [2.0], [2.0] * 80, [2.3] * 80])
@pytest.mark.parametrize("bin_width", [0, 0.1])
def test_empty_or_constant_samples_are_refused(values, bin_width):
    for method in MC_METHODS:
        with pytest.raises(InputError):
            completeness(values, bin_width=bin_width, method=method)
    for method in ("classic", "positive"):
        with pytest.raises(InputError):
            b_value(values, mc=2, bin_width=bin_width, method=method)
    assert frequency_magnitude(values, bin_width=bin_width)["count"].sum() == np.isfinite(values).sum()


def test_the_papers_minimum_counts():
    values = np.concatenate([np.linspace(2, 3, 30), np.ones(20)])
    assert gutenberg_richter(values, options=FitOptions(mc=2)).count == 30
    with pytest.raises(InputError, match="49 with a magnitude, of 50"):
        gutenberg_richter(values[:-1], options=FitOptions(mc=2))
    with pytest.raises(InputError, match="29 events from Mc 2 up, of 30"):
        gutenberg_richter([*values[1:], 1], options=FitOptions(mc=2))
    assert "Too few events" in b_value(values[:10], mc=2).notes[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: b_value([1, 2, -999], mc=1), "Row 3 has the magnitude -999"),
        (lambda: b_value([1, 2, np.inf], mc=1), "Row 3"),
        (lambda: b_value(["big"], mc=1), "must be numbers"),
        (lambda: b_value([[1, 2]], mc=1), "one column"),
        (lambda: b_value([1, 2], mc=np.nan), "mc must be"),
        (lambda: b_value([1, 2], mc=1, bin_width=-0.1), "bin_width"),
        (lambda: b_value([1, 2], mc=1, method="squares"), "classic or positive"),
        (lambda: b_value([1, 2], mc=1, times=["2020-01-01"]), "one time for each"),
        (lambda: b_value([1, 2], mc=5), "0 events from Mc 5"),
        (lambda: completeness([1, 2], method="maxc"), "max_curvature"),
        (lambda: completeness([1, 2], method="ks"), "Too few events"),
        (lambda: completeness([1, 2], bootstrap=1.5), "whole number"),
        (lambda: completeness(np.repeat(np.arange(10) / 10, 500), method="ks"), "no Mc"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize("step", [0, 0.001, 0.01, 0.05, 0.1, 0.2, 0.25, 0.5, 1])
def test_magnitude_step(step):
    assert magnitude_step([*sample(8, 1000, step=step, mc=-1), 2.34567, np.nan]) == step


def test_unsuitable_bins_and_cuts_are_noted():
    assert b_value(sample(9, 5000), mc=1).notes == b_value(sample(9, 5000, step=0.01), mc=1.1).notes == ()
    for width in (0, 0.01, 0.25):
        assert "steps of 0.1" in b_value(sample(9, 500), mc=1.5, bin_width=width).notes[0]
    assert "b is too low" in b_value(sample(9, 5000, step=0.01), mc=1).notes[0]
    assert "Mc is probably too low" in b_value(thinned(9, 20_000), mc=1.4).notes[-1]
    assert gutenberg_richter(sample(9, 5000, step=0.5)).b == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_methods_of_completeness_match_slow_versions(seed):
    values = thinned(seed, 4000)
    bins = np.arange(round(values.min() * 10), round(values.max() * 10) + 1) / 10
    tried = [mc for mc in bins if (values > mc - 0.05).sum() >= 30 and mc in values]

    def explained(mc):
        higher = bins[bins >= mc]
        observed = (values[:, None] > higher - 0.05).sum(axis=0)
        return 1 - np.abs(observed - observed[0] * 10 ** (plain_b(values, mc) * (mc - higher))).sum() / observed.sum()

    def stable(mc):
        mean = np.mean([plain_b(values, mc + k / 10) for k in range(5)])
        return abs(mean - plain_b(values, mc)) <= plain_sigma(values, mc)

    expected = {
        "max_curvature": stats.mode(values).mode,
        "kernel_density": bins[stats.gaussian_kde(values)(bins).argmax()],
        "goodness_of_fit": next(mc for level in (0.95, 0.9) for mc in tried if explained(mc) >= level),
        "b_stability": next(mc for mc in tried if stable(mc)),
    }
    assert {method: completeness(values, method=method, bootstrap=0).mc for method in expected} == expected


@pytest.mark.parametrize(("count", "b"), [(100, 1.0), (2000, 1.5)])
def test_ks_rejects_one_true_law_in_ten(count, b):
    passed = 0
    for seed in range(500):
        try:
            passed += completeness(sample(seed, count, b=b), method="ks", bootstrap=0).mc == 1
        except InputError:
            continue
    assert 0.86 < passed / 500 < 0.94


@pytest.mark.parametrize(("step", "method"), [(0.1, "classic"), (0, "classic"), (0.1, "positive")])
def test_intervals_cover_the_truth(step, method):
    fits = [b_value(sample(seed, 200, b=1.2, step=step), mc=1, bin_width=step, method=method) for seed in range(400)]
    for intervals in ([fit.interval for fit in fits], [fit.bootstrap_interval for fit in fits]):
        assert 0.915 < np.mean([low <= 1.2 <= high for low, high in intervals]) < 0.98
    assert np.mean([fit.sigma for fit in fits]) == pytest.approx(np.std([fit.b for fit in fits]), rel=0.12)


def test_intervals_cover_the_truth_when_mc_is_estimated():
    fits = [gutenberg_richter(thinned(seed, 3000)) for seed in range(300)]
    assert 0.92 < np.mean([fit.bootstrap_interval[0] <= 1 <= fit.bootstrap_interval[1] for fit in fits]) < 0.995
    limit = gutenberg_richter(thinned(0, 500_000)).mc
    assert np.mean([fit.mc_interval[0] <= limit <= fit.mc_interval[1] for fit in fits]) > 0.92


def test_utsu_test_has_the_right_size_and_finds_a_contrast():
    def fit(seed, count, b=1.0):
        return b_value(sample(seed, count, b=b), mc=1, bootstrap=0)

    p_values = [utsu_test(fit(seed, 40), fit(seed + 1000, 400)).p_value for seed in range(300)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    low, high = fit(1, 300, 0.8), fit(2, 200, 1.2)
    test = utsu_test(low, high)
    assert test.difference < 0
    assert test.p_value == pytest.approx(utsu_test(high, low).p_value)
    assert test.p_value < 0.001
    gain = 300 * np.log(300 + 200 * low.b / high.b) + 200 * np.log(200 + 300 * high.b / low.b) - 500 * np.log(500)
    assert test.delta_aic == pytest.approx(2 * gain - 2)


def detected(seed, count, *, half_at, width, b=1.0):
    """About `count` events, of which the network sees half at M `half_at`, and nearly all two widths higher."""
    values = sample(seed, int(count * 10 ** (3 * width * b)), b=b, mc=half_at - 3 * width, step=0)
    draws = np.random.default_rng([seed, 1]).random(len(values))
    return values[draws < stats.norm.cdf(values, half_at, width)].round(1)


def test_unequal_completeness_makes_no_difference_in_b_and_a_true_one_is_found():
    pairs = [
        (detected(seed, 1000, half_at=1, width=0.1), detected(seed + 100, 1000, half_at=1.1, width=0.4))
        for seed in range(30)
    ]
    plain = [utsu_test(*(gutenberg_richter(each, bootstrap=0) for each in pair)) for pair in pairs]
    assert sum(test.p_value < 0.05 for test in plain) > 12 and all(test.notes for test in plain)
    assert sum(compare_b_values(*pair).p_value < 0.05 for pair in pairs) <= 4
    low, high = (detected(1, 1500, half_at=half_at, width=0.15, b=b) for half_at, b in ((1, 0.8), (1.3, 1.2)))
    assert compare_b_values(low, high).p_value < 0.01


def test_a_given_mc_is_taken_as_known_and_too_few_events_above_the_common_one_are_refused():
    first, second = sample(1, 300), sample(2, 200)
    test = compare_b_values(first, second, options=FitOptions(mc=1))
    plain = utsu_test(b_value(first, mc=1), b_value(second, mc=1))
    assert test == plain and len(test.by_mc) == 1 and not plain.notes
    with pytest.raises(InputError, match="common Mc of 3"):
        compare_b_values(first, second + 2)


@pytest.mark.parametrize("step", [0, 0.1])
def test_table_and_fitted_line(step):
    values = sample(10, 50_000, step=step, mc=0.5)
    table = b_value(values, mc=1, bin_width=step).table.set_index("magnitude")
    assert table["count"].sum() == len(values)
    assert table.loc[1.5, "cumulative"] == above_mc(values, mc=1.5, bin_width=step).sum()
    assert table.loc[1.5, "b"] == pytest.approx(b_value(values, mc=1.5, bin_width=step).b)
    assert table.loc[:0.9, "fitted"].isna().all()
    assert np.allclose(
        table.loc[1:1.5, ["fitted", "fitted_cumulative"]], table.loc[1:1.5, ["count", "cumulative"]], rtol=0.07
    )


def test_defaults_on_continuous_real_magnitudes(reference_data):
    values = pd.read_csv(reference_data / "catalogs" / "switzerland_2023.csv")["magnitude"]
    fit = gutenberg_richter(values)
    assert (magnitude_step(values), fit.bin_width) == (0, 0.1)
    assert fit.b == pytest.approx(b_value(values, mc=fit.mc - 0.05, bin_width=0).b, abs=0.01)
    koeri = read(reference_data / "catalogs" / "koeri_marmara.csv").events["magnitude"]
    assert "Mc is probably too low" in gutenberg_richter(koeri).notes[0]


@pytest.mark.parametrize(("bin_width", "method"), [(0.1, "max_curvature"), (0, "kernel_density")])
def test_completeness_holds_the_counts_for_its_figure(bin_width, method):
    magnitudes = np.random.default_rng(0).gamma(3, 0.3, 500).round(1 if bin_width else 9)
    table = completeness(magnitudes, bin_width=bin_width, method=method, bootstrap=0).table
    assert table["count"].sum() == 500
    assert table["cumulative"].tolist() == [(magnitudes >= edge - 1e-9).sum() for edge in table["magnitude"]]
