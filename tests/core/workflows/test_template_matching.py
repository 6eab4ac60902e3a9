from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt

from benchmarks.build_recovery import partners
from core import InputError
from core.detection import cut_parents, stack_waveforms
from core.detection._families import (
    LocatedEvent,
    Template,
    TemplateBank,
    choose_representatives,
    find_matches,
    separation_km,
)
from core.waveforms import Records
from core.workflows import BuildSettings, flag_mining, match_templates
from core.workflows._mining import with_mining
from tests.samples import build_samples as samples

START, RATE, BAND = pd.Timestamp("2020-01-01", tz="UTC").as_unit("us"), 25.0, (2.0, 10.0)
STATIONS = tuple("ABCDEF")
CHANNELS = tuple(f"XX.{station}..HH{component}" for station in STATIONS for component in "ZNE")
ARRIVALS_S = np.outer([2.0, 2.4, 3.0, 3.2, 3.6, 4.0], [1, 2])


def noise(seed, *shape):
    white = np.random.default_rng(seed).standard_normal(shape)
    return sosfiltfilt(butter(4, BAND, "bandpass", fs=RATE, output="sos"), white) / 0.77


def waves(seed, *, phases=(0, 1)):
    """Twelve seconds from an origin: on each channel a dying burst at P, and a larger one at S."""
    ages = np.arange(300) / RATE - ARRIVALS_S.repeat(3, axis=0)[..., None]
    bursts = noise(seed, len(CHANNELS), 2, 300) * (ages >= 0) * np.exp(-np.abs(ages) / 0.5) * [[1], [1.5]]
    return bursts[:, list(phases)].sum(axis=1)


def records_with(*events):
    data = noise(0, len(CHANNELS), 10_000)
    for second, signal in events:
        data[:, round(second * RATE) :][:, :300] += signal
    return Records(data.astype(np.float32), np.ones(data.shape, bool), CHANNELS, START, RATE, BAND)


def template_at(records, second, east_km=0.0):
    time = START + pd.Timedelta(seconds=second)
    times = time + pd.to_timedelta(ARRIVALS_S.ravel(), "s")
    picks = pd.DataFrame({"station": np.repeat(STATIONS, 2), "phase": ["P", "S"] * 6, "time": times})
    (parent,) = cut_parents(records, picks.assign(event_id=f"at {second}", origin_time=time), length_s=4).events
    return Template(LocatedEvent(parent.name, time, np.array([east_km, 0, 5]), 0.01 * np.eye(3), ARRIVALS_S), parent)


def bank_of(*templates, also_located=()):
    seconds = [START.timestamp() + second for second in also_located] + [t.source.time.timestamp() for t in templates]
    return TemplateBank(templates, STATIONS, 100, RATE, BAND, np.sort(seconds))


def outcomes(bank, records, located=None, rms=8):
    """For each detection's origin, to the second, what became of it."""
    located = [(t.source, t) for t in bank.templates] if located is None else located
    found = {}
    for match in find_matches(bank, records, located, rms=rms, between=(records.start, records.end)):
        assert match.outcome == "kept" or not match.located
        if not match.located:
            found.setdefault(round(match.origin_s), set()).add(match.outcome)
    return found


def likeness(first, second):
    return np.nansum(first * second) / np.sqrt(np.nansum(first**2) * np.nansum(second**2))


def test_a_stack_is_nearer_the_truth_than_its_parent_or_a_mean():
    truth, sizes = np.pad(waves(1), ((0, 0), (50, 0))), np.geomspace(4, 0.7, 15)
    events = sizes[:, None, None] * truth + noise(2, 15, *truth.shape)
    events[3] += 300 * np.pad(waves(5), ((0, 0), (50, 0)))  # A loud stranger.
    events[4, :6] = np.nan
    stack = stack_waveforms(events, noise_samples=90, smoothing_samples=25)
    mean = np.nanmean(events / np.nanstd(events, axis=(1, 2), keepdims=True), axis=0)
    misfits = [1 / likeness(truth, each) ** 2 - 1 for each in (events[0], mean, stack.plain, stack.filtered)]
    best = 1 / np.sum(np.delete(sizes, 3) ** 2) / np.mean(truth**2)  # With weights that know the sizes.
    assert misfits[2] < min(misfits[:2]) and misfits[2] < 1.2 * best and misfits[3] < 0.5 * misfits[2]
    assert stack.shares[3] < 0.005 and np.std(stack.plain) == pytest.approx(4 * np.std(truth), rel=0.15)
    assert likeness(stack.of(events), stack.plain) > 0.99


def test_a_stack_mends_fractions_of_a_sample_and_keeps_its_parents_gaps():
    seconds = np.arange(200) / RATE - np.array([0, 0.4, -0.45, 0.3])[:, None, None] / RATE
    events = np.repeat(np.sin(2 * np.pi * 9 * seconds) * np.exp(-((seconds - 5) ** 2) * 4), 2, axis=1)
    events += 1e-3 * noise(3, *events.shape)
    events[0, 1, :20] = np.nan
    stack = stack_waveforms(events, noise_samples=50, smoothing_samples=25)
    np.testing.assert_allclose(stack.plain, events[0], atol=0.03)
    with pytest.raises(InputError, match="shape"):
        stack_waveforms(events[0], noise_samples=50, smoothing_samples=25)


def test_a_faint_repeat_counts_but_not_one_loud_station_nor_a_strangers_phase():
    one_station = waves(1) * (np.arange(len(CHANNELS)) < 3)[:, None]
    flipped = waves(1, phases=[1]) * np.where(np.arange(len(CHANNELS)) % 4 == 1, -1, 1)[:, None]
    flipped[::3] = 0
    records = records_with((20, 30 * waves(1)), (100, 1.5 * waves(1)), (200, 50 * one_station), (300, 50 * flipped))
    found = outcomes(bank_of(template_at(records, 20)), records, rms=5)
    assert found == {20: {"duplicate"}, 100: {"kept"}, 200: {"few channels"}, 300: {"few channels"}}


def test_a_detection_on_a_phase_of_a_located_event_is_set_aside():
    records = records_with((20, 30 * waves(1)), (100, 30 * waves(1, phases=[1])))
    template = template_at(records, 20)
    # The P waves of a far event arrive just when the template's S waves would.
    far = LocatedEvent(
        "far", START + pd.Timedelta(seconds=90), np.array([70, 0, 5]), np.eye(3), 10 + ARRIVALS_S[:, [1, 1]] + [0, 9]
    )
    assert outcomes(bank_of(template), records, [(far, None)])[100] == {"part of another event"}
    assert outcomes(bank_of(template), records, [])[100] == {"kept"}


def test_a_template_that_holds_two_events_does_not_double_the_seconds_repeats():
    records = records_with((20, 8 * waves(1)), (22, 30 * waves(2)), (100, 30 * waves(2)), (200, 10 * waves(2)))
    first, second = template_at(records, 20), template_at(records, 100, east_km=9)
    assert outcomes(bank_of(first, second), records)[198] == {"kept"}
    found = outcomes(bank_of(first, second, also_located=[22]), records)
    assert found[198] == {"part of another event"} and found[200] == {"kept"}


def test_the_papers_rule_needs_time_distance_and_similarity():
    kin = 0.6 * waves(1) + 0.8 * waves(2)
    records = records_with((20, 30 * waves(1)), (60, 30 * kin), (100, 30 * waves(3)), (200, 5 * waves(1)))
    first = template_at(records, 20)

    def late(template, seconds):
        """Its detections come so much later, as from a template with a wrong origin time."""
        parent = replace(template.parent, origin_time=template.source.time + pd.Timedelta(seconds=seconds))
        return Template(template.source, parent)

    assert outcomes(bank_of(first, late(template_at(records, 60, 5.3), 2)), records)[202] == {"duplicate"}
    assert "duplicate" not in outcomes(bank_of(first, late(template_at(records, 60, 5.5), 2)), records)[202]
    assert "duplicate" not in outcomes(bank_of(first, late(template_at(records, 60, 1), 3.2)), records)[203]
    records = records_with((20, 30 * waves(1)), (100, 30 * waves(3)), (200, 5 * waves(1)), (202, 5 * waves(3)))
    found = outcomes(bank_of(template_at(records, 20), template_at(records, 100, 1)), records)
    assert found[200] == found[202] == {"kept"}


def test_the_gap_between_ellipsoids_follows_their_axes():
    here = LocatedEvent("a", START, np.zeros(3), np.diag([4.0, 1, 1]) / 3.53, ARRIVALS_S)
    gaps = [
        separation_km(here, replace(here, position_km=np.array(at))) for at in ([9.0, 0, 0], [0, 9.0, 0], [3.0, 0, 0])
    ]
    assert gaps == pytest.approx([5, 7, 0])


def test_thinning_keeps_one_of_those_alike_and_no_more_than_asked():
    records = records_with(*((20 + 40 * at, 30 * waves(seed)) for at, seed in enumerate([1, 1, 2, 1, 3])))
    templates = [template_at(records, 20 + 40 * at, east_km=20 * (at == 3)) for at in range(5)]
    assert list(choose_representatives(bank_of(), templates, most=3).values()) == [
        "at 20",
        "at 20",
        "at 100",
        "at 140",
        "",
    ]


def test_matching_alone_adds_true_events_to_those_given():
    array = samples.array()
    given = array.events.nlargest(5, "mw")
    settings = BuildSettings(spacing_km=2, stacking=False)
    found = match_templates(array.archive, array.stations, array.model, given, array.arrivals, settings)
    assert set(given["event_id"]) < set(found.events["event_id"]) and found.counts == (len(found.events),)
    assert (partners(found.events, array.events) >= 0).all() and len(found.events) >= 12


def detections(template, hours, days=range(12)):
    times = [START + pd.Timedelta(days=day, hours=hour) for day in days for hour in hours]
    return pd.DataFrame({"time": times, "latitude": 40.7, "longitude": 30.3, "template": template})


def test_templates_that_detect_by_local_day_are_mines():
    # Turkey is three hours ahead of UTC.
    sources = [detections("quarry", [3.5, 14]), detections("fault", [1, 9, 13, 22]), detections("evening", [16, 17])]
    sources += [detections("few", [9], range(4)), detections("aftershocks", np.linspace(8, 12, 50), [3])]
    table, notes = flag_mining(pd.concat(sources))
    assert list(table["template"][table["mining"]]) == ["quarry"] and "from chance: 2" in notes[0]
    assert table.set_index("template")["day_share"].to_dict() == pytest.approx(
        {"quarry": 1, "fault": 0.5, "evening": 0, "few": 1, "aftershocks": 1}
    )


def test_a_short_run_flags_nothing_and_says_so():
    table, notes = flag_mining(detections("quarry", np.linspace(6, 12, 30), range(3)))
    assert not table["mining"].any() and "7 dates, not 3" in notes[0]


def test_all_events_of_a_mining_template_are_flagged():
    matches = pd.concat([detections("quarry", [9] * 9 + [22]), detections("fault", [9, 22])], ignore_index=True)
    templates = matches.drop_duplicates("template").assign(event_id=["quarry", "fault"], depth_km=0.0)
    events, table, _ = with_mining(matches, templates, matches[["time", "template"]], "UTC")
    assert events.groupby("template")["event_type"].agg(set).to_dict() == {
        "quarry": {"mining explosion"},
        "fault": {"earthquake"},
    }
    assert table[["events", "mining"]].to_numpy().tolist() == [[120, True], [24, False]]
