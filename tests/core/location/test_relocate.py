import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import fft

from core import InputError
from core._base.globe import offset
from core._base.velocity import VelocityModel
from core.catalogs import read
from core.location import (
    cut_windows,
    differential_times,
    read_differences,
    read_hypodd_phases,
    read_hypodd_stations,
    relocate,
    relocation_files,
    travel_times,
)
from core.location._differences import _pairs
from core.waveforms import Records, simulate_swarm
from dashboard.cli import main
from tests.samples.location_samples import MODEL, START, events_at, network, places, points_of, seconds_of

PHASES = """# 2011 7 25 17 57 60.25 40.81 27.74 11.5 2.1 0.4 0.0 0.1 0007
ISK 2.5 -1.0 P
ISK 4.25 0.5 Sg
ADVT 5.0 0.5 PmP
#2011 7 26 3 0 1.5 -40.5 181.0 -0.5 -9.9 0 0 0 8
ADVT 3.0 1 P
"""
DIFFERENCES = """# 7 8 0.05
ISK 0.06 0.9 P
ADVT -1.0D-2 -0.7 S
# 8 7 -999
ISK 0.5 0.8 P
#8 7
ISK 2.50 2.25 1.0 S
"""
STATIONS = "ISK 41.0656 29.0592 132\nKO ADVT 40.4332 29.7383 -193.5\n"


def cluster(count, *, shared_s=0.0, own_s=0.0, wild=0.0, stations=10):
    """True places on a fault, events that start 0.5 km and 0.05 s off, and differences with noise of two kinds."""
    random, times = np.random.default_rng(count), network(stations)
    truth = random.uniform((-1.5, -0.1, 7.5), (1.5, 0.1, 10.5), (count, 3))
    errors = random.normal(0, (0.5, 0.5, 0.5, 0.05), (count, 4))
    errors -= errors.mean(axis=0)
    events = events_at(truth + errors[:, :3], 100 * np.arange(count) + errors[:, 3])
    seconds = times.to(**places(truth)).reshape(count, -1) - errors[:, 3:]
    seconds += random.normal(0, shared_s, seconds.shape)
    pairs = _pairs(events, 16, 5.0)
    pairs[::2] = pairs[::2, ::-1]
    values = (seconds[pairs[:, 0]] - seconds[pairs[:, 1]]).ravel()
    values += random.normal(0, own_s, len(values))
    values += (random.random(len(values)) < wild) * random.uniform(0.1, 0.4, len(values))
    first, second = events["event_id"].to_numpy()[np.repeat(pairs, 2 * stations, axis=0).T]
    codes = np.resize(np.repeat(times.stations["station"], 2), len(values))
    table = {"first_id": first, "second_id": second, "station": codes, "phase": np.resize(["P", "S"], len(values))}
    return truth, events, pd.DataFrame({**table, "difference_s": values})


def relocated(events, differences, **options):
    return relocate(events, differences, network(10).stations, network(10), **options)


def test_exact_differences_give_the_truth_across_the_dateline():
    truth, events, differences = cluster(30)
    found = relocate(events.assign(magnitude=1.5), differences, network(10).stations, MODEL, bootstrap=0)
    assert points_of(found.events) == pytest.approx(truth, abs=0.01)
    assert seconds_of(found.events["time"]) == pytest.approx(100 * np.arange(30), abs=0.002)
    assert found.events["start_depth_km"].equals(events["depth_km"])
    assert (found.events["magnitude"] == 1.5).all()
    assert found.events["relative_depth_error_km"].isna().all()
    assert found.rms_after_s < 0.001 < 0.1 < found.rms_before_s
    flipped = relocated(events, differences.assign(difference_s=-differences["difference_s"]), bootstrap=0)
    assert "inside out" in " ".join(flipped.notes)
    assert "inside out" not in " ".join(found.notes)


@pytest.mark.parametrize(
    "noise", [{"shared_s": 0.005}, {"own_s": 0.005}, {"shared_s": 0.004, "own_s": 0.002, "wild": 0.05}]
)
def test_bootstrap_errors_match_the_true_ones(noise):
    truth, events, differences = cluster(150, **noise)
    found = relocated(events, differences)
    misses = np.column_stack([points_of(found.events) - truth, seconds_of(found.events["time"]) - 100 * np.arange(150)])
    errors = found.events.filter(like="relative_").to_numpy()
    assert np.median(np.linalg.norm(misses[:, :3], axis=1)) < 0.04
    assert np.sqrt((misses**2).mean(axis=0) / (errors**2).mean(axis=0)) == pytest.approx([1] * 4, abs=0.25)
    assert np.mean(np.abs(misses) < errors) == pytest.approx(0.68, abs=0.08)
    assert 1 - found.differences["used"].mean() == pytest.approx(noise.get("wild", 0), abs=0.005)


def test_clusters_keep_their_means_and_the_rest_stay():
    _, events, differences = cluster(30, own_s=0.003)
    group = pd.Series([2] * 8 + [1] * 20 + [3, 4], events["event_id"])
    within = differences["first_id"].map(group) == differences["second_id"].map(group)
    differences = differences[within | (differences["station"] == "ST0")].reset_index(drop=True)
    differences.loc[0, "station"], differences.loc[1, "first_id"] = "LOST", "stranger"
    events.loc[29, "depth_km"] = np.nan
    found = relocated(events, differences, bootstrap=5)
    assert found.events["relocation_cluster"].tolist() == [2] * 8 + [1] * 20 + [pd.NA] * 2
    assert found.events.loc[28:, ["latitude", "depth_km"]].equals(events.loc[28:, ["latitude", "depth_km"]])
    assert points_of(found.events)[:8].mean(axis=0) == pytest.approx(points_of(events)[:8].mean(axis=0), abs=0.002)
    assert all(word in " ".join(found.notes) for word in ("LOST", "stranger", "without a time", "no chain", "stay"))
    assert relocated(events, differences, bootstrap=5).events.equals(found.events)
    for table, links in ((events, differences[:0]), (events[:0], differences), (events, differences[:4])):
        assert not relocated(table, links).events["relocated"].any()
        assert not relocate(table, links, network(10).stations, MODEL).differences["used"].any()
    with pytest.raises(InputError, match="event_id e0"):
        relocated(pd.concat([events, events]), differences)
    with pytest.raises(InputError, match="difference_s soon"):
        relocated(events, differences.assign(difference_s="soon"))


def test_correlation_is_good_to_a_small_part_of_a_sample():
    times, random, rate = network(10), np.random.default_rng(0), 40.0
    truth = random.normal((0, 0, 9), 0.15, (6, 3))
    origins = 30 * np.arange(6) + random.random(6)
    arrivals = times.to(**places(truth)) + origins[:, None, None]
    frequencies = fft.rfftfreq(8000, 1 / rate)
    pulses = np.exp(-2j * np.pi * (arrivals[..., None] + 0.25) * frequencies - ((frequencies - 8) / 2.5) ** 2).sum(
        axis=0
    )
    data = fft.irfft(pulses[:, [0, 1, 1]] * [[1], [-2], [1j]]).reshape(30, -1)
    data += random.normal(0, 0.01 * data.max(), data.shape)
    valid = np.ones(data.shape, bool)
    valid[0, :1200] = False
    channels = tuple(f"XX.{code}..HH{letter}" for code in times.stations["station"] for letter in "ZNE")
    records = Records(data.astype(np.float32), valid, channels, START, rate, (2, 15))
    events = events_at(truth + random.normal(0, 0.1, truth.shape), origins + random.normal(0, 0.02, 6))
    found = differential_times(events, [cut_windows(records, part, times) for part in (events[3:], events[:3])])
    assert len(found) == 15 * 20 - 5
    seconds = arrivals - seconds_of(events["time"])[:, None, None]
    first, second = (found[name].cat.codes for name in ("first_id", "second_id"))
    slot = found["station"].str[2:].astype(int), found["phase"].cat.codes
    assert found["difference_s"].to_numpy() == pytest.approx(seconds[first, *slot] - seconds[second, *slot], abs=0.001)
    assert found["weight"].min() > 0.95
    noise = replace(records, data=random.normal(size=data.shape).astype(np.float32))
    assert len(differential_times(events, cut_windows(noise, events, times))) < 3
    assert differential_times(events[:0], cut_windows(records, events[:0], times)).empty


def test_a_family_of_the_swarm_collapses_to_its_one_place():
    swarm = simulate_swarm(duration_s=400, parents=18, children=0)
    truth = swarm.events[swarm.events["family"] == 2]
    events = truth.assign(depth_km=truth["depth_km"] + np.linspace(-0.2, 0.2, 6))
    times = travel_times(swarm.model, swarm.stations, max_distance_km=20, max_depth_km=10)
    windows = cut_windows(swarm.archive, events, times, picks=swarm.picks, band_hz=swarm.band_hz)
    assert windows.table["samples"].min() < 50 == windows.table["samples"].max()
    found = relocate(events, differential_times(events, windows), swarm.stations, times).events
    assert found["relocated"].all()
    assert found["depth_km"].to_numpy() == pytest.approx(truth["depth_km"], abs=0.02)


def test_pairs_grow_only_in_step_with_the_events():
    events = events_at(np.tile([0.0, 0, 5], (3000, 1)), np.arange(3000))
    pairs = _pairs(events, 16, 5.0)
    assert len(pairs) <= 16 * 3000
    assert 16 <= np.bincount(pairs.ravel()).min() <= np.bincount(pairs.ravel()).max() < 60


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: ("* a remark\n\n" + text + "\x1a").replace("\n", " \r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").replace(".", ",").encode("utf-16"),
        lambda text: text.replace(" ", ",").strip().encode(),
    ],
)
def test_files_are_read_however_they_were_saved(tmp_path, saved):
    for name, text in (("pha", PHASES), ("cc", DIFFERENCES), ("sta", STATIONS)):
        (tmp_path / name).write_bytes(saved(text))
    phases = read_hypodd_phases(tmp_path / "pha")
    assert phases.events["event_id"].tolist() == ["7", "8"]
    assert phases.events["time"][0] == pd.Timestamp("2011-07-25 17:58:00.25Z")
    expected = np.array([[40.81, 27.74, 11.5, 2.1, 0.4, np.nan, 0.1], [-40.5, -179, -0.5, *[np.nan] * 4]])
    assert phases.events.iloc[:, 2:].to_numpy() == pytest.approx(expected, nan_ok=True)
    assert phases.picks["time"][1] == pd.Timestamp("2011-07-25 17:58:04.5Z")
    assert phases.picks[["phase", "weight"]].to_numpy().tolist() == [["P", 1], ["S", 0.5], ["P", 1]]
    differences = read_differences(tmp_path / "cc")
    assert differences["difference_s"].tolist() == pytest.approx([0.01, -0.06, 0.25])
    assert differences[["first_id", "weight"]].to_numpy().tolist() == [["7", 0.9], ["7", 0.7], ["8", 1]]
    assert len(differences.attrs["notes"]) == 2
    assert read_differences(tmp_path / "cc", reverse=True)["difference_s"].equals(-differences["difference_s"])
    stations = read_hypodd_stations(tmp_path / "sta").to_numpy().tolist()
    assert stations == [["ISK", 41.0656, 29.0592, 132], ["ADVT", 40.4332, 29.7383, -193.5]]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_hypodd_phases, PHASES.replace("7 26", "2 30"), "line 5: .* no such time"),
        (read_hypodd_phases, PHASES.replace("0007", "8"), "line 5: .* repeats"),
        (read_hypodd_phases, PHASES.replace("40.81", "140.81"), "line 1: .* latitude"),
        (read_hypodd_phases, DIFFERENCES, "line 1: .* not an event"),
        (read_differences, PHASES, "line 1: .* not a pair"),
        (read_differences, DIFFERENCES.replace("0.06", "O.06"), "line 2: .* no number"),
        (read_differences, DIFFERENCES[:-8], "line 7: .* not a differential time"),
        (read_differences, DIFFERENCES[11:], "line 1: .* comes before"),
        (read_differences, "# 1 2 0\n", "no differential times"),
        (read_differences, "", "no line"),
        (read_hypodd_stations, "ISK 41.0\n", "line 1: .* not a station"),
    ],
)
def test_faults_name_their_line(tmp_path, reader, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        reader(tmp_path / "file")


def test_written_files_give_the_same_relocation(tmp_path, capsys):
    _, events, differences = cluster(12, own_s=0.003)
    events = pd.concat([events, events[:1].assign(event_id="alone")], ignore_index=True).assign(magnitude=1.25)
    picks = events[["event_id", "time"]].assign(station="ST3", phase="S", time=events["time"] + pd.Timedelta(seconds=4))
    found = relocated(events, differences)
    for program in ("hypodd", "growclust"):
        for name, content in relocation_files(found, program, picks=picks).items():
            (tmp_path / name).write_bytes(content)
    MODEL.layers.to_csv(tmp_path / "model.csv", index=False)
    ids = pd.read_csv(tmp_path / "event_ids.csv", index_col="written")["event_id"]
    late = read_hypodd_phases(tmp_path / "phase.dat").picks["time"] - picks["time"]
    assert late.dt.total_seconds().abs().max() < 2e-4

    def run(flag, *names, more=()):
        files = zip(
            (flag, "--differences", "--stations", "--model", "--out"), (*names, "model.csv", "x.csv"), strict=True
        )
        return main(["relocate", *(f"{flag}={tmp_path / name}" for flag, name in files), *more])

    def check(name):
        table = read(tmp_path / name).events
        table = table.set_index(table["event_id"].astype(int).map(ids)).loc[events["event_id"][:12]]
        assert points_of(table) == pytest.approx(points_of(found.events[:12]), abs=0.01)
        assert seconds_of(table["time"]) == pytest.approx(seconds_of(found.events["time"][:12]), abs=0.007)
        assert (table["magnitude"] == 1.25).all()

    check("hypoDD.reloc")
    check("out.growclust_cat")
    for inputs in (
        ("--phases", "phase.dat", "dt.cc", "station.dat"),
        ("--events", "event.dat", "dt.cc", "station.dat"),
        ("--events", "evlist.txt", "xcordata.txt", "stlist.txt"),
    ):
        assert run(*inputs) == 0
        check("x.csv")
        assert "Relocated 12 of 13 events in 1 cluster." in capsys.readouterr().err
    assert run(*inputs, more=[f"--growclust={tmp_path}"]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert run(*inputs, more=["--min-weight=2"]) == 2
    assert "too little weight" in capsys.readouterr().err


@pytest.fixture(scope="module")
def small_relocation():
    return relocated(*cluster(12, own_s=0.003)[1:])


def growclust_model(found, tops, speeds, elevation_m):
    model = VelocityModel(top_km=tops, vp_km_s=speeds, vs_km_s=np.divide(speeds, 2))
    stations = found.stations.assign(elevation_m=elevation_m + np.resize([-90, 90], len(found.stations)))
    files = relocation_files(replace(found, model=model, stations=stations), "growclust")
    assert np.loadtxt(files["stlist.txt"].splitlines(), usecols=3).mean() == elevation_m
    return np.loadtxt(files["vzmodel.txt"].splitlines())


@pytest.mark.parametrize(
    ("elevation_m", "depths", "speeds"),
    [
        (600, [0, 1.6, 1.6, 5.6, 5.6, 7.6], [3, 3, 5, 5, 6, 6]),
        (-1500, [0, 3.5, 3.5, 5.5], [5, 5, 6, 6]),  # On the sea floor, below the first layer.
    ],
)
def test_growclusts_model_starts_at_the_mean_station_and_is_short(small_relocation, elevation_m, depths, speeds):
    model = growclust_model(small_relocation, [0, 1, 5, 410], [3, 5, 6, 9], elevation_m)
    assert model.T.tolist() == [depths, speeds, [speed / 2 for speed in speeds]]


def test_growclust_gets_many_layers_in_the_hundred_lines_that_it_reads(small_relocation):
    speeds = np.linspace(3, 7, 121)
    depth, vp, _ = growclust_model(small_relocation, np.arange(121) / 10, speeds, 0).T
    assert len(depth) < 100 and depth[-2] == 12 and vp[-1] == 7
    assert np.trapezoid(1 / vp[:-1], depth[:-1]) == pytest.approx((0.1 / speeds[:-1]).sum(), rel=1e-4)


def test_ids_of_nine_digits_suit_hypodd_but_not_growclust():
    _, events, differences = cluster(12, own_s=0.003)
    ids = {name: str(600_000_000 + number) for number, name in enumerate(events["event_id"])}
    found = relocated(events.replace({"event_id": ids}), differences.replace({"first_id": ids, "second_id": ids}))
    assert "event_ids.csv" not in relocation_files(found, "hypodd")
    files = relocation_files(found, "growclust")
    assert np.loadtxt(files["evlist.txt"].splitlines())[:, -1].tolist() == list(range(1, 13))
    assert b"600000011" in files["event_ids.csv"] and b"600000" not in files["xcordata.txt"]


def test_calaveras_agrees_with_hypodd(reference_data, tmp_path):
    folder = reference_data / "calaveras"
    names = {"phases": "Calaveras.pha.gz", "differences": "dt.cc.gz", "stations": "station.dat", "model": "model.csv"}
    assert (
        main(["relocate", *(f"--{flag}={folder / name}" for flag, name in names.items()), f"--out={tmp_path}/x"]) == 0
    )
    theirs = read(folder / "hypoDD.reloc").events
    both = read(tmp_path / "x").events.query("relocated").merge(theirs, on="event_id", suffixes=("", "_theirs"))
    ours, theirs = (
        np.column_stack(
            [*offset((-121.67, 37.29), both[f"longitude{s}"], both[f"latitude{s}"])[:2], both[f"depth_km{s}"]]
        )
        for s in ("", "_theirs")
    )
    apart = pd.DataFrame(ours - theirs)
    apart -= apart.groupby(theirs[:, 2] < 5).transform("median")
    assert len(both) >= 250
    assert np.median(np.linalg.norm(apart, axis=1)) <= 0.075
    assert np.percentile(np.linalg.norm(apart, axis=1), 90) < 0.25  # No loosely linked group has drifted off.
