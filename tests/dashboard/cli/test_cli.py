import errno
import io
import socket
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import pytest

from core.catalogs import read
from core.clustering import find_clusters
from dashboard.cli import main


def test_cluster_gives_the_check_values_of_the_koeri_file(reference_data, tmp_path, capsys):
    limits = ["--area", "26.5", "30.5", "40", "41", "--end", "2019", "--min-magnitude", "2.1"]
    files = ["--out", str(tmp_path / "events.csv"), "--families", str(tmp_path / "families.csv")]
    path = str(reference_data / "catalogs" / "koeri_marmara.csv")
    assert main(["cluster", path, *limits, *files, "--threshold", "global"]) == 0
    assert "75.4% background, 19.5% aftershocks, 5.1% foreshocks" in capsys.readouterr().err
    events, families = (pd.read_csv(tmp_path / name) for name in ("events.csv", "families.csv"))
    assert len(events) == 5574 and families["size"].sum() == (events["role"] != "single").sum()


def test_convert_writes_only_the_catalog_to_standard_output(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("event_id,Time,Lat,Lon,Mag\n007,2020-01-01 03:00,40,29,3\n")
    assert main(["convert", str(tmp_path / "a.csv"), "--timezone", "Europe/Istanbul"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), dtype=str)
    assert table.loc[0, ["time", "event_id"]].tolist() == ["2020-01-01T00:00:00Z", "007"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "COMMAND"),
        ("cluster missing.csv", "missing.csv"),
        ("cluster a.csv", "Too few events"),
        ("cluster a.csv --threshold middle", "'middle'"),
        ("cluster a.csv --threshold -5 --q 2", "q must be at most 1"),
        ("cluster a.csv --min-magnitude 9", "No event of a.csv"),
        ("cluster a.csv --start yesterday", "'yesterday' is not a time"),
        ("convert a.csv --out nowhere/b.csv", "nowhere/b.csv cannot be written"),
        ("convert a.csv --timezone Mars/Olympus", "Mars/Olympus"),
        ("convert a.csv --out b.xlsx", ".xlsx is not an ending"),
        ("convert a.csv --columns latitude", "latitude=Enlem"),
        ("fetch example.org", "invalid choice"),
        ("coulomb a.csv", "a.csv"),
        ("coulomb a.csv --regional 10 100", "--optimal"),
        ("serve --data-dir nowhere", "nowhere does not exist"),
        ("serve --port 70000", "70000"),
    ],
)
def test_bad_input_prints_one_line_and_exits_2(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUAKELENS_DATA_DIR", "")
    (tmp_path / "a.csv").write_text("time,latitude,longitude,depth,mag\n2020-01-01T00:00:00,40,29,5,3\n")
    assert main(arguments.split()) == 2
    output = capsys.readouterr()
    assert output.out == "" and output.err.count("\n") == 1 and cause in output.err


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another with --port" in capsys.readouterr().err


def test_convert_asks_for_the_flag_that_settles_a_file(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("date,y,x,mag\n01/02/2020,40,29,3\n03/04/2020,41,29,2\n04/04/2020,no,29,2\n")
    command = ["convert", str(tmp_path / "a.csv"), "--columns", "latitude=y,longitude=3"]
    assert main(command) == 2
    assert "--date-order" in capsys.readouterr().err
    files = ["--out", str(tmp_path / "b.geojson"), "--set-aside", str(tmp_path / "aside.csv")]
    assert main([*command, "--date-order", "mdy", *files]) == 0
    assert read(tmp_path / "b.geojson").events["time"].dt.month.tolist() == [1, 3]
    assert pd.read_csv(tmp_path / "aside.csv")["line"].tolist() == [4]


def test_convert_exports_a_selection_with_its_labels(reference_data, tmp_path):
    path = reference_data / "catalogs" / "koeri_marmara.csv"
    assert main(["convert", str(path), "--min-magnitude", "3", "--labels", "--out", str(tmp_path / "a.parquet")]) == 0
    expected = find_clusters(read(path).select(magnitude=(3, None))).events
    assert read(tmp_path / "a.parquet").events["role"].tolist() == expected["role"].tolist()


def test_fetch_takes_the_papers_limits_unless_given_others(agency, capsys):
    events = agency("koeri").events.query("26.5 <= longitude <= 30.5 and 40 <= latitude <= 41 and magnitude >= 1")
    assert main(["fetch", "koeri-marmara", "--start", "2015"]) == 0
    output = capsys.readouterr()
    assert len(pd.read_csv(io.StringIO(output.out))) == events["time"].dt.year.between(2015, 2018).sum() > 0
    assert "non-commercial" in output.err


def test_coulomb_gives_the_stress_that_coulomb_3_does(reference_data, tmp_path, capsys):
    path, copy = str(reference_data / "coulomb" / "simple_receiver_bm.inp"), str(tmp_path / "copy.inp")
    assert (
        main(["coulomb", path, "--optimal", "thrust", "--regional", "0", "100", "--step-km", "50", "--slip-out", copy])
        == 0
    )
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["rake"].abs().dropna().round().eq(90).all()
    assert main(["coulomb", copy, "--on-receivers", "--rake", "135"]) == 0
    row = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[0]
    assert row[["normal_pa", "coulomb_pa"]].tolist() == pytest.approx([-5.390370e5, -2.305760e5], abs=50)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", ["--version", "convert --help", "convert a.csv", "convert a.csv --out /dev/full"])
def test_a_full_output_prints_one_line_and_exits_2(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("time,latitude,longitude,magnitude\n2020-01-01T00:00Z,40,29,3\n")
    with Path("/dev/full").open("w") as full, redirect_stdout(full):  # Closing it fails if anything is still waiting.
        assert main(arguments.split()) == 2
    said = capsys.readouterr().err
    assert said.count("\n") == 1 and "cannot be written: No space left" in said


def test_a_full_disk_under_a_working_file_prints_one_line(monkeypatch, capsys):
    def fill(_):
        raise OSError(errno.ENOSPC, "No space left on device", "scratch")

    monkeypatch.setattr("dashboard.cli.catalogs.selected_events", fill)
    assert main(["convert", "a.csv"]) == 2
    assert capsys.readouterr().err.startswith("quakelens: scratch cannot be written: No space left")
