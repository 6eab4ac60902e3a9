"""Catalog formats that are not plain tables, found from their content. A new one is a module and a line below."""

import codecs
from collections.abc import Callable
from functools import partial

from core.catalogs._structured._centennial import is_centennial, read_centennial
from core.catalogs._structured._cmtsolution import is_cmtsolution, read_cmtsolution
from core.catalogs._structured._event_collector import Reading
from core.catalogs._structured._event_fields import mixed_types_note
from core.catalogs._structured._geojson import is_geojson, read_geojson
from core.catalogs._structured._gse2 import is_gse2, read_gse2
from core.catalogs._structured._hypoinverse import is_hypoinverse, read_hypoinverse
from core.catalogs._structured._isf import is_isf, read_isf
from core.catalogs._structured._jma import is_jma, read_jma
from core.catalogs._structured._ndk import is_ndk, read_ndk
from core.catalogs._structured._nonlinloc import is_nonlinloc, read_nonlinloc
from core.catalogs._structured._nordic import is_nordic, read_nordic
from core.catalogs._structured._quakeml import is_quakeml, read_quakeml
from core.catalogs._structured._quakeml_picks import QuakeMLPicks
from core.catalogs._structured._seiscomp import is_seiscomp, read_seiscomp
from core.catalogs._structured._through_obspy import EVT, MCHEDR, SCARDEC

Format = tuple[Callable[[bytes], bool], Callable[[bytes, str], Reading]]

_HEAD_BYTES = 2**16


def _formats(timezone: str | None = None, picks: QuakeMLPicks | None = None) -> dict[str, Format]:
    """By name, a test of a file's first bytes and the reader. The first that fits is taken."""
    return {
        "GeoJSON": (is_geojson, partial(read_geojson, timezone=timezone)),
        "QuakeML": (is_quakeml, partial(read_quakeml, picks=picks)),
        "SeisComP XML": (is_seiscomp, partial(read_seiscomp, picks=picks)),
        "NonLinLoc": (is_nonlinloc, read_nonlinloc),
        "NDK": (is_ndk, read_ndk),
        "CMTSOLUTION": (is_cmtsolution, read_cmtsolution),
        "GSE2.0": (is_gse2, read_gse2),
        "ISF": (is_isf, read_isf),
        "Nordic": (is_nordic, read_nordic),
        "JMA": (is_jma, read_jma),
        "Hypoinverse": (is_hypoinverse, read_hypoinverse),
        "Centennial": (is_centennial, read_centennial),
        "MCHEDR": (MCHEDR.recognises, MCHEDR.read),
        "SCARDEC": (SCARDEC.recognises, SCARDEC.read),
        "EVT": (EVT.recognises, EVT.read),
    }


KNOWN_FORMATS = f"{', '.join(_formats())} and ZMAP's .mat"


def read_structured(
    content: bytes, *, name: str, timezone: str | None = None, picks: QuakeMLPicks | None = None
) -> Reading | None:
    """The events, notes and set-aside rows (line, reason, text) of a file, or None if it is in none of these formats.

    `content` is UTF-8 or in a legacy code page. A file that is damaged or cut short raises InputError.
    `timezone` is for times in GeoJSON that name no zone. The other formats fix their own.
    `picks` gathers the picks of QuakeML and SeisComP XML.
    """
    head = content[:_HEAD_BYTES].removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    for recognises, read in _formats(timezone, picks).values():
        if recognises(head):
            events, notes, aside = read(content, name)
            return events, notes + mixed_types_note(events), aside
    return None
