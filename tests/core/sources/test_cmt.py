import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import find_peaks

from core import InputError
from core._base.cautions import Caution
from core.sources import (
    VelocityModel,
    compare_models,
    invert_cmt,
    kagan_angle,
    prepare_traces,
    read_model,
    simulate_aegean,
    simulate_event,
    solution_bytes,
)
from core.sources._cmt.search import best_mechanisms, five_of, normal_equations
from core.sources._mechanism import unit_tensor
from core.sources._simulation.event import stations_around
from core.waveforms import open_archive
from dashboard.cli import main
from tests.samples.quakeml_schema import is_valid_quakeml

CRUST = {"top_km": [0, 3, 18, 32], "vp_km_s": np.array([4.8, 6, 6.6, 8]), "vs_km_s": np.array([2.7, 3.5, 3.8, 4.5])}
MODEL = VelocityModel(**CRUST)
WRONG = VelocityModel(top_km=[0, 2, 20, 35], vp_km_s=CRUST["vp_km_s"] * 1.04, vs_km_s=CRUST["vs_km_s"] * 0.96)
PLACE = {"time": "2020-01-01", "latitude": -40.0, "longitude": 179.95}  # The search crosses the dateline.
STATIONS = stations_around(-40, 179.95, np.linspace(70, 210, 8), np.arange(8) * 135.0 + 10)
NEAR = {"reach_deg": 0.2, "depths_km": [5, 10, 15]}
CALIFORNIA = {"time": "2019-07-16T20:11:01.47", "latitude": 37.8187, "longitude": -121.7568, "units": "displacement"}


def simulated(plane=(40, 70, -30), *, start=None, **options):
    angles = dict(zip(("strike", "dip", "rake"), plane, strict=True))
    event = simulate_event(MODEL, STATIONS, **PLACE, depth_km=10, mw=5, **angles, **options)
    return prepare_traces(event.archive, **event.settings | (start or {}))


@pytest.fixture(scope="module")
def aegean():
    event = simulate_aegean()
    traces = prepare_traces(event.archive, **event.settings)
    return event, traces, invert_cmt(traces, event.model, depths_km=[10, 15, 20])


def test_the_search_matches_least_squares_on_the_traces_themselves():
    rng = np.random.default_rng(0)
    kernels, observed = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((4, 3, 6, 5), (6, 3)))
    weights = rng.uniform(0.1, 1, 6)
    angles, power = best_mechanisms(*normal_equations(kernels, observed, weights))
    trials = np.vstack([angles, rng.uniform(0, 1, (20_000, 3)) * [360, 90, 180]])
    unit = kernels * weights[:, None] @ five_of(unit_tensor(*trials.T)).T
    fitted = np.abs(np.einsum("cftm,tf->cfm", unit.conj(), observed * weights[:, None])) ** 2
    explained = (fitted / (np.abs(unit) ** 2).sum(axis=2)).sum(axis=1)
    assert np.diag(explained) == pytest.approx(power)
    assert (power > 0.999 * explained.max(axis=1)).all()


def test_clean_records_give_the_truth_from_a_wrong_epicentre():
    found = invert_cmt(simulated(noise=0, start={"latitude": -40.1, "longitude": -179.95}), MODEL, **NEAR)
    assert (found.latitude, found.longitude, found.depth_km) == pytest.approx((-40, 179.95, 10))
    assert max(kagan_angle(plane, (40, 70, -30)) for plane in found.planes) < 1.5
    assert found.residual < 1e-3
    assert found.mw == pytest.approx(5, abs=0.01)
    assert found.moment_function.centroid_time_s == pytest.approx(2, abs=0.2)
    assert found.azimuthal_gap == pytest.approx(45)
    assert np.abs(found.synthetic - found.observed).max() < 0.02 * np.abs(found.observed).max()


@pytest.mark.parametrize("plane", [(85, 85, 175), (300, 50, -85), (20, 30, 100), (265, 88, -3)])
@pytest.mark.parametrize(("model", "degrees", "units"), [(MODEL, 10, 0.07), (WRONG, 20, 0.15)])
def test_each_style_is_recovered_with_its_sign_under_noise(plane, model, degrees, units):
    found = invert_cmt(simulated(plane, noise=0.4, seed=plane[0]), model, **NEAR)
    assert kagan_angle(found.planes[0], plane) < degrees
    assert found.mw == pytest.approx(5, abs=units)


def test_reversed_noisy_and_overamplified_traces_are_left_out():
    traces = simulated()
    data = traces.data.copy()
    data[0], data[7], data[12] = -data[0], np.roll(data[7], 100), data[12] * 1000
    found = invert_cmt(replace(traces, data=data), MODEL, off=["ST08", "ST07.T"], weights={"R": 2}, **NEAR)
    status = found.traces["status"]
    assert list(status[[0, 7, 12, 20, 21]]) == ["rejected", "rejected", "outlier", "off", "off"]
    assert (found.traces["correlation"][status == "used"] >= 0.5).all()
    assert list(found.traces["weight"][:3]) == [1, 0.2, 0.1]
    assert kagan_angle(found.planes[0], (40, 70, -30)) < 5
    weights = (found.traces["weight"] * (status == "used")).to_numpy()[:, None]
    misfit, signal = (
        np.sum(np.abs(traces.window.spectra(rows * weights)[:, traces.window.in_band]) ** 2)
        for rows in (found.observed - found.synthetic, found.observed)
    )
    assert found.residual == pytest.approx(misfit / signal)


def test_damping_does_not_push_a_shallow_dip_slip_source_deeper():
    event = simulate_event(MODEL, STATIONS, **PLACE, depth_km=5, mw=5, strike=40, dip=88, rake=90, noise=0.3)
    found = invert_cmt(prepare_traces(event.archive, **event.settings), MODEL, **NEAR)
    assert (found.depth_km, found.mw) == pytest.approx((5, 5), abs=0.05)


def test_the_search_goes_deeper_when_it_must():
    event = simulate_event(MODEL, STATIONS, **PLACE, depth_km=40, mw=5, strike=10, dip=40, rake=80)
    assert invert_cmt(prepare_traces(event.archive, **event.settings), MODEL, reach_deg=0).depth_km == 40


def test_the_true_model_has_the_least_residual():
    table = compare_models(simulated(), {"wrong": WRONG, "true": MODEL}, **NEAR)
    assert list(table["model"]) == ["true", "wrong"]
    assert table["residual"][0] < table["residual"][1] / 2


def test_the_example_shows_two_subevents_and_is_stable(aegean):
    event, _, found = aegean
    assert "Simulated" in event.title
    assert event.archive.key == simulate_aegean().archive.key != simulate_aegean(seed=1).archive.key
    assert (found.latitude, found.longitude, found.depth_km) == pytest.approx((40.4, 25.3, 15))
    assert kagan_angle(found.planes[0], event.plane) < 8
    assert found.mw == pytest.approx(6.9, abs=0.05)
    history = found.moment_function.history
    peaks = find_peaks(history["rate_nm_s"], prominence=0.2 * history["rate_nm_s"].max())[0]
    assert list(history["time_s"][peaks]) == pytest.approx([6, 23], abs=3.5)
    assert history["moment_nm"].iloc[-1] == pytest.approx(found.moment_nm)
    assert (len(found.neighbours), len(found.left_out), len(found.depth_curve)) == (8, 12, 3)
    assert max(found.neighbours["kagan_angle"].max(), found.left_out["kagan_angle"].max()) < 25
    for axis in "pt":
        best = found.axis_residuals.loc[found.axis_residuals[f"{axis}_residual"].idxmin()]
        assert abs((best["azimuth"] - getattr(found.axes, f"{axis}_azimuth") + 90) % 180 - 90) <= 5


def test_a_gap_in_azimuth_loosens_the_solution(aegean):
    event, traces, whole = aegean
    found = invert_cmt(traces, event.model, off=[f"ST{n:02d}" for n in range(4, 13)], depths_km=[10, 15, 20])
    assert found.azimuthal_gap > 270
    assert any("gap" in note for note in found.notes)
    assert found.left_out["kagan_angle"].max() > whole.left_out["kagan_angle"].max()


def test_files_hold_the_solution(aegean):
    from obspy import read_events
    from obspy.imaging.beachball import MomentTensor, mt2plane

    found = aegean[2]
    content = json.loads(solution_bytes(found))
    assert [content[name] for name in ("strike", "dip", "rake", "mw", "depth_km")] == [*found.planes[0], found.mw, 15]
    xml = solution_bytes(found, "quakeml")
    assert is_valid_quakeml(xml)
    event = read_events(io.BytesIO(xml), format="QUAKEML")[0]
    tensor = event.focal_mechanisms[0].moment_tensor.tensor
    plane = mt2plane(MomentTensor([tensor[f"m_{part}"] for part in ("rr", "tt", "pp", "rt", "rp", "tp")], 0))
    assert kagan_angle((plane.strike, plane.dip, plane.rake), found.planes[0]) < 0.1
    assert event.origins[0].depth == 15_000
    assert found.to_obspy()[0] == event and event.preferred_origin().origin_type == "centroid"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"off": [f"ST0{n}" for n in range(2, 9)]}, "Too few traces remain: 3 from 1"),
        ({"off": ["Z", "R", "T"]}, "Too few traces remain: 0"),
        ({"off": ["ST99"]}, "No usable trace is called 'ST99'"),
        ({"weights": {"Z": -1}}, "weight of Z"),
        ({"min_correlation": 1}, "correlate below 1"),
        ({"depths_km": []}, "depths_km"),
    ],
)
def test_clear_errors(options, message):
    with pytest.raises(InputError, match=message):
        invert_cmt(simulated(), MODEL, **NEAR | options)


@pytest.mark.parametrize("half", [slice(0), slice(0, None, 2), slice(1, None, 2), slice(6), slice(6, None)])
def test_the_californian_event_with_defaults(reference_data, half):
    folder = reference_data / "cmt_california"
    traces = prepare_traces(open_archive(folder / "records"), **CALIFORNIA)
    found = invert_cmt(traces, read_model(folder / "model.csv"), off=sorted(traces.stations)[half])
    assert kagan_angle(found.planes[0], (234, 71, -5)) <= 30
    assert found.mw == pytest.approx(4.37, abs=0.15)


def test_the_command(tmp_path, capsys):
    event = simulate_event(MODEL, STATIONS, **PLACE, depth_km=10, mw=5, strike=20, dip=30, rake=100)
    (records := tmp_path / "records").mkdir()
    event.archive.stream().write(str(records / "all.mseed"), format="MSEED")
    STATIONS.to_csv(records / "stations.csv", index=False)
    MODEL.layers.to_csv(model := tmp_path / "model.csv", index=False)
    out, xml = tmp_path / "result.json", tmp_path / "result.xml"
    words = f"cmt {records} --time 2020-01-01 --latitude -40 --longitude 179.95 --model {model} --out {out}".split()
    assert main(words) == 2
    assert "no response" in capsys.readouterr().err
    words += f"--band-s 20 50 --units displacement --reach-deg 0.2 --depths-km 5 10 15 --quakeml {xml}".split()
    assert main([*words, "--compare", "wus"]) == 0
    result = json.loads(out.read_text())
    assert kagan_angle([result[name] for name in ("strike", "dip", "rake")], (20, 30, 100)) < 5
    assert b"<momentTensor" in xml.read_bytes()
    assert "wus" in capsys.readouterr().err
    model.write_text("top_km,vp_km_s,vs_km_s\n0,3.5,6\n")
    assert main(words) == 2
    assert "above Vp" in capsys.readouterr().err


@pytest.mark.parametrize("late_s", [0, 4, 14])
def test_an_origin_time_that_reverses_the_slip_gets_a_caution(late_s):
    start = {"time": pd.Timestamp(PLACE["time"]) + pd.Timedelta(seconds=late_s)}
    found = invert_cmt(simulated(start=start), MODEL, **NEAR)
    cautions = [note for note in found.notes if isinstance(note, Caution)]
    if late_s < 10:
        assert kagan_angle(found.planes[0], (40, 70, -30)) < 10 and not cautions
    else:  # The source lasts 4 s, so its centre lies 2 s after the true origin.
        assert kagan_angle(found.planes[0], (40, 70, -30)) > 80
        assert "12 s before it fits better, with Mw 5.0 and the opposite sense of slip" in cautions[0]
