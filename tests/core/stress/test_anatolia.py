import numpy as np
import pytest
import shapely

from core import InputError
from core.basemap import faults
from core.catalogs import load_bundled
from core.stress import (
    anatolian_segments,
    anatolian_tables,
    north_anatolian,
    probability_curve,
    raised_share,
    resolve,
    rupture_probability,
)
from core.stress._anatolia import anatolian_strike, main_fault_points

BAR = 1e5


@pytest.fixture(scope="module")
def ours():
    return anatolian_tables()


@pytest.mark.parametrize("taper", [0, 0.2, 0.5])
def test_the_ruptures_have_their_published_dates_and_moments(taper):
    events = north_anatolian(taper=taper).events
    days = "391226 421220 431126 440201 490817 510813 570526 660819 670722 710522 920313 990817 991112"
    assert " ".join(events["time"].dt.strftime("%y%m%d")) == days
    gcmt = load_bundled("gcmt").events.set_index("event_id").loc[["M081799A", "C111299D"], "scalar_moment_nm"]
    dyne_cm = 1e26 * np.array([52, 1.7, 29, 15, 3.5, 1.4, 1.4, 0.6, 2.7, 1.2, 0.4])
    np.testing.assert_allclose(events["moment_nm"], [*dyne_cm / 1e7, *gcmt])


def test_the_ruptures_lie_on_the_mapped_faults_and_dip_north():
    mapped = shapely.union_all(faults().query("source == 'EMME'")["geometry"].to_numpy())
    for rupture in north_anatolian().ruptures:
        patches = rupture.model.patches
        off = shapely.distance(shapely.points(patches[["longitude", "latitude"]]), mapped)
        assert (off < np.where(patches["dip"] == 90, 0.002, 0.04)).all(), rupture.name
        assert (np.cos(np.radians(patches["strike"] + 90)) > 0.4).all(), rupture.name
        assert shapely.LineString(rupture.trace).distance(shapely.Point(rupture.longitude, rupture.latitude)) < 0.5


def test_lengths_are_near_those_seen_in_the_field(ours):
    lengths = ours.tables[1].rows["length_km"]
    for name, km in {"1939 Erzincan": 360, "1944 Bolu–Gerede": 191, "1957 Abant": 40, "1966 Varto": 30}.items():
        assert lengths[name] == pytest.approx(km, rel=0.2)


def test_the_middle_of_1939_drops_the_stress_of_an_endless_fault():
    sequence = north_anatolian()
    points = main_fault_points().query("strand == 'Main' and 37.4 < longitude < 38.8")
    slip_m = sequence.ruptures[0].model.patches["slip_m"].max()
    endless = 31.5e9 * slip_m / (2 * np.pi) * (1 / 4500 + 1 / 20500)
    change = sequence.coulomb(points, time="1940-01-01", friction=0, secular=False)
    assert np.median(change) == pytest.approx(-endless, rel=0.05)


def test_the_main_fault_is_loaded_at_the_papers_rate():
    sequence, points = north_anatolian(), main_fault_points()
    with_loading, without = (sequence.coulomb(points, time="1950-01-01", secular=on) for on in (True, False))
    rates = points.assign(bar=(with_loading - without) / sequence.years("1950-01-01") / BAR)
    assert (rates["bar"] > 0).all()
    main = rates.query("strand == 'Main'")
    assert main.query("longitude > 31")["bar"].median() == pytest.approx(0.15, abs=0.015)
    assert main.query("longitude < 29")["bar"].median() == pytest.approx(0.10, abs=0.015)


def test_a_profile_runs_eastward_in_short_steps():
    points = main_fault_points(depth_km=5)
    assert (points["depth_km"] == 5).all()
    for _, strand in points.groupby("strand"):
        assert strand["distance_km"].diff().dropna().between(0, 16).all()
    assert points["distance_km"].max() == pytest.approx(1400, abs=30)


def test_the_anatolian_strike_turns_smoothly_along_the_arc():
    for west, east in (((25.4, 40.09), (27.5, 40.8)), ((31.5, 40.69), (33.5, 41.02)), ((37.1, 40.45), (39.7, 39.7))):
        middle, (across, up) = np.mean([west, east], axis=0), np.subtract(east, west)
        chord = np.degrees(np.arctan2(across * np.cos(np.radians(middle[1])), up))
        assert anatolian_strike(*middle) == pytest.approx(chord, abs=5)
    strikes = anatolian_strike(*np.meshgrid(np.arange(20, 50, 0.1), np.arange(33, 47, 0.1)))
    assert max(np.abs(np.diff(strikes, axis=axis)).max() for axis in (0, 1)) < 1.5
    assert np.isfinite(anatolian_strike(-150, -40))


def test_table_2_is_the_stress_of_the_sequence_on_the_profile(ours):
    sequence = north_anatolian()
    tosya = main_fault_points().query("strand == 'Main' and end_longitude > 33.19 and longitude < 36.45")
    for column, secular in (("mean_bar", False), ("mean_secular_bar", True)):
        direct = sequence.coulomb(tosya, time=sequence.ruptures[2].time, secular=secular).mean() / BAR
        assert ours.tables[2].rows.loc["1943 Tosya", column] == pytest.approx(direct, abs=0.01)


def test_the_papers_count_is_nine_and_ours_comes_from_our_table(ours):
    assert [ours.promoted_paper[name] for name in ("epicentre_bar", "mean_bar")] == [9, 9]
    ten = ours.tables[2].rows.iloc[:10]
    assert ours.promoted == {name: (ten[name] > 0.1).sum() for name in ours.promoted}
    assert ours.izmit["epicentre_secular_bar"] - ours.izmit["epicentre_bar"] == pytest.approx(59.6 * 0.1, rel=0.15)


def test_table_4_from_the_papers_steps_and_the_papers_printed_averages(ours):
    rows = ours.tables[4].rows.iloc[:10]
    for name in ("permanent", "net"):
        np.testing.assert_allclose(rows[f"{name}_from_paper"], rows[f"{name}_paper"], atol=0.001)
    for number in (2, 3):  # This catches a slip in copying the paper.
        theirs = ours.tables[number].rows.filter(regex="_paper$")
        np.testing.assert_allclose(theirs.iloc[:-2].mean(), theirs.loc["Average"], atol=0.11)
    for table in ours.tables.values():
        assert list(table.headings) == list(table.rows.columns)


def test_the_unruptured_faults_are_stressed_much_as_in_the_paper(ours):
    rows = ours.tables[3].rows.iloc[:-2].dropna()
    assert len(rows) == 10
    assert np.corrcoef(rows["mean_bar"], rows["mean_bar_paper"])[0, 1] > 0.9


def test_friction_and_depth_reach_the_tables(ours):
    rough = anatolian_tables(friction=0.75).transfer
    np.testing.assert_allclose(rough["epicentre_bar"], ours.transfer["epicentre_high_friction_bar"], atol=1e-9)
    # Nearer to the lower edge of a rupture, its stress drop is greater.
    drops = [tables.tables[1].rows["stress_drop_bar"] for tables in (anatolian_tables(depth_km=3), ours)]
    assert drops[0]["1943 Tosya"] < 0.8 * drops[1]["1943 Tosya"]
    with pytest.raises(InputError, match=r"from 0\.5 to 12, not 15"):
        anatolian_tables(depth_km=15)


def test_segments_hold_the_inputs_of_table_4(ours):
    segments, rows = anatolian_segments(), ours.tables[4].rows
    for name in rows.index[:10]:
        assert rupture_probability(**segments[name].inputs).net == pytest.approx(rows.loc[name, "net"])
        assert segments[name].step_time < segments[name].rupture_time
    assert segments["1944 Bolu–Gerede"].step_from == "1943 Tosya"


@pytest.mark.parametrize("options", [{"friction": 0, "depth_km": 0.5}, {"friction": 1, "depth_km": 12, "taper": 0}])
def test_every_segment_gives_a_curve_at_the_ends_of_the_options(options):
    for segment in anatolian_segments(**options).values():
        assert probability_curve([-5, 0, 30], **segment.inputs)["net"].between(0, 1).all()
        assert segment.inputs["advance_years"] * segment.inputs["stress_step_pa"] > 0


def test_events_after_izmit_can_be_counted_in_its_lobes():
    izmit = north_anatolian().ruptures[11]
    catalog = load_bundled("isc").select(longitude=(27, 33), latitude=(40, 41.5))
    events = catalog.events
    stress = resolve(izmit.model.stress(events["longitude"], events["latitude"], 8), strike=90, dip=90, rake=180)
    shares = raised_share(catalog, stress.coulomb_pa, time=izmit.time)
    assert shares.earlier.total + shares.later.total + shares.without_stress == len(catalog) - 1
    assert shares.later.raised == ((events["time"] > izmit.time) & (stress.coulomb_pa > 0)).sum()
