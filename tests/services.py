"""Servers on this machine that answer as the four agencies are documented to.

    with serving("koeri", sample_events()) as service:
        ...  # Give service.environment to a process, or use the `agency` fixture, which sets it.

`service.requests` lists the queries received. Each name in `service.faults` spoils one reply, in turn.
"""

import csv
import io
import json
import re
import secrets
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

AGENCIES = ("koeri", "emsc", "isc", "usgs")
FAULTS = {
    None: "a sound reply",
    "busy": "HTTP 503, with Retry-After if `retry_after` is set",
    "gateway": "HTTP 504, as when a reply takes too long to make",
    "refuse": "HTTP 403",
    "page": "HTTP 200 with an apology in HTML",
    "empty": "HTTP 200 with no body",
    "hang up": "no reply at all",
    "cut": "half the bytes that Content-Length promises",
    "cut quietly": "half the bytes, with a Content-Length to match",
    "short": "a well-formed reply without its last event, though the count includes it",
    "stall": "a sound reply, once `release` is set",
    "redirect": "HTTP 302 to `redirect_to`, with the same query",
}
_MOST = {"koeri": 10_000, "emsc": 20_000, "isc": 40_000, "usgs": 20_000}
_LIMITS = {"latitude": "latitude", "longitude": "longitude", "depth": "depth_km", "magnitude": "magnitude"}
_KOERI_LIMITS = {"En": "latitude", "Boy": "longitude", "Der": "depth_km", "MAG": "magnitude"}
_FDSN_KEYS = {"starttime", "endtime", "format", "orderby", "limit", "includeallmagnitudes"}
_FDSN_KEYS |= {side + name for side in ("min", "max") for name in _LIMITS}


def sample_events(count=600, *, seed=0, longitude=(26.0, 31.0), latitude=(39.8, 41.2), time=("1999", "2020")):
    """Invented events, rounded so that every service can send them exactly. One in ten is a blast."""
    rng = np.random.default_rng(seed)
    start, end = (pd.Timestamp(moment).as_unit("ms").asm8.astype(np.int64) // 10 for moment in time)
    return pd.DataFrame({
        "time": pd.to_datetime(np.sort(rng.integers(start, end, count)) * 10, unit="ms", utc=True).as_unit("us"),
        "latitude": rng.uniform(*latitude, count).round(4),
        "longitude": ((rng.uniform(*longitude, count) + 180) % 360 - 180).round(4),
        "depth_km": rng.uniform(1, 25, count).round(1),
        "magnitude": (0.8 + rng.exponential(0.7, count)).clip(max=7.4).round(1),
        "event_id": [str(600_000 + number) for number in range(count)],
        "event_type": np.where(rng.random(count) < 0.1, "quarry blast", "earthquake"),
    })  # fmt: skip


class Service:
    """One agency. `events` has the columns of `sample_events`, and `most` is the longest reply that it will send.

    EMSC and ISC mark the events for which a column `suspected` is true. EMSC counts the events for which a column
    `withheld` is true, and never sends them.
    """

    def __init__(self, agency, events, port):
        self.agency, self.events, self.most = agency, events, _MOST[agency]
        # Replies are cached by address, and a later server may get the same port.
        self.root = f"http://127.0.0.1:{port}/{secrets.token_hex(4)}"
        self.url = self.root + ("/zeqdb/submitRecSearchT.asp" if agency == "koeri" else "/fdsnws/event/1/query")
        self.environment = {f"QUAKELENS_{agency.upper()}_URL": self.url}
        self.requests, self.faults = [], []
        self.retry_after = self.redirect_to = None
        self.release = threading.Event()

    def answer(self, path, query):
        """The status, headers and body, or None to hang up."""
        if path.endswith("/count") and self.agency == "usgs":
            return 200, {}, str(len(self._fdsn_matches(query))).encode()
        self.requests.append(query)
        fault = self.faults.pop(0) if self.faults else None
        assert fault in FAULTS
        if fault == "stall":
            self.release.wait(60)
        match fault:
            case "busy":
                return 503, {"Retry-After": self.retry_after} if self.retry_after else {}, b"<h1>Too busy</h1>"
            case "gateway":
                return 504, {}, b"Gateway Timeout"
            case "refuse":
                return 403, {}, b"Forbidden"
            case "page":
                return 200, {}, b"<html><style>p{}</style><p>Sorry, the database is down.</p></html>"
            case "empty":
                return 200, {}, b""
            case "hang up":
                return None
            case "redirect":
                return 302, {"Location": f"{self.redirect_to}?{'&'.join(map('='.join, query.items()))}"}, b""
        status, body = (self._koeri if self.agency == "koeri" else self._fdsn)(query, short=fault == "short")
        if fault in ("cut", "cut quietly") and body:
            return status, {"Content-Length": len(body)} if fault == "cut" else {}, body[: len(body) // 2]
        return status, {}, body

    def _koeri(self, query, *, short):
        events = self.events
        first, last = (pd.Timestamp(*(int(query[end + part]) for part in ("Year", "Mont", "Day"))) for end in "be")
        keep = events["time"].dt.tz_localize(None).dt.floor("D").between(first, last)
        for key, column in _KOERI_LIMITS.items():
            keep &= events[column].between(float(query[f"{key}Min"]), float(query[f"{key}Max"]))
        if query["Tip"] != "Hepsi":
            keep &= events["event_type"] == "earthquake"
        found = events[keep].tail(self.most)[::-1]
        rows = (
            f"{number:06d}\t{e.time:%Y%m%d%H%M%S}\t{e.time:%Y.%m.%d}\t{_iso(e.time)[11:22]}"
            f"\t{e.latitude:.4f}\t{e.longitude:.4f}\t{e.depth_km:05.1f}\t{e.magnitude:.1f}\t0.0\t{e.magnitude:.1f}"
            f"\t\t0.0\t0.0\t{'Ke' if e.event_type == 'earthquake' else 'Sm'}\tŞARKÖY AÇIKLARI (TEKİRDAĞ)<br>"
            for number, e in enumerate(found.iloc[: len(found) - short].itertuples(), start=1)
        )
        page = (
            f"<html><body><font face='Courier'>Bulunan: <b>{len(found)}</b><br><hr><b>No    \tDeprem Kodu\tOlus tarihi"
            "\tOlus zamani\tEnlem\tBoylam\tDer(km)\txM\tMD\tML\tMw\tMs\tMb\tTip\tYer</b><br><hr>"
            f"{''.join(rows)}<hr>Liste sonu</font></body></html>"
        )
        return 200, page.encode("cp1254")

    def _fdsn_matches(self, query):
        events = self.events
        keep = events["time"].between(*(pd.Timestamp(query[key], tz="UTC") for key in ("starttime", "endtime")))
        for key, column in _LIMITS.items():
            if f"min{key}" in query:
                keep &= events[column] >= float(query[f"min{key}"])
            if f"max{key}" in query:
                keep &= events[column] <= float(query[f"max{key}"])
        return events[keep]

    def _fdsn(self, query, *, short):
        numbers = [value for key, value in query.items() if key[:3] in ("min", "max")]
        if (
            set(query) - _FDSN_KEYS
            or not all(re.fullmatch(r"-?\d+(\.\d+)?", number) for number in numbers)
            or not -180 <= float(query["minlongitude"]) <= float(query["maxlongitude"]) <= 180
            or query["format"] != {"usgs": "csv", "emsc": "json", "isc": "xml"}[self.agency]
        ):
            return 400, b"Error 400: Bad Request"
        found = self._fdsn_matches(query)
        if self.agency == "usgs" and len(found) > self.most:
            return 400, f"Error 400: {len(found)} matching events exceeds search limit of {self.most}.".encode()
        if found.empty and self.agency != "usgs":
            return 204, b""
        found = found if query.get("orderby") == "time-asc" else found[::-1]
        found = found.head(min(int(query.get("limit", self.most)), self.most))
        events = [e for e in found.iloc[: len(found) - short].itertuples() if not getattr(e, "withheld", False)]
        return 200, {"usgs": _usgs_csv, "emsc": _emsc_json, "isc": _isc_quakeml}[self.agency](events, len(found))


def _iso(time):
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _certainty(event):
    return "suspected" if getattr(event, "suspected", False) else "known"


def _usgs_csv(events, _):
    text = io.StringIO()
    text.write(
        "time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,"
        "horizontalError,depthError,magError,magNst,status,locationSource,magSource\n"
    )
    csv.writer(text, lineterminator="\n").writerows(
        [
            *(_iso(e.time), e.latitude, e.longitude, e.depth_km, "" if np.isnan(e.magnitude) else e.magnitude, "ml"),
            *(12, 80, "", 0.4, "us", f"us{e.event_id}", _iso(e.time), "9 km S of Şarköy, Turkey", e.event_type),
            *(2.5, 1.5, 0.1, 9, "reviewed", "us", "us"),
        ]
        for e in events
    )
    return text.getvalue().encode()


def _emsc_json(events, count):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [e.longitude, e.latitude, -e.depth_km]},
            "id": e.event_id,
            "properties": {
                "time": _iso(e.time),
                "flynn_region": "WESTERN TURKEY",
                "lat": e.latitude,
                "lon": e.longitude,
                "depth": e.depth_km,
                "evtype": _certainty(e)[0] + ("e" if e.event_type == "earthquake" else "m"),
                "auth": "KOERI",
                "mag": None if np.isnan(e.magnitude) else e.magnitude,
                "magtype": "ml",
                "unid": e.event_id,
            },
        }
        for e in events
    ]
    document = {"type": "FeatureCollection", "metadata": {"totalCount": count}, "features": features}
    return json.dumps(document).encode()


def _isc_quakeml(events, _):
    def event(e):
        size = (
            f'<magnitude publicID="smi:ISC/magid={e.event_id}"><mag><value>{e.magnitude}</value></mag><type>ML</type>'
        )
        return (
            f'<event publicID="smi:ISC/evid={e.event_id}"><type>{e.event_type}</type>'
            f"<typeCertainty>{_certainty(e)}</typeCertainty>"
            f"<preferredOriginID>smi:ISC/origid={e.event_id}</preferredOriginID>"
            f'<origin publicID="smi:ISC/origid={e.event_id}"><time><value>{_iso(e.time)}</value></time>'
            f"<latitude><value>{e.latitude}</value></latitude><longitude><value>{e.longitude}</value></longitude>"
            f"<depth><value>{e.depth_km * 1000:.1f}</value></depth><creationInfo><author>ISC</author></creationInfo>"
            "<quality><associatedStationCount>12</associatedStationCount></quality>"
            f"</origin>{'' if np.isnan(e.magnitude) else size + '</magnitude>'}</event>\n"
        )

    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">\n'
        f'<eventParameters publicID="smi:ISC/bulletin">\n{"".join(map(event, events))}</eventParameters></q:quakeml>'
    ).encode()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        reply = self.server.answer(address.path, dict(parse_qsl(address.query)))
        if reply is not None:
            status, headers, body = reply
            with suppress(ConnectionError):  # The client may have been cancelled.
                self.send_response(status)
                for name, value in ({"Content-Length": len(body)} | headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def _listening():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def serving(agency, events=None):
    """A `Service` that runs until the block ends."""
    with _listening() as server:
        service = Service(agency, sample_events() if events is None else events, server.server_port)
        server.answer = service.answer
        try:
            yield service
        finally:
            service.release.set()


@contextmanager
def refusing():
    """The environment that sends every agency's requests to a server that refuses them."""
    with _listening() as server:
        server.answer = lambda *_: (403, {}, b"Tests do not reach the agencies. Use the agency fixture.")
        yield {f"QUAKELENS_{name.upper()}_URL": f"http://127.0.0.1:{server.server_port}/query" for name in AGENCIES}


def local_only(resolve, own_name):
    """`socket.getaddrinfo` as given in `resolve`, for this machine's names and no others."""

    def guarded(host, *arguments, **options):
        name = host.decode() if isinstance(host, bytes) else host or ""
        if name not in ("", "localhost", "::1", "::", "0.0.0.0", own_name) and not re.fullmatch(r"127[.\d]+", name):
            raise RuntimeError(f"A test tried to reach {name}. Tests use only servers on this machine.")
        return resolve(host, *arguments, **options)

    return guarded
