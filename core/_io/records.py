"""Reads the table in plain JSON: a list of records or a set of columns, which may be wrapped in other objects."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from core._base.errors import InputError
from core._io.frames import grid_of_frame
from core._io.grid import Grid
from core._io.headings import Vocabulary
from core._io.kinds import TableKind
from core._io.limits import check_bytes, check_table
from core._io.text import decode

Record = dict[tuple[str, ...], Any]  # Each value under the keys that lead to it.

# Around a document may stand comments, the fence of a code block, or the separator of a sequence.
JSON_GAP = re.compile(r"(?:[\s\x1e]+|(?:```|//).*)*+")
_START = re.compile(rb'(?:\xef\xbb\xbf)?%b(?:\[\s*[\[{\]]|\{\s*["}])' % JSON_GAP.pattern.encode())
_DEEPEST = 4
_MOST_MEMBERS = 50
_BYTES_PER_VALUE = 50  # The least that a value takes in memory, however short it is in the file.


def is_json(content: bytes) -> bool:
    return _START.match(content) is not None


def grid_of_json(content: bytes, name: str, kind: TableKind, notes: list[str]) -> Grid | None:
    """The longest table that has the keys of the kind, or else the longest. Its records count as lines from 1."""
    values = sum(map(content.count, (b",", b"{", b"[")))
    check_bytes(values * _BYTES_PER_VALUE, name, unpacked=True)
    with json_faults(text := decode(content, notes), name):
        tables = list(_tables(_document(text), ""))

    def fits(records: list[Any]) -> bool:
        headings = _headings([_flat(record) for record in records[:20]], kind.vocabulary)
        return kind.is_header(list(headings.values()))

    ranked = sorted(((fits(rows), len(rows), key, rows) for key, rows in tables), key=lambda t: t[:2], reverse=True)
    if not ranked or (not ranked[0][0] and ranked[0][1] == 1 and any(not rows for _, rows in tables)):
        ranked = [(False, 0, "", [])]
    _, _, key, chosen = ranked[0]
    if not chosen:
        return None
    notes.append(f"The file was read as JSON records{f', from {key[:40]!r}' * bool(key)}. Each counts as a line.")
    if others := [repr(other[:40]) for fit, count, other, _ in ranked[1:6] if fit and count > 1]:
        notes.append(f"The records in {', '.join(others)} were not read.")
    records = list(map(_flat, chosen))
    headings = _headings(records, kind.vocabulary)
    check_table(len(records), len(headings), name)
    check_bytes(len(records) * len(headings) * 8, name, unpacked=True)
    frame = pd.DataFrame([[record.get(path) for path in headings] for record in records], dtype=object)
    grid = grid_of_frame(frame.set_axis(list(headings.values()), axis=1), name, kind)
    grid.is_own = False
    return grid


@contextmanager
def json_faults(text: str, name: str) -> Iterator[None]:
    """Turns the errors of parsing `text` into an InputError."""
    try:
        yield
    except json.JSONDecodeError as error:
        rest = text[error.pos :].strip()
        ends_there = (len(rest) <= 8 and not rest.endswith(("]", "}"))) or error.msg.startswith("Unterminated")
        fault = "is cut short" if ends_there else f"is damaged at line {error.lineno}, column {error.colno}"
        raise InputError(f"{name} {fault}. Download or export it again.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{name} holds values that are nested too deeply, or too long, to be read.") from None


def _document(text: str) -> Any:
    """One document, or the list of those that follow one another, as in JSON Lines."""
    decoder, documents, at = json.JSONDecoder(), [], 0
    while (at := JSON_GAP.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
    if len(documents) == 1:
        return documents[0]
    return [record for document in documents for record in (document if isinstance(document, list) else [document])]


def _tables(value: Any, key: str, depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    """All that could be a list of records, each with the key that it stands under."""
    if isinstance(value, list):
        if not value or any(isinstance(item, dict) for item in value[:20]):
            yield key, value
        elif _are_all(value, list) and _are_all(value[0], str):
            yield key, [dict(zip(value[0], row, strict=False)) for row in value[1:]]
    elif isinstance(value, dict) and value and depth < _DEEPEST:
        members = list(value.values())
        if _are_all(value.get("columns"), str) and _are_all(value.get("data"), list):
            yield key, [dict(zip(value["columns"], row, strict=False)) for row in value["data"]]
        elif _are_all(members, list) and len(set(map(len, members))) == 1 and len(members) > 2:
            yield key, [dict(zip(value, row, strict=True)) for row in zip(*members, strict=True)]
        elif _are_all(members, dict) and len(members) > 1 and all(m.keys() == members[0].keys() for m in members):
            # Records under their ids, or columns of numbered rows as pandas writes them.
            yield key, members
            yield key, [{heading: column[row] for heading, column in value.items()} for row in members[0]]
            return
        elif not any(_are_all(member, dict) for member in members) and not _are_all(members, dict):
            yield key, [value]
        for inner in list(value)[:_MOST_MEMBERS]:
            yield from _tables(value[inner], inner, depth + 1)


def _are_all(items: Any, kind: type) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(item, kind) for item in items)


def _flat(record: Any, path: tuple[str, ...] = ()) -> Record:
    if not isinstance(record, dict):
        return {}
    if record.get("type") == "Point" and isinstance(place := record.get("coordinates"), list):
        return {(*path, axis): value for axis, value in zip(("longitude", "latitude", "third"), place, strict=False)}
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and len(path) < _DEEPEST:
            flat |= _flat(value, (*path, key))
        else:
            flat[*path, key] = value
    return flat


def _headings(records: list[Record], vocabulary: Vocabulary) -> dict[tuple[str, ...], str]:
    """An inner value is headed by its own key if that is known and no other value has it, and else by all its keys."""
    paths = dict.fromkeys(path for record in records for path in record)
    uses = Counter(path[-1] for path in paths)

    def heading(path: tuple[str, ...]) -> str:
        if path[1:] and path[-1] == "value":  # As QuakeML has it.
            path = path[:-1]
        whole = "_".join(path)
        stands_alone = uses[path[-1]] <= 1 and vocabulary.name_of(path[-1]).meaning
        is_error = re.search("err|unc|updat|creat", "_".join(path[:-1]).lower())
        return path[-1] if stands_alone and not is_error else whole

    return {path: heading(path) for path in paths}
