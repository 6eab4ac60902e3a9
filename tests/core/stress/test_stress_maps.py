"""Maps and sections of several models and of sequences, against the stress at single points."""

import numpy as np
import pandas as pd
import pytest

from core import InputError
from core._base.geometry import distance_km
from core.sections import Section
from core.stress import (
    Rupture,
    RuptureSequence,
    SlipModel,
    anatolian_strike,
    deep_slip,
    from_mechanism,
    north_anatolian,
    optimal_planes,
    regional_stress,
    resolve,
    stress_map,
    stress_section,
)

PLANE = {"strike": 70, "dip": 60, "rake": 120}
WEST = from_mechanism(longitude=179.8, latitude=-20, depth_km=9, magnitude=6.5, name="West", **PLANE)
EAST = from_mechanism(longitude=-179.5, latitude=-20.2, depth_km=9, magnitude=6, strike=10, dip=80, rake=0, name="East")
SEQUENCE = RuptureSequence(
    [Rupture(WEST, "2000-01-01"), Rupture(EAST, "2010-01-01")],
    loading=deep_slip([(179, -20), (179.9, -20)], rate_mm_yr=20),
    uniform_pa_per_year=500,
)


def test_a_list_of_models_is_their_sum_over_an_area_that_holds_them_all():
    both = stress_map([EAST, WEST], cells=12)
    assert both.area[0] < 179.8 < 180.5 < both.area[1] < 183
    each = [stress_map(model, area=both.area, cells=12, receiver=WEST.mechanism).values for model in (WEST, EAST)]
    np.testing.assert_allclose(both.values, sum(each))


@pytest.mark.parametrize("secular", [False, True])
@pytest.mark.parametrize("time", ["1990-01-01", "2005-01-01", "2020-01-01"])
def test_a_sequence_is_mapped_at_its_date(time, secular):
    options = {"time": time, "secular": secular, "friction": 0.6}
    line = Section((179.5, -20.4), (-179.4, -19.8), 1)
    for result in (
        stress_map(SEQUENCE, cells=8, receiver=(70, 60, 120), **options),
        stress_section(SEQUENCE, line, cells=8, receiver=(70, 60, 120), **options),
    ):
        depths = np.broadcast_to(result.depth_km, result.values.shape)
        places = {
            "longitude": result.longitude.ravel(),
            "latitude": result.latitude.ravel(),
            "depth_km": depths.ravel(),
        }
        np.testing.assert_allclose(result.values.ravel(), SEQUENCE.coulomb(pd.DataFrame(places | PLANE), **options))
        assert result.time == pd.Timestamp(time, tz="UTC")


def test_by_default_every_rupture_counts_and_the_area_is_that_of_any_date():
    result = stress_map(SEQUENCE, cells=8, secular=False)
    np.testing.assert_array_equal(result.values, stress_map([WEST, EAST], cells=8).values)
    assert result.area == stress_map(SEQUENCE, cells=8, time="2001-01-01").area


def test_the_anatolian_map_follows_the_fault():
    sequence, when = north_anatolian(), {"time": "1999-08-17", "secular": False}
    optimal, along = (stress_map(sequence, cells=10, receiver=each, **when) for each in (None, (None, 90, 180)))
    stress = sequence.stress(optimal.longitude, optimal.latitude, 8, **when)
    strike = anatolian_strike(optimal.longitude, optimal.latitude)
    expected = optimal_planes(stress, regional=regional_stress(azimuth=strike + 55))
    np.testing.assert_allclose(optimal.values, expected.coulomb_pa)
    np.testing.assert_allclose(optimal.strike, expected.strike)
    np.testing.assert_allclose(along.values, resolve(stress, strike=strike, dip=90, rake=180).coulomb_pa)


def test_the_cache_spares_the_work_and_never_gives_another_models_stress(monkeypatch):
    model = SlipModel(WEST.patches)
    first = stress_map(model, cells=8, cache=True)
    np.testing.assert_allclose(first.values, stress_map(model, cells=8).values, atol=1e-6 * np.abs(first.values).max())
    model.patches["slip_m"] *= 2
    np.testing.assert_allclose(stress_map(model, area=first.area, cells=8, cache=True).values, 2 * first.values)
    monkeypatch.setattr(SlipModel, "stress", lambda *_: pytest.fail("The stress was computed again."))
    np.testing.assert_array_equal(stress_map(WEST, cells=8, friction=0, cache=True).values, first.shear_pa)


def test_xarray_puts_each_value_at_its_place_across_the_dateline():
    labelled = stress_map(WEST, area=(179, 181, -21, -19), cells=8, depth_km=5, component="shear").to_xarray()
    assert labelled["longitude"].to_numpy() == pytest.approx(179.125 + 0.25 * np.arange(8))
    expected = resolve(WEST.stress(-179.625, -19.625, 5), **PLANE).shear_pa[0]
    assert labelled.sel(longitude=180.375, latitude=-19.625).item() == pytest.approx(expected, rel=1e-4)
    assert (labelled.name, labelled.units, labelled.model, labelled.depth_km) == ("shear_pa", "Pa", "West", 5)

    line = Section((179.5, -20.4), (-179.4, -19.8), 1)
    section = stress_section(SEQUENCE, line, cells=8, bottom_km=20, receiver="thrust").to_xarray()
    assert section["depth_km"].to_numpy() == pytest.approx([2.5, 7.5, 12.5, 17.5])
    assert (np.diff(section["longitude"]) > 0).all()
    along_km = distance_km(*line.start, section["longitude"].to_numpy(), section["latitude"].to_numpy())
    np.testing.assert_allclose(section["along_km"], along_km)
    for each in (labelled, section):
        assert bytes(each.to_netcdf(engine="scipy")).startswith(b"CDF")


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ([], {}, "must be a SlipModel"),
        ("slip.inp", {}, "read_slip"),
        (WEST, {"time": "2001-01-01"}, "has no date"),
        (WEST, {"receiver": "thrust", "regional": {"azimuth": 5, "compression": 1}}, "compression_pa"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(model, options, message):
    with pytest.raises(InputError, match=message):
        stress_map(model, cells=4, **options)
