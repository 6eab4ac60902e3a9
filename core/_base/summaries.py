"""The short table in which a result shows itself in a notebook."""

import dataclasses
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, TypeVar

import numpy as np
import pandas as pd

Kind = TypeVar("Kind", bound=type)

_MOST_ITEMS = 6
_LONGEST_TEXT = 160
_CELL = '<{0} style="text-align: left; vertical-align: top">{1}</{0}>'


def summarised(
    *first: str, table: str = "", facts: Callable[[Any], dict[str, Any]] | None = None
) -> Callable[[Kind], Kind]:
    """Have a class show a row for each of its fields, under the names by which a program gets them.

    `first` names properties to show before those, and `facts` gives rows of any other kind. The ends of the
    DataFrame called `table` follow, and then every note, since a note may change what the numbers mean.
    """

    def html(result: Any) -> str:
        fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
        names = [*first, *(field.name for field in fields if field.name[0] != "_")]
        rows = (facts(result) if facts else {}) | {name: getattr(result, name) for name in names}
        body = "".join(
            f"<tr>{_CELL.format('th', escape(name))}{_CELL.format('td', escape(_shortened(described(value))))}</tr>"
            for name, value in rows.items()
            if value is not None and name not in ("notes", "version")
        )
        top = getattr(result, table).to_html(max_rows=8, max_cols=12, float_format="{:.6g}".format) if table else ""
        notes = "".join(f"<li>{escape(note)}</li>" for note in getattr(result, "notes", ()))
        # Without this class, Jupyter would typeset what stands between two dollar signs in a user's text.
        start = f'<div class="tex2jax_ignore mathjax_ignore"><strong>{type(result).__name__}</strong>'
        return f"{start}<table>{body}</table>{top}{f'<ul>{notes}</ul>' * bool(notes)}</div>"

    def decorate(kind: Kind) -> Kind:
        kind._repr_html_ = html  # type: ignore[attr-defined]
        return kind

    return decorate


def described(value: Any, *, is_inner: bool = False) -> str:
    """A small value in full, and a large one by its size."""
    if isinstance(value, bool | np.bool_ | str):
        return str(value)
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    if isinstance(value, pd.Timestamp):
        return str(value).replace("+00:00", " UTC")
    if isinstance(value, pd.DataFrame):
        columns = "" if is_inner or not len(value) else ": " + ", ".join(map(str, value.columns))
        return f"{len(value):,} row{'s' * (len(value) != 1)}{columns}"
    if isinstance(value, pd.Series | np.ndarray):
        return _array(np.asarray(value), is_inner)
    if isinstance(value, bytes):
        return f"{len(value):,} bytes"
    if is_inner and not isinstance(value, tuple | None):
        return str(getattr(value, "name", "") or type(value).__name__)
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.name[0] != "_"}
    elif isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        text = "; ".join(f"{key}: {described(item, is_inner=True)}" for key, item in value.items() if item is not None)
        return f"({text})" if is_inner else text
    if isinstance(value, tuple | list):
        text = ", ".join(described(item, is_inner=True) for item in value[:_MOST_ITEMS])
        text += f", … ({len(value):,} in all)" * (len(value) > _MOST_ITEMS)
        return f"({text})" if is_inner else text
    return "None" if value is None else type(value).__name__


def _array(values: np.ndarray, is_inner: bool) -> str:
    if values.ndim <= 1 and values.size <= _MOST_ITEMS:
        return described(tuple(values.reshape(-1).tolist()), is_inner=is_inner)
    size = " × ".join(f"{length:,}" for length in values.shape) + " values"
    if is_inner or not values.size:
        return size
    if values.dtype == bool:
        return f"{size}, of which {values.sum():,} are true"
    if values.dtype.kind not in "iuf" or np.isnan(low := np.fmin.reduce(values, axis=None)):
        return size
    return f"{size}, from {low:.4g} to {np.fmax.reduce(values, axis=None):.4g}"


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
