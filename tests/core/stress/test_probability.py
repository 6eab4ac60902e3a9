import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import ndtri
from scipy.stats import lognorm

from core import InputError
from core.stress import probability_curve, rupture_probability

BAR = 1e5
PAPER = {"median_years": 450, "sigma": 0.463, "elapsed_years": 425, "window_years": 10}
STEP = PAPER | {"advance_years": 20, "stress_step_pa": 3 * BAR}


@pytest.mark.parametrize(
    ("step_bar", "advance_years", "permanent", "net", "gain"),
    [
        (1.3, 8.4, 0.038, 0.074, 2.0),
        (0.0, 0.0, 0.036, 0.036, 1.0),
        (4.8, 31.4, 0.041, 0.204, 5.6),
        (0.3, 2.1, 0.037, 0.044, 1.2),
        (1.7, 11.0, 0.038, 0.087, 2.4),
        (4.0, 28.6, 0.041, 0.174, 4.8),
        (3.0, 30.0, 0.041, 0.140, 3.9),
        (1.4, 12.3, 0.038, 0.078, 2.1),
        (0.5, 4.6, 0.037, 0.050, 1.4),
        (19.0, 125.0, 0.059, 0.704, 19.4),
    ],
)
def test_table_4_of_the_paper(step_bar, advance_years, permanent, net, gain):
    ours = rupture_probability(**PAPER, advance_years=advance_years, stress_step_pa=step_bar * BAR)
    assert [ours.poisson, ours.before, ours.permanent, ours.net] == pytest.approx(
        [0.022, 0.036, permanent, net], abs=0.001
    )
    assert ours.gain == pytest.approx(gain, abs=0.1)


@pytest.mark.parametrize("method", ["recurrence", "elapsed"])
@pytest.mark.parametrize("advance", [-200, 0, 60])
def test_conditional_chances_are_counts_in_an_even_sample_of_recurrence_times(method, advance):
    def share(median, age):
        times = median * np.exp(0.463 * ndtri((np.arange(200_000) + 0.5) / 200_000))
        return np.mean(times[times > age] <= age + 50)

    inputs = STEP | {"window_years": 50, "advance_years": advance, "delay_years": 15}
    ours = rupture_probability(**inputs, method=method)
    expected = share(450 - advance, 440) if method == "recurrence" else share(450, 440 + advance)
    assert [ours.before, ours.permanent] == pytest.approx([share(450, 440), expected], abs=3e-5)


@pytest.mark.parametrize("step_bar", [-6, -0.5, 2, 8])
@pytest.mark.parametrize("delay", [0, 7])
def test_subintervals_converge_on_the_integral_of_the_state_equation(step_bar, delay):
    # Dieterich's state γ, scaled to be 1 at steady loading, drops by exp(−step) and relaxes. The rate goes as 1/γ.
    state = solve_ivp(
        lambda _, gamma: (1 - gamma) / 10.2, (0, 210), [math.exp(-step_bar)], dense_output=True, rtol=1e-10, atol=1e-13
    ).sol
    recurrence = lognorm(s=0.463, scale=450 - step_bar / 0.15)

    def rate(year):
        return recurrence.pdf(150 + year) / recurrence.sf(150 + year) / state(year)[0]

    expected = 1 - math.exp(-quad(rate, delay, delay + 200, points=[delay + 0.01, delay + 1])[0])
    inputs = PAPER | {"elapsed_years": 150, "window_years": 200, "delay_years": delay}
    inputs |= {"advance_years": step_bar / 0.15, "stress_step_pa": step_bar * BAR}
    assert rupture_probability(**inputs, subintervals=4000).net == pytest.approx(expected, rel=2e-4)
    assert rupture_probability(**inputs).net == pytest.approx(expected, rel=0.03)
    assert rupture_probability(**inputs, subintervals=1).permanent == pytest.approx(
        rupture_probability(**inputs, subintervals=4000).permanent
    )


def test_a_long_window_is_its_decades_combined_by_eq_11():
    decades = [rupture_probability(**STEP, delay_years=delay).net for delay in (0, 10, 20)]
    assert rupture_probability(**STEP | {"window_years": 30}).net == pytest.approx(1 - np.prod(1 - np.array(decades)))


def test_the_chance_grows_without_a_jump_as_the_window_gains_a_subinterval():
    nets = [rupture_probability(**STEP | {"window_years": years}).net for years in (9.9999, 10, 10.0001)]
    assert nets == sorted(nets)
    assert nets[2] - nets[0] < 1e-5


def test_each_effect_stands_alone():
    both = rupture_probability(**STEP)
    assert rupture_probability(**STEP | {"stress_step_pa": 0}).net == pytest.approx(both.permanent)
    assert rupture_probability(**STEP | {"advance_years": 0}).net == pytest.approx(both.transient)
    assert rupture_probability(**STEP, delay_years=300).transient == pytest.approx(
        rupture_probability(**STEP, delay_years=300).before
    )
    assert rupture_probability(**STEP, mean_years=225).poisson == pytest.approx(1 - math.exp(-10 / 225))


@pytest.mark.filterwarnings("error")
def test_huge_steps_neither_overflow_nor_fall_out_of_order():
    steps = [-1e5, -800, -40, -1, 0, 1, 40, 800, 1e5]
    nets = [rupture_probability(**PAPER, advance_years=0, stress_step_pa=step * BAR).net for step in steps]
    assert nets == sorted(nets)
    assert (nets[0], nets[-1]) == (0, 1)
    # Far above Aσ, eq. 9 tends to r t_a (step + ln(exp(Δt/t_a) − 1)).
    young = rupture_probability(**PAPER | {"elapsed_years": 60}, advance_years=0, stress_step_pa=2000 * BAR)
    assert math.log1p(-young.net) / math.log1p(-young.before) == pytest.approx(
        1.02 * (2000 + math.log(math.expm1(1 / 1.02)))
    )


@pytest.mark.filterwarnings("error")
def test_the_far_tails_of_the_lognormal():
    overdue = rupture_probability(**STEP | {"sigma": 0.05, "elapsed_years": 45_000, "window_years": 1})
    assert overdue.before == pytest.approx(1 - math.exp(-math.log(100) / 0.05**2 / 45_000), rel=1e-3)
    fresh = rupture_probability(**STEP | {"elapsed_years": 0})
    assert fresh.before == pytest.approx(lognorm(s=0.463, scale=450).cdf(10), rel=1e-9, abs=0)
    assert rupture_probability(**STEP | {"advance_years": -1000}, method="elapsed").net == 0
    assert math.isnan(rupture_probability(**STEP | {"elapsed_years": 0, "sigma": 0.01}).gain)


def test_the_curve_jumps_at_the_step_and_decays_to_the_permanent_effect():
    curve = probability_curve(**STEP)
    earlier, later = curve[curve["years"] < 0], curve[curve["years"] >= 0]
    np.testing.assert_allclose(earlier["net"], earlier["before"])
    assert curve["before"].is_monotonic_increasing
    assert later["net"].iloc[0] == rupture_probability(**STEP).net == curve["net"].max()
    assert later["net"].iloc[-1] == pytest.approx(later["permanent"].iloc[-1], rel=1e-3)
    assert probability_curve([12], **STEP).loc[0, "net"] == rupture_probability(**STEP, delay_years=12).net
    assert probability_curve(**STEP | {"elapsed_years": 0})["years"].min() == 0


@pytest.mark.parametrize(
    "bad",
    [
        {"median_years": -450},
        {"sigma": 0},
        {"elapsed_years": -1},
        {"window_years": 0},
        {"advance_years": 450},
        {"stress_step_pa": math.nan},
        {"method": "eq. 7"},
        {"delay_years": -3},
        {"subintervals": 2.5},
        {"a_sigma_pa": 0},
        {"transient_years": "long"},
        {"mean_years": 0},
    ],
)
def test_bad_inputs_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        rupture_probability(**STEP | bad)


def test_a_curve_cannot_start_before_the_last_rupture():
    with pytest.raises(InputError, match="-500"):
        probability_curve([-500], **STEP)


def test_a_result_can_be_made_again_from_its_inputs():
    result = rupture_probability(
        **STEP, method="elapsed", delay_years=3, subintervals=4, a_sigma_pa=2e5, mean_years=500
    )
    again = rupture_probability(**result.inputs)
    assert (again, hash(again)) == (result, hash(result))
    assert list(probability_curve([0], **STEP)) == [
        "years",
        "poisson",
        "before",
        "permanent",
        "transient",
        "net",
        "gain",
    ]
