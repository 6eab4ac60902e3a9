"""Downloads a catalog from a named agency, a span of time at a time."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from core._base.cache import content_key, stored
from core._base.errors import InputError
from core._base.threads import report
from core._io.reading import counted
from core.catalogs._catalog import COLUMNS, Catalog, Range
from core.catalogs._fetch_http import LONGEST_WAIT_S, Client, Failure, Kind, TooMany
from core.catalogs._fetch_query import Query, checked_query, now
from core.catalogs._fetch_services import SERVICES, Service

__all__ = ["KOERI_MARMARA", "SERVICES", "ServiceError", "fetch"]

# The box and years of Martínez-Garzón et al. (2019), section 3.1. Their magnitudes start at 1.
KOERI_MARMARA: dict[str, Any] = {
    "agency": "koeri",
    "longitude": (26.5, 30.5),
    "latitude": (40.0, 41.0),
    "time": ("2000-01-01", "2019-01-01"),
    "magnitude": (1.0, None),
}

_MOST_FAILURES = 6
_MOST_PIECES = 32
_FEW_EVENTS = 5
_DAY = timedelta(days=1)
_SHORTEST_CUT = 4 * _DAY  # A shorter span is not cut up after failures.
_SETTLED = timedelta(days=30)  # Agencies still add and revise events that are younger than this.
_RECENT_KEPT = timedelta(minutes=10)
_SETTLED_KEPT = timedelta(days=30)


class ServiceError(InputError):
    """A service failed for good. `kind` is unreachable, silent, empty, cut, error page or refused."""

    def __init__(self, message: str, kind: Kind = "refused") -> None:
        super().__init__(message)
        self.kind = kind


def fetch(
    agency: str,
    *,
    longitude: Range | None = None,
    latitude: Range | None = None,
    time: Range | None = None,
    magnitude: Range | None = None,
    depth_km: Range | None = None,
) -> Catalog:
    """Download an agency's events within the ranges. Either end may be None, as in `Catalog.select`.

    Replies are cached, so a download that failed or was cancelled goes on where it stopped. The notes give
    the agency's terms and citation. If the agency has no such events, the catalog is empty.

    Parameters
    ----------
    agency
        "koeri", "emsc", "isc" or "usgs".
    longitude
        West and east in degrees. (170, −170) crosses the dateline.
    latitude
        South and north in degrees.
    time
        The first time that counts and the first that does not, as text, datetimes or years; UTC unless a zone is named.
        (1999, 2000) is the year 1999.
    magnitude
        Smallest and largest, on the agency's own scales.
    depth_km
        Shallowest and deepest in km, positive down.
    """
    service = SERVICES.get(agency.strip().lower()) if isinstance(agency, str) else None
    if service is None:
        raise InputError(f"There is no agency called {agency!r}. The agencies are: {', '.join(SERVICES)}.")
    query = checked_query(longitude=longitude, latitude=latitude, time=time, magnitude=magnitude, depth_km=depth_km)
    download = _Download(service)
    replies = download.replies(query)
    filled = [reply for reply in replies if len(reply) or reply.attrs.get("set_aside")]
    sent = service.catalog(filled) if filled else Catalog(pd.DataFrame(columns=list(COLUMNS)))
    inside = sent.select(
        longitude=query.longitude, latitude=query.latitude, depth_km=query.depth_km, time=(query.start, query.end)
    )
    chosen = inside.select(magnitude=query.magnitude)

    days = sorted({reply.attrs["downloaded"] for reply in replies} or {str(now().date())})
    when = f"on {days[0]}" if len(days) == 1 else f"from {days[0]} to {days[-1]}"
    notes = [f"Downloaded from {service.title} {when}."]
    notes += [*sent.notes] if len(sent) or len(sent.set_aside) else []
    if not len(chosen):
        notes.append(f"{service.agency} has no events within these limits.")
    if service.lag and query.end > now() - service.lag:
        last = f" The last event here is of {chosen.events['time'].max():%Y-%m-%d}." if len(chosen) else ""
        notes.insert(1 if last else len(notes), service.lag_note + last)
    if service.agency == "ISC" and len(chosen) < len(inside):
        left_out = counted(len(inside) - len(chosen))
        notes.append(f"ISC matches any of an event's magnitudes. The one taken left {left_out} outside the range.")
    notes += [note for reply in replies for note in reply.attrs.get("notes", [])]
    notes += [f"Terms: {service.terms}", f"Cite: {service.citation}."]
    report(download.stage, 1.0)
    return Catalog(chosen.events, notes=notes, set_aside=sent.set_aside, picks=chosen.picks)


def _spans(service: Service, query: Query, today: datetime) -> list[Query]:
    """The first requests. Their edges are fixed dates, so that a longer download can reuse a shorter one's replies."""
    start = max(query.start, datetime(service.first_year, 1, 1))
    end = min(query.end, datetime(today.year, today.month, today.day) + _DAY)
    if start >= end:
        return []
    start -= (start - datetime.min) % service.step
    end += (datetime.min - end) % service.step
    months = range(12 * service.dense_from, 12 * (end.year + 1), service.months)
    spans = replace(query, start=start, end=end).cut_at([datetime(month // 12, month % 12 + 1, 1) for month in months])
    return [side for span in spans for side in span.sides()]


class _Download:
    def __init__(self, service: Service) -> None:
        self.stage = f"Downloading from {service.agency}"
        self._service = service
        self._client = Client(service.address, self._tick, slowness=service.slowness)
        self._started = now()
        self._done = 0.0
        self._failures = 0

    def replies(self, query: Query) -> list[pd.DataFrame]:
        spans = _spans(self._service, query, self._started)
        waiting = [(span, 1 / len(spans)) for span in reversed(spans)]
        replies, count = [], 0
        while waiting:
            self._tick()
            span, share = waiting.pop()
            reply = self._cached(span)
            if "pieces" in reply.attrs:
                parts = span.split(reply.attrs["pieces"], self._service.step)
                waiting += [(part, share / len(parts)) for part in reversed(parts)]
                continue
            replies.append(reply)
            count += len(reply)
            self._service.check_total(count)
            self._done += share
        return replies

    def _tick(self) -> None:
        again = f"Asking {self._service.agency} again after a failed request"
        report(again if self._failures else self.stage, min(self._done, 1.0))

    def _cached(self, span: Query) -> pd.DataFrame:
        """The span's rows, or an empty table whose attribute "pieces" says that it must be asked for in parts."""
        kept = _SETTLED_KEPT if span.end < self._started - _SETTLED - self._service.lag else _RECENT_KEPT
        period = (self._started - datetime.min) // kept
        key = content_key("fetch", self._service.agency, self._client.address, span, period)
        return stored(key, lambda: self._asked(span))

    def _asked(self, span: Query) -> pd.DataFrame:
        service, counts_before, cuts = self._service, None, 0
        while True:
            try:
                reply = self._client.run(lambda: service.ask(self._client, span))
            except TooMany as excess:
                self._failures = 0
                if span.end - span.start <= service.step:
                    message = f"{service.agency} has more events at {span.start} than it will send. Narrow the area."
                    raise ServiceError(message) from None
                return _in_pieces(min(max(excess.pieces, 2), _MOST_PIECES))
            except Failure as caught:
                failure = caught
            else:
                missing = (reply.announced or 0) - reply.sent
                tally = f"{reply.sent:,} of the {counted(reply.announced or 0)} that it announced"
                repeated = (reply.sent, missing) == counts_before
                if missing <= 0 or (repeated and _is_miscount(service, span, reply.sent, missing)):
                    self._failures = 0
                    reply.rows.attrs["downloaded"] = str(now().date())
                    if missing > 0:
                        reply.rows.attrs["notes"] = [f"For {span.dates()}, {service.agency} twice sent only {tally}."]
                    return reply.rows
                if repeated and service.miscounts:  # It may have a cap of its own, which shorter spans stay under.
                    self._failures = 0
                    return _in_pieces(4)
                counts_before = (reply.sent, missing)
                failure = Failure("cut", f"sent a reply that was cut short, with {tally}")
            self._bear(failure, span)
            cuts += failure.kind == "cut"
            # A request that took too long would take as long again.
            if (cuts == 2 or failure.kind == "silent") and span.end - span.start >= _SHORTEST_CUT:
                return _in_pieces(4)

    def _bear(self, failure: Failure, span: Query) -> None:
        """Count the failure and hold back the next request, or give up."""
        self._failures += 1
        most = {"refused": 1, "unreachable": 3}.get(failure.kind, _MOST_FAILURES)
        if self._failures < most and failure.wait_s <= LONGEST_WAIT_S:
            self._client.back_off(self._failures, at_least_s=failure.wait_s)
            return
        if failure.kind == "unreachable":
            remedy = "Check the network connection, and try again"
        elif failure.kind == "refused":
            remedy = "Change the limits, or try another agency"
        elif failure.wait_s > LONGEST_WAIT_S:
            remedy = f"It asks for a wait of {failure.wait_s / 60:.0f} minutes"
        else:
            remedy = "Try again later"
        kept = "; what has arrived is kept" if self._done else ""
        message = f"Asked for {span.dates()}, {self._service.agency} {failure}. {remedy}{kept}."
        raise ServiceError(message, failure.kind) from None


def _is_miscount(service: Service, span: Query, sent: int, missing: int) -> bool:
    """Whether a shortfall that repeats exactly is the agency's own miscount, which no other request can mend."""
    if service.miscounts and (missing <= _FEW_EVENTS or span.end - span.start < _SHORTEST_CUT):
        return True
    return missing <= sent / 100


def _in_pieces(pieces: int) -> pd.DataFrame:
    marker = pd.DataFrame()
    marker.attrs["pieces"] = pieces
    return marker
