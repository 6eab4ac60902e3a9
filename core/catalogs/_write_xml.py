"""Builds an XML element for each row of a table, a column at a time, from a tree that describes them all.

In a tree, a dict maps the tags of an element's children to their content, and "@name" to an attribute. A list
repeats a tag. A Series holds a value for each row, and so does an Arrow array, of text that needs no escaping. Any
other value is the same in every row. Missing values are left out, and so is an element without content, unless
it has the key "." with an empty text.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from core.catalogs._structured._columns import kind_of
from core.catalogs._write_text import as_text, joined

Tree: TypeAlias = dict[str, Any]
Text: TypeAlias = pa.Array | None  # A string or a null for each row. None stands for all nulls.

_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_SPECIAL = "|".join([_NOT_IN_XML, *_ESCAPES])


@dataclass(frozen=True)
class When:
    """Content that only the rows with a true `condition` have."""

    condition: Any
    content: Any


@dataclass(frozen=True)
class Each:
    """An element for each row of another table, such as picks. `parents`, ascending, are the rows they belong to."""

    parents: NDArray[np.int64]
    content: Tree


def elements(tag: str, content: Any, start: int, stop: int) -> Text:
    """The XML of the rows from `start` up to `stop`."""
    if content is None or start == stop:
        return None
    if isinstance(content, list):
        return _together([elements(tag, each, start, stop) for each in content])
    if isinstance(content, When):
        wanted = np.asarray(content.condition)[start:stop]
        text = elements(tag, content.content, start, stop) if wanted.any() else None
        return text if text is None or wanted.all() else pc.if_else(wanted, text, None)
    if isinstance(content, Each):
        edges = np.searchsorted(content.parents, np.arange(start, stop + 1))
        if (text := elements(tag, content.content, int(edges[0]), int(edges[-1]))) is None:
            return None
        groups = pa.ListArray.from_arrays(edges - edges[0], text.fill_null(""), mask=pa.array(np.diff(edges) == 0))
        return pc.binary_join(groups, "")
    if not isinstance(content, dict):
        text = _escaped(content, start, stop)
        if tag == ".":
            return text
        if tag.startswith("@"):
            quoted = text if isinstance(content, pa.Array) else pc.replace_substring(text, '"', "&quot;")
            return joined(f' {tag[1:]}="', quoted, '"')
        return joined(f"<{tag}>", text, f"</{tag}>")
    inner = _together([elements(name, each, start, stop) for name, each in content.items() if name[0] != "@"])
    if inner is None:
        return None
    attributes = _together([elements(name, each, start, stop) for name, each in content.items() if name[0] == "@"])
    opening = [f"<{tag}>"] if attributes is None else [f"<{tag}", attributes.fill_null(""), ">"]
    return joined(*opening, inner, f"</{tag}>")


def _escaped(values: Any, start: int, stop: int) -> pa.Array:
    if isinstance(values, pa.Array):
        return values[start:stop]
    column = values.iloc[start:stop] if isinstance(values, pd.Series) else pd.Series(values, range(stop - start))
    text = as_text(column)
    if kind_of(column) in ("text", "category") and pc.any(pc.match_substring_regex(text, _SPECIAL)).as_py():
        text = pc.replace_substring_regex(text, _NOT_IN_XML, "\ufffd")
        for letter, escape in _ESCAPES.items():
            text = pc.replace_substring(text, letter, escape)
    return text


def _together(parts: list[Text]) -> Text:
    """The parts that each row has, end to end."""
    present = [part for part in parts if part is not None and part.null_count < len(part)]
    if len(present) < 2:
        return present[0] if present else None
    text = pc.binary_join_element_wise(*present, "", null_handling="replace")
    return pc.if_else(pc.equal(pc.binary_length(text), 0), None, text) if all(p.null_count for p in present) else text
