"""Downloads, against the stand-ins of tests/services.py."""

import os
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from core import InputError
from core._base import cache
from core._base.threads import Cancelled, watching
from core.catalogs import _fetch, _fetch_http, _fetch_services, fetch, read
from core.catalogs._fetch import KOERI_MARMARA, SERVICES, ServiceError
from dashboard.state.catalog_sources import from_agency
from tests.services import AGENCIES, local_only, sample_events, serving

BASIC = ["time", "latitude", "longitude", "depth_km", "magnitude"]
SPRING = ("2016-01-01", "2016-07-01")  # One request to any of the agencies.
EVENTS = sample_events(150, time=("2016-01-01", "2016-06-30"))
every_agency = pytest.mark.parametrize("name", AGENCIES)


def assert_same(catalog, events):
    assert len(events) > 0
    assert_frame_equal(catalog.events[BASIC], events[BASIC].reset_index(drop=True), rtol=1e-12)


def limit(monkeypatch, service, most):
    monkeypatch.setitem(SERVICES, service.agency, replace(SERVICES[service.agency], most=most))
    service.most = most


@every_agency
def test_a_download_has_exactly_the_events_asked_for(name, agency):
    events = agency(name, sample_events(1500, time=("2013", "2018"))).events
    catalog = fetch(
        name, longitude=(26.5, 30.5), latitude=(40, 41), time=("2014-03-05T12:00", "2017-02-01"),
        magnitude=(1.0, 3.0), depth_km=(5, 20),
    )  # fmt: skip
    expected = events.query(
        "26.5 <= longitude <= 30.5 and 40 <= latitude <= 41 and 1 <= magnitude <= 3 and 5 <= depth_km <= 20"
        " and '2014-03-05T12:00Z' <= time < '2017-02-01T00:00Z'"
    )
    assert_same(catalog, expected)
    assert list(catalog.events["event_type"] == "earthquake") == list(expected["event_type"] == "earthquake")
    assert set(catalog.events["magnitude_type"].str.lower()) == {"ml"}
    if name != "koeri":
        assert list(catalog.events["event_id"].str.removeprefix("us")) == list(expected["event_id"])
    notes = " ".join(catalog.notes)
    assert all(text in notes for text in (SERVICES[name].title, SERVICES[name].terms, SERVICES[name].citation))


def test_the_marmara_catalog_comes_by_half_years(agency):
    service = agency("koeri")
    catalog = fetch(**KOERI_MARMARA)
    box = "26.5 <= longitude <= 30.5 and 40 <= latitude <= 41 and magnitude >= 1"
    assert_same(catalog, service.events.query(f"{box} and 2000 <= time.dt.year <= 2018"))
    assert len(service.requests) == 38
    assert "ŞARKÖY AÇIKLARI (TEKİRDAĞ)" in list(catalog.events.iloc[0].astype(str))
    assert "No" not in catalog.events


def test_koeris_real_rows_come_as_they_do_from_a_file(agency, reference_data, monkeypatch):
    path = reference_data / "formats" / "koeri_zeqdb_tab.txt"
    header, *rows = path.read_bytes().decode(errors="replace").splitlines()
    rows = [row for row in rows if re.search(r"\t2018\.(0[7-9]|1.)\.", row)]
    page = f"Bulunan: {len(rows)}<br>{'<br>'.join([header, *rows])}<hr>Liste sonu".encode("cp1254", errors="replace")
    monkeypatch.setattr(agency("koeri"), "_koeri", lambda *_, **__: (200, page))
    assert_same(fetch("koeri", time=("2018-07-01", "2019")), read(path).select(time=("2018-07-01", "2019")).events)


def test_isc_events_are_judged_by_the_magnitude_taken_and_repeats_are_pointed_out(agency, monkeypatch):
    events = EVENTS.iloc[[0, 0, 1]].assign(event_id=["1", "2", "3"], magnitude=[4.0, 4.1, 3.0])
    monkeypatch.setattr(agency("isc"), "_fdsn_matches", lambda _: events)
    catalog = fetch("isc", time=SPRING, magnitude=(3.5, None))
    assert list(catalog.events["magnitude"].sort_values()) == [4.0, 4.1]
    assert "left 1 event outside the range" in " ".join(catalog.notes)
    assert "Possible duplicates" in " ".join(catalog.notes)


@every_agency
def test_events_on_the_border_of_two_requests_come_once(name, agency):
    times = ["2019-12-31T23:59:59.99", "2020-01-01T00:00:00.00", "2020-01-01T00:00:00.50", "2020-01-02T00:00:00.00"]
    service = agency(name, sample_events(4).assign(time=pd.to_datetime(times, utc=True).as_unit("us")))
    catalog = fetch(name, time=("2019-12-31", "2020-01-02"))
    assert_same(catalog, service.events[:3])
    assert len(service.requests) == 2
    assert catalog.set_aside.empty
    assert_same(fetch(name, time=("2020-01-01T03:00:00.25+03:00", date(2020, 1, 3))), service.events[2:])


@pytest.mark.parametrize("name", ["emsc", "isc", "usgs"])
@pytest.mark.parametrize("longitude", [(175, -172), (175, 188), (-185, -172)])
def test_a_box_may_cross_the_dateline(name, longitude, agency):
    events = agency(name, sample_events(80, longitude=(170, 195), time=SPRING)).events
    assert_same(fetch(name, longitude=longitude, time=SPRING), events.query("longitude >= 175 or longitude <= -172"))


@pytest.mark.parametrize("name", ["isc", "usgs"])
def test_without_limits_everything_comes(name, agency):
    events = sample_events(30, longitude=(-180, 180), latitude=(-90, 90), time=("1905", "2020"))
    events.loc[3, "magnitude"] = np.nan
    agency(name, events)
    assert_same(fetch(name), events)


@every_agency
def test_a_span_with_too_many_events_is_split(name, agency, monkeypatch):
    service = agency(name, EVENTS)
    limit(monkeypatch, service, 40)
    assert_same(fetch(name, time=SPRING), EVENTS)
    asked = len(service.requests)
    assert 4 < asked < 25
    cache.forget()
    assert_same(fetch(name, time=SPRING), EVENTS)
    assert len(service.requests) == asked


def test_a_limit_lower_than_documented_also_splits(agency):
    agency("usgs", EVENTS).most = 60
    assert_same(fetch("usgs", time=SPRING), EVENTS)


def test_what_cannot_be_split_further_is_refused(agency, monkeypatch):
    limit(monkeypatch, agency("koeri", sample_events(20, time=("2016-03-04", "2016-03-05"))), 10)
    with pytest.raises(InputError, match=r"more events at 2016-03-0.* Narrow the area"):
        fetch("koeri", time=SPRING)


@every_agency
def test_a_download_has_a_limit(name, agency, monkeypatch):
    agency(name, EVENTS)
    monkeypatch.setattr(_fetch_services, "MOST_EVENTS", 100)
    with pytest.raises(InputError, match="over 100 such events"):
        fetch(name, time=SPRING)


@every_agency
def test_no_events_is_an_answer_and_not_a_failure(name, agency):
    service = agency(name, EVENTS)
    for limits in ({"time": SPRING, "magnitude": (9, None)}, {"time": ("2900", None)}):
        catalog = fetch(name, **limits)
        assert len(catalog) == 0
        assert f"{name.upper()} has no events within these limits." in catalog.notes
    assert len(service.requests) <= 1


@every_agency
def test_passing_faults_are_retried(name, agency):
    service = agency(name, EVENTS)
    service.faults = ["busy", "page", "empty", "hang up", "cut"]
    assert_same(fetch(name, time=SPRING), EVENTS)
    assert len(service.requests) == 6


@every_agency
@pytest.mark.parametrize(
    ("fault", "kind", "words", "requests"),
    [
        ("empty", "empty", "sent an empty reply", 6),
        ("cut", "cut", "cut short", 6),
        ("cut quietly", "cut", "cut short", 6),
        ("page", "error page", "error page .*“Sorry, the database is down.”", 6),
        ("busy", "error page", "error page .HTTP 503: “Too busy”", 6),
        ("refuse", "refused", "refused the request .HTTP 403", 1),
    ],
)
def test_lasting_faults_are_told_apart(name, fault, kind, words, requests, agency):
    service = agency(name, EVENTS)
    service.faults = [fault] * 20
    with pytest.raises(ServiceError, match=f"Asked for 2016-01-01 to .*, {name.upper()} .*{words}") as caught:
        fetch(name, time=SPRING)
    assert (caught.value.kind, len(service.requests)) == (kind, requests)


@pytest.mark.parametrize("name", ["koeri", "emsc", "usgs"])
def test_a_reply_with_fewer_events_than_announced_is_asked_for_again(name, agency):
    service = agency(name, EVENTS)
    service.faults = ["short"]
    assert_same(fetch(name, time=SPRING), EVENTS)
    assert len(service.requests) == 2


def test_an_agencys_own_miscount_is_reported(agency):
    agency("koeri", EVENTS).faults = ["short"] * 2
    catalog = fetch("koeri", time=SPRING)
    assert len(catalog) == 149
    assert any("KOERI twice sent only 149 of the 150 events" in note for note in catalog.notes)
    agency("koeri", EVENTS[:20]).faults = ["short"] * 20
    with pytest.raises(ServiceError, match=r"cut short, with \d+ of the \d+ events? that it announced"):
        fetch("koeri", time=SPRING)


@pytest.mark.parametrize("count", [1, 20])
def test_one_miscount_by_emsc_does_not_end_a_download(count, agency):
    service = agency("emsc", EVENTS[:count].assign(withheld=np.arange(count) == 0))
    catalog = fetch("emsc", time=SPRING)
    assert len(catalog) == count - 1 and len(service.requests) == 2
    assert f"EMSC twice sent only {count - 1} of the {count} event" in " ".join(catalog.notes)


def test_a_large_shortfall_at_emsc_is_narrowed_down(agency):
    events = sample_events(40, time=("2016-03-01", "2016-03-02")).assign(withheld=np.arange(40) < 10)
    agency("emsc", events)
    catalog = fetch("emsc", time=SPRING)
    assert_same(catalog, events[10:])
    assert re.search(r"For 2016-0[23]-\d\d to 2016-03-0\d, EMSC twice sent only 30 of the 40", " ".join(catalog.notes))


def test_isc_gets_more_time_and_a_span_that_takes_too_long_is_cut_at_once(agency, monkeypatch):
    service = agency("isc", EVENTS)
    service.faults = ["gateway"]
    assert_same(fetch("isc", time=SPRING), EVENTS)
    assert len(service.requests) == 1 + 4
    agency("isc", EVENTS).faults = ["stall"] * 20
    monkeypatch.setattr(_fetch_http, "SILENCE_S", 0.01)
    with pytest.raises(ServiceError, match=r"did not answer within 0\.03 s"):
        fetch("isc", time=SPRING)


def test_a_download_says_that_koeri_lacks_the_last_weeks(agency, monkeypatch):
    agency("koeri", EVENTS)
    agency("emsc", EVENTS)
    monkeypatch.setattr(_fetch, "now", lambda: datetime(2016, 8, 15))

    def said(name, *time):
        return " ".join(fetch(name, time=time).notes)

    assert f"lst0.asp. The last event here is of {EVENTS['time'].max().date()}." in said("koeri", "2016-01-01", None)
    assert "two months before" not in said("koeri", "2016-01-01", "2016-06-01") + said("emsc", "2016-01-01", None)
    with pytest.raises(InputError, match=r"^KOERI has no events .* two months before .* download from EMSC"):
        from_agency("koeri", {"time": ("2016-08-01", None)})


@pytest.mark.parametrize("name", ["emsc", "isc"])
def test_suspected_types_and_station_counts_reach_our_quakeml(name, agency):
    suspected = np.arange(12) % 3 == 0
    agency(name, EVENTS[:12].assign(suspected=suspected))
    written = fetch(name, time=SPRING).to_obspy()
    assert [event.event_type_certainty == "suspected" for event in written] == list(suspected)
    if name == "isc":
        assert {event.origins[0].quality.associated_station_count for event in written} == {12}


def test_a_span_that_is_cut_twice_is_asked_for_in_parts(agency):
    service = agency("koeri", EVENTS)
    service.faults = ["cut", "cut quietly"]
    assert_same(fetch("koeri", time=SPRING), EVENTS)
    assert len(service.requests) == 2 + 4


def test_a_silent_server_and_an_endless_reply_are_given_up(agency, monkeypatch):
    service = agency("emsc", EVENTS)
    monkeypatch.setattr(_fetch_http, "MOST_BYTES", 30_000)
    assert_same(fetch("emsc", time=SPRING), EVENTS)
    assert len(service.requests) == 3
    agency("emsc", EVENTS).faults = ["stall"] * 20
    monkeypatch.setattr(_fetch_http, "SILENCE_S", 0.05)
    with pytest.raises(ServiceError, match="did not answer"):
        fetch("emsc", time=SPRING)


def test_an_unreachable_server_is_named(monkeypatch):
    with socket.socket() as closed:  # Ours, so that nothing else has the port, but not listening.
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("QUAKELENS_ISC_URL", f"http://127.0.0.1:{closed.getsockname()[1]}/query")
        with pytest.raises(ServiceError, match=r"ISC cannot be reached\. Check the network"):
            fetch("isc", time=SPRING)


@pytest.mark.parametrize("name", ["emsc", "isc"])
def test_an_unusable_event_is_set_aside_and_stays_so_in_the_cache(name, agency):
    events = EVENTS.copy()
    events.loc[5, "depth_km"] = 5000
    agency(name, events)
    for _ in range(2):
        catalog = fetch(name, time=SPRING)
        assert_same(catalog, events.drop(5))
        assert list(catalog.set_aside["reason"]) == ["The depth_km 5000 is not from -10 to 1000."]
        cache.forget()
    agency(name, events[5:6].assign(magnitude=55.0))
    assert len(fetch(name, time=SPRING).set_aside) == 1


def test_waits_double_and_follow_retry_after(agency, monkeypatch):
    """On a clock of our own, and with the patience that a distant server gets."""
    waits = []

    class Event(threading.Event):
        def wait(self, seconds):
            waits.append(seconds)
            clock.now += seconds

    clock = SimpleNamespace(now=1e9)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(_fetch_http, "_lines", {})
    monkeypatch.setattr(_fetch_http, "is_local", lambda _: False)
    monkeypatch.setattr(_fetch_http, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(_fetch_http, "threading", SimpleNamespace(Event=Event, Thread=threading.Thread))
    service = agency("koeri", EVENTS)
    service.faults, service.retry_after = ["page", "page", "page", "busy"], "45"
    fetch("koeri", time=("2016", "2017"))
    assert waits == [0, 2, 4, 8, 45, 1.5]
    service.faults, service.retry_after = ["busy"], "3600"
    with pytest.raises(ServiceError, match="asks for a wait of 60 minutes"):
        fetch("koeri", time=("2017", "2018"))


@every_agency
def test_a_failed_download_resumes_after_a_restart(name, agency):
    events = sample_events(60, time=("2019-07-01", "2020-07-01"))
    service = agency(name, events)
    service.faults = [None, "refuse"]
    with pytest.raises(ServiceError, match="what has arrived is kept"):
        fetch(name, time=("2019-07-01", "2020-07-01"))
    cache.forget()
    assert_same(fetch(name, time=("2019-07-01", "2020-07-01")), events)
    assert service.requests[2:] == service.requests[1:2]


def test_recent_replies_are_kept_for_minutes_and_old_ones_for_weeks(agency, monkeypatch):
    service = agency("koeri", EVENTS)
    today = pd.Timestamp("2016-07-10T12:01").to_pydatetime()
    for later, requests in ((timedelta(0), 3), (timedelta(minutes=1), 3), (timedelta(hours=1), 5), (timedelta(31), 8)):
        monkeypatch.setattr(_fetch, "now", lambda later=later: today + later)
        fetch("koeri", time=("2015-07-01", None))
        assert len(service.requests) == requests


def test_progress_rises_to_one(agency, monkeypatch):
    limit(monkeypatch, agency("isc", EVENTS), 60)
    heard = []
    with watching(lambda *said: heard.append(said)):
        fetch("isc", time=("2012", "2018"))
    stages, fractions = zip(*heard, strict=True)
    assert set(stages) == {"Downloading from ISC"}
    assert list(fractions) == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert len(set(fractions)) > 4


def test_cancel_does_not_wait_for_a_silent_server(agency):
    service = agency("koeri", EVENTS)
    service.faults = [None, "stall"]

    def cancel(*_):
        if len(service.requests) == 2 and not service.faults:
            raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        fetch("koeri", time=("2016", "2017"))
    assert_same(fetch("koeri", time=("2016", "2017")), EVENTS)
    assert len(service.requests) == 3


def test_visitors_who_ask_at_once_share_the_requests(agency):
    service = agency("emsc", EVENTS)
    with ThreadPoolExecutor(4) as pool:
        for catalog in pool.map(lambda _: fetch("emsc", time=("2014", "2018")), range(4)):
            assert_same(catalog, EVENTS)
    assert len(service.requests) == 2


def test_only_redirects_within_the_server_are_followed(agency):
    service = agency("emsc", EVENTS)
    with serving("emsc", EVENTS) as other:
        for address in (other.url, other.url.removeprefix("http:"), service.url.replace("127.0.0.1", "localhost")):
            service.faults, service.redirect_to = ["redirect"], address
            with pytest.raises(ServiceError, match="redirects to another address"):
                fetch("emsc", time=SPRING)
        assert (len(service.requests), other.requests) == (3, [])
    service.faults, service.redirect_to = ["redirect"] * 4, "/moved/query"
    with pytest.raises(ServiceError, match="again and again"):
        fetch("emsc", time=SPRING)
    service.faults = ["redirect"]
    assert_same(fetch("emsc", time=SPRING), EVENTS)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"latitude": (41, 40)}, "lower end first"),
        ({"latitude": (40, 91)}, "at most 90"),
        ({"longitude": ("26&x=1", 30)}, "must be a finite number"),
        ({"magnitude": 3}, "must be a pair"),
        ({"magnitude": (np.nan, None)}, "must be a finite number"),
        ({"depth_km": (0, 10, 20)}, "must be a pair"),
        ({"time": ("2019", "2018")}, "not before the end"),
        ({"time": ("03/04/2020", None)}, "is ambiguous"),
        ({"time": ("2020-13-01", None)}, "is not a time"),
        ({"time": (20200304, None)}, "is not a time"),
    ],
)
def test_bad_limits_are_refused_before_any_request(limits, words, agency):
    service = agency("usgs", EVENTS)
    with pytest.raises(InputError, match=words):
        fetch("usgs", **limits)
    assert service.requests == []


def test_callers_choose_by_name_and_only_the_operator_gives_addresses(agency, monkeypatch):
    service = agency("usgs", EVENTS)
    for choice in (service.url, "afad", None):
        with pytest.raises(InputError, match="The agencies are: koeri, emsc, isc, usgs"):
            fetch(choice)
    monkeypatch.setenv("QUAKELENS_USGS_URL", service.url.removeprefix("http://"))
    with pytest.raises(InputError, match="QUAKELENS_USGS_URL must be an http or https address"):
        fetch("usgs")
    assert service.requests == []


def test_no_test_can_reach_an_agency():
    assert all(os.environ[f"QUAKELENS_{name.upper()}_URL"].startswith("http://127.0.0.1:") for name in SERVICES)
    with pytest.raises(ServiceError, match="Tests do not reach the agencies"):
        fetch("koeri", time=SPRING)
    assert socket.getaddrinfo.__name__ == "guarded"
    guarded = local_only(lambda host, port: "resolved", "this-machine")  # No real look-up is behind this one.
    assert guarded("127.0.0.1", 80) == guarded("this-machine", 80) == "resolved"
    with pytest.raises(RuntimeError, match="tried to reach"):
        guarded("agency.invalid", 80)
