"""Reads the input files of Coulomb 3 (Toda, Stein, Sevilgen and Lin), .inp and .inr."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.globe import offset
from core.sections import Point
from core.stress._coulomb import checked_friction
from core.stress._dates import time_in
from core.stress._fields import check_count, number, words_of
from core.stress._halfspace import checked_poisson_ratio
from core.stress._model import SlipModel, mean_plane, to_globe
from core.stress._patches import FARTHEST_KM, ON_PLANE, POTENCIES, checked_patches
from core.stress._settings import CoulombSettings, NodeGrid, PrincipalStress, SectionLine

BAR_PA = 1e5
UNLOCATED = "The file has no longitude and latitude, so the faults are drawn about 0°E, 0°N."
TIME_LABEL = "Origin time"  # Other dates in a title may be those of a paper, or of the file.

# What the two slip columns mean for each kind of element.
KINDS = {
    100: ("right", "reverse"),
    200: ("right", "opening"),
    300: ("opening", "reverse"),
    400: ("right", "reverse"),
    500: ("opening", "inflation"),
}
GRID = ("Start-x", "Start-y", "Finish-x", "Finish-y", "x-increment", "y-increment")
SECTION = ("Start-x", "Start-y", "Finish-x", "Finish-y", "Distant-increment", "Z-depth", "Z-increment")
MAP = ("min. lon", "max. lon", "zero lon", "min. lat", "max. lat", "zero lat")

_COLUMNS = ("#", "X-start", "Y-start", "X-fin", "Y-fin", "Kode", "first slip", "second slip", "dip", "top", "bottom")
_COUNTS = re.compile(r"#\s?(reg1|fixed)\s*=", re.IGNORECASE)
_SETTING = re.compile(r"\b(fixed|PR1|DEPTH|E1|FRIC|S[123](?:DR|DP|IN|GD))\s*=\s*([^\s=]*)", re.IGNORECASE)
_MOMENT = re.compile(r"\bMo = (\d\.\d+e\+?\d\d) ?N")  # As the USGS writes it.
_LABELS = re.compile(r"\s*(#|[a-z]).*(kode|x-start)", re.IGNORECASE)
_HEADING = re.compile(r"\s*(grid|size|cross|map)\b", re.IGNORECASE)

Values = dict[str, tuple[float, int]]  # Each with the number of its line.


def is_coulomb(lines: list[str]) -> bool:
    return any(_COUNTS.search(line) and not line.lstrip().startswith("%") for line in lines[:60])


def read_coulomb(lines: list[str], *, name: str, notes: list[str]) -> SlipModel:
    first = next(index for index, line in enumerate(lines) if _COUNTS.search(line))
    numbered = [(index + 1, line) for index, line in enumerate(lines) if index >= first and line.strip()]
    labels = next((at for at, (_, line) in enumerate(numbered) if re.search("kode|x-start", line, re.IGNORECASE)), None)
    if labels is None:
        raise InputError(
            f"Line {numbered[-1][0]}: the file ends without the heading of its faults (X-start, Y-start, ...). "
            "It is cut off, or that line was lost."
        )
    header = {
        key.upper(): (number(word, key, line), line)
        for line, text in numbered[:labels]
        for key, word in _SETTING.findall(text)
    }
    body = [(line, text) for line, text in numbered[labels + 1 :] if text.strip(" \txX")]
    by_rake = "rake" in numbered[labels][1].lower()
    for line, text in body:
        if _LABELS.match(text) and ("rake" in text.lower()) != by_rake:
            raise InputError(f"Line {line}: this heading gives slip in another way than the first. Use one for all.")
    body = [(line, text) for line, text in body if not _LABELS.match(text)]
    end = next((at for at, (_, text) in enumerate(body) if _HEADING.match(text)), len(body))
    elements = elements_of(body[:end])
    stated = int(header["FIXED"][0]) if "FIXED" in header else len(elements)
    if end == len(body):
        raise InputError(
            f"Line {numbered[-1][0]}: the file ends after {len(elements):,} of its {stated:,} faults, with no "
            "Grid Parameters. It is cut off; get a whole copy."
        )
    if elements.empty:
        raise InputError(f"Line {body[end][0]}: no fault comes before the Grid Parameters. Add one.")
    title = " ".join(lines[:first])
    return coulomb_model(header, elements, _blocks(body[end:]), by_rake=by_rake, title=title, name=name, notes=notes)


def coulomb_model(
    header: Values,
    elements: pd.DataFrame,
    blocks: dict[str, Values],
    *,
    by_rake: bool,
    title: str,
    name: str,
    notes: list[str],
) -> SlipModel:
    """The model that the parts of a Coulomb file describe."""
    if (stated := int(header.get("FIXED", (len(elements), 0))[0])) != len(elements):
        notes.append(f"#fixed is {stated:,}, but the file lists {len(elements):,} faults. All those listed were read.")

    modulus_pa, ratio = _elastic_constants(header)
    settings = _settings(header, blocks, notes)
    patches, receivers = _patches(elements, by_rake=by_rake, notes=notes)
    origin = settings.origin or (0.0, 0.0)
    moment, time = _MOMENT.search(title), time_in(title.partition(TIME_LABEL)[2], notes)
    model = SlipModel(
        to_globe(patches, origin),
        name=name,
        notes=tuple(notes),
        shear_modulus_pa=modulus_pa,
        poisson_ratio=ratio,
        receivers=to_globe(receivers, origin),
        settings=settings,
        stated_moment_nm=float(moment[1]) if moment else None,
        time=time,
    )
    if model.stated_moment_nm and abs(model.moment_nm / model.stated_moment_nm - 1) > 0.1:
        notes.append(
            f"The title gives a moment of {model.stated_moment_nm:.3g} N m. With the file's one shear modulus, "
            f"{modulus_pa / 1e9:.3g} GPa, the same slip gives {model.moment_nm:.3g} N m."
        )
    return replace(model, notes=tuple(notes))


@contextmanager
def _at(*lines: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        place = f"Line {lines[0]}" if len(set(lines)) == 1 else f"Lines {min(lines)}–{max(lines)}"
        raise InputError(f"{place}: {error}") from None


def elements_of(rows: list[tuple[int, str]]) -> pd.DataFrame:
    """A row for each line, with its numbers under the names of `_COLUMNS`."""
    records, pieces = [], 0.0
    for line, text in rows:
        words, comment = words_of(text, len(_COLUMNS))
        values = [number(word, column, line) for word, column in zip(words, _COLUMNS, strict=False)]
        if len(values) < len(_COLUMNS):
            raise InputError(f"Line {line}: a fault needs 11 numbers, and this has {len(values)}. Is it cut off?")
        divisions, x1, y1, x2, y2, kind, _, _, dip, top, bottom = values
        problem = ""
        if kind not in KINDS:
            problem = f"Kode is {kind:g}. It must be 100, 200, 300, 400 or 500"
        elif divisions < 1 or divisions % 1:
            problem = f"the first column is {divisions:g}. It is the number of subdivisions, a whole number from 1"
        elif (farthest := max(x1, y1, x2, y2, key=abs)) and abs(farthest) > 1e4:
            problem = f"a position is {farthest:g}. Positions are km from the origin, within ±10,000"
        elif (x1, y1) == (x2, y2):
            problem = f"the fault starts and finishes at ({x1:g}, {y1:g}). Move its ends apart, to give it a strike"
        elif not 1 / FARTHEST_KM < dip <= 90:
            problem = f"dip is {dip:g}. It must be above 0 and at most 90; swap the ends to dip the other way"
        elif top < 0:
            problem = f"top is {top:g}, which is above the ground. Depths are positive down"
        elif bottom < top or (bottom == top and kind < 400):
            problem = f"bottom is {bottom:g} and top is {top:g}, so the width is not positive. The bottom is deeper"
        if problem:
            raise InputError(f"Line {line}: {problem}.")
        pieces += divisions
        check_count(pieces, line)
        records.append([*values, line, comment])
    return pd.DataFrame(records, columns=[*_COLUMNS, "line", "label"])


def _patches(elements: pd.DataFrame, *, by_rake: bool, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The elements that slip and those that do not, in the file's plane."""
    if by_rake and (odd := elements[elements["Kode"] != 100]).size:
        line, kind = odd["line"].iloc[0], odd["Kode"].iloc[0]
        raise InputError(f"Line {line}: Kode is {kind:g}, but a file of rake and net slip can hold only Kode 100.")
    counts = np.where(elements["Kode"] >= 400, 1, elements["#"]).astype(int)
    if (counts > 1).any():
        notes.append(f"The first column subdivides faults along strike: {len(counts):,} became {counts.sum():,}.")
    rows = elements.assign(count=counts).loc[elements.index.repeat(counts)]
    share = ((rows.groupby(level=0).cumcount() + 0.5) / rows["count"]).to_numpy()
    _, x1, y1, x2, y2, kind, first, second, dip, top, bottom = rows[list(_COLUMNS)].to_numpy(dtype=float).T

    parts = {part: np.zeros(len(rows)) for part in ("right", "reverse", "opening", "inflation")}
    for code, meanings in KINDS.items():
        for part, values in zip(meanings, (first, second), strict=True):
            parts[part] += np.where(kind == code, values, 0.0)
    rake, slip = np.degrees(np.arctan2(parts["reverse"], -parts["right"])), np.hypot(parts["right"], parts["reverse"])
    if by_rake:
        rake, slip = first, second
    slipping = (slip != 0) | (parts["opening"] != 0) | (parts["inflation"] != 0)
    point = (kind >= 400) & slipping
    strike, width = np.degrees(np.arctan2(x2 - x1, y2 - y1)) % 360, (bottom - top) / sindg(dip)
    down_km = np.where(point, width / 2, 0.0)  # A point source lies at the middle of its rectangle.
    table = pd.DataFrame(
        {
            "east_km": x1 + share * (x2 - x1) + down_km * cosdg(dip) * cosdg(strike),
            "north_km": y1 + share * (y2 - y1) - down_km * cosdg(dip) * sindg(strike),
            "depth_km": np.where(point, (top + bottom) / 2, top),
            "strike": strike,
            "dip": dip,
            "rake": rake,
            "length_km": np.where(point, 0.0, np.hypot(x2 - x1, y2 - y1) / rows["count"].to_numpy()),
            "width_km": np.where(point, 0.0, width),
            "slip_m": np.where(point, 0.0, slip),
            "opening_m": np.where(point, 0.0, parts["opening"]),
        }
    )
    if point.any():
        for column, values in zip(POTENCIES, (slip, parts["opening"], parts["inflation"]), strict=True):
            table[column] = np.where(point, values, 0.0)
    table["element"], table["label"] = rows.index + 1, rows["label"].to_numpy()
    table = checked_patches(table, ON_PLANE, where=lambda row: f"Line {rows['line'].iloc[row]}")
    patches, receivers = table[slipping], table[~slipping]
    if patches.empty:
        notes.append("No fault in the file slips, so every stress change is zero.")
    elif len(receivers) and not by_rake:
        receivers = receivers.assign(rake=mean_plane(patches).rake)
        notes.append(f"The receivers have no rake, and take the sources' mean of {receivers['rake'].iloc[0]:.0f}°.")
    return patches, receivers


def _required(values: Values, keys: tuple[str, ...], part: str) -> tuple[list[float], list[int]]:
    for key in keys:
        if key_of(key) not in values:
            after = f"Line {max(line for _, line in values.values())}: " if values else ""
            raise InputError(f"{after}{key} is missing from {part}. Is the file cut off?")
    return [values[key_of(key)][0] for key in keys], [values[key_of(key)][1] for key in keys]


def key_of(label: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", label.upper())


def _elastic_constants(header: Values) -> tuple[float, float]:
    (ratio, young_bar), (ratio_line, young_line) = _required(header, ("PR1", "E1"), "the header")
    with _at(ratio_line):
        checked_poisson_ratio(ratio)
    with _at(young_line):
        checked_number("E1, Young's modulus in bar,", young_bar, above=0, high=1e8)
    return young_bar * BAR_PA / (2 * (1 + ratio)), ratio


def _blocks(rows: list[tuple[int, str]]) -> dict[str, Values]:
    """The `label = value` lines under each heading."""
    blocks: dict[str, Values] = {}
    block: Values = {}
    for line, text in rows:
        label, equals, value = text.rpartition("=")
        heading = _HEADING.match(text)
        if _COUNTS.search(text) or (heading and heading[1].lower() in blocks):
            raise InputError(f"Line {line}: {text.strip()[:40]!r} comes twice. A file holds one model.")
        if heading:
            block = blocks[heading[1].lower()] = {"": (0.0, line)}
        elif equals:
            label = label.lstrip("0123456789- \t").strip()
            block[key_of(label)] = (number((value.split() or [""])[0], label[:40], line), line)
        elif text.lstrip()[0].isdigit():
            raise InputError(f"Line {line}: {text.strip()[:60]!r} has no value. Is the file cut off?")
    return blocks


def _settings(header: Values, blocks: dict[str, Values], notes: list[str]) -> CoulombSettings:
    (friction, depth_km), (friction_line, depth_line) = _required(header, ("FRIC", "DEPTH"), "the header")
    with _at(friction_line):
        checked_friction(friction)
    with _at(depth_line):
        checked_number("DEPTH", depth_km, low=0, high=6371)
    (x1, y1, x2, y2, dx, dy), lines = _required(blocks.get("grid", {}), GRID, "the Grid Parameters")
    with _at(*lines):
        grid = NodeGrid((x1, y1), (x2, y2), (dx, dy))

    origin, corners = (0.0, 0.0), np.full(4, np.nan)
    if "map" in blocks:
        (west, east, longitude, south, north, latitude), lines = _required(blocks["map"], MAP, "the map information")
        origin, corners = (longitude, latitude), np.array([west, south, east, north])
        with _at(*lines):
            CoulombSettings(origin=origin)
        x, y, _ = offset(origin, [west, east, longitude, longitude], [latitude, latitude, south, north])
        if np.abs(np.r_[x[:2], y[2:]] - [x1, x2, y1, y2]).max() > 0.05 * max(x2 - x1, y2 - y1):
            notes.append("The file's map limits do not match its grid. The faults were placed from its zero point.")
    else:
        notes.append(UNLOCATED)
    section = _section(blocks["cross"], origin, corners, notes) if "cross" in blocks else None
    return CoulombSettings(friction, depth_km, _regional(header, notes), origin, "map" in blocks, grid, section)


def _section(block: Values, origin: Point, corners: Floats, notes: list[str]) -> SectionLine | None:
    (x1, y1, x2, y2, step, bottom, depth_step), _ = _required(block, SECTION, "the cross section")
    if np.allclose([x1, y1, x2, y2], corners, rtol=0, atol=1e-3):  # The USGS writes the map's corners, in degrees.
        (x1, x2), (y1, y2), _ = (part.tolist() for part in offset(origin, [x1, x2], [y1, y2]))
    if not 0.1 <= np.hypot(x2 - x1, y2 - y1) <= 1e4 or min(step, depth_step) <= 0 or not 0 < abs(bottom) <= 6371:
        notes.append("The cross section has no usable length, depth or increment, and was set aside.")
        return None
    return SectionLine((x1, y1), (x2, y2), step, abs(bottom), depth_step)


def _regional(header: Values, notes: list[str]) -> tuple[PrincipalStress, ...]:
    if not any(key.startswith("S") for key in header):
        return ()
    axes = []
    for axis in "123":
        keys = tuple(f"S{axis}{part}" for part in ("DR", "DP", "IN", "GD"))
        values, lines = _required(header, keys, "the regional stress")
        with _at(*lines):
            azimuth, plunge, bar, gradient = (
                checked_number(key, value, low=-limit, high=limit)
                for key, value, limit in zip(keys, values, (720, 360, 1e7, 1e7), strict=True)
            )
        axes.append(PrincipalStress(azimuth, plunge, bar * BAR_PA, gradient * BAR_PA))
    loaded = np.array([axis.direction() for axis in axes if axis.compression_pa or axis.gradient_pa_km]).reshape(-1, 3)
    if (np.abs(loaded @ loaded.T - np.eye(len(loaded))) > sindg(5)).any():
        notes.append("The axes of the regional stress are not at right angles. Their stresses were added as given.")
    return tuple(axes) if len(loaded) else ()
