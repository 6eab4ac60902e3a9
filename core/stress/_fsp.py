"""Reads the finite-source rupture models (.fsp) of SRCMOD and the USGS."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import cosdg, sindg

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.globe import travel
from core.stress._dates import time_in
from core.stress._fields import NUMBER, check_count, number, words_of
from core.stress._halfspace import SHEAR_MODULUS_PA
from core.stress._model import SlipModel
from core.stress._patches import ON_GLOBE, checked_patches

_SETTING = re.compile(r"\b(STRK|STRIKE|DIP|RAKE|LEN|WID|Dx|Dz|Nx|Nz|Nsg|Nsbfs|Mo|Htop)\s*=\s*(\S*)", re.IGNORECASE)
_HEADING = re.compile(r"%\s*LAT\s+LON\s", re.IGNORECASE)
_COLUMNS = re.compile(r"[%#\s]*(LAT[^\s=]*\s+LON|LON[^\s=]*\s+LAT)[^\s=]*\s+[^\s=]", re.IGNORECASE)
_SAME_AS = {"LATITUDE": "LAT", "LONG": "LON", "LONGITUDE": "LON", "DEPTH": "Z", "DEP": "Z", "STRK": "STRIKE"}
_MARK = re.compile(r"\s[xX*](?=\s|$)")  # Some files flag a value with a letter that has no heading.
_METRES = {"KM": 1000.0, "M": 1.0, "CM": 0.01, "MM": 0.001}
_SEGMENT = re.compile(r"%\s*SEGMENT\s*#", re.IGNORECASE)
_NEEDED = ("LAT", "LON", "Z", "SLIP")
_ANGLES = ("STRIKE", "DIP", "RAKE")
_MOST_SEGMENTS = 5000
_ROCK_PA = (10e9, 80e9)


@dataclass
class _Segment:
    line: int
    words: dict[str, tuple[str, int]] = field(default_factory=dict)  # Each setting, with the number of its line.
    rows: list[list[float]] = field(default_factory=list)  # The line, `_NEEDED`, and `_ANGLES` or NaN.

    def get(self, key: str) -> float:
        """A setting that may be absent or unknown, and is then NaN."""
        word = self.words.get(key, ("", 0))[0]
        return number(word, key, self.words[key][1]) if NUMBER.fullmatch(word) else np.nan

    def need(self, key: str) -> float:
        if key not in self.words:
            raise InputError(f"Line {self.line}: the header that starts here gives no {key}. Add it.")
        return number(self.words[key][0], key, self.words[key][1])


def is_fsp(lines: list[str]) -> bool:
    comments = (line.strip() for line in lines[:300] if line.lstrip().startswith("%"))
    return any("FINITE-SOURCE" in line.upper() or "EventTAG" in line or _HEADING.match(line) for line in comments)


def read_fsp(lines: list[str], *, name: str, notes: list[str]) -> SlipModel:
    whole, *segments = _parse(lines)
    last_line = max(index for index, line in enumerate(lines, 1) if line.strip())
    if segments and whole.rows:
        raise InputError(f"Line {whole.rows[0][0]:.0f}: this subfault comes before the first SEGMENT line.")
    if segments and len(segments) < whole.get("NSG"):
        found = f"{len(segments)} of its {whole.get('NSG'):g} segments"
        raise InputError(f"Line {last_line}: the file ends after {found}. It is cut off; get a whole copy.")
    centred = any(re.search(r"given\s+for\s+(the\s+)?cent", line, re.IGNORECASE) for line in lines)
    if not centred and not any(re.search(r"top.cent", line, re.IGNORECASE) for line in lines):
        notes.append(
            Caution("The file does not say which point of a subfault it gives. The centre of the top was assumed.")
        )
    tables = [_subfaults(segment, whole, notes).assign(segment=at) for at, segment in enumerate(segments or [whole], 1)]
    table = pd.concat(tables, ignore_index=True)
    row_lines = table.pop("line")

    if table["rake"].isna().any():
        table["rake"] = table["rake"].fillna(whole.need("RAKE"))
        notes.append(f"Subfaults with no rake of their own take the header's {whole.need('RAKE'):g}°.")
    angles, overturned = ["strike", "dip", "rake"], table["dip"].between(90, 180, inclusive="right")
    table.loc[overturned, angles] = table.loc[overturned, angles] * [1, -1, -1] + [180, 180, 0]  # From the other wall.
    table = checked_patches(table, ON_GLOBE, where=lambda row: f"Line {row_lines[row]:.0f}")
    if centred:
        table = _from_centres(table, row_lines, whole.get("HTOP"), notes)
    comments = [line for line in lines[:300] if line.lstrip().startswith("%")]
    in_dyne_cm = any(re.search(r"\bMo\s*=\s*\S+\s*dyn", line, re.IGNORECASE) for line in comments)
    stated_nm = whole.get("MO") * (1e-7 if in_dyne_cm else 1)
    time = _time(comments, notes)
    modulus_pa = _shear_modulus_pa(table, stated_nm, notes)
    return SlipModel(
        table,
        name=name,
        notes=tuple(dict.fromkeys(notes)),
        shear_modulus_pa=modulus_pa,
        stated_moment_nm=stated_nm if stated_nm > 0 else None,
        time=time,
    )


def _time(comments: list[str], notes: list[str]) -> pd.Timestamp | None:
    """From the Event line or its tag, whichever has a time of day. Brackets hold the reference, with its own date."""
    texts = [re.sub(r"\[.*?\]", "", line) for line in comments if re.match(r"[%\s]*Event", line, re.IGNORECASE)]
    texts.sort(key=lambda text: not re.search(r"\d:\d\d", text))
    return next((time for text in texts if (time := time_in(text, notes)) is not None), None)


def _parse(lines: list[str]) -> list[_Segment]:
    """The header, with any subfaults that belong to no segment, and then the segments."""
    segments = [_Segment(1)]
    columns: list[str] = []
    count, decimals = 0, set[int]()
    units = {"Z": "KM", "SLIP": "M"}
    for line, text in enumerate((line.strip() for line in lines), 1):
        if _COLUMNS.match(text):
            headings = re.findall(r"([^\s(\[]+)(?:\s*[(\[](.*?)[)\]])?", text.lstrip("%# \t").upper())
            columns = [_SAME_AS.get(heading, heading) for heading, _ in headings]
            units |= {column: unit for column, (_, unit) in zip(columns, headings, strict=True) if unit in _METRES}
            if missing := [column for column in _NEEDED if column not in columns]:
                raise InputError(f"Line {line}: there is no {missing[0]} column. Is the file cut off?")
        elif text.startswith("%"):
            units |= _units_in(text, columns)
            if _SEGMENT.match(text):
                segments.append(_Segment(line))
            if len(segments) > _MOST_SEGMENTS + 1:
                raise InputError(f"Line {line}: there are over {_MOST_SEGMENTS:,} segments. Use a CSV of patches.")
            for key, word in _SETTING.findall(text):  # LEN comes again, as the length of a time window.
                word = re.sub(r"(?<=\d)(,|km|deg|Nm)$", "", word)
                segments[-1].words.setdefault(key.upper().replace("STRIKE", "STRK"), (word, line))
        elif text and (columns or NUMBER.match(text)):
            if not columns:
                raise InputError(f"Line {line}: numbers come before the heading of their columns (% LAT LON ...).")
            if len((unmarked := _MARK.sub("", text)).split()) >= len(columns):
                text = unmarked
            words, _ = words_of(text, len(columns))
            # Without a line ending, a last number shorter than all the even ones above it has lost digits.
            places = len(words[-1].partition(".")[2])
            short = line == len(lines) and count > 2 and len(decimals) == 1 and places < min(decimals)
            if len(words) < len(columns) or short:
                raise InputError(f"Line {line}: the subfault lacks some of its {len(columns)} values. Is it cut off?")
            latitude, longitude, z, slip, *angles = (
                number(words[columns.index(name)], name, line) if name in columns else np.nan
                for name in (*_NEEDED, *_ANGLES)
            )
            depth_km, slip_m = z * (_METRES[units["Z"]] / 1000), slip * _METRES[units["SLIP"]]
            segments[-1].rows.append([line, latitude, longitude, depth_km, slip_m, *angles])
            count += 1
            decimals.add(places)
            check_count(count, line)
    return segments


def _units_in(comment: str, columns: list[str]) -> dict[str, str]:
    """The units that a comment gives, as "SLIP in cm" or as a row under the headings."""
    words = re.sub(r"[%()\[\]]", " ", comment.upper()).split()
    said = re.findall(r"\b(SLIP|Z)(?: COORDINATES)? IN (\w+)", " ".join(words))
    if len(words) == len(columns) and "DEG" in words:
        said += zip(columns, words, strict=True)
    return {column: unit for column, unit in said if unit in _METRES}


def _subfaults(segment: _Segment, whole: _Segment, notes: list[str]) -> pd.DataFrame:
    # Some USGS files give the length of a row as Nsbfs, so the product Nx·Nz counts too.
    stated = [count for count in (segment.get("NSBFS"), segment.get("NX") * segment.get("NZ")) if count > 0]
    found = len(segment.rows)
    if not found or (found not in stated and found < max(stated, default=0)):
        line, total = segment.rows[-1][0] if found else segment.line, f" of {max(stated):,.0f}" if stated else ""
        raise InputError(f"Line {line:.0f}: only {found:,}{total} subfaults follow the header. The file is cut off.")
    if stated and found not in stated:
        notes.append(f"The header at line {segment.line} gives {max(stated):,.0f} subfaults, but {found:,} were read.")
    names = ["line", "latitude", "longitude", "depth_km", "slip_m", "strike", "dip", "rake"]
    table = pd.DataFrame(segment.rows, columns=names)
    for column, key in (("strike", "STRK"), ("dip", "DIP")):
        if table[column].isna().any():
            table[column] = table[column].fillna(segment.need(key))
    length_km, width_km = _subfault_size(segment, whole, table, notes)
    return table.assign(
        rake=table["rake"].fillna(segment.get("RAKE") if segment is not whole else np.nan),
        length_km=length_km,
        width_km=width_km,
    )


def _subfault_size(segment: _Segment, whole: _Segment, table: pd.DataFrame, notes: list[str]) -> tuple[float, float]:
    """Dx and Dz, unless those are only the whole model's means and do not tile this segment."""
    source = segment if "DX" in segment.words else whole
    length_km, width_km = source.get("DX"), source.get("DZ")
    area_km2, rows = segment.get("LEN") * segment.get("WID"), table["depth_km"].round(2).nunique()
    tiles = abs(len(table) * length_km * width_km - area_km2) <= 0.02 * area_km2
    if source is not segment and not tiles and area_km2 > 0 and len(table) % rows == 0:
        notes.append("Where Dx and Dz do not fill a segment, the subfaults' size is from its length and width.")
        return segment.need("LEN") * rows / len(table), segment.need("WID") / rows
    for key in ("DX", "DZ"):
        if source.need(key) <= 0:
            raise InputError(f"Line {source.words[key][1]}: {key.title()} is {source.need(key):g}. It must be above 0.")
    return length_km, width_km


def _from_centres(table: pd.DataFrame, lines: pd.Series, stated_top_km: float, notes: list[str]) -> pd.DataFrame:
    """Moves each position up dip, from the middle of its subfault to the middle of the top edge."""
    lon, lat, depth, strike, dip, width = table[[*ON_GLOBE, "depth_km", "strike", "dip", "width_km"]].to_numpy().T
    rise_km, back_km = width / 2 * sindg(dip), width / 2 * cosdg(dip)
    top_km = depth - rise_km
    if (high := top_km < -0.1 * rise_km - 1e-3).any():
        if abs(stated_top_km - depth.min()) < 0.011:  # Htop is rounded to 10 m.
            notes.append(
                f"The file says that it gives the centres of subfaults, but those would reach {-top_km.min():.3g} km "
                "above the ground. Its Htop equals the least Z, so the positions were taken as those of the top edges."
            )
            return table
        row = int(np.argmax(high))
        raise InputError(
            f"Line {lines[row]:.0f}: a subfault centred at Z = {depth[row]:g} km reaches {-top_km[row]:.3g} km "
            "above the ground. Check Z, Dz and the dip."
        )
    if (top_km < -1e-3).any():
        notes.append(f"Subfaults that rose up to {-1000 * top_km.min():.0f} m above the ground were lowered to it.")
    lon, lat, turn = travel(lon, lat, east_km=-back_km * cosdg(strike), north_km=back_km * sindg(strike))
    return table.assign(longitude=lon, latitude=lat, depth_km=np.maximum(top_km, 0), strike=(strike + turn) % 360)


def _shear_modulus_pa(table: pd.DataFrame, stated_nm: float, notes: list[str]) -> float:
    """The one modulus that stands for the inversion's layers: its moment over its potency."""
    potency_m3 = 1e6 * float((table["length_km"] * table["width_km"] * table["slip_m"].abs()).sum())
    if not stated_nm > 0 or potency_m3 == 0:
        notes.append(f"The file gives no moment to set the shear modulus by. It is {SHEAR_MODULUS_PA / 1e9:g} GPa.")
        return SHEAR_MODULUS_PA
    modulus_pa = stated_nm / potency_m3
    if _ROCK_PA[0] <= modulus_pa <= _ROCK_PA[1]:
        notes.append(f"The shear modulus is {modulus_pa / 1e9:.1f} GPa, which gives the file's {stated_nm:.3g} N m.")
        return modulus_pa
    notes.append(
        f"The file's moment of {stated_nm:.3g} N m would need a shear modulus of {modulus_pa / 1e9:.3g} GPa. "
        f"{SHEAR_MODULUS_PA / 1e9:g} GPa was used; check the units of slip and size."
    )
    return SHEAR_MODULUS_PA
