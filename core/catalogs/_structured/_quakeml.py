"""Reads QuakeML 1.0 to 1.2 an event at a time. ObsPy takes 3 ms an event, and holds the whole document."""

import json
import re
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

from core._base.errors import InputError
from core._io import xml_elements
from core._io.reading import counted
from core.catalogs._catalog import COLUMNS
from core.catalogs._structured._columns import restore
from core.catalogs._structured._event_collector import (
    Reading,
    Row,
    Rows,
    Unusable,
    iso_microseconds,
    number,
    optional_number,
)
from core.catalogs._structured._event_fields import (
    MAGNITUDE_RULE,
    PLANES,
    TENSOR,
    Magnitude,
    axis_error_km,
    best_magnitude,
    borrowed_note,
    is_borrowed,
    magnitude_columns,
    type_columns,
)
from core.catalogs._structured._quakeml_picks import QuakeMLPicks

NAMESPACE = "urn:quakelens:catalog:1"
OUR_IDS = "smi:local/quakelens/"
_ANSS = "{http://anss.org/xmlns/catalog/0.1}"
QUALITY = {
    "standardError": "rms_s",
    "azimuthalGap": "azimuthal_gap",
    "usedStationCount": "station_count",
    "associatedStationCount": "associated_station_count",
    "usedPhaseCount": "phase_count",
}
_CHOICES = {
    "preferred origin": "Of several origins, the preferred one was taken for {}.",
    "first origin": "Of several origins with none preferred, the first was taken for {}.",
    "preferred magnitude": "Of several magnitudes, the preferred one was taken for {}.",
    "best magnitude": f"Of several magnitudes with none preferred, {MAGNITUDE_RULE}, was taken for {{}}.",
}

Element = Any
Parts = dict[str, Element]


class Dialect(NamedTuple):
    """Where SeisComP's XML differs from QuakeML inside an origin or a magnitude."""

    units_per_km: float = 1000
    axis_errors_in_km: bool = False
    magnitude_tag: str = "mag"
    uncertainty_tag: str = "originUncertainty"


_QUAKEML = Dialect()


def is_quakeml(head: bytes) -> bool:
    return bool(re.match(rb"\s*<", head) and re.search(rb"<([\w.-]+:)?(quakeml|eventParameters)[\s>/]", head))


def read_quakeml(content: bytes, name: str, picks: QuakeMLPicks | None = None) -> Reading:
    """The events. Their picks are added to `picks`, if that is given."""
    notes = ["The file was read as QuakeML."]
    rows, reader = Rows(name), EventReader()
    for element, fraction in xml_elements(content, name, notes, tags=("event", "eventParameters")):
        parent = element.getparent()
        if _name(element) == "eventParameters":
            reader.describe(element, name)
        elif parent is not None and _name(parent) == "eventParameters":
            reader.describe(parent, name)
            position = rows.count
            rows.add(reader.row, element, line=element.sourceline or 0, text=summary)
            if picks is not None and reader.picks and rows.count > position:
                picks.add(position, reader.picks, reader.origin)
            rows.progress(fraction)
            element.clear()
            while element.getprevious() is not None:
                del parent[0]
    notes += reader.notes()
    reading = rows.finish(notes)
    if reader.description is not None:
        return restore(reading, reader.description, name)
    for column in reader.foreign & set(reading[0]):
        reading[0][column] = _numbers_if_possible(reading[0][column])
    if 0 < reading[0]["depth_km"].max() < 0.7 and reading[0]["magnitude"].max() >= 5:
        notes.append("All depths are under 700 m. QuakeML counts metres, but this file may hold kilometres.")
    return reading


def _numbers_if_possible(column: Any) -> Any:
    text = column.dropna().astype("str")
    if text.str.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d+)?").all():
        return column.astype(float)
    return column.astype("str")


class EventReader:
    """Makes a row of each event's element, and counts the choices that this took."""

    def __init__(self, dialect: Dialect = _QUAKEML) -> None:
        self.dialect = dialect
        self.choices: Counter[str] = Counter()
        self.description: Any = None
        self.foreign: set[str] = set()
        self.picks: list[Element] = []  # Of the last event that was read, like the origin.
        self.origin: Element = None
        self._our_columns: dict[str, str] = {}

    def describe(self, parameters: Element, name: str) -> None:
        """Take up our own list of columns, if the file has one."""
        text = parameters.get(f"{{{NAMESPACE}}}catalog") if self.description is None else None
        if text is None:
            return
        try:
            self.description = json.loads(text)
            names = [entry["name"] for entry in self.description["columns"]]
            self._our_columns = {f"{{{NAMESPACE}}}{tag}": column for column, tag in element_names(names).items()}
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{name} is damaged: its list of columns cannot be read. Export it again.") from None

    def notes(self) -> list[str]:
        said = [note.format(counted(self.choices[key])) for key, note in _CHOICES.items() if self.choices[key]]
        return said + borrowed_note(self.choices["borrowed"])

    def row(self, event: Element, linked: dict[str, list[Element]] | None = None) -> Row:
        """`linked` has, by tag, the event's elements that stand outside it."""
        parts = {tag: elements for tag, elements in linked.items() if elements} if linked else {}
        extras: Row = {}
        space = _namespace(event.tag)
        for child in event[:]:
            tag = child.tag
            if _namespace(tag) == space:
                parts.setdefault(tag.removeprefix(space), []).append(child)
            elif tag in self._our_columns:
                extras[self._our_columns[tag]] = child.text or ""
            elif len(child) == 0 and child.text:
                extras[_name(child)] = child.text.strip()
                self.foreign.add(_name(child))
        single = {name: elements[0] for name, elements in parts.items()}
        kind = type_columns(_text(single, "type"))
        if kind["event_type"] == "not existing" and self.description is None:
            raise Unusable("The agency has withdrawn the event, as not existing.")
        origins = parts.get("origin")
        if not origins:
            raise Unusable("The event has no origin.")
        origin = _preferred(origins, _text(single, "preferredOriginID"))
        if len(origins) > 1:
            self.choices["first origin" if origin is None else "preferred origin"] += 1
        origin = origins[0] if origin is None else origin
        self.picks, self.origin = parts.get("pick", []), origin
        row = {"event_id": _event_id(event) if self.description is None else None}
        row |= _origin(_parts(origin), self.dialect)
        row |= kind
        if certainty := _text(single, "typeCertainty"):
            row["event_type_certainty"] = certainty.lower()
        row |= self._magnitude(parts.get("magnitude", []), _text(single, "preferredMagnitudeID"), origin)
        if mechanisms := parts.get("focalMechanism"):
            mechanism = _preferred(mechanisms, _text(single, "preferredFocalMechanismID"))
            row |= _mechanism(_parts(mechanisms[0] if mechanism is None else mechanism))
        if "description" in single:
            row["place"] = _text(_parts(single["description"]), "text")
        if self.description is not None:
            if "event_id" in self._our_columns.values() and not event.get("publicID", "").startswith(OUR_IDS):
                row["event_id"] = event.get("publicID")
            return row | {name: value for name, value in extras.items() if name not in COLUMNS}
        return row | {name: value for name, value in extras.items() if name not in COLUMNS and row.get(name) is None}

    def _magnitude(self, elements: list[Element], preferred_id: str | None, origin: Element) -> Row:
        preferred, taken, magnitudes = _preferred(elements, preferred_id), None, []
        for element in elements:
            parts = _parts(element)
            size = _parts(parts.get(self.dialect.magnitude_tag))
            value = number(_text(size, "value"), "magnitude")
            if value is not None:
                author = _author(parts) if len(elements) > 1 else None
                # SeisComP puts a magnitude inside its origin.
                owner = _text(parts, "originID") or _enclosing_origin(element)
                magnitudes.append(Magnitude(value, _text(parts, "type"), _error(size), author, owner))
                taken = magnitudes[-1] if element is preferred else taken
        if len(magnitudes) > 1:
            self.choices["best magnitude" if taken is None else "preferred magnitude"] += 1
        if taken is None:
            origin_id = origin.get("publicID", "").strip()
            taken = best_magnitude(magnitudes, origin_id)
            self.choices["borrowed"] += is_borrowed(taken, origin_id)
        return magnitude_columns(taken, magnitudes)


def _enclosing_origin(element: Element) -> str | None:
    parent = element.getparent()
    return parent.get("publicID") if parent.tag.endswith("origin") else None


def element_names(columns: list[str]) -> dict[str, str]:
    """The element in our namespace for each column: its own name if XML allows that, or else its position."""
    return {
        column: column if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,99}", column) else f"column-{position}"
        for position, column in enumerate(columns)
    }


def _origin(origin: Parts, dialect: Dialect) -> Row:
    time, latitude, longitude, depth = map(_parts, map(origin.get, ("time", "latitude", "longitude", "depth")))
    moment = _text(time, "value")
    row: Row = {
        "time": None if moment is None else iso_microseconds(moment),
        "latitude": number(_text(latitude, "value"), "latitude"),
        "longitude": number(_text(longitude, "value"), "longitude"),
        "depth_km": _km(number(_text(depth, "value"), "depth"), dialect),
        "horizontal_error_km": _horizontal_error_km(origin, latitude, longitude, dialect),
        "depth_error_km": _km(_error(depth), dialect),
        "time_error_s": _error(time),
    }
    if "quality" in origin:
        quality = _parts(origin["quality"])
        for name, column in QUALITY.items():
            row[column] = optional_number(quality[name].text) if name in quality else None
    if "creationInfo" in origin:
        row["agency"] = _author(origin)
    if "evaluationMode" in origin or "evaluationStatus" in origin:
        row["status"] = _text(origin, "evaluationStatus") or _text(origin, "evaluationMode")
    return row


def _horizontal_error_km(origin: Parts, latitude: Parts, longitude: Parts, dialect: Dialect) -> float | None:
    """The stated radius, or else the longer half-axis of the ellipse, or else the larger error along an axis."""
    uncertainty = _parts(origin.get(dialect.uncertainty_tag))
    for name in ("horizontalUncertainty", "maxHorizontalUncertainty"):
        length = optional_number(_text(uncertainty, name))
        if length is not None:
            return _km(length, dialect)
    north, east = _error(latitude), _error(longitude)
    if north is None or east is None:
        return None
    if dialect.axis_errors_in_km:
        return max(north, east)
    return axis_error_km(north, east, optional_number(_text(latitude, "value")))


def _mechanism(mechanism: Parts) -> Row:
    row: Row = {}
    planes = _parts(mechanism.get("nodalPlanes"))
    for name, columns in zip(("nodalPlane1", "nodalPlane2"), PLANES, strict=True):
        plane = _parts(planes.get(name))
        row |= {column: _value(plane, column[:-1]) for column in columns}
    moment = _parts(mechanism.get("momentTensor"))
    tensor = _parts(moment.get("tensor"))
    row |= {column: _value(tensor, name) for name, column in TENSOR.items()}
    duration = optional_number(_text(_parts(moment.get("sourceTimeFunction")), "duration"))
    row["scalar_moment_nm"] = _value(moment, "scalarMoment")
    row["half_duration_s"] = None if duration is None else duration / 2
    return row


def _event_id(event: Element) -> str | None:
    network, code = event.get(f"{_ANSS}eventsource"), event.get(f"{_ANSS}eventid")
    return network + code if network and code else event.get("publicID")


def _preferred(elements: list[Element], identifier: str | None) -> Element | None:
    for element in elements:
        if element.get("publicID", "").strip() == identifier:
            return element
    return None


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


@lru_cache(maxsize=256)
def _namespace(tag: str) -> str:
    return tag[: tag.find("}") + 1]


def _parts(element: Element | None) -> Parts:
    """The children that are in the element's own namespace, by name."""
    if element is None:
        return {}
    space = _namespace(element.tag)
    return {child.tag.removeprefix(space): child for child in element[:]}  # A list is quicker than lxml's iterator.


def _text(parts: Parts, name: str) -> str | None:
    element = parts.get(name)
    return None if element is None else (element.text or "").strip() or None


def _value(parts: Parts, name: str) -> float | None:
    return optional_number(_text(_parts(parts.get(name)), "value"))


def _error(quantity: Parts) -> float | None:
    if len(quantity) < 2:
        return None
    if "uncertainty" in quantity:
        return optional_number(_text(quantity, "uncertainty"))
    lower, upper = (optional_number(_text(quantity, name)) for name in ("lowerUncertainty", "upperUncertainty"))
    return None if lower is None or upper is None else (lower + upper) / 2


def _author(parts: Parts) -> str | None:
    made = _parts(parts.get("creationInfo"))
    return _text(made, "agencyID") or _text(made, "author")


def _km(length: float | None, dialect: Dialect) -> float | None:
    return None if length is None else round(length / dialect.units_per_km, 12)


def summary(event: Element) -> str:
    return " ".join([event.get("publicID", ""), *event.itertext()])
