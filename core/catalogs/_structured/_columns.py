"""The description of columns that our QuakeML and GeoJSON carry, so that names and types read back the same."""

import json
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from core._base.errors import InputError
from core.catalogs._catalog import COLUMNS
from core.catalogs._structured._event_collector import MOST_COLUMNS, Reading, iso_microseconds, utc_times

_QUOTED = "The file says: "
_NO_TIME = np.iinfo(np.int64).min


def describe(events: pd.DataFrame, notes: tuple[str, ...]) -> dict[str, Any]:
    """The notes and each column's name and type, fit for JSON."""
    columns = []
    for name, column in events.items():
        entry: dict[str, Any] = {"name": name, "type": kind_of(column)}
        if entry["type"] == "category":
            entry |= {"categories": column.cat.categories.tolist(), "ordered": bool(column.cat.ordered)}
        columns.append(entry)
    return {"columns": columns, "notes": list(notes)}


def kind_of(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "category"
    tests = {
        "boolean": types.is_bool_dtype,
        "integer": types.is_integer_dtype,
        "float": types.is_float_dtype,
        "time": types.is_datetime64_any_dtype,
    }
    return next((kind for kind, test in tests.items() if test(column.dtype)), "text")


def restore(reading: Reading, description: Any, name: str) -> Reading:
    """The reading with the columns that `description` lists, in its order and of its types, and with its notes.

    A column that another program has since added or changed stays as it was found.
    """
    events, notes, aside = reading
    try:
        entries = {entry["name"]: entry for entry in description["columns"][:MOST_COLUMNS]}
        if not all(isinstance(column, str) for column in entries):
            raise TypeError
        said = [note.removeprefix(_QUOTED) for note in description.get("notes", [])]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{name} is damaged: its list of columns cannot be read. Export it again.") from None
    added = [column for column in events if column not in entries and (column in COLUMNS or events[column].count())]
    events = events.reindex(columns=[*entries, *added])
    for column, entry in entries.items():
        if column not in COLUMNS:
            try:
                events[column] = _typed(events[column], entry)
            except (KeyError, TypeError, ValueError, OverflowError):
                events[column] = plain(events[column])
    for column in added:
        events[column] = plain(events[column])
    return events, notes + [_QUOTED + note for note in dict.fromkeys(said) if note not in notes], aside


def _typed(column: pd.Series, entry: dict[str, Any]) -> pd.Series:
    match entry["type"]:
        case "float":
            return column.astype(float)
        case "integer":
            whole = column.astype("Int64")
            return whole if whole.hasnans else whole.astype("int64")
        case "boolean":
            truth = column.astype("str").str.lower().map({"true": True, "false": False}).astype("boolean")
            if truth.count() == column.count():
                return truth if truth.hasnans else truth.astype(bool)
        case "time":
            ticks = [iso_microseconds(text) if isinstance(text, str) else _NO_TIME for text in column]
            return utc_times(np.array(ticks, dtype=np.int64))
        case "category":
            categories = pd.Index(entry["categories"])
            codes = categories.get_indexer(column.astype("str"))
            if (codes >= 0).sum() == column.count():
                return pd.Series(pd.Categorical.from_codes(codes, categories, ordered=entry["ordered"]))
        case "text":
            return plain(column).astype("str")
    raise ValueError(entry["type"])


def plain(column: pd.Series) -> pd.Series:
    """A column of JSON values as one type: numbers, truth values or text. Lists and objects become JSON text."""
    if column.dtype != object:
        return column
    kind = types.infer_dtype(column, skipna=True)
    if kind == "boolean":
        return column.astype("boolean")
    if kind == "string":
        return column.astype("str")
    return column.map(
        lambda value: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False), na_action="ignore"
    ).astype("str")
