import math

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import proportion_confint

from core import InputError
from core.catalogs import Catalog
from core.stress import Rupture, RuptureSequence, deep_slip, from_trace, raised_share, resolve

FIRST, SECOND = (from_trace([(west, 0), (west + 1, 0)], slip_m=2, name=f"From {west}") for west in (0, 1))
LOADING = deep_slip([(-2, 0), (4, 0)], rate_mm_yr=20)
POINTS = ([0.4, 1.3, 2.5], [0.2, -0.1, 0.0], [8, 5, 10])


@pytest.fixture(scope="module")
def sequence():
    ruptures = [Rupture(SECOND, "1517-01-01"), Rupture(FIRST, "1509-01-01")]
    return RuptureSequence(ruptures, loading=LOADING, uniform_pa_per_year=1e3)


@pytest.mark.parametrize(
    ("time", "weights"),
    [
        ("1400-01-01", (0, 0, 0)),
        ("1509-01-01", (0, 0, 0)),
        ("1517-01-01", (1, 0, 8)),
        ("1517-01-01T03:00+03:00", (1, 0, 8)),
        ("1521-01-01", (1, 1, 12)),
    ],
)
def test_stress_at_a_date_sums_what_came_strictly_before(sequence, time, weights):
    for quantity in ("stress", "displacement"):
        parts = [getattr(model, quantity)(*POINTS) for model in (FIRST, SECOND, LOADING)]
        expected = np.tensordot(weights, parts, 1)
        np.testing.assert_allclose(getattr(sequence, quantity)(*POINTS, time=time), expected, atol=1e-9)
    stress = sequence.stress(*POINTS, time=time)
    np.testing.assert_allclose(sequence.combine(sequence.parts(*POINTS), time), stress, atol=1e-9)
    assert sequence.weights(time, secular=False).tolist() == [*weights[:2], 0]


def test_only_coulomb_stress_takes_the_uniform_rate(sequence):
    receivers = pd.DataFrame(dict(zip(["longitude", "latitude", "depth_km"], POINTS, strict=True)))
    receivers = receivers.assign(strike=80, dip=70, rake=170)
    for secular in (False, True):
        stress = sequence.stress(*POINTS, time="1521-01-01", secular=secular)
        resolved = resolve(stress, strike=80, dip=70, rake=170, friction=0.6).coulomb_pa
        ours = sequence.coulomb(receivers, time="1521-01-01", friction=0.6, secular=secular)
        np.testing.assert_allclose(ours, resolved + 12e3 * secular)


def test_the_edge_of_a_rupture_yet_to_come_is_not_singular(sequence):
    parts = sequence.parts([1.5], [0], [12.5])
    assert np.isfinite(sequence.combine(parts, "1510-01-01")).all()
    assert np.isnan(sequence.combine(parts, "1520-01-01")).all()


def test_a_sequence_needs_no_loading_and_spans_many_centuries():
    plain = RuptureSequence([Rupture(FIRST, "1254-10-11")])
    assert plain.weights(pd.Timestamp.now()).tolist() == [1]
    assert plain.years("2054-10-17") == 800
    assert plain.events.loc[0, ["name", "moment_nm"]].tolist() == ["From 0", FIRST.moment_nm]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: RuptureSequence([]), "one or more"),
        (lambda _: RuptureSequence([FIRST]), "Rupture"),
        (lambda _: Rupture(FIRST, "soon"), "From 0.*soon"),
        (lambda _: Rupture(FIRST.patches, "1999-01-01"), "SlipModel"),
        (lambda sequence: sequence.weights(19990817), "1999-08-17"),
        (lambda sequence: sequence.combine(np.zeros((2, 5)), "1999-01-01"), "2 parts"),
        (lambda sequence: sequence.coulomb(pd.DataFrame({"longitude": [0]}), time="1999-01-01"), "no latitude"),
        (lambda _: raised_share(daily(3), [1, 2], time="2000-01-02"), "3 events"),
        (lambda _: raised_share(daily(1), [1], time="2000-01-02", until="1999-01-01"), "until"),
        (lambda _: raised_share(daily(1), [1], time="2000-01-02", since="2001-01-01"), "since"),
    ],
)
def test_bad_input_is_named(sequence, call, words):
    with pytest.raises(InputError, match=words):
        call(sequence)


def daily(count):
    times = pd.date_range("2000-01-01", periods=count, tz="UTC")
    return Catalog(pd.DataFrame({"time": times, "latitude": 0.0, "longitude": 0.0}))


def test_the_shares_in_raised_stress_of_fishers_tea_tasting():
    stress = [5, 5, -1, 0, -1, 9, 5, 5, np.nan, 5, -1, 5]
    ours = raised_share(daily(12), stress, time="2000-01-06T00:00:10", since="2000-01-02", until="2000-01-12")
    assert (ours.earlier.raised, ours.earlier.total, ours.later.raised, ours.later.total) == (1, 4, 3, 4)
    assert ours.without_stress == 1
    assert ours.p_value == pytest.approx(34 / 70)
    assert (ours.later.low, ours.later.high) == pytest.approx(proportion_confint(3, 4, method="wilson"))
    assert raised_share(daily(12), stress, time="2000-01-06", threshold_pa=5).later.raised == 0


def test_a_period_without_events_has_no_share():
    ours = raised_share(daily(3), [1, 1, -1], time="1990-01-01")
    assert (ours.earlier.total, ours.later.share) == (0, pytest.approx(2 / 3))
    assert math.isnan(ours.earlier.share)
    assert math.isnan(ours.p_value)
