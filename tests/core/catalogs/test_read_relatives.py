"""Catalogs that differ from the agencies' samples as those of other countries and programs do."""

import pytest

from core.catalogs import Unsettled
from tests.samples.table_samples import load, said

ROW = "2010-02-27 06:34:11,36.12,72.9,22.9,8.8\n"
KOERI = "2002.09.21 16:40:12  41.4843   36.0127        9.4      {}   {}\n"


@pytest.mark.parametrize(
    ("headings", "place"),
    [
        ("Latitud (°S),Longitud (°O)", [-36.12, -72.9]),
        ("Latitud Sur,Longitud Oeste", [-36.12, -72.9]),
        ("Latitude (Sud),Longitude (Ouest)", [-36.12, -72.9]),
        ("Enlem (Güney),Boylam (Batı)", [-36.12, -72.9]),
        ("Latitude (ºS),Longitude (ºW)", [-36.12, -72.9]),
        ("Breite (°N),Länge (°O)", [36.12, 72.9]),
        ("Latitude (º),Longitude (º)", [36.12, 72.9]),
        ("Lat (o),Lon (o)", [36.12, 72.9]),
        ("Latitude (N/S),Longitude (E/W)", [36.12, 72.9]),
    ],
)
def test_a_heading_names_its_hemisphere_in_any_language(headings, place):
    assert load(f"time,{headings},depth,mag\n{ROW}").events.loc[0, ["latitude", "longitude"]].tolist() == place


@pytest.mark.parametrize("heading", ["Time (CEST)", "time_akst", "Origin Time (Beijing Time)", "Time [Europe/Rome]"])
def test_a_zone_in_a_heading_is_never_taken_for_utc(heading):
    text = f"{heading},lat,lon,depth,mag\n{ROW}"
    with pytest.raises(Unsettled, match="timezone"):
        load(text)
    assert load(text, timezone="+02:00").events["time"][0].hour == 4


@pytest.mark.parametrize("heading", ["Time (Universal Time)", "Time (origin time)", "Date/Time"])
def test_other_words_in_a_heading_are_no_zone(heading):
    assert load(f"{heading},lat,lon,depth,mag\n{ROW}").events["time"][0].hour == 6


def test_a_place_that_starts_with_a_number_is_no_magnitude():
    for magnitudes in ("2.9  -.-  -.-", "2.9          "):
        first = KOERI.format("3.1  -.-  -.-", "SAMSUN").replace(".21", ".20")
        catalog = load(first + KOERI.format(magnitudes, "19 MAYIS (SAMSUN)"))
        assert catalog.events["magnitude"].tolist() == [3.1, 2.9]


def test_shallow_depths_in_metres_do_not_pass_for_the_km_of_their_heading():
    rows = [f"2020-01-0{day},40,29,{depth},1\n" for day, depth in enumerate((350, 420, 610, 1200, 2500), 1)]
    text = "time,lat,lon,Depth/km,mag\n" + "".join(rows)
    with pytest.raises(Unsettled, match="depth_unit"):
        load(text)
    assert load(text, depth_unit="m").events["depth_km"].tolist() == [0.35, 0.42, 0.61, 1.2, 2.5]


def test_elevations_that_are_chosen_as_depths_change_their_sign():
    text = "time,lat,lon,elevation (m)\n2020-01-01,40,29,-2300\n2020-01-02,40,29,300\n"
    assert load(text, columns={"depth_km": 4}).events["depth_km"].tolist() == [2.3, -0.3]


def test_a_lone_row_may_end_at_its_epicentre_unless_it_looks_cut_or_moved():
    def read(short):
        return load(f"time,lat,lon,depth,mag\n2020-01-01,40.12,29.12,5.5,3.1\n2020-01-02,{short}")

    catalog = read("40.13,29.15\n")
    assert catalog.events["longitude"].tolist() == [29.12, 29.15] and "lacking in 1 row" in said(catalog)
    assert [len(read(short).set_aside) for short in ("40.13,29.1\n", "7.5,3.2\n", "40.13,29.15")] == [1, 1, 1]


def test_totals_under_a_small_table_are_set_aside():
    catalog = load(f"time,lat,lon,depth,mag\n{ROW}Total,36.12,72.9,22.9,8.8\nAverage,36.12,72.9,22.9,8.8\n\n")
    assert len(catalog) == 1 and catalog.set_aside["line"].tolist() == [3, 4]


def test_a_phase_file_may_have_years_of_two_digits():
    catalog = load("# 84 4 24 21 20 23.48 37.25 -121.66 8.5 3.6 0.1 0.2 0.04 16484\nNCCCO 1.73 1.0 P\n")
    assert catalog.events.loc[0, ["latitude", "magnitude"]].tolist() == [37.25, 3.6]
    assert catalog.events["time"][0].year == 1984


def test_a_note_counts_what_a_structured_format_sets_aside():
    event = '{{"type":"Feature","geometry":{{"type":"Point","coordinates":[29,{}]}},"properties":{{"time":1e12}}}}'
    catalog = load(f'{{"type":"FeatureCollection","features":[{event.format(40)},{event.format(95)}]}}')
    assert len(catalog) == 1 and "Set aside as unusable: 1 record" in said(catalog) and "95" in said(catalog)
