"""The agencies: what each is asked, and how its reply is checked and read."""

import csv
import html
import io
import math
import os
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, ClassVar

import pandas as pd

from core._base.errors import InputError
from core._io.reading import counted
from core.catalogs._catalog import COLUMNS, Catalog
from core.catalogs._fetch_http import Client, TooMany, checked_address, cut_short, error_page
from core.catalogs._fetch_query import Query
from core.catalogs._read import read_bytes
from core.catalogs._structured._event_collector import NoUsableEvent, Reading
from core.catalogs._structured._event_fields import MAGNITUDE_RULE, mixed_types_note
from core.catalogs._structured._geojson import is_geojson, read_geojson
from core.catalogs._structured._quakeml import is_quakeml, read_quakeml
from core.catalogs._table._duplicates import near_repeats_note

MOST_EVENTS = 1_000_000


@dataclass(frozen=True)
class Reply:
    """A whole reply: a row for each event, how many events came, and how many the service said there were."""

    rows: pd.DataFrame
    sent: int = 0
    announced: int | None = None


@dataclass(frozen=True, kw_only=True)
class Service(ABC):
    """An agency's catalog. It is asked for `months` at a time from the year `dense_from`, and once for all before."""

    agency: str
    title: str
    coverage: str
    terms: str
    citation: str
    default_address: str
    first_year: int
    dense_from: int
    months: int
    most: int  # A reply of so many events may lack others.

    step: ClassVar[timedelta] = timedelta(seconds=1)
    lag: ClassVar[timedelta] = timedelta(0)  # How long before the present its catalog may end.
    lag_note: ClassVar[str] = ""
    slowness: ClassVar[float] = 1.0  # Its replies get so many times the usual time.
    miscounts: ClassVar[bool] = False  # Whether it is known to count events that it never sends.

    @property
    def address(self) -> str:
        variable = f"QUAKELENS_{self.agency}_URL"
        return checked_address(os.environ.get(variable, "").strip() or self.default_address, variable)

    @abstractmethod
    def ask(self, client: Client, query: Query) -> Reply:
        """The reply for a box that does not cross the dateline. It raises Failure or TooMany."""

    @abstractmethod
    def catalog(self, replies: list[pd.DataFrame]) -> Catalog:
        """The events of the rows of all replies. Those on the border of two replies come once."""

    def check_total(self, count: int) -> None:
        if count > MOST_EVENTS:
            raise InputError(
                f"{self.agency} has over {MOST_EVENTS:,} such events, which is the limit of one download. "
                "Raise the lowest magnitude, or narrow the area or the dates."
            )


class Koeri(Service):
    """The search form of KOERI's database, which takes whole days and answers with a web page."""

    step = timedelta(days=1)
    lag = timedelta(days=62)
    lag_note = (
        "KOERI's database ends one or two months before the present, so the latest events are missing. For those, "
        "download from EMSC, or open a saved copy of KOERI's list at http://www.koeri.boun.edu.tr/scripts/lst0.asp."
    )
    _HEADER = "No\tDeprem Kodu\tOlus tarihi\tOlus zamani\tEnlem\tBoylam\tDer(km)\txM\tMD\tML\tMw\tMs\tMb\tTip\tYer"

    def ask(self, client: Client, query: Query) -> Reply:
        body = client.get(self._parameters(query))
        if body is None:
            return Reply(pd.DataFrame())
        page = body.decode("cp1254", errors="replace")
        text = re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<[bh]r\b[^<>]*>", "\n", page))
        count = re.search(r"Bulunan:(?:\s|&nbsp;)*(\d{1,9})", text)
        lines = [html.unescape(line).rstrip(" ") for line in re.findall(r"(?m)^ *(\d{6}\t[^\r\n]*)", text)]
        announced = int(count[1]) if count else None
        if max(announced or 0, len(lines)) >= self.most:
            raise TooMany(math.ceil(2 * max(announced or 0, len(lines)) / self.most))
        if "Liste sonu" not in text and (announced != 0 or lines):
            raise cut_short() if "Bulunan" in text or lines else error_page(page.encode())
        if announced is None and lines:
            raise cut_short(", without its count")
        extra_day = f"\t{query.end:%Y.%m.%d}\t"
        kept = [line for line in lines if extra_day not in line]
        return Reply(pd.DataFrame({"line": pd.Series(kept, dtype="str")}), len(lines), announced)

    def _parameters(self, query: Query) -> dict[str, Any]:
        # KOERI does not say whether its limits count, so each is set a little wide, and the surplus is dropped.
        (south, north), (west, east) = query.latitude, query.longitude
        (smallest, largest), (top, bottom) = query.magnitude, query.depth_km
        return {
            **{"bYear": query.start.year, "bMont": f"{query.start:%m}", "bDay": f"{query.start:%d}"},
            **{"eYear": query.end.year, "eMont": f"{query.end:%m}", "eDay": f"{query.end:%d}"},
            **{"EnMin": f"{max(south - 0.01, -90):.2f}", "EnMax": f"{min(north + 0.01, 90):.2f}"},
            **{"BoyMin": f"{max(west - 0.01, -180):.2f}", "BoyMax": f"{min(east + 0.01, 180):.2f}"},
            "MAGMin": f"{max((smallest or 0) - 0.1, 0):.1f}",
            "MAGMax": f"{9.9 if largest is None else min(max(largest + 0.1, 0), 9.9):.1f}",
            "DerMin": f"{max((top or 0) - 1, 0):.0f}",
            "DerMax": f"{999 if bottom is None else min(max(bottom + 1, 0), 999):.0f}",
            "Tip": "Hepsi",
            "ofName": "quakelens.txt",
        }

    def catalog(self, replies: list[pd.DataFrame]) -> Catalog:
        lines = pd.concat(replies)["line"]
        catalog = read_bytes("\n".join([self._HEADER, *lines, ""]).encode(), name="KOERI's reply")
        # Each reply numbers its rows afresh.
        events = catalog.events.drop(columns="No", errors="ignore")
        return Catalog(events, notes=catalog.notes, set_aside=catalog.set_aside)


class Usgs(Service):
    """ComCat. Its CSV has the uncertainties that its GeoJSON lacks, and its count shows whether a reply is whole."""

    def ask(self, client: Client, query: Query) -> Reply:
        parameters = _fdsn_parameters(query)
        count = client.get(parameters, method="count") or b"0"
        if not re.fullmatch(rb"\s*\d{1,12}\s*", count):
            raise error_page(count)
        announced = int(count)
        self.check_total(announced)
        if announced >= self.most:
            raise TooMany(math.ceil(2 * announced / self.most))
        body = client.get(parameters | {"format": "csv", "orderby": "time-asc"}) if announced else None
        if body is None:
            return Reply(pd.DataFrame(), 0, announced)
        text = body.decode("utf-8-sig", errors="replace")
        if not "time,latitude,longitude,".startswith(text[:24]):
            raise error_page(body)
        try:
            header, *rows = (row for row in csv.reader(io.StringIO(text, newline=""), strict=True) if row)
            if not text.endswith("\n") or "id" not in header or len(set(header)) < len(header):
                raise cut_short()
        except (csv.Error, ValueError):
            raise cut_short() from None
        if any(len(row) != len(header) for row in rows):
            raise cut_short()
        return Reply(pd.DataFrame(rows, columns=header, dtype="str"), len(rows), announced)

    def catalog(self, replies: list[pd.DataFrame]) -> Catalog:
        rows = _each_once(pd.concat(replies, ignore_index=True), "id")
        return read_bytes(rows.to_csv(index=False).encode(), name="USGS's reply")


class _Documents(Service):
    """An FDSN service whose replies are documents, which show by their form whether they are whole."""

    _OPTIONS: ClassVar[dict[str, str]]
    _NOTES: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _read(self, body: bytes) -> Reading | None:
        """The events, or None if the reply is not a document of the kind asked for."""

    def ask(self, client: Client, query: Query) -> Reply:
        body = client.get(_fdsn_parameters(query) | self._OPTIONS | {"limit": self.most})
        if body is None:
            return Reply(pd.DataFrame())
        try:
            reading = self._read(body)
        except NoUsableEvent as fault:
            reading = pd.DataFrame(), [], fault.set_aside
        except InputError:
            raise cut_short(" or damaged") from None
        if reading is None:
            if b"No events were found" in body:
                return Reply(pd.DataFrame())
            raise error_page(body)
        events, _, aside = reading
        sent = len(events) + len(aside)
        count = re.search(rb'"metadata"\s*:\s*\{[^{}]*"(?:totalC|c)ount"\s*:\s*(\d{1,12})', body[:500] + body[-500:])
        announced = int(count[1]) if count else None
        self.check_total(announced or 0)
        if max(sent, announced or 0) >= self.most:
            # The reply holds the events of one end of the span, so their density shows how finely to cut.
            covered = events["time"].max() - events["time"].min() if len(events) else query.end - query.start
            raise TooMany(math.ceil(1.5 * (query.end - query.start).total_seconds() / (covered.total_seconds() + 1)))
        events.attrs["set_aside"] = aside.to_numpy().tolist()
        return Reply(events, sent, announced)

    def catalog(self, replies: list[pd.DataFrame]) -> Catalog:
        rows = [tuple(row) for reply in replies for row in reply.attrs.get("set_aside", [])]
        aside = pd.DataFrame(rows, columns=["line", "reason", "text"]).drop_duplicates("text", ignore_index=True)
        tables = [reply for reply in replies if len(reply)] or [pd.DataFrame(columns=list(COLUMNS))]
        events = _each_once(pd.concat(tables, ignore_index=True), "event_id")
        events.attrs = {}
        notes = [*self._NOTES, *mixed_types_note(events)]
        if len(aside):
            notes.append(
                f"{counted(len(aside))} could not be used, and {'was' if len(aside) == 1 else 'were'} set aside."
            )
        events = Catalog(events).events
        return Catalog(events, notes=notes + near_repeats_note(events), set_aside=aside)


class Emsc(_Documents):
    miscounts = True
    _OPTIONS: ClassVar = {"format": "json"}

    def _read(self, body: bytes) -> Reading | None:
        if not is_geojson(body[:2000]):
            return None
        events, notes, aside = read_geojson(body, "The reply")
        return events.rename(columns={"auth": "agency"}), notes, aside


class Isc(_Documents):
    slowness = 3.0  # It takes some 20 s for a few megabytes, and a full reply has tens of them.
    # Without all magnitudes, an event whose prime origin has none would come with none.
    _OPTIONS: ClassVar = {"format": "xml", "includeallmagnitudes": "true"}
    _NOTES = (f"Each event has ISC's prime origin and preferred magnitude, or failing that {MAGNITUDE_RULE}.",)

    def _read(self, body: bytes) -> Reading | None:
        if not is_quakeml(body[:2000]):
            return None
        events, notes, aside = read_quakeml(body, "The reply")
        if "event_id" in events:
            events["event_id"] = events["event_id"].str.removeprefix("smi:ISC/evid=")
        return events, notes, aside


def _fdsn_parameters(query: Query) -> dict[str, Any]:
    parameters = {"starttime": _seconds(query.start), "endtime": _seconds(query.end)}
    limits = {
        "latitude": query.latitude,
        "longitude": query.longitude,
        "depth": query.depth_km,
        "magnitude": query.magnitude,
    }
    for name, ends in limits.items():
        for side, end in zip(("min", "max"), ends, strict=True):
            if end is not None:  # The standard forbids exponents.
                parameters[side + name] = f"{end:.6f}".rstrip("0").removesuffix(".")
    return parameters


def _seconds(time: datetime) -> str:
    return time.isoformat(timespec="seconds")


def _each_once(rows: pd.DataFrame, identifier: str) -> pd.DataFrame:
    if identifier not in rows:
        return rows
    return rows[~rows[identifier].duplicated(keep="last") | (rows[identifier].fillna("") == "")]


SERVICES: dict[str, Service] = {
    "koeri": Koeri(
        agency="KOERI",
        title="KOERI (Kandilli Observatory)",
        coverage="Türkiye and its surroundings, from 1900 to one or two months ago. For later events, choose EMSC. "
        "Suspected blasts are marked from 2012.",
        terms="For scientific, non-commercial use only, with credit to KOERI-RETMC.",
        citation="Boğaziçi University, Kandilli Observatory and Earthquake Research Institute, "
        "Regional Earthquake-Tsunami Monitoring Center (KOERI-RETMC), earthquake catalog",
        default_address="http://www.koeri.boun.edu.tr/sismo/zeqdb/submitRecSearchT.asp",
        first_year=1900,
        dense_from=1990,
        months=6,
        most=10_000,  # As its help page says. Others report 50,000.
    ),
    "emsc": Emsc(
        agency="EMSC",
        title="EMSC (Euro-Mediterranean Seismological Centre)",
        coverage="Worldwide, and densest in Europe and the Mediterranean, from 1998 to the last minutes.",
        terms="CC BY 4.0, https://creativecommons.org/licenses/by/4.0/.",
        citation="Euro-Mediterranean Seismological Centre (EMSC), event catalog, https://www.seismicportal.eu",
        default_address="https://www.seismicportal.eu/fdsnws/event/1/query",
        first_year=1900,
        dense_from=2000,
        months=24,
        most=20_000,
    ),
    "isc": Isc(
        agency="ISC",
        title="ISC Bulletin",
        coverage="Worldwide, from 1900. About the last two years are agencies' reports that ISC has not reviewed.",
        terms="Openly available. ISC asks that every use, academic, commercial or private, cite the Bulletin.",
        citation="International Seismological Centre, On-line Bulletin, doi:10.31905/D808B830",
        default_address="https://www.isc.ac.uk/fdsnws/event/1/query",
        first_year=1900,
        dense_from=1964,
        months=24,
        most=10_000,
    ),
    "usgs": Usgs(
        agency="USGS",
        title="USGS (ANSS ComCat)",
        coverage="Worldwide from about M 4.5, and far smaller events in the United States, to the last minutes.",
        terms="Public domain. USGS asks for credit.",
        citation="U.S. Geological Survey, ANSS Comprehensive Catalog of Earthquake Events and Products, "
        "doi:10.5066/F7MS3QZH",
        default_address="https://earthquake.usgs.gov/fdsnws/event/1/query",
        first_year=1500,
        dense_from=1970,
        months=60,
        most=20_000,
    ),
}
