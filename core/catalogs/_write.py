"""Writes a catalog as CSV, Parquet, QuakeML, ZMAP or GeoJSON."""

import io
import json
import warnings
from os import PathLike
from pathlib import PurePath
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from core._base.errors import InputError
from core._io.writing import csv_bytes, write_file
from core.catalogs._catalog import COLUMNS, Catalog
from core.catalogs._structured._columns import describe, kind_of
from core.catalogs._write_quakeml import event_tree, named_ids, quakeml_bytes
from core.catalogs._write_text import as_text, in_blocks, joined
from core.catalogs._write_zmap import events_left_out, import_advice, zmap_bytes

if TYPE_CHECKING:
    import obspy

FORMATS = {"csv": ".csv", "parquet": ".parquet", "quakeml": ".xml", "zmap": ".dat", "geojson": ".geojson"}

_ENDINGS = {ending: name for name, ending in FORMATS.items()} | {
    ".pq": "parquet",
    ".quakeml": "quakeml",
    ".qml": "quakeml",
    ".zmap": "zmap",
    ".json": "geojson",
}
_MOST_CATEGORIES = 1000  # They are all listed at the head of the file.


def write(catalog: Catalog, path: str | PathLike[str], *, format: str | None = None) -> None:
    """Save the catalog. If writing fails, a file that was there stays as it was.

    Every format but ZMAP keeps all columns and events. ZMAP leaves out events without a magnitude, with a warning.
    Only QuakeML keeps the picks.

    Parameters
    ----------
    catalog
        The events, with their notes. Rows that were set aside on reading are not written.
    path
        The file, in a folder that exists.
    format
        "csv", "parquet", "quakeml", "zmap" or "geojson". By default, what the ending of `path` stands for.
    """
    chosen = format_of(path) if format is None else format
    if chosen is None:
        raise InputError(f"The ending of {path} names no format. Use one of {', '.join(FORMATS.values())}.")
    write_file(path, catalog_bytes(catalog, chosen))
    if chosen.lower() == "zmap":
        for sentence in events_left_out(catalog.events):
            warnings.warn(sentence, stacklevel=2)


def format_of(path: str | PathLike[str]) -> str | None:
    """The format that a file's ending stands for, if any."""
    return _ENDINGS.get(PurePath(path).suffix.lower())


def catalog_bytes(catalog: Catalog, format: str) -> bytes:
    """The content of the file that `write` would save."""
    if not isinstance(catalog, Catalog):
        raise InputError(f"Only a Catalog can be written, not a {type(catalog).__name__}. Use Catalog(events).")
    if not isinstance(format, str) or format.lower() not in FORMATS:
        raise InputError(f"There is no format called {format!r}. The formats are: {', '.join(FORMATS)}.")
    events = _storable(catalog.events)
    match format.lower():
        case "csv":
            return csv_bytes(events)
        case "parquet":
            return _parquet_bytes(events, catalog.notes)
        case "quakeml":
            ids = {} if catalog.picks is None else named_ids(events)
            return quakeml_bytes(events, event_tree(events, catalog.picks, ids=ids), notes=catalog.notes)
        case "geojson":
            return _geojson_bytes(events, catalog.notes)
        case _:
            return zmap_bytes(events)


def obspy_catalog(catalog: Catalog) -> "obspy.Catalog":
    """What `Catalog.to_obspy` returns."""
    from obspy.core.event import Comment

    events = _storable(catalog.events)
    tree = event_tree(events, catalog.picks, ids=named_ids(events))
    result = read_by_obspy(quakeml_bytes(events, tree, notes=catalog.notes))
    result.comments = [Comment(text=note, force_resource_id=False) for note in catalog.notes]
    return result


def read_by_obspy(quakeml: bytes) -> "obspy.Catalog":
    """ObsPy's objects are made from our QuakeML, so that they and the files cannot differ."""
    import obspy

    return obspy.read_events(io.BytesIO(quakeml), format="QUAKEML")


def losses(catalog: Catalog, format: str) -> list[str]:
    """A sentence each on the events, columns and picks that the format cannot hold, if there are any."""
    sentences = events_left_out(catalog.events) + import_advice(catalog.events) if format.lower() == "zmap" else []
    if names := columns_left_out(catalog, format):
        sentences.append(f"{format.upper()} has no place for {', '.join(names)}. The other formats keep them.")
    if catalog.picks is not None and format.lower() != "quakeml":
        sentences.append(f"The picks ({len(catalog.picks):,}) are left out. Only QuakeML keeps them.")
    return sentences


def columns_left_out(catalog: Catalog, format: str) -> list[str]:
    """The columns that the format has no place for."""
    if format.lower() != "zmap":
        return []
    return [str(name) for name in catalog.events if name not in COLUMNS]


def _storable(events: pd.DataFrame) -> pd.DataFrame:
    """The events with text for names, and only numbers, truth values, times, text and categories of text."""
    names = pd.Index([str(name) for name in events])
    if names.has_duplicates:
        raise InputError(f"Two columns would both be named {names[names.duplicated()][0]!r}. Rename one.")
    events = events.set_axis(names, axis="columns")
    for name in names:
        column = events[name]
        if kind_of(column) == "category":
            categories = column.cat.categories
            if categories.inferred_type == "string" and len(categories) <= _MOST_CATEGORIES:
                continue
            column = column.astype(object)
        if column.dtype == object:
            column = column.convert_dtypes()
        events[name] = column.astype("str") if kind_of(column) == "text" else column
    return events


def _parquet_bytes(events: pd.DataFrame, notes: tuple[str, ...]) -> bytes:
    table = pa.Table.from_pandas(events, preserve_index=False, nthreads=1)
    file = io.BytesIO()
    metadata = table.schema.metadata | {b"quakelens": json.dumps({"notes": notes}).encode()}
    pq.write_table(table.replace_schema_metadata(metadata), file, compression="zstd", write_page_checksum=True)
    return file.getvalue()


def _geojson_bytes(events: pd.DataFrame, notes: tuple[str, ...]) -> bytes:
    description = json.dumps(describe(events, notes))
    head = f'{{"type":"FeatureCollection","quakelens":{description},"features":['.encode()
    blocks = in_blocks(events, _features)
    return b"".join([head, *(block.removeprefix(b",") for block in blocks[:1]), *blocks[1:], b"\n]}\n"])


def _features(events: pd.DataFrame) -> pa.Array:
    # GeoJSON's third coordinate is a height in metres, yet USGS puts a depth in km there. A property is unambiguous.
    parts = [',\n{"type":"Feature","geometry":{"type":"Point","coordinates":[']
    parts += [as_text(events["longitude"]), ",", as_text(events["latitude"]), ']},"properties":']
    for position, (name, column) in enumerate(events.drop(columns=["longitude", "latitude"]).items()):
        parts += [f"{',' if position else '{'}{json.dumps(name)}:", _json_values(column).fill_null("null")]
    return joined(*parts, "}}")


def _json_values(column: pd.Series) -> pa.Array:
    text = as_text(column)
    match kind_of(column):
        case "integer" | "boolean":
            return text
        case "float":  # JSON has no infinity.
            return pc.if_else(pc.ends_with(text, "INF"), joined('"', text, '"'), text)
        case "time":
            return joined('"', text, '"')
    if pc.any(pc.match_substring_regex(text, r"[\x00-\x1f]")).as_py():
        return pa.array([None if value is None else json.dumps(value) for value in text.to_pylist()], pa.string())
    return joined('"', pc.replace_substring(pc.replace_substring(text, "\\", "\\\\"), '"', '\\"'), '"')
