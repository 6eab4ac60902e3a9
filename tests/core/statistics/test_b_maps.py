"""Maps, sections and windows of time, against brute force and the simulated catalog."""

import io
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import netcdf_file

from core import InputError
from core._base.geometry import distance_km, wrap_longitude
from core._base.threads import Cancelled, watching
from core.catalogs import Catalog, load_bundled
from core.sections import Section
from core.statistics import (
    MC_METHODS,
    FitOptions,
    b_value,
    fractal_dimension,
    gutenberg_richter,
    magnitude_warnings,
    map_statistics,
    through_time,
    utsu_test,
)


def scattered(seed=0, count=3000, *, longitude=30.0, latitude=40.0, decimals=9):
    random = np.random.default_rng(seed)
    events = {
        "time": np.datetime64("2010", "us") + np.sort(random.integers(0, 10**14, count)).astype("m8[us]"),
        "longitude": wrap_longitude(random.normal(longitude, 0.3, count).round(decimals)),
        "latitude": random.normal(latitude, 0.2, count).clip(-90, 90).round(decimals),
        "depth_km": random.uniform(0, 20, count),
        "magnitude": (0.95 + random.exponential(1 / np.log(10), count)).round(1),
    }
    return Catalog(pd.DataFrame(events))


def changed(catalog, **columns):
    return Catalog(catalog.events.assign(**columns))


def check_cell(cell, magnitudes, result, of_all):
    assert cell["count"] == len(magnitudes)
    try:
        fit = gutenberg_richter(magnitudes, options=result.options, bootstrap=0)
    except InputError:
        assert cell[["b", "sigma", "a", "p_value"]].isna().all()
    else:
        common = replace(result.options, mc=max(fit.mc, result.regional.mc))
        try:
            pair = [gutenberg_richter(each, options=common, bootstrap=0) for each in (magnitudes, of_all)]
            p_value = utsu_test(*pair).p_value
        except InputError:
            p_value = np.nan
        expected = [fit.mc, fit.b, fit.sigma, fit.a, fit.above, p_value]
        assert cell[["mc", "b", "sigma", "a", "above", "p_value"]].tolist() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("place", [(30, 40), (180, -18), (0, 89.8)])
@pytest.mark.parametrize("circle", [{"radius_km": 15}, {"nearest": 120}, {"nearest": 120, "radius_km": 20}])
@pytest.mark.parametrize("decimals", [9, 1])
def test_cells_match_brute_force_anywhere(place, circle, decimals):
    catalog = scattered(longitude=place[0], latitude=place[1], decimals=decimals)
    catalog = changed(catalog, magnitude=catalog.events["magnitude"].mask(catalog.events.index % 7 == 0))
    events, result = catalog.events, map_statistics(catalog, cells=(6, 7), **circle)
    assert result.area[1] - result.area[0] < 4
    assert np.isfinite(result.layers["b"]).any()
    for _, cell in result.table().iterrows():
        distances = distance_km(events["longitude"], events["latitude"], cell["longitude"], cell["latitude"])
        radius = circle.get("radius_km", np.inf)
        if "nearest" in circle:
            radius = min(radius, np.sort(distances[events["magnitude"].notna()])[119])
        sample = result.sample(cell["longitude"], cell["latitude"])
        assert (cell["radius_km"], sample.radius_km) == pytest.approx((radius, radius), abs=1e-5)
        assert sample.rows.tolist() == np.flatnonzero(distances <= radius + 1e-9).tolist()
        assert np.allclose(distance_km(*sample.outline.T, cell["longitude"], cell["latitude"]), radius, atol=1e-5)
        check_cell(cell, events["magnitude"][sample.rows], result, events["magnitude"])


@pytest.mark.parametrize(
    "options",
    [
        *({"mc": method} for method in MC_METHODS),
        {"mc": 1.3},
        {"method": "positive"},
        {"bin_width": 0},
        {"bin_width": 0.2},
    ],
)
def test_every_option_gives_the_value_of_the_cells_sample(options):
    catalog = scattered(1)
    result = map_statistics(catalog, radius_km=20, cells=5, options=FitOptions(**options))
    assert np.isfinite(result.layers["b"]).any()
    for _, cell in result.table().iterrows():
        magnitudes = catalog.events["magnitude"]
        check_cell(cell, magnitudes[result.sample(cell["longitude"], cell["latitude"]).rows], result, magnitudes)


def test_values_at_the_events_and_fractal_dimension():
    catalog = scattered(2, decimals=2)
    events, result = catalog.events, map_statistics(catalog, at="events", radius_km=8, fractal=True)
    table = result.table()
    assert table[["longitude", "latitude"]].equals(events[["longitude", "latitude"]])
    assert table["dimension"].isna().equals(table["count"] < 50)
    for _, cell in table[::100].iterrows():
        near = distance_km(events["longitude"], events["latitude"], cell["longitude"], cell["latitude"]) <= 8
        check_cell(cell, events["magnitude"][near], result, events["magnitude"])
        if near.sum() >= 50:
            alone = fractal_dimension(events["time"][near], span=result.span)
            expected = [alone.dimension, *alone.poisson_range, float(alone.clustered)]
            assert cell[["dimension", "poisson_low", "poisson_high", "clustered"]].tolist() == pytest.approx(expected)
    with pytest.raises(InputError, match="no grid"):
        result.netcdf()


def test_section_across_the_dateline():
    catalog = scattered(3, longitude=180)
    catalog = changed(catalog, depth_km=catalog.events["depth_km"].mask(catalog.events.index < 100))
    events, section = catalog.events, Section((179.5, 40), (-179.5, 40.1), 20)
    result = map_statistics(catalog, section=section, radius_km=6, cells=(4, 8))
    along = section.along_km(events["longitude"], events["latitude"])
    assert result.area == (0, section.length_km, 0, 20)
    assert "100 of 3,000" in result.notes[-1]
    for _, cell in result.table().iterrows():
        rows = np.flatnonzero(np.hypot(along - cell["along_km"], events["depth_km"] - cell["depth_km"]) <= 6)
        assert result.sample(cell["along_km"], cell["depth_km"]).rows.tolist() == rows.tolist()
        check_cell(cell, events["magnitude"][rows], result, events["magnitude"][(along + events["depth_km"]).notna()])


def test_simulated_contrast_is_recovered():
    events = load_bundled("simulated").events
    result = map_statistics(Catalog(events[events["true_kind"] != "blast"]), radius_km=5, cells=150)
    table = result.table().dropna()
    for b, (west, east, south, north) in {0.8: (28.35, 29.25, 40.77, 40.95), 1.2: (28.82, 29.28, 40.55, 40.65)}.items():
        cells = table[table["longitude"].between(west, east) & table["latitude"].between(south, north)]
        assert cells["b"].median() == pytest.approx(b, abs=0.06)
        assert (cells["p_value"] < 0.05).mean() > 0.4


def test_an_even_catalog_has_few_significant_cells():
    table = map_statistics(scattered(4, 100_000), radius_km=1.5, cells=70, fractal=True).table().dropna()
    assert len(table) > 300
    assert 0.025 < (table["p_value"] < 0.05).mean() < 0.08
    assert table["clustered"].mean() < 0.05


def test_sparse_catalogs_give_blank_maps_and_say_so():
    for catalog in (scattered(count=1), scattered(count=40), changed(scattered(count=200), magnitude=np.nan)):
        for circle in ({}, {"nearest": 100}):
            result = map_statistics(catalog, cells=4, fractal=True, **circle)
            assert result.regional is None
            assert np.isnan(result.layers["b"]).all()
            assert any("Too few events for a b-value anywhere" in note for note in result.notes)
            assert result.netcdf().startswith(b"CDF")
    assert np.isfinite(result.layers["dimension"]).all()


def test_one_epicentre_and_the_whole_globe():
    catalog = scattered(count=500)
    for result in (
        map_statistics(changed(catalog, longitude=30, latitude=40), nearest=60, cells=3),
        map_statistics(changed(catalog, longitude=np.linspace(-180, 180, 500)), radius_km=30_000, cells=6),
    ):
        assert (result.layers["count"] == 500).all()
    assert result.area[:2] == (-180, 180)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"radius_km": 0}, "radius_km"),
        ({"nearest": 20}, "fewer than the 50"),
        ({"cells": 10**6}, "cells"),
        ({"at": "nodes"}, "'grid' or 'events'"),
        ({"area": (0, 1, 5, 4)}, "no area"),
        ({"options": {"mc": 1}}, "FitOptions"),
        ({"section": Section((0, 0), (1, 0), 5)}, "none with a depth lies in the section"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        map_statistics(scattered(count=100), **options)


def test_threads_change_nothing_and_work_can_be_cancelled(monkeypatch):
    catalog = scattered()
    table = map_statistics(catalog, nearest=80, cells=60).table()
    monkeypatch.setenv("QUAKELENS_THREADS", "1")
    assert map_statistics(catalog, nearest=80, cells=60).table().equals(table)

    def stop(stage, fraction):
        raise Cancelled

    with watching(stop), pytest.raises(Cancelled):
        map_statistics(catalog)


@pytest.fixture(scope="module")
def dateline_map():
    return map_statistics(scattered(longitude=180), radius_km=15, area=(179, -179, 39.5, 40.5), cells=(5, 8))


def test_grid_table_and_netcdf_agree(dateline_map):
    grid, table = dateline_map.grid("b"), dateline_map.table()
    assert grid.area == (179, 181, 39.5, 40.5)
    assert dateline_map.snap(-179.9, 40.03) == pytest.approx((180.125, 40))
    np.testing.assert_array_equal(table.pivot(index="latitude", columns="longitude", values="b"), grid.values)
    with netcdf_file(io.BytesIO(dateline_map.netcdf())) as file:
        assert file.variables["lon"].units == b"degrees_east"
        assert file.variables["lat"][:].tolist() == sorted(set(table["latitude"]))
        np.testing.assert_allclose(file.variables["b"][:], grid.values, rtol=1e-6)
    with pytest.raises(InputError, match="no layer 'dimension'"):
        dateline_map.grid("dimension")


def test_xarray_puts_each_value_at_its_cell_across_the_dateline(dateline_map):
    labelled = dateline_map.to_xarray()
    assert labelled["longitude"].to_numpy() == pytest.approx(179.125 + 0.25 * np.arange(8))
    assert labelled["count"].sel(longitude=180.375, latitude=40.2, method="nearest") == len(
        dateline_map.sample(-179.625, 40.2).rows
    )
    assert (labelled.attrs["radius_km"], labelled.attrs["mc"]) == (15, "max_curvature")
    assert (labelled["radius_km"].units, labelled["b"].long_name) == ("km", "b-value")
    labelled["count"][:] = -1
    assert dateline_map.layers["count"].min() >= 0


@pytest.mark.parametrize("at", ["grid", "events"])
@pytest.mark.parametrize("section", [None, Section((29.5, 40), (30.5, 40), 10)])
def test_xarray_holds_the_table_and_can_be_saved(section, at):
    result = map_statistics(scattered(count=600), section=section, at=at, radius_km=20, cells=6, fractal=True)
    labelled, table = result.to_xarray(), result.table()
    pd.testing.assert_frame_equal(labelled.to_dataframe().reset_index()[table.columns], table)
    assert bytes(labelled.to_netcdf(engine="scipy")).startswith(b"CDF")


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed.")
def test_gmt_reads_the_same_values(dateline_map, tmp_path):
    section = map_statistics(scattered(), section=Section((29.5, 40), (30.5, 40), 20), radius_km=8, cells=9)
    for result, name, layer in ((dateline_map, "map.nc", "b"), (section, "map.nc?mc", "mc")):
        (tmp_path / "map.nc").write_bytes(result.netcdf())
        run = subprocess.run(["gmt", "grd2xyz", name], cwd=tmp_path, capture_output=True, text=True, check=True)
        read = pd.DataFrame(np.loadtxt(io.StringIO(run.stdout)))
        read[0] %= 360
        table = result.table()
        assert run.stderr == ""
        np.testing.assert_allclose(read.sort_values([1, 0]), table[[*table.columns[:2], layer]], rtol=1e-6)


@pytest.fixture(scope="module")
def improving():
    """Mc falls from 2 to 1, and b rises from 0.8 to 1.2, halfway through."""
    early, random = np.arange(6000) < 3000, np.random.default_rng(6)
    magnitudes = 0.95 + early + random.exponential(1 / np.log(10), 6000) / np.where(early, 0.8, 1.2)
    return changed(scattered(5, 6000), magnitude=magnitudes.round(1))


@pytest.mark.parametrize("window", [{"window_events": 600}, {"window_days": 100}])
def test_windows_follow_mc_and_b(improving, window):
    events, table = improving.events, through_time(improving, **window)
    change = events["time"][3000]
    for part, mc, b in ((table[table["end"] < change], 2.2, 0.8), (table[table["start"] > change], 1.2, 1.2)):
        assert part["mc"].median() == mc
        assert part["b"].mean() == pytest.approx(b, abs=0.06)
        assert ((part["mc_low"] <= mc) & (mc <= part["mc_high"])).all()
    assert table["start"].iloc[0] == events["time"].iloc[0]
    assert table["end"].iloc[-1] >= events["time"].iloc[-1]
    for row in table[::8].itertuples():
        fit = b_value(events["magnitude"][events["time"].between(row.start, row.end)], mc=row.mc)
        assert (row.count, row.b, row.b_low, row.b_high) == pytest.approx((fit.events, fit.b, *fit.interval))


def test_windows_with_too_few_events(improving):
    assert through_time(improving, window_days=1)[["mc", "b", "b_low"]].isna().all(axis=None)
    assert len(through_time(scattered(count=50))) == 1
    for options in ({"window_events": 10}, {"window_events": 7000}, {"window_events": 99, "window_days": 9}):
        with pytest.raises(InputError):
            through_time(improving, **options)


def test_warnings_of_a_changing_mc(improving, koeri):
    (warning,) = magnitude_warnings(improving)
    assert warning.startswith("Mc changes with time: the commonest magnitude is M 1 from")
    assert "Mc changes with time" in magnitude_warnings(koeri)[0]
    events = scattered().events
    (warning,) = magnitude_warnings(Catalog(events.assign(magnitude=events["magnitude"] + (events["longitude"] > 30))))
    assert warning.startswith("Mc changes with place")
    assert not any(magnitude_warnings(scattered(seed, count)) for seed in range(20) for count in (0, 20, 320, 2000))


def test_warning_of_mixed_types():
    catalog = scattered(count=100)
    assert magnitude_warnings(changed(catalog, magnitude_type=["ML", "ml", "MLv", None] * 25)) == ()
    assert magnitude_warnings(changed(catalog, magnitude_type=["Mw"] + ["ML"] * 99)) == ()
    assert "ML 75%, Md 25%" in magnitude_warnings(changed(catalog, magnitude_type=["ML", "ML", "ml", "Md"] * 25))[0]
