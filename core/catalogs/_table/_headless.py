"""Knows tables without headings by what their columns hold."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core._io import written_times
from core._io.cells import is_value
from core._io.grid import Grid
from core._io.numbers import mask, number_in
from core._io.time_columns import holds_dates
from core.catalogs._table._layouts import KOERI_SOLUTION

_CLOCK = "hour minute second"
_DATE = "year month day"
_HYPODD = f"id lat lon depth x y z ex ey ez {_DATE} {_CLOCK} mag"
_GROWCLUST = "qID cID nbranch qnpair qndiffP qndiffS rmsP rmsS eh ez et latC lonC depC"
_ZMAP = f"longitude latitude {_DATE} magnitude depth_km {_CLOCK} horizontal_error_km depth_error_km magnitude_error"
ZMAP_HEADINGS = _ZMAP.split()

# Tables of numbers: hypoDD.reloc, hypoDD.loc, GrowClust's catalog and its event list, and ZMAP.
_NUMERIC = [
    f"{_HYPODD} nccp nccs nctp ncts rcc rct cid".split(),
    f"{_HYPODD} cid".split(),
    f"{_DATE} {_CLOCK} evid lat lon depth mag {_GROWCLUST}".split(),
    f"{_DATE} {_CLOCK} lat lon depth mag eh ez rms evid".split(),
    *(ZMAP_HEADINGS[:width] for width in (9, 10, 11, 12, 13)),
]
_RANGES = {
    **dict.fromkeys(("lat", "latitude"), (-90, 90)),
    **dict.fromkeys(("lon", "longitude"), (-180, 360)),
    **dict.fromkeys(("mag", "magnitude"), (-10, 10)),
    **{"year": (-3000, 9999), "month": (0, 12), "day": (0, 31), "hour": (0, 24), "minute": (0, 60), "second": (-1, 70)},
}
_WHOLE = ("month", "day", "hour", "minute")

# Rows that were copied without their headings: a pattern of the cells joined by tabs, and the headings.
_DAY, _TIME, _NUMBER = r"\d{4}[./]\d\d[./]\d\d", r"\d\d:\d\d:\d\d[.\d]*", r"-?[\d.,]+"
_COPIED = (
    (
        None,
        r"[12]\d{7}\t\d{1,8}(\t-?\d+\.\d*|\t(?i:nan)){7}\t\d+",
        "date,hhmmsscc,lat,lon,depth,mag,eh,ez,rms,evid",
    ),  # hypoDD's event.dat
    (
        "database",
        rf"\d+\t\d{{14}}\t{_DAY}\t{_TIME}\t.*\t(Ke|Sm)(\t.*)?",
        "No,Deprem Kodu,Olus tarihi,Olus zamani,Enlem,Boylam,Der(km),xM,MD,ML,Mw,Ms,Mb,Tip,Yer",
    ),
    (
        "list",
        rf"{_DAY}\t{_TIME}(\t{_NUMBER}){{3}}(\t(-\.-|\d[.,]?\d?)?){{0,3}}\t(\d\d[\t ])?[^\d\t].*",
        "Tarih,Saat,Enlem(N),Boylam(E),Derinlik(km),MD,ML,Mw,Yer,Solution",
    ),
    (
        None,
        rf"{_DAY}\t{_TIME}\t[a-z]{{2}}\t[lrt]\t{_NUMBER}\t[a-z]{{1,2}}(\t{_NUMBER}){{3}}\t[A-Z](\t\d+){{3}}",
        "date,time,ET,GT,MAG,M,LAT,LON,DEPTH,Q,EVID,NPH,NGRM",
    ),
    (
        None,
        rf"[^\t]+\t[\d-]+T[\d:.]+Z?(\t{_NUMBER}){{2}}\t[-\d.]*(\t([^\t\d][^\t]*)?){{3}}\t[^\t]*\t\w*\t[-\d.]*(\t[^\t]*){{2,3}}",
        "EventID,Time,Latitude,Longitude,Depth/km,Author,Catalog,Contributor,ContributorID,MagType,Magnitude,"
        "MagAuthor,EventLocationName,EventType",
    ),
)
_OLD_KOERI_HEADINGS = "Date,Time,Latit(N),Long(E),Depth(km),MD,ML,MS,Region,Solution"


def phase_file_events(lines: pa.Array) -> pa.Array:
    """Of hypoDD's phase file only the events, which it marks with #. Other text stays as it is."""
    event = r"(?i)^#\s*\d{1,4}(\s+-?[\d.]+){7}(\s+(-?[\d.]+(e[-+]?\d+)?|-?nan|none|\*+)){6}\s*$"
    top = lines[:20]
    if not (mask(pc.match_substring_regex(top, event))[0] and mask(pc.match_substring_regex(top, r"\s[PS]\s*$")).any()):
        return lines
    return pc.if_else(pc.starts_with(lines, "#"), pc.utf8_slice_codeunits(lines, 1), pa.scalar("\n", lines.type))


def implied_headings(table: list[list[str]], *, spaced: bool) -> tuple[list[str], str | None]:
    """The headings of a known layout that the rows fit, and which of KOERI's it is if its rows need their own rules."""
    widths = list(map(len, table))
    width = max(set(widths), key=widths.count)
    for koeri, pattern, headings in _COPIED:
        if koeri == "list" and not any("-.-" in row for row in table):
            continue
        if sum(bool(re.fullmatch(pattern, "\t".join(row)[:400])) for row in table) > len(table) / 2:
            names = headings.split(",")
            if koeri == "list" and _is_old_koeri_list(table):
                names = _OLD_KOERI_HEADINGS.split(",")
            return (names, koeri) if spaced and koeri else ((names + [""] * width)[:width], None)
    rows = [row for row in table if len(row) == width]
    blank = int(not any(row[-1] for row in rows))
    for names in _NUMERIC:
        if len(names) == width - blank and all(_holds([row[at] for row in rows], n) for at, n in enumerate(names)):
            return names + [""] * blank, None
    return [], None


def _is_old_koeri_list(table: list[list[str]]) -> bool:
    """Rows from before the list had Mw and named the kind of each solution."""
    years = [int(row[0][:4]) for row in table if row[0][:4].isdecimal()]
    return max(years) < 2012 and not any(re.search(KOERI_SOLUTION, cell) for row in table for cell in row[5:])


def guessed_roles(grid: Grid) -> tuple[dict[str, int], bool]:
    """The roles in a table that has a time and then its numbers, and whether they are likely enough to use.

    The usual order is latitude, longitude, depth, magnitude. It is changed only where the values rule it out.
    """
    samples = [grid.sample(at) for at in range(len(grid.columns))]
    roles = next(filter(None, (_time_roles(samples, at) for at in range(len(samples)))), {})
    if not roles:
        return {}, False
    first, after = min(roles.values()), max(roles.values()) + 1
    others = [at for at, cells in enumerate(samples) if at not in roles.values() and _share(cells) >= 0.8]
    others = sorted({*others, *(at for at in range(after + 2, after + 4) if at < len(samples) and not samples[at])})
    ids = [at for at in others if (at < first or at >= after + 4) and _are_ids(samples[at])]
    numbers = [at for at in others if at not in ids]
    if len(numbers) < 2:
        return roles, False
    north, east, *rest = numbers
    if not _holds(samples[north], "latitude") and _holds(samples[east], "latitude"):
        north, east = east, north
    roles |= {"latitude": north, "longitude": east}
    small = [_fits_magnitude(samples[at]) for at in rest[:2]]
    if small == [True, False] and samples[rest[0]]:
        rest[:2] = rest[1::-1]
    roles |= dict(zip(("depth_km", "magnitude"), rest, strict=False))
    if len(ids) == 1:
        roles["event_id"] = ids[0]
    in_order = numbers == list(range(after, after + len(numbers)))
    place = _holds(samples[north], "latitude") and _holds(samples[east], "longitude")
    return roles, in_order and place and len(rest) <= 2 and (
        small != [True] if len(rest) < 2 else _fits_magnitude(samples[rest[1]])
    )


def _time_roles(samples: list[list[str]], at: int) -> dict[str, int]:
    """The columns of the time, if it starts at this one."""
    cells, following = samples[at], samples[at + 1 : at + 6]
    if holds_dates(cells):
        clocks = (
            following[:1]
            and sum(written_times.kind_of(c) == written_times.CLOCK for c in following[0]) > len(following[0]) / 2
        )
        return {"date": at, "time": at + 1} if clocks else {"time": at}
    parts = f"{_DATE} {_CLOCK}".split()
    years = _values(cells)
    if len(years) and np.median(years) > 1000 and len(following) == 5 and all(map(_holds, [cells, *following], parts)):
        return {part: at + step for step, part in enumerate(parts)}
    fractional = len(years) and 1000 < np.median(years) < 2200 and (years % 1).any()
    epoch = len(years) and 5e8 < np.median(years) < 4e12
    return {"time": at} if at == 0 and (fractional or epoch) and not any(map(holds_dates, samples)) else {}


def _values(cells: list[str], role: str = "") -> np.ndarray:
    values = np.array([number_in(cell, role) for cell in cells], dtype=float)
    return values[np.isfinite(values)]


def _share(cells: list[str]) -> float:
    return sum(map(is_value, cells)) / max(len(cells), 1)


def _fits_magnitude(cells: list[str]) -> bool:
    return not cells or _holds(cells, "magnitude")


def _are_ids(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) > 0.9 * len(cells) and len(cells) > 1


def _holds(cells: list[str], name: str) -> bool:
    """Whether nearly all the cells suit a column of this name."""
    low, high = _RANGES.get(name, (-np.inf, np.inf))
    numbers = [number_in(cell, name) for cell in cells]
    slips = [value for value in numbers if value is None or np.isinf(value)]
    if len(slips) == 1 and len(cells) > 4:
        numbers.remove(slips[0])
    unfit = [
        value is None or (value < low and value != -999) or value > high or (name in _WHOLE and value % 1 > 0)
        for value in numbers
    ]
    return bool(cells) and sum(unfit) <= 0.05 * len(cells)
