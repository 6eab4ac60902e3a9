"""Reads poles and zeros as SAC and ISOLA write them. Both give them in rad/s."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.geometry import Complexes
from core.waveforms._channel_names import Codes, codes_in_name
from core.waveforms._records import utc
from core.waveforms._stationxml import Epoch

_SAC = re.compile(
    rb"(?:^|[\r\n]|\xef\xbb\xbf)[ \t]*(ZEROS|POLES)(?:[ \t]|\xc2\xa0)+\d+\s*?(?:[\r\n*#]|$)", re.IGNORECASE
)
_ISOLA = re.compile(rb"A0\s+\S+\s+counts?\s*-+>", re.IGNORECASE)
_SETTING = re.compile(
    r"(NETWORK|STATION|LOCATION|CHANNEL|COMPONENT|START|EFFECTIVE|END|LATITUDE|LAT-SEED|LONGITUDE|LONG-SEED|AZIMUTH"
    r"|INPUT[ _]UNIT)(?:S|[ _]?(?:CODE|DATE|TIME))?(?![\w-]) ?(\([^)]*\))? ?[:=]? ?(.*)"
)
_SAME_AS = {"COMPONENT": "CHANNEL", "EFFECTIVE": "START", "LAT-SEED": "LATITUDE", "LONG-SEED": "LONGITUDE"}
_UNIT = re.compile(r"(N|NANO|U|MICRO|M|MILLI|C|CENTI)?(?:M|METERS?|METRES?)(/S(?:EC)?((?:\*\*|\^)?2|/S(?:EC)?)?)?")
_PER_METRE = {None: 1.0, "N": 1e9, "NANO": 1e9, "U": 1e6, "MICRO": 1e6, "M": 1e3, "MILLI": 1e3, "C": 1e2, "CENTI": 1e2}
_COMMENT = ("*", "#", "%")
_MOST_ROOTS = 100

Response = tuple[Complexes, Complexes, float]  # Zeros, poles and constant, from displacement in m to counts.


@dataclass
class _Written:
    """One response of a SAC file, as it stands there."""

    header: dict[str, str]
    roots: dict[str, Complexes] = field(default_factory=dict)
    constant: float | None = None

    def has(self, keyword: str) -> bool:
        return self.constant is not None if keyword == "CONSTANT" else keyword in self.roots


def is_poles(content: bytes) -> bool:
    return bool(_SAC.search(content[:8192]) or _ISOLA.search(content[:1024]))


def pole_epochs(lines: list[str], name: str) -> Iterator[Epoch]:
    lines = [" ".join(line.upper().replace("−", "-").split()) for line in lines]
    if _ISOLA.search("\n".join(lines[:40]).encode(errors="replace")):
        yield Epoch(_codes({}, name), response=_isola(lines, name))
    else:
        yield from (_sac_epoch(written, name) for written in _sac(lines, name))


def _numbers(text: str, count: int) -> list[float]:
    """Exactly so many finite numbers, or a ValueError. A comma is a decimal mark where blanks part the numbers."""
    text = re.sub(r"[*#%].*|[()]", "", text).replace("D", "E")
    words = [word.strip(",").replace(",", ".") for word in text.replace(";", " ").split()]
    if len(words) < count:
        words = re.split(r",|(?<=\d)(?=[-+])", text.strip())
    values = [float(word) for word in words]
    if len(values) != count or not np.isfinite(values).all():
        raise ValueError
    return values


def _count(text: str) -> int:
    (count,) = _numbers(text, 1)
    if count not in range(_MOST_ROOTS + 1):
        raise ValueError
    return int(count)


def _isola(lines: list[str], name: str) -> Response:
    """ISOLA's response is to velocity, even where the label of its factor says m/sec2."""
    first = next(at for at, line in enumerate(lines) if line.endswith("A0"))
    rows = ((at, line) for at, line in enumerate(lines, 1) if at > first + 1 and line and line[0] not in _COMMENT)
    place = (first + 1, lines[first])

    def take(label: str = "") -> str:
        nonlocal place
        place = next(rows)
        if not place[1].startswith(label):
            raise ValueError
        return take() if label else place[1]

    try:
        (a0,), (m_s_per_count,) = _numbers(take(), 1), _numbers(take("COUNT"), 1)
        constant = a0 / m_s_per_count
        zeros, poles = (
            [complex(*_numbers(take(), 2)) for _ in range(_count(take(label)))] for label in ("ZERO", "POLE")
        )
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{name}, line {place[0]}: {place[1][:60]!r} does not fit ISOLA's poles and zeros. Mend it."
        ) from None
    except (StopIteration, RuntimeError):
        raise InputError(f"{name} ends at line {place[0]}, before its last pole. Is it cut off?") from None
    return np.array([*zeros, 0], complex), np.array(poles, complex), constant


def _sac(lines: list[str], name: str) -> list[_Written]:
    """A file may hold many responses. The next starts with a new header, or where a keyword comes again."""
    found: list[_Written] = []
    header: dict[str, str] = {}
    current, filled = "", 0
    for number, line in enumerate(lines, start=1):
        keyword, _, rest = line.partition(" ")
        if line.startswith(_COMMENT):
            header = _settings_in(line) | header
            continue
        if keyword in ("ZEROS", "POLES", "CONSTANT"):
            if not found or found[-1].has(keyword) or (header and found[-1].roots and found[-1].has("CONSTANT")):
                found.append(_Written({}))
            found[-1].header, header, current, filled = header | found[-1].header, {}, keyword, 0
        try:
            if keyword == "CONSTANT":
                (found[-1].constant,) = _numbers(rest, 1)
            elif keyword in ("ZEROS", "POLES"):
                found[-1].roots[keyword] = np.zeros(_count(rest), complex)  # Those not listed lie at the origin.
            elif line and (found or not line[0].isalpha()):  # Words above the first keyword are a title.
                found[-1].roots[current][filled] = complex(*_numbers(line, 2))
                filled += 1
        except (ValueError, IndexError, KeyError):
            raise InputError(
                f"{name}, line {number}: {line[:60]!r} does not fit SAC poles and zeros. Mend it."
            ) from None
    if current == "POLES" and filled < len(found[-1].roots[current]):
        raise InputError(f"{name} ends after {filled} of its {len(found[-1].roots[current])} poles. Is it cut off?")
    return found


def _settings_in(comment: str) -> dict[str, str]:
    """What a line of the header gives, with or without a colon."""
    if not (found := _SETTING.match(comment.lstrip("*#% "))) or found[2] == "(NSCL)":
        return {}
    key, value = _SAME_AS.get(found[1], found[1].replace("_", " ")), found[3].strip()
    is_prose = key in ("NETWORK", "STATION", "LOCATION", "CHANNEL") and " " in value
    return {} if is_prose else {key: value}


def _sac_epoch(written: _Written, name: str) -> Epoch:
    header = written.header

    def number(key: str, limit: float) -> float:
        found = re.match(r"[-+]?\d+\.?\d*", header.get(key, "").replace(",", "."))
        return float(found[0]) if found and abs(float(found[0])) <= limit else math.nan

    # Writers disagree on whether DIP counts from the horizontal or from the vertical, so it is not read.
    place = number("LATITUDE", 90), number("LONGITUDE", 360), number("AZIMUTH", 360), math.nan
    span = _seconds(header.get("START", ""), -math.inf), _seconds(header.get("END", ""), math.inf)
    response = _to_displacement(written, name)
    return Epoch(_codes(header, name), *place, response, *span)


def _to_displacement(written: _Written, name: str) -> Response | None:
    """None for a sensor of something else than ground motion, such as pressure."""
    if not written.constant or not written.roots:
        lack = "poles and zeros but no CONSTANT" if written.roots else "a CONSTANT without poles and zeros"
        raise InputError(f"{name} has {lack}. Give both, with the constant in counts per metre.")
    said = re.sub(r" - .*|[() ]", "", written.header.get("INPUT UNIT", "").replace(" PER ", "/").replace("SECOND", "S"))
    if not (unit := _UNIT.fullmatch("M" if said in ("", "UNKNOWN", "DISPLACEMENT") else said)):
        return None
    zeros, poles = (written.roots.get(keyword, np.zeros(0, complex)) for keyword in ("ZEROS", "POLES"))
    derivatives = bool(unit[2]) + bool(unit[3])
    # Some writers name the sensor's unit over zeros that they have turned to displacement. A seismometer then has
    # three at the origin, and an accelerometer two.
    if np.count_nonzero(zeros == 0) >= 4 - derivatives:
        derivatives = 0
    return np.append(zeros, np.zeros(derivatives)), poles, written.constant * _PER_METRE[unit[1]]


def _seconds(text: str, default: float) -> float:
    try:
        if day := re.fullmatch(r"(\d{4})[,.](\d{3})(?:[,. ](\d\d)[:.](\d\d).*)?", text):  # SEED's day of the year.
            since = pd.Timedelta(days=int(day[2]) - 1, hours=int(day[3] or 0), minutes=int(day[4] or 0))
            return (utc(f"{day[1]}-01-01") + since).timestamp()
        return utc(text).timestamp()
    except InputError:  # Open ends are written as words, or as years such as 2599.
        return default


def _codes(header: dict[str, str], name: str) -> Codes:
    """The header's codes. The file's name stands in where it lacks the station or the channel."""
    network, station, channel = (header.get(key) for key in ("NETWORK", "STATION", "CHANNEL"))
    location = header["LOCATION"].strip("-_?") if "LOCATION" in header else None
    if station and channel:
        return network or None, station, location, channel
    if not (named := codes_in_name(name)):
        raise InputError(
            f"{name} does not say which channel it describes, in its header or its name. "
            "Name it like KO.ISK..BHZ.pz or ISKBHZ.pz."
        )
    return network or named[0], station or named[1], location or named[2], channel or named[3]
