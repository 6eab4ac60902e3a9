"""Mw against analytic pulses, full seismograms and simulated truth; ML and its calibration against known sizes."""

import numpy as np
import obspy
import pandas as pd
import pytest

from core._base.errors import InputError
from core._base.geometry import KM_PER_DEGREE
from core.sources import (
    VelocityModel,
    assign_magnitudes,
    calibrate_magnitudes,
    greens_functions,
    instruments_from_bytes,
    local_magnitudes,
    moment_magnitudes,
    moment_tensor,
    peak_amplitudes,
    simulate_array,
)
from core.waveforms import open_stream

ORIGIN = pd.Timestamp("2020-01-01", tz="UTC")
EVENT = pd.DataFrame({"event_id": ["a"], "time": [ORIGIN], "latitude": 0.0, "longitude": 0.0, "depth_km": 9.0})
UNIFORM = VelocityModel(top_km=0, vp_km_s=6, vs_km_s=3.5, density_g_cm3=2.7, qp=400, qs=200)
RATE, LEAD_S = 100, 40
FREQUENCIES = np.fft.rfftfreq(2 * LEAD_S * RATE, 1 / RATE)


def ring(count):
    """Distances, azimuths and the table of stations on a spiral."""
    km, azimuths = np.linspace(8, 26, count), np.arange(count) * 137.5 % 360
    north, east = km * [np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))] / KM_PER_DEGREE
    names = [f"S{number}" for number in range(count)]
    return km, azimuths, pd.DataFrame({"station": names, "latitude": north, "longitude": east, "elevation_m": 0.0})


def recorded(velocity, noise=1e-3):
    """Traces of 10⁹ counts per m/s, from (stations, Z N E, samples)."""
    counts = 1e9 * (velocity + np.random.default_rng(0).normal(0, noise * np.abs(velocity).max(), velocity.shape))
    header = {"network": "XX", "sampling_rate": RATE, "starttime": obspy.UTCDateTime(ORIGIN) - LEAD_S}
    return obspy.Stream(
        obspy.Trace(counts[number, row], header | {"station": f"S{number}", "channel": "HH" + "ZNE"[row]})
        for number, row in np.ndindex(counts.shape[:2])
    )


def measured(stream, count=5, *, events=EVENT, model=UNIFORM, **options):
    poles = instruments_from_bytes((f"{trace.id}.pz", b"ZEROS 1\nPOLES 0\nCONSTANT 1e9\n") for trace in stream)
    options = {"stations": ring(count)[2], "model": model, "instruments": poles} | options
    return moment_magnitudes(open_stream(stream), events, **options)


def pulses(mw, corner_hz, phase="S", late_s=0.0):
    """The far field in a uniform solid at five stations, with mean radiation, doubled by the free surface."""
    speed, q, radiation, direction = (3500, 200, 0.63, [0, 0.6, 0.8]) if phase == "S" else (6000, 400, 0.52, [1, 0, 0])
    metres, f = 1000 * np.hypot(ring(5)[0], 9)[:, None], FREQUENCIES
    plateau = 2 * radiation * 10 ** (1.5 * mw + 9.1) / (4 * np.pi * 2700 * speed**3 * metres)
    path = np.exp(-np.pi * f * metres / speed / q - 2j * np.pi * f * (LEAD_S + late_s + metres / speed))
    wave = RATE * np.fft.irfft(2j * np.pi * f * plateau * path / (1 + 1j * f / corner_hz) ** 2)
    # A digitiser's filter. Without one, the pulse is so brief that it is taken for a glitch.
    wave = np.fft.irfft(np.fft.rfft(wave) * (f < 42))
    return wave[:, None] * np.array(direction)[:, None]


@pytest.mark.parametrize(("mw", "corner_hz", "phase"), [(2, 8, "S"), (3.2, 2.5, "S"), (4.6, 0.4, "S"), (2, 8, "P")])
def test_brune_pulses_give_their_moment_and_corner(mw, corner_hz, phase):
    stream = recorded(pulses(mw, corner_hz, phase))
    result = measured(stream if phase == "S" else stream.select(component="Z"))
    event, spectra = result.events.iloc[0], result.spectra.query("stations > 0")
    assert event["mw"] == pytest.approx(mw, abs=0.02)
    assert event["corner_hz"] == pytest.approx(corner_hz, rel=0.08)
    assert (event["stations"], event["reason"], set(spectra["phase"])) == (5, "", {phase})
    assert spectra["moment_nm"].to_numpy() == pytest.approx(spectra["fit_nm"].to_numpy(), rel=0.15)


def test_a_corner_outside_the_band_is_not_made_up():
    small = measured(recorded(pulses(0.5, 150))).events.iloc[0]
    assert small["mw"] == pytest.approx(0.5, abs=0.02)
    assert np.isnan(small["corner_hz"])
    large = measured(recorded(pulses(4.6, 0.4)), window_s=2).events.iloc[0]
    assert (np.isnan(large["mw"]), large["reason"]) == (True, "no plateau in the band")


@pytest.mark.parametrize(
    "model",
    [UNIFORM, VelocityModel(top_km=[0, 1, 3], vp_km_s=[3, 4.8, 6], vs_km_s=[1.6, 2.7, 3.5], qs=[80, 150, 300])],
)
def test_full_seismograms_give_their_moment(model):
    km, azimuths, _ = ring(10)
    greens = greens_functions(model, depth_km=9, distances_km=km, duration_s=16, max_frequency_hz=16)
    brune = np.exp(-2j * np.pi * FREQUENCIES * LEAD_S) / (1 + 1j * FREQUENCIES / 2) ** 2
    found = []
    for strike, dip, rake in ((90, 90, 180), (30, 45, -90), (200, 60, 40)):
        tensor = moment_tensor(strike=strike, dip=dip, rake=rake, moment_nm=10 ** (1.5 * 3 + 9.1))
        velocity = RATE * np.diff(greens.displacement(tensor, azimuths=azimuths, interval_s=1 / RATE))
        stream = recorded(np.fft.irfft(np.fft.rfft(velocity, 2 * LEAD_S * RATE) * brune), noise=3e-3)
        found.append(measured(stream, 10, model=model).events)
    found = pd.concat(found)
    # Ten stations sample a radiation pattern unevenly. A lost factor of 2 would shift every Mw by 0.2.
    assert found["mw"].mean() == pytest.approx(3, abs=0.08)
    assert ((found["mw"] - 3).abs() < 2 * found["mw_error"]).all()
    assert found["corner_hz"].tolist() == pytest.approx([2] * 3, rel=0.15)


def test_rates_may_differ_and_a_second_sensor_stands_in():
    stream = recorded(pulses(2, 8))
    for trace in stream.select(station="S[01]").copy():
        trace.data, trace.stats.sampling_rate = np.fft.irfft(np.fft.rfft(trace.data), 16_000) * 2, 200
        trace.stats.channel = "HN" + trace.stats.channel[-1]
        stream += trace
    for trace in stream.select(station="S0", channel="HH?"):
        trace.data[:] = 0
    event = measured(stream).events.iloc[0]
    assert (event["stations"], event["mw"]) == (5, pytest.approx(2, abs=0.02))
    peaks = peak_amplitudes(open_stream(stream), EVENT, stations=ring(5)[2], model=UNIFORM).set_index("channel")
    assert peaks["amplitude"]["XX.S1..HNE"] == pytest.approx(peaks["amplitude"]["XX.S1..HHE"], rel=0.02)
    assert "XX.S0..HHE" not in peaks.index


def test_clipped_gapped_and_miscalibrated_stations_are_set_aside():
    stream = recorded(pulses(3.2, 2.5))
    for trace in stream.select(station="S0"):
        trace.data = np.rint(trace.data * 100).clip(max=10 * trace.data.max())
    for trace in stream.select(station="S1"):
        trace.data *= 100
    event = measured(stream).events.iloc[0]
    assert (event["stations"], event["mw"]) == (3, pytest.approx(3.2, abs=0.02))
    stream.cutout(obspy.UTCDateTime(ORIGIN) + 5.5, obspy.UTCDateTime(ORIGIN) + 7)
    event = measured(stream).events.iloc[0]
    assert (np.isnan(event["mw"]), event["reason"]) == (True, "too few sound records (gap)")


def test_a_larger_event_in_the_window_does_not_lend_its_moment():
    stream = recorded(pulses(1, 20) + pulses(2, 8, late_s=2.5), noise=1e-4)
    both = pd.concat([EVENT, EVENT.assign(event_id="b", time=ORIGIN + pd.Timedelta(seconds=2.5))])
    assert measured(stream).events["reason"][0] == "too few sound records (another signal in the window)"
    assert measured(stream, events=both).events["mw"].tolist() == pytest.approx([np.nan, 2], abs=0.03, nan_ok=True)


def test_picks_place_the_windows():
    stream, (km, _, stations) = recorded(pulses(2, 8, late_s=-0.8)), ring(5)
    times = ORIGIN + pd.to_timedelta(np.hypot(km, 9) / 3.5 - 0.8, unit="s")
    picks = stations[["station"]].assign(event_id="a", phase="S", time=times)
    assert measured(stream, picks=picks).events["mw"][0] == pytest.approx(2, abs=0.02)
    assert np.isnan(measured(stream).events["mw"][0])


def test_events_that_cannot_be_measured_say_why():
    stream, later = recorded(pulses(2, 8)), ORIGIN + pd.Timedelta(seconds=20)
    changes = [{"depth_km": np.nan}, {"latitude": 5.0}, {"time": later}, {"time": later + pd.Timedelta(days=1)}]
    events = pd.concat([EVENT.assign(event_id=str(number), **change) for number, change in enumerate(changes)])
    result = measured(stream, events=events)
    assert result.events["reason"].tolist() == [
        "no location",
        "too few stations with responses within 150 km",
        "too near the noise",
        "too few sound records (gap)",
    ]
    assert result.events["mw"].isna().all()
    assert result.spectra.empty
    bare = measured(stream, instruments=None)
    assert (bare.events["reason"][0], len(bare.notes)) == ("no instrument responses", 1)
    assert measured(stream, events=EVENT[:0]).events.dtypes.equals(result.events.dtypes)
    assert peak_amplitudes(open_stream(stream), EVENT[:0], stations=ring(5)[2], model=UNIFORM).empty
    with pytest.raises(InputError, match="include none of S0"):
        measured(stream, stations=ring(5)[2].assign(station=list("VWXYZ")))
    with pytest.raises(InputError, match="no column depth_km"):
        measured(stream, events=EVENT.drop(columns="depth_km"))


@pytest.mark.parametrize(
    "options", [{"stations": 7, "noise": 2.5, "seed": 4}, {"stations": 12, "aperture_km": 25, "noise": 0.7, "seed": 5}]
)
def test_simulated_magnitudes_are_recovered(options):
    array = simulate_array(duration_s=650, events=50, min_magnitude=0.5, station_delay_s=0.05, **options)
    truth, shared = array.events, {"stations": array.stations, "model": array.model, "instruments": array.instruments}
    moments = moment_magnitudes(array.archive, truth, **shared).events
    amplitudes = peak_amplitudes(array.archive, truth, **shared)
    result = assign_magnitudes(truth, moments=moments, amplitudes=amplitudes)
    errors = (result.events["magnitude"] - truth["mw"]).dropna()
    assert len(errors) >= 33
    assert np.sqrt(np.mean(errors**2)) < 0.1
    assert (errors.abs() < 2 * result.events["magnitude_error"].dropna()).mean() > 0.9
    assert 0.6 < result.calibration.slope < 0.9  # ⅔ for small events, and more as their corners enter the band.
    assert (result.events["magnitude"].isna() == (result.events["reason"] != "")).all()

    chunk = moment_magnitudes(array.archive, truth[20:30], **shared).events
    assert chunk["mw"][:-1].tolist() == pytest.approx(moments["mw"][20:29].tolist(), abs=1e-3, nan_ok=True)
    bare = assign_magnitudes(truth, amplitudes=amplitudes).events
    assert bare["magnitude"].isna().all()
    assert bare["relative_magnitude"].equals(result.events["relative_magnitude"])


def peaks_of(sizes, noise):
    """The peaks of one wavelet at 20 channels of different gains, in Gaussian noise, and those of the noise alone."""
    random = np.random.default_rng(1)
    wavelet = np.exp(-np.arange(60) / 6) * np.cos(np.arange(60))
    waves = np.outer(10.0**sizes, np.geomspace(0.3, 3, 20))[..., None] * wavelet
    peak, floor = (np.abs(each + random.normal(0, noise, waves.shape)).max(axis=-1).ravel() for each in (waves, 0))
    table = pd.MultiIndex.from_product([range(len(sizes)), range(20)], names=["event_id", "channel"]).to_frame(False)
    return table.assign(amplitude=peak, noise=floor)


def test_amplitude_ratios_are_not_raised_by_the_noise():
    sizes = np.repeat([3, 1.0, 0.5, 0.2, -2], [1, 30, 30, 30, 30])
    events = pd.DataFrame({"event_id": range(len(sizes)), "family": 1, "mw": np.where(sizes == 3, 3, np.nan)})
    amplitudes = peaks_of(sizes, noise=1.0)
    local = local_magnitudes(events, amplitudes)
    plain = np.median(np.log10(amplitudes["amplitude"].to_numpy().reshape(-1, 20)), axis=1)
    assert np.mean(plain[sizes == 0.2]) > 0.2 + 0.2
    assert (local["ml"] - sizes)[sizes > 0].groupby(sizes[sizes > 0]).mean().abs().max() < 0.06
    assert set(local["reason"][sizes < 0]) == {"too near the noise"}


def test_each_event_gets_the_best_magnitude_that_it_has():
    sizes = np.array([2, 1, 2, 1.5, 1, 1, 1])
    events = pd.DataFrame({"event_id": range(7), "family": ["x", "x", "y", "y", "z", "", None]})
    moments = pd.DataFrame({"event_id": [6, 0], "mw": [1.2, 2.5], "mw_error": 0.1})
    result = assign_magnitudes(events, moments=moments, amplitudes=peaks_of(sizes, noise=0.0))
    table, none = result.events, np.nan
    assert table["magnitude"].tolist() == pytest.approx([2.5, 1.5, none, none, none, none, 1.2], abs=0.01, nan_ok=True)
    assert table["magnitude_type"].tolist() == ["Mw", "ML", "", "", "", "", "Mw"]
    assert table["relative_magnitude"][:4].tolist() == pytest.approx([0, -1, 0, -0.5])
    assert table["magnitude_error"][1] > 1 / 3
    assert table["reason"][3:6].str.partition("ML: ")[2].tolist() == [
        "no Mw in its family",
        "alone in its family",
        "in no family",
    ]
    assert result.calibration.reason.startswith("Too few")
    assert assign_magnitudes(events[:0]).events.columns.equals(table.columns)
    with pytest.raises(InputError, match="two moment magnitudes"):
        assign_magnitudes(events, moments=pd.concat([moments, moments]))


def test_the_calibration_finds_the_slope_within_families_and_refuses_a_poor_one():
    random, family = np.random.default_rng(2), np.repeat([1, 2, 3, 4], 10)
    lines = []
    for _ in range(25):
        step = random.uniform(-0.7, 0.7, 40)
        mw = family + 0.7 * step + random.normal(0, 0.05, 40) + (np.arange(40) == 7)
        events = pd.DataFrame({"event_id": range(40), "family": family, "ml": family + step, "mw": mw})
        lines.append(calibrate_magnitudes(events))
    lines = pd.DataFrame(lines)
    assert lines["slope"].mean() == pytest.approx(0.7, abs=0.015)
    assert lines["slope_error"].mean() == pytest.approx(lines["slope"].std(), rel=0.4)
    assert lines["scatter"].mean() == pytest.approx(0.05, rel=0.2)
    assert lines["intercept"].mean() == pytest.approx(0.3 * 2.5, abs=0.1)
    assert "spans only" in calibrate_magnitudes(events.assign(ml=family + step / 5)).reason
    poor = calibrate_magnitudes(events.assign(mw=random.normal(0, 1, 40)))
    assert (np.isnan(poor.slope), "too poorly" in poor.reason) == (True, True)
