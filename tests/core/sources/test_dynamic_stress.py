import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from core import InputError
from core.sources import (
    WESTERN_HIGH_2011,
    bundled_model,
    dynamic_stress,
    read_model,
    stress_by_depth,
    stress_by_magnitude,
)
from core.sources._greens import solver

BASIN = bundled_model("basin")
QUICK = WESTERN_HIGH_2011 | {"max_frequency_hz": 4}


def misfit(ours, truth):
    return np.abs(ours - truth).max() / np.abs(truth).max()


def test_the_reference_basin(reference_data):
    """The reference's speeds hold at 10 Hz, where its band ends abruptly. Both are compared below that edge."""
    theirs = pd.read_csv(reference_data / "layered" / "basin_stress.csv")
    model = read_model(reference_data / "layered" / "model.csv")
    vp, vs = model.vp_km_s * 10 ** (-1 / np.pi / model.qp), model.vs_km_s * 10 ** (-1 / np.pi / model.qs)
    ours = dynamic_stress(dataclasses.replace(model, vp_km_s=vp, vs_km_s=vs), **WESTERN_HIGH_2011, duration_s=13).series
    low_pass = signal.butter(8, 7, fs=80, output="sos")
    for column in theirs.columns[1:]:
        pair = np.interp(theirs["t_s"], ours["time_s"], ours[column]), theirs[column]
        assert misfit(*signal.sosfiltfilt(low_pass, pair)[:, :801]) < 0.05, column


def test_the_parts_add_up_and_end_at_the_static_value():
    elastic = dataclasses.replace(BASIN, qp=np.inf, qs=np.inf)
    change = {"receiver_depth_km": 9, "max_frequency_hz": 0.5, "duration_s": 150, "rise_s": 20}
    result = dynamic_stress(elastic, **QUICK | change)
    series = result.series
    assert misfit(series.eval("shear_pa + 0.25 * (normal_pa + pore_pressure_pa)"), series["coulomb_pa"]) < 1e-9
    assert misfit(series.eval("-0.2 * (s_nn_pa + s_ee_pa + s_dd_pa)"), series["pore_pressure_pa"]) < 1e-9
    assert series["coulomb_pa"].iloc[-1] == pytest.approx(result.static_pa, rel=0.01)
    assert series["coulomb_pa"].min() == pytest.approx(result.minimum_pa)


def test_only_geometry_reaches_the_solver(monkeypatch):
    first = dynamic_stress(BASIN, **QUICK)
    monkeypatch.setattr(solver, "compute", None)
    assert dynamic_stress(BASIN, **QUICK | {"rake": 32}).maximum_pa == pytest.approx(-first.minimum_pa)
    other = dynamic_stress(BASIN, **QUICK | {"magnitude": 7, "friction": 0.6, "azimuth": 9, "receiver_dip": 80})
    assert any("point source" in note for note in other.notes)
    table = stress_by_magnitude(BASIN, magnitudes=[3, 4, 5], **QUICK)
    np.testing.assert_allclose(table["rise_s"], [0.07, 0.14, 0.3])
    np.testing.assert_allclose(table["static_pa"], first.static_pa * 10 ** np.array([-3, -1.5, 0]))
    assert "too low" in table.attrs["notes"][0]


def test_large_sources_keep_their_stress_drop_and_are_set_beside_real_durations():
    table = stress_by_magnitude(BASIN, magnitudes=[5, 6.2, 7.8], **QUICK)
    ratios = table["rise_s"] ** 3 / 10 ** (1.5 * table["magnitude"])
    np.testing.assert_allclose(ratios, ratios[0])
    assert any("7.5 s" in note and "about 41 s" in note for note in table.attrs["notes"])


def test_a_sweep_is_like_each_depth_alone():
    for row in stress_by_depth(BASIN, receiver_depths_km=[14, 1.5, 11.5, 5], **QUICK).itertuples():
        alone = dynamic_stress(BASIN, **QUICK | {"receiver_depth_km": row.receiver_depth_km})
        expected = (alone.minimum_pa, alone.maximum_pa, alone.static_pa)
        assert (row.minimum_pa, row.maximum_pa, row.static_pa) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(("name", "value"), [("skempton", 2), ("receiver_dip", 91), ("receiver_depth_km", -1)])
def test_bad_settings(name, value):
    with pytest.raises(InputError, match=name):
        dynamic_stress(BASIN, **QUICK | {name: value})
