"""The layered solver against the full space, Okada, other codes and its own symmetries."""

import dataclasses

import numpy as np
import obspy
import pandas as pd
import pytest
from scipy import special

from core import InputError
from core._base import cache
from core.sources import (
    VelocityModel,
    bundled_model,
    greens_functions,
    greens_spectra,
    moment_tensor,
    radiation,
    read_model,
)
from core.sources._greens import solver
from core.sources._greens.stress import combined, static_spectra, stress_spectra
from core.sources._greens.synthesis import Window
from core.sources._tensors import receiver_axes
from core.stress import displacement, stress_change

VP, VS, DENSITY = 6.0, 6.0 / np.sqrt(3), 2.7
HALF_SPACE = VelocityModel(top_km=0, vp_km_s=VP, vs_km_s=VS, density_g_cm3=DENSITY, qs=np.inf)
TENSOR = 1e15 * np.array([[0.7, -0.4, 0.9], [-0.4, -1.1, 0.5], [0.9, 0.5, 1.3]])
AZIMUTH = 37.0
SWAP = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1.0]])  # North-east-down and east-north-up.


def misfit(ours, truth):
    return np.abs(ours - truth).max() / np.abs(truth).max()


def north_east_down(zrt, azimuth=AZIMUTH):
    return receiver_axes(azimuth).T @ np.stack([zrt[1], zrt[2], -zrt[0]])


def offset_m(distance_km, down_km):
    return 1e3 * (distance_km * receiver_axes(AZIMUTH)[0] + [0, 0, down_km])


def full_space(offset, s, vp=1e3 * VP, vs=1e3 * VS):
    """The Laplace transform of Aki and Richards' solution for a moment tensor, with near, middle and far fields."""
    r = np.linalg.norm(offset)
    g = offset / r
    along, pushed, spread = (g * (g @ TENSOR @ g))[:, None], (TENSOR @ g)[:, None], (g * np.trace(TENSOR))[:, None]
    p, q = np.exp(-s * r / vp), np.exp(-s * r / vs)
    near = (p * (1 + s * r / vp) - q * (1 + s * r / vs)) / s**2
    return (
        (15 * along - 3 * spread - 6 * pushed) * near / r**4
        + (6 * along - spread - 2 * pushed) * p / (vp * r) ** 2
        - (6 * along - spread - 3 * pushed) * q / (vs * r) ** 2
        + along * s * p / (vp**3 * r)
        - (along - pushed) * s * q / (vs**3 * r)
    ) / (4e3 * np.pi * DENSITY)


GEOMETRIES = [(8, -5), (8, 6), (8, 0), (8, 0.01), (0, 4), (0, -4), (0.3, 0)]


@pytest.mark.parametrize(("distance", "down"), GEOMETRIES)
def test_displacement_in_a_full_space(distance, down):
    greens = greens_functions(
        HALF_SPACE, depth_km=500, receiver_depth_km=500 + down, distances_km=distance, duration_s=6, max_frequency_hz=8
    )
    sampling = {"interval_s": 0.02, "rise_s": 0.3}
    truth = greens.window.series(full_space(offset_m(distance, down), greens.window.laplace), **sampling)
    assert misfit(north_east_down(greens.displacement(TENSOR, azimuths=AZIMUTH, **sampling)[0]), truth) < 1e-3


@pytest.mark.parametrize(("distance", "down"), GEOMETRIES)
def test_stress_in_a_full_space(distance, down):
    window, at = Window(6, 8), offset_m(distance, down)
    gradient = np.stack(
        [full_space(at + h, window.laplace) - full_space(at - h, window.laplace) for h in np.eye(3) / 2]
    )
    truth = 1e9 * DENSITY * VS**2 * (gradient + gradient.swapaxes(0, 1) + np.eye(3)[..., None] * np.trace(gradient))
    spectra = stress_spectra(
        HALF_SPACE, depth_km=500, receiver_depths_km=np.array([500.0 + down]), distance_km=distance, window=window
    )
    ours = combined(spectra, TENSOR, AZIMUTH)[0]
    assert misfit(*(window.series(each, interval_s=0.02, rise_s=0.3) for each in (ours, truth))) < 1e-3


def test_an_explosion_through_time():
    """Straight from the formula in time, which also checks the synthesis and the rise."""
    greens = greens_functions(
        HALF_SPACE, depth_km=500, receiver_depth_km=500, distances_km=9, duration_s=4, max_frequency_hz=40
    )
    phase = np.clip(greens.times(interval_s=0.013, start_s=-2) - 9 / VP, 0, 1)
    moment, rate = np.where(phase < 0.5, 2 * phase**2, 1 - 2 * (1 - phase) ** 2), 2 - 4 * np.abs(phase - 0.5)
    truth = (moment / 9e3**2 + rate / (9e3 * 1e3 * VP)) / (4e9 * np.pi * DENSITY * VP**2)
    ours = greens.displacement(np.eye(3), azimuths=0, interval_s=0.013, rise_s=1, start_s=-2)[0, 1]
    assert misfit(ours, truth) < 5e-3


def test_chosen_frequencies_with_attenuation():
    model = dataclasses.replace(HALF_SPACE, qp=60, qs=30)
    frequencies = np.array([3.0, 0.2, 1.0])
    s = 0.5 + 2j * np.pi * frequencies
    powers = np.arctan([[1 / 60], [1 / 30]]) / np.pi
    vp, vs = 1e3 * np.array([[VP], [VS]]) * (s / (2 * np.pi)) ** powers * (1j**-powers).real  # Phase speeds at 1 Hz.
    spectra = greens_spectra(
        model, depth_km=500, receiver_depth_km=490, distances_km=20, frequencies_hz=frequencies, damping_per_s=0.5
    )
    ours = north_east_down((radiation(TENSOR, azimuths=AZIMUTH)[..., None] * spectra[0]).sum(axis=1))
    assert misfit(ours, full_space(offset_m(20, -10), s, vp, vs)) < 2e-3


def okada(function, distance, depth):
    """A 10 m square with 1 m of slip centred 5 km deep, at one point."""
    top = -0.005 * np.cos(np.radians(50)) * receiver_axes(110)[0]
    patch = {"east_km": top[1], "north_km": top[0], "depth_km": 5 - 0.005 * np.sin(np.radians(50))}
    patch |= {"strike": 20, "dip": 50, "rake": 65, "length_km": 0.01, "width_km": 0.01, "slip_m": 1, "opening_m": 0}
    north, east, _ = offset_m(distance, 0) / 1e3
    return function(pd.DataFrame([patch]), [[east, north, depth]])[0]


def okada_tensor(modulus_pa=1e9 * DENSITY * VS**2):
    return moment_tensor(strike=20, dip=50, rake=65, moment_nm=100 * modulus_pa)


@pytest.mark.parametrize("depth", [0.0, 2.0, 5.0, 9.0])
def test_okada_at_late_times(depth):
    greens = greens_functions(
        HALF_SPACE, depth_km=5, receiver_depth_km=depth, distances_km=7, duration_s=120, max_frequency_hz=0.5
    )
    late = greens.displacement(okada_tensor(), azimuths=AZIMUTH, interval_s=1, rise_s=4)[0, :, -1]
    assert misfit(SWAP @ north_east_down(late), okada(displacement, 7, depth)) < 3e-3

    where = {"depth_km": 5, "receiver_depths_km": np.array([depth]), "distance_km": 7}
    truth = SWAP @ okada(stress_change, 7, depth) @ SWAP
    spectra = combined(stress_spectra(HALF_SPACE, **where, window=greens.window), okada_tensor(31.5e9), AZIMUTH)
    assert misfit(greens.window.series(spectra[0], interval_s=1, rise_s=4)[..., -1], truth) < 3e-3
    static = combined(static_spectra(HALF_SPACE, **where), okada_tensor(31.5e9), AZIMUTH)
    assert misfit(static[0, ..., 0], truth) < 1e-3


def pair(i, j, value=1.0):
    tensor = np.zeros((3, 3))
    tensor[i, j] = tensor[j, i] = value
    return tensor


@pytest.mark.parametrize("station", ["CMB", "QRDG", "SAO"])
def test_the_californian_greens_functions(reference_data, station):
    folder = reference_data / "cmt_california"
    sources = {"SS": pair(0, 1), "DS": pair(0, 2), "DD": np.diag([-1, -1, 2]), "EX": np.eye(3)}
    paths = sorted((folder / "greens").glob(f"BK.{station}.*"))
    assert len(paths) == 10
    for path in paths:
        theirs, name = obspy.read(path, format="SAC")[0], path.suffix[1:]
        greens = greens_functions(
            read_model(folder / "model.csv"),
            depth_km=12,
            distances_km=theirs.stats.sac.dist,
            duration_s=255,
            max_frequency_hz=0.3,
        )
        tensor = {"TSS": pair(0, 1, -1), "TDS": pair(1, 2, -1)}.get(name, sources[name[1:]])
        motion = greens.displacement(1e15 * tensor, azimuths=45 * (name in ("ZSS", "RSS")), interval_s=1)
        ours = obspy.Trace(motion[0, "ZRT".index(name[0])])
        ours.filter("bandpass", freqmin=0.02, freqmax=0.05, corners=3, zerophase=True)
        assert misfit(ours.data, theirs.data) < 0.03, name


def test_reciprocity_across_layers():
    """The stress at B of a source at A, taken on B's tensor, is in strain the same both ways round."""
    model, window = bundled_model("basin"), Window(8, 3)

    def work(source_km, receiver_km, azimuth, source, receiver):
        spectra = stress_spectra(
            model, depth_km=source_km, receiver_depths_km=np.array([receiver_km]), distance_km=4, window=window
        )
        modulus = solver._media(model, window.laplace)[:, model.layer_at(receiver_km), 2]
        strain = np.einsum("ij,ijf->f", receiver, combined(spectra, source, azimuth)[0]) / modulus
        return window.series(strain, interval_s=0.05, rise_s=0.5)

    first, second = moment_tensor(strike=10, dip=40, rake=70), moment_tensor(strike=200, dip=75, rake=-20)
    assert misfit(work(9, 0.7, 30, first, second), work(0.7, 9, 210, second, first)) < 1e-4


def test_traction_is_continuous_and_vanishes_at_the_surface():
    depths = np.array([2.0, 0.0, 2 - 1e-8, 8.0, 8 - 1e-8])
    spectra = stress_spectra(
        bundled_model("basin"), depth_km=6, receiver_depths_km=depths, distance_km=3, window=Window(8, 3)
    )
    stress = combined(spectra, TENSOR, AZIMUTH)
    assert np.abs(stress[1, 2]).max() < 1e-12 * np.abs(stress[1]).max()
    for below, above in ((0, 2), (3, 4)):
        assert misfit(stress[below, 2], stress[above, 2]) < 1e-4
        assert misfit(stress[below, 0, 0], stress[above, 0, 0]) > 0.02


def test_thick_layers_at_high_frequency():
    """Cutting uniform rock into layers changes nothing, though exp(kh) would be 10 to the 10,000th."""
    model = VelocityModel(top_km=[0, 300, 490, 497, 501, 800], vp_km_s=VP, vs_km_s=VS, density_g_cm3=DENSITY, qs=np.inf)
    spectra = greens_spectra(
        model, depth_km=500, receiver_depth_km=485, distances_km=5, frequencies_hz=[50, 200], damping_per_s=1
    )
    ours = north_east_down((radiation(TENSOR, azimuths=AZIMUTH)[..., None] * spectra[0]).sum(axis=1))
    assert misfit(ours, full_space(offset_m(5, -15), 1 + 2j * np.pi * np.array([50, 200]))) < 1e-3


@pytest.mark.parametrize(("depth", "receiver"), [(0, 0), (0.2, 0), (3.5, 3.5), (11, 11), (11, 0.5)])
def test_the_sums_have_converged(monkeypatch, depth, receiver):
    """Against a wider cylinder and a fade that starts far beyond every wave."""
    window, distances = Window(15, 1.5), np.array([2.0, 12.0])
    arguments = (bundled_model("basin"), depth, np.array([receiver], dtype=float), distances, window.laplace)
    ours = window.series(solver.compute(*arguments, window.quiet_s, True), interval_s=0.1, rise_s=1)
    monkeypatch.setattr(solver, "taper", lambda _, shear, *rest: 1.6 * shear.max(axis=1)[:, None] + [5, 55])
    truth = window.series(solver.compute(*arguments, 2 * window.quiet_s, True), interval_s=0.1, rise_s=1)
    assert max(misfit(ours[0, at], truth[0, at]) for at in range(2)) < 2e-3


def test_many_distances_are_like_each_alone(monkeypatch):
    monkeypatch.setattr(solver, "_TABLE_VALUES", 1000)
    monkeypatch.setattr(solver, "_CHUNK_STEPS", 2e4)
    model, setting = bundled_model("ak135"), {"depth_km": 20, "duration_s": 200, "max_frequency_hz": 0.2}
    together = greens_functions(model, distances_km=[300, 0, 40], **setting).traces(interval_s=1)
    for traces, distance in zip(together, [300, 0, 40], strict=True):
        assert misfit(traces, greens_functions(model, distances_km=distance, **setting).traces(interval_s=1)[0]) < 2e-3


def test_bessel_functions_keep_their_digits():
    k, distances = np.geomspace(1e-6, 1e3, 64)[None], np.array([0.0, 3.0])
    truth = special.jv(np.arange(5)[:, None], k * distances[:, None, None])
    np.testing.assert_allclose(solver.bessel_table(k, distances, 5)[0], truth, rtol=1e-8, atol=1e-15)


def test_a_surface_above_sea_level():
    low = bundled_model("wus")
    high = dataclasses.replace(low, top_km=low.top_km - 2)
    setting = {"distances_km": 30, "duration_s": 40, "max_frequency_hz": 0.5}
    raised = greens_functions(high, depth_km=6, **setting)
    assert raised.receiver_depth_km == -2
    assert misfit(raised.spectra, greens_functions(low, depth_km=8, **setting).spectra) < 1e-9


def test_results_come_back_from_disk(monkeypatch):
    model, setting = bundled_model("wus"), {"distances_km": [50, 60], "duration_s": 50, "max_frequency_hz": 0.2}
    first = greens_functions(model, depth_km=7, **setting)
    assert misfit(greens_functions(dataclasses.replace(model, qs=20), depth_km=7, **setting).spectra, first.spectra) > 0
    cache.forget()
    monkeypatch.setattr(solver, "compute", None)
    again = greens_functions(dataclasses.replace(model, name="Renamed"), depth_km=7.0, **setting)
    np.testing.assert_array_equal(again.spectra, first.spectra)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depth_km": -1}, "above the surface"),
        ({"depth_km": 0, "distances_km": [0, 5]}, "lies at the source"),
        ({"distances_km": [5, np.nan]}, "distances_km must be from 0"),
        ({"distances_km": []}, "list of numbers"),
        ({"max_frequency_hz": 5000}, "Lower duration_s"),
        ({"depth_km": 0, "distances_km": 0.002, "duration_s": 2000}, "too many"),
    ],
)
def test_bad_requests(change, message):
    with pytest.raises(InputError, match=message):
        greens_functions(
            HALF_SPACE, **{"depth_km": 5, "distances_km": 9, "duration_s": 20, "max_frequency_hz": 1} | change
        )
