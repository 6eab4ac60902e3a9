"""Names and types the columns that are kept beside the time, the hypocentre and the magnitude."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core._base.threads import report
from core._io.numbers import NUMBER, as_text, is_missing, mask, numbers_of
from core._io.writing import GUARDED_START
from core.catalogs._catalog import COLUMNS
from core.catalogs._event_types import types_of_column
from core.catalogs._table._layouts import HYPODD, EventReading

LABELS = ("event_id", "magnitude_type", "event_type")
_CERTAINTY = "event_type_certainty"
_ERRORS = ("horizontal_error_km", "depth_error_km", "time_error_s", "magnitude_error")
_PLANES = (("strike1", "dip1", "rake1"), ("strike2", "dip2", "rake2"))
_MEASURES = (*_ERRORS, *_PLANES[0], *_PLANES[1])


def kept_columns(reading: EventReading, km_per_unit: float) -> tuple[dict[str, pd.Series], list[str]]:
    """The other columns by name, and the names of those that only count the rows."""
    grid = reading.grid
    labels = {at: role for role, at in reading.roles.items() if role in LABELS}
    measures = {} if grid.is_own else _measures(reading, km_per_unit)
    spent = {
        at for role, at in reading.roles.items() if role not in (*LABELS, "north_south", "east_west", "utc_offset")
    }
    reserved = {*COLUMNS, *LABELS, *(name for name, _ in measures.values())}
    kept: dict[str, pd.Series] = {}
    counters = []
    for at, heading in enumerate(grid.headings):
        report("Reading the other columns", at / len(grid.headings))
        if at in labels:
            kept[labels[at]] = _label(reading, at, labels[at])
            if labels[at] == "event_type" and not grid.is_own:
                kept |= _event_types(reading, kept["event_type"])
        elif grid.names[at].meaning == _CERTAINTY and _CERTAINTY not in kept and not grid.is_own:
            kept[_CERTAINTY] = _text(pc.utf8_lower(as_text(grid.columns[at])))
        elif at in measures:
            kept[measures[at][0]] = pd.Series(numbers_of(grid.columns[at])[0] / measures[at][1])
        elif at not in spent and (heading or not is_missing(as_text(grid.columns[at])).all()):
            name = wanted = re.sub(GUARDED_START, r"\1", heading) or f"column_{at + 1}"
            copies = 1
            while name in kept or name in reserved:
                copies += 1
                name = f"{wanted}_{copies}"
            kept[name] = _typed(reading, at)
            if grid.names[at].meaning == "row" or (at == 0 and not heading):
                counters.append(name)
    return kept, counters


def _measures(reading: EventReading, km_per_unit: float) -> dict[int, tuple[str, float]]:
    """The columns of errors and fault planes: each one's standard name, and the divisor that gives its unit."""
    grid = reading.grid
    found: dict[str, int] = {}
    for at in sorted(range(len(grid.names)), key=lambda at: grid.names[at].rank):
        meaning = grid.names[at].meaning
        if meaning in _MEASURES and at not in reading.roles.values() and not numbers_of(grid.columns[at])[1].any():
            found.setdefault(str(meaning), at)
    for plane in _PLANES:
        if not set(plane) <= found.keys():  # A strike alone is that of an error ellipse.
            found = {name: at for name, at in found.items() if name not in plane}
    measures = {}
    for name, at in found.items():
        unit = grid.names[at].km_per_unit if name.endswith("_km") else 1.0
        if unit is None and (km_per_unit != 1 or reading.layout is HYPODD or "deg" in grid.names[at].words):
            continue
        if name != "time_error_s" or "ms" not in grid.names[at].words:
            measures[at] = (name, 1 / (unit or 1))
    return measures


def _label(reading: EventReading, column: int, role: str) -> pd.Series:
    grid = reading.grid
    if isinstance(grid.source, pd.DataFrame) and grid.is_own:
        return grid.source.iloc[:, column]
    cells = grid.columns[column]
    if pa.types.is_floating(cells.type) and not (np.nan_to_num(numbers_of(cells)[0], posinf=0.5, neginf=0.5) % 1).any():
        cells = cells.cast(pa.int64(), safe=False)  # Whole ids that a gap among them turned into floats.
    text = _text(cells if grid.is_own else as_text(cells))
    if grid.is_own:
        return text
    if role == "event_id":
        sample = grid.sample(column)
        if any(re.fullmatch(r"\d[.,]\d+E\+\d+", cell) for cell in sample):
            reading.notes.append("A spreadsheet has rounded the event ids, which may no longer tell events apart.")
        floats = sample and all(re.fullmatch(r"\d+\.0", cell) for cell in sample)
        return text.str.replace(r"^(\d+)\.0$", r"\1", regex=True) if floats else text
    text = text.mask(is_missing(as_text(cells)))
    types = reading.layout.magnitude_types if reading.layout and role == "magnitude_type" else {}
    return text.map({word: types.get(word, word) for word in text.dropna().unique()}).astype("str") if types else text


def _event_types(reading: EventReading, cells: pd.Series) -> dict[str, pd.Series]:
    """The types in QuakeML's words, and their certainty if the cells tell it and no other column does."""
    which, words = cells.factorize()
    meanings = types_of_column(words, agency=reading.layout.agency if reading.layout else None).values()
    columns = {"event_type": [kind for kind, _ in meanings]}
    if any(sure for _, sure in meanings) and all(name.meaning != _CERTAINTY for name in reading.grid.names):
        columns[_CERTAINTY] = [sure for _, sure in meanings]
    return {name: pd.Series(pd.array(said, dtype="str").take(which, allow_fill=True)) for name, said in columns.items()}


def _typed(reading: EventReading, column: int) -> pd.Series:
    """Whole numbers, numbers, truth values or times in UTC, if every cell is one. Otherwise text."""
    grid = reading.grid
    if isinstance(grid.source, pd.DataFrame):
        return grid.source.iloc[:, column]
    text = grid.columns[column] if grid.is_own else as_text(grid.columns[column])
    if not grid.is_own and any(re.fullmatch(f"−{NUMBER}", cell) for cell in grid.sample(column)):
        text = pc.replace_substring_regex(text, "^−", "-")
    missing = mask(pc.equal(text, "")) if grid.is_own else is_missing(text)
    present = text.filter(~missing) if missing.any() else text
    if not len(present):
        return (
            pd.Series(np.full(len(text), np.nan))
            if mask(pc.equal(text, "")).all() or grid.names[column].meaning == "scale"
            else _text(text)
        )

    def all_match(pattern: str) -> bool:
        return all(
            pc.all(pc.match_substring_regex(part, f"^(?:{pattern})$")).as_py() for part in (present[:50], present)
        )

    values = pc.if_else(missing, pa.scalar(None, text.type), text) if missing.any() else text
    try:
        if all_match(r"0|-?[1-9]\d*"):
            whole = values.cast(pa.int64())
            if missing.any() and (grid.is_own or pc.max(pc.utf8_length(present)).as_py() > 15):
                return pd.Series(whole.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get))
            return pd.Series(whole.to_pandas())
        # Digits with zeros in front are a code.
        if all_match(rf"{NUMBER}|-?inf") and not all_match(r"\d+"):
            return pd.Series(values.cast(pa.float64()).to_pandas())
        if (
            not grid.is_own
            and all_match(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")
            and not all_match(r"\d+")
            and _has_decimal_commas(reading)
        ):
            return pd.Series(numbers_of(text)[0])
        if all_match("(?i)true|false"):
            truth = pc.equal(pc.ascii_lower(values), "true").to_pandas()
            return pd.Series(truth, dtype="boolean" if missing.any() else bool)
        if all_match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,6})?Z"):
            return pd.Series(values.cast(pa.timestamp("us", "UTC")).to_pandas()).astype("datetime64[us, UTC]")
    except pa.ArrowInvalid:  # Too many digits for an integer, or a day that does not exist.
        pass
    return _text(text)


def _has_decimal_commas(reading: EventReading) -> bool:
    return not any("." in cell for cell in reading.grid.sample(reading.roles["latitude"]))


def _text(cells: pa.Array) -> pd.Series:
    """Text without the apostrophe that guards it from spreadsheets. An empty cell is missing."""
    if mask(pc.starts_with(cells, "'")).any():
        cells = pc.replace_substring_regex(cells, GUARDED_START, r"\1")
    return pd.Series(pd.array(pc.if_else(pc.equal(cells, ""), pa.scalar(None, cells.type), cells), dtype="str"))
