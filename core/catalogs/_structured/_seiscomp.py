"""Reads SeisComP's XML of any version, which is QuakeML in kilometres with the origins beside the events.

ObsPy knows only some versions, and passes the errors of latitude and longitude, which are in km, for degrees.
"""

import re

from core._base.errors import InputError
from core._io import xml_root, xml_text
from core._io.reading import counted
from core.catalogs._structured._event_collector import Reading, Rows
from core.catalogs._structured._quakeml import Dialect, Element, EventReader, summary
from core.catalogs._structured._quakeml_picks import QuakeMLPicks

_SEISCOMP = Dialect(units_per_km=1, axis_errors_in_km=True, magnitude_tag="magnitude", uncertainty_tag="uncertainty")
_LINKS = {
    "origin": ("originReference", "preferredOriginID"),
    "focalMechanism": ("focalMechanismReference", "preferredFocalMechanismID"),
}

Index = dict[str, dict[str, Element]]  # By tag, and then by publicID.


def is_seiscomp(head: bytes) -> bool:
    return bool(re.match(rb"\s*<", head) and re.search(rb"<([\w.-]+:)?seiscomp[\s>/]", head))


def read_seiscomp(content: bytes, name: str, picks: QuakeMLPicks | None = None) -> Reading:
    """The events. The picks that their chosen origins use are added to `picks`, if that is given."""
    notes = ["The file was read as SeisComP XML."]
    root = xml_root(content, name, notes)
    if root.find(".//{*}EventParameters") is None:
        raise InputError(f"{name} is SeisComP XML without EventParameters. Export events, as with scxmldump -E.")
    index: Index = {
        path.rpartition("}")[2]: {
            element.get("publicID", "").strip(): element for element in root.iterfind(f".//{{*}}EventParameters/{path}")
        }
        for path in ("{*}origin", "{*}origin/{*}magnitude", "{*}focalMechanism", "{*}pick")
    }
    events = root.findall(".//{*}EventParameters/{*}event")
    if not events and index["origin"]:
        notes.append("The file has origins but no events, so each origin was taken as an event. Some may be repeats.")
        events = list(map(_event_of, index["origin"].values()))
    rows, reader, unclaimed = Rows(name), EventReader(_SEISCOMP), set(index["origin"])
    for done, event in enumerate(events):
        linked, position = _linked(event, index), rows.count
        unclaimed -= {origin.get("publicID", "").strip() for origin in linked["origin"]}
        unclaimed -= {xml_text(mechanism, "momentTensor/derivedOriginID") for mechanism in linked["focalMechanism"]}
        source = (event, linked)
        rows.add(lambda one: reader.row(*one), source, line=event.sourceline or 0, text=lambda one: summary(one[0]))
        if picks is not None and rows.count > position:
            picks.add(position, _found(reader.origin, ("arrival/{*}pickID",), index["pick"]), reader.origin)
        rows.progress(done / len(events))
    if unclaimed:
        notes.append(f"Left out for belonging to no event: {counted(len(unclaimed), 'origin')}.")
    return rows.finish(notes + reader.notes())


def _event_of(origin: Element) -> Element:
    event = origin.makeelement("event", publicID=origin.get("publicID", ""))
    event.append(origin.makeelement("preferredOriginID"))
    event[0].text, event.sourceline = origin.get("publicID"), min(origin.sourceline, 65535)
    return event


def _linked(event: Element, index: Index) -> dict[str, list[Element]]:
    """The event's origins and mechanisms, and the magnitudes of its preferred origin with the preferred one."""
    linked = {tag: _found(event, links, index[tag]) for tag, links in _LINKS.items()}
    # The other origins are mostly earlier versions, whose magnitudes are out of date.
    chosen = _found(event, ("preferredOriginID",), index["origin"]) or linked["origin"][:1]
    own = [magnitude for origin in chosen for magnitude in origin.iterfind("{*}magnitude")]
    linked["magnitude"] = list(dict.fromkeys(_found(event, ("preferredMagnitudeID",), index["magnitude"]) + own))
    return linked


def _found(parent: Element, links: tuple[str, ...], elements: dict[str, Element]) -> list[Element]:
    names = dict.fromkeys((link.text or "").strip() for path in links for link in parent.iterfind("{*}" + path))
    return [elements[name] for name in names if name in elements]
