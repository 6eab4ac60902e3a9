"""Catalog formats that are not plain tables, found from their content."""

import codecs
from functools import partial

from core.catalogs._structured._event_collector import Reading
from core.catalogs._structured._event_fields import mixed_types_note
from core.catalogs._structured._geojson import is_geojson, read_geojson
from core.catalogs._structured._isf import is_isf, read_isf
from core.catalogs._structured._ndk import is_ndk, read_ndk
from core.catalogs._structured._nonlinloc import is_nonlinloc, read_nonlinloc
from core.catalogs._structured._nordic import is_nordic, read_nordic
from core.catalogs._structured._quakeml import is_quakeml, read_quakeml
from core.catalogs._structured._quakeml_picks import QuakeMLPicks

_HEAD_BYTES = 2**16


def read_structured(
    content: bytes, *, name: str, timezone: str | None = None, picks: QuakeMLPicks | None = None
) -> Reading | None:
    """The events, notes and set-aside rows (line, reason, text) of a file, or None if it is in none of these formats.

    `content` is UTF-8 or in a legacy code page. A file that is damaged or cut short raises InputError.
    `timezone` is for times in GeoJSON that name no zone. The other formats are in UTC by definition.
    `picks` gathers the picks of QuakeML.
    """
    head = content[:_HEAD_BYTES].removeprefix(codecs.BOM_UTF8)
    # Each format: a test of the file's first bytes, and its reader. The first that fits is taken.
    formats = (
        (is_geojson, partial(read_geojson, timezone=timezone)),
        (is_quakeml, partial(read_quakeml, picks=picks)),
        (is_nonlinloc, read_nonlinloc),
        (is_ndk, read_ndk),
        (is_isf, read_isf),
        (is_nordic, read_nordic),
    )
    for recognises, read in formats:
        if recognises(head):
            events, notes, aside = read(content, name)
            return events, notes + mixed_types_note(events), aside
    return None
