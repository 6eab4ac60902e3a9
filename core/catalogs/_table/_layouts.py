"""The tables of agencies and programs, known by their headings, and what each leaves unsaid."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core._base.geometry import Floats
from core._io.grid import Grid
from core._io.headings import Name
from core._io.numbers import Mask, as_text, numbers_of
from core._io.options import Convention
from core._io.reading import Reading

Finish = Callable[[pd.DataFrame, list[str]], None]

_TURKISH_SOLUTION = r"(?:\S{1,2}lksel|REVIZE\d*)\b"  # Preliminary or revised. The İ comes in many encodings.
KOERI_SOLUTION = rf"(?:{_TURKISH_SOLUTION}|(?:Quick|REVISE\d*)\b)"


@dataclass(frozen=True)
class Layout(Convention):
    """A table that has all of `keys` among its headings. Depths are in km.

    `meanings` are those that some headings have in this layout alone. `finish` amends the events in place.
    """

    keys: str
    agency: str | None = None
    meanings: Mapping[str, str | None] = field(default_factory=dict)
    zero_is_no_magnitude: bool = False
    magnitude_types: Mapping[str, str | None] = field(default_factory=dict)
    finish: Finish | None = None


class EventReading(Reading):
    """The reading of a table whose rows are events."""

    noun = "event"
    layout: Layout | None


def agency_numbers(cells: pa.Array, role: str) -> tuple[Floats, Mask]:
    """As `numbers_of`, with the words by which Mexico's SSN marks a missing value, and INGV's 6.0--Mw."""
    values, bad = numbers_of(cells, role)
    if bad.any():
        plain = pc.replace_substring_regex(as_text(cells), r"(?i)^(no calculable|en revisi.n)$|--m\w+$", "")
        values, bad = numbers_of(plain, role)
    return values, bad


def layout_of(names: list[Name]) -> Layout | None:
    keys = {name.key for name in names}
    return next((layout for layout in _LAYOUTS if set(layout.keys.split()) <= keys), None)


def has_koeri_list_columns(names: list[Name]) -> bool:
    meanings, keys = [name.meaning for name in names[:5]], [name.key for name in names[5:8]]
    return meanings == ["date", "time", "latitude", "longitude", "depth_km"] and keys in (
        ["md", "ml", "mw"],
        ["md", "ml", "ms"],
    )


def koeri_list_of(grid: Grid) -> Layout | None:
    """Which of KOERI's lists a table is, by its columns or by KOERI's words for the kind of solution."""
    names = grid.names
    for at in (at for at, name in enumerate(names) if name.meaning in (None, "words", "type")):
        cells = grid.sample(at)
        if sum(bool(re.search(_TURKISH_SOLUTION, cell)) for cell in cells) > len(cells) / 2:
            return KOERI_LIST
    if not has_koeri_list_columns(names):
        return None
    is_turkish, hemispheres = names[0].key == "tarih", "n" in names[2].words and "e" in names[3].words
    if not (is_turkish or hemispheres or all(re.fullmatch(r"\d{4}\.\d\d\.\d\d", day) for day in grid.sample(0))):
        return None
    return KOERI_OLD_LIST if names[7].key == "ms" and not is_turkish else KOERI_LIST


def _numbers(events: pd.DataFrame, *names: str) -> list[str]:
    return [name for name in names if name in events and events[name].dtype.kind in "if"]


def _rename(events: pd.DataFrame, old: str, new: str) -> None:
    if _numbers(events, old) and new not in events:
        events[new] = events.pop(old).astype(float)


def _finish_koeri(events: pd.DataFrame, notes: list[str]) -> None:
    """A magnitude of 0.0 stands for none."""
    for name in _numbers(events, *(name for name in events if name.lower() in ("md", "ml", "mw", "ms", "mb"))):
        events[name] = events[name].where(events[name] != 0).astype(float)


def _finish_hypodd(events: pd.DataFrame, notes: list[str]) -> None:
    """The errors of x, y and z are in metres."""
    names = {name.lower(): name for name in events}
    errors = _numbers(events, *(names.get(name, "") for name in ("ex", "ey", "ez")))
    if len(errors) == 3:
        events["horizontal_error_km"] = (np.maximum(events[errors[0]], events[errors[1]]) / 1000).round(7)
        events["depth_error_km"] = (events[errors[2]] / 1000).round(7)


def _finish_growclust(events: pd.DataFrame, notes: list[str]) -> None:
    """An error of −1 was not estimated, and an event alone on its branch was not moved."""
    _rename(events, "et", "time_error_s")
    for name in _numbers(events, "horizontal_error_km", "depth_error_km", "time_error_s"):
        events[name] = events[name].where(events[name] >= 0).astype(float)
    if _numbers(events, "nbranch") and (alone := int((events["nbranch"] == 1).sum())):
        notes.append(f"GrowClust left {alone:,} of the events where they were: those with an nbranch of 1.")


def _finish_isc_gem(events: pd.DataFrame, notes: list[str]) -> None:
    """The moment and the tensor are in units of 10^fac N m."""
    _rename(events, "smajax", "horizontal_error_km")
    _rename(events, "smajaz", "horizontal_error_km")
    if len(_numbers(events, "mo", "fac")) < 2:
        return
    unit = 10.0 ** events["fac"].clip(0, 40)
    moment = (events["mo"] * unit).where(events["mo"] > 0)
    misfit = ((np.log10(moment) - 9.1) / 1.5 - events["magnitude"]).abs().dropna()
    if len(misfit) and misfit.median() < 0.3:  # Otherwise the units are not as expected, and the columns stay.
        for name in _numbers(events, "mrr", "mtt", "mpp", "mrt", "mpr", "mtp"):
            events[f"{name.replace('mpr', 'mrp')}_nm"] = events.pop(name) * unit
        events["scalar_moment_nm"] = moment
        del events["mo"], events["fac"]


def _finish_beauce(events: pd.DataFrame, notes: list[str]) -> None:
    if "mining_activity" in events and events["mining_activity"].dtype.kind == "b" and "event_type" not in events:
        kinds = events["mining_activity"].map({True: "mining explosion", False: "earthquake"})
        events["event_type"] = kinds.astype("str")
        notes.append("Events marked as mining_activity were given the type 'mining explosion'.")


def _axes(prefix: str) -> dict[str, str]:
    return {f"{prefix}x": "longitude", f"{prefix}y": "latitude", f"{prefix}z": "depth_km"}


KOERI_DATABASE = Layout(
    "KOERI's database", "depremkodu olustarihi xm md ml", "KOERI", zero_is_no_magnitude=True, finish=_finish_koeri
)
KOERI_LIST = Layout("KOERI's recent and monthly lists", "", timezone="Europe/Istanbul")
KOERI_OLD_LIST = Layout("KOERI's old English list", "")
HYPODD = Layout("hypoDD's output", "id x y z ex ey ez cid", finish=_finish_hypodd)
_SCEDC_TYPES = {"l": "ML", "lr": "MLr", "w": "Mw", "b": "mb", "s": "Ms", "e": "Me", "c": "Mc", "d": "Md", "h": "Mh"}
_LAYOUTS = (
    KOERI_DATABASE,
    HYPODD,
    Layout("GrowClust's output", "qid cid nbranch", meanings={"et": None}, finish=_finish_growclust),
    Layout("GeoNet's moment tensors", "publicid cd mo", meanings={"cd": "depth_km", "ns": None}),
    Layout("QuakeMigrate's events", "dt x y z coa", meanings={"dt": "time", **_axes("")}),
    Layout("QuakeMigrate's triggers", "coatime coax coay coaz", meanings={"coatime": "time", **_axes("coa")}),
    Layout("AFAD's catalog", "date type magnitude location eventid", date_order="dmy"),
    Layout("EMSC's export", "depthtype regionname eqid"),
    Layout("the USGS catalog", "magtype dmin net updated"),
    Layout("SCEDC's catalog", "et gt mag m evid", "SCEDC", magnitude_types={**_SCEDC_TYPES, "n": None}),
    Layout("FDSN text", "eventid contributorid magauthor"),
    Layout("the ISC-GEM catalogue", "sminax mw fac", finish=_finish_isc_gem),
    Layout("the catalog of Beaucé et al.", "origintimes tids miningactivity", finish=_finish_beauce),
)
