"""Geometry, sections, smoothing, CSV tables and the thread pool, against independent answers."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from core import InputError
from core._base.geometry import KM_PER_DEGREE, distance_km, longitude_span
from core._base.smoothing import smoothed_density, smoothed_mean
from core._base.threads import Cancelled, map_chunks, thread_count, watching
from core._io.writing import csv_bytes, write_file
from core.sections import Section, main_axis

SPHERE = Geod(a=6371e3, f=0)


def test_distances_equal_pyproj():
    points = np.random.default_rng(1).uniform([-180, -90] * 2, [180, 90] * 2, (500, 4)).T
    assert distance_km(*points) == pytest.approx(SPHERE.inv(*points)[2] / 1000, rel=1e-9)


@pytest.mark.parametrize(
    ("longitudes", "span"), [([24, 45], (24, 45)), ([175, -170], (175, 190)), (range(-170, 180, 10), (-170, 170))]
)
def test_longitude_span(longitudes, span):
    assert longitude_span(list(longitudes)) == span


@pytest.mark.parametrize("start", [(27, 40), (179, -20), (10, 88)])
def test_a_section_places_points_that_pyproj_set_off_from_it(start):
    random = np.random.default_rng(2)
    along, across = random.uniform(-100, 600, 300), random.uniform(-60, 60, 300)
    longitude, latitude, back = SPHERE.fwd(*np.broadcast_arrays(*start, 70.0, along * 1000))
    points = SPHERE.fwd(longitude, latitude, back + 90, across * 1000)[:2]
    section = Section(start, SPHERE.fwd(*start, 70, 500e3)[:2], half_width_km=30)
    expected = np.where((along >= 0) & (along <= 500) & (np.abs(across) <= 30), along, np.nan)
    assert section.along_km(*points) == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert np.array(main_axis(longitude, latitude))[:, 1] == pytest.approx(
        SPHERE.fwd(*np.broadcast_arrays(*start, 70.0, np.array([-100e3, 600e3])))[1], abs=0.1
    )


@pytest.mark.parametrize(("longitude", "latitude"), [(29, 40), (-180, 70)])
def test_one_event_spreads_as_a_round_gaussian_of_unit_mass(longitude, latitude):
    west = longitude % 360 - 3
    grid = smoothed_density([longitude], [latitude], area=(west, west + 6, latitude - 1, latitude + 1), radius_km=15)
    rows, columns = grid.values.shape
    x, y = np.meshgrid(
        west + 6 * (np.arange(columns) + 0.5) / columns, latitude - 1 + 2 * (np.arange(rows) + 0.5) / rows
    )
    mass = grid.values * (6 / columns) * (2 / rows) * KM_PER_DEGREE**2 * np.cos(np.radians(y))
    assert mass.sum() == pytest.approx(1, rel=0.01)
    assert (mass * distance_km(x, y, longitude, latitude) ** 2).sum() == pytest.approx(2 * 15**2, rel=0.03)


def test_a_smoothed_mean_follows_its_values_and_is_blank_far_from_events():
    longitude = np.repeat([27.0, 30.0], 50)
    values = np.where(np.arange(100) == 0, np.nan, longitude)
    grid = smoothed_mean(longitude, np.full(100, 40.5), values, area=(26, 31, 40, 41), radius_km=5).values
    assert set(grid[np.isfinite(grid)].round(9)) == {27, 30} and np.isnan(grid[:, grid.shape[1] // 2]).all()


def test_csv_keeps_numbers_and_times_and_guards_text():
    table = pd.DataFrame(
        {
            "time": pd.to_datetime(["1509-09-10T22:00:00.25Z", None, "2020-01-01T00:00:00Z"], format="ISO8601"),
            "=name": ["=1+1", 'a,"b"\nç', None],
            "kind": pd.Categorical(["@x", "-", "'=y"]),
            "value": [-1.5, np.nan, 0.1 + 0.2],
        }
    )
    assert list(csv.reader(io.StringIO(csv_bytes(table).decode()))) == [
        ["time", "'=name", "kind", "value"],
        ["1509-09-10T22:00:00.250Z", "'=1+1", "'@x", "-1.5"],
        ["", 'a,"b"\nç', "'-", ""],
        ["2020-01-01T00:00:00.000Z", "", "''=y", repr(0.1 + 0.2)],
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    write_file(tmp_path / "a.csv", b"old")
    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(InputError, match="No space left"):
        write_file(tmp_path / "a.csv", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("threads", ["1", "2"])
def test_chunks_keep_their_order_and_stop_soon_after_a_cancel(threads, monkeypatch):
    monkeypatch.setenv("QUAKELENS_THREADS", threads)
    assert map_chunks(str, range(50), stage="test") == list(map(str, range(50)))

    def watcher(stage, fraction):
        if fraction >= 0.2:
            raise Cancelled

    done = []
    with watching(watcher), pytest.raises(Cancelled):
        map_chunks(done.append, range(50), stage="test")
    assert 10 <= len(done) <= 14


def test_a_wrong_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("QUAKELENS_THREADS", "many")
    with pytest.raises(InputError, match="'many'"):
        thread_count()
