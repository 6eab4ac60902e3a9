"""The one way into StationXML, for the positions of stations and for their sensors."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd
from lxml import etree

from core._base.errors import InputError
from core._io import xml_root, xml_text


@dataclass(frozen=True)
class Epoch:
    """What one file says of a channel for a span of time. A code of None matches any."""

    codes: tuple[str | None, ...]
    latitude: float = math.nan
    longitude: float = math.nan
    azimuth: float = math.nan
    dip: float = math.nan
    response: Any = None  # ObsPy's Response, or (zeros, poles, constant) for displacement in m.
    since_s: float = -math.inf
    until_s: float = math.inf
    elevation_m: float = math.nan

    def covers(self, channel: str, time: pd.Timestamp) -> bool:
        named = all(ours in (None, theirs) for ours, theirs in zip(self.codes, channel.split(".", 3), strict=True))
        return named and self.since_s <= time.timestamp() < self.until_s


def is_stationxml(content: bytes) -> bool:
    return re.search(rb"<([\w.-]+:)?FDSNStationXML[\s>]", content[:8192]) is not None


def stationxml_epochs(content: bytes, name: str, notes: list[str], *, channels: bool) -> Iterator[Epoch]:
    """An epoch for each station and, if `channels`, for each channel. Only their responses need ObsPy."""
    root = xml_root(content, name, notes)
    responses = _responses(root, name) if channels else {}
    for station in root.iterfind("{*}Network/{*}Station"):
        texts = [xml_text(station, tag) for tag in ("Latitude", "Longitude", "Elevation")]
        latitude, longitude, elevation_m = (_number(text, otherwise=math.inf) for text in texts)
        if abs(latitude) > 90 or abs(longitude) > 360 or math.isinf(elevation_m):
            raise InputError(f"{name}, line {station.sourceline}: {', '.join(texts)[:80]} is not a position. Mend it.")
        codes = station.getparent().get("code", ""), station.get("code", "")
        yield Epoch((*codes, None, None), latitude, longitude, elevation_m=elevation_m, **_span(station))
        for channel in station.iterfind("{*}Channel") if channels else ():
            named = (*codes, channel.get("locationCode", "").strip(" -"), channel.get("code", ""))
            azimuth, dip = (_number(xml_text(channel, tag), otherwise=math.nan) for tag in ("Azimuth", "Dip"))
            response = responses.get(channel.get("alternateCode"))
            yield Epoch(
                tuple(code.strip() for code in named), latitude, longitude, azimuth, dip, response, **_span(channel)
            )


def _responses(root: Any, name: str) -> dict[str, Any]:
    """ObsPy's responses by the alternateCode of their channel, in which each channel is here given a number."""
    import obspy

    for number, channel in enumerate(root.iterfind("{*}Network/{*}Station/{*}Channel")):
        channel.set("alternateCode", str(number))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            # ObsPy would follow entities and guess at formats, so it gets the checked tree and is told what it is.
            inventory = obspy.read_inventory(io.BytesIO(etree.tostring(root)), format="STATIONXML")
        except Exception:  # noqa: BLE001  ObsPy raises bare exceptions.
            raise InputError(f"{name} is not valid StationXML. Export it again, with its responses.") from None
    channels = (channel for network in inventory for station in network for channel in station)
    return {each.alternate_code: each.response for each in channels if each.response and each.response.response_stages}


def _number(text: str, *, otherwise: float) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return otherwise


def _span(element: Any) -> dict[str, float]:
    """When an epoch starts and ends. An end that is not given as a time is open."""
    span = {}
    for field, attribute in (("since_s", "startDate"), ("until_s", "endDate")):
        with suppress(ValueError):  # It is also what the timestamp of an empty text raises.
            span[field] = pd.Timestamp(element.get(attribute, "")).timestamp()
    return span
