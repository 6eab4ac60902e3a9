import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from core import InputError
from core._base.geometry import KM_PER_DEGREE
from core.stress import (
    read_points,
    read_slip,
    read_slip_bytes,
    receiver_table,
    slip_bytes,
    stress_section,
    stress_table,
    write_slip,
)

SOURCE = "1 0 -10 0 10 100 1.5 0 90 0 12 main fault"
RECEIVER = "1 20 5 30 5 100 0 0 45 2 8"
KIND_SIZES = {100: 1, 200: 1, 300: 1, 400: 3.1234e8, 500: 2e7}
GEOMETRY = ["longitude", "latitude", "depth_km", "strike", "dip", "length_km", "width_km"]
CSV = """longitude,latitude,depth_km,strike,dip,rake,length_km,width_km,slip_m,name
29.9,40.7,0.5,270,85,180,20.5,12,2.5,İzmit
30.2,40.7,1.5,265,60,-170,15,10,1.25,Düzce
"""


def inp(*faults, slips="rt.lat reverse", step=5):
    faults = faults or (SOURCE, RECEIVER)
    grid = {"Start-x": -50, "Start-y": -40, "Finish-x": 50, "Finish-y": 40, "x-increment": step, "y-increment": step}
    section = dict(list(grid.items())[:4]) | {"Distant-increment": 1, "Z-depth": -25, "Z-increment": 1}
    limits = {"min. lon": 179.4, "max. lon": 180.4, "zero lon": 179.9, "min. lat": 24.64, "max. lat": 25.36}
    blocks = {"Grid Parameters": grid, "Cross section": section, "Map info": limits | {"zero lat": "25.000"}}
    lines = [
        "An invented model\nfor tests",
        f"#reg1= 0 #reg2= 0 #fixed={len(faults)} sym= 1\nPR1= .3 PR2= .3 DEPTH= 6.5",
        "E1= 0.78D+06 E2= 0.78D+06\nFRIC= .6",
        "S1DR= 90 S1DP= 0 S1IN= 100 S1GD= 2\nS3DR= 0 S3DP= 90 S3IN= 30 S3GD= 0\nS2DR= 0 S2DP= 0 S2IN= 0 S2GD= 0",
        f"# X-start Y-start X-fin Y-fin Kode {slips} dip angle top bot\nxxx xxxxx",
        *faults,
    ]
    for heading, values in blocks.items():
        lines += [heading, *(f" {at} ---- {key} = {value}" for at, (key, value) in enumerate(values.items(), 1))]
    return "\n".join(lines) + "\n"


def fsp(*, point="top-center", depth=2.0, dip=30, count=2, columns="SLIP RAKE", slips=("1.000 80.00", "3.000 95.00")):
    return f"""% ---- FINITE-SOURCE RUPTURE MODEL ----
% Size : LEN = 20 km WID = 8 km Mw = 6.7 Mo = 1.28e+019 Nm
% Mech : STRK = 0 DIP = {dip} RAKE = 70 Htop = 2 km
% Invs : Dx = 10.0 km Dz = 8.0 km
% Invs : LEN = 1.5 s SHF = 0 s
% Nsbfs = {count} subfaults
% Coordinates are given for {point} of each subfault
% LAT LON X==EW Y==NS Z {columns}
0.00 100.00 0 0 {depth} {slips[0]}
0.09 100.00 0 10 {depth} {slips[1]}
"""


def read(text, encoding="utf-8"):
    return read_slip_bytes(text if isinstance(text, bytes) else text.encode(encoding), name="model.txt")


def assert_same_stress(first, second, tolerance):
    west, east, south, north = first.area
    places = np.random.default_rng(0).uniform([west, south, 0], [east, north, 20], (20, 3)).T
    expected = first.stress(*places)
    np.testing.assert_allclose(second.stress(*places), expected, atol=tolerance * np.abs(expected).max())


def test_every_reference_input_loads_and_survives_writing(reference_data):
    paths = [path for path in (reference_data / "coulomb").iterdir() if path.suffix in (".inp", ".inr", ".fsp")]
    assert len(paths) >= 14
    for path in paths:
        model = read_slip(path)
        for format in ("inp", "csv"):
            copy = read(slip_bytes(model, format=format))
            assert_same_stress(model, copy, 1e-5)
            assert (len(copy.receivers) >= len(model.receivers)) and copy.settings.located == model.settings.located


# Coulomb reads its input in single precision, and one node of kode_100 is 7 m from the fault's end.
@pytest.mark.parametrize(("kind", "tolerance"), [(100, 5e-4), (200, 1e-9), (300, 1e-6), (400, 1e-9), (500, 1e-9)])
def test_coulombs_own_grids(reference_data, kind, tolerance):
    theirs = loadmat(reference_data / "coulomb" / f"kode_{kind}.mat")
    table = stress_table(read_slip(reference_data / "coulomb" / f"kode_{kind}.inp"))
    moved_m = np.column_stack([theirs[part].ravel() for part in "ENZ"]) / 100
    ours = table[["east_m", "north_m", "up_m"]]
    np.testing.assert_allclose(ours, moved_m, rtol=0, atol=tolerance * np.abs(moved_m).max())

    gradient = np.array([[theirs[by + part].ravel() for by in "enz"] for part in "ENZ"]).transpose(2, 0, 1)
    stress = 32e9 * (gradient + gradient.mT + np.trace(gradient, axis1=1, axis2=2)[:, None, None] * np.eye(3))
    six = stress[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    errors = np.abs(table.filter(like="stress_").to_numpy() - six).max(axis=1) / np.abs(six).max(axis=1)
    assert errors.max() < tolerance
    assert np.median(errors) < 1e-6


def test_coulombs_own_stress_on_faults(reference_data):
    theirs = pd.read_csv(reference_data / "coulomb" / "Coulomb34_benchmark_outs.csv", skiprows=[1], nrows=2)
    table = receiver_table(read_slip(reference_data / "coulomb" / "simple_receiver_bm.inp"), include_sources=True)
    ours = table[["right_lateral_pa", "reverse_pa", "normal_pa", "coulomb_pa", "optimal_coulomb_pa"]] / 1e5
    np.testing.assert_allclose(ours, theirs[["sig-right", "sig_reverse", "normal", "spec-coul", "opt-coul"]], atol=2e-5)
    np.testing.assert_allclose(
        table[["north_km", "depth_km", "rake"]], theirs[["Y-center", "Z-center", "spec-rake"]], atol=1e-5
    )
    np.testing.assert_allclose(table["optimal_rake"], theirs["opt-rake"], atol=0.05)


def test_izmit_gives_its_stated_moment(reference_data):
    model = read_slip(reference_data / "coulomb" / "s1999IZMITT01BOUC.fsp")
    assert (len(model.patches), model.patches["segment"].max()) == (2790, 8)
    assert model.moment_nm == pytest.approx(2.7e20) == model.stated_moment_nm
    # The modulus is set from that moment, so the real check is that it comes out as the crust's.
    assert model.shear_modulus_pa == pytest.approx(33e9, rel=0.05)
    assert model.mechanism == pytest.approx((268, 90, 180), abs=0.5)


def test_the_usgs_section_is_in_degrees_and_its_moment_is_layered(reference_data):
    model = read_slip(reference_data / "coulomb" / "usgs_japan_M7.6.inp")
    assert model.settings.section_on_map().start == pytest.approx((139.141, 38.0426))
    assert model.stated_moment_nm == 2.74e20
    assert "2.74e+20 N m" in model.notes[0]


def test_a_coulomb_file_carries_its_settings():
    model = read(inp())
    settings = model.settings
    assert (model.shear_modulus_pa, model.poisson_ratio) == pytest.approx((30e9, 0.3))
    assert (settings.friction, settings.depth_km, settings.origin, settings.located) == (0.6, 6.5, (179.9, 25), True)
    np.testing.assert_allclose(settings.regional_stress(5), np.diag([-110e5, 0, -30e5]), atol=1e-6)
    assert model.patches.loc[0, GEOMETRY].tolist() == pytest.approx([179.9, 25, 0, 0, 90, 20, 12])
    assert model.patches["label"][0] == "main fault"
    assert model.receivers["longitude"][0] == pytest.approx(-179.852, abs=1e-3)
    assert model.receivers["strike"][0] == pytest.approx(90.105, abs=1e-3)  # Meridians converge.
    assert model.area == pytest.approx((179.4, 180.4, 24.64, 25.36), abs=0.01)
    assert stress_section(model, cells=4).area[3] == 25

    table = stress_table(model)
    assert (len(table), table["depth_km"][0]) == (21 * 17, 6.5)
    assert table.loc[table["singular"], ["east_km", "north_km"]].to_numpy().tolist() == [[0, -10], [0, 10]]
    np.testing.assert_allclose(table["coulomb_pa"], table["shear_pa"] + 0.6 * table["normal_pa"])
    assert len(stress_table(model, step_km=10)) == 11 * 9


def test_a_file_without_map_information_is_not_located():
    model = read(inp().partition("Map info")[0])
    assert not model.settings.located
    assert "longitude" not in stress_table(model)
    with pytest.raises(InputError, match="east_km and north_km"):
        stress_table(model, pd.DataFrame({"longitude": [0], "latitude": [0]}))
    assert_same_stress(read(inp()), model.moved_to(179.9, 25), 1e-9)


def test_subdivisions_tapers_and_touching_columns():
    whole, split = read(inp()), read(inp("4" + SOURCE[1:], "5" + RECEIVER[1:]))
    assert receiver_table(split)["east_km"].tolist() == pytest.approx([21, 23, 25, 27, 29])
    assert split.receivers["element"].tolist() == [2] * 5
    assert_same_stress(whole, split, 1e-5)

    inner = "1 0 -5 0 5 100 1.0 0 90 3 9"  # Coulomb writes a taper as rectangles within each other.
    assert read(inp(SOURCE, inner)).moment_nm == pytest.approx(30e9 * (1.5 * 240e6 + 60e6))
    assert_same_stress(whole, read(inp("1 0.0-10.0 0 10 100 15.0E-1 0 90 0 12")), 1e-12)


def test_rake_and_net_slip_keep_the_receivers_rakes():
    model = read(inp("1 0 -10 0 10 100 180 1.5 90 0 12", "1 20 5 30 5 100 -75 0 45 2 8", slips="rake netslip"))
    assert_same_stress(read(inp()), model, 1e-12)
    assert receiver_table(read(slip_bytes(model)))["rake"].tolist() == [-75]
    assert receiver_table(model, rake=10)["rake"].tolist() == [10]


def test_a_wrong_count_is_noted():
    assert "#fixed is 7, but the file lists 2" in read(inp().replace("#fixed=2", "#fixed=7")).notes[0]


def test_every_kind_of_source_is_written(tmp_path):
    kinds = [f"1 {kind / 20} 0 {kind / 20 + 3} 4 {kind} {size} {-2 * size} 50 1 6" for kind, size in KIND_SIZES.items()]
    model = read(inp(*kinds, RECEIVER))
    for name in ("a.inp", "a.CSV"):
        write_slip(model, tmp_path / name)
        assert_same_stress(model, read_slip(tmp_path / name), 1e-6)
    assert read_slip(tmp_path / "a.inp").settings == model.settings
    lines = (tmp_path / "a.inp").read_text().splitlines()
    assert (
        max(len(word) for line in lines if line.startswith("  1 ") and "=" not in line for word in line.split()) == 10
    )
    with pytest.raises(InputError, match="cannot hold opening"):
        write_slip(model, tmp_path / "a.inr")
    with pytest.raises(InputError, match="not as 'fsp'"):
        write_slip(model, tmp_path / "a.fsp")


def test_names_cannot_break_a_written_file():
    model = read(CSV.replace("name", "label").replace("Düzce", '"=1+1\nGrid Parameters"'))
    model = replace(model, name="#reg1= 0\nKode")
    assert_same_stress(model, read(slip_bytes(model)), 1e-5)
    assert b"'=1+1" in slip_bytes(model, format="csv")
    assert read(slip_bytes(model, format="csv")).patches["label"].tolist() == ["İzmit", "=1+1\nGrid Parameters"]


def test_srcmod_gives_tops_and_the_usgs_gives_centres():
    tops, centres = read(fsp()), read(fsp(point="center", depth=4.0))
    assert tops.patches.loc[0, [*GEOMETRY, "rake"]].tolist() == [100, 0, 2, 0, 30, 10, 8, 80]
    assert tops.shear_modulus_pa == pytest.approx(40e9)
    assert centres.patches["depth_km"].tolist() == pytest.approx([2, 2])
    assert centres.patches["longitude"][0] == pytest.approx(100 - 12**0.5 / KM_PER_DEGREE)
    assert read(fsp(columns="SLIP", slips=("1.0", "3.0"))).patches["rake"].tolist() == [70, 70]
    assert read(fsp(dip=100)).patches.loc[0, ["strike", "dip", "rake"]].tolist() == [180, 80, -80]


def test_a_segment_that_dx_and_dz_do_not_fill_sizes_its_own_subfaults():
    text = fsp().replace("% Nsbfs", "% SEGMENT # 1: STRIKE = 5 deg DIP = 35 deg\n% LEN = 26 km WID = 9 km\n% Nsbfs")
    assert read(text).patches.loc[0, ["strike", "dip", "length_km", "width_km"]].tolist() == [5, 35, 13, 9]
    with pytest.raises(InputError, match="1 of its 3 segments"):
        read(text.replace("SHF", "Nsg = 3 SHF"))


@pytest.mark.parametrize(
    "content",
    [
        CSV.encode("utf-8-sig"),
        CSV.encode("utf-16"),
        "```csv\n" + CSV.replace("Düzce", "Düzce\0") + "```\n",
        CSV.encode("utf-16-be"),
        CSV.encode("cp1254"),
        gzip.compress(CSV.encode(), mtime=0),
        CSV.replace("İzmit", '"İzmit'),
        CSV.replace("\n", "\r"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        "# " + CSV.replace(",", "   "),
        "My faults\n\n" + CSV.replace("\n", ",,\n") + ",,,\n",
        CSV.replace("-170", "\u2212170").replace("longitude,latitude,depth_km", "Lon (°), LAT, Top depth [km]"),
        CSV.replace("slip_m", "Slip (cm)").replace("2.5,", "250,").replace("1.25", "125"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    pd.testing.assert_frame_equal(read(content).patches, read(CSV).patches)


def test_a_table_in_km_and_a_file_of_points(tmp_path):
    model = read(CSV.replace("longitude,latitude", "east_km,north_km").replace("width_km", "width"))
    assert not model.settings.located
    assert "'width' has no unit" in model.notes[0]
    (tmp_path / "points.csv").write_text("site;x (m);y (m)\n007;1500;2,5\n")
    table = stress_table(model, read_points(tmp_path / "points.csv"))
    assert table.loc[0, ["site", "east_km", "north_km", "depth_km"]].tolist() == ["007", 1.5, 0.0025, 8]
    assert len(stress_table(model)) > 5000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (inp("1 0 -10 0 10 100 1 0 90 12 5"), "line 12: bottom is 5 and top is 12"),
        (inp(SOURCE, "1 0 -10 0 10 100 1 0 90 -2 5"), "line 13: top is -2, which is above the ground"),
        (inp("1 0 -10 0 10 600 1 0 90 0 5"), "line 12: Kode is 600"),
        (inp("1 0 -10 0 10 100 1 0 -45 0 5"), "line 12: dip is -45"),
        (inp("1 0 10 0 10 100 1 0 90 0 5"), r"line 12: the fault starts and finishes at \(0, 10\)"),
        (inp("1 0 -10 0 10 100 1,5 0 90 0 5"), "line 12: .* is '1,5'. Write it with a decimal point"),
        (inp("1 0 -10 0 10 100 nan 0 90 0 5"), "line 12: .* is 'nan'"),
        (inp("999999 0 -10 0 10 100 1 0 90 0 5"), "line 12: there are over 200,000 patches"),
        (inp("1 0 -10 0 10 200 1 1 90 0 5", slips="rake netslip"), "line 12: Kode is 200"),
        (inp(step=0.001), "lines 15–20: Increments of 0.001 .* 100,001 × 80,001 nodes"),
        (inp(step=0), "x-increment must be at least"),
        (inp().replace("PR1= .3", "PR1= .7"), "line 4: poisson_ratio"),
        (inp().partition(RECEIVER)[0], "line 12: the file ends after 1 of its 2 faults"),
        (inp().partition(" 45 2 8")[0], "line 13: a fault needs 11 numbers, and this has 8"),
        (inp().partition(" 6 ---- zero lat")[0], "line 34: zero lat is missing"),
        (inp() + inp(), "comes twice"),
        (fsp(count=3), "line 10: only 2 of 3 subfaults"),
        (fsp(count=4) + "0.18 100 0 20 2 1.0 80.00\n0.27 100 0 30 2 1.0 8", "line 12: the subfault lacks"),
        (fsp()[:-7], "line 10: the subfault lacks"),
        (fsp(depth=-1), "line 9: depth_km is -1"),
        (fsp(point="center", depth=1), "line 9: .* 1 km above the ground"),
        (fsp().replace("Dz = 8.0", "Dz = -8"), "line 4: Dz is -8"),
        (CSV.replace(",10,", ",-10,"), "line 3: width_km is -10"),
        (CSV.replace(",0.5,", ",-0.5,"), "line 2: depth_km is -0.5"),
        (CSV.replace(",85,", ",,"), "line 2: dip is empty"),
        (CSV.partition(",15,")[0], "line 3: the row has 6 cells, but the table has 10"),
        (CSV.replace("29.9", '"29.9'), "line 2: the line is not a row of the table"),
        (CSV.replace("slip_m", "slip (yd)"), "unit of 'slip \\(yd\\)'"),
        (CSV.replace("name", "lon"), "two columns both give longitude"),
        (CSV.replace("rake", "angle"), "lack rake"),
        (CSV.partition("\n")[0], "no rows"),
        ("Dear colleague", "not a Coulomb or .fsp file"),
        (" \n", "empty"),
        (gzip.compress(CSV.encode(), mtime=0)[:-9], "damaged or cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_bad_files_are_named_with_their_line_and_value(content, message):
    with pytest.raises(InputError, match=f"^model.txt.*{message}"):
        read(content)


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.inp cannot be opened"):
        read_slip(tmp_path / "nowhere.inp")
    with pytest.raises(InputError, match="more than the limit of 32 MB"):
        read(b" " * (32 * 2**20 + 1))


@pytest.mark.parametrize("text", [inp(), fsp()], ids=["inp", "fsp"])
def test_a_file_cut_anywhere_is_refused_or_has_all_its_slip(text):
    whole = read(text)
    for end in range(0, len(text), 7):
        try:
            model = read(text[:end])
        except InputError:
            continue
        assert model.moment_nm == whole.moment_nm
        assert len(model.receivers) == len(whole.receivers)
