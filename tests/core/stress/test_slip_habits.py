"""Slip files as other programs and people write them."""

import io
from dataclasses import replace

import pandas as pd
import pytest

from core import InputError
from core._io import Unsettled
from core.stress import read_points, read_slip, read_slip_bytes, slip_bytes

HEADINGS = "lon,lat,depth_km,strike,dip,rake,length_km,width_km,slip_m"
ROW = "30,40,2,90,60,90,10,8,1.5"
COULOMB_4 = """ValName,Value
Header1,Two invented faults
fixed,2
Poisson`s ratio,0.3
Depth [km],6
Young`s modules [bars],780000
Friction coefficient,0.5
{faults}
Grid-Parameters,
Start-x [km],-40
Start-y [km],-40
Finish-x [km],40
Finish-y [km],40
x-increment,2
y-increment,2
Map-infomation,
min. lon,
zero lon,
Saved Date,2025-01-02 03:04:05
"""
LABELS = [
    "ID",
    "Kode",
    "X-start",
    "Y-start",
    "X-fin",
    "Y-fin",
    "IRAKE",
    "rt.lat/rake",
    "reverse/net-slip",
    "dip-angle",
    "top",
    "bot",
]


def read(text, **options):
    return read_slip_bytes(text.encode(), name="model", **options)


def fsp(event="Somewhere", note="", headings="% LAT LON Z SLIP", row="40 30 2 1.5"):
    return read(
        f"% FINITE-SOURCE RUPTURE MODEL\n% Event : {event}\n% Mech : STRK = 90 DIP = 60 RAKE = 90\n"
        f"% Invs : Dx = 10 km Dz = 8 km\n% top-center {note}\n{headings}\n{row}\n"
    )


def is_stacked(model):
    return any("on top of each other" in note for note in model.notes)


def test_the_misread_samples_give_their_right_values(reference_data):
    def sample(name):
        return read_slip(reference_data / "misread" / name)

    model = sample("fsp_strike_dip_columns.fsp")
    assert model.patches[["strike", "dip"]].to_numpy().tolist() == [[s, d] for d in (40, 60) for s in (82, 90, 98)]
    assert (model.time, is_stacked(model)) == (pd.Timestamp("2011-07-22", tz="UTC"), False)
    patches = sample("fsp_heading_without_percent.fsp").patches
    assert patches[["length_km", "width_km", "strike", "dip", "rake"]].to_numpy().tolist() == [[4, 3, 90, 70, 170]] * 6
    assert patches["slip_m"].max() == 1.24
    patches = sample("fsp_x_column.fsp").patches
    assert (patches["rake"].tolist(), patches["slip_m"][4]) == ([165, 169, 173, 167, 171, 175], 1.24)
    model = sample("fsp_usgs_above_ground.fsp")
    assert model.patches["depth_km"].tolist() == [0.15] * 3 + [3.1044] * 3
    assert any("top edges" in note for note in model.notes)
    assert is_stacked(sample("fsp_stacked.fsp"))
    model = sample("inp_repeated_heading.inp")
    assert (model.patches["slip_m"].tolist(), model.receivers["dip"].tolist()) == ([0.8, 1.6, 1.1], [70, 70])
    assert sample("tables/patches_modulus_heading.csv").shear_modulus_pa == 15e9
    model = sample("tables/patches_opening_case.csv")
    assert (model.shear_modulus_pa, model.poisson_ratio, "ROLE" in model.patches) == (15e9, 0.3, False)


@pytest.mark.parametrize(
    ("event", "time"),
    [
        ("Izmit 08/17/1999 [Someone, 2002-03-04]", "1999-08-17"),
        ("Izmit 17/08/1999", "1999-08-17"),
        ("Duzce 11/12/1999", "1999-11-12"),
        ("Duzce 12.11.1999", "1999-11-12"),
        ("Duzce 12-Nov-1999", "1999-11-12"),
        ("CHILE 2015/09/16\n% EventTAG: 2015-09-16T22:54:32", "2015-09-16 22:54:32"),
        ("Nowhere 99/99/9999", None),
    ],
)
def test_the_date_comes_from_the_header(event, time):
    assert fsp(event).time == (time and pd.Timestamp(time, tz="UTC"))


@pytest.mark.parametrize("format", ["inp", "inr", "csv"])
def test_every_format_keeps_the_date(format):
    model = replace(fsp(), time="1999-08-17 03:01:39.5+03:00")
    again = read_slip_bytes(slip_bytes(model, format=format), name="again")
    assert again.time == pd.Timestamp("1999-08-17 00:01:39.5", tz="UTC")


@pytest.mark.parametrize(
    "form",
    [
        {"note": "SLIP in cm", "row": "40 30 2 150"},
        {"headings": "% LAT LON Z SLIP\n% deg deg m cm", "row": "40 30 2000 150"},
        {"headings": "LON LAT DEPTH(km) SLIP (cm)", "row": "30 40 2 150"},
    ],
)
def test_units_and_order_of_fsp_columns_count(form):
    assert fsp(**form).patches.loc[0, ["latitude", "depth_km", "slip_m"]].tolist() == pytest.approx([40, 2, 1.5])


@pytest.mark.parametrize("format", ["inp", "csv"])
@pytest.mark.parametrize(
    ("second", "stacked"),
    [
        (ROW, True),
        ("30.01,40,2,90,60,90,10,8,1", True),
        ("30.118,40,2,90,60,90,10,8,1", False),
        ("30,40,2,0,60,90,10,8,1", False),
        ("30,40,2,90,60,90,6,5,1", False),
    ],
)
def test_patches_on_top_of_each_other_are_named(format, second, stacked):
    content = slip_bytes(read(f"{HEADINGS}\n{ROW}\n{second}\n"), format=format)
    assert is_stacked(read_slip_bytes(content, name="model")) == stacked


@pytest.mark.parametrize(
    ("heading", "value"), [("Shear modulus (GPa)", 15), ("RIGIDITY", 1.5e10), ("mu", 15), ("shear_modulus_MPa", 15000)]
)
def test_the_shear_modulus_is_read_in_any_unit(heading, value):
    model = read(f"{HEADINGS},{heading},Poisson's Ratio\n{ROW},{value},0.3\n")
    assert (model.shear_modulus_pa, model.poisson_ratio) == (15e9, 0.3)


def test_values_that_suggest_another_unit_are_caught():
    with pytest.raises(InputError, match="no rock"):
        read(f"{HEADINGS},shear_modulus_pa\n{ROW},30\n")
    with pytest.raises(InputError, match="slip_cm"):
        read(f"{HEADINGS.removesuffix('_m')}\n{ROW}e2\n")
    assert "Check the unit" in fsp(row="40 30 2 150").notes[0]
    assert read(f"{HEADINGS},mu\n{ROW},0.4\n").shear_modulus_pa == 31.5e9


def test_the_unit_of_depth_is_asked_for_and_can_be_given():
    text = f"{HEADINGS.replace('depth_km', 'depth')}\n{ROW.replace(',2,', ',2000,')}\n"
    with pytest.raises(Unsettled) as caught:
        read(text)
    assert (caught.value.option, "depth_unit" in caught.value.question) == ("depth_unit", False)
    assert read(text, depth_unit="m").patches["depth_km"][0] == 2
    assert read_points(io.StringIO(text), depth_unit="m")["depth_km"][0] == 2


@pytest.mark.parametrize("across", [True, False])
@pytest.mark.parametrize(("irake", "first", "second"), [(0, 0, 2), (1, 90, 2)])
def test_coulomb_4_lists_its_faults_across_or_down(across, irake, first, second):
    faults = [(1, 100, 0, -5, 0, 5, irake, first, second, 30, 1, 6), (2, 100, 9, 0, 15, 0, irake, 0, 0, 90, 0, 4)]
    rows = zip(LABELS, *faults, strict=True) if across else [r for f in faults for r in zip(LABELS, f, strict=True)]
    model = read(COULOMB_4.format(faults="\n".join(",".join(map(str, row)) for row in rows)))
    shape = ["strike", "dip", "rake", "length_km", "width_km", "slip_m"]
    assert model.patches[shape].to_numpy().tolist() == [pytest.approx([0, 30, 90, 10, 10, 2])]
    assert (model.shear_modulus_pa, model.settings.friction, model.settings.depth_km) == pytest.approx((30e9, 0.5, 6))
    assert (model.receivers["length_km"].tolist(), model.settings.located, model.time) == ([6], False, None)
